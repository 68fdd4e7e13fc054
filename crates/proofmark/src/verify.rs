//! `proofmark verify`.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use clap::ValueHint;
use proofmark_language::Diagnostic;
use proofmark_verifier::{Aim, Finding, Job, Report, Shard};

use crate::session::{Options, Session};
use crate::{Exit, depfile, output, pack, progress, watch, write};

/// Proves the contracts of some code, or shows why they fail.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  proofmark verify memcpy.s
  proofmark verify memcpy.s -o memcpy.o && proofmark-check memcpy.o
  proofmark verify libc.a --spec libc.pmk --function strlen
  proofmark verify list.c --watch")]
pub struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    outputs: Outputs,
    /// Verify again whenever one of the files changes
    #[arg(long)]
    watch: bool,
    /// Only put the Kth of N shares of the proofs into the cache, for a last run to check and join
    #[arg(long, value_name = "K/N", value_parser = shard, conflicts_with_all = ["output", "json", "watch"])]
    shard: Option<Shard>,
}

/// The flags that say what to verify.
#[derive(clap::Args)]
pub struct Inputs {
    /// Assembly (.s, .S), C (.c), ELF objects, executables and archives, or definitions and lemmas (.pmk)
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A file of contracts, for code that cannot be edited
    #[arg(long, value_name = "F.pmk")]
    spec: Vec<PathBuf>,
    /// Prove only this function and those that it calls
    #[arg(long, value_name = "NAME", value_hint = ValueHint::Other)]
    function: Vec<String>,
    /// A folder in which `.include`, `#include` and `import` look, before the runtime
    #[arg(short = 'I', value_name = "DIR", value_hint = ValueHint::DirPath)]
    include: Vec<PathBuf>,
    /// Define a number for the assembler, the compiler and the contracts
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = definition)]
    defines: Vec<(String, i64)>,
    /// The compiler for C files [default: the machine's gcc, or else clang, on PATH]
    #[arg(long, value_name = "COMPILER", value_hint = ValueHint::CommandName)]
    cc: Option<PathBuf>,
    /// More flags for it, after those that it always gets
    #[arg(long, value_name = "FLAGS", allow_hyphen_values = true)]
    cflags: Option<String>,
}

#[derive(clap::Args)]
struct Outputs {
    /// Check every proof again and, if all is proved, write an ELF file that carries them
    #[arg(short, value_name = "OUT")]
    output: Option<PathBuf>,
    /// With it, leave out the library's proofs: the checker then needs the file that `proofmark pack` writes
    #[arg(long, requires = "output")]
    thin: bool,
    /// With it, write a rule for Make that names the files which OUT depends on
    #[arg(long, value_name = "FILE", requires = "output")]
    depfile: Option<PathBuf>,
    /// Write each goal that is not proved into this folder, as an SMT-LIB problem
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    smt_out: Option<PathBuf>,
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
}

/// `NAME=VALUE`, or `NAME` for 1.
fn definition(text: &str) -> Result<(String, i64), String> {
    let (name, value) = text.split_once('=').unwrap_or((text, "1"));
    let (sign, digits) = value.strip_prefix('-').map_or((1, value), |digits| (-1, digits));
    let magnitude =
        digits.strip_prefix("0x").map_or_else(|| digits.parse(), |hexadecimal| u64::from_str_radix(hexadecimal, 16));
    let is_name =
        name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    match magnitude.ok().and_then(|magnitude| i64::try_from(sign * i128::from(magnitude)).ok()) {
        _ if !is_name || ["XLEN", "ABI_FLEN"].contains(&name) => Err(format!("`{name}` cannot be defined")),
        Some(value) => Ok((name.to_owned(), value)),
        None => Err(format!("`{value}` is not a signed 64-bit integer, in decimal or after 0x")),
    }
}

fn shard(text: &str) -> Result<Shard, &'static str> {
    match text.split_once('/').map(|(number, count)| (number.parse::<usize>(), count.parse())) {
        Some((Ok(number), Ok(count))) if (1..=count).contains(&number) => Ok(Shard { index: number - 1, count }),
        _ => Err("it must be K/N with K from 1 to N, as in 2/8"),
    }
}

