//! From integer terms to words: exactly, or modulo a power of two where only the low bits matter.

use std::rc::Rc;

use proofmark_logic::{Builtin, Error, Int, Prover, Result, Term, Theorem};

use crate::binary::{AND, Bitwise, OR, XOR};
use crate::blaster::{Blaster, MAX_WIDTH, Value, Word};
use crate::circuit::TRUE;
use crate::lemmas;
use crate::sum::{Sum, logarithm, ones, power_of_two};

/// The outermost operation of an integer term.
#[derive(Clone, Copy)]
pub enum Operation {
    Literal,
    /// `+ - * / %`.
    Arithmetic(Builtin, Term, Term),
    If(Term, Term, Term),
    Power(Term, Term),
    And(Term, Term),
    /// `|` or `^`, with the lemma that moves a remainder inside it.
    Bitwise(Bitwise, &'static str, Term, Term),
    Atom,
}

pub fn operation(prover: &Prover, term: Term) -> Operation {
    use Builtin::{Add, Divide, If, Multiply, Remainder, Subtract};
    let (head, arguments) = prover.spine(term);
    match (prover.as_builtin(head), prover.constant_name(head), &arguments[..]) {
        (Some(builtin @ (Add | Subtract | Multiply | Divide | Remainder)), _, &[x, y]) => {
            Operation::Arithmetic(builtin, x, y)
        }
        (Some(If), _, &[condition, x, y]) => Operation::If(condition, x, y),
        (_, Some("pow"), &[base, exponent]) => Operation::Power(base, exponent),
        (_, Some("bit_and"), &[x, y]) => Operation::And(x, y),
        (_, Some("bit_or"), &[x, y]) => Operation::Bitwise(OR, "or_modulo", x, y),
        (_, Some("bit_xor"), &[x, y]) => Operation::Bitwise(XOR, "xor_modulo", x, y),
        _ if prover.as_integer(term).is_some() => Operation::Literal,
        _ => Operation::Atom,
    }
}

impl Blaster<'_> {
    /// The word of a term, unless its width is unbounded or too great.
    pub fn exact(&mut self, term: Term) -> Result<Option<Word>> {
        if let Some(known) = self.words.get(&term) {
            return Ok(known.clone());
        }
        let word = self.nested(|blaster| blaster.encode(term))?.filter(|word| word.value.sum.width() <= MAX_WIDTH);
        self.spend(word.as_ref().map_or(0, |word| word.value.sum.weights.len() / 16))?;
        // A term that fails while an unknown is being bounded may succeed afterwards.
        if word.is_none() {
            self.atoms.note_failure(term);
        }
        self.words.insert(term, word.clone());
        Ok(word)
    }

    /// The words of two terms, if both have one.
    pub fn both(&mut self, x: Term, y: Term) -> Result<Option<(Word, Word)>> {
        let Some(x) = self.exact(x)? else { return Ok(None) };
        Ok(self.exact(y)?.map(|y| (x, y)))
    }

    /// The word of the left side of an equation, by way of the right.
    pub fn through(&mut self, equation: Theorem) -> Result<Option<Word>> {
        let word = self.exact(self.right_side(equation)?)?;
        word.map(|word| self.after(equation, word)).transpose()
    }

    /// The instance of a lemma whose one premise the widths alone make true, if they do.
    pub fn by_widths(&mut self, name: &'static str, values: &[(&str, Term)]) -> Result<Option<Theorem>> {
        let implication = self.apply(name, &[], values)?;
        let premise = self.formula(lemmas::premise(self.kernel(), implication)?)?;
        if premise.lit != TRUE {
            return Ok(None);
        }
        let premise = self.prover().from_equals_true(premise.theorem)?;
        self.prover().modus_ponens(implication, premise).map(Some)
    }

    /// The word of the left side of such a lemma.
    pub fn rewritten(&mut self, name: &'static str, values: &[(&str, Term)]) -> Result<Option<Word>> {
        self.by_widths(name, values)?.map_or(Ok(None), |equation| self.through(equation))
    }

