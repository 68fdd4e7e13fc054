//! Finds the user's declarations that some words may mean, and those that these mention in turn.
//!
//! It goes by spelling alone, across all modules. So it may find too much, but never too little.

use std::collections::BTreeSet;

use proofmark_language::Module;
use proofmark_language::syntax::{Item, Name, Struct, Tactic, TacticKind};
use rustc_hash::FxHashMap;

use super::Key;
use super::fingerprint::{Fingerprint, Words};
use super::lemmas::{add_contract, statement};
use crate::lemmas::lemma_key;
use crate::program::Program;

/// The name of what bears on a proof without being mentioned.
const EVERYWHERE: &str = "*";

#[derive(Default)]
pub(super) struct Glossary {
    /// A digest of each declaration, without its proof but with whether that succeeded, and its words.
    entries: Vec<(Key, Words)>,
    by_name: FxHashMap<String, Vec<usize>>,
}

/// The names by which a declaration can be used.
fn names(item: &Item) -> Vec<String> {
    let inner: Vec<&Name> = match item {
        Item::Datatype(datatype) => {
            let fields = datatype.constructors.iter().flat_map(|constructor| &constructor.fields);
            fields.map(|field| &field.name).chain(datatype.constructors.iter().map(|one| &one.name)).collect()
        }
        Item::Struct(structure) => structure.fields.iter().map(|field| &field.name).collect(),
        Item::Inductive(inductive) => inductive.rules.iter().map(|rule| &rule.0).collect(),
        Item::Tactic(Tactic { kind: TacticKind::Registration(_), .. }) => return vec![EVERYWHERE.to_owned()],
        Item::Tactic(Tactic { kind: TacticKind::Datatype(constructors), .. }) => {
            constructors.iter().map(|constructor| &constructor.0).collect()
        }
        _ => Vec::new(),
    };
    let predicate = matches!(item, Item::Struct(_)).then(|| Struct::predicate_name(&item.name().text));
    inner.into_iter().chain([item.name()]).map(|name| name.text.clone()).chain(predicate).collect()
}

impl Glossary {
    pub fn new(modules: &[Module], program: &Program) -> Self {
        let mut glossary = Self::default();
        for module in modules {
            let failed = module.outcomes.iter().filter(|outcome| !outcome.is_proved());
            let failed: BTreeSet<&str> = failed.map(|outcome| outcome.name.as_str()).collect();
            for item in &module.declarations {
                let mut print = Fingerprint::new("declaration");
                print.add(failed.contains(item.name().text.as_str()));
                let words = print.add_syntax(&module.scope, statement(item));
                glossary.insert(names(item), print.key(), words);
            }
        }
        for lemma in &program.lemmas {
            let mut print = Fingerprint::new("memory lemma");
            print.add(program.pieces.has_theorem(&lemma_key(lemma)));
            let words = add_contract(&mut print, lemma);
            glossary.insert(vec![lemma.name().to_owned()], print.key(), words);
        }
        glossary
    }

    fn insert(&mut self, names: Vec<String>, digest: Key, words: Words) {
        names.into_iter().for_each(|name| self.by_name.entry(name).or_default().push(self.entries.len()));
        self.entries.push((digest, words));
    }

    /// The digests of all that some words lead to.
    pub fn closure(&self, words: &Words) -> BTreeSet<Key> {
        let everywhere = Words::from([EVERYWHERE.to_owned()]);
        let (mut found, mut pending) = (BTreeSet::new(), vec![words, &everywhere]);
        while let Some(words) = pending.pop() {
            for &index in words.iter().filter_map(|word| self.by_name.get(word)).flatten() {
                let (digest, words) = &self.entries[index];
                pending.extend(found.insert(*digest).then_some(words));
            }
        }
        found
    }
}
