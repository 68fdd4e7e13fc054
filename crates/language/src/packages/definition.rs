//! Turns proofs that functions exist into constants with equations.

use proofmark_logic::{Builtin, Prover, Term, Theorem};

use super::rules::Rules;
use crate::fault::Result;

/// The equation `function(parameters) == body`, in which `function` is still a variable.
#[derive(Clone)]
pub(crate) struct Equation {
    pub function: Term,
    pub parameters: Vec<Term>,
    pub body: Term,
}

impl Equation {
    /// `forall parameters :: function(parameters) == body`.
    pub fn statement(&self, prover: &mut Prover) -> Result<Term> {
        let call = prover.call(self.function, &self.parameters)?;
        let equation = prover.equals(call, self.body)?;
        Ok(prover.forall(&self.parameters, equation)?)
    }

    /// Derives that the function exists, if its body does not mention it.
    pub fn existence(&self, prover: &mut Prover) -> Result<Theorem> {
        let (witness, statement) = (prover.lambdas(&self.parameters, self.body)?, self.statement(prover)?);
        let (goal, reduction) =
            (prover.exists(&[self.function], statement)?, prover.reduction(witness, &self.parameters)?);
        let holds = prover.generalize_all(&self.parameters, reduction)?;
        Ok(prover.exists_intro(goal, witness, holds)?)
    }
}

/// From a proof that the functions exist, makes them constants. Returns their equations, with free parameters.
pub(crate) fn introduce(
    prover: &mut Prover,
    names: &[&str],
    equations: &[Equation],
    existence: Theorem,
) -> Result<Vec<Theorem>> {
    let specification = prover.specify(names, existence)?;
    let parts = prover.split(specification, equations.len())?.into_iter().zip(equations);
    parts.map(|(part, equation)| Ok(prover.specialize_all(part, &equation.parameters)?)).collect()
}

/// Defines a constant that does not call itself, and returns its equation.
pub(crate) fn define(prover: &mut Prover, name: &str, parameters: &[Term], body: Term) -> Result<Theorem> {
    let ty = prover.type_over(parameters, prover.type_of(body))?;
    let equation = Equation { function: prover.scratch("f", ty)?, parameters: parameters.to_vec(), body };
    let existence = equation.existence(prover)?;
    Ok(introduce(prover, &[name], &[equation], existence)?[0])
}

/// Offers a constant's equation to the solver and the evaluator. `words` describe it to the solver.
pub(crate) fn register(prover: &mut Prover, name: &str, equation: Theorem, words: &[&str]) {
    prover.store(&format!("{name}.def"), equation);
    prover.set_note(name, &[&["def"], words].concat().join(" "));
}

/// Makes a constant of which nothing is known, so that what mentions a refused definition can still be checked.
pub(crate) fn leave_unspecified(prover: &mut Prover, name: &str, function: Term) -> Result<()> {
    let (truth, statement) = (prover.truth()?, prover.boolean(true));
    let predicate = prover.lambda(function, statement)?;
    let goal = prover.build(Builtin::Exists, &[predicate])?;
    let existence = prover.exists_intro(goal, function, truth)?;
    prover.specify(&[name], existence)?;
    Ok(())
}
