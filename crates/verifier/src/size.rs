//! Limits on how much code is proved at once. They are met within seconds, and before memory runs out.

use std::collections::BTreeMap;

use proofmark_language::Diagnostic;

use crate::machine::flow::Flow;
use crate::machine::outline::Exit;
use crate::program::Place;

/// The most instructions that one function's paths may take in all.
const MAX_EXECUTED: usize = 100_000;
/// The same for a function that has more than that, counting all that it steps through. Most of those may be out of reach,
/// but if not, it would take minutes to find out.
const MAX_EXECUTED_IF_LARGE: usize = 3_000;
/// The most instructions in the functions of one run, whose proofs are all checked together.
const MAX_IN_RUN: usize = 200_000;

/// Counts each routine's instructions, with a copy of the code without a contract for each call of it.
pub(crate) fn expand_calls(flows: &mut BTreeMap<Place, Flow>) {
    for entry in Vec::from_iter(flows.keys().copied()) {
        expand(flows, entry);
    }
}

fn expand(flows: &mut BTreeMap<Place, Flow>, entry: Place) -> usize {
    let Some(flow) = flows.get_mut(&entry) else { return 0 };
    if flow.expanded > 0 {
        return flow.expanded;
    }
    // A recursive call sees this much.
    flow.expanded = flow.nodes.len();
    let mut calls = Vec::new();
    for node in flow.nodes.values() {
        if let Exit::Call(Some(target)) = node.outline.exit {
            calls.extend(flow.subroutines.get(&target));
        }
    }
    calls.sort();
    let own = flow.expanded;
    let total = calls.into_iter().map(|target| expand(flows, target)).fold(own, usize::saturating_add);
    flows.entry(entry).and_modify(|flow| flow.expanded = total);
    total
}

/// What to say of a function whose paths have taken so many instructions, if they are too many.
pub(crate) fn excess(flow: Option<&Flow>, executed: usize) -> Option<String> {
    if executed > MAX_EXECUTED {
        Some(format!("has paths of more than {MAX_EXECUTED} instructions in all"))
    } else if executed > MAX_EXECUTED_IF_LARGE && flow.is_some_and(|flow| flow.expanded > MAX_EXECUTED) {
        Some(format!("has more than {MAX_EXECUTED} instructions, with those of each call of code without a contract"))
    } else {
        None
    }
}

pub(crate) fn ensure_run_fits(instructions: usize) -> Result<(), Vec<Diagnostic>> {
    if instructions <= MAX_IN_RUN {
        return Ok(());
    }
    let message = format!("these functions have {instructions} instructions, and one run proves at most {MAX_IN_RUN}");
    Err(vec![Diagnostic::new(message).note("prove some at a time, with --function or in several files")])
}
