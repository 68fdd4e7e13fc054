//! Makes a relocatable object of a shared library or a position-independent executable.
//!
//! The relocations that are recovered give the file's own bytes wherever a loader puts it. One that is missed can only
//! make a proof fail. The exception is the stubs of the procedure linkage table, which become plain jumps.

use std::collections::{HashMap, HashSet};

use object::elf;

use super::offsets::RELOCATED_CONSTANTS;
use super::references::{Reference, references};
use crate::error::{Result, fail};
use crate::relocation::{R_RISCV_CALL_PLT, R_RISCV_PCREL_HI20, R_RISCV_PCREL_LO12_I, R_RISCV_PCREL_LO12_S};
use crate::{Binding, Contents, Definition, FileKind, Object, Relocation, Section, Symbol, SymbolKind};

/// The most bytes from the first section of one kind to the last.
const MAX_SPAN: u64 = 256 << 20;
/// `auipc t1, 0`, `jr t1` and `nop`.
const STUB: [u32; 3] = [0x0000_0317, 0x0003_0067, 0x0000_0013];
/// What stands for a value that only the loader knows.
const UNKNOWN: &str = "__loader_value";

/// The result of [`unlink`].
#[derive(Clone, Debug)]
pub struct Unlinked {
    pub object: Object,
    /// For each section of the input that is kept, the section that it became part of, and its offset there.
    pub places: Vec<Option<(usize, u64)>>,
}

/// The sections of one role become one, so that the distances between them stay.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Code,
    /// The section with this index, which only the loader writes.
    Table(usize),
    Data,
}

fn role(index: usize, section: &Section) -> Option<Role> {
    let is_plain =
        matches!(section.kind, elf::SHT_PROGBITS | elf::SHT_NOBITS) && !section.name.starts_with(".eh_frame");
    let is_table = [".got", ".got.plt", RELOCATED_CONSTANTS].contains(&&section.name[..]);
    match section.is_writable() {
        _ if !is_plain || !section.is_allocated() || section.flags & u64::from(elf::SHF_TLS) != 0 => None,
        _ if section.size() == 0 || section.name == ".interp" => None,
        false => Some(Role::Code),
        true if is_table => Some(Role::Table(index)),
        true => Some(Role::Data),
    }
}

struct Unlinker<'a> {
    input: &'a Object,
    object: Object,
    places: Vec<Option<(usize, u64)>>,
    /// The global symbols of the result.
    globals: HashMap<String, usize>,
}

/// Undoes the linking of a file of the kind [`FileKind::Shared`].
pub fn unlink(input: &Object) -> Result<Unlinked> {
    let object = Object {
        kind: FileKind::Relocatable,
        attributes: input.attributes.clone(),
        ..Object::new(input.isa.clone(), input.flags)
    };
    let mut unlinker = Unlinker { input, object, places: vec![None; input.sections.len()], globals: HashMap::new() };
    let roles: Vec<Option<Role>> =
        input.sections.iter().enumerate().map(|(index, section)| role(index, section)).collect();
    for (index, &own) in roles.iter().enumerate() {
        if let Some(own) = own.filter(|_| unlinker.places[index].is_none()) {
            unlinker.join(own, &(0..roles.len()).filter(|&other| roles[other] == Some(own)).collect::<Vec<_>>())?;
        }
    }
    unlinker.copy_symbols();
    for (section, place) in input.sections.iter().zip(unlinker.places.clone()) {
        let Some(place) = place else { continue };
        section.relocations.iter().try_for_each(|relocation| unlinker.copy_relocation(place, relocation))?;
        if section.is_executable() {
            unlinker.recover(section, place);
        }
    }
    Ok(Unlinked { object: unlinker.object, places: unlinker.places })
}

