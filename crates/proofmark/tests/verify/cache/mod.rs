//! The cache: what it saves, and that nothing which happens to it changes a verdict.

mod accidents;
mod edits;
mod random;
mod shards;

use std::path::PathBuf;
use std::process::Command;

use crate::{Scratch, Verified};

/// A callee with its caller, a definition with its user, and a reader of constant data.
const SOURCE: &str = "
    .equ STEP, 1
/*@ def double(x: int) -> int { 2 * x }
    lemma twice(x: int) ensures double(x) == x + x {} */
/*@ fn next(x: u8) -> u64 ensures result == x + STEP */
next:   addi a0, a0, 1
        ret
/*@ fn doubled(x: u8) -> u64 ensures result == double(x) */
doubled: /*@ twice(x) */
        add a0, a0, a0
        ret
/*@ fn caller(x: u8) -> u64 ensures result > x */
caller: tail next
/*@ fn seven() -> u8 ensures result == 7 */
seven:  lla a0, table
        lbu a0, 0(a0)
        ret
        .section .rodata
table:  .byte 7
";
const FUNCTIONS: [&str; 4] = ["next", "doubled", "caller", "seven"];

impl Scratch {
    fn with_source(source: &str) -> Self {
        let scratch = Self::new();
        scratch.write("code.s", source);
        scratch
    }

    /// `proofmark verify code.s`, with the cache in its usual place under this folder.
    pub fn caching(&self, more: &str) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_proofmark"));
        command.args(["verify", "code.s"]).args(more.split_whitespace()).env_remove("PROOFMARK_CACHE");
        command
    }

    fn cached(&self, more: &str) -> Verified {
        _ = std::fs::remove_file(self.path("certified"));
        self.verified(&self.caching(&format!("--json {more}")).output().unwrap())
    }

    /// The files of the cache with an extension, or all for an empty one.
    fn entries(&self, kind: &str) -> Vec<PathBuf> {
        let all = std::fs::read_dir(self.path(".cache/proofmark")).unwrap().map(|entry| entry.unwrap().path());
        all.filter(|path| path.to_str().unwrap().ends_with(kind)).collect()
    }
}

impl Verified {
    fn names_where(&self, test: impl Fn(&serde_json::Value) -> bool) -> Vec<&str> {
        self.results().iter().filter(|result| test(result)).map(|result| result["name"].as_str().unwrap()).collect()
    }

    /// What this run had to check or search for.
    fn worked_on(&self) -> Vec<&str> {
        self.names_where(|result| result["cached"] != true)
    }

    fn replayed(&self) -> Vec<&str> {
        self.names_where(|result| result["replayed"] == true)
    }

    fn warnings(&self) -> String {
        self.json["warnings"].to_string()
    }
}

#[test]
fn a_second_answer_is_labelled_and_an_output_is_checked_again() {
    let scratch = Scratch::with_source(SOURCE);
    let without = scratch.cached("--cache off -o certified");
    assert!(!scratch.path(".cache").exists() && !scratch.path(".local").exists());
    assert_eq!(scratch.cached("").json, without.json);

    let [one, many] = ["-j 1", "-j 7"].map(|threads| scratch.cached(threads));
    assert!(one.status == 0 && one.worked_on().is_empty() && one.json == many.json);
    let text = String::from_utf8(scratch.caching("").output().unwrap().stdout).unwrap();
    assert!(
        text.contains("proved   twice (lemma, cached)\nproved   next (2 instructions, stack 0, cached)\n"),
        "{text}"
    );

    let again = scratch.cached("-o certified");
    assert_eq!((again.worked_on().len(), again.replayed()), (again.results().len(), FUNCTIONS.into()));
    assert!(again.file.is_some() && again.file == without.file);
}

#[test]
fn a_whole_executable_has_a_verdict_of_its_own() {
    let source = "/*@ import linux\n fn _start() writes trace: system_calls() noreturn exits status == 0 */
        .globl _start\n_start: li a0, 0\n li a7, 93\n ecall";
    let scratch = Scratch::with_source(source);
    scratch.write("spec.pmk", source.split(['@', '*']).nth(2).unwrap());
    scratch.tool("riscv64-unknown-elf-as -march=rv64im code.s -o code.o");
    scratch.tool("riscv64-unknown-elf-ld code.o -o code.s");
    let [first, second] = [(); 2].map(|()| scratch.cached("--spec spec.pmk"));
    assert_eq!((first.status, first.worked_on()), (0, vec!["_start", "ELF.entry"]), "{}", first.messages());
    assert!(second.worked_on().is_empty() && second.result("ELF.entry")["kind"] == "process");
}

#[test]
fn the_global_pointer_of_an_executable_counts_without_being_named() {
    let scratch = Scratch::with_source(".globl f\n f: addi a0, gp, 4\n ret");
    scratch.write("spec.pmk", "fn f() -> u64 ensures result == 4100");
    scratch.tool("riscv64-unknown-elf-as -march=rv64im code.s -o code.o");
    for (value, status) in [(4096, 0), (8192, 1)] {
        scratch.tool("riscv64-unknown-elf-ld -e f code.o -o code.s");
        let name = "__global_pointer$";
        scratch.tool(&format!("riscv64-unknown-elf-objcopy -N {name} --add-symbol {name}={value} code.s"));
        let verified = scratch.cached("--spec spec.pmk");
        assert_eq!(verified.status, status, "{}", verified.messages());
    }
}

#[test]
fn another_build_or_another_user_believes_no_verdict() {
    let scratch = Scratch::with_source("/*@ fn f() */ f: ret");
    scratch.cached("");
    std::fs::remove_file(scratch.path(".local/state/proofmark/secret")).unwrap();
    assert_eq!(scratch.cached("").replayed(), ["f"]);

    // A copy that this process made could be open in a child that another test has just forked, and so be busy.
    let program = env!("CARGO_BIN_EXE_proofmark");
    let script = r#"cp "$0" other && echo >> other && ./other verify code.s --json --cache .cache/proofmark"#;
    let other = scratch.verified(&scratch.run("sh", &["-c", script, program]));
    assert_eq!((other.worked_on(), other.replayed()), (vec!["f"], vec![]));
}

#[test]
fn the_entries_that_went_unused_for_longest_make_room() {
    let scratch = Scratch::with_source("/*@ fn f() */ f: ret");
    let folder = scratch.path(".cache/proofmark");
    std::fs::create_dir_all(&folder).unwrap();
    let [oldest, older] = ["0", "1"].map(|digit| format!("{}.proof", digit.repeat(64)));
    let names = [oldest.as_str(), "notes.proof", ".proofmark-abc", older.as_str()];
    for (seconds, name) in (1..).zip(names) {
        let file = std::fs::File::create(folder.join(name)).unwrap();
        file.set_len(600_000).unwrap();
        file.set_modified(std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds)).unwrap();
    }
    assert!(scratch.caching("").env("PROOFMARK_CACHE_MB", "1").output().unwrap().status.success());
    assert_eq!(names.map(|name| folder.join(name).exists()), [false, true, false, true]);
    assert!(scratch.cached("").worked_on().is_empty());
    assert_eq!(scratch.caching("").env("PROOFMARK_CACHE_MB", "1G").output().unwrap().status.code(), Some(2));
}
