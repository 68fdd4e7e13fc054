//! The read-only data of the image, as chunks whose contents are known.

use std::ops::Range;

use dashu_int::ops::RemEuclid;
use proofmark_check::image::Field;
use proofmark_logic::{Error, Int, Term, Theorem};

use super::scalar::Kind;
use super::{Chunk, Source};
use crate::execute::Executor;
use crate::problem::Work;
use crate::program::Place;

/// The solver is told the entries of a table only if an index can reach at most this many.
const MAX_TABLE_ENTRIES: u64 = 4096;

impl Executor<'_> {
    /// A read-only section as a chunk of bytes.
    pub fn section_chunk(&mut self, k: usize) -> Work<Option<Chunk>> {
        let section = &self.program.image.sections[k];
        if section.writable || section.size == 0 {
            return Ok(None);
        } else if let Some(known) = self.sections.get(&k) {
            return Ok(Some(known.clone()));
        }
        let known = self.code.section(self.facts, k)?;
        let rule = self.facts.by("section_is_frozen", &[self.setting, known])?;
        let frozen = self.facts.computed(rule)?;
        let formed = self.facts.by("frozen_is_well_formed", &[self.figures, frozen])?;
        let chunk = Chunk { source: Source::Section(k, frozen), ..self.chunk(Kind::BYTE, formed, None)? };
        Ok(Some(self.sections.entry(k).or_insert(chunk).clone()))
    }

    /// The offsets in a section from which a run of bytes may start, as far as its bounds tell.
    pub fn reach(&mut self, k: usize, offset: Term, size: u64) -> Work<Range<u64>> {
        let end = (self.program.image.sections[k].size + 1).saturating_sub(size);
        let clamp = |value: Int| u64::try_from(value.clamp(Int::ZERO, end.into())).unwrap_or(end);
        Ok(self.facts.bound(offset)?.map_or(0..end, |bound| clamp(bound.low)..clamp(bound.high + 1)))
    }

    /// The offsets that an aligned access may have.
    pub fn table_offsets(&mut self, k: usize, offset: Term, size: u32) -> Work<Vec<u64>> {
        let (reach, start) = (self.reach(k, offset, size.into())?, self.program.image.sections[k].address.unwrap_or(0));
        let is_aligned = |offset: &u64| Int::from(start + offset).rem_euclid(Int::from(size)).is_zero();
        Ok(if reach.end - reach.start > MAX_TABLE_ENTRIES * u64::from(size) {
            Vec::new()
        } else {
            reach.filter(is_aligned).collect()
        })
    }

    /// Derives `constant_at(p, k, offset, size) == value`, unless the bytes are only a part of a relocated word.
    pub fn constant(&mut self, place: Place, size: u32) -> Work<Option<Theorem>> {
        let Some(read) = self.code.read(self.facts, self.model, place, size.into())? else { return Ok(None) };
        let rule = match self.program.relocation(place).map(|(_, found)| found.field) {
            Some(Field::Field64 | Field::Absolute64) => "constant_address",
            Some(field) if field.is_data() => "constant_word",
            _ => "constant_is",
        };
        Ok(Some(self.facts.by(rule, &[read])?))
    }

    /// Derives `reads_as(..)` for a load from a section, and lets the simplifier and the solver know what is there.
    pub(super) fn load_constant(
        &mut self,
        chunk: &Chunk,
        k: usize,
        address: Term,
        offset: Term,
        size: u32,
    ) -> Work<Theorem> {
        let element = self.scalar(Kind::Unsigned(size))?;
        let values = [("address", address), ("offset", offset)];
        let rule = self.facts.by_with("read_constant", &[chunk.formed, element.measures, self.width], &values)?;
        let rule = self.meet(rule)?;
        let both = self.meet(rule)?;
        let (reads, range) = (self.facts.left_conjunct(both)?, self.facts.right_conjunct(both)?);
        let statement = self.facts.conclusion(range);
        let [_, value, _] = self.facts.parts("within", statement).ok_or(Error::form("a range", statement))?;
        self.facts.tighten(range)?;
        self.facts.attach(value, range);
        let mut entries = Vec::new();
        for entry in self.table_offsets(k, offset, size)? {
            if let Some(known) = self.constant(Place { section: k, offset: entry }, size)? {
                entries.push((entry, self.facts.right(known)?, known));
            }
        }
        if self.facts.as_integer(offset).is_some() {
            entries.iter().try_for_each(|entry| self.facts.rewrite_by(entry.2))?;
            return Ok(reads);
        }
        let runs: Vec<_> = entries.chunk_by(|a, b| size == 1 && a.0 + 1 == b.0 && a.1 == b.1).collect();
        let by_runs = 2 * runs.len() <= entries.len();
        for run in runs {
            let known: Vec<Theorem> = run.iter().map(|entry| entry.2).collect();
            for fact in if by_runs { vec![self.within_run(&known, offset)?] } else { known } {
                self.facts.attach(value, fact);
            }
        }
        Ok(reads)
    }

    /// From the values of equal bytes in a row, derives that the byte at `offset` has that value if it is among them.
    fn within_run(&mut self, entries: &[Theorem], offset: Term) -> Work<Theorem> {
        let mut run = self.facts.by("run_starts", &entries[..1])?;
        for &entry in &entries[1..] {
            let rule = self.facts.by("run_goes_on", &[run, entry])?;
            run = self.facts.computed(rule)?;
        }
        Ok(self.facts.by_with("within_run", &[run], &[("offset", offset)])?)
    }

    /// Lets the solver know the bytes of a section that a callee is given.
    pub fn reveal_bytes(&mut self, chunk: &Chunk, k: usize, offset: Term, size: Term) -> Work<()> {
        let (last, size) = (self.facts.plus(offset, size)?, self.program.image.sections[k].size);
        let last = self.facts.normal(last)?;
        let (start, end) = (self.reach(k, offset, 0)?.start, self.reach(k, last, 0)?.end.saturating_sub(1).min(size));
        for offset in start..end.min(start + MAX_TABLE_ENTRIES) {
            if let Some(read) = self.code.read(self.facts, self.model, Place { section: k, offset }, 1)? {
                let byte = self.facts.by("constant_byte_is", &[read])?;
                self.facts.rewrite_by(byte)?;
                self.facts.attach(chunk.contents, byte);
            }
        }
        Ok(())
    }
}
