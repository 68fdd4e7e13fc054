//! The directives about symbols, options and attributes.

use object::elf;

use super::expression::Expression;
use super::sections::{Filler, TEXT};
use super::state::{Assembler, instruction_alignment};
use super::symbols::{Entry, Meaning};
use super::syntax::{arguments, split_list, string, symbol_name, take_word, unquote};
use crate::dialect::VARIANT_CONVENTION;
use crate::elf::TAG_ARCH;
use crate::error::{Result, fail};
use crate::{Binding, Isa, SymbolKind};

/// Directives for debuggers, linkers and listings, which change no code or data.
const IGNORED: &str = "\
    .file .loc_mark_labels .ident .addrsig .addrsig_sym .func .endfunc .noaltmacro .list .nolist \
    .title .sbttl .psize .eject";
const UNSUPPORTED: &str = "\
    .altmacro .eqv .reloc .octa .symver .weakref .struct .offset .string16 .string32 .string64 .nops .float16 \
    .dtprelword .dtpreldword .stabs .stabn .gnu_attribute";
const ATTRIBUTE_TAGS: [(&str, u64); 6] = [
    ("stack_align", 4),
    ("arch", TAG_ARCH),
    ("unaligned_access", 6),
    ("priv_spec", 8),
    ("priv_spec_minor", 10),
    ("priv_spec_revision", 12),
];

/// What a misspelt directive is most likely to mean.
const COMMON: &str = ".text .data .bss .section .byte .half .word .dword .ascii .asciz .string .zero .space .align .balign \
    .p2align .equ .set .globl .global .local .weak .type .size .macro .endm .rept .irp .endr .include .option .else .endif";

