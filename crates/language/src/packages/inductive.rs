//! Inductive predicates: each holds of just what every predicate that obeys its rules holds of.
//!
//! The leading parameters that every rule passes on unchanged are *fixed*. The others are the *indices*.

use proofmark_logic::{Builtin, Prover, Term, Theorem};
use rustc_hash::FxHashMap;

use super::definition::define;
use super::rules::{Rules, paired, replace};
use crate::Span;
use crate::fault::{Result, refuse};

/// A lemma that a package proves, as proofs call it.
pub(crate) struct Derived {
    pub parameters: Vec<Term>,
    pub premises: usize,
    pub theorem: Theorem,
}

/// The lemmas of an inductive predicate.
pub(crate) struct Lemmas {
    pub rules: Vec<Derived>,
    pub cases: Derived,
    pub induction: Derived,
}

/// `forall variables :: premises ==> set(arguments)`, for the variable [`Predicate::set`].
struct Rule {
    variables: Vec<Term>,
    premises: Vec<Term>,
    arguments: Vec<Term>,
    span: Span,
}

/// Defines the constant `name`. In the rules, the variable `predicate` stands for it.
pub(crate) fn build(
    prover: &mut Prover,
    name: &str,
    predicate: Term,
    parameters: &[Term],
    rules: &[(Term, Span)],
) -> Result<Lemmas> {
    let mut normal = Vec::new();
    for &(rule, span) in rules {
        let hints = ["trigger.def", "also.def"].into_iter().filter(|key| prover.has_theorem(key)).collect::<Vec<_>>();
        let hints = hints.into_iter().map(|key| Ok(prover.theorem(key)?)).collect::<Result<Vec<_>>>()?;
        let plain = prover.rewrite(&hints, rule)?;
        normal.push((prover.equation(plain)?.1, span));
    }
    let mut count = parameters.len();
    for &(rule, _) in &normal {
        for part in prover.subterms(rule, |_, _| true)? {
            let (head, arguments) = prover.spine(part);
            let changed = arguments.iter().zip(parameters).position(|(argument, parameter)| argument != parameter);
            count = changed.filter(|_| head == predicate).map_or(count, |position| count.min(position));
        }
    }
    let (fixed, indices) = parameters.split_at(count);
    let applied = prover.call(predicate, fixed)?;
    let set = prover.var("holds#", prover.type_of(applied))?;
    let mut rules = Vec::new();
    for (rule, span) in normal {
        let rule = replace(prover, rule, (applied, set), &mut FxHashMap::default())?;
        if prover.occurs(predicate, rule)? {
            return not_positive(span);
        }
        rules.push(Rule::parse(prover, rule, set, indices, span)?);
    }
    Predicate::define(prover, name, set, (fixed, indices), rules)?.lemmas(prover)
}

fn not_positive<T>(span: Span) -> Result<T> {
    refuse(span, "a rule's premises may only assert the predicate: not deny it, compare it or pass it on")
}

impl Rule {
    fn parse(prover: &mut Prover, mut rule: Term, set: Term, indices: &[Term], span: Span) -> Result<Rule> {
        let free = prover.free_variables(rule)?;
        let mut variables: Vec<Term> = indices.iter().copied().filter(|index| free.contains(index)).collect();
        let mut premises = Vec::new();
        loop {
            if let Some([predicate]) = prover.arguments(Builtin::Forall, rule) {
                let (variable, body) = prover.open_lambda(predicate)?;
                variables.push(variable);
                rule = body;
            } else if let Some([premise, rest]) = prover.arguments(Builtin::Implies, rule) {
                premises.push(premise);
                rule = rest;
            } else {
                break;
            }
        }
        let (head, arguments) = prover.spine(rule);
        if head != set {
            return refuse(span, "a rule must conclude that its predicate holds");
        }
        for &argument in &arguments {
            if prover.occurs(set, argument)? {
                return not_positive(span);
            }
        }
        Ok(Rule { variables, premises, arguments, span })
    }

