//! Floating-point registers, the extensions, control registers, traps and devices.

use crate::{Scratch, Verified, root};

const FLOATS: &str = "crates/proofmark/tests/hardware/floats.s";
const EXTENSIONS: &str = "crates/proofmark/tests/hardware/extensions.s";
const EVERYTHING: &str = "rv64gc_zba_zbb_zbs_zicond";

/// Verifies one function of a file, with one piece of its text replaced.
pub fn changed(file: &str, function: &str, [old, new]: [&str; 2], options: &[&str]) -> Verified {
    let (scratch, text) = (Scratch::new(), std::fs::read_to_string(root().join(file)).unwrap());
    assert_eq!(text.matches(old).count(), 1, "{file}: {old}");
    scratch.verify(&scratch.write("changed.s", text.replace(old, new)), &[&["--function", function], options].concat())
}

#[test]
fn floating_point_registers_are_loaded_stored_and_moved() {
    for march in ["rv64g", "rv64gc"] {
        Scratch::new().verify(&root().join(FLOATS), &["--march", march]).accepted();
    }
}

#[test]
fn the_abi_says_which_floating_point_bits_a_function_keeps() {
    let verify = |change, mabi| changed(FLOATS, "borrow", change, &["--march", "rv64g", "--mabi", mabi]);
    let (forgets, narrows) = (["    fld  fs0, 8(sp)\n", ""], ["fld  fs0", "flw  fs0"]);
    verify(forgets, "lp64d").refused("borrow", "f[8]");
    verify(forgets, "lp64f").refused("borrow", "f[8]");
    verify(narrows, "lp64d").refused("borrow", "f[8]");
    assert_eq!(verify(narrows, "lp64f").status, 0);
    assert_eq!(verify(forgets, "lp64").status, 0);
}

#[test]
fn a_function_uses_only_the_parts_of_the_machine_that_it_owns() {
    let scratch = Scratch::new();
    let privileged = "reads mode: privilege_mode() requires mode == MACHINE_MODE";
    for (clauses, code, words) in [
        ("", "fmv.d.x ft0, a0", "may not own what `fmv.d.x"),
        ("reads float_registers()", "fmv.d.x ft0, a0", "may not give the memory"),
        ("writes float_registers()", "fadd.d ft0, ft0, ft0", "unsupported instruction `fadd.d"),
        (privileged, "csrr a0, mepc", "control_register(833)"),
        ("reads privilege_mode() reads control_register(MEPC)", "csrr a0, mepc", "outside machine mode"),
        (&format!("{privileged} writes control_register(MTVEC)"), "csrw mtvec, a0", "need not keep"),
        (&format!("{privileged} writes control_register(0x7c0)"), "csrw 0x7c0, a0", "that the model lacks"),
        (&format!("{privileged} writes control_register(MHARTID)"), "csrw mhartid, a0", "may only read"),
        ("partial", "wfi", "privilege_mode()"),
        ("", "ebreak", "`f` traps"),
        ("writes device_accesses()", "li t0, 4096; sw a0, 0(t0)", "outside its memory"),
        ("reads device(4096, 6) writes device_accesses()", "li t0, 4096; sw a0, 4(t0)", "or one outside it"),
    ] {
        let source = format!("/*@ import machine fn f() {clauses} */\nf: {code}\nret\n");
        scratch.verify(&scratch.write("f.s", source), &["--march", "rv64g"]).refused("f", words);
    }
}

#[test]
fn the_extensions_are_proved_and_their_mistakes_are_refused() {
    Scratch::new().verify(&root().join(EXTENSIONS), &["--march", EVERYTHING]).accepted();
    for (function, change) in [
        ("raise_to", ["amomax.w.aqrl", "amomaxu.w"]),
        ("compare_exchange", ["bnez t1", "beqz t1"]),
        ("element", ["sh3add.uw", "sh3add"]),
        ("clamp", ["min  a0", "minu a0"]),
        ("select", ["czero.nez", "czero.eqz"]),
    ] {
        changed(EXTENSIONS, function, change, &["--march", EVERYTHING]).refused(function, "");
    }
}

#[test]
fn parts_of_the_machine_may_stand_in_predicates() {
    for march in ["rv64g", "rv32gc"] {
        Scratch::new().verify(&root().join("crates/proofmark/tests/hardware/parts.s"), &["--march", march]).accepted();
    }
}
