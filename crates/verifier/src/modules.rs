//! The verdicts on the user's definitions and lemmas, which a fresh kernel must replay first.

use proofmark_language::{Diagnostic, Module, Outcome};
use proofmark_logic::{Pieces, link, replay};

use crate::cache::{LemmaKeys, Shelf};
use crate::lemmas::{self, lemma_key};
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
    let memory = lemmas::prove_all(program, &run.reuse, &mut entries, |program, group| {
        keys.memory_lemmas(modules, program, group)
    })?;

    let is_new = |finding: &Finding| finding.is_proved() && finding.origin != Origin::Cached;
    let new = program.lemmas.iter().zip(&memory).filter(|(_, finding)| is_new(finding));
    let plain = modules.iter().filter(|module| !module.is_recalled).flat_map(|module| module.theorems.clone());
    let names: Vec<String> = plain.chain(new.map(|(lemma, _)| lemma_key(lemma))).collect();
    let mut findings: Vec<Finding> = modules.iter().flat_map(plain_findings).chain(memory).collect();
    match replay_all(&program.pieces, &names) {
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

fn replay_all(pieces: &Pieces, names: &[String]) -> Result<(), String> {
    let theorems: Vec<(&str, &str)> = names.iter().map(|name| (name.as_str(), name.as_str())).collect();
    if !theorems.is_empty() {
        replay(&link(pieces, &theorems).map_err(|error| format!("{error:?}"))?).map_err(|error| error.to_string())?;
    }
    Ok(())
}
