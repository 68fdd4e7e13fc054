//! What tools can tell from text alone, without proving anything.
//!
//! | Module | Job |
//! |---|---|
//! | `format` | lays out a `.pmk` file |
//! | `code` | as much of assembly and C as says where comments, labels and included files are |
//! | `document` | one file, with all that it declares |
//! | `mentions` | the name at a place, and the variable that it is, if any |
//! | `lookup` | where a name is defined, among all the files that one sees |
//! | `lines` | positions as editors count them |

mod code;
mod document;
mod format;
mod lines;
mod lookup;
mod mentions;

pub use document::{Document, Language};
pub use format::format;
pub use lines::{Lines, Position};
pub use lookup::{Definition, Surroundings};
