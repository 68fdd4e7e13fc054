//! All that the executor knows of RISC-V: the registers and their convention, and how to fetch and run an instruction.

pub(crate) mod code;
pub(crate) mod dialect;
pub(crate) mod flow;
pub(crate) mod model;
pub(crate) mod outline;

use std::ops::Range;

pub(crate) const REGISTERS: usize = 32;
pub(crate) const RETURN_ADDRESS: usize = 1;
pub(crate) const STACK_POINTER: usize = 2;
pub(crate) const GLOBAL_POINTER: usize = 3;
pub(crate) const THREAD_POINTER: usize = 4;
/// What `sp` is a multiple of at every call.
pub(crate) const STACK_ALIGNMENT: u32 = 16;
/// The first of the registers that carry arguments and results.
pub(crate) const FIRST_ARGUMENT: usize = 10;
pub(crate) const ARGUMENT_REGISTERS: usize = 8;

/// The register that selects a system call, and the numbers of those that the model has.
pub(crate) const SYSTEM_CALL_NUMBER: usize = 17;
pub(crate) const READ_CALL: u32 = 63;
pub(crate) const WRITE_CALL: u32 = 64;
pub(crate) const EXIT_CALLS: [u32; 2] = [93, 94];

/// The model's name for an access to a control register that only reads it.
pub(crate) const KEEP: u32 = u32::from_be_bytes(*b"keep");

pub(crate) const REGISTER_NAMES: [&str; REGISTERS] = [
    "zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2", "s0", "s1", "a0", "a1", "a2", "a3", "a4", "a5", "a6", "a7", "s2",
    "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11", "t3", "t4", "t5", "t6",
];

/// The number of the register with this name.
pub(crate) fn register_number(name: &str) -> Option<usize> {
    let by_number = (0..REGISTERS).find(|number| name.strip_prefix('x') == Some(&number.to_string()));
    let name = if name == "fp" { "s0" } else { name };
    by_number.or_else(|| REGISTER_NAMES.iter().position(|&known| known == name))
}

/// The words in which arguments of these sizes travel. Those from [`ARGUMENT_REGISTERS`] on are on the stack.
pub(crate) fn argument_words(sizes: impl IntoIterator<Item = u32>, xlen: u32) -> Vec<Range<usize>> {
    let place = |next: &mut usize, size: u32| {
        let count = (8 * size).div_ceil(xlen) as usize;
        let first = if *next >= ARGUMENT_REGISTERS { next.next_multiple_of(count) } else { *next };
        *next = first + count;
        Some(first..*next)
    };
    sizes.into_iter().scan(0, place).collect()
}

/// Whether a function must leave the register as it found it.
pub(crate) fn is_callee_saved(register: usize) -> bool {
    matches!(register, 2..=4 | 8..=9 | 18..=27)
}
