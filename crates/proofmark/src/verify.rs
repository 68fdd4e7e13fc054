//! `proofmark verify`.

use std::path::{Path, PathBuf};

use proofmark_language::Diagnostic;
use proofmark_object::{Abi, Isa};
use proofmark_verifier::{Job, Report, verify};

use crate::{Exit, output, write};

/// Proves the contracts of some code, or shows why they fail.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  proofmark verify memcpy.s
  proofmark verify memcpy.s -o memcpy.o && proofmark-check memcpy.o
  proofmark verify libc.a --spec libc.pmk --function strlen")]
pub struct Arguments {
    /// Assembly (.s, .S), C (.c), ELF objects, executables and archives, or definitions and lemmas (.pmk)
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A file of contracts, for code that cannot be edited
    #[arg(long, value_name = "F.pmk")]
    spec: Vec<PathBuf>,
    /// Write an ELF file that carries the proof, if everything is proved
    #[arg(short, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Prove only this function and those that it calls
    #[arg(long, value_name = "NAME")]
    function: Vec<String>,
    /// Write each goal that is not proved into this folder, as an SMT-LIB problem
    #[arg(long, value_name = "DIR")]
    smt_out: Option<PathBuf>,
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
    /// Prove this many functions at once [default: one for each processor]
    #[arg(short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// The ISA to assemble for; an ELF file states its own [default: rv64im]
    #[arg(long, value_name = "ISA")]
    march: Option<Isa>,
    /// The ABI to mark assembled code with [default: follows from the ISA]
    #[arg(long, value_name = "ABI")]
    mabi: Option<Abi>,
    /// A folder in which `.include` and `import` look
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Define a number for the assembler and the contracts
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = definition)]
    defines: Vec<(String, i64)>,
    /// The compiler for C files [default: the first RISC-V gcc or clang on PATH]
    #[arg(long, value_name = "COMPILER")]
    cc: Option<PathBuf>,
    /// More flags for it, after -O2 and the others that it always gets
    #[arg(long, value_name = "FLAGS", allow_hyphen_values = true)]
    cflags: Option<String>,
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

pub fn run(arguments: Arguments) -> Exit {
    let Arguments { files, spec, output, function, smt_out, json, jobs, march, mabi, include, defines, cc, cflags } =
        arguments;
    let threads = jobs.map_or(0, usize::from);
    let job = Job {
        inputs: files,
        specs: spec,
        functions: function,
        isa: march,
        abi: mabi,
        include,
        defines,
        compiler: cc,
        compiler_flags: cflags.unwrap_or_default(),
        threads,
        exports_goals: smt_out.is_some(),
    };
    let mut report = verify(&job, proofmark_library::pieces());
    if let Some(path) = output.filter(|_| report.is_proved())
        && let Err(cause) = write_certified(&path, &report, &job)
    {
        report.errors.push(Diagnostic::new(format!("cannot write {}: {cause}", path.display())));
    }
    if let Some(folder) = smt_out
        && let Err(cause) = write_goals(&folder, &report)
    {
        report.errors.push(Diagnostic::new(format!("cannot write to {}: {cause}", folder.display())));
    }
    if json {
        output::json(&report)
    } else {
        output::text(&report)
    }
    match report.is_proved() {
        true => Exit::Proved,
        false if report.errors.is_empty() => Exit::NotProved,
        false => Exit::Unusable,
    }
}

/// Writes the open goals as `FUNCTION.N.smt2`.
fn write_goals(folder: &Path, report: &Report) -> std::io::Result<()> {
    std::fs::create_dir_all(folder)?;
    for result in &report.results {
        let name = result.name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '.', "_");
        for (number, goal) in (1..).zip(&result.open_goals) {
            std::fs::write(folder.join(format!("{name}.{number}.smt2")), goal)?;
        }
    }
    Ok(())
}

fn write_certified(path: &Path, report: &Report, job: &Job) -> std::io::Result<()> {
    let bytes = report.file.as_ref().ok_or_else(|| std::io::Error::other("there is no code to certify"))?;
    write::whole(path, bytes, &[&job.inputs[..], &job.specs].concat())
}
