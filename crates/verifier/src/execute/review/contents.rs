//! States that the regions which a function only reads, and the constants, are views of one memory.

use std::collections::BTreeSet;

use proofmark_logic::{Builtin, Int, Result, Term};

use super::precondition::{Given, MAX_REGIONS, clause_of};
use crate::execute::Executor;
use crate::logic::Logic;
use crate::memory::Chunk;
use crate::memory::scalar::Kind;
use crate::problem::Work;
use crate::program::Place;

/// How many bytes of constants are stated from each place that is named on.
const MAX_BYTES: u64 = 256;
/// How many elements at a region's start are spelt out, beside those that are named. A quantifier stands for the rest.
const MAX_ELEMENTS: usize = 4;
const CAUSE: &str = "with the constants and the other regions in these bytes, the precondition cannot hold";

/// `constants` are the places in read-only sections that the contract knows of.
pub(super) fn agreement(executor: &mut Executor<'_>, constants: &[Place]) -> Work<Vec<Given>> {
    let regions = Vec::from_iter(executor.frozen.iter().take(MAX_REGIONS).cloned());
    if regions.len() + constants.len() < 2 || !is_constrained(executor, &regions)? {
        return Ok(Vec::new());
    }
    let (memory, mut givens) = (executor.fresh_array("memory")?, Vec::new());
    let mut runs = Vec::from_iter(constants.iter().map(|&start| (start, MAX_BYTES)));
    for chunk in &regions {
        let (count, size) = (executor.facts.literal(chunk.count)?, u64::from(chunk.element.kind.size()));
        let named = executor.facts.indices(executor.spec.precondition, chunk.contents)?;
        if let Some(start) = place_of(executor, chunk.address, constants)? {
            let element = |&index: &usize| Some((start.moved(size.checked_mul(index as u64)?)?, size));
            runs.extend(named.iter().filter_map(element).chain([(start, MAX_BYTES)]));
        }
        let (mut elements, has) = (Vec::new(), |index: usize| count.as_ref().is_none_or(|count| *count > index.into()));
        for index in (0..MAX_ELEMENTS).chain(named).filter(|&index| has(index)).collect::<BTreeSet<_>>() {
            let index = executor.facts.number(index)?;
            elements.push(element(executor.facts, chunk, memory, index)?);
        }
        if has(MAX_ELEMENTS) {
            let any = executor.fresh_int("index")?;
            let each = element(executor.facts, chunk, memory, any)?;
            elements.push(executor.facts.forall(&[any], each)?);
        }
        let statement = executor.facts.all(&elements)?;
        givens.push(Given { statement, cause: CAUSE, clause: clause_of(executor, chunk) });
    }
    givens.insert(0, Given { statement: constant_bytes(executor, memory, &runs)?, cause: CAUSE, clause: None });
    Ok(givens)
}

/// Whether anything is asked of what the regions hold. If not, they may hold whatever is there.
fn is_constrained(executor: &mut Executor<'_>, regions: &[Chunk]) -> Work<bool> {
    let extents = regions.iter().flat_map(|chunk| [chunk.address, chunk.count]);
    let mut variables = Vec::new();
    for term in extents.chain([executor.spec.precondition, executor.spec.owns]) {
        variables.extend(executor.facts.free_variables(term)?);
    }
    let mut read = executor.spec.regions.iter().filter(|region| !region.writable);
    Ok(read.any(|region| region.kind == Kind::Bool || variables.contains(&region.before)))
}

/// The place of an address that is a literal number of bytes into the section of one of some constants.
fn place_of(executor: &mut Executor<'_>, address: Term, constants: &[Place]) -> Work<Option<Place>> {
    for &Place { section, .. } in constants {
        let start = executor.code.address(executor.facts, Place { section, offset: 0 })?;
        let offset = executor.facts.gap(address, start)?.as_constant().and_then(|offset| u64::try_from(offset).ok());
        if let Some(offset) = offset.filter(|&offset| offset < executor.program.image.sections[section].size) {
            return Ok(Some(Place { section, offset }));
        }
    }
    Ok(None)
}

/// That the memory has the image's bytes in some runs, each a start and a length.
fn constant_bytes(executor: &mut Executor<'_>, memory: Term, runs: &[(Place, u64)]) -> Work<Term> {
    let (sections, mut places, mut known) = (&executor.program.image.sections, BTreeSet::new(), Vec::new());
    for &(start, length) in runs {
        let end = start.offset.saturating_add(length).min(sections[start.section].size);
        places.extend((start.offset..end).map(|offset| Place { offset, ..start }));
    }
    for place in places {
        let (size, value) = match executor.program.relocation(place) {
            None => (1, executor.facts.number(sections[place.section].number(place.offset, place.offset + 1))?),
            Some((start, word)) if word.field.is_data() && start == place.offset => {
                (word.size() as u32, executor.code.relocation_value(executor.facts, &word)?)
            }
            Some(_) => continue,
        };
        let address = executor.code.address(executor.facts, place)?;
        known.push(stored(executor.facts, memory, address, size, value)?);
    }
    Ok(executor.facts.all(&known)?)
}

/// That the element at an index, if a chunk has one there, is of its type and is what the memory holds.
fn element(logic: &mut Logic, chunk: &Chunk, memory: Term, index: Term) -> Result<Term> {
    let (kind, zero, value) = (chunk.element.kind, logic.number(0)?, logic.call(chunk.contents, &[index])?);
    let (skipped, high) = (logic.times(kind.size(), index)?, logic.number(kind.high())?);
    let address = logic.plus(chunk.address, skipped)?;
    let parts =
        [logic.make("within", &[chunk.element.low, value, high])?, stored(logic, memory, address, kind.size(), value)?];
    let bounds = [logic.binary(Builtin::AtMost, zero, index)?, logic.binary(Builtin::Less, index, chunk.count)?];
    let both = logic.all(&parts)?;
    logic.implications(&bounds, both)
}

/// That the `size` bytes at an address are the low ones of a value.
fn stored(logic: &mut Logic, memory: Term, address: Term, size: u32, value: Term) -> Result<Term> {
    let (zero, most, span) = (logic.number(0)?, logic.number(u8::MAX)?, logic.number(Kind::Unsigned(size).span())?);
    let (mut sum, mut parts) = (zero, Vec::new());
    for position in 0..size {
        let at = logic.number(position).and_then(|offset| logic.plus(address, offset))?;
        let byte = logic.call(memory, &[at])?;
        sum = logic.times(Int::ONE << (8 * position as usize), byte).and_then(|weighted| logic.plus(sum, weighted))?;
        parts.push(logic.make("within", &[zero, byte, most])?);
    }
    let bits = logic.binary(Builtin::Remainder, value, span)?;
    parts.push(logic.equals(bits, sum)?);
    logic.all(&parts)
}
