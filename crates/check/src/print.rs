//! Prints terms in the language that contracts are written in, so that what is shown is what was proved.

use std::cell::Cell;
use std::fmt::Write;

use proofmark_kernel::{Builtin, Error, Kernel, MAX_DEPTH, MAX_INTEGER_BITS, Name, Node, Shape, Term, Type};
use rustc_hash::FxHashSet;

/// Infix operators: the constant, how it is written, and how tightly it, its left side and its right side bind.
const OPERATORS: [(&str, &str, u8, u8, u8); 17] = [
    ("==>", "==>", 2, 3, 2),
    ("||", "||", 3, 3, 3),
    ("&&", "&&", 4, 4, 4),
    ("==", "==", 5, 6, 6),
    ("<=", "<=", 5, 6, 6),
    ("<", "<", 5, 6, 6),
    ("bit_or", "|", 6, 6, 7),
    ("bit_xor", "^", 7, 7, 8),
    ("bit_and", "&", 8, 8, 9),
    ("shift_left", "<<", 9, 9, 10),
    ("shift_right", ">>", 9, 9, 10),
    ("+", "+", 10, 10, 11),
    ("-", "-", 10, 10, 11),
    ("*", "*", 11, 11, 12),
    ("/", "/", 11, 11, 12),
    ("%", "%", 11, 11, 12),
    ("pow", "**", 13, 14, 13),
];
/// The fields of the trusted record `contract`.
const CONTRACT: [&str; 8] =
    ["arguments", "reads", "owns", "precondition", "stack", "terminates", "postcondition", "exits"];
const UNARY: u8 = 12;
const POSTFIX: u8 = 14;

/// A name as it is if it is a plain identifier, and otherwise quoted, so that it cannot pass for other syntax.
pub fn identifier(name: &str) -> String {
    const WORDS: [&str; 9] = ["true", "false", "if", "else", "let", "forall", "exists", "choose", "fn"];
    let word = |part: &str| {
        part.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && part.chars().all(|c| c.is_ascii_alphanumeric() || "_'".contains(c))
    };
    let plain = name.split('.').all(word) && !WORDS.contains(&name);
    let escaped = || name.escape_default().to_string().replace('`', "\\`").replace(' ', "\\x20");
    if plain { name.to_owned() } else { format!("`{}`", escaped()) }
}

/// A term as text, or `None` if that would be longer than `limit` bytes.
pub fn term(kernel: &mut Kernel, term: Term, limit: usize) -> Option<String> {
    let mut printer = Printer::new(kernel, term, limit);
    printer.term(term, 0).map(|()| printer.out)
}

/// A type as text, or `None` if that would be longer than `limit` bytes.
pub fn ty(kernel: &mut Kernel, ty: Type, limit: usize) -> Option<String> {
    let mut printer = Printer::new(kernel, kernel.boolean(true), limit);
    printer.ty(ty).map(|()| printer.out)
}

/// A term as text, cut short for a message.
pub fn brief(kernel: &mut Kernel, term: Term) -> String {
    let mut printer = Printer::new(kernel, term, 2000);
    let whole = printer.term(term, 0).is_some();
    printer.out + if whole { "" } else { " ..." }
}

/// A kernel error in words.
pub fn describe(kernel: &mut Kernel, error: Error) -> String {
    let mut type_text = |found| ty(kernel, found, 2000).unwrap_or_else(|| "a long type".into());
    match error {
        Error::TypeMismatch { expected, found } => {
            format!("expected type {}, found {}", type_text(expected), type_text(found))
        }
        Error::HiddenTypeVariable(hidden) => format!("a new constant's type lacks the variable {}", type_text(hidden)),
        Error::Mismatch { expected, found } => {
            format!("expected {}, found {}", brief(kernel, expected), brief(kernel, found))
        }
        Error::Form(form, found) => format!("expected {form}, found {}", brief(kernel, found)),
        Error::FreeVariable { variable, within } => {
            format!("{} is free in {}", brief(kernel, variable), brief(kernel, within))
        }
        Error::Hypothesis(hypothesis) => format!("a definition rests on the hypothesis {}", brief(kernel, hypothesis)),
        Error::Unknown(name) => format!("{} is not defined", identifier(kernel.text(name))),
        Error::Taken(name) => format!("{} is defined twice", identifier(kernel.text(name))),
        Error::NoConflict => "the chain of resolutions reaches no conflict".into(),
        Error::TooDeep => format!("nesting is deeper than the limit of {MAX_DEPTH}"),
        Error::TooWide => format!("an integer is wider than the limit of {MAX_INTEGER_BITS} bits"),
        Error::OutOfFuel => crate::error::OUT_OF_FUEL.into(),
    }
}

