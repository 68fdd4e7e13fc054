//! The arguments with which a file is verified.
//!
//! A line of the nearest `proofmark.args` holds those of one `proofmark verify`, or flags for all if it names no file.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use clap::Parser;
use proofmark_verifier::Job;

use crate::session::{Options, Session};
use crate::uri;
use crate::verify::Inputs;

pub const FILE_NAME: &str = "proofmark.args";
/// To open a file of a stranger's project must not run what that project chooses, or write where it chooses.
const FORBIDDEN: [&str; 3] = ["--cc", "--cflags", "--cache"];

#[derive(Parser)]
#[command(
    no_binary_name = true,
    args_override_self = true,
    disable_help_flag = true,
    mut_arg("files", |files| files.required(false))
)]
struct Line {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    options: Options,
}

/// Arguments of `proofmark verify`, and the folder from which their paths start.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Command {
    pub folder: PathBuf,
    pub arguments: Vec<String>,
}

impl Command {
    fn parse(&self) -> Result<Line, String> {
        let first_line =
            |error: clap::Error| error.to_string().lines().next().unwrap_or_default().replacen("error: ", "", 1);
        Line::try_parse_from(&self.arguments).map_err(first_line)
    }

    /// Its files and folders, as absolute paths in a job that has nothing else.
    pub fn paths(&self) -> Result<Job, String> {
        Ok(self.absolute(self.parse()?.inputs.over(Job::default())))
    }

    pub fn prepare(&self) -> Result<(Session, Job), String> {
        let Line { inputs, options } = self.parse()?;
        let session = Session::new(options)?;
        let job = self.absolute(inputs.job(&session));
        Ok((session, job))
    }

    fn absolute(&self, mut job: Job) -> Job {
        for path in job.inputs.iter_mut().chain(&mut job.specs).chain(&mut job.include) {
            *path = uri::without_dots(&self.folder.join(&path));
        }
        job
    }
}

/// How a file is to be verified.
pub struct Plan {
    /// One for each line that names it, or else the one that verifies it alone.
    pub commands: Vec<Command>,
    pub is_named: bool,
}

/// The plan for a file, or what is wrong with `proofmark.args`.
pub fn plan(path: &Path, read: impl Fn(&Path) -> Option<String>) -> Result<Plan, String> {
    let found = path.ancestors().skip(1).find_map(|folder| Some((folder, read(&folder.join(FILE_NAME))?)));
    let (folder, text) = found.unwrap_or_else(|| (path.parent().unwrap_or(path), String::new()));
    let (mut common, mut named) = (Vec::new(), Vec::new());
    for (number, line) in (1..).zip(text.lines()) {
        let refusal = |cause: String| format!("{}:{number}: {cause}", folder.join(FILE_NAME).display());
        let arguments = shlex::split(line).ok_or_else(|| refusal("a quote is not closed".into()))?;
        let is_given = |flag: &&&str| arguments.iter().any(|argument| argument.split('=').next() == Some(flag));
        if let Some(flag) = FORBIDDEN.iter().find(is_given) {
            let place = if *flag == "--cache" { "set PROOFMARK_CACHE" } else { "give it to `proofmark lsp`" };
            return Err(refusal(format!("a project cannot choose {flag}: {place} instead")));
        }
        let command = Command { folder: folder.to_owned(), arguments };
        let Job { inputs, specs, .. } = command.paths().map_err(refusal)?;
        if inputs.is_empty() {
            common.extend(command.arguments);
        } else if inputs.iter().chain(&specs).any(|file| file == path) {
            named.push(command.arguments);
        }
    }
    let is_named = !named.is_empty();
    named.extend((!is_named).then(|| vec![path.display().to_string()]));
    let command = |own: Vec<String>| Command { folder: folder.to_owned(), arguments: [common.clone(), own].concat() };
    Ok(Plan { commands: named.into_iter().map(command).collect(), is_named })
}

/// Whether `proofmark verify` takes a file with this name as source text.
pub fn is_input(path: &Path) -> bool {
    matches!(path.extension().and_then(OsStr::to_str), Some("s" | "S" | "asm" | "c" | "pmk"))
}
