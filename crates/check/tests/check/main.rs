//! The checker's tests that need no prover. Those that do are in `crates/proofmark/tests/checker`.

mod reader;
mod usage;
