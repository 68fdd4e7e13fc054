//! A result depends on the function alone: not on threads, names, order, or what else is in the file.

use crate::{Scratch, Verified, root};

fn source(path: &str) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

#[test]
fn output_is_the_same_at_any_number_of_threads() {
    let scratch = Scratch::new();
    for file in ["crates/proofmark/tests/programs/calls.s", "crates/proofmark/tests/wrong/max3_clobber.s"] {
        let [one, two, many] = ["1", "2", "7"].map(|threads| scratch.verify(&root().join(file), &["-j", threads]));
        assert!(one.json == two.json && one.json == many.json, "{file}");
        assert!(one.file == two.file && one.file == many.file, "{file}");
    }
}

/// Proved, refuted and unproved functions, each with its name and a name in its contract.
const PARTS: [(&str, &str, &str); 5] = [
    ("examples/find.s", "find", "p"),
    ("examples/sum.s", "sum", "total"),
    ("examples/multiply.s", "multiply", "x"),
    ("crates/proofmark/tests/wrong/lower_bound_skip.s", "lower_bound", "key"),
    ("crates/proofmark/tests/wrong/weak_invariant.s", "memcpy", "dst"),
];

/// What must not change: the status, the messages' first lines, and the inputs of a failing run.
fn verdict(verified: &Verified, name: &str) -> String {
    let result = verified.result(name);
    let failures = result["failures"].as_array().unwrap().iter().map(|failure| failure["message"].to_string());
    let inputs = result["counterexample"].as_object().map(|inputs| inputs.values().collect::<Vec<_>>());
    format!("{} {:?} {inputs:?}", result["status"], failures.collect::<Vec<_>>())
}

fn rename(text: &str, old: &str, new: &str) -> String {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let words = text.split_inclusive(|c| !is_word(c));
    words
        .map(
            |word| if word.trim_end_matches(|c| !is_word(c)) == old { word.replacen(old, new, 1) } else { word.into() },
        )
        .collect()
}

#[test]
fn renaming_reordering_and_unrelated_code_change_no_result() {
    let scratch = Scratch::new();
    let texts = PARTS.map(|(path, ..)| source(path));
    let together = scratch.verify_text(&texts.concat());
    let reversed = scratch.verify_text(&texts.iter().rev().cloned().collect::<String>());
    for ((_, function, name), text) in PARTS.iter().zip(&texts) {
        let alone = verdict(&scratch.verify_text(text), function);
        assert_eq!([verdict(&together, function), verdict(&reversed, function)], [alone.clone(), alone.clone()]);
        for new in ["aaa", "zzz"] {
            assert_eq!(verdict(&scratch.verify_text(&rename(text, name, new)), function), alone, "{name} as {new}");
        }
    }
}

#[test]
fn the_digest_ignores_names_order_and_local_functions() {
    let (scratch, sum, max) = (Scratch::new(), source("examples/sum.s"), source("examples/max.s"));
    let digest = |text: String| scratch.verify_text(&text).accepted().digest;
    let local = "/*@ fn helper() */\nhelper: ret\n";
    assert_eq!(digest(format!("{sum}{max}")), digest(format!("{}{local}{sum}", rename(&max, "x", "first"))));
    assert_ne!(digest(format!("{sum}{max}")), digest(sum));
}
