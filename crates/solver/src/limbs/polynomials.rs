//! Terms as linear forms in their monomials, which are numbered in the order that they are met.

use proofmark_logic::{Builtin, Int, Prover, Term};
use rustc_hash::FxHashMap;

use super::{Stop, Work};
use crate::arith::linear::{Linear, Unknown};

/// The most monomials of one polynomial, and the most factors of one monomial.
const MAX_MONOMIALS: usize = 600;
const MAX_FACTORS: usize = 4;
/// How many monomials may be read in all.
const MAX_WORK: usize = 2_000_000;

/// The operator and the operands of a sum, a difference or a product.
pub fn arithmetic(prover: &Prover, term: Term) -> Option<(Builtin, [Term; 2])> {
    let operators = [Builtin::Add, Builtin::Subtract, Builtin::Multiply];
    operators.into_iter().find_map(|operator| Some((operator, prover.arguments(operator, term)?)))
}

#[derive(Default)]
pub struct Polynomials {
    /// Each monomial as a term, and as its pieces, which are monomials too.
    monomials: Vec<(Term, Vec<Unknown>)>,
    numbers: FxHashMap<Term, Unknown>,
    known: FxHashMap<Term, Linear>,
    work: usize,
}

impl Polynomials {
    pub fn term(&self, monomial: Unknown) -> Term {
        self.monomials[monomial].0
    }

    fn number(&mut self, term: Term, factors: Option<Vec<Unknown>>) -> Unknown {
        *self.numbers.entry(term).or_insert_with(|| {
            self.monomials.push((term, factors.unwrap_or(vec![self.monomials.len()])));
            self.monomials.len() - 1
        })
    }

    pub fn read(&mut self, prover: &mut Prover, term: Term) -> Work<Linear> {
        let form = match (self.known.get(&term), prover.as_integer(term), arithmetic(prover, term)) {
            (Some(known), ..) => known.clone(),
            (_, Some(value), _) => Linear::constant(value.clone()),
            (.., None) => Linear::unknown(self.number(term, None)),
            (.., Some((operator, [x, y]))) => {
                let (mut x, y) = (self.read(prover, x)?, self.read(prover, y)?);
                match operator {
                    Builtin::Multiply => x = self.product(prover, &x, &y)?,
                    Builtin::Add => x.add_multiple(&Int::ONE, &y),
                    _ => x.add_multiple(&Int::NEG_ONE, &y),
                }
                self.known.insert(term, x.clone());
                x
            }
        };
        self.work += 1 + form.terms.len();
        if form.terms.len() > MAX_MONOMIALS || self.work > MAX_WORK { Err(Stop::GiveUp) } else { Ok(form) }
    }

    fn product(&mut self, prover: &mut Prover, x: &Linear, y: &Linear) -> Work<Linear> {
        if x.terms.len() * y.terms.len() > MAX_MONOMIALS {
            return Err(Stop::GiveUp);
        }
        let mut product = Linear::default();
        product.add_multiple(&x.constant, y);
        for (left, a) in &x.terms {
            product.add_term(*left, a * &y.constant);
            for (right, b) in &y.terms {
                let mut factors = [&self.monomials[*left].1[..], &self.monomials[*right].1].concat();
                if factors.len() > MAX_FACTORS {
                    return Err(Stop::GiveUp);
                }
                factors.sort_unstable();
                let mut term = self.term(factors[0]);
                for &factor in &factors[1..] {
                    term = prover.build(Builtin::Multiply, &[term, self.term(factor)])?;
                }
                product.add_term(self.number(term, Some(factors)), a * b);
            }
        }
        Ok(product)
    }

    /// The one term for a polynomial.
    pub fn spell(&mut self, prover: &mut Prover, form: &Linear) -> Work<Term> {
        let mut parts = Vec::new();
        for (monomial, factor) in &form.terms {
            let (term, literal) = (self.term(*monomial), prover.integer(factor.clone())?);
            parts.push(if factor.is_one() { term } else { prover.build(Builtin::Multiply, &[literal, term])? });
        }
        if parts.is_empty() || !form.constant.is_zero() {
            parts.push(prover.integer(form.constant.clone())?);
        }
        let sum = parts[1..].iter().try_fold(parts[0], |sum, &part| prover.build(Builtin::Add, &[sum, part]))?;
        self.known.insert(sum, form.clone());
        Ok(sum)
    }
}
