//! When a goal, or a part of it, goes to the bit level.
//!
//! A goal about words first gets a short search, which is enough for most and gives the smallest proofs. Then its
//! facts go to a circuit whole. If that is not enough, as with quantifiers or arrays, the search runs in full and
//! asks a circuit about the arithmetic literals of its candidate models.

use proofmark_bits::{Assignment, Budget, Outcome};
use proofmark_logic::{Builtin, Int, Prover, Result, Term, Theorem};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::egraph::Node;
use crate::encode::{Addition, Age, Gate, Item};
use crate::knowledge::{Knowledge, Meaning, Operator, head};
use crate::search::Solver;
use crate::{Failure, Model, Options, Value};

/// The steps of the short search, with bit operations and without. Arithmetic gives much smaller proofs.
const FIRST_TRY: u64 = 20_000;
const FIRST_TRY_ARITHMETIC: u64 = 1_000_000;
/// The size of the definitions through which an operation still counts as part of the goal.
const SHALLOW: u32 = 160;
/// How many steps of the budget pay for a gate, and for a conflict.
const GATE: u64 = 8;
const CONFLICT: u64 = 40;
/// What circuits get before the full search, where that is as likely to succeed.
const MODEST: Budget = Budget { gates: 30_000, conflicts: 1_000 };
/// The greatest measure for which a recursion is unfolded.
const MAX_MEASURE: usize = 4096;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stage {
    /// The library has no lemmas for circuits yet.
    #[default]
    Off,
    FirstTry,
    Full,
}

/// The operations that a search has met.
#[derive(Clone, Copy, Default)]
struct Operations {
    /// `&`, or a power with an unknown exponent.
    bitwise: bool,
    /// `&`, or a shift to the right by an unknown count.
    masks: bool,
    products: bool,
    divisions: bool,
}

#[derive(Default)]
pub struct Circuits {
    stage: Stage,
    operations: Operations,
    /// How many nodes and monomials have been looked at.
    seen: (usize, usize),
    /// The step from which literals are worth a circuit again.
    next: u64,
    /// The values from the last circuit, while they belong to the candidate model.
    assignment: Option<Assignment>,
}

fn budget(steps: u64) -> Budget {
    Budget { gates: steps / GATE, conflicts: steps / CONFLICT }
}

/// Proves a goal by search and by circuits, in turn.
pub fn prove(
    prover: &mut Prover,
    knowledge: &mut Knowledge,
    facts: &[Theorem],
    goal: Term,
    options: &Options,
) -> std::result::Result<Theorem, Failure> {
    let search = |prover: &mut Prover, knowledge: &mut Knowledge, stage| {
        let mut solver = Solver::new(prover, knowledge, options);
        solver.circuits.stage = stage;
        (solver.prove(facts, goal), solver.circuits.operations)
    };
    let stage = if proofmark_bits::is_available(prover) { Stage::FirstTry } else { Stage::Off };
    let (result, operations) = search(prover, knowledge, stage);
    let Operations { bitwise, products, divisions, .. } = operations;
    match result {
        Err(Failure::Open(_)) if bitwise || products => {}
        Err(Failure::OutOfSteps { .. }) if bitwise || products || divisions => {}
        _ => return result,
    }
    let full = budget(options.steps);
    let is_modest = (products || !bitwise) && full.conflicts > MODEST.conflicts;
    let outcome = whole(prover, knowledge, facts, goal, options, if is_modest { MODEST } else { full })?;
    let is_unfinished = is_modest && matches!(outcome, Outcome::Unknown);
    if let Some(verdict) = verdict(prover, goal, outcome) {
        return verdict;
    }
    match search(prover, knowledge, Stage::Full).0 {
        Err(failure @ (Failure::Open(_) | Failure::OutOfSteps { .. })) if is_unfinished => {
            let outcome = whole(prover, knowledge, facts, goal, options, full)?;
            verdict(prover, goal, outcome).unwrap_or(Err(failure))
        }
        result => result,
    }
}

fn verdict(prover: &mut Prover, goal: Term, outcome: Outcome) -> Option<std::result::Result<Theorem, Failure>> {
    match outcome {
        Outcome::Refuted(absurd) => Some(prover.by_contradiction(goal, absurd).map_err(Failure::Error)),
        Outcome::Satisfied(assignment) if assignment.faithful => {
            Some(Err(Failure::Open(Model { values: values(assignment).collect(), ..Model::default() })))
        }
        _ => None,
    }
}

fn values(assignment: Assignment) -> impl Iterator<Item = (Term, Value)> {
    let integers = assignment.integers.into_iter().map(|(term, value)| (term, Value::Int(value)));
    integers.chain(assignment.booleans.into_iter().map(|(term, value)| (term, Value::Bool(value))))
}

