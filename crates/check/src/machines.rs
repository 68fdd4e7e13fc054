//! All that is particular to a machine. The ELF header selects one row, and the row names the theories, so a proof about
//! one machine never certifies another's file.

use proofmark_kernel::{Kernel, Term};

use crate::terms::call;
use Field::{Field32, Field64, FieldB, FieldI, FieldJ, FieldS, FieldU};
use Formula::{Absolute, Add, Call, Jump, LowPart, Relative, Subtract};

pub static MACHINES: [Machine; 2] = [RV32, RV64];

#[derive(Debug)]
pub struct Machine {
    pub(crate) name: &'static str,
    /// The header's `e_machine`, and the width of an address by its class. These two select the row.
    pub(crate) number: u16,
    pub(crate) xlen: u32,
    /// The flags of an executable's header that make it run in another way than the model says, and why.
    pub(crate) refused_flags: &'static [(u64, &'static str)],
    /// The largest page that a loader uses.
    pub(crate) page: u64,
    /// What every instruction's address is a multiple of.
    pub(crate) alignment: u64,
    /// The same for the ISA in a claim's `links`.
    pub(crate) alignment_in: fn(&Kernel, Term) -> u64,
    /// The type of its own sections that are not loaded and hold no relocations.
    pub(crate) attributes: u64,
    /// The beginnings of the names of its own sections that a linker writes itself.
    pub(crate) linkers_sections: &'static str,
    /// Its own symbols that GNU ld gives values, even if an object defines them.
    pub(crate) linkers_symbols: &'static str,
    /// A symbol whose address a host puts into a register, which it can always do.
    pub(crate) global_pointer: Option<&'static str>,
    /// The types of relocation that are read. With no other, there is nothing for a linker to relax.
    pub(crate) relocations: &'static [(u64, Formula)],
    /// The field whose value a linker cuts to fit, where it should fail.
    pub(crate) cut: Option<Field>,
    /// The field whose instruction GNU ld makes absolute, if the value is out of its reach from the pc.
    pub(crate) made_absolute: Option<Field>,
    /// Stands for the machine in the digest of a file.
    pub(crate) title: &'static str,
    /// What its theory has in place of `image`, `section`, `piece`, `relocation`, `field`, `links`, `address_of`,
    /// `contract` and `sandboxed`, where it has other names.
    pub(crate) renamed: &'static [(&'static str, &'static str)],
    /// The constants of its theory from which all others are reached, those that the checker reads or prints in a way
    /// of their own included. Every certificate defines them.
    pub roots: &'static [&'static str],
    /// The digests of its theories that are accepted. One is never removed, unless its model turns out wrong.
    pub theories: &'static [&'static str],
}

/// The part of a word that a relocation fills in, as `field` in a trusted theory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    FieldU,
    FieldI,
    FieldS,
    FieldB,
    FieldJ,
    Field32,
    Field64,
}

/// What a type of relocation puts into a field.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Formula {
    /// The address of its target.
    Absolute(Field),
    /// That, less its own address.
    Relative(Field),
    /// The same in a jump, which linkers rewrite if nobody defines its target.
    Jump(Field),
    /// The same in a jump of two instructions.
    Call(Field, Field),
    /// The value of the relative relocation that its symbol labels, which must have the second field.
    LowPart(Field, Field),
    /// The address of its target, in a word of zeros.
    Add(Field),
    /// The value of an `Add` at the same place, less the address of its target.
    Subtract,
}

pub const RV32: Machine = Machine {
    name: "RV32",
    number: 243,
    xlen: 32,
    // QEMU then takes the number of a system call from t0, and not from a7.
    refused_flags: &[(8, "it is marked as RVE, whose system calls the model lacks")],
    page: 4096,
    alignment: 2,
    alignment_in: riscv_alignment,
    attributes: 0x7000_0003,
    linkers_sections: ".riscv.attributes .riscv.jvt",
    linkers_symbols: "__global_pointer$ __DATA_BEGIN__ __SDATA_BEGIN__ __BSS_END__",
    global_pointer: Some("__global_pointer$"),
    relocations: &[
        (1, Absolute(Field32)),        // 32
        (2, Absolute(Field64)),        // 64
        (16, Jump(FieldB)),            // BRANCH
        (17, Jump(FieldJ)),            // JAL
        (18, Call(FieldU, FieldI)),    // CALL
        (19, Call(FieldU, FieldI)),    // CALL_PLT
        (23, Relative(FieldU)),        // PCREL_HI20
        (24, LowPart(FieldI, FieldU)), // PCREL_LO12_I
        (25, LowPart(FieldS, FieldU)), // PCREL_LO12_S
        (26, Absolute(FieldU)),        // HI20
        (27, Absolute(FieldI)),        // LO12_I
        (28, Absolute(FieldS)),        // LO12_S
        (35, Add(Field32)),            // ADD32
        (39, Subtract),                // SUB32
        (57, Relative(Field32)),       // 32_PCREL
    ],
    cut: None,
    made_absolute: None,
    title: "32",
    renamed: &[],
    roots: &RISCV_ROOTS,
    theories: &["d7eb6ed29ecf68390083f3f4b14d63df8380dbf61860c4d67ab0562a0fb0441e"],
};

pub const RV64: Machine =
    Machine { name: "RV64", xlen: 64, cut: Some(Field32), made_absolute: Some(FieldU), title: "64", ..RV32 };

#[rustfmt::skip]
const RISCV_ROOTS: [&str; 27] = [
    "meets", "runs_as_process", "sandboxed", "links", "never", "tick",
    "system_calls", "device_accesses", "privilege_mode", "control_register", "float_registers", "device",
    "holds", "both", "nothing", "text", "update", "shift_left",
    "boolean", "u8", "u16", "u32", "u64", "i8", "i16", "i32", "i64",
];

/// A claim may have an instruction at any even address only if it says outright that some are compressed.
fn riscv_alignment(kernel: &Kernel, isa: Term) -> u64 {
    if call(kernel, "isa", isa).is_some_and(|[_, _, compressed]| compressed == kernel.boolean(true)) { 2 } else { 4 }
}

impl Machine {
    /// What its theory calls a constant or a type that depends on the machine.
    pub(crate) fn own(&self, name: &'static str) -> &'static str {
        self.renamed.iter().find(|pair| pair.0 == name).map_or(name, |pair| pair.1)
    }
}

impl Field {
    /// How many bytes hold it.
    pub(crate) fn size(self) -> u64 {
        if self == Field64 { 8 } else { 4 }
    }

    /// Whether it is a whole word of data, and no part of an instruction.
    pub(crate) fn is_data(self) -> bool {
        matches!(self, Field32 | Field64)
    }
}
