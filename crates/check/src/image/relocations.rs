//! The relocations of an object, as sums of the addresses of sections.

use std::collections::{BTreeMap, BTreeSet};

use super::Field::{self, Field32, Field64, FieldB, FieldI, FieldJ, FieldS, FieldU};
use super::sections::Numbers;
use super::symbols::Place;
use super::{Fate, Image, MAX_OBJECT_SPAN, Relocation, Section};
use crate::Result;
use crate::elf::{self, Elf, entry, flag, kind, slice};
use crate::error::reject;

// The psABI's numbers. With no RELAX or ALIGN among them, there is nothing for a linker to relax.
const WORD32: u64 = 1;
const WORD64: u64 = 2;
const BRANCH: u64 = 16;
const JAL: u64 = 17;
const CALL: u64 = 18;
const CALL_PLT: u64 = 19;
const PCREL_HI20: u64 = 23;
const PCREL_LO12_I: u64 = 24;
const PCREL_LO12_S: u64 = 25;
const HI20: u64 = 26;
const LO12_I: u64 = 27;
const LO12_S: u64 = 28;
const ADD32: u64 = 35;
const SUB32: u64 = 39;
const WORD32_PCREL: u64 = 57;

/// What is wrong with a relocation.
type Checked<T> = std::result::Result<T, &'static str>;

const UNPAIRED: &str = "is unpaired";

/// Adds the relocations of the sections that are loaded. `targets` has what each symbol stands for.
pub(super) fn add(image: &mut Image, elf: &Elf<'_>, numbers: &Numbers, targets: &[Option<Place>]) -> Result<()> {
    let mut done = BTreeSet::new();
    for table in elf.sections.iter().filter(|section| section.kind == kind::RELOCATIONS) {
        let Some(&number) = numbers.get(&table.info) else { continue };
        let name = table.name.escape_ascii();
        let has_symbols = elf.section(table.link)?.kind == kind::SYMBOLS;
        if !done.insert(number) || !has_symbols || table.flags & !flag::INFO_LINK != 0 {
            return reject(format!("a linker would ignore the relocations in {name}"));
        }
        let mut entries = elf.relocations(table)?;
        // The second of a pair waits for the first. A linker gets the same result in either order.
        entries.sort_by_key(|entry| matches!(entry.kind, PCREL_LO12_I | PCREL_LO12_S | SUB32));
        let section = &mut image.sections[number];
        let mut patches = Patches { section, number, wide: elf.wide, sums: BTreeMap::new() };
        for found in entries {
            if let Err(fault) = patches.read(&found, *entry(targets, found.symbol, "symbol")?) {
                let elf::Relocation { kind, offset, .. } = found;
                return reject(format!("the relocation of type {kind} at offset {offset} of {name} {fault}"));
            }
        }
    }
    Ok(())
}

impl Image {
    /// Succeeds if no linker rewrites an instruction, provided that the symbols of these empty sections get defined.
    pub fn ensure_code_is_kept(&self, defined: &BTreeSet<usize>) -> Result<()> {
        let relocations = self.sections.iter().flat_map(|section| section.relocations.values());
        for &Relocation { field, plus, .. } in relocations.filter(|it| it.minus != 0 && it.field != Field32) {
            if self.sections[plus].fate == Fate::Optional && !defined.contains(&plus) {
                let name = self.symbols.iter().find(|(_, symbol)| symbol.section == plus).map(|(name, _)| name);
                let name = name.map_or(&[][..], Vec::as_slice).escape_ascii();
                return reject(format!(
                    "if nobody defines the weak symbol {name}, a linker rewrites the code that uses it"
                ));
            } else if self.xlen == 64 && field == FieldU && plus == 0 {
                return reject("a linker may turn an `auipc` of an absolute address into a `lui`");
            }
        }
        Ok(())
    }
}

/// A section whose relocations are being read.
struct Patches<'a> {
    section: &'a mut Section,
    /// Its number in the image.
    number: usize,
    wide: bool,
    /// Each `ADD32` that no `SUB32` has followed yet, by offset.
    sums: BTreeMap<u64, Relocation>,
}

