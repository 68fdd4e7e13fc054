//! Splits text into tokens.

use std::ops::Range;

use dashu_int::{IBig, UBig};

use crate::{Diagnostic, FileId, Span};

/// The longest number or text, in bytes of source.
const MAX_LITERAL: usize = 20_000;

/// Each symbol comes before those that it starts with.
const SYMBOLS: [&str; 39] = [
    "<==>", "==>", "==", "!=", "<=", ">=", "<<", ">>", "&&", "||", "**", "::", ":=", "->", "=>", "(", ")", "[", "]",
    "{", "}", ",", ";", ":", ".", "<", ">", "=", "+", "-", "*", "/", "%", "&", "|", "^", "!", "?", "`",
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    /// A name or a keyword.
    Word,
    Symbol,
    Integer(IBig),
    Text(Vec<u8>),
    /// Something that the lexer has reported already.
    Invalid,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

/// The tokens of `text`, which starts at byte `offset` of `file`. The last one is [`Kind::End`].
pub(super) fn tokens<'a>(text: &'a str, file: FileId, offset: usize, errors: &mut Vec<Diagnostic>) -> Vec<Token<'a>> {
    let mut tokens: Vec<Token> = Vec::new();
    for (range, outcome) in pieces(text) {
        let span = Span::new(file, offset + range.start, offset + range.end);
        let kind = outcome.unwrap_or_else(|message| {
            if tokens.last().is_none_or(|last| last.kind != Kind::Invalid) {
                errors.push(Diagnostic::at(span, message));
            }
            Some(Kind::Invalid)
        });
        tokens.extend(kind.map(|kind| Token { kind, text: &text[range], span }));
    }
    let end = tokens.last().map_or(offset, |last| last.span.end);
    tokens.push(Token { kind: Kind::End, text: "", span: Span::new(file, end, end) });
    tokens
}

/// Each token, comment and stretch of space.
pub(super) fn pieces(text: &str) -> impl Iterator<Item = (Range<usize>, Result<Option<Kind>, String>)> {
    let mut at = if text.starts_with('\u{feff}') { 3 } else { 0 };
    std::iter::from_fn(move || {
        let (length, outcome) = next(text.get(at..).filter(|rest| !rest.is_empty())?);
        at += length;
        Some((at - length..at, outcome))
    })
}

/// The length of what `rest` starts with, and its kind unless it is space or a comment.
fn next(rest: &str) -> (usize, Result<Option<Kind>, String>) {
    let run = |accept: fn(char) -> bool| rest.find(|c| !accept(c)).unwrap_or(rest.len());
    let in_word = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '$';
    let first = rest.chars().next().unwrap_or(' ');
    if first.is_whitespace() {
        (run(char::is_whitespace), Ok(None))
    } else if rest.starts_with("//") {
        (run(|c| c != '\n'), Ok(None))
    } else if let Some(inside) = rest.strip_prefix("/*") {
        match inside.find("*/") {
            Some(_) if inside.starts_with('@') => {
                (3, Err("contracts stand here as they are, without `/*@` and `*/` around them".into()))
            }
            Some(length) => (length + 4, Ok(None)),
            None => (rest.len(), Err("this comment is never closed".into())),
        }
    } else if first.is_ascii_digit() {
        let length = run(in_word);
        (length, number(&rest[..length]).map(|value| Some(Kind::Integer(value))))
    } else if in_word(first) {
        (run(in_word), Ok(Some(Kind::Word)))
    } else if first == '"' || first == '\'' {
        let (length, bytes) = quoted(rest);
        let kind = bytes.and_then(|bytes| match bytes[..] {
            _ if first == '"' => Ok(Kind::Text(bytes)),
            [byte] => Ok(Kind::Integer(byte.into())),
            _ => Err("a character literal holds exactly one byte".into()),
        });
        (length, kind.map(Some))
    } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
        (symbol.len(), Ok(Some(Kind::Symbol)))
    } else if first == '~' {
        (1, Err("there is no `~`: the complement of `x` is `-x - 1`".into()))
    } else {
        (first.len_utf8(), Err(format!("unexpected character `{}`", first.escape_debug())))
    }
}

fn number(text: &str) -> Result<IBig, String> {
    if text.len() > MAX_LITERAL {
        return Err(format!("this number has more than {MAX_LITERAL} digits"));
    }
    let (radix, digits) = match text.get(..2) {
        Some("0x" | "0X") => (16, &text[2..]),
        Some("0o") => (8, &text[2..]),
        Some("0b" | "0B") => (2, &text[2..]),
        _ => (10, text),
    };
    let value = UBig::from_str_radix(&digits.replace('_', ""), radix);
    value.map(IBig::from).map_err(|_| format!("`{text}` is not a number"))
}

/// Reads the quoted literal that `rest` starts with: its length, and the bytes that it stands for.
fn quoted(rest: &str) -> (usize, Result<Vec<u8>, String>) {
    let source = rest.as_bytes();
    let (mut at, mut bytes, mut error) = (1, Vec::new(), None);
    while let Some(&byte) = source.get(at).filter(|&&byte| byte != b'\n') {
        at += 1;
        if byte == source[0] {
            let too_long = (at > MAX_LITERAL).then(|| format!("this text is longer than {MAX_LITERAL} bytes"));
            return (at, error.or(too_long).map_or(Ok(bytes), Err));
        } else if byte != b'\\' {
            bytes.push(byte);
        } else if let Some((length, value)) = escape(&source[at..]) {
            bytes.push(value);
            at += length;
        } else {
            error = Some(r#"unknown escape: the known ones are \n \r \t \0 \\ \' \" and \xHH"#.into());
        }
    }
    (at, Err("this quotation is not closed on its line".into()))
}

fn escape(rest: &[u8]) -> Option<(usize, u8)> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|digit| digit as u8);
    Some(match rest {
        [b'n', ..] => (1, b'\n'),
        [b'r', ..] => (1, b'\r'),
        [b't', ..] => (1, b'\t'),
        [b'0', ..] => (1, 0),
        [byte @ (b'\\' | b'\'' | b'"'), ..] => (1, *byte),
        [b'x', high, low, ..] => (3, digit(high)? * 16 + digit(low)?),
        _ => return None,
    })
}
