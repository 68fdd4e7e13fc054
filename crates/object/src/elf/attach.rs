//! Attaching a section to a finished ELF file.

use object::read::elf::{FileHeader, ProgramHeader, SectionHeader as _};
use object::{LittleEndian as LE, elf};

use super::read::{identify, malformed};
use super::records::{Output, SectionHeader, push_name};
use crate::Xlen;
use crate::error::{Result, fail};

/// The ELF file with a section `name` that holds `data` and is not loaded, in place of any that had this name.
///
/// Every other section and segment keeps its index, offset and bytes. In a relocatable file the section is marked
/// `SHF_EXCLUDE`: a linker then leaves it out, and does not run several of them together.
pub fn with_section(file: &[u8], name: &str, data: &[u8]) -> Result<Vec<u8>> {
    match identify(file)?.1 {
        Xlen::Rv32 => attach::<elf::FileHeader32<LE>>(file, Xlen::Rv32, name, data),
        Xlen::Rv64 => attach::<elf::FileHeader64<LE>>(file, Xlen::Rv64, name, data),
    }
}

fn attach<H: FileHeader<Endian = LE>>(file: &[u8], xlen: Xlen, name: &str, data: &[u8]) -> Result<Vec<u8>> {
    let header = H::parse(file).map_err(malformed)?;
    let table = header.sections(LE, file).map_err(malformed)?;
    let mut headers: Vec<SectionHeader> = table.iter().map(copy_header::<H>).collect();
    let (mut names, names_index) = if headers.is_empty() {
        headers =
            vec![SectionHeader::default(), SectionHeader { name: 1, kind: elf::SHT_STRTAB, ..Default::default() }];
        (b"\0.shstrtab\0".to_vec(), 1)
    } else {
        let index = header.section_strings_index(LE, file).map_err(malformed)?;
        let names = table.section(index).and_then(|section| section.data(LE, file)).map_err(malformed)?;
        (names.to_vec(), index.0)
    };

    let mut output = Output { xlen, bytes: file.to_vec() };
    let index = match table.section_by_name(LE, name.as_bytes()) {
        Some((index, _)) => {
            let old = headers[index.0];
            if old.kind != elf::SHT_PROGBITS || old.flags & u64::from(elf::SHF_ALLOC) != 0 {
                fail!("the file already has a section `{name}` that is part of the program");
            }
            if is_last(header, file, &headers, index.0)? {
                output.bytes.truncate(old.offset as usize);
            }
            index.0
        }
        None => {
            headers.push(SectionHeader { name: push_name(&mut names, name), ..Default::default() });
            output.contents(&mut headers[names_index], &names);
            headers.len() - 1
        }
    };
    let flags = if header.e_type(LE) == elf::ET_REL { elf::SHF_EXCLUDE.into() } else { 0 };
    let name = headers[index].name;
    headers[index] = SectionHeader { name, kind: elf::SHT_PROGBITS, flags, alignment: 1, ..Default::default() };
    output.contents(&mut headers[index], data);
    output.finish(&headers, names_index)
}

/// Whether only the section table follows a section, so that replacing it need not make the file grow.
fn is_last<H: FileHeader<Endian = LE>>(
    header: &H,
    file: &[u8],
    sections: &[SectionHeader],
    index: usize,
) -> Result<bool> {
    let segments = header.program_headers(LE, file).map_err(malformed)?;
    let others = sections.iter().enumerate().filter(|&(i, section)| i != index && section.kind != elf::SHT_NOBITS);
    let mut ranges = (others.map(|(_, section)| (section.offset, section.size)))
        .chain(segments.iter().map(|segment| segment.file_range(LE)))
        .chain([(0, size_of::<H>() as u64), (header.e_phoff(LE).into(), size_of_val(segments) as u64)]);
    let table_end = header.e_shoff(LE).into() + (sections.len() * size_of::<H::SectionHeader>()) as u64;
    Ok(table_end == file.len() as u64
        && ranges.all(|(start, size)| start.saturating_add(size) <= sections[index].offset))
}

fn copy_header<H: FileHeader<Endian = LE>>(header: &H::SectionHeader) -> SectionHeader {
    SectionHeader {
        name: header.sh_name(LE),
        kind: header.sh_type(LE),
        flags: header.sh_flags(LE).into(),
        address: header.sh_addr(LE).into(),
        offset: header.sh_offset(LE).into(),
        size: header.sh_size(LE).into(),
        link: header.sh_link(LE),
        info: header.sh_info(LE),
        alignment: header.sh_addralign(LE).into(),
        entry_size: header.sh_entsize(LE).into(),
    }
}
