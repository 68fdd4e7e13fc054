//! Workers fill the cache, and the last run trusts none of them.

use std::path::Path;

use super::{FUNCTIONS, SOURCE};
use crate::Scratch;

/// The exit status and the lines that a worker prints.
fn work(scratch: &Scratch, shard: &str) -> (Option<i32>, Vec<String>) {
    let output = scratch.caching(&format!("--shard {shard}")).output().unwrap();
    (output.status.code(), String::from_utf8(output.stdout).unwrap().lines().map(String::from).collect())
}

#[test]
fn the_last_run_only_checks_and_makes_the_file_that_one_run_would() {
    let scratch = Scratch::with_source(SOURCE);
    assert_eq!(work(&scratch, "1/2"), (Some(0), vec!["stored   next".into(), "stored   caller".into()]));
    assert_eq!(work(&scratch, "2/2"), (Some(0), vec!["stored   doubled".into(), "stored   seven".into()]));
    // A worker does without a home.
    let idle = scratch.caching("--shard 9/9 --cache .cache/proofmark").env("HOME", "/dev/null").output().unwrap();
    assert!(idle.status.success() && idle.stdout.is_empty());
    let joined = scratch.cached("-o certified");
    assert_eq!(joined.replayed(), FUNCTIONS);
    assert!(joined.file.is_some() && joined.file == scratch.cached("--cache off -o certified").file);

    scratch.write("code.s", SOURCE.replace(".byte 7", ".byte 8"));
    let (status, lines) = work(&scratch, "2/2");
    assert_eq!((status, lines.last().unwrap().as_str()), (Some(1), "refuted  seven (4 instructions)"));
    for flags in ["0/2", "3/2", "1", "1/2 -o out.o", "1/2 --cache off"] {
        assert_eq!(work(&scratch, flags).0, Some(2), "{flags}");
    }
}

/// Writes an entry with the seal that anybody can make.
fn forge(path: &Path, contents: &[u8]) {
    let seal = blake3::hash(&[path.file_name().unwrap().as_encoded_bytes(), contents].concat());
    std::fs::write(path, [contents, seal.as_bytes()].concat()).unwrap();
}

fn contents(path: &Path) -> Vec<u8> {
    let bytes = std::fs::read(path).unwrap();
    bytes[..bytes.len() - blake3::OUT_LEN].to_vec()
}

#[test]
fn a_worker_that_lies_is_found_out() {
    let source = |value, code| format!("/*@ fn f() -> u8 ensures result >= {value} */ f: li a0, {code}\n ret");
    let proof = |source: &str| {
        let scratch = Scratch::with_source(source);
        work(&scratch, "1/1");
        contents(&scratch.entries(".proof")[0])
    };
    let scratch = Scratch::with_source(&source(1, 1));
    let honest = scratch.cached("-o certified");
    let (path, truth) = (&scratch.entries(".proof")[0], proof(&source(1, 1)));
    for (lie, forged) in [
        ("a weaker contract", proof(&source(0, 1))),
        ("other code", proof(&source(1, 2))),
        ("a stack that nobody has", [&u64::MAX.to_le_bytes(), &truth[8..]].concat()),
        ("half a proof", truth[..truth.len() / 2].to_vec()),
    ] {
        forge(path, &forged);
        let joined = scratch.cached("-o certified");
        assert!(joined.warnings().contains("a proof in the cache was wrong") && joined.replayed().is_empty(), "{lie}");
        assert!(joined.file == honest.file && contents(path) == truth, "{lie}");
    }
}

#[test]
fn a_worker_cannot_make_a_verdict() {
    let scratch = Scratch::with_source("/*@ fn f() */ f: ret");
    scratch.cached("");
    let path = &scratch.entries(".verdict")[0];
    forge(path, &contents(path));
    assert_eq!(scratch.cached("").worked_on(), ["f"]);
}