    /// The value of a term whose word is a constant, with the equation to that literal.
    pub fn constant(&mut self, term: Term) -> Result<Option<(Int, Theorem)>> {
        let Some(word) = self.exact(term)? else { return Ok(None) };
        let Some(value) = word.value.sum.as_constant() else { return Ok(None) };
        let literal = self.integer(value.clone())?;
        let same = self.same_polynomial(word.value.term, literal)?;
        Ok(Some((value.clone(), self.prover().transitivity(word.theorem, same)?)))
    }

    fn encode(&mut self, term: Term) -> Result<Option<Word>> {
        match operation(self.kernel(), term) {
            Operation::Literal => {
                let value = self.kernel().as_integer(term).cloned().unwrap_or_default();
                let theorem = self.prover().reflexivity(term)?;
                self.word(theorem, Sum::constant(value)).map(Some)
            }
            Operation::Arithmetic(Builtin::Multiply, x, y) => self.multiply(term, x, y),
            Operation::Arithmetic(builtin @ (Builtin::Divide | Builtin::Remainder), x, y) => {
                self.division(term, builtin, x, y)
            }
            Operation::Arithmetic(builtin, x, y) => {
                let Some((x, y)) = self.both(x, y)? else { return Ok(None) };
                let theorem = self.congruence(builtin, &[x.theorem, y.theorem])?;
                self.word(theorem, x.value.sum.plus(&sign_of(builtin), &y.value.sum)).map(Some)
            }
            Operation::If(condition, x, y) => {
                let condition = self.formula(condition)?;
                if condition.lit.is_constant() {
                    let name = if condition.lit == TRUE { "then" } else { "else" };
                    let branch = self.apply(name, &[condition.theorem], &[("x", x), ("y", y)])?;
                    return self.through(branch);
                }
                self.both(x, y)?.map(|(x, y)| self.select(condition, &x, &y)).transpose()
            }
            Operation::Power(base, exponent) => self.power(term, base, exponent),
            Operation::And(x, y) => self.and(term, x, y),
            Operation::Bitwise(operation, _, x, y) => {
                let function = self.kernel().spine(term).0;
                self.both(x, y)?.map(|(x, y)| self.bitwise(function, operation, &x, &y)).transpose()
            }
            Operation::Atom => self.atom(term),
        }
    }

    fn multiply(&mut self, term: Term, x: Term, y: Term) -> Result<Option<Word>> {
        if let Some((factor, power)) = self.variable_power(x, y)? {
            return self.shift_left(term, factor, power);
        }
        self.both(x, y)?.map(|(x, y)| self.times(&x, &y)).transpose()
    }

    fn times(&mut self, x: &Word, y: &Word) -> Result<Word> {
        let sum = match (x.value.sum.as_constant(), y.value.sum.as_constant()) {
            (Some(factor), _) => y.value.sum.times(factor),
            (_, Some(factor)) => x.value.sum.times(factor),
            (None, None) => return self.product(x, y),
        };
        let theorem = self.congruence(Builtin::Multiply, &[x.theorem, y.theorem])?;
        self.word(theorem, sum)
    }

