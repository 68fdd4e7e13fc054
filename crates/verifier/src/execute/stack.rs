//! The stack: what moving sp gains or gives up, and how much of it a function needs.

use proofmark_logic::{Int, Term, Theorem};

use super::{Executor, State};
use crate::memory::scalar::Kind;
use crate::memory::tree;
use crate::problem::{Blame, Stop, Work};

/// The most stack that is inferred. A function that needs more says so.
pub(crate) const MAX_INFERRED_STACK: u64 = 1 << 24;

impl Executor<'_> {
    pub fn sp(&self, state: &State) -> Term {
        state.registers[self.program.machine.stack_pointer]
    }

    /// The value of sp on entry.
    pub fn entry_sp(&mut self) -> Work<Term> {
        Ok(self.facts.element(self.spec.entry, self.program.machine.stack_pointer)?)
    }

    /// Derives `nth(file, sp) == value`.
    pub(super) fn read_sp(&mut self, state: &State) -> Work<Theorem> {
        Ok(self.model.read(self.facts, state.file, self.program.machine.stack_pointer)?)
    }

    /// Lowering sp gains a chunk of bytes, and raising it gives one up. RISC-V's rules start with two premises about
    /// the instruction.
    pub(super) fn move_stack_pointer(
        &mut self,
        state: &mut State,
        first: Option<[Theorem; 2]>,
        value: Term,
    ) -> Work<()> {
        let (old, new) = (self.sp(state), self.unwrapped(value)?);
        let (lowered, raised) = (self.facts.minus(old, new)?, self.facts.minus(new, old)?);
        let is_lowered = self.facts.at_most(new, old)?;
        if !is_lowered && !self.facts.at_most(old, new)? {
            return Err(self.stuck_because(Blame::new("moves `sp` by an amount whose sign is not known")));
        }
        let size = self.facts.normal(if is_lowered { lowered } else { raised })?;
        let (zone, low) = self.floor(state, if is_lowered { new } else { old })?;
        let mut premises: Vec<_> = first.into_iter().flatten().chain(self.linkage.map(|known| known.is_sp)).collect();
        premises.extend([self.frame, self.read_sp(state)?]);
        let mut values = vec![("size", size)];
        if self.linkage.is_some() {
            values.extend([("value", value), ("modulus", self.modulus), ("zone", zone), ("low", low)]);
        }
        if is_lowered {
            self.need_stack(low)?;
            premises.push(self.set(state, self.program.machine.stack_pointer, new)?);
            let rule = self.facts.by_with("lower_sp", &premises, &values)?;
            return self.gain_stack(state, "lower_sp", (premises, rule), low, size);
        }
        self.blame = Blame::new("raises `sp` above its value on entry");
        let chunk = self.gather(state, Kind::BYTE, low, size, &[])?;
        let picked = self.way_to(state, &chunk)?.pick(self.facts, chunk.holds)?;
        premises.extend([self.set(state, self.program.machine.stack_pointer, new)?, picked]);
        values.retain(|value| !["size", "low"].contains(&value.0));
        let conditions =
            self.facts.by_with("raise_sp", &premises, &values).and_then(|rule| self.facts.premise(rule))?;
        premises.push(self.require(conditions)?);
        self.then(state, "raise_sp", premises);
        state.heap.exchange(&[&chunk], &[]);
        state.heap.term = tree::rest(self.facts, picked)?;
        Ok(())
    }

    /// Goes on with `size` more bytes from `low` on, by a lemma that has been applied to all but its last two premises.
    pub(super) fn gain_stack(
        &mut self,
        state: &mut State,
        lemma: &'static str,
        (mut premises, applied): (Vec<Theorem>, Theorem),
        low: Term,
        size: Term,
    ) -> Work<()> {
        let conditions = self.facts.premise(applied)?;
        premises.push(self.require(conditions)?);
        let (contents, xlen, bytes) =
            (self.fresh_array("stack")?, self.facts.number(self.program.xlen())?, self.scalar(Kind::BYTE)?);
        let region = self.facts.make("region", &[bytes.term, low, size, contents])?;
        let statement = self.facts.make("well_formed", &[xlen, region])?;
        let formed = self.facts.suppose(statement)?;
        self.then_by(state, move |logic, next| {
            let next = logic.discharge(statement, next)?;
            premises.push(logic.generalize(contents, next)?);
            logic.by(lemma, &premises)
        });
        let chunk = self.chunk(Kind::BYTE, formed, None)?;
        self.learn_chunk(&chunk)?;
        state.heap.term = self.facts.make("both", &[chunk.holds, state.heap.term])?;
        state.heap.exchange(&[], &[&chunk]);
        Ok(())
    }

    /// Prepares for the obligation that the stack reaches down to an address: by inferring its size, or by the blame.
    pub(super) fn need_stack(&mut self, lowest: Term) -> Work<()> {
        self.blame = Blame::new("may use more stack than its contract allows").here("this needs more");
        if let Some(clause) = &self.task.function.contract.stack {
            self.blame.clause = Some((clause.span, "the limit".into()));
            return Ok(());
        }
        self.blame.message = "needs a `stack` clause, as the stack that it uses has no plain bound".into();
        let top = self.entry_sp()?;
        let depth = self.facts.gap(top, lowest)?.term(self.facts)?;
        let needed = self.facts.bound(depth)?.and_then(|bound| u64::try_from(bound.high.max(Int::ZERO)).ok());
        match needed.filter(|&needed| needed <= MAX_INFERRED_STACK && !self.task.is_recursive) {
            Some(needed) if needed > self.lessons.stack => {
                (self.lessons.stack, self.again) = (needed, true);
                // Early in a function it is cheaper to start again at once than to look for more to learn.
                if self.executed < 16 { Err(Stop::Again) } else { Ok(()) }
            }
            _ => Ok(()),
        }
    }
}
