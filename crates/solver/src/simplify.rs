//! Rewriting that needs no search: beta, literals, decided conditions, fields of constructors. It stops at lambdas.

use dashu_int::ops::BitTest;
use proofmark_logic::{Builtin, Int, Node, Prover, Result, Shape, Term, Theorem};

use crate::knowledge::{Definition, Knowledge, Meaning, Operator, head, optional};

/// The kernel work that one call on literals may take.
const EVALUATION_FUEL: u64 = 2_000_000;

/// The most runs of equal bits in a mask that is turned into arithmetic at once.
const MAX_RUNS: usize = 9;

/// For each connective, what it comes to with `true` or `false` on the left, and with them on the right.
pub const CONNECTIVES: [(Builtin, [&str; 4]); 3] = [
    (Builtin::And, ["(== (&& true p) p)", "(== (&& false p) false)", "(== (&& p true) p)", "(== (&& p false) false)"]),
    (Builtin::Or, ["(== (|| true p) true)", "(== (|| false p) p)", "(== (|| p true) true)", "(== (|| p false) p)"]),
    (
        Builtin::Implies,
        ["(== (==> true p) p)", "(== (==> false p) true)", "(== (==> p true) true)", "(== (==> p false) (! p))"],
    ),
];

/// How many runs of equal bits an integer has, the endless one included.
pub fn runs(value: &Int) -> usize {
    let edges = value ^ (value >> 1);
    1 + (0..edges.bit_len()).filter(|&place| edges.bit(place)).count()
}

fn truth_value(prover: &Prover, term: Term) -> Option<bool> {
    [true, false].into_iter().find(|&value| term == prover.boolean(value))
}

fn is_literal(prover: &Prover, term: Term) -> bool {
    prover.as_integer(term).is_some() || truth_value(prover, term).is_some()
}

/// The right side of an equation, or `term` if there is none.
fn result(prover: &Prover, equation: Option<Theorem>, term: Term) -> Result<Term> {
    Ok(equation.map(|equation| prover.equation(equation)).transpose()?.map_or(term, |sides| sides.1))
}

fn join(prover: &mut Prover, first: Option<Theorem>, second: Option<Theorem>) -> Result<Option<Theorem>> {
    match (first, second) {
        (Some(first), Some(second)) => prover.transitivity(first, second).map(Some),
        _ => Ok(first.or(second)),
    }
}

/// The equation for a call whose function or argument may have changed.
fn combine(prover: &mut Prover, parts: [(Term, Option<Theorem>); 2]) -> Result<Option<Theorem>> {
    if parts.iter().all(|part| part.1.is_none()) {
        return Ok(None);
    }
    let [function, argument] = parts.map(|(term, equation)| equation.map_or_else(|| prover.reflexivity(term), Ok));
    prover.combination(function?, argument?).map(Some)
}

impl Knowledge {
    /// The simplest form of a term.
    pub fn simplest(&mut self, prover: &mut Prover, term: Term) -> Result<Term> {
        let equation = self.simplify(prover, term)?;
        result(prover, equation, term)
    }

    /// Derives that a term equals its simplest form, if that is another.
    pub fn simplify(&mut self, prover: &mut Prover, term: Term) -> Result<Option<Theorem>> {
        if !matches!(prover.node(term), Node::Apply(..) | Node::Constant(..)) {
            return Ok(None);
        } else if let Some(&known) = self.simplified.get(&term) {
            return Ok(known);
        }
        let mut equation = self.simplify_parts(prover, term)?;
        let middle = result(prover, equation, term)?;
        if let Some(step) = self.step(prover, middle)? {
            let rest = self.simplify(prover, prover.equation(step)?.1)?;
            let rest = join(prover, Some(step), rest)?;
            equation = join(prover, equation, rest)?;
        } else if middle != term {
            self.simplified.insert(middle, None);
        }
        self.simplified.insert(term, equation);
        Ok(equation)
    }

