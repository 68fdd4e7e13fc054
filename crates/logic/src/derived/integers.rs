//! Rules for the order of the integers. They work on inequalities of one form, `0 <= x`.

use proofmark_kernel::{Builtin, Int, Term, Theorem};

use crate::{Error, Prover, Result};

impl Prover {
    fn inequality(&self, statement: Term) -> Result<[Term; 2]> {
        self.arguments(Builtin::AtMost, statement).ok_or(Error::form("an inequality", statement))
    }

    /// From `a <= b`, derives the inequality that `goal` spells, whose sides differ by the same polynomial.
    fn rearrange(&mut self, theorem: Theorem, goal: &str) -> Result<Theorem> {
        let (axiom, goal) = (self.axiom("add_monotone")?, self.read(goal)?);
        let ([a, _], [c, d]) = (self.inequality(self.conclusion(theorem))?, self.inequality(goal)?);
        let shift = self.build(Builtin::Subtract, &[c, a])?;
        let shifted = self.apply_with(axiom, &[theorem], &[("z", shift)])?;
        let [left, right] = self.inequality(self.conclusion(shifted))?;
        let sides = [self.ring(left, c)?, self.ring(right, d)?];
        let same = self.congruence(self.builtin(Builtin::AtMost), &sides)?;
        self.transport(same, shifted)
    }

    /// Derives `0 <= b - a` from `a <= b`, `!(b < a)` or `a == b`, and `0 <= b - a - 1` from `a < b` or `!(b <= a)`.
    pub fn nonnegative(&mut self, comparison: Theorem) -> Result<Theorem> {
        let statement = self.conclusion(comparison);
        let negated = self.arguments(Builtin::Not, statement).map(|[atom]| atom);
        let lemma = match (self.as_builtin(self.spine(negated.unwrap_or(statement)).0), negated) {
            (Some(Builtin::AtMost), None) => self.lemma("(==> (<= x y) (<= 0 (- y x)))", |prover, _| {
                let premise = prover.suppose("(<= x y)")?;
                prover.rearrange(premise, "(<= 0 (- y x))")
            }),
            (Some(Builtin::Less), None) => self.lemma("(==> (< x y) (<= 0 (- (- y x) 1)))", |prover, _| {
                let (axiom, premise) = (prover.axiom("less")?, prover.suppose("(< x y)")?);
                let weak = prover.transport(axiom, premise)?;
                prover.rearrange(weak, "(<= 0 (- (- y x) 1))")
            }),
            (Some(Builtin::AtMost), _) => self.lemma("(==> (! (<= x y)) (<= 0 (- (- x y) 1)))", |prover, _| {
                let (axiom, premise) = (prover.axiom("total")?, prover.suppose("(! (<= x y))")?);
                let strict = prover.transport(axiom, premise)?;
                prover.nonnegative(strict)
            }),
            (Some(Builtin::Less), _) => self.lemma("(==> (! (< y x)) (<= 0 (- y x)))", |prover, _| {
                let premises = [prover.axiom("total")?, prover.suppose("(! (< y x))")?];
                let weak = prover.by_tautology("(==> (== (! p) q) (==> (! q) p))", &premises, &[])?;
                prover.nonnegative(weak)
            }),
            (Some(Builtin::Equals), None) => self.lemma("(==> (== x y) (<= 0 (- y x)))", |prover, _| {
                let (axiom, premise, x) = (prover.axiom("reflexive")?, prover.suppose("(== x y)")?, prover.read("x")?);
                let above = prover.build(Builtin::AtMost, &[x])?;
                let same = prover.congruence_argument(above, premise)?;
                let weak = prover.transport(same, axiom)?;
                prover.nonnegative(weak)
            }),
            _ => Err(Error::form("a comparison", statement)),
        }?;
        self.apply(lemma, &[comparison], &[])
    }

    /// From `0 <= x` and `0 <= y`, derives `0 <= x + y`.
    pub fn nonnegative_sum(&mut self, left: Theorem, right: Theorem) -> Result<Theorem> {
        let lemma = self.lemma("(==> (<= 0 x) (==> (<= 0 y) (<= 0 (+ x y))))", |prover, _| {
            let (left, right) = (prover.suppose("(<= 0 x)")?, prover.suppose("(<= 0 y)")?);
            let (axiom, grows) = (prover.axiom("transitive")?, prover.rearrange(right, "(<= x (+ x y))")?);
            prover.apply(axiom, &[left, grows], &[])
        })?;
        self.apply(lemma, &[left, right], &[])
    }

    /// From `0 <= x` and `0 <= y`, derives `0 <= x * y`.
    pub fn nonnegative_product(&mut self, left: Theorem, right: Theorem) -> Result<Theorem> {
        let axiom = self.axiom("multiply_nonnegative")?;
        self.apply(axiom, &[left, right], &[])
    }

    /// From `0 <= x`, derives `0 <= factor * x`.
    pub fn nonnegative_multiple(&mut self, factor: &Int, theorem: Theorem) -> Result<Theorem> {
        if *factor == Int::ONE {
            return Ok(theorem);
        }
        let sides = [self.integer(0)?, self.integer(factor.clone())?];
        let sign = self.build(Builtin::AtMost, &sides)?;
        let sign = self.by_computing(sign)?;
        self.nonnegative_product(sign, theorem)
    }

