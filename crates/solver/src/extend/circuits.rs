//! When a goal, or a part of it, goes to the bit level.
//!
//! A goal about words first gets a short search, which is enough for most and gives the smallest proofs. From then
//! on, the search takes turns with a circuit of all the facts. If that circuit can be satisfied only for want of
//! quantifiers or arrays, the search asks smaller ones about the arithmetic literals of its candidate models.

use proofmark_bits::{Assignment, Outcome, Problem, Style};
use proofmark_logic::{Builtin, Int, Prover, Result, Term, Theorem};
use rustc_hash::{FxHashMap, FxHashSet};

use super::finite::{enumerate, reads_array};
use crate::egraph::Node;
use crate::encode::{Addition, Age, Gate, Item};
use crate::knowledge::{Definition, Knowledge, Meaning, Operator, head};
use crate::search::Solver;
use crate::{Failure, Model, Options, Value};

/// The steps before the circuit's first turn: if the options favour it, if there are masks, and otherwise.
/// Arithmetic gives much smaller proofs.
const FAVOURED: u64 = 1_000;
const MASKS: u64 = 20_000;
const ARITHMETIC: u64 = 1_000_000;
/// The size of the definitions through which an operation still counts as part of the goal.
const SHALLOW: u32 = 160;
/// How many steps of the budget pay for a gate, and for a conflict.
pub const GATE: u64 = 20;
pub const CONFLICT: u64 = 100;
/// The greatest measure for which a recursion is unfolded.
const MAX_MEASURE: usize = 4096;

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

/// The circuit of all the facts.
#[derive(Default)]
enum Whole {
    /// It has not been built, or not within the gates allowed so far.
    #[default]
    Unbuilt,
    Running(Box<Problem>),
    /// It settles nothing.
    Spent,
}

#[derive(Default)]
pub struct Circuits {
    operations: Operations,
    /// How many nodes and monomials have been looked at.
    seen: (usize, usize),
    whole: Whole,
    /// The step at which the whole circuit gets its next turn.
    pub turn: Option<u64>,
    /// The steps that its turns have been worth so far. It has a budget of its own, as large as the search's.
    allowed: u64,
    /// The step from which literals are worth a circuit again.
    retry: u64,
    /// The values from the last circuit of literals, while they belong to the candidate model.
    assignment: Option<Assignment>,
}

type Verdict = std::result::Result<Theorem, Failure>;

fn values(assignment: Assignment) -> impl Iterator<Item = (Term, Value)> {
    let integers = assignment.integers.into_iter().map(|(term, value)| (term, Value::Int(value)));
    integers.chain(assignment.booleans.into_iter().map(|(term, value)| (term, Value::Bool(value))))
}

pub fn is_visible(prover: &Prover, options: &Options, function: Term, definition: &Definition) -> bool {
    let is_among = |names: &[String]| names.iter().any(|name| Some(&name[..]) == prover.constant_name(function));
    !is_among(&options.hidden) && (!definition.opaque || is_among(&options.uses))
}

