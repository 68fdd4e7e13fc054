//! Symbolic execution: follows every path of a function, and builds the proof that its entry is safe.
//!
//! Execution runs forwards and leaves a hole in the proof for what comes next. When every path has ended, the rules
//! are applied backwards, from the returns to the entry.

mod arguments;
mod boundary;
mod calls;
mod cases;
mod control;
mod conventions;
mod dropped;
mod effects;
mod ghost;
mod guesses;
mod hardware;
pub(crate) mod induction;
mod invariants;
mod joins;
mod knowledge;
mod leaving;
mod lemmas;
mod lending;
mod linkage;
mod loops;
mod obligations;
mod observer;
mod pointers;
mod proof;
mod returning;
pub(crate) mod review;
mod roaming;
mod rules;
mod stack;
mod step;
mod suspend;
mod sweeps;
mod system;
mod tables;
mod tactics;
mod template;
mod variables;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

pub(crate) use calls::{Callee, import_alignment};
use control::{Activation, Target};
pub(crate) use ghost::Ghost;
pub(crate) use loops::Strategy;
pub(crate) use obligations::Problem;
pub(crate) use observer::Observer;
use proof::{Hole, Proof};
use proofmark_language::syntax::{Name, Step};
use proofmark_language::{Diagnostic, Span};
use proofmark_logic::{Term, Theorem};
use rustc_hash::FxHashMap;
pub(crate) use stack::MAX_INFERRED_STACK;

use crate::contract::Spec;
use crate::facts::{Facts, Path};
use crate::machine::code::Code;
use crate::machine::flow::{Flow, FoundEdges};
use crate::machine::model::Model;
use crate::machine::outline::Outlines;
use crate::memory::scalar::{Kind, Scalar};
use crate::memory::{Chunk, Glimpse, Heap, Leaves};
use crate::problem::{Blame, Stop, Work};
use crate::program::{Function, Place, Program};

/// What the hole at the end of a path is to prove.
#[derive(Clone, Copy)]
enum Aim {
    /// `safe(c, pc, ..)`, by running the instruction at the path's place.
    Run,
    /// The same, once the steps that stand before the instruction are in the script.
    Step,
    /// `finishing(.., effects, destination, ..)`, half-way through an instruction.
    Finish { effects: Term, destination: Term },
    /// `arrives(c, modulus, destination, ..)`. `links` says that the instruction kept a return address.
    Arrive { destination: Term, links: bool },
    /// `safe(c, pc, ..)`, for a target that the path's place leads to.
    Enter { target: Target, links: bool },
    /// `safe(c, pc, ..)`, for a path that has come to its place, once the steps on its way there are in the script.
    Settle,
    /// `safe(c, pc, ..)`, for a path that has waited at its place, which may be a loop's head.
    Resume,
    /// `safe(c, pc, ..)`, where a callee that roams has left the path. `returns` is whether it may have returned.
    Land { returns: bool },
    /// `implied(given, heap)`, by the steps of a lemma.
    Lemma { given: Term },
}

/// The end of one path.
#[derive(Clone)]
pub(crate) struct State {
    aim: Aim,
    /// The instruction to run, or the one that has just run.
    pub place: Place,
    pc: Term,
    /// The function's own activation, then those of the code without a contract that it is stepping through.
    activations: Vec<Activation>,
    pub registers: Vec<Term>,
    /// The registers as a list.
    file: Term,
    steps: Term,
    /// How many bytes below sp are part of the heap.
    pub zone: u64,
    pub heap: Heap,
    /// The registers at the last call of a function that roams.
    at_call: Option<Rc<[Term]>>,
    ghosts: Vec<Ghost>,
    /// The values for ghosts of the next call that uses a contract.
    pending: Vec<(Name, Term)>,
    /// The proof steps to run before the aim, the next last.
    script: Vec<Rc<Step>>,
    /// How often it was split since the last instruction.
    splits: usize,
    /// A chunk that the last instruction took apart, and that is to be put together before the next.
    mend: Option<Box<Chunk>>,
    /// It has just come back from code without a contract, as other paths may have.
    has_returned: bool,
    /// The last loop of which it knows only the invariant: where to point, and what to say there.
    last_loop: Option<(Span, &'static str)>,
    path: Path,
    hole: Hole,
}

/// What one run over a function teaches the next.
#[derive(Default)]
pub(crate) struct Lessons {
    /// The stack to claim if the contract does not say.
    pub stack: u64,
    /// How many bytes of the red zone it uses.
    zone: u64,
    pub strategy: Strategy,
    loops: BTreeMap<Vec<Place>, loops::Plan>,
    /// The heads of loops, each with a ghost variable in which a round does not keep the value of a C variable.
    lost: BTreeSet<(Place, Rc<str>)>,
    edges: FoundEdges,
    /// There are regions of which a second attempt could use that they lie apart.
    has_regions_apart: bool,
    /// Paths that own predicates were joined, which a second attempt could keep apart.
    has_joined_heaps: bool,
    /// What the review of the last proof has found.
    pub warnings: Vec<Diagnostic>,
}

/// What lasts from one run over a function to the next.
pub(crate) struct Workbench {
    pub facts: Facts,
    pub model: Model,
    pub outlines: Outlines,
    pub lessons: Lessons,
    pub observer: Option<Observer>,
}

/// What is to be proved.
pub(crate) struct Task<'a> {
    pub program: &'a Program,
    pub function: &'a Function,
    /// The graphs that were found before execution, by entry.
    pub flows: &'a BTreeMap<Place, Flow>,
    pub callees: &'a BTreeMap<usize, Callee>,
    /// Whether it is one of a cycle of functions, whose stack cannot be inferred.
    pub is_recursive: bool,
}

