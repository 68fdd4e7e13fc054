//! Declarative proofs. Steps add facts, and automation proves each obligation from the facts so far.
//!
//! After an obligation fails, the proof goes on under the hypothesis `false`, only to find further failures.

mod blocks;
mod calls;
mod obligations;
mod quantifiers;
mod tactics;

use proofmark_logic::{Prover, Term, Theorem, Type};

use crate::elaborate::Context;
use crate::fault::Result;
use crate::packages::induction::Induction;
use crate::packages::rules::Rules;
use crate::{Diagnostic, Span};
pub(crate) use calls::{declare_lemma, lemma_at, unproved};

/// Something to prove.
#[derive(Clone)]
pub(crate) struct Goal {
    pub term: Term,
    /// The message if it cannot be proved.
    pub complaint: String,
    /// Where its conjuncts are written. The first place serves for any that is not listed.
    pub places: Vec<(Term, Span)>,
    /// The cases of the proof that lead here.
    pub cases: Vec<Span>,
}

/// The lemmas that are being proved from each other.
pub(crate) struct Group<'a> {
    pub names: Vec<&'a str>,
    pub premises: Vec<usize>,
    /// Where each one's measure is written.
    pub measures: Vec<Span>,
    pub induction: Induction,
}

/// A proof in progress.
pub(crate) struct Proof<'a> {
    pub prover: &'a mut Prover,
    pub context: Context<'a>,
    pub facts: Vec<Theorem>,
    pub failures: Vec<Diagnostic>,
    /// The group, and this proof's position in it.
    pub group: Option<(&'a Group<'a>, usize)>,
    /// Lemmas and definitions, each with whether automation may use it. The last word on each counts.
    uses: Vec<(String, bool)>,
    /// The free variables in use, whose names no new one may take.
    variables: Vec<Term>,
    /// The obtained variables, each with the choice that it stands for.
    choices: Vec<(Term, Term)>,
    /// How many registered tactics are waiting for the goals that they left.
    registered_depth: usize,
}

impl<'a> Proof<'a> {
    /// A proof with no facts yet, about the context's locals.
    pub fn new(prover: &'a mut Prover, context: Context<'a>) -> Self {
        let variables = context.locals.iter().map(|local| local.1).collect();
        let (facts, failures, uses, choices) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        Proof { prover, context, facts, failures, group: None, uses, variables, choices, registered_depth: 0 }
    }

    /// Assumes a statement, and makes it a fact.
    pub fn suppose(&mut self, statement: Term) -> Result<()> {
        let fact = self.prover.assume(statement)?;
        self.facts.push(fact);
        Ok(())
    }

    /// A new variable, with as many primes as set it apart from those in use.
    fn variable(&mut self, name: &str, ty: Type) -> Result<Term> {
        let mut name = name.to_owned();
        while self.variables.iter().any(|&other| self.is_named(other, &name)) {
            name.push('\'');
        }
        let variable = self.prover.var(&name, ty)?;
        self.variables.push(variable);
        Ok(variable)
    }

    fn is_named(&self, variable: Term, name: &str) -> bool {
        matches!(self.prover.node(variable), proofmark_logic::Node::Free(own, _) if self.prover.text(own) == name)
    }

    /// Runs `work`, and then forgets the names, facts and lemmas that it brought in. Returns those facts too.
    fn locally<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<(T, Vec<Theorem>)> {
        let (locals, facts, uses) = (self.context.locals.len(), self.facts.len(), self.uses.len());
        let outcome = work(self)?;
        self.context.locals.truncate(locals);
        self.uses.truncate(uses);
        Ok((outcome, self.facts.split_off(facts)))
    }

    /// Like [`Proof::locally`], for work that proves something which does not mention the variables that it obtains.
    fn closed(&mut self, work: impl FnOnce(&mut Self) -> Result<Theorem>) -> Result<Theorem> {
        let (variables, choices) = (self.variables.len(), self.choices.len());
        let (mut theorem, _) = self.locally(work)?;
        for choice in self.choices.split_off(choices).into_iter().rev() {
            theorem = self.prover.eliminate(&[choice], theorem)?;
        }
        self.variables.truncate(variables);
        Ok(theorem)
    }
}
