//! From expressions to kernel terms.
//!
//! The first pass resolves names and infers types, and leaves a draft of the term. The second builds the term, once
//! the types in it are known.

mod data;
mod expressions;
mod names;
mod ownership;
mod types;
mod unify;

use proofmark_logic::{Builtin, Name as KernelName, Node, Prover, Term, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::fault::{Result, count, refuse};
use crate::load::ABSTRACT;
use crate::scope::stored_terms;
use crate::syntax::{Expr, Name, TypeExpr};
use crate::{Diagnostic, Scope, Span};
pub(crate) use data::case_tests;
pub use names::{Names, NoNames};
pub(crate) use ownership::Extent;
pub(crate) use types::ALIAS;
pub use types::show_type;
use unify::{Form, Instance, Ty, Unifier};

/// The built-in function whose argument is the name of a type.
pub(crate) const SIZE_OF: &str = "sizeof";

impl Scope {
    /// The term that an expression stands for. Where `expected` is given, it must have that type.
    /// `names` supplies what the module does not declare: parameters, registers, regions.
    pub fn elaborate(
        &self,
        prover: &mut Prover,
        expr: &Expr,
        expected: Option<Type>,
        names: &mut dyn Names,
    ) -> std::result::Result<Term, Diagnostic> {
        let context = Context::new(self);
        let outcome = Elaborator::new(prover, &context, Some(names)).term(expr, expected);
        outcome.map_err(|fault| fault.into_diagnostic(prover, expr.span))
    }

    /// The type of a variable as written. For a machine type other than `bool`, that is `int`.
    pub fn elaborate_type(&self, prover: &mut Prover, ty: &TypeExpr) -> std::result::Result<Type, Diagnostic> {
        self.variable_type(prover, &[], ty).map_err(|fault| fault.into_diagnostic(prover, ty.span))
    }
}

/// What is in scope inside one item.
#[derive(Clone)]
pub(crate) struct Context<'a> {
    pub scope: &'a Scope,
    pub generics: Vec<(String, Type)>,
    /// Later ones hide earlier ones.
    pub locals: Vec<(String, Term)>,
}

/// A call of a local name, and where it stands. Variables that are bound around it are free in the term.
pub(crate) type CallSite = (Term, Span);

/// A type for each of some type variables.
type TypeValues = Vec<(Type, Type)>;

impl<'a> Context<'a> {
    pub fn new(scope: &'a Scope) -> Self {
        Context { scope, generics: Vec::new(), locals: Vec::new() }
    }

    /// The context of an item with these type parameters.
    pub fn generic(prover: &mut Prover, scope: &'a Scope, generics: &[Name]) -> Result<Self> {
        distinct(generics.iter(), "type parameter")?;
        let generics = generics.iter().map(|name| Ok((name.text.clone(), prover.type_variable(&name.text)?)));
        Ok(Context { generics: generics.collect::<Result<_>>()?, ..Context::new(scope) })
    }

    pub fn bind(&mut self, name: &Name, value: Term) {
        self.locals.push((name.text.clone(), value));
    }

    pub fn ty(&self, prover: &mut Prover, ty: &TypeExpr) -> Result<Type> {
        self.scope.resolve_type(prover, &self.generics, ty)
    }

    /// The type of a variable, which is `int` unless it is written.
    pub fn variable_type(&self, prover: &mut Prover, ty: Option<&TypeExpr>) -> Result<Type> {
        ty.map_or(Ok(prover.int_type()), |ty| self.scope.variable_type(prover, &self.generics, ty))
    }

    /// That `variable` is in the range of `ty`, if that is a machine type.
    pub fn in_range(&self, prover: &mut Prover, variable: Term, ty: &TypeExpr) -> Result<Option<Term>> {
        let Some((low, high)) = self.scope.range(ty)? else { return Ok(None) };
        let (low, high) = (prover.integer(low)?, prover.integer(high)?);
        let (above, below) =
            (prover.build(Builtin::AtMost, &[low, variable])?, prover.build(Builtin::Less, &[variable, high])?);
        Ok(Some(prover.build(Builtin::And, &[above, below])?))
    }

