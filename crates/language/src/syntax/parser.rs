//! The parser's cursor, its limits, and the small forms that every part of the grammar uses.

use super::lexer::{self, Kind, Token};
use super::{Binder, Holes, Name, Parameter, Role, TypeExpr, TypeKind};
use crate::{Diagnostic, FileId, Span};

/// How deep brackets, blocks and prefix forms may nest.
pub const MAX_NESTING: usize = 150;
/// How tall an expression's tree may be. Every operator in a row adds a level.
pub const MAX_HEIGHT: usize = 600;
/// Errors past this many are not reported.
const MAX_ERRORS: usize = 50;

/// Words that are never names. Other keywords count only where the grammar expects them.
const RESERVED: [&str; 16] = [
    "assert",
    "decreases",
    "def",
    "else",
    "ensures",
    "exists",
    "false",
    "fn",
    "forall",
    "if",
    "invariant",
    "lemma",
    "let",
    "match",
    "requires",
    "true",
];

/// Says that an error has been recorded, and that the caller should skip ahead.
#[derive(Debug)]
pub(super) struct Reported;

pub(super) type Parsed<T> = Result<T, Reported>;

pub(super) struct Parser<'a> {
    /// The text, and where in its file that starts.
    source: (&'a str, usize),
    tokens: Vec<Token<'a>>,
    /// Present while a pattern for terms is being read.
    pub holes: Option<Holes>,
    /// For each token, the role that only the grammar can tell.
    pub marks: Vec<Option<Role>>,
    position: usize,
    nesting: usize,
    errors: Vec<Diagnostic>,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, file: FileId, offset: usize) -> Self {
        let mut errors = Vec::new();
        let tokens = lexer::tokens(text, file, offset, &mut errors);
        let marks = vec![None; tokens.len()];
        Parser { source: (text, offset), holes: None, marks, tokens, position: 0, nesting: 0, errors }
    }

    /// The errors, in source order.
    pub fn finish(mut self) -> Vec<Diagnostic> {
        self.errors.sort_by_key(|error| error.labels[0].span);
        self.errors.dedup_by_key(|error| error.labels[0].span);
        self.errors.truncate(MAX_ERRORS);
        self.errors
    }

    pub fn peek(&self, ahead: usize) -> &Token<'a> {
        &self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    pub fn text(&self) -> &'a str {
        self.peek(0).text
    }

    pub fn span(&self) -> Span {
        self.peek(0).span
    }

    /// From `start` to the last token that was taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.position.saturating_sub(1)].span)
    }

    /// The text from `start` to the last token that was taken.
    pub fn excerpt(&self, start: Span) -> String {
        let ((text, offset), span) = (self.source, self.since(start));
        text[span.start - offset..span.end - offset].to_owned()
    }

    pub fn at_end(&self) -> bool {
        self.peek(0).kind == Kind::End
    }

    pub fn is_name(&self, ahead: usize) -> bool {
        let token = self.peek(ahead);
        token.kind == Kind::Word && !RESERVED.contains(&token.text)
    }

    pub fn advance(&mut self) -> Span {
        let span = self.span();
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        span
    }

    /// Like `advance`, and notes what the token is.
    pub fn take(&mut self, role: Role) -> Span {
        self.marks[self.position] = Some(role);
        self.advance()
    }

    pub fn eat_operator(&mut self, symbol: &str) -> bool {
        (self.text() == symbol).then(|| self.take(Role::Operator)).is_some()
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.text() == text;
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    pub fn expect_end(&mut self) -> Parsed<()> {
        if self.at_end() { Ok(()) } else { self.expected("the end of the text") }
    }

    pub fn expected<T>(&mut self, what: &str) -> Parsed<T> {
        let found = match self.peek(0).kind {
            Kind::Invalid => return Err(Reported),
            Kind::End => "the end of the text".into(),
            _ => format!("`{}`", self.text()),
        };
        let mut error = Diagnostic::at(self.span(), format!("expected {what}, found {found}"));
        if self.text() == "=" {
            error = error.note("equality is written `==`");
        }
        self.fail(error)
    }

    pub fn report(&mut self, error: Diagnostic) {
        self.errors.push(error);
    }

    pub fn fail<T>(&mut self, error: Diagnostic) -> Parsed<T> {
        self.report(error);
        Err(Reported)
    }

    /// Runs `parse`. If it fails, skips to where `resume` holds, passing at least one token.
    pub fn recovering<T>(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
        resume: impl Fn(&Self) -> bool,
    ) -> Option<T> {
        let start = self.position;
        let outcome = parse(self).ok();
        while outcome.is_none() && !self.at_end() && (self.position == start || !resume(self)) {
            self.advance();
        }
        outcome
    }

    /// Runs `parse` one level deeper.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            return self.fail(Diagnostic::at(self.span(), format!("this is nested more than {MAX_NESTING} deep")));
        }
        self.nesting += 1;
        let outcome = parse(self);
        self.nesting -= 1;
        outcome
    }

    /// One or more of `element`, with commas between them.
    pub fn separated<T>(&mut self, element: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut elements = vec![element(self)?];
        while self.eat(",") {
            self.check_length(elements.len())?;
            elements.push(element(self)?);
        }
        Ok(elements)
    }

    /// Any number of `element` between two brackets, with commas between them and perhaps after the last.
    pub fn bracketed<T>(
        &mut self,
        open: &str,
        close: &str,
        element: impl Fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.expect(open)?;
        let mut elements = Vec::new();
        while !self.eat_closing(close) {
            self.check_length(elements.len())?;
            elements.push(element(self)?);
            if !self.eat(",") && !self.text().starts_with(close) {
                return self.expected(&format!("`,` or `{close}`"));
            }
        }
        Ok(elements)
    }

    /// Lists become nested terms, so their length is limited like an expression's height.
    pub fn check_length(&mut self, length: usize) -> Parsed<()> {
        if length < MAX_HEIGHT {
            return Ok(());
        }
        self.fail(Diagnostic::at(self.span(), format!("this list has more than {MAX_HEIGHT} elements")))
    }

    /// Like `eat`, but takes the first half of the `>>` that closes `list<list<T>>`.
    fn eat_closing(&mut self, close: &str) -> bool {
        let token = &mut self.tokens[self.position];
        if close == ">" && matches!(token.text, ">>" | ">=") {
            token.text = &token.text[1..];
            token.span.start += 1;
            return true;
        }
        self.eat(close)
    }

    pub fn name(&mut self) -> Parsed<Name> {
        if self.is_name(0) { self.word() } else { self.expected("a name") }
    }

    /// A name, even a reserved one.
    pub fn word(&mut self) -> Parsed<Name> {
        if self.peek(0).kind != Kind::Word {
            return self.expected("a name");
        }
        Ok(Name { text: self.text().into(), span: self.take(Role::Name) })
    }

    /// Names joined by dots.
    pub fn path(&mut self) -> Parsed<Name> {
        let mut path = self.name()?;
        while self.eat(".") {
            path.text = format!("{}.{}", path.text, self.name()?.text);
        }
        path.span = self.since(path.span);
        Ok(path)
    }

    pub fn parameter(&mut self) -> Parsed<Parameter> {
        let name = self.name()?;
        self.expect(":")?;
        Ok(Parameter { name, ty: self.type_expr()? })
    }

    pub fn binder(&mut self) -> Parsed<Binder> {
        let name = self.name()?;
        let ty = if self.eat(":") { Some(self.type_expr()?) } else { None };
        Ok(Binder { name, ty })
    }

    /// `-> type`, if that follows.
    pub fn result_type(&mut self) -> Parsed<Option<TypeExpr>> {
        self.eat("->").then(|| self.type_expr()).transpose()
    }

    pub fn type_expr(&mut self) -> Parsed<TypeExpr> {
        self.nested(|parser| {
            let start = parser.span();
            let kind = if parser.eat("fn") {
                let parameters = parser.bracketed("(", ")", Self::type_expr)?;
                parser.expect("->")?;
                TypeKind::Function(parameters, Box::new(parser.type_expr()?))
            } else if parser.peek(1).text == "(" && parser.eat("predicate") {
                let mut parameters = parser.bracketed("(", ")", Self::type_expr)?;
                parameters.extend(parser.result_type()?);
                TypeExpr::predicate(parameters, start).kind
            } else if parser.text() == "?" {
                TypeKind::Named(parser.hole(|holes| &mut holes.types)?, Vec::new())
            } else if parser.is_name(0) {
                let name = parser.path()?;
                let generic = parser.text() == "<";
                TypeKind::Named(name, if generic { parser.bracketed("<", ">", Self::type_expr)? } else { Vec::new() })
            } else {
                return parser.expected("a type");
            };
            Ok(TypeExpr { kind, span: parser.since(start) })
        })
    }
}
