//! Holds a file's symbols against what its exported claims suppose of them.
//!
//! A condition that is sure to fail rejects the file. One that is sure to hold needs no more. For any other, all that
//! the producer chose for the symbol is described, and the digest covers that description.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use proofmark_kernel::Kernel;

use crate::Result;
use crate::conditions::{Conditions, Region, SymbolName};
use crate::digest::{Catalog, digest};
use crate::image::{Binding, Fate, Image, Section};
use crate::quote::Quoter;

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
        need(image.symbols.contains_key(name), name, "the file has no such symbol")?;
        let symbol = image.symbols[name];
        need(symbol.is_reliable, name, "a linker may move or rewrite it, for its name, its type or its section")?;
        let (mut number, mut offset) = (symbol.section, symbol.offset);
        if image.is_executable() {
            let below = image.sections.partition_point(|segment| segment.address <= Some(offset)) - 1;
            let start = image.sections[below].address.unwrap_or(0);
            if offset - start < image.sections[below].size {
                (number, offset) = (below, offset - start);
            }
        }
        Ok(Self { binding: symbol.binding, number, section: &image.sections[number], offset })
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
    /// It is an error if no layout gives it those.
    fn has_room_for(&self, &Region { ref symbol, element, size, is_owned, .. }: &Region) -> Result<bool> {
        let Section { writable, size: end, fate, .. } = *self.section;
        need(self.is_aligned(element) != Some(false), symbol, format!("it is not at a multiple of {element}"))?;
        let is_constant = size > 0 && !writable && self.offset < end;
        need(!(is_owned && is_constant), symbol, "it is to be written, but is read-only")?;
        let has_rights = !is_owned || writable && fate == Fate::Kept;
        Ok(self.offset.saturating_add(size) <= end && has_rights && self.is_aligned(element) == Some(true))
    }
}

fn need(condition: bool, name: &[u8], otherwise: impl Display) -> Result<()> {
    ensure!(condition, "no caller can meet what a claim supposes of {}: {otherwise}", name.escape_ascii());
    Ok(())
}

/// Tests that the functions which the claims are about can be called.
pub(crate) fn test_functions(image: &Image, conditions: &Conditions) -> Result<()> {
    for (name, alignment) in &conditions.functions {
        let site = Site::of(image, name)?;
        need(site.section.executable && site.offset < site.section.size, name, "it is not in this file's code")?;
        let otherwise = format!("it is not sure to be at a multiple of {alignment}, as instructions are");
        need(site.is_aligned(*alignment) == Some(true), name, otherwise)?;
    }
    Ok(())
}

/// Tests that the imports are the host's to define, and gives the sections that stand for them.
pub(crate) fn test_imports(image: &Image, conditions: &Conditions) -> Result<BTreeSet<usize>> {
    let mut promised = BTreeSet::new();
    for name in &conditions.imports {
        let site = Site::of(image, name)?;
        need(site.binding == Binding::Imported, name, "its contract is assumed, but this file defines it")?;
        promised.insert(site.number);
    }
    Ok(promised)
}

/// Tests the conditions that are about data, and describes each symbol that has any, in order of name.
pub(crate) fn describe_data(kernel: &mut Kernel, image: &Image, conditions: &Conditions) -> Result<Vec<String>> {
    let is_settled = |name: &SymbolName| {
        let is_exported = image.symbols.get(name).is_some_and(|symbol| symbol.exported);
        let is_in_register = image.machine.global_pointer.is_some_and(|pointer| pointer.as_bytes() == name);
        conditions.imports.contains(name) || is_in_register && image.is_executable() && is_exported
    };
    let mut sites = BTreeMap::new();
    // The sections in which a symbol has a condition that is not sure to hold.
    let mut doubtful = BTreeSet::new();
    for name in conditions.others.iter().filter(|name| !is_settled(name)) {
        let site = Site::of(image, name)?;
        sites.insert(name, site);
        doubtful.insert(site.number);
    }
    // A promise about the host's symbol must not pass for one about a symbol of the file's own.
    let is_imported = |name: &&SymbolName| image.symbols.get(*name).is_some_and(|it| it.binding == Binding::Imported);
    for name in conditions.promised.iter().filter(is_imported).filter(|name| !is_settled(name)) {
        sites.insert(name, Site::of(image, name)?);
    }
    let mut placed = Vec::new();
    for region in &conditions.regions {
        let site = Site::of(image, &region.symbol)?;
        sites.insert(&region.symbol, site);
        doubtful.extend((!site.has_room_for(region)?).then_some(site.number));
        placed.push((site, region));
    }
    doubtful.extend(overlaps(kernel, placed)?);
    let (mut lines, mut sections) = (Vec::new(), BTreeMap::new());
    for (name, site) in sites {
        let place = match site.binding {
            Binding::Imported => String::new(),
            _ if !doubtful.contains(&site.number) => ", with room for its regions".into(),
            _ => {
                if !sections.contains_key(&site.number) {
                    sections.insert(site.number, describe(kernel, image, site.section, sections.len() + 1)?);
                }
                format!(", at offset {} of {}", site.offset, sections[&site.number])
            }
        };
        let binding = format!("{:?}", site.binding).to_lowercase();
        lines.push(format!("\"{}\" is {binding}{place}", name.escape_ascii()));
    }
    Ok(lines)
}

/// The sections in which what is owned under one name overlaps a region under another.
fn overlaps(kernel: &mut Kernel, mut placed: Vec<(Site<'_>, &Region)>) -> Result<BTreeSet<usize>> {
    placed.retain(|(_, region)| region.size > 0);
    placed.sort_by_key(|(site, _)| (site.number, site.offset));
    let mut sections = BTreeSet::new();
    for (index, (site, first)) in placed.iter().enumerate() {
        let starts_inside = |other: &Site<'_>| other.number == site.number && other.offset - site.offset < first.size;
        for (_, second) in placed[index + 1..].iter().take_while(|(other, _)| starts_inside(other)) {
            kernel.charge(1 + first.symbol.len() / 64)?;
            if first.symbol != second.symbol && (first.is_owned || second.is_owned) {
                let otherwise = format_args!("it overlaps {}", second.symbol.escape_ascii());
                need(first.contract != second.contract, &first.symbol, otherwise)?;
                sections.insert(site.number);
            }
        }
    }
    Ok(sections)
}

/// A section in words. `count` numbers it among those that are described, so that others have no part in it.
fn describe(kernel: &mut Kernel, image: &Image, section: &Section, count: usize) -> Result<String> {
    let rights = if section.writable && section.fate == Fate::Kept { "writable" } else { "read-only" };
    let start = section.address.map_or(format!("aligned to {}", section.alignment), |start| format!("at {start:#x}"));
    // What a section points to may matter as much as what it holds, and so may what a linker does to that.
    let doubts = |of: &Section| of.relocations.values().map(|it| it.doubt.map_or('-', |_| '?')).collect::<String>();
    let fates = || image.sections.iter().map(|it| format!("{}{}", it.fate as u8, doubts(it))).collect();
    let (subject, term, fates) = match section.relocations.is_empty() {
        true => ("contents", Quoter::new(kernel, image).section(section)?, String::new()),
        false => ("image", image.quote(kernel)?, fates()),
    };
    let hash = digest(&fates, vec![Catalog::default().summary(kernel, term)?.hash], &[]);
    Ok(format!("section {count}: {rights}, {} bytes, {start}, {subject} {hash}", section.size))
}
