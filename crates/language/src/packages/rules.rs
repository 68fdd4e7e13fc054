//! Small derived rules that the packages share. None reduces more than it is asked to, so a user's `let` survives.

use proofmark_logic::{Builtin, Error, Node, Prover, Term, Theorem, Type};
use rustc_hash::FxHashMap;

use crate::fault::Result;
use crate::scope::stored_terms;

/// Shorthands on [`Prover`].
pub(crate) trait Rules {
    fn prover(&mut self) -> &mut Prover;

    /// The variable `#name`.
    fn scratch(&mut self, name: &str, ty: Type) -> Result<Term> {
        Ok(self.prover().var(&format!("#{name}"), ty)?)
    }

    /// The variables `#name0`, `#name1`, ..., with the types of `models`.
    fn scratch_like(&mut self, name: &str, models: &[Term]) -> Result<Vec<Term>> {
        let types = self.types_of(models);
        types.into_iter().enumerate().map(|(index, ty)| self.scratch(&format!("{name}{index}"), ty)).collect()
    }

    fn types_of(&mut self, terms: &[Term]) -> Vec<Type> {
        terms.iter().map(|&term| self.prover().type_of(term)).collect()
    }

    /// The type of functions from the types of `parameters` to `result`.
    fn type_over(&mut self, parameters: &[Term], result: Type) -> Result<Type> {
        let types = self.types_of(parameters);
        Ok(self.prover().function_type(&types, result)?)
    }

    /// `|variables| body`.
    fn lambdas(&mut self, variables: &[Term], body: Term) -> Result<Term> {
        variables.iter().rev().try_fold(body, |body, &variable| Ok(self.prover().lambda(variable, body)?))
    }

    /// `parts[0] op (parts[1] op ... last)`.
    fn nest(&mut self, operator: Builtin, parts: &[Term], last: Term) -> Result<Term> {
        parts.iter().rev().try_fold(last, |rest, &part| Ok(self.prover().build(operator, &[part, rest])?))
    }

    /// Like [`Rules::nest`], with the last part for `last`. With no parts, it is `true`.
    fn join(&mut self, operator: Builtin, parts: &[Term]) -> Result<Term> {
        match parts.split_last() {
            Some((&last, others)) => self.nest(operator, others, last),
            None => Ok(self.prover().boolean(true)),
        }
    }

    /// The operands of a term that must be `builtin` applied to them.
    fn operands<const N: usize>(&mut self, builtin: Builtin, term: Term) -> Result<[Term; N]> {
        Ok(self.prover().arguments(builtin, term).ok_or(Error::form("another connective", term))?)
    }

    /// A term with `values` for `variables`.
    fn with_values(&mut self, term: Term, variables: &[Term], values: &[Term]) -> Result<Term> {
        let mut terms = [term];
        self.prover().substitute(&mut terms, &paired(variables, values))?;
        Ok(terms[0])
    }

    /// A new variable for a lambda, and the lambda's body at it.
    fn open_lambda(&mut self, lambda: Term) -> Result<(Term, Term)> {
        let prover = self.prover();
        let hint = prover.hint(lambda).map_or("x", |hint| prover.text(hint)).to_owned();
        let variable = prover.fresh(&hint, prover.signature(lambda)?.0)?;
        Ok((variable, prover.applied(lambda, variable)?))
    }

    /// From `f == |xs| b`, derives `f(arguments) == b[arguments/xs]`.
    fn applied_to(&mut self, functions: Theorem, arguments: &[Term]) -> Result<Theorem> {
        let prover = self.prover();
        arguments.iter().try_fold(functions, |functions, &argument| {
            let (left, right) = prover.equation(functions)?;
            let reduction = prover.application(right, argument)?;
            if left == right {
                return Ok(reduction);
            }
            let applied = prover.congruence_function(functions, argument)?;
            Ok(prover.transitivity(applied, reduction)?)
        })
    }

    /// Derives `(|xs| b)(arguments) == b[arguments/xs]`.
    fn reduction(&mut self, function: Term, arguments: &[Term]) -> Result<Theorem> {
        let same = self.prover().reflexivity(function)?;
        self.applied_to(same, arguments)
    }

