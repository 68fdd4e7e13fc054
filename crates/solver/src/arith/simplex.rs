//! The simplex method over bounds, without fractions.
//!
//! Bounds are integers and an unknown outside the basis sits at an integer, so a row needs one denominator only.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use dashu_int::ops::{BitTest, ExtendedGcd};
use proofmark_logic::Int;

use super::linear::{Linear, Unknown, abs, divides, floor, gcd, modulo};
use crate::sat::{Lit, Steps};

/// Pivots in one check after which Bland's rule, which cannot cycle, takes over.
const FREE_PIVOTS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Lower,
    Upper,
}

impl Side {
    pub fn opposite(self) -> Side {
        if self == Side::Lower { Side::Upper } else { Side::Lower }
    }

    /// How a value that breaks a bound on this side compares with the bound.
    pub fn outside(self) -> Ordering {
        if self == Side::Lower { Ordering::Less } else { Ordering::Greater }
    }
}

#[derive(Clone, Debug)]
pub struct Bound {
    pub value: Int,
    pub lit: Lit,
}

/// One summand of a contradiction: `weight` times the bound that `lit` puts on `side` of its unknown.
#[derive(Clone, Debug)]
pub struct Summand {
    pub lit: Lit,
    pub side: Side,
    pub weight: Int,
}

/// A rational in lowest terms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fraction {
    pub numerator: Int,
    pub denominator: Int,
}

impl Fraction {
    fn new(numerator: Int, denominator: Int) -> Fraction {
        if denominator.is_one() {
            return Fraction { numerator, denominator };
        }
        let common = gcd(&numerator, &denominator);
        Fraction { numerator: numerator / &common, denominator: denominator / common }
    }

    pub fn floor(&self) -> Int {
        floor(&self.numerator, &self.denominator)
    }
}

/// `scale * basic == form`, where `scale` is positive and `form` now has the value `total`.
struct Row {
    basic: Unknown,
    scale: Int,
    form: Linear,
    total: Int,
}

#[derive(Default)]
struct Column {
    bounds: [Option<Bound>; 2],
    /// The value, while outside the basis.
    value: Int,
    row: Option<usize>,
    /// The rows whose forms mention this unknown.
    uses: Vec<usize>,
    suspect: bool,
}

#[derive(Default)]
pub struct Simplex {
    columns: Vec<Column>,
    rows: Vec<Row>,
    /// Basic unknowns that may break a bound.
    suspects: BinaryHeap<Reverse<Unknown>>,
    trail: Vec<(Unknown, Side, Option<Bound>)>,
    levels: Vec<usize>,
    /// How often a value was moved although no bound asked for it.
    pub moves: usize,
}

impl Simplex {
    pub fn new_unknown(&mut self) -> Unknown {
        self.columns.push(Column::default());
        self.columns.len() - 1
    }

    /// A new unknown that equals `definition`, which has no constant.
    pub fn define(&mut self, definition: &Linear) -> Unknown {
        let basic = self.new_unknown();
        self.add_row(basic, definition);
        basic
    }

