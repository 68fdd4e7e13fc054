//! Packs several values into one, and takes them out again.

use proofmark_logic::{Prover, Term, Theorem, Type};

use super::rules::Rules;
use crate::fault::Result;

/// A way to pack two values: the foundations' constants, and the lemmas `p == pack(a, b) ==> half(p) == ..`.
/// More values nest to the right, and one value is its own tuple.
pub(super) struct Packing {
    pack: &'static str,
    halves: [&'static str; 2],
    lemmas: [&'static str; 2],
    /// Whether the packed value has the type of its halves.
    keeps_type: bool,
}

/// For values of any types.
pub(super) const PAIRS: Packing = Packing {
    pack: "foundations.pair",
    halves: ["foundations.first", "foundations.second"],
    lemmas: ["first_of_pair", "second_of_pair"],
    keeps_type: false,
};

/// For sequences of one type.
pub(super) const WEAVES: Packing = Packing {
    pack: "foundations.weave",
    halves: ["foundations.evens", "foundations.odds"],
    lemmas: ["evens_of_weave", "odds_of_weave"],
    keeps_type: true,
};

/// Some value of the type.
pub(super) fn arbitrary(prover: &mut Prover, ty: Type) -> Result<Term> {
    prover.named_constant("foundations.arbitrary")?;
    let name = prover.name("foundations.arbitrary");
    Ok(prover.constant(name, ty)?)
}

impl Packing {
    /// The type of a tuple with parts of these types.
    pub fn ty(&self, prover: &mut Prover, types: &[Type]) -> Result<Type> {
        let (&last, others) = types.split_last().expect("a tuple has a part");
        let (others, bool) = (if self.keeps_type { &[] } else { others }, prover.bool_type());
        others.iter().rev().try_fold(last, |rest, &first| Ok(prover.function_type(&[first, rest], bool)?))
    }

    /// A tuple with parts of these types. The parts that are not given do not matter.
    pub fn pack(&self, prover: &mut Prover, types: &[Type], parts: &[Option<Term>]) -> Result<Term> {
        let given = parts.iter().rposition(Option::is_some).map_or(0, |last| last + 1).min(types.len() - 1);
        let rest_type = self.ty(prover, &types[given..])?;
        let mut tuple = parts[given].map_or_else(|| arbitrary(prover, rest_type), Ok)?;
        for (part, &ty) in parts[..given].iter().zip(types).rev() {
            let part = part.map_or_else(|| arbitrary(prover, ty), Ok)?;
            tuple = prover.named_call(self.pack, &[part, tuple])?;
        }
        Ok(tuple)
    }

    /// One of the `count` parts of a tuple.
    pub fn project(&self, prover: &mut Prover, mut tuple: Term, index: usize, count: usize) -> Result<Term> {
        for _ in 0..index {
            tuple = prover.named_call(self.halves[1], &[tuple])?;
        }
        Ok(if index + 1 < count { prover.named_call(self.halves[0], &[tuple])? } else { tuple })
    }

    /// From `t == pack(parts)`, derives `project(t, i) == parts[i]` for each part that is given.
    pub fn unpack(&self, prover: &mut Prover, packed: Theorem, parts: &[Option<Term>]) -> Result<Vec<Option<Theorem>>> {
        let (mut rest, mut equations) = (packed, vec![None; parts.len()]);
        for index in 0..parts.iter().rposition(Option::is_some).map_or(0, |last| last + 1) {
            if index > 0 {
                rest = prover.forward(self.lemmas[1], rest)?;
            }
            if parts[index].is_some() {
                let is_last = index + 1 == parts.len();
                equations[index] = Some(if is_last { rest } else { prover.forward(self.lemmas[0], rest)? });
            }
        }
        Ok(equations)
    }
}
