//! A loop that is cut at its head: its invariants are established and kept, and its measure falls.

use super::arguments::Values;
use super::guesses::Guesses;
use super::induction::{Member, induct};
use super::loops::Strategy;
use super::template::{Slot, Template};
use super::{Executor, State};
use crate::contract::{Stated, steps_left};
use crate::facts::Path;
use crate::memory::{Leaves, Unknowns};
use crate::problem::{Blame, Stop, Work};
use crate::program::Place;
use proofmark_language::syntax::{Annotation, AnnotationKind};
use proofmark_language::{Diagnostic, Span};
use proofmark_logic::{Term, Theorem};
use std::rc::Rc;

/// Why an invariant is there.
#[derive(Clone, Copy)]
pub(super) enum Reason {
    /// A register fits, or steps only grow.
    Always,
    Guess(usize),
    Written(Span),
}

/// A loop's head, in any round.
pub(super) struct Cut {
    pub key: Vec<Place>,
    pub template: Template,
    /// The values of the template's variables on entry.
    pub starts: Vec<Term>,
    /// How many new variables there were once the template's were made.
    pub mark: usize,
    pub invariants: Vec<(Term, Reason)>,
    /// What its `owns` clauses describe, each with the ghost variable for its value.
    pub owned: Vec<(Term, Option<usize>, Span)>,
    /// The induction hypothesis, and where its measure stands. There is none if no measure is known.
    pub measure: Option<(Theorem, Measure)>,
}

#[derive(Clone, Copy)]
pub(super) enum Measure {
    Written(Span),
    Guessed,
    /// The steps that are left of the limit.
    Limit,
}

