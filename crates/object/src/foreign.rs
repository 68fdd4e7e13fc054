//! Recognises files that are meant for another machine or another tool, so that an error can name them.

/// How files start, and what they are then.
const FORMATS: [(&[u8], &str); 10] = [
    (b"\xcf\xfa\xed\xfe", "a Mach-O file, for macOS"),
    (b"\xce\xfa\xed\xfe", "a Mach-O file, for macOS"),
    (b"\xca\xfe\xba\xbe", "a universal Mach-O file or a Java class"),
    (b"MZ", "a PE file, for Windows or UEFI"),
    (b"\x64\x86", "a COFF object for x86-64"),
    (b"\x64\xaa", "a COFF object for AArch64"),
    (b"\x4c\x01", "a COFF object for x86"),
    (b"\0asm", "a WebAssembly module"),
    (b"BC\xc0\xde", "LLVM bitcode, as -flto makes it"),
    (b"\x1f\x8b", "compressed with gzip"),
];

/// Words that one architecture's assembly is full of, and that RISC-V's lacks.
const DIALECTS: [(&str, &[&str]); 4] = [
    (
        "x86",
        &[
            "%rax", "%eax", "%rsp", "%esp", "%rdi", "%edi", "%rip", "%rbp", "rax", "eax", "rsp", "rdi", "rbp", "movq",
            "movl", "retq", "pushq",
        ],
    ),
    (
        "AArch64",
        &[
            "adrp", "ldp", "stp", "xzr", "wzr", "w0", "w1", "w8", "csel", "cbz", "cbnz", "cmp", "ldr", "mov", "b.ne",
            "b.eq",
        ],
    ),
    ("ARM", &["r0", "r1", "r2", "r3", "bx", "lr", "cmp", "ldr", "mov", "push", "pop", ".thumb", ".syntax"]),
    ("MIPS", &["$ra", "$sp", "$zero", "$a0", "$v0", "$t0", "addiu", "daddiu"]),
];

/// What a file is, if it is in a known format other than ELF.
pub fn foreign_format(bytes: &[u8]) -> Option<&'static str> {
    FORMATS.iter().find(|(magic, _)| bytes.starts_with(magic)).map(|format| format.1)
}

/// The architecture that some lines which did not assemble seem to be for.
pub(crate) fn foreign_dialect<'a>(lines: impl Iterator<Item = &'a str>) -> Option<&'static str> {
    let is_separator = |character: char| !character.is_ascii_alphanumeric() && !"%$._".contains(character);
    let words: Vec<String> = lines.flat_map(|line| line.split(is_separator)).map(str::to_ascii_lowercase).collect();
    let count = |signs: &[&str]| signs.iter().filter(|sign| words.iter().any(|word| word == *sign)).count();
    DIALECTS
        .iter()
        .rev()
        .map(|&(name, signs)| (count(signs), name))
        .max_by_key(|found| found.0)
        .filter(|found| found.0 >= 2)
        .map(|found| found.1)
}
