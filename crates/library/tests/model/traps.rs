//! What a Linux process cannot see: causes of traps, absent extensions, misalignment, and the list of accesses.

use proofmark_logic::with_deep_stack;

use crate::machine::Model;
use crate::tools::{Snapshot, WINDOW};

const FULL: &str = "(machine (isa 64 everything true) false false zeros)";
const STRICT: &str = "(machine (isa 64 everything true) true false zeros)";
const BASE: &str = "(machine (isa 64 base_only false) false false zeros)";
const ZMMUL: &str = "(machine (isa 64 only_zmmul false) false false zeros)";
const PC: u64 = 0x1000_0000;
const CODE_END: u64 = 0x1040_0000;
const READ_ONLY: u64 = WINDOW + 32;
const UNMAPPED: u64 = READ_ONLY + 4096;

const LW: u32 = 0x0005_2583; // lw a1, 0(a0)
const SW: u32 = 0x00a5_2023; // sw a0, 0(a0)
const JALR: u32 = 0x0005_00e7; // jalr a0
const MUL: u32 = 0x02a5_0533; // mul a0, a0, a0
const MULW: u32 = 0x02a5_053b;
const ADDI: u32 = 0x0205_0513; // addi a0, a0, 32, whose top bits are those of `mul`
const DIV: u32 = 0x02a5_4533;
const AMOADD: u32 = 0x00a5_25af; // amoadd.w a1, a0, (a0)
const SC: u32 = 0x18a5_25af; // sc.w a1, a0, (a0)
const C_NOP: u32 = 0x0001;

fn state(pc: u64, a0: u64) -> Snapshot {
    Snapshot { pc, x: std::array::from_fn(|number| if number == 10 { a0 } else { 0 }), data: [7; 4] }
}

#[test]
fn a_trap_names_its_cause_and_changes_no_register_or_memory() {
    with_deep_stack(|| {
        let mut model = Model::new();
        for (case, machine, pc, word, a0, cause, detail) in [
            ("a jump to a half word without C", BASE, PC, JALR, PC + 6, 0, PC + 6),
            ("a taken branch to a half word without C", BASE, PC, 0x0000_0363, 0, 0, PC + 6),
            ("a fetch from data", FULL, WINDOW - 8, ADDI, 0, 1, WINDOW - 8),
            ("a fetch across the end of code", FULL, CODE_END - 2, ADDI, 0, 1, CODE_END - 2),
            ("zeros", FULL, PC, 0, 0, 2, 0),
            ("floating-point arithmetic", FULL, PC, 0x02a5_7553, 0, 2, 0),
            ("fence.i without Zifencei", BASE, PC, 0x0000_100f, 0, 2, 0),
            ("andn without Zbb", ZMMUL, PC, 0x40a5_7533, 0, 2, 0),
            ("amoadd without A", ZMMUL, PC, AMOADD, WINDOW, 2, 0),
            ("div with only Zmmul", ZMMUL, PC, DIV, 3, 2, 0),
            ("a misaligned atomic update", FULL, PC, AMOADD, WINDOW + 2, 6, WINDOW + 2),
            ("an atomic update of constants", FULL, PC, AMOADD, READ_ONLY, 7, READ_ONLY),
            ("an atomic update of nothing", FULL, PC, AMOADD, UNMAPPED, 7, UNMAPPED),
            ("a misaligned conditional store", FULL, PC, SC, WINDOW + 2, 6, WINDOW + 2),
            ("a conditional store to constants", FULL, PC, SC, READ_ONLY, 7, READ_ONLY),
            ("mul without M", BASE, PC, MUL, 3, 2, 0),
            ("mulw without M", BASE, PC, MULW, 3, 2, 0),
            ("a compressed instruction without C", BASE, PC, C_NOP, 0, 2, 0),
            ("ebreak", FULL, PC, 0x0010_0073, 0, 3, 0),
            ("a misaligned load", STRICT, PC, LW, WINDOW + 2, 4, WINDOW + 2),
            ("a load whose last byte is unmapped", FULL, PC, LW, UNMAPPED - 3, 5, UNMAPPED - 3),
            ("a misaligned store", STRICT, PC, SW, WINDOW + 1, 6, WINDOW + 1),
            ("a store whose last byte is read-only", FULL, PC, SW, READ_ONLY - 3, 7, READ_ONLY - 3),
            ("ecall from user mode", FULL, PC, 0x73, 0, 8, 0),
        ] {
            let from = state(pc, a0);
            let transition = model.step(machine, word, &from);
            let [next, trapped, accesses] =
                ["next", "trapped", "accesses"].map(|field| model.call(&format!("transition.{field}"), &[transition]));
            let [privilege, steps] = ["state.privilege", "state.steps"].map(|field| model.call(field, &[next]));
            let found = [trapped, accesses, privilege, steps].map(|value| model.data(value).to_string());
            assert_eq!(found, ["true", "Nil", "3", "1"], "{case}");
            assert_eq!(model.snapshot(64, next), Snapshot { pc: 0x8000, ..from }, "{case}");
            // mstatus has moved MIE to MPIE.
            assert_eq!(
                [0x300, 0x341, 0x342, 0x343].map(|csr| model.csr(next, csr)),
                [0x80, pc, cause, detail],
                "{case}"
            );
        }
    });
}

