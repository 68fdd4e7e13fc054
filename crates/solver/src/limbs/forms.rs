//! The *form* of an integer term: a polynomial in one spelling, with no remainder, flag or mask that can be removed.

use dashu_int::ops::BitTest;
use proofmark_logic::{Builtin, Int, Node, Term, Theorem};
use rustc_hash::{FxHashMap, FxHashSet};

use super::polynomials::{Polynomials, arithmetic};
use super::ranges::{Range, Ranges, division, flag};
use super::{Searches, Stop, Work};
use crate::arith::linear::{Linear, abs, gcd};
use crate::mirror::has_bit_operations;

/// The steps of a search for whether a small sum stays in a range.
const QUESTION_STEPS: u64 = 30_000;

pub struct Forms<'a, 'b> {
    pub searches: &'a mut Searches<'b>,
    pub sums: Polynomials,
    ranges: Ranges,
    pub depth: usize,
    /// The dividends of the limbs that the goal speaks of. Code drops the carry of one if it knows that there is none.
    pub stored: Vec<Term>,
    /// The conditions, and the denials of conditions, that hold in this case.
    decided: &'a [Theorem],
    /// Only the goal is worth splitting.
    may_split: bool,
    /// For each term, the equation to its form.
    forms: FxHashMap<Term, Theorem>,
    /// What the next search needs to be told.
    lemmas: Vec<Theorem>,
}

/// The products of unknowns, the flags and the divisions by literals in a term, but for those inside the last two.
fn outermost(searches: &Searches<'_>, term: Term) -> Vec<Term> {
    let (mut found, mut pending, mut seen) = (Vec::new(), vec![term], FxHashSet::default());
    while let Some(part) = pending.pop() {
        let is_division =
            [Builtin::Divide, Builtin::Remainder].iter().any(|&one| division(searches, one, part).is_some());
        let factors = searches.prover.arguments::<2>(Builtin::Multiply, part);
        if !seen.insert(part) {
            continue;
        } else if is_division || flag(searches, part).is_some() {
            found.push(part);
            continue;
        } else if factors.is_some_and(|factors| factors.iter().all(|&one| searches.prover.as_integer(one).is_none())) {
            found.push(part);
        }
        pending.extend(searches.prover.spine(part).1);
    }
    found
}

impl<'a, 'b> Forms<'a, 'b> {
    pub fn new(searches: &'a mut Searches<'b>, decided: &'a [Theorem]) -> Self {
        let (sums, ranges, forms, lemmas) = Default::default();
        Self { searches, sums, ranges, decided, depth: 0, stored: Vec::new(), may_split: true, forms, lemmas }
    }

    /// The facts of this case, rewritten, and the equation from the goal to what it is rewritten to.
    pub fn rewritten(mut self, facts: &[Theorem], goal: Term) -> Work<(Vec<Theorem>, Theorem)> {
        let mut all = Vec::new();
        for &fact in facts.iter().chain(self.decided) {
            let simpler = self.simplified(self.searches.prover.conclusion(fact))?;
            all.push(self.searches.prover.transport(simpler, fact)?);
            self.ranges.learn(self.searches, all[all.len() - 1])?;
        }
        let simpler = self.simplified(goal)?;
        let (pins, stored) = (self.pin_decided()?, outermost(self.searches, self.searches.right(simpler)?));
        self.stored =
            stored.iter().filter_map(|&limb| Some(division(self.searches, Builtin::Remainder, limb)?.0)).collect();
        let equation = self.onward(simpler)?;
        self.may_split = false;
        let rewritten = self.searches.right(equation)?;
        if has_bit_operations(self.searches.prover, rewritten)? {
            return Err(Stop::GiveUp);
        }
        // A form does not show the range of a limb that it stands for, nor does a product that of its factors.
        let stated = self.decided.iter().map(|&fact| self.searches.prover.conclusion(fact));
        for part in stated.chain([self.searches.right(simpler)?, self.searches.right(equation)?]).collect::<Vec<_>>() {
            for piece in outermost(self.searches, part) {
                all.extend(self.range(piece)?.map(|range| range.theorem));
            }
        }
        all.append(&mut self.lemmas);
        for fact in &mut all {
            let equation = self.form(self.searches.prover.conclusion(*fact))?;
            *fact = self.searches.prover.transport(equation, *fact)?;
        }
        Ok(([all, pins].concat(), equation))
    }

