//! Objects that a linker would read otherwise than the checker, or that have no layout, so that any contract holds.

use proofmark_check::Result;
use proofmark_check::image::{Image, MAX_IMAGE_BYTES, MAX_OBJECT_SPAN};

use crate::support::{
    ALIGNMENT, FLAGS, INFO, LINK, OFFSET, SIZE, Scratch, TYPE, assert_rejected, contents, get, header, set,
};

const SOURCE: &str = ".globl f; f: call g; .data; .word f; .bss; .zero 8";

fn read(file: &[u8]) -> Result<()> {
    Image::read(file).map(drop)
}

#[test]
fn sources_whose_meaning_a_linker_changes() {
    let scratch = Scratch::new("sources");
    for (source, cause) in [
        (".globl f; .type f, %gnu_indirect_function; f: ret", "symbol f"),
        (".weak f; f: ret; .globl \"f@@V\"; \"f@@V\": ebreak", "symbol f@@V"),
        (".globl f; .type f, %gnu_unique_object; f: ret", "symbol f"),
        (".section .text.f, \"axG\", @progbits, f, comdat; f: ret", "rewrite or drop"),
        (".section .text.f, \"axe\"; f: ret", "rewrite or drop"),
        (".section .strings, \"aMS\", @progbits, 1; .asciz \"a\"", "rewrite or drop"),
        (".section .gnu.linkonce.t.f, \"ax\"; f: ret", "rewrite or drop"),
        (".section .gnu.lto_x, \"aw\", @nobits; .zero 8", "rewrite or drop"),
        (".section .fixed, \"aT\"; .word 1", "rewrite or drop"),
        (".option relax; call g", "type 51"),
        (".reloc ., R_RISCV_32, g + 0x80000000; .word 0", "type 1 "),
        (".reloc ., R_RISCV_32, g - 0x80000001; .word 0", "type 1 "),
        (".reloc ., R_RISCV_32, g; .reloc . + 3, R_RISCV_32, g; .dword 0", "type 1 "),
        (".reloc ., R_RISCV_64, g; .word 0", "type 2 "),
        (".reloc ., R_RISCV_ADD32, g; .word 1", "type 35"),
    ] {
        assert_rejected(read(&scratch.assemble(source)), cause);
    }
    for source in [
        ".reloc ., R_RISCV_32, g + 0x7fffffff; .word 0",
        ".reloc ., R_RISCV_32, g; .reloc . + 4, R_RISCV_32, g; .dword 0",
        ".section .tdata, \"awT\"; t: .word 1",
    ] {
        assert_eq!(read(&scratch.assemble(source)), Ok(()), "{source}");
    }
}

#[test]
fn headers_that_a_linker_reads_otherwise() {
    let file = Scratch::new("headers").assemble(SOURCE);
    assert_eq!(read(&file), Ok(()));
    const COMPACT_RELOCATIONS: u64 = 0x4000_0014;
    for (section, field, value, cause) in [
        (".rela.text", LINK, 0, "ignore the relocations"),
        (".rela.data", INFO, 1, "ignore the relocations"),
        (".rela.text", TYPE, 9, "unknown type"),
        (".rela.text", TYPE, COMPACT_RELOCATIONS, "unknown type"),
        (".rela.text", TYPE, 2, "more than one symbol table"),
        (".symtab", INFO, 1000, "symbol f"),
        (".text", FLAGS, 0x806, "rewrite or drop"),
        (".text", ALIGNMENT, 12, "power of two"),
        (".text", ALIGNMENT, u64::MAX - 3, "power of two"),
        (".text", ALIGNMENT, 1 << 63, "span"),
        (".bss", SIZE, u64::MAX, "span"),
        (".text", OFFSET, u64::MAX, "lacks"),
    ] {
        assert_rejected(read(&set(&file, header(&file, section), field, value)), cause);
    }
}

#[test]
fn both_sides_of_the_limits_on_size() {
    let file = Scratch::new("sizes").assemble(SOURCE);
    let image = Image::read(&file).unwrap().0;
    let taken: u64 =
        image.sections.iter().filter(|section| section.origin.is_some()).map(|s| s.size + s.alignment).sum();
    let zeros = |more| read(&set(&file, header(&file, ".bss"), SIZE, 8 + MAX_OBJECT_SPAN - taken + more));
    assert_eq!(zeros(0), Ok(()));
    assert_rejected(zeros(1), "span");
    let long = [&file[..], &vec![0; MAX_IMAGE_BYTES]].concat();
    let room = (MAX_IMAGE_BYTES - get(&file, header(&file, ".text"), SIZE)) as u64;
    let data = |size| read(&set(&long, header(&file, ".data"), SIZE, size));
    assert_eq!(data(room), Ok(()));
    assert_rejected(data(room + 1), "more than");
}

/// The model's tests compare each of these with GNU ld, as they do 24, 25 and 39, which need a partner.
#[test]
fn only_the_known_kinds_of_relocation_are_read() {
    let file = Scratch::new("kinds").assemble(".dword g");
    let entry = contents(&file, ".rela.text").start;
    let known: Vec<u64> = (0..512).filter(|&kind| read(&set(&file, entry, (8, 4), kind)).is_ok()).collect();
    assert_eq!(known, [1, 2, 16, 17, 18, 19, 23, 26, 27, 28, 35, 57]);
}
