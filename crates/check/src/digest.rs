//! The definitions that a statement rests on, and a digest that changes if any of them does.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use proofmark_kernel::{Declaration, Kernel, Name, Node, Shape, Term, Type};
use rustc_hash::{FxHashMap, FxHashSet};
use sha2::{Digest, Sha256};

use crate::Result;

/// Constants by name, each with the theorem's statement that is all that is known of it.
pub type Definitions = BTreeMap<String, (Term, Term)>;
/// A statement with its label.
pub(crate) type Labelled = (String, Term);
pub(crate) type Hash = [u8; 32];

/// What a digest needs of a term. The names of its bound variables have no part in it.
#[derive(Default)]
pub(crate) struct Summary {
    pub hash: Hash,
    pub constants: BTreeSet<Name>,
    types: BTreeSet<Name>,
}

/// What is known of one kernel's statements and types. A pack keeps it for all its files.
#[derive(Clone, Default)]
pub(crate) struct Catalog {
    summaries: FxHashMap<Term, Arc<Summary>>,
    /// For each defined type, a constant whose specification says what values the type has.
    pub keys: BTreeMap<Name, Name>,
}

impl Catalog {
    /// A type's first key is the constant into it. A datatype `T` has a better one: `T.tag` is specified with its
    /// constructors, and induction over them.
    pub fn prefer_tags(&mut self, kernel: &mut Kernel) -> Result<()> {
        for (&ty, key) in &mut self.keys {
            kernel.charge(kernel.text(ty).len())?;
            let tag = kernel.name(&format!("{}.tag", kernel.text(ty)));
            *key = kernel.declaration(tag).map_or(*key, |_| tag);
        }
        Ok(())
    }

    pub fn summary(&mut self, kernel: &mut Kernel, term: Term) -> Result<Arc<Summary>> {
        if let Some(known) = self.summaries.get(&term) {
            return Ok(known.clone());
        }
        let (terms, types, found) = Default::default();
        let mut hasher = Hasher { kernel, terms, types, found };
        let summary = Summary { hash: hasher.term(term)?, ..hasher.found };
        Ok(self.summaries.entry(term).or_insert(summary.into()).clone())
    }

    /// The constants that the statements mention, and those that their specifications do, but not the built-in ones.
    /// `with_types` makes a type count as a mention of its key.
    pub fn definitions(&mut self, kernel: &mut Kernel, of: &[Labelled], with_types: bool) -> Result<Definitions> {
        let mut pending: Vec<Term> = of.iter().map(|statement| statement.1).collect();
        let (mut found, mut seen_terms, mut seen) = (Definitions::new(), FxHashSet::default(), FxHashSet::default());
        while let Some(term) = pending.pop() {
            let summary = self.summary(kernel, term)?;
            kernel.charge(1 + summary.constants.len() + summary.types.len())?;
            let keys = summary.types.iter().filter_map(|ty| self.keys.get(ty)).filter(|_| with_types);
            for &name in summary.constants.iter().chain(keys).filter(|&&name| seen.insert(name)) {
                let Some(Declaration { ty, specification: Some(theorem) }) = kernel.declaration(name) else { continue };
                let statement = kernel.conclusion(theorem);
                kernel.charge(kernel.text(name).len())?;
                found.insert(kernel.text(name).to_owned(), (kernel.constant(name, ty)?, statement));
                pending.extend(seen_terms.insert(statement).then_some(statement));
            }
        }
        Ok(found)
    }

    /// What a digest has of some statements and their definitions.
    pub fn parts(&mut self, kernel: &mut Kernel, stated: &[Labelled], defined: &Definitions) -> Result<Vec<Hash>> {
        let (mut of, mut parts) = (|term| self.summary(kernel, term).map(|summary| summary.hash), Vec::new());
        for (label, term) in stated {
            parts.push(hash(b'S', label.as_bytes(), &[of(*term)?]));
        }
        for &(constant, statement) in defined.values() {
            parts.push(hash(b'D', &[], &[of(constant)?, of(statement)?]));
        }
        Ok(parts)
    }
}

/// The digest, in hexadecimal, of a title, some parts, and the lines about symbols. Their order has no part in it.
pub(crate) fn digest(title: &str, mut parts: Vec<Hash>, symbols: &[String]) -> String {
    parts.extend(symbols.iter().map(|line| hash(b'P', line.as_bytes(), &[])));
    parts.sort_unstable();
    hexadecimal(&hash(b'A', title.as_bytes(), &parts))
}

fn hash(tag: u8, text: &[u8], parts: &[Hash]) -> Hash {
    let header = Sha256::new().chain_update([tag]).chain_update((text.len() as u64).to_le_bytes());
    header.chain_update(text).chain_update(parts.as_flattened()).finalize().into()
}

pub(crate) fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Hashes one term, and notes the names that it passes.
struct Hasher<'a> {
    kernel: &'a mut Kernel,
    terms: FxHashMap<Term, Hash>,
    types: FxHashMap<Type, Hash>,
    found: Summary,
}

impl Hasher<'_> {
    fn ty(&mut self, ty: Type) -> Result<Hash> {
        if let Some(&known) = self.types.get(&ty) {
            return Ok(known);
        }
        let parts = self.kernel.shape(ty).parts().into_iter().map(|part| self.ty(part)).collect::<Result<Vec<_>>>()?;
        let result = match *self.kernel.shape(ty) {
            Shape::Variable(name) => self.named(b'v', name, &[])?,
            Shape::Function(..) => hash(b'f', &[], &parts),
            Shape::Named(name, _) => {
                self.found.types.insert(name);
                self.named(b'n', name, &parts)?
            }
        };
        self.kernel.charge(4 + 2 * parts.len())?;
        Ok(*self.types.entry(ty).or_insert(result))
    }

    fn term(&mut self, term: Term) -> Result<Hash> {
        if let Some(&known) = self.terms.get(&term) {
            return Ok(known);
        }
        let literal = self.kernel.as_integer(term).map(|value| value.to_le_bytes()).unwrap_or_default();
        self.kernel.charge(8 + literal.len() / 16)?;
        let result = match self.kernel.node(term) {
            Node::Bound(index, _) => hash(b'b', &index.to_le_bytes(), &[]),
            Node::Free(name, ty) => self.ty(ty).and_then(|ty| self.named(b'x', name, &[ty]))?,
            Node::Constant(name, ty) => {
                self.found.constants.insert(name);
                self.ty(ty).and_then(|ty| self.named(b'c', name, &[ty]))?
            }
            Node::Integer(_) => hash(b'i', &literal, &[]),
            Node::Apply(function, argument) => hash(b'a', &[], &[self.term(function)?, self.term(argument)?]),
            Node::Lambda(ty, body) => hash(b'l', &[], &[self.ty(ty)?, self.term(body)?]),
        };
        Ok(*self.terms.entry(term).or_insert(result))
    }

    fn named(&mut self, tag: u8, name: Name, parts: &[Hash]) -> Result<Hash> {
        self.kernel.charge(self.kernel.text(name).len() / 16)?;
        Ok(hash(tag, self.kernel.text(name).as_bytes(), parts))
    }
}
