//! Ghost code: the proof steps that stand among instructions, or make up a lemma about memory.

use std::rc::Rc;

use proofmark_language::syntax::{
    Annotation, AnnotationKind, Binder, Expr, ExprKind, Name, Owned, Quantifier, Step, StepKind,
};
use proofmark_language::{Diagnostic, Span};
use proofmark_logic::{Builtin, Error, Node, Term, Theorem, Type};

use super::{Executor, State};
use crate::contract::{Holding, Moment, Stated};
use crate::facts::Effort;
use crate::memory::{Form, Instance, Unknowns};
use crate::problem::{Blame, Stop, Work};

/// A name that ghost code has given to a value.
#[derive(Clone)]
pub(crate) struct Ghost {
    pub name: Rc<str>,
    pub value: Term,
}

impl State {
    /// Gives a ghost variable a value, declaring it if it is new, and returns its position.
    pub fn set_ghost(&mut self, name: &str, value: Term) -> usize {
        let index = self.ghosts.iter().position(|ghost| *ghost.name == *name).unwrap_or(self.ghosts.len());
        self.ghosts.splice(index..self.ghosts.len().min(index + 1), [Ghost { name: name.into(), value }]);
        index
    }

    /// Puts some steps at the front of the script.
    pub(super) fn run_next(&mut self, steps: &[Step]) {
        self.script.extend(steps.iter().rev().cloned().map(Rc::new));
    }

    pub fn ghost(&self, name: &str) -> Option<Term> {
        self.ghosts.iter().find(|ghost| *ghost.name == *name).map(|ghost| ghost.value)
    }
}

pub(super) fn unusable(diagnostic: Diagnostic) -> Stop {
    Stop::Unusable(vec![diagnostic])
}

/// Whether a name stands in an expression outside `old(..)`.
fn mentions_now(expr: &Expr, wanted: &str) -> bool {
    match &expr.kind {
        ExprKind::Name(name) => name == wanted,
        ExprKind::Old(_) => false,
        _ => expr.children().into_iter().any(|child| mentions_now(child, wanted)),
    }
}

