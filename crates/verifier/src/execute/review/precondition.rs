//! Whether what every proper call has is at odds with a precondition: that owned memory lies apart from all else, that
//! constants have their values, and that regions which share bytes agree on them.
//!
//! These are assumed and not proved, since all that can come of them is a refusal.

use std::collections::BTreeSet;

use proofmark_language::Span;
use proofmark_logic::{Builtin, Term};

use super::contents::agreement;
use crate::contract::Resource;
use crate::execute::hardware::MAX_DEPTH;
use crate::execute::{Executor, State};
use crate::memory::{Chunk, Form};
use crate::problem::{Blame, Stop, Work};
use crate::program::Place;

/// The most regions that are compared with each other.
pub(super) const MAX_REGIONS: usize = 48;
/// The parts of the machine that one owner has, with how many of their arguments say which is meant.
const PARTS: [(&str, usize); 5] = [
    ("control_register", 1),
    ("privilege_mode", 0),
    ("float_registers", 0),
    ("device_accesses", 0),
    ("system_calls", 0),
];

/// Addresses from `start` up to `end`.
#[derive(Clone, Copy)]
struct Extent {
    start: Term,
    end: Term,
}

/// A statement that every call bears out, and what to say if it is the one that cannot hold.
pub(super) struct Given {
    pub statement: Term,
    pub cause: &'static str,
    pub clause: Option<Span>,
}

pub(super) fn impossibility(executor: &mut Executor<'_>, start: State) -> Work<Option<Blame>> {
    let state = opened(executor, start)?;
    let constants = constants(executor)?;
    let mut givens = shared_parts(executor, &state)?;
    givens.extend(separation(executor, &state, &constants)?);
    givens.extend(agreement(executor, &constants)?);
    if givens.is_empty() && executor.spec.resources.is_empty() || !is_absurd(executor, &givens)? {
        return Ok(None);
    }
    // The shortest start of the list that is absurd ends with a culprit.
    let counts = Vec::from_iter(0..givens.len());
    let count = counts.partition_point(|&count| !is_absurd(executor, &givens[..count]).unwrap_or(false));
    Ok(Some(match count.checked_sub(1).map(|last| &givens[last]) {
        Some(&Given { cause, clause: Some(span), .. }) => executor.vacuity(cause).at(span, cause),
        Some(given) => executor.vacuity(given.cause),
        None => executor.vacuity("with the memory that it takes, this cannot hold"),
    }))
}

fn is_absurd(executor: &mut Executor<'_>, givens: &[Given]) -> Work<bool> {
    let path = executor.facts.path();
    givens.iter().try_for_each(|given| executor.facts.assume(given.statement).map(|_| ()))?;
    let is_absurd = executor.facts.is_contradictory()?;
    executor.facts.follow(path);
    Ok(is_absurd)
}

/// The first state, with those predicates opened that can be without a split into cases.
fn opened(executor: &mut Executor<'_>, mut state: State) -> Work<State> {
    state.hole = executor.proof.hole();
    executor.facts.follow(state.path);
    let mut tried = BTreeSet::new();
    for _ in 0..MAX_DEPTH {
        for index in (0..state.heap.instances.len()).rev() {
            let (leaf, path, mut attempt) = (state.heap.instances[index].term, executor.facts.path(), state.clone());
            let Form::Call(head, _) = executor.facts.form(leaf) else { continue };
            if proofmark_language::Predicate::of(executor.facts, head).is_some()
                && executor.can_open(leaf)
                && tried.insert(leaf)
            {
                match executor.open(&mut attempt, index) {
                    Ok(()) => state = attempt,
                    Err(Stop::Split(..) | Stop::Stuck(_)) => executor.facts.follow(path),
                    Err(other) => return Err(other),
                }
            }
        }
    }
    Ok(state)
}

/// The places in code or read-only data that the contract names, and the starts of such sections with fixed addresses.
fn constants(executor: &mut Executor<'_>) -> Work<Vec<Place>> {
    let (program, mut places) = (executor.program, Vec::new());
    for part in executor.facts.subterms(executor.spec.term, |_, _| true)? {
        let name = executor.facts.parts("address_of", part).and_then(|[_, name]| executor.facts.symbol_text(name));
        let symbol = name.and_then(|name| program.image.symbols.get(name.as_bytes()));
        places.extend(symbol.map(|symbol| program.canonical(Place { section: symbol.section, offset: symbol.offset })));
    }
    let fixed = program.image.sections.iter().enumerate().filter(|(_, section)| section.address.is_some());
    places.extend(fixed.map(|(section, _)| Place { section, offset: 0 }));
    places.retain(|place| {
        let section = &program.image.sections[place.section];
        !section.writable && section.size > 0
    });
    Ok(places)
}

