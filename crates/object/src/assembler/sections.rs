//! The sections as they are filled, and the directives that choose among them.

use std::collections::HashMap;

use object::elf;

use super::Origin;
use super::expression::Expression;
use super::state::Assembler;
use super::syntax::{split_list, unquote};
use crate::error::{Result, fail};
use crate::{Contents, Section};

/// How many bytes all sections together may have in the file.
pub const MAX_BYTES: u64 = 64 << 20;
/// How large a section of zeros may be.
pub const MAX_ZEROS: u64 = 1 << 31;
const MAX_SECTIONS: usize = 30_000;

pub const TEXT: usize = 0;
pub const BSS: usize = 2;

/// A place in a section, before the sizes of its gaps are known.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    pub section: usize,
    /// How many gaps come before it.
    pub gaps: usize,
    /// How many fixed bytes come before it.
    pub fixed: u64,
}

/// Something whose size depends on addresses.
pub struct Gap {
    pub position: Position,
    pub filler: Filler,
    pub origin: Origin,
}

pub enum Filler {
    /// A branch or jump, which takes a longer form if its target is far.
    Branch {
        word: u32,
        target: Expression,
    },
    /// Padding, unless it takes more than `most` bytes. Without a pattern, it is instructions that do nothing.
    Align {
        alignment: u64,
        pattern: Option<Vec<u8>>,
        most: u64,
    },
    /// Padding up to an offset in the section.
    Origin {
        offset: Expression,
        byte: u8,
    },
    Space {
        size: Expression,
        byte: u8,
    },
    Leb128 {
        value: Expression,
        signed: bool,
    },
}

impl Filler {
    /// Whether it can stand in a section of zeros.
    pub fn is_zeros(&self) -> bool {
        match self {
            Filler::Align { pattern, .. } => pattern.iter().flatten().all(|&byte| byte == 0),
            Filler::Origin { byte, .. } | Filler::Space { byte, .. } => *byte == 0,
            Filler::Branch { .. } | Filler::Leb128 { .. } => false,
        }
    }
}

/// Fixed bytes whose value is not known yet.
pub struct Fixup {
    pub position: Position,
    pub kind: FixupKind,
    pub value: Expression,
    pub origin: Origin,
}

#[derive(Clone, Copy)]
pub enum FixupKind {
    /// A datum of so many bytes.
    Data(usize),
    Relocation(u32),
}

pub struct Buffer {
    /// Its contents are the fixed bytes alone.
    pub section: Section,
    pub gaps: Vec<Gap>,
    pub fixups: Vec<Fixup>,
    pub origins: Vec<(Position, Origin)>,
    /// The annotations that nothing has followed yet.
    pub waiting_annotations: Vec<usize>,
    /// The alignment that its instructions need, whether or not the source asked for it.
    pub code_alignment: u64,
}

pub struct Sections {
    pub buffers: Vec<Buffer>,
    names: HashMap<String, usize>,
    /// The current section and the one before it, and the pairs that `.pushsection` saved.
    chosen: [usize; 2],
    saved: Vec<[usize; 2]>,
    total_bytes: u64,
}

/// The type and flags that a section has by its name alone.
fn defaults(name: &str) -> (u32, u32) {
    let (data, code) = (elf::SHF_ALLOC | elf::SHF_WRITE, elf::SHF_ALLOC | elf::SHF_EXECINSTR);
    let family = name.strip_prefix('.').and_then(|name| name.split('.').next());
    match family.unwrap_or("") {
        "text" => (elf::SHT_PROGBITS, code),
        "init" | "fini" if !name[1..].contains('.') => (elf::SHT_PROGBITS, code),
        "data" | "data1" | "sdata" => (elf::SHT_PROGBITS, data),
        "rodata" | "rodata1" | "srodata" => (elf::SHT_PROGBITS, elf::SHF_ALLOC),
        "bss" | "sbss" | "noinit" => (elf::SHT_NOBITS, data),
        "tdata" => (elf::SHT_PROGBITS, data | elf::SHF_TLS),
        "tbss" => (elf::SHT_NOBITS, data | elf::SHF_TLS),
        "init_array" => (elf::SHT_INIT_ARRAY, data),
        "fini_array" => (elf::SHT_FINI_ARRAY, data),
        "preinit_array" => (elf::SHT_PREINIT_ARRAY, data),
        "note" if name != ".note.GNU-stack" => (elf::SHT_NOTE, 0),
        _ => (elf::SHT_PROGBITS, 0),
    }
}

impl Sections {
    pub fn new(text_alignment: u64) -> Self {
        let mut sections = Sections {
            buffers: Vec::new(),
            names: HashMap::new(),
            chosen: [TEXT; 2],
            saved: Vec::new(),
            total_bytes: 0,
        };
        for name in [".text", ".data", ".bss"] {
            let (kind, flags) = defaults(name);
            sections.add(Section::new(name, kind, flags.into()));
        }
        sections.buffers[TEXT].section.alignment = text_alignment;
        sections
    }

    fn add(&mut self, section: Section) -> usize {
        self.names.insert(section.name.clone(), self.buffers.len());
        let (gaps, fixups, origins, waiting_annotations) = Default::default();
        self.buffers.push(Buffer { section, gaps, fixups, origins, waiting_annotations, code_alignment: 1 });
        self.buffers.len() - 1
    }

    pub fn choose(&mut self, section: usize) {
        self.chosen = [section, self.chosen[0]];
    }

    pub fn current(&mut self) -> &mut Buffer {
        &mut self.buffers[self.chosen[0]]
    }

    pub fn here(&self) -> Position {
        self.end_of(self.chosen[0])
    }

