//! Proves what each claim assumes of other files, from the claims of those files.

use std::collections::BTreeMap;

use proofmark_language::{Diagnostic, abstract_lemma_name};
use proofmark_logic::{Node, Term, Theorem};

use super::objects::Joined;
use super::offer::{same_contract, stronger_contract};
use super::placement::Whole;
use super::statement::{Opened, Topic, close_claim, provided_function, topic};
use super::unify::Unifier;
use super::unproved;
use crate::logic::Logic;
use crate::problem::{Stop, Work};

/// A claim about the linked program.
pub(super) struct Claim<'a> {
    pub label: String,
    /// The input that it came from.
    pub file: &'a str,
    /// Its only hypothesis is that the program is the linked one.
    pub theorem: Theorem,
}

/// A contract or an abstract lemma that a file assumes, and the theorems from which it may follow.
pub(super) struct Need<'a> {
    pub function: String,
    pub file: &'a str,
    pub statement: Term,
    pub offers: Vec<Theorem>,
}

pub(super) struct Linker<'a, 'b> {
    pub logic: &'b mut Logic,
    pub whole: Whole,
    pub joined: &'a Joined,
    pub claims: Vec<Claim<'a>>,
    /// The claims that say something of one function.
    pub topics: BTreeMap<(String, Topic), Vec<usize>>,
    is_discharged: Vec<bool>,
    /// For each function, the weaker contracts that it has been shown to meet. Many claims assume the same.
    derived: BTreeMap<String, Vec<Theorem>>,
    /// The claims that are being worked on, each of which waits for the next.
    pub waiting: Vec<usize>,
    /// What induction on steps has proved of the functions in cycles. It is `None` while that is under way.
    pub in_steps: BTreeMap<String, Option<Theorem>>,
}

impl<'a, 'b> Linker<'a, 'b> {
    pub fn new(logic: &'b mut Logic, whole: Whole, joined: &'a Joined, claims: Vec<Claim<'a>>) -> Self {
        let mut topics = BTreeMap::<_, Vec<usize>>::new();
        // A claim for an interface comes after the function's own, and is the likelier to be wanted.
        for (index, claim) in claims.iter().enumerate().rev() {
            if let Some(topic) = topic(logic, logic.conclusion(claim.theorem)) {
                topics.entry(topic).or_default().push(index);
            }
        }
        let is_discharged = vec![false; claims.len()];
        let (derived, waiting, in_steps) = Default::default();
        Self { logic, whole, joined, claims, topics, is_discharged, derived, waiting, in_steps }
    }

