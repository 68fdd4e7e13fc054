//! The assembler's errors.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

use super::{Origin, Place, SourceFile};

/// Why a file did not assemble.
#[derive(Clone, Debug)]
pub struct Rejection {
    /// The files that were read, which the errors point into.
    pub files: Vec<SourceFile>,
    /// At least one.
    pub errors: Vec<Diagnostic>,
    /// They may have errors of their own.
    pub annotations: Vec<super::Annotation>,
}

/// A message about a place in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub path: PathBuf,
    pub place: Place,
    /// The same place in characters from the start of its line, from 1.
    pub columns: Range<usize>,
    /// The outermost use of a macro that led there.
    pub call: Option<Place>,
    pub message: String,
}

impl Diagnostic {
    /// Points at the first text that the message has in backquotes, if the statement has it, or else at all of it.
    pub(super) fn new(files: &[SourceFile], origin: Origin, message: String) -> Self {
        let Origin { mut place, call } = origin;
        let SourceFile { path, text } = &files[place.file];
        let statement = text[place.range()].split(['\n', '\r']).next().unwrap_or("");
        place.end = place.start + statement.len();
        if let Some(culprit) = message.split('`').nth(1).and_then(|quoted| find_word(statement, quoted)) {
            (place.start, place.end) = (place.start + culprit.start, place.start + culprit.end);
        }
        let first = text[..place.start].chars().rev().take_while(|c| !matches!(c, '\n' | '\r')).count() + 1;
        let columns = first..first + text[place.range()].chars().count();
        Diagnostic { path: path.clone(), place, columns, call, message }
    }
}

/// Where `word` stands in `text`, other than as a part of a longer word.
fn find_word(text: &str, word: &str) -> Option<Range<usize>> {
    let ranges = text.match_indices(word).map(|(start, _)| start..start + word.len());
    let is_inner = |c: char| c.is_alphanumeric() || c == '_';
    ranges
        .filter(|_| !word.is_empty())
        .find(|at| !text[..at.start].ends_with(is_inner) && !text[at.end..].starts_with(is_inner))
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}: {}", self.path.display(), self.place.line, self.columns.start, self.message)
    }
}

impl Rejection {
    /// One error that names the architecture says more than a hundred about its instructions.
    pub(super) fn naming_dialect(mut self) -> Self {
        let line =
            |error: &Diagnostic| self.files.get(error.place.file)?.text.lines().nth(error.place.line.checked_sub(1)?);
        if let Some(name) = crate::foreign::foreign_dialect(self.errors.iter().filter_map(line)) {
            self.errors.truncate(1);
            let hint = match name {
                "x86" => "; for x86-64, give --march x86-64",
                "AArch64" => "; give --march aarch64",
                _ => "",
            };
            self.errors[0].message =
                format!("this seems to be assembly for {name}, not for RISC-V: {}{hint}", self.errors[0].message);
        }
        self
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.errors.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n"))
    }
}

impl std::error::Error for Rejection {}

/// The end of a message about an unknown name: the known ones that are one slip away, if there are few.
pub(super) fn suggestion<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    let is_near = |other: &&str| other.len().abs_diff(name.len()) < 2 && strsim::damerau_levenshtein(other, name) == 1;
    let near: BTreeSet<String> = known.filter(is_near).map(|other| format!("`{other}`")).collect();
    match near.len() {
        1..=4 => format!(": did you mean {}?", Vec::from_iter(near).join(" or ")),
        _ => String::new(),
    }
}
