//! Turns the outcomes of a program's functions into verdicts, by having the checker accept their proofs.

use std::collections::BTreeMap;

use proofmark_check::Accepted;
use proofmark_check::image::CERTIFICATE_SECTION;
use proofmark_language::{Diagnostic, Module};
use proofmark_logic::Pieces;

use crate::cache::{FunctionKeys, GroupKeys, Shelf};
use crate::claims::{self, Wanted};
use crate::function::Verdict;
use crate::graph::Graph;
use crate::program::Program;
use crate::schedule::{self, Outcome, Schedule};
use crate::{Aim, Finding, Job, Origin, Progress, Report, Run, Status, Subject, entry, theorems};

/// Adds the findings about the code, and the certified file. An error means that the input is unusable.
pub(crate) fn reach(
    (modules, program): (&[Module], &Program),
    run: &Run<'_>,
    report: &mut Report,
) -> Result<(), Vec<Diagnostic>> {
    let graph = &Graph::new(program).map_err(|error| vec![error])?;
    let groups = schedule::groups(program, graph, run.job)?;
    let keys = run.reuse.is_on().then(|| FunctionKeys::new(modules, program, graph));

    // What is said of the file as a whole needs the proofs of its functions, unless it has a verdict of its own.
    let theorems = program.theorems.as_ref().filter(|_| run.job.functions.is_empty());
    let first = program.first_function().filter(|first| groups.iter().any(|group| group.contains(first)));
    let whole =
        keys.as_ref().filter(|_| theorems.is_some() || first.is_some()).map(|keys| keys.whole(&groups, theorems));
    let recalled = whole.and_then(|key| String::from_utf8(run.reuse.get(Shelf::Verdicts, &key)?).ok());
    let needs_pieces = whole.is_some() && recalled.is_none();
    let outcomes = Schedule { program, graph, run, keys: keys.as_ref(), needs_pieces }.prove(&groups)?;

    let verdicts = outcomes.iter().flat_map(|outcome| &outcome.proved.verdicts);
    report.warnings.extend(verdicts.flat_map(|verdict| verdict.warnings.clone()));
    let mut tally = Tally::new(program, graph);
    groups.iter().zip(outcomes).for_each(|(group, outcome)| tally.add(group, outcome));
    let is_complete = tally.findings.values().all(Finding::is_proved);
    let (mut closing, mut labels) = (Vec::new(), Vec::new());
    if let Some(theorems) = theorems.filter(|_| is_complete && recalled.is_none()) {
        let stacks: Vec<_> = tally.proved.iter().map(|&index| (index, tally.stacks[index])).collect();
        (closing, labels) = theorems::prove_all(program, theorems, &stacks, &mut tally.pieces)?;
    }
    let first = first.filter(|first| tally.proved.contains(first) && recalled.is_none());
    if !tally.proved.is_empty() {
        (run.progress)(Progress::Checking);
        match tally.check(first, &labels, run.job) {
            Ok((file, accepted, process)) => {
                report.accepted = Some(accepted).filter(|_| run.job.aim == Aim::Details);
                tally.remember(run);
                closing.extend(process);
                report.file = Some(file).filter(|_| run.job.aim == Aim::File);
            }
            Err(cause) => {
                run.reuse.note_refusal();
                tally.refuse(&cause, &mut closing);
            }
        }
    }
    match (recalled, whole) {
        (Some(names), _) if is_complete => closing = names.lines().map(recalled_finding).collect(),
        (None, Some(key)) if tally.findings.values().chain(&closing).all(Finding::is_proved) => {
            let names: Vec<&str> = closing.iter().map(|finding| finding.name.as_str()).collect();
            run.reuse.put(Shelf::Verdicts, &key, names.join("\n").as_bytes());
        }
        _ => {}
    }
    for finding in closing.iter_mut().filter(|finding| finding.subject == Subject::Lemma) {
        finding.assumes = assumptions(program, graph, &groups.concat());
    }
    report.results.extend(tally.findings.into_values().chain(closing));
    Ok(())
}

/// The imports and the abstract lemmas that the claims of some functions assume.
fn assumptions(program: &Program, graph: &Graph, functions: &[usize]) -> Vec<String> {
    let lemmas = &program.abstract_lemmas;
    [graph.imports(program, functions), lemmas.labels(&lemmas.assumed_by(graph, functions))].concat()
}

fn recalled_finding(name: &str) -> Finding {
    let subject = if name == entry::LABEL { Subject::Process } else { Subject::Lemma };
    Finding { origin: Origin::Cached, ..Finding::new(name, subject, Vec::new()) }
}

pub(crate) fn finding(program: &Program, graph: &Graph, index: usize, verdict: Verdict) -> Finding {
    let function = &program.functions[index];
    let subject = Subject::Function {
        instructions: graph.sizes[index],
        inferred_stack: function.contract.stack.is_none().then_some(verdict.stack),
    };
    let finding = Finding {
        assumes: assumptions(program, graph, &[index]),
        open_goals: verdict.open_goals,
        details: verdict.details,
        ..Finding::new(&function.label(), subject, verdict.failures)
    };
    match verdict.counterexample {
        Some(inputs) => Finding { status: Status::Refuted, counterexample: Some(inputs), ..finding },
        None => finding,
    }
}

