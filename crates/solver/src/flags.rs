//! Masks that code computes from comparisons, to do without a branch. In each case such a mask is a literal.

use proofmark_logic::{Builtin, Prover, Result, Term, Theorem};

use crate::knowledge::optional;

/// The most conditions that a mask may depend on, and how deep they may lie.
const MAX_CONDITIONS: usize = 3;
const MAX_DEPTH: usize = 8;

/// An operation on two integers, with its operands.
fn operation(prover: &Prover, term: Term) -> Option<(Term, [Term; 2])> {
    use Builtin::{Add, Divide, Multiply, Remainder, Subtract};
    let (function, operands) = prover.spine(term);
    let is_operation = matches!(prover.as_builtin(function), Some(Add | Subtract | Multiply | Divide | Remainder))
        || matches!(prover.constant_name(function), Some("bit_and" | "bit_or" | "bit_xor"));
    Some((function, operands.try_into().ok().filter(|_| is_operation)?))
}

/// How many conditions a term has, if it is made of them and of literals alone.
fn conditions(prover: &Prover, term: Term, depth: usize) -> Option<usize> {
    if prover.as_integer(term).is_some() {
        return Some(0);
    }
    let inner = |part| conditions(prover, part, depth.checked_sub(1)?);
    let count = match prover.arguments(Builtin::If, term) {
        Some([_, then, otherwise]) => 1 + inner(then)?.max(inner(otherwise)?),
        None => operation(prover, term)?.1.into_iter().map(inner).sum::<Option<usize>>()?,
    };
    Some(count).filter(|&count| count <= MAX_CONDITIONS)
}

/// Derives `call == if p { .. } else { .. }`, for the first condition of an operand that is such a mask.
pub fn by_cases(prover: &mut Prover, call: Term) -> Result<Option<Theorem>> {
    let Some((function, operands)) = operation(prover, call) else { return Ok(None) };
    let is_mask = |&operand: &Term| conditions(prover, operand, MAX_DEPTH).is_some_and(|count| count > 0);
    let Some(side) = operands.iter().position(is_mask) else { return Ok(None) };
    let Some(lemma) = optional(prover, ["blast_left_cases", "blast_right_cases"][side])? else { return Ok(None) };
    let mut same = [prover.reflexivity(operands[0])?, prover.reflexivity(operands[1])?];
    same[side] = by_cases(prover, operands[side])?.unwrap_or(same[side]);
    let Some([p, a, b]) = prover.arguments(Builtin::If, prover.equation(same[side])?.1) else { return Ok(None) };
    let values = [("f", function), ("p", p), ("a", a), ("b", b), ("y", operands[1 - side])];
    let (inner, outer) = (prover.congruence(function, &same)?, prover.apply_with(lemma, &[], &values)?);
    prover.transitivity(inner, outer).map(Some)
}
