//! Reads the functions of a unit of DWARF, with their blocks, inlined calls and variables.

use std::ops::Range;

use gimli::{AttributeValue, DwAt, Result, constants as dw};

use super::read::{Bytes, Unit, position};
use super::sections::Sections;
use super::{Location, Locations, Position, Routine, Type, Variable};
use crate::memory::scalar::Kind;
use crate::program::Place;

/// How many references from one entry to another are followed, as they may form a cycle.
const MAX_REFERENCES: usize = 64;

type Entry<'a, 'b> = gimli::DebuggingInformationEntry<'a, 'a, Bytes<'b>>;

/// An entry that the entries being read lie inside.
struct Block {
    depth: isize,
    /// The routine that it is a part of. A type, or a function without code, has none.
    routine: Option<usize>,
    code: Vec<Range<Place>>,
    is_inlined: bool,
}

struct Reader<'a, 'b> {
    unit: Unit<'a, 'b>,
    files: &'a [Option<usize>],
    sections: &'a Sections<'a>,
}

pub(super) fn read(unit: Unit<'_, '_>, files: &[Option<usize>], sections: &Sections<'_>) -> Result<Vec<Routine>> {
    let reader = Reader { unit, files, sections };
    let (mut routines, mut blocks) = (Vec::<Routine>::new(), Vec::<Block>::new());
    let (mut entries, mut depth) = (unit.unit.entries(), 0);
    while let Some((change, entry)) = entries.next_dfs()? {
        depth += change;
        blocks.truncate(blocks.partition_point(|block| block.depth < depth));
        let mut block = Block { depth, routine: None, code: Vec::new(), is_inlined: false };
        match (entry.tag(), blocks.last().and_then(|outer| Some((outer, outer.routine?)))) {
            (dw::DW_TAG_subprogram, _) => {
                block.code = reader.code(entry)?;
                if !block.code.is_empty() {
                    let (code, mut frame_base) =
                        (block.code.clone(), reader.locations(entry, dw::DW_AT_frame_base, &block.code)?);
                    frame_base.iter_mut().for_each(|(_, base)| _ = base.take_if(|base| !base.is_frame_base()));
                    block.routine = Some(routines.len());
                    routines.push(Routine { code, frame_base, variables: Vec::new(), inlined: Vec::new() });
                }
            }
            (dw::DW_TAG_lexical_block, Some((outer, routine))) => {
                block = Block { depth, routine: Some(routine), code: reader.code(entry)?, ..*outer };
            }
            (dw::DW_TAG_inlined_subroutine, Some((_, routine))) => {
                block = Block { depth, routine: Some(routine), code: reader.code(entry)?, is_inlined: true };
                let call = reader.position(entry, [dw::DW_AT_call_file, dw::DW_AT_call_line, dw::DW_AT_call_column])?;
                routines[routine].inlined.extend(block.code.iter().filter_map(|code| Some((code.clone(), call?))));
            }
            (dw::DW_TAG_variable | dw::DW_TAG_formal_parameter, Some((outer, routine))) => {
                // A variable of the routine itself keeps its one location beyond the end of its block.
                let extent = if outer.is_inlined { &outer.code } else { &routines[routine].code };
                let variable = reader.variable(entry, outer, extent)?;
                routines[routine].variables.extend(variable);
            }
            _ => {}
        }
        blocks.push(block);
    }
    Ok(routines)
}

impl<'a, 'b> Reader<'a, 'b> {
    fn code(&self, entry: &Entry<'a, 'b>) -> Result<Vec<Range<Place>>> {
        let mut code = Vec::new();
        if let Some(ranges) = entry.attr_value(dw::DW_AT_ranges)? {
            let Some(mut ranges) = self.unit.attr_ranges(ranges)? else { return Ok(code) };
            while let Some(range) = ranges.next()? {
                code.extend(self.sections.range(range.begin, range.end));
            }
        } else if let Some((low, high)) = entry.attr_value(dw::DW_AT_low_pc)?.zip(entry.attr_value(dw::DW_AT_high_pc)?)
            && let Some(start) = self.unit.attr_address(low)?
        {
            let end = self.unit.attr_address(high)?.or_else(|| start.checked_add(high.udata_value()?));
            code.extend(end.and_then(|end| self.sections.range(start, end)));
        }
        Ok(code)
    }

