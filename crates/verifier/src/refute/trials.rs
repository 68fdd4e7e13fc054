//! Tests one function: runs it on the machine's definition with generated inputs, and counts what comes of each.

use fastrand::Rng;
use proofmark_language::Diagnostic;
use rustc_hash::FxHashSet;

use super::AMPLE_STACK;
use super::generate::{Generator, Size};
use super::replay::{Replayer, Trial};
use super::shapes::{Miss, TOO_LARGE};
use crate::contract::Spec;
use crate::execute::{Task, Workbench};
use crate::problem::{Stop, Work};
use crate::testing::{Plan, Tested};

/// The most instructions of one run. One with large numbers, which a loop may count up to, gets only so many more than
/// twice the longest that has passed.
const MAX_STEPS: usize = 20_000;
const SPARE_STEPS: usize = 1_000;
/// Once so many runs have used the most, the code may well not end, and all get the lower limit.
const MAX_OVERRUNS: usize = 2;
/// Counts grow to this in the course of a test.
const MAX_COUNT: u64 = 24;
/// For each run that is asked for, so many inputs may be tried, and at least so many in all.
const TRIES_PER_RUN: u64 = 10;
const MIN_TRIES: u64 = 200;
/// After so many runs without a verdict, and no more than that with one, the test gives up.
const MAX_UNDECIDED: u64 = 10;
/// Chance gets so many tries in a row before the solver is asked, which may fail so often more than it helps.
const TRIES_BEFORE_REPAIR: u64 = 3;
const MAX_FAILED_REPAIRS: u64 = 30;
/// A prover keeps every term, so a new one takes over after so many instructions and inputs.
const WORK_PER_PROVER: usize = 20_000;

struct Test<'a> {
    task: &'a Task<'a>,
    plan: Plan,
    random: Rng,
    result: Tested,
    tries: u64,
    /// The instructions of the longest run that has passed.
    longest: usize,
    overruns: usize,
    /// The inputs that have been counted, as text.
    seen: FxHashSet<String>,
    /// How often the solver has not helped, and how often it has.
    repairs: [u64; 2],
    /// Why the first input was refused, and why the first run had no verdict.
    refusal: Option<Diagnostic>,
    doubt: Option<Diagnostic>,
}

pub(crate) fn test(task: &Task<'_>, plan: Plan) -> Work<Tested> {
    let (result, random) = (Tested::new(task.function.label()), Rng::with_seed(plan.seed));
    let (tries, longest, overruns, seen, repairs, refusal, doubt) = Default::default();
    let mut test = Test { task, plan, random, result, tries, longest, overruns, seen, repairs, refusal, doubt };
    while !test.is_over() {
        test.run_some()?;
    }
    let Test { mut result, refusal, doubt, .. } = test;
    let none_met = || {
        let message = format!("`{}` is not tested: no input was found that meets its precondition", result.name);
        let labels = refusal.map(|refusal| refusal.labels).unwrap_or_default();
        Diagnostic { labels, ..Diagnostic::new(message) }.label(task.function.contract.signature, "")
    };
    result.doubts.extend(doubt.or((result.met == 0 && result.doubts.is_empty()).then(none_met)));
    Ok(result)
}

