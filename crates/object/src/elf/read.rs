//! Reading ELF files, and archives of them.

use object::read::archive::ArchiveFile;
use object::read::elf::{FileHeader, Rela, SectionHeader, SectionTable, Sym, SymbolTable};
use object::{LittleEndian as LE, SymbolIndex, elf};

use super::attributes::{self, Attributes};
use crate::error::{Error, Result, fail};
use crate::patch::Patch;
use crate::{Binding, Contents, Definition, FileKind, Isa, Object, Relocation, Section, Symbol, SymbolKind, Xlen};
use crate::{Machine, relocation};

/// What a binary input turned out to be.
#[derive(Clone, Debug)]
pub enum Binary {
    /// An ELF file: see [`Object::kind`].
    Object(Object),
    Archive(Archive),
}

/// A library of relocatable files.
#[derive(Clone, Debug)]
pub struct Archive {
    pub members: Vec<Member>,
}

/// One file of an archive.
#[derive(Clone, Debug)]
pub struct Member {
    pub name: String,
    pub object: Object,
}

const ARCHIVE_MAGIC: &[u8] = b"!<arch>\n";
const THIN_ARCHIVE_MAGIC: &[u8] = b"!<thin>\n";

/// Whether a file starts as an ELF file or an archive does.
pub fn is_binary(bytes: &[u8]) -> bool {
    [&elf::ELFMAG, ARCHIVE_MAGIC, THIN_ARCHIVE_MAGIC].iter().any(|magic| bytes.starts_with(magic))
}

/// Reads an ELF file or an archive, whichever this is.
pub fn read(bytes: &[u8]) -> Result<Binary> {
    if bytes.starts_with(ARCHIVE_MAGIC) || bytes.starts_with(THIN_ARCHIVE_MAGIC) {
        read_archive(bytes).map(Binary::Archive)
    } else {
        read_elf(bytes).map(Binary::Object)
    }
}

/// Reads an `ar` archive. Members that are not ELF files are passed over, as linkers do.
///
/// So is debug information, which is most of a library and which linking drops.
pub fn read_archive(bytes: &[u8]) -> Result<Archive> {
    if bytes.starts_with(THIN_ARCHIVE_MAGIC) {
        fail!("a thin archive holds no code: name its members instead");
    }
    let broken = |cause: object::Error| Error(format!("malformed archive: {cause}"));
    let mut members = Vec::new();
    for member in ArchiveFile::parse(bytes).map_err(broken)?.members() {
        let member = member.map_err(broken)?;
        let (name, data) = (text(member.name()), member.data(bytes).map_err(broken)?);
        if data.starts_with(&elf::ELFMAG) {
            let object =
                read_with(data, DebugInfo::Skip).map_err(|cause| Error(format!("member `{name}`: {cause}")))?;
            members.push(Member { name, object });
        }
    }
    Ok(Archive { members })
}

/// Reads a little-endian relocatable file, executable or shared library.
pub fn read_elf(bytes: &[u8]) -> Result<Object> {
    read_with(bytes, DebugInfo::Keep)
}

#[derive(Clone, Copy, PartialEq)]
enum DebugInfo {
    Keep,
    Skip,
}

fn read_with(bytes: &[u8], debug: DebugInfo) -> Result<Object> {
    match identify(bytes)? {
        target @ (_, Xlen::Rv32) => parse::<elf::FileHeader32<LE>>(bytes, target, debug),
        target @ (_, Xlen::Rv64) => parse::<elf::FileHeader64<LE>>(bytes, target, debug),
    }
}

/// Checks that this is an ELF file for a known machine, and gives that and its class.
pub(super) fn identify(bytes: &[u8]) -> Result<(Machine, Xlen)> {
    if !bytes.starts_with(&elf::ELFMAG) {
        fail!("not an ELF file");
    }
    let Some(&[_, _, _, _, class, order, .., first, second]) = bytes.first_chunk::<20>() else {
        fail!("malformed ELF file: it ends inside its header");
    };
    let is_big = order == elf::ELFDATA2MSB;
    let machine = if is_big { u16::from_be_bytes([first, second]) } else { u16::from_le_bytes([first, second]) };
    if let Some(machine) = Machine::ALL.into_iter().find(|known| known.number() == machine) {
        return match class {
            _ if is_big => fail!("big-endian {machine} files are not supported"),
            elf::ELFCLASS64 => Ok((machine, Xlen::Rv64)),
            elf::ELFCLASS32 if machine == Machine::RiscV => Ok((machine, Xlen::Rv32)),
            elf::ELFCLASS32 => fail!("{machine} files with 32-bit addresses are not supported"),
            _ => fail!("malformed ELF file: its class is {class}, neither 32-bit nor 64-bit"),
        };
    }
    let other = match machine {
        elf::EM_386 => "x86",
        elf::EM_ARM => "ARM",
        elf::EM_MIPS => "MIPS",
        elf::EM_PPC | elf::EM_PPC64 => "PowerPC",
        _ => &format!("machine {machine}"),
    };
    fail!("this ELF file is for {other}, not for RISC-V, AArch64 or x86-64")
}

