//! From a refutation to a theorem: kernel steps for the clauses that it used, and for no others.

use std::rc::Rc;

use proofmark_logic::{Builtin, Error, Int, Prover, Result, Term, Theorem};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arith::Summand;
use crate::arith::linear::{Linear, divides, floor, gcd, modulo};
use crate::egraph::{FALSE, Link, Node, Path, TRUE};
use crate::encode::{ALIASES, GATES, Part};
use crate::extend::{multiply_equation, multiply_inequalities};
use crate::sat::{ClauseId, Lit, Origin, Var};
use crate::search::Solver;
use crate::simplify::CONNECTIVES;
use crate::theory::Why;

/// How many junctions one step descends through.
const STRETCH: usize = 8;

const WRAP: &str = "(==> p (|| p false))";
const UNWRAP: &str = "(==> (|| p false) p)";
const PREPEND: &str = "(==> (==> p q) (|| (! p) q))";

/// Derives and stores the lemmas that proofs are made of, so that provers which get this piece only import them.
pub fn store_basics(prover: &mut Prover) -> Result<()> {
    let gates = GATES.iter().flat_map(|row| row.1).map(|rule| rule.0);
    let connectives = CONNECTIVES.iter().flat_map(|row| row.1);
    for tautology in gates.chain(connectives).chain(ALIASES).chain([WRAP, UNWRAP, PREPEND]) {
        prover.tautology(tautology)?;
    }
    // Small goals that between them use every other lemma.
    for goal in [
        "(==> (== (% x 4) 0) (==> (== (% y 4) 0) (==> (< x y) (<= (+ x 4) y))))",
        "(==> (forall (fn x (== (Q x) (< 0 x)))) (&& (== Q (< 0)) (exists (fn y (! (Q y))))))",
        "(==> (exists (fn x (&& (Q x) (== x (if p 1 2))))) (|| (Q 1) (Q 2)))",
        "(==> (! (Q x)) (==> (Q y) (|| (< x y) (< y x))))",
    ] {
        let goal = prover.read(goal)?;
        let proof = crate::prove(prover, &[], goal, &crate::Options::default());
        proof.map_err(|failure| Error::Other(failure.describe(prover)))?;
    }
    for lemma in [divide_by_zero, multiply_equation, multiply_inequalities] {
        lemma(prover)?;
    }
    prover.store_lemmas();
    Ok(())
}

/// `y == 0 ==> x / y == 0 && x % y == x`.
pub fn divide_by_zero(prover: &mut Prover) -> Result<Theorem> {
    prover.lemma("(==> (== y 0) (&& (== (/ x y) 0) (== (% x y) x)))", |prover, _| {
        let (zero, by_zero, division) =
            (prover.suppose("(== y 0)")?, prover.axiom("divide_zero")?, prover.axiom("division")?);
        let (goal, expanded) =
            (prover.read("(&& (== (/ x y) 0) (== (% x y) x))")?, prover.read("(+ (* 0 0) (% x 0))")?);
        let (parts, remainder) =
            (prover.rewrite(&[zero, by_zero], prover.equation(division)?.1)?, prover.read("(% x 0)")?);
        let identity = prover.ring(expanded, remainder)?;
        let whole = prover.chain(&[division, parts, identity])?;
        let (whole, left) = (prover.symmetry(whole)?, prover.rewrite(&[zero], goal)?);
        let both = prover.conjoin(by_zero, whole)?;
        prover.transport_back(left, both)
    })
}

/// Whether the kernel would read a term as several literals.
fn looks_like_clause(prover: &Prover, term: Term) -> bool {
    let mut rest = term;
    while let Some([_, others]) = prover.arguments(Builtin::Or, rest) {
        rest = others;
    }
    rest != term && rest == prover.boolean(false)
}

/// A theorem as a clause of one literal.
fn as_unit(prover: &mut Prover, theorem: Theorem) -> Result<Theorem> {
    let is_ambiguous = looks_like_clause(prover, prover.conclusion(theorem));
    if is_ambiguous { prover.by_tautology(WRAP, &[theorem], &[]) } else { Ok(theorem) }
}

/// Derives one literal by unit propagation.
fn propagate(prover: &mut Prover, literal: Term, chain: &[Theorem]) -> Result<Theorem> {
    if looks_like_clause(prover, literal) {
        let clause = prover.clause(&[literal])?;
        let clause = prover.resolve(clause, chain)?;
        return prover.by_tautology(UNWRAP, &[clause], &[]);
    }
    match chain.last() {
        Some(&last) if prover.conclusion(last) == literal => Ok(last),
        _ => prover.resolve(literal, chain),
    }
}

