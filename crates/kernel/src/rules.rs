//! Theorems, and the rules of inference.

use std::sync::Arc;

use crate::error::ensure;
use crate::{Builtin, Error, Kernel, Node, Result, Term, Theorem, Type};

/// Distinct terms in ascending order. Most theorems share theirs with a premise.
pub(crate) type Hypotheses = Arc<[Term]>;

/// Substitutes in each of some terms.
type Change<'a> = &'a dyn Fn(&mut Kernel, &mut [Term]) -> Result<()>;

pub(crate) struct Sequent {
    pub(crate) hypotheses: Hypotheses,
    pub(crate) conclusion: Term,
}

impl Kernel {
    fn sequent(&self, theorem: Theorem) -> &Sequent {
        &self.own.row(|layer| &layer.theorems, theorem).0
    }

    /// What a theorem states.
    pub fn conclusion(&self, theorem: Theorem) -> Term {
        self.sequent(theorem).conclusion
    }

    /// What a theorem assumes.
    pub fn hypotheses(&self, theorem: Theorem) -> &[Term] {
        &self.sequent(theorem).hypotheses
    }

    /// The two sides of a theorem's conclusion.
    pub fn equation(&self, theorem: Theorem) -> Result<(Term, Term)> {
        let conclusion = self.conclusion(theorem);
        self.arguments(Builtin::Equals, conclusion).map(Into::into).ok_or(Error::Form("an equation", conclusion))
    }

    /// The one place where theorems are made.
    pub(crate) fn derive(&mut self, hypotheses: Hypotheses, conclusion: Term) -> Result<Theorem> {
        let (expected, found) = (self.bool_type(), self.type_of(conclusion));
        ensure(expected == found, Error::TypeMismatch { expected, found })?;
        self.ensure_closed(conclusion)?;
        self.charge(1)?;
        Ok(self.own.theorems.push(Sequent { hypotheses, conclusion }, None))
    }

    pub(crate) fn set_of(&mut self, mut terms: Vec<Term>) -> Result<Hypotheses> {
        self.charge(terms.len())?;
        terms.sort();
        terms.dedup();
        Ok(terms.into())
    }

    fn sets(&self, premises: &[Theorem]) -> impl Iterator<Item = &Hypotheses> {
        premises.iter().map(|&premise| &self.sequent(premise).hypotheses).filter(|set| !set.is_empty())
    }

    /// The hypotheses of all the premises.
    pub(crate) fn union(&mut self, premises: &[Theorem]) -> Result<Hypotheses> {
        let largest = self.sets(premises).max_by_key(|set| set.len()).unwrap_or(&self.nothing).clone();
        let is_other = |set: &&Hypotheses| !Arc::ptr_eq(set, &largest);
        self.charge(self.sets(premises).filter(is_other).map(|set| set.len()).sum())?;
        let others = self.sets(premises).filter(is_other).flat_map(|set| set.iter());
        let more: Vec<Term> = others.filter(|term| largest.binary_search(term).is_err()).copied().collect();
        if more.is_empty() { Ok(largest) } else { self.set_of([&largest[..], &more].concat()) }
    }

    fn without(&self, theorem: Theorem, dropped: Term) -> Vec<Term> {
        self.hypotheses(theorem).iter().copied().filter(|&term| term != dropped).collect()
    }

    pub(crate) fn derive_equation(&mut self, premises: &[Theorem], left: Term, right: Term) -> Result<Theorem> {
        let (hypotheses, conclusion) = (self.union(premises)?, self.equals(left, right)?);
        self.derive(hypotheses, conclusion)
    }

    /// Derives `⊢ a = a`.
    pub fn reflexivity(&mut self, a: Term) -> Result<Theorem> {
        self.derive_equation(&[], a, a)
    }

    /// From `A ⊢ a = b` and `B ⊢ b = c`, derives `A ∪ B ⊢ a = c`.
    pub fn transitivity(&mut self, left: Theorem, right: Theorem) -> Result<Theorem> {
        let ((a, b), (middle, c)) = (self.equation(left)?, self.equation(right)?);
        ensure(b == middle, Error::Mismatch { expected: b, found: middle })?;
        self.derive_equation(&[left, right], a, c)
    }

    /// From `A ⊢ f = g` and `B ⊢ a = b`, derives `A ∪ B ⊢ f(a) = g(b)`.
    pub fn combination(&mut self, functions: Theorem, arguments: Theorem) -> Result<Theorem> {
        let ((f, g), (a, b)) = (self.equation(functions)?, self.equation(arguments)?);
        let (left, right) = (self.call(f, &[a])?, self.call(g, &[b])?);
        self.derive_equation(&[functions, arguments], left, right)
    }

    /// From `A ⊢ a = b`, derives `A ⊢ (|x| a) = (|x| b)`, if `x` is not free in `A`.
    pub fn abstraction(&mut self, variable: Term, bodies: Theorem) -> Result<Theorem> {
        let (a, b) = self.equation(bodies)?;
        let (left, right) = (self.lambda(variable, a)?, self.lambda(variable, b)?);
        let hypotheses = self.union(&[bodies])?;
        for &within in hypotheses.iter().rev().take_while(|&&hypothesis| hypothesis >= variable) {
            ensure(!self.occurs(variable, within)?, Error::FreeVariable { variable, within })?;
        }
        self.derive_equation(&[bodies], left, right)
    }

