//! Guesses the dull invariants and the measure of a loop.
//!
//! One run watches how the loop's variables move and what they are compared with. Later runs assume every guess that
//! this suggests, and drop those that are not established or not kept, until the rest are. Each is then proved like
//! an invariant that the user wrote, so a bad guess costs only time.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use proofmark_logic::{Builtin, Int, Term, Theorem};

use super::invariants::{Cut, Reason};
use super::sweeps::Sweep;
use super::template::Slot;
use super::{Executor, State};
use crate::facts::Effort;
use crate::facts::polynomial::Polynomial;
use crate::memory::Chunk;
use crate::memory::scalar::Kind;
use crate::problem::Work;
use crate::program::Place;

/// The most comparisons of one loop that guesses are made from.
const MAX_GAPS: usize = 8;

/// Terms here are over placeholders for each slot's value now and on entry, so that they outlast a run.
#[derive(Default)]
pub(super) enum Guesses {
    #[default]
    None,
    Watching {
        /// What each round adds to a slot, if that is always the same literal.
        strides: BTreeMap<usize, Option<Int>>,
        /// The differences between the two sides of comparisons.
        gaps: BTreeSet<Term>,
        sweeps: Vec<Sweep>,
    },
    Made {
        /// `None` for one that has been dropped.
        invariants: Vec<Option<Term>>,
        measures: Vec<Term>,
    },
}

impl Guesses {
    pub fn were_made(&self) -> bool {
        matches!(self, Self::Made { .. })
    }
}

