//! The symbol table, and the values of expressions.

use std::cell::Cell;
use std::collections::HashMap;

use super::Origin;
use super::expression::{Expression, Operator, numeric_reference};
use super::layout::Layout;
use super::sections::Position;
use crate::error::{Result, fail};
use crate::{Binding, SymbolKind};

/// How many operators and symbols a value may be defined through.
const MAX_DEPTH: usize = 400;
/// How many of them a whole run may evaluate.
const MAX_STEPS: u64 = 100_000_000;

pub type SymbolId = usize;

pub struct Entry {
    pub name: String,
    pub meaning: Meaning,
    /// As declared, if it was.
    pub binding: Option<Binding>,
    pub kind: SymbolKind,
    pub other: u8,
    pub size: Option<(Expression, Origin)>,
    /// Its definition, or else its first use.
    pub origin: Origin,
}

impl Entry {
    pub fn set_visibility(&mut self, visibility: u8) {
        self.other = self.other & crate::dialect::VARIANT_CONVENTION | visibility;
    }
}

#[derive(Clone)]
pub enum Meaning {
    Undefined,
    Label(Position),
    Equated(Expression),
    Common { alignment: u64 },
}

/// `plus - minus + constant`: all that a relocation can express.
#[derive(Clone, Copy, Default)]
pub struct Value {
    pub plus: Option<SymbolId>,
    pub minus: Option<SymbolId>,
    pub constant: i64,
}

impl Value {
    pub fn number(self) -> Option<i64> {
        (self.plus.is_none() && self.minus.is_none()).then_some(self.constant)
    }

    pub fn to_expression(self) -> Expression {
        let terms = [(Operator::Add, self.plus), (Operator::Subtract, self.minus)];
        terms.into_iter().fold(Expression::Number(self.constant), |sum, (operator, term)| match term {
            Some(id) => Expression::Binary(operator, Box::new([sum, Expression::Symbol(id)])),
            None => sum,
        })
    }
}

#[derive(Default)]
pub struct Symbols {
    pub entries: Vec<Entry>,
    /// The entry that each name has now. A symbol that is set again gets a new one, so earlier uses keep their value.
    names: HashMap<String, SymbolId>,
    /// For each numeric label, its last definition and its next one.
    numeric: HashMap<u64, [Option<SymbolId>; 2]>,
    steps: Cell<u64>,
}

impl Symbols {
    fn push(&mut self, name: String, meaning: Meaning, origin: Origin) -> SymbolId {
        self.entries.push(Entry {
            name,
            meaning,
            binding: None,
            kind: SymbolKind::Unknown,
            other: 0,
            size: None,
            origin,
        });
        self.entries.len() - 1
    }

    /// The symbol with this name, which is made if it is new.
    pub fn named(&mut self, name: &str, origin: Origin) -> SymbolId {
        self.names.get(name).copied().unwrap_or_else(|| {
            self.names.insert(name.to_owned(), self.entries.len());
            self.push(name.to_owned(), Meaning::Undefined, origin)
        })
    }

    /// A label that the source has no name for.
    pub fn anonymous(&mut self, position: Position, origin: Origin) -> SymbolId {
        self.push(String::new(), Meaning::Label(position), origin)
    }

    /// Whether this entry is what its name means at the end of the source.
    pub fn is_current(&self, id: SymbolId) -> bool {
        self.names.get(&self.entries[id].name) == Some(&id)
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.names.get(name).is_some_and(|&id| !matches!(self.entries[id].meaning, Meaning::Undefined))
    }

    /// What a word means in an expression.
    pub fn lookup(&mut self, word: &str, here: Position, origin: Origin) -> Result<Expression> {
        let id = match numeric_reference(word) {
            _ if word == "." => self.anonymous(here, origin),
            Some((number, true)) => self.next_numeric(number, origin),
            Some((number, false)) => match self.numeric.get(&number) {
                Some(&[Some(last), _]) => last,
                _ => fail!("`{word}` refers back, but no label `{number}:` comes before it"),
            },
            None => self.named(word, origin),
        };
        Ok(match self.entries[id].meaning {
            Meaning::Equated(Expression::Number(value)) => Expression::Number(value),
            _ => Expression::Symbol(id),
        })
    }

    fn next_numeric(&mut self, number: u64, origin: Origin) -> SymbolId {
        let [last, next] = self.numeric.get(&number).copied().unwrap_or_default();
        let next = next.unwrap_or_else(|| self.push(format!("{number}f"), Meaning::Undefined, origin));
        self.numeric.insert(number, [last, Some(next)]);
        next
    }

    pub fn define_numeric(&mut self, number: u64, position: Position, origin: Origin) {
        let id = self.next_numeric(number, origin);
        self.entries[id].meaning = Meaning::Label(position);
        self.numeric.insert(number, [Some(id), None]);
    }

    /// Defines a symbol. With `again`, it may replace an earlier `.set`.
    pub fn define(&mut self, name: &str, meaning: Meaning, again: bool, origin: Origin) -> Result<SymbolId> {
        let id = self.named(name, origin);
        let old = &mut self.entries[id];
        match old.meaning {
            Meaning::Undefined => {
                (old.meaning, old.origin) = (meaning, origin);
                Ok(id)
            }
            Meaning::Equated(_) if again => {
                let new = Entry { name: name.to_owned(), meaning, size: old.size.take(), origin, ..*old };
                self.names.insert(name.to_owned(), self.entries.len());
                self.entries.push(new);
                Ok(self.entries.len() - 1)
            }
            _ if old.origin == Origin::default() => fail!("`{name}` is already defined, from the start"),
            _ => fail!("`{name}` is already defined, on line {}", old.origin.place.line),
        }
    }

