//! Runs the GNU tools and QEMU, and passes numbers to and from the model.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use proofmark_logic::{Int, Term};

use crate::machine::Model;

/// A directory for one test's files. It stays, so that a failure can be looked into.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new(name: &str) -> Self {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("model").join(name);
        fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    pub fn attempt(&self, command: &str) -> Output {
        let words: Vec<&str> = command.split_whitespace().collect();
        let output = Command::new(words[0]).args(&words[1..]).current_dir(&self.0).output();
        output.unwrap_or_else(|cause| panic!("cannot run {command} ({cause}): scripts/test installs it"))
    }

    /// Runs a command that must succeed, and gives its standard output.
    pub fn run(&self, command: &str) -> Vec<u8> {
        let output = self.attempt(command);
        assert!(output.status.success(), "{command}: {}\n{}", output.status, String::from_utf8_lossy(&output.stderr));
        output.stdout
    }
}

pub fn bytes_of(words: &[u64]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// The number that the probes' `packed` cuts into these words.
pub fn pack(words: &[u64]) -> Int {
    Int::from_le_bytes(&[bytes_of(words), vec![0]].concat())
}

/// The first `N` words of a packed literal.
pub fn unpack<const N: usize>(model: &Model, literal: Term) -> [u64; N] {
    let number = model.prover.as_integer(literal).expect("evaluation reaches a literal");
    std::array::from_fn(|index| ((number >> (64 * index)) & Int::from(u64::MAX)).try_into().unwrap())
}

/// Where `probe` puts its data.
pub const WINDOW: u64 = 0x2000_1000 - 32;

/// All that a step from a probe's state can change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Snapshot {
    pub pc: u64,
    pub x: [u64; 32],
    pub data: [u64; 4],
}

impl Model {
    /// The transition of a machine, given in prefix notation, with `word` at the snapshot's pc.
    pub fn step(&mut self, machine: &str, word: u32, from: &Snapshot) -> Term {
        self.value(&format!("(step {machine} (probe {} {word} {} {}))", from.pc, pack(&from.x), pack(&from.data)))
    }

    pub fn snapshot(&mut self, xlen: u32, state: Term) -> Snapshot {
        let [xlen, count, window] = [xlen.into(), 32, WINDOW].map(|number| self.prover.integer(number).unwrap());
        let (registers, memory) = (self.call("registers", &[xlen, state]), self.call("state.memory", &[state]));
        let (x, data) = (self.call("gathered", &[registers, count]), self.call("load", &[memory, window, count]));
        let pc = self.call("state.pc", &[state]);
        Snapshot { pc: unpack::<1>(self, pc)[0], x: unpack(self, x), data: unpack(self, data) }
    }

    pub fn csr(&mut self, state: Term, number: u32) -> u64 {
        let number = self.prover.integer(number).unwrap();
        let value = self.call("state.csr", &[state, number]);
        unpack::<1>(self, value)[0]
    }
}
