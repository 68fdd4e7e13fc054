//! What gcc defines for assembly on bare RISC-V, given no flags but `-march` and `-mabi`.

use crate::{Abi, Isa, Options};

/// What the psABI fixes. A second value is that for RV64, and `-` is none.
const FIXED: &str = include_str!("predefined.txt");

/// Macros that say what the ISA has.
const FEATURES: [(&str, &str); 8] = [
    ("mul", "m"),
    ("div", "m"),
    ("muldiv", "m"),
    ("atomic", "a"),
    ("compressed", "c"),
    ("fdiv", "f"),
    ("fsqrt", "f"),
    ("32e", "e"),
];

/// The extensions whose macros all compilers agree on. Another may imply more, or have no version yet.
const SETTLED: &str = "i e m a f d c zicsr zifencei zba zbb zbc zbs";

/// Parts of an extension that only newer compilers name, each with that extension.
const PARTS: [(&str, &str); 7] =
    [("zmmul", "m"), ("zaamo", "a"), ("zalrsc", "a"), ("zca", "c"), ("zcf", "c"), ("zcd", "c"), ("b", "zbs")];

/// The starts of the names whose values depend on the compiler, its C library, or where they stand.
const VARYING: &str = "__ATOMIC_ __BASE_FILE__ __CHAR16_ __CHAR32_ __COUNTER__ __DATE__ __DBL_ __DEC_ __DECIMAL_ \
    __FILE_ __FINITE_MATH_ __FLT __FP_ __GCC_ __GNUC_ __GXX_ __INCLUDE_LEVEL__ __INT_ __INT8_ __INT16_ __INT32_ \
    __INT64_ __INTMAX_ __INTPTR_ __LDBL_ __LINE__ __NO_INLINE__ __PRAGMA_ __PTRDIFF_ __SIG_ATOMIC_ __SIZE_TYPE__ \
    __TIME__ __TIMESTAMP__ __UINT __VA_OPT__ __VERSION__ __WCHAR_ __WINT_ __has_ _Pragma";

/// Reserved names that are for other languages, flags, systems and machines.
const ABSENT: &str = "__cplusplus __STDC_VERSION__ __ASSEMBLY__ __KERNEL__ __clang__ _MSC_VER __OPTIMIZE__ \
    __OPTIMIZE_SIZE__ __PIC__ __pic__ __PIE__ __pie__ __linux__ __linux __unix__ __APPLE__ __MACH__ __FreeBSD__ \
    __NetBSD__ __OpenBSD__ _WIN32 _WIN64 __x86_64__ __i386__ __aarch64__ __arm__ __mips__ __powerpc__ __BIG_ENDIAN__ \
    _LP64 __LP64__ __SIZEOF_INT128__ __riscv32 __riscv64 __riscv_flen __riscv_abi_rve __riscv_cmodel_medany \
    __riscv_cmodel_pic __riscv_float_abi_soft __riscv_float_abi_single __riscv_float_abi_double \
    __riscv_float_abi_quad";

/// What is known of a name that has no definition.
#[derive(PartialEq)]
pub enum Known {
    Absent,
    /// Compilers define it, but not all alike.
    Present,
    /// Compilers give it a meaning, or some do.
    Varying,
    /// It is a compiler's to define, and nothing more is known.
    Reserved,
}

fn lists(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|word| word == name)
}

/// Each definition, as it would follow `#define`.
pub fn lines(options: &Options) -> Vec<String> {
    let (isa, bits) = (&options.isa, options.isa.xlen().bits());
    let mut lines = Vec::new();
    for line in FIXED.lines() {
        let [name, values @ ..] = &line.split_whitespace().collect::<Vec<_>>()[..] else { continue };
        let value = if bits == 64 { values.last() } else { values.first() }.unwrap_or(&"");
        lines.extend((*value != "-").then(|| format!("{name} {value}")));
    }
    let abi = options.abi.unwrap_or(Abi::default_for(isa));
    let floats = [(32, "single"), (64, "double"), (128, "quad")].into_iter().find(|found| found.0 == abi.float_bits());
    lines.push(format!("__riscv_float_abi_{} 1", floats.map_or("soft", |(_, name)| name)));
    lines.extend(abi.to_string().ends_with('e').then(|| "__riscv_abi_rve 1".into()));
    lines.extend(isa.has("f").then(|| format!("__riscv_flen {}", if isa.has("d") { 64 } else { 32 })));
    lines.extend(FEATURES.iter().filter(|(_, needed)| isa.has(needed)).map(|(name, _)| format!("__riscv_{name} 1")));
    for (name, stated) in isa.extensions().into_iter().zip(isa.attribute()["rv32".len()..].split('_')) {
        if let Some((major, minor)) = stated[name.len()..].split_once('p').filter(|_| lists(SETTLED, name)) {
            lines.push(format!("__riscv_{name} {major}{minor:0>3}000"));
        }
    }
    lines.extend(options.defines.iter().map(|(name, value)| format!("{name} {value}")));
    lines.push(format!("XLEN {bits}"));
    lines
}

pub fn known(isa: &Isa, name: &str) -> Known {
    if !matches!(name.as_bytes(), [b'_', b'_' | b'A'..=b'Z', ..]) || lists(ABSENT, name) {
        Known::Absent
    } else if name == "__GNUC__" {
        Known::Present
    } else if let Some(extension) = name.strip_prefix("__riscv_") {
        known_extension(isa, extension)
    } else if VARYING.split_whitespace().any(|start| name.starts_with(start)) {
        Known::Varying
    } else if is_a_switch(name) {
        Known::Absent
    } else {
        Known::Reserved
    }
}

/// Whether it has the form of a project's own switch, such as `__MACHINE_MODE`. A macro of gcc's in capitals ends in
/// an underscore too, or is in one of the families above.
fn is_a_switch(name: &str) -> bool {
    name.starts_with("__") && !name.ends_with('_') && !name.contains(char::is_lowercase)
}

fn known_extension(isa: &Isa, name: &str) -> Known {
    let implies_nothing = |own: &str| lists(SETTLED, own) || lists("zmmul zicond zihintpause", own);
    // Newer compilers say that Zmmul alone multiplies.
    let is_part =
        PARTS.iter().any(|&(part, whole)| part == name && isa.has(whole)) || name == "mul" && isa.has("zmmul");
    let is_named = name.len() == 1 || name.starts_with('z') || FEATURES.iter().any(|&(feature, _)| feature == name);
    if is_part {
        Known::Varying
    } else if isa.has(name) {
        Known::Present
    } else if (is_named || name == "vector") && isa.extensions().into_iter().all(implies_nothing) {
        Known::Absent
    } else {
        Known::Reserved
    }
}
