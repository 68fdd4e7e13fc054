//! Tactics in ghost code, and those that are registered for a function's obligations.

use proofmark_language::Span;
use proofmark_language::syntax::{Expr, Name};
use proofmark_language::tactics::{Applied, Invocation, Left, Setting};
use proofmark_logic::{Builtin, Error, Term, Theorem};

use super::ghost::unusable;
use super::{Executor, State};
use crate::facts::{Answer, Effort};
use crate::problem::{Blame, Stop, Work};

/// How deep registered tactics may work on the goals that others have left.
const MAX_REGISTERED_DEPTH: usize = 4;

impl Executor<'_> {
    fn invoke(&mut self, tactic: &Invocation, values: &[Term], goal: Option<Term>, span: Span) -> Work<Applied> {
        let (facts, solver) = (self.facts.all_facts(), self.facts.solver_options());
        tactic.run(self.facts, (values, goal), Setting { facts: &facts, solver: &solver }, span).map_err(Stop::Stuck)
    }

    fn values_for(&mut self, state: &State, tactic: &Invocation, name: &Name, arguments: &[Expr]) -> Work<Vec<Term>> {
        self.spec.locals.clone_from(&state.ghosts);
        self.bind_variables(state, &arguments.iter().collect::<Vec<_>>())?;
        let parameters = tactic.parameters(self.facts, arguments.len()).map_err(unusable)?;
        let mut names = self.spec.names_now(self.facts, self.program, self.task.function)?;
        let found = self.task.function.home.arguments(self.facts, name, &parameters, arguments, &mut names);
        let (_, values) = found.map_err(unusable)?;
        self.declare_symbols()?;
        let now = [self.current_values(state)?, self.spec.bindings.clone()].concat();
        values.into_iter().map(|value| Ok(self.facts.replaced(value, &now)?)).collect()
    }

    /// Learns what a tactic proves of some arguments.
    pub(super) fn call_tactic(
        &mut self,
        state: &State,
        tactic: &Invocation,
        name: &Name,
        arguments: &[Expr],
    ) -> Work<()> {
        let values = self.values_for(state, tactic, name, arguments)?;
        let Applied { mut theorem, left } = self.invoke(tactic, &values, None, name.span)?;
        for goal in left {
            self.blame = Blame::new(format!("may not meet a goal that `{}` leaves", name.text));
            let holds = self.require(goal.statement)?;
            theorem = self.facts.cut(holds, theorem)?;
        }
        Ok(self.facts.learn(theorem)?)
    }

    /// Proves a goal by a tactic, and each goal that this leaves by the rest of the script.
    pub(super) fn apply_tactic(
        &mut self,
        state: &State,
        (name, arguments, variables): (&Name, &[Expr], &[Name]),
        goal: Term,
        span: Span,
    ) -> Work<Theorem> {
        let tactic = Invocation::applied(self.facts, &self.task.function.home, name).map_err(unusable)?;
        let values = self.values_for(state, &tactic, name, arguments)?;
        let applied = self.invoke(&tactic, &values, Some(goal), span)?;
        applied.check_use(name, variables, state.script.last().map(|step| step.span)).map_err(unusable)?;
        let mut theorem = applied.theorem;
        for Left { statement, binders } in applied.left {
            let mut names = variables.iter().map(|name| &name.text);
            let binders: Vec<_> = binders.iter().map(|hint| hint.as_ref().map(|hint| (hint, names.next()))).collect();
            let holds = self.under_binders(state.clone(), statement, &binders, span)?;
            theorem = self.facts.cut(holds, theorem)?;
        }
        Ok(theorem)
    }

    /// Proves a statement by a state's script. It starts with a `forall` for each binder that has a hint, and perhaps
    /// the script's name for the variable, and with a premise for each other.
    pub(super) fn under_binders(
        &mut self,
        mut state: State,
        statement: Term,
        binders: &[Option<(&String, Option<&String>)>],
        span: Span,
    ) -> Work<Theorem> {
        let (path, mut body, mut opened) = (self.facts.path(), statement, Vec::new());
        for binder in binders {
            if let Some((hint, name)) = *binder {
                let [predicate] =
                    self.facts.arguments(Builtin::Forall, body).ok_or(Error::form("a quantifier", body))?;
                let variable = self.fresh(name.unwrap_or(hint), self.facts.signature(predicate)?.0)?;
                name.inspect(|name| _ = state.set_ghost(name, variable));
                body = self.facts.applied(predicate, variable)?;
                opened.push(variable);
            } else if let Some([premise, rest]) = self.facts.arguments(Builtin::Implies, body) {
                self.facts.assume(premise)?;
                body = rest;
                opened.push(premise);
            }
        }
        let mut holds = self.by_cases(state, body, span)?;
        self.facts.follow(path);
        if self.again || !self.problems.is_empty() {
            // What failed was assumed, and an assumption about the new variables cannot be generalised.
            return Ok(self.facts.assume(statement)?);
        }
        for (binder, term) in binders.iter().zip(opened).rev() {
            holds = if binder.is_some() {
                self.facts.generalize(term, holds)?
            } else {
                self.facts.discharge(term, holds)?
            };
        }
        Ok(holds)
    }

    /// Proves a goal by a tactic that is registered for it, or else by automation.
    pub(super) fn prove_somehow(&mut self, goal: Term, effort: Effort) -> Work<Answer> {
        self.prove_at_depth(goal, effort, if effort == Effort::Quick { MAX_REGISTERED_DEPTH } else { 0 })
    }

    fn prove_at_depth(&mut self, goal: Term, effort: Effort, depth: usize) -> Work<Answer> {
        let (home, span) = (&self.task.function.home, self.task.function.contract.signature);
        let tactics =
            if depth < MAX_REGISTERED_DEPTH { Invocation::registered(self.facts, home, goal) } else { vec![] };
        'tactics: for tactic in tactics {
            let Ok(Applied { mut theorem, left }) = self.invoke(&tactic, &[], Some(goal), span) else { continue };
            for goal in left {
                let Ok(holds) = self.prove_at_depth(goal.statement, effort, depth + 1)? else { continue 'tactics };
                theorem = self.facts.cut(holds, theorem)?;
            }
            return Ok(Ok(theorem));
        }
        self.prove_with_memory(goal, effort)
    }
}
