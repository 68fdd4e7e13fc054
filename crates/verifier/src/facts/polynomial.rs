//! Polynomials over terms, and the one way in which each is written.

use std::collections::BTreeMap;

use proofmark_logic::{Builtin, Int, Kernel, Result, Term};

use crate::logic::Logic;

/// Coefficients other than 0, by monomial. A monomial is a sorted list of atoms; the empty one is the constant.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Polynomial(pub BTreeMap<Vec<Term>, Int>);

/// The operands of `+`, `-` or `*`.
pub(crate) fn arithmetic(kernel: &Kernel, term: Term) -> Option<(Builtin, [Term; 2])> {
    let operators = [Builtin::Add, Builtin::Subtract, Builtin::Multiply];
    operators.into_iter().find_map(|operator| Some((operator, kernel.arguments(operator, term)?)))
}

impl Polynomial {
    pub fn of(kernel: &Kernel, term: Term) -> Self {
        let mut sum = Self::default();
        sum.add_term(kernel, term, &Int::ONE);
        sum
    }

    /// Adds `factor * term`.
    pub fn add_term(&mut self, kernel: &Kernel, mut term: Term, factor: &Int) {
        // Long sums lean to the left, so that side is a loop.
        while let Some((operator @ (Builtin::Add | Builtin::Subtract), [left, right])) = arithmetic(kernel, term) {
            self.add_term(kernel, right, &if operator == Builtin::Add { factor.clone() } else { -factor });
            term = left;
        }
        if let Some(value) = kernel.as_integer(term) {
            self.add(Vec::new(), factor * value);
        } else if let Some([left, right]) = kernel.arguments(Builtin::Multiply, term) {
            let right = Self::of(kernel, right);
            for (first, a) in Self::of(kernel, left).0 {
                for (second, b) in &right.0 {
                    let mut monomial = [&first[..], second].concat();
                    monomial.sort();
                    self.add(monomial, factor * &a * b);
                }
            }
        } else {
            self.add(vec![term], factor.clone());
        }
    }

    pub fn add(&mut self, monomial: Vec<Term>, coefficient: Int) {
        let sum = self.0.remove(&monomial).unwrap_or_default() + coefficient;
        if sum != Int::ZERO {
            self.0.insert(monomial, sum);
        }
    }

    /// `left - right`.
    pub fn difference(kernel: &Kernel, left: Term, right: Term) -> Self {
        let mut difference = Self::of(kernel, left);
        difference.add_term(kernel, right, &Int::NEG_ONE);
        difference
    }

    pub fn constant(&self) -> Int {
        self.0.get(&Vec::new()).cloned().unwrap_or_default()
    }

    /// The value, if there is no atom.
    pub fn as_constant(&self) -> Option<Int> {
        self.0.keys().all(Vec::is_empty).then(|| self.constant())
    }

    /// The atoms that stand alone in a monomial, with their coefficients.
    pub fn linear(&self) -> impl Iterator<Item = (Term, &Int)> {
        self.0.iter().filter(|(monomial, _)| monomial.len() == 1).map(|(monomial, factor)| (monomial[0], factor))
    }

    /// Splits into `rest + divisor * quotient`, where `divide` gives each coefficient's share of the quotient.
    pub fn split(&self, divisor: &Int, divide: impl Fn(&[Term], &Int) -> Int) -> (Self, Self) {
        let (mut rest, mut quotient) = (Self::default(), Self::default());
        for (monomial, coefficient) in &self.0 {
            let share = divide(monomial, coefficient);
            rest.add(monomial.clone(), coefficient - divisor * &share);
            quotient.add(monomial.clone(), share);
        }
        (rest, quotient)
    }

    /// The normal form: added monomials, then subtracted ones, then the constant.
    pub fn term(&self, logic: &mut Logic) -> Result<Term> {
        let mut monomials: Vec<_> = self.0.iter().collect();
        monomials.sort_by_key(|(monomial, coefficient)| (monomial.is_empty(), **coefficient < Int::ZERO));
        let mut sum = None;
        for (monomial, coefficient) in monomials {
            let subtracts = sum.is_some() && *coefficient < Int::ZERO;
            let factor = if subtracts { -coefficient } else { coefficient.clone() };
            let product = match monomial.split_first() {
                None => logic.number(factor)?,
                Some((&first, others)) => {
                    let atoms =
                        others.iter().try_fold(first, |left, &atom| logic.binary(Builtin::Multiply, left, atom))?;
                    if factor == Int::ONE { atoms } else { logic.times(factor, atoms)? }
                }
            };
            let operator = if subtracts { Builtin::Subtract } else { Builtin::Add };
            sum = Some(sum.map_or(Ok(product), |sum| logic.binary(operator, sum, product))?);
        }
        sum.map_or_else(|| logic.number(0), Ok)
    }
}
