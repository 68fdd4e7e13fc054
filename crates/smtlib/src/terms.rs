//! The forms of a term: literals, names, calls, binders and annotations.

use proofmark_logic::{Builtin, Int, Term};

use crate::script::{Built, Function, Script, Sorted, refuse};
use crate::sorts::{Sort, vector, width_limit};
use crate::syntax::{Expr, Kind, Result};

/// The most digits of a numeral.
const MAX_DIGITS: usize = 100_000;

type Binding<'a> = (&'a str, Sorted);

impl<'a> Script<'a, '_> {
    pub fn term_of_sort(&mut self, expr: &Expr<'a>, expected: &Sort) -> Result<Term> {
        let Sorted { term, sort } = self.term(expr)?;
        if sort == *expected { Ok(term) } else { Err(expr.fault(format!("expected {expected}, but this is {sort}"))) }
    }

    fn term(&mut self, expr: &Expr<'a>) -> Result<Sorted> {
        let items = match &expr.kind {
            Kind::Symbol(name) => return self.at(expr, |script| script.call(name, &[])),
            Kind::Number(digits) => return self.at(expr, |script| script.number(digits)),
            Kind::List(items) if items.len() > 1 => items,
            _ => return Err(expr.fault("expected a term")),
        };
        match (items[0].as_symbol(), &items[1..]) {
            (Some("let"), [bindings, body]) => self.let_in(bindings, body),
            (Some(binder @ ("forall" | "exists" | "lambda")), [variables, body]) => self.bind(binder, variables, body),
            (Some("!"), [body, attributes @ ..]) => self.annotated(body, attributes),
            (Some("as"), [name, sort]) => {
                let sort = self.sorts.read(sort)?;
                Ok(Sorted { term: self.term_of_sort(name, &sort)?, sort })
            }
            (Some("_"), [name, width])
                if let Some(digits) = name.as_symbol().and_then(|name| name.strip_prefix("bv")) =>
            {
                let width = width.index()?;
                self.at(expr, |script| script.vector_literal(digits, 10, width))
            }
            (Some(word @ ("let" | "forall" | "exists" | "lambda" | "as" | "_" | "match")), _) => {
                Err(expr.fault(format!("this form of `{word}` is not supported")))
            }
            (_, arguments) => self.application(expr, &items[0], arguments),
        }
    }

    fn application(&mut self, expr: &Expr<'a>, head: &Expr<'a>, arguments: &[Expr<'a>]) -> Result<Sorted> {
        let mut values = Vec::with_capacity(arguments.len());
        for argument in arguments {
            values.push(self.term(argument)?);
        }
        match (head.as_symbol(), head.as_form()) {
            (Some(name), _) => self.at(expr, |script| script.call(name, &values)),
            (_, Some(("_", [name, indices @ ..]))) => {
                let (name, indices) = (name.symbol()?, indices.iter().map(Expr::index).collect::<Result<Vec<_>>>()?);
                self.at(expr, |script| script.indexed(name, &indices, &values))
            }
            (_, Some(("as", [name, sort]))) if name.as_symbol() == Some("const") => {
                let sort = self.sorts.read(sort)?;
                self.at(expr, |script| script.constant_array(sort, &values))
            }
            _ => Err(head.fault("expected a function")),
        }
    }

    fn number(&mut self, text: &str) -> Built {
        match (text.strip_prefix("#b"), text.strip_prefix("#x")) {
            (Some(digits), _) => self.vector_literal(digits, 2, digits.len()),
            (_, Some(digits)) => self.vector_literal(digits, 16, 4 * digits.len()),
            _ if text.contains('.') => refuse("real numbers are not supported"),
            _ => Ok(Sorted { term: self.prover.integer(numeral(text, 10)?)?, sort: Sort::Int }),
        }
    }

    fn vector_literal(&mut self, digits: &str, radix: u32, width: usize) -> Built {
        let Some(sort) = vector(width) else { return refuse(width_limit()) };
        Ok(Sorted { term: self.prover.integer(numeral(digits, radix)? % (Int::ONE << width))?, sort })
    }

    fn call(&mut self, name: &str, arguments: &[Sorted]) -> Built {
        if let Some(local) = self.locals.get(name).and_then(|values| values.last()) {
            check_arguments(name, [].iter(), arguments)?;
            return Ok(local.clone());
        }
        let terms = arguments.iter().map(|argument| argument.term);
        match self.functions.get(name) {
            Some(Function::Declared(function, parameters, result)) => {
                check_arguments(name, parameters.iter(), arguments)?;
                let term = self.prover.call(*function, &terms.collect::<Vec<_>>())?;
                self.in_range(Sorted { term, sort: result.clone() })
            }
            Some(Function::Defined(parameters, body)) => {
                check_arguments(name, parameters.iter().map(|parameter| &parameter.sort), arguments)?;
                let pairs: Vec<_> = parameters.iter().map(|parameter| parameter.term).zip(terms).collect();
                let mut term = [body.term];
                self.prover.substitute(&mut term, &pairs)?;
                Ok(Sorted { term: term[0], sort: body.sort.clone() })
            }
            None => self.operator(name, arguments),
        }
    }

    /// Reads a term with some names bound.
    fn with<T>(&mut self, bindings: &[Binding<'a>], read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        bindings.iter().for_each(|(name, value)| self.locals.entry(name).or_default().push(value.clone()));
        let result = read(self);
        bindings.iter().for_each(|(name, _)| _ = self.locals.get_mut(name).and_then(Vec::pop));
        result
    }

    /// The same for names that stand for variables.
    pub fn under<T>(&mut self, bindings: &[Binding<'a>], read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.binders += bindings.len();
        let result = self.with(bindings, read);
        self.binders -= bindings.len();
        result
    }

    fn let_in(&mut self, bindings: &Expr<'a>, body: &Expr<'a>) -> Result<Sorted> {
        let mut values = Vec::new();
        for binding in bindings.list()? {
            let (name, value) = binding.binding()?;
            values.push((name, self.term(value)?));
        }
        self.with(&values, |script| script.term(body))
    }

    /// A new variable for each name and sort of a list.
    pub fn variables(&mut self, list: &[Expr<'a>]) -> Result<Vec<Binding<'a>>> {
        let variable = |item: &Expr<'a>| {
            let (name, sort) = item.binding()?;
            let sort = self.sorts.read(sort)?;
            Ok((name, Sorted { term: self.at(item, |script| script.variable(name, &[], &sort))?, sort }))
        };
        list.iter().map(variable).collect()
    }

    fn bind(&mut self, binder: &str, list: &Expr<'a>, body: &Expr<'a>) -> Result<Sorted> {
        let mut bindings = self.variables(list.list()?)?;
        let variables: Vec<Term> = bindings.iter().map(|binding| binding.1.term).collect();
        if bindings.iter().any(|binding| binding.1.sort.is_vector_array()) {
            return Err(list.fault("a bound variable that is an array of bit-vectors is not supported"));
        } else if binder == "lambda" {
            let [(_, index)] = &bindings[..] else { return Err(list.fault("`lambda` must have one variable")) };
            let element = self.under(&bindings, |script| script.term(body))?;
            return self.at(list, |script| script.array_of(index, element));
        }
        for binding in &mut bindings {
            binding.1 = self.at(list, |script| script.in_range(binding.1.clone()))?;
        }
        let formula = self.under(&bindings, |script| script.quantified_body(body))?;
        let quantifier = if binder == "forall" { Builtin::Forall } else { Builtin::Exists };
        self.at(list, |script| {
            let mut term = formula;
            for &variable in variables.iter().rev() {
                let predicate = script.prover.lambda(variable, term)?;
                term = script.prover.build(quantifier, &[predicate])?;
            }
            Ok(Sorted { term, sort: Sort::Bool })
        })
    }

    /// The body of a quantifier, inside the triggers that its patterns give.
    fn quantified_body(&mut self, body: &Expr<'a>) -> Result<Term> {
        let mut formula = self.term_of_sort(body, &Sort::Bool)?;
        let Some(("!", [_, attributes @ ..])) = body.as_form() else { return Ok(formula) };
        for patterns in values_of(attributes, ":pattern").rev() {
            for (position, pattern) in patterns.list()?.iter().enumerate().rev() {
                let (term, name) = (self.term(pattern)?.term, if position == 0 { "trigger" } else { "also" });
                formula = self.at(pattern, |script| Ok(script.prover.named_call(name, &[term, formula])?))?;
            }
        }
        Ok(formula)
    }

    fn annotated(&mut self, body: &Expr<'a>, attributes: &[Expr<'a>]) -> Result<Sorted> {
        let value = self.term(body)?;
        // A name may stand only for a closed term.
        for name in values_of(attributes, ":named").filter(|_| self.binders == 0).collect::<Vec<_>>() {
            self.add_function(name, Function::Defined(Vec::new(), value.clone()))?;
        }
        Ok(value)
    }
}

fn values_of<'e, 'a>(attributes: &'e [Expr<'a>], keyword: &'e str) -> impl DoubleEndedIterator<Item = &'e Expr<'a>> {
    let pairs = attributes.windows(2).filter(move |pair| matches!(pair[0].kind, Kind::Keyword(own) if own == keyword));
    pairs.map(|pair| &pair[1])
}

fn numeral(digits: &str, radix: u32) -> Built<Int> {
    if digits.len() > MAX_DIGITS {
        return refuse(format!("a numeral has more than {MAX_DIGITS} digits"));
    }
    let value = digits.chars().all(|digit| digit.is_digit(radix)).then(|| Int::from_str_radix(digits, radix).ok());
    value.flatten().map_or_else(|| refuse(format!("`{digits}` is not a numeral in base {radix}")), Ok)
}

pub fn check_arguments<'s>(
    name: &str,
    parameters: impl ExactSizeIterator<Item = &'s Sort>,
    arguments: &[Sorted],
) -> Built<()> {
    if parameters.len() != arguments.len() {
        return refuse(format!("`{name}` takes {} arguments, but has {}", parameters.len(), arguments.len()));
    }
    match parameters.zip(arguments).zip(1..).find(|((sort, argument), _)| **sort != argument.sort) {
        Some(((sort, found), place)) => {
            refuse(format!("argument {place} of `{name}` must be {sort}, but is {}", found.sort))
        }
        None => Ok(()),
    }
}
