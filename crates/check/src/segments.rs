//! The image of an executable: its segments, if a loader that maps whole pages would give memory just their bytes.

use crate::elf::{ALLOCATE, Elf, Segment};
use crate::error::reject;
use crate::image::Section;
use crate::{Error, Result};

const PAGE: u64 = 4096;

const LOAD: u64 = 1;
const DYNAMIC: u64 = 2;
const INTERPRETER: u64 = 3;

const EXECUTE: u64 = 1;
const WRITE: u64 = 2;
const READ: u64 = 4;

/// The header's flag for RV32E. With it, QEMU takes the number of a system call from t0, and not from a7.
const EMBEDDED: u64 = 8;

/// Each loaded segment as a section, with its bytes beside it.
pub(crate) fn loaded<'a>(elf: &Elf<'a>) -> Result<Vec<(Section, &'a [u8])>> {
    if elf.segments.iter().any(|segment| matches!(segment.kind, DYNAMIC | INTERPRETER)) {
        return Err(Error::Unusable("it is dynamically linked".into()));
    } else if elf.flags & EMBEDDED != 0 {
        return reject("it is marked as RVE, whose system calls the model lacks");
    }
    // Even for an empty segment, Linux may map the page that it starts inside.
    let is_void =
        |segment: &Segment| segment.size == 0 && segment.bytes.is_empty() && segment.address.is_multiple_of(PAGE);
    let segments: Vec<&Segment> = elf.segments.iter().filter(|found| found.kind == LOAD && !is_void(found)).collect();
    segments.iter().try_fold(0, |free, segment| place(segment, free, elf.wide))?;
    // No loader reads the sections, but a disassembler does, and should show the code that was checked.
    for section in elf.sections.iter().filter(|section| section.flags & ALLOCATE != 0 && !section.bytes.is_empty()) {
        let home = segments[..segments.partition_point(|segment| segment.address <= section.address)].last();
        let mapped = home.and_then(|home| {
            let start = section.address - home.address;
            crate::elf::slice(home.bytes, start, section.size).ok().map(|_| home.offset + start)
        });
        if mapped != Some(section.offset) {
            return reject(format!("the section {} disagrees with the segments", section.name.escape_ascii()));
        }
    }
    Ok(segments.into_iter().map(|segment| without_header(segment, elf.header_size)).collect())
}

/// Checks a segment that may use the pages from number `free` on, and returns the number of the next.
fn place(segment: &Segment<'_>, free: u64, wide: bool) -> Result<u64> {
    let stored = segment.bytes.len() as u64;
    let fault = match segment.address.checked_add(segment.size).filter(|&end| wide || end < 1 << 32) {
        None => "does not fit in memory",
        _ if segment.address / PAGE < free => "shares a page with another, or is out of order",
        _ if segment.flags & READ == 0 => "may not be read",
        _ if stored > segment.size => "has more bytes in the file than in memory",
        // Linux would leave the file's next bytes in the rest of the page.
        _ if stored < segment.size && segment.flags & WRITE == 0 => {
            "is read-only, and ends in zeros that are not stored"
        }
        Some(end) => return Ok(end.div_ceil(PAGE)),
    };
    reject(format!("the segment at {:#x} {fault}", segment.address))
}

/// The ELF header says where the certificate is, so the certificate cannot speak of it.
fn without_header<'a>(segment: &Segment<'a>, header_size: u64) -> (Section, &'a [u8]) {
    let skip = header_size.saturating_sub(segment.offset).min(segment.bytes.len() as u64);
    let (address, size) = (Some(segment.address + skip), segment.size - skip);
    let (writable, executable) = (segment.flags & WRITE != 0, segment.flags & EXECUTE != 0);
    let section = Section { size, alignment: 1, address, writable, executable, ..Section::default() };
    (section, &segment.bytes[skip as usize..])
}
