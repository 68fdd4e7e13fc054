//! Formulas as literals, with the clauses that tie each connective to its operands.

use std::rc::Rc;

use proofmark_logic::{Builtin, Error, Int, Result, Term};

use super::{Formula, Gate};
use crate::arith::linear::Linear;
use crate::egraph::Link;
use crate::knowledge::head;
use crate::sat::{Lit, Var};
use crate::search::Solver;
use crate::theory::{Effects, Why, contradiction};

/// A clause as a tautology, and as signed positions: 1 is the whole formula, and 2, 3 and 4 are its operands.
type Rule = (&'static str, &'static [i8]);

/// The clauses that define each connective. Those of a junction are one for each operand, and then one for both.
pub const GATES: [(Builtin, &[Rule]); 5] = [
    (
        Builtin::And,
        &[
            ("(|| (! (&& p q)) (|| p false))", &[-1, 2]),
            ("(|| (! (&& p q)) (|| q false))", &[-1, 3]),
            ("(|| (&& p q) (|| (! p) (|| (! q) false)))", &[1, -2, -3]),
        ],
    ),
    (
        Builtin::Or,
        &[
            ("(|| (|| p q) (|| (! p) false))", &[1, -2]),
            ("(|| (|| p q) (|| (! q) false))", &[1, -3]),
            ("(|| (! (|| p q)) (|| p (|| q false)))", &[-1, 2, 3]),
        ],
    ),
    (
        Builtin::Implies,
        &[
            ("(|| (==> p q) (|| p false))", &[1, 2]),
            ("(|| (==> p q) (|| (! q) false))", &[1, -3]),
            ("(|| (! (==> p q)) (|| (! p) (|| q false)))", &[-1, -2, 3]),
        ],
    ),
    (
        Builtin::Equals,
        &[
            ("(|| (! (== p q)) (|| (! p) (|| q false)))", &[-1, -2, 3]),
            ("(|| (! (== p q)) (|| p (|| (! q) false)))", &[-1, 2, -3]),
            ("(|| (== p q) (|| p (|| q false)))", &[1, 2, 3]),
            ("(|| (== p q) (|| (! p) (|| (! q) false)))", &[1, -2, -3]),
        ],
    ),
    (
        Builtin::If,
        &[
            ("(|| (! (if p q r)) (|| (! p) (|| q false)))", &[-1, -2, 3]),
            ("(|| (! (if p q r)) (|| p (|| r false)))", &[-1, 2, 4]),
            ("(|| (if p q r) (|| (! p) (|| (! q) false)))", &[1, -2, -3]),
            ("(|| (if p q r) (|| p (|| (! r) false)))", &[1, 2, -4]),
        ],
    ),
];

/// The two directions of an equivalence.
pub const ALIASES: [&str; 2] = ["(==> (== p q) (|| (! p) (|| q false)))", "(==> (== p q) (|| p (|| (! q) false)))"];

