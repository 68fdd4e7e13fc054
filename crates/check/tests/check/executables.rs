//! Executables that a loader would map otherwise than their segments say.

use proofmark_check::image::Image;
use proofmark_check::{Error, Result};

use crate::support::{FLAGS, OFFSET, SIZE, Scratch, assert_rejected, contents, get, header, set};

/// The fields of an ELF64 program header.
const KIND: (usize, usize) = (0, 4);
const RIGHTS: (usize, usize) = (4, 4);
const ADDRESS: (usize, usize) = (16, 8);
const STORED: (usize, usize) = (32, 8);
const LENGTH: (usize, usize) = (40, 8);

const SOURCE: &str = ".globl _start; _start: ecall; .data; .word 7; .bss; .zero 8";

/// An executable, and where the headers of its code and its data are.
fn program(name: &str) -> (Vec<u8>, usize, usize) {
    let scratch = Scratch::new(name);
    scratch.assemble(SOURCE);
    scratch.run("riscv64-unknown-elf-ld", "plain.o -o program");
    let file = scratch.read("program");
    let code = (64..).step_by(56).find(|&at| get(&file, at, KIND) == 1).unwrap();
    (file, code, code + 56)
}

fn read(file: &[u8]) -> Result<()> {
    Image::read(file).map(drop)
}

#[test]
fn the_image_is_the_segments_without_the_elf_header() {
    let (file, ..) = program("segments");
    let (image, text) = (Image::read(&file).unwrap().0, contents(&file, ".text"));
    let [_, code, data] = &image.sections[..] else { panic!("{image:?}") };
    assert_eq!((code.address, code.size, &code.bytes[..]), (Some(0x10040), text.end as u64 - 64, &file[64..text.end]));
    assert!(code.executable && !code.writable && data.writable && !data.executable);
    assert!(data.bytes == [7, 0, 0, 0] && data.size >= 12);
    assert_eq!(image.symbols[b"ELF.entry".as_slice()].offset, 0x10000 + text.start as u64);
    assert_eq!(image.symbols[b"ELF.entry".as_slice()], image.symbols[b"_start".as_slice()]);
}

#[test]
fn segments_that_a_loader_maps_otherwise() {
    let (file, code, data) = program("loader");
    let code_size = get(&file, code, LENGTH) as u64;
    for (record, field, value, cause) in [
        (data, ADDRESS, 0x10000, "shares a page"),
        (data, ADDRESS, 0x10fff, "shares a page"),
        (data, ADDRESS, 0x1000, "out of order"),
        (data, ADDRESS, u64::MAX - 4, "does not fit"),
        (data, LENGTH, 3, "more bytes in the file"),
        (data, LENGTH, 0, "more bytes in the file"),
        (data, STORED, 1 << 40, "lacks"),
        (code, LENGTH, code_size + 1, "zeros that are not stored"),
        (code, RIGHTS, 1, "may not be read"),
        (data, RIGHTS, 2, "may not be read"),
        (0, (48, 4), 8, "RVE"),
        (0, (24, 8), 0x100e9, "entry point is odd"),
        (0, (54, 2), 64, "wrong size"),
    ] {
        assert_rejected(read(&set(&file, record, field, value)), cause);
    }
    for kind in [2, 3] {
        assert_eq!(read(&set(&file, data, KIND, kind)), Err(Error::Unusable("it is dynamically linked".into())));
    }
    for (field, value) in [((16, 2), 3), ((18, 2), 8), ((5, 1), 2), ((4, 1), 3)] {
        assert!(matches!(read(&set(&file, 0, field, value)), Err(Error::Unusable(_))), "{field:?}");
    }
}

#[test]
fn a_segment_takes_each_page_that_it_touches_even_if_it_is_empty() {
    let (file, _, data) = program("pages");
    let file = set(&set(&file, header(&file, ".data"), FLAGS, 0), data, STORED, 0);
    let moved = |address, size| read(&set(&set(&file, data, ADDRESS, address), data, LENGTH, size));
    for (address, size) in [(0x11000, 4), (0x10000, 0), (0, 0), (1 << 32, 4)] {
        assert_eq!(moved(address, size), Ok(()));
    }
    assert_rejected(moved(0x10800, 0), "shares a page");
    assert_rejected(moved(0x10000, 4), "shares a page");
}

#[test]
fn an_empty_segment_comes_before_none_that_lies_lower() {
    let (file, code, _) = program("void");
    let void = |address| [(KIND, 1), (STORED, 0), (LENGTH, 0), (ADDRESS, address)];
    let with = |address| {
        read(&void(address).into_iter().fold(file.clone(), |file, (field, value)| set(&file, code - 56, field, value)))
    };
    assert_eq!(with(0x10000), Ok(()));
    assert_rejected(with(0x11000), "out of order");
}

#[test]
fn a_narrow_segment_ends_inside_the_address_space() {
    let scratch = Scratch::new("narrow");
    scratch.write("plain.s", ".globl _start; _start: ecall; .bss; .zero 8\n");
    scratch.run("riscv64-unknown-elf-as", "-march=rv32i plain.s -o plain.o");
    scratch.run("riscv64-unknown-elf-ld", "-m elf32lriscv plain.o -o program");
    let file = scratch.read("program");
    let data = 32 + (52..).step_by(32).find(|&at| get(&file, at, KIND) == 1).unwrap();
    let ending_at = |end: u64| read(&set(&file, data, (20, 4), end - get(&file, data, (8, 4)) as u64));
    assert_eq!(ending_at((1 << 32) - 1), Ok(()));
    assert_rejected(ending_at(1 << 32), "does not fit");
}

#[test]
fn sections_agree_with_segments() {
    let (file, ..) = program("sections");
    let text = header(&file, ".text");
    for (field, change) in [(OFFSET, 4), (ADDRESS, -4), (ADDRESS, -0x8000), (SIZE, 1)] {
        let value = get(&file, text, field).checked_add_signed(change).unwrap();
        assert_rejected(read(&set(&file, text, field, value as u64)), ".text disagrees");
    }
}
