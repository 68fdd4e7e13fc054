//! The abstract lemmas of an interface.
//!
//! The statement of one is defined as a predicate of the abstract names, and its theorem has that for a hypothesis.
//! So has whatever is proved from it, until a provider's proof takes the hypothesis away.

use proofmark_logic::{Node, Prover, Term, Theorem};

use super::ownership::{ABSTRACT, abstract_variables};
use crate::fault::{Result, refuse};
use crate::syntax::Name;
use crate::{Diagnostic, Scope, define_opaque};

/// How the name of such a predicate starts. The interface's name and the lemma's follow.
const PREFIX: &str = "lemma.";

/// The solver's steps for finding that the lemmas of an interface contradict each other.
const CONTRADICTION_STEPS: u64 = 200_000;

/// `interface.name`, if a term says that an abstract lemma holds.
pub fn abstract_lemma_name(prover: &Prover, statement: Term) -> Option<String> {
    let name = prover.constant_name(prover.spine(statement).0)?.strip_prefix(PREFIX)?;
    Some(name.trim_end_matches('\'').to_owned())
}

fn equation_key(scope: &Scope, name: &str) -> String {
    format!("abstract lemma:{}:{name}", scope.module)
}

impl Scope {
    /// Whether a variable stands for one of this module's abstract names.
    pub fn has_abstract(&self, prover: &Prover, variable: Term) -> bool {
        let Node::Free(name, _) = prover.node(variable) else { return false };
        prover.text(name).split_once(ABSTRACT).is_some_and(|(_, module)| module == self.module)
    }

    /// `lemma.interface.name(abstract names) == statement`, for one of this module's abstract lemmas.
    pub fn abstract_lemma(&self, prover: &mut Prover, name: &str) -> proofmark_logic::Result<Theorem> {
        prover.theorem(&equation_key(self, name))
    }

    /// Declares an abstract lemma, and derives its statement from the hypothesis that it holds.
    pub fn suppose(
        &self,
        prover: &mut Prover,
        name: &Name,
        statement: Term,
    ) -> std::result::Result<Theorem, Diagnostic> {
        suppose(prover, self, name, statement).map_err(|fault| fault.into_diagnostic(prover, name.span))
    }
}

pub(super) fn suppose(prover: &mut Prover, scope: &Scope, name: &Name, statement: Term) -> Result<Theorem> {
    let variables = abstract_variables(prover, &[statement])?;
    if variables.is_empty() {
        return refuse(name.span, format!("`{}` speaks of no abstract name, so prove it here", name.text));
    } else if !variables.iter().all(|&variable| scope.has_abstract(prover, variable)) {
        return refuse(name.span, "an abstract lemma may speak only of its own module's abstract names");
    }
    let equation = define_opaque(prover, &format!("{PREFIX}{}.{}", scope.name(), name.text), &variables, statement)?;
    prover.store(&equation_key(scope, &name.text), equation);
    let (hypothesis, _) = prover.equation(equation)?;
    let assumed = prover.assume(hypothesis)?;
    Ok(prover.transport(equation, assumed)?)
}

/// Refuses the module's latest abstract lemma, if the solver sees at once that it cannot hold with the earlier ones.
pub(super) fn check_possible(prover: &mut Prover, scope: &Scope, name: &Name, lemma: Theorem) -> Result<()> {
    let key = format!("abstract lemmas:{}", scope.module);
    let earlier = prover.has_theorem(&key).then(|| prover.theorem(&key)).transpose()?;
    let all = prover.conjoin_all(&earlier.into_iter().chain([lemma]).collect::<Vec<_>>())?;
    let options = proofmark_solver::Options { steps: CONTRADICTION_STEPS, ..Default::default() };
    let absurd = prover.boolean(false);
    if proofmark_solver::prove(prover, &[all], absurd, &options).is_ok() {
        let error = Diagnostic::at(name.span, format!("no provider can prove `{}`", name.text));
        return Err(error
            .note("the interface's lemmas so far lead to a contradiction, so clients could prove anything")
            .into());
    }
    prover.store(&key, all);
    Ok(())
}
