//! Finds the triggers of a quantifier: those that are written, or else the smallest calls that cover its variables.

use proofmark_logic::{Builtin, Node as Layer, Result, Term};
use rustc_hash::FxHashSet;

use super::entailed::Body;
use super::guess::Hint;
use super::patterns::{INNER, Mask, Pattern, Scope};
use crate::knowledge::{Meaning, Operator};
use crate::sat::Var;
use crate::search::Solver;

/// How many variables are instantiated at once. Any more wait for the next round.
const MAX_VARIABLES: usize = 60;
/// How many definitions deep the search for calls goes.
const MAX_UNFOLDINGS: usize = 3;
/// How many calls are considered, and how many triggers of several patterns are kept.
const MAX_CALLS: usize = 48;
const MAX_COMBINATIONS: usize = 6;

/// How a quantifier is instantiated.
pub(super) struct Scheme {
    pub variables: Vec<Term>,
    pub body: Body,
    pub triggers: Vec<Trigger>,
    pub hints: Vec<Hint>,
    /// The terms without variables that the triggers mention.
    pub ground: Vec<Term>,
}

pub(super) struct Trigger {
    pub patterns: Vec<Pattern>,
    /// What its instances cost beyond the usual.
    pub penalty: u32,
    /// Whether it leaves variables to be guessed.
    pub partial: bool,
}

/// A call in the body that could serve as a pattern.
struct Call {
    term: Term,
    pattern: Pattern,
    variables: Mask,
    /// Whether it would match too much: arithmetic, a constructor, or a call of a variable.
    weak: bool,
    /// How many definitions were unfolded to find it.
    depth: usize,
}

/// What a walk over the body has found.
#[derive(Default)]
struct Survey {
    scope: Scope,
    seen: FxHashSet<Term>,
    calls: Vec<Call>,
    comparisons: Vec<Term>,
}

