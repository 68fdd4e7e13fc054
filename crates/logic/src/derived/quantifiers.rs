//! Rules for `forall`, `exists`, `choose` and the equality of functions.

use proofmark_kernel::{Builtin, Node, Shape, Term, Theorem, Type};

use crate::{Error, Prover, Result};

impl Prover {
    /// `forall variables :: body`.
    pub fn forall(&mut self, variables: &[Term], body: Term) -> Result<Term> {
        self.quantify(Builtin::Forall, variables, body)
    }

    /// `exists variables :: body`.
    pub fn exists(&mut self, variables: &[Term], body: Term) -> Result<Term> {
        self.quantify(Builtin::Exists, variables, body)
    }

    fn quantify(&mut self, quantifier: Builtin, variables: &[Term], body: Term) -> Result<Term> {
        variables.iter().rev().try_fold(body, |body, &variable| {
            let predicate = self.lambda(variable, body)?;
            Ok(self.build(quantifier, &[predicate])?)
        })
    }

    /// The parameter and result types of a function.
    pub fn signature(&self, function: Term) -> Result<(Type, Type)> {
        match *self.shape(self.type_of(function)) {
            Shape::Function(from, to) => Ok((from, to)),
            _ => Err(Error::form("a function", function)),
        }
    }

    /// `function(argument)`, reduced once if the function is a lambda.
    pub fn applied(&mut self, function: Term, argument: Term) -> Result<Term> {
        let is_lambda = matches!(self.node(function), Node::Lambda(..));
        Ok(if is_lambda { self.body_at(function, argument)? } else { self.call(function, &[argument])? })
    }

    /// Derives `function(argument) == result`, for the result of [`Prover::applied`].
    pub fn application(&mut self, function: Term, argument: Term) -> Result<Theorem> {
        let call = self.call(function, &[argument])?;
        if let Node::Lambda(..) = self.node(function) { self.beta(call) } else { self.reflexivity(call) }
    }

    /// From `(|x| p)(a)`, derives `p[a/x]`. Any other theorem stays as it is.
    pub fn reduce_conclusion(&mut self, theorem: Theorem) -> Result<Theorem> {
        let Node::Apply(function, argument) = self.node(self.conclusion(theorem)) else { return Ok(theorem) };
        let reduction = self.application(function, argument)?;
        self.transport(reduction, theorem)
    }

    /// From `A ⊢ p`, derives `A ⊢ forall variable :: p`, if the variable is not free in `A`.
    pub fn generalize(&mut self, variable: Term, theorem: Theorem) -> Result<Theorem> {
        let lemma = self.lemma("(==> (== P (fn a true)) (forall P))", |prover, _| {
            let (definition, premise) = (prover.axiom("forall")?, prover.suppose("(== P (fn a true))")?);
            prover.transport_back(definition, premise)
        })?;
        let (lemma, bodies) = (self.at_type(lemma, self.type_of(variable))?, self.equals_true(theorem)?);
        let functions = self.abstraction(variable, bodies)?;
        self.apply(lemma, &[functions], &[])
    }

    /// [`Prover::generalize`] over each variable, the first outermost.
    pub fn generalize_all(&mut self, variables: &[Term], theorem: Theorem) -> Result<Theorem> {
        variables.iter().rev().try_fold(theorem, |theorem, &variable| self.generalize(variable, theorem))
    }

    /// From `forall x :: p`, derives `p[value/x]`.
    pub fn specialize(&mut self, theorem: Theorem, value: Term) -> Result<Theorem> {
        let lemma = self.lemma("(==> (forall P) (P a))", |prover, _| {
            let (definition, premise) = (prover.axiom("forall")?, prover.suppose("(forall P)")?);
            let (functions, a) = (prover.transport(definition, premise)?, prover.read("a")?);
            let values = prover.congruence_function(functions, a)?;
            let reduction = prover.beta(prover.equation(values)?.1)?;
            let holds = prover.transitivity(values, reduction)?;
            prover.from_equals_true(holds)
        })?;
        let lemma = self.at_type(lemma, self.type_of(value))?;
        let instance = self.apply_with(lemma, &[theorem], &[("a", value)])?;
        self.reduce_conclusion(instance)
    }

