//! `proofmark-check`: accepts an ELF file only if the proof that it carries is right, and says what is proved.

use std::io::{Read, Write};
use std::process::ExitCode;

use proofmark_check::{Accepted, Error, Result, check};

const USAGE: &str = "usage: proofmark-check FILE [--expect DIGEST] [--theory]

Checks the proof inside a RISC-V ELF file, and prints its claims, their definitions, and a digest.
  --expect DIGEST   fail unless the digest is this one
  --theory          also print the trusted theory: the machine model and the meaning of a contract
Exit status: 0 accepted, 1 rejected, 2 unusable input or arguments.";

const MAX_FILE_BYTES: u64 = 1 << 30;
const WIDTH: usize = 110;

fn main() -> ExitCode {
    let thread = std::thread::Builder::new().stack_size(proofmark_kernel::STACK_BYTES).spawn(run);
    let outcome = thread.map_err(|error| Error::Unusable(format!("cannot start a thread: {error}")));
    let outcome = outcome.and_then(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
    let written = outcome
        .and_then(|text| writeln!(std::io::stdout(), "{text}").map_err(|error| Error::Unusable(error.to_string())));
    let Err(error) = written else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::from(if let Error::Rejected(_) = error { 1 } else { 2 })
}

fn run() -> Result<String> {
    let (mut arguments, mut files, mut expected, mut theory) = (std::env::args_os().skip(1), Vec::new(), None, false);
    let misuse = |cause: &str| Error::Unusable(format!("{cause}\n{USAGE}"));
    while let Some(argument) = arguments.next() {
        match argument.to_str() {
            Some("--help" | "-h") => return Ok(USAGE.into()),
            Some("--version" | "-V") => return Ok(format!("proofmark-check {}", env!("CARGO_PKG_VERSION"))),
            Some("--theory") => theory = true,
            Some("--expect") => expected = Some(arguments.next().ok_or_else(|| misuse("--expect needs a digest"))?),
            Some(flag) if flag.starts_with('-') => return Err(misuse(&format!("unknown option {flag}"))),
            _ => files.push(argument),
        }
    }
    let [path] = &files[..] else { return Err(misuse("give one file")) };
    let (name, mut file) = (path.display(), Vec::new());
    match std::fs::File::open(path).and_then(|opened| opened.take(MAX_FILE_BYTES + 1).read_to_end(&mut file)) {
        Ok(length) if length as u64 <= MAX_FILE_BYTES => {}
        Ok(_) => return Err(Error::Unusable(format!("{name} is larger than {MAX_FILE_BYTES} bytes"))),
        Err(error) => return Err(Error::Unusable(format!("cannot read {name}: {error}"))),
    }
    let accepted = check(&file).map_err(|error| match error {
        Error::Unusable(cause) => Error::Unusable(format!("cannot check {name}: {cause}")),
        Error::Rejected(cause) => Error::Rejected(format!("{name} is rejected: {cause}")),
    })?;
    if expected.is_some_and(|expected| !expected.eq_ignore_ascii_case(&accepted.digest)) {
        return Err(Error::Rejected(format!(
            "{name} proves other claims than expected: its digest is {}",
            accepted.digest
        )));
    }
    Ok(report(&accepted, theory))
}

fn report(accepted: &Accepted, theory: bool) -> String {
    let mut parts: Vec<String> =
        accepted.theory.iter().filter(|_| theory).map(|text| format!("trusted {text}")).collect();
    parts.extend(accepted.definitions.iter().map(|text| format!("definition {text}")));
    for claim in &accepted.claims {
        let scope = if claim.exported { "" } else { " (local, so not in the digest)" };
        parts.push(format!("proved {}{scope}, of this file's image:\n  {}", claim.label, claim.statement));
    }
    parts.push(format!("trusted theory {}\ndigest {}", accepted.theory_digest, accepted.digest));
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
