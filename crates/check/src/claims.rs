//! Checks a whole file: replays its certificate, pins the trusted theory, and ties each claim to the file's image.

use proofmark_kernel::{Kernel, Node, Term};

use crate::Result;
use crate::certificate::{Replay, replay};
use crate::digest::{Definitions, definitions, digest};
use crate::error::reject;
use crate::image::{CERTIFICATE_SECTION, Image};
use crate::print::{self, identifier};

/// The constants of the trusted theory from which all its others are reached. Every certificate defines them.
pub const THEORY_ROOTS: [&str; 25] = [
    "meets",
    "runs_as_process",
    "system_calls",
    "device_accesses",
    "privilege_mode",
    "control_register",
    "float_registers",
    "device",
    "never",
    "links",
    "holds",
    "both",
    "nothing",
    "text",
    "update",
    "shift_left",
    "boolean",
    "u8",
    "u16",
    "u32",
    "u64",
    "i8",
    "i16",
    "i32",
    "i64",
];

/// The digests of the trusted theories that are accepted. One is never removed, unless its model turns out wrong.
pub const THEORIES: [&str; 1] = ["2fb5106e8412ee7abc29bb32f7737c21e48aee60c17852b5afb78251dd2c9fc6"];

/// The most bytes of text in one printed claim or definition.
pub const MAX_PRINTED_BYTES: usize = 1 << 20;

/// A predicate that holds of the file's image.
#[derive(Clone, Debug)]
pub struct Claim {
    /// The symbol that the claim is filed under, or several with commas between them.
    pub label: String,
    /// Whether other files can use them all.
    pub exported: bool,
    /// The predicate, as text.
    pub statement: String,
}

/// What an accepted file proves.
#[derive(Clone, Debug)]
pub struct Accepted {
    pub claims: Vec<Claim>,
    /// The producer's definitions that the claims rest on, as text.
    pub definitions: Vec<String>,
    /// The definitions of the trusted theory, as text.
    pub theory: Vec<String>,
    /// One of [`THEORIES`].
    pub theory_digest: String,
    /// Covers the exported claims and all that they rest on, but no code and no proof.
    pub digest: String,
}

/// Checks an ELF file. The thread needs a stack of [`proofmark_kernel::STACK_BYTES`].
pub fn check(file: &[u8]) -> Result<Accepted> {
    let (image, Some(certificate)) = Image::read(file)? else {
        return reject(format!("it has no certificate (section {CERTIFICATE_SECTION})"));
    };
    let Replay { mut kernel, claims: theorems } = replay(certificate)?;
    let (trusted, theory_digest) = theory(&mut kernel)?;
    if !THEORIES.contains(&theory_digest.as_str()) {
        return reject(format!(
            "its machine model and meaning of contracts are not the trusted ones (digest {theory_digest})"
        ));
    } else if theorems.is_empty() {
        return reject("its certificate makes no claim");
    }
    let quoted = image.quote(&mut kernel)?;
    let (mut claims, mut predicates, mut exports) = (Vec::new(), Vec::new(), Vec::new());
    for (label, theorem) in theorems {
        let label = kernel.text(label).to_owned();
        let predicate = match kernel.node(kernel.conclusion(theorem)) {
            Node::Apply(predicate, subject) if subject == quoted => predicate,
            _ => return reject(format!("the claim {} is about other bytes than this file's", identifier(&label))),
        };
        // A free variable would print as a constant of the same name does.
        if !kernel.free_variables(predicate)?.is_empty() {
            return reject(format!("the claim {} has a free variable", identifier(&label)));
        }
        kernel.charge(identifier(&label).len())?;
        let exported =
            label.split(',').all(|name| image.symbols.get(name.as_bytes()).is_some_and(|found| found.exported));
        claims.push(Claim { label: identifier(&label), exported, statement: printed(&mut kernel, predicate)? });
        predicates.push(predicate);
        exports.extend(exported.then_some((label, predicate)));
    }
    let mut own = definitions(&mut kernel, &predicates)?;
    own.retain(|name, _| !trusted.contains_key(name));
    let (definitions, theory) = (listing(&mut kernel, &own)?, listing(&mut kernel, &trusted)?);
    Ok(Accepted { claims, definitions, theory, theory_digest, digest: digest(&mut kernel, &exports)? })
}

/// The definitions that a kernel has under the trusted theory's names, and their digest.
pub fn theory(kernel: &mut Kernel) -> Result<(Definitions, String)> {
    let mut roots = Vec::new();
    for root in THEORY_ROOTS {
        let name = kernel.name(root);
        let Some(declaration) = kernel.declaration(name) else {
            return reject(format!("it lacks the trusted `{root}`"));
        };
        roots.push((root.to_owned(), kernel.constant(name, declaration.ty)?));
    }
    Ok((definitions(kernel, &roots.iter().map(|root| root.1).collect::<Vec<_>>())?, digest(kernel, &roots)?))
}

fn printed(kernel: &mut Kernel, term: Term) -> Result<String> {
    let Some(text) = print::term(kernel, term, MAX_PRINTED_BYTES) else {
        return reject(format!("a claim or definition is longer than {MAX_PRINTED_BYTES} bytes in print"));
    };
    // This bounds all text together. It also fails if the printer ran out of fuel while it gathered names.
    kernel.charge(text.len())?;
    Ok(text)
}

/// Each specification in the order of the certificate, after the constants that it introduces.
fn listing(kernel: &mut Kernel, definitions: &Definitions) -> Result<Vec<String>> {
    let mut ordered: Vec<(Term, Term)> =
        definitions.values().map(|&(constant, statement)| (statement, constant)).collect();
    ordered.sort();
    let mut entries = Vec::new();
    for group in ordered.chunk_by(|a, b| a.0 == b.0) {
        let mut entry = String::new();
        for &(_, constant) in group {
            let ty = print::ty(kernel, kernel.type_of(constant), MAX_PRINTED_BYTES);
            let Some(ty) = ty else { return reject("a type is too long to print") };
            kernel.charge(ty.len())?;
            entry += &format!("{}: {ty}\n", printed(kernel, constant)?);
        }
        entries.push(entry + "  " + &printed(kernel, group[0].0)?);
    }
    Ok(entries)
}
