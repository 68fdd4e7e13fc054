//! Reads certificates of any format back as steps, to make a thin one or to undo that.

use proofmark_check::certificate::{Bytes, Parts};
use proofmark_check::rule::{RULES, Rule};
use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};

use super::{Part, Steps};
use crate::{Error, Result};

/// The hash by which a thin certificate cites a pack.
pub fn pack_digest(pack: &[u8]) -> Vec<u8> {
    Sha256::digest(pack).to_vec()
}

/// The hash of the pack that a certificate cites, if it cites one.
pub fn cited_pack(certificate: &[u8]) -> Option<&[u8]> {
    Parts::of(certificate).ok().map(|parts| parts.pack).filter(|hash| !hash.is_empty())
}

/// A certificate that has the same claims, and cites a pack of [`crate::pack`]'s for every step which that has.
pub fn thin(certificate: &[u8], pack: &[u8]) -> Result<Vec<u8>> {
    let mut reader = Reader::default();
    reader.certificate(pack, true)?;
    if reader.numbers.len() != reader.steps.steps.len() {
        return Err(Error::Other("the pack has a step twice".into()));
    }
    reader.numbers.clear();
    reader.certificate(certificate, false)?;
    Ok(Steps { pack: pack_digest(pack), ..reader.steps }.write())
}

/// The steps of a certificate and of the pack that it cites, and for each whether the certificate needs it.
pub(crate) fn unpacked(certificate: &[u8], pack: Option<&[u8]>) -> Result<(Steps, Vec<bool>)> {
    let mut reader = Reader::default();
    pack.map(|pack| reader.certificate(pack, true)).transpose()?;
    reader.certificate(certificate, false)?;
    let needed = needed(&reader.steps);
    Ok((reader.steps, needed))
}

/// Marks the steps that are not a pack's, and all that they rest on, the definitions of constants and types included.
fn needed(steps: &Steps) -> Vec<bool> {
    // The steps that define each name, by the step that spells it.
    let mut definitions = FxHashMap::<u32, Vec<u32>>::default();
    for step in (0..steps.len()).filter(|&step| matches!(steps.rule(step), Rule::Specify | Rule::DefineType)) {
        steps.operands(step).iter().skip(1).for_each(|&name| definitions.entry(name).or_default().push(step));
    }
    let mut needed: Vec<bool> = steps.steps.iter().map(|step| step.part != Part::Pack).collect();
    for step in (0..steps.len()).rev() {
        let is_use = matches!(steps.rule(step), Rule::Constant | Rule::NamedType);
        for operand in if needed[step as usize] { steps.operands(step) } else { &[] } {
            let defining = definitions.get(operand).into_iter().flatten().filter(|&&other| is_use && other < step);
            defining.chain([operand]).for_each(|&other| needed[other as usize] = true);
        }
    }
    needed
}

#[derive(Default)]
struct Reader {
    steps: Steps,
    /// The step that each number of the certificate stands for.
    numbers: Vec<u32>,
}

impl From<proofmark_check::Error> for Error {
    fn from(error: proofmark_check::Error) -> Self {
        Self::Other(error.to_string())
    }
}

impl Reader {
    fn certificate(&mut self, certificate: &[u8], is_pack: bool) -> Result<()> {
        let Parts { before, scopes, after, .. } = Parts::of(certificate)?;
        let part = |own| if is_pack { Part::Pack } else { own };
        self.run(before, part(Part::Before), None)?;
        let (shared, mut exports) = (self.numbers.len(), Vec::new());
        for (scope, steps) in (0..).zip(scopes) {
            self.run(steps, part(Part::Scope(scope)), Some(&mut exports))?;
            self.numbers.truncate(shared);
        }
        self.numbers.extend(exports);
        self.run(after, part(Part::After), None)
    }

    /// The claims of a scope go to `exports`, and are no steps of their own.
    fn run(&mut self, steps: &[u8], part: Part, mut exports: Option<&mut Vec<u32>>) -> Result<()> {
        let (mut bytes, mut operands) = (Bytes(steps), Vec::new());
        self.steps.enter(part);
        while !bytes.0.is_empty() {
            let unknown = || Error::Other("the certificate uses an unknown rule".into());
            let &(rule, count) = RULES.get(bytes.number()?).ok_or_else(unknown)?;
            let (count, is_literal) =
                (count.map_or_else(|| bytes.number(), Ok)?, matches!(rule, Rule::Text | Rule::Integer));
            let literal = bytes.take(if is_literal { count } else { 0 })?;
            operands.clear();
            for _ in literal.len()..count {
                operands.push(self.numbers[bytes.operand(self.numbers.len())?]);
            }
            match &mut exports {
                Some(exports) if rule == Rule::Claim => {
                    self.steps.export(operands[1], &[]);
                    exports.push(operands[1]);
                    self.numbers.push(operands[1]);
                }
                _ => self.numbers.push(self.steps.add(rule, literal, &operands)),
            }
        }
        Ok(())
    }
}
