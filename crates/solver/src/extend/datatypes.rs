//! Datatypes: fields of constructor terms, and case splits on the terms that are none.

use proofmark_logic::{Result, Term};
use rustc_hash::FxHashSet;

use super::Once;
use crate::egraph::Node;
use crate::encode::{Addition, Item};
use crate::knowledge::{Meaning, optional};
use crate::sat::Lit;
use crate::search::Solver;

/// What it costs to look at sizes, which rule out cycles.
const SIZE_COST: u32 = 2;
/// How deep the search for a cycle of constructors goes.
const MAX_NESTING: usize = 1000;

impl Solver<'_> {
    fn is_constructed(&self, node: Node) -> bool {
        let entry = &self.encoding.nodes[node];
        matches!(&entry.meaning, Meaning::Constructor(constructor) if constructor.selectors.len() == entry.arguments)
    }

    /// The first constructor term in the class of a node, if possible one that matters already.
    fn constructed(&self, node: Node) -> Option<Node> {
        let members = self.theories.graph.class(node).filter(|&member| self.is_constructed(member));
        members.min_by_key(|&member| (!self.relevance.has(member), member))
    }

    /// The arguments of a call, last first.
    fn fields(&self, node: Node) -> impl Iterator<Item = Node> + '_ {
        let graph = &self.theories.graph;
        std::iter::successors(graph.application(node), |parts| graph.application(parts.0)).map(|parts| parts.1)
    }

    /// Whether a node equals a constructor term, and following its last field of the same type comes to an end.
    pub(super) fn is_finite(&self, node: Node) -> bool {
        let ty = self.prover.type_of(self.term(node));
        let inner = |&node: &Node| {
            self.constructed(self.fields(node).find(|&field| self.prover.type_of(self.term(field)) == ty)?)
        };
        (1..MAX_NESTING).contains(&std::iter::successors(self.constructed(node), inner).take(MAX_NESTING).count())
    }

    /// Whether a constructor term equals a part of itself.
    fn is_inside_itself(&self, node: Node) -> bool {
        let (mut seen, mut pending) = (FxHashSet::default(), Vec::from_iter(self.fields(node)));
        while let Some(part) = pending.pop().filter(|_| seen.len() < MAX_NESTING) {
            if self.theories.graph.equal(part, node) {
                return true;
            } else if let Some(inner) = self.constructed(part).filter(|&inner| seen.insert(inner)) {
                pending.extend(self.fields(inner));
            }
        }
        false
    }

    /// Says whether the candidate model is the first with a value inside itself. Sizes are costly, so this comes last.
    pub fn notice_cycle(&mut self) -> bool {
        let is_cyclic = |&node: &Node| self.is_constructed(node) && self.is_inside_itself(node);
        let is_first = !self.extensions.has_cycle && self.relevance.nodes.iter().any(is_cyclic);
        self.extensions.has_cycle |= is_first;
        is_first
    }

    pub(super) fn expand_datatype(&mut self, node: Node) -> Result<()> {
        if self.extensions.has_cycle {
            self.relate_sizes(node)?;
        }
        let entry = &self.encoding.nodes[node];
        let selector = entry.head;
        if let (Meaning::Selector, 1, Some((_, value))) =
            (&entry.meaning, entry.arguments, self.theories.graph.application(node))
        {
            let generation = entry.age.generation;
            match self.constructed(value) {
                Some(constructed) => self.select(selector, constructed, generation)?,
                None if self.affords(generation) => self.split_cases(value, 2, 0)?,
                None => {}
            }
        } else if self.is_constructed(node) && self.theories.graph.class(node).nth(1).is_some() {
            if let Some(first) = self.constructed(node).filter(|&first| first != node) {
                self.take_apart(first)?;
                self.take_apart(node)?;
            } else if !self.is_finite(node) || self.extensions.has_cycle && self.is_inside_itself(node) {
                self.select_named(node, "size")?;
            }
        }
        Ok(())
    }

    fn select(&mut self, selector: Term, constructed: Node, generation: u32) -> Result<()> {
        self.mark(vec![Item::Node(constructed)]);
        if self.first_time(Once::Select(selector, constructed))
            && let Some(equation) = self.knowledge.select(self.prover, selector, self.term(constructed))?
        {
            // A size speaks of the sizes of the fields, which would go on for ever at no cost.
            let is_size = self.prover.constant_name(selector).is_some_and(|name| name.ends_with(".size"));
            let mut age = self.encoding.nodes[constructed].age.older(0);
            age.generation = age.generation.max(generation) + if is_size { SIZE_COST } else { 0 };
            self.queue.push_back((Some(Item::Node(constructed)), age, Addition::Definition(equation)));
        }
        Ok(())
    }

    /// If a call is the size of a constructor term, says that it is one more than those of the fields, which are not negative.
    fn relate_sizes(&mut self, call: Node) -> Result<()> {
        let size = self.encoding.nodes[call].head;
        let Some(name) = self.prover.constant_name(size).filter(|name| name.ends_with(".size")) else { return Ok(()) };
        let (key, value) = (format!("{name}s"), self.fields(call).next().and_then(|value| self.constructed(value)));
        let Some(value) = value.filter(|&value| self.first_time(Once::Sizes(size, value))) else { return Ok(()) };
        let Some(sizes) = optional(self.prover, &key)? else { return Ok(()) };
        let (statement, term) = (self.prover.conclusion(sizes), self.term(value));
        if let [variable] = self.prover.free_variables(statement)?[..]
            && let Some(instance) = self.prover.instance(sizes, variable, term)?
        {
            let age = self.encoding.nodes[value].age.older(0);
            self.queue.push_back((Some(Item::Node(call)), age, Addition::Fact(instance)));
        }
        Ok(())
    }

    fn select_named(&mut self, constructed: Node, suffix: &str) -> Result<()> {
        let Meaning::Constructor(constructor) = &self.encoding.nodes[constructed].meaning else { return Ok(()) };
        self.select_constant(constructed, &format!("{}.{suffix}", constructor.datatype))
    }

    fn select_constant(&mut self, constructed: Node, name: &str) -> Result<()> {
        if !self.prover.has_constant(name) {
            return Ok(());
        }
        let call = self.prover.named_call(name, &[self.term(constructed)])?;
        self.select(self.prover.spine(call).0, constructed, 0)
    }

    /// Adds the tag and every field of a constructor term. By congruence, that makes constructors distinct and injective.
    fn take_apart(&mut self, constructed: Node) -> Result<()> {
        let Meaning::Constructor(constructor) = self.encoding.nodes[constructed].meaning.clone() else { return Ok(()) };
        if self.first_time(Once::Fields(constructed)) {
            self.select_named(constructed, "tag")?;
            for selector in &constructor.selectors {
                self.select_constant(constructed, selector)?;
            }
        }
        Ok(())
    }

    /// Says that a value was built by one of the constructors, if its type has at least `least` of them.
    fn split_cases(&mut self, value: Node, least: usize, cost: u32) -> Result<()> {
        let term = self.term(value);
        let Some((name, count)) = self.knowledge.datatype(self.prover, self.prover.type_of(term)) else {
            return Ok(());
        };
        if count < least || !self.first_time(Once::Cases(value)) {
            return Ok(());
        }
        let Some(cases) = optional(self.prover, &format!("{name}.cases"))? else { return Ok(()) };
        let statement = self.prover.conclusion(cases);
        if let [variable] = self.prover.free_variables(statement)?[..]
            && let Some(instance) = self.prover.instance(cases, variable, term)?
        {
            let age = self.encoding.nodes[value].age.older(cost);
            self.queue.push_back((Some(Item::Node(value)), age, Addition::Fact(instance)));
        }
        Ok(())
    }

    /// Values of a datatype that differ do so in their constructor or in a field.
    pub(super) fn differ_in_a_field(&mut self, lit: Lit, a: Node, b: Node) -> Result<()> {
        if self.knowledge.datatype(self.prover, self.prover.type_of(self.term(a))).is_none() {
            return Ok(());
        }
        let built = [a, b].map(|side| self.constructed(side));
        if let [Some(a), Some(b)] = built {
            if self.encoding.nodes[a].head == self.encoding.nodes[b].head {
                self.mark(vec![Item::Node(a), Item::Node(b)]);
                for (a, b) in self.fields(a).zip(self.fields(b)).collect::<Vec<_>>() {
                    if !self.theories.graph.equal(a, b) && self.encoding.nodes[a].lit.is_none() {
                        self.try_equal(Some(Item::Lit(lit)), a, b);
                    }
                }
            }
            return Ok(());
        }
        for (side, built) in [a, b].into_iter().zip(built) {
            if built.is_none() && self.affords(2 * self.encoding.nodes[side].age.generation + 1) {
                self.split_cases(side, 1, 1)?;
            }
        }
        Ok(())
    }
}
