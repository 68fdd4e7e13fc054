//! Patterns: terms over a quantifier's variables, in the form that matching wants.

use proofmark_logic::{Builtin, Int, Node as Layer, Result, Term};
use rustc_hash::FxHashMap;

use crate::knowledge::{Meaning, head};
use crate::search::Solver;

/// A set of a quantifier's variables, one bit each.
pub(super) type Mask = u64;

/// The bit for the variables of inner binders, which match anything.
pub(super) const INNER: Mask = 1 << 63;

pub(super) enum Pattern {
    Variable(usize),
    Anything,
    Ground(Term),
    Apply(Box<[Pattern; 2]>),
    /// Multiples of variables plus a ground term. It is matched by solving an equation.
    Sum(Sum),
    /// A call of arithmetic. It is matched like any call, but need not be once its variables have values.
    Arithmetic {
        call: Box<Pattern>,
        variables: Mask,
        wrapped: Option<Box<Pattern>>,
    },
    /// Anything else. It is matched letter for letter, and need not be once its variables have values.
    Syntax(Term, Mask),
}

pub(super) struct Sum {
    pub term: Term,
    pub variables: Vec<(usize, Int)>,
    pub ground: Term,
}

/// The variables of the quantifier that is being analysed.
#[derive(Default)]
pub(super) struct Scope {
    pub variables: Vec<Term>,
    /// The variables of each term met so far.
    pub masks: FxHashMap<Term, Mask>,
}

impl Pattern {
    /// The variables that have values after a match, if those of `known` had before.
    pub(super) fn binds(&self, known: Mask) -> Mask {
        match self {
            Pattern::Variable(index) => known | 1 << index,
            Pattern::Apply(parts) => parts[1].binds(parts[0].binds(known)),
            Pattern::Arithmetic { call, .. } => call.binds(known),
            Pattern::Sum(sum) => {
                let open = sum.variables.iter().fold(0, |mask: Mask, (index, _)| mask | 1 << index) & !known;
                if open.count_ones() == 1 { known | open } else { known }
            }
            Pattern::Anything | Pattern::Ground(_) | Pattern::Syntax(..) => known,
        }
    }

    pub(super) fn ground_terms(&self, found: &mut Vec<Term>) {
        match self {
            Pattern::Ground(term) | Pattern::Sum(Sum { ground: term, .. }) if !found.contains(term) => {
                found.push(*term)
            }
            Pattern::Apply(parts) => parts.iter().for_each(|part| part.ground_terms(found)),
            Pattern::Arithmetic { call, wrapped, .. } => {
                [call].into_iter().chain(wrapped).for_each(|part| part.ground_terms(found));
            }
            _ => {}
        }
    }
}

