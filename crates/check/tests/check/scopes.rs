//! Scopes, on steps that are written by hand.

use proofmark_check::certificate::{MAGIC, MAX_SCOPES};
use proofmark_check::rule::Rule;

use crate::reader::outcome_of;
use crate::steps::Steps;

fn certificate(pack: &[u8], before: &Steps, scopes: &[Steps], after: &Steps) -> Vec<u8> {
    let mut out = Steps::default();
    let block = |out: &mut Steps, bytes: &[u8]| {
        out.number(bytes.len());
        out.bytes.extend(bytes);
    };
    block(&mut out, pack);
    block(&mut out, &before.bytes);
    out.number(scopes.len());
    scopes.iter().for_each(|scope| block(&mut out, &scope.bytes));
    [MAGIC, &[2], &out.bytes, &after.bytes].concat()
}

/// Steps that follow so many.
fn following(count: usize) -> Steps {
    Steps { count, ..Steps::default() }
}

/// How many steps come before the scopes.
const SHARED: usize = 7;

/// Those steps. The first serves as every label, and the others state `value == value` for 5, 6 and 7.
fn shared() -> Steps {
    let mut steps = Steps::default();
    steps.text("label");
    for value in 5..8 {
        let number = steps.literal(Rule::Integer, &[value]);
        steps.step(Rule::Reflexivity, &[number]);
    }
    steps
}

/// A scope that hands on `value == value`, which it assumes or proves.
fn scope(value: u8, is_assumed: bool) -> Steps {
    let mut steps = following(SHARED);
    let number = steps.literal(Rule::Integer, &[value]);
    let mut theorem = steps.step(Rule::Reflexivity, &[number]);
    if is_assumed {
        let statement = steps.step(Rule::Conclusion, &[theorem]);
        theorem = steps.step(Rule::Assume, &[statement]);
    }
    steps.step(Rule::Claim, &[0, theorem]);
    steps
}

/// What becomes of some scopes, of one theorem each, and the claim of the theorem that one of them hands on.
fn claim(scopes: &[Steps], index: usize) -> String {
    let mut after = following(SHARED + scopes.len());
    after.step(Rule::Claim, &[0, SHARED + index]);
    outcome_of(certificate(&[], &shared(), scopes, &after))
}

#[test]
fn only_the_theorems_that_scopes_claim_are_seen_after_them() {
    let scopes = [scope(5, false), scope(6, true), scope(7, false)];
    assert_eq!([0, 2].map(|index| claim(&scopes, index)), ["5 == 5", "7 == 7"]);
    assert!(claim(&scopes, 1).contains("hidden hypothesis"));
    assert!(claim(&scopes, 3).contains("not an earlier step"));
}

#[test]
fn a_scope_sees_no_other() {
    let mut second = following(SHARED);
    second.step(Rule::Claim, &[0, SHARED]);
    assert!(claim(&[scope(5, false), second], 0).contains("not an earlier step"));
}

#[test]
fn a_scope_hands_on_no_term_of_its_own() {
    assert!(claim(&[scope(8, false)], 0).contains("hands on a term of its own"));
}

#[test]
fn a_scope_defines_nothing() {
    let mut steps = scope(5, false);
    let (law, names) = (steps.axiom("reflexive"), ["t", "into", "out"].map(|name| steps.text(name)));
    let ([_, x], zero) = (steps.operator_and_x("add_zero"), steps.literal(Rule::Integer, &[]));
    let inhabited = steps.step(Rule::Instantiate, &[law, x, zero]);
    steps.step(Rule::DefineType, &[&[inhabited], &names[..]].concat());
    assert!(claim(&[steps], 0).contains("a scope makes a definition"));
}

#[test]
fn scopes_share_one_meter() {
    let mut costly = following(SHARED);
    let [times, x] = costly.operator_and_x("multiply_one");
    let power = (0..24).fold(x, |root, _| costly.call(times, &[root, root]));
    costly.step(Rule::Ring, &[power, power]);
    let outcome = |count| outcome_of(certificate(&[], &shared(), &vec![costly.clone(); count], &Steps::default()));
    assert_eq!(outcome(1), "");
    assert!(outcome(4).contains("more work than the limit"), "{}", outcome(4));
}

#[test]
fn both_sides_of_the_limit_on_scopes() {
    assert_eq!(claim(&vec![scope(5, false); MAX_SCOPES], MAX_SCOPES - 1), "5 == 5");
    assert!(claim(&vec![scope(5, false); MAX_SCOPES + 1], 0).contains("more than 4096 scopes"));
}

#[test]
fn a_pack_that_is_not_given_is_named() {
    let outcome = outcome_of(certificate(&[0xab; 32], &shared(), &[], &Steps::default()));
    assert!(outcome.contains(&format!("the pack with the digest {},", "ab".repeat(32))), "{outcome}");
}
