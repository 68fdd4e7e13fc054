//! The state after a call: what the callee has kept, given and promised.

use super::arguments::Values;
use super::{Executor, State};
use crate::contract::Spec;
use crate::memory::{Chunk, tree};
use crate::problem::Work;
use proofmark_logic::{Builtin, Error, Node, Term, Theorem};

/// A symbol's name as a variable's.
fn plain(name: &str) -> String {
    name.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
}

impl Executor<'_> {
    /// Applies the rule for calls, and goes on in the state that the callee's postcondition describes.
    #[expect(clippy::too_many_arguments, reason = "these are the parts of one call")]
    pub(super) fn come_back(
        &mut self,
        state: &mut State,
        spec: &Spec,
        name: &str,
        mut premises: Vec<Theorem>,
        (mut rest, carved): (Term, Option<Chunk>),
        lent: &[Chunk],
        values: &Values,
    ) -> Work<()> {
        let (after, steps, memory) = (
            self.fresh_array(&format!("after_{}", plain(name)))?,
            self.fresh_int("steps")?,
            self.fresh_array("memory")?,
        );
        let (entry, contract) = (self.facts.make("nth", &[state.file])?, self.facts.replaced(spec.term, values)?);
        let [.., postcondition, _] =
            self.facts.parts::<8>("contract", contract).ok_or(Error::form("a contract", contract))?;
        let assumptions = [
            match spec.roaming {
                Some(_) => self.facts.make("words", &[self.modulus, after])?,
                None => self.facts.make("came_back", &[self.modulus, entry, after, steps])?,
            },
            self.facts.call(postcondition, &[after, steps, memory])?,
        ];
        let (came_back, promised) = (self.facts.suppose(assumptions[0])?, self.facts.suppose(assumptions[1])?);
        let reduced = self.facts.reduce(postcondition, &[after, steps, memory])?;
        let (mut outcome, mut witnesses) = (self.facts.transport(reduced, promised)?, Vec::new());
        let regions = spec.regions.iter().filter(|region| region.writable);
        for output in spec.outputs() {
            let hint = self
                .facts
                .show(output)
                .trim_matches('`')
                .split(['#', '\'', '\\'])
                .next()
                .unwrap_or_default()
                .to_owned();
            let hint = if hint == "result" { plain(name) } else { hint };
            let (variable, statement) =
                (self.fresh(&hint, self.facts.type_of(output))?, self.facts.conclusion(outcome));
            let [predicate] =
                self.facts.arguments(Builtin::Exists, statement).ok_or(Error::form("an existential", statement))?;
            let instance = self.facts.body_at(predicate, variable)?;
            witnesses.push((std::mem::replace(&mut outcome, self.facts.suppose(instance)?), variable));
        }
        self.unread_status = None;
        let result = witnesses.first().map(|witness| witness.1);
        let freed = carved.map(|stack| self.freed_stack(&stack)).transpose()?;
        let rule = if spec.roaming.is_some() {
            "call_openly"
        } else if freed.is_some() {
            "call_plainly"
        } else {
            "call"
        };
        if let Some((leaf, _)) = freed {
            rest = self.facts.make("both", &[leaf, rest])?;
        }
        self.then_by(state, move |logic, next| {
            let next = freed.map_or(Ok(next), |(_, bytes)| logic.generalize(bytes, next))?;
            let next = witnesses
                .into_iter()
                .rev()
                .try_fold(next, |next, (existence, variable)| logic.exists_elim(existence, variable, next))?;
            let next = logic.discharge_all(&assumptions, next)?;
            premises.push(logic.generalize_all(&[after, steps, memory], next)?);
            logic.by(rule, &premises)
        });

        let mut parts = self.facts.split(outcome, spec.ensures.len() + 2)?;
        let (held, passes) = (parts.pop().unwrap_or(outcome), parts.remove(0));
        let Node::Apply(returned, _) = self.facts.node(self.facts.conclusion(held)) else {
            return Err(Error::form("memory", rest).into());
        };
        let joined = tree::join(self.facts, returned, rest)?;
        self.then(state, "forget_exactly", vec![held, joined]);
        (state.heap.term, state.steps) = (self.facts.equation(joined)?.0, self.facts.plus(state.steps, steps)?);
        let [words, counted, kept] = if spec.roaming.is_some() {
            let file = self.facts.make("file_of", &[after])?;
            let file = self.model.evaluate(self.facts, file)?;
            state.pc = self.facts.element(after, 0)?;
            self.restate_file(state, file)?;
            [came_back, self.facts.truth()?, self.facts.truth()?]
        } else {
            let file = self.model.after_call(self.facts, state.file, after)?;
            self.restate_file(state, file)?;
            if self.program.machine.link.is_none() {
                let sp = self.facts.simplify(self.sp(state))?;
                self.restate_registers(state, &[(self.program.machine.stack_pointer, sp)])?;
            }
            let unfolded = self.facts.unfold(assumptions[0])?;
            let came_back = self.facts.transport(unfolded, came_back)?;
            self.facts.conjuncts(came_back)?.try_into().map_err(|_| Error::form("three facts", assumptions[0]))?
        };
        self.facts.note_words(after, words);
        let general = self.passes(spec.exit, spec.results)?;
        let pairs: Values =
            spec.result.iter().map(|value| value.variable).zip(result).chain([(spec.exit, after)]).collect();
        let conditions = self.facts.instantiate(general, &pairs)?;
        let passed = self.facts.transport(conditions, passes)?;
        self.learn_passed(passed, after, words)?;
        let mentions_registers = !self.facts.indices(spec.outcome, spec.exit)?.is_empty();
        parts.extend(self.counts_steps.then_some(counted).into_iter().chain(mentions_registers.then_some(kept)));
        let possible = self.facts.by("possible_by", &[held])?;
        for ((region, old), formed) in regions.zip(lent).zip(tree::well_formed_regions(self.facts, possible)?) {
            let chunk = self.chunk(region.kind, formed, old.name)?;
            self.learn_chunk(&chunk)?;
            state.heap.exchange(&[], &[&chunk]);
        }
        parts.into_iter().try_for_each(|part| self.facts.learn(part))?;
        let leaves = tree::leaves(self.facts, returned)?.into_iter().skip(lent.len());
        leaves.chain(freed.map(|(leaf, _)| leaf)).try_for_each(|leaf| self.adopt(state, leaf))
    }
}
