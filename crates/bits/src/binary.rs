//! Proved operations on lists of digits. Each takes one lemma a position, from the sign down.

use std::rc::Rc;

use proofmark_logic::{Builtin, Int, Result, Term, Theorem};

use crate::blaster::{Blaster, Cell, Truth, Value, Word, no_gate};
use crate::circuit::{FALSE, Lit, TRUE};
use crate::sum::{Digits, Sum, power_of_two};

/// An operation that treats each position alike: its gate, and its lemmas for the sign and for a digit.
#[derive(Clone, Copy)]
pub struct Bitwise {
    cell: Cell,
    end: &'static str,
    step: &'static str,
}

pub const AND: Bitwise = Bitwise { cell: |c, [a, b, _]| Ok([c.and(a, b)?, FALSE]), end: "and_end", step: "and_step" };
pub const OR: Bitwise = Bitwise { cell: |c, [a, b, _]| Ok([c.or(a, b)?, FALSE]), end: "or_end", step: "or_step" };
pub const XOR: Bitwise = Bitwise { cell: |c, [a, b, _]| Ok([!c.iff(a, b)?, FALSE]), end: "xor_end", step: "xor_step" };
const ROW: Bitwise = Bitwise { end: "row_end", step: "row_step", ..AND };
const IF: Bitwise =
    Bitwise { cell: |c, [a, b, condition]| Ok([c.select(condition, a, b)?, FALSE]), end: "if_end", step: "if_step" };

const SAME: Cell = |circuit, [a, b, rest]| Ok([circuit.same_and(a, b, rest)?, FALSE]);
/// Whether `a < b + borrow`.
const BORROW: Cell = |circuit, [a, b, borrow]| Ok([circuit.majority([!a, b, borrow])?, FALSE]);
/// The same for signs, which count negatively.
const SIGN_BORROW: Cell = |circuit, [a, b, borrow]| BORROW(circuit, [b, a, borrow]);

