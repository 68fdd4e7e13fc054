//! Literal bounds of terms, from those that the facts give to their pieces.

use proofmark_logic::{Builtin, Int, Term, Theorem};
use rustc_hash::FxHashMap;

use super::polynomials::Polynomials;
use super::{Searches, Work};
use crate::arith::linear::floor;
use crate::knowledge::Meaning;

#[derive(Clone)]
pub struct Range {
    pub low: Int,
    pub high: Int,
    /// `low <= term && term <= high`.
    pub theorem: Theorem,
}

impl Range {
    pub fn width(&self) -> Int {
        &self.high - &self.low
    }
}

/// The operands of a quotient or a remainder by a positive literal.
pub fn division(searches: &Searches<'_>, operator: Builtin, term: Term) -> Option<(Term, Int)> {
    let [dividend, divisor] = searches.prover.arguments(operator, term)?;
    Some((dividend, searches.prover.as_integer(divisor).filter(|&divisor| *divisor > Int::ZERO)?.clone()))
}

/// The condition of `if condition { 1 } else { 0 }`.
pub fn flag(searches: &Searches<'_>, term: Term) -> Option<Term> {
    let [condition, yes, no] = searches.prover.arguments(Builtin::If, term)?;
    ([yes, no].map(|value| searches.prover.as_integer(value)) == [Some(&Int::ONE), Some(&Int::ZERO)])
        .then_some(condition)
}

#[derive(Default)]
pub struct Ranges {
    /// The best lower and upper bound that a fact gives.
    stated: FxHashMap<Term, [Option<(Int, Theorem)>; 2]>,
    known: FxHashMap<Term, Range>,
}

impl Ranges {
    /// Notes the comparisons with literals that a fact holds.
    pub fn learn(&mut self, searches: &mut Searches<'_>, fact: Theorem) -> Work<()> {
        let prover = &mut *searches.prover;
        let (head, arguments) = prover.spine(prover.conclusion(fact));
        let literal = |at: usize| arguments.get(at).and_then(|&side| prover.as_integer(side)).cloned();
        let (term, side, value, theorem) = match (prover.as_builtin(head), literal(0), literal(1)) {
            (Some(Builtin::And), ..) => {
                return prover.conjuncts(fact)?.into_iter().try_for_each(|part| self.learn(searches, part));
            }
            (Some(Builtin::AtMost), Some(low), None) => (arguments[1], 0, low, fact),
            (Some(Builtin::AtMost), None, Some(high)) => (arguments[0], 1, high, fact),
            (Some(Builtin::Less), Some(below), None) => {
                let low = prover.integer(&below + 1)?;
                (arguments[1], 0, below + 1, searches.by("limb_above", &[fact], &[("low", low)])?)
            }
            (Some(Builtin::Less), None, Some(above)) => {
                let high = prover.integer(&above - 1)?;
                (arguments[0], 1, above - 1, searches.by("limb_below", &[fact], &[("high", high)])?)
            }
            _ => {
                if let Meaning::Definition(definition) = searches.knowledge.meaning(prover, head)?
                    && definition.small
                    && !definition.recursive
                    && !definition.opaque
                    && definition.parameters.len() == arguments.len()
                {
                    let equation = definition.unfold(prover, &arguments)?;
                    let mut body = prover.transport(equation, fact)?;
                    if let Some(simpler) = searches.knowledge.simplify(prover, prover.conclusion(body))? {
                        body = prover.transport(simpler, body)?;
                    }
                    self.learn(searches, body)?;
                }
                return Ok(());
            }
        };
        let best = &mut self.stated.entry(term).or_default()[side];
        if best.as_ref().is_none_or(|(old, _)| if side == 0 { value > *old } else { value < *old }) {
            *best = Some((value, theorem));
        }
        Ok(())
    }

    /// Keeps a range for the left side of an equation, from one of its right side, if that is better.
    pub fn improve(&mut self, searches: &mut Searches<'_>, equation: Theorem, range: Range) -> Work<()> {
        let theorem = searches.by("limb_same_range", &[equation, range.theorem], &[])?;
        self.keep(searches.prover.equation(equation)?.0, Range { theorem, ..range });
        Ok(())
    }