impl Executor<'_> {
    /// The slots that a loop is known to change.
    pub(super) fn changed_slots(&mut self, state: &mut State, key: &[Place]) -> Work<Vec<Slot>> {
        let index = state.rounds().last().map_or(0, |round| round.index);
        let mut registers = self.flow(state.activation().entry).loops[index].sets.clone();
        let plan = self.lessons.loops.entry(key.to_vec()).or_default();
        registers.extend(&plan.registers);
        let chunks: Vec<usize> = (0..state.heap.chunks.len())
            .filter(|&index| plan.chunks.contains(&state.heap.chunks[index].address))
            .collect();
        let ghosts = (0..state.ghosts.len()).filter(|&index| plan.ghosts.contains(&state.ghosts[index].name));
        let mut others: Vec<Slot> = ghosts.map(Slot::Ghost).collect();
        for (index, instance) in state.heap.instances.iter().enumerate() {
            others.extend(plan.instances.contains(&self.facts.shape_of(instance.term)?).then_some(Slot::Value(index)));
        }
        let registers = registers
            .into_iter()
            .filter(|&register| register != self.program.machine.stack_pointer)
            .map(Slot::Register);
        Ok(registers
            .chain([Slot::Steps])
            .chain(chunks.into_iter().map(|index| self.chunk_slot(state, index)))
            .chain(others)
            .collect())
    }

    /// A loop's head, and the memory that its `owns` clauses find on entry, which leaves the state's lists.
    pub(super) fn loop_head(
        &mut self,
        state: &mut State,
        key: Vec<Place>,
        annotations: &[Annotation],
    ) -> Work<(Cut, Leaves, Path)> {
        let slots = self.changed_slots(state, &key)?;
        self.drop_wraps(state, &slots)?;
        self.fold_named(state, &annotations.iter().flat_map(Annotation::expressions).collect::<Vec<_>>())?;
        let mut found = Vec::new();
        for annotation in annotations {
            let AnnotationKind::Owns(owned) = &annotation.kind else { continue };
            let given = owned.name.as_ref().map(|name| name.text.clone()).filter(|name| name != "_");
            let name = given.unwrap_or_else(|| format!("#{}", owned.span.start));
            self.blame = Self::ownership_blame(owned.span, true);
            let leaf = self.take_owned(state, owned, &name)?;
            self.lessons.loops.entry(key.clone()).or_default().ghosts.insert(name[..].into());
            found.push((owned, leaf, state.ghosts.iter().position(|ghost| *ghost.name == name)));
        }
        let (slots, outside) = (self.changed_slots(state, &key)?, self.facts.path());
        let starts = slots.iter().map(|&slot| self.slot_value(state, slot)).collect::<Work<Vec<_>>>()?;
        let (mut template, mut patterns) = (self.generalize(state.clone(), slots)?, Vec::new());
        for &(owned, leaf, ghost) in &found {
            let described = self.meaning(&template.state, &owned.as_expr(), None)?;
            let pattern = ghost
                .map_or(Ok(described), |ghost| self.facts.applied(described, template.state.ghosts[ghost].value))?;
            self.swap_leaf(&mut template.state, leaf, pattern)?;
            patterns.push((pattern, ghost, owned.span));
        }
        let loose =
            Leaves { instances: Rc::new(found.iter().map(|found| found.1.into()).collect()), ..Leaves::default() };
        let (mark, invariants) = (self.variables.len(), Vec::new());
        Ok((Cut { key, template, starts, mark, invariants, owned: patterns, measure: None }, loose, outside))
    }

    pub(super) fn ownership_blame(span: Span, is_entry: bool) -> Blame {
        let here = if is_entry { "when the loop is entered here" } else { "when the loop goes round here" };
        Blame::new("may not own what its loop does").at(span, "this is not found").here(here)
    }

    pub(super) fn cut_loop(&mut self, state: &mut State, key: Vec<Place>, annotations: &[Annotation]) -> Work<()> {
        self.separate_variables(state)?;
        let (mut cut, loose, outside) = self.loop_head(state, key, annotations)?;
        self.state_the_obvious(&mut cut)?;
        let (head, mut written, mut measures) = (&cut.template.state, Vec::new(), Vec::new());
        for annotation in annotations {
            match &annotation.kind {
                AnnotationKind::Invariant(expr) => written.extend(self.statements(head, expr)?),
                AnnotationKind::Decreases(expr) => {
                    let term = self.meaning(head, expr, None)?;
                    let term =
                        self.task.function.home.measure(self.facts, term, expr.span).map_err(super::ghost::unusable)?;
                    measures.push(Stated { term, span: annotation.span });
                }
                _ => {}
            }
        }
        if let [first, second, ..] = measures[..] {
            return Err(Stop::Unusable(vec![
                Diagnostic::at(second.span, "a loop has one measure").label(first.span, "it has this one"),
            ]));
        }
        let is_partial = self.task.function.contract.partial.is_some();
        let lacks_something =
            written.is_empty() && cut.owned.is_empty() || measures.is_empty() && !is_partial || self.is_compiled(state);
        let guessed =
            if lacks_something || self.lessons.strategy != Strategy::AsWritten { self.guess(&mut cut)? } else { None };
        let last_loop =
            match annotations.iter().rfind(|annotation| matches!(annotation.kind, AnnotationKind::Invariant(_))) {
                Some(invariant) => Some((invariant.span, "if the code is right, this loop's invariant is too weak")),
                None => self.program.line(state.place).map(|head| (head, "this loop may need an invariant")),
            };
        for Stated { term, span } in written {
            cut.invariants.push((term, Reason::Written(span)));
        }
        let measure = match measures.first() {
            Some(measure) => Some((measure.term, Measure::Written(measure.span))),
            None if is_partial => Some((self.facts.minus(self.spec.limit, cut.template.state.steps)?, Measure::Limit)),
            None => guessed.map(|term| (term, Measure::Guessed)),
        };

        let inside = self.facts.path();
        self.facts.follow(outside);
        let (pairs, premises) = self.establish(state, &cut, loose, true)?;
        self.facts.follow(inside);
        cut.invariants.iter().try_for_each(|&(invariant, _)| self.facts.assume(invariant).map(|_| ()))?;
        let assumptions: Vec<Term> = cut
            .template
            .formed
            .iter()
            .map(|formed| formed.1)
            .chain(cut.invariants.iter().map(|invariant| invariant.0))
            .collect();
        let safe = self.goal(&cut.template.state.checkpoint())?;
        let (variables, statement) = (cut.template.variables.clone(), self.facts.implications(&assumptions, safe)?);
        let member = measure.map(|(measure, _)| Member { variables, measure, statement });
        if let Some((member, (_, kind))) = member.as_ref().zip(measure) {
            let hypothesis = member.hypothesis(self.facts, member.measure)?;
            cut.measure = Some((self.facts.logic.assume(hypothesis)?, kind));
        }
        self.then_by(state, move |logic, body| {
            let body = logic.discharge_all(&assumptions, body)?;
            let always = member
                .map_or(Ok(body), |member| Ok::<_, proofmark_logic::Error>(induct(logic, &[member], &[body])?[0]))?;
            let instance = logic.instantiate(always, &pairs)?;
            premises.into_iter().try_fold(instance, |rule, premise| logic.modus_ponens(rule, premise))
        });
        *state = State { hole: state.hole, last_loop, ..cut.template.state.clone() };
        cut.owned.iter().try_for_each(|&(pattern, ..)| self.adopt(state, pattern))?;
        let cut = Some(Rc::new(cut));
        state.rounds().last_mut().into_iter().for_each(|round| round.cut = cut.clone());
        self.load_steps(state, annotations);
        Ok(())
    }

    /// Adds the invariants that every loop has, and notes where its pointers come from.
    pub(super) fn state_the_obvious(&mut self, cut: &mut Cut) -> Work<()> {
        let (zero, top) = (
            self.facts.number(0)?,
            self.facts.number((proofmark_logic::Int::ONE << self.program.xlen() as usize) - 1)?,
        );
        for ((&slot, &variable), &start) in cut.template.slots.iter().zip(&cut.template.variables).zip(&cut.starts) {
            let invariant = match slot {
                Slot::Register(_) => Some(self.facts.make("within", &[zero, variable, top])?),
                Slot::Steps if self.counts_steps => {
                    Some(self.facts.binary(proofmark_logic::Builtin::AtMost, start, variable)?)
                }
                Slot::Value(_) | Slot::Ghost(_) => {
                    steps_left(self.facts, self.spec.limit, cut.template.state.steps, variable)?
                }
                _ => None,
            };
            cut.invariants.extend(invariant.map(|invariant| (invariant, Reason::Always)));
            if matches!(slot, Slot::Register(_) | Slot::Single(_)) {
                self.note_origin(variable, start)?;
            }
        }
        Ok(())
    }

    /// Invariants are easier to prove of `i + 1` than of `(i + 1) % 2^64`.
    pub(super) fn drop_wraps(&mut self, state: &mut State, slots: &[Slot]) -> Work<()> {
        let mut equations = Vec::new();
        for &slot in slots {
            if let Slot::Register(register) = slot
                && !self.program.machine.flags.contains(&register)
            {
                equations.push((register, self.facts.without_wrap(state.registers[register])?));
            }
        }
        self.restate_registers(state, &equations)
    }

    /// Finds what a loop's `owns` clauses describe in the `loose` leaves, which must be all that they hold.
    pub(super) fn own_round(&mut self, state: &mut State, cut: &Cut, loose: Leaves, is_entry: bool) -> Work<()> {
        let (head, mut values) = (&cut.template, Vec::new());
        let mut unknowns = Unknowns::of(cut.owned.iter().filter_map(|owned| Some(head.state.ghosts[owned.1?].value)));
        // The head's variables also stand for this round's values, so the search gets others.
        for (&slot, &variable) in head.slots.iter().zip(&head.variables).filter(|_| !cut.owned.is_empty()) {
            let ty = self.facts.type_of(variable);
            values.push((
                variable,
                if unknowns.is_open(variable) { self.facts.fresh("value", ty)? } else { self.slot_value(state, slot)? },
            ));
        }
        unknowns
            .open
            .iter_mut()
            .for_each(|open| open.0 = values.iter().find(|pair| pair.0 == open.0).map_or(open.0, |pair| pair.1));
        let (variables, frame) = (unknowns.open.clone(), state.heap.list(loose));
        for &(pattern, _, span) in &cut.owned {
            self.blame = Self::ownership_blame(span, is_entry);
            let wanted = self.facts.replaced(pattern, &values)?;
            self.take(state, wanted, &mut unknowns)?;
        }
        for (ghost, (variable, _)) in cut.owned.iter().filter_map(|owned| owned.1).zip(variables) {
            state.ghosts[ghost].value = unknowns.value(variable);
        }
        self.blame = Blame::new("has a loop that may leak memory").here("when the loop goes round here");
        self.blame.help = Some("memory that a round changes the shape of needs an `owns` clause beside the invariant");
        self.drop_rest(state)?;
        state.heap.list(frame);
        Ok(())
    }

    /// Makes a state an instance of a loop's head, and proves all that the head assumes of it.
    pub(super) fn establish(
        &mut self,
        state: &mut State,
        cut: &Cut,
        loose: Leaves,
        is_entry: bool,
    ) -> Work<(Values, Vec<Theorem>)> {
        self.own_round(state, cut, loose, is_entry)?;
        let (pairs, mut premises) = self.fit(state, &cut.template)?;
        let (message, here) = match is_entry {
            true => ("may not establish a loop's invariant", "when the loop is entered here"),
            false => ("may not keep a loop's invariant", "when the loop goes round here"),
        };
        for &(invariant, reason) in &cut.invariants {
            let goal = self.facts.replaced(invariant, &pairs)?;
            premises.push(match reason {
                Reason::Written(span) => self.require_clause(goal, message, span, here)?,
                Reason::Guess(index) => self.check_guess(cut, index, goal)?,
                Reason::Always => {
                    self.blame = Blame::new(message).here(here);
                    self.require(goal)?
                }
            });
        }
        Ok((pairs, premises))
    }

    /// Ends a path that has come round to the head.
    pub(super) fn close_loop(&mut self, state: &mut State, cut: &Cut) -> Work<()> {
        let head = &cut.template.state;
        self.last_loop = None;
        self.blame = Blame::new("has a loop that may not leave `sp` and its memory as they were")
            .here("when the loop goes round here");
        let frame = self.take_all_like(state, &head.heap.leaves())?;
        let loose = state.heap.list(frame);
        self.note_lost_variables(state)?;
        let mut is_news = false;
        for slot in self.differences(state, head)?.into_iter().filter(|slot| !cut.template.slots.contains(slot)) {
            let plan = self.lessons.loops.entry(cut.key.clone()).or_default();
            is_news |= match slot {
                Slot::Register(register) => {
                    register != self.program.machine.stack_pointer && plan.registers.insert(register)
                }
                Slot::Array(index) | Slot::Single(index) => {
                    plan.chunks.insert(head.heap.chunks[index].address) || self.again
                }
                Slot::Value(index) => {
                    plan.instances.insert(self.facts.shape_of(head.heap.instances[index].term)?) || self.again
                }
                Slot::Ghost(index) => plan.ghosts.insert(head.ghosts[index].name.clone()) || self.again,
                Slot::Steps => false,
            };
        }
        if is_news {
            self.lessons.loops.values_mut().for_each(|plan| plan.guesses = Guesses::default());
            (self.again, self.is_unsettled) = (true, true);
        }
        if self.is_unsettled || self.note_strides(state, cut)? {
            return Ok(());
        }
        self.drop_wraps(state, &cut.template.slots)?;
        if let Some((_, Measure::Limit)) = cut.measure {
            self.before_limit(state)?;
        }
        let (pairs, premises) = self.establish(state, cut, loose, false)?;
        if !matches!(cut.measure, Some((_, Measure::Written(_) | Measure::Limit))) {
            self.check_measures(cut, &pairs)?;
        }
        self.blame = Blame::new("has a loop that may not end").here("when the loop goes round here");
        let Some((hypothesis, measure)) = cut.measure else {
            self.blame.help =
                Some("say what falls in each round with `decreases`, or that it need not end with `partial`");
            return Err(self.stuck());
        };
        if let Measure::Written(span) = measure {
            self.blame = self.blame.clone().at(span, "this must fall, and stay at or above 0");
        }
        let smaller = self.facts.specialize_all(hypothesis, &pairs.iter().map(|pair| pair.1).collect::<Vec<_>>())?;
        let smaller = self.meet_measure(smaller)?;
        self.proof.close(
            state.hole,
            premises.into_iter().try_fold(smaller, |rule, premise| self.facts.modus_ponens(rule, premise))?,
        );
        Ok(())
    }
}
