//! Expands a `syntax` declaration into datatypes, definitions and lemmas, which then load as the user's own do.
//!
//! A variable is an index, counted among the binders of its own sort. An operation on a term takes a *map* for each
//! sort whose variables the term can hold. A map's first letter tells its kind: `r`, `q` and `p` rename, `s`, `u` and `w`
//! substitute, and `e` and `d` give values. The number after it is its sort's.

mod binders;
mod recursion;
mod sorts;
mod substitution;

use proofmark_logic::Prover;
use sorts::Constructor;
pub(super) use sorts::Sorts;

use crate::scope::Space;
use crate::syntax::{Item, Name, Signature, parse_module};
use crate::{Diagnostic, Scope, Sources};

/// The items that a declaration stands for. Their text becomes one of the sources, so that messages can show it.
pub(super) fn expand(signature: &Signature, sources: &mut Sources) -> Result<(Vec<Item>, Sorts), Diagnostic> {
    let sorts = Sorts::new(signature, sources)?;
    let parts = [sorts.datatypes(), substitution::text(&sorts), binders::text(&sorts), recursion::text(&sorts)];
    let text = format!("import syntax.indices\n{}", parts.concat());
    let (items, errors) = parse_module(&text, sources.add(format!("<syntax {}>", signature.name.text), text.clone()));
    match errors.first() {
        Some(error) => Err(Diagnostic::at(signature.name.span, format!("this syntax is too large: {}", error.message))),
        None => Ok((items, sorts)),
    }
}

/// Leaves the note that `naming` needs of a definition that has just been loaded, if it is one of these sorts'.
pub(super) fn note_binders(prover: &mut Prover, scope: &Scope, sorts: &Sorts, defined: &Name) {
    let known = |space, name: &str| scope.find(prover, space, name, defined.span).ok().flatten().unwrap_or_default();
    let (function, mut notes) = (known(Space::Value, &defined.text), Vec::new());
    for sort in sorts.open() {
        for bound in sorts.held(sort).filter(|bound| sort.for_binder("open", bound) == defined.text) {
            let (ty, variable) = (known(Space::Type, &sort.name), known(Space::Value, &bound.variable()));
            notes.push((format!("open:{ty}:{variable}"), function.clone()));
        }
        let is_defined =
            |one: &&Constructor| one.has_binder() && format!("{}_{}", sort.name, one.word()) == defined.text;
        for constructor in sort.constructors.iter().filter(is_defined) {
            let variable = |bound: usize| known(Space::Value, &sorts.all[bound].variable());
            let fields = constructor.values(|field, _| field.binds.map_or("-".to_owned(), variable)).join(" ");
            notes.push((format!("binder:{}", known(Space::Value, &constructor.name)), format!("{function} {fields}")));
        }
    }
    notes.into_iter().for_each(|(key, text)| prover.set_note(&key, &text));
}

fn commas(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().collect::<Vec<_>>().join(", ")
}

/// `function(arguments)`, without brackets if there are none.
pub(super) fn call(function: &str, arguments: impl IntoIterator<Item = String>) -> String {
    let arguments = commas(arguments);
    if arguments.is_empty() { function.to_owned() } else { format!("{function}({arguments})") }
}