    fn division(&mut self, term: Term, builtin: Builtin, x: Term, y: Term) -> Result<Option<Word>> {
        if builtin == Builtin::Divide && self.is_variable_power(y)? {
            return self.shift_right(x, y);
        }
        if self.kernel().as_integer(y).is_none()
            && let Some((_, divisor)) = self.constant(y)?
        {
            let same = [self.prover().reflexivity(x)?, divisor];
            let same = self.congruence(builtin, &same)?;
            return self.through(same);
        }
        match (self.kernel().as_integer(y).and_then(logarithm).filter(|&width| width <= MAX_WIDTH), builtin) {
            (Some(width), Builtin::Remainder) if self.mirror.is_some() => self.mirrored_remainder(x, width).map(Some),
            (Some(width), Builtin::Remainder) => {
                let residue = self.residue(x, width)?;
                let word = self.remainder(&residue.value, width)?;
                self.after(residue.theorem, word).map(Some)
            }
            (Some(width), _) => {
                let Some(x) = self.exact(x)? else { return Ok(None) };
                let (word, same) = (self.quotient(&x.value, width)?, self.prover().reflexivity(y)?);
                let same = self.congruence(builtin, &[x.theorem, same])?;
                self.after(same, word).map(Some)
            }
            (None, Builtin::Remainder) => self.general_remainder(x, y),
            (None, _) => self.general_quotient(term, x, y),
        }
    }

    fn general_remainder(&mut self, x: Term, y: Term) -> Result<Option<Word>> {
        if self.is_variable_power(y)? {
            let mask = self.remainder_by_power(x, y)?;
            if mask.is_some() {
                return Ok(mask);
            }
        }
        let Some((dividend, divisor)) = self.both(x, y)? else { return Ok(None) };
        let limit = if divisor.value.sum.least > Int::ZERO { divisor } else { dividend };
        let modulus = self.modulus(limit.value.sum.width())?;
        match self.by_widths("narrow_remainder", &[("x", x), ("y", y), ("m", modulus)])? {
            Some(equation) => self.through(equation),
            None => self.apply("any_remainder", &[], &[("x", x), ("y", y)]).and_then(|equation| self.through(equation)),
        }
    }

    /// A quotient is an unknown, with bounds from the dividend's and a constraint on its remainder.
    fn general_quotient(&mut self, term: Term, x: Term, y: Term) -> Result<Option<Word>> {
        let Some((dividend, divisor)) = self.both(x, y)? else { return Ok(None) };
        let (dividend, least_divisor) = (dividend.value.sum, divisor.value.sum.least.clone());
        let (name, low, high) = match dividend.least >= Int::ZERO && least_divisor >= Int::ZERO {
            true => ("natural_quotient", Int::ZERO, dividend.greatest() / least_divisor.max(Int::ONE)),
            false => ("any_quotient", -power_of_two(dividend.width()), power_of_two(dividend.width())),
        };
        let mut values = vec![("x", x), ("y", y), ("m", self.integer(high.clone())?)];
        if name == "natural_quotient" {
            values.push(("k", self.integer(divisor.value.sum.least.clone().max(Int::ONE))?));
        }
        let Some(bounds) = self.by_widths(name, &values)? else { return Ok(None) };
        let bounds = [(low, self.prover().left_conjunct(bounds)?), (high, self.prover().right_conjunct(bounds)?)];
        let constraint = self.apply("quotient_constraint", &[], &values[..2])?;
        self.pending.push(constraint);
        self.between(term, bounds)
    }

    fn and(&mut self, term: Term, x: Term, y: Term) -> Result<Option<Word>> {
        let (left, right) = (self.exact(x)?, self.exact(y)?);
        let is_constant = |word: &Option<Word>| word.as_ref().is_some_and(|word| word.value.sum.weights.is_empty());
        // The operand that says more goes second.
        if (left.is_some(), is_constant(&left)) > (right.is_some(), is_constant(&right)) {
            let swapped = self.apply("and_commutes", &[], &[("x", x), ("y", y)])?;
            return self.through(swapped);
        }
        let Some(right) = right else { return Ok(None) };
        let (function, width) = (self.kernel().spine(term).0, right.value.sum.width());
        let values = [("x", x), ("y", y), ("k", self.integer(width)?), ("m", self.modulus(width)?)];
        if right.value.sum.as_constant() == Some(&(power_of_two(width) - Int::ONE)) {
            return self.rewritten("low_mask", &values);
        }
        let Some(left) = left else { return self.rewritten("narrow_and", &values) };
        if !left.value.sum.is_binary()
            && let Some((mask, literal)) = self.constant(y)?
            && let Some(word) = self.mask_lanes(&left.value, &mask)?
        {
            let same = self.prover().congruence(function, &[left.theorem, literal])?;
            return self.after(same, word).map(Some);
        }
        self.bitwise(function, AND, &left, &right).map(Some)
    }