/// The equation from a call to its body, if its definition is visible and unfolding it comes to an end.
pub fn unfold(
    prover: &mut Prover,
    knowledge: &mut Knowledge,
    options: &Options,
    call: Term,
) -> Result<Option<Theorem>> {
    let (function, arguments) = prover.spine(call);
    if let Some(Builtin::Forall | Builtin::Exists) = prover.as_builtin(function) {
        return if reads_array(prover, call)? { Ok(None) } else { enumerate(prover, knowledge, call) };
    }
    let Meaning::Definition(definition) = knowledge.meaning(prover, function)? else { return Ok(None) };
    if arguments.len() != definition.parameters.len() || !is_visible(prover, options, function, &definition) {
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

    /// Notes the operations among the new terms, and plans the circuit's first turn once there is one.
    pub fn watch_operations(&mut self) {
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
        let wait = match met.masks {
            _ if self.options.favours_circuits => FAVOURED,
            true => MASKS,
            false => ARITHMETIC,
        };
        if (met.bitwise || met.products || met.divisions)
            && self.circuits.allowed == 0
            && let turn = self.steps.used + wait
            && self.circuits.turn.is_none_or(|planned| turn < planned)
            && proofmark_bits::is_available(self.prover)
        {
            self.circuits.turn = Some(turn);
        }
    }

    /// Runs the circuit of the facts and the goal's denial for one turn, or for all the rest if the search `is_over`.
    pub fn run_circuit(&mut self, facts: &[Theorem], goal: Term, is_over: bool) -> Result<Option<Verdict>> {
        let (Operations { bitwise, masks, products, .. }, used) = (self.circuits.operations, self.steps.used);
        // Without either, the search is complete, and so is its model.
        let is_decided = is_over && !bitwise && !products && !self.steps.exhausted();
        if is_decided || self.circuits.turn.take_if(|&mut turn| is_over || turn <= used).is_none() {
            return Ok(None);
        }
        // Algebra may show at once what a multiplier's clauses never do, and arithmetic alone suits the search.
        let share = match (masks || self.options.favours_circuits, products) {
            _ if is_over => u64::MAX,
            (true, false) => u64::MAX,
            (true, true) => 40 * used.max(MASKS),
            (false, _) => used,
        };
        let share = share.min(self.options.steps);
        let mut conflicts = (share - std::mem::replace(&mut self.circuits.allowed, share).min(share)) / CONFLICT;
        let problem = match std::mem::take(&mut self.circuits.whole) {
            Whole::Running(problem) => Some(problem),
            _ => self.whole_circuit(facts, goal, share / GATE)?.map(Box::new),
        };
        let outcome = problem.map(|mut problem| (problem.solve(self.prover, &mut conflicts), problem));
        self.circuits.whole = match outcome {
            Some((Ok(Outcome::Refuted(absurd)), _)) => {
                return Ok(Some(Ok(self.prover.by_contradiction(goal, absurd)?)));
            }
            Some((Ok(Outcome::Satisfied(assignment)), _))
                if assignment.faithful && self.options.uses.is_empty() && self.options.lemmas.is_empty() =>
            {
                let model = Model { values: values(assignment).collect(), ..Model::default() };
                return Ok(Some(Err(Failure::Open(model))));
            }
            Some((Err(error), _)) => return Err(error),
            Some((Ok(Outcome::Unknown), problem)) if share < self.options.steps => Whole::Running(problem),
            None if share < self.options.steps => Whole::Unbuilt,
            _ => Whole::Spent,
        };
        self.circuits.turn = (!matches!(self.circuits.whole, Whole::Spent)).then_some(3 * used);
        Ok(None)
    }

    fn whole_circuit(&mut self, facts: &[Theorem], goal: Term, mut gates: u64) -> Result<Option<Problem>> {
        let denial = self.prover.not(goal)?;
        let mut all = [facts, &[self.prover.assume(denial)?]].concat();
        for fact in &mut all {
            if let Some(simpler) = self.knowledge.simplify(self.prover, self.prover.conclusion(*fact))? {
                *fact = self.prover.transport(simpler, *fact)?;
            }
        }
        self.circuit(&all, &mut gates)
    }

    fn circuit(&mut self, facts: &[Theorem], gates: &mut u64) -> Result<Option<Problem>> {
        let mut unfold = |prover: &mut Prover, term| unfold(prover, self.knowledge, self.options, term);
        proofmark_bits::encode(self.prover, facts, Style::Connected, &mut unfold, gates)
    }

    /// Queues a lemma if a circuit refutes the arithmetic of the candidate model, and says whether it does.
    /// Unless this is the `last` chance, a circuit that can be satisfied is not followed by another for a while.
    pub fn refine_by_circuit(&mut self, last: bool) -> Result<bool> {
        self.circuits.assignment = None;
        let is_due = matches!(self.circuits.whole, Whole::Spent) && (last || self.steps.used >= self.circuits.retry);
        if !is_due || !self.circuits.operations.bitwise || self.steps.exhausted() {
            return Ok(false);
        }
        let literals = self.arithmetic_literals()?;
        let facts = literals.iter().map(|&literal| self.prover.assume(literal)).collect::<Result<Vec<_>>>()?;
        // A multiplier would use up all that it is given, while algebra may still find a way.
        let share =
            (self.steps.limit - self.steps.used) / if self.circuits.operations.products && !last { 32 } else { 2 };
        let (mut gates, mut conflicts) = (share / GATE, share / CONFLICT);
        let outcome = match self.circuit(&facts, &mut gates)? {
            Some(mut problem) => problem.solve(self.prover, &mut conflicts)?,
            None => Outcome::Unknown,
        };
        self.steps.used += 2 * share - GATE * gates - CONFLICT * conflicts;
        let Outcome::Refuted(mut lemma) = outcome else {
            self.circuits.retry = 2 * self.steps.used;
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
