//! Asks the solver what simplification cannot settle, showing it the facts that bear on the question.

use std::collections::BinaryHeap;

use proofmark_logic::{Builtin, Node, Result, Shape, Term, Theorem};
use proofmark_solver::{Failure, Options, prove};
use rustc_hash::FxHashSet;

use super::Facts;

/// A quick question gets this many of the nearest facts, if there are more than `MANY_FACTS`.
/// Beyond `TOO_MANY_FACTS`, any other is also tried with those first.
const NEAR_FACTS: usize = 40;
const MANY_FACTS: usize = 150;
const TOO_MANY_FACTS: usize = 500;
/// The solver's steps for a question that is only worth asking if the answer comes at once.
const QUICK_STEPS: u64 = 20_000;
const BRIEF_SHARE: u64 = 10;

/// How hard to try.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Briefly, with nearby facts that have no quantifier and no recursion over data: for a choice between candidates.
    Quick,
    /// With every fact, but a small part of the budget.
    Brief,
    /// With every fact and the whole budget: for what must hold.
    Full,
}

/// A goal that was not proved.
pub(crate) struct Open {
    pub goal: Term,
    pub facts: Vec<Theorem>,
    pub uses: Vec<String>,
    pub failure: Failure,
}

pub(crate) type Answer = std::result::Result<Theorem, Box<Open>>;

/// Where a symbol lies is known by its equation, not by looking through the image. That an address is one of code is
/// only ever passed on, and its definition divides by an unknown.
fn options() -> Options {
    Options { hidden: vec!["address_of".into(), "logic.roaming.code_address".into()], ..Options::default() }
}

impl Facts {
    /// What a tactic may ask of the solver.
    pub fn solver_options(&self) -> Options {
        Options { uses: self.uses.clone(), ..options() }
    }

    /// Proves a goal by simplification, and what is left of it by the solver.
    pub fn prove(&mut self, goal: Term, effort: Effort) -> Result<Answer> {
        if let Some(answer) = self.by_instances(goal, effort)? {
            return Ok(answer);
        }
        let equation = self.simplify(goal)?;
        let rest = self.right(equation)?;
        if rest == self.boolean(true) {
            return self.from_equals_true(equation).map(Ok);
        }
        match self.solve(rest, effort)? {
            Ok(theorem) => self.transport_back(equation, theorem).map(Ok),
            open => Ok(open),
        }
    }

    /// Proves a goal if that is quickly done.
    pub fn quickly(&mut self, goal: Term) -> Result<Option<Theorem>> {
        Ok(self.prove(goal, Effort::Quick)?.ok())
    }

    /// Whether a short search over all the facts finds them contradictory.
    pub fn is_contradictory(&mut self) -> Result<bool> {
        let (goal, mut facts) = (self.boolean(false), self.paths.facts.iter().map(|fact| fact.theorem).collect());
        self.add_attached(goal, &mut facts)?;
        Ok(prove(&mut self.logic, &facts, goal, &Options { steps: 5 * QUICK_STEPS, ..options() }).is_ok())
    }

    /// Whether `left <= right` is quickly proved. What simplification refutes is not tried.
    pub fn at_most(&mut self, left: Term, right: Term) -> Result<bool> {
        let goal = self.binary(Builtin::AtMost, left, right)?;
        Ok(self.normal(goal)? != self.boolean(false) && self.quickly(goal)?.is_some())
    }

    fn solve(&mut self, goal: Term, effort: Effort) -> Result<Answer> {
        let is_light = effort == Effort::Quick || !self.is_heavy(goal)?;
        let has_many = effort != Effort::Quick && self.paths.facts.len() > TOO_MANY_FACTS;
        let (mut outcome, last) = (None, if effort == Effort::Quick { NEAR_FACTS } else { usize::MAX });
        let early = [(is_light && effort != Effort::Quick, Effort::Quick), (has_many, effort)];
        for (_, effort) in early.into_iter().filter(|stage| stage.0) {
            outcome = if outcome.is_some() { outcome } else { self.attempt(goal, effort, NEAR_FACTS)?.ok() };
        }
        let outcome = outcome.map_or_else(|| self.attempt(goal, effort, last), |theorem| Ok(Ok(theorem)))?;
        if let Ok(theorem) = outcome {
            self.known.insert(goal, theorem);
        }
        Ok(outcome)
    }

