//! The variables in scope, and what matching has taught about them.

use std::rc::Rc;

use proofmark_logic::{Node, Prover, Term, Type};

use crate::elaborate::Context;
use crate::fault::{Result, refuse};
use crate::load::ABSTRACT;
use crate::tactics::code::{Code, Template, TypeTemplate};
use crate::tactics::types::{Meaning, Substitution, Ty, Variables, is_type_variable, is_variable, paired_parts};
use crate::tactics::values::Value;
use crate::tactics::{name_of, plain};
use crate::{Scope, Span, show_type};

#[derive(Clone, Default)]
pub(super) struct Locals {
    /// Each is in the slot of its position. Those that the source cannot mention are called `_`.
    all: Vec<(Rc<str>, Meaning)>,
    /// The locals before this one lie outside the innermost binder or closure.
    pub fence: usize,
    /// What the function returns, if that is known.
    pub result: Option<Ty>,
    pub is_under_binder: bool,
    /// What has been learnt, in order. It has all been applied to the other fields.
    refinements: Vec<Rc<Substitution>>,
}

impl Locals {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    /// Returns its slot.
    pub fn push(&mut self, name: &str, meaning: Meaning) -> usize {
        self.all.push((name.into(), meaning));
        self.all.len() - 1
    }

    pub fn rename(&mut self, slot: usize, name: &str) {
        self.all[slot].0 = name.into();
    }

    pub fn meaning(&self, slot: usize) -> &Meaning {
        &self.all[slot].1
    }

    /// The slot of a value, or of a type.
    pub fn find(&self, name: &str, is_type: bool) -> Option<usize> {
        let fits = |meaning: &Meaning| matches!(meaning, Meaning::Type(_) | Meaning::Data(_)) == is_type;
        self.all.iter().rposition(|(own, meaning)| **own == *name && name != "_" && fits(meaning))
    }

    pub fn names(&self) -> Vec<String> {
        self.all.iter().map(|local| local.0.to_string()).collect()
    }