impl Solver<'_> {
    /// Sets up the truth values.
    pub fn start(&mut self) -> Result<()> {
        let truth = self.variable(self.prover.boolean(true));
        self.encoding.lits.insert(self.prover.boolean(false), !truth);
        let theorem = self.prover.truth()?;
        self.sat.add_clause(vec![truth], Why::Fact(theorem));
        for value in [true, false] {
            let node = self.enter(self.prover.boolean(value))?;
            self.encoding.nodes[node].lit = Some(truth.is(value));
        }
        Ok(())
    }

    /// The literal of a formula, which is new or not, without any meaning added.
    pub(super) fn variable(&mut self, term: Term) -> Lit {
        *self.encoding.lits.entry(term).or_insert_with(|| {
            let (var, age) = (self.sat.new_var(), self.encoding.age);
            let owned = [Vec::new(), Vec::new()];
            self.encoding.formulas.push(Formula { var, term, gate: Gate::Leaf, age, owned, definitional: false });
            self.theories.effects.push(Effects::default());
            self.steps.spend(8);
            var.is(true)
        })
    }

    pub(super) fn set_gate(&mut self, lit: Lit, gate: Gate) {
        self.encoding.formulas[lit.var().index()].gate = gate;
        if self.sat.value(lit).is_some() {
            self.sat.assert_again();
        }
    }

    /// The literal of a formula.
    pub fn literal(&mut self, term: Term) -> Result<Lit> {
        if let Some(&known) = self.encoding.lits.get(&term) {
            return Ok(known);
        } else if let Some([operand]) = self.prover.arguments(Builtin::Not, term) {
            return Ok(!self.literal(operand)?);
        }
        let (function, count) = head(self.prover, term);
        let is_boolean = |operand: Term| self.prover.type_of(operand) == self.prover.bool_type();
        let is_iff = self.prover.arguments(Builtin::Equals, term).is_some_and(|[_, right]| is_boolean(right));
        let builtin = self.prover.as_builtin(function);
        match (builtin, count) {
            (Some(Builtin::And), 2) => return self.junction(term, true),
            (Some(Builtin::Or | Builtin::Implies), 2) => return self.junction(term, false),
            (Some(Builtin::If), 3) => return self.gate(Builtin::If, term),
            _ if is_iff => return self.gate(Builtin::Equals, term),
            (Some(quantifier @ (Builtin::Forall | Builtin::Exists)), 1) => {
                let lit = self.variable(term);
                self.set_gate(lit, Gate::Quantifier(lit.is(quantifier == Builtin::Forall)));
                return Ok(lit);
            }
            _ => {}
        }
        if let Some(equation) = self.knowledge.simplify(self.prover, term)? {
            let simpler = self.literal(self.prover.equation(equation)?.1)?;
            let lit = self.variable(term);
            self.set_gate(lit, Gate::Alias(simpler));
            self.sat.add_clause(vec![!lit, simpler], Why::Alias(ALIASES[0], equation));
            self.sat.add_clause(vec![lit, !simpler], Why::Alias(ALIASES[1], equation));
            return Ok(lit);
        }
        match builtin {
            Some(Builtin::Equals) => self.equation(term),
            Some(Builtin::AtMost | Builtin::Less) => self.comparison(term),
            _ => {
                let lit = self.variable(term);
                let node = self.node(term)?;
                self.set_gate(lit, Gate::Predicate(node));
                Ok(lit)
            }
        }
    }

    fn gate(&mut self, connective: Builtin, term: Term) -> Result<Lit> {
        let operands = self.prover.spine(term).1;
        let mut lits = operands.into_iter().map(|operand| self.literal(operand)).collect::<Result<Vec<_>>>()?;
        let (lit, a, b) = (self.variable(term), lits[0], lits[1]);
        let gate = if connective == Builtin::Equals { Gate::Iff(a, b) } else { Gate::If(a, b, lits[2]) };
        self.set_gate(lit, gate);
        lits.insert(0, lit);
        for &(tautology, places) in GATES.iter().filter(|row| row.0 == connective).flat_map(|row| row.1) {
            let clause = places.iter().map(|&place| lits[usize::from(place.unsigned_abs()) - 1].is(place > 0));
            self.sat.add_clause(clause.collect(), Why::Gate(tautology, term));
        }
        Ok(lit)
    }

    /// The literal of an equation between two terms that are taken as they are, whichever way round it exists.
    pub fn equate(&mut self, a: Term, b: Term) -> Result<Lit> {
        let (forth, back) = (self.prover.equals(a, b)?, self.prover.equals(b, a)?);
        self.equation(if self.encoding.lits.contains_key(&back) { back } else { forth })
    }

    /// The literal of an equation that is taken as it is. Its sides are not formulas.
    pub(super) fn equation(&mut self, term: Term) -> Result<Lit> {
        let [left, right] = self.prover.arguments(Builtin::Equals, term).ok_or(Error::form("an equation", term))?;
        let (a, b) = (self.node(left)?, self.node(right)?);
        // Arithmetic hears of an equation between terms that it knows nothing else of only if it comes to need it.
        let is_arithmetic = self.encoding.nodes[a].is_constrained || self.encoding.nodes[b].is_constrained;
        let lit = if is_arithmetic { self.comparison(term)? } else { self.variable(term) };
        if self.theories.effects[lit.var().index()].equation.replace((a, b)).is_none() {
            self.theories.graph.add_equation(lit, a, b);
            self.set_gate(lit, Gate::Equation(a, b));
        }
        Ok(lit)
    }

    /// The literal of `<=`, `<` or `==` on integers, taken as it is, with its meaning for arithmetic.
    pub(super) fn comparison(&mut self, term: Term) -> Result<Lit> {
        if let Some(&known) = self.encoding.lits.get(&term)
            && self.theories.arith.has_atom(known.var())
        {
            return Ok(known);
        }
        let relation = self.prover.as_builtin(head(self.prover, term).0).unwrap_or(Builtin::Equals);
        let [left, right] = self.prover.arguments(relation, term).ok_or(Error::form("a comparison", term))?;
        let left = self.polynomial(left)?;
        let mut form = Rc::unwrap_or_clone(self.polynomial(right)?).minus(&left);
        if relation == Builtin::Less {
            form.constant -= Int::ONE;
        }
        Ok(self.bound_atom(term, form, relation == Builtin::Equals))
    }

    /// The literal of a term that says that `form` is at least, or exactly, zero.
    pub fn bound_atom(&mut self, term: Term, form: Linear, is_equation: bool) -> Lit {
        let lit = self.variable(term);
        if self.theories.arith.has_atom(lit.var()) {
            return lit;
        }
        self.steps.spend(10 + form.terms.len());
        let gate = match self.formula(lit.var()).gate {
            Gate::Equation(a, b) => Gate::Equation(a, b),
            _ => Gate::Comparison(Rc::new(form.clone())),
        };
        self.set_gate(lit, gate);
        if let Some(summands) = self.theories.arith.add_atom(lit.var(), form, is_equation) {
            let lemma = contradiction(summands);
            self.sat.add_clause(lemma.lits, lemma.why);
        }
        lit
    }

    /// Ties the node of a formula to its literal.
    pub(super) fn tie(&mut self, node: usize, lit: Lit) {
        self.encoding.nodes[node].lit = Some(lit);
        self.theories.effects[lit.var().index()].formulas.push((node, lit));
        self.theories.graph.add_formula(node, lit);
        if let Some(value) = self.sat.value(lit) {
            self.theories.graph.merge(node, usize::from(!value), Link::Truth(lit.is(value)));
        }
    }

    /// The predicate under a quantifier of the given kind.
    pub fn predicate(&self, quantifier: Builtin, term: Term) -> Option<Term> {
        self.prover.arguments(quantifier, term).map(|[predicate]| predicate)
    }

    /// Which quantifier a variable's formula has.
    pub fn quantifier(&self, var: Var) -> Builtin {
        if self.predicate(Builtin::Forall, self.formula(var).term).is_some() {
            Builtin::Forall
        } else {
            Builtin::Exists
        }
    }

    /// The body of a quantified formula at some values.
    pub fn body_at(&mut self, var: Var, values: &[Term]) -> Result<Term> {
        let quantifier = self.quantifier(var);
        values.iter().try_fold(self.formula(var).term, |term, &value| {
            let predicate = self.predicate(quantifier, term).ok_or(Error::form("a quantifier", term))?;
            self.prover.applied(predicate, value)
        })
    }

    pub(super) fn instance(&mut self, var: Var, values: Vec<Term>) -> Result<Lit> {
        let body = self.body_at(var, &values)?;
        let (body, is_forall) = (self.literal(body)?, self.quantifier(var) == Builtin::Forall);
        self.steps.spend(30);
        self.sat.add_clause(vec![var.is(!is_forall), body.is(is_forall)], Why::Instance(var, values));
        Ok(body)
    }

    pub(super) fn witness(&mut self, var: Var) -> Result<Lit> {
        let (quantifier, mut body, mut count) = (self.quantifier(var), self.formula(var).term, 0);
        let is_forall = quantifier == Builtin::Forall;
        while let Some(predicate) = self.predicate(quantifier, body) {
            let witness = match is_forall {
                true => self.prover.counterexample(predicate)?,
                false => self.prover.build(Builtin::Choose, &[predicate])?,
            };
            self.extensions.witnesses.insert(witness);
            (body, count) = (self.prover.applied(predicate, witness)?, count + 1);
        }
        let body = self.literal(body)?;
        self.sat.add_clause(vec![var.is(is_forall), body.is(!is_forall)], Why::Witness(var, count));
        Ok(body)
    }
}