    pub fn keep(&mut self, term: Term, range: Range) {
        if self.known.get(&term).is_none_or(|old| range.width() < old.width()) {
            self.known.insert(term, range);
        }
    }

    pub fn of(&mut self, searches: &mut Searches<'_>, sums: &mut Polynomials, term: Term) -> Work<Option<Range>> {
        if let Some(known) = self.known.get(&term) {
            return Ok(Some(known.clone()));
        }
        let form = sums.read(searches.prover, term)?;
        let range = match &form.terms[..] {
            [(monomial, _)] if sums.term(*monomial) == term => self.of_monomial(searches, sums, term)?,
            _ => {
                let start = searches.prover.integer(form.constant.clone())?;
                let theorem = searches.by("limb_literal", &[], &[("x", start)])?;
                let mut total = Range { low: form.constant.clone(), high: form.constant, theorem };
                for (monomial, factor) in form.terms {
                    let Some(part) = self.of(searches, sums, sums.term(monomial))? else { return Ok(None) };
                    let (a, b, c) = (&factor * part.low, &factor * part.high, searches.prover.integer(factor)?);
                    let ends = [total.low + (&a).min(&b), total.high + a.max(b)];
                    total = derived(searches, "limb_sum_range", &[total.theorem, part.theorem], &[("c", c)], ends)?;
                }
                let [lower, _] = searches.prover.spine(searches.prover.conclusion(total.theorem)).1[..] else {
                    return Ok(None);
                };
                let same = searches.prover.ring(term, searches.prover.spine(lower).1[1])?;
                Some(Range { theorem: searches.by("limb_same_range", &[same, total.theorem], &[])?, ..total })
            }
        };
        range.iter().for_each(|range| self.keep(term, range.clone()));
        if let Some([Some((low, below)), Some((high, above))]) = self.stated.get(&term).cloned() {
            self.keep(term, Range { low, high, theorem: searches.prover.conjoin(below, above)? });
        }
        Ok(self.known.get(&term).cloned())
    }

    fn of_monomial(&mut self, searches: &mut Searches<'_>, sums: &mut Polynomials, term: Term) -> Work<Option<Range>> {
        if let Some([x, y]) = searches.prover.arguments(Builtin::Multiply, term) {
            let both = self.of(searches, sums, x)?.zip(self.of(searches, sums, y)?);
            let Some((x, y)) = both.filter(|(x, y)| x.low >= Int::ZERO && y.low >= Int::ZERO) else { return Ok(None) };
            derived(searches, "limb_product_range", &[x.theorem, y.theorem], &[], [Int::ZERO, x.high * y.high])
                .map(Some)
        } else if let Some((x, divisor)) = division(searches, Builtin::Divide, term) {
            let Some(x) = self.of(searches, sums, x)? else { return Ok(None) };
            let (ends, d) = ([floor(&x.low, &divisor), floor(&x.high, &divisor)], searches.prover.integer(divisor)?);
            derived(searches, "limb_quotient_range", &[x.theorem], &[("d", d)], ends).map(Some)
        } else if let Some((x, divisor)) = division(searches, Builtin::Remainder, term) {
            let (ends, d) = ([Int::ZERO, &divisor - 1], searches.prover.integer(divisor)?);
            derived(searches, "limb_remainder_range", &[], &[("x", x), ("d", d)], ends).map(Some)
        } else if let Some(condition) = flag(searches, term) {
            let theorem = searches.by("limb_flag_range", &[], &[("p", condition)])?;
            Ok(Some(Range { low: Int::ZERO, high: Int::ONE, theorem }))
        } else {
            Ok(None)
        }
    }
}

/// The range that a lemma concludes, which calls its ends `low` and `high`.
fn derived(
    searches: &mut Searches<'_>,
    lemma: &str,
    premises: &[Theorem],
    values: &[(&str, Term)],
    [low, high]: [Int; 2],
) -> Work<Range> {
    let ends = [("low", searches.prover.integer(low.clone())?), ("high", searches.prover.integer(high.clone())?)];
    Ok(Range { low, high, theorem: searches.by(lemma, premises, &[values, &ends].concat())? })
}
