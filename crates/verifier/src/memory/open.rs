//! Opens assertions that the path owns, where an access or a search needs what is inside one.

use std::rc::Rc;

use proofmark_language::Predicate;
use proofmark_logic::{Error, Term, Theorem};

use super::Likelihood;
use super::assertion::Form;
use super::tree::{self, Way};
use crate::execute::{Executor, State};
use crate::problem::Work;

/// The most predicates that are opened, or folded, one inside another without being asked.
pub(super) const MAX_DEPTH: usize = 12;

impl Executor<'_> {
    /// Derives that an `if` equals one of its branches. Where that is open, the path is split.
    pub(crate) fn choose(&mut self, state: &State, [test, yes, no]: [Term; 3]) -> Work<Theorem> {
        Ok(match self.insist(state, test)? {
            (true, holds) => self.facts.if_true(holds, yes, no)?,
            (false, fails) => self.facts.if_false(fails, yes, no)?,
        })
    }

    /// Goes on with the right side of an equation in place of the leaf on its left, and returns that.
    pub(crate) fn rewrite_leaf(&mut self, state: &mut State, equation: Theorem) -> Work<Term> {
        let (leaf, other) = self.facts.equation(equation)?;
        let way = Way::find(self.facts, state.heap.term, leaf).ok_or(Error::form("memory that is owned", leaf))?;
        let whole = way.rewrite(self.facts, equation)?;
        self.restate_heap(state, whole).map(|()| other)
    }

    /// Takes apart an assertion that is in the heap's term, down to chunks and instances, and lists those.
    pub fn adopt(&mut self, state: &mut State, assertion: Term) -> Work<()> {
        let rest = match self.facts.form(assertion) {
            Form::Nothing => return Ok(()),
            Form::Both([left, right]) => self.adopt(state, left).map(|()| right)?,
            Form::Some(body) => self.open_some(state, assertion, body)?,
            Form::Provided([_, rest]) => self.open_provided(state, assertion, rest)?,
            Form::Redex(function, operands) => {
                let reduced = self.facts.reduce(function, &operands)?;
                self.rewrite_leaf(state, reduced)?
            }
            Form::Region { kind, address, count, .. } => {
                self.open_structs_behind(state, &[address, count])?;
                let possible = self.suppose_possible(state)?;
                let part = self.possible_part(possible, assertion)?;
                let formed = self.facts.by("possible_region", &[part])?;
                let chunk = self.chunk(kind, formed, None)?;
                self.learn_chunk(&chunk)?;
                self.glimpse(possible, assertion, Some(&chunk), &state.heap);
                state.heap.exchange(&[], &[&chunk]);
                return Ok(());
            }
            Form::If(_) | Form::Each(_) | Form::Call(..) => {
                let possible = self.suppose_possible(state)?;
                self.glimpse(possible, assertion, None, &state.heap);
                Rc::make_mut(&mut state.heap.instances).push(assertion.into());
                return Ok(());
            }
        };
        self.adopt(state, rest)
    }

    /// Opens the structs whose fields some terms read, so that code which loads those fields finds the same terms.
    fn open_structs_behind(&mut self, state: &mut State, terms: &[Term]) -> Work<()> {
        for index in (0..state.heap.instances.len()).rev() {
            let (head, operands) = self.facts.spine(state.heap.instances[index].term);
            let is_struct = Predicate::of(self.facts, head).is_some_and(|predicate| predicate.is_struct);
            let Some(&value) = operands.last().filter(|_| is_struct) else { continue };
            if terms.iter().any(|&term| self.facts.occurs(value, term).is_ok_and(|occurs| occurs)) {
                self.open(state, index)?;
            }
        }
        Ok(())
    }

    /// Assumes `possible(heap)`, which any run that gets here bears out.
    fn suppose_possible(&mut self, state: &mut State) -> Work<Theorem> {
        let (local, statement) = (self.judgement(state)?, self.facts.make("possible", &[state.heap.term])?);
        self.then_by(state, move |logic, next| {
            let next = logic.discharge(statement, next)?;
            logic.by("suppose_possible", &[local, next])
        });
        Ok(self.facts.suppose(statement)?)
    }

    fn open_some(&mut self, state: &mut State, leaf: Term, body: Term) -> Work<Term> {
        let (name, (ty, _)) = (self.facts.binder_name(body), self.facts.signature(body)?);
        let (variable, local) = (self.fresh(&name, ty)?, self.judgement(state)?);
        let (picked, call) = (tree::pick(self.facts, state.heap.term, leaf)?, self.facts.call(body, &[variable])?);
        let rest = tree::rest(self.facts, picked)?;
        self.then_by(state, move |logic, next| {
            let always = logic.generalize(variable, next)?;
            logic.by_at_type_of("open_some", variable, &[local, picked, always])
        });
        state.heap.term = self.facts.make("both", &[call, rest])?;
        let inner = self.facts.applied(body, variable)?;
        if self.is_ghost(variable, inner)? {
            state.set_ghost(&name, variable);
        }
        Ok(call)
    }

    /// Whether a predicate's variable, which `body` follows, is a `ghost` and not the value of some memory.
    pub(super) fn is_ghost(&mut self, variable: Term, body: Term) -> Work<bool> {
        let Form::Both([first, _]) = self.facts.form(body) else { return Ok(true) };
        Ok(self.facts.split_value(first)?.is_none_or(|[.., value]| value != variable))
    }

    fn open_provided(&mut self, state: &mut State, leaf: Term, rest: Term) -> Work<Term> {
        let possible = self.suppose_possible(state)?;
        let part = self.possible_part(possible, leaf)?;
        let both = self.facts.by("possible_provided", &[part])?;
        let holds = self.facts.left_conjunct(both)?;
        self.facts.learn(holds)?;
        self.facts.note_construction(holds)?;
        let same = self.facts.by_with("provided_holds", &[holds], &[("p", rest)])?;
        self.rewrite_leaf(state, same)
    }

    /// Whether a predicate's definition may be used here.
    pub(crate) fn is_transparent(&self, head: Term) -> bool {
        let name = self.facts.constant_name(head).filter(|name| self.facts.has_theorem(&format!("{name}.def")));
        let is_opaque =
            |predicate: Predicate| predicate.is_opaque && !self.facts.uses.iter().any(|used| Some(&used[..]) == name);
        // A plain definition may choose among assertions too.
        let is_plain = name.and_then(|name| self.facts.logic.note(name)).is_some_and(|note| !note.contains("opaque"));
        name.is_some() && Predicate::of(self.facts, head).map_or(is_plain, |predicate| !is_opaque(predicate))
    }

    /// Whether [`Executor::open`] would make progress with a leaf.
    pub(crate) fn can_open(&mut self, leaf: Term) -> bool {
        match self.facts.form(leaf) {
            Form::Call(head, _) => self.is_transparent(head),
            Form::Each(_) => false,
            _ => true,
        }
    }

    /// Replaces an instance by what it is made of.
    pub fn open(&mut self, state: &mut State, index: usize) -> Work<()> {
        let leaf = state.heap.instances[index].term;
        let is_call = matches!(self.facts.form(leaf), Form::Call(..));
        let mut same = if is_call { self.facts.unfold(leaf)? } else { self.facts.reflexivity(leaf)? };
        while let Form::If(cases) = self.facts.right(same).map(|body| self.facts.form(body))? {
            let chosen = self.choose(state, cases)?;
            same = self.facts.transitivity(same, chosen)?;
        }
        Rc::make_mut(&mut state.heap.instances).remove(index);
        let body = self.rewrite_leaf(state, same)?;
        self.adopt(state, body)
    }

    /// Opens instances until a chunk holds the byte at an address, or none is left that seems to.
    pub fn uncover(&mut self, state: &mut State, address: Term, size: Term, readable: bool) -> Work<()> {
        for _ in 0..MAX_DEPTH {
            if state.heap.instances.is_empty() {
                break;
            }
            let mut candidates = self.candidates(&state.heap, address, readable, 0)?;
            let is_sure = |(likelihood, chunk): &(Likelihood, super::Chunk)| {
                *likelihood == Likelihood::Plain && self.facts.as_integer(chunk.count).is_some()
            };
            if candidates.iter().any(is_sure) {
                break;
            }
            let top = self.entry_sp()?;
            candidates.retain(|(likelihood, chunk)| *likelihood < Likelihood::Unrelated || chunk.anchor.base != top);
            if self.holds_start(&candidates, address, size)? {
                break;
            } else if let Some(index) = self.related_instance(state, address)? {
                self.open(state, index)?;
            } else if self.extract(state, address)? {
            } else if let Some(index) = self.aliased_instance(state, address)? {
                self.open(state, index)?;
            } else {
                break;
            }
        }
        Ok(())
    }

    /// Whether one of some chunks holds a run of bytes, or at least its first.
    fn holds_start(&mut self, candidates: &[(Likelihood, super::Chunk)], address: Term, size: Term) -> Work<bool> {
        let one = self.facts.number(1)?;
        let may_be_empty = self.facts.literal(size)?.is_none();
        Ok(self.holder(candidates, address, one)?.is_some()
            || may_be_empty && self.holder(candidates, address, size)?.is_some())
    }

    /// The positions and the keys of the instances that can be opened.
    fn openable(&mut self, state: &State) -> Vec<(usize, Vec<Term>)> {
        let mut all: Vec<_> = state.heap.instances.iter().enumerate().collect();
        all.retain(|(_, one)| self.can_open(one.term));
        all.into_iter().map(|(index, one)| (index, self.facts.keys(one.term))).collect()
    }

    /// The instance with an argument that is most like an address.
    fn related_instance(&mut self, state: &State, address: Term) -> Work<Option<usize>> {
        let (wanted, mut ranked) = (self.anchor(address)?, Vec::new());
        let atoms = self.with_origins(&wanted.atoms);
        for (index, keys) in self.openable(state) {
            for (position, key) in keys.into_iter().enumerate() {
                let found = self.anchor(key)?;
                if found.base == wanted.base
                    || position == 0 && !found.atoms.is_empty() && found.atoms.iter().all(|atom| atoms.contains(atom))
                {
                    let distance = &wanted.shift - &found.shift;
                    ranked.push((
                        found.base != wanted.base,
                        position,
                        distance < 0.into(),
                        &distance * &distance,
                        index,
                    ));
                }
            }
        }
        Ok(ranked.into_iter().min().map(|best| best.4))
    }

    /// An instance whose first argument the solver shows to be a pointer in an address, or else one that has none.
    fn aliased_instance(&mut self, state: &State, address: Term) -> Work<Option<usize>> {
        let (anchor, openable) = (self.anchor(address)?, self.openable(state));
        let pointers = [&[address, anchor.base][..], &anchor.atoms].concat();
        for (index, keys) in &openable {
            for (&key, &pointer) in
                keys.iter().take(1).flat_map(|key| pointers.iter().map(move |pointer| (key, pointer)))
            {
                let same = self.facts.equals(key, pointer)?;
                if self.facts.quickly(same)?.is_some() {
                    return Ok(Some(*index));
                }
            }
        }
        for (index, _) in openable {
            let leaf = state.heap.instances[index].term;
            if let Form::Call(head, _) = self.facts.form(leaf)
                && Predicate::of(self.facts, head).is_some_and(|predicate| !predicate.is_struct)
            {
                let body = self.facts.unfold(leaf).and_then(|definition| self.facts.right(definition))?;
                let parts = self.facts.subterms(body, |_, _| true)?;
                if !matches!(self.facts.form(body), Form::If(_)) && !parts.contains(&head) {
                    return Ok(Some(index));
                }
            }
        }
        Ok(None)
    }

    /// Proves that all the listed memory is empty, and so drops it.
    pub fn drop_rest(&mut self, state: &mut State) -> Work<()> {
        let leftovers = std::mem::take(&mut state.heap.instances);
        self.drop_chunks(state, None)?;
        for leftover in leftovers.iter() {
            self.blame.left_over = Some(leftover.term);
            state.heap.instances = Rc::new(vec![*leftover]);
            for depth in 0.. {
                let Some(leaf) = state.heap.instances.first().map(|first| first.term) else { break };
                if let Form::Each(parts) = self.facts.form(leaf) {
                    Rc::make_mut(&mut state.heap.instances).remove(0);
                    let vanishes = self.no_members(parts)?;
                    self.rewrite_leaf(state, vanishes)?;
                } else if self.can_open(leaf) && depth < 4 * MAX_DEPTH {
                    self.open(state, 0)?;
                } else {
                    return Err(self.stuck());
                }
                self.drop_chunks(state, Some(leftover.term))?;
            }
        }
        self.blame.left_over = None;
        Ok(())
    }

    fn drop_chunks(&mut self, state: &mut State, part_of: Option<Term>) -> Work<()> {
        for chunk in state.heap.chunks.clone().iter() {
            self.blame.left_over = part_of.or(Some(chunk.holds));
            if self.facts.literal(chunk.count)?.is_some_and(|count| !count.is_zero()) {
                return Err(self.stuck());
            }
            let rule = self.facts.by("holds_empty", &[chunk.formed])?;
            let vanishes = self.meet(rule)?;
            self.replace(state, &[chunk], &[], vanishes)?;
        }
        Ok(())
    }
}
