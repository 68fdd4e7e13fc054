//! The keys and entries of functions, one for each cycle of the call graph.
//!
//! An entry starts with the stack that each function claims. A verdict says that their contracts follow from those of
//! their callees, and has nothing more. A proof goes on with the piece.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

use proofmark_check::image::ENTRY_POINT;
use proofmark_language::Module;

use super::code::{Body, Sections, may_see_link};
use super::fingerprint::{Fingerprint, Words};
use super::glossary::Glossary;
use super::lemmas::{add_bindings, add_contract, add_hints};
use super::{Key, Reuse, Shelf};
use crate::contract::Spec;
use crate::execute::MAX_INFERRED_STACK;
use crate::function::{Proved, Verdict, theorem_name};
use crate::graph::Graph;
use crate::program::Program;
use crate::theorems::Theorems;

pub(crate) struct FunctionKeys<'a> {
    program: &'a Program,
    graph: &'a Graph,
    glossary: Glossary,
    sections: Sections<'a>,
    /// What all functions depend on, and its words.
    common: (Fingerprint, Words),
}

pub(crate) struct GroupKeys {
    verdict: Key,
    /// A cycle with another file has a second theorem, whose statement only its own proof finds. So it has none.
    proof: Option<Key>,
}

impl<'a> FunctionKeys<'a> {
    pub fn new(modules: &[Module], program: &'a Program, graph: &'a Graph) -> Self {
        // Every field is named, so that a new one does not compile until its place in the keys has been thought about.
        let Program {
            isa,
            // It follows from the ISA.
            machine: _,
            float_bits,
            uses_global_pointer,
            image,
            // These go in as far as a function can see them.
            functions: _,
            entries: _,
            annotations: _,
            ways_in: _,
            debug: _,
            c: _,
            pieces: _,
            lemmas: _,
            abstract_lemmas: _,
            signatures: _,
            bindings: _,
            constants: _,
            // These bear only on the file as a whole, on messages, or on the search.
            elf: _,
            theorems: _,
            lines: _,
        } = program;
        let mut print = Fingerprint::new("functions");
        print.add((isa.to_string(), float_bits, uses_global_pointer));
        // In an executable, a contract may use symbols without naming them.
        if image.symbols.contains_key(ENTRY_POINT.as_bytes()) {
            image.symbols.iter().for_each(|(name, symbol)| print.add((name, symbol.section, symbol.offset)));
        }
        program.abstract_lemmas.all.iter().for_each(|lemma| print.add(program.pieces.has_theorem(&lemma.key())));
        let words = add_bindings(&mut print, program);
        let (glossary, sections) = (Glossary::new(modules, program), Sections::new(program));
        Self { program, graph, glossary, sections, common: (print, words) }
    }

    /// The keys of a cycle, given the stack that each function that it calls claims.
    pub fn group(&self, group: &[usize], stacks: &[u64]) -> GroupKeys {
        let (mut verdict, mut proof) = (self.common.0.clone(), Fingerprint::new("proof"));
        for &index in group {
            let body = Body::new(self.program, self.graph, &self.program.functions[index]);
            verdict.add(self.function(index, &body, group, stacks));
            let callees = self.graph.callees[index].iter().map(|&callee| self.program.functions[callee].entry);
            body.add_blocks(&mut proof, callees);
        }
        proof.add(verdict.key());
        let is_closed = group.iter().all(|index| !self.graph.open_ended.contains(index));
        GroupKeys { verdict: verdict.key(), proof: is_closed.then(|| proof.key()) }
    }

