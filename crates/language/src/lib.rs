//! The language of contracts, definitions and proofs: from source text to kernel theorems.

mod diagnostic;
mod source;
pub mod syntax;

pub use diagnostic::{Diagnostic, Label};
pub use source::{FileId, Location, Sources, Span};
