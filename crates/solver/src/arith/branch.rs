//! From a rational solution towards an integer one: small repairs, and the choice of a form to split on.

use std::cmp::Reverse;

use proofmark_logic::Int;

use super::lattice::Lattice;
use super::linear::{Linear, Unknown, divides, floor};
use super::{Arith, Side};
use crate::sat::Steps;

/// How often a quotient is split before the equations are consulted. Most have two or three possible values.
const CHEAP_SPLITS: usize = 2;

/// Widths are counted in this fraction of a unit.
const PRECISION: u32 = 1 << 16;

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

    /// Tries to move a form away from zero, within all bounds. Says whether it did.
    pub fn separate(&mut self, form: &Linear, steps: &mut Steps) -> bool {
        let is_zero = |arith: &Arith| arith.simplex.value(form).numerator.is_zero();
        if !is_zero(self) {
            return false;
        }
        let sources = form.terms.iter().rev().flat_map(|term| self.simplex.support(term.0).chain([term.0]));
        let sources: Vec<Unknown> = sources.filter(|&unknown| self.simplex.fixed(unknown).is_none()).take(8).collect();
        self.shifts += 1;
        // Each shift is of another size, so that values which move do not meet again.
        let far = Int::from(2 + self.shifts % 61);
        for change in [far.clone(), -far, Int::ONE, Int::NEG_ONE] {
            for &unknown in &sources {
                steps.spend(2);
                if self.simplex.try_shift(unknown, &change) {
                    if !is_zero(self) {
                        return true;
                    }
                    self.simplex.try_shift(unknown, &-&change);
                }
            }
        }
        false
    }

    /// Looks for a form that is a fraction now, and in which the solutions are thin, so that few splits settle it.
    fn thin_direction(&self, chosen: Unknown, lattice: &mut Lattice) -> Result<(), Linear> {
        let mut ranges = Vec::new();
        for unknown in 0..self.unknowns.len() {
            match self.simplex.fixed(unknown) {
                Some(value) => lattice.add(Linear { constant: -value, ..self.definition(unknown) })?,
                None => ranges.extend(self.simplex.width(unknown).map(|width| (width * PRECISION, unknown))),
            }
        }
        self.tighten(lattice)?;
        ranges.sort();
        // What holds the current values in place without being bounded on both sides counts as very wide.
        let wide = ranges.last().map_or(Int::ONE, |range| range.0.clone()) << 16;
        if !self.splits.is_multiple_of(2) {
            ranges.extend(self.simplex.support(chosen).map(|unknown| (wide.clone(), unknown)));
        }
        let mut best: Option<(Linear, Int)> = None;
        for (width, unknown) in ranges {
            let Some((form, width)) = lattice.confine(self.definition(unknown), &width) else { continue };
            if best.as_ref().is_none_or(|best| width < best.1) && !self.simplex.value(&form).denominator.is_one() {
                if width <= Int::from(2 * PRECISION) {
                    return Err(form);
                }
                best = Some((form, width));
            }
        }
        best.map_or(Ok(()), |best| Err(best.0))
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
