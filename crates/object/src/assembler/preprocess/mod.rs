//! The built-in C preprocessor, for `.S` files where there is no compiler. It does what gcc does, or else refuses.

mod condition;
mod definitions;
mod expand;
mod predefined;
mod tokens;

use std::collections::HashSet;
use std::path::PathBuf;

use definitions::{Definitions, name_of};
use expand::{Expander, Input};
use tokens::{Kind, Line, Lines, Token, text_of};

use super::expanded::Text;
use super::flow::Conditions;
use super::scan::{IN_DIRECTIVE, PREPROCESSOR_WORDS};
use super::state::Assembler;
use crate::error::{Result, fail};

/// The directives that only gcc carries out. After any other word, `#` starts a comment.
const REFUSED: [&str; 9] =
    ["line", "include_next", "import", "ident", "sccs", "assert", "unassert", "elifdef", "elifndef"];

struct Preprocessor<'a, 'b> {
    /// It finds the files, and knows where an error is.
    assembler: &'a mut Assembler<'b>,
    expander: Expander,
    /// The files that have said `#pragma once`.
    once: HashSet<PathBuf>,
    output: Vec<Text>,
}

/// The text that the main file stands for. It stops at the first error.
pub fn run(assembler: &mut Assembler) -> Result<Vec<Text>> {
    let expander = Expander::new(Definitions::new(assembler.options)?);
    let mut preprocessor = Preprocessor { assembler, expander, once: HashSet::new(), output: Vec::new() };
    preprocessor.file(0, 0)?;
    Ok(preprocessor.output)
}

/// A file that is being read.
struct Reader {
    file: usize,
    lines: Lines,
    /// The line that comes next, once that has been looked at.
    ahead: Option<Line>,
    /// The number of the last line that was taken, or of one that cannot be read.
    number: usize,
}

impl Reader {
    fn peek(&mut self) -> Result<Option<&Line>> {
        if self.ahead.is_none() {
            self.ahead = self.lines.next().inspect_err(|_| self.number = self.lines.number())?;
        }
        Ok(self.ahead.as_ref())
    }

    /// Takes the next line, if it is of the kind that is wanted.
    fn take(&mut self, wants_directive: bool) -> Result<Option<Line>> {
        self.peek()?;
        let is_directive = |word: &str| PREPROCESSOR_WORDS.contains(&word) || REFUSED.contains(&word);
        let line = self.ahead.take_if(|line| line.directive().is_some_and(is_directive) == wants_directive);
        Ok(line.inspect(|line| self.number = line.number))
    }
}

impl Preprocessor<'_, '_> {
    fn file(&mut self, file: usize, depth: usize) -> Result<()> {
        let text = &self.assembler.sources.files[file].text;
        let (mut reader, length) = (Reader { file, lines: Lines::new(text), ahead: None, number: 1 }, text.len());
        self.assembler.spend(length)?;
        let mut conditions = Conditions::default();
        loop {
            let directive = self.text(&mut reader, conditions.active()).and_then(|()| reader.take(true));
            self.assembler.origin.place = self.assembler.sources.place(file, reader.number);
            let Some(line) = directive? else { break };
            self.directive(&line, &mut reader, &mut conditions, depth)?;
        }
        if let Some(origin) = conditions.unclosed() {
            self.assembler.origin = origin;
            fail!("this conditional has no `#endif` to end it");
        }
        Ok(())
    }

    /// Expands or skips the lines up to the next directive.
    fn text(&mut self, reader: &mut Reader, is_active: bool) -> Result<()> {
        while !is_active && reader.take(false)?.is_some() {}
        let (file, mut number, mut tokens) = (reader.file, 0, Vec::new());
        let marked = |line: Line| [Token::new(Kind::Line(line.number), "")].into_iter().chain(line.tokens).collect();
        let mut more = || Ok(reader.take(false)?.map(marked));
        let mut input = Input::from_lines(&mut more);
        loop {
            let next = match self.expander.next(&mut input)? {
                Some(Token { kind: Kind::Line(next), .. }) => Some(next),
                Some(token) => {
                    tokens.push(token);
                    continue;
                }
                None => None,
            };
            if !tokens.is_empty() {
                self.assembler.spend(0)?;
                self.output.push(Text { file, line: number, text: text_of(&std::mem::take(&mut tokens)) });
            }
            let Some(next) = next else { return Ok(()) };
            number = next;
        }
    }

