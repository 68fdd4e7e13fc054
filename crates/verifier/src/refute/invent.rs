//! Makes up memory of which a contract's predicates may hold.
//!
//! A word gets its value only when an assertion first needs it. That shows whether it is a pointer, a count or data.

use std::collections::BTreeMap;
use std::ops::Range;

use fastrand::Rng;
use proofmark_logic::{Builtin, Int, Term};

use super::generate::{Size, Values};
use super::machine::{Memory, array};
use super::shapes::{Miss, Need, Source};
use super::truth::Judge;
use crate::logic::Logic;
use crate::memory::scalar::Kind;

/// Where new nodes go, and how far apart.
const FIRST_NODE: u64 = 0x100_0000;
const NODE_SPACING: u64 = 0x1000;
/// How often the values that a fact mentions are drawn, in the hope that it holds.
const DRAWS: usize = 12;

/// A number that has no value yet.
pub(super) struct Blank {
    pub kind: Kind,
    /// Where memory holds it.
    pub address: Option<u64>,
    /// The value to give it, unless it is to be a null pointer.
    pub wish: Option<Int>,
}

pub(super) struct Inventor<'a> {
    pub random: &'a mut Rng,
    pub values: &'a mut Values,
    pub size: Size,
    pub blanks: BTreeMap<Term, Blank>,
    pub memory: Memory,
    /// How many nodes have been made, and how many are wanted.
    pub nodes: u64,
    pub wanted: u64,
}

impl Inventor<'_> {
    fn draw(&mut self, variable: Term, need: Need) -> Int {
        let Blank { kind, wish, .. } = &self.blanks[&variable];
        match need {
            Need::Test if self.nodes >= self.wanted || self.random.u8(..6) == 0 => Int::ZERO,
            Need::Test | Need::Address => {
                self.nodes += 1;
                wish.clone().unwrap_or((FIRST_NODE + NODE_SPACING * self.nodes).into())
            }
            _ if let Some(wish) = wish => wish.clone(),
            Need::Count => self.random.u32(..=self.size.count).into(),
            Need::Fact => self.values.draw(self.random, *kind, self.size),
        }
    }
}

impl Source for Inventor<'_> {
    fn contents(&mut self, logic: &mut Logic, kind: Kind, extent: Range<u64>, is_single: bool) -> Result<Term, Miss> {
        if is_single {
            let int = logic.int_type();
            let variable = logic.fresh("word", int)?;
            self.blanks.insert(variable, Blank { kind, address: Some(extent.start), wish: None });
            return Ok(variable);
        }
        let mut values = Vec::new();
        for address in extent.step_by(kind.size() as usize) {
            values.push(self.values.draw(self.random, kind, self.size));
            self.memory.write(address, kind.size(), &values[values.len() - 1]);
        }
        Ok(array(logic, &values)?)
    }

    fn settle(
        &mut self,
        logic: &mut Logic,
        judge: &mut Judge,
        term: Term,
        need: Need,
    ) -> Result<Vec<(Term, Term)>, Miss> {
        let blanks: Vec<Term> =
            self.blanks.keys().copied().filter(|&blank| logic.occurs(blank, term).unwrap_or(false)).collect();
        // Only a comparison with 0 is taken for the test of a pointer.
        let inner = logic.arguments(Builtin::Not, term).map_or(term, |[inner]| inner);
        let sides = logic.arguments::<2>(Builtin::Equals, inner).unwrap_or([term; 2]);
        let is_with_zero = sides.iter().any(|&side| logic.as_integer(side) == Some(&Int::ZERO));
        let is_fact = need == Need::Fact && logic.type_of(term) == logic.bool_type() && !blanks.is_empty();
        let mut pairs = Vec::new();
        for _ in 0..DRAWS {
            pairs.clear();
            for (index, &blank) in blanks.iter().enumerate() {
                let is_wide = matches!(self.blanks[&blank].kind, Kind::Unsigned(4..));
                let need = match need {
                    Need::Test if !(is_wide && is_with_zero && sides.contains(&blank)) => Need::Fact,
                    Need::Address if !is_wide || index > 0 => Need::Count,
                    other => other,
                };
                pairs.push((blank, logic.number(self.draw(blank, need))?));
            }
            if !is_fact || logic.replaced(term, &pairs).is_ok_and(|fact| judge.seems_true(logic, fact)) {
                break;
            }
        }
        for (variable, value) in &pairs {
            if let Some((Blank { kind, address: Some(address), .. }, value)) =
                self.blanks.remove(variable).zip(logic.as_integer(*value))
            {
                self.memory.write(address, kind.size(), value);
            }
        }
        Ok(pairs)
    }
}
