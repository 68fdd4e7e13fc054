//! Instructions as text, for messages and reports. No proof rests on it.

use iced_x86::{Decoder, DecoderOptions, Formatter, GasFormatter};
use yaxpeax_arch::{Decoder as _, U8Reader};
use yaxpeax_arm::armv8::a64::InstDecoder;

use crate::{Isa, Machine, disassemble};

/// The first instruction of some code.
pub struct Listed {
    pub text: String,
    pub length: usize,
    /// The extension that has it, where the disassembler tells.
    pub extension: Option<String>,
}

/// `None` if the code ends before its first instruction does.
pub fn list(isa: &Isa, code: &[u8]) -> Option<Listed> {
    let word =
        |length: usize| Some(code.get(..length)?.iter().rev().fold(0, |high, &byte| high << 8 | u32::from(byte)));
    match isa.machine() {
        Machine::RiscV => {
            let length = if code.first()? % 4 == 3 { 4 } else { 2 };
            let word = word(length)?;
            let text = disassemble(word, isa.xlen()).unwrap_or_else(|| format!(".insn {word:#x}"));
            Some(Listed { text, length, extension: None })
        }
        Machine::AArch64 => {
            let (word, decoded) = (word(4)?, InstDecoder::default().decode(&mut U8Reader::new(code)));
            let text = decoded.map_or_else(|_| format!(".inst {word:#x}"), |instruction| instruction.to_string());
            Some(Listed { text, length: 4, extension: None })
        }
        Machine::X86_64 => list_x86(code),
    }
}

fn list_x86(code: &[u8]) -> Option<Listed> {
    let (first, instruction) = (code.first()?, Decoder::new(64, code, DecoderOptions::NONE).decode());
    if instruction.is_invalid() {
        return Some(Listed { text: format!(".byte {first:#x}"), length: 1, extension: None });
    }
    let (mut text, mut formatter) = (String::new(), GasFormatter::new());
    formatter.options_mut().set_rip_relative_addresses(true);
    formatter.options_mut().set_uppercase_hex(false);
    formatter.options_mut().set_space_after_operand_separator(true);
    if instruction.near_branch_target() == 0 {
        formatter.format(&instruction, &mut text);
    } else {
        // The decoder takes the instruction to be at address 0.
        formatter.format_mnemonic(&instruction, &mut text);
        text += &format!(" .{:+}", instruction.near_branch_target().cast_signed());
    }
    let feature = instruction.cpuid_features().last().map(|feature| format!("{feature:?}").to_lowercase());
    let extension = feature.filter(|name| !name.starts_with("intel") && name != "x64");
    Some(Listed { text, length: instruction.len(), extension })
}
