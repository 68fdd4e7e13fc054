//! Gates, shared and with constants folded. Each gate is a formula, so a clause about gates needs no definitions.
//!
//! What a constructor does depends only on the signs and the order of its inputs, and it makes at most one gate.
//! A lemma about three variables therefore covers all inputs of one pattern.

use std::collections::VecDeque;
use std::ops::Not;

use proofmark_logic::{Builtin, Prover, Result, Term};
use rustc_hash::FxHashMap;

/// A node of the circuit, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lit(usize);

pub const FALSE: Lit = Lit(0);
pub const TRUE: Lit = Lit(1);

impl Lit {
    pub fn of(node: usize) -> Lit {
        Lit(2 * node)
    }

    pub fn node(self) -> usize {
        self.0 / 2
    }

    pub fn is_negated(self) -> bool {
        self.0 % 2 == 1
    }

    pub fn is_constant(self) -> bool {
        self.node() == 0
    }

    pub fn negate_if(self, negate: bool) -> Lit {
        Lit(self.0 ^ usize::from(negate))
    }

    /// The constant that it is if its node has this value.
    fn given(self, value: bool) -> Lit {
        FALSE.negate_if(value != self.is_negated())
    }

    /// Its value, given that of each node.
    pub fn value(self, values: &[bool]) -> bool {
        values[self.node()] != self.is_negated()
    }
}

impl Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        self.negate_if(true)
    }
}

/// A function of the inputs `a`, `b` and `c`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    Input,
    And,
    Iff,
    If,
    Parity,
    Majority,
    /// `(a == b) && c`: one link of a comparison for equality.
    SameAnd,
}

impl Gate {
    /// The clauses that define it. 1 to 3 are the inputs, 4 is the output, and a minus sign negates.
    pub fn clauses(self) -> &'static [&'static [i8]] {
        match self {
            Gate::Input => &[],
            Gate::And => &[&[-4, 1], &[-4, 2], &[4, -1, -2]],
            Gate::Iff => &[&[-4, -1, 2], &[-4, 1, -2], &[4, 1, 2], &[4, -1, -2]],
            Gate::If => &[&[-4, -1, 2], &[-4, 1, 3], &[4, -1, -2], &[4, 1, -3]],
            Gate::Majority => &[&[-4, 1, 2], &[-4, 1, 3], &[-4, 2, 3], &[4, -1, -2], &[4, -1, -3], &[4, -2, -3]],
            Gate::SameAnd => &[&[-4, 3], &[-4, -1, 2], &[-4, 1, -2], &[4, -3, 1, 2], &[4, -3, -1, -2]],
            Gate::Parity => &[
                &[-4, 1, 2, 3],
                &[-4, 1, -2, -3],
                &[-4, -1, 2, -3],
                &[-4, -1, -2, 3],
                &[4, -1, -2, -3],
                &[4, -1, 2, 3],
                &[4, 1, -2, 3],
                &[4, 1, 2, -3],
            ],
        }
    }

    pub fn arity(self) -> usize {
        match self {
            Gate::Input => 0,
            Gate::And | Gate::Iff => 2,
            Gate::If | Gate::Parity | Gate::Majority | Gate::SameAnd => 3,
        }
    }

    /// The formula for its output.
    pub fn formula(self, prover: &mut Prover, [a, b, c]: [Term; 3]) -> Result<Term> {
        let first = match self {
            Gate::Input | Gate::And | Gate::If => a,
            Gate::Iff | Gate::Parity | Gate::Majority | Gate::SameAnd => prover.equals(a, b)?,
        };
        Ok(match self {
            Gate::Input | Gate::Iff => first,
            Gate::And => prover.build(Builtin::And, &[a, b])?,
            Gate::If => prover.build(Builtin::If, &[a, b, c])?,
            Gate::Parity => prover.equals(first, c)?,
            Gate::Majority => prover.build(Builtin::If, &[first, a, c])?,
            Gate::SameAnd => prover.build(Builtin::And, &[first, c])?,
        })
    }
}

pub struct Node {
    pub gate: Gate,
    pub inputs: [Lit; 3],
    pub term: Term,
}

/// Nodes in an order that puts each after its inputs. The first is `false`.
pub struct Circuit<'a> {
    pub prover: &'a mut Prover,
    pub nodes: Vec<Node>,
    by_term: FxHashMap<Term, Lit>,
}

impl<'a> Circuit<'a> {
    pub fn new(prover: &'a mut Prover) -> Self {
        let mut circuit = Circuit { prover, nodes: Vec::new(), by_term: FxHashMap::default() };
        circuit.input(circuit.prover.boolean(false));
        circuit
    }

    pub fn term(&mut self, lit: Lit) -> Result<Term> {
        literal(self.prover, &self.nodes, lit)
    }

    fn node(&mut self, node: Node) -> Lit {
        *self.by_term.entry(node.term).or_insert_with(|| {
            self.nodes.push(node);
            Lit::of(self.nodes.len() - 1)
        })
    }

    /// The literal for a formula that is not taken apart.
    pub fn input(&mut self, term: Term) -> Lit {
        self.node(Node { gate: Gate::Input, inputs: [FALSE; 3], term })
    }

    fn gate(&mut self, gate: Gate, inputs: [Lit; 3]) -> Result<Lit> {
        let terms = [self.term(inputs[0])?, self.term(inputs[1])?, self.term(inputs[2])?];
        let term = gate.formula(self.prover, terms)?;
        Ok(self.node(Node { gate, inputs, term }))
    }