    /// The value of an expression. Without a layout, two labels have a distance only if nothing between them can grow.
    pub fn evaluate(&self, expression: &Expression, layout: Option<&Layout>) -> Result<Value> {
        self.evaluate_at(expression, layout, 0)
    }

    fn evaluate_at(&self, expression: &Expression, layout: Option<&Layout>, depth: usize) -> Result<Value> {
        self.steps.set(self.steps.get() + 1);
        if self.steps.get() > MAX_STEPS {
            fail!("evaluating expressions takes more than {MAX_STEPS} steps");
        }
        match expression {
            &Expression::Number(constant) => Ok(Value { constant, ..Value::default() }),
            &Expression::Symbol(id) => {
                let (entry, itself) = (&self.entries[id], Value { plus: Some(id), ..Value::default() });
                let Meaning::Equated(definition) = &entry.meaning else { return Ok(itself) };
                if depth > MAX_DEPTH {
                    fail!("`{}` is defined in terms of itself, or through more than {MAX_DEPTH} steps", entry.name);
                }
                let value = self.evaluate_at(definition, layout, depth + 1)?;
                // Another file may replace a weak alias, so its uses must name it.
                let is_weak_alias = entry.binding == Some(Binding::Weak) && value.number().is_none();
                Ok(if is_weak_alias && self.is_current(id) { itself } else { value })
            }
            Expression::Binary(operator, pair) => {
                let left = self.evaluate_at(&pair[0], layout, depth + 1)?;
                let right = self.evaluate_at(&pair[1], layout, depth + 1)?;
                self.operate(*operator, left, right, layout)
            }
        }
    }

    fn operate(&self, operator: Operator, left: Value, right: Value, layout: Option<&Layout>) -> Result<Value> {
        let number = |constant| Value { constant, ..Value::default() };
        if let (Some(a), Some(b)) = (left.number(), right.number()) {
            return operator.apply(a, b).map(number);
        }
        let negated = Value { plus: right.minus, minus: right.plus, constant: right.constant.wrapping_neg() };
        let result = match operator {
            Operator::Add => self.add(left, right, layout),
            Operator::Subtract => self.add(left, negated, layout),
            Operator::Equal
            | Operator::Unequal
            | Operator::Less
            | Operator::Greater
            | Operator::AtMost
            | Operator::AtLeast => {
                let distance = self.add(left, negated, layout).and_then(Value::number);
                distance.map(|distance| operator.apply(distance, 0)).transpose()?.map(number)
            }
            _ => None,
        };
        result.ok_or_else(|| self.not_constant(if left.number().is_none() { left } else { right }))
    }

    fn add(&self, left: Value, right: Value, layout: Option<&Layout>) -> Option<Value> {
        let (mut pluses, mut minuses) = ([left.plus, right.plus], [left.minus, right.minus]);
        let mut constant = left.constant.wrapping_add(right.constant);
        for plus in &mut pluses {
            for minus in &mut minuses {
                if let Some(distance) = plus.zip(*minus).and_then(|(to, from)| self.distance(to, from, layout)) {
                    (constant, *plus, *minus) = (constant.wrapping_add(distance), None, None);
                }
            }
        }
        let single = |[a, b]: [Option<SymbolId>; 2]| a.and(b).is_none().then_some(a.or(b));
        Some(Value { plus: single(pluses)?, minus: single(minuses)?, constant })
    }

    fn distance(&self, to: SymbolId, from: SymbolId, layout: Option<&Layout>) -> Option<i64> {
        if to == from {
            return Some(0);
        }
        let (to, from) = self.position(to).zip(self.position(from)).filter(|(a, b)| a.section == b.section)?;
        match layout {
            Some(layout) => Some(layout.offset(to) as i64 - layout.offset(from) as i64),
            None => (to.gaps == from.gaps).then_some(to.fixed as i64 - from.fixed as i64),
        }
    }

    /// Where a symbol is, if it is a label.
    pub fn position(&self, id: SymbolId) -> Option<Position> {
        match self.entries[id].meaning {
            Meaning::Label(position) => Some(position),
            _ => None,
        }
    }

    /// The value of an expression that must be a number.
    pub fn number(&self, expression: &Expression, layout: Option<&Layout>) -> Result<i64> {
        let value = self.evaluate(expression, layout)?;
        value.number().ok_or_else(|| self.not_constant(value))
    }

    /// Why a value is not a number.
    pub fn not_constant(&self, value: Value) -> crate::Error {
        let entries: Vec<&Entry> = value.plus.into_iter().chain(value.minus).map(|id| &self.entries[id]).collect();
        crate::Error(match (entries.iter().find(|entry| matches!(entry.meaning, Meaning::Undefined)), &entries[..]) {
            (Some(entry), _) => {
                format!("`{}` must be a constant here, but is not defined before this line", entry.name)
            }
            (None, [entry]) if entry.name.is_empty() => "`.` is an address, but a constant is needed here".to_owned(),
            (None, [entry]) => format!("`{}` is an address, but a constant is needed here", entry.name),
            (None, _) => "a constant is needed here, but the distance between these labels is not known yet".to_owned(),
        })
    }
}
