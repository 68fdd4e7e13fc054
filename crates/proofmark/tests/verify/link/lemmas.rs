//! Abstract lemmas: clients assume them, providers prove them, and the linker joins the two.

use super::labels;
use crate::{Scratch, root};

const LIMIT: &str = "abstract def limit(x: int) -> int
    abstract lemma grows(x: u8) requires x > 0 ensures limit(x) > x
    fn take(x: u8) requires x < limit(3) stack 0";

fn client(steps: &str) -> String {
    format!("/*@ import limits fn client() */\n.globl client\nclient: /*@ {steps} */ li a0, 3; tail take\n")
}

fn provider(rest: &str) -> String {
    format!("/*@ implements limits {rest} */\n.globl take\ntake: ret\n")
}

fn with_interface(text: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("limits.pmk", text);
    scratch
}

#[test]
fn the_example_links_and_runs() {
    let scratch = Scratch::new();
    scratch.shipped("examples/binders/slots/byte_slots.s", &[]);
    scratch.shipped("examples/binders/slots/second_slot.s", &[]);
    assert!(labels(&scratch.linked("second_slot.o byte_slots.o", "whole")).contains(&"ELF.entry"));
    assert_eq!(scratch.status_under_qemu(64, "whole"), 0);

    let folder = root().join("examples/binders/slots");
    let text = std::fs::read_to_string(folder.join("byte_slots.s")).unwrap();
    let wrong = scratch.write("wrong.s", text.replace("low, middle, high)\n\nconst", "low, high + 1, high)\n\nconst"));
    scratch.verify(&wrong, &["-I", folder.to_str().unwrap()]).refused("split as slots", "what `cut` requires");
}

#[test]
fn a_client_assumes_them_until_a_provider_is_linked() {
    let scratch = with_interface(LIMIT);
    scratch.verify_text(&client("")).refused("client", "requires");
    let verified = scratch.verify_text(&client("grows(3)"));
    assert_eq!(verified.result("client")["assumes"], serde_json::json!(["take", "limits.grows"]));
    scratch.object("client", &client("grows(3)"), &[]);
    assert!(scratch.link("-r client.o", "alone.o").1.contains("assumed  limits.grows"));

    scratch.object("next", &provider("def limit(x: int) -> int { x + 1 }"), &[]);
    let own = "opaque def limit(x: int) -> int { 2 * x } lemma grows(x: int) requires x > 0 ensures limit(x) > x { reveal limit }";
    scratch.object("twice", &provider(own), &[]);
    for inputs in ["client.o next.o", "twice.o alone.o"] {
        let linked = scratch.linked(&format!("-r {inputs}"), "whole.o");
        let claim = linked.claims.iter().find(|claim| claim.label == "client").unwrap();
        assert!(!claim.statement.contains("lemma."), "{}", claim.statement);
    }
    assert_eq!(scratch.checked("next.o").digest, scratch.checked("twice.o").digest);
}

#[test]
fn a_digest_covers_their_statements_and_not_their_use() {
    let digest = |interface: &str, source: &str| with_interface(interface).verify_text(source).accepted().digest;
    let stronger = LIMIT.replace("limit(x) > x", "limit(x) > x + 1");
    for source in [client("grows(3)"), provider("def limit(x: int) -> int { x + 2 }")] {
        assert_ne!(digest(LIMIT, &source), digest(&stronger, &source));
    }
    let easy = LIMIT.replace("x < limit(3)", "limit(x) == limit(3)");
    assert_eq!(digest(&easy, &client("")), digest(&easy, &client("grows(1)")));
}

#[test]
fn proofs_of_every_kind_may_use_them() {
    let scratch = with_interface(&format!("{LIMIT} lemma three() ensures limit(3) > 3 {{ grows(3) }}"));
    for steps in ["three()", "uses grows", "assert limit(3) > 3 by grows"] {
        scratch.verify_text(&client(steps)).accepted();
    }
    let lemmas =
        "lemma counted(n: u8) ensures n == 0 || limit(n) > n decreases n { if n > 0 { counted(n - 1); grows(n) } }";
    let verified = scratch.verify_text(&client("counted(3)").replacen("fn client", &format!("{lemmas} fn client"), 1));
    verified.accepted();
    assert_eq!(verified.result("counted")["assumes"], serde_json::json!(["limits.grows"]));

    // A provider has what follows from them without assuming anything.
    let own = "def limit(x: int) -> int { x + 1 } fn own() ensures limits.limit(3) > 3";
    let verified = scratch.verify_text(&format!("{}.globl own\nown: /*@ three() */ ret\n", provider(own)));
    assert!(verified.accepted().claims.iter().all(|claim| !claim.statement.contains("lemma.limits.grows(limit) ==>")));
    assert!(verified.results().iter().all(|result| result["assumes"] == serde_json::json!([])));
}

#[test]
fn a_provider_must_prove_each() {
    let scratch =
        with_interface(&format!("{LIMIT} lemma again(x: u8) requires x > 0 ensures limit(x) > x {{ grows(x) }}"));
    let same = "def limit(x: int) -> int { x }";
    scratch.verify_text(&provider(same)).refused("grows as limits", "may not hold for");
    for circle in ["grows", "again"] {
        let verified = scratch.verify_text(&provider(&format!("with grows = {circle} {same}")));
        verified.refused("grows as limits", "rests on the abstract lemma `limits.grows`");
    }
}

#[test]
fn a_provider_of_another_version_is_refused() {
    let scratch = with_interface(LIMIT);
    scratch.object("client", &client("grows(3)"), &[]);
    for (lemma, words) in
        [("abstract lemma grows(x: u8) ensures limit(x) >= x", "proves another"), ("", "does not prove it")]
    {
        scratch.write("limits.pmk", LIMIT.replace(LIMIT.lines().nth(1).unwrap(), lemma));
        scratch.object("provider", &provider("def limit(x: int) -> int { x }"), &[]);
        scratch.not_linked("-r client.o provider.o", 1, words);
    }
}

#[test]
fn none_is_a_way_to_admit_a_statement() {
    for (text, words) in [
        ("abstract lemma l() ensures 1 == 2", "speaks of no abstract name"),
        (
            "abstract const C: int abstract lemma l() ensures C > 1 abstract lemma m() ensures C < 0",
            "no provider can prove `m`",
        ),
        ("abstract const C: int abstract lemma l() ensures C > 1 { }", "has no proof"),
        ("abstract const C: int abstract lemma l<T>(x: T) ensures C > 1", "no type parameters"),
        ("import allocator abstract predicate p() abstract lemma l() takes p() gives heap()", "its own module's"),
        ("abstract predicate p(a: ptr) abstract lemma l() takes p(client) gives p(0)", "unknown name `client`"),
        (
            "abstract const C: int abstract lemma l() ensures C > 0 def f(n: int) -> int decreases n uses l { if n > 0 && n >= C { f(n - C) } else { 0 } }",
            "cannot rest on the abstract lemma",
        ),
    ] {
        let verified = with_interface(text).verify_text("/*@ import limits fn client() */\nclient: ret\n");
        assert!(verified.status == 2 && verified.messages().contains(words), "{text}: {}", verified.messages());
    }
    // A claim that has nothing to do with the interface gets no hypothesis.
    let hidden = "opaque def no() -> bool { false } abstract const C: int abstract lemma l() ensures C > 0 && no()";
    let plain = "/*@ import limits fn f() ensures false */\nf: /*@ l()  reveal no */ ret\n";
    with_interface(hidden).verify_text(plain).refused("f", "rests on the abstract lemma `limits.l`");
}
