//! Accelerator: a chain of unit resolutions.

use rustc_hash::FxHashMap;

use crate::error::ensure;
use crate::{Builtin, Error, Kernel, Result, Term, Theorem};

impl Kernel {
    /// Derives the clause `goal`. Suppose that all its literals are false: then each clause of the chain must have at
    /// most one literal left, which becomes true, until one has none.
    ///
    /// A clause is `l1 || (l2 || ... || false)`. Any other term is a clause of one literal.
    pub fn resolve(&mut self, goal: Term, chain: &[Theorem]) -> Result<Theorem> {
        let hypotheses = self.union(chain)?;
        let mut values = FxHashMap::from_iter([true, false].map(|value| (self.boolean(value), value)));
        for (atom, sign) in self.literals(goal)? {
            if values.insert(atom, !sign) == Some(sign) {
                return self.derive(hypotheses, goal); // It holds a literal and its negation.
            }
        }
        for &link in chain {
            let clause = self.conclusion(link);
            let mut open = self.literals(clause)?;
            open.retain(|&(atom, sign)| values.get(&atom) != Some(&!sign));
            let Some(&(atom, sign)) = open.first() else { return self.derive(hypotheses, goal) };
            ensure(
                open.iter().all(|&other| other == (atom, sign)),
                Error::Form("a clause with one literal left", clause),
            )?;
            values.insert(atom, sign);
        }
        Err(Error::NoConflict)
    }

    /// Each literal of a clause, as an atom and the value that makes the literal true.
    fn literals(&mut self, clause: Term) -> Result<Vec<(Term, bool)>> {
        let (mut literals, mut rest) = (Vec::new(), clause);
        while let Some([first, others]) = self.arguments(Builtin::Or, rest) {
            literals.push((first, true));
            rest = others;
        }
        self.charge(1 + literals.len())?;
        if rest != self.boolean(false) {
            literals = vec![(clause, true)];
        }
        for literal in &mut literals {
            while let Some([atom]) = self.arguments(Builtin::Not, literal.0) {
                self.charge(1)?;
                *literal = (atom, !literal.1);
            }
        }
        Ok(literals)
    }
}
