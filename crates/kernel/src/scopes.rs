//! A kernel can be frozen, and others built on it. They share all that it holds, and each drops its own work alone.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use rustc_hash::FxHashMap;

use crate::error::ensure;
use crate::table::{Handle, Table};
use crate::{
    Declaration, Equations, Error, Int, Kernel, Name, Node, Number, Result, Shape, Term, Theorem, Type, evaluate,
    resolve, rules, terms, types,
};

/// A frozen kernel. Its handles are good in every kernel that is built on it, on any thread.
#[derive(Clone)]
pub struct Base(pub(crate) Arc<Layer>);

/// What one kernel adds to its base. Nothing is in two layers, so equal values still have one handle.
pub(crate) struct Layer {
    pub id: u32,
    pub base: Option<Base>,
    pub names: Table<Name, Box<str>, ()>,
    pub integers: Table<Number, Int, ()>,
    pub types: Table<Type, Shape, types::Facts>,
    pub terms: Table<Term, Node, terms::Facts>,
    /// Each with its conclusion as a clause, once `resolve` has read it.
    pub theorems: Table<Theorem, rules::Sequent, Option<Box<[resolve::Literal]>>>,
    pub programs: Table<Equations, Arc<evaluate::Program>, ()>,
    pub arities: FxHashMap<Name, usize>,
    pub constants: FxHashMap<Name, Declaration>,
}

impl Layer {
    pub fn new(base: Option<&Base>) -> Self {
        static KERNELS: AtomicU32 = AtomicU32::new(0);
        let (id, below) = (KERNELS.fetch_add(1, Ordering::Relaxed), base.map(|base| &*base.0));
        Self {
            id,
            base: base.cloned(),
            names: Table::new(id, below.map(|layer| &layer.names)),
            integers: Table::new(id, below.map(|layer| &layer.integers)),
            types: Table::new(id, below.map(|layer| &layer.types)),
            terms: Table::new(id, below.map(|layer| &layer.terms)),
            theorems: Table::new(id, below.map(|layer| &layer.theorems)),
            programs: Table::new(id, below.map(|layer| &layer.programs)),
            arities: FxHashMap::default(),
            constants: FxHashMap::default(),
        }
    }

    /// The first answer from this layer and those below it.
    #[inline]
    pub fn search<'a, T>(&'a self, ask: impl Fn(&'a Self) -> Option<T>) -> Option<T> {
        let mut layer = self;
        loop {
            match ask(layer) {
                None => layer = &layer.base.as_ref()?.0,
                answer => return answer,
            }
        }
    }

    #[inline(always)]
    pub fn row<H: Handle + 'static, K, F>(&self, table: impl Fn(&Self) -> &Table<H, K, F>, handle: H) -> &(K, F) {
        let mut layer = self;
        while let Some(base) = layer.base.as_ref().filter(|_| !table(layer).may_have(handle)) {
            layer = &base.0;
        }
        table(layer).row(handle)
    }
}

impl Kernel {
    /// Ends this kernel's work, so that others can be built on it.
    pub fn freeze(self) -> Base {
        Base(Arc::new(self.own))
    }

    /// Derives here the theorems of another kernel on the same base, if that has defined nothing.
    pub fn import(&mut self, scope: &Base, theorems: &[Theorem]) -> Result<Vec<Theorem>> {
        let from = &*scope.0;
        let bases = [from, &self.own].map(|layer| layer.base.as_ref().map(|base| Arc::as_ptr(&base.0)));
        // Then each name in a theorem means here what it did there.
        ensure(bases[0].is_some() && bases[0] == bases[1], Error::ForeignScope)?;
        ensure(from.arities.is_empty() && from.constants.is_empty(), Error::ForeignScope)?;
        let mut copier = Copier { from, to: self, terms: FxHashMap::default(), types: FxHashMap::default() };
        theorems.iter().map(|&theorem| copier.theorem(theorem)).collect()
    }
}

/// Copies what a layer holds. What its base holds needs no copy.
struct Copier<'a> {
    from: &'a Layer,
    to: &'a mut Kernel,
    terms: FxHashMap<Term, Term>,
    types: FxHashMap<Type, Type>,
}

impl Copier<'_> {
    fn theorem(&mut self, theorem: Theorem) -> Result<Theorem> {
        let sequent = &self.from.row(|layer| &layer.theorems, theorem).0;
        let hypotheses = sequent.hypotheses.iter().map(|&hypothesis| self.term(hypothesis)).collect::<Result<_>>()?;
        let (hypotheses, conclusion) = (self.to.set_of(hypotheses)?, self.term(sequent.conclusion)?);
        self.to.derive(hypotheses, conclusion)
    }

    fn term(&mut self, term: Term) -> Result<Term> {
        let Some(&(node, facts)) = self.from.terms.get(term) else { return Ok(term) };
        if let Some(&known) = self.terms.get(&term) {
            return Ok(known);
        }
        let node = match node {
            Node::Bound(index, ty) => Node::Bound(index, self.ty(ty)?),
            Node::Free(name, ty) => Node::Free(self.name(name)?, self.ty(ty)?),
            Node::Constant(name, ty) => Node::Constant(name, self.ty(ty)?),
            Node::Integer(number) => {
                Node::Integer(self.to.number(self.from.row(|layer| &layer.integers, number).0.clone())?)
            }
            Node::Apply(function, argument) => Node::Apply(self.term(function)?, self.term(argument)?),
            Node::Lambda(ty, body) => Node::Lambda(self.ty(ty)?, self.term(body)?),
        };
        let hint = facts.hint.map(|hint| self.name(hint)).transpose()?;
        let copy = self.to.intern(node, hint)?;
        Ok(*self.terms.entry(term).or_insert(copy))
    }

    fn ty(&mut self, ty: Type) -> Result<Type> {
        let Some((shape, _)) = self.from.types.get(ty) else { return Ok(ty) };
        if let Some(&known) = self.types.get(&ty) {
            return Ok(known);
        }
        let parts = shape.parts().into_iter().map(|part| self.ty(part)).collect::<Result<Vec<_>>>()?;
        let shape = match *shape {
            Shape::Variable(name) => Shape::Variable(self.name(name)?),
            Shape::Function(..) => Shape::Function(parts[0], parts[1]),
            Shape::Named(name, _) => Shape::Named(name, parts.into()),
        };
        let copy = self.to.make_type(shape)?;
        Ok(*self.types.entry(ty).or_insert(copy))
    }

    fn name(&mut self, name: Name) -> Result<Name> {
        let text = &self.from.row(|layer| &layer.names, name).0;
        self.to.charge(text.len() / 16)?;
        Ok(self.to.name(text))
    }
}
