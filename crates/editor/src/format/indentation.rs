//! How far each line is indented.
//!
//! A clause, step or arm lies two columns inside what holds it. A line that goes on with one lies two further, unless
//! its author aligned it with the start of an expression above.

use proofmark_language::syntax::Role;

use super::tokens::Token;

const STEP: usize = 2;
/// How many tokens back an expression may start that a line is aligned with.
const MAX_LOOK_BACK: usize = 1000;

/// The file, or the inside of a bracket.
#[derive(Clone, Copy, Default)]
struct Level {
    /// The indentation of its closing bracket, and of the lines that begin something in it.
    outer: usize,
    inner: usize,
    /// The first token of what is being read in it, and the indentation that this counts as having.
    first: usize,
    margin: usize,
    is_block: bool,
}

pub(super) struct Indentation<'a> {
    tokens: &'a [Token<'a>],
    /// Where the tokens so far have been put.
    columns: Vec<usize>,
    /// The first token of the current line.
    line: usize,
    level: Level,
    around: Vec<Level>,
}

impl<'a> Indentation<'a> {
    pub fn new(tokens: &'a [Token<'a>]) -> Self {
        let level = Level { inner: STEP, is_block: true, ..Level::default() };
        Self { tokens, columns: Vec::new(), line: 0, level, around: Vec::new() }
    }

    /// The indentation of the next token, which starts a line.
    pub fn of(&self, index: usize) -> usize {
        let (token, level) = (&self.tokens[index], self.level);
        match token.role {
            Role::Comment => self.of_comment(index),
            _ if token.closes() => level.outer,
            _ if token.is_body || self.around.is_empty() && token.begins_item() => 0,
            _ if token.begins => level.inner,
            _ if let Some(column) = self.aligned(token).filter(|_| token.starts_line()) => column,
            _ if !level.is_block => level.inner,
            _ if matches!(token.text, "else" | "{") && self.tokens[level.first].is_keyword(&["if", "match"]) => {
                level.margin
            }
            _ => level.margin + STEP,
        }
    }

    /// A comment goes with the comment right above it, or else with the line below it.
    fn of_comment(&self, index: usize) -> usize {
        let (token, above) = (&self.tokens[index], &self.tokens[index - 1]);

        if above.role == Role::Comment && token.breaks == 1 && above.column == token.column {
            return self.columns[index - 1];
        }
        match (index..self.tokens.len()).find(|&next| self.tokens[next].role != Role::Comment) {
            Some(next) if self.tokens[next].closes() => self.level.inner,
            Some(next) => self.of(next),
            None => 0,
        }
    }

    /// The new column of a token that stood under the start of an expression, or one step to the right of that.
    fn aligned(&self, token: &Token<'_>) -> Option<usize> {
        let Level { first, is_block, .. } = self.level;
        let so_far = &self.tokens[first..self.columns.len()];
        let is_start = |index: usize| {
            let candidate = &self.tokens[index];
            if index == first {
                let is_expression = candidate.role != Role::Keyword || candidate.is_keyword(&["forall", "exists"]);
                let has_head = so_far.iter().any(|token| token.text == "=>") || self.tokens[index + 1].text == ":";
                return !is_block || is_expression && !has_head;
            }
            let before = &self.tokens[index - 1];
            let leads = before.opens()
                || before.role == Role::Keyword && !before.begins_item()
                || before.role == Role::Operator && before.starts_line()
                || matches!(before.text, "::" | "=" | "=>" | "==>");
            // A line that was not indented at all, or is no longer, is no sign that the next is meant to be so.
            let counts = if candidate.starts_line() {
                candidate.column > self.tokens[first].column && self.columns[index] > self.columns[first]
            } else {
                leads || candidate.text == "if"
            };
            counts && candidate.role != Role::Comment
        };
        [0, STEP].into_iter().find_map(|offset| {
            let mut above = (first..self.columns.len()).rev().take(MAX_LOOK_BACK);
            let found = above.find(|&index| self.tokens[index].column + offset == token.column && is_start(index))?;
            Some(self.columns[found] + offset)
        })
    }

    /// Notes where the next token has been put.
    pub fn place(&mut self, index: usize, column: usize) {
        let token = &self.tokens[index];
        self.columns.push(column);
        self.line = if token.starts_line() { index } else { self.line };
        let indentation = self.columns[self.line];
        if token.begins {
            // What follows a brace on its line sets the column for the rest.
            if self.tokens[..index].last().is_some_and(|before| before.text == "{") && self.line != index {
                self.level.inner = column;
            }
            (self.level.first, self.level.margin) = (index, indentation);
        }
        if token.closes() {
            self.level = self.around.pop().unwrap_or_default();
        } else if token.opens() {
            let (is_block, head) = (token.text == "{", &self.tokens[self.line]);
            // A block belongs to its step, over however many lines that is written.
            let is_of_step = self.level.is_block
                && self.tokens[self.level.first].is_keyword(&["assert", "forall", "obtain", "if", "match"])
                && (self.tokens[index - 1].text == "by" || !matches!(head.text, "if" | "else" | "match" | "}"));
            let outer = match is_block {
                true if token.is_body => 0,
                true if is_of_step => self.level.margin,
                _ => indentation,
            };
            let inside = Level { outer, inner: outer + STEP, first: index + 1, margin: outer, is_block };
            self.around.push(std::mem::replace(&mut self.level, inside));
        }
    }
}
