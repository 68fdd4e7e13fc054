//! `proofmark pack`, and the flags of other commands that concern packs.

use std::path::PathBuf;

use proofmark_library::pieces;

use crate::{Exit, output, write};

/// Writes the library's proofs as a pack, which thin files cite and do not carry.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  proofmark pack -o library.pack
  proofmark verify memcpy.s --thin -o memcpy.o
  proofmark-check --pack library.pack memcpy.o")]
pub struct Arguments {
    /// The file to write
    #[arg(short, value_name = "OUT")]
    output: PathBuf,
}

/// The flag of a command that reads certified files.
#[derive(clap::Args)]
pub struct Given {
    /// A pack that a thin file cites, if that is not this library's own
    #[arg(long = "pack", value_name = "PACK")]
    packs: Vec<PathBuf>,
}

impl Given {
    pub fn read(&self) -> Result<Vec<Vec<u8>>, String> {
        self.packs.iter().map(|path| proofmark_verifier::read_file(path)).collect()
    }
}

/// A certified file that cites the library's pack.
pub fn thin(file: &[u8]) -> Result<Vec<u8>, String> {
    proofmark_verifier::thin(file, &proofmark_verifier::pack(&pieces()))
}

pub fn run(Arguments { output: path }: Arguments) -> Exit {
    match write::whole(&path, &proofmark_verifier::pack(&pieces()), []) {
        Ok(()) => Exit::Proved,
        Err(cause) => output::unusable(format!("cannot write {}: {cause}", path.display())),
    }
}
