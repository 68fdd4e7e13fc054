//! The types and constants that every kernel starts with.

use crate::table::Handle;
use crate::{Error, Kernel, Name, Node, Result, Shape, Term, Type};

/// A constant that the axioms speak of. Its number is also that of its name and of its term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Builtin {
    True,
    False,
    Not,
    And,
    Or,
    Implies,
    Equals,
    Forall,
    Exists,
    Choose,
    If,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    AtMost,
    Less,
}

/// Each constant's name and type. A letter is `bool`, `int`, the variable `T`, or a predicate on `T`; the last is the result.
const BUILTINS: [(Builtin, &str, &str); 18] = [
    (Builtin::True, "true", "b"),
    (Builtin::False, "false", "b"),
    (Builtin::Not, "!", "bb"),
    (Builtin::And, "&&", "bbb"),
    (Builtin::Or, "||", "bbb"),
    (Builtin::Implies, "==>", "bbb"),
    (Builtin::Equals, "==", "TTb"),
    (Builtin::Forall, "forall", "pb"),
    (Builtin::Exists, "exists", "pb"),
    (Builtin::Choose, "choose", "pT"),
    (Builtin::If, "if", "bTTT"),
    (Builtin::Add, "+", "iii"),
    (Builtin::Subtract, "-", "iii"),
    (Builtin::Multiply, "*", "iii"),
    (Builtin::Divide, "/", "iii"),
    (Builtin::Remainder, "%", "iii"),
    (Builtin::AtMost, "<=", "iib"),
    (Builtin::Less, "<", "iib"),
];

impl Kernel {
    pub(crate) fn declare_builtins(&mut self) -> Result<()> {
        let names = BUILTINS.map(|(_, name, _)| self.name(name));
        for name in ["bool", "int"].map(|name| self.name(name)) {
            self.declare_type(name, 0)?;
            self.make_type(Shape::Named(name, Box::new([])))?;
        }
        let (bool, int, any) = (self.bool_type(), self.int_type(), self.type_variable("T")?);
        let predicate = self.function_type(&[any], bool)?;
        for (name, (_, _, letters)) in names.into_iter().zip(BUILTINS) {
            let types = letters.bytes().map(|letter| match letter {
                b'b' => bool,
                b'i' => int,
                b'T' => any,
                _ => predicate,
            });
            let types: Vec<Type> = types.collect();
            let ty = self.function_type(&types[..types.len() - 1], types[types.len() - 1])?;
            self.declare_constant(name, ty)?;
        }
        Ok(())
    }

    /// The type `bool`.
    pub fn bool_type(&self) -> Type {
        Type::new(self.root, 0)
    }

    /// The type `int`.
    pub fn int_type(&self) -> Type {
        Type::new(self.root, 1)
    }

    /// A built-in constant at its most general type, whose variable is `T`.
    pub fn builtin(&self, builtin: Builtin) -> Term {
        Term::new(self.root, builtin as usize)
    }

    /// `true` or `false`.
    pub fn boolean(&self, value: bool) -> Term {
        self.builtin(if value { Builtin::True } else { Builtin::False })
    }

    /// Which built-in constant a term is, at any type.
    pub fn as_builtin(&self, term: Term) -> Option<Builtin> {
        let Node::Constant(name, _) = self.node(term) else { return None };
        BUILTINS.get(name.index()).map(|row| row.0)
    }

    /// A built-in constant applied to all its arguments, at the type that they call for.
    pub fn build(&mut self, builtin: Builtin, arguments: &[Term]) -> Result<Term> {
        let result = match (builtin, arguments) {
            (Builtin::Equals | Builtin::Forall | Builtin::Exists, _) => self.bool_type(),
            (Builtin::If, &[_, value, _]) => self.type_of(value),
            (Builtin::Choose, &[predicate]) => match self.shape(self.type_of(predicate)) {
                Shape::Function(from, _) => *from,
                _ => return Err(Error::Form("a predicate", predicate)),
            },
            _ => return self.call(self.builtin(builtin), arguments),
        };
        let ty = arguments.iter().rev().try_fold(result, |to, &from| self.function_type(&[self.type_of(from)], to))?;
        let name = Name::new(self.root, builtin as usize);
        let head = match self.own.search(|layer| layer.terms.find(&Node::Constant(name, ty))) {
            Some(head) => head,
            None => self.constant(name, ty)?,
        };
        self.call(head, arguments)
    }

    /// `left == right`.
    pub fn equals(&mut self, left: Term, right: Term) -> Result<Term> {
        self.build(Builtin::Equals, &[left, right])
    }

    /// The arguments of `term`, if it is `builtin` applied to exactly `N`.
    pub fn arguments<const N: usize>(&self, builtin: Builtin, mut term: Term) -> Option<[Term; N]> {
        let mut arguments = [term; N];
        for slot in arguments.iter_mut().rev() {
            let Node::Apply(function, argument) = self.node(term) else { return None };
            (term, *slot) = (function, argument);
        }
        (self.as_builtin(term) == Some(builtin)).then_some(arguments)
    }
}
