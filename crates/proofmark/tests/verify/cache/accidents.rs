//! Damaged entries, killed runs, full disks, and runs at once.

use std::os::unix::process::ExitStatusExt;
use std::process::{Output, Stdio};

use super::{FUNCTIONS, SOURCE};
use crate::Scratch;

const RIGHT: &str = "/*@ lemma plain() ensures 1 < 2 {}\n fn f() -> u8 ensures result == 1 */ f: li a0, 1\n ret";

#[test]
fn a_damaged_entry_is_a_missing_one() {
    let scratch = Scratch::with_source(RIGHT);
    let first = scratch.cached("");
    let damages: [fn(&mut Vec<u8>); 3] = [Vec::clear, |bytes| _ = bytes.pop(), |bytes| bytes[0] ^= 16];
    for damage in damages {
        for path in scratch.entries("") {
            let mut bytes = std::fs::read(&path).unwrap();
            damage(&mut bytes);
            std::fs::write(path, bytes).unwrap();
        }
        assert_eq!(scratch.cached("").json, first.json);
    }
    for path in scratch.entries("") {
        std::fs::remove_file(&path).unwrap();
        scratch.run("mkfifo", &[path]);
    }
    assert_eq!(scratch.cached("").json, first.json);
    assert!(scratch.cached("").worked_on().is_empty());
}

/// Runs `verify` where no file may grow past 512 bytes. A write that would is an error, or else kills the process.
fn with_little_room(scratch: &Scratch, is_killed: bool, flags: &str) -> Output {
    let trap = if is_killed { "" } else { "trap '' XFSZ;" };
    let script = format!(r#"ulimit -c 0; ulimit -f 1; {trap} exec "$0" verify code.s {flags}"#);
    scratch.run("sh", &["-c", &script, env!("CARGO_BIN_EXE_proofmark")])
}

#[test]
fn a_run_that_is_killed_in_the_middle_of_a_write_leaves_no_part_under_a_name() {
    let scratch = Scratch::with_source(RIGHT);
    scratch.write("out.o", "earlier");
    for flags in ["--cache off -o out.o", "--cache .cache/proofmark"] {
        assert!(with_little_room(&scratch, true, flags).status.signal().is_some(), "{flags}");
    }
    assert_eq!(std::fs::read_to_string(scratch.path("out.o")).unwrap(), "earlier");
    assert!(!scratch.entries("").is_empty() && scratch.entries(".proof").is_empty());
    let after = scratch.cached("");
    assert!(after.status == 0 && after.worked_on().contains(&"f") && after.replayed().is_empty());
}

#[test]
fn a_full_disk_costs_the_cache_and_the_output_but_no_verdict() {
    let scratch = Scratch::with_source(RIGHT);
    scratch.write("out.o", "earlier");
    for (flags, status, words) in [
        ("", 0, "warning: cannot write to the cache in .cache/proofmark"),
        ("--shard 1/1", 2, "error: cannot write to the cache"),
        ("-o out.o", 2, "error: cannot write out.o"),
        ("-o /dev/full", 2, "No space left"),
    ] {
        let output = with_little_room(&scratch, false, &format!("--cache .cache/proofmark {flags}"));
        let messages = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(status) && messages.contains(words), "{flags}: {messages}");
    }
    assert_eq!(std::fs::read_to_string(scratch.path("out.o")).unwrap(), "earlier");
    assert_eq!(scratch.entries(""), scratch.entries(".verdict"));
    assert!(!scratch.tool("ls -a").contains(".proofmark"));
}

#[test]
fn runs_at_once_share_a_cache_and_an_output() {
    let scratch = Scratch::with_source(SOURCE);
    scratch.write("wrong.pmk", "fn table() ensures false");
    let flags = ["-o same.o", "-o same.o", "", "--spec wrong.pmk"];
    let runs = flags.map(|flags| scratch.caching(flags).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap());
    let outputs = runs.map(|run| run.wait_with_output().unwrap());
    assert_eq!(outputs.each_ref().map(|output| output.status.code()), [0, 0, 0, 1].map(Some));
    assert!(outputs[..3].iter().all(|output| output.stderr.is_empty()));
    let last = scratch.cached("-o certified");
    assert!(last.replayed() == FUNCTIONS && last.file == std::fs::read(scratch.path("same.o")).ok());
}
