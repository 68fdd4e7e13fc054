//! Brings terms into a normal form, in which most addresses can be compared, and most tests decided, at a glance.

use proofmark_logic::{Builtin, Int, Node, Result, Term, Theorem};

use super::Facts;
use super::polynomial::{Polynomial, arithmetic};

/// `term == result`, or `None` where the term stays as it is.
pub(super) type Change = Option<Theorem>;

impl Facts {
    /// Derives `term == normal form`.
    pub fn simplify(&mut self, term: Term) -> Result<Theorem> {
        self.change(term)?.map_or_else(|| self.reflexivity(term), Ok)
    }

    /// The normal form of a term.
    pub fn normal(&mut self, term: Term) -> Result<Term> {
        let change = self.change(term)?;
        self.after(term, change)
    }

    /// The value of a term, if its normal form is a literal.
    pub fn literal(&mut self, term: Term) -> Result<Option<Int>> {
        let normal = self.normal(term)?;
        Ok(self.as_integer(normal).cloned())
    }

    /// `left - right`, as a polynomial in normal atoms.
    pub fn gap(&mut self, left: Term, right: Term) -> Result<Polynomial> {
        let (left, right) = (self.normal(left)?, self.normal(right)?);
        Ok(Polynomial::difference(self, left, right))
    }

    pub(super) fn after(&self, term: Term, change: Change) -> Result<Term> {
        change.map_or(Ok(term), |equation| self.right(equation))
    }

    pub(super) fn compose(&mut self, first: Change, second: Change) -> Result<Change> {
        match (first, second) {
            (Some(first), Some(second)) => self.transitivity(first, second).map(Some),
            _ => Ok(first.or(second)),
        }
    }

    /// Follows an equation by the simplification of its right side.
    pub(super) fn onward(&mut self, equation: Theorem) -> Result<Change> {
        let rest = self.change(self.right(equation)?)?;
        self.compose(Some(equation), rest)
    }

    pub(super) fn change(&mut self, term: Term) -> Result<Change> {
        let is_test = self.type_of(term) == self.bool_type();
        if !is_test && self.type_of(term) != self.int_type() || self.as_integer(term).is_some() {
            return Ok(None);
        } else if is_test {
            // A test is not remembered: it may be decided by the very next fact.
            return self.change_test(term);
        } else if let Some(&known) = self.simplified.get(&term)
            && known.is_none_or(|equation| self.is_usable(equation))
        {
            self.passed_over += usize::from(self.tentative.contains(&term));
            return Ok(known);
        }
        let passed_over = self.passed_over;
        let change =
            if arithmetic(self, term).is_some() { self.change_polynomial(term)? } else { self.change_atom(term)? };
        let result = self.after(term, change)?;
        self.simplified.insert(term, change.filter(|_| result != term));
        self.simplified.entry(result).or_insert(None);
        if self.passed_over != passed_over {
            self.tentative.extend([term, result]);
        }
        Ok(change)
    }

    /// Simplifies the arguments of a call by `each`.
    fn change_arguments(&mut self, term: Term, each: fn(&mut Self, Term) -> Result<Change>) -> Result<Change> {
        let Node::Apply(function, argument) = self.node(term) else { return Ok(None) };
        match (self.change_arguments(function, each)?, each(self, argument)?) {
            (None, None) => Ok(None),
            (Some(functions), None) => self.congruence_function(functions, argument).map(Some),
            (None, Some(arguments)) => self.congruence_argument(function, arguments).map(Some),
            (Some(functions), Some(arguments)) => self.combination(functions, arguments).map(Some),
        }
    }

    fn change_atoms(&mut self, term: Term) -> Result<Change> {
        if arithmetic(self, term).is_some() && self.simplified.get(&term) != Some(&None) {
            self.change_arguments(term, Self::change_atoms)
        } else {
            self.change(term)
        }
    }

