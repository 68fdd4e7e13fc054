//! `proofmark run` tests an emulator before it trusts it.

use std::os::unix::fs::PermissionsExt;

use crate::{Scratch, root};

const NOT_RUN: i32 = 125;
const CONTRACT: &str = "/*@ import linux fn _start() writes system_calls() exits true noreturn */";

impl Scratch {
    /// Makes `program` of some assembly.
    fn sandboxed(&self, source: &str, march: &str) {
        self.verify(&self.write("code.s", source), &["--march", march]).accepted();
        assert!(self.proofmark(&["link", "certified", "-o", "program"]).status.success());
    }

    /// One that exits with a0, after some instructions on 6 in a0 and 7 in a1.
    fn computing(&self, instructions: &str, march: &str) {
        let source = format!("{CONTRACT} .globl _start; _start: li a0, 6; li a1, 7; {instructions}; li a7, 93; ecall");
        self.sandboxed(&source, march);
    }

    /// Puts a script in the place of `qemu-riscv64`. It finds the real one in `$QEMU`.
    fn emulate_by(&self, script: &str) {
        let real = String::from_utf8(self.run("sh", &["-c", "command -v qemu-riscv64"]).stdout).unwrap();
        let path = self.write("qemu-riscv64", format!("#!/bin/sh\nQEMU={}\n{script}\n", real.trim()));
        std::fs::set_permissions(path, PermissionsExt::from_mode(0o755)).unwrap();
    }

    /// The status and the errors of `proofmark run program`.
    fn outcome(&self) -> (i32, String) {
        let script = r#"ulimit -c 0; PATH=$PWD:$PATH exec "$0" run program"#;
        let output = self.run("sh", &["-c", script, env!("CARGO_BIN_EXE_proofmark")]);
        (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
    }

    #[track_caller]
    fn is_not_run(&self, words: &str) {
        let (status, errors) = self.outcome();
        assert!(status == NOT_RUN && errors.contains(words), "{status}: {errors}");
    }

    /// Lets `program` state another ISA of the same length, which no claim covers.
    fn restate(&self, old: &str, new: &str) {
        let mut bytes = std::fs::read(self.path("program")).unwrap();
        let at = bytes.windows(old.len()).position(|found| found == old.as_bytes()).unwrap();
        bytes[at..at + old.len()].copy_from_slice(new.as_bytes());
        self.write("program", bytes);
    }
}

#[test]
fn the_extensions_that_pass_are_on() {
    let scratch = Scratch::new();
    for march in ["rv64imac_zba_zbs", "rv32imac_zba_zbs"] {
        scratch.computing("mul a0, a0, a1; sh1add a0, a0, a1; bseti a0, a0, 7; c.addi a0, 1", march);
        assert_eq!(scratch.outcome(), (220, String::new()));
    }
    // What a program does not use does not matter.
    scratch.computing("add a0, a0, a1", "rv64im_zbb_zicond");
    assert_eq!(scratch.outcome(), (13, String::new()));
}

#[test]
fn a_wrong_ctzw_lets_no_program_out() {
    let scratch = Scratch::new();
    let source = std::fs::read_to_string(root().join("crates/proofmark/tests/emulator/ctzw.s")).unwrap();
    scratch.sandboxed(&source, "rv64im_zbb");
    if scratch.run("qemu-riscv64", &["program"]).status.success() {
        return assert_eq!(scratch.outcome().0, 0, "this emulator has been mended");
    }
    scratch.is_not_run("it uses `ctzw`, and qemu-riscv64 gets `zbb` wrong: on 0x");
    scratch.restate("_zbb1p0", "_zba1p0");
    scratch.is_not_run("is not run to its end");
    scratch.emulate_by(r#"for last; do :; done; exec $QEMU "$last""#);
    scratch.is_not_run("that extension cannot be switched off");
}

#[test]
fn an_emulator_that_lacks_an_extension_runs_only_the_programs_without_it() {
    let scratch = Scratch::new();
    scratch.emulate_by(r#"for last; do :; done; exec $QEMU -cpu rv64,zbb=false,zba=false "$last""#);
    scratch.computing("mul a0, a0, a1", "rv64im_zba");
    assert_eq!(scratch.outcome().0, 42);
    scratch.computing("sh1add a0, a0, a1", "rv64im_zba");
    scratch.is_not_run("it uses `sh1add`, and qemu-riscv64 lacks `zba`");
}

#[test]
fn an_emulator_that_fails_in_the_base_or_says_nothing_runs_no_program() {
    let scratch = Scratch::new();
    scratch.computing("nop", "rv64i");
    for (script, words) in [
        (r#"$QEMU "$@" | tr '\177' '\176'"#, "gets `i` wrong"),
        (r#"$QEMU "$@" | head -c 4096"#, "does not get through the trials"),
        ("exit 0", "does not get through the trials"),
    ] {
        scratch.emulate_by(script);
        scratch.is_not_run(words);
    }
}
