//! Range inference: proved lower and upper bounds of a term.

use dashu_int::ops::{BitTest, DivEuclid};
use proofmark_logic::{Builtin, Int, Node, Result, Term, Theorem};

use super::Facts;
use super::polynomial::arithmetic;

/// `within(l, term, h)`, where `l` and `h` are sums and products of literals that compute to `low` and `high`.
#[derive(Clone, Debug)]
pub(crate) struct Bound {
    pub low: Int,
    pub high: Int,
    pub theorem: Theorem,
}

impl Facts {
    /// The bounds of a term, if it has any that are plain to see.
    pub fn bound(&mut self, term: Term) -> Result<Option<Bound>> {
        let given = self.given.get(&term).and_then(|all| all.iter().rfind(|bound| self.is_usable(bound.theorem)));
        if let Some(bound) = given {
            return Ok(Some(bound.clone()));
        } else if let Some((operator, [left, right])) = arithmetic(self, term) {
            // Not remembered, so that it follows the bounds of its atoms as they tighten.
            return self.arithmetic_bound(operator, left, right);
        }
        match self.bounds.get(&term) {
            Some(None) => return Ok(None),
            Some(Some(bound)) if self.is_usable(bound.theorem) => return Ok(Some(bound.clone())),
            _ => {}
        }
        let bound = self.atom_bound(term)?;
        let is_word = matches!(self.node(term), Node::Apply(array, _) if self.words.contains_key(&array));
        if bound.is_some() || !is_word {
            self.bounds.insert(term, bound.clone());
        }
        Ok(bound)
    }

    /// Derives `within(low, term, high)` from a tighter bound.
    pub fn widen(&mut self, bound: &Bound, low: &Int, high: &Int) -> Result<Theorem> {
        let limits = [("low", self.number(low.clone())?), ("high", self.number(high.clone())?)];
        let rule = self.by_with("within_widen", &[bound.theorem], &limits)?;
        self.computed(rule)
    }

    fn arithmetic_bound(&mut self, operator: Builtin, left: Term, right: Term) -> Result<Option<Bound>> {
        let Some(b) = self.bound(right)? else { return Ok(None) };
        if let (Builtin::Multiply, Some(factor)) = (operator, self.as_integer(left).cloned()) {
            let (x, y) = (&factor * &b.low, &factor * &b.high);
            let theorem = self.by_with("within_scale", &[b.theorem], &[("c", left)])?;
            return Ok(Some(Bound { low: x.clone().min(y.clone()), high: x.max(y), theorem }));
        }
        let Some(a) = self.bound(left)? else { return Ok(None) };
        let premises = [a.theorem, b.theorem];
        Ok(Some(match operator {
            Builtin::Add => {
                Bound { low: a.low + b.low, high: a.high + b.high, theorem: self.by("within_add", &premises)? }
            }
            Builtin::Subtract => {
                Bound { low: a.low - b.high, high: a.high - b.low, theorem: self.by("within_subtract", &premises)? }
            }
            _ if a.low < Int::ZERO || b.low < Int::ZERO => return Ok(None),
            _ => {
                let rule = self.by("within_multiply", &premises)?;
                Bound { low: a.low * b.low, high: a.high * b.high, theorem: self.computed(rule)? }
            }
        }))
    }

    /// The operands of `/` or `%` by a positive literal, and its value.
    pub fn division(&self, operator: Builtin, term: Term) -> Option<(Term, Term, Int)> {
        let [dividend, divisor] = self.arguments(operator, term)?;
        self.as_integer(divisor).filter(|&value| *value > Int::ZERO).map(|value| (dividend, divisor, value.clone()))
    }

