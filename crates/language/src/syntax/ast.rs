//! The syntax tree. A hash of it covers what is written, and not where.

use dashu_int::IBig;

use super::Tactic;
use crate::Span;

/// A name as written. Where the grammar allows a path (`trusted.riscv`), the dots are part of the text.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// What a `/*@ */` comment holds: items, or annotations on the next instruction, never both.
#[derive(Clone, Debug, Default, Hash)]
pub struct Comment {
    pub items: Vec<Item>,
    pub annotations: Vec<Annotation>,
}

/// A declaration at the top of a file or comment.
#[derive(Clone, Debug, Hash)]
#[expect(clippy::large_enum_variant, reason = "a file has few items")]
pub enum Item {
    Import(Name),
    Alias(Alias),
    Datatype(Datatype),
    Def(Def),
    Inductive(Inductive),
    Lemma(Lemma),
    Struct(Struct),
    Abstract(Abstract),
    Implements(Implements),
    /// Also a lemma about memory, which is the contract of a piece of ghost code.
    Contract(Contract),
    Tactic(Tactic),
    /// The loader puts what it stands for in its place.
    Syntax(Signature),
}

impl Item {
    /// The name that the item declares or imports.
    pub fn name(&self) -> &Name {
        match self {
            Item::Import(name)
            | Item::Alias(Alias { name, .. })
            | Item::Datatype(Datatype { name, .. })
            | Item::Def(Def { name, .. })
            | Item::Inductive(Inductive { name, .. })
            | Item::Lemma(Lemma { name, .. })
            | Item::Struct(Struct { name, .. })
            | Item::Tactic(Tactic { name, .. })
            | Item::Syntax(Signature { name, .. })
            | Item::Abstract(Abstract { name, .. })
            | Item::Implements(Implements { interface: name, .. })
            | Item::Contract(Contract { name, .. }) => name,
        }
    }
}

/// `type set<T> = fn(T) -> bool`
#[derive(Clone, Debug, Hash)]
pub struct Alias {
    pub name: Name,
    pub generics: Vec<Name>,
    pub body: TypeExpr,
}

/// A `datatype`, or a `record`, which has one constructor of the same name.
#[derive(Clone, Debug, Hash)]
pub struct Datatype {
    pub name: Name,
    pub generics: Vec<Name>,
    pub constructors: Vec<Constructor>,
    pub is_record: bool,
}

/// `syntax name { sort { constructors }, ... }`. A field of the type `fn(sort) -> sort` is a binder.
#[derive(Clone, Debug, Hash)]
pub struct Signature {
    pub name: Name,
    pub sorts: Vec<Datatype>,
}

/// `Cons(head: T, tail: list<T>)`
#[derive(Clone, Debug, Hash)]
pub struct Constructor {
    pub name: Name,
    pub fields: Vec<Parameter>,
}

/// A `def`; a `const`, which has no parameters; or a `predicate`, whose result is an assertion.
#[derive(Clone, Debug, Hash)]
pub struct Def {
    pub name: Name,
    pub generics: Vec<Name>,
    pub parameters: Vec<Parameter>,
    pub result: TypeExpr,
    /// The measure; several are compared lexicographically.
    pub decreases: Vec<Expr>,
    pub uses: Vec<Name>,
    pub body: Expr,
    pub opaque: bool,
    pub kind: DefKind,
}

/// What a [`Def`] was written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DefKind {
    Function,
    Predicate,
    /// Its last parameter is its value.
    ValuedPredicate,
    Struct,
}

impl DefKind {
    pub(crate) fn predicate(has_value: bool) -> Self {
        if has_value { Self::ValuedPredicate } else { Self::Predicate }
    }
}

/// A record that lies in memory as a C struct does.
#[derive(Clone, Debug, Hash)]
pub struct Struct {
    pub name: Name,
    pub fields: Vec<StructField>,
}

impl Struct {
    /// The name of the predicate that owns a struct.
    pub fn predicate_name(name: &str) -> String {
        format!("{name}_at")
    }
}

/// `name: type` or `name: type[count]`
#[derive(Clone, Debug, Hash)]
pub struct StructField {
    pub name: Name,
    pub ty: Name,
    pub count: Option<Expr>,
}

/// A name whose meaning an interface leaves to its providers.
#[derive(Clone, Debug, Hash)]
pub struct Abstract {
    pub name: Name,
    pub ty: TypeExpr,
    pub kind: DefKind,
    /// A signature is such a name too, which the verifier makes mean that the code at an address meets this contract.
    pub signature: Option<Box<Contract>>,
}

