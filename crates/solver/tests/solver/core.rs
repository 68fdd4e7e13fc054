//! Goals that need no library, in prefix notation. `M` is 2^64.

use proofmark_logic::{Int, Pieces, Prover, Term};
use proofmark_solver::{Failure, Options, Value, prove, store_basics};

use crate::certify;

const TRUE: &[&str] = &[
    "true",
    "(|| p (! p))",
    "(== (! (! p)) (|| p false))",
    "(==> (|| p false) p)",
    "(==> (B (! p)) (==> (== p (! q)) (B q)))",
    "(==> (B true) (==> (B false) (B (< x y))))",
    "(==> (== a b) (== (f a) (f b)))",
    "(==> (== f g) (==> (== a b) (== (f a) (g b))))",
    "(==> (<= x y) (==> (<= y x) (== (Q x) (Q y))))",
    "(== (Q (+ x y)) (Q (+ y x)))",
    "(! (== (* 2 x) (+ (* 2 y) 1)))",
    "(==> (< 0 x) (&& (<= 0 (/ x 2)) (< (/ x 2) x)))",
    "(== (% (+ (% x M) y) M) (% (+ x y) M))",
    "(==> (== z (% x M)) (== (% (- z y) M) (% (- x (% y M)) M)))",
    "(==> (<= 0 x) (==> (< x y) (==> (< y M) (== (% (+ x 1) M) (+ x 1)))))",
    "(== (% (% x M) 8) (% x 8))",
    "(== (/ (/ x 4) 8) (/ x 32))",
    "(== (/ (+ x 4) 4) (+ (/ x 4) 1))",
    "(==> (== (% x 4) 0) (==> (== (% y 4) 0) (==> (< x y) (<= (+ x 4) y))))",
    "(== (% x -3) (% x 3))",
    "(== (+ (/ x 0) (% x 0)) x)",
    "(==> (< 0 y) (< (% x y) y))",
    "(== (* (+ x y) (- x y)) (- (* x x) (* y y)))",
    "(<= x (if (< x y) y x))",
    "(==> (== Q (fn x (< x 3))) (Q 2))",
    "(== (fn x (+ x 1)) (fn x (+ 1 x)))",
    "(==> (forall (fn x (Q x))) (Q 3))",
    "(==> (forall (fn x (Q (+ x y)))) (Q 3))",
    "(==> (forall (fn x (Q (+ y (* 8 x))))) (==> (== (% (- z y) 8) 0) (Q z)))",
    "(exists (fn x (< y x)))",
    "(==> (== (% y 2) 0) (exists (fn x (== y (* 2 x)))))",
    "(exists (fn a (==> (P a) (forall (fn b (P b))))))",
    "(==> (Q 1) (Q (choose Q)))",
    "(==> (Q 0) (==> (forall (fn x (==> (Q x) (Q (+ x 1))))) (Q 3)))",
];

const FALSE: &[&str] = &[
    "false",
    "(|| p q)",
    "(== (f a) (f b))",
    "(<= x (% x M))",
    "(== (% (+ x y) M) (+ (% x M) (% y M)))",
    "(== (* 4 (/ x 4)) x)",
    "(== (fn x (+ x 1)) (fn x (+ y x)))",
    "(==> (forall (fn x (==> (< 0 x) (Q x)))) (Q y))",
    "(==> (Q 0) (==> (forall (fn x (==> (Q x) (Q (+ x 2))))) (Q 3)))",
    "(exists (fn x (== y (* 2 x))))",
];

fn read(prover: &mut Prover, text: &str) -> Term {
    let text = text.replace('M', "18446744073709551616");
    prover.read(&text).unwrap()
}

#[test]
fn true_goals_are_proved() {
    let mut basics = Prover::new(Pieces::default());
    store_basics(&mut basics).unwrap();
    let mut stored = Pieces::default();
    stored.push(basics.piece());
    for (text, pieces) in TRUE.iter().flat_map(|text| [(text, Pieces::default()), (text, stored.clone())]) {
        let mut prover = Prover::new(pieces);
        let goal = read(&mut prover, text);
        let theorem = prove(&mut prover, &[], goal, &Options::default());
        let theorem = theorem.unwrap_or_else(|failure| panic!("{text}: {}", failure.describe(&mut prover)));
        certify(&mut prover, theorem, goal);
    }
}

#[test]
fn false_goals_stay_open() {
    for text in FALSE {
        let mut prover = Prover::new(Pieces::default());
        let goal = read(&mut prover, text);
        let result = prove(&mut prover, &[], goal, &Options::default());
        assert!(matches!(result, Err(Failure::Open(_))), "{text}: {result:?}");
    }
}

#[test]
fn only_the_facts_that_were_used_are_hypotheses() {
    let mut prover = Prover::new(Pieces::default());
    let facts = ["(< x y)", "(< u v)", "(< y z)"].map(|text| prover.suppose(text).unwrap());
    let goal = read(&mut prover, "(< x z)");
    let theorem = prove(&mut prover, &facts, goal, &Options::default()).unwrap();
    assert_eq!(prover.hypotheses(theorem), [facts[0], facts[2]].map(|fact| prover.conclusion(fact)));
}

#[test]
fn an_open_goal_has_a_model() {
    let mut prover = Prover::new(Pieces::default());
    let facts = ["(<= 0 x)", "(< x M)"].map(|text| read(&mut prover, text)).map(|fact| prover.assume(fact).unwrap());
    let (goal, x) = (read(&mut prover, "(< x (% (+ x 1) M))"), read(&mut prover, "x"));
    let Err(Failure::Open(model)) = prove(&mut prover, &facts, goal, &Options::default()) else { panic!("not open") };
    assert_eq!(model.value(x), Some(&Value::Int(Int::from(u64::MAX))));
    assert_eq!(model.value(goal), Some(&Value::Bool(false)));
}

#[test]
fn a_spent_budget_names_the_quantifier() {
    let mut prover = Prover::new(Pieces::default());
    let growing = "(forall (fn x (==> (Q x) (&& (Q (* 3 x)) (Q (+ (* 3 x) 1))))))";
    let facts = ["(Q 1)", growing].map(|text| prover.suppose(text).unwrap());
    let (goal, options) = (read(&mut prover, "(Q 2)"), Options { steps: 20_000, depth: 100, ..Options::default() });
    let result = prove(&mut prover, &facts, goal, &options);
    let Err(Failure::OutOfSteps { culprit: Some(culprit) }) = result else { panic!("{result:?}") };
    assert_eq!(culprit.formula, prover.conclusion(facts[1]));
}

/// The least budget with which a goal is proved, in a prover that has been through `history` first.
fn least_budget(text: &str, history: &[&str]) -> u64 {
    let mut prover = Prover::new(Pieces::default());
    for earlier in history {
        let goal = read(&mut prover, earlier);
        prove(&mut prover, &[], goal, &Options::default()).unwrap();
    }
    let (goal, budgets): (_, Vec<u64>) = (read(&mut prover, text), (0..20_000).collect());
    let fails = |&steps: &u64| prove(&mut prover, &[], goal, &Options { steps, ..Options::default() }).is_err();
    budgets[budgets.partition_point(fails)]
}

#[test]
fn names_and_earlier_goals_do_not_change_the_search() {
    let history: Vec<&str> = TRUE.iter().rev().copied().collect();
    for text in TRUE.iter().filter(|text| text.contains(" y")) {
        let renamed = text.replace(" x", " w").replace(" y", " x").replace(" w", " y");
        assert_eq!(least_budget(text, &[]), least_budget(&renamed, &history), "{text}");
    }
}