    fn simplify_parts(&mut self, prover: &mut Prover, term: Term) -> Result<Option<Theorem>> {
        let Node::Apply(function, argument) = prover.node(term) else { return Ok(None) };
        // A branch that is not taken may hold a call that is costly to compute.
        if let Some([condition, then, otherwise]) = prover.arguments(Builtin::If, term)
            && let decided = self.simplify(prover, condition)?
            && truth_value(prover, result(prover, decided, condition)?).is_some()
        {
            let Some(decided) = decided else { return Ok(None) };
            let arguments = [decided, prover.reflexivity(then)?, prover.reflexivity(otherwise)?];
            return prover.congruence(head(prover, term).0, &arguments).map(Some);
        }
        let parts = [(function, self.simplify(prover, function)?), (argument, self.simplify(prover, argument)?)];
        combine(prover, parts)
    }

    /// One rewrite at the top of a term whose parts are as simple as they get.
    fn step(&mut self, prover: &mut Prover, term: Term) -> Result<Option<Theorem>> {
        let (function, count) = head(prover, term);
        if let Node::Lambda(..) = prover.node(function) {
            return prover.beta(term).map(Some);
        } else if let Some(builtin) = prover.as_builtin(function) {
            return step_builtin(prover, builtin, term);
        }
        match (self.meaning(prover, function)?, prover.node(term)) {
            (Meaning::Definition(definition), _) if definition.parameters.len() == count => {
                self.step_definition(prover, &definition, term)
            }
            (Meaning::Selector, Node::Apply(_, value)) if count == 1 => self.step_selector(prover, function, value),
            _ => Ok(None),
        }
    }

    fn step_selector(&mut self, prover: &mut Prover, selector: Term, value: Term) -> Result<Option<Theorem>> {
        // A field of an updated record.
        if let Meaning::Definition(definition) = self.meaning(prover, head(prover, value).0)?
            && !definition.opaque
            && !definition.recursive
            && definition.parameters.len() == head(prover, value).1
            && self.constructor(prover, definition.body)?.is_some()
        {
            let arguments = prover.spine(value).1;
            let built = definition.unfold(prover, &arguments)?;
            let field = self.select(prover, selector, prover.equation(built)?.1)?;
            let built = field.map(|_| prover.congruence_argument(selector, built)).transpose()?;
            return join(prover, built, field);
        }
        self.select(prover, selector, value)
    }

    fn step_definition(&mut self, prover: &mut Prover, definition: &Definition, call: Term) -> Result<Option<Theorem>> {
        let (function, arguments) = prover.spine(call);
        if definition.opaque && definition.operator.is_none() {
            return Ok(None);
        }
        let ty = prover.type_of(call);
        if !arguments.is_empty() && (ty == prover.int_type() || ty == prover.bool_type()) {
            let mut closed = true;
            for &argument in &arguments {
                closed = closed && self.is_value(prover, argument)?;
            }
            if closed && let Some(value) = self.evaluate(prover, function, call)? {
                return Ok(Some(value));
            }
        }
        if let (Some(Operator::And), &[x, y]) = (definition.operator, &arguments[..]) {
            return crate::flags::by_cases(prover, call)?
                .map_or_else(|| self.step_mask(prover, x, y), |cases| Ok(Some(cases)));
        }
        let unfold = match (definition.operator, &arguments[..]) {
            (Some(Operator::Shift | Operator::Trigger | Operator::Also), _) => true,
            (Some(Operator::Update), &[_, key, _, index]) => {
                key == index || is_literal(prover, key) && is_literal(prover, index)
            }
            (None, []) => !definition.recursive && !matches!(prover.shape(ty), Shape::Function(..)),
            (None, [_]) => self.is_test(prover, definition)?,
            _ => false,
        };
        unfold.then(|| definition.unfold(prover, &arguments)).transpose()
    }

