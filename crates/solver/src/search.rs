//! The main loop: find a candidate model of the clauses so far, then add something that it overlooks.

use std::collections::VecDeque;

use proofmark_logic::{Builtin, Int, Prover, Result, Term, Theorem};

use crate::arith::Arith;
use crate::arith::linear::Linear;
use crate::egraph::{EGraph, FALSE};
use crate::encode::{Addition, Age, Encoding, Item};
use crate::extend::{Circuits, Extensions, Relevance};
use crate::knowledge::Knowledge;
use crate::quantifiers::Quantifiers;
use crate::sat::{Lit, Outcome, Sat, Steps};
use crate::theory::Theories;
use crate::{Failure, Model, Options, Value, limbs, mirror};

/// Splits on integers may take this many steps more than all other work, before other ways forward are tried.
const PATIENCE: u64 = 5000;
/// After how many steps a goal counts as hard. It is studied then, and again whenever the work has doubled.
const FIRST_STUDY: u64 = 20_000;
/// After how many steps at most it gets its second attempts, and what part of its budget they search for.
const OTHER_WAYS: u64 = 600_000;
const OTHER_WAYS_SHARE: u64 = 4;
/// A goal with a smaller budget is a quick question, and gets none.
const SERIOUS: u64 = 200_000;
/// It is also studied after any addition, while that has taken less than this part of the work.
const STUDY_SHARE: u64 = 4;
/// How many splits are made in a row in any case.
const LEAST_SPLITS: usize = 4;

/// How often values are moved apart before the equalities between them are taken seriously.
pub const SEPARATIONS: usize = 3;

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
    /// The goal has had its second attempts, or is part of one.
    pub is_second_attempt: bool,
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
            is_second_attempt: false,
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
        // The splits made in a row, the steps that all splits have taken, and their share of the work.
        let (mut splits, mut splitting, mut share) = (0, 0, 1);
        let (mut next_study, mut studying) = (FIRST_STUDY, 0);
        loop {
            let start = self.steps.used;
            let has_news = !self.queue.is_empty();
            self.flush()?;
            self.watch_operations();
            if let Some(theorem) = self.try_other_ways(facts, goal) {
                return Ok(theorem);
            } else if let Some(verdict) = self.run_circuit(facts, goal, self.steps.exhausted())? {
                return verdict;
            }
            let before = self.steps.used;
            if before >= next_study || has_news && before >= FIRST_STUDY && STUDY_SHARE * studying < before {
                self.study()?;
                (studying, next_study) = (studying + self.steps.used - before, 2 * self.steps.used);
            }
            let pause = next_study.min(self.circuits.turn.unwrap_or(u64::MAX));
            match self.sat.search(&mut self.theories, &mut self.steps, pause) {
                Outcome::Refuted(clause) => {
                    self.trace("refuted", &[]);
                    let absurd = self.refutation(clause)?;
                    return Ok(self.prover.by_contradiction(goal, absurd)?);
                }
                Outcome::OutOfSteps if self.circuits.turn.is_some() => continue,
                Outcome::OutOfSteps => return Err(Failure::OutOfSteps { culprit: self.culprit() }),
                Outcome::Paused => continue,
                Outcome::Assigned => {}
            }
            if splits == 0 && self.expand()? {
                continue;
            }
            let mut cuts = self.cuts(false);
            splitting += if splits > 0 { self.steps.used - start } else { 0 };
            let is_stuck = splits >= LEAST_SPLITS && splitting / share > PATIENCE + self.steps.used - splitting;
            if cuts.is_empty() || is_stuck {
                if self.deepen()? {
                    splits = 0;
                    continue;
                }
                share *= if is_stuck { 4 } else { 1 };
                let moves = self.theories.arith.simplex.moves;
                cuts = self.cuts(true);
                if cuts.is_empty() && moves != self.theories.arith.simplex.moves {
                    continue;
                }
            }
            splits += 1;
            if !cuts.is_empty() {
                cuts.into_iter().try_for_each(|(form, limit)| self.split(form, limit).map(drop))?;
            } else if self.notice_cycle() {
                splits = 0;
            } else if let Some(verdict) = self.run_circuit(facts, goal, true)? {
                return verdict;
            } else if !self.refine_by_circuit(true)? && !self.steps.exhausted() {
                return Err(Failure::Open(self.correct_model(self.model())));
            }
        }
    }

    /// Makes the second attempts, once the goal has proved hard. They have steps of their own, so the search loses none.
    fn try_other_ways(&mut self, facts: &[Theorem], goal: Term) -> Option<Theorem> {
        let is_due =
            self.steps.exhausted() || self.steps.used >= self.circuits.turn.unwrap_or(u64::MAX).min(OTHER_WAYS);
        if self.is_second_attempt || !is_due || self.options.steps < SERIOUS || self.options.favours_circuits {
            return None;
        }
        self.is_second_attempt = true;
        let options = Options { steps: self.options.steps / OTHER_WAYS_SHARE, ..self.options.clone() };
        let facts = &[facts, &self.stated_ranges(facts, goal).ok()?].concat();
        let outcome = limbs::prove(self.prover, self.knowledge, (facts, goal), options);
        let theorem = self.trace_attempt("limbs", outcome);
        if theorem.is_none() {
            let outcome = mirror::prove(self.prover, self.knowledge, (facts, goal), self.options);
            return self.trace_attempt("mirror", outcome);
        }
        theorem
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

    /// Where to split, if some unknown is a fraction. Unless `all`, only those that matter are looked at.
    fn cuts(&mut self, all: bool) -> Vec<(Linear, Int)> {
        let (monomials, relevance) = (&self.encoding.monomials, &self.relevance);
        let matters = |unknown: usize| {
            all || monomials[unknown].iter().flat_map(|monomial| &monomial.factors).all(|&factor| relevance.has(factor))
        };
        self.theories.arith.cuts(matters, &mut self.steps)
    }

    /// The literal of `form <= limit`, which the search must then decide.
    pub fn split(&mut self, form: Linear, limit: Int) -> Result<Lit> {
        let sides = [self.term_of(&form)?, self.prover.integer(limit.clone())?];
        let atom = self.prover.build(Builtin::AtMost, &sides)?;
        self.trace("split", &[atom]);
        self.steps.spend(20);
        Ok(self.bound_atom(atom, Linear::constant(limit).minus(&form), false))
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
