//! From facts and formulas to literals of the circuit.

use proofmark_logic::{Builtin, Int, Result, Term, Theorem};

use crate::blaster::{Blaster, Cell, Truth};
use crate::circuit::{FALSE, TRUE};

const NOT: Cell = |_, [p, _, _]| Ok([!p, FALSE]);
const AND: Cell = |circuit, [p, q, _]| Ok([circuit.and(p, q)?, FALSE]);
const OR: Cell = |circuit, [p, q, _]| Ok([circuit.or(p, q)?, FALSE]);
const IMPLIES: Cell = |circuit, [p, q, _]| Ok([circuit.or(!p, q)?, FALSE]);
const IFF: Cell = |circuit, [p, q, _]| Ok([circuit.iff(p, q)?, FALSE]);
const IF: Cell = |circuit, [p, q, r]| Ok([circuit.select(p, q, r)?, FALSE]);

impl Blaster<'_> {
    /// Encodes the facts, and all that their encoding calls for.
    pub fn assert_all(&mut self, facts: &[Theorem]) -> Result<()> {
        let mut facts = self.conjuncts(facts)?;
        facts.iter().try_for_each(|&fact| self.learn(fact))?;
        while !facts.is_empty() {
            for fact in facts {
                self.assert(fact)?;
                if self.roots.last().is_some_and(|root| root.0 == FALSE) {
                    return Ok(());
                }
            }
            self.compare_calls()?;
            facts = std::mem::take(&mut self.pending);
        }
        Ok(())
    }

    /// Takes facts apart as far as that goes without cases.
    fn conjuncts(&mut self, facts: &[Theorem]) -> Result<Vec<Theorem>> {
        let (mut pending, mut parts): (Vec<Theorem>, _) = (facts.iter().rev().copied().collect(), Vec::new());
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(fact) = pending.pop() {
            let statement = self.kernel().conclusion(fact);
            if !seen.insert(statement) {
                continue;
            }
            let denied = self.kernel().arguments(Builtin::Not, statement).map(|[atom]| atom);
            let atom = denied.unwrap_or(statement);
            let rules: &[&str] = match (self.kernel().as_builtin(self.kernel().spine(atom).0), denied) {
                (Some(Builtin::And), None) => &["(==> (&& p q) q)", "(==> (&& p q) p)"],
                (Some(Builtin::Or), Some(_)) => &["(==> (! (|| p q)) (! q))", "(==> (! (|| p q)) (! p))"],
                (Some(Builtin::Implies), Some(_)) => &["(==> (! (==> p q)) p)", "(==> (! (==> p q)) (! q))"],
                (Some(Builtin::Not), Some(_)) => &["(==> (! (! p)) p)"],
                (None, _) if let Some(mut definition) = self.unfolded(atom)? => {
                    if denied.is_some() {
                        definition = self.congruence(Builtin::Not, &[definition])?;
                    }
                    pending.push(self.prover().transport(definition, fact)?);
                    continue;
                }
                _ => &[],
            };
            for rule in rules {
                pending.push(self.prover().by_tautology(rule, &[fact], &[])?);
            }
            parts.extend(rules.is_empty().then_some(fact));
        }
        Ok(parts)
    }

    fn assert(&mut self, fact: Theorem) -> Result<()> {
        let statement = self.kernel().conclusion(fact);
        if self.is_evident(statement)? {
            return Ok(());
        }
        let truth = self.formula(statement)?;
        if truth.lit != TRUE {
            let theorem = self.prover().transport(truth.theorem, fact)?;
            self.roots.push((truth.lit, theorem));
        }
        Ok(())
    }

    /// Whether a comparison holds by the sums of its sides, as those do that gave an unknown its word.
    fn is_evident(&mut self, statement: Term) -> Result<bool> {
        let (head, sides) = self.kernel().spine(statement);
        let (Some(builtin), &[x, y]) = (self.kernel().as_builtin(head), &sides[..]) else { return Ok(false) };
        if self.kernel().type_of(x) != self.kernel().int_type() {
            return Ok(false);
        }
        let Some((x, y)) = self.both(x, y)? else { return Ok(false) };
        let difference = y.value.sum.plus(&Int::NEG_ONE, &x.value.sum);
        Ok(match builtin {
            Builtin::AtMost => difference.least >= Int::ZERO,
            Builtin::Less => difference.least > Int::ZERO,
            _ => difference.as_constant() == Some(&Int::ZERO),
        })
    }

    pub fn formula(&mut self, formula: Term) -> Result<Truth> {
        if let Some(&known) = self.truths.get(&formula) {
            return Ok(known);
        }
        let truth = match self.nested(|blaster| blaster.take_apart(formula))? {
            Some(truth) => truth,
            None => Truth { lit: self.circuit.input(formula), theorem: self.prover().reflexivity(formula)? },
        };
        self.truths.insert(formula, truth);
        Ok(truth)
    }

    fn take_apart(&mut self, formula: Term) -> Result<Option<Truth>> {
        let prover = self.kernel();
        let (head, arguments) = prover.spine(formula);
        let is_about = |ty| arguments.first().is_some_and(|&first| prover.type_of(first) == ty);
        let (name, cell) = match (prover.as_builtin(head), &arguments[..]) {
            (Some(constant @ (Builtin::True | Builtin::False)), _) => {
                let theorem = self.prover().reflexivity(formula)?;
                return Ok(Some(Truth { lit: FALSE.negate_if(constant == Builtin::True), theorem }));
            }
            (Some(Builtin::Not), _) => ("not", NOT),
            (Some(Builtin::And), _) => ("both", AND),
            (Some(Builtin::Or), _) => ("either", OR),
            (Some(Builtin::Implies), _) => ("implies", IMPLIES),
            (Some(Builtin::If), [_, _, _]) => ("cases", IF),
            (Some(Builtin::Equals), _) if is_about(prover.bool_type()) => ("iff", IFF),
            (Some(Builtin::Less), &[x, y]) => {
                let equation = self.apply("less", &[], &[("x", x), ("y", y)])?;
                return self.truth_through(equation).map(Some);
            }
            (Some(builtin @ (Builtin::AtMost | Builtin::Equals)), &[x, y]) if is_about(prover.int_type()) => {
                return self.comparison(builtin, x, y);
            }
            (Some(Builtin::Forall | Builtin::Exists), _) if let Some(cases) = self.unfolded(formula)? => {
                return self.truth_through(cases).map(Some);
            }
            (Some(_), _) => {
                self.atoms.lossy = true;
                return Ok(None);
            }
            (None, _) => {
                let definition = self.unfolded(formula)?;
                if definition.is_none() {
                    self.atoms.meet(formula);
                }
                return definition.map(|definition| self.truth_through(definition)).transpose();
            }
        };
        let (mut inputs, mut premises) = ([FALSE; 3], Vec::new());
        for (input, argument) in inputs.iter_mut().zip(arguments) {
            let truth = self.formula(argument)?;
            *input = truth.lit;
            premises.push(truth.theorem);
        }
        let [lit, _] = cell(&mut self.circuit, inputs)?;
        Ok(Some(Truth { lit, theorem: self.cell(name, cell, inputs, &premises)? }))
    }

    fn truth_through(&mut self, equation: Theorem) -> Result<Truth> {
        let truth = self.formula(self.right_side(equation)?)?;
        Ok(Truth { lit: truth.lit, theorem: self.prover().transitivity(equation, truth.theorem)? })
    }

    fn comparison(&mut self, builtin: Builtin, x: Term, y: Term) -> Result<Option<Truth>> {
        let Some((left, right)) = self.both(x, y)? else {
            self.atoms.lossy = true;
            return Ok(None);
        };
        if builtin == Builtin::AtMost {
            return self.at_most(&left, &right).map(Some);
        } else if self.has_products
            && let Some(truth) = self.equal_polynomials(x, y)?
        {
            return Ok(Some(truth));
        }
        self.equal(&left, &right).map(Some)
    }
}
