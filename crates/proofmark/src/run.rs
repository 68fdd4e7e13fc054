//! `proofmark run`.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{ExitCode, ExitStatus};

use proofmark_check::{MAX_FILE_BYTES, Policy};
use proofmark_language::{Diagnostic, Sources};
use proofmark_verifier::Packs;

use crate::emulator::Emulator;
use crate::trials::ILLEGAL_INSTRUCTION;
use crate::{output, pack};

/// The statuses that are not the program's, as `env` and the shells use them.
const NOT_RUN: u8 = 125;
const SIGNALLED: u8 = 128;

/// Checks that an executable meets the sandbox policy, and only then runs it, under qemu-user.
#[derive(clap::Args)]
#[command(after_help = "Example:
  proofmark run filter < input

Exit status: the program's, or 125 if it was not run, or needs an extension that the emulator lacks or gets wrong.")]
pub struct Arguments {
    /// An executable that `proofmark link` or `proofmark verify -o` wrote
    program: PathBuf,
    #[command(flatten)]
    packs: pack::Given,
}

pub fn run(Arguments { program, packs }: Arguments) -> ExitCode {
    ExitCode::from(check_and_run(&program, &packs).unwrap_or_else(|cause| {
        let name = program.to_string_lossy();
        output::show(&Diagnostic::new(format!("{} {cause}", name.escape_debug())), &Sources::new(), "error");
        NOT_RUN
    }))
}

fn check_and_run(program: &Path, packs: &pack::Given) -> Result<u8, String> {
    let (emulator, status) = start(program, packs).map_err(|cause| format!("is not run: {cause}"))?;
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return match emulator.gaps().filter(|_| signal == i32::from(ILLEGAL_INSTRUCTION)) {
            Some(gaps) => Err(format!("is not run to its end, since it needs more than the emulator has: {gaps}")),
            None => Ok(SIGNALLED + signal as u8),
        };
    }
    Ok(status.code().map_or(SIGNALLED, |code| code as u8))
}

fn start(program: &Path, packs: &pack::Given) -> Result<(Emulator, ExitStatus), Box<dyn std::error::Error>> {
    let (mut bytes, packs) = (Vec::new(), Packs::new(packs.read()?, proofmark_library::pieces()));
    File::open(program)?.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    // The trials need only the file's class, so they run while it is checked.
    let (accepted, emulator) = std::thread::scope(|scope| {
        let emulator = scope.spawn(|| Emulator::tested(if bytes.starts_with(b"\x7fELF\x01") { 32 } else { 64 }));
        (packs.check(&bytes), emulator.join().expect("the trials do not panic"))
    });
    accepted?.require(Policy::Sandbox)?;
    let emulator = emulator?;
    // A file may lie about its ISA, but then it only gets as far as the first such instruction.
    if let Ok(object) = proofmark_object::read_elf(&bytes) {
        emulator.require_extensions(&object)?;
    }
    // The file may have changed since it was read, so what runs is a private copy of the bytes that were checked.
    let status = emulator.run(&bytes)?;
    Ok((emulator, status))
}