impl Blaster<'_> {
    /// Spells digits as a list.
    pub fn list(&mut self, digits: Digits) -> Result<Value> {
        let sign = [self.integer(0)?, self.digit(digits.sign)?];
        let mut term = self.build(Builtin::Subtract, &sign)?;
        for &lit in digits.low.iter().rev() {
            let digit = self.digit(lit)?;
            term = self.join(digit, 1, term)?;
        }
        Ok(self.register(term, digits))
    }

    fn register(&mut self, term: Term, digits: Digits) -> Value {
        let sum = Rc::new(digits.sum());
        self.lists.insert(term, Rc::new(digits));
        Value { term, sum }
    }

    /// The word of an equation whose right side is the list of these digits.
    pub fn list_word(&mut self, theorem: Theorem, digits: Digits) -> Result<Word> {
        Ok(Word { value: self.register(self.right_side(theorem)?, digits), theorem })
    }

    /// The digits of a word, and the equation from its term to their list.
    fn digits(&mut self, word: &Word) -> Result<(Rc<Digits>, Theorem)> {
        let list = self.binary(&word.value)?;
        let list = self.after(word.theorem, list)?;
        Ok((self.lists[&list.value.term].clone(), list.theorem))
    }

    /// Continues an equation whose right side is a list, to the list with `width` digits below the sign.
    fn pad(&mut self, equation: Theorem, width: usize) -> Result<Theorem> {
        let list = self.right_side(equation)?;
        let digits = self.lists[&list].clone();
        if digits.low.len() >= width {
            return Ok(equation);
        }
        let mut same = self.cell("same_sign", no_gate, [digits.sign, FALSE, FALSE], &[])?;
        for _ in digits.low.len()..width {
            same = self.apply("extend_sign", &[same], &[])?;
        }
        for &lit in digits.low.iter().rev() {
            let digit = self.digit(lit)?;
            same = self.apply("same_step", &[same], &[("u", digit)])?;
        }
        self.spend(width)?;
        self.lists.insert(self.right_side(same)?, Rc::new(digits.padded(width)));
        self.prover().transitivity(equation, same)
    }

    /// Two words as lists of one length: the pairs of their digits, signs last, and the equations to the lists.
    fn aligned(&mut self, left: &Word, right: &Word) -> Result<(Vec<[Lit; 2]>, [Theorem; 2])> {
        let ((left, first), (right, second)) = (self.digits(left)?, self.digits(right)?);
        let width = left.low.len().max(right.low.len());
        let pairs = (0..=width).map(|position| [left.at(position), right.at(position)]).collect();
        Ok((pairs, [self.pad(first, width)?, self.pad(second, width)?]))
    }

    /// Applies an operation at each position. The last inputs are the signs.
    fn map(&mut self, operation: Bitwise, inputs: &[[Lit; 3]]) -> Result<Word> {
        let outputs = inputs.iter().map(|&inputs| Ok((operation.cell)(&mut self.circuit, inputs)?[0]));
        let (mut low, width) = (outputs.collect::<Result<Vec<_>>>()?, inputs.len() - 1);
        let mut theorem = self.cell(operation.end, operation.cell, inputs[width], &[])?;
        for &inputs in inputs[..width].iter().rev() {
            theorem = self.cell(operation.step, operation.cell, inputs, &[theorem])?;
        }
        let sign = low.remove(width);
        self.list_word(theorem, Digits { low, sign })
    }

    /// The word of `function(left, right)`, which is this operation.
    pub fn bitwise(&mut self, function: Term, operation: Bitwise, left: &Word, right: &Word) -> Result<Word> {
        let (pairs, operands) = self.aligned(left, right)?;
        let word = self.map(operation, &pairs.iter().map(|&[a, b]| [a, b, FALSE]).collect::<Vec<_>>())?;
        let same = self.prover().congruence(function, &operands)?;
        self.after(same, word)
    }

    /// The word of `if condition { then } else { otherwise }`.
    pub fn select(&mut self, condition: Truth, then: &Word, otherwise: &Word) -> Result<Word> {
        let (pairs, [then, otherwise]) = self.aligned(then, otherwise)?;
        let word = self.map(IF, &pairs.iter().map(|&[a, b]| [a, b, condition.lit]).collect::<Vec<_>>())?;
        let theorem = self.apply("if", &[condition.theorem, then, otherwise, word.theorem], &[])?;
        Ok(Word { theorem, value: word.value })
    }

    /// The word of `left * right`: the sum of the products of their digits, not yet added up.
    pub fn product(&mut self, left: &Word, right: &Word) -> Result<Word> {
        let ((left, first), (right, second)) = (self.digits(left)?, self.digits(right)?);
        self.has_products = true;
        let row = |blaster: &mut Self, factor: Lit| {
            blaster.map(ROW, &(0..=left.low.len()).map(|at| [factor, left.at(at), FALSE]).collect::<Vec<_>>())
        };
        let top = row(self, right.sign)?;
        let mut sum = top.value.sum.times(&-power_of_two(right.low.len()));
        let mut theorem = self.apply("product_end", &[top.theorem], &[])?;
        for (position, &factor) in right.low.iter().enumerate().rev() {
            let row = row(self, factor)?;
            sum.add(&power_of_two(position), &row.value.sum);
            theorem = self.apply("product_step", &[row.theorem, theorem], &[])?;
        }
        let (same, word) = (self.congruence(Builtin::Multiply, &[first, second])?, self.word(theorem, sum)?);
        self.after(same, word)
    }

    /// The word of `list % 2^width`.
    pub fn take_digits(&mut self, list: &Value, width: usize) -> Result<Word> {
        let same = self.prover().reflexivity(list.term)?;
        let (digits, same) = (self.lists[&list.term].padded(width), self.pad(same, width)?);
        let rest = self.tail(self.right_side(same)?, width);
        let mut theorem = self.apply("cut_end", &[], &[("x", rest)])?;
        for &lit in digits.low.iter().rev() {
            theorem = self.cell("cut_step", no_gate, [lit, FALSE, FALSE], &[theorem])?;
        }
        let modulus = self.modulus(width)?;
        let theorem = self.apply_computing("cut", &[same, theorem], &[("n", modulus)])?;
        self.list_word(theorem, Digits { low: digits.low, sign: FALSE })
    }

    /// A list without its first digits.
    fn tail(&self, list: Term, count: usize) -> Term {
        let second = |term: Term| self.kernel().spine(term).1[1];
        (0..count).fold(list, |list, _| second(second(list)))
    }

    /// The word of `list / 2^count`. Shifts of one list share their steps.
    pub fn drop_digits(&mut self, list: &Value, count: usize) -> Result<Word> {
        let digits = self.lists[&list.term].clone();
        let mut steps = match self.shifts.remove(&list.term) {
            Some(steps) => steps,
            None => vec![self.apply("shift_start", &[], &[("x", list.term)])?],
        };
        for position in steps.len() - 1..count {
            let name = if position < digits.low.len() { "shift_step" } else { "shift_sign" };
            steps.push(self.cell(name, no_gate, [digits.at(position), FALSE, FALSE], &[steps[position]])?);
        }
        let modulus = self.modulus(count)?;
        let theorem = self.apply_computing("shift", &[steps[count]], &[("n", modulus)])?;
        self.shifts.insert(list.term, steps);
        self.list_word(theorem, Digits { low: digits.low.iter().skip(count).copied().collect(), sign: digits.sign })
    }

    /// The truth of `left == right`.
    pub fn equal(&mut self, left: &Word, right: &Word) -> Result<Truth> {
        let difference = right.value.sum.plus(&Int::NEG_ONE, &left.value.sum);
        if difference.as_constant() == Some(&Int::ZERO) {
            return self.by_range("equal_range", true, left, right, difference);
        } else if difference.least > Int::ZERO || difference.greatest() < Int::ZERO {
            return self.by_range("unequal_range", false, left, right, difference);
        }
        let (pairs, [left, right]) = self.aligned(left, right)?;
        let mut above: Option<Truth> = None;
        for &[a, b] in pairs.iter().rev() {
            let inputs = [a, b, above.map_or(TRUE, |above| above.lit)];
            let theorem = match above {
                None => self.cell("equal_end", SAME, inputs, &[])?,
                Some(above) => self.cell("equal_step", SAME, inputs, &[above.theorem])?,
            };
            above = Some(Truth { lit: SAME(&mut self.circuit, inputs)?[0], theorem });
        }
        let Truth { lit, theorem } = above.expect("there is at least the pair of signs");
        Ok(Truth { lit, theorem: self.apply("equal", &[left, right, theorem], &[])? })
    }

    /// The truth of `left <= right`.
    pub fn at_most(&mut self, left: &Word, right: &Word) -> Result<Truth> {
        let difference = right.value.sum.plus(&Int::NEG_ONE, &left.value.sum);
        if difference.least >= Int::ZERO {
            return self.by_range("at_most_range", true, left, right, difference);
        } else if difference.greatest() < Int::ZERO {
            return self.by_range("above_range", false, left, right, difference);
        }
        let (mut pairs, [left, right]) = self.aligned(left, right)?;
        let [a, b] = pairs.pop().expect("there is at least the pair of signs");
        let (mut borrow, mut positions) = (TRUE, Vec::new());
        for [a, b] in pairs {
            positions.push([a, b, borrow]);
            [borrow, _] = BORROW(&mut self.circuit, [a, b, borrow])?;
        }
        let [lit, _] = SIGN_BORROW(&mut self.circuit, [a, b, borrow])?;
        let mut theorem = self.cell("less_end", SIGN_BORROW, [a, b, borrow], &[])?;
        for inputs in positions.into_iter().rev() {
            theorem = self.cell("less_step", BORROW, inputs, &[theorem])?;
        }
        Ok(Truth { lit, theorem: self.apply("at_most", &[left, right, theorem], &[])? })
    }

    /// Settles a comparison by the range of `right - left`, which is `difference`.
    fn by_range(
        &mut self,
        name: &'static str,
        holds: bool,
        left: &Word,
        right: &Word,
        difference: Sum,
    ) -> Result<Truth> {
        let least = self.integer(difference.least)?;
        let (excess, bound) = self.bounded(&Sum { weights: difference.weights, least: Int::ZERO })?;
        let sides = [
            self.build(Builtin::Subtract, &[right.value.term, left.value.term])?,
            self.build(Builtin::Add, &[least, excess])?,
        ];
        let identity = self.prover().ring_later(sides[0], sides[1])?;
        let theorem = self.apply_computing(name, &[left.theorem, right.theorem, identity, bound], &[])?;
        Ok(Truth { lit: FALSE.negate_if(holds), theorem })
    }
}
