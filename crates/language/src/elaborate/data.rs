//! Expressions over datatypes and records: fields, tests, construction, replacement and `match`.

use std::rc::Rc;

use proofmark_logic::{Builtin, Int, Prover, Shape, Term};

use super::unify::Form;
use super::{Draft, Elaborator, Ty, distinct, show_type};
use crate::fault::{Result, count, refuse};
use crate::layout::Layout;
use crate::packages::rules::Rules;
use crate::scope::{Space, suggestion};
use crate::syntax::{Arm, Expr, ExprKind, Name, Pattern};
use crate::{CaseTest, Diagnostic, Span};

/// A checked pattern.
#[derive(Clone, PartialEq)]
enum Case {
    Any,
    Integer(Int),
    /// A position in [`Layout::variants`].
    Variant(usize),
}

/// The patterns of each arm, once it is sure that each can match and that together they match everything.
/// Without a layout, the subject is an integer.
fn cases<Body>(layout: Option<&Layout>, arms: &[Arm<Body>], subject: Span) -> Result<Vec<Vec<Case>>> {
    let (mut seen, mut all) = (Vec::new(), Vec::new());
    let is_complete =
        |seen: &[Case]| seen.contains(&Case::Any) || layout.is_some_and(|l| l.variants.len() == seen.len());
    for arm in arms {
        let start = seen.len();
        for pattern in &arm.patterns {
            let case = case(layout, pattern, arm.patterns.len() > 1)?;
            if is_complete(&seen) || seen.contains(&case) {
                return refuse(pattern.span(), "this pattern is never reached");
            }
            seen.push(case);
        }
        all.push(seen[start..].to_vec());
    }
    if is_complete(&seen) {
        return Ok(all);
    }
    let Some(layout) = layout else { return refuse(subject, "a `match` on an integer needs a last arm `_`") };
    let missing = layout.variants.iter().enumerate().filter(|&(index, _)| !seen.contains(&Case::Variant(index)));
    let missing: Vec<String> = missing.map(|(_, variant)| format!("`{}`", variant.name)).collect();
    refuse(subject, format!("this `match` has no arm for {}", missing.join(", ")))
}

/// For each arm of a `match` among steps, the test on a value that chooses it, and the values of its names.
pub(crate) fn case_tests<'a, Body>(
    prover: &mut Prover,
    value: Term,
    subject: Span,
    arms: &'a [Arm<Body>],
) -> Result<Vec<CaseTest<'a>>> {
    let ty = prover.type_of(value);
    let name = if let Shape::Named(name, _) = *prover.shape(ty) { prover.text(name) } else { "" }.to_owned();
    let layout = Layout::of(prover, &name);
    if layout.is_none() && ty != prover.int_type() {
        return refuse(subject, format!("expected a datatype, found `{}`", show_type(prover, ty)));
    }
    let mut branches = Vec::new();
    for (arm, cases) in arms.iter().zip(cases(layout.as_deref(), arms, subject)?) {
        let (mut tests, mut names) = (Vec::new(), Vec::new());
        for (pattern, case) in arm.patterns.iter().zip(cases) {
            match (case, &layout, pattern) {
                (Case::Integer(literal), ..) => {
                    let literal = prover.integer(literal)?;
                    tests.push(prover.equals(value, literal)?);
                }
                (Case::Variant(index), Some(layout), Pattern::Constructor(_, fields)) => {
                    let variant = &layout.variants[index];
                    tests.extend(variant.test.as_ref().map(|test| prover.named_call(test, &[value])).transpose()?);
                    for (name, &field) in fields.iter().zip(&variant.fields) {
                        names.push((name, prover.named_call(&layout.fields[field].selector, &[value])?));
                    }
                }
                _ => {}
            }
        }
        let is_last = branches.len() + 1 == arms.len();
        let condition = if is_last { None } else { Some(prover.join(Builtin::Or, &tests)?) };
        branches.push((condition, names));
    }
    Ok(branches)
}

