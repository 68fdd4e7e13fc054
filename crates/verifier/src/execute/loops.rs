//! Follows a path round a loop, which is unrolled where it is short, and otherwise cut at its head.

use std::collections::BTreeSet;
use std::rc::Rc;

use proofmark_language::syntax::Annotation;
use proofmark_logic::Term;

use super::guesses::Guesses;
use super::invariants::Cut;
use super::{Executor, State};
use crate::problem::{Stop, Work};
use crate::program::Place;

/// How often a loop without annotations is unrolled while simplification alone decides its tests.
pub const MAX_UNROLLED: usize = 300;
/// After so many instructions, loops inside loops are unrolled no further unless guessing fails. Their rounds multiply.
const MAX_NESTED: usize = 10_000;

/// How much to try beyond what the user wrote. Each is tried only if the one before fails.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Strategy {
    /// Guess only for loops that lack an invariant or a measure.
    #[default]
    AsWritten,
    /// Guess more invariants for every loop, tell the solver which regions lie apart, and join few paths with a heap.
    Guess,
    /// Unroll loops without annotations much further.
    Unroll,
    /// Prove nothing, but look for short runs that fail: unroll every loop a little, and step through every call.
    Search,
}

impl Strategy {
    /// How many rounds that simplification does not decide are unrolled.
    fn open_rounds(self) -> usize {
        if self == Self::Unroll { 66 } else { 4 }
    }
}

/// What has been learnt about one loop.
#[derive(Default)]
pub(super) struct Plan {
    /// Unrolling it did not end.
    is_long: bool,
    /// What it changes besides what its own instructions set: registers, chunks by their address, instances by their
    /// shape, and ghost variables.
    pub registers: BTreeSet<usize>,
    pub chunks: BTreeSet<Term>,
    pub instances: BTreeSet<Term>,
    pub ghosts: BTreeSet<Rc<str>>,
    pub guesses: Guesses,
}

/// A path's progress through one loop.
#[derive(Clone)]
pub(super) struct Round {
    pub index: usize,
    /// How often the path has come to the head.
    pub number: usize,
    /// Whether simplification decided a test since then, and in how many rounds it did not.
    pub is_decided: bool,
    open: usize,
    pub cut: Option<Rc<Cut>>,
}

impl Round {
    pub fn new(index: usize) -> Self {
        Self { index, number: 0, is_decided: false, open: 0, cut: None }
    }

    /// Tells apart paths that entered the loop on their own.
    pub fn instance(&self) -> usize {
        self.cut.as_ref().map_or(0, |cut| cut.mark)
    }
}

impl State {
    pub(super) fn keep_common_rounds(&mut self, other: &State) {
        let others = other.activations.iter().flat_map(|activation| &activation.rounds);
        for (round, other) in self.activations.iter_mut().flat_map(|activation| &mut activation.rounds).zip(others) {
            (round.is_decided, round.open) = (round.is_decided && other.is_decided, round.open.max(other.open));
        }
        self.last_loop = self.last_loop.or(other.last_loop);
    }
}

impl super::Lessons {
    /// For a search for failing runs, with this much stack if the contract does not say.
    pub fn for_search(stack: u64) -> Self {
        Self { stack, strategy: Strategy::Search, ..Self::default() }
    }

    /// Forgets what was learnt about loops, to try them another way. Says whether there is one left to try.
    pub fn try_harder(&mut self) -> bool {
        let next = match self.strategy {
            Strategy::AsWritten if self.has_regions_apart || self.has_joined_heaps => Strategy::Guess,
            Strategy::AsWritten if self.loops.values().any(|plan| !plan.guesses.were_made()) => Strategy::Guess,
            Strategy::AsWritten | Strategy::Guess if self.loops.values().any(|plan| plan.is_long) => Strategy::Unroll,
            _ => return false,
        };
        self.strategy = next;
        self.loops.values_mut().for_each(|plan| plan.is_long &= next != Strategy::Unroll);
        true
    }
}

