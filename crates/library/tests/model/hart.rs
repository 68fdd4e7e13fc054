//! `tick` agrees with QEMU's bare machine on the special instructions, on traps, on protection and on interrupts.

use std::fs;

use fastrand::Rng;
use proofmark_logic::Term;

use crate::machine::{Data, Model};
use crate::qemu::{Shapes, length, mask, operand, vary};
use crate::tools::{Scratch, bytes_of, pack, unpack};

const CASES_PER_SHAPE: usize = 24;
const HANDLER: u64 = 0x8000_1000;
const CODE: u64 = 0x8000_8000;
const WINDOW: u64 = 0x8000_9000;
const NOTHING_THERE: u64 = 0x0900_0000;

/// The positions of the control registers in a record, and their numbers.
const MCAUSE: usize = 2;
const MIE: usize = 4;
const MSTATUS: usize = 10;
const NUMBERS: [u32; 11] = [0x340, 0x341, 0x342, 0x343, 0x304, 0x3b0, 0x3b1, 0x3b2, 0x3b3, 0x3a0, 0x300];

const MPP: u64 = 0x1800;
const FS: u64 = 0x6000;
const MPRV: u64 = 0x2_0000;
/// lw, sw, ecall, ebreak, and an illegal word, for their traps.
const ORDINARY: [u32; 5] = [0x0005_2583, 0x00b5_2023, 0x73, 0x0010_0073, 0xffff_ffff];

/// A program, and the state at the `mret` that starts it.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Case {
    x: [u64; 32],
    f: [u64; 32],
    data: [u64; 4],
    csrs: [u64; 11],
    code: [u64; 2],
}

impl Case {
    fn random(rng: &mut Rng, xlen: u32) -> Self {
        let mut often = |usual: u64, rare: u64| if rng.u8(..6) > 0 { usual } else { rare };
        let status = often(MPP, MPP | MPRV) & often(u64::MAX, 0) | often(FS, 0) | often(0, 0x80);
        let (enabled, for_code, for_all) = (often(0, 0x80), often(0x1f, 0x1b), often(0x1f, 0));
        let mut rights = |mode: u64| if rng.bool() { 0 } else { mode | [0, 1, 3, 3][rng.usize(..4)] };
        // The data lies in a power of two, or in a range.
        let (first, bottom) = match rights(0x18) {
            0 => (rights(0x08) << 8, WINDOW / 4),
            setting => (setting, WINDOW / 4 + 511),
        };
        let pmp = [bottom, (WINDOW + 4096) / 4, CODE / 4 + 511, 0xffff_ffff, first | for_code << 16 | for_all << 24];
        let others = [operand(rng, xlen), CODE, 0, operand(rng, xlen), enabled];
        Self {
            x: std::array::from_fn(|number| if number == 0 { 0 } else { operand(rng, xlen) }),
            f: std::array::from_fn(|_| rng.u64(..) | if rng.bool() { u64::MAX << 32 } else { 0 }),
            data: std::array::from_fn(|_| if rng.bool() { rng.u64(..) } else { operand(rng, 64) }),
            csrs: [&others[..], &pmp, &[status]].concat().try_into().unwrap(),
            code: [0; 2],
        }
    }

    fn program(&mut self, words: &[u32]) {
        let bytes = words.iter().flat_map(|&word| word.to_le_bytes().into_iter().take(length(word) as usize));
        let all = bytes.enumerate().fold(0u128, |all, (at, byte)| all | u128::from(byte) << (8 * at));
        self.code = [all as u64, (all >> 64) as u64];
    }

    fn set(&mut self, register: i128, value: u64) {
        self.x[register as usize] = if register == 0 { 0 } else { value };
    }

    fn words(&self) -> Vec<u64> {
        [&self.x[..], &self.f, &self.data, &self.csrs, &self.code].concat()
    }
}

/// A place for an access, which is sometimes misaligned or unmapped.
fn address(rng: &mut Rng) -> u64 {
    [NOTHING_THERE, WINDOW + 9].get(rng.usize(..12)).copied().unwrap_or(WINDOW + 8 * rng.u64(..4))
}

