//! Looks a finished proof over for signs that it says less than it seems to.
//!
//! The executor only notes what it passes. The questions come once the theorem is built, so they cannot change it.

mod calls;
mod contents;
mod devices;
mod locals;
mod precondition;

use std::collections::BTreeMap;
use std::hash::Hash;

use proofmark_language::Diagnostic;
use proofmark_logic::Term;

use super::{Executor, State};
use crate::facts::{Effort, Path};
use crate::graph::Graph;
use crate::problem::{Blame, Work};
use crate::program::{Function, Place, Program};

/// Of the paths that pass one instruction, so many are looked at.
const MAX_VISITS: usize = 4;

/// What one run over a function has passed.
#[derive(Default)]
pub(super) struct Sightings {
    /// The first state, with all that the contract gives it.
    pub start: Option<State>,
    pub returns: Vec<Path>,
    /// For each join, the variables that are 1 if the path came by a certain way, and else 0.
    pub choices: Vec<Vec<Term>>,
    /// The accesses to devices of which no `device_takes` speaks.
    pub widths: BTreeMap<Place, (u32, Path)>,
    imports: BTreeMap<Place, Vec<calls::Import>>,
    entries: BTreeMap<Place, Vec<calls::Entry>>,
    frame: locals::Accesses,
}

/// The warnings about a proof, or why it is refused.
pub(super) fn review(executor: &mut Executor<'_>) -> Result<Vec<Diagnostic>, Diagnostic> {
    type Check = fn(&mut Executor<'_>, &Sightings) -> Work<Vec<Diagnostic>>;
    const WARNINGS: [Check; 5] =
        [calls::unmet_imports, no_return, calls::misaligned_entries, locals::overflows, devices::unstated_widths];
    let seen = std::mem::take(&mut executor.sightings);
    // A lemma about memory has no such state.
    let Some(start) = &seen.start else { return Ok(Vec::new()) };
    // A question that reaches a limit has shown nothing.
    if let Ok(Some(blame)) = precondition::impossibility(executor, start.clone()) {
        return Err(message(executor, &blame, start.place));
    }
    Ok(WARNINGS.into_iter().flat_map(|check| check(executor, &seen).unwrap_or_default()).collect())
}

/// What a review rests on beside the code and the contracts, for the cache's keys.
pub(crate) fn basis<'a>(program: &'a Program, graph: &Graph, function: &Function) -> impl Hash + use<'a> {
    let of_routine = |entry: Place| {
        let variables = program.debug.routine(entry).into_iter().flat_map(|routine| &routine.variables);
        let extents = variables.flat_map(|variable| variable.addresses().map(|address| (address, variable.size)));
        (entry != function.entry && calls::is_global(program, entry), extents.collect::<Vec<_>>())
    };
    graph.routines(function.entry).into_iter().map(of_routine).collect::<Vec<_>>()
}

fn message(executor: &Executor<'_>, blame: &Blame, place: Place) -> Diagnostic {
    blame.diagnostic(executor.program, executor.task.function, place)
}

/// Whether a short search shows that no run takes a path.
fn is_dead(executor: &mut Executor<'_>, path: Path) -> Work<bool> {
    executor.facts.follow(path);
    Ok(executor.facts.is_contradictory()?)
}

fn holds(executor: &mut Executor<'_>, goal: Term) -> Work<bool> {
    Ok(executor.facts.prove(goal, Effort::Brief)?.is_ok())
}

/// A function that ends, and not by an exit, has been proved to return. Any other may never do so.
fn no_return(executor: &mut Executor<'_>, seen: &Sightings) -> Work<Vec<Diagnostic>> {
    let function = executor.task.function;
    let (contract, never) = (&function.contract, executor.facts.boolean(false));
    let says_so = contract.noreturn.is_some() || executor.spec.ensures.iter().any(|clause| clause.term == never);
    let is_prescribed = function.signature.is_some() || function.is_offer;
    if says_so || is_prescribed || contract.partial.is_none() && contract.exits.is_empty() {
        return Ok(Vec::new());
    }
    for &path in &seen.returns {
        if !is_dead(executor, path)? {
            return Ok(Vec::new());
        }
    }
    let blame = match contract.ensures.first() {
        Some(clause) => Blame::new("cannot return").at(clause.span, "so this says nothing"),
        None => Blame::new("cannot return").at(contract.signature, ""),
    };
    Ok(vec![message(executor, &blame.help("if that is meant, say `noreturn`"), function.entry)])
}
