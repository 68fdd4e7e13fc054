//! Proves one assumed contract from one claim about the same function.

use proofmark_logic::{Builtin, Error, Result, Term, Theorem};

use super::refinement::refine;
use super::statement::{Opened, unquantify, variable_for};
use super::unify::Unifier;
use super::unproved;
use crate::logic::Logic;
use crate::problem::Work;

/// Derives `wanted` under what the offer assumes, if the unifier can make it the offer's conclusion.
pub(super) fn same_contract(
    logic: &mut Logic,
    unifier: &mut Unifier,
    offer: Theorem,
    wanted: Term,
) -> Result<Option<Theorem>> {
    // Each layer that is taken off is a quantifier, with its new variable, or a premise.
    let (mut statement, mut layers) = (logic.conclusion(offer), Vec::new());
    while !unifier.unify(logic, statement, wanted)? {
        if let Some([function]) = logic.arguments(Builtin::Forall, statement) {
            let variable = variable_for(logic, function)?;
            unifier.allow(&[variable]);
            layers.push(Some(variable));
            statement = logic.applied(function, variable)?;
        } else if let Some([_, rest]) = logic.arguments(Builtin::Implies, statement) {
            layers.push(None);
            statement = rest;
        } else {
            return Ok(None);
        }
    }
    let open = |theorem, layer| match layer {
        Some(variable) => logic.specialize(theorem, variable),
        None => logic.undischarge(theorem),
    };
    layers.into_iter().try_fold(offer, open).map(Some)
}

/// The same if the offer's contract is a stronger one. Both may be for a limit on steps.
pub(super) fn stronger_contract(
    logic: &mut Logic,
    unifier: &mut Unifier,
    links: Theorem,
    offer: Theorem,
    wanted: Term,
) -> Work<Theorem> {
    let opened = Opened::new(logic, wanted)?;
    if logic.parts::<7>("meets_openly", opened.conclusion).is_some() {
        return Err(unproved("its contract is another, and one that jumps or switches must be the same"));
    }
    let unfolding = unfold_meets(logic, opened.conclusion)?;
    let (limit, goal) = unquantify(logic, Builtin::Forall, logic.right(unfolding)?)?;

    let (assumptions, contract) = Opened::theorem(logic, offer)?;
    let (inputs, given) = Opened::theorem(logic, contract)?;
    let for_any_limit = unfold_meets(logic, inputs.conclusion)?;
    let given = logic.transport(for_any_limit, given)?;
    let (own_limit, given) = Opened::theorem(logic, given)?;
    let variables = [assumptions.variables, inputs.variables, own_limit.variables].concat();
    unifier.allow(&variables);

    let mut parts = |term| logic.parts::<5>("meets_within", term).ok_or(Error::form("a contract that is met", term));
    let (ours, theirs) = (parts(goal)?, parts(own_limit.conclusion)?);
    const CONTRACT: usize = 3;
    for position in (0..ours.len()).filter(|&position| position != CONTRACT) {
        if !unifier.unify(logic, theirs[position], ours[position])? {
            return Err(unproved("its contract is another"));
        }
    }
    let proof = refine(logic, unifier, links, given, ours[CONTRACT], [&variables, &opened.variables])?;

    let too_narrow = || unproved("its contract is another: an abstract name would have to depend on the call");
    let unfolding = unifier.theorem(logic, unfolding)?;
    let closed = logic.generalize_all(&limit, proof).and_then(|always| logic.transport_back(unfolding, always));
    let closed = closed.and_then(|meets| opened.close(logic, meets)).map_err(|_| too_narrow())?;
    if logic.conclusion(closed) == unifier.term(logic, wanted)? { Ok(closed) } else { Err(too_narrow()) }
}

/// Derives `meets(..) == forall limit :: meets_within(.., limit)`. Any other statement equals itself.
fn unfold_meets(logic: &mut Logic, statement: Term) -> Result<Theorem> {
    if logic.parts::<4>("meets", statement).is_some() { logic.unfold(statement) } else { logic.reflexivity(statement) }
}
