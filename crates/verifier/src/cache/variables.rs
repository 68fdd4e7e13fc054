//! What the names of C variables mean to a function's annotations.
//!
//! That is no part of the code: `x = 1` and `x = 3` compile alike if nothing uses the value. It follows from the debug
//! information and from the C text, so a key takes all of both, but for comments and layout.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;

use super::fingerprint::Fingerprint;
use crate::c::Viewpoint;
use crate::debug::{Position, Routine, Row, Variable, covers};
use crate::program::{Place, Program};

/// Numbers the positions that have been met, so that a key has what they mean, and not their lines and columns.
#[derive(Default)]
struct Positions(BTreeMap<Position, usize>);

impl Positions {
    fn number(&mut self, position: Position) -> usize {
        let next = self.0.len();
        *self.0.entry(position).or_insert(next)
    }
}

/// Adds all that decides the values of names at some instructions, for annotations that stand at these viewpoints.
pub(super) fn add<T: Hash>(
    print: &mut Fingerprint,
    program: &Program,
    places: &BTreeSet<Place>,
    viewpoints: &[Option<Viewpoint<'_>>],
    relative: impl Fn(Place) -> T,
) {
    let (debug, mut positions) = (&program.debug, Positions::default());
    let mut routines = Vec::<&Routine>::new();
    for &place in places {
        let Some(routine) = debug.routine(place) else { continue };
        if !routines.iter().any(|&other| std::ptr::eq(other, routine)) {
            routines.push(routine);
            print
                .add(routine.variables.iter().map(|one| declaration(program, one, &mut positions)).collect::<Vec<_>>());
        }
        print.add((relative(place), routines.iter().position(|&other| std::ptr::eq(other, routine))));
        print.add((debug.frame(place), routine.frame_base(place)));
        for variable in &routine.variables {
            print.add((variable.location(place), variable.passing_location(place), covers(&variable.scope, place)));
        }
        let mut row = |&Row { position, is_statement }| (positions.number(position), is_statement);
        print.add(debug.rows(place).iter().map(&mut row).collect::<Vec<_>>());
        print.add(debug.position(place).map(|position| positions.number(position)));
    }
    // In the order of the source, which is how one is known to come before another.
    let (mut last, mut functions) = (None, BTreeSet::new());
    for (&position, number) in &positions.0 {
        let line = (position.file, position.line);
        let declared =
            routines.iter().flat_map(|routine| &routine.variables).filter(|one| one.declared == Some(position));
        let hides =
            declared.map(|one| viewpoints.iter().map(|from| (*from)?.sees(one).map(|_| ())).collect::<Vec<_>>());
        print.add((number, last.replace(line) == Some(line), hides.collect::<Vec<_>>()));
        add_viewpoint(print, program.c.viewpoint_at(position), &mut functions);
        print.add(viewpoints.iter().map(|from| from.map(|from| from.follows(position))).collect::<Vec<_>>());
    }
    viewpoints.iter().for_each(|&from| add_viewpoint(print, from, &mut functions));
}

fn declaration<'a>(program: &Program, variable: &'a Variable, positions: &mut Positions) -> impl Hash + use<'a> {
    let declared = variable.declared.map(|position| positions.number(position));
    (&variable.name, variable.ty, variable.is_parameter, variable.is_inlined, declared, program.c.is_named(variable))
}

/// Adds where a token is in its function, and the text of that unless it is among those that have been added.
fn add_viewpoint(print: &mut Fingerprint, from: Option<Viewpoint<'_>>, functions: &mut BTreeSet<(usize, usize)>) {
    let Some((start, offset, text)) = from.as_ref().map(Viewpoint::in_function) else { return print.add(0) };
    print.add((1, offset, functions.insert(start).then(|| text.collect::<Vec<_>>())));
}
