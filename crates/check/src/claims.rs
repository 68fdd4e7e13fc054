//! Checks a whole file: replays its certificate, pins the trusted theory, and ties each claim to the file's image.

use std::collections::BTreeSet;

use proofmark_kernel::{Kernel, Node};

use crate::certificate::{Reader, Replay, allowance};
use crate::conditions::Conditions;
use crate::digest::{Catalog, Definitions, Labelled, digest};
use crate::elf::Elf;
use crate::image::{self, CERTIFICATE_SECTION, ENTRY_POINT, Image};
use crate::print::{self, Piece, identifier};
use crate::terms::call;
use crate::theory::Theory;
use crate::{Accepted, Claim, Executable, Options, Result, Segment, doubts, placement};

/// Checks an ELF file. The thread needs a stack of [`proofmark_kernel::STACK_BYTES`].
pub(crate) fn accept(file: &[u8], options: &Options<'_>) -> Result<Accepted> {
    let elf @ Elf { machine, .. } = &Elf::read(file)?;
    let certificate = image::certificate(elf)?;
    let fuel = options.work.min(allowance(certificate.unwrap_or_default()));
    let left = fuel.checked_sub(Image::cost(elf)).ok_or(proofmark_kernel::Error::OutOfFuel)?;
    let (image, Some(certificate)) = (Image::new(elf)?, certificate) else {
        reject!("it has no certificate (section {CERTIFICATE_SECTION})")
    };
    let reader = Reader::new(certificate, options.packs)?;
    let mut replay = reader.replay(left, options.threads)?;
    let cited = reader.pack.iter().flat_map(|pack| &pack.theories).find(|it| machine.theories.contains(&&*it.digest));
    let theory = cited.cloned().map_or_else(|| Theory::of(&mut replay, machine), Ok)?;
    let (claims, all) = read_claims(&mut replay, &image, &theory.definitions)?;
    let exports: Vec<Labelled> = all.iter().zip(&claims).filter(|it| it.1.exported).map(|it| it.0.clone()).collect();
    let own = without(&replay.catalog.definitions(&mut replay.kernel, &all, true)?, &theory.definitions);
    let definitions = print::definitions(&mut replay.kernel, &own, &replay.catalog)?;

    let constants = replay.catalog.definitions(&mut replay.kernel, &exports, false)?;
    let conditions = Conditions::of(&mut replay.kernel, machine, &exports, &without(&constants, &theory.definitions))?;
    placement::test_functions(&image, &conditions)?;
    doubts::test(&reader, &mut replay, &image, &all, None)?;
    if !options.is_for_verdict {
        doubts::test(&reader, &mut replay, &image, &exports, Some(placement::test_imports(&image, &conditions)?))?;
    }

    let Replay { kernel, catalog, .. } = &mut replay;
    let symbols = placement::describe_data(kernel, &image, &conditions)?;
    let with_types = catalog.definitions(kernel, &exports, true)?;
    // Format 1 has no part for types or symbols, and keeps its digests.
    let (covered, lines) = if reader.parts.format == 1 { (&constants, &[][..]) } else { (&with_types, &symbols[..]) };
    let mut unpinned = types_of(kernel, catalog, &without(&with_types, covered));
    unpinned.extend((lines != symbols).then(|| "where the symbols are".into()));
    let widths: Vec<_> = all.iter().filter_map(|claim| call(kernel, machine.own("sandboxed"), claim.1)).collect();
    Ok(Accepted {
        digest: digest(machine.title, catalog.parts(kernel, &exports, covered)?, lines),
        claims,
        definitions,
        symbols,
        unpinned,
        theory: theory.text,
        theory_digest: theory.digest,
        is_sandboxed: theory.definitions.contains_key("sandboxed")
            && widths.iter().any(|&[width]| kernel.as_integer(width) == Some(&machine.xlen.into())),
        work: fuel - kernel.fuel(),
        machine: machine.name,
        xlen: machine.xlen,
        end: image.end,
        executable: executable(image),
    })
}

/// The claims as text, and as predicates of the image.
fn read_claims(replay: &mut Replay, image: &Image, trusted: &Definitions) -> Result<(Vec<Claim>, Vec<Labelled>)> {
    let Replay { kernel, claims: theorems, catalog, .. } = replay;
    ensure!(!theorems.is_empty(), "its certificate makes no claim");
    let (quoted, mut claims, mut predicates) = (image.quote(kernel)?, Vec::new(), Vec::new());
    for &(label, theorem) in &*theorems {
        let (label, shown) = (kernel.text(label).to_owned(), identifier(kernel.text(label)));
        kernel.charge(shown.len())?;
        let predicate = match kernel.node(kernel.conclusion(theorem)) {
            Node::Apply(predicate, subject) if subject == quoted => predicate,
            _ => reject!("the claim {shown} is about other bytes than this file's"),
        };
        // A free variable would print as a constant of the same name does.
        ensure!(kernel.free_variables(predicate)?.is_empty(), "the claim {shown} has a free variable");
        let exported = label.split(',').all(|name| image.symbols.get(name.as_bytes()).is_some_and(|it| it.exported));
        let statement = print::whole(kernel, Piece::Term(predicate, 0))?;
        let summary = catalog.summary(kernel, predicate)?;
        let is_defined = |name| kernel.declaration(name).is_some_and(|it| it.specification.is_some());
        let defined = summary.constants.iter().filter(|&&name| is_defined(name)).map(|&name| kernel.text(name));
        let own: BTreeSet<&str> = defined.filter(|&name| !trusted.contains_key(name)).collect();
        claims.push(Claim { label: shown, exported, statement, own_names: own.into_iter().map(identifier).collect() });
        predicates.push((label, predicate));
    }
    Ok((claims, predicates))
}

fn without(all: &Definitions, some: &Definitions) -> Definitions {
    all.iter().filter(|(name, _)| !some.contains_key(*name)).map(|(name, &terms)| (name.clone(), terms)).collect()
}

/// In words, the types whose keys are among some definitions.
fn types_of(kernel: &Kernel, catalog: &Catalog, definitions: &Definitions) -> Vec<String> {
    let keyed = catalog.keys.iter().filter(|&(_, &key)| definitions.contains_key(kernel.text(key)));
    keyed.map(|(&ty, _)| format!("the type {}", identifier(kernel.text(ty)))).collect()
}

/// Only the image of an executable has an entry point, and there all symbols are offsets from address 0.
fn executable(image: Image) -> Option<Executable> {
    let entry = image.symbols.get(ENTRY_POINT.as_bytes())?.offset;
    let mut segments = Vec::new();
    for section in image.sections.into_iter().filter(|section| section.size > 0) {
        let image::Section { address, size, bytes, writable, executable, .. } = section;
        segments.push(Segment { address: address?, size, bytes, writable, executable });
    }
    let exported = image.symbols.into_iter().filter(|(_, symbol)| symbol.exported);
    Some(Executable { entry, segments, addresses: exported.map(|(name, symbol)| (name, symbol.offset)).collect() })
}