    /// Gives its value to each quotient that a decision fixes, so that products with it cancel. Returns those equations.
    fn pin_decided(&mut self) -> Work<Vec<Theorem>> {
        let mut pins = Vec::new();
        for &fact in self.decided {
            let prover = &mut *self.searches.prover;
            let (statement, values) = (prover.conclusion(fact), [prover.integer(1)?, prover.integer(0)?]);
            let (condition, holds) =
                prover.arguments(Builtin::Not, statement).map_or((statement, true), |[denied]| (denied, false));
            let value = match prover.arguments(Builtin::Equals, condition) {
                None if prover.arguments::<2>(Builtin::Less, condition).is_none() => continue,
                None if holds => prover.if_true(fact, values[0], values[1])?,
                None => prover.if_false(fact, values[0], values[1])?,
                Some([piece, high]) if prover.as_integer(high).is_some() => {
                    self.form(piece)?;
                    let Some(value) = self.value_of(piece, Some(high))? else { continue };
                    value
                }
                Some(_) => continue,
            };
            let piece = self.searches.prover.equation(value)?.0;
            let (equation, literal) =
                (self.form(piece)?, self.searches.right(value).and_then(|value| self.read(value))?);
            let form = self.searches.right(equation).and_then(|form| self.read(form))?;
            let [(monomial, sign)] = &form.terms[..] else { continue };
            let quotient = self.sums.term(*monomial);
            if division(self.searches, Builtin::Divide, quotient).is_none() || !abs(sign).is_one() {
                continue;
            }
            let prover = &mut *self.searches.prover;
            let fixed = prover.integer(sign * (literal.constant - &form.constant))?;
            let (goal, back) = (prover.equals(quotient, fixed)?, prover.symmetry(equation)?);
            let known = prover.transitivity(back, value)?;
            pins.extend(self.searches.prove(&[known], goal, QUESTION_STEPS));
            self.forms.clear();
            pins.iter().try_for_each(|&pin| self.settle(pin))?;
        }
        Ok(pins)
    }

    /// Derives the value of a piece that has two, as this case has it. The greater must be `high`, if that is given.
    fn value_of(&mut self, piece: Term, high: Option<Term>) -> Work<Option<Theorem>> {
        let Some(range) = self.range(piece)?.filter(|range| range.width().is_one()) else { return Ok(None) };
        let greater = self.searches.prover.integer(range.high)?;
        if high.is_some_and(|high| high != greater) {
            return Ok(None);
        }
        let condition = self.searches.prover.equals(piece, greater)?;
        match self.decision(condition)? {
            Some((false, denial)) => self.searches.by("limb_other_value", &[range.theorem, denial], &[]).map(Some),
            decision => Ok(decision.map(|(_, holds)| holds)),
        }
    }

    fn simplified(&mut self, term: Term) -> Work<Theorem> {
        let simpler = self.searches.knowledge.simplify(self.searches.prover, term)?;
        Ok(simpler.map_or_else(|| self.searches.prover.reflexivity(term), Ok)?)
    }

    pub fn range(&mut self, term: Term) -> Work<Option<Range>> {
        self.ranges.of(self.searches, &mut self.sums, term)
    }

    pub fn read(&mut self, term: Term) -> Work<Linear> {
        self.sums.read(self.searches.prover, term)
    }

    pub fn spell(&mut self, form: &Linear) -> Work<Term> {
        self.sums.spell(self.searches.prover, form)
    }

    /// From `a == b`, derives that `a` equals the form of `b`.
    pub fn onward(&mut self, equation: Theorem) -> Work<Theorem> {
        let rest = self.form(self.searches.right(equation)?)?;
        Ok(self.searches.prover.transitivity(equation, rest)?)
    }

    /// Derives that two terms are equal, if they have one form.
    pub fn same(&mut self, a: Term, b: Term) -> Work<Option<Theorem>> {
        let (left, right) = (self.form(a)?, self.form(b)?);
        if self.searches.right(left)? != self.searches.right(right)? {
            return Ok(None);
        }
        let back = self.searches.prover.symmetry(right)?;
        Ok(Some(self.searches.prover.transitivity(left, back)?))
    }

