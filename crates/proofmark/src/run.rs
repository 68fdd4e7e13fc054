//! `proofmark run`.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use proofmark_check::{MAX_FILE_BYTES, Policy};
use proofmark_language::{Diagnostic, Sources};

use crate::output;

/// The statuses that are not the program's, as `env` and the shells use them.
const NOT_RUN: u8 = 125;
const SIGNALLED: u8 = 128;

/// Checks that an executable meets the sandbox policy, and only then runs it, under qemu-user.
#[derive(clap::Args)]
#[command(after_help = "Example:
  proofmark run filter < input

Exit status: the program's, or 125 if it was not run.")]
pub struct Arguments {
    /// An executable that `proofmark link` or `proofmark verify -o` wrote
    program: PathBuf,
}

pub fn run(Arguments { program }: Arguments) -> ExitCode {
    ExitCode::from(check_and_run(&program).unwrap_or_else(|cause| {
        let name = program.to_string_lossy();
        output::show(
            &Diagnostic::new(format!("{} is not run: {cause}", name.escape_debug())),
            &Sources::new(),
            "error",
        );
        NOT_RUN
    }))
}

fn check_and_run(program: &Path) -> Result<u8, Box<dyn std::error::Error>> {
    let mut bytes = Vec::new();
    File::open(program)?.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    let accepted = proofmark_check::check(&bytes)?;
    accepted.require(Policy::Sandbox)?;

    // The file may have changed since it was read, so what runs is a private copy of the bytes that were checked.
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let mut copy = builder.prefix("proofmark").tempfile()?;
    copy.write_all(&bytes)?;
    let (copy, emulator) = (copy.into_temp_path(), format!("qemu-riscv{}", accepted.xlen));

    let mut command = Command::new(&emulator);
    // These could give the program another processor, or less stack, than the policy supposes.
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"QEMU_")) {
        command.env_remove(name);
    }
    let status = command.arg(&copy).status();
    let status = status.map_err(|cause| format!("cannot start {emulator}, which is part of qemu-user: {cause}"))?;
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return Ok(SIGNALLED + signal as u8);
    }
    Ok(status.code().map_or(SIGNALLED, |code| code as u8))
}
