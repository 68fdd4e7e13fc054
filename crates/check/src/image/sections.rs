//! The sections of an object, and what GNU ld and lld do to each for its type, its flags or its name.

use std::collections::BTreeMap;

use super::{Fate, Image, MAX_OBJECT_SPAN, Section, copy};
use crate::Result;
use crate::elf::{self, Elf, flag, kind};
use crate::error::reject;

/// The image's number for each section that is loaded, by its position in the file.
pub(super) type Numbers = BTreeMap<u64, usize>;

// Each list has the beginnings of names.

/// With one of these, the linker may compile the program anew, and drop the machine code.
const FOR_COMPILERS: &str = ".gnu.lto_ .gnu_object_only .llvm.lto .llvmbc";
/// These are dropped or merged with another file's, or have the program loaded in another way.
const DIRECTIVES: &str = ".gnu .note.GNU- .interp .dynamic /DISCARD/";
/// The linker parses, reorders, overlays or writes these itself.
const LOOSE: &str = ".eh_frame .sframe .tdata .tbss .tcommon .ctors .dtors .note .comment .debug .zdebug .stab .stabstr \
    .line .got .igot .plt .iplt .hash .dynsym .dynstr .dynbss .dynsbss .rela. .rel. .relr. .riscv. .symtab .strtab \
    .shstrtab";
/// The linker or start-up code makes these read-only.
const PROTECTED: &str =
    ".text .stub .data.rel.ro .bss.rel.ro .init_array .fini_array .preinit_array .jcr .toc .openbsd.";

/// Adds the sections that are loaded.
pub(super) fn add(image: &mut Image, elf: &Elf<'_>) -> Result<Numbers> {
    let (mut numbers, mut span, mut total) = (Numbers::new(), 0_u128, 0);
    for (index, section) in elf.sections.iter().enumerate() {
        let name = section.name.escape_ascii();
        ensure_understood(elf, section)?;
        if section.flags & flag::LOAD == 0 {
            continue;
        } else if index == 0 || !is_copied(section) {
            return reject(format!("a linker may rewrite or drop the section {name}"));
        }
        let alignment = section.alignment.max(1);
        span += u128::from(section.size) + u128::from(alignment);
        if !alignment.is_power_of_two() {
            return reject(format!("the alignment of the section {name} is not a power of two"));
        } else if span > MAX_OBJECT_SPAN.into() {
            return reject(format!("the sections span more than {MAX_OBJECT_SPAN} bytes"));
        }
        numbers.insert(index as u64, image.sections.len());
        image.sections.push(Section {
            origin: Some(index),
            size: section.size,
            alignment,
            address: None,
            writable: section.flags & flag::WRITE != 0,
            executable: section.flags & flag::EXECUTE != 0,
            bytes: copy(section.bytes, &mut total)?,
            relocations: BTreeMap::new(),
            fate: fate(section),
        });
    }
    Ok(numbers)
}

/// Even a section that is not loaded can tell the linker what to do with those that are.
fn ensure_understood(elf: &Elf<'_>, section: &elf::Section<'_>) -> Result<()> {
    const TABLES: [u64; 7] = [
        kind::NULL,
        kind::SYMBOLS,
        kind::STRINGS,
        kind::RELOCATIONS,
        kind::GROUP,
        kind::ATTRIBUTES,
        kind::LLVM_ADDRESSES,
    ];
    let name = section.name.escape_ascii();
    if !holds_data(section) && !TABLES.contains(&section.kind) {
        return reject(format!("the section {name} has an unknown type, and may hold relocations"));
    } else if is_among(FOR_COMPILERS, section) {
        return reject(format!("a linker may compile the section {name}, and use that in place of the machine code"));
    } else if section.flags & flag::THREAD_LOCAL != 0 && !is_among(".tdata .tbss", section) {
        return reject(format!("a linker may rewrite or drop all sections like {name}, since that is thread-local"));
    } else if section.kind != kind::GROUP {
        return Ok(());
    }
    // A group gives way to another file's, whether its members' flags say that they are in it or not.
    for member in elf.members(section)? {
        let member = elf.section(member)?;
        let subject = if member.kind == kind::RELOCATIONS { elf.section(member.info)? } else { member };
        if subject.flags & flag::LOAD != 0 {
            return reject(format!("a linker may rewrite or drop the section {}", member.name.escape_ascii()));
        }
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
    if is_unstored || is_among(LOOSE, section) {
        Fate::Loose
    } else if is_pointer_array(section) || is_among(PROTECTED, section) {
        Fate::Protected
    } else {
        Fate::Kept
    }
}

fn holds_data(section: &elf::Section<'_>) -> bool {
    matches!(section.kind, kind::BYTES | kind::NOTE | kind::ZEROS) || is_pointer_array(section)
}

fn is_pointer_array(section: &elf::Section<'_>) -> bool {
    (kind::CONSTRUCTORS..=kind::EARLY_CONSTRUCTORS).contains(&section.kind)
}

/// `.line` and `.line_2` are among the names that begin with `.line`, but `.linear`, which is another word, is not.
fn is_among(beginnings: &str, section: &elf::Section<'_>) -> bool {
    beginnings.split(' ').any(|beginning| {
        let ends_word = !beginning.ends_with(char::is_alphabetic);
        let rest = section.name.strip_prefix(beginning.as_bytes());
        rest.is_some_and(|rest| ends_word || !rest.first().is_some_and(u8::is_ascii_alphabetic))
    })
}
