//! The verdicts on the user's definitions and lemmas, which a fresh kernel must replay first.

use proofmark_language::{Diagnostic, Module, Outcome};
use proofmark_logic::{Pieces, link, replay};

use crate::abstract_lemmas::{self, rested_on};
use crate::cache::{LemmaKeys, Shelf};
use crate::lemmas::{self, lemma_key};
use crate::logic::Logic;
use crate::program::Program;
use crate::{Finding, Origin, Run, Subject};

/// Also proves the lemmas about memory. An error means that the input is unusable.
pub(crate) fn findings(
    modules: &[Module],
    program: &mut Program,
    run: &Run<'_>,
) -> Result<Vec<Finding>, Vec<Diagnostic>> {
    let (mut keys, mut entries) = (LemmaKeys::new(program.xlen()), Vec::new());
    for (position, module) in modules.iter().enumerate().filter(|(_, module)| run.reuse.is_on() && !module.is_recalled)
    {
        let key = keys.module(&modules[..position], &module.scope, &module.declarations);
        entries.extend(
            key.filter(|_| module.outcomes.iter().all(Outcome::is_proved)).map(|key| (key, module.piece.clone())),
        );
    }
    abstract_lemmas::state_all(program)?;
    let memory = lemmas::prove_all(program, &run.reuse, &mut entries, |program, group| {
        keys.memory_lemmas(modules, program, group)
    })?;

    let provided = abstract_lemmas::provide_all(program)?;

    let (mut logic, is_conditional) = (program.logic(), !program.abstract_lemmas.all.is_empty());
    let plain = modules.iter().filter(|module| !module.is_recalled).flat_map(|module| module.theorems.clone());
    let (mut names, mut findings): (Vec<String>, Vec<Finding>) = (plain.collect(), Vec::new());
    for module in modules {
        for mut finding in plain_findings(module) {
            let key = is_conditional.then(|| module.scope.lemma(&logic, &finding.name)).flatten();
            finding.assumes = key.map(|key| rested_on(&mut logic, &key)).unwrap_or_default();
            findings.push(finding);
        }
    }
    for (lemma, mut finding) in program.lemmas.iter().zip(memory).filter(|(lemma, _)| !lemma.contract.is_abstract) {
        names.extend((finding.is_proved() && finding.origin != Origin::Cached).then(|| lemma_key(lemma)));
        finding.assumes = if is_conditional { rested_on(&mut logic, &lemma_key(lemma)) } else { Vec::new() };
        findings.push(finding);
    }
    let is_provided = |label: &String| {
        program.abstract_lemmas.all.iter().any(|lemma| lemma.label() == *label && logic.has_theorem(&lemma.key()))
    };
    findings.iter_mut().for_each(|finding| finding.assumes.retain(|label| !is_provided(label)));
    findings.extend(provided);
    names.extend(program.abstract_lemmas.all.iter().map(|lemma| lemma.key()).filter(|key| logic.has_theorem(key)));
    let pieces = if is_conditional { with_premises(logic, &mut names) } else { Ok(program.pieces.clone()) };
    match pieces.and_then(|pieces| replay_all(&pieces, &names)) {
        Ok(()) => entries.iter().for_each(|(key, piece)| run.reuse.put(Shelf::Verdicts, key, piece.as_bytes())),
        Err(cause) => {
            run.reuse.note_refusal();
            for finding in &mut findings {
                let refusal = Diagnostic::new(format!("the kernel refused the proof of `{}`: {cause}", finding.name));
                *finding = Finding::new(&finding.name, finding.subject, [&finding.failures[..], &[refusal]].concat());
            }
        }
    }
    Ok(findings)
}

fn plain_findings(module: &Module) -> impl Iterator<Item = Finding> {
    module.outcomes.iter().map(|outcome| {
        let subject = if outcome.is_lemma { Subject::Lemma } else { Subject::Definition };
        let origin = if module.is_recalled { Origin::Cached } else { Origin::Search };
        Finding { origin, ..Finding::new(&outcome.name, subject, outcome.failures.clone()) }
    })
}

/// A replay takes no hypotheses, so these pieces hold the theorems under new names, with premises instead.
fn with_premises(mut logic: Logic, names: &mut [String]) -> Result<Pieces, String> {
    for name in names {
        let closed = logic.theorem(name).and_then(|theorem| {
            let hypotheses = logic.hypotheses(theorem).to_vec();
            logic.discharge_all(&hypotheses, theorem)
        });
        let closed = closed.map_err(|error| logic.describe(&error))?;
        *name += " with premises";
        logic.store(name, closed);
    }
    let mut pieces = logic.pieces().clone();
    pieces.push(logic.piece());
    Ok(pieces)
}

fn replay_all(pieces: &Pieces, names: &[String]) -> Result<(), String> {
    let theorems: Vec<(&str, &str)> = names.iter().map(|name| (name.as_str(), name.as_str())).collect();
    if !theorems.is_empty() {
        replay(&link(pieces, &theorems).map_err(|error| format!("{error:?}"))?).map_err(|error| error.to_string())?;
    }
    Ok(())
}
