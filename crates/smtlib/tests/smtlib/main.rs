//! Tests of SMT-LIB input and output. An answer `unsat` has been replayed in a fresh kernel.

mod answers;
mod errors;
mod export;
mod vectors;

use proofmark_smtlib::{Answer, Options, run};

/// The answer to some commands, which need no `check-sat` of their own.
fn answer(commands: &str) -> Answer {
    let options = Options { steps: 2_000_000, ..Options::default() };
    run(&format!("{commands}\n(check-sat)"), &options).unwrap_or_else(|error| panic!("{error} in {commands:.400}"))
}
