//! Powers and bitwise and. Where the model gives one a wrong value, a lemma of the library that it breaks is added.
//!
//! The lemmas are found by name, and any may be missing: the library proves them with this very solver.

use dashu_int::ops::BitTest;
use proofmark_logic::{Builtin, Int, Result, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arith::Side;
use crate::arith::linear::Linear;
use crate::egraph::Node;
use crate::encode::{Addition, Item};
use crate::knowledge::{Meaning, Operator, optional};
use crate::search::Solver;
use crate::simplify::runs;

/// The greatest exponent that is computed with, and the greatest that is multiplied out.
const MAX_EXPONENT: usize = 4096;
const MAX_FACTORS: usize = 16;
/// How many other powers each one is compared with.
const MAX_PEERS: usize = 12;
/// How far the search for trailing zeros goes.
const MAX_DEPTH: usize = 8;

/// A kind of lemma that depends on values, so that there is always another: what the first costs, and how many
/// raise the cost by one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Series(&'static str, u32, u32);

const STRIDES: Series = Series("strides", 1, 1);
const LIMITS: Series = Series("limits", 1, 2);
const EXPONENTS: Series = Series("exponents", 2, 24);
const WIDTHS: Series = Series("widths", 1, 8);
const MASKS: Series = Series("masks", 1, 2);
const SPLITS: Series = Series("splits", 3, 1);

#[derive(Default)]
pub struct Operators {
    added: FxHashSet<(&'static str, Vec<Term>)>,
    tried: FxHashMap<(Node, Series), u32>,
}

/// A call of `pow` or `bit_and`, with the values that the model gives to its arguments and to it.
struct Call {
    node: Node,
    arguments: [Node; 2],
    terms: [Term; 2],
    values: [Int; 2],
    result: Int,
}

fn small(value: &Int) -> Option<usize> {
    usize::try_from(value).ok().filter(|&value| value <= MAX_EXPONENT)
}

impl Solver<'_> {
    fn call_of(&self, node: Node, operator: Operator) -> Option<Call> {
        let (entry, graph) = (&self.encoding.nodes[node], &self.theories.graph);
        let Meaning::Definition(definition) = &entry.meaning else { return None };
        let (function, second) = graph.application(node).filter(|_| definition.operator == Some(operator))?;
        let arguments = [graph.application(function)?.1, second];
        let value = |node: Node| self.value(node).map(|value| value.floor());
        let (values, terms) = ([value(arguments[0])?, value(arguments[1])?], arguments.map(|node| self.term(node)));
        Some(Call { node, arguments, terms, values, result: value(node)? })
    }

    /// Queues an instance of a library lemma, and says whether that is new and affordable.
    fn cite(
        &mut self,
        node: Node,
        name: &'static str,
        values: &[(&str, Term)],
        series: Option<Series>,
    ) -> Result<bool> {
        let key = (name, values.iter().map(|value| value.1).collect());
        if self.extensions.operators.added.contains(&key) || !self.prover.has_theorem(name) || !self.pay(node, series) {
            return Ok(false);
        }
        self.extensions.operators.added.insert(key);
        let Some(lemma) = optional(self.prover, name)? else { return Ok(false) };
        let instance = self.prover.apply_with(lemma, &[], values)?;
        let age = self.encoding.nodes[node].age.older(u32::from(series == Some(SPLITS) || series == Some(STRIDES)));
        self.queue.push_back((Some(Item::Node(node)), age, Addition::Fact(instance)));
        Ok(true)
    }

    /// Whether the level allows one more lemma of a series, which is then counted.
    fn pay(&mut self, node: Node, series: Option<Series>) -> bool {
        let Some(series @ Series(_, first, per_level)) = series else { return true };
        let tried = self.extensions.operators.tried.get(&(node, series)).copied().unwrap_or(0);
        let affordable = self.affords(self.encoding.nodes[node].age.generation + first + tried / per_level);
        self.extensions.operators.tried.insert((node, series), tried + u32::from(affordable));
        affordable
    }

    /// Adds the call with a literal for one argument. The model will then have to tell the two calls apart.
    fn specialize(&mut self, call: &Call, position: usize, series: Series) -> Result<bool> {
        let mut terms = call.terms;
        terms[position] = self.prover.integer(call.values[position].clone())?;
        let special = self.prover.call(self.encoding.nodes[call.node].head, &terms)?;
        let form = self.encoding.nodes[call.arguments[position]].form.clone().unwrap_or_default();
        let is_fixed = self.theories.arith.settled_value(&form, |lit| self.sat.is_settled(lit)).is_some();
        let key = ("", vec![self.term(call.node), special]);
        if terms == call.terms
            || self.extensions.operators.added.contains(&key)
            || !self.pay(call.node, (!is_fixed).then_some(series))
        {
            return Ok(false);
        }
        self.extensions.operators.added.insert(key);
        let simpler = self.knowledge.simplify(self.prover, special)?;
        self.add_for(call.node, simpler.map_or(Addition::Mention(special), Addition::Definition));
        Ok(true)
    }

    pub fn refine_operators(&mut self) -> Result<()> {
        let calls = |operator: Operator| -> Vec<Call> {
            self.relevance.nodes.iter().filter_map(|&node| self.call_of(node, operator)).collect()
        };
        let (mut powers, conjunctions) = (calls(Operator::Pow), calls(Operator::And));
        powers.retain(|call| call.terms.iter().any(|&term| self.prover.as_integer(term).is_none()));
        for call in &powers {
            self.refine_power(call, &powers)?;
        }
        self.relate_shifts(&powers)?;
        for call in conjunctions.iter().filter(|call| call.result != &call.values[0] & &call.values[1]) {
            if !self.and_with_power(call, &powers)? {
                self.refine_and(call)?;
            }
        }
        Ok(())
    }

    fn refine_power(&mut self, call: &Call, powers: &[Call]) -> Result<()> {
        let ([b, e], [base, exponent], node) = (call.terms, &call.values, call.node);
        let exact =
            small(exponent.max(&Int::ZERO)).filter(|_| base.bit_len() <= 128).map(|exponent| base.pow(exponent));
        let mut added = false;
        for name in ["pow_zero", "pow_positive", "pow_exceeds"] {
            added |= self.cite(node, name, &[("b", b), ("e", e)], None)?;
        }
        if let Some(count @ 1..=MAX_FACTORS) = self.prover.as_integer(e).and_then(small) {
            let less = self.prover.integer(count - 1)?;
            added |= self.cite(node, "pow_step", &[("b", b), ("e", less)], None)?;
        }
        if exact.as_ref() == Some(&call.result) {
            return Ok(());
        }
        let peers = powers.iter().filter(|other| other.node != node && other.values[0] == *base).take(MAX_PEERS);
        let peers: Vec<&Call> = peers.collect();
        for &other in &peers {
            let (low, high) = if other.values[1] < *exponent { (other, call) } else { (call, other) };
            added |= self.relate_powers(low, high, &peers)?;
        }
        if added {
            return Ok(());
        }
        self.bound_power(call)?;
        let is_literal_base = self.prover.as_integer(b).is_some();
        if small(exponent).is_some_and(|exponent| is_literal_base || exponent <= MAX_FACTORS) {
            self.specialize(call, 1, EXPONENTS)?;
        }
        self.specialize(call, 0, SPLITS).map(drop)
    }

    /// Adds what the model overlooks about two powers of one base, where `low` has the smaller exponent.
    fn relate_powers(&mut self, low: &Call, high: &Call, peers: &[&Call]) -> Result<bool> {
        let ([b, m], n, base) = (low.terms, high.terms[1], &low.values[0]);
        let distance = &high.values[1] - &low.values[1];
        if distance.is_zero() || low.values[1] < Int::ZERO {
            return Ok(false);
        }
        let form = |call: &Call| self.encoding.nodes[call.arguments[1]].form.as_deref().cloned().unwrap_or_default();
        let is_constant = form(high).minus(&form(low)).terms.is_empty();
        let mut added = base * &low.result > high.result
            && self.cite(high.node, "pow_increases", &[("b", b), ("m", m), ("n", n)], None)?;
        let mut thirds = peers.iter().copied().chain([low]).filter(|third| third.values[1] == distance);
        if let Some(third) = thirds.find(|third| &third.result * &low.result != high.result) {
            added |= self.cite(high.node, "pow_add", &[("b", b), ("m", m), ("n", third.terms[1])], Some(STRIDES))?;
        }
        if small(&distance)
            .is_some_and(|distance| base.bit_len() <= 128 && base.pow(distance) * &low.result != high.result)
        {
            let (distance, series) = (self.prover.integer(distance)?, (!is_constant).then_some(STRIDES));
            added |= self.cite(high.node, "pow_add", &[("b", b), ("m", m), ("n", distance)], series)?;
        }
        Ok(added)
    }

    /// Relates the quotients of one number by powers of a literal whose exponents lie a constant apart.
    fn relate_shifts(&mut self, powers: &[Call]) -> Result<()> {
        let shift = |&node: &Node| {
            let [x, divisor] = self.prover.arguments(Builtin::Divide, self.term(node))?;
            let power = powers.iter().find(|power| self.term(power.node) == divisor)?;
            self.prover.as_integer(power.terms[0])?;
            let exponent = self.encoding.nodes[power.arguments[1]].form.clone()?;
            Some((node, x, power.terms, exponent))
        };
        let shifts: Vec<_> = self.relevance.nodes.iter().filter_map(shift).take(MAX_PEERS).collect();
        for (node, x, [base, _], high) in &shifts {
            for (_, _, [b, m], low) in shifts.iter().filter(|other| (other.1, other.2[0]) == (*x, *base)) {
                let distance = Linear::clone(high).minus(low);
                if distance.terms.is_empty() && small(&distance.constant).is_some_and(|distance| distance > 0) {
                    let n = self.prover.integer(distance.constant)?;
                    self.cite(*node, "divide_by_powers", &[("x", *x), ("b", *b), ("m", *m), ("n", n)], None)?;
                }
            }
        }
        Ok(())
    }

    /// Compares a power of a literal with those at the bounds of its exponent.
    fn bound_power(&mut self, call: &Call) -> Result<()> {
        let [b, e] = call.terms;
        let Some(base) = self.prover.as_integer(b).filter(|base| base.bit_len() <= 128).cloned() else { return Ok(()) };
        let form = self.encoding.nodes[call.arguments[1]].form.clone().unwrap_or_default();
        let limit =
            |side: Side| small(&self.theories.arith.interval_end(&form, side).unwrap_or(call.values[1].clone()));
        let (lower, upper) = (limit(Side::Lower), limit(Side::Upper));
        if let Some(upper) = upper.filter(|&upper| call.result > base.pow(upper)) {
            let above = self.prover.integer(upper + 1)?;
            self.cite(call.node, "pow_increases", &[("b", b), ("m", e), ("n", above)], Some(LIMITS))?;
        }
        if let Some(lower) = lower.filter(|&lower| lower > 0 && call.result < base.pow(lower)) {
            let below = self.prover.integer(lower - 1)?;
            self.cite(call.node, "pow_increases", &[("b", b), ("m", below), ("n", e)], Some(LIMITS))?;
        }
        Ok(())
    }

    /// Turns `x & y` into a remainder, if the model makes one side the mask below or from a power of two.
    fn and_with_power(&mut self, call: &Call, powers: &[Call]) -> Result<bool> {
        let mut added = false;
        for power in powers.iter().filter(|power| power.values[0] == Int::from(2)).take(MAX_PEERS) {
            for (name, mask) in [("and_low_mask", &power.result - Int::ONE), ("and_high_mask", -&power.result)] {
                if let Some(side) = call.values.iter().rposition(|value| *value == mask) {
                    added |= self.cite(call.node, name, &[("x", call.terms[1 - side]), ("n", power.terms[1])], None)?;
                }
            }
        }
        Ok(added)
    }

    fn refine_and(&mut self, call: &Call) -> Result<()> {
        let ([x, y], node, mut added) = (call.terms, call.node, false);
        let swapped = self.prover.call(self.encoding.nodes[node].head, &[y, x])?;
        // Of a call and its mirror image, the older one speaks for both.
        let twin = self.encoding.node_of.get(&swapped).copied();
        if twin.is_some_and(|twin| twin < node && self.relevance.has(twin) && self.theories.graph.equal(twin, node)) {
            return Ok(());
        }
        added |= self.cite(node, "and_commutes", &[("x", x), ("y", y)], None)?;
        for (own, other) in [(0, 1), (1, 0)] {
            let operands = [("x", call.terms[own]), ("y", call.terms[other])];
            added |= self.cite(node, "and_bounds", &operands, None)?;
            if let zeros @ 1..=MAX_EXPONENT = self.trailing_zeros(call.arguments[own], MAX_DEPTH) {
                let n = self.prover.integer(zeros)?;
                added |= self.cite(node, "and_disjoint", &[operands[0], operands[1], ("n", n)], None)?;
            }
        }
        if call.values[0] == call.values[1] {
            added |= self.cite(node, "and_self", &[("x", x)], None)?;
        }
        if added || self.and_by_values(call)? {
            return Ok(());
        }
        // Cuts the operands in two: where one has zeros, or else in the middle of the bits that the model uses.
        let zeros = call.arguments.map(|argument| self.trailing_zeros(argument, MAX_DEPTH));
        let width = call.values.iter().map(BitTest::bit_len).max().unwrap_or(0);
        let place =
            zeros.into_iter().filter(|zeros| (1..width).contains(zeros)).max().unwrap_or(width.next_power_of_two() / 2);
        let n = self.prover.integer(place.max(1))?;
        self.cite(node, "and_split", &[("x", x), ("y", y), ("n", n)], Some(SPLITS)).map(drop)
    }

    /// Adds a lemma that the shape of the model's operands suggests.
    fn and_by_values(&mut self, call: &Call) -> Result<bool> {
        let ([x, y], [a, b], mut added) = (call.terms, &call.values, false);
        let (either, width) = (a + b - &call.result, a.max(b).max(&Int::ZERO).bit_len());
        if either > Int::ZERO && either.bit_len() > width {
            let n = self.prover.integer(either.bit_len() - 1)?;
            if self.cite(call.node, "or_below", &[("x", x), ("y", y), ("n", n)], Some(WIDTHS))? {
                return Ok(true);
            }
        }
        for (own, other) in [(0, 1), (1, 0)] {
            let (high, low) = (&call.values[own], &call.values[other]);
            if *low > Int::ZERO && high.trailing_zeros().is_some_and(|zeros| zeros >= low.bit_len()) {
                let values =
                    [("x", call.terms[own]), ("y", call.terms[other]), ("n", self.prover.integer(low.bit_len())?)];
                added |= self.cite(call.node, "and_disjoint", &values, Some(WIDTHS))?;
            }
            if runs(high) <= 3 {
                added |= self.specialize(call, own, MASKS)?;
            }
        }
        Ok(added)
    }

    /// How many low bits of a node are zero, as far as its shape shows. This is only a guess at a useful number.
    fn trailing_zeros(&self, node: Node, depth: usize) -> usize {
        let of_form = |form: &Linear| {
            let of_unknown = |unknown| {
                self.factors(unknown).iter().map(|&factor| self.trailing_zeros(factor, depth - 1)).sum::<usize>()
            };
            let terms =
                form.terms.iter().map(|(unknown, factor)| factor.trailing_zeros().unwrap_or(0) + of_unknown(*unknown));
            terms.chain(form.constant.trailing_zeros()).min().unwrap_or(0)
        };
        let of_member = |member: Node| {
            let (entry, graph) = (&self.encoding.nodes[member], &self.theories.graph);
            let operands =
                graph.application(member).and_then(|(function, b)| Some([graph.application(function)?.1, b]));
            let zeros = || operands.into_iter().flatten().map(|operand| self.trailing_zeros(operand, depth - 1));
            match &entry.meaning {
                _ if self.prover.as_builtin(entry.head) == Some(Builtin::Remainder) => zeros().min(),
                Meaning::Definition(definition) if definition.operator == Some(Operator::OrXor) => zeros().min(),
                Meaning::Definition(definition) if definition.operator == Some(Operator::And) => zeros().max(),
                _ if self.is_arithmetic(entry.term) => entry.form.as_deref().map(of_form),
                _ => None,
            }
        };
        let members = [node].into_iter().chain(self.theories.graph.class(node).take(4)).filter(|_| depth > 0);
        members.filter_map(of_member).next().unwrap_or(0)
    }
}
