//! The state of an encoding, and the ways in which it applies a lemma.

use std::rc::Rc;

use proofmark_logic::{Builtin, Error, Int, Node, Prover, Result, Term, Theorem};
use rustc_hash::FxHashMap;

use crate::Unfold;
use crate::atoms::Atoms;
use crate::circuit::{Circuit, FALSE, Lit, TRUE};
use crate::lemmas::{self, Cache};
use crate::mirror::Mirror;
use crate::sum::{Digits, Sum, power_of_two};

/// The greatest width of a value, in bits.
pub const MAX_WIDTH: usize = 8192;

/// How deeply the encoding may recurse, through definitions too.
const MAX_DEPTH: usize = 30_000;

/// A term that `ring` can multiply out to a sum of bits.
#[derive(Clone)]
pub struct Value {
    pub term: Term,
    pub sum: Rc<Sum>,
}

/// A value, with the theorem that some term equals it (or is congruent to it, where a function says so).
#[derive(Clone)]
pub struct Word {
    pub value: Value,
    pub theorem: Theorem,
}

/// A literal, with the theorem that some formula equals it.
#[derive(Clone, Copy)]
pub struct Truth {
    pub lit: Lit,
    pub theorem: Theorem,
}

/// One position of a circuit: from its inputs to its outputs. Those that it lacks are `FALSE`.
pub type Cell = fn(&mut Circuit<'_>, [Lit; 3]) -> Result<[Lit; 2]>;

pub struct Blaster<'a> {
    pub circuit: Circuit<'a>,
    pub unfold: Unfold<'a>,
    pub allowance: u64,
    /// How many terms are being encoded, one for the sake of the other.
    depth: usize,
    /// The constant that turns a truth value into 0 or 1.
    pub bit: Term,
    /// The variables `p`, `q` and `r`, which are also nodes 1 to 3.
    pub variables: [Term; 3],
    pub atoms: Atoms,
    /// Whether a multiplier has been built.
    pub has_products: bool,
    /// By term: its value, if it has one of bounded width.
    pub words: FxHashMap<Term, Option<Word>>,
    /// By term, width and whether it is flat: a value that is congruent to it.
    pub residues: FxHashMap<(Term, usize, bool), Word>,
    pub mirror: Option<Mirror>,
    pub truths: FxHashMap<Term, Truth>,
    /// The values that are spelled as a list of digits, `d0 + 2 * (d1 + 2 * (... + 2 * -sign))`.
    pub lists: FxHashMap<Term, Rc<Digits>>,
    /// By value: the same as a list.
    pub binaries: FxHashMap<Term, Word>,
    /// By list: what is left of it after dropping no digit, one digit, and so on.
    pub shifts: FxHashMap<Term, Vec<Theorem>>,
    /// Facts that are yet to be encoded.
    pub pending: Vec<Theorem>,
    /// The literals that the facts assert, each with its theorem.
    pub roots: Vec<(Lit, Theorem)>,
}

impl<'a> Blaster<'a> {
    pub fn new(prover: &'a mut Prover, unfold: Unfold<'a>, allowance: u64) -> Result<Self> {
        let (bit, variables) = (prover.named_constant("blasting.indicator")?, lemmas::variables(prover)?);
        let mut circuit = Circuit::new(prover);
        for variable in variables {
            circuit.input(variable);
        }
        Ok(Blaster {
            circuit,
            unfold,
            allowance,
            depth: 0,
            has_products: false,
            bit,
            variables,
            atoms: Atoms::default(),
            words: FxHashMap::default(),
            residues: FxHashMap::default(),
            mirror: None,
            truths: FxHashMap::default(),
            lists: FxHashMap::default(),
            binaries: FxHashMap::default(),
            shifts: FxHashMap::default(),
            pending: Vec::new(),
            roots: Vec::new(),
        })
    }

    pub fn prover(&mut self) -> &mut Prover {
        self.circuit.prover
    }