    /// A value with the theorem `term % 2^width == value % 2^width`. Every term has one.
    pub fn residue(&mut self, term: Term, width: usize) -> Result<Word> {
        if let Some(known) = self.residues.get(&(term, width, self.is_flat())) {
            return Ok(known.clone());
        }
        let word = self.nested(|blaster| blaster.encode_residue(term, width))?;
        self.spend(word.value.sum.weights.len() / 16)?;
        self.residues.insert((term, width, self.is_flat()), word.clone());
        Ok(word)
    }

    fn encode_residue(&mut self, term: Term, width: usize) -> Result<Word> {
        let (modulus, operation) = (self.modulus(width)?, operation(self.kernel(), term));
        let is_known = matches!(self.words.get(&term), Some(Some(_))) && !self.is_flat();
        match operation {
            Operation::Arithmetic(builtin @ (Builtin::Add | Builtin::Subtract), x, y)
                if !self.lists.contains_key(&term) =>
            {
                let (x, y) = (self.residue(x, width)?, self.residue(y, width)?);
                let name = if builtin == Builtin::Add { "add_modulo" } else { "subtract_modulo" };
                let theorem = self.apply(name, &[x.theorem, y.theorem], &[])?;
                return self.residue_word(theorem, x.value.sum.plus(&sign_of(builtin), &y.value.sum));
            }
            Operation::Arithmetic(Builtin::Multiply, x, y) if !is_known => {
                return self.product_modulo(term, x, y, width);
            }
            // Where the digits of a remainder exist already, using them keeps the circuit connected.
            Operation::Arithmetic(Builtin::Remainder, x, y)
                if !is_known
                    && self
                        .kernel()
                        .as_integer(y)
                        .and_then(Int::trailing_zeros)
                        .is_some_and(|zeros| zeros >= width) =>
            {
                let inner = self.residue(x, width)?;
                let theorem = self.apply_computing("remainder_modulo", &[inner.theorem], &[("n", y)])?;
                return Ok(Word { theorem, value: inner.value });
            }
            Operation::Power(..) if self.is_variable_power(term)? => {
                let one = self.integer(1)?;
                if let Some(word) = self.shift_left_modulo(term, one, term, width)? {
                    return Ok(word);
                }
            }
            Operation::Atom if !is_known => {
                if let Some(definition) = self.unfolded(term)? {
                    return self.residue_through(definition, width);
                } else if self.is_flat()
                    && self.exact(term)?.is_some()
                    && let Some(&fact) = self.atoms.chosen.get(&term)
                {
                    return self.residue_through(fact, width);
                }
            }
            Operation::And(..) | Operation::Bitwise(..) if self.mirror.is_some() => {
                if let Some(word) = self.reduce_operands(operation, width)? {
                    return self.reduced(word);
                }
            }
            _ => {}
        }
        if let Some(word) = self.exact(term)? {
            return Ok(Word { theorem: self.apply("equal_modulo", &[word.theorem], &[("m", modulus)])?, ..word });
        }
        let reduced = match self.reduce_operands(operation, width)? {
            Some(word) => word,
            None => self.low_digits(term, width)?,
        };
        self.reduced(reduced)
    }

    /// From the word of `x % m`, a residue of `x`.
    pub fn reduced(&mut self, word: Word) -> Result<Word> {
        Ok(Word { theorem: self.apply("reduced_modulo", &[word.theorem], &[])?, ..word })
    }

