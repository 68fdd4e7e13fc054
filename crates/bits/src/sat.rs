//! CaDiCaL, with a tracer that keeps its LRAT proof in memory.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use cadical_sys::{CaDiCal, ProofTracer, Status};

/// Clauses as in DIMACS: variables count from 1, a minus sign negates, and 0 ends a clause.
#[derive(Clone, Debug, Default)]
pub struct Clauses(pub(crate) Vec<i32>);

/// Where a clause of a proof comes from.
#[derive(Clone)]
pub enum Source {
    /// The clause at this position of the input.
    Input(usize),
    /// These ranges of [`Proof::literals`] and [`Proof::hints`].
    Derived(Range<usize>, Range<usize>),
}

/// Every clause that CaDiCaL knew, in order. Hints are positions in that order.
#[derive(Default)]
pub struct Proof {
    pub clauses: Vec<Source>,
    pub literals: Vec<i32>,
    pub hints: Vec<u32>,
    /// The position of the first empty clause.
    empty: Option<usize>,
    /// By CaDiCaL's number of a clause.
    positions: Vec<u32>,
    inputs: usize,
}

pub enum Answer {
    Refuted(Proof),
    /// The value of each variable, by its number.
    Satisfied(Vec<bool>),
    Unknown,
}

impl Clauses {
    /// Whether CaDiCaL alone, keeping no proof, refutes the clauses. This is the baseline of the benchmark.
    pub fn are_refuted_alone(&self) -> bool {
        let mut solver = solver();
        self.0.iter().for_each(|&literal| solver.add(literal));
        solver.solve() == Status::UNSATISFIABLE
    }
}

/// CaDiCaL at work on some clauses.
pub struct Search {
    solver: CaDiCal,
    proof: Rc<RefCell<Proof>>,
}

impl Search {
    pub fn new(clauses: &Clauses) -> Self {
        let (mut solver, proof) = (solver(), Rc::new(RefCell::new(Proof::default())));
        solver.connect_proof_tracer1(Tracer(proof.clone()), true, false);
        clauses.0.iter().for_each(|&literal| solver.add(literal));
        Search { solver, proof }
    }

    /// Goes on for at most this many conflicts, and counts them down.
    pub fn resume(&mut self, conflicts: &mut u64) -> Answer {
        let (solver, before) = (&mut self.solver, *conflicts);
        let so_far = |solver: &CaDiCal| solver.get_statistic_value("conflicts").unsigned_abs();
        let start = so_far(solver);
        solver.limit("conflicts", i32::try_from(before).unwrap_or(i32::MAX));
        let status = solver.solve();
        *conflicts = before.saturating_sub(so_far(solver) - start);
        match status {
            Status::UNSATISFIABLE => Answer::Refuted(self.proof.take()),
            Status::SATISFIABLE => Answer::Satisfied(
                (0..=solver.vars()).map(|variable| variable > 0 && solver.val(variable) > 0).collect(),
            ),
            Status::UNKNOWN => Answer::Unknown,
        }
    }
}

impl Drop for Search {
    fn drop(&mut self) {
        self.solver.disconnect_proof_tracer1();
    }
}

fn solver() -> CaDiCal {
    let mut solver = CaDiCal::new();
    // New variables would need definitions; every other technique derives clauses by unit propagation.
    solver.set("factor", 0);
    solver
}

struct Tracer(Rc<RefCell<Proof>>);

impl Proof {
    /// The positions of the first empty clause and of all that it rests on, in order.
    pub fn trimmed(&self) -> Option<Vec<usize>> {
        let last = self.empty?;
        let mut needed = vec![false; last + 1];
        needed[last] = true;
        for position in (0..=last).rev() {
            if let (true, Source::Derived(_, hints)) = (needed[position], &self.clauses[position]) {
                self.hints[hints.clone()].iter().for_each(|&hint| needed[hint as usize] = true);
            }
        }
        Some((0..=last).filter(|&position| needed[position]).collect())
    }

    fn add(&mut self, id: i64, is_empty: bool, source: Source) {
        let (id, position) = (id.unsigned_abs() as usize, self.clauses.len());
        if self.positions.len() <= id {
            self.positions.resize(id + 1, 0);
        }
        self.positions[id] = u32::try_from(position).expect("memory runs out first");
        self.empty = self.empty.or(is_empty.then_some(position));
        self.clauses.push(source);
    }
}

impl ProofTracer for Tracer {
    fn add_original_clause(&mut self, id: i64, _: bool, clause: &[i32], restored: bool) {
        if !restored {
            let proof = &mut *self.0.borrow_mut();
            proof.add(id, clause.is_empty(), Source::Input(proof.inputs));
            proof.inputs += 1;
        }
    }

    fn add_derived_clause(&mut self, id: i64, _: bool, _: i32, clause: &[i32], antecedents: &[i64]) {
        let proof = &mut *self.0.borrow_mut();
        let starts = (proof.literals.len(), proof.hints.len());
        proof.literals.extend(clause);
        proof.hints.extend(antecedents.iter().filter_map(|&hint| proof.positions.get(hint.unsigned_abs() as usize)));
        proof.add(id, clause.is_empty(), Source::Derived(starts.0..proof.literals.len(), starts.1..proof.hints.len()));
    }

    fn delete_clause(&mut self, _: i64, _: bool, _: &[i32]) {}
    fn weaken_minus(&mut self, _: i64, _: &[i32]) {}
    fn strengthen(&mut self, _: i64) {}
    fn finalize_clause(&mut self, _: i64, _: &[i32]) {}
    fn add_assumption(&mut self, _: i32) {}
    fn add_constraint(&mut self, _: &[i32]) {}
    fn reset_assumptions(&mut self) {}
    fn add_assumption_clause(&mut self, _: i64, _: &[i32], _: &[i64]) {}
    fn conclude_sat(&mut self, _: i32, _: &[i32]) {}
    fn conclude_unsat(&mut self, _: i32, _: &[i64]) {}
    fn conclude_unknown(&mut self, _: &[i32]) {}
}
