//! The form of a quotient by a literal.
//!
//! Multiples of the divisor come out, common factors go, and a lone quotient in the dividend is merged with the outer
//! one. The term as the code wrote it may show more, since its pieces have ranges that their forms lack.

use proofmark_logic::{Builtin, Int, Term, Theorem};

use super::forms::Forms;
use super::ranges::{Range, division};
use super::{Stop, Work};
use crate::arith::linear::{Linear, divides, floor, gcd};

/// How many remainders in a dividend are replaced by their own dividends, in search of a small range.
const MAX_UNWRAPPED: usize = 3;
/// How many quotients may wait for one another.
const MAX_DEPTH: usize = 3000;
/// A search is asked about a quotient of a stored limb, or by at most this divisor, if it has at most so many values.
const SMALL_DIVISOR: usize = 256;
const FEW_VALUES: usize = 3;

/// `rest` and `multiple` with `form == rest + divisor * multiple`, where no coefficient of `rest` is further from 0 than
/// it must be.
fn reduced(form: &Linear, divisor: &Int) -> [Linear; 2] {
    let (mut multiple, half) = (Linear::constant(floor(&form.constant, divisor)), (divisor - Int::ONE) / 2);
    form.terms.iter().for_each(|(monomial, factor)| multiple.add_term(*monomial, floor(&(factor + &half), divisor)));
    let mut rest = form.clone();
    rest.add_multiple(&-divisor, &multiple);
    [rest, multiple]
}

impl Forms<'_, '_> {
    fn over(&mut self, dividend: Term, divisor: &Int) -> Work<Term> {
        let divisor = self.searches.prover.integer(divisor.clone())?;
        Ok(self.searches.prover.build(Builtin::Divide, &[dividend, divisor])?)
    }

    /// `first + factor * second`.
    fn plus(&mut self, first: Term, factor: &Int, second: Term) -> Work<Term> {
        let factor = self.searches.prover.integer(factor.clone())?;
        let product = self.searches.prover.build(Builtin::Multiply, &[factor, second])?;
        Ok(self.searches.prover.build(Builtin::Add, &[first, product])?)
    }

    /// Derives `x / divisor == y / divisor + k`, if `x` has the form of `y + divisor * k`.
    fn shifted(&mut self, x: Term, divisor: &Int, [y, k]: [Term; 2]) -> Work<Option<Theorem>> {
        let whole = self.plus(y, divisor, k)?;
        self.same(x, whole)?.map(|same| self.searches.by("limb_multiple", &[same], &[])).transpose()
    }

