//! Parsing expressions, and the meaning of their operators.

use super::symbols::SymbolId;
use super::syntax::{character, take_word, token_length};
use crate::error::{Error, Result, fail};

/// How deep the tree of an expression may be, once its constant parts are folded.
const MAX_DEPTH: usize = 100;

/// An expression. Parts that are known while it is parsed are folded to numbers.
#[derive(Clone, Debug)]
pub enum Expression {
    Number(i64),
    Symbol(SymbolId),
    Binary(Operator, Box<[Expression; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    Or,
    OrNot,
    And,
    Xor,
    Add,
    Subtract,
    Equal,
    Unequal,
    Less,
    Greater,
    AtMost,
    AtLeast,
    Both,
    Either,
}

/// Each operator, longer spellings first, with its precedence.
const OPERATORS: [(&str, Operator, u8); 20] = [
    ("<<", Operator::ShiftLeft, 6),
    (">>", Operator::ShiftRight, 6),
    ("==", Operator::Equal, 3),
    ("!=", Operator::Unequal, 3),
    ("<>", Operator::Unequal, 3),
    ("<=", Operator::AtMost, 3),
    (">=", Operator::AtLeast, 3),
    ("&&", Operator::Both, 2),
    ("||", Operator::Either, 1),
    ("*", Operator::Multiply, 6),
    ("/", Operator::Divide, 6),
    ("%", Operator::Remainder, 6),
    ("|", Operator::Or, 5),
    ("!", Operator::OrNot, 5),
    ("&", Operator::And, 5),
    ("^", Operator::Xor, 5),
    ("+", Operator::Add, 4),
    ("-", Operator::Subtract, 4),
    ("<", Operator::Less, 3),
    (">", Operator::Greater, 3),
];

impl Operator {
    /// Its value on two numbers of 64 bits.
    pub fn apply(self, a: i64, b: i64) -> Result<i64> {
        let truth = |holds: bool| -i64::from(holds);
        Ok(match self {
            Operator::Divide | Operator::Remainder if b == 0 => fail!("division by zero"),
            Operator::ShiftLeft | Operator::ShiftRight if !(0..64).contains(&b) => 0,
            Operator::Multiply => a.wrapping_mul(b),
            Operator::Divide => a.wrapping_div(b),
            Operator::Remainder => a.wrapping_rem(b),
            Operator::ShiftLeft => a << b,
            Operator::ShiftRight => (a as u64 >> b) as i64,
            Operator::Or => a | b,
            Operator::OrNot => a | !b,
            Operator::And => a & b,
            Operator::Xor => a ^ b,
            Operator::Add => a.wrapping_add(b),
            Operator::Subtract => a.wrapping_sub(b),
            Operator::Equal => truth(a == b),
            Operator::Unequal => truth(a != b),
            Operator::Less => truth(a < b),
            Operator::Greater => truth(a > b),
            Operator::AtMost => truth(a <= b),
            Operator::AtLeast => truth(a >= b),
            Operator::Both => i64::from(a != 0 && b != 0),
            Operator::Either => i64::from(a != 0 || b != 0),
        })
    }
}

/// Parses all of `text`. `lookup` gives the meaning of a name, of `.`, and of a reference such as `1b`.
pub fn parse(text: &str, lookup: &mut dyn FnMut(&str) -> Result<Expression>) -> Result<Expression> {
    let mut parser = Parser { rest: text, lookup, depth: 0 };
    let (expression, _) = parser.binary(0)?;
    match parser.rest.trim() {
        "" => Ok(expression),
        rest => fail!("unexpected `{rest}` after an expression"),
    }
}

struct Parser<'a> {
    rest: &'a str,
    lookup: &'a mut dyn FnMut(&str) -> Result<Expression>,
    depth: usize,
}

/// An expression and the height of its tree.
type Tree = (Expression, usize);

fn too_deep() -> Error {
    Error(format!("this expression is nested more than {MAX_DEPTH} deep"))
}

impl Parser<'_> {
    fn binary(&mut self, weakest: u8) -> Result<Tree> {
        let mut left = self.operand()?;
        loop {
            self.rest = self.rest.trim_start();
            let Some(&(spelling, operator, precedence)) = OPERATORS.iter().find(|row| self.rest.starts_with(row.0))
            else {
                return Ok(left);
            };
            if precedence < weakest {
                return Ok(left);
            }
            self.rest = &self.rest[spelling.len()..];
            let right = self.binary(precedence + 1)?;
            left = self.join(operator, left, right)?;
        }
    }

