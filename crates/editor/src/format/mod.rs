//! Lays out a `.pmk` file. It changes only the space between tokens, and keeps the author's line breaks.

mod indentation;
mod tokens;

use indentation::Indentation;
use proofmark_language::syntax::{Role, roles};
use proofmark_language::{Diagnostic, FileId, Span};
use tokens::Token;

/// The text laid out, or its syntax errors. Lines end as its first does.
pub fn format(text: &str, file: FileId) -> Result<String, Vec<Diagnostic>> {
    let (found, errors) = roles(text, file, false);
    if !errors.is_empty() {
        return Err(errors);
    }
    let tokens = tokens::read(text, &found);
    let newline = if text.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r')) { "\r\n" } else { "\n" };
    let mark = if text.starts_with('\u{feff}') { "\u{feff}" } else { "" };
    let result = mark.to_owned() + &lay_out(&tokens, newline);

    // The parser sees nothing but tokens, so with the same tokens the meaning is the same.
    let again = roles(&result, file, false).0;
    let is_kept =
        |index: usize| again.get(index).is_some_and(|new| result[new.0.clone()].trim_end() == tokens[index].text);
    match (0..tokens.len()).find(|&index| !is_kept(index)).map(|index| &found[index].0) {
        Some(at) => Err(vec![Diagnostic::at(Span::new(file, at.start, at.end), "this cannot be laid out")]),
        None => Ok(result),
    }
}

fn lay_out(tokens: &[Token<'_>], newline: &str) -> String {
    let (mut text, mut column, mut indentation) = (String::new(), 0, Indentation::new(tokens));
    for (index, token) in tokens.iter().enumerate() {
        let spaces = match index.checked_sub(1).map(|before| &tokens[before]) {
            None => 0,
            Some(before) if token.starts_line() => {
                let has_gap = token.breaks > 1 && !before.opens() && !token.closes();
                text += &newline.repeat(1 + usize::from(has_gap));
                column = 0;
                indentation.of(index)
            }
            // Comments that were set in a column stay there.
            Some(_) if token.role == Role::Comment && token.spaces > 1 => token.column.saturating_sub(column).max(1),
            Some(before) => spaces_between(before, token),
        };
        indentation.place(index, column + spaces);
        text.extend([&" ".repeat(spaces), token.text]);
        column = tokens::column_after(column + spaces, token.text);
    }
    if text.is_empty() { text } else { text + newline }
}

fn spaces_between(left: &Token<'_>, right: &Token<'_>) -> usize {
    let is_symbolic = |token: &Token<'_>| token.text.starts_with(['<', '>', '=', '|', ':', '-', '!']);
    let is_tight = match (left.text, right.text) {
        _ if left.role == Role::Comment || right.role == Role::Comment => false,
        // Two symbols could run together into a third.
        _ if is_symbolic(left) && is_symbolic(right) && right.spaces > 0 => false,
        _ if left.hugs_next || right.hugs_last => true,
        ("(" | "[" | ".", _) | (_, ")" | "]" | "." | "," | ";" | ":") | ("old" | "fn" | "predicate", "(") => true,
        (_, "(" | "[") => left.ends_operand,
        _ => false,
    };
    // Two spaces may set apart the clauses or steps that share a line.
    let is_set_apart = right.begins && right.spaces > 1 && left.ends_operand;
    usize::from(!is_tight) + usize::from(is_set_apart)
}
