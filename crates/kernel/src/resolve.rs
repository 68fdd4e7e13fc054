//! Accelerator: a chain of unit resolutions.

use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::error::ensure;
use crate::{Builtin, Error, Kernel, Result, Term, Theorem};

/// Twice the number of an atom, plus one if it is negated.
pub(crate) type Literal = usize;

impl Kernel {
    /// Derives the clause `goal`. Suppose that all its literals are false: then each clause of the chain must have at
    /// most one literal left, which becomes true, until one has none.
    ///
    /// A clause is `l1 || (l2 || ... || false)`. Any other term is a clause of one literal.
    pub fn resolve(&mut self, goal: Term, chain: &[Theorem]) -> Result<Theorem> {
        let (hypotheses, literals) = (self.union(chain)?, self.literals(goal)?);
        let mut falsified =
            FxHashSet::<Literal>::with_capacity_and_hasher(2 * (2 + literals.len() + chain.len()), FxBuildHasher);
        falsified.extend([2 * self.boolean(false).index(), 2 * self.boolean(true).index() + 1]);
        for literal in literals {
            if falsified.contains(&(literal ^ 1)) {
                return self.derive(hypotheses, goal); // It holds a literal and its negation.
            }
            falsified.insert(literal);
        }
        for &link in chain {
            // A clause is used many times, and read once. One of the base cannot be kept with its theorem.
            let (clause, mut kept) = (self.conclusion(link), self.own.theorems.facts_mut(link).and_then(Option::take));
            let literals = kept.take().map_or_else(|| self.literals(clause), Ok)?;
            self.charge(1 + literals.len())?;
            let literals = self.own.theorems.facts_mut(link).unwrap_or(&mut kept).insert(literals);
            let mut open = literals.iter().filter(|literal| !falsified.contains(*literal));
            let Some(&unit) = open.next() else { return self.derive(hypotheses, goal) };
            ensure(open.all(|&other| other == unit), Error::Form("a clause with one literal left", clause))?;
            falsified.insert(unit ^ 1);
        }
        Err(Error::NoConflict)
    }

    fn literals(&mut self, clause: Term) -> Result<Box<[Literal]>> {
        let (mut parts, mut rest) = (Vec::new(), clause);
        while let Some([first, others]) = self.arguments(Builtin::Or, rest) {
            parts.push(first);
            rest = others;
        }
        self.charge(1 + parts.len())?;
        if rest != self.boolean(false) {
            parts = vec![clause];
        }
        let literal = |mut atom: Term| {
            let mut negated = 0;
            while let Some([operand]) = self.arguments(Builtin::Not, atom) {
                self.charge(1)?;
                (atom, negated) = (operand, negated ^ 1);
            }
            Ok(2 * atom.index() + negated)
        };
        parts.into_iter().map(literal).collect()
    }
}
