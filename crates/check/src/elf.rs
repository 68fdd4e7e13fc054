//! The tables of a little-endian RISC-V ELF file, read with every offset checked.

use crate::error::reject;
use crate::{Error, Result};

/// The most bytes in the entries of a symbol table and in their names, together.
pub const MAX_SYMBOL_BYTES: usize = 16 << 20;
/// From here on, a symbol's section number has a special meaning.
const RESERVED_SECTIONS: u64 = 0xff00;
/// The flag of a section that is loaded.
pub(crate) const ALLOCATE: u64 = 2;

/// A section header, with the section's bytes unless it has none in the file.
pub(crate) struct Section<'a> {
    pub name: &'a [u8],
    pub kind: u64,
    pub flags: u64,
    pub address: u64,
    pub offset: u64,
    pub size: u64,
    pub link: u64,
    pub info: u64,
    pub alignment: u64,
    pub bytes: &'a [u8],
}

pub(crate) struct Segment<'a> {
    pub kind: u64,
    pub flags: u64,
    pub offset: u64,
    pub address: u64,
    pub size: u64,
    pub bytes: &'a [u8],
}

pub(crate) struct Symbol<'a> {
    pub name: &'a [u8],
    pub binding: u64,
    pub kind: u64,
    pub section: u64,
    pub value: u64,
}

pub(crate) struct Relocation {
    pub offset: u64,
    pub kind: u64,
    pub symbol: u64,
    pub addend: i64,
}

pub(crate) struct Elf<'a> {
    pub wide: bool,
    pub kind: u64,
    pub flags: u64,
    pub entry: u64,
    pub header_size: u64,
    pub sections: Vec<Section<'a>>,
    pub segments: Vec<Segment<'a>>,
}

/// A place in a record as (offset, width), first for ELF32 and then for ELF64.
type Field = [(u64, u64); 2];

pub(crate) fn slice(bytes: &[u8], start: u64, length: u64) -> Result<&[u8]> {
    let range = usize::try_from(start).ok().zip(usize::try_from(length).ok());
    let found = range.and_then(|(start, length)| bytes.get(start..)?.get(..length));
    found.map_or_else(|| reject(format!("the ELF file refers to {length} bytes at {start}, which it lacks")), Ok)
}

pub(crate) fn entry<'a, T>(table: &'a [T], index: u64, what: &str) -> Result<&'a T> {
    let found = usize::try_from(index).ok().and_then(|index| table.get(index));
    found.map_or_else(|| reject(format!("the ELF file refers to {what} {index}, which it lacks")), Ok)
}

fn fields<const N: usize>(record: &[u8], wide: bool, places: [Field; N]) -> Result<[u64; N]> {
    let mut values = [0; N];
    for (value, place) in values.iter_mut().zip(places) {
        let (offset, width) = place[usize::from(wide)];
        *value = slice(record, offset, width)?.iter().rev().fold(0, |high, &byte| high << 8 | u64::from(byte));
    }
    Ok(values)
}

fn string(table: &[u8], offset: u64) -> Result<&[u8]> {
    let rest = usize::try_from(offset).ok().and_then(|offset| table.get(offset..)).unwrap_or_default();
    match rest.iter().take(crate::certificate::MAX_NAME_BYTES).position(|&byte| byte == 0) {
        Some(length) => Ok(&rest[..length]),
        None => reject("a name in the ELF file is too long or outside its table"),
    }
}