    /// The premises, with `value` for the variable `set`.
    fn premises_at(&self, prover: &mut Prover, set: Term, value: Term) -> Result<Vec<Term>> {
        self.premises.iter().map(|&premise| prover.with_values(premise, &[set], &[value])).collect()
    }

    /// `forall variables :: premises ==> conclusion(arguments)`.
    fn statement(&self, prover: &mut Prover, premises: &[Term], conclusion: Term) -> Result<Term> {
        let conclusion = prover.call(conclusion, &self.arguments)?;
        let body = prover.nest(Builtin::Implies, premises, conclusion)?;
        Ok(prover.forall(&self.variables, body)?)
    }
}

/// Carries premises from a smaller predicate over to a larger one.
struct Widening {
    set: Term,
    larger: Term,
    /// `forall indices :: smaller(indices) ==> larger(indices)`.
    inclusion: Theorem,
}

impl Widening {
    fn premises(&self, prover: &mut Prover, rule: &Rule, known: &[Theorem]) -> Result<Vec<Theorem>> {
        rule.premises.iter().zip(known).map(|(&form, &known)| self.carry(prover, form, known, rule.span)).collect()
    }

    /// From `form[smaller/set]`, derives `form[larger/set]`.
    fn carry(&self, prover: &mut Prover, form: Term, known: Theorem, span: Span) -> Result<Theorem> {
        if !prover.occurs(self.set, form)? {
            return Ok(known);
        }
        let ((head, parts), goal) = (prover.spine(form), prover.with_values(form, &[self.set], &[self.larger])?);
        let (have, want) = (prover.spine(prover.conclusion(known)).1, prover.spine(goal).1);
        let mentions = parts.iter().map(|&part| Ok(prover.occurs(self.set, part)?)).collect::<Result<Vec<_>>>()?;
        match (prover.as_builtin(head), &mentions[..]) {
            (None, _) if head == self.set && !mentions.contains(&true) => {
                let instance = prover.specialize_all(self.inclusion, &parts)?;
                Ok(prover.modus_ponens(instance, known)?)
            }
            (Some(Builtin::And), _) => {
                let halves = prover.split(known, 2)?;
                let (left, right) =
                    (self.carry(prover, parts[0], halves[0], span)?, self.carry(prover, parts[1], halves[1], span)?);
                Ok(prover.conjoin(left, right)?)
            }
            (Some(Builtin::Or), _) => {
                let halves = prover.assume_all(&have)?;
                let (left, right) =
                    (self.carry(prover, parts[0], halves[0], span)?, self.carry(prover, parts[1], halves[1], span)?);
                let (left, right) = (prover.or_left(left, want[1])?, prover.or_right(want[0], right)?);
                Ok(prover.or_cases(known, left, right)?)
            }
            (Some(Builtin::Implies), [false, _]) => {
                let rest = prover.undischarge(known)?;
                let rest = self.carry(prover, parts[1], rest, span)?;
                Ok(prover.discharge(parts[0], rest)?)
            }
            (Some(Builtin::If), [false, ..]) => {
                let mut branch = |index: usize| -> Result<Theorem> {
                    let condition = if index == 1 { parts[0] } else { prover.not(parts[0])? };
                    let (condition, choice) =
                        (prover.assume(condition)?, [Prover::if_true, Prover::if_false][index - 1]);
                    let (from, to) =
                        (choice(prover, condition, have[1], have[2])?, choice(prover, condition, want[1], want[2])?);
                    let known = prover.transport(from, known)?;
                    let carried = self.carry(prover, parts[index], known, span)?;
                    Ok(prover.transport_back(to, carried)?)
                };
                let (then, otherwise) = (branch(1)?, branch(2)?);
                Ok(prover.cases(parts[0], then, otherwise)?)
            }
            (Some(Builtin::Forall), _) => {
                let (variable, body) = prover.open_lambda(parts[0])?;
                let instance = prover.specialize(known, variable)?;
                let carried = self.carry(prover, body, instance, span)?;
                Ok(prover.generalize(variable, carried)?)
            }
            (Some(Builtin::Exists), _) => {
                let (variable, body) = prover.open_lambda(parts[0])?;
                let assumption = prover.applied(have[0], variable)?;
                let assumed = prover.assume(assumption)?;
                let carried = self.carry(prover, body, assumed, span)?;
                let exists = prover.exists_intro(goal, variable, carried)?;
                Ok(prover.exists_elim(known, variable, exists)?)
            }
            _ => not_positive(span),
        }
    }
}

