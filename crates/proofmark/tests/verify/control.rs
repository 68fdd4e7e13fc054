//! What is refused of code pointers, jumps, contexts and threads. link/control.rs runs what is right.

use crate::{Scratch, root};

const SAVED: [&str; 14] = ["ra", "s0", "s1", "s2", "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11", "sp"];
const HARD_FLOAT: [&str; 4] = ["--march", "rv64imafd", "--mabi", "lp64d"];

/// Requires that a function of the runtime is refused if its macros skip one load or store.
#[track_caller]
fn needs(file: &str, function: &str, operation: &str, register: &str, flags: &[&str]) {
    let (scratch, read) =
        (Scratch::new(), |name: &str| std::fs::read_to_string(root().join("runtime").join(name)).unwrap());
    let macros = read("buffers.inc");
    let guarded = macros.lines().map(|line| match line.split_once(r"\operation ") {
        Some((_, operands)) if !line.contains("each_") => {
            let own = operands.split(',').next().unwrap();
            format!(".ifnc \\operation-{own},{operation}-{register}\n{line}\n.endif\n")
        }
        _ => format!("{line}\n"),
    });
    scratch.write("buffers.inc", guarded.collect::<String>());
    let verified =
        scratch.verify_on_runtime(&scratch.write(file, read(file)), &[&["--function", function], flags].concat());
    assert!(verified.status == 1, "{function} without {operation} {register}: {}", verified.messages());
}

#[test]
fn a_switch_needs_every_save_and_every_restore() {
    for register in SAVED.into_iter().chain(["gp", "tp"]) {
        needs("context.s", "context_swap", "store", register, &[]);
        needs("context.s", "context_swap", "load", register, &[]);
    }
    needs("threads.s", "thread_yield", "store", "s7", &[]);
}

#[test]
fn a_jump_needs_every_save_and_every_restore() {
    for register in SAVED {
        needs("setjmp.s", "setjmp", "store", register, &[]);
        needs("setjmp.s", "longjmp", "load", register, &[]);
    }
}

#[test]
fn a_context_that_forgets_floating_point_registers_is_refused() {
    needs("context.s", "context_swap", "store", "fs0", &HARD_FLOAT);
    needs("context.s", "context_swap", "load", "fs11", &HARD_FLOAT);
    needs("setjmp.s", "setjmp", "store", "fs5", &HARD_FLOAT);
}

#[test]
fn the_same_contracts_prove_picolibc() {
    let (scratch, contracts) = (Scratch::new(), root().join("runtime/setjmp.pmk"));
    for variant in ["rv64imac/lp64", "rv32im/ilp32", "rv64imafdc/lp64d", "rv32imafc/ilp32f"] {
        let archive = format!("/usr/lib/picolibc/riscv64-unknown-elf/lib/{variant}/libc.a");
        let accepted = scratch.verify(archive.as_ref(), &["--spec", contracts.to_str().unwrap()]).accepted();
        assert_eq!(accepted.claims.iter().map(|claim| &claim.label).collect::<Vec<_>>(), ["longjmp", "setjmp"]);
    }
}

#[test]
fn longjmp_must_pass_its_value_and_never_zero() {
    for wrong in ["li a0, 1", "mv a0, a1"] {
        let verified = Scratch::new().verify_changed("runtime/setjmp.s", "longjmp", "add  a0, a0, a1", wrong);
        verified.refused("longjmp", "may not meet its postcondition");
    }
}

#[test]
fn a_jump_into_a_frame_that_has_returned_is_refused() {
    let source = "/*@ import setjmp
        fn arm(env: ptr) switches writes buffer: usize[14] at env ensures is_code(buffer[0])
        fn late(env: ptr) switches writes usize[14] at env */
        arm: addi sp, sp, -16; sd ra, 0(sp); call setjmp; ld ra, 0(sp); addi sp, sp, 16; ret
        late:
            addi sp, sp, -16; sd ra, 0(sp); sd a0, 8(sp)
            call arm
            ld a0, 8(sp); li a1, 1; call longjmp
            ld ra, 0(sp); addi sp, sp, 16; ret\n";
    let scratch = Scratch::new();
    let verified = scratch.verify_on_runtime(&scratch.write("late.s", source), &[]);
    assert_eq!(verified.result("arm")["status"], "proved", "{}", verified.messages());
    verified.refused("late", "may be left by a jump that it does not catch");
}

