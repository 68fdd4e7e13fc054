//! A function as a report shows it: its code as a graph, what it rests on, and what each obligation cost.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use proofmark_language::Span;

use crate::execute::Workbench;
use crate::graph::Graph;
use crate::machine::flow::Flow;
use crate::machine::outline::Exit;
use crate::program::{Place, Program};

/// What there is to say of a function beside its verdict.
#[derive(Clone, Debug)]
pub struct Details {
    /// From its contract's `fn` to the end of the last clause.
    pub contract: Span,
    /// Its own code, and then that of the routines without a contract that it calls.
    pub routines: Vec<Routine>,
    /// The contracts that its proof uses.
    pub callees: Vec<Dependency>,
    pub obligations: Vec<Obligation>,
    /// How long all attempts at its proof took, the obligations included.
    pub time: Duration,
}

#[derive(Clone, Debug)]
pub struct Dependency {
    pub name: String,
    pub contract: Span,
    /// The code does not define it, so its contract is a hypothesis of the claim.
    pub is_assumed: bool,
}

/// The goals that one instruction raises against one kind of failure.
#[derive(Clone, Debug)]
pub struct Obligation {
    /// What a message would say of the function if one were not proved.
    pub risk: String,
    pub instruction: Instruction,
    pub clause: Option<Span>,
    /// How many there were in the last attempt, and whether all of those were proved.
    pub goals: usize,
    pub is_met: bool,
    /// Of all attempts, since a later one reuses what an earlier one has proved.
    pub time: Duration,
}

#[derive(Clone, Debug)]
pub struct Routine {
    /// The entry comes first. Every edge leads to a later block, unless it leads to a loop's head.
    pub blocks: Vec<Block>,
}

/// Instructions that run one after another.
#[derive(Clone, Debug)]
pub struct Block {
    pub instructions: Vec<Instruction>,
    pub successors: Vec<usize>,
    /// The number of the loop whose head it is.
    pub starts_loop: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Instruction {
    /// Its section and its offset there, and the same as `symbol+offset`.
    pub position: (usize, u64),
    pub label: String,
    pub bytes: Vec<u8>,
    pub text: String,
    /// Where it branches, jumps or calls to, if that is known.
    pub target: Option<String>,
    pub line: Option<Span>,
}

impl Instruction {
    pub(crate) fn at(program: &Program, place: Place) -> Self {
        let bytes = proofmark_object::list(&program.isa, program.code(place))
            .map(|listed| program.code(place)[..listed.length].to_vec());
        Self {
            position: (place.section, place.offset),
            label: program.describe(place),
            bytes: bytes.unwrap_or_default(),
            text: program.instruction_text(place),
            target: None,
            line: program.line(place),
        }
    }
}

impl Details {
    pub(crate) fn new(program: &Program, graph: &Graph, index: usize, bench: &mut Workbench) -> Self {
        let function = &program.functions[index];
        let attempts = bench.observer.as_mut().and_then(|observer| observer.attempts.remove(&function.label()));
        let attempts = attempts.unwrap_or_default();
        let routine = |entry| {
            // Execution also finds the edges of jump tables.
            let flow = attempts.flows.get(&entry).map(|flow| &**flow).or(graph.flows.get(&entry))?;
            Some(Routine { blocks: blocks(program, flow, entry) }).filter(|routine| !routine.blocks.is_empty())
        };
        let routines = graph.routines(function.entry).into_iter().filter_map(routine).collect();
        let dependency = |&callee: &usize| {
            let callee = &program.functions[callee];
            Dependency { name: callee.label(), contract: extent(&callee.contract), is_assumed: callee.is_import }
        };
        let obligations = attempts.obligations.into_values().filter(|obligation| obligation.goals > 0).collect();
        let callees = graph.callees[index].iter().map(dependency).collect();
        Self { contract: extent(&function.contract), routines, callees, obligations, time: attempts.time }
    }
}

/// All of a contract that is written after its signature, in the same file.
fn extent(contract: &proofmark_language::syntax::Contract) -> Span {
    let clauses = contract.requires.iter().chain(&contract.ensures).chain(&contract.exits);
    let clauses = clauses.chain(&contract.stack).chain(&contract.decreases).map(|clause| clause.span);
    let regions = contract.regions.iter().map(|region| region.span);
    let owned = contract.resources.iter().map(|resource| &resource.1).chain(&contract.always).map(|owned| owned.span);
    let words = [contract.noreturn, contract.jumps, contract.switches, contract.partial].into_iter().flatten();
    let parts = clauses.chain(regions).chain(owned).chain(words).filter(|_| contract.like.is_none());
    parts.fold(contract.signature, Span::to)
}

fn blocks(program: &Program, flow: &Flow, entry: Place) -> Vec<Block> {
    let mut leaders = BTreeSet::from([entry]);
    for (&place, node) in &flow.nodes {
        leaders.extend(node.is_join.then_some(place));
        leaders.extend(node.successors.iter().filter(|_| node.successors != [node.outline.next]));
    }
    let mut leaders: Vec<Place> = leaders.into_iter().filter(|&place| program.has_code(place)).collect();
    leaders.sort_by_key(|place| (*place != entry, flow.nodes[place].rank));
    let (numbers, heads) = (leaders.iter().copied().zip(0..).collect::<BTreeMap<Place, usize>>(), flow.heads());
    let block = |&first: &Place| {
        let next = |place: &Place| match flow.nodes[place].successors[..] {
            [next] if !numbers.contains_key(&next) && program.has_code(next) => Some(next),
            _ => None,
        };
        let places: Vec<Place> = std::iter::successors(Some(first), next).collect();
        let instruction = |&place: &Place| match flow.nodes[&place].outline.exit {
            Exit::Branch(target) | Exit::Jump(target) | Exit::Call(target) => {
                Instruction { target: target.map(|target| program.describe(target)), ..Instruction::at(program, place) }
            }
            _ => Instruction::at(program, place),
        };
        let successors = flow.nodes[&places[places.len() - 1]].successors.iter();
        Block {
            instructions: places.iter().map(instruction).collect(),
            successors: successors.filter_map(|target| numbers.get(target).copied()).collect(),
            starts_loop: heads.iter().position(|&head| head == first).map(|index| index + 1),
        }
    };
    leaders.iter().map(block).collect()
}