pub(crate) struct Executor<'a> {
    pub program: &'a Program,
    task: &'a Task<'a>,
    pub spec: Spec,
    pub facts: &'a mut Facts,
    pub model: &'a mut Model,
    outlines: &'a mut Outlines,
    lessons: &'a mut Lessons,
    observer: &'a mut Option<Observer>,
    pub code: Code<'a>,
    /// `2^XLEN`, and `2 ** xlen == modulus`.
    pub modulus: Term,
    pub width: Theorem,
    /// The context `c`, with `serves(c, ..)`, `setting(c, ..)`, `figures(c, ..)` and `frame(c, ..)`.
    context: Term,
    serves: Theorem,
    pub setting: Theorem,
    pub figures: Theorem,
    frame: Theorem,
    /// The address that the function returns to, and on RISC-V that one may land there.
    caller: Term,
    returns: Theorem,
    /// Only a machine that has effects has one.
    linkage: Option<linkage::Linkage>,
    /// All that the lemma `entered` gives.
    entered: Vec<Theorem>,
    stage: Option<roaming::Stage>,
    /// `upholds(c, heap)`, for the last heap that it was needed of.
    upheld: Option<(Term, Theorem)>,
    owned_on_entry: Leaves,
    /// The regions that the function only reads, and the sections that it has read.
    pub frozen: Vec<Chunk>,
    pub sections: FxHashMap<usize, Chunk>,
    pub glimpses: Vec<Glimpse>,
    /// The members that have been taken out of iterations.
    pub extracted: Vec<Term>,
    pub scalars: FxHashMap<Kind, Scalar>,
    /// For a variable of a loop or a join, the atoms of the values that it stands for.
    pub origins: FxHashMap<Term, Vec<Term>>,
    /// What to say if the next obligation fails, and at which instruction.
    pub blame: Blame,
    place: Place,
    /// The proof step that is being run.
    site: Option<Span>,
    last_loop: Option<(Span, &'static str)>,
    problems: Vec<Problem>,
    /// Set once this run is known not to be the last, after which no effort goes into obligations.
    again: bool,
    /// Set once a loop turns out to change more than was thought, which makes this run useless for guessing.
    is_unsettled: bool,
    /// The loops that this run watches, to guess their invariants.
    watched: BTreeSet<Vec<Place>>,
    /// Whether anything asks about the number of steps.
    counts_steps: bool,
    /// The new variables, in order, and how many there are of each name.
    variables: Vec<Term>,
    names: FxHashMap<String, usize>,
    flows: BTreeMap<Place, Rc<Flow>>,
    proof: Proof,
    ready: Vec<State>,
    /// Paths that wait for others to catch up, by their position.
    waiting: BTreeMap<Vec<usize>, Vec<State>>,
    executed: usize,
    /// A value of mstatus whose FS may or may not be dirty, and that no instruction has looked at yet.
    unread_status: Option<Term>,
    sightings: review::Sightings,
}

/// How one run over a function ended.
pub(crate) enum Outcome {
    /// `meets_within(p, address_of(p, name), entry, contract, limit)`.
    Proved(Theorem),
    Failed(Vec<Problem>),
    Again,
}

