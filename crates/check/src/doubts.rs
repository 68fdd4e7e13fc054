//! Where linkers may write another word than the image has, a claim must hold whatever that word is.
//!
//! No layout need make the image's own word, so a proof that rests on it may say nothing of the linked program. Most
//! proofs do not: their steps still succeed when a variable stands in its place.

use std::collections::BTreeSet;

use crate::Result;
use crate::certificate::{Reader, Replay};
use crate::digest::Labelled;
use crate::image::{Image, REWRITTEN};
use crate::quote::Quoter;

/// The sections that stand for the symbols which a host defines. With `None`, no target counts as undefined or absolute.
type Defined = Option<BTreeSet<usize>>;

/// Succeeds if the claims are proved with a variable for each doubtful word.
pub fn test(reader: &Reader, replay: &mut Replay, image: &Image, claims: &[Labelled], defined: Defined) -> Result<()> {
    let (mut quoter, mut causes) = (Quoter::new(&mut replay.kernel, image), Vec::new());
    for section in &image.sections {
        for (&offset, found) in &section.relocations {
            let is_defined = defined.as_ref().is_none_or(|defined| defined.contains(&found.plus));
            let Some(cause) = found.doubt.filter(|&cause| cause != REWRITTEN || !is_defined) else { continue };
            quoter.forget(section, offset)?;
            causes.extend((causes.len() < 4).then(|| format!("the one at {}+{offset:#x} {cause}", section.name)));
        }
    }
    if !causes.is_empty() {
        let (general, unknown) = (quoter.image()?, quoter.unknown);
        reader.again(replay, &unknown);
        let Replay { kernel, claims: theorems, .. } = replay;
        let unconditional = theorems.iter().filter(|claim| kernel.hypotheses(claim.1).is_empty());
        let proved: BTreeSet<_> = unconditional.map(|claim| kernel.conclusion(claim.1)).collect();
        for &(_, predicate) in claims {
            let holds = proved.contains(&kernel.call(predicate, &[general])?);
            ensure!(holds, "a proof rests on a relocation that linkers may not keep to: {}", causes.join("; "));
        }
    }
    Ok(())
}