    /// Derives `⊢ (|x| b)(a) = b[a/x]`.
    pub fn beta(&mut self, redex: Term) -> Result<Theorem> {
        let Node::Apply(lambda, value) = self.node(redex) else { return Err(Error::Form("an application", redex)) };
        let result = self.body_at(lambda, value)?;
        self.derive_equation(&[], redex, result)
    }

    /// Derives `p ⊢ p`.
    pub fn assume(&mut self, p: Term) -> Result<Theorem> {
        self.derive(Arc::new([p]), p)
    }

    /// From `A ⊢ p = q` and `B ⊢ p`, derives `A ∪ B ⊢ q`.
    pub fn transport(&mut self, equation: Theorem, premise: Theorem) -> Result<Theorem> {
        let (p, q) = self.equation(equation)?;
        self.detach([equation, premise], p, q)
    }

    /// From `A ⊢ p ==> q` and `B ⊢ p`, derives `A ∪ B ⊢ q`.
    pub fn modus_ponens(&mut self, implication: Theorem, premise: Theorem) -> Result<Theorem> {
        let statement = self.conclusion(implication);
        let [p, q] = self.arguments(Builtin::Implies, statement).ok_or(Error::Form("an implication", statement))?;
        self.detach([implication, premise], p, q)
    }

    fn detach(&mut self, premises: [Theorem; 2], expected: Term, conclusion: Term) -> Result<Theorem> {
        let found = self.conclusion(premises[1]);
        ensure(expected == found, Error::Mismatch { expected, found })?;
        let hypotheses = self.union(&premises)?;
        self.derive(hypotheses, conclusion)
    }

    /// From `p1 ==> ... ==> pn ==> q` and instances of the premises, derives the same instance of `q`, as `instantiate` and
    /// `modus_ponens` would. Matching extends `pairs` to that instance, so the premises need not be built again.
    pub fn apply(&mut self, lemma: Theorem, premises: &[Theorem], mut pairs: Vec<(Term, Term)>) -> Result<Theorem> {
        // Of two pairs for one variable the last counts, but matching reads the first.
        pairs.reverse();
        let mut rest = self.conclusion(lemma);
        for &premise in premises {
            let [expected, others] =
                self.arguments(Builtin::Implies, rest).ok_or(Error::Form("an implication", rest))?;
            let found = self.conclusion(premise);
            ensure(self.matches(expected, found, &mut pairs)?, Error::Mismatch { expected, found })?;
            rest = others;
        }
        pairs.reverse();
        self.instance(&[&[lemma], premises].concat(), rest, &|kernel, terms| kernel.substitute(terms, &pairs))
    }

    /// From `A ⊢ q`, derives `A - {p} ⊢ p ==> q`.
    pub fn discharge(&mut self, p: Term, theorem: Theorem) -> Result<Theorem> {
        let conclusion = self.build(Builtin::Implies, &[p, self.conclusion(theorem)])?;
        let hypotheses = self.set_of(self.without(theorem, p))?;
        self.derive(hypotheses, conclusion)
    }

    /// From `A ⊢ p` and `B ⊢ q`, derives `(A - {q}) ∪ (B - {p}) ⊢ p = q`.
    pub fn equivalence(&mut self, left: Theorem, right: Theorem) -> Result<Theorem> {
        let (p, q) = (self.conclusion(left), self.conclusion(right));
        let hypotheses = self.set_of([self.without(left, q), self.without(right, p)].concat())?;
        let conclusion = self.equals(p, q)?;
        self.derive(hypotheses, conclusion)
    }

    /// Replaces free variables by terms, in the hypotheses too.
    pub fn instantiate(&mut self, theorem: Theorem, pairs: &[(Term, Term)]) -> Result<Theorem> {
        self.instance(&[theorem], self.conclusion(theorem), &|kernel, terms| kernel.substitute(terms, pairs))
    }

    /// Replaces type variables by types, in the hypotheses too.
    pub fn instantiate_types(&mut self, theorem: Theorem, pairs: &[(Type, Type)]) -> Result<Theorem> {
        self.instance(&[theorem], self.conclusion(theorem), &|kernel, terms| kernel.substitute_types(terms, pairs))
    }

    /// Derives an instance of `goal`, under that instance of the first premise's hypotheses, and those of the others.
    fn instance(&mut self, premises: &[Theorem], goal: Term, change: Change<'_>) -> Result<Theorem> {
        let mut terms = [&[goal], self.hypotheses(premises[0])].concat();
        change(self, &mut terms)?;
        let is_changed = terms[1..] != *self.hypotheses(premises[0]);
        let kept = self.union(&premises[usize::from(is_changed)..])?;
        let hypotheses = if is_changed { self.set_of([&terms[1..], &kept].concat())? } else { kept };
        self.derive(hypotheses, terms[0])
    }
}