/// `implements interface with name = value, ...`
#[derive(Clone, Debug, Hash)]
pub struct Implements {
    pub interface: Name,
    pub values: Vec<(Name, Expr)>,
}

/// The least predicate that obeys its rules.
#[derive(Clone, Debug, Hash)]
pub struct Inductive {
    pub name: Name,
    pub generics: Vec<Name>,
    pub parameters: Vec<Parameter>,
    pub rules: Vec<(Name, Expr)>,
}

/// A statement with its proof.
#[derive(Clone, Debug, Hash)]
pub struct Lemma {
    pub name: Name,
    pub generics: Vec<Name>,
    pub parameters: Vec<Parameter>,
    pub requires: Vec<Clause>,
    pub ensures: Vec<Clause>,
    /// The measure; several are compared lexicographically.
    pub decreases: Vec<Expr>,
    pub uses: Vec<Name>,
    pub body: Vec<Step>,
    /// An interface leaves its proof to the providers.
    pub is_abstract: bool,
}

/// A keyword and its expression, such as `requires n > 0`. The span covers both.
#[derive(Clone, Debug, Hash)]
pub struct Clause {
    pub expr: Expr,
    pub span: Span,
}

/// The contract of a function in machine code.
#[derive(Clone, Debug, Hash)]
pub struct Contract {
    /// The symbol, which may contain dots.
    pub name: Name,
    /// From `fn` to the end of the result type.
    pub signature: Span,
    pub parameters: Vec<Parameter>,
    pub result: Option<TypeExpr>,
    pub ghosts: Vec<Parameter>,
    /// `ghost name: type = value`
    pub variables: Vec<(Parameter, Expr)>,
    pub regions: Vec<Region>,
    /// The clauses about memory that are not plain regions.
    pub resources: Vec<(Transfer, Owned)>,
    pub requires: Vec<Clause>,
    pub ensures: Vec<Clause>,
    /// What holds if it ends the process.
    pub exits: Vec<Clause>,
    pub noreturn: Option<Span>,
    /// It leaves to any `pc` that its postcondition allows, or it returns but may run other code on other stacks first.
    pub jumps: Option<Span>,
    pub switches: Option<Span>,
    /// What holds of some of its memory after each instruction.
    pub always: Option<Owned>,
    /// The parameters of a signature.
    pub subjects: Vec<Parameter>,
    /// `fn name: signature(arguments)`
    pub like: Option<(Name, Vec<Expr>)>,
    pub stack: Option<Clause>,
    pub decreases: Option<Clause>,
    pub uses: Vec<Name>,
    pub partial: Option<Span>,
    pub loops: Vec<Loop>,
    /// A lemma has these in place of code.
    pub generics: Vec<Name>,
    pub proof: Option<Vec<Step>>,
    pub is_abstract: bool,
}

impl Contract {
    /// Whether `sp` is free in it, and the caller's continuation a fact.
    pub fn roams(&self) -> bool {
        self.jumps.or(self.switches).is_some()
    }
}

/// The keyword of a clause about memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Transfer {
    Reads,
    Writes,
    Takes,
    Gives,
}

/// `name: memory`, perhaps with `when condition` or `for each where condition`.
#[derive(Clone, Debug, Hash)]
pub struct Owned {
    pub name: Option<Name>,
    pub memory: Memory,
    pub each: Option<Name>,
    pub condition: Option<Expr>,
    pub span: Span,
}

/// The ways to name memory.
#[derive(Clone, Debug, Hash)]
pub enum Memory {
    /// `element[count] at address`
    Values {
        element: Scalar,
        count: Option<Expr>,
        address: Expr,
    },
    /// `name at address`
    Struct(Name, Expr),
    Predicate(Expr),
}

impl Owned {
    /// The expressions in it.
    pub fn children(&self) -> Vec<&Expr> {
        let inside = match &self.memory {
            Memory::Values { count, address, .. } => count.iter().chain([address]).collect(),
            Memory::Struct(_, expr) | Memory::Predicate(expr) => vec![expr],
        };
        inside.into_iter().chain(&self.condition).collect()
    }

    /// The expression for its assertion, which is a function of its value if it has one.
    pub fn as_expr(&self) -> Expr {
        Expr::new(ExprKind::Owns(Box::new(self.clone()), None), self.span)
    }
}

/// `reads name: element[count] at address`, or `writes`. Without a count it is a single value.
#[derive(Clone, Debug, Hash)]
pub struct Region {
    pub writable: bool,
    pub name: Name,
    pub element: Scalar,
    pub count: Option<Expr>,
    pub address: Expr,
    pub span: Span,
}

