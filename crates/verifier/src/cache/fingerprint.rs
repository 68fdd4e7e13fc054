//! Digests of values, by way of [`Hash`], which covers a new field of the syntax as soon as it is there.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};

use proofmark_language::Scope;

use super::Key;

pub(super) type Words = BTreeSet<String>;

#[derive(Clone, Default)]
pub(super) struct Fingerprint(blake3::Hasher);

impl Fingerprint {
    /// `kind` keeps the keys of different things apart.
    pub fn new(kind: &str) -> Self {
        let mut print = Self::default();
        print.add(kind);
        print
    }

    pub fn add(&mut self, value: impl Hash) {
        value.hash(&mut Sink { digest: &mut self.0, words: None });
    }

    /// Adds some syntax, with the numbers that the assembler gives its names. Returns every word of it, whatever that
    /// stands for there.
    pub fn add_syntax(&mut self, scope: &Scope, syntax: impl Hash) -> Words {
        let mut words = Words::new();
        syntax.hash(&mut Sink { digest: &mut self.0, words: Some(&mut words) });
        self.add(words.iter().filter_map(|word| Some((word, scope.number(word)?))).collect::<Vec<_>>());
        self.add(scope.modules().collect::<Vec<_>>());
        words
    }

    pub fn key(&self) -> Key {
        self.0.finalize().into()
    }
}

struct Sink<'a> {
    digest: &'a mut blake3::Hasher,
    words: Option<&'a mut Words>,
}

impl Hasher for Sink<'_> {
    /// A string arrives in one call. A number that looks like one only adds a word too many.
    fn write(&mut self, bytes: &[u8]) {
        self.digest.update(bytes);
        let Some(words) = self.words.as_mut().filter(|_| !bytes.contains(&0)) else { return };
        for word in str::from_utf8(bytes).into_iter().flat_map(|text| text.split('.').chain([text])) {
            if !words.contains(word) {
                words.insert(word.to_owned());
            }
        }
    }

    fn finish(&self) -> u64 {
        unreachable!("only the whole digest is used")
    }
}
