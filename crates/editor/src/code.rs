//! As much of assembly and C as says where their comments, labels and included files are. Macros are not expanded,
//! and every branch of a conditional counts.

use std::ops::Range;

use crate::Language;

#[derive(Default)]
pub(crate) struct Code {
    /// Each with its delimiters.
    pub comments: Vec<Range<usize>>,
    /// The names of labels, and of the C functions that have a body.
    pub labels: Vec<Range<usize>>,
    /// The names of macros and of constants.
    pub macros: Vec<Range<usize>>,
    pub includes: Vec<Range<usize>>,
}

pub(crate) fn is_in_symbol(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '$' | '.')
}

/// The length of the token, comment or space that a text starts with.
fn length(rest: &str, language: Language) -> usize {
    let (line, is_assembly) = (|| rest.find('\n').unwrap_or(rest.len()), language == Language::Assembly);
    let is_directive = || ["include", "define"].iter().any(|word| rest[1..].starts_with(word));
    match *rest.as_bytes() {
        [b'/', b'*', ..] => rest[2..].find("*/").map_or(rest.len(), |inside| inside + 4),
        [b'/', b'/', ..] => line(),
        [b'#', ..] if is_assembly && !is_directive() => line(),
        [b'\'', b'\\', b' '..=b'~', b'\'', ..] => 4,
        [b'\'', b' '..=b'~', b'\'', ..] => 3,
        [b'"', ..] => {
            let mut is_escaped = true;
            let ends = |c: char| {
                let is_end = c == '\n' || c == '"' && !is_escaped;
                is_escaped = c == '\\' && !is_escaped;
                is_end
            };
            rest.find(ends).map_or(rest.len(), |end| end + 1)
        }
        _ if rest.starts_with(is_in_symbol) => rest.find(|c| !is_in_symbol(c)).unwrap_or(rest.len()),
        _ => rest.ceil_char_boundary(1),
    }
}

impl Code {
    pub fn scan(text: &str, language: Language) -> Self {
        let (mut code, mut tokens, mut at) = (Self::default(), Vec::new(), 0);
        while at < text.len() {
            let range = at..at + length(&text[at..], language);
            let word = &text[range.clone()];
            at = range.end;
            if word.len() > 1 && word.starts_with(['/', '#']) {
                code.comments.push(range);
            } else if !word.trim().is_empty() {
                tokens.push(range);
            }
        }
        let word = |index: usize| tokens.get(index).map_or("", |range| &text[range.clone()]);
        let (mut depth, mut function) = (0_usize, None);
        for (index, range) in tokens.iter().cloned().enumerate() {
            let before = |distance: usize| word(index.wrapping_sub(distance));
            match (before(2), before(1), word(index), word(index + 1)) {
                ("#", "include", name, _) | (_, ".include", name, _) if name.len() > 2 && name.ends_with('"') => {
                    code.includes.push(range.start + 1..range.end - 1);
                }
                ("#", "include", "<", _) => {
                    let length = text[range.end..].lines().next().and_then(|line| line.find('>'));
                    code.includes.extend(length.map(|length| range.end..range.end + length));
                }
                ("#", "define", ..) | (_, ".macro" | ".equ" | ".equiv" | ".set", ..) => code.macros.push(range),
                (.., name, next) if language == Language::Assembly && name.starts_with(is_in_symbol) => match next {
                    ":" => code.labels.push(range),
                    "=" => code.macros.push(range),
                    _ => {}
                },
                _ if language == Language::Assembly => {}
                (.., name, "(") if depth == 0 && name.starts_with(is_in_symbol) && !name.starts_with("__attribute") => {
                    function = Some(range);
                }
                (_, last, bracket @ ("(" | "{"), _) => {
                    code.labels.extend(function.take_if(|_| depth == 0 && last == ")" && bracket == "{"));
                    depth += 1;
                }
                (.., ")" | "}", _) => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
        code
    }
}
