//! All that is particular to a machine. The ELF header selects one row, and the row names the theories, so a proof about
//! one machine never certifies another's file.

use std::ops::RangeInclusive;

use proofmark_kernel::{Kernel, Term};

use crate::terms::call;
use Field::*;
use Formula::{Absolute, Add, Call, Completion, Jump, LowPart, Relative, Subtract};

pub static MACHINES: [Machine; 4] = [RV32, RV64, AARCH64, X86_64];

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
    /// For some of those types, the bits of the word that linkers rely on, and what they must be.
    pub(crate) words: &'static [(RangeInclusive<u64>, u32, u32)],
    /// The field whose value a linker cuts to fit, where it should fail.
    pub(crate) cut: Option<Field>,
    /// The field whose instruction GNU ld makes absolute, if the value is out of its reach from the pc.
    pub(crate) made_absolute: Option<Field>,
    /// Stands for the machine in the digest of a file.
    pub(crate) title: &'static str,
    /// What its theory has in place of `image`, `section`, `piece`, `relocation`, `field`, `links`, `address_of`,
    /// `contract` and `sandboxed`, where it has other names.
    pub(crate) renamed: &'static [(&'static str, &'static str)],
    /// Which argument of `meets` is the function's name.
    pub(crate) name_at: usize,
    /// The constants of its theory from which all others are reached, those that the checker reads or prints in a way
    /// of their own included. Every certificate defines them.
    pub(crate) roots: [&'static [&'static str]; 2],
    /// The digests of its theories that are accepted. One is never removed, unless its model turns out wrong.
    pub theories: &'static [&'static str],
}

/// The part of a word that a relocation fills in, as a `field` or a `form` in a trusted theory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    FieldU,
    FieldI,
    FieldS,
    FieldB,
    FieldJ,
    Field32,
    Field64,
    Signed32,
    Unsigned32,
    Absolute64,
    Distance26,
    Distance19,
    Distance14,
    Distance21,
    Pages21,
    Within1,
    Within2,
    Within4,
    Within8,
    Within16,
}

/// What a type of relocation puts into a field.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Formula {
    /// The address of its target.
    Absolute(Field),
    /// The same in an `add`, which lld joins with the `adrp` before it unless there is an addend.
    Completion(Field),
    /// The address of its target, less its own.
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
    words: &[],
    cut: None,
    made_absolute: None,
    title: "32",
    renamed: &[],
    name_at: 1,
    roots: [&ROOTS, &["meets", "runs_as_process", "sandboxed", "links", "tick"]],
    theories: &["d7eb6ed29ecf68390083f3f4b14d63df8380dbf61860c4d67ab0562a0fb0441e"],
};

pub const RV64: Machine =
    Machine { name: "RV64", xlen: 64, cut: Some(Field32), made_absolute: Some(FieldU), title: "64", ..RV32 };

pub const X86_64: Machine = Machine {
    name: "x86-64",
    number: 62,
    xlen: 64,
    refused_flags: &[],
    page: 4096,
    alignment: 1,
    alignment_in: |_, _| 1,
    attributes: 0x7000_0003,
    linkers_sections: ".note.gnu.property .plt .iplt .stub",
    linkers_symbols: "_TLS_MODULE_BASE_",
    global_pointer: None,
    relocations: &[
        (1, Absolute(Absolute64)),  // 64
        (2, Relative(Signed32)),    // PC32
        (4, Relative(Signed32)),    // PLT32
        (10, Absolute(Unsigned32)), // 32
        (11, Absolute(Signed32)),   // 32S
    ],
    words: &[],
    cut: None,
    made_absolute: None,
    title: "x86-64",
    renamed: &[
        ("image", "shared.object"),
        ("section", "shared.area"),
        ("piece", "shared.fragment"),
        ("relocation", "shared.fixup"),
        ("field", "shared.form"),
        ("links", "shared.links"),
    ],
    name_at: 2,
    roots: [&ROOTS, &X86_64_ROOTS],
    theories: &["5daa2bbf47d1b3faf012942fc893add58b602ddef17df94decfe37d53b9368b8"],
};

