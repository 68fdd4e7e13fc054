//! Makes ELF files with the GNU tools, and changes their fields. The tests of the `proofmark` crate share this file.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use proofmark_check::Error;

/// A directory for one test's files. It stays, so that a failure can be looked into.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new(name: &str) -> Self {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("checker").join(name);
        fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.join(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.join(name)).unwrap()
    }

    pub fn attempt(&self, program: impl AsRef<Path>, arguments: &str) -> Output {
        let program = program.as_ref();
        let mut command = Command::new(program);
        let output =
            command.args(arguments.split_whitespace()).env("PROOFMARK_CACHE", "off").current_dir(&self.0).output();
        output.unwrap_or_else(|cause| panic!("cannot run {} ({cause}): use scripts/test", program.display()))
    }

    pub fn run(&self, program: &str, arguments: &str) {
        let output = self.attempt(program, arguments);
        assert!(output.status.success(), "{program} {arguments}:\n{}", String::from_utf8_lossy(&output.stderr));
    }

    /// What GNU as makes of some assembly, with no certificate.
    pub fn assemble(&self, source: &str) -> Vec<u8> {
        self.write("plain.s", format!("{source}\n"));
        self.run("riscv64-unknown-elf-as", "-march=rv64im -mno-relax plain.s -o plain.o");
        self.read("plain.o")
    }
}

#[track_caller]
pub fn assert_rejected<T: std::fmt::Debug>(outcome: Result<T, Error>, cause: &str) {
    assert!(matches!(&outcome, Err(Error::Rejected(text)) if text.contains(cause)), "not `{cause}`: {outcome:?}");
}

/// The fields of an ELF64 section header, as their offsets and widths.
pub const TYPE: (usize, usize) = (4, 4);
pub const FLAGS: (usize, usize) = (8, 8);
pub const OFFSET: (usize, usize) = (24, 8);
pub const SIZE: (usize, usize) = (32, 8);
pub const LINK: (usize, usize) = (40, 4);
pub const INFO: (usize, usize) = (44, 4);
pub const ALIGNMENT: (usize, usize) = (48, 8);

pub fn get(file: &[u8], record: usize, (offset, width): (usize, usize)) -> usize {
    file[record + offset..][..width].iter().rev().fold(0, |high, &byte| high << 8 | usize::from(byte))
}

pub fn set(file: &[u8], record: usize, (offset, width): (usize, usize), value: u64) -> Vec<u8> {
    let mut changed = file.to_vec();
    changed[record + offset..][..width].copy_from_slice(&value.to_le_bytes()[..width]);
    changed
}

/// Where the header of a section is, in an ELF64 file.
pub fn header(file: &[u8], name: &str) -> usize {
    let at = |index| get(file, 0, (40, 8)) + 64 * index;
    let (names, name) = (get(file, at(get(file, 0, (62, 2))), OFFSET), format!("{name}\0"));
    let is_named = |&header: &usize| file[names + get(file, header, (0, 4))..].starts_with(name.as_bytes());
    (0..get(file, 0, (60, 2))).map(at).find(is_named).unwrap()
}

/// Where the bytes of a section are, in an ELF64 file.
pub fn contents(file: &[u8], name: &str) -> Range<usize> {
    let [start, size] = [OFFSET, SIZE].map(|field| get(file, header(file, name), field));
    start..start + size
}
