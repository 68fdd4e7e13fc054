//! Where a return address lies on a machine that has effects: in a register, or on the stack, above a red zone.

use proofmark_logic::{Builtin, Error, Result, Term, Theorem};

use super::control::Target;
use super::{Executor, State};
use crate::logic::Logic;
use crate::machine::model::Model;
use crate::machine::outline::Exit;
use crate::memory::scalar::Kind;
use crate::memory::{Chunk, tree};
use crate::problem::{Blame, Stop, Work};
use crate::program::Function;

const WORD: Kind = Kind::Unsigned(8);

/// What the rules need to know of the machine's convention.
#[derive(Clone, Copy)]
pub(super) struct Linkage {
    /// `is_stack_pointer(a, r)`.
    pub is_sp: Theorem,
    /// `a.convention.link == ..`.
    link: Theorem,
    /// `stack_top(a, entry) == ..`.
    pub top: Theorem,
    /// `caller(a, c) == ..`, which is the address that the function returns to.
    pub caller: Theorem,
}

impl Linkage {
    /// `serves` is `serves(a, c, p, entry, ..)`.
    pub fn new(logic: &mut Logic, model: &mut Model, [context, entry]: [Term; 2], serves: Theorem) -> Result<Self> {
        let (sp, convention) =
            (logic.number(logic.machine.stack_pointer)?, logic.make("architecture.convention", &[])?);
        let (link, top) = (logic.make("convention.link", &[convention])?, logic.make("stack_top", &[entry])?);
        let (link, top) = (model.evaluate(logic, link)?, model.evaluate(logic, top)?);
        let caller = match logic.machine.link {
            Some(_) => logic.by("caller_in_register", &[serves, link])?,
            None => logic.make("caller", &[context]).and_then(|caller| logic.reflexivity(caller))?,
        };
        Ok(Self { is_sp: model.confirm(logic, "is_stack_pointer", &[sp])?, link, top, caller })
    }
}

/// Where a callee is to return to.
pub(super) struct WayBack {
    pub target: Target,
    pub pc: Term,
    /// The word that the call has pushed, which has left the heap's list.
    pub slot: Option<Chunk>,
    /// That the register, or that word, has the value `pc`.
    holds: Theorem,
}

