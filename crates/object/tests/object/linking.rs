//! `combine`, on assembled files, compiled files and installed libraries.

use std::fs;

use proofmark_object::relocation::*;
use proofmark_object::{Archive, Binding, Combined, Definition, Input, Member, Object, Result, combine, read_archive};

use crate::support::{Scratch, assembled};

fn object(source: &str) -> Object {
    assembled(source, "rv64im").object
}

fn combine_pair(a: &Object, b: &Object) -> Result<Combined> {
    combine(&[Input::Object("a.s", a), Input::Object("b.s", b)], &[])
}

fn relocation_kinds(object: &Object) -> Vec<u32> {
    object.sections.iter().flat_map(|section| &section.relocations).map(|relocation| relocation.kind).collect()
}

#[test]
fn only_what_depends_on_the_layout_is_left() {
    let scratch = Scratch::new("resolving");
    scratch.write(
        "a.s",
        ".globl f; .weak w; f: call f; call w; la a0, g; beqz a0, f; g: w: lui a0, %hi(N); j .Lend; .Lend:
        la a0, table; call outside
        .data; table: .word g - f, N, g - table; .dword f",
    );
    scratch.write("b.s", ".globl N; N = 0x12345678");
    scratch.gnu("as -g -march=rv64imc a.s -o a.o");
    scratch.gnu("as -march=rv64imc b.s -o b.o");
    let combined = scratch.compare_combined(&["a.o", "b.o"]);
    let left = [R_RISCV_PCREL_HI20, R_RISCV_PCREL_LO12_I, R_RISCV_CALL_PLT, R_RISCV_ADD32, R_RISCV_SUB32, R_RISCV_64];
    assert_eq!(relocation_kinds(&combined), left);
    assert_eq!(combined.sections.iter().map(|section| &section.name).collect::<Vec<_>>(), [".text", ".data"]);
    assert_eq!(combined.symbol("g").unwrap().binding, Binding::Local);
    assert_eq!(combined.symbols.iter().filter(|symbol| symbol.is_temporary()).count(), 1);
}

#[test]
fn padding_stays_when_its_mark_goes() {
    let scratch = Scratch::new("padding");
    scratch.write("a.s", "nop; .p2align 4; ret");
    scratch.gnu("as -march=rv64im a.s -o a.o");
    let input = scratch.object("a.o");
    assert_eq!(relocation_kinds(&input), [R_RISCV_ALIGN]);
    let combined = combine(&[Input::Object("a.o", &input)], &[]).unwrap().object;
    assert_eq!((relocation_kinds(&combined).len(), combined.sections[0].bytes()), (0, input.sections[0].bytes()));
}

#[test]
fn symbols_are_joined_by_name() {
    let a = object(".weak f; f: call f; same: ret; .comm c, 4, 4; .comm d, 4");
    let b = object(".globl f, d; same: nop; f: ret; .comm c, 32, 16; .data; d: .word 1");
    let combined = combine_pair(&a, &b).unwrap();
    let place = |name| combined.object.symbol(name).unwrap().definition;
    assert_eq!(place("f"), Definition::Section { section: combined.section(1, 0).unwrap(), offset: 4 });
    assert_eq!(place("d"), Definition::Section { section: combined.section(1, 1).unwrap(), offset: 0 });
    assert_eq!(combined.section(0, 1), None);
    assert_eq!(relocation_kinds(&combined.object), [R_RISCV_CALL_PLT]);
    assert_eq!(combined.object.symbols.iter().filter(|symbol| symbol.name == "same").count(), 2);
    let common = combined.object.section(".bss").unwrap();
    assert_eq!((common.size(), common.alignment), (32, 16));
}

#[test]
fn conflicts_are_named() {
    let a = object(".globl f; f: lui a0, %hi(N)");
    for (b, message) in [
        (object(".globl f; f: ret"), "`f` is defined twice: in `a.s` and in `b.s`"),
        (assembled("ret", "rv32im").object, "`a.s` is for RV64, but `b.s` is for RV32"),
        (assembled("ret", "rv64g").object, "`a.s` uses the ABI lp64, but `b.s` uses lp64d"),
        (object(".globl N; N = 1 << 40"), "`a.s`, at `.text`+0x0: 0x10000000000 is out of the reach"),
        (object("la a0, x; .section .unloaded; x:"), "refers to `x`, which is in a section that is not loaded"),
    ] {
        let error = combine_pair(&a, &b).unwrap_err();
        assert!(error.0.contains(message), "{error}");
    }
}