    /// From `0 <= x` and `x == y`, derives `0 <= y`.
    pub fn nonnegative_as(&mut self, theorem: Theorem, equation: Theorem) -> Result<Theorem> {
        let lemma = self.lemma("(==> (<= 0 x) (==> (== x y) (<= 0 y)))", |prover, _| {
            let (premise, equation) = (prover.suppose("(<= 0 x)")?, prover.suppose("(== x y)")?);
            let above = prover.read("(<= 0)")?;
            let same = prover.congruence_argument(above, equation)?;
            prover.transport(same, premise)
        })?;
        self.apply(lemma, &[theorem, equation], &[])
    }

    /// Derives `false` from inequalities `0 <= x` whose sum is the negative constant `total`.
    pub fn refute_sum(&mut self, summands: &[Theorem], total: Int) -> Result<Theorem> {
        let (&first, others) = summands.split_first().ok_or(Error::Other("a sum needs a summand".to_owned()))?;
        let sum = others.iter().try_fold(first, |sum, &summand| self.nonnegative_sum(sum, summand))?;
        let ([_, polynomial], total) = (self.inequality(self.conclusion(sum))?, self.integer(total)?);
        let identity = self.ring(polynomial, total)?;
        let absurd = self.nonnegative_as(sum, identity)?;
        let value = self.compute(self.conclusion(absurd))?;
        self.transport(value, absurd)
    }

    /// From `0 <= x`, where `x` is the polynomial `stride * form + rest` and `rest < stride`, derives `0 <= form`.
    pub fn round_down(&mut self, theorem: Theorem, stride: Int, form: Term, rest: Int) -> Result<Theorem> {
        const STATEMENT: &str =
            "(==> (<= 0 x) (==> (== x (+ (* k y) z)) (==> (== (&& (<= 0 k) (< z k)) true) (<= 0 y))))";
        let lemma = self.lemma(STATEMENT, |prover, _| {
            let (premise, equation) = (prover.suppose("(<= 0 x)")?, prover.suppose("(== x (+ (* k y) z))")?);
            let sizes = prover.suppose("(== (&& (<= 0 k) (< z k)) true)")?;
            let (sizes, denial) = (prover.from_equals_true(sizes)?, prover.suppose("(! (<= 0 y))")?);
            let (sizes, denial) = (prover.conjuncts(sizes)?, prover.nonnegative(denial)?);
            let summands = [
                prover.nonnegative_as(premise, equation)?,
                prover.nonnegative_product(sizes[0], denial)?,
                prover.nonnegative(sizes[1])?,
            ];
            let (absurd, goal) = (prover.refute_sum(&summands, Int::NEG_ONE)?, prover.read("(<= 0 y)")?);
            prover.by_contradiction(goal, absurd)
        })?;
        let [zero, polynomial] = self.inequality(self.conclusion(theorem))?;
        let (stride, rest) = (self.integer(stride)?, self.integer(rest)?);
        let multiple = self.build(Builtin::Multiply, &[stride, form])?;
        let parts = self.build(Builtin::Add, &[multiple, rest])?;
        let sizes = [self.build(Builtin::AtMost, &[zero, stride])?, self.build(Builtin::Less, &[rest, stride])?];
        let sizes = self.build(Builtin::And, &sizes)?;
        let premises = [theorem, self.ring(polynomial, parts)?, self.compute(sizes)?];
        self.apply(lemma, &premises, &[])
    }

    /// The clause `x == y || x < y || y < x`.
    pub fn trichotomy(&mut self) -> Result<Theorem> {
        self.lemma("(|| (== x y) (|| (< x y) (|| (< y x) false)))", |prover, _| {
            let (total, x, y) = (prover.axiom("total")?, prover.read("x")?, prover.read("y")?);
            let swapped = prover.instantiate(total, &[(x, y), (y, x)])?;
            let premises = [prover.axiom("antisymmetric")?, total, swapped];
            let mut clause = Vec::new();
            for (equation, denial) in [(premises[1], "(! (< y x))"), (premises[2], "(! (< x y))")] {
                let denial = prover.suppose(denial)?;
                clause.push(prover.by_tautology("(==> (== (! p) q) (==> (! q) p))", &[equation, denial], &[])?);
            }
            let mut theorem = prover.apply(premises[0], &clause, &[])?;
            for denial in ["(! (< y x))", "(! (< x y))"] {
                let denial = prover.read(denial)?;
                theorem = prover.discharge(denial, theorem)?;
            }
            prover.by_tautology("(==> (==> (! q) (==> (! r) p)) (|| p (|| q (|| r false))))", &[theorem], &[])
        })
    }

