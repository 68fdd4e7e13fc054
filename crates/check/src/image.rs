//! What a linker or a loader would take from an ELF file: sections, relocations and symbols.

use std::collections::{BTreeMap, BTreeSet};

pub use crate::elf::MAX_SYMBOL_BYTES;
use crate::elf::{self, ALLOCATE, Elf, entry, slice};
use crate::error::reject;
use crate::{Error, Result};

/// The name of the section that holds the certificate.
pub const CERTIFICATE_SECTION: &str = ".proofmark";
/// The symbol that the image of an executable has for the address at which it starts.
pub const ENTRY_POINT: &str = "ELF.entry";
/// The most bytes of code and data that an image may hold.
pub const MAX_IMAGE_BYTES: usize = 16 << 20;
/// The most addresses that an object's sections may span, with their alignments. An object that fits nowhere would
/// meet every contract, and still link if the linker dropped a section.
pub const MAX_OBJECT_SPAN: u64 = 1 << 30;

const RELOCATABLE: u64 = 1;
const EXECUTABLE: u64 = 2;

const SYMBOL_TABLE: u64 = 2;
const RELOCATIONS: u64 = 4;

/// The part of a word that a relocation fills in, as `field` in the trusted theory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    FieldU,
    FieldI,
    FieldS,
    FieldB,
    FieldJ,
    Field32,
    Field64,
}

/// A field that gets the start of section `plus`, less that of section `minus`, plus `addend`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Relocation {
    pub field: Field,
    pub plus: usize,
    pub minus: usize,
    pub addend: i128,
}

impl Relocation {
    /// How many bytes hold the field.
    pub fn size(&self) -> u64 {
        if self.field == Field::Field64 { 8 } else { 4 }
    }
}

/// An allocated section of an object, or a loaded segment of an executable.
#[derive(Clone, Debug, Default)]
pub struct Section {
    /// Its position among the ELF file's sections, if it is one.
    pub origin: Option<usize>,
    pub size: u64,
    pub alignment: u64,
    pub address: Option<u64>,
    pub writable: bool,
    pub executable: bool,
    /// Its first bytes. The others are 0.
    pub bytes: Vec<u8>,
    /// By offset. They do not overlap.
    pub relocations: BTreeMap<u64, Relocation>,
}

/// A name for an offset in a section.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub section: usize,
    pub offset: u64,
    pub exported: bool,
}

/// Section 0 is empty and at address 0. Each symbol that another file defines gets an empty section, anywhere.
#[derive(Clone, Debug)]
pub struct Image {
    /// 32 or 64.
    pub xlen: u32,
    pub sections: Vec<Section>,
    /// A local name is left out if another symbol has it too.
    pub symbols: BTreeMap<Vec<u8>, Symbol>,
}

/// The image's number for each section of an object that is loaded, by its position in the file.
type Numbers = BTreeMap<u64, usize>;
/// What a symbol means in a relocation, if anything: a section and an offset.
type Target = Option<(usize, u64)>;

impl Image {
    /// The image of a relocatable or executable file, and its certificate if it has one.
    pub fn read(file: &[u8]) -> Result<(Self, Option<&[u8]>)> {
        let elf = Elf::read(file)?;
        let loaded = match elf.kind {
            RELOCATABLE => allocated(&elf)?,
            EXECUTABLE => crate::segments::loaded(&elf)?,
            _ => {
                return Err(Error::Unusable(
                    "it is neither a relocatable object nor an executable at fixed addresses".into(),
                ));
            }
        };
        if loaded.iter().map(|(_, bytes)| bytes.len() as u64).sum::<u64>() > MAX_IMAGE_BYTES as u64 {
            return reject(format!("the image has more than {MAX_IMAGE_BYTES} bytes"));
        }
        let mut sections = vec![Section { alignment: 1, address: Some(0), ..Section::default() }];
        sections.extend(loaded.into_iter().map(|(section, bytes)| Section { bytes: bytes.to_vec(), ..section }));
        let numbers: Numbers =
            (0..).zip(&sections).filter_map(|(k, section)| Some((section.origin? as u64, k))).collect();
        let mut image = Self { xlen: if elf.wide { 64 } else { 32 }, sections, symbols: BTreeMap::new() };
        let table = only(elf.sections.iter().filter(|section| section.kind == SYMBOL_TABLE), "symbol table")?;
        let targets = table.map_or(Ok(Vec::new()), |table| image.add_symbols(&elf, table, &numbers))?;
        if image.symbols.contains_key(ENTRY_POINT.as_bytes()) {
            return reject(format!("it has a symbol {ENTRY_POINT}, which is the checker's name for the entry point"));
        } else if elf.kind == RELOCATABLE {
            let mut done = BTreeSet::new();
            for table in elf.sections.iter().filter(|section| section.kind == RELOCATIONS) {
                let Some(&own) = numbers.get(&table.info) else { continue };
                if !done.insert(own) || entry(&elf.sections, table.link, "section")?.kind != SYMBOL_TABLE {
                    return reject(format!("a linker would ignore the relocations in {}", table.name.escape_ascii()));
                }
                image.add_relocations(&elf, table, own, &targets)?;
            }
        } else {
            image.symbols.insert(ENTRY_POINT.into(), Symbol { section: 0, offset: elf.entry, exported: true });
        }
        let named = elf.sections.iter().filter(|section| section.name == CERTIFICATE_SECTION.as_bytes());
        Ok((image, only(named, "certificate")?.map(|section| section.bytes)))
    }

