//! One trial as the driver has it, before or after it has run. The build script shares this file.

/// A trial's ending, unless that is the number of a signal.
pub const WENT_ON: u8 = 1;
pub const JUMPED: u8 = 2;

/// The code to run and, in the upper half, the ending; the first operand, and then the result; the second operand; and
/// the memory that the instruction may use.
pub type Record = [[u8; 8]; 4];
