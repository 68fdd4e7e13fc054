//! The check behind `sat`: the solver's values become a total interpretation, in which each assertion is evaluated.
//!
//! However wrong those values are, the interpretation is a real one, so only the evaluation has to be right.

use std::collections::BTreeMap;
use std::rc::Rc;

use dashu_int::ops::{BitTest, DivEuclid, RemEuclid};
use proofmark_logic::{Builtin, Int, Node, Prover, Shape, Term, Type};
use proofmark_solver::Model;
use rustc_hash::FxHashMap;

/// The most bits of a product or a shift.
const MAX_BITS: usize = 1 << 20;

/// A value. A declared sort has infinitely many, so tables with different defaults differ.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Value {
    Bool(bool),
    Int(Int),
    /// A member of a declared sort: the class of a term, or the default.
    Member(Option<Term>),
    Table(Rc<Table>),
}

/// A function. No entry equals the default.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Table {
    entries: BTreeMap<Value, Value>,
    default: Value,
}

impl Table {
    fn get(&self, key: &Value) -> &Value {
        self.entries.get(key).unwrap_or(&self.default)
    }

    fn set(&mut self, key: Value, value: Value) {
        if value == self.default {
            self.entries.remove(&key);
        } else {
            self.entries.insert(key, value);
        }
    }
}

/// Whether the interpretation that a model suggests makes every assertion true. Quantifiers are not evaluated.
pub fn satisfies(prover: &Prover, model: &Model, assertions: &[Term]) -> bool {
    let mut evaluator = Evaluator { interpretation: Interpretation::new(prover, model), values: FxHashMap::default() };
    assertions.iter().all(|&assertion| evaluator.value(assertion) == Some(Value::Bool(true)))
}

struct Interpretation<'a> {
    prover: &'a Prover,
    given: FxHashMap<Term, Value>,
    classes: FxHashMap<Term, Term>,
    /// By the class of a function: its calls, each with its argument.
    calls: FxHashMap<Term, Vec<(Term, Term)>>,
}

impl<'a> Interpretation<'a> {
    fn new(prover: &'a Prover, model: &Model) -> Self {
        let given = model.values.iter().map(|(term, value)| match value {
            proofmark_solver::Value::Int(value) => (*term, Value::Int(value.clone())),
            proofmark_solver::Value::Bool(value) => (*term, Value::Bool(*value)),
        });
        let (given, classes) = (given.collect(), model.classes.iter().copied().collect());
        let mut this = Interpretation { prover, given, classes, calls: FxHashMap::default() };
        let mut seen = rustc_hash::FxHashSet::default();
        for mut call in model.values.iter().map(|entry| entry.0).chain(model.classes.iter().map(|entry| entry.0)) {
            while let Node::Apply(function, argument) = prover.node(call)
                && seen.insert(call)
            {
                this.calls.entry(this.class(function)).or_default().push((call, argument));
                call = function;
            }
        }
        this
    }

    fn class(&self, term: Term) -> Term {
        self.classes.get(&term).copied().unwrap_or(term)
    }

    fn default(&self, ty: Type) -> Value {
        match *self.prover.shape(ty) {
            _ if ty == self.prover.bool_type() => Value::Bool(false),
            _ if ty == self.prover.int_type() => Value::Int(Int::ZERO),
            Shape::Function(_, to) => {
                Value::Table(Rc::new(Table { entries: BTreeMap::new(), default: self.default(to) }))
            }
            _ => Value::Member(None),
        }
    }

    /// The value that the solver has in mind for a term. It recurses only into smaller types.
    fn suggested(&mut self, term: Term) -> Value {
        let class = self.class(term);
        if let Some(known) = self.given.get(&class) {
            return known.clone();
        } else if let Some(literal) = self.prover.as_integer(term) {
            return Value::Int(literal.clone());
        }
        let value = match self.default(self.prover.type_of(term)) {
            Value::Member(_) => Value::Member(Some(class)),
            Value::Table(empty) => {
                let mut table = Rc::unwrap_or_clone(empty);
                for (call, argument) in self.calls.remove(&class).unwrap_or_default() {
                    let (key, value) = (self.suggested(argument), self.suggested(call));
                    let value = merge(table.get(&key), value, &table.default);
                    table.set(key, value);
                }
                Value::Table(Rc::new(table))
            }
            _ if term == self.prover.boolean(true) => Value::Bool(true),
            default => default,
        };
        self.given.insert(class, value.clone());
        value
    }
}

