//! The tables of a little-endian ELF file, read with every offset checked. The numbers are the ELF standard's.

use crate::certificate::MAX_NAME_BYTES;
use crate::machines::{MACHINES, Machine};
use crate::{Error, Result};

/// The most bytes in the entries of a symbol table and in their names, together. The names of sections may have as many.
pub const MAX_SYMBOL_BYTES: usize = 16 << 20;
/// From here on, a symbol's section number has a special meaning.
const RESERVED_SECTIONS: usize = 0xff00;

/// The types of section.
pub(crate) mod kind {
    pub const NULL: u64 = 0;
    pub const BYTES: u64 = 1;
    pub const SYMBOLS: u64 = 2;
    pub const STRINGS: u64 = 3;
    pub const RELOCATIONS: u64 = 4;
    pub const NOTE: u64 = 7;
    pub const ZEROS: u64 = 8;
    /// Constructors, destructors and early constructors.
    pub const POINTER_ARRAYS: [u64; 3] = [14, 15, 16];
    pub const GROUP: u64 = 17;
    pub const LLVM_ADDRESSES: u64 = 0x6fff_4c03;
}

/// The flags of a section.
pub(crate) mod flag {
    pub const WRITE: u64 = 1;
    pub const LOAD: u64 = 2;
    pub const EXECUTE: u64 = 4;
    pub const INFO_LINK: u64 = 0x40;
    pub const THREAD_LOCAL: u64 = 0x400;
    pub const RETAIN: u64 = 0x20_0000;
}

pub(crate) struct Elf<'a> {
    pub machine: &'static Machine,
    /// Whether its class is ELF64.
    wide: bool,
    pub kind: u64,
    pub flags: u64,
    pub entry: u64,
    pub header_size: u64,
    pub sections: Vec<Section<'a>>,
    pub segments: Vec<Segment<'a>>,
}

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

/// A program header, with the bytes that the file stores for it.
pub(crate) struct Segment<'a> {
    pub kind: u64,
    pub flags: u64,
    pub offset: u64,
    pub address: u64,
    pub size: u64,
    pub bytes: &'a [u8],
}

#[derive(Default, PartialEq)]
pub(crate) struct Symbol<'a> {
    pub name: &'a [u8],
    pub binding: u64,
    pub kind: u64,
    pub section: u64,
    pub value: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct Relocation {
    pub offset: u64,
    pub kind: u64,
    pub symbol: u64,
    pub addend: i64,
}

impl<'a> Elf<'a> {
    pub fn read(file: &'a [u8]) -> Result<Self> {
        let machine = machine_of(file)?;
        let (wide, rest) = (machine.xlen == 64, &file[16..]);
        let mut header = Fields { rest, wide };
        let (kind, _machine, _version, entry) =
            (header.number(2)?, header.number(2)?, header.number(4)?, header.word()?);
        let (segments_start, sections_start) = (header.word()?, header.word()?);
        let (flags, _header_size) = (header.number(4)?, header.number(2)?);
        let segments = read_segments(file, header.table(file, segments_start, [32, 56])?)?;
        let sections = read_sections(file, header.table(file, sections_start, [40, 64])?, header.number(2)?)?;
        let header_size = (file.len() - header.rest.len()) as u64;
        Ok(Self { machine, wide, kind, flags, entry, header_size, sections, segments })
    }

    pub fn section(&self, index: u64) -> Result<&Section<'a>> {
        entry(&self.sections, index, "section")
    }

    pub fn symbols(&self, table: &Section<'a>) -> Result<Vec<Symbol<'a>>> {
        let (names, mut total, mut symbols) = (self.section(table.link)?.bytes, table.bytes.len(), Vec::new());
        for mut record in records(table.bytes, self.wide, [16, 24]) {
            let name = name(names, record.number(4)?, &mut total, "symbols")?;
            // ELF32 has the value and the size before the other fields, and ELF64 after them.
            let early_value = if self.wide { None } else { Some((record.word()?, record.word()?)) };
            let (info, _visibility, section) = (record.number(1)?, record.number(1)?, record.number(2)?);
            let (value, _size) = if let Some(early) = early_value { early } else { (record.word()?, record.word()?) };
            symbols.push(Symbol { name, binding: info >> 4, kind: info & 15, section, value });
        }
        Ok(symbols)
    }

    pub fn relocations(&self, table: &Section<'a>) -> Result<Vec<Relocation>> {
        let (kind_bytes, symbol_bytes) = if self.wide { (4, 4) } else { (1, 3) };
        let mut relocations = Vec::new();
        for mut record in records(table.bytes, self.wide, [12, 24]) {
            let (offset, kind, symbol) = (record.word()?, record.number(kind_bytes)?, record.number(symbol_bytes)?);
            let addend = record.word()?.cast_signed();
            let addend = if self.wide { addend } else { addend << 32 >> 32 };
            relocations.push(Relocation { offset, kind, symbol, addend });
        }
        Ok(relocations)
    }

    /// The indices of the sections in a section, if that is a group. They follow a word of flags.
    pub fn members(&self, group: &Section<'a>) -> Result<Vec<u64>> {
        records(if group.kind == kind::GROUP { group.bytes } else { &[] }, self.wide, [4, 4])
            .skip(1)
            .map(|mut record| record.number(4))
            .collect()
    }
}

fn machine_of(file: &[u8]) -> Result<&'static Machine> {
    const LITTLE_ENDIAN: u8 = 1;
    let found = match *file {
        [0x7f, b'E', b'L', b'F', class, LITTLE_ENDIAN, _, _, _, _, _, _, _, _, _, _, _, _, low, high, ..] => {
            MACHINES.iter().find(|it| it.number == u16::from_le_bytes([low, high]) && it.xlen == 32 * u32::from(class))
        }
        [0x7f, b'E', b'L', b'F', ..] => None,
        _ => return Err(Error::Unusable("it is not an ELF file".into())),
    };
    let known = || MACHINES.each_ref().map(|machine| machine.name).join(" or ");
    found.ok_or_else(|| Error::Unusable(format!("it is not for little-endian {}", known())))
}

