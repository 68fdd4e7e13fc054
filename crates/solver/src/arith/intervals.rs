//! Interval analysis: bounds on single unknowns, each from one constraint and earlier bounds.
//!
//! The simplex would find most of these too, but not across case splits, and with far longer proofs.

use std::collections::VecDeque;

use proofmark_logic::Int;

use super::linear::{Linear, Unknown, abs, floor};
use super::{Arith, Side};
use crate::sat::{Lit, Steps};

/// How often one bound may improve. Constraints in a cycle would otherwise creep towards each other.
const MAX_IMPROVEMENTS: usize = 6;
/// The most terms that a constraint may have.
const MAX_TERMS: usize = 12;

/// Where a bound comes from.
#[derive(Clone, Copy)]
pub enum Source {
    Asserted(Lit),
    /// The position of an [`Inference`].
    Inferred(usize),
}

/// Bounds with weights, which contradict the negation of a new bound that has the weight `own`.
pub struct Argument {
    pub premises: Vec<(Source, Side, Int)>,
    pub own: Int,
}

/// A bound, with one argument for each of the cases of which one must hold.
pub struct Inference {
    pub unknown: Unknown,
    pub side: Side,
    pub value: Int,
    pub cases: Vec<Argument>,
}

/// `form >= 0`, because of the bound that `lit` gives on `side`.
struct Inequality {
    form: Linear,
    lit: Lit,
    side: Side,
}

/// Inequalities of which one holds. Several only bound the `if` that they are the branches of.
struct Rule {
    cases: Vec<Inequality>,
    target: Option<Unknown>,
}

struct Analysis {
    bounds: Vec<[Option<(Int, Source)>; 2]>,
    inferences: Vec<Inference>,
}

impl Analysis {
    /// What an inequality says of `target`, given the bounds on its other unknowns.
    fn argue(&self, inequality: &Inequality, target: Unknown) -> Option<(Side, Int, Argument)> {
        let (mut most, mut premises) = (inequality.form.constant.clone(), Vec::new());
        for (unknown, coefficient) in inequality.form.terms.iter().filter(|term| term.0 != target) {
            let side = if *coefficient > Int::ZERO { Side::Upper } else { Side::Lower };
            let (value, source) = self.bounds[*unknown][side as usize].as_ref()?;
            most += coefficient * value;
            premises.push((*source, side, abs(coefficient)));
        }
        premises.push((Source::Asserted(inequality.lit), inequality.side, Int::ONE));
        let coefficient = inequality.form.coefficient(target)?;
        let (limit, argument) = (floor(&most, &abs(coefficient)), Argument { premises, own: abs(coefficient) });
        Some(if *coefficient > Int::ZERO { (Side::Lower, -limit, argument) } else { (Side::Upper, limit, argument) })
    }

    /// The bound that holds in every case of a rule, if it is better than the one known.
    fn infer(&self, rule: &Rule, unknown: Unknown) -> Option<Inference> {
        let cases: Vec<_> = rule.cases.iter().map(|case| self.argue(case, unknown)).collect::<Option<_>>()?;
        let (side, values) = (cases.first()?.0, cases.iter().map(|case| case.1.clone()));
        let value = if side == Side::Lower { values.min()? } else { values.max()? };
        let is_better =
            self.bounds[unknown][side as usize].as_ref().is_none_or(|old| old.0.cmp(&value) == side.outside());
        is_better.then(|| Inference { unknown, side, value, cases: cases.into_iter().map(|case| case.2).collect() })
    }
}

impl Arith {
    /// Infers bounds from those that are asserted. `choices` has each `if` with the equations for its two branches.
    pub fn intervals(&self, choices: &[(Unknown, [Lit; 2])], steps: &mut Steps) -> Vec<Inference> {
        let rules = self.rules(choices);
        let asserted = |unknown: Unknown| {
            [Side::Lower, Side::Upper].map(|side| {
                self.simplex.bound(unknown, side).map(|bound| (bound.value.clone(), Source::Asserted(bound.lit)))
            })
        };
        let mut analysis = Analysis { bounds: (0..self.len()).map(asserted).collect(), inferences: Vec::new() };
        let (mut readers, mut improvements) = (vec![Vec::new(); self.len()], vec![[0; 2]; self.len()]);
        for (index, rule) in rules.iter().enumerate() {
            rule.cases.iter().flat_map(|case| &case.form.terms).for_each(|term| readers[term.0].push(index));
        }
        let (mut pending, mut is_pending): (VecDeque<_>, _) = ((0..rules.len()).collect(), vec![true; rules.len()]);
        while let Some(index) = pending.pop_front() {
            is_pending[index] = false;
            let (rule, terms) = (&rules[index], &rules[index].cases[0].form.terms);
            steps.spend(terms.len() * terms.len());
            for unknown in
                terms.iter().map(|term| term.0).filter(|&unknown| rule.target.is_none_or(|own| own == unknown))
            {
                let Some(inference) = analysis.infer(rule, unknown) else { continue };
                let side = inference.side as usize;
                improvements[unknown][side] += 1;
                if improvements[unknown][side] <= MAX_IMPROVEMENTS {
                    analysis.bounds[unknown][side] =
                        Some((inference.value.clone(), Source::Inferred(analysis.inferences.len())));
                    analysis.inferences.push(inference);
                    pending.extend(
                        readers[unknown].iter().filter(|&&reader| !std::mem::replace(&mut is_pending[reader], true)),
                    );
                }
            }
        }
        analysis.inferences
    }

    fn rules(&self, choices: &[(Unknown, [Lit; 2])]) -> Vec<Rule> {
        let inequality = |unknown: Unknown, side: Side, value: &Int, lit: Lit| {
            let mut form = Linear { constant: -value, ..self.definition(unknown) };
            form.scale(&if side == Side::Lower { Int::ONE } else { Int::NEG_ONE });
            Some(Inequality { form, lit, side }).filter(|inequality| inequality.form.terms.len() <= MAX_TERMS)
        };
        let mut rules = Vec::new();
        for side in [Side::Lower, Side::Upper] {
            for slack in (0..self.len()).filter(|&unknown| self.unknowns[unknown].definition.is_some()) {
                let case =
                    self.simplex.bound(slack, side).and_then(|bound| inequality(slack, side, &bound.value, bound.lit));
                rules.extend(case.map(|case| Rule { cases: vec![case], target: None }));
            }
            for &(target, equations) in choices {
                // Of the two bounds of an equation, the one that bounds the `if` on this side.
                let case = |&lit: &Lit| {
                    let atom = self.atom(lit.var())?;
                    let is_positive = *self.definition(atom.unknown).coefficient(target)? > Int::ZERO;
                    let side = if is_positive { side } else { side.opposite() };
                    inequality(atom.unknown, side, atom.bounds[side as usize].as_ref()?, lit)
                };
                let cases: Option<Vec<_>> = equations.iter().map(case).collect();
                rules.extend(cases.map(|cases| Rule { cases, target: Some(target) }));
            }
        }
        rules
    }
}
