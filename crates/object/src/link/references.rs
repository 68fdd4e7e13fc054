//! Finds where linked code refers to data, now that no relocation says so.

use std::collections::BTreeSet;

use crate::{Machine, Object, Xlen};

/// How many instructions are searched for the uses of one `auipc`.
const MAX_SEARCHED: usize = 256;

const LOAD: u32 = 0x03;
const LOAD_FLOAT: u32 = 0x07;
const IMMEDIATE: u32 = 0x13;
const AUIPC: u32 = 0x17;
const STORE: u32 = 0x23;
const STORE_FLOAT: u32 = 0x27;
const BRANCH: u32 = 0x63;
const JALR: u32 = 0x67;
const JAL: u32 = 0x6f;
const GLOBAL_POINTER: u32 = 3;

/// An `auipc`, and the instructions that complete its address.
pub(super) struct Reference {
    pub offset: usize,
    /// From the `auipc` to the address.
    pub distance: i64,
    /// Each with whether it is a store.
    pub uses: Vec<(usize, bool)>,
}

/// An instruction of two or four bytes.
#[derive(Clone, Copy)]
struct Word(u32);

impl Word {
    fn at(code: &[u8], offset: usize) -> Option<Self> {
        let rest = code.get(offset..)?;
        let low = u32::from(u16::from_le_bytes(*rest.first_chunk()?));
        Some(Self(if low & 3 == 3 { u32::from_le_bytes(*rest.first_chunk()?) } else { low }))
    }

    fn size(self) -> usize {
        if self.0 & 3 == 3 { 4 } else { 2 }
    }

    fn bits(self, low: u32, count: u32) -> u32 {
        self.0 >> low & ((1 << count) - 1)
    }

    /// A signed number, from runs of bits that are listed from its highest: where each starts, and how long it is.
    fn number(self, runs: &[(u32, u32)]) -> i64 {
        let value = runs.iter().fold(0, |high, &(low, count)| high << count | i64::from(self.bits(low, count)));
        let unused = 64 - runs.iter().map(|run| run.1).sum::<u32>();
        value << unused >> unused
    }

    /// The offset that it adds to a register to make an address, and whether it is a store.
    fn offset_from(self, register: u32) -> Option<(i64, bool)> {
        match self.bits(0, 7) {
            _ if self.bits(15, 5) != register => None,
            LOAD | LOAD_FLOAT => Some((self.number(&[(20, 12)]), false)),
            IMMEDIATE if self.bits(12, 3) == 0 => Some((self.number(&[(20, 12)]), false)),
            STORE | STORE_FLOAT => Some((self.number(&[(25, 7), (7, 5)]), true)),
            _ => None,
        }
    }

    /// How far on control may go with a register as it was. A callee keeps only the saved registers.
    fn onward(self, register: u32, xlen: Xlen) -> Vec<i64> {
        let (next, target, short) = (self.size() as i64, self.bits(7, 5), 8 + self.bits(7, 3));
        let after_call = if matches!(register, 8 | 9 | 18..=27) { vec![next] } else { vec![] };
        let unless = |written: u32| if written == register { vec![] } else { vec![next] };
        match (self.bits(0, 2), self.bits(13, 3)) {
            (3, _) => match self.bits(0, 7) {
                BRANCH => vec![next, 2 * self.number(&[(31, 1), (7, 1), (25, 6), (8, 4)])],
                JAL if target == 0 => vec![2 * self.number(&[(31, 1), (12, 8), (20, 1), (21, 10)])],
                JALR if target == 0 => vec![],
                JAL | JALR => after_call,
                STORE | STORE_FLOAT | LOAD_FLOAT => vec![next],
                _ => unless(target),
            },
            (0, 0 | 2 | 3) => unless(8 + self.bits(2, 3)),
            (1, 1) if xlen == Xlen::Rv32 => after_call,
            (1, 0..=3) | (2, 0 | 2 | 3) => unless(target),
            (1, 4) => unless(short),
            (1, 5) => vec![2 * self.number(&[(12, 1), (8, 1), (9, 2), (6, 1), (7, 1), (2, 1), (11, 1), (3, 3)])],
            (1, _) => vec![next, 2 * self.number(&[(12, 1), (5, 2), (2, 1), (10, 2), (3, 2)])],
            (2, 4) if self.bits(2, 5) != 0 => unless(target),
            (2, 4) if self.bits(12, 1) == 1 => after_call,
            (2, 4) => vec![],
            _ => vec![next],
        }
    }
}

fn instructions(code: &[u8]) -> impl Iterator<Item = (usize, Word)> {
    let at = |offset| Some((offset, Word::at(code, offset)?));
    std::iter::successors(at(0), move |&(offset, word)| at(offset + word.size()))
}

/// The references of some code whose uses all agree on one address.
pub(super) fn references(code: &[u8], xlen: Xlen) -> impl Iterator<Item = Reference> {
    instructions(code).filter(|(_, word)| word.bits(0, 7) == AUIPC).filter_map(move |(offset, upper)| {
        let (register, mut pending, mut seen) = (upper.bits(7, 5), vec![offset + 4], BTreeSet::new());
        let (mut lows, mut uses) = (BTreeSet::new(), Vec::new());
        while let Some(at) = pending.pop().filter(|_| seen.len() < MAX_SEARCHED) {
            let Some(word) = Word::at(code, at).filter(|_| seen.insert(at)) else { continue };
            if let Some((low, is_store)) = word.offset_from(register) {
                lows.insert(low);
                uses.push((at, is_store));
            }
            let steps = word.onward(register, xlen).into_iter();
            pending.extend(steps.filter_map(|step| at.checked_add_signed(step as isize)));
        }
        let low = lows.first().filter(|_| lows.len() == 1)?;
        Some(Reference { offset, distance: (upper.number(&[(12, 20)]) << 12) + low, uses })
    })
}

impl Object {
    /// Whether the linker has made some code reach its data through `gp`.
    pub fn uses_global_pointer(&self) -> bool {
        let code = self.sections.iter().filter(|section| section.is_executable() && self.machine() == Machine::RiscV);
        code.flat_map(|section| instructions(section.bytes())).any(|(_, word)| match word.offset_from(GLOBAL_POINTER) {
            Some((_, is_store)) => is_store || word.bits(7, 5) != GLOBAL_POINTER,
            None => false,
        })
    }
}
