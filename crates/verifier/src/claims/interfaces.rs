//! What a provider claims of an interface: that its abstract names have values for which its contracts and lemmas hold.
//!
//! That claim is the same for every provider. So it alone is filed under the functions' names, and enters the digest.

use std::collections::{BTreeMap, BTreeSet};

use proofmark_logic::Theorem;

use crate::abstract_lemmas::AbstractLemma;
use crate::contract::Spec;
use crate::logic::Logic;
use crate::problem::Work;
use crate::program::{Function, Program};

/// The functions of each interface that is proved in full, in order of name.
pub(super) struct Interfaces<'a> {
    program: &'a Program,
    pub members: BTreeMap<&'a str, Vec<usize>>,
}

fn interface(function: &Function) -> Option<&str> {
    function.is_offer.then(|| function.scope.name())
}

impl<'a> Interfaces<'a> {
    pub fn new(program: &'a Program, proved: &[usize]) -> Self {
        let mut members = BTreeMap::<_, Vec<usize>>::new();
        for (index, function) in program.functions.iter().enumerate() {
            interface(function).into_iter().for_each(|name| members.entry(name).or_default().push(index));
        }
        // An inferred stack differs from one provider to the next.
        let is_fixed = |index: &usize| proved.contains(index) && program.functions[*index].contract.stack.is_some();
        members.retain(|_, functions| functions.iter().all(is_fixed));
        for lemma in program.abstract_lemmas.all.iter().filter(|lemma| !program.pieces.has_theorem(&lemma.key())) {
            members.remove(lemma.interface.name());
        }
        members.values_mut().for_each(|functions| functions.sort_by_key(|&index| program.functions[index].name()));
        Self { program, members }
    }

    /// What the claim about one function is filed under.
    pub fn label(&self, function: &Function) -> String {
        let name = function.name();
        let is_covered = self.members.values().flatten().any(|&index| self.program.functions[index].name() == name);
        match interface(function) {
            Some(interface) if is_covered || function.refines.is_some() => format!("{name}.{interface}"),
            None if function.refines.is_some() => function.label().replace(" as ", "."),
            None if is_covered => format!("{name}.own"),
            _ => name.to_owned(),
        }
    }

    /// The label and the theorem of one interface, from the theorems of its functions and of the lemmas that are provided.
    pub fn conclude(
        &self,
        logic: &mut Logic,
        functions: &[usize],
        theorems: &[Theorem],
        provided: &[(&AbstractLemma, Theorem)],
    ) -> Work<(String, Theorem)> {
        let functions: Vec<&Function> = functions.iter().map(|&index| &self.program.functions[index]).collect();
        let mut statements = Vec::new();
        for function in &functions {
            statements.push(Spec::unbound(logic, self.program, function)?.statement(logic, function.name())?);
        }
        let mut theorems = theorems.to_vec();
        for (lemma, theorem) in provided.iter().filter(|(lemma, _)| lemma.interface.name() == functions[0].scope.name())
        {
            statements.push(lemma.statement(logic)?);
            theorems.push(*theorem);
        }
        let (all, bindings) = (logic.all(&statements)?, Spec::new(logic, self.program, functions[0], 0, "")?.bindings);
        let value = |name| bindings.iter().copied().find(|binding| binding.0 == name);
        let (names, values): (Vec<_>, Vec<_>) =
            proofmark_language::abstract_variables(logic, &[all])?.into_iter().filter_map(value).unzip();
        let (goal, met) = (logic.exists(&names, all)?, logic.conjoin_all(&theorems)?);
        let label: BTreeSet<&str> = functions.iter().map(|function| function.name()).collect();
        Ok((Vec::from_iter(label).join(","), logic.exists_intro_all(goal, &values, met)?))
    }
}
