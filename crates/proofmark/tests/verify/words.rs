//! Word-level code is proved as it is written, by the solver's second attempts.

use crate::{Scratch, files};

#[test]
fn long_arithmetic_and_rounds_of_bit_operations_need_no_hints() {
    let scratch = Scratch::new();
    for file in ["c", "s"].into_iter().flat_map(|extension| files("crates/proofmark/tests/words", extension)) {
        assert!(!scratch.verify(&file, &[]).accepted().claims.is_empty(), "{}", file.display());
    }
}

#[test]
fn a_wrong_rotation_or_mask_is_refused() {
    for (file, function, old, new) in [
        ("quarter_round.c", "quarter_round", "ROTL(b ^ c, 7)", "ROTL(b ^ c, 9)"),
        ("modular_sum4.c", "add_mod", "borrow & ~carry", "borrow"),
    ] {
        Scratch::new()
            .verify_changed(&format!("crates/proofmark/tests/words/{file}"), function, old, new)
            .refused(function, "");
    }
}
