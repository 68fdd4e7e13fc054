//! Simple polymorphic types.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::ensure;
use crate::{Error, Kernel, MAX_DEPTH, Name, Result, Type};

/// The outermost layer of a type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Variable(Name),
    Function(Type, Type),
    /// `bool`, `int`, or a defined type with its arguments.
    Named(Name, Box<[Type]>),
}

impl Shape {
    /// The types directly inside this one.
    pub fn parts(&self) -> Vec<Type> {
        match self {
            Self::Variable(_) => Vec::new(),
            Self::Function(from, to) => vec![*from, *to],
            Self::Named(_, arguments) => arguments.to_vec(),
        }
    }
}

pub(crate) struct Facts {
    depth: u32,
    pub(crate) polymorphic: bool,
}

impl Kernel {
    /// The outermost layer of a type.
    pub fn shape(&self, ty: Type) -> &Shape {
        &self.own.row(|layer| &layer.types, ty).0
    }

    pub(crate) fn type_facts(&self, ty: Type) -> &Facts {
        &self.own.row(|layer| &layer.types, ty).1
    }

    /// The type of a given shape, if that is well formed.
    pub fn make_type(&mut self, shape: Shape) -> Result<Type> {
        if let Some(ty) = self.own.search(|layer| layer.types.find(&shape)) {
            return Ok(ty);
        }
        let parts = shape.parts();
        self.charge(1 + parts.len())?;
        match shape {
            Shape::Variable(name) => _ = self.text(name),
            Shape::Named(name, _) => ensure(self.arity(name) == Some(parts.len()), Error::Unknown(name))?,
            Shape::Function(..) => {}
        }
        let depth = 1 + parts.iter().map(|&part| self.type_facts(part).depth).max().unwrap_or(0);
        ensure(depth <= MAX_DEPTH, Error::TooDeep)?;
        let polymorphic =
            matches!(shape, Shape::Variable(_)) || parts.iter().any(|&part| self.type_facts(part).polymorphic);
        Ok(self.own.types.add(shape, Facts { depth, polymorphic }))
    }

    /// The type variable of this name.
    pub fn type_variable(&mut self, name: &str) -> Result<Type> {
        let name = self.name(name);
        self.make_type(Shape::Variable(name))
    }

    /// The type of curried functions from `parameters` to `result`.
    pub fn function_type(&mut self, parameters: &[Type], result: Type) -> Result<Type> {
        parameters.iter().rev().try_fold(result, |to, &from| self.make_type(Shape::Function(from, to)))
    }

    /// Replaces type variables by `map`, which also gathers the results for shared parts.
    pub fn substitute_type(&mut self, ty: Type, map: &mut FxHashMap<Type, Type>) -> Result<Type> {
        self.charge(1)?;
        if !self.type_facts(ty).polymorphic {
            return Ok(ty);
        } else if let Some(&known) = map.get(&ty) {
            return Ok(known);
        }
        let shape = match self.shape(ty).clone() {
            Shape::Variable(_) => return Ok(ty),
            Shape::Function(from, to) => {
                Shape::Function(self.substitute_type(from, map)?, self.substitute_type(to, map)?)
            }
            Shape::Named(name, parts) => {
                Shape::Named(name, parts.iter().map(|&part| self.substitute_type(part, map)).collect::<Result<_>>()?)
            }
        };
        let result = self.make_type(shape)?;
        map.insert(ty, result);
        Ok(result)
    }

    /// Extends `map` so that it turns `pattern` into `ty`. The map also holds the compound parts that were matched.
    pub fn match_type(&mut self, pattern: Type, ty: Type, map: &mut FxHashMap<Type, Type>) -> Result<()> {
        self.charge(1)?;
        let mismatch = Error::TypeMismatch { expected: pattern, found: ty };
        if let Some(earlier) = map.insert(pattern, ty) {
            return ensure(earlier == ty, mismatch);
        }
        match (self.shape(pattern), self.shape(ty)) {
            (Shape::Variable(_), _) | (Shape::Function(..), Shape::Function(..)) => {}
            (Shape::Named(left, _), Shape::Named(right, _)) if left == right => {}
            _ => return Err(mismatch),
        }
        let mut pairs = self.shape(pattern).parts().into_iter().zip(self.shape(ty).parts());
        pairs.try_for_each(|(pattern, ty)| self.match_type(pattern, ty, map))
    }

    /// The type variables of some types, in order of name.
    pub fn type_variables(&mut self, mut pending: Vec<Type>) -> Result<Vec<Type>> {
        let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
        while let Some(ty) = pending.pop() {
            self.charge(1)?;
            match self.shape(ty) {
                _ if !seen.insert(ty) => {}
                Shape::Variable(name) => found.push((*name, ty)),
                shape => pending.extend(shape.parts()),
            }
        }
        self.charge(found.iter().map(|&(name, _)| self.text(name).len() / 64).sum())?;
        found.sort_by_key(|&(name, _)| self.text(name));
        Ok(found.into_iter().map(|(_, ty)| ty).collect())
    }
}
