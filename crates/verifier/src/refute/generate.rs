//! Makes up inputs for a test: at random, and with the solver's help where chance does not meet the precondition.

use std::collections::BTreeMap;

use fastrand::Rng;
use proofmark_language::Span;
use proofmark_language::syntax::Scalar;
use proofmark_logic::{Builtin, Int, Result, Term};
use proofmark_solver::{Failure, Options, prove};

use super::call::{Layout, MAX_ELEMENTS};
use super::inputs::{Inputs, Pattern, SPACING, edge_value};
use super::invent::{Blank, Inventor};
use super::machine::Memory;
use super::shapes::{Miss, Need, Walk};
use super::truth::Judge;
use crate::contract::{Holding, Spec};
use crate::execute::Task;
use crate::logic::Logic;
use crate::memory::scalar::Kind;

/// The solver's steps for one try at mending some inputs.
const REPAIR_STEPS: u64 = 30_000;
/// The largest of the contract's numbers that is tried as a count.
const MAX_COUNT: u32 = 256;
const NODE_ALIGNMENT: u32 = 16;

/// What a number is used for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    /// Of elements with this size.
    Address(u32),
    Count,
    Value,
}

pub(super) struct Generator<'a> {
    spec: &'a Spec,
    /// The parameters, the ghosts, and the regions that hold one value.
    scalars: Vec<(Term, Kind, Use)>,
    values: Values,
    judge: Judge,
}

/// Draws numbers that are likely to matter.
pub(super) struct Values {
    /// Those that the contract mentions.
    literals: Vec<Int>,
    /// Those that were drawn for this input, and may be again, so that some are equal.
    drawn: Vec<Int>,
}

impl Values {
    fn near_literal(&self, random: &mut Rng) -> Int {
        &self.literals[random.usize(..self.literals.len())] + random.i8(-1..=1)
    }

    pub fn draw(&mut self, random: &mut Rng, kind: Kind, size: Size) -> Int {
        let sign = if kind.low() < Int::ZERO && random.bool() { -1 } else { 1 };
        let value = match random.u8(..8) {
            _ if kind == Kind::Bool => random.bool().into(),
            _ if size.is_modest => Int::from(random.u32(..=size.count)) * sign,
            0 | 1 if !self.drawn.is_empty() => self.drawn[random.usize(..self.drawn.len())].clone(),
            2 => Int::from(random.u32(..=size.count)) * sign,
            3 => self.near_literal(random),
            4 => Int::from(random.u64(..) >> random.u32(64 - 8 * kind.size()..64)) * sign,
            5 => Int::from(random.u64(..)) % kind.span() + kind.low(),
            _ => edge_value(kind, random.u64(..)),
        };
        self.drawn.push(value.clamp(kind.low(), kind.high()));
        self.drawn[self.drawn.len() - 1].clone()
    }
}

/// How large inputs are to be.
#[derive(Clone, Copy)]
pub(super) struct Size {
    /// The largest count, and the largest of the numbers that are small.
    pub count: u32,
    /// Whether all numbers are small, as they must be for a loop that counts up to one to end soon.
    pub is_modest: bool,
}

impl<'a> Generator<'a> {
    pub fn new(logic: &mut Logic, task: &Task<'_>, spec: &'a Spec) -> Result<Self> {
        let (contract, word) = (&task.function.contract, Kind::Signed(task.program.xlen() / 8));
        let types = contract.parameters.iter().chain(&contract.ghosts).map(|parameter| parameter.ty.scalar());
        let values = spec.parameters.iter().chain(&spec.ghosts).zip(types);
        let singles = spec.regions.iter().filter(|region| region.is_single);
        let singles = singles.map(|region| (region.before, Some(region.kind), None));
        let mut scalars = Vec::new();
        for (variable, kind, ty) in values.map(|(value, ty)| (value.variable, value.kind, ty)).chain(singles) {
            let is_in = |term| logic.occurs(variable, term).unwrap_or(false);
            let region = spec.regions.iter().find(|region| region.address == variable);
            let purpose = match region {
                Some(region) => Use::Address(region.kind.size()),
                None if ty == Some(Scalar::Ptr) => {
                    Use::Address(if spec.resources.is_empty() { 1 } else { NODE_ALIGNMENT })
                }
                None if spec.regions.iter().flat_map(|region| [region.count, region.address]).any(is_in) => Use::Count,
                None => Use::Value,
            };
            scalars.push((variable, kind.unwrap_or(if ty == Some(Scalar::Bool) { Kind::Bool } else { word }), purpose));
        }
        let mut literals = vec![Int::ZERO];
        for clause in spec.requires.iter().chain(&spec.ensures) {
            let parts = logic.subterms(clause.term, |_, _| true)?;
            literals.extend(parts.into_iter().filter_map(|part| logic.as_integer(part).cloned()));
        }
        literals.sort();
        literals.dedup();
        Ok(Self { spec, scalars, values: Values { literals, drawn: Vec::new() }, judge: Judge::default() })
    }

