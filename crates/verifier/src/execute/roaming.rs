//! Functions that jump where they like or switch stacks: their two ends, and their calls.
//!
//! The stack is memory like any other here, and what the caller keeps is one more leaf of the heap.

use std::rc::Rc;

use proofmark_logic::{Builtin, Error, Term, Theorem};

use super::arguments::Values;
use super::control::Target;
use super::proof::Hole;
use super::{Aim, Callee, Executor, State};
use crate::contract::{Roaming, Spec};
use crate::facts::Effort;
use crate::machine::STACK_ALIGNMENT;
use crate::machine::outline::Exit;
use crate::machine::riscv::{REGISTERS, RETURN_ADDRESS, STACK_POINTER};
use crate::memory::scalar::Kind;
use crate::memory::{Chunk, Unknowns, tree};
use crate::problem::{Blame, Work};
use crate::program::{Function, Place};

/// What the lemma `entered_openly` says of the context.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    pub staged: Theorem,
    pub upholds: Theorem,
    pub outlasts: Theorem,
    pub may_exit: Theorem,
}

impl Executor<'_> {
    fn roaming(&self) -> Work<(Stage, Roaming)> {
        Ok(self.stage.zip(self.spec.roaming).ok_or(Error::form("a contract that roams", self.spec.term))?)
    }

    /// The leaf for what the caller keeps.
    fn kept_by_caller(&mut self) -> Work<Term> {
        let kept = self.roaming()?.1.kept;
        Ok(self.facts.make("somewhere", &[kept])?)
    }

    /// The state on entry. `root` is to prove `meets_openly(..)`.
    pub(super) fn start_roaming(&mut self, root: Hole) -> Work<Option<State>> {
        let (function, entry, kept) = (self.task.function, self.spec.entry, self.roaming()?.1.kept);
        let [_, _, words, passes, .., requires] = self.entered[..] else { unreachable!("there are eight") };
        self.declare_symbols()?;
        self.facts.note_words(entry, words);
        let passed = self.passes(entry, self.spec.arguments)?;
        let passed = self.facts.transport(passed, passes)?;
        self.learn_passed(passed, entry, words)?;
        self.facts.learn(requires)?;
        self.refuse_vacuity(&[])?;

        let (fetched, caller) = (self.fetch(function.entry)?, self.kept_by_caller()?);
        let symbol = self.code.symbol(self.facts, function.name())?;
        let address = self.require_equal(self.facts.equation(symbol)?.0, fetched.pc)?;
        let heap = self.facts.make("both", &[self.spec.owns, caller])?;
        let mut state = self.first_state(root, fetched.pc, heap, Vec::new())?;
        let (context, serves, targets) = (self.context, self.facts.conclusion(self.serves), self.code.targets);
        self.then_by(&mut state, move |logic, safe| {
            let body = logic.by("restate_pc", &[address, safe])?;
            let body = logic.discharge(serves, body)?;
            let body = logic.generalize_all(&[context, kept], body)?;
            logic.by("enter_openly", &[targets, body])
        });
        Rc::make_mut(&mut state.heap.instances).push(caller.into());
        if function.contract.partial.is_some() {
            self.before_limit(&mut state)?;
        }
        self.set_off(state)
    }

    /// Lets the simplifier read each register of a list.
    pub(super) fn read_all(&mut self, file: Term) -> Work<()> {
        for register in 1..REGISTERS {
            let read = self.model.read(self.facts, file, register)?;
            self.facts.rewrite_by(read)?;
        }
        Ok(())
    }

    /// Ends a path, once the leaves that the contract gives have been found.
    pub(super) fn leave_roaming(&mut self, mut state: State, given: &[Term], exit: Term, values: &Values) -> Work<()> {
        let (caller, head) = (self.kept_by_caller()?, self.facts.head("somewhere")?);
        self.blame = Blame::new("may return without what its caller keeps").here("when it returns here");
        self.take(&mut state, caller, &mut Unknowns::default())?;
        // Code that resumed this one has given up what its own caller kept.
        Rc::make_mut(&mut state.heap.instances).retain(|instance| self.facts.spine(instance.term).0 != head);
        self.blame = Blame::new("may leak memory").here("when it returns here");
        self.drop_rest(&mut state)?;
        let own = tree::balanced(self.facts, given)?;
        let picked = tree::pick(self.facts, state.heap.term, own)?;
        let rest = tree::rest(self.facts, picked)?;
        let (kept, zero) = (tree::pick(self.facts, rest, caller)?, self.facts.number(0)?);
        let limits = [
            self.facts.binary(Builtin::AtMost, zero, state.pc)?,
            self.facts.binary(Builtin::Less, state.pc, self.modulus)?,
        ];
        let fits = self.facts.all(&limits)?;
        let fits = self.require(fits)?;
        state.heap.term = own;
        self.read_all(state.file)?;
        let outcome = self.postcondition(&state, exit, values)?;
        let premises = [self.serves, self.setting, fits, picked, kept, outcome];
        self.proof.close(state.hole, self.facts.by("leave_openly", &premises)?);
        Ok(())
    }

    /// Derives `upholds(c, heap)`, which each instruction needs of the memory after it.
    pub(super) fn upheld(&mut self, state: &State) -> Work<Theorem> {
        let heap = state.heap.term;
        if let Some((_, known)) = self.upheld.filter(|&(last, known)| last == heap && self.facts.is_usable(known)) {
            return Ok(known);
        }
        let upholds = match self.stage.zip(self.spec.roaming).zip(self.task.function.contract.always.as_ref()) {
            Some(((stage, Roaming { always, .. }), clause)) => {
                self.blame = Blame::new("may break what must always hold").and(clause.span, "after this instruction");
                let mut trial = state.clone();
                let taken = self.consume(&mut trial, always, &mut Unknowns::default(), 0)?;
                if trial.hole != state.hole {
                    self.blame.help = Some("own that predicate, or each of its regions, by a clause of its own");
                    return Err(self.stuck());
                }
                let premises = [stage.upholds, tree::pick(self.facts, heap, taken.tree)?, self.entailment(taken)?];
                self.facts.by("upholds_by", &premises)?
            }
            None => {
                let (rule, own) =
                    self.stage.map_or(("frame_upholds", self.frame), |stage| ("upholds_all", stage.upholds));
                self.facts.by_with(rule, &[own], &[("h", heap)])?
            }
        };
        self.upheld = Some((heap, upholds));
        Ok(upholds)
    }

    /// Derives `upholds(c, always)` for what a callee says always holds.
    pub(super) fn upheld_by_callee(&mut self, name: &str, always: Term) -> Work<Theorem> {
        let (stage, Roaming { always: own, .. }) = self.roaming()?;
        match &self.task.function.contract.always {
            None => Ok(self.facts.by_with("upholds_all", &[stage.upholds], &[("h", always)])?),
            Some(_) if own == always => Ok(stage.upholds),
            Some(clause) => {
                let blame = Blame::new(format!("calls `{name}`, which does not keep what must always hold"));
                Err(self.stuck_because(blame.and(clause.span, "its contract needs this clause too")))
            }
        }
    }

    /// Infers more stack if an address lies a known way below the entry `sp`.
    pub(super) fn need_own_stack(&mut self, lowest: Term) -> Work<()> {
        let (anchor, top) = (self.anchor(lowest)?, self.facts.element(self.spec.entry, STACK_POINTER)?);
        let plain = self.unwrapped(lowest)?;
        if anchor.base == top { self.need_stack(plain) } else { Ok(()) }
    }

    /// Takes the bytes that an ordinary callee may use as its stack.
    pub(super) fn take_stack(&mut self, state: &mut State, callee: &Spec, name: &str, values: &Values) -> Work<Chunk> {
        let size = self.facts.replaced(callee.stack, values)?;
        let low = self.facts.minus(state.registers[STACK_POINTER], size)?;
        self.need_own_stack(low)?;
        self.blame = Blame::new(format!("may call `{name}` without the stack that it needs"));
        let low = self.facts.normal(low)?;
        let chunk = self.gather(state, Kind::BYTE, low, size, &[])?;
        state.heap.exchange(&[&chunk], &[]);
        Ok(chunk)
    }

    /// Derives `sp % 16 == 0 && low + size == sp && stack <= size`.
    pub(super) fn check_carved(&mut self, state: &State, name: &str, stack: &Chunk) -> Work<Theorem> {
        let (sp, end) = (state.registers[STACK_POINTER], self.facts.plus(stack.address, stack.count)?);
        self.blame = Blame::new(format!("may call `{name}` when `sp` is not a multiple of 16"));
        let room = self.facts.binary(Builtin::AtMost, stack.count, stack.count)?;
        let parts = [self.aligned(sp, STACK_ALIGNMENT)?, self.facts.equals(end, sp)?, room];
        let all = self.facts.all(&parts)?;
        self.require(all)
    }

    /// Those bytes as the callee leaves them, and the variable for their contents.
    pub(super) fn freed_stack(&mut self, stack: &Chunk) -> Work<(Term, Term)> {
        let (bytes, xlen) = (self.fresh_array("stack")?, self.facts.number(self.program.xlen())?);
        let region = self.facts.make("region", &[stack.element.term, stack.address, stack.count, bytes])?;
        Ok((self.facts.make("holds", &[xlen, region])?, bytes))
    }

    /// Calls a function that roams, whose arguments and stated ghosts have their values.
    pub(super) fn call_roaming(
        &mut self,
        mut state: State,
        function: &Function,
        callee: &Callee,
        mut values: Values,
    ) -> Work<Option<State>> {
        let (spec, name, (stage, _)) = (&callee.spec, function.name(), self.roaming()?);
        let (left, stack) =
            (self.facts.minus(self.spec.limit, state.steps)?, self.facts.replaced(spec.stack, &values)?);
        let lowest = self.facts.minus(state.registers[STACK_POINTER], stack)?;
        self.need_own_stack(lowest)?;
        values.push((spec.limit, left));
        for register in self.facts.indices(spec.precondition, spec.entry)? {
            if let Some(target @ Target::Code(place)) = self.resolve(&state, state.registers[register])?
                && self.program.has_code(place)
                && self.code.fetch(self.facts, self.model, place)?.is_ok()
            {
                let lands = self.landing(target)?.1;
                self.learn_landing(lands)?;
            }
        }
        let (_, leaves) = self.lend(&mut state, spec, name, &mut values)?;
        self.lend_floats(&mut state, callee)?;
        let owns = tree::balanced(self.facts, &leaves)?;
        let picked = tree::pick(self.facts, state.heap.term, owns)?;
        let always = spec.roaming.map_or(Ok(owns), |roaming| self.facts.replaced(roaming.always, &values))?;
        let ending = self.facts.replaced(spec.ending.term, &values)?;
        let mut premises =
            vec![stage.staged, self.setting, self.contract_at(&state, function, callee, &values)?, picked];
        premises.extend([
            self.check_arguments(function, spec, &values)?,
            self.check_precondition(name, spec, &values)?,
            self.upheld_by_callee(name, always)?,
            self.check_termination(function)?,
            self.may_exit(ending, &format!("when `{name}` exits"))?,
        ]);
        if function.contract.noreturn.is_some() {
            self.proof.close(state.hole, self.facts.by("jump_openly", &premises)?);
            return Ok(None);
        }
        let (head, called) = (self.facts.head("somewhere")?, self.facts.path());
        let Some(kept) = state.heap.instances.iter().find(|one| self.facts.spine(one.term).0 == head).copied() else {
            return Err(self.stuck_because(Blame::new(format!("calls `{name}` after it has given `caller` away"))));
        };
        let rest = tree::rest(self.facts, picked)?;
        premises.push(tree::pick(self.facts, rest, kept.term)?);
        let contract = &function.contract;
        let returns = contract.jumps.is_none() || contract.ensures.iter().any(|clause| clause.expr.mentions("returns"));
        (state.aim, state.at_call) = (Aim::Land { returns }, Some(state.registers[..].into()));
        self.come_back(&mut state, spec, name, premises, (rest, None), &[], &values)?;
        self.note_import(function, spec, &values, called)?;
        Ok(Some(state))
    }

    /// Finds out where such a callee has gone.
    pub(super) fn land(&mut self, mut state: State, may_return: bool) -> Work<State> {
        let before = state.at_call.clone().ok_or(Error::form("the state after a call", state.pc))?;
        self.blame = Blame::new("may not know where its callee goes");
        for fact in self.facts.all_facts() {
            self.choose_exit(&state, fact)?;
        }
        let back = self.facts.equals(state.pc, before[RETURN_ADDRESS])?;
        let mut candidates = Vec::from_iter(
            self.resolve(&state, before[RETURN_ADDRESS])?.filter(|_| may_return).map(|target| (target, back)),
        );
        for place in self.resumable_places() {
            if self.code.fetch(self.facts, self.model, place)?.is_ok() {
                let pc = self.landing(Target::Code(place))?.0;
                candidates.push((Target::Code(place), self.facts.equals(state.pc, pc)?));
            }
        }
        let mut target = None;
        for effort in [Effort::Quick, Effort::Brief] {
            for &(candidate, same) in &candidates {
                if target.is_none() && self.facts.prove(same, effort)?.is_ok() {
                    target = Some(candidate);
                }
            }
            if target.is_some() || self.task.function.contract.jumps.is_some() {
                break;
            }
        }
        let mut kept = Vec::new();
        for register in self.program.machine.restored() {
            let same = self.facts.equals(state.registers[register], before[register])?;
            let effort = if register == STACK_POINTER { Effort::Brief } else { Effort::Quick };
            kept.extend(self.facts.prove(same, effort)?.ok().map(|same| (register, same)));
        }
        self.restate_registers(&mut state, &kept)?;
        let target = target.map_or_else(|| self.pointer_target(state.pc, false), |known| Ok(Some(known)))?;
        let pc = match target {
            Some(Target::Pointer(address)) => address,
            Some(Target::Caller) => self.facts.element(self.spec.entry, RETURN_ADDRESS)?,
            Some(known) => self.landing(known)?.0,
            None => {
                let blame = Blame::new("may be left by a jump that it does not catch");
                return Err(self.stuck_because(blame.help("to pass the jump on, say `jumps` in its contract too")));
            }
        };
        let same = self.require_equal(state.pc, pc)?;
        self.then(&mut state, "restate_pc", vec![same]);
        (state.pc, state.aim) = (pc, Aim::Enter { target: target.unwrap_or(Target::Caller), links: false });
        Ok(state)
    }

    /// Splits the path until it is known which of a postcondition's ways out has been taken.
    fn choose_exit(&mut self, state: &State, fact: Theorem) -> Work<()> {
        let (statement, registers) = (self.facts.conclusion(fact), self.facts.spine(state.pc).0);
        let (head, parts) = self.facts.spine(statement);
        let chosen = match (self.facts.as_builtin(head), &parts[..]) {
            _ if !self.facts.occurs(registers, statement)? => return Ok(()),
            (Some(Builtin::And), _) => {
                return self.facts.conjuncts(fact)?.into_iter().try_for_each(|part| self.choose_exit(state, part));
            }
            (Some(Builtin::If), &[test, yes, no]) => {
                let same = self.choose(state, [test, yes, no])?;
                self.facts.transport(same, fact)?
            }
            (Some(Builtin::Or), &[first, second]) => match self.insist(state, first)? {
                (true, holds) => holds,
                (false, fails) => self.facts.by_tautology(
                    "(==> (|| p q) (==> (! p) q))",
                    &[fact, fails],
                    &[("p", first), ("q", second)],
                )?,
            },
            (Some(Builtin::Implies), &[test, then]) if self.facts.occurs(state.pc, then)? => {
                let (true, holds) = self.insist(state, test)? else { return Ok(()) };
                self.facts.modus_ponens(fact, holds)?
            }
            _ => return Ok(()),
        };
        self.facts.learn(chosen)?;
        self.choose_exit(state, chosen)
    }

    /// The places of this function that a callee may know of: those after its calls, and those whose address it takes.
    fn resumable_places(&self) -> Vec<Place> {
        let (entry, mut places) = (self.task.function.entry, Vec::new());
        for (&place, node) in &self.flow(entry).nodes {
            let is_call = matches!(node.outline.exit, Exit::Call(_));
            places.extend(is_call.then_some(node.outline.next).into_iter().chain(self.program.reference(place)));
        }
        places.retain(|&place| self.program.has_code(place) && !self.program.entries.contains_key(&place));
        places.sort_unstable();
        places
    }
}
