//! Goals as users state them, given to the solver.

use std::path::Path;

use proofmark_language::{Loader, Options, Sources};
use proofmark_logic::{Int, Prover, link, replay, with_deep_stack};
use proofmark_solver::{Failure, Value, prove};

use crate::{certify, formula};

const WORDS: &str = "0 <= x < 2 ** 64 && 0 <= y < 2 ** 64";

#[test]
fn machine_code_goals_have_small_proofs() {
    with_deep_stack(|| {
        let options = Options { xlen: Some(64), constants: Vec::new() };
        let mut loader = Loader::new(proofmark_library::pieces(), Sources::default(), options, Vec::new());
        loader.load_file(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/bits/machine.pmk"));
        let problems: Vec<String> = loader.problems().iter().map(|problem| problem.render(&loader.sources)).collect();
        assert_eq!(problems, [""; 0]);
        let theorems = &loader.modules.last().unwrap().theorems;
        assert!(theorems.len() >= 10);
        for name in theorems {
            let certificate = link(&loader.pieces, &[(name, name)]).unwrap();
            replay(&certificate).unwrap();
            assert!(certificate.len() < 500_000, "{name} takes {} bytes", certificate.len());
        }
    });
}

#[test]
fn true_goals_are_proved() {
    let goals = [
        format!("{WORDS} ==> (x ^ y) + 2 * (x & y) == (x | y) + (y & x)"),
        format!("{WORDS} && x ^ y == 0 ==> x == y"),
        format!("{WORDS} ==> (x ^ y) ^ x == y"),
        format!("{WORDS} && y < 64 ==> (x | 1 << y) >> y & 1 == 1"),
        format!("{WORDS} && 64 <= y ==> (x << y) % 2 ** 64 == 0 && x >> y == 0"),
        format!("{WORDS} && x & x - 1 == 0 && x != 0 ==> x & -x == x"),
        // Widths from a chain of comparisons, from a definition, and none at all.
        "0 <= x < y && y <= z && z < 1000 ==> (x ^ y) ^ y == x".to_owned(),
        "-50 <= x < 50 && y == 3 * x + 1 ==> (y ^ x) & 1 == 1".to_owned(),
        "((x ^ y) ^ x) % 256 == y & 255".to_owned(),
        // Calls agree where their arguments do.
        "0 <= x < 256 && 0 <= y < 256 && x ^ y == 0 ==> (a[x] ^ a[y]) % 16 == 0".to_owned(),
        "(forall i :: 0 <= a[i] < 256) ==> forall i, j :: (a[i] ^ a[j]) ^ a[i] == a[j]".to_owned(),
    ];
    with_deep_stack(|| {
        let mut prover = Prover::new(proofmark_library::pieces());
        let theorems = goals.map(|text| {
            let goal = formula(&mut prover, &text);
            let theorem = prove(&mut prover, &[], goal, &Default::default());
            let theorem = theorem.unwrap_or_else(|failure| panic!("{text}: {}", failure.describe(&mut prover)));
            assert_eq!(prover.conclusion(theorem), goal);
            theorem
        });
        certify(&mut prover, &theorems);
    });
}

#[test]
fn false_goals_give_their_one_counterexample() {
    let needle = (0..5).fold(0u64, |x, _| (x << 13) ^ 0x5bd1_e995_5bd1_e995);
    let goals = [
        ("0 <= x < 2 ** 64 ==> (x << 13) % 2 ** 64 ^ x != 0x5bd1e9955bd1e995", Int::from(needle)),
        ("-128 <= x < 127 ==> x ^ x >> 1 != 64", Int::from(-128)),
        ("0 <= x < 64 ==> (0x8000_0000_0001 >> x) & 3 != 2", Int::from(46)),
        ("0 <= x < 2 ** 16 && 0 <= y < 2 ** 16 && 1 < x < y ==> x * y != 251 * 241", Int::from(241)),
        ("(forall i :: 0 <= a[i] < 256) && x == a[y] ==> x ^ x >> 1 != 0x55", Int::from(0x66)),
    ];
    with_deep_stack(|| {
        for (text, expected) in goals {
            let mut prover = Prover::new(proofmark_library::pieces());
            let x = prover.read("x").unwrap();
            let goal = formula(&mut prover, text);
            match prove(&mut prover, &[], goal, &Default::default()) {
                Err(Failure::Open(model)) => assert_eq!(model.value(x), Some(&Value::Int(expected)), "{text}"),
                other => panic!("{text}: {other:?}"),
            }
        }
    });
}

#[test]
fn a_hard_goal_stops_at_its_budget() {
    with_deep_stack(|| {
        let mut prover = Prover::new(proofmark_library::pieces());
        let goal = formula(&mut prover, &format!("{WORDS} && 1 < x && 1 < y ==> x * y ^ 1 != (2 ** 127 - 1) ^ 1"));
        let options = proofmark_solver::Options { steps: 100_000, ..Default::default() };
        assert!(matches!(prove(&mut prover, &[], goal, &options), Err(Failure::OutOfSteps { .. } | Failure::Open(_))));
    });
}