    fn atom_bound(&mut self, term: Term) -> Result<Option<Bound>> {
        if let Some(value) = self.as_integer(term).cloned() {
            let theorem = self.by_with("within_exactly", &[], &[("x", term)])?;
            return Ok(Some(Bound { low: value.clone(), high: value, theorem }));
        } else if let Some((x, m, value)) = self.division(Builtin::Remainder, term) {
            let (rule, low, high) = match self.bound(x)? {
                Some(b) if b.low >= Int::ZERO && b.high < value => {
                    (self.by_with("within_unwrapped", &[b.theorem], &[("m", m)])?, b.low, b.high)
                }
                _ => (self.by_with("within_remainder", &[], &[("x", x), ("m", m)])?, Int::ZERO, value - 1),
            };
            return Ok(Some(Bound { low, high, theorem: self.computed(rule)? }));
        } else if let Some((x, m, value)) = self.division(Builtin::Divide, term) {
            let Some(b) = self.bound(x)? else { return Ok(None) };
            let rule = self.by_with("within_divide", &[b.theorem], &[("m", m)])?;
            return Ok(Some(Bound {
                low: b.low.div_euclid(&value),
                high: b.high.div_euclid(value),
                theorem: self.computed(rule)?,
            }));
        } else if let Some([test, yes, no]) = self.arguments(Builtin::If, term) {
            let (Some(a), Some(b)) = (self.bound(yes)?, self.bound(no)?) else { return Ok(None) };
            let theorem = self.by_with("within_if", &[a.theorem, b.theorem], &[("test", test)])?;
            return Ok(Some(Bound { low: a.low.min(b.low), high: a.high.max(b.high), theorem }));
        } else if let Some(theorem) = self.word_range(term)? {
            return self.bound_from(theorem);
        }
        self.bitwise_bound(term)
    }

    /// That a register's value on entry, or after a call, fits a register.
    pub(super) fn word_range(&mut self, term: Term) -> Result<Option<Theorem>> {
        let Node::Apply(array, index) = self.node(term) else { return Ok(None) };
        let fact = self.words.get(&array).copied().filter(|&fact| self.is_usable(fact) && !self.is_loose(index));
        fact.map(|fact| self.by_with("word_at", &[fact], &[("i", index)])).transpose()
    }

    fn bitwise_bound(&mut self, term: Term) -> Result<Option<Bound>> {
        let named = ["bit_and", "bit_or", "bit_xor"].into_iter().find_map(|name| Some((name, self.parts(name, term)?)));
        let Some((name, [x, y])) = named else { return Ok(None) };
        let mut natural =
            |operand| Ok::<_, proofmark_logic::Error>(self.bound(operand)?.filter(|bound| bound.low >= Int::ZERO));
        let (both, high, is_first) = match (name, natural(x)?, natural(y)?) {
            ("bit_and", Some(a), b) if b.as_ref().is_none_or(|b| a.high <= b.high) => {
                (self.by_with("within_and", &[a.theorem], &[("y", y)])?, a.high, true)
            }
            ("bit_and", _, Some(b)) => (self.by_with("within_and", &[b.theorem], &[("y", x)])?, b.high, false),
            (_, Some(a), Some(b)) => {
                let width = a.high.max(b.high).bit_len();
                let k = self.number(width)?;
                (
                    self.by_with("within_or_xor", &[a.theorem, b.theorem], &[("k", k)])?,
                    (Int::ONE << width) - 1,
                    name == "bit_or",
                )
            }
            _ => return Ok(None),
        };
        let both = self.evaluated(both)?;
        let mut theorem = if is_first { self.left_conjunct(both)? } else { self.right_conjunct(both)? };
        if name != "bit_and" {
            // Its limit is a power, which later steps could not compute with literals alone.
            let limits = [("low", self.number(0)?), ("high", self.number(high.clone())?)];
            let rule = self.by_with("within_widen", &[theorem], &limits)?;
            theorem = self.evaluated(rule)?;
        }
        Ok(Some(Bound { low: Int::ZERO, high, theorem }))
    }

