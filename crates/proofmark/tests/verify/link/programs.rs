//! Linked executables under QEMU, and certified objects in ordinary C programs.

use super::{WIDTHS, labels};
use crate::{Scratch, root};

#[test]
fn clients_link_unchanged_to_either_allocator() {
    let scratch = Scratch::new();
    for xlen in WIDTHS {
        let files = [
            "runtime/malloc.s",
            "runtime/pool.s",
            "examples/heap/copy.s",
            "examples/programs/boxed.s",
            "crates/proofmark/tests/link/lists.s",
        ];
        files.iter().for_each(|file| scratch.shipped(file, &["--march", &format!("rv{xlen}im")]));
        assert_eq!(scratch.checked("malloc.o").digest, scratch.checked("pool.o").digest);
        let (status, text) = scratch.link("-r lists.o copy.o", "generic.o");
        assert!(status == 0 && text.ends_with("assumed  free\nassumed  heap_init\nassumed  malloc\n"), "{text}");
        scratch.linked("-r copy.o pool.o", "library.o");
        for (inputs, status) in [
            ("boxed.o malloc.o", 42),
            ("boxed.o pool.o", 42),
            ("lists.o copy.o malloc.o", 7),
            ("generic.o pool.o", 7),
            ("lists.o library.o", 7),
        ] {
            let program = scratch.linked(inputs, "program");
            assert_eq!(labels(&program), ["ELF.entry", "ELF.sandbox"]);
            let statement = &program.claims[0].statement;
            assert!(statement.contains("runs_as_process(") && !statement.contains("meets("), "{statement}");
            assert_eq!(scratch.status_under_qemu(xlen, "program"), status, "{inputs} on RV{xlen}");
        }
    }
}

#[test]
fn the_digest_of_a_provider_follows_its_interface() {
    let scratch = Scratch::new();
    let digest = |bound: u32, symbols: &str| {
        let contracts = format!(
            "abstract def limit() -> int\nfn low() -> u8 ensures result < limit() stack 0\nfn high() -> u8 ensures {bound} <= result && limit() <= result stack 0"
        );
        scratch.write("bounds.pmk", contracts);
        let code = format!(
            "/*@ def limit() -> int {{ 5 }} implements bounds */\n.globl {symbols}\nlow: li a0, 1; ret\nhigh: li a0, 9; ret\n"
        );
        scratch.object("provider", &code, &[]);
        scratch.checked("provider.o").digest
    };
    let first = digest(1, "low, high");
    assert!(first != digest(2, "low, high") && first != digest(1, "low"));
}

#[test]
fn each_kind_of_section_and_relocation_is_placed() {
    let scratch = Scratch::new();
    let table = "/*@ fn lookup(i: u8) -> u8 requires i < 2 reads extra: u8 at bonus requires extra < 9
          ensures result == 10 * (i + 1) + extra */
        .globl lookup, bonus
        lookup: lui t0, %hi(rows); addi t0, t0, %lo(rows); lla t1, ten; beqz a0, 1f
            lw t1, 4(t0); add t1, t1, t0
        1:  lbu a0, 0(t1); lbu t0, bonus; add a0, a0, t0; ret
        .section .rodata; .balign 4
        rows: .word ten - rows, twenty - rows
        .section .rodata.values, \"a\"; .balign 8192
        ten: .byte 10
        twenty: .byte 20
        .data
        bonus: .byte 3
        .balign 8; .word lookup
        .if XLEN == 64; .word 0; .dword lookup; .endif\n";
    let start = "/*@ import linux
        fn lookup(i: u8) -> u8 requires i == 1 reads extra: u8 at bonus requires extra < 9
          ensures result == 20 + extra stack 0
        fn main() writes trace: system_calls() reads extra: u8 at bonus writes cells: u8[100000] at zeros
          requires extra == 3 && cells[99999] == 0 exits status == 23 noreturn */
        .globl main, bonus
        main: li a0, 1; jal lookup; lbu t0, zeros + 99999; add a0, a0, t0; li a7, 93; ecall
        .bss
        zeros: .zero 100000\n";
    for (xlen, own, other) in [(64, "rv64i", "rv64imc"), (32, "rv32ic", "rv32im")] {
        scratch.object("table", table, &["--march", own]);
        scratch.object("main", start, &["--march", other]);
        scratch.linked("-r main.o table.o", "both.o");
        for inputs in ["main.o table.o", "both.o"] {
            scratch.linked(&format!("--entry main {inputs}"), "program");
            assert_eq!(scratch.status_under_qemu(xlen, "program"), 23);
        }
        let listing = scratch.run("riscv64-unknown-elf-objdump", &["-d", "program"]);
        assert!(listing.stderr.is_empty() && String::from_utf8(listing.stdout).unwrap().contains("<lookup>:"));
    }
}

#[test]
fn gnu_ld_links_certified_objects_into_c_programs_of_each_float_abi() {
    let (scratch, tests) = (Scratch::new(), root().join("crates/proofmark/tests"));
    let targets =
        [(64, "rv64imac", "lp64"), (64, "rv64imafdc", "lp64d"), (32, "rv32im", "ilp32"), (32, "rv32imafc", "ilp32f")];
    for (xlen, march, mabi) in targets {
        for file in ["runtime/pool.s", "examples/heap/copy.s"] {
            scratch.shipped(file, &["--march", march, "--mabi", mabi]);
        }
        scratch.linked("-r copy.o pool.o", "lists.o");
        for objects in ["copy.o pool.o", "lists.o"] {
            // Nothing sets gp here, so the host must not be relaxed. The linker is free to relax the others.
            scratch.tool(&format!(
                "riscv64-unknown-elf-gcc -march={march} -mabi={mabi} -O2 -ffreestanding -mno-relax -I {} -I {} -c {}",
                root().join("runtime").display(),
                tests.join("heap").display(),
                tests.join("link/host.c").display()
            ));
            scratch.tool(&format!(
                "riscv64-unknown-elf-gcc -march={march} -mabi={mabi} -nostdlib -static host.o {objects} -lgcc -o host"
            ));
            assert_eq!(scratch.tool(&format!("qemu-riscv{xlen} host")), "4321", "{objects} for {mabi}");
        }
    }
}
