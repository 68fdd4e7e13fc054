//! What real machines and other files' code ask of a function, beyond what the model and its callees' contracts do.
//!
//! Each rule only refuses a path, or forgets something on it. So the theorem is as it would be without them.

use std::rc::Rc;

use proofmark_check::image::ENTRY_POINT;
use proofmark_logic::{Builtin, Error, Int, Term};

use super::hardware::{Access, MAX_DEPTH, MSTATUS};
use super::{Callee, Executor, State};
use crate::contract::{GLOBAL_POINTER_SYMBOL, Holding};
use crate::machine::riscv::GLOBAL_POINTER;
use crate::memory::tree::Way;
use crate::problem::{Blame, Work};
use crate::program::{Function, Place};

/// The lowest bit of mstatus.FS, and the value of that field once a register has been written.
const FLOAT_STATE: u32 = 1 << 13;
const DIRTY: u32 = 3;

impl Executor<'_> {
    /// Code that is not here may reach its data through gp and tp, unless its contract says what it wants in them.
    pub(super) fn check_pointers(&mut self, state: &State, function: &Function, callee: &Callee) -> Work<()> {
        let is_continuation = callee.pointer.is_some() && function.contract.jumps.is_some();
        if !callee.reaches_unseen || is_continuation || self.is_start() {
            return Ok(());
        }
        let stated = self.facts.indices(callee.spec.precondition, callee.spec.entry)?;
        for register in self.program.machine.bases.iter().copied().filter(|register| !stated.contains(register)) {
            let (value, on_entry) = (state.registers[register], self.facts.element(self.spec.entry, register)?);
            if value == on_entry
                || self.linkage.is_none() && register == GLOBAL_POINTER && self.is_global_pointer(value)?
            {
                continue;
            }
            let (name, register) = (function.name(), &self.program.machine.names[register]);
            self.blame = Blame::new(format!("may call `{name}` with `{register}` changed")).help(
                "code that is not verified here may reach its data through that register: restore it first, \
                 or say in the callee's `requires` what it wants there",
            );
            self.require_equal(value, on_entry)?;
        }
        Ok(())
    }

    /// Whether the function is the first of a program, which has to set gp and tp.
    fn is_start(&self) -> bool {
        let (function, entry_point) = (self.task.function, self.program.image.symbols.get(ENTRY_POINT.as_bytes()));
        let start =
            entry_point.map(|start| self.program.canonical(Place { section: start.section, offset: start.offset }));
        function.name() == "_start" || function.contract.noreturn.is_some() && start == Some(function.entry)
    }

    /// Whether a value is the one that the linker has chosen for gp.
    fn is_global_pointer(&mut self, value: Term) -> Work<bool> {
        let Some(symbol) = self.program.image.symbols.get(GLOBAL_POINTER_SYMBOL.as_bytes()) else { return Ok(false) };
        let address = self.code.address(self.facts, Place { section: symbol.section, offset: symbol.offset })?;
        let same = self.facts.equals(value, address)?;
        Ok(self.facts.quickly(same)?.is_some())
    }

    /// The model's `wfi` returns at once, but a core's need never return.
    pub(super) fn check_wait(&mut self) -> Work<()> {
        let contract = &self.task.function.contract;
        let bound = contract.ensures.iter().find(|clause| clause.expr.mentions("steps"));
        let blame = Blame::new("may wait for ever in `wfi`");
        match bound {
            _ if contract.partial.is_none() => {
                Err(self.stuck_because(blame.help("no interrupt need come, so say `partial` in its contract")))
            }
            Some(clause) => Err(self.stuck_because(blame.and(clause.span, "so it cannot promise this"))),
            None => Ok(()),
        }
    }

    /// The same as [`Executor::dirty_float_state`], for a callee that has been lent its memory.
    pub(super) fn lend_floats(&mut self, state: &mut State, callee: &Callee) -> Work<()> {
        let floats = self.facts.head("float_registers")?;
        if !state.heap.instances.is_empty() && self.may_contain(callee.spec.owns, floats, MAX_DEPTH)? {
            self.open_parts(state)?;
            self.dirty_float_state(state)?;
        }
        Ok(())
    }

    /// A core may set mstatus.FS to dirty at any floating-point instruction, and the model never does. So a path that
    /// owns mstatus goes on with a value that may be either.
    pub(super) fn dirty_float_state(&mut self, state: &mut State) -> Work<()> {
        let Some((index, status)) = self.find_control_register(state, MSTATUS)? else { return Ok(()) };
        let field = self.field(status, FLOAT_STATE.into(), 4)?;
        let dirty = self.facts.number(DIRTY)?;
        let is_dirty = self.facts.equals(field, dirty)?;
        if self.unread_status == Some(status) || self.facts.quickly(is_dirty)?.is_some() {
            return Ok(());
        }
        let old = state.heap.instances[index].term;
        let is_kept = |holding: Option<Holding>| holding.is_some_and(|held| held.assertion == old);
        if let Some(clause) = self.spec.resources.iter().find(|resource| is_kept(resource.after)) {
            self.blame = Blame::new("may change mstatus, as a use of the floating-point registers sets FS to dirty")
                .and(clause.span, "this says that it stays")
                .help("say `writes`, or require that FS is dirty already");
            return self.require(is_dirty).map(|_| ());
        }
        let top = Int::ONE << (self.program.xlen() as usize - 1);
        let summary = self.field(status, top.clone(), 2)?;
        let all = self.facts.number(&top + DIRTY * FLOAT_STATE)?;
        let parts = [self.facts.times(FLOAT_STATE, field)?, self.facts.times(top, summary)?];
        let cleared = parts.into_iter().try_fold(status, |rest, part| self.facts.minus(rest, part))?;
        let (dirtied, value) = (self.facts.plus(cleared, all)?, self.fresh_int("mstatus")?);
        let cases = [self.facts.equals(value, status)?, self.facts.equals(value, dirtied)?];
        let either = self.facts.binary(Builtin::Or, cases[0], cases[1])?;
        let (same, other) = (self.facts.reflexivity(status)?, self.facts.equals(status, dirtied)?);
        let in_model = self.facts.or_left(same, other)?;
        self.facts.assume(either)?;
        self.then_by(state, move |logic, next| {
            let next = logic.discharge(either, next)?;
            let next = logic.generalize(value, next)?;
            let next = logic.specialize(next, status)?;
            logic.modus_ponens(next, in_model)
        });
        let (head, operands) = self.facts.spine(old);
        let new = self.facts.call(head, &[operands[0], value])?;
        let way = Way::find(self.facts, state.heap.term, old);
        state.heap.term = way.ok_or(Error::form("mstatus", old))?.replace(self.facts, new)?;
        Rc::make_mut(&mut state.heap.instances)[index].term = new;
        self.unread_status = Some(value);
        Ok(())
    }

    /// `value / unit % count`.
    pub(super) fn field(&mut self, value: Term, unit: Int, count: u32) -> Work<Term> {
        let (unit, count) = (self.facts.number(unit)?, self.facts.number(count)?);
        let shifted = self.facts.binary(Builtin::Divide, value, unit)?;
        Ok(self.facts.binary(Builtin::Remainder, shifted, count)?)
    }

    /// The model's devices take every width. If the path knows which ones a device takes, an access must have one.
    pub(super) fn check_width(&mut self, access: Access, address: Term, [base, span]: [Term; 2]) -> Work<()> {
        let (head, mut allowed) = (self.facts.named_constant("machine.device_takes")?, Vec::new());
        let (end, device_end) = (self.facts.plus(address, access.size)?, self.facts.plus(base, span)?);
        for fact in self.facts.all_facts() {
            let Some([start, size, width]) = self.facts.operands(head, self.facts.conclusion(fact)) else { continue };
            let stop = self.facts.plus(start, size)?;
            if !self.facts.at_most(stop, base)? && !self.facts.at_most(device_end, start)? {
                let conditions = [
                    self.facts.equals(width, access.size)?,
                    self.facts.binary(Builtin::AtMost, start, address)?,
                    self.facts.binary(Builtin::AtMost, end, stop)?,
                ];
                allowed.push(self.facts.all(&conditions)?);
            }
        }
        let width = self.small(access.size);
        if allowed.is_empty() {
            self.sightings.widths.entry(self.place).or_insert((width, self.facts.path()));
            return Ok(());
        }
        self.blame = Blame::new(format!("may make an access of width {width} to a device that does not take it"))
            .help("no `device_takes` of the precondition allows this access");
        let goal = self.facts.any(&allowed)?;
        self.require(goal).map(|_| ())
    }
}
