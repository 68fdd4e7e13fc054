//! Why neither the variable of a `fix` nor the hypothesis of an `assume` can escape.
//!
//! What comes out of a binder is *lifted*: each term and proof in it is closed over what was bound. The only other way
//! out would be a store into older memory. So memory that can hold a term or a proof is *anchored*: it cannot be named
//! inside a later binder, nor be hidden in a closure or behind a type parameter.

use std::rc::Rc;

use proofmark_logic::{Builtin, Prover, Shape, Term};

use super::types::{Binding, LIST, Meaning, OPTION, Substitution, Ty};
use super::{catalog, name_of, normal};
use crate::fault::Result;
use crate::packages::rules::Rules;

/// What a binder adds to the context.
#[derive(Clone, Copy)]
pub(super) enum Opened {
    Variable(Term),
    Hypothesis(Term),
}

impl Opened {
    /// `forall variable :: statement`, or `hypothesis ==> statement`.
    pub fn close(self, prover: &mut Prover, statement: Term) -> Result<Term> {
        Ok(match self {
            Opened::Variable(variable) => prover.forall(&[variable], statement)?,
            Opened::Hypothesis(hypothesis) => prover.build(Builtin::Implies, &[hypothesis, statement])?,
        })
    }

    /// The type outside the binder of what has type `ty` inside it, unless that cannot come out.
    pub fn lift(self, prover: &mut Prover, ty: &Ty) -> Result<Option<Ty>> {
        self.carry(prover, ty, true)
    }

    /// A guess at the type that [`Opened::lift`] turns into `ty`.
    pub fn lower(self, prover: &mut Prover, ty: &Ty) -> Result<Option<Ty>> {
        self.carry(prover, ty, false)
    }

    fn carry(self, prover: &mut Prover, ty: &Ty, is_outwards: bool) -> Result<Option<Ty>> {
        Ok(match (ty, self) {
            (Ty::Proof(statement), _) if is_outwards => Some(Ty::Proof(self.close(prover, *statement)?)),
            (Ty::Proof(statement), _) => self.inside(prover, *statement)?.map(Ty::Proof),
            (Ty::Term(_), Opened::Hypothesis(_)) => Some(ty.clone()),
            (&Ty::Term(ty), Opened::Variable(variable)) => match *prover.shape(ty) {
                _ if is_outwards => Some(Ty::Term(prover.type_over(&[variable], ty)?)),
                Shape::Function(from, to) if from == prover.type_of(variable) => Some(Ty::Term(to)),
                _ => None,
            },
            (Ty::Tuple(parts), _) => self.carry_parts(prover, parts, is_outwards)?.map(Ty::Tuple),
            (Ty::Named(key, _), _) if let Some(element) = ty.element(OPTION).or(ty.element(LIST)) => {
                self.carry(prover, element, is_outwards)?.map(|element| Ty::container(key, element))
            }
            _ => (!holds_logic(prover, ty)?).then(|| ty.clone()),
        })
    }

    fn inside(self, prover: &mut Prover, statement: Term) -> Result<Option<Term>> {
        Ok(match self {
            Opened::Hypothesis(_) => prover.arguments(Builtin::Implies, statement).map(|[_, rest]| rest),
            Opened::Variable(variable) => match prover.arguments(Builtin::Forall, statement) {
                Some([predicate]) if prover.signature(predicate)?.0 == prover.type_of(variable) => {
                    let body = prover.applied(predicate, variable)?;
                    Some(normal::term(prover, body)?)
                }
                _ => None,
            },
        })
    }

    /// Outside the binder, a part that is a term is a function of the variable.
    fn carry_parts(self, prover: &mut Prover, parts: &[Binding], is_outwards: bool) -> Result<Option<Rc<[Binding]>>> {
        let (mut earlier, mut carried) = (Substitution::default(), Vec::new());
        for part in parts {
            let ty = part.meaning.ty(prover).expect("the parts of a tuple are values");
            let ty = earlier.apply(prover, &ty)?;
            let Some(ty) = self.carry(prover, &ty, is_outwards)? else { return Ok(None) };
            let meaning = Meaning::some(prover, &part.name, ty)?;
            if let (&Meaning::Term(old), &Meaning::Term(new)) = (&part.meaning, &meaning) {
                let value = match self {
                    Opened::Hypothesis(_) => new,
                    Opened::Variable(variable) if is_outwards => prover.call(new, &[variable])?,
                    Opened::Variable(variable) => prover.lambda(variable, new)?,
                };
                earlier.terms.push((name_of(prover, old), value));
            }
            carried.push(Binding { meaning, ..part.clone() });
        }
        Ok(Some(carried.into()))
    }
}

/// Whether a value of this type can hold a term or a proof.
fn holds_logic(prover: &mut Prover, ty: &Ty) -> Result<bool> {
    reaches(prover, ty, &mut |_, ty, is_field| {
        Ok(match ty {
            Ty::Term(_) | Ty::Proof(_) | Ty::Function(..) => true,
            // A datatype's own parameter stands for an argument, which is looked at where it is given.
            Ty::Parameter(_) => !is_field,
            Ty::Named(_, arguments) => arguments.iter().any(|argument| matches!(argument, Meaning::Term(_))),
            _ => false,
        })
    })
}

/// Whether a value of this type can hold memory that can hold a term or a proof.
pub(super) fn is_anchored(prover: &mut Prover, ty: &Ty) -> Result<bool> {
    reaches(prover, ty, &mut |prover, ty, _| match ty {
        Ty::Named(key, _) if catalog::is_memory(key) => holds_logic(prover, ty),
        _ => Ok(false),
    })
}

/// A test of a type, which is also told whether the type stands in the declaration of a datatype.
type Wanted<'a> = &'a mut dyn FnMut(&mut Prover, &Ty, bool) -> Result<bool>;

/// Whether a type, or that of anything that its values hold, is wanted.
fn reaches(prover: &mut Prover, ty: &Ty, is_wanted: Wanted<'_>) -> Result<bool> {
    let (mut pending, mut seen) = (vec![(ty.clone(), false)], Vec::new());
    while let Some((ty, is_field)) = pending.pop() {
        prover.charge(1)?;
        match &ty {
            _ if is_wanted(prover, &ty, is_field)? => return Ok(true),
            Ty::Tuple(parts) => {
                pending.extend(parts.iter().filter_map(|part| Some((part.meaning.ty(prover)?, is_field))))
            }
            Ty::Named(key, arguments) => {
                for argument in arguments.iter() {
                    pending.extend(if let Meaning::Data(ty) = argument { Some((ty.clone(), is_field)) } else { None });
                }
                if !seen.contains(key) {
                    seen.push(key.clone());
                    let datatype = catalog::datatype(prover, key)?;
                    let fields = datatype.constructors.iter().flat_map(|constructor| constructor.1.iter());
                    pending.extend(fields.filter_map(|field| Some((field.meaning.ty(prover)?, true))));
                }
            }
            _ => {}
        }
    }
    Ok(false)
}
