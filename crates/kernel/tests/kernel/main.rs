//! The kernel's tests: a file for each family of rules, then the bugs that other kernels have had, and properties.

mod axioms;
mod definitions;
mod derivable;
mod evaluate;
mod limits;
mod meaning;
mod notation;
mod plain;
mod random;
mod resolve;
mod ring;
mod rules;
mod scopes;
mod soundness;
mod terms;
