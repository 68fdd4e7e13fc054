//! Proves one function, or one cycle of functions that call each other, in a prover of its own.

use std::collections::BTreeMap;

use proofmark_language::{Diagnostic, Span};
use proofmark_logic::{Piece, Theorem};

use crate::contract::Spec;
use crate::execute::induction::{Member, induct};
use crate::execute::{self, Callee, Lessons, Observer, Outcome, Problem, Strategy, Task, Workbench};
use crate::facts::Facts;
use crate::graph::Graph;
use crate::link::assume_for_any_limit;
use crate::logic::Logic;
use crate::machine::code::program_variable;
use crate::machine::model::Model;
use crate::machine::outline::Outlines;
use crate::problem::{Stop, Work};
use crate::program::{Function, Program};
use crate::refute::refute;
use crate::{Aim, Counterexample, Details, Job, Known};

/// How often a function is executed again because the executor learnt something, before it gives up.
const MAX_RUNS: usize = 200;

/// The name that a function's theorem, `forall inputs :: meets(..)`, is stored under.
pub(crate) fn theorem_name(function: &Function) -> String {
    format!("function {}", function.label())
}

/// The same for `forall inputs :: meets_within(.., limit)`, which assumes callees' contracts only for fewer steps.
pub(crate) fn in_steps_name(function: &Function) -> String {
    format!("function {} in steps", function.label())
}

/// What became of one function.
#[derive(Default)]
pub(crate) struct Verdict {
    /// The stack that it claims if its contract does not say.
    pub stack: u64,
    pub failures: Vec<Diagnostic>,
    /// What is doubtful about a proof. One that has any is not kept in the cache, so every run gives them.
    pub warnings: Vec<Diagnostic>,
    pub counterexample: Option<Counterexample>,
    pub open_goals: Vec<String>,
    pub details: Option<Details>,
}

/// What became of a cycle. There is a piece only if all its functions are proved.
pub(crate) struct Proved {
    pub verdicts: Vec<Verdict>,
    pub piece: Option<Piece>,
}

impl Proved {
    pub fn has_warnings(&self) -> bool {
        self.verdicts.iter().any(|verdict| !verdict.warnings.is_empty())
    }
}

/// Proves some functions, given the stack that each function that they call claims.
pub(crate) fn prove(
    program: &Program,
    graph: &Graph,
    group: &[usize],
    stacks: &[u64],
    job: &Job,
) -> Result<Proved, Vec<Diagnostic>> {
    let mut bench = Workbench::new(program)?;
    bench.observer = (job.aim == Aim::Details).then(Observer::default);
    let members = Group { program, graph, members: group, stacks, exports_goals: job.exports_goals };
    let mut proved = members.prove(&mut bench).or_else(|stop| {
        let cause = explain(stop, &mut bench, program.functions[group[0]].contract.signature)?;
        let verdicts = group.iter().map(|_| Verdict { failures: vec![cause.clone()], ..Verdict::default() }).collect();
        Ok::<_, Vec<_>>(Proved { verdicts, piece: None })
    })?;
    for (&index, verdict) in group.iter().zip(&mut proved.verdicts).filter(|_| job.aim == Aim::Details) {
        verdict.details = Some(Details::new(program, graph, index, &mut bench));
    }
    Ok(proved)
}

/// What is known at the instructions of one member of a cycle, as far as an attempt at its proof gets.
pub(crate) fn known(
    program: &Program,
    graph: &Graph,
    (members, index): (&[usize], usize),
    stacks: &[u64],
) -> Result<Vec<Known>, Vec<Diagnostic>> {
    let mut bench = Workbench::new(program)?;
    bench.observer = Some(Observer { wants_knowledge: true, ..Observer::default() });
    _ = Group { program, graph, members, stacks, exports_goals: false }.prove_member(&mut bench, index);
    let attempts = bench.observer.into_iter().flat_map(|observer| observer.attempts.into_values());
    Ok(attempts.flat_map(|attempts| attempts.known.into_values()).collect())
}

/// Whether one member of a cycle meets its contract, if the callees whose stack is inferred need none.
pub(crate) fn holds(program: &Program, graph: &Graph, (members, index): (&[usize], usize)) -> bool {
    let group = Group { program, graph, members, stacks: &vec![0; program.functions.len()], exports_goals: false };
    let attempt = |mut bench: Workbench| {
        let callees = group.begin(&mut bench, index)?;
        while settle(&group.task(index, &callees), &mut bench)?.0.is_err() {
            if !bench.lessons.try_harder() {
                return Ok(false);
            }
        }
        Ok::<_, Stop>(true)
    };
    Workbench::new(program).is_ok_and(|bench| attempt(bench).unwrap_or(false))
}