pub(super) fn malformed(cause: impl std::fmt::Display) -> Error {
    Error(format!("malformed ELF file: {cause}"))
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

fn parse<H: FileHeader<Endian = LE>>(
    bytes: &[u8],
    (machine, xlen): (Machine, Xlen),
    debug: DebugInfo,
) -> Result<Object> {
    let header = H::parse(bytes).map_err(malformed)?;
    let kind = match header.e_type(LE) {
        elf::ET_REL => FileKind::Relocatable,
        elf::ET_EXEC => FileKind::Executable,
        elf::ET_DYN => FileKind::Shared,
        other => fail!("this ELF file, of type {other}, is neither relocatable nor an executable"),
    };
    let table = header.sections(LE, bytes).map_err(malformed)?;
    let flags = header.e_flags(LE);
    let mut reader = Reader {
        bytes,
        table,
        object: Object { kind, ..Object::new(Isa::of_header(machine, xlen, flags), flags) },
        sections: Vec::new(),
        symbols: Vec::new(),
        allowance: bytes.len().saturating_mul(16),
    };
    reader.read_sections(debug)?;
    reader.read_symbols(elf::SHT_SYMTAB)?;
    if machine == Machine::RiscV {
        reader.object.adopt_mapped_extensions();
    }
    match kind {
        FileKind::Relocatable => reader.read_relocations()?,
        FileKind::Executable => {}
        FileKind::Shared if machine != Machine::RiscV => {
            fail!(
                "it is position-independent, and for {machine} only objects, archives and static executables are read"
            )
        }
        FileKind::Shared => {
            reader.read_symbols(elf::SHT_DYNSYM)?;
            super::dynamic::read_relocations::<H>(&reader.table, bytes, &reader.symbols, &mut reader.object)?;
        }
    }
    Ok(reader.object)
}

struct Reader<'a, H: FileHeader> {
    bytes: &'a [u8],
    table: SectionTable<'a, H>,
    object: Object,
    /// For each ELF section, and each ELF symbol, its index in `object`.
    sections: Vec<Option<usize>>,
    symbols: Vec<Option<usize>>,
    /// How many more bytes may be copied. Entries can share bytes, so a small file could otherwise fill the memory.
    allowance: usize,
}

