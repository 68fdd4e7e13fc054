//! The global offset table of position-independent code, which becomes ordinary constant data.

use std::collections::HashMap;

use object::elf;

use crate::patch::Patch;
use crate::{Binding, Contents, Definition, Machine, Object, Relocation, Section, Symbol, SymbolKind, Xlen};

/// Such a section is constant, but for the addresses that a loader fills in.
pub(crate) const RELOCATED_CONSTANTS: &str = ".data.rel.ro";

impl Object {
    /// The relocation that fills a word with an address.
    pub(crate) fn word_relocation(&self) -> u32 {
        match (self.machine(), self.xlen()) {
            (Machine::RiscV, Xlen::Rv32) => elf::R_RISCV_32,
            (Machine::RiscV, Xlen::Rv64) => elf::R_RISCV_64,
            (Machine::AArch64, _) => elf::R_AARCH64_ABS64,
            (Machine::X86_64, _) => elf::R_X86_64_64,
        }
    }

    /// Adds a label that only relocations use.
    pub(crate) fn add_label(&mut self, section: usize, offset: u64) -> usize {
        let (name, definition) = (format!(".Lplace{}", self.symbols.len()), Definition::Section { section, offset });
        let (kind, binding) = (SymbolKind::Unknown, Binding::Local);
        self.symbols.push(Symbol { name, definition, size: 0, kind, binding, other: 0 });
        self.symbols.len() - 1
    }
}

/// Gives each address that the code loads from the table a word of its own. No instruction changes.
pub(super) fn add_table(object: &mut Object) {
    let (table, word, mut slots) = (object.sections.len(), u64::from(object.xlen().bits() / 8), HashMap::new());
    let mut entries = Vec::new();
    for section in 0..table {
        let mut relocations = std::mem::take(&mut object.sections[section].relocations);
        for relocation in &mut relocations {
            let Some(kind) = Patch::through_table(object.machine(), relocation.kind) else { continue };
            let label = *slots.entry(relocation.symbol).or_insert_with(|| {
                let offset = entries.len() as u64 * word;
                entries.push(Relocation { offset, kind: object.word_relocation(), addend: 0, ..*relocation });
                object.add_label(table, offset)
            });
            (relocation.kind, relocation.symbol) = (kind, Some(label));
        }
        object.sections[section].relocations = relocations;
    }
    if !entries.is_empty() {
        object.sections.push(Section {
            alignment: word,
            contents: Contents::Bytes(vec![0; entries.len() * word as usize]),
            relocations: entries,
            ..Section::new(RELOCATED_CONSTANTS, elf::SHT_PROGBITS, elf::SHF_ALLOC.into())
        });
    }
}
