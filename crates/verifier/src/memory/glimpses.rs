//! What follows from owning memory, for a goal that fails without it: that chunks lie apart, and what the definitions
//! of unopened predicates say of their values. Few goals need these facts, and they would slow the others.

use std::rc::Rc;

use proofmark_language::Predicate;
use proofmark_logic::{Error, Term, Theorem};

use super::assertion::Form;
use super::{Chunk, Heap, tree};
use crate::execute::Executor;
use crate::facts::{Answer, Effort};
use crate::problem::Work;

/// The most such facts that the solver is told, the newest first.
const MAX_FACTS: usize = 100;

/// The heap as it was when a leaf was listed.
#[derive(Clone)]
pub(crate) struct Glimpse {
    /// `possible(heap)`.
    possible: Theorem,
    leaf: Term,
    chunk: Option<Chunk>,
    others: Rc<Vec<Chunk>>,
    facts: Option<Vec<Theorem>>,
}

impl Executor<'_> {
    pub(super) fn glimpse(&mut self, possible: Theorem, leaf: Term, chunk: Option<&Chunk>, heap: &Heap) {
        self.glimpses.push(Glimpse { possible, leaf, chunk: chunk.cloned(), others: heap.chunks.clone(), facts: None });
    }

    /// From `possible(heap)`, derives the same of some of its leaves.
    pub(super) fn possible_part(&mut self, possible: Theorem, leaves: Term) -> Work<Theorem> {
        let statement = self.facts.conclusion(possible);
        let [heap] = self.facts.parts("possible", statement).ok_or(Error::form("a possible heap", statement))?;
        let picked = tree::pick(self.facts, heap, leaves)?;
        Ok(self.facts.by("possible_part", &[possible, picked])?)
    }

    /// Proves a goal, in a second attempt with all that the path's memory shows.
    pub fn prove_with_memory(&mut self, goal: Term, effort: Effort) -> Work<Answer> {
        let (first, mut facts) = (self.facts.prove(goal, effort)?, Vec::new());
        for index in (0..self.glimpses.len()).rev().filter(|_| first.is_err() && effort != Effort::Quick) {
            if facts.len() < MAX_FACTS && self.facts.is_usable(self.glimpses[index].possible) {
                let glimpse = self.glimpses[index].clone();
                let known = glimpse.facts.clone().map_or_else(|| self.facts_of(&glimpse), Ok)?;
                facts.extend(known.iter().filter(|&&fact| self.facts.is_usable(fact)));
                self.glimpses[index].facts = Some(known);
            }
        }
        if facts.is_empty() {
            return Ok(first);
        }
        let path = self.facts.path();
        facts.into_iter().try_for_each(|fact| self.facts.learn(fact))?;
        let second = self.facts.prove(goal, Effort::Brief)?;
        self.facts.follow(path);
        Ok(second.or(first))
    }

    fn facts_of(&mut self, glimpse: &Glimpse) -> Work<Vec<Theorem>> {
        let Some(chunk) = &glimpse.chunk else {
            let possible = self.possible_part(glimpse.possible, glimpse.leaf)?;
            return Ok(self.summary(possible, true)?.into_iter().collect());
        };
        let (top, mut facts) = (self.entry_sp()?, Vec::new());
        for other in
            glimpse.others.iter().filter(|other| other.anchor.base != chunk.anchor.base && other.anchor.base != top)
        {
            let both = self.facts.make("both", &[chunk.holds, other.holds])?;
            let premises = [self.possible_part(glimpse.possible, both)?, self.spans(chunk)?, self.spans(other)?];
            facts.push(self.facts.by("possible_apart", &premises)?);
        }
        Ok(facts)
    }

    /// From `possible(assertion)`, derives what that says besides memory. Only the `outermost` predicate is unfolded.
    fn summary(&mut self, possible: Theorem, outermost: bool) -> Work<Option<Theorem>> {
        let assertion = self.facts.spine(self.facts.conclusion(possible)).1[0];
        let parts = match self.facts.form(assertion) {
            Form::Call(head, _)
                if self.is_transparent(head)
                    && (outermost || Predicate::of(self.facts, head).is_some_and(|one| one.is_struct)) =>
            {
                let definition = self.facts.unfold(assertion)?;
                let body = self.facts.by("possible_equal", &[possible, definition])?;
                return self.summary(body, false);
            }
            Form::Nothing | Form::Each(_) | Form::Redex(..) | Form::Call(..) => return Ok(None),
            Form::Both(_) => {
                let halves =
                    [self.facts.by("possible_left", &[possible])?, self.facts.by("possible_right", &[possible])?];
                [self.summary(halves[0], false)?, self.summary(halves[1], false)?]
            }
            Form::Provided(_) => {
                let both = self.facts.by("possible_provided", &[possible])?;
                let rest = self.facts.right_conjunct(both)?;
                [Some(self.facts.left_conjunct(both)?), self.summary(rest, false)?]
            }
            Form::If(cases) => [
                self.case_summary(possible, cases, true, outermost)?,
                self.case_summary(possible, cases, false, outermost)?,
            ],
            Form::Some(body) => return self.witness_summary(possible, body),
            Form::Region { kind, contents, .. } => {
                let (formed, element) = (self.facts.by("possible_region", &[possible])?, self.scalar(kind)?);
                let zero = [("i", self.facts.number(0)?)];
                let first = self
                    .facts
                    .parts::<1>("just", contents)
                    .map(|_| self.facts.by_with("element_fits", &[formed, element.measures], &zero));
                [Some(self.facts.by("region_facts", &[formed, element.measures, self.width])?), first.transpose()?]
            }
        };
        let parts: Vec<Theorem> = parts.into_iter().flatten().collect();
        Ok((!parts.is_empty()).then(|| self.facts.conjoin_all(&parts)).transpose()?)
    }

    fn case_summary(
        &mut self,
        possible: Theorem,
        [test, yes, no]: [Term; 3],
        case: bool,
        outermost: bool,
    ) -> Work<Option<Theorem>> {
        let condition = if case { test } else { self.facts.not(test)? };
        let assumed = self.facts.logic.assume(condition)?;
        let chosen =
            if case { self.facts.if_true(assumed, yes, no)? } else { self.facts.if_false(assumed, yes, no)? };
        let branch = self.facts.by("possible_equal", &[possible, chosen])?;
        Ok(self.summary(branch, outermost)?.map(|facts| self.facts.discharge(condition, facts)).transpose()?)
    }

    fn witness_summary(&mut self, possible: Theorem, body: Term) -> Work<Option<Theorem>> {
        let (name, (ty, _)) = (self.facts.binder_name(body), self.facts.signature(body)?);
        let variable = self.facts.fresh(&name, ty)?;
        let (existence, reduced) = (
            self.facts.by_at_type_of("possible_some", variable, &[possible])?,
            self.facts.application(body, variable)?,
        );
        let call = self.facts.equation(reduced)?.0;
        let assumed = self.facts.make("possible", &[call]).and_then(|statement| self.facts.logic.assume(statement))?;
        let inner = self.facts.by("possible_equal", &[assumed, reduced])?;
        let Some(facts) = self.summary(inner, false)? else { return Ok(None) };
        let statement = self.facts.conclusion(facts);
        let goal = self.facts.exists(&[variable], statement)?;
        let holds = self.facts.exists_intro(goal, variable, facts)?;
        Ok(Some(self.facts.exists_elim(existence, variable, holds)?))
    }
}
