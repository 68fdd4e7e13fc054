//! What is worked out once a goal proves hard: ranges, carries, and how far the branches of an `if` lie apart.
//!
//! A row of wrap-arounds or of `if`s has exponentially many cases until each is understood by itself. That is done
//! here, before any decision, one term after the other.

use proofmark_logic::{Builtin, Int, Result};
use rustc_hash::FxHashSet;

use crate::arith::linear::{Linear, Unknown};
use crate::arith::{Side, Source, Summand};
use crate::egraph::Node;
use crate::encode::Gate;
use crate::sat::Lit;
use crate::search::Solver;
use crate::theory::contradiction;

/// The bits of a divisor whose quotient is likely to be zero.
const WIDE_DIVISOR: usize = 16;

/// After this many new facts, the tableau is made anew.
const MUCH: usize = 16;
/// How often a term is studied in vain.
const ATTEMPTS: u32 = 2;

/// Whether a term is now understood, or nothing if it is too early to try.
type Verdict = Result<Option<bool>>;

impl Solver<'_> {
    pub fn study(&mut self) -> Result<()> {
        self.equate_across_cases()?;
        let is_plain = self.extensions.branches.is_empty() && !self.theories.arith.has_quotients();
        if is_plain || !self.propagate() {
            return Ok(());
        }
        self.trace("study", &[]);
        let settled = self.sat.settled();
        self.expand_products()?;
        self.flush()?;
        self.bound_products()?;
        self.flush()?;
        self.infer_ranges()?;
        for node in 0..self.encoding.nodes.len() {
            let attempts = self.extensions.studied.get(&node).copied().unwrap_or(0);
            if attempts >= ATTEMPTS || self.encoding.nodes[node].form.is_none() {
                continue;
            } else if self.steps.exhausted() || !self.propagate() {
                break;
            }
            let verdict = match self.extensions.branches.get(&node) {
                Some(&(condition, _)) if self.sat.value(condition).is_some() => Some(true),
                Some(_) if self.is_flag(node) => self.tie_carry(node)?,
                Some(_) => self.bound_distance(node)?,
                None => self.rule_out_wrapping(node)?,
            };
            self.extensions.studied.extend(verdict.map(|done| (node, if done { ATTEMPTS } else { attempts + 1 })));
        }
        if self.propagate() && self.sat.settled() > settled + MUCH {
            self.theories.arith.rebuild(&mut self.steps);
        }
        self.trace("studied", &[]);
        Ok(())
    }

    /// Propagates what needs no decision, and says whether the clauses still stand.
    fn propagate(&mut self) -> bool {
        self.sat.probe(&[], false, &mut self.theories, &mut self.steps)
    }

    /// Adds the bounds on quotients and on `if`s that interval analysis finds, and those that they rest on.
    fn infer_ranges(&mut self) -> Result<()> {
        let open = self.extensions.branches.iter().filter(|(_, (condition, _))| self.sat.value(*condition).is_none());
        let choice = |(&node, &(_, equations)): (&Node, &(Lit, [Lit; 2]))| Some((self.unknown_of(&[node])?, equations));
        let mut choices: Vec<(Unknown, [Lit; 2])> = open.filter_map(choice).collect();
        choices.sort_unstable();
        if !self.propagate() {
            return Ok(());
        }
        let inferences = self.theories.arith.intervals(&choices, &mut self.steps);
        let (mut is_needed, mut seen) = (vec![false; inferences.len()], FxHashSet::default());
        for (index, inference) in inferences.iter().enumerate().rev() {
            let is_last = seen.insert((inference.unknown, inference.side));
            is_needed[index] |=
                is_last && (inference.cases.len() > 1 || self.theories.arith.priority(inference.unknown) > 0);
            for premise in inference.cases.iter().flat_map(|case| &case.premises) {
                if let (true, Source::Inferred(earlier)) = (is_needed[index], premise.0) {
                    is_needed[earlier] = true;
                }
            }
        }
        let mut lits = Vec::new();
        for (inference, is_needed) in inferences.into_iter().zip(is_needed) {
            let (is_upper, is_split) = (inference.side == Side::Upper, inference.cases.len() > 1);
            let limit = if is_upper { inference.value } else { inference.value - Int::ONE };
            let bound = is_needed.then(|| self.split(Linear::unknown(inference.unknown), limit)).transpose()?;
            lits.push(bound.map(|bound| bound.is(is_upper)));
            let Some(bound) = lits[lits.len() - 1] else { continue };
            for case in inference.cases {
                let summand = |(source, side, weight)| match source {
                    Source::Asserted(lit) => Some(Summand { lit, side, weight }),
                    Source::Inferred(earlier) => Some(Summand { lit: lits[earlier]?, side, weight }),
                };
                let denial = (Source::Asserted(!bound), inference.side.opposite(), case.own);
                let lemma = contradiction(case.premises.into_iter().chain([denial]).filter_map(summand).collect());
                self.sat.add_clause(lemma.lits, lemma.why);
            }
            if is_split {
                self.sat.probe(&[!bound], false, &mut self.theories, &mut self.steps);
            }
        }
        Ok(())
    }

    /// The quotient that goes with a remainder by a large literal.
    fn wide_quotient(&mut self, remainder: Node) -> Result<Option<Unknown>> {
        let Some(operands) = self.prover.arguments::<2>(Builtin::Remainder, self.term(remainder)) else {
            return Ok(None);
        };
        let quotient = self.prover.build(Builtin::Divide, &operands)?;
        let quotient = self.encoding.node_of.get(&quotient).and_then(|&node| self.unknown_of(&[node]));
        Ok(quotient.filter(|&quotient| self.theories.arith.priority(quotient) > WIDE_DIVISOR))
    }

    fn is_narrow(&self, quotient: Unknown) -> bool {
        self.theories.arith.simplex.width(quotient).is_some_and(|width| width <= Int::from(2))
    }

    /// Tries to show that a remainder changes nothing.
    fn rule_out_wrapping(&mut self, node: Node) -> Verdict {
        let Some(quotient) = self.wide_quotient(node)? else { return Ok(Some(true)) };
        if !self.is_narrow(quotient) {
            return Ok(None);
        }
        let is_fixed = self.theories.arith.simplex.fixed(quotient).is_some();
        Ok(Some(is_fixed || self.lies_within(Linear::unknown(quotient), [Int::ZERO, Int::ZERO], None)?))
    }

    /// Tries to show that the branches of an `if` always lie as far apart as they do now, so that it lies between.
    fn bound_distance(&mut self, node: Node) -> Verdict {
        let terms = [&[self.term(node)], &self.prover.spine(self.term(node)).1[1..]].concat();
        let forms = terms.iter().map(|&term| self.polynomial(term)).collect::<Result<Vec<_>>>()?;
        if forms[1].terms.is_empty() || forms[2].terms.is_empty() {
            return Ok(Some(true));
        }
        // That the branches do not wrap around may follow only from all the `if`s before them.
        for branch in [terms[1], terms[2]].map(|branch| self.encoding.node_of[&branch]) {
            for member in self.theories.graph.class(branch).take(4).collect::<Vec<_>>() {
                let quotient = self
                    .wide_quotient(member)?
                    .filter(|&quotient| self.theories.arith.simplex.fixed(quotient).is_none());
                for (quotient, limit) in quotient.into_iter().flat_map(|quotient| [(quotient, -1), (quotient, 0)]) {
                    let bound = self.split(Linear::unknown(quotient), limit.into())?;
                    self.sat.probe(&[bound.is(limit < 0)], true, &mut self.theories, &mut self.steps);
                }
            }
        }
        self.sat.probe(&[], true, &mut self.theories, &mut self.steps);
        let distance = self.integer_value(&Linear::clone(&forms[2]).minus(&forms[1]));
        let range = [Int::ZERO.min(distance.clone()), Int::ZERO.max(distance)];
        self.lies_within(Linear::clone(&forms[0]).minus(&forms[1]), range, Some(node)).map(Some)
    }

    fn is_flag(&self, node: Node) -> bool {
        let branches = self.prover.spine(self.term(node)).1;
        [1, 2].map(|at| self.prover.as_integer(branches[at])) == [Some(&Int::ONE), Some(&Int::ZERO)]
    }

    /// Code computes the carry of `(a + b) % m` by a comparison, and arithmetic knows it as `(a + b) / m`.
    /// Tries to show that a flag is such a quotient, or for a borrow its negative.
    fn tie_carry(&mut self, node: Node) -> Verdict {
        let (flag, mut verdict) = (self.polynomial(self.term(node))?, None);
        for quotient in self.compared_quotients(self.extensions.branches[&node].0)? {
            let Some(upper) =
                self.theories.arith.simplex.bound(quotient, Side::Upper).filter(|_| self.is_narrow(quotient))
            else {
                continue;
            };
            let mut difference = Linear::clone(&flag);
            difference.add_term(quotient, if upper.value > Int::ZERO { Int::NEG_ONE } else { Int::ONE });
            if self.lies_within(difference, [Int::ZERO, Int::ZERO], Some(node))? {
                return Ok(Some(true));
            }
            verdict = Some(false);
        }
        Ok(verdict)
    }

    /// The comparison or other atom behind a literal.
    fn unaliased(&self, mut lit: Lit) -> Lit {
        while let Gate::Alias(simpler) = self.formula(lit.var()).gate {
            lit = simpler.is(lit.positive());
        }
        lit
    }

    /// The quotients that go with the remainders which a condition compares, the latest first.
    fn compared_quotients(&mut self, condition: Lit) -> Result<Vec<Unknown>> {
        let condition = self.unaliased(condition);
        let Gate::Comparison(form) = &self.formula(condition.var()).gate else { return Ok(Vec::new()) };
        let compared = form.terms.iter().flat_map(|term| self.factors(term.0));
        let mut members: Vec<Node> = compared.flat_map(|&node| self.theories.graph.class(node).take(8)).collect();
        members.sort_unstable();
        let mut quotients = Vec::new();
        for member in members.into_iter().rev() {
            quotients.extend(self.wide_quotient(member)?);
        }
        // A borrow compares the operands of a difference, and not its result.
        if let Gate::Comparison(form) = &self.formula(condition.var()).gate {
            let node = self.encoding.node_of_form.get(&Linear::constant(Int::NEG_ONE).minus(form));
            let calls = node.into_iter().flat_map(|&node| self.theories.graph.parents(node));
            for &call in calls.flat_map(|&partial| self.theories.graph.parents(partial)) {
                let entry = &self.encoding.nodes[call];
                if self.prover.as_builtin(entry.head) == Some(Builtin::Divide) {
                    quotients.splice(0..0, self.unknown_of(&[call]));
                }
            }
        }
        Ok(quotients)
    }

    /// Tries to show that a form lies in a range, from nearby constraints and in both cases of an `if`.
    fn lies_within(&mut self, mut form: Linear, range: [Int; 2], choice: Option<Node>) -> Result<bool> {
        let constant = std::mem::take(&mut form.constant);
        let [low, high] = range.map(|end| end - &constant);
        Ok(self.is_at_most(form.clone(), high, choice)?
            && self.is_at_most(Linear::default().minus(&form), -low, choice)?)
    }

    fn is_at_most(&mut self, form: Linear, limit: Int, choice: Option<Node>) -> Result<bool> {
        let choice = choice.map(|node| self.extensions.branches[&node]);
        let cases = match choice {
            Some((condition, [otherwise, then])) => {
                vec![vec![self.unaliased(condition), then], vec![!self.unaliased(condition), otherwise]]
            }
            None => vec![Vec::new()],
        };
        // The bound gets a literal only once it is known to hold. Until then, `true` stands for its denial.
        let (name, least) = (self.encoding.formulas[0].var.is(true), &limit + Int::ONE);
        let refute = |case: &Vec<Lit>| self.theories.arith.refute_locally((&form, &least, name), case, &mut self.steps);
        let Some(contradictions) = cases.iter().map(refute).collect::<Option<Vec<_>>>() else { return Ok(false) };
        let bound = self.split(form, limit)?;
        for mut summands in contradictions {
            summands.iter_mut().filter(|summand| summand.lit == name).for_each(|summand| summand.lit = !bound);
            let lemma = contradiction(summands);
            self.sat.add_clause(lemma.lits, lemma.why);
        }
        let decisions: Vec<Lit> = [!bound].into_iter().chain(choice.map(|choice| choice.0)).collect();
        self.sat.probe(&decisions, false, &mut self.theories, &mut self.steps);
        Ok(true)
    }
}
