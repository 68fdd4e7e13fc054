//! The embedded snapshot: all of it replays, and modules load against it.

use proofmark_language::{Loader, Options, Sources};
use proofmark_logic::{link, replay, with_deep_stack};

#[test]
fn every_stored_theorem_replays_in_a_fresh_kernel() {
    let pieces = proofmark_library::pieces();
    let claims: Vec<(&str, &str)> = pieces.iter().flat_map(|piece| piece.theorems()).map(|name| (name, name)).collect();
    for name in ["pow_add", "and_commutes", "reverse_twice", "step.def", "call"] {
        assert!(claims.contains(&(name, name)), "{name}");
    }
    let certificate = link(&pieces, &claims).unwrap();
    assert_eq!(with_deep_stack(|| replay(&certificate).unwrap().claims.len()), claims.len());
}

#[test]
fn a_users_names_neither_clash_with_the_librarys_nor_see_them() {
    let text = "import lists
        record state { count: int }
        def step(s: state) -> state { s with { count: s.count + 1 } }
        def load(s: state) -> int { s.count }
        def max(x: int, y: int) -> int { if x < y { y } else { x } }
        lemma call(s: state) ensures load(step(s)) == max(load(s) + length([s]), load(s)) { }
        const hidden: int = digit(1, 0)";
    let mut loader = Loader::new(proofmark_library::pieces(), Sources::new(), Options::default(), Vec::new());
    let theorems = with_deep_stack(|| loader.load_text("test.pmk", text).theorems.clone());
    assert_eq!(theorems, ["step'.def", "load'.def", "max.def", "main::call"]);
    assert_eq!(
        loader.problems().iter().map(|problem| &problem.message[..]).collect::<Vec<_>>(),
        ["unknown name `digit`"]
    );
    let certificate = link(&loader.pieces, &[("user", "main::call"), ("library", "call")]).unwrap();
    assert_eq!(with_deep_stack(|| replay(&certificate).unwrap().claims.len()), 2);
}
