//! `step` agrees with QEMU on every instruction that `decode` accepts. The list comes from sweeping `decode` itself.

use std::collections::BTreeMap;
use std::fs;

use fastrand::Rng;
use proofmark_logic::with_deep_stack;

use crate::machine::{Data, Model};
use crate::tools::{Scratch, Snapshot, WINDOW, bytes_of};

const CASES_PER_SHAPE: usize = 64;
const CODE: std::ops::Range<u64> = 0x1000_0000..0x1040_0000;
const SIGILL: u64 = 4;
const SIGTRAP: u64 = 5;
const SIGSEGV: u64 = 11;

/// Words by their shape.
pub type Shapes = BTreeMap<String, Vec<u32>>;

pub fn length(word: u32) -> u64 {
    if word % 4 == 3 { 4 } else { 2 }
}

/// An instruction's length, major opcode and decoded form, without its registers and immediates.
fn shape(word: u32, decoded: &Data) -> Option<String> {
    let text = decoded.to_string();
    // The numbers that say what it does, by their position: sizes, names and variants.
    let telling: &[usize] = match text.split(' ').take(3).collect::<Vec<_>>()[..] {
        ["Load" | "Store", ..] => &[1],
        ["Manipulate", ..] => &[1, 2],
        ["Special", _, "Atomic" | "FloatSign"] => &[3, 4],
        ["Special", _, "Control"] => &[4],
        ["Special", ..] => &[3],
        _ => &[],
    };
    let kept = text.split(' ').enumerate().filter(|(at, part)| part.parse::<i128>().is_err() || telling.contains(at));
    let form = kept.map(|(_, part)| part).collect::<Vec<_>>().join(" ");
    (form != "Illegal")
        .then(|| format!("{} {:#x} {form}", length(word), word & if length(word) == 4 { 0x7f } else { 0xe003 }))
}

/// Every 16-bit word, and each pattern of opcode, funct3 and funct7 with small operands, by shape.
fn sweep(model: &mut Model, xlen: u32) -> Shapes {
    let patterns = (0..1 << 15).map(|bits| 3 | (bits % 32) << 2 | (bits / 32 % 8) << 12 | (bits / 256) << 25);
    let with_rs2 = (0..32 * 32).map(|bits| 3 | (bits % 32) << 2 | (bits / 32) << 20);
    let unary = (0..1 << 9).map(|bits| {
        0x1013
            | (bits % 2) << 3
            | (bits / 2 % 2) << 14
            | (bits / 4 % 32) << 20
            | [0x14, 0x30, 0x34, 0x35][bits as usize / 128 % 4] << 25
    });
    let system = (1..8).map(|code| 0x3400_8073 | code << 12).chain([0x3020_0073, 0x1050_0073]);
    let mut shapes = Shapes::new();
    for word in
        (0..1 << 16).filter(|&word| length(word) == 2).chain(patterns).chain(with_rs2).chain(unary).chain(system)
    {
        if let Some(shape) = shape(word, &model.decode(xlen, word)) {
            shapes.entry(shape).or_default().push(word);
        }
    }
    shapes
}

/// The word with other operands, if that keeps its shape.
pub fn vary(model: &mut Model, rng: &mut Rng, xlen: u32, wanted: &str, mut word: u32) -> u32 {
    for field in [0x1f << 7, 0x1f << 15, 0x1f << 20, 0xfff << 20].into_iter().filter(move |_| length(word) == 4) {
        let bits = if rng.u8(..5) > 0 { rng.u32(..) } else { [0, u32::MAX, 1 << 31, u32::MAX >> 1][rng.usize(..4)] };
        let other = word & !field | bits & field;
        if shape(other, &model.decode(xlen, other)).as_deref() == Some(wanted) {
            word = other;
        }
    }
    word
}

pub fn operand(rng: &mut Rng, xlen: u32) -> u64 {
    let edge = [0, 0, 1 << 5, 1 << 6, 1 << 31, 1 << 32, 1 << (xlen - 1), u64::MAX << 31][rng.usize(..8)];
    let value = if rng.u8(..3) == 0 { rng.u64(..) } else { edge.wrapping_add_signed(rng.i64(-1..=1)) };
    value & mask(xlen)
}

pub fn mask(xlen: u32) -> u64 {
    u64::MAX >> (64 - xlen)
}

/// A state in which the instruction touches only memory that both sides know.
fn start(rng: &mut Rng, xlen: u32, decoded: &Data) -> Snapshot {
    let mut x = std::array::from_fn(|_| operand(rng, xlen));
    let Data::Made(name, fields) = decoded else { panic!("{decoded} is no instruction") };
    let data = [WINDOW + 64, WINDOW + 8192].get(rng.usize(..12)).copied().unwrap_or(WINDOW + rng.u64(..=24));
    match (name.as_str(), &fields[..]) {
        ("Load" | "Store" | "Jalr", &[.., Data::Number(base), Data::Number(offset)]) => {
            let address = if name == "Jalr" { rng.u64(CODE) } else { data };
            x[base as usize] = (i128::from(address) - offset) as u64;
        }
        ("Branch", &[_, Data::Number(left), Data::Number(right), _]) if rng.u8(..3) == 0 => {
            x[left as usize] = if right == 0 { 0 } else { x[right as usize] };
        }
        ("Compute", [.., Data::Number(first), Data::Made(kind, second)]) if kind == "Register" && rng.u8(..8) == 0 => {
            // The one quotient that overflows, at either width.
            x[*first as usize] = 1 << (if rng.bool() { 31 } else { xlen - 1 });
            x[second[0].to_string().parse::<usize>().unwrap()] = mask(xlen);
        }
        // QEMU 7.2 looks past the low word of the operand of `ctzw`. `traps.rs` has that case.
        ("Manipulate", &[_, Data::Number(0x63_747a), Data::Made(ref narrow, _), _, Data::Number(first), _])
            if narrow == "true" =>
        {
            x[first as usize] &= if x[first as usize] as u32 == 0 { 0 } else { u64::MAX };
        }
        ("Ecall", _) => x[17] = 0xffff, // Linux has no such call.
        _ => {}
    }
    x[0] = 0;
    Snapshot { pc: CODE.start + 0x20_0000 + 2 * rng.u64(..4096), x, data: std::array::from_fn(|_| rng.u64(..)) }
}

