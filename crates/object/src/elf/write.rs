//! Writing an object as a relocatable ELF file.

use object::elf;

use super::attributes;
use super::records::{Output, SectionHeader, push_name};
use crate::error::{Result, fail};
use crate::{Binding, Definition, FileKind, Machine, Object, Relocation, Section, Symbol, SymbolKind, Xlen};

impl Object {
    /// The bytes of a relocatable ELF file, the same on every run. `sections[i]` becomes ELF section `i + 1`.
    pub fn to_elf(&self) -> Result<Vec<u8>> {
        if self.kind == FileKind::Executable {
            fail!("an executable cannot be written as a relocatable file");
        }
        let mut file = File::new(self, 0, 0);
        for section in &self.sections {
            file.add(&section.name, section_header(section), section.bytes()).size = section.size();
        }
        file.finish(self)
    }
}

pub(super) fn section_header(section: &Section) -> SectionHeader {
    let Section { kind, address, alignment, entry_size, .. } = *section;
    // Groups and links between sections are not kept, so no flag may promise them.
    let flags = section.flags & !u64::from(elf::SHF_GROUP | elf::SHF_LINK_ORDER | elf::SHF_INFO_LINK);
    SectionHeader { kind, flags, address, size: section.size(), alignment, entry_size, ..Default::default() }
}

pub(super) struct File {
    pub output: Output,
    headers: Vec<SectionHeader>,
    names: Vec<u8>,
}

impl File {
    /// A file that has only its header. The table of segments, if there are any, is to come next.
    pub fn new(object: &Object, entry: u64, segments: u16) -> Self {
        let mut output = Output::new(object.xlen());
        let class = if output.xlen == Xlen::Rv32 { elf::ELFCLASS32 } else { elf::ELFCLASS64 };
        output.bytes.extend(elf::ELFMAG.into_iter().chain([class, elf::ELFDATA2LSB, elf::EV_CURRENT]));
        output.bytes.resize(16, 0);
        output.half(if object.kind == FileKind::Executable { elf::ET_EXEC } else { elf::ET_REL });
        output.half(object.machine().number());
        output.word(elf::EV_CURRENT.into());
        let (table, size) = if segments == 0 { (0, 0) } else { (output.header_size(), output.segment_size()) };
        [entry, table as u64, 0].into_iter().for_each(|value| output.address(value));
        output.word(object.flags);
        [output.header_size() as u16, size as u16, segments].into_iter().for_each(|value| output.half(value));
        output.bytes.resize(output.header_size(), 0);
        File { output, headers: vec![SectionHeader::default()], names: vec![0] }
    }

    /// Adds a section whose contents are in the file already.
    pub fn declare(&mut self, name: &str, header: SectionHeader) -> &mut SectionHeader {
        let index = self.headers.len();
        self.headers.push(SectionHeader { name: push_name(&mut self.names, name), ..header });
        &mut self.headers[index]
    }

    fn add(&mut self, name: &str, mut header: SectionHeader, data: &[u8]) -> &mut SectionHeader {
        self.output.contents(&mut header, data);
        self.declare(name, header)
    }

    /// Adds the tables that follow an object's sections.
    pub fn finish(mut self, object: &Object) -> Result<Vec<u8>> {
        let word = self.output.address_size() as u64;
        let table = |kind| SectionHeader { kind, alignment: 1, ..Default::default() };
        if object.machine() == Machine::RiscV {
            let attributes = attributes::encode(&object.isa.attribute(), &object.attributes);
            self.add(".riscv.attributes", table(elf::SHT_RISCV_ATTRIBUTES), &attributes);
        } else {
            // Without it, a linker makes the stack executable.
            self.add(".note.GNU-stack", table(elf::SHT_PROGBITS), &[]);
        }

        let symbols = SymbolTable::new(object);
        let symbol_section = self.headers.len() as u32;
        let (link, info, entry_size) = (symbol_section + 1, symbols.first_global, 8 + 2 * word);
        let header = SectionHeader { link, info, alignment: word, entry_size, ..table(elf::SHT_SYMTAB) };
        self.add(".symtab", header, &symbols.entries.bytes);
        self.add(".strtab", table(elf::SHT_STRTAB), &symbols.names);

        for (index, section) in object.sections.iter().enumerate().filter(|(_, s)| !s.relocations.is_empty()) {
            let (link, info, flags) = (symbol_section, index as u32 + 1, elf::SHF_INFO_LINK.into());
            let header =
                SectionHeader { link, info, flags, alignment: word, entry_size: 3 * word, ..table(elf::SHT_RELA) };
            self.add(&format!(".rela{}", section.name), header, &symbols.encode_relocations(&section.relocations));
        }
        let mut header = SectionHeader { name: push_name(&mut self.names, ".shstrtab"), ..table(elf::SHT_STRTAB) };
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
    fn new(object: &Object) -> Self {
        let (xlen, symbols) = (object.xlen(), &object.symbols);
        let (locals, globals): (Vec<_>, Vec<_>) =
            (0..symbols.len()).partition(|&i| symbols[i].binding == Binding::Local);
        let (indices, first_global) = (vec![0; symbols.len()], locals.len() as u32 + 1);
        let mut table = SymbolTable { entries: Output::new(xlen), names: vec![0], indices, first_global };
        table.entries.bytes.resize(8 + 2 * table.entries.address_size(), 0);
        for (position, index) in (1..).zip(locals.into_iter().chain(globals)) {
            table.indices[index] = position;
            table.push(&symbols[index], &object.sections);
        }
        table
    }

    fn push(&mut self, symbol: &Symbol, sections: &[Section]) {
        let (section, value) = match symbol.definition {
            Definition::Undefined => (elf::SHN_UNDEF, 0),
            Definition::Absolute(value) => (elf::SHN_ABS, value),
            Definition::Common { alignment } => (elf::SHN_COMMON, alignment),
            Definition::Section { section, offset } => {
                ((section + 1) as u16, sections[section].address.wrapping_add(offset))
            }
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
