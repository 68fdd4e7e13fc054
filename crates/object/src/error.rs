//! The error of everything but the assembler, whose errors have places.

use std::fmt;

/// Why an input cannot be used, in words for the user. The caller adds the name of the file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(pub String);

/// A value, or the reason that there is none.
pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// Returns an error with a formatted message.
macro_rules! fail {
    ($($message:tt)*) => { return Err($crate::Error(format!($($message)*)).into()) };
}
pub(crate) use fail;