impl<'a> Elf<'a> {
    pub fn read(file: &'a [u8]) -> Result<Self> {
        let wide = match file {
            [0x7f, b'E', b'L', b'F', class @ (1 | 2), 1, ..] if file.get(18..20) == Some(&[243, 0]) => *class == 2,
            [0x7f, b'E', b'L', b'F', ..] => return Err(Error::Unusable("it is not for little-endian RISC-V".into())),
            _ => return Err(Error::Unusable("it is not an ELF file".into())),
        };
        let half = |narrow: u64| [(narrow, 2), (narrow + 12, 2)];
        let places =
            [[(16, 2); 2], [(28, 4), (32, 8)], [(32, 4), (40, 8)], half(42), half(44), half(46), half(48), half(50)];
        let [kind, segments, sections, segment_size, segment_count, section_size, section_count, names] =
            fields(file, wide, places)?;
        let table = |start: u64, size: u64, count: u64, expected: [u64; 2]| match count {
            1.. if size != expected[usize::from(wide)] => reject("the ELF file's headers have the wrong size"),
            _ => (0..count)
                .map(|index| slice(slice(file, start, size * count)?, index * size, size))
                .collect::<Result<Vec<_>>>(),
        };
        if section_count >= RESERVED_SECTIONS {
            return reject(format!("the ELF file has {RESERVED_SECTIONS} sections or more"));
        }
        let [start, flags] = fields(file, wide, [[(24, 4), (24, 8)], [(36, 4), (48, 4)]])?;
        let header_size = if wide { 64 } else { 52 };
        let mut elf = Self { wide, kind, flags, entry: start, header_size, sections: Vec::new(), segments: Vec::new() };
        let mut name_offsets = Vec::new();
        for header in table(sections, section_size, section_count, [40, 64])? {
            let word = |narrow: u64, wide: u64| [(narrow, 4), (wide, 8)];
            let places = [
                [(0, 4); 2],
                [(4, 4); 2],
                word(8, 8),
                word(12, 16),
                word(16, 24),
                word(20, 32),
                [(24, 4), (40, 4)],
                [(28, 4), (44, 4)],
                word(32, 48),
            ];
            let [name, kind, flags, address, offset, size, link, info, alignment] = fields(header, wide, places)?;
            const NO_BITS: u64 = 8;
            let bytes = if kind == NO_BITS { &[] } else { slice(file, offset, size)? };
            elf.sections.push(Section { name: &[], kind, flags, address, offset, size, link, info, alignment, bytes });
            name_offsets.push(name);
        }
        let names = entry(&elf.sections, names, "section")?.bytes;
        for (section, offset) in elf.sections.iter_mut().zip(name_offsets) {
            section.name = string(names, offset)?;
        }
        for header in table(segments, segment_size, segment_count, [32, 56])? {
            let places = [
                [(0, 4); 2],
                [(24, 4), (4, 4)],
                [(4, 4), (8, 8)],
                [(8, 4), (16, 8)],
                [(16, 4), (32, 8)],
                [(20, 4), (40, 8)],
            ];
            let [kind, flags, offset, address, stored, size] = fields(header, wide, places)?;
            elf.segments.push(Segment { kind, flags, offset, address, size, bytes: slice(file, offset, stored)? });
        }
        Ok(elf)
    }

    pub fn symbols(&self, table: &Section<'a>) -> Result<Vec<Symbol<'a>>> {
        let names = entry(&self.sections, table.link, "section")?.bytes;
        let mut total = table.bytes.len();
        let symbol = |record| {
            let places = [[(0, 4); 2], [(12, 1), (4, 1)], [(14, 2), (6, 2)], [(4, 4), (8, 8)], [(8, 4), (16, 8)]];
            let [name, info, section, value, _size] = fields(record, self.wide, places)?;
            let name = string(names, name)?;
            total += name.len();
            if total > MAX_SYMBOL_BYTES {
                return reject(format!("the symbols and their names have more than {MAX_SYMBOL_BYTES} bytes"));
            }
            Ok(Symbol { name, binding: info >> 4, kind: info & 15, section, value })
        };
        table.bytes.chunks(if self.wide { 24 } else { 16 }).map(symbol).collect()
    }

    pub fn relocations(&self, table: &Section<'a>) -> Result<Vec<Relocation>> {
        let relocation = |record| {
            let places = [[(0, 4), (0, 8)], [(4, 1), (8, 4)], [(5, 3), (12, 4)], [(8, 4), (16, 8)]];
            let [offset, kind, symbol, addend] = fields(record, self.wide, places)?;
            let addend = if self.wide { addend.cast_signed() } else { (addend << 32).cast_signed() >> 32 };
            Ok(Relocation { offset, kind, symbol, addend })
        };
        table.bytes.chunks(if self.wide { 24 } else { 12 }).map(relocation).collect()
    }
}
