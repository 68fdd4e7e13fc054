//! Turning an instruction back into text, for messages.

use super::field::{Field, Register};
use super::immediate::{self, Immediate};
use super::{Instruction, length, names, tables};
use crate::Xlen;

/// The text of the instruction that starts in the low bits of `word`, without aliases: `addi a0, a1, -1`.
///
/// A branch shows its target as `.+8`. A word in the opcode space of an extension that the tables lack gives only
/// its class, such as `(vector)`. Anything else gives `None`.
pub fn disassemble(word: u32, xlen: Xlen) -> Option<String> {
    let word = if length(word) == 2 { word & 0xffff } else { word };
    let operand_bits = |row: &Instruction| row.fields.iter().fold(0, |bits, field| bits | field.mask());
    let rows = tables(xlen).instructions.values().flatten().filter(|row| word & !operand_bits(row) == row.bits);
    // Where one encoding is a special case of another, the special case has the better name.
    let best =
        rows.filter_map(|row| Some((operand_bits(row).count_ones(), show(row, word)?))).min_by_key(|(free, _)| *free);
    best.map(|(_, text)| text).or_else(|| class(word).map(|class| format!("({class})")))
}

fn show(row: &Instruction, word: u32) -> Option<String> {
    let mut operands = row.fields.iter().map(|&field| operand(field, word)).collect::<Option<Vec<_>>>()?;
    operands.retain(|operand| operand != "dyn");
    Some(format!("{} {}", row.name, operands.join(", ")).trim_end().to_owned())
}

fn operand(field: Field, word: u32) -> Option<String> {
    let register = |field: Register| Some(names::register_name(field.decode(word)?, field.float));
    let number = |field: &Immediate| Some(field.gather(word)).filter(|&value| field.fits(value));
    Some(match field {
        Field::Register(field) => register(field)?.to_owned(),
        Field::Number(&immediate::UPPER) => format!("{:#x}", word >> 12),
        Field::Number(field) => number(field)?.to_string(),
        Field::Memory(&immediate::ZERO, base) => format!("({})", register(base)?),
        Field::Memory(offset, base) => format!("{}({})", number(offset)?, register(base)?),
        Field::Target(field) => format!(".{:+}", number(field)?),
        Field::ShortUpper => format!("{:#x}", number(&immediate::SHORT_NONZERO)? & 0xfffff),
        Field::Csr => match names::CSRS.iter().find(|&(_, &number)| number == word >> 20) {
            Some((name, _)) => name.clone(),
            None => format!("{:#x}", word >> 20),
        },
        Field::Accesses(at) if word >> at & 15 == 0 => "0".to_owned(),
        Field::Accesses(at) => {
            names::ACCESSES.chars().zip([8, 4, 2, 1]).filter(|(_, bit)| word >> at & bit != 0).map(|(c, _)| c).collect()
        }
        Field::Rounding => names::ROUNDING.iter().find(|&&(_, mode)| mode == word >> 12 & 7)?.0.to_owned(),
    })
}

fn class(word: u32) -> Option<&'static str> {
    match (word & 0x7f, word >> 12 & 7) {
        (0x57, _) | (0x07 | 0x27, 0 | 5..) => Some("vector"),
        (0x07 | 0x27 | 0x43 | 0x47 | 0x4b | 0x4f | 0x53, _) => Some("floating-point"),
        (0x2f, _) => Some("atomic"),
        (0x0b | 0x2b | 0x5b | 0x7b, _) => Some("custom"),
        _ => None,
    }
}
