//! When a provider's contract is enough for an import's.

use super::{ADD_TWO, INCREMENT, WIDTHS};
use crate::Scratch;

#[test]
fn linking_claims_what_verifying_together_does() {
    let scratch = Scratch::new();
    for march in ["rv64im", "rv32imc"] {
        let (provider, client) = (INCREMENT.replace("u64", "usize"), ADD_TWO.replace("u64", "usize"));
        scratch.object("provider", &provider, &["--march", march]);
        scratch.object("client", &client, &["--march", march]);
        let alone = &client[client.find("fn add_two").unwrap()..];
        scratch.object("together", &format!("{provider} /*@ {alone}"), &["--march", march]);
        let together = scratch.checked("together.o").digest;
        assert_ne!(scratch.checked("client.o").digest, together);
        for order in ["-r client.o provider.o", "-r provider.o client.o"] {
            assert_eq!(scratch.linked(order, "both.o").digest, together);
        }
    }
}

/// Loads the first byte of `p` and stores it at `q`.
const MOVE: &str = "fn move(p: ptr, q: ptr, n: usize) -> u8
    reads from: u8[n] at p
    writes to: u8 at q
    writes calls: u8 at q + 1
    requires 0 < n && small(n)
    ensures result == from[0] && to == from[0] && calls == old(calls) && steps <= 3
    stack 16";

/// Certifies `move` with that contract, and a client that assumes it with some changes.
fn move_and_client(scratch: &Scratch, march: &str, changes: &[(&str, &str)]) {
    let definition = "def small(n: int) -> bool { n < 1000 }";
    if !scratch.path(&format!("{march}.o")).exists() {
        let code = format!("/*@ {definition} {MOVE} */\n.globl move\nmove: lbu a0, 0(a0); sb a0, 0(a1); ret\n");
        scratch.object(march, &code, &["--march", march]);
    }
    let change = |contract: String, (old, new): &(&str, &str)| {
        assert!(contract.contains(old), "{old}");
        contract.replace(old, new)
    };
    let assumed = changes.iter().fold(MOVE.to_owned(), change);
    let own = assumed.replace("fn move", "fn client").replace("steps <=", "steps <= 2 +");
    let code = format!("/*@ {definition} {assumed} {own} */\n.globl client\nclient: tail move\n");
    scratch.object("client", &code, &["--march", march]);
}

#[test]
fn a_provider_may_promise_more() {
    let scratch = Scratch::new();
    let each: [&[(&str, &str)]; 8] = [
        &[("small(n)", "n <= 10"), ("stack 16", "stack 64 partial")],
        &[("result == from[0] && to == from[0]", "result == to && to < 256"), ("steps <= 3", "steps <= 9")],
        &[("n: usize) -> u8", "n: u8, unused: ptr)"), (" && small(n)", ""), ("result == from[0] && ", "")],
        &[("-> u8", "-> usize")],
        // Memory in another order, more of it, and more rights to it.
        &[("writes to: u8 at q\n", ""), ("requires", "writes to: u8 at q requires")],
        &[
            ("requires", "reads other: u8 at q + 7 writes spare: u8[2] at q + 2 requires"),
            ("calls ==", "spare[1] == old(spare[1]) && calls =="),
        ],
        &[("reads from", "writes from")],
        &[("from", "source"), ("to", "target")],
    ];
    for (changes, xlen) in each.into_iter().zip(WIDTHS.into_iter().cycle()) {
        let march = format!("rv{xlen}im");
        move_and_client(&scratch, &march, changes);
        let both = scratch.linked(&format!("-r client.o {march}.o"), "both.o");
        assert_eq!(both.claims[0].statement.matches("meets(").count(), 1, "{}", both.claims[0].statement);
    }
}

#[test]
fn a_provider_that_promises_less_is_refused_by_name() {
    let scratch = Scratch::new();
    let each: [(&[(&str, &str)], &str); 9] = [
        (&[("small(n)", "n <= 1000")], "its precondition is stronger"),
        (&[("&& steps", "&& result > 0 && steps")], "its postcondition is weaker"),
        (&[("steps <= 3", "steps <= 2")], "its postcondition is weaker"),
        (&[("stack 16", "stack 0")], "it needs more stack"),
        (&[("writes calls", "reads calls")], "it needs to own other memory"),
        (&[("u8[n] at p", "u8[n] at p + 1")], "it reads other memory"),
        (&[("writes calls", "takes calls"), ("&& calls == old(calls)", "")], "it leaves memory"),
        (&[("-> u8", "-> i8"), ("result == from[0] && ", "")], "its postcondition is weaker"),
        (&[(", n: usize) -> u8", ") -> u8 ghost n: usize")], "it takes more arguments"),
    ];
    for ((changes, cause), xlen) in each.into_iter().zip(WIDTHS.into_iter().cycle()) {
        move_and_client(&scratch, &format!("rv{xlen}im"), changes);
        let words = format!("`move` of `rv{xlen}im.o` promises less than `client.o` assumes: {cause}");
        scratch.not_linked(&format!("-r client.o rv{xlen}im.o"), 1, &words);
    }
    scratch.object("partial", &INCREMENT.replace("*/", "partial */"), &[]);
    scratch.object("client", ADD_TWO, &[]);
    scratch.not_linked("-r client.o partial.o", 1, "promises less than `client.o` assumes: it is `partial`");
}

