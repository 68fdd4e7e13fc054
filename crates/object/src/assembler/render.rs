//! The bytes of a gap, once its size is known.

use super::layout::is_jump;
use crate::opcodes::{immediate, length};
use crate::relocation::{R_RISCV_BRANCH, R_RISCV_JAL, R_RISCV_RVC_BRANCH, R_RISCV_RVC_JUMP};

const NOP: u32 = 0x13;
const SHORT_NOP: u32 = 0x01;
const JAL: u32 = 0x6f;
const BRANCH: u32 = 0x63;

/// A branch or jump of `size` bytes: its instructions, and the relocation that the last of them needs.
pub fn branch(word: u32, size: u64) -> (Vec<u32>, u32) {
    let is_short = length(word) == 2;
    let long = match (is_short, is_jump(word)) {
        (false, _) => word,
        // `c.jal` links through ra, and `c.j` does not link.
        (true, true) => JAL | (!word >> 15 & 1) << 7,
        (true, false) => BRANCH | (word >> 13 & 1) << 12 | (8 + (word >> 7 & 7)) << 15,
    };
    match size {
        2 => (vec![word], if is_jump(word) { R_RISCV_RVC_JUMP } else { R_RISCV_RVC_BRANCH }),
        4 => (vec![long], if is_jump(word) { R_RISCV_JAL } else { R_RISCV_BRANCH }),
        // The opposite branch skips a jump.
        6 => (vec![word ^ 1 << 13 | immediate::SHORT_BRANCH.scatter(6), JAL], R_RISCV_JAL),
        _ => (vec![long ^ 1 << 12 | immediate::BRANCH.scatter(8), JAL], R_RISCV_JAL),
    }
}

/// The instructions that pad code by `size` bytes, after one zero byte if `size` is odd.
pub fn nops(size: u64) -> impl Iterator<Item = u32> {
    (size & 2 != 0).then_some(SHORT_NOP).into_iter().chain((0..size / 4).map(|_| NOP))
}

/// `size` bytes of a pattern, after as many zeros as it takes for the last copy to be whole.
pub fn padding(pattern: &[u8], size: u64) -> impl Iterator<Item = u8> {
    let zeros = size as usize % pattern.len();
    std::iter::repeat_n(0, zeros).chain(pattern.iter().copied().cycle()).take(size as usize)
}
