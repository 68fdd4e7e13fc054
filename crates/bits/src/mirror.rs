//! One circuit for each value modulo a power of two, however its sums are grouped and whatever lies above its width.
//!
//! Code that mirrors its specification then gets the very gates that the specification does, and nothing is left to search.

use proofmark_logic::{Int, Result, Term, Theorem};
use rustc_hash::FxHashMap;

use crate::blaster::{Blaster, Value, Word};
use crate::circuit::Lit;
use crate::sum::{Sum, power_of_two};

/// A sum modulo a power of two: that width, the constant, and the weight of each node.
type Key = (usize, Int, Vec<(Lit, Int)>);

#[derive(Default)]
pub struct Mirror {
    /// Whether a residue is to see through the remainders whose digits exist.
    pub is_flat: bool,
    /// For each sum that has been added up: one way to write it, and the word of that one's remainder.
    sums: FxHashMap<Key, (Value, Word)>,
}

/// The same sum with weights of any sign, and no negated literal.
fn signed(sum: &Sum) -> (Int, Vec<(Lit, Int)>) {
    let (mut constant, mut weights) = (sum.least.clone(), Vec::<(Lit, Int)>::new());
    for (&lit, weight) in &sum.weights {
        constant += if lit.is_negated() { weight.clone() } else { Int::ZERO };
        let (node, weight) = (Lit::of(lit.node()), if lit.is_negated() { -weight } else { weight.clone() });
        match weights.last_mut().filter(|last| last.0 == node) {
            Some(last) => last.1 += weight,
            None => weights.push((node, weight)),
        }
    }
    (constant, weights)
}

fn key(sum: &Sum, width: usize) -> Key {
    let (mask, (constant, weights)) = (power_of_two(width) - Int::ONE, signed(sum));
    let low = weights.into_iter().map(|(lit, weight)| (lit, weight & &mask)).filter(|(_, weight)| !weight.is_zero());
    (width, constant & &mask, low.collect())
}

impl Blaster<'_> {
    pub fn is_flat(&self) -> bool {
        self.mirror.as_ref().is_some_and(|mirror| mirror.is_flat)
    }

    fn residue_as(&mut self, is_flat: bool, term: Term, width: usize) -> Result<Word> {
        let before = self.is_flat();
        self.mirror.iter_mut().for_each(|mirror| mirror.is_flat = is_flat);
        let residue = self.residue(term, width);
        self.mirror.iter_mut().for_each(|mirror| mirror.is_flat = before);
        residue
    }

    /// The word of `x % 2^width`. The flat sum tells whether it has one already, and the other needs fewer adders.
    pub fn mirrored_remainder(&mut self, x: Term, width: usize) -> Result<Word> {
        let flat = self.residue_as(true, x, width)?;
        let key = key(&flat.value.sum, width);
        if let Some((earlier, word)) = self.mirror.as_ref().and_then(|mirror| mirror.sums.get(&key)).cloned() {
            let congruent = self.congruent(&flat.value, &earlier, width)?;
            let word = self.after(congruent, word)?;
            return self.after(flat.theorem, word);
        }
        let needs_adders = !flat.value.sum.split(width).0.is_binary();
        let residue = if needs_adders { self.residue_as(false, x, width)? } else { flat.clone() };
        let word = self.remainder(&residue.value, width)?;
        let word = self.after(residue.theorem, word)?;
        let back = self.prover().symmetry(flat.theorem)?;
        let entry = (flat.value, self.after(back, word.clone())?);
        self.mirror.iter_mut().for_each(|mirror| _ = mirror.sums.insert(key.clone(), entry.clone()));
        Ok(word)
    }

    /// Derives `left % 2^width == right % 2^width`, for values with one key.
    fn congruent(&mut self, left: &Value, right: &Value, width: usize) -> Result<Theorem> {
        let (constant, weights) = signed(&left.sum.plus(&Int::NEG_ONE, &right.sum));
        let mut multiple = Sum::constant(constant >> width);
        weights.into_iter().for_each(|(lit, weight)| multiple.push(lit, weight >> width));
        let multiple = self.spell(&multiple)?;
        let whole = self.join(right.term, width, multiple)?;
        let (identity, lemma) = (self.same_polynomial(left.term, whole)?, self.prover().theorem("same_remainder")?);
        self.prover().apply(lemma, &[identity], &[])
    }
}
