//! The names of registers, CSRs and rounding modes.

use std::collections::{BTreeMap, HashMap};
use std::sync::LazyLock;

const INTEGER: &str =
    "zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6";
const FLOAT: &str = "ft0 ft1 ft2 ft3 ft4 ft5 ft6 ft7 fs0 fs1 fa0 fa1 fa2 fa3 fa4 fa5 fa6 fa7 \
                     fs2 fs3 fs4 fs5 fs6 fs7 fs8 fs9 fs10 fs11 ft8 ft9 ft10 ft11";

/// The rounding modes, with their encodings.
pub const ROUNDING: [(&str, u32); 6] = [("rne", 0), ("rtz", 1), ("rdn", 2), ("rup", 3), ("rmm", 4), ("dyn", DYNAMIC)];
pub const DYNAMIC: u32 = 7;

/// The accesses that a fence orders, from the highest bit of its field to the lowest.
pub const ACCESSES: &str = "iorw";

/// Runs of CSRs with consecutive numbers.
const CSR_RUNS: &[(u32, &str)] = &[
    (0x001, "fflags frm fcsr"),
    (0x100, "sstatus"),
    (0x104, "sie stvec scounteren"),
    (0x10a, "senvcfg"),
    (0x140, "sscratch sepc scause stval sip"),
    (0x14d, "stimecmp"),
    (0x180, "satp"),
    (0x300, "mstatus misa medeleg mideleg mie mtvec mcounteren"),
    (0x30a, "menvcfg"),
    (0x310, "mstatush"),
    (0x31a, "menvcfgh"),
    (0x320, "mcountinhibit"),
    (0x340, "mscratch mepc mcause mtval mip"),
    (0x34a, "mtinst mtval2"),
    (0x747, "mseccfg"),
    (0x7a0, "tselect tdata1 tdata2 tdata3"),
    (0x7b0, "dcsr dpc dscratch0 dscratch1"),
    (0xb00, "mcycle"),
    (0xb02, "minstret"),
    (0xb80, "mcycleh"),
    (0xb82, "minstreth"),
    (0xc00, "cycle time instret"),
    (0xc80, "cycleh timeh instreth"),
    (0xf11, "mvendorid marchid mimpid mhartid mconfigptr"),
];

/// Numbered CSRs: the number of index 0, the name with `#` for the index, and the indices.
const CSR_FAMILIES: &[(u32, &str, std::ops::Range<u32>)] = &[
    (0x320, "mhpmevent#", 3..32),
    (0x3a0, "pmpcfg#", 0..16),
    (0x3b0, "pmpaddr#", 0..64),
    (0xb00, "mhpmcounter#", 3..32),
    (0xb80, "mhpmcounter#h", 3..32),
    (0xc00, "hpmcounter#", 3..32),
    (0xc80, "hpmcounter#h", 3..32),
];

/// The named CSRs and their numbers.
pub static CSRS: LazyLock<BTreeMap<String, u32>> = LazyLock::new(|| {
    let runs = CSR_RUNS.iter().flat_map(|&(first, names)| names.split(' ').map(str::to_owned).zip(first..));
    let families = CSR_FAMILIES.iter().flat_map(|(base, name, indices)| {
        indices.clone().map(move |index| (name.replace('#', &index.to_string()), base + index))
    });
    runs.chain(families).collect()
});

static REGISTERS: LazyLock<HashMap<String, (bool, u32)>> = LazyLock::new(|| {
    let mut registers = HashMap::from([("fp".to_owned(), (false, 8))]);
    for (float, prefix) in [(false, 'x'), (true, 'f')] {
        for number in 0..32 {
            registers.insert(format!("{prefix}{number}"), (float, number));
            registers.insert(register_name(number, float).to_owned(), (float, number));
        }
    }
    registers
});

/// The number of an integer or floating-point register, named in either case.
pub fn register(name: &str, float: bool) -> Option<u32> {
    let &(is_float, number) = REGISTERS.get(name).or_else(|| REGISTERS.get(&name.to_ascii_lowercase()))?;
    (is_float == float).then_some(number)
}

/// The ABI name of a register.
pub fn register_name(number: u32, float: bool) -> &'static str {
    (if float { FLOAT } else { INTEGER }).split(' ').nth(number as usize).unwrap_or("?")
}
