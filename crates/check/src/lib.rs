//! The checker: reads a certificate, replays it in the kernel, and says what it proves of the file around it.

pub mod certificate;
mod error;
pub mod print;
pub mod rule;

pub use error::{Error, Result};
