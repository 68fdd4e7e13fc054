//! From a rational solution towards an integer one: small repairs, and the choice of a form to split on.

use std::cmp::Reverse;

use proofmark_logic::Int;

use super::lattice::Lattice;
use super::linear::{Linear, Unknown, divides, floor};
use super::{Arith, Side};
use crate::sat::Steps;

/// How often a quotient is split before the equations are consulted. Most have two or three possible values.
const CHEAP_SPLITS: usize = 2;

/// The bits of a divisor whose quotients are split without a look at the equations.
const WIDE_DIVISOR: usize = 32;

/// A split on whether a form is at most a limit. The form is now between the limit and the next integer.
pub type Cut = (Linear, Int);

impl Arith {
    /// Where to split, or nothing if the unknowns that matter are all integers.
    pub fn cuts(&mut self, matters: impl Fn(Unknown) -> bool, steps: &mut Steps) -> Vec<Cut> {
        steps.spend(self.unknowns.len() / 4);
        let mut fractional: Vec<Unknown> = (0..self.unknowns.len())
            .filter(|&unknown| self.unknowns[unknown].definition.is_none() && !self.simplex.is_integer(unknown))
            .filter(|&unknown| matters(unknown))
            .collect();
        for &unknown in &fractional {
            self.simplex.repair(unknown);
        }
        fractional.retain(|&unknown| !self.simplex.is_integer(unknown));
        let rank = |&&unknown: &&Unknown| {
            let info = &self.unknowns[unknown];
            (info.splits / CHEAP_SPLITS, Reverse(info.priority))
        };
        let Some(&chosen) = fractional.iter().min_by_key(rank) else { return Vec::new() };
        self.splits += 1;
        let info = &mut self.unknowns[chosen];
        info.splits += 1;
        if info.priority >= WIDE_DIVISOR && info.splits <= CHEAP_SPLITS {
            return vec![self.at_value(Linear::unknown(chosen))];
        }
        let mut lattice = Lattice::new(self.unknowns.len());
        let cuts = match self.solve_equations(&mut lattice).and_then(|()| self.tighten(&mut lattice)) {
            Err(form) => vec![self.at_value(form)],
            Ok(()) => self.thin_directions(chosen, &mut lattice),
        };
        steps.spend(lattice.work + 2 * self.unknowns.len());
        cuts
    }

    fn at_value(&self, form: Linear) -> Cut {
        let limit = self.simplex.value(&form).floor();
        (form, limit)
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
        let far = Int::from(2 + self.shifts % (61 + self.len()));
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

    fn solve_equations(&self, lattice: &mut Lattice) -> Result<(), Linear> {
        let mut fixed = (0..self.unknowns.len()).filter_map(|unknown| Some((unknown, self.simplex.fixed(unknown)?)));
        fixed.try_for_each(|(unknown, value)| lattice.add(Linear { constant: -value, ..self.definition(unknown) }))
    }

    /// Finds the forms that the narrowest bounds confine. Those that are now outside their ranges give cuts.
    /// Failing that, the split is on the fraction with the fewest possible values.
    fn thin_directions(&self, chosen: Unknown, lattice: &mut Lattice) -> Vec<Cut> {
        let range = |unknown: Unknown| {
            let [low, high] = [Side::Lower, Side::Upper].map(|side| self.simplex.bound(unknown, side));
            Some((unknown, [low?.value.clone(), high?.value.clone()])).filter(|(_, [low, high])| low < high)
        };
        let mut ranges: Vec<_> = (0..self.unknowns.len()).filter_map(range).collect();
        ranges.sort_by_cached_key(|(_, [low, high])| high - low);
        let (mut cuts, mut best) = (Vec::new(), None::<(Linear, Int)>);
        let wide = ranges.last().map_or(Int::ONE, |(_, [low, high])| high - low) << 16;
        // What holds the current values in place without being bounded on both sides counts as very wide. Leaving
        // it out now and then keeps the coefficients of the forms from running away.
        let support = self.simplex.support(chosen).filter(|_| !self.splits.is_multiple_of(2)).map(|unknown| {
            let value = self.simplex.value(&Linear::unknown(unknown)).floor();
            (unknown, [&value - &wide, value + &wide])
        });
        let count = ranges.len();
        for (index, (unknown, range)) in ranges.into_iter().chain(support).enumerate() {
            let Some((parameter, [low, high])) = lattice.confine(self.definition(unknown), range) else { continue };
            let form = lattice.original(&Linear::unknown(parameter));
            let value = self.simplex.value(&form);
            if value.numerator < &low * &value.denominator && index < count {
                cuts.push((form, low - Int::ONE));
            } else if value.numerator > &high * &value.denominator && index < count {
                cuts.push((form, high));
            } else if !value.denominator.is_one() && best.as_ref().is_none_or(|best| &high - &low < best.1) {
                best = Some((form, high - low));
            }
        }
        // A form that is far outside is so because of an earlier cut, and will come closer with that.
        cuts.retain(|(form, limit)| {
            let value = self.simplex.value(form);
            value.floor() == *limit && !value.denominator.is_one()
        });
        if cuts.is_empty() {
            cuts.push(self.at_value(best.map_or_else(|| Linear::unknown(chosen), |best| best.0)));
        }
        cuts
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