    fn change_polynomial(&mut self, term: Term) -> Result<Change> {
        let atoms = self.change_arguments(term, Self::change_atoms)?;
        let before = self.after(term, atoms)?;
        let normal = Polynomial::of(self, before).term(self)?;
        let ordered = (normal != before).then(|| self.ring(before, normal)).transpose()?;
        self.compose(atoms, ordered)
    }

    fn change_atom(&mut self, term: Term) -> Result<Change> {
        self.passed_over += usize::from(self.rewrites.get(&term).is_some_and(|&equation| !self.is_usable(equation)));
        if let Some(&equation) = self.rewrites.get(&term).filter(|&&equation| self.is_usable(equation)) {
            return self.onward(equation);
        } else if let Some(chosen) = self.choose_branch(term)? {
            return self.onward(chosen);
        } else if self.parts::<2>("turns", term).is_some() {
            // It always cancels, and its operand holds the very field that it stands in for.
            return Ok(None);
        }
        let arguments = self.change_arguments(term, Self::change)?;
        let term = self.after(term, arguments)?;
        let rest = if let Some((dividend, divisor, _)) = self.division(Builtin::Remainder, term) {
            self.change_remainder(dividend, divisor)?
        } else if let Some((dividend, divisor, _)) = self.division(Builtin::Divide, term) {
            self.change_quotient(dividend, divisor)?
        } else if self.rewrites.get(&term).is_some_and(|&equation| self.is_usable(equation)) {
            None
        } else {
            self.unfold_call(term)?.map_or(Ok(None), |unfolded| self.onward(unfolded))?
        };
        let change = self.compose(arguments, rest)?;
        // A fact may speak of what has just been brought into normal form.
        let result = self.after(term, change)?;
        let known = self.rewrites.get(&result).copied().filter(|&equation| self.is_usable(equation));
        let last = known.map(|equation| self.onward(equation)).transpose()?.flatten();
        self.compose(change, last)
    }

    /// For an `if` whose test is decided, that it equals one of its branches.
    pub(super) fn choose_branch(&mut self, term: Term) -> Result<Option<Theorem>> {
        let Some([test, yes, no]) = self.arguments(Builtin::If, term) else { return Ok(None) };
        Ok(match self.settle(test)? {
            Some((true, holds)) => Some(self.if_true(holds, yes, no)?),
            Some((false, fails)) => Some(self.if_false(fails, yes, no)?),
            None => None,
        })
    }

    /// The value of a test, if simplification decides it, with the theorem of the test or of its negation.
    pub fn settle(&mut self, test: Term) -> Result<Option<(bool, Theorem)>> {
        let equation = self.simplify(test)?;
        Ok(match self.as_builtin(self.right(equation)?) {
            Some(Builtin::True) => Some((true, self.from_equals_true(equation)?)),
            Some(Builtin::False) => Some((false, self.from_equals_false(equation)?)),
            _ => None,
        })
    }

    /// The same fact, with the integers that it compares in normal form.
    pub(super) fn normalize_sides(&mut self, fact: Theorem) -> Result<Theorem> {
        let sides = |facts: &mut Self, term| {
            if facts.comparison(term).is_some() { facts.change_arguments(term, Self::change) } else { Ok(None) }
        };
        let statement = self.conclusion(fact);
        let is_negation = self.arguments::<1>(Builtin::Not, statement).is_some();
        let change = if is_negation { self.change_arguments(statement, sides)? } else { sides(self, statement)? };
        change.map_or(Ok(fact), |equation| self.transport(equation, fact))
    }

    /// The same fact, with all the integers outside its quantifiers in normal form. No test is decided.
    pub(super) fn tidy(&mut self, fact: Theorem) -> Result<Theorem> {
        let change = self.change_integers(self.conclusion(fact))?;
        change.map_or(Ok(fact), |equation| self.transport(equation, fact))
    }

    fn change_integers(&mut self, term: Term) -> Result<Change> {
        match self.type_of(term) {
            ty if ty == self.int_type() => self.change(term),
            ty if ty == self.bool_type() && self.is_best_unfolded(term)? => {
                let unfolded = self.unfold(term)?;
                let rest = self.change_integers(self.right(unfolded)?)?;
                self.compose(Some(unfolded), rest)
            }
            ty if ty == self.bool_type() => self.change_arguments(term, Self::change_integers),
            _ => Ok(None),
        }
    }

