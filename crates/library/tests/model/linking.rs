//! The checker's image, with the theory's `patch` and `reachable`, agrees with GNU ld on each kind of relocation.

use std::fs;

use fastrand::Rng;
use proofmark_check::image::{Field, Image};
use proofmark_logic::with_deep_stack;

use crate::machine::Model;
use crate::tools::{Scratch, pack, unpack};

/// Eight bytes of code that refer to `target`; whether they do so from their own address; and the bits that they hold.
/// Immediates are filled with ones where the linker overwrites them.
const KINDS: [(&str, bool, u32); 14] = [
    (".reloc ., R_RISCV_32, target + 4; .word -1, 0", false, 32),
    (".reloc ., R_RISCV_64, target - 4; .dword -1", false, 40),
    (".reloc ., R_RISCV_BRANCH, target; .word 0xfeb51fe3, 0", true, 13),
    (".word 0; .reloc ., R_RISCV_JAL, target + 4; .word 0xfffff0ef", true, 21),
    (".reloc ., R_RISCV_CALL, target; .word 0x00000097, 0x000080e7", true, 32),
    (".reloc ., R_RISCV_CALL_PLT, target; .word 0x00000317, 0x00030067", true, 32),
    (".reloc ., R_RISCV_CALL_PLT, target; .word 0xfffff097, 0xfff080e7", true, 32),
    ("1: auipc a0, %pcrel_hi(target); lw a1, %pcrel_lo(1b)(a0)", true, 32),
    ("1: auipc a0, %pcrel_hi(target + 8); sw a1, %pcrel_lo(1b)(a0)", true, 32),
    (".reloc ., R_RISCV_HI20, target; .word 0xfffff537; addi a0, a0, %lo(target)", false, 32),
    (
        ".reloc ., R_RISCV_LO12_I, target; .word 0xfff50513; .reloc ., R_RISCV_LO12_S, target; .word 0xfeb52fa3",
        false,
        12,
    ),
    ("here: .word 0, target - here", true, 32),
    (".word 0; .reloc ., R_RISCV_32_PCREL, target; .word 0", true, 32),
    ("lui a0, %hi(_start + 2044); sw a0, %lo(target)(a0)", false, 12),
];

/// The bytes of section 1 according to the theory, and whether every relocation reaches.
fn predict(model: &mut Model, image: &Image, starts: &[u64]) -> ([u8; 8], bool) {
    let quoted = image.quote(&mut model.prover).unwrap();
    let [xlen, layout, zero, one, eight] = [image.xlen.into(), pack(starts), 0.into(), 1.into(), 8.into()]
        .map(|number| model.prover.integer(number).unwrap());
    let program = model.call("placed", &[quoted, xlen, layout]);
    let bytes = model.call("section_bytes", &[program, one]);
    let bytes = model.call("load", &[bytes, zero, eight]);
    let reaches = image.sections[1].relocations.values().all(|found| {
        let relocation =
            format!("(relocation field.{:?} {} {} {})", found.field, found.plus, found.minus, found.addend);
        let value = format!("(relocation_value (packed {}) {relocation})", pack(starts));
        model.value(&format!("(reachable {} field.{:?} {value})", image.xlen, found.field))
            == model.prover.boolean(true)
    });
    (unpack::<1>(model, bytes)[0].to_le_bytes(), reaches)
}

fn compare(xlen: u32) {
    let (scratch, mut model, mut rng) = (Scratch::new(&format!("ld{xlen}")), Model::new(), Rng::with_seed(6));
    // Quoting an image needs its constructors.
    let constructors = "image section symbol piece relocation table.Entry table.Fork option.None option.Some
        field.FieldU field.FieldI field.FieldS field.FieldB field.FieldJ field.Field32 field.Field64";
    constructors.split_whitespace().for_each(|name| _ = model.prover.named_constant(name).unwrap());
    for (code, relative, bits) in KINDS.into_iter().filter(|kind| xlen == 64 || !kind.0.contains("R_RISCV_64")) {
        fs::write(scratch.0.join("a.s"), format!(".globl _start\n_start: {code}\n")).unwrap();
        scratch.run(&format!("riscv64-unknown-elf-as -march=rv{xlen}i -mno-relax a.s -o a.o"));
        let image = Image::read(&fs::read(scratch.0.join("a.o")).unwrap()).unwrap().0;
        // Far from 0, where ld would turn an `auipc` that does not reach into a `lui`.
        let start: u64 = if relative && xlen == 64 { 0x40_0000_0000 } else { 0x4000_0000 };
        let (half, mut reached) = (1_i64 << (bits - 1), 0);
        let edges = [0, 2, 1, 2046, 2048, half - 2, half, -half, -half - 2];
        let carries = [half - 2050, half - 2048, -half - 2048, -half - 2050];
        for distance in edges.into_iter().chain(carries).chain([(); 4].map(|()| rng.i64(-half..half) & !1)) {
            let target = if relative { start } else { 0 }.wrapping_add_signed(distance) & u64::MAX >> (64 - xlen);
            let mut starts = vec![0; image.sections.len()];
            (starts[1], starts[image.symbols[&b"target"[..]].section]) = (start, target);
            let (bytes, reaches) = predict(&mut model, &image, &starts);
            let linked = scratch.attempt(&format!(
                "riscv64-unknown-elf-ld -melf{xlen}lriscv -Ttext={start:#x} --defsym=target={target:#x} a.o -o a"
            ));
            let case = format!("RV{xlen}, {code}, at distance {distance:#x}");
            // ld cuts a value to fit a 32-bit word, and does not complain.
            let is_word = image.sections[1].relocations.values().any(|found| found.field == Field::Field32);
            assert_eq!(linked.status.success(), reaches || is_word, "{case}: {}", linked.stderr.escape_ascii());
            if linked.status.success() {
                let file = fs::read(scratch.0.join("a")).unwrap();
                let text = Image::read(&file).unwrap().0.sections.swap_remove(1);
                assert_eq!(text.bytes[(start - text.address.unwrap()) as usize..][..8], bytes, "{case}");
            }
            reached += usize::from(reaches);
        }
        assert!(reached >= 8, "{code}");
    }
}

#[test]
fn rv32_relocations_agree_with_ld() {
    with_deep_stack(|| compare(32));
}

#[test]
fn rv64_relocations_agree_with_ld() {
    with_deep_stack(|| compare(64));
}
