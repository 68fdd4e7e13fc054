//! Evaluates the trusted theory's own definitions.

use std::fmt;
use std::sync::LazyLock;

use proofmark_language::{Loader, Options, Sources};
use proofmark_logic::{Evaluator, Pieces, Prover, Term, with_deep_stack};

/// The library, and the definitions of `probes.pmk`.
static PIECES: LazyLock<Pieces> = LazyLock::new(|| {
    let mut loader = Loader::new(proofmark_library::pieces(), Sources::new(), Options::default(), Vec::new());
    with_deep_stack(|| _ = loader.load_text("probes.pmk", include_str!("probes.pmk")));
    let problems: Vec<String> = loader.problems().iter().map(|problem| problem.render(&loader.sources)).collect();
    assert!(problems.is_empty(), "{}", problems.join("\n"));
    loader.pieces
});

/// A number, or a constructor with its fields. It prints as `Load 4 true 1 2 -8`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Data {
    Number(i128),
    Made(String, Vec<Data>),
}

impl fmt::Display for Data {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(value) => write!(out, "{value}"),
            Self::Made(name, fields) => {
                out.write_str(name)?;
                fields.iter().try_for_each(|field| write!(out, " {field}"))
            }
        }
    }
}

pub struct Model {
    pub prover: Prover,
    evaluator: Evaluator,
}

impl Model {
    pub fn new() -> Self {
        Self { prover: Prover::new(PIECES.clone()), evaluator: Evaluator::default() }
    }

    /// The value of a term in prefix notation.
    pub fn value(&mut self, text: &str) -> Term {
        let term = self.prover.read(text).unwrap_or_else(|error| panic!("{text}: {error:?}"));
        self.evaluator.value(&mut self.prover, term).unwrap()
    }

    /// The value of a call.
    pub fn call(&mut self, name: &str, arguments: &[Term]) -> Term {
        let call = self.prover.named_call(name, arguments).unwrap();
        self.evaluator.value(&mut self.prover, call).unwrap()
    }

    pub fn data(&self, value: Term) -> Data {
        if let Some(number) = self.prover.as_integer(value) {
            return Data::Number(number.try_into().unwrap());
        }
        let (head, fields) = self.prover.spine(value);
        let name = self.prover.constant_name(head).and_then(|name| name.rsplit('.').next()).unwrap();
        Data::Made(name.to_owned(), fields.into_iter().map(|field| self.data(field)).collect())
    }

    pub fn decode(&mut self, xlen: u32, word: u32) -> Data {
        // A kernel forgets nothing, so a long sweep needs new ones.
        if self.prover.step_count() > 5000 {
            *self = Self::new();
        }
        let decoded = self.value(&format!("(decode {xlen} {word})"));
        self.data(decoded)
    }
}
