//! The trials of an emulator, which the build script has made from the machine model, and what their outcome shows.

mod record;

use std::collections::{BTreeMap, BTreeSet};

use proofmark_object::{Xlen, disassemble};
use record::{JUMPED, Record, WENT_ON};

/// The number of SIGILL.
pub const ILLEGAL_INSTRUCTION: u8 = 4;

pub struct Trials {
    /// An executable that prints a record for each trial.
    pub driver: &'static [u8],
    /// Where it has those records as they are at the start.
    table: usize,
    /// What it prints on the model.
    expected: &'static [u8],
    /// The records that the model allows too, by their index.
    others: &'static [(usize, Record)],
    /// In order, each with its extension and its number of trials.
    instructions: &'static [(u32, &'static str, usize)],
}

/// How an emulator departs from the model in an extension.
#[derive(Clone, PartialEq)]
pub enum Fault {
    /// It takes each of the instructions for illegal.
    Lacks,
    /// The first trial that fails.
    Wrong(String),
}

pub type Faults = BTreeMap<&'static str, Fault>;

fn records(bytes: &[u8]) -> &[Record] {
    bytes.as_chunks().0.as_chunks().0
}

fn ending(record: &Record) -> u8 {
    record[0][4]
}

/// What tells a record from the one that it is compared with.
fn difference(record: &Record, other: &Record) -> String {
    let [_, result, _, memory] = record.map(u64::from_le_bytes);
    match ending(record) {
        WENT_ON | JUMPED if ending(record) == ending(other) && record[1] != other[1] => format!("gives {result:#x}"),
        WENT_ON | JUMPED if ending(record) == ending(other) => format!("leaves {memory:#x} in memory"),
        WENT_ON => "goes on".into(),
        JUMPED => "jumps".into(),
        signal => format!("raises signal {signal}"),
    }
}

fn mnemonic(word: u32, xlen: Xlen) -> Option<String> {
    disassemble(word, xlen)?.split(' ').next().map(str::to_owned)
}

impl Trials {
    pub fn of(xlen: Xlen) -> &'static Self {
        static NARROW: Trials = include!(concat!(env!("OUT_DIR"), "/trials32.rs"));
        static WIDE: Trials = include!(concat!(env!("OUT_DIR"), "/trials64.rs"));
        if xlen == Xlen::Rv32 { &NARROW } else { &WIDE }
    }

    /// The faults that the driver's output shows, unless that is not whole.
    pub fn judge(&self, output: &[u8], xlen: Xlen) -> Option<Faults> {
        let (before, expected) = (records(&self.driver[self.table..]), records(self.expected));
        let found = Some(records(output)).filter(|_| output.len() == self.expected.len())?;
        let (mut faults, mut present) = (Faults::new(), BTreeSet::new());
        let trials = self.instructions.iter().flat_map(|&(word, name, count)| std::iter::repeat_n((word, name), count));
        for (index, (word, extension)) in trials.enumerate() {
            let (found, expected) = (&found[index], &expected[index]);
            present.extend((ending(found) != ILLEGAL_INSTRUCTION).then_some(extension));
            if found != expected && !faults.contains_key(extension) && !self.others.contains(&(index, *found)) {
                let [_, first, second, _] = before[index].map(u64::from_le_bytes);
                let text = disassemble(word, xlen).unwrap_or_else(|| format!(".insn {word:#x}"));
                let [theirs, ours] = [difference(found, expected), difference(expected, found)];
                let trial = format!("on {first:#x} and {second:#x}, `{text}` {theirs}, where the model {ours}");
                faults.insert(extension, Fault::Wrong(trial));
            }
        }
        faults.iter_mut().filter(|(name, _)| !present.contains(*name)).for_each(|(_, fault)| *fault = Fault::Lacks);
        Some(faults)
    }

    /// The first instruction of an extension in some code, which is read from its start as if it had no data.
    pub fn first_use(&self, extension: &str, mut code: &[u8], xlen: Xlen) -> Option<String> {
        let own = self.instructions.iter().filter(|instruction| instruction.1 == extension);
        let names: BTreeSet<String> = own.filter_map(|&(word, ..)| mnemonic(word, xlen)).collect();
        let mut seen = BTreeSet::new();
        let words = std::iter::from_fn(|| {
            let bytes = code.split_off(..if code.first()? % 4 == 3 { 4 } else { 2 })?;
            Some(bytes.iter().rev().fold(0, |high, &byte| high << 8 | u32::from(byte)))
        });
        words
            .filter(|&word| seen.insert(word))
            .filter_map(|word| mnemonic(word, xlen))
            .find(|name| names.contains(name))
    }
}
