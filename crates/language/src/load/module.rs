//! Loads the items of one module into a prover.

use std::time::{Duration, Instant};

use proofmark_logic::Prover;
use rustc_hash::FxHashMap;

use super::order::{Knot, declared, knots};
use super::signature::{self, Sorts};
use super::{Outcome, definitions, lemmas, ownership, types};
use crate::fault::{Fault, Result, refuse};
use crate::scope::Space;
use crate::syntax::{Item, Name};
use crate::{Diagnostic, Scope, tactics};

/// Declares every item that can be, adding to `outcomes` for each `def` and lemma, and to `errors` for unusable input.
pub(super) fn load(
    prover: &mut Prover,
    scope: &Scope,
    (items, binders): (&[Item], &[Sorts]),
    outcomes: &mut Vec<Outcome>,
    errors: &mut Vec<Diagnostic>,
) {
    scope.publish(prover);
    tactics::inherit_registrations(prover, scope);
    let items = without_repeats(items, errors);
    for knot in knots(&items) {
        let members: Vec<&Item> = knot.members.iter().map(|&index| items[index]).collect();
        let (start, steps) = (Instant::now(), prover.step_count());
        let failures = match declare(prover, scope, &knot, &members) {
            Ok(failures) => failures,
            Err(fault) => {
                for (space, name) in members.iter().flat_map(|item| declared(item)) {
                    scope.declare_broken(prover, space, &name.text);
                }
                if !matches!(fault, Fault::Broken(_)) {
                    errors.push(fault.into_diagnostic(prover, members[0].name().span));
                }
                continue;
            }
        };
        if matches!(members[0], Item::Def(_)) {
            binders.iter().for_each(|sorts| signature::note_binders(prover, scope, sorts, members[0].name()));
        }
        let (steps, time) = (prover.step_count() - steps, start.elapsed());
        let proved = members.into_iter().filter_map(success);
        outcomes.extend(proved.map(|outcome| Outcome { failures: failures.clone(), steps, time, ..outcome }));
    }
}

/// The outcomes that [`load`] gives if all is proved.
pub(super) fn successes(items: &[Item]) -> Vec<Outcome> {
    let items = without_repeats(items, &mut Vec::new());
    let members = knots(&items).into_iter().flat_map(|knot| knot.members).map(|index| items[index]);
    members.filter_map(success).collect()
}

fn success(item: &Item) -> Option<Outcome> {
    let (Name { text, span }, is_lemma) =
        (item.name().clone(), matches!(item, Item::Lemma(lemma) if !lemma.is_abstract));
    let outcome = Outcome { name: text, span, is_lemma, failures: Vec::new(), steps: 0, time: Duration::ZERO };
    (is_lemma || matches!(item, Item::Def(_))).then_some(outcome)
}

/// The items, but for those whose names are taken.
fn without_repeats<'a>(items: &'a [Item], errors: &mut Vec<Diagnostic>) -> Vec<&'a Item> {
    let mut first: FxHashMap<(Space, &str), &Name> = FxHashMap::default();
    let mut is_new = |(space, name): (Space, &'a Name)| {
        // `uses` takes lemmas and definitions alike, and a step calls lemmas and tactics, so they share their names.
        let shared = if matches!(space, Space::Lemma | Space::Tactic) { Space::Value } else { space };
        let earlier = *first.entry((shared, &name.text)).or_insert(name);
        let error =
            || Diagnostic::at(name.span, format!("`{}` is defined twice", name.text)).label(earlier.span, "first here");
        errors.extend((!std::ptr::eq(earlier, name)).then(error));
        std::ptr::eq(earlier, name)
    };
    let keep = |item: &&'a Item| declared(item).into_iter().all(&mut is_new);
    items.iter().filter(keep).collect()
}

/// Returns the obligations that failed.
fn declare(prover: &mut Prover, scope: &Scope, knot: &Knot, members: &[&Item]) -> Result<Vec<Diagnostic>> {
    let defs = members.iter().map(|item| if let Item::Def(def) = item { Some(def) } else { None });
    let proofs = members.iter().map(|item| if let Item::Lemma(lemma) = item { Some(lemma) } else { None });
    let programs = members.iter().map(|item| if let Item::Tactic(tactic) = item { Some(tactic) } else { None });
    let datatypes = members.iter().map(|item| if let Item::Datatype(datatype) = item { Some(datatype) } else { None });
    if let Some(datatypes) = datatypes.collect::<Option<Vec<_>>>() {
        return types::datatypes(prover, scope, &datatypes).map(|()| Vec::new());
    } else if let Some(programs) = programs.collect::<Option<Vec<_>>>() {
        return tactics::declare(prover, scope, &programs).map(|()| Vec::new());
    } else if let Some(defs) = defs.collect::<Option<Vec<_>>>() {
        return definitions::defs(prover, scope, &defs, knot.is_recursive);
    } else if let Some(proofs) = proofs.collect::<Option<Vec<_>>>() {
        return lemmas::lemmas(prover, scope, &proofs, knot.is_recursive);
    }
    match members {
        [Item::Alias(alias)] if !knot.is_recursive => types::alias(prover, scope, alias)?,
        [Item::Struct(structure)] if !knot.is_recursive => ownership::structure(prover, scope, structure)?,
        [Item::Abstract(abstraction)] => ownership::abstraction(prover, scope, abstraction)?,
        [Item::Inductive(inductive)] => definitions::inductive(prover, scope, inductive)?,
        [only] => return refuse(only.name().span, format!("`{}` is defined by itself", only.name().text)),
        _ => {
            let (first, second) = (members[0].name(), members[1].name());
            let error =
                Diagnostic::at(first.span, format!("`{}` and `{}` depend on each other", first.text, second.text));
            return Err(error
                .label(second.span, "")
                .note("only datatypes, `def`s, lemmas or tactics can do that, each with their own kind")
                .into());
        }
    }
    Ok(Vec::new())
}
