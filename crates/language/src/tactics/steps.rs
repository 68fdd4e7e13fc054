//! A tactic as a step of a proof: from the step's arguments and goal to a theorem, and the goals that are left.

use std::rc::Rc;

use proofmark_kernel::Error::{OutOfFuel, TooDeep, TooWide};
use proofmark_logic::{Error, Evaluator, Prover, Term, Theorem, Type};
use rustc_hash::FxHashSet;

use super::catalog::{self, Found};
use super::code::{Callable, Callee};
use super::machine::{Machine, fail};
use super::matching::Matcher;
use super::types::{Binding, LIST, Meaning, OPTION, Ty, Variables, show_term};
use super::values::Value;
use super::{MAX_STEPS, metered, normal};
use crate::elaborate::check_count;
use crate::fault::{Fault, Result, refuse};
use crate::packages::rules::{Rules, signature_key};
use crate::scope::{Space, stored_terms};
use crate::syntax::Name;
use crate::{Diagnostic, Scope, Span};

/// A message names at most this many of the tactics that were running.
const MAX_SHOWN_CALLS: usize = 6;

type Outcome<T> = std::result::Result<T, Diagnostic>;

/// What a tactic can see of the proof that it is a step of.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub facts: &'a [Theorem],
    pub solver: &'a proofmark_solver::Options,
}

/// A goal that a tactic has left.
pub struct Left {
    pub statement: Term,
    /// How the statement starts: with a `forall` for each name, and with a premise for each `None`.
    pub binders: Vec<Option<String>>,
}

/// What a tactic has proved. The statements of the goals that it left are hypotheses of the theorem.
pub struct Applied {
    pub theorem: Theorem,
    pub left: Vec<Left>,
}

impl Applied {
    /// Refuses names for variables that no goal has, and a `next` step for which no goal is left.
    pub fn check_use(&self, tactic: &Name, variables: &[Name], next: Option<Span>) -> Outcome<()> {
        let most = self.left.iter().map(|left| left.binders.iter().flatten().count()).max();
        let (span, complaint) = match (next, variables.get(most.unwrap_or(0))) {
            (Some(step), _) if most.is_none() => (step, "no goal for this step"),
            (_, Some(name)) => (name.span, "no variable for this name"),
            _ => return Ok(()),
        };
        Err(Diagnostic::at(span, format!("`{}` leaves {complaint}", tactic.text)))
    }
}

/// A tactic, or a lemma that is used as one.
pub struct Invocation {
    name: Name,
    callable: Callable,
}

impl Invocation {
    /// The tactic that a step calls, unless the name is not a tactic's.
    pub fn called(prover: &mut Prover, scope: &Scope, name: &Name) -> Outcome<Option<Self>> {
        Self::tactic(prover, scope, name).map_err(|fault| fault.into_diagnostic(prover, name.span))
    }

    /// The tactic or lemma that a step applies to its goal.
    pub fn applied(prover: &mut Prover, scope: &Scope, name: &Name) -> Outcome<Self> {
        Self::for_goal(prover, scope, name).map_err(|fault| fault.into_diagnostic(prover, name.span))
    }

    /// The tactics that are registered for a goal of this form, newest first.
    pub fn registered(prover: &mut Prover, scope: &Scope, goal: Term) -> Vec<Self> {
        let keys = catalog::registrations(prover, &scope.module);
        let mut for_key = |key: &String| -> Result<Option<Self>> {
            let form = catalog::form(prover, key)?;
            let fits = metered(prover, |prover| {
                normal::term(prover, goal).and_then(|goal| form.matches(prover, goal, &mut Vec::new()))
            });
            let source = catalog::source(prover, key)?;
            fits?.then(|| Self::for_goal(prover, &source.scope, &source.syntax.name)).transpose()
        };
        keys.iter().rev().filter_map(|key| for_key(key).ok()?).collect()
    }

    pub(crate) fn tactic(prover: &mut Prover, scope: &Scope, name: &Name) -> Result<Option<Self>> {
        Ok(match catalog::declared(prover, scope, name)? {
            Some(Found::Callable(callable @ Callable { callee: Callee::Tactic(_), .. })) => {
                Some(Self { name: name.clone(), callable })
            }
            _ => None,
        })
    }

