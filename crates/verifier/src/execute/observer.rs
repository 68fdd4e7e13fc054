//! Watches the executor for a report or an editor. Without an observer, none of this runs.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::{Duration, Instant};

use proofmark_language::Span;
use proofmark_logic::Term;

use super::{Executor, State};
use crate::details::{Instruction, Obligation};
use crate::facts::{Answer, Effort};
use crate::known::Known;
use crate::machine::flow::Flow;
use crate::problem::Work;
use crate::program::Place;

/// For so many of the paths to an instruction, what they know is put into words.
const MAX_DESCRIBED: usize = 3;

#[derive(Default)]
pub(crate) struct Observer {
    /// By the label of the function.
    pub attempts: BTreeMap<String, Attempts>,
    /// Whether to note what is known at each instruction. That makes terms, and so may change how a proof goes.
    pub wants_knowledge: bool,
}

/// What the runs over one function have shown.
#[derive(Default)]
pub(crate) struct Attempts {
    pub time: Duration,
    pub obligations: BTreeMap<(Place, String, Option<Span>), Obligation>,
    pub flows: BTreeMap<Place, Rc<Flow>>,
    /// For the first instruction of each line that the last run came to, and for each annotated one.
    pub known: BTreeMap<Place, Known>,
    lines: BTreeMap<Span, Place>,
}

impl Executor<'_> {
    /// The search for a failing run is no attempt at a proof.
    fn attempts(&mut self) -> Option<&mut Attempts> {
        let is_searching = self.is_searching();
        let observer = self.observer.as_mut().filter(|_| !is_searching)?;
        Some(observer.attempts.entry(self.task.function.label()).or_default())
    }

    /// Makes one run over the function.
    pub(super) fn observe_run<T>(&mut self, run: impl FnOnce(&mut Self) -> T) -> T {
        let Some(attempts) = self.attempts() else { return run(self) };
        (attempts.known, attempts.lines) = Default::default();
        attempts.obligations.values_mut().for_each(|obligation| (obligation.goals, obligation.is_met) = (0, true));
        let start = Instant::now();
        let (outcome, flows) = (run(self), self.flows.clone());
        if let Some(attempts) = self.attempts() {
            (attempts.time, attempts.flows) = (attempts.time + start.elapsed(), flows);
        }
        outcome
    }

    /// Tries to prove what must hold, against the current blame.
    pub(super) fn prove_obligation(&mut self, goal: Term, effort: Effort) -> Work<Answer> {
        if self.observer.is_none() {
            return self.prove_somehow(goal, effort);
        }
        let (program, place, start) = (self.program, self.place, Instant::now());
        let (risk, clause) =
            (self.blame.message.clone(), self.blame.clause.as_ref().map(|clause| clause.0).or(self.site));
        let answer = self.prove_somehow(goal, effort)?;
        let time = start.elapsed();
        if let Some(attempts) = self.attempts() {
            let new = || {
                let (risk, instruction) = (risk.clone(), Instruction::at(program, place));
                Obligation { risk, instruction, clause, goals: 0, is_met: true, time: Duration::ZERO }
            };
            let obligation = attempts.obligations.entry((place, risk.clone(), clause)).or_insert_with(new);
            obligation.goals += 1;
            obligation.is_met &= answer.is_ok();
            obligation.time += time;
        }
        Ok(answer)
    }

    /// Notes what a path knows before its next instruction.
    pub(super) fn observe_state(&mut self, state: &State) {
        if self.again || !self.observer.as_ref().is_some_and(|observer| observer.wants_knowledge) {
            return;
        }
        let (program, place, function) = (self.program, state.place, self.task.function.label());
        let Some(attempts) = self.attempts() else { return };
        let line = program.line(place).filter(|&line| *attempts.lines.entry(line).or_insert(place) == place);
        let annotations = program.annotations.get(&place).into_iter().flatten().map(|annotation| annotation.span);
        let mut spans: Vec<Span> = line.into_iter().chain(annotations).collect();
        spans.extend(self.loop_clauses(state));
        let Some(attempts) = self.attempts().filter(|_| !spans.is_empty()) else { return };
        let new =
            || Known { function, instruction: Instruction::at(program, place), spans, visits: 0, paths: Vec::new() };
        let known = attempts.known.entry(place).or_insert_with(new);
        known.visits += 1;
        if known.visits <= MAX_DESCRIBED {
            let (path, blame) = (self.facts.path(), self.blame.clone());
            let knowledge = self.knowledge(state).ok();
            self.facts.follow(path);
            self.blame = blame;
            self.attempts()
                .and_then(|attempts| attempts.known.get_mut(&place))
                .into_iter()
                .for_each(|known| known.paths.extend(knowledge.clone()));
        }
    }

    /// What the contract says of the loop whose head a path is at.
    fn loop_clauses(&self, state: &State) -> Vec<Span> {
        let function = self.task.function;
        let heads = self.flows.get(&function.entry).map(|flow| flow.heads()).unwrap_or_default();
        let blocks = function.contract.loops.iter().filter(|block| heads.get(block.number - 1) == Some(&state.place));
        blocks
            .flat_map(|block| block.annotations.iter().map(|annotation| annotation.span).chain([block.span]))
            .collect()
    }
}
