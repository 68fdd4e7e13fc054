//! The grammar of expressions.

use super::lexer::Kind;
use super::parser::{MAX_HEIGHT, Parsed, Parser};
use super::{Arm, Expr, ExprKind, Name, Operator, Pattern, Quantifier, Relation, Role};
use crate::{Diagnostic, Span};

/// How tightly comparisons bind, on the scale of [`Operator::level`].
pub const COMPARISON_LEVEL: u8 = 5;
/// How tightly `-` and `!` bind.
pub const UNARY_LEVEL: u8 = 12;

impl Operator {
    /// How the operator is written.
    pub fn symbol(self) -> &'static str {
        OPERATORS[self as usize].1
    }

    /// How tightly it binds: 1 is loosest.
    pub fn level(self) -> u8 {
        OPERATORS[self as usize].2
    }

    /// Whether `a op b op c` is `a op (b op c)`.
    pub fn groups_right(self) -> bool {
        matches!(self, Operator::Implies | Operator::Or | Operator::And | Operator::Power)
    }
}

/// In the order of the enum.
const OPERATORS: [(Operator, &str, u8); 15] = [
    (Operator::Iff, "<==>", 1),
    (Operator::Implies, "==>", 2),
    (Operator::Or, "||", 3),
    (Operator::And, "&&", 4),
    (Operator::BitOr, "|", 6),
    (Operator::BitXor, "^", 7),
    (Operator::BitAnd, "&", 8),
    (Operator::ShiftLeft, "<<", 9),
    (Operator::ShiftRight, ">>", 9),
    (Operator::Add, "+", 10),
    (Operator::Subtract, "-", 10),
    (Operator::Multiply, "*", 11),
    (Operator::Divide, "/", 11),
    (Operator::Remainder, "%", 11),
    (Operator::Power, "**", 13),
];

