//! Keeps the last value of a C variable that the compiler has no more use for, so that annotations can still name it.
//!
//! The value lives in a ghost variable until a statement may assign to the C variable.

use proofmark_logic::Term;

use super::{Executor, State};
use crate::c::Viewpoint;
use crate::debug::{Location, Position, Type, Variable};
use crate::problem::Work;
use crate::program::Place;

fn ghost_name(variable: &Variable) -> String {
    let (line, column) = variable.declared.map_or((0, 0), |declared| (declared.line, declared.column));
    format!("{}#{line}:{column}", variable.name)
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
            let is_assigned = program.debug.position(place).is_some_and(|at| program.c.assigns(at, &variable.name));
            let is_known = location.is_some() || variable.passing_location(place).is_some();
            if is_assigned || !is_known && self.assignments(variable, place).next().is_some() {
                self.keep(state, variable, None)?;
            } else if location.is_some() {
                self.keep(state, variable, location)?;
            }
        }
        Ok(())
    }

    /// Whether a variable's location at a path's instruction may show an assignment that comes after an annotation.
    pub(super) fn is_ahead(&self, state: &State, variable: &Variable, from: Viewpoint<'_>) -> bool {
        !self.program.is_marked_as_loop(state.place)
            && self.assignments(variable, state.place).any(|at| !from.follows(at))
    }

    /// The value that has been kept of a variable, if it is still right for an annotation at a path's instruction.
    pub(super) fn kept_value(&mut self, state: &State, variable: &Variable, from: Viewpoint<'_>) -> Work<Option<Term>> {
        let is_stale = self.program.is_marked_as_loop(state.place) && from.loop_changes(&variable.name)
            || variable.passing_location(state.place).is_none()
                && self.assignments(variable, state.place).any(|at| from.follows(at));
        let lost = self.lost()?;
        Ok(state.ghost(&ghost_name(variable)).filter(|&value| value != lost && !is_stale))
    }
}