impl Assembler<'_> {
    pub fn directive(&mut self, name: &str, text: &str) -> Result<()> {
        let is_in = |list: &str| list.split(' ').any(|word| word == name);
        match name {
            ".equ" | ".set" | ".equiv" => {
                let [symbol, value] = arguments(text, 2)?;
                self.assign(symbol, value, name != ".equiv")?;
            }
            ".globl" | ".global" => self.declare(text, |entry| {
                entry.binding = entry.binding.filter(|&old| old == Binding::Weak).or(Some(Binding::Global));
            })?,
            ".local" => self.declare(text, |entry| entry.binding = Some(Binding::Local))?,
            ".weak" => self.declare(text, |entry| entry.binding = Some(Binding::Weak))?,
            ".hidden" => self.declare(text, |entry| entry.set_visibility(elf::STV_HIDDEN))?,
            ".internal" => self.declare(text, |entry| entry.set_visibility(elf::STV_INTERNAL))?,
            ".protected" => self.declare(text, |entry| entry.set_visibility(elf::STV_PROTECTED))?,
            ".variant_cc" => self.declare(text, |entry| entry.other |= VARIANT_CONVENTION)?,
            ".extern" => {}
            ".type" => self.symbol_type(text)?,
            ".size" => {
                let [symbol, size] = arguments(text, 2)?;
                let size = (self.expression(size)?, self.origin);
                self.declare(symbol, |entry| entry.size = Some(size.clone()))?;
            }
            ".comm" | ".common" | ".lcomm" => self.common(text, name == ".lcomm")?,
            ".option" => self.option(text)?,
            ".attribute" => self.attribute(text)?,
            ".insn" => self.raw_instruction(text)?,
            ".purgem" if self.macros.remove(&text.to_ascii_lowercase()).is_none() => {
                fail!("there is no macro `{text}`")
            }
            ".purgem" => {}
            ".err" | ".error" | ".abort" if text.is_empty() => fail!("the source reached `{name}`"),
            ".error" => fail!("{}", String::from_utf8_lossy(&string(text, false)?)),
            ".warning" | ".print" => self.warn(unquote(text).to_owned()),
            ".end" => self.stopped = true,
            _ if self.section_directive(name, text)? || self.data_directive(name, text)? => {}
            ".loc" => self.line_view(text)?,
            _ if is_in(IGNORED) || name.starts_with(".cfi_") => {}
            _ if is_in(UNSUPPORTED) => fail!("the directive `{name}` is not supported"),
            _ => fail!("unknown directive `{name}`{}", super::report::suggestion(name, COMMON.split_whitespace())),
        }
        Ok(())
    }

    /// Gives a symbol a value. With `again`, it may have had another.
    pub fn assign(&mut self, name: &str, text: &str, again: bool) -> Result<()> {
        let expression = self.expression(text)?;
        if name == "." {
            self.sections.add_gap(Filler::Origin { offset: expression, byte: 0 }, self.origin);
            return Ok(());
        }
        // What is known now is folded, so that a symbol which is set again and again does not become a long chain.
        let expression = self.symbols.evaluate(&expression, None).map_or(expression, |value| value.to_expression());
        self.symbols.define(symbol_name(name)?, Meaning::Equated(expression), again, self.origin).map(drop)
    }

    /// `.loc ... view SYMBOL` defines a symbol that debug sections use.
    fn line_view(&mut self, text: &str) -> Result<()> {
        match text.split_whitespace().skip_while(|&word| word != "view").nth(1) {
            Some(name) if symbol_name(name).is_ok() => self.assign(name, "0", true),
            _ => Ok(()),
        }
    }

    fn declare(&mut self, list: &str, change: impl Fn(&mut Entry)) -> Result<()> {
        let names = split_list(list);
        for name in if names.is_empty() { vec![""] } else { names } {
            let id = self.symbols.named(symbol_name(name)?, self.origin);
            change(&mut self.symbols.entries[id]);
        }
        Ok(())
    }

    fn symbol_type(&mut self, text: &str) -> Result<()> {
        let (name, word) = take_word(text);
        let kind = match word.trim_matches([' ', ',', '@', '%', '"']) {
            "function" | "STT_FUNC" => SymbolKind::Function,
            "object" | "STT_OBJECT" | "common" | "gnu_unique_object" => SymbolKind::Data,
            "tls_object" | "STT_TLS" => SymbolKind::ThreadLocal,
            "gnu_indirect_function" | "STT_GNU_IFUNC" => SymbolKind::Indirect,
            "notype" | "STT_NOTYPE" => SymbolKind::Unknown,
            other => fail!("`{other}` is not a type of symbol: use @function or @object"),
        };
        self.declare(name, |entry| entry.kind = kind)
    }

    fn common(&mut self, text: &str, is_local: bool) -> Result<()> {
        let [name, size, alignment] = arguments(text, 2)?;
        let size = self.count(size)?;
        let id = self.symbols.named(symbol_name(name)?, self.origin);
        let is_declared_local = self.symbols.entries[id].binding == Some(Binding::Local);
        let alignment = match alignment {
            "" if is_local => 1 << size.clamp(1, 8).ilog2(),
            "" if is_declared_local => 1,
            "" => size.clamp(1, 16).next_power_of_two(),
            _ => self.alignment(alignment, false)?,
        };
        self.symbols.define(name, Meaning::Common { alignment }, false, self.origin)?;
        let entry = &mut self.symbols.entries[id];
        (entry.kind, entry.size) = (SymbolKind::Data, Some((Expression::Number(size as i64), self.origin)));
        if is_local || is_declared_local {
            self.local_commons.push((id, size, alignment));
        }
        Ok(())
    }

    fn option(&mut self, text: &str) -> Result<()> {
        match split_list(text).as_slice() {
            ["rvc"] => self.mode.isa.add("c", None),
            ["norvc"] => self.change_isa("-c")?,
            [name @ ("pic" | "nopic")] => self.mode.position_independent = *name == "pic",
            // Nothing is ever relaxed.
            ["relax" | "norelax" | "csr-check" | "no-csr-check"] => {}
            ["push"] => self.saved_modes.push(self.mode.clone()),
            ["pop"] => match self.saved_modes.pop() {
                Some(mode) => self.mode = mode,
                None => fail!("`.option pop` has no `.option push` before it"),
            },
            ["arch", changes @ ..] if !changes.is_empty() => {
                changes.iter().try_for_each(|change| self.change_isa(change))?
            }
            _ => fail!("unknown option `{text}`"),
        }
        self.object.isa.merge(&self.mode.isa);
        Ok(())
    }

    /// `+extension`, `-extension`, or a whole ISA.
    fn change_isa(&mut self, change: &str) -> Result<()> {
        match change.split_at_checked(1) {
            Some(("+", list)) => self.mode.isa.add_all(list)?,
            Some(("-", "c")) => ["c", "zca"].iter().for_each(|name| self.mode.isa.remove(name)),
            Some(("-", name)) => self.mode.isa.remove(name),
            _ => {
                let isa: Isa = change.parse()?;
                if isa.xlen() != self.xlen() {
                    fail!("`{change}` is not for RV{}: assemble this file with --march {isa}", self.xlen().bits());
                }
                self.mode.isa = isa;
            }
        }
        Ok(())
    }

    fn attribute(&mut self, text: &str) -> Result<()> {
        let [tag, value] = arguments(text, 2)?;
        let tag = match ATTRIBUTE_TAGS.iter().find(|(name, _)| *name == tag.trim_start_matches("Tag_RISCV_")) {
            Some(&(_, number)) => number,
            None => self.count(tag)?,
        };
        if tag == TAG_ARCH {
            self.change_isa(unquote(value))?;
            if self.sections.buffers.iter().all(|buffer| buffer.origins.is_empty()) {
                let replaced = std::mem::replace(&mut self.object.isa, self.mode.isa.clone());
                self.object.isa.adopt_changes(&replaced);
                let text = &mut self.sections.buffers[TEXT].section;
                text.alignment = text.alignment.max(instruction_alignment(&self.mode.isa));
            }
            self.object.isa.merge(&self.mode.isa);
        } else if tag % 2 == 0 {
            let value = self.count(value)?;
            self.object.attributes.insert(tag, value);
        }
        Ok(())
    }
}
