//! Cutting a file into labels, statements and annotations.

use super::Place;
use super::syntax::{is_name_char, take_word, token_length};

/// One unit of source.
#[derive(Clone, Debug)]
pub struct Item {
    pub kind: Kind,
    /// Without comments, outer spaces, or a label's colon.
    pub text: String,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Label,
    Statement,
    Annotation,
    /// A line for the C preprocessor, without its `#`.
    Preprocessor,
    /// Something that cannot be scanned. The text says why.
    Malformed,
}

pub const IN_DIRECTIVE: &str = "an annotation cannot stand in a preprocessor line: use .macro";

pub const PREPROCESSOR_WORDS: [&str; 12] =
    ["define", "undef", "include", "if", "ifdef", "ifndef", "elif", "else", "endif", "error", "warning", "pragma"];

/// The items of a file. Unless `preprocessed`, every `#` starts a comment.
pub fn scan(text: &str, file: usize, preprocessed: bool) -> Vec<Item> {
    let place = Place { file, line: 1, start: 0, end: 0 };
    let current = Item { kind: Kind::Statement, text: String::new(), place };
    let mut scanner =
        Scanner { text, at: 0, line: 1, preprocessed, current, may_be_label: true, later: vec![], items: vec![] };
    while scanner.at < text.len() {
        scanner.step();
    }
    scanner.end_statement();
    scanner.items
}

/// The items that a statement has become by substitution, which may have brought in `;` or a label.
pub fn rescan(item: &Item, text: String) -> Vec<Item> {
    let place = item.place;
    match item.kind {
        Kind::Statement if text != item.text => {
            scan(&text, 0, false).into_iter().map(|new| Item { place, ..new }).collect()
        }
        Kind::Label if text != item.text => {
            scan(&(text + ":"), 0, false).into_iter().map(|new| Item { place, ..new }).collect()
        }
        kind => vec![Item { kind, text, place }],
    }
}

struct Scanner<'a> {
    text: &'a str,
    at: usize,
    line: usize,
    preprocessed: bool,
    current: Item,
    may_be_label: bool,
    /// Annotations inside or after the current statement, which belong to the next one.
    later: Vec<Item>,
    items: Vec<Item>,
}

impl Scanner<'_> {
    fn step(&mut self) {
        let rest = &self.text[self.at..];
        let in_directive = self.current.kind == Kind::Preprocessor;
        match rest.as_bytes() {
            [b'\n' | b'\r', ..] => {
                self.end_statement();
                self.skip(line_end_length(rest));
            }
            [b'\\', b'\n' | b'\r', ..] if self.preprocessed => self.skip(1 + line_end_length(&rest[1..])),
            [b'/', b'*', ..] => self.block_comment(rest),
            [b'#', ..] if !in_directive && self.starts_directive(rest) => {
                self.current.kind = Kind::Preprocessor;
                self.at += 1;
            }
            [b'/', b'/', ..] => self.at += rest.find(['\n', '\r']).unwrap_or(rest.len()),
            [b'#', ..] if !in_directive => self.at += rest.find(['\n', '\r']).unwrap_or(rest.len()),
            [b';', ..] if !in_directive => {
                self.end_statement();
                self.at += 1;
            }
            [b':', ..] if !in_directive && std::mem::take(&mut self.may_be_label) && is_label(&self.current.text) => {
                self.current.kind = Kind::Label;
                self.end_statement();
                self.at += 1;
            }
            _ => self.push(&rest[..token_length(rest)]),
        }
    }

    fn starts_directive(&self, rest: &str) -> bool {
        self.preprocessed
            && self.text[..self.at].chars().rev().take_while(|c| !matches!(c, '\n' | '\r')).all(char::is_whitespace)
            && PREPROCESSOR_WORDS.contains(&take_word(rest[1..].trim_start_matches([' ', '\t'])).0)
    }

    fn push(&mut self, token: &str) {
        let Item { text, place, .. } = &mut self.current;
        // A mark in the middle is left where files were joined.
        if token == "\u{feff}" || token.trim().is_empty() {
            text.extend((!text.is_empty()).then_some(' '));
        } else {
            if text.is_empty() {
                (place.line, place.start) = (self.line, self.at);
            }
            text.push_str(token);
            place.end = self.at + token.len();
        }
        self.at += token.len();
    }

    fn skip(&mut self, length: usize) {
        let skipped = &self.text[self.at..self.at + length];
        self.line += skipped.matches(['\n', '\r']).count() - skipped.matches("\r\n").count();
        self.at += length;
    }

    fn block_comment(&mut self, rest: &str) {
        let place = Place { line: self.line, start: self.at, end: self.at + 2, ..self.current.place };
        let Some(length) = rest[2..].find("*/") else {
            self.later.push(Item { kind: Kind::Malformed, text: "this comment has no `*/` to end it".into(), place });
            self.at = self.text.len();
            return;
        };
        if let Some(inside) = rest[2..2 + length].strip_prefix('@') {
            let place = Place { start: self.at + 3, end: self.at + 2 + length, ..place };
            let (kind, text) = match self.current.kind {
                Kind::Preprocessor => (Kind::Malformed, IN_DIRECTIVE),
                _ => (Kind::Annotation, inside),
            };
            let list = if self.current.text.is_empty() { &mut self.items } else { &mut self.later };
            list.push(Item { kind, text: text.to_owned(), place });
        }
        self.skip(length + 4);
        if self.line > place.line && !self.preprocessed {
            self.end_statement();
        } else if !self.current.text.is_empty() {
            self.current.text.push(' ');
        }
    }

    fn end_statement(&mut self) {
        let next = Item { kind: Kind::Statement, text: String::new(), place: self.current.place };
        let mut item = std::mem::replace(&mut self.current, next);
        item.text.truncate(item.text.trim_end().len());
        if !item.text.is_empty() {
            self.items.push(item);
        }
        self.items.append(&mut self.later);
        self.may_be_label = true;
    }
}

fn line_end_length(text: &str) -> usize {
    if text.starts_with("\r\n") { 2 } else { 1 }
}

/// Whether this is a label's name, or may be one once macro arguments are filled in.
fn is_label(text: &str) -> bool {
    !text.is_empty() && text.trim_end().chars().all(|c| is_name_char(c) || "\\@()".contains(c))
}
