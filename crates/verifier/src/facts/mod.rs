//! What is known on the path that is being executed, and what follows from it.
//!
//! Every result is a theorem whose hypotheses say what it rests on. So caches are shared by all paths: an entry
//! serves wherever its hypotheses are assumed.

mod bounds;
mod bytes;
mod instances;
mod path;
pub(crate) mod polynomial;
mod query;
mod remainders;
mod simplify;
mod unfold;

use std::ops::{Deref, DerefMut};

use bounds::Bound;
pub(crate) use path::Path;
use proofmark_logic::{Builtin, Int, Result, Term, Theorem};
pub(crate) use query::{Answer, Effort, Open};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::Logic;

pub(crate) struct Facts {
    pub logic: Logic,
    /// The lemmas and definitions that the contract lets the solver use.
    pub uses: Vec<String>,
    paths: path::Paths,
    /// Facts by what they state, and goals that the solver has proved.
    known: FxHashMap<Term, Theorem>,
    /// Equations to use from left to right.
    rewrites: FxHashMap<Term, Theorem>,
    /// Facts that the solver is told whenever it meets their term.
    attached: FxHashMap<Term, Vec<Theorem>>,
    /// Arrays of register values, each with the theorem that they fit a register.
    words: FxHashMap<Term, Theorem>,
    /// Atoms that are multiples of a literal, with `atom % literal == 0`.
    multiples: FxHashMap<Term, (Int, Theorem)>,
    /// What facts say of a term's bounds, the tightest last.
    given: FxHashMap<Term, Vec<Bound>>,
    bounds: FxHashMap<Term, Option<Bound>>,
    /// The quick questions that stayed open: each goal, after the statements of its facts.
    unanswered: FxHashSet<Vec<Term>>,
    /// Whether each constant that was met is costly for the solver.
    heavy: FxHashMap<Term, bool>,
    /// How often a rewrite of another path was passed over. The normal forms found without it are forgotten with the path.
    passed_over: usize,
    tentative: FxHashSet<Term>,
    /// `None` marks a term that is in normal form.
    simplified: FxHashMap<Term, Option<Theorem>>,
}

impl Deref for Facts {
    type Target = Logic;

    fn deref(&self) -> &Logic {
        &self.logic
    }
}

impl DerefMut for Facts {
    fn deref_mut(&mut self) -> &mut Logic {
        &mut self.logic
    }
}

impl Facts {
    pub fn new(logic: Logic) -> Self {
        Self {
            logic,
            uses: Vec::new(),
            paths: path::Paths::default(),
            known: FxHashMap::default(),
            rewrites: FxHashMap::default(),
            attached: FxHashMap::default(),
            words: FxHashMap::default(),
            multiples: FxHashMap::default(),
            given: FxHashMap::default(),
            bounds: FxHashMap::default(),
            heavy: FxHashMap::default(),
            passed_over: 0,
            tentative: FxHashSet::default(),
            unanswered: FxHashSet::default(),
            simplified: FxHashMap::default(),
        }
    }

    /// Starts again where nothing is assumed. What the solver has proved serves again where its hypotheses are.
    pub fn restart(&mut self) {
        self.paths.follow(Path::default());
        (self.rewrites, self.attached, self.words, self.multiples) = Default::default();
        (self.given, self.bounds, self.simplified) = Default::default();
    }

    /// Assumes a statement from here on, without telling the solver.
    pub fn suppose(&mut self, statement: Term) -> Result<Theorem> {
        self.paths.push_assumption(statement);
        self.logic.assume(statement)
    }

    /// Assumes a statement from here on, and learns it.
    pub fn assume(&mut self, statement: Term) -> Result<Theorem> {
        let theorem = self.suppose(statement)?;
        self.learn(theorem)?;
        Ok(theorem)
    }

    /// Adds a theorem to the facts of the current path.
    pub fn learn(&mut self, theorem: Theorem) -> Result<()> {
        let parts = self.conjuncts(theorem)?;
        self.note_ranges(&parts)?;
        for part in parts {
            let stated = self.conclusion(part);
            if stated == self.boolean(true) {
                continue;
            } else if self.is_best_unfolded(stated)? {
                let definition = self.unfold(stated)?;
                let unfolded = self.transport(definition, part)?;
                self.learn(unfolded)?;
                continue;
            }
            let (tidy, is_plain) = (self.tidy(part)?, self.is_plain_range(part)?);
            self.note(part)?;
            let statement = self.conclusion(tidy);
            if !is_plain && !self.paths.states(statement) {
                let inner = self.conjunction_behind(tidy)?;
                let (symbols, is_heavy) =
                    (self.symbols(statement).into(), inner.is_some() || self.is_heavy(statement)?);
                self.paths.push_fact(path::Fact { theorem: tidy, statement, symbols, is_heavy });
                inner.map(|inner| self.learn(inner)).transpose()?;
            }
        }
        Ok(())
    }

