//! Links functions that call each other across files, by induction on the limit on steps.
//!
//! A `partial` function that reaches such an import has a second claim: it meets its contract for `limit` steps if its
//! callees meet theirs for fewer. Nothing shows that a cycle ends, so any other function in one is refused.

use proofmark_language::Diagnostic;
use proofmark_logic::{Error, Result, Term, Theorem};

use super::imports::{Claim, Linker, Need};
use super::statement::{Opened, Topic, close_claim, topic};
use crate::execute::induction::{Member, induct};
use crate::logic::Logic;
use crate::problem::{Stop, Work};

/// A function in a cycle, with its second claim.
struct Link<'a> {
    function: String,
    file: &'a str,
    member: Member,
    premises: Vec<Term>,
    proof: Theorem,
}

impl<'a> Linker<'a, '_> {
    /// Proves the contract of a function whose claim at `index` waits for itself.
    pub(super) fn close_cycle(&mut self, function: &str, index: usize) -> Work<Theorem> {
        match self.in_steps.get(function) {
            Some(&Some(known)) => return Ok(known),
            None if self.second_claim(function).is_some() => {}
            _ => return Err(self.endless(index)),
        }
        self.in_steps.insert(function.to_owned(), None);
        let limit = self.logic.int_variable("limit#cycle")?;
        let (mut links, mut abstract_names, mut needs) = (Vec::new(), Vec::new(), Vec::new());
        self.join(function, limit, &mut links, &mut abstract_names)?;
        let mut next = 0;
        while let Some(link) = links.get(next) {
            let (file, mut proof) = (link.file, link.proof);
            for mut premise in link.premises.clone() {
                if let Some((callee, Topic::MeetsWithin)) = topic(self.logic, premise) {
                    if let Some(position) = self.join(&callee, limit, &mut links, &mut abstract_names)? {
                        let earlier = links[position].member.hypothesis(self.logic, limit)?;
                        let offers = vec![self.logic.assume(earlier)?];
                        needs.push(Need { function: callee, file, statement: premise, offers });
                        continue;
                    }
                    // This callee is in no cycle, so it meets its contract for any number of steps.
                    (premise, proof) = assume_for_any_limit(self.logic, premise, proof)?;
                }
                proof = self.consider(file, premise, proof, &mut needs)?;
            }
            links[next].proof = proof;
            next += 1;
        }

        let (unifier, proved) = self.satisfy(&abstract_names, &needs)?;
        let (mut members, mut proofs) = (Vec::new(), Vec::new());
        for link in &links {
            proofs.push(self.cut_all(&unifier, &proved, link.proof)?);
            members.push(Member { statement: unifier.term(self.logic, link.member.statement)?, ..link.member.clone() });
        }
        for ((link, member), proof) in links.iter().zip(&members).zip(induct(self.logic, &members, &proofs)?) {
            let (meets, always) = (meets(self.logic, member.statement)?, self.logic.generalize(limit, proof)?);
            let unfolded = self.logic.unfold(meets)?;
            let meets = self.logic.transport_back(unfolded, always)?;
            let theorem = self.logic.generalize_all(&member.variables[..member.variables.len() - 1], meets)?;
            self.in_steps.insert(link.function.clone(), Some(close_claim(self.logic, self.whole.links, theorem)?));
        }
        self.close_cycle(function, index)
    }

    fn second_claim(&self, function: &str) -> Option<&Claim<'a>> {
        Some(&self.claims[*self.topics.get(&(function.to_owned(), Topic::MeetsWithin))?.first()?])
    }

    /// The position of a function among the links, to which it is added if it has a second claim.
    fn join(
        &mut self,
        function: &str,
        limit: Term,
        links: &mut Vec<Link<'a>>,
        abstract_names: &mut Vec<Term>,
    ) -> Result<Option<usize>> {
        if let Some(position) = links.iter().position(|link| link.function == function) {
            return Ok(Some(position));
        }
        let Some(&Claim { file, theorem, .. }) = self.second_claim(function) else { return Ok(None) };
        let (claim, contract) = Opened::theorem(self.logic, theorem)?;
        let (inputs, proof) = Opened::theorem(self.logic, contract)?;
        let [.., own_limit] = within(self.logic, inputs.conclusion)?;
        let proof = self.logic.instantiate(proof, &[(own_limit, limit)])?;
        let premises = claim.premises.iter().map(|&premise| self.logic.replaced(premise, &[(own_limit, limit)]));
        let premises = premises.collect::<Result<Vec<_>>>()?;
        abstract_names.extend(claim.variables);
        let variables = [inputs.variables, vec![limit]].concat();
        let member = Member { variables, measure: limit, statement: self.logic.conclusion(proof) };
        links.push(Link { function: function.to_owned(), file, member, premises, proof });
        Ok(Some(links.len() - 1))
    }

    /// The refusal of the cycle from a claim that is waiting back to itself.
    fn endless(&self, index: usize) -> Stop {
        let members = self.waiting.iter().skip_while(|&&waiting| waiting != index).map(|&member| &self.claims[member]);
        let names: Vec<String> = members.map(|claim| format!("`{}` of `{}`", claim.label, claim.file)).collect();
        let error = Diagnostic::new(format!("{} rest on each other's contracts", names.join(" and ")));
        Stop::Stuck(
            error
                .note("a cycle links only if all its functions and imports are `partial`, with no `decreases`")
                .note("to prove that it ends, verify its files together"),
        )
    }
}

fn within(logic: &mut Logic, statement: Term) -> Result<[Term; 5]> {
    logic.parts("meets_within", statement).ok_or(Error::form("a contract that is met for some steps", statement))
}

/// `meets(p, name, entry, contract)`, for `meets_within(p, address_of(p, name), entry, contract, limit)`.
fn meets(logic: &mut Logic, statement: Term) -> Result<Term> {
    let [p, address, entry, contract, _] = within(logic, statement)?;
    let [_, name] = logic.parts("address_of", address).ok_or(Error::form("the address of a symbol", address))?;
    logic.make("meets", &[p, name, entry, contract])
}

/// Replaces a theorem's hypothesis `forall inputs, steps :: .. ==> meets_within(.., steps)` by the stronger
/// `forall inputs :: meets(..)`, which it returns too.
pub(crate) fn assume_for_any_limit(logic: &mut Logic, hypothesis: Term, theorem: Theorem) -> Result<(Term, Theorem)> {
    let opened = Opened::new(logic, hypothesis)?;
    let (&steps, inputs) = opened.variables.split_last().ok_or(Error::form("a limit on steps", hypothesis))?;
    let meets = meets(logic, opened.conclusion)?;
    let (always, unfolded) = (logic.forall(inputs, meets)?, logic.unfold(meets)?);
    let assumed = logic.assume(always)?;
    let instance = logic.specialize_all(assumed, inputs)?;
    let instance = logic.transport(unfolded, instance)?;
    let instance = logic.specialize(instance, steps)?;
    let for_fewer = opened.close(logic, instance)?;
    Ok((always, logic.cut(for_fewer, theorem)?))
}
