//! Puts a module's items in an order in which each comes after those that it mentions.

use rustc_hash::FxHashMap;

use crate::scope::Space;
use crate::syntax::*;

/// The names that an item declares.
pub(super) fn declared(item: &Item) -> Vec<(Space, &Name)> {
    match item {
        Item::Import(_) | Item::Contract(_) | Item::Implements(_) => Vec::new(),
        Item::Alias(_) | Item::Struct(_) => vec![(Space::Type, item.name())],
        Item::Def(_) | Item::Inductive(_) | Item::Abstract(_) => vec![(Space::Value, item.name())],
        Item::Lemma(_) => vec![(Space::Lemma, item.name())],
        Item::Datatype(datatype) => {
            // A record's name stays free for a `def`.
            let constructors = datatype.constructors.iter().filter(|_| !datatype.is_record);
            [(Space::Type, item.name())].into_iter().chain(constructors.map(|c| (Space::Value, &c.name))).collect()
        }
    }
}

/// Items that mention each other, as positions in source order.
pub(super) struct Knot {
    pub members: Vec<usize>,
    pub is_recursive: bool,
}

/// The knots, each after those that it mentions, and otherwise in source order.
pub(super) fn knots(items: &[&Item]) -> Vec<Knot> {
    let mut owners = FxHashMap::default();
    for (index, item) in items.iter().enumerate() {
        owners.extend(declared(item).into_iter().map(|(space, name)| ((space, &name.text[..]), index)));
    }
    let edges = items.iter().map(|item| {
        let mut mentions = Mentions { owners: &owners, hidden: Vec::new(), found: Vec::new() };
        mentions.item(item);
        mentions.found
    });
    let mut search =
        Search { edges: edges.collect(), low: vec![None; items.len()], stack: Vec::new(), knots: Vec::new() };
    (0..items.len()).for_each(|item| _ = search.visit(item));
    search.knots
}

/// Tarjan's search for strongly connected components, with positions on the stack for numbers.
struct Search {
    edges: Vec<Vec<usize>>,
    /// The lowest position that an item reaches, and `usize::MAX` once it is in a knot.
    low: Vec<Option<usize>>,
    stack: Vec<usize>,
    knots: Vec<Knot>,
}

impl Search {
    fn visit(&mut self, item: usize) -> usize {
        if let Some(low) = self.low[item] {
            return low;
        }
        let position = self.stack.len();
        self.stack.push(item);
        self.low[item] = Some(position);
        let low = self.edges[item].clone().into_iter().map(|next| self.visit(next)).min().unwrap_or(usize::MAX);
        if low < position {
            self.low[item] = Some(low);
            return low;
        }
        let mut members = self.stack.split_off(position);
        members.sort_unstable();
        members.iter().for_each(|&member| self.low[member] = Some(usize::MAX));
        self.knots.push(Knot { members, is_recursive: low == position });
        usize::MAX
    }
}

/// Finds the items of the module that one item mentions.
struct Mentions<'a> {
    owners: &'a FxHashMap<(Space, &'a str), usize>,
    /// The variables and type parameters in scope.
    hidden: Vec<(Space, &'a str)>,
    found: Vec<usize>,
}

impl<'a> Mentions<'a> {
    fn mention(&mut self, space: Space, name: &'a str) {
        if !self.hidden.contains(&(space, name)) {
            self.found.extend(self.owners.get(&(space, name)));
        }
    }

    /// A name after `uses`, or of a called lemma. `reach.step` belongs to the predicate `reach`.
    fn lemma(&mut self, name: &'a Name, may_be_definition: bool) {
        self.mention(Space::Lemma, &name.text);
        let owner = name.text.split_once('.').map(|parts| parts.0).or(may_be_definition.then_some(&name.text));
        self.found.extend(owner.and_then(|owner| self.owners.get(&(Space::Value, owner))));
    }

    fn header(&mut self, generics: &'a [Name], parameters: &'a [Parameter]) {
        self.hidden.extend(generics.iter().map(|name| (Space::Type, &name.text[..])));
        parameters.iter().for_each(|parameter| self.bind(&parameter.name, Some(&parameter.ty)));
    }

    fn bind(&mut self, name: &'a Name, ty: Option<&'a TypeExpr>) {
        ty.into_iter().for_each(|ty| self.ty(ty));
        self.hidden.push((Space::Value, &name.text));
    }

    fn binders(&mut self, binders: &'a [Binder]) {
        binders.iter().for_each(|binder| self.bind(&binder.name, binder.ty.as_ref()));
    }