fn gate_clause(prover: &mut Prover, tautology: &'static str, term: Term) -> Result<Theorem> {
    let operands: Vec<_> = ["p", "q", "r"].into_iter().zip(prover.spine(term).1).collect();
    prover.by_tautology(tautology, &[], &operands)
}

/// The clause with this number among those that define a junction.
fn junction_clause(prover: &mut Prover, term: Term, number: usize) -> Result<Theorem> {
    let row = GATES.iter().find(|row| prover.arguments::<2>(row.0, term).is_some());
    gate_clause(prover, row.ok_or(Error::form("a junction", term))?.1[number].0, term)
}

/// The clause of some parts, each as it is in their conjunction or the opposite.
fn resolve_parts(prover: &mut Prover, parts: &[(&Part, bool)], chain: &[Theorem]) -> Result<Theorem> {
    if let [only] = chain {
        return Ok(*only);
    }
    let literal =
        |&(part, holds): &(&Part, bool)| if part.value == holds { Ok(part.term) } else { prover.not(part.term) };
    let literals = parts.iter().map(literal).collect::<Result<Vec<_>>>()?;
    let goal = prover.clause(&literals)?;
    prover.resolve(goal, chain)
}

/// The clause that a tree of junctions follows from its leaves.
fn conjunction(prover: &mut Prover, tree: &[Part]) -> Result<Theorem> {
    let inner = tree.iter().rev().filter(|part| !part.is_leaf);
    let chain = inner.map(|part| junction_clause(prover, part.term, 2)).collect::<Result<Vec<_>>>()?;
    let leaves = tree.iter().filter(|part| part.is_leaf).map(|leaf| (leaf, false));
    resolve_parts(prover, &leaves.chain([(&tree[0], true)]).collect::<Vec<_>>(), &chain)
}

/// The literals that the proof of one clause takes for granted.
struct Premises {
    /// Literals before this place on the trail have theorems of their own.
    settled: usize,
    proved: Vec<Lit>,
    assumed: Vec<Term>,
}

/// A step that many lemmas have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Step {
    Assume(Term),
    Reflexivity(Term),
    Symmetry(Theorem),
    Transitivity(Theorem, Theorem),
    Combination(Theorem, Theorem),
    /// From a formula to its equation with this truth value.
    Value(Theorem, Term, bool),
}

struct Builder<'s, 'a> {
    solver: &'s mut Solver<'a>,
    /// The theorem of each clause, and the literals that are left in it.
    clauses: FxHashMap<ClauseId, (Theorem, Rc<[Lit]>)>,
    /// The first lemma of the theories with each list of literals. A propagation is explained anew each time.
    lemmas: FxHashMap<Vec<Lit>, ClauseId>,
    units: FxHashMap<Lit, Theorem>,
    steps: FxHashMap<Step, Theorem>,
    /// By a tree of junctions and a part of it: the clause that the one implies the other.
    conjuncts: FxHashMap<(Term, usize), Theorem>,
}

impl Solver<'_> {
    /// Derives `false` from a clause whose literals are all settled to be false.
    pub fn refutation(&mut self, conflict: ClauseId) -> Result<Theorem> {
        let (settled, absurd) = (self.sat.settled(), self.prover.boolean(false));
        let (clauses, lemmas, units, steps, conjuncts) = Default::default();
        let mut builder = Builder { solver: self, clauses, lemmas, units, steps, conjuncts };
        let chain = builder.chain(&[conflict], settled)?;
        propagate(self.prover, absurd, &chain)
    }
}

impl Builder<'_, '_> {
    fn term(&mut self, lit: Lit) -> Result<Term> {
        let term = self.solver.formula(lit.var()).term;
        if lit.positive() { Ok(term) } else { self.solver.prover.not(term) }
    }

    fn step(&mut self, step: Step) -> Result<Theorem> {
        if let Some(&known) = self.steps.get(&step) {
            return Ok(known);
        }
        let prover = &mut *self.solver.prover;
        let theorem = match step {
            Step::Assume(term) => prover.assume(term),
            Step::Reflexivity(term) => prover.reflexivity(term),
            Step::Symmetry(equation) => prover.symmetry(equation),
            Step::Transitivity(left, right) => prover.transitivity(left, right),
            Step::Combination(functions, arguments) => prover.combination(functions, arguments),
            Step::Value(premise, formula, value) => {
                let (literal, premise) =
                    (if value { formula } else { prover.not(formula)? }, as_unit(prover, premise)?);
                let holds = propagate(prover, literal, &[premise])?;
                if value { prover.equals_true(holds) } else { prover.equals_false(holds) }
            }
        }?;
        self.steps.insert(step, theorem);
        Ok(theorem)
    }

