//! From the circuit to clauses, and from the part of CaDiCaL's proof that is needed to a theorem.

use proofmark_logic::{Error, Result, Term, Theorem};
use rustc_hash::FxHashMap;

use crate::blaster::Blaster;
use crate::circuit::{FALSE, Gate, Lit};
use crate::sat::{Answer, Clauses, Proof, Source};
use crate::{Outcome, Transcript};

/// Why a clause of the input holds.
#[derive(Clone, Copy)]
enum Reason {
    Fact(Theorem),
    /// It is the clause with this number of this node's gate.
    Gate(usize, usize),
}

/// The clauses of the gates that the facts depend on.
#[derive(Default)]
struct Problem {
    clauses: Clauses,
    reasons: Vec<Reason>,
    /// The node of each variable. The first is unused.
    nodes: Vec<usize>,
}

impl Blaster<'_> {
    pub fn solve(&mut self, conflicts: &mut u64) -> Result<Outcome> {
        if let Some(&(FALSE, absurd)) = self.roots.last() {
            return Ok(Outcome::Refuted(absurd));
        }
        let problem = self.problem();
        if let Transcript(Some(transcript)) = self.prover().extension() {
            transcript.push(problem.clauses.clone());
        }
        Ok(match problem.clauses.solve(conflicts) {
            Answer::Refuted(proof) => Outcome::Refuted(self.replay(&problem, &proof)?),
            Answer::Satisfied(variables) => {
                let mut values = vec![false; self.circuit.nodes.len()];
                problem.nodes.iter().zip(variables).for_each(|(&node, value)| values[node] = value);
                self.circuit.simulate(&mut values);
                Outcome::Satisfied(self.assignment(&values))
            }
            Answer::Unknown => Outcome::Unknown,
        })
    }

    fn problem(&self) -> Problem {
        let nodes = &self.circuit.nodes;
        let mut needed = vec![false; nodes.len()];
        self.roots.iter().for_each(|root| needed[root.0.node()] = true);
        for (index, node) in nodes.iter().enumerate().rev() {
            if needed[index] {
                node.inputs.iter().for_each(|input| needed[input.node()] = true);
            }
        }
        let mut problem = Problem::default();
        problem.nodes.extend((0..nodes.len()).filter(|&node| node == 0 || needed[node]));
        let mut variables = vec![0; nodes.len()];
        problem.nodes.iter().zip(0..).for_each(|(&node, variable)| variables[node] = variable);
        let number = |lit: Lit| if lit.is_negated() { -variables[lit.node()] } else { variables[lit.node()] };
        for &index in &problem.nodes {
            let [a, b, c] = nodes[index].inputs;
            let lits = [a, b, c, Lit::of(index)];
            for (position, clause) in nodes[index].gate.clauses().iter().enumerate() {
                let literal = |&at: &i8| number(lits[usize::from(at.unsigned_abs()) - 1].negate_if(at < 0));
                problem.clauses.0.extend(clause.iter().map(literal).chain([0]));
                problem.reasons.push(Reason::Gate(index, position));
            }
        }
        for &(lit, theorem) in &self.roots {
            problem.clauses.0.extend([number(lit), 0]);
            problem.reasons.push(Reason::Fact(theorem));
        }
        problem
    }

    fn replay(&mut self, problem: &Problem, proof: &Proof) -> Result<Theorem> {
        let last = proof.empty.ok_or(Error::Other("CaDiCaL's proof has no empty clause".to_owned()))?;
        let needed = trim(proof, last);
        let fact = |position: &usize| match proof.clauses[*position] {
            Source::Input(input) if let Reason::Fact(fact) = problem.reasons[input] => Some(fact),
            _ => None,
        };
        // If all facts share one set of hypotheses, no step has to unite sets.
        let (facts, truth) = (needed.iter().filter_map(fact).collect::<Vec<_>>(), self.kernel().boolean(true));
        let context = self.prover().resolve(truth, &facts)?;
        let mut literals = Vec::new();
        for &node in &problem.nodes {
            literals.push([self.circuit.term(Lit::of(node))?, self.circuit.term(!Lit::of(node))?]);
        }
        let (mut theorems, mut schemas) = (vec![context; last + 1], FxHashMap::default());
        let (mut clause, mut terms, mut chain) = (Vec::<i32>::new(), Vec::new(), Vec::new());
        for position in needed {
            theorems[position] = match &proof.clauses[position] {
                Source::Input(input) => match problem.reasons[*input] {
                    Reason::Fact(fact) => {
                        let unit = self.circuit.prover.clause(&[self.kernel().conclusion(fact)])?;
                        self.prover().resolve(unit, &[context, fact])?
                    }
                    Reason::Gate(node, number) => self.gate_clause(node, number, &mut schemas)?,
                },
                Source::Derived(span, hints) => {
                    // In one order, clauses share their tails.
                    clause.splice(.., proof.literals[span.clone()].iter().copied());
                    clause.sort_unstable_by_key(|literal| literal.unsigned_abs());
                    let term = |&literal: &i32| literals[literal.unsigned_abs() as usize][usize::from(literal < 0)];
                    terms.splice(.., clause.iter().map(term));
                    chain.splice(.., proof.hints[hints.clone()].iter().map(|&hint| theorems[hint as usize]));
                    let goal = self.prover().clause(&terms)?;
                    self.prover().resolve(goal, &chain)?
                }
            };
        }
        Ok(theorems[last])
    }

    fn gate_clause(
        &mut self,
        node: usize,
        number: usize,
        schemas: &mut FxHashMap<(Gate, usize), Theorem>,
    ) -> Result<Theorem> {
        let (gate, inputs) = (self.circuit.nodes[node].gate, self.circuit.nodes[node].inputs);
        let schema = match schemas.get(&(gate, number)) {
            Some(&known) => known,
            None => self.schema(gate, number)?,
        };
        schemas.insert((gate, number), schema);
        let mut values = Vec::new();
        for (variable, input) in self.variables.into_iter().zip(inputs).take(gate.arity()) {
            values.push((variable, self.circuit.term(input)?));
        }
        self.prover().instantiate(schema, &values)
    }

    /// A clause of a gate, with variables for the inputs.
    fn schema(&mut self, gate: Gate, number: usize) -> Result<Theorem> {
        let ([p, q, r], prover) = (self.variables, self.prover());
        let terms = [p, q, r, gate.formula(prover, [p, q, r])?];
        let literal = |&at: &i8| match terms[usize::from(at.unsigned_abs()) - 1] {
            term if at < 0 => prover.not(term),
            term => Ok(term),
        };
        let literals = gate.clauses()[number].iter().map(literal).collect::<Result<Vec<Term>>>()?;
        let clause = prover.clause(&literals)?;
        self.by_table(clause)
    }
}

/// The positions of the clauses that the one at `last` rests on, in order.
fn trim(proof: &Proof, last: usize) -> Vec<usize> {
    let mut needed = vec![false; last + 1];
    needed[last] = true;
    for position in (0..=last).rev() {
        if let (true, Source::Derived(_, hints)) = (needed[position], &proof.clauses[position]) {
            proof.hints[hints.clone()].iter().for_each(|&hint| needed[hint as usize] = true);
        }
    }
    (0..=last).filter(|&position| needed[position]).collect()
}
