//! Tactics and binders, as the command runs them: the examples, annotations, the cache and the trace.

use crate::{Scratch, files, root};

const PARITY: &str = include_str!("../../../../examples/tactics/parity.pmk");
const DOUBLED: &str = include_str!("../../../../examples/tactics/doubled.s");

#[test]
fn the_examples_are_proved() {
    for file in [files("examples/tactics", "pmk"), files("examples/binders", "pmk")].concat() {
        let verified = Scratch::new().verify(&file, &[]);
        assert!(verified.status == 0 && !verified.results().is_empty(), "{}", verified.messages());
    }
    Scratch::new().verify(&root().join("examples/tactics/doubled.s"), &[]).accepted();
}

#[test]
fn a_wrong_invariant_fails_in_the_goal_that_it_leaves() {
    let scratch = Scratch::new();
    let text = std::fs::read_to_string(root().join("examples/tactics/log2.pmk")).unwrap();
    let wrong = scratch.write("log2.pmk", text.replace("s[M] + 1));", "s[M] + 2));"));
    let verified = scratch.verify(&wrong, &["-I", root().join("examples/tactics").to_str().unwrap()]);
    verified.refused("log2_is_right", "a goal that `check_program` leaves may not hold");
}

#[test]
fn annotations_call_and_apply_tactics() {
    let code = |steps: &str| {
        format!(
            "/*@ import tactics.goals import tactics.congruence
             opaque def positive(a: array) -> bool {{ forall i :: 0 <= i ==> a[i] > 0 }}
             tactic body(p: prop) -> option<rewritten(p)> {{ unfold(p) }}
             fn f(x: u8, y: u8) requires x == y */
             f: /*@ {steps} */ ret"
        )
    };
    let scratch = Scratch::new();
    for steps in [
        "assert positive(|i| i + x + 1) by { apply by_definition with i; assert i >= 0 }",
        "body(positive(|i| 1)); assert positive(|i| 1)",
        "assert (|i: int| i + a0) == (|i: int| y + i) by pointwise",
        "forall g: array :: g[x] == g[y] by { assert x == y; apply congruence }",
    ] {
        scratch.verify_text(&code(steps)).accepted();
    }
    scratch.verify_text(&code("assert positive(|i| i + x) by by_definition")).refused("f", "may not meet");
    scratch.verify_text(&code("assert x < 9 by congruence")).refused("f", "`congruence` fails: it finds no proof");
}

#[test]
fn tactics_and_registrations_are_in_the_caches_keys() {
    let scratch = Scratch::new();
    scratch.write("code.s", DOUBLED.replace("/*@ assert even(y + 6) by evenness */", ""));
    let is_cached = |module: &str| {
        scratch.write("parity.pmk", module);
        let output = scratch.proofmark(&["verify", "code.s", "--cache", "kept"]);
        let printed = String::from_utf8(output.stdout).unwrap();
        output
            .status
            .success()
            .then(|| printed.lines().any(|line| line.contains("doubled_plus") && line.contains("cached")))
    };
    assert_eq!(is_cached(PARITY), Some(false));
    assert_eq!(is_cached(&PARITY.replace("  match n {", "  // A remark.\n  match n {")), Some(true));
    assert_eq!(is_cached(&PARITY.replace("return h", "return leave(`even(n)`)")), Some(false));
    assert_eq!(is_cached(&PARITY.replace("register evenness", "// ")), None);
}

#[test]
fn the_trace_shows_each_call_and_its_result() {
    let scratch = Scratch::new();
    scratch.write("a.pmk", "import tactics.rules lemma l() ensures 1 < 2 { apply evaluation }");
    let mut command = scratch.command(env!("CARGO_BIN_EXE_proofmark"));
    let output = command.env("PROOFMARK_TRACE", "tactics").args(["verify", "a.pmk"]).output().unwrap();
    let trace = String::from_utf8(output.stderr).unwrap();
    assert!(trace.contains("evaluation(`1 < 2`)") && trace.contains("= Some(proof(1 < 2))"), "{trace}");
}

#[test]
fn an_exotic_function_is_no_abstraction() {
    let (scratch, exotic) = (Scratch::new(), "|x: expr<int>| if x is Var { Con(0) } else { Con(1) }");
    for (claim, proof) in [
        (format!("is_abstraction({exotic})"), String::new()),
        (format!("lambda({exotic}) is Abs"), "reveal lambda, is_abstraction, has_body".to_owned()),
        ("false".to_owned(), format!("lambda_is_injective({exotic}, {exotic}, Var(0)); lambda_has_body({exotic})")),
    ] {
        let text = format!("import hybrid.terms lemma wrong() ensures {claim} {{ {proof} }}");
        scratch.verify(&scratch.write("exotic.pmk", text), &[]).refused("wrong", "may not hold");
    }
}

#[test]
fn a_contracts_messages_name_bound_variables() {
    let source = "/*@ syntax f { t { A(f: t, x: t), L(body: fn(t) -> t) } }
        fn f() ghost p: set<t> ensures p(L(A(TVar(0), TVar(0)))) */
        f: ret";
    let scratch = Scratch::new();
    let messages = scratch.verify(&scratch.write("f.s", source), &[]).messages();
    assert!(messages.contains("to be shown: p(t_l(|x: t| t.A(x, x)))") && !messages.contains("t.TVar"), "{messages}");
}
