//! A kernel can be frozen, and others built on it. They share all that it holds, and each drops its own work alone.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use rustc_hash::FxHashMap;

use crate::error::ensure;
use crate::table::{Handle, Table};
use crate::{
    Declaration, Error, Int, Kernel, Name, Node, Result, Shape, Term, Theorem, evaluate, resolve, rules, terms, types,
};

/// A frozen kernel. Its handles are good in every kernel that is built on it, on any thread.
#[derive(Clone)]
pub struct Base(pub(crate) Arc<Layer>);

/// A theorem that is stated in the terms of a base, and was proved on it.
pub struct Export {
    base: Base,
    hypotheses: rules::Hypotheses,
    conclusion: Term,
}

/// What one kernel adds to its base. Nothing is in two layers, so equal values still have one handle.
pub(crate) struct Layer {
    pub id: u32,
    pub base: Option<Base>,
    pub names: Table<'N', Box<str>, ()>,
    pub integers: Table<'I', Int, ()>,
    pub types: Table<'T', Shape, types::Facts>,
    pub terms: Table<'X', Node, terms::Facts>,
    /// Each with its conclusion as a clause, once `resolve` has read it.
    pub theorems: Table<'H', rules::Sequent, Option<Box<[resolve::Literal]>>>,
    pub programs: Table<'E', Arc<evaluate::Program>, ()>,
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
    pub fn row<const H: char, K, F>(&self, table: impl Fn(&Self) -> &Table<H, K, F>, handle: Handle<H>) -> &(K, F) {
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

    /// A theorem as it can outlive this kernel: if that has defined nothing, and the base has all of its terms.
    pub fn export(&mut self, theorem: Theorem) -> Result<Export> {
        let (conclusion, hypotheses) = (self.conclusion(theorem), self.union(&[theorem])?);
        // The last hypothesis is the newest.
        let is_shared = !self.own.terms.may_have(conclusion.max(*hypotheses.last().unwrap_or(&conclusion)));
        // Then each name in the theorem means to every kernel on the base what it does here.
        ensure(is_shared && self.own.arities.is_empty() && self.own.constants.is_empty(), Error::ForeignScope)?;
        Ok(Export { base: self.own.base.clone().ok_or(Error::ForeignScope)?, hypotheses, conclusion })
    }

    /// Derives here a theorem of another kernel on the same base.
    pub fn import(&mut self, Export { base, hypotheses, conclusion }: Export) -> Result<Theorem> {
        ensure(self.own.base.as_ref().is_some_and(|own| Arc::ptr_eq(&own.0, &base.0)), Error::ForeignScope)?;
        self.derive(hypotheses, conclusion)
    }
}
