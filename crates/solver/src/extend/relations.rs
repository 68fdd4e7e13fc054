//! Products of unknowns, by equations: the linear relations among factors are found, and multiplied out.
//!
//! A relation needs no proof here. It becomes the premise of a lemma, and the search derives it like any equation.

use std::collections::VecDeque;

use proofmark_logic::{Builtin, Int, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::products::{GROWTH_COST, multiply_equation};
use crate::arith::Side;
use crate::arith::linear::{Linear, Unknown, abs, gcd};
use crate::egraph::Node;
use crate::encode::Addition;
use crate::search::Solver;

/// The most relations that are multiplied out in one round.
const BATCH: usize = 100;

/// `whole` without the factors of `part`, if it has them all and more.
fn without(whole: &[Node], part: &[Node]) -> Option<Vec<Node>> {
    let mut rest = whole.to_vec();
    for factor in part {
        rest.remove(rest.iter().position(|own| own == factor)?);
    }
    Some(rest).filter(|rest| !rest.is_empty())
}

impl Solver<'_> {
    /// Multiplies out the products of calls that have been unfolded. No decision may stand.
    pub(super) fn expand_products(&mut self) -> Result<()> {
        let mut monomials: Vec<Unknown> = self.encoding.products.values().copied().collect();
        monomials.sort_unstable();
        let is_unfolded =
            |monomial: &Unknown| self.factors(*monomial).iter().any(|&factor| self.encoding.nodes[factor].unfolded);
        let open: Vec<Unknown> = monomials.iter().copied().filter(is_unfolded).collect();
        if open.is_empty() {
            return Ok(());
        }
        self.relevance.products = monomials;
        self.rewrite_products(&open, true)
    }

    /// Rewrites monomials by the relations among their factors, and then the monomials that this gives.
    pub(super) fn rewrite_products(&mut self, monomials: &[Unknown], only_calls: bool) -> Result<()> {
        let mut relations = self.relations()?;
        relations.retain(|(lead, _)| {
            !only_calls || matches!(*self.factors(*lead), [node] if self.encoding.nodes[node].unfolded)
        });
        let mut pending: VecDeque<_> = monomials.iter().map(|&monomial| self.factors(monomial).to_vec()).collect();
        let (mut seen, mut room): (FxHashSet<_>, _) = (pending.iter().cloned().collect(), BATCH);
        while let Some(factors) = pending.pop_front().filter(|_| room > 0) {
            self.steps.spend(relations.len());
            for (lead, relation) in &relations {
                let Some(cofactor) = without(&factors, self.factors(*lead)) else { continue };
                let missing = self.multiply_relation(&factors, relation, &cofactor, 0, only_calls)?;
                room = room.saturating_sub(usize::from(missing.is_some()));
                if let Some(missing) = missing {
                    pending.extend(missing.into_iter().filter(|new| new.len() > 1 && seen.insert(new.clone())));
                    break;
                }
            }
        }
        Ok(())
    }

    /// Adds that `relation * cofactor` is zero if `relation` is. If that is news, gives the monomials that it adds.
    /// With `regardless`, it is added even if the model already meets it, and a higher degree costs nothing.
    pub(super) fn multiply_relation(
        &mut self,
        monomial: &[Node],
        relation: &Linear,
        cofactor: &[Node],
        cost: u32,
        regardless: bool,
    ) -> Result<Option<Vec<Vec<Node>>>> {
        let trial = self.trial(relation, &[(cofactor.to_vec(), Int::ONE)]);
        let grows = !regardless && trial.missing.iter().any(|factors| factors.len() > monomial.len());
        let generation = self.generation(monomial) + if grows { GROWTH_COST } else { 0 };
        if trial.value.is_zero() && trial.missing.is_empty() && !regardless || !self.affords(generation + cost) {
            return Ok(None);
        }
        let (factor, form, constant) = relation.clone().primitive();
        let (x, y) = (self.term_of(&form)?, self.prover.integer(-constant / factor)?);
        let (equation, z) = (self.prover.build(Builtin::Equals, &[x, y])?, self.monomial_term(cofactor)?);
        if !self.is_new_product(equation, z) {
            return Ok(None);
        }
        self.record(&trial, generation);
        let lemma = multiply_equation(self.prover)?;
        let clause = self.prover.apply_with(lemma, &[], &[("x", x), ("y", y), ("z", z)])?;
        self.add_for(cofactor[0], Addition::Clause(clause));
        Ok(Some(trial.missing))
    }

    /// The linear forms that are zero by the bounds or the graph, the least open to doubt first.
    fn zero_forms(&self) -> Vec<Linear> {
        let (arith, mut forms) = (&self.theories.arith, Vec::new());
        for unknown in 0..arith.len() {
            let Some(value) = arith.simplex.fixed(unknown) else { continue };
            let place = |side: Side| self.sat.position(arith.simplex.bound(unknown, side)?.lit);
            let form = Linear { constant: -value, ..arith.definition(unknown) };
            forms.push((place(Side::Lower).max(place(Side::Upper)), form));
        }
        let mut firsts = FxHashMap::default();
        for &node in &self.relevance.nodes {
            if let Some(form) = &self.encoding.nodes[node].form {
                let first = *firsts.entry(self.theories.graph.root(node)).or_insert(form);
                forms.extend((first != form).then(|| (Some(usize::MAX), Linear::clone(form).minus(first))));
            }
        }
        forms.sort_by_key(|entry| entry.0);
        forms.into_iter().map(|entry| entry.1).collect()
    }

    /// Eliminates from the zero forms all but monomials, their factors and quotients. Each relation that is left
    /// comes with the unknown that it is solved for.
    fn relations(&mut self) -> Result<Vec<(Unknown, Linear)>> {
        let factors: FxHashSet<Node> =
            self.relevance.products.iter().flat_map(|&monomial| self.factors(monomial)).copied().collect();
        // A quotient that is a factor is related to its dividend only through the remainder.
        let mut remainders = Vec::new();
        for &factor in &factors {
            if let Some(operands) = self.prover.arguments::<2>(Builtin::Divide, self.term(factor)) {
                remainders.push(self.prover.build(Builtin::Remainder, &operands)?);
            }
        }
        let kind = |unknown: Unknown| match *self.factors(unknown) {
            [node] if self.prover.as_builtin(self.encoding.nodes[node].head) == Some(Builtin::Divide) => 0,
            [node] if factors.contains(&node) => 2 + usize::from(self.encoding.nodes[node].unfolded),
            [node] if remainders.contains(&self.term(node)) => 0,
            [] | [_] => 4,
            _ => 1,
        };
        // Renumbered in this order, a form's last unknown is the one to eliminate.
        let mut order: Vec<Unknown> = (0..self.theories.arith.len()).collect();
        order.sort_by_cached_key(|&unknown| kind(unknown));
        let (kept, mut ranks) = (order.partition_point(|&unknown| kind(unknown) < 4), vec![0; order.len()]);
        order.iter().enumerate().for_each(|(rank, &unknown)| ranks[unknown] = rank);
        let (mut pivots, mut relations) = (FxHashMap::<usize, Linear>::default(), Vec::new());
        for form in self.zero_forms() {
            let mut form = renumbered(form, &ranks);
            while let Some((lead, own)) = form.terms.last().cloned() {
                self.steps.spend(2 + form.terms.len());
                let Some((pivot, (_, other))) = pivots.get(&lead).and_then(|pivot| Some((pivot, pivot.terms.last()?)))
                else {
                    relations.extend((lead < kept).then(|| (order[lead], renumbered(form.clone(), &order))));
                    pivots.insert(lead, form);
                    break;
                };
                let common = gcd(&own, other);
                form.scale(&(other / &common));
                form.add_multiple(&(-own / common), pivot);
                form.divide(&form.content(&abs(&form.constant)).max(Int::ONE));
            }
        }
        Ok(relations)
    }
}

fn renumbered(mut form: Linear, numbers: &[usize]) -> Linear {
    form.terms.iter_mut().for_each(|term| term.0 = numbers[term.0]);
    form.terms.sort_unstable_by_key(|term| term.0);
    form
}
