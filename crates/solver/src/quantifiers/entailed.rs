//! Tells which instances the graph already makes true. Adding those would only slow the search down.

use proofmark_logic::{Builtin, Node as Layer, Term};

use super::Binding;
use super::patterns::Scope;
use crate::egraph::{FALSE, Node, TRUE};
use crate::knowledge::head;
use crate::search::Solver;

/// The most parts of a body that are looked at.
const MAX_PARTS: usize = 200;

/// A quantifier's body, as far as the graph can evaluate it.
pub(super) enum Body {
    Unknown,
    Variable(usize),
    Ground(Term),
    Apply(Box<[Body; 2]>),
    Connective(Builtin, Vec<Body>),
}

impl Solver<'_> {
    pub(super) fn body(&self, scope: &mut Scope, term: Term) -> Body {
        self.part(scope, term, &mut { MAX_PARTS })
    }

    fn part(&self, scope: &mut Scope, term: Term, room: &mut usize) -> Body {
        use Builtin::{And, Equals, If, Implies, Not, Or};
        *room = room.saturating_sub(1);
        if let Some(index) = scope.variables.iter().position(|&variable| variable == term) {
            return Body::Variable(index);
        } else if self.mask(scope, term) == 0 {
            return Body::Ground(term);
        }
        let (function, count) = head(self.prover, term);
        match (self.prover.as_builtin(function), count, self.prover.node(term)) {
            _ if *room == 0 => Body::Unknown,
            (Some(builtin @ Not), 1, _)
            | (Some(builtin @ (And | Or | Implies | Equals)), 2, _)
            | (Some(builtin @ If), 3, _) => {
                let operands = self.prover.spine(term).1;
                Body::Connective(builtin, operands.into_iter().map(|operand| self.part(scope, operand, room)).collect())
            }
            (None, _, Layer::Apply(function, argument)) => {
                Body::Apply(Box::new([self.part(scope, function, room), self.part(scope, argument, room)]))
            }
            _ => Body::Unknown,
        }
    }

    /// The truth value of a body, if the terms that exist and matter decide it.
    pub(super) fn truth(&self, body: &Body, bindings: &[Binding]) -> Option<bool> {
        self.class_of(body, bindings).filter(|&class| class <= FALSE).map(|class| class == TRUE)
    }

    fn class_of(&self, body: &Body, bindings: &[Binding]) -> Option<Node> {
        let graph = &self.theories.graph;
        let class = |node: Node| self.relevance.has(node).then(|| graph.root(node));
        let of_truth = |value: bool| if value { TRUE } else { FALSE };
        match body {
            Body::Unknown => None,
            Body::Variable(index) => match bindings[*index] {
                Binding::Node(node) => Some(graph.root(node)),
                _ => None,
            },
            Body::Ground(term) => match self.encoding.lits.get(term) {
                Some(&lit) => self.relevance.has_lit(lit).then(|| of_truth(self.sat.holds(lit))),
                None => class(*self.encoding.node_of.get(term)?),
            },
            Body::Apply(parts) => {
                class(graph.lookup(self.class_of(&parts[0], bindings)?, self.class_of(&parts[1], bindings)?)?)
            }
            Body::Connective(Builtin::If, operands) => {
                self.class_of(&operands[if self.truth(&operands[0], bindings)? { 1 } else { 2 }], bindings)
            }
            Body::Connective(Builtin::Equals, operands) => {
                let (a, b) = (self.class_of(&operands[0], bindings)?, self.class_of(&operands[1], bindings)?);
                (a == b || a.max(b) <= FALSE || self.quantifiers.differ.contains(&(a.min(b), a.max(b))))
                    .then(|| of_truth(a == b))
            }
            Body::Connective(Builtin::Not, operands) => Some(of_truth(!self.truth(&operands[0], bindings)?)),
            Body::Connective(connective, operands) => {
                // The value that one operand can force on the whole.
                let forced = *connective != Builtin::And;
                let first = self.truth(&operands[0], bindings).map(|value| value != (*connective == Builtin::Implies));
                if first == Some(forced) {
                    return Some(of_truth(forced));
                }
                let second = self.truth(&operands[1], bindings)?;
                (second == forced || first.is_some()).then(|| of_truth(second))
            }
        }
    }
}
