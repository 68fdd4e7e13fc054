//! Substitution and matching. Every walk visits a shared subterm once, or pays the meter for each visit.

use rustc_hash::FxHashMap;

use crate::error::ensure;
use crate::{Error, Kernel, Node, Result, Shape, Term, Type};

type Done = FxHashMap<(Term, u32), Term>;

impl Kernel {
    /// Rebuilds a term under `depth` lambdas. `replace` gives a subterm's result, or `None` to look inside it.
    fn rebuild(
        &mut self,
        term: Term,
        depth: u32,
        done: &mut Done,
        replace: &impl Fn(&mut Self, Term, u32) -> Result<Option<Term>>,
    ) -> Result<Term> {
        if let Some(result) = replace(self, term, depth)?.or_else(|| done.get(&(term, depth)).copied()) {
            return Ok(result);
        }
        let node = match self.node(term) {
            Node::Apply(f, x) => {
                Node::Apply(self.rebuild(f, depth, done, replace)?, self.rebuild(x, depth, done, replace)?)
            }
            Node::Lambda(ty, body) => Node::Lambda(ty, self.rebuild(body, depth + 1, done, replace)?),
            _ => return Ok(term),
        };
        let result = self.intern(node, self.hint(term))?;
        done.insert((term, depth), result);
        Ok(result)
    }

    pub(crate) fn ensure_closed(&self, term: Term) -> Result<()> {
        ensure(!self.is_loose(term), Error::Form("a term whose bound variables are bound", term))
    }

    /// Turns free variables into bound ones, the last into number 0.
    pub(crate) fn close(&mut self, variables: &[Term], body: Term) -> Result<Term> {
        self.ensure_closed(body)?;
        let Some(&oldest) = variables.iter().min() else { return Ok(body) };
        let bits = variables.iter().fold(0, |bits, &variable| bits | self.facts(variable).free);
        let numbers: FxHashMap<Term, u32> = variables.iter().rev().copied().zip(0..).collect();
        self.rebuild(body, 0, &mut Done::default(), &|kernel, term, depth| match numbers.get(&term) {
            Some(number) => kernel.bound(depth + number, kernel.type_of(term)).map(Some),
            None => Ok((term < oldest || kernel.facts(term).free & bits == 0).then_some(term)),
        })
    }

    /// Gives each loose bound variable its closed value, the last being that of number 0.
    pub(crate) fn open(&mut self, body: Term, values: &[Term]) -> Result<Term> {
        self.rebuild(body, 0, &mut Done::default(), &|kernel, term, depth| match kernel.node(term) {
            _ if kernel.facts(term).loose <= depth => Ok(Some(term)),
            Node::Bound(index, _) => Ok(Some(values[values.len() - 1 - (index - depth) as usize])),
            _ => Ok(None),
        })
    }

    /// The body of a lambda, with `value` for its variable.
    pub fn body_at(&mut self, lambda: Term, value: Term) -> Result<Term> {
        let Node::Lambda(expected, body) = self.node(lambda) else { return Err(Error::Form("a lambda", lambda)) };
        let found = self.type_of(value);
        ensure(expected == found, Error::TypeMismatch { expected, found })?;
        self.ensure_closed(lambda)?;
        self.ensure_closed(value)?;
        self.open(body, &[value])
    }

    /// Replaces free variables, all at once, in each of the terms. Bound variables have no names to capture.
    pub fn substitute(&mut self, terms: &mut [Term], pairs: &[(Term, Term)]) -> Result<()> {
        self.charge(terms.len() + pairs.len())?;
        for &(variable, value) in pairs {
            let Node::Free(_, expected) = self.node(variable) else { return Err(Error::Form("a variable", variable)) };
            let found = self.type_of(value);
            ensure(expected == found, Error::TypeMismatch { expected, found })?;
            self.ensure_closed(value)?;
        }
        let map: FxHashMap<Term, Term> = pairs.iter().copied().collect();
        let Some(&oldest) = map.keys().min() else { return Ok(()) };
        let bits = pairs.iter().fold(0, |bits, pair| bits | self.facts(pair.0).free);
        let mut done = Done::with_capacity_and_hasher(112, Default::default());
        for term in terms {
            *term = self.rebuild(*term, 0, &mut done, &|kernel, term, _| match term {
                _ if term < oldest || kernel.facts(term).free & bits == 0 => Ok(Some(term)),
                _ if let Node::Free(..) = kernel.node(term) => Ok(Some(map.get(&term).map_or(term, |&value| value))),
                _ => Ok(None),
            })?;
        }
        Ok(())
    }

    /// Replaces type variables, all at once, in each of the terms.
    pub fn substitute_types(&mut self, terms: &mut [Term], pairs: &[(Type, Type)]) -> Result<()> {
        self.charge(terms.len() + pairs.len())?;
        for &(variable, _) in pairs {
            let is_variable = matches!(self.shape(variable), Shape::Variable(_));
            ensure(is_variable, Error::TypeMismatch { expected: self.type_variable("T")?, found: variable })?;
        }
        let (mut types, mut done) = (pairs.iter().copied().collect(), FxHashMap::default());
        terms.iter_mut().try_for_each(|term| self.retype(*term, &mut types, &mut done).map(|result| *term = result))
    }

    fn retype(
        &mut self,
        term: Term,
        types: &mut FxHashMap<Type, Type>,
        done: &mut FxHashMap<Term, Term>,
    ) -> Result<Term> {
        if !self.facts(term).polymorphic {
            return Ok(term);
        } else if let Some(&known) = done.get(&term) {
            return Ok(known);
        }
        let node = match self.node(term) {
            Node::Bound(index, ty) => Node::Bound(index, self.substitute_type(ty, types)?),
            Node::Free(name, ty) => Node::Free(name, self.substitute_type(ty, types)?),
            Node::Constant(name, ty) => Node::Constant(name, self.substitute_type(ty, types)?),
            Node::Apply(f, x) => Node::Apply(self.retype(f, types, done)?, self.retype(x, types, done)?),
            Node::Lambda(ty, body) => Node::Lambda(self.substitute_type(ty, types)?, self.retype(body, types, done)?),
            literal @ Node::Integer(_) => literal,
        };
        let result = self.intern(node, self.hint(term))?;
        done.insert(term, result);
        Ok(result)
    }

    /// Tries to extend `pairs`, from left to right, so that substituting them turns `pattern` into `term`.
    pub fn matches(&mut self, pattern: Term, term: Term, pairs: &mut Vec<(Term, Term)>) -> Result<bool> {
        self.charge(1 + pairs.len() / 16)?;
        Ok(match self.node(pattern) {
            _ if self.facts(pattern).free == 0 => pattern == term,
            Node::Free(_, ty) => match pairs.iter().find(|pair| pair.0 == pattern) {
                Some(&(_, earlier)) => earlier == term,
                None => {
                    pairs.push((pattern, term));
                    ty == self.type_of(term) && !self.is_loose(term)
                }
            },
            Node::Apply(f, x) if let Node::Apply(g, y) = self.node(term) => {
                self.matches(f, g, pairs)? && self.matches(x, y, pairs)?
            }
            Node::Lambda(from, x) if let Node::Lambda(to, y) = self.node(term) => {
                from == to && self.matches(x, y, pairs)?
            }
            _ => false,
        })
    }
}