    pub fn kernel(&self) -> &Prover {
        self.circuit.prover
    }

    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.allowance = self.allowance.saturating_sub(work as u64);
        if self.allowance == 0 { Err(Error::Other("the circuit is too large".to_owned())) } else { Ok(()) }
    }

    /// Encodes a part, unless that goes too deep for the stack.
    pub fn nested<T>(&mut self, encode: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.spend(if self.depth < MAX_DEPTH { 1 } else { usize::MAX })?;
        self.depth += 1;
        let result = encode(self);
        self.depth -= 1;
        result
    }

    pub fn integer(&mut self, value: impl Into<Int>) -> Result<Term> {
        Ok(self.prover().integer(value)?)
    }

    pub fn modulus(&mut self, width: usize) -> Result<Term> {
        self.integer(power_of_two(width))
    }

    pub fn build(&mut self, builtin: Builtin, arguments: &[Term]) -> Result<Term> {
        Ok(self.prover().build(builtin, arguments)?)
    }

    pub fn right_side(&self, equation: Theorem) -> Result<Term> {
        Ok(self.kernel().equation(equation)?.1)
    }

    /// The word of an equation whose right side multiplies out to `sum`.
    pub fn word(&self, theorem: Theorem, sum: impl Into<Rc<Sum>>) -> Result<Word> {
        Ok(Word { value: Value { term: self.right_side(theorem)?, sum: sum.into() }, theorem })
    }

    /// From `a == b` and the word of `b`, the word of `a`.
    pub fn after(&mut self, equation: Theorem, word: Word) -> Result<Word> {
        Ok(Word { theorem: self.prover().transitivity(equation, word.theorem)?, value: word.value })
    }

    /// A literal as an integer, in a form whose negation `ring` understands.
    pub fn digit(&mut self, lit: Lit) -> Result<Term> {
        if lit.is_constant() {
            return self.integer(u8::from(lit == TRUE));
        }
        let (bit, atom) = (self.bit, self.circuit.nodes[lit.node()].term);
        let (digit, one) = (self.prover().call(bit, &[atom])?, self.integer(1)?);
        if lit.is_negated() { self.build(Builtin::Subtract, &[one, digit]) } else { Ok(digit) }
    }

    pub fn lemma(&mut self, name: &'static str) -> Result<Theorem> {
        lemmas::lemma(self.prover(), name)
    }

    /// Applies a lemma to its first premises.
    pub fn apply(&mut self, name: &'static str, premises: &[Theorem], values: &[(&str, Term)]) -> Result<Theorem> {
        let lemma = self.lemma(name)?;
        self.prover().apply_with(lemma, premises, values)
    }

    /// Applies a lemma whose one remaining premise is about constants.
    pub fn apply_computing(
        &mut self,
        name: &'static str,
        premises: &[Theorem],
        values: &[(&str, Term)],
    ) -> Result<Theorem> {
        let implication = self.apply(name, premises, values)?;
        lemmas::detach_computed(self.prover(), implication)
    }

    /// Applies a lemma about one position of a circuit, in one step.
    ///
    /// The lemma calls the inputs `a b c` as digits or `p q r` as formulas, and the outputs `d e` or `s`. Its first
    /// premise, which relates them, is proved once for each pattern of constants, signs and repetitions.
    pub fn cell(&mut self, name: &'static str, cell: Cell, inputs: [Lit; 3], premises: &[Theorem]) -> Result<Theorem> {
        self.spend(1)?;
        let mut nodes: Vec<usize> = inputs.iter().map(|input| input.node()).chain([FALSE.node()]).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let rank = |input: Lit| Lit::of(nodes.partition_point(|&node| node < input.node()));
        let pattern = inputs.map(|input| rank(input).negate_if(input.is_negated()));
        let lemma = match self.prover().extension::<Cache>().cells.get(&(name, pattern)) {
            Some(&known) => known,
            None => self.specialize(name, cell, pattern)?,
        };
        let atoms = nodes[1..].iter().map(|&node| self.circuit.nodes[node].term);
        let values: Vec<(Term, Term)> = self.variables.into_iter().zip(atoms).collect();
        self.prover().apply(lemma, premises, &values)
    }

    fn specialize(&mut self, name: &'static str, cell: Cell, pattern: [Lit; 3]) -> Result<Theorem> {
        let (lemma, outputs) = (self.lemma(name)?, cell(&mut self.circuit, pattern)?);
        let lits = [pattern[0], pattern[1], pattern[2], outputs[0], outputs[1]];
        let (relation, mut values) = (lemmas::premise(self.kernel(), lemma)?, Vec::new());
        for variable in self.prover().free_variables(relation)? {
            let Node::Free(letter, _) = self.kernel().node(variable) else { continue };
            let letter = self.kernel().text(letter);
            match ("abcde".find(letter), "pqrs".find(letter)) {
                (Some(position), _) => values.push((variable, self.digit(lits[position])?)),
                (_, Some(position)) => values.push((variable, self.circuit.term(lits[position])?)),
                _ => return Err(Error::form("an input or an output", variable)),
            }
        }
        let mut relation = [relation];
        self.prover().substitute(&mut relation, &values)?;
        let relation = lemmas::by_table(self.prover(), relation[0])?;
        let special = self.prover().apply(lemma, &[relation], &[])?;
        self.prover().extension::<Cache>().cells.insert((name, pattern), special);
        Ok(special)
    }
}

/// The cell without outputs.
pub fn no_gate(_: &mut Circuit<'_>, _: [Lit; 3]) -> Result<[Lit; 2]> {
    Ok([FALSE; 2])
}