/// Aims a Zicsr instruction at some register, with an operand that every core treats alike.
fn control(rng: &mut Rng, case: &mut Case, word: u32) -> u32 {
    let (source, swaps) = (word >> 15 & 31, word >> 12 & 3 == 1);
    let (reads_only, is_immediate) = (source == 0 && !swaps, word >> 14 & 1 == 1);
    let (number, value) = match rng.u8(..10) {
        // QEMU 7.2 lets a register that holds 0 set no bits of a read-only one, which the manual makes illegal.
        0 => (0xf14, 1),
        1 => (0x7ff, 0),
        2 if reads_only => (0x305, 0),
        _ if reads_only => (NUMBERS[rng.usize(..10)], 0),
        2 if !is_immediate && !swaps && word >> 7 & 31 == 0 => (0x300, [8, 0x80, MPP][rng.usize(..3)]),
        3 if !is_immediate => (0x304, 0x80),
        4 if !is_immediate => (0x341, 4 * rng.u64(..1 << 30)),
        5 if !is_immediate => (0x342, rng.u64(..9)),
        6 if !is_immediate && swaps => (0x3a0, 0x1f1f_0000 | [0x18, 0x0900, 0x0b00][rng.usize(..3)]),
        7 if !is_immediate && swaps => (0x3b1, WINDOW / 4 + 1024 * rng.u64(1..3)),
        _ => ([0x340, 0x343][rng.usize(..2)], case.x[source as usize]),
    };
    case.set(source.into(), value);
    word & 0xf_ffff | number << 20
}

/// Makes a program around a word, and says how chance must fall for the model to do as QEMU does.
fn arrange(rng: &mut Rng, case: &mut Case, xlen: u32, word: u32, decoded: &Data) -> u8 {
    let Data::Made(_, fields) = decoded else { panic!("{decoded} is no instruction") };
    let [_, Data::Made(form, details), _, Data::Made(_, base), _] = &fields[..] else {
        case.x[10] = address(rng);
        case.program(&[word]);
        return 0;
    };
    let Data::Number(base) = base[0] else { panic!("{decoded} has no operand") };
    let mut words = vec![word];
    match (form.as_str(), &details[..]) {
        ("FloatLoad" | "FloatStore", _) if base == 0 => words.clear(),
        ("FloatLoad" | "FloatStore", &[_, Data::Number(offset), ..]) => {
            case.set(base, (i128::from(address(rng)) - offset) as u64 & mask(xlen));
        }
        ("LoadReserved", _) => case.set(base, address(rng)),
        // QEMU 7.2 reports the load of an atomic update where the manual has the store, and checks nothing for a
        // conditional store that fails. `traps.rs` has those cases.
        ("Atomic" | "StoreConditional", _) if base == 0 => words.clear(),
        ("Atomic" | "StoreConditional", _) => {
            case.set(base, WINDOW + 8 * rng.u64(..4));
            case.csrs[9] = 0x1f1f_0000;
            if form == "StoreConditional" && rng.bool() {
                words.insert(0, word & 0xf_f07f | 2 << 27);
            }
        }
        ("Control", _) => {
            // Read mscratch and the others back, since the last trap overwrites some of them.
            let word = control(rng, case, word);
            let back = (word >> 20 << 20) | 0x2f73;
            words = if word >> 20 == 0x300 { vec![word] } else { vec![word, back] };
        }
        // csrw mepc, a0; csrs mstatus, a1
        ("Mret", _) => {
            (case.x[10], case.x[11]) = (CODE + 64, if rng.bool() { MPP } else { 0 });
            case.csrs[MSTATUS] &= !MPRV;
            words = [&[0x3415_1073, 0x3005_a073][..rng.usize(..2) * 2], &[word]].concat();
            words.truncate(if words.len() == 1 && case.csrs[MSTATUS] & MPP != 0 { 0 } else { 3 });
        }
        ("Wfi", _) => case.csrs[MIE] = if case.csrs[MSTATUS] & MPP == 0 { 0 } else { 0x80 },
        _ => {}
    }
    case.program(&words);
    u8::from(words.len() == 1)
}

