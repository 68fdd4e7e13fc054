//! Which functions call which, and so in what order they are proved.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use proofmark_language::Diagnostic;
use proofmark_language::syntax::Annotation;

use crate::logic::Logic;
use crate::machine::flow::{Flow, FoundEdges};
use crate::machine::outline::{Exit, Outlines};
use crate::program::{Place, Program};

pub(crate) struct Graph {
    /// The graph of every function, and of all code without a contract that one calls, by entry.
    pub flows: BTreeMap<Place, Flow>,
    /// The functions that each may call, itself or through such code.
    pub callees: Vec<BTreeSet<usize>>,
    /// How many instructions each has.
    pub sizes: Vec<usize>,
    /// Those that may be in a cycle with another file: imports that are `partial` with no measure, and such functions
    /// that call one of these. Among them a call assumes a contract only for fewer steps than the caller has left.
    pub open_ended: BTreeSet<usize>,
    /// The imports, and the functions that may come to one or to code of which only a signature is known.
    pub reach_unseen: BTreeSet<usize>,
    /// The extensions that its instructions are of, where a file does not say.
    pub extensions: BTreeSet<String>,
}

impl Graph {
    pub fn new(program: &Program) -> Result<Self, Diagnostic> {
        let (mut logic, mut outlines) = (program.logic(), Outlines::default());
        let (flows, callees, sizes, open_ended, reach_unseen, extensions) = Default::default();
        let mut graph = Self { flows, callees, sizes, open_ended, reach_unseen, extensions };
        for function in &program.functions {
            let (mut callees, mut size, mut seen) = (BTreeSet::new(), 0, BTreeSet::new());
            let mut pending: Vec<Place> = (!function.is_import).then_some(function.entry).into_iter().collect();
            let (mut taken, mut stated) = (BTreeSet::new(), Vec::<&Annotation>::new());
            while let Some(entry) = pending.pop() {
                if let Entry::Vacant(vacant) = graph.flows.entry(entry) {
                    let flow = Flow::new(&mut logic, &mut outlines, program, entry, &FoundEdges::new());
                    vacant.insert(flow.map_err(|error| Diagnostic::new(logic.describe(&error)))?);
                }
                if seen.insert(entry) {
                    let flow = &graph.flows[&entry];
                    size += flow.nodes.keys().filter(|&&place| program.has_code(place)).count();
                    callees.extend(&flow.callees);
                    pending.extend(&flow.subroutines);
                    taken.extend(flow.nodes.keys().filter_map(|&place| program.reference(place)));
                    stated.extend(flow.nodes.keys().filter_map(|place| program.annotations.get(place)).flatten());
                    if flow.is_open() {
                        let targets = nearby_targets(&mut logic, &mut outlines, program, entry);
                        for (target, is_call) in targets.map_err(|error| Diagnostic::new(logic.describe(&error)))? {
                            match program.entries.get(&target) {
                                Some(&callee) if is_call || target != entry => _ = callees.insert(callee),
                                _ => pending.extend(is_call.then_some(target)),
                            }
                        }
                    }
                }
            }
            // Code may rely on the signatures of the functions whose addresses it takes or names.
            for (index, other) in program.functions.iter().enumerate().filter(|(_, other)| other.signature.is_some()) {
                let is_named = stated.iter().flat_map(|one| one.expressions()).any(|expr| expr.mentions(other.name()));
                callees.extend((is_named || taken.contains(&other.entry)).then_some(index));
            }
            graph.callees.push(function.refines.map_or(callees, |own| [own].into()));
            graph.sizes.push(size);
        }
        graph.extensions = outlines.effects.extensions;
        crate::size::expand_calls(&mut graph.flows);
        graph.drop_false_cycles(program);
        graph.find_open_ended(program);
        graph.find_unseen(program);
        Ok(graph)
    }

    /// A compiler ends a function that exits without a jump, so it seems to run into the next, which may call it.
    fn drop_false_cycles(&mut self, program: &Program) {
        for cycle in cycles(&self.callees) {
            for &index in cycle.iter().filter(|&&index| program.functions[index].contract.noreturn.is_some()) {
                let flow = self.flows.get(&program.functions[index].entry).filter(|flow| flow.may_exit_unseen());
                if let Some(next) = flow.and_then(|flow| flow.follower).filter(|next| cycle.contains(next)) {
                    self.callees[index].remove(&next);
                }
            }
        }
    }

    fn find_open_ended(&mut self, program: &Program) {
        for group in cycles(&self.callees) {
            let functions = || group.iter().map(|&index| &program.functions[index]);
            let counts_steps = functions().all(|function| {
                function.contract.partial.is_some()
                    && function.contract.decreases.is_none()
                    && function.refines.is_none()
                    && !function.contract.roams()
            });
            let mut callees = group.iter().flat_map(|&index| &self.callees[index]);
            if counts_steps
                && (functions().any(|function| function.is_import)
                    || callees.any(|callee| self.open_ended.contains(callee)))
            {
                self.open_ended.extend(group);
            }
        }
    }

