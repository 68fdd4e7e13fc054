//! Lemmas in ghost code: calling one, and running the proof of one that is about memory.

use std::rc::Rc;

use proofmark_language::Diagnostic;
use proofmark_language::syntax::{Expr, Name};
use proofmark_language::tactics::Invocation;
use proofmark_logic::{Error, Term};

use super::ghost::unusable;
use super::proof::Hole;
use super::{Aim, Executor, State};
use crate::contract::Spec;
use crate::lemmas::lemma_key;
use crate::memory::{Unknowns, tree};
use crate::problem::{Blame, Stop, Work};

impl Executor<'_> {
    /// The state at the start of a lemma's proof. `root` is to prove its statement.
    pub(super) fn start_lemma(&mut self, root: Hole) -> Work<State> {
        let (precondition, given) = (self.spec.precondition, self.spec.given(self.facts)?);
        let (zero, owns) = (self.facts.number(0)?, self.spec.owns);
        let mut state = State { aim: Aim::Lemma { given }, ..self.first_state(root, zero, owns, Vec::new())? };
        self.facts.assume(precondition)?;
        self.then_by(&mut state, move |logic, implied| {
            let same = logic.by_with("implied_entails", &[], &[("q", given), ("p", owns)])?;
            let entails = logic.transport(same, implied)?;
            logic.discharge(precondition, entails)
        });
        self.adopt_resources(&mut state)?;
        state.run_next(self.task.function.contract.proof.as_deref().unwrap_or_default());
        Ok(State { path: self.facts.path(), ..state })
    }

    /// Shows that what is owned after a lemma's steps is what it gives.
    pub(super) fn prove_lemma(&mut self, mut state: State, given: Term) -> Work<()> {
        let contract = &self.task.function.contract;
        self.site = Some(contract.signature);
        let mut values = Vec::new();
        let leaves = self.give_resources(&mut state, &mut values, "")?;
        self.blame = Blame::new("drops memory").help("all that a lemma takes must be in what it gives");
        self.drop_rest(&mut state)?;
        for clause in self.spec.ensures.clone() {
            let goal = self.facts.replaced(clause.term, &values)?;
            let holds = self.require_clause(goal, "may not hold", clause.span, "")?;
            self.facts.learn(holds)?;
        }
        state.heap.instances = Rc::new(leaves.into_iter().map(Into::into).collect());
        let taken = self.consume(&mut state, given, &mut Unknowns::default(), 0)?;
        let premises = [tree::rearrange(self.facts, state.heap.term, taken.tree)?, self.entailment(taken)?];
        let entails = self.facts.by("entails_from", &premises)?;
        let same = self.facts.by_with("implied_entails", &[], &[("q", given), ("p", state.heap.term)])?;
        self.proof.close(state.hole, self.facts.transport_back(same, entails)?);
        Ok(())
    }

    pub(super) fn call_lemma(&mut self, state: &mut State, name: &Name, arguments: &[Expr]) -> Work<()> {
        self.spec.locals.clone_from(&state.ghosts);
        self.bind_variables(state, &arguments.iter().collect::<Vec<_>>())?;
        if let Some(index) = self.program.lemma(&self.task.function.home, &name.text) {
            return self.call_memory_lemma(state, index, name, arguments);
        }
        if let Some(tactic) = Invocation::called(self.facts, &self.task.function.home, name).map_err(unusable)? {
            return self.call_tactic(state, &tactic, name, arguments);
        }
        let mut names = self.spec.names_now(self.facts, self.program, self.task.function)?;
        let found = self.task.function.home.lemma_instance(self.facts, name, arguments, &mut names);
        let (general, premises) = found.map_err(unusable)?.map_err(Stop::Stuck)?;
        self.declare_symbols()?;
        let values = [self.current_values(state)?, self.spec.bindings.clone()].concat();
        let instance = self.facts.instantiate(general, &values)?;
        self.blame = Blame::new(format!("may break what `{}` requires", name.text));
        let holds = (0..premises).try_fold(instance, |rule, _| self.meet(rule))?;
        Ok(self.facts.learn(holds)?)
    }

    fn call_memory_lemma(&mut self, state: &mut State, index: usize, name: &Name, arguments: &[Expr]) -> Work<()> {
        let (lemma, is_lemma) = (&self.program.lemmas[index], self.task.function.contract.proof.is_some());
        let (spec, cycle) = (
            Spec::new(self.facts, self.program, lemma, 0, "callee")?,
            self.task.callees.get(&index).filter(|_| is_lemma),
        );
        let rule = match cycle {
            Some(callee) => callee.assumption,
            None if self.facts.has_theorem(&lemma_key(lemma)) => self.facts.theorem(&lemma_key(lemma))?,
            None => {
                return Err(Stop::Stuck(Diagnostic::at(
                    name.span,
                    format!("this rests on `{}`, which is not proved", name.text),
                )));
            }
        };
        let (mut inputs, mut names) =
            (spec.inputs(), self.spec.names_now(self.facts, self.program, self.task.function)?);
        let count = spec.ghosts.len();
        let found = self.task.function.home.arguments(self.facts, name, &inputs[..count], arguments, &mut names);
        let (mut types, arguments) = found.map_err(unusable)?;
        types.retain(|pair| pair.0 != pair.1);
        if cycle.is_some() && !types.is_empty() {
            return Err(unusable(Diagnostic::at(name.span, "a lemma calls itself only at its own type parameters")));
        }
        self.declare_symbols()?;
        self.facts.substitute_types(&mut inputs, &types)?;
        let (now, mut unknowns) = (self.current_values(state)?, Unknowns::of(inputs.iter().copied()));
        for (&parameter, argument) in inputs.iter().zip(arguments) {
            unknowns.bind(parameter, self.facts.replaced(argument, &[&now[..], &self.spec.bindings].concat())?);
        }

        for (resource, before) in spec.resources.iter().filter_map(|resource| Some((resource, resource.before?))) {
            let mut wanted = [before.assertion];
            self.facts.substitute_types(&mut wanted, &types)?;
            self.blame = Blame::new(format!("may use `{}` without the memory that it needs", name.text))
                .and(resource.span, "it needs this");
            let wanted = self.facts.replaced(wanted[0], &self.spec.bindings)?;
            self.take(state, wanted, &mut unknowns)?;
        }
        let rule = self.facts.instantiate_types(rule, &types)?;
        let rule = if cycle.is_some() { rule } else { self.facts.instantiate(rule, &self.spec.bindings)? };
        let mut rule =
            self.facts.specialize_all(rule, &inputs.iter().map(|&input| unknowns.value(input)).collect::<Vec<_>>())?;
        if cycle.is_some() {
            let span = lemma.contract.decreases.as_ref().map_or(lemma.contract.signature, |clause| clause.span);
            self.blame = Blame::new("may call itself for ever").and(span, "this must fall, and stay at or above 0");
            rule = self.meet_measure(rule)?;
        }
        self.blame = Blame::new(format!("may break what `{}` requires", name.text));
        let entails = self.meet(rule)?;
        let statement = self.facts.conclusion(entails);
        let &[taken, given] = &self.facts.spine(statement).1[..] else {
            return Err(Error::form("an entailment", statement).into());
        };
        self.weaken(state, taken, entails, given)?;
        // What a lemma gives has no ghosts, though its values come before its facts as ghosts do.
        let ghosts = state.ghosts.clone();
        self.adopt(state, given)?;
        state.ghosts = ghosts;
        Ok(())
    }
}
