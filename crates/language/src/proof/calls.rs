//! Appeals to lemmas: calls, induction, and `uses`.

use proofmark_logic::{Builtin, Node, Prover, Term, Theorem};

use super::{Goal, Proof};
use crate::elaborate::{Context, check_count};
use crate::fault::{Fault, Result, refuse};
use crate::packages::rules::{Rules, paired, signature_key};
use crate::scope::{Space, is_for_tactics, store_terms, stored_terms};
use crate::syntax::{Expr, Name};
use crate::tactics::Invocation;
use crate::{Diagnostic, Names, Scope, Span};

/// Makes a lemma callable as `name`. Its theorem is stored, if at all, under `key`.
pub(crate) fn declare_lemma(
    prover: &mut Prover,
    scope: &Scope,
    [name, key]: [&str; 2],
    parameters: &[Term],
    premises: usize,
) -> Result<()> {
    store_terms(prover, &signature_key(key), parameters)?;
    prover.set_note(&format!("premises:{key}"), &premises.to_string());
    scope.declare(prover, Space::Lemma, name, key);
    Ok(())
}

/// What a name after `uses` stands for.
enum Usable {
    /// The key of a lemma, or the kernel's name for a definition.
    Stored(String),
    Unproved(Diagnostic),
}

pub(crate) fn unproved(name: &Name) -> Diagnostic {
    Diagnostic::at(name.span, format!("this rests on `{}`, which is not proved", name.text))
}

/// A lemma, which is stored under `key`, at some arguments, and how many premises it has.
pub(crate) fn lemma_at(
    prover: &mut Prover,
    context: &Context,
    (key, lemma): (&str, Theorem),
    name: &Name,
    arguments: &[Expr],
    host: Option<&mut dyn Names>,
) -> Result<(Theorem, usize)> {
    let mut parameters = stored_terms(prover, &signature_key(key))?;
    let (types, values) = context.arguments(prover, name, &parameters, arguments, host)?;
    prover.substitute_types(&mut parameters, &types)?;
    let lemma = prover.instantiate_types(lemma, &types)?;
    let instance = prover.instantiate(lemma, &paired(&parameters, &values))?;
    let premises = prover.note(&format!("premises:{key}")).and_then(|count| count.parse().ok());
    let reduction = reduction_for(prover, prover.conclusion(instance), &values)?;
    Ok((prover.transport(reduction, instance)?, premises.unwrap_or(0)))
}

/// Derives `term == reduced`, where the lambdas among `values` are reduced wherever the term calls them.
pub(super) fn reduction_for(prover: &mut Prover, term: Term, values: &[Term]) -> Result<Theorem> {
    let has_lambda = values.iter().any(|&value| matches!(prover.node(value), Node::Lambda(..)));
    Ok(if has_lambda { prover.beta_normalize(term)? } else { prover.reflexivity(term)? })
}

impl Scope {
    /// What the solver's options call the lemmas and opaque definitions that a `uses` clause names.
    /// The outer error is for a name that means nothing, and the inner one for a lemma that is not proved.
    pub fn uses(
        &self,
        prover: &mut Prover,
        names: &[Name],
    ) -> std::result::Result<std::result::Result<Vec<String>, Diagnostic>, Diagnostic> {
        let mut keys = Vec::new();
        for name in names {
            match self.usable(prover, name).map_err(|fault| fault.into_diagnostic(prover, name.span))? {
                Usable::Stored(key) => keys.push(key),
                Usable::Unproved(diagnostic) => return Ok(Err(diagnostic)),
            }
        }
        Ok(Ok(keys))
    }

    fn usable(&self, prover: &Prover, name: &Name) -> Result<Usable> {
        let lemma = || -> Result<_> {
            let key = self.find(prover, Space::Lemma, &name.text, name.span)?;
            Ok(key.map(
                |key| if prover.has_theorem(&key) { Usable::Stored(key) } else { Usable::Unproved(unproved(name)) },
            ))
        };
        let definition = || Ok::<_, Fault>(self.find(prover, Space::Value, &name.text, name.span)?.map(Usable::Stored));
        let is_definition = self.declares(prover, Space::Value, &name.text) || is_for_tactics(prover, &name.text);
        let found = if is_definition { definition()? } else { None };
        let found = if found.is_some() { found } else { lemma()? };
        let found = if found.is_some() { found } else { definition()? };
        found.ok_or_else(|| self.unknown(prover, Space::Lemma, name, Vec::new()))
    }
}

