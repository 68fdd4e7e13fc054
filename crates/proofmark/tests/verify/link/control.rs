//! Code pointers, jumps, contexts and threads: whole programs, and the runtime under C.

use super::WIDTHS;
use crate::{Scratch, root};

/// Links each program with one file of the runtime, or none, and requires its exit status under QEMU.
fn programs_exit(xlen: u32, runtime: Option<&str>, programs: &[(&[&str], i32)]) {
    let (scratch, march) = (Scratch::new(), format!("rv{xlen}im"));
    let flags = ["--march", &march, "--cflags", "-O2"];
    runtime.iter().for_each(|name| scratch.shipped(&format!("runtime/{name}.s"), &flags));
    for &(files, status) in programs {
        files.iter().for_each(|file| scratch.shipped(&format!("examples/{file}"), &flags));
        let names = files.iter().map(|file| file.split(['/', '.']).nth(1).unwrap()).chain(runtime);
        scratch.linked(&names.map(|name| format!("{name}.o ")).collect::<String>(), "program");
        assert_eq!(scratch.status_under_qemu(xlen, "program"), status, "{files:?}");
    }
}

#[test]
fn callbacks_and_closures_run() {
    for xlen in WIDTHS {
        programs_exit(xlen, None, &[(&["pointers/search.c", "pointers/search_main.s"], 33)]);
        Scratch::new().shipped("examples/pointers/apply.s", &["--march", &format!("rv{xlen}im")]);
    }
    programs_exit(64, Some("malloc"), &[(&["pointers/append.s"], 2)]);
    programs_exit(32, Some("pool"), &[(&["pointers/append.s"], 2)]);
}

#[test]
fn two_modules_jump_to_each_other_for_ever() {
    let scratch = Scratch::new();
    ["ping", "pong"].iter().for_each(|name| scratch.shipped(&format!("examples/pointers/{name}.s"), &[]));
    scratch.linked("ping.o pong.o -e ping", "program");
    assert_eq!(scratch.run("sh", &["-c", "qemu-riscv64 program | head -c 8"]).stdout, b"ioioioio");
}

#[test]
fn jumps_exceptions_and_coroutines_run() {
    programs_exit(64, Some("setjmp"), &[(&["control/retry.s"], 2)]);
    programs_exit(32, None, &[(&["control/exceptions.s"], 7)]);
    WIDTHS.iter().for_each(|&xlen| programs_exit(xlen, Some("context"), &[(&["control/coroutines.s"], 55)]));
}

#[test]
fn one_theorem_covers_the_scheduler_and_its_threads() {
    programs_exit(64, Some("threads"), &[(&["threads/gcd.s"], 6), (&["threads/dekker.s"], 42)]);
    programs_exit(32, Some("threads"), &[(&["threads/philosophers.s"], 2)]);
}

#[test]
fn ordinary_c_uses_them_under_each_convention() {
    let (scratch, source) = (Scratch::new(), root().join("crates/proofmark/tests/link/control.c"));
    for (xlen, march, mabi) in [(32, "rv32im", "ilp32"), (64, "rv64imafdc", "lp64d"), (32, "rv32imafd", "ilp32d")] {
        for name in ["setjmp", "context", "threads"] {
            scratch.shipped(&format!("runtime/{name}.s"), &["--march", march, "--mabi", mabi]);
            scratch.checked(&format!("{name}.o"));
        }
        scratch.tool(&format!(
            "riscv64-unknown-elf-gcc -march={march} -mabi={mabi} -O2 -ffreestanding -nostdlib -static -mno-relax -I {} {} setjmp.o context.o threads.o -o program",
            root().join("runtime").display(),
            source.display()
        ));
        assert_eq!(scratch.tool(&format!("qemu-riscv{xlen} program")), "ok");
    }
}
