//! How the outermost layer of a term or a type is written. Each constant that gets its own syntax is built in or trusted.

use proofmark_kernel::{Builtin, Int, Kernel, Node, Shape, Term, Type};

use super::Piece;
use super::names::{Scope, identifier, is_plain};
use crate::terms::{call, constant_name, text};

/// How tightly a form binds. A binder has 0, and so reaches as far to the right as it can.
pub(super) type Level = u8;
const UNARY: Level = 12;
const POSTFIX: Level = 14;

/// The fields of the trusted record `contract`.
const CONTRACT: [&str; 8] =
    ["arguments", "reads", "owns", "precondition", "stack", "terminates", "postcondition", "exits"];

/// How tightly a term binds, and what it is written as.
type Form = (Level, Vec<Piece>);

/// An infix operator's text and level, and by how much its left side and its right must bind more tightly.
type Operator = (&'static str, Level, (Level, Level));

const LEFTWARD: (Level, Level) = (0, 1);
const RIGHTWARD: (Level, Level) = (1, 0);
const ASSOCIATIVE: (Level, Level) = (0, 0);
const COMPARISON: (Level, Level) = (1, 1);

fn operator(constant: &str) -> Option<Operator> {
    Some(match constant {
        "==>" => ("==>", 2, RIGHTWARD),
        "||" => ("||", 3, ASSOCIATIVE),
        "&&" => ("&&", 4, ASSOCIATIVE),
        "==" => ("==", 5, COMPARISON),
        "<=" => ("<=", 5, COMPARISON),
        "<" => ("<", 5, COMPARISON),
        "bit_or" => ("|", 6, LEFTWARD),
        "bit_xor" => ("^", 7, LEFTWARD),
        "bit_and" => ("&", 8, LEFTWARD),
        "shift_left" => ("<<", 9, LEFTWARD),
        "shift_right" => (">>", 9, LEFTWARD),
        "+" => ("+", 10, LEFTWARD),
        "-" => ("-", 10, LEFTWARD),
        "*" => ("*", 11, LEFTWARD),
        "/" => ("/", 11, LEFTWARD),
        "%" => ("%", 11, LEFTWARD),
        "pow" => ("**", 13, RIGHTWARD),
        _ => return None,
    })
}

pub(super) struct Forms<'a> {
    pub kernel: &'a Kernel,
    /// That of the piece whose turn it is.
    pub scope: Scope,
    /// That of searches, which print nothing. A byte of the text is a unit too.
    pub work: usize,
}

