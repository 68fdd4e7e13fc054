//! Checks a whole file: replays its certificate, pins the trusted theory, and ties each claim to the file's image.

use proofmark_kernel::{Kernel, Node, Term};

use crate::certificate::{Replay, allowance, replay_within};
use crate::conditions::Conditions;
use crate::digest::{Covered, Definitions, TypeKeys, definitions};
use crate::elf::Elf;
use crate::error::{OUT_OF_FUEL, reject};
use crate::image::{self, CERTIFICATE_SECTION, ENTRY_POINT, Image};
use crate::listing::{self, own_names, printed};
use crate::policy::is_sandboxed;
use crate::print::identifier;
use crate::{Accepted, Claim, Executable, Result, Segment, placement};

/// The constants of the trusted theory from which all its others are reached. Every certificate defines them.
pub const THEORY_ROOTS: [&str; 27] = [
    "meets",
    "runs_as_process",
    "sandboxed",
    "system_calls",
    "device_accesses",
    "privilege_mode",
    "control_register",
    "float_registers",
    "device",
    "tick",
    "never",
    "links",
    "holds",
    "both",
    "nothing",
    "text",
    "update",
    "shift_left",
    "boolean",
    "u8",
    "u16",
    "u32",
    "u64",
    "i8",
    "i16",
    "i32",
    "i64",
];

/// The digests of the trusted theories that are accepted. One is never removed, unless its model turns out wrong.
pub const THEORIES: [&str; 1] = ["d7eb6ed29ecf68390083f3f4b14d63df8380dbf61860c4d67ab0562a0fb0441e"];

/// What a file is checked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// To be linked or loaded.
    Use,
    /// Only to learn whether its claims are true. They may assume contracts of the file's own functions.
    Verdict,
}

/// Checks an ELF file with at most so much work. The thread needs a stack of [`proofmark_kernel::STACK_BYTES`].
pub(crate) fn accept(file: &[u8], work: u64, purpose: Purpose) -> Result<Accepted> {
    let elf = Elf::read(file)?;
    let certificate = image::certificate(&elf)?;
    let fuel = work.min(allowance(certificate.unwrap_or_default()));
    let Some(left) = fuel.checked_sub(Image::cost(&elf)) else { return reject(OUT_OF_FUEL) };
    let image = Image::new(&elf)?;
    let Some(certificate) = certificate else {
        return reject(format!("it has no certificate (section {CERTIFICATE_SECTION})"));
    };
    let mut replay = replay_within(certificate, left)?;
    let (trusted, theory_digest) = theory(&mut replay.kernel)?;
    if !THEORIES.contains(&theory_digest.as_str()) {
        return reject(format!(
            "its machine model and meaning of contracts are not the trusted ones (digest {theory_digest})"
        ));
    }
    let (claims, predicates) = read_claims(&mut replay, &image, &trusted)?;
    let is_exported = |(_, claim): &(_, &Claim)| claim.exported;
    let exports: Vec<_> = predicates.iter().cloned().zip(&claims).filter(is_exported).map(|pair| pair.0).collect();
    let predicates: Vec<Term> = predicates.into_iter().map(|(_, predicate)| predicate).collect();

    let (keys, format) = (type_keys(&mut replay)?, replay.format);
    let kernel = &mut replay.kernel;
    let mut own = definitions(kernel, &predicates, &keys)?;
    own.retain(|name, _| !trusted.contains_key(name));
    let exported = Exported { statements: &exports, image: &image, trusted: &trusted, keys: &keys };
    let symbols = exported.test(kernel, purpose)?;
    let (digest, unpinned) = exported.digest(kernel, format, &symbols)?;
    Ok(Accepted {
        claims,
        definitions: listing::of(kernel, &own, &keys)?,
        symbols,
        unpinned,
        theory: listing::of(kernel, &trusted, &keys)?,
        theory_digest,
        digest,
        is_sandboxed: predicates.iter().any(|&predicate| is_sandboxed(kernel, predicate, image.xlen)),
        work: fuel - kernel.fuel(),
        xlen: image.xlen,
        end: image.end,
        executable: executable(image),
    })
}

/// The definitions that a kernel has under the trusted theory's names, and their digest.
pub fn theory(kernel: &mut Kernel) -> Result<(Definitions, String)> {
    let mut roots = Vec::new();
    for root in THEORY_ROOTS {
        let name = kernel.name(root);
        let Some(declaration) = kernel.declaration(name) else {
            return reject(format!("it lacks the trusted `{root}`"));
        };
        roots.push((root.to_owned(), kernel.constant(name, declaration.ty)?));
    }
    // They reach the key of each of their types by themselves.
    let found = definitions(kernel, &roots.iter().map(|root| root.1).collect::<Vec<_>>(), &TypeKeys::default())?;
    let digest = Covered { title: "", statements: &roots, definitions: &found, symbols: &[] }.digest(kernel)?;
    Ok((found, digest))
}

/// A predicate of the image, with its label.
type Labelled = (String, Term);

