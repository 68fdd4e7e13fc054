//! Splits C into tokens and `/*@ */` comments, without the directives and the branches that the preprocessor skips.

use std::collections::BTreeSet;
use std::ops::Range;

/// The operators of more than one character that tell an assignment from a comparison, the longest first.
const OPERATORS: [&str; 18] =
    ["<<=", ">>=", "++", "--", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "==", "!=", "<=", ">=", "&&", "->"];

pub(super) struct Token {
    pub text: String,
    /// Its line and column, in bytes from 1.
    pub at: (usize, usize),
}

pub(super) struct Comment {
    /// The bytes between `/*@` and `*/`.
    pub inside: Range<usize>,
    /// The index of the token after it.
    pub next: usize,
    pub is_in_directive: bool,
}

/// `shown` are the lines of which the preprocessor kept something.
pub(super) fn scan(text: &str, shown: &BTreeSet<usize>) -> (Vec<Token>, Vec<Comment>) {
    let (mut tokens, mut comments) = (Vec::<Token>::new(), Vec::new());
    let (mut at, mut line, mut line_start) = (0, 1, 0);
    // How many words of a directive have been read, and how deep in conditionals that is.
    let (mut directive, mut depth) = (None, 0_usize);
    // Where the text since the last conditional directive starts: its line, token and comment.
    let mut branch = (0, 0, 0);
    while let Some(rest) = text.get(at..).filter(|rest| !rest.is_empty()) {
        let word = &rest[..length(rest)];
        if let Some(inside) = annotation(word) {
            let inside = at + 3..at + 3 + inside.len();
            comments.push(Comment { inside, next: tokens.len(), is_in_directive: directive.is_some() });
        } else if word == "\n" {
            directive = None;
        } else if word.trim().is_empty() || ["/*", "//", "\\"].iter().any(|start| word.starts_with(start)) {
        } else if let Some(count) = &mut directive {
            *count += 1;
            if *count == 1 && ["if", "el", "endif"].iter().any(|start| word.starts_with(start)) {
                if depth > 0 && shown.range(branch.0..=line).next().is_none() {
                    tokens.truncate(branch.1);
                    comments.truncate(branch.2);
                }
                depth = (depth + usize::from(word.starts_with("if"))).saturating_sub(usize::from(word == "endif"));
                branch = (line, tokens.len(), comments.len());
            }
        } else if word == "#" {
            directive = Some(0);
        } else {
            tokens.push(Token { text: word.to_owned(), at: (line, at - line_start + 1) });
        }
        for (offset, _) in word.match_indices('\n') {
            (line, line_start) = (line + 1, at + offset + 1);
        }
        at += word.len();
    }
    (tokens, comments)
}

/// The inside of a `/*@ */` comment, unless it is Doxygen's `/*@{*/` or `/*@}*/`, or a mark such as `/*@null@*/`.
fn annotation(comment: &str) -> Option<&str> {
    let inside = comment.strip_prefix("/*@")?.strip_suffix("*/")?;
    let is_mark = inside.ends_with('@') && !inside.contains(char::is_whitespace);
    (!is_mark && !matches!(inside.trim(), "{" | "}")).then_some(inside)
}

/// The length of the token, comment or space that a text starts with.
fn length(text: &str) -> usize {
    let is_letter = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
    match *text.as_bytes() {
        [b'/', b'*', ..] => text[2..].find("*/").map_or(text.len(), |inside| inside + 4),
        [b'/', b'/', ..] => {
            let mut ends = text.match_indices('\n').map(|(end, _)| end);
            ends.find(|&end| !text[..end].trim_end_matches('\r').ends_with('\\')).unwrap_or(text.len())
        }
        [b'\\', b'\n', ..] => 2,
        [b'\\', b'\r', b'\n', ..] => 3,
        [quote @ (b'"' | b'\''), ..] => {
            let mut end = 1;
            loop {
                match text.as_bytes().get(end..).unwrap_or_default() {
                    [] | [b'\n', ..] => return end.min(text.len()),
                    [b'\\', b'\r', b'\n', ..] => end += 3,
                    [b'\\', ..] => end += 2,
                    [byte, ..] if *byte == quote => return end + 1,
                    _ => end += 1,
                }
            }
        }
        // A quote inside a number separates its digits.
        [b'0'..=b'9', ..] => text.find(|c| !is_letter(c) && c != '\'').unwrap_or(text.len()),
        _ if text.starts_with(is_letter) => text.find(|c| !is_letter(c)).unwrap_or(text.len()),
        _ => match OPERATORS.iter().find(|operator| text.starts_with(**operator)) {
            Some(operator) => operator.len(),
            None => text.ceil_char_boundary(1),
        },
    }
}
