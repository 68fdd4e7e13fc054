//! The symbolic heap: regions that a function owns or may read, and how an address finds its region.

mod access;
mod assertion;
mod constants;
mod each;
mod forks;
mod gather;
mod glimpses;
mod locate;
mod open;
mod peek;
pub(crate) mod scalar;
mod take;
pub(crate) mod tree;
mod view;

use std::rc::Rc;

pub(crate) use access::Target;
pub(crate) use assertion::{Form, Instance};
pub(crate) use glimpses::Glimpse;
pub(crate) use locate::{Anchor, Likelihood};
use proofmark_logic::{Term, Theorem};
use scalar::Scalar;
pub(crate) use take::Unknowns;

/// A region, with what the executor needs to find and use it.
#[derive(Clone)]
pub(crate) struct Chunk {
    pub element: Scalar,
    pub address: Term,
    pub count: Term,
    pub contents: Term,
    /// `holds(xlen, region(element, address, count, contents))`.
    pub holds: Term,
    /// `well_formed(xlen, region)`.
    pub formed: Theorem,
    pub anchor: Anchor,
    /// Which region of the contract it is, or is a part of.
    pub name: Option<usize>,
    pub source: Source,
}

/// By what right a chunk is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Owned,
    /// With `frozen(c, region)`.
    Frozen(Theorem),
    /// The same, for a whole section of the image.
    Section(usize, Theorem),
}

/// The memory that a path owns.
#[derive(Clone)]
pub(crate) struct Heap {
    /// A tree of `both`, whose leaves are the chunks, the instances, and perhaps `nothing`.
    pub term: Term,
    pub chunks: Rc<Vec<Chunk>>,
    pub instances: Rc<Vec<Instance>>,
}

/// Some leaves of a heap.
#[derive(Clone, Default)]
pub(crate) struct Leaves {
    pub chunks: Rc<Vec<Chunk>>,
    pub instances: Rc<Vec<Instance>>,
}

impl Heap {
    pub fn leaves(&self) -> Leaves {
        Leaves { chunks: self.chunks.clone(), instances: self.instances.clone() }
    }

    /// Lists other leaves of the term, and returns those that were listed.
    pub fn list(&mut self, leaves: Leaves) -> Leaves {
        let chunks = std::mem::replace(&mut self.chunks, leaves.chunks);
        Leaves { chunks, instances: std::mem::replace(&mut self.instances, leaves.instances) }
    }

    /// Puts chunks in the list in place of others. The term is the caller's to change.
    pub fn exchange(&mut self, old: &[&Chunk], new: &[&Chunk]) {
        let chunks = Rc::make_mut(&mut self.chunks);
        let mut place = chunks.len();
        for old in old {
            if let Some(index) = chunks.iter().position(|chunk| chunk.holds == old.holds) {
                chunks.remove(index);
                place = place.min(index);
            }
        }
        chunks.splice(place..place, new.iter().map(|&chunk| chunk.clone()));
    }
}
