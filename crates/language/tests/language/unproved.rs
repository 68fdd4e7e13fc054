//! Well-formed programs that must not be proved, and where each failure points.

use proofmark_logic::Prover;

use crate::{certificate, expect_one_problem, load, rendered};

const FALL: &str = "the measure may not fall";

#[test]
fn each_failure_points_at_its_cause() {
    let rows = [
        ("lemma grows(n: int) requires n >= 0 ensures 2 * n > n { }", "2 * n > n", "n = 0"),
        ("lemma l(n: int) requires n > 0 ensures n > -1 ensures n > 0 && 0 < n < 9 { }", "n < 9", "`l` may not hold"),
        ("lemma absurd(n: int) ensures n != n decreases n { absurd(n) }", "absurd(n)", FALL),
        ("lemma absurd(n: int) ensures false decreases n { absurd(n - 1) }", "absurd(n - 1)", "0 <= n - 1"),
        ("def down(n: int) -> int decreases n { if n <= 0 { 0 } else { down(n) + 1 } }", "down(n)", FALL),
        ("def f(n: int) -> int decreases n { if n == 0 { 0 } else { f(n - 1) } }", "f(n - 1)", FALL),
        (
            "def f(n: int) -> int decreases n { if n <= 0 { 0 } else { f(n - 1) + (let m = n; f(m + 1)) } }",
            "f(m + 1)",
            FALL,
        ),
        ("def f(n: int) -> int decreases n { let r = f(n - 1); if n > 0 { r } else { 0 } }", "f(n - 1)", FALL),
        ("def f(n: int) -> bool decreases n { f(n - 1) && n > 0 }", "f(n - 1)", FALL),
        ("def f(l: list<int>) -> int decreases l { f(l.tail) + 1 }", "f(l.tail)", FALL),
        (
            "def f(a: int, b: int) -> int decreases a, b { if b > 0 { f(a + 1, b - 1) } else { 0 } }",
            "f(a + 1, b - 1)",
            FALL,
        ),
        (
            "def f(n: int) -> int decreases n { if n > 0 { g(n - 1) } else { 0 } } def g(k: int) -> int decreases k { if k > 0 { f(k) } else { 0 } }",
            "f(k)",
            "cannot show: 0 <= k && k < k",
        ),
        ("def f(n: int) -> int { n } lemma l(n: int) ensures f(n) == n { hide f }", "f(n) == n", "may not hold"),
        ("lemma l(n: int) ensures true { assert n > 0 }", "n > 0", "this assertion may not hold"),
        ("lemma l(n: int) ensures true { obtain k :: n == 2 * k }", "obtain k :: n == 2 * k", "no such value"),
        ("lemma l() ensures exists k :: k > 1 { witness 1 }", "exists k :: k > 1", "cannot show: 1 < 1"),
        ("lemma l(n: int) ensures true { calc { n <= n + 1 == n + 2 } }", "== n + 2", "calculation"),
        (
            "lemma p(n: int) requires n > 0 ensures true { } lemma l() ensures true { p(0) }",
            "p(0)",
            "what `p` requires",
        ),
        ("lemma p(b: u8) ensures true { } lemma l() ensures true { p(256) }", "p(256)", "256 < 256"),
        ("opaque def f(n: int) -> int { n } lemma l(n: int) ensures f(n) == n { }", "f(n) == n", "may not hold"),
        (
            "opaque def f(n: int) -> int { n } lemma l(n: int) ensures f(n) == n { assert true by { reveal f } }",
            "f(n) == n",
            "may not",
        ),
        ("lemma l(n: int) ensures n > 0 { if n > 0 { assert n > 0 } assert true }", "n > 0", "`l` may not hold"),
        ("lemma l() ensures ([]: list<int>).head == 0 { }", "([]: list<int>).head == 0", "may not hold"),
        (
            "inductive p(n: int) { again: p(n) ==> p(n) } lemma l() ensures p(0) { p.again(0) }",
            "p.again(0)",
            "requires",
        ),
    ];
    expect_one_problem(&rows, |loader| if loader.errors.is_empty() { loader.problems() } else { Vec::new() });
}

#[test]
fn nothing_that_rests_on_a_failure_is_stored() {
    let loader = load(
        "lemma wrong() ensures false { }
         lemma caller() ensures 1 == 2 { wrong() }
         lemma user() ensures true uses wrong { }
         def endless(n: int) -> int decreases n { endless(n) + 1 }
         lemma unfolds() ensures endless(0) == endless(0) + 1 { }
         lemma ping(n: int) ensures false decreases n, 1 { pong(n) }
         lemma pong(n: int) ensures false decreases n, 0 { ping(n) }
         lemma right(n: int) ensures endless(n) == endless(n) { }",
    );
    let module = &loader.modules[0];
    let proved: Vec<_> = module.outcomes.iter().filter(|outcome| outcome.is_proved()).map(|o| &o.name[..]).collect();
    assert!(loader.errors.is_empty());
    assert_eq!(
        (module.outcomes.len(), proved, &module.theorems[..]),
        (8, vec!["right"], &["main::right".to_owned()][..])
    );
    let prover = Prover::new(loader.pieces.clone());
    for key in ["main::wrong", "main::caller", "main::user", "endless.def", "main::ping", "main::pong"] {
        assert!(!prover.has_theorem(key), "{key}");
    }
    certificate(&loader);
}

#[test]
fn a_failure_shows_the_clause_the_case_and_values() {
    let loader = load("lemma grows(n: int)\n  requires n >= 0\n  ensures 2 * n > n\n{ if n < 1 { } }\n");
    let expected = "\
error: `grows` may not hold
 --> test.pmk:3:11
  |
3 |   ensures 2 * n > n
  |           ^^^^^^^^^
4 | { if n < 1 { } }
  |   -------- in this case
  |
  = cannot show: n < 2 * n
  = nothing known rules out n = 0
";
    assert_eq!(rendered(&loader), expected);
    assert_eq!(loader.problems()[0].location(&loader.sources).map(|at| (at.line, at.column)), Some((3, 11)));
}
