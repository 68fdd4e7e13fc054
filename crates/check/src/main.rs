//! `proofmark-check`: accepts an ELF file only if the proof that it carries is right, and says what is proved.

use std::ffi::OsStr;
use std::io::{Read, Write};
use std::process::ExitCode;

use proofmark_check::{Accepted, Error, MAX_FILE_BYTES, Options, Pack, Policy, Result, check_with};

const USAGE: &str =
    "usage: proofmark-check FILE... [--policy sandbox] [--expect DIGEST] [--pack PACK] [--theory] [-j N]

Checks the proof inside each RISC-V ELF file, and prints its claims, their definitions, and a digest.
  --policy sandbox  fail unless the program never traps, keeps to its memory, and only reads, writes and exits
  --expect DIGEST   fail unless the digest is this one
  --pack PACK       the library's proofs, which a thin file cites; they are checked once for all files
  -j N              use at most so many threads, and not one for each processor
  --theory          also print the trusted theory: the machine model and the meaning of a contract
Exit status: 0 all accepted, 1 rejected, 2 unusable input or arguments.";

const WIDTH: usize = 110;

fn main() -> ExitCode {
    ExitCode::from(run().unwrap_or_else(|error| complain(&error)))
}

/// Says what is wrong, and gives the exit status for it.
fn complain(error: &Error) -> u8 {
    _ = writeln!(std::io::stderr(), "error: {error}");
    if let Error::Rejected(_) = error { 1 } else { 2 }
}

fn show(text: &str) -> Result<u8> {
    writeln!(std::io::stdout(), "{text}").map(|()| 0).map_err(|error| Error::Unusable(error.to_string()))
}

fn run() -> Result<u8> {
    let (mut arguments, mut files, mut digests, mut packs) = (std::env::args_os().skip(1), vec![], vec![], vec![]);
    let (mut sandbox, mut theory, mut options) = (false, false, Options::default());
    options.threads = std::thread::available_parallelism().map_or(1, usize::from);
    // Then a status of 0 must mean that a file was accepted, even if the producer has called it `-h`.
    let is_gate = std::env::args_os().any(|argument| argument == "--expect" || argument == "--policy");
    let misuse = |cause: &str| Error::Unusable(format!("{cause}\n{USAGE}"));
    while let Some(argument) = arguments.next() {
        let mut value = |lack: &str| arguments.next().ok_or_else(|| misuse(lack));
        match argument.to_str() {
            Some("--help" | "-h") if !is_gate => return show(USAGE),
            Some("--version" | "-V") if !is_gate => {
                return show(&format!("proofmark-check {}", env!("CARGO_PKG_VERSION")));
            }
            Some("--theory") => theory = true,
            Some("--expect") => digests.push(value("--expect needs a digest")?),
            Some("--pack") => packs.push(read(&value("--pack needs a file")?, Pack::load)?),
            Some("--policy") if value("").is_ok_and(|name| name == "sandbox") => sandbox = true,
            Some("--policy") => return Err(misuse("the only policy is `sandbox`")),
            Some(flag) if let Some(attached) = flag.strip_prefix("-j") => {
                let count = if attached.is_empty() { value("").unwrap_or_default() } else { attached.into() };
                let count = count.to_str().and_then(|count| count.parse().ok()).filter(|&count| count > 0);
                options.threads = count.ok_or_else(|| misuse("-j needs a number of threads"))?;
            }
            Some(flag) if flag.starts_with('-') => {
                return Err(misuse(&format!("unknown option {}", flag.escape_debug())));
            }
            _ => files.push(argument),
        }
    }
    options.packs = &packs;
    let verdict = |file: &[u8]| {
        let accepted = check_with(file, &options)?;
        digests.iter().try_for_each(|digest| accepted.require_digest(&digest.to_string_lossy()))?;
        if sandbox {
            accepted.require(Policy::Sandbox)?;
        }
        Ok(report(&accepted, sandbox, theory))
    };
    let statuses = files.iter().map(|path| {
        let heading = if files.len() > 1 { format!("accepted {}\n", name_of(path)) } else { String::new() };
        read(path, verdict).and_then(|text| show(&(heading + &text))).unwrap_or_else(|error| complain(&error))
    });
    statuses.max().ok_or_else(|| misuse("give a file"))
}

/// The producer may have chosen the file's name too.
fn name_of(path: &OsStr) -> String {
    path.to_string_lossy().escape_debug().to_string()
}

/// What `check` makes of a file's bytes. An error names the file.
fn read<T>(path: &OsStr, check: impl Fn(&[u8]) -> Result<T>) -> Result<T> {
    let (name, mut bytes) = (name_of(path), Vec::new());
    let read = std::fs::File::open(path).and_then(|it| it.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| Error::Unusable(format!("cannot read {name}: {error}")))?;
    check(&bytes).map_err(|error| match error {
        Error::Unusable(cause) => Error::Unusable(format!("cannot check {name}: {cause}")),
        Error::Rejected(cause) => Error::Rejected(format!("{name} is rejected: {cause}")),
    })
}

fn report(accepted: &Accepted, sandbox: bool, theory: bool) -> String {
    let mut parts: Vec<String> =
        accepted.theory.iter().filter(|_| theory).map(|text| format!("trusted {text}")).collect();
    parts.extend(accepted.definitions.iter().map(|text| format!("definition {text}")));
    for claim in &accepted.claims {
        let scope = if claim.exported { "" } else { " (local, so not in the digest)" };
        let mut part = format!("proved {}{scope}, of this file's image:\n  {}", claim.label, claim.statement);
        if !claim.own_names.is_empty() {
            part += &format!("\nwhere the producer defines {}", claim.own_names.join(", "));
        }
        parts.push(part);
    }
    if !accepted.symbols.is_empty() {
        parts.push(format!("symbol {}", accepted.symbols.join("\nsymbol ")));
    }
    if !accepted.unpinned.is_empty() {
        let advice = "A file whose claims say nothing may have it too, so certify this one again before you pin it.";
        parts.push(format!("warning: the digest does not cover {}. {advice}", accepted.unpinned.join(", or ")));
    }
    let Accepted { machine, theory_digest, digest, .. } = accepted;
    let kind = if accepted.executable.is_some() { "executable" } else { "object" };
    let policy = if sandbox { ", which meets the policy sandbox" } else { "" };
    parts.push(format!("file {machine} {kind}{policy}\ntrusted theory {theory_digest}\ndigest {digest}"));
    parts.join("\n\n").lines().map(wrapped).collect::<Vec<_>>().join("\n")
}

/// Breaks a long line at spaces, and indents what follows further than the line itself.
fn wrapped(line: &str) -> String {
    let (indent, mut words) = (line.len() - line.trim_start().len(), line.split_whitespace());
    let mut lines = vec![" ".repeat(indent) + words.next().unwrap_or_default()];
    for word in words {
        match lines.last_mut() {
            Some(last) if last.len() + word.len() < WIDTH => last.extend([" ", word]),
            _ => lines.push(" ".repeat(indent + 4) + word),
        }
    }
    lines.join("\n")
}
