//! The type of each form of expression.

use std::rc::Rc;

use proofmark_logic::{Builtin, Prover, Term};

use super::{Checker, Known, Typed, coverage};
use crate::fault::{Result, count, refuse};
use crate::syntax::{Case, Expr, Name, Operator, Program, ProgramKind, Relation, Shape, TacticType, TypeExpr};
use crate::tactics::code::{Callee, Code, Test};
use crate::tactics::scoping::Opened;
use crate::tactics::types::{Binding, LIST, Meaning, OPTION, Substitution, Ty};
use crate::tactics::values::Value;
use crate::{Diagnostic, Span};

fn truth(value: bool) -> Code {
    Code::Constant(Value::Bool(value))
}

impl Checker<'_> {
    /// If a type is expected, the result has that one, or else does not return.
    pub(super) fn expression(&mut self, program: &Program, expected: Option<&Ty>) -> Result<Typed> {
        let typed = self.form(program, expected)?;
        expected.map_or(Ok(()), |expected| self.conform(&typed.ty, expected, program.span))?;
        Ok(typed)
    }

    fn code(&mut self, program: &Program, expected: &Ty) -> Result<Code> {
        Ok(self.expression(program, Some(expected))?.code)
    }

    fn form(&mut self, program: &Program, expected: Option<&Ty>) -> Result<Typed> {
        let span = program.span;
        Ok(match &program.kind {
            ProgramKind::Integer(value) => Typed::new(Code::Constant(Value::Int(value.clone())), Ty::Int),
            ProgramKind::Bool(value) => Typed::new(truth(*value), Ty::Bool),
            ProgramKind::Text(text) => Typed::new(Code::Constant(Value::Text(text[..].into())), Ty::Text),
            ProgramKind::Name(name) => self.name(name, expected)?,
            ProgramKind::Quote(expr) => {
                let term = self.term(expr, if let Some(Ty::Term(ty)) = expected { Some(*ty) } else { None })?;
                let code = self.locals.code(self.prover, &Meaning::Term(term), span)?;
                Typed { code, ty: Ty::Term(self.prover.type_of(term)), known: Known::Term(term) }
            }
            ProgramKind::Tuple(parts) => self.tuple(parts, expected, span)?,
            ProgramKind::List(elements) => self.list(elements, expected, span)?,
            ProgramKind::Call(function, arguments) => self.call(function, arguments, expected, span)?,
            ProgramKind::Not(inner) => {
                Typed::new(Code::If(Box::new([self.code(inner, &Ty::Bool)?, truth(false), truth(true)])), Ty::Bool)
            }
            ProgramKind::Binary(operator, left, right) => self.binary(*operator, left, right, expected)?,
            ProgramKind::Compare(relation, left, right) => self.comparison(*relation, left, right)?,
            ProgramKind::If(condition, then, otherwise) => {
                let (condition, mut ty) = (self.expression(condition, Some(&Ty::Bool))?, expected.cloned());
                let ((), then) = self.branch(then, &mut ty, |this| this.learn(&condition.known))?;
                let ((), otherwise) = self.branch(otherwise, &mut ty, |_| Ok(()))?;
                Typed::new(Code::If(Box::new([condition.code, then, otherwise])), ty.unwrap_or(Ty::Never))
            }
            ProgramKind::Match(subject, cases) => self.cases(subject, cases, expected, span)?,
            ProgramKind::Block(statements, value) => {
                let mut ty = expected.cloned();
                let (statements, value) = self.branch(value, &mut ty, |this| this.statements(statements))?;
                Typed::new(Code::Block(statements, Box::new(value)), ty.unwrap_or(Ty::Never))
            }
            ProgramKind::Closure(written, body) => match expected {
                Some(Ty::Function(parameters, result)) => {
                    self.closure(written, body, Some((parameters, Some(result))), span)?
                }
                _ => self.closure(written, body, None, span)?,
            },
            ProgramKind::Fix(name, ty, body) => self.fix(name, ty, body, expected)?,
            ProgramKind::Assume(name, statement, body) => self.assume(name, statement.as_ref(), body, expected)?,
            ProgramKind::For(shape, list, body) => {
                let typed = self.expression(list, None)?;
                let Some(element) = typed.ty.element(LIST) else {
                    return self.unsuited("a list", &typed.ty, list.span);
                };
                let enter = |this: &mut Self| this.total_pattern(shape, element.clone(), &Known::Nothing);
                let (test, body) = self.branch(body, &mut Some(Ty::unit()), enter)?;
                Typed::new(Code::For(test, Box::new([typed.code, body])), Ty::unit())
            }
            ProgramKind::Try(option) => self.attempt(option, expected, span)?,
            ProgramKind::Return(value) => match self.locals.result.clone() {
                _ if self.locals.is_under_binder => {
                    return refuse(span, "`return` cannot leave a `fix` or an `assume`");
                }
                Some(result) => Typed::new(Code::Return(Box::new(self.code(value, &result)?)), Ty::Never),
                None => return refuse(span, "the type of this closure is not known: write it where it is named"),
            },
            ProgramKind::Typed(inner, ty) => {
                let ty = self.ty(ty)?;
                Typed { ty: ty.clone(), ..self.expression(inner, Some(&ty))? }
            }
        })
    }

    /// Checks `body` in a scope that `enter` sets up. `ty` is what it must have; if there is none yet, it is found.
    fn branch<T>(
        &mut self,
        body: &Program,
        ty: &mut Option<Ty>,
        enter: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Code)> {
        let (entered, typed) = self.within(|this| {
            let (mark, entered) = (this.locals.mark(), enter(this)?);
            let expected = this.locals.refined(this.prover, ty.as_ref(), mark)?;
            Ok((entered, this.expression(body, expected.as_ref())?))
        })?;
        if ty.is_none() && !matches!(typed.ty, Ty::Never) {
            self.check_escape(&typed.ty, body.span)?;
            *ty = Some(typed.ty);
        }
        Ok((entered, typed.code))
    }

    /// Learns what follows from a condition.
    fn learn(&mut self, condition: &Known) -> Result<()> {
        if let Known::Equal(pairs) = condition {
            self.locals.unify(self.prover, pairs)?;
        }
        Ok(())
    }

    fn statements(&mut self, statements: &[(Option<Shape>, Program)]) -> Result<Vec<(Test, Code)>> {
        let statement = |(shape, program): &(Option<Shape>, Program)| {
            let Some(shape) = shape else {
                let code = self.code(program, &Ty::unit())?;
                self.locals.push("_", Meaning::Value(Ty::unit()));
                return Ok((Test::Any, code));
            };
            let Typed { code, ty, known } = self.expression(program, None)?;
            Ok((self.total_pattern(shape, ty, &known)?, code))
        };
        statements.iter().map(statement).collect()
    }

    fn total_pattern(&mut self, shape: &Shape, ty: Ty, known: &Known) -> Result<Test> {
        let test = self.pattern(shape, ty, known)?;
        if !coverage::is_total(self.prover, &[&test])? {
            return refuse(shape.span, "this pattern may not match: use `match` or `if let`");
        }
        Ok(test)
    }

    fn cases(&mut self, subject: &Program, cases: &[Case], expected: Option<&Ty>, span: Span) -> Result<Typed> {
        let (subject, mut ty, mut arms) = (self.expression(subject, None)?, expected.cloned(), Vec::new());
        for case in cases {
            let ((test, guard), body) = self.branch(&case.body, &mut ty, |this| {
                let test = this.pattern(&case.shape, subject.ty.clone(), &subject.known)?;
                let guard = case.guard.as_ref().map(|guard| this.expression(guard, Some(&Ty::Bool))).transpose()?;
                guard.iter().try_for_each(|guard| this.learn(&guard.known))?;
                Ok((test, guard.map(|guard| guard.code)))
            })?;
            arms.push((test, guard, body));
        }
        let certain: Vec<&Test> = arms.iter().filter(|arm| arm.1.is_none()).map(|arm| &arm.0).collect();
        if !coverage::is_total(self.prover, &certain)? {
            let error = Diagnostic::at(Span { end: span.start + "match".len(), ..span }, "some values match no arm");
            return Err(error.note("add an arm for each constructor, or a last arm `_`").into());
        }
        Ok(Typed::new(Code::Match(Box::new(subject.code), arms), ty.unwrap_or(Ty::Never)))
    }

    fn binary(&mut self, operator: Operator, left: &Program, right: &Program, expected: Option<&Ty>) -> Result<Typed> {
        Ok(match operator {
            Operator::And => {
                let (left, right) = (self.expression(left, Some(&Ty::Bool))?, self.expression(right, Some(&Ty::Bool))?);
                let pairs = |known| if let Known::Equal(pairs) = known { pairs } else { Vec::new() };
                let known = Known::Equal([pairs(left.known), pairs(right.known)].concat());
                Typed { code: Code::If(Box::new([left.code, right.code, truth(false)])), ty: Ty::Bool, known }
            }
            Operator::Or => {
                let first = self.expression(left, expected)?;
                let code = match (&first.ty, first.ty.element(OPTION)) {
                    (Ty::Bool, _) => Code::If(Box::new([first.code, truth(true), self.code(right, &Ty::Bool)?])),
                    (ty, Some(_)) => Code::Otherwise(Box::new([first.code, self.code(right, ty)?])),
                    (ty, None) => return self.unsuited("`bool` or an option", ty, left.span),
                };
                Typed::new(code, first.ty)
            }
            _ => {
                let operands = [self.code(left, &Ty::Int)?, self.code(right, &Ty::Int)?];
                Typed::new(Code::Arithmetic(operator, Box::new(operands)), Ty::Int)
            }
        })
    }

    /// Terms of any two types can be compared.
    fn comparison(&mut self, relation: Relation, left: &Program, right: &Program) -> Result<Typed> {
        let is_order = !matches!(relation, Relation::Equal | Relation::NotEqual);
        let first = self.expression(left, is_order.then_some(&Ty::Int))?;
        let second = self.expression(right, Some(&first.ty).filter(|ty| !matches!(ty, Ty::Term(_))))?;
        let known = match (&first.ty, &second.ty, first.known, second.known) {
            (.., Known::Term(a), Known::Term(b)) if relation == Relation::Equal => Known::Equal(vec![(a, b)]),
            (Ty::Term(_), found, ..) if !matches!(found, Ty::Term(_)) => {
                return self.unsuited("a term", found, right.span);
            }
            _ => Known::Nothing,
        };
        Ok(Typed { code: Code::Compare(relation, Box::new([first.code, second.code])), ty: Ty::Bool, known })
    }

    fn list(&mut self, elements: &[Program], expected: Option<&Ty>, span: Span) -> Result<Typed> {
        let (mut element, mut codes) = (expected.and_then(|ty| ty.element(LIST)).cloned(), Vec::new());
        for program in elements {
            codes.push(self.branch(program, &mut element, |_| Ok(()))?.1);
        }
        let Some(element) = element else { return refuse(span, "the type of this list is not known: write it") };
        let [nil, cons] = ["Nil", "Cons"].map(|name| Callee::Constructor(self.prover.name(name), 0));
        let add = |rest, first| Code::Call(cons.clone(), vec![first, rest]);
        Ok(Typed::new(codes.into_iter().rev().fold(Code::Call(nil, Vec::new()), add), Ty::container(LIST, element)))
    }

    fn attempt(&mut self, option: &Program, expected: Option<&Ty>, span: Span) -> Result<Typed> {
        if self.locals.result.as_ref().and_then(|result| result.element(OPTION)).is_none() {
            return refuse(span, "`?` stands only in a function that is known to return an option");
        }
        let typed = self.expression(option, expected.map(|ty| Ty::container(OPTION, ty.clone())).as_ref())?;
        match typed.ty.element(OPTION) {
            Some(element) => Ok(Typed::new(Code::Try(Box::new(typed.code)), element.clone())),
            None => self.unsuited("an option", &typed.ty, option.span),
        }
    }

    /// What is expected of it are its parameters, and perhaps its result.
    pub(super) fn closure(
        &mut self,
        written: &[(Name, Option<TacticType>)],
        body: &Program,
        expected: Option<(&[Binding], Option<&Ty>)>,
        span: Span,
    ) -> Result<Typed> {
        let (code, ty) = self.within(|this| {
            this.locals.fence = this.locals.len();
            let (parameters, result) = match expected {
                Some((parameters, result)) => this.expected_parameters(written, parameters, result, span)?,
                _ => (this.written_parameters(written)?, None),
            };
            (this.locals.result, this.locals.is_under_binder) = (result.clone(), false);
            let body = this.expression(body, result.as_ref())?;
            Ok((body.code, Ty::Function(parameters, Rc::new(result.unwrap_or(body.ty)))))
        })?;
        Ok(Typed::new(Code::Closure(Rc::new(code)), ty))
    }

    fn written_parameters(&mut self, written: &[(Name, Option<TacticType>)]) -> Result<Rc<[Binding]>> {
        let parameter = |(name, ty): &(Name, Option<TacticType>)| match ty {
            Some(ty) => self.ty(ty).and_then(|ty| self.bind(&name.text, ty)),
            None => refuse(name.span, format!("the type of `{}` is not known: write it", name.text)),
        };
        written.iter().map(parameter).collect()
    }

    /// Brings the parameters of an expected function type into scope, under the closure's names for them.
    fn expected_parameters(
        &mut self,
        written: &[(Name, Option<TacticType>)],
        parameters: &[Binding],
        result: Option<&Ty>,
        span: Span,
    ) -> Result<(Rc<[Binding]>, Option<Ty>)> {
        let wanted = parameters.iter().filter(|parameter| !parameter.is_implicit).count();
        if wanted != written.len() {
            return refuse(span, format!("this closure must have {}", count(wanted, "parameter")));
        }
        let (mut renaming, mut written, mut opened) = (Substitution::default(), written.iter(), Vec::new());
        for parameter in parameters {
            let own = if parameter.is_implicit { None } else { written.next() };
            let name = own.map_or(parameter.name.clone(), |own| own.0.text[..].into());
            let binding = renaming.open(self.prover, &Binding { name, ..parameter.clone() })?;
            if let Some((written, ty)) = own.and_then(|own| own.1.as_ref()).zip(binding.meaning.ty(self.prover)) {
                self.ty(written).and_then(|found| self.conform(&found, &ty, written.span))?;
            }
            self.locals.push(if own.is_some() { &binding.name } else { "_" }, binding.meaning.clone());
            opened.push(binding);
        }
        Ok((opened.into(), result.map(|result| renaming.apply(self.prover, result)).transpose()?))
    }

    fn fix(&mut self, name: &Name, ty: &TypeExpr, body: &Program, expected: Option<&Ty>) -> Result<Typed> {
        let ty = self.locals.context(self.scope).ty(self.prover, ty)?;
        let (template, variable) = (self.locals.type_template(self.prover, ty)?, self.prover.fresh(&name.text, ty)?);
        let (body, ty) = self.under(name, Opened::Variable(variable), body, expected)?;
        Ok(Typed::new(Code::Fix(name.text.clone(), template, body), ty))
    }

    fn assume(&mut self, name: &Name, written: Option<&Expr>, body: &Program, expected: Option<&Ty>) -> Result<Typed> {
        let statement = match (written, expected.and_then(|ty| premise(self.prover, ty))) {
            (Some(written), _) => self.term(written, Some(self.prover.bool_type()))?,
            (None, Some(premise)) => premise,
            _ => {
                return refuse(name.span, format!("what `{0}` assumes is not known: write `assume {0}: p`", name.text));
            }
        };
        let template = self.locals.template(self.prover, statement)?;
        let (body, ty) = self.under(name, Opened::Hypothesis(statement), body, expected)?;
        Ok(Typed::new(Code::Assume(template, body), ty))
    }

    /// The body of a binder, and its type once it is outside.
    fn under(&mut self, name: &Name, opened: Opened, body: &Program, expected: Option<&Ty>) -> Result<(Box<Code>, Ty)> {
        let inner = expected.map(|ty| opened.lower(self.prover, ty)).transpose()?.flatten();
        let typed = self.within(|this| {
            (this.locals.fence, this.locals.is_under_binder) = (this.locals.len(), true);
            match opened {
                Opened::Variable(variable) => this.locals.push(&name.text, Meaning::Term(variable)),
                Opened::Hypothesis(statement) => this.locals.push(&name.text, Meaning::Value(Ty::Proof(statement))),
            };
            this.expression(body, inner.as_ref())
        })?;
        let Some(ty) = opened.lift(self.prover, &typed.ty)? else {
            let message = format!("`{}` could escape in a value of type `{}`", name.text, typed.ty.show(self.prover));
            let note = "terms and proofs come out of a binder only by themselves, or in tuples, options and lists";
            return Err(Diagnostic::at(name.span, message).note(note).into());
        };
        Ok((Box::new(typed.code), ty))
    }
}

/// The premise of the implication that a type asks for a proof of.
fn premise(prover: &Prover, ty: &Ty) -> Option<Term> {
    let Ty::Proof(statement) = ty.element(OPTION).unwrap_or(ty) else { return None };
    prover.arguments(Builtin::Implies, *statement).map(|[premise, _]| premise)
}
