//! The grammar of the tactic language.

use super::lexer::Kind;
use super::parser::{Parsed, Parser};
use super::tactic_ast::*;
use super::{COMPARISON_LEVEL, Expr, Name, Operator, Role};
use crate::{Diagnostic, Span};

const OPERATORS: [Operator; 7] = [
    Operator::Or,
    Operator::And,
    Operator::Add,
    Operator::Subtract,
    Operator::Multiply,
    Operator::Divide,
    Operator::Remainder,
];

fn unit(span: Span) -> Program {
    Program { kind: ProgramKind::Tuple(Vec::new()), span }
}

/// Declarations and types.
impl Parser<'_> {
    /// What follows `tactic`, which stands at `start`.
    pub fn tactic(&mut self, start: Span) -> Parsed<Tactic> {
        let keyword = Some(self.text()).filter(|word| matches!(*word, "type" | "datatype") && self.is_name(1));
        keyword.inspect(|_| _ = self.advance());
        let (name, header) = (self.name()?, self.header()?);
        let kind = match keyword {
            Some("type") => TacticKind::Alias(self.expect("=").and_then(|()| self.tactic_type())?),
            Some(_) => TacticKind::Datatype(self.bracketed("{", "}", |parser| Ok((parser.name()?, parser.header()?)))?),
            None => TacticKind::Program(self.result_or_unit()?, self.statements()?),
        };
        Ok(Tactic { name, header, kind, text: Excerpt(self.excerpt(start)) })
    }

    /// What follows `register`.
    pub fn registration(&mut self, start: Span) -> Parsed<Tactic> {
        let name = self.path()?;
        self.expect("for")?;
        let kind = TacticKind::Registration(self.form()?);
        Ok(Tactic { name, header: Header::default(), kind, text: Excerpt(self.excerpt(start)) })
    }

    fn header(&mut self) -> Parsed<Header> {
        let generic = |parser: &mut Self| {
            let name = parser.name()?;
            let generic = match parser.eat(":") {
                false => Generic::Type,
                true if parser.eat("data") => Generic::Data,
                true => Generic::Term(parser.tactic_type()?),
            };
            Ok((name, generic))
        };
        Ok(Header {
            generics: self.optional_list("<", ">", generic)?,
            parameters: self.optional_list("(", ")", Self::component)?,
        })
    }

    fn optional_list<T>(&mut self, open: &str, close: &str, one: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if self.text() == open { self.bracketed(open, close, one) } else { Ok(Vec::new()) }
    }

    fn component(&mut self) -> Parsed<Component> {
        let name = (self.peek(1).text == ":").then(|| self.name()).transpose()?;
        self.eat(":");
        Ok(Component { name, ty: self.tactic_type()? })
    }

    fn result_or_unit(&mut self) -> Parsed<TacticType> {
        let nothing = TacticType { kind: TacticTypeKind::Tuple(Vec::new()), span: self.span() };
        if self.eat("->") { self.tactic_type() } else { Ok(nothing) }
    }

    fn tactic_type(&mut self) -> Parsed<TacticType> {
        self.nested(|parser| {
            let start = parser.span();
            let kind = if parser.eat("fn") {
                TacticTypeKind::Function(parser.header()?, Box::new(parser.result_or_unit()?))
            } else if parser.text() == "(" {
                let mut parts = parser.bracketed("(", ")", Self::component)?;
                if parts.len() == 1 {
                    return Ok(parts.remove(0).ty);
                }
                TacticTypeKind::Tuple(parts)
            } else if parser.is_name(0) {
                let (name, types) = (parser.path()?, parser.optional_list("<", ">", Self::tactic_type)?);
                TacticTypeKind::Named(name, types, parser.optional_list("(", ")", Self::expression)?)
            } else {
                return parser.expected("a type");
            };
            Ok(TacticType { kind, span: parser.since(start) })
        })
    }
}

