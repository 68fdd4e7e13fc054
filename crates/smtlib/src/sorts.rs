//! Sorts, and the types that stand for them: a bit-vector is an integer, and an array a function.

use std::fmt;
use std::rc::Rc;

use proofmark_logic::{Prover, Type};
use rustc_hash::FxHashMap;

use crate::syntax::{Expr, Kind, Result};

/// The widest bit-vector.
pub const MAX_WIDTH: usize = 4096;
/// How many sorts one sort may be made of, once definitions are expanded.
const MAX_PARTS: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sort {
    Bool,
    Int,
    Vector(usize),
    Array(Rc<[Sort; 2]>),
    /// The number of its declaration, its name, and its arguments.
    Declared(usize, Rc<str>, Rc<[Sort]>),
}

impl fmt::Display for Sort {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Sort::Bool => write!(formatter, "Bool"),
            Sort::Int => write!(formatter, "Int"),
            Sort::Vector(width) => write!(formatter, "(_ BitVec {width})"),
            Sort::Array(parts) => write!(formatter, "(Array {} {})", parts[0], parts[1]),
            Sort::Declared(_, name, arguments) if arguments.is_empty() => write!(formatter, "{name}"),
            Sort::Declared(_, name, arguments) => {
                write!(formatter, "({name}")?;
                arguments.iter().try_for_each(|argument| write!(formatter, " {argument}"))?;
                write!(formatter, ")")
            }
        }
    }
}

impl Sort {
    /// Whether this is an array whose type has more values than the sort: at other indices, or out of range.
    pub fn is_vector_array(&self) -> bool {
        let is_inexact = |part: &Sort| matches!(part, Sort::Vector(_)) || part.is_vector_array();
        matches!(self, Sort::Array(parts) if parts.iter().any(is_inexact))
    }
}

enum Meaning<'a> {
    Declared { number: usize, arity: usize },
    Defined { parameters: Vec<&'a str>, body: &'a Expr<'a> },
}

/// The sorts that a script has named.
#[derive(Default)]
pub struct Sorts<'a> {
    names: FxHashMap<&'a str, Meaning<'a>>,
    /// The declared sorts that have a type variable, in the order of those.
    variables: Vec<Sort>,
}

impl<'a> Sorts<'a> {
    pub fn declare(&mut self, name: &Expr<'a>, arity: usize) -> Result<()> {
        self.add(name, Meaning::Declared { number: self.names.len(), arity })
    }

    pub fn define(&mut self, name: &Expr<'a>, parameters: &Expr<'a>, body: &'a Expr<'a>) -> Result<()> {
        let parameters = parameters.list()?.iter().map(Expr::symbol).collect::<Result<Vec<_>>>()?;
        let trial: Vec<_> = parameters.iter().map(|&parameter| (parameter, Sort::Bool)).collect();
        self.expand(body, &trial, &mut 0)?;
        self.add(name, Meaning::Defined { parameters, body })
    }

    fn add(&mut self, name: &Expr<'a>, meaning: Meaning<'a>) -> Result<()> {
        let text = name.symbol()?;
        if matches!(text, "Bool" | "Int") || self.names.insert(text, meaning).is_some() {
            return Err(name.fault(format!("the sort `{text}` exists already")));
        }
        Ok(())
    }

    pub fn read(&self, expr: &Expr<'a>) -> Result<Sort> {
        self.expand(expr, &[], &mut 0)
    }

    fn expand(&self, expr: &Expr<'a>, parameters: &[(&str, Sort)], parts: &mut usize) -> Result<Sort> {
        let (name, arguments) = match expr.kind {
            Kind::Symbol(name) => (name, &[][..]),
            _ => expr.as_form().ok_or_else(|| expr.fault("expected a sort"))?,
        };
        let given = parameters.iter().find(|parameter| parameter.0 == name && arguments.is_empty());
        *parts += given.map_or(1, |parameter| size(&parameter.1));
        if *parts > MAX_PARTS {
            return Err(expr.fault(format!("a sort has more than {MAX_PARTS} parts")));
        } else if let Some((_, sort)) = given {
            return Ok(sort.clone());
        } else if let ("_", [family, width]) = (name, arguments)
            && family.as_symbol() == Some("BitVec")
        {
            return vector(width.index()?).ok_or_else(|| width.fault(width_limit()));
        } else if name == "_" {
            return Err(expr.fault("the only indexed sort that is supported is `BitVec`"));
        }
        let arguments = arguments.iter().map(|argument| self.expand(argument, parameters, parts));
        let arguments = arguments.collect::<Result<Vec<_>>>()?;
        match (self.names.get(name), name, &arguments[..]) {
            (Some(&Meaning::Declared { number, arity }), ..) if arity == arguments.len() => {
                Ok(Sort::Declared(number, name.into(), arguments.into()))
            }
            (Some(Meaning::Defined { parameters, body }), ..) if parameters.len() == arguments.len() => {
                self.expand(body, &parameters.iter().copied().zip(arguments).collect::<Vec<_>>(), parts)
            }
            (None, "Bool", []) => Ok(Sort::Bool),
            (None, "Int", []) => Ok(Sort::Int),
            (None, "Array", [index, element]) => Ok(Sort::Array(Rc::new([index.clone(), element.clone()]))),
            (Some(_), ..) | (_, "Bool" | "Int" | "Array", _) => {
                Err(expr.fault(format!("the sort `{name}` does not take {} arguments", arguments.len())))
            }
            (_, "Real" | "String" | "RoundingMode", _) => {
                Err(expr.fault(format!("the sort `{name}` is not supported")))
            }
            _ => Err(expr.fault(format!("the sort `{name}` is not declared"))),
        }
    }

    pub fn type_of(&mut self, prover: &mut Prover, sort: &Sort) -> proofmark_logic::Result<Type> {
        Ok(match sort {
            Sort::Bool => prover.bool_type(),
            Sort::Int | Sort::Vector(_) => prover.int_type(),
            Sort::Array(parts) => {
                let (index, element) = (self.type_of(prover, &parts[0])?, self.type_of(prover, &parts[1])?);
                prover.function_type(&[index], element)?
            }
            Sort::Declared(..) => {
                let number = self.variables.iter().position(|known| known == sort).unwrap_or_else(|| {
                    self.variables.push(sort.clone());
                    self.variables.len() - 1
                });
                prover.type_variable(&format!("S{number}"))?
            }
        })
    }
}

fn size(sort: &Sort) -> usize {
    match sort {
        Sort::Array(parts) => 1 + parts.iter().map(size).sum::<usize>(),
        Sort::Declared(_, _, parts) => 1 + parts.iter().map(size).sum::<usize>(),
        _ => 1,
    }
}

pub fn vector(width: usize) -> Option<Sort> {
    (1..=MAX_WIDTH).contains(&width).then_some(Sort::Vector(width))
}

pub fn width_limit() -> String {
    format!("a bit-vector must have 1 to {MAX_WIDTH} bits")
}
