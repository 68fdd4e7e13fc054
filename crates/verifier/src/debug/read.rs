//! Reads an object's line tables and call frame information.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use gimli::{BaseAddresses, CfaRule, CieOrFde, EndianSlice, LittleEndian, UnitRef, UnwindContext, UnwindSection};
use proofmark_language::Sources;
use proofmark_object::{Object, decode_source};

use super::sections::Sections;
use super::{Debug, File, Position, Row, variables};
use crate::program::Place;

/// The largest source that is read for the sake of messages.
const MAX_SOURCE_BYTES: u64 = 16 << 20;

pub(super) type Bytes<'a> = EndianSlice<'a, LittleEndian>;
pub(super) type Unit<'a, 'b> = UnitRef<'a, Bytes<'b>>;

impl Debug {
    /// Adds what an object's DWARF says. `places` has the start in the image of each of its sections.
    /// After an error, what was read before it stays.
    pub fn read(&mut self, object: &Object, places: &[Option<Place>]) -> Result<(), String> {
        let sections = Sections::new(object, places);
        let owned = gimli::DwarfSections::load(|id| sections.load(id.name()).map(|(_, bytes)| bytes))?;
        let dwarf = owned.borrow(|bytes| Bytes::new(bytes, LittleEndian));
        let malformed = |error: gimli::Error| format!("it is malformed: {error}");
        if dwarf.units().next().map_err(malformed)?.is_none() {
            return Ok(());
        }
        let (plain, (address, loaded)) = (sections.load(".debug_frame")?.1, sections.load(".eh_frame")?);
        let (mut plain, mut loaded) =
            (gimli::DebugFrame::new(&plain, LittleEndian), gimli::EhFrame::new(&loaded, LittleEndian));
        plain.set_address_size(sections.address_size());
        loaded.set_address_size(sections.address_size());
        let bases = BaseAddresses::default().set_eh_frame(address);
        self.read_units(&dwarf, &sections).map_err(malformed)?;
        self.read_frames(&plain, &bases, &sections).map_err(malformed)?;
        self.read_frames(&loaded, &bases, &sections).map_err(malformed)
    }

    fn read_units(&mut self, dwarf: &gimli::Dwarf<Bytes<'_>>, sections: &Sections<'_>) -> gimli::Result<()> {
        let mut headers = dwarf.units();
        while let Some(header) = headers.next()? {
            let unit = dwarf.unit(header)?;
            let unit = UnitRef::new(dwarf, &unit);
            let files = self.read_files(unit)?;
            self.read_lines(unit, &files, sections)?;
            self.routines.extend(variables::read(unit, &files, sections)?);
        }
        Ok(())
    }

    /// For each number by which a unit may refer to a file, the index in `files`.
    fn read_files(&mut self, unit: Unit<'_, '_>) -> gimli::Result<Vec<Option<usize>>> {
        let Some(header) = unit.line_program.as_ref().map(|program| program.header()) else { return Ok(Vec::new()) };
        let path = |bytes: Bytes<'_>| PathBuf::from(&*bytes.to_string_lossy());
        let mut indices = Vec::new();
        for number in 0..=header.file_names().len() as u64 {
            let Some(file) = header.file(number) else {
                indices.push(None);
                continue;
            };
            let mut full = unit.comp_dir.map(path).unwrap_or_default();
            full.extend(file.directory(header).map(|folder| unit.attr_string(folder)).transpose()?.map(path));
            full.push(path(unit.attr_string(file.path_name())?));
            indices.push(Some(self.file(&full)));
        }
        Ok(indices)
    }

    /// The index of a file, by whichever path it is named.
    pub fn file(&mut self, path: &Path) -> usize {
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        self.files.iter().position(|file| file.path == path).unwrap_or_else(|| {
            self.files.push(File { path, source: None, lines: BTreeMap::new() });
            self.files.len() - 1
        })
    }

