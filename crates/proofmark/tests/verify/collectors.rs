//! The garbage collectors: proved, compared with a plain heap, and refused when they are wrong.

use std::path::Path;
use std::process::{Command, Output};

use crate::{Scratch, files, root};

fn gc_folder() -> String {
    root().join("runtime/gc").display().to_string()
}

impl Scratch {
    /// Links C to a collector, which is certified or in assembly, as the program `program`.
    fn build_on_collector(&self, xlen: u32, source: &str, collector: &str, flags: &str) {
        self.tool(&format!(
            "riscv64-unknown-elf-gcc -march=rv{xlen}im -mabi={} -O2 -ffreestanding -nostdlib -static -mno-relax \
             -Wa,--defsym,XLEN={xlen},-I,gc -iquote {} {flags} {} {collector} -o program",
            if xlen == 64 { "lp64" } else { "ilp32" },
            gc_folder(),
            root().join(source).display()
        ));
    }

    fn compare_with_plain_heap(&self, xlen: u32, collector: &str, [operations, quantum, trigger]: [u32; 3]) -> Output {
        let flags = format!("-DOPERATIONS={operations} -DQUANTUM={quantum} -DTRIGGER={trigger}");
        self.build_on_collector(xlen, "crates/proofmark/tests/heap/collectors.c", collector, &flags);
        // A wrong collector may run for ever. A right one needs a small part of this processor time.
        let seconds = format!("--cpu={}", 3 + operations / 50_000);
        self.run("prlimit", &[&seconds[..], "--core=0", &format!("qemu-riscv{xlen}"), "program"])
    }

    fn copy_runtime(&self) {
        self.tool(&format!("cp -r {}/. .", root().join("runtime").display()));
    }

    /// Copies the collectors to `gc/`, with one piece of one file replaced.
    fn change_collector(&self, file: &str, old: &str, new: &str) {
        self.copy_runtime();
        let text = std::fs::read_to_string(self.path("gc").join(file)).unwrap();
        assert_eq!(text.matches(old).count(), 1, "{old}");
        self.write(&format!("gc/{file}"), text.replace(old, new));
    }
}

fn each_collector_is_proved_and_runs(xlen: u32, operations: u32) {
    let scratch = Scratch::new();
    for collector in files("runtime/gc", "s") {
        scratch.verify(&collector, &["--march", &format!("rv{xlen}im")]).accepted();
        for settings in [[operations, 3, 20], [100_000, 1, 0], [100_000, 1, 1000], [100_000, 1000, 5]] {
            let output = scratch.compare_with_plain_heap(xlen, "certified", settings);
            assert_eq!(output.stdout, b"ok", "{}: {}", collector.display(), String::from_utf8_lossy(&output.stderr));
        }
        scratch.build_on_collector(xlen, "examples/lisp/lisp.c", "certified", "");
        let input = std::fs::File::open(root().join("examples/lisp/demo.lisp")).unwrap();
        let output = Command::new(format!("qemu-riscv{xlen}")).arg(scratch.path("program")).stdin(input).output();
        let printed = String::from_utf8(output.unwrap().stdout).unwrap();
        assert!(printed.ends_with("add3\n252500\n987\nt\n7\n(3 (b c) a)\n"), "{}: {printed}", collector.display());
    }
}

#[test]
fn on_rv64_each_collector_agrees_with_a_plain_heap_for_ten_million_operations() {
    each_collector_is_proved_and_runs(64, 10_000_000);
}

#[test]
fn on_rv32_each_collector_agrees_with_a_plain_heap() {
    each_collector_is_proved_and_runs(32, 1_000_000);
}

#[test]
fn wrong_collectors_are_refused_and_do_fail() {
    let scratch = Scratch::new();
    for (file, function, old, new) in [
        ("yuasa.s", "gc_write", "    shade t3\n", ""),
        ("yuasa.s", "gc_write", "    load t3, 0(t2)\n", "    mv t3, a3\n"),
        ("marking.inc", "begin_cycle", "    li   t2, 0\n", "    li t2, 1\n"),
        ("marking.inc", "advance", "    shade t3\n", ""),
        ("marking.inc", "take_cell", "    xori t1, t1, 1\n", "    li t1, 0\n"),
        ("marking.inc", "advance", "    beqz t1, 5f\n", "    j 5f\n"),
        ("marking.inc", "advance", "    sb   zero, 0(t0)\n", ""),
    ] {
        scratch.change_collector(file, old, new);
        scratch.verify(Path::new("gc/yuasa.s"), &["--function", function]).refused(function, &format!("`{function}` "));
        let output = scratch.compare_with_plain_heap(64, "gc/yuasa.s", [100_000, 1, 20]);
        assert!(!output.status.success(), "it runs well without {old}");
    }
}

/// The most instructions that one allocation takes, with a quantum of 4.
fn longest_pause(scratch: &Scratch) -> usize {
    scratch.build_on_collector(64, "bench/pauses.c", "gc/yuasa.s", "-DCELLS=200 -DQUANTUM=4");
    scratch.tool("qemu-riscv64 -singlestep -d exec,nochain -D log program");
    let log = std::fs::read_to_string(scratch.path("log")).unwrap();
    let lines: Vec<&str> = log.lines().collect();
    let calls = lines.split(|line| line.ends_with("_start"));
    calls.filter(|call| call.first().is_some_and(|line| line.ends_with("gc_alloc"))).map(<[_]>::len).max().unwrap()
}

#[test]
fn a_collector_that_ignores_the_quantum_is_refused_and_does_pause() {
    let (scratch, bound) = (Scratch::new(), 70 + 22 * 4 + 50 * 4);
    scratch.copy_runtime();
    assert!((bound / 3..=bound).contains(&longest_pause(&scratch)));
    scratch.change_collector("marking.inc", "    beqz a1, 7f\n    addi t1", "    addi t1");
    scratch.verify(Path::new("gc/yuasa.s"), &["--function", "advance"]).refused("advance", "`advance` ");
    assert!(longest_pause(&scratch) > bound);
}

#[test]
fn a_mutator_that_keeps_a_cell_outside_the_roots_is_refused_and_does_fail() {
    let (scratch, source) = (Scratch::new(), "crates/proofmark/tests/heap/forgetful.c");
    let verified = scratch.verify(&root().join(source), &["-I", &gc_folder()]);
    verified.refused("remember", "may break the precondition of `gc_read`");
    scratch.copy_runtime();
    scratch.build_on_collector(64, source, "gc/mark_sweep.s", "-DRUN");
    assert_eq!(scratch.run("qemu-riscv64", &["program"]).stderr, b"the cell was reused");
}

#[test]
fn the_mutators_are_proved() {
    let scratch = Scratch::new();
    for (file, march) in files("examples/gc", "s").iter().flat_map(|file| [(file, "rv64im"), (file, "rv32im")]) {
        scratch.verify_on_runtime(file, &["-I", &gc_folder(), "--march", march]).accepted();
    }
}
