//! Machine code on its way in and out: the RISC-V assembler, ELF files and archives, and the linker.
//!
//! [`assemble`] and [`read`] make [`Object`]s, [`combine`] merges them into one, [`Object::to_elf`] writes it, and
//! [`with_section`] attaches a certificate. [`Combined::place`] and [`Object::to_executable`] make an executable.
//! None of this is trusted: the checker reads the finished file for itself.

mod assembler;
mod dialect;
mod elf;
mod error;
mod foreign;
mod isa;
mod link;
mod listing;
mod machine;
mod model;
mod opcodes;
pub mod patch;
pub mod relocation;
mod text;

pub use assembler::{Annotation, Assembly, Diagnostic, Options, Origin, Place, Rejection, SourceFile, assemble};
pub use assembler::{Preprocessed, Stretch, assemble_after, needs_preprocessor};
pub use dialect::Family;
pub use elf::{Archive, Binary, Member, is_binary, read, read_archive, read_elf, with_section, without_loader};
pub use error::{Error, Result};
pub use foreign::foreign_format;
pub use isa::{Abi, Isa, Xlen};
pub use link::{Combined, Input, Part, Unlinked, combine, unlink};
pub use listing::{Listed, list};
pub use machine::Machine;
pub use model::{Binding, Contents, Definition, FileKind, Object, Relocation, Section, Symbol, SymbolKind};
pub use opcodes::{Syntax, disassemble, syntaxes};
pub use text::decode_source;
