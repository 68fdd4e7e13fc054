//! Normal forms of quotients and remainders by a literal. This is where most wrap-around goes.

use dashu_int::ops::{DivEuclid, RemEuclid};
use proofmark_logic::{Builtin, Int, Result, Term, Theorem};

use super::Facts;
use super::polynomial::Polynomial;
use super::simplify::Change;

/// A sum that is longer stays inside its remainder, which then serves as its name. So no value grows without end.
const MAX_MONOMIALS: usize = 12;

/// A limb is added or subtracted. What is scaled is more likely an index.
fn is_unit(factor: &Int) -> bool {
    *factor == Int::ONE || *factor == Int::NEG_ONE
}

impl Facts {
    /// Simplifies `x % m`, where `x` is in normal form and `m` is a positive literal.
    pub(super) fn change_remainder(&mut self, x: Term, m: Term) -> Result<Change> {
        let modulus = self.as_integer(m).cloned().unwrap_or(Int::ONE);
        if self.as_integer(x).is_some() {
            let term = self.binary(Builtin::Remainder, x, m)?;
            return self.compute(term).map(Some);
        } else if let Some(unwrapped) = self.unwrap(x, m, &modulus)? {
            return Ok(Some(unwrapped));
        }
        let (mut sum, mut written, mut change) = (Polynomial::of(self, x), x, None);
        while let Some(step) = self.remove_atom(&mut sum, written, m, &modulus)? {
            written = self.division(Builtin::Remainder, self.right(step)?).map_or(written, |parts| parts.0);
            change = self.compose(change, Some(step))?;
        }
        // Each coefficient goes to the nearest to 0, so that adding 2^64 - 1 becomes subtracting 1.
        let half: Int = (&modulus - Int::ONE) / 2;
        let (rest, multiple) = sum.split(&modulus, |_, coefficient| (coefficient + &half).div_euclid(&modulus));
        let y = rest.term(self)?;
        if y != written {
            let identity = self.with_multiple(written, y, m, &multiple)?;
            let reduced = self.by("remainder_of_multiple", &[identity])?;
            change = self.compose(change, Some(reduced))?;
        }
        let last = match y {
            _ if y == x => None,
            _ if self.as_integer(y).is_some() => self.change_remainder(y, m)?,
            _ => self.unwrap(y, m, &modulus)?,
        };
        self.compose(change, last)
    }

    /// Derives `x == y + m * multiple`.
    fn with_multiple(&mut self, x: Term, y: Term, m: Term, multiple: &Polynomial) -> Result<Theorem> {
        let multiple = multiple.term(self)?;
        let product = self.binary(Builtin::Multiply, m, multiple)?;
        let right = self.plus(y, product)?;
        self.ring(x, right)
    }

    /// The `q` for which `m * q <= x < m * (q + 1)`, if the bounds of `x` show one, with their theorem.
    fn period(&mut self, x: Term, modulus: &Int) -> Result<Option<(Int, Theorem)>> {
        let Some(bound) = self.bound(x)? else { return Ok(None) };
        let period = bound.low.div_euclid(modulus);
        Ok((bound.high.div_euclid(modulus) == period).then_some((period, bound.theorem)))
    }

    fn unwrap(&mut self, x: Term, m: Term, modulus: &Int) -> Result<Change> {
        let is_short = Polynomial::of(self, x).0.len() <= MAX_MONOMIALS;
        let Some((period, bound)) = self.period(x, modulus)?.filter(|_| is_short) else { return Ok(None) };
        if period == Int::ZERO {
            let rule = self.by_with("remainder_in_range", &[bound], &[("m", m)])?;
            return self.computed(rule).map(Some);
        }
        let q = self.number(period)?;
        let rule = self.by_with("remainder_in_period", &[bound], &[("m", m), ("q", q)])?;
        let shifted = self.computed(rule)?;
        self.onward(shifted)
    }

    /// Takes an inner remainder, or a known multiple, out of `sum`, and derives `written % m == changed % m`.
    fn remove_atom(&mut self, sum: &mut Polynomial, written: Term, m: Term, modulus: &Int) -> Result<Change> {
        let vanishes = |factor: &Int, n: &Int| (factor * n).rem_euclid(modulus).is_zero();
        let found = sum.linear().filter(|(_, factor)| !vanishes(factor, &Int::ONE)).find_map(|(atom, factor)| {
            let multiple = self.multiples.get(&atom).filter(|(n, fact)| vanishes(factor, n) && self.is_usable(*fact));
            if let Some((n, fact)) = multiple {
                return Some((atom, factor.clone(), n.clone(), Err(*fact)));
            }
            let (inner, _, n) = self.division(Builtin::Remainder, atom).filter(|(_, _, n)| vanishes(factor, n))?;
            let parts = Polynomial::of(self, inner);
            let is_addition = sum.0.keys().filter(|monomial| !monomial.is_empty()).count() > 1;
            let is_limb = is_addition
                && is_unit(factor)
                && n == *modulus
                && (self.has_limb_parts(sum) || self.has_limb_parts(&parts));
            (sum.0.len() + parts.0.len() <= MAX_MONOMIALS && !is_limb).then(|| (atom, factor.clone(), n, Ok(inner)))
        });
        let Some((atom, factor, n, inner)) = found else { return Ok(None) };
        sum.0.remove(&vec![atom]);
        let (rest, part) = (sum.term(self)?, self.times(factor.clone(), atom)?);
        let regrouped = self.plus(rest, part)?;
        let (k, n) = (self.number(&factor * &n / modulus)?, self.number(n)?);
        let (left, right) = (self.times(factor.clone(), n)?, self.binary(Builtin::Multiply, m, k)?);
        let (regrouped, divides) = (self.ring(written, regrouped)?, self.ring(left, right)?);
        match inner {
            Ok(inner) => {
                sum.add_term(self, inner, &factor);
                self.by("remainder_of_remainder", &[regrouped, divides]).map(Some)
            }
            Err(multiple) => self.by("remainder_drops", &[multiple, regrouped, divides]).map(Some),
        }
    }

