//! Makes a proper call of some inputs: an image in memory, registers and regions, which meet the precondition.

use std::ops::Range;

use dashu_int::ops::RemEuclid;
use proofmark_check::image::Relocation;
use proofmark_language::Span;
use proofmark_logic::{Int, Result, Term};

use super::inputs::{Inputs, Pattern};
use super::machine::{Memory, Snapshot, array};
use super::shapes::{Miss, Need, Reader, UNEVALUATED, Walk};
use super::truth::Judge;
use crate::Counterexample;
use crate::contract::{Holding, Region, Spec, Value};
use crate::execute::Task;
use crate::logic::Logic;
use crate::machine::code::program_variable;
use crate::machine::sections::fixup;
use crate::program::{Place, Program};

/// Where a relocatable image, the caller and the top of the stack are put.
const IMAGE_START: u64 = 0x5000_0000;
pub(super) const CALLER: u64 = 0x7800_0000;
const STACK_TOP: u64 = 0x7000_0000;
/// What lies above a narrow argument, where the convention does not say.
const PADDING: u64 = 0x5a5a_5a5a_5a5a_5a5a;
/// The most elements of one region in a run.
pub(super) const MAX_ELEMENTS: u64 = 4096;

/// The image at one layout.
pub(super) struct Layout {
    pub starts: Vec<u64>,
    /// The code and the constants.
    pub constants: Memory,
    pub extents: Vec<Range<u64>>,
}

impl Layout {
    pub fn new(logic: &mut Logic, program: &Program) -> Result<Self> {
        let (mut layout, mut free) =
            (Self { starts: Vec::new(), constants: Memory::default(), extents: Vec::new() }, IMAGE_START);
        for section in &program.image.sections {
            let start = section.address.unwrap_or(free.next_multiple_of(section.alignment.clamp(64, 1 << 20)));
            free = if section.address.is_none() { start.saturating_add(section.size).min(STACK_TOP) + 1 } else { free };
            layout.starts.push(start);
        }
        for (section, &start) in
            program.image.sections.iter().zip(&layout.starts).filter(|(section, _)| !section.writable)
        {
            layout.extents.push(start..start.saturating_add(section.size));
            (start..).zip(&section.bytes).for_each(|(address, &byte)| layout.constants.write(address, 1, &byte.into()));
            for (&offset, relocation) in &section.relocations {
                let word = logic.number(section.number(offset, offset + relocation.size()))?;
                let patched = layout.patched(logic, program, (offset, word), relocation)?;
                let patched = logic.calculate(patched).and_then(|equation| logic.right(equation))?;
                layout.constants.write(
                    start + offset,
                    relocation.size() as u32,
                    logic.as_integer(patched).unwrap_or(&Int::ZERO),
                );
            }
        }
        Ok(layout)
    }

    /// The term for the word at an offset of a section, once a relocation has filled it in.
    fn patched(
        &self,
        logic: &mut Logic,
        program: &Program,
        (offset, word): (u64, Term),
        found: &Relocation,
    ) -> Result<Term> {
        let field = logic.named_constant(&found.field.constant())?;
        if !program.machine.has_effects() {
            let value = logic.number(Int::from(self.starts[found.plus]) - self.starts[found.minus] + found.addend)?;
            return logic.make("patch", &[field, word, value]);
        }
        let starts: Vec<Int> = self.starts.iter().map(|&start| start.into()).collect();
        let operands = [array(logic, &starts)?, logic.number(offset)?, fixup(logic, found)?];
        let operands = [logic.make("form.fields", &[field])?, word, logic.make("fixup_value", &operands)?];
        logic.make("patched", &operands)
    }

    pub fn address(&self, place: Place) -> u64 {
        self.starts[place.section].wrapping_add(place.offset)
    }

    /// The bytes at some addresses, whether they are constants or lie in the rest of the memory.
    pub fn bytes(&self, rest: &Memory, addresses: Range<u64>) -> Vec<u8> {
        let is_constant = |address| self.extents.iter().any(|extent| extent.contains(&address));
        let byte = |address| if is_constant(address) { &self.constants } else { rest }.read(address, 1);
        addresses.map(|address| u8::try_from(byte(address)).unwrap_or(0)).collect()
    }

    /// The place of an address that lies in a section.
    pub fn place(&self, program: &Program, address: u64) -> Option<Place> {
        let offset = |section: usize| {
            address.checked_sub(self.starts[section]).filter(|&offset| offset < program.image.sections[section].size)
        };
        (0..self.starts.len()).find_map(|section| Some(Place { section, offset: offset(section)? }))
    }

