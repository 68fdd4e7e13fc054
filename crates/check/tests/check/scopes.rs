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

/// The one step before the scopes, which serves as every label.
fn label() -> Steps {
    let mut steps = Steps::default();
    steps.text("label");
    steps
}

/// A scope that hands on `value == value`, which it assumes or proves.
fn scope(value: u8, is_assumed: bool) -> Steps {
    let mut steps = following(1);
    let number = steps.literal(Rule::Integer, &[value]);
    let mut theorem = steps.step(Rule::Reflexivity, &[number]);
    if is_assumed {
        let statement = steps.step(Rule::Conclusion, &[theorem]);
        theorem = steps.step(Rule::Assume, &[statement]);
    }
    steps.step(Rule::Claim, &[0, theorem]);
    steps
}

/// What becomes of some scopes, of one theorem each, and the claim of a step after them.
fn claim(scopes: &[Steps], step: usize) -> String {
    let mut after = following(1 + scopes.len());
    after.step(Rule::Claim, &[0, step]);
    outcome_of(certificate(&[], &label(), scopes, &after))
}

#[test]
fn only_the_theorems_that_scopes_claim_are_seen_after_them() {
    let scopes = [scope(5, false), scope(6, true), scope(7, false)];
    assert_eq!([1, 3].map(|step| claim(&scopes, step)), ["5 == 5", "7 == 7"]);
    assert!(claim(&scopes, 2).contains("hidden hypothesis"));
    assert!(claim(&scopes, 4).contains("not an earlier step"));
}

#[test]
fn a_scope_sees_no_other() {
    let mut second = following(1);
    second.step(Rule::Claim, &[0, 1]);
    assert!(claim(&[scope(5, false), second], 1).contains("not an earlier step"));
}

#[test]
fn a_scope_defines_nothing() {
    let mut steps = following(1);
    let (law, names) = (steps.axiom("reflexive"), ["t", "into", "out"].map(|name| steps.text(name)));
    let ([_, x], zero) = (steps.operator_and_x("add_zero"), steps.literal(Rule::Integer, &[]));
    let inhabited = steps.step(Rule::Instantiate, &[law, x, zero]);
    steps.step(Rule::DefineType, &[&[inhabited], &names[..]].concat());
    assert_eq!(claim(&[steps], 0), "refused: a scope makes a definition");
}

#[test]
fn scopes_share_one_meter() {
    let mut costly = following(1);
    let [times, x] = costly.operator_and_x("multiply_one");
    let power = (0..24).fold(x, |root, _| costly.call(times, &[root, root]));
    let identity = costly.step(Rule::Ring, &[power, power]);
    costly.step(Rule::Claim, &[0, identity]);
    let outcome = |count| outcome_of(certificate(&[], &label(), &vec![costly.clone(); count], &Steps::default()));
    assert_eq!(outcome(1), "");
    assert!(outcome(4).contains("more work than the limit"), "{}", outcome(4));
}

#[test]
fn both_sides_of_the_limit_on_scopes() {
    assert_eq!(claim(&vec![scope(5, false); MAX_SCOPES], MAX_SCOPES), "5 == 5");
    assert!(claim(&vec![scope(5, false); MAX_SCOPES + 1], 1).contains("more than 4096 scopes"));
}

#[test]
fn a_pack_that_is_not_given_is_named() {
    let outcome = outcome_of(certificate(&[0xab; 32], &label(), &[], &Steps::default()));
    assert!(outcome.contains(&format!("the pack with the digest {},", "ab".repeat(32))), "{outcome}");
}