    pub(crate) fn for_goal(prover: &mut Prover, scope: &Scope, name: &Name) -> Result<Self> {
        let callable = match catalog::declared(prover, scope, name)? {
            Some(Found::Callable(callable)) => callable,
            Some(Found::Lemma(key)) => {
                let terms = stored_terms(prover, &signature_key(&key))?.len();
                let premises = prover.note(&format!("premises:{key}")).and_then(|count| count.parse().ok());
                catalog::lemma(prover, name, &key, [terms, premises.unwrap_or(0)])?
            }
            None => return Err(scope.unknown(prover, Space::Tactic, name, Vec::new())),
        };
        let this = Self { name: name.clone(), callable };
        if this.conclusion().is_none() {
            let error = Diagnostic::at(name.span, format!("`{}` proves no goal", name.text));
            let found = this.callable.result.show(prover);
            return Err(error.note(format!("it returns `{found}`, not `proof(..)` or `option<proof(..)>`")).into());
        }
        Ok(this)
    }

    /// Refuses a parameter after the first `given` that is neither found in the goal nor left as one.
    pub(super) fn check_rest(&self, given: usize) -> Result<()> {
        let is_needed = |one: &&Binding| !matches!(one.meaning, Meaning::Term(_) | Meaning::Value(Ty::Proof(_)));
        let Some(needed) = self.explicit().skip(given).find(is_needed) else { return Ok(()) };
        refuse(self.name.span, format!("`{}` needs a value for `{}`", self.name.text, needed.name))
    }

    pub fn name(&self) -> &str {
        &self.name.text
    }

    fn explicit(&self) -> impl Iterator<Item = &Binding> {
        self.callable.parameters.iter().filter(|binding| !binding.is_implicit)
    }

    fn conclusion(&self) -> Option<Term> {
        let result = &self.callable.result;
        if let Ty::Proof(statement) = result.element(OPTION).unwrap_or(result) { Some(*statement) } else { None }
    }

    /// A variable of the logic for each of the `count` arguments that a step gives, with the type that it must have.
    pub fn parameters(&self, prover: &mut Prover, count: usize) -> Outcome<Vec<Term>> {
        self.variables(prover, count).map_err(|fault| fault.into_diagnostic(prover, self.name.span))
    }

    fn variables(&self, prover: &mut Prover, count: usize) -> Result<Vec<Term>> {
        check_count(&self.name, self.explicit().count().min(count), count)?;
        self.check_rest(count)?;
        let variable = |binding: &Binding| {
            let ty = binding.meaning.ty(prover).unwrap_or(Ty::Never);
            match written_as(prover, &ty)? {
                Some(ty) => prover.scratch(&binding.name, ty),
                None => refuse(self.name.span, format!("a step cannot give a value of type `{}`", ty.show(prover))),
            }
        };
        self.explicit().take(count).map(variable).collect()
    }

    /// Runs it. With a goal, the theorem states that. Without one, it states all that the result holds proofs of.
    /// The error says why there is no proof.
    pub fn run(
        &self,
        prover: &mut Prover,
        (arguments, goal): (&[Term], Option<Term>),
        setting: Setting<'_>,
        span: Span,
    ) -> Outcome<Applied> {
        let (outcome, calls) = metered(prover, |prover| {
            let mut machine = Machine::new(prover, setting, arguments.iter().copied().chain(goal).collect());
            (self.prove(&mut machine, arguments, goal), machine.calls)
        });
        outcome.map_err(|fault| {
            let cause = match fault {
                Fault::Logic(Error::Kernel(OutOfFuel)) => format!("it has not ended after {MAX_STEPS} steps"),
                Fault::Logic(Error::Kernel(TooDeep | TooWide)) => "it makes a term that is too large".to_owned(),
                fault => fault.into_diagnostic(prover, span).message,
            };
            let error = Diagnostic::at(span, format!("`{}` fails: {cause}", self.name.text));
            let goal = goal.map(|goal| format!("the goal is: {}", crate::naming::show(prover, goal)));
            goal.into_iter().chain(backtrace(calls)).fold(error, Diagnostic::note)
        })
    }

    fn prove(&self, machine: &mut Machine<'_>, arguments: &[Term], goal: Option<Term>) -> Result<Applied> {
        let arguments = arguments.iter().map(|&argument| normal::term(machine.prover, argument));
        let arguments = arguments.collect::<Result<Vec<_>>>()?;
        let plain_goal = goal.map(|goal| normal::term(machine.prover, goal)).transpose()?;
        let values = self.values(machine, &arguments, plain_goal)?;
        let result = machine.call(&self.callable.callee, values)?;
        if self.callable.result.element(OPTION).is_some() && result.fields().is_empty() {
            return fail("it finds no proof");
        }
        let proofs = result.proofs(machine.prover)?;
        let mut theorem = machine.prover.conjoin_all(&proofs)?;
        if let Some(equation) = goal.map(|goal| normal::reduction(machine.prover, goal)).transpose()?.flatten() {
            theorem = machine.prover.transport_back(equation, theorem)?;
        }
        let (mut left, mut seen) = (std::mem::take(&mut machine.left), FxHashSet::default());
        let hypotheses = machine.prover.hypotheses(theorem);
        left.retain(|left| hypotheses.binary_search(&left.statement).is_ok() && seen.insert(left.statement));
        Ok(Applied { theorem, left })
    }

