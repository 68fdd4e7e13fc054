//! Scripts that cannot be used, and what is said about them.

use proofmark_smtlib::{Options, run};

fn error(script: &str) -> String {
    run(script, &Options::default()).expect_err(&format!("{script:.200}")).to_string()
}

#[test]
fn an_error_names_its_place_and_cause() {
    let cases = [
        ("", "1:1: the script has no `check-sat`"),
        ("(assert true))", "1:14: this `)` closes nothing"),
        ("\n (assert (not true)", "2:2: this `(` is never closed"),
        ("(echo \"é", "1:7: this string never ends"),
        ("(declare-const |é| Int) (assert |x", "1:33: this quoted symbol never ends"),
        ("check-sat", "1:1: expected a command"),
        ("(push 1)", "1:1: the command `push` is not supported"),
        ("(check-sat) (check-sat)", "1:13: `check-sat` after `check-sat` is not supported"),
        ("(assert)", "1:1: `assert` does not take 0 arguments"),
        ("(assert 1)", "1:9: expected Bool, but this is Int"),
        ("(assert ())", "1:9: expected a term"),
        ("(assert (f 1))", "1:9: `f` is not declared"),
        ("(assert (= 1 true))", "1:9: argument 2 of `=` must be Int, but is Bool"),
        ("(assert (not true true))", "1:9: `not` takes 1 argument, but has 2"),
        ("(assert (< 1.5 2))", "1:12: real numbers are not supported"),
        ("(assert (= #b12 #b00))", "1:12: `12` is not a numeral in base 2"),
        ("(assert (= #b1 (bvadd #b1 #b00)))", "1:16: argument 2 of `bvadd` must be (_ BitVec 1), but is (_ BitVec 2)"),
        ("(assert (= #b1 ((_ extract 2 2) #b00)))", "1:16: there are no bits 2 to 2 among 2"),
        ("(assert (= #b1 ((_ repeat 4000000000) #b1)))", "1:16: a bit-vector must have 1 to 4096 bits"),
        ("(assert (let ((x true)) (x 1)))", "1:25: `x` takes 0 arguments, but has 1"),
        ("(assert (let (x true) x))", "1:15: expected a name and one item, in parentheses"),
        ("(declare-const x Real)", "1:18: the sort `Real` is not supported"),
        ("(declare-const x (_ BitVec 0))", "1:28: a bit-vector must have 1 to 4096 bits"),
        ("(declare-const x (Array Int))", "1:18: the sort `Array` does not take 1 arguments"),
        ("(declare-const x Int)(declare-const x Int)", "1:37: `x` is declared already"),
        ("(define-sort S () S)", "1:19: the sort `S` is not declared"),
        (
            "(assert (forall ((m (Array Int (_ BitVec 1)))) true))",
            "1:17: a bound variable that is an array of bit-vectors is not supported",
        ),
    ];
    for (script, expected) in cases {
        assert_eq!(error(script), expected);
    }
}

#[test]
fn limits_are_errors() {
    assert!(error(&"(".repeat(50_000)).ends_with("parentheses nest more than 40000 deep"));
    assert!(error(&format!("(assert (< 0 {}))", "9".repeat(100_001))).ends_with("more than 100000 digits"));
    let sorts: String = (0..40).map(|n| format!("(define-sort S{} () (Array S{n} S{n}))", n + 1)).collect();
    assert!(error(&format!("(define-sort S0 () Int) {sorts}")).ends_with("a sort has more than 200 parts"));
    let twice = |n| format!("(define-fun f{} ((x Int)) Int (f{n} (f{n} x)))", n + 1);
    let functions: String = (0..40).map(twice).collect();
    let message = error(&format!("(define-fun f0 ((x Int)) Int (+ x 1)) {functions}"));
    assert!(message.contains("deep"), "{message}");
}