    fn comparison(&self, term: Term) -> Option<(Builtin, [Term; 2])> {
        let orders = [Builtin::Equals, Builtin::AtMost, Builtin::Less];
        let found = orders.into_iter().find_map(|order| Some((order, self.arguments(order, term)?)));
        found.filter(|(_, [left, _])| self.type_of(*left) == self.int_type())
    }

    /// That a test is true or false, if it or its negation is a fact.
    fn look_up(&mut self, test: Term) -> Result<Change> {
        let negation = self.not(test)?;
        let usable = |statement| self.known.get(&statement).copied().filter(|&fact| self.is_usable(fact));
        match (usable(test), usable(negation)) {
            (Some(fact), _) => self.equals_true(fact).map(Some),
            (_, Some(fact)) => self.equals_false(fact).map(Some),
            _ => Ok(None),
        }
    }

    fn change_test(&mut self, term: Term) -> Result<Change> {
        if let Some(found) = self.look_up(term)? {
            return Ok(Some(found));
        } else if let Some(chosen) = self.choose_branch(term)? {
            return self.onward(chosen);
        }
        let arguments = self.change_arguments(term, Self::change)?;
        let term = self.after(term, arguments)?;
        let rest = match self.comparison(term) {
            Some((Builtin::Equals, sides)) if let Some(read) = self.read_flag(sides)? => self.onward(read)?,
            Some((order, sides)) => self.compare(term, order, sides)?,
            None if let Some(parts) = self.parts("within", term) => self.check_range(parts)?,
            None if self.is_best_unfolded(term)? => {
                let unfolded = self.unfold(term)?;
                self.onward(unfolded)?
            }
            None if self.machine.has_effects()
                && let Some(simpler) = self.drop_flags(term)? =>
            {
                Some(simpler)
            }
            None => self.drop_constants(term)?,
        };
        let rest = if rest.is_none() && arguments.is_some() { self.look_up(term)? } else { rest };
        self.compose(arguments, rest)
    }

    /// For a comparison of a flag with 0 or 1, that it says what set the flag.
    fn read_flag(&mut self, [flag, value]: [Term; 2]) -> Result<Change> {
        let Some([test, yes, no]) = self.arguments(Builtin::If, flag).filter(|_| self.machine.has_effects()) else {
            return Ok(None);
        };
        if [yes, no].map(|value| self.as_integer(value)) != [Some(&Int::ONE), Some(&Int::ZERO)]
            || ![yes, no].contains(&value)
        {
            return Ok(None);
        }
        self.by_with(if value == yes { "flag_is_one" } else { "flag_is_zero" }, &[], &[("p", test)]).map(Some)
    }

    /// Simplifies what conditions on flags come to: double negations, and equations between tests.
    fn drop_flags(&mut self, term: Term) -> Result<Change> {
        let negated = |facts: &Self, term| facts.arguments(Builtin::Not, term).map(|[inner]| inner);
        let (law, p, q) = if let Some(inner) = negated(self, term).and_then(|inner| negated(self, inner)) {
            ("(== (! (! p)) p)", inner, inner)
        } else if let Some([p, q]) =
            self.arguments(Builtin::Equals, term).filter(|sides| self.type_of(sides[0]) == self.bool_type())
        {
            let differing = negated(self, q).and_then(|inner| self.arguments::<2>(Builtin::Equals, inner));
            match (self.as_builtin(p), self.as_builtin(q), differing) {
                (Some(Builtin::True), ..) => ("(== (== true p) p)", q, q),
                (Some(Builtin::False), ..) => ("(== (== false p) (! p))", q, q),
                (_, Some(Builtin::True), _) => ("(== (== p true) p)", p, p),
                (_, Some(Builtin::False), _) => ("(== (== p false) (! p))", p, p),
                (.., Some([same, other])) if same == p => ("(== (== p (! (== p q))) (! q))", p, other),
                _ if p == q => ("(== (== p p) true)", p, p),
                _ if negated(self, q) == Some(p) => ("(== (== p (! p)) false)", p, p),
                _ => return Ok(None),
            }
        } else {
            return Ok(None);
        };
        let simpler = self.by_tautology(law, &[], &[("p", p), ("q", q)])?;
        self.onward(simpler)
    }

