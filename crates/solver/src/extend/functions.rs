//! Definitions, lambdas, updated arrays, choice, and the equality of functions.

use proofmark_logic::{Builtin, Int, Node as Layer, Result, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Once;
use crate::egraph::Node;
use crate::encode::{Addition, Age, Entry, Item};
use crate::knowledge::{Definition, Meaning, Operator};
use crate::sat::Lit;
use crate::search::Solver;

/// What it costs to unfold a recursive call that came from unfolding another.
const RECURSION_COST: u32 = 3;
/// Deep inside large definitions, unfolding waits for instances, but not for ever.
const WEIGHT_PER_LEVEL: u32 = 160;
const MAX_WEIGHT_COST: u32 = 4;
/// The greatest known measure for which a recursion is unfolded to its end.
const MAX_MEASURE: usize = 4096;

/// What one pass over the calls has learnt.
#[derive(Default)]
pub(super) struct Round {
    /// The calls that are unfolded, up to congruence.
    unfolded: FxHashSet<(Term, Node, Node)>,
    /// By class: the members whose application can be unfolded.
    sources: FxHashMap<Node, Vec<Node>>,
    /// Each source with the classes that it is applied to.
    applied: FxHashSet<(Node, Node)>,
}

impl Solver<'_> {
    pub(super) fn start_functions(&self) -> Round {
        let unfolded = self.relevance.nodes.iter().filter(|&&node| self.encoding.nodes[node].unfolded);
        Round { unfolded: unfolded.map(|&node| self.signature(node)).collect(), ..Round::default() }
    }

    fn signature(&self, node: Node) -> (Term, Node, Node) {
        let graph = &self.theories.graph;
        let (function, argument) = graph.application(node).unwrap_or((node, node));
        (self.encoding.nodes[node].head, graph.root(function), graph.root(argument))
    }

    /// Whether a definition may be unfolded in this goal.
    pub fn sees(&self, head: Term, definition: &Definition) -> bool {
        let names = if definition.opaque { &self.options.uses } else { &self.options.hidden };
        names.iter().any(|name| Some(&name[..]) == self.prover.constant_name(head)) == definition.opaque
    }

    /// Whether a node is a lambda, or a definition that still lacks arguments.
    fn is_source(&self, node: Node) -> bool {
        let entry = &self.encoding.nodes[node];
        match &entry.meaning {
            Meaning::Definition(definition) => {
                entry.arguments < definition.parameters.len()
                    && (definition.operator.is_some() || self.sees(entry.head, definition))
            }
            Meaning::Constructor(constructor) => entry.arguments < constructor.selectors.len(),
            Meaning::Selector => entry.arguments == 0,
            Meaning::Unknown => matches!(self.prover.node(entry.term), Layer::Lambda(..)),
        }
    }

    pub(super) fn expand_call(&mut self, node: Node, round: &mut Round) -> Result<()> {
        let Entry { term, head, arguments, unfolded, ref meaning, .. } = self.encoding.nodes[node];
        match meaning.clone() {
            Meaning::Definition(definition) if arguments == definition.parameters.len() => {
                if let Some(range) = definition.range.filter(|_| self.first_time(Once::Range(node))) {
                    let pairs = definition.pairs(&self.prover.spine(term).1);
                    let fact = self.prover.instantiate(range, &pairs)?;
                    self.add_for(node, Addition::Fact(fact));
                }
                let is_done = unfolded || round.unfolded.contains(&self.signature(node));
                if !is_done && self.sees(head, &definition) {
                    self.unfold(node, &definition, round)?;
                }
            }
            Meaning::Definition(definition) if definition.operator == Some(Operator::Update) && arguments == 3 => {
                self.read_update(node)?;
            }
            _ => {}
        }
        if let Some(predicate) = self.predicate(Builtin::Choose, term)
            && !self.extensions.witnesses.contains(&term)
            && self.first_time(Once::Choice(node))
        {
            let axiom = self.prover.axiom("exists")?;
            let axiom = self.prover.at_type(axiom, self.prover.type_of(term))?;
            let chosen = self.prover.apply_with(axiom, &[], &[("P", predicate)])?;
            self.add_for(node, Addition::Fact(chosen));
        }
        self.apply_sources(node, round)
    }

    fn unfold(&mut self, node: Node, definition: &Definition, round: &mut Round) -> Result<()> {
        let arguments = self.prover.spine(self.term(node)).1;
        let mut age = self.encoding.nodes[node].age.older(0);
        if !definition.recursive {
            age.weight = age.weight.saturating_add(definition.size);
            if !self.affords((age.weight / WEIGHT_PER_LEVEL).min(MAX_WEIGHT_COST).min(self.options.depth)) {
                return Ok(());
            }
        } else if !self.is_bounded(definition, &arguments)? {
            if !self.affords(age.generation + RECURSION_COST * age.unfoldings) {
                return Ok(());
            }
            age = Age { unfoldings: age.unfoldings + 1, ..age };
        }
        let equation = definition.unfold(self.prover, &arguments)?;
        self.encoding.nodes[node].unfolded = true;
        round.unfolded.insert(self.signature(node));
        self.queue.push_back((Some(Item::Node(node)), age, Addition::Definition(equation)));
        Ok(())
    }

    /// Whether unfolding a recursive call brings a known end nearer.
    fn is_bounded(&mut self, definition: &Definition, arguments: &[Term]) -> Result<bool> {
        if let Some(position) = definition.structural {
            let Some(&argument) = self.encoding.node_of.get(&arguments[position]) else { return Ok(false) };
            return Ok(self.is_finite(argument));
        }
        let Some(mut measure) = definition.measure.map(|measure| [measure]) else { return Ok(false) };
        self.prover.substitute(&mut measure, &definition.pairs(arguments))?;
        let measure = self.knowledge.simplest(self.prover, measure[0])?;
        if !self.is_encoded(measure) {
            return Ok(false);
        }
        let measure = self.polynomial(measure)?;
        let value = self.theories.arith.settled_value(&measure, |lit| self.sat.is_settled(lit));
        Ok(value.is_some_and(|value| Int::ZERO <= value && value <= Int::from(MAX_MEASURE)))
    }

    /// Applies the lambdas and definitions that the function of a call is equal to.
    fn apply_sources(&mut self, node: Node, round: &mut Round) -> Result<()> {
        let graph = &self.theories.graph;
        let Some((function, argument)) = graph.application(node) else { return Ok(()) };
        if graph.class(function).nth(1).is_none() {
            return Ok(());
        }
        let (class, own_head) = (graph.root(function), self.encoding.nodes[node].head);
        let sources = round.sources.entry(class).or_insert_with(|| {
            let mut sources: Vec<Node> = graph.class(class).filter(|&member| self.is_source(member)).collect();
            sources.sort_unstable_by_key(|&source| (!self.relevance.has(source), source));
            let mut seen = FxHashSet::default();
            sources.retain(|&source| seen.insert(self.signature(source)));
            sources
        });
        for source in sources.clone() {
            let is_own =
                self.encoding.nodes[source].head == own_head && self.signature(source) == self.signature(function);
            if round.applied.insert((source, self.theories.graph.root(argument))) && !is_own {
                self.mention_call(node, source, argument, 0)?;
            }
        }
        Ok(())
    }

    /// Makes a call matter because `owner` does.
    fn mention_call(&mut self, owner: Node, function: Node, argument: Node, cost: u32) -> Result<()> {
        let (function, argument) = (self.term(function), self.term(argument));
        let call = self.prover.call(function, &[argument])?;
        match self.encoding.node_of.get(&call).copied() {
            Some(known) => self.mark(vec![Item::Node(known)]),
            None if self.affords(cost) => self.add_for(owner, Addition::Mention(call)),
            None => {}
        }
        Ok(())
    }

    /// Reads an updated array at its key, and wherever the array before the update is read.
    fn read_update(&mut self, node: Node) -> Result<()> {
        let graph = &self.theories.graph;
        let function_of = |node: Node| graph.application(node).map_or(node, |parts| parts.0);
        let argument_of = |node: Node| graph.application(node).map_or(node, |parts| parts.1);
        let (key, before) = (argument_of(function_of(node)), argument_of(function_of(function_of(node))));
        if graph.class(node).nth(1).is_none() && !self.is_updated(node) {
            return Ok(());
        }
        let reads = graph.parents(before).iter().copied();
        let reads = reads.filter(|&read| self.relevance.has(read) && graph.equal(function_of(read), before));
        let mut indices: Vec<Node> = reads.map(argument_of).chain([key]).collect();
        self.steps.spend(indices.len());
        indices.retain(|&index| graph.lookup(node, index).is_none_or(|read| !self.relevance.has(read)));
        indices.sort_by_key(|&index| graph.root(index));
        indices.dedup_by_key(|index| graph.root(*index));
        for index in indices {
            self.mention_call(node, node, index, self.encoding.nodes[index].age.generation + 1)?;
        }
        Ok(())
    }

    /// Whether further updates of an array give one that is equal to some other term.
    fn is_updated(&self, mut node: Node) -> bool {
        let (graph, head) = (&self.theories.graph, self.encoding.nodes[node].head);
        let next = |node: Node, arguments: usize| {
            let mut entries = graph.parents(node).iter().map(|&parent| (parent, &self.encoding.nodes[parent]));
            entries.find(|(parent, entry)| *parent > node && entry.head == head && entry.arguments == arguments)
        };
        while let Some(updated) = [1, 2, 3].into_iter().try_fold(node, |node, count| Some(next(node, count)?.0)) {
            if graph.class(updated).nth(1).is_some() {
                return true;
            }
            node = updated;
        }
        false
    }

    /// Functions that differ do so at some argument.
    pub(super) fn differ_somewhere(&mut self, lit: Lit, a: Node, b: Node) -> Result<()> {
        if self.first_time(Once::Differ(lit.var())) {
            let (f, g) = (self.term(a), self.term(b));
            let lemma = self.prover.extensionality_lemma(f)?;
            let instance = self.prover.apply_with(lemma, &[], &[("f", f), ("g", g)])?;
            self.queue.push_back((
                Some(Item::Lit(lit)),
                self.formula(lit.var()).age.older(0),
                Addition::Fact(instance),
            ));
        }
        Ok(())
    }

    /// An equation between two functions that both unfold says something of their parts, at every argument.
    pub(super) fn agree_everywhere(&mut self, lit: Lit, a: Node, b: Node) -> Result<()> {
        let is_update = |node: Node| match &self.encoding.nodes[node].meaning {
            Meaning::Definition(definition) => definition.operator == Some(Operator::Update),
            _ => false,
        };
        let unfolds = self.theories.graph.class(a).any(|member| self.is_source(member) && !is_update(member));
        let age = self.formula(lit.var()).age.older(0);
        if !unfolds || !self.affords(age.generation + 1) || !self.first_time(Once::Agree(lit.var())) {
            return Ok(());
        }
        let equation = self.formula(lit.var()).term;
        let (from, _) = self.prover.signature(self.term(a.min(b)))?;
        let (functions, variable) = (self.prover.assume(equation)?, self.prover.fresh("?", from)?);
        let values = self.prover.congruence_function(functions, variable)?;
        let all = self.prover.generalize(variable, values)?;
        let fact = self.prover.discharge(equation, all)?;
        self.queue.push_back((Some(Item::Lit(lit)), age, Addition::Fact(fact)));
        Ok(())
    }
}
