//! The types and constants that every kernel starts with.

use crate::{Error, Kernel, Name, Node, Result, Shape, Term, Type};

macro_rules! builtins {
    ($($builtin:ident $name:literal $signature:literal,)*) => {
        /// A constant that the axioms speak of. Its number is also that of its name and of its term.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Builtin { $($builtin,)* }

        /// Each with its name, and its type as for [`Kernel::signature`].
        const BUILTINS: [(Builtin, &str, &str); 18] = [$((Builtin::$builtin, $name, $signature),)*];
    };
}

builtins! {
    True "true" "b",
    False "false" "b",
    Not "!" "bb",
    And "&&" "bbb",
    Or "||" "bbb",
    Implies "==>" "bbb",
    Equals "==" "TTb",
    Forall "forall" "pb",
    Exists "exists" "pb",
    Choose "choose" "pT",
    If "if" "bTTT",
    Add "+" "iii",
    Subtract "-" "iii",
    Multiply "*" "iii",
    Divide "/" "iii",
    Remainder "%" "iii",
    AtMost "<=" "iib",
    Less "<" "iib",
}

impl Kernel {
    pub(crate) fn declare_builtins(&mut self) -> Result<()> {
        let names = BUILTINS.map(|(_, name, _)| self.name(name));
        for name in ["bool", "int"].map(|name| self.name(name)) {
            self.declare_type(name, 0)?;
            self.make_type(Shape::Named(name, Box::new([])))?;
        }
        for (name, (_, _, letters)) in names.into_iter().zip(BUILTINS) {
            self.signature(letters).and_then(|ty| self.declare_constant(name, ty))?;
        }
        Ok(())
    }

    /// The type of a function, by a letter for each parameter and one for the result: `bool`, `int`, a predicate on
    /// `T`, or a type variable.
    pub(crate) fn signature(&mut self, letters: &str) -> Result<Type> {
        let (first, rest) = letters.split_at(1);
        let ty = match first {
            "b" => self.bool_type(),
            "i" => self.int_type(),
            "p" => self.signature("Tb")?,
            variable => self.type_variable(variable)?,
        };
        if rest.is_empty() { Ok(ty) } else { self.signature(rest).and_then(|result| self.function_type(&[ty], result)) }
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
    pub fn arguments<const N: usize>(&self, builtin: Builtin, term: Term) -> Option<[Term; N]> {
        self.last_arguments(term).filter(|&(head, _)| self.as_builtin(head) == Some(builtin)).map(|found| found.1)
    }
}
