//! Giving each section an address, which makes an executable of an object.

use object::elf;

use super::Combined;
use crate::error::{Result, fail};
use crate::{Binding, Contents, Definition, FileKind, Section};

/// The unit in which Linux maps a file and sets permissions.
pub const PAGE: u64 = 0x1000;
/// Where the first page of an executable goes. Linux keeps lower addresses unmapped.
const BASE: u64 = 0x1_0000;
/// Where an executable must end, for every instruction to reach every address.
const END: u64 = 1 << 31;

/// The permissions of the segment that a section belongs in.
pub fn permissions(section: &Section) -> u32 {
    let flag = |is_set, flag| if is_set { flag } else { 0 };
    elf::PF_R | flag(section.is_writable(), elf::PF_W) | flag(section.is_executable(), elf::PF_X)
}

impl Combined {
    /// Places code, read-only data and writable data on pages of their own, and applies all relocations.
    /// A weak symbol that nothing defines is 0.
    pub fn place(&mut self) -> Result<()> {
        let object = &mut self.object;
        super::withheld::remove(object);
        let mut sections: Vec<&mut Section> = object.sections.iter_mut().collect();
        // Zeros take no room in the file if they come last.
        sections.sort_by_key(|section| {
            (section.is_writable(), !section.is_executable(), matches!(section.contents, Contents::Zeros(_)))
        });
        let (mut next, mut previous) = (BASE, None);
        for section in sections {
            if section.flags & u64::from(elf::SHF_TLS) != 0 {
                fail!("`{}` is thread-local, and nothing would set up such storage", section.name);
            } else if previous.replace(permissions(section)) != Some(permissions(section)) {
                // The same offset in the next page lets the file go on without a gap.
                next += PAGE;
            }
            section.address = next.next_multiple_of(section.alignment);
            next = section.address.saturating_add(section.size());
            if next >= END {
                fail!("`{}` does not fit below the address {END:#x}", section.name);
            }
        }
        for symbol in object.symbols.iter_mut().filter(|symbol| symbol.definition == Definition::Undefined) {
            if symbol.binding != Binding::Weak {
                fail!("no input defines `{}`", symbol.name);
            }
            symbol.definition = Definition::Absolute(0);
        }
        object.kind = FileKind::Executable;
        self.relocate()?;
        match self.object.sections.iter().enumerate().find_map(|(index, s)| Some((index, s.relocations.first()?))) {
            Some((section, left)) => {
                Err(self.error_at(section, left.offset, format!("relocation type {} is not supported", left.kind)))
            }
            None => Ok(()),
        }
    }
}
