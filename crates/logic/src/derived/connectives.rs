//! Rules for truth values, the connectives and `if`.

use proofmark_kernel::{Builtin, Term, Theorem};

use crate::{Error, Prover, Result};

impl Prover {
    /// `!term`.
    pub fn not(&mut self, term: Term) -> Result<Term> {
        Ok(self.build(Builtin::Not, &[term])?)
    }

    /// Derives `true`.
    pub fn truth(&mut self) -> Result<Theorem> {
        self.lemma("true", |prover, goal| prover.resolve(goal, &[]))
    }

    /// From `p`, derives `p == true`.
    pub fn equals_true(&mut self, theorem: Theorem) -> Result<Theorem> {
        let truth = self.truth()?;
        self.equivalence(theorem, truth)
    }

    /// From `p == true`, derives `p`.
    pub fn from_equals_true(&mut self, equation: Theorem) -> Result<Theorem> {
        let lemma = self.lemma("(==> (== p true) p)", |prover, _| {
            let (equation, truth) = (prover.suppose("(== p true)")?, prover.truth()?);
            prover.transport_back(equation, truth)
        })?;
        self.apply(lemma, &[equation], &[])
    }

    /// From `!p`, derives `p == false`.
    pub fn equals_false(&mut self, negation: Theorem) -> Result<Theorem> {
        let lemma = self.lemma("(==> (! p) (== p false))", |prover, _| {
            let (yes, no, absurd) = (prover.suppose("p")?, prover.suppose("(! p)")?, prover.suppose("false")?);
            let anything = prover.resolve(prover.conclusion(yes), &[absurd])?;
            let clash = prover.resolve(prover.boolean(false), &[yes, no])?;
            prover.equivalence(anything, clash)
        })?;
        self.apply(lemma, &[negation], &[])
    }

    /// From `p == false`, derives `!p`.
    pub fn from_equals_false(&mut self, equation: Theorem) -> Result<Theorem> {
        self.by_tautology("(==> (== p false) (! p))", &[equation], &[])
    }

    /// From `p == q` and `q`, derives `p`.
    pub fn transport_back(&mut self, equation: Theorem, premise: Theorem) -> Result<Theorem> {
        let equation = self.symmetry(equation)?;
        self.transport(equation, premise)
    }

    /// From `A ⊢ false`, derives `A - {p} ⊢ !p`.
    pub fn not_intro(&mut self, p: Term, absurd: Theorem) -> Result<Theorem> {
        let lemma = self.lemma("(==> (==> p false) (! p))", |prover, _| {
            let (definition, premise) = (prover.axiom("not")?, prover.suppose("(==> p false)")?);
            prover.transport_back(definition, premise)
        })?;
        let implication = self.discharge(p, absurd)?;
        self.apply(lemma, &[implication], &[])
    }

    /// From `A ⊢ false`, derives `A - {!p} ⊢ p`.
    pub fn by_contradiction(&mut self, p: Term, absurd: Theorem) -> Result<Theorem> {
        let lemma = self.lemma("(==> (==> (! p) false) p)", |prover, _| {
            let (premise, no) = (prover.suppose("(==> (! p) false)")?, prover.suppose("(! p)")?);
            let absurd = prover.modus_ponens(premise, no)?;
            let (twice, p) = (prover.not_intro(prover.conclusion(no), absurd)?, prover.read("p")?);
            prover.resolve(p, &[twice])
        })?;
        let negation = self.not(p)?;
        let implication = self.discharge(negation, absurd)?;
        self.apply(lemma, &[implication], &[])
    }

    /// From `p` and `!p`, derives `false`.
    pub fn contradiction(&mut self, yes: Theorem, no: Theorem) -> Result<Theorem> {
        let lemma = self.lemma("(==> p (==> (! p) false))", |prover, _| {
            let chain = [prover.suppose("p")?, prover.suppose("(! p)")?];
            prover.resolve(prover.boolean(false), &chain)
        })?;
        self.apply(lemma, &[yes, no], &[])
    }

    /// From `false`, derives `goal`.
    pub fn from_false(&mut self, absurd: Theorem, goal: Term) -> Result<Theorem> {
        self.resolve(goal, &[absurd])
    }