    /// Derives that a term of any type equals itself with forms for its integers.
    pub fn form(&mut self, term: Term) -> Work<Theorem> {
        if let Some(&known) = self.forms.get(&term) {
            return Ok(known);
        }
        let prover = &mut *self.searches.prover;
        let equation = if !matches!(prover.node(term), Node::Apply(..)) {
            prover.reflexivity(term)?
        } else if prover.type_of(term) != prover.int_type() {
            self.inside(term)?
        } else if arithmetic(prover, term).is_some() {
            let pieces = self.with_pieces(term)?;
            let sum = self.searches.right(pieces)?;
            let spelt = self.read(sum).and_then(|form| self.spell(&form))?;
            let same = self.searches.prover.ring(sum, spelt)?;
            self.searches.prover.transitivity(pieces, same)?
        } else {
            self.piece(term)?
        };
        self.settle(equation)?;
        Ok(equation)
    }

    /// Notes an equation from a term to its form, which is then its own.
    pub fn settle(&mut self, equation: Theorem) -> Work<()> {
        let (term, form) = self.searches.prover.equation(equation)?;
        self.forms.insert(form, self.searches.prover.reflexivity(form)?);
        self.forms.insert(term, equation);
        Ok(())
    }

    pub fn known(&self, term: Term) -> Option<Theorem> {
        self.forms.get(&term).copied()
    }

    fn with_pieces(&mut self, term: Term) -> Work<Theorem> {
        let operation = arithmetic(self.searches.prover, term).filter(|_| !self.forms.contains_key(&term));
        let Some((operator, [x, y])) = operation else { return self.form(term) };
        let (operands, function) =
            ([self.with_pieces(x)?, self.with_pieces(y)?], self.searches.prover.builtin(operator));
        Ok(self.searches.prover.congruence(function, &operands)?)
    }

    /// The same call, on the forms of its arguments.
    fn inside(&mut self, term: Term) -> Work<Theorem> {
        let (head, arguments) = self.searches.prover.spine(term);
        let arguments = arguments.into_iter().map(|argument| self.form(argument)).collect::<Work<Vec<_>>>()?;
        Ok(self.searches.prover.congruence(head, &arguments)?)
    }

    fn piece(&mut self, term: Term) -> Work<Theorem> {
        let (head, arguments) = self.searches.prover.spine(term);
        if let Some((x, divisor)) = division(self.searches, Builtin::Divide, term) {
            return self.quotient(x, &divisor);
        } else if let Some((x, divisor)) = division(self.searches, Builtin::Remainder, term) {
            return self.remainder(term, x, &divisor);
        }
        let prover = &mut *self.searches.prover;
        let found = match (prover.as_builtin(head), prover.constant_name(head), &arguments[..]) {
            (Some(Builtin::If), _, &[condition, then, otherwise]) => self.choice(term, condition, [then, otherwise])?,
            (Some(Builtin::Remainder), _, &[x, m]) => {
                let lemma = self.searches.by("limb_few_moduli", &[], &[("x", x), ("m", m)])?;
                self.lemmas.push(lemma);
                None
            }
            (_, Some("bit_and"), &[x, y]) => self.and(term, [x, y])?,
            (_, Some(name @ ("bit_or" | "bit_xor")), &[x, y]) => {
                let definition = prover.theorem(&format!("{name}.def"))?;
                self.through_and(term, definition, [x, y])?
            }
            // An index is left as it is, for the quantifiers that are to match it.
            _ if matches!(prover.node(head), Node::Free(..)) => return Ok(prover.reflexivity(term)?),
            _ => None,
        };
        let equation = found.map_or_else(|| self.inside(term), Ok)?;
        if let Some(range) = self.range(term)?.filter(|_| found.is_none()) {
            let back = self.searches.prover.symmetry(equation)?;
            self.ranges.improve(self.searches, back, range)?;
        }
        Ok(equation)
    }

    /// From `piece == value`, derives the piece's form, and gives it the value's range.
    fn like(&mut self, equation: Theorem) -> Work<Theorem> {
        let (form, (piece, value)) = (self.onward(equation)?, self.searches.prover.equation(equation)?);
        self.range(piece)?;
        if let Some(range) = self.range(value)? {
            self.ranges.improve(self.searches, equation, range)?;
        }
        Ok(form)
    }

