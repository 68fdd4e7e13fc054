//! Makes the graph and the arithmetic agree, by adding the equations on which their models differ.

use std::cmp::Reverse;
use std::collections::hash_map::Entry;

use proofmark_logic::{Int, Result, Shape};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Once;
use crate::arith::Fraction;
use crate::egraph::Node;
use crate::encode::{Addition, Item};
use crate::knowledge::Meaning;
use crate::sat::Lit;
use crate::search::{SEPARATIONS, Solver};

/// What guessing that two functions or records are equal costs.
const COMPARISON_COST: u32 = 3;
/// How many arguments of one function are compared with each other.
const MAX_COMPARED: usize = 8;

impl Solver<'_> {
    /// The value of an integer node in the candidate model.
    pub fn value(&self, node: Node) -> Option<Fraction> {
        Some(self.theories.arith.simplex.value(self.encoding.nodes[node].form.as_ref()?))
    }

    /// Tells arithmetic the equalities of the graph that its values break.
    pub fn share_equalities(&mut self) {
        let mut firsts = FxHashMap::default();
        for index in 0..self.relevance.nodes.len() {
            let node = self.relevance.nodes[index];
            if !self.encoding.nodes[node].is_constrained {
                continue;
            }
            let first = *firsts.entry(self.theories.graph.root(node)).or_insert(node);
            if first != node && self.value(first) != self.value(node) {
                self.try_equal(Some(Item::Node(node)), first, node);
            }
        }
    }

    /// Gives each integer that arithmetic has no say in the value of its class, or else one that no other class has.
    pub(super) fn value_the_rest(&mut self) {
        let (mut values, mut free) = (FxHashMap::default(), Vec::new());
        for &node in &self.relevance.nodes {
            match &self.encoding.nodes[node] {
                entry if entry.is_constrained => {
                    values
                        .entry(self.theories.graph.root(node))
                        .or_insert_with(|| self.value(node).map(|value| value.floor()));
                }
                entry => free.extend(entry.form.as_ref().map(|form| (node, form.terms[0].0))),
            }
        }
        let taken: FxHashSet<Int> = values.values().flatten().cloned().collect();
        let mut unused = (0_u64..).map(Int::from).filter(|value| !taken.contains(value));
        for (node, unknown) in free {
            if let Some(value) = values.entry(self.theories.graph.root(node)).or_insert_with(|| unused.next()) {
                self.theories.arith.simplex.assign(unknown, value.clone());
            }
        }
    }

    /// Makes integers that must differ do so: by moving a value if that is possible, and else by a case split.
    pub(super) fn order(&mut self, mut pairs: Vec<(Lit, Node, Node)>) -> Result<()> {
        self.value_the_rest();
        for _ in 0..SEPARATIONS {
            if !pairs.iter().fold(false, |moved, &(_, a, b)| self.separate(a, b) | moved) {
                break;
            }
            self.value_the_rest();
        }
        pairs.retain(|&(_, a, b)| self.value(a) == self.value(b));
        for (lit, a, b) in pairs {
            if self.first_time(Once::Differ(lit.var())) {
                let (lemma, sides) = (self.prover.trichotomy()?, [("x", self.term(a)), ("y", self.term(b))]);
                let clause = self.prover.apply_with(lemma, &[], &sides)?;
                self.add_for(a, Addition::Clause(clause));
            }
        }
        Ok(())
    }

    /// Tries to move the values of two classes apart, and says whether it did.
    fn separate(&mut self, a: Node, b: Node) -> bool {
        if self.value(a) != self.value(b) {
            return false;
        }
        let decisive = |node: Node| {
            let mut members = self.theories.graph.class(node).take(64);
            let member =
                members.find(|&member| self.encoding.nodes[member].is_constrained && self.relevance.has(member));
            self.encoding.nodes[member?].form.as_deref()
        };
        let Some((a, b)) = decisive(a).zip(decisive(b)) else { return false };
        let difference = a.clone().minus(b);
        self.theories.arith.separate(&difference, &mut self.steps)
    }

    /// Where a function gives two results for arguments with the same values, splits on whether those are equal.
    /// Values often coincide by chance, so this may instead move some apart, and then says so.
    pub fn propose_equalities(&mut self, may_separate: bool) -> bool {
        let graph = &self.theories.graph;
        // Nodes that are equal in the model get one name, with the equations between arguments that make them so.
        let mut names: FxHashMap<Node, (Node, Vec<(Node, Node)>)> = FxHashMap::default();
        let (mut values, mut calls) = (FxHashMap::default(), Vec::new());
        for &node in &self.relevance.nodes {
            if let Some(value) = self.value(node) {
                names.insert(graph.root(node), (*values.entry(value).or_insert(graph.root(node)), Vec::new()));
            }
            calls.extend(graph.application(node).map(|parts| (self.arity(node), node, parts)));
        }
        calls.sort_unstable_by_key(|&(arity, node, _)| (Reverse(arity), node));
        self.steps.spend(2 * self.relevance.nodes.len());
        let (mut results, mut proposed) = (FxHashMap::default(), Vec::new());
        for (arity, node, (function, argument)) in calls {
            let name = |node: Node| names.get(&graph.root(node)).map_or(graph.root(node), |entry| entry.0);
            let (other, (other_function, other_argument)) = match results.entry((name(function), name(argument))) {
                Entry::Occupied(entry) => *entry.get(),
                Entry::Vacant(entry) => *entry.insert((node, (function, argument))),
            };
            if name(node) == name(other) {
                continue;
            }
            let reasons = |node: Node| names.get(&graph.root(node)).map_or(&[][..], |entry| &entry.1);
            let mut pairs = vec![(other_argument, argument)];
            if !graph.equal(function, other_function) {
                pairs.extend([function, other_function].into_iter().flat_map(reasons));
            }
            if arity == 0 {
                proposed.extend(pairs);
            } else {
                pairs.extend(reasons(other));
                names.insert(graph.root(node), (name(other), pairs));
            }
        }
        proposed.retain(|&(a, b)| !graph.equal(a, b) && self.encoding.nodes[a].form.is_some());
        let mut separated = false;
        for &(a, b) in proposed.iter().filter(|_| may_separate) {
            separated |= self.separate(a, b);
        }
        for (a, b) in proposed.into_iter().filter(|_| !separated) {
            self.try_equal(Some(Item::Node(a.max(b))), a, b);
        }
        separated
    }

    /// How many more arguments a node can take.
    fn arity(&self, node: Node) -> usize {
        let result = |&ty: &_| if let Shape::Function(_, to) = *self.prover.shape(ty) { Some(to) } else { None };
        std::iter::successors(Some(self.prover.type_of(self.term(node))), result).count() - 1
    }

    /// Splits on whether functions or records that are passed to the same function are equal, since they may be
    /// equal in every part without the graph knowing it.
    pub fn compare_arguments(&mut self) {
        let mut passed: FxHashMap<(proofmark_logic::Term, usize), Vec<Node>> = FxHashMap::default();
        for index in 0..self.relevance.nodes.len() {
            let node = self.relevance.nodes[index];
            let Some((_, argument)) = self.theories.graph.application(node) else { continue };
            let entry = &self.encoding.nodes[node];
            let is_transparent = match &entry.meaning {
                Meaning::Definition(definition) => !definition.recursive && self.sees(entry.head, definition),
                Meaning::Unknown => matches!(self.prover.node(entry.head), proofmark_logic::Node::Lambda(..)),
                Meaning::Constructor(_) | Meaning::Selector => true,
            };
            let ty = self.prover.type_of(self.term(argument));
            if is_transparent || self.arity(argument) == 0 && self.knowledge.datatype(self.prover, ty).is_none() {
                continue;
            }
            let earlier = passed.entry((entry.head, entry.arguments)).or_default();
            if earlier.len() == MAX_COMPARED || earlier.iter().any(|&other| self.theories.graph.equal(other, argument))
            {
                continue;
            }
            for &other in earlier.iter() {
                let generation = |node: Node| self.encoding.nodes[node].age.generation;
                if self.affords(COMPARISON_COST + 2 * generation(other).max(generation(argument))) {
                    self.try_equal(Some(Item::Node(other.max(argument))), other, argument);
                }
            }
            earlier.push(argument);
        }
    }
}
