//! Finds the values for which a call uses its callee's contract: the arguments, and the ghosts.

use proofmark_language::Diagnostic;
use proofmark_logic::{Builtin, Int, Term};

use super::{Executor, State};
use crate::contract::{Region, Spec};
use crate::facts::polynomial::Polynomial;
use crate::memory::scalar::Kind;
use crate::memory::{Chunk, Likelihood, Source};
use crate::problem::{Blame, Stop, Work};

/// Values for some variables.
pub(super) type Values = Vec<(Term, Term)>;

impl Executor<'_> {
    /// The value of a type that some words carry, the first being the lowest.
    pub(super) fn decode(&mut self, kind: Kind, words: &[Term]) -> Work<Term> {
        let (element, mut bits) = (self.scalar(kind)?, words[0]);
        if 8 * kind.size() > self.program.xlen() {
            let high = self.facts.binary(Builtin::Multiply, self.modulus, words[1])?;
            bits = self.facts.plus(bits, high)?;
        }
        let value = self.facts.make("convert", &[bits, element.low, element.span])?;
        Ok(self.facts.normal(value)?)
    }

    /// The arguments, as the calling convention passes them.
    pub(super) fn arguments(&mut self, state: &mut State, callee: &Spec) -> Work<Values> {
        let kinds = callee.parameters.iter().map(|parameter| parameter.kind.unwrap_or(Kind::BYTE));
        let (places, mut values) =
            (self.program.machine.argument_words(kinds.clone().map(Kind::size), self.program.xlen()), Values::new());
        for ((parameter, kind), numbers) in callee.parameters.iter().zip(kinds).zip(places) {
            let words = numbers.map(|number| self.argument_word(state, number)).collect::<Work<Vec<_>>>()?;
            values.push((parameter.variable, self.decode(kind, &words)?));
        }
        Ok(values)
    }

    fn argument_word(&mut self, state: &mut State, number: usize) -> Work<Term> {
        let (machine, size) = (self.program.machine, self.program.xlen() / 8);
        let Some(offset) = machine.stack_offset(number, 8 * size) else {
            let register = machine.arguments[number];
            let plain = self.facts.without_wrap(state.registers[register])?;
            self.restate_registers(state, &[(register, plain)])?;
            return Ok(state.registers[register]);
        };
        let (sp, offset) = (self.sp(state), self.facts.number(offset)?);
        let address = self.facts.plus(sp, offset)?;
        self.single_value(state, Kind::Unsigned(size), address)
    }

    /// The value of a type at an address.
    pub(super) fn single_value(&mut self, state: &mut State, kind: Kind, address: Term) -> Work<Term> {
        let one = self.facts.number(1)?;
        let (chunk, _) = self.find(state, kind, address, one, true)?;
        let contents = self.view(&chunk, kind, address, one)?.0.contents;
        Ok(self.facts.parts("just", contents).map_or(contents, |[value]| value))
    }

    /// Adds the ghosts: as the call's annotation says, or else as the callee's clauses and the caller's regions suggest.
    pub(super) fn ghosts(&mut self, state: &mut State, callee: &Spec, name: &str, values: &mut Values) -> Work<()> {
        self.stated_ghosts(state, callee, name, values)?;
        let is_open = |values: &Values, term: Term| {
            callee.ghosts.iter().any(|ghost| ghost.variable == term) && values.iter().all(|pair| pair.0 != term)
        };
        for clause in &callee.requires {
            let sides = self.facts.arguments::<2>(Builtin::Equals, clause.term);
            for [ghost, value] in sides.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]) {
                let is_known = |variable: &Term| values.iter().any(|pair| pair.0 == *variable);
                if is_open(values, ghost) && self.facts.free_variables(value)?.iter().all(is_known) {
                    values.push((ghost, self.facts.replaced(value, values)?));
                }
            }
        }
        for writable in [false, true] {
            for region in callee.regions.iter().filter(|region| region.writable == writable) {
                if is_open(values, region.address)
                    && let Some(chunk) = self.buffer_of_arguments(state, callee, region, values)?
                {
                    values.push((region.address, chunk.address));
                }
                let count = Polynomial::of(self.facts, region.count);
                let open: Vec<_> = count.linear().filter(|&(atom, _)| is_open(values, atom)).collect();
                if let [(ghost, factor)] = open[..]
                    && *factor == Int::ONE
                    && let Some(available) = self.available(state, region, values)?
                {
                    let others = self.facts.minus(region.count, ghost)?;
                    let others = Polynomial::of(self.facts, others).term(self.facts)?;
                    let others = self.facts.replaced(others, values)?;
                    values.push((ghost, self.facts.gap(available, others)?.term(self.facts)?));
                }
            }
        }
        let inside = self.facts.free_variables(callee.owns)?;
        let in_regions = callee
            .regions
            .iter()
            .map(|region| self.facts.plus(region.address, region.count))
            .collect::<Result<Vec<_>, _>>()?;
        let in_regions =
            in_regions.into_iter().map(|term| self.facts.free_variables(term)).collect::<Result<Vec<_>, _>>()?.concat();
        for ghost in &callee.ghosts {
            // The memory that the callee takes may tell.
            let is_found_later = inside.contains(&ghost.variable) && !in_regions.contains(&ghost.variable);
            match self.namesake(state, &ghost.name, self.facts.type_of(ghost.variable)) {
                _ if !is_open(values, ghost.variable) || is_found_later => {}
                Some(own) => values.push((ghost.variable, own)),
                None => {
                    let blame = Blame::new(format!("calls `{name}` with no value for its ghost `{}`", ghost.name));
                    return Err(
                        self.stuck_because(blame.help("give one before the call, as in /*@ ghost n = len - 1 */"))
                    );
                }
            }
        }
        Ok(())
    }

    fn stated_ghosts(&mut self, state: &mut State, callee: &Spec, name: &str, values: &mut Values) -> Work<()> {
        for (given, value) in std::mem::take(&mut state.pending) {
            let message = match callee.ghosts.iter().find(|ghost| ghost.name == given.text) {
                Some(ghost) if self.facts.type_of(ghost.variable) == self.facts.type_of(value) => {
                    values.push((ghost.variable, value));
                    continue;
                }
                Some(_) => format!("the ghost `{}` of `{name}` has another type", given.text),
                None => format!("`{name}` has no ghost `{}`", given.text),
            };
            return Err(Stop::Unusable(vec![Diagnostic::at(given.span, message)]));
        }
        Ok(())
    }

    fn likeliest(&mut self, state: &State, region: &Region, address: Term) -> Work<Option<Chunk>> {
        let candidates = self.candidates(&state.heap, address, !region.writable, 1)?;
        Ok(candidates.into_iter().next().filter(|first| first.0 < Likelihood::Unrelated).map(|first| first.1))
    }

    /// The chunk that the first argument to point into one does.
    fn buffer_of_arguments(
        &mut self,
        state: &State,
        callee: &Spec,
        region: &Region,
        values: &Values,
    ) -> Work<Option<Chunk>> {
        let mut arguments = values.iter().take(callee.parameters.len());
        arguments.find_map(|&(_, value)| self.likeliest(state, region, value).transpose()).transpose()
    }

    /// How many elements the caller has from a region's address on. A constant string ends with its first 0.
    fn available(&mut self, state: &State, region: &Region, values: &Values) -> Work<Option<Term>> {
        let address = self.facts.replaced(region.address, values)?;
        let Some(chunk) = self.likeliest(state, region, address)? else { return Ok(None) };
        let offset =
            self.facts.gap(address, chunk.address)?.as_constant().and_then(|offset| usize::try_from(offset).ok());
        if let (Source::Section(k, _), Some(offset), 1) = (chunk.source, offset, region.kind.size())
            && let Some(length) = self.program.image.sections[k].bytes.iter().skip(offset).position(|&byte| byte == 0)
        {
            return Ok(Some(self.facts.number(length + 1)?));
        }
        let (element, end) = (self.scalar(region.kind)?, self.end_of(&chunk)?);
        self.elements_between(element, address, end).map(Some)
    }
}
