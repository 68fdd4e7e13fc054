//! Sparse linear forms with integer coefficients.

use dashu_int::ops::{DivEuclid, Gcd, RemEuclid, UnsignedAbs};
use proofmark_logic::Int;

/// An integer unknown of the arithmetic solver.
pub type Unknown = usize;

/// A sum of multiples of unknowns, in ascending order and without zeros, plus a constant.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Linear {
    pub terms: Vec<(Unknown, Int)>,
    pub constant: Int,
}

impl Linear {
    pub fn constant(constant: Int) -> Linear {
        Linear { terms: Vec::new(), constant }
    }

    pub fn unknown(unknown: Unknown) -> Linear {
        Linear { terms: vec![(unknown, Int::ONE)], constant: Int::ZERO }
    }

    pub fn coefficient(&self, unknown: Unknown) -> Option<&Int> {
        self.terms.binary_search_by_key(&unknown, |term| term.0).ok().map(|at| &self.terms[at].1)
    }

    /// Takes out the term of `unknown`, and gives its coefficient.
    pub fn remove(&mut self, unknown: Unknown) -> Option<Int> {
        self.terms.binary_search_by_key(&unknown, |term| term.0).ok().map(|at| self.terms.remove(at).1)
    }

    pub fn add_term(&mut self, unknown: Unknown, coefficient: Int) {
        match self.terms.binary_search_by_key(&unknown, |term| term.0) {
            Ok(at) => {
                self.terms[at].1 += coefficient;
                if self.terms[at].1.is_zero() {
                    self.terms.remove(at);
                }
            }
            Err(at) if !coefficient.is_zero() => self.terms.insert(at, (unknown, coefficient)),
            Err(_) => {}
        }
    }

    /// Adds `factor` times `other`.
    pub fn add_multiple(&mut self, factor: &Int, other: &Linear) {
        if factor.is_zero() {
            return;
        }
        if !other.constant.is_zero() {
            self.constant += factor * &other.constant;
        }
        if let [(unknown, coefficient)] = &other.terms[..] {
            return self.add_term(*unknown, factor * coefficient);
        } else if other.terms.is_empty() {
            return;
        }
        let capacity = self.terms.len() + other.terms.len();
        let mut mine = std::mem::replace(&mut self.terms, Vec::with_capacity(capacity)).into_iter().peekable();
        for (unknown, coefficient) in &other.terms {
            while let Some(term) = mine.next_if(|term| term.0 < *unknown) {
                self.terms.push(term);
            }
            let mut sum = factor * coefficient;
            if let Some((_, own)) = mine.next_if(|term| term.0 == *unknown) {
                sum += own;
            }
            if !sum.is_zero() {
                self.terms.push((*unknown, sum));
            }
        }
        self.terms.extend(mine);
    }

    pub fn minus(mut self, other: &Linear) -> Linear {
        self.add_multiple(&Int::NEG_ONE, other);
        self
    }

    pub fn scale(&mut self, factor: &Int) {
        if factor.is_zero() {
            *self = Linear::default();
        } else if !factor.is_one() {
            self.terms.iter_mut().for_each(|term| term.1 *= factor);
            self.constant *= factor;
        }
    }

    /// Divides by `divisor`, which divides every coefficient. The constant is rounded down if `divisor` is positive.
    pub fn divide(&mut self, divisor: &Int) {
        if !divisor.is_one() {
            self.terms.iter_mut().for_each(|term| term.1 /= divisor);
            self.constant = floor(&self.constant, divisor);
        }
    }

    /// The greatest common divisor of `start` and the coefficients.
    pub fn content(&self, start: &Int) -> Int {
        let mut content = start.clone();
        for (_, coefficient) in &self.terms {
            if content.is_one() {
                break;
            }
            content = gcd(&content, coefficient);
        }
        content
    }

    /// Writes this as `factor * form + constant`, where `form` has coprime coefficients, the first one positive.
    pub fn primitive(mut self) -> (Int, Linear, Int) {
        let constant = std::mem::take(&mut self.constant);
        let factor = match self.terms.first() {
            None => Int::ONE,
            Some((_, first)) => self.content(&Int::ZERO) * first.signum(),
        };
        self.divide(&factor);
        (factor, self, constant)
    }
}

pub fn abs(value: &Int) -> Int {
    value.unsigned_abs().into()
}

pub fn gcd(a: &Int, b: &Int) -> Int {
    if a.is_zero() { abs(b) } else { a.gcd(b).into() }
}

/// The Euclidean quotient, which rounds down when `divisor` is positive.
pub fn floor(value: &Int, divisor: &Int) -> Int {
    value.div_euclid(divisor)
}

pub fn modulo(value: &Int, divisor: &Int) -> Int {
    value.rem_euclid(divisor).into()
}

pub fn divides(divisor: &Int, value: &Int) -> bool {
    divisor.is_one() || (value % divisor).is_zero()
}
