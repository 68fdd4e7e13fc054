//! Files whose functions call each other.

use super::{WIDTHS, labels};
use crate::Scratch;

/// A function that counts down, by a call of another that does the same, and returns 0.
fn countdown(name: &str, other: &str, clause: &str) -> String {
    format!(
        "/*@ fn {other}(n: usize) -> usize ensures result == 0 stack 0 {clause}
        fn {name}(n: usize) -> usize ensures result == 0 {clause} */
        .globl {name}
        {name}: bnez a0, 1f; ret
        1: addi a0, a0, -1; tail {other}\n"
    )
}

#[test]
fn partial_functions_in_a_cycle_link_for_safety() {
    let scratch = Scratch::new();
    for xlen in WIDTHS {
        let flags = ["--march", &format!("rv{xlen}im")];
        scratch.object("ping", &countdown("ping", "pong", "partial"), &flags);
        scratch.object("pong", &countdown("pong", "ping", "partial"), &flags);
        let both = scratch.linked("-r ping.o pong.o", "both.o");
        assert_eq!(labels(&both), ["ping", "ping.in_steps", "pong", "pong.in_steps"]);
        assert_eq!(both.claims[0].statement.matches("meets(").count(), 1, "{}", both.claims[0].statement);
    }
}

#[test]
fn a_cycle_may_pass_through_local_functions_and_loops_and_close_in_a_later_link() {
    let scratch = Scratch::new();
    let first = "/*@ fn second(n: usize) -> usize ensures result <= 5 stack 16 partial
        fn leaf(n: usize) -> usize ensures result == n stack 0 partial
        fn inner(n: usize) -> usize ensures result <= 5 stack 16 partial
        fn first(n: usize) -> usize ensures result <= 5 stack 16 partial */
        .globl first
        first: addi sp, sp, -16; sd ra, 0(sp)
        /*@ invariant true */
        1: srli a0, a0, 1; call leaf; andi t0, a0, 1; bnez t0, 1b
        ld ra, 0(sp); addi sp, sp, 16; j inner
        inner: andi t0, a0, 2; beqz t0, 1f; addi a0, a0, -2; j inner_again
        1: tail second
        /*@ fn inner_again(n: usize) -> usize ensures result <= 5 stack 16 partial */
        inner_again: j inner\n";
    let weaker = |source: String| source.replace("result == 0", "result <= 5").replace("stack 0", "stack 16");
    scratch.object("first", first, &[]);
    scratch.object("second", &weaker(countdown("second", "third", "partial")), &[]);
    // It assumes less of `first` than that promises.
    scratch.object(
        "third",
        &weaker(countdown("third", "first", "partial")).replacen("ensures", "requires n < wrap(-1) ensures", 1),
        &[],
    );
    scratch.object("leaf", "/*@ fn leaf(n: usize) -> usize ensures result == n */\n.globl leaf\nleaf: ret\n", &[]);
    let (status, text) = scratch.link("-r first.o second.o", "open.o");
    assert!(status == 0 && text.ends_with("assumed  leaf\nassumed  third\n"), "{text}");
    let (status, text) = scratch.link("-r third.o open.o", "closed.o");
    assert!(status == 0 && text.matches("assumed").count() == 1 && text.ends_with("assumed  leaf\n"), "{text}");
    scratch.linked("-r closed.o leaf.o", "whole.o");
    scratch.linked("-r leaf.o third.o second.o first.o", "whole.o");
}

#[test]
fn a_cycle_is_refused_if_it_claims_to_end_or_a_member_promises_less() {
    let scratch = Scratch::new();
    scratch.object("ping", &countdown("ping", "pong", ""), &[]);
    scratch.object("pong", &countdown("pong", "ping", ""), &[]);
    scratch.not_linked(
        "-r ping.o pong.o",
        1,
        "`ping` of `ping.o` and `pong` of `pong.o` rest on each other's contracts",
    );
    scratch.object("ping", &countdown("ping", "pong", "partial"), &[]);
    scratch.not_linked("-r ping.o pong.o", 1, "`pong.o`");
    scratch.object("pong", &countdown("pong", "ping", "partial").replace("result == 0", "result <= 1"), &[]);
    scratch.not_linked("-r ping.o pong.o", 1, "`pong` of `pong.o` promises less than `ping.o` assumes");
}

#[test]
fn a_cycle_keeps_the_abstract_names_that_no_input_fixes() {
    let scratch = Scratch::new();
    for (name, other) in [("ping", "pong"), ("pong", "ping")] {
        let source = format!(
            "/*@ import allocator
            fn {other}() writes heap() stack 64 partial
            fn {name}() writes heap() stack 64 partial */
            .globl {name}
            {name}: addi sp, sp, -16; sd ra, 0(sp); li a0, 0; call free; ld ra, 0(sp); addi sp, sp, 16; tail {other}\n"
        );
        scratch.object(name, &source, &[]);
    }
    let (status, text) = scratch.link("-r ping.o pong.o", "both.o");
    assert!(status == 0 && text.ends_with("pong.in_steps\nassumed  free\n"), "{text}");
    assert!(scratch.checked("both.o").claims[0].statement.contains("heap: fn(array) -> bool"));
}
