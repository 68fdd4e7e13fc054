//! The calls that the simplifier sees through: those of the machine's arithmetic, and of the contents of regions.

use dashu_int::ops::BitTest;
use proofmark_logic::{Builtin, Int, Node, Result, Term, Theorem};

use super::Facts;

/// Literal exponents above this are left to the solver, which knows its own limits.
const MAX_EXPONENT: u32 = 4096;

impl Facts {
    /// An equation that brings a call, whose arguments are in normal form, closer to normal form.
    pub(super) fn unfold_call(&mut self, term: Term) -> Result<Option<Theorem>> {
        let (head, arguments) = self.spine(term);
        let Some(name) = self.constant_name(head) else { return self.unfold_application(head, &arguments) };
        let name = name.strip_prefix("logic.regions.").map_or(name.to_owned(), |short| format!(".{short}"));
        let small = |term: Term| self.as_integer(term).is_some_and(|value| *value <= Int::from(MAX_EXPONENT));
        let are_literals = arguments.iter().all(|&argument| self.as_integer(argument).is_some());
        match (&name[..], &arguments[..]) {
            ("pow", &[_, exponent]) if are_literals && small(exponent) => self.calculate(term).map(Some),
            ("bit_and" | "bit_or" | "bit_xor", [_, _]) if are_literals => self.calculate(term).map(Some),
            (name, []) if self.is_open(name) => self.unfold(term).map(Some),
            ("/" | "%", [_, _]) if are_literals => self.compute(term).map(Some),
            ("bit_and", &[x, y]) => self.unfold_mask(x, y),
            ("bit_or", &[x, y]) => self.unfold_fields([x, y]),
            ("shift_left" | "shift_right" | "digit", &[_, count]) | ("load", &[_, _, count]) if small(count) => {
                self.unfold(term).map(Some)
            }
            ("sign_extend", [_, _]) | ("logic.shared.later", [_, _, _]) | ("loaded_value" | ".convert", [_, _, _]) => {
                self.unfold(term).map(Some)
            }
            ("just", [_, _]) | (".skip", [_, _, _]) | ("encode" | ".converted", [_, _, _, _]) => {
                self.unfold_element(term).map(Some)
            }
            (".elements", [_, _, _, _, _, _]) => self.unfold_element(term).map(Some),
            // These stay folded unless it is plain which of two arrays the element comes from.
            ("update", &[array, key, value, index])
                if self.as_integer(key).zip(self.as_integer(index)).is_some_and(|(a, b)| a != b) =>
            {
                let rule =
                    self.by_with("update_elsewhere", &[], &[("a", array), ("j", key), ("v", value), ("i", index)])?;
                self.computed(rule).map(Some)
            }
            ("logic.forks.fork", &[key, below, above, index])
                if let Some((k, i)) = self.as_integer(key).zip(self.as_integer(index)) =>
            {
                let lemma = if i < k { "fork_below" } else { "fork_above" };
                let rule = self.by_with(lemma, &[], &[("k", key), ("below", below), ("above", above), ("i", index)])?;
                self.computed(rule).map(Some)
            }
            ("update", [_, _, _, _]) => {
                let unfolded = self.unfold(term)?;
                self.past_branch(unfolded)
            }
            (".concatenate", [_, _, _, _]) => {
                let unfolded = self.unfold_element(term)?;
                self.past_branch(unfolded)
            }
            (_, [_]) => self.select(term),
            _ => Ok(None),
        }
    }

    /// Whether a condition is best unfolded: the solver is slow to find a register in a list, or an element that was
    /// stored at another width.
    pub(super) fn is_best_unfolded(&mut self, call: Term) -> Result<bool> {
        let (head, arguments) = self.spine(call);
        let Some(name) = self.constant_name(head).filter(|name| self.is_open(name)).map(str::to_owned) else {
            return Ok(false);
        };
        let (array, mut is_slow) = (self.array_type()?, false);
        for argument in arguments {
            if self.type_of(argument) == array {
                let parts = self.subterms(argument, |_, _| true)?;
                is_slow |= parts
                    .iter()
                    .any(|&part| self.parts::<3>("encode", part).is_some() || self.parts::<1>("nth", part).is_some());
            }
        }
        let body = self.theorem(&format!("{name}.def")).and_then(|definition| self.right(definition))?;
        Ok(is_slow && !self.subterms(body, |_, _| true)?.contains(&head) && !self.is_heavy(body)?)
    }

    fn is_open(&self, name: &str) -> bool {
        self.has_theorem(&format!("{name}.def")) && self.logic.note(name).is_none_or(|note| !note.contains("opaque"))
    }

    /// Has a variable simplified from here on, if a fact says which constructor made it or which older one it equals.
    pub fn note_construction(&mut self, fact: Theorem) -> Result<()> {
        for part in self.conjuncts(fact)? {
            let Some([variable, value]) = self.arguments(Builtin::Equals, self.conclusion(part)) else { continue };
            let is_variable = |term: Term| matches!(self.node(term), Node::Free(..));
            let is_alias = is_variable(value) && value < variable && self.type_of(value) == self.int_type();
            if is_variable(variable) && (is_alias || self.selectors(value).is_some()) {
                self.rewrite_everywhere(part)?;
            }
        }
        Ok(())
    }