    fn follow(&self, reference: Option<AttributeValue<Bytes<'b>>>) -> Result<Option<Entry<'a, 'b>>> {
        let Some(AttributeValue::UnitRef(offset)) = reference else { return Ok(None) };
        self.unit.unit.entry(offset).map(Some)
    }

    /// An attribute of an entry, or of the one that it is a copy of.
    fn attribute(&self, entry: &Entry<'a, 'b>, name: DwAt) -> Result<Option<AttributeValue<Bytes<'b>>>> {
        let mut entry = entry.clone();
        for _ in 0..MAX_REFERENCES {
            match (entry.attr_value(name)?, self.follow(entry.attr_value(dw::DW_AT_abstract_origin)?)?) {
                (None, Some(origin)) => entry = origin,
                (value, _) => return Ok(value),
            }
        }
        Ok(None)
    }

    fn number(&self, entry: &Entry<'a, 'b>, name: DwAt) -> Result<Option<u64>> {
        Ok(match self.attribute(entry, name)? {
            Some(AttributeValue::FileIndex(index)) => Some(index),
            value => value.and_then(|value| value.udata_value()),
        })
    }

    fn position(&self, entry: &Entry<'a, 'b>, [file, line, column]: [DwAt; 3]) -> Result<Option<Position>> {
        let (start, column) = (self.number(entry, file)?.zip(self.number(entry, line)?), self.number(entry, column)?);
        Ok(start.and_then(|(file, line)| position(self.files, file, line, column.unwrap_or(0))))
    }

    /// The locations in an attribute. If it has only one, that holds in `extent`.
    fn locations(&self, entry: &Entry<'a, 'b>, name: DwAt, extent: &[Range<Place>]) -> Result<Locations> {
        let Some(value) = entry.attr_value(name)? else { return Ok(Vec::new()) };
        let (encoding, mut locations) = (self.unit.encoding(), Vec::new());
        if let Some(expression) = value.exprloc_value().filter(|expression| !expression.0.is_empty()) {
            return Ok(throughout(extent, Location::parse(expression, encoding)));
        } else if let Some(mut list) = self.unit.attr_locations(value)? {
            while let Some(item) = list.next()? {
                let code = self.sections.range(item.range.begin, item.range.end).filter(|_| !item.data.0.is_empty());
                locations.extend(code.map(|code| (code, Location::parse(item.data, encoding))));
            }
        }
        if let Some(offset) = self.unit.attr_locations_offset(value)? {
            locations.extend(self.passing_locations(offset)?);
        }
        Ok(locations)
    }

    /// The entries of a list that cover no code, which gimli skips. They hold among statements that have none.
    fn passing_locations(&self, offset: gimli::LocationListsOffset) -> Result<Locations> {
        use gimli::RawLocListEntry::*;
        let (mut list, mut base, mut locations) = (self.unit.raw_locations(offset)?, self.unit.low_pc, Vec::new());
        while let Some(item) = list.next()? {
            let (address, data) = match item {
                BaseAddress { addr } => {
                    base = addr;
                    continue;
                }
                AddressOrOffsetPair { begin, end, data } | OffsetPair { begin, end, data } if begin == end => {
                    (base.wrapping_add(begin), data)
                }
                StartEnd { begin, end, data } if begin == end => (begin, data),
                StartLength { begin, length: 0, data } => (begin, data),
                _ => continue,
            };
            let code = self.sections.range(address, address);
            locations.extend(code.map(|code| (code, Location::parse(data, self.unit.encoding()))));
        }
        Ok(locations)
    }

    fn variable(&self, entry: &Entry<'a, 'b>, block: &Block, extent: &[Range<Place>]) -> Result<Option<Variable>> {
        let is_extern = self.attribute(entry, dw::DW_AT_declaration)?.is_some();
        let Some(name) = self.attribute(entry, dw::DW_AT_name)?.filter(|_| !is_extern) else { return Ok(None) };
        let constant = match self.attribute(entry, dw::DW_AT_const_value)? {
            Some(AttributeValue::Sdata(value)) => Some(value.into()),
            Some(AttributeValue::Block(bytes)) => Location::number(&bytes),
            value => value.and_then(|value| value.udata_value()).map(i128::from),
        };
        Ok(Some(Variable {
            name: self.unit.attr_string(name)?.to_string_lossy().into_owned(),
            ty: self.type_of(entry)?,
            size: self.size_of(entry)?,
            declared: self.position(entry, [dw::DW_AT_decl_file, dw::DW_AT_decl_line, dw::DW_AT_decl_column])?,
            is_parameter: entry.tag() == dw::DW_TAG_formal_parameter,
            is_inlined: block.is_inlined,
            scope: block.code.clone(),
            locations: match constant {
                Some(value) => throughout(extent, Some(Location::constant(value))),
                None => self.locations(entry, dw::DW_AT_location, extent)?,
            },
        }))
    }

    /// An array of arrays counts as one array of all their elements.
    fn type_of(&self, entry: &Entry<'a, 'b>) -> Result<Type> {
        let (mut entry, mut count) = (entry.clone(), None);
        for _ in 0..MAX_REFERENCES {
            let Some(ty) = self.follow(self.attribute(&entry, dw::DW_AT_type)?)? else { break };
            let size = self.number(&ty, dw::DW_AT_byte_size)?.filter(|size| matches!(size, 1 | 2 | 4 | 8));
            let kind = match (ty.tag(), ty.attr_value(dw::DW_AT_encoding)?, size.map(|size| size as u32)) {
                (dw::DW_TAG_pointer_type, ..) => Kind::Unsigned(self.sections.address_size().into()),
                (_, Some(AttributeValue::Encoding(encoding)), Some(size)) => match encoding {
                    dw::DW_ATE_boolean => Kind::Bool,
                    dw::DW_ATE_signed | dw::DW_ATE_signed_char => Kind::Signed(size),
                    dw::DW_ATE_unsigned | dw::DW_ATE_unsigned_char | dw::DW_ATE_UTF => Kind::Unsigned(size),
                    _ => break,
                },
                (dw::DW_TAG_array_type, ..) => {
                    let total = self.elements(&ty)?.and_then(|more| more.checked_mul(count.unwrap_or(1)));
                    let Some(total) = total else { break };
                    (entry, count) = (ty, Some(total));
                    continue;
                }
                // A typedef, a qualifier or an enumeration leads to another type, and a struct to none.
                _ => {
                    entry = ty;
                    continue;
                }
            };
            return Ok(count.map_or(Type::Scalar(kind), |count| Type::Array(kind, count)));
        }
        Ok(Type::Other)
    }

    fn size_of(&self, entry: &Entry<'a, 'b>) -> Result<Option<u64>> {
        let (mut entry, mut count) = (entry.clone(), Some(1_u64));
        for _ in 0..MAX_REFERENCES {
            let Some(ty) = self.follow(self.attribute(&entry, dw::DW_AT_type)?)? else { break };
            let address = (ty.tag() == dw::DW_TAG_pointer_type).then(|| self.sections.address_size().into());
            if let Some(size) = self.number(&ty, dw::DW_AT_byte_size)?.or(address) {
                return Ok(count.and_then(|count| count.checked_mul(size)));
            } else if ty.tag() == dw::DW_TAG_array_type {
                count = count.zip(self.elements(&ty)?).and_then(|(count, more)| count.checked_mul(more));
            }
            entry = ty;
        }
        Ok(None)
    }

    /// How many elements an array type has, if that is a constant.
    fn elements(&self, array: &Entry<'a, 'b>) -> Result<Option<u64>> {
        let (mut tree, mut total) = (self.unit.entries_tree(Some(array.offset()))?, Some(1_u64));
        let mut dimensions = tree.root()?.children();
        while let Some(dimension) = dimensions.next()? {
            let number =
                |name| Ok::<_, gimli::Error>(dimension.entry().attr(name)?.and_then(|found| found.udata_value()));
            let count =
                number(dw::DW_AT_count)?.or(number(dw::DW_AT_upper_bound)?.and_then(|last| last.checked_add(1)));
            total = total.zip(count).and_then(|(total, count)| total.checked_mul(count));
        }
        Ok(total)
    }
}

fn throughout(extent: &[Range<Place>], location: Option<Location>) -> Locations {
    extent.iter().map(|code| (code.clone(), location.clone())).collect()
}
