//! The image of an executable: its segments, if a loader that maps whole pages would give memory just their bytes.

use super::{Image, Section, copy};
use crate::elf::{Elf, Segment, flag, slice};
use crate::machines::Machine;
use crate::{Error, Result};

const LOAD: u64 = 1;
const DYNAMIC: u64 = 2;
const INTERPRETER: u64 = 3;

const EXECUTE: u64 = 1;
const WRITE: u64 = 2;
const READ: u64 = 4;

/// Adds each loaded segment as a section.
pub(super) fn add(image: &mut Image, elf: &Elf<'_>) -> Result<()> {
    let &Machine { page, alignment, refused_flags, .. } = elf.machine;
    if elf.segments.iter().any(|segment| matches!(segment.kind, DYNAMIC | INTERPRETER)) {
        return Err(Error::Unusable("it is dynamically linked".into()));
    } else if let Some((_, cause)) = refused_flags.iter().find(|(flag, _)| elf.flags & flag != 0) {
        reject!("{cause}");
    }
    ensure!(elf.entry.is_multiple_of(alignment), "its entry point is odd, so a processor would start elsewhere");
    let (mut mapped, mut free, mut total) = (Vec::new(), 0, 0);
    for segment in elf.segments.iter().filter(|segment| segment.kind == LOAD) {
        // Even for an empty segment, Linux may map the page that it starts inside.
        if segment.size == 0 && segment.bytes.is_empty() && segment.address.is_multiple_of(page) {
            // It maps nothing for this one, but clears no zeros below the highest address that it has seen.
            free = free.max(segment.address / page);
        } else {
            free = place(segment, free, elf.machine)?;
            image.sections.push(without_header(segment, elf.header_size, &mut total)?);
            mapped.push(segment);
        }
        image.end = image.end.max(segment.address + segment.size);
    }
    // No loader reads the sections, but a disassembler does, and should show the code that was checked.
    for section in elf.sections.iter().filter(|section| section.flags & flag::LOAD != 0 && !section.bytes.is_empty()) {
        let home = mapped[..mapped.partition_point(|segment| segment.address <= section.address)].last();
        let agrees = home.is_some_and(|home| {
            let start = section.address - home.address;
            slice(home.bytes, start, section.size).is_ok() && home.offset + start == section.offset
        });
        ensure!(agrees, "the section {} disagrees with the segments", section.name.escape_ascii());
    }
    Ok(())
}

/// Checks a segment that may use the pages from number `free` on, and returns the number of the next.
fn place(segment: &Segment<'_>, free: u64, &Machine { page, xlen, .. }: &Machine) -> Result<u64> {
    let stored = segment.bytes.len() as u64;
    let fault = match segment.address.checked_add(segment.size).filter(|&end| u128::from(end) < 1 << xlen) {
        None => "does not fit in memory",
        _ if segment.address / page < free => "shares a page with another, or is out of order",
        _ if segment.flags & READ == 0 => "may not be read",
        _ if stored > segment.size => "has more bytes in the file than in memory",
        // Linux would leave the file's next bytes in the rest of the page.
        _ if stored < segment.size && segment.flags & WRITE == 0 => {
            "is read-only, and ends in zeros that are not stored"
        }
        Some(end) => return Ok(end.div_ceil(page)),
    };
    reject!("the segment at {:#x} {fault}", segment.address)
}

/// The ELF header says where the certificate is, so the certificate cannot speak of it.
fn without_header(segment: &Segment<'_>, header_size: u64, total: &mut usize) -> Result<Section> {
    let skip = header_size.saturating_sub(segment.offset).min(segment.bytes.len() as u64);
    Ok(Section {
        size: segment.size - skip,
        alignment: 1,
        address: Some(segment.address + skip),
        writable: segment.flags & WRITE != 0,
        executable: segment.flags & EXECUTE != 0,
        bytes: copy(&segment.bytes[skip as usize..], total)?,
        ..Section::default()
    })
}
