//! What an accepted file proves, and what a loader needs of it. All text is ASCII, with no control character but `\n`.

use std::collections::BTreeMap;

use crate::Result;

/// Where a sandboxed program's segments must end. Linux puts the stack higher, and the theorem about a process says
/// nothing if its stack meets a segment.
const SANDBOX_END: u64 = 1 << 30;

/// What an accepted file proves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Accepted {
    /// At least one, in the order of the certificate.
    pub claims: Vec<Claim>,
    /// The producer's definitions and types that the claims rest on, as text.
    pub definitions: Vec<String>,
    /// Where each symbol is of which an exported claim supposes something, as text.
    pub symbols: Vec<String>,
    /// What the claims depend on that the digest does not cover, as text. Only a file of release 1 has any. Do not pin
    /// such a digest: a file whose claims say nothing may have it too.
    pub unpinned: Vec<String>,
    /// The definitions of the trusted theory, as text.
    pub theory: Vec<String>,
    /// Which version of that theory it is.
    pub theory_digest: String,
    /// Covers the exported claims, all that they rest on, `symbols` and the machine, but no code and no proof.
    pub digest: String,
    /// The machine that the file is for, such as `RV64`.
    pub machine: &'static str,
    /// 32 or 64, by the file's class.
    pub xlen: u32,
    /// What to load, unless the file is a relocatable object.
    pub executable: Option<Executable>,
    /// The units of work that the check took.
    pub work: u64,
    pub(crate) is_sandboxed: bool,
    /// Where the last segment ends, even if it holds nothing but the ELF header.
    pub(crate) end: u64,
}

/// A predicate that holds of the file's image.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Claim {
    /// The symbol that the claim is filed under, or several with commas between them.
    pub label: String,
    /// Whether other files can use them all.
    pub exported: bool,
    /// The predicate, as text.
    pub statement: String,
    /// The names in it that the producer has defined, however much they look like the trusted theory's.
    pub own_names: Vec<String>,
}

/// The image of an executable, as the claims speak of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Executable {
    /// The address at which a process starts.
    pub entry: u64,
    /// In order of address. No two share a page of 4,096 bytes.
    pub segments: Vec<Segment>,
    /// The address of each exported symbol, by name.
    pub addresses: BTreeMap<Vec<u8>, u64>,
}

/// Memory that a loader must fill, and let the code read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Segment {
    /// Where it starts.
    pub address: u64,
    /// How many bytes it has.
    pub size: u64,
    /// The first of them. The others are 0.
    pub bytes: Vec<u8>,
    /// Whether the code may write it.
    pub writable: bool,
    /// Whether it may be run.
    pub executable: bool,
}

/// What a host can ask of a program, with no need to read its contracts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// From its entry point, for ever and on every input, the program never traps, touches only its own segments and
    /// 4 MiB of stack, never writes to its code, and makes only `read`, `write` and `exit` calls, on its own buffers.
    Sandbox,
}

impl Accepted {
    /// Succeeds if the exported claims are exactly those that this digest, in hexadecimal, stands for.
    pub fn require_digest(&self, digest: &str) -> Result<()> {
        let own = &self.digest;
        ensure!(digest.eq_ignore_ascii_case(own), "it proves other claims than expected: its digest is {own}");
        Ok(())
    }

    /// Succeeds if the file meets a policy.
    pub fn require(&self, policy: Policy) -> Result<()> {
        let (Policy::Sandbox, needs) = (policy, "a proof about the whole process, with at most 4 MiB of stack");
        ensure!(self.executable.is_some(), "the sandbox policy is for executables, and this is an object");
        ensure!(self.is_sandboxed, "it lacks the claim sandboxed({}), which takes {needs}", self.xlen);
        ensure!(self.end <= SANDBOX_END, "a segment ends above {SANDBOX_END:#x}, where it could meet the stack");
        Ok(())
    }
}