    /// The bound that a theorem `within(l, term, h)` gives, if `l` and `h` compute to literals.
    fn bound_from(&mut self, theorem: Theorem) -> Result<Option<Bound>> {
        let Some([low, _, high]) = self.logic.parts("within", self.logic.conclusion(theorem)) else { return Ok(None) };
        let value = |limit| super::polynomial::Polynomial::of(self, limit).as_constant();
        Ok(value(low).zip(value(high)).map(|(low, high)| Bound { low, high, theorem }))
    }

    /// Takes `x >= low` and `x <= high` that follow each other as bounds of `x`.
    pub(super) fn note_ranges(&mut self, facts: &[Theorem]) -> Result<()> {
        for pair in facts.windows(2) {
            let sides = |fact| self.arguments(Builtin::AtMost, self.conclusion(fact));
            if let (Some([low, x]), Some([y, high])) = (sides(pair[0]), sides(pair[1]))
                && x == y
                && self.as_integer(low).and(self.as_integer(high)).is_some()
            {
                let range = self.by("within_of", pair)?;
                self.tighten(range)?;
            }
        }
        Ok(())
    }

    /// Tightens the bounds of the terms that a fact compares.
    pub fn tighten(&mut self, fact: Theorem) -> Result<()> {
        let statement = self.conclusion(fact);
        if let Some([_, term, _]) = self.parts("within", statement) {
            return self.bound_from(fact)?.map_or(Ok(()), |bound| self.give(term, bound));
        } else if let Some([negated]) = self.arguments(Builtin::Not, statement) {
            return self.tighten_by_negation(fact, negated);
        }
        let (x, y, gap, upper, lower) =
            match [Builtin::AtMost, Builtin::Less].map(|order| self.arguments(order, statement)) {
                [Some([x, y]), _] => (x, y, 0, "within_upper", "within_lower"),
                [_, Some([x, y])] => (x, y, 1, "within_below", "within_above"),
                _ => return Ok(()),
            };
        let (Some(a), Some(b)) = (self.bound(x)?, self.bound(y)?) else { return Ok(()) };
        let premises = [fact, a.theorem, b.theorem];
        if &b.high - gap < a.high {
            let theorem = self.by(upper, &premises)?;
            self.give(x, Bound { low: a.low.clone(), high: &b.high - gap, theorem })?;
        }
        if &a.low + gap > b.low {
            let theorem = self.by(lower, &premises)?;
            self.give(y, Bound { low: a.low + gap, high: b.high, theorem })?;
        }
        Ok(())
    }

    fn tighten_by_negation(&mut self, fact: Theorem, negated: Term) -> Result<()> {
        for (order, rule) in [(Builtin::AtMost, "not_at_most"), (Builtin::Less, "not_less")] {
            if self.arguments::<2>(order, negated).is_some() {
                let turned = self.by(rule, &[fact])?;
                return self.tighten(turned);
            }
        }
        if let Some([x, least]) = self.arguments(Builtin::Equals, negated)
            && let Some(least) = self.as_integer(least).cloned()
            && let Some(bound) = self.bound(x)?.filter(|bound| bound.low == least)
        {
            let rule = self.by("within_not_least", &[fact, bound.theorem])?;
            let theorem = self.computed(rule)?;
            self.give(x, Bound { low: least + 1, high: bound.high, theorem })?;
        }
        Ok(())
    }

    /// Keeps a bound unless a tighter one is known.
    fn give(&mut self, term: Term, bound: Bound) -> Result<()> {
        let is_useless = |old: Bound| old.low >= bound.low && old.high <= bound.high;
        if bound.low > bound.high || self.as_integer(term).is_some() || self.bound(term)?.is_some_and(is_useless) {
            return Ok(());
        }
        self.given.entry(term).or_default().push(bound.clone());
        if let Some([x, y]) = self.arguments(Builtin::Add, term)
            && let (Some(a), Some(b)) = (self.bound(x)?, self.bound(y)?)
        {
            let theorem = self.by("within_summand", &[bound.theorem, a.theorem, b.theorem])?;
            self.give(x, Bound { low: a.low, high: bound.high - b.low, theorem })?;
        }
        Ok(())
    }
}
