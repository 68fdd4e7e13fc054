//! Turning the text of an operand into the bits of its field.

use super::expression::Expression;
use super::state::Assembler;
use crate::error::{Error, Result, fail};
use crate::opcodes::field::{Class, Field, Register};
use crate::opcodes::immediate::{self, Immediate};
use crate::opcodes::names;
use crate::relocation::*;

/// An instruction, as far as it is known.
pub struct Encoding {
    pub word: u32,
    pub pending: Option<Pending>,
    /// Whether an operand was of the right kind, but out of range. Such a near miss makes the best message.
    pub out_of_range: bool,
}

/// The operand whose value comes later.
pub enum Pending {
    Target(Expression),
    Relocation(u32, Expression),
}

impl Encoding {
    pub fn new(word: u32) -> Self {
        Encoding { word, pending: None, out_of_range: false }
    }

    fn put(&mut self, field: &Immediate, value: i64, text: &str) -> Result<()> {
        if let Err(expected) = field.check(value) {
            self.out_of_range = true;
            let shown = if text == value.to_string() { String::new() } else { format!(" ({value})") };
            fail!("`{text}`{shown} is out of range: it must be {expected}");
        }
        self.word |= field.scatter(value);
        Ok(())
    }
}

/// The offset and the base of `offset(base)`.
pub fn split_memory(text: &str) -> Option<(&str, &str)> {
    let (offset, base) = text.strip_suffix(')')?.rsplit_once('(')?;
    names::register(base.trim(), false).map(|_| (offset.trim(), base.trim()))
}

/// The relocation that `%modifier` asks for in a field.
fn modifier_relocation(modifier: &str, field: &Immediate) -> Result<u32> {
    Ok(match (modifier.to_ascii_lowercase().as_str(), field) {
        ("hi", &immediate::UPPER) => R_RISCV_HI20,
        ("pcrel_hi", &immediate::UPPER) => R_RISCV_PCREL_HI20,
        ("got_pcrel_hi", &immediate::UPPER) => R_RISCV_GOT_HI20,
        ("lo", &immediate::LOWER) => R_RISCV_LO12_I,
        ("lo", &immediate::STORE) => R_RISCV_LO12_S,
        ("pcrel_lo", &immediate::LOWER) => R_RISCV_PCREL_LO12_I,
        ("pcrel_lo", &immediate::STORE) => R_RISCV_PCREL_LO12_S,
        ("hi" | "lo" | "pcrel_hi" | "pcrel_lo" | "got_pcrel_hi", _) => {
            fail!("`%{modifier}` cannot stand in this operand")
        }
        (name, _) if name.starts_with("tprel") || name.starts_with("tls") => {
            fail!("`%{modifier}` is for thread-local storage, which is not supported")
        }
        _ => fail!("unknown operator `%{modifier}`"),
    })
}

impl Assembler<'_> {
    pub fn register(&self, text: &str, float: bool) -> Result<u32> {
        match names::register(text, float) {
            Some(16..) if !float && self.mode.isa.has("e") => fail!("`{text}` does not exist in {}", self.mode.isa),
            Some(number) => Ok(number),
            None if text.is_empty() => fail!("a register is missing"),
            None => {
                fail!("expected {} register, but found `{text}`", if float { "a floating-point" } else { "an integer" })
            }
        }
    }

    pub fn encode_operand(&mut self, field: Field, text: &str, encoding: &mut Encoding) -> Result<()> {
        match field {
            Field::Register(register) => self.encode_register(register, text, encoding)?,
            Field::Number(field) => self.encode_number(field, text, encoding)?,
            Field::Memory(field, register) => {
                let Some((offset, base)) = split_memory(text) else {
                    fail!("expected an address such as 8(sp), but found `{text}`");
                };
                self.encode_register(register, base, encoding)?;
                self.encode_number(field, if offset.is_empty() { "0" } else { offset }, encoding)?;
            }
            Field::Target(_) => encoding.pending = Some(Pending::Target(self.target(text)?)),
            Field::ShortUpper => match self.constant(text)? {
                value @ (1..32 | 0xfffe0..=0xfffff) => encoding.word |= immediate::SHORT.scatter(value),
                _ => fail!("`{text}` is out of range: it must be from 1 to 31, or from 0xfffe0 to 0xfffff"),
            },
            Field::Csr => match names::CSRS.get(&text.to_ascii_lowercase()) {
                Some(&number) => encoding.word |= immediate::CSR.scatter(number.into()),
                None => {
                    let number = self
                        .constant(text)
                        .map_err(|_| Error(format!("`{text}` is not the name or number of a CSR")))?;
                    encoding.put(&immediate::CSR, number, text)?;
                }
            },
            Field::Accesses(at) => {
                let mut rest = text;
                for (letter, bit) in names::ACCESSES.chars().zip([8, 4, 2, 1]) {
                    if let Some(after) = rest.strip_prefix([letter, letter.to_ascii_uppercase()]) {
                        (rest, encoding.word) = (after, encoding.word | bit << at);
                    }
                }
                if !rest.is_empty() && text != "0" || text.is_empty() {
                    fail!("`{text}` is not a set of accesses: use letters from iorw, in that order");
                }
            }
            Field::Rounding => match names::ROUNDING.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)) {
                Some((_, mode)) => encoding.word |= mode << 12,
                None => fail!("`{text}` is not a rounding mode"),
            },
        }
        Ok(())
    }

    /// The target of a branch or a call.
    pub fn target(&mut self, text: &str) -> Result<Expression> {
        self.expression(text.strip_suffix("@plt").unwrap_or(text))
    }

    fn encode_register(&self, field: Register, text: &str, encoding: &mut Encoding) -> Result<()> {
        let Some(bits) = field.encode(self.register(text, field.float)?) else {
            let expected = match field.class {
                Class::Short if field.float => "one of fs0, fs1 and fa0 to fa5",
                Class::Short => "one of s0, s1 and a0 to a5",
                Class::Stack => "sp",
                _ => "another register",
            };
            fail!("`{text}` cannot stand here: this instruction needs {expected}");
        };
        encoding.word |= bits;
        Ok(())
    }

    fn encode_number(&mut self, field: &Immediate, text: &str, encoding: &mut Encoding) -> Result<()> {
        // The modifier applies to all the rest, so `%lo(a) + 4` is `%lo(a + 4)`.
        let inner = text.trim_start_matches(['(', ' ']);
        if let Some(modified) = inner.strip_prefix('%') {
            let (modifier, rest) = super::syntax::take_word(modified);
            let kind = modifier_relocation(modifier, field).inspect_err(|_| encoding.out_of_range = true)?;
            let value = self.expression(&format!("{}{rest}", &text[..text.len() - inner.len()]))?;
            encoding.pending = Some(Pending::Relocation(kind, value));
            return Ok(());
        }
        let value = match self.constant(text) {
            Err(_) if names::register(text, false).is_some() => {
                fail!("expected a number, but found the register `{text}`")
            }
            result => result?,
        };
        // On RV32, 0xffffffff is another way to write -1, but GNU as sees that only in 12-bit fields.
        let value = if matches!(field, &immediate::LOWER | &immediate::STORE) { self.normalize(value) } else { value };
        encoding.put(field, value, text)
    }

    /// On RV32, reads an unsigned 32-bit number as a signed one.
    pub fn normalize(&self, value: i64) -> i64 {
        if u32::try_from(value).is_ok() { self.xlen().wrap(value) } else { value }
    }
}
