//! What release 1 certified is still accepted, and still links. `scripts/keep-release` made the files.

use proofmark_check::Policy;

use crate::{Scratch, root};

/// A folder with those files as `old-NAME`, and the digest of each.
fn release_1() -> (Scratch, Vec<(String, String)>) {
    let (scratch, folder) = (Scratch::new(), root().join("crates/proofmark/tests/releases/1"));
    let list = std::fs::read_to_string(folder.join("digests")).unwrap();
    let digests = list.lines().map(|line| {
        let (name, digest) = line.split_once(' ').unwrap();
        scratch.write(&format!("old-{name}"), std::fs::read(folder.join(name)).unwrap());
        (name.to_owned(), digest.to_owned())
    });
    let digests = digests.collect();
    (scratch, digests)
}

#[test]
fn each_file_has_its_digest_and_each_program_its_policy() {
    let (scratch, digests) = release_1();
    assert_eq!(digests.len(), 12);
    for (name, digest) in digests {
        let accepted = scratch.checked(&format!("old-{name}"));
        assert_eq!(accepted.digest, digest, "{name}");
        assert_eq!(accepted.require(Policy::Sandbox).is_ok(), !name.ends_with(".o"), "{name}");
    }
}

#[test]
fn a_source_gets_its_old_digest_unless_that_was_unsafe() {
    let (scratch, _) = release_1();
    for (source, name, was_safe) in [
        ("examples/gc/lists.s", "lists.o", true),
        ("examples/pointers/ping.s", "ping.o", true),
        ("runtime/pool.s", "pool.o", false),
    ] {
        scratch.shipped(source, &[]);
        let (old, new) = (scratch.checked(&format!("old-{name}")), scratch.checked(name));
        assert_eq!((old.unpinned.is_empty(), old.digest == new.digest), (was_safe, was_safe), "{name}");
    }
}

#[test]
fn what_linkers_treat_otherwise_does_no_harm_where_no_proof_rests_on_it() {
    let (scratch, _) = release_1();
    for (name, xlen) in [("loose_ends", 64), ("wide_address", 32), ("thread_local", 64)] {
        scratch.shipped(
            &format!("crates/proofmark/tests/releases/sources/{name}.s"),
            &["--march", &format!("rv{xlen}im")],
        );
        assert_eq!(scratch.checked(&format!("{name}.o")).digest, scratch.checked(&format!("old-{name}.o")).digest);
    }
    for (object, xlen) in [("loose_ends.o", 64), ("wide_address.o", 32)] {
        for object in [object, &format!("old-{object}")] {
            assert_eq!(scratch.linked(object, "program").require(Policy::Sandbox), Ok(()), "{object}");
            assert_eq!(scratch.status_under_qemu(xlen, "program"), 7, "{object}");
        }
    }
}

#[test]
fn old_objects_link_with_each_other_and_with_new_ones() {
    let (scratch, _) = release_1();
    let sources = ["runtime/malloc.s", "runtime/setjmp.s", "runtime/gc/mark_sweep.s", "examples/programs/boxed.s"];
    sources.into_iter().chain(["examples/pointers/pong.s"]).for_each(|source| scratch.shipped(source, &[]));
    // The collector's assembly has a number of the same name and value as a constant of its interface.
    assert_eq!(scratch.checked("mark_sweep.o").claims.iter().filter(|it| it.statement.contains("NIL")).count(), 0);
    for (objects, status) in [
        ("old-boxed.o old-pool.o", 42),
        ("old-boxed.o malloc.o", 42),
        ("boxed.o old-pool.o", 42),
        ("old-retry.o setjmp.o", 2),
    ] {
        scratch.linked(objects, "program");
        assert_eq!(scratch.status_under_qemu(64, "program"), status, "{objects}");
    }
    for objects in ["old-ping.o old-pong.o -e ping", "old-ping.o pong.o -e ping", "old-main.o old-lists.o mark_sweep.o"]
    {
        assert_eq!(scratch.linked(objects, "program").require(Policy::Sandbox), Ok(()), "{objects}");
    }
}
