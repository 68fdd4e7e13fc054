//! The grammar of ownership: clauses that name memory, heap predicates, structs, and the abstract names of interfaces.

use super::ast::*;
use super::parser::{Parsed, Parser};
use crate::{Diagnostic, Span};

/// What a predicate's body and its clauses call its value.
pub const VALUE: &str = "result";

/// One clause of a predicate's body, which the rest of the body follows.
enum Line {
    Owns(Box<Owned>),
    Requires(Expr),
    Ghost(Binder),
    Let(Binder, Expr),
}

impl TypeExpr {
    pub(crate) fn plain(name: &str, span: Span) -> TypeExpr {
        TypeExpr { kind: TypeKind::Named(Name { text: name.into(), span }, Vec::new()), span }
    }

    pub(super) fn function(parameters: Vec<TypeExpr>, result: TypeExpr, span: Span) -> TypeExpr {
        TypeExpr { kind: TypeKind::Function(parameters, Box::new(result)), span }
    }

    /// `fn(parameters) -> assertion`.
    pub(crate) fn predicate(parameters: Vec<TypeExpr>, span: Span) -> TypeExpr {
        let heap = TypeExpr::function(vec![TypeExpr::plain("int", span)], TypeExpr::plain("int", span), span);
        let parameters = parameters.into_iter().map(TypeExpr::without_range).chain([heap]);
        TypeExpr::function(parameters.collect(), TypeExpr::plain("bool", span), span)
    }

    /// `int` in place of a machine type.
    pub(crate) fn without_range(self) -> TypeExpr {
        if self.scalar().is_some_and(|scalar| scalar != Scalar::Bool) {
            TypeExpr::plain("int", self.span)
        } else {
            self
        }
    }
}

impl Def {
    /// A predicate as a definition: its value, if it has one, is a last parameter.
    pub(crate) fn predicate(name: Name, mut parameters: Vec<Parameter>, value: Option<TypeExpr>, body: Expr) -> Def {
        let (kind, result) = (DefKind::predicate(value.is_some()), TypeExpr::predicate(Vec::new(), name.span));
        parameters.extend(value.map(|ty| Parameter { name: Name { text: VALUE.into(), span: ty.span }, ty }));
        let (generics, decreases, uses) = Default::default();
        Def { name, generics, parameters, result, decreases, uses, body, opaque: false, kind }
    }
}

impl Expr {
    /// The end of a predicate's body, with its value if it has one.
    pub(crate) fn finish(value: Option<Expr>, span: Span) -> Expr {
        let nothing = Expr::new(ExprKind::Nothing, span);
        let Some(value) = value else { return nothing };
        let result = Box::new(Expr::new(ExprKind::Name(VALUE.into()), span));
        let same = Expr::new(ExprKind::Compare(result, vec![(Relation::Equal, value)]), span);
        Expr::new(ExprKind::Provided(Box::new(same), Box::new(nothing)), span)
    }
}