    /// [`Prover::specialize`] with each value in turn.
    pub fn specialize_all(&mut self, theorem: Theorem, values: &[Term]) -> Result<Theorem> {
        values.iter().try_fold(theorem, |theorem, &value| self.specialize(theorem, value))
    }

    /// From `p[witness/x]`, derives `goal`, which is `exists x :: p`.
    pub fn exists_intro(&mut self, goal: Term, witness: Term, theorem: Theorem) -> Result<Theorem> {
        self.exists_intro_all(goal, &[witness], theorem)
    }

    /// [`Prover::exists_intro`] for nested existentials, the first witness outermost.
    pub fn exists_intro_all(&mut self, goal: Term, witnesses: &[Term], theorem: Theorem) -> Result<Theorem> {
        let Some((&witness, others)) = witnesses.split_first() else { return Ok(theorem) };
        let lemma = self.lemma("(==> (P a) (exists P))", |prover, _| {
            let (definition, choice) = (prover.axiom("exists")?, prover.axiom("choice")?);
            let chosen = prover.undischarge(choice)?;
            prover.transport_back(definition, chosen)
        })?;
        let [predicate] = self.arguments(Builtin::Exists, goal).ok_or(Error::form("an existential", goal))?;
        // Reducing from the outside in lets the kernel make each inner goal, so a certificate need not spell it.
        let (lemma, reduction) = (self.at_type(lemma, self.type_of(witness))?, self.application(predicate, witness)?);
        let inner = self.exists_intro_all(self.equation(reduction)?.1, others, theorem)?;
        let premise = self.transport_back(reduction, inner)?;
        self.apply(lemma, &[premise], &[])
    }

    /// From `exists x :: p`, gives the witness `choose x :: p` and derives `p` of it.
    pub fn choose(&mut self, existence: Theorem) -> Result<(Term, Theorem)> {
        let lemma = self.lemma("(==> (exists P) (P (choose P)))", |prover, _| {
            let (definition, premise) = (prover.axiom("exists")?, prover.suppose("(exists P)")?);
            prover.transport(definition, premise)
        })?;
        let statement = self.conclusion(existence);
        let [predicate] = self.arguments(Builtin::Exists, statement).ok_or(Error::form("an existential", statement))?;
        let witness = self.build(Builtin::Choose, &[predicate])?;
        let lemma = self.at_type(lemma, self.type_of(witness))?;
        let instance = self.apply(lemma, &[existence], &[])?;
        Ok((witness, self.reduce_conclusion(instance)?))
    }

    /// From `A ⊢ exists x :: p` and `B ⊢ q`, derives `A ∪ (B - {p[variable/x]}) ⊢ q`.
    /// The variable may be free in nothing else of the second theorem, nor in `p`.
    pub fn exists_elim(&mut self, existence: Theorem, variable: Term, theorem: Theorem) -> Result<Theorem> {
        let statement = self.conclusion(existence);
        let [predicate] = self.arguments(Builtin::Exists, statement).ok_or(Error::form("an existential", statement))?;
        let assumption = self.applied(predicate, variable)?;
        let others = self.hypotheses(theorem).iter().copied().filter(|&other| other != assumption);
        for within in others.chain([statement, self.conclusion(theorem)]).collect::<Vec<_>>() {
            if self.occurs(variable, within)? {
                return Err(proofmark_kernel::Error::FreeVariable { variable, within }.into());
            }
        }
        let ((witness, chosen), implication) = (self.choose(existence)?, self.discharge(assumption, theorem)?);
        self.apply(implication, &[chosen], &[(variable, witness)])
    }

