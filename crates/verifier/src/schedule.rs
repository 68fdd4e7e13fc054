//! Proves a program's functions, as many at once as their calls allow, and has the checker accept the result.

use std::collections::BTreeMap;

use proofmark_check::image::CERTIFICATE_SECTION;
use proofmark_language::Diagnostic;
use proofmark_logic::STACK_BYTES;
use rayon::prelude::*;

use crate::function::{self, Proved};
use crate::graph::Graph;
use crate::program::Program;
use crate::{Finding, Job, Status, Subject, claims, entry, theorems};

pub(crate) struct Verdicts {
    pub findings: Vec<Finding>,
    /// The certified file, if any function is proved.
    pub file: Option<Vec<u8>>,
}

/// An error means that the input is unusable.
pub(crate) fn prove_all(program: &Program, job: &Job) -> Result<Verdicts, Vec<Diagnostic>> {
    let graph = Graph::new(program).map_err(|error| vec![error])?;
    let (roots, misplaced) = (roots(program, job)?, graph.misplaced_annotations(program));
    if !misplaced.is_empty() {
        return Err(misplaced);
    }
    let mut groups = graph.groups(&roots);
    groups.retain(|group| !program.functions[group[0]].is_import);
    let outcomes = prove_groups(program, &graph, &groups, job)?;

    let (mut findings, mut pieces, mut proved) =
        (BTreeMap::<usize, Finding>::new(), program.pieces.clone(), Vec::new());
    for (group, outcome) in groups.iter().zip(outcomes) {
        let is_unproved = |index: &&usize| findings.get(index).is_some_and(|finding| !finding.failures.is_empty());
        let failed_member = group
            .iter()
            .zip(&outcome.verdicts)
            .find(|(_, verdict)| !verdict.failures.is_empty())
            .map(|(index, _)| index);
        let culprit =
            failed_member.or(group.iter().flat_map(|&index| &graph.callees[index]).find(is_unproved)).copied();
        for (&index, mut verdict) in group.iter().zip(outcome.verdicts) {
            let function = &program.functions[index];
            if let Some(culprit) =
                culprit.filter(|_| verdict.failures.is_empty()).map(|index| program.functions[index].label())
            {
                let message =
                    format!("`{}` rests on the contract of `{culprit}`, which is not proved", function.label());
                verdict.failures.push(Diagnostic::at(function.contract.signature, message));
            }
            let subject = Subject::Function {
                instructions: graph.sizes[index],
                inferred_stack: function.contract.stack.is_none().then_some(verdict.stack),
            };
            let mut finding = Finding {
                open_goals: verdict.open_goals,
                ..Finding::new(&function.label(), subject, verdict.failures)
            };
            if let Some(inputs) = verdict.counterexample {
                (finding.status, finding.counterexample) = (Status::Refuted, Some(inputs));
            }
            findings.insert(index, finding);
        }
        if let Some(piece) = outcome.piece.filter(|_| culprit.is_none()) {
            pieces.push(piece);
            proved.extend(group);
        }
    }
    // What is said of the whole program needs all its functions.
    let (mut lemmas, mut labels) = Default::default();
    let is_whole = job.functions.is_empty() && findings.values().all(|finding| finding.failures.is_empty());
    if let Some(wanted) = program.theorems.as_ref().filter(|_| is_whole) {
        let stack = |index: usize| match findings[&index].subject {
            Subject::Function { inferred_stack: Some(stack), .. } => (index, stack),
            _ => (index, 0),
        };
        let stacks: Vec<_> = proved.iter().copied().map(stack).collect();
        (lemmas, labels) = theorems::prove_all(program, wanted, &stacks, &mut pieces)?;
    }
    let first = program.first_function().filter(|first| proved.contains(first));
    let mut refusal = None;
    let certify = || {
        let certificate = claims::certificate(program, &graph, pieces, &proved, first, &labels)?;
        refusal = certificate.refusal;
        let file = proofmark_object::with_section(&program.elf, CERTIFICATE_SECTION, &certificate.bytes)
            .map_err(|error| error.to_string())?;
        proofmark_check::check(&file).map(|_| file).map_err(|error| error.to_string())
    };
    let file = (!proved.is_empty()).then(certify).transpose().unwrap_or_else(|cause| {
        for (index, finding) in findings.iter_mut().filter(|(_, finding)| finding.failures.is_empty()) {
            let refusal = Diagnostic::at(
                program.functions[*index].contract.signature,
                format!("the checker refused the proof: {cause}"),
            );
            *finding = Finding::new(&finding.name, finding.subject, vec![refusal]);
        }
        None
    });
    let process = first.filter(|_| file.is_some()).map(|first| {
        let function = &program.functions[first];
        let failure = |cause| Diagnostic::at(function.contract.signature, format!("`{}` {cause}", function.name()));
        Finding::new(entry::LABEL, Subject::Process, refusal.map(failure).into_iter().collect())
    });
    Ok(Verdicts { findings: findings.into_values().chain(lemmas).chain(process).collect(), file })
}

