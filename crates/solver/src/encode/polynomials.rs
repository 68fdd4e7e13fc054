//! Integer terms as linear forms over monomials, and back.

use std::rc::Rc;

use dashu_int::ops::BitTest;
use proofmark_logic::{Builtin, Int, Result, Term};

use super::{Addition, Monomial};
use crate::arith::linear::{Linear, Unknown, abs};
use crate::egraph::Node;
use crate::knowledge::head;
use crate::search::Solver;

/// The most monomials that one multiplication may give. A larger product is an atom.
const MAX_PRODUCT: usize = 4096;
/// The most factors that a monomial may have.
const MAX_DEGREE: usize = 64;

impl Solver<'_> {
    /// The operator and operands of a sum, difference or product.
    pub fn operation(&self, term: Term) -> Option<(Builtin, [Term; 2])> {
        let operator = self.prover.as_builtin(head(self.prover, term).0)?;
        let is_ring = matches!(operator, Builtin::Add | Builtin::Subtract | Builtin::Multiply);
        Some((operator, self.prover.arguments(operator, term).filter(|_| is_ring)?))
    }

    pub fn is_arithmetic(&self, term: Term) -> bool {
        self.prover.as_integer(term).is_some() || self.operation(term).is_some()
    }

    /// Whether a term has a node, or can be given a form without adding to the graph.
    pub fn is_encoded(&self, term: Term) -> bool {
        self.encoding.node_of.contains_key(&term)
            || self.encoding.forms.contains_key(&term)
            || self.prover.as_integer(term).is_some()
            || self.operation(term).is_some_and(|(_, parts)| parts.iter().all(|&part| self.is_encoded(part)))
    }

    /// The value of an integer term that is taken as it is.
    pub fn polynomial(&mut self, term: Term) -> Result<Rc<Linear>> {
        if let Some(known) = self.encoding.forms.get(&term) {
            return Ok(known.clone());
        }
        let form = if let Some(value) = self.prover.as_integer(term) {
            Rc::new(Linear::constant(value.clone()))
        } else if let Some((operator, [left, right])) = self.operation(term) {
            let (left, right) = (self.polynomial(left)?, self.polynomial(right)?);
            self.steps.spend(2 + (left.terms.len() + right.terms.len()) / 4);
            Rc::new(match operator {
                Builtin::Multiply => match self.product(&left, &right)? {
                    Some(product) => product,
                    None => self.opaque_product(term)?,
                },
                _ => {
                    let mut sum = Rc::unwrap_or_clone(left);
                    sum.add_multiple(&Int::from(if operator == Builtin::Add { 1 } else { -1 }), &right);
                    sum
                }
            })
        } else {
            let node = self.node(term)?;
            self.encoding.nodes[node].is_constrained = true;
            self.encoding.nodes[node].form.clone().unwrap_or_default()
        };
        self.encoding.forms.insert(term, form.clone());
        Ok(form)
    }

    /// An unknown for a product that is too large to multiply out. No node stands for it.
    fn opaque_product(&mut self, term: Term) -> Result<Linear> {
        Ok(Linear::unknown(self.monomial(term, Vec::new())))
    }

    /// The nodes whose product an unknown is.
    pub fn factors(&self, unknown: Unknown) -> &[Node] {
        self.encoding.monomials.get(unknown).and_then(Option::as_ref).map_or(&[], |monomial| &monomial.factors)
    }

    pub(super) fn monomial(&mut self, term: Term, factors: Vec<Node>) -> Unknown {
        let unknown = self.theories.arith.new_unknown();
        if factors.len() > 1 {
            self.encoding.products.insert(factors.clone(), unknown);
        }
        self.encoding.monomials.resize_with(unknown, || None);
        self.encoding.monomials.push(Some(Monomial { term, factors }));
        unknown
    }

    fn product(&mut self, left: &Linear, right: &Linear) -> Result<Option<Linear>> {
        let mut product = left.clone();
        product.scale(&right.constant);
        if right.terms.is_empty() {
            return Ok(Some(product));
        }
        let degree = |form: &Linear| {
            let degrees = form.terms.iter().map(|term| self.factors(term.0).len());
            degrees.map(|degree| if degree == 0 { MAX_DEGREE } else { degree }).max().unwrap_or(0)
        };
        if left.terms.len() * right.terms.len() > MAX_PRODUCT || degree(left) + degree(right) > MAX_DEGREE {
            return Ok(None);
        }
        for (y, d) in &right.terms {
            product.add_term(*y, &left.constant * d);
            for (x, c) in &left.terms {
                let mut factors = [self.factors(*x), self.factors(*y)].concat();
                factors.sort_unstable();
                product.add_term(self.product_of(factors)?, c * d);
                self.steps.spend(4);
            }
        }
        Ok(Some(product))
    }

    fn product_of(&mut self, factors: Vec<Node>) -> Result<Unknown> {
        if let Some(&known) = self.encoding.products.get(&factors) {
            return Ok(known);
        }
        let mut term = self.term(factors[0]);
        for &factor in &factors[1..] {
            let factor = self.term(factor);
            term = self.prover.build(Builtin::Multiply, &[term, factor])?;
        }
        Ok(self.monomial(term, factors))
    }

    /// A term with the value of a form.
    pub fn term_of(&mut self, form: &Linear) -> Result<Term> {
        let monomial = |unknown: Unknown| self.encoding.monomials[unknown].as_ref().map(|monomial| monomial.term);
        let summands: Vec<_> = form.terms.iter().filter_map(|(x, c)| Some((c.clone(), monomial(*x)?))).collect();
        self.sum_of(&summands, &form.constant)
    }

    /// The sum of multiples of terms and a constant, as one would write it.
    pub fn sum_of(&mut self, summands: &[(Int, Term)], constant: &Int) -> Result<Term> {
        let mut parts = Vec::new();
        for (coefficient, term) in summands {
            let factor = self.prover.integer(abs(coefficient))?;
            let is_unit = abs(coefficient).is_one();
            let multiple = if is_unit { *term } else { self.prover.build(Builtin::Multiply, &[factor, *term])? };
            parts.push((*coefficient < Int::ZERO, multiple));
        }
        if parts.is_empty() {
            return Ok(self.prover.integer(constant.clone())?);
        } else if !constant.is_zero() {
            parts.push((*constant < Int::ZERO, self.prover.integer(abs(constant))?));
        }
        parts.sort_by_key(|part| part.0);
        let start = if parts[0].0 { self.prover.integer(0)? } else { parts.remove(0).1 };
        Ok(parts.into_iter().try_fold(start, |sum, (negative, part)| {
            self.prover.build(if negative { Builtin::Subtract } else { Builtin::Add }, &[sum, part])
        })?)
    }

    /// Relates a quotient or remainder to its dividend and divisor.
    pub(super) fn divide(&mut self, node: Node) -> Result<()> {
        let (function, arguments) = self.prover.spine(self.term(node));
        let (dividend, divisor) = (arguments[0], arguments[1]);
        let literal = self.prover.as_integer(divisor).cloned();
        let is_quotient = self.prover.as_builtin(function) == Some(Builtin::Divide);
        if let Some(form) = self.encoding.nodes[node].form.as_ref().filter(|_| is_quotient) {
            self.theories.arith.set_priority(form.terms[0].0, literal.as_ref().map_or(0, BitTest::bit_len));
        }
        let other = self.prover.build(if is_quotient { Builtin::Remainder } else { Builtin::Divide }, &arguments)?;
        if let Some(&other) = self.encoding.node_of.get(&other) {
            self.own(Some(super::Item::Node(node)), super::Item::Node(other));
            return Ok(());
        }
        let values = [("x", dividend), ("y", divisor)];
        let axiom = self.prover.axiom("division")?;
        let parts = self.prover.apply_with(axiom, &[], &values)?;
        self.add_for(node, Addition::Bound(parts));
        if literal.is_some_and(|divisor| divisor > Int::ZERO) {
            let (axiom, zero) = (self.prover.axiom("divide_positive")?, self.prover.integer(0)?);
            let sign = self.prover.build(Builtin::Less, &[zero, divisor])?;
            let sign = self.prover.by_computing(sign)?;
            let range = self.prover.apply_with(axiom, &[sign], &values[..1])?;
            for bound in self.prover.conjuncts(range)? {
                self.add_for(node, Addition::Bound(bound));
            }
            return Ok(());
        }
        for name in ["divide_positive", "divide_negative"] {
            let axiom = self.prover.axiom(name)?;
            let range = self.prover.apply_with(axiom, &[], &values)?;
            self.add_for(node, Addition::Fact(range));
        }
        let lemma = crate::proof::divide_by_zero(self.prover)?;
        let by_zero = self.prover.apply_with(lemma, &[], &values)?;
        self.add_for(node, Addition::Fact(by_zero));
        Ok(())
    }
}
