//! Candidate inputs of a function, from a model or from a seed.

use std::collections::BTreeMap;

use dashu_int::ops::RemEuclid;
use fastrand::Rng;
use proofmark_language::syntax::Scalar;
use proofmark_logic::{Int, Node, Result, Term};
use proofmark_solver::{Model, Value};

use super::machine::Memory;
use crate::contract::Spec;
use crate::execute::Task;
use crate::facts::polynomial::Polynomial;
use crate::logic::Logic;
use crate::memory::scalar::Kind;

/// How far apart the regions of a tidy candidate start.
pub(super) const SPACING: usize = 0x1_0000;
/// The most elements that a seeded region is given through its count.
const SEEDED_COUNT: u8 = 6;

/// Values for a contract's variables. What is missing is 0.
#[derive(Clone, Default)]
pub(super) struct Inputs {
    pub values: BTreeMap<Term, Int>,
    /// The elements of arrays, and of the registers on entry, by variable and index.
    pub elements: BTreeMap<(Term, Int), Int>,
    /// Arrays that are to be sorted, or to end in their only 0, once their length is known.
    pub pattern: Pattern,
    /// The memory of the clauses that are not plain regions.
    pub heap: Memory,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Pattern {
    #[default]
    AsGiven,
    Sorted,
    String,
}

impl Inputs {
    pub fn from_model(logic: &mut Logic, spec: &Spec, model: &Model) -> Result<Self> {
        let number = |value: &Value| match value {
            Value::Int(value) => value.clone(),
            Value::Bool(value) => Int::from(*value),
        };
        let (known, variables): (BTreeMap<Term, Int>, _) =
            (model.values.iter().map(|(term, value)| (*term, number(value))).collect(), spec.inputs());
        let value_of = |term: Term| {
            let product = |(monomial, factor): (Vec<Term>, Int)| {
                monomial.iter().try_fold(factor, |so_far, atom| Some(so_far * known.get(atom)?))
            };
            known.get(&term).cloned().or_else(|| Polynomial::of(logic, term).0.into_iter().map(product).sum())
        };
        let mut inputs = Self::default();
        for (&term, value) in &known {
            match logic.node(term) {
                Node::Free(..) if variables.contains(&term) => _ = inputs.values.insert(term, value.clone()),
                Node::Apply(array, index) if variables.contains(&array) => {
                    inputs.elements.extend(value_of(index).map(|index| ((array, index), value.clone())))
                }
                _ => {}
            }
        }
        Ok(inputs)
    }

    /// The same with each region at a round address of its own, as misaligned as it was. Solvers like address 0.
    pub fn with_regions_apart(&self, spec: &Spec) -> Self {
        let (mut tidy, variables) = (self.clone(), spec.inputs());
        for (index, region) in
            spec.regions.iter().enumerate().rev().filter(|(_, region)| variables.contains(&region.address))
        {
            let misalignment =
                self.values.get(&region.address).map_or(Int::ZERO, |address| address.rem_euclid(Int::from(16)).into());
            tidy.values.insert(region.address, misalignment + SPACING * (index + 1));
        }
        tidy
    }

    /// The same with all pointers moved up, so that the first region straddles the middle of the address space.
    /// Code that takes an address for a signed or a narrow number fails only there.
    pub fn lifted(mut self, task: &Task<'_>, spec: &Spec) -> Self {
        let contract = &task.function.contract;
        let declared = contract.parameters.iter().chain(&contract.ghosts);
        for (value, parameter) in spec.parameters.iter().chain(&spec.ghosts).zip(declared) {
            if let Some(address) = self.values.get_mut(&value.variable)
                && parameter.ty.scalar() == Some(Scalar::Ptr)
                && !address.is_zero()
            {
                *address += (Int::ONE << (task.program.xlen() as usize - 1)) - SPACING - 8;
            }
        }
        self
    }

    /// Small counts, and other values from a few at the edges of their types, so that some are equal.
    pub fn seeded(logic: &mut Logic, task: &Task<'_>, spec: &Spec, seed: u64) -> Self {
        let (mut random, contract) = (Rng::with_seed(seed), &task.function.contract);
        let pool: Vec<u64> = (0..3).map(|_| random.u64(..)).collect();
        let pattern = [Pattern::AsGiven, Pattern::Sorted, Pattern::AsGiven, Pattern::String][seed as usize % 4];
        let mut inputs = Self { pattern, ..Self::default() };
        let written = contract.parameters.iter().chain(&contract.ghosts).map(|parameter| parameter.ty.scalar());
        let values = spec
            .parameters
            .iter()
            .chain(&spec.ghosts)
            .zip(written)
            .map(|(value, ty)| (value.variable, value.kind, ty == Some(Scalar::Ptr)));
        let singles = spec
            .regions
            .iter()
            .filter(|region| region.is_single)
            .map(|region| (region.before, Some(region.kind), false));
        for (variable, kind, is_pointer) in values.chain(singles) {
            let is_count = spec.regions.iter().any(|region| logic.occurs(variable, region.count).unwrap_or(false));
            let value = match (spec.regions.iter().position(|region| region.address == variable), kind) {
                (Some(index), _) => {
                    let size = spec.regions[index].kind.size() as usize;
                    Int::from(SPACING * (index + 1) + size * random.usize(..8) * usize::from(random.bool()))
                }
                _ if is_pointer => Int::from(SPACING + random.usize(..8)),
                (_, Some(kind)) if !is_count && !seed.is_multiple_of(3) => {
                    edge_value(kind, pool[random.usize(..pool.len())])
                }
                _ => Int::from(random.u8(..=SEEDED_COUNT)).min(kind.map_or(SEEDED_COUNT.into(), Kind::high)),
            };
            inputs.values.insert(variable, value);
        }
        for region in spec.regions.iter().filter(|region| !region.is_single) {
            for index in 0..4 * SEEDED_COUNT {
                let choice = if random.bool() { pool[random.usize(..pool.len())] } else { random.u64(..) };
                inputs.elements.insert((region.before, index.into()), edge_value(region.kind, choice));
            }
        }
        inputs
    }
}

/// A value of a type that `choice` picks: mostly at or beside 0, an end of the type, or its middle.
pub(super) fn edge_value(kind: Kind, choice: u64) -> Int {
    let (low, high) = (kind.low(), kind.high());
    let value = match choice % 8 {
        0 => Int::ZERO,
        1 => Int::from(choice / 8 % 5) - 2,
        2 | 3 => high.clone(),
        4 => &low + choice / 8 % 2,
        5 => &high / 2 + choice / 8 % 2,
        _ => Int::from(choice.rotate_left(29)),
    };
    Int::from((value - &low).rem_euclid(high - &low + Int::ONE)) + low
}
