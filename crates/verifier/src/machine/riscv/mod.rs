//! RISC-V, whose model and judgement are release 1's: its registers, and the psABI's convention.

pub(crate) mod dialect;
pub(crate) mod fetch;
pub(crate) mod outline;

use std::sync::LazyLock;

use super::{Bits, Machine};

pub(crate) const REGISTERS: usize = 32;
pub(crate) const RETURN_ADDRESS: usize = 1;
pub(crate) const STACK_POINTER: usize = 2;
pub(crate) const GLOBAL_POINTER: usize = 3;
const THREAD_POINTER: usize = 4;
/// The first of the registers that carry arguments and results.
pub(crate) const FIRST_ARGUMENT: usize = 10;

/// The register that selects a system call, and the numbers of those that the model has.
pub(crate) const SYSTEM_CALL_NUMBER: usize = 17;
pub(crate) const READ_CALL: u32 = 63;
pub(crate) const WRITE_CALL: u32 = 64;
pub(crate) const EXIT_CALLS: [u32; 2] = [93, 94];

/// The model's name for an access to a control register that only reads it.
pub(crate) const KEEP: u32 = u32::from_be_bytes(*b"keep");

const NAMES: [&str; REGISTERS] = [
    "zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2", "s0", "s1", "a0", "a1", "a2", "a3", "a4", "a5", "a6", "a7", "s2",
    "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11", "t3", "t4", "t5", "t6",
];

pub(crate) static MACHINE: LazyLock<Machine> = LazyLock::new(|| Machine {
    theory: None,
    names: NAMES.map(String::from).into(),
    aliases: (0..REGISTERS).map(|n| (format!("x{n}"), Bits::Whole(n))).chain([("fp".into(), Bits::Whole(8))]).collect(),
    zero: Some(0),
    stack_pointer: STACK_POINTER,
    link: Some(RETURN_ADDRESS),
    arguments: &[10, 11, 12, 13, 14, 15, 16, 17],
    results: [10, 11],
    kept: [GLOBAL_POINTER, THREAD_POINTER, 8, 9].into_iter().chain(18..28).collect(),
    kept_in_words: "the calling convention has a function keep sp, gp, tp and s0 to s11",
    cleared: &[],
    bases: &[GLOBAL_POINTER, THREAD_POINTER],
    flags: 0..0,
    first_vector: REGISTERS,
    red_zone: 0,
    in_dwarf: (0..REGISTERS).collect(),
    left_alone: &["shift_left", "shift_right", "bit_and", "bit_or", "bit_xor", "patch", "just"],
    relocation_lemmas: &["patched_u", "patched_i", "patched_s", "patched_b", "patched_j"],
});

/// The word of the instruction that some code starts with, and its length.
pub(crate) fn word(code: &[u8]) -> Option<(u32, u64)> {
    match *code {
        [a, b, c, d, ..] if a % 4 == 3 => Some((u32::from_le_bytes([a, b, c, d]), 4)),
        [a, b, ..] if a % 4 != 3 => Some((u32::from(u16::from_le_bytes([a, b])), 2)),
        _ => None,
    }
}
