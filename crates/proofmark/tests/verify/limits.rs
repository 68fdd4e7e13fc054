//! Input that is too large is refused, and quickly.

use crate::Scratch;

/// Each of `depth` routines calls the next twice, unless `test` jumps past that.
fn call_tree(depth: usize, test: &str) -> String {
    let routine = |level| {
        let next = level + 1;
        format!(
            "g{level}: {test}; addi sp, sp, -16; sd ra, 0(sp); call g{next}; call g{next}; ld ra, 0(sp); addi sp, sp, 16; 1: ret\n"
        )
    };
    format!("/*@ fn f(x: u64) */\nf: {}g{depth}: ret\n", (0..depth).map(routine).collect::<String>())
}

#[test]
fn a_call_tree_is_refused_unless_its_paths_are_short() {
    let scratch = Scratch::new();
    scratch.verify_text(&call_tree(62, "nop")).refused("f", "more than 100000 instructions");
    scratch.verify_text(&call_tree(40, "beqz zero, 1f")).accepted();
    scratch.verify_text(&call_tree(5, "nop")).accepted();
}

#[test]
fn long_code_is_refused_by_function_and_by_run() {
    let scratch = Scratch::new();
    let nops =
        |count: usize| scratch.verify_text(&format!("/*@ fn f() fn g() */\nf: .fill {count}, 4, 0x13; ret\ng: ret\n"));
    let long = nops(100_000);
    long.refused("f", "more than 100000 instructions");
    assert_eq!(long.result("g")["status"], "proved");
    let longer = nops(199_999);
    assert!(longer.status == 2 && longer.messages().contains("200001 instructions"), "{}", longer.messages());
}

#[test]
fn loops_inside_loops_are_cut_before_they_are_unrolled_for_ever() {
    let counters = ["t0", "t1", "t2"];
    let starts = counters.map(|counter| format!("li {counter}, 250\n.L{counter}:\n")).concat();
    let ends: String = counters
        .iter()
        .rev()
        .map(|counter| format!("addi {counter}, {counter}, -1; bnez {counter}, .L{counter}\n"))
        .collect();
    Scratch::new().verify_text(&format!("/*@ fn f() */\nf: {starts}{ends}ret\n")).accepted();
}
