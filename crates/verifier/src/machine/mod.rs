//! All that the executor knows of a machine: its registers and convention, and how to fetch and run an instruction.
//!
//! `riscv` asks release 1's model what an encoding does, and `effects` asks that of any other machine.

mod aarch64;
pub(crate) mod code;
pub(crate) mod effects;
pub(crate) mod flow;
pub(crate) mod model;
pub(crate) mod outline;
pub(crate) mod riscv;
pub(crate) mod sections;
mod x86_64;

use std::ops::Range;

/// What `sp` is a multiple of before every call.
pub(crate) const STACK_ALIGNMENT: u32 = 16;

/// A machine's registers, and its calling convention. It only guides the executor: the rules check what it says
/// against the trusted theory.
pub(crate) struct Machine {
    /// The folder of its theory, if its instructions are effects.
    pub theory: Option<&'static str>,
    /// Of all its registers, by number.
    pub names: Vec<String>,
    /// What else contracts may call them, and their parts.
    pub aliases: Vec<(String, Bits)>,
    /// The register that is always 0.
    pub zero: Option<usize>,
    pub stack_pointer: usize,
    /// The register for the return address. Without one, a call pushes it.
    pub link: Option<usize>,
    pub arguments: &'static [usize],
    pub results: [usize; 2],
    /// Those that a function must leave as it found them, `sp` aside, and the same in words.
    pub kept: Vec<usize>,
    pub kept_in_words: &'static str,
    /// Those that are 0 at every call.
    pub cleared: &'static [usize],
    /// Those through which code that is not verified here may reach its data.
    pub bases: &'static [usize],
    /// Their values are simplified only when they are read.
    pub flags: Range<usize>,
    /// Few instructions use a register from this one on.
    pub first_vector: usize,
    /// How many bytes below `sp` a function may use.
    pub red_zone: u64,
    /// The registers by the numbers that DWARF gives them.
    pub in_dwarf: Vec<usize>,
    /// The functions of its model that evaluation leaves for the simplifier and the solver.
    pub left_alone: &'static [&'static str],
    /// The lemmas whose equations let its decoder read a field that a linker fills in.
    pub relocation_lemmas: &'static [&'static str],
}

/// What a name in a contract stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Bits {
    Whole(usize),
    /// So many of a register's lowest bits.
    Low(usize, u32),
    /// A register, with the next as its high half.
    Pair(usize),
}

impl Bits {
    pub fn register(self) -> usize {
        let (Self::Whole(register) | Self::Low(register, _) | Self::Pair(register)) = self;
        register
    }
}

impl Machine {
    pub fn of(machine: proofmark_object::Machine) -> &'static Self {
        match machine {
            proofmark_object::Machine::RiscV => &riscv::MACHINE,
            proofmark_object::Machine::AArch64 => &aarch64::MACHINE,
            proofmark_object::Machine::X86_64 => &x86_64::MACHINE,
        }
    }

    pub fn has_effects(&self) -> bool {
        self.theory.is_some()
    }

    /// The registers that can change.
    pub fn registers(&self) -> Range<usize> {
        self.zero.map_or(0, |zero| zero + 1)..self.names.len()
    }

    pub fn named(&self, name: &str) -> Option<Bits> {
        let alias = self.aliases.iter().find(|alias| alias.0 == name).map(|alias| alias.1);
        alias.or_else(|| self.names.iter().position(|known| known == name).map(Bits::Whole))
    }

    /// How many bytes a call puts on the stack.
    pub fn pushed(&self) -> u32 {
        if self.link.is_some() { 0 } else { 8 }
    }

    /// `sp` and the other registers that a function must restore, in order.
    pub fn restored(&self) -> impl Iterator<Item = usize> {
        self.registers().filter(|register| *register == self.stack_pointer || self.kept.contains(register))
    }

    /// The words in which arguments of these sizes travel. Those after the registers' are on the stack.
    pub fn argument_words(&self, sizes: impl IntoIterator<Item = u32>, xlen: u32) -> Vec<Range<usize>> {
        let place = |next: &mut usize, size: u32| {
            let count = (8 * size).div_ceil(xlen) as usize;
            let first = if *next >= self.arguments.len() { next.next_multiple_of(count) } else { *next };
            *next = first + count;
            Some(first..*next)
        };
        sizes.into_iter().scan(0, place).collect()
    }

    /// How far above `sp` on entry an argument's word lies, if it is on the stack.
    pub fn stack_offset(&self, word: usize, xlen: u32) -> Option<usize> {
        Some(self.pushed() as usize + word.checked_sub(self.arguments.len())? * xlen as usize / 8)
    }
}

/// The names of the halves of some vector registers, and of the wholes, which start at register `first`.
fn vectors(prefix: &str, count: usize, first: usize) -> (Vec<String>, Vec<(String, Bits)>) {
    let halves = (0..count).flat_map(|index| ["low", "high"].map(|half| format!("{prefix}{index}_{half}")));
    (halves.collect(), (0..count).map(|index| (format!("{prefix}{index}"), Bits::Pair(first + 2 * index))).collect())
}

/// A set of registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Registers(u128);

impl Registers {
    pub fn contains(self, register: usize) -> bool {
        self.0 >> register & 1 == 1
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..u128::BITS as usize).filter(move |&register| self.contains(register))
    }
}

impl FromIterator<usize> for Registers {
    fn from_iter<T: IntoIterator<Item = usize>>(registers: T) -> Self {
        Self(registers.into_iter().fold(0, |set, register| set | 1 << register))
    }
}