impl<H: FileHeader<Endian = LE>> Reader<'_, H> {
    fn spend(&mut self, size: usize) -> Result<()> {
        self.allowance = self.allowance.checked_sub(size).ok_or_else(|| malformed("its sections or names overlap"))?;
        Ok(())
    }

    fn read_sections(&mut self, debug: DebugInfo) -> Result<()> {
        for header in self.table.iter() {
            let kind = header.sh_type(LE);
            let is_table = matches!(kind, elf::SHT_NULL | elf::SHT_SYMTAB | elf::SHT_STRTAB | elf::SHT_RELA)
                || matches!(kind, elf::SHT_GROUP | elf::SHT_SYMTAB_SHNDX | elf::SHT_RISCV_ATTRIBUTES);
            let is_debug = self.table.section_name(LE, header).is_ok_and(|name| name.starts_with(b".debug_"));
            let is_skipped = is_table || is_debug && debug == DebugInfo::Skip;
            self.sections.push((!is_skipped).then_some(self.object.sections.len()));
            match kind {
                elf::SHT_REL => {
                    return Err(malformed(format!("{} has no relocations without addends", self.object.machine())));
                }
                elf::SHT_RISCV_ATTRIBUTES if self.object.machine() == Machine::RiscV => {
                    self.read_attributes(header.data(LE, self.bytes).map_err(malformed)?)?
                }
                _ if is_skipped => {}
                _ => self.read_section(header)?,
            }
        }
        Ok(())
    }

    fn read_section(&mut self, header: &H::SectionHeader) -> Result<()> {
        let name = text(self.table.section_name(LE, header).map_err(malformed)?);
        let data = header.data(LE, self.bytes).map_err(|_| malformed(format!("`{name}` lies outside the file")))?;
        self.spend(name.len() + data.len())?;
        let kind = header.sh_type(LE);
        let alignment = header.sh_addralign(LE).into().max(1);
        if !alignment.is_power_of_two() {
            return Err(malformed(format!("the alignment of `{name}` is not a power of two")));
        }
        self.object.sections.push(Section {
            address: if self.object.kind == FileKind::Relocatable { 0 } else { header.sh_addr(LE).into() },
            alignment,
            entry_size: header.sh_entsize(LE).into(),
            contents: match kind {
                elf::SHT_NOBITS => Contents::Zeros(header.sh_size(LE).into()),
                _ => Contents::Bytes(data.to_vec()),
            },
            ..Section::new(&name, kind, header.sh_flags(LE).into())
        });
        Ok(())
    }

    fn read_attributes(&mut self, data: &[u8]) -> Result<()> {
        let Attributes { arch, numbers } =
            attributes::parse(data).ok_or_else(|| malformed("bad `.riscv.attributes`"))?;
        self.object.attributes = numbers;
        let Some(arch) = arch else { return Ok(()) };
        let mut isa: Isa = arch.parse().map_err(malformed)?;
        if isa.xlen() != self.object.xlen() {
            return Err(malformed(format!("it is a {}-bit file, but its ISA is {isa}", self.object.xlen().bits())));
        }
        // `.option rvc` shows in the flags alone.
        if self.object.flags & elf::EF_RISCV_RVC != 0 && !isa.has_c() {
            isa.add("c", None);
        }
        self.object.isa = isa;
        Ok(())
    }

    /// Adds the symbols of one table, which is the one that relocations refer to from here on.
    fn read_symbols(&mut self, kind: u32) -> Result<()> {
        let table = self.table.symbols(LE, self.bytes, kind).map_err(malformed)?;
        self.symbols.clear();
        for (index, entry) in table.enumerate() {
            let symbol = self.read_symbol(&table, index, entry)?;
            self.symbols.push(symbol.is_some().then_some(self.object.symbols.len()));
            self.object.symbols.extend(symbol);
        }
        Ok(())
    }

    fn read_symbol(&mut self, table: &SymbolTable<H>, index: SymbolIndex, entry: &H::Sym) -> Result<Option<Symbol>> {
        let kind = match entry.st_type() {
            _ if index.0 == 0 => return Ok(None),
            elf::STT_FILE => return Ok(None),
            elf::STT_FUNC => SymbolKind::Function,
            elf::STT_OBJECT | elf::STT_COMMON => SymbolKind::Data,
            elf::STT_SECTION => SymbolKind::Section,
            elf::STT_TLS => SymbolKind::ThreadLocal,
            elf::STT_GNU_IFUNC => SymbolKind::Indirect,
            _ => SymbolKind::Unknown,
        };
        let binding = match entry.st_bind() {
            elf::STB_LOCAL => Binding::Local,
            elf::STB_GLOBAL => Binding::Global,
            _ => Binding::Weak,
        };
        let name = text(table.symbol_name(LE, entry).map_err(malformed)?);
        self.spend(name.len())?;
        let value: u64 = entry.st_value(LE).into();
        let definition = match (entry.st_shndx(LE), table.symbol_section(LE, entry, index).map_err(malformed)?) {
            (elf::SHN_UNDEF, _) => Definition::Undefined,
            (elf::SHN_ABS, _) => Definition::Absolute(value),
            (elf::SHN_COMMON, _) if value.max(1).is_power_of_two() => Definition::Common { alignment: value.max(1) },
            (_, section) => match section.and_then(|section| self.sections.get(section.0)) {
                Some(&Some(section)) => {
                    // Thread-local symbols hold offsets even in an executable.
                    let base = if kind == SymbolKind::ThreadLocal { 0 } else { self.object.sections[section].address };
                    Definition::Section { section, offset: value.wrapping_sub(base) }
                }
                Some(None) => return Ok(None),
                None => return Err(malformed(format!("the symbol `{name}` is in no section"))),
            },
        };
        Ok(Some(Symbol { name, definition, size: entry.st_size(LE).into(), kind, binding, other: entry.st_other() }))
    }

    fn read_relocations(&mut self) -> Result<()> {
        for header in self.table.iter() {
            let Some((entries, _)) = header.rela(LE, self.bytes).map_err(malformed)? else { continue };
            self.spend(size_of_val(entries))?;
            let Some(&target) = self.sections.get(header.sh_info(LE) as usize) else {
                return Err(malformed("a table of relocations belongs to no section"));
            };
            let Some(target) = target else { continue };
            let (machine, section) = (self.object.machine(), &mut self.object.sections[target]);
            for entry in entries {
                let (offset, kind): (u64, u32) = (entry.r_offset(LE).into(), entry.r_type(LE, false));
                let bad = |why: &str| malformed(format!("the relocation at `{}`+{offset:#x} {why}", section.name));
                let symbol = match entry.r_sym(LE, false) as usize {
                    0 => None,
                    index => Some(self.symbols.get(index).copied().flatten().ok_or_else(|| bad("has no symbol"))?),
                };
                let width = match machine {
                    Machine::RiscV => relocation::width(kind),
                    _ => Patch::of(machine, kind).map(|patch| patch.size),
                };
                let end = offset.saturating_add(width.unwrap_or(0) as u64);
                if section.is_allocated() && end > section.bytes().len() as u64 {
                    return Err(bad("lies outside its section"));
                }
                section.relocations.push(Relocation { offset, kind, symbol, addend: entry.r_addend(LE).into() });
            }
        }
        Ok(())
    }
}
