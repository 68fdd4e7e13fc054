//! The control-flow graph of a routine: an order in which to execute it, its loops, and what it calls.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use proofmark_language::syntax::Annotation;
use proofmark_logic::Result;
use rustc_hash::{FxHashMap, FxHashSet};

use super::outline::{Exit, Outline, Outlines};
use crate::logic::Logic;
use crate::program::{Place, Program};

pub(crate) struct Node {
    pub outline: Outline,
    pub successors: Vec<Place>,
    /// More than one instruction leads here.
    pub is_join: bool,
    /// But for the edges to a loop's head, every edge leads to a higher rank.
    pub rank: usize,
    /// The loops around it, the outermost first.
    pub loops: Vec<usize>,
}

pub(crate) struct Loop {
    pub head: Place,
    /// Lower than the ranks inside the loop, and than those after it.
    pub rank: usize,
    /// The registers that its own instructions set.
    pub sets: BTreeSet<usize>,
}

/// Edges that only execution finds, such as those of a jump table.
pub(crate) type FoundEdges = BTreeMap<Place, BTreeSet<Place>>;

#[derive(Default)]
pub(crate) struct Flow {
    pub nodes: FxHashMap<Place, Node>,
    pub loops: Vec<Loop>,
    /// The functions with a contract that it calls or jumps to.
    pub callees: BTreeSet<usize>,
    /// The one that its last instruction runs into.
    pub follower: Option<usize>,
    /// The code without a contract that it calls.
    pub subroutines: BTreeSet<Place>,
    /// How many instructions it has, with a copy of that code for each call. The call graph fills this in.
    pub expanded: usize,
}

impl Program {
    /// Whether the instruction at a place has an invariant or a measure.
    pub fn is_marked_as_loop(&self, place: Place) -> bool {
        self.annotations.get(&place).is_some_and(|all| all.iter().any(Annotation::is_for_loop))
    }

    /// The function whose contract applies when the routine at `entry` jumps to `target`.
    /// A jump to its own start is a loop, unless only the contract has a measure.
    pub fn tail_callee(&self, entry: Place, target: Place) -> Option<usize> {
        let function = *self.entries.get(&target)?;
        let contract = &self.functions[function].contract;
        let recurses = contract.decreases.is_some() && contract.loops.is_empty() && !self.is_marked_as_loop(entry);
        (target != entry || recurses).then_some(function)
    }
}

impl Flow {
    pub fn new(
        logic: &mut Logic,
        outlines: &mut Outlines,
        program: &Program,
        entry: Place,
        found: &FoundEdges,
    ) -> Result<Self> {
        // Each place comes with whether a system call there would end the process.
        let (mut flow, mut order, mut pending) = (Self::default(), Vec::new(), vec![(entry, false)]);
        let mut seen = FxHashSet::default();
        let roams = program.entries.get(&entry).is_some_and(|&index| program.functions[index].contract.roams());
        while let Some((place, exits)) = pending.pop() {
            if !seen.insert((place, exits)) {
                continue;
            }
            let outline = outlines.at(logic, program, place)?;
            let mut successors: Vec<Place> = match outline.exit {
                Exit::SystemCall if exits => Vec::new(),
                Exit::Next | Exit::SystemCall | Exit::Call(None) => vec![outline.next],
                Exit::Branch(target) => [outline.next].into_iter().chain(target).collect(),
                Exit::Jump(target) => target.into_iter().collect(),
                Exit::Call(Some(target)) => {
                    let callee = program.entries.get(&target).copied();
                    match callee {
                        Some(function) => flow.callees.insert(function),
                        None => flow.subroutines.insert(target),
                    };
                    let returns = callee.is_none_or(|callee| program.functions[callee].contract.noreturn.is_none());
                    returns.then_some(outline.next).into_iter().collect()
                }
                Exit::Stop => Vec::new(),
            };
            if matches!(outline.exit, Exit::Next | Exit::SystemCall | Exit::Call(_)) && !successors.is_empty() {
                flow.follower = flow.follower.or(program.tail_callee(entry, outline.next));
            }
            successors.extend(found.get(&place).into_iter().flatten());
            successors.retain(|&target| {
                program.tail_callee(entry, target).map(|callee| flow.callees.insert(callee)).is_none()
            });
            let exits = match outline.exit {
                Exit::Call(_) => false,
                _ => outline.selects_exit.unwrap_or(exits),
            };
            // A callee may jump to a label whose address it is given. Execution finds that edge.
            let is_label = |label: &Place| label.section == entry.section && !program.entries.contains_key(label);
            let label = program.reference(place).filter(|label| roams && is_label(label));
            pending.extend(label.filter(|&label| program.has_code(label)).map(|label| (label, false)));
            pending.extend(successors.iter().rev().map(|&next| (next, exits)));
            let node = flow.nodes.entry(place).or_insert_with(|| {
                order.push(place);
                Node { outline, successors: Vec::new(), is_join: false, rank: 0, loops: Vec::new() }
            });
            if successors.len() > node.successors.len() {
                node.successors = successors;
            }
        }
        let mut reached = FxHashSet::from_iter([entry]);
        for target in flow.nodes.values().flat_map(|node| node.successors.clone()).collect::<Vec<_>>() {
            flow.nodes.entry(target).and_modify(|node| node.is_join = !reached.insert(target));
        }
        flow.arrange(program, &order, None, &[], &mut 0);
        Ok(flow)
    }

