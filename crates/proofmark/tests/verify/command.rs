//! Flags, exit statuses and output files.

use crate::{Scratch, root};

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

#[test]
fn each_verdict_is_a_line_of_standard_output() {
    let output = Scratch::new().proofmark(&["verify", root().join("examples/memcpy.s").to_str().unwrap()]);
    assert_eq!((output.status.code(), text(&output.stdout)), (Some(0), "proved   memcpy (9 instructions, stack 0)\n"));
}

#[test]
fn one_source_serves_both_widths_and_takes_definitions_and_includes() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("parts")).unwrap();
    scratch.write("parts/size.inc", ".equ WORD, XLEN / 8\n");
    scratch.write("parts/sizes.pmk", "def bytes(words: int) -> int { words * XLEN / 8 }");
    let source =
        ".include \"size.inc\"\n/*@ import sizes\n fn size() -> usize ensures result == bytes(COUNT) + 0 * WORD */
        size: li a0, WORD * COUNT\n ret";
    for march in ["rv32i", "rv64imc"] {
        scratch
            .verify(&scratch.write("code.s", source), &["--march", march, "-I", "parts", "-D", "COUNT=0x10"])
            .accepted();
    }
}

#[test]
fn one_function_can_be_proved_with_those_that_it_calls() {
    let (scratch, file) = (Scratch::new(), root().join("crates/proofmark/tests/wrong/max3_clobber.s"));
    assert_eq!(scratch.verify(&file, &["--function", "max"]).accepted().claims.len(), 1);
    assert_eq!(scratch.verify(&file, &["--function", "max3"]).results().len(), 2);
    assert_eq!(scratch.verify(&file, &["--function", "min"]).status, 2);
}

#[test]
fn several_files_become_one_object() {
    let scratch = Scratch::new();
    let caller = scratch
        .write("caller.s", "/*@ fn positive(x: i64) -> i64 ensures result >= 0 */\npositive: li a1, 0\n tail max");
    assert_eq!(scratch.verify(&caller, &[root().join("examples/max.s").to_str().unwrap()]).accepted().claims.len(), 2);
}

#[test]
fn a_failure_leaves_an_earlier_output_and_the_sources_alone() {
    let scratch = Scratch::new();
    let (right, wrong) = ("/*@ fn f() */ f: ret", "/*@ fn f() ensures false */ f: ret");
    scratch.write("out.o", "earlier");
    for (source, output, status) in [(wrong, "out.o", 1), (right, "code.s", 2), (right, "missing/out.o", 2)] {
        scratch.write("code.s", source);
        assert_eq!(scratch.proofmark(&["verify", "code.s", "-o", output]).status.code(), Some(status));
        assert_eq!(std::fs::read_to_string(scratch.path("code.s")).unwrap(), source);
    }
    assert_eq!(std::fs::read_to_string(scratch.path("out.o")).unwrap(), "earlier");
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2);
}

#[test]
fn bad_arguments_are_unusable() {
    let scratch = Scratch::new();
    scratch.write("plain.s", "f: ret");
    for arguments in [
        "",
        "verify",
        "verify missing.s",
        "verify plain.s",
        "verify plain.s --march x86",
        "verify plain.s -D X=y",
        "smt missing",
    ] {
        let output = scratch.proofmark(&arguments.split_whitespace().collect::<Vec<_>>());
        assert!(output.status.code() == Some(2) && !output.stderr.is_empty(), "{arguments}");
    }
}

#[test]
fn smt_answers_in_one_word() {
    let scratch = Scratch::new();
    for (bound, answer, status) in [(1, "unsat\n", 0), (2, "sat\n", 1)] {
        scratch.write("goal.smt2", format!("(declare-const x Int) (assert (< 0 x {bound})) (check-sat)"));
        let output = scratch.proofmark(&["smt", "goal.smt2"]);
        assert_eq!((text(&output.stdout), output.status.code()), (answer, Some(status)));
    }
}

#[test]
fn an_open_goal_is_written_as_a_problem_with_a_model() {
    let scratch = Scratch::new();
    let verified = scratch.verify(&root().join("crates/proofmark/tests/wrong/max_unsigned.s"), &["--smt-out", "goals"]);
    assert_eq!(verified.status, 1);
    assert_eq!(text(&scratch.proofmark(&["smt", "goals/max.1.smt2"]).stdout), "sat\n");
}