#[test]
fn the_nearest_cases_do_not_trap_and_report_their_accesses() {
    with_deep_stack(|| {
        let mut model = Model::new();
        for (case, machine, pc, word, a0, access) in [
            ("a jump to a half word with C", FULL, PC, JALR, PC + 6, None),
            ("a jump to an odd byte of a word", BASE, PC, JALR, PC + 5, None),
            ("a branch not taken to a half word", BASE, PC, 0x0000_1363, 0, None),
            ("the last half word of code", FULL, CODE_END - 2, C_NOP, 0, None),
            ("addi without M", BASE, PC, ADDI, 0, None),
            ("mul with M", FULL, PC, MUL, 0, None),
            ("mul with only Zmmul", ZMMUL, PC, MUL, 0, None),
            ("an aligned load", STRICT, PC, LW, WINDOW + 4, Some("Read")),
            ("a misaligned load that is allowed", FULL, PC, LW, WINDOW + 1, Some("Read")),
            ("the last word that may be read", FULL, PC, LW, UNMAPPED - 4, Some("Read")),
            ("the last word that may be written", STRICT, PC, SW, READ_ONLY - 4, Some("Write")),
        ] {
            let transition = model.step(machine, word, &state(pc, a0));
            let found = ["transition.trapped", "transition.accesses"].map(|field| model.call(field, &[transition]));
            let accesses = access.map_or("Nil".into(), |purpose| format!("Cons access {purpose} {a0} 4 Nil"));
            assert_eq!(found.map(|value| model.data(value).to_string()), ["false", &accesses], "{case}");
        }
    });
}

#[test]
fn what_qemu_lacks_does_as_the_manual_says() {
    // These are czero.eqz a0, a0, a1, czero.nez a0, a0, a1 and ctzw a0, a1.
    with_deep_stack(|| {
        let mut model = Model::new();
        for (word, condition, expected) in [
            (0x0eb5_5533, 0, 0),
            (0x0eb5_5533, 1 << 40, 9),
            (0x0eb5_7533, 0, 9),
            (0x0eb5_7533, 1 << 40, 0),
            (0x6015_951b, 1 << 40, 32),
        ] {
            let mut from = state(PC, 9);
            from.x[11] = condition;
            let transition = model.step(FULL, word, &from);
            let next = model.call("transition.next", &[transition]);
            from.x[10] = expected;
            assert_eq!(model.snapshot(64, next), Snapshot { pc: PC + 4, ..from });
        }
    });
}

#[test]
fn a_device_sees_each_aligned_load_and_store() {
    with_deep_stack(|| {
        let mut model = Model::new();
        // The first transfer of each list stands for a1.
        for (word, address, expected) in [
            (0x0005_0583, 0x3001, "Some Cons Loaded 11 8 18446744073709551615 Cons Loaded 12289 1 255 Nil"),
            (LW, 0x3004, "Some Cons Loaded 11 8 511 Cons Loaded 12292 4 511 Nil"),
            (0x00b5_0023, 0x3007, "Some Cons Loaded 11 8 4660 Cons Stored 12295 1 52 Nil"),
            (LW, 0x3002, "None"),
            (LW, 0x3008, "None"),
            (AMOADD, 0x3000, "None"),
        ] {
            let outcome = model.value(&format!("(with_device {word} {address})"));
            assert_eq!(model.data(outcome).to_string(), expected);
        }
    });
}