    /// Finds the text of each line, in the sources that are still where the compiler read them.
    pub fn read_sources(&mut self, sources: &mut Sources) {
        let here = std::env::current_dir().unwrap_or_default();
        let lines: BTreeSet<(usize, usize)> =
            self.rows.values().flatten().map(|row| (row.position.file, row.position.line)).collect();
        for (index, file) in self.files.iter_mut().enumerate() {
            let mut lines = lines.range((index, 0)..(index + 1, 0)).peekable();
            let is_readable = || {
                file.path.metadata().is_ok_and(|found| found.is_file() && (1..=MAX_SOURCE_BYTES).contains(&found.len()))
            };
            if file.source.is_none() && lines.peek().is_some() && is_readable() {
                let text = std::fs::read(&file.path).ok().and_then(|bytes| decode_source(&bytes).ok());
                let name = file.path.strip_prefix(&here).unwrap_or(&file.path).display().to_string();
                file.source = text.map(|text| sources.add(name, text));
            }
            file.lines = lines.filter_map(|&(_, line)| Some((line, sources.line_span(file.source?, line)?))).collect();
        }
    }

    fn read_lines(
        &mut self,
        unit: Unit<'_, '_>,
        files: &[Option<usize>],
        sections: &Sections<'_>,
    ) -> gimli::Result<()> {
        let Some(program) = unit.line_program.clone() else { return Ok(()) };
        let (mut program, mut rows) = (program.rows(), Vec::new());
        while let Some((_, &row)) = program.next_row()? {
            rows.push(row);
        }
        let column = |index: usize| match rows.get(index).map(gimli::LineRow::column) {
            Some(gimli::ColumnType::Column(column)) => column.get(),
            _ => 0,
        };
        // Where GCC writes the table itself, as it does for location views, it sets each column one row late.
        let lag = usize::from(column(0) == 0 && is_from_gcc(unit)?);
        for (index, row) in rows.iter().enumerate() {
            let Some(place) = sections.place(row.address()) else { continue };
            let (line, column) = (row.line().map_or(0, u64::from), column(index + lag));
            let position = position(files, row.file_index(), line, column).filter(|_| !row.end_sequence());
            let found = position.map(|position| Row { position, is_statement: row.is_stmt() && line > 0 });
            self.rows.entry(place).or_default().extend(found);
        }
        Ok(())
    }

    fn read_frames<'a, S: UnwindSection<Bytes<'a>>>(
        &mut self,
        table: &S,
        bases: &BaseAddresses,
        sections: &Sections<'_>,
    ) -> gimli::Result<()> {
        let (mut entries, mut context) = (table.entries(bases), UnwindContext::new());
        while let Some(entry) = entries.next()? {
            let CieOrFde::Fde(partial) = entry else { continue };
            let entry = partial.parse(S::cie_from_offset)?;
            let mut rows = entry.rows(table, bases, &mut context)?;
            while let Some(row) = rows.next_row()? {
                let Some(code) = sections.range(row.start_address(), row.end_address()) else { continue };
                let rule = match *row.cfa() {
                    CfaRule::RegisterAndOffset { register, offset } => Some((usize::from(register.0), offset)),
                    CfaRule::Expression(_) => None,
                };
                self.frames.entry(code.end).or_default();
                self.frames.insert(code.start, rule);
            }
        }
        Ok(())
    }
}

/// A position from a unit's own numbers.
pub(super) fn position(files: &[Option<usize>], file: u64, line: u64, column: u64) -> Option<Position> {
    let file = (*files.get(usize::try_from(file).ok()?)?)?;
    Some(Position { file, line: line.try_into().ok()?, column: column.try_into().ok()? })
}

fn is_from_gcc(unit: Unit<'_, '_>) -> gimli::Result<bool> {
    let producer = unit.entries_tree(None)?.root()?.entry().attr_value(gimli::DW_AT_producer)?;
    Ok(producer.map(|name| unit.attr_string(name)).transpose()?.is_some_and(|name| name.starts_with(b"GNU C")))
}