    /// Starts afresh from the definitions, and solves the equations first. That undoes the fill-in of earlier pivots,
    /// and lays bare a contradiction among the equations.
    pub fn rebuild<'a>(&mut self, definitions: impl Iterator<Item = (Unknown, &'a Linear)>, steps: &mut Steps) {
        let values: Vec<Int> =
            (0..self.columns.len()).map(|unknown| self.value(&Linear::unknown(unknown)).floor()).collect();
        for (column, mut value) in self.columns.iter_mut().zip(values) {
            for (side, bound) in [Side::Lower, Side::Upper].into_iter().zip(&column.bounds) {
                if let Some(bound) = bound.as_ref().filter(|bound| value.cmp(&bound.value) == side.outside()) {
                    value = bound.value.clone();
                }
            }
            *column = Column { bounds: std::mem::take(&mut column.bounds), value, ..Column::default() };
        }
        (self.rows, self.suspects) = Default::default();
        for (slack, definition) in definitions {
            self.add_row(slack, definition);
            self.suspect(slack);
        }
        for index in 0..self.rows.len() {
            let row = &self.rows[index];
            let free =
                row.form.terms.iter().filter(|term| self.fixed(row.basic).is_some() && self.fixed(term.0).is_none());
            let entering =
                free.min_by_key(|(unknown, factor)| (abs(factor) != row.scale, self.columns[*unknown].uses.len()));
            if let Some(&(entering, _)) = entering.filter(|_| !steps.exhausted()) {
                self.pivot(index, entering, Side::Lower, steps);
            }
        }
    }

    fn add_row(&mut self, basic: Unknown, definition: &Linear) {
        let mut row = Row { basic, scale: Int::ONE, form: Linear::default(), total: Int::ZERO };
        for (unknown, coefficient) in &definition.terms {
            let column = &self.columns[*unknown];
            let coefficient = coefficient * &row.scale;
            match column.row {
                Some(source) => row.substitute(coefficient, &self.rows[source]),
                None => {
                    row.total += &coefficient * &column.value;
                    row.form.add_term(*unknown, coefficient);
                }
            }
        }
        row.reduce();
        for (unknown, _) in &row.form.terms {
            self.columns[*unknown].uses.push(self.rows.len());
        }
        self.columns[basic].row = Some(self.rows.len());
        self.rows.push(row);
    }

    pub fn bound(&self, unknown: Unknown, side: Side) -> Option<&Bound> {
        self.columns[unknown].bounds[side as usize].as_ref()
    }

    /// The distance between the bounds, if there are two.
    pub fn width(&self, unknown: Unknown) -> Option<Int> {
        Some(&self.bound(unknown, Side::Upper)?.value - &self.bound(unknown, Side::Lower)?.value)
    }

    /// The one value that the bounds allow.
    pub fn fixed(&self, unknown: Unknown) -> Option<&Int> {
        let lower = &self.bound(unknown, Side::Lower)?.value;
        (*lower == self.bound(unknown, Side::Upper)?.value).then_some(lower)
    }

    /// How the current value of `unknown` compares with `value`.
    pub fn compare(&self, unknown: Unknown, value: &Int) -> Ordering {
        match self.columns[unknown].row.map(|row| &self.rows[row]) {
            None => self.columns[unknown].value.cmp(value),
            Some(row) if row.scale.is_one() => row.total.cmp(value),
            Some(row) => row.total.cmp(&(value * &row.scale)),
        }
    }

    pub fn is_integer(&self, unknown: Unknown) -> bool {
        self.columns[unknown].row.is_none_or(|row| divides(&self.rows[row].scale, &self.rows[row].total))
    }

    pub fn value(&self, form: &Linear) -> Fraction {
        let (mut numerator, mut denominator) = (form.constant.clone(), Int::ONE);
        for (unknown, coefficient) in &form.terms {
            let column = &self.columns[*unknown];
            let mut summand = coefficient * column.row.map_or(&column.value, |row| &self.rows[row].total);
            if !denominator.is_one() {
                summand *= &denominator;
            }
            match column.row.map(|row| &self.rows[row].scale) {
                Some(scale) if divides(scale, &summand) => summand /= scale,
                Some(scale) => {
                    numerator *= scale;
                    denominator *= scale;
                }
                None => {}
            }
            numerator += summand;
        }
        Fraction::new(numerator, denominator)
    }

    /// The unknowns outside the basis that determine the value of `unknown`.
    pub fn support(&self, unknown: Unknown) -> impl Iterator<Item = Unknown> {
        self.columns[unknown].row.into_iter().flat_map(|row| &self.rows[row].form.terms).map(|term| term.0)
    }

    pub fn push_level(&mut self) {
        self.levels.push(self.trail.len());
    }

    pub fn pop_to(&mut self, level: usize) {
        for (unknown, side, bound) in self.trail.drain(self.levels[level]..).rev() {
            self.columns[unknown].bounds[side as usize] = bound;
        }
        self.levels.truncate(level);
    }

    /// Bounds an unknown, and says whether that is news.
    pub fn assert(&mut self, unknown: Unknown, side: Side, value: &Int, lit: Lit) -> Result<bool, Vec<Summand>> {
        if self.bound(unknown, side).is_some_and(|old| old.value.cmp(value) != side.outside()) {
            return Ok(false);
        }
        if let Some(other) = self.bound(unknown, side.opposite())
            && other.value.cmp(value) == side.outside()
        {
            let other = Summand { lit: other.lit, side: side.opposite(), weight: Int::ONE };
            return Err(vec![Summand { lit, side, weight: Int::ONE }, other]);
        }
        let column = &mut self.columns[unknown];
        self.trail.push((unknown, side, column.bounds[side as usize].replace(Bound { value: value.clone(), lit })));
        if column.row.is_some() {
            self.suspect(unknown);
        } else if column.value.cmp(value) == side.outside() {
            self.assign(unknown, value.clone());
        }
        Ok(true)
    }

    /// Finds rational values within all bounds, or bounds that contradict each other. Stops when out of steps.
    pub fn check(&mut self, steps: &mut Steps) -> Result<(), Vec<Summand>> {
        let mut pivots: usize = 0;
        while let Some(&Reverse(basic)) = self.suspects.peek() {
            let (Some(row), Some(side)) = (self.columns[basic].row, self.broken(basic)) else {
                self.suspects.pop();
                self.columns[basic].suspect = false;
                continue;
            };
            if steps.exhausted() {
                break;
            } else if (pivots == 0 || pivots.is_power_of_two())
                && let Some((row, side)) = self.shortest_stuck_row(steps)
            {
                return Err(self.contradiction(row, side));
            }
            let movable = self.movable(row, side);
            let entering = movable.min_by_key(|(unknown, coefficient)| {
                // An unknown whose coefficient divides the scale stays an integer more often.
                let cost = (abs(coefficient) > self.rows[row].scale, self.columns[*unknown].uses.len());
                (pivots < FREE_PIVOTS).then_some(cost)
            });
            let Some(&(entering, _)) = entering else { return Err(self.contradiction(row, side)) };
            pivots += 1;
            self.pivot(row, entering, side, steps);
        }
        Ok(())
    }

    /// The terms of a row whose unknowns can move so as to mend it.
    fn movable(&self, row: usize, side: Side) -> impl Iterator<Item = &(Unknown, Int)> {
        self.rows[row].form.terms.iter().filter(move |(unknown, coefficient)| {
            let limit = self.bound(*unknown, limiting_side(side, coefficient));
            limit.is_none_or(|limit| limit.value != self.columns[*unknown].value)
        })
    }

    /// The shortest broken row that no pivot can mend.
    fn shortest_stuck_row(&self, steps: &mut Steps) -> Option<(usize, Side)> {
        steps.spend(self.suspects.len());
        let broken = self.suspects.iter().filter_map(|&Reverse(basic)| self.columns[basic].row.zip(self.broken(basic)));
        let stuck = broken.filter(|&(row, side)| self.movable(row, side).next().is_none());
        stuck.min_by_key(|&(row, _)| (self.rows[row].form.terms.len(), row))
    }

    /// Tries to make a basic unknown an integer by moving one unknown of its row.
    pub fn repair(&mut self, basic: Unknown) {
        let Some(index) = self.columns[basic].row.filter(|_| !self.is_integer(basic)) else { return };
        for at in 0..self.rows[index].form.terms.len() {
            let row = &self.rows[index];
            let (unknown, coefficient) = &row.form.terms[at];
            if self.fixed(*unknown).is_some() {
                continue;
            }
            let (common, inverse, _) = coefficient.gcd_ext(&row.scale);
            let (unknown, common) = (*unknown, Int::from(common));
            if !divides(&common, &row.total) {
                continue;
            }
            let period = &row.scale / &common;
            let up = modulo(&(-(&row.total / common) * inverse), &period);
            let mut changes = [&up - period, up];
            changes.sort_by_key(abs);
            if changes.iter().any(|change| self.try_shift(unknown, change)) {
                return;
            }
        }
    }

    /// Moves an unknown outside the basis by `change` if that keeps every bound and every integer.
    pub fn try_shift(&mut self, unknown: Unknown, change: &Int) -> bool {
        let column = &self.columns[unknown];
        let within = |unknown: Unknown, total: &Int, scale: &Int| {
            [Side::Lower, Side::Upper].into_iter().all(|side| {
                self.bound(unknown, side).is_none_or(|bound| total.cmp(&(&bound.value * scale)) != side.outside())
            })
        };
        let value = &column.value + change;
        let allowed = column.row.is_none()
            && within(unknown, &value, &Int::ONE)
            && column.uses.iter().map(|&row| &self.rows[row]).all(|row| {
                let total = &row.total + change * row.form.coefficient(unknown).unwrap_or(&Int::ZERO);
                within(row.basic, &total, &row.scale)
                    && (divides(&row.scale, &total) || !divides(&row.scale, &row.total))
            });
        if allowed {
            self.moves += 1;
            self.assign(unknown, value);
        }
        allowed
    }

    fn suspect(&mut self, unknown: Unknown) {
        let column = &mut self.columns[unknown];
        if !column.suspect && column.bounds.iter().any(Option::is_some) {
            column.suspect = true;
            self.suspects.push(Reverse(unknown));
        }
    }

    fn broken(&self, unknown: Unknown) -> Option<Side> {
        [Side::Lower, Side::Upper].into_iter().find(|&side| {
            self.bound(unknown, side).is_some_and(|bound| self.compare(unknown, &bound.value) == side.outside())
        })
    }

    /// Sets an unknown outside the basis, which must stay within its bounds.
    pub fn assign(&mut self, unknown: Unknown, value: Int) {
        let change = &value - &self.columns[unknown].value;
        self.columns[unknown].value = value;
        for at in 0..self.columns[unknown].uses.len() {
            let row = &mut self.rows[self.columns[unknown].uses[at]];
            row.total += &change * row.form.coefficient(unknown).unwrap_or(&Int::ZERO);
            let basic = row.basic;
            self.suspect(basic);
        }
    }

    fn contradiction(&self, row: usize, side: Side) -> Vec<Summand> {
        let row = &self.rows[row];
        let others = row.form.terms.iter().map(|(unknown, weight)| (*unknown, limiting_side(side, weight), weight));
        let bounds = [(row.basic, side, &row.scale)].into_iter().chain(others);
        bounds
            .filter_map(|(unknown, side, weight)| {
                Some(Summand { lit: self.bound(unknown, side)?.lit, side, weight: abs(weight) })
            })
            .collect()
    }

    /// Puts the basic unknown of a row at its bound on `side`, and `entering` into the basis in its place.
    fn pivot(&mut self, index: usize, entering: Unknown, side: Side, steps: &mut Steps) {
        let leaving = self.rows[index].basic;
        let target = self.bound(leaving, side).map(|bound| bound.value.clone()).unwrap_or_default();
        let old = std::mem::take(&mut self.columns[entering].value);
        let mut form = std::mem::take(&mut self.rows[index].form);
        let coefficient = form.remove(entering).unwrap_or(Int::ONE);
        let mut total = &self.rows[index].total - &coefficient * &old - &self.rows[index].scale * &target;
        form.add_term(leaving, -&self.rows[index].scale);
        if coefficient > Int::ZERO {
            form.scale(&Int::NEG_ONE);
            total = -total;
        }
        let solved = Row { basic: entering, scale: abs(&coefficient), form, total };
        self.columns[leaving].value = target;
        self.columns[leaving].row = None;
        self.columns[leaving].uses.push(index);
        self.columns[entering].row = Some(index);
        self.suspect(entering);

        let mut had = Vec::with_capacity(solved.form.terms.len());
        for other in std::mem::take(&mut self.columns[entering].uses) {
            let row = &mut self.rows[other];
            let Some(coefficient) = row.form.remove(entering) else { continue };
            had.clear();
            had.extend(solved.form.terms.iter().map(|(unknown, _)| row.form.coefficient(*unknown).is_some()));
            row.total -= &coefficient * &old;
            row.substitute(coefficient, &solved);
            row.reduce();
            for ((unknown, _), had) in solved.form.terms.iter().zip(&had) {
                let uses = &mut self.columns[*unknown].uses;
                if !had {
                    uses.push(other);
                } else if row.form.coefficient(*unknown).is_none()
                    && let Some(at) = uses.iter().position(|&row| row == other)
                {
                    uses.swap_remove(at);
                }
            }
            steps.spend((2 + row.form.terms.len()) * (1 + row.scale.bit_len() / 32));
            let basic = row.basic;
            self.suspect(basic);
        }
        self.rows[index] = solved;
    }
}

impl Row {
    /// Adds `coefficient` times the basic unknown of `source` to the form, in terms of the form of `source`.
    fn substitute(&mut self, mut coefficient: Int, source: &Row) {
        if !source.scale.is_one() {
            let common = gcd(&coefficient, &source.scale);
            let factor = &source.scale / &common;
            coefficient /= common;
            self.form.scale(&factor);
            self.total *= &factor;
            self.scale *= factor;
        }
        self.form.add_multiple(&coefficient, &source.form);
        self.total += coefficient * &source.total;
    }

    fn reduce(&mut self) {
        let common = self.form.content(&self.scale);
        if !common.is_one() {
            self.form.divide(&common);
            self.total /= &common;
            self.scale /= common;
        }
    }
}

/// The bound that stops an unknown with this coefficient from mending a row that is broken on `side`.
fn limiting_side(side: Side, coefficient: &Int) -> Side {
    if *coefficient > Int::ZERO { side.opposite() } else { side }
}
