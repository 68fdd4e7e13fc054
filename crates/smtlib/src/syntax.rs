//! From text to S-expressions, without recursion.

use crate::Error;

/// How deeply parentheses may nest.
pub const MAX_NESTING: usize = 40_000;

/// An error, with the offset of the byte that it is about.
pub struct Fault {
    offset: usize,
    message: String,
}

pub type Result<T> = std::result::Result<T, Fault>;

impl Fault {
    pub fn new(offset: usize, message: impl Into<String>) -> Self {
        Fault { offset, message: message.into() }
    }

    pub fn locate(self, text: &str) -> Error {
        let before = &text[..self.offset];
        let column = 1 + before.chars().rev().take_while(|&character| character != '\n').count();
        Error { line: 1 + before.matches('\n').count(), column, message: self.message }
    }
}

pub struct Expr<'a> {
    pub offset: usize,
    pub kind: Kind<'a>,
}

pub enum Kind<'a> {
    /// Without its bars, if it was quoted.
    Symbol(&'a str),
    /// With its colon.
    Keyword(&'a str),
    /// What starts with a digit or `#`.
    Number(&'a str),
    Text,
    List(Vec<Expr<'a>>),
}

impl<'a> Expr<'a> {
    pub fn fault(&self, message: impl Into<String>) -> Fault {
        Fault::new(self.offset, message)
    }

    pub fn as_symbol(&self) -> Option<&'a str> {
        if let Kind::Symbol(name) = self.kind { Some(name) } else { None }
    }

    pub fn symbol(&self) -> Result<&'a str> {
        self.as_symbol().ok_or_else(|| self.fault("expected a symbol"))
    }

    pub fn list(&self) -> Result<&[Expr<'a>]> {
        if let Kind::List(items) = &self.kind { Ok(items) } else { Err(self.fault("expected a list")) }
    }

    /// The symbol that a list starts with, and the rest of it.
    pub fn as_form(&self) -> Option<(&'a str, &[Expr<'a>])> {
        let Kind::List(items) = &self.kind else { return None };
        Some((items.first()?.as_symbol()?, &items[1..]))
    }

    /// A list of a symbol and one more item.
    pub fn binding(&self) -> Result<(&'a str, &Expr<'a>)> {
        match self.as_form() {
            Some((name, [item])) => Ok((name, item)),
            _ => Err(self.fault("expected a name and one item, in parentheses")),
        }
    }

    /// A numeral that counts or indexes.
    pub fn index(&self) -> Result<usize> {
        let value = if let Kind::Number(digits) = self.kind { digits.parse::<u32>().ok() } else { None };
        value.map(|value| value as usize).ok_or_else(|| self.fault("expected a numeral below 2^32"))
    }
}

/// The expressions of a text.
pub fn parse(text: &str) -> Result<Vec<Expr<'_>>> {
    let (mut open, mut items, mut offset) = (Vec::new(), Vec::new(), 0);
    while let Some(&byte) = text.as_bytes().get(offset) {
        let (start, rest) = (offset, &text[offset..]);
        offset += 1;
        let kind = match byte {
            _ if byte.is_ascii_whitespace() => continue,
            b';' => {
                offset = start + rest.find('\n').unwrap_or(rest.len());
                continue;
            }
            b'(' if open.len() == MAX_NESTING => {
                return Err(Fault::new(start, format!("parentheses nest more than {MAX_NESTING} deep")));
            }
            b'(' => {
                open.push((start, items.len()));
                continue;
            }
            b')' => {
                let (offset, first) = open.pop().ok_or_else(|| Fault::new(start, "this `)` closes nothing"))?;
                let list = Expr { offset, kind: Kind::List(items.split_off(first)) };
                items.push(list);
                continue;
            }
            b'|' => {
                let length = rest[1..].find('|').ok_or_else(|| Fault::new(start, "this quoted symbol never ends"))?;
                offset += length + 1;
                Kind::Symbol(&rest[1..=length])
            }
            b'"' => {
                offset = start + string_length(rest).ok_or_else(|| Fault::new(start, "this string never ends"))?;
                Kind::Text
            }
            _ => {
                let word = &rest[..rest.bytes().position(ends_word).unwrap_or(rest.len())];
                offset = start + word.len();
                match byte {
                    b':' => Kind::Keyword(word),
                    b'0'..=b'9' | b'#' => Kind::Number(word),
                    _ => Kind::Symbol(word),
                }
            }
        };
        items.push(Expr { offset: start, kind });
    }
    open.first().map_or(Ok(items), |&(offset, _)| Err(Fault::new(offset, "this `(` is never closed")))
}

fn ends_word(byte: u8) -> bool {
    byte.is_ascii_whitespace() || b"()|\";".contains(&byte)
}

/// The length of the string that a text starts with. Inside it, two quotes stand for one.
fn string_length(text: &str) -> Option<usize> {
    let mut length = 0;
    while text[length..].starts_with('"') {
        length += 2 + text[length + 1..].find('"')?;
    }
    Some(length)
}