    /// From `b[arguments/xs]`, derives `(|xs| b)(arguments)`.
    fn expansion(&mut self, function: Term, arguments: &[Term], theorem: Theorem) -> Result<Theorem> {
        let reduction = self.reduction(function, arguments)?;
        Ok(self.prover().transport_back(reduction, theorem)?)
    }

    /// From `a1 == b1`, ..., derives `template[as/variables] == template[bs/variables]`.
    fn substitution(&mut self, template: Term, variables: &[Term], equations: &[Theorem]) -> Result<Theorem> {
        let function = self.lambdas(variables, template)?;
        let prover = self.prover();
        let sides = equations.iter().map(|&equation| Ok(prover.equation(equation)?));
        let (lefts, rights): (Vec<Term>, Vec<Term>) = sides.collect::<Result<_>>()?;
        if lefts == rights {
            let term = prover.with_values(template, variables, &lefts)?;
            return Ok(prover.reflexivity(term)?);
        }
        let (left, right) = (prover.reduction(function, &lefts)?, prover.reduction(function, &rights)?);
        let links = [prover.symmetry(left)?, prover.congruence(function, equations)?, right];
        Ok(prover.chain(&links)?)
    }

    /// The `count` parts of `p1 && (p2 && ...)`, which may be conjunctions themselves.
    fn split(&mut self, mut conjunction: Theorem, count: usize) -> Result<Vec<Theorem>> {
        let mut parts = Vec::new();
        for _ in 1..count {
            parts.push(self.prover().left_conjunct(conjunction)?);
            conjunction = self.prover().right_conjunct(conjunction)?;
        }
        parts.push(conjunction);
        Ok(parts)
    }

    /// For each part `pi` of the disjunction `whole` of `count` parts, derives `pi ==> whole`.
    fn injections(&mut self, whole: Term, count: usize) -> Result<Vec<Theorem>> {
        let prover = self.prover();
        let (mut rest, mut parts) = (prover.by_tautology("(==> p p)", &[], &[("p", whole)])?, Vec::new());
        for _ in 1..count {
            parts.push(prover.by_tautology("(==> (==> (|| p q) r) (==> p r))", &[rest], &[])?);
            rest = prover.by_tautology("(==> (==> (|| p q) r) (==> q r))", &[rest], &[])?;
        }
        parts.push(rest);
        Ok(parts)
    }

    /// From `q`, derives `p1 ==> ... ==> q` without those hypotheses.
    fn discharge_all(&mut self, premises: &[Term], theorem: Theorem) -> Result<Theorem> {
        premises.iter().rev().try_fold(theorem, |theorem, &premise| Ok(self.prover().discharge(premise, theorem)?))
    }

    /// From `p1 ==> ... ==> q` and its premises, derives `q`.
    fn detach(&mut self, implication: Theorem, premises: &[Theorem]) -> Result<Theorem> {
        premises.iter().try_fold(implication, |rest, &premise| Ok(self.prover().modus_ponens(rest, premise)?))
    }

    fn assume_all(&mut self, statements: &[Term]) -> Result<Vec<Theorem>> {
        statements.iter().map(|&statement| Ok(self.prover().assume(statement)?)).collect()
    }

    /// Gives `variable` its value, and so drops the hypothesis `variable == value`.
    fn eliminate(&mut self, pairs: &[(Term, Term)], theorem: Theorem) -> Result<Theorem> {
        let prover = self.prover();
        pairs.iter().try_fold(prover.instantiate(theorem, pairs)?, |theorem, &(_, value)| {
            let same = prover.reflexivity(value)?;
            Ok(prover.cut(same, theorem)?)
        })
    }

    /// From `p`, derives `exists variable :: p`. The lambda comes from a rule, so no certificate has to spell it.
    fn exists_over(&mut self, variable: Term, theorem: Theorem) -> Result<Theorem> {
        let prover = self.prover();
        let lemma = prover.lemma("(==> (== P P) (==> (P a) (exists P)))", |prover, _| {
            let (goal, witness, premise) = (prover.read("(exists P)")?, prover.read("a")?, prover.suppose("(P a)")?);
            prover.exists_intro(goal, witness, premise)
        })?;
        let same = prover.reflexivity(prover.conclusion(theorem))?;
        let functions = prover.abstraction(variable, same)?;
        let premise = prover.expansion(prover.equation(functions)?.0, &[variable], theorem)?;
        let lemma = prover.at_type(lemma, prover.type_of(variable))?;
        Ok(prover.apply(lemma, &[functions, premise], &[])?)
    }

