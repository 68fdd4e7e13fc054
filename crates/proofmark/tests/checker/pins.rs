//! A producer who has a pinned digest has no way left to make its claims empty.

use proofmark_check::certificate::{MAGIC, Parts};
use proofmark_check::{Accepted, Result};

use crate::support::{PROOFMARK, Scratch, assert_rejected, certificate, check, contents, set, with_certificate};

/// What the checker says of a file whose steps are written in release 1's format.
fn as_format_1(file: &[u8]) -> Result<Accepted> {
    check(&with_certificate(file, &[MAGIC, &[1], Parts::of(certificate(file))?.after].concat()))
}

const BUMP: &str = "/*@ fn bump() writes n: u64 at counter ensures n == wrap(old(n) + 1) stack 0 */
    .globl bump\nbump: la t0, counter; ld t1, 0(t0); addi t1, t1, 1; sd t1, 0(t0); ret\n";
const COUNTER: &str = ".data; .balign 8; .globl counter; counter: .dword 0\n";

#[test]
fn the_files_that_misled_release_1_are_refused() {
    for (folder, cause) in [("odd_address", "multiple of 4"), ("misplaced_symbol", "multiple of 8")] {
        let source = std::path::absolute(format!("tests/hosts/{folder}/other.s")).unwrap();
        let output = Scratch::new(folder).attempt(PROOFMARK, &format!("verify {} -o other.o", source.display()));
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && errors.contains(cause), "{errors}");
    }
}

#[test]
fn a_type_is_printed_and_pinned() {
    let scratch = Scratch::new("types");
    let [honest, other] = ["honest", "other"].map(|name| {
        scratch.certify(&std::fs::read_to_string(format!("tests/hosts/one_constructor/{name}.s")).unwrap(), "rv64im")
    });
    let accepted = check(&honest).unwrap();
    assert!(accepted.unpinned.is_empty() && accepted.digest != check(&other).unwrap().digest);
    assert!(accepted.definitions[0].starts_with("type colour\n") && accepted.definitions[0].contains("colour.Green"));
    // Release 1 gave both this digest.
    let old = as_format_1(&other).unwrap();
    assert!(old.digest == as_format_1(&honest).unwrap().digest && old.digest != accepted.digest);
    assert_eq!(old.unpinned, ["the type colour"]);
}

#[test]
fn a_type_is_pinned_wherever_it_stands() {
    let scratch = Scratch::new("types-inside");
    for (more, ghost) in [
        ("", "list<colour>"),
        ("", "fn(int) -> colour"),
        ("record pixel { shade: colour }", "pixel"),
        ("def same(a: colour, b: colour) -> bool { a == b }", "colour requires same(a, a)"),
    ] {
        let source =
            format!("/*@ datatype colour {{ Red, Green }}\n{more}\nfn f() ghost a: {ghost} */\n.globl f; f: ret\n");
        let digests =
            [source.replace(", Green", ""), source].map(|it| check(&scratch.certify(&it, "rv64im")).unwrap().digest);
        assert_ne!(digests[0], digests[1], "{ghost}");
    }
}

#[test]
fn a_digest_that_was_safe_stays() {
    let scratch = Scratch::new("safe");
    for source in [
        "/*@ datatype colour { Red, Green } fn f() ghost a: colour requires a != Red */\n.globl f; f: ret\n",
        "/*@ fn f() -> ptr ensures result == x */\n.globl f; f: la a0, x; ret; .data; x: .byte 0\n",
        "/*@ fn g() stack 0 fn f() */\n.globl f; f: tail g\n",
        "/*@ fn g() stack 0 fn f() */\n.globl f; .weak g; f: tail g\n",
    ] {
        let file = scratch.certify(source, "rv64im");
        let old = as_format_1(&file).unwrap();
        assert!(old.unpinned.is_empty() && old.digest == check(&file).unwrap().digest, "{source}");
    }
}

