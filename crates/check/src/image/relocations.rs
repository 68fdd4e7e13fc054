//! The relocations of an object, as sums of the addresses of sections.

use std::collections::{BTreeMap, BTreeSet};

use super::sections::Numbers;
use super::symbols::Target;
use super::{Fate, Image, MAX_OBJECT_SPAN, Relocation};
use crate::Result;
use crate::elf::{self, Elf, entry, flag, kind, slice};
use crate::machines::Field::{Distance14, Distance19, Distance26};
use crate::machines::Formula::{self, Absolute, Add, Call, Completion, Jump, LowPart, Relative, Subtract};

/// The one doubt that ends if another file defines the target.
pub const REWRITTEN: &str = "is against an undefined weak symbol or an absolute one, so ld may rewrite its instruction";
/// Half of the distance that a call spans on AArch64 is the host's, and a quarter each the sections' and the addend's.
const MAX_CALL_SPAN: u64 = 1 << 25;
const UNPAIRED: &str = "is unpaired";

/// What is wrong with a relocation.
type Checked = std::result::Result<(), &'static str>;

/// Adds all relocations. `targets` has what each symbol stands for.
pub(super) fn add(image: &mut Image, elf: &Elf<'_>, numbers: &Numbers, targets: &[Target]) -> Result<()> {
    let span = image.sections.iter().map(|section| section.size + section.alignment).sum();
    let mut done = BTreeSet::new();
    let formula = |kind| elf.machine.relocations.iter().find(|row| row.0 == kind).map(|row| row.1);
    for table in elf.sections.iter().filter(|section| section.kind == kind::RELOCATIONS) {
        let name = table.name.escape_ascii();
        // lld would apply them wherever their offsets lead, in the code too.
        let Some(&own) = numbers.get(&table.info) else { reject!("{name} relocates a section that is not loaded") };
        let is_plain = elf.section(table.link)?.kind == kind::SYMBOLS && table.flags & !flag::INFO_LINK == 0;
        ensure!(done.insert(own) && is_plain, "a linker would ignore the relocations in {name}");
        let mut entries = elf.relocations(table)?;
        // The second of a pair waits for the first. A linker gets the same result in either order.
        entries.sort_by_key(|entry| matches!(formula(entry.kind), Some(LowPart(..) | Subtract)));
        let mut patches = Patches { image, own, span, sums: BTreeMap::new() };
        for found @ elf::Relocation { kind, offset, symbol, .. } in entries {
            if let Err(fault) = patches.read(found, formula(kind), *entry(targets, symbol, "symbol")?) {
                reject!("the relocation of type {kind} at offset {offset} of {name} {fault}");
            }
        }
    }
    Ok(())
}

/// The relocations of one section, as they are read.
struct Patches<'a> {
    image: &'a mut Image,
    /// The section's number in the image.
    own: usize,
    /// How many addresses all the sections may take.
    span: u64,
    /// Each addition that no subtraction has followed yet, by offset.
    sums: BTreeMap<u64, Relocation>,
}

