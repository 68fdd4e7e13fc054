//! The one walk over the tree that knows which variables are in scope. It reports each use of a name.

use super::*;
use crate::Span;
use crate::elaborate::SIZE_OF;

/// What the grammar expects where a name stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Type,
    Value,
    /// A value that is called, or the name of a record that is built so.
    Function,
    /// A path such as `lists.length`, which does not start with a variable. The span is that of its last part.
    Path,
    /// A field.
    Member,
    /// A constructor of the type that is being tested.
    Variant,
    /// A lemma or a tactic that a step calls.
    Callee,
    /// A lemma or a definition, after `uses`, `reveal` or `hide`.
    Hint,
    /// In a tactic: a type of either language.
    TacticType,
    /// In a tactic: a variable, a tactic, a constructor or a lemma.
    TacticValue,
}

/// One use of a name.
pub struct Mention<'a> {
    pub name: &'a str,
    pub span: Span,
    pub usage: Usage,
    /// Where it is bound, if it is a variable or a type parameter.
    pub binder: Option<Span>,
}

/// Walks syntax, and hands each [`Mention`] to a function.
pub struct Walker<'a, F> {
    /// Each name in scope, and whether it is a type's.
    scope: Vec<(&'a Name, bool)>,
    report: F,
}

impl<'a, F: FnMut(Mention<'_>)> Walker<'a, F> {
    pub fn new(report: F) -> Self {
        Self { scope: Vec::new(), report }
    }

    fn binder(&self, name: &str, is_type: bool) -> Option<Span> {
        self.scope.iter().rev().find(|bound| bound.0.text == name && bound.1 == is_type).map(|bound| bound.0.span)
    }

    fn mention(&mut self, name: &str, span: Span, usage: Usage) {
        let binder = match usage {
            Usage::Type | Usage::TacticType => self.binder(name, true),
            Usage::Value | Usage::Function | Usage::TacticValue => self.binder(name, false),
            _ => None,
        };
        (self.report)(Mention { name, span, usage, binder });
    }

    fn names(&mut self, names: impl IntoIterator<Item = &'a Name>, usage: Usage) {
        names.into_iter().for_each(|name| self.mention(&name.text, name.span, usage));
    }

    fn bind(&mut self, name: &'a Name, ty: Option<&'a TypeExpr>) {
        self.types(ty);
        self.scope.push((name, false));
    }

    fn bind_types(&mut self, names: impl IntoIterator<Item = &'a Name>) {
        self.scope.extend(names.into_iter().map(|name| (name, true)));
    }

    fn binders(&mut self, binders: impl IntoIterator<Item = &'a Binder>) {
        binders.into_iter().for_each(|binder| self.bind(&binder.name, binder.ty.as_ref()));
    }

    fn header(&mut self, generics: &'a [Name], parameters: impl IntoIterator<Item = &'a Parameter>) {
        self.bind_types(generics);
        parameters.into_iter().for_each(|parameter| self.bind(&parameter.name, Some(&parameter.ty)));
    }

    fn within(&mut self, walk: impl FnOnce(&mut Self)) {
        let outer = self.scope.len();
        walk(self);
        self.scope.truncate(outer);
    }

    pub fn item(&mut self, item: &'a Item) {
        self.within(|this| this.declaration(item));
    }

    fn declaration(&mut self, item: &'a Item) {
        match item {
            Item::Import(_) => {}
            Item::Implements(implements) => {
                self.names(implements.values.iter().map(|value| &value.0), Usage::Value);
                self.exprs(implements.values.iter().map(|value| &value.1));
            }
            Item::Abstract(Abstract { signature: Some(contract), .. }) => self.contract(contract),
            Item::Abstract(abstraction) => self.types([&abstraction.ty]),
            Item::Contract(contract) => self.contract(contract),
            Item::Struct(structure) => {
                for field in &structure.fields {
                    self.names([&field.ty], Usage::Type);
                    self.exprs(&field.count);
                }
            }
            Item::Alias(alias) => {
                self.header(&alias.generics, []);
                self.types([&alias.body]);
            }
            Item::Datatype(datatype) => {
                self.header(&datatype.generics, datatype.constructors.iter().flat_map(|one| &one.fields))
            }
            Item::Def(def) => {
                self.header(&def.generics, &def.parameters);
                self.types([&def.result]);
                self.exprs(def.decreases.iter().chain([&def.body]));
                self.names(&def.uses, Usage::Hint);
            }
            Item::Inductive(inductive) => {
                self.header(&inductive.generics, &inductive.parameters);
                self.exprs(inductive.rules.iter().map(|rule| &rule.1));
            }
            Item::Lemma(lemma) => {
                self.header(&lemma.generics, &lemma.parameters);
                let clauses = lemma.requires.iter().chain(&lemma.ensures);
                self.exprs(clauses.map(|clause| &clause.expr).chain(&lemma.decreases));
                self.names(&lemma.uses, Usage::Hint);
                self.steps(&lemma.body);
            }
            Item::Syntax(signature) => {
                self.header(&[], signature.sorts.iter().flat_map(|sort| &sort.constructors).flat_map(|one| &one.fields))
            }
            Item::Tactic(tactic) => self.tactic(tactic),
        }
    }

    /// Brings the names that a contract declares into scope.
    pub fn enter(&mut self, contract: &'a Contract) {
        let variables = contract.variables.iter().map(|variable| &variable.0);
        self.header(
            &contract.generics,
            contract.subjects.iter().chain(&contract.parameters).chain(&contract.ghosts).chain(variables),
        );
        let resources = contract.resources.iter().flat_map(|resource| &resource.1.name);
        contract.regions.iter().map(|region| &region.name).chain(resources).for_each(|name| self.bind(name, None));
    }

    fn contract(&mut self, contract: &'a Contract) {
        self.enter(contract);
        self.exprs(contract.variables.iter().map(|variable| &variable.1));
        self.exprs(contract.regions.iter().flat_map(|region| region.count.iter().chain([&region.address])));
        let resources = contract.resources.iter().map(|resource| &resource.1).chain(&contract.always);
        resources.for_each(|owned| self.owned(owned));
        let clauses = contract.requires.iter().chain(&contract.ensures).chain(&contract.exits);
        self.exprs(clauses.chain(&contract.stack).chain(&contract.decreases).map(|clause| &clause.expr));
        if let Some((signature, arguments)) = &contract.like {
            self.names([signature], Usage::Value);
            self.exprs(arguments);
        }
        self.names(&contract.uses, Usage::Hint);
        self.annotations(contract.loops.iter().flat_map(|block| &block.annotations));
        self.steps(contract.proof.as_deref().unwrap_or_default());
    }

    /// What they name stays in scope.
    pub fn annotations(&mut self, annotations: impl IntoIterator<Item = &'a Annotation>) {
        for annotation in annotations {
            match &annotation.kind {
                AnnotationKind::Invariant(expr) | AnnotationKind::Decreases(expr) => self.exprs([expr]),
                AnnotationKind::Owns(owned) => self.owned(owned),
                AnnotationKind::Step(step) => self.step(step),
            }
        }
    }

    fn owned(&mut self, owned: &'a Owned) {
        self.within(|this| {
            owned.each.iter().for_each(|index| this.bind(index, None));
            this.exprs(owned.children());
        });
        if let Memory::Struct(name, _) = &owned.memory {
            self.names([name], Usage::Type);
        }
        owned.name.iter().for_each(|name| self.bind(name, None));
    }

    pub fn types(&mut self, types: impl IntoIterator<Item = &'a TypeExpr>) {
        for ty in types {
            match &ty.kind {
                TypeKind::Named(name, arguments) => {
                    self.names([name], Usage::Type);
                    self.types(arguments);
                }
                TypeKind::Function(parameters, result) => {
                    self.types(parameters);
                    self.types([&**result]);
                }
            }
        }
    }

    fn exprs(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        exprs.into_iter().for_each(|expr| self.within(|this| this.expr(expr)));
    }

    /// What it binds at its top stays in scope.
    fn expr(&mut self, expr: &'a Expr) {
        match &expr.kind {
            ExprKind::Name(name) => self.mention(name, expr.span, Usage::Value),
            ExprKind::Call(function, arguments) if let ExprKind::Name(name) = &function.kind => {
                if let (SIZE_OF, [Expr { kind: ExprKind::Name(ty), span, .. }]) = (&name[..], &arguments[..]) {
                    self.mention(ty, *span, Usage::Type);
                }
                self.mention(name, function.span, Usage::Function);
                return self.exprs(arguments);
            }
            ExprKind::Field(_, name) => {
                let is_global =
                    |path: &String| path.split('.').next().is_some_and(|first| self.binder(first, false).is_none());
                match expr.path().filter(is_global) {
                    Some(path) => self.mention(&path, name.span, Usage::Path),
                    None => self.names([name], Usage::Member),
                }
            }
            ExprKind::Is(_, constructor) => self.names([constructor], Usage::Variant),
            ExprKind::Record(_, fields) | ExprKind::With(_, fields) => {
                self.names(fields.iter().map(|field| &field.0), Usage::Member);
                if let ExprKind::Record(name, _) = &expr.kind {
                    self.names([name], Usage::Type);
                }
            }
            ExprKind::Typed(_, ty) => self.types([ty]),
            ExprKind::Ghost(binder, _) => self.binders([binder]),
            ExprKind::Lambda(binders, _) | ExprKind::Quantified(_, binders, ..) => self.binders(binders),
            ExprKind::Owns(owned, rest) => {
                self.owned(owned);
                return self.exprs(rest.as_deref());
            }
            ExprKind::Let(binder, value, body) => {
                self.exprs([&**value]);
                self.binders([binder]);
                return self.expr(body);
            }
            ExprKind::Match(subject, arms) => return self.arms(subject, arms, Self::expr),
            _ => {}
        }
        self.exprs(expr.children());
    }

    fn arms<Body>(&mut self, subject: &'a Expr, arms: &'a [Arm<Body>], walk: impl Fn(&mut Self, &'a Body)) {
        self.exprs([subject]);
        for arm in arms {
            self.within(|this| {
                for pattern in arm.patterns.iter().rev() {
                    let Pattern::Constructor(name, fields) = pattern else { continue };
                    this.names([name], Usage::Variant);
                    fields.iter().for_each(|field| this.bind(field, None));
                }
                walk(this, &arm.body);
            });
        }
    }

    fn steps(&mut self, steps: &'a [Step]) {
        self.within(|this| steps.iter().for_each(|step| this.step(step)));
    }

    fn step(&mut self, step: &'a Step) {
        match &step.kind {
            // A universal claim's variables are in scope in its proof.
            StepKind::Assert(claim, proof) | StepKind::Forall(claim, proof) => self.within(|this| {
                match &claim.kind {
                    ExprKind::Quantified(Quantifier::Forall, ..) => this.expr(claim),
                    _ => this.exprs([claim]),
                }
                this.steps(proof);
            }),
            StepKind::Call(name, arguments) => {
                self.names([name], Usage::Callee);
                self.exprs(arguments);
            }
            StepKind::Apply(name, arguments, variables) => {
                self.names([name], Usage::Callee);
                self.exprs(arguments);
                variables.iter().for_each(|variable| self.bind(variable, None));
            }
            StepKind::Match(subject, arms) => self.arms(subject, arms, |this, steps| this.steps(steps)),
            StepKind::Obtain(binders, claim, proof) => {
                self.steps(proof);
                self.binders(binders);
                self.exprs([claim]);
            }
            StepKind::Owns(owned) | StepKind::Unfold(owned) => self.owned(owned),
            StepKind::Reveal(names) | StepKind::Hide(names) | StepKind::Uses(names) => self.names(names, Usage::Hint),
            kind => {
                self.exprs(step.expressions());
                match kind {
                    StepKind::If(_, then, otherwise) => {
                        [then, otherwise].into_iter().for_each(|steps| self.steps(steps))
                    }
                    StepKind::Calc(_, links) => links.iter().for_each(|link| self.steps(&link.proof)),
                    StepKind::Let(binder, _) => self.binders([binder]),
                    StepKind::Ghost(name, _) => self.names([name], Usage::Value),
                    _ => {}
                }
            }
        }
    }
}