impl Solver<'_> {
    pub(super) fn scheme(&mut self, var: Var) -> Result<Scheme> {
        let (quantifier, mut body, mut survey) = (self.quantifier(var), self.formula(var).term, Survey::default());
        while let Some(predicate) =
            self.predicate(quantifier, body).filter(|_| survey.scope.variables.len() < MAX_VARIABLES)
        {
            let variable = self.prover.fresh("?", self.prover.signature(predicate)?.0)?;
            survey.scope.masks.insert(variable, 1 << survey.scope.variables.len());
            survey.scope.variables.push(variable);
            body = self.prover.applied(predicate, variable)?;
        }
        let all = (1 << survey.scope.variables.len()) - 1;
        let mut chosen = self.written_triggers(body)?;
        let body = self.knowledge.simplest(self.prover, body)?;
        self.survey(body, 0, &mut survey)?;
        if chosen.is_empty() {
            chosen = self.infer_triggers(&survey.calls, all)?;
        }
        let (mut triggers, mut ground) = (Vec::new(), Vec::new());
        for (terms, penalty) in chosen {
            let partial = terms.iter().fold(0, |mask, &term| mask | self.mask(&mut survey.scope, term)) & all != all;
            let patterns = terms.into_iter().map(|term| self.call_pattern(&mut survey.scope, term));
            let patterns = patterns.collect::<Result<Vec<_>>>()?;
            patterns.iter().for_each(|pattern| pattern.ground_terms(&mut ground));
            triggers.push(Trigger { patterns, penalty, partial });
        }
        let hints = self.hints(&mut survey.scope, &survey.comparisons)?;
        let body = self.body(&mut survey.scope, body);
        Ok(Scheme { variables: survey.scope.variables, body, triggers, hints, ground })
    }

    fn written_triggers(&mut self, mut body: Term) -> Result<Vec<(Vec<Term>, u32)>> {
        let mut triggers: Vec<(Vec<Term>, u32)> = Vec::new();
        loop {
            let (function, arguments) = self.prover.spine(body);
            let operator = match self.knowledge.meaning(self.prover, function)? {
                Meaning::Definition(definition) => definition.operator,
                _ => None,
            };
            let (Some(Operator::Trigger | Operator::Also), &[pattern, rest]) = (operator, &arguments[..]) else {
                return Ok(triggers);
            };
            let pattern = self.knowledge.simplest(self.prover, pattern)?;
            match triggers.last_mut() {
                Some((patterns, _)) if operator == Some(Operator::Also) => patterns.push(pattern),
                _ => triggers.push((vec![pattern], 0)),
            }
            body = rest;
        }
    }

    /// Collects the calls and comparisons that mention the variables, inner ones first.
    fn survey(&mut self, term: Term, depth: usize, survey: &mut Survey) -> Result<()> {
        let variables = self.mask(&mut survey.scope, term) & !INNER;
        if variables == 0 || survey.calls.len() >= MAX_CALLS || self.steps.exhausted() || !survey.seen.insert(term) {
            return Ok(());
        }
        self.steps.spend(10);
        if let Layer::Lambda(ty, _) = self.prover.node(term) {
            let inner = self.prover.fresh("?", ty)?;
            survey.scope.masks.insert(inner, INNER);
            let body = self.prover.body_at(term, inner)?;
            let body = self.knowledge.simplest(self.prover, body)?;
            return self.survey(body, depth, survey);
        }
        let (function, arguments) = self.prover.spine(term);
        for &argument in &arguments {
            self.survey(argument, depth, survey)?;
        }
        let (meaning, is_arithmetic) = (self.knowledge.meaning(self.prover, function)?, self.is_arithmetic_call(term)?);
        match self.prover.as_builtin(function) {
            Some(Builtin::Equals | Builtin::AtMost | Builtin::Less) if arguments.len() == 2 => {
                survey.comparisons.push(term)
            }
            // A witness may be an array, whose elements are calls like any other.
            Some(builtin) if !is_arithmetic && (builtin != Builtin::Choose || arguments.len() < 2) => {}
            _ if arguments.is_empty() => {}
            _ => {
                let is_variable = self.mask(&mut survey.scope, function) != 0;
                let weak = is_arithmetic || is_variable || matches!(meaning, Meaning::Constructor(_));
                let pattern = self.call_pattern(&mut survey.scope, term)?;
                survey.calls.push(Call { term, pattern, variables, weak, depth });
            }
        }
        if let Meaning::Definition(definition) = meaning
            && arguments.len() >= definition.parameters.len()
            && depth < MAX_UNFOLDINGS
            && !definition.recursive
            && self.sees(function, &definition)
        {
            let mut body = [definition.body];
            self.prover.substitute(&mut body, &definition.pairs(&arguments))?;
            let body = self.prover.call(body[0], &arguments[definition.parameters.len()..])?;
            let body = self.knowledge.simplest(self.prover, body)?;
            let is_update = definition.operator == Some(Operator::Update);
            self.survey(body, depth + usize::from(!is_update), survey)?;
        }
        Ok(())
    }

    /// Each trigger as its terms and its penalty.
    fn infer_triggers(&mut self, calls: &[Call], all: Mask) -> Result<Vec<(Vec<Term>, u32)>> {
        let strong: Vec<&Call> = calls.iter().filter(|call| !call.weak).collect();
        let every: Vec<&Call> = calls.iter().collect();
        for (pool, strict) in [(&strong, true), (&every, true), (&every, false)] {
            let covered = |calls: &[&Call]| {
                let mentioned = calls.iter().fold(0, |mask, call| mask | call.variables);
                let pass = |known: Mask| calls.iter().fold(known, |known, call| call.pattern.binds(known));
                if strict { pass(pass(pass(0))) } else { mentioned }
            };
            let single: Vec<&Call> = pool.iter().copied().filter(|&call| covered(&[call]) == all).collect();
            let mut triggers = self.smallest(&single, calls)?;
            // A call that covers everything may still be missing where the premises are all there.
            let others: Vec<&Call> = every.iter().copied().filter(|&call| covered(&[call]) != all).collect();
            let preferred: Vec<&Call> = others.iter().copied().filter(|call| !call.weak).collect();
            let extra = if triggers.is_empty() { 0 } else { 1 };
            let parts = if std::ptr::eq(pool, &strong) { &preferred } else { &others };
            for combination in combinations(parts, all, covered) {
                let loops = combination.iter().any(|call| self.loops(call, calls));
                triggers.push((combination.iter().map(|call| call.term).collect(), extra + u32::from(loops)));
            }
            if !triggers.is_empty() {
                return Ok(triggers);
            }
        }
        // No calls cover everything. Those that cover most are matched, and the rest is guessed.
        let most = strong.iter().fold(0, |mask, call| mask | call.variables);
        let mentioned = |calls: &[&Call]| calls.iter().fold(0, |mask, call| mask | call.variables);
        let partial = combinations(&strong, most, mentioned).into_iter();
        let mut triggers: Vec<_> = partial.map(|calls| (calls.iter().map(|call| call.term).collect(), 0)).collect();
        triggers.push((Vec::new(), if triggers.is_empty() { 0 } else { 3 }));
        Ok(triggers)
    }

    /// Of calls that each cover all variables, those that hold no other.
    fn smallest(&mut self, single: &[&Call], calls: &[Call]) -> Result<Vec<(Vec<Term>, u32)>> {
        let (mut safe, mut triggers) = (Vec::new(), Vec::new());
        let any_safe = single.iter().any(|call| !self.loops(call, calls));
        for &call in single {
            let mut holds_another = false;
            for &other in &safe {
                holds_another |= self.prover.occurs(other, call.term)?;
            }
            let loops = self.loops(call, calls);
            if !holds_another {
                triggers.push((vec![call.term], u32::from(loops) + u32::from(loops && any_safe)));
                safe.extend((!loops).then_some(call.term));
            }
        }
        Ok(triggers)
    }

    /// Whether an instance would hold a new match of the same pattern.
    fn loops(&self, call: &Call, calls: &[Call]) -> bool {
        calls.iter().any(|other| other.term != call.term && grows(&call.pattern, &other.pattern) == Some(true))
    }
}

