//! Products of unknowns. Where the model gives one a wrong value, facts about its factors are multiplied out.

use std::rc::Rc;

use proofmark_logic::{Builtin, Int, Prover, Result, Term, Theorem};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arith::Side;
use crate::arith::linear::{Linear, Unknown};
use crate::egraph::Node;
use crate::encode::{Addition, Gate};
use crate::search::Solver;

/// What a lemma costs that brings in new monomials, other than by replacing a factor with its equal.
pub(super) const GROWTH_COST: u32 = 2;
/// What it costs to split on a sign, on a sum of cofactors, and on the very value of a factor.
const SIGN_COST: u32 = 1;
const COFACTOR_COST: u32 = 2;
const VALUE_COST: u32 = 4;
/// How many lemmas, and how many splits on values, raise the cost of the next by one.
const LEMMAS_PER_LEVEL: usize = 60;
const VALUES_PER_LEVEL: u32 = 6;
/// From this level on, inequalities and splits on values get only this part of the budget.
const SPECULATIVE_LEVEL: u32 = 3;
const SPECULATION: u64 = 6;
/// A factor with at most this many values is split on freely.
const FEW_VALUES: u8 = 16;
const CARRY_BITS: usize = 16;
/// How many constraints are tried for one factor, and how many inequalities are added for one product in a round.
const MAX_CONSTRAINTS: usize = 24;
const MAX_INEQUALITIES: usize = 4;

/// Something that holds in the model: that a form is at least zero, or zero.
#[derive(Clone)]
struct Constraint {
    form: Rc<Linear>,
    is_equation: bool,
    cost: u32,
}

#[derive(Default)]
pub struct Products {
    added: FxHashSet<(Term, Term)>,
    /// The cost of the lemma that brought in each monomial.
    generations: FxHashMap<Vec<Node>, u32>,
    /// How many splits on its value each factor has had.
    values_tried: FxHashMap<Unknown, u32>,
}

/// The value of a product of two forms, and the monomials in it that do not exist yet.
pub(super) struct Trial {
    pub value: Int,
    pub missing: Vec<Vec<Node>>,
}

/// The clause `x == y ==> x * z == y * z`.
pub fn multiply_equation(prover: &mut Prover) -> Result<Theorem> {
    prover.lemma("(|| (! (== x y)) (|| (== (* x z) (* y z)) false))", |prover, _| {
        let (equation, z) = (prover.suppose("(== x y)")?, prover.read("z")?);
        let factors = [equation, prover.reflexivity(z)?];
        let products = prover.congruence(prover.builtin(Builtin::Multiply), &factors)?;
        let implication = prover.discharge(prover.conclusion(equation), products)?;
        prover.by_tautology("(==> (==> p q) (|| (! p) (|| q false)))", &[implication], &[])
    })
}

/// The clause `0 <= x ==> 0 <= y ==> 0 <= x * y`.
pub fn multiply_inequalities(prover: &mut Prover) -> Result<Theorem> {
    prover.lemma("(|| (! (<= 0 x)) (|| (! (<= 0 y)) (|| (<= 0 (* x y)) false)))", |prover, _| {
        let axiom = prover.axiom("multiply_nonnegative")?;
        prover.by_tautology("(==> (==> p (==> q r)) (|| (! p) (|| (! q) (|| r false))))", &[axiom], &[])
    })
}

