//! Reads a certificate in one pass, with no search and no recursion, and replays each step in a kernel.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use proofmark_kernel::{Base, Export, Int, Kernel, Name, STACK_BYTES, Term, Theorem};
use rustc_hash::FxHashMap;

use crate::digest::{Catalog, hexadecimal};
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
            reject!("the certificate does not start with a format version that this checker knows");
        };
        let (mut parts, mut bytes) = (Self { format, ..Self::default() }, Bytes(rest));
        if format == 2 {
            (parts.pack, parts.before) = (bytes.block()?, bytes.block()?);
            let count = bytes.number()?;
            ensure!(count <= MAX_SCOPES, "the certificate has more than {MAX_SCOPES} scopes");
            parts.scopes = (0..count).map(|_| bytes.block()).collect::<Result<_>>()?;
        }
        Ok(Self { after: bytes.0, ..parts })
    }
}

/// What is left to read.
pub struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    pub fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).ok_or_else(|| Error::Rejected("the certificate ends in the middle of it".into()))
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
        reject!("a number has more than 28 bits")
    }

    /// The index of a step, when `count` have been read. An even number counts back from the last, an odd one on from
    /// the first.
    pub fn operand(&mut self, count: usize) -> Result<usize> {
        let number = self.number()?;
        ensure!(number / 2 < count, "an operand is not an earlier step");
        Ok(if number % 2 == 0 { count - 1 - number / 2 } else { number / 2 })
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
    pub(crate) catalog: Catalog,
    /// What each of them yields.
    pub(crate) items: Vec<Item>,
    /// How many of those come before the last run.
    early: usize,
    /// Room for those of one step.
    operands: Vec<Item>,
}

impl Replay {
    fn new(mut kernel: Kernel) -> Self {
        kernel.charge_for_storage();
        Self { kernel, claims: vec![], catalog: Catalog::default(), items: vec![], early: 0, operands: vec![] }
    }
}

/// The work that a certificate may ask for.
pub(crate) fn allowance(certificate: &[u8]) -> u64 {
    BASE_FUEL + FUEL_PER_BYTE * certificate.len() as u64
}

/// Replays a certificate that cites no pack. The thread needs a stack of [`STACK_BYTES`].
pub fn replay(certificate: &[u8]) -> Result<Replay> {
    Reader::new(certificate, &[])?.replay(allowance(certificate), 1)
}

pub(crate) struct Reader<'a> {
    certificate: &'a [u8],
    pub parts: Parts<'a>,
    pub pack: Option<&'a Pack>,
}

impl<'a> Reader<'a> {
    /// If the certificate cites a pack, that must be among these.
    pub fn new(certificate: &'a [u8], packs: &'a [Pack]) -> Result<Self> {
        let parts = Parts::of(certificate)?;
        // No digest is longer.
        let wanted = hexadecimal(&parts.pack[..parts.pack.len().min(33)]);
        let pack = packs.iter().find(|pack| pack.digest() == wanted);
        ensure!(pack.is_some() || wanted.is_empty(), "it needs the pack with the digest {wanted}, which was not given");
        Ok(Self { certificate, parts, pack })
    }

    /// Performs all steps, with so much work allowed and at most so many threads. No claim has a hypothesis.
    pub fn replay(&self, fuel: u64, threads: usize) -> Result<Replay> {
        let mut replay = Replay::new(self.pack.map_or_else(|| Kernel::new(fuel), |pack| Kernel::on(&pack.base, fuel)));
        replay.catalog = self.pack.map(|pack| pack.catalog.clone()).unwrap_or_default();
        self.run(&mut replay, &[], self.parts.before)?;
        if !self.parts.scopes.is_empty() {
            let (fuel, base) = (replay.kernel.fuel(), replay.kernel.freeze());
            let (exports, work) = self.run_scopes(&base, &replay.items, fuel, threads)?;
            replay.kernel = Kernel::on(&base, fuel);
            replay.kernel.charge(usize::try_from(work).unwrap_or(usize::MAX))?;
            for export in exports.into_iter().flatten() {
                replay.items.push(Item::Theorem(replay.kernel.import(export)?));
            }
        }
        replay.early = replay.items.len();
        self.run(&mut replay, &[], self.parts.after)?;
        let is_unconditional = |claim: &(Name, Theorem)| replay.kernel.hypotheses(claim.1).is_empty();
        ensure!(replay.claims.iter().all(is_unconditional), "a claim has a hidden hypothesis");
        replay.catalog.prefer_tags(&mut replay.kernel)?;
        Ok(replay)
    }

