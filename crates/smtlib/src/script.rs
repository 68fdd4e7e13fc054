//! The commands of a script.

use proofmark_logic::{Builtin, Int, Prover, Term};
use rustc_hash::FxHashMap;

use crate::sorts::{Sort, Sorts};
use crate::syntax::{Expr, Fault, Result, parse};

/// The kernel work that reading one script may take. Nested `define-fun`s can ask for exponentially much.
const FUEL: u64 = 100_000_000;
/// The longest part of a symbol that names its variable.
const MAX_HINT: usize = 40;

/// What a script asks about.
#[derive(Default)]
pub struct Problem {
    /// With the ranges of the bit-vector constants.
    pub assertions: Vec<Term>,
    /// Whether the assertions could tell apart two functions that stand for one array of bit-vectors.
    pub compares_vector_arrays: bool,
    pub has_vectors: bool,
}

/// A term with its sort.
#[derive(Clone)]
pub struct Sorted {
    pub term: Term,
    pub sort: Sort,
}

pub enum Function {
    /// A variable, the sorts of its arguments, and that of its result.
    Declared(Term, Vec<Sort>, Sort),
    /// Parameters, and a body.
    Defined(Vec<Sorted>, Sorted),
}

/// Why an operator gives no term.
pub enum Refusal {
    Message(String),
    Logic(proofmark_logic::Error),
}

pub type Built<T = Sorted> = std::result::Result<T, Refusal>;

impl<E: Into<proofmark_logic::Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Refusal::Logic(error.into())
    }
}

pub fn refuse<T>(message: impl Into<String>) -> Built<T> {
    Err(Refusal::Message(message.into()))
}

pub struct Script<'a, 'p> {
    pub prover: &'p mut Prover,
    pub sorts: Sorts<'a>,
    pub functions: FxHashMap<&'a str, Function>,
    /// What each name is bound to, innermost last.
    pub locals: FxHashMap<&'a str, Vec<Sorted>>,
    /// How many quantifiers and parameter lists surround the current term.
    pub binders: usize,
    pub problem: Problem,
}

/// Reads a script with one `(check-sat)`.
pub fn read(prover: &mut Prover, text: &str) -> Result<Problem> {
    let (commands, fuel) = (parse(text)?, prover.fuel());
    prover.refuel(FUEL);
    let (sorts, functions, locals, problem) = Default::default();
    let (mut script, mut is_asked) = (Script { prover, sorts, functions, locals, binders: 0, problem }, false);
    for command in &commands {
        let (name, arguments) = command.as_form().ok_or_else(|| command.fault("expected a command"))?;
        match name {
            "exit" => break,
            "set-logic" | "set-info" | "set-option" | "echo" => {}
            _ if name.starts_with("get-") => {}
            _ if is_asked => return Err(command.fault(format!("`{name}` after `check-sat` is not supported"))),
            "check-sat" if arguments.is_empty() => is_asked = true,
            _ => script.command(command, name, arguments)?,
        }
    }
    script.prover.refuel(fuel);
    if is_asked { Ok(script.problem) } else { Err(Fault::new(text.trim_end().len(), "the script has no `check-sat`")) }
}

impl<'a> Script<'a, '_> {
    /// Gives a refusal the place of an expression.
    pub fn at<T>(&mut self, expr: &Expr<'_>, build: impl FnOnce(&mut Self) -> Built<T>) -> Result<T> {
        build(self).map_err(|refusal| match refusal {
            Refusal::Message(message) => expr.fault(message),
            Refusal::Logic(error) => expr.fault(self.prover.describe(&error)),
        })
    }

    fn command(&mut self, command: &Expr<'a>, name: &str, arguments: &'a [Expr<'a>]) -> Result<()> {
        match (name, arguments) {
            ("assert", [formula]) => {
                let formula = self.term_of_sort(formula, &Sort::Bool)?;
                self.problem.assertions.push(formula);
                Ok(())
            }
            ("declare-sort", [name]) => self.sorts.declare(name, 0),
            ("declare-sort", [name, arity]) => self.sorts.declare(name, arity.index()?),
            ("define-sort", [name, parameters, body]) => self.sorts.define(name, parameters, body),
            ("declare-const", [name, sort]) => self.declare(name, &[], sort),
            ("declare-fun", [name, parameters, sort]) => self.declare(name, parameters.list()?, sort),
            ("define-const", [name, sort, body]) => self.define(name, &[], sort, body),
            ("define-fun", [name, parameters, sort, body]) => self.define(name, parameters.list()?, sort, body),
            (
                "assert" | "check-sat" | "declare-sort" | "define-sort" | "declare-const" | "declare-fun"
                | "define-const" | "define-fun",
                _,
            ) => Err(command.fault(format!("`{name}` does not take {} arguments", arguments.len()))),
            _ => Err(command.fault(format!("the command `{name}` is not supported"))),
        }
    }

    /// A new variable for a function of these sorts.
    pub fn variable(&mut self, name: &str, parameters: &[Sort], result: &Sort) -> Built<Term> {
        let is_vector = matches!(result, Sort::Vector(_)) || result.is_vector_array();
        let parameters = parameters.iter().map(|sort| self.sorts.type_of(self.prover, sort));
        let (parameters, result) =
            (parameters.collect::<proofmark_logic::Result<Vec<_>>>()?, self.sorts.type_of(self.prover, result)?);
        self.problem.has_vectors |= is_vector;
        let ty = self.prover.function_type(&parameters, result)?;
        Ok(self.prover.fresh(&name[..name.floor_char_boundary(MAX_HINT)], ty)?)
    }

    fn declare(&mut self, name: &Expr<'a>, parameters: &[Expr<'a>], sort: &Expr<'a>) -> Result<()> {
        let parameters = parameters.iter().map(|sort| self.sorts.read(sort)).collect::<Result<Vec<_>>>()?;
        let (sort, text) = (self.sorts.read(sort)?, name.symbol()?);
        let term = self.at(name, |script| script.variable(text, &parameters, &sort))?;
        if !parameters.is_empty() {
            self.problem.compares_vector_arrays |= parameters.iter().any(Sort::is_vector_array);
            return self.add_function(name, Function::Declared(term, parameters, sort));
        } else if let Sort::Vector(width) = sort {
            self.at(name, |script| {
                let (zero, modulus) = (script.prover.integer(0)?, script.prover.integer(Int::ONE << width)?);
                script.problem.assertions.push(script.prover.build(Builtin::AtMost, &[zero, term])?);
                script.problem.assertions.push(script.prover.build(Builtin::Less, &[term, modulus])?);
                Ok(())
            })?;
        }
        self.add_function(name, Function::Defined(Vec::new(), Sorted { term, sort }))
    }

    fn define(&mut self, name: &Expr<'a>, parameters: &[Expr<'a>], sort: &Expr<'a>, body: &Expr<'a>) -> Result<()> {
        let (sort, parameters) = (self.sorts.read(sort)?, self.variables(parameters)?);
        let term = self.under(&parameters, |script| script.term_of_sort(body, &sort))?;
        let parameters = parameters.into_iter().map(|parameter| parameter.1).collect();
        self.add_function(name, Function::Defined(parameters, Sorted { term, sort }))
    }

    pub fn add_function(&mut self, name: &Expr<'a>, function: Function) -> Result<()> {
        let text = name.symbol()?;
        match self.functions.insert(text, function) {
            Some(_) => Err(name.fault(format!("`{text}` is declared already"))),
            None => Ok(()),
        }
    }
}
