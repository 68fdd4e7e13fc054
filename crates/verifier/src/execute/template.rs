//! A state with variables for some of its parts, which several paths can be instances of. Loops and joins make them.

use proofmark_logic::{Error, Term, Theorem};

use super::arguments::Values;
use super::{Executor, State};
use crate::memory::tree::{self, Way};
use crate::problem::Work;

/// A part of a state. Chunks, instances and ghost variables are given by their position.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Slot {
    Register(usize),
    Steps,
    /// The contents of a chunk.
    Array(usize),
    /// The value in a chunk that holds one.
    Single(usize),
    /// The value of an instance.
    Value(usize),
    Ghost(usize),
}

#[derive(Clone)]
pub(super) struct Template {
    pub slots: Vec<Slot>,
    pub variables: Vec<Term>,
    pub state: State,
    /// The assumptions that the chunks with new contents are well formed, with their positions.
    pub formed: Vec<(usize, Term)>,
}

impl Executor<'_> {
    /// The slot for a chunk's contents.
    pub(super) fn chunk_slot(&mut self, state: &State, index: usize) -> Slot {
        let is_single = self.facts.parts::<1>("just", state.heap.chunks[index].contents).is_some();
        if is_single { Slot::Single(index) } else { Slot::Array(index) }
    }

    pub(super) fn slot_value(&mut self, state: &State, slot: Slot) -> Work<Term> {
        Ok(match slot {
            Slot::Register(register) => state.registers[register],
            Slot::Steps => state.steps,
            Slot::Ghost(index) => state.ghosts[index].value,
            Slot::Value(index) => self.valued(state, index)?[2],
            Slot::Array(index) => state.heap.chunks[index].contents,
            Slot::Single(index) => {
                let contents = state.heap.chunks[index].contents;
                self.facts
                    .parts("just", contents)
                    .map(|[value]| value)
                    .ok_or(Error::form("a single value", contents))?
            }
        })
    }

    /// An instance with a variable for its value, that variable, and the value.
    fn valued(&mut self, state: &State, index: usize) -> Work<[Term; 3]> {
        let leaf = state.heap.instances[index].term;
        Ok(self.facts.split_value(leaf)?.ok_or(Error::form("a predicate with a value", leaf))?)
    }

    /// Puts another leaf in the heap's term, with no proof: for a template.
    pub(super) fn swap_leaf(&mut self, state: &mut State, old: Term, new: Term) -> Work<()> {
        let way = Way::find(self.facts, state.heap.term, old).ok_or(Error::form("memory that is owned", old))?;
        state.heap.term = way.replace(self.facts, new)?;
        Ok(())
    }

    /// Puts new variables in some slots of a state, and assumes on the current path that its chunks are well formed.
    pub(super) fn generalize(&mut self, mut state: State, slots: Vec<Slot>) -> Work<Template> {
        let (mut variables, mut formed) = (Vec::new(), Vec::new());
        for &slot in &slots {
            let held = self.variable_in(&state, slot)?;
            let chunk_name = |index: usize| {
                state.heap.chunks[index].name.map_or("slot".into(), |name| self.spec.regions[name].name.clone())
            };
            let variable = match slot {
                _ if let Some((name, _)) = held => self.fresh_int(name)?,
                Slot::Register(register) => {
                    self.fresh_int(self.program.machine.names[register].trim_end_matches('#'))?
                }
                Slot::Steps => self.fresh_int("steps")?,
                Slot::Array(index) => self.fresh_array(&chunk_name(index))?,
                Slot::Single(index) => self.fresh_int(&chunk_name(index))?,
                Slot::Ghost(index) => {
                    let name = state.ghosts[index].name.split('#').next().filter(|name| !name.is_empty());
                    self.fresh(name.unwrap_or("contents"), self.facts.type_of(state.ghosts[index].value))?
                }
                Slot::Value(index) => {
                    let name =
                        state.heap.instances[index].clause.and_then(|clause| self.spec.resources[clause].name.clone());
                    let [_, hole, _] = self.valued(&state, index)?;
                    self.fresh(name.as_deref().unwrap_or("contents"), self.facts.type_of(hole))?
                }
            };
            variables.push(variable);
            match slot {
                Slot::Register(register) => state.registers[register] = variable,
                Slot::Steps => state.steps = variable,
                Slot::Ghost(index) => state.ghosts[index].value = variable,
                Slot::Value(index) => {
                    let ([shape, hole, _], old) = (self.valued(&state, index)?, state.heap.instances[index].term);
                    let new = self.facts.replaced(shape, &[(hole, variable)])?;
                    self.swap_leaf(&mut state, old, new)?;
                    std::rc::Rc::make_mut(&mut state.heap.instances)[index].term = new;
                }
                Slot::Array(index) => formed.push((index, self.refill(&mut state, index, variable)?)),
                Slot::Single(index) => {
                    let contents = self.facts.make("just", &[variable])?;
                    formed.push((index, self.refill(&mut state, index, contents)?));
                }
            }
        }
        let int = self.facts.int_type();
        state.file = self.facts.list(int, &state.registers)?;
        Ok(Template { slots, variables, state, formed })
    }

    /// Gives a chunk other contents, and returns the assumption that it is well formed with them.
    fn refill(&mut self, state: &mut State, index: usize, contents: Term) -> Work<Term> {
        let (old, xlen) = (state.heap.chunks[index].clone(), self.facts.number(self.program.xlen())?);
        let region = self.facts.make("region", &[old.element.term, old.address, old.count, contents])?;
        let statement = self.facts.make("well_formed", &[xlen, region])?;
        let formed = self.facts.suppose(statement)?;
        let new = self.chunk(old.element.kind, formed, old.name)?;
        self.learn_chunk(&new)?;
        self.swap_leaf(state, old.holds, new.holds)?;
        std::rc::Rc::make_mut(&mut state.heap.chunks)[index] = new;
        Ok(statement)
    }

    /// The slots in which a state differs from another whose chunks are like its own.
    pub(super) fn differences(&mut self, state: &State, other: &State) -> Work<Vec<Slot>> {
        let mut slots = Vec::new();
        for register in
            self.program.machine.registers().filter(|&register| state.registers[register] != other.registers[register])
        {
            // A flag is not worth simplifying.
            if self.program.machine.flags.contains(&register)
                || self.facts.normal(state.registers[register])? != self.facts.normal(other.registers[register])?
            {
                slots.push(Slot::Register(register));
            }
        }
        slots.extend((state.steps != other.steps).then_some(Slot::Steps));
        for index in 0..state.heap.chunks.len() {
            if state.heap.chunks[index].contents != other.heap.chunks[index].contents {
                slots.push(self.chunk_slot(other, index));
            }
        }
        let instances = state.heap.instances.iter().zip(other.heap.instances.iter()).enumerate();
        slots.extend(instances.filter(|(_, (own, other))| own.term != other.term).map(|(index, _)| Slot::Value(index)));
        let ghosts = state.ghosts.iter().zip(&other.ghosts).enumerate();
        for (index, (own, other)) in ghosts.filter(|(_, (own, other))| own.value != other.value) {
            if self.facts.type_of(own.value) != self.facts.type_of(other.value) {
                return Err(
                    self.stuck_because(crate::problem::Blame::new(format!("gives `{}` values of two types", own.name)))
                );
            }
            slots.push(Slot::Ghost(index));
        }
        Ok(slots)
    }

    /// Makes a state, which differs from a template's only in its slots, an instance of it to the letter.
    /// Returns the value of each variable, and the theorems for [`Template::formed`].
    pub(super) fn fit(&mut self, state: &mut State, template: &Template) -> Work<(Values, Vec<Theorem>)> {
        let mut equations = Vec::new();
        for register in
            self.program.machine.registers().filter(|&register| !template.slots.contains(&Slot::Register(register)))
        {
            if state.registers[register] != template.state.registers[register] {
                equations.push((
                    register,
                    self.require_equal(state.registers[register], template.state.registers[register])?,
                ));
            }
        }
        self.restate_registers(state, &equations)?;
        let values = template.slots.iter().map(|&slot| self.slot_value(state, slot)).collect::<Work<Vec<_>>>()?;
        let pairs: Vec<(Term, Term)> = template.variables.iter().copied().zip(values).collect();
        let heap = self.facts.replaced(template.state.heap.term, &pairs)?;
        let same = tree::rearrange(self.facts, state.heap.term, heap)?;
        self.restate_heap(state, same)?;
        Ok((pairs, template.formed.iter().map(|&(index, _)| state.heap.chunks[index].formed).collect()))
    }
}