    /// The selectors of the constructor that a term applies.
    fn selectors(&self, value: Term) -> Option<Vec<&str>> {
        let note = self.logic.note(self.constant_name(self.spine(value).0)?)?.strip_prefix("constructor ")?;
        Some(note.split_whitespace().skip(2).collect())
    }

    /// For a field of a value whose constructor is known, that it equals what the constructor was given.
    fn select(&mut self, term: Term) -> Result<Option<Theorem>> {
        let Node::Apply(selector, value) = self.node(term) else { return Ok(None) };
        let Some(name) = self.constant_name(selector) else { return Ok(None) };
        if let Some(position) = self.selectors(value).and_then(|all| all.iter().position(|&own| own == name)) {
            let key = format!("{}.{position}", self.constant_name(self.spine(value).0).unwrap_or_default());
            let general = self.theorem(&key)?;
            let pattern = self.equation(general)?.0;
            return self.instance(general, pattern, term);
        } else if self.type_of(value) == self.int_type() {
            return Ok(None);
        }
        let known = self.rewrites.get(&value).copied().filter(|&equation| self.is_usable(equation));
        let known = if known.is_some() { known } else { self.select(value)? };
        known.map(|equation| self.congruence_argument(selector, equation)).transpose()
    }

    fn unfold_application(&mut self, head: Term, arguments: &[Term]) -> Result<Option<Theorem>> {
        let is_redex = matches!(self.node(head), Node::Lambda(..)) && arguments.len() == 1;
        is_redex.then(|| self.reduce(head, arguments)).transpose()
    }

    /// Unfolds `f(..)[i]`, where `f` is defined by a lambda.
    fn unfold_element(&mut self, term: Term) -> Result<Theorem> {
        let Node::Apply(array, index) = self.node(term) else { return self.reflexivity(term) };
        let definition = self.unfold(array)?;
        let (applied, lambda) = (self.congruence_function(definition, index)?, self.right(definition)?);
        let reduced = self.application(lambda, index)?;
        self.transitivity(applied, reduced)
    }

    fn past_branch(&mut self, unfolded: Theorem) -> Result<Option<Theorem>> {
        let chosen = self.choose_branch(self.right(unfolded)?)?;
        chosen.map(|chosen| self.transitivity(unfolded, chosen)).transpose()
    }

    /// A mask of adjacent ones picks the difference of two remainders.
    fn unfold_mask(&mut self, x: Term, mask: Term) -> Result<Option<Theorem>> {
        if self.as_integer(x).is_some() {
            return self.by_with("and_commutes_rule", &[], &[("x", x), ("y", mask)]).map(Some);
        }
        let Some(ones) = self.as_integer(mask).filter(|&ones| *ones >= Int::ZERO).cloned() else { return Ok(None) };
        let (i, j) = (ones.trailing_zeros().unwrap_or(0), ones.bit_len());
        let (low, high) = (Int::ONE << i, Int::ONE << j);
        if &high - &low != ones {
            return Ok(None);
        }
        let [low, high, i, j] = [self.number(low)?, self.number(high)?, self.number(i)?, self.number(j)?];
        let values = [("x", x), ("mask", mask), ("low", low), ("high", high), ("i", i), ("j", j)];
        let rule = self.by_with("mask_is_remainders", &[], &values)?;
        self.evaluated(rule).map(Some)
    }

    /// `|` adds, where one side lies below the lowest bit that the other can have.
    fn unfold_fields(&mut self, sides: [Term; 2]) -> Result<Option<Theorem>> {
        for low in [1, 0] {
            let Some(bound) = self.bound(sides[low])?.filter(|bound| bound.low >= Int::ZERO) else { continue };
            let (k, m) = (self.number(bound.high.bit_len())?, self.number(Int::ONE << bound.high.bit_len())?);
            let rest = self.binary(Builtin::Remainder, sides[1 - low], m)?;
            let rest = self.simplify(rest)?;
            if self.right(rest)? == self.number(0)? {
                let rule = self.by_with("apart_is_sum", &[bound.theorem, rest], &[("k", k)])?;
                let both = self.evaluated(rule)?;
                return if low == 1 { self.left_conjunct(both) } else { self.right_conjunct(both) }.map(Some);
            }
        }
        Ok(None)
    }

    /// Whether the solver would need the cases of a byte's position to understand a term.
    pub(super) fn has_open_digit(&mut self, term: Term) -> bool {
        let open = self.parts::<2>("digit", term).is_some_and(|[_, position]| self.as_integer(position).is_none());
        open || self.parts::<3>("encode", term).is_some()
    }

    /// Whether a term is a quantifier.
    pub(super) fn is_quantifier(&self, term: Term) -> bool {
        matches!(self.as_builtin(term), Some(Builtin::Forall | Builtin::Exists))
    }
}
