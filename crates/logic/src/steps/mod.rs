//! A certificate as a table of distinct steps, apart from how they are numbered and cut into scopes.

mod read;
mod write;

use std::hash::BuildHasher;
use std::num::NonZeroU32;
use std::ops::Range;

use hashbrown::HashTable;
use proofmark_check::rule::Rule;
pub(crate) use read::unpacked;
pub use read::{cited_pack, pack_digest, thin};
use rustc_hash::FxBuildHasher;

use crate::piece::word;

/// Where a step is meant to go. One that another part needs too is moved before the scopes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Part {
    Pack,
    Before,
    Scope(u16),
    #[default]
    After,
}

/// Each step comes after its operands. A literal's bytes are kept one to a word.
#[derive(Default)]
pub(crate) struct Steps {
    steps: Vec<Step>,
    words: Vec<u32>,
    index: HashTable<(u32, u32)>,
    /// That of the steps which are added now.
    part: Part,
    /// The hash of the pack whose steps come first, or nothing.
    pack: Vec<u8>,
}

struct Step {
    rule: Rule,
    part: Part,
    /// Whether it is a theorem that a scope can hand on, since the steps before the scopes make all its terms.
    is_exported: bool,
    words: Range<u32>,
    /// The first step whose newest operand this is. Most steps are found so, and are left out of the index.
    first_use: Option<NonZeroU32>,
}

/// The hash table wants 64 bits, and uses both ends of them.
fn spread(hash: u32) -> u64 {
    u64::from(hash) * 0x1_0000_0001
}

impl Steps {
    pub fn enter(&mut self, part: Part) {
        self.part = part;
    }

    /// Lets a scope hand a theorem on, and moves the terms that state it before the scopes.
    pub fn export(&mut self, theorem: u32, statement: &[u32]) {
        self.steps[theorem as usize].is_exported = true;
        for &term in statement {
            let part = &mut self.steps[term as usize].part;
            *part = Part::Before.min(*part);
        }
    }

    pub fn len(&self) -> u32 {
        word(self.steps.len())
    }

    fn get(&self, number: u32) -> (Rule, &[u32]) {
        let Step { rule, words, .. } = &self.steps[number as usize];
        (*rule, &self.words[words.start as usize..words.end as usize])
    }

    pub fn rule(&self, number: u32) -> Rule {
        self.get(number).0
    }

    /// The bytes of a literal.
    pub fn bytes(&self, number: u32) -> Vec<u8> {
        self.get(number).1.iter().map(|word| word.to_le_bytes()[0]).collect()
    }

    pub fn operands(&self, number: u32) -> &[u32] {
        match self.get(number) {
            (Rule::Text | Rule::Integer, _) => &[],
            (_, operands) => operands,
        }
    }

    /// The number of a step, which is added unless it is there.
    pub fn add(&mut self, rule: Rule, bytes: &[u8], operands: &[u32]) -> u32 {
        let (start, fresh) = (self.words.len(), self.len());
        self.words.extend(bytes.iter().map(|&byte| u32::from(byte)));
        self.words.extend_from_slice(operands);
        let step = (rule, &self.words[start..]);
        let first_use = operands.iter().max().and_then(|&newest| {
            let first_use = &mut self.steps[newest as usize].first_use;
            *first_use = first_use.or(NonZeroU32::new(fresh));
            first_use.map(NonZeroU32::get)
        });
        let hash = (FxBuildHasher.hash_one(step) & u64::from(u32::MAX)) as u32;
        let indexed = || self.index.find(spread(hash), |&(found, number)| found == hash && self.get(number) == step);
        let number = match first_use {
            Some(first) if first == fresh || self.get(first) == step => first,
            _ if let Some(&(_, known)) = indexed() => known,
            _ => self.index.insert_unique(spread(hash), (hash, fresh), |entry| spread(entry.0)).get().1,
        };
        if number == fresh {
            self.steps.push(Step {
                rule,
                part: self.part,
                is_exported: false,
                words: word(start)..word(self.words.len()),
                first_use: None,
            });
        } else {
            self.words.truncate(start);
        }
        number
    }
}
