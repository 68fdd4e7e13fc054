//! Runs one instruction of a machine that has effects: its loads first, and then one rule for each effect.

use proofmark_logic::{Builtin, Error, Int, Term, Theorem};

use super::{Aim, Executor, State};
use crate::machine::code::Fetched;
use crate::machine::effects::{Effect, behaviour, spans};
use crate::machine::outline::Exit;
use crate::problem::{Blame, Work};

/// How often the loads of an instruction are tried again, because finding one place has moved another.
const MAX_PASSES: usize = 4;

impl Executor<'_> {
    pub(super) fn run_effects(&mut self, mut state: State, fetched: Fetched) -> Work<Option<State>> {
        let (behaviour, way) = self.choose_case(&mut state, fetched)?;
        let chosen = self.facts.right(behaviour)?;
        let [loads, _] = self.facts.parts("behaviour", chosen).ok_or(Error::form("a behaviour", chosen))?;
        let loads = spans(self.facts, loads)?;
        for _ in 0..MAX_PASSES {
            let heap = state.heap.term;
            let found = loads.iter().map(|&(address, size)| self.find_value(&mut state, address, size));
            let (theorems, values): (Vec<_>, Vec<_>) = found.collect::<Work<Vec<_>>>()?.into_iter().unzip();
            let (effects, choices) =
                self.model.effects(self.facts, [fetched.word, fetched.pc, state.file], &way, &values)?;
            self.uncover_stores(&mut state, self.facts.right(effects)?)?;
            // One load leaves its theorem about the heap that it ends with.
            let last_heap = |theorem: &Theorem| self.facts.spine(self.facts.conclusion(*theorem)).1[1];
            if heap != state.heap.term && theorems.iter().any(|theorem| last_heap(theorem) != state.heap.term) {
                continue;
            }
            let none = self.facts.by_with("find_none", &[], &[("c", self.context), ("h", state.heap.term)])?;
            let all =
                theorems.iter().rev().try_fold(none, |rest, &first| self.facts.by("find_more", &[first, rest]))?;
            self.then(&mut state, "perform", vec![fetched.theorem, behaviour, all, effects]);
            let (one, destination) = (self.facts.number(1)?, self.facts.plus(fetched.pc, fetched.length)?);
            state.steps = self.facts.plus(state.steps, one)?;
            return self.finish(state, self.facts.right(effects)?, destination, choices).map(Some);
        }
        Err(self.stuck_because(Blame::new("reads overlapping parts of its memory at once, at different types")))
    }

    /// Decides the conditions on which the effects depend. Returns `run(..) == behaviour(..)`, and their outcomes.
    fn choose_case(&mut self, state: &mut State, fetched: Fetched) -> Work<(Theorem, Vec<bool>)> {
        let (mut behaviour, mut way) =
            (self.model.behaviour(self.facts, fetched.word, fetched.pc, state.file)?, Vec::new());
        while let Some([test, yes, no]) = self.facts.arguments(Builtin::If, self.facts.right(behaviour)?) {
            if self.outline(state).exit == Exit::SystemCall {
                return Err(self.no_system_calls());
            }
            let is_decided = state.splits == 0 && self.facts.settle(test)?.is_some();
            let (holds, theorem) = self.insist(state, test)?;
            self.note_test(state, test, is_decided)?;
            let branch =
                if holds { self.facts.if_true(theorem, yes, no)? } else { self.facts.if_false(theorem, yes, no)? };
            behaviour = self.facts.transitivity(behaviour, branch)?;
            way.push(holds);
        }
        Ok((behaviour, way))
    }

    fn no_system_calls(&mut self) -> crate::problem::Stop {
        let message =
            format!("makes a system call, and those are proved only on RISC-V, not on {}", self.program.isa.machine());
        self.stuck_because(Blame::new(message).help("call a function that makes it, and give that a contract"))
    }

    /// Derives `finds(c, heap, span(address, size), value)`, and returns that with the value.
    fn find_value(&mut self, state: &mut State, address: Term, size: u32) -> Work<(Theorem, Term)> {
        let found = if self.goes_by_halves(state, address, size, false)? {
            let (half, figures) = self.halves(size)?;
            let (low, upper) = (self.find_value(state, address, size / 2)?.0, self.facts.plus(address, half)?);
            let heap = state.heap.term;
            let high = self.find_value(state, upper, size / 2)?.0;
            let low = if heap == state.heap.term { low } else { self.find_value(state, address, size / 2)?.0 };
            let rule = self.facts.by_with("find_halves", &[self.width, low, high], &figures)?;
            let rule = self.facts.evaluated(rule)?;
            self.meet(rule)?
        } else {
            let loaded = self.load(state, address, size)?;
            self.facts.by("find_in", &[self.figures, loaded.sees, loaded.reads])?
        };
        let statement = self.facts.conclusion(found);
        let [_, _, _, value] = self.facts.parts("finds", statement).ok_or(Error::form("a load", statement))?;
        Ok((found, value))
    }

    /// Half of a size, and the values for the rules that take an access apart.
    fn halves(&mut self, size: u32) -> Work<(Term, [(&'static str, Term); 3])> {
        let (half, scale) = (self.facts.number(size / 2)?, self.facts.number(Int::ONE << (4 * size as usize))?);
        Ok((half, [("half", half), ("size", self.facts.number(size)?), ("scale", scale)]))
    }

    /// Opens the predicates that some effects store into. That may split the path, which it cannot be half-way through.
    fn uncover_stores(&mut self, state: &mut State, effects: Term) -> Work<()> {
        for effect in Effect::all(self.facts, effects)?
            .into_iter()
            .filter(|_| !state.heap.instances.is_empty())
            .collect::<Vec<_>>()
        {
            if let Effect::Store { address, size, .. } = effect {
                let size = self.facts.number(size)?;
                self.uncover(state, address, size, false)?;
            }
        }
        Ok(())
    }

    /// Applies the rules for some effects, and then makes for the destination that they leave.
    fn finish(
        &mut self,
        mut state: State,
        mut effects: Term,
        mut destination: Term,
        choices: Vec<Theorem>,
    ) -> Work<State> {
        let (machine, mut choices) = (self.program.machine, choices.into_iter());
        while let Some((first, rest)) = self.facts.first_item(effects) {
            state.aim = Aim::Finish { effects, destination };
            effects = match Effect::of(self.facts, first)? {
                Effect::Set(register, _) if machine.flags.contains(&register) => self.set_flags(&mut state, effects)?,
                Effect::Set(register, value) if register == machine.stack_pointer => {
                    self.move_stack_pointer(&mut state, None, value).map(|()| rest)?
                }
                Effect::Set(register, value) => {
                    let wrapped = self.facts.binary(Builtin::Remainder, value, self.modulus)?;
                    let normal = self.facts.simplify(wrapped)?;
                    self.set_plainly(&mut state, register, normal).map(|()| rest)?
                }
                Effect::Choose(register, _) => {
                    let chosen = choices.next().ok_or(Error::form("a choice", first))?;
                    self.set_any(&mut state, register, chosen).map(|()| rest)?
                }
                Effect::Store { address, size, value } => self.put(&mut state, [address, value], size, rest)?,
                Effect::Jump(target) => {
                    let earlier = [("destination", std::mem::replace(&mut destination, target))];
                    self.then_by(&mut state, move |logic, next| logic.by_with("jump", &[next], &earlier));
                    rest
                }
                Effect::Check(condition) => self.check(&mut state, condition).map(|()| rest)?,
                Effect::SystemCall => return Err(self.no_system_calls()),
            };
        }
        self.then(&mut state, "finish", Vec::new());
        let links = matches!(self.outline(&state).exit, Exit::Call(_));
        Ok(State { aim: Aim::Arrive { destination, links }, splits: 0, ..state })
    }

    /// Sets the flags with which some effects start, and returns the other effects.
    fn set_flags(&mut self, state: &mut State, mut effects: Term) -> Work<Term> {
        let mut sets = Vec::new();
        while let Some((first, rest)) = self.facts.first_item(effects)
            && let Effect::Set(register, value) = Effect::of(self.facts, first)?
            && self.program.machine.flags.contains(&register)
        {
            state.registers[register] = self.facts.binary(Builtin::Remainder, value, self.modulus)?;
            sets.push((register, value));
            effects = rest;
        }
        let written = self.model.write_all(self.facts, state.file, &sets, effects)?;
        let progress = self.facts.right(written)?;
        [_, state.file] = self.facts.parts("progress.Progress", progress).ok_or(Error::form("registers", progress))?;
        self.then(state, "set_all", vec![written]);
        Ok(effects)
    }

    /// Gives a register other than sp the right side of `value % modulus == v`.
    fn set_plainly(&mut self, state: &mut State, register: usize, value: Theorem) -> Work<()> {
        let premises = vec![self.is_plain(register)?, value, self.set(state, register, self.facts.right(value)?)?];
        self.then(state, "set", premises);
        Ok(())
    }

    fn is_plain(&mut self, register: usize) -> Work<Theorem> {
        let number = self.facts.number(register)?;
        Ok(self.model.confirm(self.facts, "is_plain", &[number])?)
    }

    /// Gives a register a value that the manual leaves open, from `chosen(any# % modulus) == value`.
    fn set_any(&mut self, state: &mut State, register: usize, chosen: Theorem) -> Work<()> {
        let (any, fresh, is_plain) =
            (behaviour::any(self.facts)?, self.fresh_int("undefined")?, self.is_plain(register)?);
        self.then_by(state, move |logic, next| {
            let for_any = logic.generalize(fresh, next)?;
            logic.by("set_any", &[is_plain, for_any])
        });
        let (chosen, remainder) =
            (self.facts.instantiate(chosen, &[(any, fresh)])?, self.facts.builtin(Builtin::Remainder));
        let dividends = self.facts.congruence_argument(remainder, chosen)?;
        let mut value = self.facts.congruence_function(dividends, self.modulus)?;
        if !self.program.machine.flags.contains(&register) {
            let normal = self.facts.simplify(self.facts.right(value)?)?;
            value = self.facts.transitivity(value, normal)?;
        }
        self.set_plainly(state, register, value)
    }

    /// Stores a value, or takes that apart. Returns the effects that are then left.
    fn put(&mut self, state: &mut State, [address, value]: [Term; 2], size: u32, rest: Term) -> Work<Term> {
        if self.goes_by_halves(state, address, size, true)? {
            let (half, figures) = self.halves(size)?;
            let operands = [&figures[..], &[("to", address), ("modulus", self.modulus)]].concat();
            let rule = self.facts.by_with("put_halves", &[], &operands)?;
            let is_halved = self.facts.premise_subject(rule).and_then(|subject| self.facts.calculate(subject))?;
            let rule = self.facts.modus_ponens(rule, is_halved)?;
            let fits = self.facts.premise(rule)?;
            let fits = self.require(fits)?;
            self.then(state, "put_halves", vec![is_halved, fits]);
            let upper =
                [self.facts.plus(address, half)?, half, self.facts.binary(Builtin::Divide, value, figures[2].1)?];
            let halves =
                [self.facts.make("effect.Store", &[address, half, value])?, self.facts.make("effect.Store", &upper)?];
            return Ok(self.facts.before(&halves, rest)?);
        }
        let target = self.store_target(state, address, size)?;
        let (premises, heap) = self.store_into(state, &target, address, value)?;
        self.then(state, "put", premises.into());
        state.heap = heap;
        if let (Some(whole), Aim::Finish { destination, .. }) = (target.whole, state.aim) {
            state.aim = Aim::Finish { effects: rest, destination };
            self.regather(state, &whole, &[])?;
        }
        Ok(rest)
    }

    fn check(&mut self, state: &mut State, condition: Term) -> Work<()> {
        let text = self.program.instruction_text(self.place);
        if condition == self.facts.boolean(false) {
            return Err(self.stuck_because(Blame::new(format!("may reach `{text}`, which traps"))));
        }
        self.blame = Blame::new(format!("may trap at `{text}`"));
        let holds = self.require(condition)?;
        self.then(state, "check", vec![holds]);
        Ok(())
    }
}
