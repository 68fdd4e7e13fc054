//! The code under proof: its image, its contracts, and where in the source each instruction came from.

use std::collections::{BTreeMap, BTreeSet};

use proofmark_check::image::{ENTRY_POINT, Image, Relocation};
use proofmark_language::syntax::{Annotation, Contract};
use proofmark_language::{Diagnostic, Scope, Span};
use proofmark_logic::Pieces;
use proofmark_object::{Isa, list};

use crate::c;
use crate::debug::Debug;
use crate::logic::Logic;
use crate::machine::{Machine, riscv};

/// An offset in a section of the image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Place {
    pub section: usize,
    pub offset: u64,
}

impl Place {
    /// The place a number of bytes further on, if offsets reach it.
    pub fn moved(self, distance: impl Into<i128>) -> Option<Self> {
        Some(Self { offset: u64::try_from(i128::from(self.offset) + distance.into()).ok()?, ..self })
    }
}

/// A symbol with a contract, or a lemma about memory.
pub(crate) struct Function {
    pub contract: Contract,
    /// The module of its contract, and that of the annotations in its code.
    pub scope: Scope,
    pub home: Scope,
    pub entry: Place,
    /// Another file defines it, so its contract is an assumption.
    pub is_import: bool,
    /// The function with the same symbol from whose contract this one, an interface's, is to follow.
    pub refines: Option<usize>,
    /// The signature that its contract is an instance of.
    pub signature: Option<usize>,
    /// Its contract is one of an interface that the code implements.
    pub is_offer: bool,
    /// It could not be shown to keep its arguments on the stack.
    pub changes_arguments: bool,
}

impl Function {
    pub fn name(&self) -> &str {
        &self.contract.name.text
    }

    /// What its verdict and its claim are called.
    pub fn label(&self) -> String {
        let model = self.contract.like.as_ref().map_or(self.scope.name(), |(signature, _)| &signature.text);
        if self.refines.is_some() { format!("{} as {model}", self.name()) } else { self.name().into() }
    }
}

pub(crate) struct Program {
    /// The ELF file that the certificate goes into.
    pub elf: Vec<u8>,
    pub image: Image,
    pub isa: Isa,
    pub machine: &'static Machine,
    /// How many bits of fs0 to fs11 the calling convention has a function keep.
    pub float_bits: u32,
    /// The linker has made the code reach data through `gp`.
    pub uses_global_pointer: bool,
    /// The library, and the user's definitions and lemmas.
    pub pieces: Pieces,
    pub functions: Vec<Function>,
    pub lemmas: Vec<Function>,
    pub abstract_lemmas: crate::abstract_lemmas::AbstractLemmas,
    pub signatures: Vec<Function>,
    pub theorems: Option<crate::theorems::Theorems>,
    /// What the abstract names of the interfaces that it implements stand for.
    pub bindings: Vec<crate::declarations::Binding>,
    /// The function whose contract a call of each place uses.
    pub entries: BTreeMap<Place, usize>,
    /// The names of the assembler's absolute symbols, which contracts read as numbers.
    pub constants: BTreeSet<String>,
    pub lines: BTreeMap<Place, Span>,
    pub annotations: BTreeMap<Place, Vec<Annotation>>,
    /// For an annotation that only some of the paths to its instruction pass, the instructions that those come from.
    pub ways_in: BTreeMap<(Place, Span), BTreeSet<Place>>,
    pub debug: Debug,
    pub c: c::Files,
}

/// The place of an absolute address, if it lies in a section whose address is fixed.
pub(crate) fn fixed_place(image: &Image, address: u64) -> Option<Place> {
    image.sections.iter().enumerate().find_map(|(section, found)| {
        let offset = address.checked_sub(found.address?).filter(|&offset| offset < found.size)?;
        Some(Place { section, offset })
    })
}

impl Program {
    pub fn xlen(&self) -> u32 {
        self.image.xlen
    }

    /// A new prover for this machine, which has the library and the user's modules.
    pub fn logic(&self) -> Logic {
        Logic::new(self.pieces.clone(), self.machine)
    }

    /// The function at an executable's entry point, if its name or its contract shows that it is meant to start there.
    /// A linker that is given no entry point takes the first code that it finds.
    pub fn first_function(&self) -> Option<usize> {
        let start = self.image.symbols.get(ENTRY_POINT.as_bytes())?;
        let index = *self.entries.get(&self.canonical(Place { section: start.section, offset: start.offset }))?;
        let function = &self.functions[index];
        (function.name() == "_start" || function.contract.noreturn.is_some()).then_some(index)
    }

    /// The lemma about memory that a name means in a module.
    pub fn lemma(&self, scope: &Scope, name: &str) -> Option<usize> {
        let seen = (0..).zip(&self.lemmas).filter(|(_, lemma)| lemma.name() == name && scope.sees(&lemma.scope));
        // A provider's proof of an abstract lemma may be in a module that does not know the interface.
        seen.max_by_key(|(_, lemma)| !lemma.contract.is_abstract).map(|(index, _)| index)
    }

