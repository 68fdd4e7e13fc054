//! C's tokens, as gcc cuts assembly into them and spaces them again.

use std::rc::Rc;

use crate::error::{Result, fail};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Name,
    /// The name of a macro that was met in its own expansion, and so is never replaced.
    Frozen,
    Number,
    /// A string or a character.
    Quoted,
    Operator,
    /// Any other character, or the rest of a line after a quote that is not closed.
    Other,
    Annotation,
    /// The start of the line with this number.
    Line(usize),
    /// Where an expansion or an argument starts, with whether a space stood before what it replaces, or where one ends.
    Seam(Option<bool>),
    /// The end of an expansion of the macro that the text names.
    Leave,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub text: Rc<str>,
    /// Whether a space or a comment stands before it.
    pub is_spaced: bool,
}

impl Token {
    pub fn new(kind: Kind, text: &str) -> Self {
        Self { kind, text: text.into(), is_spaced: false }
    }

    pub fn seam(is_spaced: Option<bool>) -> Self {
        Self::new(Kind::Seam(is_spaced), "")
    }

    pub fn is(&self, operator: &str) -> bool {
        self.kind == Kind::Operator && *self.text == *operator
    }

    pub fn is_seam(&self) -> bool {
        matches!(self.kind, Kind::Seam(_))
    }

    /// Whether gcc keeps the next token apart from this one at a seam, since they could be read as one.
    fn could_join(&self, next: &Token) -> bool {
        let first = next.text.chars().next().filter(|_| next.kind == Kind::Operator).unwrap_or(' ');
        let is_word = matches!(next.kind, Kind::Name | Kind::Frozen);
        match (self.kind, &*self.text) {
            (Kind::Name | Kind::Frozen, _) => {
                is_word || next.kind == Kind::Quoted || next.kind == Kind::Number && next.text.chars().all(is_name_char)
            }
            (Kind::Number, _) => {
                is_word
                    || next.kind == Kind::Number
                    || next.text.starts_with('\'') && next.kind == Kind::Quoted
                    || ".+-".contains(first)
            }
            (Kind::Other, text) => text == "\\" && is_word,
            (Kind::Operator, ".") if next.kind == Kind::Number => true,
            (Kind::Operator, text) => {
                JOINERS.iter().any(|&(operator, followers)| operator == text && followers.contains(first))
            }
            _ => false,
        }
    }
}

/// Those of more than one character, the longer first.
const OPERATORS: [&str; 23] = [
    "...", "<<=", ">>=", "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "+=", "-=", "*=", "/=",
    "%=", "&=", "|=", "^=", "##",
];

/// Operators, and the characters that could go on with each.
const JOINERS: [(&str, &str); 19] = [
    ("=", "="),
    ("!", "="),
    (">", "=>"),
    ("<", "=<%:"),
    ("+", "=+"),
    ("-", "=->"),
    ("*", "="),
    ("/", "=/*"),
    ("%", "=:%"),
    ("&", "=&"),
    ("|", "=|"),
    ("^", "="),
    (">>", "="),
    ("<<", "="),
    (":", ":>"),
    ("->", "*"),
    (".", ".%"),
    ("#", "#%"),
    ("<=", ">"),
];

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// The kind and the length of the token that a text starts with.
pub fn first_token(text: &str) -> (Kind, usize) {
    let end_of_line = || text.find('\n').unwrap_or(text.len());
    match text.as_bytes() {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            let mut last = ' ';
            let ends = |c: char| {
                let is_sign = "+-".contains(c) && "eEpP".contains(last);
                last = c;
                !(is_sign || is_name_char(c) || c == '.')
            };
            (Kind::Number, text.find(ends).unwrap_or(text.len()))
        }
        &[quote @ (b'"' | b'\''), ..] | &[b'L', quote @ (b'"' | b'\''), ..] => {
            let mut rest = text.bytes().enumerate().take_while(|&(_, byte)| byte != b'\n');
            rest.find(|&(_, byte)| byte == quote);
            while let Some((at, byte)) = rest.next() {
                match byte {
                    b'\\' => _ = rest.next(),
                    _ if byte == quote => return (Kind::Quoted, at + 1),
                    _ => {}
                }
            }
            (Kind::Other, end_of_line())
        }
        _ if text.starts_with(is_name_char) => (Kind::Name, text.find(|c| !is_name_char(c)).unwrap_or(text.len())),
        _ if let Some(found) = OPERATORS.iter().find(|&found| text.starts_with(found)) => (Kind::Operator, found.len()),
        _ if text.starts_with(|c| "!#%&()*+,-./:;<=>?[]^{|}~".contains(c)) => (Kind::Operator, 1),
        _ => (Kind::Other, text.chars().next().map_or(0, char::len_utf8)),
    }
}

