//! From terms to clauses, graph nodes and linear forms.
//!
//! Everything is numbered in the order that it is met, so nothing depends on names or on the kernel's handles.

mod formulas;
mod junctions;
mod polynomials;
mod terms;

use std::rc::Rc;

use proofmark_logic::{Builtin, Result, Term, Theorem};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arith::linear::{Linear, Unknown};
use crate::egraph::Node;
use crate::knowledge::Meaning;
use crate::sat::{Lit, Var};
use crate::search::Solver;
use crate::theory::Why;
pub use formulas::{ALIASES, GATES};
pub use junctions::Part;

/// How far a term is from the goal.
#[derive(Clone, Copy, Debug, Default)]
pub struct Age {
    /// How many instances led to it.
    pub generation: u32,
    /// How many recursive calls were unfolded to reach it.
    pub unfoldings: u32,
    /// The total size of the definitions that were unfolded to reach it.
    pub weight: u32,
    /// How many definitions were unfolded to reach it, since the last that was known to matter.
    pub haste: u32,
}

impl Age {
    pub fn older(self, generations: u32) -> Age {
        Age { generation: self.generation + generations, haste: 0, ..self }
    }
}

/// Something that may or may not matter to a candidate model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    /// The formula of a literal. As an owner, it owns only while the literal holds.
    Lit(Lit),
    Node(Node),
    /// A monomial of several factors.
    Product(Unknown),
}

/// Something to encode.
pub enum Addition {
    Fact(Theorem),
    /// An equation whose left side is taken as it is, and not simplified.
    Definition(Theorem),
    /// A comparison, taken as it is, that only arithmetic needs.
    Bound(Theorem),
    /// A clause of comparisons that are taken as they are.
    Clause(Theorem),
    /// An equation between two nodes, to be tried first.
    Equate(Node, Node),
    /// A term, taken as it is.
    Mention(Term),
    Instance(Var, Vec<Term>),
    Witness(Var),
}

/// How a formula's value follows from its parts.
#[derive(Clone, Debug)]
pub enum Gate {
    Leaf,
    /// The first literal is the conjunction of the others.
    And(Lit, Rc<[Lit]>),
    Iff(Lit, Lit),
    If(Lit, Lit, Lit),
    /// The same as a simpler formula.
    Alias(Lit),
    Equation(Node, Node),
    Comparison(Rc<Linear>),
    Predicate(Node),
    /// The literal under which it holds of all values.
    Quantifier(Lit),
}

pub struct Formula {
    pub var: Var,
    pub term: Term,
    pub gate: Gate,
    pub age: Age,
    /// What matters when this does, if it is false and if it is true.
    pub owned: [Vec<Item>; 2],
    /// Whether it only states a definition.
    pub definitional: bool,
}

pub struct Entry {
    pub term: Term,
    pub age: Age,
    /// The head of the call, its meaning, and the number of arguments.
    pub head: Term,
    pub meaning: Meaning,
    pub arguments: usize,
    /// The value of an integer term.
    pub form: Option<Rc<Linear>>,
    /// Whether arithmetic has a say in that value. If not, the term is only compared and passed around.
    pub is_constrained: bool,
    /// The value of a formula.
    pub lit: Option<Lit>,
    /// What matters when this does.
    pub owned: Vec<Item>,
    /// Whether the equation that unfolds it has been added.
    pub unfolded: bool,
}

/// A product of integer nodes, in ascending order.
pub struct Monomial {
    pub term: Term,
    pub factors: Vec<Node>,
}

#[derive(Default)]
pub struct Encoding {
    pub formulas: Vec<Formula>,
    pub nodes: Vec<Entry>,
    pub lits: FxHashMap<Term, Lit>,
    /// The formulas that have been part of a longer conjunction.
    joined: FxHashSet<Term>,
    pub node_of: FxHashMap<Term, Node>,
    pub forms: FxHashMap<Term, Rc<Linear>>,
    /// The first node of each value.
    pub node_of_form: FxHashMap<Rc<Linear>, Node>,
    /// By unknown. Slacks have none.
    pub monomials: Vec<Option<Monomial>>,
    pub products: FxHashMap<Vec<Node>, Unknown>,
    /// What matters in any case.
    pub roots: Vec<Item>,
    /// The age of what is being encoded.
    age: Age,
}