/// Expressions.
impl Parser<'_> {
    fn program(&mut self) -> Parsed<Program> {
        self.operations(0)
    }

    fn boxed_program(&mut self) -> Parsed<Box<Program>> {
        self.program().map(Box::new)
    }

    fn finished(&self, kind: ProgramKind, start: Span) -> Program {
        Program { kind, span: self.since(start) }
    }

    /// Operators that bind at least as tightly as `level`.
    fn operations(&mut self, level: u8) -> Parsed<Program> {
        let first = self.nested(Self::prefixed)?;
        self.more_operations(first, level)
    }

    fn more_operations(&mut self, left: Program, level: u8) -> Parsed<Program> {
        let operator = OPERATORS.into_iter().find(|one| one.symbol() == self.text() && one.level() >= level);
        let (relation, start) = (self.relation().filter(|_| level <= COMPARISON_LEVEL), left.span);
        let mut right = |level: u8| {
            self.take(Role::Operator);
            self.nested(|parser| parser.operations(level + 1)).map(Box::new)
        };
        let kind = match (operator, relation) {
            (Some(operator), _) => ProgramKind::Binary(operator, Box::new(left), right(operator.level())?),
            (_, Some(relation)) => ProgramKind::Compare(relation, Box::new(left), right(COMPARISON_LEVEL)?),
            _ => return Ok(left),
        };
        self.nested(|parser| parser.more_operations(parser.finished(kind, start), level))
    }

    fn prefixed(&mut self) -> Parsed<Program> {
        let start = self.span();
        let kind = if self.eat("!") {
            ProgramKind::Not(Box::new(self.nested(Self::prefixed)?))
        } else if self.eat("-") {
            let zero = Program { kind: ProgramKind::Integer(0.into()), span: start };
            ProgramKind::Binary(Operator::Subtract, Box::new(zero), Box::new(self.nested(Self::prefixed)?))
        } else {
            let first = self.simple_program()?;
            return self.suffixed(first);
        };
        Ok(self.finished(kind, start))
    }

    fn suffixed(&mut self, inner: Program) -> Parsed<Program> {
        let start = inner.span;
        let kind = match self.text() {
            "(" => ProgramKind::Call(Box::new(inner), self.bracketed("(", ")", Self::program)?),
            _ if self.eat("?") => ProgramKind::Try(Box::new(inner)),
            _ => return Ok(inner),
        };
        self.nested(|parser| parser.suffixed(parser.finished(kind, start)))
    }

    /// Whether what comes next ends with a block, and so needs no `;` as a statement.
    fn at_block_form(&self) -> bool {
        match self.text() {
            "{" | "if" | "match" | "for" => true,
            "fix" | "assume" => self.is_name(1),
            _ => false,
        }
    }

    fn simple_program(&mut self) -> Parsed<Program> {
        let start = self.span();
        let kind = match (self.peek(0).kind.clone(), self.text()) {
            (_, "{") => return self.statements(),
            _ if self.at_block_form() => self.block_form()?,
            (_, "(") => return self.tuple(),
            (_, "[") => ProgramKind::List(self.bracketed("[", "]", Self::program)?),
            (_, "`") => ProgramKind::Quote(self.quote()?),
            (_, "|") => self.closure()?,
            _ if self.eat("return") => {
                let has_value = !matches!(self.text(), ";" | "," | "}");
                ProgramKind::Return(if has_value { self.boxed_program()? } else { Box::new(unit(start)) })
            }
            _ if self.is_name(0) => ProgramKind::Name(self.path()?),
            (Kind::Integer(value), _) => self.literal(ProgramKind::Integer(value)),
            (Kind::Text(bytes), _) => self.literal(ProgramKind::Text(String::from_utf8_lossy(&bytes).into_owned())),
            (_, word @ ("true" | "false")) => self.literal(ProgramKind::Bool(word == "true")),
            _ => return self.expected("an expression of the tactic language"),
        };
        Ok(self.finished(kind, start))
    }

    fn literal<T>(&mut self, value: T) -> T {
        self.take(Role::Literal);
        value
    }

    fn quote(&mut self) -> Parsed<Expr> {
        self.expect("`")?;
        let expr = self.expression()?;
        if self.eat("`") { Ok(expr) } else { self.expected("the backquote that ends this term") }
    }

    fn tuple(&mut self) -> Parsed<Program> {
        let start = self.span();
        let mut parts = self.bracketed("(", ")", |parser| {
            let (start, part) = (parser.span(), parser.program()?);
            let Some(ty) = parser.eat(":").then(|| parser.tactic_type()).transpose()? else { return Ok(part) };
            Ok(parser.finished(ProgramKind::Typed(Box::new(part), ty), start))
        })?;
        let kind = if parts.len() == 1 { parts.remove(0).kind } else { ProgramKind::Tuple(parts) };
        Ok(self.finished(kind, start))
    }

    fn closure(&mut self) -> Parsed<ProgramKind> {
        self.advance();
        let parameter =
            |parser: &mut Self| Ok((parser.name()?, parser.eat(":").then(|| parser.tactic_type()).transpose()?));
        let parameters = self.separated(parameter)?;
        self.expect("|")?;
        Ok(ProgramKind::Closure(parameters, self.boxed_program()?))
    }

    fn block_form(&mut self) -> Parsed<ProgramKind> {
        let body = |parser: &mut Self| parser.statements().map(Box::new);
        Ok(match (self.text(), self.advance()).0 {
            "match" => ProgramKind::Match(self.boxed_program()?, self.cases()?),
            "if" => self.branches()?,
            "for" => {
                let shape = self.shape()?;
                self.expect("in")?;
                ProgramKind::For(shape, self.boxed_program()?, body(self)?)
            }
            "fix" => {
                let variable = self.parameter()?;
                ProgramKind::Fix(variable.name, variable.ty, body(self)?)
            }
            _ => ProgramKind::Assume(self.name()?, self.eat(":").then(|| self.expression()).transpose()?, body(self)?),
        })
    }

    /// What follows `if`. With `let`, it is a `match` of two arms.
    fn branches(&mut self) -> Parsed<ProgramKind> {
        let shape = self.eat("let").then(|| self.shape()).transpose()?;
        shape.iter().try_for_each(|_| self.expect("="))?;
        let (subject, then) = (self.boxed_program()?, self.statements()?);
        let otherwise = match self.eat("else") {
            true if self.text() == "if" => self.nested(Self::simple_program)?,
            true => self.statements()?,
            false => unit(then.span),
        };
        let Some(shape) = shape else { return Ok(ProgramKind::If(subject, Box::new(then), Box::new(otherwise))) };
        let any = Shape { kind: ShapeKind::Name(Name { text: "_".into(), span: shape.span }), span: shape.span };
        let cases = [(shape, then), (any, otherwise)].map(|(shape, body)| Case { shape, guard: None, body });
        Ok(ProgramKind::Match(subject, cases.into()))
    }

    fn cases(&mut self) -> Parsed<Vec<Case>> {
        self.expect("{")?;
        let mut cases = Vec::new();
        while cases.is_empty() || !self.eat("}") {
            self.check_length(cases.len())?;
            let (shape, guard) = (self.shape()?, self.eat("if").then(|| self.program()).transpose()?);
            self.expect("=>")?;
            let is_block = self.text() == "{";
            cases.push(Case { shape, guard, body: if is_block { self.statements()? } else { self.program()? } });
            if !self.eat(",") && !is_block && self.text() != "}" {
                return self.expected("`,` or `}`");
            }
        }
        Ok(cases)
    }

    /// Statements between braces.
    fn statements(&mut self) -> Parsed<Program> {
        let (start, mut statements) = (self.span(), Vec::new());
        self.expect("{")?;
        let value = loop {
            self.check_length(statements.len())?;
            if self.text() == "}" {
                break unit(self.span());
            } else if self.eat("let") {
                statements.push(self.binding()?);
                continue;
            }
            let is_block_form = self.at_block_form();
            let program = if is_block_form { self.nested(Self::simple_program)? } else { self.program()? };
            if self.text() == "}" {
                break program;
            } else if !self.eat(";") && !is_block_form {
                return self.expected("`;` or `}`");
            }
            statements.push((None, program));
        };
        self.advance();
        Ok(self.finished(ProgramKind::Block(statements, Box::new(value)), start))
    }

    /// What follows `let`.
    fn binding(&mut self) -> Parsed<(Option<Shape>, Program)> {
        let (shape, ty) = (self.shape()?, self.eat(":").then(|| self.tactic_type()).transpose()?);
        self.expect("=")?;
        let mut value = self.program()?;
        if let Some(ty) = ty {
            value = Program { span: value.span, kind: ProgramKind::Typed(Box::new(value), ty) };
        }
        self.expect(";").map(|()| (Some(shape), value))
    }
}

