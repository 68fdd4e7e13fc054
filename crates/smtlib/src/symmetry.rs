//! Finite-model problems, in which the constants that name the domain can be permuted at will.
//!
//! Without loss of generality, a term then takes one of the values named so far, or the next one. The refutation under
//! that assumption is turned into one for each other value by swapping two constants in its theorem.

use std::collections::{BTreeMap, BTreeSet};

use proofmark_logic::{Builtin, Node, Prover, Result, Shape, Term, Theorem};
use proofmark_solver::{Failure, Options, prove};
use rustc_hash::FxHashMap;

type Proof = std::result::Result<Theorem, Failure>;

/// A term, and the fact that it equals one of the constants.
#[derive(Clone, Copy)]
struct Choice {
    term: Term,
    fact: Theorem,
}

/// The assumption that a choice falls on a constant that earlier ones mention, or else on `next`.
struct Assumption {
    choice: Choice,
    formula: Term,
    next: Term,
    /// The constants that it rules out.
    others: Vec<Term>,
}

pub struct Symmetry {
    normal: Normal,
    /// The conjuncts of the facts, by their normal form.
    conjuncts: FxHashMap<usize, Theorem>,
    /// The conjuncts by their own statement, and the permuted formulas that have been derived from them.
    derived: FxHashMap<Term, Theorem>,
    assumptions: Vec<Assumption>,
}

impl Symmetry {
    /// The symmetry of the facts' most common domain, if they have it.
    pub fn find(prover: &mut Prover, facts: &[Theorem]) -> Result<Option<Symmetry>> {
        let mut parts = facts.iter().flat_map(|&fact| operands(prover, Builtin::And, prover.conclusion(fact)));
        if !parts.any(|part| as_choice(prover, part).is_some()) {
            return Ok(None);
        }
        let (normal, conjuncts, derived, assumptions) = Default::default();
        let mut this = Symmetry { normal, conjuncts, derived, assumptions };
        let (mut pending, mut domains) = (facts.to_vec(), BTreeMap::<BTreeSet<Term>, Vec<Choice>>::new());
        pending.reverse();
        while let Some(fact) = pending.pop() {
            let statement = prover.conclusion(fact);
            if this.derived.insert(statement, fact).is_some() {
                continue;
            } else if prover.arguments::<2>(Builtin::And, statement).is_some() {
                pending.extend([prover.right_conjunct(fact)?, prover.left_conjunct(fact)?]);
            } else {
                this.conjuncts.insert(this.normal.of(prover, statement), fact);
                if let Some((term, domain)) = as_choice(prover, statement) {
                    domains.entry(domain).or_default().push(Choice { term, fact });
                }
            }
        }
        let Some((domain, choices)) = domains.into_iter().max_by_key(|entry| entry.1.len()) else { return Ok(None) };
        let domain = Vec::from_iter(domain);
        // A swap and a rotation generate every permutation.
        let rotation: Vec<_> = domain.iter().copied().zip(domain.iter().copied().cycle().skip(1)).collect();
        for permutation in [&[(domain[0], domain[1]), (domain[1], domain[0])], &rotation[..]] {
            let mut images: Vec<Term> = facts.iter().map(|&fact| prover.conclusion(fact)).collect();
            prover.substitute(&mut images, permutation)?;
            let mut parts = images.iter().flat_map(|&image| operands(prover, Builtin::And, image));
            if !parts.all(|part| this.conjuncts.contains_key(&this.normal.of(prover, part))) {
                return Ok(None);
            }
        }
        this.plan(prover, domain, &choices)?;
        Ok((!this.assumptions.is_empty()).then_some(this))
    }

    /// Restricts one choice after the other, each time the one that mentions the fewest constants that are `free`.
    fn plan(&mut self, prover: &mut Prover, mut free: Vec<Term>, choices: &[Choice]) -> Result<()> {
        let with_variables = |&choice: &Choice| Ok((choice, prover.free_variables(choice.term)?));
        let (mut choices, mut named) = (choices.iter().map(with_variables).collect::<Result<Vec<_>>>()?, Vec::new());
        loop {
            let cost = |variables: &[Term]| variables.iter().filter(|variable| free.contains(variable)).count();
            let Some(best) = (0..choices.len()).min_by_key(|&at| cost(&choices[at].1)) else { return Ok(()) };
            let (choice, variables) = choices.remove(best);
            named.extend(free.extract_if(.., |constant| variables.contains(constant)));
            if free.len() < 2 {
                return Ok(());
            }
            let next = free.remove(0);
            let mut formula = prover.equals(choice.term, next)?;
            for &constant in &named {
                let case = prover.equals(choice.term, constant)?;
                formula = prover.build(Builtin::Or, &[case, formula])?;
            }
            named.push(next);
            self.assumptions.push(Assumption { choice, formula, next, others: free.clone() });
        }
    }

