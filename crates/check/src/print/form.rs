//! How a term is written, and how tightly that binds. Each constant that gets its own syntax is built in or trusted.

use proofmark_kernel::{Builtin, Int, Kernel, Node, Shape, Term};

use super::names::is_plain;
use crate::terms::{call, constant_name, text};

/// How tightly a form binds. A binder has 0, and so reaches as far to the right as it can.
pub(super) type Level = u8;
pub(super) const UNARY: Level = 12;
pub(super) const POSTFIX: Level = 14;

/// An infix operator, with the levels that its two sides need.
#[derive(Clone, Copy)]
pub(super) struct Operator {
    pub text: &'static str,
    level: Level,
    pub left: Level,
    pub right: Level,
}

impl Operator {
    fn of(constant: &str) -> Option<Self> {
        let leftward = |text, level| Self { text, level, left: level, right: level + 1 };
        let rightward = |text, level| Self { text, level, left: level + 1, right: level };
        let associative = |text, level| Self { text, level, left: level, right: level };
        Some(match constant {
            "==>" => rightward("==>", 2),
            "||" => associative("||", 3),
            "&&" => associative("&&", 4),
            "==" => Self::comparison("==", 5),
            "<=" => Self::comparison("<=", 5),
            "<" => Self::comparison("<", 5),
            "bit_or" => leftward("|", 6),
            "bit_xor" => leftward("^", 7),
            "bit_and" => leftward("&", 8),
            "shift_left" => leftward("<<", 9),
            "shift_right" => leftward(">>", 9),
            "+" => leftward("+", 10),
            "-" => leftward("-", 10),
            "*" => leftward("*", 11),
            "/" => leftward("/", 11),
            "%" => leftward("%", 11),
            "pow" => rightward("**", 13),
            _ => return None,
        })
    }

    fn comparison(text: &'static str, level: Level) -> Self {
        Self { text, level, left: level + 1, right: level + 1 }
    }
}

/// The fields of the trusted record `contract`.
pub(super) const CONTRACT: [&str; 8] =
    ["arguments", "reads", "owns", "precondition", "stack", "terminates", "postcondition", "exits"];

pub(super) enum Form<'a> {
    Keyword(&'a str),
    Name(&'a str),
    Bound(u32),
    Number(&'a Int),
    Text(Vec<u8>),
    List(Vec<Term>),
    Contract(Vec<Term>),
    Not(Term),
    Infix(Term, Operator, Term),
    If([Term; 3]),
    /// `forall`, `exists` or `choose`, with its lambda.
    Quantifier(&'a str, Term),
    Lambda(Term),
    /// A lambda, and the value that it is applied to.
    Let(Term, Term),
    /// A record, `.field`, and any arguments of that.
    Field(Term, &'a str, Vec<Term>),
    Call(Term, Vec<Term>),
}

impl<'a> Form<'a> {
    /// The form of a term. `work` grows by what was read to find it, beyond what it prints.
    pub fn of(kernel: &'a Kernel, term: Term, work: &mut usize) -> Self {
        let (head, arguments) = kernel.spine(term);
        let constant = constant_name(kernel, head);
        let is_lambda = |term| matches!(kernel.node(term), Node::Lambda(..));
        *work += constant.len() / 16;
        match (constant, &arguments[..]) {
            ("true" | "false", []) => Self::Keyword(constant),
            ("==", &[p, q]) if kernel.type_of(p) == kernel.bool_type() => {
                Self::Infix(p, Operator::comparison("<==>", 1), q)
            }
            (_, &[left, right]) if let Some(operator) = Operator::of(constant) => Self::Infix(left, operator, right),
            ("!", &[negated]) => match kernel.arguments(Builtin::Equals, negated) {
                Some([left, right]) => Self::Infix(left, Operator::comparison("!=", 5), right),
                None => Self::Not(negated),
            },
            ("forall" | "exists" | "choose", &[lambda]) if is_lambda(lambda) => Self::Quantifier(constant, lambda),
            ("if", &[condition, then, otherwise]) => Self::If([condition, then, otherwise]),
            ("text", _) if let Some(bytes) = text(kernel, term) => Self::Text(bytes),
            ("list.Nil" | "list.Cons", _) if let Some(items) = elements(kernel, term, work) => Self::List(items),
            ("contract", _) if arguments.len() == CONTRACT.len() => Self::Contract(arguments),
            (_, []) => Self::atom(kernel, term),
            (_, [record, rest @ ..]) if let Some(field) = field(kernel, constant, *record) => {
                Self::Field(*record, field, rest.to_vec())
            }
            (_, &[value]) if is_lambda(head) => Self::Let(head, value),
            _ => Self::Call(head, arguments),
        }
    }

    fn atom(kernel: &'a Kernel, term: Term) -> Self {
        match (kernel.node(term), kernel.as_integer(term)) {
            (_, Some(value)) => Self::Number(value),
            (Node::Bound(index, _), _) => Self::Bound(index),
            (Node::Free(name, _) | Node::Constant(name, _), _) => Self::Name(kernel.text(name)),
            _ => Self::Lambda(term),
        }
    }

    pub fn level(&self) -> Level {
        match self {
            Self::Quantifier(..) | Self::Lambda(_) | Self::Let(..) => 0,
            Self::Infix(_, operator, _) => operator.level,
            Self::Not(_) | Self::If(_) => UNARY,
            Self::Number(value) if **value < Int::ZERO => UNARY,
            _ => POSTFIX,
        }
    }
}

/// The elements of a list, if it is spelled out to its end.
fn elements(kernel: &Kernel, mut list: Term, work: &mut usize) -> Option<Vec<Term>> {
    let mut elements = Vec::new();
    while let Some([first, rest]) = call(kernel, "list.Cons", list) {
        elements.push(first);
        list = rest;
    }
    *work += elements.len();
    (constant_name(kernel, list) == "list.Nil").then_some(elements)
}

/// `.f`, if the constant is `T.f` and the record has type `T`. Constructors start with a capital.
fn field<'a>(kernel: &Kernel, constant: &'a str, record: Term) -> Option<&'a str> {
    let Shape::Named(ty, _) = kernel.shape(kernel.type_of(record)) else { return None };
    let field = constant.strip_prefix(kernel.text(*ty))?;
    let is_field = field.strip_prefix('.')?.starts_with(char::is_lowercase) && is_plain(constant);
    is_field.then_some(field)
}
