//! From a circuit to clauses, and from CaDiCaL's answer to values or a theorem.

use std::rc::Rc;

use proofmark_logic::{Error, Prover, Result, Term, Theorem};
use rustc_hash::FxHashMap;

use crate::circuit::{FALSE, Gate, Lit, Node, literal, simulate};
use crate::sat::{Answer, Clauses, Proof, Search, Source};
use crate::sum::Sum;
use crate::{Assignment, Outcome, Transcript, lemmas};

/// A conflict takes longer in a larger circuit, so it counts once more for each so many variables.
const VARIABLES_PER_CONFLICT: u64 = 8192;

/// Why a clause of the input holds.
#[derive(Clone, Copy)]
enum Reason {
    Fact(Theorem),
    /// It is the clause with this number of this node's gate.
    Gate(usize, usize),
}

/// The terms whose values a model reports.
#[derive(Default)]
pub struct Unknowns {
    pub integers: Vec<(Term, Rc<Sum>)>,
    pub booleans: Vec<(Term, Lit)>,
    /// Whether the circuit says all that the facts do.
    pub faithful: bool,
}

/// Facts as a circuit, and the search for values that satisfy it.
pub struct Problem {
    nodes: Vec<Node>,
    /// The literals that the facts assert, each with its theorem.
    roots: Vec<(Lit, Theorem)>,
    unknowns: Unknowns,
    /// The node of each of CaDiCaL's variables. The first is unused.
    variables: Vec<usize>,
    reasons: Vec<Reason>,
    search: Option<Search>,
}

impl Problem {
    pub(crate) fn new(nodes: Vec<Node>, roots: Vec<(Lit, Theorem)>, unknowns: Unknowns) -> Self {
        Problem { nodes, roots, unknowns, variables: Vec::new(), reasons: Vec::new(), search: None }
    }

    /// Searches for at most this many conflicts, and counts them down. After `Unknown`, it may be called again.
    pub fn solve(&mut self, prover: &mut Prover, conflicts: &mut u64) -> Result<Outcome> {
        if let Some(&(FALSE, absurd)) = self.roots.last() {
            return Ok(Outcome::Refuted(absurd));
        }
        let mut search = self.search.take().unwrap_or_else(|| {
            let clauses = self.clauses();
            prover.extension::<Transcript>().0.iter_mut().for_each(|transcript| transcript.push(clauses.clone()));
            Search::new(&clauses)
        });
        let weight = 1 + self.variables.len() as u64 / VARIABLES_PER_CONFLICT;
        let mut own = *conflicts / weight;
        let answer = search.resume(&mut own);
        *conflicts = own * weight;
        Ok(match answer {
            Answer::Refuted(proof) => {
                drop(search);
                Outcome::Refuted(self.replay(prover, &proof)?)
            }
            Answer::Satisfied(values) => Outcome::Satisfied(self.assignment(values)),
            Answer::Unknown => {
                self.search = Some(search);
                Outcome::Unknown
            }
        })
    }

    /// The clauses of the facts, and of the gates that they depend on.
    fn clauses(&mut self) -> Clauses {
        let (nodes, mut clauses) = (&self.nodes, Clauses::default());
        let mut needed = vec![false; nodes.len()];
        self.roots.iter().for_each(|root| needed[root.0.node()] = true);
        for (index, node) in nodes.iter().enumerate().rev() {
            if needed[index] {
                node.inputs.iter().for_each(|input| needed[input.node()] = true);
            }
        }
        self.variables = (0..nodes.len()).filter(|&node| node == 0 || needed[node]).collect();
        self.reasons.clear();
        let mut numbers = vec![0; nodes.len()];
        self.variables.iter().zip(0..).for_each(|(&node, number)| numbers[node] = number);
        let number = |lit: Lit| if lit.is_negated() { -numbers[lit.node()] } else { numbers[lit.node()] };
        for &index in &self.variables {
            let [a, b, c] = nodes[index].inputs;
            let lits = [a, b, c, Lit::of(index)];
            for (position, clause) in nodes[index].gate.clauses().iter().enumerate() {
                let literal = |&at: &i8| number(lits[usize::from(at.unsigned_abs()) - 1].negate_if(at < 0));
                clauses.0.extend(clause.iter().map(literal).chain([0]));
                self.reasons.push(Reason::Gate(index, position));
            }
        }
        for &(lit, theorem) in &self.roots {
            clauses.0.extend([number(lit), 0]);
            self.reasons.push(Reason::Fact(theorem));
        }
        clauses
    }

