//! AArch64's registers, numbered as `library/trusted/aarch64` does, and the procedure call standard.

use std::sync::LazyLock;

use super::{Bits, Machine, vectors};

const FIRST_VECTOR: usize = 40;
const THREAD_POINTER: usize = 36;
const FLOAT_CONTROL: usize = 37;
/// No contract can spell the last, which is the monitor of exclusive accesses.
const OTHERS: [&str; 9] = ["sp", "SF", "ZF", "CF", "OF", "tpidr_el0", "fpcr", "fpsr", "monitor#"];

pub(super) static MACHINE: LazyLock<Machine> = LazyLock::new(|| {
    let (halves, mut aliases) = vectors("v", 32, FIRST_VECTOR);
    aliases.extend((0..31).map(|number| (format!("w{number}"), Bits::Low(number, 32))));
    aliases.extend([("fp".into(), Bits::Whole(29)), ("lr".into(), Bits::Whole(30))]);
    aliases.extend((32..36).map(|flag| (OTHERS[flag - 31].into(), Bits::Low(flag, 1))));
    let kept_halves = (8..16).map(|vector| FIRST_VECTOR + 2 * vector);
    Machine {
        theory: Some("aarch64"),
        names: (0..31).map(|number| format!("x{number}")).chain(OTHERS.map(String::from)).chain(halves).collect(),
        aliases,
        zero: None,
        stack_pointer: 31,
        link: Some(30),
        arguments: &[0, 1, 2, 3, 4, 5, 6, 7],
        results: [0, 1],
        kept: (19..30).chain([THREAD_POINTER, FLOAT_CONTROL]).chain(kept_halves).collect(),
        kept_in_words: "the calling convention has a function keep sp, x19 to x29, and the low halves of v8 to v15",
        cleared: &[],
        bases: &[THREAD_POINTER],
        flags: 32..36,
        first_vector: FIRST_VECTOR,
        red_zone: 0,
        in_dwarf: (0..32).collect(),
        left_alone: &[],
        relocation_lemmas: &["branch_offsets", "address_offsets", "page_offsets"],
    }
});
