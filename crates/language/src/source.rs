//! Source files, and places in them.

/// A file in a [`Sources`] table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

/// A range of bytes in a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: usize,
    pub end: usize,
}

/// All spans hash alike, so that syntax keeps its hash when it moves. They make poor keys for a hash table.
impl std::hash::Hash for Span {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

impl Span {
    /// The bytes `start..end` of `file`.
    pub fn new(file: FileId, start: usize, end: usize) -> Span {
        Span { file, start, end }
    }

    /// The smallest span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span { file: self.file, start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

/// Where a span starts, as people count: lines and columns from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location<'a> {
    pub file: &'a str,
    pub line: usize,
    pub column: usize,
}

#[derive(Clone, Debug)]
struct File {
    name: String,
    text: String,
    line_starts: Vec<usize>,
}

/// Every text that a message may point into.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<File>,
}

impl Sources {
    /// An empty table.
    pub fn new() -> Sources {
        Sources::default()
    }

    /// Adds a file. `name` is what messages call it.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> FileId {
        let text = text.into();
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        self.files.push(File { name: name.into(), text, line_starts });
        FileId(self.files.len() as u32 - 1)
    }

    /// The first file added under `name`.
    pub fn find(&self, name: &str) -> Option<FileId> {
        self.files.iter().position(|file| file.name == name).map(|index| FileId(index as u32))
    }

    /// The name that `file` was added under.
    pub fn name(&self, file: FileId) -> &str {
        &self.file(file).name
    }

    /// The whole text of `file`.
    pub fn text(&self, file: FileId) -> &str {
        &self.file(file).text
    }

    /// The text that `span` covers.
    pub fn excerpt(&self, span: Span) -> &str {
        &self.text(span.file)[self.range(span)]
    }

    /// Where `span` starts.
    pub fn locate(&self, span: Span) -> Location<'_> {
        let (file, start) = (self.file(span.file), self.range(span).start);
        let line = file.line_starts.partition_point(|&line_start| line_start <= start);
        let column = file.text[file.line_starts[line - 1]..start].chars().count() + 1;
        Location { file: &file.name, line, column }
    }

    /// A line of `file`, counted from 1, without the space around it.
    pub fn line_span(&self, file: FileId, line: usize) -> Option<Span> {
        let start = *self.file(file).line_starts.get(line.checked_sub(1)?)?;
        let text = self.text(file)[start..].lines().next().unwrap_or("").trim_end();
        Some(Span::new(file, start + text.len() - text.trim_start().len(), start + text.len()))
    }

    /// The bytes of `span`, cut back to whole characters inside the file.
    pub(crate) fn range(&self, span: Span) -> std::ops::Range<usize> {
        let text = self.text(span.file);
        let floor = |at: usize| (0..=at.min(text.len())).rev().find(|&at| text.is_char_boundary(at)).unwrap_or(0);
        floor(span.start)..floor(span.end.max(span.start))
    }

    fn file(&self, file: FileId) -> &File {
        &self.files[file.0 as usize]
    }
}
