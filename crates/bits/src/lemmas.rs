//! The lemmas of `library/blasting.pmk`, and the facts that evaluation proves. Both are kept with the prover.

use proofmark_logic::{Builtin, Error, Evaluator, Prover, Result, Term, Theorem};
use rustc_hash::FxHashMap;

use crate::circuit::Lit;

/// The lemma that the library's file ends with.
pub const LAST: &str = "blast_quotient_constraint";

#[derive(Default)]
pub struct Cache {
    lemmas: FxHashMap<&'static str, Theorem>,
    /// Lemmas about one position of a circuit, by the pattern of their inputs.
    pub cells: FxHashMap<(&'static str, [Lit; 3]), Theorem>,
    /// Closed formulas and tautologies, by their statement.
    proved: FxHashMap<Term, Theorem>,
    evaluator: Evaluator,
}

/// The lemma `blast_NAME`.
pub fn lemma(prover: &mut Prover, name: &'static str) -> Result<Theorem> {
    if let Some(&known) = prover.extension::<Cache>().lemmas.get(name) {
        return Ok(known);
    }
    let lemma = prover.theorem(&format!("blast_{name}"))?;
    prover.extension::<Cache>().lemmas.insert(name, lemma);
    Ok(lemma)
}

/// The variables `p`, `q` and `r`.
pub fn variables(prover: &mut Prover) -> Result<[Term; 3]> {
    Ok([prover.read("p")?, prover.read("q")?, prover.read("r")?])
}

pub fn premise(prover: &Prover, implication: Theorem) -> Result<Term> {
    let statement = prover.conclusion(implication);
    Ok(prover.arguments::<2>(Builtin::Implies, statement).ok_or(Error::form("an implication", statement))?[0])
}

/// Derives `term == value`, with the definitions of the constants.
pub fn evaluate(prover: &mut Prover, term: Term) -> Result<Theorem> {
    let mut evaluator = std::mem::take(&mut prover.extension::<Cache>().evaluator);
    let value = evaluator.evaluate(prover, term);
    prover.extension::<Cache>().evaluator = evaluator;
    value
}

fn once(prover: &mut Prover, formula: Term, derive: impl FnOnce(&mut Prover) -> Result<Theorem>) -> Result<Theorem> {
    if let Some(&known) = prover.extension::<Cache>().proved.get(&formula) {
        return Ok(known);
    }
    let theorem = derive(prover)?;
    prover.extension::<Cache>().proved.insert(formula, theorem);
    Ok(theorem)
}

/// Derives a closed formula that evaluates to `true`.
pub fn computed(prover: &mut Prover, formula: Term) -> Result<Theorem> {
    once(prover, formula, |prover| evaluate(prover, formula).and_then(|value| prover.from_equals_true(value)))
}

/// From `p ==> q`, where `p` is such a formula, derives `q`.
pub fn detach_computed(prover: &mut Prover, implication: Theorem) -> Result<Theorem> {
    let premise = computed(prover, premise(prover, implication)?)?;
    prover.modus_ponens(implication, premise)
}

/// Derives a formula about `p`, `q` and `r` by trying all their values.
pub fn by_table(prover: &mut Prover, formula: Term) -> Result<Theorem> {
    once(prover, formula, |prover| {
        let (variables, table) = (variables(prover)?, lemma(prover, "table")?);
        let function = variables.iter().rev().try_fold(formula, |body, &variable| prover.lambda(variable, body))?;
        let implication = prover.apply_with(table, &[], &[("f", function)])?;
        let (call, mut reduction) = (detach_computed(prover, implication)?, prover.reflexivity(function)?);
        for variable in variables {
            let applied = prover.congruence_function(reduction, variable)?;
            let reduced = prover.beta(prover.equation(applied)?.1)?;
            reduction = prover.transitivity(applied, reduced)?;
        }
        prover.transport(reduction, call)
    })
}