/// What the producer called a lambda's variable, if that is a plain word.
fn hint(kernel: &Kernel, lambda: Term) -> &str {
    let word = kernel.hint(lambda).and_then(|hint| kernel.text(hint).split('#').next());
    word.filter(|word| identifier(word) == *word && !word.contains('.')).unwrap_or("x")
}

struct Printer<'a> {
    kernel: &'a Kernel,
    out: String,
    /// Searches that print nothing lower it, so that it bounds time too.
    limit: Cell<usize>,
    /// The names that no variable may take, which include those of the variables bound so far.
    names: FxHashSet<String>,
    /// The latter alone, the innermost last.
    bound: Vec<String>,
}

impl<'a> Printer<'a> {
    fn new(kernel: &'a mut Kernel, term: Term, limit: usize) -> Self {
        let parts = kernel.subterms(term, |_, _| true).unwrap_or_default();
        let names = parts.into_iter().filter_map(|part| match kernel.node(part) {
            Node::Constant(name, _) | Node::Free(name, _) => Some(identifier(kernel.text(name))),
            Node::Lambda(ty, _) => {
                // A variable could pass for a constant that the term does not even mention, such as `meets`.
                // A number cannot, nor can an array, or a record that is named after its type.
                let (text, int) = (hint(kernel, part).to_owned(), kernel.int_type());
                let name = kernel.name(&text);
                let is_data = match *kernel.shape(ty) {
                    Shape::Function(from, to) => (from, to) == (int, int),
                    Shape::Named(own, _) => ty == int || own == name,
                    Shape::Variable(_) => false,
                };
                (kernel.declaration(name).is_some() && !is_data).then_some(text)
            }
            _ => None,
        });
        Self { names: names.collect(), bound: Vec::new(), kernel, out: String::new(), limit: limit.into() }
    }

    fn put(&mut self, text: impl std::fmt::Display) -> Option<()> {
        write!(self.out, "{text}").ok().filter(|()| self.out.len() <= self.limit.get())
    }

    fn spend(&self, work: usize) {
        self.limit.set(self.limit.get().saturating_sub(work));
    }

    fn name(&mut self, name: Name) -> Option<()> {
        self.put(identifier(self.kernel.text(name)))
    }

    fn list<T: Copy>(
        &mut self,
        [open, close]: [&str; 2],
        items: &[T],
        each: fn(&mut Self, T) -> Option<()>,
    ) -> Option<()> {
        self.put(open)?;
        for (index, &item) in items.iter().enumerate() {
            self.put(if index == 0 { "" } else { ", " })?;
            each(self, item)?;
        }
        self.put(close)
    }

    fn ty(&mut self, ty: Type) -> Option<()> {
        let int = self.kernel.int_type();
        match self.kernel.shape(ty) {
            Shape::Function(from, to) if (*from, *to) == (int, int) => self.put("array"),
            Shape::Function(from, to) => self.list(["fn(", ") -> "], &[*from], Self::ty).and_then(|()| self.ty(*to)),
            Shape::Variable(name) => self.put("'").and_then(|()| self.name(*name)),
            Shape::Named(name, _) if self.kernel.text(*name) == "array" => self.put("`array`"),
            Shape::Named(name, parts) if parts.is_empty() => self.name(*name),
            Shape::Named(name, parts) => self.name(*name).and_then(|()| self.list(["<", ">"], parts, Self::ty)),
        }
    }

