//! Puts what a path knows into the words that an annotation at its instruction would use.

use proofmark_logic::{Builtin, Node, Term};

use super::{Executor, State};
use crate::debug::covers;
use crate::known::Knowledge;
use crate::memory::scalar::Kind;
use crate::problem::Work;

/// Only so many of the newest facts are shown.
const MAX_FACTS: usize = 40;

/// Variables to show in place of terms.
type Names = Vec<(Term, Term)>;

impl Executor<'_> {
    pub(super) fn knowledge(&mut self, state: &State) -> Work<Knowledge> {
        let (variables, mut registers) = (self.named_values(state)?, Vec::new());
        for number in self.program.machine.registers() {
            let name = &self.program.machine.names[number];
            let value = self.facts.normal(state.registers[number])?;
            if value != self.facts.element(self.spec.entry, number)? {
                registers.push((name.to_owned(), value));
            }
        }
        let names = self.choose_names(variables.iter().chain(&registers))?;
        let words: Vec<Term> = registers.iter().map(|register| register.1).collect();
        let mut knowledge = Knowledge::default();
        let mut changed = Vec::new();
        for (values, lines) in [(variables, &mut knowledge.variables), (registers, &mut knowledge.registers)] {
            changed.clear();
            for (name, value) in values {
                match self.words(value, &names)? {
                    value if value == name => changed.push(name),
                    value => lines.push(format!("{name} == {value}")),
                }
            }
        }
        knowledge.changed = changed;
        knowledge.memory = self.memory_in_words(state, &names)?;
        let facts = self.facts.all_facts().into_iter().map(|fact| self.facts.conclusion(fact));
        for fact in facts.rev().collect::<Vec<_>>() {
            if self.goes_without_saying(fact, &words)? {
                continue;
            }
            let fact = match self
                .facts
                .arguments(Builtin::Not, fact)
                .and_then(|[inner]| self.facts.arguments(Builtin::Less, inner))
            {
                Some([left, right]) => self.facts.binary(Builtin::AtMost, right, left)?,
                None => fact,
            };
            // The program logic keeps its own books among the facts.
            let text = self.words(fact, &names)?;
            if text.contains('#') || text.contains("logic.") || knowledge.facts.contains(&text) {
                continue;
            } else if knowledge.facts.len() == MAX_FACTS {
                knowledge.has_more_facts = true;
                break;
            }
            knowledge.facts.insert(0, text);
        }
        Ok(knowledge)
    }

    /// Whether a fact is trivial, is only about `sp` on entry, or only gives the range of a type. `words` are in registers.
    fn goes_without_saying(&mut self, fact: Term, words: &[Term]) -> Work<bool> {
        let (sp, symbols) = (self.entry_sp()?, self.facts.symbols(fact));
        if symbols.iter().all(|&symbol| symbol == sp) || self.facts.parts::<3>("within", fact).is_some() {
            return Ok(true);
        } else if let Some([low, high]) = self.facts.arguments(Builtin::AtMost, fact) {
            let values =
                self.spec.parameters.iter().chain(&self.spec.ghosts).filter_map(|one| Some((one.variable, one.kind?)));
            let word = Kind::Unsigned(self.program.xlen() / 8);
            return Ok(values.chain(words.iter().map(|&value| (value, word))).any(|(term, kind)| {
                term == high && self.facts.as_integer(low) == Some(&kind.low()) && self.facts.symbols(term) == [term]
                    || term == low
                        && self.facts.as_integer(high) == Some(&kind.high())
                        && self.facts.symbols(term) == [term]
            }));
        }
        let bounds = || {
            let [function] = self.facts.arguments(Builtin::Forall, fact)?;
            let Node::Lambda(_, body) = self.facts.node(function) else { return None };
            let [lower, upper] =
                self.facts.arguments(Builtin::And, self.facts.arguments::<2>(Builtin::Implies, body)?[1])?;
            let ([low, _], [_, high]) =
                (self.facts.arguments(Builtin::AtMost, lower)?, self.facts.arguments(Builtin::AtMost, upper)?);
            Some((self.facts.as_integer(low)?.clone(), self.facts.as_integer(high)?.clone()))
        };
        let (bounds, kinds) = (bounds(), self.spec.regions.iter().map(|region| region.kind));
        Ok(kinds.chain([Kind::BYTE]).any(|kind| bounds == Some((kind.low(), kind.high()))))
    }

    /// The C variables, the ghost variables, and the contents of named memory.
    fn named_values(&mut self, state: &State) -> Work<Vec<(String, Term)>> {
        let mut values = Vec::new();
        for variable in self.routine(state).into_iter().flat_map(|routine| &routine.variables) {
            let Some(location) = variable.location(state.place).flatten() else { continue };
            if covers(&variable.scope, state.place)
                && let Ok(Some(value)) = self.value_at(state, variable.ty, location)
            {
                values.push((variable.name.clone(), self.facts.normal(value)?));
            }
        }
        let ghosts = state.ghosts.iter().filter(|ghost| !ghost.name.contains('#'));
        values.extend(ghosts.map(|ghost| (ghost.name.to_string(), ghost.value)));
        let regions = self.spec.regions.iter().map(|region| (Some(region.name.clone()), Some(region.after)));
        let resources = self.spec.resources.iter().map(|resource| (resource.name.clone(), resource.output()));
        let named: Vec<_> = regions.chain(resources).collect();
        for (variable, value) in self.current_values(state)? {
            let name = named.iter().find(|named| named.1 == Some(variable)).and_then(|named| named.0.clone());
            let name = name.or_else(|| (variable == self.spec.steps && self.counts_steps).then(|| "steps".into()));
            values.extend(name.map(|name| (name, value)));
        }
        Ok(values)
    }

    /// A value that a loop or a call has made gets the name of what holds it. An input whose name now means something
    /// else is `old(..)`.
    fn choose_names<'v>(&mut self, values: impl Iterator<Item = &'v (String, Term)>) -> Work<Names> {
        let (mut names, inputs) = (Names::new(), self.spec.inputs());
        for (name, value) in values {
            let namesake = inputs.iter().copied().find(|&input| input != *value && self.facts.show(input) == *name);
            // The registers after a call are the elements of one new array.
            let is_new = match self.facts.node(*value) {
                Node::Apply(array, _) => self.variables.contains(&array) && self.facts.symbols(*value) == [*value],
                _ => self.variables.contains(value),
            };
            for (term, name) in namesake
                .map(|input| (input, format!("old({name})")))
                .into_iter()
                .chain(is_new.then(|| (*value, name.clone())))
            {
                if names.iter().all(|known| known.0 != term) {
                    let ty = self.facts.type_of(term);
                    names.push((term, self.facts.var(&name, ty)?));
                }
            }
        }
        Ok(names)
    }

    fn words(&mut self, term: Term, names: &Names) -> Work<String> {
        let term = self.facts.replaced(term, names)?;
        Ok(self.show(term).replace('`', ""))
    }

    fn memory_in_words(&mut self, state: &State, names: &Names) -> Work<Vec<String>> {
        let region = |chunk: &crate::memory::Chunk| chunk.name.map(|index| self.spec.regions[index].name.clone());
        let read = self.frozen.iter().map(|chunk| ("reads", chunk.holds, region(chunk)));
        let chunks = state.heap.chunks.iter().map(|chunk| ("owns", chunk.holds, region(chunk)));
        let clause = |index: usize| self.spec.resources[index].name.clone();
        let instances = state.heap.instances.iter().map(|one| ("owns", one.term, one.clause.and_then(clause)));
        let mut lines = Vec::new();
        for (verb, leaf, name) in read.chain(chunks).chain(instances).collect::<Vec<_>>() {
            // What named memory holds is among the variables, and a fresh array of bytes says nothing.
            let value =
                self.facts.split_value(leaf)?.filter(|_| name.is_none()).map(|[.., value]| self.words(value, names));
            let value = value.transpose()?.filter(|value| !value.contains("stack'") && !value.contains('#'));
            let (head, operands) = self.facts.spine(leaf);
            let operands =
                operands.into_iter().map(|operand| self.facts.normal(operand)).collect::<Result<Vec<_>, _>>()?;
            let leaf = self.facts.call(head, &operands)?;
            let leaf = self.facts.replaced(leaf, names)?;
            let (name, memory) =
                (name.map(|name| name + ": ").unwrap_or_default(), self.show_memory(leaf).replace('`', ""));
            lines.push(format!(
                "{verb} {name}{memory}{}",
                value.map(|value| format!("  // holds {value}")).unwrap_or_default()
            ));
        }
        Ok(lines)
    }
}
