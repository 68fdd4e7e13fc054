//! Induction on a measure, for loops and for cycles of functions alike.

use proofmark_logic::{Builtin, Result, Term, Theorem};

use crate::logic::Logic;

/// A statement that is to hold for all values of some variables.
#[derive(Clone)]
pub(crate) struct Member {
    pub variables: Vec<Term>,
    pub measure: Term,
    pub statement: Term,
}

impl Member {
    /// The same with variables that nothing else has.
    fn renamed(&self, logic: &mut Logic) -> Result<Self> {
        let rename = |&variable: &Term| {
            let ty = logic.type_of(variable);
            Ok((variable, logic.fresh("smaller", ty)?))
        };
        let pairs = self.variables.iter().map(rename).collect::<Result<Vec<_>>>()?;
        let mut terms = [self.measure, self.statement];
        logic.substitute(&mut terms, &pairs)?;
        Ok(Self { variables: pairs.into_iter().map(|pair| pair.1).collect(), measure: terms[0], statement: terms[1] })
    }

    /// `0 <= measure` and `measure < bound`.
    fn is_below(&self, logic: &mut Logic, bound: Term) -> Result<[Term; 2]> {
        let zero = logic.number(0)?;
        Ok([logic.binary(Builtin::AtMost, zero, self.measure)?, logic.binary(Builtin::Less, self.measure, bound)?])
    }

    /// `forall variables :: 0 <= measure ==> measure < bound ==> statement`.
    pub fn hypothesis(&self, logic: &mut Logic, bound: Term) -> Result<Term> {
        let smaller = self.renamed(logic)?;
        let conditions = smaller.is_below(logic, bound)?;
        let body = logic.implications(&conditions, smaller.statement)?;
        logic.forall(&smaller.variables, body)
    }

    /// From the statement of all members at a measure, this one's.
    fn pick(&self, logic: &mut Logic, all: Theorem, index: usize, count: usize) -> Result<Theorem> {
        let own = logic.split(all, count)?[index];
        let (own, same) = (logic.specialize_all(own, &self.variables)?, logic.reflexivity(self.measure)?);
        logic.modus_ponens(own, same)
    }
}

/// From each member's statement under the [`Member::hypothesis`] of all members at its measure, derives each without.
pub(crate) fn induct(logic: &mut Logic, members: &[Member], proofs: &[Theorem]) -> Result<Vec<Theorem>> {
    let int = logic.int_type();
    let (k, j) = (logic.fresh("k", int)?, logic.fresh("j", int)?);
    let mut at_k = Vec::new();
    for member in members {
        let is_k = logic.equals(member.measure, k)?;
        let body = logic.implications(&[is_k], member.statement)?;
        at_k.push(logic.forall(&member.variables, body)?);
    }
    let at_k = logic.all(&at_k)?;
    let earlier =
        Member { variables: vec![j], measure: j, statement: logic.replaced(at_k, &[(k, j)])? }.hypothesis(logic, k)?;
    let (assumed, mut steps) = (logic.assume(earlier)?, Vec::new());
    for (member, &proof) in members.iter().zip(proofs) {
        let is_k = logic.equals(member.measure, k)?;
        let (same, mut proof) = (logic.assume(is_k)?, proof);
        for (index, other) in members.iter().enumerate() {
            let smaller = other.renamed(logic)?;
            let conditions = smaller.is_below(logic, member.measure)?;
            let [natural, below] = [logic.assume(conditions[0])?, logic.assume(conditions[1])?];
            let less = logic.build(Builtin::Less, &[smaller.measure])?;
            let below_k = logic.congruence_argument(less, same)?;
            let (below_k, all) = (logic.transport(below_k, below)?, logic.specialize(assumed, smaller.measure)?);
            let all =
                [natural, below_k].into_iter().try_fold(all, |rule, premise| logic.modus_ponens(rule, premise))?;
            let holds = smaller.pick(logic, all, index, members.len())?;
            let holds = logic.discharge_all(&conditions, holds)?;
            let hypothesis = logic.generalize_all(&smaller.variables, holds)?;
            proof = logic.cut(hypothesis, proof)?;
        }
        let step = logic.discharge(is_k, proof)?;
        steps.push(logic.generalize_all(&member.variables, step)?);
    }
    let progress = logic.conjoin_all(&steps)?;
    let progress = logic.discharge(earlier, progress)?;
    let (progress, predicate) = (logic.generalize(k, progress)?, logic.lambda(k, at_k)?);
    let always = logic.strong_induction(predicate, progress)?;
    let own = |(index, member): (usize, &Member)| {
        let all = logic.specialize(always, member.measure)?;
        member.pick(logic, all, index, members.len())
    };
    members.iter().enumerate().map(own).collect()
}
