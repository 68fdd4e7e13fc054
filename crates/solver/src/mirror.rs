//! A second attempt at a hard goal about bit operations, for code that does what its specification does.
//!
//! Its circuit gives each value one set of gates, and unfolds more than the search's own: definitions of arrays, a
//! goal about each of a few elements, and the last round of a recursion.

use proofmark_bits::{Outcome, Style};
use proofmark_logic::{Builtin, Prover, Result, Term, Theorem};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Options;
use crate::extend::{CONFLICT, GATE, enumerate, is_visible, unfold};
use crate::knowledge::{Knowledge, Meaning};

/// How many calls of one recursion with an unknown measure are unfolded.
const MAX_ROUNDS: usize = 4;
/// The conflicts for a circuit that sees no more than the search's own, which comes next.
const FEW_CONFLICTS: u64 = 200;

struct Unfolder<'a> {
    knowledge: &'a mut Knowledge,
    options: &'a Options,
    /// The terms of the facts. A recursion stops at those.
    given: FxHashSet<Term>,
    rounds: FxHashMap<Term, usize>,
    sees_more: bool,
}

/// Derives `x + a - b == x + c`, and its like, so that a recursion meets the call that the facts have.
fn fold_offsets(prover: &mut Prover, term: Term) -> Result<Option<Theorem>> {
    let offset = |term| {
        let sum = prover.arguments(Builtin::Add, term).and_then(|[x, a]| Some((x, prover.as_integer(a)?.clone())));
        sum.or_else(|| prover.arguments(Builtin::Subtract, term).and_then(|[x, a]| Some((x, -prover.as_integer(a)?))))
    };
    let Some((x, total)) = offset(term).and_then(|(inner, b)| offset(inner).map(|(x, a)| (x, a + b))) else {
        return Ok(None);
    };
    let sum = [x, prover.integer(total.clone())?];
    let folded = if total.is_zero() { x } else { prover.build(Builtin::Add, &sum)? };
    prover.ring(term, folded).map(Some)
}

impl Unfolder<'_> {
    fn unfold(&mut self, prover: &mut Prover, call: Term) -> Result<Option<Theorem>> {
        if let Some(equation) = unfold(prover, self.knowledge, self.options, call)? {
            return Ok(Some(equation));
        }
        let (head, arguments) = prover.spine(call);
        if prover.as_builtin(head) == Some(Builtin::Forall) && !self.given.contains(&call) {
            let cases = enumerate(prover, self.knowledge, call)?;
            self.sees_more |= cases.is_some();
            return Ok(cases);
        }
        let Meaning::Definition(definition) = self.knowledge.meaning(prover, head)? else { return Ok(None) };
        let Some((own, more)) = arguments.split_at_checked(definition.parameters.len()) else { return Ok(None) };
        let inner = prover.call(head, own)?;
        let equation = match if more.is_empty() { None } else { unfold(prover, self.knowledge, self.options, inner)? } {
            Some(equation) => equation,
            None => {
                let rounds = self.rounds.entry(head).or_default();
                let is_wanted = definition.recursive && *rounds < MAX_ROUNDS && !self.given.contains(&inner);
                if !is_wanted || !is_visible(prover, self.options, head, &definition) {
                    return Ok(None);
                }
                *rounds += 1;
                let equation = definition.unfold(prover, own)?;
                let folded = prover.convert(prover.equation(equation)?.1, &mut fold_offsets)?;
                prover.transitivity(equation, folded)?
            }
        };
        self.sees_more = true;
        let equation =
            more.iter().try_fold(equation, |equation, &index| prover.congruence_function(equation, index))?;
        let simpler = self.knowledge.simplify(prover, prover.equation(equation)?.1)?;
        simpler.map_or(Ok(equation), |simpler| prover.transitivity(equation, simpler)).map(Some)
    }
}

/// Whether a term itself, without its definitions, has `&`, `|` or `^`.
pub fn has_bit_operations(prover: &mut Prover, term: Term) -> Result<bool> {
    let parts = prover.subterms(term, |_, _| true)?;
    Ok(parts.into_iter().any(|part| matches!(prover.constant_name(part), Some("bit_and" | "bit_or" | "bit_xor"))))
}

/// The goal's theorem, if such a circuit shows it within the steps of the options.
pub fn prove(
    prover: &mut Prover,
    knowledge: &mut Knowledge,
    (facts, goal): (&[Theorem], Term),
    options: &Options,
) -> Result<Option<Theorem>> {
    if !has_bit_operations(prover, goal)? || !proofmark_bits::is_available(prover) {
        return Ok(None);
    }
    let (denial, mut given) = (prover.not(goal)?, FxHashSet::default());
    let mut all = [&[prover.assume(denial)?], facts].concat();
    for (position, fact) in all.iter_mut().enumerate() {
        if let Some(simpler) = knowledge.simplify(prover, prover.conclusion(*fact))? {
            *fact = prover.transport(simpler, *fact)?;
        }
        if position > 0 {
            let statement = prover.conclusion(*fact);
            given.extend(prover.subterms(statement, |_, _| true)?);
        }
    }
    let mut unfolder = Unfolder { knowledge, options, given, rounds: FxHashMap::default(), sees_more: false };
    let mut unfold = |prover: &mut Prover, call| unfolder.unfold(prover, call);
    let problem = proofmark_bits::encode(prover, &all, Style::Mirroring, &mut unfold, &mut (options.steps / GATE))?;
    let mut conflicts = if unfolder.sees_more { options.steps / CONFLICT / 2 } else { FEW_CONFLICTS };
    match problem.map(|mut problem| problem.solve(prover, &mut conflicts)).transpose()? {
        Some(Outcome::Refuted(absurd)) => prover.by_contradiction(goal, absurd).map(Some),
        _ => Ok(None),
    }
}
