//! Code pointers: the facts that give an address a signature, and calls through them.

use proofmark_logic::{Error, Term, Theorem};

use super::control::Target;
use super::{Callee, Executor, State};
use crate::contract::Spec;
use crate::facts::Effort;
use crate::machine::code::program_variable;
use crate::problem::{Blame, Work};
use crate::signatures;

/// A signature at some arguments.
pub(super) struct Pointer {
    pub signature: usize,
    pub address: Term,
    pub subjects: Vec<Term>,
    /// That it equals `code_address(machine, address) && forall inputs :: ..`.
    pub definition: Theorem,
}

impl Executor<'_> {
    /// The parts of a statement, if it gives an address a signature.
    pub(super) fn as_pointer(&mut self, statement: Term) -> Work<Option<Pointer>> {
        let (head, arguments) = self.facts.spine(statement);
        for (signature, model) in self.program.signatures.iter().enumerate() {
            let general = signatures::equation(self.facts, signature)?;
            if self.facts.spine(self.facts.equation(general)?.0).0 == head {
                let own = &arguments[arguments.len() - model.contract.subjects.len() - 1..];
                let definition = self.facts.unfold(statement)?;
                return Ok(Some(Pointer { signature, address: own[0], subjects: own[1..].to_vec(), definition }));
            }
        }
        Ok(None)
    }

    /// The newest fact that gives this address a signature.
    pub(super) fn signature_at(&mut self, address: Term) -> Work<Option<(Pointer, Theorem)>> {
        let mut found = Vec::new();
        for fact in self.facts.all_facts().into_iter().rev().filter(|_| !self.program.signatures.is_empty()) {
            found.extend(self.as_pointer(self.facts.conclusion(fact))?.map(|pointer| (pointer, fact)));
        }
        for effort in [Effort::Quick, Effort::Brief] {
            for index in 0..found.len() {
                let same = self.facts.equals(found[index].0.address, address)?;
                if self.facts.prove(same, effort)?.is_ok() {
                    return Ok(Some(found.swap_remove(index)));
                }
            }
        }
        Ok(None)
    }

    /// Where a jump to an address that is no known place goes, if it may go there.
    pub(super) fn pointer_target(&mut self, address: Term, links: bool) -> Work<Option<Target>> {
        let address = self.facts.normal(address)?;
        if let Some((pointer, fact)) = self.signature_at(address)? {
            let whole = self.facts.transport(pointer.definition, fact)?;
            let is_code = self.facts.left_conjunct(whole)?;
            self.facts.learn(is_code)?;
            return Ok(Some(Target::Pointer(address)));
        }
        let may_leave = self.task.function.contract.jumps.is_some() && !links && self.open_entry(address)?.is_none();
        Ok(may_leave.then_some(Target::Pointer(address)))
    }

    /// Derives `code_address(machine, address) == lands(c, modulus, address)`.
    fn code_lands(&mut self, address: Term) -> Work<Theorem> {
        Ok(self.facts.by_with("lands_if_code", &[self.setting], &[("target", address)])?)
    }

    /// Derives `lands(c, modulus, address)`.
    pub(super) fn lands_on_code(&mut self, address: Term) -> Work<Theorem> {
        let same = self.code_lands(address)?;
        self.blame = Blame::new("may jump to where no instruction can start").help("say `is_code(address)` of it");
        let is_code = self.require(self.facts.equation(same)?.0)?;
        Ok(self.facts.transport(same, is_code)?)
    }

    /// From `lands(c, modulus, address)`, derives `code_address(machine, address)`.
    fn is_code(&mut self, lands: Theorem) -> Work<Theorem> {
        let statement = self.facts.conclusion(lands);
        let [_, _, address] = self.facts.parts("lands", statement).ok_or(Error::form("a landing", statement))?;
        let same = self.code_lands(address)?;
        Ok(self.facts.transport_back(same, lands)?)
    }

    /// Where code pointers may be kept, lets the solver know that an address is one.
    pub(super) fn learn_landing(&mut self, lands: Theorem) -> Work<()> {
        if self.stage.is_some() {
            let is_code = self.is_code(lands)?;
            self.facts.learn(is_code)?;
        }
        Ok(())
    }

    pub(super) fn call_pointer(&mut self, state: State, (pointer, fact): (Pointer, Theorem)) -> Work<Option<State>> {
        let function = &self.program.signatures[pointer.signature];
        let spec = Spec::new(self.facts, self.program, function, 0, "callee")?;
        let subjects = spec.subjects.iter().map(|subject| subject.variable).zip(pointer.subjects).collect();
        let whole = self.facts.transport(pointer.definition, fact)?;
        let assumption = self.facts.right_conjunct(whole)?;
        let callee = Callee {
            spec,
            assumption,
            is_in_cycle: false,
            reaches_unseen: true,
            pointer: Some((pointer.address, subjects)),
        };
        self.call_by(state, function, &callee)
    }

    /// Learns the signatures of the functions whose addresses the code takes.
    pub(super) fn learn_signatures(&mut self) -> Work<()> {
        for (&index, callee) in self.task.callees.iter().filter(|_| self.task.function.refines.is_none()) {
            let (function, spec) = (&self.program.functions[index], &callee.spec);
            let is_usable = !callee.is_in_cycle && (spec.roaming.is_none() || self.stage.is_some());
            let Some(signature) = function.signature.filter(|_| is_usable) else { continue };
            spec.symbols.iter().try_for_each(|symbol| self.code.symbol(self.facts, symbol).map(|_| ()))?;
            let (symbol, inputs) = (self.code.symbol(self.facts, function.name())?, spec.inputs());
            let (address, met) =
                (self.facts.equation(symbol)?.0, self.facts.specialize_all(callee.assumption, &inputs)?);
            let met = match self.stage.filter(|_| spec.roaming.is_some()) {
                Some(stage) => {
                    let same = self.facts.reflexivity(address)?;
                    self.facts.by("opened", &[stage.staged, met, same])?
                }
                None => {
                    let statement = self.facts.conclusion(met);
                    let unfolded = self.facts.unfold(statement)?;
                    self.facts.transport(unfolded, met)?
                }
            };
            let own = function.contract.ghosts.len() - self.program.signatures[signature].contract.ghosts.len();
            let ghosts: Vec<Term> = spec.ghosts[..own].iter().map(|ghost| ghost.variable).collect();
            let others: Vec<Term> = inputs.into_iter().filter(|input| !ghosts.contains(input)).collect();
            let met = self.facts.generalize_all(&others, met)?;

            let lands = self.landing(Target::Code(function.entry))?.1;
            let (p, known) = (program_variable(self.facts)?, self.is_code(lands)?);
            self.facts.learn(known)?;
            let machine = self.facts.make("program.machine", &[p])?;
            let is_code = self.facts.make("code_address", &[machine, address])?;
            let is_code = self.require(is_code)?;
            let name = signatures::meaning(self.facts, signature)?.ok_or(Error::form("a signature", address))?;
            let name = self.facts.replaced(name, &self.spec.bindings)?;
            let arguments: Vec<Term> =
                [address].into_iter().chain(spec.subjects.iter().map(|one| one.variable)).collect();
            let statement = self.facts.call(name, &arguments)?;
            let (definition, whole) = (self.facts.unfold(statement)?, self.facts.conjoin(is_code, met)?);
            let fact = self.facts.transport_back(definition, whole)?;
            let fact = self.facts.generalize_all(&ghosts, fact)?;
            self.facts.learn(fact)?;
        }
        Ok(())
    }
}
