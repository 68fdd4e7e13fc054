//! Reads what a C preprocessor has made of a `.S` file, and finds where each item of that stands in the sources.

use std::collections::HashSet;
use std::path::PathBuf;

use super::Place;
use super::scan::{IN_DIRECTIVE, Item, Kind, scan};
use super::state::Assembler;
use crate::error::{Error, Result, fail};

/// How many statements of a source line are compared with one that the line has become.
const MAX_CANDIDATES: usize = 64;

/// What a compiler's preprocessor has printed for a `.S` file.
#[derive(Clone, Debug, Default)]
pub struct Preprocessed {
    /// The text that a build would assemble. Each file that was read has a stretch, if only an empty one.
    pub plain: Vec<Stretch>,
    /// The same with its comments and its `#define` lines.
    pub commented: Vec<Stretch>,
    pub errors: Vec<Stretch>,
    pub warnings: Vec<Stretch>,
}

/// Some text that belongs to a line of a file, and to those that follow it.
#[derive(Clone, Debug)]
pub struct Stretch {
    pub path: PathBuf,
    pub line: usize,
    pub text: Vec<u8>,
}

/// The same, decoded.
pub struct Text {
    pub file: usize,
    pub line: usize,
    pub text: String,
}

/// The items of some texts. Their places have only a file and a line.
fn items(texts: &[Text]) -> Vec<Item> {
    let of_text = |text: &Text| {
        let (file, first) = (text.file, text.line);
        let place = move |line: usize| Place { file, line: first.saturating_add(line - 1), start: 0, end: 0 };
        scan(&text.text, file, true).into_iter().map(move |item| Item { place: place(item.place.line), ..item })
    };
    texts.iter().flat_map(of_text).collect()
}

fn is_code(item: &&Item) -> bool {
    matches!(item.kind, Kind::Label | Kind::Statement)
}

/// Whether two items differ only in their spaces, and in where their lines are joined.
fn is_alike(first: &Item, second: &Item) -> bool {
    let is_shown = |c: &char| !c.is_whitespace() && *c != '\\';
    first.kind == second.kind && first.text.chars().filter(is_shown).eq(second.text.chars().filter(is_shown))
}

impl Assembler<'_> {
    /// The items to run, from the built-in preprocessor.
    pub fn preprocess(&mut self) -> Result<Vec<Item>> {
        let texts = super::preprocess::run(self)?;
        self.placed(items(&texts))
    }

    /// The same from a compiler. Its statements are those of a build, and its comments add only the annotations.
    pub fn adopt(&mut self, output: &Preprocessed) -> Result<Vec<Item>> {
        let plain = items(&self.decode(&output.plain)?);
        for warning in self.decode(&output.warnings)? {
            self.origin.place = self.sources.place(warning.file, warning.line);
            self.warn(warning.text);
        }
        for error in self.decode(&output.errors)? {
            self.origin.place = self.sources.place(error.file, error.line);
            self.report(self.origin, Error(error.text));
        }
        if !self.errors.is_empty() {
            return Ok(Vec::new());
        }
        let commented = items(&self.decode(&output.commented)?);
        self.refuse_lost_annotations(&commented)?;
        let has_annotation = |file| self.sources.items(file).iter().any(|item| item.kind == Kind::Annotation);
        if !(0..self.sources.files.len()).any(has_annotation) {
            return self.placed(plain);
        }
        let (mut ours, mut theirs) = (commented.iter().filter(is_code), plain.iter().filter(is_code));
        loop {
            match (theirs.next(), ours.next()) {
                (Some(built), Some(kept)) if built.text.split_whitespace().eq(kept.text.split_whitespace()) => {}
                (Some(item), _) | (_, Some(item)) => {
                    self.origin.place = self.sources.place(item.place.file, item.place.line);
                    fail!(
                        "the preprocessor makes other code of this when it keeps comments, as annotations need: \
                         let no comment stand before a directive on its line, or in the use of a macro"
                    );
                }
                (None, None) => return self.placed(commented),
            }
        }
    }

    fn decode(&mut self, stretches: &[Stretch]) -> Result<Vec<Text>> {
        let mut texts = Vec::new();
        for Stretch { path, line, text } in stretches {
            let file = self.open(path, true)?;
            let text = match str::from_utf8(text) {
                _ if self.sources.latin1[file] => text.iter().map(|&byte| char::from(byte)).collect(),
                Ok(text) => text.to_owned(),
                Err(_) => {
                    self.origin.place = self.sources.place(file, *line);
                    fail!("this file is in UTF-8, but uses a macro with text that is not");
                }
            };
            texts.push(Text { file, line: *line, text: text.replace('\x1a', "") });
        }
        Ok(texts)
    }

    /// A compiler drops the comments of directives. Of a `#define`, it shows whether it was carried out.
    fn refuse_lost_annotations(&mut self, commented: &[Item]) -> Result<()> {
        let directives = commented.iter().filter(|item| item.kind == Kind::Preprocessor);
        let carried_out: HashSet<_> = directives.map(|item| (item.place.file, item.place.line)).collect();
        let counts = |(directive, place): &(&Item, Place)| {
            !directive.text.starts_with("define") || carried_out.contains(&(place.file, directive.place.line))
        };
        let lost = (0..self.sources.files.len()).flat_map(|file| self.sources.misplaced_annotations(file)).find(counts);
        let Some((_, place)) = lost else { return Ok(()) };
        self.origin.place = place;
        fail!("{IN_DIRECTIVE}")
    }

    /// Gives each item the place of what it was made from.
    fn placed(&mut self, mut items: Vec<Item>) -> Result<Vec<Item>> {
        items.retain(|item| item.kind != Kind::Preprocessor);
        let starts: Vec<Place> = items.iter().map(|item| item.place).collect();
        let mut done = 0;
        for group in starts.chunk_by(|first, second| first == second) {
            let (Place { file, line, .. }, next) = (group[0], starts.get(done + group.len()));
            let end = next.filter(|next| next.file == file && next.line > line).map_or(usize::MAX, |next| next.line);
            let all = self.sources.items(file);
            let written = all[all.partition_point(|item| item.place.line < line)..].iter().take(MAX_CANDIDATES);
            let written = written.take_while(|item| item.place.line < end && item.kind != Kind::Preprocessor);
            let mut written: &[&Item] = &written.filter(is_code).collect::<Vec<_>>();
            self.origin.place = self.sources.place(file, line);
            for item in &mut items[done..done + group.len()] {
                if item.kind == Kind::Annotation {
                    *item = self.written_annotation(item)?;
                    continue;
                }
                // What is not found as it was written comes from the next statement, which uses a macro.
                let found = written.iter().position(|other| is_alike(item, other));
                let origin = written.get(found.unwrap_or(0)).map_or(self.origin.place, |other| other.place);
                (item.place, self.origin.place) = (origin, origin);
                written = &written[found.map_or(0, |found| found + 1)..];
            }
            done += group.len();
        }
        Ok(items)
    }

    /// The annotation of a source that one has come from: the first like it from its line on, or else any.
    fn written_annotation(&self, annotation: &Item) -> Result<Item> {
        let Place { file, line, .. } = annotation.place;
        let own = self.sources.items(file);
        let later = own[own.partition_point(|item| item.place.line < line)..].iter().take(MAX_CANDIDATES);
        let mut all = later.chain((0..self.sources.files.len()).flat_map(|file| self.sources.items(file)));
        let found = all.find(|item| is_alike(item, annotation)).cloned();
        found.ok_or_else(|| Error("an annotation here cannot be told from the comment or quote before it".into()))
    }
}
