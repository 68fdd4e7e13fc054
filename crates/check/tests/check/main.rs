//! The checker's tests that need no prover. Those that do are in `crates/proofmark/tests/checker`.

mod executables;
mod fixtures;
mod generator;
mod limits;
mod linkers;
mod objects;
mod reader;
mod scopes;
mod steps;
mod support;
mod usage;