/// Executes a function once.
pub(crate) fn run(task: &Task<'_>, bench: &mut Workbench, spec: Spec) -> Work<(Outcome, Spec)> {
    let mut executor = Executor::new(task, bench, spec)?;
    let outcome = match executor.observe_run(Executor::explore) {
        Err(Stop::Again) => Outcome::Again,
        Err(other) => return Err(other),
        Ok(_) if executor.again => Outcome::Again,
        Ok(Some(root)) if executor.problems.is_empty() && !executor.is_searching() => {
            let theorem = executor.proof.build(executor.facts, root)?;
            match review::review(&mut executor) {
                Ok(warnings) => {
                    executor.lessons.warnings = warnings;
                    Outcome::Proved(theorem)
                }
                Err(diagnostic) => Outcome::Failed(vec![Problem { diagnostic, open: None }]),
            }
        }
        Ok(_) => Outcome::Failed(std::mem::take(&mut executor.problems)),
    };
    Ok((outcome, executor.spec))
}

impl Executor<'_> {
    /// Follows every path, and returns the hole for the whole proof.
    fn explore(&mut self) -> Work<Option<Hole>> {
        let root = self.proof.hole();
        let is_lemma = self.task.function.contract.proof.is_some();
        match if is_lemma { self.start_lemma(root).map(Some) } else { self.start(root) } {
            Ok(state) => self.ready.extend(state),
            Err(Stop::Stuck(diagnostic)) => self.report(diagnostic, None),
            Err(other) => return Err(other),
        }
        while !self.has_enough_problems() {
            match self.ready.pop() {
                Some(state) => self.follow(state)?,
                None if self.waiting.is_empty() => return Ok(Some(root)),
                None => self.release()?,
            }
        }
        Ok(None)
    }

    fn is_searching(&self) -> bool {
        self.lessons.strategy == Strategy::Search
    }

    /// Follows a path until it ends, forks, or has to wait.
    fn follow(&mut self, mut state: State) -> Work<()> {
        self.facts.follow(state.path);
        loop {
            (state.path, self.place, self.last_loop) = (self.facts.path(), state.place, state.last_loop);
            let before = state.clone();
            self.site = None;
            let step = state.script.pop();
            let next = match state.aim {
                _ if let Some(step) = step => self.run_step(&mut state, &step).map(|()| Some(state)),
                Aim::Run => {
                    self.load_steps(&mut state, &self.program.annotations_at(self.place, None));
                    state.aim = Aim::Step;
                    if state.script.is_empty() { self.step(state) } else { Ok(Some(state)) }
                }
                Aim::Step => self.step(state),
                Aim::Finish { .. } => unreachable!("an instruction is run in one move"),
                Aim::Arrive { destination, links } => self.arrive(state, destination, links),
                Aim::Enter { target, links } => self.enter(state, target, links),
                Aim::Settle => self.settle(state),
                Aim::Resume => {
                    state.aim = Aim::Run;
                    self.begin_round(&mut state).map(|goes_on| goes_on.then_some(state))
                }
                Aim::Land { returns } => self.land(state, returns).map(Some),
                Aim::Lemma { given } => self.prove_lemma(state, given).map(|()| None),
            };
            match next {
                Ok(Some(next)) => state = next,
                Ok(None) => return Ok(()),
                Err(Stop::Stuck(diagnostic)) => {
                    let rest = self.split_on_pointer(before)?;
                    return rest.map_or(Ok(()), |rest| self.dead_end(&rest.checkpoint(), diagnostic));
                }
                Err(Stop::Split(test, paused)) => return self.split_path(before, test, *paused),
                Err(other) => return Err(other),
            }
        }
    }

    /// A variable that is new in this run, and that messages call by this name with a mark.
    pub fn fresh(&mut self, name: &str, ty: proofmark_logic::Type) -> Work<Term> {
        let count = self.names.entry(name.to_owned()).or_default();
        *count += 1;
        let variable = self.facts.var(&if *count == 1 { format!("{name}'") } else { format!("{name}'{count}") }, ty)?;
        self.variables.push(variable);
        Ok(variable)
    }

    pub fn fresh_int(&mut self, name: &str) -> Work<Term> {
        self.fresh(name, self.facts.int_type())
    }

    pub fn fresh_array(&mut self, name: &str) -> Work<Term> {
        let array = self.facts.array_type()?;
        self.fresh(name, array)
    }
}
