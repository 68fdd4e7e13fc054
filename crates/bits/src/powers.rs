//! Powers, and shifts by an unknown amount. A lemma peels off one bit of the exponent, which makes a barrel shifter.

use dashu_int::ops::BitTest;
use proofmark_logic::{Int, Result, Term};

use crate::blaster::{Blaster, MAX_WIDTH, Word};
use crate::lemmas;
use crate::terms::{Operation, operation};

/// The most bits that a shift by an unknown amount may add.
const MAX_SHIFT: usize = 1024;

/// A power of a positive constant.
struct Power {
    base: Term,
    base_value: Int,
    exponent: Term,
    least: Int,
    greatest: Int,
}

impl Power {
    /// Whether it surely has no more than this many bits.
    fn fits(&self, width: usize) -> bool {
        &self.greatest * (&self.base_value - Int::ONE).bit_len() <= Int::from(width)
    }
}

impl Blaster<'_> {
    fn as_power(&mut self, term: Term) -> Result<Option<Power>> {
        let Operation::Power(base, exponent) = operation(self.kernel(), term) else { return Ok(None) };
        let base_value = self.kernel().as_integer(base).filter(|&value| *value > Int::ONE).cloned();
        let Some(base_value) = base_value else { return Ok(None) };
        let Some(sum) = self.exact(exponent)?.map(|word| word.value.sum) else { return Ok(None) };
        Ok(Some(Power { base, base_value, exponent, least: sum.least.clone(), greatest: sum.greatest() }))
    }

    /// Whether a term is a power of a constant, with an exponent that is bounded but not constant.
    pub fn is_variable_power(&mut self, term: Term) -> Result<bool> {
        Ok(self.as_power(term)?.is_some_and(|power| power.least != power.greatest))
    }

    /// Two factors, in the order that puts such a power last, if one is.
    pub fn variable_power(&mut self, x: Term, y: Term) -> Result<Option<(Term, Term)>> {
        Ok(if self.is_variable_power(y)? { Some((x, y)) } else { self.is_variable_power(x)?.then_some((y, x)) })
    }

    pub fn power(&mut self, term: Term, base: Term, exponent: Term) -> Result<Option<Word>> {
        if self.is_variable_power(term)? {
            let one = self.integer(1)?;
            return self.shift_left(term, one, term);
        }
        let Some((count, same_count)) = self.constant(exponent)? else { return Ok(None) };
        let Some(width) = self.exact(base)?.map(|word| word.value.sum.width()) else { return Ok(None) };
        if &count * width.saturating_sub(1).max(1) > Int::from(MAX_WIDTH) {
            return Ok(None);
        }
        // With a literal exponent, evaluation multiplies the power out.
        let (function, variable) = (self.kernel().spine(term).0, self.prover().read("x")?);
        let count = self.right_side(same_count)?;
        let general = self.prover().call(function, &[variable, count])?;
        let (product, same_base) = (lemmas::evaluate(self.prover(), general)?, self.prover().reflexivity(base)?);
        let product = self.prover().instantiate(product, &[(variable, base)])?;
        let same = self.prover().congruence(function, &[same_base, same_count])?;
        let equation = self.prover().transitivity(same, product)?;
        self.through(equation)
    }

    /// The word of `term`, which is `factor * power` as a polynomial.
    pub fn shift_left(&mut self, term: Term, factor: Term, power: Term) -> Result<Option<Word>> {
        let Some(parts) = self.as_power(power)?.filter(|parts| parts.fits(MAX_SHIFT)) else { return Ok(None) };
        let Some(word) = self.shift_step(["left_clamp", "left_step"], factor, &parts)? else { return Ok(None) };
        let same = self.same_polynomial(term, self.kernel().equation(word.theorem)?.0)?;
        self.after(same, word).map(Some)
    }

    /// Makes an exponent that may be negative natural, or else uses up its lowest bit.
    fn shift_step(&mut self, [clamp, step]: [&'static str; 2], x: Term, power: &Power) -> Result<Option<Word>> {
        let values = [("x", x), ("u", power.base), ("n", power.exponent)];
        if power.least < Int::ZERO {
            let equation = self.apply(clamp, &[], &values)?;
            return self.through(equation);
        }
        let square = self.integer(&power.base_value * &power.base_value)?;
        self.rewritten(step, &[&values[..], &[("v", square)]].concat())
    }

    /// A residue of `term`, which is `factor * power` as a polynomial. The exponent may be of any width.
    pub fn shift_left_modulo(&mut self, term: Term, factor: Term, power: Term, width: usize) -> Result<Option<Word>> {
        let Some(power) = self.as_power(power)?.filter(|power| power.base_value == Int::from(2)) else {
            return Ok(None);
        };
        let (limit, modulus) = (self.integer(width.next_power_of_two())?, self.modulus(width)?);
        let values = [("x", factor), ("n", power.exponent), ("k", limit), ("m", modulus)];
        let Some(remainder) = self.rewritten("left_modulo", &values)? else { return Ok(None) };
        let word = self.reduced(remainder)?;
        let ordered = self.kernel().spine(self.kernel().equation(word.theorem)?.0).1[0];
        let same = self.same_polynomial(term, ordered)?;
        let same = self.apply("equal_modulo", &[same], &[("m", modulus)])?;
        self.after(same, word).map(Some)
    }

    /// The word of `x / power`.
    pub fn shift_right(&mut self, x: Term, power: Term) -> Result<Option<Word>> {
        let (Some(word), Some(power)) = (self.exact(x)?, self.as_power(power)?) else { return Ok(None) };
        let limit = word.value.sum.width().max(2).next_power_of_two();
        if power.base_value == Int::from(2) && power.least >= Int::ZERO && power.greatest >= Int::from(limit) {
            let values = [("x", x), ("n", power.exponent), ("k", self.integer(limit)?), ("m", self.modulus(limit)?)];
            return self.rewritten("right_limit", &values);
        } else if power.least >= Int::ZERO && !power.fits(MAX_WIDTH) {
            return Ok(None);
        }
        self.shift_step(["right_clamp", "right_step"], x, &power)
    }

    /// The word of `x % 2 ** n`, as a mask.
    pub fn remainder_by_power(&mut self, x: Term, power: Term) -> Result<Option<Word>> {
        let Some(power) = self.as_power(power)?.filter(|power| power.base_value == Int::from(2)) else {
            return Ok(None);
        };
        let equation = self.apply("power_remainder", &[], &[("x", x), ("n", power.exponent)])?;
        self.through(equation)
    }
}