fn case(layout: Option<&Layout>, pattern: &Pattern, has_alternatives: bool) -> Result<Case> {
    match (pattern, layout) {
        (Pattern::Any(_), _) => Ok(Case::Any),
        (Pattern::Integer(value, _), None) => Ok(Case::Integer(value.clone())),
        (Pattern::Integer(_, span), Some(layout)) => refuse(*span, format!("expected `{}`, found `int`", layout.name)),
        (Pattern::Constructor(name, _), None) => refuse(name.span, "expected an integer or `_`"),
        (Pattern::Constructor(name, fields), Some(layout)) => {
            let index = variant(layout, name)?;
            let expected = layout.variants[index].fields.len();
            if expected != fields.len() {
                let expected = count(expected, "field");
                return refuse(name.span, format!("`{}` has {expected}, but {} here", name.text, fields.len()));
            } else if let Some(field) = fields.iter().find(|field| has_alternatives && field.text != "_") {
                return refuse(field.span, "a pattern with alternatives cannot name fields: write `_`");
            }
            distinct(fields.iter(), "variable").map(|()| Case::Variant(index))
        }
    }
}

fn variant(layout: &Layout, name: &Name) -> Result<usize> {
    member(layout, "constructor", layout.variants.iter().map(|variant| &variant.name), name)
}

fn field(layout: &Layout, name: &Name) -> Result<usize> {
    member(layout, "field", layout.fields.iter().map(|field| &field.name), name)
}

fn member<'a>(
    layout: &Layout,
    noun: &str,
    all: impl Iterator<Item = &'a String> + Clone,
    name: &Name,
) -> Result<usize> {
    all.clone().position(|member| *member == name.text).ok_or_else(|| {
        let error = Diagnostic::at(name.span, format!("`{}` has no {noun} `{}`", layout.name, name.text));
        suggestion(&name.text, &all.cloned().collect::<Vec<_>>()).into_iter().fold(error, Diagnostic::note).into()
    })
}

