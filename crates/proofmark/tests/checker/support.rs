//! Makes certified files, honest and otherwise.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use proofmark_check::claims::THEORY_ROOTS;
use proofmark_check::image::{CERTIFICATE_SECTION, Image};
use proofmark_check::{Accepted, Error};
use proofmark_logic::{Pieces, Prover, Term, Theorem, link_defining, with_deep_stack};

/// A function with read-only data and two relocations.
pub const HEXDIGIT: &str = include_str!("../../../../examples/hexdigit.s");

/// A directory for one test's files. It stays, so that a failure can be looked into.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new(name: &str) -> Self {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("checker").join(name);
        fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.join(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.join(name)).unwrap()
    }

    pub fn attempt(&self, program: impl AsRef<Path>, arguments: &str) -> Output {
        let program = program.as_ref();
        let output = Command::new(program).args(arguments.split_whitespace()).current_dir(&self.0).output();
        output.unwrap_or_else(|cause| panic!("cannot run {} ({cause}): use scripts/test", program.display()))
    }

    pub fn run(&self, program: &str, arguments: &str) {
        let output = self.attempt(program, arguments);
        assert!(output.status.success(), "{program} {arguments}:\n{}", String::from_utf8_lossy(&output.stderr));
    }

    /// What `proofmark verify` makes of some assembly. It is also left in `certified.o`.
    pub fn certify(&self, source: &str, march: &str) -> Vec<u8> {
        self.write("source.s", source);
        self.run(env!("CARGO_BIN_EXE_proofmark"), &format!("verify source.s --march {march} -o certified.o"));
        self.read("certified.o")
    }

    /// What GNU as makes of some assembly, with no certificate.
    pub fn assemble(&self, source: &str) -> Vec<u8> {
        self.write("plain.s", format!("{source}\n"));
        self.run("riscv64-unknown-elf-as", "-march=rv64im -mno-relax plain.s -o plain.o");
        self.read("plain.o")
    }
}

pub fn check(file: &[u8]) -> Result<Accepted, Error> {
    with_deep_stack(|| proofmark_check::check(file))
}

#[track_caller]
pub fn assert_rejected<T: std::fmt::Debug>(outcome: Result<T, Error>, cause: &str) {
    assert!(matches!(&outcome, Err(Error::Rejected(text)) if text.contains(cause)), "not `{cause}`: {outcome:?}");
}

pub fn certificate(file: &[u8]) -> &[u8] {
    Image::read(file).unwrap().1.unwrap()
}

pub fn with_certificate(file: &[u8], certificate: &[u8]) -> Vec<u8> {
    proofmark_object::with_section(file, CERTIFICATE_SECTION, certificate).unwrap()
}

/// Where in a file its certificate is.
pub fn certificate_range(file: &[u8]) -> Range<usize> {
    let start = certificate(file).as_ptr().addr() - file.as_ptr().addr();
    start..start + certificate(file).len()
}

/// A file whose one claim is what `prove` derives, given the term for the file's image.
pub fn forge(file: &[u8], mut pieces: Pieces, label: &str, prove: fn(&mut Prover, Term) -> Theorem) -> Vec<u8> {
    with_deep_stack(|| {
        let mut prover = Prover::new(pieces.clone());
        for name in "image section symbol piece table.Entry table.Fork option.None option.Some".split(' ') {
            prover.named_constant(name).unwrap();
        }
        prover.named_type("relocation", &[]).unwrap();
        let image = Image::read(file).unwrap().0.quote(&mut prover).unwrap();
        let theorem = prove(&mut prover, image);
        prover.store("forged", theorem);
        pieces.push(prover.piece());
        with_certificate(file, &link_defining(&pieces, &[(label, "forged")], &THEORY_ROOTS).unwrap())
    })
}

/// From `p`, derives `(|file| p)(image)`, which has the form of a claim.
pub fn about(prover: &mut Prover, image: Term, theorem: Theorem) -> Theorem {
    let (ty, statement) = (prover.type_of(image), prover.conclusion(theorem));
    let file = prover.var("file", ty).unwrap();
    let predicate = prover.lambda(file, statement).unwrap();
    let redex = prover.call(predicate, &[image]).unwrap();
    let reduced = prover.beta(redex).unwrap();
    prover.transport_back(reduced, theorem).unwrap()
}

/// A claim that says nothing.
pub fn trivial(prover: &mut Prover, image: Term) -> Theorem {
    let truth = prover.truth().unwrap();
    about(prover, image, truth)
}

/// The fields of an ELF64 section header, as their offsets and widths.
pub const TYPE: (usize, usize) = (4, 4);
pub const FLAGS: (usize, usize) = (8, 8);
pub const OFFSET: (usize, usize) = (24, 8);
pub const SIZE: (usize, usize) = (32, 8);
pub const LINK: (usize, usize) = (40, 4);
pub const INFO: (usize, usize) = (44, 4);
pub const ALIGNMENT: (usize, usize) = (48, 8);

pub fn get(file: &[u8], record: usize, (offset, width): (usize, usize)) -> usize {
    file[record + offset..][..width].iter().rev().fold(0, |high, &byte| high << 8 | usize::from(byte))
}

pub fn set(file: &[u8], record: usize, (offset, width): (usize, usize), value: u64) -> Vec<u8> {
    let mut changed = file.to_vec();
    changed[record + offset..][..width].copy_from_slice(&value.to_le_bytes()[..width]);
    changed
}

/// Where the header of a section is, in an ELF64 file.
pub fn header(file: &[u8], name: &str) -> usize {
    let at = |index| get(file, 0, (40, 8)) + 64 * index;
    let (names, name) = (get(file, at(get(file, 0, (62, 2))), OFFSET), format!("{name}\0"));
    let is_named = |&header: &usize| file[names + get(file, header, (0, 4))..].starts_with(name.as_bytes());
    (0..get(file, 0, (60, 2))).map(at).find(is_named).unwrap()
}

/// Where the bytes of a section are, in an ELF64 file.
pub fn contents(file: &[u8], name: &str) -> Range<usize> {
    let [start, size] = [OFFSET, SIZE].map(|field| get(file, header(file, name), field));
    start..start + size
}