/// Joins two suggestions for one place. The older wins where both say something.
fn merge(old: &Value, new: Value, default: &Value) -> Value {
    match (old, new) {
        (_, new) if old == default => new,
        (Value::Table(old), Value::Table(new)) => {
            let mut table = Table::clone(old);
            for (key, value) in &new.entries {
                table.set(key.clone(), merge(old.get(key), value.clone(), &old.default));
            }
            Value::Table(Rc::new(table))
        }
        _ => old.clone(),
    }
}

struct Evaluator<'a> {
    interpretation: Interpretation<'a>,
    values: FxHashMap<Term, Option<Value>>,
}

impl Evaluator<'_> {
    fn value(&mut self, term: Term) -> Option<Value> {
        if let Some(known) = self.values.get(&term) {
            return known.clone();
        }
        let value = self.compute(term);
        self.values.insert(term, value.clone());
        value
    }

    fn compute(&mut self, term: Term) -> Option<Value> {
        let prover = self.interpretation.prover;
        let (function, argument) = match prover.node(term) {
            Node::Free(..) | Node::Integer(_) => return Some(self.interpretation.suggested(term)),
            Node::Constant(..) => {
                return [true, false].into_iter().find(|&p| term == prover.boolean(p)).map(Value::Bool);
            }
            Node::Lambda(index, body) if !prover.is_loose(body) && is_infinite(prover, index) => {
                return Some(Value::Table(Rc::new(Table { entries: BTreeMap::new(), default: self.value(body)? })));
            }
            Node::Lambda(..) | Node::Bound(..) => return None,
            Node::Apply(function, argument) => (function, argument),
        };
        let (head, arguments) = prover.spine(term);
        match (prover.as_builtin(head), prover.constant_name(head), &arguments[..]) {
            (Some(Builtin::If), _, &[condition, then, otherwise]) => {
                let chosen = if self.value(condition)? == Value::Bool(true) { then } else { otherwise };
                self.value(chosen)
            }
            (Some(Builtin::Not), _, &[p]) => Some(Value::Bool(self.value(p)? == Value::Bool(false))),
            (Some(builtin @ (Builtin::And | Builtin::Or | Builtin::Implies)), _, &[p, q]) => {
                // Either side may settle it, even if the other has no value.
                let (first, settled) = (Value::Bool(builtin == Builtin::Or), Value::Bool(builtin != Builtin::And));
                match self.value(p) {
                    Some(p) if p == first => Some(settled),
                    Some(_) => self.value(q),
                    None => self.value(q).filter(|q| *q == settled),
                }
            }
            (Some(Builtin::Equals), _, &[a, b]) => Some(Value::Bool(self.value(a)? == self.value(b)?)),
            (_, Some("update"), &[array, key, value]) => {
                let Value::Table(table) = self.value(array)? else { return None };
                let mut table = Rc::unwrap_or_clone(table);
                table.set(self.value(key)?, self.value(value)?);
                Some(Value::Table(Rc::new(table)))
            }
            (_, Some(name), &[x, y]) => match (self.value(x)?, self.value(y)?) {
                (Value::Int(x), Value::Int(y)) => arithmetic(name, x, y),
                _ => None,
            },
            _ => match self.value(function)? {
                Value::Table(table) => Some(table.get(&self.value(argument)?).clone()),
                _ => None,
            },
        }
    }
}

fn is_infinite(prover: &Prover, ty: Type) -> bool {
    ty == prover.int_type() || matches!(prover.shape(ty), Shape::Variable(_))
}

fn arithmetic(name: &str, x: Int, y: Int) -> Option<Value> {
    let count = || usize::try_from(&y).ok().filter(|&count| count <= MAX_BITS);
    Some(Value::Int(match name {
        "<=" => return Some(Value::Bool(x <= y)),
        "<" => return Some(Value::Bool(x < y)),
        "+" => x + y,
        "-" => x - y,
        "*" if x.bit_len() + y.bit_len() <= MAX_BITS => x * y,
        "/" if y == Int::ZERO => y,
        "%" if y == Int::ZERO => x,
        "/" => x.div_euclid(y),
        "%" => x.rem_euclid(y).into(),
        "bit_and" => x & y,
        "bit_or" => x | y,
        "bit_xor" => x ^ y,
        "shift_left" => x << count()?,
        "shift_right" => x >> count()?,
        _ => return None,
    }))
}
