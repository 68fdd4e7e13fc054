//! The executable that runs the trials: `driver.s`, with a stub for each instruction.

use std::path::Path;

use proofmark_object::{Contents, Definition, Input, Object, Options, Xlen, assemble, combine};

use crate::model::{Instruction, Role, length};
use crate::trials::record::{JUMPED, WENT_ON};

/// The register that the driver keeps for itself.
const TP: u8 = 4;
/// A jump must clear its own stub, and the longest is that of a branch.
const NEAREST: i64 = 32;
const FARTHEST: i64 = 4096;
/// The bytes of a stub before its instruction, and those of `finish`.
const PREPARATION: u64 = 12;
const FINISH: i64 = 8;

pub fn can_try(&Instruction { word, result, first, second, role }: &Instruction) -> bool {
    let is_possible = match role {
        Role::Computes => true,
        Role::Jumps(by) => (NEAREST..=FARTHEST).contains(&by.abs()) && by % length(word) as i64 == 0,
        _ => first != Some(0),
    };
    is_possible && ![result, first, second].contains(&Some(TP))
}

/// How far from an instruction its stub has the place that it may jump to.
pub fn distance(instruction: &Instruction) -> Option<i64> {
    match instruction.role {
        Role::Jumps(by) => Some(by),
        Role::Follows(_) => Some(NEAREST),
        _ => None,
    }
}

fn stub(index: usize, instruction: &Instruction) -> String {
    let (word, length) = (instruction.word, length(instruction.word));
    let [result, first, second] = [instruction.result, instruction.first, instruction.second].map(|r| r.unwrap_or(0));
    let reservation = match instruction.role {
        Role::Commits { size } => format!("lr.{} zero, (x{first})", if size == 4 { 'w' } else { 'd' }),
        _ => "nop".into(),
    };
    let own = format!(
        "stub{index}: load x{second}, SECOND(tp); load x{first}, FIRST(tp); {reservation}
        .{length}byte {word}; finish x{result}, went_on"
    );
    let landing = format!("finish x{result}, jumped");
    match distance(instruction) {
        Some(by @ 0..) => format!(".balign 4, 0; {own}; .skip {}; {landing}\n", by - length as i64 - FINISH),
        Some(by) => {
            format!(".balign 4, 0; .skip {}; {landing}; .skip {}; {own}\n", by & 2, -by - PREPARATION as i64 - FINISH)
        }
        None => format!(".balign 4, 0; {own}\n"),
    }
}

pub struct Driver(Object);

impl Driver {
    /// One with room for so many trials.
    pub fn new(xlen: Xlen, instructions: &[Instruction], trials: usize) -> Self {
        let stubs: String = instructions.iter().enumerate().map(|(index, one)| stub(index, one)).collect();
        let source = [include_str!("../runtime/word.inc"), include_str!("driver.s"), &stubs].concat();
        let defines = [("TRIALS", trials as i64), ("WENT_ON", WENT_ON.into()), ("JUMPED", JUMPED.into())];
        let options = Options {
            isa: format!("rv{}iac", xlen.bits()).parse().unwrap(),
            defines: defines.map(|(name, value)| (name.to_owned(), value)).into(),
            ..Options::default()
        };
        let assembly = assemble(Path::new("driver.s"), source.as_bytes(), &options);
        let object = assembly.unwrap_or_else(|rejection| panic!("{rejection}")).object;
        let mut combined = combine(&[Input::Object("driver", &object)], &[]).unwrap();
        combined.place().unwrap();
        Self(combined.object)
    }

    fn place(&self, name: &str) -> (usize, u64) {
        let Some(Definition::Section { section, offset }) = self.0.symbol(name).map(|symbol| symbol.definition) else {
            panic!("the driver has no label {name}")
        };
        (section, offset)
    }

    pub fn address(&self, name: &str) -> u64 {
        let (section, offset) = self.place(name);
        self.0.sections[section].address + offset
    }

    /// The addresses of an instruction's stub, and of itself.
    pub fn stub(&self, index: usize) -> (u64, u64) {
        let start = self.address(&format!("stub{index}"));
        (start, start + PREPARATION)
    }

    pub fn executable(mut self, table: &[u8]) -> Vec<u8> {
        let (section, offset) = self.place("table");
        if let Contents::Bytes(bytes) = &mut self.0.sections[section].contents {
            bytes[offset as usize..][..table.len()].copy_from_slice(table);
        }
        self.0.to_executable(self.address("_start")).unwrap()
    }
}
