//! Beta normal forms. Most terms are normal already, so a walk enters only the parts that hold a redex.

use proofmark_logic::{Node, Prover, Term, Theorem};
use rustc_hash::FxHashMap;

use crate::fault::Result;
use crate::packages::rules::Rules;

#[derive(Default)]
struct Redexes(FxHashMap<Term, bool>);

fn has_redex(prover: &mut Prover, term: Term) -> bool {
    fn look(prover: &Prover, term: Term, known: &mut Redexes) -> bool {
        let found = match prover.node(term) {
            Node::Apply(..) | Node::Lambda(..) if let Some(&found) = known.0.get(&term) => return found,
            Node::Apply(function, argument) => {
                is_lambda(prover, function) || look(prover, function, known) || look(prover, argument, known)
            }
            Node::Lambda(_, body) => look(prover, body, known),
            _ => return false,
        };
        known.0.insert(term, found);
        found
    }
    let mut known = std::mem::take(prover.extension::<Redexes>());
    let found = look(prover, term, &mut known);
    *prover.extension() = known;
    found
}

fn is_lambda(prover: &Prover, term: Term) -> bool {
    matches!(prover.node(term), Node::Lambda(..))
}

/// Derives `term == normal form`, unless the term is normal.
fn reduce(prover: &mut Prover, term: Term, done: &mut FxHashMap<Term, Theorem>) -> Result<Option<Theorem>> {
    if !has_redex(prover, term) {
        return Ok(None);
    } else if let Some(&known) = done.get(&term) {
        return Ok(Some(known));
    }
    let mut or_same = |prover: &mut Prover, part: Term| -> Result<Theorem> {
        reduce(prover, part, done)?.map_or_else(|| Ok(prover.reflexivity(part)?), Ok)
    };
    let equation = match prover.node(term) {
        Node::Apply(function, argument) => {
            let parts = [or_same(prover, function)?, or_same(prover, argument)?];
            let mut equation = prover.combination(parts[0], parts[1])?;
            if is_lambda(prover, prover.equation(parts[0])?.1) {
                let step = prover.beta(prover.equation(equation)?.1)?;
                let rest = or_same(prover, prover.equation(step)?.1)?;
                equation = prover.chain(&[equation, step, rest])?;
            }
            equation
        }
        _ => {
            let (variable, body) = prover.open_lambda(term)?;
            let bodies = or_same(prover, body)?;
            prover.abstraction(variable, bodies)?
        }
    };
    done.insert(term, equation);
    Ok(Some(equation))
}

/// Derives `term == normal form`, unless the term is normal.
pub(super) fn reduction(prover: &mut Prover, term: Term) -> Result<Option<Theorem>> {
    reduce(prover, term, &mut FxHashMap::default())
}

pub(super) fn term(prover: &mut Prover, term: Term) -> Result<Term> {
    reduction(prover, term)?.map_or(Ok(term), |equation| Ok(prover.equation(equation)?.1))
}

pub(super) fn theorem(prover: &mut Prover, theorem: Theorem) -> Result<Theorem> {
    let equation = reduction(prover, prover.conclusion(theorem))?;
    equation.map_or(Ok(theorem), |equation| Ok(prover.transport(equation, theorem)?))
}
