//! `proofmark smt`.

use std::io::{Read, Write, stderr, stdout};
use std::path::PathBuf;

use proofmark_smtlib::{Answer, Options};

use crate::Exit;

const MAX_FILE_BYTES: u64 = 256 << 20;

/// Runs the solver on an SMT-LIB 2 problem, and prints unsat, sat or unknown.
#[derive(clap::Args)]
#[command(after_help = "Example:
  proofmark verify max.s --smt-out goals; proofmark smt goals/max.1.smt2

Exit status: 0 unsat, which the kernel has checked; 1 sat or unknown; 2 unusable input.")]
pub struct Arguments {
    #[arg(value_name = "FILE.smt2")]
    file: PathBuf,
}

pub fn run(arguments: &Arguments) -> Exit {
    match answer(arguments) {
        Ok(answer) => {
            _ = writeln!(stdout(), "{answer}");
            if matches!(answer, Answer::Unsat) { Exit::Proved } else { Exit::NotProved }
        }
        Err(cause) => {
            _ = writeln!(stderr(), "error: {}: {cause}", arguments.file.display());
            Exit::Unusable
        }
    }
}

fn answer(arguments: &Arguments) -> Result<Answer, Box<dyn std::error::Error>> {
    let mut bytes = Vec::new();
    if std::fs::File::open(&arguments.file)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_FILE_BYTES {
        return Err(format!("it is larger than the limit of {MAX_FILE_BYTES} bytes").into());
    }
    Ok(proofmark_smtlib::run(&proofmark_object::decode_source(&bytes)?, &Options::default())?)
}
