//! C input. The user's cross compiler makes an object, and what is proved is that machine code, so it is not trusted.
//!
//! | Module | Job |
//! |---|---|
//! | `compiler` | runs the compiler and its preprocessor |
//! | `assembly` | a `.S` file through that preprocessor |
//! | `copies` | lets it read an editor's text, and UTF-16 |
//! | `tokens`, `statements` | as much of C's syntax as says where a comment stands |
//! | `read` | a C file and its headers as an object, contracts and annotations |
//! | `attach`, `loops` | from an annotation's place in the source to its places in the code |

mod assembly;
mod attach;
mod compiler;
mod copies;
mod loops;
mod read;
mod statements;
mod tokens;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use assembly::preprocess;
pub(crate) use attach::attach;
use proofmark_language::Span;
use proofmark_language::syntax::Annotation;
use statements::Source;

use crate::debug::{Position, Variable};

/// A C file or header that has been read.
pub(crate) struct File {
    source: Source,
    is_header: bool,
    /// The comments that stand among its statements, each with the token that follows it.
    comments: Vec<(usize, Vec<Annotation>)>,
}

/// All the C that has been read, by each file's index in the debug information.
#[derive(Default)]
pub(crate) struct Files {
    files: BTreeMap<usize, File>,
    /// For each annotation, its file and the token at which its names are looked up.
    viewpoints: BTreeMap<Span, (usize, usize)>,
    /// Where the variables that annotations name are declared.
    named: BTreeSet<Position>,
}

/// Where in a C function an annotation stands.
#[derive(Clone, Copy)]
pub(crate) struct Viewpoint<'a> {
    file: usize,
    source: &'a Source,
    token: usize,
}

impl Files {
    pub fn is_named(&self, variable: &Variable) -> bool {
        variable.declared.is_some_and(|declared| self.named.contains(&declared))
    }

    /// Whether the statement at a position may assign to a name.
    pub fn assigns(&self, Position { file, line, column }: Position, name: &str) -> bool {
        let source = self.files.get(&file).map(|file| &file.source);
        source.is_some_and(|source| source.may_assign(source.clause(source.token(line, column)), name))
    }

    /// That of a position, if it is in a file that has been read.
    pub fn viewpoint_at(&self, Position { file, line, column }: Position) -> Option<Viewpoint<'_>> {
        let source = &self.files.get(&file)?.source;
        Some(Viewpoint { file, source, token: source.token(line, column) })
    }

    /// That of the annotation which an expression is a part of, if it stands among C statements.
    pub fn viewpoint(&self, part: Span) -> Option<Viewpoint<'_>> {
        let (span, &(file, token)) = self.viewpoints.range(..=Span { end: usize::MAX, ..part }).next_back()?;
        (span.file == part.file && part.end <= span.end).then(|| Viewpoint {
            file,
            source: &self.files[&file].source,
            token,
        })
    }
}

impl Viewpoint<'_> {
    /// If a variable is in scope, a number that is greater for one that hides it.
    pub fn sees(&self, variable: &Variable) -> Option<usize> {
        let Position { line, column, .. } = variable.declared.filter(|declared| declared.file == self.file)?;
        let declared = self.source.find(&variable.name, line, column)?;
        (declared < self.token && self.token < self.source.scope_end(declared)).then_some(declared)
    }

    /// The file and the token at which its function starts, how far it stands from there, and the function's text.
    pub fn in_function(&self) -> ((usize, usize), usize, impl Iterator<Item = &str>) {
        let whole = self.source.definition(self.token);
        ((self.file, whole.start), self.token - whole.start, whole.map(|token| self.source.text(token)))
    }

    /// Whether it stands after a position.
    pub fn follows(&self, position: Position) -> bool {
        position.file == self.file && self.source.token(position.line, position.column) < self.token
    }

    /// Whether the function has nothing that may assign to a name.
    pub fn is_constant(&self, name: &str) -> bool {
        !self.source.may_assign(self.source.function(self.token), name)
    }

    /// Whether the innermost loop around it may assign to a name.
    pub fn loop_changes(&self, name: &str) -> bool {
        self.source.loop_around(self.token).is_some_and(|found| self.source.may_assign(found.whole.clone(), name))
    }
}
