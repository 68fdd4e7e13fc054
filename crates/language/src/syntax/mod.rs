//! From text to a tree. The parser returns what it could read, together with every independent error.

mod ast;
mod expressions;
mod items;
mod lexer;
mod ownership;
mod parser;
mod roles;
mod steps;
mod tactic_ast;
mod tactics;
mod walk;

pub use ast::*;
pub use expressions::{COMPARISON_LEVEL, UNARY_LEVEL};
pub use parser::{MAX_HEIGHT, MAX_NESTING};
pub use roles::{Role, roles};
pub use tactic_ast::*;
pub use walk::{Mention, Usage, Walker};

use crate::{Diagnostic, FileId};
use parser::Parser;

/// Parses a `.pmk` file.
pub fn parse_module(text: &str, file: FileId) -> (Vec<Item>, Vec<Diagnostic>) {
    let mut parser = Parser::new(text, file, 0);
    let items = parser.items();
    (items, parser.finish())
}

/// Parses the text between `/*@` and `*/`, which starts at byte `offset` of `file`.
pub fn parse_comment(text: &str, file: FileId, offset: usize) -> (Comment, Vec<Diagnostic>) {
    let mut parser = Parser::new(text, file, offset);
    let comment = parser.comment();
    (comment, parser.finish())
}

/// Parses a text that holds one expression and nothing else.
pub fn parse_expression(text: &str, file: FileId, offset: usize) -> Result<Expr, Vec<Diagnostic>> {
    let mut parser = Parser::new(text, file, offset);
    let expression = parser.expression().and_then(|expression| parser.expect_end().map(|()| expression));
    let errors = parser.finish();
    expression.ok().filter(|_| errors.is_empty()).ok_or(errors)
}
