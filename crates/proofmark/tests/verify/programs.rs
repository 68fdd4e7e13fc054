//! Whole programs: system calls, exits, and the theorem about an executable.

use std::io::Write;
use std::process::{Command, Stdio};

use crate::{Scratch, Verified, files, root};

const TARGETS: [(&str, &str, &str); 2] =
    [("rv64im", "elf64lriscv", "qemu-riscv64"), ("rv32imc", "elf32lriscv", "qemu-riscv32")];

/// Runs a program on some input, and returns its status and its output.
fn run(scratch: &Scratch, qemu: &str, program: &str, input: &[u8]) -> (i32, Vec<u8>) {
    let mut child =
        Command::new(qemu).arg(scratch.path(program)).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    (output.status.code().unwrap(), output.stdout)
}

#[test]
fn the_examples_are_proved_and_do_what_their_theorems_say() {
    let scratch = Scratch::new();
    let long: Vec<u8> = (0..200_000_u32).map(|i| (i * 7 + i / 251) as u8).collect();
    for (march, _, qemu) in TARGETS {
        for (file, input, status, output) in [
            ("status.s", &[][..], 42, &[][..]),
            ("hello.s", &[], 0, b"Hello, world\n"),
            ("cat.s", &long, 0, &long),
            ("shout.c", b"`a to z{\n", 0, b"`A TO Z{\n"),
        ] {
            let name = &file[..file.len() - 2];
            scratch.verify(&root().join("examples/programs").join(file), &["--march", march]).accepted();
            let linked = scratch.proofmark(&["link", "certified", "-o", name]);
            assert!(linked.status.success(), "{}", String::from_utf8_lossy(&linked.stderr));
            let program = std::fs::read(scratch.path(name)).unwrap();
            let claims = proofmark_logic::with_deep_stack(|| proofmark_check::check(&program)).unwrap().claims;
            assert!(
                matches!(&claims[..], [process, _] if process.statement.contains("==> runs_as_process(")),
                "{claims:?}"
            );
            assert!(run(&scratch, qemu, name, input) == (status, output.to_vec()), "{name} on {march}");
        }
        // Standard output cannot be written to.
        let failed =
            Command::new(qemu).arg(scratch.path("hello")).stdout(std::fs::File::open("/dev/null").unwrap()).status();
        assert_eq!(failed.unwrap().code(), Some(1));
    }
}

#[test]
fn a_wrong_change_to_an_example_is_refused() {
    let scratch = Scratch::new();
    let read = |name: &str| std::fs::read_to_string(root().join("examples/programs").join(name)).unwrap();
    for (name, from, to, message) in [
        ("hello.s", ".ascii \"Hello", ".ascii \"Hallo", "may not meet its `exits` clause"),
        ("hello.s", "li   a0, 1", "li   a0, 2", "may not meet its `exits` clause"),
        ("hello.s", "li   a2, 13", "li   a2, 14", "may call `write_all` without the memory"),
        ("hello.s", "sltiu a0, a0, 13", "li a0, 0", "may not meet its `exits` clause"),
        ("hello.s", "add  a1, t1, t3", "mv a1, t1", "may not keep a loop's invariant"),
        ("hello.s", "sub  a2, t2, t3", "mv a2, t2", "may give `write` a buffer that it cannot read"),
        ("hello.s", "blez a0, 2f", "bltz a0, 2f", "has a loop that may not end"),
        ("hello.s", "li   a7, 64", "li   a7, 66", "may make a system call that the model lacks"),
        ("hello.s", "    call exit\n", "", "cannot run what is at"),
        ("cat.s", "li   a2, SIZE", "li   a2, SIZE + 1", "may give `read` a buffer that it cannot write"),
        ("cat.s", "li   a0, -1", "li   a0, 0", "may not meet its `exits` clause"),
        ("cat.s", "beq  a0, s0, 1b", "j 1b", "may not keep a loop's invariant"),
        ("cat.s", "  partial\n", "", "has a loop that may not end"),
        ("status.s", "li   a0, 0", "li   a0, 1", "may not meet its `exits` clause"),
        ("status.s", "    ecall", "    ret", "may return"),
        (
            "status.s",
            "  exits status == 42 && trace == []\n",
            "",
            "may end the process, which its contract does not allow",
        ),
    ] {
        let source = read(name).replace("    .include \"io.inc\"\n", &read("io.inc"));
        assert!(source.contains(from), "{from}");
        let verified = scratch.verify_text(&source.replacen(from, to, 1));
        assert!(verified.status == 1 && verified.messages().contains(message), "{from}: {}", verified.messages());
    }
}

#[test]
fn functions_read_write_and_exit_for_their_callers() {
    for source in files("crates/proofmark/tests/system", "s") {
        for (march, ..) in TARGETS {
            Scratch::new().verify(&source, &["--march", march]).accepted();
        }
    }
}

#[test]
fn unoptimised_code_that_exits_does_not_run_into_its_caller() {
    Scratch::new().verify(&root().join("examples/programs/shout.c"), &["--cflags", "-O0"]).accepted();
}

