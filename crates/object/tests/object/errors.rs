//! Sources that are refused, and what is said of them.

use std::path::Path;

use proofmark_object::{Diagnostic, Options, assemble};

use crate::support::{Scratch, assembled, options};

fn errors(name: &str, source: &str, march: &str) -> Vec<Diagnostic> {
    let result = assemble(Path::new(name), source.as_bytes(), &options(march));
    result.err().unwrap_or_else(|| panic!("accepted: {source}")).errors
}

/// Each case is a source, the text that its one error points at, and a part of the message.
fn check(name: &str, march: &str, cases: &[(&str, &str, &str)]) {
    for &(source, culprit, message) in cases {
        let errors = errors(name, source, march);
        let [error] = &errors[..] else { panic!("{source}: {errors:#?}") };
        assert!(error.message.contains(message), "{source}: {error}");
        assert_eq!(&source[error.place.range()], culprit, "{source}: {error}");
    }
}

#[test]
fn bad_instructions() {
    check(
        "test.s",
        "rv64im",
        &[
            ("frob a0", "frob", "unknown instruction"),
            ("add a0, a1", "add", "takes 3 operands, but is given 2"),
            ("add a0, a9, a1", "a9", "expected an integer register"),
            ("add a0, a1, a9", "a9", "expected an integer register"),
            ("add a0, , a1", "add a0, , a1", "a register is missing"),
            ("add a0, a1, 2048", "2048", "from -2048 to 2047"),
            ("addi a0, a1, a2", "a2", "found the register"),
            ("addi a0, a1, N\nN = 1", "N", "not defined before this line"),
            ("slli a0, a0, 8 * 8", "8 * 8", "(64) is out of range: it must be from 0 to 63"),
            ("lw a0, 8(a9)", "8(a9)", "expected an address"),
            ("lw a0, 8", "8", "expected an address"),
            ("sd a0, -2049(sp)", "-2049", "out of range"),
            ("lui a0, -1", "-1", "from 0 to 1048575"),
            ("lui a0, %lo(x)", "%lo", "cannot stand in this operand"),
            ("lui a0, %high(x)", "%high", "unknown operator"),
            ("lui a0, %tprel_hi(x)", "%tprel_hi", "thread-local"),
            ("x: addi a0, a0, %pcrel_lo(x)", "%pcrel_lo", "must name the label"),
            ("x: li a0, x", "x", "is an address"),
            ("li a0, a1", "a1", "use mv"),
            ("fence wr, r", "wr", "not a set of accesses"),
            ("csrr a0, mstatus", "csrr", "needs the `zicsr` extension"),
            ("csrr a0, nothing", "nothing", "CSR"),
            ("c.nop", "c.nop", "needs the `c` extension"),
            ("fadd.d fa0, fa0, fa1", "fadd.d", "needs the `d` extension"),
            ("vadd.vv v1, v2, v3", "vadd.vv", "no vector instructions"),
            ("fadd.h fa0, fa0, fa0", "fadd.h", "not supported"),
            ("j 1b", "1b", "no label `1:` comes before"),
            ("1: j 1f", "1f", "no label `1:` comes after"),
            ("j .Lnowhere", ".Lnowhere", "not defined"),
            ("j 1f; .skip 1 << 20; 1:", "j 1f", "1048580 bytes away"),
            ("beqz a0, 1f; .byte 0; 1:", "beqz a0, 1f", "a multiple of 2"),
            (".bss; nop", "nop", "only zeros"),
            (".insn r 0x33, 8, 0, a0, a0, a0", "8", "3 bits"),
        ],
    );
    check(
        "test.s",
        "rv32ic",
        &[
            ("ld a0, 0(a0)", "ld", "only on RV64"),
            ("mul a0, a0, a0", "mul", "needs the `m` extension"),
            ("li a0, 0x100000000", "0x100000000", "32 bits"),
            ("slli a0, a0, 32", "32", "from 0 to 31"),
            ("c.lw t0, 0(a0)", "t0", "s0, s1 and a0 to a5"),
            ("c.lw a0, 2(a0)", "2", "a multiple of 4 from 0 to 124"),
            ("c.addi16sp sp, 0", "0", "not 0"),
            (".attribute arch, \"rv64i\"", "rv64i", "--march rv64i"),
        ],
    );
    check("test.s", "rv32e", &[("mv a0, a6", "a6", "does not exist in rv32e")]);
}

