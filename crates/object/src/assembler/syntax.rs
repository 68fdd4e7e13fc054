//! The small pieces of syntax: names, lists, strings and characters.

use crate::error::{Result, fail};

pub fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '.' | '$') || !c.is_ascii() && c.is_alphanumeric()
}

/// Splits off the name or number at the start, which may be empty.
pub fn take_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !is_name_char(c)).unwrap_or(text.len()))
}

/// Checks that all of `text` is a symbol's name.
pub fn symbol_name(text: &str) -> Result<&str> {
    if text.is_empty() {
        fail!("a symbol's name is missing");
    }
    if !text.chars().all(is_name_char) || text.starts_with(|c: char| c.is_ascii_digit()) {
        fail!("`{text}` is not a name for a symbol");
    }
    Ok(text)
}

/// The length of the string, character constant or single character at the start. A string ends with its line.
pub fn token_length(text: &str) -> usize {
    let mut chars = text.chars();
    let next_in_line =
        |chars: &mut std::str::Chars| if chars.as_str().starts_with(['\n', '\r']) { None } else { chars.next() };
    match chars.next() {
        Some('"') => loop {
            match next_in_line(&mut chars) {
                Some('"') | None => break,
                Some('\\') => _ = next_in_line(&mut chars),
                Some(_) => {}
            }
        },
        Some('\'') => {
            if next_in_line(&mut chars) == Some('\\') {
                next_in_line(&mut chars);
            }
            // The closing quote is optional.
            if chars.as_str().starts_with('\'') {
                chars.next();
            }
        }
        _ => {}
    }
    text.len() - chars.as_str().len()
}

/// The strings, character constants and other single characters of a text, with their offsets.
pub fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end;
        end += token_length(&text[start..]);
        (end > start).then(|| (start, &text[start..end]))
    })
}

/// The items of a list, trimmed. Commas in quotes and parentheses do not divide it.
pub fn split_list(text: &str) -> Vec<&str> {
    let (mut items, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, token) in tokens(text) {
        match token {
            "(" => depth += 1,
            ")" => depth -= 1,
            "," if depth <= 0 => items.push(text[std::mem::replace(&mut start, at + 1)..at].trim()),
            _ => {}
        }
    }
    if !text.trim().is_empty() {
        items.push(text[start..].trim());
    }
    items
}

/// The items of a list that has at least `least` and at most `N`. Missing ones are empty.
pub fn arguments<const N: usize>(text: &str, least: usize) -> Result<[&str; N]> {
    let items = split_list(text);
    if !(least..=N).contains(&items.len()) {
        let expected = if least == N { N.to_string() } else { format!("{least} to {N}") };
        fail!("expected {expected} argument{}, but found {}", if expected == "1" { "" } else { "s" }, items.len());
    }
    Ok(std::array::from_fn(|index| items.get(index).copied().unwrap_or("")))
}

/// The text without the double quotes around it, if it has them.
pub fn unquote(text: &str) -> &str {
    text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text)
}

/// The bytes of one or more strings in a row. Text from a Latin-1 file keeps the bytes that it had there.
pub fn string(text: &str, latin1: bool) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut rest = text.trim();
    loop {
        let Some(inside) = rest.strip_prefix('"') else {
            fail!("expected a string in double quotes, but found `{rest}`")
        };
        rest = inside;
        loop {
            let Some(c) = rest.chars().next() else { fail!("the string `{text}` has no closing quote") };
            rest = &rest[c.len_utf8()..];
            match (c, u8::try_from(c)) {
                ('"', _) => break,
                ('\\', _) => bytes.extend(escape(&mut rest)),
                (_, Ok(byte)) if latin1 => bytes.push(byte),
                _ => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
        rest = rest.trim_start();
        if rest.is_empty() {
            return Ok(bytes);
        }
    }
}

/// Takes what follows a backslash.
fn escape(rest: &mut &str) -> Option<u8> {
    let first = rest.bytes().next().filter(u8::is_ascii)?;
    let (skip, radix, most) = match first {
        b'0'..=b'7' => (0, 8, 3),
        b'x' | b'X' => (1, 16, usize::MAX),
        _ => (1, 8, 0),
    };
    let digits: Vec<u32> = rest[skip..].chars().map_while(|c| c.to_digit(radix)).take(most).collect();
    *rest = &rest[skip + digits.len()..];
    Some(match first {
        _ if most > 0 => digits.iter().fold(0, |value, digit| (value * radix + digit) & 0xff) as u8,
        b'b' => 8,
        b't' => b'\t',
        b'n' => b'\n',
        b'v' => 11,
        b'f' => 12,
        b'r' => b'\r',
        other => other,
    })
}

/// The value of a character constant such as `'a'`, `'a` or `'\n'`.
pub fn character(token: &str) -> Result<u8> {
    match token.as_bytes() {
        // GNU as reads `'\0'` as the digit, which no one means.
        [_, b'\\', digit @ b'0'..=b'9', ..] => {
            fail!("GNU as reads `{token}` as the digit {0}: write the number, or '{0}'", char::from(*digit))
        }
        [_, b'\\', letter @ (b'b' | b't' | b'n' | b'f' | b'r'), ..] => Ok(escape(&mut &token[2..]).unwrap_or(*letter)),
        [_, b'\\', byte, ..] | [_, byte] | [_, byte, b'\''] if byte.is_ascii() => Ok(*byte),
        _ => fail!("`{token}` is not an ASCII character"),
    }
}
