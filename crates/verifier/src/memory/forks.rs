//! Keeps the contents of a much-updated array shallow, so that a load does not cost more the more stores came before.

use std::ops::Range;

use proofmark_logic::{Error, Result, Term, Theorem};

use super::Chunk;
use crate::execute::Executor;
use crate::logic::Logic;
use crate::problem::Work;

/// Up to this many updates stay a chain, which the solver and the user read most easily.
const MAX_CHAIN: usize = 24;

impl Executor<'_> {
    /// From `writes_to(.., region(t, p, n, d[i := v]))`, derives the same for a search tree, if `d` calls for one.
    pub(super) fn keep_shallow(&mut self, chunk: &Chunk, writes: Theorem) -> Work<Theorem> {
        let (statement, logic) = (self.facts.conclusion(writes), &mut self.facts.logic);
        let after = logic.parts::<7>("writes_to", statement).and_then(|[.., after]| logic.parts::<4>("region", after));
        let [.., contents] = after.ok_or(Error::form("a store", statement))?;
        let Some((update, [_, index, value])) = as_update(logic, contents) else { return Ok(writes) };
        let chain =
            std::iter::successors(Some(contents), |&array| logic.operands::<3>(update, array).map(|parts| parts[0]));
        let is_long =
            chain.take(MAX_CHAIN + 2).count() > MAX_CHAIN + 1 || logic.parts::<3>("fork", chunk.contents).is_some();
        let small = |term| logic.as_integer(term).and_then(|value| u64::try_from(value).ok());
        let Some(position) = small(index).filter(|&position| is_long && position < 1 << 32) else { return Ok(writes) };
        // Without a literal count, the tree is wide enough for any offset that an instruction can hold.
        let width =
            small(chunk.count).filter(|&count| count < 1 << 32).unwrap_or(4096).max(position + 1).next_power_of_two();
        let same = Insertion { update, position, index, value }.insert(logic, chunk.contents, 0..width)?;
        Ok(logic.by("written_contents", &[writes, same])?)
    }
}

/// The constant `update` at the type of arrays, and its arguments.
fn as_update(logic: &Logic, contents: Term) -> Option<(Term, [Term; 3])> {
    let (head, arguments) = logic.spine(contents);
    (logic.constant_name(head) == Some("update")).then_some((head, arguments.try_into().ok()?))
}

struct Insertion {
    update: Term,
    position: u64,
    index: Term,
    value: Term,
}

impl Insertion {
    /// Derives `array[index := value] == tree`, where the array serves a range of indices.
    fn insert(&self, logic: &mut Logic, array: Term, range: Range<u64>) -> Result<Theorem> {
        if let Some([key, below, above]) = logic.parts("fork", array) {
            let split =
                logic.as_integer(key).and_then(|key| u64::try_from(key).ok()).ok_or(Error::form("a key", key))?;
            let (lemma, inner, other) = match self.position < split {
                true => ("update_below", self.insert(logic, below, range.start..split)?, ("above", above)),
                false => {
                    ("update_above", self.insert(logic, above, split..range.end.max(split + 1))?, ("below", below))
                }
            };
            let rule = logic.by_with(lemma, &[inner], &[("k", key), other])?;
            return logic.computed(rule);
        } else if range.end - range.start > 1 {
            let key = logic.number(range.start.midpoint(range.end))?;
            let forked = logic.make("fork", &[key, array, array])?;
            let inner = self.insert(logic, forked, range)?;
            return logic.by("update_forks", &[inner]);
        }
        match logic.operands(self.update, array) {
            Some([a, i, w]) if i == self.index => {
                logic.by_with("update_again", &[], &[("a", a), ("i", i), ("w", w), ("v", self.value)])
            }
            _ => {
                let updated = logic.call(self.update, &[array, self.index, self.value])?;
                logic.reflexivity(updated)
            }
        }
    }
}