/// The tactic language.
impl<'a, F: FnMut(Mention<'_>)> Walker<'a, F> {
    fn tactic(&mut self, tactic: &'a Tactic) {
        self.tactic_header(&tactic.header);
        match &tactic.kind {
            TacticKind::Program(result, body) => {
                self.tactic_type(result);
                self.program(body);
            }
            TacticKind::Alias(ty) => self.tactic_type(ty),
            TacticKind::Datatype(constructors) => {
                constructors.iter().for_each(|(_, header)| self.within(|this| this.tactic_header(header)))
            }
            TacticKind::Registration(form) => {
                self.names([&tactic.name], Usage::Callee);
                self.form(form);
            }
        }
    }

    fn tactic_header(&mut self, header: &'a Header) {
        for (name, generic) in &header.generics {
            match generic {
                Generic::Type | Generic::Data => self.bind_types([name]),
                Generic::Term(ty) => self.variable(Some(name), Some(ty)),
            }
        }
        self.components(&header.parameters);
    }

    fn components(&mut self, parts: &'a [Component]) {
        parts.iter().for_each(|part| self.variable(part.name.as_ref(), Some(&part.ty)));
    }

    fn variable(&mut self, name: Option<&'a Name>, ty: Option<&'a TacticType>) {
        ty.into_iter().for_each(|ty| self.tactic_type(ty));
        name.into_iter().for_each(|name| self.bind(name, None));
    }

    fn tactic_type(&mut self, ty: &'a TacticType) {
        self.within(|this| match &ty.kind {
            TacticTypeKind::Named(name, types, terms) => {
                this.names([name], Usage::TacticType);
                types.iter().for_each(|ty| this.tactic_type(ty));
                this.exprs(terms);
            }
            TacticTypeKind::Tuple(parts) => this.components(parts),
            TacticTypeKind::Function(header, result) => {
                this.tactic_header(header);
                this.tactic_type(result);
            }
        });
    }

    fn form(&mut self, form: &'a Form) {
        // A name without `?` keeps the meaning that it has outside the pattern.
        self.exprs([&form.expr]);
        self.bind_types(&form.holes.types);
        form.holes.terms.iter().for_each(|hole| self.bind(hole, None));
    }

    fn shape(&mut self, shape: &'a Shape) {
        match &shape.kind {
            ShapeKind::Integer(_) | ShapeKind::Bool(_) => {}
            ShapeKind::Name(name) => self.bind(name, None),
            ShapeKind::Constructor(name, parts) => {
                self.names([name], Usage::TacticValue);
                parts.iter().for_each(|part| self.shape(part));
            }
            ShapeKind::Tuple(parts) => parts.iter().for_each(|part| self.shape(part)),
            ShapeKind::Term(form) => self.form(form),
        }
    }

    fn programs(&mut self, programs: impl IntoIterator<Item = &'a Program>) {
        programs.into_iter().for_each(|program| self.program(program));
    }

    fn program(&mut self, program: &'a Program) {
        use ProgramKind::*;
        self.within(|this| match &program.kind {
            Integer(_) | Bool(_) | Text(_) => {}
            Name(name) => this.names([name], Usage::TacticValue),
            Quote(expr) => this.exprs([expr]),
            Tuple(parts) | List(parts) => this.programs(parts),
            Call(function, arguments) => this.programs([&**function].into_iter().chain(arguments)),
            Not(inner) | Try(inner) | Return(inner) => this.program(inner),
            Binary(_, left, right) | Compare(_, left, right) => this.programs([&**left, right]),
            If(condition, then, otherwise) => this.programs([&**condition, then, otherwise]),
            Match(subject, cases) => {
                this.program(subject);
                for case in cases {
                    this.within(|this| {
                        this.shape(&case.shape);
                        this.programs(case.guard.iter().chain([&case.body]));
                    });
                }
            }
            Block(statements, value) => {
                for (shape, program) in statements {
                    this.program(program);
                    shape.iter().for_each(|shape| this.shape(shape));
                }
                this.program(value);
            }
            Closure(parameters, body) => {
                parameters.iter().for_each(|(name, ty)| this.variable(Some(name), ty.as_ref()));
                this.program(body);
            }
            Fix(name, ty, body) => {
                this.bind(name, Some(ty));
                this.program(body);
            }
            Assume(name, statement, body) => {
                this.exprs(statement);
                this.bind(name, None);
                this.program(body);
            }
            For(shape, list, body) => {
                this.program(list);
                this.shape(shape);
                this.program(body);
            }
            Typed(inner, ty) => {
                this.program(inner);
                this.tactic_type(ty);
            }
        });
    }
}
