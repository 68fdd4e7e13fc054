//! Definition packages. Each reduces one kind of declaration to the kernel's two ways of defining things.
//!
//! The general facts that they rest on are proved in `library/foundations.pmk`. Variables that the packages make up
//! have names that start with `#`, which no name in a source can.

pub(crate) mod datatype;
pub(crate) mod datatype_facts;
pub(crate) mod definition;
pub(crate) mod fixed_point;
pub(crate) mod induction;
pub(crate) mod inductive;
pub(crate) mod mutual;
pub(crate) mod recursion;
pub(crate) mod rules;
mod tuple;
