//! Writing placed sections as an executable ELF file.

use object::elf;

use super::records::{Output, SectionHeader};
use super::write::{File, section_header};
use crate::error::{Result, fail};
use crate::link::place::{PAGE, permissions};
use crate::{Contents, FileKind, Object, Section, Xlen};

/// The most bytes that one segment may have in the file, padding included.
const MAX_SEGMENT_BYTES: u64 = 256 << 20;

#[derive(Default)]
struct Segment {
    kind: u32,
    flags: u32,
    offset: u64,
    address: u64,
    /// How many of its bytes are in the file. The others are zeros.
    stored: u64,
    size: u64,
}

impl Object {
    /// The bytes of a static executable that starts at the address `entry`. The sections must have been placed.
    pub fn to_executable(&self, entry: u64) -> Result<Vec<u8>> {
        if self.kind != FileKind::Executable {
            fail!("a relocatable file cannot be written as an executable");
        }
        let mut sections: Vec<&Section> = self.sections.iter().filter(|section| section.size() > 0).collect();
        sections.sort_by_key(|section| section.address);
        let groups: Vec<&[&Section]> = sections.chunk_by(|a, b| permissions(a) == permissions(b)).collect();
        let mut file = File::new(self, entry, groups.len() as u16 + 1);
        let start = (file.output.bytes.len() + (groups.len() + 1) * file.output.segment_size()) as u64;

        let (mut segments, mut contents) = (Vec::new(), Vec::new());
        for group in groups {
            let (address, end) = (group[0].address, |section: &&Section| section.address + section.size());
            let is_stored =
                |section: &&Section| !section.is_writable() || matches!(section.contents, Contents::Bytes(_));
            let stored = group.iter().copied().rfind(is_stored).map_or(0, |last| end(&last) - address);
            if stored > MAX_SEGMENT_BYTES {
                fail!("the segment of `{}` would have more than {MAX_SEGMENT_BYTES} bytes", group[0].name);
            }
            // A page of the file is mapped to a page of memory.
            let free = start + contents.len() as u64;
            let offset = free + address.wrapping_sub(free) % PAGE;
            for section in group.iter().filter(|section| is_stored(section)) {
                contents.resize((offset - start + section.address - address) as usize, 0);
                contents.extend(section.bytes());
            }
            contents.resize((offset - start + stored) as usize, 0);
            let (flags, size) = (permissions(group[0]), end(&group[group.len() - 1]) - address);
            segments.push(Segment { kind: elf::PT_LOAD, flags, offset, address, stored, size });
        }
        let stack = Segment { kind: elf::PT_GNU_STACK, flags: elf::PF_R | elf::PF_W, ..Segment::default() };
        segments.iter().chain([&stack]).for_each(|segment| segment.write(&mut file.output));
        file.output.bytes.extend(contents);

        for section in &self.sections {
            let home = segments.iter().rfind(|segment| segment.address <= section.address);
            let offset = home.map_or(start, |home| home.offset + home.stored.min(section.address - home.address));
            file.declare(&section.name, SectionHeader { offset, ..section_header(section) });
        }
        file.finish(self)
    }
}

impl Segment {
    fn write(&self, output: &mut Output) {
        output.word(self.kind);
        if output.xlen == Xlen::Rv64 {
            output.word(self.flags);
        }
        for value in [self.offset, self.address, self.address, self.stored, self.size] {
            output.address(value);
        }
        if output.xlen == Xlen::Rv32 {
            output.word(self.flags);
        }
        output.address(PAGE);
    }
}
