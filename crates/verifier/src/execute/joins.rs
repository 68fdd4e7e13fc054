//! Joins paths that meet, so that what follows is executed once.
//!
//! The joined path has a variable for each part in which they differ, and knows that it came by one of them.

use proofmark_language::syntax::Annotation;
use proofmark_logic::{Builtin, Int, Term, Theorem};

use super::template::{Slot, Template};
use super::{Executor, State, Strategy};
use crate::facts::polynomial::Polynomial;
use crate::memory::Likelihood;
use crate::problem::{Stop, Work};

/// With this many paths kept apart at one place, the rest are joined whatever their pointers.
const MAX_GROUPS: usize = 8;

impl Executor<'_> {
    /// Joins those of some paths at one position that have the same stack pointer and like chunks.
    pub(super) fn join(&mut self, states: Vec<State>) -> Work<Vec<State>> {
        let mut groups: Vec<Vec<State>> = Vec::new();
        let has_heap = !self.glimpses.is_empty();
        let is_wary = has_heap && self.lessons.strategy == Strategy::Guess;
        for mut state in states {
            let mut home = None;
            for (index, group) in groups.iter().enumerate() {
                let may_stay_apart = groups.len() < MAX_GROUPS && (is_wary || self.point_apart(&state, &group[0])?);
                if home.is_none() && !may_stay_apart && self.try_to_conform(&mut state, &group[0])? {
                    home = Some(index);
                    self.lessons.has_joined_heaps |= has_heap;
                }
            }
            match home {
                Some(index) => groups[index].push(state),
                None => groups.push(vec![state]),
            }
        }
        groups
            .into_iter()
            .map(|mut group| if group.len() == 1 { Ok(group.remove(0)) } else { self.merge(group) })
            .collect()
    }

    /// Whether a register or a slot of the frame points to one piece of memory on one path and to another on the other.
    /// An access needs to know its memory, so such paths are better left apart.
    fn point_apart(&mut self, state: &State, other: &State) -> Work<bool> {
        let mut pairs: Vec<[Term; 2]> = self
            .program
            .machine
            .registers()
            .filter(|at| !self.program.machine.flags.contains(at))
            .map(|at| [state.registers[at], other.registers[at]])
            .collect();
        let top = self.entry_sp()?;
        for slot in state.heap.chunks.iter().filter(|chunk| chunk.anchor.base == top) {
            let twin = other.heap.chunks.iter().find(|twin| twin.address == slot.address);
            let values = self
                .facts
                .parts("just", slot.contents)
                .zip(twin.and_then(|twin| self.facts.parts("just", twin.contents)));
            pairs.extend(values.map(|([first], [second])| [first, second]));
        }
        for [first, second] in pairs.into_iter().filter(|pair| pair[0] != pair[1]) {
            let targets = self.pointee(state, first, top)?.zip(self.pointee(other, second, top)?);
            if targets.is_some_and(|(first, second)| first != second) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A term that tells which memory a value points to, if any. The frame, whose base is `top`, counts as one piece.
    fn pointee(&mut self, state: &State, value: Term, top: Term) -> Work<Option<Term>> {
        self.facts.follow(state.path);
        let candidates = self.candidates(&state.heap, value, true, 1)?;
        let likeliest = candidates.into_iter().next().filter(|first| first.0 < Likelihood::Unrelated);
        if let Some((_, chunk)) = likeliest.filter(|(_, chunk)| !chunk.anchor.atoms.is_empty()) {
            let is_field = chunk.name.is_none() && chunk.anchor.base != top && !self.glimpses.is_empty();
            return Ok(Some(if is_field { self.unwrapped(chunk.address)? } else { chunk.anchor.base }));
        }
        let base = self.anchor(value)?.base;
        for instance in state.heap.instances.iter() {
            if let Some(&key) = self.facts.keys(instance.term).first()
                && self.facts.as_integer(base).is_none()
                && self.anchor(key)?.base == base
            {
                return self.unwrapped(key).map(Some);
            }
        }
        Ok(None)
    }

    fn try_to_conform(&mut self, state: &mut State, model: &State) -> Work<bool> {
        self.facts.follow(state.path);
        if self.facts.normal(self.sp(state))? != self.facts.normal(self.sp(model))?
            || state.pending.iter().map(|given| given.1).ne(model.pending.iter().map(|given| given.1))
            || !self.glimpses.is_empty() && self.outline_of(state)? != self.outline_of(model)?
        {
            return Ok(false);
        }
        // An attempt that fails leaves nothing behind, as the state's hole is filled again later.
        let (mut attempt, problems) = (state.clone(), self.problems.len());
        match self.conform(&mut attempt, &model.heap.leaves()) {
            Ok(()) if self.problems.len() == problems && self.is_shared(&attempt, state) => {
                *state = State { path: self.facts.path(), ..attempt }
            }
            Ok(()) | Err(Stop::Stuck(_) | Stop::Split(..)) => {
                self.problems.truncate(problems);
                return Ok(false);
            }
            Err(other) => return Err(other),
        }
        Ok(true)
    }

    /// What a path owns outside its frame and its regions, without the values. Paths that differ in it stay apart.
    fn outline_of(&mut self, state: &State) -> Work<Vec<Term>> {
        let top = self.entry_sp()?;
        let chunks = state.heap.chunks.iter().filter(|chunk| chunk.name.is_none() && chunk.anchor.base != top);
        let leaves = chunks.map(|chunk| chunk.holds).chain(state.heap.instances.iter().map(|instance| instance.term));
        let mut shapes = leaves.map(|leaf| self.facts.shape_of(leaf)).collect::<Result<Vec<_>, _>>()?;
        shapes.sort_unstable();
        Ok(shapes)
    }

    /// Whether conforming a state changed only how its chunks are cut, and not where they lie by one path's variables.
    fn is_shared(&self, conformed: &State, original: &State) -> bool {
        let extent =
            |state: &State| state.heap.chunks.iter().map(|chunk| (chunk.address, chunk.count)).collect::<Vec<_>>();
        let is_plain =
            |chunk: &crate::memory::Chunk| chunk.name.is_some() || self.facts.as_integer(chunk.count).is_some();
        conformed.heap.chunks.iter().all(is_plain) || extent(conformed) == extent(original)
    }

    /// Whether nothing will ask what a slot holds.
    fn is_ignored(&self, state: &State, slot: Slot) -> bool {
        match slot {
            Slot::Steps => !self.counts_steps,
            Slot::Register(flag) if self.program.machine.flags.contains(&flag) && state.activations.len() == 1 => {
                let (contract, name) = (&self.task.function.contract, &self.program.machine.names[flag]);
                let stated =
                    contract.loops.iter().flat_map(|block| &block.annotations).flat_map(Annotation::expressions);
                let mut stated = stated.chain(contract.ensures.iter().map(|clause| &clause.expr));
                !stated.any(|expr| expr.mentions(name))
                    && !self.flow(state.activation().entry).may_read(self.program, state.place, flag)
            }
            _ => false,
        }
    }

    fn merge(&mut self, mut states: Vec<State>) -> Work<State> {
        let base = self.facts.common_path(states.iter().map(|state| state.path));
        self.facts.follow(base);
        // Only the ghost variables that every path has live on.
        let mut common = states[0].ghosts.clone();
        common.retain(|ghost| {
            states.iter().all(|state| {
                state.ghost(&ghost.name).is_some_and(|own| self.facts.type_of(own) == self.facts.type_of(ghost.value))
            })
        });
        for state in &mut states {
            state.ghosts = common
                .iter()
                .filter_map(|ghost| state.ghosts.iter().find(|own| own.name == ghost.name).cloned())
                .collect();
        }
        let mut slots = Vec::new();
        for state in &states[1..] {
            let new: Vec<Slot> =
                self.differences(state, &states[0])?.into_iter().filter(|slot| !slots.contains(slot)).collect();
            slots.extend(new);
        }
        let mut template = self.generalize(states[0].clone(), slots)?;
        self.share_chunks(&mut template)?;
        let start = self.facts.path();
        let choices = states[1..].iter().map(|_| self.fresh_int("way")).collect::<Work<Vec<_>>>()?;
        self.sightings.choices.push(choices.clone());
        let mut values = vec![Vec::new(); template.slots.len()];

        // What each path knows of the variables, as a statement and as a theorem about its own values.
        let (mut cases, mut arrivals, mut ranges) =
            (Vec::new(), Vec::new(), vec![Some(None::<(Int, Int)>); template.slots.len()]);
        for (way, state) in states.iter_mut().enumerate() {
            let mut known = self.facts.facts_since(base, state.path);
            let mut statements: Vec<Term> = known.iter().map(|&fact| self.facts.conclusion(fact)).collect();
            self.facts.follow(state.path);
            let (mut pairs, formed) = self.fit(state, &template)?;
            for (((&(variable, value), &slot), range), values) in
                pairs.iter().zip(&template.slots).zip(&mut ranges).zip(&mut values)
            {
                if self.is_ignored(state, slot) {
                    *range = None;
                    continue;
                }
                known.push(self.facts.simplify(value)?);
                let normal = self.facts.right(known[known.len() - 1])?;
                statements.push(self.facts.equals(variable, normal)?);
                values.push(normal);
                let bound = if self.facts.type_of(variable) != self.facts.int_type() {
                    None
                } else {
                    self.note_origin(variable, normal).and(Ok(self.facts.bound(normal)?))?
                };
                *range = range.take().zip(bound).map(|(old, new)| {
                    Some(old.map_or((new.low.clone(), new.high.clone()), |(low, high)| {
                        (low.min(new.low), high.max(new.high))
                    }))
                });
            }
            for (index, &choice) in choices.iter().enumerate() {
                let value = self.facts.number(index + 1 == way)?;
                pairs.push((choice, value));
                statements.push(self.facts.equals(choice, value)?);
                known.push(self.facts.reflexivity(value)?);
            }
            cases.push(self.facts.all(&statements)?);
            arrivals.push((pairs, formed, self.facts.conjoin_all(&known)?, self.facts.path()));
        }
        self.facts.follow(base);
        let mut bounds = Vec::new();
        for (&variable, (low, high)) in
            template.variables.iter().zip(ranges).filter_map(|(variable, range)| Some((variable, range??)))
        {
            let limits = [self.facts.number(low)?, variable, self.facts.number(high)?];
            bounds.push(self.facts.make("within", &limits)?);
        }

        for (&variable, values) in template.variables.iter().zip(&values) {
            if values.is_empty() || self.facts.type_of(variable) != self.facts.int_type() {
                continue;
            }
            bounds.extend(self.relation(variable, values, &choices)?);
            bounds.extend(self.alignment(variable, values)?);
        }

        let either = self.any(&cases)?;
        let mut instances = Vec::new();
        for (index, (pairs, mut premises, case, path)) in arrivals.into_iter().enumerate() {
            self.facts.follow(path);
            for &bound in &bounds {
                let goal = self.facts.replaced(bound, &pairs)?;
                premises.push(self.require(goal)?);
            }
            let either = self.facts.replaced(either, &pairs)?;
            premises.push(self.one_of(either, index, cases.len(), case)?);
            instances.push((pairs, premises));
        }
        let mut joined = template.state;
        joined.hole = self.proof.hole();
        for (state, (pairs, premises)) in states.iter().zip(instances) {
            joined.keep_common_rounds(state);
            self.proof.fill(state.hole, vec![joined.hole], move |logic, rest| {
                let instance = logic.instantiate(rest[0], &pairs)?;
                premises.into_iter().try_fold(instance, |theorem, premise| logic.cut(premise, theorem))
            });
        }
        self.facts.follow(start);
        bounds.into_iter().chain([either]).try_for_each(|statement| self.facts.assume(statement).map(|_| ()))?;
        Ok(State { path: self.facts.path(), ..joined })
    }

    /// Where a variable's values differ only by constants, an equation for it in terms of `choices`, each of which is
    /// 1 on one path and 0 on the others. What holds on every path by arithmetic then follows without cases.
    fn relation(&mut self, variable: Term, values: &[Term], choices: &[Term]) -> Work<Option<Term>> {
        let inner = |&value: &Term| {
            self.facts
                .arguments(Builtin::Remainder, value)
                .filter(|parts| parts[1] == self.modulus)
                .map(|[inner, _]| inner)
        };
        let wrapped: Option<Vec<Term>> = values.iter().map(inner).collect();
        let Some((&first, others)) = wrapped.as_deref().unwrap_or(values).split_first() else { return Ok(None) };
        let mut sum = Polynomial::of(self.facts, first);
        for (&other, &choice) in others.iter().zip(choices) {
            let Some(step) = Polynomial::difference(self.facts, other, first).as_constant() else { return Ok(None) };
            sum.add(vec![choice], step);
        }
        let sum = sum.term(self.facts)?;
        let value = if wrapped.is_some() { self.facts.binary(Builtin::Remainder, sum, self.modulus)? } else { sum };
        Ok(Some(self.facts.equals(variable, value)?))
    }

    /// That a variable is a multiple of the greatest small power of two that all its values plainly are multiples of.
    fn alignment(&mut self, variable: Term, values: &[Term]) -> Work<Option<Term>> {
        let mut found = None;
        for size in [2, 4, 8, 16] {
            for &value in values {
                let aligned = self.aligned(value, size)?;
                if self.facts.normal(aligned)? != self.facts.boolean(true) {
                    return Ok(found);
                }
            }
            found = Some(self.aligned(variable, size)?);
        }
        Ok(found)
    }

    /// Has the joined path assume that a chunk is well formed wherever only one path has the theorem.
    fn share_chunks(&mut self, template: &mut Template) -> Work<()> {
        for index in 0..template.state.heap.chunks.len() {
            let formed = template.state.heap.chunks[index].formed;
            if !self.facts.is_usable(formed) {
                let statement = self.facts.conclusion(formed);
                std::rc::Rc::make_mut(&mut template.state.heap.chunks)[index].formed = self.facts.suppose(statement)?;
                template.formed.push((index, statement));
            }
        }
        Ok(())
    }

    /// `c1 || (... || cn)`.
    fn any(&mut self, cases: &[Term]) -> Work<Term> {
        let (&last, others) = cases.split_last().expect("paths are joined two or more at a time");
        Ok(others.iter().rev().try_fold(last, |rest, &first| self.facts.binary(Builtin::Or, first, rest))?)
    }

    /// Derives a disjunction of `count` cases from the one at `index`.
    fn one_of(&mut self, either: Term, index: usize, count: usize, case: Theorem) -> Work<Theorem> {
        let Some([first, rest]) = self.facts.arguments(Builtin::Or, either).filter(|_| count > 1) else {
            return Ok(case);
        };
        if index == 0 {
            return Ok(self.facts.or_left(case, rest)?);
        }
        let rest = self.one_of(rest, index - 1, count - 1, case)?;
        Ok(self.facts.or_right(first, rest)?)
    }
}
