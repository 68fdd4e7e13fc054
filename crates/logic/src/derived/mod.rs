//! Derived rules. Most are one application of a lemma that is proved on first use.

mod connectives;
mod integers;
mod notation;
mod quantifiers;
mod rewrite;

use proofmark_kernel::{Term, Theorem, Type};

use crate::{Prover, Result};

impl Prover {
    /// The lemma that `statement` spells in the notation of [`Prover::read`]. `derive` gets the statement, once.
    /// A lemma that an earlier piece stores under its statement is not derived again.
    pub fn lemma(
        &mut self,
        statement: &'static str,
        derive: impl FnOnce(&mut Self, Term) -> Result<Theorem>,
    ) -> Result<Theorem> {
        self.memo(statement, None, |prover| {
            if prover.has_theorem(statement) {
                return prover.theorem(statement);
            }
            let goal = prover.read(statement)?;
            let mut theorem = derive(prover, goal)?;
            // The derivation may leave the lemma's premises as hypotheses.
            let (mut premises, mut rest) = (Vec::new(), goal);
            while rest != prover.conclusion(theorem) {
                let parts = prover.arguments(proofmark_kernel::Builtin::Implies, rest);
                let [premise, others] = parts.ok_or(crate::Error::form("the lemma's conclusion", goal))?;
                premises.push(premise);
                rest = others;
            }
            for premise in premises.into_iter().rev() {
                theorem = prover.discharge(premise, theorem)?;
            }
            prover.extension::<Derived>().0.push((statement, theorem));
            Ok(theorem)
        })
    }

    /// Stores the lemmas derived so far, so that provers which get this piece start faster.
    pub fn store_lemmas(&mut self) {
        for (statement, theorem) in std::mem::take(&mut self.extension::<Derived>().0) {
            self.store(statement, theorem);
        }
    }

    /// A lemma with `ty` for its type variable `T`.
    pub fn at_type(&mut self, lemma: Theorem, ty: Type) -> Result<Theorem> {
        let variable = self.type_variable("T")?;
        self.instantiate_types(lemma, &[(variable, ty)])
    }

    /// [`Prover::apply`], with the variables given by name.
    pub fn apply_with(&mut self, lemma: Theorem, premises: &[Theorem], values: &[(&str, Term)]) -> Result<Theorem> {
        let pair = |&(name, value): &(&str, Term)| Ok((self.var(name, self.type_of(value))?, value));
        let values = values.iter().map(pair).collect::<Result<Vec<_>>>()?;
        if premises.is_empty() { self.instantiate(lemma, &values) } else { self.apply(lemma, premises, &values) }
    }

    /// Assumes a statement in the notation of [`Prover::read`].
    pub fn suppose(&mut self, statement: &str) -> Result<Theorem> {
        let statement = self.read(statement)?;
        self.assume(statement)
    }
}

/// The lemmas that this prover had to derive itself.
#[derive(Default)]
struct Derived(Vec<(&'static str, Theorem)>);

#[cfg(test)]
mod tests;
