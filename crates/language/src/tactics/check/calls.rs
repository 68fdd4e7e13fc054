//! Names, calls and tuples. An argument that is a term takes the place of its parameter in the types after it.

use proofmark_logic::Builtin;

use super::{Checker, Known, Typed};
use crate::elaborate::check_count;
use crate::fault::{Result, refuse};
use crate::scope::Space;
use crate::syntax::{Name, Program, ProgramKind};
use crate::tactics::catalog::{self, Found};
use crate::tactics::code::{Callable, Callee, Code};
use crate::tactics::matching::Matcher;
use crate::tactics::normal;
use crate::tactics::scoping::is_anchored;
use crate::tactics::types::{Binding, Meaning, Ty, Variables};
use crate::tactics::values::Value;
use crate::{Diagnostic, Span};

/// A call that is being checked.
struct Site<'a> {
    /// What is called, and where the whole call stands.
    name: Name,
    parameters: &'a [Binding],
    result: &'a Ty,
    arguments: &'a [Program],
    /// It cannot carry a value into a binder, so it may be given memory.
    is_built_in: bool,
}

impl Checker<'_> {
    pub(super) fn name(&mut self, name: &Name, expected: Option<&Ty>) -> Result<Typed> {
        if let Some(slot) = self.locals.find(&name.text, false) {
            return self.local(slot, name);
        }
        let callable = self.callable(name, &[])?;
        if let Callee::Tactic(_) = callable.callee {
            let ty = Ty::Function(callable.parameters, callable.result.into());
            return Ok(Typed::new(Code::Constant(Value::Named(callable.callee)), ty));
        }
        self.call_of(name, &callable, &[], expected, name.span)
    }

    fn local(&mut self, slot: usize, name: &Name) -> Result<Typed> {
        let meaning = self.locals.meaning(slot).clone();
        let ty = meaning.ty(self.prover).expect("the name is a value's");
        if slot < self.locals.fence && is_anchored(self.prover, &ty)? {
            let error = Diagnostic::at(name.span, format!("a bound variable could escape through `{}`", name.text));
            let note = "memory that holds terms or proofs cannot be used inside a later `fix`, `assume` or closure";
            return Err(error.note(note).into());
        }
        let known = if let Meaning::Term(term) = meaning { Known::Term(term) } else { Known::Nothing };
        Ok(Typed { code: Code::Slot(slot), ty, known })
    }

    fn callable(&mut self, name: &Name, arguments: &[Program]) -> Result<Callable> {
        match catalog::find(self.prover, self.scope, name)? {
            Some(Found::Callable(callable)) => Ok(callable),
            Some(Found::Lemma(key)) => {
                let terms = arguments.iter().take_while(|argument| self.is_term(argument)).count();
                catalog::lemma(self.prover, name, &key, [terms, arguments.len() - terms])
            }
            None => {
                let others = [self.locals.names(), catalog::built_in_names()].concat();
                Err(self.scope.unknown(self.prover, Space::Tactic, name, others))
            }
        }
    }

    fn variable(&self, program: &Program) -> Option<&Meaning> {
        let ProgramKind::Name(name) = &program.kind else { return None };
        self.locals.find(&name.text, false).map(|slot| self.locals.meaning(slot))
    }

    /// Whether it is a term that types can speak of.
    fn is_term(&self, program: &Program) -> bool {
        matches!(program.kind, ProgramKind::Quote(_)) || matches!(self.variable(program), Some(Meaning::Term(_)))
    }

    pub(super) fn call(
        &mut self,
        function: &Program,
        arguments: &[Program],
        expected: Option<&Ty>,
        span: Span,
    ) -> Result<Typed> {
        let text = match &function.kind {
            ProgramKind::Name(name) if self.variable(function).is_none() => {
                let callable = self.callable(name, arguments)?;
                return self.call_of(name, &callable, arguments, expected, span);
            }
            ProgramKind::Name(name) => name.text.clone(),
            _ => "this function".to_owned(),
        };
        let typed = self.expression(function, None)?;
        let (codes, ty) = match &typed.ty {
            Ty::Proof(statement) => self.instance(*statement, arguments)?,
            Ty::Function(parameters, result) => {
                let site = Site { name: Name { text, span }, parameters, result, arguments, is_built_in: false };
                self.arguments(&site, expected)?
            }
            found => return self.unsuited("a function or a proof", found, function.span),
        };
        Ok(Typed::new(Code::Apply(Box::new(typed.code), codes), ty))
    }

    fn call_of(
        &mut self,
        name: &Name,
        Callable { parameters, result, callee }: &Callable,
        arguments: &[Program],
        expected: Option<&Ty>,
        span: Span,
    ) -> Result<Typed> {
        let (name, is_built_in) = (Name { span, ..name.clone() }, !matches!(callee, Callee::Tactic(_)));
        let (codes, ty) = self.arguments(&Site { name, parameters, result, arguments, is_built_in }, expected)?;
        Ok(Typed::new(Code::Call(callee.clone(), codes), ty))
    }

    /// A proof takes terms for its `forall`, and proofs for its premises.
    fn instance(&mut self, mut statement: proofmark_logic::Term, arguments: &[Program]) -> Result<(Vec<Code>, Ty)> {
        let mut codes = Vec::new();
        for argument in arguments {
            if let Some([premise, rest]) = self.prover.arguments(Builtin::Implies, statement) {
                codes.push(self.expression(argument, Some(&Ty::Proof(premise)))?.code);
                statement = rest;
            } else if let Some([predicate]) = self.prover.arguments(Builtin::Forall, statement) {
                let typed = self.expression(argument, Some(&Ty::Term(self.prover.signature(predicate)?.0)))?;
                let Known::Term(value) = typed.known else { return refuse(argument.span, "name this term with `let`") };
                let instance = self.prover.call(predicate, &[value])?;
                statement = normal::term(self.prover, instance)?;
                codes.push(typed.code);
            } else {
                let found = Ty::Proof(statement).show(self.prover);
                return refuse(argument.span, format!("`{found}` has no `forall` or premise left for this"));
            }
        }
        Ok((codes, Ty::Proof(statement)))
    }

    pub(super) fn tuple(&mut self, parts: &[Program], expected: Option<&Ty>, span: Span) -> Result<Typed> {
        let callee = Callee::Constructor(self.prover.name(""), 0);
        if let Some(ty @ Ty::Tuple(parameters)) = expected
            && parameters.len() == parts.len()
        {
            let name = Name { text: "this tuple".to_owned(), span };
            let site = Site { name, parameters, result: &Ty::unit(), arguments: parts, is_built_in: true };
            return Ok(Typed::new(Code::Call(callee, self.arguments(&site, None)?.0), ty.clone()));
        }
        let (mut codes, mut bindings, mut known) = (Vec::new(), Vec::new(), Vec::new());
        for part in parts {
            let typed = self.expression(part, None)?;
            let meaning = Meaning::some(self.prover, "_", typed.ty)?;
            bindings.push(Binding { name: "_".into(), is_implicit: false, meaning });
            codes.push(typed.code);
            known.push(typed.known);
        }
        Ok(Typed { code: Code::Call(callee, codes), ty: Ty::Tuple(bindings.into()), known: Known::Tuple(known) })
    }

    /// The code for every parameter, and the type of the result.
    ///
    /// What is inferred comes first from the arguments that are variables or quoted terms, then from the type that is
    /// expected, and then from the other arguments.
    fn arguments(&mut self, site: &Site<'_>, expected: Option<&Ty>) -> Result<(Vec<Code>, Ty)> {
        let (implicit, explicit): (Vec<_>, Vec<_>) = site.parameters.iter().partition(|binding| binding.is_implicit);
        check_count(&site.name, explicit.len(), site.arguments.len())?;
        let mut unknown = Variables::default();
        implicit.iter().for_each(|binding| unknown.bind(binding));
        let (mut matcher, mut given) = (Matcher::cautious(unknown), Vec::new());
        for (&binding, argument) in explicit.iter().zip(site.arguments) {
            let is_plain = self.is_term(argument) || self.variable(argument).is_some();
            let is_early = is_plain && !(implicit.is_empty() && matches!(binding.meaning, Meaning::Value(_)));
            given.push(is_early.then(|| self.argument(&mut matcher, binding, argument)).transpose()?);
        }
        if let Some(expected) = expected.filter(|_| !implicit.is_empty()) {
            let result = matcher.found.apply(self.prover, site.result)?;
            matcher.learn(self.prover, &result, expected)?;
        }
        let mut checked = Vec::new();
        for ((&binding, argument), early) in explicit.iter().zip(site.arguments).zip(given) {
            checked.push(early.map_or_else(|| self.argument(&mut matcher, binding, argument), Ok)?);
        }
        for ((binding, argument), typed) in explicit.iter().zip(site.arguments).zip(&checked) {
            let wanted = self.parameter_type(&matcher, binding)?;
            self.conform(&typed.ty, &wanted, argument.span)?;
        }
        let (mut checked, mut codes) = (checked.into_iter(), Vec::new());
        for binding in site.parameters {
            let given = if binding.is_implicit { None } else { checked.next() };
            codes.push(given.map_or_else(|| self.inferred(site, &matcher, binding), |typed| Ok(typed.code))?);
        }
        let result = matcher.found.apply(self.prover, site.result)?;
        self.check_escape(&result, site.name.span)?;
        Ok((codes, result))
    }

    fn parameter_type(&mut self, matcher: &Matcher, binding: &Binding) -> Result<Ty> {
        let ty = binding.meaning.ty(self.prover).expect("a parameter in parentheses is a value");
        matcher.found.apply(self.prover, &ty)
    }

    fn argument(&mut self, matcher: &mut Matcher, binding: &Binding, argument: &Program) -> Result<Typed> {
        let wanted = self.parameter_type(matcher, binding)?;
        // A variable is compared once all the terms before it are in their places.
        let is_expected = matcher.is_settled(self.prover, &wanted)? && self.variable(argument).is_none();
        let typed = match (&argument.kind, &wanted) {
            // A closure's parameters may be known where its result is still to be inferred.
            (ProgramKind::Closure(written, body), Ty::Function(parameters, _))
                if !is_expected && matcher.is_settled(self.prover, &Ty::Tuple(parameters.clone()))? =>
            {
                self.closure(written, body, Some((parameters, None)), argument.span)?
            }
            _ => self.expression(argument, is_expected.then_some(&wanted))?,
        };
        matcher.learn(self.prover, &wanted, &typed.ty)?;
        if let Meaning::Term(variable) = binding.meaning {
            let ty = matcher.found.ty(self.prover, self.prover.type_of(variable))?;
            self.conform(&typed.ty, &Ty::Term(ty), argument.span)?;
            let value =
                if let Known::Term(term) = typed.known { term } else { self.prover.fresh(&binding.name, ty)? };
            matcher.found.bind(self.prover, &binding.meaning, &Meaning::Term(value));
        }
        Ok(typed)
    }

    fn inferred(&mut self, site: &Site<'_>, matcher: &Matcher, binding: &Binding) -> Result<Code> {
        let Name { text, span } = &site.name;
        let Some(value) = matcher.found.value(self.prover, &binding.meaning) else {
            let error = Diagnostic::at(*span, format!("nothing tells the `{}` of `{text}` here", binding.name));
            return Err(error.note("write the type of the result, as in `let x: type = ..` or `(..: type)`").into());
        };
        if let Meaning::Data(ty) = &value
            && !site.is_built_in
            && is_anchored(self.prover, ty)?
        {
            let error = Diagnostic::at(
                *span,
                format!("a bound variable could escape through the `{}` of `{text}`", binding.name),
            );
            return Err(error.note("a `data` parameter cannot stand for memory that holds terms or proofs").into());
        }
        self.locals.code(self.prover, &value, *span)
    }
}
