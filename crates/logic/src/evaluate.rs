//! Evaluation by definitions: gathers, at the right types, the equations that a term's constants need.

use proofmark_kernel::{Equations, Node, Term, Theorem};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Prover, Result};

/// Evaluates terms of one prover, remembering equations and values from one term to the next.
///
/// A constant `f` is computed by the theorems that the note `equations:f` names, separated by spaces, or else by the
/// theorem `f.def`. Each is `f(patterns) == body`, with free variables.
#[derive(Default)]
pub struct Evaluator {
    opaque: FxHashSet<String>,
    theorems: Vec<Theorem>,
    seen: FxHashSet<Term>,
    prepared: Option<Equations>,
}

impl Evaluator {
    /// An evaluator that leaves calls of the named constants as they are.
    pub fn leaving(opaque: &[&str]) -> Self {
        Self { opaque: opaque.iter().map(|&name| name.to_owned()).collect(), ..Self::default() }
    }

    /// Adds an equation, which is tried before those of definitions.
    pub fn add(&mut self, prover: &mut Prover, equation: Theorem) -> Result<()> {
        self.theorems.insert(0, equation);
        self.prepared = None;
        self.learn(prover, prover.conclusion(equation))
    }

    /// Gathers the equations that a term needs. Learning much at once keeps certificates small.
    pub fn learn(&mut self, prover: &mut Prover, term: Term) -> Result<()> {
        let mut pending = vec![term];
        while let Some(term) = pending.pop() {
            match prover.node(term) {
                _ if !self.seen.insert(term) => {}
                Node::Apply(function, argument) => pending.extend([argument, function]),
                Node::Lambda(_, body) => pending.push(body),
                Node::Constant(..) if prover.as_builtin(term).is_none() => {
                    for equation in self.equations_of(prover, term)? {
                        pending.push(prover.equation(equation)?.1);
                        self.theorems.push(equation);
                        self.prepared = None;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn equations_of(&self, prover: &mut Prover, constant: Term) -> Result<Vec<Theorem>> {
        let name = prover.constant_name(constant).unwrap_or_default();
        let definition = format!("{name}.def");
        let names = match prover.note(&format!("equations:{name}")) {
            _ if self.opaque.contains(name) => String::new(),
            Some(names) => names.to_owned(),
            None if prover.has_theorem(&definition) => definition,
            None => String::new(),
        };
        let at_this_type = |name: &str| {
            let general = prover.theorem(name)?;
            let (head, _) = prover.spine(prover.equation(general)?.0);
            let (pattern, ty, mut types) = (prover.type_of(head), prover.type_of(constant), FxHashMap::default());
            prover.match_type(pattern, ty, &mut types)?;
            let variables = prover.type_variables(vec![pattern])?;
            prover.instantiate_types(
                general,
                &variables.iter().map(|variable| (*variable, types[variable])).collect::<Vec<_>>(),
            )
        };
        names.split_whitespace().map(at_this_type).collect()
    }

    /// Derives `term == value`.
    pub fn evaluate(&mut self, prover: &mut Prover, term: Term) -> Result<Theorem> {
        self.learn(prover, term)?;
        let equations = match self.prepared {
            Some(equations) => equations,
            None => *self.prepared.insert(prover.equations(&self.theorems)?),
        };
        prover.evaluate(equations, term)
    }

    /// The value of a term.
    pub fn value(&mut self, prover: &mut Prover, term: Term) -> Result<Term> {
        let equation = self.evaluate(prover, term)?;
        Ok(prover.equation(equation)?.1)
    }
}
