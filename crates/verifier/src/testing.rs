//! Runs contracts on generated inputs. It proves nothing, and needs no invariant.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use proofmark_language::Diagnostic;
use proofmark_logic::with_deep_stack;
use rayon::prelude::*;

use crate::cache::Reuse;
use crate::execute::{Task, Workbench};
use crate::input::Loaded;
use crate::{Counterexample, Job, Progress, Report, Run, Verifier, function, refute, schedule, signatures};

/// How to test each function. The same plan gives the same inputs.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub seed: u64,
    /// How many inputs are to pass. It is at least 1.
    pub runs: u64,
}

/// What became of one function.
#[derive(Clone, Debug)]
pub struct Tested {
    pub name: String,
    /// The inputs that were made, but for repeated ones; those of them that meet the precondition; and those of
    /// these on which the function kept its whole contract.
    pub generated: u64,
    pub met: u64,
    pub passed: u64,
    /// The run that broke the contract, which ends the test.
    pub failure: Option<(Diagnostic, Counterexample)>,
    /// Why nothing was run, or why the first run without a verdict had none.
    pub doubts: Vec<Diagnostic>,
}

impl Tested {
    pub(crate) fn new(name: String) -> Self {
        Self { name, generated: 0, met: 0, passed: 0, failure: None, doubts: Vec::new() }
    }
}

impl Verifier {
    /// Tests the functions that a job names, or else all. The report has no results, only sources and messages.
    pub fn test(&self, job: &Job, plan: Plan, progress: &(dyn Fn(Progress<'_>) + Sync)) -> (Report, Vec<Tested>) {
        with_deep_stack(|| {
            let run = Run { job, reuse: Reuse::new(self.cache.clone(), job.aim).into(), progress };
            let (mut report, loaded) = self.read(&run);
            let tested =
                loaded.and_then(|loaded| test_all(loaded, &run, plan).map_err(|errors| report.errors = errors).ok());
            (report, tested.unwrap_or_default())
        })
    }
}

fn test_all(Loaded { mut program, .. }: Loaded, run: &Run<'_>, plan: Plan) -> Result<Vec<Tested>, Vec<Diagnostic>> {
    signatures::define_all(&mut program)?;
    let (program, done) = (&program, AtomicUsize::new(0));
    let roots = schedule::roots(program, run.job)?;
    let test = |&index: &usize| {
        let function = &program.functions[index];
        (run.progress)(Progress::Function { name: function.name(), done: done.load(Relaxed), total: roots.len() });
        let task = Task { program, function, flows: &BTreeMap::new(), callees: &BTreeMap::new(), is_recursive: false };
        let tested = refute::test(&task, plan).or_else(|stop| {
            let cause = function::explain(stop, &mut Workbench::new(program)?, function.contract.signature)?;
            Ok(Tested { doubts: vec![cause], ..Tested::new(function.label()) })
        });
        done.fetch_add(1, Relaxed);
        tested
    };
    let results: Vec<Result<_, Vec<_>>> =
        schedule::pool(run.job, roots.len())?.install(|| roots.par_iter().map(test).collect());
    let errors: Vec<Diagnostic> =
        results.iter().filter_map(|result| result.as_ref().err()).flatten().cloned().collect();
    if errors.is_empty() { Ok(results.into_iter().flatten().collect()) } else { Err(errors) }
}
