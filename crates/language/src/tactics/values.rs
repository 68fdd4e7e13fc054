//! The values of the tactic language.

use std::cell::RefCell;
use std::rc::Rc;

use proofmark_logic::{Error, Int, Name, Prover, Term, Theorem, Type};
use rustc_hash::FxHashMap;

use super::code::{Callee, Code};
use super::types::show_term;
use crate::fault::Result;

/// A value in a trace is cut short after this many bytes.
const LONGEST_VALUE: usize = 400;

#[derive(Clone)]
pub(super) enum Value {
    Int(Int),
    Bool(bool),
    Text(Rc<str>),
    Type(Type),
    Term(Term),
    Proof(Theorem),
    /// A constructor and its fields.
    Data(Name, Rc<[Value]>),
    /// An array, or a reference, which has one cell.
    Cells(Rc<RefCell<Vec<Value>>>),
    Table(Rc<RefCell<FxHashMap<Vec<Atom>, Value>>>),
    /// The frame in which it was made, and its body.
    Closure(Rc<[Value]>, Rc<Code>),
    Named(Callee),
}

/// A piece of a value that has been laid flat, to be compared or hashed.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Atom {
    Int(Int),
    Text(Rc<str>),
    Type(Type),
    Term(Term),
    Constructor(Name),
}

/// The checker rules this out.
pub(super) fn ill_typed<T>() -> Result<T> {
    Err(Error::Missing("the value that a tactic's type promises".to_owned()).into())
}

impl Value {
    pub fn as_int(&self) -> Result<&Int> {
        if let Value::Int(value) = self { Ok(value) } else { ill_typed() }
    }

    pub fn as_bool(&self) -> Result<bool> {
        if let Value::Bool(value) = self { Ok(*value) } else { ill_typed() }
    }

    pub fn as_type(&self) -> Result<Type> {
        if let Value::Type(ty) = self { Ok(*ty) } else { ill_typed() }
    }

    pub fn as_term(&self) -> Result<Term> {
        if let Value::Term(term) = self { Ok(*term) } else { ill_typed() }
    }

    pub fn as_proof(&self) -> Result<Theorem> {
        if let Value::Proof(theorem) = self { Ok(*theorem) } else { ill_typed() }
    }

    pub fn as_cells(&self) -> Result<&RefCell<Vec<Value>>> {
        if let Value::Cells(cells) = self { Ok(cells) } else { ill_typed() }
    }

    pub fn as_table(&self) -> Result<&RefCell<FxHashMap<Vec<Atom>, Value>>> {
        if let Value::Table(table) = self { Ok(table) } else { ill_typed() }
    }

    /// There are none for `None` and `Nil`.
    pub fn fields(&self) -> &[Value] {
        if let Value::Data(_, fields) = self { fields } else { &[] }
    }

    /// Equal values have equal atoms. A proof counts as its statement.
    pub fn atoms(&self, prover: &mut Prover) -> Result<Vec<Atom>> {
        let (mut pending, mut atoms) = (vec![self], Vec::new());
        while let Some(value) = pending.pop() {
            prover.charge(2 + value.as_int().map_or(0, words))?;
            pending.extend(value.fields());
            atoms.push(match value {
                Value::Int(value) => Atom::Int(value.clone()),
                Value::Bool(value) => Atom::Int(u8::from(*value).into()),
                Value::Text(text) => Atom::Text(text.clone()),
                Value::Type(ty) => Atom::Type(*ty),
                Value::Term(term) => Atom::Term(*term),
                Value::Proof(theorem) => Atom::Term(prover.conclusion(*theorem)),
                Value::Data(name, _) => Atom::Constructor(*name),
                _ => return Err(Error::Other("it compares functions or memory".to_owned()).into()),
            });
        }
        Ok(atoms)
    }

