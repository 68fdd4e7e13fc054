//! Keeps the last value of a C variable that the compiler has no more use for, so that annotations can still name it.
//!
//! The value lives in a ghost variable until a statement may assign to the C variable.

use proofmark_logic::Term;

use super::{Executor, State};
use crate::c::Viewpoint;
use crate::debug::{Location, Piece, Position, Row, Type, Value, Variable};
use crate::machine::outline::Exit;
use crate::problem::Work;
use crate::program::Place;

fn ghost_name(variable: &Variable) -> String {
    let (line, column) = variable.declared.map_or((0, 0), |declared| (declared.line, declared.column));
    format!("{}#{line}:{column}", variable.name)
}

/// GCC goes on giving the value on entry for a counter that it has taken out of its loop.
fn is_entry_value(location: &Location) -> bool {
    matches!(location, Location::Whole(Piece::Value(Value::Entry(_))))
}

impl<'a> Executor<'a> {
    /// What the ghost variable holds once the value is out of date.
    fn lost(&mut self) -> Work<Term> {
        Ok(self.facts.int_variable("lost#")?)
    }

    fn named_variables(&self, state: &State) -> Vec<&'a Variable> {
        let variables = self.routine(state).into_iter().flat_map(|routine| &routine.variables);
        variables.filter(|one| matches!(one.ty, Type::Scalar(_)) && self.program.c.is_named(one)).collect()
    }

    fn keep(&mut self, state: &mut State, variable: &Variable, location: Option<&Location>) -> Work<()> {
        let name = ghost_name(variable);
        match location.map(|location| self.value_at(state, variable.ty, location)).transpose()?.flatten() {
            Some(value) => _ = state.set_ghost(&name, self.facts.normal(value)?),
            None if state.ghost(&name).is_some() => _ = state.set_ghost(&name, self.lost()?),
            None => {}
        }
        Ok(())
    }

    /// The statements that start at an instruction and may assign to a variable.
    fn assignments(&self, variable: &Variable, place: Place) -> impl Iterator<Item = Position> {
        let positions = self.program.debug.rows(place).iter().map(|row| row.position);
        positions.filter(move |&at| self.program.c.assigns(at, &variable.name))
    }

    /// Whether a variable's location ends before a path's instruction because paths meet there, and not by an assignment.
    fn ends_at_join(&self, state: &State, variable: &Variable) -> bool {
        variable.passing_location(state.place).is_some()
            && self.flow(state.activation().entry).nodes[&state.place].is_join
    }

    /// Whether the compiler tells of a variable somewhere in the innermost loop that a path is in.
    fn is_followed_in_loop(&self, state: &State, variable: &Variable) -> bool {
        let nodes = &self.flow(state.activation().entry).nodes;
        let mut inside = nodes.iter().filter(|(_, node)| node.loops.starts_with(&nodes[&state.place].loops));
        inside.any(|(&place, _)| variable.location(place).flatten().is_some_and(|location| !is_entry_value(location)))
    }

    /// Notes the variables that have a location only between the instruction `from` and a path's own.
    pub(super) fn keep_passing_variables(&mut self, state: &mut State, from: Place) -> Work<()> {
        for variable in self.named_variables(state) {
            let (nodes, place) = (&self.flow(state.activation().entry).nodes, state.place);
            let is_on_the_way = from == place || !nodes[&place].is_join || nodes[&from].outline.next == place;
            if let Some(location) = variable.passing_location(place).filter(|_| is_on_the_way) {
                self.keep(state, variable, Some(location))?;
            }
        }
        Ok(())
    }

    /// Notes the variables that a path's instruction is the last to have a location for, or assigns to.
    pub(super) fn keep_variables(&mut self, state: &mut State) -> Work<()> {
        let (program, place) = (self.program, state.place);
        for variable in self.named_variables(state) {
            let location = variable.location(place).flatten();
            let successors = &self.flow(state.activation().entry).nodes[&place].successors;
            let lasts = |&next: &Place| {
                variable.location(next).flatten().is_some() && self.assignments(variable, next).next().is_none()
            };
            if location.is_some() && successors.iter().all(lasts) {
                continue;
            }
            // An assignment may be under way, unless this is a jump, or a declaration has given a constant.
            let is_jump = matches!(self.outline(state).exit, Exit::Jump(_) | Exit::Branch(_));
            let is_assigned = program.debug.position(place).is_some_and(|at| {
                let is_declared = variable.declared.is_some_and(|declared| declared.line == at.line);
                let is_constant = matches!(location, Some(Location::Whole(Piece::Value(Value::Constant(_)))));
                !(is_jump || is_declared && is_constant) && program.c.assigns(at, &variable.name)
            });
            let is_known = location.is_some() || self.ends_at_join(state, variable);
            if is_assigned || !is_known && self.assignments(variable, place).next().is_some() {
                self.keep(state, variable, None)?;
            } else if location.is_some() {
                self.keep(state, variable, location)?;
            }
        }
        Ok(())
    }

    /// Where a variable is for an annotation at a path's instruction. Statements without code share that instruction,
    /// so the usual location may already show an assignment that comes after the annotation.
    pub(super) fn location_for<'v>(
        &self,
        place: Place,
        variable: &'v Variable,
        from: Viewpoint<'_>,
    ) -> Option<Option<&'v Location>> {
        let rows = self.program.debug.rows(place);
        let without_code = &rows[..rows.iter().rposition(|row| row.is_statement).unwrap_or(0)];
        let is_ahead = |row: &Row| {
            row.is_statement && !from.follows(row.position) && self.program.c.assigns(row.position, &variable.name)
        };
        match variable.location(place) {
            _ if without_code.iter().any(is_ahead) => variable.passing_location(place).map(Some),
            Some(Some(location)) if is_entry_value(location) && from.loop_changes(&variable.name) => None,
            location => location,
        }
    }

    /// The value that has been kept of a variable, if it is still right for an annotation at a path's instruction.
    pub(super) fn kept_value(&mut self, state: &State, variable: &Variable, from: Viewpoint<'_>) -> Work<Option<Term>> {
        let (name, place, lost) = (ghost_name(variable), state.place, self.lost()?);
        let is_stale = self.lessons.lost.contains(&(place, name[..].into()))
            || from.loop_changes(&variable.name) && !self.is_followed_in_loop(state, variable)
            || !self.ends_at_join(state, variable) && self.assignments(variable, place).any(|at| from.follows(at));
        Ok(state.ghost(&name).filter(|&value| value != lost && !is_stale))
    }

    /// Learns which kept values a round of a loop loses, so that its head does without them.
    pub(super) fn note_lost_variables(&mut self, state: &State) -> Work<()> {
        let lost = self.lost()?;
        for ghost in state.ghosts.iter().filter(|ghost| ghost.value == lost) {
            self.again |= self.lessons.lost.insert((state.place, ghost.name.clone()));
        }
        Ok(())
    }
}
