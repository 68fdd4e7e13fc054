//! `proofmark completions`.

use std::io::{Write, stdout};

use clap_complete::Shell;

use crate::Exit;

/// Prints the script with which a shell completes commands and flags.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  proofmark completions bash > ~/.local/share/bash-completion/completions/proofmark
  proofmark completions fish > ~/.config/fish/completions/proofmark.fish")]
pub struct Arguments {
    shell: Shell,
}

pub fn run(Arguments { shell }: Arguments, mut command: clap::Command) -> Exit {
    // The generator would panic at a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "proofmark", &mut script);
    match stdout().write_all(&script) {
        Ok(()) => Exit::Proved,
        Err(cause) => crate::output::unusable(format!("cannot print the script: {cause}")),
    }
}