    /// `(forall k :: (forall j :: 0 <= j ==> j < k ==> Q(j)) ==> Q(k)) ==> forall k :: Q(k)`, for the variable `Q`.
    pub fn strong_induction_lemma(&mut self) -> Result<Theorem> {
        const STATEMENT: &str = "(==> (forall (fn k (==> (forall (fn j (==> (<= 0 j) (==> (< j k) (Q j))))) (Q k)))) \
                                 (forall (fn k (Q k))))";
        self.lemma(STATEMENT, |prover, _| {
            let progress =
                prover.suppose("(forall (fn k (==> (forall (fn j (==> (<= 0 j) (==> (< j k) (Q j))))) (Q k))))")?;
            let below = prover.read("(fn k (forall (fn j (==> (<= 0 j) (==> (< j k) (Q j))))))")?;
            let (k, x, axiom) = (prover.read("k")?, prover.read("x")?, prover.axiom("induction")?);
            let induction = prover.apply_with(axiom, &[], &[("Q", below), ("y", k)])?;
            let induction = prover.rewrite_theorem(&[], induction)?;

            let base = prover.below("(< j 0)", |prover, low, high| {
                let summands = [low, prover.nonnegative(high)?];
                let (absurd, goal) = (prover.refute_sum(&summands, Int::NEG_ONE)?, prover.read("(Q j)")?);
                prover.from_false(absurd, goal)
            })?;
            let earlier = prover.applied(below, x)?;
            let step = prover.below("(< j (+ x 1))", |prover, low, high| {
                let earlier = prover.assume(earlier)?;
                prover.induction_step(progress, earlier, [low, high])
            })?;
            let (step, sign) = (prover.discharge(earlier, step)?, prover.read("(<= 0 x)")?);
            let step = prover.discharge(sign, step)?;
            let (step, sign) = (prover.generalize(x, step)?, prover.suppose("(<= 0 k)")?);
            let natural =
                [base, step, sign].into_iter().try_fold(induction, |rest, part| prover.modus_ponens(rest, part))?;

            let negative = prover.below("(< j k)", |prover, low, high| {
                let sign = prover.suppose("(! (<= 0 k))")?;
                let summands = [low, prover.nonnegative(high)?, prover.nonnegative(sign)?];
                let (absurd, goal) = (prover.refute_sum(&summands, Int::from(-2))?, prover.read("(Q j)")?);
                prover.from_false(absurd, goal)
            })?;
            let (all, last) =
                (prover.cases(prover.conclusion(sign), natural, negative)?, prover.specialize(progress, k)?);
            let holds = prover.modus_ponens(last, all)?;
            prover.generalize(k, holds)
        })
    }

    /// Derives `forall j :: 0 <= j ==> bound ==> Q(j)`, given a way from the two premises to `Q(j)`.
    fn below(
        &mut self,
        bound: &str,
        derive: impl Fn(&mut Self, Theorem, Theorem) -> Result<Theorem>,
    ) -> Result<Theorem> {
        let (low, high, j) = (self.suppose("(<= 0 j)")?, self.suppose(bound)?, self.read("j")?);
        let holds = derive(self, low, high)?;
        let holds = self.discharge(self.conclusion(high), holds)?;
        let holds = self.discharge(self.conclusion(low), holds)?;
        self.generalize(j, holds)
    }

    /// Derives `Q(j)` for `0 <= j < x + 1`, where `earlier` has it below `x`.
    fn induction_step(&mut self, progress: Theorem, earlier: Theorem, [low, high]: [Theorem; 2]) -> Result<Theorem> {
        let (j, x, predicate) = (self.read("j")?, self.read("x")?, self.read("Q")?);
        let (less, not_less) = (self.suppose("(< j x)")?, self.suppose("(! (< j x))")?);
        let instance = self.specialize(earlier, j)?;
        let instance = self.modus_ponens(instance, low)?;
        let if_less = self.modus_ponens(instance, less)?;

        let (from_below, from_above) = (self.nonnegative(not_less)?, self.nonnegative(high)?);
        let sides = [self.rearrange(from_below, "(<= x j)")?, self.rearrange(from_above, "(<= j x)")?];
        let (axiom, last) = (self.axiom("antisymmetric")?, self.specialize(progress, x)?);
        let (same, last) = (self.apply(axiom, &sides, &[])?, self.modus_ponens(last, earlier)?);
        let same = self.congruence_argument(predicate, same)?;
        let otherwise = self.transport(same, last)?;
        self.cases(self.conclusion(less), if_less, otherwise)
    }

    /// From `forall k :: (forall j :: 0 <= j ==> j < k ==> p[j/k]) ==> p`, derives `forall k :: p`.
    /// `predicate` is `|k| p`.
    pub fn strong_induction(&mut self, predicate: Term, progress: Theorem) -> Result<Theorem> {
        let lemma = self.strong_induction_lemma()?;
        let instance = self.apply_with(lemma, &[], &[("Q", predicate)])?;
        let reduction = self.convert(self.conclusion(instance), &mut |prover, term| match prover.node(term) {
            proofmark_kernel::Node::Apply(function, argument) if function == predicate => {
                let reduction = prover.application(function, argument)?;
                Ok((prover.equation(reduction)?.1 != term).then_some(reduction))
            }
            _ => Ok(None),
        })?;
        let instance = self.transport(reduction, instance)?;
        self.modus_ponens(instance, progress)
    }
}
