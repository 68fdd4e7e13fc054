//! Takes the statement of a claim apart, `forall abstract names :: assumptions ==> contract`, and closes it again.

use proofmark_logic::{Builtin, Node, Result, Term, Theorem};

use crate::logic::Logic;
use crate::machine::code::program_variable;

/// The function of a quantifier, if a term is one.
fn quantified(logic: &Logic, quantifier: Builtin, term: Term) -> Option<(Term, Term)> {
    let [function] = logic.arguments(quantifier, term)?;
    if let Node::Lambda(_, body) = logic.node(function) { Some((function, body)) } else { None }
}

/// The premises and the conclusion of a statement. They may refer to its quantifiers.
fn skeleton(logic: &Logic, mut term: Term) -> (Vec<Term>, Term) {
    let mut premises = Vec::new();
    loop {
        if let Some((_, body)) = quantified(logic, Builtin::Forall, term) {
            term = body;
        } else if let Some([premise, rest]) = logic.arguments(Builtin::Implies, term) {
            premises.push(premise);
            term = rest;
        } else {
            return (premises, term);
        }
    }
}

/// What a statement says of one function, or of one abstract lemma.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Topic {
    /// It starts where an instruction may.
    Aligned,
    /// It meets a contract.
    Meets,
    /// It does so for a number of steps.
    MeetsWithin,
    /// The lemma holds.
    Lemma,
}

pub(super) fn topic(logic: &mut Logic, statement: Term) -> Option<(String, Topic)> {
    let (_, conclusion) = skeleton(logic, statement);
    if let Some(name) = proofmark_language::abstract_lemma_name(logic, conclusion) {
        return Some((name, Topic::Lemma));
    }
    if let Some([_, name, _, _]) = logic.parts("meets", conclusion) {
        return Some((logic.symbol_text(name)?, Topic::Meets));
    }
    if let Some([_, name, ..]) = logic.parts::<7>("meets_openly", conclusion) {
        return Some((logic.symbol_text(name)?, Topic::Meets));
    }
    let (address, topic) = match logic.parts("meets_within", conclusion) {
        Some([_, address, _, _, _]) => (address, Topic::MeetsWithin),
        None => {
            let [remainder, _] = logic.arguments(Builtin::Equals, conclusion)?;
            (logic.arguments::<2>(Builtin::Remainder, remainder)?[0], Topic::Aligned)
        }
    };
    let [_, name] = logic.parts("address_of", address)?;
    Some((logic.symbol_text(name)?, topic))
}

fn function_with_contract(logic: &mut Logic, statement: Term) -> Option<String> {
    topic(logic, statement).filter(|(_, topic)| *topic == Topic::Meets).map(|(name, _)| name)
}

/// The function that a claim says meets a contract.
pub(super) fn provided_function(logic: &mut Logic, claim: Theorem) -> Option<String> {
    function_with_contract(logic, logic.conclusion(claim))
}

/// The functions whose contracts a claim assumes.
pub(super) fn assumed_functions(logic: &mut Logic, claim: Theorem) -> Vec<String> {
    let (premises, _) = skeleton(logic, logic.conclusion(claim));
    premises.into_iter().filter_map(|premise| function_with_contract(logic, premise)).collect()
}

/// The abstract lemmas that a claim assumes.
pub(super) fn assumed_lemmas(logic: &Logic, claim: Theorem) -> Vec<String> {
    let (premises, _) = skeleton(logic, logic.conclusion(claim));
    premises.into_iter().filter_map(|premise| proofmark_language::abstract_lemma_name(logic, premise)).collect()
}

/// A statement with new variables for its outer quantifiers of one kind.
pub(super) fn unquantify(logic: &mut Logic, quantifier: Builtin, mut term: Term) -> Result<(Vec<Term>, Term)> {
    let mut variables = Vec::new();
    while let Some((function, _)) = quantified(logic, quantifier, term) {
        let variable = variable_for(logic, function)?;
        variables.push(variable);
        term = logic.body_at(function, variable)?;
    }
    Ok((variables, term))
}

/// A new variable, named as a function's own.
pub(super) fn variable_for(logic: &mut Logic, function: Term) -> Result<Term> {
    let (hint, (ty, _)) = (logic.binder_name(function), logic.signature(function)?);
    logic.fresh(&hint, ty)
}

