//! Finds the values of unknowns that turn a pattern into a term or a type.
//!
//! An unknown that is applied to distinct bound variables matches any body in which no others occur. Applied to
//! anything else, it is the function of a call.

use proofmark_logic::{Name, Node, Prover, Term, Type};

use super::name_of;
use super::types::{Binding, Meaning, Substitution, Ty, Variables, lookup, paired_parts};
use crate::fault::Result;
use crate::packages::rules::Rules;

#[derive(Default)]
pub(super) struct Matcher {
    unknown: Variables,
    pub found: Substitution,
    /// The variables of the binders around the parts that are being compared.
    opened: Vec<Term>,
    /// The checker only wants what every solution has in common, and compares the types afterwards.
    is_cautious: bool,
}

impl Matcher {
    pub fn new(unknown: Variables) -> Self {
        Self { unknown, ..Self::default() }
    }

    pub fn cautious(unknown: Variables) -> Self {
        Self { unknown, is_cautious: true, ..Self::default() }
    }

    fn unknown_name(&self, prover: &Prover, term: Term) -> Option<Name> {
        let Node::Free(name, _) = prover.node(term) else { return None };
        self.unknown.terms.iter().any(|&unknown| name_of(prover, unknown) == name).then_some(name)
    }

    /// Whether a type mentions no unknown.
    pub fn is_settled(&self, prover: &mut Prover, ty: &Ty) -> Result<bool> {
        let Variables { types, terms, data } = ty.variables(prover)?;
        Ok(!types.iter().any(|ty| self.unknown.types.contains(ty))
            && !data.iter().any(|name| self.unknown.data.contains(name))
            && terms.into_iter().all(|term| self.unknown_name(prover, term).is_none()))
    }

    pub fn types(&mut self, prover: &mut Prover, pattern: Type, ty: Type) -> Result<bool> {
        prover.charge(1)?;
        if pattern == ty {
            return Ok(true);
        } else if let Some(&known) = lookup(&self.found.types, &pattern) {
            return Ok(known == ty);
        } else if self.unknown.types.contains(&pattern) {
            self.found.types.push((pattern, ty));
            return Ok(true);
        }
        let Some(parts) = paired_parts(prover, pattern, ty) else { return Ok(false) };
        parts.into_iter().try_fold(true, |agree, (pattern, ty)| Ok(agree && self.types(prover, pattern, ty)?))
    }

    /// Both are in normal form.
    pub fn terms(&mut self, prover: &mut Prover, pattern: Term, term: Term) -> Result<bool> {
        prover.charge(1)?;
        if pattern == term {
            return Ok(true);
        } else if let Some(name) = self.unknown_name(prover, pattern) {
            return self.solve(prover, (name, prover.type_of(pattern)), term);
        } else if self.is_cautious || !self.opened.is_empty() {
            let (head, arguments) = prover.spine(pattern);
            let is_new = |(index, one): (usize, &Term)| self.opened.contains(one) && !arguments[..index].contains(one);
            match self.unknown_name(prover, head) {
                Some(name) if arguments.iter().enumerate().all(is_new) => {
                    let function = prover.lambdas(&arguments, term)?;
                    return self.solve(prover, (name, prover.type_of(head)), function);
                }
                Some(_) if self.is_cautious => return Ok(true),
                _ => {}
            }
        }
        match (prover.node(pattern), prover.node(term)) {
            (Node::Apply(f, x), Node::Apply(g, y)) => Ok(self.terms(prover, f, g)? && self.terms(prover, x, y)?),
            (Node::Constant(a, general), Node::Constant(b, special)) if a == b => self.types(prover, general, special),
            (Node::Lambda(general, _), Node::Lambda(special, _)) if self.types(prover, general, special)? => {
                let (variable, body) = prover.open_lambda(term)?;
                let pattern = self.body_for(prover, pattern, variable)?;
                self.opened.push(variable);
                let agree = self.terms(prover, pattern, body);
                self.opened.pop();
                agree
            }
            _ => Ok(false),
        }
    }

