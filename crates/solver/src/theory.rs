//! Congruence closure and arithmetic, joined into the one theory that clause learning sees.

use std::rc::Rc;

use proofmark_logic::{Term, Theorem};

use crate::arith::{Arith, Side, Summand};
use crate::egraph::{EGraph, FALSE, Link, Node, Path, TRUE, Twins};
use crate::encode::Part;
use crate::sat::{Lemma, Lit, Steps, Theory, Var};

/// How to prove a clause, should it be needed.
#[derive(Clone)]
pub enum Why {
    /// The theorem states the one literal.
    Fact(Theorem),
    /// The theorem states the clause.
    Clause(Theorem),
    /// This tautology, of the operands of the connective.
    Gate(&'static str, Term),
    /// A tree of junctions implies its part with this number.
    Conjunct(Rc<[Part]>, usize),
    /// A tree of junctions follows from its leaves.
    Conjunction(Rc<[Part]>),
    /// This tautology, applied to an equivalence.
    Alias(&'static str, Theorem),
    /// An `if` equals the branch for this value of its condition.
    Branch(Term, bool),
    /// The bounds add up to a contradiction.
    Sum(Vec<Summand>),
    /// The first path joins the sides of an equation, or a formula and its value.
    Equality(Vec<Path>),
    /// A quantifier's body at these values follows from a `forall`, or gives an `exists`.
    Instance(Var, Vec<Term>),
    /// A quantifier's body at this many witnesses gives a `forall`, or follows from an `exists`.
    Witness(Var, usize),
}

#[derive(Clone, Copy)]
pub enum Cause {
    Equal(Node, Node),
    Twins(Twins),
    Bound(Lit, Side),
}

/// What a variable's value does to the graph.
#[derive(Default)]
pub struct Effects {
    pub equation: Option<(Node, Node)>,
    /// Nodes that are this variable or its negation.
    pub formulas: Vec<(Node, Lit)>,
}

pub struct Theories {
    pub graph: EGraph,
    pub arith: Arith,
    pub effects: Vec<Effects>,
}

pub fn contradiction(summands: Vec<Summand>) -> Lemma<Why> {
    Lemma { lits: summands.iter().map(|summand| !summand.lit).collect(), why: Why::Sum(summands) }
}

/// The clause that the literals on some paths imply `lit`, which comes first.
fn equality(lit: Lit, paths: Vec<Path>) -> Lemma<Why> {
    let used = paths.iter().flat_map(|path| &path.steps).filter_map(|step| match step.1 {
        Link::Equation(lit) | Link::Truth(lit) => Some(!lit),
        Link::Congruence | Link::Ring => None,
    });
    let mut lits: Vec<Lit> = used.filter(|&other| other != lit).collect();
    lits.sort_unstable();
    lits.dedup();
    lits.insert(0, lit);
    Lemma { lits, why: Why::Equality(paths) }
}

impl Theory for Theories {
    type Why = Why;
    type Cause = Cause;

    fn push_level(&mut self) {
        self.graph.push_level();
        self.arith.simplex.push_level();
    }

    fn pop_to(&mut self, level: usize) {
        self.graph.pop_to(level);
        self.arith.pop_to(level);
    }

    fn assert(&mut self, lit: Lit) -> Result<(), Lemma<Why>> {
        let effects = &self.effects[lit.var().index()];
        match effects.equation {
            Some((a, b)) if lit.positive() => self.graph.merge(a, b, Link::Equation(lit)),
            Some(_) => self.graph.deny(!lit),
            None => {}
        }
        for &(node, own) in &effects.formulas {
            self.graph.merge(node, if own == lit { TRUE } else { FALSE }, Link::Truth(lit));
        }
        self.arith.assert(lit).map_err(contradiction)
    }

    fn take_implied(&mut self, implied: &mut Vec<(Lit, Cause)>) {
        implied.extend(self.graph.implied.drain(..).map(|(lit, a, b)| (lit, Cause::Equal(a, b))));
        implied.extend(self.graph.denied.drain(..).map(|twins| (!twins.open, Cause::Twins(twins))));
        implied.extend(self.arith.implied.drain(..).map(|(lit, bound, side)| (lit, Cause::Bound(bound, side))));
    }

    fn check(&mut self, steps: &mut Steps) -> Result<(), Lemma<Why>> {
        steps.spend(std::mem::take(&mut self.graph.work) / 2);
        self.arith.simplex.check(steps).map_err(contradiction)
    }

    fn explain(&mut self, lit: Lit, cause: Cause) -> Lemma<Why> {
        match cause {
            Cause::Bound(bound, side) => {
                let summands = [(bound, side), (!lit, side.opposite())];
                contradiction(summands.map(|(lit, side)| Summand { lit, side, weight: 1.into() }).into())
            }
            Cause::Equal(a, b) => equality(lit, self.graph.explain(a, b)),
            Cause::Twins(twins) => equality(twins.denied, self.graph.explain_twins(twins)),
        }
    }

    fn phase(&self, var: Var) -> Option<bool> {
        self.arith.phase(var)
    }
}