    /// The theorems in it, from left to right.
    pub fn proofs(&self, prover: &mut Prover) -> Result<Vec<Theorem>> {
        let (mut pending, mut found) = (vec![self], Vec::new());
        while let Some(value) = pending.pop() {
            prover.charge(1)?;
            pending.extend(value.fields().iter().rev());
            found.extend(if let Value::Proof(theorem) = value { Some(*theorem) } else { None });
        }
        Ok(found)
    }

    /// Adds the value to a line of the trace.
    pub fn write(&self, prover: &mut Prover, text: &mut String) {
        match self {
            _ if text.len() > LONGEST_VALUE => *text += ".",
            Value::Int(value) => *text += &value.to_string(),
            Value::Bool(value) => *text += &value.to_string(),
            Value::Text(words) => *text += &format!("{words:?}"),
            Value::Type(ty) => *text += &crate::show_type(prover, *ty),
            Value::Term(term) => *text += &format!("`{}`", show_term(prover, *term)),
            Value::Proof(theorem) => *text += &format!("proof({})", show_term(prover, prover.conclusion(*theorem))),
            Value::Data(name, fields) if fields.is_empty() && !prover.text(*name).is_empty() => {
                *text += prover.text(*name)
            }
            Value::Data(name, fields) => {
                *text += prover.text(*name);
                Value::write_all(prover, fields.iter(), text);
            }
            Value::Cells(_) | Value::Table(_) => *text += "memory",
            Value::Closure(..) | Value::Named(_) => *text += "function",
        }
    }

    pub fn write_all<'a>(prover: &mut Prover, values: impl Iterator<Item = &'a Value>, text: &mut String) {
        *text += "(";
        for (index, value) in values.enumerate() {
            *text += if index == 0 { "" } else { ", " };
            value.write(prover, text);
        }
        *text += ")";
    }
}

/// How many machine words an integer fills, beyond the first.
pub(super) fn words(value: &Int) -> usize {
    dashu_int::ops::BitTest::bit_len(value) / 64
}

/// Makes the values of the built-in datatypes.
#[derive(Clone, Copy)]
pub(super) struct Builder {
    tuple: Name,
    option: [Name; 2],
    list: [Name; 2],
}

impl Builder {
    pub fn new(prover: &mut Prover) -> Self {
        let [tuple, none, some, nil, cons] = ["", "None", "Some", "Nil", "Cons"].map(|name| prover.name(name));
        Self { tuple, option: [none, some], list: [nil, cons] }
    }

    pub fn tuple<const N: usize>(self, parts: [Value; N]) -> Value {
        Value::Data(self.tuple, Rc::new(parts))
    }

    pub fn option(self, value: Option<Value>) -> Value {
        Value::Data(self.option[usize::from(value.is_some())], value.into_iter().collect())
    }

    pub fn list(self, elements: Vec<Value>) -> Value {
        let cons = |rest, first| Value::Data(self.list[1], Rc::new([first, rest]));
        elements.into_iter().rev().fold(Value::Data(self.list[0], Rc::new([])), cons)
    }
}

/// A tactic can build a list or a chain of closures that is longer than the stack is deep.
impl Drop for Value {
    fn drop(&mut self) {
        fn take_parts(value: &mut Value, pending: &mut Vec<Value>) {
            let has_parts = |part: &&mut Value| {
                matches!(part, Value::Data(..) | Value::Closure(..) | Value::Cells(_) | Value::Table(_))
            };
            let take = |part: &mut Value| std::mem::replace(part, Value::Bool(false));
            match value {
                Value::Data(_, parts) | Value::Closure(parts, _) => {
                    pending.extend(Rc::get_mut(parts).into_iter().flatten().filter(has_parts).map(take))
                }
                Value::Cells(cells) => pending.extend(Rc::get_mut(cells).into_iter().flat_map(|cells| cells.take())),
                Value::Table(table) => {
                    pending.extend(Rc::get_mut(table).into_iter().flat_map(|table| table.take().into_values()))
                }
                _ => {}
            }
        }
        let mut pending = Vec::new();
        take_parts(self, &mut pending);
        while let Some(mut value) = pending.pop() {
            take_parts(&mut value, &mut pending);
        }
    }
}
