//! An object file in memory.

use std::collections::BTreeMap;

use object::elf;

use crate::{Isa, Machine, Xlen};

/// The sections, symbols and relocations of one ELF file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    pub kind: FileKind,
    /// The register width, and every extension that the code may use.
    pub isa: Isa,
    /// The `e_flags` of the ELF header.
    pub flags: u32,
    /// The numeric build attributes by tag, such as the stack's alignment.
    pub attributes: BTreeMap<u64, u64>,
    /// Every section but the tables that the other fields stand for.
    pub sections: Vec<Section>,
    pub symbols: Vec<Symbol>,
}

/// Whether a file has been linked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Relocatable,
    /// Its sections have addresses, and no relocations.
    Executable,
    /// A shared library or a position-independent executable. Its relocations are those that a loader applies.
    Shared,
}

/// A run of bytes that the linker places as a whole.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Section {
    pub name: String,
    /// The ELF type, `SHT_*`.
    pub kind: u32,
    /// The ELF flags, `SHF_*`.
    pub flags: u64,
    /// Zero in a relocatable file.
    pub address: u64,
    /// A power of two.
    pub alignment: u64,
    /// The size of an entry, if the section is a table.
    pub entry_size: u64,
    pub contents: Contents,
    pub relocations: Vec<Relocation>,
}

/// What a section holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Contents {
    Bytes(Vec<u8>),
    /// So many zeros, which take no room in the file.
    Zeros(u64),
}

/// A name for an address or a number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub name: String,
    pub definition: Definition,
    pub size: u64,
    pub kind: SymbolKind,
    pub binding: Binding,
    /// ELF's `st_other`, which holds the visibility.
    pub other: u8,
}

/// Where a symbol's value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Definition {
    Undefined,
    Absolute(u64),
    /// Zeroed storage that the linker allocates.
    Common {
        alignment: u64,
    },
    /// A place in `Object::sections[section]`. It is an offset in executables too.
    Section {
        section: usize,
        offset: u64,
    },
}

/// What a symbol names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Unknown,
    Data,
    Function,
    Section,
    ThreadLocal,
    /// A function that returns the address of the function to call.
    Indirect,
}

/// Who can see a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Local,
    Global,
    Weak,
}

/// A part of a section that is filled in from a symbol's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Relocation {
    pub offset: u64,
    /// The ELF type: see [`crate::relocation`].
    pub kind: u32,
    /// An index into `Object::symbols`. Without one, the value is the addend alone.
    pub symbol: Option<usize>,
    pub addend: i64,
}

impl Object {
    /// A relocatable object with nothing in it.
    pub fn new(isa: Isa, flags: u32) -> Self {
        let (attributes, sections, symbols) = Default::default();
        Object { kind: FileKind::Relocatable, isa, flags, attributes, sections, symbols }
    }

    pub fn machine(&self) -> Machine {
        self.isa.machine()
    }

    /// The width of a register and of an address.
    pub fn xlen(&self) -> Xlen {
        self.isa.xlen()
    }

    /// The first section with this name.
    pub fn section(&self, name: &str) -> Option<&Section> {
        self.sections.iter().find(|section| section.name == name)
    }

    /// The symbol with this name: the global one if there is one, or else the first local one.
    pub fn symbol(&self, name: &str) -> Option<&Symbol> {
        self.symbols.iter().filter(|symbol| symbol.name == name).min_by_key(|symbol| symbol.binding == Binding::Local)
    }
}

impl Section {
    /// An empty section of an ELF type, with ELF flags.
    pub fn new(name: &str, kind: u32, flags: u64) -> Self {
        let contents = if kind == elf::SHT_NOBITS { Contents::Zeros(0) } else { Contents::Bytes(Vec::new()) };
        let name = name.to_owned();
        Section { name, kind, flags, address: 0, alignment: 1, entry_size: 0, contents, relocations: Vec::new() }
    }

    /// Its size in memory.
    pub fn size(&self) -> u64 {
        match &self.contents {
            Contents::Bytes(bytes) => bytes.len() as u64,
            Contents::Zeros(size) => *size,
        }
    }

    /// The bytes that it has in the file: none, for a section such as `.bss`.
    pub fn bytes(&self) -> &[u8] {
        match &self.contents {
            Contents::Bytes(bytes) => bytes,
            Contents::Zeros(_) => &[],
        }
    }

    /// Whether it is loaded when the program runs.
    pub fn is_allocated(&self) -> bool {
        self.flags & u64::from(elf::SHF_ALLOC) != 0
    }

    /// Whether the program may change it.
    pub fn is_writable(&self) -> bool {
        self.flags & u64::from(elf::SHF_WRITE) != 0
    }

    /// Whether it holds code.
    pub fn is_executable(&self) -> bool {
        self.flags & u64::from(elf::SHF_EXECINSTR) != 0
    }
}

impl Symbol {
    /// Whether it only marks a place for relocations or disassemblers, and means nothing to a reader.
    pub fn is_temporary(&self) -> bool {
        let name = self.name.as_str();
        let is_mapping = matches!(name, "$x" | "$d") || ["$xrv", "$x.", "$d."].iter().any(|p| name.starts_with(p));
        self.binding == Binding::Local
            && (self.kind == SymbolKind::Section || name.is_empty() || name.starts_with(".L") || is_mapping)
    }
}
