//! Holds a file's symbols against what its exported claims suppose of them.
//!
//! A condition that is sure to fail rejects the file. One that is sure to hold needs no more. For any other, all that
//! the producer chose for the symbol is described, and the digest covers that description.

use std::collections::{BTreeMap, BTreeSet};

use proofmark_kernel::Kernel;

use crate::Result;
use crate::conditions::{Conditions, Region, SymbolName};
use crate::digest::{Catalog, hexadecimal};
use crate::error::reject;
use crate::image::{Binding, Fate, Image, Section};

/// What a linker leaves in `gp`. A host that has its address can always put it there.
const GLOBAL_POINTER: &[u8] = b"__global_pointer$";

/// Where a symbol is. In an executable, its section is the segment that holds it, or else section 0.
#[derive(Clone, Copy)]
struct Site<'a> {
    binding: Binding,
    number: usize,
    section: &'a Section,
    offset: u64,
}

impl<'a> Site<'a> {
    fn of(image: &'a Image, name: &[u8]) -> Result<Self> {
        // All names that the image lacks have one address, so two of them would meet.
        let Some(symbol) = image.symbols.get(name) else { return refuse(name, "the file has no such symbol") };
        let (mut number, mut offset) = (symbol.section, symbol.offset);
        if image.is_executable() {
            let below = image.sections.partition_point(|segment| segment.address <= Some(offset)) - 1;
            let start = image.sections[below].address.unwrap_or(0);
            if offset - start < image.sections[below].size {
                (number, offset) = (below, offset - start);
            }
        }
        let site = Self { binding: symbol.binding, number, section: &image.sections[number], offset };
        if site.section.fate == Fate::Loose {
            refuse(name, "a linker may move or rewrite its section")
        } else {
            Ok(site)
        }
    }

    /// Whether it is a multiple of `unit`, if that is the same in every layout.
    fn is_aligned(&self, unit: u64) -> Option<bool> {
        match self.section.address {
            Some(start) => Some((start + self.offset).is_multiple_of(unit)),
            None if self.section.alignment >= unit => Some(self.offset.is_multiple_of(unit)),
            None => (!self.offset.is_multiple_of(self.section.alignment)).then_some(false),
        }
    }

    /// Whether a region that starts here is in the file's own memory, with the rights and the alignment that it needs.
    fn has_room_for(&self, region: &Region) -> bool {
        let is_inside = self.offset.checked_add(region.size).is_some_and(|end| end <= self.section.size);
        let has_rights = !region.is_owned || self.section.writable && self.section.fate == Fate::Kept;
        is_inside && has_rights && self.is_aligned(region.element) == Some(true)
    }
}

fn refuse<T>(name: &[u8], cause: &str) -> Result<T> {
    reject(format!("no caller can meet what a claim supposes of {}: {cause}", name.escape_ascii()))
}

/// Tests the conditions that are about code: what the claims prove is there, and what they assume is not.
pub(crate) fn test_functions(image: &Image, conditions: &Conditions) -> Result<()> {
    for (name, alignment) in &conditions.functions {
        let site = Site::of(image, name)?;
        if !site.section.executable || site.offset >= site.section.size {
            return refuse(name, "it is not in this file's code");
        } else if site.is_aligned(*alignment) != Some(true) {
            return refuse(name, &format!("it is not sure to be at a multiple of {alignment}, as instructions are"));
        }
    }
    Ok(())
}

/// Tests what is left to the linker: imports are the host's to define, and no instruction is rewritten.
pub(crate) fn test_linking(image: &Image, conditions: &Conditions) -> Result<()> {
    let mut promised = BTreeSet::new();
    for name in &conditions.imports {
        let site = Site::of(image, name)?;
        if site.binding != Binding::Imported {
            return refuse(name, "its contract is assumed, but this file defines it");
        }
        promised.insert(site.number);
    }
    image.ensure_code_is_kept(&promised)
}

