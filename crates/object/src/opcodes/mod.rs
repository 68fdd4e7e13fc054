//! The instruction tables, which the assembler and the disassembler share.

mod disassemble;
pub mod field;
pub mod immediate;
pub mod names;

use std::collections::BTreeMap;
use std::sync::LazyLock;

pub use disassemble::disassemble;
use field::Field;

use crate::Xlen;

/// One encoding: a row of `instructions.txt`.
pub struct Instruction {
    pub name: String,
    /// The extensions that it needs, all of them.
    pub extensions: Vec<&'static str>,
    /// The instruction with every operand zero.
    pub bits: u32,
    pub fields: Vec<Field>,
    /// The names that the table gives the fields.
    pub operands: Vec<&'static str>,
}

/// Another way to write an instruction: a row of `aliases.txt`.
pub struct Alias {
    pub pattern: Vec<&'static str>,
    pub target: &'static str,
    pub operands: Vec<&'static str>,
}

/// The rows for one register width, by mnemonic.
pub struct Tables {
    pub instructions: BTreeMap<String, Vec<Instruction>>,
    pub aliases: BTreeMap<&'static str, Vec<Alias>>,
}

/// The tables for a register width.
pub fn tables(xlen: Xlen) -> &'static Tables {
    static RV32: LazyLock<Tables> = LazyLock::new(|| Tables::load(Xlen::Rv32));
    static RV64: LazyLock<Tables> = LazyLock::new(|| Tables::load(Xlen::Rv64));
    if xlen == Xlen::Rv32 { &RV32 } else { &RV64 }
}

fn rows(table: &'static str) -> impl Iterator<Item = &'static str> {
    table.lines().filter(|line| !line.is_empty() && !line.starts_with('#'))
}

fn name_and_operands(text: &'static str) -> (&'static str, Vec<&'static str>) {
    let mut words = text.split([' ', ',']).filter(|word| !word.is_empty());
    (words.next().expect("a row has a mnemonic"), words.collect())
}

impl Tables {
    fn load(xlen: Xlen) -> Self {
        let mut tables = Tables { instructions: BTreeMap::new(), aliases: BTreeMap::new() };
        let mut needs = Vec::new();
        for row in rows(include_str!("instructions.txt")) {
            if let Some(heading) = row.strip_prefix('[') {
                needs = heading.trim_end_matches(']').split(' ').collect();
            } else if !needs.contains(if xlen == Xlen::Rv32 { &"rv64" } else { &"rv32" }) {
                tables.add_instruction(row, &needs, xlen);
            }
        }
        for row in rows(include_str!("aliases.txt")) {
            let (written, meant) = row.split_once('=').expect("an alias has two sides");
            let ((name, pattern), (target, operands)) = (name_and_operands(written), name_and_operands(meant));
            if tables.instructions.contains_key(target) {
                tables.aliases.entry(name).or_default().push(Alias { pattern, target, operands });
            }
        }
        tables
    }

    fn add_instruction(&mut self, row: &'static str, needs: &[&'static str], xlen: Xlen) {
        let (bits, syntax) = row.split_once(' ').expect("a row has bits and a mnemonic");
        let bits = u32::from_str_radix(bits, 16).expect("the bits are hexadecimal");
        let (name, operands) = name_and_operands(syntax);
        let orderings: &[&str] = if needs.contains(&"a") { &["", ".rl", ".aq", ".aqrl"] } else { &[""] };
        for (ordering, suffix) in (0..).zip(orderings) {
            let instruction = Instruction {
                name: format!("{name}{suffix}"),
                extensions: needs.iter().copied().filter(|need| !need.starts_with("rv")).collect(),
                bits: bits | ordering << 25,
                fields: operands.iter().map(|name| Field::from_name(name, xlen).expect("a known operand")).collect(),
                operands: operands.clone(),
            };
            self.instructions.entry(instruction.name.clone()).or_default().push(instruction);
        }
    }

    /// Whether a mnemonic has a row in either table.
    pub fn knows(&self, mnemonic: &str) -> bool {
        self.instructions.contains_key(mnemonic) || self.aliases.contains_key(mnemonic)
    }
}

/// The length in bytes of the instruction that starts with these bits.
pub fn length(word: u32) -> usize {
    if word & 3 == 3 { 4 } else { 2 }
}

/// One way to write an instruction, for tests that must cover them all.
#[derive(Clone, Debug)]
pub struct Syntax {
    pub mnemonic: &'static str,
    /// Each operand's kind as the instruction table names it (`rd`, `imm(rs1)`), or a literal (`zero`, `0`).
    /// `=0` stands for the first operand again.
    pub operands: Vec<String>,
    /// The extensions that it needs.
    pub extensions: Vec<&'static str>,
}

/// Every row of the tables: instructions, aliases and the rules of compression.
pub fn syntaxes(xlen: Xlen) -> Vec<Syntax> {
    let tables = tables(xlen);
    let mut all = Vec::new();
    for row in tables.instructions.values().flatten() {
        let operands = row.operands.iter().map(|&kind| kind.to_owned()).collect();
        all.push(Syntax { mnemonic: &row.name, operands, extensions: row.extensions.clone() });
    }
    for (mnemonic, alias) in tables.aliases.iter().flat_map(|(name, aliases)| aliases.iter().map(move |a| (name, a))) {
        let rows = tables.instructions[alias.target].iter();
        for row in rows.filter(|row| row.fields.len() == alias.operands.len()) {
            let kind = |(index, word): (usize, &&str)| {
                let first = alias.pattern.iter().position(|other| other == word).filter(|&first| first < index);
                match (first, alias.operands.iter().position(|operand| operand == word)) {
                    (Some(first), _) if is_variable(word) => format!("={first}"),
                    (_, Some(position)) if is_variable(word) => row.operands[position].to_owned(),
                    _ => (*word).to_owned(),
                }
            };
            let operands = alias.pattern.iter().enumerate().map(kind).collect();
            all.push(Syntax { mnemonic, operands, extensions: row.extensions.clone() });
        }
    }
    all
}

/// Whether a word of an alias stands for an operand.
pub fn is_variable(word: &str) -> bool {
    matches!(word.as_bytes(), [letter] if letter.is_ascii_alphabetic())
}
