//! Linear integer arithmetic: literals as bounds on linear forms.
//!
//! Its only kind of lemma is a weighted sum of bounds that comes to a false constant. Integer reasoning is all in
//! the rounding of each bound, and in the choice of new forms to split on.

mod branch;
mod intervals;
mod lattice;
pub mod linear;
mod local;
mod simplex;

use std::cmp::Ordering;

use proofmark_logic::Int;
use rustc_hash::FxHashMap;

use crate::sat::{Lit, Steps, Var};
pub use intervals::Source;
use linear::{Linear, Unknown, abs, floor};
pub use simplex::{Fraction, Side, Simplex, Summand};

/// What a literal says: that an unknown lies between bounds. With one bound, its negation is a bound too.
struct Atom {
    unknown: Unknown,
    bounds: [Option<Int>; 2],
    /// The side that says that the atom's own form is at least zero.
    natural: Side,
}

#[derive(Default)]
struct Info {
    /// The form that a slack unknown stands for.
    definition: Option<Linear>,
    atoms: Vec<Var>,
    /// The slacks whose forms mention this unknown.
    readers: Vec<Unknown>,
    /// Unknowns with a greater priority are split first.
    priority: usize,
    splits: usize,
}

#[derive(Default)]
pub struct Arith {
    pub simplex: Simplex,
    unknowns: Vec<Info>,
    slacks: FxHashMap<Linear, Unknown>,
    atoms: Vec<Option<Atom>>,
    /// A literal, and the literal whose bound on the given side implies it.
    pub implied: Vec<(Lit, Lit, Side)>,
    splits: usize,
    shifts: usize,
}

impl Arith {
    /// How many unknowns there are, slacks included.
    pub fn len(&self) -> usize {
        self.unknowns.len()
    }

    pub fn new_unknown(&mut self) -> Unknown {
        self.unknowns.push(Info::default());
        self.simplex.new_unknown()
    }

    /// Marks a quotient. The greater the divisor, the fewer values it is likely to have.
    pub fn set_priority(&mut self, unknown: Unknown, priority: usize) {
        self.unknowns[unknown].priority = priority;
    }

    pub fn has_quotients(&self) -> bool {
        self.unknowns.iter().any(|info| info.priority > 0)
    }

    pub fn priority(&self, unknown: Unknown) -> usize {
        self.unknowns[unknown].priority
    }

    /// Makes `var` mean `form >= 0`, or `form == 0`. Gives a contradiction if it has only one possible value.
    pub fn add_atom(&mut self, var: Var, form: Linear, is_equation: bool) -> Option<Vec<Summand>> {
        let (factor, form, constant) = form.primitive();
        let natural = if factor > Int::ZERO { Side::Lower } else { Side::Upper };
        let limit = |side: Side| {
            let numerator = if factor > Int::ZERO { -&constant } else { constant.clone() };
            match side {
                Side::Lower => -floor(&-numerator, &abs(&factor)),
                Side::Upper => floor(&numerator, &abs(&factor)),
            }
        };
        let bounds = [Side::Lower, Side::Upper].map(|side| (is_equation || side == natural).then(|| limit(side)));
        let is_constant = form.terms.is_empty();
        let summand = |value: bool, side: Side| Summand { lit: var.is(value), side, weight: Int::ONE };
        let refuted = match &bounds {
            [Some(lower), Some(upper)] if lower > upper => {
                Some(vec![summand(true, Side::Lower), summand(true, Side::Upper)])
            }
            [Some(lower), _] if is_constant && *lower > Int::ZERO => Some(vec![summand(true, Side::Lower)]),
            [_, Some(upper)] if is_constant && *upper < Int::ZERO => Some(vec![summand(true, Side::Upper)]),
            [_, None] if is_constant => Some(vec![summand(false, Side::Upper)]),
            _ => None,
        };
        let unknown = self.unknown_for(form);
        if self.atoms.len() <= var.index() {
            self.atoms.resize_with(var.index() + 1, || None);
        }
        self.atoms[var.index()] = Some(Atom { unknown, bounds, natural });
        if refuted.is_none() {
            self.unknowns[unknown].atoms.push(var);
            for side in [Side::Lower, Side::Upper] {
                if let Some(bound) = self.simplex.bound(unknown, side)
                    && let Some(lit) = self.consequence(var, side, &bound.value)
                {
                    self.implied.push((lit, bound.lit, side));
                }
            }
        }
        refuted
    }

    /// Whether the bound of an equation on `side` says that its form is at least zero, rather than at most.
    pub fn is_natural(&self, var: Var, side: Side) -> bool {
        self.atom(var).is_some_and(|atom| atom.natural == side)
    }