    fn is_settled(&self, lit: Lit, settled: usize) -> bool {
        self.solver.sat.position(lit).is_some_and(|position| position < settled)
    }

    /// The theorems of some clauses, after those of the settled literals that they need.
    fn chain(&mut self, clauses: &[ClauseId], settled: usize) -> Result<Vec<Theorem>> {
        let (mut units, mut chain, mut seen) = (Vec::new(), Vec::new(), FxHashSet::default());
        for &id in clauses {
            let (theorem, lits) = self.clause(id)?;
            for &lit in &*lits {
                // The kernel knows the truth values, which are the first variable.
                if lit.var().index() > 0 && self.is_settled(!lit, settled) && seen.insert(lit) {
                    let unit = self.unit(!lit)?;
                    units.push(as_unit(self.solver.prover, unit)?);
                }
            }
            chain.push(theorem);
        }
        units.extend(chain);
        Ok(units)
    }

    /// The theorem of a settled literal.
    fn unit(&mut self, lit: Lit) -> Result<Theorem> {
        if let Some(&known) = self.units.get(&lit) {
            return Ok(known);
        }
        let (term, sat) = (self.term(lit)?, &mut self.solver.sat);
        let reason = sat.reason(lit, &mut self.solver.theories).zip(sat.position(lit));
        let (reason, position) = reason.ok_or(Error::form("a literal that was propagated", term))?;
        let chain = self.chain(&[reason], position)?;
        let theorem = propagate(self.solver.prover, term, &chain)?;
        self.units.insert(lit, theorem);
        Ok(theorem)
    }

    fn clause(&mut self, id: ClauseId) -> Result<(Theorem, Rc<[Lit]>)> {
        if let Some(known) = self.clauses.get(&id) {
            return Ok(known.clone());
        }
        let clause = &self.solver.sat.clauses[id];
        let is_lemma = matches!(clause.origin, Origin::Given(Why::Equality(_) | Why::Sum(_)));
        if is_lemma && let Some(first) = self.lemmas.get(&clause.lits) {
            return Ok(self.clauses[first].clone());
        }
        let mut lits = clause.lits.clone();
        let mut premises = Premises { settled: clause.settled, proved: Vec::new(), assumed: Vec::new() };
        // What an equality concludes may be the negation of one of its premises.
        let concluded = matches!(clause.origin, Origin::Given(Why::Equality(_))).then(|| lits[0]);
        let theorem = match &clause.origin {
            Origin::Given(why) => self.given(why.clone(), &mut premises)?,
            Origin::Learned(antecedents) => {
                let chain = self.chain(&antecedents.clone(), premises.settled)?;
                // In a fixed order, clauses share their tails.
                lits.sort_unstable_by(|a, b| b.cmp(a));
                let terms = lits.iter().map(|&lit| self.term(lit)).collect::<Result<Vec<_>>>()?;
                let goal = match terms[..] {
                    [only] if !looks_like_clause(self.solver.prover, only) => only,
                    _ => self.solver.prover.clause(&terms)?,
                };
                self.solver.prover.resolve(goal, &chain)?
            }
        };
        lits.retain(|lit| !premises.proved.contains(&!*lit) || Some(*lit) == concluded);
        if is_lemma {
            self.lemmas.insert(self.solver.sat.clauses[id].lits.clone(), id);
        }
        Ok(self.clauses.entry(id).or_insert((theorem, lits.into())).clone())
    }

    /// A literal's own theorem if it is settled, and otherwise its assumption.
    fn premise(&mut self, lit: Lit, premises: &mut Premises) -> Result<Theorem> {
        if self.is_settled(lit, premises.settled) {
            premises.proved.push(lit);
            return self.unit(lit);
        }
        let term = self.term(lit)?;
        self.assume(term, premises)
    }

    fn assume(&mut self, term: Term, premises: &mut Premises) -> Result<Theorem> {
        if !premises.assumed.contains(&term) {
            premises.assumed.push(term);
        }
        self.step(Step::Assume(term))
    }

