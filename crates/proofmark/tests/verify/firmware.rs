//! Trap handlers and the firmware examples: their proofs, their runs on QEMU's bare machine, and wrong ones.

use crate::binaries::GCC;
use crate::hardware::changed;
use crate::{Scratch, Verified, root};

const SOFTMUL: &str = "runtime/trap/softmul.s";
const TIMER: &str = "examples/firmware/timer.s";

/// Certifies some files, links them with a program of `examples/firmware`, and returns that program's name.
fn build(scratch: &Scratch, xlen: u32, extensions: [&str; 2], files: &[&str], program: &str) -> String {
    let (march, wrapper) = (format!("rv{xlen}{}", extensions[0]), root().join("runtime/trap"));
    let mut objects = String::new();
    for (index, file) in files.iter().enumerate() {
        let verified = scratch.verify(&root().join(file), &["--march", &march, "-I", wrapper.to_str().unwrap()]);
        verified.accepted();
        scratch.write(&format!("{index}.o"), verified.file.unwrap());
        objects += &format!(" {index}.o");
    }
    let (abi, source) =
        (if xlen == 32 { "ilp32" } else { "lp64" }, root().join(format!("examples/firmware/{program}.c")));
    scratch.tool(&format!(
        "{GCC} -march=rv{xlen}{} -mabi={abi} -mcmodel=medany -mno-div -mno-relax -O2 -ffreestanding -nostdlib \
         -Wl,-Ttext=0x80000000,--defsym=VERSION=0x12345abc {} {objects} -o {program}",
        extensions[1],
        source.display()
    ));
    program.to_owned()
}

fn boot(scratch: &Scratch, xlen: u32, cpu: &str, program: &str) -> Vec<String> {
    let machine = "-machine virt -bios none -nic none -display none -serial stdio";
    let output =
        scratch.tool(&format!("timeout 60 qemu-system-riscv{xlen} {machine} -cpu rv{xlen}{cpu} -kernel {program}"));
    output.lines().map(str::to_owned).collect()
}

#[test]
fn the_examples_do_on_a_bare_machine_what_their_contracts_say() {
    let files = ["uart.s", "reverse.c", "stub.s", "misaligned.s", "user_mode.s", "pairs.s"];
    let files = files.map(|name| format!("examples/firmware/{name}"));
    for xlen in [32, 64] {
        let scratch = Scratch::new();
        let program = build(&scratch, xlen, ["ia_zicsr_zbb"; 2], &files.each_ref().map(String::as_str), "boot_traps");
        let expected = [
            "reversed 1e6a2c48",
            "version 12345abc",
            "aligned 0",
            "misaligned 4",
            "counter 2a",
            "sum for user 42",
            "last cause 8",
            "bytes of pairs 1000",
            "cause at the guard 7",
            "word of the guard 1",
        ];
        assert_eq!(boot(&scratch, xlen, "", &program), expected);
    }
}

#[test]
fn code_does_not_notice_the_timer() {
    let scratch = Scratch::new();
    let program = build(&scratch, 32, ["i_zicsr"; 2], &["examples/firmware/uart.s", TIMER], "boot_timer");
    assert_eq!(boot(&scratch, 32, "", &program), ["wrong results 0", "last cause 80000007"]);
}

#[test]
fn a_core_without_m_multiplies_as_one_with_it_does() {
    let scratch = Scratch::new();
    let program = build(&scratch, 32, ["i_zicsr", "im_zicsr"], &["examples/firmware/uart.s", SOFTMUL], "boot_softmul");
    let (emulated, native) = (boot(&scratch, 32, ",m=false", &program), boot(&scratch, 32, "", &program));
    assert_eq!(emulated[..4], native[..4]);
    assert_eq!(emulated[4..], ["through sp 2a", "last cause 2"]);
    assert_eq!(native[4..], ["through sp 2a", "last cause 0"]);

    let accepted = proofmark_check::check(&std::fs::read(scratch.path("1.o")).unwrap()).unwrap();
    let theorem = accepted.claims.iter().find(|claim| claim.label == "softmul_simulates").expect("it is a claim");
    assert!(theorem.statement.contains("with_zmmul") && !theorem.statement.contains("certified"));
}

