//! Looks for a run that breaks a contract, when its proof has failed.
//!
//! Candidates come from the solver's models, from executing the code with its loops unrolled a few times, and from
//! seeded and boundary values. One counts only if it meets the precondition and fails on the machine's definition.
//! A test does the same with many more inputs, and without a proof to start from.

mod call;
mod generate;
mod inputs;
mod invent;
mod machine;
mod replay;
mod shapes;
mod trace;
mod trials;
mod truth;

use proofmark_language::Diagnostic;
use proofmark_solver::Failure;

use crate::Counterexample;
use crate::contract::Spec;
use crate::execute::{self, Lessons, Outcome, Problem, Task, Workbench};
use crate::logic::Logic;
use crate::problem::Work;
use crate::testing::Plan;
use inputs::Inputs;
use replay::Replayer;
pub use trace::{FailingRun, RunStep, Transfer, Window};
pub(crate) use trials::test;

/// The stack that a run may use if the contract does not say.
const AMPLE_STACK: u64 = 1 << 20;
/// The most instructions for one run from a model, and for all seeded runs together.
const MODEL_STEPS: usize = 5_000;
const SEEDED_STEPS: usize = 2_000;
const SEEDED_RUNS: u64 = 200;
/// How many generated heaps a function must pass before the search gives up.
const HEAP_RUNS: u64 = 8;

/// A failing run, as a message and as inputs.
pub(crate) type Refutation = (Diagnostic, Counterexample);

/// Searches for a failing run of the function whose proof had these problems.
pub(crate) fn refute(task: &Task<'_>, bench: &mut Workbench, problems: &[Problem]) -> Work<Option<Refutation>> {
    if !task.function.contract.resources.is_empty() {
        // The solver's models say nothing of what is inside a predicate.
        return Ok(test(task, Plan { seed: 0, runs: HEAP_RUNS })?.failure);
    }
    let spec = Spec::for_runs(&mut bench.facts, task.program, task.function, AMPLE_STACK)?;
    let mut replayer = Replayer::new(&mut bench.facts, task, &spec)?;
    if let Some(found) = try_models(&mut replayer, bench, &spec, problems)? {
        return Ok(Some(found));
    }
    if let Some(found) = try_seeds(&mut replayer, bench, |logic, seed| Inputs::seeded(logic, task, &spec, seed))? {
        return Ok(Some(found));
    }
    let lessons = std::mem::replace(&mut bench.lessons, Lessons::for_search(AMPLE_STACK));
    let problems = unroll(task, bench);
    bench.lessons = lessons;
    match try_models(&mut replayer, bench, &spec, &problems?)? {
        // These go last, as their addresses are hard to read.
        None if !spec.regions.is_empty() => {
            try_seeds(&mut replayer, bench, |logic, seed| Inputs::seeded(logic, task, &spec, seed).lifted(task, &spec))
        }
        found => Ok(found),
    }
}

fn try_seeds(
    replayer: &mut Replayer<'_>,
    bench: &mut Workbench,
    inputs: impl Fn(&mut Logic, u64) -> Inputs,
) -> Work<Option<Refutation>> {
    let mut budget = SEEDED_STEPS;
    for seed in 0..SEEDED_RUNS {
        let (inputs, mut steps) = (inputs(&mut bench.facts, seed), budget.min(SEEDED_STEPS / 4));
        budget -= steps;
        if let Some(found) = replayer.try_inputs(bench, &inputs, &mut steps)? {
            return Ok(Some(found));
        }
        budget += steps;
    }
    Ok(None)
}

fn try_models(
    replayer: &mut Replayer<'_>,
    bench: &mut Workbench,
    spec: &Spec,
    problems: &[Problem],
) -> Work<Option<Refutation>> {
    for open in problems.iter().filter_map(|problem| problem.open.as_ref()) {
        let Failure::Open(model) = &open.failure else { continue };
        let inputs = Inputs::from_model(&mut bench.facts, spec, model)?;
        for inputs in [inputs.with_regions_apart(spec), inputs] {
            if let Some(found) = replayer.try_inputs(bench, &inputs, &mut { MODEL_STEPS })? {
                return Ok(Some(found));
            }
        }
    }
    Ok(None)
}

/// What fails on the short paths of the code itself, with no invariant and no callee's contract.
fn unroll(task: &Task<'_>, bench: &mut Workbench) -> Work<Vec<Problem>> {
    // Only a jump table makes this start again.
    for _ in 0..4 {
        bench.facts.restart();
        let spec = Spec::new(&mut bench.facts, task.program, task.function, AMPLE_STACK, "")?;
        match execute::run(task, bench, spec) {
            Ok((Outcome::Again, _)) => {}
            Ok((Outcome::Failed(problems), _)) => return Ok(problems),
            Ok(_) => break,
            Err(other) => return Err(other),
        }
    }
    Ok(Vec::new())
}
