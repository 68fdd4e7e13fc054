//! The definitions that a statement rests on, and a digest that changes if any of them does.

use std::collections::BTreeMap;

use proofmark_kernel::{Kernel, Node, Shape, Term, Type};
use rustc_hash::{FxHashMap, FxHashSet};
use sha2::{Digest, Sha256};

use crate::Result;

/// Constants by name, each with the theorem's statement that is all that is known of it.
pub type Definitions = BTreeMap<String, (Term, Term)>;

/// The constants that the terms mention, and those that their specifications do, but not the built-in ones.
pub fn definitions(kernel: &mut Kernel, terms: &[Term]) -> Result<Definitions> {
    let (mut found, mut pending, mut seen) = (Definitions::new(), terms.to_vec(), FxHashSet::default());
    while let Some(term) = pending.pop() {
        kernel.charge(1)?;
        match kernel.node(term) {
            _ if !seen.insert(term) => {}
            Node::Apply(function, argument) => pending.extend([function, argument]),
            Node::Lambda(_, body) => pending.push(body),
            Node::Constant(name, _) => {
                if let Some(declaration) = kernel.declaration(name)
                    && let Some(specification) = declaration.specification
                {
                    let entry = (kernel.constant(name, declaration.ty)?, kernel.conclusion(specification));
                    found.insert(kernel.text(name).to_owned(), entry);
                    pending.push(entry.1);
                }
            }
            _ => {}
        }
    }
    Ok(found)
}

/// The digest, in hexadecimal, of a title, labelled statements and all their definitions. Names of bound variables
/// and the order of the certificate's steps have no part in it.
pub fn digest(kernel: &mut Kernel, title: &str, statements: &[(String, Term)]) -> Result<String> {
    let definitions = definitions(kernel, &statements.iter().map(|statement| statement.1).collect::<Vec<_>>())?;
    let mut hasher = Hasher { kernel, terms: FxHashMap::default(), types: FxHashMap::default() };
    let mut parts: Vec<Hash> =
        statements.iter().map(|(label, term)| hash(b'S', label.as_bytes(), &[hasher.term(*term)])).collect();
    parts.extend(
        definitions
            .values()
            .map(|&(constant, statement)| hash(b'D', &[], &[hasher.term(constant), hasher.term(statement)])),
    );
    parts.sort_unstable();
    Ok(hash(b'A', title.as_bytes(), &parts).iter().map(|byte| format!("{byte:02x}")).collect())
}

type Hash = [u8; 32];

fn hash(tag: u8, text: &[u8], parts: &[Hash]) -> Hash {
    let header = Sha256::new().chain_update([tag]).chain_update((text.len() as u64).to_le_bytes());
    header.chain_update(text).chain_update(parts.as_flattened()).finalize().into()
}

struct Hasher<'a> {
    kernel: &'a Kernel,
    terms: FxHashMap<Term, Hash>,
    types: FxHashMap<Type, Hash>,
}

impl Hasher<'_> {
    fn ty(&mut self, ty: Type) -> Hash {
        if let Some(&known) = self.types.get(&ty) {
            return known;
        }
        let parts: Vec<Hash> = self.kernel.shape(ty).parts().into_iter().map(|part| self.ty(part)).collect();
        let result = match self.kernel.shape(ty) {
            Shape::Variable(name) => hash(b'v', self.kernel.text(*name).as_bytes(), &[]),
            Shape::Function(..) => hash(b'f', &[], &parts),
            Shape::Named(name, _) => hash(b'n', self.kernel.text(*name).as_bytes(), &parts),
        };
        *self.types.entry(ty).or_insert(result)
    }

    fn term(&mut self, term: Term) -> Hash {
        if let Some(&known) = self.terms.get(&term) {
            return known;
        }
        let kernel = self.kernel;
        let result = match kernel.node(term) {
            Node::Bound(index, _) => hash(b'b', &index.to_le_bytes(), &[]),
            Node::Free(name, ty) => hash(b'x', kernel.text(name).as_bytes(), &[self.ty(ty)]),
            Node::Constant(name, ty) => hash(b'c', kernel.text(name).as_bytes(), &[self.ty(ty)]),
            Node::Integer(_) => {
                hash(b'i', &kernel.as_integer(term).map(|value| value.to_le_bytes()).unwrap_or_default(), &[])
            }
            Node::Apply(function, argument) => hash(b'a', &[], &[self.term(function), self.term(argument)]),
            Node::Lambda(ty, body) => hash(b'l', &[], &[self.ty(ty), self.term(body)]),
        };
        *self.terms.entry(term).or_insert(result)
    }
}