    /// The body of a pattern's lambda at a variable of the type that has been found for it.
    fn body_for(&self, prover: &mut Prover, lambda: Term, variable: Term) -> Result<Term> {
        let mut lambda = [lambda];
        prover.substitute_types(&mut lambda, &self.found.types)?;
        Ok(prover.body_at(lambda[0], variable)?)
    }

    fn solve(&mut self, prover: &mut Prover, (name, ty): (Name, Type), value: Term) -> Result<bool> {
        if let Some(&known) = lookup(&self.found.terms, &name) {
            return Ok(known == value);
        }
        for &variable in &self.opened {
            if prover.occurs(variable, value)? {
                return Ok(false);
            }
        }
        let agree = self.types(prover, ty, prover.type_of(value))?;
        self.found.terms.extend(agree.then_some((name, value)));
        Ok(agree)
    }

    /// Learns what it can from two types of the tactic language that are meant to be the same.
    pub fn learn(&mut self, prover: &mut Prover, pattern: &Ty, ty: &Ty) -> Result<()> {
        prover.charge(1)?;
        match (pattern, ty) {
            (_, Ty::Never) => {}
            (Ty::Parameter(name), _) if self.unknown.data.contains(name) => {
                let is_new = lookup(&self.found.data, name).is_none();
                self.found.data.extend(is_new.then(|| (*name, ty.clone())));
            }
            (Ty::Term(pattern), Ty::Term(ty)) => _ = self.types(prover, *pattern, *ty)?,
            (Ty::Proof(pattern), Ty::Proof(statement)) => _ = self.terms(prover, *pattern, *statement)?,
            (Ty::Tuple(patterns), Ty::Tuple(parts)) => self.learn_under(prover, [patterns, parts], None)?,
            (Ty::Function(patterns, pattern), Ty::Function(parameters, result)) => {
                self.learn_under(prover, [patterns, parameters], Some((pattern, result)))?
            }
            (Ty::Named(a, patterns), Ty::Named(b, arguments)) if a == b => {
                for pair in patterns.iter().zip(arguments.iter()) {
                    match pair {
                        (Meaning::Type(pattern), Meaning::Type(ty)) => _ = self.types(prover, *pattern, *ty)?,
                        (Meaning::Term(pattern), Meaning::Term(term)) => _ = self.terms(prover, *pattern, *term)?,
                        (Meaning::Data(pattern), Meaning::Data(ty)) => self.learn(prover, pattern, ty)?,
                        _ => {}
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The pattern's bound variables become the type's, so that the parts that mention them agree.
    fn learn_under(
        &mut self,
        prover: &mut Prover,
        [patterns, bindings]: [&[Binding]; 2],
        results: Option<(&Ty, &Ty)>,
    ) -> Result<()> {
        let (outer, mut renaming) = (self.opened.len(), Substitution::default());
        for (pattern, binding) in patterns.iter().zip(bindings) {
            if let Some((general, special)) = pattern.meaning.ty(prover).zip(binding.meaning.ty(prover)) {
                let general = self.instance(prover, &renaming, &general)?;
                self.learn(prover, &general, &special)?;
                if !self.instance(prover, &Substitution::default(), &general)?.is_same(prover, &special)? {
                    self.opened.truncate(outer);
                    return Ok(());
                }
            }
            renaming.bind(prover, &pattern.meaning, &binding.meaning);
            self.opened.extend(if let Meaning::Term(variable) = binding.meaning { Some(variable) } else { None });
        }
        if let Some((pattern, result)) = results {
            let pattern = self.instance(prover, &renaming, pattern)?;
            self.learn(prover, &pattern, result)?;
        }
        self.opened.truncate(outer);
        Ok(())
    }

    fn instance(&self, prover: &mut Prover, renaming: &Substitution, ty: &Ty) -> Result<Ty> {
        let ty = self.found.apply(prover, ty)?;
        renaming.apply(prover, &ty)
    }
}
