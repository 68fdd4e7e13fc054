//! What the assembler knows as it goes through a file, and the steps that every kind of statement shares.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::expression::{self, Expression};
use super::macros::Macro;
use super::sections::{Position, Sections};
use super::sources::Sources;
use super::symbols::{Meaning, SymbolId, Symbols};
use super::{Annotation, Diagnostic, Options, Origin, Place};
use crate::error::{Error, Result};
use crate::{Isa, Object, Xlen};

/// After so many errors, the rest of the source is not read.
const MAX_ERRORS: usize = 100;

pub struct Assembler<'a> {
    pub options: &'a Options,
    /// The result's ISA, which grows to cover every mode that is used, and its attributes.
    pub object: Object,
    pub mode: Mode,
    pub saved_modes: Vec<Mode>,
    pub sources: Sources,
    pub sections: Sections,
    pub symbols: Symbols,
    pub macros: HashMap<String, Rc<Macro>>,
    /// How many macros have been expanded: the value of `\@`.
    pub expansions: u64,
    /// How much source has been run, counting every expansion.
    pub work: u64,
    /// Set by `.end`, and by an error after which nothing is worth saying.
    pub stopped: bool,
    /// The current statement.
    pub origin: Origin,
    /// Each annotation, and the place that it stands before.
    pub annotations: Vec<(Annotation, Position)>,
    /// The symbol, size and alignment of what goes at the end of `.bss`.
    pub local_commons: Vec<(SymbolId, u64, u64)>,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    reported: HashSet<(Place, Option<Place>)>,
}

/// What `.option` sets.
#[derive(Clone)]
pub struct Mode {
    pub isa: Isa,
    pub position_independent: bool,
}

impl<'a> Assembler<'a> {
    pub fn new(options: &'a Options) -> Self {
        let mut symbols = Symbols::default();
        let xlen = ("XLEN".to_owned(), options.isa.xlen().bits().into());
        let abi = options.abi.unwrap_or(crate::Abi::default_for(&options.isa));
        for (name, value) in options.defines.iter().chain([&xlen, &("ABI_FLEN".to_owned(), abi.float_bits().into())]) {
            let id = symbols.named(name, Origin::default());
            symbols.entries[id].meaning = Meaning::Equated(Expression::Number(*value));
        }
        Assembler {
            options,
            object: Object::new(options.isa.clone(), 0),
            mode: Mode { isa: options.isa.clone(), position_independent: false },
            saved_modes: Vec::new(),
            sources: Sources::default(),
            sections: Sections::new(instruction_alignment(&options.isa)),
            symbols,
            macros: HashMap::new(),
            expansions: 0,
            work: 0,
            stopped: false,
            origin: Origin::default(),
            annotations: Vec::new(),
            local_commons: Vec::new(),
            errors: Vec::new(),
            warnings: Vec::new(),
            reported: HashSet::new(),
        }
    }

    pub fn xlen(&self) -> Xlen {
        self.mode.isa.xlen()
    }

    /// Records an error, unless the statement has one already from another round of a loop.
    pub fn report(&mut self, origin: Origin, fault: Error) {
        if self.errors.len() > MAX_ERRORS || !self.reported.insert((origin.place, origin.call)) {
            return;
        }
        let mut message = fault.0;
        if self.errors.len() == MAX_ERRORS {
            (message, self.stopped) = (format!("more than {MAX_ERRORS} errors: the rest are not shown"), true);
        }
        self.errors.push(Diagnostic::new(&self.sources.files, origin, message));
    }

    /// The value, or nothing after recording the error against the current statement.
    pub fn attempt<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|fault| self.report(self.origin, fault)).ok()
    }

    pub fn warn(&mut self, message: String) {
        if self.warnings.len() < MAX_ERRORS {
            self.warnings.push(Diagnostic::new(&self.sources.files, self.origin, message));
        }
    }

    pub fn expression(&mut self, text: &str) -> Result<Expression> {
        let (here, origin) = (self.sections.here(), self.origin);
        expression::parse(text, &mut |word| self.symbols.lookup(word, here, origin))
    }

    /// The value of an expression that must be known now.
    pub fn constant(&mut self, text: &str) -> Result<i64> {
        let expression = self.expression(text)?;
        self.symbols.number(&expression, None)
    }

    /// As [`Self::constant`], for an argument that may be left out.
    pub fn optional_constant(&mut self, text: &str) -> Result<Option<i64>> {
        (!text.is_empty()).then(|| self.constant(text)).transpose()
    }

    /// Notes that the current statement's output starts here, which is where waiting annotations belong.
    pub fn begin_output(&mut self) {
        let here = self.sections.here();
        let buffer = self.sections.current();
        for index in buffer.waiting_annotations.drain(..) {
            self.annotations[index].1 = here;
        }
        if buffer.section.is_executable() {
            buffer.origins.push((here, self.origin));
        }
    }
}

/// The alignment that every instruction has.
pub fn instruction_alignment(isa: &Isa) -> u64 {
    if isa.has_c() { 2 } else { 4 }
}
