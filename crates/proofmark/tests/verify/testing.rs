//! `proofmark test`.

use serde_json::{Value, json};

use crate::{Scratch, Verified, root};

fn test(source: &str, more: &[&str]) -> Verified {
    let scratch = Scratch::new();
    scratch.write("code.s", source);
    let runs: &[&str] = if more.contains(&"--runs") { &[] } else { &["--runs", "12"] };
    let output = scratch.proofmark(&[&["test", "code.s", "--json"], runs, more].concat());
    assert!(!String::from_utf8_lossy(&output.stdout).contains("proved"));
    Verified {
        status: output.status.code().unwrap(),
        json: serde_json::from_slice(&output.stdout).unwrap(),
        file: None,
    }
}

/// A file of the repository without its invariants.
fn bare(file: &str) -> String {
    let text = std::fs::read_to_string(root().join(file)).unwrap().replace("../runtime/", "");
    let is_kept = |comment: &&str| !comment.contains("invariant ") || comment.contains("fn ");
    let parts = text.split("/*@").skip(1).map(|part| part.split_once("*/").unwrap());
    let parts = parts.map(|(comment, code)| format!("/*@{}*/{code}", Some(comment).filter(is_kept).unwrap_or(" ")));
    text.split("/*@").take(1).map(str::to_owned).chain(parts).collect()
}

#[test]
fn right_code_passes_without_invariants() {
    for file in ["memcpy.s", "strlen.s", "lower_bound.s", "insertion_sort.s", "factorial.s"] {
        let tested = test(&bare(&format!("examples/{file}")), &[]);
        let result = tested.results().first().unwrap_or(&Value::Null);
        assert_eq!(
            (tested.status, &result["status"], &result["inputs"]["passed"]),
            (0, &json!("passed"), &json!(12)),
            "{file}: {}",
            tested.json
        );
    }
}

#[test]
fn wrong_code_is_refuted() {
    for (file, words) in [
        ("strnlen_overread.s", "reads outside"),
        ("max_unsigned.s", "postcondition"),
        ("max3_clobber.s", "changed"),
        ("narrow_address.s", "reads outside"),
        ("bignum_carry.s", "postcondition"),
    ] {
        let tested = test(&bare(&format!("crates/proofmark/tests/wrong/{file}")), &["--runs", "100"]);
        let refuted = tested.results().iter().find(|result| result["status"] == "refuted");
        assert!(
            tested.status == 1 && refuted.is_some_and(|result| result["counterexample"].is_object()),
            "{file}: {}",
            tested.json
        );
        assert!(tested.messages().contains(words), "{file}: {}", tested.messages());
    }
}

#[test]
fn a_quantifier_without_bounds_is_tried_on_the_values_at_hand() {
    let source = "/*@ import arrays  fn f(p: ptr) writes a: u64[2] at p requires a[0] > 1000 && a[1] > 1000
                  ensures permutation(a, old(a), 0, 2) */\nf: ld t0, 0(a0)\nsd t0, 8(a0)\nret";
    assert_eq!(test(source, &[]).result("f")["status"], "refuted");
}

#[test]
fn lists_are_made_up_and_followed() {
    let (source, folder) = (bare("examples/heap/reverse.s"), root().join("examples/heap"));
    let changed = |old: &str, new: &str| {
        assert_eq!(source.matches(old).count(), 1);
        test(&source.replace(old, new), &["-I", folder.to_str().unwrap()])
    };
    assert_eq!(changed("2:  ret", "2:  ret").results()[0]["inputs"]["passed"], 12);
    for (old, new, words) in [
        ("    mv   a0, t0\n", "    mv a0, t0; sd zero, 0(t0)\n", "breaks its postcondition"),
        ("store a0, WORD(t0)", "store zero, WORD(t0)", "leaks memory"),
        ("store a0, WORD(t0)", "store t0, WORD(t0)", "the same memory twice"),
        ("li   a0, 0", "li a0, 64", "does not own"),
        ("load t1, WORD(t0)", "load t1, 2 * WORD(t0)", "reads outside its memory"),
    ] {
        let tested = changed(old, new);
        assert!(
            tested.status == 1 && tested.messages().contains(words) && tested.messages().contains("items = "),
            "{}",
            tested.json
        );
    }
}

