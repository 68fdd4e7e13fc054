//! The trusted theory. A certificate carries its definitions, and the checker knows only their digest.

use crate::certificate::Replay;
use crate::digest::{Definitions, digest};
use crate::machines::Machine;
use crate::{Result, print};

/// What a certificate defines under the names of a machine's theory.
#[derive(Clone)]
pub struct Theory {
    pub definitions: Definitions,
    pub digest: String,
    pub(crate) text: Vec<String>,
}

impl Theory {
    /// Succeeds if that is one of the theories that are trusted.
    pub fn of(Replay { kernel, catalog, .. }: &mut Replay, machine: &Machine) -> Result<Self> {
        let mut roots = Vec::new();
        for root in machine.roots() {
            let name = kernel.name(root);
            let Some(declaration) = kernel.declaration(name) else { reject!("it lacks the trusted `{root}`") };
            roots.push((root.to_owned(), kernel.constant(name, declaration.ty)?));
        }
        // They reach the key of each of their types by themselves.
        let definitions = catalog.definitions(kernel, &roots, false)?;
        let digest = digest("", catalog.parts(kernel, &roots, &definitions)?, &[]);
        let is_known = machine.theories.contains(&&*digest);
        ensure!(is_known, "its machine model and meaning of contracts are not the trusted ones (digest {digest})");
        Ok(Self { text: print::definitions(kernel, &definitions, catalog)?, definitions, digest })
    }
}
