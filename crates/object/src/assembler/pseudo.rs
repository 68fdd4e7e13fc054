//! The pseudo-instructions that can stand for more than one instruction.

use super::expression::Expression;
use super::operand::{Pending, split_memory};
use super::state::Assembler;
use crate::Xlen;
use crate::error::{Result, fail};
use crate::opcodes::{immediate, names};
use crate::relocation::*;

impl Assembler<'_> {
    /// Emits such a pseudo-instruction. Gives false for anything else.
    pub fn pseudo_instruction(&mut self, mnemonic: &str, operands: &[&str]) -> Result<bool> {
        let bits = self.xlen().bits();
        match (mnemonic, operands) {
            ("li", &[rd, value]) if !value.starts_with('%') => self.load_immediate(rd, value)?,
            ("la" | "lla" | "lga", &[rd, symbol]) => self.load_address(mnemonic, rd, symbol)?,
            ("call", &[target]) => self.call("ra", "ra", target)?,
            ("call", &[link, target]) => self.call(link, "t1", target)?,
            ("tail", &[target]) => self.call("zero", "t1", target)?,
            ("jump", &[target, scratch]) => self.call("zero", scratch, target)?,
            ("lb" | "lbu" | "lh" | "lhu" | "lw" | "lwu" | "ld", &[rd, symbol]) if self.is_symbolic(symbol) => {
                self.access(mnemonic, rd, symbol, rd, R_RISCV_PCREL_LO12_I)?;
            }
            ("flw" | "fld", &[rd, symbol, scratch]) => {
                self.access(mnemonic, rd, symbol, scratch, R_RISCV_PCREL_LO12_I)?
            }
            ("sb" | "sh" | "sw" | "sd" | "fsw" | "fsd", &[source, symbol, scratch]) => {
                self.access(mnemonic, source, symbol, scratch, R_RISCV_PCREL_LO12_S)?;
            }
            ("sext.b", &[rd, rs]) if !self.mode.isa.has("zbb") => self.extend(rd, rs, bits - 8, "srai")?,
            ("sext.h", &[rd, rs]) if !self.mode.isa.has("zbb") => self.extend(rd, rs, bits - 16, "srai")?,
            ("zext.h", &[rd, rs]) if !self.mode.isa.has("zbb") => self.extend(rd, rs, bits - 16, "srli")?,
            ("zext.w", &[rd, rs]) if !self.mode.isa.has("zba") && bits == 64 => self.extend(rd, rs, 32, "srli")?,
            ("la" | "lla" | "lga", _) => fail!("`{mnemonic}` takes a register and a symbol"),
            ("call" | "tail", _) => fail!("`{mnemonic}` takes a symbol"),
            ("jump", _) => fail!("`jump` takes a symbol and a register that it may change"),
            ("la.tls.ie" | "la.tls.gd", _) => fail!("`{mnemonic}` is for thread-local storage, which is not supported"),
            ("rdcycleh" | "rdtimeh" | "rdinstreth", _) if bits == 64 => fail!("`{mnemonic}` exists only on RV32"),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Whether a load's operand names a symbol. `8(a9)` is a mistaken address, and gets a message as such.
    fn is_symbolic(&mut self, text: &str) -> bool {
        split_memory(text).is_none() && self.expression(text).is_ok()
    }

    fn load_immediate(&mut self, rd: &str, text: &str) -> Result<()> {
        self.register(rd, false)?;
        if names::register(text, false).is_some() && !self.symbols.is_defined(text) {
            fail!("expected a number, but found the register `{text}`: use mv to copy one");
        }
        let value = self.constant(text)?;
        if immediate::LOWER.fits(self.normalize(value)) {
            self.emit_named("li", &[rd, text])
        } else {
            self.load_constant(rd, value, text)
        }
    }

    fn load_constant(&mut self, rd: &str, value: i64, text: &str) -> Result<()> {
        let value = self.normalize(value);
        if self.xlen().wrap(value) != value {
            fail!("`{text}` does not fit in 32 bits");
        }
        self.build_constant(rd, value)
    }

    /// The sequence that GNU as uses: the upper bits, shifted into place, plus the lower twelve.
    fn build_constant(&mut self, rd: &str, value: i64) -> Result<()> {
        let lower = value << 52 >> 52;
        let upper = value.wrapping_sub(lower);
        let (mut add, mut base) = ("addi", rd);
        if i32::try_from(value).is_err() {
            let shift = upper.trailing_zeros();
            self.build_constant(rd, upper >> shift)?;
            self.emit_named("slli", &[rd, rd, &shift.to_string()])?;
        } else {
            if self.xlen() == Xlen::Rv64 {
                add = "addiw";
            }
            match upper {
                0 => base = "zero",
                _ => self.emit_named("lui", &[rd, &(upper as u32 >> 12).to_string()])?,
            }
        }
        // GNU as adds to a result in `zero` even when there is nothing to add.
        let is_needed = lower != 0 || i32::try_from(value).is_ok() && names::register(base, false) == Some(0);
        if is_needed { self.emit_named(add, &[rd, base, &lower.to_string()]) } else { Ok(()) }
    }

    fn load_address(&mut self, mnemonic: &str, rd: &str, symbol: &str) -> Result<()> {
        let target = self.expression(symbol)?;
        if let Some(value) = self.symbols.evaluate(&target, None).ok().and_then(|value| value.number()) {
            return self.load_constant(rd, value, symbol);
        }
        if mnemonic == "lga" || mnemonic == "la" && self.mode.position_independent {
            let load = if self.xlen() == Xlen::Rv32 { "lw" } else { "ld" };
            self.pair(rd, R_RISCV_GOT_HI20, target, (load, &[rd, &format!("0({rd})")]), Some(R_RISCV_PCREL_LO12_I))
        } else {
            self.pair(rd, R_RISCV_PCREL_HI20, target, ("addi", &[rd, rd, "0"]), Some(R_RISCV_PCREL_LO12_I))
        }
    }

    fn access(&mut self, mnemonic: &str, register: &str, symbol: &str, base: &str, lower: u32) -> Result<()> {
        let target = self.expression(symbol)?;
        if let Expression::Number(_) = target {
            fail!("expected an address such as 8(sp), or a symbol, but found `{symbol}`");
        }
        self.pair(base, R_RISCV_PCREL_HI20, target, (mnemonic, &[register, &format!("0({base})")]), Some(lower))
    }

    fn call(&mut self, link: &str, scratch: &str, target: &str) -> Result<()> {
        let target = self.target(target)?;
        self.pair(scratch, R_RISCV_CALL_PLT, target, ("jalr", &[link, scratch, "0"]), None)
    }

    /// Emits an `auipc` into `base`, and a second instruction that adds the lower bits. Neither is compressed.
    fn pair(
        &mut self,
        base: &str,
        upper: u32,
        target: Expression,
        second: (&str, &[&str]),
        lower: Option<u32>,
    ) -> Result<()> {
        let mut first = self.encode("auipc", &[base, "0"], false)?;
        let mut second = self.encode(second.0, second.1, false)?;
        first.pending = Some(Pending::Relocation(upper, target));
        second.pending = lower.map(|kind| {
            Pending::Relocation(kind, Expression::Symbol(self.symbols.anonymous(self.sections.here(), self.origin)))
        });
        self.emit_instruction(first)?;
        self.emit_instruction(second)
    }

    fn extend(&mut self, rd: &str, rs: &str, shift: u32, back: &str) -> Result<()> {
        self.emit_named("slli", &[rd, rs, &shift.to_string()])?;
        self.emit_named(back, &[rd, rd, &shift.to_string()])
    }
}
