//! Follows an assertion through concrete memory, to find the bytes that it owns and the values that it names.

use std::ops::Range;

use proofmark_language::Predicate;
use proofmark_logic::{Builtin, Int, Node, Term};

use super::call::MAX_ELEMENTS;
use super::machine::{Memory, array};
use super::truth::Judge;
use crate::logic::Logic;
use crate::memory::Form;
use crate::memory::scalar::Kind;

/// The most parts of one assertion that are followed.
const MAX_PARTS: usize = 20_000;

/// Why an assertion is not found to hold.
#[derive(Clone, Copy, Debug)]
pub(super) enum Miss {
    False(&'static str),
    Unknown(&'static str),
}

impl From<proofmark_logic::Error> for Miss {
    fn from(_: proofmark_logic::Error) -> Self {
        UNEVALUATED
    }
}

pub(super) const UNEVALUATED: Miss = Miss::Unknown("a part of it cannot be evaluated");
pub(super) const TOO_LARGE: &str = "a region is too large";

/// What a value is needed for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    Address,
    Count,
    Test,
    Fact,
}

/// Where the contents of memory come from.
pub(super) trait Source {
    /// The value of a region's variable. It may be a new variable, to which `settle` gives a value when one is needed.
    fn contents(&mut self, logic: &mut Logic, kind: Kind, extent: Range<u64>, is_single: bool) -> Result<Term, Miss>;

    /// Values for such variables in a term.
    fn settle(&mut self, _: &mut Logic, _: &mut Judge, _: Term, _: Need) -> Result<Vec<(Term, Term)>, Miss> {
        Ok(Vec::new())
    }
}

/// Memory as it is, of which each byte is claimed once.
pub(super) struct Reader<'a> {
    pub memory: &'a Memory,
    /// What may be claimed, if not all.
    pub available: Option<&'a [Range<u64>]>,
    pub claimed: Vec<Range<u64>>,
}

impl Source for Reader<'_> {
    fn contents(&mut self, logic: &mut Logic, kind: Kind, extent: Range<u64>, is_single: bool) -> Result<Term, Miss> {
        let is_available = |byte| self.available.is_none_or(|all| all.iter().any(|part| part.contains(&byte)));
        if !extent.clone().all(is_available) {
            return Err(Miss::False("it reaches memory that the function does not own"));
        } else if self.claimed.iter().any(|other| other.start.max(extent.start) < other.end.min(extent.end)) {
            return Err(Miss::False("it reaches the same memory twice"));
        }
        let values = self.memory.elements(kind, extent.clone()).ok_or(Miss::False("a `bool` is neither 0 nor 1"))?;
        self.claimed.push(extent);
        Ok(if is_single { logic.number(values[0].clone())? } else { array(logic, &values)? })
    }
}

pub(super) struct Walk<'a, S> {
    pub logic: &'a mut Logic,
    pub judge: &'a mut Judge,
    pub source: &'a mut S,
    pub xlen: u32,
    /// Whether a fact may pass on the cases that were tried. It must not where a run is to count as a proper call.
    pub may_sample: bool,
    /// The variables whose values are still to be found, and the values of those that are.
    pub open: Vec<Term>,
    pub values: Vec<(Term, Term)>,
}