    /// Gives a piece, whose form is known, the range of a term that has the same.
    fn may_be(&mut self, piece: Term, value: Term) -> Work<()> {
        self.same(piece, value)?.map(|equation| self.like(equation)).transpose().map(drop)
    }

    fn remainder(&mut self, term: Term, x: Term, divisor: &Int) -> Work<Theorem> {
        let d = self.searches.prover.integer(divisor.clone())?;
        let equation = self.searches.by("limb_remainder", &[], &[("x", x), ("d", d)])?;
        let equation = self.onward(equation)?;
        self.settle(equation)?;
        let (mut dividend, form) = (self.read(x)?, self.searches.right(equation)?);
        let quotient = self.quotient(x, divisor).and_then(|equation| self.searches.right(equation))?;
        let factor = gcd(&dividend.content(divisor), &dividend.constant);
        if let Some(period) = self.searches.prover.as_integer(quotient) {
            dividend.constant -= period * divisor;
            let unwrapped = self.spell(&dividend)?;
            self.may_be(term, unwrapped)?;
        } else if factor > Int::ONE && factor < *divisor {
            dividend.divide(&factor);
            let operands = [self.spell(&dividend)?, self.searches.prover.integer(divisor / &factor)?];
            let prover = &mut *self.searches.prover;
            let factors = [prover.integer(factor)?, prover.build(Builtin::Remainder, &operands)?];
            let scaled = prover.build(Builtin::Multiply, &factors)?;
            self.may_be(term, scaled)?;
        }
        self.may_be(term, form)?;
        Ok(equation)
    }

    /// The theorem that decides a condition in this case, and whether it holds.
    fn decision(&mut self, condition: Term) -> Work<Option<(bool, Theorem)>> {
        let (denial, prover) = (self.searches.prover.not(condition)?, &*self.searches.prover);
        match self.decided.iter().find(|&&fact| [condition, denial].contains(&prover.conclusion(fact))) {
            Some(&fact) => Ok(Some((prover.conclusion(fact) == condition, fact))),
            None if self.may_split => Err(Stop::Split(condition)),
            None => Ok(None),
        }
    }

    fn choice(&mut self, term: Term, condition: Term, [then, otherwise]: [Term; 2]) -> Work<Option<Theorem>> {
        if let Some([x, y]) =
            flag(self.searches, term).and_then(|test| self.searches.prover.arguments(Builtin::Less, test))
        {
            let difference = self.searches.prover.build(Builtin::Subtract, &[x, y])?;
            self.form(difference)?;
            if let Some(range) = self.range(difference)? {
                let bits = (-&range.low - Int::ONE).max(range.high).max(Int::ZERO).bit_len();
                let d = self.searches.prover.integer(Int::ONE << bits)?;
                let equation = self.searches.by("limb_flag", &[range.theorem], &[("d", d)])?;
                return self.like(equation).map(Some);
            }
        }
        let branch = match self.decision(condition)? {
            Some((true, holds)) => self.searches.prover.if_true(holds, then, otherwise)?,
            Some((false, denial)) => self.searches.prover.if_false(denial, then, otherwise)?,
            None => return Ok(None),
        };
        self.like(branch).map(Some)
    }

    /// The form of `x | y` or `x ^ y`, if `x & y` has one without `&`.
    fn through_and(&mut self, term: Term, definition: Theorem, [x, y]: [Term; 2]) -> Work<Option<Theorem>> {
        let and = self.searches.prover.named_call("bit_and", &[x, y])?;
        let Some(equation) = self.and(and, [x, y])? else { return Ok(None) };
        self.settle(equation)?;
        let pattern = self.searches.prover.equation(definition)?.0;
        let Some(unfolded) = self.searches.prover.instance(definition, pattern, term)? else { return Ok(None) };
        let equation = self.like(unfolded)?;
        self.settle(equation)?;
        for (operator, operands) in [(Builtin::Add, [x, y]), (Builtin::Subtract, [x, y]), (Builtin::Subtract, [y, x])] {
            let value = self.searches.prover.build(operator, &operands)?;
            self.may_be(term, value)?;
        }
        Ok(Some(equation))
    }

