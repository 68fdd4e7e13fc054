//! Changes instructions of the runtime. A change that is still proved is harmless, or shows a weak contract.

use crate::{Scratch, root};

/// `bench/mutants.py` alone tries every change to every file.
#[test]
fn a_sample_of_changes_to_the_allocators_is_refused() {
    let (script, program) = (root().join("bench/mutants.py"), env!("CARGO_BIN_EXE_proofmark"));
    let arguments = [script.to_str().unwrap(), "--program", program, "--sample", "5", "malloc.s", "pool.s"];
    let output = Scratch::new().run("python3", &arguments);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(String::from_utf8_lossy(&output.stdout).matches(".s` | 5 | ").count(), 2);
}

#[test]
fn code_that_breaks_a_promise_of_the_manual_is_refused() {
    let (context, threads) = ("runtime/context.s", "runtime/threads.s");
    let (cheney, baker) = ("runtime/gc/cheney.s", "runtime/gc/baker.s");
    for (file, function, old, new) in [
        // A new context or thread has its maker's gp and tp.
        (context, "context_make", "inherit a0", "store gp, CONTEXT - 2 * WORD(a0)"),
        (context, "context_start", "mv   a0, s1", "mv a0, s1; li tp, 0"),
        (threads, "thread_spawn", "inherit a0", "store tp, CONTEXT - WORD(a0)"),
        (threads, "thread_start", "mv   a0, s1", "mv a0, s1; li gp, 0"),
        // A collection starts when it is said to.
        (cheney, "gc_new", "bltu s2, t0, 1f", "nop"),
        (baker, "gc_alloc", "call flip", "nop"),
        ("runtime/gc/yuasa.s", "gc_alloc", "bltu t2, t1, 3f", "nop"),
        ("runtime/gc/mark_sweep.s", "gc_alloc", "bnez t0, 1f", "nop"),
    ] {
        Scratch::new().verify_changed(file, function, old, new).refused(function, &format!("`{function}` "));
    }
}

#[test]
fn a_gc_alloc_that_supposes_only_pairs_is_refused() {
    let clause = "  ensures room(old(s)) >= 4 ==>";
    let narrowed = format!("  requires pairs(s.heap)\n{clause}");
    let verified = Scratch::new().verify_changed("runtime/gc/cheney.s", "gc_alloc", clause, &narrowed);
    verified.refused("gc_alloc as pair_allocation", "precondition");
    assert_eq!(verified.result("gc_alloc as collector")["status"], "proved");
}

#[test]
fn a_handler_that_goes_on_at_another_trap_is_refused() {
    let text = std::fs::read_to_string(root().join("runtime/trap/softmul.s")).unwrap();
    for (old, new) in [("bne  t0, t1, stop", "nop"), ("li   t3, 4", "li t3, 5"), ("j    stop", "ret")] {
        let scratch = Scratch::new();
        let flags = ["--march", "rv32i_zicsr", "--function", "decline"];
        scratch.verify(&scratch.write("code.s", text.replace(old, new)), &flags).refused("decline", "`decline` ");
    }
}
