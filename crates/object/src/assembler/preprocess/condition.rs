//! The test of `#if`, in C's arithmetic of 64 bits.

use super::definitions::name_of;
use super::expand::{Expander, Input};
use super::tokens::{Kind, Token};
use crate::assembler::flow::MAX_NESTING;
use crate::assembler::syntax::character;
use crate::error::{Result, fail};

/// From loosest to tightest.
const LEVELS: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

#[derive(Clone, Copy)]
struct Value {
    bits: u64,
    is_unsigned: bool,
}

impl Value {
    fn truth(holds: bool) -> Self {
        Self { bits: holds.into(), is_unsigned: false }
    }

    fn number(self) -> i128 {
        if self.is_unsigned { self.bits.into() } else { self.bits.cast_signed().into() }
    }
}

pub fn holds(expander: &mut Expander, tokens: &[Token]) -> Result<bool> {
    let (mut input, mut plain) = (Input::of(tokens), Vec::new());
    while let Some(token) = expander.next(&mut input)? {
        let value = match token.kind {
            Kind::Seam(_) => continue,
            Kind::Name if &*token.text == "defined" => is_defined(expander, &mut input)?,
            Kind::Name | Kind::Frozen => expander.definitions.require_absent(&token.text).map(|()| false)?,
            _ => {
                plain.push(token);
                continue;
            }
        };
        plain.push(Token::new(Kind::Number, if value { "1" } else { "0" }));
    }
    let mut parser = Parser { rest: &plain, depth: 0 };
    let value = parser.choice(true)?;
    match parser.rest.first() {
        Some(extra) => fail!("unexpected `{}` after an expression", extra.text),
        None => Ok(value.bits != 0),
    }
}

/// Reads `NAME` or `(NAME)`.
fn is_defined(expander: &mut Expander, input: &mut Input) -> Result<bool> {
    let mut operand = Vec::<Token>::new();
    while operand.len() < if operand.first().is_some_and(|open| open.is("(")) { 3 } else { 1 } {
        let Some(token) = expander.take(input)? else { break };
        operand.extend(Some(token).filter(|token| !token.is_seam()));
    }
    let name = match &operand[..] {
        [_, _, close] if close.is(")") => &operand[1..],
        other => other,
    };
    expander.definitions.is_defined(name_of("defined", name)?)
}

/// Its methods are told whether their value counts, since an operand that does not may divide by zero.
struct Parser<'a> {
    rest: &'a [Token],
    depth: usize,
}

impl Parser<'_> {
    fn take(&mut self, operator: &str) -> bool {
        self.rest.first().is_some_and(|next| next.is(operator)) && self.rest.split_off_first().is_some()
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Result<Value>) -> Result<Value> {
        if self.depth == MAX_NESTING {
            fail!("this expression is nested more than {MAX_NESTING} deep");
        }
        self.depth += 1;
        let value = parse(self);
        self.depth -= 1;
        value
    }

    fn choice(&mut self, counts: bool) -> Result<Value> {
        let test = self.binary(0, counts)?;
        if !self.take("?") {
            return Ok(test);
        }
        let first = self.nested(|parser| parser.choice(counts && test.bits != 0))?;
        if !self.take(":") {
            fail!("`?` lacks its `:`");
        }
        let second = self.nested(|parser| parser.choice(counts && test.bits == 0))?;
        let is_unsigned = first.is_unsigned || second.is_unsigned;
        Ok(Value { is_unsigned, ..if test.bits != 0 { first } else { second } })
    }

    fn binary(&mut self, loosest: usize, counts: bool) -> Result<Value> {
        let mut left = self.operand(counts)?;
        while let Some(next) = self.rest.first()
            && let Some(level) = (loosest..LEVELS.len()).find(|&level| LEVELS[level].iter().any(|one| next.is(one)))
        {
            self.rest = &self.rest[1..];
            let is_settled = next.is(if left.bits == 0 { "&&" } else { "||" });
            let right = self.binary(level + 1, counts && !is_settled)?;
            left = match apply(&next.text, left, right) {
                Some(value) => value,
                None if counts => fail!("division by zero"),
                None => left,
            };
        }
        Ok(left)
    }

    fn operand(&mut self, counts: bool) -> Result<Value> {
        let Some(token) = self.rest.split_off_first() else { fail!("a value is missing") };
        match (token.kind, &*token.text) {
            (Kind::Number, text) => number(text),
            (Kind::Quoted, text)
                if matches!(text.as_bytes(), [b'\'', _, _] | [b'\'', b'\\', b'n' | b't' | b'r', _]) =>
            {
                // A `char` is unsigned on RISC-V.
                Ok(Value { bits: character(text)?.into(), is_unsigned: true })
            }
            (Kind::Operator, "(") => {
                let inner = self.nested(|parser| parser.choice(counts))?;
                if self.take(")") { Ok(inner) } else { fail!("this expression lacks a `)`") }
            }
            (Kind::Operator, sign @ ("+" | "-" | "~" | "!")) => {
                let inner = self.nested(|parser| parser.operand(counts))?;
                Ok(match sign {
                    "+" => inner,
                    "-" => Value { bits: inner.bits.wrapping_neg(), ..inner },
                    "~" => Value { bits: !inner.bits, ..inner },
                    _ => Value::truth(inner.bits == 0),
                })
            }
            (_, text) => fail!("expected a value, but found `{text}`"),
        }
    }
}

fn number(text: &str) -> Result<Value> {
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']);
    let (radix, body) = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &digits[2..]),
        [b'0', b'b' | b'B', ..] => (2, &digits[2..]),
        [b'0', ..] => (8, digits),
        _ => (10, digits),
    };
    let suffix = text[digits.len()..].to_ascii_lowercase();
    match u64::from_str_radix(body, radix) {
        Ok(bits) if ["", "u", "l", "ul", "lu", "ll", "ull", "llu"].contains(&&*suffix) => {
            Ok(Value { bits, is_unsigned: suffix.contains('u') || bits.cast_signed() < 0 })
        }
        _ => fail!("`{text}` is not an integer of 64 bits"),
    }
}

/// `None` for a division by zero.
fn apply(operator: &str, left: Value, right: Value) -> Option<Value> {
    let is_unsigned = left.is_unsigned || right.is_unsigned;
    let [a, b] = [left, right].map(|value| Value { is_unsigned, ..value }.number());
    let cut = |number: i128| Value { bits: number as u64, is_unsigned };
    Some(match operator {
        "<<" | ">>" => {
            // A negative count shifts the other way.
            let count = right.number().abs().min(64);
            let is_left = (operator == "<<") == (right.number() >= 0);
            Value { bits: if is_left { left.number() << count } else { left.number() >> count } as u64, ..left }
        }
        "||" => Value::truth(a != 0 || b != 0),
        "&&" => Value::truth(a != 0 && b != 0),
        "==" => Value::truth(a == b),
        "!=" => Value::truth(a != b),
        "<" => Value::truth(a < b),
        ">" => Value::truth(a > b),
        "<=" => Value::truth(a <= b),
        ">=" => Value::truth(a >= b),
        "|" => cut(a | b),
        "^" => cut(a ^ b),
        "&" => cut(a & b),
        "+" => cut(a + b),
        "-" => cut(a - b),
        "*" => cut(a.wrapping_mul(b)),
        "/" => cut(a.checked_div(b)?),
        _ => cut(a.checked_rem(b)?),
    })
}