    /// Performs the last run again, with other terms in place of some. Its claims follow the earlier ones.
    /// A step that fails now yields what it did before, as every definition does.
    pub fn again(&self, replay: &mut Replay, others: &FxHashMap<Term, Term>) {
        let mut bytes = Bytes(self.parts.after);
        for old in replay.items.split_off(replay.early) {
            let item = self.step(replay, &[], &mut bytes).unwrap_or(old);
            let other = if let Item::Term(term) = item { others.get(&term) } else { None };
            replay.items.push(other.map_or(item, |&other| Item::Term(other)));
        }
    }

    /// What each scope hands on, and the work of them all. `shared` has what the steps before them yield.
    fn run_scopes(&self, base: &Base, shared: &[Item], fuel: u64, threads: usize) -> Result<(Vec<Vec<Export>>, u64)> {
        let (scopes, next, spent) = (&self.parts.scopes, AtomicUsize::new(0), AtomicU64::new(0));
        let run_scope = |steps| {
            let left = fuel.saturating_sub(spent.load(Relaxed));
            let mut scope = Replay::new(Kernel::on(base, left));
            self.run(&mut scope, shared, steps)?;
            let exports = scope.claims.iter().map(|claim| Ok(scope.kernel.export(claim.1)?)).collect();
            spent.fetch_add(left - scope.kernel.fuel(), Relaxed);
            exports
        };
        let outcomes: Vec<OnceLock<Result<Vec<Export>>>> = scopes.iter().map(|_| OnceLock::new()).collect();
        let work = || {
            for index in std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&it| it < scopes.len()) {
                if outcomes[index].get_or_init(|| run_scope(scopes[index])).is_err() {
                    next.store(scopes.len(), Relaxed);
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
        // A scope is left out only after one has failed.
        Ok((outcomes.into_iter().filter_map(OnceLock::into_inner).collect::<Result<_>>()?, spent.into_inner()))
    }

    fn run(&self, replay: &mut Replay, shared: &[Item], steps: &[u8]) -> Result<()> {
        let mut bytes = Bytes(steps);
        while !bytes.0.is_empty() {
            let offset = bytes.0.as_ptr().addr() - self.certificate.as_ptr().addr();
            match self.step(replay, shared, &mut bytes) {
                Ok(item) => replay.items.push(item),
                Err(cause) => reject!("the certificate's step at byte {offset}: {cause}"),
            }
        }
        Ok(())
    }

    /// The steps before it are the pack's, then those in `shared`, and then the replay's own.
    fn step(&self, replay: &mut Replay, shared: &[Item], bytes: &mut Bytes<'_>) -> Result<Item> {
        let Replay { kernel, claims, catalog, items, operands, .. } = replay;
        let Some(&(rule, count)) = RULES.get(bytes.number()?) else { reject!("there is no such rule") };
        let count = count.map_or_else(|| bytes.number(), Ok)?;
        kernel.charge(1 + count)?;
        if let Rule::Text | Rule::Integer = rule {
            return literal(kernel, rule, bytes.take(count)?);
        }
        let cited = self.pack.map_or(&[][..], |pack| &pack.items);
        operands.clear();
        for _ in 0..count {
            operands.push(match bytes.operand(cited.len() + shared.len() + items.len())? {
                index if index < cited.len() => cited[index],
                index if index - cited.len() < shared.len() => shared[index - cited.len()],
                index => items[index - cited.len() - shared.len()],
            });
        }
        match (rule, &operands[..]) {
            (Rule::DefineType, &[_, Item::Name(ty), Item::Name(into), _]) => _ = catalog.keys.entry(ty).or_insert(into),
            (Rule::Claim, &[Item::Name(label), Item::Theorem(theorem)]) => {
                claims.push((label, theorem));
                return Ok(Item::Theorem(theorem));
            }
            _ => {}
        }
        perform(kernel, rule, operands)?
            .ok_or_else(|| Error::Rejected(format!("{rule:?} has operands of the wrong kinds")))
    }
}

fn literal(kernel: &mut Kernel, rule: Rule, bytes: &[u8]) -> Result<Item> {
    match str::from_utf8(bytes) {
        _ if rule == Rule::Integer => Ok(Item::Term(kernel.integer(Int::from_le_bytes(bytes))?)),
        Ok(text) if bytes.len() <= MAX_NAME_BYTES => Ok(Item::Name(kernel.name(text))),
        _ => reject!("a name is not UTF-8 of at most {MAX_NAME_BYTES} bytes"),
    }
}
