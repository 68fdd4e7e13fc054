//! Checks a whole file: replays its certificate, pins the trusted theory, and ties each claim to the file's image.

use std::collections::BTreeSet;

use proofmark_kernel::{Kernel, Node};

use crate::certificate::{Parts, Replay, allowance, replay_on};
use crate::conditions::Conditions;
use crate::digest::{Catalog, Definitions, Labelled};
use crate::elf::Elf;
use crate::error::{OUT_OF_FUEL, reject};
use crate::image::{self, CERTIFICATE_SECTION, ENTRY_POINT, Image};
use crate::listing::{self, printed};
use crate::policy::is_sandboxed;
use crate::print::identifier;
use crate::theory::Theory;
use crate::{Accepted, Claim, Executable, Options, Pack, Result, Segment, placement};

/// Checks an ELF file. The thread needs a stack of [`proofmark_kernel::STACK_BYTES`].
pub(crate) fn accept(file: &[u8], options: &Options<'_>) -> Result<Accepted> {
    let elf = Elf::read(file)?;
    let certificate = image::certificate(&elf)?;
    let fuel = options.work.min(allowance(certificate.unwrap_or_default()));
    let Some(left) = fuel.checked_sub(Image::cost(&elf)) else { return reject(OUT_OF_FUEL) };
    let (image, Some(certificate)) = (Image::new(&elf)?, certificate) else {
        return reject(format!("it has no certificate (section {CERTIFICATE_SECTION})"));
    };
    let parts = Parts::of(certificate)?;
    let pack = Pack::cited(&parts, options.packs)?;
    let mut replay = replay_on(certificate, pack, left, options.threads)?;
    let theory = pack.map_or_else(|| Theory::trusted(&mut replay), |pack| Ok(pack.theory.clone()))?;
    let Theory { definitions: trusted, mut catalog, .. } = theory;
    catalog.add_types(&mut replay)?;
    let (claims, all) = read_claims(&mut replay, &image, &trusted, &mut catalog)?;
    let exports: Vec<Labelled> = all.iter().zip(&claims).filter(|it| it.1.exported).map(|it| it.0.clone()).collect();

    let kernel = &mut replay.kernel;
    let (constants, with_types) =
        (catalog.definitions(kernel, &exports, false)?, catalog.definitions(kernel, &exports, true)?);
    let conditions = Conditions::of(kernel, &exports, &without(&constants, &trusted))?;
    placement::test_functions(&image, &conditions)?;
    if !options.is_for_verdict {
        placement::test_linking(&image, &conditions)?;
    }
    let symbols = placement::describe_data(kernel, &image, &conditions)?;
    // Format 1 has no part for types or symbols, and keeps its digests.
    let (covered, lines) = if parts.format == 1 { (&constants, &[][..]) } else { (&with_types, &symbols[..]) };
    let mut unpinned = types_of(kernel, &catalog, &without(&with_types, covered));
    unpinned.extend((lines != symbols).then(|| "where the symbols are".into()));
    let own = without(&catalog.definitions(kernel, &all, true)?, &trusted);
    Ok(Accepted {
        digest: catalog.digest(kernel, &image.xlen.to_string(), &exports, covered, lines)?,
        claims,
        definitions: listing::of(kernel, &own, &catalog)?,
        symbols,
        unpinned,
        theory: theory.text,
        theory_digest: theory.digest,
        is_sandboxed: all.iter().any(|claim| is_sandboxed(kernel, claim.1, image.xlen)),
        work: fuel - kernel.fuel(),
        xlen: image.xlen,
        end: image.end,
        executable: executable(image),
    })
}

/// The claims as text, and as predicates of the image.
fn read_claims(
    replay: &mut Replay,
    image: &Image,
    trusted: &Definitions,
    catalog: &mut Catalog,
) -> Result<(Vec<Claim>, Vec<Labelled>)> {
    let Replay { kernel, claims: theorems, .. } = replay;
    if theorems.is_empty() {
        return reject("its certificate makes no claim");
    }
    let (quoted, mut claims, mut predicates) = (image.quote(kernel)?, Vec::new(), Vec::new());
    for &(label, theorem) in &*theorems {
        let (label, shown) = (kernel.text(label).to_owned(), identifier(kernel.text(label)));
        kernel.charge(shown.len())?;
        let predicate = match kernel.node(kernel.conclusion(theorem)) {
            Node::Apply(predicate, subject) if subject == quoted => predicate,
            _ => return reject(format!("the claim {shown} is about other bytes than this file's")),
        };
        // A free variable would print as a constant of the same name does.
        if !kernel.free_variables(predicate)?.is_empty() {
            return reject(format!("the claim {shown} has a free variable"));
        }
        let exported = label.split(',').all(|name| image.symbols.get(name.as_bytes()).is_some_and(|it| it.exported));
        let (statement, summary) = (printed(kernel, predicate)?, catalog.summary(kernel, predicate)?);
        let defined = summary
            .constants
            .iter()
            .filter(|&&name| kernel.declaration(name).is_some_and(|it| it.specification.is_some()));
        let own: BTreeSet<&str> =
            defined.map(|&name| kernel.text(name)).filter(|&name| !trusted.contains_key(name)).collect();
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
