//! The definitions that a statement rests on, and a digest that changes if any of them does.

use std::collections::BTreeMap;

use proofmark_kernel::{Kernel, Name, Node, Shape, Term, Type};
use rustc_hash::{FxHashMap, FxHashSet};
use sha2::{Digest, Sha256};

use crate::Result;

/// Constants by name, each with the theorem's statement that is all that is known of it.
pub type Definitions = BTreeMap<String, (Term, Term)>;
/// For each defined type, a constant whose specification says what values the type has.
pub type TypeKeys = FxHashMap<Name, Name>;

/// The constants that the terms mention, and those that their specifications do, but not the built-in ones.
/// A type counts as a mention of its key, if it has one.
pub fn definitions(kernel: &mut Kernel, terms: &[Term], keys: &TypeKeys) -> Result<Definitions> {
    let mut search =
        Search { kernel, keys, terms: FxHashSet::default(), types: FxHashSet::default(), names: Vec::new() };
    terms.iter().try_for_each(|&term| search.term(term))?;
    let (mut found, mut done) = (Definitions::new(), FxHashSet::default());
    while let Some(name) = search.names.pop() {
        if done.insert(name)
            && let Some(declaration) = search.kernel.declaration(name)
            && let Some(specification) = declaration.specification
        {
            let (text, statement) = (search.kernel.text(name).to_owned(), search.kernel.conclusion(specification));
            search.kernel.charge(text.len())?;
            found.insert(text, (search.kernel.constant(name, declaration.ty)?, statement));
            search.term(statement)?;
        }
    }
    Ok(found)
}

struct Search<'a> {
    kernel: &'a mut Kernel,
    keys: &'a TypeKeys,
    /// Those that have been seen.
    terms: FxHashSet<Term>,
    types: FxHashSet<Type>,
    /// The constants that are still to be looked up.
    names: Vec<Name>,
}

impl Search<'_> {
    fn term(&mut self, term: Term) -> Result<()> {
        self.kernel.charge(1)?;
        match self.kernel.node(term) {
            _ if !self.terms.insert(term) => Ok(()),
            Node::Apply(function, argument) => self.term(function).and_then(|()| self.term(argument)),
            Node::Lambda(ty, body) => self.ty(ty).and_then(|()| self.term(body)),
            Node::Constant(name, ty) => {
                self.names.push(name);
                self.ty(ty)
            }
            Node::Bound(..) | Node::Free(..) | Node::Integer(_) => Ok(()),
        }
    }

    fn ty(&mut self, ty: Type) -> Result<()> {
        self.kernel.charge(1)?;
        if !self.types.insert(ty) {
            return Ok(());
        } else if let Shape::Named(name, _) = self.kernel.shape(ty) {
            self.names.extend(self.keys.get(name));
        }
        self.kernel.shape(ty).parts().into_iter().try_for_each(|part| self.ty(part))
    }
}

/// What a digest covers. Names of bound variables and the order of the certificate's steps have no part in it.
pub(crate) struct Covered<'a> {
    pub title: &'a str,
    /// With their labels.
    pub statements: &'a [(String, Term)],
    pub definitions: &'a Definitions,
    /// Where the symbols are of which the statements suppose something.
    pub symbols: &'a [String],
}

impl Covered<'_> {
    /// The digest, in hexadecimal.
    pub fn digest(&self, kernel: &mut Kernel) -> Result<String> {
        let (mut hasher, mut parts) = (Hasher::new(kernel), Vec::new());
        for (label, term) in self.statements {
            parts.push(hash(b'S', label.as_bytes(), &[hasher.term(*term)?]));
        }
        for &(constant, statement) in self.definitions.values() {
            parts.push(hash(b'D', &[], &[hasher.term(constant)?, hasher.term(statement)?]));
        }
        parts.extend(self.symbols.iter().map(|line| hash(b'P', line.as_bytes(), &[])));
        parts.sort_unstable();
        Ok(hexadecimal(hash(b'A', self.title.as_bytes(), &parts)))
    }
}

/// The hash of one term, in hexadecimal.
pub(crate) fn fingerprint(kernel: &mut Kernel, term: Term) -> Result<String> {
    Hasher::new(kernel).term(term).map(hexadecimal)
}

type Hash = [u8; 32];

fn hash(tag: u8, text: &[u8], parts: &[Hash]) -> Hash {
    let header = Sha256::new().chain_update([tag]).chain_update((text.len() as u64).to_le_bytes());
    header.chain_update(text).chain_update(parts.as_flattened()).finalize().into()
}

fn hexadecimal(hash: Hash) -> String {
    hash.iter().map(|byte| format!("{byte:02x}")).collect()
}

struct Hasher<'a> {
    kernel: &'a mut Kernel,
    terms: FxHashMap<Term, Hash>,
    types: FxHashMap<Type, Hash>,
}

impl<'a> Hasher<'a> {
    fn new(kernel: &'a mut Kernel) -> Self {
        Self { kernel, terms: FxHashMap::default(), types: FxHashMap::default() }
    }

    fn ty(&mut self, ty: Type) -> Result<Hash> {
        if let Some(&known) = self.types.get(&ty) {
            return Ok(known);
        }
        let parts = self.kernel.shape(ty).parts().into_iter().map(|part| self.ty(part)).collect::<Result<Vec<_>>>()?;
        let (tag, text) = match self.kernel.shape(ty) {
            Shape::Variable(name) => (b'v', self.text(*name)),
            Shape::Function(..) => (b'f', Vec::new()),
            Shape::Named(name, _) => (b'n', self.text(*name)),
        };
        let result = self.metered(tag, &text, &parts)?;
        Ok(*self.types.entry(ty).or_insert(result))
    }

    fn term(&mut self, term: Term) -> Result<Hash> {
        if let Some(&known) = self.terms.get(&term) {
            return Ok(known);
        }
        let (tag, text, parts) = match (self.kernel.node(term), self.kernel.as_integer(term)) {
            (Node::Bound(index, _), _) => (b'b', index.to_le_bytes().into(), vec![]),
            (Node::Free(name, ty), _) => (b'x', self.text(name), vec![self.ty(ty)?]),
            (Node::Constant(name, ty), _) => (b'c', self.text(name), vec![self.ty(ty)?]),
            (Node::Integer(_), value) => (b'i', value.map_or(Vec::new(), |value| value.to_le_bytes().into()), vec![]),
            (Node::Apply(function, argument), _) => {
                (b'a', Vec::new(), vec![self.term(function)?, self.term(argument)?])
            }
            (Node::Lambda(ty, body), _) => (b'l', Vec::new(), vec![self.ty(ty)?, self.term(body)?]),
        };
        let result = self.metered(tag, &text, &parts)?;
        Ok(*self.terms.entry(term).or_insert(result))
    }

    fn text(&self, name: Name) -> Vec<u8> {
        self.kernel.text(name).into()
    }

    fn metered(&mut self, tag: u8, text: &[u8], parts: &[Hash]) -> Result<Hash> {
        self.kernel.charge(4 + text.len() / 16 + 2 * parts.len())?;
        Ok(hash(tag, text, parts))
    }
}
