//! Links certified objects from their certificates alone. No function is executed again.
//!
//! | Module | Job |
//! |---|---|
//! | `objects` | the inputs as one ELF file, and where each one's sections and symbols went |
//! | `placement` | an input's claims as claims about that file |
//! | `imports`, `cycles` | which claim proves which assumption, and in what order |
//! | `offer`, `refinement` | the proof of one assumption from one claim |
//! | `statement`, `unify` | the parts of a claim, and values for its variables |

mod cycles;
mod imports;
mod objects;
mod offer;
mod placement;
mod refinement;
mod statement;
mod unify;

use std::collections::BTreeSet;
use std::path::PathBuf;

pub(crate) use cycles::assume_for_any_limit;
use imports::{Claim, Linker};
use objects::{Joined, Module};
use placement::{Part, Whole};
use proofmark_check::image::CERTIFICATE_SECTION;
use proofmark_language::Diagnostic;
use proofmark_logic::{Pieces, Theorem, link_defining, with_deep_stack};
pub(crate) use statement::close_claim;

use crate::claims::{about_image, policy};
use crate::entry;
use crate::facts::Facts;
use crate::logic::Logic;
use crate::packs::Packs;
use crate::problem::{Stop, Work};

/// What to link.
#[derive(Clone, Debug, Default)]
pub struct LinkJob {
    /// Certified objects, and archives of them.
    pub inputs: Vec<PathBuf>,
    /// The function at which an executable starts. Without one, the result is an object again.
    pub entry: Option<String>,
    /// The packs that thin inputs may cite, beside the library's own.
    pub packs: Vec<Vec<u8>>,
}

/// A file that the checker has accepted.
pub struct Linked {
    pub file: Vec<u8>,
    /// The labels of its claims.
    pub claims: Vec<String>,
    /// The functions and abstract lemmas that are still assumed, since no input provides them.
    pub assumed: BTreeSet<String>,
}

/// Why there is no file.
pub enum Refusal {
    Unusable(Vec<Diagnostic>),
    /// The inputs can be joined, but their proofs cannot.
    Unproved(Diagnostic),
}

/// Links all that a job names, on top of the library's pieces.
pub fn link(job: &LinkJob, library: Pieces) -> Result<Linked, Refusal> {
    with_deep_stack(|| {
        let mut facts = Facts::new(Logic::new(library, &crate::machine::riscv::MACHINE));
        Joined::new(job).and_then(|joined| certify(&mut facts, &joined, job)).map_err(|stop| match stop {
            Stop::Unusable(errors) => Refusal::Unusable(errors),
            Stop::Stuck(error) => Refusal::Unproved(error),
            Stop::Logic(error) => Refusal::Unproved(Diagnostic::new(format!(
                "the proofs could not be joined: {}",
                facts.describe(&error)
            ))),
            Stop::Again | Stop::Split(..) | Stop::TooLarge(_) => unreachable!("no code is executed"),
        })
    })
}

fn unusable(message: impl Into<String>) -> Stop {
    Stop::Unusable(vec![Diagnostic::new(message)])
}

fn unproved(message: impl Into<String>) -> Stop {
    Stop::Stuck(Diagnostic::new(message))
}

fn certify(facts: &mut Facts, joined: &Joined, job: &LinkJob) -> Work<Linked> {
    let (mut whole, mut claims) = (Whole::new(facts, joined)?, Vec::new());
    let packs = Packs::new(job.packs.clone(), facts.pieces().clone());
    for (index, module) in joined.modules.iter().enumerate() {
        let (own, mut part) = (adopt(facts, module, &packs)?, Part::new(facts, joined, index)?);
        for (label, theorem) in own {
            let theorem = part.transfer(facts, &mut whole, &label, theorem)?;
            claims.push(Claim { label: module.new_label(&label), file: &module.name, theorem });
        }
    }
    let links = whole.links;
    let mut claims = Linker::new(facts, whole, joined, claims).discharge_all()?;
    if let Some(entry) = &job.entry {
        claims = vec![process(facts, joined, links, entry, claims)?];
    }
    claims.sort_by(|a, b| a.label.cmp(&b.label));
    let (mut keys, mut assumed) = (Vec::new(), BTreeSet::new());
    for (index, claim) in claims.iter().enumerate() {
        assumed.extend(statement::assumed_functions(facts, claim.theorem));
        assumed.extend(statement::assumed_lemmas(facts, claim.theorem));
        let theorem = about_image(facts, links, claim.theorem)?;
        keys.push(format!("linked claim {index}"));
        facts.store(&keys[index], theorem);
    }
    let mut roots: Vec<(&str, &str)> =
        claims.iter().zip(&keys).map(|(claim, key)| (&claim.label[..], &key[..])).collect();
    if job.entry.is_some()
        && let Some(claim) = policy::sandboxed(facts, &joined.image, links, claims[0].theorem)?
    {
        facts.store(policy::SANDBOX, claim);
        roots.push((policy::SANDBOX, policy::SANDBOX));
    }
    let mut pieces = facts.pieces().clone();
    pieces.push(facts.piece());
    let certificate = link_defining(&pieces, &roots, &joined.image.machine.roots())?;
    let file = proofmark_object::with_section(&joined.elf, CERTIFICATE_SECTION, &certificate)
        .map_err(|error| unusable(error.to_string()))?;
    proofmark_check::check(&file).map_err(|error| unproved(format!("the checker refused the linked file: {error}")))?;
    Ok(Linked { file, claims: roots.iter().map(|root| root.0.into()).collect(), assumed })
}

/// The claims of a module's certificate, once it has been replayed.
fn adopt(logic: &mut Logic, module: &Module, packs: &Packs) -> Work<Vec<(String, Theorem)>> {
    let rejected = |cause: &str| unproved(format!("`{}` is rejected: {cause}", module.name));
    let pack = packs.cited(&module.certificate).map_err(|cause| rejected(&cause))?;
    let adopted = logic.adopt(&module.certificate, pack).map_err(|error| rejected(&logic.describe(&error)))?;
    if adopted.renamed.iter().any(|name| module.image.machine.roots().contains(&name.as_str())) {
        return Err(rejected("it was certified for another machine model, so verify it again"));
    } else if adopted.claims.is_empty() {
        return Err(rejected("its certificate makes no claim"));
    }
    adopted.specifications.into_iter().try_for_each(|theorem| statement::offer_definitions(logic, theorem))?;
    Ok(adopted.claims)
}

/// The one claim of an executable, from a contract of its entry function.
fn process<'a>(
    facts: &mut Facts,
    joined: &Joined,
    links: Theorem,
    entry: &str,
    claims: Vec<Claim<'a>>,
) -> Work<Claim<'a>> {
    let mut cause = "is the entry point, but has no proved contract".to_owned();
    for claim in claims {
        if statement::provided_function(facts, claim.theorem).as_deref() != Some(entry) {
            continue;
        } else if let Some(import) = statement::assumed_functions(facts, claim.theorem).first() {
            return Err(unproved(format!("no input defines `{import}`, whose contract `{}` assumes", claim.file)));
        } else if let Some(lemma) = statement::assumed_lemmas(facts, claim.theorem).first() {
            return Err(unproved(format!("no input proves the lemma `{lemma}`, which `{}` assumes", claim.file)));
        }
        match entry::runs_as_process(facts, &joined.image, links, claim.theorem) {
            Ok(theorem) => return Ok(Claim { label: entry::LABEL.into(), theorem, ..claim }),
            Err(refusal) => cause = refusal,
        }
    }
    Err(unproved(format!("`{entry}` {cause}")))
}