/// The state in which the model enters the handler.
fn predict(model: &mut Model, xlen: u32, case: &Case, chance: u8) -> Case {
    let [x, f, data, csrs, code] = [&case.x[..], &case.f, &case.data, &case.csrs, &case.code].map(pack);
    let state = model.value(&format!("(until_trap {xlen} (bare {x} {f} {data} {csrs} {code} {chance}) 8)"));
    let field = |model: &mut Model, name: &str| -> Term { model.call(name, &[state]) };
    let pc = field(model, "state.pc");
    assert_eq!(unpack(model, pc), [HANDLER], "{case:x?}");
    let [f, data] = ["all_floats", "bare_data"].map(|name| field(model, name));
    Case {
        x: model.snapshot(xlen, state).x,
        f: unpack(model, f),
        data: unpack(model, data),
        csrs: NUMBERS.map(|number| model.csr(state, number)),
        code: case.code,
    }
}

/// Compares, and returns the causes of the traps that were seen.
pub fn compare(xlen: u32, shapes: &Shapes) -> Vec<u64> {
    let (mut rng, mut cases) = (Rng::with_seed(xlen.into()), Vec::new());
    let ordinary = ORDINARY.map(|word| (String::new(), vec![word]));
    for (shape, words) in shapes.clone().into_iter().chain(ordinary) {
        let mut model = Model::new();
        for _ in 0..CASES_PER_SHAPE * if shape.is_empty() || shape.contains("Control") { 2 } else { 1 } {
            let word = words[rng.usize(..words.len())];
            let word = if shape.is_empty() { word } else { vary(&mut model, &mut rng, xlen, &shape, word) };
            let (mut case, decoded) = (Case::random(&mut rng, xlen), model.decode(xlen, word));
            let decoded = if shape.is_empty() { Data::Made(decoded.to_string(), Vec::new()) } else { decoded };
            let chance = arrange(&mut rng, &mut case, xlen, word, &decoded);
            cases.push((decoded, predict(&mut model, xlen, &case, chance), case));
        }
    }
    let (scratch, abi) = (Scratch::new(&format!("hart{xlen}")), if xlen == 32 { "ilp32" } else { "lp64" });
    fs::write(scratch.0.join("hart.S"), include_str!("hart.S")).unwrap();
    fs::write(scratch.0.join("cases"), cases.iter().flat_map(|case| bytes_of(&case.2.words())).collect::<Vec<_>>())
        .unwrap();
    scratch.run(&format!(
        "riscv64-unknown-elf-gcc -march=rv{xlen}g -mabi={abi} -mno-relax -nostdlib -Wl,-N,-Ttext=0x80000000 hart.S -o hart"
    ));
    scratch.run(&format!(
        "timeout 120 qemu-system-riscv{xlen} -machine virt -bios none -nic none -display none -serial file:out -kernel hart"
    ));
    let output = fs::read(scratch.0.join("out")).unwrap();
    let words: Vec<u64> = output.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes)).collect();
    let records = words.chunks(cases[0].2.words().len());
    assert_eq!(records.len(), cases.len());
    let mut differences = Vec::new();
    for ((decoded, expected, from), found) in cases.iter().zip(records) {
        let (expected, mut found) = (expected.words(), found.to_vec());
        // QEMU's mstatus also tells the widths of the modes, and whether any state is dirty.
        found[68 + MSTATUS] &= 2 * MPRV - 1;
        for at in (0..found.len()).filter(|&at| found[at] != expected[at]) {
            let (model, qemu) = (expected[at], found[at]);
            differences
                .push(format!("{decoded}: word {at} is {model:#x}, not {qemu:#x}; {:x?} {:x?}", from.csrs, from.code));
        }
    }
    assert!(differences.is_empty(), "{}", differences[..differences.len().min(30)].join("\n"));
    println!("RV{xlen}: {} programs on the bare machine", cases.len());
    let causes: std::collections::BTreeSet<u64> = cases.iter().map(|case| case.1.csrs[MCAUSE]).collect();
    causes.into_iter().collect()
}
