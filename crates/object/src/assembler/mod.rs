//! The assembler, for the syntax of GNU as.
//!
//! A `.S` file first goes through a compiler's preprocessor or `preprocess`, whose output `expanded` reads.
//! `scan` cuts a file into statements, and `flow` runs them once, expanding macros as it goes. Each section collects
//! fixed bytes, and between them the few things whose size depends on addresses. `layout` settles those sizes, and
//! `finish` fills in the values and builds the object.

mod data;
mod directives;
mod expanded;
mod expression;
mod finish;
mod flow;
mod insn;
mod instruction;
mod layout;
mod macros;
mod operand;
mod preprocess;
mod pseudo;
mod render;
mod report;
mod scan;
mod sections;
mod sources;
mod state;
mod symbols;
mod syntax;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use expanded::{Preprocessed, Stretch};
pub use report::{Diagnostic, Rejection};

use crate::{Abi, Isa, Object};

/// What the command line says about how to assemble.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub isa: Isa,
    /// Without one, it follows from the ISA.
    pub abi: Option<Abi>,
    /// Where `.include` and `.incbin` look, after the directory of the file that they stand in and the current one.
    pub include_dirs: Vec<PathBuf>,
    /// Absolute symbols that are defined from the start, as `XLEN` is.
    pub defines: Vec<(String, i64)>,
    /// Files that are read from here, and not from the disk. No path has `..` in it.
    pub provided: Arc<BTreeMap<PathBuf, Vec<u8>>>,
}

/// An assembled file.
#[derive(Clone, Debug)]
pub struct Assembly {
    pub object: Object,
    /// The files that were read: the main one first.
    pub files: Vec<SourceFile>,
    /// Those that `.incbin` read.
    pub embedded: Vec<PathBuf>,
    /// The source of each instruction, by section and offset. Padding and data in code sections have entries too.
    pub origins: BTreeMap<(usize, u64), Origin>,
    /// The last value of each absolute symbol.
    pub constants: BTreeMap<String, i64>,
    /// The `/*@ ... */` comments, in the order in which they were met.
    pub annotations: Vec<Annotation>,
    /// What `.warning` and `.print` said, and what is legal but probably not meant.
    pub warnings: Vec<Diagnostic>,
}

/// A file's decoded text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceFile {
    pub path: PathBuf,
    pub text: String,
}

/// A stretch of a source file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Place {
    /// An index into the files that were read.
    pub file: usize,
    /// The line on which it starts, from 1.
    pub line: usize,
    /// Byte offsets into the file's text.
    pub start: usize,
    pub end: usize,
}

impl Place {
    /// Its bytes in the file's text.
    pub fn range(&self) -> Range<usize> {
        self.start..self.end
    }
}

/// Where a statement came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    /// The statement as written, which may be in the body of a macro.
    pub place: Place,
    /// The outermost use of a macro that led to it.
    pub call: Option<Place>,
}

/// One `/*@ ... */` comment, or one expansion of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Annotation {
    /// What lies between `/*@` and `*/`.
    pub place: Place,
    /// That text, with macro arguments filled in.
    pub text: String,
    /// The section that was current.
    pub section: usize,
    /// The offset of the next instruction or datum in that section, or its end if none follows.
    pub offset: u64,
}

/// Assembles the contents of a file. A name that ends in `.S` asks for the built-in C preprocessor too.
pub fn assemble(path: &Path, source: &[u8], options: &Options) -> Result<Assembly, Rejection> {
    assemble_after(None, path, source, options)
}

/// Whether a file's name asks for the C preprocessor.
pub fn needs_preprocessor(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "S" || extension == "sx")
}

/// As [`assemble`], with what a compiler's preprocessor has made of the file in place of the built-in one's work.
pub fn assemble_after(
    output: Option<&Preprocessed>,
    path: &Path,
    source: &[u8],
    options: &Options,
) -> Result<Assembly, Rejection> {
    let mut assembler = state::Assembler::new(options);
    assembler.run_main(path, source, output);
    assembler.finish().map_err(Rejection::naming_dialect)
}