#[test]
fn a_symbol_is_pinned_as_far_as_a_claim_depends_on_it() {
    let scratch = Scratch::new("symbols");
    let accepted = |source: &str| check(&scratch.certify(source, "rv64im")).unwrap();
    let honest = accepted(&format!("{BUMP}{COUNTER}"));
    assert_eq!(honest.symbols, [r#""counter" is global, with room for its regions"#]);
    assert_eq!(as_format_1(&scratch.read("certified.o")).unwrap().unpinned, ["where the symbols are"]);
    for (old, new, same) in [
        (".data;", ".data; .zero 20;", true),
        (".dword 0", ".dword 5, 6", true),
        (".data", ".bss", true),
        (".globl counter;", "", false),
        (".balign 8;", "", false),
        (".dword 0", ".word 0", false),
        (".data", ".section .text.data, \"aw\"", false),
        (COUNTER, "", false),
    ] {
        assert_eq!(
            accepted(&format!("{BUMP}{}", COUNTER.replace(old, new))).digest == honest.digest,
            same,
            "{old} {new}"
        );
    }
    for (data, line) in [(&COUNTER.replace(".globl counter;", "")[..], "is local, with"), ("", "is imported")] {
        assert!(accepted(&format!("{BUMP}{data}")).symbols[0].contains(line), "{line}");
    }
    // The precondition makes the first value matter.
    let bounded = format!("{}{COUNTER}", BUMP.replace("ensures", "requires n < 9 ensures"));
    assert_ne!(accepted(&bounded).digest, accepted(&bounded.replace(".dword 0", ".dword 9")).digest);
    // One function would change what the other's caller has kept.
    let two = format!("/*@ fn idle() reads m: u64 at other */\n.globl idle, other; idle: ret\n{BUMP}{COUNTER}");
    let [apart, same] =
        ["other: .dword 0\n", ".set other, counter\n"].map(|end| accepted(&format!("{two}{end}")).digest);
    assert_ne!(apart, same);
}

#[test]
fn what_a_linker_does_to_the_target_of_a_pinned_pointer_is_pinned() {
    let scratch = Scratch::new("targets");
    let digests = [".mine, \"aw\"", ".text.mine, \"aw\"", ".ctors, \"aw\""].map(|section| {
        let contract = "fn f() reads q: ptr at p requires q != 0";
        let source = format!(
            "/*@ {contract} */\n.globl f; f: ret; .data; .balign 8; p: .dword b; .section {section}; b: .dword 0\n"
        );
        check(&scratch.certify(&source, "rv64im")).unwrap().digest
    });
    assert!(digests[0] != digests[1] && digests[0] != digests[2]);
}

#[test]
fn a_promise_about_the_hosts_symbol_is_not_kept_by_one_of_the_files_own() {
    let scratch = Scratch::new("promises");
    let source = "/*@ fn f() -> ptr ensures result == handler */\n.globl f; f: la a0, handler; ret\n";
    let honest = check(&scratch.certify(source, "rv64im")).unwrap();
    assert_eq!(honest.symbols, [r#""handler" is imported"#]);
    let other = scratch.certify(&format!("{source}handler: ebreak\n"), "rv64im");
    assert!([check(&other), as_format_1(&other)].iter().all(|it| it.as_ref().unwrap().digest != honest.digest));
}

/// lld would send a call to its offset from the thread's storage.
#[test]
fn a_function_is_not_thread_local() {
    let file = Scratch::new("symbol-type").certify("/*@ fn f() */\n.globl f; f: ret\n", "rv64im");
    const GLOBAL_THREAD_LOCAL: u64 = 0x16;
    let changed = set(&file, contents(&file, ".symtab").end - 24, (4, 1), GLOBAL_THREAD_LOCAL);
    assert_rejected(check(&changed), "supposes of f: a linker may move");
}

/// Why a file is refused whose claim about `f` has a premise and owns some memory. That claim holds since it also
/// supposes `false`, but the checker's tests do not rest on how it was proved.
fn refusal(scratch: &Scratch, premise: &str, owns: &str, rest: &str) -> String {
    let meets = |name: &str, owns: &str| {
        let ends = "postcondition: |x: array, k: int, h: array| true, exits: never";
        let contract =
            format!("arguments: [], reads: [], owns: {owns}, precondition: true, stack: 0, terminates: true, {ends}");
        format!("meets(p, \"{name}\", just(0), contract {{ {contract} }})")
    };
    let premise = premise.replace("IMPORT", &meets("g", "nothing"));
    let lemma =
        format!("lemma f(p: program) requires certified(p) ensures false ==> {premise} ==> {} {{ }}", meets("f", owns));
    scratch.write(
        "source.s",
        format!("/*@ import trusted.contract\nfn idle()\n{lemma} */\n.globl f; idle: ret\n{rest}\n"),
    );
    String::from_utf8(scratch.attempt(PROOFMARK, "verify source.s -o certified.o").stderr).unwrap()
}

#[test]
fn a_condition_that_is_sure_to_fail_rejects_the_file() {
    let scratch = Scratch::new("conditions");
    let word = |name: &str| format!("holds(64, region(u64, address_of(p, \"{name}\"), 1, just(0)))");
    let (one, two) = (&word("a")[..], &format!("both({}, {})", word("a"), word("b"))[..]);
    for (premise, owns, rest, cause) in [
        ("IMPORT", two, "f: tail g; .data; .balign 8; a: .dword 0; b: .dword 0", ""),
        ("true", "nothing", ".half 0; f: ret", "multiple of 4"),
        ("true", "nothing", ".data; .balign 4; f: ret", "not in this file's code"),
        ("true", "nothing", "tail f", "not in this file's code"),
        ("true", "nothing", ".section .ctors, \"ax\"; f: ret", "move or rewrite"),
        ("IMPORT", "nothing", "f: ret; g: ebreak", "this file defines it"),
        ("IMPORT", "nothing", ".weak g; f: ret; g: ebreak", "this file defines it"),
        ("IMPORT", "nothing", "f: ret", "no such symbol"),
        ("true", one, "f: ret", "no such symbol"),
        ("true", one, "f: ret; .data; .balign 2; .byte 0; a: .dword 0", "multiple of 8"),
        ("true", one, "f: ret; .set a, 0x1004", "multiple of 8"),
        ("true", one, "f: ret; .section .rodata; .balign 8; a: .dword 0", "read-only"),
        ("true", one, "f: ret; .section .tbss, \"awT\", @nobits; .balign 8; a: .zero 8", "move or rewrite"),
        ("true", two, "f: ret; .data; .balign 8; a: b: .dword 0", "overlaps b"),
    ] {
        let errors = refusal(&scratch, premise, owns, rest);
        assert!(errors.contains(cause) && errors.is_empty() == cause.is_empty(), "{rest}: {errors}");
    }
}
