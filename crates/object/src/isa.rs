//! Instruction sets (`--march`) and calling conventions (`--mabi`).

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use object::elf;

use crate::Machine;
use crate::error::{Error, Result, fail};

/// The width of a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Xlen {
    Rv32,
    Rv64,
}

impl Xlen {
    /// 32 or 64.
    pub fn bits(self) -> u32 {
        match self {
            Xlen::Rv32 => 32,
            Xlen::Rv64 => 64,
        }
    }

    /// The number that a register of this width holds, read as signed, after it is given `value`.
    pub(crate) fn wrap(self, value: i64) -> i64 {
        if self == Xlen::Rv32 { i64::from(value as i32) } else { value }
    }
}

/// A base instruction set and its extensions. It parses from and prints as a string such as `rv64imac_zba` or
/// `x86-64+bmi2`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Isa {
    machine: Machine,
    xlen: Xlen,
    extensions: BTreeMap<String, Version>,
}

type Version = (u32, u32);

/// The single-letter extensions, in the order that an ISA string lists them.
const LETTERS: &str = "eimafdqlcbkjtpvnh";

const IMPLIED: &[(&str, &[&str])] = &[
    ("g", &["i", "m", "a", "f", "d", "zicsr", "zifencei"]),
    ("b", &["zba", "zbb", "zbs"]),
    ("m", &["zmmul"]),
    ("f", &["zicsr"]),
    ("d", &["f"]),
    ("q", &["d"]),
];

impl Isa {
    /// What a file without attributes may use: its flags tell of C and floating point, and M is assumed.
    pub fn from_flags(xlen: Xlen, flags: u32) -> Self {
        let mut isa = Isa { machine: Machine::RiscV, xlen, extensions: BTreeMap::new() };
        isa.add(if flags & elf::EF_RISCV_RVE == 0 { "i" } else { "e" }, None);
        isa.add("m", None);
        if flags & elf::EF_RISCV_RVC != 0 {
            isa.add("c", None);
        }
        match flags & elf::EF_RISCV_FLOAT_ABI {
            elf::EF_RISCV_FLOAT_ABI_SOFT => {}
            elf::EF_RISCV_FLOAT_ABI_SINGLE => isa.add("f", None),
            elf::EF_RISCV_FLOAT_ABI_DOUBLE => isa.add("d", None),
            _ => isa.add("q", None),
        }
        isa
    }

    /// What a file's header says. Only RISC-V's says more than the machine.
    pub fn of_header(machine: Machine, xlen: Xlen, flags: u32) -> Self {
        match machine {
            Machine::RiscV => Self::from_flags(xlen, flags),
            _ => Isa { machine, xlen, extensions: BTreeMap::new() },
        }
    }

    pub fn machine(&self) -> Machine {
        self.machine
    }

    /// What the address of each instruction is a multiple of.
    pub fn instruction_alignment(&self) -> u64 {
        match self.machine {
            Machine::RiscV if self.has_c() => 2,
            Machine::RiscV | Machine::AArch64 => 4,
            Machine::X86_64 => 1,
        }
    }

    /// Adds one extension, and no other that it may imply.
    pub fn extend(&mut self, name: &str) {
        self.extensions.entry(name.to_owned()).or_insert(default_version(name));
    }

    /// The width of a register.
    pub fn xlen(&self) -> Xlen {
        self.xlen
    }

    /// Whether it has an extension, named in lower case: `"a"`, `"zicsr"`.
    pub fn has(&self, extension: &str) -> bool {
        self.extensions.contains_key(extension)
    }

    pub(crate) fn version(&self, extension: &str) -> Option<Version> {
        self.extensions.get(extension).copied()
    }

    /// Whether it can multiply and divide.
    pub fn has_m(&self) -> bool {
        self.has("m")
    }

    /// Whether it has compressed instructions.
    pub fn has_c(&self) -> bool {
        self.has("c") || self.has("zca")
    }

    /// The base and the extensions, implied ones included, in canonical order.
    pub fn extensions(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.extensions.keys().map(String::as_str).collect();
        names.sort_by_key(|name| match name.as_bytes() {
            [letter] => (0, LETTERS.find(char::from(*letter))),
            [b'z', letter, ..] => (1, LETTERS.find(char::from(*letter))),
            _ => (2, None),
        });
        names
    }

