//! The form that all claims have: a predicate of the image, about every program that links it.

use std::collections::BTreeSet;

use proofmark_check::image::Image;
use proofmark_logic::{Builtin, Error, Result, Term, Theorem};
use proofmark_object::Isa;

use crate::logic::Logic;
use crate::machine::code::{isa_term, program_variable};

/// An image as the checker's own code quotes it, which needs its constructors to be known.
pub(crate) fn quote(logic: &mut Logic, image: &Image) -> Result<Term> {
    let own: &[&str] = match logic.machine.has_effects() {
        true => &["shared.object", "shared.area", "shared.fragment", "shared.fixup"],
        false => &["image", "section", "piece", "relocation"],
    };
    let relocations = image.sections.iter().flat_map(|section| section.relocations.values());
    let fields: BTreeSet<_> = relocations.map(|relocation| relocation.field.constant()).collect();
    let shared = ["symbol", "table.Entry", "table.Fork", "option.None", "option.Some"];
    for name in fields.iter().map(String::as_str).chain(own.iter().copied()).chain(shared) {
        logic.named_constant(name)?;
    }
    Ok(image.quote(logic)?)
}

/// Assumes `links(p, image, isa)`.
pub(crate) fn assume_links(logic: &mut Logic, image: &Image, isa: &Isa) -> Result<Theorem> {
    let arguments = [program_variable(logic)?, quote(logic, image)?, isa_term(logic, isa)?];
    let links = logic.make("links", &arguments)?;
    logic.assume(links)
}

/// From a theorem that assumes only that, derives
/// `(|image| forall program :: links(program, image, isa) ==> ..)(image)`.
pub(crate) fn about_image(logic: &mut Logic, links: Theorem, body: Theorem) -> Result<Theorem> {
    let (linked, general) = (logic.conclusion(links), logic.conclusion(body));
    let [p, image, isa] = logic.parts("links", linked).ok_or(Error::form("a linked program", linked))?;
    let ty = logic.type_of(image);
    let any_image = logic.var("image#", ty)?;
    let links = logic.make("links", &[p, any_image, isa])?;
    let statement = logic.binary(Builtin::Implies, links, general)?;
    let statement = logic.forall(&[p], statement)?;
    let (predicate, holds) = (logic.lambda(any_image, statement)?, logic.discharge(linked, body)?);
    let (holds, reduced) = (logic.generalize(p, holds)?, logic.reduce(predicate, &[image])?);
    logic.transport_back(reduced, holds)
}
