//! The disassembler.

use proofmark_object::{Xlen, disassemble};

use crate::support::{Random, Scratch, assembled};

#[test]
fn words_read_as_expected() {
    for (word, xlen, text) in [
        (0xfff5_8513, Xlen::Rv64, Some("addi a0, a1, -1")),
        (0x02b5_7553, Xlen::Rv64, Some("fadd.d fa0, fa0, fa1")),
        (0x0eb5_252f, Xlen::Rv32, Some("amoswap.w.aqrl a0, a1, (a0)")),
        (0xfeb5_0ee3, Xlen::Rv32, Some("beq a0, a1, .-4")),
        (0x3420_2573, Xlen::Rv64, Some("csrrs a0, mcause, zero")),
        (0x0ec5_d533, Xlen::Rv64, Some("czero.eqz a0, a1, a2")),
        (0x0ec5_f533, Xlen::Rv64, Some("czero.nez a0, a1, a2")),
        (0x1234_8082, Xlen::Rv64, Some("c.jr ra")),
        (0x2505, Xlen::Rv64, Some("c.addiw a0, 1")),
        (0x2505, Xlen::Rv32, Some("c.jal .+1568")),
        (0x0220_80d7, Xlen::Rv64, Some("(vector)")),
        (0x04b5_7553, Xlen::Rv64, Some("(floating-point)")),
        (0x0005_3503, Xlen::Rv32, None),
        (0x0004, Xlen::Rv64, None),
        (0xffff_ffff, Xlen::Rv64, None),
    ] {
        assert_eq!(disassemble(word, xlen).as_deref(), text, "{word:#x}");
    }
}

/// Both assemblers turn the text of every 16-bit word, and of a sample of 32-bit ones, back into the word.
#[test]
fn text_assembles_to_the_same_word() {
    let scratch = Scratch::new("disassembly");
    let mut random = Random(1);
    for xlen in [Xlen::Rv32, Xlen::Rv64] {
        let march = format!("rv{}gc_zihintpause_zba_zbb_zbc_zbs", xlen.bits());
        let short = (0..=0xffff).filter(|word| word & 3 != 3);
        let long = (0..30_000).map(|_| (random.bits() as u32 | 3) & random.pick(&[!0, 0x41ff_ffff, 0x61ff_ffff]));
        let (mut source, mut bytes) = (String::new(), Vec::new());
        for word in short.chain(long) {
            // Branches are tested elsewhere, and GNU as 2.40 has neither Zicond nor empty fences.
            let is_plain = |text: &String| {
                !["(", "czero", "fence "].iter().any(|start| text.starts_with(start)) && !text.contains(" .")
            };
            if let Some(text) = disassemble(word, xlen).filter(is_plain) {
                source += &format!(".option {}rvc; {text}\n", if word & 3 == 3 { "no" } else { "" });
                bytes.extend(&word.to_le_bytes()[..if word & 3 == 3 { 4 } else { 2 }]);
            }
        }
        assert!(bytes.len() > 80_000);
        assert!(assembled(&source, &march).object.sections[0].bytes() == bytes);
        scratch.compare(&scratch.write("all.s", source), &march);
    }
}
