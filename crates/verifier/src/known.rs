//! What the executor knows at each instruction of a function, for an editor to show.

use std::path::Path;

use proofmark_language::{Diagnostic, Sources, Span};
use proofmark_logic::with_deep_stack;

use crate::cache::{FunctionKeys, Reuse};
use crate::graph::Graph;
use crate::input::Loaded;
use crate::program::Place;
use crate::schedule::Schedule;
use crate::{Instruction, Job, Run, Verifier, function, modules, signatures};

/// What is known just before an instruction runs, once the annotations before it have.
#[derive(Clone, Debug)]
pub struct Known {
    pub function: String,
    pub instruction: Instruction,
    /// The line of which it is the first instruction, and its annotations.
    pub spans: Vec<Span>,
    /// How many paths, or rounds of an unrolled loop, come there, and what the first few know.
    pub visits: usize,
    pub paths: Vec<Knowledge>,
}

/// What one path knows, as lines of the contract language. An obligation that was not proved counts as known.
#[derive(Clone, Debug, Default)]
pub struct Knowledge {
    /// Those that are not as they were on entry, or that hold an argument.
    pub registers: Vec<String>,
    /// The names of the other registers that have changed. Only the facts say what they hold.
    pub changed: Vec<String>,
    pub variables: Vec<String>,
    pub memory: Vec<String>,
    /// The oldest first.
    pub facts: Vec<String>,
    pub has_more_facts: bool,
}

impl Verifier {
    /// Executes the first function that has an instruction or an annotation on the line around an offset of a file.
    /// Nothing is found if there is none, or if the input is unusable.
    pub fn known(&self, job: &Job, path: &Path, offset: usize) -> (Sources, Vec<Known>) {
        with_deep_stack(|| {
            let run = Run { job, reuse: Reuse::new(self.cache.clone(), job.aim).into(), progress: &|_| {} };
            let (report, loaded) = self.read(&run);
            let sources = report.sources;
            let is_there = |span: Span| {
                let text = sources.text(span.file).as_bytes();
                let between = text.get(offset.min(span.end)..offset.max(span.start).max(offset.min(span.end)));
                let is_on_line =
                    (span.start..span.end).contains(&offset) || between.is_some_and(|text| !text.contains(&b'\n'));
                is_on_line && Path::new(sources.name(span.file)) == path
            };
            let known = loaded.and_then(|loaded| observe(loaded, &run, is_there).ok());
            (sources, known.unwrap_or_default())
        })
    }
}

fn observe(loaded: Loaded, run: &Run<'_>, is_there: impl Fn(Span) -> bool) -> Result<Vec<Known>, Vec<Diagnostic>> {
    let Loaded { modules, mut program, .. } = loaded;
    signatures::define_all(&mut program)?;
    let graph = &Graph::new(&program).map_err(|error| vec![error])?;
    let holds = |entry: Place| {
        let mut places = graph.flows.get(&entry).into_iter().flat_map(|flow| flow.nodes.keys());
        places.any(|&place| {
            let annotations = program.annotations.get(&place).into_iter().flatten().map(|annotation| annotation.span);
            annotations.chain(program.line(place)).any(&is_there)
        })
    };
    let functions =
        || (0..).zip(&program.functions).filter(|(_, function)| !function.is_import && function.refines.is_none());
    let own = functions().find(|(_, function)| {
        let blocks = function.contract.loops.iter();
        holds(function.entry)
            || blocks.flat_map(|block| block.annotations.iter().map(|one| one.span).chain([block.span])).any(&is_there)
    });
    let through_call = || functions().find(|(_, function)| graph.routines(function.entry).into_iter().any(holds));
    let Some((index, _)) = own.or_else(through_call) else { return Ok(Vec::new()) };

    // Of its callees, only those whose stack is inferred must be proved first, and the cache may have them.
    modules::findings(&modules, &mut program, run)?;
    crate::stack_arguments::find_changed(&mut program, run.job)?;
    let (program, mut groups) = (&program, graph.groups(&[index]));
    let group = groups.pop().unwrap_or_default();
    groups.retain(|group| group.iter().any(|&index| program.functions[index].contract.stack.is_none()));
    groups.retain(|group| !program.functions[group[0]].is_import);
    let keys = run.reuse.is_on().then(|| FunctionKeys::new(&modules, program, graph));
    let outcomes = Schedule { program, graph, run, keys: keys.as_ref(), needs_pieces: false }.prove(&groups)?;
    let mut stacks = vec![0; program.functions.len()];
    for (group, outcome) in groups.iter().zip(outcomes) {
        group.iter().zip(outcome.proved.verdicts).for_each(|(&index, verdict)| stacks[index] = verdict.stack);
    }
    function::known(program, graph, (&group, index), &stacks)
}
