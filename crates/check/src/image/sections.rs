//! The sections of an object, and what GNU ld and lld do to each for its type, its flags or its name.

use std::collections::{BTreeMap, BTreeSet};

use super::{Fate, Image, MAX_OBJECT_SPAN, Section, copy};
use crate::Result;
use crate::elf::{self, Elf, flag, kind};

/// The image's number for each section that is loaded, by its position in the file.
pub(super) type Numbers = BTreeMap<u64, usize>;

// A name in these lists also stands for those that go on with a dot or a digit, and one with a `*` for all that go on.

/// With one of these, the linker may compile the program anew, and drop the machine code.
const FOR_COMPILERS: &str = ".gnu.lto_* .gnu_object_only .llvm.lto .llvmbc";
/// These are dropped or merged with another file's, or have the program loaded in another way.
const DIRECTIVES: &str = ".gnu* .note.GNU-* .interp .dynamic";
/// The linker parses, reorders, overlays, drops or writes these itself.
const LOOSE: &str = "/DISCARD/ .eh_frame* .ctf .sframe .tcommon .ctors .dtors .note .comment .got .igot .plt .iplt
    .hash .dynsym .dynstr .dynbss .dynsbss .rela .rel .relr .symtab .strtab .shstrtab .stab .stabstr .line .zdebug*
    .debug .debug_abbrev .debug_addr .debug_aranges .debug_frame .debug_funcnames .debug_info .debug_line*
    .debug_loc .debug_loclists .debug_macinfo .debug_macro .debug_names .debug_pubnames .debug_pubtypes .debug_ranges
    .debug_rnglists .debug_sfnames .debug_srcinfo .debug_str .debug_str_offsets .debug_sup .debug_typenames .debug_varnames
    .debug_weaknames";
/// The linker or start-up code makes these read-only.
const PROTECTED: &str =
    ".text .stub .data.rel.ro .bss.rel.ro .init_array .fini_array .preinit_array .jcr .toc .openbsd";
/// The linker joins these, as it does some of the above, with sections of other names.
const JOINED: &str = ".init .fini .rodata .srodata .data .sdata .bss .sbss .scommon COMMON .gcc_* .exception_*";

/// Adds the sections that are loaded.
pub(super) fn add(image: &mut Image, elf: &Elf<'_>) -> Result<Numbers> {
    let (mut numbers, mut span, mut total) = (Numbers::new(), 0_u128, 0);
    let thread_local = elf.sections.iter().filter(|section| section.flags & flag::THREAD_LOCAL != 0);
    // A linker joins sections of one name, and the whole is thread-local if a part is.
    let overlaid: BTreeSet<&[u8]> = thread_local.map(|section| section.name).collect();
    for (index, section) in elf.sections.iter().enumerate() {
        ensure_understood(elf, section)?;
        if section.flags & flag::LOAD == 0 {
            continue;
        }
        let (name, alignment) = (section.name.escape_ascii(), section.alignment.max(1));
        span += u128::from(section.size) + u128::from(alignment);
        ensure!(is_copied(section), "a linker may rewrite or drop the section {name}");
        ensure!(alignment.is_power_of_two(), "the alignment of the section {name} is not a power of two");
        ensure!(span <= MAX_OBJECT_SPAN.into(), "the sections span more than {MAX_OBJECT_SPAN} bytes");
        numbers.insert(index as u64, image.sections.len());
        let is_loose = overlaid.contains(section.name) || is_among(elf.machine.linkers_sections, section);
        image.sections.push(Section {
            origin: Some(index),
            name: name.to_string(),
            size: section.size,
            alignment,
            writable: section.flags & flag::WRITE != 0,
            executable: section.flags & flag::EXECUTE != 0,
            bytes: copy(section.bytes, &mut total)?,
            fate: if is_loose { Fate::Loose } else { fate(section) },
            ..Section::default()
        });
    }
    Ok(numbers)
}

/// Even a section that is not loaded can tell the linker what to do with those that are.
fn ensure_understood(elf: &Elf<'_>, section: &elf::Section<'_>) -> Result<()> {
    let name = section.name.escape_ascii();
    let tables = [kind::NULL, kind::SYMBOLS, kind::STRINGS, kind::RELOCATIONS, kind::GROUP, kind::LLVM_ADDRESSES];
    let is_known = holds_data(section) || tables.contains(&section.kind) || section.kind == elf.machine.attributes;
    ensure!(is_known, "the section {name} has an unknown type, and may hold relocations");
    ensure!(!is_among(FOR_COMPILERS, section), "a linker may compile {name} in place of the machine code");
    let is_joined = [LOOSE, PROTECTED, JOINED].iter().any(|names| is_among(names, section));
    let spreads = section.flags & flag::THREAD_LOCAL != 0 && is_joined;
    ensure!(!spreads, "a linker may rewrite or drop all sections like {name}, since that is thread-local");
    // A group gives way to another file's, whether its members' flags say that they are in it or not.
    for member in elf.members(section)? {
        let member = elf.section(member)?;
        let subject = if member.kind == kind::RELOCATIONS { elf.section(member.info)? } else { member };
        let name = member.name.escape_ascii();
        ensure!(subject.flags & flag::LOAD == 0, "a linker may rewrite or drop the section {name}");
    }
    Ok(())
}

/// Whether a linker just copies a loaded section. It does not if that is merged, compressed, excluded, or tied
/// to another section.
fn is_copied(section: &elf::Section<'_>) -> bool {
    let plain = flag::LOAD | flag::WRITE | flag::EXECUTE | flag::THREAD_LOCAL | flag::RETAIN;
    holds_data(section) && section.flags & !plain == 0 && !is_among(DIRECTIVES, section)
}

fn fate(section: &elf::Section<'_>) -> Fate {
    // A loader need not clear zeros at the end of a read-only segment.
    let is_unstored = section.kind == kind::ZEROS && section.flags & flag::WRITE == 0;
    if is_unstored || is_among(LOOSE, section) || is_among(".tdata .tbss", section) {
        Fate::Loose
    } else if kind::POINTER_ARRAYS.contains(&section.kind) || is_among(PROTECTED, section) {
        Fate::Protected
    } else {
        Fate::Kept
    }
}

fn holds_data(section: &elf::Section<'_>) -> bool {
    matches!(section.kind, kind::BYTES | kind::NOTE | kind::ZEROS) || kind::POINTER_ARRAYS.contains(&section.kind)
}

fn is_among(list: &str, section: &elf::Section<'_>) -> bool {
    list.split_whitespace().any(|name| {
        let rest = section.name.strip_prefix(name.trim_end_matches('*').as_bytes());
        rest.is_some_and(|rest| name.ends_with('*') || matches!(rest, [] | [b'.' | b'0'..=b'9', ..]))
    })
}
