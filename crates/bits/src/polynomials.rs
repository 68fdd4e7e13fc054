//! Equations between products that hold as polynomials, modulo a constant. No circuit could show them in time.

use proofmark_logic::{Builtin, Int, Result, Term, Theorem};
use rustc_hash::FxHashMap;

use crate::blaster::{Blaster, Truth};
use crate::circuit::TRUE;
use crate::terms::{Operation, operation};

/// The kernel work that multiplying out both sides may take.
const FUEL: u64 = 200_000;

struct Expansion {
    modulus: Term,
    /// By term: `term % modulus == polynomial % modulus`.
    done: FxHashMap<Term, Theorem>,
}

impl Blaster<'_> {
    /// The truth of `x == y`, if both are remainders of one polynomial. Both must have their words already.
    pub fn equal_polynomials(&mut self, x: Term, y: Term) -> Result<Option<Truth>> {
        let (Some((left, first)), Some((right, second))) = (self.as_remainder(x)?, self.as_remainder(y)?) else {
            return Ok(None);
        };
        if left[1] != right[1] {
            return Ok(None);
        }
        let mut expansion = Expansion { modulus: left[1], done: FxHashMap::default() };
        let (left, right) = (self.expand(left[0], &mut expansion)?, self.expand(right[0], &mut expansion)?);
        let [p, q] = [self.right_side(left)?, self.right_side(right)?].map(|side| self.kernel().spine(side).1[0]);
        let (fuel, prover) = (self.kernel().fuel(), self.prover());
        prover.refuel(FUEL);
        let identity = prover.ring(p, q);
        prover.refuel(fuel);
        let Ok(identity) = identity else { return Ok(None) };
        let middle = self.apply("equal_modulo", &[identity], &[("m", expansion.modulus)])?;
        let prover = self.prover();
        let back = prover.transitivity(second, right).and_then(|forth| prover.symmetry(forth))?;
        let equation = prover.chain(&[first, left, middle, back])?;
        Ok(Some(Truth { lit: TRUE, theorem: prover.equals_true(equation)? }))
    }

    /// The operands of the remainder by a literal that a term stands for, and the equation to that.
    fn as_remainder(&mut self, mut term: Term) -> Result<Option<([Term; 2], Theorem)>> {
        let mut equation = self.prover().reflexivity(term)?;
        while let Some(&definition) = self.atoms.chosen.get(&term) {
            (term, equation) = (self.right_side(definition)?, self.prover().transitivity(equation, definition)?);
        }
        let operands = self.kernel().arguments(Builtin::Remainder, term);
        let is_positive = |&[_, y]: &[Term; 2]| self.kernel().as_integer(y).is_some_and(|y| *y > Int::ZERO);
        Ok(operands.filter(is_positive).map(|operands| (operands, equation)))
    }

    fn expand(&mut self, term: Term, expansion: &mut Expansion) -> Result<Theorem> {
        if let Some(&known) = expansion.done.get(&term) {
            return Ok(known);
        }
        let theorem = self.nested(|blaster| blaster.expand_parts(term, expansion))?;
        expansion.done.insert(term, theorem);
        Ok(theorem)
    }

    fn expand_parts(&mut self, term: Term, expansion: &mut Expansion) -> Result<Theorem> {
        let (prover, modulus) = (self.kernel(), expansion.modulus);
        let is_multiple =
            |y| prover.as_integer(y).zip(prover.as_integer(modulus)).is_some_and(|(y, m)| y % m == Int::ZERO);
        let (name, x, y) = match operation(prover, term) {
            Operation::Arithmetic(Builtin::Add, x, y) => ("add_modulo", x, y),
            Operation::Arithmetic(Builtin::Subtract, x, y) => ("subtract_modulo", x, y),
            Operation::Arithmetic(Builtin::Multiply, x, y) => ("multiply_modulo", x, y),
            Operation::Arithmetic(Builtin::Remainder, x, y) if is_multiple(y) => {
                let inner = self.expand(x, expansion)?;
                return self.apply_computing("remainder_modulo", &[inner], &[("n", y)]);
            }
            _ if let Some(&definition) = self.atoms.chosen.get(&term) => {
                let inner = self.expand(self.right_side(definition)?, expansion)?;
                let outer = self.apply("equal_modulo", &[definition], &[("m", modulus)])?;
                return self.prover().transitivity(outer, inner);
            }
            _ => {
                return self
                    .build(Builtin::Remainder, &[term, modulus])
                    .and_then(|same| self.prover().reflexivity(same));
            }
        };
        let parts = [self.expand(x, expansion)?, self.expand(y, expansion)?];
        self.apply(name, &parts, &[])
    }
}