/// Why a proof stopped, or else why the input is unusable.
pub(crate) fn explain(stop: Stop, bench: &mut Workbench, signature: Span) -> Result<Diagnostic, Vec<Diagnostic>> {
    let cause = match stop {
        Stop::Unusable(errors) => return Err(errors),
        Stop::Stuck(diagnostic) | Stop::TooLarge(diagnostic) => return Ok(diagnostic),
        Stop::Again => format!("the executor gave up after {MAX_RUNS} runs over this function"),
        Stop::Split(test, _) => format!("it is not known whether {}", bench.facts.show(test)),
        Stop::Logic(error) => format!("the proof could not be built: {}", bench.facts.describe(&error)),
    };
    Ok(Diagnostic::at(signature, cause))
}

impl Workbench {
    pub fn new(program: &Program) -> Result<Self, Vec<Diagnostic>> {
        let mut logic = program.logic();
        let model =
            Model::new(&mut logic, program.xlen()).map_err(|error| vec![Diagnostic::new(logic.describe(&error))])?;
        Ok(Self {
            facts: Facts::new(logic),
            model,
            outlines: Outlines::default(),
            lessons: Lessons::default(),
            observer: None,
        })
    }

    /// Gets ready for another function.
    pub fn begin(&mut self, function: &Function) -> Work<()> {
        let scope = if function.signature.is_some() { &function.home } else { &function.scope };
        let uses = scope.uses(&mut self.facts, &function.contract.uses).map_err(|error| Stop::Unusable(vec![error]))?;
        (self.facts.uses, self.lessons) = (uses.map_err(Stop::Stuck)?, Lessons::default());
        Ok(())
    }
}

struct Group<'a> {
    program: &'a Program,
    graph: &'a Graph,
    members: &'a [usize],
    stacks: &'a [u64],
    exports_goals: bool,
}

