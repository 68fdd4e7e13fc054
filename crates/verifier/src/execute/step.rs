//! Runs one instruction: asks the model what it does, and applies the rule for that.

use proofmark_logic::{Builtin, Error, Term, Theorem};

use super::hardware::Access;
use super::{Aim, Executor, State};
use crate::machine::code::Fetched;
use crate::machine::outline::Exit;
use crate::problem::{Blame, Stop, Work};
use crate::size;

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
        if self.linkage.is_some() { self.run_effects(state, fetched) } else { self.run_action(state, fetched) }
    }

    /// RISC-V's model makes one action of each instruction.
    fn run_action(&mut self, mut state: State, fetched: Fetched) -> Work<Option<State>> {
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
                if small_fields[0] as usize == self.program.machine.stack_pointer && self.stage.is_none() =>
            {
                self.move_stack_pointer(&mut state, Some(first), value).map(|()| destination)?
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
        let stage = self.stage.filter(|_| register == self.program.machine.stack_pointer);
        if register == self.program.machine.stack_pointer && stage.is_none() {
            let blame = Blame::new("loads `sp` from memory");
            return Err(self.stuck_because(blame.help("only a function that `jumps` or `switches` may do that")));
        }
        let wrapped = self.facts.binary(Builtin::Remainder, value, self.modulus)?;
        let normal = if register == 0 { self.facts.reflexivity(wrapped)? } else { self.facts.simplify(wrapped)? };
        let (value, sp) = (self.facts.right(normal)?, self.facts.number(self.program.machine.stack_pointer)?);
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
}