struct Predicate<'a> {
    /// A variable for a predicate on the indices.
    set: Term,
    fixed: &'a [Term],
    indices: &'a [Term],
    rules: Vec<Rule>,
    /// The constant, applied to the fixed parameters.
    least: Term,
    /// That `set` obeys the rules.
    closed: Term,
    /// `least(indices) == forall set :: closed ==> set(indices)`.
    definition: Theorem,
}

impl<'a> Predicate<'a> {
    fn define(
        prover: &mut Prover,
        name: &str,
        set: Term,
        (fixed, indices): (&'a [Term], &'a [Term]),
        rules: Vec<Rule>,
    ) -> Result<Self> {
        let statements = rules.iter().map(|rule| rule.statement(prover, &rule.premises, set));
        let statements = statements.collect::<Result<Vec<_>>>()?;
        let (closed, member) = (prover.join(Builtin::And, &statements)?, prover.call(set, indices)?);
        let body = prover.build(Builtin::Implies, &[closed, member])?;
        let body = prover.forall(&[set], body)?;
        let definition = define(prover, name, &[fixed, indices].concat(), body)?;
        let constant = prover.named_constant(name)?;
        Ok(Predicate { set, fixed, indices, rules, least: prover.call(constant, fixed)?, closed, definition })
    }

    /// From a proof that `set` obeys the rules, derives `least(indices) ==> set(indices)`.
    fn included(&self, prover: &mut Prover, set: Term, closed: Theorem) -> Result<Theorem> {
        let member = prover.call(self.least, self.indices)?;
        let assumed = prover.assume(member)?;
        let all = prover.transport(self.definition, assumed)?;
        let instance = prover.specialize(all, set)?;
        let holds = prover.modus_ponens(instance, closed)?;
        Ok(prover.discharge(member, holds)?)
    }

    fn lemmas(&self, prover: &mut Prover) -> Result<Lemmas> {
        let closed = prover.assume(self.closed)?;
        let inclusion = self.included(prover, self.set, closed)?;
        let widening =
            Widening { set: self.set, larger: self.set, inclusion: prover.generalize_all(self.indices, inclusion)? };
        let mut rules = Vec::new();
        for (rule, obeyed) in self.rules.iter().zip(prover.split(closed, self.rules.len())?) {
            let premises = rule.premises_at(prover, self.set, self.least)?;
            let known = prover.assume_all(&premises)?;
            let (known, obeyed) =
                (widening.premises(prover, rule, &known)?, prover.specialize_all(obeyed, &rule.variables)?);
            let holds = prover.detach(obeyed, &known)?;
            let holds = prover.discharge(self.closed, holds)?;
            let all = prover.generalize(self.set, holds)?;
            let definition = prover.instantiate(self.definition, &paired(self.indices, &rule.arguments))?;
            let holds = prover.transport_back(definition, all)?;
            let (parameters, theorem) =
                ([self.fixed, &rule.variables].concat(), prover.discharge_all(&premises, holds)?);
            rules.push(Derived { parameters, premises: premises.len(), theorem });
        }
        Ok(Lemmas { cases: self.cases(prover, &rules)?, induction: self.induction(prover, &rules)?, rules })
    }