    /// A value for each parameter, from the arguments and the goal. A parameter that is a proof is left as a goal.
    fn values(&self, machine: &mut Machine<'_>, arguments: &[Term], goal: Option<Term>) -> Result<Vec<Value>> {
        let (prover, mut unknown) = (&mut *machine.prover, Variables::default());
        self.callable.parameters.iter().for_each(|binding| unknown.bind(binding));
        let (mut matcher, mut wanted) = (Matcher::new(unknown), Vec::new());
        for (binding, &argument) in self.explicit().zip(arguments) {
            match &binding.meaning {
                Meaning::Term(pattern) | Meaning::Value(Ty::Proof(pattern)) => wanted.push((*pattern, argument)),
                Meaning::Value(ty) if let Some(ty) = written_as(prover, ty)? => {
                    matcher.types(prover, ty, prover.type_of(argument))?;
                }
                _ => {}
            }
        }
        for (pattern, term) in wanted.into_iter().chain(self.conclusion().zip(goal)) {
            let pattern = matcher.found.term(prover, pattern)?;
            if !matcher.terms(prover, pattern, term)? {
                return fail(format!("it is for `{}`, not `{}`", show_term(prover, pattern), show_term(prover, term)));
            }
        }
        let (mut arguments, mut values) = (arguments.iter().copied(), Vec::new());
        for Binding { name, is_implicit, meaning } in self.callable.parameters.iter() {
            let argument = if *is_implicit { None } else { arguments.next() };
            values.push(match (matcher.found.value(machine.prover, meaning), meaning, argument) {
                (Some(Meaning::Type(ty)), ..) => Value::Type(ty),
                (Some(Meaning::Term(term)), ..) => Value::Term(term),
                (_, Meaning::Value(Ty::Proof(statement)), _) => {
                    let statement = matcher.found.term(machine.prover, *statement)?;
                    Value::Proof(machine.leave(statement)?)
                }
                (_, Meaning::Value(ty), Some(argument)) => value_of(machine, ty, argument)?,
                _ => return fail(format!("nothing here tells it its `{name}`")),
            });
        }
        Ok(values)
    }
}

/// The type of the logic in which a step writes a value of this type, if there is one.
fn written_as(prover: &mut Prover, ty: &Ty) -> Result<Option<Type>> {
    Ok(match ty {
        Ty::Term(ty) => Some(*ty),
        Ty::Int => Some(prover.int_type()),
        Ty::Bool | Ty::Proof(_) => Some(prover.bool_type()),
        _ if let Some(element @ (Ty::Term(_) | Ty::Int | Ty::Bool)) = ty.element(LIST) => {
            written_as(prover, element)?.map(|element| prover.named_type("list", &[element])).transpose()?
        }
        _ => None,
    })
}

/// The value that a step has written as a term.
fn value_of(machine: &mut Machine<'_>, ty: &Ty, mut term: Term) -> Result<Value> {
    if let Some(element) = ty.element(LIST) {
        let mut elements = Vec::new();
        loop {
            let (head, parts) = machine.prover.spine(term);
            match (machine.prover.constant_name(head), &parts[..]) {
                (Some("list.Nil"), []) => return Ok(machine.make.list(elements)),
                (Some("list.Cons"), &[first, rest]) => {
                    elements.push(value_of(machine, element, first)?);
                    term = rest;
                }
                _ => return fail("it needs a list that is written out, as in `[a, b]`"),
            }
        }
    } else if let Ty::Term(_) = ty {
        return Ok(Value::Term(term));
    }
    let value = Evaluator::default().value(machine.prover, term)?;
    match machine.prover.as_integer(value) {
        Some(number) => Ok(Value::Int(number.clone())),
        None if let Some(truth) = [true, false].into_iter().find(|&truth| machine.prover.boolean(truth) == value) => {
            Ok(Value::Bool(truth))
        }
        None => fail(format!("it needs a constant, not `{}`", show_term(machine.prover, term))),
    }
}

/// The innermost tactics that were running, each once for all its calls in a row.
fn backtrace(mut calls: Vec<Rc<str>>) -> Option<String> {
    calls.dedup();
    let names = calls.iter().rev().take(MAX_SHOWN_CALLS).map(|key| format!("`{}`", catalog::short_name(key)));
    (calls.len() > 1).then(|| format!("that is in {}", names.collect::<Vec<_>>().join(", called by ")))
}
