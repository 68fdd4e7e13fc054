//! `--march` and `--mabi`.

use proofmark_object::{Abi, Isa};

#[test]
fn isa_strings() {
    for (text, canonical) in [
        ("rv64im", "rv64im"),
        ("RV32IMC", "rv32imc"),
        ("rv64gc", "rv64imafdc_zicsr_zifencei"),
        ("rv32icmb_xtheadba_zicond", "rv32imc_zicond_zba_zbb_zbs_xtheadba"),
        ("rv64i2p1_m2p0_a2p1_c2p0_zmmul1p0_zvl128b1p0", "rv64imac_zvl128b"),
        ("rv32i2p0m2", "rv32im_zicsr_zifencei"),
    ] {
        let isa: Isa = text.parse().unwrap();
        assert_eq!(isa.to_string(), canonical);
        assert_eq!(isa.attribute().parse(), Ok(isa));
    }
    for text in ["", "rv64", "rv128i", "x86-32", "rv64m", "rv64iy", "rv64i_z", "rv64i_zb-a", "rv64ié"] {
        assert!(text.parse::<Isa>().unwrap_err().0.contains(text), "{text}");
    }
}

#[test]
fn abi_flags() {
    let flags = |abi: &str, isa: &str| abi.parse::<Abi>()?.flags(&isa.parse()?);
    assert_eq!(flags("lp64", "rv64im"), Ok(0));
    assert_eq!(flags("lp64d", "rv64gc"), Ok(5));
    assert_eq!(flags("ilp32e", "rv32e"), Ok(8));
    assert!(flags("ilp32", "rv64im").unwrap_err().0.contains("is for RV32"));
    assert!(flags("lp64d", "rv64imf").unwrap_err().0.contains("needs the `d` extension"));
    assert!(flags("lp32", "rv32i").unwrap_err().0.contains("not a RISC-V ABI"));
    assert_eq!(Abi::default_for(&"rv32imf".parse().unwrap()).to_string(), "ilp32f");
}
