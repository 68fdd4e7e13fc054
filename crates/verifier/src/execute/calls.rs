//! A call of a function that has a contract: it borrows its regions, and all else is framed.

use proofmark_logic::{Builtin, Error, Result, Term, Theorem};

use super::arguments::Values;
use super::control::Target;
use super::{Aim, Executor, State};
use crate::contract::Spec;
use crate::logic::Logic;
use crate::machine::STACK_ALIGNMENT;
use crate::machine::code::program_variable;
use crate::machine::riscv::RETURN_ADDRESS;
use crate::memory::{Chunk, tree};
use crate::problem::{Blame, Work};
use crate::program::Function;

/// A function that may be called, and on what grounds.
pub(crate) struct Callee {
    pub spec: Spec,
    /// `forall inputs :: meets(..)`, or for one of the caller's own cycle,
    /// `forall inputs, limit :: 0 <= measure ==> measure < the caller's ==> meets_within(..)`.
    pub assumption: Theorem,
    pub is_in_cycle: bool,
    /// It is code that is not verified here, or may come to such code.
    pub reaches_unseen: bool,
    /// For code that a signature tells of: its address, and the values of the signature's parameters.
    pub pointer: Option<(Term, Values)>,
}

/// From `meets_within(p, a, ..)` and `a == b`, derives `meets_within(p, b, ..)`.
pub(super) fn readdress(logic: &mut Logic, meets: Theorem, addresses: Theorem) -> Result<Theorem> {
    let (head, arguments) = logic.spine(logic.conclusion(meets));
    // A machine that has effects is itself the first argument.
    let at = 1 + usize::from(logic.machine.has_effects());
    let (before, after) = (&arguments[..at], &arguments[at + 1..]);
    let head = logic.call(head, before)?;
    let start = logic.congruence_argument(head, addresses)?;
    let same = after.iter().try_fold(start, |functions, &argument| logic.congruence_function(functions, argument))?;
    logic.transport(same, meets)
}

/// That an imported function starts where an instruction may.
pub(crate) fn import_alignment(logic: &mut Logic, name: &str) -> Result<Term> {
    let (p, name, zero) = (program_variable(logic)?, logic.symbol_name(name)?, logic.number(0)?);
    let (address, machine) = (logic.make("address_of", &[p, name])?, logic.make("program.machine", &[p])?);
    let isa = logic.make("machine.isa", &[machine])?;
    let unit = logic.make("instruction_alignment", &[isa])?;
    let remainder = logic.binary(Builtin::Remainder, address, unit)?;
    Ok(logic.equals(remainder, zero)?)
}

