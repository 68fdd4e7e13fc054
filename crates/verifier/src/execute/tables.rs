//! Jumps and pointers that come from a table of the image, by cases on the entry, and jumps into a row of instructions.

use proofmark_logic::{Builtin, Term};

use super::proof::Hole;
use super::{Aim, Executor, State};
use crate::facts::Effort;
use crate::facts::polynomial::Polynomial;
use crate::machine::outline::Exit;
use crate::problem::{Blame, Work};
use crate::program::Place;

/// The most bytes of code in which a computed jump may land.
const MAX_ROW: u64 = 512;

impl Executor<'_> {
    /// The parts of an entry of a table that a value is made from, if it is not known which entry that is.
    pub(super) fn open_entry(&mut self, value: Term) -> Work<Option<[Term; 4]>> {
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
            None => self.by_places(state, address)?,
        };
        rest.map_or(Ok(()), |rest| Err(self.unknown_target(&rest, address)))
    }

    /// Tries a move that is stuck again for each entry of a table, if it may have needed a pointer from one.
    /// Returns the path that is left.
    pub(super) fn split_on_pointer(&mut self, state: State) -> Work<Option<State>> {
        let pointers = match (state.aim, self.blame.access) {
            (Aim::Run | Aim::Step, Some((.., address))) => vec![address],
            (Aim::Enter { .. }, _) => {
                self.program.machine.arguments.iter().map(|&register| state.registers[register]).collect()
            }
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
            let holes = self.two_cases(&rest, case);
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
        self.unless_absurd(rest)
    }

    /// Follows a path for each instruction that an address may be, if it lies a short way into a section.
    fn by_places(&mut self, mut rest: State, address: Term) -> Work<Option<State>> {
        let plain = self.unwrapped(address)?;
        let sum = Polynomial::of(self.facts, plain);
        let start = sum.linear().find_map(|(atom, _)| Some((atom, self.code.section_at(atom)?)));
        let Some((start, section)) = start else { return Ok(Some(rest)) };
        let offset = self.facts.gap(plain, start)?;
        // An index is scaled by a power of two.
        let scale = offset.linear().filter_map(|(_, factor)| factor.trailing_zeros()).min().unwrap_or(0);
        let (constant, offset) = (offset.constant(), offset.term(self.facts)?);
        let last = self.program.image.sections[section].size.saturating_sub(1);
        let (low, high) = self.facts.bound(offset)?.map_or((0, last), |bound| {
            (u64::try_from(bound.low).unwrap_or(0), u64::try_from(bound.high).map_or(last, |high| high.min(last)))
        });
        let unit = self.program.isa.instruction_alignment();
        for offset in (low.next_multiple_of(unit)..=high).step_by(unit as usize).filter(|_| high - low <= MAX_ROW) {
            if self.has_enough_problems() {
                return Ok(None);
            }
            if (&constant - offset).trailing_zeros().is_some_and(|zeros| zeros < scale) {
                continue;
            }
            let place = self.code.address(self.facts, Place { section, offset })?;
            let (case, base) = (self.facts.equals(address, place)?, self.facts.path());
            let other = self.facts.not(case)?;
            if self.facts.quickly(other)?.is_some() {
                continue;
            }
            let (holes, assumed) = (self.two_cases(&rest, case), self.facts.assume(case)?);
            self.facts.rewrite_everywhere(assumed)?;
            self.follow(State { hole: holes[0], path: self.facts.path(), ..rest.clone() })?;
            self.facts.follow(base);
            self.facts.assume(other)?;
            rest.hole = holes[1];
        }
        self.unless_absurd(rest)
    }

    /// The holes for a path where a statement holds, and where it does not.
    fn two_cases(&mut self, state: &State, case: Term) -> [Hole; 2] {
        let holes = [self.proof.hole(), self.proof.hole()];
        self.proof.fill(state.hole, holes.to_vec(), move |logic, ways| logic.cases(case, ways[0], ways[1]));
        holes
    }

    /// The path that is left after all cases, if some run may take it.
    fn unless_absurd(&mut self, rest: State) -> Work<Option<State>> {
        let falsity = self.facts.builtin(Builtin::False);
        match self.facts.prove(falsity, Effort::Full)? {
            Ok(absurd) => self.close_absurd(&rest.checkpoint(), absurd).map(|()| None),
            Err(_) => Ok(Some(State { path: self.facts.path(), ..rest })),
        }
    }

    fn unknown_target(&mut self, state: &State, address: Term) -> crate::problem::Stop {
        let is_return = match self.program.machine.link {
            Some(link) => {
                self.outline(state).exit == Exit::Jump(None) && self.facts.normal(state.registers[link]) == Ok(address)
            }
            None => self.outline(state).is_return,
        };
        let message = if is_return { "may not return to its caller" } else { "jumps to an address that is not known" };
        let here = format!("this goes to {}", self.show(address));
        let help = (!is_return).then_some("a call through a pointer needs a fact that gives the pointer a signature");
        self.stuck_because(Blame { help, ..Blame::new(message).here(here) })
    }
}