/// `loop N { ... }`. The span covers `loop N`, and `N` is at least 1.
#[derive(Clone, Debug, Hash)]
pub struct Loop {
    pub number: usize,
    pub annotations: Vec<Annotation>,
    pub span: Span,
}

/// A statement about one place in the code. The span covers the keyword and what follows it.
#[derive(Clone, Debug, Hash)]
pub struct Annotation {
    pub kind: AnnotationKind,
    pub span: Span,
}

/// The forms of an [`Annotation`].
#[derive(Clone, Debug, Hash)]
pub enum AnnotationKind {
    Invariant(Expr),
    Decreases(Expr),
    /// What each round of a loop owns.
    Owns(Owned),
    Step(Step),
}

impl Annotation {
    /// Whether it describes a loop.
    pub fn is_for_loop(&self) -> bool {
        !matches!(self.kind, AnnotationKind::Step(_))
    }

    /// The expressions in it.
    pub fn expressions(&self) -> Vec<&Expr> {
        match &self.kind {
            AnnotationKind::Invariant(expr) | AnnotationKind::Decreases(expr) => vec![expr],
            AnnotationKind::Owns(owned) => owned.children(),
            AnnotationKind::Step(step) => step.with_inner().into_iter().flat_map(Step::expressions).collect(),
        }
    }
}

/// `name: type`
#[derive(Clone, Debug, Hash)]
pub struct Parameter {
    pub name: Name,
    pub ty: TypeExpr,
}

/// A bound variable, whose type may be left out.
#[derive(Clone, Debug, Hash)]
pub struct Binder {
    pub name: Name,
    pub ty: Option<TypeExpr>,
}

/// A type as written.
#[derive(Clone, Debug, Hash)]
pub struct TypeExpr {
    pub kind: TypeKind,
    pub span: Span,
}

/// The forms of a type.
#[derive(Clone, Debug, Hash)]
pub enum TypeKind {
    Named(Name, Vec<TypeExpr>),
    Function(Vec<TypeExpr>, Box<TypeExpr>),
}

impl TypeExpr {
    /// Whether a name stands anywhere in it.
    pub fn mentions(&self, wanted: &str) -> bool {
        match &self.kind {
            TypeKind::Named(name, parts) => name.text == wanted || parts.iter().any(|part| part.mentions(wanted)),
            TypeKind::Function(parts, result) => parts.iter().chain([&**result]).any(|part| part.mentions(wanted)),
        }
    }

    /// The machine type that this names, if any.
    pub fn scalar(&self) -> Option<Scalar> {
        match &self.kind {
            TypeKind::Named(name, arguments) if arguments.is_empty() => Scalar::named(&name.text),
            _ => None,
        }
    }
}

/// A type of machine values. Widths are in bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Unsigned(u32),
    Signed(u32),
    Usize,
    Isize,
    Ptr,
    Bool,
}

impl Scalar {
    /// The machine type called `name`.
    pub fn named(name: &str) -> Option<Scalar> {
        Some(match name {
            "u8" => Scalar::Unsigned(8),
            "u16" => Scalar::Unsigned(16),
            "u32" => Scalar::Unsigned(32),
            "u64" => Scalar::Unsigned(64),
            "i8" => Scalar::Signed(8),
            "i16" => Scalar::Signed(16),
            "i32" => Scalar::Signed(32),
            "i64" => Scalar::Signed(64),
            "usize" => Scalar::Usize,
            "isize" => Scalar::Isize,
            "ptr" => Scalar::Ptr,
            "bool" => Scalar::Bool,
            _ => return None,
        })
    }

    /// The width in memory, in bits.
    pub fn bits(self, xlen: u32) -> u32 {
        match self {
            Scalar::Unsigned(bits) | Scalar::Signed(bits) => bits,
            Scalar::Usize | Scalar::Isize | Scalar::Ptr => xlen,
            Scalar::Bool => 8,
        }
    }

    /// Whether values are read as two's complement.
    pub fn is_signed(self) -> bool {
        matches!(self, Scalar::Signed(_) | Scalar::Isize)
    }
}

/// An expression. The parser bounds its height, so it is safe to walk by recursion.
#[derive(Clone, Debug, Hash)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    height: usize,
}