fn read_sections<'a>(file: &'a [u8], headers: Vec<Fields<'a>>, names: u64) -> Result<Vec<Section<'a>>> {
    ensure!(headers.len() < RESERVED_SECTIONS, "the ELF file has {RESERVED_SECTIONS} sections or more");
    let (mut sections, mut name_offsets, mut table_bytes) = (Vec::new(), Vec::new(), 0);
    for mut header in headers {
        name_offsets.push(header.number(4)?);
        let (kind, flags, address) = (header.number(4)?, header.word()?, header.word()?);
        ensure!(kind == kind::NULL || !sections.is_empty(), "section 0 is in use, but linkers skip it");
        let (offset, size) = (header.word()?, header.word()?);
        let (link, info, alignment) = (header.number(4)?, header.number(4)?, header.word()?);
        let bytes = if kind == kind::ZEROS { &[] } else { slice(file, offset, size)? };
        // Otherwise one long table could be read once for each section.
        table_bytes += if matches!(kind, kind::RELOCATIONS | kind::GROUP) { bytes.len() } else { 0 };
        ensure!(table_bytes <= file.len(), "the tables of the ELF file share their bytes");
        sections.push(Section { name: &[], kind, flags, address, offset, size, link, info, alignment, bytes });
    }
    let (names, mut total) = (entry(&sections, names, "section")?.bytes, 0);
    for (section, offset) in sections.iter_mut().zip(name_offsets) {
        section.name = name(names, offset, &mut total, "sections")?;
    }
    Ok(sections)
}

fn read_segments<'a>(file: &'a [u8], headers: Vec<Fields<'a>>) -> Result<Vec<Segment<'a>>> {
    let mut segments = Vec::new();
    for mut header in headers {
        let kind = header.number(4)?;
        // ELF64 has the flags before the other fields, and ELF32 after them.
        let early_flags = if header.wide { Some(header.number(4)?) } else { None };
        let (offset, address, _physical_address) = (header.word()?, header.word()?, header.word()?);
        let (stored, size) = (header.word()?, header.word()?);
        let flags = if let Some(flags) = early_flags { flags } else { header.number(4)? };
        segments.push(Segment { kind, flags, offset, address, size, bytes: slice(file, offset, stored)? });
    }
    Ok(segments)
}

/// Cuts a table into records. `sizes` has the size of one in ELF32, and in ELF64.
fn records(table: &[u8], wide: bool, sizes: [usize; 2]) -> impl Iterator<Item = Fields<'_>> {
    table.chunks(sizes[usize::from(wide)]).map(move |rest| Fields { rest, wide })
}

/// The fields of a record that have not been read yet.
struct Fields<'a> {
    rest: &'a [u8],
    wide: bool,
}

impl Fields<'_> {
    fn number(&mut self, size: usize) -> Result<u64> {
        let Some(bytes) = self.rest.split_off(..size) else { reject!("a record of the ELF file lacks its end") };
        Ok(bytes.iter().rev().fold(0, |high, &byte| high << 8 | u64::from(byte)))
    }

    /// A field that is as wide as an address.
    fn word(&mut self) -> Result<u64> {
        self.number(if self.wide { 8 } else { 4 })
    }

    /// The headers from `start` on, whose size and count are the next two fields.
    fn table<'a>(&mut self, file: &'a [u8], start: u64, sizes: [usize; 2]) -> Result<Vec<Fields<'a>>> {
        let (size, count) = (self.number(2)?, self.number(2)?);
        let is_right = count == 0 || size == sizes[usize::from(self.wide)] as u64;
        ensure!(is_right, "the ELF file's headers have the wrong size");
        Ok(records(slice(file, start, size * count)?, self.wide, sizes).collect())
    }
}

/// The name at an offset of a table. Many entries may share one long name, so `total` counts what is read.
fn name<'a>(table: &'a [u8], offset: u64, total: &mut usize, owners: &str) -> Result<&'a [u8]> {
    let rest = table.get(offset as usize..).unwrap_or_default();
    let Some(length) = rest.iter().take(MAX_NAME_BYTES).position(|&byte| byte == 0) else {
        reject!("a name in the ELF file is too long or outside its table");
    };
    ensure!(offset > 0 || length == 0, "a table of names does not start with the empty one, as GNU ld supposes");
    *total += length;
    ensure!(*total <= MAX_SYMBOL_BYTES, "the {owners} and their names have more than {MAX_SYMBOL_BYTES} bytes");
    Ok(&rest[..length])
}

pub(crate) fn slice(bytes: &[u8], start: u64, length: u64) -> Result<&[u8]> {
    let end = start.saturating_add(length);
    ensure!(end <= bytes.len() as u64, "the ELF file refers to {length} bytes at {start}, which it lacks");
    Ok(&bytes[start as usize..end as usize])
}

pub(crate) fn entry<'a, T>(table: &'a [T], index: u64, what: &str) -> Result<&'a T> {
    ensure!(index < table.len() as u64, "the ELF file refers to {what} {index}, which it lacks");
    Ok(&table[index as usize])
}

/// The one item of its kind, if there is any.
pub(crate) fn only<T>(mut items: impl Iterator<Item = T>, what: &str) -> Result<Option<T>> {
    let first = items.next();
    ensure!(items.next().is_none(), "the file has more than one {what}");
    Ok(first)
}
