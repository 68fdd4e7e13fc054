//! Patterns. Matching a term teaches the checker what that term is, in the rest of the arm.

use std::rc::Rc;

use proofmark_logic::Type;

use super::{Checker, Known};
use crate::fault::{Result, count, refuse};
use crate::syntax::{Form, Name, Shape, ShapeKind};
use crate::tactics::code::{TermPattern, Test};
use crate::tactics::types::{Binding, Meaning, Substitution, Ty, Variables, is_type_variable, lookup};
use crate::tactics::{catalog, fresh_type, normal};
use crate::{Span, show_type};

/// A constructor of the type of some value.
struct Variant {
    /// How many constructors the type has.
    among: usize,
    fields: Rc<[Binding]>,
    /// The values of the type's parameters.
    arguments: Substitution,
}

impl Checker<'_> {
    /// Brings a value into scope, with the parts of it that a pattern names.
    pub(super) fn pattern(&mut self, shape: &Shape, ty: Ty, known: &Known) -> Result<Test> {
        let meaning = match known {
            Known::Term(term) => Meaning::Term(*term),
            _ => Meaning::some(self.prover, hint(shape), ty)?,
        };
        let slot = self.locals.push("_", meaning);
        self.test(shape, slot, known)
    }

    fn test(&mut self, shape: &Shape, slot: usize, known: &Known) -> Result<Test> {
        let (meaning, span) = (self.locals.meaning(slot).clone(), shape.span);
        let ty = meaning.ty(self.prover).expect("only a value is matched");
        Ok(match (&shape.kind, &ty, meaning) {
            (ShapeKind::Integer(value), ..) => {
                self.conform(&Ty::Int, &ty, span).map(|()| Test::Integer(value.clone()))?
            }
            (ShapeKind::Bool(value), ..) => self.conform(&Ty::Bool, &ty, span).map(|()| Test::Bool(*value))?,
            (ShapeKind::Name(name), ..) => match self.variant(&ty, name)? {
                Some(variant) => self.fields(unqualified(name), variant, &[], &Known::Nothing, span)?,
                None => {
                    self.locals.rename(slot, &name.text);
                    Test::Any
                }
            },
            (ShapeKind::Constructor(name, parts), ..) => match self.variant(&ty, name)? {
                Some(variant) => self.fields(unqualified(name), variant, parts, &Known::Nothing, span)?,
                None => {
                    return refuse(name.span, format!("`{}` has no constructor `{}`", ty.show(self.prover), name.text));
                }
            },
            (ShapeKind::Tuple(parts), Ty::Tuple(fields), _) => {
                let variant = Variant { among: 1, fields: fields.clone(), arguments: Substitution::default() };
                self.fields("", variant, parts, known, span)?
            }
            (ShapeKind::Term(form), &Ty::Term(ty), Meaning::Term(subject)) => {
                let pattern = self.term_pattern(form, ty)?;
                if !self.locals.unify(self.prover, &[(subject, pattern.template.term)])? {
                    let found = show_type(self.prover, self.prover.type_of(pattern.template.term));
                    return refuse(span, format!("this pattern, of type `{found}`, can never match here"));
                }
                Test::Term(pattern)
            }
            _ => return refuse(span, format!("this pattern cannot match a value of type `{}`", ty.show(self.prover))),
        })
    }

    fn variant(&mut self, ty: &Ty, name: &Name) -> Result<Option<Variant>> {
        let Ty::Named(key, values) = ty else { return Ok(None) };
        let (datatype, mut arguments) = (catalog::datatype(self.prover, key)?, Substitution::default());
        for (parameter, value) in datatype.parameters.iter().zip(values.iter()) {
            arguments.bind(self.prover, &parameter.meaning, value);
        }
        let fields = lookup(&datatype.constructors, &unqualified(name).to_owned()).cloned();
        Ok(fields.map(|fields| Variant { among: datatype.constructors.len(), fields, arguments }))
    }

    /// All the fields come into scope first, so that what one teaches reaches the types of the others.
    fn fields(
        &mut self,
        name: &str,
        mut variant: Variant,
        shapes: &[Shape],
        known: &Known,
        span: Span,
    ) -> Result<Test> {
        let wanted = variant.fields.iter().filter(|field| !field.is_implicit).count();
        if wanted != shapes.len() {
            return refuse(span, format!("this pattern must have {}", count(wanted, "part")));
        }
        let known = if let Known::Tuple(parts) = known { &parts[..] } else { &[] };
        let (mut shapes, mut parts) = (shapes.iter(), Vec::new());
        for (index, field) in variant.fields.iter().enumerate() {
            let shape = if field.is_implicit { None } else { shapes.next() };
            let name = shape.map_or(field.name.clone(), |shape| hint(shape).into());
            let meaning = match known.get(index) {
                Some(Known::Term(term)) => Meaning::Term(*term),
                _ => variant.arguments.open(self.prover, &Binding { name, ..field.clone() })?.meaning,
            };
            parts.push((shape, self.locals.push("_", meaning)));
        }
        let test = |(shape, slot): (Option<&Shape>, usize)| {
            shape.map_or(Ok(Test::Any), |shape| self.test(shape, slot, &Known::Nothing))
        };
        let tests = parts.into_iter().map(test).collect::<Result<_>>()?;
        Ok(Test::Fields(self.prover.name(name), variant.among, tests))
    }

    /// Brings the holes of a pattern for terms of type `subject` into scope.
    pub(super) fn term_pattern(&mut self, form: &Form, subject: Type) -> Result<TermPattern> {
        let (mut context, mut named) = (self.locals.context(self.scope), Vec::new());
        for hole in &form.holes.types {
            let ty = fresh_type(self.prover, &hole.text)?;
            context.generics.push((format!("?{}", hole.text), ty));
            named.push((ty, &hole.text[..]));
        }
        // If the subject's type has variables, the pattern may be for a special case of it.
        let is_fixed = named.is_empty() && self.prover.type_variables(vec![subject])?.is_empty();
        let (term, drafts) =
            context.pattern(self.prover, &form.expr, &form.holes.terms, is_fixed.then_some(subject))?;
        let (mut term, mut holes, mut pairs) = ([term], Variables::default(), Vec::new());
        for (draft, hole) in drafts.into_iter().zip(&form.holes.terms) {
            let ty = self.prover.type_of(draft);
            let variable = self.prover.fresh(&hole.text, ty)?;
            pairs.push((draft, variable));
            holes.terms.push(variable);
        }
        self.prover.substitute(&mut term, &pairs)?;
        let term = normal::term(self.prover, term[0])?;
        let mut types = self.prover.term_type_variables(term)?;
        types.extend(pairs.iter().map(|pair| self.prover.type_of(pair.1)).chain(named.iter().map(|pair| pair.0)));
        holes.types = self.prover.type_variables(types)?;
        holes.types.retain(|&ty| self.locals.type_slot(ty).is_none());
        let (template, ty) = (self.locals.template(self.prover, term)?, self.prover.type_of(term));
        let fits =
            (ty == subject && holes.types.is_empty()) || is_type_variable(self.prover, ty) && holes.types == [ty];
        for ty in &holes.types {
            self.locals.push(lookup(&named, ty).unwrap_or(&"_"), Meaning::Type(*ty));
        }
        for (hole, &variable) in form.holes.terms.iter().zip(&holes.terms) {
            self.locals.push(&hole.text, Meaning::Term(variable));
        }
        Ok(TermPattern { template, is_total: fits && holes.terms == [term], holes })
    }
}

/// What messages call the value that a pattern is for.
fn hint(shape: &Shape) -> &str {
    if let ShapeKind::Name(name) = &shape.kind { &name.text } else { "it" }
}

/// A constructor's name without its module's.
fn unqualified(name: &Name) -> &str {
    name.text.rsplit('.').next().unwrap_or(&name.text)
}