impl Group<'_> {
    fn is_recursive(&self) -> bool {
        self.members.len() > 1 || self.graph.callees[self.members[0]].contains(&self.members[0])
    }

    fn prove(&self, bench: &mut Workbench) -> Work<Proved> {
        let (mut verdicts, mut proofs, mut specs) = (Vec::new(), Vec::new(), Vec::new());
        for &index in self.members {
            let (verdict, proof, spec) = self.prove_member(bench, index)?;
            verdicts.push(verdict);
            proofs.extend(proof);
            specs.push(spec);
        }
        if proofs.len() < self.members.len() {
            return Ok(Proved { verdicts, piece: None });
        }
        let (logic, functions) =
            (&mut bench.facts.logic, self.members.iter().map(|&index| &self.program.functions[index]));
        for ((&index, spec), proof) in self.members.iter().zip(&specs).zip(&mut proofs) {
            if self.graph.open_ended.contains(&index) {
                let in_steps = logic.generalize_all(&spec.inputs(), *proof)?;
                logic.store(&in_steps_name(&self.program.functions[index]), in_steps);
                *proof = self.without_limits(logic, index, *proof)?;
            }
        }
        if self.is_recursive() {
            let members = functions
                .clone()
                .zip(&specs)
                .map(|(function, spec)| member(logic, function, spec))
                .collect::<Work<Vec<_>>>()?;
            proofs = induct(logic, &members, &proofs)?;
        }
        for ((function, spec), proof) in functions.zip(&specs).zip(proofs) {
            let meets = if spec.roaming.is_some() {
                proof
            } else {
                let (meets, always) = (spec.meets(logic, function.name())?, logic.generalize(spec.limit, proof)?);
                let unfolded = logic.unfold(meets)?;
                logic.transport_back(unfolded, always)?
            };
            let theorem = logic.generalize_all(&spec.inputs(), meets)?;
            logic.store(&theorem_name(function), theorem);
        }
        Ok(Proved { verdicts, piece: Some(logic.piece()) })
    }

    /// Assumes in full the contracts of the callees outside the group.
    fn without_limits(&self, logic: &mut Logic, caller: usize, mut proof: Theorem) -> Work<Theorem> {
        for &index in self.graph.callees[caller].iter().filter(|index| !self.members.contains(index)) {
            let callee = self.callee(logic, caller, index)?;
            if callee.is_in_cycle {
                (_, proof) = assume_for_any_limit(logic, logic.conclusion(callee.assumption), proof)?;
            }
        }
        Ok(proof)
    }

    /// Gets ready for a member, and returns those that it may call.
    fn begin(&self, bench: &mut Workbench, index: usize) -> Work<BTreeMap<usize, Callee>> {
        bench.begin(&self.program.functions[index])?;
        let callees = self.graph.callees[index].iter();
        callees.map(|&callee| Ok((callee, self.callee(&mut bench.facts, index, callee)?))).collect()
    }

    fn task<'a>(&'a self, index: usize, callees: &'a BTreeMap<usize, Callee>) -> Task<'a> {
        let (program, flows) = (self.program, &self.graph.flows);
        Task { program, function: &program.functions[index], flows, callees, is_recursive: self.is_recursive() }
    }

    fn prove_member(&self, bench: &mut Workbench, index: usize) -> Work<(Verdict, Option<Theorem>, Spec)> {
        let (function, callees) = (&self.program.functions[index], self.begin(bench, index)?);
        let task = self.task(index, &callees);
        let (mut problems, mut refutation) = (None, None);
        let spec = loop {
            let (outcome, spec) = settle(&task, bench)?;
            let failed = match outcome {
                Ok(theorem) => {
                    let (lemmas, span) = (&self.program.abstract_lemmas, function.contract.signature);
                    let theorem = lemmas.settle(&mut bench.facts, theorem, &lemmas.open_to(self.graph, index), span)?;
                    let (stack, warnings) = (bench.lessons.stack, std::mem::take(&mut bench.lessons.warnings));
                    return Ok((Verdict { stack, warnings, ..Verdict::default() }, Some(theorem), spec));
                }
                Err(failed) => failed,
            };
            // Wrong code is not worth a second attempt at a proof.
            // No inputs are made up for code pointers.
            if problems.is_none() && !function.contract.roams() && self.program.signatures.is_empty() {
                refutation = match refute(&task, bench, &failed) {
                    // A limit that the search reaches does not change why the proof failed.
                    Err(Stop::Logic(_) | Stop::TooLarge(_)) => None,
                    found => found?,
                };
            }
            // What fails with guessed invariants says most about what the user still has to write.
            if problems.is_none() || bench.lessons.strategy == Strategy::Guess {
                problems = Some(failed);
            }
            if refutation.is_some() || !bench.lessons.try_harder() {
                break spec;
            }
        };
        let (mut verdict, problems) =
            (Verdict { stack: bench.lessons.stack, ..Verdict::default() }, problems.unwrap_or_default());
        for open in problems.iter().filter_map(|problem| problem.open.as_ref()).filter(|_| self.exports_goals) {
            verdict.open_goals.push(proofmark_smtlib::write(&mut bench.facts, &open.facts, open.goal, &open.uses)?);
        }
        verdict.failures = problems.iter().map(|problem| problem.diagnostic.clone()).collect();
        if let Some((diagnostic, inputs)) = refutation {
            // The run says all that a failure at the same place would.
            let place = |diagnostic: &Diagnostic| diagnostic.labels.first().map(|label| label.span);
            verdict.failures.retain(|failure| place(failure) != place(&diagnostic));
            verdict.failures.insert(0, diagnostic);
            verdict.counterexample = Some(inputs);
        }
        Ok((verdict, None, spec))
    }

    fn callee(&self, logic: &mut Logic, caller: usize, index: usize) -> Work<Callee> {
        let may_come_back = [caller, index].iter().all(|function| self.graph.open_ended.contains(function));
        let is_in_cycle = may_come_back || self.members.contains(&index);
        let (caller, function) = (&self.program.functions[caller], &self.program.functions[index]);
        let spec = Spec::new(logic, self.program, function, self.stacks[index], "callee")?;
        let statement = if is_in_cycle {
            let own = Spec::new(logic, self.program, caller, 0, "")?;
            let bound = member(logic, caller, &own)?.measure;
            member(logic, function, &spec)?.hypothesis(logic, bound)?
        } else {
            spec.statement(logic, function.name())?
        };
        let reaches_unseen = self.graph.reach_unseen.contains(&index);
        Ok(Callee { spec, assumption: logic.assume(statement)?, is_in_cycle, reaches_unseen, pointer: None })
    }
}

/// Executes a function until the executor has nothing more to learn.
pub(crate) fn settle(task: &Task<'_>, bench: &mut Workbench) -> Work<(Result<Theorem, Vec<Problem>>, Spec)> {
    for _ in 0..MAX_RUNS {
        bench.facts.restart();
        let spec = Spec::new(&mut bench.facts, task.program, task.function, bench.lessons.stack, "")?;
        match execute::run(task, bench, spec)? {
            (Outcome::Again, _) => {}
            (Outcome::Proved(theorem), spec) => return Ok((Ok(theorem), spec)),
            (Outcome::Failed(problems), spec) => return Ok((Err(problems), spec)),
        }
    }
    Err(Stop::Again)
}

/// A function's contract as one case of an induction. Without a measure, the limit on steps serves as one.
fn member(logic: &mut Logic, function: &Function, spec: &Spec) -> Work<Member> {
    let (p, name) = (program_variable(logic)?, logic.symbol_name(function.name())?);
    let measure = spec.measure.map_or(spec.limit, |measure| measure.term);
    if spec.roaming.is_some() {
        return Ok(Member { variables: spec.inputs(), measure, statement: spec.meets(logic, function.name())? });
    }
    let address = logic.make("address_of", &[p, name])?;
    let statement = logic.make("meets_within", &[p, address, spec.entry, spec.term, spec.limit])?;
    Ok(Member { variables: [spec.inputs(), vec![spec.limit]].concat(), measure, statement })
}