    fn within(&mut self, walk: impl FnOnce(&mut Self)) {
        let outer = self.hidden.len();
        walk(self);
        self.hidden.truncate(outer);
    }

    fn item(&mut self, item: &'a Item) {
        match item {
            Item::Import(_) | Item::Contract(_) | Item::Implements(_) => {}
            Item::Abstract(abstraction) => self.ty(&abstraction.ty),
            Item::Struct(structure) => {
                for field in &structure.fields {
                    self.mention(Space::Type, &field.ty.text);
                    self.exprs(&field.count);
                }
            }
            Item::Alias(alias) => {
                self.header(&alias.generics, &[]);
                self.ty(&alias.body);
            }
            Item::Datatype(datatype) => {
                datatype.constructors.iter().for_each(|c| self.header(&datatype.generics, &c.fields))
            }
            Item::Def(def) => {
                self.header(&def.generics, &def.parameters);
                self.ty(&def.result);
                self.exprs(def.decreases.iter().chain([&def.body]));
                def.uses.iter().for_each(|name| self.lemma(name, true));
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
                lemma.uses.iter().for_each(|name| self.lemma(name, true));
                self.steps(&lemma.body);
            }
        }
    }

    fn ty(&mut self, ty: &'a TypeExpr) {
        match &ty.kind {
            TypeKind::Named(name, arguments) => {
                self.mention(Space::Type, &name.text);
                arguments.iter().for_each(|argument| self.ty(argument));
            }
            TypeKind::Function(parameters, result) => parameters.iter().chain([&**result]).for_each(|ty| self.ty(ty)),
        }
    }

    fn exprs(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        exprs.into_iter().for_each(|expr| self.within(|this| this.expr(expr)));
    }

    fn expr(&mut self, expr: &'a Expr) {
        match &expr.kind {
            ExprKind::Name(name) => self.mention(Space::Value, name),
            ExprKind::Call(function, arguments)
                if function.mentions("sizeof")
                    && let [Expr { kind: ExprKind::Name(ty), .. }] = &arguments[..] =>
            {
                self.mention(Space::Type, ty)
            }
            ExprKind::Ghost(binder, _) => self.bind(&binder.name, binder.ty.as_ref()),
            ExprKind::Owns(owned, rest) => {
                self.within(|this| {
                    owned.each.iter().for_each(|index| this.bind(index, None));
                    this.exprs(owned.children());
                });
                if let Memory::Struct(name, _) = &owned.memory {
                    self.mention(Space::Type, &name.text);
                }
                owned.name.iter().for_each(|name| self.bind(name, None));
                return self.exprs(rest.as_deref());
            }
            ExprKind::Call(function, _) if let ExprKind::Name(name) = &function.kind => self.mention(Space::Type, name),
            ExprKind::Record(name, _) => self.mention(Space::Type, &name.text),
            ExprKind::Typed(_, ty) => self.ty(ty),
            ExprKind::Lambda(binders, _) | ExprKind::Quantified(_, binders, ..) => self.binders(binders),
            ExprKind::Let(binder, value, body) => {
                self.exprs([&**value]);
                self.bind(&binder.name, binder.ty.as_ref());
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
                if let Pattern::Constructor(_, fields) = &arm.patterns[0] {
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
                self.lemma(name, false);
                self.exprs(arguments);
            }
            StepKind::If(condition, then, otherwise) => {
                self.exprs([condition]);
                self.steps(then);
                self.steps(otherwise);
            }
            StepKind::Match(subject, arms) => self.arms(subject, arms, |this, steps| this.steps(steps)),
            StepKind::Let(binder, value) => {
                self.exprs([value]);
                self.bind(&binder.name, binder.ty.as_ref());
            }
            StepKind::Obtain(binders, claim, proof) => {
                self.steps(proof);
                self.binders(binders);
                self.exprs([claim]);
            }
            StepKind::Witness(values) => self.exprs(values),
            StepKind::Instantiate(claim, values) => self.exprs([claim].into_iter().chain(values)),
            StepKind::Calc(first, links) => {
                self.exprs([first].into_iter().chain(links.iter().map(|link| &link.next)));
                links.iter().for_each(|link| self.steps(&link.proof));
            }
            StepKind::Owns(_) | StepKind::Unfold(_) | StepKind::Suspend(_) | StepKind::Ghost(..) => {}
            StepKind::Reveal(names) | StepKind::Hide(names) | StepKind::Uses(names) => {
                names.iter().for_each(|name| self.lemma(name, true))
            }
        }
    }
}