    fn directive(&mut self, line: &Line, reader: &mut Reader, conditions: &mut Conditions, depth: usize) -> Result<()> {
        let was_active = conditions.active();
        let (annotations, tokens): (Vec<Token>, Vec<Token>) =
            line.tokens.iter().cloned().partition(|token| token.kind == Kind::Annotation);
        let (name, rest) = (format!("#{}", tokens[1].text), &tokens[2..]);
        match &name[1..] {
            word @ ("if" | "ifdef" | "ifndef") => {
                conditions.open(self.assembler.origin);
                if let Some(guard) = reader.peek()?.and_then(|next| guard(&tokens, next)).filter(|_| was_active) {
                    self.expander.definitions.claim(&guard.text);
                }
                conditions.branch(&name, false, || match word {
                    "if" => condition::holds(&mut self.expander, rest),
                    _ => Ok(self.expander.definitions.is_defined(name_of(&name, rest)?)? == (word == "ifdef")),
                })?;
            }
            "elif" => conditions.branch(&name, false, || condition::holds(&mut self.expander, rest))?,
            "else" => conditions.branch(&name, true, || Ok(true))?,
            "endif" => conditions.close(&name)?,
            word if !was_active && !word.starts_with("elif") => {}
            "define" => self.expander.definitions.define(rest)?,
            "undef" => self.expander.definitions.undefine(name_of(&name, rest)?),
            "include" if annotations.is_empty() => self.include(rest, depth)?,
            "include" => {}
            "pragma" => match rest.first().map_or("", |word| &word.text) {
                "once" => _ = self.once.insert(self.assembler.sources.identity(reader.file)),
                word @ ("push_macro" | "pop_macro" | "GCC") => fail!("only a compiler carries out `#pragma {word}`"),
                _ => {}
            },
            "error" => fail!("#error {}", text_of(rest)),
            "warning" => self.assembler.warn(text_of(rest)),
            _ => fail!("only a compiler carries out `{name}`"),
        }
        if !annotations.is_empty() && (was_active || conditions.active()) {
            let misplaced = self.assembler.sources.misplaced_annotations(reader.file);
            let place = misplaced.map(|(_, place)| place).find(|place| place.line >= line.number);
            self.assembler.origin.place = place.unwrap_or(self.assembler.origin.place);
            fail!("{IN_DIRECTIVE}");
        }
        Ok(())
    }

    fn include(&mut self, tokens: &[Token], depth: usize) -> Result<()> {
        let is_name = tokens.first().is_some_and(|first| first.kind == Kind::Quoted || first.is("<"));
        let text = if is_name { text_of(tokens) } else { text_of(&self.expander.expand_all(tokens)?) };
        let between = |open, close| Some(text.strip_prefix(open)?.split_once(close)?.0);
        let Some(name) = between('"', '"').or(between('<', '>')) else { fail!("`#include` needs a file in quotes") };
        let path = self.assembler.find_header(name, text.starts_with('"'))?;
        let (file, depth) = (self.assembler.open(&path, true)?, self.assembler.deeper(depth)?);
        if self.once.is_empty() || !self.once.contains(&self.assembler.sources.identity(file)) {
            self.file(file, depth)?;
        }
        Ok(())
    }
}

/// The name that a directive tests the absence of, if the next line defines it as a header's guard.
fn guard<'a>(directive: &[Token], next: &'a Line) -> Option<&'a Token> {
    let test = directive[1..].iter().map(|token| &*token.text).collect::<String>().replace(['(', ')'], "");
    let [_, _, name, value @ ..] = &next.tokens[..] else { return None };
    let is_tested = ["ifndef", "if!defined"].iter().any(|start| test.strip_prefix(start) == Some(&name.text));
    (is_tested && next.directive() == Some("define") && ["", "1"].contains(&&*text_of(value))).then_some(name)
}
