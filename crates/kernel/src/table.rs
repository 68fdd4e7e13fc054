//! Handles, and the tables that give equal values one handle.

use std::hash::{BuildHasher, Hash};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::Kernel;

/// A row of one kernel's table. The letter says of which.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Handle<const TABLE: char> {
    index: u32,
    kernel: u32,
}

/// A string.
pub type Name = Handle<'N'>;
/// The value of a literal.
pub type Number = Handle<'I'>;
/// A well-formed type.
pub type Type = Handle<'T'>;
/// A well-typed term. Equal handles mean terms that are equal but for the names of bound variables.
pub type Term = Handle<'X'>;
/// A conclusion that follows from some hypotheses.
pub type Theorem = Handle<'H'>;
/// Proved equations, prepared for evaluation.
pub type Equations = Handle<'E'>;

impl<const TABLE: char> Handle<TABLE> {
    pub(crate) fn new(kernel: u32, index: usize) -> Self {
        Self { kernel, index: u32::try_from(index).expect("memory runs out first") }
    }

    /// Counts from 0 in order of creation, so parts come before the whole.
    pub fn index(self) -> usize {
        self.index as usize
    }
}

/// Keys in order of creation, each with the facts that were computed when it was added.
pub(crate) struct Table<const H: char, K, F> {
    kernel: u32,
    /// The index of its first row. Those before belong to the kernel's base.
    start: usize,
    rows: Vec<(K, F)>,
    /// Each row's hash and position, so that neither a miss nor growth has to read the rows.
    index: HashTable<(u32, u32)>,
    /// Seeded anew, so that no input can be made to collide. No row's index depends on it.
    hasher: RandomState,
}

impl<const H: char, K, F> Table<H, K, F> {
    /// An empty table that goes on from its base's.
    pub(crate) fn new(kernel: u32, base: Option<&Self>) -> Self {
        let (rows, index, hasher) = Default::default();
        Self { kernel, start: base.map_or(0, Self::end), rows, index, hasher }
    }

    /// The index of the next row.
    pub(crate) fn end(&self) -> usize {
        self.start + self.rows.len()
    }

    /// False if the handle is the base's.
    pub(crate) fn may_have(&self, handle: Handle<H>) -> bool {
        handle.index() >= self.start
    }

    /// No input can bring a foreign handle here, only a mistake in the calling program.
    #[inline(always)]
    pub(crate) fn row(&self, handle: Handle<H>) -> &(K, F) {
        assert!(handle.kernel == self.kernel, "this handle belongs to another kernel");
        &self.rows[handle.index().wrapping_sub(self.start)]
    }

    pub(crate) fn get(&self, handle: Handle<H>) -> Option<&(K, F)> {
        self.may_have(handle).then(|| self.row(handle))
    }

    pub(crate) fn facts_mut(&mut self, handle: Handle<H>) -> Option<&mut F> {
        self.get(handle)?;
        Some(&mut self.rows[handle.index() - self.start].1)
    }

    /// Adds a row that `find` will not find.
    pub(crate) fn push(&mut self, key: K, facts: F) -> Handle<H> {
        self.rows.push((key, facts));
        Handle::new(self.kernel, self.end() - 1)
    }
}

/// The hash table wants 64 bits, and uses both ends of them.
fn spread(hash: u32) -> u64 {
    u64::from(hash) * 0x1_0000_0001
}

impl<const H: char, K: Hash + Eq, F> Table<H, K, F> {
    fn hash(&self, key: &K) -> u32 {
        (self.hasher.hash_one(key) & u64::from(u32::MAX)) as u32
    }

    pub(crate) fn find(&self, key: &K) -> Option<Handle<H>> {
        let hash = self.hash(key);
        let found = self.index.find(spread(hash), |entry| entry.0 == hash && self.rows[entry.1 as usize].0 == *key);
        found.map(|entry| Handle::new(self.kernel, self.start + entry.1 as usize))
    }

    /// Adds a key that neither this table nor its base has.
    pub(crate) fn add(&mut self, key: K, facts: F) -> Handle<H> {
        let entry = (self.hash(&key), u32::try_from(self.rows.len()).expect("memory runs out first"));
        self.index.insert_unique(spread(entry.0), entry, |entry| spread(entry.0));
        self.push(key, facts)
    }
}

impl Kernel {
    /// The handle of a string.
    pub fn name(&mut self, text: &str) -> Name {
        let text = text.into();
        self.own.search(|layer| layer.names.find(&text)).unwrap_or_else(|| self.own.names.add(text, ()))
    }

    /// The string behind a handle.
    pub fn text(&self, name: Name) -> &str {
        &self.own.row(|layer| &layer.names, name).0
    }
}
