//! Where the bits of each kind of immediate lie in an instruction.

/// One kind of immediate operand.
#[derive(Debug, PartialEq)]
pub struct Immediate {
    /// Runs of bits: the lowest bit in the instruction, the lowest bit in the value, and the length.
    runs: &'static [(u32, u32, u32)],
    signed: bool,
    nonzero: bool,
}

const fn signed(runs: &'static [(u32, u32, u32)]) -> Immediate {
    Immediate { runs, signed: true, nonzero: false }
}

const fn unsigned(runs: &'static [(u32, u32, u32)]) -> Immediate {
    Immediate { runs, signed: false, nonzero: false }
}

const fn nonzero(immediate: Immediate) -> Immediate {
    Immediate { nonzero: true, ..immediate }
}

pub const LOWER: Immediate = signed(&[(20, 0, 12)]);
pub const STORE: Immediate = signed(&[(7, 0, 5), (25, 5, 7)]);
pub const UPPER: Immediate = unsigned(&[(12, 0, 20)]);
pub const BRANCH: Immediate = signed(&[(8, 1, 4), (25, 5, 6), (7, 11, 1), (31, 12, 1)]);
pub const JUMP: Immediate = signed(&[(21, 1, 10), (20, 11, 1), (12, 12, 8), (31, 20, 1)]);
pub const SHIFT5: Immediate = unsigned(&[(20, 0, 5)]);
pub const SHIFT6: Immediate = unsigned(&[(20, 0, 6)]);
pub const CSR: Immediate = unsigned(&[(20, 0, 12)]);
pub const CSR_VALUE: Immediate = unsigned(&[(15, 0, 5)]);
pub const ZERO: Immediate = unsigned(&[]);
pub const SHORT: Immediate = signed(&[(2, 0, 5), (12, 5, 1)]);
pub const SHORT_NONZERO: Immediate = nonzero(SHORT);
pub const SHORT_SHIFT5: Immediate = nonzero(unsigned(&[(2, 0, 5)]));
pub const SHORT_SHIFT6: Immediate = nonzero(unsigned(&[(2, 0, 5), (12, 5, 1)]));
pub const SHORT_BRANCH: Immediate = signed(&[(3, 1, 2), (10, 3, 2), (2, 5, 1), (5, 6, 2), (12, 8, 1)]);
pub const SHORT_JUMP: Immediate =
    signed(&[(3, 1, 3), (11, 4, 1), (2, 5, 1), (7, 6, 1), (6, 7, 1), (9, 8, 2), (8, 10, 1), (12, 11, 1)]);
pub const STACK_ADJUSTMENT: Immediate = nonzero(signed(&[(6, 4, 1), (2, 5, 1), (5, 6, 1), (3, 7, 2), (12, 9, 1)]));
pub const STACK_ADDRESS: Immediate = nonzero(unsigned(&[(6, 2, 1), (5, 3, 1), (11, 4, 2), (7, 6, 4)]));
pub const WORD_OFFSET: Immediate = unsigned(&[(6, 2, 1), (10, 3, 3), (5, 6, 1)]);
pub const DOUBLE_OFFSET: Immediate = unsigned(&[(10, 3, 3), (5, 6, 2)]);
pub const STACK_LOAD_WORD: Immediate = unsigned(&[(4, 2, 3), (12, 5, 1), (2, 6, 2)]);
pub const STACK_LOAD_DOUBLE: Immediate = unsigned(&[(5, 3, 2), (12, 5, 1), (2, 6, 3)]);
pub const STACK_STORE_WORD: Immediate = unsigned(&[(9, 2, 4), (7, 6, 2)]);
pub const STACK_STORE_DOUBLE: Immediate = unsigned(&[(10, 3, 3), (7, 6, 3)]);

impl Immediate {
    /// The bits of an instruction that stand for `value`. What does not fit is cut off.
    pub fn scatter(&self, value: i64) -> u32 {
        self.runs.iter().map(|&(at, from, length)| ((value >> from) as u32 & ((1 << length) - 1)) << at).sum()
    }

    /// The value in an instruction.
    pub fn gather(&self, word: u32) -> i64 {
        let bits = self.runs.iter().map(|&(at, to, length)| i64::from(word >> at & ((1 << length) - 1)) << to).sum();
        let (least, greatest, _) = self.range();
        if bits > greatest { bits + 2 * least } else { bits }
    }

    /// The bits of an instruction that it takes.
    pub fn mask(&self) -> u32 {
        self.scatter(-1)
    }

    /// The least value, the greatest, and the step between values.
    pub fn range(&self) -> (i64, i64, i64) {
        let step = self.runs.first().map_or(1, |&(_, from, _)| 1 << from);
        let span = self.runs.last().map_or(1, |&(_, from, length)| 1 << (from + length));
        if self.signed { (-span / 2, span / 2 - step, step) } else { (0, span - step, step) }
    }

    /// Whether it can hold `value`.
    pub fn fits(&self, value: i64) -> bool {
        let (least, greatest, step) = self.range();
        (least..=greatest).contains(&value) && value % step == 0 && !(self.nonzero && value == 0)
    }

    /// Unless it can hold `value`, says what it can hold.
    pub fn check(&self, value: i64) -> Result<(), String> {
        if self.fits(value) {
            return Ok(());
        }
        let except = if self.nonzero { ", and not 0" } else { "" };
        Err(match self.range() {
            (_, 0, _) => "0".to_owned(),
            (least, greatest, 1) => format!("from {least} to {greatest}{except}"),
            (least, greatest, step) => format!("a multiple of {step} from {least} to {greatest}{except}"),
        })
    }
}