pub(super) fn clause_of(executor: &Executor<'_>, chunk: &Chunk) -> Option<Span> {
    let holds_it = |resource: &&Resource| resource.before.is_some_and(|held| held.assertion == chunk.holds);
    let taken = || executor.spec.resources.iter().find(holds_it).map(|resource| resource.span);
    chunk.name.map(|name| executor.spec.regions[name].span).or_else(taken)
}

fn apart(executor: &mut Executor<'_>, a: Extent, b: Extent) -> Work<Term> {
    let pairs = [(a.end, b.start), (b.end, a.start), (a.end, a.start), (b.end, b.start)];
    let cases = pairs.map(|(left, right)| executor.facts.binary(Builtin::AtMost, left, right));
    let cases = cases.into_iter().collect::<Result<Vec<_>, _>>()?;
    Ok(executor.facts.any(&cases)?)
}

/// No part of the machine is owned twice.
fn shared_parts(executor: &mut Executor<'_>, state: &State) -> Work<Vec<Given>> {
    let (mut givens, device) = (Vec::new(), executor.facts.head("device")?);
    for (index, second) in state.heap.instances.iter().enumerate() {
        let (head, theirs) = executor.facts.spine(second.term);
        let keys = PARTS.iter().find(|part| executor.facts.constant_name(head) == Some(part.0)).map(|part| part.1);
        for first in &state.heap.instances[..index] {
            let (other, ours) = executor.facts.spine(first.term);
            let statement = match keys {
                _ if other != head => continue,
                Some(0) => executor.facts.boolean(false),
                Some(_) => {
                    let same = executor.facts.equals(ours[0], theirs[0])?;
                    executor.facts.not(same)?
                }
                None if head == device => {
                    let ends = [executor.facts.plus(ours[0], ours[1])?, executor.facts.plus(theirs[0], theirs[1])?];
                    apart(executor, Extent { start: ours[0], end: ends[0] }, Extent { start: theirs[0], end: ends[1] })?
                }
                None => continue,
            };
            givens.push(Given { statement, cause: "it owns one part of the machine twice", clause: None });
        }
    }
    Ok(givens)
}

/// What is owned lies apart from the constants and from all other regions, and no region lies in the stack.
fn separation(executor: &mut Executor<'_>, state: &State, constants: &[Place]) -> Work<Vec<Given>> {
    let (owned, mut givens, mut extents) = (state.heap.chunks.len(), Vec::new(), Vec::new());
    for chunk in [&state.heap.chunks[..], &executor.frozen].concat().iter().take(MAX_REGIONS) {
        extents.push((Extent { start: chunk.address, end: executor.end_of(chunk)? }, clause_of(executor, chunk)));
    }
    let mut sections = Vec::new();
    for section in constants.iter().map(|place| place.section).collect::<BTreeSet<_>>() {
        let size = executor.program.image.sections[section].size;
        let [start, end] = [0, size].map(|offset| executor.code.address(executor.facts, Place { section, offset }));
        sections.push(Extent { start: start?, end: end? });
    }
    let sp = executor.entry_sp()?;
    let stack = Extent { start: executor.facts.minus(sp, executor.spec.stack)?, end: sp };
    // The stack of a function that roams is among its regions. Any other lies wherever no region does, if none names sp.
    let names_stack = executor.stage.is_none() && executor.facts.occurs(sp, executor.spec.term)?;
    for (index, &(extent, clause)) in extents.iter().enumerate() {
        let written = sections.iter().filter(|_| index < owned);
        let written = written.map(|&section| (section, "this is code or read-only data, which no caller may write"));
        let others = extents[..index.min(owned)].iter().map(|other| (other.0, "this overlaps memory that it writes"));
        let frame = names_stack.then_some((stack, "this overlaps the stack that it uses"));
        for (other, cause) in written.chain(others).chain(frame) {
            givens.push(Given { statement: apart(executor, extent, other)?, cause, clause });
        }
    }
    Ok(givens)
}
