//! Recursive heap predicates: every form of a body keeps entailment, so their equations have a least solution.

use proofmark_logic::{Builtin, Error, Node, Prover, Term, Theorem};

use super::definition::Equation;
use super::rules::{Rules, paired};
use crate::Span;
use crate::fault::{Result, refuse};

/// Derives that there are predicates which meet the equations. `span` is where to complain.
pub(crate) fn existence(prover: &mut Prover, equations: &[Equation], span: Span) -> Result<Theorem> {
    let own: Vec<Term> = equations.iter().map(|equation| equation.function).collect();
    let (others, stepped) = (prover.scratch_like("closed", &own)?, prover.scratch_like("stepped", &own)?);
    let mut system = System { prover, equations, own, span };
    let (least, closed) = (system.own.clone(), system.closed(&others)?);

    // The least solution holds of the heaps of which all predicates hold that the bodies entail.
    let mut definitions = Vec::new();
    for (equation, &other) in equations.iter().zip(&others) {
        let prover = &mut *system.prover;
        let heap = prover.scratch("heap", prover.signature(equation.body)?.0)?;
        let parameters = [&equation.parameters[..], &[heap]].concat();
        let holds = prover.call(other, &parameters)?;
        let holds = prover.build(Builtin::Implies, &[closed, holds])?;
        definitions.push(Equation { function: equation.function, parameters, body: prover.forall(&others, holds)? });
    }
    definitions.extend(equations.iter().zip(&stepped).map(|(one, &function)| Equation { function, ..one.clone() }));
    let statements = definitions.iter().map(|one| one.statement(system.prover)).collect::<Result<Vec<_>>>()?;
    let assumed = system.prover.assume_all(&statements)?;
    let mut known = Vec::new();
    for (definition, assumed) in definitions.iter().zip(assumed) {
        known.push(system.prover.specialize_all(assumed, &definition.parameters)?);
    }
    let (meanings, steps) = known.split_at(equations.len());

    let is_closed = system.prover.assume(closed)?;
    let below = system.below(meanings, &others, is_closed)?;
    let mut folds = Vec::new();
    for (index, (equation, &meaning)) in equations.iter().zip(meanings).enumerate() {
        let kept = system.keeps(equation.body, &least, &others, &below)?;
        let prover = &mut *system.prover;
        let rule = prover.split(is_closed, equations.len())?[index];
        let rule = prover.specialize_all(rule, &equation.parameters)?;
        let (entails, heap) = (by(prover, "entails_through", &[kept, rule])?, heap_of(prover, meaning)?);
        let premise = prover.call(equation.body, &[heap])?;
        let assumed = prover.assume(premise)?;
        let holds = by(prover, "entails_at", &[entails, assumed])?;
        let holds = prover.discharge(closed, holds)?;
        let holds = prover.generalize_all(&others, holds)?;
        let holds = prover.transport_back(meaning, holds)?;
        folds.push(entailment(prover, heap, premise, holds)?);
    }

    // So the bodies are below it, and are themselves such predicates.
    let mut smaller = Vec::new();
    for ((equation, &step), &fold) in equations.iter().zip(steps).zip(&folds) {
        let entails = by(system.prover, "entails_from", &[step, fold])?;
        smaller.push(system.prover.generalize_all(&equation.parameters, entails)?);
    }
    let mut rules = Vec::new();
    for (equation, &step) in equations.iter().zip(steps) {
        let body = system.prover.with_values(equation.body, &least, &stepped)?;
        let kept = system.keeps(body, &stepped, &least, &smaller)?;
        let rule = by(system.prover, "entails_to", &[kept, step])?;
        rules.push(system.prover.generalize_all(&equation.parameters, rule)?);
    }
    let is_closed = system.prover.conjoin_all(&rules)?;
    let (below, mut solved) = (system.below(meanings, &stepped, is_closed)?, Vec::new());
    for (index, equation) in equations.iter().enumerate() {
        let (unfold, step) =
            (prover.specialize_all(below[index], &equation.parameters)?, prover.symmetry(steps[index])?);
        let unfold = by(prover, "entails_to", &[unfold, step])?;
        let same = by(prover, "entails_both_ways", &[unfold, folds[index]])?;
        solved.push(prover.generalize_all(&equation.parameters, same)?);
    }
    let solved = prover.conjoin_all(&solved)?;
    let solved = least.iter().rev().try_fold(solved, |inner, &function| prover.exists_over(function, inner))?;
    definitions.iter().rev().try_fold(solved, |theorem, definition| {
        let existence = definition.existence(prover)?;
        Ok(prover.exists_elim(existence, definition.function, theorem)?)
    })
}

fn by(prover: &mut Prover, lemma: &str, premises: &[Theorem]) -> Result<Theorem> {
    let lemma = prover.theorem(lemma)?;
    Ok(prover.apply(lemma, premises, &[])?)
}

/// The `h` of `predicate(arguments, h) == ..`.
fn heap_of(prover: &Prover, meaning: Theorem) -> Result<Term> {
    let (call, _) = prover.equation(meaning)?;
    Ok(prover.spine(call).1.pop().ok_or(Error::form("a call", call))?)
}

