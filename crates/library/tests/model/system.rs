//! The system calls of a Linux process: their events, their results, and the buffers that they may use.

use proofmark_logic::with_deep_stack;

use crate::machine::Model;
use crate::tools::WINDOW;

const READ_ONLY: u64 = WINDOW + 32;
const UNMAPPED: u64 = READ_ONLY + 4096;

#[test]
fn a_call_records_its_event_or_traps() {
    with_deep_stack(|| {
        let mut model = Model::new();
        // The buffer holds 1, 2, 3, and the input is 10, 11, 12.
        for (case, [number, a0, buffer, count], answer, expected) in [
            ("a write", [64, 1, WINDOW, 3], "3", "Some Output 1 3 3 Cons 1 Cons 2 Cons 3 Nil 3 1"),
            ("a short write", [64, 1, WINDOW + 1, 2], "1", "Some Output 1 2 1 Cons 2 Nil 1 1"),
            ("a descriptor has 32 bits", [64, (1 << 32) + 2, WINDOW, 0], "0", "Some Output 2 0 0 Nil 0 1"),
            ("an error", [64, 7, WINDOW, 3], "(- 0 9)", "Some Output 7 3 -9 Nil 18446744073709551607 1"),
            ("no more than was asked", [64, 1, WINDOW, 3], "4", "Some Output 1 3 -1 Nil 18446744073709551615 1"),
            ("a write of constants", [64, 1, UNMAPPED - 1, 1], "1", "Some Output 1 1 1 Cons 0 Nil 1 1"),
            ("a write past the end", [64, 1, UNMAPPED - 1, 2], "1", "None 1 1"),
            ("a short read", [63, 0, WINDOW, 3], "2", "Some Input 0 3 2 Cons 10 Cons 11 Nil 2 10"),
            ("a read beside a byte", [63, 0, WINDOW + 1, 1], "1", "Some Input 0 1 1 Cons 10 Nil 1 1"),
            ("a read into constants", [63, 0, READ_ONLY - 1, 2], "1", "None 0 1"),
            ("exit", [93, 259, 0, 0], "0", "Some Exit 3 259 1"),
            ("exit_group", [94, 0, 0, 0], "0", "Some Exit 0 0 1"),
            ("close", [57, 0, 0, 0], "0", "None 0 1"),
        ] {
            let outcome = model.value(&format!("(called_linux {number} {a0} {buffer} {count} {answer})"));
            assert_eq!(model.data(outcome).to_string(), format!("call_outcome {expected}"), "{case}");
        }
    });
}
