//! Small questions, put to a fresh simplex that holds only the constraints near them.
//!
//! The cost does not grow with the goal, the proofs are short, and the values of the main simplex stay as they are.

use std::collections::VecDeque;

use proofmark_logic::Int;
use rustc_hash::FxHashMap;

use super::linear::{Linear, Unknown};
use super::{Arith, Side, Simplex, Summand};
use crate::sat::{Lit, Steps};

/// The most constraints that are taken in, and the most terms that each may have.
const MAX_CONSTRAINTS: usize = 32;
const MAX_TERMS: usize = 8;
/// How many are taken in between checks.
const STRIDE: usize = 8;

struct Neighbourhood<'a> {
    arith: &'a Arith,
    simplex: Simplex,
    copies: FxHashMap<Unknown, Unknown>,
    /// The slacks that mention an unknown which has been copied.
    frontier: VecDeque<Unknown>,
}

impl Neighbourhood<'_> {
    fn define(&mut self, form: &Linear) -> Result<Unknown, Vec<Summand>> {
        let mut local = Linear::default();
        for (unknown, coefficient) in &form.terms {
            local.add_term(self.copy(*unknown)?, coefficient.clone());
        }
        Ok(self.simplex.define(&local))
    }

    /// The local unknown for a global one, with its bounds.
    fn copy(&mut self, unknown: Unknown) -> Result<Unknown, Vec<Summand>> {
        if let Some(&known) = self.copies.get(&unknown) {
            return Ok(known);
        }
        let info = &self.arith.unknowns[unknown];
        let copy = match &info.definition {
            Some(form) => self.define(form)?,
            None => self.simplex.new_unknown(),
        };
        self.copies.insert(unknown, copy);
        self.frontier.extend(info.readers.iter().take(MAX_CONSTRAINTS));
        for side in [Side::Lower, Side::Upper] {
            if let Some(bound) = self.arith.simplex.bound(unknown, side) {
                self.simplex.assert(copy, side, &bound.value, bound.lit)?;
            }
        }
        Ok(copy)
    }

    fn check(
        &mut self,
        question: (&Linear, &Int, Lit),
        assumptions: &[Lit],
        steps: &mut Steps,
    ) -> Result<(), Vec<Summand>> {
        let (form, least, name) = question;
        let own = self.define(form)?;
        self.simplex.assert(own, Side::Lower, least, name)?;
        for &lit in assumptions {
            for (unknown, side, value) in self.arith.bounds_of(lit) {
                let copy = self.copy(unknown)?;
                self.simplex.assert(copy, side, &value, lit)?;
            }
        }
        let mut count = 0;
        while let Some(slack) = self.frontier.pop_front().filter(|_| count < MAX_CONSTRAINTS) {
            let is_bounded =
                [Side::Lower, Side::Upper].iter().any(|&side| self.arith.simplex.bound(slack, side).is_some());
            let is_short =
                self.arith.unknowns[slack].definition.as_ref().is_some_and(|form| form.terms.len() <= MAX_TERMS);
            if is_bounded && is_short && !self.copies.contains_key(&slack) {
                self.copy(slack)?;
                steps.spend(20);
                count += 1;
                if count % STRIDE == 0 {
                    self.simplex.check(steps)?;
                }
            }
        }
        self.simplex.check(steps)
    }
}

impl Arith {
    /// Nearby bounds that contradict the assumptions and `form >= least`. The last goes by `name` in the answer.
    /// The form has no constant, and its coefficients are coprime.
    pub fn refute_locally(
        &self,
        question: (&Linear, &Int, Lit),
        assumptions: &[Lit],
        steps: &mut Steps,
    ) -> Option<Vec<Summand>> {
        let (simplex, copies, frontier) = Default::default();
        Neighbourhood { arith: self, simplex, copies, frontier }.check(question, assumptions, steps).err()
    }
}
