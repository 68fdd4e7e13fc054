//! Runs the user's cross compiler.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use proofmark_object::{Abi, Isa, Machine};
use tempfile::TempDir;

use super::copies::Copies;
use crate::tools::{bounded, on_path, printed};
use crate::{Job, RUNTIME};

/// The compilers for RISC-V that are looked for on `PATH` before those for Linux, in order.
const BARE_COMPILERS: [&str; 4] =
    ["riscv64-unknown-elf-gcc", "riscv64-elf-gcc", "riscv32-unknown-elf-gcc", "riscv-none-elf-gcc"];

/// Code that needs no library, and no table of a dynamic linker.
const FLAGS: &str = "-g -ffreestanding -fno-pic -fno-stack-protector";
/// Code with the loops, variables and calls of the source, which is what contracts and invariants speak of.
const GCC_FLAGS: &str = "-Og -fno-optimize-sibling-calls -fkeep-static-functions -fno-inline-functions \
    -fno-inline-small-functions -fno-inline-functions-called-once -fno-partial-inlining \
    -fno-ipa-ra -fno-ipa-sra -fno-ipa-cp -fno-ipa-icf -gvariable-location-views";
/// Clang's -Og is its -O1, which rewrites loops.
const CLANG_FLAGS: &str = "-O0 -fno-optimize-sibling-calls -finline-hint-functions";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Language<'a> {
    C,
    /// That of this file, which is only preprocessed.
    Assembly(&'a Path),
}

pub(super) struct Compiler<'a> {
    program: PathBuf,
    language: Language<'a>,
    flags: Vec<OsString>,
    /// Holds copies of the runtime's headers.
    scratch: TempDir,
    copies: Copies<'a>,
}

/// A file of the user's that the preprocessor read, and the lines of it that gave some text.
pub(super) type Included = (PathBuf, BTreeSet<usize>);

pub(super) fn find_compiler(machine: Machine) -> Option<PathBuf> {
    let gcc = [Some(format!("{}-gcc", machine.triple())), machine.is_host().then(|| "gcc".to_owned())];
    let bare = BARE_COMPILERS.into_iter().filter(|_| machine == Machine::RiscV).map(str::to_owned);
    bare.chain(gcc.into_iter().flatten()).chain(["clang".to_owned()]).find_map(|name| on_path(&name))
}

/// The flags that select an ISA and an ABI, and code that reaches its data by its own address.
fn target_flags(isa: &Isa, abi: Option<Abi>, is_c: bool) -> String {
    let each = |prefix: &str| isa.extensions().iter().map(|name| format!("{prefix}{name}")).collect::<String>();
    match isa.machine() {
        Machine::RiscV => {
            let (abi, model) = (abi.unwrap_or_else(|| Abi::default_for(isa)), "-mcmodel=medany -mno-relax");
            format!("{} -march={isa} -mabi={abi}", if is_c { model } else { "" })
        }
        Machine::AArch64 => format!("-march=armv8-a{} -mno-outline-atomics", each("+")),
        // An array that lies partly below `rsp` is not one region.
        Machine::X86_64 => format!("-march=x86-64{} -fpie -mno-red-zone", each(" -m")),
    }
}

