//! Accesses that leave a C local for its neighbour. The proof allows them, since the frame is one piece of memory.

use std::collections::BTreeMap;

use proofmark_language::Diagnostic;
use proofmark_logic::{Builtin, Int, Term};

use super::{Sightings, holds, is_dead, message};
use crate::debug::covers;
use crate::execute::{Executor, State};
use crate::memory::scalar::Kind;
use crate::problem::{Blame, Work};
use crate::program::Place;

/// How many addresses of one instruction are looked at. An unrolled loop has one for each round.
const MAX_ADDRESSES: usize = 320;
/// By how many of the last joins a path is split, where its pointer may be to one local or to another.
const MAX_JOINS: usize = 3;

/// By the calls that lead to the instruction, and then the instruction.
pub(super) type Accesses = BTreeMap<Vec<Place>, Vec<Access>>;

pub(super) struct Access {
    state: State,
    address: Term,
    size: Term,
    /// It is one load or store at a literal offset. A compiler may merge several of those, for adjacent locals.
    is_fixed: bool,
    /// How many joins there have been before it.
    joins: usize,
}

#[derive(Clone, Copy)]
struct Local<'a> {
    name: &'a str,
    start: Term,
    end: Term,
}

impl Executor<'_> {
    pub(crate) fn note_access(&mut self, state: &State, address: Term, size: u32) -> Work<()> {
        let size = self.facts.number(size)?;
        self.note_bytes(state, address, size, true)
    }

    /// Notes a region that a callee or the kernel gets.
    pub(in crate::execute) fn note_lent(&mut self, state: &State, kind: Kind, address: Term, count: Term) -> Work<()> {
        if !self.has_locals(state) {
            return Ok(());
        }
        let (address, size) = (self.unwrapped(address)?, self.facts.times(kind.size(), count)?);
        self.note_bytes(state, address, size, false)
    }

    fn has_locals(&self, state: &State) -> bool {
        state.activations.iter().any(|activation| self.program.debug.routine(activation.entry).is_some())
    }

    fn note_bytes(&mut self, state: &State, address: Term, size: Term, is_instruction: bool) -> Work<()> {
        if self.again || !self.has_locals(state) {
            return Ok(());
        }
        let (anchor, top) = (self.anchor(address)?, self.entry_sp()?);
        let is_fixed = is_instruction && anchor.base == top;
        let is_in_loop = state.activations.iter().any(|activation| !activation.rounds.is_empty());
        let is_argument = anchor.base == top && anchor.shift >= Int::ZERO;
        if is_fixed && !is_in_loop || is_argument || !self.with_origins(&anchor.atoms).contains(&top) {
            return Ok(());
        }
        let calls = state.activations.iter().filter_map(|activation| activation.call).map(|(site, _)| site);
        let known = self.sightings.frame.entry(calls.chain([state.place]).collect()).or_default();
        if known.len() < MAX_ADDRESSES && known.iter().all(|other| (other.address, other.size) != (address, size)) {
            let state = State { path: self.facts.path(), ..state.clone() };
            known.push(Access { state, address, size, is_fixed, joins: self.sightings.choices.len() });
        }
        Ok(())
    }
}

pub(super) fn overflows(executor: &mut Executor<'_>, seen: &Sightings) -> Work<Vec<Diagnostic>> {
    let mut warnings = Vec::new();
    for accesses in seen.frame.values() {
        for (index, access) in accesses.iter().enumerate() {
            executor.facts.follow(access.state.path);
            let left = match index.checked_sub(1).map(|last| &accesses[last]) {
                Some(last) if access.is_fixed => walked_off(executor, last, access)?,
                None if access.is_fixed => None,
                _ => reached_out(executor, access, &seen.choices[..access.joins])?,
            };
            if let Some(local) = left
                && !is_dead(executor, access.state.path)?
            {
                let blame = Blame::new(format!("may go beyond the C variable `{}`", local.name))
                    .help("the bytes are in the frame, so the proof holds of this code; in C it is undefined");
                warnings.push(message(executor, &blame, access.state.place));
                break;
            }
        }
    }
    Ok(warnings)
}