impl Proof<'_> {
    /// Lets automation use these lemmas and unfold these definitions.
    pub fn enable(&mut self, names: &[Name]) -> Result<()> {
        for name in names {
            if self.member(name).is_some() {
                return refuse(
                    name.span,
                    format!("a proof cannot use `{}` in general while proving it: call it", name.text),
                );
            }
            match self.context.scope.usable(self.prover, name)? {
                Usable::Stored(key) => self.uses.push((key, true)),
                Usable::Unproved(failure) => self.failures.push(failure),
            }
        }
        Ok(())
    }

    /// Makes automation treat these definitions as opaque.
    pub(super) fn hide(&mut self, names: &[Name]) -> Result<()> {
        let scope = self.context.scope;
        for name in names {
            let constant = scope.find(self.prover, Space::Value, &name.text, name.span)?;
            self.uses
                .push((constant.ok_or_else(|| scope.unknown(self.prover, Space::Value, name, Vec::new()))?, false));
        }
        Ok(())
    }

    pub(super) fn member(&self, name: &Name) -> Option<usize> {
        self.group?.0.names.iter().position(|&member| member == name.text)
    }

    /// Proves a lemma's premises at the arguments, and gives its conclusion.
    pub(super) fn call(&mut self, name: &Name, arguments: &[Expr], span: Span) -> Result<Theorem> {
        let (mut known, premises) = match self.member(name) {
            Some(callee) => self.by_induction(name, callee, arguments, span)?,
            None if let Some(tactic) = Invocation::tactic(self.prover, self.context.scope, name)? => {
                return self.call_tactic(&tactic, name, arguments, span);
            }
            None => self.instance(name, arguments)?,
        };
        for _ in 0..premises {
            let [premise, _] = self.prover.operands(Builtin::Implies, self.prover.conclusion(known))?;
            let complaint = format!("what `{}` requires may not hold", name.text);
            let premise = self.establish(&Goal::at(premise, span, complaint))?;
            known = self.prover.modus_ponens(known, premise)?;
        }
        Ok(known)
    }

    /// An earlier lemma at some arguments, and how many premises it has.
    fn instance(&mut self, name: &Name, arguments: &[Expr]) -> Result<(Theorem, usize)> {
        let scope = self.context.scope;
        let Some(key) = scope.find(self.prover, Space::Lemma, &name.text, name.span)? else {
            return Err(scope.unknown(self.prover, Space::Lemma, name, Vec::new()));
        };
        let lemma = if self.prover.has_theorem(&key) {
            self.prover.theorem(&key)?
        } else {
            let statement = stored_terms(self.prover, &format!("statement:{key}"))?[0];
            self.give_up(statement, unproved(name))?
        };
        lemma_at(self.prover, &self.context, (&key, lemma), name, arguments, None)
    }

    /// A lemma of the group at arguments whose measures are smaller, and how many premises it has.
    fn by_induction(&mut self, name: &Name, callee: usize, arguments: &[Expr], span: Span) -> Result<(Theorem, usize)> {
        let (group, caller) = self.group.expect("the callee is a member");
        let parameters = &group.induction.members[callee].parameters;
        check_count(name, parameters.len(), arguments.len())?;
        let value = |(argument, &parameter): (&Expr, &Term)| {
            let ty = self.prover.type_of(parameter);
            self.context.term(self.prover, argument, Some(ty))
        };
        let values = arguments.iter().zip(parameters).map(value).collect::<Result<Vec<_>>>()?;
        let after = group.induction.measures_at(self.prover, callee, &values)?;
        let goal = crate::packages::induction::falls(self.prover, &after, &group.induction.members[caller].measures)?;
        let falls = self.falls(goal, span, group.measures[caller])?;
        let instance = group.induction.appeal(self.prover, [caller, callee], &values, falls)?;
        Ok((self.reduced(instance, &values)?, group.premises[callee]))
    }

    /// A theorem, reduced as by [`reduction_for`].
    pub(super) fn reduced(&mut self, theorem: Theorem, values: &[Term]) -> Result<Theorem> {
        let reduction = reduction_for(self.prover, self.prover.conclusion(theorem), values)?;
        Ok(self.prover.transport(reduction, theorem)?)
    }
}