/// The claims as text, and as terms.
fn read_claims(replay: &mut Replay, image: &Image, trusted: &Definitions) -> Result<(Vec<Claim>, Vec<Labelled>)> {
    let Replay { kernel, claims: theorems, .. } = replay;
    if theorems.is_empty() {
        return reject("its certificate makes no claim");
    }
    let quoted = image.quote(kernel)?;
    let (mut claims, mut predicates) = (Vec::new(), Vec::new());
    for &(label, theorem) in &*theorems {
        let label = kernel.text(label).to_owned();
        let shown = identifier(&label);
        kernel.charge(shown.len())?;
        let predicate = match kernel.node(kernel.conclusion(theorem)) {
            Node::Apply(predicate, subject) if subject == quoted => predicate,
            _ => return reject(format!("the claim {shown} is about other bytes than this file's")),
        };
        // A free variable would print as a constant of the same name does.
        if !kernel.free_variables(predicate)?.is_empty() {
            return reject(format!("the claim {shown} has a free variable"));
        }
        let exported = label.split(',').all(|name| image.symbols.get(name.as_bytes()).is_some_and(|it| it.exported));
        let (statement, own_names) = (printed(kernel, predicate)?, own_names(kernel, predicate, trusted)?);
        claims.push(Claim { label: shown, exported, statement, own_names });
        predicates.push((label, predicate));
    }
    Ok((claims, predicates))
}

/// The constant `T.tag` is specified with the constructors of the datatype `T`, and induction over them. Any other
/// type is known by the constants into and out of it.
fn type_keys(replay: &mut Replay) -> Result<TypeKeys> {
    let mut keys = TypeKeys::default();
    for &(ty, into) in &replay.types {
        let tag = format!("{}.tag", replay.kernel.text(ty));
        replay.kernel.charge(tag.len())?;
        let tag = replay.kernel.name(&tag);
        keys.insert(ty, if replay.kernel.declaration(tag).is_some() { tag } else { into });
    }
    Ok(keys)
}

/// The claims that a host can pin.
struct Exported<'a> {
    statements: &'a [Labelled],
    image: &'a Image,
    trusted: &'a Definitions,
    keys: &'a TypeKeys,
}

impl Exported<'_> {
    fn definitions(&self, kernel: &mut Kernel, keys: &TypeKeys) -> Result<Definitions> {
        definitions(kernel, &self.statements.iter().map(|statement| statement.1).collect::<Vec<_>>(), keys)
    }

    /// Tests what they suppose of the file's symbols, and describes those that they depend on.
    fn test(&self, kernel: &mut Kernel, purpose: Purpose) -> Result<Vec<String>> {
        let mut conditions = Conditions::default();
        for (label, predicate) in self.statements {
            conditions.add_claim(kernel, label, *predicate)?;
        }
        for (name, (_, statement)) in self.definitions(kernel, &TypeKeys::default())? {
            if !self.trusted.contains_key(&name) {
                conditions.add_definition(kernel, statement)?;
            }
        }
        placement::test_functions(self.image, &conditions)?;
        if purpose == Purpose::Use {
            placement::test_linking(self.image, &conditions)?;
        }
        placement::describe_data(kernel, self.image, &conditions)
    }

    /// Their digest, and what it fails to cover. Format 1 has no part for types or symbols, and keeps its digests.
    fn digest(&self, kernel: &mut Kernel, format: u8, symbols: &[String]) -> Result<(String, Vec<String>)> {
        let (title, statements) = (&self.image.xlen.to_string(), self.statements);
        let all = self.definitions(kernel, self.keys)?;
        if format > 1 {
            return Ok((Covered { title, statements, definitions: &all, symbols }.digest(kernel)?, Vec::new()));
        }
        let some = self.definitions(kernel, &TypeKeys::default())?;
        let is_missing = |key| all.contains_key(kernel.text(key)) && !some.contains_key(kernel.text(key));
        let types = self.keys.iter().filter(|&(_, &key)| is_missing(key));
        let mut unpinned: Vec<_> = types.map(|(&ty, _)| format!("the type {}", identifier(kernel.text(ty)))).collect();
        unpinned.sort();
        unpinned.extend((!symbols.is_empty()).then(|| "where the symbols are".into()));
        Ok((Covered { title, statements, definitions: &some, symbols: &[] }.digest(kernel)?, unpinned))
    }
}

/// Only the image of an executable has an entry point, and there all symbols are offsets from address 0.
fn executable(image: Image) -> Option<Executable> {
    let entry = image.symbols.get(ENTRY_POINT.as_bytes())?.offset;
    let mut segments = Vec::new();
    for section in image.sections.into_iter().filter(|section| section.size > 0) {
        let image::Section { address, size, bytes, writable, executable, .. } = section;
        segments.push(Segment { address: address?, size, bytes, writable, executable });
    }
    let exported = image.symbols.into_iter().filter(|(_, symbol)| symbol.exported);
    Some(Executable { entry, segments, addresses: exported.map(|(name, symbol)| (name, symbol.offset)).collect() })
}