    /// The string with version numbers that ELF attributes hold: `rv64i2p1_m2p0_zmmul1p0`.
    pub fn attribute(&self) -> String {
        let versioned = |name: &str| format!("{name}{}p{}", self.extensions[name].0, self.extensions[name].1);
        format!("rv{}{}", self.xlen.bits(), self.extensions().into_iter().map(versioned).collect::<Vec<_>>().join("_"))
    }

    /// Adds the extensions of `other`.
    pub fn merge(&mut self, other: &Isa) {
        for (name, &version) in &other.extensions {
            let ours = self.extensions.entry(name.clone()).or_insert(version);
            *ours = version.max(*ours);
        }
        if self.has("i") {
            self.remove("e");
        }
    }

    pub(crate) fn remove(&mut self, extension: &str) {
        self.extensions.remove(extension);
    }

    pub(crate) fn add(&mut self, name: &str, version: Option<Version>) {
        // `g` and `b` only abbreviate, and older linkers refuse them.
        if !matches!(name, "g" | "b") {
            let known = self.extensions.get(name).copied();
            self.extensions.insert(name.to_owned(), version.or(known).unwrap_or(default_version(name)));
        }
        let implied = IMPLIED.iter().find(|(from, _)| *from == name).map_or(&[][..], |(_, implied)| implied);
        // Before version 2.1, the base had these two in it.
        let split_off: &[&str] =
            if name == "i" && version.is_some_and(|v| v < (2, 1)) { &["zicsr", "zifencei"] } else { &[] };
        // The parts of a draft of B are drafts too.
        let draft = version.filter(|version| name == "b" && version.0 == 0);
        for name in implied.iter().chain(split_off) {
            self.add(name, draft);
        }
    }

    /// Adds the extensions in a list such as `imac_zba1p0`.
    pub(crate) fn add_all(&mut self, list: &str) -> Result<()> {
        for mut part in list.split('_') {
            while let Some(letter) = part.chars().next() {
                let length = match letter {
                    'z' | 's' | 'x' => long_name_length(part),
                    _ if letter == 'g' || LETTERS.contains(letter) => 1,
                    _ => fail!("`{letter}` is not a RISC-V extension"),
                };
                let (name, rest) = part.split_at(length);
                if "zsx".contains(letter) && (length < 2 || !name.bytes().all(|b| b.is_ascii_alphanumeric())) {
                    fail!("`{part}` is not a RISC-V extension");
                }
                let (version, rest) = take_version(rest);
                self.add(name, version);
                part = rest;
            }
        }
        Ok(())
    }
}

fn default_version(name: &str) -> Version {
    match name {
        "i" | "a" => (2, 1),
        "f" | "d" | "q" => (2, 2),
        "e" => (1, 9),
        "m" | "c" | "zicsr" | "zifencei" | "zihintpause" => (2, 0),
        _ => (1, 0),
    }
}

/// The length of a multi-letter name without the version that may follow it.
fn long_name_length(part: &str) -> usize {
    let is_digit = |c: char| c.is_ascii_digit();
    let without_minor = part.trim_end_matches(is_digit);
    match without_minor.strip_suffix('p') {
        Some(rest) if without_minor.len() < part.len() && rest.ends_with(is_digit) => {
            rest.trim_end_matches(is_digit).len()
        }
        _ => without_minor.len(),
    }
}

fn take_version(text: &str) -> (Option<Version>, &str) {
    fn number(text: &str) -> Option<(u32, &str)> {
        let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        Some((digits.parse().ok()?, rest))
    }
    let Some((major, rest)) = number(text) else { return (None, text) };
    let (minor, rest) = rest.strip_prefix('p').and_then(number).unwrap_or((0, rest));
    (Some((major, minor)), rest)
}

impl Default for Isa {
    /// `rv64im`.
    fn default() -> Self {
        Isa::from_flags(Xlen::Rv64, 0)
    }
}

impl FromStr for Isa {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_ascii_lowercase();
        let mut parts = lower.split('+');
        let base = parts.next().map(|base| base.replace("x86_64", "x86-64"));
        if let Some(machine) = Machine::ALL.into_iter().find(|machine| machine.base() == base.as_deref()) {
            let mut isa = Isa::of_header(machine, Xlen::Rv64, 0);
            for name in parts {
                if name.len() < 2 || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte)) {
                    fail!("in the ISA `{text}`, `{name}` is not the name of an extension");
                }
                isa.extend(name);
            }
            return Ok(isa);
        }
        let (xlen, list) = match lower.split_at_checked(4) {
            Some(("rv32", list)) if list.starts_with(['i', 'e', 'g']) => (Xlen::Rv32, list),
            Some(("rv64", list)) if list.starts_with(['i', 'e', 'g']) => (Xlen::Rv64, list),
            _ => fail!(
                "`{text}` is not an ISA: it must start with rv32 or rv64, then i, e or g, as in rv64imc, \
                 or with aarch64 or x86-64, as in x86-64+bmi2"
            ),
        };
        let mut isa = Isa { machine: Machine::RiscV, xlen, extensions: BTreeMap::new() };
        isa.add_all(list).map_err(|cause| Error(format!("in the ISA `{text}`, {cause}")))?;
        Ok(isa)
    }
}

