//! Reads a certificate in one pass, with no search and no recursion, and replays each step in a kernel.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use proofmark_kernel::{Base, Int, Kernel, Name, STACK_BYTES, Theorem};

use crate::error::reject;
use crate::print::describe;
use crate::rule::{Item, RULES, Rule, perform};
use crate::{Error, Pack, Result};

/// The first bytes of a certificate. The version of its format follows.
pub const MAGIC: &[u8] = b"proofmark\0";
/// The kernel work that any certificate may ask for.
pub const BASE_FUEL: u64 = 100_000_000;
/// The further work that each of its bytes may ask for, so that a short one cannot take much time or memory.
pub const FUEL_PER_BYTE: u64 = 1000;
/// The longest name, in bytes.
pub const MAX_NAME_BYTES: usize = 4096;
/// The most scopes in one certificate.
pub const MAX_SCOPES: usize = 4096;

/// A certificate, cut into its runs of steps. Format 1 has only the last.
#[derive(Default)]
pub struct Parts<'a> {
    pub format: u8,
    /// The hash of the pack whose steps come first, or nothing.
    pub pack: &'a [u8],
    pub before: &'a [u8],
    /// Each sees the steps before, but none of another scope. The theorems that they claim are the next steps.
    pub scopes: Vec<&'a [u8]>,
    pub after: &'a [u8],
}

impl<'a> Parts<'a> {
    pub fn of(certificate: &'a [u8]) -> Result<Self> {
        let Some((&format @ (1 | 2), rest)) = certificate.strip_prefix(MAGIC).and_then(<[u8]>::split_first) else {
            return reject("the certificate does not start with a format version that this checker knows");
        };
        let (mut parts, mut bytes) = (Self { format, ..Self::default() }, Bytes(rest));
        if format == 2 {
            (parts.pack, parts.before) = (bytes.block()?, bytes.block()?);
            parts.scopes = match bytes.number()? {
                count @ ..=MAX_SCOPES => (0..count).map(|_| bytes.block()).collect::<Result<_>>()?,
                _ => return reject(format!("the certificate has more than {MAX_SCOPES} scopes")),
            };
        }
        Ok(Self { after: bytes.0, ..parts })
    }
}

/// What is left to read.
pub struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    pub fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).map_or_else(|| reject("the certificate ends in the middle of it"), Ok)
    }

    /// Seven bits a byte, lowest first; the top bit says that more follow.
    pub fn number(&mut self) -> Result<usize> {
        let mut number = 0;
        for shift in [0, 7, 14, 21] {
            let byte = self.take(1)?[0];
            number |= usize::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        reject("a number has more than 28 bits")
    }

    /// The index of a step, when `count` have been read. An even number counts back from the last, an odd one on from
    /// the first.
    pub fn operand(&mut self, count: usize) -> Result<usize> {
        match self.number()? {
            number if number / 2 >= count => reject("an operand is not an earlier step"),
            number => Ok(if number % 2 == 0 { count - 1 - number / 2 } else { number / 2 }),
        }
    }

    fn block(&mut self) -> Result<&'a [u8]> {
        self.number().and_then(|length| self.take(length))
    }
}

/// Steps that the kernel has accepted.
pub struct Replay {
    /// The kernel that did so.
    pub kernel: Kernel,
    /// The theorems that they put forward, with their labels.
    pub claims: Vec<(Name, Theorem)>,
    /// Each type that they define, with the constant into that type.
    pub(crate) types: Vec<(Name, Name)>,
    /// What each of them yields.
    pub(crate) items: Vec<Item>,
}

/// The work that a certificate may ask for.
pub(crate) fn allowance(certificate: &[u8]) -> u64 {
    BASE_FUEL + FUEL_PER_BYTE * certificate.len() as u64
}

/// Replays a certificate that cites no pack. The thread needs a stack of [`STACK_BYTES`].
pub fn replay(certificate: &[u8]) -> Result<Replay> {
    replay_on(certificate, Pack::cited(&Parts::of(certificate)?, &[])?, allowance(certificate), 1)
}

/// The same, on the pack that it cites, with so much work allowed and at most so many threads. No claim has a hypothesis.
pub(crate) fn replay_on(certificate: &[u8], pack: Option<&Pack>, fuel: u64, threads: usize) -> Result<Replay> {
    let Parts { before, scopes, after, .. } = Parts::of(certificate)?;
    let mut replay = Replay::new(pack.map_or_else(|| Kernel::new(fuel), |pack| Kernel::on(&pack.base, fuel)));
    replay.types.extend(pack.iter().flat_map(|pack| &pack.types));
    let reader = Reader { certificate, earlier: [pack.map_or(&[], |pack| &pack.items), &[]] };
    reader.run(&mut replay, before)?;
    if !scopes.is_empty() {
        let (fuel, base) = (replay.kernel.fuel(), replay.kernel.freeze());
        let inside = Reader { certificate, earlier: [reader.earlier[0], &replay.items] };
        let (outcomes, work) = inside.run_scopes(&base, &scopes, fuel, threads);
        replay.kernel = Kernel::on(&base, fuel);
        for outcome in outcomes {
            let (scope, theorems) = outcome?;
            replay.items.extend(replay.kernel.import(&scope, &theorems)?.into_iter().map(Item::Theorem));
        }
        replay.kernel.charge(usize::try_from(work).unwrap_or(usize::MAX))?;
    }
    reader.run(&mut replay, after)?;
    if replay.claims.iter().any(|claim| !replay.kernel.hypotheses(claim.1).is_empty()) {
        return reject("a claim has a hidden hypothesis");
    }
    Ok(replay)
}