impl Solver<'_> {
    pub(super) fn mask(&self, scope: &mut Scope, term: Term) -> Mask {
        if let Some(&known) = scope.masks.get(&term) {
            return known;
        }
        let mask = match self.prover.node(term) {
            Layer::Apply(function, argument) => self.mask(scope, function) | self.mask(scope, argument),
            Layer::Lambda(_, body) => self.mask(scope, body),
            _ => return 0,
        };
        scope.masks.insert(term, mask);
        mask
    }

    /// Whether a call is a quotient, a remainder, or a definition that only abbreviates arithmetic.
    pub(super) fn is_arithmetic_call(&mut self, call: Term) -> Result<bool> {
        let (function, count) = head(self.prover, call);
        Ok(match self.knowledge.meaning(self.prover, function)? {
            Meaning::Definition(definition) => definition.arithmetic && count == definition.parameters.len(),
            _ => count == 2 && matches!(self.prover.as_builtin(function), Some(Builtin::Divide | Builtin::Remainder)),
        })
    }

    /// The pattern of a call, matched as a call whatever its head.
    pub(super) fn call_pattern(&mut self, scope: &mut Scope, call: Term) -> Result<Pattern> {
        match self.prover.node(call) {
            Layer::Apply(function, argument) if self.mask(scope, call) != 0 => {
                Ok(Pattern::Apply(Box::new([self.call_pattern(scope, function)?, self.pattern(scope, argument)?])))
            }
            _ => self.pattern(scope, call),
        }
    }

    fn pattern(&mut self, scope: &mut Scope, term: Term) -> Result<Pattern> {
        self.steps.spend(4);
        let (mask, is_integer) = (self.mask(scope, term), self.prover.type_of(term) == self.prover.int_type());
        if let Some(index) = scope.variables.iter().position(|&variable| variable == term) {
            return Ok(Pattern::Variable(index));
        } else if mask == 0 && is_integer {
            return Ok(Pattern::Sum(Sum { term, variables: Vec::new(), ground: term }));
        } else if mask == 0 {
            return Ok(Pattern::Ground(term));
        } else if mask == INNER || self.steps.exhausted() {
            return Ok(Pattern::Anything);
        } else if self.is_arithmetic_call(term)? {
            // An address that does not wrap around may be written without the remainder.
            let arguments = self.prover.spine(term).1;
            let wraps = arguments.len() == 1 || self.prover.arguments::<2>(Builtin::Remainder, term).is_some();
            let wrapped = wraps.then(|| self.pattern(scope, arguments[0])).transpose()?.map(Box::new);
            let call = Box::new(self.call_pattern(scope, term)?);
            return Ok(Pattern::Arithmetic { call, variables: mask & !INNER, wrapped });
        }
        let is_builtin = self.prover.as_builtin(head(self.prover, term).0).is_some();
        match self.prover.node(term) {
            Layer::Apply(..) if !is_builtin => self.call_pattern(scope, term),
            _ if mask & INNER != 0 => Ok(Pattern::Anything),
            _ if self.operation(term).is_some() => self.sum_pattern(scope, term),
            _ => Ok(Pattern::Syntax(term, mask)),
        }
    }

    fn sum_pattern(&mut self, scope: &mut Scope, term: Term) -> Result<Pattern> {
        let (summands, constant) = self.summands(&[(Int::ONE, term)]);
        let (mut variables, mut ground) = (Vec::new(), Vec::new());
        for (coefficient, summand) in summands {
            match scope.variables.iter().position(|&variable| variable == summand) {
                Some(index) => variables.push((index, coefficient)),
                None if self.mask(scope, summand) == 0 => ground.push((coefficient, summand)),
                None => return Ok(Pattern::Syntax(term, self.mask(scope, term))),
            }
        }
        Ok(Pattern::Sum(Sum { term, variables, ground: self.sum_of(&ground, &constant)? }))
    }

    /// A sum of multiples of terms, multiplied out as far as literals go: its other summands, and its constant.
    pub(super) fn summands(&mut self, terms: &[(Int, Term)]) -> (Vec<(Int, Term)>, Int) {
        let (mut pending, mut summands, mut constant) = (terms.to_vec(), Vec::<(Int, Term)>::new(), Int::ZERO);
        while let Some((factor, term)) = pending.pop() {
            self.steps.spend(1);
            let literal = |term: Term| self.prover.as_integer(term).map(|value| value * &factor);
            match self.operation(term).filter(|_| !self.steps.exhausted()) {
                Some((Builtin::Add, [a, b])) => pending.extend([(factor.clone(), b), (factor, a)]),
                Some((Builtin::Subtract, [a, b])) => pending.extend([(-&factor, b), (factor, a)]),
                Some((_, [a, b])) if literal(a).is_some() => pending.extend(literal(a).map(|factor| (factor, b))),
                Some((_, [a, b])) if literal(b).is_some() => pending.extend(literal(b).map(|factor| (factor, a))),
                _ => match (literal(term), summands.iter_mut().find(|summand| summand.1 == term)) {
                    (Some(value), _) => constant += value,
                    (None, Some(summand)) => summand.0 += factor,
                    (None, None) => summands.push((factor, term)),
                },
            }
        }
        summands.retain(|summand| !summand.0.is_zero());
        (summands, constant)
    }
}