    fn join(&self, operator: Operator, (left, a): Tree, (right, b): Tree) -> Result<Tree> {
        match [left, right] {
            [Expression::Number(a), Expression::Number(b)] => Ok((Expression::Number(operator.apply(a, b)?), 0)),
            _ if a.max(b) >= MAX_DEPTH => Err(too_deep()),
            pair => Ok((Expression::Binary(operator, Box::new(pair)), a.max(b) + 1)),
        }
    }

    fn operand(&mut self) -> Result<Tree> {
        if self.depth >= MAX_DEPTH {
            return Err(too_deep());
        }
        self.rest = self.rest.trim_start();
        let (word, rest) = take_word(self.rest);
        if !word.is_empty() {
            self.rest = rest;
            return Ok((self.word(word)?, 0));
        }
        let whole = self.rest;
        let (token, rest) = whole.split_at(token_length(whole));
        self.rest = rest;
        let number = |value| (Expression::Number(value), 0);
        self.depth += 1;
        let tree = match token {
            "(" => {
                let inner = self.binary(0)?;
                self.rest = self.rest.strip_prefix(')').ok_or_else(|| Error(format!("`{whole}` lacks a `)`")))?;
                inner
            }
            "+" => self.operand()?,
            "-" => self.operand().and_then(|inner| self.join(Operator::Subtract, number(0), inner))?,
            "~" => self.operand().and_then(|inner| self.join(Operator::Xor, number(-1), inner))?,
            "!" => {
                let is_zero = self.operand().and_then(|inner| self.join(Operator::Equal, number(0), inner))?;
                self.join(Operator::And, is_zero, number(1))?
            }
            "" => fail!("a value is missing"),
            _ if token.starts_with('\'') => number(character(token)?.into()),
            _ => fail!("expected a value, but found `{whole}`"),
        };
        self.depth -= 1;
        Ok(tree)
    }

    fn word(&mut self, word: &str) -> Result<Expression> {
        if !word.starts_with(|c: char| c.is_ascii_digit()) || numeric_reference(word).is_some() {
            return (self.lookup)(word);
        }
        let digits = word.trim_end_matches(['u', 'U', 'l', 'L']);
        let (radix, digits) = match digits.as_bytes() {
            [b'0', b'x' | b'X', ..] => (16, &digits[2..]),
            [b'0', b'b' | b'B', ..] => (2, &digits[2..]),
            [b'0', ..] => (8, digits),
            _ => (10, digits),
        };
        match u64::from_str_radix(digits, radix) {
            Ok(value) => Ok(Expression::Number(value as i64)),
            Err(cause) if *cause.kind() == std::num::IntErrorKind::PosOverflow => {
                fail!("`{word}` does not fit in 64 bits")
            }
            Err(_) if radix == 8 && digits.bytes().all(|b| b.is_ascii_digit()) => {
                fail!("`{word}` starts with 0, but is not octal")
            }
            Err(_) => fail!("`{word}` is not a number"),
        }
    }
}

/// The label's number, and whether it lies ahead, if this is a reference such as `1f` or `2b`.
pub fn numeric_reference(word: &str) -> Option<(u64, bool)> {
    Some((word.strip_suffix(['f', 'b'])?.parse().ok()?, word.ends_with('f')))
}
