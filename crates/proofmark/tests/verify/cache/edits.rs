//! An edit costs what it can affect: no more, and above all no less.

use super::SOURCE;
use crate::Scratch;

/// The text to replace, what replaces it, the names that are worked on again, and those of them that then fail.
type Edit<'a> = (&'a str, &'a str, &'a str, &'a str);

/// Makes each edit alone, to a source that is in the cache.
#[track_caller]
fn try_edits(source: &str, flags: &str, edits: &[Edit<'_>]) {
    let scratch = Scratch::with_source(source);
    let first = scratch.cached(flags);
    assert_eq!(first.status, 0, "{}", first.messages());
    for &(old, new, again, failed) in edits {
        assert_eq!(source.matches(old).count(), 1, "{old}");
        scratch.write("code.s", source.replace(old, new));
        let verified = scratch.cached(flags);
        let failures = verified.names_where(|result| result["status"] != "proved").join(" ");
        let found = (verified.worked_on().join(" "), failures, verified.warnings());
        assert_eq!(found, (again.into(), failed.into(), "[]".into()), "{new}: {}", verified.messages());
    }
}

#[test]
fn what_a_function_cannot_see_costs_it_nothing() {
    try_edits(
        SOURCE,
        "",
        &[
            ("    .equ STEP, 1", "# Moved.\n.equ OTHER, 2\n\n.equ STEP, 1", "", ""),
            // These move the other functions, and the second changes the distance of a call.
            ("next:  ", "next: nop\n", "next", ""),
            ("add a0, a0, a0", "mv a1, a0\n add a0, a0, a1", "doubled", ""),
            ("x + x {}", "x + x { assert double(x) == 2 * x }", "double twice", ""),
            (
                "/*@ fn next",
                "/*@ def zero() -> int { 0 } fn new() */ new: ret\n/*@ fn next",
                "double twice zero new",
                "",
            ),
        ],
    );
}

#[test]
fn what_it_can_see_is_never_taken_for_unchanged() {
    try_edits(
        SOURCE,
        "",
        &[
            ("addi a0, a0, 1", "addi a0, a0, 2", "next caller", "next caller"),
            ("STEP, 1", "STEP, 2", "next caller", "next caller"),
            ("result == x + STEP", "result >= x", "next caller", "caller"),
            ("tail next", "tail doubled", "caller", "caller"),
            ("2 * x", "3 * x", "double twice doubled", "twice doubled"),
            ("x + x {}", "x + x { assert false }", "double twice doubled", "twice doubled"),
            ("twice(x) */", "assert x == 0 */", "doubled", "doubled"),
            (".byte 7", ".byte 8", "seven", "seven"),
        ],
    );
}

#[test]
fn a_function_that_can_tell_where_it_is_may_not_move() {
    let source = "
        .balign 64
        nop # gap
        /*@ fn by_auipc() -> u64 ensures result % 64 == 4 */
        by_auipc: auipc a0, 0\n ret
        /*@ fn by_link() -> u64 ensures result % 64 == 16 */
        by_link: jal a0, 1f\n 1: ret
        /*@ fn by_name() ensures by_name % 64 == 20 */
        by_name: ret
        /*@ fn by_callee() -> u64 ensures result % 64 == 36 */
        by_callee: addi sp, sp, -16\n sd ra, 0(sp)\n jal link\n ld ra, 0(sp)\n addi sp, sp, 16\n ret
        /*@ fn link() -> u64 ensures result == old(ra) */
        link: mv a0, ra\n ret";
    let moved = "by_auipc by_link by_name by_callee";
    try_edits(source, "", &[("# gap", "\n nop", moved, moved)]);
}

#[test]
fn code_without_a_contract_counts_for_those_that_run_it() {
    let source = "
        /*@ fn by_jump() -> u64 ensures result == 1 */
        by_jump: j one
        /*@ fn by_table() -> u64 ensures result == 1 */
        by_table: ld t0, table\n jr t0
        /*@ fn by_falling() -> u64 ensures result == 0 */
        by_falling: nop
        /*@ fn zero() -> u64 ensures result == 0 */
        zero: li a0, 0\n ret
        one: li a0, 1\n ret
        .section .rodata\n .balign 8\n table: .dword one";
    let edits = [
        ("li a0, 1", "li a0, 2", "by_jump by_table", "by_jump by_table"),
        (
            "by_falling: nop",
            "by_falling: nop\n /*@ fn other() */ other: ret",
            "by_jump by_table by_falling other",
            "by_falling",
        ),
    ];
    try_edits(source, "--march rv64imc", &edits);
}

#[test]
fn a_module_is_proved_again_if_what_it_imports_says_something_else() {
    let scratch = Scratch::with_source(
        "/*@ import upper\n import apart
        lemma same(p: ptr) takes a: u8 at p gives b: u8 at p ensures b <= a + limit() {}
        fn f() */ f: ret",
    );
    let lower = "def limit() -> int { 1 }\n lemma positive() ensures limit() > 0 {}";
    scratch.write("upper.pmk", "import lower\n lemma small() ensures limit() == 1 {}");
    scratch.write("apart.pmk", "def unrelated() -> int { 0 }");
    for (text, again, status) in [
        (lower.to_owned(), "limit positive small unrelated same f", 0),
        (lower.replace("0 {}", "0 { assert true }"), "limit positive", 0),
        (lower.replace("{ 1 }", "{ 2 }"), "limit positive small same", 1),
    ] {
        scratch.write("lower.pmk", text);
        let verified = scratch.cached("");
        assert_eq!(
            (verified.worked_on().join(" "), verified.status),
            (again.into(), status),
            "{}",
            verified.messages()
        );
    }
}
