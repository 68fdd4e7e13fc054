//! What a candidate model may overlook, apart from instances of quantifiers. Each module reads the model and queues
//! additions for the terms that matter to it.

mod branches;
mod circuits;
mod combine;
mod datatypes;
mod finite;
mod functions;
mod operators;
mod products;
mod relations;
mod relevance;
mod study;

use proofmark_logic::{Result, Shape, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::egraph::Node;
use crate::encode::{Addition, Gate, Item};
use crate::sat::{Lit, Var};
use crate::search::Solver;
pub use circuits::{CONFLICT, Circuits, GATE, is_visible, unfold};
pub use finite::enumerate;
pub use products::{multiply_equation, multiply_inequalities};
pub use relevance::Relevance;

/// An addition that is made only once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Once {
    Witness(Var),
    Differ(Var),
    Agree(Var),
    Choice(Node),
    Range(Node),
    Cases(Node),
    Fields(Node),
    Select(Term, Node),
    Sizes(Term, Node),
    /// With whether arithmetic has a say in either side.
    Equate(Node, Node, bool),
}

#[derive(Default)]
pub struct Extensions {
    done: FxHashSet<Once>,
    /// How many formulas have been searched for equalities that all their cases share.
    cased: usize,
    /// A value has been found inside itself, so from then on sizes come with all that is known of them.
    has_cycle: bool,
    products: products::Products,
    operators: operators::Operators,
    /// The terms that were chosen to decide a quantifier.
    pub witnesses: FxHashSet<Term>,
    /// How often each term has been studied.
    studied: FxHashMap<Node, u32>,
    /// For each `if`, its condition, and its equations with the branches for false and for true.
    pub branches: FxHashMap<Node, (Lit, [Lit; 2])>,
}

impl Solver<'_> {
    fn first_time(&mut self, addition: Once) -> bool {
        self.extensions.done.insert(addition)
    }

    /// Queues a case split on whether two nodes are equal.
    fn try_equal(&mut self, owner: Option<Item>, a: Node, b: Node) {
        let is_arithmetic = [a, b].iter().any(|&side| self.encoding.nodes[side].is_constrained);
        if self.first_time(Once::Equate(a.min(b), a.max(b), is_arithmetic)) {
            let age = self.encoding.nodes[a.max(b)].age.older(0);
            self.queue.push_back((owner, age, Addition::Equate(a, b)));
        }
    }

    /// Unfolds the calls that matter, and takes their datatypes apart.
    pub fn expand_terms(&mut self) -> Result<()> {
        let mut round = self.start_functions();
        let mut index = 0;
        while let Some(&node) = self.relevance.nodes.get(index) {
            index += 1;
            self.expand_call(node, &mut round)?;
            self.expand_datatype(node)?;
        }
        self.steps.spend(index);
        Ok(())
    }

    /// Gives witnesses to the quantifiers that need one, and meaning to equations that the graph cannot see through.
    pub fn expand_formulas(&mut self) -> Result<()> {
        let mut unequal = Vec::new();
        for index in 0..self.relevance.lits.len() {
            let lit = self.relevance.lits[index];
            let formula = self.formula(lit.var());
            let (age, definitional) = (formula.age.older(0), formula.definitional);
            match formula.gate.clone() {
                Gate::Quantifier(universal) if lit != universal && self.first_time(Once::Witness(lit.var())) => {
                    self.queue.push_back((Some(Item::Lit(lit)), age, Addition::Witness(lit.var())));
                }
                Gate::Equation(a, b) => match self.prover.shape(self.prover.type_of(self.term(a))) {
                    Shape::Function(..) if !lit.positive() => self.differ_somewhere(lit, a, b)?,
                    Shape::Function(..) if !definitional => self.agree_everywhere(lit, a, b)?,
                    _ if lit.positive() => {}
                    _ if self.encoding.nodes[a].form.is_some() => unequal.push((lit, a, b)),
                    _ => self.differ_in_a_field(lit, a, b)?,
                },
                _ => {}
            }
        }
        self.order(unequal)
    }
}