    pub fn term(&self, prover: &mut Prover, expr: &Expr, expected: Option<Type>) -> Result<Term> {
        Elaborator::new(prover, self, None).term(expr, expected)
    }

    pub fn proposition(&self, prover: &mut Prover, expr: &Expr) -> Result<Term> {
        self.term(prover, expr, Some(prover.bool_type()))
    }

    /// The body of a definition, and the calls of local names in it.
    pub fn body(&self, prover: &mut Prover, expr: &Expr, expected: Type) -> Result<(Term, Vec<CallSite>)> {
        let mut elaborator = Elaborator::new(prover, self, None);
        let term = elaborator.term(expr, Some(expected))?;
        let calls = std::mem::take(&mut elaborator.calls).into_iter();
        Ok((term, calls.map(|(draft, span)| Ok((elaborator.lower(draft)?, span))).collect::<Result<_>>()?))
    }

    /// A term with holes, and a variable for each. A type that nothing decides becomes a new type variable.
    pub fn pattern(
        &self,
        prover: &mut Prover,
        expr: &Expr,
        holes: &[Name],
        expected: Option<Type>,
    ) -> Result<(Term, Vec<Term>)> {
        let mut this = Elaborator::new(prover, self, None);
        let hole = |name: &Name| {
            let ty = this.types.unknown();
            this.enter(&format!("?{}", name.text), ty)
        };
        let holes: Vec<Draft> = holes.iter().map(hole).collect();
        let draft = this.draft(expr, expected)?;
        this.types.generalize(|| crate::tactics::fresh_type(this.prover, "T"))?;
        Ok((this.lower(draft)?, holes.into_iter().map(|hole| this.lower(hole)).collect::<Result<_>>()?))
    }

    /// The arguments of a call of the lemma `name`, and the types that its type variables take.
    pub fn arguments(
        &self,
        prover: &mut Prover,
        name: &Name,
        parameters: &[Term],
        arguments: &[Expr],
        host: Option<&mut dyn Names>,
    ) -> Result<(TypeValues, Vec<Term>)> {
        check_count(name, parameters.len(), arguments.len())?;
        let general: Vec<Type> = parameters.iter().map(|&parameter| prover.type_of(parameter)).collect();
        let variables = prover.type_variables(general.clone())?;
        let (mut this, mut instance) = (Elaborator::new(prover, self, host), Instance::default());
        let types: Vec<Ty> = general.iter().map(|&ty| this.types.instance(this.prover, ty, &mut instance)).collect();
        let drafts = this.arguments(arguments, &types)?;
        let terms = drafts.into_iter().map(|draft| this.lower(draft)).collect::<Result<_>>()?;
        let types = variables.into_iter().map(|variable| Ok((variable, this.resolve(instance.0[&variable])?)));
        Ok((types.collect::<Result<_>>()?, terms))
    }
}

/// Refuses a call with the wrong number of arguments.
pub(crate) fn check_count(name: &Name, expected: usize, found: usize) -> Result<()> {
    if expected == found {
        return Ok(());
    }
    refuse(name.span, format!("`{}` takes {}, but has {found} here", name.text, count(expected, "argument")))
}

/// Refuses a name that stands twice in a list.
pub(crate) fn distinct<'a>(names: impl Iterator<Item = &'a Name>, noun: &str) -> Result<()> {
    let mut seen = FxHashMap::default();
    for name in names.filter(|name| name.text != "_") {
        if let Some(first) = seen.insert(&name.text, name.span) {
            let error = Diagnostic::at(name.span, format!("the {noun} `{}` stands twice", name.text));
            return Err(error.label(first, "first here").into());
        }
    }
    Ok(())
}

/// A term whose types may be unknown yet: a position in [`Elaborator::sketches`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Draft(usize);

