//! The truth of a statement about concrete values. Quantifiers are expanded where their guards bound them.

use dashu_int::ops::DivEuclid;
use proofmark_logic::{Builtin, Evaluator, Int, Node, Shape, Term};

use crate::facts::polynomial::Polynomial;
use crate::logic::Logic;

/// The kernel's work for one statement, and the most cases of one quantifier.
const FUEL: u64 = 3_000_000;
const MAX_CASES: usize = 20_000;
/// Where a variable has no bounds, a case that settles the matter is looked for this far around 0, and among so many of
/// the numbers in the statement.
const NEAR_ZERO: i32 = 8;
const MAX_MENTIONED: usize = 200;

#[derive(Default)]
pub(super) struct Judge {
    evaluator: Evaluator,
    /// Whether the cases that were tried stand for all.
    is_sampling: bool,
}

type Range = [Option<Int>; 2];

impl Judge {
    /// The value of a term, as far as a bounded evaluation gets.
    pub fn value(&mut self, logic: &mut Logic, term: Term) -> Option<Term> {
        self.metered(logic, |judge, logic| judge.evaluator.value(logic, term).ok())
    }

    pub fn number(&mut self, logic: &mut Logic, term: Term) -> Option<Int> {
        self.value(logic, term).and_then(|value| logic.as_integer(value).cloned())
    }

    /// Whether a statement is true, if that can be told.
    pub fn holds(&mut self, logic: &mut Logic, statement: Term) -> Option<bool> {
        self.metered(logic, |judge, logic| judge.decide(logic, statement))
    }

    /// Whether a statement is true if each quantifier runs over only the cases that are tried. That shows nothing.
    pub fn seems_true(&mut self, logic: &mut Logic, statement: Term) -> bool {
        self.is_sampling = true;
        let value = self.holds(logic, statement);
        self.is_sampling = false;
        value == Some(true)
    }

    fn metered<T>(&mut self, logic: &mut Logic, work: impl FnOnce(&mut Self, &mut Logic) -> T) -> T {
        logic.refuel(FUEL);
        let result = work(self, logic);
        logic.refuel(u64::MAX);
        result
    }

    fn decide(&mut self, logic: &mut Logic, statement: Term) -> Option<bool> {
        let value = self.evaluator.value(logic, statement).ok()?;
        let (head, operands) = logic.spine(value);
        match (logic.as_builtin(head)?, &operands[..]) {
            (Builtin::True, _) => Some(true),
            (Builtin::False, _) => Some(false),
            (Builtin::Not, &[p]) => self.decide(logic, p).map(|value| !value),
            (Builtin::And, &[p, q]) => self.either(logic, [(p, false), (q, false)]).map(|value| !value),
            (Builtin::Or, &[p, q]) => self.either(logic, [(p, true), (q, true)]),
            (Builtin::Implies, &[p, q]) => self.either(logic, [(p, false), (q, true)]),
            (Builtin::Equals, &[p, q]) if logic.type_of(p) == logic.bool_type() => {
                Some(self.decide(logic, p)? == self.decide(logic, q)?)
            }
            (Builtin::Equals, &[left, right]) => self.are_equal(logic, left, right),
            (Builtin::If, &[test, yes, no]) => {
                self.decide(logic, test).and_then(|test| self.decide(logic, if test { yes } else { no }))
            }
            (quantifier @ (Builtin::Forall | Builtin::Exists), [_]) => self.expand(logic, quantifier, value),
            _ => None,
        }
    }

    /// Whether two values of a datatype are the same.
    fn are_equal(&mut self, logic: &mut Logic, left: Term, right: Term) -> Option<bool> {
        let is_constructor = |head| {
            logic
                .constant_name(head)
                .and_then(|name| logic.note(name))
                .is_some_and(|note| note.starts_with("constructor "))
        };
        let [(first, ours), (second, theirs)] = [left, right].map(|side| logic.spine(side));
        if left == right {
            return Some(true);
        } else if !is_constructor(first)
            || !is_constructor(second)
            || matches!(logic.shape(logic.type_of(left)), Shape::Function(..))
        {
            return None;
        } else if first != second {
            return Some(false);
        }
        let fields = ours.into_iter().zip(theirs).map(|(ours, theirs)| Some((logic.equals(ours, theirs).ok()?, false)));
        let fields = fields.collect::<Option<Vec<_>>>()?;
        self.either(logic, fields).map(|differs| !differs)
    }

    /// Whether one of some statements has the value beside it.
    fn either(&mut self, logic: &mut Logic, cases: impl IntoIterator<Item = (Term, bool)>) -> Option<bool> {
        let mut is_sure = true;
        for (statement, wanted) in cases {
            match self.decide(logic, statement) {
                Some(value) if value == wanted => return Some(true),
                value => is_sure &= value.is_some(),
            }
        }
        is_sure.then_some(false)
    }