    /// A term with each symbol's address in place of its name.
    pub fn resolved(&self, logic: &mut Logic, task: &Task<'_>, spec: &Spec, term: Term) -> Result<Term> {
        let mut rules = Vec::new();
        for name in &spec.symbols {
            let (symbol, p) = (task.program.image.symbols[name.as_bytes()], program_variable(logic)?);
            let (name, address) = (
                logic.symbol_name(name)?,
                logic.number(self.address(Place { section: symbol.section, offset: symbol.offset }))?,
            );
            let left = logic.make("address_of", &[p, name])?;
            let equation = logic.equals(left, address)?;
            rules.push(logic.assume(equation)?);
        }
        if rules.is_empty() { Ok(term) } else { logic.rewrite(&rules, term).and_then(|equation| logic.right(equation)) }
    }
}

pub(super) struct Call<'a> {
    task: &'a Task<'a>,
    spec: &'a Spec,
    layout: &'a Layout,
    /// The value of each of the contract's variables.
    pub values: Vec<(Term, Term)>,
    pub start: Snapshot,
    /// Where each region lies, then the arguments on the stack and what is `owned`, and whether each may be written.
    pub regions: Vec<(Range<u64>, bool)>,
    /// The memory of the other clauses.
    owned: Vec<Range<u64>>,
    pub stack: Range<u64>,
    pub example: Counterexample,
}

fn overlap(a: &Range<u64>, b: &Range<u64>) -> bool {
    a.start.max(b.start) < a.end.min(b.end)
}

impl<'a> Call<'a> {
    /// `None` if the inputs are not of their types, or the regions do not lie as they must. See also [`Call::unmet`].
    pub fn new(
        logic: &mut Logic,
        judge: &mut Judge,
        task: &'a Task<'a>,
        spec: &'a Spec,
        layout: &'a Layout,
        inputs: &Inputs,
    ) -> Option<Self> {
        let modulus = Int::ONE << task.program.xlen() as usize;
        // Registers that carry nothing get values that tell them apart.
        let (machine, mut memory) = (task.program.machine, inputs.heap.clone());
        let register = |number: usize| {
            let given = inputs
                .elements
                .get(&(spec.entry, number.into()))
                .filter(|&value| *value > Int::ZERO && *value < modulus);
            given.cloned().unwrap_or_else(|| Int::from(0x0101_0000 * number))
        };
        let (mut registers, sp): (Vec<Int>, _) =
            ((0..machine.names.len()).map(register).collect(), STACK_TOP - u64::from(machine.pushed()));
        machine.zero.iter().chain(machine.cleared).for_each(|&number| registers[number] = Int::ZERO);
        registers[machine.stack_pointer] = sp.into();
        match machine.link {
            Some(link) => registers[link] = CALLER.into(),
            None => memory.write(sp, machine.pushed(), &CALLER.into()),
        }
        let start = Snapshot { pc: layout.address(task.function.entry), registers, memory };
        let (values, regions, owned, stack, example) = Default::default();
        let mut call = Self { task, spec, layout, values, start, regions, owned, stack, example };
        for value in spec.parameters.iter().chain(&spec.ghosts) {
            let (number, ty) =
                (inputs.values.get(&value.variable).cloned().unwrap_or_default(), logic.type_of(value.variable));
            if value.kind.is_some_and(|kind| number < kind.low() || number > kind.high()) {
                return None;
            }
            let term = match ty {
                _ if ty == logic.int_type() => logic.number(number.clone()).ok()?,
                _ if ty == logic.bool_type() => logic.boolean(!number.is_zero()),
                _ => return None,
            };
            call.values.push((value.variable, term));
            call.example.values.push((value.name.clone(), number));
        }
        let on_stack = call.pass_arguments(logic, judge)?;
        call.values.push((spec.entry, array(logic, &call.start.registers).ok()?));
        spec.regions.iter().try_for_each(|region| call.fill(logic, judge, region, inputs))?;
        let mut reader = Reader { memory: &inputs.heap, available: None, claimed: Vec::new() };
        for resource in spec.resources.iter().filter(|_| !task.function.contract.resources.is_empty()) {
            let value = call.claim(logic, judge, &mut reader, resource.before, false).ok()?;
            call.example.structures.extend(resource.name.clone().zip(value));
        }
        if call.example.values.is_empty() && call.example.arrays.is_empty() {
            call.example.values.push((machine.names[machine.stack_pointer].clone(), sp.into()));
        }
        call.regions.push((STACK_TOP..on_stack, true));
        call.regions.extend(reader.claimed.iter().map(|extent| (extent.clone(), true)));
        call.owned = reader.claimed;
        call.stack = sp.checked_sub(u64::try_from(call.number(logic, judge, spec.stack)?).ok()?)?..STACK_TOP;
        let is_shown = spec.regions.iter().zip(&call.regions).all(|(region, (extent, _))| {
            let contents = call.contents(&call.start.memory, region, extent);
            contents
                .and_then(|contents| call.holding(logic, region, &contents))
                .is_some_and(|term| call.values.contains(&(region.before, term)))
        });
        (is_shown && call.is_apart()).then_some(call)
    }

