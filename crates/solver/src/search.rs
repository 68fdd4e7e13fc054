//! The main loop: find a candidate model of the clauses so far, then add something that it overlooks.

use std::collections::VecDeque;

use proofmark_logic::{Builtin, Prover, Result, Term, Theorem};

use crate::arith::Arith;
use crate::arith::linear::Linear;
use crate::egraph::{EGraph, FALSE};
use crate::encode::{Addition, Age, Encoding, Item};
use crate::extend::{Circuits, Extensions, Relevance};
use crate::knowledge::Knowledge;
use crate::quantifiers::Quantifiers;
use crate::sat::{Outcome, Sat, Steps};
use crate::theory::Theories;
use crate::{Failure, Model, Options, Value};

/// How many splits on integers are made in a row before other ways forward are tried.
const PATIENCE: usize = 40;

/// How often values are moved apart before the equalities between them are taken seriously.
const SEPARATIONS: usize = 3;

/// The state of the search for one goal.
pub struct Solver<'a> {
    pub prover: &'a mut Prover,
    pub knowledge: &'a mut Knowledge,
    pub options: &'a Options,
    pub sat: Sat<Theories>,
    pub theories: Theories,
    pub steps: Steps,
    pub encoding: Encoding,
    /// What is to be encoded next, with the item that it serves.
    pub queue: VecDeque<(Option<Item>, Age, Addition)>,
    pub relevance: Relevance,
    pub extensions: Extensions,
    pub circuits: Circuits,
    pub quantifiers: Quantifiers,
    /// The greatest cost that an addition may have for now.
    pub level: u32,
    /// The least cost of an addition that was put off in this round.
    put_off: Option<u32>,
}

impl<'a> Solver<'a> {
    pub fn new(prover: &'a mut Prover, knowledge: &'a mut Knowledge, options: &'a Options) -> Self {
        Solver {
            prover,
            knowledge,
            options,
            sat: Sat::new(),
            theories: Theories { graph: EGraph::new(), arith: Arith::default(), effects: Vec::new() },
            steps: Steps { used: 0, limit: options.steps },
            encoding: Encoding::default(),
            queue: VecDeque::new(),
            relevance: Relevance::default(),
            extensions: Extensions::default(),
            circuits: Circuits::default(),
            quantifiers: Quantifiers::default(),
            level: 0,
            put_off: None,
        }
    }

    pub fn prove(&mut self, facts: &[Theorem], goal: Term) -> std::result::Result<Theorem, Failure> {
        self.trace("goal", &[goal]);
        self.start()?;
        let denial = self.prover.not(goal)?;
        let denial = self.prover.assume(denial)?;
        for &fact in [&denial].into_iter().chain(facts) {
            self.queue.push_back((None, Age::default(), Addition::Fact(fact)));
        }
        self.load_lemmas()?;
        let mut splits = 0;
        loop {
            self.flush()?;
            self.watch_operations();
            match self.sat.search(&mut self.theories, &mut self.steps) {
                Outcome::Refuted(clause) => {
                    self.trace("refuted", &[]);
                    let absurd = self.refutation(clause)?;
                    return Ok(self.prover.by_contradiction(goal, absurd)?);
                }
                Outcome::OutOfSteps => return Err(Failure::OutOfSteps { culprit: self.culprit() }),
                Outcome::Assigned => {}
            }
            if splits == 0 && self.expand()? {
                continue;
            }
            let fractional = self.theories.arith.fractional_form(&mut self.steps);
            splits += 1;
            if (fractional.is_none() || splits % PATIENCE == 0) && self.deepen()? {
                splits = 0;
            } else if let Some(form) = fractional {
                self.split(form)?;
            } else if !self.refine_by_circuit(true)? && !self.steps.exhausted() {
                return Err(Failure::Open(self.correct_model(self.model())));
            }
        }
    }

    /// Whether an addition of this cost may be made now. If not, it is remembered as a way forward.
    pub fn affords(&mut self, cost: u32) -> bool {
        if cost > self.level {
            self.put_off = Some(self.put_off.map_or(cost, |least| least.min(cost)));
        }
        cost <= self.level
    }

    /// Queues what the structure of the relevant terms calls for, and says whether there was anything.
    fn expand(&mut self) -> Result<bool> {
        self.mark_relevant();
        self.expand_terms()?;
        self.expand_formulas()?;
        self.share_equalities();
        Ok(!self.queue.is_empty())
    }

    /// Queues the cheapest of all that the candidate model overlooks, and says whether there was anything.
    fn deepen(&mut self) -> Result<bool> {
        let mut attempts = 0;
        loop {
            self.put_off = None;
            if self.expand()? {
                return Ok(true);
            }
            if self.propose_equalities(attempts < SEPARATIONS) {
                attempts += 1;
                continue;
            }
            if self.queue.is_empty() && !self.refine_by_circuit(false)? {
                self.refine_operators()?;
                self.instantiate()?;
                self.compare_arguments();
            }
            if self.queue.is_empty() {
                self.refine_products()?;
            }
            match self.put_off {
                Some(cost) if self.queue.is_empty() && cost <= self.options.depth => self.level = cost,
                _ => return Ok(!self.queue.is_empty()),
            }
        }
    }

    /// Adds an atom that the current value of `form` can neither satisfy nor falsify.
    fn split(&mut self, form: Linear) -> Result<()> {
        let floor = self.theories.arith.simplex.value(&form).floor();
        let sides = [self.term_of(&form)?, self.prover.integer(floor.clone())?];
        let atom = self.prover.build(Builtin::AtMost, &sides)?;
        self.trace("split", &[atom]);
        self.bound_atom(atom, Linear::constant(floor).minus(&form), false);
        self.steps.spend(20);
        Ok(())
    }

    fn model(&self) -> Model {
        let mut model = Model::default();
        let mut firsts = vec![None; self.encoding.nodes.len()];
        for (node, entry) in self.encoding.nodes.iter().enumerate().skip(FALSE + 1) {
            if let Some(form) = &entry.form {
                model.values.push((entry.term, Value::Int(self.theories.arith.simplex.value(form).floor())));
            } else if entry.lit.is_none() {
                model.classes.push((entry.term, *firsts[self.theories.graph.root(node)].get_or_insert(entry.term)));
            }
        }
        let formulas = self.encoding.formulas.iter().skip(1);
        model.values.extend(formulas.map(|formula| (formula.term, Value::Bool(self.sat.holds(formula.var.is(true))))));
        model
    }
}