    fn attempt(&mut self, goal: Term, effort: Effort, most: usize) -> Result<Answer> {
        let (mut facts, mut options) = (self.nearest(goal, most, effort == Effort::Quick), options());
        let needs_digits = self.add_attached(goal, &mut facts)?;
        if effort == Effort::Quick {
            options.steps = QUICK_STEPS;
        } else {
            options.steps /= if effort == Effort::Brief { BRIEF_SHARE } else { 1 };
            options.uses = self.uses.iter().cloned().chain(needs_digits.then(|| "digit_cases".to_owned())).collect();
        }
        let question: Vec<Term> = facts.iter().map(|&fact| self.conclusion(fact)).chain([goal]).collect();
        let answer = match effort == Effort::Quick && self.unanswered.contains(&question) {
            true => Err(Failure::OutOfSteps { culprit: None }),
            false => prove(&mut self.logic, &facts, goal, &options),
        };
        match answer {
            Ok(theorem) => Ok(Ok(theorem)),
            Err(Failure::Error(error)) => Err(error),
            Err(failure) => {
                self.unanswered.extend((effort == Effort::Quick).then_some(question));
                Ok(Err(Box::new(Open { goal, facts, uses: options.uses, failure })))
            }
        }
    }

    /// The variables of a term. Each register of an array of registers counts on its own.
    pub fn symbols(&self, term: Term) -> Vec<Term> {
        let (mut pending, mut seen, mut symbols) = (vec![term], FxHashSet::default(), Vec::new());
        while let Some(term) = pending.pop() {
            match self.node(term) {
                _ if !seen.insert(term) => {}
                Node::Free(..) => symbols.push(term),
                Node::Apply(array, _) if self.words.contains_key(&array) => symbols.push(term),
                Node::Apply(function, argument) => pending.extend([argument, function]),
                Node::Lambda(_, body) => pending.push(body),
                _ => {}
            }
        }
        symbols
    }

    /// Whether a statement is of little use to arithmetic for what it costs: an opaque one, an equation between
    /// functions, or one that is deep.
    pub fn is_heavy(&mut self, statement: Term) -> Result<bool> {
        let note = self.constant_name(self.spine(statement).0).and_then(|name| self.logic.note(name));
        let sides = self.arguments::<2>(Builtin::Equals, statement);
        let of_functions = sides.is_some_and(|[left, _]| matches!(self.shape(self.type_of(left)), Shape::Function(..)));
        Ok(note.is_some_and(|note| note.contains("opaque")) || of_functions || self.is_deep(statement)?)
    }