/// Patterns.
impl Parser<'_> {
    fn shape(&mut self) -> Parsed<Shape> {
        self.nested(|parser| {
            let start = parser.span();
            let kind = match (parser.peek(0).kind.clone(), parser.text()) {
                (_, "`") => ShapeKind::Term(parser.form()?),
                (_, "(") => {
                    let mut parts = parser.bracketed("(", ")", Self::shape)?;
                    if parts.len() == 1 { parts.remove(0).kind } else { ShapeKind::Tuple(parts) }
                }
                (Kind::Integer(value), _) => parser.literal(ShapeKind::Integer(value)),
                (_, word @ ("true" | "false")) => parser.literal(ShapeKind::Bool(word == "true")),
                _ if parser.is_name(0) => match (parser.path()?, parser.text()) {
                    (name, "(") => ShapeKind::Constructor(name, parser.bracketed("(", ")", Self::shape)?),
                    (name, _) => ShapeKind::Name(name),
                },
                _ => return parser.expected("a pattern"),
            };
            Ok(Shape { kind, span: parser.since(start) })
        })
    }

    fn form(&mut self) -> Parsed<Form> {
        self.holes = Some(Holes::default());
        let (expr, holes) = (self.quote(), self.holes.take().unwrap_or_default());
        Ok(Form { expr: expr?, holes })
    }

    /// `?name`, which goes into the list that `among` picks.
    pub fn hole(&mut self, among: fn(&mut Holes) -> &mut Vec<Name>) -> Parsed<Name> {
        let (start, name) = (self.advance(), self.name()?);
        let hole = Name { text: format!("?{}", name.text), span: self.since(start) };
        let Some(known) = self.holes.as_mut().map(among) else {
            return self.fail(Diagnostic::at(hole.span, "a hole stands only in a pattern of a tactic"));
        };
        if known.iter().all(|other| other.text != name.text) {
            known.push(name);
        }
        Ok(hole)
    }
}
