//! A failing run in full, for a report to step through.

use std::collections::BTreeMap;

use proofmark_logic::Int;

use super::call::{Call, Layout};
use crate::Instruction;
use crate::contract::Spec;
use crate::memory::scalar::Kind;
use crate::program::{Place, Program};

/// The state on entry, and what each instruction changed. The last instruction is the one at fault.
#[derive(Clone, Debug, Default)]
pub struct FailingRun {
    /// By their numbers.
    pub registers: Vec<(&'static str, Int)>,
    pub regions: Vec<Window>,
    /// Each that was run, once.
    pub instructions: Vec<Instruction>,
    pub steps: Vec<RunStep>,
}

/// A region of the contract, as it is on entry.
#[derive(Clone, Debug)]
pub struct Window {
    pub name: String,
    pub address: u64,
    pub element_size: u32,
    pub is_signed: bool,
    pub bytes: Vec<u8>,
}

/// What one instruction did.
#[derive(Clone, Debug)]
pub struct RunStep {
    /// Its position among the run's instructions.
    pub instruction: usize,
    /// The register that it set, and the value.
    pub sets: Option<(usize, Int)>,
    pub transfers: Vec<Transfer>,
}

/// An access to memory, with the bytes that are there after it.
#[derive(Clone, Debug)]
pub struct Transfer {
    pub writes: bool,
    pub address: u64,
    pub bytes: Vec<u8>,
}

/// An instruction that has run.
pub(super) struct Executed {
    pub place: Place,
    pub sets: Option<(usize, Int)>,
    pub transfers: Vec<Transfer>,
}

impl FailingRun {
    pub(super) fn new(program: &Program, spec: &Spec, layout: &Layout, call: &Call<'_>, trail: Vec<Executed>) -> Self {
        let window = |(region, (extent, _)): (&crate::contract::Region, &(std::ops::Range<u64>, bool))| Window {
            name: region.name.clone(),
            address: extent.start,
            element_size: region.kind.size(),
            is_signed: matches!(region.kind, Kind::Signed(_)),
            bytes: layout.bytes(&call.start.memory, extent.clone()),
        };
        let (mut numbers, mut instructions) = (BTreeMap::new(), Vec::new());
        let step = |Executed { place, sets, transfers }| {
            let instruction = *numbers.entry(place).or_insert_with(|| {
                instructions.push(Instruction::at(program, place));
                instructions.len() - 1
            });
            RunStep { instruction, sets, transfers }
        };
        Self {
            registers: program
                .machine
                .names
                .iter()
                .map(|name| name.trim_end_matches('#'))
                .zip(call.start.registers.clone())
                .collect(),
            regions: spec.regions.iter().zip(&call.regions).map(window).collect(),
            steps: trail.into_iter().map(step).collect(),
            instructions,
        }
    }
}
