//! `--policy sandbox`, and `proofmark run`.

use proofmark_check::image::Image;
use proofmark_check::{Policy, Result};
use proofmark_library::pieces;

use crate::support::{PROOFMARK, Scratch, assert_rejected, certificate, check, forge, set, trivial, with_certificate};

const CONTRACT: &str = "import linux fn _start() writes trace: system_calls() exits true noreturn";
const EXIT: &str = ".globl _start; _start: li a0, 7; li a7, 93; ecall";

fn sandbox(file: &[u8]) -> Result<()> {
    check(file)?.require(Policy::Sandbox)
}

/// A program that exits with 7, with more clauses in its contract. It is also left in `program`.
fn linked(scratch: &Scratch, clauses: &str, march: &str) -> Vec<u8> {
    scratch.certify(&format!("/*@ {CONTRACT} {clauses} */\n{EXIT}\n"), march);
    scratch.run(PROOFMARK, "link certified.o -o program");
    scratch.read("program")
}

#[test]
fn a_linked_program_meets_the_policy_and_runs() {
    let scratch = Scratch::new("sandbox");
    for (clauses, march) in [("", "rv64im"), ("partial", "rv32imc")] {
        linked(&scratch, clauses, march);
        let (status, text, _) = scratch.checker("--policy sandbox program");
        let line = format!("\nfile RV{} executable, which meets the policy sandbox\n", &march[2..4]);
        assert!(status == 0 && text.contains(&line) && !scratch.checker("program").1.contains("policy"), "{text}");
        assert_eq!(scratch.run_checked("program", b"").status.code(), Some(7));
    }
}

/// With a stack that no process has, the theorem about a process would hold of any code.
#[test]
fn both_sides_of_the_limit_on_stack() {
    let scratch = Scratch::new("stack");
    assert_eq!(sandbox(&linked(&scratch, "stack 0x400000", "rv64im")), Ok(()));
    assert_rejected(sandbox(&linked(&scratch, "stack 0x400010", "rv64im")), "lacks the claim sandboxed(64)");
}

#[test]
fn both_sides_of_the_limit_on_addresses() {
    let scratch = Scratch::new("addresses");
    scratch.assemble(EXIT);
    scratch.write("spec.pmk", CONTRACT);
    let ending_at = |end: u64| {
        scratch.run("riscv64-unknown-elf-ld", &format!("-Ttext={:#x} plain.o -o linked", end - 12));
        scratch.run(PROOFMARK, "verify linked --spec spec.pmk -o program");
        sandbox(&scratch.read("program"))
    };
    assert_eq!(ending_at(1 << 30), Ok(()));
    assert_rejected(ending_at((1 << 30) + 4), "could meet the stack");
}

/// The image lacks the ELF header, so such a segment is empty there. A loader would still put it over the stack.
#[test]
fn a_segment_of_only_the_header_counts_too() {
    let scratch = Scratch::new("header");
    scratch.assemble(EXIT);
    scratch.write("spec.pmk", CONTRACT);
    let segments = "PHDRS { code PT_LOAD FLAGS(5); header PT_LOAD FLAGS(4); }";
    scratch.write("layout", format!("{segments} SECTIONS {{ .text 0x20000 : {{ *(.text) }} :code }}"));
    scratch.run("riscv64-unknown-elf-ld", "-T layout plain.o -o linked");
    let linked = scratch.read("linked");
    let second = (64..).step_by(56).filter(|&at| linked[at..at + 4] == [1, 0, 0, 0]).nth(1).unwrap();
    let header_at = |address: u64| {
        let fields = [(8, 0), (16, address), (32, 64), (40, 64)];
        scratch.write(
            "linked",
            fields.iter().fold(linked.clone(), |file, &(at, value)| set(&file, second, (at, 8), value)),
        );
        scratch.run(PROOFMARK, "verify linked --spec spec.pmk -o program");
        sandbox(&scratch.read("program"))
    };
    assert_eq!(header_at((1 << 30) - 4096), Ok(()));
    assert_rejected(header_at(1 << 30), "could meet the stack");
}

#[test]
fn a_label_is_no_claim() {
    let file = forge(&linked(&Scratch::new("labelled"), "", "rv64im"), pieces(), "ELF.sandbox", trivial);
    assert_rejected(sandbox(&file), "lacks the claim");
}

/// The image does not hold the class, so the same proof fits both. But the same bytes do other things on RV32.
#[test]
fn a_proof_for_the_other_width_meets_neither_policy_nor_digest() {
    let scratch = Scratch::new("width");
    scratch.write("spec.pmk", CONTRACT);
    scratch.write("plain.s", format!("{EXIT}\n"));
    scratch.write("layout", "SECTIONS { .text 0x20000 : { *(.text) } }");
    let [narrow, wide] = [32, 64].map(|xlen| {
        scratch.run("riscv64-unknown-elf-as", &format!("-march=rv{xlen}im plain.s -o plain.o"));
        scratch.run("riscv64-unknown-elf-ld", &format!("-m elf{xlen}lriscv -T layout -x plain.o -o linked"));
        scratch.run(PROOFMARK, "verify linked --spec spec.pmk -o program");
        scratch.read("program")
    });
    let forged = with_certificate(&narrow, certificate(&wide));
    assert_rejected(sandbox(&forged), "lacks the claim sandboxed(32)");
    assert_ne!(check(&forged).unwrap().digest, check(&wide).unwrap().digest);
}

#[test]
fn only_what_was_accepted_runs() {
    let scratch = Scratch::new("refused");
    let file = linked(&scratch, "", "rv64im");
    let entry = Image::read(&file).unwrap().0.symbols[b"ELF.entry".as_slice()].offset;
    scratch.write("moved", set(&file, 0, (24, 8), entry + 4));
    scratch.write("unproved", forge(&file, pieces(), "f", trivial));
    for (program, cause) in [
        ("moved", "other bytes"),
        ("unproved", "lacks the claim"),
        ("certified.o", "this is an object"),
        ("source.s", "not an ELF file"),
        ("absent", "absent is not run"),
    ] {
        let output = scratch.run_checked(program, b"");
        let errors = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(125) && errors.contains(cause), "{program}: {errors}");
    }
}
