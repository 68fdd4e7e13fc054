//! Wrong code is refused, with the cause, the place, and a failing run where there is one.

use crate::{Scratch, files};

#[test]
fn each_wrong_program_gets_the_status_on_its_first_line() {
    let scratch = Scratch::new();
    for file in ["s", "pmk"].into_iter().flat_map(|extension| files("crates/proofmark/tests/wrong", extension)) {
        let (verified, text) = (scratch.verify(&file, &[]), std::fs::read_to_string(&file).unwrap());
        let expected = text.split_whitespace().nth(1).unwrap().trim_end_matches(':');
        let failed = verified.results().iter().find(|result| result["status"] != "proved").expect("it is not proved");
        assert_eq!((verified.status, verified.file.is_some()), (1, false), "{}", file.display());
        assert!(expected == "fails" || failed["status"] == expected, "{}: {}", file.display(), verified.messages());
        assert!(failed["failures"][0]["line"].is_u64());
        assert_eq!(failed["counterexample"].is_object(), failed["status"] == "refuted");
    }
}

/// The status of `f`, a part of the message, and the source.
const NOT_PROVED: &[(&str, &str, &str)] = &[
    ("refuted", "traps", "/*@ fn f(x: u8) */ f: bnez a0, 1f\n ebreak\n 1: ret"),
    ("refuted", "jumps out of its code", "/*@ fn f() */ f: nop"),
    ("refuted", "never returns", "/*@ fn f() */ f: j f"),
    ("refuted", "returns with `sp` changed", "/*@ fn f() */ f: addi sp, sp, -16\n ret"),
    ("refuted", "raises `sp`", "/*@ fn f() */ f: addi sp, sp, 16\n addi sp, sp, -16\n ret"),
    ("refuted", "may only read", "/*@ fn f() */ f: sb a0, c, t0\n ret\n .section .rodata\n c: .byte 1"),
    ("refuted", "outside its memory", "/*@ fn f() */ f: lb a0, g\n ret\n .data\n g: .byte 1"),
    ("refuted", "other than 0 or 1", "/*@ fn f(p: ptr) writes b: bool at p */ f: li t0, 2\n sb t0, 0(a0)\n ret"),
    (
        "refuted",
        "n = 3",
        "/*@ fn f(n: usize) -> u64 ensures result == 0 */ f: li t0, 0\n li t1, 3
         1: /*@ invariant t0 <= n decreases n - t0 */ beq t0, a0, 2f\n addi t0, t0, 1\n j 1b
         2: xor a0, t0, t1\n seqz a0, a0\n ret",
    ),
    (
        "refuted",
        "x = 0x12d687",
        // Only unrolling finds this: the solver's model of the loop's body says nothing of the input.
        "/*@ fn f(x: u32) -> u64 ensures result != 0 */ f: li t0, 2
         1: /*@ invariant t0 <= 2 decreases t0 */ addi a0, a0, -1\n addi t0, t0, -1\n bnez t0, 1b
         li t1, 1234565\n sub a0, a0, t1\n ret",
    ),
    ("unproved", "unsupported instruction `fadd.d", "/*@ fn f() */ f: .word 0x02a57553\n ret"),
    ("unproved", "needs an extension", "/*@ fn f() */ f: .half 1, 1\n ret"),
    ("unproved", "may not meet an assertion", "/*@ fn f(x: u8) */ f: /*@ assert a0 > 0 */ ret"),
    ("unproved", "neither code here nor a contract", "/*@ fn f() */ f: tail g"),
    ("unproved", "precondition of `g`", "/*@ fn f(x: u8) fn g(x: u8) requires x > 0 */ f: j g\n g: ret"),
    ("unproved", "which may not terminate", "/*@ fn f() fn g() partial */ f: j g\n g: ret"),
    ("unproved", "rests on the contract of `g`", "/*@ fn f() fn g() ensures false */ f: j g\n g: ret"),
    ("unproved", "no value for its ghost `k`", "/*@ fn f() fn g() ghost k: int requires k > 0 */ f: j g\n g: ret"),
    ("unproved", "no caller can meet", "/*@ fn f(p: ptr) writes a: u8 at p writes b: u8 at p */ f: ret"),
    (
        "unproved",
        "without the memory that it needs",
        "/*@ fn f(p: ptr) writes a: u8 at p  fn g(p: ptr, q: ptr) writes a: u8 at p writes b: u8 at q */
         f: mv a1, a0\n j g\n g: ret",
    ),
    (
        "unproved",
        "needs a `decreases` clause",
        "/*@ fn f(n: u8) fn g(n: u8) requires n > 0 */ f: bnez a0, g\n ret\n g: addi a0, a0, -1\n j f",
    ),
    (
        "unproved",
        "may not establish",
        "/*@ fn f(n: u8) */ f: /*@ invariant a0 > 0 decreases a0 */ beqz a0, 1f\n addi a0, a0, -1\n j f\n 1: ret",
    ),
    (
        "unproved",
        "may not keep",
        "/*@ fn f(n: u8) */ f: /*@ invariant a0 == n decreases a0 */ beqz a0, 1f\n addi a0, a0, -1\n j f\n 1: ret",
    ),
    (
        "unproved",
        "too weak",
        "/*@ fn f(n: u8) -> u64 ensures result == n * n */ f: mv t0, a0\n li t1, 0
         1: /*@ invariant true decreases t0 */ beqz t0, 2f\n add t1, t1, a0\n addi t0, t0, -1\n j 1b\n 2: mv a0, t1\n ret",
    ),
];

