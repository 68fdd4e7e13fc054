//! Hands obligations to the solver, and words its failures.

use proofmark_logic::{Builtin, Node, Term, Theorem};
use proofmark_solver::{Failure, Options, Value, prove};

use super::{Goal, Proof};
use crate::fault::Result;
use crate::packages::datatype_facts::size_facts;
use crate::syntax::Expr;
use crate::{Diagnostic, Span, naming};

/// A message shows at most this many candidate values.
const MAX_VALUES: usize = 12;

impl Goal {
    /// A goal with one place.
    pub fn at(term: Term, span: Span, complaint: impl Into<String>) -> Goal {
        Goal { term, complaint: complaint.into(), places: vec![(term, span)], cases: Vec::new() }
    }
}

impl Proof<'_> {
    /// The goal that an expression states.
    pub fn goal(&mut self, claim: &Expr, complaint: &str) -> Result<Goal> {
        let term = self.context.proposition(self.prover, claim)?;
        let mut goal = Goal::at(term, claim.span, complaint);
        if self.prover.arguments::<2>(Builtin::And, term).is_some() {
            for part in claim.conjuncts() {
                goal.places.push((self.context.proposition(self.prover, &part)?, part.span));
            }
        }
        Ok(goal)
    }

    /// Proves a goal from the facts, a conjunct at a time. Each may use those before it.
    pub fn establish(&mut self, goal: &Goal) -> Result<Theorem> {
        Ok(self.locally(|this| this.conjuncts(goal, goal.term, goal.places[0].1))?.0)
    }

    fn conjuncts(&mut self, goal: &Goal, term: Term, span: Span) -> Result<Theorem> {
        let span = goal.places.iter().find(|place| place.0 == term).map_or(span, |place| place.1);
        if let Some(&known) = self.facts.iter().rfind(|&&fact| self.prover.conclusion(fact) == term) {
            return Ok(known);
        } else if let Some([left, right]) = self.prover.arguments(Builtin::And, term) {
            let (left, right) = (self.conjuncts(goal, left, span)?, self.conjuncts(goal, right, span)?);
            return Ok(self.prover.conjoin(left, right)?);
        }
        let mut complaint = Diagnostic::at(span, &goal.complaint);
        complaint = goal.cases.iter().fold(complaint, |complaint, &case| complaint.label(case, "in this case"));
        let theorem = match self.by_registered(term, span)? {
            Ok(theorem) => theorem,
            Err(notes) => self.solve(term, notes.into_iter().fold(complaint, Diagnostic::note))?,
        };
        self.facts.push(theorem);
        Ok(theorem)
    }

    /// Proves that measures fall at the call at `span`. `measure` is where the caller's is written.
    pub fn falls(&mut self, goal: Term, span: Span, measure: Span) -> Result<Theorem> {
        let complaint = Diagnostic::new("the measure may not fall at this call")
            .label(span, "")
            .label(measure, "must get smaller, and stay at or above 0");
        let work = |this: &mut Self| {
            let sizes = size_facts(this.prover, goal)?;
            this.facts.extend(sizes);
            this.solve(goal, complaint)
        };
        Ok(self.locally(work)?.0)
    }

    pub(super) fn options(&self) -> Options {
        let mut options = Options::default();
        for (index, (name, is_used)) in self.uses.iter().enumerate() {
            if self.uses[index + 1..].iter().all(|later| later.0 != *name) {
                if *is_used { &mut options.uses } else { &mut options.hidden }.push(name.clone());
            }
        }
        options
    }

    fn solve(&mut self, goal: Term, complaint: Diagnostic) -> Result<Theorem> {
        let options = self.options();
        match prove(self.prover, &self.facts, goal, &options) {
            Ok(theorem) => Ok(theorem),
            Err(failure) => {
                let complaint = complaint.note(format!("cannot show: {}", naming::show(self.prover, goal)));
                let reason = self.explain(&failure);
                self.give_up(goal, reason.into_iter().fold(complaint, Diagnostic::note))
            }
        }
    }

    /// Records a failure. The theorem rests on the hypothesis `false`.
    pub fn give_up(&mut self, goal: Term, failure: Diagnostic) -> Result<Theorem> {
        if !self.failures.contains(&failure) {
            self.failures.push(failure);
        }
        let absurd = self.prover.boolean(false);
        let absurd = self.prover.assume(absurd)?;
        Ok(self.prover.from_false(absurd, goal)?)
    }

    fn explain(&mut self, failure: &Failure) -> Option<String> {
        let Failure::Open(model) = failure else { return Some(failure.describe(self.prover)) };
        let is_variable = |term: Term| matches!(self.prover.node(term), Node::Free(..));
        let mut values: Vec<&(Term, Value)> = model.values.iter().collect();
        values.retain(|&&(term, _)| {
            let (head, _) = self.prover.spine(term);
            let is_tag = self.prover.constant_name(head).is_some_and(|name| name.ends_with(".tag"));
            !is_tag && self.prover.as_builtin(head).is_none() && self.prover.as_integer(term).is_none()
        });
        values.sort_by_key(|&&(term, _)| !is_variable(term));
        let mut shown = Vec::new();
        for (term, value) in values {
            let text = naming::show(self.prover, *term);
            // What the solver made up for itself has no name that the user would know.
            if shown.len() < MAX_VALUES && text.len() <= 60 && !text.contains(['#', '`']) && !text.contains("choose") {
                shown.push(format!("{text} = {value}"));
            }
        }
        (!shown.is_empty()).then(|| format!("nothing known rules out {}", shown.join(", ")))
    }
}