    fn given(&mut self, why: Why, premises: &mut Premises) -> Result<Theorem> {
        let prover = &mut *self.solver.prover;
        let conclusion = match why {
            Why::Fact(theorem) => theorem,
            Why::Clause(theorem) => return Ok(theorem),
            Why::Gate(tautology, term) => return gate_clause(prover, tautology, term),
            Why::Conjunct(tree, part) => return self.conjunct(&tree, part),
            Why::Conjunction(tree) => return conjunction(prover, &tree),
            Why::Alias(tautology, equation) => return prover.by_tautology(tautology, &[equation], &[]),
            Why::Branch(term, value) => {
                let [condition, a, b] = prover.arguments(Builtin::If, term).ok_or(Error::form("an `if`", term))?;
                let condition = if value { condition } else { prover.not(condition)? };
                let (condition, prover) = (self.assume(condition, premises)?, &mut *self.solver.prover);
                if value { prover.if_true(condition, a, b)? } else { prover.if_false(condition, a, b)? }
            }
            Why::Sum(summands) => self.sum(&summands, premises)?,
            Why::Equality(paths) => self.equality(&paths, premises)?,
            Why::Instance(var, values) => self.instance(var, &values, premises)?,
            Why::Witness(var, count) => self.witness(var, count, premises)?,
        };
        let prover = &mut *self.solver.prover;
        if premises.assumed.is_empty() {
            return as_unit(prover, conclusion);
        }
        let is_absurd = prover.conclusion(conclusion) == prover.boolean(false);
        let clause = if is_absurd { conclusion } else { prover.by_tautology(WRAP, &[conclusion], &[])? };
        premises.assumed.iter().try_fold(clause, |clause, &assumption| {
            let implication = prover.discharge(assumption, clause)?;
            prover.by_tautology(PREPEND, &[implication], &[])
        })
    }

    /// The clause that a tree of junctions implies a part. Deep parts share the upper stretches of their paths.
    fn conjunct(&mut self, tree: &[Part], part: usize) -> Result<Theorem> {
        if let Some(&known) = self.conjuncts.get(&(tree[0].term, part)) {
            return Ok(known);
        }
        let (mut chain, mut current) = (Vec::new(), part);
        while current != 0 && chain.len() < STRETCH {
            let (parent, operand) = tree[current].parent;
            chain.push(junction_clause(self.solver.prover, tree[parent].term, operand)?);
            current = parent;
        }
        if current != 0 {
            chain.push(self.conjunct(tree, current)?);
        }
        chain.reverse();
        let theorem = resolve_parts(self.solver.prover, &[(&tree[0], false), (&tree[part], true)], &chain)?;
        self.conjuncts.insert((tree[0].term, part), theorem);
        Ok(theorem)
    }

    fn instance(&mut self, var: Var, values: &[Term], premises: &mut Premises) -> Result<Theorem> {
        if self.solver.quantifier(var) == Builtin::Forall {
            let all = self.premise(var.is(true), premises)?;
            return self.solver.prover.specialize_all(all, values);
        }
        let (body, existence) = (self.solver.body_at(var, values)?, self.solver.formula(var).term);
        let body = self.assume(body, premises)?;
        self.solver.prover.exists_intro_all(existence, values, body)
    }

    fn witness(&mut self, var: Var, count: usize, premises: &mut Premises) -> Result<Theorem> {
        if self.solver.quantifier(var) == Builtin::Exists {
            let existence = self.premise(var.is(true), premises)?;
            return (0..count).try_fold(existence, |existence, _| Ok(self.solver.prover.choose(existence)?.1));
        }
        let (mut body, mut predicates) = (self.solver.formula(var).term, Vec::new());
        while let Some(predicate) = self.solver.predicate(Builtin::Forall, body) {
            let witness = self.solver.prover.counterexample(predicate)?;
            body = self.solver.prover.applied(predicate, witness)?;
            predicates.push(predicate);
        }
        let (body, prover) = (self.assume(body, premises)?, &mut *self.solver.prover);
        predicates.into_iter().rev().try_fold(body, |body, predicate| prover.forall_by_counterexample(predicate, body))
    }