/// One line, with those that a backslash or a comment joins to it.
pub struct Line {
    pub number: usize,
    pub tokens: Vec<Token>,
}

impl Line {
    /// The word after a `#` that only annotations stand before.
    pub fn directive(&self) -> Option<&str> {
        let mut tokens = self.tokens.iter().filter(|token| token.kind != Kind::Annotation);
        tokens.next().filter(|first| first.is("#")).and(tokens.next()).map(|word| &*word.text)
    }
}

/// The lines of a file that have tokens.
pub struct Lines {
    /// The text without its escaped line ends, and where each of its own lines starts in that.
    text: String,
    starts: Vec<usize>,
    at: usize,
}

impl Lines {
    pub fn new(source: &str) -> Self {
        let (mut text, mut starts) = (String::new(), Vec::new());
        for line in source.split('\n').flat_map(|line| line.strip_suffix('\r').unwrap_or(line).split('\r')) {
            starts.push(text.len());
            match line.trim_end_matches([' ', '\t']).strip_suffix('\\') {
                Some(joined) => text += joined,
                None => text.extend([line, "\n"]),
            }
        }
        Self { text, starts, at: 0 }
    }

    /// The number of the line that has been reached.
    pub fn number(&self) -> usize {
        self.starts.partition_point(|&start| start <= self.at)
    }

    pub fn next(&mut self) -> Result<Option<Line>> {
        let (mut line, mut is_spaced) = (None::<Line>, false);
        while let Some(rest) = self.text.get(self.at..).filter(|rest| !rest.is_empty()) {
            let (kind, length) = match rest.as_bytes() {
                [b'\n', ..] if line.is_some() => break,
                [b' ' | b'\t'..=b'\r', ..] => (None, 1),
                [b'/', b'/', ..] => (None, rest.find('\n').unwrap_or(rest.len())),
                [b'/', b'*', ..] => match rest[2..].find("*/") {
                    Some(end) => (rest.starts_with("/*@").then_some(Kind::Annotation), end + 4),
                    None => fail!("this comment has no `*/` to end it"),
                },
                _ => {
                    let (kind, length) = first_token(rest);
                    (Some(kind), length)
                }
            };
            if let Some(kind) = kind {
                let tokens = &mut line.get_or_insert_with(|| Line { number: self.number(), tokens: Vec::new() }).tokens;
                tokens.push(Token { is_spaced, ..Token::new(kind, &rest[..length]) });
            }
            is_spaced = matches!(kind, None | Some(Kind::Annotation));
            self.at += length;
        }
        Ok(line)
    }
}

/// The text of some tokens. `keeps_apart` is for text that will be cut into tokens again.
pub fn spell(tokens: &[Token], keeps_apart: bool, mut show: impl FnMut(&Token) -> String) -> String {
    let (mut text, mut last, mut seam) = (String::new(), None::<&Token>, None::<Option<bool>>);
    for token in tokens {
        if let Kind::Seam(is_spaced) = token.kind {
            seam = Some(match seam.flatten() {
                Some(earlier) if earlier || is_spaced.is_some() => Some(earlier),
                _ => is_spaced,
            });
            continue;
        }
        if let Some(last) = last.replace(token) {
            let could_join = keeps_apart && seam.is_some() && last.could_join(token);
            text.extend((seam.flatten().unwrap_or(token.is_spaced) || could_join).then_some(' '));
        }
        text += &show(token);
        seam = None;
    }
    text
}

/// The same, for the assembler or a message.
pub fn text_of(tokens: &[Token]) -> String {
    spell(tokens, true, |token| token.text.to_string())
}