impl Forms<'_> {
    pub fn ty(&self, ty: Type) -> Vec<Piece> {
        let (kernel, int) = (self.kernel, self.kernel.int_type());
        match *kernel.shape(ty) {
            Shape::Function(from, to) if (from, to) == (int, int) => vec![word("array")],
            Shape::Function(from, to) => vec![word("fn("), Piece::Type(from), word(") -> "), Piece::Type(to)],
            Shape::Variable(name) => vec![word("'"), word(identifier(kernel.text(name)))],
            Shape::Named(name, ref parts) => {
                // The producer's type must not pass for the one above.
                let name = if kernel.text(name) == "array" { "`array`".into() } else { identifier(kernel.text(name)) };
                let (open, close) = if parts.is_empty() { ("", "") } else { ("<", ">") };
                list(&(name + open), parts.iter().map(|&part| Piece::Type(part)), close)
            }
        }
    }

    pub fn term(&mut self, term: Term) -> Form {
        let (kernel, (head, arguments)) = (self.kernel, self.kernel.spine(term));
        let constant = constant_name(kernel, head);
        self.work += constant.len() / 16;
        match (constant, &arguments[..]) {
            ("true" | "false", []) => (POSTFIX, vec![word(constant)]),
            ("==", &[p, q]) if kernel.type_of(p) == kernel.bool_type() => infix(p, ("<==>", 1, COMPARISON), q),
            (_, &[left, right]) if let Some(operator) = operator(constant) => infix(left, operator, right),
            ("!", &[negated]) => match kernel.arguments(Builtin::Equals, negated) {
                Some([left, right]) => infix(left, ("!=", 5, COMPARISON), right),
                None => (UNARY, vec![word("!"), Piece::Term(negated, UNARY)]),
            },
            ("forall" | "exists" | "choose", &[lambda]) if let Node::Lambda(..) = kernel.node(lambda) => {
                let chained = kernel.as_builtin(head).filter(|&it| it != Builtin::Choose);
                (0, vec![word(format!("{constant} ")), Piece::Binder(lambda, chained, " :: ")])
            }
            ("if", &[condition, then, otherwise]) => {
                let is_chained = kernel.arguments::<3>(Builtin::If, otherwise).is_some();
                let rest = if is_chained { terms("", &[otherwise], "") } else { terms("{ ", &[otherwise], " }") };
                (UNARY, [terms("if ", &[condition], " "), terms("{ ", &[then], " } else "), rest].concat())
            }
            ("text", _) if let Some(bytes) = text(kernel, term) => {
                (POSTFIX, vec![word(format!("\"{}\"", bytes.escape_ascii()).replace(' ', "\\x20"))])
            }
            ("list.Nil" | "list.Cons", _) if let Some(items) = self.elements(term) => {
                (POSTFIX, terms("[", &items, "]"))
            }
            ("contract", values) if values.len() == CONTRACT.len() => {
                let fields =
                    CONTRACT.iter().zip(values).flat_map(|(name, &it)| terms(&format!("\n    {name}: "), &[it], ","));
                (POSTFIX, [vec![word("contract {")], fields.collect(), vec![word("\n  }")]].concat())
            }
            (_, []) => self.atom(term),
            (_, &[record, ref rest @ ..]) if let Some(field) = field(kernel, constant, record) => {
                (POSTFIX, [vec![Piece::Term(record, POSTFIX), word(field)], self.arguments(term, rest)].concat())
            }
            (_, &[value]) if let Node::Lambda(_, body) = kernel.node(head) => {
                let name = self.scope.fresh(kernel, head, &mut self.work);
                let start = vec![word(format!("let {name} = ")), Piece::Term(value, 1), Piece::Enter(name)];
                (0, [start, terms("; ", &[body], ""), vec![Piece::Leave]].concat())
            }
            _ if let Node::Constant(..) = kernel.node(head) => {
                (POSTFIX, [vec![Piece::Term(head, POSTFIX)], terms("(", &arguments, ")")].concat())
            }
            _ => (POSTFIX, [vec![Piece::Term(head, POSTFIX)], self.arguments(term, &arguments)].concat()),
        }
    }

    fn atom(&self, term: Term) -> Form {
        match (self.kernel.node(term), self.kernel.as_integer(term)) {
            (_, Some(value)) => (if *value < Int::ZERO { UNARY } else { POSTFIX }, vec![word(number(value))]),
            (Node::Bound(index, _), _) => (POSTFIX, vec![word(self.scope.bound(index))]),
            (Node::Free(name, _) | Node::Constant(name, _), _) => {
                (POSTFIX, vec![word(self.scope.constant(self.kernel.text(name)))])
            }
            _ => (0, vec![word("|"), Piece::Binder(term, None, "| ")]),
        }
    }

    /// The arguments of a call, if it has any: in square brackets if they index an array.
    fn arguments(&self, call: Term, arguments: &[Term]) -> Vec<Piece> {
        let is_number = |term| self.kernel.type_of(term) == self.kernel.int_type();
        match arguments {
            [] => Vec::new(),
            &[index] if is_number(index) && is_number(call) => terms("[", arguments, "]"),
            _ => terms("(", arguments, ")"),
        }
    }

    /// A lambda's variable, those of the same quantifier just inside it, the separator, and the body.
    pub fn binder(&mut self, lambda: Term, quantifier: Option<Builtin>, separator: &'static str) -> Vec<Piece> {
        let Node::Lambda(ty, body) = self.kernel.node(lambda) else { return Vec::new() };
        let name = self.scope.fresh(self.kernel, lambda, &mut self.work);
        let typed = if ty == self.kernel.int_type() { Vec::new() } else { vec![word(": "), Piece::Type(ty)] };
        let rest = match quantifier.and_then(|quantifier| self.kernel.arguments(quantifier, body)) {
            Some([inner]) if let Node::Lambda(..) = self.kernel.node(inner) => {
                vec![word(", "), Piece::Binder(inner, quantifier, separator)]
            }
            _ => terms(separator, &[body], ""),
        };
        [vec![word(&name), Piece::Enter(name)], typed, rest, vec![Piece::Leave]].concat()
    }

    /// The elements of a list, if it is spelled out to its end.
    fn elements(&mut self, mut list: Term) -> Option<Vec<Term>> {
        let mut elements = Vec::new();
        while let Some([first, rest]) = call(self.kernel, "list.Cons", list) {
            elements.push(first);
            list = rest;
        }
        self.work += elements.len();
        (constant_name(self.kernel, list) == "list.Nil").then_some(elements)
    }
}

pub(super) fn word(text: impl Into<String>) -> Piece {
    Piece::Text(text.into())
}

fn infix(left: Term, (text, level, more): Operator, right: Term) -> Form {
    (level, vec![Piece::Term(left, level + more.0), word(format!(" {text} ")), Piece::Term(right, level + more.1)])
}

fn terms(open: &str, terms: &[Term], close: &str) -> Vec<Piece> {
    list(open, terms.iter().map(|&term| Piece::Term(term, 0)), close)
}

fn list(open: &str, items: impl Iterator<Item = Piece>, close: &str) -> Vec<Piece> {
    let between = items.flat_map(|item| [word(", "), item]).skip(1);
    [word(open)].into_iter().chain(between).chain([word(close)]).collect()
}

/// `.f`, if the constant is `T.f` and the record has type `T`. Constructors start with a capital, and `.f.g` would
/// pass for two fields.
fn field<'a>(kernel: &Kernel, constant: &'a str, record: Term) -> Option<&'a str> {
    let Shape::Named(ty, _) = kernel.shape(kernel.type_of(record)) else { return None };
    let field = constant.strip_prefix(kernel.text(*ty))?;
    let word = field.strip_prefix('.')?;
    (word.starts_with(char::is_lowercase) && !word.contains('.') && is_plain(constant)).then_some(field)
}

/// A number in hexadecimal if it is round there, and otherwise in decimal.
fn number(value: &Int) -> String {
    let hexadecimal = format!("{value:#x}");
    if hexadecimal.ends_with("0000") || hexadecimal.ends_with("ffff") { hexadecimal } else { value.to_string() }
}