    /// Derives `false` from the facts.
    pub fn refute(mut self, prover: &mut Prover, facts: &[Theorem], options: &Options) -> Proof {
        let (mut all, goal) = (facts.to_vec(), prover.boolean(false));
        for assumption in &self.assumptions {
            all.push(prover.assume(assumption.formula)?);
        }
        let mut absurd = prove(prover, &all, goal, options)?;
        while let Some(Assumption { choice, formula, next, others }) = self.assumptions.pop() {
            if !prover.hypotheses(absurd).contains(&formula) {
                continue;
            }
            let denial = prover.not_intro(formula, absurd)?;
            let mut cases = vec![choice.fact, denial];
            for other in others {
                // The earlier assumptions mention neither constant, so only the facts change.
                let mut case = prover.instantiate(denial, &[(next, other), (other, next)])?;
                for hypothesis in prover.hypotheses(case).to_vec() {
                    if self.assumptions.iter().all(|earlier| earlier.formula != hypothesis)
                        && facts.iter().all(|&fact| prover.conclusion(fact) != hypothesis)
                    {
                        let lemma = self.derive(prover, hypothesis)?;
                        case = prover.cut(lemma, case)?;
                    }
                }
                cases.push(case);
            }
            absurd = prove(prover, &cases, goal, &Options::default())?;
        }
        Ok(absurd)
    }

    /// Derives a permuted fact from the facts.
    fn derive(&mut self, prover: &mut Prover, formula: Term) -> Proof {
        if let Some(&known) = self.derived.get(&formula) {
            return Ok(known);
        }
        let theorem = if let Some([left, right]) = prover.arguments(Builtin::And, formula) {
            let (left, right) = (self.derive(prover, left)?, self.derive(prover, right)?);
            prover.conjoin(left, right)?
        } else {
            let twin = self.conjuncts.get(&self.normal.of(prover, formula));
            prove(prover, twin.copied().as_slice(), formula, &Options::default())?
        };
        self.derived.insert(formula, theorem);
        Ok(theorem)
    }
}

/// The distinct leaves of a tree of one connective, from left to right.
fn operands(prover: &Prover, connective: Builtin, term: Term) -> Vec<Term> {
    let (mut pending, mut seen, mut leaves) = (vec![term], rustc_hash::FxHashSet::default(), Vec::new());
    while let Some(term) = pending.pop() {
        match prover.arguments(connective, term) {
            _ if !seen.insert(term) => {}
            Some([left, right]) => pending.extend([right, left]),
            None => leaves.push(term),
        }
    }
    leaves
}

/// The term and the constants of a formula `t == c1 || t == c2 || t == c3 ...` about a declared sort.
fn as_choice(prover: &Prover, formula: Term) -> Option<(Term, BTreeSet<Term>)> {
    let cases = operands(prover, Builtin::Or, formula).into_iter().map(|case| prover.arguments(Builtin::Equals, case));
    let cases: Vec<[Term; 2]> = cases.collect::<Option<_>>()?;
    let term = cases[0].into_iter().find(|side| cases.iter().all(|case| case.contains(side)))?;
    let domain: BTreeSet<Term> = cases.iter().map(|&[a, b]| if a == term { b } else { a }).collect();
    let is_constant = |&constant: &Term| constant != term && matches!(prover.node(constant), Node::Free(..));
    let is_declared = matches!(prover.shape(prover.type_of(term)), Shape::Variable(_));
    (is_declared && domain.len() > 2 && domain.iter().all(is_constant)).then_some((term, domain))
}

/// Numbers terms so that the order and the grouping of the operands of `&&`, `||` and `==` do not matter.
#[derive(Default)]
struct Normal {
    by_term: FxHashMap<Term, usize>,
    by_parts: FxHashMap<(Term, Vec<usize>), usize>,
}

impl Normal {
    fn of(&mut self, prover: &Prover, term: Term) -> usize {
        if let Some(&known) = self.by_term.get(&term) {
            return known;
        }
        let (head, mut arguments) = prover.spine(term);
        let builtin = prover.as_builtin(head);
        if let Some(connective @ (Builtin::And | Builtin::Or)) = builtin {
            arguments = operands(prover, connective, term);
        }
        let mut parts: Vec<usize> = arguments.into_iter().map(|argument| self.of(prover, argument)).collect();
        if matches!(builtin, Some(Builtin::And | Builtin::Or | Builtin::Equals)) {
            parts.sort_unstable();
        }
        let count = self.by_parts.len();
        let number = *self.by_parts.entry((head, parts)).or_insert(count);
        self.by_term.insert(term, number);
        number
    }
}
