//! What each name of an ELF file means, in a claim and in a relocation.

use std::collections::{BTreeMap, BTreeSet};

use super::sections::Numbers;
use super::{Binding, ENTRY_POINT, Fate, Image, Section, Symbol};
use crate::Result;
use crate::elf::{self, Elf, kind, only};

const UNDEFINED: u64 = 0;
const ABSOLUTE: u64 = 0xfff1;

const LOCAL: u64 = 0;
const WEAK: u64 = 2;

/// The types of symbol up to this one name plain addresses.
const FUNCTION: u64 = 2;
const SECTION: u64 = 3;
const FILE: u64 = 4;
const THREAD_LOCAL: u64 = 6;

/// GNU ld gives these names values of its own, even if an object defines them.
const LINKERS_NAMES: &str = "_edata _end __bss_start __ehdr_start _GLOBAL_OFFSET_TABLE_ _DYNAMIC";

/// A section of the image, and an offset in it.
pub(super) type Place = (usize, u64);
/// What a symbol stands for in a relocation, if anything, and whether every linker agrees on that.
pub(super) type Target = (Option<Place>, bool);

/// Adds the symbols of an executable, which are all absolute, and one for its entry point.
pub(super) fn add_of_executable(image: &mut Image, elf: &Elf<'_>) -> Result<()> {
    let mut names = Names::default();
    for symbol in table(elf)?.0.iter().filter(|symbol| symbol.section != UNDEFINED) {
        names.add(symbol, (0, symbol.value), true);
    }
    image.symbols = names.unambiguous()?;
    let entry = Symbol { section: 0, offset: elf.entry, exported: true, binding: Binding::Global, is_reliable: true };
    image.symbols.insert(ENTRY_POINT.into(), entry);
    Ok(())
}

/// Adds the symbols of an object. Returns what each stands for in a relocation.
pub(super) fn add_of_object(image: &mut Image, elf: &Elf<'_>, numbers: &Numbers) -> Result<Vec<Target>> {
    let (symbols, locals) = table(elf)?;
    let (mut names, mut globals, mut targets) = (Names::default(), BTreeSet::new(), Vec::new());
    for (index, symbol) in symbols.iter().enumerate() {
        let name = symbol.name.escape_ascii();
        ensure!(is_plain(symbol, index as u64, locals), "a linker gives the symbol {name} a special meaning");
        let is_first = symbol.binding == LOCAL || globals.insert(symbol.name);
        ensure!(is_first, "the file has more than one global symbol {name}");
        let here = match symbol.section {
            UNDEFINED if index > 0 => None,
            UNDEFINED | ABSOLUTE => Some((0, symbol.value)),
            number => numbers.get(&number).map(|&section| (section, symbol.value)),
        };
        // Another file may define it, or override it.
        let is_open = index > 0 && symbol.section == UNDEFINED || symbol.binding == WEAK;
        let elsewhere = is_open.then(|| add_stand_in(image, symbol));
        let is_reliable = is_reliable(image, symbol, here);
        if let Some(place) = here.or(elsewhere) {
            names.add(symbol, place, is_reliable);
        }
        // The stand-in of a weak symbol hides its value from the test of how far a relocation reaches.
        let is_far = is_open && here.is_some_and(|(home, offset)| home == 0 || offset > image.sections[home].size);
        targets.push((elsewhere.or(here), is_reliable && !is_far));
    }
    image.symbols = names.unambiguous()?;
    Ok(targets)
}

/// The file's symbols, and how many of them its table calls local.
fn table<'a>(elf: &Elf<'a>) -> Result<(Vec<elf::Symbol<'a>>, u64)> {
    let table = only(elf.sections.iter().filter(|section| section.kind == kind::SYMBOLS), "symbol table")?;
    table.map_or(Ok((Vec::new(), 0)), |table| Ok((elf.symbols(table)?, table.info)))
}

fn is_plain(symbol: &elf::Symbol<'_>, index: u64, locals: u64) -> bool {
    if index == 0 {
        // A relocation without a symbol uses this one.
        *symbol == elf::Symbol::default() && locals > 0
    } else if symbol.binding == LOCAL {
        // A linker tells local symbols by their position. Indirect functions have a higher type.
        index < locals && symbol.kind <= THREAD_LOCAL
    } else {
        // It reads `f@@version` as `f`.
        let is_named = symbol.kind <= THREAD_LOCAL && !matches!(symbol.kind, SECTION | FILE);
        index >= locals && is_named && symbol.binding <= WEAK && !symbol.name.contains(&b'@')
    }
}

fn is_reliable(image: &Image, symbol: &elf::Symbol<'_>, here: Option<Place>) -> bool {
    let is_address = symbol.kind <= FUNCTION || symbol.kind == SECTION;
    let Some((number, _)) = here else { return is_address && binding(symbol) == Binding::Imported };
    let mut names = LINKERS_NAMES.split_whitespace().chain(image.machine.linkers_symbols.split_whitespace());
    let is_overridden = symbol.binding != LOCAL && names.any(|name| name.as_bytes() == symbol.name);
    is_address && image.sections[number].fate != Fate::Loose && !is_overridden
}

/// Adds an empty section for a symbol that may be anywhere.
fn add_stand_in(image: &mut Image, symbol: &elf::Symbol<'_>) -> Place {
    let fate = if symbol.binding == WEAK && symbol.section == UNDEFINED { Fate::Optional } else { Fate::Kept };
    image.sections.push(Section { alignment: 1, fate, ..Section::default() });
    (image.sections.len() - 1, 0)
}

fn binding(symbol: &elf::Symbol<'_>) -> Binding {
    match symbol.binding {
        LOCAL => Binding::Local,
        _ if symbol.section == UNDEFINED => Binding::Imported,
        WEAK => Binding::Weak,
        _ => Binding::Global,
    }
}

/// All that each name may mean.
#[derive(Default)]
struct Names<'a>(BTreeMap<&'a [u8], Vec<Symbol>>);

impl<'a> Names<'a> {
    fn add(&mut self, symbol: &elf::Symbol<'a>, (section, offset): Place, is_reliable: bool) {
        if !symbol.name.is_empty() {
            let (exported, binding) = (symbol.binding != LOCAL, binding(symbol));
            self.0.entry(symbol.name).or_default().push(Symbol { section, offset, exported, binding, is_reliable });
        }
    }

    /// A global symbol hides the local ones of its name, and these hide each other.
    fn unambiguous(self) -> Result<BTreeMap<Vec<u8>, Symbol>> {
        let is_free = !self.0.contains_key(ENTRY_POINT.as_bytes());
        ensure!(is_free, "it has a symbol {ENTRY_POINT}, which is the checker's name for the entry point");
        let mut symbols = BTreeMap::new();
        for (name, mut meanings) in self.0 {
            if meanings.len() > 1 {
                meanings.retain(|symbol| symbol.exported);
            }
            if let Some(symbol) = only(meanings.into_iter(), &format!("global symbol {}", name.escape_ascii()))? {
                symbols.insert(name.to_vec(), symbol);
            }
        }
        Ok(symbols)
    }
}
