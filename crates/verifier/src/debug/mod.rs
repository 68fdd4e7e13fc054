//! What DWARF says of the code: the source of each instruction, and where each variable is.
//!
//! It only gives names and places to what the user writes and reads, so no theorem rests on it.

mod expression;
mod read;
mod sections;
mod variables;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;

pub(crate) use expression::{Location, Operator, Piece, Value};
use proofmark_language::{FileId, Span};

use crate::memory::scalar::Kind;
use crate::program::Place;

/// A place in a source. Lines and columns count from 1, and a column of 0 is not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Position {
    /// An index into [`Debug::files`].
    pub file: usize,
    pub line: usize,
    pub column: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub position: Position,
    /// The compiler takes this for the start of a statement, and not for a part of one that it has moved.
    pub is_statement: bool,
}

pub(crate) struct File {
    pub path: PathBuf,
    /// Its text, if that could be read.
    pub source: Option<FileId>,
    /// The lines of it that have code, by number.
    pub lines: BTreeMap<usize, Span>,
}

/// The types whose values an annotation can speak of, and the rest.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    Scalar(Kind),
    Array(Kind, u64),
    Other,
}

/// Locations, each with the code in which it holds. `None` is one that is too intricate to follow.
type Locations = Vec<(Range<Place>, Option<Location>)>;

pub(crate) struct Variable {
    pub name: String,
    pub ty: Type,
    /// In bytes, if that is a constant.
    pub size: Option<u64>,
    pub declared: Option<Position>,
    pub is_parameter: bool,
    /// It belongs to a function that was inlined into the routine.
    pub is_inlined: bool,
    /// The code of the block that declares it.
    pub scope: Vec<Range<Place>>,
    locations: Locations,
}

/// The code of one function.
pub(crate) struct Routine {
    pub code: Vec<Range<Place>>,
    frame_base: Locations,
    /// Those of a block come before those of the blocks inside it.
    pub variables: Vec<Variable>,
    /// The code of each inlined call, and where the call stands.
    inlined: Vec<(Range<Place>, Position)>,
}

#[derive(Default)]
pub(crate) struct Debug {
    pub files: Vec<File>,
    /// The last of a place's rows holds up to the next place. There are none where a run of code ends.
    rows: BTreeMap<Place, Vec<Row>>,
    routines: Vec<Routine>,
    /// From each place on, the register and offset that give the caller's `sp`, if any do.
    frames: BTreeMap<Place, Option<(usize, i64)>>,
}

pub(crate) fn covers(code: &[Range<Place>], place: Place) -> bool {
    code.iter().any(|range| range.contains(&place))
}

fn location_at(locations: &Locations, place: Place) -> Option<Option<&Location>> {
    locations.iter().find(|(range, _)| range.contains(&place)).map(|(_, location)| location.as_ref())
}

impl Variable {
    /// `None` if it is nowhere, and `Some(None)` if its location is too intricate.
    pub fn location(&self, place: Place) -> Option<Option<&Location>> {
        location_at(&self.locations, place)
    }

    /// Each address at which it lies as a whole, in some part of the code.
    pub fn addresses(&self) -> impl Iterator<Item = &Value> {
        self.locations.iter().filter_map(|(_, location)| match location {
            Some(Location::Whole(Piece::Memory(address))) => Some(address),
            _ => None,
        })
    }

    /// Where it last is among the statements without code that stand before an instruction.
    pub fn passing_location(&self, place: Place) -> Option<&Location> {
        self.locations.iter().rfind(|(range, _)| *range == (place..place))?.1.as_ref()
    }
}

impl Routine {
    pub fn contains(&self, place: Place) -> bool {
        covers(&self.code, place)
    }

    pub fn frame_base(&self, place: Place) -> Option<&Location> {
        location_at(&self.frame_base, place).flatten()
    }

    pub fn parameters(&self) -> impl Iterator<Item = &Variable> {
        self.variables.iter().filter(|variable| variable.is_parameter && !variable.is_inlined)
    }
}

impl Debug {
    pub fn routine(&self, place: Place) -> Option<&Routine> {
        self.routines.iter().find(|routine| routine.contains(place))
    }

    /// The rows that start at an instruction. All but the last are of statements that have no code.
    pub fn rows(&self, place: Place) -> &[Row] {
        self.rows.get(&place).map_or(&[], Vec::as_slice)
    }

    /// Where an instruction comes from.
    pub fn position(&self, place: Place) -> Option<Position> {
        let (_, rows) = self.rows.range(..=place).next_back().filter(|(start, _)| start.section == place.section)?;
        rows.last().map(|row| row.position).filter(|position| position.line > 0)
    }

    /// The inlined calls that an instruction is a part of.
    pub fn calls(&self, place: Place) -> impl Iterator<Item = Position> {
        let inlined = self.routine(place).into_iter().flat_map(|routine| &routine.inlined);
        inlined.filter(move |(code, _)| code.contains(&place)).map(|&(_, call)| call)
    }

    /// The register and offset that give the caller's `sp` at an instruction.
    pub fn frame(&self, place: Place) -> Option<(usize, i64)> {
        *self.frames.range(..=place).next_back().filter(|(start, _)| start.section == place.section)?.1
    }
}
