//! The relocation types of AArch64 and x86-64, each of which moves some bits of a value into a word.

use object::elf::*;

use crate::Machine;
use crate::error::{Result, fail};

/// What the place of a relocation has to do with its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// The value is the target's address.
    Absolute,
    /// It is the distance to the target.
    Relative,
    /// It is the distance between their pages.
    Paged,
}

/// How a type of relocation changes the bytes that it points at.
#[derive(Clone, Copy)]
pub struct Patch {
    pub origin: Origin,
    pub size: usize,
    /// Runs of bits: the lowest in the value, the lowest in the word, and how many.
    fields: &'static [(u32, u32, u32)],
    /// The value must fit this many bits, as a signed number or an unsigned one.
    reach: Option<(u32, bool)>,
}

impl Patch {
    pub fn of(machine: Machine, kind: u32) -> Option<Self> {
        use Machine::{AArch64, X86_64};
        use Origin::{Absolute, Paged, Relative};
        const WORD: &[(u32, u32, u32)] = &[(0, 0, 32)];
        let signed = |bits| Some((bits, true));
        let (origin, size, fields, reach): (_, _, &[_], _) = match (machine, kind) {
            (AArch64, R_AARCH64_ABS64) | (X86_64, R_X86_64_64) => (Absolute, 8, &[(0, 0, 64)], None),
            (AArch64, R_AARCH64_PREL64) | (X86_64, R_X86_64_PC64) => (Relative, 8, &[(0, 0, 64)], None),
            (AArch64, R_AARCH64_ABS32) | (X86_64, R_X86_64_32) => (Absolute, 4, WORD, Some((32, false))),
            (X86_64, R_X86_64_32S) => (Absolute, 4, WORD, signed(32)),
            (AArch64, R_AARCH64_PREL32) | (X86_64, R_X86_64_PC32 | R_X86_64_PLT32) => (Relative, 4, WORD, signed(32)),
            (AArch64, R_AARCH64_CALL26 | R_AARCH64_JUMP26) => (Relative, 4, &[(2, 0, 26)], signed(28)),
            (AArch64, R_AARCH64_CONDBR19 | R_AARCH64_LD_PREL_LO19) => (Relative, 4, &[(2, 5, 19)], signed(21)),
            (AArch64, R_AARCH64_TSTBR14) => (Relative, 4, &[(2, 5, 14)], signed(16)),
            (AArch64, R_AARCH64_ADR_PREL_LO21) => (Relative, 4, &[(0, 29, 2), (2, 5, 19)], signed(21)),
            (AArch64, R_AARCH64_ADR_PREL_PG_HI21) => (Paged, 4, &[(12, 29, 2), (14, 5, 19)], signed(33)),
            (AArch64, R_AARCH64_ADD_ABS_LO12_NC | R_AARCH64_LDST8_ABS_LO12_NC) => (Absolute, 4, &[(0, 10, 12)], None),
            (AArch64, R_AARCH64_LDST16_ABS_LO12_NC) => (Absolute, 4, &[(1, 10, 11)], None),
            (AArch64, R_AARCH64_LDST32_ABS_LO12_NC) => (Absolute, 4, &[(2, 10, 10)], None),
            (AArch64, R_AARCH64_LDST64_ABS_LO12_NC) => (Absolute, 4, &[(3, 10, 9)], None),
            (AArch64, R_AARCH64_LDST128_ABS_LO12_NC) => (Absolute, 4, &[(4, 10, 8)], None),
            _ => return None,
        };
        Some(Self { origin, size, fields, reach })
    }

    /// The type that reaches a word of a table of addresses, for one that asks a linker to make that word.
    pub(crate) fn through_table(machine: Machine, kind: u32) -> Option<u32> {
        match (machine, kind) {
            (Machine::RiscV, R_RISCV_GOT_HI20) => Some(R_RISCV_PCREL_HI20),
            (Machine::AArch64, R_AARCH64_ADR_GOT_PAGE) => Some(R_AARCH64_ADR_PREL_PG_HI21),
            (Machine::AArch64, R_AARCH64_LD64_GOT_LO12_NC) => Some(R_AARCH64_LDST64_ABS_LO12_NC),
            (Machine::X86_64, R_X86_64_GOTPCREL | R_X86_64_GOTPCRELX | R_X86_64_REX_GOTPCRELX) => Some(R_X86_64_PC32),
            _ => None,
        }
    }

    /// The value for a target and a place, both addresses or both offsets in one section.
    pub fn value(&self, target: i64, place: i64) -> i64 {
        match self.origin {
            Origin::Absolute => target,
            Origin::Relative => target.wrapping_sub(place),
            Origin::Paged => (target & !0xfff).wrapping_sub(place & !0xfff),
        }
    }

    /// Puts a value into the word at `offset`.
    pub fn apply(&self, bytes: &mut [u8], offset: u64, value: i64) -> Result<()> {
        let place = usize::try_from(offset).ok().and_then(|offset| bytes.get_mut(offset..)?.get_mut(..self.size));
        let Some(place) = place else { fail!("a relocation lies outside its section") };
        if let Some((bits, is_signed)) = self.reach {
            let least = if is_signed { -1 << (bits - 1) } else { 0 };
            if !(least..least + (1 << bits)).contains(&value) {
                fail!("{value:#x} is out of the reach of {bits} bits");
            }
        }
        let unit = 1 << self.fields[0].0;
        if value % unit != 0 {
            fail!("{value:#x} is not a multiple of {unit}");
        }
        let mut word = [0; 8];
        word[..self.size].copy_from_slice(place);
        let word = self.fields.iter().fold(u64::from_le_bytes(word), |word, &(from, to, width)| {
            let mask = u64::MAX >> (64 - width);
            word & !(mask << to) | (value.cast_unsigned() >> from & mask) << to
        });
        place.copy_from_slice(&word.to_le_bytes()[..self.size]);
        Ok(())
    }
}
