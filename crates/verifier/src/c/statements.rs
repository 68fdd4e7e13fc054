//! Finds the statements, blocks and loops of C that a compiler has accepted. Macros are not expanded.

use std::ops::Range;

use super::tokens::Token;

const ASSIGNMENTS: [&str; 13] = ["=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=", "++", "--"];

/// Some tokens, by their indices.
pub(super) type Extent = Range<usize>;

pub(super) struct Loop {
    pub whole: Extent,
    pub body: Extent,
}

/// An `if`, as one of its arms sees it.
pub(super) struct Choice {
    pub whole: Extent,
    pub test: Extent,
    /// The other arm, which may be empty.
    pub other: Extent,
}

pub(super) struct Source {
    tokens: Vec<Token>,
    /// For each token, the opening bracket that it stands in. A closing bracket stands in its partner.
    around: Vec<Option<usize>>,
    /// For each token, the index after it, or after its partner if it opens a bracket.
    after: Vec<usize>,
    /// In the order in which they start.
    pub loops: Vec<Loop>,
}

impl Source {
    pub fn new(tokens: Vec<Token>) -> Self {
        let (mut around, mut after, mut open) = (Vec::new(), Vec::from_iter(1..=tokens.len()), Vec::new());
        for (index, token) in tokens.iter().enumerate() {
            around.push(open.last().copied());
            match token.text.as_str() {
                "(" | "[" | "{" => open.push(index),
                ")" | "]" | "}" => open.pop().into_iter().for_each(|partner| after[partner] = index + 1),
                _ => {}
            }
        }
        let mut source = Self { tokens, around, after, loops: Vec::new() };
        for start in 0..source.tokens.len() {
            let body = match source.text(start) {
                "do" => start + 1,
                "while"
                    if source
                        .loops
                        .iter()
                        .any(|found| source.text(found.whole.start) == "do" && found.body.end == start) =>
                {
                    continue;
                }
                "for" | "while" => source.after(start + 1),
                _ if source.around(start).is_some() && source.is_loop_macro(start) => source.after(start + 1),
                _ => continue,
            };
            source.loops.push(Loop { whole: source.statement(start), body: source.statement(body) });
        }
        source
    }

    pub fn text(&self, token: usize) -> &str {
        self.tokens.get(token).map_or("", |token| &token.text)
    }

    /// The text of the token before one.
    pub fn before(&self, token: usize) -> &str {
        token.checked_sub(1).map_or("", |before| self.text(before))
    }

    fn after(&self, token: usize) -> usize {
        self.after.get(token).copied().unwrap_or(self.tokens.len())
    }

    pub fn around(&self, token: usize) -> Option<usize> {
        self.around.get(token).copied().flatten()
    }

    fn is_word(&self, token: usize) -> bool {
        self.text(token).starts_with(|c: char| c.is_alphabetic() || c == '_')
    }

    /// Whether a statement starts as `for_each(..) body` does.
    fn is_loop_macro(&self, start: usize) -> bool {
        let body = self.after(start + 1);
        self.is_word(start)
            && !matches!(
                self.text(start),
                "if" | "for"
                    | "while"
                    | "do"
                    | "switch"
                    | "return"
                    | "else"
                    | "case"
                    | "typeof"
                    | "__typeof__"
                    | "__attribute__"
            )
            && self.text(start + 1) == "("
            && self.may_start_statement(start)
            && (self.text(body) == "{" || self.is_word(body))
    }

    pub fn may_start_statement(&self, token: usize) -> bool {
        self.around(token).is_some_and(|open| self.text(open) == "{")
            && matches!(self.before(token), "{" | "}" | ";" | ")" | ":" | "else" | "do")
            && self.text(token) != "else"
    }

    /// The statement or declaration that starts at a token. It is empty at the end of a block.
    pub fn statement(&self, start: usize) -> Extent {
        let mut at = start;
        loop {
            at = match self.text(at) {
                "{" => return start..self.after(at),
                "for" | "while" | "switch" => self.after(at + 1),
                "if" => match self.statement(self.after(at + 1)).end {
                    end if self.text(end) == "else" => end + 1,
                    end => return start..end,
                },
                "do" => return start..self.through(self.statement(at + 1).end, ";"),
                "case" => self.through(at, ":"),
                _ if self.is_word(at) && self.text(at + 1) == ":" => at + 2,
                _ if self.is_loop_macro(at) => self.after(at + 1),
                _ => return start..self.through(at, ";"),
            }
        }
    }

    /// The index after the next `end` outside brackets, or that of the end of the block.
    fn through(&self, mut at: usize, end: &str) -> usize {
        while !matches!(self.text(at), "" | "}" | ")" | "]") {
            if self.text(at) == end {
                return at + 1;
            }
            at = self.after(at);
        }
        at
    }

    /// The statements that a statement at this token is one of: a block's, a case's, or the one that is a body.
    pub fn block(&self, token: usize) -> Vec<Extent> {
        let Some(open) = self.around(token).filter(|_| !matches!(self.before(token), ")" | "else" | "do")) else {
            return vec![self.statement(token)];
        };
        let is_label =
            |at: usize| matches!(self.text(at), "case" | "default") || self.is_word(at) && self.text(at + 1) == ":";
        let (mut statements, mut at) = (Vec::new(), open + 1);
        loop {
            if is_label(at) && at >= token {
                return statements;
            } else if is_label(at) {
                statements.clear();
                at = self.through(at, ":");
                continue;
            }
            let statement = self.statement(at);
            if statement.is_empty() {
                return statements;
            }
            at = statement.end;
            statements.push(statement);
        }
    }

