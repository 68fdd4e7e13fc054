//! Doubts about calls: of an import whose contract no code can meet, and with a stack that is not aligned.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use proofmark_language::{Diagnostic, Span};
use proofmark_logic::{Int, Term};
use proofmark_solver::Failure;

use super::{MAX_VISITS, Sightings, holds, is_dead, message};
use crate::contract::{Holding, Spec, Stated};
use crate::execute::arguments::Values;
use crate::execute::{Executor, State};
use crate::facts::{Effort, Path};
use crate::machine::STACK_ALIGNMENT;
use crate::machine::outline::Exit;
use crate::memory::Form;
use crate::problem::{Blame, Work};
use crate::program::{Function, Place, Program};

/// A call of code that is not here, and whose contract says that it returns.
pub(super) struct Import {
    name: String,
    /// What is wrong with the contract, whatever the call.
    flaw: Option<(Span, &'static str)>,
    /// Its first promise, with the path after the call.
    promise: Option<(Span, Path)>,
    /// The promises about what the callee cannot change, as they are for this call.
    givens: Vec<Stated>,
    called: Path,
}

/// The start of code without a contract.
pub(super) struct Entry {
    target: Place,
    sp: Term,
    path: Path,
}

impl Executor<'_> {
    /// Notes a call that was made on the path `called`, and of which the current path knows the outcome.
    pub(in crate::execute) fn note_import(
        &mut self,
        function: &Function,
        spec: &Spec,
        values: &Values,
        called: Path,
    ) -> Work<()> {
        let contract = &function.contract;
        let may_not_return = contract.partial.or(contract.jumps).is_some()
            || !contract.exits.is_empty()
            || contract.switches.is_some() && contract.noreturn.is_some();
        let visits = self.sightings.imports.get(&self.place).map_or(0, Vec::len);
        if !function.is_import || may_not_return || visits >= MAX_VISITS {
            return Ok(());
        }
        let (changing, mut givens) = ([spec.outputs(), vec![spec.exit, spec.steps]].concat(), Vec::new());
        // A predicate may imply more than the caller has unfolded.
        for clause in spec.ensures.iter().filter(|_| contract.resources.is_empty() && !contract.roams()) {
            if !self.facts.free_variables(clause.term)?.iter().any(|variable| changing.contains(variable)) {
                givens.push(Stated { term: self.facts.replaced(clause.term, values)?, span: clause.span });
            }
        }
        let gifts = spec.resources.iter().filter(|resource| resource.before.is_none()).map(|resource| resource.span);
        let first = contract.ensures.iter().map(|clause| clause.span).chain(gifts).next();
        let promise = first.map(|span| (span, self.facts.path()));
        let import = Import { name: function.name().into(), flaw: flaw(self, function, spec), promise, givens, called };
        self.sightings.imports.entry(self.place).or_default().push(import);
        Ok(())
    }

    /// Notes that a path goes on at a place without using a contract, if that is a call or a tail call.
    pub(in crate::execute) fn note_entry(&mut self, state: &State, target: Place, links: bool) {
        let (machine, sp, on_entry) = (self.program.machine, self.sp(state), state.activation().registers.as_ref());
        let is_call = match on_entry {
            _ if links => self.has_called(state),
            Some(registers)
                if machine
                    .link
                    .into_iter()
                    .chain([machine.stack_pointer])
                    .all(|at| state.registers[at] == registers[at]) =>
            {
                matches!(self.outline(state).exit, Exit::Jump(_))
            }
            _ => false,
        };
        if is_call {
            let entries = self.sightings.entries.entry(state.place).or_default();
            if entries.len() < MAX_VISITS && entries.iter().all(|entry| (entry.target, entry.sp) != (target, sp)) {
                entries.push(Entry { target, sp, path: self.facts.path() });
            }
        }
    }
}