impl Elaborator<'_> {
    fn layout(&mut self, ty: Ty, span: Span) -> Result<Rc<Layout>> {
        if let Form::Named(name, _) = *self.types.form(ty) {
            let name = self.prover.text(name).to_owned();
            if let Some(layout) = Layout::of(self.prover, &name) {
                return Ok(layout);
            }
        } else if matches!(self.types.form(ty), Form::Unknown) {
            return refuse(span, "the type of this is not known yet: write it where the variable is bound");
        }
        refuse(span, format!("expected a datatype or a record, found `{}`", self.show(ty)?))
    }

    pub(super) fn field(&mut self, subject: &Expr, name: &Name) -> Result<(Draft, Ty)> {
        let value = self.infer(subject)?;
        let layout = self.layout(value.1, subject.span)?;
        self.call(&layout.fields[field(&layout, name)?].selector, &[value])
    }

    pub(super) fn test(&mut self, subject: &Expr, name: &Name) -> Result<(Draft, Ty)> {
        let value = self.infer(subject)?;
        let layout = self.layout(value.1, subject.span)?;
        self.is_case(value, Some(&layout), &Case::Variant(variant(&layout, name)?))
    }

    fn is_case(&mut self, value: (Draft, Ty), layout: Option<&Layout>, case: &Case) -> Result<(Draft, Ty)> {
        match (case, layout) {
            (Case::Integer(literal), _) => {
                let literal = self.integer(literal.clone())?;
                self.call("==", &[value, literal])
            }
            (Case::Variant(index), Some(layout)) => match &layout.variants[*index].test {
                Some(test) => self.call(test, &[value]),
                None => self.outside(self.prover.boolean(true)),
            },
            _ => self.outside(self.prover.boolean(true)),
        }
    }

    pub(super) fn record(&mut self, name: &Name, fields: &[(Name, Expr)], expected: Ty) -> Result<(Draft, Ty)> {
        let scope = self.context.scope;
        let Some(entry) = scope.find(self.prover, Space::Type, &name.text, name.span)? else {
            return Err(scope.unknown(self.prover, Space::Type, name, Vec::new()));
        };
        let Some(layout) = Layout::of(self.prover, &entry).filter(|layout| layout.is_record()) else {
            return refuse(name.span, format!("`{}` is not a record", name.text));
        };
        distinct(fields.iter().map(|(name, _)| name), "field")?;
        fields.iter().try_for_each(|(name, _)| field(&layout, name).map(drop))?;
        let (mut draft, mut ty) = self.constant(&layout.variants[0].constructor)?;
        let mut types = Vec::new();
        for _ in &layout.fields {
            let (from, to) = self.split_function(ty).expect("a constructor takes each field");
            types.push(from);
            ty = to;
        }
        self.types.unify(ty, expected);
        for (field, ty) in layout.fields.iter().zip(types) {
            let Some((_, value)) = fields.iter().find(|(name, _)| name.text == field.name) else {
                return refuse(name.span, format!("the field `{}` of `{}` has no value", field.name, name.text));
            };
            let value = self.check(value, ty)?;
            draft = self.apply(draft, &[value]);
        }
        Ok((draft, ty))
    }

    pub(super) fn replacement(&mut self, subject: &Expr, fields: &[(Name, Expr)]) -> Result<(Draft, Ty)> {
        let mut record = self.infer(subject)?;
        let layout = self.layout(record.1, subject.span)?;
        distinct(fields.iter().map(|(name, _)| name), "field")?;
        for (name, value) in fields {
            let Some(setter) = &layout.fields[field(&layout, name)?].setter else {
                return refuse(subject.span, format!("`with` needs a record, but `{}` is a datatype", layout.name));
            };
            let (setter, ty) = self.call(setter, &[record])?;
            let (from, to) = self.split_function(ty).expect("a setter takes a value");
            let value = self.check(value, from)?;
            record = (self.apply(setter, &[value]), to);
        }
        Ok(record)
    }

    /// A `match` is a row of `if`s, in which selectors stand for the names of fields.
    pub(super) fn matching(&mut self, subject: &Expr, arms: &[Arm<Expr>], expected: Ty) -> Result<(Draft, Ty)> {
        let (value, ty) = self.infer(subject)?;
        let on_integer = arms.iter().flat_map(|arm| &arm.patterns).any(|p| matches!(p, Pattern::Integer(..)));
        let is_open = matches!(self.types.form(ty), Form::Unknown) && !on_integer;
        let is_integer = !is_open && self.types.unify(ty, self.int);
        let layout = if is_integer { None } else { Some(self.layout(ty, subject.span)?) };
        let cases = cases(layout.as_deref(), arms, subject.span)?;
        let row = |this: &mut Self, value| this.arms((value, ty), layout.as_deref(), arms, &cases, expected);
        if subject.path().is_some() || matches!(subject.kind, ExprKind::Integer(_)) {
            return Ok((row(self, value)?, expected));
        }
        // The prime keeps the variable out of the source's reach.
        let function = self.under("it'", ty, row)?;
        Ok((self.apply(function, &[value]), expected))
    }

    fn arms(
        &mut self,
        value: (Draft, Ty),
        layout: Option<&Layout>,
        arms: &[Arm<Expr>],
        cases: &[Vec<Case>],
        expected: Ty,
    ) -> Result<Draft> {
        let mut branches = Vec::new();
        for (arm, cases) in arms.iter().zip(cases) {
            let outer = self.bound.len();
            if let (Pattern::Constructor(_, names), Case::Variant(index), Some(layout)) =
                (&arm.patterns[0], &cases[0], layout)
            {
                for (name, &field) in names.iter().zip(&layout.variants[*index].fields) {
                    let (draft, ty) = self.call(&layout.fields[field].selector, &[value])?;
                    self.bound.extend((name.text != "_").then(|| (name.text.clone(), draft, ty)));
                }
            }
            let body = self.typed(&arm.body, expected)?;
            self.bound.truncate(outer);
            let tests = cases.iter().map(|case| self.is_case(value, layout, case)).collect::<Result<_>>()?;
            branches.push((self.joined("||", tests)?, body));
        }
        let (_, last) = branches.pop().expect("a match has an arm");
        Ok(branches.into_iter().rev().try_fold(last, |rest, (test, body)| self.call("if", &[test, body, rest]))?.0)
    }
}