impl Executor<'_> {
    pub(super) fn import_landing(&mut self, function: &Function) -> Work<Theorem> {
        let aligned = import_alignment(self.facts, function.name())?;
        let premises = [
            self.setting,
            self.code.section(self.facts, function.entry.section)?,
            self.code.symbol(self.facts, function.name())?,
        ];
        let aligned = self.facts.logic.assume(aligned)?;
        Ok(self.facts.by("import_lands", &[&premises[..], &[aligned]].concat())?)
    }

    /// Goes on only while the limit on steps is not reached, which is all that a `partial` function has to show.
    pub(super) fn before_limit(&mut self, state: &mut State) -> Work<()> {
        let early = self.facts.binary(Builtin::Less, state.steps, self.spec.limit)?;
        let late = self.facts.not(early)?;
        let late = self.facts.logic.assume(late)?;
        let mut values = vec![("pc", state.pc), ("x", state.file), ("h", state.heap.term)];
        values.extend(self.zone_of(state)?);
        let (rule, own) = self.stage.map_or(("outlast", self.serves), |stage| ("outlast_openly", stage.outlasts));
        let done = self.facts.by_with(rule, &[own, late], &values)?;
        self.facts.assume(early)?;
        self.then_by(state, move |logic, next| logic.cases(early, next, done));
        Ok(())
    }

    pub(super) fn call(&mut self, state: State, index: usize) -> Work<Option<State>> {
        let function = &self.program.functions[index];
        let name = function.name();
        let Some(callee) = self.task.callees.get(&index) else {
            return Err(
                self.stuck_because(Blame::new(format!("reaches `{name}` through a pointer, which is not supported")))
            );
        };
        self.call_by(state, function, callee)
    }

    pub(super) fn call_by(&mut self, mut state: State, function: &Function, callee: &Callee) -> Work<Option<State>> {
        let name = function.name();
        let (spec, before, is_partial) =
            (&callee.spec, state.heap.chunks.clone(), self.task.function.contract.partial.is_some());
        if let Some(span) = function.contract.partial.filter(|_| !is_partial) {
            let blame = Blame::new(format!("calls `{name}`, which may not terminate")).and(span, "it says so here");
            return Err(self.stuck_because(blame.help("a caller of a `partial` function is `partial` too")));
        } else if spec.roaming.is_some() && self.stage.is_none() {
            let blame = Blame::new(format!("calls `{name}`, which may jump or switch stacks"));
            return Err(self.stuck_because(blame.help("say `switches` or `jumps` in its contract too")));
        } else if let Some(span) = function.contract.switches.filter(|_| self.loses_time(function)) {
            let blame = Blame::new(format!("calls `{name}`, after which nothing is known of the steps that are left"));
            let help =
                "a caller of a function that `switches` and ends is not `partial`, and says `switches` or `noreturn`";
            return Err(self.stuck_because(blame.and(span, "it may be resumed at any time").help(help)));
        } else if (callee.is_in_cycle && self.spec.measure.is_none() || spec.roaming.is_some()) && is_partial {
            self.before_limit(&mut state)?;
        }
        self.leave_zone(&mut state)?;
        self.check_pointers(&state, function, callee)?;
        spec.symbols.iter().try_for_each(|symbol| self.code.symbol(self.facts, symbol).map(|_| ()))?;
        self.blame = Blame::new(format!("calls `{name}` without its arguments on the stack"));
        let mut values = self.arguments(&mut state, spec)?;
        values.extend(callee.pointer.iter().flat_map(|(_, subjects)| subjects));
        self.ghosts(&mut state, spec, name, &mut values)?;
        let entry = self.facts.make("nth", &[state.file])?;
        values.push((spec.entry, entry));
        let (machine, named) = (self.program.machine, self.facts.indices(spec.term, spec.entry)?);
        for &register in named.iter().chain(machine.arguments).chain(machine.cleared) {
            let read = self.model.read(self.facts, state.file, register)?;
            self.facts.rewrite_by(read)?;
        }

        if self.stage.is_some() {
            self.read_all(state.file)?;
        }
        if spec.roaming.is_some() {
            return self.call_roaming(state, function, callee, values);
        }
        let carved = self.stage.map(|_| self.take_stack(&mut state, spec, name, &values)).transpose()?;
        let way = self.linkage.map(|_| self.way_back(&mut state, function)).transpose()?;
        let (lent, leaves) = self.lend(&mut state, spec, name, &mut values)?;
        self.lend_floats(&mut state, callee)?;
        let (stacked, shown) = self.show_regions(&mut state, spec, name, &mut values)?;
        let owns = tree::balanced(self.facts, &lent.iter().map(|chunk| chunk.holds).chain(leaves).collect::<Vec<_>>())?;
        let apart = carved.as_ref().or(way.as_ref().and_then(|way| way.slot.as_ref()));
        let outer = apart.map(|chunk| tree::pick(self.facts, state.heap.term, chunk.holds)).transpose()?;
        let inner = outer.map_or(Ok(state.heap.term), |outer| tree::rest(self.facts, outer))?;
        let picked = tree::pick(self.facts, inner, owns)?;
        let rest = tree::rest(self.facts, picked)?;
        let seen = self.see_all(rest, stacked, &shown)?;
        let meets = self.contract_at(&state, function, callee, &values)?;
        let mut premises = match self.stage.zip(outer) {
            Some((stage, outer)) => vec![stage.staged, self.setting, outer, meets],
            None => vec![self.serves, self.setting, self.frame, meets],
        };
        let (target, pc, lands) = match self.linkage.zip(way) {
            Some((linkage, way)) => {
                let (linked, sp) = (self.linked(&state, linkage, &way, outer)?, self.read_sp(&state)?);
                self.facts.rewrite_by(sp)?;
                let top = self.facts.instantiate(linkage.top, &[(self.spec.entry, entry)])?;
                premises.extend([linked, linkage.is_sp, sp, top]);
                (way.target, way.pc, None)
            }
            None => {
                let (target, pc, return_address, lands) = self.return_address(&state, function)?;
                premises.extend([return_address, self.read_sp(&state)?]);
                self.learn_landing(lands)?;
                (target, pc, Some(lands))
            }
        };
        premises.extend([picked, seen, self.check_arguments(function, spec, &values)?]);
        premises.extend([self.check_precondition(name, spec, &values)?].into_iter().chain(lands));
        let room = match &carved {
            Some(stack) => self.check_carved(&state, name, stack)?,
            None => self.check_stack(&state, function, spec, &values)?,
        };
        premises.extend([room, self.check_termination(function)?]);

        let ending = self.facts.replaced(spec.ending.term, &values)?;
        premises.push(self.may_exit(ending, &format!("when `{name}` exits"))?);
        if carved.is_some() {
            let nothing = self.facts.head("nothing")?;
            premises.push(self.upheld_by_callee(name, nothing)?);
        }
        let called = self.facts.path();
        if function.contract.noreturn.is_some() {
            self.note_import(function, spec, &values, called)?;
            return self.never_back(&state, spec, premises, [pc, rest], carved).map(|()| None);
        }

        (state.pc, state.aim) = (pc, Aim::Enter { target, links: false });
        self.come_back(&mut state, spec, name, premises, (rest, carved), &lent, &values)?;
        self.note_import(function, spec, &values, called)?;
        // A region that was lent in part is whole again.
        let mut whole = Vec::new();
        for model in before.iter().filter(|chunk| chunk.name.is_some() && spec.resources.len() == spec.stack_words) {
            whole.push(self.regather(&mut state, model, &whole)?.holds);
        }
        self.take_zone(&mut state)?;
        Ok(Some(state))
    }

    /// Ends a path by the rule for calls, where the callee never returns to `pc`.
    fn never_back(
        &mut self,
        state: &State,
        spec: &Spec,
        mut premises: Vec<Theorem>,
        [pc, rest]: [Term; 2],
        carved: Option<Chunk>,
    ) -> Work<()> {
        let [.., postcondition, _] =
            self.facts.parts::<8>("contract", spec.term).ok_or(Error::form("a contract", spec.term))?;
        let values = [
            ("c", self.context),
            ("modulus", self.modulus),
            ("ra", pc),
            ("x", state.file),
            ("n", state.steps),
            ("rest", rest),
        ];
        let is_false = self.facts.reflexivity(postcondition)?;
        let (absurd, rule) = match carved {
            Some(stack) => {
                let region =
                    [("xlen", self.facts.number(self.program.xlen())?), ("low", stack.address), ("size", stack.count)];
                (
                    self.facts.by_with("no_way_back_plainly", &[is_false], &[&values[..], &region].concat())?,
                    "call_plainly",
                )
            }
            None => (self.facts.by_with("no_way_back", &[is_false], &values)?, "call"),
        };
        premises.push(absurd);
        self.proof.close(state.hole, self.facts.by(rule, &premises)?);
        Ok(())
    }

    /// Derives `meets_within(p, pc, registers, contract, limit - steps)` for this call.
    pub(super) fn contract_at(
        &mut self,
        state: &State,
        function: &Function,
        callee: &Callee,
        values: &Values,
    ) -> Work<Theorem> {
        let inputs = callee
            .spec
            .inputs()
            .into_iter()
            .map(|input| self.facts.replaced(input, values))
            .collect::<Result<Vec<_>>>()?;
        let (limit, mut meets) =
            (self.facts.minus(self.spec.limit, state.steps)?, self.facts.specialize_all(callee.assumption, &inputs)?);
        if callee.spec.roaming.is_none() && (callee.is_in_cycle || callee.pointer.is_some()) {
            meets = self.facts.specialize(meets, limit)?;
        }
        if callee.is_in_cycle {
            self.blame = match function.contract.decreases.as_ref() {
                Some(clause) => Blame::new("may recurse for ever")
                    .at(clause.span, "this must fall, and stay at or above 0")
                    .here("at this call"),
                None => Blame::new("is recursive, and so needs a `decreases` clause or `partial`"),
            };
            meets = self.meet_measure(meets)?;
        } else if callee.spec.roaming.is_none() && callee.pointer.is_none() {
            let statement = self.facts.conclusion(meets);
            let unfolded = self.facts.unfold(statement)?;
            meets = self.facts.transport(unfolded, meets)?;
            meets = self.facts.specialize(meets, limit)?;
        }
        let address = match &callee.pointer {
            Some((address, _)) => *address,
            None => self.code.symbol(self.facts, function.name()).map(|symbol| self.facts.equation(symbol))??.0,
        };
        let same = self.require_equal(address, state.pc)?;
        match self.stage.filter(|_| callee.spec.roaming.is_some() && callee.pointer.is_none()) {
            Some(stage) => Ok(self.facts.by("opened", &[stage.staged, meets, same])?),
            None => Ok(readdress(self.facts, meets, same)?),
        }
    }

    /// Where the callee returns to: the target, its address, `nth(file, 1) == address`, and that one may land there.
    fn return_address(&mut self, state: &State, callee: &Function) -> Work<(Target, Term, Theorem, Theorem)> {
        let (value, outline) = (state.registers[RETURN_ADDRESS], self.outline(state));
        // No instruction need follow a call that never returns.
        let is_last = callee.contract.noreturn.is_some() && self.has_called(state);
        let (target, (pc, lands)) = if is_last {
            (Target::Code(outline.next), self.code.landing(self.facts, outline.next)?)
        } else if let Some(target) = self.resolve(state, value)? {
            (target, self.landing(target)?)
        } else if callee.contract.noreturn.is_some() {
            let blame = Blame::new(format!("jumps to `{}` when nothing is known of `ra`", callee.name()));
            return Err(self.stuck_because(blame.help("every function may suppose an aligned `ra`, so use `call`")));
        } else {
            let here = format!("the callee returns to {}", self.show(value));
            return Err(self.stuck_because(Blame::new("may not return to its caller").here(here)));
        };
        let read = self.model.read(self.facts, state.file, RETURN_ADDRESS)?;
        let same = self.require_equal(value, pc)?;
        Ok((target, pc, self.facts.transitivity(read, same)?, lands))
    }

    pub(super) fn check_arguments(&mut self, function: &Function, spec: &Spec, values: &Values) -> Work<Theorem> {
        let general = self.passes(spec.entry, spec.arguments)?;
        let conditions = self.facts.instantiate(general, values)?;
        self.blame = Blame::new(format!(
            "may call `{}` with an argument that is not in the form that its type calls for",
            function.name()
        ))
        .and(function.contract.signature, "the types");
        let holds = self.require(self.facts.right(conditions)?)?;
        Ok(self.facts.transport_back(conditions, holds)?)
    }

    pub(super) fn check_precondition(&mut self, name: &str, spec: &Spec, values: &Values) -> Work<Theorem> {
        let mut parts = Vec::new();
        for clause in &spec.requires {
            self.blame =
                Blame::new(format!("may break the precondition of `{name}`")).and(clause.span, "this is not proved");
            let goal = self.facts.replaced(clause.term, values)?;
            parts.push(self.require(goal)?);
        }
        Ok(self.facts.conjoin_all(&parts)?)
    }

    /// Derives `sp % 16 == 0 && bottom <= sp - stack`. Where a call may push, the first part speaks of sp after the
    /// return, which must also lie in the frame.
    fn check_stack(&mut self, state: &State, function: &Function, spec: &Spec, values: &Values) -> Work<Theorem> {
        let (sp, stack) = (self.sp(state), self.facts.replaced(spec.stack, values)?);
        let pair = [(self.spec.entry, self.facts.make("nth", &[state.file])?)];
        let high =
            self.linkage.map(|known| self.facts.right(known.top).and_then(|top| self.facts.replaced(top, &pair)));
        let high = high.transpose()?;
        let (aligned, lowest) = (self.aligned(high.unwrap_or(sp), STACK_ALIGNMENT)?, self.facts.minus(sp, stack)?);
        self.blame = Blame::new(format!("may call `{}` when `sp` is not a multiple of 16", function.name()));
        let aligned = self.require(aligned)?;
        self.need_stack(lowest)?;
        let frame = self.facts.conclusion(self.frame);
        let [_, bottom, top] = self.facts.parts("frame", frame).ok_or(Error::form("a frame", frame))?;
        let fits = self.facts.binary(Builtin::AtMost, bottom, lowest)?;
        let mut fits = self.require(fits)?;
        if let Some(high) = high {
            let is_inside = self.facts.binary(Builtin::AtMost, high, top)?;
            let is_inside = self.require(is_inside)?;
            fits = self.facts.conjoin(is_inside, fits)?;
        }
        Ok(self.facts.conjoin(aligned, fits)?)
    }

    /// Derives `callee terminates || !caller.terminates`.
    pub(super) fn check_termination(&mut self, function: &Function) -> Work<Theorem> {
        if let Some(stage) = self.stage {
            let (truth, outlasts) =
                (self.facts.truth()?, self.facts.make("outlasts", &[self.context, self.spec.limit])?);
            let ends = self.facts.or_left(truth, outlasts)?;
            return Ok(if function.contract.partial.is_some() { stage.outlasts } else { ends });
        }
        let terminates = self.facts.make("contract.terminates", &[self.spec.term])?;
        let may_not = self.facts.not(terminates)?;
        if function.contract.partial.is_none() {
            let truth = self.facts.truth()?;
            return Ok(self.facts.or_left(truth, may_not)?);
        }
        let (may_not, falsity) = (self.facts.by("need_not_terminate", &[self.serves])?, self.facts.boolean(false));
        Ok(self.facts.or_right(falsity, may_not)?)
    }

    /// Whether this function promises that time passes, which a callee that `switches` does only if it is `partial`.
    fn loses_time(&self, callee: &Function) -> bool {
        let (own, other) = (&self.task.function.contract, &callee.contract);
        other.partial.or(other.noreturn).is_none() && own.partial.or(own.jumps).is_some() && own.noreturn.is_none()
    }
}
