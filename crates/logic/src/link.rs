//! Joins pieces into one self-contained certificate: only what the claims need, and each step once.

use std::hash::BuildHasher;
use std::num::NonZeroU32;
use std::ops::Range;

use hashbrown::HashTable;
use proofmark_check::certificate::MAGIC;
use proofmark_check::rule::{RULES, Rule};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::piece::{Kind, Space, word};
use crate::{Error, Pieces, Result};

/// The certificate that puts forward, under each label, the theorem stored under the name beside it.
pub fn link(pieces: &Pieces, claims: &[(&str, &str)]) -> Result<Vec<u8>> {
    link_defining(pieces, claims, &[])
}

/// As [`link`], but the certificate also defines the named constants, whether the claims use them or not.
pub fn link_defining(pieces: &Pieces, claims: &[(&str, &str)], constants: &[&str]) -> Result<Vec<u8>> {
    let mut linker = Linker { pieces, homes: FxHashMap::default(), steps: Steps::default() };
    for (index, piece) in pieces.iter().enumerate() {
        for space in [Space::Theorem, Space::Constant, Space::Type] {
            for (name, list) in piece.names(space, "") {
                let proof = piece.operands(list).next().expect("an entry starts with its proof");
                linker.homes.entry((space as u8, name)).or_default().push((index, proof));
            }
        }
    }
    let names = claims.iter().map(|claim| (Space::Theorem, claim.1));
    let names = names.chain(constants.iter().map(|&name| (Space::Constant, name)));
    let home = |(space, name)| linker.home(space, name, usize::MAX).ok_or_else(|| Error::Missing(name.to_owned()));
    let roots = names.map(home).collect::<Result<Vec<_>>>()?;
    let numbers = linker.copy(&linker.needed(&roots)?);
    for (&(label, _), (piece, node)) in claims.iter().zip(roots) {
        let label = linker.steps.add(Rule::Text, label.as_bytes(), &[]);
        linker.steps.add(Rule::Claim, &[], &[label, numbers[piece][node as usize]]);
    }
    Ok(linker.steps.write())
}

/// A piece's position, and a node of it.
type Place = (usize, u32);

struct Linker<'a> {
    pieces: &'a Pieces,
    /// Where each name's proof or definition is, in each piece that has one.
    homes: FxHashMap<(u8, &'a str), Vec<Place>>,
    steps: Steps,
}

impl Linker<'_> {
    /// The last place of a name among the pieces before `limit`.
    fn home(&self, space: Space, name: &str, limit: usize) -> Option<Place> {
        self.homes.get(&(space as u8, name))?.iter().rev().find(|place| place.0 < limit).copied()
    }

    /// Marks the nodes that the roots depend on, the definitions of constants and types included.
    fn needed(&self, roots: &[Place]) -> Result<Vec<Vec<bool>>> {
        let mut needed: Vec<Vec<bool>> = self.pieces.iter().map(|piece| vec![false; piece.len()]).collect();
        let mut pending = roots.to_vec();
        while let Some((index, node)) = pending.pop() {
            if std::mem::replace(&mut needed[index][node as usize], true) {
                continue;
            }
            let piece = &self.pieces.0[index];
            pending.extend(piece.operands(node).map(|operand| (index, operand)));
            let name = || piece.operands(node).next().map_or("", |first| piece.text(first));
            match piece.node(node).0 {
                Kind::Import => {
                    let name = piece.text(node);
                    pending
                        .push(self.home(Space::Theorem, name, index).ok_or_else(|| Error::Missing(name.to_owned()))?);
                }
                // The built-in constants and types have no home.
                Kind::Step(Rule::Constant) => pending.extend(self.home(Space::Constant, name(), index + 1)),
                Kind::Step(Rule::NamedType) => {
                    // The checker prints and pins a datatype by the specification of its tag.
                    let tag = self.home(Space::Constant, &format!("{}.tag", name()), index + 1);
                    pending.extend(self.home(Space::Type, name(), index + 1).into_iter().chain(tag));
                }
                _ => {}
            }
        }
        Ok(needed)
    }

    /// Copies the marked nodes in their order, and returns each one's number in the certificate.
    fn copy(&mut self, needed: &[Vec<bool>]) -> Vec<Vec<u32>> {
        let mut numbers: Vec<Vec<u32>> = Vec::new();
        let mut operands = Vec::new();
        for (index, (piece, needed)) in self.pieces.iter().zip(needed).enumerate() {
            let mut own = vec![0; piece.len()];
            for (node, _) in (0..).zip(needed).filter(|(_, needed)| **needed) {
                own[node as usize] = match piece.node(node) {
                    (Kind::Step(rule @ (Rule::Text | Rule::Integer)), bytes) => self.steps.add(rule, bytes, &[]),
                    (Kind::Step(rule), _) => {
                        operands.clear();
                        operands.extend(piece.operands(node).map(|operand| own[operand as usize]));
                        self.steps.add(rule, &[], &operands)
                    }
                    _ => {
                        let (home, proof) =
                            self.home(Space::Theorem, piece.text(node), index).expect("marking found it");
                        numbers[home][proof as usize]
                    }
                };
            }
            numbers.push(own);
        }
        numbers
    }
}