    /// A value of which the predicate is false, if there is one.
    pub fn counterexample(&mut self, predicate: Term) -> Result<Term> {
        let (from, _) = self.signature(predicate)?;
        let (hint, variable) = (self.name("a"), self.bound(0, from)?);
        let holds = self.call(predicate, &[variable])?;
        let fails = self.not(holds)?;
        let fails = self.bind(hint, from, fails)?;
        Ok(self.build(Builtin::Choose, &[fails])?)
    }

    /// From a predicate's body at its [`Prover::counterexample`], derives `forall predicate`.
    pub fn forall_by_counterexample(&mut self, predicate: Term, theorem: Theorem) -> Result<Theorem> {
        let lemma = self.lemma("(==> (P (choose (fn a (! (P a))))) (forall P))", |prover, _| {
            let premise = prover.suppose("(P (choose (fn a (! (P a)))))")?;
            let (denial, a) = (prover.suppose("(! (P a))")?, prover.read("a")?);
            let existence = prover.read("(exists (fn a (! (P a))))")?;
            let existence = prover.exists_intro(existence, a, denial)?;
            let (_, fails) = prover.choose(existence)?;
            let (absurd, holds) = (prover.contradiction(premise, fails)?, prover.read("(P a)")?);
            let holds = prover.by_contradiction(holds, absurd)?;
            let (all, predicate) = (prover.generalize(a, holds)?, prover.read("P")?);
            let eta = prover.eta(predicate)?;
            let same = prover.congruence_argument(prover.builtin(Builtin::Forall), eta)?;
            prover.transport(same, all)
        })?;
        let witness = self.counterexample(predicate)?;
        let (lemma, reduction) = (self.at_type(lemma, self.type_of(witness))?, self.application(predicate, witness)?);
        let premise = self.transport_back(reduction, theorem)?;
        self.apply(lemma, &[premise], &[])
    }

    /// Derives `(|x| function(x)) == function`.
    pub fn eta(&mut self, function: Term) -> Result<Theorem> {
        let axiom = self.axiom("eta")?;
        let axiom = self.at_signature(axiom, function)?;
        self.apply_with(axiom, &[], &[("f", function)])
    }

    /// `(forall a :: f(a) == g(a)) ==> f == g`, with variables `f` and `g` of the type of `function`.
    pub fn extensionality_lemma(&mut self, function: Term) -> Result<Theorem> {
        let lemma = self.lemma("(==> (forall (fn a (== (f a) (g a)))) (== f g))", |prover, _| {
            let premise = prover.suppose("(forall (fn a (== (f a) (g a))))")?;
            let (a, f, g) = (prover.read("a")?, prover.read("f")?, prover.read("g")?);
            let values = prover.specialize(premise, a)?;
            let (expanded, f, g) = (prover.abstraction(a, values)?, prover.eta(f)?, prover.eta(g)?);
            let f = prover.symmetry(f)?;
            prover.chain(&[f, expanded, g])
        })?;
        self.at_signature(lemma, function)
    }

    /// From `forall x :: f(x) == g(x)`, derives `f == g`.
    pub fn extensionality(&mut self, pointwise: Theorem) -> Result<Theorem> {
        let statement = self.conclusion(pointwise);
        let function = self.arguments(Builtin::Forall, statement).and_then(|[predicate]| {
            let Node::Lambda(_, body) = self.node(predicate) else { return None };
            let Node::Apply(function, _) = self.node(self.arguments::<2>(Builtin::Equals, body)?[0]) else {
                return None;
            };
            Some(function)
        });
        let function = function.ok_or(Error::form("an equation between calls, for all arguments", statement))?;
        let lemma = self.extensionality_lemma(function)?;
        self.apply(lemma, &[pointwise], &[])
    }

    fn at_signature(&mut self, lemma: Theorem, function: Term) -> Result<Theorem> {
        let (from, to) = self.signature(function)?;
        let pairs = [(self.type_variable("T")?, from), (self.type_variable("U")?, to)];
        self.instantiate_types(lemma, &pairs)
    }
}
