//! A word that linkers may write otherwise rejects a file just if a proof rests on it.

use crate::support::{PROOFMARK, Scratch, check};

/// The errors of `verify`, with some more arguments.
fn errors(scratch: &Scratch, source: &str, arguments: &str) -> String {
    scratch.write("source.s", format!("{source}\n"));
    let output = scratch.attempt(PROOFMARK, &format!("verify source.s {arguments}"));
    assert_eq!(output.status.success(), output.stderr.is_empty(), "{source}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_proof_may_not_rest_on_one() {
    let scratch = Scratch::new("doubts");
    for (code, data, cause) in [
        ("la a0, _end", ".bss; .globl _end; _end: .zero 8", "place otherwise"),
        ("la a0, t", ".section .tbss, \"awT\", @nobits; t: .zero 8", "place otherwise"),
        ("la a0, x - 0x50000000", ".data; x: .word 0", "out of reach"),
        ("la a0, w", ".weak w", "rewrite its instruction"),
        ("lla a0, k", ".globl k; .set k, 0x1000", "rewrite its instruction"),
        ("lw a0, x", ".section .rodata; .balign 4; x: .word x + 0x50000000", "cuts it to fit"),
    ] {
        let source = |label: &str| format!("/*@ fn f() */\n.globl f; {label}: {code}; ret\n");
        let used = errors(&scratch, &format!("{}{data}", source("f")), "-o used.o");
        assert!(used.contains("a proof rests on") && used.contains(cause), "{code}: {used}");
        let unused = scratch.certify(&format!("{}f: ret\n{data}\n", source("g")), "rv64im");
        assert_eq!(check(&unused).unwrap().claims.len(), 1);
    }
}

/// A proof that sees such a relocation could show that no layout exists, and so anything.
#[test]
fn nor_may_it_look_at_one() {
    let lemma = "import trusted.contract
        def is_relocated(file: image) -> bool { find(find(file.sections, 2).pieces, 0).relocation is Some }
        lemma g(p: program) requires certified(p) && is_relocated(p.image) ensures true { }";
    let source = format!("/*@ fn f() {lemma} */\n.globl f, g; f: g: ret; .data; x: .word x + ADDEND");
    let scratch = Scratch::new("doubts-reach");
    assert_eq!(errors(&scratch, &source.replace("ADDEND", "8"), "-o near.o"), "");
    assert!(errors(&scratch, &source.replace("ADDEND", "0x50000000"), "-o far.o").contains("a proof rests on"));
}

#[test]
fn a_weak_call_needs_an_exported_claim_that_assumes_it() {
    let scratch = Scratch::new("doubts-weak");
    let source = "/*@ fn w() stack 0 fn f() */\n.weak w; f: tail w";
    assert_eq!(errors(&scratch, &format!("{source}; .globl f"), "-o exported.o"), "");
    assert_eq!(errors(&scratch, source, "-o local.o"), "");
    let reads_call = format!("{source}\n/*@ fn peek() */\n.globl peek; peek: lw a0, f; ret");
    assert!(errors(&scratch, &reads_call, "-o peek.o").contains("error"));
}

#[test]
fn a_cached_verdict_ends_when_its_word_comes_into_doubt() {
    let scratch = Scratch::new("doubts-cache");
    _ = std::fs::remove_dir_all(scratch.0.join("kept"));
    let source = "/*@ fn f() */\nf: la a0, _end; ret; .bss; _end: .zero 8";
    assert_eq!(errors(&scratch, source, "--cache kept"), "");
    assert!(errors(&scratch, &format!("{source}; .globl _end"), "--cache kept").contains("a proof rests on"));
}