impl Test<'_> {
    fn is_over(&self) -> bool {
        let Tested { met, passed, failure, doubts, .. } = &self.result;
        *passed >= self.plan.runs
            || failure.is_some()
            || !doubts.is_empty()
            || self.tries >= self.plan.runs.saturating_mul(TRIES_PER_RUN).max(MIN_TRIES)
            || met - passed > MAX_UNDECIDED + passed
    }

    fn size(&mut self) -> Size {
        let Tested { met, passed, .. } = self.result;
        let progress =
            (passed * TRIES_PER_RUN).max(self.tries).saturating_mul(MAX_COUNT) / TRIES_PER_RUN / self.plan.runs;
        // Each run without a verdict makes large numbers rarer.
        let is_modest = met == 0 && self.tries.is_multiple_of(2)
            || self.random.u8(..5) == 0
            || self.random.u64(..=(met - passed).pow(2)) != 0;
        Size { count: (2 + progress).min(MAX_COUNT) as u32, is_modest }
    }

    /// Goes on with a new prover, for as long as that should live.
    fn run_some(&mut self) -> Work<()> {
        let task = self.task;
        let mut bench = Workbench::new(task.program).map_err(Stop::Unusable)?;
        let spec = Spec::for_runs(&mut bench.facts, task.program, task.function, AMPLE_STACK)?;
        if let Some(obstacle) = obstacle(task, &mut bench, &spec) {
            self.result.doubts.push(obstacle);
            return Ok(());
        }
        let mut replayer = Replayer::new(&mut bench.facts, task, &spec)?;
        let (mut generator, mut work, mut misses) = (Generator::new(&mut bench.facts, task, &spec)?, 0, 0);
        while !self.is_over() && work < WORK_PER_PROVER {
            let size = self.size();
            let mut inputs = generator.random(&mut bench.facts, &mut self.random, size);
            let needs_help = misses >= TRIES_BEFORE_REPAIR && self.repairs[0] < self.repairs[1] + MAX_FAILED_REPAIRS;
            if needs_help {
                inputs = generator.repair(&mut bench.facts, &mut self.random, size, &inputs)?.unwrap_or(inputs);
            }
            // Late in a test, when most bugs have shown themselves at addresses that are easy to read.
            if spec.resources.is_empty() && self.result.passed > self.plan.runs / 2 && self.tries.is_multiple_of(4) {
                inputs = inputs.lifted(task, &spec);
            }
            if !spec.resources.is_empty()
                && let Err((span, miss)) =
                    generator.add_heap(&mut bench.facts, &mut self.random, size, (task, &replayer.layout), &mut inputs)
            {
                (self.tries, work, misses) = (self.tries + 1, work + 10, misses + 1);
                self.repairs[0] += u64::from(needs_help);
                match miss {
                    Miss::False(why) | Miss::Unknown(why @ TOO_LARGE) => {
                        self.result.generated += 1;
                        self.refusal.get_or_insert(Diagnostic::new("").label(span, why));
                    }
                    Miss::Unknown(why) => {
                        let message = format!("`{}` has memory for which inputs cannot be made", self.result.name);
                        self.doubt.get_or_insert(Diagnostic::new(message).label(span, why));
                    }
                }
                continue;
            }
            let limit = if size.is_modest && self.overruns < MAX_OVERRUNS {
                MAX_STEPS
            } else {
                (2 * self.longest + SPARE_STEPS).min(MAX_STEPS)
            };
            let (mut steps, mut is_repeat) = (limit, false);
            let is_new = |example: &crate::Counterexample| {
                is_repeat = !self.seen.insert(format!("{:?}{:?}{:?}", example.values, example.arrays, inputs.heap));
                !is_repeat
            };
            let trial = replayer.run(&mut bench, &inputs, &mut steps, is_new)?;
            self.overruns += usize::from(limit - steps == MAX_STEPS);
            let is_met = !matches!(trial, Trial::Improper(_));
            (self.tries, work) = (self.tries + 1, work + 10 + limit - steps);
            self.repairs[usize::from(is_met)] += u64::from(needs_help);
            misses = if is_met { 0 } else { misses + 1 };
            self.result.generated += u64::from(!is_repeat);
            self.result.met += u64::from(is_met);
            match trial {
                Trial::Improper(why) => self.refusal = self.refusal.take().or(why),
                Trial::Undecided(why) => _ = self.doubt.get_or_insert(why),
                Trial::Passed => {
                    (self.result.passed, self.longest) = (self.result.passed + 1, self.longest.max(limit - steps))
                }
                Trial::Failed(failure) => self.result.failure = Some(*failure),
            }
        }
        Ok(())
    }
}

/// Why no inputs can be made for a contract, if that is so.
fn obstacle(task: &Task<'_>, bench: &mut Workbench, spec: &Spec) -> Option<Diagnostic> {
    let (contract, logic) = (&task.function.contract, &bench.facts);
    let is_number = |term| [logic.int_type(), logic.bool_type()].contains(&logic.type_of(term));
    let ghost = spec.ghosts.iter().zip(&contract.ghosts).find(|(ghost, _)| !is_number(ghost.variable));
    let roaming = contract.jumps.or(contract.switches).map(|span| (span, "code that jumps or switches stacks"));
    let (span, what) = roaming.or(ghost.map(|(_, ghost)| (ghost.ty.span, "a ghost that is not a number")))?;
    let message = format!("`{}` is not tested", task.function.label());
    Some(Diagnostic::new(message).label(span, format!("no inputs are made for {what}")))
}
