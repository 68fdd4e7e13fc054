//! Types with unknown parts, and their unification. Types are graphs here, and no walk visits a part twice.

use proofmark_logic::{Name, Prover, Shape, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::fault::Result;

/// A type in a [`Unifier`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Ty(usize);

#[derive(Clone, Debug)]
pub(super) enum Form {
    Unknown,
    Same(Ty),
    /// A type parameter of the item at hand, which equals only itself.
    Parameter(Type),
    Function(Ty, Ty),
    Named(Name, Vec<Ty>),
}

/// What each part of some kernel types became. For an instance, each variable becomes a new unknown.
#[derive(Default)]
pub(super) struct Instance(pub FxHashMap<Type, Ty>);

#[derive(Default)]
pub(super) struct Unifier {
    forms: Vec<Form>,
    exact: Instance,
}

impl Unifier {
    fn add(&mut self, form: Form) -> Ty {
        self.forms.push(form);
        Ty(self.forms.len() - 1)
    }

    pub fn unknown(&mut self) -> Ty {
        self.add(Form::Unknown)
    }

    pub fn function(&mut self, from: Ty, to: Ty) -> Ty {
        self.add(Form::Function(from, to))
    }

    fn root(&self, mut ty: Ty) -> Ty {
        while let Form::Same(other) = self.forms[ty.0] {
            ty = other;
        }
        ty
    }

    /// The outermost layer, which is never [`Form::Same`].
    pub fn form(&self, ty: Ty) -> &Form {
        &self.forms[self.root(ty).0]
    }

    /// A kernel type as it is.
    pub fn exact(&mut self, prover: &Prover, ty: Type) -> Ty {
        let mut exact = std::mem::take(&mut self.exact);
        let result = self.import(prover, ty, &mut exact, Form::Parameter);
        self.exact = exact;
        result
    }

    /// A kernel type with unknowns for its variables.
    pub fn instance(&mut self, prover: &Prover, ty: Type, instance: &mut Instance) -> Ty {
        self.import(prover, ty, instance, |_| Form::Unknown)
    }

    fn import(&mut self, prover: &Prover, ty: Type, done: &mut Instance, variable: fn(Type) -> Form) -> Ty {
        if let Some(&known) = done.0.get(&ty) {
            return known;
        }
        let mut part = |part| self.import(prover, part, done, variable);
        let form = match prover.shape(ty) {
            Shape::Variable(_) => variable(ty),
            Shape::Function(from, to) => Form::Function(part(*from), part(*to)),
            Shape::Named(name, parts) => Form::Named(*name, parts.iter().copied().map(part).collect()),
        };
        let result = self.add(form);
        done.0.insert(ty, result);
        result
    }

    fn parts(&self, ty: Ty) -> Vec<Ty> {
        match self.form(ty) {
            Form::Function(from, to) => vec![*from, *to],
            Form::Named(_, parts) => parts.clone(),
            _ => Vec::new(),
        }
    }

    fn occurs(&self, unknown: Ty, within: Ty) -> bool {
        let (mut pending, mut seen) = (vec![within], FxHashSet::default());
        while let Some(ty) = pending.pop() {
            if seen.insert(self.root(ty)) {
                pending.extend(self.parts(ty));
            }
        }
        seen.contains(&unknown)
    }

    /// Makes two types the same, if they can be.
    pub fn unify(&mut self, left: Ty, right: Ty) -> bool {
        let (left, right) = (self.root(left), self.root(right));
        let agree = match (self.form(left), self.form(right)) {
            _ if left == right => return true,
            (Form::Unknown, _) => !self.occurs(left, right),
            (_, Form::Unknown) => return self.unify(right, left),
            (Form::Parameter(a), Form::Parameter(b)) => a == b,
            (Form::Named(a, _), Form::Named(b, _)) if a != b => false,
            (Form::Named(..), Form::Named(..)) | (Form::Function(..), Form::Function(..)) => {
                self.parts(left).into_iter().zip(self.parts(right)).all(|(a, b)| self.unify(a, b))
            }
            _ => false,
        };
        let (left, right) = (self.root(left), self.root(right));
        if agree && left != right {
            self.forms[left.0] = Form::Same(right);
        }
        agree
    }

    /// Makes a type parameter of each part that is still unknown.
    pub fn generalize(&mut self, mut parameter: impl FnMut() -> Result<Type>) -> Result<()> {
        let mut unknowns = self.forms.iter_mut().filter(|form| matches!(form, Form::Unknown));
        unknowns.try_for_each(|form| parameter().map(|parameter| *form = Form::Parameter(parameter)))
    }

    /// The kernel type, with `unknown` for each part that is still unknown.
    pub fn resolve(&self, prover: &mut Prover, ty: Ty, unknown: Type, done: &mut FxHashMap<Ty, Type>) -> Result<Type> {
        let ty = self.root(ty);
        if let Some(&known) = done.get(&ty) {
            return Ok(known);
        }
        let parts = self.parts(ty).into_iter().map(|part| self.resolve(prover, part, unknown, done));
        let parts = parts.collect::<Result<Vec<_>>>()?;
        let result = match *self.form(ty) {
            Form::Unknown | Form::Same(_) => unknown,
            Form::Parameter(parameter) => parameter,
            Form::Function(..) => prover.make_type(Shape::Function(parts[0], parts[1]))?,
            Form::Named(name, _) => prover.make_type(Shape::Named(name, parts.into()))?,
        };
        done.insert(ty, result);
        Ok(result)
    }
}
