//! `&&`, `||` and `==>`. A tree of them that amounts to one conjunction gets one variable and one long clause.

use std::rc::Rc;

use proofmark_logic::{Builtin, Prover, Result, Term};

use super::Gate;
use crate::sat::Lit;
use crate::search::Solver;
use crate::theory::Why;

/// A formula of such a tree. The first is the whole, and each comes before its operands.
pub struct Part {
    pub term: Term,
    /// The value that it has when the conjunction holds.
    pub value: bool,
    /// The part that it is an operand of, and which operand.
    pub parent: (usize, usize),
    pub is_leaf: bool,
}

/// The value for which a formula is a conjunction, and the operands with the values that they then have.
fn as_conjunction(prover: &Prover, term: Term) -> Option<(bool, [(Term, bool); 2])> {
    let forms = [(Builtin::And, true, true), (Builtin::Or, false, false), (Builtin::Implies, false, true)];
    forms.into_iter().find_map(|(connective, whole, first)| {
        prover.arguments(connective, term).map(|[a, b]| (whole, [(a, first), (b, whole)]))
    })
}

impl Solver<'_> {
    pub(super) fn junction(&mut self, term: Term, value: bool) -> Result<Lit> {
        let tree: Rc<[Part]> = self.flatten(term, value).into();
        let leaves: Vec<usize> = (0..tree.len()).filter(|&index| tree[index].is_leaf).collect();
        let lits = leaves.iter().map(|&leaf| Ok(self.literal(tree[leaf].term)?.is(tree[leaf].value)));
        let lits = lits.collect::<Result<Rc<[Lit]>>>()?;
        let whole = self.variable(term).is(value);
        self.steps.spend(2 * tree.len());
        for (leaf, &lit) in leaves.into_iter().zip(&*lits) {
            self.sat.add_clause(vec![!whole, lit], Why::Conjunct(tree.clone(), leaf));
        }
        self.sat.add_clause(lits.iter().map(|&lit| !lit).chain([whole]).collect(), Why::Conjunction(tree));
        self.set_gate(whole, Gate::And(whole, lits));
        Ok(whole.is(value))
    }

    /// A formula joins a tree only the first time that it is met, so a shared one is not copied over and over.
    fn flatten(&mut self, term: Term, value: bool) -> Vec<Part> {
        let (mut tree, mut pending) = (Vec::new(), vec![(term, value, (0, 0))]);
        while let Some((mut term, mut value, parent)) = pending.pop() {
            while let Some([operand]) = self.prover.arguments(Builtin::Not, term) {
                (term, value) = (operand, !value);
            }
            let operands = as_conjunction(self.prover, term).filter(|&(whole, _)| {
                whole == value
                    && (tree.is_empty() || !self.encoding.lits.contains_key(&term) && self.encoding.joined.insert(term))
            });
            if let Some((_, [(a, first), (b, second)])) = operands {
                pending.extend([(b, second, (tree.len(), 1)), (a, first, (tree.len(), 0))]);
            }
            tree.push(Part { term, value, parent, is_leaf: operands.is_none() });
        }
        tree
    }
}