    /// Prints a term in a place that needs it to bind at least as tightly as `level`.
    fn term(&mut self, term: Term, level: u8) -> Option<()> {
        let start = self.out.len();
        if self.form(term)? < level {
            self.spend((self.out.len() - start) / 1024);
            self.out.insert(start, '(');
            self.put(")")?;
        }
        Some(())
    }

    fn whole(&mut self, term: Term) -> Option<()> {
        self.term(term, 0)
    }

    /// Prints a term, and says how tightly it binds.
    fn form(&mut self, term: Term) -> Option<u8> {
        let kernel = self.kernel;
        let (head, arguments) = kernel.spine(term);
        let constant = if let Node::Constant(name, _) = kernel.node(head) { kernel.text(name) } else { "" };
        let is_lambda = |term| matches!(kernel.node(term), Node::Lambda(..));
        match (constant, &arguments[..]) {
            (_, &[left, right]) if let Some(row) = OPERATORS.iter().find(|row| row.0 == constant) => {
                let logical = constant == "==" && kernel.type_of(left) == kernel.bool_type();
                let (_, text, level, left_level, right_level) = if logical { ("", "<==>", 1, 2, 2) } else { *row };
                self.term(left, left_level)?;
                self.put(format_args!(" {text} "))?;
                return self.term(right, right_level).map(|()| level);
            }
            ("!", &[negated]) if let Some([left, right]) = kernel.arguments(Builtin::Equals, negated) => {
                self.term(left, 6)?;
                self.put(" != ")?;
                return self.term(right, 6).map(|()| 5);
            }
            ("!", &[negated]) => return self.put("!").and_then(|()| self.term(negated, UNARY)).map(|()| UNARY),
            ("true" | "false", []) => self.put(constant),
            ("forall" | "exists" | "choose", &[lambda]) if is_lambda(lambda) => {
                self.put(format_args!("{constant} "))?;
                return self.binder(lambda, kernel.as_builtin(head).filter(|_| constant != "choose"), " :: ");
            }
            ("if", &[condition, then, otherwise]) => {
                self.list(["if ", " { "], &[condition], Self::whole)?;
                self.whole(then)?;
                let chained = kernel.arguments::<3>(Builtin::If, otherwise).is_some();
                self.list(if chained { [" } else ", ""] } else { [" } else { ", " }"] }, &[otherwise], Self::whole)?;
                return Some(UNARY);
            }
            ("text", &[literal]) if let Some(text) = self.string(literal) => self.put(format_args!("\"{text}\"")),
            ("list.Nil" | "list.Cons", _) if let Some(items) = self.elements(term) => {
                self.list(["[", "]"], &items, Self::whole)
            }
            ("contract", _) if arguments.len() == CONTRACT.len() => {
                self.put("contract {")?;
                for (field, &value) in CONTRACT.iter().zip(&arguments) {
                    self.list([&format!("\n    {field}: "), ","], &[value], Self::whole)?;
                }
                self.put("\n  }")
            }
            (_, []) => return self.atom(term),
            (_, [record, rest @ ..]) if let Some(field) = self.field(constant, *record) => {
                self.term(*record, POSTFIX).and_then(|()| self.put(field))?;
                if rest.is_empty() { Some(()) } else { self.arguments(term, rest) }
            }
            (_, &[value]) if is_lambda(head) => {
                let name = self.fresh(head);
                self.list([&format!("let {name} = "), "; "], &[value], |printer, value| printer.term(value, 1))?;
                let Node::Lambda(_, body) = kernel.node(head) else { return None };
                return self.under(name, |printer| printer.whole(body)).map(|()| 0);
            }
            _ if constant.is_empty() => self.term(head, POSTFIX).and_then(|()| self.arguments(term, &arguments)),
            _ => self.term(head, POSTFIX).and_then(|()| self.list(["(", ")"], &arguments, Self::whole)),
        }
        .map(|()| POSTFIX)
    }