    /// The bounds that a literal gives.
    fn bounds_of(&self, lit: Lit) -> impl Iterator<Item = (Unknown, Side, Int)> + use<> {
        let (unknown, bounds) = match self.atom(lit.var()).map(|atom| (atom.unknown, &atom.bounds)) {
            Some((unknown, bounds)) if lit.positive() => (unknown, bounds.clone()),
            Some((unknown, [Some(lower), None])) => (unknown, [None, Some(lower - Int::ONE)]),
            Some((unknown, [None, Some(upper)])) => (unknown, [Some(upper + Int::ONE), None]),
            _ => (0, [None, None]),
        };
        [Side::Lower, Side::Upper]
            .into_iter()
            .zip(bounds)
            .filter_map(move |(side, value)| Some((unknown, side, value?)))
    }

    pub fn assert(&mut self, lit: Lit) -> Result<(), Vec<Summand>> {
        if self.atom(lit.var()).is_none() {
            return Ok(());
        }
        for (unknown, side, value) in self.bounds_of(lit) {
            if !self.simplex.assert(unknown, side, &value, lit)? {
                continue;
            }
            for &other in &self.unknowns[unknown].atoms {
                if other != lit.var()
                    && let Some(implied) = self.consequence(other, side, &value)
                {
                    self.implied.push((implied, lit, side));
                }
            }
        }
        Ok(())
    }

    /// See [`Simplex::rebuild`].
    pub fn rebuild(&mut self, steps: &mut Steps) {
        let definitions =
            self.unknowns.iter().enumerate().filter_map(|(slack, info)| Some((slack, info.definition.as_ref()?)));
        self.simplex.rebuild(definitions, steps);
    }

    pub fn pop_to(&mut self, level: usize) {
        self.simplex.pop_to(level);
        self.implied.clear();
    }

    /// The value of an inequality under the current values. An equation is only ever said to be false.
    pub fn phase(&self, var: Var) -> Option<bool> {
        let atom = self.atom(var)?;
        match &atom.bounds {
            [Some(lower), None] => Some(self.simplex.compare(atom.unknown, lower) != Ordering::Less),
            [None, Some(upper)] => Some(self.simplex.compare(atom.unknown, upper) != Ordering::Greater),
            _ => None,
        }
    }

    /// The value of a form if bounds that pass `is_settled` fix each of its unknowns.
    pub fn settled_value(&self, form: &Linear, is_settled: impl Fn(Lit) -> bool) -> Option<Int> {
        form.terms.iter().try_fold(form.constant.clone(), |sum, (unknown, coefficient)| {
            let bounds = [Side::Lower, Side::Upper].map(|side| self.simplex.bound(*unknown, side));
            let value = self.simplex.fixed(*unknown)?;
            bounds.iter().flatten().all(|bound| is_settled(bound.lit)).then(|| sum + coefficient * value)
        })
    }

    /// A bound on a form, from the bounds on its unknowns.
    pub fn interval_end(&self, form: &Linear, side: Side) -> Option<Int> {
        form.terms.iter().try_fold(form.constant.clone(), |sum, (unknown, coefficient)| {
            let side = if *coefficient > Int::ZERO { side } else { side.opposite() };
            Some(sum + coefficient * &self.simplex.bound(*unknown, side)?.value)
        })
    }

    pub fn has_atom(&self, var: Var) -> bool {
        self.atom(var).is_some()
    }

    fn atom(&self, var: Var) -> Option<&Atom> {
        self.atoms.get(var.index())?.as_ref()
    }

    /// The literal of `var` that follows from a bound on its unknown.
    fn consequence(&self, var: Var, side: Side, value: &Int) -> Option<Lit> {
        let bounds = &self.atom(var)?.bounds;
        match (&bounds[side as usize], &bounds[side.opposite() as usize]) {
            (_, Some(opposite)) => (opposite.cmp(value) == side.outside()).then(|| var.is(false)),
            (Some(own), None) => (value.cmp(own) != side.outside()).then(|| var.is(true)),
            (None, None) => None,
        }
    }

    fn unknown_for(&mut self, form: Linear) -> Unknown {
        if let [(unknown, _)] = form.terms[..] {
            return unknown;
        }
        if let Some(&slack) = self.slacks.get(&form) {
            return slack;
        }
        let slack = self.simplex.define(&form);
        self.unknowns.push(Info { definition: Some(form.clone()), ..Info::default() });
        form.terms.iter().for_each(|term| self.unknowns[term.0].readers.push(slack));
        self.slacks.insert(form, slack);
        slack
    }

    /// An unknown in terms of those that are not slacks.
    pub fn definition(&self, unknown: Unknown) -> Linear {
        self.unknowns[unknown].definition.clone().unwrap_or_else(|| Linear::unknown(unknown))
    }
}
