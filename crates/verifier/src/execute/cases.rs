//! Splits a path in two where the shape of its memory, or a step of ghost code, hangs on a test that is still open.

use std::rc::Rc;

use proofmark_logic::{Term, Theorem};

use super::{Executor, State};
use crate::facts::Effort;
use crate::memory::{Leaves, tree};
use crate::problem::{Stop, Work};

/// The most times that a path is split to get past one instruction.
const MAX_SPLITS: usize = 12;

impl Executor<'_> {
    /// The value of a test, if it is quickly proved, with the theorem of the test or of its negation.
    pub fn decide(&mut self, test: Term) -> Work<Option<(bool, Theorem)>> {
        if let Some(settled) = self.facts.settle(test)? {
            return Ok(Some(settled));
        } else if let Some(holds) = self.facts.quickly(test)? {
            return Ok(Some((true, holds)));
        }
        let negation = self.facts.not(test)?;
        Ok(self.facts.quickly(negation)?.map(|fails| (false, fails)))
    }

    /// The same for a test that must be known. If it is not, the current move is given up, to be made in each case.
    pub fn insist(&mut self, state: &State, test: Term) -> Work<(bool, Theorem)> {
        self.decide(test)?
            .ok_or_else(|| Stop::Split(test, Box::new(State { path: self.facts.path(), ..state.clone() })))
    }

    /// Makes the move from `before` again in each case of a test. The test may speak of what the move has opened, so
    /// the proof and the heap go on from where it `paused`.
    pub(super) fn split_path(&mut self, before: State, test: Term, paused: State) -> Work<()> {
        if before.splits == MAX_SPLITS || (paused.pc, paused.steps) != (before.pc, before.steps) {
            let note =
                format!("after {} splits into cases, it is not known whether {}", before.splits, self.show(test));
            let diagnostic = self.diagnostic().note(note);
            return self.dead_end(&paused.checkpoint(), diagnostic);
        }
        let leaves = self.all_leaves(&before, &paused)?;
        let State { registers, file, heap, ghosts, path, hole, .. } = paused;
        let mut state = State { registers, file, heap, ghosts, splits: before.splits + 1, ..before };
        state.heap.list(leaves);
        let (holes, falsity) = ([self.proof.hole(), self.proof.hole()], self.facts.boolean(false));
        self.proof.fill(hole, holes.to_vec(), move |logic, ways| logic.cases(test, ways[0], ways[1]));
        for (condition, hole) in [test, self.facts.not(test)?].into_iter().zip(holes) {
            self.facts.follow(path);
            self.facts.assume(condition)?;
            let side = State { hole, path: self.facts.path(), ..state.clone() };
            match self.prove_with_memory(falsity, Effort::Brief)? {
                Ok(absurd) => self.close_absurd(&side.checkpoint(), absurd)?,
                Err(_) => self.ready.push(side),
            }
        }
        Ok(())
    }

    /// Lists every leaf of a paused move's heap again, those that it had already found included.
    fn all_leaves(&mut self, before: &State, paused: &State) -> Work<Leaves> {
        let (mut chunks, mut instances) = (Vec::new(), Vec::new());
        for leaf in tree::leaves(self.facts, paused.heap.term)? {
            let known = [&paused.heap, &before.heap];
            match known.iter().flat_map(|heap| heap.chunks.iter()).find(|chunk| chunk.holds == leaf) {
                Some(chunk) => chunks.push(chunk.clone()),
                None => instances.push(
                    known
                        .iter()
                        .flat_map(|heap| heap.instances.iter())
                        .find(|one| one.term == leaf)
                        .map_or(leaf.into(), |&one| one),
                ),
            }
        }
        Ok(Leaves { chunks: Rc::new(chunks), instances: Rc::new(instances) })
    }
}
