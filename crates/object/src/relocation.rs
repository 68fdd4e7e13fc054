//! The relocation types of the RISC-V psABI, and how each one changes the bytes that it points at.

pub use object::elf::{
    R_RISCV_32, R_RISCV_32_PCREL, R_RISCV_64, R_RISCV_ADD8, R_RISCV_ADD16, R_RISCV_ADD32, R_RISCV_ADD64, R_RISCV_ALIGN,
    R_RISCV_BRANCH, R_RISCV_CALL, R_RISCV_CALL_PLT, R_RISCV_GOT_HI20, R_RISCV_HI20, R_RISCV_JAL, R_RISCV_LO12_I,
    R_RISCV_LO12_S, R_RISCV_NONE, R_RISCV_PCREL_HI20, R_RISCV_PCREL_LO12_I, R_RISCV_PCREL_LO12_S, R_RISCV_RELAX,
    R_RISCV_RVC_BRANCH, R_RISCV_RVC_JUMP, R_RISCV_SET_ULEB128, R_RISCV_SET6, R_RISCV_SET8, R_RISCV_SET16,
    R_RISCV_SET32, R_RISCV_SUB_ULEB128, R_RISCV_SUB6, R_RISCV_SUB8, R_RISCV_SUB16, R_RISCV_SUB32, R_RISCV_SUB64,
};

use crate::Xlen;
use crate::error::{Result, fail};
use crate::opcodes::immediate::{self, Immediate};

/// How many bytes a relocation changes, if its type is one that can be applied here.
pub fn width(kind: u32) -> Option<usize> {
    match kind {
        R_RISCV_ADD8 | R_RISCV_SUB8 | R_RISCV_SET8 | R_RISCV_SUB6 | R_RISCV_SET6 => Some(1),
        R_RISCV_ADD16 | R_RISCV_SUB16 | R_RISCV_SET16 | R_RISCV_RVC_BRANCH | R_RISCV_RVC_JUMP => Some(2),
        R_RISCV_32 | R_RISCV_ADD32 | R_RISCV_SUB32 | R_RISCV_SET32 | R_RISCV_32_PCREL => Some(4),
        R_RISCV_BRANCH | R_RISCV_JAL | R_RISCV_PCREL_HI20..=R_RISCV_LO12_S => Some(4),
        R_RISCV_64 | R_RISCV_ADD64 | R_RISCV_SUB64 | R_RISCV_CALL | R_RISCV_CALL_PLT => Some(8),
        _ => None,
    }
}

/// Whether a relocation's value is the distance from its own place to its target.
pub fn is_pc_relative(kind: u32) -> bool {
    matches!(kind, R_RISCV_BRANCH..=R_RISCV_CALL_PLT | R_RISCV_PCREL_HI20 | R_RISCV_32_PCREL)
        || matches!(kind, R_RISCV_RVC_BRANCH | R_RISCV_RVC_JUMP)
}

/// Applies a relocation at `offset`. `value` is the target, or the distance to it for a pc-relative type.
pub fn apply(bytes: &mut [u8], offset: u64, kind: u32, value: i64, xlen: Xlen) -> Result<()> {
    let Some(width) = width(kind) else { fail!("relocation type {kind} is not supported") };
    let place = usize::try_from(offset).ok().and_then(|offset| bytes.get_mut(offset..)?.get_mut(..width));
    let Some(place) = place else { fail!("a relocation lies outside its section") };
    let mut old = [0; 8];
    old[..width].copy_from_slice(place);
    let old = u64::from_le_bytes(old);
    let with = |word: u64, field: &Immediate, value: i64| u64::from(word as u32 & !field.mask() | field.scatter(value));
    let jump = |field: &Immediate| match field.check(xlen.wrap(value)) {
        Ok(()) => Ok(with(old, field, value)),
        Err(expected) => fail!("the target is {value} bytes away, but the distance must be {expected}"),
    };
    let upper = || -> Result<u64> {
        let rounded = xlen.wrap(value.wrapping_add(0x800));
        if i32::try_from(rounded).is_err() {
            fail!("{value:#x} is out of the reach of a 32-bit offset");
        }
        Ok(with(old, &immediate::UPPER, rounded >> 12))
    };
    let new = match kind {
        R_RISCV_BRANCH => jump(&immediate::BRANCH)?,
        R_RISCV_JAL => jump(&immediate::JUMP)?,
        R_RISCV_RVC_BRANCH => jump(&immediate::SHORT_BRANCH)?,
        R_RISCV_RVC_JUMP => jump(&immediate::SHORT_JUMP)?,
        R_RISCV_HI20 | R_RISCV_PCREL_HI20 => upper()?,
        R_RISCV_LO12_I | R_RISCV_PCREL_LO12_I => with(old, &immediate::LOWER, value),
        R_RISCV_LO12_S | R_RISCV_PCREL_LO12_S => with(old, &immediate::STORE, value),
        R_RISCV_CALL | R_RISCV_CALL_PLT => upper()? | with(old >> 32, &immediate::LOWER, value) << 32,
        R_RISCV_ADD8..=R_RISCV_ADD64 => old.wrapping_add(value as u64),
        R_RISCV_SUB8..=R_RISCV_SUB64 => old.wrapping_sub(value as u64),
        R_RISCV_SET6 => old & 0xc0 | value as u64 & 0x3f,
        R_RISCV_SUB6 => old & 0xc0 | old.wrapping_sub(value as u64) & 0x3f,
        _ => value as u64,
    };
    place.copy_from_slice(&new.to_le_bytes()[..width]);
    Ok(())
}

/// Sets, or subtracts from, the number of seven bits a byte at `offset`, which keeps its length.
pub fn apply_uleb128(bytes: &mut [u8], offset: u64, kind: u32, value: i64) -> Result<()> {
    let rest = usize::try_from(offset).ok().and_then(|offset| bytes.get_mut(offset..)).unwrap_or_default();
    let Some(last) = rest.iter().take(10).position(|byte| byte & 0x80 == 0) else {
        fail!("a relocation lies outside its section");
    };
    let old = rest[..=last].iter().rev().fold(0, |high: u64, byte| high << 7 | u64::from(byte & 0x7f));
    let mut new = if kind == R_RISCV_SUB_ULEB128 { old.wrapping_sub(value as u64) } else { value as u64 };
    for byte in &mut rest[..=last] {
        (*byte, new) = (*byte & 0x80 | new as u8 & 0x7f, new >> 7);
    }
    Ok(())
}