    /// The place whose address an instruction makes: by its relocation, or as an `auipc` with an `addi` after it.
    pub fn reference(&self, place: Place) -> Option<Place> {
        const AUIPC: u32 = 0x17;
        const ADDI: u32 = 0x13;
        if let Some(relocation) = self.image.sections[place.section].relocations.get(&place.offset) {
            let from = Place { section: relocation.plus, offset: if relocation.minus == 0 { 0 } else { place.offset } };
            return from.moved(relocation.addend).filter(|_| relocation.field == proofmark_check::image::Field::FieldU);
        }
        let (upper, lower) = (self.word(place)?.0, self.word(place.moved(4)?)?.0);
        let is_pair = upper & 0x7f == AUIPC && lower & 0x707f == ADDI && (upper >> 7) % 32 == (lower >> 15) % 32;
        let distance = i64::from((upper & !0xfff).cast_signed()) + i64::from(lower.cast_signed() >> 20);
        place.moved(distance).filter(|_| is_pair)
    }

    /// The same place, in a section other than that of absolute addresses if one holds it.
    pub fn canonical(&self, place: Place) -> Place {
        let fixed = self.image.sections.get(place.section).and_then(|section| section.address);
        let address = fixed.and_then(|start| start.checked_add(place.offset));
        address.and_then(|address| fixed_place(&self.image, address)).unwrap_or(place)
    }

    /// The read-only code from a place to the end of its section, as the file has it.
    pub fn code(&self, place: Place) -> &[u8] {
        let section = self.image.sections.get(place.section).filter(|found| found.executable && !found.writable);
        section.and_then(|section| section.bytes.get(usize::try_from(place.offset).ok()?..)).unwrap_or_default()
    }

    /// Whether there is room for an instruction at a place.
    pub fn has_code(&self, place: Place) -> bool {
        match self.machine.has_effects() {
            true => self.code(place).len() as u64 >= self.isa.instruction_alignment(),
            false => self.word(place).is_some(),
        }
    }

    /// RISC-V's instruction word at a place, and its length.
    pub fn word(&self, place: Place) -> Option<(u32, u64)> {
        riscv::word(self.code(place)).filter(|_| !self.machine.has_effects())
    }

    /// The relocation that covers a place, and where it starts.
    pub fn relocation(&self, place: Place) -> Option<(u64, Relocation)> {
        let section = &self.image.sections[place.section];
        let (start, _) = section.piece(place.offset);
        section.relocations.get(&start).map(|&found| (start, found))
    }

    /// A place as `symbol+offset`.
    pub fn describe(&self, place: Place) -> String {
        let named =
            self.image.symbols.iter().filter(|(name, _)| {
                !name.starts_with(b".L") && !name.starts_with(b"$") && *name != ENTRY_POINT.as_bytes()
            });
        let placed =
            named.map(|(name, found)| (self.canonical(Place { section: found.section, offset: found.offset }), name));
        match placed.filter(|(start, _)| start.section == place.section && start.offset <= place.offset).max() {
            Some((start, name)) if start == place => name.escape_ascii().to_string(),
            Some((start, name)) => format!("{}+{:#x}", name.escape_ascii(), place.offset - start.offset),
            None => format!("offset {:#x} of its section", place.offset),
        }
    }

    /// The instruction at a place, as text.
    pub fn instruction_text(&self, place: Place) -> String {
        list(&self.isa, self.code(place)).map_or("no instruction".into(), |listed| listed.text)
    }

    /// The source line of an instruction.
    pub fn line(&self, place: Place) -> Option<Span> {
        let compiled = || {
            let position = self.debug.position(place)?;
            self.debug.files[position.file].lines.get(&position.line)
        };
        self.lines.get(&place).or_else(compiled).copied()
    }

    /// The annotations of an instruction that every path to it passes, or else those that lie on the way `from` another.
    pub fn annotations_at(&self, place: Place, from: Option<Place>) -> Vec<Annotation> {
        let is_passed = |annotation: &&Annotation| match self.ways_in.get(&(place, annotation.span)) {
            Some(ways) => from.is_some_and(|from| ways.contains(&from)),
            None => from.is_none(),
        };
        self.annotations.get(&place).into_iter().flatten().filter(is_passed).cloned().collect()
    }

    /// Points a diagnostic at an instruction: by its source line, and in a note unless that line is the instruction.
    pub fn point_at(&self, diagnostic: Diagnostic, place: Place, label: &str) -> Diagnostic {
        let mut at = format!("at {}, `{}`", self.describe(place), self.instruction_text(place));
        match (self.line(place), self.debug.position(place)) {
            (Some(span), None) => return diagnostic.label(span, label),
            (Some(span), Some(_)) => return diagnostic.label(span, label).note(at),
            (None, Some(from)) => at += &format!(", from {}:{}", self.debug.files[from.file].path.display(), from.line),
            (None, None) => {}
        }
        diagnostic.note(if label.is_empty() { at } else { format!("{at}: {label}") })
    }
}
