//! Putting the sections of several objects side by side, and joining their symbols by name.

use std::collections::HashMap;

use object::elf;

use crate::error::{Result, fail};
use crate::relocation::{R_RISCV_ALIGN, R_RISCV_NONE, R_RISCV_RELAX};
use crate::{Abi, Binding, Contents, Definition, Machine, Object, Relocation, Section, Symbol};

/// The flags that are kept. Without `SHF_MERGE`, no linker rearranges the inside of a section.
const KEPT_FLAGS: u32 = elf::SHF_ALLOC | elf::SHF_WRITE | elf::SHF_EXECINSTR | elf::SHF_TLS;

pub struct Merger<'a> {
    object: Object,
    /// For each global name, its index in `object.symbols` and the input that it came from.
    globals: HashMap<&'a str, (usize, &'a str)>,
    /// The first input, which sets XLEN, and the first one with code, which sets the ABI.
    first: Option<&'a str>,
    first_code: Option<&'a str>,
}

impl<'a> Merger<'a> {
    pub fn new(first: &Object) -> Self {
        Merger {
            object: Object::new(first.isa.clone(), first.flags),
            globals: HashMap::new(),
            first: None,
            first_code: None,
        }
    }

    /// Adds an input, and says where its sections went.
    pub fn add(&mut self, name: &'a str, input: &'a Object) -> Result<Vec<Option<usize>>> {
        self.merge_headers(name, input)?;
        let mut next = self.object.sections.len()..;
        let sections: Vec<_> =
            kept_sections(input).into_iter().map(|kept| if kept { next.next() } else { None }).collect();
        let symbols = input.symbols.iter().map(|symbol| self.add_symbol(name, symbol, &sections));
        let symbols = symbols.collect::<Result<Vec<_>>>()?;
        for (section, _) in input.sections.iter().zip(&sections).filter(|(_, moved)| moved.is_some()) {
            let mut relocations = Vec::new();
            for relocation in &section.relocations {
                let is_mark =
                    input.machine() == Machine::RiscV && matches!(relocation.kind, R_RISCV_RELAX | R_RISCV_ALIGN);
                if is_mark || relocation.kind == R_RISCV_NONE {
                    continue;
                }
                if let Some(lost) = relocation.symbol.filter(|&index| symbols[index].is_none()) {
                    let (from, to) = (&section.name, &input.symbols[lost].name);
                    fail!("in `{name}`, `{from}` refers to `{to}`, which is in a section that is not loaded");
                }
                // lld joins `adrp` and `add` unless there is an addend, and one of a page changes none of these bits.
                let is_joined =
                    (input.machine(), relocation.kind) == (Machine::AArch64, elf::R_AARCH64_ADD_ABS_LO12_NC);
                let addend = if is_joined && relocation.addend == 0 { 4096 } else { relocation.addend };
                relocations.push(Relocation {
                    symbol: relocation.symbol.and_then(|index| symbols[index]),
                    addend,
                    ..*relocation
                });
            }
            relocations.sort_by_key(|relocation| relocation.offset);
            let is_constant = section.name.starts_with(super::offsets::RELOCATED_CONSTANTS);
            let flags = section.flags & u64::from(if is_constant { elf::SHF_ALLOC } else { KEPT_FLAGS });
            self.object.sections.push(Section { flags, entry_size: 0, relocations, ..section.clone() });
        }
        Ok(sections)
    }

    fn merge_headers(&mut self, name: &'a str, input: &Object) -> Result<()> {
        let (first, xlen) = (*self.first.get_or_insert(name), self.object.xlen());
        if input.machine() != self.object.machine() {
            fail!("`{first}` is for {}, but `{name}` is for {}", self.object.machine(), input.machine());
        } else if input.xlen() != xlen {
            fail!("`{first}` is for RV{}, but `{name}` is for RV{}", xlen.bits(), input.xlen().bits());
        }
        if input.sections.iter().any(|section| section.is_executable() && section.size() > 0) {
            let (ours, theirs) = (Abi::from_flags(xlen, self.object.flags), Abi::from_flags(xlen, input.flags));
            match self.first_code {
                Some(first) if ours != theirs => fail!("`{first}` uses the ABI {ours}, but `{name}` uses {theirs}"),
                Some(_) => self.object.flags |= input.flags,
                None => (self.first_code, self.object.flags) = (Some(name), input.flags),
            }
        }
        self.object.isa.merge(&input.isa);
        for (&tag, &value) in &input.attributes {
            let ours = self.object.attributes.entry(tag).or_insert(value);
            *ours = if tag == crate::dialect::TAG_STACK_ALIGN { value.min(*ours) } else { value.max(*ours) };
        }
        Ok(())
    }