    /// The stored lemma at these arguments, which decide its types.
    fn lemma_at(&mut self, key: &str, arguments: &[Term]) -> Result<Theorem> {
        let prover = self.prover();
        let (mut parameters, mut types) = (stored_terms(prover, &signature_key(key))?, FxHashMap::default());
        let (general, special) = (prover.types_of(&parameters), prover.types_of(arguments));
        for (&general, special) in general.iter().zip(special) {
            prover.match_type(general, special, &mut types)?;
        }
        let types: Vec<_> = prover.type_variables(general)?.into_iter().map(|ty| (ty, types[&ty])).collect();
        prover.substitute_types(&mut parameters, &types)?;
        let lemma = prover.theorem(key)?;
        let lemma = prover.instantiate_types(lemma, &types)?;
        Ok(prover.instantiate(lemma, &paired(&parameters, arguments))?)
    }

    /// The conclusion of a stored lemma whose one premise matches `premise`, types included.
    fn forward(&mut self, key: &str, premise: Theorem) -> Result<Theorem> {
        let prover = self.prover();
        let lemma = prover.theorem(key)?;
        let ([pattern, _], found) =
            (prover.operands(Builtin::Implies, prover.conclusion(lemma))?, prover.conclusion(premise));
        let types = prover.match_types(pattern, found)?.ok_or(Error::form("the lemma's premise", found))?;
        let lemma = prover.instantiate_types(lemma, &types)?;
        Ok(prover.apply(lemma, &[premise], &[])?)
    }

    /// Derives `term == body`, if `term` is a full call of a `def`, or a `let`.
    fn unfolding(&mut self, term: Term) -> Result<Option<Theorem>> {
        let prover = self.prover();
        let (head, arguments) = prover.spine(term);
        if matches!(prover.node(head), Node::Lambda(..)) && !arguments.is_empty() {
            return prover.reduction(head, &arguments).map(Some);
        }
        let key = prover.constant_name(head).map(|name| format!("{name}.def"));
        let Some(key) = key.filter(|key| prover.has_theorem(key)) else { return Ok(None) };
        let equation = prover.theorem(&key)?;
        let pattern = prover.equation(equation)?.0;
        // A `def` may return a function, which the term then calls.
        let Some((own, more)) = arguments.split_at_checked(prover.spine(pattern).1.len()) else { return Ok(None) };
        let call = prover.call(head, own)?;
        prover.instance(equation, pattern, call)?.map(|equation| prover.applied_to(equation, more)).transpose()
    }
}

impl Rules for Prover {
    fn prover(&mut self) -> &mut Prover {
        self
    }
}

/// Where the parameters of the lemma `key` are stored.
pub(crate) fn signature_key(key: &str) -> String {
    format!("signature:{key}")
}

pub(crate) fn paired(variables: &[Term], values: &[Term]) -> Vec<(Term, Term)> {
    variables.iter().copied().zip(values.iter().copied()).collect()
}

/// A term with one closed part put for another.
pub(crate) fn replace(
    prover: &mut Prover,
    term: Term,
    pair: (Term, Term),
    done: &mut FxHashMap<Term, Term>,
) -> Result<Term> {
    if let Some(&known) = done.get(&term) {
        return Ok(known);
    }
    let result = match (prover.node(term), prover.hint(term)) {
        _ if term == pair.0 => pair.1,
        (Node::Apply(function, argument), _) => {
            let (function, argument) = (replace(prover, function, pair, done)?, replace(prover, argument, pair, done)?);
            prover.call(function, &[argument])?
        }
        (Node::Lambda(ty, body), Some(hint)) => {
            let body = replace(prover, body, pair, done)?;
            prover.bind(hint, ty, body)?
        }
        _ => term,
    };
    done.insert(term, result);
    Ok(result)
}