/// A function owns the same addresses when it returns as when it is called, and only three clauses let it not return.
fn flaw(executor: &mut Executor<'_>, function: &Function, spec: &Spec) -> Option<(Span, &'static str)> {
    let (contract, facts) = (&function.contract, &mut *executor.facts);
    if let Some(span) = contract.noreturn {
        return Some((span, "code that never returns is `partial`, or `exits`"));
    } else if let Some(clause) = &contract.stack
        && facts.literal(spec.stack).is_ok_and(|bytes| bytes.is_some_and(|bytes| bytes < Int::ZERO))
    {
        return Some((clause.span, "this is less than 0"));
    }
    // Memory may pass between a predicate and any other clause.
    let mut moved = Vec::new();
    for resource in spec.resources.iter().filter(|_| !contract.roams()) {
        let Holding { assertion, .. } = resource.before.or(resource.after)?;
        let Form::Region { count, .. } = facts.form(assertion) else { return None };
        let is_empty = facts.literal(count).is_ok_and(|count| count == Some(Int::ZERO));
        if resource.before.is_some() != resource.after.is_some() && !is_empty {
            moved.push((resource.span, resource.before.is_some()));
        }
    }
    let &(span, is_taken) = moved.first()?;
    let cause = if is_taken { "it has nowhere to keep this" } else { "it has nowhere to get this from" };
    moved.iter().all(|other| other.1 == is_taken).then_some((span, cause))
}

pub(super) fn unmet_imports(executor: &mut Executor<'_>, seen: &Sightings) -> Work<Vec<Diagnostic>> {
    let mut calls =
        Vec::from_iter(seen.imports.iter().flat_map(|(&place, all)| all.iter().map(move |one| (place, one))));
    calls.sort_by_key(|(_, import)| Reverse(import.called));
    let (mut warnings, mut alive) = (BTreeMap::new(), Vec::new());
    for (place, import) in calls {
        if let Some((span, cause)) = unmet(executor, import, &mut alive)?
            && !is_dead(executor, import.called)?
        {
            let blame = Blame::new(format!("assumes a contract of `{}` that no code can meet", import.name))
                .at(span, cause)
                .here("at this call")
                .help("what is proved from it says nothing about the code");
            warnings.insert(&import.name, message(executor, &blame, place));
        }
    }
    Ok(warnings.into_values().collect())
}

/// `alive` has the paths on which no contradiction was found. One that leads to any of them needs no search.
fn unmet(executor: &mut Executor<'_>, import: &Import, alive: &mut Vec<Path>) -> Work<Option<(Span, &'static str)>> {
    executor.facts.follow(import.called);
    for given in &import.givens {
        if !executor.facts.is_heavy(given.term)?
            && let Err(open) = executor.facts.prove(given.term, Effort::Brief)?
            && matches!(open.failure, Failure::Open(_))
        {
            return Ok(Some((given.span, "it cannot change this, which need not hold when it is called")));
        }
    }
    let Some((span, returned)) = import.promise.filter(|_| import.flaw.is_none()) else { return Ok(import.flaw) };
    if alive.iter().any(|&later| executor.facts.common_path([returned, later].into_iter()) == returned) {
        return Ok(None);
    } else if is_dead(executor, returned)? {
        return Ok(Some((span, "its promises cannot all hold")));
    }
    alive.push(returned);
    Ok(None)
}

/// Whether another file can name a place.
pub(super) fn is_global(program: &Program, place: Place) -> bool {
    let mut exported = program.image.symbols.values().filter(|symbol| symbol.exported);
    exported.any(|symbol| program.canonical(Place { section: symbol.section, offset: symbol.offset }) == place)
}

pub(super) fn misaligned_entries(executor: &mut Executor<'_>, seen: &Sightings) -> Work<Vec<Diagnostic>> {
    let mut warnings = Vec::new();
    for (&place, entries) in &seen.entries {
        for &Entry { target, sp, path } in entries {
            executor.facts.follow(path);
            let pushed = executor.facts.number(executor.program.machine.pushed())?;
            let before = executor.facts.plus(sp, pushed)?;
            let aligned = executor.aligned(before, STACK_ALIGNMENT)?;
            if !holds(executor, aligned)? && is_global(executor.program, target) {
                let name = executor.program.describe(target);
                let blame = Blame::new(format!("may call `{name}` when `sp` is not a multiple of {STACK_ALIGNMENT}"))
                    .help("this code of it does not mind, but the calling convention lets a global function count on that");
                warnings.push(message(executor, &blame, place));
                break;
            }
        }
    }
    Ok(warnings)
}
