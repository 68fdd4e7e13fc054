//! The machines whose files are read.

use std::fmt;

use object::elf;

/// A family of instruction sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Machine {
    RiscV,
    AArch64,
    X86_64,
}

impl Machine {
    pub const ALL: [Self; 3] = [Self::RiscV, Self::AArch64, Self::X86_64];

    /// The `e_machine` of its ELF files.
    pub fn number(self) -> u16 {
        match self {
            Self::RiscV => elf::EM_RISCV,
            Self::AArch64 => elf::EM_AARCH64,
            Self::X86_64 => elf::EM_X86_64,
        }
    }

    /// What `--march` starts with, where that is one word. The model calls the base instruction set so too.
    pub fn base(self) -> Option<&'static str> {
        match self {
            Self::RiscV => None,
            Self::AArch64 => Some("aarch64"),
            Self::X86_64 => Some("x86-64"),
        }
    }

    /// How the names of its GNU tools for Linux start.
    pub fn triple(self) -> &'static str {
        match self {
            Self::RiscV => "riscv64-linux-gnu",
            Self::AArch64 => "aarch64-linux-gnu",
            Self::X86_64 => "x86_64-linux-gnu",
        }
    }

    /// Whether this program runs on it.
    pub fn is_host(self) -> bool {
        self.triple().starts_with(std::env::consts::ARCH)
    }
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::RiscV => "RISC-V",
            Self::AArch64 => "AArch64",
            Self::X86_64 => "x86-64",
        })
    }
}
