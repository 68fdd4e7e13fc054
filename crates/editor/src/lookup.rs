//! Finds where a name is defined, among all the files that one sees.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};

use proofmark_language::syntax::{Item, Name};
use proofmark_language::{BASE, Span};

use crate::code::is_in_symbol;
use crate::document::Kind;
use crate::mentions::{Mention, Search};
use crate::{Document, Language};

/// The most files that are read to answer one question.
const MAX_FILES: usize = 1000;

/// What a file is verified with.
pub struct Surroundings<'a> {
    /// The text of a file, if there is one.
    pub read: &'a dyn Fn(&Path) -> Option<String>,
    /// The other files of its command, with which it shares its names.
    pub companions: &'a [PathBuf],
    /// Where imports and included files are looked for, after the folder of the file that names them.
    pub folders: &'a [PathBuf],
}

/// Where a name is defined.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    pub path: PathBuf,
    /// The bytes of its name there. It is empty for a whole file.
    pub range: Range<usize>,
    /// Its declaration as it is written, unless it is a variable, a label or a file.
    pub summary: Option<String>,
}

impl Definition {
    fn at(document: &Document, range: Range<usize>) -> Self {
        Self { path: document.path.clone(), range, summary: None }
    }

    fn of(document: &Document, name: &Name, item: &Item) -> Self {
        Self { summary: Some(document.summary(item)), ..Self::at(document, name.span.start..name.span.end) }
    }
}

/// The run of characters that an offset is in, or at the end of.
fn word_at(text: &str, offset: usize, belongs: impl Fn(char) -> bool) -> Range<usize> {
    let (before, after) = text.split_at(text.floor_char_boundary(offset));
    before.trim_end_matches(&belongs).len()..text.len() - after.trim_start_matches(&belongs).len()
}

impl Surroundings<'_> {
    /// The definition of what stands at an offset of a file.
    pub fn definition(&self, path: &Path, offset: usize) -> Option<Definition> {
        let documents = self.visible(path)?;
        let own = &documents[0];
        if let Some(name) = own.code.includes.iter().find(|name| (name.start..=name.end).contains(&offset)) {
            return self.find(own, &own.text[name.clone()]).map(|file| Definition::at(&file, 0..0));
        } else if own.language != Language::Proofmark && !own.code.comments.iter().any(|at| at.contains(&offset)) {
            return in_code(&documents, word_at(&own.text, offset, is_in_symbol));
        }
        let word = word_at(&own.text, offset, |c| c != '.' && is_in_symbol(c));
        let search = Search { word: &own.text[word.clone()], offset: word.start };
        let (mut found, mut home) = (search.in_items(&own.items), own);
        if found.is_none() {
            // An annotation sees the contract of the function that it stands in, and the annotations before it.
            let contract = |label: &Range<usize>| {
                let found = |document| Some((document, Document::contract(document, &own.text[label.clone()])?));
                Some((label.start, documents.iter().find_map(found)?))
            };
            let around = own.code.labels.iter().rev().filter(|label| label.start < offset).find_map(contract);
            let annotations =
                own.annotations.iter().filter(|one| around.is_none_or(|(start, _)| start < one.span.start));
            found = search.in_annotations(None, annotations);
            if let (Some(Mention::Global(..)), Some((_, (document, contract)))) = (&found, around) {
                let annotation = own.annotations.iter().rfind(|one| one.span.start <= word.start);
                (found, home) = (search.in_annotations(Some(contract), annotation), document);
            }
        }
        match found? {
            Mention::Variable(Span { start, end, .. }) => Some(Definition::at(home, start..end)),
            Mention::Module(name) => self.import(own, &name).map(|module| Definition::at(&module, 0..0)),
            Mention::Symbol(name) => symbol(&documents, &name),
            Mention::Global(name, kinds) => global(&documents, &name, kinds),
        }
    }

    /// Whether a file of code has a `/*@ */` comment, or includes a file that has.
    pub fn sees_contracts(&self, path: &Path) -> bool {
        self.visible(path).into_iter().flatten().any(|document| !document.contract_comments().is_empty())
    }

    fn find(&self, from: &Document, name: &str) -> Option<Document> {
        let folders = from.path.parent().into_iter().chain(self.folders.iter().map(PathBuf::as_path));
        // A file may import the library module whose name it shares.
        let mut paths = folders.map(|folder| folder.join(name)).filter(|path| *path != from.path);
        paths.find_map(|path| self.open(&path))
    }

    fn open(&self, path: &Path) -> Option<Document> {
        Some(Document::new(path, (self.read)(path)?))
    }

    fn import(&self, from: &Document, module: &str) -> Option<Document> {
        self.find(from, &format!("{}.pmk", module.replace('.', "/")))
    }

    /// A file and all that it sees, each before those whose names it hides.
    fn visible(&self, path: &Path) -> Option<Vec<Document>> {
        let (own, mut seen, mut found) = (self.open(path)?, BTreeSet::from([path.to_owned()]), Vec::new());
        let companions = self.companions.iter().filter_map(|path| self.open(path));
        for document in self.import(&own, BASE).into_iter().chain(companions) {
            if seen.insert(document.path.clone()) {
                self.gather(document, &mut seen, &mut found);
            }
        }
        self.gather(own, &mut seen, &mut found);
        found.reverse();
        Some(found)
    }

    /// Adds a file after those that it imports or includes.
    fn gather(&self, document: Document, seen: &mut BTreeSet<PathBuf>, found: &mut Vec<Document>) {
        let imported = document.imports().filter_map(|module| self.import(&document, module));
        let included =
            document.code.includes.iter().filter_map(|name| self.find(&document, &document.text[name.clone()]));
        for other in imported.chain(included) {
            if seen.len() < MAX_FILES && seen.insert(other.path.clone()) {
                self.gather(other, seen, found);
            }
        }
        found.push(document);
    }
}

