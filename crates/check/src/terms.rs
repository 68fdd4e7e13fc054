//! Recognises the trusted theory's constants in a term. Its digest has pinned what their names mean.

use proofmark_kernel::{Kernel, Node, Term};

/// The name of a constant, or nothing for any other term.
pub(crate) fn constant_name(kernel: &Kernel, term: Term) -> &str {
    if let Node::Constant(name, _) = kernel.node(term) { kernel.text(name) } else { "" }
}

/// The arguments of a term, if it is the named constant applied to exactly `N`.
pub(crate) fn call<const N: usize>(kernel: &Kernel, name: &str, mut term: Term) -> Option<[Term; N]> {
    let mut arguments = [term; N];
    for slot in arguments.iter_mut().rev() {
        let Node::Apply(function, argument) = kernel.node(term) else { return None };
        (term, *slot) = (function, argument);
    }
    (constant_name(kernel, term) == name).then_some(arguments)
}

/// The bytes that `text(literal)` spells.
pub(crate) fn text(kernel: &Kernel, term: Term) -> Option<Vec<u8>> {
    let [literal] = call(kernel, "text", term)?;
    Some(kernel.as_integer(literal)?.as_ubig()?.to_be_bytes().into())
}
