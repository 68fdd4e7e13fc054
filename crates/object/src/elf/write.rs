//! Writing an object as a relocatable ELF file.

use object::elf;

use super::attributes;
use super::records::{Output, SectionHeader, push_name};
use crate::error::{Result, fail};
use crate::{Binding, Definition, FileKind, Object, Relocation, Symbol, SymbolKind, Xlen};

impl Object {
    /// The bytes of a relocatable ELF file, the same on every run. `sections[i]` becomes ELF section `i + 1`.
    pub fn to_elf(&self) -> Result<Vec<u8>> {
        if self.kind == FileKind::Executable {
            fail!("an executable cannot be written as a relocatable file");
        }
        let xlen = self.xlen();
        let mut file = File::new(xlen, self.flags);
        let word = file.output.address_size() as u64;
        for section in &self.sections {
            let (kind, flags, alignment, entry_size) =
                (section.kind, section.flags, section.alignment, section.entry_size);
            // Groups and links between sections are not kept, so no flag may promise them.
            let flags = flags & !u64::from(elf::SHF_GROUP | elf::SHF_LINK_ORDER | elf::SHF_INFO_LINK);
            let header = SectionHeader { kind, flags, alignment, entry_size, ..Default::default() };
            file.add(&section.name, header, section.bytes()).size = section.size();
        }
        let table = |kind| SectionHeader { kind, alignment: 1, ..Default::default() };
        let attributes = attributes::encode(&self.isa.attribute(), &self.attributes);
        file.add(".riscv.attributes", table(elf::SHT_RISCV_ATTRIBUTES), &attributes);

        let symbols = SymbolTable::new(xlen, &self.symbols);
        let symbol_section = file.headers.len() as u32;
        let (link, info, entry_size) = (symbol_section + 1, symbols.first_global, 8 + 2 * word);
        let header = SectionHeader { link, info, alignment: word, entry_size, ..table(elf::SHT_SYMTAB) };
        file.add(".symtab", header, &symbols.entries.bytes);
        file.add(".strtab", table(elf::SHT_STRTAB), &symbols.names);

        for (index, section) in self.sections.iter().enumerate().filter(|(_, s)| !s.relocations.is_empty()) {
            let (link, info, flags) = (symbol_section, index as u32 + 1, elf::SHF_INFO_LINK.into());
            let header =
                SectionHeader { link, info, flags, alignment: word, entry_size: 3 * word, ..table(elf::SHT_RELA) };
            file.add(&format!(".rela{}", section.name), header, &symbols.encode_relocations(&section.relocations));
        }
        file.finish()
    }
}

struct File {
    output: Output,
    headers: Vec<SectionHeader>,
    names: Vec<u8>,
}

impl File {
    fn new(xlen: Xlen, flags: u32) -> Self {
        let mut output = Output::new(xlen);
        let class = if xlen == Xlen::Rv32 { elf::ELFCLASS32 } else { elf::ELFCLASS64 };
        output.bytes.extend(elf::ELFMAG.into_iter().chain([class, elf::ELFDATA2LSB, elf::EV_CURRENT]));
        output.bytes.resize(16, 0);
        output.half(elf::ET_REL);
        output.half(elf::EM_RISCV);
        output.word(elf::EV_CURRENT.into());
        output.bytes.resize(24 + 3 * output.address_size(), 0);
        output.word(flags);
        output.half(output.header_size() as u16);
        output.bytes.resize(output.header_size(), 0);
        File { output, headers: vec![SectionHeader::default()], names: vec![0] }
    }

    fn add(&mut self, name: &str, mut header: SectionHeader, data: &[u8]) -> &mut SectionHeader {
        header.name = push_name(&mut self.names, name);
        self.output.contents(&mut header, data);
        let index = self.headers.len();
        self.headers.push(header);
        &mut self.headers[index]
    }

    fn finish(mut self) -> Result<Vec<u8>> {
        let name = push_name(&mut self.names, ".shstrtab");
        let mut header = SectionHeader { name, kind: elf::SHT_STRTAB, alignment: 1, ..Default::default() };
        self.output.contents(&mut header, &self.names);
        self.headers.push(header);
        self.output.finish(&self.headers, self.headers.len() - 1)
    }
}

struct SymbolTable {
    entries: Output,
    names: Vec<u8>,
    /// The ELF index of each of the object's symbols. ELF wants the local ones first.
    indices: Vec<u32>,
    first_global: u32,
}

impl SymbolTable {
    fn new(xlen: Xlen, symbols: &[Symbol]) -> Self {
        let (locals, globals): (Vec<_>, Vec<_>) =
            (0..symbols.len()).partition(|&i| symbols[i].binding == Binding::Local);
        let (indices, first_global) = (vec![0; symbols.len()], locals.len() as u32 + 1);
        let mut table = SymbolTable { entries: Output::new(xlen), names: vec![0], indices, first_global };
        table.entries.bytes.resize(8 + 2 * table.entries.address_size(), 0);
        for (position, index) in (1..).zip(locals.into_iter().chain(globals)) {
            table.indices[index] = position;
            table.push(&symbols[index]);
        }
        table
    }

    fn push(&mut self, symbol: &Symbol) {
        let (section, value) = match symbol.definition {
            Definition::Undefined => (elf::SHN_UNDEF, 0),
            Definition::Absolute(value) => (elf::SHN_ABS, value),
            Definition::Common { alignment } => (elf::SHN_COMMON, alignment),
            Definition::Section { section, offset } => ((section + 1) as u16, offset),
        };
        let binding = match symbol.binding {
            Binding::Local => elf::STB_LOCAL,
            Binding::Global => elf::STB_GLOBAL,
            Binding::Weak => elf::STB_WEAK,
        };
        let kind = match symbol.kind {
            SymbolKind::Unknown => elf::STT_NOTYPE,
            SymbolKind::Data => elf::STT_OBJECT,
            SymbolKind::Function => elf::STT_FUNC,
            SymbolKind::Section => elf::STT_SECTION,
            SymbolKind::ThreadLocal => elf::STT_TLS,
            SymbolKind::Indirect => elf::STT_GNU_IFUNC,
        };
        let entries = &mut self.entries;
        entries.word(push_name(&mut self.names, &symbol.name));
        if entries.xlen == Xlen::Rv32 {
            entries.address(value);
            entries.address(symbol.size);
        }
        entries.bytes.extend([binding << 4 | kind, symbol.other]);
        entries.half(section);
        if entries.xlen == Xlen::Rv64 {
            entries.address(value);
            entries.address(symbol.size);
        }
    }

    fn encode_relocations(&self, relocations: &[Relocation]) -> Vec<u8> {
        let mut output = Output::new(self.entries.xlen);
        let shift = if output.xlen == Xlen::Rv32 { 8 } else { 32 };
        for relocation in relocations {
            let symbol = relocation.symbol.map_or(0, |index| self.indices[index]);
            output.address(relocation.offset);
            output.address(u64::from(symbol) << shift | u64::from(relocation.kind));
            output.address(relocation.addend as u64);
        }
        output.bytes
    }
}
