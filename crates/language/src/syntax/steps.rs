//! The grammar of proofs.

use super::parser::{Parsed, Parser};
use super::{Link, Role, Step, StepKind};

impl Parser<'_> {
    /// Steps between braces.
    pub fn proof(&mut self) -> Parsed<Vec<Step>> {
        self.expect("{")?;
        let mut steps = Vec::new();
        while !self.eat("}") {
            steps.extend(self.steps()?);
        }
        Ok(steps)
    }

    /// One step, or one for each value after `ghost`.
    pub fn steps(&mut self) -> Parsed<Vec<Step>> {
        let setting = |parser: &mut Self| {
            let name = parser.name()?;
            let value = parser.expect("=").and_then(|()| parser.expression())?;
            Ok(Step { span: parser.since(name.span), kind: StepKind::Ghost(name, value) })
        };
        let steps = if self.is_name(1) && self.eat("ghost") {
            self.separated(setting)?
        } else {
            vec![self.nested(Self::step)?]
        };
        self.eat(";");
        Ok(steps)
    }

    fn by(&mut self) -> Parsed<Vec<Step>> {
        if !self.eat("by") {
            return Ok(Vec::new());
        } else if !self.is_name(0) {
            return self.proof();
        }
        let (start, kind) = (self.span(), self.application()?);
        Ok(vec![Step { kind, span: self.since(start) }])
    }

    /// What follows `apply`.
    fn application(&mut self) -> Parsed<StepKind> {
        let name = self.path()?;
        let arguments = if self.text() == "(" { self.bracketed("(", ")", Self::expression)? } else { Vec::new() };
        Ok(StepKind::Apply(name, arguments, if self.eat("with") { self.separated(Self::name)? } else { Vec::new() }))
    }

    fn step(&mut self) -> Parsed<Step> {
        let start = self.span();
        let (span, kind) = if self.eat("assert") {
            let claim = self.expression()?;
            (self.since(start), StepKind::Assert(claim, self.by()?))
        } else if self.text() == "forall" {
            let claim = self.expression()?;
            (self.since(start), StepKind::Forall(claim, self.by()?))
        } else if self.eat("if") {
            let condition = self.expression()?;
            (self.since(start), StepKind::If(condition, self.proof()?, self.otherwise()?))
        } else if self.eat("match") {
            let subject = self.expression()?;
            (self.since(start), StepKind::Match(subject, self.arms(Self::proof)?))
        } else if self.eat("obtain") {
            let binders = self.separated(Self::binder)?;
            self.expect("::")?;
            let claim = self.expression()?;
            (self.since(start), StepKind::Obtain(binders, claim, self.by()?))
        } else if self.eat("calc") {
            (start, self.calculation()?)
        } else {
            let kind = self.step_without_block()?;
            (self.since(start), kind)
        };
        Ok(Step { kind, span })
    }

    fn step_without_block(&mut self) -> Parsed<StepKind> {
        let start = self.span();
        Ok(if self.is_name(1) && self.eat("owns") {
            StepKind::Owns(self.owned(start)?)
        } else if self.is_name(1) && self.eat("unfold") {
            StepKind::Unfold(self.owned(start)?)
        } else if (self.is_name(1) || self.peek(1).text == "forall") && self.eat("suspend") {
            StepKind::Suspend(self.expression()?)
        } else if self.is_name(1) && self.eat("apply") {
            self.application()?
        } else if self.eat("let") {
            let binder = self.binder()?;
            self.expect("=")?;
            StepKind::Let(binder, self.expression()?)
        } else if self.eat("witness") {
            StepKind::Witness(self.separated(Self::expression)?)
        } else if self.eat("instantiate") {
            let claim = self.expression()?;
            self.expect("with")?;
            StepKind::Instantiate(claim, self.separated(Self::expression)?)
        } else if self.eat("reveal") {
            StepKind::Reveal(self.separated(Self::path)?)
        } else if self.text() == "hide" && self.is_name(1) {
            self.advance();
            StepKind::Hide(self.separated(Self::path)?)
        } else if self.eat("uses") {
            StepKind::Uses(self.separated(Self::path)?)
        } else if self.is_name(0) && matches!(self.peek(1).text, "(" | ".") {
            StepKind::Call(self.path()?, self.bracketed("(", ")", Self::expression)?)
        } else {
            return self.expected("a proof step or `}`");
        })
    }

    fn otherwise(&mut self) -> Parsed<Vec<Step>> {
        if !self.eat("else") {
            Ok(Vec::new())
        } else if self.text() == "if" {
            Ok(vec![self.nested(Self::step)?])
        } else {
            self.proof()
        }
    }

    fn calculation(&mut self) -> Parsed<StepKind> {
        self.expect("{")?;
        let first = self.operand()?;
        self.eat(";");
        let mut links = Vec::new();
        while links.is_empty() || !self.eat("}") {
            let Some(relation) = self.relation() else { return self.expected("a comparison such as `==` or `<=`") };
            let (start, next) = (self.take(Role::Operator), self.operand()?);
            links.push(Link { relation, next, span: self.since(start), proof: self.by()? });
            self.eat(";");
        }
        Ok(StepKind::Calc(first, links))
    }
}
