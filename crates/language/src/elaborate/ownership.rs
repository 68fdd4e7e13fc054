//! The assertions that clauses about memory stand for, and the sizes of types in memory.

use proofmark_logic::{Int, Prover};

use super::unify::Form;
use super::{Draft, Elaborator, Sketch, Ty};
use crate::fault::{Result, refuse};
use crate::scope::Space;
use crate::syntax::{Binder, Expr, ExprKind, Memory, Name, Owned, Scalar, Struct};
use crate::{Diagnostic, Scope};

/// The size and the alignment of a type, in bytes.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub size: u64,
    pub alignment: u64,
}

impl Extent {
    /// Keeps a struct's extent in a note, under the kernel's name for its record.
    pub fn store(self, prover: &mut Prover, record: &str) {
        prover.set_note(&format!("struct:{record}"), &format!("{} {}", self.size, self.alignment));
    }
}

impl Scope {
    /// The extent of a machine type or a struct.
    pub(crate) fn extent(&self, prover: &Prover, ty: &Name) -> Result<Extent> {
        if let Some(scalar) = Scalar::named(&ty.text) {
            let size = u64::from(scalar.bits(self.xlen(ty.span)?) / 8);
            return Ok(Extent { size, alignment: size });
        }
        let record = self.find(prover, Space::Type, &ty.text, ty.span)?;
        let figures = record.and_then(|record| prover.note(&format!("struct:{record}"))?.split_once(' '));
        let extent =
            figures.and_then(|(size, unit)| Some(Extent { size: size.parse().ok()?, alignment: unit.parse().ok()? }));
        let message = format!("`{}` is neither a machine type, such as `u8`, `i32` or `ptr`, nor a struct", ty.text);
        extent.map_or_else(|| refuse(ty.span, message), Ok)
    }
}

