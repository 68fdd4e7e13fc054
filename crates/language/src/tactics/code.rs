//! What the checker makes of a tactic.
//!
//! A call has a frame: a stack with a slot for each parameter, local and part of a matched value, in the order in
//! which the checker met them. Types of the logic and inferred terms have slots too.

use std::rc::Rc;

use proofmark_logic::{Int, Name, Prover, Term, Type};

use super::matching::Matcher;
use super::types::{Binding, Ty, Variables, lookup};
use super::values::Value;
use super::{name_of, normal};
use crate::fault::Result;
use crate::syntax::{Operator, Relation};

pub(super) enum Code {
    Constant(Value),
    Slot(usize),
    Term(Template),
    Type(TypeTemplate),
    Call(Callee, Vec<Code>),
    /// A closure or a proof, and its arguments.
    Apply(Box<Code>, Vec<Code>),
    Arithmetic(Operator, Box<[Code; 2]>),
    Compare(Relation, Box<[Code; 2]>),
    /// The first of two options that is not `None`.
    Otherwise(Box<[Code; 2]>),
    If(Box<[Code; 3]>),
    /// Each arm has a test, perhaps a guard, and a body.
    Match(Box<Code>, Vec<(Test, Option<Code>, Code)>),
    Block(Vec<(Test, Code)>, Box<Code>),
    Closure(Rc<Code>),
    Fix(String, TypeTemplate, Box<Code>),
    Assume(Template, Box<Code>),
    For(Test, Box<[Code; 2]>),
    Try(Box<Code>),
    Return(Box<Code>),
}

#[derive(Clone)]
pub(super) enum Callee {
    /// By its key.
    Tactic(Rc<str>),
    Primitive(usize),
    Lemma(Rc<Rule>),
    /// Its name, which is empty for a tuple, and how many of the arguments belong to its type.
    Constructor(Name, usize),
}

/// A lemma. Its arguments are types for these variables, values for these, and proofs of premises.
pub(super) struct Rule {
    pub name: String,
    pub key: String,
    pub types: Vec<Type>,
    pub parameters: Vec<Name>,
}

/// Something that can be called, with its type.
#[derive(Clone)]
pub(super) struct Callable {
    pub parameters: Rc<[Binding]>,
    pub result: Ty,
    pub callee: Callee,
}

/// What a value must be like. A test that succeeds leaves the parts that it has found on the frame.
pub(super) enum Test {
    Any,
    Integer(Int),
    Bool(bool),
    /// A constructor, how many its type has, and a test for each field.
    Fields(Name, usize, Vec<Test>),
    Term(TermPattern),
}

/// A type whose variables have their values in these slots.
pub(super) struct TypeTemplate {
    pub ty: Type,
    pub slots: Vec<(Type, usize)>,
}

/// A term whose variables have their values in these slots.
pub(super) struct Template {
    pub term: Term,
    pub types: Vec<(Type, usize)>,
    pub terms: Vec<(Term, usize)>,
}

pub(super) struct TermPattern {
    pub template: Template,
    pub holes: Variables,
    /// It matches every term.
    pub is_total: bool,
}

fn types_in(slots: &[(Type, usize)], frame: &[Value]) -> Result<Vec<(Type, Type)>> {
    slots.iter().map(|&(variable, slot)| Ok((variable, frame[slot].as_type()?))).collect()
}

impl TypeTemplate {
    pub fn fill(&self, prover: &mut Prover, frame: &[Value]) -> Result<Type> {
        Ok(prover.substitute_type(self.ty, &mut types_in(&self.slots, frame)?.into_iter().collect())?)
    }
}

impl Template {
    pub fn fill(&self, prover: &mut Prover, frame: &[Value]) -> Result<Term> {
        let (mut term, mut pairs) = ([self.term], Vec::new());
        if !self.types.is_empty() {
            prover.substitute_types(&mut term, &types_in(&self.types, frame)?)?;
        }
        for &(variable, slot) in &self.terms {
            let (name, value) = (name_of(prover, variable), frame[slot].as_term()?);
            let ty = prover.type_of(value);
            pairs.push((prover.variable(name, ty)?, value));
        }
        prover.substitute(&mut term, &pairs)?;
        normal::term(prover, term[0])
    }
}

impl TermPattern {
    /// If a term matches, pushes the values of the holes: types first.
    pub fn matches(&self, prover: &mut Prover, term: Term, frame: &mut Vec<Value>) -> Result<bool> {
        let is_closed = self.template.types.is_empty() && self.template.terms.is_empty();
        let pattern = if is_closed { self.template.term } else { self.template.fill(prover, frame)? };
        let mut matcher = Matcher::new(self.holes.clone());
        if !matcher.terms(prover, pattern, term)? {
            return Ok(false);
        }
        let (found, start) = (matcher.found, frame.len());
        let types = self.holes.types.iter().filter_map(|hole| lookup(&found.types, hole));
        let terms = self.holes.terms.iter().filter_map(|&hole| lookup(&found.terms, &name_of(prover, hole)));
        frame.extend(types.copied().map(Value::Type).chain(terms.copied().map(Value::Term)));
        // A known function in the pattern may have dropped a hole.
        Ok(frame.len() - start == self.holes.types.len() + self.holes.terms.len())
    }
}
