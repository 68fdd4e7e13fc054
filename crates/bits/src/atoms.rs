//! Unknowns: their definitions and bounds among the facts, their digits, and their values in a model.

use proofmark_logic::{Builtin, Int, Node, Result, Shape, Term, Theorem};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::blaster::{Blaster, MAX_WIDTH, Word};
use crate::circuit::{FALSE, Lit};
use crate::problem::Unknowns;
use crate::sum::{Digits, power_of_two, width_of};
use crate::terms::{Operation, operation};

/// The most pairs of calls that are told to agree where their arguments do.
const MAX_PAIRS: usize = 600;

/// A constant, and the theorem that it bounds some term: `constant <= term`, or `term <= constant`.
pub type Bound = (Int, Theorem);

/// Which side of a term a bound is on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    Below,
    Above,
}

#[derive(Default)]
pub struct Atoms {
    /// Facts `unknown == term`.
    definitions: FxHashMap<Term, Vec<Theorem>>,
    /// The equation that gave an unknown or a call its word, where one did.
    pub chosen: FxHashMap<Term, Theorem>,
    /// Facts that compare a term with another, which is given too.
    comparisons: FxHashMap<(Term, Side), Vec<(Term, Theorem)>>,
    unfoldings: FxHashMap<Term, Option<Theorem>>,
    /// The unknowns whose words are being made.
    open: FxHashSet<Term>,
    /// The terms that failed meanwhile, perhaps only for that reason.
    failures: Vec<Term>,
    /// The unknowns in the order that they were met.
    met: Vec<Term>,
    is_met: FxHashSet<Term>,
    /// How many of those have been compared with the earlier ones, and in how many pairs.
    compared: usize,
    pairs: usize,
    /// The lowest digits of each unknown, as many as were asked for.
    digits: FxHashMap<Term, Vec<Lit>>,
    /// Whether the circuit says less than the facts.
    pub lossy: bool,
}

impl Atoms {
    pub fn note_failure(&mut self, term: Term) {
        if !self.open.is_empty() {
            self.failures.push(term);
        }
    }

    pub fn meet(&mut self, term: Term) {
        if self.is_met.insert(term) {
            self.met.push(term);
        }
    }
}