#[test]
fn a_contract_that_misuses_exits_or_the_trace_is_explained() {
    let (scratch, calls) = (Scratch::new(), "writes trace: system_calls()");
    let exit = format!("/*@ fn stop() {calls} exits status == 1 noreturn */\nstop: li a0, 1; li a7, 93; ecall\n");
    for (contract, code, status, message) in [
        ("f()", "li a7, 64; ecall; ret", 1, "makes a system call, but does not own the trace"),
        ("f() noreturn partial", "ret", 1, "`f` returns"),
        ("f()", "j stop", 1, "without the memory that it needs"),
        (&format!("f() {calls}"), "j stop", 1, "may end the process, which its contract does not allow"),
        (&format!("f() {calls} exits status == 0"), "j stop", 1, "when `stop` exits"),
        (&format!("f(n: usize) {calls} exits true"), "mv a7, a0; li a2, 0; ecall; ret", 1, "that the model lacks"),
        (&format!("f() {calls} ensures trace == old(trace)"), "li a2, 0; li a7, 64; ecall; ret", 1, "postcondition"),
        (
            &format!("f(p: ptr) {calls} reads b: u8 at p"),
            "mv a1, a0; li a2, 1; li a7, 63; ecall; ret",
            1,
            "cannot write",
        ),
        (&format!("f() {calls} exits true"), "mv ra, a0; j stop", 1, "when nothing is known of `ra`"),
        ("f() exits true", "ret", 2, "only a function that may make system calls can exit"),
        ("f() noreturn ensures true", "ret", 2, "this speaks of a return"),
        (&format!("f(status: u8) {calls} exits true"), "ret", 2, "`status` has a fixed meaning"),
        (&format!("f() {calls} exits a0 == 0"), "ret", 2, "`a0` has no value at an exit"),
    ] {
        let verified = scratch.verify_text(&format!("/*@ import linux fn {contract} */\nf: {code}\n{exit}"));
        let messages = verified.messages();
        assert!(verified.status == status && messages.contains(message), "{contract}: {messages}");
    }
}

/// Links some code and the data below with GNU ld, and verifies the executable.
fn verify_executable(scratch: &Scratch, target: usize, code: &str, contract: &str) -> Verified {
    const DATA: &str = "
        .section .rodata; text: .ascii \"ok\\n\"
        .data; .balign 8; state: .word -7; flag: .byte 1; two: .byte 2; halves: .half 1, 2, 3
        .bss; .balign 16; arena: .zero 1 << 20";
    let (march, emulation, _) = TARGETS[target];
    scratch.write("code.s", format!(".globl _start\n_start: {code}\n{DATA}\n"));
    scratch.tool(&format!("riscv64-unknown-elf-as -march={march} -mno-relax code.s -o code.o"));
    scratch.tool(&format!("riscv64-unknown-elf-ld -m {emulation} code.o -o program"));
    let spec = scratch.write("program.pmk", format!("import linux\nfn {contract}"));
    scratch.verify(&scratch.path("program"), &["--spec", spec.to_str().unwrap()])
}

/// What the claim about the process says.
fn process_claim(verified: &Verified) -> String {
    let claim = verified.accepted().claims.into_iter().find(|claim| claim.label == "ELF.entry").unwrap();
    assert!(claim.exported);
    claim.statement
}

#[test]
fn an_executable_has_one_closed_theorem_that_rests_on_its_initial_data() {
    let scratch = Scratch::new();
    let code = "addi sp, sp, -32; li a0, 1; la a1, text; li a2, 3; li a7, 64; ecall
        lw a0, state; lbu t0, arena + 99; add a0, a0, t0; li a7, 93; ecall";
    let contract = "_start()
        writes trace: system_calls()
        writes s: i32 at state
        takes f: bool at flag
        reads h: u16[3] at halves
        reads t: u8[3] at text
        takes all: u8[1 << 20] at arena
        requires trace == [] && f == 1 && h[2] == 3 && t[0] == 'o' && arena % 16 == 0
        requires forall i :: 0 <= i < 1 << 20 ==> all[i] == 0
        exits status == old(s) % 256 && received(trace, 0) == []
        noreturn";
    for (target, (_, _, qemu)) in TARGETS.into_iter().enumerate() {
        let claim = process_claim(&verify_executable(&scratch, target, code, contract));
        assert!(
            claim.contains("==> runs_as_process(program, 32, true, |status| |trace: list<event>| status == -7 % 256"),
            "{claim}"
        );
        assert_eq!(run(&scratch, qemu, "certified", b""), (249, b"ok\n".to_vec()));
    }
}

#[test]
fn a_process_may_run_for_ever() {
    let code = "li a0, 1; la a1, text; li a2, 3; li a7, 64; ecall; j _start";
    let verified = verify_executable(&Scratch::new(), 0, code, "_start() writes system_calls() noreturn partial");
    assert!(process_claim(&verified).contains("runs_as_process(program, 0, false, never)"));
}

#[test]
fn an_entry_point_whose_contract_the_start_does_not_meet_is_refused() {
    let scratch = Scratch::new();
    for (clauses, message) in [
        ("() exits true", "lacks `noreturn`"),
        ("(n: u8)", "it has parameters"),
        ("() ghost n: u8", "has a ghost"),
        ("() requires a0 == 0", "speaks of registers"),
        ("() writes s: i32 at state requires s == 7", "its precondition may not hold"),
        ("() writes b: u8[9] at arena requires b[8] == 1", "its precondition may not hold"),
        ("() writes b: u8[(1 << 20) + 1] at arena", "is not inside one writable segment"),
        ("() takes u8[3] at text", "which no caller may write"),
        ("() takes u8 at 0x100", "is not inside one writable segment"),
        ("() takes u8[5] at state takes u8 at flag", "overlaps memory that it writes"),
        ("() takes u8[5] at state reads b: u8 at flag", "overlaps memory that it writes"),
        ("() takes bool at two", "starts as neither 0 nor 1"),
        ("() writes system_calls()", "owns one part of the machine twice"),
    ] {
        let ending = if message.contains("noreturn") { "" } else { "exits true noreturn" };
        let contract = format!("_start{clauses} writes trace: system_calls() {ending}");
        let verified = verify_executable(&scratch, 0, "li a7, 93; ecall", &contract);
        let messages = verified.messages();
        assert!(verified.status == 1 && verified.file.is_none() && messages.contains(message), "{clauses}: {messages}");
    }
}