    /// The word of an operation's remainder, from the remainders of operands that have no width of their own.
    fn reduce_operands(&mut self, operation: Operation, width: usize) -> Result<Option<Word>> {
        let (k, m) = (("k", self.integer(width)?), ("m", self.modulus(width)?));
        match operation {
            Operation::And(x, y) => self.rewritten("and_modulo", &[("x", x), ("y", y), k, m]),
            Operation::Bitwise(_, name, x, y) => self.rewritten(name, &[("x", x), ("y", y), k, m]),
            Operation::If(p, x, y) => {
                let equation = self.apply("if_modulo", &[], &[("p", p), ("x", x), ("y", y), m])?;
                self.through(equation)
            }
            Operation::Arithmetic(Builtin::Divide, x, y) if self.constant(y)?.is_some() => {
                self.rewritten("quotient_modulo", &[("x", x), ("y", y), m])
            }
            _ => Ok(None),
        }
    }

    /// A residue of the left side of an equation, by way of the right.
    pub fn residue_through(&mut self, equation: Theorem, width: usize) -> Result<Word> {
        let (word, modulus) = (self.residue(self.right_side(equation)?, width)?, self.modulus(width)?);
        let congruent = self.apply("equal_modulo", &[equation], &[("m", modulus)])?;
        self.after(congruent, word)
    }

    fn residue_word(&self, theorem: Theorem, sum: Sum) -> Result<Word> {
        let remainder = self.right_side(theorem)?;
        let parts = self.kernel().arguments::<2>(Builtin::Remainder, remainder);
        let [term, _] = parts.ok_or(Error::form("a remainder", remainder))?;
        Ok(Word { value: Value { term, sum: Rc::new(sum) }, theorem })
    }

    fn product_modulo(&mut self, term: Term, x: Term, y: Term, width: usize) -> Result<Word> {
        if let Some((factor, power)) = self.variable_power(x, y)?
            && let Some(word) = self.shift_left_modulo(term, factor, power, width)?
        {
            return Ok(word);
        }
        let (x, y) = (self.residue(x, width)?, self.residue(y, width)?);
        let is_linear = x.value.sum.weights.is_empty() || y.value.sum.weights.is_empty();
        let (x, y) = (self.factor(x, width, is_linear)?, self.factor(y, width, is_linear)?);
        let congruent = self.apply("multiply_modulo", &[x.theorem, y.theorem], &[])?;
        let x = Word { theorem: self.prover().reflexivity(x.value.term)?, ..x };
        let y = Word { theorem: self.prover().reflexivity(y.value.term)?, ..y };
        let (product, modulus) = (self.times(&x, &y)?, self.modulus(width)?);
        let theorem = self.apply("equal_modulo", &[product.theorem], &[("m", modulus)])?;
        self.after(congruent, Word { theorem, ..product })
    }

    /// The residue that is cheapest to multiply by: a constant with few bits set, or a value no wider than needed.
    fn factor(&mut self, residue: Word, width: usize, is_linear: bool) -> Result<Word> {
        let (sum, modulus) = (residue.value.sum.clone(), self.modulus(width)?);
        if let Some(value) = sum.as_constant() {
            let positive = value & (power_of_two(width) - Int::ONE);
            let negative = &positive - power_of_two(width);
            let best = if ones(&negative) < ones(&positive) { negative } else { positive };
            let (literal, best_term) = (self.integer(value.clone())?, self.integer(best.clone())?);
            let same = self.same_polynomial(residue.value.term, literal)?;
            let theorem = self.apply_computing("constant_modulo", &[same], &[("m", modulus), ("y", best_term)])?;
            let word = self.residue_word(theorem, Sum::constant(best))?;
            return self.after(residue.theorem, word);
        } else if sum.width() <= if is_linear { 4 * width } else { width } {
            return Ok(residue);
        }
        let remainder = self.remainder(&residue.value, width)?;
        let word = self.reduced(remainder)?;
        self.after(residue.theorem, word)
    }
}

fn sign_of(builtin: Builtin) -> Int {
    if builtin == Builtin::Add { Int::ONE } else { Int::NEG_ONE }
}