impl Elaborator<'_> {
    /// `sizeof(type)`.
    pub(super) fn size_of(&mut self, ty: &Expr) -> Result<(Draft, Ty)> {
        let Some(text) = ty.path() else { return refuse(ty.span, "`sizeof` takes a machine type or a struct") };
        let extent = self.context.scope.extent(self.prover, &Name { text, span: ty.span })?;
        self.integer(extent.size.into())
    }

    /// With `rest`, the assertion that a clause and the rest of a body make. Without, the clause's own assertion, as a
    /// function of its value if it has one.
    pub(super) fn owns(&mut self, owned: &Owned, rest: Option<&Expr>) -> Result<(Draft, Ty)> {
        let name = owned.name.as_ref().map_or("_", |name| &name.text);
        if let Some(index) = owned.each.as_ref().filter(|index| index.text == name) {
            return refuse(index.span, format!("`{name}` already names the values"));
        }
        // The name comes into scope only after the clause.
        let ty = self.types.unknown();
        let value = (self.enter(name, ty), ty);
        let binding = self.bound.pop();
        let (mut assertion, has_value) = self.leaf(owned, value)?;
        if let Some(name) = owned.name.as_ref().filter(|_| !has_value) {
            return refuse(name.span, format!("this predicate has no value to call `{}`", name.text));
        }
        if let Some(rest) = rest {
            self.bound.extend(binding);
            let others = self.typed(rest, assertion.1)?;
            self.bound.pop();
            assertion = self.call("both", &[assertion, others])?;
        }
        if !has_value {
            return Ok(assertion);
        }
        let function = (self.sketch(Sketch::Lambda(value.0, assertion.0)), self.types.function(ty, assertion.1));
        if rest.is_some() { self.call("assertions.some", &[function]) } else { Ok(function) }
    }

    /// A clause's assertion about `value`, and whether that has a value at all.
    fn leaf(&mut self, owned: &Owned, value: (Draft, Ty)) -> Result<((Draft, Ty), bool)> {
        let (Some(index), Some(condition)) = (&owned.each, &owned.condition) else {
            let (inner, has_value) = self.memory(&owned.memory, value)?;
            let Some(condition) = &owned.condition else { return Ok((inner, has_value)) };
            let cases = [self.typed(condition, self.bool)?, inner, self.constant("nothing")?];
            return Ok((self.call("if", &cases)?, has_value));
        };
        let (element, i) = (self.types.unknown(), self.enter(&index.text, self.int));
        let (values, at_index) = (self.types.function(self.int, element), self.apply(value.0, &[i]));
        self.types.unify(value.1, values);
        let (member, (inner, has_value)) =
            (self.typed(condition, self.bool)?, self.memory(&owned.memory, (at_index, element))?);
        self.bound.pop();
        let functions =
            [member, inner].map(|(body, ty)| (self.sketch(Sketch::Lambda(i, body)), self.types.function(self.int, ty)));
        Ok((self.call("assertions.each", &functions)?, has_value))
    }

    fn memory(&mut self, memory: &Memory, value: (Draft, Ty)) -> Result<((Draft, Ty), bool)> {
        let call = match memory {
            Memory::Values { element, count, address } => {
                return Ok((self.values(*element, count.as_ref(), address, value)?, true));
            }
            Memory::Predicate(call) => call.clone(),
            Memory::Struct(name, address) => {
                self.context.scope.extent(self.prover, name)?;
                let predicate = Expr::new(ExprKind::Name(Struct::predicate_name(&name.text)), name.span);
                Expr::new(ExprKind::Call(Box::new(predicate), vec![address.clone()]), name.span.to(address.span))
            }
        };
        let ((draft, ty), assertion) = (self.infer(&call)?, self.constant("nothing")?.1);
        if let Form::Function(from, to) = *self.types.form(ty) {
            let has_value = matches!(self.types.form(to), Form::Function(..));
            if !has_value && self.types.unify(ty, assertion) {
                return Ok(((draft, ty), false));
            } else if has_value && self.types.unify(to, assertion) && self.types.unify(from, value.1) {
                let (head, given) =
                    if let ExprKind::Call(head, given) = &call.kind { (head.path(), given.len()) } else { (None, 0) };
                self.check_arity(head, given, &call)?;
                return Ok(((self.apply(draft, &[value.0]), to), true));
            }
        }
        let error =
            Diagnostic::at(call.span, format!("expected a predicate with its arguments, found `{}`", self.show(ty)?));
        Err(error.note("a fact goes after `requires`, `ensures`, `invariant` or `assert`").into())
    }

    /// A predicate without a value that lacks its last argument has the type of one with a value.
    fn check_arity(&mut self, head: Option<String>, given: usize, call: &Expr) -> Result<()> {
        let Some(name) = head.filter(|name| !self.is_local(name)) else { return Ok(()) };
        let constant = self.context.scope.find(self.prover, Space::Value, &name, call.span)?;
        match constant.and_then(|constant| crate::Predicate::named(self.prover, &constant)) {
            Some(predicate) if !predicate.has_value => {
                refuse(call.span, format!("`{name}` takes {} arguments, but has {given} here", given + 1))
            }
            _ => Ok(()),
        }
    }

    fn values(
        &mut self,
        element: Scalar,
        count: Option<&Expr>,
        address: &Expr,
        value: (Draft, Ty),
    ) -> Result<(Draft, Ty)> {
        let xlen = self.context.scope.xlen(address.span)?;
        let ty = match element {
            Scalar::Bool => "boolean".to_owned(),
            _ => format!("{}{}", if element.is_signed() { 'i' } else { 'u' }, element.bits(xlen)),
        };
        let (count, contents) = match count {
            Some(count) => (self.typed(count, self.int)?, value),
            None => (self.integer(Int::ONE)?, self.call("just", &[value])?),
        };
        let fields = [self.constant(&ty)?, self.typed(address, self.int)?, count, contents];
        let operands = [self.integer(xlen.into())?, self.call("region", &fields)?];
        self.call("holds", &operands)
    }

    /// `ghost x: T`, and the rest of a predicate's body.
    pub(super) fn ghost(&mut self, binder: &Binder, rest: &Expr, assertion: Ty) -> Result<(Draft, Ty)> {
        let ty = self.context.variable_type(self.prover, binder.ty.as_ref())?;
        let ty = self.types.exact(self.prover, ty);
        let function = self.under(&binder.name.text, ty, |this, _| this.check(rest, assertion))?;
        let function = (function, self.types.function(ty, assertion));
        self.call("assertions.some", &[function])
    }
}
