//! Recognises the trusted theory's constants in a term. Its digest has pinned what their names mean.

use proofmark_kernel::{Kernel, Node, Term};

/// The name of a constant, or nothing for any other term.
pub(crate) fn constant_name(kernel: &Kernel, term: Term) -> &str {
    if let Node::Constant(name, _) = kernel.node(term) { kernel.text(name) } else { "" }
}

/// The arguments of a term, if it is the named constant applied to exactly `N`.
pub(crate) fn call<const N: usize>(kernel: &Kernel, name: &str, term: Term) -> Option<[Term; N]> {
    kernel.last_arguments(term).filter(|&(head, _)| constant_name(kernel, head) == name).map(|found| found.1)
}

/// The bytes that `text(literal)` spells.
pub(crate) fn text(kernel: &Kernel, term: Term) -> Option<Vec<u8>> {
    let [literal] = call(kernel, "text", term)?;
    Some(kernel.as_integer(literal)?.as_ubig()?.to_be_bytes().into())
}
