//! Memory that is iterated over a set: one member's part is taken out where it is needed, and put back on demand.

use std::rc::Rc;

use proofmark_logic::{Builtin, Int, Node, Term, Theorem};

use super::assertion::Form;
use super::take::{Taken, Unknowns};
use crate::execute::{Executor, State};
use crate::facts::polynomial::Polynomial;
use crate::problem::Work;

/// The most members that are gathered one by one for one iteration.
const MAX_LOOSE_MEMBERS: usize = 64;

/// An iteration that the path owns, as a source for another.
struct Source {
    members: Term,
    body: Term,
    values: Option<Term>,
}

impl Executor<'_> {
    /// Derives `each(members, body) == nothing`.
    pub(super) fn no_members(&mut self, [members, body]: [Term; 2]) -> Work<Theorem> {
        let rule = self.facts.by_with("each_of_none", &[], &[("members", members), ("f", body)])?;
        self.meet(rule)
    }

    fn yields(&mut self, [members, body]: [Term; 2], member: Term) -> Work<Theorem> {
        let rule = self.facts.by_with("each_yields", &[], &[("members", members), ("f", body), ("j", member)])?;
        self.meet(rule)
    }

    /// Takes the part that an address belongs to out of an iteration, and says whether there was one.
    pub(super) fn extract(&mut self, state: &mut State, address: Term) -> Work<bool> {
        for (index, instance) in state.heap.instances.clone().iter().enumerate() {
            let Form::Each(parts @ [members, body]) = self.facts.form(instance.term) else { continue };
            for member in self.members_at(body, address)? {
                let is_member = self.facts.applied(members, member)?;
                if self.facts.prove(is_member, crate::facts::Effort::Brief)?.is_ok() {
                    Rc::make_mut(&mut state.heap.instances).remove(index);
                    self.extracted.push(member);
                    let yields = self.yields(parts, member)?;
                    let both = self.rewrite_leaf(state, yields)?;
                    return self.adopt(state, both).map(|()| true);
                }
                // It may be one that has been taken out already.
                for other in self.extracted.clone() {
                    let is_same = self.facts.equals(member, other)?;
                    let is_either = self.facts.binary(Builtin::Or, is_same, is_member)?;
                    if self.facts.prove(is_either, crate::facts::Effort::Brief)?.is_ok() {
                        self.insist(state, is_same)?;
                    }
                }
            }
        }
        Ok(false)
    }

    /// The members whose part may start at or just before an address.
    fn members_at(&mut self, body: Term, address: Term) -> Work<Vec<Term>> {
        let i = self.facts.int_variable("i#hole")?;
        let (mut views, mut members) = (vec![self.facts.applied(body, i)?], Vec::new());
        // A predicate may compute the address from its arguments.
        let shape = self.facts.split_value(views[0])?.map_or(views[0], |[shape, ..]| shape);
        if matches!(self.facts.form(shape), Form::Call(head, _) if self.is_transparent(head)) {
            views.push(self.facts.unfold(shape).and_then(|unfolded| self.facts.right(unfolded))?);
        }
        for view in views {
            let mut keys = self.facts.keys(view).into_iter();
            if let Some(key) = keys.find(|&key| self.facts.occurs(i, key).is_ok_and(|occurs| occurs)) {
                let found = self.members_with_key(i, key, address)?;
                members.extend(found.into_iter().filter(|member| !members.contains(member)).collect::<Vec<_>>());
            }
        }
        Ok(members)
    }

    /// The values of `i` that bring a key to an address, or to just before it.
    fn members_with_key(&mut self, i: Term, key: Term, address: Term) -> Work<Vec<Term>> {
        let mut members = Vec::new();
        let (mut sum, address) =
            (self.facts.normal(key).map(|key| Polynomial::of(self.facts, key))?, self.unwrapped(address)?);
        if let Some(stride) = sum.0.remove(&vec![i]).filter(|stride| *stride > Int::ZERO) {
            let (start, stride) = (sum.term(self.facts)?, self.facts.number(stride)?);
            let distance = self.facts.minus(address, start)?;
            let member = self.facts.binary(Builtin::Divide, distance, stride)?;
            return Ok(vec![self.facts.normal(member)?]);
        }
        let atoms: Vec<Term> = Polynomial::of(self.facts, address).0.into_keys().flatten().collect();
        for (pattern, &atom) in sum.linear().flat_map(|(pattern, _)| atoms.iter().map(move |atom| (pattern, atom))) {
            let mut pairs = Vec::new();
            if self.facts.matches(pattern, atom, &mut pairs)?
                && pairs.iter().all(|pair| pair.0 == i || pair.0 == pair.1)
            {
                members.extend(pairs.iter().filter(|pair| pair.0 == i).map(|pair| pair.1));
            }
        }
        Ok(members)
    }

    /// Gathers an iteration from those of the same kind that the path owns, and from single parts.
    pub(super) fn consume_each(
        &mut self,
        state: &mut State,
        [members, body]: [Term; 2],
        unknowns: &mut Unknowns,
        depth: usize,
    ) -> Work<Taken> {
        let (members, i) = (self.known(state, members, unknowns)?, self.facts.int_variable("i#member")?);
        let element = self.facts.applied(body, i)?;
        let split = self.facts.split_value(element)?;
        let shape = self.known(state, split.map_or(element, |[shape, ..]| shape), unknowns)?;
        let sources = self.sources(state, members, shape, i)?;

        // `sets` has what is still wanted before each single part, before each source, and at the end.
        let (mut sets, mut singles, mut taken) = (vec![members], Vec::new(), Vec::new());
        let mut candidates = [self.extracted.clone(), self.ends_of(members, i)?].concat();
        let mut lacking = members;
        for source in &sources {
            lacking = self.facts.named_call("logic.iteration.besides", &[lacking, source.members])?;
        }
        while let Some(member) = candidates.pop().filter(|_| singles.len() < MAX_LOOSE_MEMBERS) {
            let is_lacking = self.facts.call(lacking, &[member])?;
            if self.facts.prove(is_lacking, crate::facts::Effort::Brief)?.is_err() {
                continue;
            }
            let (mut own, part) =
                (Unknowns::of(split.map(|[_, hole, _]| hole)), self.facts.replaced(shape, &[(i, member)])?);
            let found = self.consume(state, part, &mut own, depth + 1)?;
            singles.push((
                member,
                found,
                self.facts.replaced(part, &own.values)?,
                split.map(|[_, hole, _]| own.value(hole)),
            ));
            lacking = self.facts.named_call("logic.iteration.without", &[lacking, member])?;
            sets.push(self.facts.named_call("logic.iteration.without", &[sets[sets.len() - 1], member])?);
            let next = self.facts.as_integer(member).map(|value| value + 1);
            candidates.extend(next.map(|next| self.facts.number(next)).transpose()?);
        }
        for source in &sources {
            let wanted = sets[sets.len() - 1];
            taken.push(self.divide(state, source, wanted, i)?);
            sets.push(self.facts.named_call("logic.iteration.besides", &[wanted, source.members])?);
        }

        if let Some([.., value]) = split
            && let Node::Apply(variable, _) = self.facts.node(value)
        {
            let values =
                self.combine_values(variable, &sources, &singles.iter().map(|one| (one.0, one.3)).collect::<Vec<_>>())?;
            unknowns.bind(variable, values);
        }
        let body = self.known(state, body, unknowns)?;
        self.blame.missing = Some(self.facts.named_call("assertions.each", &[members, body])?);
        let (none, nothing) = (self.no_members([sets.pop().unwrap_or(members), body])?, self.facts.head("nothing")?);
        let mut whole = self.back(Taken { tree: nothing, proof: None }, none, &Unknowns::default())?;
        for (source, part) in sources.iter().zip(taken).rev() {
            let proof = self.entailment(whole)?;
            let rule = self.facts.by_with("each_gathers", &[proof], &[("f", source.body)])?;
            whole = Taken { tree: self.facts.make("both", &[part, whole.tree])?, proof: Some(self.meet(rule)?) };
        }
        for (&(member, found, part, _), &set) in singles.iter().zip(&sets).rev() {
            let reduced = self.facts.application(body, member)?;
            let same = self.equate(self.facts.right(reduced)?, part)?;
            let same = self.facts.transitivity(reduced, same)?;
            let first = self.back(found, same, &Unknowns::default())?;
            let (both, yields) = (self.together([first, whole])?, self.yields([set, body], member)?);
            whole = self.back(both, yields, &Unknowns::default())?;
        }
        Ok(whole)
    }

    /// Takes the iterations whose parts have a shape, and that may have some of the wanted members.
    fn sources(&mut self, state: &mut State, wanted: Term, shape: Term, i: Term) -> Work<Vec<Source>> {
        let (mut sources, mut others) = (Vec::new(), Vec::new());
        for &instance in state.heap.instances.iter() {
            if let Form::Each([members, body]) = self.facts.form(instance.term) {
                let element = self.facts.applied(body, i)?;
                let (own, shared) = (
                    self.facts.shape_of(element)?,
                    self.facts.named_call("logic.iteration.among", &[members, wanted, i])?,
                );
                let (keys, mut equations) = (self.facts.keys(own).into_iter().zip(self.facts.keys(shape)), Vec::new());
                for (left, right) in keys {
                    equations.push(self.facts.equals(left, right)?);
                }
                let (same, apart) = (self.facts.all(&equations)?, self.facts.not(shared)?);
                if self.facts.spine(own).0 == self.facts.spine(shape).0
                    && self.facts.quickly(same)?.is_some()
                    && self.facts.quickly(apart)?.is_none()
                {
                    let values = self.facts.split_value(instance.term)?.map(|[.., values]| values);
                    sources.push(Source { members, body, values });
                    continue;
                }
            }
            others.push(instance);
        }
        state.heap.instances = Rc::new(others);
        Ok(sources)
    }

    /// Splits a source into what is wanted of it, which is returned, and the rest, which is listed again.
    fn divide(&mut self, state: &mut State, source: &Source, wanted: Term, i: Term) -> Work<Term> {
        let values = [("members", source.members), ("others", wanted), ("f", source.body)];
        let halves = self.facts.by_with("each_splits", &[], &values)?;
        let halves = self.rewrite_leaf(state, halves)?;
        let Form::Both([part, rest]) = self.facts.form(halves) else { return Ok(halves) };
        let others = self.facts.named_call("logic.iteration.besides", &[source.members, wanted])?;
        let is_other = self.facts.call(others, &[i])?;
        if self.decide(is_other)?.is_some_and(|decided| !decided.0) {
            let vanishes = self.no_members([others, source.body])?;
            self.rewrite_leaf(state, vanishes)?;
        } else {
            Rc::make_mut(&mut state.heap.instances).push(rest.into());
        }
        Ok(part)
    }

    /// The members that the comparisons in a set's condition name: the ends of a range, and single ones.
    fn ends_of(&mut self, members: Term, i: Term) -> Work<Vec<Term>> {
        let (condition, mut ends) = (self.facts.applied(members, i)?, Vec::new());
        for part in self.facts.subterms(condition, |_, _| true)? {
            for (order, margin) in [(Builtin::Equals, 0), (Builtin::AtMost, 0), (Builtin::Less, 1)] {
                let (end, margin) = match self.facts.arguments(order, part).filter(|_| !self.facts.is_loose(part)) {
                    Some([left, right]) if left == i => (right, -margin),
                    Some([left, right]) if right == i => (left, margin),
                    _ => continue,
                };
                let margin = self.facts.number(margin)?;
                ends.push(self.facts.plus(end, margin).and_then(|end| self.facts.normal(end))?);
            }
        }
        Ok(ends)
    }

    /// The function that has the values of some sources and of some single members.
    fn combine_values(&mut self, variable: Term, sources: &[Source], singles: &[(Term, Option<Term>)]) -> Work<Term> {
        let mut all = sources.iter().rev().filter_map(|source| Some((source.members, source.values?)));
        let last = all.next().map_or_else(|| self.fresh("none", self.facts.type_of(variable)), |last| Ok(last.1))?;
        let values = all.try_fold(last, |rest, (members, own)| {
            self.facts.named_call("logic.iteration.overlay", &[members, own, rest])
        })?;
        let mut singles = singles.iter().filter_map(|&(member, value)| Some((member, value?)));
        Ok(singles.try_fold(values, |rest, (member, value)| self.facts.named_call("update", &[rest, member, value]))?)
    }
}