    /// The strongly connected parts of some nodes when no edge leads to `head`, in topological order.
    /// Each keeps the order of `places`, and comes with whether it holds a cycle.
    fn components(&self, places: &[Place], head: Option<Place>) -> Vec<(Vec<Place>, bool)> {
        let mut graph = DiGraph::<Place, ()>::new();
        let indices: FxHashMap<Place, NodeIndex> = places.iter().map(|&place| (place, graph.add_node(place))).collect();
        for place in places {
            let targets = self.nodes[place].successors.iter().filter(|&&target| Some(target) != head);
            targets
                .filter_map(|target| indices.get(target))
                .for_each(|&target| _ = graph.add_edge(indices[place], target, ()));
        }
        let component = |mut members: Vec<NodeIndex>| {
            members.sort_unstable();
            let is_cycle = members.len() > 1 || graph.contains_edge(members[0], members[0]);
            (members.into_iter().map(|member| graph[member]).collect(), is_cycle)
        };
        kosaraju_scc(&graph).into_iter().rev().map(component).collect()
    }

    /// Ranks some nodes, and finds the loops among them.
    fn arrange(
        &mut self,
        program: &Program,
        places: &[Place],
        head: Option<Place>,
        around: &[usize],
        rank: &mut usize,
    ) {
        for (members, is_cycle) in self.components(places, head) {
            *rank += 1;
            if !is_cycle {
                self.nodes.entry(members[0]).and_modify(|node| (node.rank, node.loops) = (*rank, around.to_vec()));
                continue;
            }
            let head = self.choose_head(program, &members);
            let sets = members.iter().flat_map(|member| self.nodes[member].outline.sets.iter()).collect();
            self.loops.push(Loop { head, rank: *rank, sets });
            self.arrange(program, &members, Some(head), &[around, &[self.loops.len() - 1]].concat(), rank);
        }
    }

    /// The instruction by which a loop is first entered, unless the user's invariant stands at another.
    fn choose_head(&self, program: &Program, members: &[Place]) -> Place {
        if program.is_marked_as_loop(members[0]) || !members.iter().any(|&member| program.is_marked_as_loop(member)) {
            return members[0];
        }
        let outside_inner_loops = self.components(members, Some(members[0])).into_iter().filter(|part| !part.1);
        let marked = outside_inner_loops.map(|part| part.0[0]).find(|&place| program.is_marked_as_loop(place));
        // A compiler may copy the end of a round, which makes the rest of the round look like an inner loop.
        let is_on_every_round = |&place: &Place| {
            program.is_marked_as_loop(place)
                && self
                    .components(members, Some(place))
                    .iter()
                    .all(|(part, is_cycle)| !is_cycle || !part.contains(&members[0]))
        };
        marked.or_else(|| members.iter().copied().find(is_on_every_round)).unwrap_or(members[0])
    }

    /// Whether it has a jump to a register other than a return, behind which there may be more code.
    pub fn is_open(&self) -> bool {
        self.nodes.values().any(|node| node.outline.exit == Exit::Jump(None) && !node.outline.is_return)
    }

    /// Whether the value that a flag has at a place may be read, by an instruction or by an annotation.
    pub fn may_read(&self, program: &Program, place: Place, flag: usize) -> bool {
        let (mut pending, mut seen) = (vec![place], FxHashSet::from_iter([place]));
        while let Some(place) = pending.pop() {
            let Node { outline, successors, .. } = &self.nodes[&place];
            let mut said = program.annotations.get(&place).into_iter().flatten().flat_map(Annotation::expressions);
            // Code without a contract may take a flag from its caller, or leave one for it.
            let is_seen_elsewhere = match outline.exit {
                Exit::Call(target) => target.is_none_or(|target| !program.entries.contains_key(&target)),
                exit => exit == Exit::Jump(None) && !outline.is_return,
            };
            if outline.reads.contains(flag)
                || is_seen_elsewhere
                || said.any(|expr| expr.mentions(&program.machine.names[flag]))
            {
                return true;
            } else if !outline.sets.contains(flag) && !matches!(outline.exit, Exit::Call(_)) {
                pending.extend(successors.iter().filter(|&&next| seen.insert(next)));
            }
        }
        false
    }

    /// Whether it may end the process at a place that only execution finds.
    pub fn may_exit_unseen(&self) -> bool {
        !self.subroutines.is_empty() || self.nodes.values().any(|node| node.outline.exit == Exit::SystemCall)
    }

    /// The loops' heads, in the order in which a contract numbers them.
    pub fn heads(&self) -> Vec<Place> {
        self.loops.iter().map(|found| found.head).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Whether each of some instructions runs into the next.
    fn is_row(&self, places: &[Place]) -> bool {
        places
            .windows(2)
            .all(|pair| self.nodes[&pair[0]].outline.exit == Exit::Next && self.nodes[&pair[0]].outline.next == pair[1])
    }

    /// Whether at most `length` instructions, and no decision, lie between a place and a return or a loop's next round.
    pub fn ends_soon(&self, mut place: Place, length: usize) -> bool {
        let around = &self.nodes[&place].loops;
        for _ in 0..length {
            let node = &self.nodes[&place];
            match (node.outline.exit, &node.successors[..]) {
                _ if node.loops.len() > around.len() => return false,
                (Exit::Jump(None), []) => return true,
                (Exit::Jump(None), row @ [_, _, ..]) => return self.is_row(row) && self.ends_soon(row[0], length),
                (Exit::Next | Exit::Jump(_), &[next]) if around.iter().any(|&index| self.loops[index].head == next) => {
                    return true;
                }
                (Exit::Next | Exit::Jump(_), &[next]) => place = next,
                _ => return false,
            }
        }
        false
    }
}
