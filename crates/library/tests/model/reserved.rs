//! `decode` accepts no reserved encoding. Each case has a neighbour, which differs in one field and is an instruction.

use proofmark_logic::with_deep_stack;

use crate::machine::Model;

#[test]
fn reserved_encodings_are_illegal_and_their_neighbours_are_not() {
    with_deep_stack(|| {
        let mut model = Model::new();
        for (case, xlen, reserved, neighbour) in [
            ("c.addi4spn of 0", 64, 0x0004, 0x0044),
            ("c.addi16sp of 0", 64, 0x6101, 0x6141),
            ("c.lui of 0", 64, 0x6201, 0x6205),
            ("c.addiw to x0", 64, 0x2001, 0x2081),
            ("c.lwsp to x0", 32, 0x4002, 0x4082),
            ("c.ldsp to x0", 64, 0x6002, 0x6082),
            ("c.jr to x0", 64, 0x8002, 0x8082),
            ("c.slli by 33 on RV32", 32, 0x1506, 0x0506),
            ("c.subw on RV32", 32, 0x9c01, 0x8c01),
            ("slli by 32 on RV32", 32, 0x0205_1513, 0x01f5_1513),
            ("slliw by 32", 64, 0x0205_151b, 0x01f5_151b),
            ("jalr with funct3 1", 64, 0x0005_1067, 0x0005_0067),
            ("a branch with funct3 2", 64, 0x0000_2063, 0x0000_1063),
            ("a load with funct3 7", 64, 0x0005_7503, 0x0005_6503),
            ("ld on RV32", 32, 0x0005_3503, 0x0005_2503),
            ("a store with funct3 4", 64, 0x00a5_4023, 0x00a5_3023),
            ("ecall with a destination", 64, 0x0000_00f3, 0x0000_0073),
        ] {
            let is_illegal = [reserved, neighbour].map(|word| model.decode(xlen, word).to_string() == "Illegal");
            assert_eq!(is_illegal, [true, false], "{case}");
        }
    });
}