impl Executor<'_> {
    /// The calls that lead to a place, and the place.
    fn loop_key(state: &State) -> Vec<Place> {
        state
            .activations
            .iter()
            .filter_map(|activation| activation.call)
            .map(|(site, _)| site)
            .chain([state.place])
            .collect()
    }

    /// The keys of the loops that a path is in and that are being unrolled.
    fn unrolled_loops(&self, state: &State) -> Vec<Vec<Place>> {
        let (mut sites, mut keys) = (Vec::new(), Vec::new());
        for activation in &state.activations {
            sites.extend(activation.call.map(|(site, _)| site));
            let loops = &self.flow(activation.entry).loops;
            let unrolled = activation.rounds.iter().filter(|round| round.cut.is_none());
            keys.extend(unrolled.map(|round| [&sites[..], &[loops[round.index].head]].concat()));
        }
        keys
    }

    fn loop_annotations(&self, state: &State) -> Vec<Annotation> {
        let (function, mut annotations) =
            (self.task.function, self.program.annotations.get(&state.place).cloned().unwrap_or_default());
        annotations.retain(Annotation::is_for_loop);
        if state.activations.len() == 1 {
            let number =
                self.flow(function.entry).heads().iter().position(|&head| head == state.place).map(|index| index + 1);
            let blocks = function.contract.loops.iter().filter(|block| Some(block.number) == number);
            annotations.extend(blocks.flat_map(|block| block.annotations.iter().cloned()));
        }
        annotations
    }

    /// A path comes to the head of its innermost loop. Says whether it goes on.
    pub(super) fn next_round(&mut self, state: &mut State) -> Work<bool> {
        let Some(round) = state.rounds().last_mut() else { return Ok(true) };
        if let Some(cut) = round.cut.clone() {
            return self.close_loop(state, &cut).map(|()| false);
        }
        round.open += usize::from(round.number > 0 && !round.is_decided);
        round.number += 1;
        Ok(true)
    }

    /// A path that waited goes on. At a loop's head it starts a round, unless none is possible.
    pub(super) fn begin_round(&mut self, state: &mut State) -> Work<bool> {
        let (entry, place) = (state.activation().entry, state.place);
        let Some(round) = state.rounds().last().cloned() else { return Ok(true) };
        if self.flow(entry).loops[round.index].head != place {
            return Ok(true);
        }
        if self.is_searching() {
            state.rounds().last_mut().into_iter().for_each(|round| round.is_decided = false);
            return Ok(round.open <= Strategy::Search.open_rounds() && round.number <= MAX_UNROLLED);
        }
        let (key, annotations) = (Self::loop_key(state), self.loop_annotations(state));
        let is_long = self.lessons.loops.get(&key).is_some_and(|plan| plan.is_long);
        if is_long || annotations.iter().any(Annotation::is_for_loop) {
            return self.cut_loop(state, key, &annotations).map(|()| true);
        }
        if self.executed > MAX_NESTED
            && self.lessons.strategy != Strategy::Unroll
            && let keys @ [_, _, ..] = &self.unrolled_loops(state)[..]
        {
            keys.iter().for_each(|key| self.lessons.loops.entry(key.clone()).or_default().is_long = true);
            return Err(Stop::Again);
        }
        let falsity = self.facts.boolean(false);
        if round.number > 1
            && !round.is_decided
            && let Some(absurd) = self.facts.quickly(falsity)?
        {
            return self.close_absurd(&state.checkpoint(), absurd).map(|()| false);
        } else if round.open > self.lessons.strategy.open_rounds() || round.number > MAX_UNROLLED {
            self.lessons.loops.entry(key).or_default().is_long = true;
            return Err(Stop::Again);
        }
        state.rounds().last_mut().into_iter().for_each(|round| round.is_decided = false);
        self.load_steps(state, &annotations);
        Ok(true)
    }
}
