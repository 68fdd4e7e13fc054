//! Reads a certificate in one pass, with no search and no recursion, and replays each step in a fresh kernel.

use proofmark_kernel::{Int, Kernel, Name, Theorem};

use crate::error::reject;
use crate::print::describe;
use crate::rule::{Item, RULES, Rule, perform};
use crate::{Error, Result};

/// The first bytes of a certificate. The last is the format's version.
pub const MAGIC: &[u8] = b"proofmark\0\x02";
/// The kernel work that any certificate may ask for.
pub const BASE_FUEL: u64 = 100_000_000;
/// The further work that each of its bytes may ask for, so that a short one cannot take much time or memory.
pub const FUEL_PER_BYTE: u64 = 1000;
/// The longest name, in bytes.
pub const MAX_NAME_BYTES: usize = 4096;

/// A certificate whose every step the kernel has accepted.
pub struct Replay {
    /// The kernel that did so.
    pub kernel: Kernel,
    /// The theorems that the certificate puts forward, with their labels. None has a hypothesis.
    pub claims: Vec<(Name, Theorem)>,
    /// Each type that it defines, with the constant into that type.
    pub types: Vec<(Name, Name)>,
    /// The version of its format.
    pub format: u8,
}

/// The version of a certificate's format, and its steps. Every earlier version is still read.
pub fn open(certificate: &[u8]) -> Option<(u8, &[u8])> {
    let (&newest, start) = MAGIC.split_last()?;
    let (&format, steps) = certificate.strip_prefix(start)?.split_first()?;
    (1..=newest).contains(&format).then_some((format, steps))
}

/// The work that a certificate may ask for.
pub(crate) fn allowance(certificate: &[u8]) -> u64 {
    BASE_FUEL + FUEL_PER_BYTE * certificate.len() as u64
}

/// Replays a certificate. The thread needs a stack of [`proofmark_kernel::STACK_BYTES`].
pub fn replay(certificate: &[u8]) -> Result<Replay> {
    replay_within(certificate, allowance(certificate))
}

/// The same, with so much work allowed.
pub fn replay_within(certificate: &[u8], fuel: u64) -> Result<Replay> {
    let Some((format, steps)) = open(certificate) else {
        return reject("the certificate does not start with a format version that this checker knows");
    };
    let mut replay = Replay { kernel: Kernel::new(fuel), claims: Vec::new(), types: Vec::new(), format };
    replay.kernel.charge_for_storage();
    let mut reader = Reader { rest: steps, items: Vec::new(), operands: Vec::new(), replay };
    while !reader.rest.is_empty() {
        let offset = certificate.len() - reader.rest.len();
        let item =
            reader.step().or_else(|cause| reject(format!("the certificate's step at byte {offset}: {cause}")))?;
        reader.items.push(item);
    }
    Ok(reader.replay)
}

struct Reader<'a> {
    rest: &'a [u8],
    items: Vec<Item>,
    operands: Vec<Item>,
    replay: Replay,
}

impl<'a> Reader<'a> {
    fn step(&mut self) -> Result<Item> {
        let Some(&(rule, count)) = RULES.get(self.number()?) else { return reject("there is no such rule") };
        let count = count.map_or_else(|| self.number(), Ok)?;
        self.replay.kernel.charge(1 + count)?;
        if let Rule::Text | Rule::Integer = rule {
            return self.literal(rule, count);
        }
        self.operands.clear();
        for _ in 0..count {
            // An even number counts back from the last item, an odd one on from the first.
            let number = self.number()?;
            let index = if number % 2 == 0 { self.items.len().checked_sub(1 + number / 2) } else { Some(number / 2) };
            let Some(&item) = index.and_then(|index| self.items.get(index)) else {
                return reject("an operand is not an earlier step");
            };
            self.operands.push(item);
        }
        let Replay { kernel, claims, types, .. } = &mut self.replay;
        if let (Rule::DefineType, &[_, Item::Name(ty), Item::Name(into), _]) = (rule, &self.operands[..]) {
            types.push((ty, into));
        }
        if let (Rule::Claim, &[Item::Name(label), Item::Theorem(theorem)]) = (rule, &self.operands[..]) {
            claims.push((label, theorem));
            let unconditional = kernel.hypotheses(theorem).is_empty();
            return if unconditional { Ok(Item::Theorem(theorem)) } else { reject("a claim has a hidden hypothesis") };
        }
        match perform(kernel, rule, &self.operands) {
            Ok(Some(item)) => Ok(item),
            Ok(None) => reject(format!("{rule:?} has operands of the wrong kinds")),
            Err(error) => reject(format!("{rule:?}: {}", describe(kernel, error))),
        }
    }

    fn literal(&mut self, rule: Rule, length: usize) -> Result<Item> {
        let bytes = self.bytes(length)?;
        let kernel = &mut self.replay.kernel;
        if rule == Rule::Integer {
            let value = kernel.integer(Int::from_le_bytes(bytes));
            return value.map(Item::Term).map_err(|error| Error::Rejected(describe(kernel, error)));
        }
        match str::from_utf8(bytes) {
            Ok(text) if length <= MAX_NAME_BYTES => Ok(Item::Name(kernel.name(text))),
            _ => reject(format!("a name is not UTF-8 of at most {MAX_NAME_BYTES} bytes")),
        }
    }

    fn bytes(&mut self, length: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..length).map_or_else(|| reject("the certificate ends in the middle of it"), Ok)
    }

    /// Seven bits a byte, lowest first; the top bit says that more follow.
    fn number(&mut self) -> Result<usize> {
        let mut number = 0;
        for shift in [0, 7, 14, 21] {
            let byte = self.bytes(1)?[0];
            number |= usize::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        reject("a number has more than 28 bits")
    }
}