    /// The conjunction that a fact abbreviates, if it calls a plain definition of the user's.
    fn conjunction_behind(&mut self, fact: Theorem) -> Result<Option<Theorem>> {
        let statement = self.conclusion(fact);
        let name = self.constant_name(self.spine(statement).0).filter(|name| !name.starts_with("logic."));
        if name.and_then(|name| self.logic.note(name)).is_none_or(|note| note.trim() != "def") {
            return Ok(None);
        }
        let Ok(definition) = self.unfold(statement) else { return Ok(None) };
        let is_conjunction = self.arguments::<2>(Builtin::And, self.right(definition)?).is_some();
        is_conjunction.then(|| self.transport(definition, fact)).transpose()
    }

    /// Whether a fact is a range or an alignment that simplification already sees.
    fn is_plain_range(&mut self, fact: Theorem) -> Result<bool> {
        let statement = self.conclusion(fact);
        let is_alignment = self
            .arguments(Builtin::Equals, statement)
            .and_then(|[left, _]| self.division(Builtin::Remainder, left))
            .is_some_and(|(dividend, ..)| polynomial::arithmetic(self, dividend).is_some());
        Ok(is_alignment && !self.known.contains_key(&statement) && self.normal(statement)? == self.boolean(true))
    }

    /// Lets the simplifier use a fact.
    pub fn note(&mut self, fact: Theorem) -> Result<()> {
        self.known.insert(self.conclusion(fact), fact);
        let fact = self.normalize_sides(fact)?;
        let statement = self.conclusion(fact);
        self.known.insert(statement, fact);
        if let Some([remainder, zero]) = self.arguments(Builtin::Equals, statement)
            && let Some([atom, divisor]) = self.arguments(Builtin::Remainder, remainder)
            && let Some(divisor) =
                self.as_integer(divisor).filter(|_| self.as_integer(zero) == Some(&Int::ZERO)).cloned()
            && self.multiples.get(&atom).is_none_or(|(old, theorem)| *old < divisor || !self.is_usable(*theorem))
        {
            self.multiples.insert(atom, (divisor, fact));
            self.simplified.remove(&remainder);
        }
        self.tighten(fact)
    }

    /// Has the solver told a fact whenever it meets `term`.
    pub fn attach(&mut self, term: Term, fact: Theorem) {
        let statement = self.conclusion(fact);
        let mut facts = self.attached.remove(&term).unwrap_or_default();
        facts.retain(|&other| self.conclusion(other) != statement || self.hypotheses(other) != self.hypotheses(fact));
        facts.push(fact);
        self.attached.insert(term, facts);
    }

    /// Has the left side of an equation replaced by the right from here on.
    pub fn rewrite_by(&mut self, equation: Theorem) -> Result<()> {
        let (left, _) = self.equation(equation)?;
        self.rewrites.insert(left, equation);
        self.simplified.remove(&left);
        self.attach(left, equation);
        Ok(())
    }

    /// The same, for a term that is already part of normal forms.
    pub fn rewrite_everywhere(&mut self, equation: Theorem) -> Result<()> {
        self.simplified.clear();
        self.rewrite_by(equation)
    }

    /// Notes, from `words(modulus, array)`, that each element of the array fits a register.
    pub fn note_words(&mut self, array: Term, fact: Theorem) {
        self.words.insert(array, fact);
    }

    /// Whether the current path assumes all that a theorem does.
    pub fn is_usable(&self, theorem: Theorem) -> bool {
        self.hypotheses(theorem).iter().all(|&hypothesis| !self.paths.is_foreign(hypothesis))
    }

    /// The facts of the current path, oldest first.
    pub fn all_facts(&self) -> Vec<Theorem> {
        self.paths.facts.iter().map(|fact| fact.theorem).collect()
    }

    /// The current path.
    pub fn path(&self) -> Path {
        self.paths.current()
    }

    /// Makes another path the current one.
    pub fn follow(&mut self, path: Path) {
        if path != self.path() {
            self.tentative.drain().for_each(|term| _ = self.simplified.remove(&term));
        }
        self.paths.follow(path);
    }

    /// The longest path that some paths start with.
    pub fn common_path(&self, paths: impl Iterator<Item = Path>) -> Path {
        paths.reduce(|a, b| self.paths.common(a, b)).unwrap_or_default()
    }

    /// The facts that `path` has beyond its prefix `base`.
    pub fn facts_since(&self, base: Path, path: Path) -> Vec<Theorem> {
        self.paths.between(base, path)
    }
}
