//! The outline of an instruction, from its effects.

use std::collections::BTreeSet;

use proofmark_logic::{Builtin, Result, Term};
use rustc_hash::FxHashMap;

use super::behaviour::{Behaviour, loaded};
use super::{Decoded, Effect, small, spans};
use crate::logic::Logic;
use crate::machine::Registers;
use crate::machine::outline::{Exit, Outline, target};
use crate::program::{Place, Program};

/// Where an instruction is taken to be, so that its targets are literals.
const HERE: i64 = 1 << 40;

/// What an instruction does to control, wherever it is.
#[derive(Clone, Copy, Default)]
struct Form {
    /// The distance that it may jump.
    distance: Option<i64>,
    /// It may jump to an address from a register or from memory.
    is_indirect: bool,
    /// It may go on to the next instruction instead.
    goes_on: bool,
    /// It keeps the address of the next instruction, and jumps.
    links: bool,
    is_return: bool,
    is_trap: bool,
    calls_system: bool,
    sets: Registers,
    reads: Registers,
}

#[derive(Default)]
pub(crate) struct Forms {
    /// By the instruction's `run`.
    forms: FxHashMap<Term, Form>,
    /// The extensions of the instructions that have been met.
    pub extensions: BTreeSet<String>,
}

impl Forms {
    pub(in crate::machine) fn outline(
        &mut self,
        logic: &mut Logic,
        program: &Program,
        place: Place,
    ) -> Result<Outline> {
        let Some(decoded) = Decoded::first(logic, program.code(place))? else {
            return Ok(Outline::plain(Exit::Stop, place));
        };
        let length = small(logic, decoded.length)? as u64;
        let form = match self.forms.get(&decoded.run) {
            Some(&known) => known,
            None => {
                self.extensions.insert(decoded.extension_name(logic));
                *self.forms.entry(decoded.run).or_insert(Form::of(logic, decoded.run, length)?)
            }
        };
        let to = form.distance.and_then(|distance| target(program, place, distance, length));
        let exit = match form {
            Form { is_trap: true, .. } => Exit::Stop,
            Form { calls_system: true, .. } => Exit::SystemCall,
            Form { links: true, .. } => Exit::Call(to),
            Form { is_indirect: true, .. } => Exit::Jump(None),
            Form { distance: None, .. } => Exit::Next,
            Form { goes_on: true, .. } => Exit::Branch(to),
            _ => Exit::Jump(to),
        };
        let Form { sets, reads, is_return, is_trap, .. } = form;
        Ok(Outline {
            sets,
            reads,
            is_return,
            is_trap,
            ..Outline::plain(exit, Place { offset: place.offset + length, ..place })
        })
    }
}

impl Form {
    fn of(logic: &mut Logic, run: Term, length: u64) -> Result<Self> {
        let (pc, registers) = (logic.number(HERE)?, logic.array_variable("registers#")?);
        let (behaviour, next) =
            (Behaviour::new(logic, run, pc, registers)?, logic.number(HERE + length.cast_signed())?);
        let (machine, mut form, mut sets) = (logic.machine, Self::default(), Vec::new());
        for case in &behaviour.cases {
            let effects = Effect::all(logic, logic.right(case.effects)?)?;
            let (mut destination, mut keeps_next) = (None, false);
            for effect in effects {
                match effect {
                    Effect::Set(register, value) | Effect::Choose(register, value) => {
                        sets.push(register);
                        keeps_next |= value == next && Some(register) == machine.link;
                    }
                    Effect::Store { value, .. } => keeps_next |= value == next,
                    Effect::Jump(to) => destination = Some(to),
                    Effect::Check(condition) => form.is_trap |= condition == logic.boolean(false),
                    Effect::SystemCall => form.calls_system = true,
                }
            }
            form.links |= keeps_next && destination.is_some();
            form.goes_on |= destination.is_none();
            destination.into_iter().for_each(|to| form.add_destination(logic, to, next));
            let sp = logic.element(registers, machine.stack_pointer)?;
            let return_address = match machine.link {
                Some(link) => Some(logic.element(registers, link)?),
                None => (spans(logic, case.loads)? == [(sp, 8)]).then_some(loaded(logic, 0)?),
            };
            form.is_return |= !form.links && destination.is_some() && destination == return_address;
        }
        let read = behaviour.parts.iter().map(|&part| logic.indices(part, registers)).collect::<Result<Vec<_>>>()?;
        form.reads = read.concat().into_iter().filter(|register| machine.flags.contains(register)).collect();
        Ok(Self { sets: sets.into_iter().collect(), ..form })
    }

    /// A distance that a linker has yet to fill in may lead to the next instruction, so a branch is told by its form.
    fn add_destination(&mut self, logic: &Logic, to: Term, next: Term) {
        if let Some([_, yes, no]) = logic.arguments(Builtin::If, to) {
            self.goes_on = true;
            return self.add_destination(logic, if no == next { yes } else { no }, next);
        }
        match logic.as_integer(to).and_then(|address| i64::try_from(address).ok()) {
            Some(address) => self.distance = Some(address - HERE),
            None => self.is_indirect = true,
        }
    }
}
