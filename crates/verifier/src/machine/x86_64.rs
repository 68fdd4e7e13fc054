//! The registers of x86-64, numbered as `library/trusted/x86_64` does, and the System V convention.

use std::sync::LazyLock;

use super::{Bits, Machine, vectors};

const FIRST_VECTOR: usize = 24;
const DIRECTION: usize = 21;
const THREAD_POINTER: usize = 22;
const OLDEST: [&str; 8] = ["ax", "cx", "dx", "bx", "sp", "bp", "si", "di"];
/// No contract can spell the last.
const OTHERS: [&str; 8] = ["CF", "ZF", "SF", "OF", "PF", "DF", "fs_base", "unused#"];

pub(super) static MACHINE: LazyLock<Machine> = LazyLock::new(|| {
    let (halves, mut aliases) = vectors("xmm", 16, FIRST_VECTOR);
    let general = |prefix: &'static str, suffix: &'static str| {
        OLDEST.iter().map(move |name| format!("{prefix}{name}")).chain((8..16).map(move |n| format!("r{n}{suffix}")))
    };
    aliases.extend(general("e", "d").enumerate().map(|(number, name)| (name, Bits::Low(number, 32))));
    aliases.extend((16..=DIRECTION).map(|flag| (OTHERS[flag - 16].into(), Bits::Low(flag, 1))));
    Machine {
        theory: Some("x86_64"),
        names: general("r", "").chain(OTHERS.map(String::from)).chain(halves).collect(),
        aliases,
        zero: None,
        stack_pointer: 4,
        link: None,
        arguments: &[7, 6, 2, 1, 8, 9],
        results: [0, 2],
        kept: vec![3, 5, 12, 13, 14, 15, DIRECTION, THREAD_POINTER],
        kept_in_words: "the calling convention has a function keep rsp, rbx, rbp and r12 to r15, and leave DF clear",
        cleared: &[DIRECTION],
        bases: &[THREAD_POINTER],
        flags: 16..DIRECTION,
        first_vector: FIRST_VECTOR,
        red_zone: 128,
        in_dwarf: [0, 2, 1, 3, 6, 7, 5, 4].into_iter().chain(8..16).collect(),
        left_alone: &["x86_64.has_even_parity", "x86_64.gathered", "x86_64.scattered"],
        relocation_lemmas: &[],
    }
});
