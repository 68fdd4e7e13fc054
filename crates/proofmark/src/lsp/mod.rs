//! `proofmark lsp`: the language server.
//!
//! | Module | Job |
//! |---|---|
//! | `server` | answers the editor, and decides what is verified when |
//! | `checks` | the commands that verify the open files, and which of their results are still true |
//! | `project` | the command for a file, from `proofmark.args` |
//! | `files` | sources on the disk, and the built-in ones as files that an editor can open |
//! | `worker` | runs the verifier in a process of its own, which is killed as soon as its input changes |
//! | `wording` | the verifier's findings as the protocol wants them |

mod checks;
mod files;
mod project;
mod server;
mod wording;
mod worker;

use std::path::PathBuf;

use clap::ValueHint;

use crate::{Exit, output};

/// Serves an editor, by the Language Server Protocol on standard input and output.
#[derive(clap::Args)]
#[command(after_help = "Example, as the command that an editor starts:
  proofmark lsp --cc clang

A file is verified with the arguments that the nearest file proofmark.args gives it, such as:
  --march rv32imac -I include    a line without files holds for all
  list.s --spec list.pmk         these files are verified together")]
pub struct Arguments {
    /// The compiler for C files [default: the machine's gcc, or else clang, on PATH]
    #[arg(long, value_name = "COMPILER", value_hint = ValueHint::CommandName)]
    cc: Option<PathBuf>,
    /// More flags for it, after those that it always gets
    #[arg(long, value_name = "FLAGS", allow_hyphen_values = true)]
    cflags: Option<String>,
    /// Some editors say this to every server.
    #[arg(long, hide = true)]
    stdio: bool,
    #[arg(long, hide = true)]
    worker: bool,
}

pub fn run(arguments: Arguments) -> Exit {
    let outcome = if arguments.worker { worker::work(arguments) } else { server::serve(arguments) };
    outcome.unwrap_or_else(output::unusable)
}