impl Inputs {
    pub fn job(self, session: &Session) -> Job {
        self.over(session.job(Vec::new()))
    }

    /// A job with these flags in place of its own.
    pub fn over(self, job: Job) -> Job {
        let Self { files, spec: specs, function: functions, include, defines, cc: compiler, cflags } = self;
        let compiler_flags = cflags.unwrap_or_default();
        Job { inputs: files, specs, functions, include, defines, compiler, compiler_flags, ..job }
    }
}

pub fn run(Arguments { inputs, options, outputs, watch, shard }: Arguments) -> Exit {
    let session = match Session::new(options) {
        Ok(session) if shard.is_some() && !session.has_cache() => {
            return output::unusable("--shard needs a cache".into());
        }
        Ok(session) => session,
        Err(cause) => return output::unusable(cause),
    };
    let aim = shard.map_or(if outputs.output.is_some() { Aim::File } else { Aim::Verdicts }, Aim::Shard);
    let job = Job { aim, exports_goals: outputs.smt_out.is_some(), ..inputs.job(&session) };
    let once = || {
        let mut report = progress::shown(|progress| session.verify(&job, progress));
        // A worker speaks only of what it has stored, and of what fails.
        report.results.retain(|result| shard.is_none() || !result.is_proved());
        outputs.deliver(&mut report);
        report
    };
    if !watch {
        return Exit::of(&once());
    }
    let mut watched = BTreeSet::new();
    watch::for_ever(|| {
        let Report { mut files, errors, results, .. } = once();
        files.retain(|file| Some(file) != outputs.output.as_ref());
        if errors.is_empty() || !results.is_empty() {
            watched = files;
            return watched.clone();
        }
        // Reading may have stopped early, or for want of a file that is yet to be made in one of the folders.
        watched.extend(files);
        let folders = watched.iter().filter_map(|file| Some(Path::new(".").join(file.parent()?)));
        folders.chain(job.include.clone()).chain(watched.clone()).collect()
    })
}

impl Outputs {
    /// Writes the files that are asked for, and prints the report.
    fn deliver(&self, report: &mut Report) {
        let mut errors = Vec::new();
        let mut attempt = |path: &Path, outcome: io::Result<()>| {
            let failure = |cause| errors.push(Diagnostic::new(format!("cannot write {}: {cause}", path.display())));
            outcome.map_err(failure).is_ok()
        };
        if let Some(path) = self.output.as_ref().filter(|_| report.is_proved()) {
            // The rule comes first, so that no new output has an old one.
            let write_rule =
                |to| depfile::rule(path, &report.files).and_then(|rule| write::whole(to, &rule, &report.files));
            if self.depfile.as_deref().is_none_or(|to| attempt(to, write_rule(to))) {
                let bytes = report.file.as_ref().ok_or_else(|| io::Error::other("there is no code to certify"));
                let thinned = |bytes: &Vec<u8>| {
                    if self.thin { pack::thin(bytes).map_err(io::Error::other) } else { Ok(bytes.clone()) }
                };
                attempt(path, bytes.and_then(thinned).and_then(|bytes| write::whole(path, &bytes, &report.files)));
            }
        }
        if let Some(folder) = &self.smt_out {
            attempt(folder, write_goals(folder, &report.results));
        }
        report.errors.extend(errors);
        if self.json { output::json(report) } else { output::text(report) }
    }
}

/// Writes the open goals as `FUNCTION.N.smt2`.
fn write_goals(folder: &Path, results: &[Finding]) -> io::Result<()> {
    std::fs::create_dir_all(folder)?;
    for result in results {
        let name = result.name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '.', "_");
        for (number, goal) in (1..).zip(&result.open_goals) {
            write::whole(&folder.join(format!("{name}.{number}.smt2")), goal.as_bytes(), [])?;
        }
    }
    Ok(())
}
