//! `proofmark-check`: accepts an ELF file only if the proof that it carries is right, and says what is proved.

use std::io::{Read, Write};
use std::process::ExitCode;

use proofmark_check::{Accepted, Error, MAX_FILE_BYTES, Policy, Result, check};

const USAGE: &str = "usage: proofmark-check FILE [--policy sandbox] [--expect DIGEST] [--theory]

Checks the proof inside a RISC-V ELF file, and prints its claims, their definitions, and a digest.
  --policy sandbox  fail unless the program never traps, keeps to its memory, and only reads, writes and exits
  --expect DIGEST   fail unless the digest is this one
  --theory          also print the trusted theory: the machine model and the meaning of a contract
Exit status: 0 accepted, 1 rejected, 2 unusable input or arguments.";

const WIDTH: usize = 110;

fn main() -> ExitCode {
    let written = run()
        .and_then(|text| writeln!(std::io::stdout(), "{text}").map_err(|error| Error::Unusable(error.to_string())));
    let Err(error) = written else { return ExitCode::SUCCESS };
    _ = writeln!(std::io::stderr(), "error: {error}");
    ExitCode::from(if let Error::Rejected(_) = error { 1 } else { 2 })
}

fn run() -> Result<String> {
    let (mut arguments, mut files, mut digests) = (std::env::args_os().skip(1), Vec::new(), Vec::new());
    let (mut sandbox, mut theory) = (false, false);
    let misuse = |cause: &str| Error::Unusable(format!("{cause}\n{USAGE}"));
    while let Some(argument) = arguments.next() {
        match argument.to_str() {
            Some("--help" | "-h") => return Ok(USAGE.into()),
            Some("--version" | "-V") => return Ok(format!("proofmark-check {}", env!("CARGO_PKG_VERSION"))),
            Some("--theory") => theory = true,
            Some("--expect") => digests.push(arguments.next().ok_or_else(|| misuse("--expect needs a digest"))?),
            Some("--policy") if arguments.next().is_some_and(|name| name == "sandbox") => sandbox = true,
            Some("--policy") => return Err(misuse("the only policy is `sandbox`")),
            Some(flag) if flag.starts_with('-') => {
                return Err(misuse(&format!("unknown option {}", flag.escape_debug())));
            }
            _ => files.push(argument),
        }
    }
    let [path] = &files[..] else { return Err(misuse("give one file")) };
    // The producer may have chosen the file's name too.
    let (name, mut file) = (path.to_string_lossy().escape_debug().to_string(), Vec::new());
    let read = std::fs::File::open(path).and_then(|it| it.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut file));
    read.map_err(|error| Error::Unusable(format!("cannot read {name}: {error}")))?;
    let verdict = check(&file).and_then(|accepted| {
        digests.iter().try_for_each(|digest| accepted.require_digest(&digest.to_string_lossy()))?;
        if sandbox {
            accepted.require(Policy::Sandbox)?;
        }
        Ok(report(&accepted, sandbox, theory))
    });
    verdict.map_err(|error| match error {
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
    let Accepted { xlen, theory_digest, digest, .. } = accepted;
    let kind = if accepted.executable.is_some() { "executable" } else { "object" };
    let policy = if sandbox { ", which meets the policy sandbox" } else { "" };
    parts.push(format!("file RV{xlen} {kind}{policy}\ntrusted theory {theory_digest}\ndigest {digest}"));
    parts.join("\n\n").lines().map(wrapped).collect::<Vec<_>>().join("\n")
}

/// Breaks a long line at spaces, and indents what follows further than the line itself.
fn wrapped(line: &str) -> String {
    let indent = line.len() - line.trim_start().len();
    let (mut out, mut column) = (" ".repeat(indent), indent);
    for word in line.split_whitespace() {
        let gap = match column {
            _ if out.len() == indent => String::new(),
            _ if column + word.len() < WIDTH => " ".into(),
            _ => format!("\n{}", " ".repeat(indent + 4)),
        };
        column = word.len() + if gap.len() > 1 { indent + 4 } else { column + gap.len() };
        out += &(gap + word);
    }
    out
}