/// The distinct steps of a certificate. A literal's bytes are kept one to a word.
#[derive(Default)]
struct Steps {
    steps: Vec<Step>,
    words: Vec<u32>,
    index: HashTable<(u64, u32)>,
}

struct Step {
    rule: Rule,
    words: Range<u32>,
    /// The first step whose newest operand this is. Most steps are found so, and are left out of the index.
    first_use: Option<NonZeroU32>,
}

impl Steps {
    fn get(&self, number: u32) -> (Rule, &[u32]) {
        let Step { rule, words, .. } = &self.steps[number as usize];
        (*rule, &self.words[words.start as usize..words.end as usize])
    }

    fn add(&mut self, rule: Rule, bytes: &[u8], operands: &[u32]) -> u32 {
        let (start, fresh) = (self.words.len(), word(self.steps.len()));
        self.words.extend(bytes.iter().map(|&byte| u32::from(byte)));
        self.words.extend_from_slice(operands);
        let step = (rule, &self.words[start..]);
        let first_use = operands.iter().max().and_then(|&newest| {
            let first_use = &mut self.steps[newest as usize].first_use;
            *first_use = first_use.or(NonZeroU32::new(fresh));
            first_use.map(NonZeroU32::get)
        });
        let hash = FxBuildHasher.hash_one(step);
        let indexed = || self.index.find(hash, |&(found, number)| found == hash && self.get(number) == step);
        let number = match first_use {
            Some(first) if first == fresh || self.get(first) == step => first,
            _ if let Some(&(_, known)) = indexed() => known,
            _ => self.index.insert_unique(hash, (hash, fresh), |entry| entry.0).get().1,
        };
        if number == fresh {
            self.steps.push(Step { rule, words: word(start)..word(self.words.len()), first_use: None });
        } else {
            self.words.truncate(start);
        }
        number
    }

    fn write(&self) -> Vec<u8> {
        let mut out = MAGIC.to_vec();
        for number in 0..self.steps.len() {
            let (rule, words) = self.get(word(number));
            put(&mut out, rule as usize);
            if RULES[rule as usize].1.is_none() {
                put(&mut out, words.len());
            }
            for &word in words {
                match (rule, word as usize) {
                    (Rule::Text | Rule::Integer, _) => out.push(word.to_le_bytes()[0]),
                    (_, operand) => put(&mut out, (2 * (number - 1 - operand)).min(2 * operand + 1)),
                }
            }
        }
        out
    }
}

fn put(out: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        out.push(number.to_le_bytes()[0] | 0x80);
        number >>= 7;
    }
    out.push(number.to_le_bytes()[0]);
}
