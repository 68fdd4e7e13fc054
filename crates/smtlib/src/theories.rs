//! The operators of the core theory, integers and arrays.

use std::iter::repeat_n;
use std::rc::Rc;

use proofmark_logic::{Builtin, Int, Term};

use crate::script::{Built, Script, Sorted, refuse};
use crate::sorts::Sort;
use crate::terms::check_arguments;

/// Checks that there are at least `least` arguments, all of one sort, and gives their terms.
pub fn all_of(name: &str, sort: &Sort, least: usize, arguments: &[Sorted]) -> Built<Vec<Term>> {
    check_arguments(name, repeat_n(sort, arguments.len().max(least)), arguments)?;
    Ok(arguments.iter().map(|argument| argument.term).collect())
}

impl Script<'_, '_> {
    pub fn build(&mut self, builtin: Builtin, arguments: &[Term]) -> Built<Term> {
        Ok(self.prover.build(builtin, arguments)?)
    }

    pub fn operator(&mut self, name: &str, arguments: &[Sorted]) -> Built {
        let (term, sort) = match (name, arguments) {
            ("true" | "false", []) => (self.prover.boolean(name == "true"), Sort::Bool),
            ("not" | "and" | "or" | "xor" | "=>", _) => (self.connective(name, arguments)?, Sort::Bool),
            ("=" | "distinct", [first, ..]) => {
                self.problem.compares_vector_arrays |= first.sort.is_vector_array();
                (self.equality(name, &all_of(name, &first.sort, 1 + usize::from(name == "="), arguments)?)?, Sort::Bool)
            }
            ("ite", [_, then, ..]) => {
                check_arguments(name, [&Sort::Bool, &then.sort, &then.sort].into_iter(), arguments)?;
                (self.build(Builtin::If, &[arguments[0].term, then.term, arguments[2].term])?, then.sort.clone())
            }
            ("<" | "<=" | ">" | ">=", _) => (self.order(name, &all_of(name, &Sort::Int, 2, arguments)?)?, Sort::Bool),
            ("+" | "-" | "*" | "div" | "mod" | "abs", _) => (self.arithmetic(name, arguments)?, Sort::Int),
            ("select" | "store", [Sorted { term: array, sort: sort @ Sort::Array(parts) }, ..]) => {
                let parameters = [sort, &parts[0], &parts[1]];
                check_arguments(name, parameters.into_iter().take(if name == "store" { 3 } else { 2 }), arguments)?;
                self.problem.compares_vector_arrays |= parts[0].is_vector_array();
                if name == "select" {
                    let term = self.prover.call(*array, &[arguments[1].term])?;
                    return self.in_range(Sorted { term, sort: parts[1].clone() });
                }
                (self.prover.named_call("update", &[*array, arguments[1].term, arguments[2].term])?, sort.clone())
            }
            ("select" | "store", _) => return refuse(format!("argument 1 of `{name}` must be an array")),
            ("true" | "false" | "=" | "distinct" | "ite", _) => {
                return refuse(format!("`{name}` does not take {} arguments", arguments.len()));
            }
            _ => return self.vector_operator(name, arguments),
        };
        Ok(Sorted { term, sort })
    }

    /// Joins terms in a balanced tree, so that a long list makes no deep term.
    fn balanced(&mut self, builtin: Builtin, terms: &[Term]) -> Built<Term> {
        match terms {
            [] => Ok(self.prover.boolean(builtin == Builtin::And)),
            [term] => Ok(*term),
            _ => {
                let (left, right) = terms.split_at(terms.len() / 2);
                let parts = [self.balanced(builtin, left)?, self.balanced(builtin, right)?];
                self.build(builtin, &parts)
            }
        }
    }

    fn connective(&mut self, name: &str, arguments: &[Sorted]) -> Built<Term> {
        let terms = all_of(name, &Sort::Bool, if matches!(name, "xor" | "=>") { 2 } else { 0 }, arguments)?;
        match (name, &terms[..]) {
            ("and", _) => self.balanced(Builtin::And, &terms),
            ("or", _) => self.balanced(Builtin::Or, &terms),
            ("xor", [first, others @ ..]) => others.iter().try_fold(*first, |left, &right| self.differ(left, right)),
            ("=>", [premises @ .., last]) => {
                premises.iter().rev().try_fold(*last, |rest, &premise| self.build(Builtin::Implies, &[premise, rest]))
            }
            (_, &[operand]) => self.build(Builtin::Not, &[operand]),
            _ => refuse(format!("`{name}` takes 1 argument, but has {}", terms.len())),
        }
    }

