//! Finds an assembler for a machine, and runs it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use proofmark_object::{Isa, Machine, needs_preprocessor};

use crate::Job;
use crate::tools::{bounded, on_path, printed};

/// Programs differ in how they are told things.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    GnuAs,
    LlvmMc,
    Gcc,
    Clang,
}

/// The program for a source. Only a compiler runs the preprocessor.
fn find(job: &Job, machine: Machine, is_preprocessed: bool) -> Result<(PathBuf, Kind), String> {
    if let Some(program) = &job.compiler {
        let version = bounded(program).arg("--version").output();
        let version =
            printed(program, &version.map_err(|error| format!("cannot run {}: {error}", program.display()))?)?;
        let kinds = [("clang", Kind::Clang), ("GNU assembler", Kind::GnuAs), ("LLVM", Kind::LlvmMc)];
        let kind = kinds.into_iter().find(|kind| version.contains(kind.0)).map_or(Kind::Gcc, |kind| kind.1);
        return Ok((program.clone(), kind));
    }
    let (gnu, kind, package) =
        if is_preprocessed { ("gcc", Kind::Gcc, "gcc") } else { ("as", Kind::GnuAs, "binutils") };
    let own = [Some(format!("{}-{gnu}", machine.triple())), machine.is_host().then(|| gnu.to_owned())];
    let others =
        [Some(("clang".to_owned(), Kind::Clang)), (!is_preprocessed).then(|| ("llvm-mc".to_owned(), Kind::LlvmMc))];
    let mut all = own.into_iter().flatten().map(|name| (name, kind)).chain(others.into_iter().flatten());
    all.find_map(|(name, kind)| Some((on_path(&name)?, kind))).ok_or_else(|| {
        let package = format!("{package}-{}", machine.triple().replace('_', "-"));
        format!("there is no assembler for {machine} on PATH: install {package} or clang, or name one with --cc")
    })
}

/// The object file of the source `name` in a scratch folder, whose other files are found before those of `search`.
pub(super) fn assemble(
    job: &Job,
    isa: &Isa,
    folder: &Path,
    name: &Path,
    search: &[PathBuf],
) -> Result<Vec<u8>, String> {
    let (machine, is_preprocessed, source) = (isa.machine(), needs_preprocessor(name), folder.join(name));
    let (program, kind) = find(job, machine, is_preprocessed)?;
    let extensions: String = isa.extensions().iter().map(|name| format!("+{name}")).collect();
    let mut flags = match kind {
        Kind::GnuAs => vec!["--gdwarf-4".to_owned()],
        Kind::LlvmMc => vec![format!("--triple={}", machine.triple()), "--filetype=obj".into(), "-g".into()],
        Kind::Gcc => vec!["-c".into(), "-gdwarf-4".into()],
        Kind::Clang => vec![format!("--target={}", machine.triple()), "-c".into(), "-gdwarf-4".into()],
    };
    // An assembler for x86-64 takes every extension, and the model then says which the code needs.
    flags.extend((machine == Machine::AArch64).then(|| match kind {
        Kind::LlvmMc => format!("--mattr=+neon{}", extensions.replace('+', ",+")),
        _ => format!("-march=armv8-a{extensions}"),
    }));
    for (name, value) in job.defines.iter().map(|(name, value)| (name.as_str(), *value)).chain([("XLEN", 64)]) {
        flags.push(match kind {
            Kind::GnuAs | Kind::LlvmMc => format!("--defsym={name}={value}"),
            _ if is_preprocessed => format!("-D{name}={value}"),
            _ => format!("-Wa,-defsym,{name}={value}"),
        });
    }
    if matches!(kind, Kind::Gcc | Kind::Clang) {
        flags.extend(["-x".into(), if is_preprocessed { "assembler-with-cpp" } else { "assembler" }.into()]);
        flags.extend(shlex::split(&job.compiler_flags).ok_or("--cflags has a quote that is not closed")?);
    }
    let (object, mut command) = (folder.join("code.o"), bounded(&program));
    let folders = source.parent().into_iter().chain(search.iter().map(PathBuf::as_path));
    command.args(flags).args(folders.flat_map(|folder| [OsString::from("-I"), folder.into()]));
    let output = command.arg(&source).arg("-o").arg(&object).output();
    printed(&program, &output.map_err(|error| format!("cannot run {}: {error}", program.display()))?)?;
    std::fs::read(object).map_err(|error| format!("{} wrote no object file: {error}", program.display()))
}
