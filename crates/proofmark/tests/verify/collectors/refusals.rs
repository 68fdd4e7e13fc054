//! Wrong collectors and mutators. Each is refused, and has a run that fails.

use std::path::Path;

use super::gc_folder;
use crate::{Scratch, root};

impl Scratch {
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

#[test]
fn wrong_marking_collectors_are_refused_and_do_fail() {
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
        let output = scratch.compare(64, "collectors.c", "gc/yuasa.s", [100_000, 1, 20]);
        assert!(!output.status.success(), "it runs well without {old}");
    }
}

#[test]
fn wrong_copying_and_conservative_collectors_are_refused_and_do_fail() {
    let scratch = Scratch::new();
    let (pairs, objects, untagged) = ("collectors.c", "objects.c", "conservative.c");
    let forwarding = "    store zero, SIZE(t0)\n    store a1, FIELDS(t0)\n";
    let all_words = "load s2, SIZE(t0); addi s2, s2, -2";
    for (fault, collector, driver, file, function, old, new) in [
        ("an object copied twice", "cheney", pairs, "copying.inc", "forward", forwarding, ""),
        (
            "a field left in the old space",
            "cheney",
            pairs,
            "copying.inc",
            "scan_object",
            "store a0, CONTENT(t0)",
            "nop",
        ),
        ("raw bytes scanned", "cheney", objects, "copying.inc", "scan_object", "load s2, FIELDS(t0)", all_words),
        ("no read barrier", "baker", pairs, "baker.s", "gc_read", "    call forward\n", "    mv a0, a1\n"),
        ("a forwarding pointer ignored", "baker", pairs, "copying.inc", "forward", "bnez t1, 1f", "li t1, 4; j 1f"),
        (
            "no range test",
            "conservative",
            untagged,
            "conservative.s",
            "conservative_collect",
            "bgeu \\word, t5, 9f",
            "",
        ),
    ] {
        let collector = format!("gc/{collector}.s");
        scratch.change_collector(file, old, new);
        scratch.verify(Path::new(&collector), &["--function", function]).refused(function, &format!("`{function}` "));
        let output = scratch.compare(64, driver, &collector, [100_000, 1, 20]);
        assert!(!output.status.success(), "it runs well with {fault}");
    }
}

/// The most instructions that one allocation takes, with a quantum of 4.
fn longest_pause(scratch: &Scratch, collector: &str) -> usize {
    scratch.build_on_collector(64, "bench/pauses.c", collector, "-DCELLS=200 -DQUANTUM=4 -DTRIGGER=100");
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
    assert!((bound / 3..=bound).contains(&longest_pause(&scratch, "gc/yuasa.s")));
    scratch.change_collector("marking.inc", "    beqz a1, 7f\n    addi t1", "    addi t1");
    scratch.verify(Path::new("gc/yuasa.s"), &["--function", "advance"]).refused("advance", "`advance` ");
    assert!(longest_pause(&scratch, "gc/yuasa.s") > bound);
}

#[test]
fn a_copying_collector_that_ignores_the_quantum_is_refused_and_does_pause() {
    let (scratch, bound) = (Scratch::new(), 320 + 64 * 4 + 170 * 4);
    scratch.copy_runtime();
    assert!((bound / 3..=bound).contains(&longest_pause(&scratch, "gc/baker.s")));
    scratch.change_collector("copying.inc", "    beqz s1, 3f\n", "");
    scratch.verify(Path::new("gc/baker.s"), &["--function", "advance"]).refused("advance", "`advance` ");
    assert!(longest_pause(&scratch, "gc/baker.s") > bound);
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
