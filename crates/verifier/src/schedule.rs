//! Finds a proof of each of a program's functions, in the cache or by search, as many at once as their calls allow.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use proofmark_language::Diagnostic;
use proofmark_logic::STACK_BYTES;
use rayon::prelude::*;

use crate::cache::{FunctionKeys, GroupKeys};
use crate::function::{self, Proved};
use crate::graph::Graph;
use crate::program::Program;
use crate::{Job, Origin, Progress, Run};

/// What became of a cycle of functions.
pub(crate) struct Outcome {
    pub proved: Proved,
    pub origin: Origin,
    pub keys: Option<GroupKeys>,
}

/// The cycles that a job asks for, each after those that it calls. An error means that the input is unusable.
pub(crate) fn groups(program: &Program, graph: &Graph, job: &Job) -> Result<Vec<Vec<usize>>, Vec<Diagnostic>> {
    let (roots, misplaced) = (roots(program, job)?, graph.misplaced_annotations(program));
    if !misplaced.is_empty() {
        return Err(misplaced);
    }
    let mut groups = graph.groups(&roots);
    groups.retain(|group| !program.functions[group[0]].is_import);
    crate::size::ensure_run_fits(groups.iter().flatten().map(|&index| graph.sizes[index]).sum())?;
    Ok(groups)
}

/// The functions that the job asks for.
pub(crate) fn roots(program: &Program, job: &Job) -> Result<Vec<usize>, Vec<Diagnostic>> {
    let defined = || program.functions.iter().enumerate().filter(|(_, function)| !function.is_import);
    if defined().next().is_none() {
        let error = Diagnostic::new("no function of this code has a contract, so there is nothing to prove");
        return Err(vec![error.note("write one in a /*@ fn name(..) */ comment, or name a file of them with --spec")]);
    } else if job.functions.is_empty() {
        return Ok(defined().map(|(index, _)| index).collect());
    }
    let find = |name: &String| {
        let found: Vec<usize> =
            defined().filter(|(_, function)| function.name() == name).map(|(index, _)| index).collect();
        let error = || vec![Diagnostic::new(format!("there is no function `{name}` with a contract"))];
        if found.is_empty() { Err(error()) } else { Ok(found) }
    };
    Ok(job.functions.iter().map(find).collect::<Result<Vec<_>, _>>()?.concat())
}

/// For each cycle, the positions of those that it waits for: its callees whose stack is inferred.
pub(crate) fn waits(program: &Program, graph: &Graph, groups: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let positions: BTreeMap<usize, usize> =
        (0..).zip(groups).flat_map(|(position, group)| group.iter().map(move |&index| (index, position))).collect();
    let of_group = |group: &Vec<usize>| {
        let callees = group.iter().flat_map(|&index| &graph.callees[index]).filter(|callee| !group.contains(callee));
        let inferred = callees.filter(|&&callee| program.functions[callee].contract.stack.is_none());
        inferred.filter_map(|callee| positions.get(callee).copied()).collect()
    };
    groups.iter().map(of_group).collect()
}

/// The job's threads, but no more than there are tasks.
pub(crate) fn pool(job: &Job, tasks: usize) -> Result<rayon::ThreadPool, Vec<Diagnostic>> {
    let threads = job.thread_count();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.min(tasks).max(1)).stack_size(STACK_BYTES).build();
    pool.map_err(|error| vec![Diagnostic::new(format!("cannot start {threads} threads: {error}"))])
}

/// The functions of a program, and where their proofs may come from.
pub(crate) struct Schedule<'a> {
    pub program: &'a Program,
    pub graph: &'a Graph,
    pub run: &'a Run<'a>,
    pub keys: Option<&'a FunctionKeys<'a>>,
    /// A verdict will not do in place of a proof.
    pub needs_pieces: bool,
}

impl Schedule<'_> {
    /// Proves some cycles in waves. An error means that the input is unusable.
    pub fn prove(&self, groups: &[Vec<usize>]) -> Result<Vec<Outcome>, Vec<Diagnostic>> {
        let (mut levels, mut waves) = (Vec::new(), Vec::<Vec<usize>>::new());
        for (position, earlier) in waits(self.program, self.graph, groups).into_iter().enumerate() {
            levels.push(earlier.into_iter().map(|other| levels[other] + 1).max().unwrap_or(0));
            waves.resize(waves.len().max(levels[position] + 1), Vec::new());
            waves[levels[position]].push(position);
        }
        let pool = pool(self.run.job, groups.len())?;
        let (mut stacks, mut outcomes, mut errors) =
            (vec![0; self.program.functions.len()], BTreeMap::new(), Vec::<Diagnostic>::new());
        let (done, total) = (AtomicUsize::new(0), groups.iter().map(Vec::len).sum());
        for wave in waves {
            let prove = |&position: &usize| {
                let group = &groups[position];
                let name = self.program.functions[group[0]].name();
                (self.run.progress)(Progress::Function { name, done: done.load(Relaxed), total });
                let outcome = self.prove_group(group, &stacks);
                done.fetch_add(group.len(), Relaxed);
                (position, outcome)
            };
            for (position, outcome) in pool.install(|| wave.par_iter().map(prove).collect::<Vec<_>>()) {
                match outcome {
                    Ok(outcome) => {
                        let verdicts = groups[position].iter().zip(&outcome.proved.verdicts);
                        verdicts.for_each(|(&index, verdict)| stacks[index] = verdict.stack);
                        outcomes.insert(position, outcome);
                    }
                    // A callee's contract is read again for each caller.
                    Err(more) => {
                        errors.extend(more.into_iter().filter(|error| !errors.contains(error)).collect::<Vec<_>>())
                    }
                }
            }
        }
        if errors.is_empty() { Ok(outcomes.into_values().collect()) } else { Err(errors) }
    }

    fn prove_group(&self, group: &[usize], stacks: &[u64]) -> Result<Outcome, Vec<Diagnostic>> {
        let (keys, reuse) = (self.keys.map(|keys| keys.group(group, stacks)), &*self.run.reuse);
        let recalled = || Some((keys.as_ref().filter(|_| !self.needs_pieces)?.recall(reuse, group)?, Origin::Cached));
        let replayed = || Some((keys.as_ref()?.replay(reuse, self.program, group)?, Origin::Replayed));
        if let Some((proved, origin)) = recalled().or_else(replayed) {
            return Ok(Outcome { proved, origin, keys });
        }
        let proved = function::prove(self.program, self.graph, group, stacks, self.run.job)?;
        let keys = keys.filter(|_| !proved.has_warnings());
        // It is stored at once, so a run that is stopped keeps what it has found.
        keys.iter().for_each(|keys| keys.store(reuse, &proved));
        Ok(Outcome { proved, origin: Origin::Search, keys })
    }
}
