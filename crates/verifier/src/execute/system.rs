//! The system calls of a Linux process, and the exits that a contract allows.

use std::rc::Rc;

use proofmark_logic::{Builtin, Error, Term, Theorem};

use super::{Aim, Executor, State};
use crate::machine::riscv::{EXIT_CALLS, FIRST_ARGUMENT, READ_CALL, SYSTEM_CALL_NUMBER, WRITE_CALL};
use crate::memory::scalar::Kind;
use crate::memory::{Unknowns, tree};
use crate::problem::{Blame, Work};

/// The registers of `read` and `write` after the descriptor.
const BUFFER: usize = FIRST_ARGUMENT + 1;
const COUNT: usize = FIRST_ARGUMENT + 2;

impl Executor<'_> {
    /// Runs an `ecall`.
    pub(super) fn system_call(&mut self, mut state: State) -> Work<Option<State>> {
        self.blame = Blame::foreign_system_call("makes a system call, but may not own the trace");
        let trace = self.spec.ending.trace;
        let wanted = self.facts.make("system_calls", &[trace])?;
        let calls = self.take(&mut state, wanted, &mut Unknowns::of([trace]))?;
        let (number, is_number) = self.call_number(&state)?;
        let mut plain = vec![(SYSTEM_CALL_NUMBER, is_number)];
        for register in [FIRST_ARGUMENT, BUFFER, COUNT] {
            plain.push((register, self.facts.without_wrap(state.registers[register])?));
        }
        self.restate_registers(&mut state, &plain)?;

        let fetched = self.fetch(state.place)?;
        let mut premises = vec![fetched.theorem, self.model.execute(self.facts, fetched.word, fetched.pc, state.file)?];
        let registers = [SYSTEM_CALL_NUMBER, FIRST_ARGUMENT, BUFFER, COUNT];
        for &register in &registers[..if EXIT_CALLS.contains(&number) { 2 } else { 4 }] {
            premises.push(self.model.read(self.facts, state.file, register)?);
        }
        match number {
            READ_CALL => self.read(&mut state, premises, calls)?,
            WRITE_CALL => self.write(&mut state, premises, calls)?,
            _ => return self.exit(&state, premises, calls).map(|()| None),
        }
        Ok(Some(state))
    }

    /// Which call it is, with the theorem that a7 has that value.
    fn call_number(&mut self, state: &State) -> Work<(u32, Theorem)> {
        let value = state.registers[SYSTEM_CALL_NUMBER];
        for number in [READ_CALL, WRITE_CALL].into_iter().chain(EXIT_CALLS) {
            let literal = self.facts.number(number)?;
            let test = self.facts.equals(value, literal)?;
            if let (true, holds) = self.insist(state, test)? {
                return Ok((number, holds));
            }
        }
        let blame =
            Blame::new("may make a system call that the model lacks").here(format!("a7 is {}", self.show(value)));
        Err(self.stuck_because(blame.help("it has read (63), write (64), exit (93) and exit_group (94)")))
    }

    fn blame_buffer(&mut self, state: &State, message: &str, verb: &str) {
        let [address, count] = [BUFFER, COUNT].map(|register| self.show(state.registers[register]));
        self.blame = Blame::new(message).here(format!("{verb} {count} bytes at {address}"));
    }

    fn read(&mut self, state: &mut State, mut premises: Vec<Theorem>, calls: Term) -> Work<()> {
        self.blame_buffer(state, "may give `read` a buffer that it cannot write", "this may fill");
        let before = state.heap.chunks.clone();
        let buffer = self.gather(state, Kind::BYTE, state.registers[BUFFER], state.registers[COUNT], &[])?;
        self.note_lent(state, Kind::BYTE, buffer.address, buffer.count)?;
        let lent = self.facts.make("both", &[calls, buffer.holds])?;
        premises.push(tree::pick(self.facts, state.heap.term, lent)?);
        let variables = [self.fresh_int("read")?, self.fresh_array("input")?];
        let formed = self.resume(state, "system_read", &premises, &variables)?[1];
        let filled = self.chunk(Kind::BYTE, formed, buffer.name)?;
        self.learn_chunk(&filled)?;
        state.heap.exchange(&[&buffer], &[&filled]);
        state.mend =
            before.iter().find(|whole| whole.name.is_some() && whole.name == buffer.name).cloned().map(Box::new);
        Ok(())
    }

    fn write(&mut self, state: &mut State, mut premises: Vec<Theorem>, calls: Term) -> Work<()> {
        self.blame_buffer(state, "may give `write` a buffer that it cannot read", "this may send");
        let extent = [state.registers[BUFFER], state.registers[COUNT]];
        let (shown, _) = self.show_region(state, Kind::BYTE, extent, None)?;
        premises.extend([tree::pick(self.facts, state.heap.term, calls)?, self.see(state.heap.term, &shown)?]);
        let result = self.fresh_int("written")?;
        self.resume(state, "system_write", &premises, &[result]).map(|_| ())
    }

    /// Applies the rule for a call that returns, and goes on in the state that its last premise describes, with new
    /// `variables`, of which the first is the result. Returns what that premise assumes.
    fn resume(
        &mut self,
        state: &mut State,
        rule: &'static str,
        premises: &[Theorem],
        variables: &[Term],
    ) -> Work<Vec<Theorem>> {
        let rule = self.facts.by_with(rule, premises, &[("n", state.steps)])?;
        let (mut goal, mut assumptions) = (self.facts.premise(rule)?, Vec::new());
        for &variable in variables {
            let [body] = self.facts.arguments(Builtin::Forall, goal).ok_or(Error::form("a quantifier", goal))?;
            goal = self.facts.body_at(body, variable)?;
        }
        while let Some([assumption, rest]) = self.facts.arguments(Builtin::Implies, goal) {
            assumptions.push(assumption);
            goal = rest;
        }
        let known = assumptions.iter().map(|&fact| self.facts.suppose(fact)).collect::<Result<Vec<_>, _>>()?;
        let range = self.facts.unfold(assumptions[0])?;
        let range = self.facts.transport(range, known[0])?;
        self.facts.learn(range)?;

        let [_, _, destination, _, steps, heap] =
            self.facts.parts("arrives", goal).ok_or(Error::form("the next instruction", goal))?;
        let wrapped = self.facts.binary(Builtin::Remainder, variables[0], self.modulus)?;
        let value = self.facts.simplify(wrapped)?;
        let (written, variables) = (self.set(state, FIRST_ARGUMENT, self.facts.right(value)?)?, variables.to_vec());
        self.then_by(state, move |logic, next| {
            let next = logic.by("with_result", &[value, written, next])?;
            let next = logic.discharge_all(&assumptions, next)?;
            let next = logic.generalize_all(&variables, next)?;
            logic.modus_ponens(rule, next)
        });
        let [calls, _] = self.facts.parts("both", heap).ok_or(Error::form("the trace and the rest", heap))?;
        Rc::make_mut(&mut state.heap.instances).push(calls.into());
        (state.heap.term, state.steps) = (heap, steps);
        (state.aim, state.mend, state.splits) = (Aim::Arrive { destination, links: false }, None, 0);
        Ok(known)
    }

    /// Whatever memory is left goes with the process.
    fn exit(&mut self, state: &State, mut premises: Vec<Theorem>, calls: Term) -> Work<()> {
        let [trace] = self.facts.parts("system_calls", calls).ok_or(Error::form("a trace", calls))?;
        let statuses = self.facts.number(256)?;
        let status = self.facts.binary(Builtin::Remainder, state.registers[FIRST_ARGUMENT], statuses)?;
        premises.extend([
            tree::pick(self.facts, state.heap.term, calls)?,
            self.may_exit(self.spec.ending.term, "")?,
            self.check_exit([status, trace], "when it exits here")?,
        ]);
        let rule = self.facts.by_with("system_exit", &premises, &[("n", state.steps)])?;
        self.proof.close(state.hole, self.facts.computed(rule)?);
        Ok(())
    }

    /// Derives `may_exit(c, ending)`: the contract allows each exit that `ending` does.
    pub(super) fn may_exit(&mut self, ending: Term, here: &str) -> Work<Theorem> {
        if ending == self.facts.head("never")? {
            return Ok(self.facts.by_with("never_exits", &[], &[("c", self.context)])?);
        }
        let (path, events) = (self.facts.path(), self.facts.type_of(self.spec.ending.trace));
        let variables = [self.fresh_int("status")?, self.fresh("trace", events)?];
        let statement = self.facts.call(ending, &variables)?;
        let mut allowed = self.facts.suppose(statement)?;
        if ending != self.spec.ending.term {
            let reduced = self.facts.reduce(ending, &variables)?;
            let known = self.facts.transport(reduced, allowed)?;
            self.facts.learn(known)?;
            allowed = self.check_exit(variables, here)?;
        }
        self.facts.follow(path);
        let implies = self.facts.discharge(statement, allowed)?;
        // What a failed run only assumed may speak of the variables. No theorem comes of such a run.
        let always = if self.again || !self.problems.is_empty() {
            let statement = self.facts.conclusion(implies);
            let statement = self.facts.forall(&variables, statement)?;
            self.facts.suppose(statement)?
        } else {
            self.facts.generalize_all(&variables, implies)?
        };
        let (rule, own) = self.stage.map_or(("exits_within", self.serves), |stage| ("exits_narrower", stage.may_exit));
        Ok(self.facts.by(rule, &[own, always])?)
    }

    /// Proves the contract's `exits` clauses of a status and a trace.
    fn check_exit(&mut self, outcome: [Term; 2], here: &str) -> Work<Theorem> {
        let (ending, clauses) = (self.spec.ending.term, self.spec.ending.clauses.clone());
        if clauses.is_empty() {
            self.blame = Blame::new("may end the process, which its contract does not allow")
                .here(here)
                .help("say when it may, as in `exits status == 0`");
            let (absurd, goal) = (self.require(self.facts.boolean(false))?, self.facts.call(ending, &outcome)?);
            return Ok(self.facts.from_false(absurd, goal)?);
        }
        let reduced = self.facts.reduce(ending, &outcome)?;
        let holds = self.require_all(self.facts.right(reduced)?, clauses.len(), |executor, index, goal| {
            executor.require_clause(goal, "may not meet its `exits` clause", clauses[index].span, here)
        })?;
        Ok(self.facts.transport_back(reduced, holds)?)
    }
}