    /// Whether a term has a quantifier or a recursion over data, perhaps inside a definition.
    fn is_deep(&mut self, statement: Term) -> Result<bool> {
        for part in self.subterms(statement, |_, _| true)? {
            let Some(name) = self.constant_name(part).map(str::to_owned) else { continue };
            if !self.heavy.contains_key(&part) {
                let note = self.logic.note(&name).unwrap_or_default();
                let is_heavy = self.is_quantifier(part) || note.contains("structural=");
                let is_open = note.starts_with("def") && !note.contains("opaque") && name != "address_of";
                self.heavy.insert(part, is_heavy);
                if is_open && !is_heavy && self.has_theorem(&format!("{name}.def")) {
                    let body = self.theorem(&format!("{name}.def")).and_then(|definition| self.right(definition))?;
                    let is_heavy = self.is_deep(body)?;
                    self.heavy.insert(part, is_heavy);
                }
            }
            if self.heavy[&part] {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// At most `most` facts of the path, oldest first: those reached from the goal through the rarest symbols.
    /// A `quick` question gets only light ones, and none that is out of reach.
    fn nearest(&self, goal: Term, most: usize, quick: bool) -> Vec<Theorem> {
        let most = if self.paths.facts.len() <= MANY_FACTS { usize::MAX } else { most };
        let (all, symbols) = (&self.paths.facts, self.symbols(goal));
        let is_wanted = |index: usize| !(quick && all[index].is_heavy);
        if all.len() <= most && (!quick || symbols.is_empty()) {
            return (0..all.len()).filter(|&index| is_wanted(index)).map(|index| all[index].theorem).collect();
        }
        let (mut chosen, mut seen, mut queue) = (FxHashSet::default(), FxHashSet::default(), BinaryHeap::new());
        let mut reach = |queue: &mut BinaryHeap<_>, symbols: &[Term], distance: usize| {
            for &symbol in symbols.iter().filter(|&&symbol| seen.insert(symbol)) {
                let count = self.paths.mentions.get(&symbol).map_or(0, Vec::len);
                queue.push(std::cmp::Reverse((distance + count, symbol)));
            }
        };
        reach(&mut queue, &symbols, 0);
        while let Some(std::cmp::Reverse((distance, symbol))) = queue.pop() {
            let mentions = self.paths.mentions.get(&symbol).map_or(&[][..], Vec::as_slice);
            // The oldest give the symbol's range, and the newest are about where the path is now.
            for &index in mentions.iter().take(2).chain(mentions.iter().rev()) {
                if chosen.len() == most {
                    break;
                } else if is_wanted(index) && chosen.insert(index) {
                    reach(&mut queue, &all[index].symbols, distance);
                }
            }
        }
        let mut chosen: Vec<usize> = chosen.into_iter().collect();
        chosen.sort_unstable();
        chosen.into_iter().map(|index| all[index].theorem).collect()
    }

    /// Adds the facts that are attached to the terms of a question, and says whether bytes at unknown positions occur.
    fn add_attached(&mut self, goal: Term, facts: &mut Vec<Theorem>) -> Result<bool> {
        let mut pending: Vec<Term> = facts.iter().map(|&fact| self.conclusion(fact)).chain([goal]).collect();
        let (mut seen, mut stated, mut needs_digits) = (FxHashSet::default(), FxHashSet::default(), false);
        while let Some(term) = pending.pop() {
            if !seen.insert(term) {
                continue;
            }
            match self.node(term) {
                Node::Apply(function, argument) => pending.extend([argument, function]),
                Node::Lambda(_, body) => pending.push(body),
                _ => {}
            }
            needs_digits |= self.has_open_digit(term);
            let attached = self.attached.get(&term).cloned().unwrap_or_default();
            for fact in attached.into_iter().chain(self.word_range(term)?).chain(self.list_fact(term)?) {
                if self.is_usable(fact) && stated.insert(self.conclusion(fact)) {
                    pending.push(self.conclusion(fact));
                    facts.push(fact);
                }
            }
        }
        Ok(needs_digits)
    }

    /// Drops the wrap-around of a value, if the solver quickly shows that there is none. Derives `value == result`.
    pub fn without_wrap(&mut self, value: Term) -> Result<Theorem> {
        let normal = self.simplify(value)?;
        let value = self.right(normal)?;
        let Some((inner, _, modulus)) = self.division(Builtin::Remainder, value) else { return Ok(normal) };
        let sum = super::polynomial::Polynomial::of(self, inner);
        let is_plain = |atom: &Term| self.as_builtin(self.spine(*atom).0).is_none() && self.spine(*atom).1.len() <= 1;
        if modulus.trailing_zeros().is_none_or(|bits| bits < 32)
            || !sum.0.keys().all(|m| m.len() <= 1 && m.iter().all(is_plain))
        {
            return Ok(normal);
        }
        let goal = self.equals(value, inner)?;
        self.solve(goal, Effort::Quick)?.map_or(Ok(normal), |unwrapped| self.transitivity(normal, unwrapped))
    }
}