    /// What a logical expression sees.
    pub fn context<'a>(&self, scope: &'a Scope) -> Context<'a> {
        let mut context = Context::new(scope);
        for (name, meaning) in self.all.iter().filter(|local| &*local.0 != "_") {
            match *meaning {
                Meaning::Type(ty) => context.generics.insert(0, (name.to_string(), ty)),
                Meaning::Term(term) => context.locals.push((name.to_string(), term)),
                Meaning::Value(_) => context.locals.retain(|local| local.0 != **name),
                Meaning::Data(_) => {}
            }
        }
        context
    }

    pub fn type_slot(&self, wanted: Type) -> Option<usize> {
        self.all.iter().position(|local| matches!(local.1, Meaning::Type(ty) if ty == wanted))
    }

    fn term_slot(&self, wanted: Term) -> Option<usize> {
        self.all.iter().position(|local| matches!(local.1, Meaning::Term(term) if term == wanted))
    }

    /// The name of a variable in it that is not in scope. An interface's abstract names always are.
    pub fn stranger(&self, prover: &mut Prover, meaning: &Meaning) -> Result<Option<String>> {
        let Variables { types, terms, data } = meaning.variables(prover)?;
        let is_bound =
            |name| self.all.iter().any(|local| matches!(local.1, Meaning::Data(Ty::Parameter(own)) if own == name));
        let terms = terms.into_iter().filter(|&term| self.term_slot(term).is_none()).map(|term| name_of(prover, term));
        let names =
            terms.chain(data.into_iter().filter(|&name| !is_bound(name))).map(|name| prover.text(name).to_owned());
        let types = types.into_iter().filter(|&ty| self.type_slot(ty).is_none()).map(|ty| show_type(prover, ty));
        Ok(names.filter(|name| !name.contains(ABSTRACT)).chain(types).next().map(|name| plain(&name).to_owned()))
    }

    /// The variables that are not in scope stay as they are.
    pub fn template(&self, prover: &mut Prover, term: Term) -> Result<Template> {
        let Variables { types, terms, .. } = Meaning::Term(term).variables(prover)?;
        Ok(Template {
            term,
            types: types.into_iter().filter_map(|ty| Some((ty, self.type_slot(ty)?))).collect(),
            terms: terms.into_iter().filter_map(|variable| Some((variable, self.term_slot(variable)?))).collect(),
        })
    }

    pub fn type_template(&self, prover: &mut Prover, ty: Type) -> Result<TypeTemplate> {
        let variables = prover.type_variables(vec![ty])?.into_iter();
        Ok(TypeTemplate { ty, slots: variables.filter_map(|ty| Some((ty, self.type_slot(ty)?))).collect() })
    }

    /// The code that makes a term or a type at run time.
    pub fn code(&self, prover: &mut Prover, meaning: &Meaning, span: Span) -> Result<Code> {
        if let Some(name) = self.stranger(prover, meaning)? {
            return refuse(span, format!("this depends on `{name}`, which is not in scope here"));
        }
        Ok(match *meaning {
            Meaning::Term(term) if let Some(slot) = self.term_slot(term) => Code::Slot(slot),
            Meaning::Type(ty) if let Some(slot) = self.type_slot(ty) => Code::Slot(slot),
            Meaning::Term(term) => Code::Term(self.template(prover, term)?),
            Meaning::Type(ty) => Code::Type(self.type_template(prover, ty)?),
            // A type of the tactic language has a slot, but nothing reads it.
            Meaning::Data(_) | Meaning::Value(_) => Code::Constant(Value::Bool(false)),
        })
    }

    /// How much has been learnt, for [`Locals::refined`].
    pub fn mark(&self) -> usize {
        self.refinements.len()
    }

    /// A type from the time of `mark`, with what has been learnt since.
    pub fn refined(&self, prover: &mut Prover, ty: Option<&Ty>, mark: usize) -> Result<Option<Ty>> {
        let refine = |ty: &Ty| self.refinements[mark..].iter().try_fold(ty.clone(), |ty, step| step.apply(prover, &ty));
        ty.map(refine).transpose()
    }

    fn refined_term(&self, prover: &mut Prover, term: Term, mark: usize) -> Result<Term> {
        self.refinements[mark..].iter().try_fold(term, |term, step| step.term(prover, term))
    }

    fn refine(&mut self, prover: &mut Prover, step: Substitution) -> Result<()> {
        for (_, meaning) in &mut self.all {
            *meaning = step.meaning(prover, meaning)?;
        }
        self.result = self.result.as_ref().map(|ty| step.apply(prover, ty)).transpose()?;
        self.refinements.push(Rc::new(step));
        Ok(())
    }

    /// Learns that two types are the same, and says whether they can be. The second's variables give way first.
    fn unify_types(&mut self, prover: &mut Prover, left: Type, right: Type) -> Result<bool> {
        let (mark, mut pending) = (self.mark(), vec![(left, right)]);
        while let Some(pair) = pending.pop() {
            let mut refined = |ty| self.refinements[mark..].iter().try_fold(ty, |ty, step| step.ty(prover, ty));
            let (left, right) = (refined(pair.0)?, refined(pair.1)?);
            let variable = [(right, left), (left, right)].into_iter().find(|pair| is_type_variable(prover, pair.0));
            match (variable, paired_parts(prover, left, right)) {
                _ if left == right => {}
                (Some((variable, ty)), _) if !prover.type_variables(vec![ty])?.contains(&variable) => {
                    self.refine(prover, Substitution { types: vec![(variable, ty)], ..Substitution::default() })?
                }
                (_, Some(parts)) => pending.extend(parts),
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    /// Learns that the terms of each pair are the same, and says whether their types allow that.
    ///
    /// A call of a variable may reduce to anything, so nothing follows for its parts.
    pub fn unify(&mut self, prover: &mut Prover, pairs: &[(Term, Term)]) -> Result<bool> {
        let mut pending: Vec<_> = pairs.iter().rev().map(|&pair| (pair, self.mark())).collect();
        while let Some(((left, right), mark)) = pending.pop() {
            let typed = [self.refined_term(prover, left, mark)?, self.refined_term(prover, right, mark)?];
            let [first, second] = typed.map(|term| prover.type_of(term));
            if !self.unify_types(prover, first, second)? {
                return Ok(false);
            }
            let (left, right) = (self.refined_term(prover, left, mark)?, self.refined_term(prover, right, mark)?);
            let is_local = |term: Term| is_variable(prover, term) && self.term_slot(term).is_some();
            let variable = [(right, left), (left, right)].into_iter().find(|pair| is_local(pair.0));
            let ((f, first), (g, second)) = (prover.spine(left), prover.spine(right));
            match (variable, prover.node(f), prover.node(g)) {
                _ if left == right => {}
                (Some((variable, value)), ..) if !prover.occurs(variable, value)? => {
                    let terms = vec![(name_of(prover, variable), value)];
                    self.refine(prover, Substitution { terms, ..Substitution::default() })?
                }
                (_, Node::Constant(a, _), Node::Constant(b, _)) if a == b && first.len() == second.len() => {
                    pending.extend(first.into_iter().zip(second).rev().map(|pair| (pair, self.mark())))
                }
                _ => {}
            }
        }
        Ok(true)
    }
}