pub const AARCH64: Machine = Machine {
    name: "AArch64",
    number: 183,
    page: 1 << 16,
    alignment: 4,
    linkers_symbols: "_TLS_MODULE_BASE_ __bss_start__ _bss_end__ __bss_end__ __end__",
    // A linker takes an undefined weak symbol to be near the instruction.
    relocations: &[
        (257, Absolute(Absolute64)), // ABS64
        (261, Jump(Signed32)),       // PREL32
        (273, Jump(Distance19)),     // LD_PREL_LO19
        (274, Jump(Distance21)),     // ADR_PREL_LO21
        (275, Jump(Pages21)),        // ADR_PREL_PG_HI21
        (277, Completion(Within1)),  // ADD_ABS_LO12_NC
        (278, Absolute(Within1)),    // LDST8_ABS_LO12_NC
        (279, Jump(Distance14)),     // TSTBR14
        (280, Jump(Distance19)),     // CONDBR19
        (282, Jump(Distance26)),     // JUMP26
        (283, Jump(Distance26)),     // CALL26
        (284, Absolute(Within2)),    // LDST16_ABS_LO12_NC
        (285, Absolute(Within4)),    // LDST32_ABS_LO12_NC
        (286, Absolute(Within8)),    // LDST64_ABS_LO12_NC
        (299, Absolute(Within16)),   // LDST128_ABS_LO12_NC
    ],
    // lld adds its bits to those of an immediate, and makes a `b` of whatever has the relocation of one.
    words: &[
        (273..=273, 0x00ff_ffe0, 0),
        (277..=278, 0x003f_fc00, 0),
        (279..=279, 0x0007_ffe0, 0),
        (280..=280, 0x00ff_ffe0, 0),
        (282..=282, u32::MAX, 0x1400_0000),
        (283..=283, u32::MAX, 0x9400_0000),
        (284..=299, 0x003f_fc00, 0),
    ],
    cut: Some(Signed32),
    title: "aarch64",
    roots: [&ROOTS, &AARCH64_ROOTS],
    theories: &["ac8304d5bae69b4d289127ef1192c791f60adfde75ff8288bed227b5b9ed97a2"],
    ..X86_64
};

#[rustfmt::skip]
const X86_64_ROOTS: [&str; 8] = [
    "shared.meets", "shared.links", "shared.yields", "shared.absolute64", "shared.signed32", "shared.unsigned32",
    "x86_64.architecture", "just",
];

#[rustfmt::skip]
const AARCH64_ROOTS: [&str; 17] = [
    "shared.meets", "shared.links", "shared.yields", "shared.absolute64", "shared.signed32", "aarch64.architecture",
    "aarch64.distance26", "aarch64.distance19", "aarch64.distance14", "aarch64.distance21", "aarch64.pages21",
    "aarch64.within1", "aarch64.within2", "aarch64.within4", "aarch64.within8", "aarch64.within16", "just",
];

/// Those of every machine.
#[rustfmt::skip]
const ROOTS: [&str; 22] = [
    "never",
    "system_calls", "device_accesses", "privilege_mode", "control_register", "float_registers", "device",
    "holds", "both", "nothing", "text", "update", "shift_left",
    "boolean", "u8", "u16", "u32", "u64", "i8", "i16", "i32", "i64",
];

/// A claim may have an instruction at any even address only if it says outright that some are compressed.
fn riscv_alignment(kernel: &Kernel, isa: Term) -> u64 {
    if call(kernel, "isa", isa).is_some_and(|[_, _, compressed]| compressed == kernel.boolean(true)) { 2 } else { 4 }
}

impl Machine {
    pub fn roots(&self) -> Vec<&'static str> {
        self.roots.concat()
    }

    /// What its theory calls a constant or a type that depends on the machine.
    pub(crate) fn own(&self, name: &'static str) -> &'static str {
        self.renamed.iter().find(|pair| pair.0 == name).map_or(name, |pair| pair.1)
    }
}

impl Field {
    /// How many bytes hold it.
    pub(crate) fn size(self) -> u64 {
        if matches!(self, Field64 | Absolute64) { 8 } else { 4 }
    }

    /// Whether it is a whole word of data, which on x86-64 may lie inside an instruction.
    pub fn is_data(self) -> bool {
        matches!(self, Field32 | Field64 | Signed32 | Unsigned32 | Absolute64)
    }

    /// Its name in the trusted theory.
    pub fn constant(self) -> String {
        match self {
            FieldU | FieldI | FieldS | FieldB | FieldJ | Field32 | Field64 => format!("field.{self:?}"),
            _ => format!("{}.{self:?}", if self.is_data() { "shared" } else { "aarch64" }).to_lowercase(),
        }
    }
}
