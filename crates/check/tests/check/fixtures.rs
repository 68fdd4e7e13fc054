//! Certified files that every later checker must accept, with the same digests. `scripts/make-fixtures` makes them.

use std::fs;

use proofmark_check::machines::RV64;
use proofmark_check::{Policy, check};

use crate::support::{SIZE, assert_rejected, contents, header, set};

fn fixture(theory: &str, name: &str) -> Vec<u8> {
    let path = format!("tests/fixtures/{}/{name}", &theory[..16]);
    fs::read(&path).unwrap_or_else(|cause| panic!("{path}: {cause}: a new theory needs scripts/make-fixtures"))
}

#[test]
fn each_trusted_theory_has_fixtures_that_are_accepted() {
    assert_eq!(fs::read_dir("tests/fixtures").unwrap().count(), RV64.theories.len());
    for &theory in RV64.theories {
        let digests = String::from_utf8(fixture(theory, "digests")).unwrap();
        assert!(!digests.is_empty());
        for (name, digest) in digests.lines().map(|line| line.split_once(' ').unwrap()) {
            let accepted = check(&fixture(theory, name)).unwrap_or_else(|cause| panic!("{name}: {cause}"));
            assert_eq!((accepted.require_digest(digest), &accepted.theory_digest[..]), (Ok(()), theory), "{name}");
            assert_rejected(accepted.require_digest(theory), "other claims");
            assert_eq!(accepted.require(Policy::Sandbox).is_ok(), !name.ends_with(".o"), "{name}");
        }
    }
}

#[test]
fn a_changed_fixture_is_rejected() {
    for &theory in RV64.theories {
        let mut file = fixture(theory, "hello");
        let code = contents(&file, ".text").start;
        file[code] ^= 0x80;
        assert_rejected(check(&file), "other bytes");
    }
}

#[test]
fn an_executable_says_what_to_load_and_what_it_trusts() {
    let accepted = check(&fixture(RV64.theories[0], "hello")).unwrap();
    let executable = accepted.executable.unwrap();
    let [code, text] = &executable.segments[..] else { panic!("{executable:?}") };
    assert!(code.executable && !text.executable && text.bytes == b"Hello, world\n" && text.size == 13);
    assert!((code.address..code.address + code.size).contains(&executable.entry));
    assert_eq!(executable.addresses[b"_start".as_slice()], executable.entry);
    assert!(!executable.addresses.contains_key(b"write_all".as_slice()));
    let policy =
        accepted.theory.iter().find_map(|entry| entry.strip_prefix("sandboxed: fn(int) -> fn(image) -> bool\n  "));
    assert!(policy.unwrap().contains("runs_as_process("));
}

#[test]
fn the_policy_needs_its_claim() {
    let file = fixture(RV64.theories[0], "hello");
    // The last step puts the policy's claim forward.
    let (section, length) = (header(&file, ".proofmark"), contents(&file, ".proofmark").len() as u64);
    let without = (3..10).find_map(|cut| check(&set(&file, section, SIZE, length - cut)).ok());
    assert_rejected(without.unwrap().require(Policy::Sandbox), "lacks the claim");
}

#[test]
fn the_producers_names_are_told_from_the_trusted_ones() {
    let accepted = check(&fixture(RV64.theories[0], "popcount.o")).unwrap();
    assert_eq!(accepted.claims[0].own_names, ["ones"]);
    assert!(matches!(&accepted.definitions[..], [only] if only.starts_with("ones: ")), "{:?}", accepted.definitions);
}
