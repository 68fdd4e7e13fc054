//! Makes certified files, honest and otherwise.

#[allow(dead_code)]
#[path = "../../../check/tests/check/support.rs"]
mod shared;

use std::ops::Range;

pub use proofmark_check::check;
use proofmark_check::image::{CERTIFICATE_SECTION, Image};
use proofmark_check::machines::RV64;
use proofmark_logic::{Pieces, Prover, Term, Theorem, link_defining, with_deep_stack};
pub use shared::{Scratch, assert_rejected, contents, set};

pub const PROOFMARK: &str = env!("CARGO_BIN_EXE_proofmark");
/// A function with read-only data and two relocations.
pub const HEXDIGIT: &str = include_str!("../../../../examples/hexdigit.s");

impl Scratch {
    /// What `proofmark verify` makes of some assembly. It is also left in `certified.o`.
    pub fn certify(&self, source: &str, march: &str) -> Vec<u8> {
        self.write("source.s", source);
        self.run(PROOFMARK, &format!("verify source.s --march {march} -o certified.o"));
        self.read("certified.o")
    }

    /// The exit status, standard output and standard error of `proofmark-check`, which is built beside `proofmark`.
    pub fn checker(&self, arguments: &str) -> (i32, String, String) {
        let name = format!("proofmark-check{}", std::env::consts::EXE_SUFFIX);
        let output = self.attempt(std::path::Path::new(PROOFMARK).with_file_name(name), arguments);
        let [out, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        (output.status.code().unwrap(), out, errors)
    }

    /// What `proofmark run` does with some input.
    pub fn run_checked(&self, program: &str, input: &[u8]) -> std::process::Output {
        self.write("input", input);
        let mut command = std::process::Command::new(PROOFMARK);
        // With this, QEMU would not even start.
        command.args(["run", program]).env("QEMU_CPU", "none").current_dir(&self.0);
        command.stdin(std::fs::File::open(self.0.join("input")).unwrap()).output().unwrap()
    }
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
        with_certificate(file, &link_defining(&pieces, &[(label, "forged")], &RV64.roots()).unwrap())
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
