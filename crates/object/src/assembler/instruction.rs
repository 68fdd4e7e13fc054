//! Choosing the encoding of an instruction, and emitting it.

use super::operand::{Encoding, Pending};
use super::sections::{Filler, FixupKind, only_zeros};
use super::state::{Assembler, instruction_alignment};
use super::syntax::split_list;
use crate::error::{Error, Result, fail};
use crate::opcodes::field::Field;
use crate::opcodes::{self, Alias, Instruction, is_variable, names, tables};
use crate::{Contents, Xlen};

/// Why one encoding does not fit, and how near it came.
struct Miss {
    nearness: usize,
    fault: Error,
}

/// Ranks above any count of matched operands.
const OUT_OF_RANGE: usize = 10;
const MISSING_EXTENSION: usize = 20;

impl Assembler<'_> {
    pub fn instruction(&mut self, mnemonic: &str, text: &str) -> Result<()> {
        let operands = split_list(text);
        if let Some(operand) = operands.iter().find(|operand| operand.starts_with("%tprel_add")) {
            fail!("`{operand}` is for thread-local storage, which is not supported");
        }
        if self.pseudo_instruction(mnemonic, &operands)? { Ok(()) } else { self.emit_named(mnemonic, &operands) }
    }

    /// Emits one instruction from the tables, compressed if it can be.
    pub fn emit_named(&mut self, mnemonic: &str, operands: &[&str]) -> Result<()> {
        let encoding = self.encode(mnemonic, operands, self.mode.isa.has_c())?;
        self.emit_instruction(encoding)
    }

    pub fn encode(&mut self, mnemonic: &str, operands: &[&str], compress: bool) -> Result<Encoding> {
        let tables = tables(self.xlen());
        let aliases = tables.aliases.get(mnemonic).map_or(&[][..], Vec::as_slice);
        let (short, long) = aliases.split_at(aliases.partition_point(|alias| alias.target.starts_with("c.")));
        let mut best: Option<Miss> = None;
        let short = short.iter().filter(|_| compress).map(Some);
        for alias in short.chain([None]).chain(long.iter().map(Some)) {
            let (name, operands) = match alias {
                Some(alias) => match self.rewrite(alias, operands) {
                    Some(operands) => (alias.target, operands),
                    None => continue,
                },
                None => (mnemonic, operands.to_vec()),
            };
            for row in tables.instructions.get(name).into_iter().flatten() {
                match self.encode_row(mnemonic, row, &operands) {
                    Some(Ok(encoding)) => return Ok(encoding),
                    Some(Err(_)) if alias.is_some() && name.starts_with("c.") => {}
                    Some(Err(miss)) if best.as_ref().is_none_or(|best| miss.nearness > best.nearness) => {
                        best = Some(miss)
                    }
                    _ => {}
                }
            }
        }
        Err(best.map_or_else(|| self.no_form(mnemonic, operands.len()), |miss| miss.fault))
    }

    /// The operands of an alias's target, if these operands match its pattern.
    fn rewrite<'t>(&mut self, alias: &Alias, operands: &[&'t str]) -> Option<Vec<&'t str>> {
        if alias.pattern.len() != operands.len() {
            return None;
        }
        let bound = |word: &'static str| match alias.pattern.iter().position(|&other| other == word) {
            Some(index) if is_variable(word) => operands[index],
            _ => word,
        };
        for (&word, &operand) in alias.pattern.iter().zip(operands) {
            let register = names::register(operand, false);
            let mut is_zero = || register.is_none() && self.constant(operand) == Ok(0);
            let matches = match word {
                "0" => is_zero(),
                _ if word.starts_with(char::is_uppercase) && (register == Some(0) || is_zero()) => false,
                _ => register == names::register(bound(word), false) && (register.is_some() || operand == bound(word)),
            };
            if !matches {
                return None;
            }
        }
        Some(alias.operands.iter().map(|&word| bound(word)).collect())
    }

    /// Gives nothing if the row has another number of operands.
    fn encode_row(
        &mut self,
        mnemonic: &str,
        row: &Instruction,
        operands: &[&str],
    ) -> Option<std::result::Result<Encoding, Miss>> {
        let mut encoding = Encoding::new(row.bits);
        if row.fields.last() == Some(&Field::Rounding) && operands.len() + 1 == row.fields.len() {
            encoding.word |= names::DYNAMIC << 12;
        } else if operands.len() != row.fields.len() {
            return None;
        }
        for (index, (&field, text)) in row.fields.iter().zip(operands).enumerate() {
            if let Err(fault) = self.encode_operand(field, text, &mut encoding) {
                return Some(Err(Miss { nearness: if encoding.out_of_range { OUT_OF_RANGE } else { index }, fault }));
            }
        }
        let isa = &self.mode.isa;
        let has = |name: &str| match name {
            "i" => true,
            "c" if row.extensions.len() == 1 => isa.has_c(),
            _ => isa.has(name),
        };
        Some(match row.extensions.iter().find(|name| !has(name)) {
            Some(&name) => {
                let name = if name == "zmmul" { "m" } else { name };
                let fault =
                    Error(format!("`{mnemonic}` needs the `{name}` extension, which {isa} lacks: add it to --march"));
                Err(Miss { nearness: MISSING_EXTENSION, fault })
            }
            None => Ok(encoding),
        })
    }

    /// Why no row has this mnemonic and so many operands.
    fn no_form(&self, mnemonic: &str, given: usize) -> Error {
        let ours = tables(self.xlen());
        let rows = ours.instructions.get(mnemonic).into_iter().flatten().map(|row| row.fields.len());
        let mut counts: Vec<usize> =
            rows.chain(ours.aliases.get(mnemonic).into_iter().flatten().map(|a| a.pattern.len())).collect();
        counts.sort_unstable();
        counts.dedup();
        let other = if self.xlen() == Xlen::Rv32 { Xlen::Rv64 } else { Xlen::Rv32 };
        Error(if !counts.is_empty() {
            let counts = counts.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ");
            format!("`{mnemonic}` takes {counts} operand{}, but is given {given}", if counts == "1" { "" } else { "s" })
        } else if tables(other).knows(mnemonic) {
            format!("`{mnemonic}` exists only on RV{}, and the ISA is {}", other.bits(), self.mode.isa)
        } else if let Some(family) = unsupported_family(mnemonic) {
            format!("`{mnemonic}` is not supported: the assembler has no {family} instructions")
        } else {
            let known = ours.instructions.keys().map(String::as_str).chain(ours.aliases.keys().copied());
            let known = known.chain(self.macros.keys().map(String::as_str)).chain(["li", "la", "lla", "call", "tail"]);
            format!("unknown instruction `{mnemonic}`{}", super::report::suggestion(mnemonic, known))
        })
    }

    pub fn emit_instruction(&mut self, Encoding { word, pending, .. }: Encoding) -> Result<()> {
        let buffer = self.sections.current();
        if let Contents::Zeros(_) = buffer.section.contents {
            return Err(only_zeros(&buffer.section.name));
        }
        buffer.code_alignment = buffer.code_alignment.max(instruction_alignment(&self.mode.isa));
        self.begin_output();
        match pending {
            Some(Pending::Target(target)) => {
                self.sections.add_gap(Filler::Branch { word, target }, self.origin);
                return Ok(());
            }
            Some(Pending::Relocation(kind, value)) => {
                self.sections.add_fixup(FixupKind::Relocation(kind), value, self.origin)?
            }
            None => {}
        }
        self.sections.append(&word.to_le_bytes()[..opcodes::length(word)], 1)
    }
}

