//! What an instruction that repeats itself, such as `rep stosb` or `rep movsq`, has done to an array so far.

use std::collections::BTreeMap;

use proofmark_logic::{Builtin, Int, Term};

use super::invariants::Cut;
use super::template::Slot;
use super::{Executor, State};
use crate::problem::Work;

/// One round's store into the array of a slot, over the placeholders of the loop's integers.
#[derive(Clone, Copy)]
pub(super) struct Sweep {
    slot: usize,
    index: Term,
    value: Term,
}

impl Executor<'_> {
    /// The placeholders for an array: now, and on entry.
    fn array_placeholders(&mut self, slot: usize) -> Work<[Term; 2]> {
        Ok([self.facts.array_variable(&format!("array#{slot}"))?, self.facts.array_variable(&format!("first#{slot}"))?])
    }

    /// What the placeholders for arrays stand for at a loop's head.
    pub(super) fn array_values(&mut self, cut: &Cut) -> Work<Vec<(Term, Term)>> {
        let mut pairs = Vec::new();
        for (slot, _) in cut.template.slots.iter().enumerate().filter(|(_, slot)| matches!(slot, Slot::Array(_))) {
            let [now, start] = self.array_placeholders(slot)?;
            pairs.extend([(now, cut.template.variables[slot]), (start, cut.starts[slot])]);
        }
        Ok(pairs)
    }

    /// The stores of a round, if the loop is one instruction. `names` has the placeholders for its integers.
    pub(super) fn sweeps(&mut self, state: &State, cut: &Cut, names: &[(Term, Term)]) -> Work<Vec<Sweep>> {
        let (flow, head) = (self.flow(state.activation().entry), cut.template.state.place);
        if !flow.nodes.get(&head).is_some_and(|node| node.successors.contains(&head)) {
            return Ok(Vec::new());
        }
        let mut sweeps = Vec::new();
        for (slot, &kind) in cut.template.slots.iter().enumerate().filter(|(_, slot)| matches!(slot, Slot::Array(_))) {
            let contents = self.slot_value(state, kind)?;
            let (function, arguments) = self.facts.spine(contents);
            if let (Some("update"), &[before, index, value]) = (self.facts.constant_name(function), &arguments[..])
                && before == cut.template.variables[slot]
            {
                let (index, value) = (self.facts.replaced(index, names)?, self.facts.replaced(value, names)?);
                sweeps.push(Sweep { slot, index, value });
            }
        }
        Ok(sweeps)
    }

    /// Guesses that the elements passed hold what their rounds stored, and that the others are as they were.
    pub(super) fn swept(&mut self, sweep: Sweep, strides: &BTreeMap<usize, Option<Int>>) -> Work<Term> {
        let (mut at_entry, mut moving) = (Vec::new(), Vec::new());
        for (&slot, stride) in strides {
            let [now, start] = self.placeholders(slot)?;
            at_entry.push((now, start));
            moving.extend(stride.clone().map(|stride| (now, start, stride)));
        }
        let (element, first) = (self.facts.int_variable("element#")?, self.facts.replaced(sweep.index, &at_entry)?);
        let (rounds, mut in_round) = (self.facts.minus(element, first)?, Vec::new());
        for (now, start, stride) in moving {
            let moved = self.facts.times(stride, rounds)?;
            in_round.push((now, self.facts.plus(start, moved)?));
        }
        let bounds = [
            self.facts.binary(Builtin::AtMost, first, element)?,
            self.facts.binary(Builtin::Less, element, sweep.index)?,
        ];
        let is_passed = self.facts.binary(Builtin::And, bounds[0], bounds[1])?;
        let ([now, start], stored) =
            (self.array_placeholders(sweep.slot)?, self.facts.replaced(sweep.value, &in_round)?);
        let (held, old) = (self.facts.applied(now, element)?, self.facts.applied(start, element)?);
        let expected = self.facts.build(Builtin::If, &[is_passed, stored, old])?;
        let same = self.facts.equals(held, expected)?;
        Ok(self.facts.forall(&[element], same)?)
    }
}
