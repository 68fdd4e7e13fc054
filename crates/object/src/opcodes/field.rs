//! The kinds of operand that the instruction table names.

use super::immediate::{self, Immediate};
use crate::Xlen;

/// One operand of an instruction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Field {
    Register(Register),
    Number(&'static Immediate),
    /// `offset(base)`.
    Memory(&'static Immediate, Register),
    /// A label, held as its distance from the instruction.
    Target(&'static Immediate),
    /// The operand of `c.lui`: written as 20 bits, held as 6 signed ones.
    ShortUpper,
    Csr,
    /// A set of accesses that a fence orders, at this bit.
    Accesses(u32),
    /// A rounding mode, which may be left out.
    Rounding,
}

/// A register operand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Register {
    /// Its lowest bit in the instruction.
    at: u32,
    pub float: bool,
    pub class: Class,
}

/// The registers that an operand can name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    Any,
    NotZero,
    NotStack,
    /// Numbers 8 to 15, held in three bits.
    Short,
    /// `sp`, held in no bits.
    Stack,
}

impl Register {
    fn from_name(name: &str) -> Option<Self> {
        let (name, class) = match name.split_at(name.trim_end_matches(['\'', '!', '*']).len()) {
            ("sp", _) => ("rd", Class::Stack),
            (name, "'") => (name, Class::Short),
            (name, "!") => (name, Class::NotZero),
            (name, "*") => (name, Class::NotStack),
            (name, _) => (name, Class::Any),
        };
        let (file, role) = name.split_at_checked(1)?;
        let at = [("d", 7), ("s1", 15), ("s2", 20), ("s3", 27), ("c", 2)].iter().find(|(name, _)| *name == role)?.1;
        matches!(file, "r" | "f").then_some(Register { at, float: file == "f", class })
    }

    /// The bits that stand for a register, if the operand can name it.
    pub fn encode(self, number: u32) -> Option<u32> {
        match (self.class, number) {
            (Class::Stack, 2) => Some(0),
            (Class::Short, 8..16) => Some((number - 8) << self.at),
            (Class::Stack | Class::Short, _) | (Class::NotZero, 0) | (Class::NotStack, 2) => None,
            _ => Some(number << self.at),
        }
    }

    /// The register in an instruction, unless the encoding is reserved.
    pub fn decode(self, word: u32) -> Option<u32> {
        let first = match self.class {
            Class::Stack => 2,
            Class::Short => 8,
            _ => 0,
        };
        let number = first + ((word & self.mask()) >> self.at);
        self.encode(number).map(|_| number)
    }

    fn mask(self) -> u32 {
        match self.class {
            Class::Stack => 0,
            Class::Short => 7 << self.at,
            _ => 31 << self.at,
        }
    }
}

impl Field {
    /// The operand that a word of the table stands for.
    pub fn from_name(name: &str, xlen: Xlen) -> Option<Self> {
        if let Some((offset, base)) = name.strip_suffix(')').and_then(|name| name.split_once('(')) {
            return Some(Field::Memory(number(offset, xlen)?, Register::from_name(base)?));
        }
        Some(match name {
            "branch" => Field::Target(&immediate::BRANCH),
            "jump" => Field::Target(&immediate::JUMP),
            "c.branch" => Field::Target(&immediate::SHORT_BRANCH),
            "c.jump" => Field::Target(&immediate::SHORT_JUMP),
            "c.upper" => Field::ShortUpper,
            "csr" => Field::Csr,
            "before" => Field::Accesses(24),
            "after" => Field::Accesses(20),
            "rm" => Field::Rounding,
            _ => return number(name, xlen).map(Field::Number).or(Register::from_name(name).map(Field::Register)),
        })
    }

    /// The bits of an instruction that it takes.
    pub fn mask(self) -> u32 {
        match self {
            Field::Register(register) => register.mask(),
            Field::Number(number) | Field::Target(number) => number.mask(),
            Field::Memory(offset, base) => offset.mask() | base.mask(),
            Field::ShortUpper => immediate::SHORT.mask(),
            Field::Csr => immediate::CSR.mask(),
            Field::Accesses(at) => 15 << at,
            Field::Rounding => 7 << 12,
        }
    }
}

fn number(name: &str, xlen: Xlen) -> Option<&'static Immediate> {
    Some(match name {
        "" => &immediate::ZERO,
        "imm" => &immediate::LOWER,
        "store" => &immediate::STORE,
        "upper" => &immediate::UPPER,
        "shift" if xlen == Xlen::Rv64 => &immediate::SHIFT6,
        "shift" | "shift5" => &immediate::SHIFT5,
        "uimm" => &immediate::CSR_VALUE,
        "c.imm" => &immediate::SHORT,
        "c.imm!" => &immediate::SHORT_NONZERO,
        "c.shift" if xlen == Xlen::Rv64 => &immediate::SHORT_SHIFT6,
        "c.shift" => &immediate::SHORT_SHIFT5,
        "c.adjust" => &immediate::STACK_ADJUSTMENT,
        "c.address" => &immediate::STACK_ADDRESS,
        "c.word" => &immediate::WORD_OFFSET,
        "c.double" => &immediate::DOUBLE_OFFSET,
        "c.lwsp" => &immediate::STACK_LOAD_WORD,
        "c.ldsp" => &immediate::STACK_LOAD_DOUBLE,
        "c.swsp" => &immediate::STACK_STORE_WORD,
        "c.sdsp" => &immediate::STACK_STORE_DOUBLE,
        _ => return None,
    })
}