    /// Gives the symbol's index in the result, unless it went with its section.
    fn add_symbol(&mut self, input: &'a str, symbol: &'a Symbol, sections: &[Option<usize>]) -> Result<Option<usize>> {
        let mut new = symbol.clone();
        if let Definition::Section { section, .. } = &mut new.definition {
            let Some(moved) = sections[*section] else { return Ok(None) };
            *section = moved;
        }
        let next = self.object.symbols.len();
        let (index, owner) = match new.binding {
            Binding::Local => &mut (next, input),
            _ => self.globals.entry(&symbol.name).or_insert((next, input)),
        };
        let Some(old) = self.object.symbols.get_mut(*index) else {
            self.object.symbols.push(new);
            return Ok(Some(next));
        };
        match (old.definition, new.definition) {
            (Definition::Common { alignment: a }, Definition::Common { alignment: b }) => {
                (old.definition, old.size) = (Definition::Common { alignment: a.max(b) }, old.size.max(new.size));
            }
            (Definition::Absolute(a), Definition::Absolute(b)) if a == b => {}
            _ if strength(old) == Strength::Strong && strength(&new) == Strength::Strong => {
                fail!("`{}` is defined twice: in `{owner}` and in `{input}`", new.name)
            }
            _ if strength(&new) > strength(old) => (*old, *owner) = (new, input),
            _ => {}
        }
        Ok(Some(*index))
    }

    /// Gives each common symbol a section of its own.
    pub fn finish(mut self) -> Object {
        for symbol in &mut self.object.symbols {
            if let Definition::Common { alignment } = symbol.definition {
                symbol.definition = Definition::Section { section: self.object.sections.len(), offset: 0 };
                let empty = Section::new(".bss", elf::SHT_NOBITS, (elf::SHF_ALLOC | elf::SHF_WRITE).into());
                self.object.sections.push(Section { alignment, contents: Contents::Zeros(symbol.size), ..empty });
            }
        }
        self.object
    }
}

/// For each section, whether it is loaded and has a use: some bytes, or a symbol that may be asked for.
fn kept_sections(input: &Object) -> Vec<bool> {
    let is_loaded =
        |section: &Section| section.is_allocated() && section.name != ".eh_frame" && section.kind != elf::SHT_NOTE;
    let mut kept: Vec<bool> = input.sections.iter().map(|section| is_loaded(section) && section.size() > 0).collect();
    let relocations =
        input.sections.iter().filter(|section| is_loaded(section)).flat_map(|section| &section.relocations);
    let targets = relocations.filter_map(|relocation| Some(&input.symbols[relocation.symbol?]));
    for symbol in input.symbols.iter().filter(|symbol| !symbol.is_temporary()).chain(targets) {
        if let Definition::Section { section, .. } = symbol.definition {
            kept[section] = is_loaded(&input.sections[section]);
        }
    }
    kept
}

/// Of two symbols with one name, the stronger stands.
#[derive(PartialEq, PartialOrd)]
enum Strength {
    WeakReference,
    Reference,
    Weak,
    Common,
    Strong,
}

fn strength(symbol: &Symbol) -> Strength {
    match (symbol.definition, symbol.binding) {
        (Definition::Undefined, Binding::Weak) => Strength::WeakReference,
        (Definition::Undefined, _) => Strength::Reference,
        (Definition::Common { .. }, _) => Strength::Common,
        (_, Binding::Weak) => Strength::Weak,
        _ => Strength::Strong,
    }
}