/// The definition of a word of assembly or C. From a function's label, it is the contract.
fn in_code(documents: &[Document], word: Range<usize>) -> Option<Definition> {
    let (own, name) = (&documents[0], &documents[0].text[word.clone()]);
    if name.starts_with(|c: char| c.is_ascii_digit()) {
        let (number, direction) = name.split_at(name.len() - 1);
        let mut labels = own.code.labels.iter().filter(|label| own.text[(*label).clone()] == *number);
        let label = match direction {
            "b" => labels.rfind(|label| label.start < word.start),
            "f" => labels.find(|label| label.start > word.start),
            _ => None,
        };
        return label.map(|label| Definition::at(own, label.clone()));
    }
    let contract = declared(documents.iter(), &[Kind::Contract], |declared, _| declared == name);
    match symbol(documents, name).filter(|_| !own.code.labels.contains(&word)) {
        Some(label) => Some(Definition { summary: contract.and_then(|contract| contract.summary), ..label }),
        None => contract,
    }
}

/// A label, a function of C, or a macro.
fn symbol(documents: &[Document], name: &str) -> Option<Definition> {
    documents.iter().find_map(|document| {
        let mut names = document.code.labels.iter().chain(&document.code.macros);
        Some(Definition::at(document, names.find(|range| document.text[(*range).clone()] == *name)?.clone()))
    })
}

/// The first declaration that is wanted, by its name and that of its item.
fn declared<'a>(
    documents: impl Iterator<Item = &'a Document> + Clone,
    kinds: &[Kind],
    is_wanted: impl Fn(&str, &str) -> bool,
) -> Option<Definition> {
    kinds.iter().find_map(|wanted| {
        documents.clone().find_map(|document| {
            let mut all = document.declarations().into_iter();
            let (_, name, item) =
                all.find(|(kind, name, item)| kind == wanted && is_wanted(&name.text, &item.name().text))?;
            Some(Definition::of(document, name, item))
        })
    })
}

fn global(documents: &[Document], path: &str, kinds: &[Kind]) -> Option<Definition> {
    let module = |name: &str| {
        let file = format!("{}.pmk", name.replace('.', "/"));
        documents.iter().filter(move |document| document.path.ends_with(&file))
    };
    let Some((qualifier, name)) = path.rsplit_once('.') else {
        return declared(documents.iter(), kinds, |declared, _| declared == path)
            .or_else(|| symbol(documents, path))
            .or_else(|| module(path).next().map(|document| Definition::at(document, 0..0)));
    };
    let owner = qualifier.rsplit('.').next().unwrap_or(qualifier);
    declared(module(qualifier), kinds, |declared, _| declared == name)
        .or_else(|| {
            declared(documents.iter(), &[Kind::Member, Kind::Value], |declared, item| (declared, item) == (name, owner))
        })
        .or_else(|| match kinds {
            // Such as `reach.cases`, which no text declares.
            [Kind::Lemma, ..] => global(documents, qualifier, kinds),
            _ => declared(documents.iter(), &[Kind::Member], |declared, _| declared == name),
        })
}
