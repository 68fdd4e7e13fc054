//! The outline of a RISC-V instruction, from what the model decodes it to.

use proofmark_logic::{Evaluator, Result, Term};
use rustc_hash::FxHashMap;

use super::{EXIT_CALLS, FIRST_ARGUMENT, RETURN_ADDRESS, SYSTEM_CALL_NUMBER};
use crate::logic::Logic;
use crate::machine::outline::{Exit, Outline, target};
use crate::program::{Place, Program};

/// `ecall`, `ebreak` in both lengths, and the two words that are kept illegal for ever.
const TRAPS: [u32; 5] = [0x73, 0x10_0073, 0x9002, 0, 0xc000_1073];

/// A decoded word, with the fields that bear on control.
#[derive(Clone, Copy, Debug)]
enum Form {
    Plain,
    /// It loads the number of a system call that ends the process.
    ExitNumber,
    SystemCall,
    Branch(i64),
    Upper(i64),
    Jump(i64),
    Indirect {
        base: usize,
        offset: i64,
    },
    TrapReturn,
    Trap,
}

/// Each word's form, and the register that it sets, or 0.
#[derive(Default)]
pub(in crate::machine) struct Forms {
    forms: FxHashMap<u32, (Form, usize)>,
}

impl Forms {
    fn form(&mut self, logic: &mut Logic, xlen: u32, word: u32) -> Result<(Form, usize)> {
        if let Some(&known) = self.forms.get(&word) {
            return Ok(known);
        }
        let arguments = [logic.number(xlen)?, logic.number(word)?];
        let call = logic.make("decode", &arguments)?;
        let mut evaluator = std::mem::take(logic.extension::<Evaluator>());
        let decoded = evaluator.value(logic, call);
        *logic.extension() = evaluator;
        let (head, fields) = logic.spine(decoded?);
        let number = |field: Term| logic.as_integer(field).and_then(|value| i64::try_from(value).ok()).unwrap_or(0);
        let register = |field: Term| usize::try_from(number(field)).unwrap_or(0);
        // No register has such a number, so the operand is an immediate.
        let is_exit = |operand: Term| {
            logic.spine(operand).1.first().is_some_and(|&value| EXIT_CALLS.map(i64::from).contains(&number(value)))
        };
        let form = match (logic.constant_name(head).unwrap_or_default(), &fields[..]) {
            ("instruction.Compute", &[operation, _, rd, rs1, second])
                if logic.constant_name(operation) == Some("operation.Add") && number(rs1) == 0 && is_exit(second) =>
            {
                (Form::ExitNumber, register(rd))
            }
            ("instruction.Ecall", _) => (Form::SystemCall, FIRST_ARGUMENT),
            ("instruction.Compute" | "instruction.Load", &[_, _, rd, _, _]) => (Form::Plain, register(rd)),
            ("instruction.Manipulate", &[_, _, _, rd, _, _]) => (Form::Plain, register(rd)),
            ("instruction.Special", &[_, form, rd, _, _]) => match logic.constant_name(logic.spine(form).0) {
                Some("special.Mret") => (Form::TrapReturn, 0),
                Some("special.FloatLoad" | "special.FloatSign" | "special.ToFloat") => (Form::Plain, 0),
                _ => (Form::Plain, register(rd)),
            },
            ("instruction.Auipc", &[rd, upper]) => (Form::Upper(number(upper)), register(rd)),
            ("instruction.Jal", &[rd, distance]) => (Form::Jump(number(distance)), register(rd)),
            ("instruction.Jalr", &[rd, base, offset]) => {
                (Form::Indirect { base: register(base), offset: number(offset) }, register(rd))
            }
            ("instruction.Branch", &[_, _, _, distance]) => (Form::Branch(number(distance)), 0),
            ("instruction.Store" | "instruction.Fence", _) => (Form::Plain, 0),
            _ => (Form::Trap, 0),
        };
        Ok(*self.forms.entry(word).or_insert(form))
    }

    pub fn outline(&mut self, logic: &mut Logic, program: &Program, place: Place) -> Result<Outline> {
        let Some((word, length)) = program.word(place) else { return Ok(Outline::plain(Exit::Stop, place)) };
        let (form, sets) = self.form(logic, program.xlen(), word)?;
        let transfer = |target| if sets == 0 { Exit::Jump(target) } else { Exit::Call(target) };
        let exit = match form {
            Form::Plain | Form::ExitNumber | Form::Upper(_) => Exit::Next,
            Form::SystemCall => Exit::SystemCall,
            Form::Trap => Exit::Stop,
            Form::TrapReturn => Exit::Jump(None),
            Form::Branch(distance) => Exit::Branch(target(program, place, distance, 1)),
            Form::Jump(distance) => transfer(target(program, place, distance, 1)),
            Form::Indirect { base, offset } => {
                // A far call is the pair of auipc and jalr.
                let before = place
                    .moved(-4)
                    .and_then(|before| Some((before, program.word(before).filter(|found| found.1 == 4)?.0)));
                let before = before.map(|(before, word)| {
                    Ok::<_, proofmark_logic::Error>((before, self.form(logic, program.xlen(), word)?))
                });
                transfer(match before.transpose()? {
                    Some((before, (Form::Upper(upper), set))) if set == base => {
                        target(program, before, upper + offset, 1)
                    }
                    _ => None,
                })
            }
        };
        Ok(Outline {
            sets: (sets != 0).then_some(sets).into_iter().collect(),
            selects_exit: (sets == SYSTEM_CALL_NUMBER).then_some(matches!(form, Form::ExitNumber)),
            is_return: sets == 0 && matches!(form, Form::Indirect { base: RETURN_ADDRESS, offset: 0 }),
            is_trap: TRAPS.contains(&word),
            ..Outline::plain(exit, Place { offset: place.offset + length, ..place })
        })
    }
}
