//! Certificates that replay, or nearly, and must still be rejected.

use std::fs;
use std::path::Path;

use proofmark_language::Loader;
use proofmark_library::pieces;
use proofmark_logic::{Pieces, link_defining, with_deep_stack};

use crate::support::{HEXDIGIT, Scratch, about, assert_rejected, certificate, check, forge, trivial, with_certificate};

#[test]
fn a_claim_may_be_any_predicate_of_the_image() {
    let accepted = check(&forge(&Scratch::new("any").assemble("f: ret"), pieces(), "f", trivial)).unwrap();
    assert!(accepted.claims[0].statement.ends_with(": image| true") && !accepted.claims[0].exported);
}

#[test]
fn a_claim_has_no_hypothesis_and_is_about_the_image() {
    let file = Scratch::new("form").assemble("f: ret");
    let assumed = forge(&file, pieces(), "f", |prover, image| {
        let falsehood = prover.boolean(false);
        let assumed = prover.assume(falsehood).unwrap();
        about(prover, image, assumed)
    });
    assert_rejected(check(&assumed), "hidden hypothesis");
    assert_rejected(check(&forge(&file, pieces(), "f", |prover, _| prover.truth().unwrap())), "other bytes");
}

/// A variable prints as a constant of the same name does, and its type is not shown.
#[test]
fn a_claim_has_no_free_variable() {
    let file = forge(&Scratch::new("free").assemble("f: ret"), pieces(), "f", |prover, image| {
        let int = prover.int_type();
        let impostor = prover.var("u8", int).unwrap();
        let same = prover.reflexivity(impostor).unwrap();
        about(prover, image, same)
    });
    assert_rejected(check(&file), "free variable");
}

#[test]
fn a_certificate_defines_the_theory_and_makes_a_claim() {
    let file = Scratch::new("empty").assemble("f: ret");
    let defining = |constants| with_certificate(&file, &link_defining(&pieces(), &[], constants).unwrap());
    let roots = proofmark_check::machines::RV64.roots();
    assert_rejected(check(&defining(&roots)), "no claim");
    assert_rejected(check(&defining(&["meets"])), "lacks the trusted");
}

#[test]
fn a_certificate_that_is_cut_short_or_goes_on_wrongly_is_rejected() {
    let file = Scratch::new("cut").certify(HEXDIGIT, "rv64im");
    let whole = certificate(&file);
    for length in [0, 10, 11, whole.len() / 2, whole.len() - 3, whole.len() - 2, whole.len() - 1] {
        assert_rejected(check(&with_certificate(&file, &whole[..length])), "");
    }
    assert_rejected(check(&with_certificate(&file, &[whole, &[127]].concat())), "no such rule");
}

fn copy(from: &Path, to: &Path, change: &impl Fn(String) -> String) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy(&from, &to, change)
        } else {
            fs::write(to, change(fs::read_to_string(from).unwrap())).unwrap()
        }
    }
}

/// The trusted theory, proved again after a replacement in its text.
fn theory_with(scratch: &Scratch, old: &str, new: &str) -> Pieces {
    let folder = scratch.0.join("library");
    copy(Path::new("../../library"), &folder, &|text| text.replace(old, new));
    with_deep_stack(|| {
        let mut loader = Loader::for_library(&folder);
        loader.load_library_module("trusted.policy");
        assert!(loader.problems().is_empty());
        loader.pieces
    })
}

#[test]
fn a_changed_trusted_definition_is_rejected_but_a_renamed_variable_is_not() {
    let scratch = Scratch::new("theory");
    let file = scratch.assemble("f: ret");
    let check_with = |old, new| check(&forge(&file, theory_with(&scratch, old, new), "f", trivial));
    assert_rejected(check_with("Ebreak => Trap(3)", "Ebreak => Trap(4)"), "not the trusted ones");
    let renamed = check_with("signed_a", "first_signed").unwrap();
    assert!(renamed.theory.concat().contains("first_signed"));
}