impl Parser<'_> {
    /// What follows `owns`, `takes` and their like. `start` is where that keyword stands.
    pub fn owned(&mut self, start: Span) -> Parsed<Owned> {
        let name = if self.is_name(0) && self.peek(1).text == ":" {
            Some(self.name().and_then(|name| self.expect(":").map(|()| name))?)
        } else {
            None
        };
        let memory = if let Some(element) = Scalar::named(self.text()) {
            self.advance();
            let count = self.count()?;
            self.expect("at")?;
            Memory::Values { element, count, address: self.expression()? }
        } else if self.is_name(0) && self.peek(1).text == "at" {
            Memory::Struct(self.name()?, self.expect("at").and_then(|()| self.expression())?)
        } else if self.is_name(0) && matches!(self.peek(1).text, "(" | ".") {
            Memory::Predicate(self.expression()?)
        } else {
            return self.expected("a machine type such as `u8`, `i32` or `ptr`, a struct, or a predicate");
        };
        let mut owned = Owned { name, memory, each: None, condition: None, span: start };
        if self.eat("for") {
            owned.each = Some(self.name()?);
            self.expect("where")?;
            owned.condition = Some(self.expression()?);
        } else if self.eat("when") {
            owned.condition = Some(self.expression()?);
        }
        Ok(Owned { span: self.since(start), ..owned })
    }

    fn count(&mut self) -> Parsed<Option<Expr>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let count = self.expression()?;
        self.expect("]").map(|()| Some(count))
    }

    pub fn predicate(&mut self) -> Parsed<Def> {
        let (name, generics, parameters) = (self.name()?, self.generics()?, self.parameters()?);
        let value = self.result_type()?;
        if let Some(taken) = parameters.iter().find(|parameter| parameter.name.text == VALUE) {
            return self
                .fail(Diagnostic::at(taken.name.span, "`result` is a predicate's value, so choose another name"));
        }
        let body = self.body(value.is_some())?;
        Ok(Def { generics, ..Def::predicate(name, parameters, value, body) })
    }

    /// Clauses in braces, and last a value, cases, or nothing.
    fn body(&mut self, has_value: bool) -> Parsed<Expr> {
        self.expect("{")?;
        let mut lines = Vec::new();
        while let Some(line) = self.line()? {
            self.check_length(lines.len())?;
            lines.push(line);
            self.eat(";");
        }
        let mut body = self.nested(|parser| parser.body_end(has_value))?;
        self.expect("}")?;
        for (line, span) in lines.into_iter().rev() {
            let kind = match line {
                Line::Owns(owned) => ExprKind::Owns(owned, Some(Box::new(body))),
                Line::Requires(fact) => ExprKind::Provided(Box::new(fact), Box::new(body)),
                Line::Ghost(binder) => ExprKind::Ghost(binder, Box::new(body)),
                Line::Let(binder, value) => ExprKind::Let(binder, Box::new(value), Box::new(body)),
            };
            body = self.node(kind, span)?;
        }
        Ok(body)
    }

    fn line(&mut self) -> Parsed<Option<(Line, Span)>> {
        let start = self.span();
        let line = if self.eat("owns") {
            Line::Owns(Box::new(self.owned(start)?))
        } else if self.eat("requires") {
            Line::Requires(self.expression()?)
        } else if self.is_name(1) && self.eat("ghost") {
            Line::Ghost(self.binder()?)
        } else if self.eat("let") {
            Line::Let(self.binder()?, self.expect("=").and_then(|()| self.expression())?)
        } else {
            return Ok(None);
        };
        Ok(Some((line, self.since(start))))
    }

    fn body_end(&mut self, has_value: bool) -> Parsed<Expr> {
        let start = self.span();
        let kind = if self.eat("if") {
            let (condition, then) = (self.boxed()?, self.body(has_value)?);
            let otherwise = match self.eat("else") {
                true if self.text() == "if" => self.nested(|parser| parser.body_end(has_value))?,
                true => self.body(has_value)?,
                false if has_value => return self.expected("`else`, since the predicate has a value either way"),
                false => Expr::finish(None, start),
            };
            ExprKind::If(condition, Box::new(then), Box::new(otherwise))
        } else if self.eat("match") {
            ExprKind::Match(self.boxed()?, self.arms(|parser| parser.body(has_value))?)
        } else if has_value && self.text() == "}" {
            return self
                .expected("the predicate's value (end the clause before it with `;` if it starts with a bracket)");
        } else if has_value {
            let value = self.expression()?;
            return Ok(Expr::finish(Some(value), self.since(start)));
        } else if self.text() == "}" {
            ExprKind::Nothing
        } else {
            return self.expected("`owns`, `requires`, `ghost`, `let`, `if`, `match` or `}`");
        };
        self.node(kind, self.since(start))
    }

    /// `struct name { field: type, bytes: u8[16] }`
    pub fn structure(&mut self) -> Parsed<Struct> {
        let name = self.name()?;
        let fields = self.bracketed("{", "}", |parser| {
            let name = parser.name()?;
            parser.expect(":")?;
            Ok(StructField { name, ty: parser.name()?, count: parser.count()? })
        })?;
        Ok(Struct { name, fields })
    }

    /// A predicate, a `def` or a `const` without a body.
    pub fn abstraction(&mut self) -> Parsed<Abstract> {
        let (keyword, _, name) = (self.text(), self.advance(), self.name()?);
        if keyword == "const" {
            self.expect(":")?;
            return Ok(Abstract {
                name,
                ty: self.type_expr()?.without_range(),
                kind: DefKind::Function,
                signature: None,
            });
        }
        let mut parameters: Vec<TypeExpr> = self.parameters()?.into_iter().map(|one| one.ty.without_range()).collect();
        if keyword == "def" {
            self.expect("->")?;
            let ty = TypeExpr::function(parameters, self.type_expr()?, name.span);
            return Ok(Abstract { name, ty, kind: DefKind::Function, signature: None });
        }
        let value = self.result_type()?;
        let kind = DefKind::predicate(value.is_some());
        parameters.extend(value);
        Ok(Abstract { ty: TypeExpr::predicate(parameters, name.span), name, kind, signature: None })
    }

    /// `implements module with name = value, ...`
    pub fn implementation(&mut self) -> Parsed<Implements> {
        let interface = self.path()?;
        let binding = |parser: &mut Self| Ok((parser.name()?, parser.expect("=").and_then(|()| parser.expression())?));
        let values = if self.eat("with") { self.separated(binding)? } else { Vec::new() };
        Ok(Implements { interface, values })
    }
}