impl<S: Source> Walk<'_, S> {
    pub fn follow(&mut self, assertion: Term) -> Result<(), Miss> {
        let mut pending = vec![assertion];
        for _ in 0..MAX_PARTS {
            let Some(part) = pending.pop() else { return Ok(()) };
            match self.logic.form(part) {
                Form::Nothing => {}
                Form::Both([left, right]) => pending.extend([right, left]),
                Form::Redex(function, operands) => {
                    let same = self.logic.reduce(function, &operands)?;
                    pending.push(self.logic.right(same)?);
                }
                Form::Some(body) => {
                    let (ty, _) = self.logic.signature(body).map_err(|_| UNEVALUATED)?;
                    let variable = self.logic.fresh("part", ty)?;
                    self.open.push(variable);
                    pending.push(self.logic.applied(body, variable)?);
                }
                Form::Provided([fact, rest]) => pending.push(self.meet(fact).map(|()| rest)?),
                Form::If([test, yes, no]) => pending.push(if self.truth(test, Need::Test)? { yes } else { no }),
                Form::Region { kind, address, count, contents } => self.region(kind, address, count, contents)?,
                Form::Each(_) => return Err(Miss::Unknown("it has a part for each member of a set")),
                Form::Call(..) => pending.push(self.unfolded(part)?),
            }
        }
        Err(Miss::Unknown("it has too many parts"))
    }

    fn unfolded(&mut self, call: Term) -> Result<Term, Miss> {
        let known = self.known(call)?;
        let (head, _) = self.logic.spine(known);
        let is_of_machine = |predicate: Predicate| {
            let name = self.logic.constant_name(head).unwrap_or_default();
            predicate.is_opaque && self.logic.note(&format!("predicate:{name}")).is_none()
        };
        match self.logic.node(head) {
            Node::Lambda(..) => Ok(known),
            Node::Free(..) => Err(Miss::Unknown("it has an abstract predicate")),
            _ if Predicate::of(self.logic, head).is_some_and(is_of_machine) => {
                Err(Miss::Unknown("it is not about memory"))
            }
            _ => Ok(self.logic.unfold(known).and_then(|definition| self.logic.right(definition))?),
        }
    }

    /// A term with the values that have been found.
    fn known(&mut self, mut term: Term) -> Result<Term, Miss> {
        loop {
            let next = self.logic.replaced(term, &self.values)?;
            if std::mem::replace(&mut term, next) == next {
                return Ok(term);
            }
        }
    }

    /// The same, evaluated, after the source has settled what it must.
    pub fn settled(&mut self, term: Term, need: Need) -> Result<Term, Miss> {
        let known = self.known(term)?;
        // To take a field of a record needs none of the others.
        let needed = self.judge.value(self.logic, known).ok_or(UNEVALUATED)?;
        let more = self.source.settle(self.logic, self.judge, needed, need)?;
        self.values.extend(more);
        self.known(needed)
    }

    fn truth(&mut self, statement: Term, need: Need) -> Result<bool, Miss> {
        let statement = self.settled(statement, need)?;
        let is_closed = self.logic.free_variables(statement).is_ok_and(|free| free.is_empty());
        let value = self.judge.holds(self.logic, statement);
        let value = value.or_else(|| {
            (is_closed && need == Need::Fact && self.may_sample && self.judge.seems_true(self.logic, statement))
                .then_some(true)
        });
        value.ok_or(if is_closed {
            UNEVALUATED
        } else {
            Miss::Unknown("it has a ghost whose value memory does not give")
        })
    }

    /// An equation may give an open variable its value.
    fn meet(&mut self, fact: Term) -> Result<(), Miss> {
        if let Some([left, right]) = self.logic.arguments(Builtin::And, fact) {
            return self.meet(left).and_then(|()| self.meet(right));
        }
        let sides = self.logic.arguments(Builtin::Equals, fact).into_iter();
        for [variable, value] in sides.flat_map(|[left, right]| [[left, right], [right, left]]).collect::<Vec<_>>() {
            if self.bind(variable, value)? {
                return Ok(());
            }
        }
        self.truth(fact, Need::Fact)?.then_some(()).ok_or(Miss::False("one of its facts is false"))
    }

    /// Gives a variable a value, if it is open.
    fn bind(&mut self, variable: Term, value: Term) -> Result<bool, Miss> {
        let value = self.known(value)?;
        let is_free = self.logic.occurs(variable, value).is_ok_and(|occurs| !occurs);
        let position = self.open.iter().position(|&open| open == variable && is_free);
        self.values.extend(position.map(|position| (self.open.swap_remove(position), value)));
        Ok(position.is_some())
    }

    fn region(&mut self, kind: Kind, address: Term, count: Term, contents: Term) -> Result<(), Miss> {
        let mut number = |term, need| {
            let term = self.settled(term, need)?;
            self.judge.number(self.logic, term).ok_or(UNEVALUATED)
        };
        let (address, count) = (number(address, Need::Address)?, number(count, Need::Count)?);
        let end = &address + &count * kind.size();
        if address < Int::ZERO
            || count < Int::ZERO
            || end >= Int::ONE << self.xlen as usize
            || &address % kind.size() != 0
        {
            return Err(Miss::False("a region is misaligned, or lies outside the addresses"));
        }
        let extent = u64::try_from(address).ok().zip(u64::try_from(end).ok()).filter(|_| count <= MAX_ELEMENTS.into());
        let (start, end) = extent.ok_or(Miss::Unknown(TOO_LARGE))?;
        let single = self.logic.parts("just", contents).map(|[value]| value);
        let found = self.source.contents(self.logic, kind, start..end, single.is_some())?;
        let expected = single.unwrap_or(contents);
        if self.bind(expected, found)? {
            return Ok(());
        }
        // Nothing is said of the indices outside a region.
        for index in 0..(end - start) / u64::from(kind.size()) {
            let [left, right] =
                [expected, found].map(|side| single.map_or_else(|| self.logic.element(side, index), |_| Ok(side)));
            let same = self.logic.equals(left?, right?).map_err(|_| UNEVALUATED)?;
            self.truth(same, Need::Fact)?.then_some(()).ok_or(Miss::False("memory holds another value"))?;
        }
        Ok(())
    }
}
