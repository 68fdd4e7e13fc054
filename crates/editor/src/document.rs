//! One file, with all that it declares. A file with errors gives as much as could be read.

use std::ops::Range;
use std::path::{Path, PathBuf};

use proofmark_language::syntax::{
    Annotation, Contract, Item, Name, Role, TacticKind, parse_comment, parse_module, roles,
};
use proofmark_language::{Diagnostic, FileId};

use crate::code::Code;

/// The most lines of a declaration that are shown.
const MAX_SUMMARY_LINES: usize = 30;

/// What a file is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Proofmark,
    Assembly,
    C,
}

impl Language {
    /// What is neither `.pmk` nor C counts as assembly, whose included files have all sorts of names.
    pub fn of(path: &Path) -> Self {
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("pmk") => Self::Proofmark,
            Some("c" | "h") => Self::C,
            _ => Self::Assembly,
        }
    }
}

/// What a declared name is. Names of different kinds do not hide each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Type,
    Value,
    /// Also a tactic, or a constructor of a tactic's datatype.
    Lemma,
    TacticType,
    Contract,
    /// A field, or a rule of an inductive predicate.
    Member,
}

/// A parsed file. Its spans are all in the default [`FileId`].
pub struct Document {
    pub path: PathBuf,
    pub text: String,
    pub language: Language,
    /// The syntax errors of a `.pmk` file, or of the `/*@ */` comments of another.
    pub errors: Vec<Diagnostic>,
    pub(crate) code: Code,
    pub(crate) items: Vec<Item>,
    pub(crate) annotations: Vec<Annotation>,
}

impl Document {
    pub fn new(path: &Path, text: String) -> Self {
        let (language, file) = (Language::of(path), FileId::default());
        let (code, (items, errors)) = match language {
            Language::Proofmark => (Code::default(), parse_module(&text, file)),
            _ => (Code::scan(&text, language), Default::default()),
        };
        let mut document = Self { path: path.to_owned(), text, language, errors, code, items, annotations: Vec::new() };
        for inside in document.contract_comments() {
            let (comment, errors) = parse_comment(&document.text[inside.clone()], file, inside.start);
            document.items.extend(comment.items);
            document.annotations.extend(comment.annotations);
            document.errors.extend(errors);
        }
        document
    }

    /// The inside of each `/*@ */` comment, but for the marks of other tools, such as `/*@{*/` and `/*@null@*/`.
    pub fn contract_comments(&self) -> Vec<Range<usize>> {
        let inside = |comment: &Range<usize>| {
            let text = self.text[comment.clone()].strip_prefix("/*@")?.strip_suffix("*/")?;
            let is_mark =
                matches!(text.trim(), "{" | "}") || text.ends_with('@') && !text.contains(char::is_whitespace);
            (!is_mark).then(|| comment.start + 3..comment.end - 2)
        };
        self.code.comments.iter().filter_map(inside).collect()
    }

    /// What to colour, in order: the tokens of contracts and proofs, and the comments and labels of code.
    pub fn highlights(&self) -> Vec<(Range<usize>, Role)> {
        if self.language == Language::Proofmark {
            return roles(&self.text, FileId::default(), false).0;
        }
        let contracts = self.contract_comments();
        let mut found: Vec<_> = self.code.labels.iter().map(|label| (label.clone(), Role::Name)).collect();
        for comment in &self.code.comments {
            let (start, end) = (comment.start + 3, comment.end.saturating_sub(2));
            if contracts.binary_search_by_key(&start, |inside| inside.start).is_err() {
                found.push((comment.clone(), Role::Comment));
                continue;
            }
            let tokens = roles(&self.text[start..end], FileId::default(), true).0.into_iter();
            found.extend(tokens.map(|(range, role)| (start + range.start..start + range.end, role)));
            found.extend([(comment.start..start, Role::Comment), (end..comment.end, Role::Comment)]);
        }
        found.sort_by_key(|(range, _)| range.start);
        found
    }

