//! What a dynamically linked file asks of its loader.

use object::read::elf::{FileHeader, ProgramHeader, Rela, SectionHeader, SectionTable};
use object::{LittleEndian as LE, elf};

use super::read::{identify, malformed};
use crate::error::Result;
use crate::{Object, Relocation, Xlen};

/// Gives each section the relocations that the loader applies to it. `symbols` has the index of each dynamic symbol.
pub(super) fn read_relocations<H: FileHeader<Endian = LE>>(
    table: &SectionTable<H>,
    bytes: &[u8],
    symbols: &[Option<usize>],
    object: &mut Object,
) -> Result<()> {
    let word = object.xlen().bits() as usize / 8;
    let mut allowance = bytes.len();
    let mut add = |address: u64, kind: u32, symbol: Option<usize>, addend: Option<i64>| {
        allowance = allowance.checked_sub(1).ok_or_else(|| malformed("its tables of relocations overlap"))?;
        let mut loaded = object.sections.iter_mut().filter(|section| section.is_allocated());
        let found = loaded.find(|section| address.wrapping_sub(section.address) < section.bytes().len() as u64);
        let Some(section) = found else { return Ok(()) };
        let offset = address.wrapping_sub(section.address);
        let stored = section.bytes()[offset as usize..].iter().take(word).rev();
        let addend = addend.unwrap_or(stored.fold(0, |high, &byte| high << 8 | i64::from(byte)));
        section.relocations.push(Relocation { offset, kind, symbol, addend });
        Result::Ok(())
    };
    for header in table.iter().filter(|header| header.sh_flags(LE).into() & u64::from(elf::SHF_ALLOC) != 0) {
        for entry in header.rela(LE, bytes).map_err(malformed)?.map_or(&[][..], |table| table.0) {
            let symbol = symbols.get(entry.r_sym(LE, false) as usize).copied().flatten();
            add(entry.r_offset(LE).into(), entry.r_type(LE, false), symbol, Some(entry.r_addend(LE).into()))?;
        }
        if header.sh_type(LE) == elf::SHT_RELR {
            let packed = header.data(LE, bytes).map_err(malformed)?;
            unpack(packed, word, |address| add(address, elf::R_RISCV_RELATIVE, None, None))?;
        }
    }
    Ok(())
}

/// Visits the addresses in a packed table: an even word is one, and an odd word has a bit for each word that follows.
/// The `object` crate's reader of these panics at the end of the address space.
fn unpack(table: &[u8], word: usize, mut visit: impl FnMut(u64) -> Result<()>) -> Result<()> {
    let mut last = 0;
    for entry in table.chunks_exact(word) {
        let entry = entry.iter().rev().fold(0, |high, &byte| high << 8 | u64::from(byte));
        if entry % 2 == 0 {
            last = entry;
            visit(last)?;
            continue;
        }
        for bit in 1..8 * word {
            last = last.checked_add(word as u64).ok_or_else(|| malformed("a relocation lies beyond all addresses"))?;
            if entry >> bit & 1 == 1 {
                visit(last)?;
            }
        }
    }
    Ok(())
}

/// A dynamically linked executable as if it were static: its own code and constants are the same. `None` if it is static.
pub fn without_loader(bytes: &[u8]) -> Option<Vec<u8>> {
    let places = match identify(bytes).ok()?.1 {
        Xlen::Rv32 => requests::<elf::FileHeader32<LE>>(bytes)?,
        Xlen::Rv64 => requests::<elf::FileHeader64<LE>>(bytes)?,
    };
    let mut bytes = (!places.is_empty()).then(|| bytes.to_vec())?;
    places.into_iter().for_each(|place| bytes[place..place + 4].copy_from_slice(&elf::PT_NULL.to_le_bytes()));
    Some(bytes)
}

/// Where the program headers are that ask for a loader.
fn requests<H: FileHeader<Endian = LE>>(bytes: &[u8]) -> Option<Vec<usize>> {
    let header = H::parse(bytes).ok()?;
    let places = (usize::try_from(header.e_phoff(LE).into()).ok()?..).step_by(size_of::<H::ProgramHeader>());
    let segments = header.program_headers(LE, bytes).ok()?.iter().zip(places);
    Some(
        segments
            .filter(|(one, _)| matches!(one.p_type(LE), elf::PT_DYNAMIC | elf::PT_INTERP))
            .map(|one| one.1)
            .collect(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn addresses(table: &[u64]) -> Result<Vec<u64>> {
        let (bytes, mut found) = (table.iter().flat_map(|entry| entry.to_le_bytes()).collect::<Vec<_>>(), Vec::new());
        unpack(&bytes, 8, |address| {
            found.push(address);
            Ok(())
        })?;
        Ok(found)
    }

    #[test]
    fn packed_relocations() {
        let found = addresses(&[0x1000, 0b1011 | 1 << 63, 0b11, 0x20]).unwrap();
        assert_eq!(found, [0x1000, 0x1008, 0x1018, 0x11f8, 0x1200, 0x20]);
        assert!(addresses(&[u64::MAX - 7, 0b11]).unwrap_err().0.contains("beyond all addresses"));
    }
}