    /// The `if` of which a token starts an arm, or a statement of an arm.
    pub fn choice_around(&self, token: usize) -> Option<Choice> {
        let is_bare = matches!(self.before(token), ")" | "else");
        let arm = if is_bare { token } else { self.around(token)? };
        (self.function(token).start..arm).rev().filter(|&at| self.text(at) == "if").find_map(|start| {
            let (whole, first) = (self.statement(start), self.statement(self.after(start + 1)));
            let second = (first.end + 1).min(whole.end)..whole.end;
            let test = start..first.start;
            let other = if first.start == arm { second } else { Some(first).filter(|_| second.start == arm)? };
            Some(Choice { whole, test, other })
        })
    }

    /// The innermost loop that a token is a part of.
    pub fn loop_around(&self, token: usize) -> Option<&Loop> {
        self.loops.iter().rfind(|found| found.whole.contains(&token))
    }

    /// The third clause of a `for`.
    pub fn step(&self, found: &Loop) -> Extent {
        let (start, end) = (found.whole.start, found.body.start);
        if self.text(start) == "for" { self.through(self.through(start + 2, ";"), ";")..end } else { end..end }
    }

    /// The body of the function that a token is a part of, with its braces.
    pub fn function(&self, token: usize) -> Extent {
        let open = std::iter::successors(Some(token), |&inner| self.around(inner)).last().unwrap_or(token);
        open..self.after(open)
    }

    /// The whole of the function or the declaration that a token is a part of.
    pub fn definition(&self, token: usize) -> Extent {
        let outermost = self.function(token).start;
        let ends = |&at: &usize| matches!(self.text(at), ";" | "}");
        let mut later = std::iter::successors(Some(outermost), |&at| Some(self.after(at)));
        let last = later.find(|&at| matches!(self.text(at), ";" | "{" | "")).unwrap_or(outermost);
        (0..outermost).rfind(ends).map_or(0, |end| end + 1)..self.after(last)
    }

    /// The statements inside one that jump out of it.
    pub fn escapes(&self, statement: &Extent) -> Vec<Extent> {
        let is_caught = |jump: usize, word: &str| {
            (statement.start..jump).any(|at| self.text(at) == word && self.statement(at).contains(&jump))
        };
        let is_in_loop = |jump| self.loop_around(jump).is_some_and(|found| statement.contains(&found.whole.start));
        let escapes = |&at: &usize| match self.text(at) {
            "break" => !is_in_loop(at) && !is_caught(at, "switch"),
            "continue" => !is_in_loop(at),
            _ => self.is_jump(at),
        };
        statement.clone().filter(escapes).map(|jump| self.statement(jump)).collect()
    }

    pub fn is_jump(&self, token: usize) -> bool {
        matches!(self.text(token), "return" | "break" | "continue" | "goto")
    }

    /// The simple statement, or the clause of a `for`, that a token is a part of.
    pub fn clause(&self, token: usize) -> Extent {
        let is_end = |at: &usize| matches!(self.text(*at), ";" | "{" | "}" | "");
        (0..token).rfind(is_end).map_or(0, |end| end + 1)..(token..).find(is_end).unwrap_or(token)
    }

    /// The token at a line and column, or the line's first if the column is not known.
    pub fn token(&self, line: usize, column: usize) -> usize {
        let next = self.tokens.partition_point(|token| token.at < (line, column));
        let is_on_line = |token: usize| self.tokens.get(token).is_some_and(|token| token.at.0 == line);
        if is_on_line(next) || next == 0 { next } else { next - 1 }
    }

    /// Where a variable is declared: at its name, or else at the macro that declares it.
    pub fn find(&self, name: &str, line: usize, column: usize) -> Option<usize> {
        let first = self.token(line, column);
        let mut on_line = (first..self.tokens.len()).take_while(|&token| self.tokens[token].at.0 == line);
        on_line.find(|&token| self.text(token) == name).or((first < self.tokens.len()).then_some(first))
    }

    /// The index after the last token at which a name that is declared at a token is visible.
    pub fn scope_end(&self, declared: usize) -> usize {
        let mut brackets = std::iter::successors(self.around(declared), |&inner| self.around(inner));
        let scope = brackets.find_map(|open| match (self.text(open), self.around(open)) {
            ("{", _) => Some(self.after(open)),
            (_, None) => Some(self.after(self.after(open))),
            _ => self.loops.iter().find(|found| found.whole.start + 1 == open).map(|found| found.whole.end),
        });
        scope.unwrap_or(declared)
    }

    /// Whether some tokens assign to a name, take its address, or hand it to a macro that may.
    pub fn may_assign(&self, extent: Extent, name: &str) -> bool {
        let is_macro = |open: usize| {
            self.before(open).chars().any(char::is_uppercase) || self.is_loop_macro(open.saturating_sub(1))
        };
        extent.filter(|&at| self.text(at) == name && !matches!(self.before(at), "." | "->")).any(|at| {
            let is_whole = !matches!(self.text(at + 1), "[" | "->");
            let is_target = self.before(at) != "*" || matches!(self.text(at + 1), "++" | "--");
            is_target && ASSIGNMENTS.contains(&self.text(at + 1))
                || is_whole && matches!(self.before(at), "++" | "--" | "&")
                || is_whole && self.around(at).is_some_and(|open| self.text(open) == "(" && is_macro(open))
        })
    }
}