impl Replay {
    fn new(mut kernel: Kernel) -> Self {
        kernel.charge_for_storage();
        Self { kernel, claims: Vec::new(), types: Vec::new(), items: Vec::new() }
    }
}

/// The theorems that a scope claims, in a kernel that holds nothing else.
type Exports = (Base, Vec<Theorem>);

struct Reader<'a> {
    certificate: &'a [u8],
    /// What the steps yield that come before the replay's own.
    earlier: [&'a [Item]; 2],
}

impl Reader<'_> {
    /// The outcome of each scope, up to one that fails, and the work of them all.
    fn run_scopes(&self, base: &Base, scopes: &[&[u8]], fuel: u64, threads: usize) -> (Vec<Result<Exports>>, u64) {
        let (next, spent, outcomes) = (AtomicUsize::new(0), AtomicU64::new(0), vec![OnceLock::new(); scopes.len()]);
        let work = || {
            for index in std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&index| index < scopes.len())
            {
                let left = fuel.saturating_sub(spent.load(Relaxed));
                match outcomes[index].get_or_init(|| self.run_scope(base, scopes[index], left)) {
                    Ok((_, unused)) => _ = spent.fetch_add(left - unused, Relaxed),
                    Err(_) => next.store(scopes.len(), Relaxed),
                }
            }
        };
        std::thread::scope(|pool| {
            for _ in 1..threads.min(scopes.len()) {
                // If a thread cannot be had, the others do its share.
                _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(pool, work);
            }
            work();
        });
        let outcomes = outcomes.into_iter().filter_map(OnceLock::into_inner);
        (outcomes.map(|outcome| Ok(outcome?.0)).collect(), spent.into_inner())
    }

    /// Also says how much of the fuel is left.
    fn run_scope(&self, base: &Base, steps: &[u8], fuel: u64) -> Result<(Exports, u64)> {
        let mut scope = Replay::new(Kernel::on(base, fuel));
        self.run(&mut scope, steps)?;
        let mut kept = Kernel::on(base, scope.kernel.fuel());
        let claimed: Vec<Theorem> = scope.claims.iter().map(|claim| claim.1).collect();
        let (theorems, left) = (kept.import(&scope.kernel.freeze(), &claimed)?, kept.fuel());
        Ok(((kept.freeze(), theorems), left))
    }

    fn run(&self, replay: &mut Replay, steps: &[u8]) -> Result<()> {
        let (mut bytes, mut operands) = (Bytes(steps), Vec::new());
        while !bytes.0.is_empty() {
            let offset = bytes.0.as_ptr().addr() - self.certificate.as_ptr().addr();
            match self.step(replay, &mut bytes, &mut operands) {
                Ok(item) => replay.items.push(item),
                Err(cause) => return reject(format!("the certificate's step at byte {offset}: {cause}")),
            }
        }
        Ok(())
    }

    fn step(&self, replay: &mut Replay, bytes: &mut Bytes<'_>, operands: &mut Vec<Item>) -> Result<Item> {
        let Replay { kernel, claims, types, items } = replay;
        let Some(&(rule, count)) = RULES.get(bytes.number()?) else { return reject("there is no such rule") };
        let count = count.map_or_else(|| bytes.number(), Ok)?;
        kernel.charge(1 + count)?;
        if let Rule::Text | Rule::Integer = rule {
            return literal(kernel, rule, bytes.take(count)?);
        }
        let [first, second] = self.earlier;
        operands.clear();
        for _ in 0..count {
            operands.push(match bytes.operand(first.len() + second.len() + items.len())? {
                index if index < first.len() => first[index],
                index if index - first.len() < second.len() => second[index - first.len()],
                index => items[index - first.len() - second.len()],
            });
        }
        match (rule, &operands[..]) {
            (Rule::DefineType, &[_, Item::Name(ty), Item::Name(into), _]) => types.push((ty, into)),
            (Rule::Claim, &[Item::Name(label), Item::Theorem(theorem)]) => {
                claims.push((label, theorem));
                return Ok(Item::Theorem(theorem));
            }
            _ => {}
        }
        match perform(kernel, rule, operands) {
            Ok(Some(item)) => Ok(item),
            Ok(None) => reject(format!("{rule:?} has operands of the wrong kinds")),
            Err(error) => reject(format!("{rule:?}: {}", describe(kernel, error))),
        }
    }
}

fn literal(kernel: &mut Kernel, rule: Rule, bytes: &[u8]) -> Result<Item> {
    if rule == Rule::Integer {
        let value = kernel.integer(Int::from_le_bytes(bytes));
        return value.map(Item::Term).map_err(|error| Error::Rejected(describe(kernel, error)));
    }
    match str::from_utf8(bytes) {
        Ok(text) if bytes.len() <= MAX_NAME_BYTES => Ok(Item::Name(kernel.name(text))),
        _ => reject(format!("a name is not UTF-8 of at most {MAX_NAME_BYTES} bytes")),
    }
}
