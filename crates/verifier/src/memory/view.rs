//! Makes chunks, and sees a part of one as a region of its own, at any type.

use proofmark_logic::{Builtin, Error, Int, Term, Theorem};

use super::scalar::{Kind, Scalar};
use super::{Chunk, Source, tree};
use crate::execute::Executor;
use crate::problem::Work;

impl Executor<'_> {
    pub fn scalar(&mut self, kind: Kind) -> Work<Scalar> {
        if let Some(&known) = self.scalars.get(&kind) {
            return Ok(known);
        }
        let scalar = Scalar::new(self.facts, kind)?;
        Ok(*self.scalars.entry(kind).or_insert(scalar))
    }

    /// The owned chunk that a theorem `well_formed(xlen, region(..))` is about.
    pub fn chunk(&mut self, kind: Kind, formed: Theorem, name: Option<usize>) -> Work<Chunk> {
        let statement = self.facts.conclusion(formed);
        let malformed = Error::form("a well-formed region", statement);
        let [xlen, region] = self.facts.parts("well_formed", statement).ok_or(malformed.clone())?;
        let [_, address, count, contents] = self.facts.parts("region", region).ok_or(malformed)?;
        let (element, holds, anchor) =
            (self.scalar(kind)?, self.facts.make("holds", &[xlen, region])?, self.anchor(address)?);
        Ok(Chunk { element, address, count, contents, holds, formed, anchor, name, source: Source::Owned })
    }

    /// Learns where a chunk lies and that its elements are in range, for one whose contents are a new variable.
    pub fn learn_chunk(&mut self, chunk: &Chunk) -> Work<()> {
        let all = self.facts.by("region_facts", &[chunk.formed, chunk.element.measures, self.width])?;
        let mut parts = self.facts.conjuncts(all)?;
        if self.facts.parts::<1>("just", chunk.contents).is_some() {
            let zero = self.facts.number(0)?;
            let range = self.element_range(chunk, zero)?;
            parts.pop();
            parts.push(range);
        }
        for part in parts {
            let statement = self.facts.conclusion(part);
            if !self.facts.symbols(statement).is_empty() {
                self.facts.learn(part)?;
            }
        }
        Ok(())
    }

    /// That an element, in normal form, is in the range of its type. The simplifier and the solver then know it.
    pub fn element_range(&mut self, chunk: &Chunk, index: Term) -> Work<Theorem> {
        let rule = self.facts.by_with("element_fits", &[chunk.formed, chunk.element.measures], &[("i", index)])?;
        let (range, element) = (self.meet(rule)?, self.facts.call(chunk.contents, &[index])?);
        let normal = self.facts.simplify(element)?;
        let (range, value) = (self.facts.by("within_equal", &[range, normal])?, self.facts.right(normal)?);
        if self.facts.bound(value)?.is_none() {
            self.facts.attach(value, range);
        }
        self.facts.tighten(range)?;
        Ok(range)
    }

    /// The address just after a chunk.
    pub fn end_of(&mut self, chunk: &Chunk) -> Work<Term> {
        self.end(chunk.element, chunk.address, chunk.count)
    }

    pub fn end(&mut self, element: Scalar, address: Term, count: Term) -> Work<Term> {
        let size = self.facts.binary(Builtin::Multiply, element.size, count)?;
        let end = self.facts.plus(address, size)?;
        Ok(self.facts.normal(end)?)
    }

    /// `(to - from) / size`, in normal form.
    pub fn elements_between(&mut self, element: Scalar, from: Term, to: Term) -> Work<Term> {
        let distance = self.facts.minus(to, from)?;
        let count = self.facts.binary(Builtin::Divide, distance, element.size)?;
        Ok(self.facts.normal(count)?)
    }

    /// Some of a chunk's bytes as `count` elements at `address`, with `includes(xlen, chunk, that)`.
    /// A single element comes as `just(value)`.
    pub fn view(&mut self, chunk: &Chunk, kind: Kind, address: Term, count: Term) -> Work<(Chunk, Theorem)> {
        let (old, new) = (chunk.element, self.scalar(kind)?);
        let (known, extent) = ([chunk.formed, old.measures], [("q", address), ("m", count)]);
        let rule = if old.size == new.size {
            let start = self.elements_between(old, chunk.address, address)?;
            if self.facts.as_integer(start) == Some(&Int::ZERO) {
                self.facts.by_with("includes_prefix", &known, &extent)?
            } else {
                self.facts.by_with("includes_slice", &known, &[extent[0], extent[1], ("k", start)])?
            }
        } else {
            self.facts.by_with("includes_view", &[known[0], known[1], new.measures], &extent)?
        };
        let mut includes = self.meet(rule)?;
        if old.size == new.size && old.kind != new.kind {
            let rule = self.facts.by("includes_converted", &[includes, old.measures, new.measures])?;
            includes = self.meet(rule)?;
        }
        let part = self.included(chunk, kind, includes)?;
        if self.facts.as_integer(count) != Some(&Int::ONE) || self.facts.parts::<1>("just", part.contents).is_some() {
            return Ok((part, includes));
        }
        let zero = self.facts.number(0)?;
        self.element_range(&part, zero)?;
        let element = self.facts.call(part.contents, &[zero])?;
        let value = self.facts.simplify(element)?;
        let includes = self.facts.by("includes_single", &[includes, new.measures, value])?;
        Ok((self.included(chunk, kind, includes)?, includes))
    }

    fn included(&mut self, outer: &Chunk, kind: Kind, includes: Theorem) -> Work<Chunk> {
        let formed = self.facts.by("included_is_well_formed", &[includes])?;
        self.chunk(kind, formed, outer.name)
    }

    /// Derives `sees(c, heap, region)` for a chunk that is frozen or a leaf of `heap`.
    pub fn sees(&mut self, heap: Term, chunk: &Chunk) -> Work<Theorem> {
        Ok(match chunk.source {
            Source::Frozen(frozen) | Source::Section(_, frozen) => {
                self.facts.by_with("sees_frozen", &[frozen], &[("h", heap)])?
            }
            Source::Owned => {
                let picked = tree::pick(self.facts, heap, chunk.holds)?;
                self.facts.by("sees_owned", &[self.figures, chunk.formed, picked])?
            }
        })
    }

    /// A chunk of no elements.
    pub fn empty_chunk(&mut self, kind: Kind, address: Term, count: Term) -> Work<Chunk> {
        let (element, contents) = (self.scalar(kind)?, self.fresh_array("none")?);
        let values = [("p", address), ("n", count), ("d", contents)];
        let rule = self.facts.by_with("empty_is_well_formed", &[element.measures, self.width], &values)?;
        let formed = self.meet(rule)?;
        self.chunk(kind, formed, None)
    }
}
