//! Checks a whole file: replays its certificate, pins the trusted theory, and ties each claim to the file's image.

use std::collections::BTreeSet;

use proofmark_kernel::{Kernel, Node, Term};

use crate::certificate::{Replay, allowance, replay_within};
use crate::digest::{Definitions, definitions, digest};
use crate::error::reject;
use crate::image::{CERTIFICATE_SECTION, ENTRY_POINT, Image};
use crate::policy::is_sandboxed;
use crate::print::{self, identifier};
use crate::{Accepted, Claim, Executable, Result, Segment};

/// The constants of the trusted theory from which all its others are reached. Every certificate defines them.
pub const THEORY_ROOTS: [&str; 27] = [
    "meets",
    "runs_as_process",
    "sandboxed",
    "system_calls",
    "device_accesses",
    "privilege_mode",
    "control_register",
    "float_registers",
    "device",
    "tick",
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
pub const THEORIES: [&str; 1] = ["d7eb6ed29ecf68390083f3f4b14d63df8380dbf61860c4d67ab0562a0fb0441e"];

/// The most bytes of text in one printed claim or definition.
pub const MAX_PRINTED_BYTES: usize = 1 << 20;

/// Checks an ELF file with at most so much work. The thread needs a stack of [`proofmark_kernel::STACK_BYTES`].
pub(crate) fn accept(file: &[u8], work: u64) -> Result<Accepted> {
    let (image, Some(certificate)) = Image::read(file)? else {
        return reject(format!("it has no certificate (section {CERTIFICATE_SECTION})"));
    };
    let fuel = work.min(allowance(certificate));
    let Replay { mut kernel, claims: theorems } = replay_within(certificate, fuel)?;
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
        let (statement, own_names) = (printed(&mut kernel, predicate)?, own_names(&mut kernel, predicate, &trusted)?);
        claims.push(Claim { label: identifier(&label), exported, statement, own_names });
        predicates.push(predicate);
        exports.extend(exported.then_some((label, predicate)));
    }
    let mut own = definitions(&mut kernel, &predicates)?;
    own.retain(|name, _| !trusted.contains_key(name));
    Ok(Accepted {
        claims,
        definitions: listing(&mut kernel, &own)?,
        theory: listing(&mut kernel, &trusted)?,
        theory_digest,
        digest: digest(&mut kernel, &image.xlen.to_string(), &exports)?,
        is_sandboxed: predicates.iter().any(|&predicate| is_sandboxed(&kernel, predicate, image.xlen)),
        work: fuel - kernel.fuel(),
        xlen: image.xlen,
        executable: executable(image),
    })
}

/// Only the image of an executable has an entry point, and there all symbols are offsets from address 0.
fn executable(image: Image) -> Option<Executable> {
    let entry = image.symbols.get(ENTRY_POINT.as_bytes())?.offset;
    let exported = image.symbols.into_iter().filter(|(_, symbol)| symbol.exported);
    let segments = image.sections.into_iter().filter(|section| section.size > 0).map(|section| {
        let (size, bytes, writable, executable) = (section.size, section.bytes, section.writable, section.executable);
        Some(Segment { address: section.address?, size, bytes, writable, executable })
    });
    let addresses = exported.map(|(name, symbol)| (name, symbol.offset)).collect();
    Some(Executable { entry, segments: segments.collect::<Option<_>>()?, addresses })
}

/// The constants in a term that are neither built in nor trusted.
fn own_names(kernel: &mut Kernel, term: Term, trusted: &Definitions) -> Result<Vec<String>> {
    let names = kernel.subterms(term, |_, _| true)?.into_iter().filter_map(|part| match kernel.node(part) {
        Node::Constant(name, _) if kernel.as_builtin(part).is_none() => Some(kernel.text(name)),
        _ => None,
    });
    Ok(BTreeSet::from_iter(names).into_iter().filter(|&name| !trusted.contains_key(name)).map(identifier).collect())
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
    Ok((definitions(kernel, &roots.iter().map(|root| root.1).collect::<Vec<_>>())?, digest(kernel, "", &roots)?))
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
