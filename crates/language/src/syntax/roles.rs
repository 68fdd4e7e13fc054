//! What each token of a text is to the parser, for tools that lay text out or colour it.

use std::ops::Range;

use super::Scalar;
use super::lexer::{self, Kind};
use super::parser::Parser;
use crate::{Diagnostic, FileId};

/// The part that a token plays where it stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Keyword,
    Name,
    Literal,
    /// It stands between two operands. So the `<` of `list<T>` and the `-` of `-1` are not operators.
    Operator,
    Punctuation,
    Comment,
}

/// The tokens and comments of a `.pmk` file, or of the inside of a `/*@ */` comment, and its syntax errors.
/// After an error, the roles are guesses.
pub fn roles(text: &str, file: FileId, is_comment: bool) -> (Vec<(Range<usize>, Role)>, Vec<Diagnostic>) {
    let mut parser = Parser::new(text, file, 0);
    if is_comment {
        parser.comment();
    } else {
        parser.items();
    }
    let (mut marks, errors) = (std::mem::take(&mut parser.marks).into_iter(), parser.finish());
    let mut found: Vec<(Range<usize>, Role)> = Vec::new();
    for (range, kind) in lexer::pieces(text) {
        let (word, follows_dot) = (&text[range.clone()], found.last().is_some_and(|last| &text[last.0.clone()] == "."));
        let role = match kind {
            Ok(None) if word.trim().is_empty() => continue,
            Ok(None) => Role::Comment,
            _ if let Some(role) = marks.next().flatten() => role,
            Ok(Some(Kind::Word)) if follows_dot || word == "_" || Scalar::named(word).is_some() => Role::Name,
            Ok(Some(Kind::Word)) => Role::Keyword,
            Ok(Some(Kind::Integer(_) | Kind::Text(_))) => Role::Literal,
            _ => Role::Punctuation,
        };
        found.push((range, role));
    }
    (found, errors)
}
