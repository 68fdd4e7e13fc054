//! A return: what the function keeps, gives back and has promised.

use super::arguments::Values;
use super::{Executor, State};
use crate::memory::scalar::Kind;
use crate::memory::{Unknowns, tree};
use crate::problem::{Blame, Work};
use proofmark_logic::{Error, Node, Term, Theorem};

impl Executor<'_> {
    /// Finds the memory that the contract gives, and adds its values to the others.
    pub(super) fn give_resources(&mut self, state: &mut State, values: &mut Values, here: &str) -> Work<Vec<Term>> {
        let (resources, mut leaves) = (self.spec.resources.clone(), Vec::new());
        let mut unknowns = Unknowns::of(resources.iter().filter_map(|resource| resource.output()));
        unknowns.values = values.iter().copied().filter(|pair| !unknowns.is_open(pair.0)).collect();
        for (span, after) in resources.iter().filter_map(|resource| Some((resource.span, resource.after?))) {
            self.blame =
                Blame::new("may not give the memory that it promises").at(span, "this is not found").here(here);
            leaves.push(self.take(state, after.assertion, &mut unknowns)?);
        }
        *values = unknowns.values;
        Ok(leaves)
    }

    /// Ends a path at the caller's return address.
    pub(super) fn leave(&mut self, mut state: State) -> Work<()> {
        if let Some(span) = self.task.function.contract.noreturn {
            return Err(self.stuck_because(Blame::new("may return").and(span, "its contract says that it does not")));
        }
        self.sightings.returns.push(self.facts.path());
        self.leave_zone(&mut state)?;
        let (machine, mut restored) = (self.program.machine, Vec::new());
        for register in machine.restored().filter(|_| self.task.function.contract.jumps.is_none()) {
            let on_entry = match self.linkage.filter(|_| register == machine.stack_pointer) {
                Some(linkage) => self.facts.right(linkage.top)?,
                None => self.facts.element(self.spec.entry, register)?,
            };
            if state.registers[register] != on_entry {
                self.blame = Blame::new(format!("may return with `{}` changed", machine.names[register]));
                self.blame.help = Some(machine.kept_in_words);
                restored.push((register, self.require_equal(state.registers[register], on_entry)?));
            }
        }
        if !self.spec.resources.is_empty() {
            restored.push((machine.results[0], self.facts.without_wrap(state.registers[machine.results[0]])?));
        }
        self.restate_registers(&mut state, &restored)?;
        self.blame = Blame::new("may return with other memory than its contract says");
        let regions = self.take_all_like(&mut state, &self.owned_on_entry.clone())?;
        let others = state.heap.list(regions);
        let mut values = self.current_values(&state)?;
        state.heap.list(others);
        values
            .extend(self.spec.variables.iter().zip(&state.ghosts).map(|((own, _), ghost)| (own.variable, ghost.value)));
        let mut exit = self.facts.make("nth", &[state.file])?;
        if self.stage.is_some() {
            let zero = self.facts.number(0)?;
            exit = self.facts.named_call("update", &[exit, zero, state.pc])?;
            self.read_all(state.file)?;
        }
        values.retain(|pair| pair.0 != self.spec.steps);
        values.extend([(self.spec.exit, exit), (self.spec.steps, state.steps)]);
        if let Some(result) = self.spec.result.clone() {
            let words = machine.results.map(|register| state.registers[register]);
            values.push((result.variable, self.decode(result.kind.unwrap_or(Kind::BYTE), &words)?));
        }
        let given = self.give_resources(&mut state, &mut values, "when it returns here")?;
        if self.stage.is_some() {
            return self.leave_roaming(state, &given, exit, &values);
        }
        self.blame = Blame::new("may leak memory").here("when it returns here");
        self.blame.help = Some("all that a function owns must be given back, or given to a function that takes it");
        self.drop_rest(&mut state)?;
        let outcome = self.postcondition(&state, exit, &values)?;
        let saved = self.model.with_saved(self.facts, state.file, self.spec.entry)?;
        let mut premises = vec![self.serves];
        if let Some(linkage) = self.linkage {
            premises.extend([self.model.confirm(self.facts, "keeps_no_stack_pointer", &[])?, linkage.caller]);
        }
        self.proof.close(state.hole, self.facts.by("leave", &[&premises[..], &[saved, outcome]].concat())?);
        Ok(())
    }

    /// Derives `forall g :: heap(g) ==> postcondition(exit, steps, g)`.
    pub(super) fn postcondition(&mut self, state: &State, exit: Term, values: &[(Term, Term)]) -> Work<Theorem> {
        let (memory, spec) = (self.facts.array_variable("memory#")?, self.spec.term);
        let [.., postcondition, _] = self.facts.parts::<8>("contract", spec).ok_or(Error::form("a contract", spec))?;
        let reduced = self.facts.reduce(postcondition, &[exit, state.steps, memory])?;
        let (existence, held) = (self.facts.right(reduced)?, self.facts.call(state.heap.term, &[memory])?);
        let witnesses = self
            .spec
            .outputs()
            .into_iter()
            .map(|output| self.facts.replaced(output, values))
            .collect::<Result<Vec<_>, _>>()?;
        let body = self.facts.replaced(self.spec.outcome, values)?;
        let mentioned = self.facts.indices(self.spec.outcome, self.spec.exit)?;
        for register in mentioned.into_iter().chain(self.program.machine.results) {
            let read = self.model.read(self.facts, state.file, register)?;
            self.facts.rewrite_by(read)?;
        }
        let clauses = self.spec.ensures.clone();
        let body = self.require_all(body, clauses.len() + 2, |executor, index, goal| {
            match index.checked_sub(1).map(|index| clauses.get(index)) {
                None => executor.check_result(values),
                Some(Some(clause)) => {
                    executor.require_clause(goal, "may not meet its postcondition", clause.span, "when it returns here")
                }
                Some(None) => {
                    let Node::Apply(wanted, _) = executor.facts.node(goal) else {
                        return Err(Error::form("memory", goal).into());
                    };
                    let same = tree::rearrange(executor.facts, state.heap.term, wanted)?;
                    let (same, held) =
                        (executor.facts.congruence_function(same, memory)?, executor.facts.logic.assume(held)?);
                    Ok(executor.facts.transport(same, held)?)
                }
            }
        })?;
        let holds = self.facts.exists_intro_all(existence, &witnesses, body)?;
        let holds = self.facts.transport_back(reduced, holds)?;
        let holds = self.facts.discharge(held, holds)?;
        Ok(self.facts.generalize(memory, holds)?)
    }

    pub(super) fn check_result(&mut self, values: &[(Term, Term)]) -> Work<Theorem> {
        let general = self.passes(self.spec.exit, self.spec.results)?;
        let conditions = self.facts.instantiate(general, values)?;
        let contract = &self.task.function.contract;
        let span = contract.result.as_ref().map_or(contract.signature, |ty| ty.span);
        self.blame = Blame::wrong_result(span, "may return").here("when it returns here");
        let holds = self.require(self.facts.right(conditions)?)?;
        Ok(self.facts.transport_back(conditions, holds)?)
    }
}