/// Whether `pattern` matches instances of `other` with something bigger than a variable, if it matches them at all.
fn grows(pattern: &Pattern, other: &Pattern) -> Option<bool> {
    match (pattern, other) {
        (Pattern::Ground(a), Pattern::Ground(b)) => (a == b).then_some(false),
        (Pattern::Sum(a), Pattern::Sum(b)) if a.term == b.term => Some(false),
        (Pattern::Sum(sum), _) if sum.variables.is_empty() => None,
        (Pattern::Anything, _) | (Pattern::Variable(_), Pattern::Variable(_) | Pattern::Ground(_)) => Some(false),
        (Pattern::Variable(_) | Pattern::Sum(_), Pattern::Sum(sum)) => Some(!sum.variables.is_empty()),
        (Pattern::Variable(_) | Pattern::Sum(_), _) => Some(true),
        (Pattern::Apply(a), Pattern::Apply(b)) => Some(grows(&a[0], &b[0])? | grows(&a[1], &b[1])?),
        _ => None,
    }
}

/// Sets of calls that together cover `all`, each built greedily from another first call.
fn combinations<'c>(calls: &[&'c Call], all: Mask, covered: impl Fn(&[&Call]) -> Mask) -> Vec<Vec<&'c Call>> {
    let mut starts = calls.to_vec();
    starts.sort_by_key(|call| (call.weak, call.depth, std::cmp::Reverse(call.variables.count_ones())));
    let mut found: Vec<Vec<&Call>> = Vec::new();
    for &start in &starts {
        let mut chosen = vec![start];
        while covered(&chosen) != all {
            let gain = |call: &&'c Call| (covered(&[&chosen[..], &[call]].concat()) & !covered(&chosen)).count_ones();
            let useful = starts.iter().copied().filter(|call| gain(call) > 0);
            let rank = |call: &&'c Call| (call.weak, call.depth.abs_diff(start.depth), std::cmp::Reverse(gain(call)));
            let Some(best) = useful.min_by_key(rank) else { break };
            chosen.push(best);
        }
        // The first call is needless if the others cover it, and the set if it holds an earlier one.
        if chosen.len() > 1 && covered(&chosen[1..]) == all {
            chosen.remove(0);
        }
        let holds = |other: &Vec<&Call>| other.iter().all(|call| chosen.iter().any(|own| own.term == call.term));
        if covered(&chosen) == all && !found.iter().any(holds) && found.len() < MAX_COMBINATIONS {
            chosen.sort_by_key(|call| call.weak);
            found.push(chosen);
        }
    }
    found
}
