//! `.insn`, which spells out an instruction that has no mnemonic.

use super::operand::{Encoding, split_memory};
use super::state::Assembler;
use super::syntax::{split_list, take_word};
use crate::error::{Result, fail};
use crate::opcodes::field::Field;
use crate::opcodes::{length, names};

/// The names of the major opcodes, in the order of their numbers.
const OPCODES: &str = "\
    LOAD LOAD_FP CUSTOM_0 MISC_MEM OP_IMM AUIPC OP_IMM_32 - STORE STORE_FP CUSTOM_1 AMO OP LUI OP_32 - MADD MSUB \
    NMSUB NMADD OP_FP OP_V CUSTOM_2 - BRANCH JALR - JAL SYSTEM - CUSTOM_3";

impl Assembler<'_> {
    pub fn raw_instruction(&mut self, text: &str) -> Result<()> {
        let (format, rest) = take_word(text);
        let operands = split_list(rest);
        let has_address = operands.last().is_some_and(|last| split_memory(last).is_some());
        // The lowest bit and the width of each number after the opcode, and then the operands.
        let (numbers, fields): (&[(u32, u32)], &str) = match format {
            "r" | "r4" if operands.len() == 7 => (&[(12, 3), (25, 2)], "rd rs1 rs2 rs3"),
            "r" => (&[(12, 3), (25, 7)], "rd rs1 rs2"),
            "i" => (&[(12, 3)], if has_address { "rd imm(rs1)" } else { "rd rs1 imm" }),
            "s" => (&[(12, 3)], "rs2 store(rs1)"),
            "b" | "sb" => (&[(12, 3)], "rs1 rs2 branch"),
            "u" => (&[], "rd upper"),
            "j" | "uj" => (&[], "rd jump"),
            "cr" | "ci" | "ciw" | "css" | "cl" | "cs" | "ca" | "cb" | "cj" => {
                fail!("the compressed format `{format}` is not supported: give the instruction as a number")
            }
            _ => return self.numeric_instruction(text),
        };
        let expected = 1 + numbers.len() + fields.split(' ').count();
        if operands.len() != expected {
            fail!("the format `{format}` takes {expected} operands, but is given {}", operands.len());
        }
        let mut encoding =
            Encoding::new(match OPCODES.split(' ').position(|name| name == operands[0] && name != "-") {
                Some(index) => (index as u32) << 2 | 3,
                None => self.bits(operands[0], 7)?,
            });
        if length(encoding.word) != 4 {
            fail!("`{}` is not the opcode of a 32-bit instruction", operands[0]);
        }
        for (&(at, width), text) in numbers.iter().zip(&operands[1..]) {
            encoding.word |= self.bits(text, width)? << at;
        }
        for (name, text) in fields.split(' ').zip(&operands[1 + numbers.len()..]) {
            let mut field = Field::from_name(name, self.xlen()).expect("a known operand");
            if let Field::Register(register) = &mut field {
                register.float = names::register(text, true).is_some();
            }
            self.encode_operand(field, text, &mut encoding)?;
        }
        if fields.ends_with("branch") && encoding.word & 0x7f != 0x63
            || fields.ends_with("jump") && encoding.word & 0x7f != 0x6f
        {
            fail!("`{}` is not supported in this format: only BRANCH and JAL take a label", operands[0]);
        }
        self.emit_instruction(encoding)
    }

    /// `.insn VALUE` or `.insn LENGTH, VALUE`.
    fn numeric_instruction(&mut self, text: &str) -> Result<()> {
        let (stated, value) = match split_list(text)[..] {
            [value] => (None, value),
            [stated, value] => (Some(self.count(stated)?), value),
            _ => fail!("`.insn` takes a format and its operands, or a number"),
        };
        let word = self.bits(value, 32)?;
        if stated.is_some_and(|stated| stated != length(word) as u64)
            || length(word) == 2 && word > 0xffff
            || word & 0x1f == 0x1f
        {
            fail!("the lowest bits of `{value}` do not agree with its length, which must be 2 or 4 bytes");
        }
        self.emit_instruction(Encoding::new(word))
    }

    fn bits(&mut self, text: &str, width: u32) -> Result<u32> {
        match self.count(text)? {
            value if value >> width == 0 => Ok(value as u32),
            _ => fail!("`{text}` does not fit in {width} bits"),
        }
    }
}