    /// The arguments of a call, in square brackets if they index an array.
    fn arguments(&mut self, call: Term, arguments: &[Term]) -> Option<()> {
        let is_index = matches!(arguments, &[index] if [index, call].map(|part| self.kernel.type_of(part)) == [self.kernel.int_type(); 2]);
        self.list(if is_index { ["[", "]"] } else { ["(", ")"] }, arguments, Self::whole)
    }

    fn atom(&mut self, term: Term) -> Option<u8> {
        match self.kernel.node(term) {
            Node::Lambda(..) => return self.put("|").and_then(|()| self.binder(term, None, "| ")),
            Node::Bound(index, _) => self.put(self.bound.iter().rev().nth(index as usize).cloned().unwrap_or_default()),
            Node::Free(name, _) | Node::Constant(name, _) => self.name(name),
            _ => {
                let value = self.kernel.as_integer(term)?;
                let hexadecimal = format!("{value:#x}");
                let round = hexadecimal.ends_with("0000") || hexadecimal.ends_with("ffff");
                self.put(if round { hexadecimal } else { value.to_string() })?;
                return Some(if *value < 0.into() { UNARY } else { POSTFIX });
            }
        }
        .map(|()| POSTFIX)
    }

    /// Prints a lambda's variable, those of the same quantifier inside it, the separator, and the body.
    fn binder(&mut self, lambda: Term, quantifier: Option<Builtin>, separator: &str) -> Option<u8> {
        let Node::Lambda(ty, body) = self.kernel.node(lambda) else { return None };
        let name = self.fresh(lambda);
        self.put(&name)?;
        if ty != self.kernel.int_type() {
            self.list([": ", ""], &[ty], Self::ty)?;
        }
        let inner = quantifier.and_then(|quantifier| self.kernel.arguments(quantifier, body));
        self.under(name, |printer| {
            match inner.filter(|&[inner]| matches!(printer.kernel.node(inner), Node::Lambda(..))) {
                Some([inner]) => printer.put(", ").and_then(|()| printer.binder(inner, quantifier, separator)),
                None => printer.put(separator).and_then(|()| printer.whole(body)).map(|()| 0),
            }
        })
    }

    fn under<T>(&mut self, name: String, print: impl FnOnce(&mut Self) -> T) -> T {
        self.names.insert(name.clone());
        self.bound.push(name.clone());
        let result = print(self);
        self.bound.pop();
        self.names.remove(&name);
        result
    }

    /// A name for a lambda's variable that hides nothing.
    fn fresh(&self, lambda: Term) -> String {
        let hint = hint(self.kernel, lambda);
        let candidates = (1..).map(|count| if count == 1 { hint.to_owned() } else { format!("{hint}'{count}") });
        candidates.inspect(|_| self.spend(1)).find(|name| !self.names.contains(name)).unwrap_or_default()
    }

    /// `.f`, if the constant is `T.f` and the record has type `T`. Constructors start with a capital.
    fn field<'n>(&self, constant: &'n str, record: Term) -> Option<&'n str> {
        let Shape::Named(ty, _) = self.kernel.shape(self.kernel.type_of(record)) else { return None };
        let field = constant.strip_prefix(self.kernel.text(*ty)).filter(|_| identifier(constant) == constant)?;
        field.strip_prefix('.')?.starts_with(char::is_lowercase).then_some(field)
    }

    fn string(&self, literal: Term) -> Option<String> {
        let bytes = self.kernel.as_integer(literal)?.as_ubig()?.to_be_bytes();
        Some(bytes.escape_ascii().to_string().replace(' ', "\\x20"))
    }

    fn elements(&self, mut list: Term) -> Option<Vec<Term>> {
        let mut elements = Vec::new();
        loop {
            self.spend(1);
            let (head, arguments) = self.kernel.spine(list);
            let Node::Constant(name, _) = self.kernel.node(head) else { return None };
            match (self.kernel.text(name), &arguments[..]) {
                ("list.Nil", []) => return Some(elements),
                ("list.Cons", &[first, rest]) => (_, list) = (elements.push(first), rest),
                _ => return None,
            }
        }
    }
}