/// The outcomes so far. Nothing in it counts before it is checked.
struct Tally<'a> {
    program: &'a Program,
    graph: &'a Graph,
    findings: BTreeMap<usize, Finding>,
    stacks: Vec<u64>,
    /// The functions that have a piece, as have all that they call, or else a verdict of an earlier run.
    proved: Vec<usize>,
    pieces: Pieces,
    function_pieces: usize,
    /// The functions with such a verdict, and their stacks.
    recalled: BTreeMap<usize, u64>,
    /// The cycles that get a verdict if the checker accepts them.
    candidates: Vec<(&'a [usize], GroupKeys)>,
}

impl<'a> Tally<'a> {
    fn new(program: &'a Program, graph: &'a Graph) -> Self {
        let (findings, proved, recalled, candidates) = Default::default();
        let (stacks, pieces) = (vec![0; program.functions.len()], program.pieces.clone());
        Self { program, graph, findings, stacks, proved, pieces, function_pieces: 0, recalled, candidates }
    }

    /// Adds a cycle, after those that it calls.
    fn add(&mut self, group: &'a [usize], Outcome { proved, origin, keys }: Outcome) {
        let Self { program, graph, .. } = *self;
        let is_unproved = |index: &&usize| self.findings.get(index).is_some_and(|finding| !finding.is_proved());
        let failed = group.iter().zip(&proved.verdicts).find(|(_, verdict)| !verdict.failures.is_empty());
        let mut callees = group.iter().flat_map(|&index| &graph.callees[index]);
        let culprit = failed.map(|(index, _)| index).or_else(|| callees.find(is_unproved));
        let culprit = culprit.map(|&index| program.functions[index].label());
        for (&index, mut verdict) in group.iter().zip(proved.verdicts) {
            let function = &program.functions[index];
            if let Some(culprit) = culprit.as_ref().filter(|_| verdict.failures.is_empty()) {
                let message =
                    format!("`{}` rests on the contract of `{culprit}`, which is not proved", function.label());
                verdict.failures.push(Diagnostic::at(function.contract.signature, message));
            }
            self.stacks[index] = verdict.stack;
            let origin = if culprit.is_none() { origin } else { Origin::Search };
            self.findings.insert(index, Finding { origin, ..finding(program, graph, index, verdict) });
        }
        match proved.piece {
            _ if culprit.is_some() => {}
            Some(piece) => {
                self.pieces.push(piece);
                self.function_pieces += 1;
                self.proved.extend(group);
                self.candidates.extend(keys.map(|keys| (group, keys)));
            }
            None => self.recalled.extend(group.iter().map(|&index| (index, self.stacks[index]))),
        }
    }

    /// The file that the checker accepts, with the finding about the process that starts at `first`, or why it refuses.
    fn check(
        &self,
        first: Option<usize>,
        theorems: &[String],
        job: &Job,
    ) -> Result<(Vec<u8>, Accepted, Option<Finding>), String> {
        let wanted = Wanted {
            functions: &self.proved,
            assumed: &self.recalled,
            first,
            theorems,
            function_pieces: self.function_pieces,
        };
        let certificate = claims::certificate(self.program, self.graph, self.pieces.clone(), &wanted)?;
        let file = proofmark_object::with_section(&self.program.elf, CERTIFICATE_SECTION, &certificate.bytes)
            .map_err(|error| error.to_string())?;
        let mut options = proofmark_check::Options::default();
        (options.threads, options.is_for_verdict) = (job.thread_count(), job.aim != Aim::File);
        let accepted = proofmark_check::check_with(&file, &options).map_err(|error| error.to_string())?;
        let process = first.map(|first| {
            let function = &self.program.functions[first];
            let failure = |cause| Diagnostic::at(function.contract.signature, format!("`{}` {cause}", function.name()));
            Finding::new(entry::LABEL, Subject::Process, certificate.refusal.map(failure).into_iter().collect())
        });
        Ok((file, accepted, process))
    }

    fn remember(&self, run: &Run<'_>) {
        for (group, keys) in &self.candidates {
            keys.remember(&run.reuse, group.iter().map(|&index| self.stacks[index]));
        }
    }

    /// Withdraws every verdict of `proved`, those about the whole file included.
    fn refuse(&mut self, cause: &str, closing: &mut [Finding]) {
        let refusal = Diagnostic::new(format!("the checker refused the proof: {cause}"));
        let place = |index: usize| refusal.clone().label(self.program.functions[index].contract.signature, "");
        let functions = self.findings.iter_mut().map(|(&index, finding)| (finding, place(index)));
        for (finding, refusal) in functions.chain(closing.iter_mut().map(|finding| (finding, refusal.clone()))) {
            if finding.is_proved() {
                *finding = Finding::new(&finding.name, finding.subject, vec![refusal]);
            }
        }
    }
}
