//! Proves what must hold, and words a failure in terms of the user's program.

use proofmark_language::{Diagnostic, Span};
use proofmark_logic::{Builtin, Node, Term, Theorem};
use proofmark_solver::{Failure, Value};

use super::proof::Checkpoint;
use super::{Executor, State};
use crate::facts::{Effort, Open};
use crate::memory::Form;
use crate::problem::{Blame, Stop, Work, number_text};
use crate::program::Place;

/// After this many, further failures of a function mostly follow from the first.
const MAX_PROBLEMS: usize = 5;
/// The most values, and the longest obligation, that a message shows.
const MAX_SHOWN_VALUES: usize = 14;
const MAX_SHOWN_BYTES: usize = 400;

/// An obligation that was not proved, or a path that could not go on.
pub(crate) struct Problem {
    pub diagnostic: Diagnostic,
    /// What the solver was asked.
    pub open: Option<Box<Open>>,
}

impl Executor<'_> {
    /// Proves a goal. If that fails it reports so and assumes the goal, to find what else is wrong.
    pub fn require(&mut self, goal: Term) -> Work<Theorem> {
        let is_lost = self.again || !self.glimpses.is_empty() && self.has_enough_problems();
        let effort = if is_lost { Effort::Quick } else { self.effort() };
        match self.prove_obligation(goal, effort)? {
            Ok(theorem) => return Ok(theorem),
            Err(_) if is_lost => {}
            Err(open) if matches!(open.failure, Failure::OutOfSteps { .. }) && !self.problems.is_empty() => {}
            Err(open) => {
                let diagnostic = self.explain(&open)?;
                self.report(diagnostic, Some(open));
            }
        }
        Ok(self.facts.assume(goal)?)
    }

    /// Once something has failed, a function is not proved whatever else is, so more failures are worth less time.
    fn effort(&self) -> Effort {
        if self.is_searching() || !self.problems.is_empty() { Effort::Brief } else { Effort::Full }
    }

    /// Proves the first premise of an implication, and applies it.
    pub fn meet(&mut self, implication: Theorem) -> Work<Theorem> {
        let premise = self.facts.premise(implication)?;
        let holds = self.require(premise)?;
        Ok(self.facts.modus_ponens(implication, holds)?)
    }

    /// Proves the two premises of an induction hypothesis: that a measure is at least 0, and that it has fallen.
    pub(super) fn meet_measure(&mut self, hypothesis: Theorem) -> Work<Theorem> {
        (0..2).try_fold(hypothesis, |rule, _| {
            let premise = self.facts.premise(rule)?;
            let sizes = proofmark_language::size_facts(self.facts, premise);
            sizes.into_iter().try_for_each(|fact| self.facts.learn(fact))?;
            self.meet(rule)
        })
    }

    /// Proves `left == right`, with no effort if they are the same term.
    pub fn require_equal(&mut self, left: Term, right: Term) -> Work<Theorem> {
        if left == right {
            return Ok(self.facts.reflexivity(left)?);
        }
        let goal = self.facts.equals(left, right)?;
        self.require(goal)
    }

    /// Ends the path, with the current blame.
    pub fn stuck(&mut self) -> Stop {
        Stop::Stuck(self.diagnostic())
    }

    pub fn stuck_because(&mut self, blame: Blame) -> Stop {
        self.blame = blame;
        self.stuck()
    }

    /// A path cannot go on: that is fine only if no run takes it.
    pub(super) fn dead_end(&mut self, at: &Checkpoint, diagnostic: Diagnostic) -> Work<()> {
        if self.again || self.has_enough_problems() {
            return Ok(());
        }
        self.facts.follow(at.path);
        let falsity = self.facts.boolean(false);
        match self.prove_obligation(falsity, self.effort())? {
            Ok(absurd) => self.close_absurd(at, absurd)?,
            Err(open) => self.report(diagnostic, Some(open)),
        }
        Ok(())
    }

    pub(super) fn close_absurd(&mut self, at: &Checkpoint, absurd: Theorem) -> Work<()> {
        let goal = self.goal(at)?;
        self.proof.close(at.hole, self.facts.from_false(absurd, goal)?);
        Ok(())
    }

    pub(super) fn report(&mut self, diagnostic: Diagnostic, open: Option<Box<Open>>) {
        let place =
            |diagnostic: &Diagnostic| (diagnostic.message.clone(), diagnostic.labels.first().map(|label| label.span));
        if self.problems.iter().all(|known| place(&known.diagnostic) != place(&diagnostic)) {
            self.problems.push(Problem { diagnostic, open });
        }
    }

    pub(super) fn has_enough_problems(&self) -> bool {
        // With predicates each failure is slow, and is followed by another attempt.
        self.problems.len() >= if self.glimpses.is_empty() { MAX_PROBLEMS } else { 1 }
    }

    /// The current blame as a diagnostic.
    pub(super) fn diagnostic(&mut self) -> Diagnostic {
        let mut blame = self.blame.clone();
        if let Some((verb, size, address)) = blame.access {
            blame.here = format!("{verb} {size} byte{} at {}", if size == 1 { "" } else { "s" }, self.show(address));
        }
        let memory = [("it looks for", blame.missing), ("to fold", blame.folding), ("left over is", blame.left_over)];
        let memory: Vec<String> = memory
            .into_iter()
            .filter_map(|(words, leaf)| Some(format!("{words} {}", self.show_memory(leaf?))))
            .collect();
        let mut diagnostic =
            Blame { site: self.site, ..blame }.diagnostic(self.program, self.task.function, self.place);
        diagnostic.notes.splice(..0, (!memory.is_empty()).then(|| memory.join(", ")));
        diagnostic
    }

    /// A leaf of the heap, as a clause would name it.
    pub(super) fn show_memory(&mut self, leaf: Term) -> String {
        let plain = |this: &mut Self, term| this.facts.normal(term).map_or_else(|_| "?".into(), |term| this.show(term));
        match self.facts.form(leaf) {
            Form::Region { kind, address, count, .. } => {
                let (element, count) =
                    (kind.term(self.facts).map_or_else(|_| "?".into(), |term| self.show(term)), plain(self, count));
                format!(
                    "{element}{} at {}",
                    if count == "1" { String::new() } else { format!("[{count}]") },
                    plain(self, address)
                )
            }
            Form::Call(head, operands) => {
                let inputs: Vec<String> = self
                    .facts
                    .inputs(head, &operands)
                    .iter()
                    .map(|&input| plain(self, input))
                    .filter(|input| !input.contains("#abstract#"))
                    .collect();
                format!(
                    "{}({})",
                    self.show(head).trim_matches('`').split('#').next().unwrap_or_default(),
                    inputs.join(", ")
                )
            }
            Form::If([test, inner, _]) if !matches!(self.facts.form(inner), Form::Some(_) | Form::Provided(_)) => {
                format!("{} when {}", self.show_memory(inner), self.show(test))
            }
            Form::Each([members, body]) => {
                let at_i = |this: &mut Self, function| {
                    this.facts.int_variable("i").and_then(|i| this.facts.applied(function, i)).unwrap_or(function)
                };
                let (element, member) = (at_i(self, body), at_i(self, members));
                format!("{} for i where {}", self.show_memory(element), self.show(member))
            }
            _ => "a part of a predicate".into(),
        }
    }

    fn explain(&mut self, open: &Open) -> Work<Diagnostic> {
        let (mut diagnostic, obligation) = (self.diagnostic(), self.show(open.goal));
        let help = std::mem::take(&mut diagnostic.notes);
        if let Some((span, advice)) = self.last_loop.filter(|_| matches!(open.failure, Failure::Open(_))) {
            diagnostic = diagnostic.label(span, advice);
        }
        if open.goal != self.facts.boolean(false) {
            diagnostic = diagnostic.note(format!("to be shown: {obligation}"));
        }
        match &open.failure {
            Failure::Open(model) => {
                let mut shown: Vec<(u8, String, &Value)> = Vec::new();
                let mentioned = self.facts.subterms(open.goal, |_, _| true)?;
                let inputs = self.spec.inputs();
                for (term, value) in &model.values {
                    let is_named = match self.facts.node(*term) {
                        Node::Free(..) => inputs.contains(term) || self.variables.contains(term),
                        Node::Apply(array, _) => {
                            matches!(self.facts.node(array), Node::Free(..)) && mentioned.contains(term)
                        }
                        _ => false,
                    };
                    let rank = if inputs.contains(term) { 0 } else { 2 - u8::from(mentioned.contains(term)) };
                    shown.extend(is_named.then(|| (rank, self.show(*term), value)));
                }
                shown.sort_by(|a, b| (a.0, &a.1).cmp(&(b.0, &b.1)));
                let values: Vec<String> = shown
                    .iter()
                    .take(MAX_SHOWN_VALUES)
                    .map(|(_, name, value)| format!("{name} = {}", number(value)))
                    .collect();
                if !values.is_empty() {
                    diagnostic = diagnostic.note(format!("what is known here allows {}", values.join(", ")));
                }
            }
            other => diagnostic = diagnostic.note(other.describe(self.facts)),
        }
        Ok(help.into_iter().fold(diagnostic, Diagnostic::note))
    }

    /// A term in the user's names. A name with a mark, such as `a0'`, is a value that a loop or a call has changed.
    pub fn show(&mut self, term: Term) -> String {
        let mut text = proofmark_language::show_with_names(self.facts, term)
            .replace("logic.regions.", "")
            .replace("logic.ranges.", "")
            .replace("logic.tables.", "")
            .replace("logic.forks.", "")
            .replace("logic.roaming.code_address(`program#`.machine, ", "is_code(")
            .replace("`program#`.machine, meets_within(`program#`), ", "")
            .replace("`stage#abstract#`, `program#`.machine, ", "")
            .replace("logic.roaming.", "")
            .replace("logic.iteration.", "");
        if let Some(theory) = self.program.machine.theory {
            text = text.replace(&format!("logic.shared.caller({theory}.architecture, `context#`)"), "return_address");
        }
        for (number, name) in self.program.machine.names.iter().enumerate() {
            text = text.replace(&format!("`entry#`[{number}]"), &format!("old({name})"));
            text = text.replace(
                &format!("logic.shared.upper_bits(`entry#`, {number}, "),
                &format!("upper_bits(old({name}), "),
            );
        }
        for section in 0..self.program.image.sections.len() {
            let start = format!("`program#`.layout[{section}]");
            if text.contains(&start) {
                text = text.replace(&start, &self.program.describe(Place { section, offset: 0 }));
            }
        }
        text = text
            .replace("0x10000000000000000", "2**64")
            .replace("0x8000000000000000", "2**63")
            .replace("`program#`, ", "");
        if text.len() > MAX_SHOWN_BYTES {
            text.truncate(text.floor_char_boundary(MAX_SHOWN_BYTES));
            text += " ...";
        }
        text
    }

    pub(super) fn declare_symbols(&mut self) -> Work<()> {
        for name in std::mem::take(&mut self.spec.symbols) {
            self.code.symbol(self.facts, &name)?;
        }
        Ok(())
    }

    /// What the variables for the current state stand for on a path.
    pub(super) fn current_values(&mut self, state: &State) -> Work<Vec<(Term, Term)>> {
        let mut pairs = vec![(self.spec.steps, self.facts.normal(state.steps)?)];
        for (&variable, &value) in
            self.spec.now.iter().zip(&state.registers).skip(self.program.machine.registers().start)
        {
            pairs.push((variable, self.facts.normal(value)?));
        }
        for chunk in state.heap.chunks.iter() {
            if let Some(region) = chunk.name.map(|name| &self.spec.regions[name]) {
                let single = self.facts.parts("just", chunk.contents).filter(|_| region.is_single);
                pairs.push((region.after, single.map_or(chunk.contents, |[value]| value)));
            }
        }
        for instance in state.heap.instances.iter() {
            let variable = instance.clause.and_then(|clause| self.spec.resources[clause].output());
            let value = variable.map(|_| self.facts.split_value(instance.term)).transpose()?.flatten();
            pairs.extend(variable.zip(value).map(|(variable, [.., value])| (variable, value)));
        }
        for resource in self.spec.resources.clone().iter().filter(|resource| resource.name.is_some()) {
            let Some((after, variable)) = resource.before.and(resource.after).zip(resource.output()) else { continue };
            if pairs.iter().all(|pair| pair.0 != variable) {
                pairs.extend(self.peek(state, after.assertion, variable)?.map(|value| (variable, value)));
            }
        }
        Ok(pairs)
    }

    /// Proves a statement of the user's. `here` is what to say at the current instruction, if anything.
    pub(super) fn require_clause(&mut self, goal: Term, message: &str, span: Span, here: &str) -> Work<Theorem> {
        self.blame = Blame::new(message).at(span, "this is not proved").here(here);
        self.require(goal)
    }

    /// Proves `first && (... && last)` of `count` parts, each by `each`.
    pub(super) fn require_all(
        &mut self,
        mut goal: Term,
        count: usize,
        mut each: impl FnMut(&mut Self, usize, Term) -> Work<Theorem>,
    ) -> Work<Theorem> {
        let mut parts = Vec::new();
        for index in 0..count {
            let split = self.facts.arguments(Builtin::And, goal).filter(|_| index + 1 < count);
            let [first, rest] = split.unwrap_or([goal; 2]);
            parts.push(each(self, index, first)?);
            goal = rest;
        }
        Ok(self.facts.conjoin_all(&parts)?)
    }
}

fn number(value: &Value) -> String {
    if let Value::Int(value) = value { number_text(value) } else { value.to_string() }
}