    /// Finds a clause's memory. If it names a value that is not yet known, that is noted, and returned as text.
    fn claim(
        &mut self,
        logic: &mut Logic,
        judge: &mut Judge,
        reader: &mut Reader<'_>,
        holding: Option<Holding>,
        may_sample: bool,
    ) -> std::result::Result<Option<String>, Miss> {
        let Some(Holding { assertion, value }) = holding else { return Ok(None) };
        let assertion = self.instance(logic, assertion).ok_or(UNEVALUATED)?;
        let wanted = value.filter(|&variable| self.values.iter().all(|known| known.0 != variable));
        let (xlen, open) = (self.task.program.xlen(), wanted.into_iter().collect());
        let mut walk = Walk { logic, judge, source: reader, xlen, may_sample, open, values: Vec::new() };
        walk.follow(assertion)?;
        // Under a `when` that is false, there is no value.
        let Some(variable) = wanted.filter(|variable| !walk.open.contains(variable)) else { return Ok(None) };
        let value = walk.settled(variable, Need::Fact)?;
        self.values.push((variable, value));
        Ok(Some(proofmark_language::show_with_names(logic, value)).filter(|text| !text.starts_with('|')))
    }

    /// Finds the memory that the clauses give back, which must be all that they took. Returns its values as text.
    pub fn take_back(
        &mut self,
        logic: &mut Logic,
        judge: &mut Judge,
        memory: &Memory,
    ) -> std::result::Result<Vec<String>, (Option<Span>, Miss)> {
        let (owned, mut texts) = (self.owned.clone(), Vec::new());
        let mut reader = Reader { memory, available: Some(&owned), claimed: Vec::new() };
        for resource in self.spec.resources.iter().filter(|_| !self.task.function.contract.resources.is_empty()) {
            let value = self
                .claim(logic, judge, &mut reader, resource.after, true)
                .map_err(|miss| (Some(resource.span), miss))?;
            texts.extend(resource.name.as_ref().zip(value).map(|(name, value)| format!("{name} = {value}")));
        }
        let size = |parts: &[Range<u64>]| parts.iter().map(|part| part.end - part.start).sum::<u64>();
        if size(&reader.claimed) == size(&owned) {
            Ok(texts)
        } else {
            Err((None, Miss::False("it owns more than it gives")))
        }
    }

    /// The first part of the precondition that is not found true, with whether it is found false.
    pub fn unmet(&self, logic: &mut Logic, judge: &mut Judge) -> Option<(Span, bool)> {
        self.spec.requires.iter().find_map(|clause| match self.holds(logic, judge, clause.term) {
            Some(true) => None,
            value => Some((clause.span, value.is_some())),
        })
    }

    pub fn holds(&self, logic: &mut Logic, judge: &mut Judge, statement: Term) -> Option<bool> {
        let statement = self.instance(logic, statement)?;
        judge.holds(logic, statement)
    }

    pub fn seems_true(&self, logic: &mut Logic, judge: &mut Judge, statement: Term) -> bool {
        self.instance(logic, statement).is_some_and(|statement| judge.seems_true(logic, statement))
    }

    pub fn number(&self, logic: &mut Logic, judge: &mut Judge, term: Term) -> Option<Int> {
        let term = self.instance(logic, term)?;
        judge.number(logic, term)
    }

    fn instance(&self, logic: &mut Logic, term: Term) -> Option<Term> {
        let term = self.layout.resolved(logic, self.task, self.spec, term).ok()?;
        logic.replaced(term, &self.values).ok()
    }

    /// Puts the arguments where the trusted theory says, and returns where those on the stack end.
    fn pass_arguments(&mut self, logic: &mut Logic, judge: &mut Judge) -> Option<u64> {
        let (machine, size, mut end) = (self.task.program.machine, self.task.program.xlen() / 8, STACK_TOP);
        let words = if machine.has_effects() { self.padded_words() } else { self.slots(logic, judge)? };
        for (number, word) in words {
            if let Some(index) = number.checked_sub(machine.arguments.len()) {
                end = STACK_TOP + (index as u64 + 1) * u64::from(size);
                self.start.memory.write(end - u64::from(size), size, &word);
            } else {
                self.start.registers[machine.arguments[number]] = word;
            }
        }
        Some(end)
    }