impl Solver<'_> {
    /// Queues an addition that serves a node.
    pub fn add_for(&mut self, node: Node, addition: Addition) {
        self.queue.push_back((Some(Item::Node(node)), self.encoding.nodes[node].age.older(0), addition));
    }

    pub fn term(&self, node: Node) -> Term {
        self.encoding.nodes[node].term
    }

    pub fn formula(&self, var: Var) -> &Formula {
        &self.encoding.formulas[var.index()]
    }

    /// Makes `item` matter whenever `owner` does.
    pub fn own(&mut self, owner: Option<Item>, item: Item) {
        match owner {
            None | Some(Item::Product(_)) => self.encoding.roots.push(item),
            Some(Item::Node(node)) => self.encoding.nodes[node].owned.push(item),
            Some(Item::Lit(lit)) => {
                self.encoding.formulas[lit.var().index()].owned[usize::from(lit.positive())].push(item);
            }
        }
    }

    /// Encodes all that is queued, and all that this queues in turn.
    pub fn flush(&mut self) -> Result<()> {
        if !self.queue.is_empty() {
            self.sat.restart(&mut self.theories);
        }
        while let Some((owner, age, addition)) = self.queue.pop_front().filter(|_| !self.steps.exhausted()) {
            self.trace_addition(&addition);
            self.encoding.age = age;
            self.steps.spend(10);
            if let Some(item) = self.add(owner, addition)? {
                self.own(owner, item);
            }
        }
        Ok(())
    }

    fn add(&mut self, owner: Option<Item>, addition: Addition) -> Result<Option<Item>> {
        let (lit, theorem) = match addition {
            Addition::Fact(theorem) => (self.literal(self.prover.conclusion(theorem))?, theorem),
            Addition::Definition(theorem) => self.definition(theorem)?,
            Addition::Bound(theorem) => (self.comparison(self.prover.conclusion(theorem))?, theorem),
            Addition::Clause(theorem) => {
                let (mut lits, mut rest) = (Vec::new(), self.prover.conclusion(theorem));
                while let Some([first, others]) = self.prover.arguments(Builtin::Or, rest) {
                    let lit = self.atom_of_clause(first)?;
                    match self.formula(lit.var()).gate.clone() {
                        // Products of inequalities are not multiplied again, so only their monomials matter.
                        Gate::Comparison(form)
                            if self.prover.arguments::<2>(Builtin::AtMost, self.formula(lit.var()).term).is_some() =>
                        {
                            let products: Vec<_> =
                                form.terms.iter().filter(|term| self.factors(term.0).len() > 1).collect();
                            products.into_iter().for_each(|term| self.own(owner, Item::Product(term.0)));
                        }
                        _ => self.own(owner, Item::Lit(lit)),
                    }
                    lits.push(lit);
                    rest = others;
                }
                self.sat.add_clause(lits, Why::Clause(theorem));
                return Ok(None);
            }
            Addition::Equate(a, b) => {
                let lit = self.equate(self.term(a), self.term(b))?;
                self.sat.prefer(lit);
                return Ok(Some(Item::Lit(lit)));
            }
            Addition::Mention(term) => return Ok(Some(Item::Node(self.node(term)?))),
            Addition::Instance(var, values) => return Ok(Some(Item::Lit(self.instance(var, values)?))),
            Addition::Witness(var) => return Ok(Some(Item::Lit(self.witness(var)?))),
        };
        self.sat.add_clause(vec![lit], Why::Fact(theorem));
        Ok(Some(Item::Lit(lit)))
    }

    /// A negated equation that is new is a case to split on, which is tried first.
    fn atom_of_clause(&mut self, term: Term) -> Result<Lit> {
        let Some([atom]) = self.prover.arguments(Builtin::Not, term) else { return self.comparison(term) };
        if self.encoding.lits.contains_key(&atom) || self.prover.arguments::<2>(Builtin::Equals, atom).is_none() {
            return Ok(!self.comparison(atom)?);
        }
        let lit = self.equation(atom)?;
        self.sat.prefer(lit);
        Ok(!lit)
    }

    fn definition(&mut self, mut theorem: Theorem) -> Result<(Lit, Theorem)> {
        let (left, right) = self.prover.equation(theorem)?;
        self.node(left)?;
        if self.prover.type_of(left) == self.prover.bool_type() {
            return Ok((self.literal(self.prover.conclusion(theorem))?, theorem));
        }
        if let Some(simpler) = self.knowledge.simplify(self.prover, right)? {
            theorem = self.prover.transitivity(theorem, simpler)?;
        }
        let lit = self.equation(self.prover.conclusion(theorem))?;
        self.encoding.formulas[lit.var().index()].definitional = true;
        Ok((lit, theorem))
    }
}
