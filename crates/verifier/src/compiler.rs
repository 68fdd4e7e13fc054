//! C input: has the user's cross compiler make an object, and finds the contracts in the source.
//!
//! What is proved is the machine code that comes out, so the compiler is not trusted.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use proofmark_object::Abi;

use crate::Job;

/// The compilers that are looked for on `PATH`, in order.
const COMPILERS: [&str; 6] = [
    "riscv64-unknown-elf-gcc",
    "riscv64-elf-gcc",
    "riscv32-unknown-elf-gcc",
    "riscv-none-elf-gcc",
    "riscv64-linux-gnu-gcc",
    "clang",
];

/// Code that reaches its data by its own address, and so needs no global pointer and no table of a dynamic linker.
const FLAGS: [&str; 6] = ["-O2", "-ffreestanding", "-fno-pic", "-mcmodel=medany", "-mno-relax", "-fno-stack-protector"];

fn find_compiler() -> Option<PathBuf> {
    let folders: Vec<PathBuf> = std::env::split_paths(&std::env::var_os("PATH")?).collect();
    COMPILERS.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name))).find(|path| path.is_file())
}

/// The object file of a C file, or why there is none.
pub(crate) fn compile(path: &Path, job: &Job) -> Result<Vec<u8>, String> {
    let none = || format!("there is no RISC-V C compiler on PATH: install {}, or name one with --cc", COMPILERS[0]);
    let compiler = job.compiler.clone().or_else(find_compiler).ok_or_else(none)?;
    let flags = shlex::split(&job.compiler_flags).ok_or("--cflags has a quote that is not closed")?;
    let (isa, folder) = (job.isa.clone().unwrap_or_default(), tempfile::tempdir().map_err(|error| error.to_string())?);
    let (abi, xlen, object) =
        (job.abi.unwrap_or_else(|| Abi::default_for(&isa)), isa.xlen().bits(), folder.path().join("code.o"));
    let mut command = Command::new(&compiler);
    if compiler.file_name().is_some_and(|name| name.to_string_lossy().contains("clang")) {
        command.arg(format!("--target=riscv{xlen}"));
    }
    command.args(FLAGS).args([format!("-march={isa}"), format!("-mabi={abi}"), format!("-DXLEN={xlen}")]);
    command.args(job.defines.iter().map(|(name, value)| format!("-D{name}={value}")));
    command.args(job.include.iter().flat_map(|folder| [Path::new("-I"), folder]));
    // From `.`, a file's name cannot pass for a flag.
    command.args(flags).arg("-c").arg(Path::new(".").join(path)).arg("-o").arg(&object).stdin(Stdio::null());
    let output = command.output().map_err(|error| format!("cannot run {}: {error}", compiler.display()))?;
    if !output.status.success() {
        return Err(format!("{} failed:\n{}", compiler.display(), String::from_utf8_lossy(&output.stderr).trim_end()));
    }
    std::fs::read(object).map_err(|error| format!("{} wrote no object file: {error}", compiler.display()))
}

/// Where the insides of a C source's `/*@ */` comments are.
pub(crate) fn contract_comments(source: &str) -> Vec<Range<usize>> {
    let (bytes, mut found, mut at) = (source.as_bytes(), Vec::new(), 0);
    let until = |from: usize, end: &str| source[from..].find(end).map_or(source.len(), |length| from + length);
    while let Some(rest) = bytes.get(at..).filter(|rest| !rest.is_empty()) {
        at = match *rest {
            [b'/', b'*', ..] => {
                let end = until(at + 2, "*/");
                found.extend((rest.get(2) == Some(&b'@') && end > at + 2).then_some(at + 3..end));
                end + 2
            }
            [b'/', b'/', ..] => until(at, "\n"),
            [quote @ (b'"' | b'\''), ..] => {
                let mut end = at + 1;
                while let Some(&byte) = bytes.get(end).filter(|&&byte| byte != quote && byte != b'\n') {
                    end += if byte == b'\\' { 2 } else { 1 };
                }
                end + 1
            }
            _ => at + 1,
        };
    }
    found
}