    pub(crate) fn contract(&self, symbol: &str) -> Option<&Contract> {
        self.items.iter().find_map(|item| match item {
            Item::Contract(contract) if contract.name.text == symbol && contract.proof.is_none() => Some(contract),
            _ => None,
        })
    }

    /// The modules that it imports or implements.
    pub(crate) fn imports(&self) -> impl Iterator<Item = &str> {
        let imports = self.items.iter().filter(|item| matches!(item, Item::Import(_) | Item::Implements(_)));
        imports.map(|item| item.name().text.as_str())
    }

    /// Each name that it declares, with the item that does.
    pub(crate) fn declarations(&self) -> Vec<(Kind, &Name, &Item)> {
        let mut found = Vec::new();
        for item in &self.items {
            let mut declare = |kind, name| found.push((kind, name, item));
            match item {
                Item::Import(_) | Item::Implements(_) => {}
                Item::Alias(alias) => declare(Kind::Type, &alias.name),
                Item::Def(_) | Item::Abstract(_) => declare(Kind::Value, item.name()),
                Item::Contract(contract) if contract.proof.is_none() => declare(Kind::Contract, &contract.name),
                Item::Lemma(_) | Item::Contract(_) => declare(Kind::Lemma, item.name()),
                Item::Tactic(tactic) => match &tactic.kind {
                    TacticKind::Program(..) => declare(Kind::Lemma, &tactic.name),
                    TacticKind::Alias(_) => declare(Kind::TacticType, &tactic.name),
                    TacticKind::Datatype(constructors) => {
                        declare(Kind::TacticType, &tactic.name);
                        constructors.iter().for_each(|(name, _)| declare(Kind::Lemma, name));
                    }
                    TacticKind::Registration(_) => {}
                },
                Item::Struct(structure) => {
                    declare(Kind::Type, &structure.name);
                    structure.fields.iter().for_each(|field| declare(Kind::Member, &field.name));
                }
                Item::Inductive(inductive) => {
                    declare(Kind::Value, &inductive.name);
                    inductive.rules.iter().for_each(|(name, _)| declare(Kind::Member, name));
                }
                Item::Datatype(_) | Item::Syntax(_) => {}
            }
            let datatypes = match item {
                Item::Datatype(datatype) => std::slice::from_ref(datatype),
                Item::Syntax(signature) => &signature.sorts,
                _ => &[],
            };
            for datatype in datatypes {
                declare(Kind::Type, &datatype.name);
                for constructor in &datatype.constructors {
                    if !datatype.is_record {
                        declare(Kind::Value, &constructor.name);
                    }
                    constructor.fields.iter().for_each(|field| declare(Kind::Member, &field.name));
                }
            }
        }
        found
    }

    /// An item as it is written, with the comment above it, and without a lemma's proof.
    pub(crate) fn summary(&self, item: &Item) -> String {
        let line_start = |at: usize| self.text[..at].rfind('\n').map_or(0, |end| end + 1);
        let at = item.name().span.start;
        let comment = self.contract_comments().into_iter().find(|inside| inside.contains(&at));
        let bounds = comment.unwrap_or(0..self.text.len());
        let starts = self.items.iter().map(|other| line_start(other.name().span.start));
        let (start, end) =
            (line_start(at).max(bounds.start), starts.filter(|&start| start > at).fold(bounds.end, usize::min));
        let is_comment = |line: &str| line.trim_start().starts_with("//");
        let mut lines: Vec<&str> =
            self.text[bounds.start..start].lines().rev().take_while(|line| is_comment(line)).collect();
        lines.reverse();
        let is_lemma = matches!(item, Item::Lemma(_) | Item::Contract(Contract { proof: Some(_), .. }));
        let belongs = |line: &&str| !(line.trim().is_empty() || is_lemma && line.trim_start().starts_with('{'));
        lines.extend(self.text[start..end].lines().take_while(belongs));
        while lines.pop_if(|line| is_comment(line)).is_some() {}
        if lines.len() > MAX_SUMMARY_LINES {
            lines.splice(MAX_SUMMARY_LINES.., ["  ..."]);
        }
        lines.join("\n").trim().to_owned()
    }
}
