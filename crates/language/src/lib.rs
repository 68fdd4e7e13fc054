//! The language of contracts, definitions and proofs: from source text to kernel theorems.
//!
//! | Module | Job |
//! |---|---|
//! | [`syntax`] | text to a tree |
//! | `scope`, `layout` | what names mean, kept in a prover's notes |
//! | `elaborate` | expressions to terms |
//! | `packages` | datatypes, recursion and inductive predicates, from the kernel's definitions |
//! | `proof` | declarative proofs, closed by the solver |
//! | [`tactics`] | the tactic language: its type checker and its interpreter |
//! | `load` | items and modules to pieces |
//! | `naming` | terms with binders, as messages show them |
//! | `host` | what the verifier asks of a module |
//!
//! Nothing here is trusted: whatever it builds is a kernel theorem, replayed before it counts.

mod diagnostic;
mod elaborate;
mod fault;
mod host;
mod layout;
mod load;
mod naming;
mod packages;
mod proof;
mod scope;
mod source;
pub mod syntax;
pub mod tactics;

pub use diagnostic::{Diagnostic, Label};
pub use elaborate::{Names, NoNames, show_type};
pub use host::{Arguments, CaseTest, define_opaque, size_facts};
pub use load::{FIRST_MODULES, Loader, Module, Outcome, Predicate, Recall, abstract_lemma_name, abstract_variables};
pub use naming::show as show_with_names;
pub use scope::{BASE, Options, Scope};
pub use source::{FileId, Location, Sources, Span};
