//! Proved operations on sums of bits: bounds, cuts between lanes, and the adders that make a sum binary.

use std::collections::VecDeque;
use std::rc::Rc;

use dashu_int::ops::BitTest;
use proofmark_logic::{Builtin, Error, Int, Result, Term, Theorem};

use crate::blaster::{Blaster, Value, Word, no_gate};
use crate::circuit::{Circuit, FALSE, Lit, TRUE};
use crate::lemmas;
use crate::sum::{Digits, Sum, power_of_two};

fn full_adder(circuit: &mut Circuit<'_>, inputs: [Lit; 3]) -> Result<[Lit; 2]> {
    Ok([circuit.parity(inputs)?, circuit.majority(inputs)?])
}

/// A sum on its way to binary, from the lowest column up.
#[derive(Default)]
struct Addition {
    columns: VecDeque<Vec<Lit>>,
    /// What is left of the constant, in units of the first column.
    constant: Int,
    digits: Vec<Lit>,
    /// The inputs of the adders of each finished column.
    adders: Vec<Vec<[Lit; 3]>>,
    /// Only the lowest digit is wanted. CaDiCaL cannot reorder a long exclusive or, so it follows those that exist.
    is_parity: bool,
}

impl Addition {
    fn new(sum: &Sum) -> Self {
        Addition { columns: sum.columns().into(), constant: sum.least.clone(), ..Addition::default() }
    }

    fn finish_column(&mut self, blaster: &mut Blaster<'_>) -> Result<()> {
        let mut column: VecDeque<Lit> = self.columns.pop_front().unwrap_or_default().into();
        if self.constant.bit(0) {
            column.push_front(TRUE);
        }
        blaster.spend(column.len())?;
        self.constant >>= 1;
        let (mut adders, mut carries) = (Vec::new(), Vec::new());
        while column.len() > 1 {
            let count = if self.is_parity && blaster.circuit.bring_pair_forward(&mut column) { 2 } else { 3 };
            let mut inputs = [0, 1, 2].map(|at| if at < count { column.pop_front().unwrap_or(FALSE) } else { FALSE });
            inputs.sort_unstable();
            let [digit, carry] = full_adder(&mut blaster.circuit, inputs)?;
            column.extend(Some(digit).filter(|&digit| digit != FALSE));
            carries.extend(Some(carry).filter(|&carry| carry != FALSE));
            adders.push(inputs);
        }
        match self.columns.front_mut() {
            Some(next) => next.extend(carries),
            None => self.columns.extend(Some(carries).filter(|carries| !carries.is_empty())),
        }
        self.digits.push(column.pop_front().unwrap_or(FALSE));
        self.adders.push(adders);
        Ok(())
    }

    /// The sign, if nothing else is left.
    fn sign(&self) -> Option<Lit> {
        match (self.columns.len(), self.columns.front().map(Vec::as_slice)) {
            (0, _) if self.constant == Int::ZERO => Some(FALSE),
            (0, _) if self.constant == Int::NEG_ONE => Some(TRUE),
            (1, Some(&[top])) if self.constant == Int::NEG_ONE => Some(!top),
            _ => None,
        }
    }

    /// What is left, in units of the first column.
    fn rest(&self) -> Sum {
        let mut rest = Sum::constant(self.constant.clone());
        for (position, column) in self.columns.iter().enumerate() {
            column.iter().for_each(|&lit| rest.push(lit, power_of_two(position)));
        }
        rest
    }
}