impl Solver<'_> {
    pub(super) fn integer_value(&self, form: &Linear) -> Int {
        self.theories.arith.simplex.value(form).floor()
    }

    fn unknown_value(&self, unknown: Unknown) -> Int {
        self.integer_value(&Linear::unknown(unknown))
    }

    /// The unknown of a monomial.
    pub(super) fn unknown_of(&self, factors: &[Node]) -> Option<Unknown> {
        match factors {
            &[node] => Some(self.encoding.nodes[node].form.as_ref()?.terms.first()?.0),
            _ => self.encoding.products.get(factors).copied(),
        }
    }

    fn product_value(&self, factors: &[Node]) -> Int {
        factors.iter().filter_map(|&factor| self.value(factor)).map(|value| value.floor()).product()
    }

    /// The cost of the lemma that brought in a monomial, or more if there are many lemmas already.
    pub(super) fn generation(&self, factors: &[Node]) -> u32 {
        let Products { added, generations, .. } = &self.extensions.products;
        let given = self.encoding.products.len().saturating_sub(generations.len());
        let crowding = u32::try_from(added.len() / (LEMMAS_PER_LEVEL + 4 * given)).unwrap_or(u32::MAX);
        generations.get(factors).copied().unwrap_or(0).max(crowding)
    }

    pub fn refine_products(&mut self) -> Result<()> {
        self.relevance.products.sort_unstable();
        self.relevance.products.dedup();
        let mut wrong = self.relevance.products.clone();
        wrong.retain(|&monomial| self.unknown_value(monomial) != self.product_value(self.factors(monomial)));
        if wrong.is_empty() || !self.affords(1) {
            return Ok(());
        }
        self.rewrite_products(&self.relevance.products.clone(), false)?;
        if !self.queue.is_empty() {
            return Ok(());
        }
        // From here on there is always another lemma, and few goals are proved after the first hundreds.
        if self.level >= SPECULATIVE_LEVEL {
            self.steps.limit = self.steps.limit.min(self.steps.used + self.options.steps / SPECULATION);
        }
        let mut about: FxHashMap<Unknown, Vec<Constraint>> = FxHashMap::default();
        for constraint in self.constraints() {
            self.steps.spend(4);
            constraint.form.terms.iter().for_each(|term| about.entry(term.0).or_default().push(constraint.clone()));
        }
        for monomial in wrong {
            let factors = self.factors(monomial).to_vec();
            let cost = self.generation(&factors);
            if self.steps.exhausted() || !self.affords(cost) {
                continue;
            }
            for at in (0..factors.len()).filter(|&at| at == 0 || factors[at] != factors[at - 1]) {
                let (factor, rest) = ([factors[at]], [&factors[..at], &factors[at + 1..]].concat());
                self.split_on_value(&factors, factors[at], &rest)?;
                if at == 0 || rest.len() > 1 {
                    let (left, right) = (self.bounds(&factor, &rest, &about)?, self.bounds(&rest, &factor, &about)?);
                    self.multiply_bounds(factors[0], &left, &right, cost)?;
                }
            }
        }
        Ok(())
    }

    /// Bounds each product of two unknowns that are bounded and not negative. No decision may stand.
    pub(super) fn bound_products(&mut self) -> Result<()> {
        let mut pairs: Vec<&Vec<Node>> = self.encoding.products.keys().filter(|factors| factors.len() == 2).collect();
        pairs.sort_unstable();
        for factors in pairs.into_iter().cloned().collect::<Vec<_>>() {
            let range = |factor: Node| {
                let unknown = self.unknown_of(&[factor])?;
                let [lower, upper] =
                    [Side::Lower, Side::Upper].map(|side| self.theories.arith.simplex.bound(unknown, side));
                let end = |side: Side, limit: &Int| beyond(&Linear::unknown(unknown), side, limit, 0).form;
                let (lower, upper) = (lower.filter(|lower| lower.value >= Int::ZERO)?, upper?);
                Some([end(Side::Lower, &lower.value), end(Side::Upper, &upper.value)])
            };
            let (Some([x_low, x_high]), Some([y_low, y_high])) = (range(factors[0]), range(factors[1])) else {
                continue;
            };
            self.multiply_forms(factors[0], &x_low, &y_low)?;
            self.multiply_forms(factors[0], &x_high, &y_low)?;
            self.multiply_forms(factors[0], &x_low, &y_high)?;
        }
        Ok(())
    }

    /// Queues that the product of two forms is not negative if they are not, unless that has been done.
    fn multiply_forms(&mut self, owner: Node, a: &Linear, b: &Linear) -> Result<bool> {
        let (x, y) = (self.term_of(a)?, self.term_of(b)?);
        if !self.extensions.products.added.insert((x, y)) {
            return Ok(false);
        }
        let lemma = multiply_inequalities(self.prover)?;
        let clause = self.prover.apply_with(lemma, &[], &[("x", x), ("y", y)])?;
        self.add_for(owner, Addition::Clause(clause));
        Ok(true)
    }

    /// The comparisons that matter and hold.
    fn constraints(&self) -> Vec<Constraint> {
        let constraint = |&lit: &crate::sat::Lit| {
            let formula = self.formula(lit.var());
            let form = match formula.gate {
                Gate::Comparison(ref form) => Linear::clone(form),
                Gate::Equation(a, b) => {
                    let form = |node: Node| self.encoding.nodes[node].form.as_deref();
                    form(b)?.clone().minus(form(a)?)
                }
                _ => return None,
            };
            let is_equation = self.prover.arguments::<2>(Builtin::Equals, formula.term).is_some();
            let form = match lit.positive() {
                true => form,
                false if !is_equation => Linear::constant(Int::NEG_ONE).minus(&form),
                false => return None,
            };
            Some(Constraint { form: Rc::new(form), is_equation, cost: 0 })
        };
        self.relevance.lits.iter().filter_map(constraint).collect()
    }

    pub(super) fn monomial_term(&mut self, factors: &[Node]) -> Result<Term> {
        let mut terms = factors.iter().map(|&factor| self.encoding.nodes[factor].term);
        let first = terms.next().map_or_else(|| self.prover.integer(1), Ok)?;
        Ok(terms.try_fold(first, |product, factor| self.prover.build(Builtin::Multiply, &[product, factor]))?)
    }

    /// Makes a product linear for the value that a factor has now.
    fn split_on_value(&mut self, monomial: &[Node], factor: Node, cofactor: &[Node]) -> Result<()> {
        let Some(unknown) = self.unknown_of(&[factor]) else { return Ok(()) };
        let relation = Linear { constant: -self.unknown_value(unknown), ..Linear::unknown(unknown) };
        let has_few = self.theories.arith.simplex.width(unknown).is_some_and(|width| width < Int::from(FEW_VALUES));
        // A quotient by a large literal is most often a carry.
        let is_carry = self.theories.arith.priority(unknown) > CARRY_BITS && self.values_tried(unknown) < 4;
        let cost = if has_few || is_carry { 0 } else { self.value_cost(unknown) };
        if self.affords(cost) && self.multiply_relation(monomial, &relation, cofactor, cost, false)?.is_some() {
            *self.extensions.products.values_tried.entry(unknown).or_default() += 1;
        }
        Ok(())
    }

    fn values_tried(&self, unknown: Unknown) -> u32 {
        self.extensions.products.values_tried.get(&unknown).copied().unwrap_or(0)
    }

    fn value_cost(&self, unknown: Unknown) -> u32 {
        VALUE_COST + self.values_tried(unknown) / VALUES_PER_LEVEL
    }

    /// Whether the product of an equation and a cofactor is new.
    pub(super) fn is_new_product(&mut self, equation: Term, cofactor: Term) -> bool {
        self.extensions.products.added.insert((equation, cofactor))
    }

    /// Records what the monomials that a lemma brings in have cost.
    pub(super) fn record(&mut self, trial: &Trial, generation: u32) {
        for factors in &trial.missing {
            self.extensions.products.generations.entry(factors.clone()).or_insert(generation);
        }
    }

    /// A form as monomials with coefficients. The constant's monomial is empty.
    fn expanded(&self, form: &Linear) -> Vec<(Vec<Node>, Int)> {
        let terms =
            form.terms.iter().map(|(unknown, coefficient)| (self.factors(*unknown).to_vec(), coefficient.clone()));
        terms.chain((!form.constant.is_zero()).then(|| (Vec::new(), form.constant.clone()))).collect()
    }

    /// What the model makes of a product. A monomial that does not exist yet gets its true value.
    pub(super) fn trial(&mut self, left: &Linear, right: &[(Vec<Node>, Int)]) -> Trial {
        let mut trial = Trial { value: Int::ZERO, missing: Vec::new() };
        for (x, c) in self.expanded(left) {
            for (y, d) in right {
                let mut factors = [&x[..], y].concat();
                factors.sort_unstable();
                let known = self.unknown_of(&factors).map(|unknown| self.unknown_value(unknown));
                let is_missing = known.is_none() && !factors.is_empty();
                trial.value += &c * d * known.unwrap_or_else(|| self.product_value(&factors));
                trial.missing.extend(is_missing.then_some(factors));
                self.steps.spend(3);
            }
        }
        trial
    }

    /// Inequalities about `part` that hold in the model: those that are asserted, and some to split on.
    fn bounds(
        &mut self,
        part: &[Node],
        other: &[Node],
        about: &FxHashMap<Unknown, Vec<Constraint>>,
    ) -> Result<Vec<Constraint>> {
        let term = self.monomial_term(part)?;
        let Some(&(unknown, _)) = self.polynomial(term)?.terms.first() else { return Ok(Vec::new()) };
        let mut found = Vec::new();
        for side in [Side::Lower, Side::Upper] {
            let bound = self.theories.arith.simplex.bound(unknown, side);
            let bound = bound.filter(|bound| self.sat.is_settled(bound.lit) && !self.relevance.has_lit(bound.lit));
            found.extend(bound.map(|bound| beyond(&Linear::unknown(unknown), side, &bound.value, SIGN_COST)));
        }
        let asserted = about.get(&unknown).into_iter().flatten();
        let asserted = asserted.filter(|constraint| !constraint.is_equation);
        found.extend(asserted.take(MAX_CONSTRAINTS).cloned());
        self.split_near_zero(&Linear::unknown(unknown), SIGN_COST, &mut found);
        if self.affords(COFACTOR_COST) {
            for form in self.cofactors(unknown, other, about) {
                self.split_near_zero(&form, COFACTOR_COST, &mut found);
            }
        }
        let (value, cost) = (self.unknown_value(unknown), self.value_cost(unknown));
        if self.affords(cost) {
            found.extend([Side::Lower, Side::Upper].map(|side| beyond(&Linear::unknown(unknown), side, &value, cost)));
        }
        Ok(found)
    }

    /// The tightest of `form <= -1`, `form <= 0`, `form >= 0` and `form >= 1` that hold.
    fn split_near_zero(&self, form: &Linear, cost: u32, found: &mut Vec<Constraint>) {
        let sign = self.integer_value(form).signum();
        found.extend((sign >= Int::ZERO).then(|| beyond(form, Side::Lower, &sign, cost)));
        found.extend((sign <= Int::ZERO).then(|| beyond(form, Side::Upper, &sign, cost)));
    }

    /// What `common` is multiplied by in the constraints that hold such products, and differences of two of those.
    /// Only the forms that mention `unknown` are given.
    fn cofactors(
        &mut self,
        unknown: Unknown,
        common: &[Node],
        about: &FxHashMap<Unknown, Vec<Constraint>>,
    ) -> Vec<Linear> {
        let &[common] = common else { return Vec::new() };
        let cofactor = |form: &Linear| {
            let mut result = Linear::default();
            for (mut factors, coefficient) in self.expanded(form) {
                let Some(at) = factors.iter().position(|&factor| factor == common) else { continue };
                factors.remove(at);
                match factors.is_empty() {
                    true => result.constant = coefficient,
                    false => result.add_term(self.unknown_of(&factors)?, coefficient),
                }
            }
            Some(result).filter(|result| !result.terms.is_empty())
        };
        let mut forms: Vec<Linear> = Vec::new();
        for &monomial in self.relevance.products.iter().filter(|&&monomial| self.factors(monomial).contains(&common)) {
            let asserted =
                about.get(&monomial).into_iter().flatten().filter(|constraint| constraint.form.terms.len() > 1);
            for form in asserted.take(2).filter_map(|constraint| cofactor(&constraint.form)) {
                if forms.len() < MAX_CONSTRAINTS / 4 && !forms.contains(&form) {
                    forms.push(form);
                }
            }
        }
        self.steps.spend(self.relevance.products.len());
        let mut found = Vec::new();
        for own in forms.iter().filter(|form| form.coefficient(unknown).is_some()) {
            found.push(own.clone());
            for other in forms.iter().filter(|&other| other != own) {
                let mut sum = own.clone();
                sum.add_multiple(&Int::ONE, other);
                found.extend([own.clone().minus(other), sum]);
            }
        }
        found.retain(|form| form.terms.len() > 1 || !form.terms.is_empty() && !form.constant.is_zero());
        found
    }

    /// Adds the cheapest products of two inequalities that the model breaks.
    fn multiply_bounds(&mut self, owner: Node, left: &[Constraint], right: &[Constraint], base: u32) -> Result<()> {
        let mut broken = Vec::new();
        for b in right {
            let expanded = self.expanded(&b.form);
            for a in left {
                let cost = a.cost.max(b.cost);
                let is_wide = a.form.terms.len() > 1 && b.form.terms.len() > 1;
                if !self.affords(base + cost + if is_wide { GROWTH_COST } else { 0 }) {
                    continue;
                }
                let trial = self.trial(&a.form, &expanded);
                let generation = base + if trial.missing.is_empty() { 0 } else { GROWTH_COST };
                if trial.value < Int::ZERO && self.affords(generation + cost) {
                    broken.push((generation, cost, trial, a, b));
                }
            }
        }
        broken.sort_by_key(|(generation, cost, trial, ..)| (generation + cost, trial.missing.len()));
        let mut room = MAX_INEQUALITIES;
        for (generation, _, trial, a, b) in broken {
            if self.multiply_forms(owner, &a.form, &b.form)? {
                self.record(&trial, generation);
                room -= 1;
            }
            if room == 0 {
                break;
            }
        }
        Ok(())
    }
}

/// That `form` is at least `limit`, or at most.
fn beyond(form: &Linear, side: Side, limit: &Int, cost: u32) -> Constraint {
    let mut form = Linear { constant: &form.constant - limit, terms: form.terms.clone() };
    if side == Side::Upper {
        form.scale(&Int::NEG_ONE);
    }
    Constraint { form: Rc::new(form), is_equation: false, cost }
}