    pub fn random(&mut self, logic: &mut Logic, random: &mut Rng, size: Size) -> Inputs {
        let pattern = [Pattern::AsGiven, Pattern::AsGiven, Pattern::Sorted, Pattern::String][random.usize(..4)];
        let (mut inputs, mut last_address) = (Inputs { pattern, ..Inputs::default() }, None);
        self.values.drawn.clear();
        for (slot, (variable, kind, purpose)) in (1..).zip(self.scalars.clone()) {
            let value = match purpose {
                Use::Address(step) => {
                    // Some regions overlap, and some pointers bound or point into the region before them.
                    let is_free = self.spec.regions.iter().all(|region| region.address != variable);
                    let may_overlap = self.spec.regions.iter().filter(|region| !region.writable).count() > 1;
                    let is_near = if is_free {
                        random.bool() && self.spec.resources.is_empty()
                    } else {
                        may_overlap && random.u8(..8) == 0
                    };
                    let (start, step) = last_address.filter(|_| is_near).unwrap_or((SPACING * slot, step));
                    let address =
                        start + (step * random.u32(..=size.count) * u32::from(is_near || random.bool())) as usize;
                    last_address = Some((address, step));
                    address.into()
                }
                Use::Count => match self.values.near_literal(random) {
                    count if random.u8(..6) == 0 && Int::ZERO <= count && count <= MAX_COUNT.into() => count,
                    _ => random.u32(..=size.count).into(),
                },
                Use::Value => self.values.draw(random, kind, size),
            };
            inputs.values.insert(variable, value.clamp(kind.low(), kind.high()));
        }
        self.fill(logic, random, size, &mut inputs);
        inputs
    }

    /// Gives each element that has no value one. Sometimes an array starts as the one before it does.
    fn fill(&mut self, logic: &mut Logic, random: &mut Rng, size: Size, inputs: &mut Inputs) {
        let number = |(&variable, value): (&Term, &Int)| {
            Some((
                variable,
                logic.number(value.clone()).ok().filter(|&term| logic.type_of(term) == logic.type_of(variable))?,
            ))
        };
        let (values, mut last): (Vec<_>, Vec<Int>) = (inputs.values.iter().filter_map(number).collect(), Vec::new());
        for region in self.spec.regions.iter().filter(|region| !region.is_single) {
            let count = logic.replaced(region.count, &values).ok().and_then(|count| self.judge.number(logic, count));
            let count = count.and_then(|count| u64::try_from(count).ok()).filter(|&count| count <= MAX_ELEMENTS);
            last.truncate(if random.u8(..3) == 0 { random.usize(..=2 * last.len()) } else { 0 });
            last.retain(|value| region.kind.low() <= *value && *value <= region.kind.high());
            last.resize_with(count.unwrap_or(0) as usize, || self.values.draw(random, region.kind, size));
            for (index, value) in last.iter().enumerate() {
                inputs.elements.entry((region.before, index.into())).or_insert_with(|| value.clone());
            }
        }
    }

