//! Right code is proved, and the checker accepts the file.

use crate::{Scratch, files, root};

fn prove_folder(folder: &str) {
    let scratch = Scratch::new();
    for file in files(folder, "s") {
        let verified = scratch.verify(&file, &[]);
        let claims = verified.accepted().claims;
        let functions = verified.results().iter().filter(|result| result["kind"] == "function");
        let mut names: Vec<&str> = functions.map(|result| result["name"].as_str().unwrap()).collect();
        names.sort_unstable();
        assert_eq!(claims.iter().map(|claim| claim.label.as_str()).collect::<Vec<_>>(), names, "{}", file.display());
    }
}

#[test]
fn the_examples_are_proved() {
    prove_folder("examples");
}

#[test]
fn each_feature_of_the_executor_is_proved() {
    prove_folder("crates/proofmark/tests/programs");
}

#[test]
fn compressed_code_is_proved() {
    let scratch = Scratch::new();
    for name in ["calls.s", "loops.s", "relocations.s"] {
        let verified =
            scratch.verify(&root().join("crates/proofmark/tests/programs").join(name), &["--march", "rv64imc"]);
        assert!(verified.accepted().claims[0].statement.contains(r#"isa(64, ["i", "m", "zmmul"], true)"#));
    }
}

#[test]
fn an_import_is_a_visible_assumption_of_those_that_call_it() {
    let accepted = Scratch::new().verify(&root().join("crates/proofmark/tests/programs/relocations.s"), &[]).accepted();
    let assuming = accepted.claims.iter().filter(|claim| claim.statement.contains("meets(program, \"elsewhere\""));
    assert_eq!(assuming.map(|claim| claim.label.as_str()).collect::<Vec<_>>(), ["at_least"]);
}

#[test]
fn the_stack_is_inferred_through_calls() {
    let verified = Scratch::new().verify(&root().join("crates/proofmark/tests/programs/calls.s"), &[]);
    let stacks = ["swap", "second", "count_twice"].map(|name| verified.result(name)["stack"].as_u64());
    assert_eq!(stacks, [Some(0), Some(32), Some(16)]);
}

#[test]
fn many_stores_to_one_array_keep_every_element() {
    let stores = (0..200).map(|step| format!("addi t0, a1, {step}\nsd t0, {}(a0)\n", 8 * (step * 7 % 50)));
    let contract = "fn f(p: ptr, n: usize, x: u8) writes a: u64[n] at p requires n > 60
        ensures a[0] == x + 150 && a[43] == x + 199 && forall i :: 50 <= i < n ==> a[i] == old(a)[i]";
    Scratch::new()
        .verify_text(&format!("/*@ {contract} */\nf: mv a1, a2\n{}ret\n", stores.collect::<String>()))
        .accepted();
}

#[test]
fn a_statement_about_every_element_of_a_long_unrolled_loop_is_proved() {
    let (scratch, body) = (Scratch::new(), "ld t0, 0(a0)\naddi t0, t0, 1\nsd t0, 0(a0)\naddi a0, a0, 8\n");
    let contract =
        "fn f(p: ptr) writes a: u64[200] at p ensures forall i :: 0 <= i < 200 ==> a[i] == wrap(old(a)[i] + 1)";
    scratch.verify_text(&format!("/*@ {contract} */\nf: {}ret\n", body.repeat(200))).accepted();
    assert_eq!(scratch.verify_text(&format!("/*@ {contract} */\nf: {}ret\n", body.repeat(199))).status, 1);
}

#[test]
fn what_every_branch_of_a_row_keeps_is_proved_without_cases() {
    let diamond = "andi t1, a0, 1\nbeqz t1, 1f\naddi t0, t0, 2\naddi a1, a1, 1\nj 2f\n1: addi t0, t0, 4\naddi a1, a1, 2\n2: srli a0, a0, 1\n";
    let contract = "fn f(x: u64, y: u16) -> u64 ensures result == 2 * y && t0 % 2 == 0";
    let source = format!("/*@ {contract} */\nf: li t0, 0\n{}slli a1, a1, 1\nsub a0, a1, t0\nret\n", diamond.repeat(60));
    Scratch::new().verify_text(&source).accepted();
}

#[test]
fn a_long_row_of_branches_is_not_a_path_each() {
    let row = "andi t1, a0, 1\nbeqz t1, 1f\naddi t0, t0, 1\n1: srli a0, a0, 1\n".repeat(64);
    let source = format!("/*@ fn f(x: u64) -> u64 ensures result <= 64 */\nf: li t0, 0\n{row}mv a0, t0\nret\n");
    Scratch::new().verify_text(&source).accepted();
}
