//! Runs one instruction: asks the model what it does, and applies the rule for that.

use proofmark_logic::{Builtin, Error, Int, Term, Theorem};

use super::hardware::Access;
use super::{Aim, Executor, State};
use crate::machine::STACK_POINTER;
use crate::machine::code::Fetched;
use crate::machine::outline::Exit;
use crate::memory::scalar::Kind;
use crate::memory::tree;
use crate::problem::{Blame, Stop, Work};
use crate::size;

/// The most stack that is inferred. A function that needs more says so.
pub(crate) const MAX_INFERRED_STACK: u64 = 1 << 24;
/// The most instructions that a search for failing runs executes.
const MAX_SEARCHED: usize = 2_000;
/// The count of steps grows as `n + 1 + 1 + ...`, and is added up this often so that it stays shallow.
const STEPS_PER_SUM: usize = 4096;
/// The cause with which `ecall` traps.
const ENVIRONMENT_CALL: u32 = 8;
const BREAKPOINT: u32 = 3;

impl Executor<'_> {
    pub(super) fn fetch(&mut self, place: crate::program::Place) -> Work<Fetched> {
        self.code.fetch(self.facts, self.model, place)?.map_err(|cause| {
            let message = format!("cannot run what is at {}: {cause}", self.program.describe(place));
            self.stuck_because(Blame::new(message).here("control goes on from here"))
        })
    }

    pub(super) fn step(&mut self, mut state: State) -> Work<Option<State>> {
        self.executed += 1;
        if self.is_searching() && self.executed > MAX_SEARCHED {
            return Ok(None);
        } else if let Some(message) = size::excess(self.task.flows.get(&self.task.function.entry), self.executed) {
            let blame = Blame::new(message).help("give its loops invariants, and the code that it calls contracts");
            return Err(Stop::TooLarge(blame.diagnostic(self.program, self.task.function, state.place)));
        }
        self.keep_variables(&mut state)?;
        self.observe_state(&state);
        if self.executed.is_multiple_of(STEPS_PER_SUM) {
            let same = [
                self.facts.reflexivity(state.file)?,
                self.facts.simplify(state.steps)?,
                self.facts.reflexivity(state.heap.term)?,
            ];
            self.then(&mut state, "restate", same.to_vec());
            state.steps = self.facts.right(same[1])?;
        }
        let fetched = self.fetch(state.place)?;
        let action = self.model.execute(self.facts, fetched.word, fetched.pc, state.file)?;
        let (first, asked) = ([fetched.theorem, action], self.facts.right(action)?);
        let (head, fields) = self.facts.spine(asked);
        self.unwrap_operands(&state, asked)?;
        let small_fields: Vec<u32> = fields.iter().map(|&field| self.small(field)).collect();
        let name = self.facts.constant_name(head).unwrap_or_default().to_owned();
        if name != "action.Assign" {
            self.open_parts(&mut state)?;
        }
        let access = match (&name[..], &fields[..]) {
            ("action.Get", &[_, address, size, _]) => Some(Access { address, size, writes: false }),
            ("action.Put", &[address, size, _]) => Some(Access { address, size, writes: true }),
            _ => None,
        };
        if let Some(access) = access
            && let Some(detour) = self.detour(&state, access)?
        {
            return self.take_detour(state, first, access, detour);
        }
        let (next, mut links, mut whole) = (self.facts.plus(fetched.pc, fetched.length)?, false, None);
        let destination = match (&name[..], &fields[..]) {
            ("action.Assign", &[_, value, destination])
                if small_fields[0] as usize == STACK_POINTER && self.stage.is_none() =>
            {
                self.move_stack_pointer(&mut state, first, value).map(|()| destination)?
            }
            ("action.Assign", &[rd, value, destination]) => {
                links = small_fields[0] != 0 && value == next && matches!(self.outline(&state).exit, Exit::Call(_));
                self.assign(&mut state, "assign", first.to_vec(), rd, value).map(|()| destination)?
            }
            ("action.Get", &[rd, address, size, sign]) => {
                let loaded = self.load(&mut state, address, small_fields[2])?;
                let statement = self.facts.conclusion(loaded.reads);
                let [_, _, _, _, bytes] =
                    self.facts.parts("reads_as", statement).ok_or(Error::form("a load", statement))?;
                let value = self.facts.make("loaded_value", &[bytes, size, sign])?;
                self.assign(&mut state, "get", vec![first[0], first[1], loaded.sees, loaded.reads], rd, value)?;
                next
            }
            ("action.Put", &[address, _, value]) => {
                whole = self.store(&mut state, first, address, small_fields[1], value)?;
                next
            }
            ("action.Particular", &[form, _, x, _]) => return self.special(state, first, form, x),
            ("action.Trap", _)
                if [ENVIRONMENT_CALL, BREAKPOINT].contains(&small_fields[0]) && self.has_vector(&state)? =>
            {
                let rule = if small_fields[0] == BREAKPOINT { "breakpoint" } else { "environment_call" };
                return self.raise(state, rule, first, &[], &[]);
            }
            ("action.Trap", _) if small_fields[0] == ENVIRONMENT_CALL => return self.system_call(state),
            ("action.Trap", _) => return Err(self.trap(small_fields[0])),
            _ => return Err(self.stuck_because(Blame::new("has an instruction whose relocation does not suit it"))),
        };
        let one = self.facts.number(1)?;
        state.steps = self.facts.plus(state.steps, one)?;
        (state.aim, state.mend, state.splits) = (Aim::Arrive { destination, links }, whole.map(Box::new), 0);
        Ok(Some(state))
    }

    /// Rewrites the registers that an action reads to plain sums, where they cannot have wrapped around. Code that
    /// owns predicates asks so many questions about each address that this pays.
    fn unwrap_operands(&mut self, state: &State, action: Term) -> Work<()> {
        for &value in state.registers.iter().filter(|_| !self.glimpses.is_empty()).collect::<Vec<_>>() {
            let normal = self.facts.normal(value)?;
            let is_wrapped =
                self.facts.division(Builtin::Remainder, normal).is_some_and(|parts| parts.1 == self.modulus);
            if is_wrapped && self.facts.occurs(value, action)? {
                let same = self.facts.without_wrap(normal)?;
                if self.facts.right(same)? != normal {
                    self.facts.rewrite_everywhere(same)?;
                }
            }
        }
        Ok(())
    }

    fn trap(&mut self, cause: u32) -> Stop {
        const ILLEGAL_INSTRUCTION: u32 = 2;
        let text = self.program.instruction_text(self.place);
        self.stuck_because(match cause {
            ILLEGAL_INSTRUCTION => Blame::new(format!("has the unsupported instruction `{text}`"))
                .here("the machine model traps here")
                .help("the model has no floating-point arithmetic; docs/machine.md lists what it has"),
            _ => Blame::new(format!("may reach `{text}`, which traps")),
        })
    }

    /// Gives a register other than sp a value, by a rule that starts with the given premises.
    pub(super) fn assign(
        &mut self,
        state: &mut State,
        rule: &'static str,
        mut premises: Vec<Theorem>,
        rd: Term,
        value: Term,
    ) -> Work<()> {
        let register = self.facts.as_integer(rd).and_then(|number| usize::try_from(number).ok()).unwrap_or(0);
        let stage = self.stage.filter(|_| register == STACK_POINTER);
        if register == STACK_POINTER && stage.is_none() {
            let blame = Blame::new("loads `sp` from memory");
            return Err(self.stuck_because(blame.help("only a function that `jumps` or `switches` may do that")));
        }
        let wrapped = self.facts.binary(Builtin::Remainder, value, self.modulus)?;
        let normal = if register == 0 { self.facts.reflexivity(wrapped)? } else { self.facts.simplify(wrapped)? };
        let (value, sp) = (self.facts.right(normal)?, self.facts.number(STACK_POINTER)?);
        if let Some(stage) = stage {
            premises.extend([normal, self.set(state, register, value)?, stage.staged]);
            self.then(state, if rule == "get" { "get_freely" } else { "assign_freely" }, premises);
            return self.need_own_stack(value);
        }
        let is_sp = self.facts.equals(rd, sp)?;
        premises.extend([normal, self.set(state, register, value)?, self.facts.compute(is_sp)?]);
        self.then(state, rule, premises);
        Ok(())
    }

    /// Lowering sp gains a chunk of bytes, and raising it gives one up.
    fn move_stack_pointer(&mut self, state: &mut State, first: [Theorem; 2], value: Term) -> Work<()> {
        let (old, new) = (state.registers[STACK_POINTER], self.unwrapped(value)?);
        let (lowered, raised) = (self.facts.minus(old, new)?, self.facts.minus(new, old)?);
        let is_lowered = self.facts.at_most(new, old)?;
        if !is_lowered && !self.facts.at_most(old, new)? {
            return Err(self.stuck_because(Blame::new("moves `sp` by an amount whose sign is not known")));
        }
        let size = self.facts.normal(if is_lowered { lowered } else { raised })?;
        let read = self.model.read(self.facts, state.file, STACK_POINTER)?;
        if !is_lowered {
            self.blame = Blame::new("raises `sp` above its value on entry");
            let chunk = self.gather(state, Kind::BYTE, old, size, &[])?;
            let picked = self.way_to(state, &chunk)?.pick(self.facts, chunk.holds)?;
            let premises = [first[0], first[1], self.frame, read, self.set(state, STACK_POINTER, new)?, picked];
            let rule = self.facts.by("raise_sp", &premises)?;
            let conditions = self.facts.premise(rule)?;
            let conditions = self.require(conditions)?;
            self.then(state, "raise_sp", [&premises[..], &[conditions]].concat());
            state.heap.exchange(&[&chunk], &[]);
            state.heap.term = tree::rest(self.facts, picked)?;
            return Ok(());
        }
        self.need_stack(new)?;
        let premises = [first[0], first[1], self.frame, read, self.set(state, STACK_POINTER, new)?];
        let rule = self.facts.by_with("lower_sp", &premises, &[("size", size)])?;
        let conditions = self.facts.premise(rule)?;
        let conditions = self.require(conditions)?;
        let (contents, xlen, bytes) =
            (self.fresh_array("stack")?, self.facts.number(self.program.xlen())?, self.scalar(Kind::BYTE)?);
        let region = self.facts.make("region", &[bytes.term, new, size, contents])?;
        let statement = self.facts.make("well_formed", &[xlen, region])?;
        let formed = self.facts.suppose(statement)?;
        self.then_by(state, move |logic, next| {
            let next = logic.discharge(statement, next)?;
            let next = logic.generalize(contents, next)?;
            logic.by("lower_sp", &[&premises[..], &[conditions, next]].concat())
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
        let top = self.facts.element(self.spec.entry, STACK_POINTER)?;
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