    fn assignment(&self, variables: Vec<bool>) -> Assignment {
        let mut values = vec![false; self.nodes.len()];
        self.variables.iter().zip(variables).for_each(|(&node, value)| values[node] = value);
        simulate(&self.nodes, &mut values);
        Assignment {
            integers: self.unknowns.integers.iter().map(|(term, sum)| (*term, sum.value(&values))).collect(),
            booleans: self.unknowns.booleans.iter().map(|(term, lit)| (*term, lit.value(&values))).collect(),
            faithful: self.unknowns.faithful,
        }
    }

    /// One `resolve` for each clause that the empty one rests on.
    fn replay(&self, prover: &mut Prover, proof: &Proof) -> Result<Theorem> {
        let needed = proof.trimmed().ok_or(Error::Other("CaDiCaL's proof has no empty clause".to_owned()))?;
        let fact = |&position: &usize| match proof.clauses[position] {
            Source::Input(input) if let Reason::Fact(fact) = self.reasons[input] => Some(fact),
            _ => None,
        };
        // If all facts share one set of hypotheses, no step has to unite sets.
        let context = prover.resolve(prover.boolean(true), &needed.iter().filter_map(fact).collect::<Vec<_>>())?;
        let mut literals = Vec::new();
        for &node in &self.variables {
            literals.push([self.nodes[node].term, prover.not(self.nodes[node].term)?]);
        }
        let (mut theorems, mut schemas, mut last) =
            (vec![context; proof.clauses.len()], Schemas::new(prover)?, context);
        let (mut clause, mut terms, mut chain) = (Vec::<i32>::new(), Vec::new(), Vec::new());
        for position in needed {
            last = match &proof.clauses[position] {
                Source::Input(input) => match self.reasons[*input] {
                    Reason::Fact(fact) => {
                        let unit = prover.clause(&[prover.conclusion(fact)])?;
                        prover.resolve(unit, &[context, fact])?
                    }
                    Reason::Gate(node, number) => schemas.instance(prover, &self.nodes, node, number)?,
                },
                Source::Derived(span, hints) => {
                    // In one order, clauses share their tails.
                    clause.splice(.., proof.literals[span.clone()].iter().copied());
                    clause.sort_unstable_by_key(|literal| literal.unsigned_abs());
                    let term = |&literal: &i32| literals[literal.unsigned_abs() as usize][usize::from(literal < 0)];
                    terms.splice(.., clause.iter().map(term));
                    chain.splice(.., proof.hints[hints.clone()].iter().map(|&hint| theorems[hint as usize]));
                    let goal = prover.clause(&terms)?;
                    prover.resolve_later(goal, &chain, context)?
                }
            };
            theorems[position] = last;
        }
        Ok(last)
    }
}

/// The clauses of each kind of gate, with variables for the inputs.
struct Schemas {
    variables: [Term; 3],
    known: FxHashMap<(Gate, usize), Theorem>,
}

impl Schemas {
    fn new(prover: &mut Prover) -> Result<Self> {
        Ok(Schemas { variables: lemmas::variables(prover)?, known: FxHashMap::default() })
    }

    fn instance(&mut self, prover: &mut Prover, nodes: &[Node], node: usize, number: usize) -> Result<Theorem> {
        let Node { gate, inputs, .. } = nodes[node];
        let schema = match self.known.get(&(gate, number)) {
            Some(&known) => known,
            None => self.derive(prover, gate, number)?,
        };
        let mut values = Vec::new();
        for (variable, input) in self.variables.into_iter().zip(inputs).take(gate.arity()) {
            values.push((variable, literal(prover, nodes, input)?));
        }
        prover.instantiate(schema, &values)
    }

    fn derive(&mut self, prover: &mut Prover, gate: Gate, number: usize) -> Result<Theorem> {
        let [p, q, r] = self.variables;
        let terms = [p, q, r, gate.formula(prover, [p, q, r])?];
        let literal = |&at: &i8| match terms[usize::from(at.unsigned_abs()) - 1] {
            term if at < 0 => prover.not(term),
            term => Ok(term),
        };
        let literals = gate.clauses()[number].iter().map(literal).collect::<Result<Vec<Term>>>()?;
        let clause = prover.clause(&literals)?;
        let schema = lemmas::by_table(prover, clause)?;
        self.known.insert((gate, number), schema);
        Ok(schema)
    }
}