#[test]
fn a_name_may_mean_another_thing_in_each_file() {
    let scratch = Scratch::new();
    let module = |name: &str, factor: u32| {
        format!(
            "/*@ datatype shape {{ Dot, Line{factor}(length: int) }}
            def size(s: shape) -> int {{ if s == Dot {{ 0 }} else {{ s.length }} }}
            def scaled(x: int) -> int {{ size(Line{factor}(x << {factor})) }}
            def next(x: int) -> int {{ x + 1 }}
            fn helper(x: u8) -> u64 ensures result == scaled(x)
            fn {name}(x: u8) -> u64 reads c: u8 at cell ensures next(result) == scaled(x) + 1 */
            .globl {name}
            {name}: j helper
            helper: slli a0, a0, {factor}; ret
            .data
            cell: .byte 0\n"
        )
    };
    for (name, factor) in [("double", 1), ("quadruple", 2), ("twice", 1), ("fourfold", 2)] {
        scratch.object(name, &module(name, factor), &[]);
    }
    let all = scratch.linked("-r double.o quadruple.o twice.o fourfold.o", "all.o");
    let count = |start: &str| all.definitions.iter().filter(|text| text.starts_with(start)).count();
    assert_eq!([count("next"), count("scaled:"), count("scaled':"), count("scaled")], [1, 1, 1, 2]);
    let claim = |label: &str| &all.claims.iter().find(|claim| claim.label == label).unwrap().statement;
    assert!(claim("twice").contains("scaled(") && claim("twice").contains("\"cell.3\""), "{}", claim("twice"));
    assert!(claim("fourfold").contains("scaled'(") && claim("`helper.2`").contains("scaled'("));

    // The same words are not the same promise.
    let client = "/*@ def scaled(x: int) -> int { 4 * x }
        fn double(x: u8) -> u64 reads c: u8 at cell ensures result == scaled(x) stack 0
        fn client(x: u8) -> u64 reads c: u8 at cell ensures result == 4 * x */
        .globl client, cell
        client: tail double\n";
    scratch.object("client", client, &[]);
    scratch.object("double", &module("double", 1).replace(".data", ".data; .globl cell"), &[]);
    scratch.not_linked("-r client.o double.o", 1, "its postcondition is weaker");
}

#[test]
fn a_client_gets_one_meaning_for_each_abstract_name() {
    let scratch = Scratch::new();
    scratch.write("token.pmk", "abstract def secret() -> int\nfn make() -> u8 ensures result == secret() stack 0\nfn test(x: u8) requires x == secret() stack 0");
    let client = "/*@ import token fn client() */\n.globl client
        client: addi sp, sp, -16; sd ra, 0(sp); call make; ld ra, 0(sp); addi sp, sp, 16; tail test\n";
    scratch.object("client", client, &[]);
    for secret in [1, 2] {
        let definition = format!("def secret() -> int {{ {secret} }}");
        let make = format!(
            "/*@ {definition} fn make() -> u8 ensures result == secret() */\n.globl make\nmake: li a0, {secret}; ret\n"
        );
        let test = format!("/*@ {definition} fn test(x: u8) requires x == secret() */\n.globl test\ntest: ret\n");
        scratch.object(&format!("make{secret}"), &make, &[]);
        scratch.object(&format!("test{secret}"), &test, &[]);
    }
    scratch.linked("-r client.o make2.o test2.o", "whole.o");
    scratch.not_linked("-r client.o make1.o test2.o", 1, "`test` of `test2.o` promises less than `client.o` assumes");
}

#[test]
fn exits_and_arguments_on_the_stack_are_compared_too() {
    let scratch = Scratch::new();
    let ninth = "fn ninth(a: u8, b: u8, c: u8, d: u8, e: u8, f: u8, g: u8, h: u8, i: usize) -> usize";
    let provider = format!(
        "/*@ import linux {ninth} ensures result == i
        fn quit(code: u8) writes trace: system_calls() exits status == code noreturn */
        .globl ninth, quit
        ninth: ld a0, 0(sp); ret
        quit: li a7, 93; ecall\n"
    );
    let client = format!(
        "/*@ import linux {ninth} ensures result <= i stack 16
        fn quit(code: u8) writes trace: system_calls() requires code < 9 exits status < 9 ensures false stack 0
        fn _start() writes trace: system_calls() exits status < 9 noreturn */
        .globl _start
        _start: addi sp, sp, -16; li t0, 5; sd t0, 0(sp)
        .irp register, a0, a1, a2, a3, a4, a5, a6, a7
        li \\register, 0
        .endr
        call ninth; call quit; ebreak\n"
    );
    scratch.object("provider", &provider, &[]);
    scratch.object("client", &client, &[]);
    scratch.linked("client.o provider.o", "program");
    assert_eq!(scratch.status_under_qemu(64, "program"), 5);
    scratch.object("client", &client.replace("status < 9", "status < 3"), &[]);
    scratch.not_linked("client.o provider.o", 1, "it may end the process in other ways");
}