/// Gives the facts and the denial of the goal to a circuit.
fn whole(
    prover: &mut Prover,
    knowledge: &mut Knowledge,
    facts: &[Theorem],
    goal: Term,
    options: &Options,
    mut budget: Budget,
) -> Result<Outcome> {
    let denial = prover.not(goal)?;
    let mut all = [facts, &[prover.assume(denial)?]].concat();
    for fact in &mut all {
        if let Some(simpler) = knowledge.simplify(prover, prover.conclusion(*fact))? {
            *fact = prover.transport(simpler, *fact)?;
        }
    }
    let mut unfold = |prover: &mut Prover, term| unfold(prover, knowledge, options, term);
    let mut outcome = proofmark_bits::refute(prover, &all, &mut unfold, &mut budget)?;
    if let Outcome::Satisfied(assignment) = &mut outcome {
        assignment.faithful &= options.uses.is_empty() && options.lemmas.is_empty();
    }
    Ok(outcome)
}

/// The equation from a call to its body, if its definition is visible and unfolding it comes to an end.
fn unfold(prover: &mut Prover, knowledge: &mut Knowledge, options: &Options, call: Term) -> Result<Option<Theorem>> {
    let (function, arguments) = prover.spine(call);
    let Meaning::Definition(definition) = knowledge.meaning(prover, function)? else { return Ok(None) };
    let is_among = |names: &[String]| names.iter().any(|name| Some(&name[..]) == prover.constant_name(function));
    let is_visible = !is_among(&options.hidden) && (!definition.opaque || is_among(&options.uses));
    if arguments.len() != definition.parameters.len() || !is_visible {
        return Ok(None);
    } else if let Some(position) = definition.structural {
        if knowledge.constructor(prover, arguments[position])?.is_none() {
            return Ok(None);
        }
    } else if definition.recursive {
        let Some(mut measure) = definition.measure.map(|measure| [measure]) else { return Ok(None) };
        prover.substitute(&mut measure, &definition.pairs(&arguments))?;
        let measure = knowledge.simplest(prover, measure[0])?;
        if prover.as_integer(measure).is_none_or(|value| *value < Int::ZERO || *value > Int::from(MAX_MEASURE)) {
            return Ok(None);
        }
    }
    let equation = definition.unfold(prover, &arguments)?;
    let simpler = knowledge.simplify(prover, prover.equation(equation)?.1)?;
    simpler.map_or(Ok(equation), |simpler| prover.transitivity(equation, simpler)).map(Some)
}

