//! The pieces from which ELF files of either class are written.

use object::elf;

use crate::Xlen;
use crate::error::{Result, fail};

/// An entry of the section table.
#[derive(Clone, Copy, Default)]
pub struct SectionHeader {
    pub name: u32,
    pub kind: u32,
    pub flags: u64,
    pub address: u64,
    pub offset: u64,
    pub size: u64,
    pub link: u32,
    pub info: u32,
    pub alignment: u64,
    pub entry_size: u64,
}

/// Little-endian bytes, in which an address has the width of the file's class.
pub struct Output {
    pub xlen: Xlen,
    pub bytes: Vec<u8>,
}

impl Output {
    pub fn new(xlen: Xlen) -> Self {
        Output { xlen, bytes: Vec::new() }
    }

    pub fn address_size(&self) -> usize {
        self.xlen.bits() as usize / 8
    }

    pub fn header_size(&self) -> usize {
        40 + 3 * self.address_size()
    }

    /// The size of an entry in the table of segments.
    pub fn segment_size(&self) -> usize {
        8 + 6 * self.address_size()
    }

    pub fn half(&mut self, value: u16) {
        self.bytes.extend(value.to_le_bytes());
    }

    pub fn word(&mut self, value: u32) {
        self.bytes.extend(value.to_le_bytes());
    }

    pub fn address(&mut self, value: u64) {
        let size = self.address_size();
        self.bytes.extend(&value.to_le_bytes()[..size]);
    }

    /// Appends the contents of a section, and notes in its header where they are.
    pub fn contents(&mut self, header: &mut SectionHeader, data: &[u8]) {
        // Only addresses need the full alignment: a large one would bloat the file.
        self.align(header.alignment.clamp(1, 16) as usize);
        (header.offset, header.size) = (self.bytes.len() as u64, data.len() as u64);
        self.bytes.extend(data);
    }

    fn align(&mut self, alignment: usize) {
        self.bytes.resize(self.bytes.len().next_multiple_of(alignment), 0);
    }

    /// Appends the section table, and points the file's header at it. `names` is the section that holds the names.
    pub fn finish(mut self, headers: &[SectionHeader], names: usize) -> Result<Vec<u8>> {
        if headers.len() >= usize::from(elf::SHN_LORESERVE) {
            fail!("the file would have {} sections; the limit is {}", headers.len(), elf::SHN_LORESERVE - 1);
        }
        let size = self.address_size();
        self.align(size);
        let table = self.bytes.len() as u64;
        for header in headers {
            self.word(header.name);
            self.word(header.kind);
            for value in [header.flags, header.address, header.offset, header.size] {
                self.address(value);
            }
            self.word(header.link);
            self.word(header.info);
            self.address(header.alignment);
            self.address(header.entry_size);
        }
        let largest = headers.iter().map(|header| header.size).fold(self.bytes.len() as u64, u64::max);
        if self.xlen == Xlen::Rv32 && u32::try_from(largest).is_err() {
            fail!("the file would be too large for 32-bit ELF");
        }
        self.bytes[24 + 2 * size..][..size].copy_from_slice(&table.to_le_bytes()[..size]);
        let counts = [16 + 6 * size, headers.len(), names].map(|value| (value as u16).to_le_bytes());
        let end = self.header_size();
        self.bytes[end - 6..end].copy_from_slice(counts.as_flattened());
        Ok(self.bytes)
    }
}

/// Appends a name to a string table, and gives its offset.
pub fn push_name(table: &mut Vec<u8>, name: &str) -> u32 {
    if name.is_empty() {
        return 0;
    }
    let offset = table.len() as u32;
    table.extend(name.bytes().chain([0]));
    offset
}