    /// The claims, which then assume nothing of a function that an input defines.
    pub fn discharge_all(mut self) -> Work<Vec<Claim<'a>>> {
        (0..self.claims.len()).try_for_each(|index| self.discharge(index).map(|_| ()))?;
        Ok(self.claims)
    }

    fn discharge(&mut self, index: usize) -> Work<Theorem> {
        let Claim { file, theorem, .. } = self.claims[index];
        if self.is_discharged[index] {
            return Ok(theorem);
        }
        self.waiting.push(index);
        let (opened, mut conclusion) = Opened::theorem(self.logic, theorem)?;
        let (before, mut needs) = (conclusion, Vec::new());
        for &premise in &opened.premises {
            conclusion = self.consider(file, premise, conclusion, &mut needs)?;
        }
        if conclusion != before || !needs.is_empty() {
            let (unifier, proofs) = self.satisfy(&opened.variables, &needs)?;
            let conclusion = self.cut_all(&unifier, &proofs, conclusion)?;
            self.check_lemmas(file, conclusion)?;
            self.claims[index].theorem = close_claim(self.logic, self.whole.links, conclusion)?;
        }
        self.waiting.pop();
        self.is_discharged[index] = true;
        Ok(self.claims[index].theorem)
    }

    /// A lemma may stay assumed only while its names are abstract. Of a provider's meanings, it could be false.
    fn check_lemmas(&self, file: &str, theorem: Theorem) -> Work<()> {
        for &hypothesis in self.logic.hypotheses(theorem) {
            let Some(lemma) = abstract_lemma_name(self.logic, hypothesis) else { continue };
            if !self.logic.spine(hypothesis).1.iter().all(|&name| matches!(self.logic.node(name), Node::Free(..))) {
                let error = Diagnostic::new(format!(
                    "`{file}` assumes the lemma `{lemma}`, but its provider does not prove it"
                ));
                return Err(Stop::Stuck(error.note("verify both against the same interface")));
            }
        }
        Ok(())
    }

    /// Rids a theorem of a hypothesis that the linked file settles, or adds to `needs` if it takes a claim.
    pub fn consider(
        &mut self,
        file: &'a str,
        premise: Term,
        theorem: Theorem,
        needs: &mut Vec<Need<'a>>,
    ) -> Work<Theorem> {
        let Some((function, topic)) = topic(self.logic, premise) else { return Ok(theorem) };
        if topic == Topic::Lemma {
            // A claim that waits for this one is of no use to it.
            let mut claims = self.topics.get(&(function.clone(), topic)).cloned().unwrap_or_default();
            claims.retain(|index| !self.waiting.contains(index));
            let offers = claims.into_iter().map(|index| self.discharge(index)).collect::<Work<Vec<_>>>()?;
            needs.extend((!offers.is_empty()).then_some(Need { function, file, statement: premise, offers }));
            return Ok(theorem);
        }
        let Some(definer) = self.joined.definer(&function) else { return Ok(theorem) };
        match topic {
            Topic::Aligned => match self.whole.alignment(self.logic, &function)? {
                Some(aligned) => return Ok(self.logic.cut(aligned, theorem)?),
                None => {
                    let name = &definer.name;
                    let cause = format!("`{file}` calls `{function}`, but in `{name}` no instruction may start there");
                    return Err(unproved(cause));
                }
            },
            Topic::Meets => {
                let offers = self.offers(&function)?;
                if offers.is_empty() {
                    let name = &definer.name;
                    return Err(unproved(format!(
                        "`{file}` assumes a contract of `{function}`, but `{name}` proves none"
                    )));
                }
                needs.push(Need { function, file, statement: premise, offers });
            }
            Topic::MeetsWithin | Topic::Lemma => {}
        }
        Ok(theorem)
    }

    /// The contracts that a function is proved to meet.
    fn offers(&mut self, function: &str) -> Work<Vec<Theorem>> {
        let claims = self.topics.get(&(function.to_owned(), Topic::Meets)).cloned().unwrap_or_default();
        let offer = |index| {
            if self.waiting.contains(&index) { self.close_cycle(function, index) } else { self.discharge(index) }
        };
        claims.into_iter().map(offer).collect()
    }

    /// Proves all needs with the same values for the abstract names.
    pub fn satisfy(&mut self, abstract_names: &[Term], needs: &[Need]) -> Work<(Unifier, Vec<Theorem>)> {
        let mut unifier = Unifier::default();
        unifier.allow(abstract_names);
        self.search(&unifier, &needs.iter().collect::<Vec<_>>())
    }

    /// Contracts that are the same go first, since they say most about the abstract names.
    fn search(&mut self, unifier: &Unifier, needs: &[&Need]) -> Work<(Unifier, Vec<Theorem>)> {
        let Some(first) = needs.first() else { return Ok((unifier.clone(), Vec::new())) };
        let (mut failure, mut shortfall) = (None, None);
        for (position, is_same) in (0..needs.len()).map(|position| (position, true)).chain([(0, false)]) {
            let (need, others) = (needs[position], [&needs[..position], &needs[position + 1..]].concat());
            let derived = self.derived.get(&need.function).filter(|_| is_same).cloned().unwrap_or_default();
            for &offer in need.offers.iter().chain(&derived) {
                let mut next = unifier.clone();
                let proof = match is_same {
                    true => same_contract(self.logic, &mut next, offer, need.statement)?,
                    false if abstract_lemma_name(self.logic, need.statement).is_some() => None,
                    false => match self.weaken(&mut next, offer, need) {
                        Err(Stop::Stuck(cause)) => {
                            shortfall.get_or_insert(cause);
                            None
                        }
                        proof => Some(proof?),
                    },
                };
                let Some(proof) = proof else { continue };
                match self.search(&next, &others) {
                    // Another offer can help only by giving the abstract names other values.
                    Err(Stop::Stuck(error)) if next.has_narrowed(unifier) => _ = failure.get_or_insert(error),
                    found => return found.map(|(unifier, proofs)| (unifier, [&[proof], &proofs[..]].concat())),
                }
            }
            if let Some(error) = failure {
                return Err(Stop::Stuck(error));
            }
        }
        let Need { function, file, .. } = first;
        if abstract_lemma_name(self.logic, first.statement).is_some() {
            let error =
                Diagnostic::new(format!("`{file}` assumes the lemma `{function}`, but its provider proves another"));
            return Err(Stop::Stuck(error.note("verify both against the same interface")));
        }
        let provider = self.joined.definer(function).map_or("", |module| &module.name);
        let Diagnostic { message, notes, .. } = shortfall.expect("a need has an offer");
        let message = format!("`{function}` of `{provider}` promises less than `{file}` assumes: {message}");
        Err(Stop::Stuck(Diagnostic { notes, ..Diagnostic::new(message) }))
    }

    fn weaken(&mut self, unifier: &mut Unifier, offer: Theorem, need: &Need) -> Work<Theorem> {
        let proof = stronger_contract(self.logic, unifier, self.whole.links, offer, need.statement)?;
        if provided_function(self.logic, proof).is_some() {
            let general = close_claim(self.logic, self.whole.links, proof)?;
            self.derived.entry(need.function.clone()).or_default().push(general);
        }
        Ok(proof)
    }

    /// Rids a theorem of the hypotheses that were proved.
    pub fn cut_all(&mut self, unifier: &Unifier, proofs: &[Theorem], theorem: Theorem) -> Work<Theorem> {
        let mut theorem = unifier.theorem(self.logic, theorem)?;
        for &proof in proofs {
            let proof = unifier.theorem(self.logic, proof)?;
            theorem = self.logic.cut(proof, theorem)?;
        }
        Ok(theorem)
    }
}