impl<'a> Compiler<'a> {
    /// The compiler for one file of a job.
    pub fn new(job: &'a Job, language: Language<'a>) -> Result<Self, String> {
        let isa = job.isa.clone().unwrap_or_default();
        let (machine, xlen) = (isa.machine(), isa.xlen().bits());
        let (package, target) = match machine {
            Machine::RiscV => (BARE_COMPILERS[0].to_owned(), format!("riscv{xlen}")),
            _ => (format!("gcc-{}", machine.triple().replace('_', "-")), machine.triple().to_owned()),
        };
        let none = || format!("there is no {machine} C compiler on PATH: install {package}, or name one with --cc");
        let program = job.compiler.clone().or_else(|| find_compiler(machine)).ok_or_else(none)?;
        let more = shlex::split(&job.compiler_flags).ok_or("--cflags has a quote that is not closed")?;
        let scratch = TempDir::new().map_err(|error| error.to_string())?;
        let copies = Copies::new(job).map_err(|error| error.to_string())?;
        let mut compiler = Self { program, language, flags: Vec::new(), scratch, copies };
        // Assembly sees the macros of the compiler's own defaults, which the flags for C would change.
        let is_clang = compiler.run(&["--version".as_ref()])?.contains("clang");
        let own = match (is_clang, language) {
            (true, Language::C) => format!("--target={target} {CLANG_FLAGS} {FLAGS}"),
            // It would call a function of the same file with the stack less aligned than the convention says.
            (false, Language::C) if machine == Machine::X86_64 => {
                format!("{GCC_FLAGS} -fno-ipa-stack-alignment {FLAGS}")
            }
            (false, Language::C) => format!("{GCC_FLAGS} {FLAGS}"),
            (true, Language::Assembly(_)) => format!("--target={target} -x assembler-with-cpp"),
            (false, Language::Assembly(_)) => "-fmax-errors=100 -x assembler-with-cpp".to_owned(),
        };
        let flags = format!("{own} {} -DXLEN={xlen}", target_flags(&isa, job.abi, language == Language::C));
        compiler.flags.extend(flags.split_whitespace().map(OsString::from));
        // An older clang has these two in the base, and refuses their names.
        if is_clang && (isa.has("zicsr") || isa.has("zifencei")) && !compiler.knows_target() {
            let flags = flags.replace("_zicsr", "").replace("_zifencei", "");
            compiler.flags = flags.split_whitespace().map(OsString::from).collect();
        }
        compiler.flags.extend(job.defines.iter().map(|(name, value)| format!("-D{name}={value}").into()));
        compiler.flags.extend(job.include.iter().flat_map(|folder| ["-I".into(), folder.into()]));
        compiler.flags.extend(more.into_iter().map(OsString::from));
        if let Language::Assembly(path) = language {
            // `#include` finds whatever `.include` does.
            let folders = [argument(path.parent().unwrap_or(path)), ".".into()];
            compiler.flags.extend(folders.into_iter().flat_map(|folder| ["-idirafter".into(), folder.into()]));
        }
        compiler.offer_runtime(job).map_err(|error| format!("cannot unpack the runtime's headers: {error}"))?;
        Ok(compiler)
    }

    /// They are looked for last, so that they hide no header of the user's or of a C library.
    fn offer_runtime(&mut self, job: &Job) -> std::io::Result<()> {
        let mut folders = BTreeSet::new();
        let kinds: &[&str] = if self.language == Language::C { &["h"] } else { &["h", "inc", "s"] };
        let is_offered = |path: &Path| kinds.iter().any(|kind| path.extension() == Some(kind.as_ref()));
        for (path, bytes) in job.runtime_files().filter(|(path, _)| is_offered(path)) {
            let copy = self.scratch.path().join(path.strip_prefix(RUNTIME).unwrap_or(path));
            let folder = copy.parent().unwrap_or(&copy);
            std::fs::create_dir_all(folder)?;
            std::fs::write(&copy, bytes)?;
            folders.insert(folder.to_owned());
        }
        self.flags.extend(folders.into_iter().flat_map(|folder| ["-idirafter".into(), folder.into()]));
        Ok(())
    }

    fn source(&self, path: &Path) -> PathBuf {
        self.copies.main().unwrap_or_else(|| argument(path))
    }

    /// Returns what the compiler prints.
    fn run(&self, arguments: &[&Path]) -> Result<String, String> {
        self.printed(&self.output(arguments)?)
    }

    fn output(&self, arguments: &[&Path]) -> Result<Output, String> {
        let mut command =
            if self.language == Language::C { Command::new(&self.program) } else { bounded(&self.program) };
        command.args(self.copies.search_flags()).args(&self.flags).args(arguments).stdin(Stdio::null());
        command.output().map_err(|error| format!("cannot run {}: {error}", self.program.display()))
    }

    pub fn printed(&self, output: &Output) -> Result<String, String> {
        printed(&self.program, output)
    }