    fn find_unseen(&mut self, program: &Program) {
        let follows_pointer =
            |flow: &Flow| flow.is_open() || flow.nodes.values().any(|node| node.outline.exit == Exit::Call(None));
        for group in cycles(&self.callees) {
            let reaches = |&index: &usize| {
                let function = &program.functions[index];
                let mut flows = std::iter::once_with(|| self.routines(function.entry)).flatten();
                function.is_import
                    || self.callees[index].iter().any(|callee| self.reach_unseen.contains(callee))
                    || !program.signatures.is_empty() && flows.any(|entry| follows_pointer(&self.flows[&entry]))
            };
            if group.iter().any(reaches) {
                self.reach_unseen.extend(group);
            }
        }
    }

    /// The names of the imports that some functions call, themselves or through others.
    pub fn imports(&self, program: &Program, roots: &[usize]) -> Vec<String> {
        let (mut seen, mut pending) = (BTreeSet::new(), roots.to_vec());
        while let Some(index) = pending.pop() {
            if self.reach_unseen.contains(&index) && seen.insert(index) {
                pending.extend(&self.callees[index]);
            }
        }
        let imports = seen.into_iter().map(|index| &program.functions[index]).filter(|function| function.is_import);
        Vec::from_iter(imports.map(|function| function.name().to_owned()).collect::<BTreeSet<_>>())
    }

    /// An entry, and then those of all the code without a contract that is called from there.
    pub fn routines(&self, entry: Place) -> Vec<Place> {
        let (mut entries, mut done) = (vec![entry], 0);
        while let Some(entry) = entries.get(done) {
            let called = self.flows.get(entry).into_iter().flat_map(|flow| &flow.subroutines);
            entries.extend(called.filter(|other| !entries.contains(other)).collect::<Vec<_>>());
            done += 1;
        }
        entries
    }

    /// Some functions and all that they call, as cycles, each after those that it calls.
    pub fn groups(&self, roots: &[usize]) -> Vec<Vec<usize>> {
        let (mut wanted, mut pending) = (BTreeSet::new(), roots.to_vec());
        while let Some(function) = pending.pop() {
            pending.extend(self.callees[function].iter().filter(|_| !wanted.contains(&function)));
            wanted.insert(function);
        }
        cycles(&self.callees).into_iter().filter(|group| group.iter().all(|member| wanted.contains(member))).collect()
    }

    /// Refuses annotations that would have no effect, so that none is taken for proved.
    pub fn misplaced_annotations(&self, program: &Program) -> Vec<Diagnostic> {
        let may_find_more = self.flows.values().any(|flow| flow.is_open())
            || program.functions.iter().any(|function| function.contract.jumps.is_some());
        let mut errors = Vec::new();
        for (place, annotations) in &program.annotations {
            let holders: Vec<&Flow> = self.flows.values().filter(|flow| flow.nodes.contains_key(place)).collect();
            let is_head = holders.iter().any(|flow| flow.loops.iter().any(|found| found.head == *place));
            for annotation in annotations.iter().filter(|_| !may_find_more) {
                let cause = match annotation.is_for_loop() {
                    _ if holders.is_empty() => "no function with a contract reaches the instruction after this",
                    true if !is_head => "the instruction after this is not the first of a loop",
                    _ => continue,
                };
                errors.push(Diagnostic::at(annotation.span, cause));
            }
        }
        errors
    }
}

/// The cycles of a graph, each in order and after those that it reaches.
pub(crate) fn cycles(edges: &[BTreeSet<usize>]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    edges.iter().for_each(|_| _ = graph.add_node(()));
    for (from, targets) in edges.iter().enumerate() {
        graph.extend_with_edges(targets.iter().map(|&to| (NodeIndex::new(from), NodeIndex::new(to))));
    }
    let sorted =
        |group: Vec<NodeIndex>| Vec::from_iter(group.into_iter().map(NodeIndex::index).collect::<BTreeSet<_>>());
    kosaraju_scc(&graph).into_iter().map(sorted).collect()
}

/// Where the code from `entry` up to the next function goes, and whether by a call. It stands in for the code behind
/// a jump table, which only execution finds.
fn nearby_targets(
    logic: &mut Logic,
    outlines: &mut Outlines,
    program: &Program,
    entry: Place,
) -> proofmark_logic::Result<Vec<(Place, bool)>> {
    let exported = program.image.symbols.values().filter(|symbol| symbol.exported);
    let exported = exported.map(|symbol| program.canonical(Place { section: symbol.section, offset: symbol.offset }));
    let end = exported.chain(program.entries.keys().copied()).filter(|&start| start > entry).min();
    let (mut targets, mut place) = (Vec::new(), entry);
    while program.has_code(place) && end.is_none_or(|end| place < end) {
        let outline = outlines.at(logic, program, place)?;
        if let Exit::Call(Some(target)) | Exit::Jump(Some(target)) | Exit::Branch(Some(target)) = outline.exit {
            targets.push((target, matches!(outline.exit, Exit::Call(_))));
        }
        place = outline.next;
    }
    Ok(targets)
}