    fn add_symbols(&mut self, elf: &Elf<'_>, table: &elf::Section<'_>, numbers: &Numbers) -> Result<Vec<Target>> {
        const UNDEFINED: u64 = 0;
        const ABSOLUTE: u64 = 0xfff1;
        const WEAK: u64 = 2;
        const LAST_PLAIN_TYPE: u64 = 6;
        let (mut targets, mut named) = (Vec::new(), BTreeMap::<_, Vec<Symbol>>::new());
        for (index, symbol) in elf.symbols(table)?.iter().enumerate() {
            // A linker sends calls of an indirect function elsewhere, reads `f@@version` as `f`, and tells local
            // symbols by their position.
            let (is_local, is_early) = (symbol.binding == 0, (index as u64) < table.info);
            let is_plain = symbol.kind <= LAST_PLAIN_TYPE && symbol.binding <= WEAK && is_local == is_early;
            if elf.kind == RELOCATABLE && (!is_plain || !is_local && symbol.name.contains(&b'@')) {
                return reject(format!("a linker gives the symbol {} a special meaning", symbol.name.escape_ascii()));
            }
            let here = match symbol.section {
                UNDEFINED => None,
                number if number == ABSOLUTE || elf.kind != RELOCATABLE => Some((0, symbol.value)),
                number => numbers.get(&number).map(|&section| (section, symbol.value)),
            };
            // Another file may override a weak symbol.
            let elsewhere =
                elf.kind == RELOCATABLE && index > 0 && (symbol.section == UNDEFINED || symbol.binding == WEAK);
            let target = if elsewhere {
                Some((self.sections.len(), 0))
            } else if index == 0 {
                Some((0, 0))
            } else {
                here
            };
            self.sections.extend(elsewhere.then(|| Section { alignment: 1, ..Section::default() }));
            if let Some((section, offset)) = here.or(target).filter(|_| !symbol.name.is_empty()) {
                named.entry(symbol.name).or_default().push(Symbol { section, offset, exported: !is_local });
            }
            targets.push(target);
        }
        for (name, mut all) in named {
            if all.len() > 1 {
                all.retain(|symbol| symbol.exported);
            }
            let symbol = only(all.into_iter(), &format!("global symbol {}", name.escape_ascii()))?;
            self.symbols.extend(symbol.map(|symbol| (name.to_vec(), symbol)));
        }
        Ok(targets)
    }

    fn add_relocations(
        &mut self,
        elf: &Elf<'_>,
        table: &elf::Section<'_>,
        own: usize,
        targets: &[Target],
    ) -> Result<()> {
        let mut entries = elf.relocations(table)?;
        // The low part of a pc-relative address names its high part, and a subtraction follows its addition.
        entries.sort_by_key(|entry| matches!(entry.kind, 24 | 25 | 39));
        for found in entries {
            let target = *entry(targets, found.symbol, "symbol")?;
            let known = target.and_then(|target| relocate(&mut self.sections[own], own, &found, target));
            // A linker silently cuts an address to fit a 32-bit word, where the theory finds no layout.
            let is_far = |word: &Relocation| word.field == Field::Field32 && i32::try_from(word.addend).is_err();
            if known.is_none() || elf.wide && self.sections[own].relocations.get(&found.offset).is_some_and(is_far) {
                let (kind, offset, name) = (found.kind, found.offset, table.name.escape_ascii());
                let place = format!("the relocation of type {kind} at offset {offset} of {name}");
                return reject(format!("{place} is unknown, unpaired, out of reach, or overlaps another"));
            }
        }
        Ok(())
    }
}

