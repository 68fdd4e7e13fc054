//! What a linker or a loader would take from an ELF file: sections, relocations and symbols.
//!
//! A file that they might read otherwise is refused: `sections`, `symbols` and `relocations` see to that for an object,
//! and `segments` for an executable.

mod relocations;
mod sections;
mod segments;
mod symbols;

use std::collections::BTreeMap;

pub use crate::elf::MAX_SYMBOL_BYTES;
use crate::elf::{Elf, kind, only};
pub use crate::machines::Field;
use crate::machines::Machine;
use crate::{Error, Result};
pub use relocations::REWRITTEN;

/// The name of the section that holds the certificate.
pub const CERTIFICATE_SECTION: &str = ".proofmark";
/// The symbol that the image of an executable has for the address at which it starts.
pub const ENTRY_POINT: &str = "ELF.entry";
/// The most bytes of code and data that an image may hold.
pub const MAX_IMAGE_BYTES: usize = 16 << 20;
/// The most addresses that an object's sections may span, with their alignments. An object that fits nowhere would
/// meet every contract, and still link if the linker dropped a section.
pub const MAX_OBJECT_SPAN: u64 = 1 << 30;

/// Section 0 is empty and at address 0. Each symbol that another file may define gets an empty section, anywhere.
#[derive(Clone, Debug)]
pub struct Image {
    pub machine: &'static Machine,
    /// 32 or 64.
    pub xlen: u32,
    pub sections: Vec<Section>,
    /// A local name is left out if another symbol has it too.
    pub symbols: BTreeMap<Vec<u8>, Symbol>,
    /// For an executable, the highest address that a loader hears of. Its sections lack the ELF header, and so may
    /// not show that.
    pub(crate) end: u64,
}

/// A loaded section of an object, or a loaded segment of an executable.
#[derive(Clone, Debug, Default)]
pub struct Section {
    /// Its position among the ELF file's sections, if it is one.
    pub origin: Option<usize>,
    /// With escapes, for messages.
    pub name: String,
    pub size: u64,
    pub alignment: u64,
    pub address: Option<u64>,
    pub writable: bool,
    pub executable: bool,
    /// Its first bytes. The others are 0.
    pub bytes: Vec<u8>,
    /// By offset. They do not overlap.
    pub relocations: BTreeMap<u64, Relocation>,
    pub fate: Fate,
}

/// What linking does to a section.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fate {
    #[default]
    Kept,
    /// It is kept, but is read-only when the program runs, whatever its flags say.
    Protected,
    /// It may be rewritten, or laid over another. That does no harm as long as nothing can find it.
    Loose,
    /// It stands for a weak symbol that no file may define in the end.
    Optional,
}

/// A field that gets the start of section `plus`, less that of section `minus`, plus `addend`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Relocation {
    pub field: Field,
    pub plus: usize,
    pub minus: usize,
    pub addend: i128,
    /// Why a linker may write another word than this says, if it may. A proof must not rest on such a word.
    pub doubt: Option<&'static str>,
}

/// A name for an offset in a section.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub section: usize,
    pub offset: u64,
    pub exported: bool,
    pub(crate) binding: Binding,
    /// Whether every linker gives it the address that the image has for it.
    pub(crate) is_reliable: bool,
}

/// Who decides what a name means. Digests spell these, in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binding {
    /// This file does, for itself alone.
    Local,
    /// This file does, for all.
    Global,
    /// This file does, unless another does.
    Weak,
    /// Another file does.
    Imported,
}

impl Relocation {
    /// How many bytes hold the field.
    pub fn size(&self) -> u64 {
        self.field.size()
    }
}

impl Image {
    /// The image of a relocatable or executable file, and its certificate if it has one.
    pub fn read(file: &[u8]) -> Result<(Self, Option<&[u8]>)> {
        let elf = Elf::read(file)?;
        Ok((Self::new(&elf)?, certificate(&elf)?))
    }

    pub(crate) fn new(elf: &Elf<'_>) -> Result<Self> {
        const OBJECT: u64 = 1;
        const EXECUTABLE: u64 = 2;
        let absolute = Section { alignment: 1, address: Some(0), ..Section::default() };
        let machine @ &Machine { xlen, .. } = elf.machine;
        let mut image = Self { machine, xlen, sections: vec![absolute], symbols: BTreeMap::new(), end: 0 };
        match elf.kind {
            OBJECT => {
                let numbers = sections::add(&mut image, elf)?;
                let targets = symbols::add_of_object(&mut image, elf, &numbers)?;
                relocations::add(&mut image, elf, &numbers, &targets)?;
            }
            EXECUTABLE => {
                segments::add(&mut image, elf)?;
                symbols::add_of_executable(&mut image, elf)?;
            }
            _ => return Err(Error::Unusable("it is neither an object nor an executable at fixed addresses".into())),
        }
        Ok(image)
    }

    /// The work that making a file's image takes: a unit for each byte of the tables that are read.
    pub(crate) fn cost(elf: &Elf<'_>) -> u64 {
        elf.sections.iter().filter(|it| matches!(it.kind, kind::SYMBOLS | kind::RELOCATIONS)).map(|it| it.size).sum()
    }

    pub(crate) fn is_executable(&self) -> bool {
        self.symbols.contains_key(ENTRY_POINT.as_bytes())
    }
}

pub(crate) fn certificate<'a>(elf: &Elf<'a>) -> Result<Option<&'a [u8]>> {
    only(elf.sections.iter().filter(|it| it.name == CERTIFICATE_SECTION.as_bytes()).map(|it| it.bytes), "certificate")
}

/// A copy of some code or data. `total` counts all that has been copied.
fn copy(bytes: &[u8], total: &mut usize) -> Result<Vec<u8>> {
    *total += bytes.len();
    ensure!(*total <= MAX_IMAGE_BYTES, "the image has more than {MAX_IMAGE_BYTES} bytes");
    Ok(bytes.to_vec())
}
