//! Writes terms and types, until a limit on work is reached.

use proofmark_kernel::{Builtin, Int, Kernel, Node, Shape, Term, Type};

use super::form::{CONTRACT, Form, Level, POSTFIX, UNARY};
use super::names::{Scope, identifier};
use crate::terms::call;

/// The limit was reached.
pub(super) struct TooLong;

type Written = Result<(), TooLong>;
type Outcome = Result<String, String>;

pub(super) struct Writer<'a> {
    kernel: &'a Kernel,
    scope: Scope,
    text: String,
    /// A unit for each byte of the text, and more for searches that print nothing.
    work: usize,
    limit: usize,
}

impl<'a> Writer<'a> {
    /// What `write` writes, or as an error the start of that, and the work that it took.
    pub fn run(
        kernel: &'a Kernel,
        scope: Scope,
        limit: usize,
        write: impl Fn(&mut Self) -> Written,
    ) -> (Outcome, usize) {
        let mut writer = Self { kernel, scope, text: String::new(), work: 0, limit };
        (if write(&mut writer).is_ok() { Ok(writer.text) } else { Err(writer.text) }, writer.work)
    }

    pub fn ty(&mut self, ty: Type) -> Written {
        let (kernel, int) = (self.kernel, self.kernel.int_type());
        match kernel.shape(ty) {
            &Shape::Function(from, to) if (from, to) == (int, int) => self.put("array"),
            &Shape::Function(from, to) => {
                self.list("fn(", &[from], ") -> ", Self::ty)?;
                self.ty(to)
            }
            &Shape::Variable(name) => self.put(&format!("'{}", identifier(kernel.text(name)))),
            Shape::Named(name, parts) => {
                let name = kernel.text(*name);
                // The producer's type must not pass for the one above.
                self.put(&if name == "array" { "`array`".into() } else { identifier(name) })?;
                if parts.is_empty() { Ok(()) } else { self.list("<", parts, ">", Self::ty) }
            }
        }
    }

    /// Writes a term in a place that needs it to bind at least as tightly as `level`.
    pub fn term(&mut self, term: Term, level: Level) -> Written {
        let form = Form::of(self.kernel, term, &mut self.work);
        let (open, close) = if form.level() < level { ("(", ")") } else { ("", "") };
        self.put(open)?;
        self.form(term, form)?;
        self.put(close)
    }

    fn form(&mut self, term: Term, form: Form<'a>) -> Written {
        match form {
            Form::Keyword(word) => self.put(word),
            Form::Name(name) => self.put(&identifier(name)),
            Form::Bound(index) => self.put(&String::from(self.scope.bound(index))),
            Form::Number(value) => self.put(&number(value)),
            Form::Text(bytes) => self.put(&format!("\"{}\"", bytes.escape_ascii()).replace(' ', "\\x20")),
            Form::List(items) => self.terms("[", &items, "]"),
            Form::Contract(values) => {
                self.put("contract {")?;
                for (field, value) in CONTRACT.iter().zip(values) {
                    self.terms(&format!("\n    {field}: "), &[value], ",")?;
                }
                self.put("\n  }")
            }
            Form::Not(negated) => {
                self.put("!")?;
                self.term(negated, UNARY)
            }
            Form::Infix(left, operator, right) => {
                self.term(left, operator.left)?;
                self.put(&format!(" {} ", operator.text))?;
                self.term(right, operator.right)
            }
            Form::If([condition, then, otherwise]) => {
                self.terms("if ", &[condition], " ")?;
                self.terms("{ ", &[then], " } else ")?;
                let is_chained = self.kernel.arguments::<3>(Builtin::If, otherwise).is_some();
                if is_chained { self.term(otherwise, 0) } else { self.terms("{ ", &[otherwise], " }") }
            }
            Form::Quantifier(quantifier, lambda) => {
                self.put(&format!("{quantifier} "))?;
                self.binder(lambda, Some(quantifier).filter(|&it| it != "choose"), " :: ")
            }
            Form::Lambda(lambda) => {
                self.put("|")?;
                self.binder(lambda, None, "| ")
            }
            Form::Let(lambda, value) => {
                let (name, _, body) = self.variable(lambda)?;
                self.put(&format!("let {name} = "))?;
                self.term(value, 1)?;
                self.scope.enter(name);
                self.terms("; ", &[body], "")?;
                self.scope.leave();
                Ok(())
            }
            Form::Field(record, field, arguments) => {
                self.term(record, POSTFIX)?;
                self.put(field)?;
                if arguments.is_empty() { Ok(()) } else { self.arguments(term, &arguments) }
            }
            Form::Call(function, arguments) => {
                self.term(function, POSTFIX)?;
                let is_constant = matches!(self.kernel.node(function), Node::Constant(..));
                if is_constant { self.terms("(", &arguments, ")") } else { self.arguments(term, &arguments) }
            }
        }
    }

    /// The arguments of a call, in square brackets if they index an array.
    fn arguments(&mut self, call: Term, arguments: &[Term]) -> Written {
        let is_number = |term| self.kernel.type_of(term) == self.kernel.int_type();
        match arguments {
            &[index] if is_number(index) && is_number(call) => self.terms("[", arguments, "]"),
            _ => self.terms("(", arguments, ")"),
        }
    }

    /// Writes a lambda's variable, those of the same quantifier just inside it, the separator, and the body.
    fn binder(&mut self, lambda: Term, quantifier: Option<&str>, separator: &str) -> Written {
        let (name, ty, body) = self.variable(lambda)?;
        self.put(&name)?;
        if ty != self.kernel.int_type() {
            self.list(": ", &[ty], "", Self::ty)?;
        }
        self.scope.enter(name);
        match quantifier.and_then(|quantifier| call(self.kernel, quantifier, body)) {
            Some([inner]) if matches!(self.kernel.node(inner), Node::Lambda(..)) => {
                self.put(", ")?;
                self.binder(inner, quantifier, separator)?;
            }
            _ => self.terms(separator, &[body], "")?,
        }
        self.scope.leave();
        Ok(())
    }

    /// A name for a lambda's variable, its type, and the body.
    fn variable(&mut self, lambda: Term) -> Result<(String, Type, Term), TooLong> {
        let Node::Lambda(ty, body) = self.kernel.node(lambda) else { return Err(TooLong) };
        let (name, work) = self.scope.fresh(self.kernel, lambda);
        self.work += work;
        Ok((name, ty, body))
    }

    fn terms(&mut self, open: &str, terms: &[Term], close: &str) -> Written {
        self.list(open, terms, close, |writer, term| writer.term(term, 0))
    }

    fn list<T: Copy>(&mut self, open: &str, items: &[T], close: &str, each: fn(&mut Self, T) -> Written) -> Written {
        self.put(open)?;
        for (index, &item) in items.iter().enumerate() {
            self.put(if index == 0 { "" } else { ", " })?;
            each(self, item)?;
        }
        self.put(close)
    }

    fn put(&mut self, text: &str) -> Written {
        self.text += text;
        self.work += text.len();
        if self.work <= self.limit { Ok(()) } else { Err(TooLong) }
    }
}

/// A number in hexadecimal if it is round there, and otherwise in decimal.
fn number(value: &Int) -> String {
    let hexadecimal = format!("{value:#x}");
    if hexadecimal.ends_with("0000") || hexadecimal.ends_with("ffff") { hexadecimal } else { value.to_string() }
}
