//! Weighted sums of bits, and numbers in binary.

use std::collections::BTreeMap;

use dashu_int::ops::{BitTest, UnsignedAbs};
use proofmark_logic::Int;

use crate::circuit::{FALSE, Lit, TRUE};

pub fn power_of_two(exponent: usize) -> Int {
    Int::ONE << exponent
}

/// The exponent of a power of two.
pub fn logarithm(value: &Int) -> Option<usize> {
    value.trailing_zeros().filter(|&exponent| *value == power_of_two(exponent))
}

/// How many bits of the magnitude are set: the rows that it adds to a multiplier.
pub fn ones(value: &Int) -> usize {
    value.unsigned_abs().count_ones()
}

/// The least `width` with `-2^width <= value < 2^width`.
pub fn width_of(value: &Int) -> usize {
    if *value < Int::ZERO { (!value).bit_len() } else { value.bit_len() }
}

/// A number in two's complement.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Digits {
    /// Lowest first.
    pub low: Vec<Lit>,
    /// Every digit above those.
    pub sign: Lit,
}

impl Digits {
    pub fn at(&self, position: usize) -> Lit {
        self.low.get(position).copied().unwrap_or(self.sign)
    }

    /// The same number, with this many digits below the sign.
    pub fn padded(&self, width: usize) -> Digits {
        Digits { low: (0..width).map(|position| self.at(position)).collect(), sign: self.sign }
    }

    /// The least number of digits that it needs below the sign.
    pub fn width(&self) -> usize {
        self.low.iter().rposition(|&digit| digit != self.sign).map_or(0, |last| last + 1)
    }

    pub fn sum(&self) -> Sum {
        let (mut sum, width) = (Sum::default(), self.width());
        for (position, &digit) in self.low[..width].iter().enumerate() {
            sum.push(digit, power_of_two(position));
        }
        sum.push(self.sign, -power_of_two(width));
        sum
    }
}

/// A constant, plus the weight of each literal that holds. Weights are positive, so the constant is the least value.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sum {
    pub weights: BTreeMap<Lit, Int>,
    pub least: Int,
}

impl Sum {
    pub fn constant(value: Int) -> Sum {
        Sum { weights: BTreeMap::new(), least: value }
    }

    pub fn as_constant(&self) -> Option<&Int> {
        self.weights.is_empty().then_some(&self.least)
    }

    pub fn greatest(&self) -> Int {
        self.weights.values().fold(self.least.clone(), |total, weight| total + weight)
    }

    /// The least `width` such that every value lies in `[-2^width, 2^width)`.
    pub fn width(&self) -> usize {
        width_of(&self.least).max(width_of(&self.greatest()))
    }

    /// Adds a literal with a weight of any sign.
    pub fn push(&mut self, lit: Lit, weight: Int) {
        if lit == TRUE {
            self.least += weight;
        } else if weight < Int::ZERO && lit != FALSE {
            self.least += &weight;
            self.push(!lit, -weight);
        } else if weight != Int::ZERO && lit != FALSE {
            *self.weights.entry(lit).or_default() += weight;
        }
    }

    /// Adds `factor * other`. A literal cancels against its negation where that saves adders.
    pub fn add(&mut self, factor: &Int, other: &Sum) {
        self.least += factor * &other.least;
        for (&lit, weight) in &other.weights {
            self.push(lit, factor * weight);
        }
        for &lit in other.weights.keys() {
            if let (Some(yes), Some(no)) = (self.weights.get(&lit), self.weights.get(&!lit))
                && let difference = yes - no
                && ones(&difference) < ones(yes) + ones(no)
            {
                self.least += no;
                self.weights.remove(&lit);
                self.weights.remove(&!lit);
                self.push(lit, difference);
            }
        }
    }

    pub fn plus(&self, factor: &Int, other: &Sum) -> Sum {
        let mut sum = self.clone();
        sum.add(factor, other);
        sum
    }

    pub fn times(&self, factor: &Int) -> Sum {
        Sum::default().plus(factor, self)
    }

    /// Sums `low` and `high` with `self == low + 2^width * high`, where no number in `low` reaches `2^width`.
    pub fn split(&self, width: usize) -> (Sum, Sum) {
        let mask = power_of_two(width) - Int::ONE;
        let (mut low, mut high) = (Sum::constant(&self.least & &mask), Sum::constant(&self.least >> width));
        for (&lit, weight) in &self.weights {
            low.push(lit, weight & &mask);
            high.push(lit, weight >> width);
        }
        (low, high)
    }

    /// For each power of two, the literals whose weight has that bit.
    pub fn columns(&self) -> Vec<Vec<Lit>> {
        let mut columns = vec![Vec::new(); self.weights.values().map(BitTest::bit_len).max().unwrap_or(0)];
        for (&lit, weight) in &self.weights {
            let positions = weight.trailing_zeros().unwrap_or(0)..weight.bit_len();
            positions.filter(|&position| weight.bit(position)).for_each(|position| columns[position].push(lit));
        }
        columns
    }

    /// Whether no two weights have a bit in common.
    pub fn is_binary(&self) -> bool {
        self.weights.values().fold(Int::ZERO, |all, weight| all | weight) == self.greatest() - &self.least
    }

    pub fn value(&self, values: &[bool]) -> Int {
        let held = self.weights.iter().filter(|(lit, _)| lit.value(values));
        held.fold(self.least.clone(), |total, (_, weight)| total + weight)
    }
}