impl fmt::Display for Isa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(base) = self.machine.base() {
            f.write_str(base)?;
            return self.extensions.keys().try_for_each(|name| write!(f, "+{name}"));
        }
        write!(f, "rv{}", self.xlen.bits())?;
        for name in self.extensions().into_iter().filter(|&name| !(name == "zmmul" && self.has_m())) {
            write!(f, "{}{name}", if name.len() > 1 { "_" } else { "" })?;
        }
        Ok(())
    }
}

/// A calling convention of the RISC-V psABI. It parses from and prints as a string such as `lp64d`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Abi {
    xlen: Xlen,
    flags: u32,
}

const ABI_SUFFIXES: [(&str, u32); 5] = [
    ("e", elf::EF_RISCV_RVE),
    ("q", elf::EF_RISCV_FLOAT_ABI_QUAD),
    ("d", elf::EF_RISCV_FLOAT_ABI_DOUBLE),
    ("f", elf::EF_RISCV_FLOAT_ABI_SINGLE),
    ("", elf::EF_RISCV_FLOAT_ABI_SOFT),
];

impl Abi {
    /// The convention that GNU as picks when none is named: the widest floating-point registers carry arguments.
    pub fn default_for(isa: &Isa) -> Self {
        let flags = ABI_SUFFIXES.iter().find(|(suffix, _)| isa.has(suffix)).map_or(0, |&(_, flags)| flags);
        Abi { xlen: isa.xlen, flags }
    }

    /// The convention that an ELF header states.
    pub fn from_flags(xlen: Xlen, flags: u32) -> Self {
        Abi { xlen, flags: flags & (elf::EF_RISCV_FLOAT_ABI | elf::EF_RISCV_RVE) }
    }

    /// The `e_flags` of code for `isa` under this convention, or why the two do not go together.
    pub fn flags(self, isa: &Isa) -> Result<u32> {
        if self.xlen != isa.xlen {
            fail!("the ABI {self} is for RV{}, but the ISA is {isa}", self.xlen.bits());
        }
        if matches!(self.suffix(), "f" | "d" | "q") && !isa.has(self.suffix()) {
            fail!("the ABI {self} needs the `{}` extension, which {isa} lacks", self.suffix());
        }
        Ok(self.header_flags(isa))
    }

    /// The width of the floating-point values that travel in registers and that a callee keeps, or 0.
    pub fn float_bits(self) -> u32 {
        match self.flags & elf::EF_RISCV_FLOAT_ABI {
            elf::EF_RISCV_FLOAT_ABI_SOFT => 0,
            elf::EF_RISCV_FLOAT_ABI_SINGLE => 32,
            elf::EF_RISCV_FLOAT_ABI_DOUBLE => 64,
            _ => 128,
        }
    }

    pub(crate) fn header_flags(self, isa: &Isa) -> u32 {
        self.flags | if isa.has_c() { elf::EF_RISCV_RVC } else { 0 }
    }

    fn suffix(self) -> &'static str {
        ABI_SUFFIXES.iter().find(|&&(_, flags)| flags == self.flags).map_or("e", |(suffix, _)| suffix)
    }
}

impl FromStr for Abi {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut all =
            [Xlen::Rv32, Xlen::Rv64].into_iter().flat_map(|xlen| ABI_SUFFIXES.map(|(_, flags)| Abi { xlen, flags }));
        match all.find(|abi| abi.to_string().eq_ignore_ascii_case(text.trim())) {
            Some(abi) => Ok(abi),
            None => fail!("`{text}` is not a RISC-V ABI: use ilp32 or lp64, with f, d, q or e after it if needed"),
        }
    }
}

impl fmt::Display for Abi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.xlen == Xlen::Rv32 { "ilp32" } else { "lp64" }, self.suffix())
    }
}