/// The forms of an expression.
#[derive(Clone, Debug, Hash)]
pub enum ExprKind {
    Integer(IBig),
    Bool(bool),
    Text(Vec<u8>),
    Name(String),
    Old(Box<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// A chain of one or more comparisons, such as `a <= b < c`.
    Compare(Box<Expr>, Vec<(Relation, Expr)>),
    Call(Box<Expr>, Vec<Expr>),
    Index(Box<Expr>, Box<Expr>),
    /// `array[index := value]`
    Store(Box<Expr>, Box<Expr>, Box<Expr>),
    /// A field of a value, or a name inside a module or type.
    Field(Box<Expr>, Name),
    Is(Box<Expr>, Name),
    Record(Name, Vec<(Name, Expr)>),
    With(Box<Expr>, Vec<(Name, Expr)>),
    List(Vec<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Let(Binder, Box<Expr>, Box<Expr>),
    Match(Box<Expr>, Vec<Arm<Expr>>),
    Lambda(Vec<Binder>, Box<Expr>),
    /// A quantifier's variables, its triggers (each a set of patterns), and its body.
    Quantified(Quantifier, Vec<Binder>, Vec<Vec<Expr>>, Box<Expr>),
    /// `(e: type)`
    Typed(Box<Expr>, TypeExpr),
    /// These four make a predicate's body: a clause, and the rest of the body.
    Owns(Box<Owned>, Option<Box<Expr>>),
    Provided(Box<Expr>, Box<Expr>),
    Ghost(Binder, Box<Expr>),
    Nothing,
}

/// A binary operator other than a comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Iff,
    Implies,
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    ShiftLeft,
    ShiftRight,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

/// A comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

/// The keyword of a [`ExprKind::Quantified`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    Forall,
    Exists,
    Choose,
}

/// `pattern | pattern => body`
#[derive(Clone, Debug, Hash)]
pub struct Arm<Body> {
    pub patterns: Vec<Pattern>,
    pub body: Body,
}

/// What an arm of a `match` accepts.
#[derive(Clone, Debug, Hash)]
pub enum Pattern {
    Any(Span),
    Integer(IBig, Span),
    /// A constructor and a name (or `_`) for each of its fields.
    Constructor(Name, Vec<Name>),
}

impl Pattern {
    /// Where the pattern stands.
    pub fn span(&self) -> Span {
        match self {
            Pattern::Any(span) | Pattern::Integer(_, span) | Pattern::Constructor(Name { span, .. }, _) => *span,
        }
    }
}

impl Expr {
    /// A node over expressions that exist already.
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        let mut expr = Expr { kind, span, height: 0 };
        let children = expr.children();
        // Lists, chains and arms become nested terms, so each of their parts adds a level.
        expr.height = children.iter().map(|child| child.height).max().unwrap_or(0) + children.len().max(2) - 1;
        expr
    }

    pub(super) fn height(&self) -> usize {
        self.height
    }

    /// The expressions directly inside this one, in source order.
    pub fn children(&self) -> Vec<&Expr> {
        use ExprKind::*;
        match &self.kind {
            Integer(_) | Bool(_) | Text(_) | Name(_) | Nothing => Vec::new(),
            Owns(owned, rest) => owned.children().into_iter().chain(rest.as_deref()).collect(),
            Old(a) | Negate(a) | Not(a) | Field(a, _) | Is(a, _) | Lambda(_, a) | Typed(a, _) | Ghost(_, a) => vec![a],
            Binary(_, a, b) | Index(a, b) | Let(_, a, b) | Provided(a, b) => vec![a, b],
            Store(a, b, c) | If(a, b, c) => vec![a, b, c],
            Compare(first, rest) => std::iter::once(&**first).chain(rest.iter().map(|(_, e)| e)).collect(),
            Call(function, arguments) => std::iter::once(&**function).chain(arguments).collect(),
            Record(_, fields) => fields.iter().map(|(_, e)| e).collect(),
            With(record, fields) => std::iter::once(&**record).chain(fields.iter().map(|(_, e)| e)).collect(),
            List(elements) => elements.iter().collect(),
            Match(subject, arms) => std::iter::once(&**subject).chain(arms.iter().map(|arm| &arm.body)).collect(),
            Quantified(_, _, triggers, body) => triggers.iter().flatten().chain([&**body]).collect(),
        }
    }