impl Executor<'_> {
    fn guesses(&mut self, cut: &Cut) -> &mut Guesses {
        &mut self.lessons.loops.entry(cut.key.clone()).or_default().guesses
    }

    /// The placeholders for an integer slot: now, and on entry.
    pub(super) fn placeholders(&mut self, slot: usize) -> Work<[Term; 2]> {
        Ok([self.facts.int_variable(&format!("now#{slot}"))?, self.facts.int_variable(&format!("start#{slot}"))?])
    }

    /// The one for a slot's bits now. The other two stand for its value at its C type, if it has one.
    fn bits_placeholder(&mut self, slot: usize) -> Work<Term> {
        Ok(self.facts.int_variable(&format!("bits#{slot}"))?)
    }

    /// Guesses that a C variable's bits are its value, and that it fills its register as the convention has it.
    fn guess_from_type(&mut self, cut: &Cut, slot: usize) -> Work<Vec<Term>> {
        let Some((_, kind)) = self.variable_in(&cut.template.state, cut.template.slots[slot])? else {
            return Ok(Vec::new());
        };
        let is_narrow = matches!(cut.template.slots[slot], Slot::Register(_)) && 8 * kind.size() < self.program.xlen();
        let kind = if is_narrow && kind.size() == 4 && self.linkage.is_none() { Kind::Signed(4) } else { kind };
        let (bits, zero, high) = (self.bits_placeholder(slot)?, self.facts.number(0)?, self.facts.number(kind.high())?);
        let mut guesses = Vec::new();
        if is_narrow || !matches!(kind, Kind::Unsigned(_)) {
            guesses.push(self.facts.make("within", &[zero, bits, high])?);
        }
        if is_narrow && self.linkage.is_some() {
            // These machines clear the upper half of a register when they set the lower.
            let most = self.facts.number(u32::MAX)?;
            guesses.push(self.facts.make("within", &[zero, bits, most])?);
        } else if is_narrow && matches!(kind, Kind::Signed(_)) {
            let low = self.facts.number((Int::ONE << self.program.xlen() as usize) + kind.low())?;
            let ends =
                [self.facts.binary(Builtin::AtMost, bits, high)?, self.facts.binary(Builtin::AtMost, low, bits)?];
            guesses.push(self.facts.binary(Builtin::Or, ends[0], ends[1])?);
        }
        Ok(guesses)
    }

    fn integer_slots(&self, cut: &Cut) -> Vec<usize> {
        let is_integer = |index: &usize| self.facts.type_of(cut.template.variables[*index]) == self.facts.int_type();
        (0..cut.template.slots.len())
            .filter(is_integer)
            .filter(|&index| !matches!(cut.template.slots[index], Slot::Register(at) if self.program.machine.flags.contains(&at)))
            .filter(|&index| cut.template.slots[index] != Slot::Steps || self.counts_steps)
            .collect()
    }

    /// The placeholder for each of a loop's integer variables.
    fn placeholder_names(&mut self, cut: &Cut) -> Work<Vec<(Term, Term)>> {
        let slots = self.integer_slots(cut).into_iter();
        slots.map(|slot| Ok((cut.template.variables[slot], self.placeholders(slot)?[0]))).collect()
    }

    /// What the placeholders stand for at a loop's head.
    fn placeholder_values(&mut self, cut: &Cut) -> Work<Vec<(Term, Term)>> {
        let mut pairs = self.array_values(cut)?;
        for slot in self.integer_slots(cut) {
            let [now, start] = self.placeholders(slot)?;
            let mut values = [cut.template.variables[slot], cut.starts[slot]];
            if let Some((_, kind)) = self.variable_in(&cut.template.state, cut.template.slots[slot])? {
                values = [self.at_type(values[0], kind)?, self.at_type(values[1], kind)?];
            }
            let bits = self.bits_placeholder(slot)?;
            pairs.extend([
                (now, values[0]),
                (start, self.facts.normal(values[1])?),
                (bits, cut.template.variables[slot]),
            ]);
        }
        Ok(pairs)
    }

    /// Adds the guesses that are left to a loop's invariants, and returns the measure to try.
    pub(super) fn guess(&mut self, cut: &mut Cut) -> Work<Option<Term>> {
        let (invariants, measures) = match std::mem::take(self.guesses(cut)) {
            Guesses::Made { invariants, measures } => (invariants, measures),
            Guesses::Watching { strides, gaps, sweeps } if !self.watched.contains(&cut.key) => {
                let (mut invariants, measures) = self.make_guesses(cut, &strides, &gaps)?;
                for sweep in sweeps {
                    invariants.push(Some(self.swept(sweep, &strides)?));
                }
                (invariants, measures)
            }
            unfinished => {
                let is_new = matches!(unfinished, Guesses::None);
                *self.guesses(cut) = if is_new {
                    Guesses::Watching { strides: BTreeMap::new(), gaps: BTreeSet::new(), sweeps: Vec::new() }
                } else {
                    unfinished
                };
                if is_new {
                    self.forget_inner_guesses(cut);
                }
                self.watched.insert(cut.key.clone());
                self.again = true;
                return Ok(None);
            }
        };
        let values = self.placeholder_values(cut)?;
        for (index, &invariant) in
            invariants.iter().enumerate().filter_map(|(index, guess)| Some((index, guess.as_ref()?)))
        {
            cut.invariants.push((self.facts.replaced(invariant, &values)?, Reason::Guess(index)));
        }
        let measure = measures.first().map(|&measure| self.facts.replaced(measure, &values)).transpose()?;
        *self.guesses(cut) = Guesses::Made { invariants, measures };
        Ok(measure)
    }

    /// What was guessed of the loops inside one while that was unrolled speaks of its first rounds alone.
    fn forget_inner_guesses(&mut self, cut: &Cut) {
        let (state, depth) = (&cut.template.state, cut.key.len() - 1);
        let flow = self.flow(state.activation().entry);
        let is_inside = |key: &&Vec<Place>| {
            let node =
                key.get(depth).and_then(|place| flow.nodes.get(place)).filter(|_| key.starts_with(&cut.key[..depth]));
            **key != cut.key && node.is_some_and(|node| node.loops.starts_with(&flow.nodes[&state.place].loops))
        };
        for key in self.lessons.loops.keys().filter(is_inside).cloned().collect::<Vec<_>>() {
            self.lessons.loops.entry(key).or_default().guesses = Guesses::None;
        }
    }

    fn make_guesses(
        &mut self,
        cut: &Cut,
        strides: &BTreeMap<usize, Option<Int>>,
        gaps: &BTreeSet<Term>,
    ) -> Work<(Vec<Option<Term>>, Vec<Term>)> {
        let (mut invariants, mut measures, zero) = (Vec::new(), Vec::new(), self.facts.number(0)?);
        let mut leader: Option<(Term, Int)> = None;
        for slot in self.integer_slots(cut) {
            invariants.extend(self.guess_from_type(cut, slot)?);
            // A loop that tests at its end has passed the test for a null pointer.
            if !cut.owned.is_empty() && matches!(cut.template.slots[slot], Slot::Register(_) | Slot::Single(_)) {
                let bits = self.bits_placeholder(slot)?;
                invariants.push(self.facts.binary(Builtin::Less, zero, bits)?);
            }
        }
        for slot in self.integer_slots(cut) {
            let [now, start] = self.placeholders(slot)?;
            let (moved, stride) = (self.facts.minus(now, start)?, strides.get(&slot).cloned().flatten());
            let is_compared = gaps.iter().any(|&gap| Polynomial::of(self.facts, gap).0.contains_key(&vec![now]));
            if stride.is_some() || is_compared {
                invariants.extend([
                    self.facts.binary(Builtin::AtMost, start, now)?,
                    self.facts.binary(Builtin::AtMost, now, start)?,
                ]);
                measures.extend([now, self.facts.minus(zero, now)?]);
            }
            let Some(stride) = stride.filter(|stride| !stride.is_zero()) else { continue };
            if stride != Int::ONE && stride != Int::NEG_ONE {
                let size = self.facts.number(&stride * stride.signum())?;
                let remainder = self.facts.binary(Builtin::Remainder, moved, size)?;
                invariants.push(self.facts.equals(remainder, zero)?);
            }
            match &leader {
                Some((lead, pace)) => {
                    let (left, right) = (self.facts.times(pace.clone(), moved)?, self.facts.times(stride, *lead)?);
                    invariants.push(self.facts.equals(left, right)?);
                }
                None => leader = Some((moved, stride)),
            }
        }
        for &gap in gaps {
            let mut plain = Polynomial::of(self.facts, gap);
            plain.0.remove(&Vec::new());
            let plain = plain.term(self.facts)?;
            for term in [gap, plain] {
                for order in [Builtin::AtMost, Builtin::Less] {
                    invariants.extend([self.facts.binary(order, term, zero)?, self.facts.binary(order, zero, term)?]);
                }
                measures.splice(0..0, [term, self.facts.minus(zero, term)?]);
            }
        }
        let mut seen = BTreeSet::new();
        invariants.retain(|&invariant| seen.insert(invariant));
        measures.retain(|&measure| seen.insert(measure));
        // Words are bounded, so with this much room a measure only has to fall.
        let room = self.facts.number(Int::ONE << (2 * self.program.xlen() as usize))?;
        let measures = measures.into_iter().map(|measure| self.facts.plus(measure, room)).collect::<Result<_, _>>()?;
        Ok((invariants.into_iter().map(Some).collect(), measures))
    }

    /// Whether this run only watches some loop, which has no guesses yet.
    pub fn is_watching(&self) -> bool {
        !self.watched.is_empty()
    }

    /// The loops around a path that are being watched.
    fn watched_cuts(&self, state: &State) -> Vec<Rc<Cut>> {
        let cuts =
            state.activations.iter().flat_map(|activation| &activation.rounds).filter_map(|round| round.cut.clone());
        cuts.filter(|cut| self.watched.contains(&cut.key)).collect()
    }

    /// Notes a branch's test: that it was decided, or what it compares.
    pub(super) fn note_test(&mut self, state: &mut State, mut test: Term, is_decided: bool) -> Work<()> {
        let flow = self.flow(state.activation().entry);
        let node = &flow.nodes[&state.place];
        let depths = node
            .successors
            .iter()
            .map(|next| flow.nodes[next].loops.iter().zip(&node.loops).take_while(|(a, b)| a == b).count());
        // Only a test that can leave a loop says anything of how long it runs.
        let stays = if node.successors.len() == 2 { depths.min().unwrap_or(0) } else { 0 };
        state.rounds().iter_mut().skip(stays).for_each(|round| round.is_decided |= is_decided);
        if self.watched.is_empty() {
            return Ok(());
        }
        while let Some([inner]) = self.facts.arguments(Builtin::Not, test) {
            test = inner;
        }
        if let Some(parts) = self.facts.arguments::<2>(Builtin::And, test).or(self.facts.arguments(Builtin::Or, test)) {
            // A condition on several flags.
            return parts.into_iter().try_for_each(|part| self.note_test(state, part, false));
        }
        let sides = [Builtin::Equals, Builtin::AtMost, Builtin::Less]
            .into_iter()
            .find_map(|order| self.facts.arguments(order, test));
        match sides.map(|[left, right]| (left, right, self.facts.arguments(Builtin::If, left))) {
            // A comparison that `slt` made.
            Some((_, _, Some([inner, _, _]))) => self.note_test(state, inner, false),
            Some((left, right, None)) => self.note_gap(state, left, right),
            None => Ok(()),
        }
    }

    /// Notes that an offset has to stay inside a chunk.
    pub fn note_index(&mut self, state: &State, chunk: &Chunk, offset: Term) -> Work<()> {
        if self.watched.is_empty() {
            return Ok(());
        }
        let size = self.facts.binary(Builtin::Multiply, chunk.element.size, chunk.count)?;
        self.note_gap(state, offset, size)
    }

    /// A term without the wrap-around of a register or of a 32-bit value, whichever leaves it simpler.
    fn unwrapped_further(&mut self, term: Term) -> Work<Polynomial> {
        let (full, word) = (self.unwrapped(term)?, self.facts.number(Int::ONE << 32)?);
        let narrow = self.facts.binary(Builtin::Remainder, term, word)?;
        let narrow = self.facts.normal(narrow)?;
        let narrow = self
            .facts
            .arguments::<2>(Builtin::Remainder, narrow)
            .filter(|parts| parts[1] == word)
            .map_or(narrow, |parts| parts[0]);
        let has_remainder = Polynomial::of(self.facts, full)
            .linear()
            .any(|(atom, _)| self.facts.arguments::<2>(Builtin::Remainder, atom).is_some());
        Ok(Polynomial::of(self.facts, if has_remainder { narrow } else { full }))
    }

    fn note_gap(&mut self, state: &State, left: Term, right: Term) -> Work<()> {
        let (mut gap, right) = (self.unwrapped_further(left)?, self.unwrapped_further(right)?);
        right.0.into_iter().for_each(|(monomial, coefficient)| gap.add(monomial, -coefficient));
        for cut in self.watched_cuts(state) {
            let is_own = |atom: &Term| cut.template.variables.contains(atom);
            let is_changing = |symbol: &Term| is_own(symbol) || self.variables[cut.mark..].contains(symbol);
            let mut others = gap.0.keys().filter(|monomial| !matches!(&monomial[..], [atom] if is_own(atom))).flatten();
            if !gap.linear().any(|(atom, _)| is_own(&atom))
                || others.any(|&atom| self.facts.symbols(atom).iter().any(is_changing))
            {
                continue;
            }
            let (names, term) = (self.placeholder_names(&cut)?, gap.term(self.facts)?);
            let term = self.facts.replaced(term, &names)?;
            if let Guesses::Watching { gaps, .. } = self.guesses(&cut)
                && gaps.len() < MAX_GAPS
            {
                gaps.insert(term);
            }
        }
        Ok(())
    }

    /// Notes how far a round has moved each variable, if the loop is being watched, and says whether it is.
    pub(super) fn note_strides(&mut self, state: &State, cut: &Cut) -> Work<bool> {
        if !self.watched.contains(&cut.key) {
            return Ok(false);
        }
        // A compiler moves a loop's test to its end, and a written `a <= b` may then be `a < b` at its head.
        let written = cut.invariants.iter().filter(|(_, reason)| matches!(reason, Reason::Written(_)));
        let mut parts: Vec<Term> = written.filter(|_| self.is_compiled(state)).map(|invariant| invariant.0).collect();
        while let Some(part) = parts.pop() {
            parts.extend(self.facts.arguments::<2>(Builtin::And, part).into_iter().flatten());
            if let Some([left, right]) = self.facts.arguments(Builtin::AtMost, part) {
                self.note_gap(state, left, right)?;
            }
        }
        for slot in self.integer_slots(cut) {
            let value = self.slot_value(state, cut.template.slots[slot])?;
            let mut moved = self.unwrapped_further(value)?;
            moved.add(vec![cut.template.variables[slot]], Int::NEG_ONE);
            if let (stride, Guesses::Watching { strides, .. }) = (moved.as_constant(), self.guesses(cut)) {
                strides
                    .entry(slot)
                    .and_modify(|known| _ = known.take_if(|known| Some(&*known) != stride.as_ref()))
                    .or_insert(stride);
            }
        }
        let names = self.placeholder_names(cut)?;
        if let (found, Guesses::Watching { sweeps, .. }) = (self.sweeps(state, cut, &names)?, self.guesses(cut)) {
            sweeps.extend(found);
        }
        Ok(true)
    }

    /// Proves a guess, or drops it.
    pub(super) fn check_guess(&mut self, cut: &Cut, index: usize, goal: Term) -> Work<Theorem> {
        if self.is_watching() {
            // A loop that is being watched has no guesses yet, and this one may rest on them.
            return Ok(self.facts.suppose(goal)?);
        }
        let effort =
            if self.facts.arguments::<1>(Builtin::Forall, goal).is_some() { Effort::Brief } else { Effort::Quick };
        if let Ok(holds) = self.facts.prove(goal, effort)? {
            return Ok(holds);
        }
        if let Guesses::Made { invariants, .. } = self.guesses(cut) {
            invariants[index] = None;
        }
        self.again = true;
        Ok(self.facts.suppose(goal)?)
    }

    /// Drops the first guessed measures, until one falls on this path.
    pub(super) fn check_measures(&mut self, cut: &Cut, next: &[(Term, Term)]) -> Work<()> {
        let (values, zero) = (self.placeholder_values(cut)?, self.facts.number(0)?);
        while self.watched.is_empty()
            && let Guesses::Made { measures, .. } = self.guesses(cut)
            && let Some(&measure) = measures.first()
        {
            let before = self.facts.replaced(measure, &values)?;
            let after = self.facts.replaced(before, next)?;
            let falls =
                [self.facts.binary(Builtin::AtMost, zero, after)?, self.facts.binary(Builtin::Less, after, before)?];
            if self.facts.quickly(falls[0])?.is_some() && self.facts.quickly(falls[1])?.is_some() {
                break;
            }
            if let Guesses::Made { measures, .. } = self.guesses(cut) {
                measures.remove(0);
            }
            self.again = true;
        }
        Ok(())
    }
}
