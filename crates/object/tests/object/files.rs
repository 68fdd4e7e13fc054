//! Reading and writing ELF files.

use proofmark_object::{Binary, Definition, FileKind, is_binary, read, read_elf, with_section};

use crate::support::{Scratch, assembled};

const EXIT: &str = ".globl _start; _start: lw a0, status; li a7, 93; ecall; .data; status: .word 0; .bss; .zero 99";

#[test]
fn what_is_written_reads_back() {
    for march in ["rv32imc", "rv64gc_zba"] {
        let object = assembled(&format!("{EXIT}; .attribute stack_align, 16; .comm c, 8"), march).object;
        let bytes = object.to_elf().unwrap();
        let again = read_elf(&bytes).unwrap();
        assert_eq!((&again.isa, again.flags, &again.attributes), (&object.isa, object.flags, &object.attributes));
        assert!(object.symbols.iter().all(|symbol| again.symbols.contains(symbol)));
        assert_eq!(again.to_elf().unwrap(), bytes);
    }
}

#[test]
fn a_section_is_attached_without_harm() {
    let scratch = Scratch::new("attaching");
    for bits in [32, 64] {
        let march = format!("rv{bits}im");
        for (name, source) in [("a.o", EXIT), ("b.o", "ret")] {
            let plain = assembled(source, &march).object.to_elf().unwrap();
            scratch.write(name, with_section(&plain, ".proofmark", b"proof").unwrap());
        }
        assert_eq!(scratch.gnu(&format!("ld -melf{bits}lriscv a.o b.o -o program")), "");
        let program = scratch.object("program");
        assert_eq!((program.kind, program.section(".proofmark")), (FileKind::Executable, None));
        assert_eq!(program.symbol("_start").unwrap().definition, Definition::Section { section: 0, offset: 0 });
        assert!(program.sections[0].address > 0 && program.to_elf().is_err());

        let plain = scratch.read("program");
        let first = with_section(&plain, ".proofmark", b"a long first proof").unwrap();
        let second = with_section(&first, ".proofmark", b"second").unwrap();
        assert_eq!(second, with_section(&plain, ".proofmark", b"second").unwrap());
        assert_eq!(second[64..plain.len()], plain[64..]);
        scratch.write("program", second);
        scratch.run(&format!("qemu-riscv{bits}"), ["program"]);
        assert!(!scratch.gnu("readelf -a program").contains("Warning"));
        scratch.gnu("objcopy --dump-section .proofmark=proof program copy");
        assert_eq!(scratch.read("proof"), b"second");

        // objcopy moves the section to the middle of the file.
        let mut replaced = read_elf(&with_section(&scratch.read("copy"), ".proofmark", b"third").unwrap()).unwrap();
        assert_eq!(replaced.sections.pop().unwrap().bytes(), b"third");
        assert_eq!(replaced.sections, program.sections);
        assert!(with_section(&plain, ".text", b"").unwrap_err().0.contains("part of the program"));
    }
}

#[test]
fn an_extension_that_the_linker_does_not_know_still_links() {
    let scratch = Scratch::new("zicond");
    scratch.write("a.o", assembled(EXIT, "rv64im").object.to_elf().unwrap());
    scratch.write("b.o", assembled("czero.eqz a0, a1, a2", "rv64im_zicond").object.to_elf().unwrap());
    assert_eq!(scratch.gnu("ld a.o b.o -o program"), "");
    assert!(scratch.object("program").sections[0].bytes().ends_with(&0x0ec5_d533_u32.to_le_bytes()));
}

#[test]
fn the_isa_comes_from_attributes_or_else_from_flags() {
    let scratch = Scratch::new("attributes");
    scratch.write("a.s", "ret");
    scratch.gnu("as -march=rv32iac_zbb a.s -o a.o");
    assert_eq!(scratch.object("a.o").isa.to_string(), "rv32iac_zbb");
    scratch.gnu("objcopy -R .riscv.attributes a.o");
    assert_eq!(scratch.object("a.o").isa.to_string(), "rv32imc");
}

#[test]
fn unusable_files_are_named() {
    let scratch = Scratch::new("unusable");
    let good = assembled(EXIT, "rv64im").object.to_elf().unwrap();
    let with = |at: usize, new: &[u8]| [&good[..at], new, &good[at + new.len()..]].concat();
    scratch.write("a_member_with_a_long_name.o", with(18, &[40]));
    scratch.write("good.o", &good);
    scratch.gnu("ar rcS foreign.a a_member_with_a_long_name.o");
    scratch.gnu("ar rcT thin.a good.o");
    scratch.gnu("ar rc good.a good.o");
    let archive = scratch.read("good.a");
    assert!(is_binary(&archive) && is_binary(&good) && !is_binary(b"nop"));
    assert!(matches!(read(&archive), Ok(Binary::Archive(archive)) if archive.members[0].name == "good.o"));
    for (bytes, message) in [
        (Vec::new(), "not an ELF file"),
        (good[..10].to_vec(), "ends inside its header"),
        (good[..good.len() - 1].to_vec(), "malformed ELF file"),
        (with(18, &[20]), "for PowerPC, not for RISC-V, AArch64 or x86-64"),
        (with(16, &[4]), "neither relocatable nor an executable"),
        (with(4, &[9]), "its class is 9"),
        (scratch.read("foreign.a"), "member `a_member_with_a_long_name.o`: this ELF file is for ARM"),
        (scratch.read("thin.a"), "thin archive"),
        (archive[..archive.len() - 9].to_vec(), "malformed archive"),
    ] {
        let error = read(&bytes).unwrap_err();
        assert!(error.0.contains(message), "{error}");
    }
}