    /// Adds memory for the clauses that are not plain regions. That may make some pointers null, or move them.
    pub fn add_heap(
        &mut self,
        logic: &mut Logic,
        random: &mut Rng,
        size: Size,
        (task, layout): (&Task<'_>, &Layout),
        inputs: &mut Inputs,
    ) -> std::result::Result<(), (Span, Miss)> {
        let mut blanks = BTreeMap::new();
        let int = logic.int_type();
        for &(variable, kind, purpose) in
            self.scalars.iter().filter(|scalar| logic.type_of(scalar.0) == int).collect::<Vec<_>>()
        {
            // A number that is only data would be of no use as an address, and may be too large for a count.
            let is_bound = self.spec.requires.iter().any(|clause| logic.occurs(variable, clause.term).unwrap_or(true));
            let wish = inputs.values.get(&variable).filter(|_| purpose != Use::Value || is_bound).cloned();
            blanks.insert(variable, Blank { kind, address: None, wish });
        }
        let (wanted, memory) = (u64::from(random.u32(..=size.count)), Memory::default());
        let mut inventor = Inventor { random, values: &mut self.values, size, blanks, memory, nodes: 0, wanted };
        let (judge, xlen, open, values) = (&mut self.judge, task.program.xlen(), Vec::new(), Vec::new());
        let mut walk = Walk { logic, judge, source: &mut inventor, xlen, may_sample: false, open, values };
        for resource in &self.spec.resources {
            let Some(Holding { assertion, value }) = resource.before else { continue };
            walk.open.extend(value);
            let assertion = layout.resolved(walk.logic, task, self.spec, assertion).map_err(Miss::from);
            assertion.and_then(|assertion| walk.follow(assertion)).map_err(|miss| (resource.span, miss))?;
        }
        let words: Vec<Term> =
            walk.source.blanks.iter().filter(|blank| blank.1.address.is_some()).map(|blank| *blank.0).collect();
        words.into_iter().for_each(|word| _ = walk.settled(word, Need::Fact));
        for (variable, value) in walk.values {
            inputs.values.entry(variable).and_modify(|old| *old = logic.as_integer(value).unwrap_or(old).clone());
        }
        inputs.heap = inventor.memory;
        Ok(())
    }

    /// Asks the solver for inputs that meet the precondition, and keep as many of some others as it lets them.
    /// What it finds may still not do, where there are quantifiers or products.
    pub fn repair(
        &mut self,
        logic: &mut Logic,
        random: &mut Rng,
        size: Size,
        wrong: &Inputs,
    ) -> Result<Option<Inputs>> {
        let mut demands: Vec<Term> = self.spec.requires.iter().map(|clause| clause.term).collect();
        let scalars: Vec<_> =
            self.scalars.iter().filter(|scalar| logic.type_of(scalar.0) == logic.int_type()).collect();
        let ranges = scalars.iter().map(|&&(variable, kind, _)| (kind.low(), variable, kind.high()));
        let counts = self.spec.regions.iter().map(|region| (Int::ZERO, region.count, MAX_ELEMENTS.into()));
        for (low, term, high) in ranges.chain(counts) {
            let (low, high) = (logic.number(low)?, logic.number(high)?);
            demands.extend([logic.binary(Builtin::AtMost, low, term)?, logic.binary(Builtin::AtMost, term, high)?]);
        }
        for region in &self.spec.regions {
            let (size, zero, lowest) = (logic.number(region.kind.size())?, logic.number(0)?, logic.number(SPACING)?);
            let misalignment = logic.binary(Builtin::Remainder, region.address, size)?;
            demands.extend([logic.equals(misalignment, zero)?, logic.binary(Builtin::AtMost, lowest, region.address)?]);
        }
        // Each number would be kept, or else at least be on one side of where it was. The wishes go one by one.
        let mut wishes = Vec::new();
        for &&(variable, _, purpose) in &scalars {
            let value = logic.number(wrong.values.get(&variable).cloned().unwrap_or_default())?;
            let [low, high] =
                if purpose == Use::Value && random.bool() { [variable, value] } else { [value, variable] };
            wishes.push([logic.binary(Builtin::AtMost, low, high)?, logic.equals(variable, value)?].to_vec());
        }
        random.shuffle(&mut wishes);
        let (falsity, options) = (
            logic.boolean(false),
            Options { steps: REPAIR_STEPS, hidden: vec!["address_of".into()], ..Options::default() },
        );
        let solve = |logic: &mut Logic, demands: &[Term]| {
            let facts = demands.iter().map(|&demand| logic.assume(demand)).collect::<Result<Vec<_>>>().ok()?;
            if let Err(Failure::Open(model)) = prove(logic, &facts, falsity, &options) { Some(model) } else { None }
        };
        let Some(mut model) = solve(logic, &demands) else { return Ok(None) };
        for wish in wishes {
            let mut granted =
                wish.iter().rev().filter_map(|&wish| Some((wish, solve(logic, &[&demands[..], &[wish]].concat())?)));
            if let Some((wish, better)) = granted.next() {
                demands.push(wish);
                model = better;
            }
        }
        let mut inputs = Inputs { pattern: wrong.pattern, ..Inputs::from_model(logic, self.spec, &model)? };
        wrong.values.iter().for_each(|(&variable, value)| _ = inputs.values.entry(variable).or_insert(value.clone()));
        self.fill(logic, random, size, &mut inputs);
        Ok(Some(inputs))
    }
}
