//! The `proofmark` command.

mod link;
mod output;
mod run;
mod smt;
mod verify;
mod write;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Proves contracts about RISC-V machine code, and puts the proof into the ELF file.
#[derive(Parser)]
#[command(version, after_help = "Exit status: 0 proved, 1 not proved, 2 unusable input or arguments.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Verify(Box<verify::Arguments>),
    Link(link::Arguments),
    Run(run::Arguments),
    Smt(smt::Arguments),
}

/// How a command ended.
#[derive(Clone, Copy)]
enum Exit {
    Proved = 0,
    NotProved = 1,
    Unusable = 2,
}

fn main() -> ExitCode {
    let exit = match Arguments::parse().command {
        Command::Verify(arguments) => verify::run(*arguments),
        Command::Link(arguments) => link::run(arguments),
        Command::Run(arguments) => return run::run(arguments),
        Command::Smt(arguments) => smt::run(&arguments),
    };
    ExitCode::from(exit as u8)
}
