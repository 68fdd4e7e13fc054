//! Refuses an instruction that the model has, but that means something else under the program's ISA or ABI.

use proofmark_logic::{Result, Term};
use proofmark_object::Family;

use crate::logic::Logic;
use crate::program::Program;

const MSCRATCH: u32 = 0x340;
/// The registers through which a jump needs no landing pad: ra, t0 and t2.
const UNGUARDED: [u32; 3] = [1, 5, 7];
const FAMILIES: [Family; 6] = [
    Family::Float,
    Family::SignInjection,
    Family::CompressedDouble,
    Family::CompressedSingle,
    Family::IndirectJump,
    Family::Trap,
];
/// The widest floating-point values that the model has.
const FLOAT_BITS: u32 = 64;

/// What a family's instructions are under a program's ISA and ABI, unless they are what the model says.
pub(crate) fn objection(program: &Program, family: Family) -> Option<String> {
    let isa = &program.isa;
    let lacking = |part: &str| {
        let is_lacking = isa.has("zca") && isa.has("f") && !isa.has("c") && !isa.has(part);
        is_lacking.then(|| format!("needs the extension `{part}`, which {isa} lacks"))
    };
    match (isa.changes(family), family) {
        (Some(name), _) => Some(format!("has another meaning under the extension `{name}`, which the model lacks")),
        (None, Family::Float) if program.float_bits > FLOAT_BITS => {
            let abi = if program.xlen() == 64 { "lp64q" } else { "ilp32q" };
            Some(format!("uses registers of which the ABI {abi} keeps 128 bits, and the model has only {FLOAT_BITS}"))
        }
        (None, Family::CompressedDouble) => lacking("zcd"),
        (None, Family::CompressedSingle) => lacking("zcf").filter(|_| program.xlen() == 32),
        (None, _) => None,
    }
}

/// The families that a program's instructions must keep out of, each with the reason. Most programs have none.
pub(crate) struct Dialect(Vec<(Family, String)>);

impl Dialect {
    pub fn new(program: &Program) -> Self {
        Self(FAMILIES.into_iter().filter_map(|family| Some((family, objection(program, family)?))).collect())
    }

    /// Why a word of `length` bytes must not be run by the model, if it must not.
    pub fn refusal(&self, logic: &mut Logic, xlen: u32, (word, length): (u32, u64)) -> Result<Option<&str>> {
        if self.0.is_empty() {
            return Ok(None);
        }
        let arguments = [logic.number(xlen)?, logic.number(word)?];
        let call = logic.make("decode", &arguments)?;
        let decoded = logic.calculate(call)?;
        let families = families(logic, logic.right(decoded)?, length == 2);
        Ok(self.0.iter().find(|entry| families.contains(&entry.0)).map(|entry| entry.1.as_str()))
    }
}

/// The families of an instruction as the model decodes it.
fn families(logic: &Logic, instruction: Term, is_compressed: bool) -> &'static [Family] {
    let number = |term| logic.as_integer(term).and_then(|value| u32::try_from(value).ok()).unwrap_or(0);
    let open = |term| {
        let (head, fields) = logic.spine(term);
        (logic.constant_name(head).unwrap_or_default(), fields)
    };
    let (name, fields) = match open(instruction) {
        ("instruction.Special", fields) => open(fields[1]),
        other => other,
    };
    match (name.trim_start_matches("special."), &fields[..]) {
        ("instruction.Jalr", &[_, base, _]) if !UNGUARDED.contains(&number(base)) => &[Family::IndirectJump],
        ("FloatLoad" | "FloatStore", &[size, ..]) if is_compressed => match number(size) {
            8 => &[Family::Float, Family::CompressedDouble],
            _ => &[Family::Float, Family::CompressedSingle],
        },
        ("FloatSign", _) => &[Family::Float, Family::SignInjection],
        ("FloatLoad" | "FloatStore" | "FromFloat" | "ToFloat", _) => &[Family::Float],
        ("Control", &[register, how]) if number(register) != MSCRATCH && number(how) != super::KEEP => &[Family::Trap],
        ("Mret", _) => &[Family::Trap],
        _ => &[],
    }
}
