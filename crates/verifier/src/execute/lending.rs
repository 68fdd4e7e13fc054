//! Finds in the caller's memory what a callee owns or reads.

use super::arguments::Values;
use super::{Executor, State};
use crate::contract::{Region, Spec};
use crate::memory::scalar::Kind;
use crate::memory::{Chunk, Form, Source, Unknowns};
use crate::problem::{Blame, Work};
use proofmark_logic::{Error, Term, Theorem};

/// A region that a callee reads.
pub(super) enum Shown {
    /// A chunk, and `includes(xlen, chunk, region)`.
    Part(Box<Chunk>, Theorem),
    /// `well_formed(xlen, region)`, for a region without elements.
    Empty(Theorem),
}

impl Executor<'_> {
    pub(super) fn blame_region(&mut self, name: &str, region: &Region) {
        let need = if region.writable { "write, apart from the other regions" } else { "read" };
        self.blame = Blame::new(format!("may call `{name}` without the memory that it needs"))
            .and(region.span, format!("`{name}` must be able to {need} this"));
    }

    /// Takes what a callee is to own off the heap's lists: the regions that it writes, and the other leaves.
    pub(super) fn lend(
        &mut self,
        state: &mut State,
        spec: &Spec,
        name: &str,
        values: &mut Values,
    ) -> Work<(Vec<Chunk>, Vec<Term>)> {
        let is_open = |ghost: &&crate::contract::Value| values.iter().all(|pair| pair.0 != ghost.variable);
        let ghosts = spec.ghosts.iter().filter(is_open).map(|ghost| (ghost.variable, Some(ghost.name.clone())));
        let taken = spec.resources.iter().filter_map(|resource| Some((resource.span, resource.before?)));
        let open = ghosts.chain(taken.clone().filter_map(|(_, before)| Some((before.value?, None)))).collect();
        let (mut unknowns, mut taken) = (Unknowns { open, values: std::mem::take(values) }, taken.peekable());
        let (mut lent, mut leaves) = (Vec::new(), Vec::new());
        let regions = spec.regions.iter().filter(|region| region.writable || region.is_single);
        for region in regions.map(Some).chain([None]) {
            while let Some((span, before)) = taken.next_if(|(span, _)| region.is_none_or(|region| *span < region.span))
            {
                self.blame = Blame::new(format!("may call `{name}` without the memory that it needs"))
                    .and(span, format!("`{name}` needs this"));
                let leaf = self.take(state, before.assertion, &mut unknowns)?;
                if let Form::Region { kind, address, count, .. } = self.facts.form(leaf) {
                    self.note_lent(state, kind, address, count)?;
                }
                leaves.push(leaf);
            }
            if let Some(region) = region {
                self.blame_region(name, region);
                lent.extend(self.lend_region(state, region, &mut unknowns.values)?);
            }
        }
        *values = unknowns.values;
        Ok((lent, leaves))
    }

    pub(super) fn lend_region(
        &mut self,
        state: &mut State,
        region: &Region,
        values: &mut Values,
    ) -> Work<Option<Chunk>> {
        let (address, count) =
            (self.facts.replaced(region.address, values)?, self.facts.replaced(region.count, values)?);
        self.note_lent(state, region.kind, address, count)?;
        if !region.writable {
            // Its value may be the address of a later region.
            values.push((region.before, self.single_value(state, region.kind, address)?));
            return Ok(None);
        }
        let chunk = self.gather(state, region.kind, address, count, &[])?;
        let single = self.facts.parts("just", chunk.contents).filter(|_| region.is_single);
        values.push((region.before, single.map_or(chunk.contents, |[value]| value)));
        state.heap.exchange(&[&chunk], &[]);
        Ok(Some(chunk))
    }

    /// Finds the regions that a callee reads. Returns `stacked(..) == their list`, and for each a chunk that includes it.
    pub(super) fn show_regions(
        &mut self,
        state: &mut State,
        spec: &Spec,
        name: &str,
        values: &mut Values,
    ) -> Work<(Theorem, Vec<Shown>)> {
        let mut named = Vec::new();
        for region in spec.regions.iter().filter(|region| !region.writable) {
            self.blame_region(name, region);
            let (address, count) =
                (self.facts.replaced(region.address, values)?, self.facts.replaced(region.count, values)?);
            let value = region.is_single.then(|| self.facts.replaced(region.before, values)).transpose()?;
            let (shown, contents) = self.show_region(state, region.kind, [address, count], value)?;
            values.extend((!region.is_single).then_some((region.before, contents)));
            named.push(shown);
        }
        let (contract, xlen, zero) =
            (self.facts.replaced(spec.term, values)?, self.facts.number(self.program.xlen())?, self.facts.number(0)?);
        let [arguments, reads, ..] =
            self.facts.parts::<8>("contract", contract).ok_or(Error::form("a contract", contract))?;
        let mut call = reads;
        if self.linkage.is_none() {
            let (sp, slots) = (self.sp(state), self.facts.make("slots", &[xlen, arguments, zero])?);
            call = self.facts.make("stacked", &[xlen, sp, slots, reads])?;
        }
        let (stacked, mut shown) = (self.stacked(call, spec.arguments, values)?, Vec::new());
        let regions = self.facts.items(self.facts.right(stacked)?);
        self.blame = Blame::new(format!("may call `{name}` with an argument on the stack that is not of its type"));
        for &region in &regions[..regions.len() - named.len()] {
            let [_, address, count, contents] =
                self.facts.parts("region", region).ok_or(Error::form("a region", region))?;
            let word = self.facts.parts("just", contents).map(|[word]| word);
            shown.push(self.show_region(state, Kind::Word(self.program.xlen() / 8), [address, count], word)?.0);
        }
        shown.extend(named);
        Ok((stacked, shown))
    }

    /// One such region, which holds `value` if that is given, and its contents.
    pub(super) fn show_region(
        &mut self,
        state: &mut State,
        kind: Kind,
        [address, count]: [Term; 2],
        value: Option<Term>,
    ) -> Work<(Shown, Term)> {
        if self.facts.literal(count)?.is_some_and(|count| count.is_zero()) {
            let chunk = self.empty_chunk(kind, address, count)?;
            return Ok((Shown::Empty(chunk.formed), chunk.contents));
        }
        self.note_lent(state, kind, address, count)?;
        let (outer, offset) = self.find(state, kind, address, count, true)?;
        if let Source::Section(k, _) = outer.source {
            let size = self.facts.times(kind.size(), count)?;
            self.reveal_bytes(&outer, k, offset, size)?;
        }
        let (part, mut includes) = self.view(&outer, kind, address, count)?;
        if let Some(value) = value {
            let element = self.facts.element(part.contents, 0)?;
            let same = self.require_equal(element, value)?;
            includes = self.facts.by("includes_single", &[includes, part.element.measures, same])?;
        }
        Ok((Shown::Part(Box::new(outer), includes), part.contents))
    }

    /// Derives `sees(c, heap, region)`.
    pub(super) fn see(&mut self, heap: Term, region: &Shown) -> Work<Theorem> {
        match region {
            Shown::Part(outer, includes) => {
                let outer = self.sees(heap, outer)?;
                Ok(self.facts.by("sees_included", &[self.figures, outer, *includes])?)
            }
            Shown::Empty(formed) => {
                let rule = self.facts.by_with("sees_empty", &[self.figures, *formed], &[("h", heap)])?;
                self.meet(rule)
            }
        }
    }

    /// Derives `every(stacked(..), sees(c, rest))`.
    pub(super) fn see_all(&mut self, rest: Term, stacked: Theorem, shown: &[Shown]) -> Work<Theorem> {
        let property = self.facts.make("sees", &[self.context, rest])?;
        let mut every = self.facts.by_with("every_none", &[], &[("property", property)])?;
        for region in shown.iter().rev() {
            let sees = self.see(rest, region)?;
            every = self.facts.by("every_more", &[sees, every])?;
        }
        let (head, _) = self.facts.spine(self.facts.conclusion(every));
        let lists = self.facts.congruence_argument(head, stacked)?;
        let same = self.facts.congruence_function(lists, property)?;
        Ok(self.facts.transport_back(same, every)?)
    }
}
