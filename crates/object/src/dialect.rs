//! What a file's ISA, flags and attributes change in the meaning of the standard encodings and of a call.
//!
//! An extension that only gives a meaning to reserved encodings changes nothing: the model has no rule for those. So
//! every extension is known to be of that kind, or known to change certain instructions, or refused.

use std::collections::BTreeSet;

use object::elf;

use crate::{Abi, Isa, Object};

pub(crate) const TAG_STACK_ALIGN: u64 = 4;
const TAG_X3_USAGE: u64 = 16;
const X3_IS_TEMPORARY: u64 = 3;
/// A tool may ignore an attribute only if its tag, modulo 128, is at least this.
const FIRST_OPTIONAL_TAG: u64 = 64;
const KNOWN_FLAGS: u32 = elf::EF_RISCV_RVC | elf::EF_RISCV_FLOAT_ABI | elf::EF_RISCV_RVE | elf::EF_RISCV_TSO;
/// In a symbol's `st_other`: the function has a calling convention of its own.
pub(crate) const VARIANT_CONVENTION: u8 = 0x80;

/// Standard instructions to which some extension gives another meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// All that use a floating-point register.
    Float,
    /// `fsgnj` in all its forms.
    SignInjection,
    /// `c.fld`, `c.fsd`, `c.fldsp` and `c.fsdsp`.
    CompressedDouble,
    /// `c.flw`, `c.fsw`, `c.flwsp` and `c.fswsp`.
    CompressedSingle,
    /// `jalr` through a register other than ra, t0 and t2.
    IndirectJump,
    /// Traps, `mret`, and writes to the control registers that govern those and protection.
    Trap,
}

const CHANGES: &[(Family, &str)] = &[
    (Family::Float, "zfinx zdinx zqinx zhinx zhinxmin"),
    (Family::SignInjection, "q"),
    (Family::CompressedDouble, "zce zcmp zcmt xqccmp xwchc"),
    (Family::CompressedSingle, "zclsd zcmlsd"),
    (Family::IndirectJump, "zicfilp"),
    (Family::Trap, "h n smepmp smdbltrp smrnmi smclic smmpm smnpm"),
];

/// The extensions that change no instruction of the model. A name that ends with `*` stands for all that start so.
const HARMLESS: &str = "e i m a f d c k v zmmul zba zbb zbc zbs zbkb zbkc zbkx zca zcb zcd zcf zcmop \
    za64rs za128rs zaamo zabha zacas zalasr zalrsc zam zama16b zawrs zfa zfbfmin zfh zfhmin \
    zic64b zicbom zicbop zicboz ziccamoa ziccamoc ziccif zicclsm ziccrse zicfiss zicntr zicond zicsr zifencei \
    zihintntl zihintpause zihpm zilsd zimop ztso zk* zv* sd* sh* ss* su* sv* \
    smaia smcdeleg smcntrpmf smcsrind smctr smstateen xandes* xcv* xmips* xsf* xsifive* xthead* xventana*";

/// The major versions that the model follows. Drafts gave some of the same encodings to other instructions.
const VERSIONS: [(u32, &str); 2] = [(2, "i m a f d c zicsr zifencei"), (1, "zba zbb zbs zicond")];

fn lists(list: &str, name: &str) -> bool {
    list.split(' ').any(|entry| entry.strip_suffix('*').map_or(entry == name, |start| name.starts_with(start)))
}

impl Isa {
    /// The extension under which the encodings of a family do not mean what the base ISA says, if there is one.
    pub fn changes(&self, family: Family) -> Option<&'static str> {
        let lists = CHANGES.iter().filter(|entry| entry.0 == family);
        lists.flat_map(|entry| entry.1.split(' ')).find(|name| self.has(name))
    }

    /// Whether each encoding that the model has means the same with an extension as without it.
    fn is_harmless(&self, name: &str) -> bool {
        lists(HARMLESS, name) && !self.is_other_version(name)
    }

    /// Adds those extensions of another ISA that are not harmless, so that none of them is overlooked.
    pub(crate) fn adopt_changes(&mut self, other: &Isa) {
        for name in other.extensions().into_iter().filter(|name| !other.is_harmless(name)) {
            self.add(name, other.version(name));
        }
    }

    fn is_other_version(&self, name: &str) -> bool {
        VERSIONS.iter().any(|&(major, names)| lists(names, name) && self.version(name).is_some_and(|v| v.0 != major))
    }

    fn unsupported(&self) -> Option<String> {
        let is_known = |name: &str| self.is_harmless(name) || CHANGES.iter().any(|entry| lists(entry.1, name));
        let name = self.extensions().into_iter().find(|name| !is_known(name))?;
        Some(match self.version(name).filter(|_| self.is_other_version(name)) {
            Some((major, minor)) => format!("version {major}.{minor} of the extension `{name}` is not supported"),
            None => format!("the extension `{name}` is not known, and may change what standard instructions mean"),
        })
    }
}

impl Object {
    /// Why its code cannot be read as the standard says, under the standard calling convention, if it cannot.
    pub fn unsupported(&self) -> Option<String> {
        if self.machine() != crate::Machine::RiscV {
            return (self.flags != 0).then(|| format!("the ELF flags {:#x} are not known", self.flags));
        }
        let (xlen, unknown_flags) = (self.xlen().bits(), self.flags & !KNOWN_FLAGS);
        let is_unknown = |tag: &&u64| **tag > TAG_X3_USAGE && **tag % 128 < FIRST_OPTIONAL_TAG;
        Some(if self.flags & elf::EF_RISCV_RVE != 0 {
            let abi = Abi::from_flags(self.xlen(), self.flags);
            format!("the ABI {abi} of RV{xlen}E is not supported: it passes arguments and aligns sp in another way")
        } else if self.isa.has("e") {
            format!("RV{xlen}E is not supported: the model has 32 registers")
        } else if unknown_flags != 0 {
            format!("the ELF flags {unknown_flags:#x} are not known, and may change what a call means")
        } else if let Some(bytes) = self.attributes.get(&TAG_STACK_ALIGN).filter(|&&bytes| bytes % 16 != 0) {
            format!("the attribute `stack_align` is {bytes}, but every contract supposes that sp is a multiple of 16")
        } else if self.attributes.get(&TAG_X3_USAGE).is_some_and(|&usage| usage >= X3_IS_TEMPORARY) {
            "the attribute `x3_reg_usage` lets a call change gp, but every contract supposes that it does not".into()
        } else if let Some(tag) = self.attributes.keys().find(is_unknown) {
            format!("the attribute {tag} is not known, and may change what a call means")
        } else {
            return self.isa.unsupported();
        })
    }

    /// The symbols that are marked as functions which do not follow the standard calling convention.
    pub fn variant_conventions(&self) -> BTreeSet<&str> {
        let marked = self.symbols.iter().filter(|symbol| symbol.other & VARIANT_CONVENTION != 0);
        marked.map(|symbol| symbol.name.as_str()).collect()
    }

    /// GNU as records `.option arch` only in symbols such as `$xrv64i2p1_zcmp1p0`. Adds what matters of those.
    pub(crate) fn adopt_mapped_extensions(&mut self) {
        let mapped = self.symbols.iter().filter_map(|symbol| symbol.name.strip_prefix("$x")?.split('.').next());
        for isa in mapped.filter_map(|text| text.parse::<Isa>().ok()) {
            self.isa.adopt_changes(&isa);
        }
    }
}
