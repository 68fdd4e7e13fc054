//! Prints terms in the language that contracts are written in, so that what is shown is what was proved.
//!
//! `form` says what pieces a term is written as, and `names` what its variables are called.

mod form;
mod names;

use std::collections::{BTreeMap, BTreeSet};

pub use names::identifier;
use proofmark_kernel::{Builtin, Kernel, Node, Term, Type};

use crate::Result;
use crate::digest::{Catalog, Definitions};
use form::{Forms, word};
use names::Scope;

/// The most bytes of text in one printed claim or definition.
const MAX_PRINTED_BYTES: usize = 1 << 20;

/// Something that is still to be written.
#[derive(Clone)]
pub enum Piece {
    Text(String),
    Type(Type),
    /// A term, in a place that needs it to bind at least so tightly.
    Term(Term, u8),
    /// A lambda, the quantifier whose further variables are listed with its own, and what comes before the body.
    Binder(Term, Option<Builtin>, &'static str),
    /// From here on a variable of this name is bound, until the `Leave` that matches.
    Enter(String),
    Leave,
}

/// The work of writing a term or a type, and its text. Both stop once they pass the limit.
pub fn write(kernel: &mut Kernel, piece: Piece, limit: usize) -> Result<(usize, String)> {
    let scope = Scope::around(kernel, &piece)?;
    let (mut forms, mut text, mut pending) = (Forms { kernel, scope, work: 0 }, String::new(), vec![piece]);
    while let Some(piece) = pending.pop().filter(|_| text.len() + forms.work <= limit) {
        let start = pending.len();
        match piece {
            Piece::Text(more) => text += &more,
            Piece::Type(ty) => pending.extend(forms.ty(ty)),
            Piece::Term(term, needed) => match forms.term(term) {
                (level, pieces) if level >= needed => pending.extend(pieces),
                (_, pieces) => pending.extend([vec![word("(")], pieces, vec![word(")")]].concat()),
            },
            Piece::Binder(lambda, quantifier, separator) => pending.extend(forms.binder(lambda, quantifier, separator)),
            Piece::Enter(name) => forms.scope.enter(name),
            Piece::Leave => forms.scope.leave(),
        }
        pending[start..].reverse();
    }
    Ok((text.len() + forms.work, text))
}

/// All of its text. The kernel is charged.
pub(crate) fn whole(kernel: &mut Kernel, piece: Piece) -> Result<String> {
    let (work, text) = write(kernel, piece, MAX_PRINTED_BYTES)?;
    kernel.charge(work)?;
    ensure!(work <= MAX_PRINTED_BYTES, "a claim or definition is longer than {MAX_PRINTED_BYTES} bytes in print");
    Ok(text)
}

/// Each specification in the order of the certificate, after the types and constants that it introduces.
pub(crate) fn definitions(kernel: &mut Kernel, definitions: &Definitions, catalog: &Catalog) -> Result<Vec<String>> {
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
            let ty = whole(kernel, Piece::Type(kernel.type_of(constant)))?;
            entry += &format!("{}: {ty}\n", whole(kernel, Piece::Term(constant, 0))?);
        }
        entries.push(format!("{heading}{entry}  {}", whole(kernel, Piece::Term(statement, 0))?));
    }
    Ok(entries)
}