impl Executor<'_> {
    /// Adds the return address to the first state, and has the rest prove `begins(..)`.
    pub(super) fn begin(&mut self, state: &mut State, linkage: Linkage) -> Work<()> {
        let (owns, entry) = (state.heap.term, self.spec.entry);
        let linked = if self.program.machine.link.is_some() {
            let same = self.facts.reflexivity(self.caller)?;
            self.facts.by_with("linked_in_register", &[linkage.link, same], &[("h", owns)])?
        } else {
            let sp = self.facts.element(entry, self.program.machine.stack_pointer)?;
            let rule = self.facts.by_with("slot_is_well_formed", &[], &[("sp", sp), ("ra", self.caller)])?;
            self.blame = Blame::new("has no room for its return address");
            let slot = self.meet(rule).and_then(|formed| self.chunk(WORD, formed, None))?;
            state.heap.term = self.facts.make("both", &[slot.holds, owns])?;
            state.heap.exchange(&[], &[&slot]);
            let same = [state.heap.term, sp, self.caller].map(|term| self.facts.reflexivity(term));
            let same = same.into_iter().collect::<Result<Vec<_>>>()?;
            self.facts.by("linked_on_stack", &[&[linkage.link, linkage.is_sp][..], &same].concat())?
        };
        self.then(state, "begin", vec![linkage.caller, linked]);
        Ok(())
    }

    /// Finds the return address of a call that is about to use a contract.
    pub(super) fn way_back(&mut self, state: &mut State, callee: &Function) -> Work<WayBack> {
        let (value, slot) = match self.program.machine.link {
            Some(link) => (state.registers[link], None),
            None => {
                self.blame = Blame::new(format!("jumps to `{}` with no return address on the stack", callee.name()));
                let one = self.facts.number(1)?;
                let slot = self.gather(state, WORD, self.sp(state), one, &[])?;
                let [value] = self.facts.parts("just", slot.contents).ok_or(Error::form("one word", slot.contents))?;
                state.heap.exchange(&[&slot], &[]);
                (value, Some(slot))
            }
        };
        let outline = self.outline(state);
        // No instruction need follow a call that never returns, and nothing need be known of where it would.
        let (target, pc) = match self.resolve(state, value)? {
            _ if callee.contract.noreturn.is_some() => (Target::Code(outline.next), value),
            Some(target) => (target, self.address_of(target)?),
            None => {
                let here = format!("the callee returns to {}", self.show(value));
                return Err(self.stuck_because(Blame::new("may not return to its caller").here(here)));
            }
        };
        Ok(WayBack { target, pc, slot, holds: self.require_equal(value, pc)? })
    }

    /// Derives `linkage(a, nth(file), pc, inner, heap)`. `picked` has taken the slot, if any, from the heap.
    pub(super) fn linked(
        &mut self,
        state: &State,
        linkage: Linkage,
        way: &WayBack,
        picked: Option<Theorem>,
    ) -> Work<Theorem> {
        let machine = self.program.machine;
        let read = self.model.read(self.facts, state.file, machine.link.unwrap_or(machine.stack_pointer))?;
        Ok(match picked.zip(way.slot.as_ref()) {
            Some((picked, slot)) => {
                let same = self.require_equal(self.sp(state), slot.address)?;
                let sp = self.facts.transitivity(read, same)?;
                self.facts.by("linked_on_stack", &[linkage.link, linkage.is_sp, picked, sp, way.holds])?
            }
            None => {
                let holds = self.facts.transitivity(read, way.holds)?;
                self.facts.by_with("linked_in_register", &[linkage.link, holds], &[("h", state.heap.term)])?
            }
        })
    }

    /// Has later runs keep some bytes below sp, if an address lies among those that the convention allows.
    pub fn need_zone(&mut self, state: &State, address: Term) -> Work<()> {
        let gap = self.facts.gap(self.sp(state), address)?.term(self.facts)?;
        let depth = self.facts.bound(gap)?.and_then(|bound| u64::try_from(bound.high).ok());
        match depth.filter(|&depth| self.lessons.zone < depth && depth <= self.program.machine.red_zone) {
            Some(depth) => {
                self.lessons.zone = depth.next_multiple_of(8);
                Err(Stop::Again)
            }
            None => Ok(()),
        }
    }

    /// Adds the part of the red zone that the function uses to its heap.
    pub(super) fn take_zone(&mut self, state: &mut State) -> Work<()> {
        let Some(linkage) = self.linkage.filter(|_| self.lessons.zone > 0) else { return Ok(()) };
        state.zone = self.lessons.zone;
        let (zone, low) = self.floor(state, self.sp(state))?;
        self.need_stack(low)?;
        let premises = [self.frame, linkage.is_sp, self.read_sp(state)?];
        let rule = self.facts.by_with("take_zone", &premises, &[("zone", zone), ("low", low)])?;
        let fits = self.facts.premise_subject(rule).and_then(|subject| self.model.evaluate(self.facts, subject))?;
        let rule = self.facts.modus_ponens(rule, fits)?;
        self.gain_stack(state, "take_zone", ([&premises[..], &[fits]].concat(), rule), low, zone)
    }

    /// Gives it up, as before a call or a return.
    pub(super) fn leave_zone(&mut self, state: &mut State) -> Work<()> {
        let Some(linkage) = self.linkage.filter(|_| state.zone > 0) else { return Ok(()) };
        let (zone, low) = self.floor(state, self.sp(state))?;
        self.blame = Blame::new("has lost a part of its red zone");
        let chunk = self.gather(state, Kind::BYTE, low, zone, &[])?;
        let premises =
            [linkage.is_sp, self.read_sp(state)?, self.way_to(state, &chunk)?.pick(self.facts, chunk.holds)?];
        let rule = self.facts.by("leave_zone", &premises)?;
        let is_floor = self.facts.premise(rule)?;
        let is_floor = self.require(is_floor)?;
        self.then(state, "leave_zone", [&premises[..], &[is_floor]].concat());
        state.heap.exchange(&[&chunk], &[]);
        (state.heap.term, state.zone) = (tree::rest(self.facts, premises[2])?, 0);
        Ok(())
    }

    /// How much of the red zone a path has, and where its stack then ends for some value of sp.
    pub(super) fn floor(&mut self, state: &State, sp: Term) -> Work<(Term, Term)> {
        let zone = self.facts.number(state.zone)?;
        if state.zone == 0 {
            return Ok((zone, sp));
        }
        let low = self.facts.binary(Builtin::Subtract, sp, zone)?;
        Ok((zone, self.facts.normal(low)?))
    }

    /// Whether the path has come to its place by a call.
    pub(super) fn has_called(&self, state: &State) -> bool {
        let outline = self.outline(state);
        matches!(outline.exit, Exit::Call(_))
            && self.program.machine.link.is_none_or(|link| outline.sets.contains(link))
    }
}