    /// RISC-V's words of the arguments, by number.
    fn slots(&self, logic: &mut Logic, judge: &mut Judge) -> Option<Vec<(usize, Int)>> {
        let operands = [
            logic.number(self.task.program.xlen()).ok()?,
            self.instance(logic, self.spec.arguments)?,
            logic.number(0).ok()?,
        ];
        let slots = logic.make("slots", &operands).ok()?;
        let slots = judge.value(logic, slots).map(|slots| logic.items(slots))?;
        let slot = |slot| {
            let [number, word] = logic.parts("slot", slot)?;
            Some((usize::try_from(logic.as_integer(number)?).ok()?, logic.as_integer(word)?.clone()))
        };
        slots.into_iter().map(slot).collect()
    }

    /// Those of the other machines, where a narrow value has any bits above it.
    fn padded_words(&self) -> Vec<(usize, Int)> {
        let values = self.spec.parameters.iter().zip(&self.example.values);
        let word = |(parameter, (_, value)): (&Value, &(String, Int))| {
            let (span, padding) = (parameter.kind?.span(), Int::from(PADDING));
            Some(&padding - &padding % &span + value.rem_euclid(span))
        };
        values.filter_map(word).enumerate().collect()
    }

    fn fill(&mut self, logic: &mut Logic, judge: &mut Judge, region: &Region, inputs: &Inputs) -> Option<()> {
        let address = u64::try_from(self.number(logic, judge, region.address)?).ok()?;
        let count =
            u64::try_from(self.number(logic, judge, region.count)?).ok().filter(|&count| count <= MAX_ELEMENTS)?;
        let size = u64::from(region.kind.size());
        let extent = address
            ..address.checked_add(size * count).filter(|&end| u128::from(end) < 1 << self.task.program.xlen())?;
        let given = |index: u64| {
            if region.is_single {
                inputs.values.get(&region.before)
            } else {
                inputs.elements.get(&(region.before, index.into()))
            }
        };
        let mut contents: Vec<Int> = (0..count).map(|index| given(index).cloned().unwrap_or_default()).collect();
        match inputs.pattern {
            Pattern::Sorted => contents.sort(),
            Pattern::String if !region.is_single => (1..=count).zip(&mut contents).for_each(|(position, value)| {
                *value = if position == count {
                    Int::ZERO
                } else if value.is_zero() {
                    Int::ONE
                } else {
                    value.clone()
                };
            }),
            _ => {}
        }
        let is_constant = self.layout.extents.iter().any(|constants| overlap(constants, &extent));
        for (at, value) in extent.clone().step_by(size as usize).zip(&contents).filter(|_| !is_constant) {
            self.start.memory.write(at, region.kind.size(), value);
        }
        let contents = self.contents(&self.start.memory, region, &extent).filter(|_| address.is_multiple_of(size))?;
        self.values.push((region.before, self.holding(logic, region, &contents)?));
        match region.is_single {
            true => self.example.values.push((region.name.clone(), contents[0].clone())),
            false => self.example.arrays.push((region.name.clone(), contents)),
        }
        self.regions.push((extent, region.writable));
        Some(())
    }

    /// A region's elements in memory, if they are values of its type.
    pub fn contents(&self, memory: &Memory, region: &Region, extent: &Range<u64>) -> Option<Vec<Int>> {
        let is_constant = self.layout.extents.iter().any(|constants| overlap(constants, extent));
        if is_constant { &self.layout.constants } else { memory }.elements(region.kind, extent.clone())
    }

    /// The value of a region's variable.
    pub fn holding(&self, logic: &mut Logic, region: &Region, contents: &[Int]) -> Option<Term> {
        if region.is_single { logic.number(contents[0].clone()) } else { array(logic, contents) }.ok()
    }

    fn is_apart(&self) -> bool {
        let meets_stack = |extent: &Range<u64>| overlap(extent, &self.stack);
        let is_alone = |index: usize, extent: &Range<u64>| {
            let others = self.regions.iter().enumerate().filter(|other| other.0 != index).map(|(_, other)| &other.0);
            !others.chain(&self.layout.extents).any(|other| overlap(other, extent))
        };
        !self.layout.extents.iter().any(meets_stack)
            && self
                .regions
                .iter()
                .enumerate()
                .all(|(index, (extent, writable))| !meets_stack(extent) && (!writable || is_alone(index, extent)))
    }
}