/// The signal that the driver should get, and the state then. `None` if a jump lands in the instruction itself.
fn predict(model: &mut Model, xlen: u32, word: u32, from: &Snapshot) -> Option<(u64, Snapshot)> {
    let transition = model.step(&format!("(machine (isa {xlen} everything true) false false zeros)"), word, from);
    let next = model.call("transition.next", &[transition]);
    let mut after = model.snapshot(xlen, next);
    if model.call("transition.trapped", &[transition]) == model.prover.boolean(false) {
        let signal = if CODE.contains(&after.pc) { SIGILL } else { SIGSEGV };
        return (!(from.pc..from.pc + length(word)).contains(&after.pc)).then_some((signal, after));
    }
    after.pc = model.csr(next, 0x341);
    let signal = match model.csr(next, 0x342) {
        3 => SIGTRAP,
        5 | 7 => SIGSEGV,
        8 => {
            const ENOSYS: u64 = 38;
            (after.pc, after.x[10]) = (after.pc + 4, ENOSYS.wrapping_neg() & mask(xlen));
            SIGILL
        }
        cause => panic!("{word:#x} traps with cause {cause}"),
    };
    Some((signal, after))
}

fn record(tag: u64, state: &Snapshot) -> Vec<u64> {
    [&[tag, state.pc][..], &state.x, &state.data].concat()
}

/// Compares, and says how many shapes have 32 bits: those that a process can show, and the special ones.
fn compare(xlen: u32) -> [usize; 2] {
    let (mut model, mut rng, mut cases) = (Model::new(), Rng::with_seed(xlen.into()), Vec::new());
    let (special, mut shapes): (Shapes, Shapes) =
        sweep(&mut model, xlen).into_iter().partition(|entry| entry.0.contains("Special"));
    let zicond = u64::from_be_bytes(*b"\0\0zicond").to_string();
    shapes.retain(|shape, _| !shape.contains(&zicond));
    for (shape, words) in &shapes {
        let before = cases.len();
        for _ in 0..CASES_PER_SHAPE {
            let word = words[rng.usize(..words.len())];
            let word = vary(&mut model, &mut rng, xlen, shape, word);
            let decoded = model.decode(xlen, word);
            let from = start(&mut rng, xlen, &decoded);
            let expected = predict(&mut model, xlen, word, &from);
            cases.extend(expected.map(|(signal, after)| (decoded, record(word.into(), &from), record(signal, &after))));
        }
        assert!(cases.len() - before > CASES_PER_SHAPE / 2, "{shape} is hardly exercised");
    }
    let (scratch, abi) = (Scratch::new(&format!("qemu{xlen}")), if xlen == 32 { "ilp32" } else { "lp64" });
    fs::write(scratch.0.join("driver.c"), include_str!("driver.c")).unwrap();
    fs::write(scratch.0.join("cases"), cases.iter().flat_map(|case| bytes_of(&case.1)).collect::<Vec<_>>()).unwrap();
    scratch.run(&format!(
        "riscv64-unknown-elf-gcc -march=rv{xlen}im -mabi={abi} -O1 -nostdlib -Wl,--no-relax driver.c -o driver"
    ));
    let output = scratch.run(&format!("timeout 300 qemu-riscv{xlen} driver"));
    let words: Vec<u64> = output.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes)).collect();
    let records = words.chunks(cases[0].1.len());
    assert_eq!(records.len(), cases.len());
    for ((decoded, input, expected), found) in cases.iter().zip(records) {
        assert!(found == expected, "{decoded}\nfrom  {input:x?}\nmodel {expected:x?}\nQEMU  {found:x?}");
    }
    println!("RV{xlen}: {} cases of {} shapes", cases.len(), shapes.len());
    let timer = (1 << (xlen - 1)) + 7;
    assert_eq!(crate::hart::compare(xlen, &special), [1, 2, 3, 4, 5, 7, 8, 11, timer], "the causes of traps");
    [shapes, special].map(|shapes| shapes.keys().filter(|shape| shape.starts_with('4')).count())
}

/// Zicsr has six instructions, and two of them each have a form that only reads.
const COUNTS: &str = "the manual's counts for I, M, Zba, Zbb and Zbs, and for A, F, D, Zicsr, and mret and wfi";

#[test]
fn rv32_agrees_with_qemu() {
    assert_eq!(with_deep_stack(|| compare(32)), [40 + 8 + 3 + 18 + 8, 11 + 7 + 5 + 8 + 2], "{COUNTS}");
}

#[test]
fn rv64_agrees_with_qemu() {
    assert_eq!(with_deep_stack(|| compare(64)), [52 + 13 + 8 + 24 + 8, 22 + 7 + 7 + 8 + 2], "{COUNTS}");
}
