//! Which terms and formulas a candidate model depends on. The others are neither unfolded nor matched.

use crate::arith::linear::{Linear, Unknown};
use crate::egraph::Node;
use crate::encode::{Gate, Item};
use crate::sat::Lit;
use crate::search::Solver;

#[derive(Default)]
pub struct Relevance {
    pub nodes: Vec<Node>,
    /// The literals that hold and matter.
    pub lits: Vec<Lit>,
    /// The monomials of more than one factor.
    pub products: Vec<Unknown>,
    has_node: Vec<bool>,
    has_var: Vec<bool>,
}

impl Relevance {
    pub fn has(&self, node: Node) -> bool {
        self.has_node.get(node).is_some_and(|&has| has)
    }

    pub fn has_lit(&self, lit: Lit) -> bool {
        self.has_var.get(lit.var().index()).is_some_and(|&has| has)
    }
}

impl Solver<'_> {
    pub fn mark_relevant(&mut self) {
        let (has_node, has_var) = (vec![false; self.encoding.nodes.len()], vec![false; self.encoding.formulas.len()]);
        self.relevance = Relevance { has_node, has_var, ..Relevance::default() };
        self.mark(self.encoding.roots.iter().rev().copied().collect());
        self.steps.spend(self.relevance.nodes.len() + self.relevance.lits.len());
    }

    /// Marks items, and all that their values rest on.
    pub(super) fn mark(&mut self, mut pending: Vec<Item>) {
        while let Some(item) = pending.pop() {
            match item {
                Item::Node(node) if !std::mem::replace(&mut self.relevance.has_node[node], true) => {
                    self.relevance.nodes.push(node);
                    self.parts_of_node(node, &mut pending);
                }
                Item::Lit(lit) if !std::mem::replace(&mut self.relevance.has_var[lit.var().index()], true) => {
                    let lit = lit.is(self.sat.holds(lit));
                    self.relevance.lits.push(lit);
                    self.parts_of_lit(lit, &mut pending);
                }
                Item::Product(unknown) => {
                    self.relevance.products.push(unknown);
                    pending.extend(self.factors(unknown).iter().map(|&factor| Item::Node(factor)));
                }
                _ => {}
            }
        }
    }

    pub(super) fn parts_of_node(&self, node: Node, parts: &mut Vec<Item>) {
        let entry = &self.encoding.nodes[node];
        parts.extend(entry.owned.iter().rev());
        parts.extend(entry.lit.map(Item::Lit));
        if let Some(form) = &entry.form {
            self.parts_of_form(form, parts);
        }
        if let Some((function, argument)) = self.theories.graph.application(node) {
            parts.extend([argument, function].map(Item::Node));
        } else if let Some(&(condition, equations)) = self.extensions.branches.get(&node) {
            parts.extend([equations[usize::from(self.sat.holds(condition))], condition].map(Item::Lit));
        }
    }

    fn parts_of_form(&self, form: &Linear, parts: &mut Vec<Item>) {
        parts.extend(form.terms.iter().rev().filter_map(|&(unknown, _)| match *self.factors(unknown) {
            [] => None,
            [node] => Some(Item::Node(node)),
            _ => Some(Item::Product(unknown)),
        }));
    }

    pub(super) fn parts_of_lit(&self, lit: Lit, parts: &mut Vec<Item>) {
        let formula = self.formula(lit.var());
        parts.extend(formula.owned[usize::from(lit.positive())].iter().rev());
        match formula.gate {
            Gate::Leaf | Gate::Quantifier(_) => {}
            Gate::And(whole, ref conjuncts) if whole != lit => {
                // One false conjunct is enough: if possible, one that matters already or cannot be otherwise.
                let cost =
                    |part: &Lit| (self.sat.holds(*part), !self.relevance.has_lit(*part), !self.sat.is_settled(!*part));
                parts.extend(conjuncts.iter().copied().min_by_key(cost).map(Item::Lit));
            }
            Gate::And(_, ref conjuncts) => parts.extend(conjuncts.iter().rev().copied().map(Item::Lit)),
            Gate::Iff(a, b) => parts.extend([b, a].map(Item::Lit)),
            Gate::If(condition, then, otherwise) => {
                parts.extend([if self.sat.holds(condition) { then } else { otherwise }, condition].map(Item::Lit));
            }
            Gate::Alias(simpler) => parts.push(Item::Lit(simpler)),
            Gate::Equation(a, b) => parts.extend([b, a].map(Item::Node)),
            Gate::Comparison(ref form) => self.parts_of_form(form, parts),
            Gate::Predicate(node) => parts.push(Item::Node(node)),
        }
    }
}