    fn and(&mut self, term: Term, operands: [Term; 2]) -> Work<Option<Theorem>> {
        let mut same = [self.form(operands[0])?, self.form(operands[1])?];
        let is_literal = |this: &Self, equation| {
            this.searches.right(equation).is_ok_and(|side| this.searches.prover.as_integer(side).is_some())
        };
        if let Some(exclusive) = self.exclusive(operands)? {
            return self.like(exclusive).map(Some);
        }
        for side in [1, 0] {
            if !same.iter().any(|&equation| is_literal(self, equation)) {
                same[side] = self.mask(operands[side])?.unwrap_or(same[side]);
            }
        }
        let Some(literal) = same.iter().rposition(|&equation| is_literal(self, equation)) else { return Ok(None) };
        same[1 - literal] = self.searches.prover.reflexivity(operands[1 - literal])?;
        let function = self.searches.prover.spine(term).0;
        let equation = self.searches.prover.congruence(function, &same)?;
        let simpler = self.simplified(self.searches.right(equation)?)?;
        if self.searches.prover.spine(self.searches.right(simpler)?).0 == function {
            return Ok(None);
        }
        let equation = self.searches.prover.transitivity(equation, simpler)?;
        self.like(equation).map(Some)
    }

    /// Derives `x & y == 0`, for two flags of which at most one is set.
    fn exclusive(&mut self, [x, y]: [Term; 2]) -> Work<Option<Theorem>> {
        let is_flag = |range: &Range| range.low.is_zero() && range.high.is_one();
        let Some((left, right)) = self.range(x)?.filter(is_flag).zip(self.range(y)?.filter(is_flag)) else {
            return Ok(None);
        };
        let sum = self.searches.prover.build(Builtin::Add, &[x, y])?;
        let Some(both) = self.lies_within(sum, [Int::ZERO, Int::ONE])? else { return Ok(None) };
        self.searches.by("limb_exclusive", &[left.theorem, right.theorem, both.theorem], &[]).map(Some)
    }

    /// Derives that a term is a literal in this case, if it is computed from one piece that has two values.
    fn mask(&mut self, term: Term) -> Work<Option<Theorem>> {
        let inner = division(self.searches, Builtin::Remainder, term).map(|(dividend, _)| dividend);
        for sum in inner.into_iter().chain([term]) {
            let [(monomial, _)] = self.read(sum)?.terms[..] else { continue };
            let piece = self.sums.term(monomial);
            let Some(value) = self.value_of(piece, None)? else { continue };
            let replaced = self.searches.prover.convert(term, &mut |_, part| Ok((part == piece).then_some(value)))?;
            let computed = self.simplified(self.searches.right(replaced)?)?;
            return Ok(Some(self.searches.prover.transitivity(replaced, computed)?));
        }
        Ok(None)
    }

    /// Asks a short search whether a term lies in a range, which it then keeps.
    pub fn lies_within(&mut self, term: Term, [low, high]: [Int; 2]) -> Work<Option<Range>> {
        let equation = self.form(term)?;
        let (form, mut facts) = (self.searches.right(equation)?, Vec::new());
        for part in self.searches.prover.subterms(form, |_, _| true)? {
            let prover = &*self.searches.prover;
            let is_plain = prover.as_builtin(prover.spine(part).0).is_none() && prover.as_integer(part).is_none();
            if is_plain && prover.type_of(part) == prover.int_type() && !prover.is_loose(part) {
                facts.extend(self.range(part)?.map(|range| range.theorem));
            }
        }
        let prover = &mut *self.searches.prover;
        let sides = [[prover.integer(low.clone())?, form], [form, prover.integer(high.clone())?]];
        let bounds = [prover.build(Builtin::AtMost, &sides[0])?, prover.build(Builtin::AtMost, &sides[1])?];
        let goal = prover.build(Builtin::And, &bounds)?;
        let Some(holds) = self.searches.prove(&facts, goal, QUESTION_STEPS) else { return Ok(None) };
        let range = Range { low, high, theorem: self.searches.by("limb_same_range", &[equation, holds], &[])? };
        self.ranges.keep(term, range.clone());
        Ok(Some(range))
    }
}
