//! The directives that emit data and padding.

use super::expression::Expression;
use super::sections::{Filler, FixupKind};
use super::state::{Assembler, instruction_alignment};
use super::syntax::{arguments, split_list, string};
use crate::elf::push_uleb128;
use crate::error::{Error, Result, fail};

const MAX_ALIGNMENT: u64 = 1 << 24;

impl Assembler<'_> {
    /// Runs a directive that emits data. Gives false for any other.
    pub fn data_directive(&mut self, name: &str, text: &str) -> Result<bool> {
        match name {
            ".byte" => self.integers(text, 1)?,
            ".half" | ".short" | ".hword" | ".2byte" => self.integers(text, 2)?,
            ".word" | ".long" | ".int" | ".4byte" => self.integers(text, 4)?,
            ".dword" | ".quad" | ".8byte" => self.integers(text, 8)?,
            ".float" | ".single" | ".double" => self.floats(text, name == ".double")?,
            ".uleb128" | ".sleb128" => self.leb128s(text, name == ".sleb128")?,
            ".ascii" | ".asciz" | ".string" => {
                for item in split_list(text) {
                    let mut bytes = string(item, self.sources.latin1[self.origin.place.file])?;
                    bytes.extend((name != ".ascii").then_some(0));
                    self.emit(&bytes, 1)?;
                }
            }
            ".zero" | ".space" | ".skip" => self.space(text)?,
            ".fill" => self.fill_directive(text)?,
            ".incbin" => self.include_bytes(text)?,
            ".org" => {
                let [offset, byte] = arguments(text, 1)?;
                let filler = Filler::Origin { offset: self.expression(offset)?, byte: self.fill_byte(byte)? };
                self.sections.add_gap(filler, self.origin);
            }
            ".align" | ".p2align" | ".balign" => self.align(name, text, 1)?,
            ".p2alignw" | ".balignw" => self.align(name, text, 2)?,
            ".p2alignl" | ".balignl" => self.align(name, text, 4)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn emit(&mut self, pattern: &[u8], count: u64) -> Result<()> {
        self.begin_output();
        self.sections.append(pattern, count)
    }

    /// The value of a size or a number of repetitions.
    pub fn count(&mut self, text: &str) -> Result<u64> {
        u64::try_from(self.constant(text)?).map_err(|_| Error(format!("`{text}` must not be negative")))
    }

    fn fill_byte(&mut self, text: &str) -> Result<u8> {
        Ok(integer_bytes(self.optional_constant(text)?.unwrap_or(0), 1)?[0])
    }

    fn known(&self, expression: &Expression) -> Option<i64> {
        self.symbols.evaluate(expression, None).ok()?.number()
    }

    fn integers(&mut self, text: &str, size: usize) -> Result<()> {
        for item in split_list(text) {
            let expression = self.expression(item)?;
            let value = self.known(&expression);
            if value.is_none() {
                self.sections.add_fixup(FixupKind::Data(size), expression, self.origin)?;
            }
            self.emit(&integer_bytes(value.unwrap_or(0), size)?, 1)?;
        }
        Ok(())
    }

    fn floats(&mut self, text: &str, double: bool) -> Result<()> {
        for item in split_list(text) {
            let digits = ["0f", "0F", "0d", "0D"].iter().find_map(|prefix| item.strip_prefix(prefix)).unwrap_or(item);
            let size = if double { 8 } else { 4 };
            let bits = match digits.strip_prefix(':').filter(|_| digits != item) {
                // All of its bits, in hexadecimal.
                Some(bits) => {
                    u64::from_str_radix(bits, 16).ok().filter(|_| bits.len() == 2 * size && !bits.contains('+'))
                }
                // GNU as sets every bit of a NaN but its sign.
                None if digits.parse().is_ok_and(f64::is_nan) => {
                    Some(u64::MAX >> (64 - 8 * size + usize::from(!digits.starts_with('-'))))
                }
                None if double => digits.parse().ok().map(f64::to_bits),
                None => digits.parse().ok().map(|value: f32| value.to_bits().into()),
            };
            let bytes = bits.map(|bits| bits.to_le_bytes()[..size].to_vec());
            self.emit(&bytes.ok_or_else(|| Error(format!("`{item}` is not a floating-point number")))?, 1)?;
        }
        Ok(())
    }

    fn leb128s(&mut self, text: &str, signed: bool) -> Result<()> {
        for item in split_list(text) {
            let value = self.expression(item)?;
            match self.known(&value) {
                Some(value) => self.emit(&leb128(value, signed), 1)?,
                None => self.emit_gap(Filler::Leb128 { value, signed }),
            }
        }
        Ok(())
    }

    fn emit_gap(&mut self, filler: Filler) {
        self.begin_output();
        self.sections.add_gap(filler, self.origin);
    }

    fn space(&mut self, text: &str) -> Result<()> {
        let [count, byte] = arguments(text, 1)?;
        let (size, byte) = (self.expression(count)?, self.fill_byte(byte)?);
        if self.known(&size).is_none() {
            self.emit_gap(Filler::Space { size, byte });
            return Ok(());
        }
        let count = self.count(count)?;
        self.emit(&[byte], count)
    }

    fn fill_directive(&mut self, text: &str) -> Result<()> {
        let [count, size, value] = arguments(text, 1)?;
        let count = self.count(count)?;
        let length @ 0..=8 = self.optional_constant(size)?.unwrap_or(1) else { fail!("`{size}` must be from 0 to 8") };
        // Only four bytes of the value count, even in a wider item.
        let value = u64::from(self.optional_constant(value)?.unwrap_or(0) as u32);
        self.emit(&value.to_le_bytes()[..length as usize], count)
    }

    fn include_bytes(&mut self, text: &str) -> Result<()> {
        let [name, skip, count] = arguments(text, 1)?;
        let name = String::from_utf8_lossy(&string(name, false)?).into_owned();
        let path = self.find(&name)?;
        let bytes = self.read(&path)?;
        self.sources.embedded.push(path);
        self.spend(bytes.len())?;
        let skip = self.optional_constant(skip)?.unwrap_or(0);
        let count = self.optional_constant(count)?.filter(|&count| count != 0);
        let part = usize::try_from(skip).ok().and_then(|skip| bytes.get(skip..));
        match part.and_then(|part| count.map_or(Some(part), |count| part.get(..usize::try_from(count).ok()?))) {
            Some(part) => self.emit(part, 1),
            None => fail!("`{name}` has only {} bytes", bytes.len()),
        }
    }

    /// The value of an alignment in bytes.
    pub fn alignment(&mut self, text: &str, is_exponent: bool) -> Result<u64> {
        let value = self.count(text)?;
        let alignment = if is_exponent { 1 << value.min(63) } else { value.max(1) };
        if !alignment.is_power_of_two() {
            fail!("the alignment `{text}` is not a power of two");
        }
        if alignment > MAX_ALIGNMENT {
            fail!("`{text}` asks for an alignment of more than {} MiB", MAX_ALIGNMENT >> 20);
        }
        Ok(alignment)
    }

    fn align(&mut self, name: &str, text: &str, pattern_size: usize) -> Result<()> {
        let [alignment, pattern, most] = arguments(text, 1)?;
        let alignment = self.alignment(alignment, !name.starts_with(".b"))?;
        let pattern = self.optional_constant(pattern)?.map(|value| integer_bytes(value, pattern_size)).transpose()?;
        let most = self.optional_constant(most)?.filter(|&most| most > 0).map_or(u64::MAX, |most| most as u64);
        let section = &mut self.sections.current().section;
        section.alignment = section.alignment.max(alignment);
        let pattern = pattern.or((!section.is_executable()).then(|| vec![0]));
        // GNU as takes it that code is always aligned for an instruction, even after an odd amount of data.
        if alignment > if pattern.is_none() { instruction_alignment(&self.mode.isa) } else { 1 } {
            self.sections.add_gap(Filler::Align { alignment, pattern, most }, self.origin);
        }
        Ok(())
    }
}

/// A number in so many bytes, as either a signed or an unsigned one.
pub fn integer_bytes(value: i64, size: usize) -> Result<Vec<u8>> {
    if size < 8 && value.unsigned_abs() >> (8 * size) != 0 {
        fail!("`{value}` does not fit in {} bits", 8 * size);
    }
    Ok(value.to_le_bytes()[..size].to_vec())
}

pub fn leb128(mut value: i64, signed: bool) -> Vec<u8> {
    let mut bytes = Vec::new();
    if signed {
        while !(-64..64).contains(&value) {
            bytes.push(value as u8 | 0x80);
            value >>= 7;
        }
        value &= 0x7f;
    }
    push_uleb128(&mut bytes, value as u64);
    bytes
}
