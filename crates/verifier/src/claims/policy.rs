//! The claim that a host asks for with `--policy sandbox`.

use proofmark_check::image::Image;
use proofmark_logic::{Result, Theorem};

use crate::logic::Logic;
use crate::machine::code::program_variable;

/// What the claim is filed under.
pub(crate) const SANDBOX: &str = "ELF.sandbox";

/// From `runs_as_process(p, ..)`, which assumes `links` alone, derives `sandboxed(xlen, image)`, unless the process
/// needs more stack than the policy allows, or than can be computed.
pub(crate) fn sandboxed(logic: &mut Logic, image: &Image, links: Theorem, process: Theorem) -> Result<Option<Theorem>> {
    let (p, linked, xlen) = (program_variable(logic)?, logic.conclusion(links), logic.number(image.xlen)?);
    let general = logic.discharge(linked, process)?;
    let general = logic.generalize(p, general)?;
    let rule = logic.by_with("is_sandboxed", &[general], &[("xlen", xlen)]);
    Ok(rule.and_then(|rule| logic.evaluated(rule)).ok())
}
