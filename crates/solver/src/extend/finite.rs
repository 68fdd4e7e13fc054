//! Quantifiers over a few numbers, such as the positions in a word. A circuit takes them one number at a time.

use proofmark_logic::{Builtin, Int, Node, Prover, Result, Term, Theorem};

use crate::knowledge::{Knowledge, optional};
use crate::{Failure, Options};

/// The most numbers in a range.
const MAX_COUNT: u8 = 128;
/// The steps for showing that nothing outside the range matters.
const GUARD_STEPS: u64 = 10_000;

/// Derives that a quantifier equals a recursion over its range, if that has literal ends.
pub fn enumerate(prover: &mut Prover, knowledge: &mut Knowledge, formula: Term) -> Result<Option<Theorem>> {
    let Node::Apply(quantifier, body) = prover.node(formula) else { return Ok(None) };
    let (is_universal, int) = (prover.as_builtin(quantifier) == Some(Builtin::Forall), prover.int_type());
    if !matches!(prover.node(body), Node::Lambda(ty, _) if ty == int) {
        return Ok(None);
    }
    let variable = prover.var("position#", int)?;
    let opened = prover.body_at(body, variable)?;
    let opened = knowledge.simplest(prover, opened)?;
    let Some((low, count)) = range(prover, variable, guards(prover, opened, is_universal)) else { return Ok(None) };
    let Some(lemma) = optional(prover, if is_universal { "blast_forall" } else { "blast_exists" })? else {
        return Ok(None);
    };
    let values = [("f", body), ("low", prover.integer(low)?), ("count", prover.integer(count)?)];
    let rule = prover.apply_with(lemma, &[], &values)?;
    let Some([guarded, _]) = prover.arguments(Builtin::Implies, prover.conclusion(rule)) else { return Ok(None) };
    let guarded = match crate::prove(prover, &[], guarded, &Options { steps: GUARD_STEPS, ..Options::default() }) {
        Err(Failure::Error(error)) => return Err(error),
        Err(_) => return Ok(None),
        Ok(theorem) => theorem,
    };
    let (equation, same) = (prover.modus_ponens(rule, guarded)?, prover.eta(body)?);
    let same = prover.congruence_argument(quantifier, same)?;
    let same = prover.symmetry(same)?;
    prover.transitivity(same, equation).map(Some)
}

/// Whether a quantifier reads an array at its variable. Triggers serve better for such a one.
pub fn reads_array(prover: &mut Prover, formula: Term) -> Result<bool> {
    let Node::Apply(_, function) = prover.node(formula) else { return Ok(false) };
    let Node::Lambda(_, body) = prover.node(function) else { return Ok(false) };
    let parts = prover.subterms(body, |kernel, part| kernel.is_loose(part))?;
    Ok(parts.into_iter().any(|part| matches!(prover.node(prover.spine(part).0), Node::Free(..))))
}

/// What must hold of a number for it to matter.
fn guards(prover: &Prover, mut body: Term, is_universal: bool) -> Vec<Term> {
    let (mut pending, mut found) = (Vec::from_iter((!is_universal).then_some(body)), Vec::new());
    while is_universal && let Some([premise, rest]) = prover.arguments(Builtin::Implies, body) {
        pending.push(premise);
        body = rest;
    }
    while let Some(guard) = pending.pop() {
        match prover.arguments::<2>(Builtin::And, guard) {
            Some(both) => pending.extend(both),
            None => found.push(guard),
        }
    }
    found
}

/// The least value that the guards leave a variable, and how many they leave.
fn range(prover: &Prover, variable: Term, guards: Vec<Term>) -> Option<(Int, Int)> {
    let (mut lows, mut highs) = (Vec::<Int>::new(), Vec::<Int>::new());
    for guard in guards {
        for (relation, gap) in [(Builtin::AtMost, 0), (Builtin::Less, 1)] {
            match prover.arguments(relation, guard) {
                Some([low, right]) if right == variable => lows.extend(prover.as_integer(low).map(|low| low + gap)),
                Some([left, high]) if left == variable => highs.extend(prover.as_integer(high).map(|high| high - gap)),
                _ => {}
            }
        }
    }
    let low = lows.into_iter().max()?;
    let count = highs.into_iter().min()? - &low + Int::ONE;
    (count <= Int::from(MAX_COUNT)).then_some((low, count.max(Int::ZERO)))
}