    /// From `A ⊢ q` and `B ⊢ q`, derives `(A - {p}) ∪ (B - {!p}) ⊢ q`.
    pub fn cases(&mut self, p: Term, if_true: Theorem, if_false: Theorem) -> Result<Theorem> {
        let lemma = self.lemma("(==> (==> p q) (==> (==> (! p) q) q))", |prover, _| {
            let (first, second) = (prover.suppose("(==> p q)")?, prover.suppose("(==> (! p) q)")?);
            let (p, denial) = (prover.suppose("p")?, prover.suppose("(! q)")?);
            let q = prover.modus_ponens(first, p)?;
            let absurd = prover.contradiction(q, denial)?;
            let not_p = prover.not_intro(prover.conclusion(p), absurd)?;
            let q = prover.modus_ponens(second, not_p)?;
            let absurd = prover.contradiction(q, denial)?;
            prover.by_contradiction(prover.conclusion(q), absurd)
        })?;
        let negation = self.not(p)?;
        let branches = [self.discharge(p, if_true)?, self.discharge(negation, if_false)?];
        self.apply(lemma, &branches, &[])
    }

    /// A tautology over `p q r s`, in the notation of [`Prover::read`]. It is proved once, by its truth table.
    pub fn tautology(&mut self, statement: &'static str) -> Result<Theorem> {
        self.lemma(statement, |prover, goal| {
            let both = prover.read("(fn B (&& (B true) (B false)))")?;
            let variables = prover.free_variables(goal)?;
            let table = variables.iter().rev().try_fold(goal, |body, &variable| {
                let predicate = prover.lambda(variable, body)?;
                prover.call(both, &[predicate])
            })?;
            let mut theorem = prover.by_computing(table)?;
            for variable in variables {
                let lemma = prover.truth_table(both)?;
                let instance = prover.apply_with(lemma, &[theorem], &[("p", variable)])?;
                theorem = prover.reduce_conclusion(instance)?;
            }
            Ok(theorem)
        })
    }

    /// `both(B) ==> B(p)`, where `both` tries the two truth values.
    fn truth_table(&mut self, both: Term) -> Result<Theorem> {
        self.memo("truth table", None, |prover| {
            let (predicate, p) = (prover.read("B")?, prover.read("p")?);
            let (premise, opening) = (prover.call(both, &[predicate])?, prover.read("(&& (B true) (B false))")?);
            let assumed = prover.assume(premise)?;
            let (definition, opened) = (prover.axiom("and")?, prover.reduce_conclusion(assumed)?);
            let [yes, no] = prover.arguments(Builtin::And, opening).ok_or(Error::form("a conjunction", opening))?;
            let definition = prover.apply_with(definition, &[], &[("p", yes), ("q", no)])?;
            let pairs = prover.transport(definition, opened)?;
            let mut branches = Vec::new();
            for (selector, case) in [("(fn q (fn r q))", "p"), ("(fn q (fn r r))", "(! p)")] {
                let selector = prover.read(selector)?;
                let selected = prover.congruence_function(pairs, selector)?;
                let (left, right) = prover.equation(selected)?;
                let (left, right) = (prover.compute(left)?, prover.compute(right)?);
                let right = prover.from_equals_true(right)?;
                let holds = prover.transport_back(selected, right)?;
                let (holds, case) = (prover.transport(left, holds)?, prover.suppose(case)?);
                let value = if branches.is_empty() { prover.equals_true(case)? } else { prover.equals_false(case)? };
                let same = prover.congruence_argument(predicate, value)?;
                branches.push(prover.transport_back(same, holds)?);
            }
            let conclusion = prover.cases(p, branches[0], branches[1])?;
            prover.discharge(premise, conclusion)
        })
    }

    /// Applies a [`Prover::tautology`] to premises, with values for the variables that they do not fix.
    pub fn by_tautology(
        &mut self,
        statement: &'static str,
        premises: &[Theorem],
        values: &[(&str, Term)],
    ) -> Result<Theorem> {
        let lemma = self.tautology(statement)?;
        self.apply_with(lemma, premises, values)
    }

    /// Derives a formula of literals and lambdas that computes to `true`.
    pub fn by_computing(&mut self, formula: Term) -> Result<Theorem> {
        let value = self.compute(formula)?;
        self.from_equals_true(value)
    }

    /// From `p` and `q`, derives `p && q`.
    pub fn conjoin(&mut self, left: Theorem, right: Theorem) -> Result<Theorem> {
        self.by_tautology("(==> p (==> q (&& p q)))", &[left, right], &[])
    }

    /// From `p1`, ..., `pn`, derives `p1 && (... && pn)`; from none, `true`.
    pub fn conjoin_all(&mut self, theorems: &[Theorem]) -> Result<Theorem> {
        let Some((&last, others)) = theorems.split_last() else { return self.truth() };
        others.iter().rev().try_fold(last, |rest, &first| self.conjoin(first, rest))
    }

    /// From `p && q`, derives `p`.
    pub fn left_conjunct(&mut self, conjunction: Theorem) -> Result<Theorem> {
        self.by_tautology("(==> (&& p q) p)", &[conjunction], &[])
    }