impl Solver<'_> {
    fn operator(&self, node: Node) -> Option<Operator> {
        match &self.encoding.nodes[node].meaning {
            Meaning::Definition(definition) => definition.operator,
            _ => None,
        }
    }

    fn is_division(&self, node: Node) -> bool {
        matches!(self.prover.as_builtin(self.encoding.nodes[node].head), Some(Builtin::Divide | Builtin::Remainder))
    }

    fn is_shift(&self, node: Node) -> bool {
        let divisor = self.theories.graph.application(node).filter(|_| self.encoding.nodes[node].arguments == 2);
        self.is_division(node) && divisor.is_some_and(|(_, divisor)| self.operator(divisor) == Some(Operator::Pow))
    }

    /// Notes the operations among the new terms, and cuts the first search short once there is one.
    pub fn watch_operations(&mut self) {
        if self.circuits.stage == Stage::Off {
            return;
        }
        let (mut met, (nodes, monomials)) = (self.circuits.operations, self.circuits.seen);
        // What lies deep in the definitions is seldom what the goal is about.
        for node in (nodes..self.encoding.nodes.len()).filter(|&node| self.encoding.nodes[node].age.weight < SHALLOW) {
            met.bitwise |= matches!(self.operator(node), Some(Operator::And | Operator::Pow));
            met.masks |= self.operator(node) == Some(Operator::And) || self.is_shift(node);
            met.divisions |= self.is_division(node);
        }
        // A product with a power is a shift.
        let is_plain = |&&factor: &&Node| self.operator(factor) != Some(Operator::Pow);
        let mut products = self.encoding.monomials[monomials..].iter().flatten();
        let is_shallow = |&factor: &Node| self.encoding.nodes[factor].age.weight < SHALLOW;
        met.products |= products.any(|product| {
            product.factors.iter().filter(is_plain).count() > 1 && product.factors.iter().all(is_shallow)
        });
        self.circuits.operations = met;
        self.circuits.seen = (self.encoding.nodes.len(), self.encoding.monomials.len());
        if self.circuits.stage == Stage::FirstTry && (met.bitwise || met.products || met.divisions) {
            let allowance = if met.masks { FIRST_TRY } else { FIRST_TRY_ARITHMETIC };
            self.steps.limit = self.steps.limit.min(self.steps.used + allowance);
        }
    }

    /// Queues a lemma if a circuit refutes the arithmetic of the candidate model, and says whether it does.
    /// Unless this is the `last` chance, a circuit that can be satisfied is not followed by another for a while.
    pub fn refine_by_circuit(&mut self, last: bool) -> Result<bool> {
        let Circuits { stage, operations, next, .. } = self.circuits;
        self.circuits.assignment = None;
        if stage != Stage::Full || !operations.bitwise || self.steps.exhausted() || !last && self.steps.used < next {
            return Ok(false);
        }
        let literals = self.arithmetic_literals()?;
        let facts = literals.iter().map(|&literal| self.prover.assume(literal)).collect::<Result<Vec<_>>>()?;
        let (before, options) = (budget((self.steps.limit - self.steps.used) / 2), self.options);
        let (knowledge, mut left) = (&mut *self.knowledge, before);
        let mut unfold = |prover: &mut Prover, term| unfold(prover, knowledge, options, term);
        let outcome = proofmark_bits::refute(self.prover, &facts, &mut unfold, &mut left)?;
        self.steps.used += GATE * (before.gates - left.gates) + CONFLICT * (before.conflicts - left.conflicts);
        let Outcome::Refuted(mut lemma) = outcome else {
            self.circuits.next = 2 * self.steps.used;
            self.circuits.assignment = if let Outcome::Satisfied(values) = outcome { Some(values) } else { None };
            return Ok(false);
        };
        for literal in literals {
            if self.prover.hypotheses(lemma).contains(&literal) {
                lemma = self.prover.discharge(literal, lemma)?;
            }
        }
        self.queue.push_back((None, Age::default(), Addition::Fact(lemma)));
        Ok(true)
    }

    /// The comparisons that matter to the candidate model, and the equations between its integer calls. What the
    /// search has added about the operators themselves is left out: a circuit knows better.
    fn arithmetic_literals(&mut self) -> Result<Vec<Term>> {
        let (mut pending, mut seen) = (self.encoding.roots.iter().rev().copied().collect::<Vec<_>>(), Seen::default());
        let (mut literals, mut firsts) = (Vec::new(), FxHashMap::default());
        while let Some(item) = pending.pop() {
            match item {
                Item::Lit(lit) if seen.variables.insert(lit.var().index()) => {
                    let lit = lit.is(self.sat.holds(lit));
                    self.parts_of_lit(lit, &mut pending);
                    let (term, gate) = (self.formula(lit.var()).term, &self.formula(lit.var()).gate);
                    let is_integer = |node: Node| self.encoding.nodes[node].form.is_some();
                    if matches!(gate, Gate::Comparison(_)) || matches!(*gate, Gate::Equation(a, _) if is_integer(a)) {
                        literals.push(if lit.positive() { term } else { self.prover.not(term)? });
                    }
                }
                Item::Node(node) if seen.nodes.insert(node) => {
                    let (start, term) = (pending.len(), self.term(node));
                    self.parts_of_node(node, &mut pending);
                    if self.is_division(node)
                        || matches!(self.operator(node), Some(Operator::And | Operator::OrXor | Operator::Pow))
                    {
                        pending.drain(start..start + self.encoding.nodes[node].owned.len());
                    } else if self.encoding.nodes[node].form.is_some()
                        && self.prover.as_builtin(head(self.prover, term).0).is_none()
                    {
                        let first = *firsts.entry(self.theories.graph.root(node)).or_insert(term);
                        literals.extend((first != term).then(|| self.prover.equals(term, first)).transpose()?);
                    }
                }
                Item::Product(unknown) => pending.extend(self.factors(unknown).iter().copied().map(Item::Node)),
                _ => {}
            }
        }
        Ok(literals)
    }

    /// Replaces values of a model by those of the last circuit, which respect the bit operations.
    pub fn correct_model(&mut self, mut model: Model) -> Model {
        let mut corrections: FxHashMap<Term, Value> =
            self.circuits.assignment.take().into_iter().flat_map(values).collect();
        for (term, value) in &mut model.values {
            if let Some(correct) = corrections.remove(term) {
                *value = correct;
            }
        }
        model
    }
}

#[derive(Default)]
struct Seen {
    variables: FxHashSet<usize>,
    nodes: FxHashSet<Node>,
}