#[test]
fn archives_give_what_is_needed() {
    let member = |name: &str, source| Member { name: name.into(), object: object(source) };
    let archive = Archive {
        members: vec![
            member("leaf", ".globl leaf; leaf: tail absent"),
            member("unused", ".globl optional; optional: ret"),
            member("root", ".globl root; .weak optional; root: call leaf; call optional; tail own"),
            member("shadowed", ".globl own; own: ret"),
            member("private", "helper: ret"),
        ],
    };
    let main = object(".globl own; own: ret");
    let combined =
        combine(&[Input::Archive("lib.a", &archive), Input::Object("main.s", &main)], &["root", "helper", "none"])
            .unwrap();
    let names: Vec<&str> = combined.parts.iter().map(|part| part.name.as_str()).collect();
    assert_eq!(names, ["lib.a(leaf)", "lib.a(root)", "lib.a(private)", "main.s"]);
    assert_eq!(combined.object.symbol("absent").unwrap().definition, Definition::Undefined);
}

/// Calls routines of the C library and of libgcc, and exits with 0 if they work.
const CLIENT: &str = r#"
    void *memset(void *, int, unsigned long), *memcpy(void *, const void *, unsigned long);
    int memcmp(const void *, const void *, unsigned long), __clzdi2(long), __popcountdi2(long), twice(int);
    unsigned long strlen(const char *);
    long __divdi3(long, long);
    char a[40], b[40];
    void _start(void) {
        memset(a, 'x', 33);
        memcpy(b, a, 30);
        int good = strlen(b) == 30 && memcmp(a, b, 30) == 0 && memcmp(a, b, 31) > 0 && twice(21) == 42
            && __clzdi2(5) == 61 && __popcountdi2(0xf0f) == 8 && __divdi3(-100, 7) == -14;
        register long status asm("a0") = !good;
        asm volatile("li a7, 93; ecall" :: "r"(status));
    }"#;

#[test]
fn installed_libraries_still_work_once_combined() {
    let scratch = Scratch::new("libraries");
    let read = |path: &str| {
        read_archive(&fs::read(path).unwrap_or_else(|cause| panic!("{path}: {cause}: install picolibc"))).unwrap()
    };
    let libc = read("/usr/lib/picolibc/riscv64-unknown-elf/lib/rv64imac/lp64/libc.a");
    let libgcc = read(scratch.gnu("gcc -march=rv64imac -mabi=lp64 -print-libgcc-file-name").trim());
    let own = object(
        ".globl twice; twice: ld a1, factor; mul a0, a0, a1; ret; .section .rodata; .p2align 3; factor: .dword 2",
    );
    let inputs = [Input::Object("own.s", &own), Input::Archive("libc.a", &libc), Input::Archive("libgcc.a", &libgcc)];
    let roots = ["memset", "memcpy", "strlen", "memcmp", "__clzdi2", "__popcountdi2", "__divdi3"];
    let combined = combine(&inputs, &roots).unwrap();
    assert!(combined.parts.len() < 12 && combined.object.isa.has_c());
    assert!(relocation_kinds(&combine(&inputs[1..], &roots[..4]).unwrap().object).is_empty());

    scratch.write("combined.o", combined.object.to_elf().unwrap());
    scratch.write("client.c", CLIENT);
    scratch.gnu("gcc -march=rv64imac -mabi=lp64 -fno-builtin -mno-relax -c client.c");
    let output = scratch.gnu("ld --no-warn-rwx-segments client.o combined.o -o client");
    assert_eq!(output, "");
    scratch.run("qemu-riscv64", ["client"]);

    // Whole libraries at once.
    for archive in [&libc, &libgcc] {
        let symbols = archive.members.iter().flat_map(|member| &member.object.symbols);
        let exports =
            symbols.filter(|s| s.binding == Binding::Global && matches!(s.definition, Definition::Section { .. }));
        let roots: Vec<&str> = exports.map(|symbol| symbol.name.as_str()).collect();
        let all = combine(&[Input::Archive("all.a", archive)], &roots).unwrap();
        assert!(all.parts.len() > archive.members.len() / 2);
        scratch.write("all.o", all.object.to_elf().unwrap());
        scratch.gnu("ld -r all.o -o again.o");
    }
}