#[test]
fn bad_directives() {
    check(
        "test.s",
        "rv64im",
        &[
            (".frob", ".frob", "unknown directive"),
            (".altmacro", ".altmacro", "not supported"),
            ("x:\nx:", "x", "already defined, on line 1"),
            (".equiv a, 1; .equiv a, 2", "a", "already defined"),
            (".set a, a + 1", "a", "in terms of itself"),
            ("9x: nop", "9x", "not a name"),
            ("@ comment", "@ comment", "expected an instruction"),
            ("nop /* open", "/*", "no `*/`"),
            (".byte 256", "256", "8 bits"),
            (".half outside", ".half outside", "does not fit in 16 bits"),
            (".word 1 / 0", ".word 1 / 0", "division by zero"),
            (".word 09", "09", "not octal"),
            (".word 1 +", ".word 1 +", "a value is missing"),
            (".word (1", "(1", "lacks a `)`"),
            (".word 1 2", "2", "unexpected"),
            (".word 2 * outside", "outside", "must be a constant"),
            (".quad 0x10000000000000000", "0x10000000000000000", "64 bits"),
            (".byte '\\0'", "'\\0'", "write the number"),
            (".ascii \"open", "\"open", "no closing quote"),
            (".ascii 5", "5", "expected a string"),
            (".balign 3", "3", "power of two"),
            (".zero -1", "-1", "negative"),
            ("nop; .org 2", ".org 2", "2 bytes backwards"),
            ("1: .skip 2f - 1b + 1; 2:", ".skip 2f - 1b + 1", "does not settle"),
            (".bss; .byte 1", ".byte 1", "only zeros"),
            (".section .a, \"q\"", "\"q\"", "unknown section flag"),
            (".section .text, \"aw\"", ".text", "other flags"),
            (".text 1", "1", "subsections"),
            (".popsection", ".popsection", "no `.pushsection`"),
            (".option pop", ".option pop", "no `.option push`"),
            (".option fast", "fast", "unknown option"),
            (".include \"absent.s\"", "absent.s", "cannot find"),
            (".error \"too big\"", ".error \"too big\"", "too big"),
            (".if 1", ".if 1", "no `.endif`"),
            (".endif", ".endif", "no conditional"),
            (".if 1; .else; .else; .endif", ".else", "after the last branch"),
            (".if N; a; .else; b; .endif", "N", "not defined"),
            (".rept 2; nop", ".rept", "no `.endr`"),
            (".macro m; nop", ".macro", "no `.endm`"),
            (".endm", ".endm", "no block"),
            (".macro m a; .endm; m 1, 2", "m", "too many arguments"),
            (".macro m a:req; .endm; m", "m", "needs a value"),
            (".macro m a; .endm; m b=1", "b", "not a parameter"),
            (".macro m; .endm; .macro m; .endm", "m", "already defined"),
        ],
    );
    check(
        "test.S",
        "rv64im",
        &[
            ("#if 1", "if 1", "no `#endif`"),
            ("#error no", "error no", "#error no"),
            ("#include <absent.h>", "absent.h", "cannot find"),
            ("#define F(a) a\nF(1, 2)", "F", "takes 1 arguments"),
            ("#define F /*@ assert true */ nop", " assert true ", "use .macro"),
        ],
    );
}

#[test]
fn limits() {
    let nested = |depth: usize| format!(".word {}1{}", "(".repeat(depth), ")".repeat(depth));
    let recursive = |depth: usize| format!(".macro m n; .if \\n > 1; m \\n - 1; .endif; .endm; m {depth}");
    let doubling: String = (0..60).map(|i| format!("a{i} = a{0} + a{0}\n", i + 1)).collect();
    for source in [nested(99), recursive(100), ".bss; .zero 1 << 31".into(), ".p2align 24".into()] {
        assembled(&source, "rv64im");
    }
    for (source, message) in [
        (nested(100_000).as_str(), "nested more than 100"),
        (&format!(".word x{}", "+x".repeat(100_000)), "nested more than 100"),
        (&recursive(101), "nested more than 100"),
        (&format!("{doubling}a60 = 1"), "steps"),
        (".macro m; m; m; .endm; m", "nested more than 100"),
        (".macro m a; m \\a\\a\\a\\a; .endm; m x", "expands to more than"),
        (".rept 1 << 60; .endr", "expands to more than"),
        (".zero 1 << 40", "limit of 64 MiB"),
        (".org 1 << 30", "limit of 64 MiB"),
        (".bss; .zero 1 << 31; .zero 1", "limit of 2048 MiB"),
        (".p2align 25", "more than 16 MiB"),
    ] {
        let errors = errors("test.s", source, "rv64im");
        assert!(errors[0].message.contains(message), "{}", errors[0]);
    }
    let scratch = Scratch::new("limits");
    let path = scratch.write("again.s", ".include \"again.s\"");
    let rejection = assemble(&path, &scratch.read("again.s"), &Options::default()).unwrap_err();
    assert!(rejection.to_string().contains("nested more than 100"));
    assert_eq!(errors("test.s", &"frob\n".repeat(500), "rv64im").len(), 101);
}

#[test]
fn independent_errors_are_all_reported_in_order() {
    let source = "  j 9f\n.macro m r\n  mv \\r, é\n.endm\n/* é */ frob\n  m a0\n.rept 5\n  .byte 300\n.endr\n";
    let errors = errors("test.s", source, "rv64im");
    let places: Vec<_> =
        errors.iter().map(|e| (e.place.line, e.columns.clone(), e.call.map(|call| call.line))).collect();
    assert_eq!(places, [(1, 5..7, None), (5, 9..13, None), (3, 10..11, Some(6)), (8, 9..12, None)]);
    assert_eq!(errors[1].to_string(), "test.s:5:9: unknown instruction `frob`");
}