    /// Whether a sum holds a product, a high half or a carry flag. Such sums are limbs of long arithmetic. Each of
    /// their additions keeps its own remainder, because its carry is the quotient that goes with it.
    fn has_limb_parts(&self, sum: &Polynomial) -> bool {
        let is_part = |atom: Term| {
            let is_flag = |[_, yes, no]: [Term; 3]| {
                [yes, no].map(|value| self.as_integer(value)) == [Some(&Int::ONE), Some(&Int::ZERO)]
            };
            let divided =
                [Builtin::Divide, Builtin::Remainder].into_iter().find_map(|operator| self.division(operator, atom));
            let is_product = |(dividend, ..): (Term, Term, Int)| {
                Polynomial::of(self, dividend).0.keys().any(|monomial| monomial.len() > 1)
            };
            self.arguments(Builtin::If, atom).is_some_and(is_flag)
                || divided.is_some_and(is_product)
                || self.is_limb(atom)
        };
        let is_product = |monomial: &[Term], factor| monomial.len() > 1 && is_unit(factor);
        sum.0
            .iter()
            .any(|(monomial, factor)| is_product(monomial, factor) || monomial.iter().any(|&atom| is_part(atom)))
    }

    /// Whether a remainder was kept inside another by the same modulus.
    fn is_limb(&self, atom: Term) -> bool {
        self.division(Builtin::Remainder, atom).is_some_and(|(dividend, modulus, _)| {
            let is_inner = |(part, _): (Term, &Int)| {
                self.division(Builtin::Remainder, part).is_some_and(|inner| inner.1 == modulus)
                    || self.arguments::<3>(Builtin::If, part).is_some()
            };
            Polynomial::of(self, dividend).linear().any(is_inner)
        })
    }

    /// Simplifies `x / m`, where `x` is in normal form and `m` is a positive literal.
    pub(super) fn change_quotient(&mut self, x: Term, m: Term) -> Result<Change> {
        let divisor = self.as_integer(m).cloned().unwrap_or(Int::ONE);
        if self.as_integer(x).is_some() {
            let term = self.binary(Builtin::Divide, x, m)?;
            return self.compute(term).map(Some);
        } else if let Some((period, bound)) = self.period(x, &divisor)? {
            let q = self.number(period)?;
            let rule = self.by_with("quotient_in_period", &[bound], &[("m", m), ("q", q)])?;
            return self.computed(rule).map(Some);
        } else if let Some(inward) = self.shift_inward(x, m, &divisor)? {
            return self.onward(inward);
        }
        let exact = |_: &[Term], c: &Int| if c.rem_euclid(&divisor).is_zero() { c / &divisor } else { Int::ZERO };
        let (rest, multiple) = Polynomial::of(self, x).split(&divisor, exact);
        if multiple.0.is_empty() {
            return Ok(None);
        }
        let y = rest.term(self)?;
        let identity = self.with_multiple(x, y, m, &multiple)?;
        let rule = self.by("quotient_of_multiple", &[identity])?;
        let taken_out = self.computed(rule)?;
        self.onward(taken_out)
    }

    /// Derives `y % n / m == y / m % k`, where that undoes a shift to the left, or `y` has the bias of a signed value.
    /// Code extends a narrow value by such a pair of shifts.
    fn shift_inward(&mut self, x: Term, m: Term, divisor: &Int) -> Result<Change> {
        let divides = |multiple: &Int| multiple.rem_euclid(divisor).is_zero();
        let Some((y, n, modulus)) = self.division(Builtin::Remainder, x).filter(|parts| divides(&parts.2)) else {
            return Ok(None);
        };
        let sum = Polynomial::of(self, y);
        if 2 * sum.constant() != modulus && !sum.0.values().all(divides) {
            return Ok(None);
        }
        let values = [("x", y), ("n", n), ("m", m), ("k", self.number(modulus / divisor)?)];
        let rule = self.by_with("quotient_of_remainder", &[], &values)?;
        self.computed(rule).map(Some)
    }
}
