//! Handles, and the table that gives equal values one handle.

use std::hash::{BuildHasher, Hash};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::Kernel;

macro_rules! handle {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name {
            kernel: u32,
            index: u32,
        }

        impl $name {
            /// Counts from 0 in order of creation, so parts come before the whole.
            pub fn index(self) -> usize {
                self.index as usize
            }

            pub(crate) fn new(kernel: &Kernel, index: usize) -> Self {
                Self { kernel: kernel.id, index: u32::try_from(index).expect("memory runs out first") }
            }

            /// No input can bring a foreign handle here, only a mistake in the calling program.
            pub(crate) fn at(self, kernel: &Kernel) -> usize {
                assert!(self.kernel == kernel.id, "this handle belongs to another kernel");
                self.index()
            }
        }
    };
}

handle!(/** A string. */ Name);
handle!(/** A well-formed type. */ Type);
handle!(/** A well-typed term. Equal handles mean terms that are equal but for the names of bound variables. */ Term);
handle!(/** A conclusion that follows from some hypotheses. */ Theorem);
handle!(/** Proved equations, prepared for evaluation. */ Equations);

/// Distinct keys in order of creation, each with the facts that were computed when it was added.
pub(crate) struct Table<K, F> {
    pub(crate) rows: Vec<(K, F)>,
    /// Each row's hash and number, so that neither a miss nor growth has to read the rows.
    index: HashTable<(u32, u32)>,
    /// Seeded anew, so that no input can be made to collide. No row's number depends on it.
    hasher: RandomState,
}

impl<K, F> Default for Table<K, F> {
    fn default() -> Self {
        Self { rows: Vec::new(), index: HashTable::new(), hasher: RandomState::default() }
    }
}

/// The hash table wants 64 bits, and uses both ends of them.
fn spread(hash: u32) -> u64 {
    u64::from(hash) * 0x1_0000_0001
}

impl<K: Hash + Eq, F> Table<K, F> {
    fn hash(&self, key: &K) -> u32 {
        (self.hasher.hash_one(key) & u64::from(u32::MAX)) as u32
    }

    pub(crate) fn find(&self, key: &K) -> Option<usize> {
        let hash = self.hash(key);
        let found = self.index.find(spread(hash), |entry| entry.0 == hash && self.rows[entry.1 as usize].0 == *key);
        found.map(|entry| entry.1 as usize)
    }

    /// Adds a key that `find` did not find.
    pub(crate) fn add(&mut self, key: K, facts: F) -> usize {
        let (hash, row) = (self.hash(&key), self.rows.len());
        self.rows.push((key, facts));
        let entry = (hash, u32::try_from(row).expect("memory runs out first"));
        self.index.insert_unique(spread(hash), entry, |entry| spread(entry.0));
        row
    }

    pub(crate) fn intern(&mut self, key: K, facts: F) -> usize {
        self.find(&key).unwrap_or_else(|| self.add(key, facts))
    }
}

impl Kernel {
    /// The handle of a string.
    pub fn name(&mut self, text: &str) -> Name {
        let row = self.names.intern(text.into(), ());
        Name::new(self, row)
    }

    /// The string behind a handle.
    pub fn text(&self, name: Name) -> &str {
        &self.names.rows[name.at(self)].0
    }
}
