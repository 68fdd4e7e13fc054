//! The tactic language: programs in which terms and proofs are values, and whose types say what they prove.
//!
//! | Module | Job |
//! |---|---|
//! | `types`, `scoping` | types; and what may go into a binder or come out of one |
//! | `normal`, `matching` | terms up to beta reduction; patterns, for the checker and the interpreter alike |
//! | `catalog` | declarations, kept as text in a module's piece and checked again when they are first needed |
//! | `check` | from syntax to `code` |
//! | `machine`, `values`, `primitives` | runs code |
//! | `steps` | a tactic as a step of a proof |
//!
//! A type mentions a tactic's variables as free variables of kernel terms. The invariant is that every term value is
//! in beta normal form, and that a value of type `proof(p)` is a theorem whose conclusion is the normal form of `p`
//! at the variables' values. So no rule of the kernel is ever applied to premises that do not suit it.

mod catalog;
mod check;
mod code;
mod machine;
mod matching;
mod normal;
mod primitives;
mod scoping;
mod steps;
mod types;
mod values;

pub(crate) use catalog::{declare, inherit_registrations};
use proofmark_logic::{Name, Node, Prover, Term, Type};
pub use steps::{Applied, Invocation, Left, Setting};

use crate::fault::Result;

/// The work that one run of a tactic may do, and that checking one may take. The kernel's work counts too.
const MAX_STEPS: u64 = 20_000_000;

/// Runs `work` on a meter of its own.
fn metered<T>(prover: &mut Prover, work: impl FnOnce(&mut Prover) -> T) -> T {
    let before = prover.fuel();
    prover.refuel(MAX_STEPS);
    let outcome = work(prover);
    prover.refuel(before);
    outcome
}

fn name_of(prover: &Prover, variable: Term) -> Name {
    let Node::Free(name, _) = prover.node(variable) else { unreachable!("only a variable is asked for its name") };
    name
}

/// A name that nothing else in this prover has.
fn fresh_name(prover: &mut Prover, hint: &str) -> Result<Name> {
    let variable = prover.fresh(hint, prover.int_type())?;
    Ok(name_of(prover, variable))
}

pub(crate) fn fresh_type(prover: &mut Prover, hint: &str) -> Result<Type> {
    let name = fresh_name(prover, hint)?;
    Ok(prover.make_type(proofmark_logic::Shape::Variable(name))?)
}

/// A name without the number that made it fresh.
fn plain(name: &str) -> &str {
    name.split('#').next().unwrap_or(name)
}
