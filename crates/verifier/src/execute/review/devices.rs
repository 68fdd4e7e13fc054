//! Accesses to devices whose width no clause states. A real device may fault at any but a certain one.

use std::collections::BTreeSet;

use proofmark_language::Diagnostic;
use proofmark_logic::{Builtin, Result, Term};

use super::{Sightings, is_dead, message};
use crate::execute::Executor;
use crate::logic::Logic;
use crate::problem::{Blame, Work};

pub(super) fn unstated_widths(executor: &mut Executor<'_>, seen: &Sightings) -> Work<Vec<Diagnostic>> {
    if seen.widths.is_empty() {
        return Ok(Vec::new());
    }
    let promises = executor.spec.ensures.iter().map(|clause| clause.term).collect();
    let (mut stated, mut warnings) = (promised_widths(executor.facts, promises)?, Vec::new());
    for (&place, &(width, path)) in &seen.widths {
        if !stated.contains(&width) && !is_dead(executor, path)? {
            let blame =
                Blame::new(format!("makes an access of width {width} to a device, which its contract does not state"))
                    .help(
                        "a device may take only some widths: say which, as in `requires device_takes(base, size, 4)`",
                    );
            warnings.push(message(executor, &blame, place));
            stated.insert(width);
        }
    }
    Ok(warnings)
}

/// The widths of the transfers that some statements speak of, themselves or through the user's definitions.
fn promised_widths(logic: &mut Logic, mut pending: Vec<Term>) -> Result<BTreeSet<u32>> {
    let (mut widths, mut unfolded) = (BTreeSet::new(), BTreeSet::new());
    while let Some(statement) = pending.pop() {
        for part in logic.subterms(statement, |_, _| true)? {
            let named = |term| logic.constant_name(logic.spine(term).0).unwrap_or_default();
            let is_size = |term| ["transfer.loaded_size", "transfer.stored_size"].contains(&named(term));
            let width = match (&logic.spine(part).1[..], logic.arguments(Builtin::Equals, part)) {
                (&[_, size, _], _) if ["transfer.Loaded", "transfer.Stored"].contains(&named(part)) => Some(size),
                (_, Some([size, other] | [other, size])) if is_size(size) => Some(other),
                _ => None,
            };
            if let Some(width) = width {
                let value = logic.calculate(width).and_then(|equation| logic.right(equation)).ok();
                match value.and_then(|value| u32::try_from(logic.as_integer(value)?).ok()) {
                    Some(width) => _ = widths.insert(width),
                    // It is a parameter, so the contract leaves the choice to its caller.
                    None => widths.extend([1, 2, 4, 8]),
                }
            } else if let Some(definition) = logic.constant_name(part).map(|name| format!("{name}.def"))
                && logic.has_theorem(&definition)
                && unfolded.insert(definition.clone())
            {
                let equation = logic.theorem(&definition)?;
                pending.push(logic.conclusion(equation));
            }
        }
    }
    Ok(widths)
}