/// The extension that a mnemonic outside the tables seems to belong to.
fn unsupported_family(mnemonic: &str) -> Option<&'static str> {
    const FAMILIES: [(&str, &str); 7] = [
        ("cryptography", "aes32 aes64 sha256 sha512 sm3 sm4 pack brev8 xperm zip unzip"),
        ("cache-block", "cbo. prefetch."),
        ("hypervisor or Svinval", "hlv hsv hfence. hinval. sinval. sfence."),
        ("Zcb or Zcmp", "cm. c.lbu c.lh c.sb c.sh c.zext c.sext c.not c.mul"),
        ("Zacas, Zabha or Zawrs", "amo wrs."),
        ("half-precision, quad-precision or Zfa", "flh fsh flq fsq fli. fround fminm fmaxm"),
        ("vector", "vset"),
    ];
    let has_part = |parts: [&str; 2]| mnemonic.split('.').skip(1).any(|part| parts.contains(&part));
    match FAMILIES.iter().find(|(_, prefixes)| prefixes.split(' ').any(|prefix| mnemonic.starts_with(prefix))) {
        Some((family, _)) => Some(family),
        None if mnemonic.starts_with('v') && mnemonic.contains('.') => Some("vector"),
        None if mnemonic.starts_with('f') && has_part(["h", "q"]) => Some("half-precision or quad-precision"),
        None => None,
    }
}
