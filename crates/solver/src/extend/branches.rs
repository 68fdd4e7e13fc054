//! Equalities that hold in every case of a disjunction. Without an atom for each, a row of such disjunctions has
//! exponentially many cases.

use proofmark_logic::Result;
use rustc_hash::FxHashMap;

use crate::egraph::Node;
use crate::encode::Gate;
use crate::sat::Lit;
use crate::search::Solver;

/// The most cases of a disjunction, and the most equations of a case, that are looked at.
const MAX_PARTS: usize = 16;

impl Solver<'_> {
    /// Proves such equalities for the disjunctions that hold outright, and that have not been looked at.
    pub fn equate_across_cases(&mut self) -> Result<()> {
        let first = std::mem::replace(&mut self.extensions.cased, self.encoding.formulas.len());
        for index in first..self.extensions.cased {
            let cases: Vec<Lit> = match self.encoding.formulas[index].gate {
                Gate::And(whole, ref parts) if self.sat.is_settled(!whole) && parts.len() <= MAX_PARTS => {
                    parts.iter().map(|&part| !part).collect()
                }
                _ => continue,
            };
            for (a, b) in self.common_equalities(&cases) {
                self.sat.restart(&mut self.theories);
                let equation = self.equate(self.term(a), self.term(b))?;
                for &case in &cases {
                    self.sat.probe(&[!equation, case], false, &mut self.theories, &mut self.steps);
                }
            }
        }
        Ok(())
    }

    fn common_equalities(&self, cases: &[Lit]) -> Vec<(Node, Node)> {
        let partitions: Vec<Vec<(Node, Node)>> = cases.iter().map(|&case| self.partition(case)).collect();
        let (mut firsts, mut pairs) = (FxHashMap::default(), Vec::new());
        for &(node, _) in &partitions[0] {
            let class = |partition: &Vec<(Node, Node)>| Some(partition.iter().find(|entry| entry.0 == node)?.1);
            let Some(classes) = partitions.iter().map(class).collect::<Option<Vec<Node>>>() else { continue };
            let first = *firsts.entry(classes).or_insert(node);
            pairs.extend((first != node).then_some((first, node)));
        }
        pairs
    }

    /// The sides of the equations that a case asserts, each with a name for its class.
    fn partition(&self, case: Lit) -> Vec<(Node, Node)> {
        let conjuncts = match &self.formula(case.var()).gate {
            Gate::And(whole, parts) if *whole == case => &parts[..parts.len().min(MAX_PARTS)],
            _ => std::slice::from_ref(&case),
        };
        let mut members: Vec<(Node, Node)> = Vec::new();
        for &conjunct in conjuncts.iter().filter(|conjunct| conjunct.positive()) {
            let Gate::Equation(a, b) = self.formula(conjunct.var()).gate else { continue };
            let [from, to] = [a, b].map(|node| match members.iter().find(|entry| entry.0 == node) {
                Some(entry) => entry.1,
                None => {
                    members.push((node, node));
                    node
                }
            });
            members.iter_mut().filter(|entry| entry.1 == from).for_each(|entry| entry.1 = to);
        }
        members
    }
}