/// What the user called a variable.
pub(super) fn plain_name(logic: &Logic, variable: Term) -> &str {
    let Node::Free(name, _) = logic.node(variable) else { return "" };
    logic.text(name).split('#').next().unwrap_or_default()
}

/// A term as text, with such names.
pub(super) fn show(logic: &mut Logic, term: Term) -> Result<String> {
    let mut pairs = Vec::new();
    for variable in logic.free_variables(term)? {
        let (name, ty) = (plain_name(logic, variable).to_owned(), logic.type_of(variable));
        pairs.push((variable, logic.var(&name, ty)?));
    }
    let plain = logic.replaced(term, &pairs)?;
    let reduced = logic.beta_normalize(plain)?;
    let reduced = logic.right(reduced)?;
    Ok(logic.show(reduced))
}

/// `forall variables :: premises ==> conclusion`, with new variables.
pub(super) struct Opened {
    pub variables: Vec<Term>,
    pub premises: Vec<Term>,
    pub conclusion: Term,
}

impl Opened {
    pub fn new(logic: &mut Logic, statement: Term) -> Result<Self> {
        let (variables, mut conclusion) = unquantify(logic, Builtin::Forall, statement)?;
        let mut premises = Vec::new();
        while let Some([premise, rest]) = logic.arguments(Builtin::Implies, conclusion) {
            premises.push(premise);
            conclusion = rest;
        }
        Ok(Self { variables, premises, conclusion })
    }

    /// Opens a theorem, and derives its conclusion from its premises.
    pub fn theorem(logic: &mut Logic, theorem: Theorem) -> Result<(Self, Theorem)> {
        let opened = Self::new(logic, logic.conclusion(theorem))?;
        let special = logic.specialize_all(theorem, &opened.variables)?;
        let conclusion = opened.premises.iter().try_fold(special, |rule, _| logic.undischarge(rule))?;
        Ok((opened, conclusion))
    }

    /// From the conclusion, derives the statement.
    pub fn close(&self, logic: &mut Logic, conclusion: Theorem) -> Result<Theorem> {
        let implication = logic.discharge_all(&self.premises, conclusion)?;
        logic.generalize_all(&self.variables, implication)
    }
}

/// Makes premises of all hypotheses but `links`, and quantifies over all variables but the program.
pub(crate) fn close_claim(logic: &mut Logic, links: Theorem, theorem: Theorem) -> Result<Theorem> {
    let mut premises = logic.hypotheses(theorem).to_vec();
    premises.retain(|&premise| premise != logic.conclusion(links));
    premises.sort_by_cached_key(|&premise| topic(logic, premise));
    let (implication, p) = (logic.discharge_all(&premises, theorem)?, program_variable(logic)?);
    let statement = logic.conclusion(implication);
    let mut variables = logic.free_variables(statement)?;
    variables.retain(|&variable| variable != p);
    variables.sort_by_key(|&variable| plain_name(logic, variable));
    logic.generalize_all(&variables, implication)
}

/// Lets the solver unfold the functions that a specification defines by equations.
pub(super) fn offer_definitions(logic: &mut Logic, specification: Theorem) -> Result<()> {
    let mut equations = Vec::new();
    for part in logic.conjuncts(specification)? {
        let (opened, equation) = Opened::theorem(logic, part)?;
        let Ok((call, body)) = logic.equation(equation) else { continue };
        let (head, arguments) = logic.spine(call);
        let is_new = |name: &&str| logic.as_builtin(head).is_none() && logic.note(name).is_none();
        let name = logic.constant_name(head).filter(is_new);
        if let Some(name) = name.filter(|_| opened.premises.is_empty() && arguments == opened.variables) {
            equations.push((name.to_owned(), head, body, equation));
        }
    }
    for (name, _, body, equation) in &equations {
        let mut is_recursive = false;
        for &(_, head, ..) in &equations {
            is_recursive |= logic.occurs(head, *body)?;
        }
        logic.store(&format!("{name}.def"), *equation);
        logic.set_note(name, if is_recursive { "def recursive" } else { "def" });
    }
    Ok(())
}