    /// The top-level conjuncts, each with its own span. A chain `a <= b < c` gives `a <= b` and `b < c`.
    pub fn conjuncts(&self) -> Vec<Expr> {
        match &self.kind {
            ExprKind::Binary(Operator::And, left, right) => {
                let mut parts = left.conjuncts();
                parts.extend(right.conjuncts());
                parts
            }
            ExprKind::Compare(first, rest) if rest.len() > 1 => {
                let lefts = std::iter::once(&**first).chain(rest.iter().map(|(_, e)| e));
                let link = |(left, right): (&Expr, &(Relation, Expr))| {
                    let kind = ExprKind::Compare(Box::new(left.clone()), vec![right.clone()]);
                    Expr::new(kind, left.span.to(right.1.span))
                };
                lefts.zip(rest).map(link).collect()
            }
            _ => vec![self.clone()],
        }
    }

    /// Whether a name stands anywhere in it.
    pub fn mentions(&self, wanted: &str) -> bool {
        matches!(&self.kind, ExprKind::Name(name) if name == wanted)
            || self.children().into_iter().any(|child| child.mentions(wanted))
    }

    /// The text of a name or of a dotted path such as `lists.length`.
    pub fn path(&self) -> Option<String> {
        match &self.kind {
            ExprKind::Name(name) => Some(name.clone()),
            ExprKind::Field(base, name) => Some(format!("{}.{}", base.path()?, name.text)),
            _ => None,
        }
    }
}

/// One step of a proof. The span leaves out the step's blocks.
#[derive(Clone, Debug, Hash)]
pub struct Step {
    pub kind: StepKind,
    pub span: Span,
}

/// The forms of a step. A missing `by { }` is an empty list of steps.
#[derive(Clone, Debug, Hash)]
pub enum StepKind {
    Assert(Expr, Vec<Step>),
    /// A lemma or a tactic, and its arguments.
    Call(Name, Vec<Expr>),
    /// A tactic or a lemma for the goal, its first arguments, and names for the variables of the goals that it leaves.
    Apply(Name, Vec<Expr>, Vec<Name>),
    If(Expr, Vec<Step>, Vec<Step>),
    Match(Expr, Vec<Arm<Vec<Step>>>),
    Let(Binder, Expr),
    Obtain(Vec<Binder>, Expr, Vec<Step>),
    /// A universal statement, proved for fixed variables with its premises assumed.
    Forall(Expr, Vec<Step>),
    Witness(Vec<Expr>),
    /// A universal statement, and values for its variables.
    Instantiate(Expr, Vec<Expr>),
    Calc(Expr, Vec<Link>),
    Reveal(Vec<Name>),
    Hide(Vec<Name>),
    Uses(Vec<Name>),
    /// Finds some memory, folding predicates to that end, and names its value.
    Owns(Owned),
    Unfold(Owned),
    /// Proves a signature of the return address, by returning.
    Suspend(Expr),
    /// `ghost name = value`, which sets a ghost variable, or a ghost parameter of the call that follows.
    Ghost(Name, Expr),
}

impl Step {
    /// This step, and all those inside it.
    pub fn with_inner(&self) -> Vec<&Step> {
        let inner: Vec<&Step> = match &self.kind {
            StepKind::Assert(_, steps) | StepKind::Obtain(_, _, steps) | StepKind::Forall(_, steps) => {
                steps.iter().collect()
            }
            StepKind::If(_, then, otherwise) => then.iter().chain(otherwise).collect(),
            StepKind::Match(_, arms) => arms.iter().flat_map(|arm| &arm.body).collect(),
            StepKind::Calc(_, links) => links.iter().flat_map(|link| &link.proof).collect(),
            _ => Vec::new(),
        };
        std::iter::once(self).chain(inner.into_iter().flat_map(Step::with_inner)).collect()
    }

    /// Its own expressions, without those of the steps inside it.
    pub fn expressions(&self) -> Vec<&Expr> {
        use StepKind::*;
        match &self.kind {
            Assert(e, _) | If(e, ..) | Match(e, _) | Let(_, e) | Obtain(_, e, _) | Forall(e, _) | Ghost(_, e) => {
                vec![e]
            }
            Call(_, values) | Apply(_, values, _) | Witness(values) => values.iter().collect(),
            Instantiate(claim, values) => std::iter::once(claim).chain(values).collect(),
            Calc(first, links) => std::iter::once(first).chain(links.iter().map(|link| &link.next)).collect(),
            Owns(owned) | Unfold(owned) => owned.children(),
            Suspend(claim) => vec![claim],
            Reveal(_) | Hide(_) | Uses(_) => Vec::new(),
        }
    }
}

/// One line of a `calc`: `<= next by { proof }`.
#[derive(Clone, Debug, Hash)]
pub struct Link {
    pub relation: Relation,
    pub next: Expr,
    pub proof: Vec<Step>,
    pub span: Span,
}
