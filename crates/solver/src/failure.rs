//! Why a goal was not proved.

use std::fmt;

use proofmark_logic::{Error, Int, Prover, Term};

/// The ways in which [`crate::prove`] can fail.
#[derive(Clone, Debug)]
pub enum Failure {
    /// The budget ran out.
    OutOfSteps {
        /// The quantifier that was instantiated most often, if any was.
        culprit: Option<Culprit>,
    },
    /// Nothing that the solver tries contradicts these values. With quantifiers, recursion or products of
    /// unknowns, they need not be a true counterexample.
    Open(Model),
    /// A name is unknown, or a limit of the kernel was reached.
    Error(Error),
}

/// A quantifier that used up much of the budget.
#[derive(Clone, Debug)]
pub struct Culprit {
    /// The name of the lemma, if it is one.
    pub name: Option<String>,
    /// The quantified formula.
    pub formula: Term,
    /// How often it was instantiated.
    pub instances: usize,
}

/// Values for the integer and boolean terms of a goal: variables, calls and array reads.
#[derive(Clone, Debug, Default)]
pub struct Model {
    /// In the order that the solver met the terms.
    pub values: Vec<(Term, Value)>,
    /// For each term of another type, the first term that the model makes equal to it.
    pub classes: Vec<(Term, Term)>,
}

/// The value of a term in a [`Model`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// Of an integer term.
    Int(Int),
    /// Of a formula.
    Bool(bool),
}

impl Model {
    /// The value of a term, if the solver met it.
    pub fn value(&self, term: Term) -> Option<&Value> {
        self.values.iter().find(|entry| entry.0 == term).map(|entry| &entry.1)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Int(value) => value.fmt(formatter),
            Value::Bool(value) => value.fmt(formatter),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Failure::Error(error)
    }
}

impl Failure {
    /// The failure in one line.
    pub fn describe(&self, prover: &mut Prover) -> String {
        match self {
            Failure::OutOfSteps { culprit: None } => "the solver ran out of steps".to_owned(),
            Failure::OutOfSteps { culprit: Some(Culprit { name, formula, instances }) } => {
                let name = name.clone().unwrap_or_else(|| prover.show(*formula));
                format!("the solver ran out of steps, after {instances} instances of `{name}`")
            }
            Failure::Open(model) => {
                let is_variable = |term: Term| matches!(prover.node(term), proofmark_logic::Node::Free(..));
                let variables: Vec<_> = model.values.iter().filter(|(term, _)| is_variable(*term)).take(12).collect();
                let shown: Vec<_> =
                    variables.into_iter().map(|(term, value)| format!("{} = {value}", prover.show(*term))).collect();
                match shown.is_empty() {
                    true => "the solver found no proof".to_owned(),
                    false => format!("the solver found no proof; it may fail with {}", shown.join(", ")),
                }
            }
            Failure::Error(error) => prover.describe(error),
        }
    }
}