    pub fn end_of(&self, section: usize) -> Position {
        let buffer = &self.buffers[section];
        Position { section, gaps: buffer.gaps.len(), fixed: buffer.section.size() }
    }

    /// Appends `count` copies of some bytes.
    pub fn append(&mut self, pattern: &[u8], count: u64) -> Result<()> {
        let size = count.saturating_mul(pattern.len() as u64);
        let Section { name, contents, .. } = &mut self.buffers[self.chosen[0]].section;
        match contents {
            _ if size == 0 => {}
            Contents::Zeros(_) if pattern.iter().any(|&byte| byte != 0) => return Err(only_zeros(name)),
            Contents::Zeros(old) if size > MAX_ZEROS - *old => return Err(too_large(name, MAX_ZEROS)),
            Contents::Zeros(old) => *old += size,
            Contents::Bytes(_) if size > MAX_BYTES - self.total_bytes => return Err(too_large(name, MAX_BYTES)),
            Contents::Bytes(bytes) => {
                self.total_bytes += size;
                bytes.extend(pattern.iter().cycle().take(size as usize));
            }
        }
        Ok(())
    }

    pub fn add_gap(&mut self, filler: Filler, origin: Origin) {
        let position = self.here();
        self.current().gaps.push(Gap { position, filler, origin });
    }

    /// Notes that the bytes which come next depend on `value`.
    pub fn add_fixup(&mut self, kind: FixupKind, value: Expression, origin: Origin) -> Result<()> {
        let (position, buffer) = (self.here(), self.current());
        if let Contents::Zeros(_) = buffer.section.contents {
            return Err(only_zeros(&buffer.section.name));
        }
        buffer.fixups.push(Fixup { position, kind, value, origin });
        Ok(())
    }
}

pub fn only_zeros(name: &str) -> crate::Error {
    crate::Error(format!("the section `{name}` can hold only zeros"))
}

pub fn too_large(name: &str, limit: u64) -> crate::Error {
    crate::Error(format!("the section `{name}` grows past the limit of {} MiB", limit >> 20))
}

impl Assembler<'_> {
    /// Runs a directive that chooses a section. Gives false for any other.
    pub fn section_directive(&mut self, name: &str, text: &str) -> Result<bool> {
        match name {
            ".text" | ".data" | ".bss" | ".subsection" if !matches!(text, "" | "0") => {
                fail!("subsections such as `{text}` are not supported: use a section of its own")
            }
            ".text" | ".data" | ".bss" => self.open_section(name)?,
            ".subsection" => {}
            ".section" => self.open_section(text)?,
            ".pushsection" => {
                self.sections.saved.push(self.sections.chosen);
                self.open_section(text)?;
            }
            ".popsection" => match self.sections.saved.pop() {
                Some(chosen) => self.sections.chosen = chosen,
                None => fail!("`.popsection` has no `.pushsection` before it"),
            },
            ".previous" => self.sections.chosen.reverse(),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// `name, "flags", @type, entry size, group`
    fn open_section(&mut self, text: &str) -> Result<()> {
        let items = split_list(text);
        let item = |index: usize| items.get(index).copied().unwrap_or("");
        let name = unquote(item(0));
        if name.is_empty() || item(0).len() == name.len() && name.contains([' ', '"']) {
            fail!("expected a section's name, but found `{}`", item(0));
        }
        let (default_kind, default_flags) = defaults(name);
        let flags = parse_flags(item(1))?;
        let kind = match unquote(item(2)).trim_start_matches(['@', '%']) {
            "" => default_kind,
            "progbits" => elf::SHT_PROGBITS,
            "nobits" => elf::SHT_NOBITS,
            "note" => elf::SHT_NOTE,
            "init_array" => elf::SHT_INIT_ARRAY,
            "fini_array" => elf::SHT_FINI_ARRAY,
            "preinit_array" => elf::SHT_PREINIT_ARRAY,
            _ => fail!("`{}` is not a type of section", item(2)),
        };
        let entry_size = if flags & elf::SHF_MERGE != 0 { self.count(item(3))? } else { 0 };
        let index = match self.sections.names.get(name) {
            Some(&index) if u64::from(flags) & !self.sections.buffers[index].section.flags != 0 => {
                fail!("the section `{name}` already exists, with other flags")
            }
            Some(&index) => index,
            None if self.sections.buffers.len() >= MAX_SECTIONS => fail!("there are more than {MAX_SECTIONS} sections"),
            None => {
                // Flags beyond the usual ones for the name stand alone, as in GNU as.
                let unusual = flags & !default_flags & (elf::SHF_ALLOC | elf::SHF_WRITE | elf::SHF_EXECINSTR);
                let flags = if unusual == 0 { flags | default_flags } else { flags };
                self.sections.add(Section { entry_size, ..Section::new(name, kind, flags.into()) })
            }
        };
        self.sections.choose(index);
        Ok(())
    }
}

fn parse_flags(text: &str) -> Result<u32> {
    if unquote(text).len() == text.len() && !text.is_empty() {
        fail!("expected a section's flags in double quotes, but found `{text}`");
    }
    unquote(text).chars().try_fold(0, |flags, letter| {
        Ok(flags
            | match letter {
                'a' => elf::SHF_ALLOC,
                'w' => elf::SHF_WRITE,
                'x' => elf::SHF_EXECINSTR,
                'M' => elf::SHF_MERGE,
                'S' => elf::SHF_STRINGS,
                'T' => elf::SHF_TLS,
                'e' => elf::SHF_EXCLUDE,
                // Groups, order and retention only help a linker to discard sections.
                'G' | '?' | 'o' | 'R' => 0,
                _ => fail!("`{text}` has the unknown section flag {letter}"),
            })
    })
}
