//! Finds values for the variables of two statements that make them the same.

use proofmark_logic::{Node, Result, Term, Theorem};
use rustc_hash::FxHashSet;

use crate::logic::Logic;

#[derive(Clone, Default)]
pub(super) struct Unifier {
    /// The variables that may yet get a value.
    open: FxHashSet<Term>,
    /// No value mentions a variable that has one.
    values: Vec<(Term, Term)>,
}

impl Unifier {
    /// Lets some more variables get values.
    pub fn allow(&mut self, variables: &[Term]) {
        self.open.extend(variables);
    }

    pub fn is_open(&self, variable: Term) -> bool {
        self.open.contains(&variable)
    }

    /// Whether a variable that was open in an earlier state of this unifier has a value now.
    pub fn has_narrowed(&self, earlier: &Self) -> bool {
        !earlier.open.is_subset(&self.open)
    }

    pub fn term(&self, logic: &mut Logic, term: Term) -> Result<Term> {
        logic.replaced(term, &self.values)
    }

    pub fn theorem(&self, logic: &mut Logic, theorem: Theorem) -> Result<Theorem> {
        // A certificate spells each value that is given, so only those go in that matter.
        let mut free = FxHashSet::default();
        for term in [&[logic.conclusion(theorem)], logic.hypotheses(theorem)].concat() {
            free.extend(logic.free_variables(term)?);
        }
        let values: Vec<(Term, Term)> = self.values.iter().copied().filter(|pair| free.contains(&pair.0)).collect();
        logic.instantiate(theorem, &values)
    }

    /// Makes two terms the same if that can be done, and otherwise changes nothing.
    /// Of two open variables, the one on the left gets the other for its value.
    pub fn unify(&mut self, logic: &mut Logic, left: Term, right: Term) -> Result<bool> {
        let (mut next, mut pending, mut seen) = (self.clone(), vec![(left, right)], FxHashSet::default());
        while let Some(pair) = pending.pop() {
            let (left, right) = (next.value(pair.0), next.value(pair.1));
            let is_same = match (logic.node(left), logic.node(right)) {
                _ if left == right || !seen.insert((left, right)) => true,
                _ if logic.type_of(left) != logic.type_of(right) => false,
                _ if next.is_open(left) => next.bind(logic, left, right)?,
                _ if next.is_open(right) => next.bind(logic, right, left)?,
                (Node::Apply(f, x), Node::Apply(g, y)) => {
                    pending.extend([(x, y), (f, g)]);
                    true
                }
                (Node::Lambda(_, x), Node::Lambda(_, y)) => {
                    pending.push((x, y));
                    true
                }
                _ => false,
            };
            if !is_same {
                return Ok(false);
            }
        }
        *self = next;
        Ok(true)
    }

    /// The position of the first candidate that can be made the same as `term`, which it then is.
    pub fn choose(&mut self, logic: &mut Logic, term: Term, candidates: &[Term]) -> Result<Option<usize>> {
        for (position, &candidate) in candidates.iter().enumerate() {
            if self.unify(logic, term, candidate)? {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    fn value(&self, term: Term) -> Term {
        self.values.iter().find(|pair| pair.0 == term).map_or(term, |pair| pair.1)
    }

    fn bind(&mut self, logic: &mut Logic, variable: Term, term: Term) -> Result<bool> {
        if logic.is_loose(term) {
            return Ok(false);
        }
        let value = self.term(logic, term)?;
        if logic.occurs(variable, value)? {
            return Ok(false);
        }
        for (_, earlier) in &mut self.values {
            *earlier = logic.replaced(*earlier, &[(variable, value)])?;
        }
        self.open.remove(&variable);
        self.values.push((variable, value));
        Ok(true)
    }
}
