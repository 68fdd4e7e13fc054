//! Terms as nodes of the graph, with the facts that are added as soon as a term is met.

use std::rc::Rc;

use proofmark_logic::{Builtin, Node as Layer, Result, Term};

use super::{Addition, Age, Entry, Item};
use crate::arith::linear::Linear;
use crate::egraph::{Link, Node};
use crate::knowledge::{Definition, Meaning, Operator, head};
use crate::search::Solver;
use crate::theory::Why;

/// How many small definitions are unfolded, one inside the other, before they are known to matter.
const HASTE: u32 = 3;

/// The greatest literal measure for which a recursion is unfolded before it is known to matter.
const EARLY_MEASURE: usize = 64;

impl Solver<'_> {
    /// Records a term whose node has just been added to the graph.
    pub(super) fn enter(&mut self, term: Term) -> Result<Node> {
        let (node, (head, arguments)) = (self.encoding.nodes.len(), head(self.prover, term));
        let (age, meaning) = (self.encoding.age, self.knowledge.meaning(self.prover, head)?);
        let owned = Vec::new();
        let entry = Entry {
            term,
            age,
            head,
            meaning,
            arguments,
            form: None,
            is_constrained: false,
            lit: None,
            owned,
            unfolded: false,
        };
        self.encoding.nodes.push(entry);
        self.encoding.node_of.insert(term, node);
        self.steps.spend(8);
        Ok(node)
    }

    /// The node of a term that is taken as it is.
    pub fn node(&mut self, term: Term) -> Result<Node> {
        if let Some(&known) = self.encoding.node_of.get(&term) {
            return Ok(known);
        }
        let (function, count) = head(self.prover, term);
        let ty = self.prover.type_of(term);
        let (is_integer, is_formula) = (ty == self.prover.int_type(), ty == self.prover.bool_type());
        let builtin = self.prover.as_builtin(function);
        let is_leaf = match builtin {
            None | Some(Builtin::Divide | Builtin::Remainder) => false,
            Some(Builtin::If) => count == 3,
            Some(Builtin::Choose) => self.extensions.witnesses.contains(&term),
            Some(_) => is_integer || is_formula,
        };
        let application = match self.prover.node(term) {
            Layer::Apply(function, argument) if !is_leaf => Some((self.node(function)?, self.node(argument)?)),
            _ => None,
        };
        let sum = self.is_arithmetic(term).then(|| self.polynomial(term)).transpose()?;
        self.theories.graph.add(application);
        let node = self.enter(term)?;
        if is_integer {
            self.encoding.nodes[node].is_constrained =
                sum.is_some() || builtin.is_some_and(|builtin| builtin != Builtin::Choose);
            let form = sum.unwrap_or_else(|| Rc::new(Linear::unknown(self.monomial(term, vec![node]))));
            let first = *self.encoding.node_of_form.entry(form.clone()).or_insert(node);
            self.theories.graph.merge(node, first, Link::Ring);
            self.encoding.nodes[node].form = Some(form);
        } else if is_formula {
            let lit = self.literal(term)?;
            self.tie(node, lit);
        }
        match (builtin, count) {
            (Some(Builtin::If), 3) if !is_formula => self.branches(node)?,
            (Some(Builtin::Divide | Builtin::Remainder), 2) => self.divide(node)?,
            (None, _) => self.unfold_early(node)?,
            _ => {}
        }
        Ok(node)
    }

    /// Makes an `if` equal to one branch or the other.
    fn branches(&mut self, node: Node) -> Result<()> {
        let term = self.term(node);
        let Some([condition, then, otherwise]) = self.prover.arguments(Builtin::If, term) else { return Ok(()) };
        let condition = self.literal(condition)?;
        for (value, branch) in [(true, then), (false, otherwise)] {
            let equation = self.prover.equals(term, branch)?;
            let equation = self.equation(equation)?;
            self.encoding.formulas[equation.var().index()].definitional = true;
            self.sat.add_clause(vec![condition.is(!value), equation], Why::Branch(term, value));
            self.extensions.branches.entry(node).or_insert((condition, [equation; 2])).1[usize::from(value)] = equation;
        }
        Ok(())
    }

    fn literal_measure(&mut self, definition: &Definition, call: Term) -> Result<Option<usize>> {
        let Some(mut measure) = definition.measure.map(|measure| [measure]) else { return Ok(None) };
        let pairs = definition.pairs(&self.prover.spine(call).1);
        self.prover.substitute(&mut measure, &pairs)?;
        let measure = self.knowledge.simplest(self.prover, measure[0])?;
        Ok(self
            .prover
            .as_integer(measure)
            .and_then(|value| usize::try_from(value).ok())
            .filter(|_| definition.structural.is_none()))
    }

    /// Unfolds what is so cheap that it does not pay to wait and see whether it matters.
    fn unfold_early(&mut self, node: Node) -> Result<()> {
        let Entry { term, age, head, arguments, ref meaning, .. } = self.encoding.nodes[node];
        let (equation, haste) = match &meaning.clone() {
            _ if arguments == 1 && matches!(self.prover.node(head), Layer::Lambda(..)) => (self.prover.beta(term)?, 0),
            Meaning::Definition(definition) if definition.parameters.len() == arguments => {
                let haste = match definition.operator {
                    Some(Operator::And | Operator::Pow) => return Ok(()),
                    Some(_) => 0,
                    None if !self.sees(head, definition) => return Ok(()),
                    None if definition.linear
                        && self.literal_measure(definition, term)?.is_some_and(|measure| measure <= EARLY_MEASURE) =>
                    {
                        0
                    }
                    None if definition.recursive => return Ok(()),
                    None if definition.small && age.haste < HASTE => 1,
                    None => return Ok(()),
                };
                let arguments = self.prover.spine(term).1;
                (definition.unfold(self.prover, &arguments)?, haste)
            }
            _ => return Ok(()),
        };
        self.encoding.nodes[node].unfolded = true;
        let age = Age { haste: age.haste + haste, ..age };
        self.queue.push_back((Some(Item::Node(node)), age, Addition::Definition(equation)));
        Ok(())
    }
}
