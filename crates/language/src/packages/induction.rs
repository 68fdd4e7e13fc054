//! Induction on measures, for a group of statements that are proved from each other.
//!
//! The property of the measures' values `n` is: each statement holds for all parameters whose measures are `n`.

use proofmark_logic::{Builtin, Prover, Term, Theorem};

use super::rules::Rules;
use crate::fault::Result;

/// How many measures can be compared lexicographically.
pub(crate) const MAX_MEASURES: usize = 3;

/// That the measures `after` come before `before`: the first that differs falls, and stays at or above 0.
pub(crate) fn falls(prover: &mut Prover, after: &[Term], before: &[Term]) -> Result<Term> {
    let zero = prover.integer(0)?;
    let bounds =
        [prover.build(Builtin::AtMost, &[zero, after[0]])?, prover.build(Builtin::Less, &[after[0], before[0]])?];
    let first = prover.build(Builtin::And, &bounds)?;
    if after.len() == 1 {
        return Ok(first);
    }
    let tie = [prover.equals(after[0], before[0])?, falls(prover, &after[1..], &before[1..])?];
    let tie = prover.build(Builtin::And, &tie)?;
    Ok(prover.build(Builtin::Or, &[first, tie])?)
}

/// One statement of a group.
#[derive(Clone)]
pub(crate) struct Member {
    pub parameters: Vec<Term>,
    /// As many as each other member has.
    pub measures: Vec<Term>,
    pub statement: Term,
}

pub(crate) struct Induction {
    pub members: Vec<Member>,
    values: Vec<Term>,
    property: Term,
}

impl Induction {
    pub fn new(prover: &mut Prover, members: Vec<Member>) -> Result<Induction> {
        let values = prover.scratch_like("n", &members[0].measures)?;
        let mut parts = Vec::new();
        for member in &members {
            let equations = equations(prover, &member.measures, &values)?;
            let part = prover.nest(Builtin::Implies, &equations, member.statement)?;
            parts.push(prover.forall(&member.parameters, part)?);
        }
        let all = prover.join(Builtin::And, &parts)?;
        Ok(Induction { property: prover.lambdas(&values, all)?, members, values })
    }

    /// That the property holds before `measures`.
    fn hypothesis(&self, prover: &mut Prover, measures: &[Term]) -> Result<Term> {
        let earlier = prover.scratch_like("k", measures)?;
        let parts = [falls(prover, &earlier, measures)?, prover.call(self.property, &earlier)?];
        let body = prover.build(Builtin::Implies, &parts)?;
        Ok(prover.forall(&earlier, body)?)
    }

    /// The measures of a member at some arguments.
    pub fn measures_at(&self, prover: &mut Prover, member: usize, arguments: &[Term]) -> Result<Vec<Term>> {
        let Member { parameters, measures, .. } = &self.members[member];
        measures.iter().map(|&measure| prover.with_values(measure, parameters, arguments)).collect()
    }

    /// The statement of `callee` at `arguments`, in the proof of `caller`, given that the measures fall.
    pub fn appeal(
        &self,
        prover: &mut Prover,
        [caller, callee]: [usize; 2],
        arguments: &[Term],
        falls: Theorem,
    ) -> Result<Theorem> {
        let hypothesis = self.hypothesis(prover, &self.members[caller].measures)?;
        let (hypothesis, measures) = (prover.assume(hypothesis)?, self.measures_at(prover, callee, arguments)?);
        // Specialising would reduce nothing here: the body is an implication.
        let earlier = prover.specialize_all(hypothesis, &measures)?;
        let property = prover.modus_ponens(earlier, falls)?;
        self.extract(prover, property, callee, arguments)
    }

    /// From the property at a member's measures, derives its statement.
    fn extract(&self, prover: &mut Prover, property: Theorem, member: usize, arguments: &[Term]) -> Result<Theorem> {
        let measures = self.measures_at(prover, member, arguments)?;
        let reduction = prover.reduction(self.property, &measures)?;
        let all = prover.transport(reduction, property)?;
        let part = prover.split(all, self.members.len())?[member];
        let part = prover.specialize_all(part, arguments)?;
        let same = measures.iter().map(|&measure| Ok(prover.reflexivity(measure)?)).collect::<Result<Vec<_>>>()?;
        prover.detach(part, &same)
    }

    /// From proofs of the statements that use [`Induction::appeal`], derives the statements outright.
    pub fn finish(&self, prover: &mut Prover, proofs: &[Theorem]) -> Result<Vec<Theorem>> {
        let general = self.hypothesis(prover, &self.values)?;
        let (assumed, mut parts) = (prover.assume(general)?, Vec::new());
        for (member, &proof) in self.members.iter().zip(proofs) {
            let equations = equations(prover, &member.measures, &self.values)?;
            let known = prover.assume_all(&equations)?;
            let same = prover.substitution(general, &self.values, &known)?;
            let own = prover.transport_back(same, assumed)?;
            let proof = prover.cut(own, proof)?;
            let part = prover.discharge_all(&equations, proof)?;
            parts.push(prover.generalize_all(&member.parameters, part)?);
        }
        let all = prover.conjoin_all(&parts)?;
        let property = prover.expansion(self.property, &self.values, all)?;
        let progress = prover.discharge(general, property)?;
        let progress = prover.generalize_all(&self.values, progress)?;
        let key = format!("induction_{}", self.values.len());
        let statement = |(index, member): (usize, &Member)| {
            let principle = prover.lemma_at(&key, &[&[self.property], &member.measures[..]].concat())?;
            let property = prover.modus_ponens(principle, progress)?;
            self.extract(prover, property, index, &member.parameters)
        };
        self.members.iter().enumerate().map(statement).collect()
    }
}

fn equations(prover: &mut Prover, lefts: &[Term], rights: &[Term]) -> Result<Vec<Term>> {
    lefts.iter().zip(rights).map(|(&left, &right)| Ok(prover.equals(left, right)?)).collect()
}