#[test]
fn a_tree_keeps_its_order() {
    let source = "/*@
        struct node { key: u64, left: ptr, right: ptr }
        datatype shape { Leaf, Fork(left: shape, key: int, right: shape) }
        def has(t: shape, x: int) -> bool decreases t { t is Fork && (x == t.key || has(t.left, x) || has(t.right, x)) }
        predicate tree(p: ptr) -> shape {
          if p == 0 { Leaf } else {
            owns n: node at p  owns l: tree(n.left)  owns r: tree(n.right)
            requires (forall x :: has(l, x) ==> x < n.key) && forall x :: has(r, x) ==> x > n.key
            Fork(l, n.key, r)
          }
        }
        fn find(p: ptr, key: u64) -> bool  reads t: tree(p)  ensures result == has(t, key) */
        find: beqz a0, 2f; ld t0, 0(a0); beq t0, a1, 1f
              sltu t0, t0, a1; slli t0, t0, 3; add a0, a0, t0; ld a0, 8(a0); j find
        1:    li a0, 1
        2:    ret";
    assert_eq!(test(source, &[]).result("find")["inputs"]["passed"], 12);
    assert_eq!(
        test(&source.replace("sltu t0, t0, a1", "sltu t0, a1, t0"), &["--runs", "100"]).result("find")["status"],
        "refuted"
    );
}

#[test]
fn the_seed_alone_chooses_the_inputs() {
    let source = "/*@ fn f(x: u64, y: u64) ensures x < 2 ** 40  fn g(x: u8) */\nf: ret\ng: ret";
    let found = |more: &[&str]| test(source, more).result("f")["counterexample"].clone();
    assert_eq!(found(&["-j", "1"]), found(&["--function", "f"]));
    assert_ne!(found(&["--seed", "1"]), found(&["--seed", "2"]));
}

#[test]
fn inputs_are_found_where_chance_finds_none() {
    let source = "/*@ fn f(p: ptr, n: usize, x: u64, y: u64) reads a: u8[n] at p
                  requires n % 16 == 0 && n >= 64 && a[3] == 77 && x + y == 123456789 && y > 1000 */\nf: ret";
    assert_eq!(test(source, &[]).result("f")["inputs"]["passed"], 12);
}

#[test]
fn each_input_counts_once() {
    let tested = test("/*@ fn f(b: bool) requires b  fn g() */\nf: ret\ng: ret", &[]);
    assert_eq!(tested.result("f")["inputs"], json!({"generated": 2, "valid": 1, "passed": 1, "undecided": 0}));
    assert_eq!(tested.result("g")["inputs"]["generated"], 1);
}

#[test]
fn what_cannot_be_tested_is_said_to_be_so() {
    let cases = [
        ("fn f(x: u8) requires x * x == 2", "ret", "no input was found that meets its precondition"),
        ("fn f(x: u8) requires forall i :: i * i >= 0", "ret", "this cannot be evaluated"),
        ("fn f(x: u8) ensures exists i :: i * i == 2", "ret", "postcondition that cannot be evaluated"),
        ("fn f() ghost l: list<int>", "ret", "a ghost that is not a number"),
        ("abstract predicate h() fn f() writes h()", "ret", "it has an abstract predicate"),
        ("import linux fn f() writes system_calls()", "ret", "it is not about memory"),
        ("fn f() jumps", "ret", "jumps or switches"),
        ("fn f() fn g() stack 0", "tail g", "none of the files defines"),
        ("fn f() partial", "j f", "never returns"),
        ("fn f()", "addi a0, a0, 1; j f", "has not returned after 20000 instructions"),
    ];
    for (contract, code, cause) in cases {
        let tested = test(&format!("/*@ {contract} */\nf: {code}"), &[]);
        let warnings: String = tested.json["warnings"].as_array().unwrap().iter().map(Value::to_string).collect();
        assert!(
            tested.status == 1 && tested.result("f")["status"] == "untested" && warnings.contains(cause),
            "{}",
            tested.json
        );
    }
    assert_eq!(test("/*@ fn f() ensures y */\nf: ret", &[]).status, 2);
}

#[test]
fn text_gives_the_counts() {
    let scratch = Scratch::new();
    scratch.write("code.s", "/*@ fn f(b: bool) requires b  fn g() jumps */\nf: ret\ng: ret");
    let output = String::from_utf8(scratch.proofmark(&["test", "code.s"]).stdout).unwrap();
    assert_eq!(output, "passed   f (1 of 2 inputs met the precondition)\nuntested g (no inputs could be made)\n");
}