    /// Derives `false` by adding up bounds.
    fn sum(&mut self, summands: &[Summand], premises: &mut Premises) -> Result<Theorem> {
        // Each premise says `0 <= stride * form + constant`, and its bound is that divided by the stride, rounded.
        let mut parts = Vec::new();
        for Summand { lit, side, weight } in summands {
            let (mut theorem, solver) = (self.premise(*lit, premises)?, &mut *self.solver);
            if solver.prover.equation(theorem).is_ok() && !solver.theories.arith.is_natural(lit.var(), *side) {
                theorem = solver.prover.symmetry(theorem)?;
            }
            let theorem = solver.prover.nonnegative(theorem)?;
            let form = solver.polynomial(solver.prover.spine(solver.prover.conclusion(theorem)).1[1])?;
            let stride = form.content(&Int::ZERO).max(Int::ONE);
            parts.push((theorem, Linear::clone(&form), stride, weight));
        }
        let (_, exact_total) = multipliers(&parts);
        if exact_total >= Int::ZERO {
            for (theorem, form, stride, _) in parts.iter_mut().filter(|part| !divides(&part.2, &part.1.constant)) {
                let rest = modulo(&form.constant, stride);
                form.divide(stride);
                let rounded = self.solver.term_of(form)?;
                *theorem =
                    self.solver.prover.round_down(*theorem, std::mem::replace(stride, Int::ONE), rounded, rest)?;
            }
        }
        let ((factors, total), prover) = (multipliers(&parts), &mut *self.solver.prover);
        let scaled = parts.iter().zip(factors).map(|(part, factor)| prover.nonnegative_multiple(&factor, part.0));
        let scaled = scaled.collect::<Result<Vec<_>>>()?;
        prover.refute_sum(&scaled, total)
    }

    fn equality(&mut self, paths: &[Path], premises: &mut Premises) -> Result<Theorem> {
        let ends = |path: &Path| (path.start, path.steps.last().map_or(path.start, |step| step.0));
        let mut known = paths.iter().map(|path| (ends(path), Err(path))).collect();
        let (start, end) = ends(&paths[0]);
        let equation = self.path((start, end), &mut known, premises)?;
        match end {
            TRUE => self.solver.prover.from_equals_true(equation),
            FALSE => self.solver.prover.from_equals_false(equation),
            _ => Ok(equation),
        }
    }

    /// Derives that two nodes are equal. `known` has the theorem for a pair, or else the path to follow.
    fn path(
        &mut self,
        ends: (Node, Node),
        known: &mut FxHashMap<(Node, Node), std::result::Result<Theorem, &Path>>,
        premises: &mut Premises,
    ) -> Result<Theorem> {
        let path = match known.get(&ends) {
            Some(&Ok(theorem)) => return Ok(theorem),
            Some(&Err(path)) if !path.steps.is_empty() => path,
            _ => return self.step(Step::Reflexivity(self.solver.term(ends.0))),
        };
        let (mut from, mut theorem) = (path.start, self.step(Step::Reflexivity(self.solver.term(path.start)))?);
        for &(to, link) in &path.steps {
            let graph = &self.solver.theories.graph;
            let equation = match (link, graph.application(from).zip(graph.application(to))) {
                (Link::Congruence, Some(((f, x), (g, y)))) => {
                    let (functions, arguments) =
                        (self.path((f, g), known, premises)?, self.path((x, y), known, premises)?);
                    self.step(Step::Combination(functions, arguments))?
                }
                (Link::Equation(lit), _) => self.premise(lit, premises)?,
                (Link::Truth(lit), _) => {
                    let premise = self.premise(lit, premises)?;
                    self.step(Step::Value(premise, self.solver.term(from.max(to)), from.min(to) == TRUE))?
                }
                _ => self.solver.prover.ring(self.solver.term(from), self.solver.term(to))?,
            };
            let is_forward = self.solver.prover.equation(equation)?.0 == self.solver.term(from);
            let equation = if is_forward { equation } else { self.step(Step::Symmetry(equation))? };
            (from, theorem) = (to, self.step(Step::Transitivity(theorem, equation))?);
        }
        known.insert(ends, Ok(theorem));
        Ok(theorem)
    }
}

/// The least integer factors that give each premise its weight, and the constant that the sum then comes to.
fn multipliers(parts: &[(Theorem, Linear, Int, &Int)]) -> (Vec<Int>, Int) {
    let scale = parts.iter().fold(Int::ONE, |scale, (_, _, stride, weight)| {
        let needed = stride / gcd(stride, weight);
        &needed / gcd(&needed, &scale) * scale
    });
    let factors: Vec<Int> = parts.iter().map(|(_, _, stride, weight)| floor(&(&scale * *weight), stride)).collect();
    let total = parts.iter().zip(&factors).map(|(part, factor)| &part.1.constant * factor).sum();
    (factors, total)
}
