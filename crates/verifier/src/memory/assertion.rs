//! The forms of an assertion, and the parts of the heap that are not plain regions.

use proofmark_language::Predicate;
use proofmark_logic::{Builtin, Node, Result, Term};

use super::scalar::Kind;
use crate::logic::Logic;

/// A leaf of the heap that is not opened: a predicate with its arguments, a choice, or an iteration.
#[derive(Clone, Copy)]
pub(crate) struct Instance {
    pub term: Term,
    /// The clause of the contract that it is the current state of.
    pub clause: Option<usize>,
}

impl From<Term> for Instance {
    fn from(term: Term) -> Self {
        Self { term, clause: None }
    }
}

/// The outermost form of an assertion.
pub(crate) enum Form {
    Nothing,
    Both([Term; 2]),
    Some(Term),
    Provided([Term; 2]),
    If([Term; 3]),
    Each([Term; 2]),
    Region {
        kind: Kind,
        address: Term,
        count: Term,
        contents: Term,
    },
    /// A lambda with its arguments.
    Redex(Term, Vec<Term>),
    Call(Term, Vec<Term>),
}

impl Logic {
    pub fn form(&mut self, assertion: Term) -> Form {
        let (head, operands) = self.spine(assertion);
        if let Some(cases) = self.arguments(Builtin::If, assertion) {
            return Form::If(cases);
        } else if let Some([_, region]) = self.parts("holds", assertion)
            && let Some([element, address, count, contents]) = self.parts("region", region)
            && let Some(kind) = self.constant_name(element).and_then(Kind::named)
        {
            return Form::Region { kind, address, count, contents };
        }
        match (self.constant_name(head).unwrap_or_default(), &operands[..]) {
            ("nothing", []) => Form::Nothing,
            ("both", &[left, right]) => Form::Both([left, right]),
            ("assertions.some", &[body]) => Form::Some(body),
            ("assertions.provided", &[fact, rest]) => Form::Provided([fact, rest]),
            ("assertions.each", &[members, body]) => Form::Each([members, body]),
            _ if matches!(self.node(head), Node::Lambda(..)) && !operands.is_empty() => Form::Redex(head, operands),
            _ => Form::Call(head, operands),
        }
    }

    /// The arguments of a predicate that say which memory it is about: all but its value.
    pub fn inputs<'a>(&self, head: Term, operands: &'a [Term]) -> &'a [Term] {
        // A predicate that is a parameter has no record of that, but addresses and sizes are integers.
        let is_value =
            |last: &Term| matches!(self.node(head), Node::Free(..)) && self.type_of(*last) != self.int_type();
        let has_value = Predicate::of(self, head).map_or(operands.last().is_some_and(is_value), |one| one.has_value);
        &operands[..operands.len().saturating_sub(has_value.into())]
    }

    /// A leaf with a variable in place of its value, that variable, and the value.
    pub fn split_value(&mut self, leaf: Term) -> Result<Option<[Term; 3]>> {
        let Node::Apply(function, last) = self.node(leaf) else { return Ok(None) };
        let hole = |logic: &mut Self, value: Term| {
            let ty = logic.type_of(value);
            logic.var("value#hole", ty)
        };
        Ok(match self.form(leaf) {
            Form::Call(head, operands) if self.inputs(head, &operands).len() < operands.len() => {
                let hole = hole(self, last)?;
                Some([self.call(function, &[hole])?, hole, last])
            }
            Form::Region { contents, .. } => {
                let single = self.parts("just", contents);
                let value = single.map_or(contents, |[value]| value);
                let (hole, Node::Apply(start, _)) = (hole(self, value)?, self.node(last)) else { return Ok(None) };
                let contents = if single.is_some() { self.make("just", &[hole])? } else { hole };
                let region = self.call(start, &[contents])?;
                Some([self.call(function, &[region])?, hole, value])
            }
            Form::If([test, inner, otherwise]) if otherwise == self.head("nothing")? => {
                let Some([inner, hole, value]) = self.split_value(inner)? else { return Ok(None) };
                Some([self.build(Builtin::If, &[test, inner, otherwise])?, hole, value])
            }
            Form::Each([_, body]) => {
                let i = self.int_variable("i#hole")?;
                let element = self.applied(body, i)?;
                let Some([inner, small, value]) = self.split_value(element)? else { return Ok(None) };
                let Node::Apply(values, _) = self.node(value) else { return Ok(None) };
                let hole = hole(self, values)?;
                let at_index = self.call(hole, &[i])?;
                let inner = self.replaced(inner, &[(small, at_index)])?;
                let body = self.lambda(i, inner)?;
                Some([self.call(function, &[body])?, hole, values])
            }
            _ => None,
        })
    }

    /// A leaf without its value.
    pub fn shape_of(&mut self, leaf: Term) -> Result<Term> {
        Ok(self.split_value(leaf)?.map_or(leaf, |[shape, ..]| shape))
    }

    /// The integers that tell where an assertion's memory is, the most telling first.
    pub fn keys(&mut self, assertion: Term) -> Vec<Term> {
        let inside =
            |logic: &Self, lambda| if let Node::Lambda(_, body) = logic.node(lambda) { vec![body] } else { vec![] };
        let (mut keys, parts) = match self.form(assertion) {
            Form::Nothing | Form::Each(_) => (vec![], vec![]),
            Form::Both(parts) => (vec![], parts.to_vec()),
            Form::Some(body) => (vec![], inside(self, body)),
            Form::Provided([_, rest]) => (vec![], vec![rest]),
            Form::If([_, yes, no]) => (vec![], vec![yes, no]),
            Form::Region { address, .. } => (vec![address], vec![]),
            Form::Call(head, operands) | Form::Redex(head, operands) => (self.inputs(head, &operands).to_vec(), vec![]),
        };
        keys.retain(|&key| self.type_of(key) == self.int_type() && !self.is_loose(key));
        keys.extend(parts.into_iter().flat_map(|part| self.keys(part)));
        keys
    }

    /// Applies a lemma of the library that has a type variable `T`.
    pub fn by_at_type_of(
        &mut self,
        name: &'static str,
        model: Term,
        premises: &[proofmark_logic::Theorem],
    ) -> Result<proofmark_logic::Theorem> {
        let (lemma, ty) = (self.lemma(name)?, self.type_of(model));
        let lemma = self.at_type(lemma, ty)?;
        self.apply(lemma, premises, &[])
    }

    /// What a lambda's variable was called.
    pub fn binder_name(&self, lambda: Term) -> String {
        let hint = self.hint(lambda).map_or("x", |hint| self.text(hint));
        hint.split('#').next().filter(|name| !name.is_empty()).unwrap_or("x").to_owned()
    }
}