impl Executor<'_> {
    /// The value of a ghost variable, a ghost or a parameter that has this name and type.
    pub(crate) fn namesake(&self, state: &State, name: &str, ty: Type) -> Option<Term> {
        let own = self
            .spec
            .ghosts
            .iter()
            .chain(&self.spec.parameters)
            .chain(&self.spec.subjects)
            .filter(|own| own.name == name);
        let mut all = state.ghost(name).into_iter().chain(own.map(|own| own.variable));
        all.find(|&value| self.facts.type_of(value) == ty)
    }

    /// Folds each `writes` clause that some expressions name, so that it has a current value.
    pub(super) fn fold_named(&mut self, state: &mut State, expressions: &[&Expr]) -> Work<()> {
        for (index, resource) in self.spec.resources.clone().iter().enumerate() {
            let (Some(name), Some(after), Some(value)) = (&resource.name, resource.after, resource.output()) else {
                continue;
            };
            let is_folded = state.heap.instances.iter().any(|instance| instance.clause == Some(index));
            if resource.before.is_some()
                && !is_folded
                && state.ghost(name).is_none()
                && expressions.iter().any(|expr| mentions_now(expr, name))
                // What must always hold is known only while it is folded.
                && (self.task.function.contract.always.is_some() || self.peek(state, after.assertion, value)?.is_none())
            {
                self.blame =
                    Blame::new(format!("may not own `{name}` where it is named")).and(resource.span, "this memory");
                let term = self.take(state, after.assertion, &mut Unknowns::of([value]))?;
                Rc::make_mut(&mut state.heap.instances).push(Instance { term, clause: Some(index) });
            }
        }
        Ok(())
    }

    /// An expression's value on a path.
    pub(super) fn meaning(&mut self, state: &State, expr: &Expr, ty: Option<Type>) -> Work<Term> {
        self.spec.locals.clone_from(&state.ghosts);
        self.bind_variables(state, &[expr])?;
        let term = self.spec.elaborate(self.facts, self.program, self.task.function, expr, ty, Moment::Now)?;
        self.declare_symbols()?;
        let values = self.current_values(state)?;
        Ok(self.facts.replaced(term, &values)?)
    }

    /// The conjuncts of a statement on a path.
    pub(super) fn statements(&mut self, state: &State, expr: &Expr) -> Work<Vec<Stated>> {
        let bool = Some(self.facts.bool_type());
        expr.conjuncts()
            .iter()
            .map(|part| Ok(Stated { term: self.meaning(state, part, bool)?, span: part.span }))
            .collect()
    }

    /// Puts the steps among some annotations in a path's script.
    pub(super) fn load_steps(&self, state: &mut State, annotations: &[Annotation]) {
        for annotation in annotations.iter().rev().filter(|_| !self.is_searching()) {
            if let AnnotationKind::Step(step) = &annotation.kind {
                state.run_next(std::slice::from_ref(step));
            }
        }
    }

    /// Runs one step. The steps inside it go to the script.
    pub(super) fn run_step(&mut self, state: &mut State, step: &Step) -> Work<()> {
        self.site = Some(step.span);
        self.fold_named(state, &step.expressions())?;
        let mut after_proof = |proof: &[Step], kind: StepKind| {
            state.run_next(&[proof, &[Step { kind, span: step.span }]].concat());
            Ok(())
        };
        match &step.kind {
            StepKind::Assert(claim, proof) | StepKind::Forall(claim, proof) => match &claim.kind {
                _ if proof.is_empty() => self.assert(state, claim),
                ExprKind::Quantified(Quantifier::Forall, binders, ..) => self.for_all(state, claim, binders, proof),
                _ if proof.iter().flat_map(Step::with_inner).any(|inner| matches!(inner.kind, StepKind::Apply(..))) => {
                    self.for_all(state, claim, &[], proof)
                }
                _ => after_proof(proof, StepKind::Assert(claim.clone(), Vec::new())),
            },
            StepKind::Obtain(binders, claim, proof) if !proof.is_empty() => {
                after_proof(proof, StepKind::Obtain(binders.clone(), claim.clone(), Vec::new()))
            }
            StepKind::Call(name, arguments) => self.call_lemma(state, name, arguments),
            StepKind::If(condition, then, otherwise) => {
                let test = self.meaning(state, condition, Some(self.facts.bool_type()))?;
                let (holds, _) = self.insist(state, test)?;
                state.run_next(if holds { then } else { otherwise });
                Ok(())
            }
            StepKind::Match(subject, arms) => {
                let value = self.meaning(state, subject, None)?;
                let tests =
                    self.task.function.home.case_tests(self.facts, value, subject.span, arms).map_err(unusable)?;
                for ((test, names), arm) in tests.into_iter().zip(arms) {
                    if test.map(|test| self.insist(state, test)).transpose()?.is_none_or(|(holds, _)| holds) {
                        names.into_iter().for_each(|(name, value)| _ = state.set_ghost(&name.text, value));
                        state.run_next(&arm.body);
                        break;
                    }
                }
                Ok(())
            }
            StepKind::Let(binder, value) => {
                let ty = binder.ty.as_ref().map(|ty| self.task.function.home.elaborate_type(self.facts, ty));
                let value = self.meaning(state, value, ty.transpose().map_err(unusable)?)?;
                state.set_ghost(&binder.name.text, value);
                Ok(())
            }
            StepKind::Ghost(name, value) => self.update_ghost(state, name, value),
            StepKind::Obtain(binders, claim, _) => self.obtain(state, binders, claim),
            StepKind::Owns(owned) => {
                let leaf = self.take_owned(state, owned, "_")?;
                Rc::make_mut(&mut state.heap.instances).push(leaf.into());
                Ok(())
            }
            StepKind::Suspend(claim) => self.suspend(state, claim),
            StepKind::Unfold(owned) => self.unfold(state, owned),
            StepKind::Reveal(names) | StepKind::Uses(names) => {
                let uses = self.task.function.home.uses(self.facts, names).map_err(unusable)?.map_err(Stop::Stuck)?;
                let new: Vec<String> = uses.into_iter().filter(|name| !self.facts.uses.contains(name)).collect();
                self.facts.uses.extend(new);
                Ok(())
            }
            StepKind::Apply(..) => {
                let error = Diagnostic::at(step.span, "`apply` needs a goal");
                Err(unusable(error.note("among instructions, it stands in the proof of an `assert` or a `forall`")))
            }
            StepKind::Witness(_) | StepKind::Instantiate(..) | StepKind::Calc(..) | StepKind::Hide(_) => {
                Err(unusable(Diagnostic::at(step.span, "this step stands only in a lemma that is not about memory")))
            }
        }
    }

    fn assert(&mut self, state: &State, claim: &Expr) -> Work<()> {
        for Stated { term, span } in self.statements(state, claim)? {
            let holds = self.require_clause(term, "may not meet an assertion", span, "")?;
            self.facts.learn(holds)?;
        }
        Ok(())
    }

    /// Proves a claim, for new variables if it has binders, by steps that add only facts.
    fn for_all(&mut self, state: &State, claim: &Expr, binders: &[Binder], proof: &[Step]) -> Work<()> {
        let (whole, mut inner) = (self.meaning(state, claim, Some(self.facts.bool_type()))?, state.clone());
        let mut opened: Vec<_> =
            binders.iter().map(|binder| Some((&binder.name.text, Some(&binder.name.text)))).collect();
        let mut body = whole;
        for _ in binders {
            let predicate = self.facts.arguments(Builtin::Forall, body).map(|[predicate]| self.facts.node(predicate));
            let Some(Node::Lambda(_, inside)) = predicate else { return Err(Error::form("a quantifier", body).into()) };
            body = inside;
        }
        while let Some([_, rest]) = self.facts.arguments(Builtin::Implies, body).filter(|_| !binders.is_empty()) {
            opened.push(None);
            body = rest;
        }
        inner.script.clear();
        inner.run_next(proof);
        let holds = self.under_binders(inner, whole, &opened, claim.span)?;
        Ok(self.facts.learn(holds)?)
    }

    /// Proves a goal after a state's script, in each case that this tells apart.
    pub(super) fn by_cases(&mut self, mut state: State, goal: Term, span: Span) -> Work<Theorem> {
        loop {
            let before = state.clone();
            let Some(step) = state.script.pop() else {
                return self.require_clause(goal, "may not meet an assertion", span, "");
            };
            if let StepKind::Apply(name, arguments, variables) = &step.kind {
                return self.apply_tactic(&state, (name, arguments, variables), goal, step.span);
            }
            match self.run_step(&mut state, &step) {
                Ok(()) if state.hole == before.hole => {}
                Err(Stop::Split(test, paused)) if paused.hole == before.hole => {
                    let mut ways = Vec::new();
                    for condition in [test, self.facts.not(test)?] {
                        self.facts.follow(paused.path);
                        self.facts.assume(condition)?;
                        ways.push(self.by_cases(before.clone(), goal, span)?);
                    }
                    return Ok(self.facts.cases(test, ways[0], ways[1])?);
                }
                Ok(()) | Err(Stop::Split(..)) => {
                    return Err(unusable(Diagnostic::at(
                        step.span,
                        "the proof of a `forall`, or one with `apply`, cannot obtain values or touch memory",
                    )));
                }
                Err(other) => return Err(other),
            }
        }
    }

    fn obtain(&mut self, state: &mut State, binders: &[Binder], claim: &Expr) -> Work<()> {
        let kind = ExprKind::Quantified(Quantifier::Exists, binders.to_vec(), Vec::new(), Box::new(claim.clone()));
        let goal = self.meaning(state, &Expr::new(kind, claim.span), Some(self.facts.bool_type()))?;
        let mut known = self.require_clause(goal, "may have no such value", claim.span, "")?;
        for binder in binders {
            let statement = self.facts.conclusion(known);
            let [predicate] =
                self.facts.arguments(Builtin::Exists, statement).ok_or(Error::form("a quantifier", statement))?;
            let (existence, variable) = (known, self.fresh(&binder.name.text, self.facts.signature(predicate)?.0)?);
            known = self
                .facts
                .body_at(predicate, variable)
                .map_err(Error::from)
                .and_then(|body| self.facts.suppose(body))?;
            self.then_by(state, move |logic, next| logic.exists_elim(existence, variable, next));
            state.set_ghost(&binder.name.text, variable);
        }
        Ok(self.facts.learn(known)?)
    }

    /// Sets a ghost variable. Any other name must be a ghost of a callee, and its value waits for the next call.
    fn update_ghost(&mut self, state: &mut State, name: &Name, value: &Expr) -> Work<()> {
        if let Some(old) = state.ghost(&name.text) {
            let value = self.meaning(state, value, Some(self.facts.type_of(old)))?;
            state.set_ghost(&name.text, self.facts.normal(value)?);
            return Ok(());
        }
        let callees = self.task.callees.values().filter(|_| self.task.function.contract.proof.is_none());
        let ghosts = callees.flat_map(|callee| &callee.spec.ghosts).filter(|ghost| ghost.name == name.text);
        let types: Vec<Type> = ghosts.map(|ghost| self.facts.type_of(ghost.variable)).collect();
        let Some(&ty) = types.first() else {
            let message = format!("`{}` is no ghost variable, and nothing that is called has such a ghost", name.text);
            let error = Diagnostic::at(name.span, message);
            return Err(unusable(
                error.note("declare one in the contract, as in `ghost count: int = 0`, or with `let`"),
            ));
        };
        let value = self.meaning(state, value, types.iter().all(|&other| other == ty).then_some(ty))?;
        state.pending.retain(|(given, _)| given.text != name.text);
        state.pending.push((name.clone(), value));
        Ok(())
    }

    /// What a clause describes on a path, with a new variable for its value.
    fn holding(&mut self, state: &State, owned: &Owned) -> Work<Holding> {
        let term = self.meaning(state, &owned.as_expr(), None)?;
        Ok(Holding::new(self.facts, term, |logic, ty| logic.fresh("value", ty))?)
    }

    /// Finds what a clause describes, and calls its value by the clause's name, or else by `default`.
    pub(super) fn take_owned(&mut self, state: &mut State, owned: &Owned, default: &str) -> Work<Term> {
        let holding = self.holding(state, owned)?;
        if self.site == Some(owned.span) {
            self.blame = Blame::new("may not own this memory");
        }
        let mut unknowns = Unknowns::of(holding.value);
        let leaf = self.take(state, holding.assertion, &mut unknowns)?;
        let name = owned.name.as_ref().map(|name| &name.text[..]).filter(|&name| name != "_").unwrap_or(default);
        if let Some(value) = holding.value.filter(|_| name != "_") {
            state.set_ghost(name, unknowns.value(value));
        }
        Ok(leaf)
    }

    fn unfold(&mut self, state: &mut State, owned: &Owned) -> Work<()> {
        let holding = self.holding(state, owned)?;
        let (Form::Call(head, operands), unknowns) = (self.facts.form(holding.assertion), Unknowns::of(holding.value))
        else {
            return Err(unusable(Diagnostic::at(owned.span, "only a predicate or a struct can be unfolded")));
        };
        if !self.can_open(holding.assertion) {
            let error = Diagnostic::at(owned.span, "this predicate's definition is hidden here");
            return Err(unusable(error.note("name an opaque one after `uses`; an abstract one has none")));
        }
        self.blame = Blame { missing: Some(holding.assertion), ..Blame::new("may not own what it unfolds") };
        let index = loop {
            match self.instance_of(state, head, &operands, &unknowns, Effort::Brief)? {
                Some(index) => break index,
                None if self.open_holder(state, holding.assertion, head, &unknowns)? => {}
                None => return Err(self.stuck()),
            }
        };
        let value = self.facts.split_value(state.heap.instances[index].term)?;
        owned.name.iter().zip(value).for_each(|(name, [.., value])| _ = state.set_ghost(&name.text, value));
        self.open(state, index)
    }
}