    /// The object file of a C file, or why there is none.
    pub fn compile(&self, path: &Path) -> Result<Vec<u8>, String> {
        let object = self.scratch.path().join("code.o");
        // With link-time optimisation, an object has no machine code yet.
        self.run(&["-fno-lto".as_ref(), "-c".as_ref(), &self.source(path), "-o".as_ref(), &object])?;
        std::fs::read(object).map_err(|error| format!("{} wrote no object file: {error}", self.program.display()))
    }

    /// A C file and the headers that it includes, but for the system's.
    pub fn preprocess(&mut self, path: &Path) -> Result<Vec<Included>, String> {
        let (output, files) = self.expand(path, &["-C"])?;
        self.printed(&output).map(|_| files)
    }

    /// Runs the preprocessor, which may fail, with some more flags.
    pub fn expand(&mut self, path: &Path, flags: &[&str]) -> Result<(Output, Vec<Included>), String> {
        let failure = |error| format!("cannot copy its text for the compiler: {error}");
        self.copies.update([&*argument(path)].into_iter()).map_err(failure)?;
        loop {
            // Even a run that fails shows the header that it could not read.
            let output = self
                .output(&["-E"].iter().chain(flags).map(Path::new).chain([&*self.source(path)]).collect::<Vec<_>>())?;
            let files = self.included(path, &String::from_utf8_lossy(&output.stdout));
            if !self.copies.update(files.iter().map(|file| &*file.0)).map_err(failure)? {
                return Ok((output, files));
            }
        }
    }

    /// Whether it takes the job's ISA and ABI at all.
    pub fn knows_target(&self) -> bool {
        self.run(&["-E".as_ref(), "-".as_ref()]).is_ok()
    }

    /// The file of the user's or of the runtime that it has read by some name.
    pub fn original(&self, name: &Path) -> Option<PathBuf> {
        let built_in = name.strip_prefix(self.scratch.path()).ok().map(|inside| Path::new(RUNTIME).join(inside));
        built_in.or_else(|| (name.is_file() && !self.copies.holds(name)).then(|| name.to_owned()))
    }

    fn included(&self, path: &Path, text: &str) -> Vec<Included> {
        let mut files: Vec<Included> = vec![(argument(path), BTreeSet::new())];
        let (mut current, mut number) = (None, 0_usize);
        for line in text.lines() {
            if let Some((next, name, is_system)) = line_marker(line) {
                let built_in = name.strip_prefix(self.scratch.path()).map(|inside| Path::new(RUNTIME).join(inside));
                let (is_wanted, name) = (built_in.is_ok() || !is_system && name.is_file(), built_in.unwrap_or(name));
                (current, number) = (files.iter().position(|file| file.0 == name), next);
                if current.is_none() && is_wanted && !self.copies.holds(&name) {
                    current = Some(files.len());
                    files.push((name, BTreeSet::new()));
                }
                continue;
            } else if let Some(current) = current.filter(|_| !line.trim().is_empty()) {
                files[current].1.insert(number);
            }
            number = number.saturating_add(1);
        }
        files
    }

    /// The library of routines that the compiler may call on its own, such as libgcc.
    pub fn support_library(&self) -> Option<PathBuf> {
        let printed = self.run(&["-print-libgcc-file-name".as_ref()]).ok()?;
        Some(PathBuf::from(printed.trim_end())).filter(|path| path.is_file())
    }
}

/// From `.`, a file's name cannot pass for a flag.
fn argument(path: &Path) -> PathBuf {
    Path::new(".").join(path)
}

/// Reads `# 12 "file" flags`: the number of the next line, its file, and whether that is a system header.
pub(super) fn line_marker(line: &str) -> Option<(usize, PathBuf, bool)> {
    let (number, rest) = line.strip_prefix("# ")?.split_once(" \"")?;
    let (quoted, flags) = rest.rsplit_once('"')?;
    let (mut name, mut rest) = (Vec::new(), quoted.as_bytes());
    loop {
        let (byte, length) = match *rest {
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => ((a & 7) << 6 | (b & 7) << 3 | c & 7, 4),
            [b'\\', byte, ..] => (byte, 2),
            [byte, ..] => (byte, 1),
            [] => break,
        };
        name.push(byte);
        rest = &rest[length..];
    }
    Some((number.parse().ok()?, String::from_utf8_lossy(&name).into_owned().into(), flags.contains('3')))
}
