//! Damaged inputs get an answer, and never a panic.

use std::fs;
use std::path::Path;

use proofmark_object::{Binary, Input, assemble, combine, read, read_elf, with_section};

use crate::support::{Random, Scratch, options};

const PIECES: &str = "\
    \" ' \\ ( ) , ; : \n /* */ /*@ # ## % - << = . é \u{a0} \\() \\@ 1f 1b 0x7fffffffffffffff -1 63 sp .endr \
    .endm .else .if .exitm .bss .org %lo( %pcrel_lo( .weak \n#define \n#if";

#[test]
fn damaged_sources() {
    let mut random = Random(2);
    let (mut accepted, mut rejected) = (0, 0);
    for name in ["directives.s", "macros.s", "preprocessed.S"] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name);
        let original = fs::read(&path).unwrap();
        for _ in 0..1000 {
            let mut source = original.clone();
            for _ in 0..=random.below(3) {
                let (at, from) = (random.below(source.len() - 8), random.below(original.len() - 8));
                let new = match random.below(3) {
                    0 => &original[from..from + random.below(8)],
                    _ => random.word(PIECES).as_bytes(),
                };
                source.splice(at..at + random.below(4), new.iter().copied());
            }
            match assemble(&path, &source, &options(random.word("rv32imc rv64im"))) {
                Ok(assembly) => {
                    read_elf(&assembly.object.to_elf().unwrap()).unwrap();
                    accepted += 1;
                }
                Err(rejection) => {
                    assert!(
                        rejection
                            .errors
                            .iter()
                            .all(|e| rejection.files[e.place.file].text.get(e.place.range()).is_some())
                    );
                    rejected += 1;
                }
            }
        }
    }
    assert!(accepted > 100 && rejected > 100, "{accepted} accepted, {rejected} rejected");
}

#[test]
fn damaged_binaries() {
    let scratch = Scratch::new("damaged");
    scratch.write(
        "a.s",
        ".globl _start; _start: call _start; 1: la a0, x; beqz a0, 1b; .data; x: .word x - 1b; .comm c, 8",
    );
    scratch.gnu("as -march=rv64imc a.s -o a64.o");
    scratch.gnu("as -march=rv32imc a.s -o a32.o");
    scratch.gnu("ld -n a64.o -o program");
    scratch.gnu("ar rcD lib.a a64.o");
    let mut random = Random(3);
    let (mut accepted, mut rejected) = (0, 0);
    for name in ["a64.o", "a32.o", "program", "lib.a"] {
        let original = scratch.read(name);
        for _ in 0..10_000 {
            let mut bytes = original.clone();
            for _ in 0..=random.below(3) {
                let (at, any) = (random.below(bytes.len() - 8), random.bits() as u8);
                bytes[at..at + random.pick(&[1, 1, 1, 4, 8])].fill(random.pick(&[0, 1, 0x7f, 0x80, 0xff, any]));
            }
            if let Ok(attached) = with_section(&bytes, ".proofmark", b"first") {
                _ = with_section(&attached, ".proofmark", b"second");
            }
            let combined = read(&bytes).and_then(|binary| match &binary {
                Binary::Object(object) => combine(&[Input::Object(name, object)], &[]),
                Binary::Archive(archive) => combine(&[Input::Archive(name, archive)], &["_start"]),
            });
            match combined.and_then(|combined| combined.object.to_elf()) {
                Ok(_) => accepted += 1,
                Err(_) => rejected += 1,
            }
        }
    }
    assert!(accepted > 1000 && rejected > 1000, "{accepted} accepted, {rejected} rejected");
}
