//! Claims and definitions as the text that a host reads.

use std::collections::{BTreeMap, BTreeSet};

use proofmark_kernel::{Kernel, Node, Term};

use crate::Result;
use crate::digest::{Catalog, Definitions};
use crate::error::reject;
use crate::print::{self, identifier};

/// The most bytes of text in one printed claim or definition.
const MAX_PRINTED_BYTES: usize = 1 << 20;

pub(crate) fn printed(kernel: &mut Kernel, term: Term) -> Result<String> {
    match print::term(kernel, term, MAX_PRINTED_BYTES)? {
        Some(text) => Ok(text),
        None => reject(format!("a claim or definition is longer than {MAX_PRINTED_BYTES} bytes in print")),
    }
}

/// Each specification in the order of the certificate, after the types and constants that it introduces.
pub(crate) fn of(kernel: &mut Kernel, definitions: &Definitions, catalog: &Catalog) -> Result<Vec<String>> {
    let types: BTreeMap<_, _> = catalog.keys.iter().map(|(&ty, &key)| (key, ty)).collect();
    let mut groups = BTreeMap::<Term, BTreeSet<Term>>::new();
    for &(constant, statement) in definitions.values() {
        groups.entry(statement).or_default().insert(constant);
    }
    let mut entries = Vec::new();
    for (statement, constants) in groups {
        let (mut heading, mut entry) = (String::new(), String::new());
        for constant in constants {
            if let Node::Constant(name, _) = kernel.node(constant)
                && let Some(&ty) = types.get(&name)
            {
                heading += &format!("type {}\n", identifier(kernel.text(ty)));
            }
            let Some(ty) = print::ty(kernel, kernel.type_of(constant), MAX_PRINTED_BYTES)? else {
                return reject("a type is too long to print");
            };
            entry += &format!("{}: {ty}\n", printed(kernel, constant)?);
        }
        entries.push(format!("{heading}{entry}  {}", printed(kernel, statement)?));
    }
    Ok(entries)
}
