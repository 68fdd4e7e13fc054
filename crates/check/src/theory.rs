//! The trusted theory. A certificate carries its definitions, and the checker knows only their digest.

use crate::Result;
use crate::certificate::Replay;
use crate::digest::{Catalog, Definitions};
use crate::error::reject;
use crate::listing;

/// The constants of the trusted theory from which all its others are reached. Every certificate defines them.
#[rustfmt::skip]
pub const THEORY_ROOTS: [&str; 27] = [
    "meets", "runs_as_process", "sandboxed", "links", "never", "tick",
    "system_calls", "device_accesses", "privilege_mode", "control_register", "float_registers", "device",
    "holds", "both", "nothing", "text", "update", "shift_left",
    "boolean", "u8", "u16", "u32", "u64", "i8", "i16", "i32", "i64",
];

/// The digests of the trusted theories that are accepted. One is never removed, unless its model turns out wrong.
pub const THEORIES: [&str; 1] = ["d7eb6ed29ecf68390083f3f4b14d63df8380dbf61860c4d67ab0562a0fb0441e"];

/// What a certificate defines under the trusted theory's names.
#[derive(Clone)]
pub struct Theory {
    pub definitions: Definitions,
    pub digest: String,
    pub(crate) text: Vec<String>,
    pub(crate) catalog: Catalog,
}

impl Theory {
    pub fn of(replay: &mut Replay) -> Result<Self> {
        let (mut catalog, mut roots) = (Catalog::default(), Vec::new());
        catalog.add_types(replay)?;
        let kernel = &mut replay.kernel;
        for root in THEORY_ROOTS {
            let name = kernel.name(root);
            let Some(declaration) = kernel.declaration(name) else {
                return reject(format!("it lacks the trusted `{root}`"));
            };
            roots.push((root.to_owned(), kernel.constant(name, declaration.ty)?));
        }
        // They reach the key of each of their types by themselves.
        let definitions = catalog.definitions(kernel, &roots, false)?;
        let (digest, text) =
            (catalog.digest(kernel, "", &roots, &definitions, &[])?, listing::of(kernel, &definitions, &catalog)?);
        Ok(Self { definitions, digest, text, catalog })
    }

    pub(crate) fn trusted(replay: &mut Replay) -> Result<Self> {
        match Self::of(replay)? {
            theory if THEORIES.contains(&theory.digest.as_str()) => Ok(theory),
            Self { digest, .. } => {
                reject(format!("its machine model and meaning of contracts are not the trusted ones (digest {digest})"))
            }
        }
    }
}