#[test]
fn a_failure_names_its_cause() {
    let scratch = Scratch::new();
    for (status, message, source) in NOT_PROVED {
        let verified = scratch.verify_text(source);
        let messages = verified.messages();
        assert!(messages.contains(message), "expected `{message}` for\n{source}\nbut got\n{messages}");
        assert_eq!(
            (verified.status, verified.result("f")["status"].as_str()),
            (1, Some(*status)),
            "{source}\n{messages}"
        );
        assert!(verified.file.is_none());
    }
}

/// A part of the message, its line, and the source.
const UNUSABLE: &[(&str, u64, &str)] = &[
    ("frobnicate", 2, "/*@ fn f() */ f:\n frobnicate a0"),
    ("did you mean `f1`", 1, "/*@ fn f2() */ f1: ret"),
    ("`count`", 2, "/*@ fn f(count: u8)\n requires cuont > 0 */ f: ret"),
    ("has two contracts", 2, "/*@ fn f()\n fn f() */ f: ret"),
    ("declared twice", 1, "/*@ fn f(x: u8, x: u8) */ f: ret"),
    ("not a machine type", 1, "/*@ fn f(x: int) */ f: ret"),
    ("returns nothing", 1, "/*@ fn f() ensures result == 0 */ f: ret"),
    ("only on return", 1, "/*@ fn f() -> u8 requires result == 0 */ f: ret"),
    ("there is no loop 1", 2, "/*@ fn f()\n loop 1 { invariant true } */ f: ret"),
    ("not the first of a loop", 2, "/*@ fn f() */ f:\n /*@ invariant true */ ret"),
    ("no function with a contract reaches", 2, "/*@ fn f() */ f: ret\n /*@ assert false */ ret"),
    ("how much stack", 1, "/*@ fn f() fn g() */ f: tail g"),
    (
        "has no ghost `k`",
        2,
        "/*@ fn f() fn g() fn h() ghost k: int */ f:\n /*@ ghost k = 1 */ beqz a0, g\n j h\n g: ret\n h: ret",
    ),
];

#[test]
fn unusable_input_is_named_with_its_line() {
    let scratch = Scratch::new();
    for (message, line, source) in UNUSABLE {
        let verified = scratch.verify_text(source);
        assert!(
            verified.messages().contains(message),
            "expected `{message}` for\n{source}\nbut got\n{}",
            verified.messages()
        );
        assert_eq!((verified.status, verified.json["errors"][0]["line"].as_u64()), (2, Some(*line)), "{source}");
        assert!(verified.file.is_none() && verified.results().is_empty());
    }
}

#[test]
fn a_counterexample_gives_the_inputs_by_name() {
    let source = "/*@ fn f(p: ptr) -> u8 reads a: u8[2] at p ensures a[1] == 200 ==> result == a[0] */
        f: lbu t0, 1(a0)\n lbu a0, 0(a0)\n li t1, 200\n bne t0, t1, 1f\n xori a0, a0, 1\n 1: ret";
    let verified = Scratch::new().verify_text(source);
    let inputs = &verified.result("f")["counterexample"];
    assert!(inputs["p"].is_u64() && inputs["a"][1] == 200, "{inputs}");
    assert!(verified.messages().contains("the last instructions"));
}
