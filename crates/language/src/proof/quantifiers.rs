//! Steps that introduce and use quantifiers: `forall`, `obtain`, `witness` and `instantiate`.

use proofmark_logic::{Builtin, Term, Theorem};

use super::{Goal, Proof};
use crate::Span;
use crate::fault::{Result, refuse};
use crate::packages::rules::Rules;
use crate::syntax::{Binder, Expr, ExprKind, Quantifier, Step};

/// How many definitions may lie between a statement and its quantifier.
const MAX_UNFOLDINGS: usize = 32;

impl Proof<'_> {
    /// Proves a universal claim for new variables, with its premises assumed.
    pub(super) fn for_all(&mut self, claim: &Expr, binders: &[Binder], steps: &[Step]) -> Result<Theorem> {
        let mut body = self.context.proposition(self.prover, claim)?;
        self.closed(|this| {
            let mut variables = Vec::new();
            for binder in binders {
                let [predicate] = this.prover.operands(Builtin::Forall, body)?;
                let variable = this.variable(&binder.name.text, this.prover.signature(predicate)?.0)?;
                this.context.bind(&binder.name, variable);
                body = this.prover.applied(predicate, variable)?;
                variables.push(variable);
            }
            let mut plain = this.prover.reflexivity(body)?;
            while matches!(this.prover.constant_name(this.prover.spine(body).0), Some("trigger" | "also")) {
                let Some(unfolding) = this.prover.unfolding(body)? else { break };
                plain = this.prover.transitivity(plain, unfolding)?;
                body = this.prover.equation(plain)?.1;
            }
            let mut premises = Vec::new();
            while let Some([premise, rest]) = this.prover.arguments(Builtin::Implies, body) {
                this.suppose(premise)?;
                premises.push(premise);
                body = rest;
            }
            let holds = this.block(steps, &Goal::at(body, claim.span, "this assertion may not hold"))?;
            let holds = this.prover.discharge_all(&premises, holds)?;
            let holds = this.prover.transport_back(plain, holds)?;
            Ok(this.prover.generalize_all(&variables, holds)?)
        })
    }

    /// Proves that values exist, and names them. A hypothesis says that each name stands for a choice.
    pub(super) fn obtain(&mut self, binders: &[Binder], claim: &Expr, steps: &[Step], span: Span) -> Result<Theorem> {
        let kind = ExprKind::Quantified(Quantifier::Exists, binders.to_vec(), Vec::new(), Box::new(claim.clone()));
        let goal = self.goal(&Expr::new(kind, span), "there may be no such value")?;
        let mut known = self.block(steps, &goal)?;
        let lemma = self.prover.lemma("(==> (exists P) (==> (== a (choose P)) (P a)))", |prover, _| {
            let (existence, same) = (prover.suppose("(exists P)")?, prover.suppose("(== a (choose P))")?);
            let ((_, chosen), predicate) = (prover.choose(existence)?, prover.read("P")?);
            let same = prover.congruence_argument(predicate, same)?;
            prover.transport_back(same, chosen)
        })?;
        for binder in binders {
            let [predicate] = self.prover.operands(Builtin::Exists, self.prover.conclusion(known))?;
            let choice = self.prover.build(Builtin::Choose, &[predicate])?;
            let variable = self.variable(&binder.name.text, self.prover.type_of(choice))?;
            let same = self.prover.equals(variable, choice)?;
            let (same, lemma) = (self.prover.assume(same)?, self.prover.at_type(lemma, self.prover.type_of(choice))?);
            let holds = self.prover.apply(lemma, &[known, same], &[])?;
            known = self.prover.reduce_conclusion(holds)?;
            self.context.bind(&binder.name, variable);
            self.choices.push((variable, choice));
        }
        Ok(known)
    }

    /// Derives `term == quantifier(predicate)` by unfolding definitions, and gives the predicate.
    fn expose(&mut self, quantifier: Builtin, mut term: Term) -> Result<Option<(Theorem, Term)>> {
        let mut equation = self.prover.reflexivity(term)?;
        for _ in 0..MAX_UNFOLDINGS {
            if let Some([predicate]) = self.prover.arguments(quantifier, term) {
                return Ok(Some((equation, predicate)));
            }
            let Some(unfolding) = self.prover.unfolding(term)? else { break };
            equation = self.prover.transitivity(equation, unfolding)?;
            term = self.prover.equation(equation)?.1;
        }
        Ok(None)
    }

    fn value_for(&mut self, predicate: Term, value: &Expr) -> Result<Term> {
        let (ty, _) = self.prover.signature(predicate)?;
        self.context.term(self.prover, value, Some(ty))
    }

    /// Proves a universal claim, and then its instance.
    pub(super) fn instantiate(&mut self, claim: &Expr, values: &[Expr]) -> Result<Theorem> {
        let goal = self.goal(claim, "this may not hold")?;
        let (mut known, mut terms) = (self.establish(&goal)?, Vec::new());
        for value in values {
            let Some((unfolding, predicate)) = self.expose(Builtin::Forall, self.prover.conclusion(known))? else {
                return refuse(value.span, "the statement has no `forall` left for this value");
            };
            let (all, value) = (self.prover.transport(unfolding, known)?, self.value_for(predicate, value)?);
            known = self.prover.specialize(all, value)?;
            terms.push(value);
        }
        self.reduced(known, &terms)
    }

    /// Proves the goal, with the values for its first existential conjunct, by the steps that follow.
    pub(super) fn witness(&mut self, values: &[Expr], span: Span, rest: &[Step], goal: &Goal) -> Result<Theorem> {
        let mut enough = goal.clone();
        let mut implication = self.prover.by_tautology("(==> p p)", &[], &[("p", goal.term)])?;
        for value in values {
            let Some(link) = self.witness_in(enough.term, value)? else {
                return refuse(value.span, "the goal has no `exists` left for this witness");
            };
            implication =
                self.prover.by_tautology("(==> (==> p q) (==> (==> q r) (==> p r)))", &[link, implication], &[])?;
            enough.term = self.prover.operands::<2>(Builtin::Implies, self.prover.conclusion(link))?[0];
        }
        enough.cases.push(span);
        let holds = self.toward(rest, &enough)?;
        Ok(self.prover.modus_ponens(implication, holds)?)
    }

    /// Derives `enough ==> goal`, where `enough` has the value for the goal's first existential conjunct.
    fn witness_in(&mut self, goal: Term, value: &Expr) -> Result<Option<Theorem>> {
        if let Some([left, right]) = self.prover.arguments(Builtin::And, goal) {
            let (link, rule, other) = match self.witness_in(left, value)? {
                Some(link) => (Some(link), "(==> (==> p q) (==> (&& p r) (&& q r)))", right),
                None => (self.witness_in(right, value)?, "(==> (==> p q) (==> (&& r p) (&& r q)))", left),
            };
            return Ok(link.map(|link| self.prover.by_tautology(rule, &[link], &[("r", other)])).transpose()?);
        }
        let Some((unfolding, predicate)) = self.expose(Builtin::Exists, goal)? else { return Ok(None) };
        let value = self.value_for(predicate, value)?;
        let instance = self.prover.applied(predicate, value)?;
        let reduction = super::calls::reduction_for(self.prover, instance, &[value])?;
        let enough = self.prover.equation(reduction)?.1;
        let holds = self.prover.assume(enough)?;
        let holds = self.prover.transport_back(reduction, holds)?;
        let exists = self.prover.exists_intro(self.prover.equation(unfolding)?.1, value, holds)?;
        let holds = self.prover.transport_back(unfolding, exists)?;
        Ok(Some(self.prover.discharge(enough, holds)?))
    }
}
