//! Chooses operands for each instruction, and writes the driver with what the model says that it must print.

#[path = "../src/trials/record.rs"]
pub mod record;

use std::collections::BTreeSet;
use std::path::Path;
use std::{fs, io};

use fastrand::Rng;
use proofmark_object::Xlen;
use record::{JUMPED, Record, WENT_ON};

use crate::driver::{self, Driver};
use crate::forms;
use crate::model::{Instruction, Model, Role, length};

/// Where signs, widths and counts of shifts change, and words whose halves disagree.
const BOUNDARIES: [u64; 17] = [
    0,
    1,
    31,
    32,
    63,
    0x80,
    0x8000,
    (1 << 31) - 1,
    1 << 31,
    (1 << 32) - 1,
    1 << 32,
    1 << 40,
    (1 << 63) - 1,
    1 << 63,
    u64::MAX << 31,
    u64::MAX - 1,
    u64::MAX,
];

/// How many trials an encoding gets that is not the first of its operation.
const FEW: usize = 4;
/// Where in a record the memory is.
const CELL: u64 = 24;

/// The values for an instruction: its first operand, or what is in memory if that is an address, and its second.
fn operands(rng: &mut Rng, mask: u64, instruction: &Instruction, is_first: bool) -> BTreeSet<[u64; 2]> {
    let mut values: Vec<u64> = BOUNDARIES.into_iter().chain([rng.u64(..)]).collect();
    let computes = matches!(instruction.role, Role::Computes | Role::Jumps(_));
    if !computes {
        // Memory is slow to evaluate, and only signs and carries matter there.
        values.retain(|&value| value < 2 || (0x80..=1 << 31).contains(&value) || value >= (1 << 63) - 1);
    }
    let combines = computes || matches!(instruction.role, Role::Accesses { .. }) && instruction.result.is_some();
    let pairs: Vec<[u64; 2]> = match (instruction.first, instruction.second) {
        (None | Some(0), None | Some(0)) => vec![[0; 2]],
        (_, Some(1..)) if is_first && combines => {
            values.iter().flat_map(|&a| values.iter().map(move |&b| [a, b])).collect()
        }
        (_, None) if is_first && computes => (0..64).map(|bit| 1 << bit).chain(values).map(|a| [a, 0]).collect(),
        (_, None) if is_first || computes => values.into_iter().map(|a| [a, 0]).collect(),
        _ => (0..FEW).map(|_| [(); 2].map(|()| values[rng.usize(..values.len())])).collect(),
    };
    pairs.into_iter().map(|pair| pair.map(|value| value & mask)).collect()
}

/// A trial, and the records that it may leave. The last argument is the address of its record.
fn trial(
    model: &mut Model,
    rng: &mut Rng,
    instruction: &Instruction,
    [value, second]: [u64; 2],
    ((stub, pc), address): ((u64, u64), u64),
) -> (Record, [Record; 2]) {
    let (mask, cell) = (u64::MAX >> (64 - model.xlen.bits()), address + CELL);
    let target = driver::distance(instruction).map(|by| pc.wrapping_add_signed(by));
    let mut access = |offset: i64, size: u64| {
        let (skipped, ones) = (size * rng.u64(..8 / size), u64::MAX >> (64 - 8 * size));
        let data = rng.u64(..) & !(ones << (8 * skipped)) | (value & ones) << (8 * skipped);
        ((cell + skipped).wrapping_add_signed(-offset) & mask, data)
    };
    let (first, data) = match instruction.role {
        Role::Accesses { offset, size } => access(offset, size),
        Role::Commits { size } => access(0, size),
        Role::Follows(offset) => (target.unwrap_or(0).wrapping_add_signed(-offset) + value % 2, 0),
        Role::Computes | Role::Jumps(_) => (value, 0),
    };
    let mut after = |choice| {
        let [next, result, data] = model.outcome(instruction.word, [pc, first, second, cell, data, choice]);
        assert!(next == pc + length(instruction.word) || Some(next) == target, "{:#x} gets lost", instruction.word);
        let ending = u64::from(if Some(next) == target { JUMPED } else { WENT_ON });
        [stub | ending << 32, result, second, data].map(u64::to_le_bytes)
    };
    let usual = after(0);
    let other = if matches!(instruction.role, Role::Commits { .. }) { after(1) } else { usual };
    ([stub, first, second, data].map(u64::to_le_bytes), [usual, other])
}

/// Writes `trials32.rs` or `trials64.rs`, which is a `Trials` of `src/trials`, and the files that it includes.
pub fn write(out: &Path, xlen: Xlen) -> io::Result<()> {
    let (bits, mut rng) = (xlen.bits(), Rng::with_seed(xlen.bits().into()));
    let name = |extension| out.join(format!("trials{bits}.{extension}"));
    // Clippy gets no library, and needs only the types.
    if cfg!(clippy) {
        return fs::write(
            name("rs"),
            "Trials { driver: &[], table: 0, expected: &[], others: &[], instructions: &[] }",
        );
    }
    let (mut model, mut instructions, mut values) = (Model::new(xlen), Vec::new(), Vec::new());
    for variants in forms::all(&mut model, &mut rng) {
        values
            .extend((0..).zip(&variants).map(|(nth, one)| operands(&mut rng, u64::MAX >> (64 - bits), one, nth == 0)));
        instructions.extend(variants);
    }
    let driver = Driver::new(xlen, &instructions, values.iter().map(BTreeSet::len).sum());
    let (mut table, mut expected, mut others, mut listed) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let start = driver.address("table");
    for (index, (instruction, values)) in instructions.iter().zip(values).enumerate() {
        let stub = driver.stub(index);
        listed.push((instruction.word, model.extension(instruction.word), values.len()));
        for pair in values {
            let places = (stub, start + (table.len() * size_of::<Record>()) as u64);
            let (before, [usual, other]) = trial(&mut model, &mut rng, instruction, pair, places);
            others.extend((other != usual).then_some((table.len(), other)));
            table.push(before);
            expected.push(usual);
        }
    }
    let table = table.as_flattened().as_flattened();
    let executable = driver.executable(table);
    let offset = executable.windows(table.len()).position(|bytes| bytes == table).expect("the driver has its table");
    fs::write(name("elf"), executable)?;
    fs::write(name("out"), expected.as_flattened().as_flattened())?;
    let [driver, expected] = ["elf", "out"].map(|extension| format!("include_bytes!({:?})", name(extension)));
    let fields = format!("table: {offset}, others: &{others:?}, instructions: &{listed:?}");
    fs::write(name("rs"), format!("Trials {{ driver: {driver}, expected: {expected}, {fields} }}"))
}
