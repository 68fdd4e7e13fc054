//! Steps that run a tactic, and the tactics that are registered for an obligation.

use proofmark_logic::{Builtin, Term, Theorem};

use super::{Goal, Proof};
use crate::fault::{Result, refuse};
use crate::packages::rules::Rules;
use crate::syntax::{Expr, Name, Step};
use crate::tactics::{Applied, Invocation, Left, Setting};
use crate::{Diagnostic, Span};

/// How deep registered tactics may work on the goals that others have left.
const MAX_REGISTERED_DEPTH: usize = 4;

type Attempt = std::result::Result<Applied, Diagnostic>;

impl Proof<'_> {
    fn invoke(&mut self, tactic: &Invocation, values: &[Term], goal: Option<Term>, span: Span) -> Attempt {
        let setting = Setting { facts: &self.facts, solver: &self.options() };
        tactic.run(self.prover, (values, goal), setting, span)
    }

    fn values_for(&mut self, tactic: &Invocation, name: &Name, arguments: &[Expr]) -> Result<Vec<Term>> {
        let parameters = tactic.parameters(self.prover, arguments.len())?;
        Ok(self.context.arguments(self.prover, name, &parameters, arguments, None)?.1)
    }

    /// What a tactic proves of some arguments. Automation proves the goals that it leaves.
    pub(super) fn call_tactic(
        &mut self,
        tactic: &Invocation,
        name: &Name,
        arguments: &[Expr],
        span: Span,
    ) -> Result<Theorem> {
        let values = self.values_for(tactic, name, arguments)?;
        match self.invoke(tactic, &values, None, span) {
            Ok(applied) => self.finish(tactic, applied, &[], &[], &Goal::at(self.prover.boolean(true), span, "")),
            Err(failure) => self.give_up(self.prover.boolean(true), failure),
        }
    }

    /// Proves the goal by a tactic, and each goal that this leaves by the `rest` of the block.
    pub(super) fn apply(
        &mut self,
        (name, arguments, variables): (&Name, &[Expr], &[Name]),
        span: Span,
        rest: &[Step],
        goal: &Goal,
    ) -> Result<Theorem> {
        if self.member(name).is_some() {
            return refuse(name.span, format!("a proof cannot apply `{}` while proving it: call it", name.text));
        }
        let tactic = Invocation::for_goal(self.prover, self.context.scope, name)?;
        let values = self.values_for(&tactic, name, arguments)?;
        let applied = match self.invoke(&tactic, &values, Some(goal.term), span) {
            Ok(applied) => applied,
            Err(failure) => return self.give_up(goal.term, failure),
        };
        applied.check_use(name, variables, rest.first().map(|step| step.span))?;
        let place = Goal { cases: goal.cases.clone(), ..Goal::at(goal.term, span, "") };
        self.finish(&tactic, applied, variables, rest, &place)
    }

    /// Proves what a tactic has left. Failures point where those of `place` do.
    fn finish(
        &mut self,
        tactic: &Invocation,
        Applied { mut theorem, left }: Applied,
        variables: &[Name],
        steps: &[Step],
        place: &Goal,
    ) -> Result<Theorem> {
        let complaint = format!("a goal that `{}` leaves may not hold", tactic.name());
        for Left { statement, binders } in left {
            let goal = Goal { term: statement, complaint: complaint.clone(), ..place.clone() };
            let proved = self.closed(|this| this.inside(&binders, variables, steps, goal))?;
            theorem = self.prover.cut(proved, theorem)?;
        }
        Ok(theorem)
    }

    /// Proves a goal under its first binders, whose variables get the given names.
    fn inside(&mut self, binders: &[Option<String>], names: &[Name], steps: &[Step], goal: Goal) -> Result<Theorem> {
        let Some((binder, others)) = binders.split_first() else { return self.block(steps, &goal) };
        let Some(hint) = binder else {
            let [premise, term] = self.prover.operands(Builtin::Implies, goal.term)?;
            self.suppose(premise)?;
            let holds = self.inside(others, names, steps, Goal { term, ..goal })?;
            return Ok(self.prover.discharge(premise, holds)?);
        };
        let [predicate] = self.prover.operands(Builtin::Forall, goal.term)?;
        let variable =
            self.variable(names.first().map_or(hint, |name| &name.text), self.prover.signature(predicate)?.0)?;
        names.iter().take(1).for_each(|name| self.context.bind(name, variable));
        let term = self.prover.applied(predicate, variable)?;
        let holds = self.inside(others, names.get(1..).unwrap_or_default(), steps, Goal { term, ..goal })?;
        Ok(self.prover.generalize(variable, holds)?)
    }

    /// A proof by one of the tactics that are registered for a goal, or else a note on each that was tried.
    pub(super) fn by_registered(
        &mut self,
        goal: Term,
        span: Span,
    ) -> Result<std::result::Result<Theorem, Vec<String>>> {
        let (mut notes, may_try) = (Vec::new(), self.registered_depth < MAX_REGISTERED_DEPTH);
        let tactics = if may_try { Invocation::registered(self.prover, self.context.scope, goal) } else { Vec::new() };
        for tactic in tactics {
            let failure = match self.invoke(&tactic, &[], Some(goal), span) {
                Err(failure) => failure,
                Ok(applied) => {
                    let earlier = std::mem::take(&mut self.failures);
                    self.registered_depth += 1;
                    let theorem = self.finish(&tactic, applied, &[], &[], &Goal::at(goal, span, ""))?;
                    self.registered_depth -= 1;
                    match std::mem::replace(&mut self.failures, earlier).into_iter().next() {
                        Some(failure) => failure,
                        None => return Ok(Ok(theorem)),
                    }
                }
            };
            notes.push(format!("a registered tactic was tried, but {}", failure.message));
        }
        Ok(Err(notes))
    }
}