impl Patches<'_> {
    fn read(&mut self, found: &elf::Relocation, target: Option<Place>) -> Checked<()> {
        let target =
            target.ok_or("is against a symbol that a linker may place otherwise, such as a thread-local one")?;
        let (offset, own, plus) = (found.offset, self.number, target.section);
        let addend = i128::from(target.offset) + i128::from(found.addend);
        let absolute = |field| Relocation { field, plus, minus: 0, addend };
        let relative = |field| Relocation { field, plus, minus: own, addend: addend - i128::from(offset) };
        let relocation = match found.kind {
            WORD32 => absolute(Field32),
            WORD64 if self.wide => absolute(Field64),
            WORD64 => return Err("is wider than an address, which linkers extend in different ways"),
            WORD32_PCREL => relative(Field32),
            HI20 => absolute(FieldU),
            LO12_I => absolute(FieldI),
            LO12_S => absolute(FieldS),
            BRANCH => relative(FieldB),
            JAL => relative(FieldJ),
            PCREL_HI20 => relative(FieldU),
            PCREL_LO12_I => self.low_part(FieldI, target, found.addend)?,
            PCREL_LO12_S => self.low_part(FieldS, target, found.addend)?,
            CALL | CALL_PLT => {
                self.insert(offset, relative(FieldU))?;
                return self.insert(offset + 4, relative(FieldI));
            }
            // It adds to what the word holds, where the theory's field replaces that.
            ADD32 if slice(&self.section.bytes, offset, 4) != Ok(&[0; 4]) => return Err("adds to more than zeros"),
            ADD32 => *self.sums.entry(offset).or_insert(absolute(Field32)),
            SUB32 if found.addend != 0 => return Err("has an addend, which GNU ld adds and lld subtracts"),
            SUB32 => {
                let sum = self.sums.remove(&offset).ok_or(UNPAIRED)?;
                self.section.relocations.remove(&offset);
                Relocation { minus: plus, addend: sum.addend - addend, ..sum }
            }
            _ => return Err("is unknown"),
        };
        self.insert(offset, relocation)
    }

    /// The low part of a pc-relative address has the value of its high part, which its symbol labels.
    fn low_part(&self, field: Field, label: Place, addend: i64) -> Checked<Relocation> {
        let high = self.section.relocations.get(&label.offset).ok_or(UNPAIRED)?;
        let is_pair = label.section == self.number && addend == 0 && high.field == FieldU && high.minus == self.number;
        if is_pair { Ok(Relocation { field, ..*high }) } else { Err(UNPAIRED) }
    }

    fn insert(&mut self, offset: u64, relocation: Relocation) -> Checked<()> {
        if slice(&self.section.bytes, offset, relocation.size()).is_err() {
            return Err("lies outside its section");
        }
        let before = self.section.relocations.range(..offset + relocation.size()).next_back();
        if before.is_some_and(|(start, other)| start + other.size() > offset) {
            return Err("overlaps another");
        } else if self.may_overflow_unseen(&relocation) {
            return Err("is out of reach");
        }
        self.section.relocations.insert(offset, relocation);
        Ok(())
    }

    /// A claim says nothing of a layout in which a value does not fit its field. Mostly a linker fails then. Where it
    /// does not, the value must fit in every program that ends below [`MAX_OBJECT_SPAN`].
    fn may_overflow_unseen(&self, &Relocation { field, plus, minus, addend }: &Relocation) -> bool {
        // Addresses wrap around.
        let addend = addend as i64;
        let is_near =
            if plus == minus { i32::try_from(addend).is_ok() } else { addend.unsigned_abs() < MAX_OBJECT_SPAN };
        match field {
            Field64 => false,
            // A linker cuts the value to fit.
            Field32 => self.wide && !is_near,
            // It may drop this part of the section, and so never apply the relocation.
            _ if self.section.fate == Fate::Loose => true,
            // GNU ld turns an `auipc` that does not reach into a `lui`.
            FieldU => self.wide && minus != 0 && !is_near,
            FieldI | FieldS | FieldB | FieldJ => false,
        }
    }
}
