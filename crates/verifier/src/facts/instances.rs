//! Proves a statement about all elements of a much-updated array, one index at a time.
//!
//! The solver would split on where the index lies among all the updates. The simplifier just looks each one up.

use proofmark_logic::{Builtin, Int, Node, Result, Term};

use super::query::Answer;
use super::{Effort, Facts};

const MAX_INSTANCES: usize = 100_000;

impl Facts {
    /// For a goal `forall i :: guard ==> body` that reads a search tree, where the guard has literal bounds.
    pub(super) fn by_instances(&mut self, goal: Term, effort: Effort) -> Result<Option<Answer>> {
        let int = self.int_type();
        let lambda = self
            .arguments(Builtin::Forall, goal)
            .filter(|&[lambda]| matches!(self.node(lambda), Node::Lambda(ty, _) if ty == int));
        let Some([lambda]) = lambda else { return Ok(None) };
        let (fork, i) = (self.head("fork")?, self.fresh("index", int)?);
        let statement = self.body_at(lambda, i)?;
        let (true, Some([guard, body])) = (self.occurs(fork, goal)?, self.arguments(Builtin::Implies, statement))
        else {
            return Ok(None);
        };
        let Some((low, high)) = self.literal_range(guard, i)? else { return Ok(None) };
        let Some(count) = usize::try_from(&high - &low).ok().filter(|&count| count <= MAX_INSTANCES) else {
            return Ok(None);
        };
        let (property, first, one) = (self.lambda(i, body)?, self.number(low.clone())?, self.number(1)?);
        let mut so_far = self.by_with("between_none", &[], &[("property", property), ("low", first)])?;
        for index in 0..count {
            let k = self.number(&low + index)?;
            let reduced = self.application(property, k)?;
            let instance = match self.prove(self.right(reduced)?, effort)? {
                Ok(instance) => self.transport_back(reduced, instance)?,
                open => return Ok(Some(open)),
            };
            let next = self.plus(k, one)?;
            let next = self.compute(next)?;
            so_far = self.by("between_more", &[so_far, instance, next])?;
        }
        let (last, assumed) = (self.number(high)?, self.logic.assume(guard)?);
        let limits = [self.binary(Builtin::AtMost, first, i)?, self.binary(Builtin::Less, i, last)?];
        let limits = self.all(&limits)?;
        let bounded = self.implications(&[guard], limits)?;
        let Ok(bounded) = self.prove(bounded, effort)? else { return Ok(None) };
        let inside = self.modus_ponens(bounded, assumed)?;
        let holds = self.by("between_at", &[so_far, inside])?;
        let holds = self.reduce_conclusion(holds)?;
        let holds = self.discharge(guard, holds)?;
        self.generalize(i, holds).map(|all| Some(Ok(all)))
    }

    /// The half-open range of a guard that is just `low <= i < high`, with either comparison on either side.
    fn literal_range(&mut self, guard: Term, i: Term) -> Result<Option<(Int, Int)>> {
        let compared = |term| {
            let strict = self.arguments::<2>(Builtin::Less, term).map(|sides| (sides, 1));
            strict.or_else(|| self.arguments(Builtin::AtMost, term).map(|sides| (sides, 0)))
        };
        let sides = self.arguments(Builtin::And, guard).and_then(|[below, above]| compared(below).zip(compared(above)));
        let Some((([low, left], skip), ([right, high], strict))) = sides else { return Ok(None) };
        let range = self.literal(low)?.zip(self.literal(high)?).filter(|_| [left, right] == [i; 2]);
        Ok(range.map(|(low, high)| (low + skip, high + 1 - strict)))
    }
}
