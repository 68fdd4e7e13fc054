//! Finds the chunk that an address lies in: by what the address is made of where that tells, and else by the solver.

use std::rc::Rc;

use proofmark_logic::{Builtin, Int, Term};

use super::{Chunk, Heap};
use crate::execute::Executor;
use crate::facts::Effort;
use crate::facts::polynomial::Polynomial;
use crate::problem::Work;
use crate::program::fixed_place;

/// How many chunks the solver is asked about when nothing in an address points to one.
const MAX_BLIND_TRIES: usize = 24;

/// An address as `base + shift`, modulo the size of the address space.
#[derive(Clone)]
pub(crate) struct Anchor {
    pub base: Term,
    pub shift: Int,
    /// The atoms that `base` adds.
    pub atoms: Rc<[Term]>,
}

/// How surely an address belongs to a chunk, the surest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Likelihood {
    /// It is a literal number of bytes into the chunk.
    Plain,
    /// It adds something to the chunk's address.
    Based,
    /// It did so before a loop or a join.
    Derived,
    Unrelated,
}

impl Executor<'_> {
    /// The normal form of `term % modulus`, without the remainder if one is left.
    pub fn unwrapped(&mut self, term: Term) -> Work<Term> {
        let wrapped = self.facts.binary(Builtin::Remainder, term, self.modulus)?;
        let normal = self.facts.normal(wrapped)?;
        Ok(self
            .facts
            .arguments(Builtin::Remainder, normal)
            .filter(|parts| parts[1] == self.modulus)
            .map_or(normal, |[inner, _]| inner))
    }

    pub fn anchor(&mut self, address: Term) -> Work<Anchor> {
        let address = self.unwrapped(address)?;
        let mut sum = Polynomial::of(self.facts, address);
        let shift = sum.0.remove(&Vec::new()).unwrap_or_default();
        let atoms = sum.linear().filter(|(_, factor)| **factor > Int::ZERO).map(|(atom, _)| atom).collect();
        Ok(Anchor { base: sum.term(self.facts)?, shift, atoms })
    }

    /// Notes that a new variable stands for a value, so that addresses made of it look where the value pointed.
    pub fn note_origin(&mut self, variable: Term, value: Term) -> Work<()> {
        let atoms = self.anchor(value)?.atoms;
        let mut origins: Vec<Term> = self.origins.remove(&variable).unwrap_or_default();
        origins.extend(self.with_origins(&atoms));
        origins.sort_unstable();
        origins.dedup();
        self.origins.insert(variable, origins);
        Ok(())
    }

    pub fn with_origins(&self, atoms: &[Term]) -> Vec<Term> {
        atoms
            .iter()
            .chain(atoms.iter().flat_map(|atom| self.origins.get(atom).into_iter().flatten()))
            .copied()
            .collect()
    }

    /// The chunks that may hold an address, the likeliest first. `slack` lets it be just past a chunk's end.
    pub fn candidates(
        &mut self,
        heap: &Heap,
        address: Term,
        readable: bool,
        slack: u8,
    ) -> Work<Vec<(Likelihood, Chunk)>> {
        let anchor = self.anchor(address)?;
        let related = self.with_origins(&anchor.atoms);
        let mut sections: Vec<usize> = related.iter().filter_map(|&atom| self.code.section_at(atom)).collect();
        sections.extend(
            u64::try_from(&anchor.shift)
                .ok()
                .and_then(|address| fixed_place(&self.program.image, address))
                .map(|place| place.section),
        );
        let mut constants = Vec::new();
        for k in sections.into_iter().filter(|_| readable) {
            constants.extend(self.section_chunk(k)?);
        }
        let frozen = if readable { &self.frozen[..] } else { &[] };
        let rate = |chunk: &Chunk| {
            if chunk.anchor.base == anchor.base {
                let offset = &anchor.shift - &chunk.anchor.shift;
                let size = self.facts.as_integer(chunk.count).map(|count| count * chunk.element.kind.size());
                let is_past = size.as_ref().is_some_and(|size| offset >= size + slack);
                let likelihood =
                    if size.is_none_or(|size| offset < size) { Likelihood::Plain } else { Likelihood::Based };
                return (offset >= Int::ZERO && !is_past).then_some(likelihood);
            }
            let is_among = |atoms: &[Term]| chunk.anchor.atoms.iter().all(|atom| atoms.contains(atom));
            Some(match chunk.anchor.atoms.is_empty() {
                true if anchor.shift >= chunk.anchor.shift => Likelihood::Derived,
                false if is_among(&anchor.atoms) => Likelihood::Based,
                false if is_among(&related) => Likelihood::Derived,
                _ => Likelihood::Unrelated,
            })
        };
        let all = heap.chunks.iter().chain(frozen).chain(&constants);
        let mut rated: Vec<(Likelihood, &Chunk)> = all.filter_map(|chunk| Some((rate(chunk)?, chunk))).collect();
        // Of the chunks on one base, the last that starts before the address is the likeliest. An index on
        // that base is into an array, rather than into a field before it.
        rated.sort_by_key(|&(likelihood, chunk)| {
            let is_indexed = likelihood == Likelihood::Based && chunk.anchor.base != anchor.base;
            let is_field = is_indexed && self.facts.as_integer(chunk.count) == Some(&Int::ONE);
            (likelihood, is_field, chunk.anchor.shift > anchor.shift, chunk.anchor.shift < anchor.shift)
        });
        let related_count = rated.partition_point(|entry| entry.0 < Likelihood::Unrelated);
        rated.truncate(related_count + MAX_BLIND_TRIES);
        Ok(rated.into_iter().map(|(likelihood, chunk)| (likelihood, chunk.clone())).collect())
    }

    /// `0 <= offset && offset + size <= the chunk's size`, in terms of elements where both are whole ones.
    pub fn lies_inside(&mut self, chunk: &Chunk, offset: Term, size: Term) -> Work<Term> {
        let (zero, end) = (self.facts.number(0)?, self.facts.plus(offset, size)?);
        let room = self.facts.binary(Builtin::Multiply, chunk.element.size, chunk.count)?;
        let limits =
            [self.facts.binary(Builtin::AtMost, zero, offset)?, self.facts.binary(Builtin::AtMost, end, room)?];
        Ok(self.facts.all(&limits)?)
    }

    /// The first candidate that surely holds `size` bytes at an address, with their offset in it.
    pub fn holder(
        &mut self,
        candidates: &[(Likelihood, Chunk)],
        address: Term,
        size: Term,
    ) -> Work<Option<(Chunk, Term)>> {
        // An offset seldom wraps around, so the form without the remainder comes first.
        for wraps in [false, true] {
            for (likelihood, chunk) in candidates {
                let distance = self.facts.minus(address, chunk.address)?;
                let (plain, wrapped) =
                    (self.unwrapped(distance)?, self.facts.binary(Builtin::Remainder, distance, self.modulus)?);
                let offset = if wraps { self.facts.normal(wrapped)? } else { plain };
                let inside = self.lies_inside(chunk, offset, size)?;
                if (!wraps || offset != plain)
                    && self.facts.normal(inside)? != self.facts.boolean(false)
                    && self.facts.quickly(inside)?.is_some()
                {
                    // On a path that no run takes, an address lies in every chunk.
                    let falsity = self.facts.boolean(false);
                    if *likelihood == Likelihood::Unrelated && self.facts.quickly(falsity)?.is_some() {
                        return Err(self.stuck());
                    }
                    return Ok(Some((chunk.clone(), offset)));
                }
            }
        }
        Ok(None)
    }

    /// The holder of some bytes. If none is quickly found, the likeliest candidate is required to be it.
    pub fn insist_on_holder(
        &mut self,
        candidates: &[(Likelihood, Chunk)],
        address: Term,
        size: Term,
    ) -> Work<Option<(Chunk, Term)>> {
        // Predicates bring many chunks, and facts that a quick question does not see.
        if let Some((Likelihood::Based, chunk)) = candidates.first().filter(|_| !self.glimpses.is_empty()) {
            let distance = self.facts.minus(address, chunk.address)?;
            let offset = self.unwrapped(distance)?;
            let inside = self.lies_inside(chunk, offset, size)?;
            if self.facts.prove(inside, Effort::Brief)?.is_ok() {
                return Ok(Some((chunk.clone(), offset)));
            }
        }
        if let Some(found) = self.holder(candidates, address, size)? {
            return Ok(Some(found));
        }
        let Some((_, chunk)) =
            candidates.first().filter(|first| first.0 < Likelihood::Unrelated || candidates.len() == 1)
        else {
            return Ok(None);
        };
        let distance = self.facts.minus(address, chunk.address)?;
        let offset = self.unwrapped(distance)?;
        let inside = self.lies_inside(chunk, offset, size)?;
        if let Some(region) = chunk.name.map(|name| &self.spec.regions[name]) {
            self.blame.clause.get_or_insert((region.span, "it is not known to lie in this region".into()));
        }
        self.require(inside)?;
        Ok(Some((chunk.clone(), offset)))
    }
}
