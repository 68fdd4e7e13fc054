//! Values for the variables that no trigger binds: from the comparisons in the body, or any term of the right type.

use proofmark_logic::{Builtin, Int, Node as Layer, Result, Term};
use rustc_hash::FxHashSet;

use super::patterns::{INNER, Mask, Scope};
use super::triggers::Scheme;
use super::{Binding, Candidate};
use crate::arith::linear::abs;
use crate::knowledge::head;
use crate::search::Solver;

/// What a value costs that only lies at a bound, and one that only has the right type.
const BOUND_COST: u32 = 1;
const TYPE_COST: u32 = 2;
/// What it costs to guess although there are triggers.
const LAST_RESORT_COST: u32 = 3;
/// The most guesses for one quantifier in one round, and the most terms tried for one variable.
const MAX_GUESSES: usize = 600;
const MAX_TERMS: usize = 24;

/// A value for a variable that makes a comparison in the body tight.
pub(super) struct Hint {
    variable: usize,
    value: Term,
    /// The other variables that the value mentions.
    needs: Mask,
    cost: u32,
}

impl Solver<'_> {
    pub(super) fn hints(&mut self, scope: &mut Scope, comparisons: &[Term]) -> Result<Vec<Hint>> {
        let mut hints: Vec<Hint> = Vec::new();
        for &comparison in comparisons {
            let (relation, sides) = self.prover.spine(comparison);
            let is_equation = self.prover.as_builtin(relation) == Some(Builtin::Equals);
            let (summands, constant) = self.summands(&[(Int::ONE, sides[0]), (Int::NEG_ONE, sides[1])]);
            for (coefficient, summand) in &summands {
                let Some(variable) = scope.variables.iter().position(|variable| variable == summand) else { continue };
                let sign = -coefficient.signum();
                let others = summands.iter().filter(|other| other.1 != *summand);
                let others: Vec<_> = others.map(|(factor, term)| (factor * &sign, *term)).collect();
                let needs = others.iter().fold(0, |mask, other| mask | self.mask(scope, other.1));
                if needs & (INNER | 1 << variable) != 0 {
                    continue;
                }
                for offset in if is_equation { &[0][..] } else { &[0, 1, -1] } {
                    let mut value = self.sum_of(&others, &(&constant * &sign + abs(coefficient) * offset))?;
                    if !abs(coefficient).is_one() {
                        let divisor = self.prover.integer(abs(coefficient))?;
                        value = self.prover.build(Builtin::Divide, &[value, divisor])?;
                    }
                    if hints.iter().all(|hint| (hint.variable, hint.value) != (variable, value)) {
                        hints.push(Hint { variable, value, needs, cost: if is_equation { 0 } else { BOUND_COST } });
                    }
                }
            }
        }
        Ok(hints)
    }

    /// Guesses for a quantifier that has triggers. Any term is tried only if they have never matched.
    pub(super) fn last_resort(
        &mut self,
        scheme: &Scheme,
        generation: u32,
        is_idle: bool,
        found: &mut Vec<Candidate>,
    ) -> Result<()> {
        let cost = 2 * generation + 1 + LAST_RESORT_COST;
        if scheme.variables.len() > 2 || !self.affords(cost) {
            return Ok(());
        }
        self.guess(scheme, Candidate { bindings: vec![None; scheme.variables.len()], cost }, is_idle, found)
    }

    /// Completes a candidate in every way that the level allows.
    pub(super) fn guess(
        &mut self,
        scheme: &Scheme,
        start: Candidate,
        any_term: bool,
        found: &mut Vec<Candidate>,
    ) -> Result<()> {
        let (base, mut pending) = (start.cost, std::collections::VecDeque::from([start]));
        while let Some(candidate) = pending.pop_front().filter(|_| found.len() < MAX_GUESSES) {
            let open: Vec<usize> = (0..scheme.variables.len()).filter(|&at| candidate.bindings[at].is_none()).collect();
            let unbound = open.iter().fold(0, |mask: Mask, at| mask | 1 << at);
            // A variable whose hints need others waits for those.
            let waiting = |&at: &usize| {
                let hints = || scheme.hints.iter().filter(move |hint| hint.variable == at);
                let ready = hints().filter(|hint| hint.needs & unbound == 0).map(|hint| hint.cost).min();
                (ready != Some(0), hints().any(|hint| hint.cost == 0), ready.is_none())
            };
            let Some(variable) = open.iter().copied().min_by_key(waiting) else {
                found.push(candidate);
                continue;
            };
            let mut values = self.hinted(scheme, &candidate, variable, unbound)?;
            if any_term {
                let cost = if values.is_empty() { TYPE_COST - 1 } else { TYPE_COST };
                values.extend(
                    self.terms_like(scheme.variables[variable])?.into_iter().map(|(value, age)| (value, age + cost)),
                );
            }
            for (value, cost) in values {
                self.steps.spend(3);
                let cost = candidate.cost.max(base + cost);
                if pending.len() < MAX_GUESSES && self.affords(cost) {
                    let mut bindings = candidate.bindings.clone();
                    bindings[variable] = Some(value);
                    pending.push_back(Candidate { bindings, cost });
                }
            }
        }
        Ok(())
    }

    fn hinted(
        &mut self,
        scheme: &Scheme,
        candidate: &Candidate,
        variable: usize,
        unbound: Mask,
    ) -> Result<Vec<(Binding, u32)>> {
        let (mut values, mut pairs) = (Vec::new(), Vec::new());
        for (&variable, binding) in scheme.variables.iter().zip(&candidate.bindings) {
            pairs.extend(
                binding.as_ref().map(|binding| self.bound_term(binding)).transpose()?.map(|value| (variable, value)),
            );
        }
        for hint in scheme.hints.iter().filter(|hint| hint.variable == variable && hint.needs & unbound == 0) {
            let mut value = [hint.value];
            self.prover.substitute(&mut value, &pairs)?;
            let value = self.knowledge.simplest(self.prover, value[0])?;
            if self.prover.type_of(value) == self.prover.int_type() && self.is_encoded(value) {
                self.polynomial(value)?;
            }
            self.steps.spend(10);
            values.push((Binding::Term(value), hint.cost));
        }
        Ok(values)
    }

    /// The simplest terms that have the type of a variable, with their generations. There is always one.
    fn terms_like(&mut self, variable: Term) -> Result<Vec<(Binding, u32)>> {
        let ty = self.prover.type_of(variable);
        if ty == self.prover.bool_type() {
            return Ok([true, false].map(|value| (Binding::Term(self.prover.boolean(value)), 0)).into());
        }
        let mut nodes = self.relevance.nodes.clone();
        self.steps.spend(nodes.len() / 2);
        nodes.retain(|&node| {
            let term = self.term(node);
            let builtin = self.prover.as_builtin(head(self.prover, term).0);
            self.prover.type_of(term) == ty
                && (builtin.is_none() || !matches!(self.prover.shape(ty), proofmark_logic::Shape::Function(..)))
        });
        nodes.sort_by_key(|&node| {
            let entry = &self.encoding.nodes[node];
            let is_name = self.extensions.witnesses.contains(&entry.term)
                || matches!(self.prover.node(entry.term), Layer::Free(..));
            (entry.age.generation, !is_name, node)
        });
        let mut seen = FxHashSet::default();
        nodes.retain(|&node| seen.insert(self.theories.graph.root(node)));
        let mut values: Vec<_> = nodes
            .into_iter()
            .take(MAX_TERMS)
            .map(|node| (Binding::Node(node), self.encoding.nodes[node].age.generation))
            .collect();
        if ty == self.prover.int_type() {
            values.push((Binding::Term(self.prover.integer(0)?), 0));
        } else if values.is_empty() {
            let truth = self.prover.boolean(true);
            let anything = self.prover.lambda(variable, truth)?;
            values.push((Binding::Term(self.prover.build(Builtin::Choose, &[anything])?), 0));
        }
        Ok(values)
    }
}