#[derive(Clone)]
enum Sketch {
    Term(Term),
    Constant(KernelName, Ty),
    /// A bound variable: its name, how many of that name are bound around it, and its type.
    Variable(String, usize, Ty),
    Apply(Draft, Draft),
    Lambda(Draft, Draft),
}

struct Elaborator<'a> {
    prover: &'a mut Prover,
    context: &'a Context<'a>,
    /// Present in a contract, and absent in a `def` or `lemma`.
    host: Option<&'a mut dyn Names>,
    under_old: bool,
    types: Unifier,
    int: Ty,
    bool: Ty,
    bound: Vec<(String, Draft, Ty)>,
    sketches: Vec<Sketch>,
    calls: Vec<(Draft, Span)>,
    /// The names of the variables that are free in terms from outside, which no binder may capture.
    taken: FxHashSet<KernelName>,
    lowered: FxHashMap<Draft, Term>,
    resolved: FxHashMap<Ty, Type>,
}

impl<'a> Elaborator<'a> {
    fn new<'host: 'a>(
        prover: &'a mut Prover,
        context: &'a Context<'a>,
        host: Option<&'a mut (dyn Names + 'host)>,
    ) -> Self {
        let mut types = Unifier::default();
        let (int, bool) = (types.exact(prover, prover.int_type()), types.exact(prover, prover.bool_type()));
        Elaborator {
            prover,
            context,
            host: host.map(|host| host as &mut dyn Names),
            under_old: false,
            types,
            int,
            bool,
            bound: Vec::new(),
            sketches: Vec::new(),
            calls: Vec::new(),
            taken: FxHashSet::default(),
            lowered: FxHashMap::default(),
            resolved: FxHashMap::default(),
        }
    }

    fn term(&mut self, expr: &Expr, expected: Option<Type>) -> Result<Term> {
        let draft = self.draft(expr, expected)?;
        self.lower(draft)
    }

    fn draft(&mut self, expr: &Expr, expected: Option<Type>) -> Result<Draft> {
        let expected = match expected {
            Some(ty) => self.types.exact(self.prover, ty),
            None => self.types.unknown(),
        };
        self.check(expr, expected)
    }

    fn sketch(&mut self, sketch: Sketch) -> Draft {
        self.sketches.push(sketch);
        Draft(self.sketches.len() - 1)
    }

    /// A finished term, as part of a draft.
    fn outside(&mut self, term: Term) -> Result<(Draft, Ty)> {
        for variable in self.prover.free_variables(term)? {
            if let Node::Free(name, _) = self.prover.node(variable) {
                self.taken.insert(name);
            }
        }
        Ok((self.sketch(Sketch::Term(term)), self.types.exact(self.prover, self.prover.type_of(term))))
    }

    /// What an entry of a scope stands for: an abstract name's variable, or a constant after those that it rests on.
    fn declared(&mut self, entry: &str) -> Result<(Draft, Ty)> {
        let key = format!("abstract:{entry}");
        let variables = if self.prover.has_theorem(&key) { stored_terms(self.prover, &key)? } else { Vec::new() };
        let variables = variables.into_iter().map(|variable| self.outside(variable)).collect::<Result<Vec<_>>>()?;
        if entry.contains(ABSTRACT) { Ok(variables[0]) } else { self.call(entry, &variables) }
    }

    /// The constant that the kernel calls `name`, with unknowns for its type variables.
    fn constant(&mut self, name: &str) -> Result<(Draft, Ty)> {
        let general = self.prover.named_constant(name)?;
        let ty = self.types.instance(self.prover, self.prover.type_of(general), &mut Instance::default());
        let name = self.prover.name(name);
        Ok((self.sketch(Sketch::Constant(name, ty)), ty))
    }

    fn apply(&mut self, function: Draft, arguments: &[Draft]) -> Draft {
        arguments.iter().fold(function, |function, &argument| self.sketch(Sketch::Apply(function, argument)))
    }

    /// A constant applied to arguments whose types are known to suit it.
    fn call(&mut self, name: &str, arguments: &[(Draft, Ty)]) -> Result<(Draft, Ty)> {
        let (mut draft, mut ty) = self.constant(name)?;
        for &(argument, found) in arguments {
            let (from, to) = self.split_function(ty).expect("the constant takes this many arguments");
            self.types.unify(from, found);
            (draft, ty) = (self.apply(draft, &[argument]), to);
        }
        Ok((draft, ty))
    }

    /// The types of a function's parameter and result.
    fn split_function(&mut self, ty: Ty) -> Option<(Ty, Ty)> {
        match *self.types.form(ty) {
            Form::Function(from, to) => Some((from, to)),
            Form::Unknown => {
                let (from, to) = (self.types.unknown(), self.types.unknown());
                let function = self.types.function(from, to);
                self.types.unify(ty, function).then_some((from, to))
            }
            _ => None,
        }
    }

    /// Brings a bound variable into scope. The caller takes it out again.
    fn enter(&mut self, name: &str, ty: Ty) -> Draft {
        let hidden = self.bound.iter().filter(|other| other.0 == name).count();
        let variable = self.sketch(Sketch::Variable(name.to_owned(), hidden, ty));
        self.bound.push((name.to_owned(), variable, ty));
        variable
    }

    fn show(&mut self, ty: Ty) -> Result<String> {
        let unknown = self.prover.type_variable("_")?;
        let ty = self.types.resolve(self.prover, ty, unknown, &mut FxHashMap::default())?;
        Ok(show_type(self.prover, ty))
    }

    /// Requires the expression at `span` to have the type that its place needs.
    fn expect(&mut self, found: Ty, expected: Ty, span: Span) -> Result<()> {
        if self.types.unify(found, expected) {
            return Ok(());
        }
        let is_function = |ty| matches!(self.types.form(ty), Form::Function(..));
        let lacks_argument = is_function(found) && !is_function(expected);
        let (found, expected) = (self.show(found)?, self.show(expected)?);
        let error = Diagnostic::at(span, format!("expected `{expected}`, found `{found}`"));
        Err(match (&found[..], &expected[..]) {
            ("int", "bool") => error.note("a number is not a condition: compare it, as in `x != 0`"),
            ("bool", "int") => error.note("a condition is not a number: write `if c { 1 } else { 0 }`"),
            _ if lacks_argument => error.note("an index or an argument may be missing"),
            _ => error,
        }
        .into())
    }

    /// A type that nothing constrains is `int`.
    fn resolve(&mut self, ty: Ty) -> Result<Type> {
        let int = self.prover.int_type();
        self.types.resolve(self.prover, ty, int, &mut self.resolved)
    }

    fn lower(&mut self, draft: Draft) -> Result<Term> {
        if let Some(&known) = self.lowered.get(&draft) {
            return Ok(known);
        }
        let term = match self.sketches[draft.0].clone() {
            Sketch::Term(term) => term,
            Sketch::Constant(name, ty) => {
                let ty = self.resolve(ty)?;
                self.prover.constant(name, ty)?
            }
            Sketch::Variable(name, hidden, ty) => {
                let ty = self.resolve(ty)?;
                let names = (0..).map(|number| if number == 0 { name.clone() } else { format!("{name}#b{number}") });
                let mut free = names.map(|name| self.prover.name(&name)).filter(|name| !self.taken.contains(name));
                let name = free.nth(hidden).expect("only finitely many names are taken");
                self.prover.variable(name, ty)?
            }
            Sketch::Apply(function, argument) => {
                let (function, argument) = (self.lower(function)?, self.lower(argument)?);
                self.prover.call(function, &[argument])?
            }
            Sketch::Lambda(variable, body) => {
                let (variable, body) = (self.lower(variable)?, self.lower(body)?);
                self.prover.lambda(variable, body)?
            }
        };
        self.lowered.insert(draft, term);
        Ok(term)
    }
}
