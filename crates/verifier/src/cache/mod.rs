//! What one run keeps for the next, and how far that is believed.
//!
//! | Module | Job |
//! |---|---|
//! | `fingerprint` | a digest of some syntax, with the words that it mentions |
//! | `lemmas` | the keys of modules, and of lemmas about memory |
//! | `glossary` | the definitions and lemmas that some words lead to |
//! | `code` | what a function's truth, and its proof, take from the image |
//! | `variables` | what the names of C variables mean to its annotations |
//! | `functions` | the keys of functions, and their entries |
//!
//! A key of a [`Shelf::Verdicts`] entry must cover all that its truth depends on. One of a [`Shelf::Proofs`] entry is
//! only a guess, since the proof is checked before it counts.

mod code;
mod fingerprint;
mod functions;
mod glossary;
mod lemmas;
mod variables;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(crate) use functions::{FunctionKeys, GroupKeys};
pub(crate) use lemmas::LemmaKeys;

use crate::Aim;

/// A digest of all that an entry depends on, but for the build of Proofmark, which a [`Cache`] must add.
pub type Key = [u8; 32];

/// The two kinds of entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shelf {
    /// What the kernel has accepted. It is believed, so a cache must return only what this user's runs have put there.
    Verdicts,
    /// Proofs of functions, which anybody may have written.
    Proofs,
}

/// Where entries are kept. It may lose any of them at any time.
pub trait Cache: Send + Sync {
    fn get(&self, shelf: Shelf, key: &Key) -> Option<Vec<u8>>;
    fn put(&self, shelf: Shelf, key: &Key, bytes: &[u8]);
}

/// A cache as one attempt at a job may use it.
pub(crate) struct Reuse {
    cache: Option<Arc<dyn Cache>>,
    believes: bool,
    replays: bool,
    was_used: AtomicBool,
    was_refused: AtomicBool,
    had_bad_proof: AtomicBool,
}

impl Reuse {
    pub fn new(cache: Option<Arc<dyn Cache>>, aim: Aim) -> Self {
        Self {
            believes: !matches!(aim, Aim::File | Aim::Details),
            replays: aim != Aim::Details,
            ..Self::write_only(cache)
        }
    }

    pub fn write_only(cache: Option<Arc<dyn Cache>>) -> Self {
        let (was_used, was_refused, had_bad_proof) = Default::default();
        Self { cache, believes: false, replays: false, was_used, was_refused, had_bad_proof }
    }

    /// Whether keys are worth computing.
    pub fn is_on(&self) -> bool {
        self.cache.is_some()
    }

    pub fn get(&self, shelf: Shelf, key: &Key) -> Option<Vec<u8>> {
        let may_read = if shelf == Shelf::Verdicts { self.believes } else { self.replays };
        let found = self.cache.as_ref().filter(|_| may_read)?.get(shelf, key)?;
        self.was_used.store(true, Relaxed);
        Some(found)
    }

    pub fn put(&self, shelf: Shelf, key: &Key, bytes: &[u8]) {
        self.cache.iter().for_each(|cache| cache.put(shelf, key, bytes));
    }

    /// Notes that the kernel has refused the joined proofs.
    pub fn note_refusal(&self) {
        self.was_refused.store(true, Relaxed);
    }

    /// Whether that may be the cache's fault.
    pub fn is_suspect(&self) -> bool {
        self.was_refused.load(Relaxed) && self.was_used.load(Relaxed)
    }

    /// Whether a stored proof has failed its own check.
    pub fn has_bad_proofs(&self) -> bool {
        self.had_bad_proof.load(Relaxed)
    }
}
