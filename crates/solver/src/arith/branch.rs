//! From a rational solution towards an integer one: small repairs, and the choice of a form to split on.

use std::cmp::Reverse;

use proofmark_logic::Int;

use super::lattice::Lattice;
use super::linear::{Linear, Unknown, divides, floor};
use super::{Arith, Side};
use crate::sat::Steps;

/// How often a quotient is split before the equations are consulted. Most have two or three possible values.
const CHEAP_SPLITS: usize = 3;

impl Arith {
    /// A form whose current value is a fraction, or nothing if all values are integers.
    pub fn fractional_form(&mut self, steps: &mut Steps) -> Option<Linear> {
        steps.spend(self.unknowns.len() / 4);
        let mut fractional: Vec<Unknown> = (0..self.unknowns.len())
            .filter(|&unknown| self.unknowns[unknown].definition.is_none() && !self.simplex.is_integer(unknown))
            .collect();
        for &unknown in &fractional {
            self.simplex.repair(unknown);
        }
        fractional.retain(|&unknown| !self.simplex.is_integer(unknown));
        let chosen = *fractional.iter().min_by_key(|&&unknown| {
            let info = &self.unknowns[unknown];
            (info.splits / CHEAP_SPLITS, Reverse(info.priority))
        })?;
        self.splits += 1;
        let info = &mut self.unknowns[chosen];
        info.splits += 1;
        if info.priority > 0 && info.splits <= CHEAP_SPLITS {
            return Some(Linear::unknown(chosen));
        }
        let mut lattice = Lattice::new(self.unknowns.len());
        let direction = self.thin_direction(chosen, &mut lattice).err();
        steps.spend(lattice.work + self.unknowns.len());
        Some(direction.unwrap_or_else(|| Linear::unknown(chosen)))
    }

    /// Looks for a form in which the solutions are thin: the one that the fewest and narrowest constraints force
    /// to be a fraction.
    fn thin_direction(&self, chosen: Unknown, lattice: &mut Lattice) -> Result<(), Linear> {
        let equation = |unknown: Unknown, value: &Int| Linear { constant: -value, ..self.definition(unknown) };
        for unknown in 0..self.unknowns.len() {
            if let Some(value) = self.simplex.fixed(unknown) {
                lattice.add(equation(unknown, value))?;
            }
        }
        self.tighten(lattice)?;
        // Splitting on plain unknowns now and then keeps the coefficients of the forms from running away.
        if self.splits.is_multiple_of(2) {
            return Ok(());
        }
        let mut support = self.simplex.support(chosen);
        support.sort_by_cached_key(|(unknown, _)| {
            let bounded = [Side::Lower, Side::Upper].iter().any(|&side| self.simplex.bound(*unknown, side).is_some());
            let width = self.simplex.width(*unknown);
            (!bounded, width.is_none(), width)
        });
        support.iter().try_for_each(|(unknown, value)| lattice.add(equation(*unknown, value)))
    }

    /// Looks for a bound that the equations round inwards, past the current value.
    fn tighten(&self, lattice: &mut Lattice) -> Result<(), Linear> {
        for unknown in 0..self.unknowns.len() {
            let bounds = [Side::Lower, Side::Upper].map(|side| Some(&self.simplex.bound(unknown, side)?.value));
            if bounds[0] == bounds[1] {
                continue;
            }
            let mut form = lattice.reduce(self.definition(unknown));
            let stride = form.content(&Int::ZERO);
            if stride <= Int::ONE {
                continue;
            }
            let broken = [Side::Lower, Side::Upper].into_iter().zip(bounds).any(|(side, bound)| {
                let Some(offset) = bound.map(|bound| bound - &form.constant) else { return false };
                let inwards = if side == Side::Lower { Int::ONE } else { Int::ZERO };
                let rounded = (floor(&offset, &stride) + inwards) * &stride + &form.constant;
                !divides(&stride, &offset) && self.simplex.compare(unknown, &rounded) == side.outside()
            });
            if broken {
                form.divide(&stride);
                return Err(lattice.original(&form));
            }
        }
        Ok(())
    }
}