/// From `q(heap)` under the premise `p(heap)`, derives `entails(p, q)`.
fn entailment(prover: &mut Prover, heap: Term, premise: Term, holds: Theorem) -> Result<Theorem> {
    let holds = prover.discharge(premise, holds)?;
    let always = prover.generalize(heap, holds)?;
    by(prover, "entails_intro", &[always])
}

struct System<'a> {
    prover: &'a mut Prover,
    equations: &'a [Equation],
    /// The variables for the predicates in the equations.
    own: Vec<Term>,
    span: Span,
}

impl System<'_> {
    /// That each body, over some predicates, entails its predicate.
    fn closed(&mut self, predicates: &[Term]) -> Result<Term> {
        let mut rules = Vec::new();
        for (equation, &predicate) in self.equations.iter().zip(predicates) {
            let body = self.prover.with_values(equation.body, &self.own, predicates)?;
            let call = self.prover.call(predicate, &equation.parameters)?;
            let rule = self.prover.named_call("assertions.entails", &[body, call])?;
            rules.push(self.prover.forall(&equation.parameters, rule)?);
        }
        self.prover.join(Builtin::And, &rules)
    }

    /// Derives that the least solution entails each of some predicates, of which [`System::closed`] holds.
    fn below(&mut self, meanings: &[Theorem], predicates: &[Term], is_closed: Theorem) -> Result<Vec<Theorem>> {
        let prover = &mut *self.prover;
        let one = |(equation, &meaning): (&Equation, &Theorem)| {
            let (premise, heap) = (prover.equation(meaning)?.0, heap_of(prover, meaning)?);
            let assumed = prover.assume(premise)?;
            let all = prover.transport(meaning, assumed)?;
            let rule = prover.specialize_all(all, predicates)?;
            let holds = prover.modus_ponens(rule, is_closed)?;
            let entails = entailment(prover, heap, premise, holds)?;
            Ok(prover.generalize_all(&equation.parameters, entails)?)
        };
        self.equations.iter().zip(meanings).map(one).collect()
    }

    /// Derives that a body entails itself with `to` in place of `from`, given that each of those entails the other.
    fn keeps(&mut self, body: Term, from: &[Term], to: &[Term], given: &[Theorem]) -> Result<Theorem> {
        let prover = &mut *self.prover;
        let mut is_plain = |terms: &[Term]| -> Result<bool> {
            let mut changed = terms.to_vec();
            prover.substitute(&mut changed, &paired(from, to))?;
            Ok(changed == terms)
        };
        if is_plain(&[body])? {
            return prover.lemma_at("entails_itself", &[body]);
        }
        let (head, operands) = prover.spine(body);
        let name = prover.constant_name(head).unwrap_or_default().to_owned();
        let (lemma, parts) = match (&name[..], &operands[..]) {
            ("both", [_, _]) => ("both_keeps", 2),
            ("if", [_, _, _]) => ("if_keeps", 2),
            ("assertions.provided", [_, _]) => ("provided_keeps", 1),
            ("assertions.some", [_]) => ("some_keeps", 1),
            ("assertions.each", [_, _]) => ("each_keeps", 1),
            _ => ("", 0),
        };
        let (fixed, parts) = operands.split_at(operands.len() - parts);
        let (mut others, position) = (fixed.to_vec(), from.iter().position(|&predicate| predicate == head));
        prover.substitute(&mut others, &paired(from, to))?;
        if others != fixed || lemma.is_empty() && position.is_none() {
            return refuse(
                self.span,
                "inside its own definition, a predicate can only be owned, with all its arguments",
            );
        } else if let Some(position) = position {
            return Ok(prover.specialize_all(given[position], fixed)?);
        }
        let mut arguments = operands.clone();
        for &part in parts {
            arguments.push(prover.with_values(part, from, to)?);
        }
        let mut rule = prover.lemma_at(lemma, &arguments)?;
        for (&part, &changed) in parts.iter().zip(&arguments[operands.len()..]) {
            let is_function =
                matches!(self.prover.node(part), Node::Lambda(..)) && matches!(lemma, "some_keeps" | "each_keeps");
            let kept = if is_function {
                self.keeps_inside([part, changed], from, to, given)?
            } else {
                self.keeps(part, from, to, given)?
            };
            rule = self.prover.modus_ponens(rule, kept)?;
        }
        Ok(rule)
    }

    /// Derives `forall x :: entails(f(x), g(x))`.
    fn keeps_inside(&mut self, [f, g]: [Term; 2], from: &[Term], to: &[Term], given: &[Theorem]) -> Result<Theorem> {
        let (variable, body) = self.prover.open_lambda(f)?;
        let (kept, prover) = (self.keeps(body, from, to, given)?, &mut *self.prover);
        let (before, after) = (prover.application(f, variable)?, prover.application(g, variable)?);
        let kept = by(prover, "entails_from", &[before, kept])?;
        let kept = by(prover, "entails_to", &[kept, after])?;
        Ok(prover.generalize(variable, kept)?)
    }
}