    pub fn and(&mut self, a: Lit, b: Lit) -> Result<Lit> {
        match (a.min(b), a.max(b)) {
            (a, b) if a == FALSE || a == !b => Ok(FALSE),
            (a, b) if a == TRUE || a == b => Ok(b),
            (a, b) => self.gate(Gate::And, [a, b, FALSE]),
        }
    }

    pub fn or(&mut self, a: Lit, b: Lit) -> Result<Lit> {
        Ok(!self.and(!a, !b)?)
    }

    pub fn iff(&mut self, a: Lit, b: Lit) -> Result<Lit> {
        let plain = match (a.node().min(b.node()), a.node().max(b.node())) {
            (a, b) if a == b => TRUE,
            (0, b) => !Lit::of(b),
            (a, b) => self.gate(Gate::Iff, [Lit::of(a), Lit::of(b), FALSE])?,
        };
        Ok(plain.negate_if(a.is_negated() != b.is_negated()))
    }

    pub fn select(&mut self, condition: Lit, then: Lit, otherwise: Lit) -> Result<Lit> {
        if condition.is_negated() {
            return self.select(!condition, otherwise, then);
        } else if condition == FALSE || then == otherwise {
            return Ok(otherwise);
        }
        let given = |lit: Lit, value| if lit.node() == condition.node() { lit.given(value) } else { lit };
        match (given(then, true), given(otherwise, false)) {
            (TRUE, otherwise) => self.or(condition, otherwise),
            (FALSE, otherwise) => self.and(!condition, otherwise),
            (then, TRUE) => self.or(!condition, then),
            (then, FALSE) => self.and(condition, then),
            _ if then == !otherwise => self.iff(condition, then),
            _ if then.is_negated() => Ok(!self.gate(Gate::If, [condition, !then, !otherwise])?),
            _ => self.gate(Gate::If, [condition, then, otherwise]),
        }
    }

    /// Whether an odd number of the inputs hold.
    pub fn parity(&mut self, inputs: [Lit; 3]) -> Result<Lit> {
        let mut nodes = inputs.map(Lit::node);
        nodes.sort_unstable();
        let plain = match nodes.map(Lit::of) {
            [a, b, c] if a == b => c,
            [a, b, c] if b == c => a,
            [FALSE, b, c] => !self.iff(b, c)?,
            inputs => self.gate(Gate::Parity, inputs)?,
        };
        Ok(inputs.iter().fold(plain, |lit, input| lit.negate_if(input.is_negated())))
    }

    /// Moves two literals that a gate already compares to the front, and says whether there are such.
    pub fn bring_pair_forward(&self, lits: &mut VecDeque<Lit>) -> bool {
        let places: FxHashMap<usize, usize> = lits.iter().enumerate().map(|(at, lit)| (lit.node(), at)).collect();
        let pair = self
            .nodes
            .iter()
            .filter(|node| node.gate == Gate::Iff)
            .find_map(|node| places.get(&node.inputs[0].node()).zip(places.get(&node.inputs[1].node())));
        let Some((&a, &b)) = pair else { return false };
        lits.swap(0, a.min(b));
        lits.swap(1, a.max(b));
        true
    }

    /// Whether at least two of the inputs hold.
    pub fn majority(&mut self, mut inputs: [Lit; 3]) -> Result<Lit> {
        inputs.sort_unstable();
        match inputs {
            [a, b, c] if a == b || b == c => Ok(b),
            [a, b, c] if a == !b => Ok(c),
            [a, b, c] if b == !c => Ok(a),
            [FALSE, b, c] => self.and(b, c),
            [TRUE, b, c] => self.or(b, c),
            [a, ..] if a.is_negated() => Ok(!self.gate(Gate::Majority, inputs.map(Not::not))?),
            _ => self.gate(Gate::Majority, inputs),
        }
    }

    /// `(a == b) && rest`.
    pub fn same_and(&mut self, a: Lit, b: Lit, rest: Lit) -> Result<Lit> {
        match (a.min(b), a.max(b)) {
            (a, b) if a == !b || rest == FALSE => Ok(FALSE),
            (a, b) if a == b => Ok(rest),
            (a, b) if rest == TRUE => self.iff(a, b),
            (a, b) if a.is_constant() => self.and(b.negate_if(a == FALSE), rest),
            (a, b) => self.gate(Gate::SameAnd, [Lit::of(a.node()), b.negate_if(a.is_negated()), rest]),
        }
    }
}

/// The formula that a literal stands for.
pub fn literal(prover: &mut Prover, nodes: &[Node], lit: Lit) -> Result<Term> {
    match nodes[lit.node()].term {
        _ if lit == TRUE => Ok(prover.boolean(true)),
        term if lit.is_negated() => prover.not(term),
        term => Ok(term),
    }
}

/// Computes the value of each gate from those of the inputs.
pub fn simulate(nodes: &[Node], values: &mut [bool]) {
    for (index, node) in nodes.iter().enumerate() {
        let [a, b, c] = node.inputs.map(|input| input.value(values));
        values[index] = match node.gate {
            Gate::Input => values[index],
            Gate::And => a && b,
            Gate::Iff => a == b,
            Gate::If => a && b || !a && c,
            Gate::Parity => a ^ b ^ c,
            Gate::Majority => a && b || c && (a || b),
            Gate::SameAnd => a == b && c,
        };
    }
}
