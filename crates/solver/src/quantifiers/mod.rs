//! Instantiation of quantifiers and lemmas, cheapest instance first.

mod entailed;
mod guess;
mod lemmas;
mod matching;
mod patterns;
mod triggers;

use std::collections::BTreeMap;
use std::rc::Rc;

use proofmark_logic::{Result, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Culprit;
use crate::arith::linear::Linear;
use crate::egraph::Node;
use crate::encode::{Addition, Age, Gate, Item};
use crate::sat::{Lit, Var};
use crate::search::Solver;
use lemmas::Lemma;
use matching::Index;
use triggers::Scheme;

/// The most instances that one quantifier gets in one round.
const BATCH: usize = 400;

/// The value of a quantified variable.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Binding {
    Node(Node),
    /// An integer that has no node yet.
    Form(Rc<Linear>),
    /// Anything else that has none.
    Term(Term),
}

/// Values for some of a quantifier's variables, and what it costs to use them.
#[derive(Clone)]
struct Candidate {
    bindings: Vec<Option<Binding>>,
    cost: u32,
}

struct State {
    scheme: Rc<Scheme>,
    instances: Vec<Vec<Binding>>,
}

#[derive(Default)]
pub struct Quantifiers {
    states: BTreeMap<Var, State>,
    lemmas: Vec<Lemma>,
    /// The pairs of classes that an equation which matters keeps apart, in this round.
    differ: FxHashSet<(Node, Node)>,
    /// The names of the formulas that are lemmas.
    names: FxHashMap<Term, String>,
}

impl Solver<'_> {
    /// Queues the new instances that cost no more than the level allows.
    pub fn instantiate(&mut self) -> Result<()> {
        let is_universal = |lit: &Lit| matches!(self.formula(lit.var()).gate, Gate::Quantifier(all) if all == *lit);
        let mut active: Vec<Lit> = self.relevance.lits.iter().copied().filter(is_universal).collect();
        if active.is_empty() && self.quantifiers.lemmas.is_empty() || !self.affords(1) {
            return Ok(());
        }
        self.specialize_lemmas()?;
        active.retain(|lit| self.affords(self.formula(lit.var()).age.generation + 1));
        let index = self.index();
        let apart = |lit: &Lit| match self.formula(lit.var()).gate {
            Gate::Equation(a, b) if !lit.positive() => {
                let [a, b] = [a, b].map(|side| self.theories.graph.root(side));
                Some((a.min(b), a.max(b)))
            }
            _ => None,
        };
        self.quantifiers.differ = self.relevance.lits.iter().filter_map(apart).collect();
        for lit in active {
            if !self.steps.exhausted() && self.prepare(lit)? {
                self.instantiate_one(lit, &index)?;
            }
        }
        Ok(())
    }

    /// Finds the triggers of a quantifier, and says whether the terms that they mention are in the graph.
    fn prepare(&mut self, lit: Lit) -> Result<bool> {
        if self.quantifiers.states.contains_key(&lit.var()) {
            return Ok(true);
        }
        let (scheme, mut ready) = (Rc::new(self.scheme(lit.var())?), true);
        for &term in &scheme.ground {
            if !self.is_encoded(term) {
                self.queue.push_back((Some(Item::Lit(lit)), self.formula(lit.var()).age, Addition::Mention(term)));
                ready = false;
            } else if self.prover.type_of(term) == self.prover.int_type() {
                self.polynomial(term)?;
            }
        }
        self.quantifiers.states.insert(lit.var(), State { scheme, instances: Vec::new() });
        Ok(ready)
    }

    fn instantiate_one(&mut self, lit: Lit, index: &Index) -> Result<()> {
        let (state, age) = (&self.quantifiers.states[&lit.var()], self.formula(lit.var()).age);
        let (scheme, is_idle) = (state.scheme.clone(), state.instances.is_empty());
        // Which instances count as the same depends on the equalities of this model.
        let mut seen: FxHashSet<_> = state.instances.iter().map(|bindings| self.canonical(bindings)).collect();
        self.steps.spend(2 * seen.len());
        let mut candidates = Vec::new();
        for trigger in &scheme.triggers {
            for candidate in self.matches(&scheme, trigger, index, age.generation)? {
                if candidate.bindings.iter().all(Option::is_some) {
                    candidates.push(candidate);
                } else if trigger.partial {
                    self.guess(&scheme, candidate, true, &mut candidates)?;
                }
            }
        }
        if scheme.triggers.iter().all(|trigger| !trigger.partial) {
            self.last_resort(&scheme, age.generation, is_idle && candidates.is_empty(), &mut candidates)?;
        }
        candidates.sort_by_key(|candidate| candidate.cost);
        let mut room = BATCH;
        for Candidate { bindings, cost } in candidates {
            let bindings: Vec<Binding> = bindings.into_iter().flatten().collect();
            self.steps.spend(2 + bindings.len());
            let canonical = self.canonical(&bindings);
            if room == 0 || seen.contains(&canonical) {
                continue;
            }
            let is_entailed = self.truth(&scheme.body, &canonical) == Some(lit.positive());
            seen.insert(canonical);
            if is_entailed || !self.affords(cost) {
                continue;
            }
            room -= 1;
            let values = bindings.iter().map(|binding| self.bound_term(binding)).collect::<Result<_>>()?;
            let age = Age { generation: cost, ..Age::default() };
            self.queue.push_back((Some(Item::Lit(lit)), age, Addition::Instance(lit.var(), values)));
            self.quantifiers.states.entry(lit.var()).and_modify(|state| state.instances.push(bindings));
        }
        Ok(())
    }

    /// The best description of a value: by its node if it has one.
    fn normalized(&self, binding: &Binding) -> Binding {
        let (encoding, own) = (&self.encoding, || binding.clone());
        match binding {
            Binding::Node(_) => own(),
            Binding::Form(form) => encoding.node_of_form.get(form).map_or_else(own, |&node| Binding::Node(node)),
            Binding::Term(term) => match (encoding.node_of.get(term), encoding.forms.get(term)) {
                (Some(&node), _) => Binding::Node(node),
                (None, Some(form)) => self.normalized(&Binding::Form(form.clone())),
                (None, None) => own(),
            },
        }
    }

    fn canonical(&self, bindings: &[Binding]) -> Vec<Binding> {
        let canonical = |binding: &Binding| match self.normalized(binding) {
            Binding::Node(node) => Binding::Node(self.theories.graph.root(node)),
            other => other,
        };
        bindings.iter().map(canonical).collect()
    }

    fn bound_term(&mut self, binding: &Binding) -> Result<Term> {
        match self.normalized(binding) {
            Binding::Node(node) => Ok(self.term(node)),
            Binding::Form(form) => self.term_of(&form),
            Binding::Term(term) => Ok(term),
        }
    }

    /// The quantifier with the most instances.
    pub fn culprit(&self) -> Option<Culprit> {
        let (&var, state) = self.quantifiers.states.iter().rev().max_by_key(|(_, state)| state.instances.len())?;
        let (formula, instances) = (self.formula(var).term, state.instances.len());
        (instances > 0).then(|| Culprit { name: self.quantifiers.names.get(&formula).cloned(), formula, instances })
    }
}