    fn expand(&mut self, logic: &mut Logic, quantifier: Builtin, statement: Term) -> Option<bool> {
        let (mut variables, mut body, int) = (Vec::new(), statement, logic.int_type());
        while let Some([lambda]) = logic.arguments(quantifier, body)
            && matches!(logic.node(lambda), Node::Lambda(ty, _) if ty == int)
        {
            variables.push(logic.fresh("case", int).ok()?);
            body = logic.body_at(lambda, variables[variables.len() - 1]).ok()?;
        }
        if let Some(cases) = self.listed_cases(logic, quantifier, body, &variables) {
            return self.either(logic, cases).map(|is_broken| !is_broken);
        }
        let [low, high] = self.range(logic, quantifier, body, &variables)?;
        let (is_bounded, [lambda]) = (low.is_some() && high.is_some(), logic.arguments(quantifier, statement)?);
        let low = low.unwrap_or_else(|| high.clone().map_or(-Int::from(NEAR_ZERO), |high| high - 2 * NEAR_ZERO));
        let count =
            usize::try_from(high.map_or((2 * NEAR_ZERO).into(), |high| (high - &low + Int::ONE).max(Int::ZERO)))
                .unwrap_or(usize::MAX);
        let is_complete = is_bounded && count <= MAX_CASES;
        let mut values: Vec<Int> = (0..count.min(MAX_CASES)).map(|step| &low + step).collect();
        if !is_complete {
            let parts = logic.subterms(statement, |_, _| true).ok()?;
            values.extend(parts.into_iter().filter_map(|part| logic.as_integer(part).cloned()).take(MAX_MENTIONED));
            values.sort();
            values.dedup();
        }
        let is_existential = quantifier == Builtin::Exists;
        let case =
            |value| Some((logic.integer(value).and_then(|value| logic.body_at(lambda, value)).ok()?, is_existential));
        let cases = values.into_iter().map(case).collect::<Option<Vec<_>>>()?;
        let is_settled = self.either(logic, cases)?;
        (is_settled || is_complete || self.is_sampling).then_some(is_settled == is_existential)
    }

    /// The instances of `forall x :: guard ==> ..`, if the guard only says that `x` is one of some numbers, as a search of
    /// a given list does. Each is paired with `false`.
    fn listed_cases(
        &mut self,
        logic: &mut Logic,
        quantifier: Builtin,
        body: Term,
        variables: &[Term],
    ) -> Option<Vec<(Term, bool)>> {
        let (&[variable], Builtin::Forall) = (variables, quantifier) else { return None };
        let [guard, _] = logic.arguments(Builtin::Implies, body)?;
        // One with a builtin at its top is a bound, which needs no evaluation.
        let is_call =
            logic.as_builtin(logic.spine(guard).0).is_none_or(|head| matches!(head, Builtin::Or | Builtin::Equals));
        let (mut pending, mut cases) = (vec![is_call.then(|| self.evaluator.value(logic, guard).ok())??], Vec::new());
        while let Some(part) = pending.pop() {
            if let Some(sides) = logic.arguments::<2>(Builtin::Or, part) {
                pending.extend(sides);
            } else if part != logic.boolean(false) {
                let sides = logic.arguments::<2>(Builtin::Equals, part).filter(|sides| sides.contains(&variable))?;
                let value = sides.into_iter().find(|&side| logic.as_integer(side).is_some())?;
                cases.push((logic.replaced(body, &[(variable, value)]).ok()?, false));
            }
        }
        Some(cases)
    }

    /// Bounds outside which the first variable makes the guard of a quantifier's body false.
    fn range(&mut self, logic: &mut Logic, quantifier: Builtin, mut body: Term, variables: &[Term]) -> Option<Range> {
        let mut pending = Vec::new();
        loop {
            match (logic.spine(body), quantifier) {
                ((head, parts), _)
                    if logic.constant_name(head).is_some_and(|name| name == "trigger" || name == "also") =>
                {
                    body = *parts.last()?
                }
                (_, Builtin::Forall) if let Some([guard, rest]) = logic.arguments(Builtin::Implies, body) => {
                    (_, body) = (pending.push(guard), rest)
                }
                (_, Builtin::Exists) => break pending.push(body),
                _ => break,
            }
        }
        // Each is at least 0.
        let mut gaps = Vec::new();
        while let Some(guard) = pending.pop() {
            pending.extend(logic.arguments::<2>(Builtin::And, guard).into_iter().flatten());
            for (order, margin) in [(Builtin::AtMost, 0), (Builtin::Less, -1)] {
                let Some(sides) = logic.arguments::<2>(order, guard) else { continue };
                let mut gap = Polynomial::default();
                for (side, sign) in sides.into_iter().zip([Int::NEG_ONE, Int::ONE]) {
                    let is_plain = Polynomial::of(logic, side).0.keys().flatten().all(|atom| {
                        variables.contains(atom) || logic.free_variables(*atom).is_ok_and(|free| free.is_empty())
                    });
                    let side = if is_plain { self.evaluator.value(logic, side).ok()? } else { side };
                    gap.add_term(logic, side, &sign);
                }
                gap.add(Vec::new(), margin.into());
                gaps.extend(
                    gap.0
                        .keys()
                        .all(|monomial| monomial.iter().all(|atom| monomial.len() == 1 && variables.contains(atom)))
                        .then_some(gap),
                );
            }
        }
        propagate(&gaps, variables).into_iter().next()
    }
}

/// The bounds that linear inequalities `0 <= gap` give each variable.
fn propagate(gaps: &[Polynomial], variables: &[Term]) -> Vec<Range> {
    let mut ranges: Vec<Range> = vec![[None, None]; variables.len()];
    let position = |atom: Term| variables.iter().position(|&variable| variable == atom).unwrap_or(0);
    for gap in (0..variables.len()).flat_map(|_| gaps) {
        for (atom, factor) in gap.linear() {
            let greatest = |(other, factor): (Term, &Int)| {
                Some(factor * ranges[position(other)][usize::from(*factor > Int::ZERO)].as_ref()?)
            };
            let Some(rest) = gap.linear().filter(|other| other.0 != atom).map(greatest).sum::<Option<Int>>() else {
                continue;
            };
            let (is_upper, room) = (*factor < Int::ZERO, (rest + gap.constant()).div_euclid(factor * factor.signum()));
            let (limit, new) =
                (&mut ranges[position(atom)][usize::from(is_upper)], if is_upper { room } else { -room });
            *limit = Some(limit.take().map_or(new.clone(), |old| if is_upper { old.min(new) } else { old.max(new) }));
        }
    }
    ranges
}