/// The functions that the job asks for.
fn roots(program: &Program, job: &Job) -> Result<Vec<usize>, Vec<Diagnostic>> {
    let defined = || program.functions.iter().enumerate().filter(|(_, function)| !function.is_import);
    if defined().next().is_none() {
        let error = Diagnostic::new("no function of this code has a contract, so there is nothing to prove");
        return Err(vec![error.note("write one in a /*@ fn name(..) */ comment, or name a file of them with --spec")]);
    } else if job.functions.is_empty() {
        return Ok(defined().map(|(index, _)| index).collect());
    }
    let find = |name: &String| {
        let found: Vec<usize> =
            defined().filter(|(_, function)| function.name() == name).map(|(index, _)| index).collect();
        let error = || vec![Diagnostic::new(format!("there is no function `{name}` with a contract"))];
        if found.is_empty() { Err(error()) } else { Ok(found) }
    };
    Ok(job.functions.iter().map(find).collect::<Result<Vec<_>, _>>()?.concat())
}

/// Proves the groups in waves. One waits only for the callees whose stack is inferred.
fn prove_groups(
    program: &Program,
    graph: &Graph,
    groups: &[Vec<usize>],
    job: &Job,
) -> Result<Vec<Proved>, Vec<Diagnostic>> {
    let (mut levels, mut waves) = (vec![0; program.functions.len()], Vec::<Vec<usize>>::new());
    for (position, group) in groups.iter().enumerate() {
        let callees = group.iter().flat_map(|&index| &graph.callees[index]).filter(|callee| !group.contains(callee));
        let level = callees
            .filter(|&&callee| program.functions[callee].contract.stack.is_none())
            .map(|&callee| levels[callee] + 1)
            .max()
            .unwrap_or(0);
        group.iter().for_each(|&index| levels[index] = level);
        waves.resize(waves.len().max(level + 1), Vec::new());
        waves[level].push(position);
    }
    let threads =
        if job.threads == 0 { std::thread::available_parallelism().map_or(1, usize::from) } else { job.threads };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.min(groups.len())).stack_size(STACK_BYTES).build();
    let pool = pool.map_err(|error| vec![Diagnostic::new(format!("cannot start {threads} threads: {error}"))])?;
    let (mut stacks, mut outcomes, mut errors) =
        (vec![0; program.functions.len()], BTreeMap::new(), Vec::<Diagnostic>::new());
    for wave in waves {
        let prove = |&position: &usize| (position, function::prove(program, graph, &groups[position], &stacks, job));
        for (position, outcome) in pool.install(|| wave.par_iter().map(prove).collect::<Vec<_>>()) {
            match outcome {
                Ok(proved) => {
                    groups[position]
                        .iter()
                        .zip(&proved.verdicts)
                        .for_each(|(&index, verdict)| stacks[index] = verdict.stack);
                    outcomes.insert(position, proved);
                }
                // A callee's contract is read again for each caller.
                Err(more) => {
                    errors.extend(more.into_iter().filter(|error| !errors.contains(error)).collect::<Vec<_>>())
                }
            }
        }
    }
    if errors.is_empty() { Ok(outcomes.into_values().collect()) } else { Err(errors) }
}
