//! Accelerator: an identity of polynomials over the integers.

use std::collections::BTreeMap;
use std::rc::Rc;

use dashu_int::ops::BitTest;
use rustc_hash::FxHashMap;

use crate::error::ensure;
use crate::{Builtin, Error, Int, Kernel, Result, Term, Theorem};

/// Coefficients other than 0, by monomial. A monomial is a sorted list of atoms.
type Polynomial = BTreeMap<Vec<Term>, Int>;

impl Kernel {
    /// Derives `⊢ left = right` if both multiply out to the same. All but `+`, `-`, `*` and literals is an atom.
    pub fn ring(&mut self, left: Term, right: Term) -> Result<Theorem> {
        let mut done = FxHashMap::default();
        let same = self.expand(left, &mut done)? == self.expand(right, &mut done)?;
        ensure(same, Error::Mismatch { expected: left, found: right })?;
        self.derive_equation(&[], left, right)
    }

    fn expand(&mut self, term: Term, done: &mut FxHashMap<Term, Rc<Polynomial>>) -> Result<Rc<Polynomial>> {
        if let Some(known) = done.get(&term) {
            return Ok(known.clone());
        }
        // `term` is `sum` plus the weighted parts. The newest goes first, so that a shared part is met once.
        let (mut sum, mut parts) = (Polynomial::new(), BTreeMap::from([(term, Int::ONE)]));
        while let Some((part, weight)) = parts.pop_last() {
            if let Some(value) = self.as_integer(part) {
                self.accumulate(&mut sum, Vec::new(), value.clone(), &weight)?;
            } else if let Some(summands) = self.summands(part) {
                for (summand, factor) in summands {
                    self.charge_product(&factor, &weight)?;
                    self.add_to(parts.entry(summand).or_default(), factor * &weight)?;
                }
            } else if let Some([a, b]) = self.arguments(Builtin::Multiply, part) {
                let (a, b) = (self.expand(a, done)?, self.expand(b, done)?);
                // No turn of the outer loop may go uncharged, as all would if the inner one were empty.
                let lefts = a.iter().take_while(|_| !b.is_empty());
                for ((x, c), (y, d)) in lefts.flat_map(|left| b.iter().map(move |right| (left, right))) {
                    self.charge_product(c, d)?;
                    self.accumulate(&mut sum, [&x[..], y].concat(), c * d, &weight)?;
                }
            } else {
                self.accumulate(&mut sum, vec![part], Int::ONE, &weight)?;
            }
        }
        sum.retain(|_, coefficient| *coefficient != Int::ZERO);
        Ok(done.entry(term).or_insert(Rc::new(sum)).clone())
    }

    /// The operands of a sum, a difference or a multiple by a literal, each with its factor.
    fn summands(&self, term: Term) -> Option<Vec<(Term, Int)>> {
        let with = |builtin, sign| self.arguments(builtin, term).map(|[a, b]| vec![(a, Int::ONE), (b, sign)]);
        let multiple = |[a, b]: [Term; 2]| Some(vec![(b, self.as_integer(a)?.clone())]);
        let sum = with(Builtin::Add, Int::ONE).or_else(|| with(Builtin::Subtract, Int::NEG_ONE));
        sum.or_else(|| self.arguments(Builtin::Multiply, term).and_then(multiple))
    }

    /// Adds `a * b * monomial` to `sum`.
    fn accumulate(&mut self, sum: &mut Polynomial, mut monomial: Vec<Term>, a: Int, b: &Int) -> Result<()> {
        self.charge(self.storage + monomial.len())?;
        self.charge_product(&a, b)?;
        monomial.sort();
        self.add_to(sum.entry(monomial).or_default(), a * b)
    }

    /// However small the amount, a carry may run through all of the total.
    fn add_to(&mut self, total: &mut Int, amount: Int) -> Result<()> {
        self.charge(total.bit_len() / 2048)?;
        *total += amount;
        Ok(())
    }

    /// Pays for multiplying or dividing two integers.
    pub(crate) fn charge_product(&mut self, a: &Int, b: &Int) -> Result<()> {
        self.charge((1 + a.bit_len() / 256).saturating_mul(1 + b.bit_len() / 256))
    }
}