/// The variables in the frames of a path's routine and of those that have called it.
fn locals<'a>(executor: &mut Executor<'a>, state: &State) -> Work<Vec<Local<'a>>> {
    let (mut state, mut found) = (State { hole: executor.proof.hole(), ..state.clone() }, Vec::new());
    loop {
        for (variable, start) in executor.in_memory(&state)? {
            // Outside its block, its bytes may serve as others.
            if let Some(size) = variable.size.filter(|_| covers(&variable.scope, state.place)) {
                let size = executor.facts.number(size)?;
                found.push(Local { name: &variable.name, start, end: executor.facts.plus(start, size)? });
            }
        }
        let callee = state.activations.pop().and_then(|activation| activation.call.zip(activation.registers));
        let Some(((site, _), registers)) = callee else { return Ok(found) };
        state.place = site;
        state.registers.copy_from_slice(&registers);
    }
}

/// The local that an unrolled loop has gone through up to one end, if its next access is just beyond that end.
fn walked_off<'a>(executor: &mut Executor<'a>, last: &Access, next: &Access) -> Work<Option<Local<'a>>> {
    let (locals, facts) = (locals(executor, &next.state)?, &mut *executor.facts);
    let mut place = |address: Term, local: &Local<'_>| {
        let (end, offset) = (facts.plus(address, next.size)?, facts.gap(address, local.start)?.as_constant());
        Ok::<_, proofmark_logic::Error>(offset.zip(facts.gap(local.end, end)?.as_constant()))
    };
    for local in locals {
        let Some(((before, after), (now_before, now_after))) =
            place(last.address, &local)?.zip(place(next.address, &local)?)
        else {
            continue;
        };
        let (stride, room) = (&now_before - &before, &before + &after);
        let was_inside = before >= Int::ZERO && after >= Int::ZERO;
        let is_step = -&room <= stride && stride <= room;
        if was_inside && is_step && (now_before < Int::ZERO || now_after < Int::ZERO) {
            return Ok(Some(local));
        }
    }
    Ok(None)
}

/// A local that an access may touch, unless the access keeps within one.
fn reached_out<'a>(executor: &mut Executor<'a>, access: &Access, joins: &[Vec<Term>]) -> Work<Option<Local<'a>>> {
    let (locals, address, size) = (locals(executor, &access.state)?, access.address, access.size);
    let (end, zero) = (executor.facts.plus(address, size)?, executor.facts.number(0)?);
    let is_empty = executor.facts.binary(Builtin::AtMost, size, zero)?;
    let (mut ways_to_keep, mut touched) = (Vec::new(), Vec::new());
    for local in locals {
        let mut at_most = |left, right| executor.facts.binary(Builtin::AtMost, left, right);
        let inside = [at_most(local.start, address)?, at_most(end, local.end)?];
        let apart = [is_empty, at_most(end, local.start)?, at_most(local.end, address)?];
        let (inside, apart) = (executor.facts.all(&inside)?, executor.facts.any(&apart)?);
        let keeps = executor.facts.any(&[inside, is_empty])?;
        if executor.facts.quickly(keeps)?.is_some() {
            return Ok(None);
        } else if executor.facts.quickly(apart)?.is_none() {
            ways_to_keep.push(keeps);
            touched.push((local, apart));
        }
    }
    let apart: Vec<Term> = touched.iter().map(|pair| pair.1).collect();
    ways_to_keep.push(executor.facts.all(&apart)?);
    if one_holds(executor, &ways_to_keep, &joins[joins.len().saturating_sub(MAX_JOINS)..])? {
        return Ok(None);
    }
    // The one that it is meant for starts at the address without its index.
    let shift = executor.anchor(address)?.shift;
    let mut rated = Vec::new();
    for (local, _) in touched {
        let start = executor.anchor(local.start)?.shift;
        rated.push(((start > shift, if shift < Int::ZERO { -start } else { start }), local));
    }
    Ok(rated.into_iter().min_by(|a, b| a.0.cmp(&b.0)).map(|pair| pair.1))
}

/// Whether one of some goals holds, or else one for each way by which the path may have come through some joins.
fn one_holds(executor: &mut Executor<'_>, goals: &[Term], joins: &[Vec<Term>]) -> Work<bool> {
    for &goal in goals {
        if holds(executor, goal)? {
            return Ok(true);
        }
    }
    let Some((choices, earlier)) = joins.split_last() else { return Ok(false) };
    let path = executor.facts.path();
    for way in 0..=choices.len() {
        executor.facts.follow(path);
        for (index, &choice) in choices.iter().enumerate() {
            let value = executor.facts.number(index + 1 == way)?;
            let chosen = executor.facts.equals(choice, value)?;
            executor.facts.assume(chosen)?;
        }
        if !one_holds(executor, goals, earlier)? {
            return Ok(false);
        }
    }
    Ok(true)
}