    /// Derives `least(indices) ==> property(indices)`. `case` proves the property of a rule's conclusion, from its
    /// premises for the predicate together with the property, and from those for the predicate alone.
    fn induct(
        &self,
        prover: &mut Prover,
        introductions: &[Derived],
        property: Term,
        mut case: impl FnMut(&mut Prover, usize, [&[Theorem]; 2]) -> Result<Theorem>,
    ) -> Result<Theorem> {
        let both = [prover.call(self.least, self.indices)?, prover.call(property, self.indices)?];
        let both = prover.build(Builtin::And, &both)?;
        let set = prover.lambdas(self.indices, both)?;
        let reduction = prover.reduction(set, self.indices)?;
        let inclusion = prover.by_tautology("(==> (== p (&& q r)) (==> p q))", &[reduction], &[])?;
        let inclusion = prover.generalize_all(self.indices, inclusion)?;
        let (widening, mut obeyed) = (Widening { set: self.set, larger: self.least, inclusion }, Vec::new());
        for (index, rule) in self.rules.iter().enumerate() {
            let premises = rule.premises_at(prover, self.set, set)?;
            let strong = prover.assume_all(&premises)?;
            let weak = widening.premises(prover, rule, &strong)?;
            let (member, holds) =
                (prover.detach(introductions[index].theorem, &weak)?, case(prover, index, [&strong, &weak])?);
            let both = prover.conjoin(member, holds)?;
            let both = prover.expansion(set, &rule.arguments, both)?;
            let both = prover.discharge_all(&premises, both)?;
            obeyed.push(prover.generalize_all(&rule.variables, both)?);
        }
        let closed = prover.conjoin_all(&obeyed)?;
        let included = self.included(prover, set, closed)?;
        Ok(prover.by_tautology("(==> (==> s p) (==> (== p (&& q r)) (==> s r)))", &[included, reduction], &[])?)
    }

    fn induction(&self, prover: &mut Prover, introductions: &[Derived]) -> Result<Derived> {
        let (property, mut steps) = (prover.var("property#", prover.type_of(self.set))?, Vec::new());
        let principle = self.induct(prover, introductions, property, |prover, index, [strong, _]| {
            let (rule, premises): (_, Vec<_>) =
                (&self.rules[index], strong.iter().map(|&p| prover.conclusion(p)).collect());
            steps.push(rule.statement(prover, &premises, property)?);
            let step = prover.assume(steps[index])?;
            let step = prover.specialize_all(step, &rule.variables)?;
            prover.detach(step, strong)
        })?;
        let principle = prover.discharge_all(&steps, principle)?;
        let (parameters, theorem) =
            ([&[property], self.fixed, self.indices].concat(), prover.rewrite_theorem(&[], principle)?);
        Ok(Derived { parameters, premises: steps.len() + 1, theorem })
    }

    fn cases(&self, prover: &mut Prover, introductions: &[Derived]) -> Result<Derived> {
        let (values, mut parts) = (prover.scratch_like("index", self.indices)?, Vec::new());
        for rule in &self.rules {
            let equations =
                values.iter().zip(&rule.arguments).map(|(&value, &argument)| Ok(prover.equals(value, argument)?));
            let mut conditions = equations.collect::<Result<Vec<_>>>()?;
            conditions.extend(rule.premises_at(prover, self.set, self.least)?);
            let body = prover.join(Builtin::And, &conditions)?;
            parts.push(prover.exists(&rule.variables, body)?);
        }
        let claim = prover.join(Builtin::Or, &parts)?;
        let (property, injections) = (prover.lambdas(&values, claim)?, prover.injections(claim, parts.len())?);
        let principle = self.induct(prover, introductions, property, |prover, index, [_, weak]| {
            let rule = &self.rules[index];
            let same = rule.arguments.iter().map(|&argument| Ok(prover.reflexivity(argument)?));
            let known = [&same.collect::<Result<Vec<_>>>()?, weak].concat();
            let (known, goal) =
                (prover.conjoin_all(&known)?, prover.with_values(parts[index], &values, &rule.arguments)?);
            let part = prover.exists_intro_all(goal, &rule.variables, known)?;
            let injection = prover.instantiate(injections[index], &paired(&values, &rule.arguments))?;
            let holds = prover.modus_ponens(injection, part)?;
            prover.expansion(property, &rule.arguments, holds)
        })?;
        Ok(Derived {
            parameters: [self.fixed, self.indices].concat(),
            premises: 1,
            theorem: prover.rewrite_theorem(&[], principle)?,
        })
    }
}
