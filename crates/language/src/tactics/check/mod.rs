//! The type checker. It works in two directions: a type that is expected goes inwards, and any other is inferred.
//!
//! Inference only proposes values for the parameters in angle brackets. What counts is the comparison of types after it.

mod calls;
mod coverage;
mod declarations;
mod expressions;
mod locals;
mod patterns;

use locals::Locals;
use proofmark_logic::{Prover, Term, Type};

use super::code::Code;
use super::normal;
use super::types::{Meaning, Ty};
use crate::fault::{Result, refuse};
use crate::syntax::Expr;
use crate::{Diagnostic, Scope, Span};

pub(super) struct Checker<'a> {
    prover: &'a mut Prover,
    scope: &'a Scope,
    locals: Locals,
}

/// A checked expression.
struct Typed {
    code: Code,
    ty: Ty,
    known: Known,
}

/// What is known of a value beside its type.
#[derive(Clone, Default)]
enum Known {
    #[default]
    Nothing,
    Term(Term),
    Tuple(Vec<Known>),
    /// If it is true, the terms of each pair are the same.
    Equal(Vec<(Term, Term)>),
}

impl Typed {
    fn new(code: Code, ty: Ty) -> Self {
        Self { code, ty, known: Known::Nothing }
    }
}

impl<'a> Checker<'a> {
    pub fn new(prover: &'a mut Prover, scope: &'a Scope) -> Self {
        Self { prover, scope, locals: Locals::default() }
    }

    /// Runs `work`, and then forgets what it has bound and learnt.
    fn within<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.prover.charge(self.locals.len())?;
        let outer = self.locals.clone();
        let outcome = work(self);
        self.locals = outer;
        outcome
    }

    /// The normal form of a logical expression.
    fn term(&mut self, expr: &Expr, expected: Option<Type>) -> Result<Term> {
        let term = self.locals.context(self.scope).term(self.prover, expr, expected)?;
        normal::term(self.prover, term)
    }

    fn conform(&mut self, found: &Ty, expected: &Ty, span: Span) -> Result<()> {
        if matches!(found, Ty::Never) || found.is_same(self.prover, expected)? {
            return Ok(());
        }
        let (expected, found) = (expected.show(self.prover), found.show(self.prover));
        let error = Diagnostic::at(span, format!("expected `{expected}`, found `{found}`"));
        let hidden = (expected == found).then_some("they speak of different variables that have the same name");
        Err(hidden.into_iter().fold(error, Diagnostic::note).into())
    }

    fn unsuited<T>(&mut self, wanted: &str, found: &Ty, span: Span) -> Result<T> {
        refuse(span, format!("expected {wanted}, found `{}`", found.show(self.prover)))
    }

    /// Refuses an inferred type that mentions a variable which is not in scope here.
    fn check_escape(&mut self, ty: &Ty, span: Span) -> Result<()> {
        let Some(name) = self.locals.stranger(self.prover, &Meaning::Value(ty.clone()))? else { return Ok(()) };
        let error =
            Diagnostic::at(span, format!("`{name}` would escape its scope in the type `{}`", ty.show(self.prover)));
        Err(error
            .note("give the term a name with `let`, or write a type that holds it, as in `(p: prop, proof(p))`")
            .into())
    }
}