/// Verifies a handler, with one piece of text replaced in it or in the wrapper.
fn changed_handler(file: &str, [old, new]: [&str; 2], march: &str) -> Verified {
    let (scratch, mut changes) = (Scratch::new(), 0);
    for file in [file, "runtime/trap/wrapper.inc", "runtime/trap/simulation.pmk"] {
        let text = std::fs::read_to_string(root().join(file)).unwrap();
        changes += text.matches(old).count();
        scratch.write(file.rsplit('/').next().unwrap(), text.replace(old, new));
    }
    assert_eq!(changes, 1, "{old}");
    scratch.verify(&scratch.path(file.rsplit('/').next().unwrap()), &["--march", march])
}

#[test]
fn wrong_handlers_are_refused() {
    let (postcondition, wrapper) = ("may not meet its postcondition", "the code is not as");
    for (change, name, words) in [
        (["    addi t0, t0, 4\n", ""], "emulate", "epc == old(epc) + 4"),
        (["csrrw a0, mscratch, sp ", "csrr a0, mscratch "], "softmul_simulates", wrapper),
        (["30,31,1,2\n", "30,31,1,1\n"], "softmul_simulates", wrapper),
        (["    lw   t2, 4(sp)\n", "    lw   t2, 4(sp)\nsw zero, 24(sp)\n"], "emulate", postcondition),
        (["    call multiply\n", "    .word 0x02b50533\n"], "emulate", "mul"),
    ] {
        changed_handler(SOFTMUL, change, "rv32i_zicsr").refused(name, words);
    }
    let timer =
        changed_handler(TIMER, ["    sw   t1, 0(t0)\n", "    sw   t1, 0(t0)\ncsrw mscratch, zero\n"], "rv32i_zicsr");
    timer.refused("rearm", "may not own what `csrrw");
}

#[test]
fn wrong_firmware_is_refused() {
    for (file, function, change, words) in [
        ("pairs.s", "cons", ["settings == 0x1f_08_00", "settings == 0x1f_00_00"], "writes outside its memory"),
        ("pairs.s", "cons", ["guard >= 2 * WORD", "guard >= WORD"], "writes outside its memory"),
        ("uart.s", "uart_putc", ["beqz t1, 1b", "bnez t1, 1b"], "may not meet its postcondition"),
        ("uart.s", "uart_putc", ["    li   t0, UART\n", "    li   t0, UART\nsb a0, 0(t0)\n"], "invariant"),
        ("stub.s", "ask_version", ["    csrw mtvec, t0\n", ""], "mtvec"),
        ("user_mode.s", "add_for_user", ["    csrw pmpcfg0, t0\n", ""], "is not open"),
        ("misaligned.s", "try_increment", ["    csrw mtvec, t0\n", ""], "mtvec"),
    ] {
        changed(&format!("examples/firmware/{file}"), function, change, &["--march", "rv64ia_zicsr"])
            .refused(function, words);
    }
}

#[test]
fn a_theorem_about_the_program_is_a_claim_only_if_it_is_proved() {
    let scratch = Scratch::new();
    let source = |promise: &str| {
        format!(
            "/*@ import logic.runs
            fn seven() -> u8 ensures result == 7
            lemma light(p: program) requires certified(p)
              ensures forall x: array :: meets(p, \"seven\", x, contract_of_seven(p, x)) && {promise}
            {{ hide meets, links }} */
            seven: li a0, 7; ret\n"
        )
    };
    let verified = scratch.verify_text(&source("contract_of_seven(p, x).stack == 0"));
    assert!(verified.accepted().claims.iter().any(|claim| claim.label == "light"));
    assert_eq!(scratch.proofmark(&["link", "-r", "certified", "-o", "linked.o"]).status.code(), Some(1));
    scratch.verify_text(&source("contract_of_seven(p, x).stack == 16")).refused("light", "may not hold");
    let misspelt = scratch.verify_text(&source("contract_of_eight(p, x).stack == 0"));
    assert!(misspelt.status == 2 && misspelt.messages().contains("unknown name `contract_of_eight`"));
}

#[test]
fn the_example_of_the_manual_is_proved() {
    let (scratch, page) = (Scratch::new(), std::fs::read_to_string(root().join("docs/machine.md")).unwrap());
    let source = page.split("```asm\n").nth(1).unwrap().split("```").next().unwrap();
    scratch.verify(&scratch.write("code.s", source), &["--march", "rv32i_zicsr"]).accepted();
}
