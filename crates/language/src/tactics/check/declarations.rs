//! Types as they are written, and whole declarations.

use std::rc::Rc;

use proofmark_logic::Type;

use super::Checker;
use crate::elaborate::distinct;
use crate::fault::{Result, count, refuse};
use crate::syntax::{Component, Expr, Generic, Header, Name, Tactic, TacticKind, TacticType, TacticTypeKind};
use crate::tactics::catalog::{self, Datatype, Former};
use crate::tactics::code::{Callable, Callee, Code, TermPattern};
use crate::tactics::matching::Matcher;
use crate::tactics::types::{Binding, Meaning, Ty, Variables};
use crate::tactics::values::ill_typed;
use crate::tactics::{fresh_name, fresh_type};

impl Checker<'_> {
    pub fn signature(&mut self, tactic: &Tactic, callee: Callee) -> Result<Callable> {
        let TacticKind::Program(result, _) = &tactic.kind else { return ill_typed() };
        Ok(Callable { parameters: self.header(&tactic.header)?, result: self.ty(result)?, callee })
    }

    pub fn body(&mut self, tactic: &Tactic) -> Result<Code> {
        let TacticKind::Program(result, body) = &tactic.kind else { return ill_typed() };
        self.header(&tactic.header)?;
        let result = self.ty(result)?;
        self.locals.result = Some(result.clone());
        Ok(self.expression(body, Some(&result))?.code)
    }

    pub fn registered_form(&mut self, tactic: &Tactic) -> Result<TermPattern> {
        let TacticKind::Registration(form) = &tactic.kind else { return ill_typed() };
        self.term_pattern(form, self.prover.bool_type())
    }

    pub fn former(&mut self, tactic: &Tactic, key: &str) -> Result<Former> {
        let parameters = self.type_parameters(tactic)?;
        let ty = match &tactic.kind {
            TacticKind::Alias(body) => self.ty(body)?,
            _ => Ty::Named(key.into(), parameters.iter().map(|binding| binding.meaning.clone()).collect()),
        };
        Ok((parameters, ty))
    }

    pub fn datatype(&mut self, tactic: &Tactic) -> Result<Datatype> {
        let TacticKind::Datatype(written) = &tactic.kind else { return ill_typed() };
        let (parameters, mut constructors) = (self.type_parameters(tactic)?, Vec::new());
        for (name, header) in written {
            if let Some((hidden, _)) = header.generics.iter().find(|generic| matches!(generic.1, Generic::Data)) {
                return refuse(hidden.span, "a constructor can hide a term or a type of the logic, but no `data`");
            }
            constructors.push((name.text.clone(), self.within(|this| this.header(header))?));
        }
        Ok(Datatype { parameters, constructors })
    }

    fn type_parameters(&mut self, tactic: &Tactic) -> Result<Rc<[Binding]>> {
        let parameters = self.header(&tactic.header)?;
        let is_misplaced = |binding: &Binding| matches!(binding.meaning, Meaning::Term(_)) == binding.is_implicit;
        if parameters.iter().any(is_misplaced) {
            return refuse(tactic.name.span, "a type has types in its angle brackets, and terms in its parentheses");
        }
        Ok(parameters)
    }

    /// Brings the parameters into scope.
    fn header(&mut self, header: &Header) -> Result<Rc<[Binding]>> {
        let names = header.parameters.iter().flat_map(|parameter| &parameter.name);
        distinct(header.generics.iter().map(|generic| &generic.0).chain(names), "parameter")?;
        let mut bindings = Vec::new();
        for (Name { text, .. }, generic) in &header.generics {
            let meaning = match generic {
                Generic::Type => Meaning::Type(fresh_type(self.prover, text)?),
                Generic::Data => Meaning::Data(Ty::Parameter(fresh_name(self.prover, text)?)),
                Generic::Term(written) => match self.ty(written)? {
                    Ty::Term(ty) => Meaning::Term(self.prover.fresh(text, ty)?),
                    _ => return refuse(written.span, "only a term or a type can be inferred"),
                },
            };
            self.locals.push(text, meaning.clone());
            bindings.push(Binding { name: text[..].into(), is_implicit: true, meaning });
        }
        bindings.extend(self.components(&header.parameters)?);
        Ok(bindings.into())
    }

    fn components(&mut self, parts: &[Component]) -> Result<Vec<Binding>> {
        let binding = |Component { name, ty }: &Component| {
            let ty = self.ty(ty)?;
            self.bind(name.as_ref().map_or("_", |name| &name.text), ty)
        };
        parts.iter().map(binding).collect()
    }

    /// Brings an unknown value into scope.
    pub(super) fn bind(&mut self, name: &str, ty: Ty) -> Result<Binding> {
        let meaning = Meaning::some(self.prover, name, ty)?;
        self.locals.push(name, meaning.clone());
        Ok(Binding { name: name.into(), is_implicit: false, meaning })
    }

    pub(super) fn ty(&mut self, written: &TacticType) -> Result<Ty> {
        match &written.kind {
            TacticTypeKind::Named(name, types, terms) => self.named_type(name, types, terms),
            TacticTypeKind::Tuple(parts) => self.within(|this| Ok(Ty::Tuple(this.components(parts)?.into()))),
            TacticTypeKind::Function(header, result) => {
                self.within(|this| Ok(Ty::Function(this.header(header)?, Rc::new(this.ty(result)?))))
            }
        }
    }

    fn logical_type(&mut self, written: &TacticType) -> Result<Type> {
        let Some(ty) = written.as_logical() else { return refuse(written.span, "expected a type of the logic") };
        self.locals.context(self.scope).ty(self.prover, &ty)
    }

    fn named_type(&mut self, name: &Name, types: &[TacticType], terms: &[Expr]) -> Result<Ty> {
        let local = self.locals.find(&name.text, true).map(|slot| self.locals.meaning(slot).clone());
        Ok(match (&name.text[..], types, terms, local) {
            (_, [], [], Some(Meaning::Data(ty))) => ty,
            (text, .., Some(Meaning::Type(_))) => {
                return refuse(name.span, format!("`{text}` is a type of the logic: its terms are `term<{text}>`"));
            }
            ("int", [], [], _) => Ty::Int,
            ("bool", [], [], _) => Ty::Bool,
            ("text", [], [], _) => Ty::Text,
            ("never", [], [], _) => Ty::Never,
            ("prop", [], [], _) => Ty::Term(self.prover.bool_type()),
            ("term", [ty], [], _) => Ty::Term(self.logical_type(ty)?),
            ("proof", [], [statement], _) => Ty::Proof(self.term(statement, Some(self.prover.bool_type()))?),
            ("term", ..) => return refuse(name.span, "`term` takes a type, as in `term<int>`"),
            ("proof", ..) => return refuse(name.span, "`proof` takes a statement, as in `proof(a == b)`"),
            (text, .., local) if local.is_some() || catalog::BASIC_TYPES.contains(&text) => {
                return refuse(name.span, format!("`{text}` takes no arguments"));
            }
            _ => self.declared_type(name, types, terms)?,
        })
    }

    /// The types may be left out if the terms tell them.
    fn declared_type(&mut self, name: &Name, types: &[TacticType], terms: &[Expr]) -> Result<Ty> {
        let (former, mut unknown) = (catalog::former(self.prover, self.scope, name)?, Variables::default());
        let (generics, parameters): (Vec<_>, Vec<_>) = former.0.iter().partition(|binding| binding.is_implicit);
        let wrong_count = || {
            let (types, terms) = (count(generics.len(), "type"), count(parameters.len(), "term"));
            refuse(name.span, format!("`{}` takes {types} and {terms}", name.text))
        };
        if terms.len() != parameters.len() || types.len() != generics.len() && !types.is_empty() {
            return wrong_count();
        }
        former.0.iter().for_each(|binding| unknown.bind(binding));
        let mut matcher = Matcher::new(unknown);
        for (generic, written) in generics.iter().zip(types) {
            let value = match generic.meaning {
                Meaning::Type(_) => Meaning::Type(self.logical_type(written)?),
                _ => Meaning::Data(self.ty(written)?),
            };
            matcher.found.bind(self.prover, &generic.meaning, &value);
        }
        for (parameter, expr) in parameters.iter().zip(terms) {
            let Meaning::Term(variable) = parameter.meaning else { continue };
            let ty = matcher.found.ty(self.prover, self.prover.type_of(variable))?;
            let is_settled = matcher.is_settled(self.prover, &Ty::Term(ty))?;
            let term = self.term(expr, is_settled.then_some(ty))?;
            if !matcher.terms(self.prover, variable, term)? {
                self.conform(&Ty::Term(self.prover.type_of(term)), &Ty::Term(ty), expr.span)?;
            }
        }
        if generics.iter().any(|generic| matcher.found.value(self.prover, &generic.meaning).is_none()) {
            return wrong_count();
        }
        matcher.found.apply(self.prover, &former.1)
    }
}
