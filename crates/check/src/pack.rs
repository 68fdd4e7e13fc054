//! Steps that are replayed once, for any number of files.

use proofmark_kernel::{Base, Name};
use sha2::{Digest, Sha256};

use crate::certificate::{Parts, replay};
use crate::digest::hexadecimal;
use crate::error::reject;
use crate::rule::Item;
use crate::theory::Theory;
use crate::{Result, on_deep_stack};

/// The proofs of a library, which a thin file cites by their digest and does not carry. They are trusted no more than
/// a file's own. A pack can serve several threads at once.
pub struct Pack {
    digest: String,
    pub(crate) base: Base,
    pub(crate) items: Vec<Item>,
    pub(crate) types: Vec<(Name, Name)>,
    pub(crate) theory: Theory,
}

impl Pack {
    /// Checks a pack, such as `proofmark pack` writes, with as much work as its length allows.
    pub fn load(bytes: &[u8]) -> Result<Self> {
        on_deep_stack(bytes, || {
            let mut replay = replay(bytes)?;
            let (theory, digest) = (Theory::trusted(&mut replay)?, hexadecimal(&Sha256::digest(bytes)));
            Ok(Self { digest, base: replay.kernel.freeze(), items: replay.items, types: replay.types, theory })
        })
    }

    /// The SHA-256 of its bytes, in hexadecimal.
    pub fn digest(&self) -> &str {
        &self.digest
    }

    /// The one of some packs that a certificate cites, if it cites any.
    pub(crate) fn cited<'a>(parts: &Parts<'_>, packs: &'a [Self]) -> Result<Option<&'a Self>> {
        // No digest is longer.
        let wanted = hexadecimal(&parts.pack[..parts.pack.len().min(33)]);
        match packs.iter().find(|pack| pack.digest == wanted) {
            None if !wanted.is_empty() => {
                reject(format!("it needs the pack with the digest {wanted}, which was not given"))
            }
            found => Ok(found),
        }
    }
}
