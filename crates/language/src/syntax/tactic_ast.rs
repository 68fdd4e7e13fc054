//! The syntax tree of the tactic language. Logical expressions stand in it between backquotes, and inside types.

use dashu_int::IBig;

use super::{Expr, Name, Operator, Relation, TypeExpr, TypeKind};
use crate::Span;

/// A declaration that starts with `tactic`, or with `register`.
#[derive(Clone, Debug, Hash)]
pub struct Tactic {
    pub name: Name,
    pub header: Header,
    pub kind: TacticKind,
    pub text: Excerpt,
}

/// The text of a declaration, from which a later prover reads it again.
#[derive(Clone)]
pub struct Excerpt(pub String);

/// The tree says all that matters of the text, and has neither its layout nor its comments.
impl std::hash::Hash for Excerpt {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

impl std::fmt::Debug for Excerpt {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Excerpt").finish_non_exhaustive()
    }
}

/// The forms of a [`Tactic`].
#[derive(Clone, Debug, Hash)]
pub enum TacticKind {
    /// The type of the result, and the body.
    Program(TacticType, Program),
    Alias(TacticType),
    Datatype(Vec<(Name, Header)>),
    /// The name is that of a tactic to run on the goals of this form.
    Registration(Form),
}

/// `<generics>(parameters)`. Each may mention those before it.
#[derive(Clone, Debug, Default, Hash)]
pub struct Header {
    pub generics: Vec<(Name, Generic)>,
    pub parameters: Vec<Component>,
}

/// What a parameter in angle brackets stands for. Its value is inferred.
#[derive(Clone, Debug, Hash)]
pub enum Generic {
    /// A type of the logic.
    Type,
    /// A type of the tactic language.
    Data,
    Term(TacticType),
}

/// A parameter, a field, or a part of a tuple.
#[derive(Clone, Debug, Hash)]
pub struct Component {
    pub name: Option<Name>,
    pub ty: TacticType,
}

/// A type of the tactic language, or one of the logic that stands inside such a type.
#[derive(Clone, Debug, Hash)]
pub struct TacticType {
    pub kind: TacticTypeKind,
    pub span: Span,
}

/// The forms of a [`TacticType`].
#[derive(Clone, Debug, Hash)]
pub enum TacticTypeKind {
    /// `name<types>(terms)`
    Named(Name, Vec<TacticType>, Vec<Expr>),
    Tuple(Vec<Component>),
    Function(Header, Box<TacticType>),
}

impl TacticType {
    /// The same text as a type of the logic, if it is one.
    pub fn as_logical(&self) -> Option<TypeExpr> {
        let kind = match &self.kind {
            TacticTypeKind::Named(name, types, terms) if terms.is_empty() => {
                TypeKind::Named(name.clone(), types.iter().map(Self::as_logical).collect::<Option<_>>()?)
            }
            TacticTypeKind::Function(header, result) if header.generics.is_empty() => {
                let plain = |part: &Component| part.ty.as_logical().filter(|_| part.name.is_none());
                let parameters = header.parameters.iter().map(plain).collect::<Option<_>>()?;
                TypeKind::Function(parameters, Box::new(result.as_logical()?))
            }
            _ => return None,
        };
        Some(TypeExpr { kind, span: self.span })
    }
}

/// An expression of the tactic language.
#[derive(Clone, Debug, Hash)]
pub struct Program {
    pub kind: ProgramKind,
    pub span: Span,
}

/// The forms of a [`Program`].
#[derive(Clone, Debug, Hash)]
pub enum ProgramKind {
    Integer(IBig),
    Bool(bool),
    Text(String),
    Name(Name),
    Quote(Expr),
    Tuple(Vec<Program>),
    List(Vec<Program>),
    Call(Box<Program>, Vec<Program>),
    Not(Box<Program>),
    Binary(Operator, Box<Program>, Box<Program>),
    Compare(Relation, Box<Program>, Box<Program>),
    If(Box<Program>, Box<Program>, Box<Program>),
    Match(Box<Program>, Vec<Case>),
    /// Each statement gives its value to a shape, or else has none. The last expression is the block's value.
    Block(Vec<(Option<Shape>, Program)>, Box<Program>),
    Closure(Vec<(Name, Option<TacticType>)>, Box<Program>),
    /// `fix x: type { body }`
    Fix(Name, TypeExpr, Box<Program>),
    /// `assume h: statement { body }`
    Assume(Name, Option<Expr>, Box<Program>),
    For(Shape, Box<Program>, Box<Program>),
    /// `option?`
    Try(Box<Program>),
    Return(Box<Program>),
    Typed(Box<Program>, TacticType),
}

/// `shape if guard => body`
#[derive(Clone, Debug, Hash)]
pub struct Case {
    pub shape: Shape,
    pub guard: Option<Program>,
    pub body: Program,
}

/// A pattern of the tactic language.
#[derive(Clone, Debug, Hash)]
pub struct Shape {
    pub kind: ShapeKind,
    pub span: Span,
}

/// The forms of a [`Shape`].
#[derive(Clone, Debug, Hash)]
pub enum ShapeKind {
    /// A variable, `_`, or a constructor without fields.
    Name(Name),
    Integer(IBig),
    Bool(bool),
    Constructor(Name, Vec<Shape>),
    Tuple(Vec<Shape>),
    Term(Form),
}

/// A term with holes. In the expression, their names start with `?`.
#[derive(Clone, Debug, Hash)]
pub struct Form {
    pub expr: Expr,
    pub holes: Holes,
}

/// The holes of a [`Form`], each where it first stands, without the `?`.
#[derive(Clone, Debug, Default, Hash)]
pub struct Holes {
    pub types: Vec<Name>,
    pub terms: Vec<Name>,
}
