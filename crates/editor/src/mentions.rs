//! Finds the name at a place in the syntax tree, keeping track of the variables that are in scope there.

use proofmark_language::Span;
use proofmark_language::syntax::*;

use crate::document::Kind;

/// What a name may be, the likeliest first. A call may be that of a record's name, and a name may be a symbol's.
const TYPE: &[Kind] = &[Kind::Type];
const VALUE: &[Kind] = &[Kind::Value, Kind::Type, Kind::Contract];
const LEMMA: &[Kind] = &[Kind::Lemma, Kind::Value];
const MEMBER: &[Kind] = &[Kind::Member];

pub(crate) enum Mention {
    /// With where it is bound.
    Variable(Span),
    /// A name of some module, which may start with that of a module, a type or a predicate.
    Global(String, &'static [Kind]),
    Module(String),
    /// The name of a function's contract.
    Symbol(String),
}

pub(crate) struct Search<'a> {
    /// The word that is asked about, and where it starts.
    word: &'a str,
    offset: usize,
    scope: Vec<(&'a Name, bool)>,
    pub found: Option<Mention>,
}

impl<'a> Search<'a> {
    pub fn new(word: &'a str, offset: usize) -> Self {
        Self { word, offset, scope: Vec::new(), found: None }
    }

    /// The parser makes up some names, which have the spans of other text.
    fn is_at(&self, name: &str, span: Span) -> bool {
        (span.start..span.end).contains(&self.offset) && name.split('.').any(|part| part == self.word)
    }

    fn variable(&self, name: &str, is_type: bool) -> Option<Span> {
        self.scope.iter().rev().find(|bound| bound.0.text == name && bound.1 == is_type).map(|bound| bound.0.span)
    }

    fn mention(&mut self, name: &str, span: Span, kinds: &'static [Kind]) {
        if self.is_at(name, span) {
            let variable = self.variable(name, kinds == TYPE).filter(|_| kinds == TYPE || kinds == VALUE);
            self.found = Some(variable.map_or_else(|| Mention::Global(name.to_owned(), kinds), Mention::Variable));
        }
    }

    fn names(&mut self, names: impl IntoIterator<Item = &'a Name>, kinds: &'static [Kind]) {
        names.into_iter().for_each(|name| self.mention(&name.text, name.span, kinds));
    }

    fn bind(&mut self, name: &'a Name, ty: Option<&'a TypeExpr>) {
        self.types(ty);
        self.scope.push((name, false));
    }

    fn binders(&mut self, binders: impl IntoIterator<Item = &'a Binder>) {
        binders.into_iter().for_each(|binder| self.bind(&binder.name, binder.ty.as_ref()));
    }

    fn header(&mut self, generics: &'a [Name], parameters: impl IntoIterator<Item = &'a Parameter>) {
        self.scope.extend(generics.iter().map(|name| (name, true)));
        parameters.into_iter().for_each(|parameter| self.bind(&parameter.name, Some(&parameter.ty)));
    }

    fn within(&mut self, walk: impl FnOnce(&mut Self)) {
        let outer = self.scope.len();
        walk(self);
        self.scope.truncate(outer);
    }

    pub fn items(&mut self, items: &'a [Item]) {
        items.iter().for_each(|item| self.within(|this| this.item(item)));
    }

    fn item(&mut self, item: &'a Item) {
        let name = item.name();
        if self.is_at(&name.text, name.span) {
            self.found = match item {
                Item::Import(_) | Item::Implements(_) => Some(Mention::Module(name.text.clone())),
                Item::Contract(Contract { proof: None, .. }) => Some(Mention::Symbol(name.text.clone())),
                _ => None,
            };
        }
        match item {
            Item::Import(_) => {}
            Item::Implements(implements) => {
                self.names(implements.values.iter().map(|value| &value.0), VALUE);
                self.exprs(implements.values.iter().map(|value| &value.1));
            }
            Item::Abstract(Abstract { signature: Some(contract), .. }) => self.contract(contract),
            Item::Abstract(abstraction) => self.types([&abstraction.ty]),
            Item::Contract(contract) => self.contract(contract),
            Item::Struct(structure) => {
                self.names(structure.fields.iter().map(|field| &field.ty), TYPE);
                self.exprs(structure.fields.iter().flat_map(|field| &field.count));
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
                self.names(&def.uses, LEMMA);
            }
            Item::Inductive(inductive) => {
                self.header(&inductive.generics, &inductive.parameters);
                self.exprs(inductive.rules.iter().map(|rule| &rule.1));
            }
            Item::Lemma(lemma) => {
                self.header(&lemma.generics, &lemma.parameters);
                self.exprs(
                    lemma.requires.iter().chain(&lemma.ensures).map(|clause| &clause.expr).chain(&lemma.decreases),
                );
                self.names(&lemma.uses, LEMMA);
                self.steps(&lemma.body);
            }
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
            self.names([signature], VALUE);
            self.exprs(arguments);
        }
        self.names(&contract.uses, LEMMA);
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
            self.names([name], TYPE);
        }
        owned.name.iter().for_each(|name| self.bind(name, None));
    }

    fn types(&mut self, types: impl IntoIterator<Item = &'a TypeExpr>) {
        for ty in types {
            match &ty.kind {
                TypeKind::Named(name, arguments) => {
                    self.names([name], TYPE);
                    self.types(arguments);
                }
                TypeKind::Function(parameters, result) => {
                    self.types(parameters.iter().chain([&**result]).collect::<Vec<_>>())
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
            ExprKind::Name(name) => self.mention(name, expr.span, VALUE),
            ExprKind::Field(_, name) => {
                let is_global =
                    |path: &String| path.split('.').next().is_some_and(|first| self.variable(first, false).is_none());
                match expr.path().filter(is_global) {
                    Some(path) => self.mention(&path, name.span, VALUE),
                    None => self.names([name], MEMBER),
                }
            }
            ExprKind::Is(_, constructor) => self.names([constructor], VALUE),
            ExprKind::Record(_, fields) | ExprKind::With(_, fields) => {
                self.names(fields.iter().map(|field| &field.0), MEMBER);
                if let ExprKind::Record(name, _) = &expr.kind {
                    self.names([name], TYPE);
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
                    this.names([name], VALUE);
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
            StepKind::Match(subject, arms) => self.arms(subject, arms, |this, steps| this.steps(steps)),
            StepKind::Obtain(binders, claim, proof) => {
                self.steps(proof);
                self.binders(binders);
                self.exprs([claim]);
            }
            StepKind::Owns(owned) | StepKind::Unfold(owned) => self.owned(owned),
            StepKind::Reveal(names) | StepKind::Hide(names) => self.names(names, &[Kind::Value]),
            StepKind::Uses(names) => self.names(names, LEMMA),
            kind => {
                self.exprs(step.expressions());
                match kind {
                    StepKind::Call(name, _) => self.names([name], LEMMA),
                    StepKind::If(_, then, otherwise) => {
                        [then, otherwise].into_iter().for_each(|steps| self.steps(steps))
                    }
                    StepKind::Calc(_, links) => links.iter().for_each(|link| self.steps(&link.proof)),
                    StepKind::Let(binder, _) => self.binders([binder]),
                    StepKind::Ghost(name, _) => self.names([name], VALUE),
                    _ => {}
                }
            }
        }
    }
}