impl Parser<'_> {
    pub fn expression(&mut self) -> Parsed<Expr> {
        self.binary(0)
    }

    /// An expression without comparisons or connectives at its top.
    pub fn operand(&mut self) -> Parsed<Expr> {
        self.binary(COMPARISON_LEVEL + 1)
    }

    pub fn relation(&self) -> Option<Relation> {
        Some(match self.text() {
            "==" => Relation::Equal,
            "!=" => Relation::NotEqual,
            "<" => Relation::Less,
            "<=" => Relation::LessEqual,
            ">" => Relation::Greater,
            ">=" => Relation::GreaterEqual,
            _ => return None,
        })
    }

    pub fn node(&mut self, kind: ExprKind, span: Span) -> Parsed<Expr> {
        let expr = Expr::new(kind, span);
        if expr.height() <= MAX_HEIGHT {
            return Ok(expr);
        }
        let message = format!("this expression is more than {MAX_HEIGHT} operations deep");
        self.fail(Diagnostic::at(self.span(), message).note("split it into several clauses or definitions"))
    }

    pub fn boxed(&mut self) -> Parsed<Box<Expr>> {
        self.expression().map(Box::new)
    }

    /// Operators that bind at least as tightly as `level`.
    fn binary(&mut self, level: u8) -> Parsed<Expr> {
        let mut left = self.nested(Self::unary)?;
        loop {
            let operator = OPERATORS.iter().find(|(_, symbol, _)| *symbol == self.text()).map(|entry| entry.0);
            left = match operator {
                Some(operator) if operator.level() >= level => self.row(operator, left)?,
                None if level <= COMPARISON_LEVEL && self.relation().is_some() => self.comparisons(left)?,
                _ => return Ok(left),
            };
        }
    }

    /// `first op b`, and for an operator that groups to the right, the rest of the row.
    fn row(&mut self, operator: Operator, first: Expr) -> Parsed<Expr> {
        let mut operands = vec![first];
        while (operands.len() == 1 || operator.groups_right()) && self.eat_operator(operator.symbol()) {
            operands.push(self.nested(|parser| parser.binary(operator.level() + 1))?);
        }
        let mut right = operands.pop().expect("a row has a first operand");
        for left in operands.into_iter().rev() {
            let span = left.span.to(right.span);
            right = self.node(ExprKind::Binary(operator, Box::new(left), Box::new(right)), span)?;
        }
        Ok(right)
    }

    fn comparisons(&mut self, first: Expr) -> Parsed<Expr> {
        let mut rest = Vec::new();
        while let Some(relation) = self.relation() {
            self.take(Role::Operator);
            rest.push((relation, self.operand()?));
        }
        let span = self.since(first.span);
        self.node(ExprKind::Compare(Box::new(first), rest), span)
    }

    fn unary(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let build = match self.text() {
            "-" => ExprKind::Negate,
            "!" => ExprKind::Not,
            _ => return self.postfix(),
        };
        self.advance();
        let operand = self.binary(UNARY_LEVEL)?;
        self.node(build(Box::new(operand)), self.since(start))
    }

    fn postfix(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let mut expr = self.primary()?;
        loop {
            let kind = match self.text() {
                "(" => ExprKind::Call(Box::new(expr), self.bracketed("(", ")", Self::expression)?),
                "[" => self.index(Box::new(expr))?,
                "." => {
                    self.advance();
                    ExprKind::Field(Box::new(expr), self.name()?)
                }
                "is" if self.is_name(1) => {
                    self.advance();
                    ExprKind::Is(Box::new(expr), self.name()?)
                }
                "with" if self.peek(1).text == "{" => {
                    self.advance();
                    ExprKind::With(Box::new(expr), self.fields()?)
                }
                _ => return Ok(expr),
            };
            expr = self.node(kind, self.since(start))?;
        }
    }

    fn index(&mut self, array: Box<Expr>) -> Parsed<ExprKind> {
        self.expect("[")?;
        let index = self.boxed()?;
        let kind =
            if self.eat(":=") { ExprKind::Store(array, index, self.boxed()?) } else { ExprKind::Index(array, index) };
        self.expect("]")?;
        Ok(kind)
    }

    fn fields(&mut self) -> Parsed<Vec<(Name, Expr)>> {
        self.bracketed("{", "}", Self::labelled)
    }

    /// `name: expression`
    pub fn labelled(&mut self) -> Parsed<(Name, Expr)> {
        let name = self.name()?;
        self.expect(":")?;
        Ok((name, self.expression()?))
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let kind = match self.text() {
            "(" => return self.parenthesised(),
            "{" => return self.block(),
            "if" => return self.conditional(),
            "let" => return self.lets(),
            "?" => ExprKind::Name(self.hole(|holes| &mut holes.terms)?.text),
            "[" => ExprKind::List(self.bracketed("[", "]", Self::expression)?),
            "|" => ExprKind::Lambda(self.bracketed_binders()?, self.boxed()?),
            "forall" => self.quantified(Quantifier::Forall)?,
            "exists" => self.quantified(Quantifier::Exists)?,
            "choose" if self.is_name(1) && matches!(self.peek(2).text, "::" | ":") => {
                self.quantified(Quantifier::Choose)?
            }
            "match" => {
                self.advance();
                ExprKind::Match(self.boxed()?, self.arms(Self::arm_body)?)
            }
            "old" if self.peek(1).text == "(" => {
                self.advance();
                ExprKind::Old(Box::new(self.parenthesised()?))
            }
            // No block starts with `name:`, so this brace cannot be the one after `if c` or `decreases n`.
            _ if self.is_name(0) && self.peek(1).text == "{" && self.is_name(2) && self.peek(3).text == ":" => {
                ExprKind::Record(self.name()?, self.fields()?)
            }
            _ => self.atom()?,
        };
        self.node(kind, self.since(start))
    }

    fn atom(&mut self) -> Parsed<ExprKind> {
        let kind = match (&self.peek(0).kind, self.text()) {
            (Kind::Integer(value), _) => ExprKind::Integer(value.clone()),
            (Kind::Text(bytes), _) => ExprKind::Text(bytes.clone()),
            (_, text @ ("true" | "false")) => ExprKind::Bool(text == "true"),
            (_, text) if self.is_name(0) => ExprKind::Name(text.into()),
            _ => return self.expected("an expression"),
        };
        self.take(if matches!(kind, ExprKind::Name(_)) { Role::Name } else { Role::Literal });
        Ok(kind)
    }

    fn bracketed_binders(&mut self) -> Parsed<Vec<super::Binder>> {
        self.expect("|")?;
        let binders = self.separated(Self::binder)?;
        self.expect("|")?;
        Ok(binders)
    }

    fn parenthesised(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let mut expr = self.expression()?;
        if self.eat(":") {
            let ty = self.type_expr()?;
            expr = self.node(ExprKind::Typed(Box::new(expr), ty), start)?;
        }
        self.expect(")")?;
        expr.span = self.since(start);
        Ok(expr)
    }

    pub fn block(&mut self) -> Parsed<Expr> {
        self.expect("{")?;
        let expr = self.expression()?;
        self.expect("}")?;
        Ok(expr)
    }

    /// A row of `else if`, read without nesting.
    fn conditional(&mut self) -> Parsed<Expr> {
        let mut branches = Vec::new();
        while self.text() == "if" {
            branches.push((self.advance(), self.boxed()?, Box::new(self.block()?)));
            if !self.eat("else") {
                return self.expected("`else`, since an `if` has a value either way");
            }
        }
        let mut expr = self.block()?;
        for (start, condition, then) in branches.into_iter().rev() {
            expr = self.node(ExprKind::If(condition, then, Box::new(expr)), self.since(start))?;
        }
        Ok(expr)
    }

    /// A row of `let`, read without nesting.
    fn lets(&mut self) -> Parsed<Expr> {
        let mut bindings = Vec::new();
        while self.text() == "let" {
            let (start, binder) = (self.advance(), self.binder()?);
            self.expect("=")?;
            bindings.push((start, binder, self.boxed()?));
            self.expect(";")?;
        }
        let mut expr = self.expression()?;
        for (start, binder, value) in bindings.into_iter().rev() {
            expr = self.node(ExprKind::Let(binder, value, Box::new(expr)), self.since(start))?;
        }
        Ok(expr)
    }

    fn quantified(&mut self, quantifier: Quantifier) -> Parsed<ExprKind> {
        self.advance();
        let binders = self.separated(Self::binder)?;
        let mut triggers = Vec::new();
        while self.eat("{") {
            triggers.push(self.separated(Self::expression)?);
            self.expect("}")?;
        }
        self.expect("::")?;
        Ok(ExprKind::Quantified(quantifier, binders, triggers, self.boxed()?))
    }

    /// A block ends its arm, so that the `-1` of a next pattern is not subtracted from it.
    fn arm_body(&mut self) -> Parsed<Expr> {
        if self.text() == "{" { self.block() } else { self.expression() }
    }

    pub fn arms<Body>(&mut self, body: impl Fn(&mut Self) -> Parsed<Body>) -> Parsed<Vec<Arm<Body>>> {
        self.expect("{")?;
        let mut arms = Vec::new();
        let mut count = 0;
        while arms.is_empty() || !self.eat("}") {
            let mut patterns = Vec::new();
            while patterns.is_empty() || self.eat_operator("|") {
                self.check_length(count)?;
                count += 1;
                patterns.push(self.pattern()?);
            }
            self.expect("=>")?;
            arms.push(Arm { patterns, body: body(self)? });
            self.eat(",");
        }
        Ok(arms)
    }

    fn pattern(&mut self) -> Parsed<Pattern> {
        let start = self.span();
        let negative = self.eat("-");
        if let Kind::Integer(value) = self.peek(0).kind.clone() {
            self.advance();
            Ok(Pattern::Integer(if negative { -value } else { value }, self.since(start)))
        } else if negative || !self.is_name(0) {
            self.expected("a pattern")
        } else if self.eat("_") {
            Ok(Pattern::Any(start))
        } else {
            let name = self.name()?;
            let fields = if self.text() == "(" { self.bracketed("(", ")", Self::name)? } else { Vec::new() };
            Ok(Pattern::Constructor(name, fields))
        }
    }
}