    fn differ(&mut self, left: Term, right: Term) -> Built<Term> {
        let equation = self.prover.equals(left, right)?;
        self.build(Builtin::Not, &[equation])
    }

    fn equality(&mut self, name: &str, terms: &[Term]) -> Built<Term> {
        let mut parts = Vec::new();
        for (position, &right) in terms.iter().enumerate().skip(1) {
            if name == "=" {
                parts.push(self.prover.equals(terms[position - 1], right)?);
                continue;
            }
            for &left in &terms[..position] {
                parts.push(self.differ(left, right)?);
            }
        }
        self.balanced(Builtin::And, &parts)
    }

    /// A chain of `<`, `<=`, `>` or `>=`.
    pub fn order(&mut self, name: &str, terms: &[Term]) -> Built<Term> {
        let builtin = if name.ends_with('=') { Builtin::AtMost } else { Builtin::Less };
        let ordered = |pair: &[Term]| if name.starts_with('>') { [pair[1], pair[0]] } else { [pair[0], pair[1]] };
        let parts = terms.windows(2).map(|pair| self.build(builtin, &ordered(pair))).collect::<Built<Vec<_>>>()?;
        self.balanced(Builtin::And, &parts)
    }

    fn arithmetic(&mut self, name: &str, arguments: &[Sorted]) -> Built<Term> {
        let terms = all_of(name, &Sort::Int, 1, arguments)?;
        match (name, &terms[..]) {
            ("+", _) => self.balanced(Builtin::Add, &terms),
            ("*", _) => self.balanced(Builtin::Multiply, &terms),
            ("-", &[operand]) => self.negative(operand),
            ("-", &[first, ..]) => {
                let others = self.balanced(Builtin::Add, &terms[1..])?;
                self.build(Builtin::Subtract, &[first, others])
            }
            ("abs", &[operand]) => self.magnitude(operand),
            ("div", &[first, _, ..]) => terms[1..].iter().try_fold(first, |x, &y| self.divide(Builtin::Divide, x, y)),
            ("mod", &[x, y]) => self.divide(Builtin::Remainder, x, y),
            _ => refuse(format!("`{name}` does not take {} arguments", terms.len())),
        }
    }

    pub fn negative(&mut self, operand: Term) -> Built<Term> {
        if let Some(value) = self.prover.as_integer(operand).map(|value| -value) {
            return Ok(self.prover.integer(value)?);
        }
        let zero = self.prover.integer(0)?;
        self.build(Builtin::Subtract, &[zero, operand])
    }

    pub fn magnitude(&mut self, operand: Term) -> Built<Term> {
        let (zero, negative) = (self.prover.integer(0)?, self.negative(operand)?);
        let is_negative = self.build(Builtin::Less, &[operand, zero])?;
        self.build(Builtin::If, &[is_negative, negative, operand])
    }

    /// The logic fixes the result of a division by zero. In SMT-LIB it is any function of the dividend.
    fn divide(&mut self, builtin: Builtin, x: Term, y: Term) -> Built<Term> {
        let result = self.build(builtin, &[x, y])?;
        if self.prover.as_integer(y).is_some_and(|divisor| *divisor != Int::ZERO) {
            return Ok(result);
        }
        let (int, zero) = (self.prover.int_type(), self.prover.integer(0)?);
        let ty = self.prover.function_type(&[int], int)?;
        let unspecified = self.prover.var(if builtin == Builtin::Divide { "div0" } else { "mod0" }, ty)?;
        let parts = [self.prover.equals(y, zero)?, self.prover.call(unspecified, &[x])?, result];
        self.build(Builtin::If, &parts)
    }

    pub fn constant_array(&mut self, sort: Sort, arguments: &[Sorted]) -> Built {
        let Sort::Array(parts) = sort else { return refuse(format!("`const` must be an array, but is {sort}")) };
        check_arguments("const", [&parts[1]].into_iter(), arguments)?;
        let index = Sorted { term: self.variable("i", &[], &parts[0])?, sort: parts[0].clone() };
        self.array_of(&index, arguments[0].clone())
    }

    /// The array that has `element` at the variable `index`.
    pub fn array_of(&mut self, index: &Sorted, element: Sorted) -> Built {
        // Two such functions could differ outside the range of the index, and still stand for one array.
        if matches!(index.sort, Sort::Vector(_)) || index.sort.is_vector_array() {
            return refuse("`const` and `lambda` are not supported for an index of bit-vectors");
        }
        let term = self.prover.lambda(index.term, element.term)?;
        Ok(Sorted { term, sort: Sort::Array(Rc::new([index.sort.clone(), element.sort])) })
    }
}
