//! Matches triggers against the terms that matter, up to equalities and linear arithmetic.

use std::rc::Rc;

use proofmark_logic::{Builtin, Int, Result, Term};
use rustc_hash::FxHashMap;

use super::patterns::{Mask, Pattern, Sum};
use super::triggers::{Scheme, Trigger};
use super::{Binding, Candidate};
use crate::arith::linear::{Linear, abs, divides};
use crate::egraph::Node;
use crate::search::Solver;

/// The most matches of one trigger in one round.
const MAX_MATCHES: usize = 20_000;

/// The applications that matter, one of each congruence class.
#[derive(Default)]
pub(super) struct Index {
    all: Vec<Node>,
    /// By the class of the function.
    calls: FxHashMap<Node, Vec<Node>>,
    /// By their own class.
    members: FxHashMap<Node, Vec<Node>>,
}

#[derive(Clone, Copy)]
enum Goal<'p> {
    /// Some term matches.
    Find(&'p Pattern),
    /// Some application of the node found last matches, with this for its argument.
    Extend(&'p Pattern),
    Match(&'p Pattern, Node),
}

/// A match in the making.
#[derive(Clone)]
struct Partial<'p> {
    nodes: Vec<Option<Node>>,
    /// What is left until the other variables have values.
    deferred: Vec<(&'p Pattern, Node)>,
    generation: u32,
}

struct Matcher<'s, 'a, 'p> {
    solver: &'s Solver<'a>,
    index: &'s Index,
    variables: &'s [Term],
    /// The greatest generation that a term may have, and the least one seen that is greater.
    limit: u32,
    beyond: Option<u32>,
    goals: Vec<Goal<'p>>,
    partial: Partial<'p>,
    found: Vec<Partial<'p>>,
    work: usize,
}

impl<'p> Matcher<'_, '_, 'p> {
    /// Solves the remaining goals in every way. `last` is the application found last.
    fn run(&mut self, last: Node) {
        self.work += 1;
        if self.found.len() >= MAX_MATCHES || self.work > 50 * MAX_MATCHES {
            return;
        }
        let Some(goal) = self.goals.pop() else { return self.found.push(self.partial.clone()) };
        let (graph, index) = (&self.solver.theories.graph, self.index);
        match goal {
            Goal::Find(pattern) => self.find(pattern),
            Goal::Extend(pattern) => {
                for &call in index.calls.get(&graph.root(last)).into_iter().flatten() {
                    let argument = graph.application(call).map(|(_, argument)| Goal::Match(pattern, argument));
                    self.enter(call, call, argument.as_slice());
                }
            }
            Goal::Match(pattern, node) => self.compare(pattern, node, last),
        }
        self.goals.push(goal);
    }

    /// Goes on with more goals, having used `call`.
    fn enter(&mut self, call: Node, last: Node, goals: &[Goal<'p>]) {
        let (own, before) = (self.solver.encoding.nodes[call].age.generation, self.partial.generation);
        if own > self.limit {
            self.beyond = Some(self.beyond.map_or(own, |least| least.min(own)));
            return;
        }
        self.partial.generation = before.max(own);
        self.with(last, goals);
        self.partial.generation = before;
    }

    fn with(&mut self, last: Node, goals: &[Goal<'p>]) {
        let count = self.goals.len();
        self.goals.extend(goals);
        self.run(last);
        self.goals.truncate(count);
    }

    fn find(&mut self, pattern: &'p Pattern) {
        let (mut head, mut arguments) = (pattern, Vec::new());
        while let Pattern::Apply(parts) = head {
            arguments.push(Goal::Extend(&parts[1]));
            head = &parts[0];
        }
        let known = match head {
            Pattern::Ground(term) => self.solver.encoding.node_of.get(term).copied(),
            Pattern::Variable(variable) => self.partial.nodes[*variable],
            _ => None,
        };
        match (known, pattern) {
            (Some(function), _) => self.with(function, &arguments),
            (None, Pattern::Apply(parts)) => self.index.all.iter().for_each(|&call| self.take_apart(parts, call, call)),
            (None, _) => {}
        }
    }

    fn take_apart(&mut self, parts: &'p [Pattern; 2], call: Node, last: Node) {
        if let Some((function, argument)) = self.solver.theories.graph.application(call) {
            self.enter(call, last, &[Goal::Match(&parts[1], argument), Goal::Match(&parts[0], function)]);
        }
    }

    fn compare(&mut self, pattern: &'p Pattern, node: Node, last: Node) {
        let (solver, index) = (self.solver, self.index);
        let graph = &solver.theories.graph;
        let same = |other: Node| {
            graph.equal(node, other) || solver.value(node).is_some_and(|own| Some(own) == solver.value(other))
        };
        let ty = |term: Term| solver.prover.type_of(term);
        match pattern {
            Pattern::Variable(variable) => match self.partial.nodes[*variable] {
                Some(other) if same(other) => self.run(last),
                None if ty(self.variables[*variable]) == ty(solver.term(node)) => {
                    self.partial.nodes[*variable] = Some(node);
                    self.run(last);
                    self.partial.nodes[*variable] = None;
                }
                _ => {}
            },
            Pattern::Anything => self.run(last),
            Pattern::Ground(term) if solver.encoding.node_of.get(term).is_some_and(|&other| same(other)) => {
                self.run(last)
            }
            Pattern::Ground(_) => {}
            Pattern::Apply(parts) => {
                index
                    .members
                    .get(&graph.root(node))
                    .into_iter()
                    .flatten()
                    .for_each(|&call| self.take_apart(parts, call, last));
            }
            Pattern::Arithmetic { call, variables, wrapped } => {
                let before = self.found.len();
                self.compare(call, node, last);
                if let Some(wrapped) = wrapped.as_ref().filter(|_| self.found.len() == before) {
                    self.compare(wrapped, node, last);
                }
                if self.found.len() == before && *variables != 0 {
                    self.defer(pattern, node, last);
                }
            }
            Pattern::Sum(_) if solver.encoding.nodes[node].form.is_none() => {}
            Pattern::Sum(sum) if sum.variables.is_empty() => {
                let value =
                    solver.encoding.forms.get(&sum.ground).map(|form| solver.theories.arith.simplex.value(form));
                if value == solver.value(node) {
                    self.run(last);
                }
            }
            Pattern::Sum(_) | Pattern::Syntax(..) => self.defer(pattern, node, last),
        }
    }

    fn defer(&mut self, pattern: &'p Pattern, node: Node, last: Node) {
        self.partial.deferred.push((pattern, node));
        self.run(last);
        self.partial.deferred.pop();
    }
}

impl Solver<'_> {
    pub(super) fn index(&mut self) -> Index {
        let (graph, mut index) = (&self.theories.graph, Index::default());
        let mut calls: Vec<Node> = self.relevance.nodes.clone();
        calls.sort_unstable_by_key(|&node| (self.encoding.nodes[node].age.generation, node));
        let mut seen = rustc_hash::FxHashSet::default();
        for node in calls {
            if let Some((function, argument)) = graph.application(node)
                && seen.insert((graph.root(function), graph.root(argument)))
            {
                index.all.push(node);
                index.calls.entry(graph.root(function)).or_default().push(node);
                index.members.entry(graph.root(node)).or_default().push(node);
            }
        }
        self.steps.spend(2 * self.relevance.nodes.len());
        index
    }

    /// The matches of a trigger that the level allows.
    pub(super) fn matches(
        &mut self,
        scheme: &Scheme,
        trigger: &Trigger,
        index: &Index,
        generation: u32,
    ) -> Result<Vec<Candidate>> {
        let surcharge = 1 + trigger.penalty;
        if !self.affords(generation + surcharge) {
            return Ok(Vec::new());
        }
        let mut matcher = Matcher {
            solver: self,
            index,
            variables: &scheme.variables,
            limit: self.level - surcharge,
            beyond: None,
            goals: trigger.patterns.iter().rev().map(Goal::Find).collect(),
            partial: Partial { nodes: vec![None; scheme.variables.len()], deferred: Vec::new(), generation },
            found: Vec::new(),
            work: 0,
        };
        matcher.run(0);
        let Matcher { found, beyond, work, .. } = matcher;
        self.steps.spend(work / 2 + 3 * found.len());
        if let Some(generation) = beyond {
            self.affords(generation + surcharge);
        }
        let mut candidates = Vec::new();
        for Partial { nodes, deferred, generation } in found {
            let bindings = nodes.into_iter().map(|node| node.map(Binding::Node)).collect();
            let mut candidate = Candidate { bindings, cost: generation + surcharge };
            if self.settle(scheme, deferred, &mut candidate)? {
                candidates.push(candidate);
            }
        }
        Ok(candidates)
    }

    /// Solves what matching deferred, the parts with the fewest unknown variables first.
    fn settle(
        &mut self,
        scheme: &Scheme,
        mut deferred: Vec<(&Pattern, Node)>,
        candidate: &mut Candidate,
    ) -> Result<bool> {
        loop {
            let open = |variable: usize| candidate.bindings[variable].is_none();
            let unbound =
                |mask: Mask| (0..scheme.variables.len()).filter(|&at| mask >> at & 1 == 1 && open(at)).count();
            let difficulty = |pattern: &Pattern| match pattern {
                Pattern::Sum(sum) => sum.variables.iter().filter(|(variable, _)| open(*variable)).count(),
                Pattern::Syntax(_, mask) => 2 * unbound(*mask),
                Pattern::Arithmetic { variables, .. } => 100 * unbound(*variables),
                _ => 0,
            };
            let Some((unknowns, at)) = (0..deferred.len()).map(|at| (difficulty(deferred[at].0), at)).min() else {
                return Ok(true);
            };
            self.steps.spend(5);
            let matched = match deferred.swap_remove(at) {
                (Pattern::Sum(sum), node) if unknowns <= 1 => self.solve(sum, node, candidate)?,
                _ if unknowns == 0 => true,
                (&Pattern::Sum(Sum { term, .. }) | &Pattern::Syntax(term, _), node) => {
                    self.match_syntax(scheme, term, node, candidate)?
                }
                _ => false,
            };
            if !matched {
                return Ok(false);
            }
        }
    }

    /// Gives the one variable of a sum that has no value yet the value that makes the sum equal to a node.
    fn solve(&mut self, sum: &Sum, node: Node, candidate: &mut Candidate) -> Result<bool> {
        let Some(mut known) = self.encoding.forms.get(&sum.ground).map(|form| Linear::clone(form)) else {
            return Ok(false);
        };
        let mut unknown = None;
        for (variable, coefficient) in &sum.variables {
            match &candidate.bindings[*variable] {
                None => unknown = Some((*variable, coefficient)),
                Some(Binding::Form(form)) => known.add_multiple(coefficient, form),
                Some(Binding::Node(node)) => {
                    known.add_multiple(
                        coefficient,
                        self.encoding.nodes[*node].form.as_deref().unwrap_or(&Linear::default()),
                    );
                }
                Some(Binding::Term(_)) => return Ok(unknown.is_none()),
            }
        }
        let rest = |node: Node| Some(Linear::clone(self.encoding.nodes[node].form.as_ref()?).minus(&known));
        let Some(mut own) = rest(node) else { return Ok(false) };
        let value = self.theories.arith.simplex.value(&own).floor();
        let Some((variable, coefficient)) = unknown else { return Ok(value.is_zero()) };
        let is_multiple = |form: &Linear| divides(coefficient, &form.content(&abs(&form.constant)));
        let exact = self.theories.graph.class(node).take(16).filter_map(rest).find(is_multiple);
        let binding = match exact {
            Some(mut form) => {
                form.divide(coefficient);
                Binding::Form(Rc::new(form))
            }
            None if divides(coefficient, &value) => {
                own.scale(&if *coefficient < Int::ZERO { Int::NEG_ONE } else { Int::ONE });
                let operands = [self.term_of(&own)?, self.prover.integer(abs(coefficient))?];
                Binding::Term(self.prover.build(Builtin::Divide, &operands)?)
            }
            None => return Ok(false),
        };
        candidate.bindings[variable] = Some(binding);
        Ok(true)
    }

    /// Matches a pattern letter for letter against some member of a class.
    fn match_syntax(&mut self, scheme: &Scheme, pattern: Term, node: Node, candidate: &mut Candidate) -> Result<bool> {
        let mut fixed = self.prover.free_variables(pattern)?;
        fixed.retain(|variable| !scheme.variables.contains(variable));
        for member in self.theories.graph.class(node).take(16).collect::<Vec<_>>() {
            let (term, mut pairs) = (self.term(member), fixed.iter().map(|&variable| (variable, variable)).collect());
            if self.prover.matches(pattern, term, &mut pairs)? {
                for (variable, binding) in scheme.variables.iter().zip(&mut candidate.bindings) {
                    let value = pairs.iter().find(|pair| pair.0 == *variable).filter(|_| binding.is_none());
                    *binding = value.map(|pair| self.normalized(&Binding::Term(pair.1))).or(binding.take());
                }
                return Ok(true);
            }
        }
        Ok(false)
    }
}