impl Blaster<'_> {
    /// Derives `term == result`, where the adders account for the difference.
    fn by_adders(&mut self, term: Term, result: Term, addition: &Addition) -> Result<Theorem> {
        let Some(last) = addition.adders.iter().rposition(|column| !column.is_empty()) else {
            return self.same_polynomial(term, result);
        };
        let zero = self.integer(0)?;
        let mut balance = self.prover().reflexivity(zero)?;
        for column in addition.adders[..=last].iter().rev() {
            balance = self.apply("next_column", &[balance], &[])?;
            for &inputs in column {
                balance = self.cell("adder", full_adder, inputs, &[balance])?;
            }
        }
        let total = self.build(Builtin::Add, &[result, self.kernel().equation(balance)?.0])?;
        let identity = self.prover().ring_later(term, total)?;
        self.apply("balanced", &[balance, identity], &[])
    }

    pub fn same_polynomial(&mut self, left: Term, right: Term) -> Result<Theorem> {
        if left == right { self.prover().reflexivity(left) } else { self.prover().ring_later(left, right) }
    }

    /// The same value as a list of digits.
    pub fn binary(&mut self, value: &Value) -> Result<Word> {
        if self.lists.contains_key(&value.term) {
            return Ok(Word { theorem: self.prover().reflexivity(value.term)?, value: value.clone() });
        } else if let Some(known) = self.binaries.get(&value.term) {
            return Ok(known.clone());
        }
        let mut addition = Addition::new(&value.sum);
        let sign = loop {
            match addition.sign() {
                Some(sign) => break sign,
                None => addition.finish_column(self)?,
            }
        };
        let list = self.list(Digits { low: addition.digits.clone(), sign })?;
        let word = Word { theorem: self.by_adders(value.term, list.term, &addition)?, value: list };
        self.binaries.insert(value.term, word.clone());
        Ok(word)
    }

    /// Spells a sum as a balanced tree, which `ring` multiplies out fastest.
    pub fn spell(&mut self, sum: &Sum) -> Result<Term> {
        let mut terms = vec![self.integer(sum.least.clone())?];
        for (&lit, weight) in &sum.weights {
            let factors = [self.integer(weight.clone())?, self.digit(lit)?];
            terms.push(self.build(Builtin::Multiply, &factors)?);
        }
        self.tree(&terms, |blaster, parts| blaster.build(Builtin::Add, &parts))
    }

    fn tree<T: Copy>(&mut self, leaves: &[T], join: fn(&mut Self, [T; 2]) -> Result<T>) -> Result<T> {
        self.spend(1)?;
        if let [leaf] = leaves {
            return Ok(*leaf);
        }
        let (left, right) = leaves.split_at(leaves.len() / 2);
        let parts = [self.tree(left, join)?, self.tree(right, join)?];
        join(self, parts)
    }

    /// Spells a sum whose constant is not negative, and derives `within(it, n)`, where `n` evaluates to its maximum.
    pub fn bounded(&mut self, sum: &Sum) -> Result<(Term, Theorem)> {
        let mut leaves = vec![self.natural(&sum.least)?];
        for (&lit, weight) in &sum.weights {
            let weight = self.natural(weight)?;
            leaves.push(self.cell("within_weight", no_gate, [lit, FALSE, FALSE], &[weight])?);
        }
        let theorem = self.tree(&leaves, |blaster, parts| blaster.apply("within_sum", &parts, &[]))?;
        Ok((self.kernel().spine(self.kernel().conclusion(theorem)).1[0], theorem))
    }

    /// Derives `within(value, value)`.
    fn natural(&mut self, value: &Int) -> Result<Theorem> {
        let value = self.integer(value.clone())?;
        let statement = self.prover().named_call("blasting.within", &[value, value])?;
        lemmas::computed(self.prover(), statement)
    }

    /// Derives `within(list, n)` for the list of these digits, with no sign.
    fn bounded_list(&mut self, digits: &[Lit]) -> Result<Theorem> {
        let end = self.lemma("within_end")?;
        digits.iter().rev().try_fold(end, |rest, &lit| self.cell("within_step", no_gate, [lit, FALSE, FALSE], &[rest]))
    }

    /// The remainder and the quotient by `2^width`, and the premises from which a lemma concludes either.
    fn divide(&mut self, value: &Value, width: usize) -> Result<(Value, Value, [Theorem; 2])> {
        let (mut addition, (low, mut high)) = (Addition::new(&Sum::default()), value.sum.split(width));
        let (low, bound) = if low.greatest().bit_len() <= width {
            let (term, bound) = self.bounded(&low)?;
            (Value { term, sum: Rc::new(low) }, bound)
        } else {
            addition = Addition { is_parity: width == 1, ..Addition::new(&value.sum) };
            for _ in 0..width {
                addition.finish_column(self)?;
            }
            high = addition.rest();
            (self.list(Digits { low: addition.digits.clone(), sign: FALSE })?, self.bounded_list(&addition.digits)?)
        };
        let high = Value { term: self.spell(&high)?, sum: Rc::new(high) };
        let whole = self.join(low.term, width, high.term)?;
        let identity = self.by_adders(value.term, whole, &addition)?;
        Ok((low, high, [identity, bound]))
    }

    /// `low + 2^width * high`.
    pub fn join(&mut self, low: Term, width: usize, high: Term) -> Result<Term> {
        let modulus = self.modulus(width)?;
        let high = self.build(Builtin::Multiply, &[modulus, high])?;
        self.build(Builtin::Add, &[low, high])
    }

    /// The word of `value % 2^width`.
    pub fn remainder(&mut self, value: &Value, width: usize) -> Result<Word> {
        if self.lists.contains_key(&value.term) {
            return self.take_digits(value, width);
        }
        let (low, _, premises) = self.divide(value, width)?;
        Ok(Word { theorem: self.apply_computing("remainder", &premises, &[])?, value: low })
    }

    /// The word of `value / 2^width`.
    pub fn quotient(&mut self, value: &Value, width: usize) -> Result<Word> {
        if value.sum.is_binary() || self.lists.contains_key(&value.term) {
            let list = self.binary(value)?;
            let (quotient, modulus) = (self.drop_digits(&list.value, width)?, self.modulus(width)?);
            let same = [list.theorem, self.prover().reflexivity(modulus)?];
            let same = self.congruence(Builtin::Divide, &same)?;
            return self.after(same, quotient);
        }
        let (_, high, premises) = self.divide(value, width)?;
        Ok(Word { theorem: self.apply_computing("quotient", &premises, &[])?, value: high })
    }

    pub fn congruence(&mut self, builtin: Builtin, arguments: &[Theorem]) -> Result<Theorem> {
        let function = self.kernel().builtin(builtin);
        self.prover().congruence(function, arguments)
    }

    /// The word of `value & mask`, without a gate, if no carry can cross from one run of the mask to the next.
    pub fn mask_lanes(&mut self, value: &Value, mask: &Int) -> Result<Option<Word>> {
        let (mut lanes, mut rest, mut mask) = (Vec::new(), Sum::clone(&value.sum), mask.clone());
        while let Some(width) = if mask.bit(0) { !&mask } else { mask.clone() }.trailing_zeros() {
            self.spend(rest.weights.len() / 16)?;
            let (lane, higher) = rest.split(width);
            if lane.greatest().bit_len() > width {
                return Ok(None);
            }
            lanes.push((lane, width, mask.clone()));
            (rest, mask) = (higher, mask >> width);
        }
        let top = self.spell(&rest)?;
        let (end, mut sum) = if mask == Int::ZERO { ("drop_all", Sum::default()) } else { ("keep_all", rest) };
        let mut theorem = self.apply(end, &[], &[("x", top)])?;
        for (lane, width, mask) in lanes.into_iter().rev() {
            let (name, kept) = if mask.bit(0) { ("keep_lane", lane.clone()) } else { ("drop_lane", Sum::default()) };
            let values = [("k", self.integer(width)?), ("m", self.modulus(width)?), ("y", self.integer(mask)?)];
            let (_, bound) = self.bounded(&lane)?;
            theorem = self.apply_computing(name, &[bound, theorem], &values)?;
            sum = kept.plus(&power_of_two(width), &sum);
        }
        let masked = self.kernel().equation(theorem)?.0;
        let (and, operands) = self.kernel().spine(masked);
        let &[in_lanes, mask] = &operands[..] else { return Err(Error::form("a masked value", masked)) };
        let same = [self.prover().ring_later(value.term, in_lanes)?, self.prover().reflexivity(mask)?];
        let (same, word) = (self.prover().congruence(and, &same)?, self.word(theorem, sum)?);
        self.after(same, word).map(Some)
    }
}
