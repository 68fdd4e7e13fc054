//! Jumps and pointers that come from a table of the image, by cases on the entry.

use proofmark_logic::{Builtin, Term};

use super::{Aim, Executor, State};
use crate::facts::Effort;
use crate::machine::outline::Exit;
use crate::machine::{ARGUMENT_REGISTERS, FIRST_ARGUMENT, RETURN_ADDRESS};
use crate::problem::{Blame, Work};
use crate::program::Place;

impl Executor<'_> {
    /// The parts of an entry of a table that a value is made from, if it is not known which entry that is.
    fn open_entry(&mut self, value: Term) -> Work<Option<[Term; 4]>> {
        let value = self.facts.normal(value)?;
        let parts = self.facts.subterms(value, |_, _| true)?;
        let entry = parts.into_iter().find_map(|part| self.facts.parts::<4>("constant_at", part));
        Ok(entry.filter(|parts| self.facts.as_integer(parts[2]).is_none()))
    }

    /// Splits a path whose destination is not one known place, if it comes from a table.
    pub(super) fn split_on_table(&mut self, state: State, address: Term) -> Work<()> {
        let address = self.facts.normal(address)?;
        let rest = match self.open_entry(address)? {
            Some(entry) => self.by_entries(state, entry)?,
            None => Some(state),
        };
        rest.map_or(Ok(()), |rest| Err(self.unknown_target(&rest, address)))
    }

    /// Tries a move that is stuck again for each entry of a table, if it may have needed a pointer from one.
    /// Returns the path that is left.
    pub(super) fn split_on_pointer(&mut self, state: State) -> Work<Option<State>> {
        let pointers = match (state.aim, self.blame.access) {
            (Aim::Run | Aim::Step, Some((.., address))) => vec![address],
            (Aim::Enter { .. }, _) => state.registers[FIRST_ARGUMENT..][..ARGUMENT_REGISTERS].to_vec(),
            _ => Vec::new(),
        };
        self.facts.follow(state.path);
        let word = self.facts.number(self.program.xlen() / 8)?;
        for pointer in pointers {
            if let Some(entry) = self.open_entry(pointer)?.filter(|entry| entry[3] == word) {
                return self.by_entries(state, entry);
            }
        }
        Ok(Some(state))
    }

    /// Follows a path for each entry that it may have read. Returns the path that is left, if some run may take it.
    fn by_entries(&mut self, state: State, [p, section, offset, size]: [Term; 4]) -> Work<Option<State>> {
        let figure = |term| self.facts.as_integer(term).and_then(|value| u32::try_from(value).ok()).unwrap_or(0);
        let (k, bytes, mut rest) = (figure(section) as usize, figure(size), state);
        for entry in self.table_offsets(k, offset, bytes)? {
            if self.has_enough_problems() {
                return Ok(None);
            }
            let literal = self.facts.number(entry)?;
            let (case, base) = (self.facts.equals(offset, literal)?, self.facts.path());
            let other = self.facts.not(case)?;
            let Some(known) = self.constant(Place { section: k, offset: entry }, bytes)? else { continue };
            if self.facts.quickly(other)?.is_some() {
                continue;
            }
            let holes = [self.proof.hole(), self.proof.hole()];
            self.proof.fill(rest.hole, holes.to_vec(), move |logic, ways| logic.cases(case, ways[0], ways[1]));
            let (assumed, table) = (self.facts.assume(case)?, self.facts.make("constant_at", &[p, section])?);
            let at_entry = self.facts.congruence_argument(table, assumed)?;
            let at_entry = self.facts.congruence_function(at_entry, size)?;
            let is_entry = self.facts.transitivity(at_entry, known)?;
            // The simplifier keeps one equation for a term, so this case goes on before the next is made.
            self.facts.rewrite_everywhere(is_entry)?;
            self.follow(State { hole: holes[0], path: self.facts.path(), ..rest.clone() })?;
            self.facts.follow(base);
            self.facts.assume(other)?;
            rest.hole = holes[1];
        }
        let falsity = self.facts.builtin(Builtin::False);
        match self.facts.prove(falsity, Effort::Full)? {
            Ok(absurd) => self.close_absurd(&rest.checkpoint(), absurd).map(|()| None),
            Err(_) => Ok(Some(State { path: self.facts.path(), ..rest })),
        }
    }

    fn unknown_target(&mut self, state: &State, address: Term) -> crate::problem::Stop {
        let is_return = self.outline(state).exit == Exit::Jump(None)
            && self.facts.normal(state.registers[RETURN_ADDRESS]) == Ok(address);
        let message = if is_return { "may not return to its caller" } else { "jumps to an address that is not known" };
        let here = format!("this goes to {}", self.show(address));
        self.stuck_because(Blame::new(message).here(here))
    }
}
