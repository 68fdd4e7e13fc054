//! The sections that DWARF is read from, with their relocations applied.

use std::borrow::Cow;
use std::ops::Range;

use proofmark_object::patch::Patch;
use proofmark_object::{Definition, FileKind, Machine, Object, relocation};

use crate::program::Place;

const SHF_COMPRESSED: u64 = 0x800;
/// No code is put below this address, where a pair of offsets would read as the end of a list.
const FIRST_ADDRESS: u64 = 0x1000;

/// An object whose loaded sections have addresses: their own, or else some that are made up.
pub(super) struct Sections<'a> {
    object: &'a Object,
    addresses: Vec<u64>,
    /// Where each section starts in the image, if it is there.
    places: &'a [Option<Place>],
}

impl<'a> Sections<'a> {
    pub fn new(object: &'a Object, places: &'a [Option<Place>]) -> Self {
        let mut addresses: Vec<u64> = object.sections.iter().map(|section| section.address).collect();
        if object.kind == FileKind::Relocatable {
            // Code comes first, so that large variables cannot push it beyond a 32-bit address.
            let mut loaded: Vec<usize> = (0..addresses.len()).filter(|&k| object.sections[k].is_allocated()).collect();
            loaded.sort_by_key(|&k| !object.sections[k].is_executable());
            let mut next = FIRST_ADDRESS;
            for k in loaded {
                addresses[k] = next;
                next = next.saturating_add(object.sections[k].size()).saturating_add(1);
            }
        }
        Self { object, addresses, places }
    }

    pub fn address_size(&self) -> u8 {
        if self.object.xlen().bits() == 32 { 4 } else { 8 }
    }

    /// The place in the image of an address in the code, or of the end of a section of code.
    pub fn place(&self, address: u64) -> Option<Place> {
        self.range(address, address.saturating_add(1)).or_else(|| self.range(address, address)).map(|range| range.start)
    }

    /// The same for the code between two addresses.
    pub fn range(&self, start: u64, end: u64) -> Option<Range<Place>> {
        let mut all = self.object.sections.iter().zip(&self.addresses).zip(self.places);
        all.find_map(|((section, &base), &place)| {
            let (start, end) = (start.checked_sub(base)?, end.checked_sub(base)?);
            let place = place.filter(|_| section.is_executable() && start <= end && end <= section.size())?;
            Some(place.moved(start)?..place.moved(end)?)
        })
    }

    /// A section's address and bytes. One that is missing is empty.
    pub fn load(&self, name: &str) -> Result<(u64, Cow<'a, [u8]>), String> {
        let Some(index) = self.object.sections.iter().position(|section| section.name == name) else {
            return Ok((0, Cow::default()));
        };
        let (section, address) = (&self.object.sections[index], self.addresses[index]);
        if section.flags & SHF_COMPRESSED != 0 {
            return Err(format!("`{name}` is compressed, so compile with -gz=none"));
        }
        let mut bytes = Cow::from(section.bytes());
        for entry in section.relocations.iter().filter(|entry| entry.kind != relocation::R_RISCV_NONE) {
            let target = match entry.symbol.map(|symbol| self.object.symbols[symbol].definition) {
                Some(Definition::Section { section, offset }) => self.addresses[section].wrapping_add(offset),
                Some(Definition::Absolute(value)) => value,
                _ => 0,
            };
            if self.object.machine() != Machine::RiscV {
                let Some(patch) = Patch::of(self.object.machine(), entry.kind) else { continue };
                let [target, here] = [target.wrapping_add_signed(entry.addend), address.wrapping_add(entry.offset)];
                let applied =
                    patch.apply(bytes.to_mut(), entry.offset, patch.value(target.cast_signed(), here.cast_signed()));
                applied.map_err(|error| format!("in `{name}`, {error}"))?;
                continue;
            }
            let here = if relocation::is_pc_relative(entry.kind) { address.wrapping_add(entry.offset) } else { 0 };
            let value = target.wrapping_sub(here).wrapping_add_signed(entry.addend).cast_signed();
            let applied = match entry.kind {
                relocation::R_RISCV_SET_ULEB128 | relocation::R_RISCV_SUB_ULEB128 => {
                    relocation::apply_uleb128(bytes.to_mut(), entry.offset, entry.kind, value)
                }
                // The others give the addresses of thread-local variables, which cannot be named.
                kind if relocation::width(kind).is_none() => Ok(()),
                kind => relocation::apply(bytes.to_mut(), entry.offset, kind, value, self.object.xlen()),
            };
            applied.map_err(|error| format!("in `{name}`, {error}"))?;
        }
        Ok((address, bytes))
    }
}