    /// Turns `x & y` into quotients and remainders, if one side is a literal of a few runs of bits.
    fn step_mask(&mut self, prover: &mut Prover, x: Term, y: Term) -> Result<Option<Theorem>> {
        let mask = |term: Term| prover.as_integer(term).filter(|mask| runs(mask) <= MAX_RUNS).cloned();
        let (name, values) = match (mask(x), mask(y)) {
            (_, Some(mask)) if mask.is_zero() => ("and_zero", vec![("x", x)]),
            (_, Some(mask)) if mask == Int::NEG_ONE => ("and_ones", vec![("x", x)]),
            (_, Some(mask)) => {
                let low = mask.trailing_zeros().max(mask.trailing_ones()).unwrap_or(0);
                let (is_low_mask, n) = (mask > Int::ZERO && runs(&mask) == 2, prover.integer(low)?);
                if is_low_mask {
                    ("and_low_mask", vec![("x", x), ("n", n)])
                } else {
                    ("and_split", vec![("x", x), ("y", y), ("n", n)])
                }
            }
            (Some(_), None) if prover.as_integer(y).is_none() => ("and_commutes", vec![("x", x), ("y", y)]),
            _ => return Ok(None),
        };
        let Some(lemma) = optional(prover, name)? else { return Ok(None) };
        let instance = prover.apply_with(lemma, &[], &values)?;
        let left = self.simplify_parts(prover, prover.equation(instance)?.0)?;
        let left = left.map(|left| prover.symmetry(left)).transpose()?;
        join(prover, left, Some(instance))
    }

    /// Whether a definition only compares its argument's tag with a number.
    fn is_test(&mut self, prover: &mut Prover, definition: &Definition) -> Result<bool> {
        let Some([left, right]) = prover.arguments(Builtin::Equals, definition.body) else { return Ok(false) };
        let Node::Apply(function, argument) = prover.node(left) else { return Ok(false) };
        let is_tag = prover.constant_name(function).is_some_and(|name| name.ends_with(".tag"));
        Ok(is_tag && argument == definition.parameters[0] && is_literal(prover, right))
    }

    /// Whether a term is built of literals and constructors alone.
    fn is_value(&mut self, prover: &mut Prover, term: Term) -> Result<bool> {
        let (mut pending, mut budget) = (vec![term], 10_000);
        while let Some(term) = pending.pop() {
            budget -= 1;
            if is_literal(prover, term) {
                continue;
            } else if budget <= 0 || self.constructor(prover, term)?.is_none() {
                return Ok(false);
            }
            pending.extend(prover.spine(term).1);
        }
        Ok(true)
    }

    /// Computes a call down to a literal, unless that is too much work.
    fn evaluate(&mut self, prover: &mut Prover, function: Term, call: Term) -> Result<Option<Theorem>> {
        let evaluator = self.evaluators.entry(function).or_default();
        evaluator.learn(prover, call)?;
        let fuel = prover.fuel();
        prover.refuel(EVALUATION_FUEL);
        let value = evaluator.evaluate(prover, call);
        prover.refuel(fuel);
        Ok(value.ok().filter(|&value| prover.equation(value).is_ok_and(|sides| is_literal(prover, sides.1))))
    }
}

fn step_builtin(prover: &mut Prover, builtin: Builtin, term: Term) -> Result<Option<Theorem>> {
    if let Some([condition, a, b]) = prover.arguments(Builtin::If, term) {
        let Some(value) = truth_value(prover, condition) else { return Ok(None) };
        let axiom = prover.axiom(if value { "if_true" } else { "if_false" })?;
        let axiom = prover.at_type(axiom, prover.type_of(a))?;
        return prover.apply_with(axiom, &[], &[("a", a), ("b", b)]).map(Some);
    } else if let Some([operand]) = prover.arguments(Builtin::Not, term) {
        return is_literal(prover, operand).then(|| prover.compute(term)).transpose();
    }
    let Some([a, b]) = prover.arguments(builtin, term).filter(|_| !matches!(builtin, Builtin::If | Builtin::Choose))
    else {
        return Ok(None);
    };
    if is_literal(prover, a) && is_literal(prover, b) {
        return prover.compute(term).map(Some);
    } else if builtin == Builtin::Equals && a == b {
        let same = prover.reflexivity(a)?;
        return prover.equals_true(same).map(Some);
    }
    let Some((_, rules)) = CONNECTIVES.iter().find(|row| row.0 == builtin) else { return Ok(None) };
    let (rule, other) = match (truth_value(prover, a), truth_value(prover, b)) {
        (Some(value), _) => (rules[usize::from(!value)], b),
        (_, Some(value)) => (rules[2 + usize::from(!value)], a),
        _ => return Ok(None),
    };
    prover.by_tautology(rule, &[], &[("p", other)]).map(Some)
}
