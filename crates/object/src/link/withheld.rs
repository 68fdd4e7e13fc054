//! Names that an object withholds: weak symbols in a section `/DISCARD/` that is not loaded.
//!
//! A linker takes no member of a library for such a name, and GNU ld refuses a use of it unless another object defines it.
//! So an allocator can keep out the routines of a C library that would take its blocks for that library's own.

use std::collections::BTreeSet;

use object::elf;

use crate::{Binding, Contents, Definition, Object, Section, Symbol};

const SECTION: &str = "/DISCARD/";

impl Object {
    /// Whether one of its symbols only withholds a name.
    pub fn withholds(&self, symbol: &Symbol) -> bool {
        let Definition::Section { section, .. } = symbol.definition else { return false };
        let section = &self.sections[section];
        symbol.binding == Binding::Weak && !section.is_allocated() && section.name == SECTION
    }
}

/// Lets a merged object withhold what its inputs did, but for the names that it defines or imports.
pub fn carry<'a>(merged: &mut Object, inputs: impl Iterator<Item = &'a Object>) {
    let mut withheld: Vec<&Symbol> =
        inputs.flat_map(|input| input.symbols.iter().filter(|symbol| input.withholds(symbol))).collect();
    let mut names: BTreeSet<&str> = merged.symbols.iter().map(|symbol| &*symbol.name).collect();
    withheld.retain(|symbol| names.insert(&symbol.name));
    if !withheld.is_empty() {
        for mut symbol in withheld.into_iter().cloned() {
            if let Definition::Section { section, .. } = &mut symbol.definition {
                *section = merged.sections.len();
            }
            merged.symbols.push(symbol);
        }
        let section = Section::new(SECTION, elf::SHT_PROGBITS, 0);
        merged.sections.push(Section { contents: Contents::Bytes(vec![0]), ..section });
    }
}

/// Takes out again what `carry` has added, since nothing is linked to an executable.
pub fn remove(merged: &mut Object) {
    let own = merged.symbols.iter().rposition(|symbol| !merged.withholds(symbol)).map_or(0, |last| last + 1);
    merged.symbols.truncate(own);
    merged.sections.pop_if(|section| !section.is_allocated());
}