impl Unlinker<'_> {
    fn join(&mut self, role: Role, members: &[usize]) -> Result<()> {
        let sections = || members.iter().map(|&index| &self.input.sections[index]);
        let alignment = sections().map(|section| section.alignment).max().unwrap_or(1);
        let start = sections().map(|section| section.address).min().unwrap_or(0) / alignment * alignment;
        let size = sections().map(|section| section.address.saturating_add(section.size()) - start).max().unwrap_or(0);
        if size > MAX_SPAN {
            fail!("its sections of one kind span more than {MAX_SPAN} bytes");
        }
        let mut bytes = vec![0; size as usize];
        for (&index, section) in members.iter().zip(sections()) {
            let offset = section.address - start;
            bytes[offset as usize..][..section.bytes().len()].copy_from_slice(section.bytes());
            self.places[index] = Some((self.object.sections.len(), offset));
        }
        let (name, flags) = match role {
            Role::Code => (".text", elf::SHF_EXECINSTR),
            Role::Table(_) => (RELOCATED_CONSTANTS, 0),
            Role::Data => (".data", elf::SHF_WRITE),
        };
        let empty = Section::new(name, elf::SHT_PROGBITS, (elf::SHF_ALLOC | flags).into());
        self.object.sections.push(Section { alignment, contents: Contents::Bytes(bytes), ..empty });
        Ok(())
    }

    /// Where an address of the input is in the result. It may be just after a section.
    fn place(&self, address: u64) -> Option<(usize, u64)> {
        let find = |slack: u64| {
            self.input.sections.iter().zip(&self.places).find_map(|(section, place)| {
                let offset = address
                    .checked_sub(section.address)
                    .filter(|&offset| offset < section.size().saturating_add(slack))?;
                place.map(|(home, start)| (home, start + offset))
            })
        };
        find(0).or_else(|| find(1))
    }

    /// Keeps the symbols that name a place, without their versions.
    fn copy_symbols(&mut self) {
        let mut seen = HashSet::new();
        for symbol in self.input.symbols.iter().filter(|symbol| !symbol.is_temporary()) {
            let Definition::Section { section, offset } = symbol.definition else { continue };
            let (name, is_global) = (plain_name(symbol), symbol.binding != Binding::Local);
            let is_inside = offset <= self.input.sections[section].size() && symbol.kind != SymbolKind::Indirect;
            let Some((home, start)) = self.places[section].filter(|_| is_inside) else { continue };
            if !seen.insert((name, (!is_global).then_some((home, start + offset)))) {
                continue;
            }
            self.globals.extend(is_global.then(|| (name.to_owned(), self.object.symbols.len())));
            let definition = Definition::Section { section: home, offset: start + offset };
            self.object.symbols.push(Symbol { name: name.to_owned(), definition, ..symbol.clone() });
        }
    }

    /// The global symbol of a name, which is an import unless the file defines it.
    fn global(&mut self, name: &str) -> usize {
        *self.globals.entry(name.to_owned()).or_insert_with(|| {
            let (definition, kind, binding) = (Definition::Undefined, SymbolKind::Unknown, Binding::Global);
            self.object.symbols.push(Symbol { name: name.to_owned(), definition, size: 0, kind, binding, other: 0 });
            self.object.symbols.len() - 1
        })
    }

    fn copy_relocation(&mut self, (home, start): (usize, u64), relocation: &Relocation) -> Result<()> {
        let (kind, named) =
            (self.object.word_relocation(), relocation.symbol.map(|index| plain_name(&self.input.symbols[index])));
        let (symbol, addend) = match (relocation.kind, named, self.place(relocation.addend.cast_unsigned())) {
            (elf::R_RISCV_NONE | elf::R_RISCV_COPY, ..) => return Ok(()),
            (elf::R_RISCV_RELATIVE, _, Some((section, offset))) => (self.object.add_label(section, offset), 0),
            (own, Some(name), _) if own == kind || own == elf::R_RISCV_JUMP_SLOT => {
                (self.global(name), relocation.addend)
            }
            _ => (self.global(UNKNOWN), start.wrapping_add(relocation.offset).cast_signed()),
        };
        let (section, offset) = (&mut self.object.sections[home], start + relocation.offset);
        if offset + u64::from(self.input.xlen().bits() / 8) > section.size() {
            fail!("malformed ELF file: a dynamic relocation lies outside its section");
        }
        section.relocations.push(Relocation { offset, kind, symbol: Some(symbol), addend });
        Ok(())
    }

    /// Adds a relocation for each reference of some code to another section of the result.
    fn recover(&mut self, code: &Section, (home, start): (usize, u64)) {
        let mut taken = HashSet::new();
        for Reference { offset, distance, uses } in references(code.bytes(), self.input.xlen()) {
            let (at, address) =
                (start + offset as u64, code.address.wrapping_add(offset as u64).wrapping_add_signed(distance));
            let Some((section, target)) = self.place(address).filter(|place| place.0 != home) else { continue };
            if let Some(name) =
                self.bound_function(address).filter(|_| code.name == ".plt" && offset + 12 <= code.bytes().len())
            {
                let symbol = Some(self.global(&name));
                let section = &mut self.object.sections[home];
                section.relocations.push(Relocation { offset: at, kind: R_RISCV_CALL_PLT, symbol, addend: 0 });
                if let Contents::Bytes(bytes) = &mut section.contents {
                    bytes[at as usize..][..12].copy_from_slice(STUB.map(u32::to_le_bytes).as_flattened());
                }
            } else if uses.iter().all(|&(place, _)| !taken.contains(&place)) {
                taken.extend(uses.iter().map(|&(place, _)| place));
                let (symbol, upper) =
                    (Some(self.object.add_label(section, target)), Some(self.object.add_label(home, at)));
                let relocations = &mut self.object.sections[home].relocations;
                relocations.push(Relocation { offset: at, kind: R_RISCV_PCREL_HI20, symbol, addend: 0 });
                relocations.extend(uses.into_iter().map(|(place, is_store)| {
                    let kind = if is_store { R_RISCV_PCREL_LO12_S } else { R_RISCV_PCREL_LO12_I };
                    Relocation { offset: start + place as u64, kind, symbol: upper, addend: 0 }
                }));
            }
        }
    }

    /// The function whose address the loader puts at an address.
    fn bound_function(&self, address: u64) -> Option<String> {
        let mut tables = self.input.sections.iter().filter(|section| section.name.starts_with(".got"));
        let is_slot = |table: &Section, entry: &Relocation| {
            entry.kind == elf::R_RISCV_JUMP_SLOT && table.address.wrapping_add(entry.offset) == address
        };
        let slot = tables.find_map(|table| table.relocations.iter().find(|entry| is_slot(table, entry)))?;
        Some(plain_name(&self.input.symbols[slot.symbol?]).to_owned())
    }
}

fn plain_name(symbol: &Symbol) -> &str {
    symbol.name.split('@').next().unwrap_or_default()
}