    /// From `p && q`, derives `q`.
    pub fn right_conjunct(&mut self, conjunction: Theorem) -> Result<Theorem> {
        self.by_tautology("(==> (&& p q) q)", &[conjunction], &[])
    }

    /// All the parts of a conjunction, however it is bracketed, from left to right.
    pub fn conjuncts(&mut self, conjunction: Theorem) -> Result<Vec<Theorem>> {
        let (mut pending, mut parts) = (vec![conjunction], Vec::new());
        while let Some(theorem) = pending.pop() {
            match self.arguments::<2>(Builtin::And, self.conclusion(theorem)) {
                Some(_) => pending.extend([self.right_conjunct(theorem)?, self.left_conjunct(theorem)?]),
                None => parts.push(theorem),
            }
        }
        Ok(parts)
    }

    /// From `p`, derives `p || q`.
    pub fn or_left(&mut self, left: Theorem, q: Term) -> Result<Theorem> {
        self.by_tautology("(==> p (|| p q))", &[left], &[("q", q)])
    }

    /// From `q`, derives `p || q`.
    pub fn or_right(&mut self, p: Term, right: Theorem) -> Result<Theorem> {
        self.by_tautology("(==> q (|| p q))", &[right], &[("p", p)])
    }

    /// From `A ⊢ p || q`, `B ⊢ r` and `C ⊢ r`, derives `A ∪ (B - {p}) ∪ (C - {q}) ⊢ r`.
    pub fn or_cases(&mut self, disjunction: Theorem, left: Theorem, right: Theorem) -> Result<Theorem> {
        let statement = self.conclusion(disjunction);
        let [p, q] = self.arguments(Builtin::Or, statement).ok_or(Error::form("a disjunction", statement))?;
        let premises = [disjunction, self.discharge(p, left)?, self.discharge(q, right)?];
        self.by_tautology("(==> (|| p q) (==> (==> p r) (==> (==> q r) r)))", &premises, &[])
    }

    /// Derives `p || !p`.
    pub fn excluded_middle(&mut self, p: Term) -> Result<Theorem> {
        self.by_tautology("(|| p (! p))", &[], &[("p", p)])
    }

    /// From `p ==> q` and `q ==> p`, derives `p == q`.
    pub fn iff_intro(&mut self, forth: Theorem, back: Theorem) -> Result<Theorem> {
        self.by_tautology("(==> (==> p q) (==> (==> q p) (== p q)))", &[forth, back], &[])
    }

    /// From `A ⊢ p ==> q`, derives `A ∪ {p} ⊢ q`.
    pub fn undischarge(&mut self, implication: Theorem) -> Result<Theorem> {
        let statement = self.conclusion(implication);
        let [p, _] = self.arguments(Builtin::Implies, statement).ok_or(Error::form("an implication", statement))?;
        let premise = self.assume(p)?;
        self.modus_ponens(implication, premise)
    }

    /// From `p`, derives `(if p { a } else { b }) == a`.
    pub fn if_true(&mut self, condition: Theorem, a: Term, b: Term) -> Result<Theorem> {
        let lemma = self.if_lemma(true)?;
        let lemma = self.at_type(lemma, self.type_of(a))?;
        self.apply_with(lemma, &[condition], &[("a", a), ("b", b)])
    }

    /// From `!p`, derives `(if p { a } else { b }) == b`.
    pub fn if_false(&mut self, negation: Theorem, a: Term, b: Term) -> Result<Theorem> {
        let lemma = self.if_lemma(false)?;
        let lemma = self.at_type(lemma, self.type_of(a))?;
        self.apply_with(lemma, &[negation], &[("a", a), ("b", b)])
    }

    /// `p ==> (if p { a } else { b }) == a`, or `!p ==> (if p { a } else { b }) == b`.
    pub fn if_lemma(&mut self, value: bool) -> Result<Theorem> {
        let statement = if value { "(==> p (== (if p a b) a))" } else { "(==> (! p) (== (if p a b) b))" };
        self.lemma(statement, |prover, _| {
            let case = prover.suppose(if value { "p" } else { "(! p)" })?;
            let known = if value { prover.equals_true(case)? } else { prover.equals_false(case)? };
            let (head, a, b) = (prover.builtin(Builtin::If), prover.read("a")?, prover.read("b")?);
            let arguments = [known, prover.reflexivity(a)?, prover.reflexivity(b)?];
            let decided = prover.congruence(head, &arguments)?;
            let chosen = prover.axiom(if value { "if_true" } else { "if_false" })?;
            prover.transitivity(decided, chosen)
        })
    }
}
