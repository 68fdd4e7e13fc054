//! ELF files and `ar` archives.

mod attach;
mod attributes;
mod dynamic;
mod executable;
mod read;
mod records;
mod write;

pub use attach::with_section;
pub(crate) use attributes::{TAG_ARCH, push_uleb128};
pub use dynamic::without_loader;
pub use read::{Archive, Binary, Member, is_binary, read, read_archive, read_elf};
