//! What the solver needs to know of lists of bytes, such as those in a trace, and would not find by unfolding.

use proofmark_logic::{Int, Result, Term, Theorem};

use super::Facts;

/// The longest slice of constant data that is spelled out before its length is known.
const MAX_SPELLED_BYTES: u32 = 256;

impl Facts {
    /// A fact about a term, if it is a text or a slice of a region.
    pub(super) fn list_fact(&mut self, term: Term) -> Result<Option<Theorem>> {
        let (head, arguments) = self.spine(term);
        match (self.constant_name(head), &arguments[..]) {
            // A text is too large a measure for the solver to unfold to the end.
            (Some("linux.characters"), &[text]) => {
                let is_literal = self.parts("text", text).is_some_and(|[bytes]| self.as_integer(bytes).is_some());
                is_literal.then(|| self.calculate(term)).transpose()
            }
            (Some("lists.slice"), &[array, from, to]) if !self.is_loose(term) => {
                if let Some([whole, skipped]) = self.parts("skip", array) {
                    let values = [("d", whole), ("k", skipped), ("from", from), ("to", to)];
                    self.by_with("slice_of_skip", &[], &values).map(Some)
                } else if self.parts::<2>("section_bytes", array).is_some() {
                    self.longest_slice(head, [array, from, to])
                } else {
                    Ok(None)
                }
            }
            _ => Ok(None),
        }
    }

    /// The solver unfolds a slice only where its length is plain. So it is shown the longest that this one can be,
    /// which is what a complete `write` sends.
    fn longest_slice(&mut self, slice: Term, [array, from, to]: [Term; 3]) -> Result<Option<Theorem>> {
        let (start, end) = (self.literal(from)?, self.normal(to)?);
        let last = self.bound(end)?.map(|bound| bound.high).filter(|_| self.as_integer(end).is_none());
        let Some((_, last)) = start.zip(last).filter(|(start, last)| last - start <= Int::from(MAX_SPELLED_BYTES))
        else {
            return Ok(None);
        };
        let (last, prefix) = (self.number(last)?, self.call(slice, &[array, from])?);
        let is_longest = self.equals(to, last)?;
        let assumed = self.logic.assume(is_longest)?;
        let same = self.congruence_argument(prefix, assumed)?;
        self.discharge(is_longest, same).map(Some)
    }
}