    /// Decides `within(low, x, high)`, if the bounds of `x` do.
    fn check_range(&mut self, [low, x, high]: [Term; 3]) -> Result<Change> {
        let Some((low, high)) = self.as_integer(low).cloned().zip(self.as_integer(high).cloned()) else {
            return Ok(None);
        };
        let Some(bound) = self.bound(x)?.filter(|bound| low <= bound.low && bound.high <= high) else {
            return Ok(None);
        };
        let holds = self.widen(&bound, &low, &high)?;
        self.equals_true(holds).map(Some)
    }

    /// Simplifies a connective that has `true` or `false` for an operand.
    fn drop_constants(&mut self, term: Term) -> Result<Change> {
        use Builtin::{And, False, Implies, Not, Or, True};
        let (head, operands) = self.spine(term);
        let values: Vec<_> = operands.iter().map(|&operand| self.as_builtin(operand)).collect();
        let (law, other) = match (self.as_builtin(head), &values[..]) {
            (Some(Not), [Some(True | False)]) => return self.compute(term).map(Some),
            (Some(And), [Some(True), _]) => ("(== (&& true p) p)", 1),
            (Some(And), [Some(False), _]) => ("(== (&& false p) false)", 1),
            (Some(And), [_, Some(True)]) => ("(== (&& p true) p)", 0),
            (Some(And), [_, Some(False)]) => ("(== (&& p false) false)", 0),
            (Some(Or), [Some(True), _]) => ("(== (|| true p) true)", 1),
            (Some(Or), [Some(False), _]) => ("(== (|| false p) p)", 1),
            (Some(Or), [_, Some(True)]) => ("(== (|| p true) true)", 0),
            (Some(Or), [_, Some(False)]) => ("(== (|| p false) p)", 0),
            (Some(Implies), [Some(True), _]) => ("(== (==> true p) p)", 1),
            (Some(Implies), [Some(False), _]) => ("(== (==> false p) true)", 1),
            (Some(Implies), [_, Some(True)]) => ("(== (==> p true) true)", 0),
            _ => return Ok(None),
        };
        self.by_tautology(law, &[], &[("p", operands[other])]).map(Some)
    }

    /// Decides a comparison of normal forms, if the bounds of their difference do.
    fn compare(&mut self, term: Term, order: Builtin, [x, y]: [Term; 2]) -> Result<Change> {
        if self.as_integer(x).and(self.as_integer(y)).is_some() {
            return self.compute(term).map(Some);
        } else if x == y && order == Builtin::Equals {
            let same = self.reflexivity(x)?;
            return self.equals_true(same).map(Some);
        }
        // As it is written, the difference has the bounds that facts give its sides; in normal form, its atoms cancel.
        let (written, normal) = (self.minus(y, x)?, Polynomial::difference(self, y, x).term(self)?);
        for gap in [written, normal] {
            let Some(bound) = self.bound(gap)? else { continue };
            let rule = match order {
                Builtin::AtMost if bound.low >= Int::ZERO => "at_most_by_gap",
                Builtin::AtMost if bound.high < Int::ZERO => "not_at_most_by_gap",
                Builtin::Less if bound.low > Int::ZERO => "less_by_gap",
                Builtin::Less if bound.high <= Int::ZERO => "not_less_by_gap",
                Builtin::Equals if bound.low > Int::ZERO || bound.high < Int::ZERO => "unequal_by_gap",
                _ => continue,
            };
            let difference = self.ring(written, gap)?;
            let rule = self.by(rule, &[difference, bound.theorem])?;
            return self.computed(rule).map(Some);
        }
        Ok(None)
    }
}
