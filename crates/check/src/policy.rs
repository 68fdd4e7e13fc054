//! Claims that are the consumer's. Each is a predicate of `library/trusted/policy.pmk`.

use proofmark_kernel::{Kernel, Term};

use crate::error::reject;
use crate::terms::call;
use crate::{Accepted, Result};

/// Where a sandboxed program's segments must end. Linux puts the stack higher, and the theorem about a process says
/// nothing if its stack meets a segment.
const SANDBOX_END: u64 = 1 << 30;

/// What a host can ask of a program, with no need to read its contracts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// From its entry point, for ever and on every input, the program never traps, touches only its own segments and
    /// 4 MiB of stack, never writes to its code, and makes only `read`, `write` and `exit` calls, on its own buffers.
    Sandbox,
}

/// Whether a predicate is `sandboxed(xlen)`.
pub(crate) fn is_sandboxed(kernel: &Kernel, predicate: Term, xlen: u32) -> bool {
    call(kernel, "sandboxed", predicate).is_some_and(|[width]| kernel.as_integer(width) == Some(&xlen.into()))
}

pub(crate) fn sandbox(accepted: &Accepted) -> Result<()> {
    if accepted.executable.is_none() {
        reject("the sandbox policy is for executables, and this is an object")
    } else if !accepted.is_sandboxed {
        let needs = "a proof about the whole process, with at most 4 MiB of stack";
        reject(format!("it lacks the claim sandboxed({}), which takes {needs}", accepted.xlen))
    } else if accepted.end > SANDBOX_END {
        reject(format!("a segment ends above {SANDBOX_END:#x}, where it could meet the stack"))
    } else {
        Ok(())
    }
}
