//! What each instruction does to the flow of control. It only guides the executor, and no theorem rests on it.

use proofmark_logic::Result;

use super::{Registers, effects, riscv};
use crate::logic::Logic;
use crate::program::{Place, Program};

/// Where control goes after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Next,
    Branch(Option<Place>),
    /// `None` is a target in a register.
    Jump(Option<Place>),
    Call(Option<Place>),
    /// It goes on, unless it ends the process.
    SystemCall,
    Stop,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Outline {
    pub exit: Exit,
    pub next: Place,
    pub sets: Registers,
    /// The flags that it reads.
    pub reads: Registers,
    /// It sets the register that selects a system call, and whether to one that ends the process.
    pub selects_exit: Option<bool>,
    /// It is the jump by which a function returns.
    pub is_return: bool,
    /// It traps on every machine, and not only on the model.
    pub is_trap: bool,
}

impl Outline {
    /// That of an instruction which only goes on, or ends the path.
    pub(super) fn plain(exit: Exit, next: Place) -> Self {
        let (sets, reads) = Default::default();
        Self { exit, next, sets, reads, selects_exit: None, is_return: false, is_trap: false }
    }
}

/// Decodes by the machine's own definition, once for each encoding.
#[derive(Default)]
pub(crate) struct Outlines {
    actions: riscv::outline::Forms,
    pub effects: effects::outline::Forms,
}

impl Outlines {
    /// The outline of the instruction at a place.
    pub fn at(&mut self, logic: &mut Logic, program: &Program, place: Place) -> Result<Outline> {
        match program.machine.has_effects() {
            true => self.effects.outline(logic, program, place),
            false => self.actions.outline(logic, program, place),
        }
    }
}

/// Where an instruction's distance leads. If it has a relocation, that says how much further.
pub(super) fn target(program: &Program, from: Place, distance: i64, length: u64) -> Option<Place> {
    let section = &program.image.sections[from.section];
    let place = match section.relocations.range(from.offset..from.offset + length).next() {
        Some((&offset, found)) if found.minus == from.section && (offset > from.offset || !found.field.is_data()) => {
            // A field that is not a whole instruction counts from that instruction's end.
            Place { section: found.plus, ..from }
                .moved(found.addend + i128::from(if offset > from.offset { length } else { 0 }))
        }
        Some(_) => None,
        None => match section.address {
            Some(start) => Place { section: 0, offset: start + from.offset }.moved(distance),
            None => from.moved(distance),
        },
    };
    place.map(|place| program.canonical(place))
}
