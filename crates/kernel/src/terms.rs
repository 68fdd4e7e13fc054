//! Terms: shared, typed, and with nameless bound variables.

use dashu_int::ops::BitTest;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::ensure;
use crate::scopes::Layer;
use crate::{Error, Int, Kernel, MAX_DEPTH, MAX_INTEGER_BITS, Name, Number, Result, Shape, Term, Type};

/// The outermost layer of a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The variable of the lambda that lies this many lambdas further out.
    Bound(u32, Type),
    Free(Name, Type),
    Constant(Name, Type),
    /// A literal, whose value [`Kernel::as_integer`] gives.
    Integer(Number),
    Apply(Term, Term),
    /// The type of the bound variable, and the body.
    Lambda(Type, Term),
}

#[derive(Clone, Copy)]
pub(crate) struct Facts {
    pub(crate) ty: Type,
    /// How many lambdas must surround the term to bind all of its bound variables.
    pub(crate) loose: u32,
    /// A bit for each free variable, and for the number of each loose one, modulo 64. A walk that looks for
    /// a variable skips a term that lacks its bit.
    pub(crate) free: u64,
    numbers: u64,
    pub(crate) polymorphic: bool,
    /// What a lambda's variable was first called. It serves printing alone.
    pub(crate) hint: Option<Name>,
    /// The index of its layer's first application whose newer part it is, or 0. The table's index lacks that one.
    first_use: u32,
    depth: u32,
}

impl Layer {
    /// The term with this node, if it is here. `newer` is the newer part, if it is an application.
    #[inline]
    fn find_term(&self, node: Node, newer: Option<Term>) -> Option<Term> {
        if newer.is_some_and(|part| part.index() >= self.terms.end()) {
            return None;
        }
        // Most applications are the only use of their newer part, and are found from it without a cache miss.
        let Some((_, facts)) = newer.and_then(|part| self.terms.get(part)) else { return self.terms.find(&node) };
        match Term::new(self.id, facts.first_use as usize) {
            _ if facts.first_use == 0 => None,
            first if self.terms.get(first)?.0 == node => Some(first),
            _ => self.terms.find(&node),
        }
    }
}

impl Kernel {
    /// The outermost layer of a term.
    #[inline]
    pub fn node(&self, term: Term) -> Node {
        self.own.row(|layer| &layer.terms, term).0
    }

    #[inline]
    pub(crate) fn facts(&self, term: Term) -> &Facts {
        &self.own.row(|layer| &layer.terms, term).1
    }

    /// The type of a term.
    pub fn type_of(&self, term: Term) -> Type {
        self.facts(term).ty
    }

    /// Whether a term refers to a lambda outside itself. No rule accepts such a term.
    pub fn is_loose(&self, term: Term) -> bool {
        self.facts(term).loose > 0
    }

    /// What a lambda's variable was first called.
    pub fn hint(&self, lambda: Term) -> Option<Name> {
        self.facts(lambda).hint
    }

    /// The one term with this outermost layer.
    pub(crate) fn intern(&mut self, node: Node, hint: Option<Name>) -> Result<Term> {
        self.charge(1)?;
        let newer = if let Node::Apply(f, x) = node { Some(f.max(x)) } else { None };
        if let Some(term) = self.own.search(|layer| layer.find_term(node, newer)) {
            return Ok(term);
        }
        self.charge(self.storage)?;
        let (facts, index) = (self.facts_for(node, hint)?, self.own.terms.end());
        ensure(facts.depth <= MAX_DEPTH, Error::TooDeep)?;
        match newer.and_then(|part| self.own.terms.facts_mut(part)) {
            Some(part) if part.first_use == 0 => {
                part.first_use = index as u32;
                Ok(self.own.terms.push(node, facts))
            }
            _ => Ok(self.own.terms.add(node, facts)),
        }
    }

    /// Checks the types of an application, but trusts its caller for a constant's and a bound variable's.
    fn facts_for(&mut self, node: Node, hint: Option<Name>) -> Result<Facts> {
        let leaf = |ty: Type, loose: u32, free: u64| Facts {
            ty,
            loose,
            free,
            numbers: u64::from(loose > 0).rotate_left(loose).rotate_right(1),
            polymorphic: self.type_facts(ty).polymorphic,
            hint,
            first_use: 0,
            depth: 1,
        };
        Ok(match node {
            Node::Bound(index, ty) => leaf(ty, index.checked_add(1).ok_or(Error::TooDeep)?, 0),
            Node::Free(_, ty) => leaf(ty, 0, 1 << (self.own.terms.end() % 64)),
            Node::Constant(_, ty) => leaf(ty, 0, 0),
            Node::Integer(_) => leaf(self.int_type(), 0, 0),
            Node::Apply(function, argument) => {
                let (f, x) = (self.facts(function), self.facts(argument));
                let &Shape::Function(from, ty) = self.shape(f.ty) else {
                    return Err(Error::Form("a function", function));
                };
                ensure(from == x.ty, Error::TypeMismatch { expected: from, found: x.ty })?;
                let (loose, free, numbers) = (f.loose.max(x.loose), f.free | x.free, f.numbers | x.numbers);
                let polymorphic = f.polymorphic || x.polymorphic;
                Facts { ty, loose, free, numbers, polymorphic, hint, first_use: 0, depth: 1 + f.depth.max(x.depth) }
            }
            Node::Lambda(from, body) => {
                let body = *self.facts(body);
                let ty = self.make_type(Shape::Function(from, body.ty))?;
                let polymorphic = body.polymorphic || self.type_facts(from).polymorphic;
                let loose = body.loose.saturating_sub(1);
                let numbers = if loose == 0 { 0 } else { body.numbers.rotate_right(1) };
                Facts { ty, loose, free: body.free, numbers, polymorphic, hint, first_use: 0, depth: 1 + body.depth }
            }
        })
    }