impl Patches<'_> {
    fn read(&mut self, found: elf::Relocation, formula: Option<Formula>, (place, is_reliable): Target) -> Checked {
        let (plus, value) = place.ok_or("is against a symbol that is not loaded")?;
        let is_optional = self.image.sections[plus].fate == Fate::Optional;
        let needs = self.image.machine.words.iter().find(|row| row.0.contains(&found.kind));
        let (offset, own, section) = (found.offset, self.own, &mut self.image.sections[self.own]);
        let word =
            slice(&section.bytes, offset, 4).ok().and_then(<[u8]>::first_chunk).map(|word| u32::from_le_bytes(*word));
        if needs.zip(word).is_some_and(|(&(_, mask, bits), word)| word & mask != bits) {
            return Err("is in a word that linkers change in different ways");
        }
        let addend = i128::from(value) + i128::from(found.addend);
        let doubt = (!is_reliable).then_some("is against a symbol that a linker may place otherwise");
        let absolute = |field| Relocation { field, plus, minus: 0, addend, doubt };
        let relative = |field| Relocation { minus: own, addend: addend - i128::from(offset), ..absolute(field) };
        let jump = |field| Relocation { doubt: doubt.or(is_optional.then_some(REWRITTEN)), ..relative(field) };
        let relocation = match formula.ok_or("is unknown")? {
            Completion(_) if found.addend == 0 => return Err("has no addend, so lld may rewrite its instruction"),
            Absolute(field) | Completion(field) => absolute(field),
            Relative(field) => relative(field),
            Jump(field) => jump(field),
            Call(high, low) => {
                self.insert(offset, jump(high))?;
                let high = self.image.sections[own].relocations[&offset];
                return self.insert(offset + high.size(), Relocation { field: low, ..high });
            }
            LowPart(field, partner) => {
                let high = section.relocations.get(&value).filter(|high| (high.field, high.minus) == (partner, own));
                let high = high.filter(|_| plus == own && found.addend == 0).ok_or(UNPAIRED)?;
                Relocation { field, doubt: doubt.or(high.doubt), ..*high }
            }
            // It adds to what the word holds, where the theory's field replaces that.
            Add(field)
                if slice(&section.bytes, offset, field.size()).is_ok_and(|word| word.iter().all(|&it| it == 0)) =>
            {
                *self.sums.entry(offset).or_insert(absolute(field))
            }
            Add(_) => return Err("adds to more than zeros"),
            Subtract => {
                let sum = self.sums.remove(&offset).ok_or(UNPAIRED)?;
                section.relocations.remove(&offset);
                let doubt = doubt.or((found.addend != 0).then_some("has an addend, which ld adds and lld subtracts"));
                Relocation { minus: plus, addend: sum.addend - addend, doubt: sum.doubt.or(doubt), ..sum }
            }
        };
        self.insert(offset, relocation)
    }

    fn insert(&mut self, offset: u64, relocation: Relocation) -> Checked {
        let (doubt, section) = (self.doubt(&relocation), &mut self.image.sections[self.own]);
        slice(&section.bytes, offset, relocation.size()).map_err(|_| "lies outside its section")?;
        let before = section.relocations.range(..offset + relocation.size()).next_back();
        if before.is_some_and(|(start, other)| start + other.size() > offset) {
            return Err("overlaps another");
        }
        section.relocations.insert(offset, Relocation { doubt, ..relocation });
        Ok(())
    }

    /// A claim says nothing of a layout in which a value does not fit its field. Mostly a linker fails then. Where it
    /// does not, the value must fit in every program that ends below [`MAX_OBJECT_SPAN`].
    fn doubt(&self, &Relocation { field, plus, minus, addend, doubt }: &Relocation) -> Option<&'static str> {
        let Image { machine, sections, .. } = &*self.image;
        // Addresses wrap around.
        let (addend, reach) = (i128::from(addend as i64), i128::from(MAX_OBJECT_SPAN) << u8::from(plus == minus));
        let (is_cut, may_turn) = (machine.cut == Some(field), machine.made_absolute == Some(field) && minus != 0);
        let is_absolute = plus == 0 || sections[plus].fate == Fate::Optional;
        let is_odd =
            addend % 4 != 0 || [plus, minus].iter().any(|&k| sections[k].size > 0 && sections[k].alignment < 4);
        let is_far = plus == 0 || self.span > MAX_CALL_SPAN || addend.unsigned_abs() > MAX_CALL_SPAN.into();
        Some(match () {
            _ if matches!(field, Distance14 | Distance19 | Distance26) && is_odd => "may not be a multiple of 4",
            _ if field == Distance26 && is_far => "may be out of reach, and a linker then adds code of its own",
            _ if 8 * field.size() > machine.xlen.into() => "is wider than an address, which linkers extend in two ways",
            _ if !field.is_data() && sections[self.own].fate == Fate::Loose => "is in a section that may be dropped",
            _ if is_cut && addend.abs() >= reach => "is out of reach, and a linker cuts it to fit",
            // A value that is too high from the pc is too high from 0 as well, so the link fails.
            _ if may_turn && !(1 - reach..1 << 31).contains(&addend) => "is out of reach, and ld may make it absolute",
            _ => return doubt.or((may_turn && is_absolute).then_some(REWRITTEN)),
        })
    }
}