#[test]
fn a_context_is_resumed_once() {
    let source = |second: &str| {
        format!(
            "/*@ import context  import linux
            fn visit(from: ptr, to: ptr) switches writes usize[16] at from takes context(to, handed(nothing, from, nothing)) */
            visit:
                addi sp, sp, -32; sd ra, 0(sp); sd a0, 8(sp); sd a1, 16(sp)
                call context_swap
                ld a0, 8(sp); ld a1, 16(sp); {second}
                ld ra, 0(sp); addi sp, sp, 32; ret\n"
        )
    };
    let scratch = Scratch::new();
    scratch.verify_on_runtime(&scratch.write("once.s", source("nop")), &[]).accepted();
    let twice = scratch.verify_on_runtime(&scratch.write("twice.s", source("call context_swap")), &[]);
    twice.refused("visit", "may call `context_swap` without the memory that it needs");
}

#[test]
fn a_new_context_needs_a_stack_of_its_own_and_code() {
    for (old, new, words) in [
        ("lla  a1, stacks", "lla a1, stacks + 64", "without the memory that it needs"),
        ("lla  a1, stacks", "lla a1, stacks + 8", "may break the precondition of `context_make`"),
        ("lla  a3, producer", "lla a3, pair", "may break the precondition of `context_make`"),
    ] {
        Scratch::new().verify_changed("examples/control/coroutines.s", "_start", old, new).refused("_start", words);
    }
}

#[test]
fn a_jump_to_data_is_refused() {
    let source = "/*@ fn f() */\nf: lla t0, table; jr t0\n.data\ntable: .word 0x00008067\n";
    Scratch::new().verify_text(source).refused("f", "cannot run what is at");
    let verified =
        Scratch::new().verify_changed("examples/pointers/apply.s", "set_both", "lla  a0, set_seven", "mv a0, a1");
    verified.refused("set_both", "may break the precondition of `apply_to_two`");
}

#[test]
fn a_callback_with_another_contract_is_refused() {
    let (scratch, file) = (Scratch::new(), "examples/pointers/search_main.s");
    let verified = scratch.verify_changed(file, "_start", "lla  a3, ascending", "lla a3, descending");
    verified.refused("_start", "may break the precondition of `search`");
    let verified = scratch.verify_changed(file, "ascending", "sltu a0, a0, a1", "slt a0, a0, a1");
    verified.refused("ascending", "postcondition");
}

#[test]
fn a_yield_between_testing_and_taking_a_lock_is_refused() {
    let (test, late) = ("bnez t0, 1b\n", "bnez t0, 1b; call thread_yield; load a0, WORD(sp)\n");
    Scratch::new().verify_changed("examples/threads/philosophers.s", "take", test, late).refused("take", "");
    let (test, late) = ("4:  li   t0, 1", "4: call thread_yield; li t0, 1");
    let verified = Scratch::new().verify_changed("examples/threads/dekker.s", "visit", test, late);
    verified.refused("visit", "may break what must always hold");
}

#[test]
fn a_guarantee_must_meet_the_others_rely_and_be_kept() {
    let (scratch, file) = (Scratch::new(), "examples/threads/gcd.s");
    let verified = scratch.verify_changed(file, "_start", "(id == main || respects(0, u, v)) && ", "");
    verified.refused("sides_agree", "lawful");
    let verified = scratch.verify_changed(file, "_start", "sides_agree(blocks)  ", "");
    verified.refused("_start", "may break the precondition of `threads_init`");
    let verified = scratch.verify_changed(
        file,
        "reduce",
        "bltu a0, a1, 1b",
        "bgeu a0, a1, 3f; mv t2, t3; xor a0, a0, a1; xor a1, a1, a0; xor a0, a0, a1; 3:",
    );
    verified.refused("reduce", "");
}

#[test]
fn a_partial_caller_of_a_switch_is_told_why_it_fails() {
    let source = "/*@ fn other() switches stack 0  fn f() switches partial */\nf: tail other\n";
    Scratch::new().verify_text(source).refused("f", "it may be resumed at any time");
}