/// Tests the conditions that are about data, and describes each symbol that has any, in order of name.
pub(crate) fn describe_data(kernel: &mut Kernel, image: &Image, conditions: &Conditions) -> Result<Vec<String>> {
    let is_settled = |name: &SymbolName| {
        let is_exported = image.symbols.get(name).is_some_and(|symbol| symbol.exported);
        conditions.imports.contains(name) || name == GLOBAL_POINTER && image.is_executable() && is_exported
    };
    let mut sites = BTreeMap::new();
    // The sections in which a symbol has a condition that is not sure to hold.
    let mut doubtful = BTreeSet::new();
    for name in conditions.others.iter().filter(|name| !is_settled(name)) {
        let site = Site::of(image, name)?;
        sites.insert(name, site);
        doubtful.insert(site.number);
    }
    let mut placed = Vec::new();
    for (contract, regions) in conditions.regions.iter().enumerate() {
        for region in regions {
            let site = Site::of(image, &region.symbol)?;
            test_region(site, region)?;
            sites.insert(&region.symbol, site);
            doubtful.extend((!site.has_room_for(region)).then_some(site.number));
            placed.push(Placed { contract, site, region });
        }
    }
    doubtful.extend(overlaps(kernel, placed)?);
    let mut sections = Descriptions { kernel, image, known: BTreeMap::new() };
    let mut lines = Vec::new();
    for (name, site) in sites {
        let place = match site.binding {
            Binding::Imported => String::new(),
            _ if !doubtful.contains(&site.number) => ", with room for its regions".into(),
            _ => format!(", at offset {} of {}", site.offset, sections.get(site.number)?),
        };
        let binding = format!("{:?}", site.binding).to_lowercase();
        lines.push(format!("\"{}\" is {binding}{place}", name.escape_ascii()));
    }
    Ok(lines)
}

fn test_region(site: Site<'_>, region: &Region) -> Result<()> {
    let is_constant = !site.section.writable && site.offset < site.section.size;
    if site.is_aligned(region.element) == Some(false) {
        refuse(&region.symbol, &format!("it is not at a multiple of {}", region.element))
    } else if region.is_owned && region.size > 0 && is_constant {
        refuse(&region.symbol, "it is to be written, but is read-only")
    } else {
        Ok(())
    }
}

/// A region of one of the contracts, by its number.
struct Placed<'a> {
    contract: usize,
    site: Site<'a>,
    region: &'a Region,
}

/// The sections in which what is owned under one name overlaps a region under another.
fn overlaps(kernel: &mut Kernel, mut placed: Vec<Placed<'_>>) -> Result<BTreeSet<usize>> {
    placed.retain(|it| it.region.size > 0);
    placed.sort_by_key(|it| (it.site.number, it.site.offset));
    let mut sections = BTreeSet::new();
    for (index, first) in placed.iter().enumerate() {
        let starts_inside = |other: &&Placed<'_>| {
            other.site.number == first.site.number && other.site.offset - first.site.offset < first.region.size
        };
        for second in placed[index + 1..].iter().take_while(starts_inside) {
            kernel.charge(1 + first.region.symbol.len() / 64)?;
            if first.region.symbol == second.region.symbol || !first.region.is_owned && !second.region.is_owned {
                continue;
            } else if first.contract == second.contract {
                return refuse(&first.region.symbol, &format!("it overlaps {}", second.region.symbol.escape_ascii()));
            }
            sections.insert(first.site.number);
        }
    }
    Ok(sections)
}

/// Sections in words. They are numbered as they are first asked for, so that others have no part in it.
struct Descriptions<'a> {
    kernel: &'a mut Kernel,
    image: &'a Image,
    known: BTreeMap<usize, String>,
}

impl Descriptions<'_> {
    fn get(&mut self, number: usize) -> Result<String> {
        if let Some(known) = self.known.get(&number) {
            return Ok(known.clone());
        }
        let section = &self.image.sections[number];
        let rights = if section.writable && section.fate == Fate::Kept { "writable" } else { "read-only" };
        let start =
            section.address.map_or(format!("aligned to {}", section.alignment), |start| format!("at {start:#x}"));
        // What a section points to may matter as much as what it holds.
        let (subject, term) = match section.relocations.is_empty() {
            true => ("contents", section.quote(self.kernel)?),
            false => ("image", self.image.quote(self.kernel)?),
        };
        let (count, size, hash) =
            (self.known.len() + 1, section.size, hexadecimal(&Catalog::default().summary(self.kernel, term)?.hash));
        let text = format!("section {count}: {rights}, {size} bytes, {start}, {subject} {hash}");
        self.known.insert(number, text.clone());
        Ok(text)
    }
}
