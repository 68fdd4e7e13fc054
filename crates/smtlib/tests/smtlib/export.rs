//! Goals written as scripts, and read back.

use proofmark_language::{Options, Scope, Sources, syntax};
use proofmark_logic::{Prover, with_deep_stack};
use proofmark_smtlib::{Answer, run, write};

fn script(fact: &str, goal: &str) -> String {
    with_deep_stack(|| {
        let mut prover = Prover::new(proofmark_library::pieces());
        let int = prover.int_type();
        let array = prover.function_type(&[int], int).unwrap();
        let variables = [("x", int), ("y", int), ("div", int), ("a", array)];
        let mut names = Vec::from(variables.map(|(name, ty)| (name.to_owned(), prover.var(name, ty).unwrap())));
        let scope = Scope::of(&prover, "integers", &Options::default()).unwrap();
        let [fact, goal] = [fact, goal].map(|text| {
            let expression = syntax::parse_expression(text, Sources::default().add("goal", text), 0).unwrap();
            let ty = prover.bool_type();
            scope.elaborate(&mut prover, &expression, Some(ty), &mut names).unwrap()
        });
        let fact = prover.assume(fact).unwrap();
        write(&mut prover, &[fact], goal, &[]).unwrap()
    })
}

#[test]
fn a_script_shows_definitions_and_sharing() {
    let expected = "(set-logic ALL)
(declare-fun x$ () Int)
(assert (< x$ 256))
(declare-fun a$ () (Array Int Int))
(define-fun integers.abs$ ((x$1 Int)) Int (ite (< x$1 0) (- 0 x$1) x$1))
(assert (let ((?1 (select a$ x$))) (not (<= ?1 (integers.abs$ ?1)))))
(check-sat)
";
    assert_eq!(script("x < 2 ** 8", "a[x] <= abs(a[x])"), expected);
}

#[test]
fn a_script_is_unsatisfiable_exactly_if_its_goal_holds() {
    let cases = [
        ("x < y", "max(x, y) == y && div - div == 0", true),
        ("x <= y", "min(x, y) < y", false),
        ("y == 0", "x / y == 0 && x % y == x", true),
        ("true", "x % -3 < 2", false),
        ("forall i {a[i]} :: a[i] > i", "exists j :: j > x && a[j] > j && a[x + 1] > x", true),
        ("x != y", "a[x := 1][y] == 1", false),
        ("true", "let z = x + 1; z * 2 > x + x", true),
        ("true", "(choose i :: i > x) > x", true),
        ("x == 0", "y ** x == 1", true),
        ("true", "Some(x) != None && Cons(x, Nil).head == x && (Some(x) == Some(y) ==> x == y)", true),
    ];
    for (fact, goal, holds) in cases {
        let script = script(fact, goal);
        let answer = run(&script, &Default::default());
        assert_eq!(answer, Ok(if holds { Answer::Unsat } else { Answer::Sat }), "{script}");
    }
}
