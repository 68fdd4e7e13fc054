//! The runtime's sources, which are built into the program, and `proofmark runtime`.

use std::collections::BTreeMap;
use std::io::{Write, stdout};
use std::path::{Path, PathBuf};

use proofmark_object::{Isa, Machine};
use proofmark_verifier::{Aim, Job, RUNTIME};

use crate::session::{Options, Session};
use crate::{Exit, output, progress, write};

/// Each file by its path under `runtime/`.
static FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/runtime.rs"));

/// The files by the paths that jobs and messages know them by.
pub fn sources() -> BTreeMap<PathBuf, Vec<u8>> {
    FILES.iter().map(|&(name, bytes)| (Path::new(RUNTIME).join(name), bytes.to_vec())).collect()
}

/// The files of code, each after its name without the extension.
fn parts() -> impl Iterator<Item = (&'static str, &'static str)> {
    FILES.iter().filter_map(|&(file, _)| Some((file.strip_suffix(".s").or(file.strip_suffix(".S"))?, file)))
}

/// Proves the runtime's allocators, collectors and other routines, and writes their objects and C headers.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  proofmark runtime -o rt
  proofmark runtime malloc gc/yuasa -o rt --march rv32imac --mabi ilp32")]
pub struct Arguments {
    /// The parts to write [default: all that the ISA allows]
    #[arg(value_name = "PART", value_parser = clap::builder::PossibleValuesParser::new(parts().map(|part| part.0)))]
    parts: Vec<String>,
    /// The folder for PART.o and the headers
    #[arg(short, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    output: PathBuf,
    #[command(flatten)]
    options: Options,
}

pub fn run(Arguments { parts: chosen, output: folder, options }: Arguments) -> Exit {
    Session::new(options).and_then(|session| write_all(&session, &chosen, &folder)).unwrap_or_else(output::unusable)
}

fn write_all(session: &Session, chosen: &[String], folder: &Path) -> Result<Exit, String> {
    let Job { isa, abi, .. } = session.job(Vec::new());
    if let Some(machine) = isa.as_ref().map(Isa::machine).filter(|&machine| machine != Machine::RiscV) {
        return Err(format!("the runtime is written for RISC-V, and has no parts for {machine}"));
    }
    abi.map(|abi| abi.flags(&isa.unwrap_or_default())).transpose().map_err(|error| error.to_string())?;
    for &(name, bytes) in FILES.iter().filter(|(name, _)| name.ends_with(".h")) {
        write_file(&folder.join(name), bytes)?;
    }
    for (part, file) in parts().filter(|(part, _)| chosen.is_empty() || chosen.iter().any(|name| name == part)) {
        let job = Job { aim: Aim::File, ..session.job(vec![Path::new(RUNTIME).join(file)]) };
        let report = progress::shown(|progress| session.verify(&job, progress));
        match (&report.file, report.errors.first()) {
            (Some(object), _) => {
                output::messages(&report);
                write_file(&folder.join(format!("{part}.o")), object)?;
            }
            // A part that does not assemble needs another ISA.
            (None, Some(error)) if chosen.is_empty() => _ = writeln!(stdout(), "skipped  {part}: {}", error.message),
            (None, _) => {
                output::messages(&report);
                return Ok(Exit::of(&report));
            }
        }
    }
    Ok(Exit::Proved)
}

fn write_file(path: &Path, bytes: &[u8]) -> Result<(), String> {
    // A header that stays as it is makes nothing compile again.
    let is_same = path.extension() == Some("h".as_ref()) && std::fs::read(path).is_ok_and(|old| old == bytes);
    let written = || path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| write::whole(path, bytes, []));
    if !is_same {
        written().map_err(|cause| format!("cannot write {}: {cause}", path.display()))?;
        _ = writeln!(stdout(), "wrote    {}", path.display());
    }
    Ok(())
}
