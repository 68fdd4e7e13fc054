//! Type inference for each form of expression.

use proofmark_logic::Int;

use super::{Draft, Elaborator, SIZE_OF, Sketch, Ty, distinct};
use crate::Span;
use crate::fault::{Result, count, refuse};
use crate::syntax::{Binder, Expr, ExprKind, Operator, Quantifier, Relation};

impl Elaborator<'_> {
    /// The draft of an expression whose place needs the type `expected`.
    pub(super) fn check(&mut self, expr: &Expr, expected: Ty) -> Result<Draft> {
        let (draft, found) = self.form(expr, expected)?;
        self.expect(found, expected, expr.span)?;
        Ok(draft)
    }

    pub(super) fn typed(&mut self, expr: &Expr, expected: Ty) -> Result<(Draft, Ty)> {
        Ok((self.check(expr, expected)?, expected))
    }

    pub(super) fn infer(&mut self, expr: &Expr) -> Result<(Draft, Ty)> {
        let ty = self.types.unknown();
        self.typed(expr, ty)
    }

    /// The draft and the type of an expression. Forms with branches or binders pass `expected` inwards.
    fn form(&mut self, expr: &Expr, expected: Ty) -> Result<(Draft, Ty)> {
        match &expr.kind {
            ExprKind::Integer(value) => self.integer(value.clone()),
            ExprKind::Bool(value) => self.outside(self.prover.boolean(*value)),
            ExprKind::Text(bytes) => {
                let bytes = self.integer(dashu_int::UBig::from_be_bytes(bytes).into())?;
                self.call("text", &[bytes])
            }
            ExprKind::Name(name) => self.name(name, expr.span, false),
            ExprKind::Old(inner) => self.old(inner, expected, expr.span),
            ExprKind::Negate(operand) => self.negation(operand),
            ExprKind::Not(operand) => {
                let operand = self.typed(operand, self.bool)?;
                self.call("!", &[operand])
            }
            ExprKind::Binary(operator, left, right) => self.binary(*operator, left, right, expr.span),
            ExprKind::Compare(first, rest) => self.comparisons(first, rest),
            ExprKind::Call(function, arguments) => self.application(function, arguments, expected, expr.span),
            ExprKind::Index(array, index) => {
                let (array, key, value) = self.indexed(array)?;
                let index = self.check(index, key)?;
                Ok((self.apply(array.0, &[index]), value))
            }
            ExprKind::Store(array, index, new) => {
                let (array, key, value) = self.indexed(array)?;
                let arguments = [array, self.typed(index, key)?, self.typed(new, value)?];
                self.call("update", &arguments)
            }
            ExprKind::Field(subject, name) => match self.qualified(expr)? {
                Some(constant) => Ok(constant),
                None => self.field(subject, name),
            },
            ExprKind::Is(subject, name) => self.test(subject, name),
            ExprKind::Record(name, fields) => self.record(name, fields, expected),
            ExprKind::With(subject, fields) => self.replacement(subject, fields),
            ExprKind::List(elements) => self.list(elements, expected),
            ExprKind::If(condition, then, otherwise) => {
                let condition = self.typed(condition, self.bool)?;
                let arguments = [condition, self.typed(then, expected)?, self.typed(otherwise, expected)?];
                self.call("if", &arguments)
            }
            ExprKind::Let(binder, value, body) => {
                let ty = self.binder_type(binder)?;
                let value = self.check(value, ty)?;
                let function = self.under(&binder.name.text, ty, |this, _| this.check(body, expected))?;
                Ok((self.apply(function, &[value]), expected))
            }
            ExprKind::Match(subject, arms) => self.matching(subject, arms, expected),
            ExprKind::Lambda(binders, body) => {
                distinct(binders.iter().map(|binder| &binder.name), "variable")?;
                self.lambda(binders, body, expected)
            }
            ExprKind::Quantified(quantifier, binders, triggers, body) => {
                distinct(binders.iter().map(|binder| &binder.name), "variable")?;
                if let (Quantifier::Choose, Some(second)) = (quantifier, binders.get(1)) {
                    return refuse(second.name.span, "`choose` binds one variable");
                }
                self.quantified(*quantifier, binders, triggers, body, Vec::new())
            }
            ExprKind::Owns(owned, rest) => self.owns(owned, rest.as_deref()),
            ExprKind::Provided(fact, rest) => {
                let arguments = [self.typed(fact, self.bool)?, self.typed(rest, expected)?];
                self.call("assertions.provided", &arguments)
            }
            ExprKind::Ghost(binder, rest) => self.ghost(binder, rest, expected),
            ExprKind::Nothing => self.constant("nothing"),
            ExprKind::Typed(inner, ty) => {
                let ty = self.context.ty(self.prover, ty)?;
                let ty = self.types.exact(self.prover, ty);
                self.typed(inner, ty)
            }
        }
    }

    pub(super) fn integer(&mut self, value: Int) -> Result<(Draft, Ty)> {
        let term = self.prover.integer(value)?;
        Ok((self.sketch(Sketch::Term(term)), self.int))
    }

    fn old(&mut self, inner: &Expr, expected: Ty, span: Span) -> Result<(Draft, Ty)> {
        if self.host.is_none() {
            return refuse(span, "`old` has a meaning only in a function's contract");
        }
        let before = std::mem::replace(&mut self.under_old, true);
        let outcome = self.typed(inner, expected);
        self.under_old = before;
        outcome
    }

    fn negation(&mut self, operand: &Expr) -> Result<(Draft, Ty)> {
        if let ExprKind::Integer(value) = &operand.kind {
            return self.integer(-value);
        }
        let arguments = [self.integer(Int::ZERO)?, self.typed(operand, self.int)?];
        self.call("-", &arguments)
    }

    fn binary(&mut self, operator: Operator, left: &Expr, right: &Expr, span: Span) -> Result<(Draft, Ty)> {
        let (constant, ty) = match operator {
            Operator::Iff => ("==", self.bool),
            Operator::Implies | Operator::Or | Operator::And => (operator.symbol(), self.bool),
            Operator::BitOr => ("bit_or", self.int),
            Operator::BitXor => ("bit_xor", self.int),
            Operator::BitAnd => ("bit_and", self.int),
            Operator::ShiftLeft => ("shift_left", self.int),
            Operator::ShiftRight => ("shift_right", self.int),
            Operator::Power => ("pow", self.int),
            _ => (operator.symbol(), self.int),
        };
        if !self.prover.has_constant(constant) {
            return refuse(span, format!("`{}` needs the base theory, which is not loaded", operator.symbol()));
        }
        let arguments = [self.typed(left, ty)?, self.typed(right, ty)?];
        self.call(constant, &arguments)
    }

    fn comparisons(&mut self, first: &Expr, rest: &[(Relation, Expr)]) -> Result<(Draft, Ty)> {
        let is_order = rest.iter().any(|(relation, _)| !matches!(relation, Relation::Equal | Relation::NotEqual));
        let ty = if is_order { self.int } else { self.types.unknown() };
        let (mut left, mut links) = (self.typed(first, ty)?, Vec::new());
        for (relation, right) in rest {
            let right = self.typed(right, ty)?;
            links.push(match relation {
                Relation::Equal => self.call("==", &[left, right])?,
                Relation::NotEqual => self.call("==", &[left, right]).and_then(|same| self.call("!", &[same]))?,
                Relation::Less => self.call("<", &[left, right])?,
                Relation::LessEqual => self.call("<=", &[left, right])?,
                Relation::Greater => self.call("<", &[right, left])?,
                Relation::GreaterEqual => self.call("<=", &[right, left])?,
            });
            left = right;
        }
        self.joined("&&", links)
    }

    /// One or more propositions with a connective between them, grouped to the right.
    pub(super) fn joined(&mut self, connective: &str, mut parts: Vec<(Draft, Ty)>) -> Result<(Draft, Ty)> {
        let last = parts.pop().expect("there is at least one part");
        parts.into_iter().rev().try_fold(last, |rest, part| self.call(connective, &[part, rest]))
    }

    /// Something that is indexed, with the types of its keys and its values.
    fn indexed(&mut self, array: &Expr) -> Result<((Draft, Ty), Ty, Ty)> {
        let found = self.infer(array)?;
        match self.split_function(found.1) {
            Some((key, value)) => Ok((found, key, value)),
            None => refuse(array.span, format!("this is `{}`, which cannot be indexed", self.show(found.1)?)),
        }
    }

    fn application(&mut self, function: &Expr, arguments: &[Expr], expected: Ty, span: Span) -> Result<(Draft, Ty)> {
        let (head, head_type) = match (&function.kind, arguments) {
            (ExprKind::Name(name), [value]) if self.is_conversion(name) => return self.conversion(name, value),
            (ExprKind::Name(name), [ty]) if name == SIZE_OF && !self.is_local(name) => return self.size_of(ty),
            (ExprKind::Name(name), _) => self.name(name, function.span, true)?,
            _ => self.infer(function)?,
        };
        let (mut parameters, mut result) = (Vec::new(), head_type);
        for _ in arguments {
            let Some((from, to)) = self.split_function(result) else {
                let name = function.path().map_or("this".to_owned(), |name| format!("`{name}`"));
                let takes = count(parameters.len(), "argument");
                return refuse(span, format!("{name} takes {takes}, but has {} here", arguments.len()));
            };
            parameters.push(from);
            result = to;
        }
        // What is expected tells a lambda's variables their types. A mismatch is reported after the arguments'.
        self.types.unify(result, expected);
        let arguments = self.arguments(arguments, &parameters)?;
        let call = self.apply(head, &arguments);
        if matches!(self.sketches[head.0], Sketch::Term(_)) {
            self.calls.push((call, span));
        }
        Ok((call, result))
    }

    /// Lambdas go last, so that they learn the types of their variables from the other arguments.
    pub(super) fn arguments(&mut self, arguments: &[Expr], parameters: &[Ty]) -> Result<Vec<Draft>> {
        let mut order: Vec<usize> = (0..arguments.len()).collect();
        order.sort_by_key(|&index| matches!(arguments[index].kind, ExprKind::Lambda(..)));
        let mut drafts = vec![None; arguments.len()];
        for index in order {
            drafts[index] = Some(self.check(&arguments[index], parameters[index])?);
        }
        Ok(drafts.into_iter().flatten().collect())
    }

    fn list(&mut self, elements: &[Expr], expected: Ty) -> Result<(Draft, Ty)> {
        let (empty, (cons, cons_type)) = (self.constant("list.Nil")?, self.constant("list.Cons")?);
        let (element, rest) = self.split_function(cons_type).expect("`Cons` takes a head");
        let (tail, _) = self.split_function(rest).expect("`Cons` takes a tail");
        self.types.unify(tail, empty.1);
        self.types.unify(tail, expected);
        let elements = elements.iter().map(|item| self.check(item, element)).collect::<Result<Vec<_>>>()?;
        Ok((elements.into_iter().rev().fold(empty.0, |rest, first| self.apply(cons, &[first, rest])), tail))
    }

    fn binder_type(&mut self, binder: &Binder) -> Result<Ty> {
        let Some(ty) = &binder.ty else { return Ok(self.types.unknown()) };
        let ty = self.context.ty(self.prover, ty)?;
        Ok(self.types.exact(self.prover, ty))
    }

    /// The lambda whose body `body` drafts, with a new variable in scope.
    pub(super) fn under(
        &mut self,
        name: &str,
        ty: Ty,
        body: impl FnOnce(&mut Self, Draft) -> Result<Draft>,
    ) -> Result<Draft> {
        let variable = self.enter(name, ty);
        let body = body(self, variable)?;
        self.bound.pop();
        Ok(self.sketch(Sketch::Lambda(variable, body)))
    }

    fn lambda(&mut self, binders: &[Binder], body: &Expr, expected: Ty) -> Result<(Draft, Ty)> {
        let Some((binder, others)) = binders.split_first() else { return self.typed(body, expected) };
        let (from, to) = (self.binder_type(binder)?, self.types.unknown());
        let ty = self.types.function(from, to);
        self.expect(ty, expected, binder.name.span)?;
        Ok((self.under(&binder.name.text, from, |this, _| Ok(this.lambda(others, body, to)?.0))?, ty))
    }

    /// `guards` holds the ranges of the variables with machine types that are bound so far.
    fn quantified(
        &mut self,
        quantifier: Quantifier,
        binders: &[Binder],
        triggers: &[Vec<Expr>],
        body: &Expr,
        mut guards: Vec<(Draft, Ty)>,
    ) -> Result<(Draft, Ty)> {
        let Some((binder, others)) = binders.split_first() else {
            guards.push(self.typed(body, self.bool)?);
            let mut body = self.joined(if quantifier == Quantifier::Forall { "==>" } else { "&&" }, guards)?;
            for (position, pattern) in triggers.iter().flat_map(|set| set.iter().enumerate()).rev() {
                let pattern = self.infer(pattern)?;
                body = self.call(if position == 0 { "trigger" } else { "also" }, &[pattern, body])?;
            }
            return Ok(body);
        };
        let ty = self.context.variable_type(self.prover, binder.ty.as_ref())?;
        let ty = self.types.exact(self.prover, ty);
        let range = binder.ty.as_ref().map(|ty| self.context.scope.range(ty)).transpose()?.flatten();
        let predicate = self.under(&binder.name.text, ty, |this, variable| {
            if let Some((low, high)) = range {
                let (low, high) = (this.integer(low)?, this.integer(high)?);
                let bounds = vec![this.call("<=", &[low, (variable, ty)])?, this.call("<", &[(variable, ty), high])?];
                guards.push(this.joined("&&", bounds)?);
            }
            Ok(this.quantified(quantifier, others, triggers, body, guards)?.0)
        })?;
        let predicate = (predicate, self.types.function(ty, self.bool));
        let constant = match quantifier {
            Quantifier::Forall => "forall",
            Quantifier::Exists => "exists",
            Quantifier::Choose => "choose",
        };
        self.call(constant, &[predicate])
    }
}