    /// Derives that `x / divisor` equals its form.
    pub fn quotient(&mut self, x: Term, divisor: &Int) -> Work<Theorem> {
        let whole = self.over(x, divisor)?;
        if let Some(known) = self.known(whole) {
            return Ok(known);
        }
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(Stop::GiveUp);
        }
        let dividend = self.form(x).and_then(|equation| self.searches.right(equation))?;
        let [rest, multiple] = reduced(&self.read(dividend)?, divisor);
        let (y, k) = (self.spell(&rest)?, self.spell(&multiple)?);
        let (key, shift) = (self.over(y, divisor)?, self.shifted(x, divisor, [y, k])?.ok_or(Stop::GiveUp)?);
        if self.known(key).is_none() {
            let equation = match if x == y { None } else { self.as_written(x, divisor)? } {
                Some(written) => self.solved(shift, written)?,
                None => self.of_reduced(y, &rest, divisor)?,
            };
            self.settle(equation)?;
        }
        let equation = self.onward(shift)?;
        self.settle(equation)?;
        self.depth -= 1;
        Ok(equation)
    }

    /// From `q == key + k` and `q == value`, derives the form of `key`.
    fn solved(&mut self, shift: Theorem, written: Theorem) -> Work<Theorem> {
        let equation = self.searches.by("limb_solved", &[shift, written], &[])?;
        self.onward(equation)
    }

    /// Derives that a quotient is a literal, if the range of its dividend shows that.
    fn by_range(&mut self, quotient: Term, range: Option<Range>) -> Work<Option<Theorem>> {
        let (Some(range), Some((_, divisor))) = (range, division(self.searches, Builtin::Divide, quotient)) else {
            return Ok(None);
        };
        let period = floor(&range.low, &divisor);
        if period != floor(&range.high, &divisor) {
            return Ok(None);
        }
        let (period, d) = (self.searches.prover.integer(period)?, self.searches.prover.integer(divisor)?);
        self.searches.by("limb_period", &[range.theorem], &[("d", d), ("q", period)]).map(Some)
    }

    /// What the pieces of `x` show that `x / divisor` equals.
    fn as_written(&mut self, x: Term, divisor: &Int) -> Work<Option<Theorem>> {
        let (mut rest, mut multiple) = (self.read(x)?, Linear::default());
        for _ in 0..=MAX_UNWRAPPED {
            let (y, k) = (self.spell(&rest)?, self.spell(&multiple)?);
            let (quotient, range) = (self.over(y, divisor)?, self.range(y)?);
            let found = match self.by_range(quotient, range)? {
                None => self.without_low_part(y, &rest, divisor)?,
                found => found,
            };
            if let Some(found) = found
                && let Some(shift) = self.shifted(x, divisor, [y, k])?
            {
                return self.searches.by("limb_shifted", &[shift, found], &[]).map(Some);
            } else if !self.unwrap(&mut rest, &mut multiple, divisor)? {
                break;
            }
        }
        let is_worth_asking = *divisor <= Int::from(SMALL_DIVISOR) || self.stored.contains(&x);
        let Some(range) = self.range(x)?.filter(|_| is_worth_asking) else { return Ok(None) };
        let (low, high) = (floor(&range.low, divisor), floor(&range.high, divisor));
        for period in
            (0..FEW_VALUES).map(|step| &low + step).filter(|period| *period <= high && high < &low + FEW_VALUES)
        {
            let (start, quotient) = (period * divisor, self.over(x, divisor)?);
            if let Some(range) = self.lies_within(x, [start.clone(), start + divisor - Int::ONE])? {
                return self.by_range(quotient, Some(range));
            }
        }
        Ok(None)
    }

    /// Puts its dividend for the newest remainder whose wrapping only adds a multiple of the divisor, if there is one.
    fn unwrap(&mut self, rest: &mut Linear, multiple: &mut Linear, divisor: &Int) -> Work<bool> {
        let mut found = Vec::new();
        for (monomial, factor) in &rest.terms {
            let piece = self.sums.term(*monomial);
            let operands = division(self.searches, Builtin::Remainder, piece);
            let operands = operands.filter(|(_, modulus)| divides(divisor, &(factor * modulus)));
            found.extend(operands.map(|(inner, modulus)| (*monomial, piece, inner, modulus)));
        }
        let prover = &mut *self.searches.prover;
        let mut newest = found.pop();
        for other in found {
            if let Some((_, piece, ..)) = newest
                && prover.occurs(piece, other.1)?
            {
                newest = Some(other);
            }
        }
        let Some((monomial, _, inner, modulus)) = newest else { return Ok(false) };
        let (factor, quotient) = (rest.remove(monomial).unwrap_or_default(), self.over(inner, &modulus)?);
        rest.add_multiple(&factor, &self.read(inner)?);
        multiple.add_multiple(&(-factor * modulus / divisor), &self.read(quotient)?);
        Ok(true)
    }

    /// Derives `(g * y + r) / (g * e) == y / e`, for the greatest `g` that is above all that `r` can be.
    fn without_low_part(&mut self, x: Term, form: &Linear, divisor: &Int) -> Work<Option<Theorem>> {
        let mut factors: Vec<Int> = form.terms.iter().map(|term| gcd(&term.1, divisor)).collect();
        factors.extend([form.content(divisor)]);
        factors.retain(|factor| *factor > Int::ONE && factor < divisor);
        factors.sort_unstable();
        factors.dedup();
        for factor in factors.into_iter().rev() {
            let mut high = Linear::constant(floor(&form.constant, &factor));
            let multiples = form.terms.iter().filter(|term| divides(&factor, &term.1));
            multiples.for_each(|(monomial, coefficient)| high.add_term(*monomial, coefficient / &factor));
            let mut low = form.clone();
            low.add_multiple(&-&factor, &high);
            let (y, r) = (self.spell(&high)?, self.spell(&low)?);
            let Some(range) = self.range(r)?.filter(|range| range.low >= Int::ZERO && range.high < factor) else {
                continue;
            };
            let (whole, prover) = (self.plus(r, &factor, y)?, &mut *self.searches.prover);
            let values = [("d", prover.integer(divisor.clone())?), ("e", prover.integer(divisor / factor)?)];
            let same = prover.ring(x, whole)?;
            return self.searches.by("limb_factor", &[same, range.theorem], &values).map(Some);
        }
        Ok(None)
    }

    /// The equation to the form of `y / divisor`, where `y` is a form that holds no multiple of the divisor.
    fn of_reduced(&mut self, y: Term, form: &Linear, divisor: &Int) -> Work<Theorem> {
        let (quotient, range) = (self.over(y, divisor)?, self.range(y)?);
        let mut step = self.by_range(quotient, range)?;
        if step.is_none() {
            step = self.without_low_part(y, form, divisor)?;
        }
        if step.is_none() {
            step = self.merged(y, form, divisor)?;
        }
        match step {
            Some(equation) => self.onward(equation),
            None => Ok(self.searches.prover.reflexivity(quotient)?),
        }
    }

    /// Derives `(a / e + r) / d == (a + e * r) / (e * d)`, if `r` has no quotient.
    fn merged(&mut self, x: Term, form: &Linear, divisor: &Int) -> Work<Option<Theorem>> {
        let inner = |term: &&(usize, Int)| division(self.searches, Builtin::Divide, self.sums.term(term.0)).is_some();
        let [(monomial, factor)] = &form.terms.iter().filter(inner).collect::<Vec<_>>()[..] else { return Ok(None) };
        let (piece, mut rest) = (self.sums.term(*monomial), form.clone());
        let Some((_, lower)) = division(self.searches, Builtin::Divide, piece) else { return Ok(None) };
        rest.remove(*monomial);
        let (r, prover) = (self.spell(&rest)?, &mut *self.searches.prover);
        let (lemma, whole) = match factor {
            _ if factor.is_one() => ("limb_nested", prover.build(Builtin::Add, &[piece, r])?),
            _ if *factor == Int::NEG_ONE => ("limb_nested_negative", prover.build(Builtin::Subtract, &[r, piece])?),
            _ => return Ok(None),
        };
        let values = [("d", prover.integer(divisor.clone())?), ("f", prover.integer(lower * divisor)?)];
        let same = prover.ring(x, whole)?;
        self.searches.by(lemma, &[same], &values).map(Some)
    }
}
