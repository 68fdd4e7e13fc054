//! The `proofmark` command.

mod cache;
mod completions;
mod depfile;
mod emulator;
mod fmt;
mod link;
mod lsp;
mod output;
mod pack;
mod progress;
mod report;
mod run;
mod runtime;
mod session;
mod smt;
mod test;
mod trials;
mod uri;
mod verify;
mod watch;
mod write;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use proofmark_verifier::Report;

/// Proves contracts about machine code, and puts the proof into the ELF file.
#[derive(Parser)]
#[command(
    version,
    after_help = "Examples:
  proofmark verify main.c -o main.o          prove it, and write an object that carries the proof
  proofmark runtime malloc -o rt             write a certified allocator and its header
  proofmark link main.o rt/malloc.o -o main  join them into an executable with one theorem
  proofmark-check main                       check that file alone, and print what it proves

Exit status: 0 proved, 1 not proved, 2 unusable input or arguments."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Verify(Box<verify::Arguments>),
    Test(Box<test::Arguments>),
    Report(Box<report::Arguments>),
    Link(link::Arguments),
    Run(run::Arguments),
    Runtime(runtime::Arguments),
    Pack(pack::Arguments),
    Fmt(fmt::Arguments),
    Lsp(lsp::Arguments),
    Smt(smt::Arguments),
    Completions(completions::Arguments),
}

/// How a command ended.
#[derive(Clone, Copy)]
enum Exit {
    Proved = 0,
    NotProved = 1,
    Unusable = 2,
}

impl Exit {
    fn of(report: &Report) -> Self {
        match report.is_proved() {
            true => Self::Proved,
            false if report.errors.is_empty() => Self::NotProved,
            false => Self::Unusable,
        }
    }
}

fn main() -> ExitCode {
    let exit = match Arguments::parse().command {
        Command::Verify(arguments) => verify::run(*arguments),
        Command::Test(arguments) => test::run(*arguments),
        Command::Fmt(arguments) => fmt::run(arguments),
        Command::Lsp(arguments) => lsp::run(arguments),
        Command::Report(arguments) => report::run(*arguments),
        Command::Link(arguments) => link::run(arguments),
        Command::Run(arguments) => return run::run(arguments),
        Command::Runtime(arguments) => runtime::run(arguments),
        Command::Pack(arguments) => pack::run(arguments),
        Command::Smt(arguments) => smt::run(&arguments),
        Command::Completions(arguments) => completions::run(arguments, Arguments::command()),
    };
    ExitCode::from(exit as u8)
}
