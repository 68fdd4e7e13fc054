//! Objects that a linker would read otherwise than the checker, or that have no layout, so that any contract holds.

use proofmark_check::Result;
use proofmark_check::image::{Field, Image, MAX_IMAGE_BYTES, MAX_OBJECT_SPAN, MAX_SYMBOL_BYTES, REWRITTEN};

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
        (".section .bss.x, \"awT\", @nobits; .zero 8", "rewrite or drop"),
        (".section .ctors.1, \"awT\"; .word 1", "rewrite or drop"),
        (".section .comment; .reloc 0, R_RISCV_32, g; .word 0", "a section that is not loaded"),
        (".option relax; call g", "type 51"),
        (".section .y, \"e\"; y: .byte 0; .section .x, \"axo\", @progbits, y; ret", "rewrite or drop"),
        (".section .interp, \"a\"; .asciz \"/bin/sh\"", "rewrite or drop"),
        (".section .gnu.lto_f.1, \"e\"; .byte 0", "in place of the machine code"),
        (".reloc ., R_RISCV_SUB32, h; .reloc ., R_RISCV_32, g; .word 0", "unpaired"),
        (".reloc ., R_RISCV_32, g; .reloc . + 3, R_RISCV_32, g; .dword 0", "type 1 "),
        (".reloc ., R_RISCV_64, g; .word 0", "type 2 "),
        (".reloc ., R_RISCV_ADD32, g; .word 1", "type 35"),
    ] {
        assert_rejected(read(&scratch.assemble(source)), cause);
    }
    for source in [
        ".reloc ., R_RISCV_32, g; .reloc . + 4, R_RISCV_32, g; .dword 0",
        ".section .own, \"awT\"; t: .word 1",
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
        (".rela.text", FLAGS, 0x8000_0040, "ignore the relocations"),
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
fn what_a_linker_reads_in_places_that_are_left_empty() {
    let scratch = Scratch::new("empty-places");
    let file = scratch.assemble(SOURCE);
    assert_rejected(read(&set(&file, contents(&file, ".symtab").start, (8, 8), 4)), "special meaning");
    let first = get(&file, 0, (40, 8));
    assert_rejected(read(&set(&file, first, FLAGS, 2)), "rewrite or drop");
    let (mut moved, table) = (file.clone(), header(&file, ".rela.text"));
    moved.copy_within(table..table + 64, first);
    assert_rejected(read(&set(&moved, table, TYPE, 0)), "section 0 is in use");
    // To GNU ld, every name at offset 0 is empty.
    assert_rejected(read(&set(&file, contents(&file, ".strtab").start, (0, 1), 0x67)), "start with the empty one");
    // The group has no say in its members' flags.
    let file = scratch.assemble("ret; .section .debug_macro, \"G\", @progbits, m, comdat; .byte 0");
    let text = (header(&file, ".text") - get(&file, 0, (40, 8))) / 64;
    assert_eq!(read(&file), Ok(()));
    assert_rejected(read(&set(&file, contents(&file, ".group").start, (4, 4), text as u64)), "drop the section .text");
}

#[test]
fn words_that_a_linker_may_write_otherwise_are_in_doubt() {
    let scratch = Scratch::new("doubts");
    for (source, count, cause) in [
        (".reloc ., R_RISCV_ADD32, g; .reloc ., R_RISCV_SUB32, h + 4; .word 0", 1, "has an addend"),
        (".reloc ., R_RISCV_32, g + 0x40000000; .word 0", 1, "out of reach"),
        (".reloc ., R_RISCV_32, g - 0x40000000; .word 0", 1, "out of reach"),
        (".reloc ., R_RISCV_ADD32, g + 0x7fffffff; .reloc ., R_RISCV_SUB32, h; .word 0", 1, "out of reach"),
        ("la a0, g - 0x40000000", 2, "out of reach"),
        (".reloc ., R_RISCV_PCREL_HI20, g + 0x80000000; auipc a0, 0", 1, "out of reach"),
        (".section .eh_frame, \"a\"; jal g", 1, "may be dropped"),
        (".section \"/DISCARD/\", \"ax\"; call g", 2, "may be dropped"),
        ("la a0, t; .section .tbss, \"awT\", @nobits; t: .zero 8", 2, "place otherwise"),
        (
            "la a0, t; .section .own, \"awT\"; .word 1; .section .own, \"aw\", @progbits, unique, 1; t:",
            2,
            "place otherwise",
        ),
        ("la a0, t; .section .ctors, \"aw\"; t: .zero 16", 2, "place otherwise"),
        ("la a0, t; .section .debug_info, \"a\"; t: .zero 16", 2, "place otherwise"),
        ("la a0, t; .section .zdebugged, \"a\"; t: .zero 16", 2, "place otherwise"),
        ("la a0, _edata; .data; .globl _edata; _edata: .zero 8", 2, "place otherwise"),
        (".word _end - g; .word g - _end; .data; .globl _end; _end:", 2, "place otherwise"),
        (".weak k; .word k; .set k, 8", 1, "place otherwise"),
        (".weak w; call w", 2, REWRITTEN),
        (".weak w; jal w", 1, REWRITTEN),
        (".weak w; la a0, w", 2, REWRITTEN),
        (".globl k; .reloc ., R_RISCV_PCREL_HI20, k; auipc a0, 0; .set k, 8", 1, REWRITTEN),
        (".weak w, v; lui a0, %hi(w); call v; v: .dword w", 0, ""),
        (".reloc ., R_RISCV_32, g + 0x3fffffff; .word 0", 0, ""),
        ("la a0, g - 0x3fffffff; la a0, g + 0x7f000000", 0, ""),
        (".reloc ., R_RISCV_SUB32, h; .reloc ., R_RISCV_ADD32, g; .word 0", 0, ""),
        ("la a0, t; la a0, _edata; .section .linear, \"a\"; t: .word 1", 0, ""),
        ("la a0, t; .section .debug_buffer, \"aw\"; t: .word 1", 0, ""),
    ] {
        let image = Image::read(&scratch.assemble(source)).unwrap().0;
        let relocations = image.sections.iter().flat_map(|section| section.relocations.values());
        let doubts: Vec<&str> = relocations.filter_map(|found| found.doubt).collect();
        assert!(doubts.len() == count && doubts.iter().all(|doubt| doubt.contains(cause)), "{source}: {doubts:?}");
    }
}

#[test]
fn one_table_is_not_read_for_many_sections() {
    let file = Scratch::new("shared").assemble(SOURCE);
    let whole =
        |file: &[u8], name| set(&set(file, header(file, name), OFFSET, 0), header(file, name), SIZE, file.len() as u64);
    assert_rejected(read(&whole(&whole(&file, ".rela.text"), ".rela.data")), "share their bytes");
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

#[test]
fn both_sides_of_the_limits_on_tables() {
    let file = Scratch::new("many").assemble(SOURCE);
    let (table, count) = (get(&file, 0, (40, 8)), get(&file, 0, (60, 2)));
    assert_eq!(table + 64 * count, file.len());
    let long = [&file[..], &vec![0; MAX_SYMBOL_BYTES + 24]].concat();
    assert_eq!(read(&set(&long, 0, (60, 2), 0xfeff)), Ok(()));
    assert_rejected(read(&set(&long, 0, (60, 2), 0xff00)), "sections or more");

    // Entries of zeros, of which one has a name that fills what is left.
    let (symbols, names) = (header(&file, ".symtab"), contents(&file, ".strtab").start);
    let mut long = set(&long, symbols, OFFSET, file.len() as u64);
    long = set(&set(&long, symbols, INFO, 1 << 30), symbols, SIZE, (MAX_SYMBOL_BYTES / 24 * 24) as u64);
    long = set(&set(&long, file.len() + 24, (0, 4), 1), header(&file, ".strtab"), SIZE, 20);
    long = set(&set(&long, header(&file, ".rela.text"), SIZE, 0), header(&file, ".rela.data"), SIZE, 0);
    let named = |length: usize| {
        let mut long = long.clone();
        long[names..][..length + 2].copy_from_slice(&[&[0][..], &vec![b'a'; length], &[0]].concat());
        read(&long)
    };
    assert_eq!(named(MAX_SYMBOL_BYTES % 24), Ok(()));
    assert_rejected(named(MAX_SYMBOL_BYTES % 24 + 1), "symbols and their names");
}

#[test]
fn a_name_means_one_place_or_none() {
    let file = Scratch::new("names").assemble(".globl a, b, u; .weak w; a: nop; b: nop; c: nop; d: call u; w: call w");
    let places = |from: u8, to: u8| {
        let (mut file, names) = (file.clone(), contents(&file, ".strtab"));
        let at = file[names.clone()].windows(3).position(|name| name == [0, from, 0]).unwrap();
        file[names.start + at + 1] = to;
        let symbols = Image::read(&file)?.0.symbols;
        Ok(symbols.get(&vec![to]).map(|symbol| (symbol.section, symbol.offset, symbol.exported)))
    };
    assert_rejected::<Option<_>>(places(b'b', b'a'), "more than one global symbol a");
    assert_eq!(places(b'c', b'b'), Ok(Some((1, 4, true))));
    assert_eq!(places(b'c', b'd'), Ok(None));
    assert_eq!(places(b'c', b'c'), Ok(Some((1, 8, false))));
    assert_eq!(places(b'u', b'u'), Ok(Some((4, 0, true))));
    assert_eq!(places(b'w', b'w'), Ok(Some((1, 20, true))));
    // Another file may override the weak symbol, so its call goes to a section that may be anywhere.
    assert_eq!(Image::read(&file).unwrap().0.sections[1].relocations[&20].plus, 5);
}

#[test]
fn relocations_become_sums_of_addresses() {
    use Field::{Field32, FieldB, FieldI, FieldJ, FieldS, FieldU};
    let file = Scratch::new("sums").assemble(
        ".globl x, k; .set k, 9; nop; 1: auipc a0, %pcrel_hi(x + 2); lw a0, %pcrel_lo(1b)(a0); sw a0, %pcrel_lo(1b)(a0)
        call x; jal x; .reloc ., R_RISCV_BRANCH, x; nop; lui a0, %hi(x - 3); .reloc ., R_RISCV_32, k; .word 0
        .word x - 1b; .data; .zero 16; x:",
    );
    let image = Image::read(&file).unwrap().0;
    let found = image.sections[1].relocations.iter().map(|(&at, it)| (at, it.field, it.plus, it.minus, it.addend));
    let expected = [
        (4, FieldU, 2, 1, 14),
        (8, FieldI, 2, 1, 14),
        (12, FieldS, 2, 1, 14),
        (16, FieldU, 2, 1, 0),
        (20, FieldI, 2, 1, 0),
        (24, FieldJ, 2, 1, -8),
        (28, FieldB, 2, 1, -12),
        (32, FieldU, 2, 0, 13),
        (36, Field32, 0, 0, 9),
        (40, Field32, 2, 1, 12),
    ];
    assert_eq!(found.collect::<Vec<_>>(), expected);
    let rights = image.sections.iter().map(|section| (section.writable, section.executable));
    assert_eq!(rights.take(3).collect::<Vec<_>>(), [(false, false), (false, true), (true, false)]);
}

#[test]
fn half_of_a_pair_of_relocations_needs_its_partner() {
    let scratch = Scratch::new("pairs");
    for (first, second) in [
        ("HI20, g", "4, R_RISCV_PCREL_LO12_I, h"),
        ("JAL, g", "4, R_RISCV_PCREL_LO12_I, h"),
        ("PCREL_HI20, g", "4, R_RISCV_PCREL_LO12_I, h + 4"),
        ("PCREL_HI20, g", "4, R_RISCV_PCREL_LO12_I, g"),
        ("HI20, g", "0, R_RISCV_SUB32, g"),
        ("32_PCREL, g", "0, R_RISCV_SUB32, g"),
    ] {
        let source = format!(".globl h; h: .dword 0; .reloc 0, R_RISCV_{first}; .reloc {second}");
        assert_rejected(read(&scratch.assemble(&source)), "unpaired");
    }
    assert_rejected(read(&scratch.assemble("ELF.entry: ret")), "the checker's name");
}