    /// A free variable.
    pub fn variable(&mut self, name: Name, ty: Type) -> Result<Term> {
        self.text(name);
        self.intern(Node::Free(name, ty), None)
    }

    /// A bound variable, for [`Kernel::bind`] to close over.
    pub fn bound(&mut self, index: u32, ty: Type) -> Result<Term> {
        self.intern(Node::Bound(index, ty), None)
    }

    /// A declared constant, at an instance of its type.
    pub fn constant(&mut self, name: Name, ty: Type) -> Result<Term> {
        let general = self.declaration(name).ok_or(Error::Unknown(name))?.ty;
        if general != ty {
            self.match_type(general, ty, &mut FxHashMap::default())?;
        }
        self.intern(Node::Constant(name, ty), None)
    }

    /// An integer literal.
    pub fn integer(&mut self, value: impl Into<Int>) -> Result<Term> {
        let number = self.number(value.into())?;
        self.intern(Node::Integer(number), None)
    }

    pub(crate) fn number(&mut self, value: Int) -> Result<Number> {
        ensure(value.bit_len() <= MAX_INTEGER_BITS, Error::TooWide)?;
        self.charge(value.bit_len() / 64)?;
        Ok(self.own.search(|layer| layer.integers.find(&value)).unwrap_or_else(|| self.own.integers.add(value, ())))
    }

    /// The value of a literal.
    pub fn as_integer(&self, term: Term) -> Option<&Int> {
        let Node::Integer(number) = self.node(term) else { return None };
        Some(&self.own.row(|layer| &layer.integers, number).0)
    }

    /// A function applied to each of the arguments in turn.
    pub fn call(&mut self, function: Term, arguments: &[Term]) -> Result<Term> {
        arguments.iter().try_fold(function, |function, &argument| self.intern(Node::Apply(function, argument), None))
    }

    /// The head of a term, and all that it is applied to.
    pub fn spine(&self, mut term: Term) -> (Term, Vec<Term>) {
        let mut arguments = Vec::new();
        while let Node::Apply(function, argument) = self.node(term) {
            arguments.push(argument);
            term = function;
        }
        arguments.reverse();
        (term, arguments)
    }

    /// A function and `N` arguments, if the term is such a call.
    #[inline]
    pub fn last_arguments<const N: usize>(&self, mut term: Term) -> Option<(Term, [Term; N])> {
        let mut arguments = [term; N];
        for slot in arguments.iter_mut().rev() {
            let Node::Apply(function, argument) = self.node(term) else { return None };
            (term, *slot) = (function, argument);
        }
        Some((term, arguments))
    }

    /// `|variable| body`.
    pub fn lambda(&mut self, variable: Term, body: Term) -> Result<Term> {
        let Node::Free(name, ty) = self.node(variable) else { return Err(Error::Form("a variable", variable)) };
        let body = self.close(&[variable], body)?;
        self.intern(Node::Lambda(ty, body), Some(name))
    }

    /// The lambda that binds bound variable 0 of `body`, every occurrence of which must have type `ty`.
    pub fn bind(&mut self, hint: Name, ty: Type, body: Term) -> Result<Term> {
        let (mut pending, mut seen) = (vec![(body, 0)], FxHashSet::default());
        while let Some((term, depth)) = pending.pop() {
            self.charge(1)?;
            match self.node(term) {
                _ if self.facts(term).loose <= depth || self.facts(term).numbers.rotate_right(depth) & 1 == 0 => {}
                _ if !seen.insert((term, depth)) => {}
                Node::Bound(index, found) if index == depth => {
                    ensure(found == ty, Error::TypeMismatch { expected: ty, found })?;
                }
                Node::Apply(function, argument) => pending.extend([(function, depth), (argument, depth)]),
                Node::Lambda(_, body) => pending.push((body, depth + 1)),
                _ => {}
            }
        }
        self.intern(Node::Lambda(ty, body), Some(hint))
    }

    /// The distinct subterms that `enter` admits, and reaches through subterms that it admits, from left to right.
    pub fn subterms(&mut self, term: Term, enter: impl Fn(&Self, Term) -> bool) -> Result<Vec<Term>> {
        let (mut pending, mut seen, mut found) = (vec![term], FxHashSet::default(), Vec::new());
        while let Some(term) = pending.pop() {
            self.charge(1)?;
            if enter(self, term) && seen.insert(term) {
                found.push(term);
                match self.node(term) {
                    Node::Apply(function, argument) => pending.extend([argument, function]),
                    Node::Lambda(_, body) => pending.push(body),
                    _ => {}
                }
            }
        }
        Ok(found)
    }

    /// The free variables of a term, from left to right.
    pub fn free_variables(&mut self, term: Term) -> Result<Vec<Term>> {
        let mut found = self.subterms(term, |kernel, term| kernel.facts(term).free != 0)?;
        found.retain(|&term| matches!(self.node(term), Node::Free(..)));
        Ok(found)
    }

    /// Whether `part` occurs in `term`.
    pub fn occurs(&mut self, part: Term, term: Term) -> Result<bool> {
        // A term is made after its parts, so an older one cannot hold `part`.
        Ok(term >= part && self.subterms(term, |_, term| term >= part)?.contains(&part))
    }

    /// The type variables anywhere in a term, in order of name.
    pub fn term_type_variables(&mut self, term: Term) -> Result<Vec<Type>> {
        let parts = self.subterms(term, |kernel, term| kernel.facts(term).polymorphic)?;
        self.type_variables(parts.into_iter().map(|part| self.type_of(part)).collect())
    }
}