impl Blaster<'_> {
    /// Notes what a fact says about the value or the range of an unknown.
    pub fn learn(&mut self, fact: Theorem) -> Result<()> {
        let prover = self.kernel();
        let statement = prover.conclusion(fact);
        let denied = prover.arguments(Builtin::Not, statement).map(|[atom]| atom);
        let (head, sides) = prover.spine(denied.unwrap_or(statement));
        let &[x, y] = &sides[..] else { return Ok(()) };
        let name = match (prover.as_builtin(head), denied) {
            (Some(Builtin::Equals), None) if prover.type_of(x) == prover.int_type() => {
                let reversed = self.prover().symmetry(fact)?;
                self.atoms.definitions.entry(x).or_default().push(fact);
                self.atoms.definitions.entry(y).or_default().push(reversed);
                return Ok(());
            }
            (Some(Builtin::AtMost), None) => None,
            (Some(Builtin::Less), None) => Some("below"),
            (Some(Builtin::AtMost), Some(_)) => Some("not_at_most"),
            (Some(Builtin::Less), Some(_)) => Some("not_below"),
            _ => return Ok(()),
        };
        let (low, high) = if denied.is_some() { (y, x) } else { (x, y) };
        // Each lemma gives `low <= high - 1 && low + 1 <= high`, or the same without the ones.
        let bounds = match name {
            Some(name) => self.apply(name, &[fact], &[]).and_then(|both| self.prover().conjuncts(both))?,
            None => vec![fact; 2],
        };
        for (term, side, theorem) in [(low, Side::Above, bounds[0]), (high, Side::Below, bounds[1])] {
            let other = self.kernel().spine(self.kernel().conclusion(theorem)).1[usize::from(side == Side::Above)];
            self.atoms.comparisons.entry((term, side)).or_default().push((other, theorem));
        }
        Ok(())
    }

    /// The equation from a call to its definition's body, if the caller gives one.
    pub fn unfolded(&mut self, term: Term) -> Result<Option<Theorem>> {
        if let Some(&known) = self.atoms.unfoldings.get(&term) {
            return Ok(known);
        }
        let equation = (self.unfold)(self.circuit.prover, term)?;
        self.spend(if equation.is_some() { 8 } else { 1 })?;
        self.atoms.unfoldings.insert(term, equation);
        Ok(equation)
    }

    pub fn atom(&mut self, term: Term) -> Result<Option<Word>> {
        if let Some(definition) = self.unfolded(term)?
            && let Some(word) = self.through(definition)?
        {
            self.atoms.chosen.insert(term, definition);
            return Ok(Some(word));
        } else if !self.atoms.open.insert(term) {
            return Ok(None);
        }
        self.atoms.meet(term);
        let word = self.unknown(term)?;
        self.atoms.open.remove(&term);
        if word.is_some() {
            for failure in std::mem::take(&mut self.atoms.failures) {
                if matches!(self.words.get(&failure), Some(None)) {
                    self.words.remove(&failure);
                }
            }
        }
        Ok(word)
    }

    fn unknown(&mut self, term: Term) -> Result<Option<Word>> {
        let mut definitions = self.atoms.definitions.get(&term).cloned().unwrap_or_default();
        definitions
            .sort_by_key(|&fact| self.right_side(fact).is_ok_and(|side| self.kernel().as_integer(side).is_none()));
        for definition in definitions {
            if !self.rests_on_open(self.right_side(definition)?)?
                && let Some(word) = self.through(definition)?
            {
                self.atoms.chosen.insert(term, definition);
                return Ok(Some(word));
            }
        }
        let Some(low) = self.bound(term, Side::Below, &mut FxHashSet::default())? else { return Ok(None) };
        let Some(high) = self.bound(term, Side::Above, &mut FxHashSet::default())? else { return Ok(None) };
        self.between(term, [low, high])
    }

    /// Whether a term mentions an unknown whose word is being made. Terms that have a word do not count.
    fn rests_on_open(&mut self, term: Term) -> Result<bool> {
        let (words, truths) = (&self.words, &self.truths);
        let is_new = |part: Term| !matches!(words.get(&part), Some(Some(_))) && !truths.contains_key(&part);
        let parts = self.circuit.prover.subterms(term, |_, part| is_new(part))?;
        self.spend(parts.len() / 16)?;
        Ok(parts.iter().any(|part| self.atoms.open.contains(part)))
    }

    /// The best bound of a term that chains of comparisons give.
    fn bound(&mut self, term: Term, side: Side, visited: &mut FxHashSet<Term>) -> Result<Option<Bound>> {
        if !visited.insert(term) {
            return Ok(None);
        }
        self.spend(1)?;
        let mut best: Option<Bound> = None;
        for (other, comparison) in self.atoms.comparisons.get(&(term, side)).cloned().unwrap_or_default() {
            let Some((value, theorem)) = self.bound_through(other, comparison, side, visited, best.is_none())? else {
                continue;
            };
            if best.as_ref().is_none_or(|best| if side == Side::Above { value < best.0 } else { value > best.0 }) {
                best = Some((value, theorem));
            }
        }
        Ok(best)
    }

    /// A bound that follows from a comparison with `other`. Only a `thorough` search makes a word of it.
    fn bound_through(
        &mut self,
        other: Term,
        comparison: Theorem,
        side: Side,
        visited: &mut FxHashSet<Term>,
        thorough: bool,
    ) -> Result<Option<Bound>> {
        let (core, offset) = match operation(self.kernel(), other) {
            Operation::Arithmetic(builtin @ (Builtin::Add | Builtin::Subtract), core, amount)
                if let Some(amount) = self.kernel().as_integer(amount) =>
            {
                (core, if builtin == Builtin::Add { amount.clone() } else { -amount })
            }
            _ => (other, Int::ZERO),
        };
        let of_core = match self.kernel().as_integer(core).cloned() {
            Some(value) => Some((value, self.apply("own_bound", &[], &[("x", core)])?)),
            None => match self.nested(|blaster| blaster.bound(core, side, visited))? {
                None if thorough => self.bound_of_word(core, side)?,
                found => found,
            },
        };
        let Some((value, of_core)) = of_core else { return Ok(None) };
        let (value, offset) = (value + &offset, self.integer(offset)?);
        let (sum, limit) = (self.build(Builtin::Add, &[core, offset])?, self.integer(value.clone())?);
        let premises = [comparison, self.same_polynomial(other, sum)?, of_core];
        let name = if side == Side::Above { "upper_bound" } else { "lower_bound" };
        Ok(Some((value, self.apply_computing(name, &premises, &[("m", limit)])?)))
    }

    fn bound_of_word(&mut self, term: Term, side: Side) -> Result<Option<Bound>> {
        if self.rests_on_open(term)? {
            return Ok(None);
        }
        let Some(word) = self.exact(term)? else { return Ok(None) };
        let value = if side == Side::Above { word.value.sum.greatest() } else { word.value.sum.least.clone() };
        let limit = self.integer(value.clone())?;
        let comparison =
            self.build(Builtin::AtMost, &if side == Side::Above { [term, limit] } else { [limit, term] })?;
        let truth = self.formula(comparison)?;
        Ok(Some((value, self.prover().from_equals_true(truth.theorem)?)))
    }

    /// The word of an unknown with these bounds.
    pub fn between(&mut self, term: Term, [(low, below), (high, above)]: [Bound; 2]) -> Result<Option<Word>> {
        let width = width_of(&low).max(width_of(&high));
        if width >= MAX_WIDTH {
            return Ok(None);
        } else if low >= Int::ZERO {
            let digits = self.own_digits(term, width)?;
            let theorem = self.apply_computing("natural", &[digits.theorem, below, above], &[])?;
            return Ok(Some(Word { theorem, ..digits }));
        }
        let (digits, half) = (self.own_digits(term, width + 1)?, self.integer(power_of_two(width))?);
        let equation = self.apply_computing("signed", &[digits.theorem, below, above], &[("k", half)])?;
        let same = Word { theorem: self.prover().reflexivity(digits.value.term)?, ..digits };
        self.words.insert(same.value.term, Some(same));
        self.through(equation)
    }

    /// The word of `term % 2^width`, for a term about which nothing is known.
    pub fn low_digits(&mut self, term: Term, width: usize) -> Result<Word> {
        self.atoms.meet(term);
        self.own_digits(term, width)
    }

    /// The word of `term % 2^width` whose digits are inputs of the circuit: `term / 2 / ... / 2 % 2 == 1`.
    fn own_digits(&mut self, term: Term, width: usize) -> Result<Word> {
        self.spend(width)?;
        let (one, two, modulus) = (self.integer(1)?, self.integer(2)?, self.modulus(width)?);
        let (mut rest, mut low) = (term, Vec::new());
        for _ in 0..width {
            let parity = self.build(Builtin::Remainder, &[rest, two])?;
            let is_odd = self.prover().equals(parity, one)?;
            low.push(self.circuit.input(is_odd));
            rest = self.build(Builtin::Divide, &[rest, two])?;
        }
        let mut theorem = self.apply("cut_end", &[], &[("x", rest)])?;
        for _ in 0..width {
            theorem = self.apply("cut_unknown", &[theorem], &[])?;
        }
        let same = self.prover().reflexivity(term)?;
        let theorem = self.apply_computing("cut", &[same, theorem], &[("n", modulus)])?;
        if self.atoms.digits.get(&term).is_none_or(|known| known.len() < width) {
            self.atoms.digits.insert(term, low.clone());
        }
        self.list_word(theorem, Digits { low, sign: FALSE })
    }

    /// Queues the facts that new calls of a function agree with earlier ones where their arguments do.
    pub fn compare_calls(&mut self) -> Result<()> {
        while let Some(&call) = self.atoms.met.get(self.atoms.compared) {
            let (head, arguments) = self.kernel().spine(call);
            let is_plain = |&argument: &Term| self.is_plain(argument);
            self.atoms.lossy |= !matches!(self.kernel().node(head), Node::Free(..)) || !arguments.iter().all(is_plain);
            for index in 0..if arguments.is_empty() { 0 } else { self.atoms.compared } {
                let (other, others) = self.kernel().spine(self.atoms.met[index]);
                if other == head && others.len() == arguments.len() {
                    self.compare(head, &arguments, &others)?;
                }
            }
            self.atoms.compared += 1;
        }
        Ok(())
    }

    fn is_plain(&self, term: Term) -> bool {
        [self.kernel().int_type(), self.kernel().bool_type()].contains(&self.kernel().type_of(term))
    }

    fn compare(&mut self, head: Term, left: &[Term], right: &[Term]) -> Result<()> {
        let differing: Vec<(Term, Term)> =
            left.iter().copied().zip(right.iter().copied()).filter(|(a, b)| a != b).collect();
        let prover = self.kernel();
        let is_apart = |&(a, b): &(Term, Term)| {
            prover.as_integer(a).is_some() && prover.as_integer(b).is_some()
                || matches!(prover.shape(prover.type_of(a)), Shape::Function(..))
        };
        if differing.iter().any(is_apart) {
            return Ok(());
        } else if self.atoms.pairs == MAX_PAIRS {
            self.atoms.lossy = true;
            return Ok(());
        }
        self.atoms.pairs += 1;
        let (prover, mut equations) = (self.prover(), Vec::new());
        for (&a, &b) in left.iter().zip(right) {
            let equation = prover.equals(a, b)?;
            equations.push(if a == b { prover.reflexivity(a)? } else { prover.assume(equation)? });
        }
        let mut fact = prover.congruence(head, &equations)?;
        for (a, b) in differing {
            let equation = prover.equals(a, b)?;
            fact = prover.discharge(equation, fact)?;
        }
        self.pending.push(fact);
        Ok(())
    }

    /// The unknowns, and the arguments of those that are calls.
    pub fn unknowns(&self) -> Unknowns {
        let mut unknowns = Unknowns { faithful: !self.atoms.lossy, ..Unknowns::default() };
        let mut seen = FxHashSet::default();
        let with_arguments = |&term: &Term| self.kernel().spine(term).1.into_iter().chain([term]);
        for term in self.atoms.met.iter().flat_map(with_arguments).filter(|&term| seen.insert(term)) {
            if let Some(Some(word)) = self.words.get(&term) {
                unknowns.integers.push((term, word.value.sum.clone()));
            } else if let Some(low) = self.atoms.digits.get(&term) {
                unknowns.integers.push((term, Digits { low: low.clone(), sign: FALSE }.sum().into()));
            } else if let Some(truth) = self.truths.get(&term) {
                unknowns.booleans.push((term, truth.lit));
            }
        }
        unknowns
    }
}
