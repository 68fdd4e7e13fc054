//! Shares the search for proofs among workers that never talk to each other.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use proofmark_language::{Diagnostic, Module};

use crate::cache::FunctionKeys;
use crate::graph::Graph;
use crate::program::Program;
use crate::schedule::{self, Schedule};
use crate::{Report, Run, Shard, verdicts};

/// Stores the proofs of one worker's functions, and reports those that it cannot prove. It checks nothing.
pub(crate) fn work(
    (modules, program): (&[Module], &Program),
    shard: Shard,
    run: &Run<'_>,
    report: &mut Report,
) -> Result<(), Vec<Diagnostic>> {
    let graph = &Graph::new(program).map_err(|error| vec![error])?;
    let all = schedule::groups(program, graph, run.job)?;
    // A contract that follows from another is proved without running the code.
    let size = |&index: &usize| if program.functions[index].refines.is_some() { 1 } else { graph.sizes[index] + 1 };
    let sizes: Vec<usize> = all.iter().map(|group| group.iter().map(size).sum()).collect();
    let own = share(&schedule::waits(program, graph, &all), &sizes, shard);
    let groups: Vec<Vec<usize>> = own.into_iter().map(|position| all[position].clone()).collect();

    let keys = FunctionKeys::new(modules, program, graph);
    let outcomes = Schedule { program, graph, run, keys: Some(&keys), needs_pieces: true }.prove(&groups)?;
    let mut all = BTreeMap::new();
    for (group, outcome) in groups.iter().zip(outcomes) {
        let is_stored = outcome.proved.piece.is_some() && outcome.keys.is_some_and(|keys| keys.has_proofs());
        all.extend(group.iter().zip(outcome.proved.verdicts).map(|(&index, verdict)| (index, (verdict, is_stored))));
    }
    for (index, (verdict, is_stored)) in all {
        report.stored.extend(is_stored.then(|| program.functions[index].label()));
        if !verdict.failures.is_empty() {
            report.results.push(verdicts::finding(program, graph, index, verdict));
        }
    }
    Ok(())
}

/// The tasks of one worker, with all that they wait for. Each waits only for earlier ones.
///
/// The largest go first, each to the worker that would then have least to do. So two workers seldom repeat a task.
fn share(waits: &[Vec<usize>], sizes: &[usize], shard: Shard) -> BTreeSet<usize> {
    let mut needs: Vec<BTreeSet<usize>> = Vec::new();
    for (task, earlier) in waits.iter().enumerate() {
        needs.push(earlier.iter().flat_map(|&other| &needs[other]).copied().chain([task]).collect());
    }
    let mut order = Vec::from_iter(0..needs.len());
    order.sort_by_cached_key(|&task| Reverse(needs[task].iter().map(|&other| sizes[other]).sum::<usize>()));
    let (mut workers, mut given) = (vec![(0, BTreeSet::new()); shard.count.min(needs.len())], BTreeSet::<usize>::new());
    for task in order {
        let load = |(load, tasks): &(usize, BTreeSet<usize>)| {
            load + needs[task].difference(tasks).map(|&other| sizes[other]).sum::<usize>()
        };
        if !given.contains(&task)
            && let Some(worker) = workers.iter_mut().min_by_key(|worker| load(worker))
        {
            worker.0 = load(worker);
            worker.1.extend(&needs[task]);
            given.extend(&needs[task]);
        }
    }
    workers.into_iter().nth(shard.index).unwrap_or_default().1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_task_is_given_with_those_that_it_waits_for_and_the_loads_are_even() {
        let (waits, sizes) = ([vec![], vec![0], vec![1], vec![], vec![], vec![0]], [1, 5, 5, 6, 4, 9]);
        let shares = |count| -> Vec<Vec<usize>> {
            (0..count).map(|index| Vec::from_iter(share(&waits, &sizes, Shard { index, count }))).collect()
        };
        assert_eq!(shares(1), [[0, 1, 2, 3, 4, 5]]);
        assert_eq!(shares(3), [&[0, 1, 2][..], &[0, 5], &[3, 4]]);
        assert_eq!(BTreeSet::from_iter(shares(100).concat()).len(), sizes.len());
    }
}