/// Each section of an object that is loaded, with its bytes beside it.
fn allocated<'a>(elf: &Elf<'a>) -> Result<Vec<(Section, &'a [u8])>> {
    const WRITE: u64 = 1;
    const EXECUTE: u64 = 4;
    const THREAD_LOCAL: u64 = 0x400;
    const MERGE_GROUP_COMPRESS_OR_EXCLUDE: u64 = 0x8000_0a10;
    let (mut span, mut found) = (0_u128, Vec::new());
    for (index, section) in elf.sections.iter().enumerate() {
        let name = section.name.escape_ascii();
        // Bytes, notes, zeros and arrays of pointers; then tables, groups, attributes and LLVM's address table.
        let holds_data = matches!(section.kind, 1 | 7 | 8 | 14..=16);
        if !holds_data && !matches!(section.kind, 0 | 2..=4 | 17 | 0x7000_0003 | 0x6fff_4c03) {
            return reject(format!("the section {name} has an unknown type, and may hold relocations"));
        } else if section.flags & ALLOCATE == 0 {
            continue;
        } else if !holds_data
            || section.flags & MERGE_GROUP_COMPRESS_OR_EXCLUDE != 0
            || section.flags & (THREAD_LOCAL | WRITE) == THREAD_LOCAL
            || section.name.starts_with(b".gnu")
            || section.name == b".note.GNU-stack"
        {
            return reject(format!("a linker may rewrite or drop the section {name}"));
        }
        let (writable, executable) = (section.flags & WRITE != 0, section.flags & EXECUTE != 0);
        let (origin, size, alignment) = (Some(index), section.size, section.alignment.max(1));
        span += u128::from(size) + u128::from(alignment);
        if !alignment.is_power_of_two() {
            return reject(format!("the alignment of the section {name} is not a power of two"));
        } else if span > MAX_OBJECT_SPAN.into() {
            return reject(format!("the sections span more than {MAX_OBJECT_SPAN} bytes"));
        }
        found.push((Section { origin, size, alignment, writable, executable, ..Section::default() }, section.bytes));
    }
    Ok(found)
}

/// Records one of the psABI's relocations in section number `own`.
fn relocate(section: &mut Section, own: usize, found: &elf::Relocation, (plus, value): (usize, u64)) -> Option<()> {
    use Field::{Field32, Field64, FieldB, FieldI, FieldJ, FieldS, FieldU};
    let (offset, addend) = (found.offset, i128::from(value) + i128::from(found.addend));
    let absolute = |field| Relocation { field, plus, minus: 0, addend };
    let relative = |field| Relocation { field, plus, minus: own, addend: addend - i128::from(offset) };
    let relocation = match found.kind {
        1 => absolute(Field32),
        2 => absolute(Field64),
        16 => relative(FieldB),
        17 => relative(FieldJ),
        18 | 19 => {
            return place(section, offset, relative(FieldU))
                .and_then(|()| place(section, offset + 4, relative(FieldI)));
        }
        23 => relative(FieldU),
        24 | 25 => {
            let high = section.relocations.get(&value).filter(|high| high.field == FieldU && high.minus == own)?;
            (plus == own && found.addend == 0)
                .then_some(Relocation { field: if found.kind == 24 { FieldI } else { FieldS }, ..*high })?
        }
        26 => absolute(FieldU),
        27 => absolute(FieldI),
        28 => absolute(FieldS),
        35 => (slice(&section.bytes, offset, 4).ok()? == [0; 4]).then_some(absolute(Field32))?,
        39 => {
            let sum = section.relocations.remove(&offset).filter(|sum| sum.field == Field32 && sum.minus == 0)?;
            Relocation { minus: plus, addend: sum.addend - addend, ..sum }
        }
        57 => relative(Field32),
        _ => return None,
    };
    place(section, offset, relocation)
}

fn place(section: &mut Section, offset: u64, relocation: Relocation) -> Option<()> {
    slice(&section.bytes, offset, relocation.size()).ok()?;
    let before = section.relocations.range(..offset + relocation.size()).next_back();
    before
        .is_none_or(|(start, other)| start + other.size() <= offset)
        .then(|| _ = section.relocations.insert(offset, relocation))
}

fn only<T>(mut items: impl Iterator<Item = T>, what: &str) -> Result<Option<T>> {
    let first = items.next();
    if items.next().is_some() { reject(format!("the file has more than one {what}")) } else { Ok(first) }
}
