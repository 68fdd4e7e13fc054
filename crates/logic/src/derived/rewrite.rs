//! Congruence, matching and rewriting.

use proofmark_kernel::{Builtin, Node, Term, Theorem, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Error, Prover, Result};

/// How many steps one rewriting may take, since rules can loop.
const MAX_REWRITES: usize = 20_000;

/// Gives `term == other` for the terms that it changes.
type Step<'a> = &'a mut dyn FnMut(&mut Prover, Term) -> Result<Option<Theorem>>;

impl Prover {
    /// From `a == b`, derives `function(a) == function(b)`.
    pub fn congruence_argument(&mut self, function: Term, arguments: Theorem) -> Result<Theorem> {
        self.congruence(function, &[arguments])
    }

    /// From `f == g`, derives `f(argument) == g(argument)`.
    pub fn congruence_function(&mut self, functions: Theorem, argument: Term) -> Result<Theorem> {
        let argument = self.reflexivity(argument)?;
        self.combination(functions, argument)
    }

    /// From `a1 == b1`, ..., derives `function(a1, ...) == function(b1, ...)`.
    pub fn congruence(&mut self, function: Term, arguments: &[Theorem]) -> Result<Theorem> {
        let start = self.reflexivity(function)?;
        arguments.iter().try_fold(start, |functions, &argument| self.combination(functions, argument))
    }

    /// From `a == b`, `b == c`, ..., derives that the first equals the last.
    pub fn chain(&mut self, equations: &[Theorem]) -> Result<Theorem> {
        let (&first, others) = equations.split_first().ok_or(Error::Other("a chain needs an equation".to_owned()))?;
        others.iter().try_fold(first, |so_far, &next| self.transitivity(so_far, next))
    }

    /// The instance of a theorem, in types and variables, that turns `pattern` into `term`, if there is one.
    pub fn instance(&mut self, theorem: Theorem, pattern: Term, term: Term) -> Result<Option<Theorem>> {
        let Some(types) = self.match_types(pattern, term)? else { return Ok(None) };
        let (mut pattern, mut pairs) = ([pattern], Vec::new());
        self.substitute_types(&mut pattern, &types)?;
        if !self.matches(pattern[0], term, &mut pairs)? {
            return Ok(None);
        }
        let theorem = self.instantiate_types(theorem, &types)?;
        self.instantiate(theorem, &pairs).map(Some)
    }

    /// The types that the type variables of `pattern` must have for it to match `term`.
    pub fn match_types(&mut self, pattern: Term, term: Term) -> Result<Option<Vec<(Type, Type)>>> {
        let (mut pending, mut seen, mut types) = (vec![(pattern, term)], FxHashSet::default(), FxHashMap::default());
        while let Some(pair) = pending.pop() {
            match (self.node(pair.0), self.node(pair.1)) {
                _ if !seen.insert(pair) => continue,
                (Node::Apply(f, x), Node::Apply(g, y)) => pending.extend([(x, y), (f, g)]),
                (Node::Lambda(_, x), Node::Lambda(_, y)) => pending.push((x, y)),
                (Node::Apply(..) | Node::Lambda(..), _) => return Ok(None),
                (Node::Constant(a, _), other) if !matches!(other, Node::Constant(b, _) if a == b) => return Ok(None),
                _ => {}
            }
            let (general, special) = (self.type_of(pair.0), self.type_of(pair.1));
            if self.match_type(general, special, &mut types).is_err() {
                return Ok(None);
            }
        }
        let variables = self.term_type_variables(pattern)?;
        Ok(Some(variables.into_iter().filter_map(|variable| Some((variable, *types.get(&variable)?))).collect()))
    }

    /// Derives `term == result`, by taking `step` from the inside out, under lambdas too, until it changes nothing.
    pub fn convert(&mut self, term: Term, step: Step<'_>) -> Result<Theorem> {
        let changed = Conversion { step, done: FxHashMap::default(), steps: 0 }.run(self, term)?;
        changed.map_or_else(|| self.reflexivity(term), Ok)
    }

