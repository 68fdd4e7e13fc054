//! Expands a `syntax` declaration into datatypes, definitions and lemmas, which then load as the user's own do.
//!
//! A variable is an index, counted among the binders of its own sort. An operation on a term takes a *map* for each
//! sort whose variables the term can hold. A map's first letter tells its kind: `r`, `q` and `p` rename, `s`, `u` and `w`
//! substitute, and `e` and `d` give values. The number after it is its sort's.

mod binders;
mod recursion;
mod sorts;
mod substitution;

use sorts::Sorts;

use crate::syntax::{Item, Signature, parse_module};
use crate::{Diagnostic, Sources};

/// The items that a declaration stands for. Their text becomes one of the sources, so that messages can show it.
pub(super) fn expand(signature: &Signature, sources: &mut Sources) -> Result<Vec<Item>, Diagnostic> {
    let sorts = Sorts::new(signature, sources)?;
    let parts = [sorts.datatypes(), substitution::text(&sorts), binders::text(&sorts), recursion::text(&sorts)];
    let text = format!("import syntax.indices\n{}", parts.concat());
    let (items, errors) = parse_module(&text, sources.add(format!("<syntax {}>", signature.name.text), text.clone()));
    match errors.first() {
        Some(error) => Err(Diagnostic::at(signature.name.span, format!("this syntax is too large: {}", error.message))),
        None => Ok(items),
    }
}

fn commas(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().collect::<Vec<_>>().join(", ")
}

/// `function(arguments)`, without brackets if there are none.
pub(super) fn call(function: &str, arguments: impl IntoIterator<Item = String>) -> String {
    let arguments = commas(arguments);
    if arguments.is_empty() { function.to_owned() } else { format!("{function}({arguments})") }
}
