//! `proofmark link`.

use std::io::{self, Write, stdout};
use std::path::PathBuf;

use proofmark_language::{Diagnostic, Sources};
use proofmark_verifier::{LinkJob, Refusal, link};

use crate::{Exit, output, pack, write};

/// Joins certified objects into a certified executable or object, from their proofs alone.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  proofmark link main.o malloc.o -o program && proofmark-check program
  proofmark link -r copy.o malloc.o -o lists.o")]
pub struct Arguments {
    /// Objects that `proofmark verify -o` or `proofmark link -r` wrote, and archives of them
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The file to write, if everything is proved
    #[arg(short, value_name = "OUT")]
    output: PathBuf,
    /// Make an object again. Imports that no input defines stay assumptions
    #[arg(short, long)]
    relocatable: bool,
    /// The function at which the executable starts
    #[arg(short, long, value_name = "NAME", default_value = "_start", conflicts_with = "relocatable")]
    entry: String,
    /// Leave out the library's proofs: the checker then needs the file that `proofmark pack` writes
    #[arg(long)]
    thin: bool,
    #[command(flatten)]
    packs: pack::Given,
}

pub fn run(Arguments { files, output, relocatable, entry, thin, packs }: Arguments) -> Exit {
    let packs = match packs.read() {
        Ok(packs) => packs,
        Err(cause) => return output::unusable(cause),
    };
    let job = LinkJob { inputs: files, entry: (!relocatable).then_some(entry), packs };
    let written = link(&job, proofmark_library::pieces()).and_then(|linked| {
        let failure = |cause| Diagnostic::new(format!("cannot write {}: {cause}", output.display()));
        let file = if thin { pack::thin(&linked.file).map_err(io::Error::other) } else { Ok(linked.file.clone()) };
        file.and_then(|file| write::whole(&output, &file, &job.inputs))
            .map_err(|cause| Refusal::Unusable(vec![failure(cause)]))?;
        Ok(linked)
    });
    let (errors, exit) = match written {
        Ok(linked) => {
            linked.claims.iter().for_each(|label| _ = writeln!(stdout(), "proved   {label}"));
            linked.assumed.iter().for_each(|function| _ = writeln!(stdout(), "assumed  {function}"));
            return Exit::Proved;
        }
        Err(Refusal::Unusable(errors)) => (errors, Exit::Unusable),
        Err(Refusal::Unproved(error)) => (vec![error], Exit::NotProved),
    };
    errors.iter().for_each(|error| output::show(error, &Sources::new(), "error"));
    exit
}