    fn function(&self, index: usize, body: &Body<'_>, group: &[usize], stacks: &[u64]) -> Key {
        let (function, mut print) = (&self.program.functions[index], Fingerprint::new("function"));
        let (mut words, mut is_seen) = (self.common.1.clone(), function.contract.roams());
        words.extend(add_contract(&mut print, function));
        words.extend(add_hints(&mut print, function));
        words.extend(body.add_annotations(&mut print, function));
        print.add((self.graph.open_ended.contains(&index), self.graph.callees[index].len()));
        print.add(self.program.abstract_lemmas.labels(&self.program.abstract_lemmas.open_to(self.graph, index)));
        print.add(crate::execute::review::basis(self.program, self.graph, function));
        let mut callees = Vec::from_iter(self.graph.callees[index].iter().copied());
        callees.sort_by_cached_key(|&callee| self.program.functions[callee].label());
        for &other in &callees {
            let (callee, is_member) = (&self.program.functions[other], group.contains(&other));
            let stack = (callee.contract.stack.is_none() && !is_member).then_some(stacks[other]);
            print.add((stack, is_member, self.graph.open_ended.contains(&other)));
            print.add(self.graph.reach_unseen.contains(&other));
            let stated = add_contract(&mut print, callee);
            is_seen |= callee.contract.roams() || may_see_link(&stated);
            words.extend(stated);
        }
        print.add(self.glossary.closure(&words));

        let movable = body.as_movable().filter(|_| !is_seen);
        print.add(movable.as_ref().map(|(code, _)| code));
        let taken = movable.map_or_else(|| BTreeSet::from([function.entry.section]), |(_, taken)| taken);
        let reached = self.sections.add_reachable(&mut print, &words, taken);
        if let Some(body) = body.opened(&reached) {
            return self.function(index, &body, group, stacks);
        }
        let entries = [index].into_iter().chain(callees).map(|index| self.program.functions[index].entry);
        print.add(entries.map(|entry| reached.contains(&entry.section).then_some(entry)).collect::<Vec<_>>());
        print.key()
    }

    /// The key of what is proved of the file as a whole, after some cycles.
    pub fn whole(&self, groups: &[Vec<usize>], theorems: Option<&Theorems>) -> Key {
        let (mut print, stacks) = (Fingerprint::new("whole"), vec![0; self.program.functions.len()]);
        let words = theorems.map(|theorems| print.add_syntax(&theorems.home, &theorems.lemmas));
        print.add((&self.program.elf, words.map(|words| self.glossary.closure(&words))));
        print.add(groups.iter().map(|group| self.group(group, &stacks).verdict).collect::<Vec<_>>());
        print.key()
    }
}

fn stacks_entry(stacks: impl Iterator<Item = u64>) -> Vec<u8> {
    stacks.flat_map(u64::to_le_bytes).collect()
}

/// The verdicts that an entry starts with. A lie about the stack could make a contract say nothing.
fn verdicts(entry: &[u8], count: usize) -> Option<Vec<Verdict>> {
    let stacks = entry.as_chunks().0.get(..count)?.iter().map(|&bytes| u64::from_le_bytes(bytes));
    stacks.map(|stack| (stack <= MAX_INFERRED_STACK).then(|| Verdict { stack, ..Verdict::default() })).collect()
}

impl GroupKeys {
    /// What the kernel accepted in an earlier run. It comes without a piece.
    pub fn recall(&self, reuse: &Reuse, group: &[usize]) -> Option<Proved> {
        Some(Proved { verdicts: verdicts(&reuse.get(Shelf::Verdicts, &self.verdict)?, group.len())?, piece: None })
    }

    /// Records that the checker has accepted the functions.
    pub fn remember(&self, reuse: &Reuse, stacks: impl Iterator<Item = u64>) {
        reuse.put(Shelf::Verdicts, &self.verdict, &stacks_entry(stacks));
    }

    pub fn has_proofs(&self) -> bool {
        self.proof.is_some()
    }

    /// A stored proof, if it is one of these very contracts. What it assumes is proved when the claims are made.
    pub fn replay(&self, reuse: &Reuse, program: &Program, group: &[usize]) -> Option<Proved> {
        let entry = reuse.get(Shelf::Proofs, self.proof.as_ref()?)?;
        let proved = audit(program, group, entry);
        reuse.had_bad_proof.fetch_or(proved.is_none(), Relaxed);
        proved
    }

    pub fn store(&self, reuse: &Reuse, proved: &Proved) {
        if let (Some(key), Some(piece)) = (&self.proof, &proved.piece) {
            let stacks = stacks_entry(proved.verdicts.iter().map(|verdict| verdict.stack));
            reuse.put(Shelf::Proofs, key, &[&stacks, piece.as_bytes()].concat());
        }
    }
}

fn audit(program: &Program, group: &[usize], mut entry: Vec<u8>) -> Option<Proved> {
    let (verdicts, mut logic) = (verdicts(&entry, group.len())?, program.logic());
    let mut wanted = Vec::new();
    for (function, verdict) in group.iter().map(|&index| &program.functions[index]).zip(&verdicts) {
        let spec = Spec::new(&mut logic, program, function, verdict.stack, "").ok()?;
        wanted.push((theorem_name(function), spec.statement(&mut logic, function.name()).ok()?));
    }
    entry.drain(..size_of::<u64>() * group.len());
    Some(Proved { verdicts, piece: Some(logic.audit(entry, &wanted).ok()?) })
}