    /// Derives `term == result`, where no lambda of the result is applied.
    pub fn beta_normalize(&mut self, term: Term) -> Result<Theorem> {
        self.rewrite(&[], term)
    }

    /// Derives `term == result` by beta reduction and the rules, which are used from left to right.
    /// A rule's variables and type variables stand for anything, unless its hypotheses mention them.
    /// A rule `!p` counts as `p == false`, and any other that is no equation as `p == true`.
    pub fn rewrite(&mut self, rules: &[Theorem], term: Term) -> Result<Theorem> {
        let rules = rules.iter().map(|&rule| self.as_equation(rule)).collect::<Result<Vec<_>>>()?;
        self.convert(term, &mut |prover, term| {
            if matches!(prover.node(term), Node::Apply(f, _) if matches!(prover.node(f), Node::Lambda(..))) {
                return prover.beta(term).map(Some);
            }
            for &rule in &rules {
                if let Some(instance) = prover.instance(rule, prover.equation(rule)?.0, term)?
                    && prover.hypotheses(instance) == prover.hypotheses(rule)
                    && prover.equation(instance)?.1 != term
                {
                    return Ok(Some(instance));
                }
            }
            Ok(None)
        })
    }

    /// Rewrites the conclusion of a theorem. With no rules, this normalises it.
    pub fn rewrite_theorem(&mut self, rules: &[Theorem], theorem: Theorem) -> Result<Theorem> {
        let equation = self.rewrite(rules, self.conclusion(theorem))?;
        self.transport(equation, theorem)
    }

    fn as_equation(&mut self, rule: Theorem) -> Result<Theorem> {
        match self.arguments::<1>(Builtin::Not, self.conclusion(rule)) {
            Some(_) => self.equals_false(rule),
            None if self.equation(rule).is_ok() => Ok(rule),
            None => self.equals_true(rule),
        }
    }
}

struct Conversion<'a> {
    step: Step<'a>,
    done: FxHashMap<Term, Option<Theorem>>,
    steps: usize,
}

impl Conversion<'_> {
    fn run(&mut self, prover: &mut Prover, term: Term) -> Result<Option<Theorem>> {
        if let Some(&known) = self.done.get(&term) {
            return Ok(known);
        }
        let mut result = self.inside(prover, term)?;
        let middle = result.map_or(Ok(term), |equation| prover.equation(equation).map(|sides| sides.1))?;
        if let Some(step) = (self.step)(prover, middle)? {
            self.steps += 1;
            if self.steps > MAX_REWRITES {
                return Err(Error::Other(format!("rewriting took more than {MAX_REWRITES} steps")));
            }
            let rest = self.run(prover, prover.equation(step)?.1)?;
            result = Some(prover.chain(&[result, Some(step), rest].into_iter().flatten().collect::<Vec<_>>())?);
        }
        self.done.insert(term, result);
        Ok(result)
    }

    fn inside(&mut self, prover: &mut Prover, term: Term) -> Result<Option<Theorem>> {
        match prover.node(term) {
            Node::Apply(function, argument) => {
                let (left, right) = (self.run(prover, function)?, self.run(prover, argument)?);
                if left.is_none() && right.is_none() {
                    return Ok(None);
                }
                let left = left.map_or_else(|| prover.reflexivity(function), Ok)?;
                let right = right.map_or_else(|| prover.reflexivity(argument), Ok)?;
                prover.combination(left, right).map(Some)
            }
            Node::Lambda(ty, _) => {
                let hint = prover.hint(term).map_or("x", |hint| prover.text(hint)).to_owned();
                let mut variable = prover.fresh(&hint, ty)?;
                while prover.occurs(variable, term)? {
                    variable = prover.fresh(&hint, ty)?;
                }
                let body = prover.body_at(term, variable)?;
                self.run(prover, body)?.map(|bodies| prover.abstraction(variable, bodies)).transpose()
            }
            _ => Ok(None),
        }
    }
}
