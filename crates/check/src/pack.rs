//! Steps that are replayed once, for any number of files.

use proofmark_kernel::Base;
use sha2::{Digest, Sha256};

use crate::certificate::replay;
use crate::digest::{Catalog, hexadecimal};
use crate::machines::MACHINES;
use crate::rule::Item;
use crate::theory::Theory;
use crate::{Result, on_deep_stack};

/// The proofs of a library, which a thin file cites by their digest and does not carry. They are trusted no more than
/// a file's own. A pack can serve several threads at once.
pub struct Pack {
    digest: String,
    pub(crate) base: Base,
    pub(crate) items: Vec<Item>,
    pub(crate) catalog: Catalog,
    /// The trusted theories that it defines.
    pub(crate) theories: Vec<Theory>,
}

impl Pack {
    /// Checks a pack, such as `proofmark pack` writes, with as much work as its length allows.
    pub fn load(bytes: &[u8]) -> Result<Self> {
        on_deep_stack(bytes, || {
            let (mut replay, digest) = (replay(bytes)?, hexadecimal(&Sha256::digest(bytes)));
            let theories: Vec<_> = MACHINES.iter().flat_map(|machine| Theory::of(&mut replay, machine)).collect();
            ensure!(!theories.is_empty(), "it lacks the trusted theory of every machine");
            Ok(Self { digest, base: replay.kernel.freeze(), items: replay.items, catalog: replay.catalog, theories })
        })
    }

    /// The SHA-256 of its bytes, in hexadecimal.
    pub fn digest(&self) -> &str {
        &self.digest
    }
}
