//! Machines whose instructions are lists of effects, as `library/trusted/shared` defines them. Nothing here is about
//! any one of them.

pub(crate) mod behaviour;
pub(crate) mod fetch;
pub(crate) mod limits;
pub(crate) mod outline;

use proofmark_logic::{Error, Evaluator, Int, Result, Term, Theorem};

use crate::logic::Logic;

/// What evaluation leaves for the simplifier, or for the equations of [`LEMMAS`].
const LEFT_ALONE: [&str; 11] = [
    "just",
    "later",
    "when",
    "with_field",
    "byte_of",
    "low_word",
    "whole_word",
    "straddling",
    "signed_part",
    "page_part",
    "unscaled",
];
const LEMMAS: [&str; 7] = [
    "literal_operations",
    "literal_power",
    "literal_mask",
    "leading_four",
    "leading_eight",
    "whole_fields",
    "other_bits",
];
/// What is evaluated. With all the equations from the start, every function's proof shares one set of them.
const ASKED: [&str; 13] = [
    "followed",
    "set_first",
    "restored",
    "passes",
    "yields",
    "excerpt",
    "excerpted",
    "bytes_of",
    "is_fetchable",
    "is_stack_pointer",
    "keeps_no_stack_pointer",
    "fixup_value",
    "patched",
];

/// The evaluator of a prover's machine, once it has been asked for.
#[derive(Default)]
struct Shared(Option<Evaluator>);

/// Derives `term == value` by the model's definitions. The term may hold variables, but none of the user's definitions.
pub(crate) fn evaluate(logic: &mut Logic, term: Term) -> Result<Theorem> {
    let mut evaluator = logic.extension::<Shared>().0.take().map_or_else(|| new_evaluator(logic), Ok)?;
    let equation = evaluator.evaluate(logic, term);
    logic.extension::<Shared>().0 = Some(evaluator);
    equation
}

pub(crate) fn value(logic: &mut Logic, term: Term) -> Result<Term> {
    let equation = evaluate(logic, term)?;
    logic.right(equation)
}

fn new_evaluator(logic: &mut Logic) -> Result<Evaluator> {
    let names = LEFT_ALONE.map(|name| logic.full_name(name));
    let mut evaluator = Evaluator::leaving(&[&names.each_ref().map(String::as_str), logic.machine.left_alone].concat());
    for &name in LEMMAS.iter().chain(logic.machine.relocation_lemmas) {
        let lemma = logic.lemma(name)?;
        logic.conjuncts(lemma)?.into_iter().try_for_each(|equation| evaluator.add(logic, equation))?;
    }
    for name in ASKED {
        let constant = logic.head(name)?;
        evaluator.learn(logic, constant)?;
    }
    Ok(evaluator)
}

/// What the model makes of some bytes.
#[derive(Clone, Copy)]
pub(crate) struct Decoded {
    /// The name of its extension as a number, which is 0 for an instruction that the model lacks.
    pub extension: Term,
    pub length: Term,
    pub run: Term,
}

impl Decoded {
    /// From `instruction(extension, length, run)`.
    fn of(logic: &mut Logic, instruction: Term) -> Option<Self> {
        let [extension, length, run] = logic.parts("instruction", instruction)?;
        logic.as_integer(extension).and(logic.as_integer(length)).map(|_| Self { extension, length, run })
    }

    /// The first instruction of some code as the file has it. Zeros stand for the bytes after its end.
    pub fn first(logic: &mut Logic, code: &[u8]) -> Result<Option<Self>> {
        let longest = logic.make("architecture.longest", &[])?;
        let longest = value(logic, longest)?;
        let byte = |index: usize| code.get(index).copied().unwrap_or(0);
        let bytes = (0..small(logic, longest)?).map(|index| logic.number(byte(index))).collect::<Result<Vec<_>>>()?;
        let int = logic.int_type();
        let bytes = logic.list(int, &bytes)?;
        let call = logic.make("architecture.decode", &[bytes])?;
        let instruction = value(logic, call)?;
        let found = Self::of(logic, instruction).ok_or(Error::form("an instruction", instruction))?;
        Ok((1..=code.len()).contains(&small(logic, found.length)?).then_some(found))
    }

    pub fn extension_name(&self, logic: &Logic) -> String {
        let bytes = logic.as_integer(self.extension).map(Int::to_be_bytes).unwrap_or_default();
        String::from_utf8_lossy(&bytes).trim_start_matches('\0').to_owned()
    }
}

/// The value of a literal that counts something.
pub(crate) fn small(logic: &Logic, term: Term) -> Result<usize> {
    logic.as_integer(term).and_then(|value| usize::try_from(value).ok()).ok_or(Error::form("a small number", term))
}

/// One effect, with its operands.
#[derive(Clone, Copy)]
pub(crate) enum Effect {
    Set(usize, Term),
    Choose(usize, Term),
    Store { address: Term, size: u32, value: Term },
    Jump(Term),
    Check(Term),
    SystemCall,
}

impl Effect {
    pub fn of(logic: &Logic, effect: Term) -> Result<Self> {
        let (head, operands) = logic.spine(effect);
        let name = logic.constant_name(head).and_then(|name| name.strip_prefix("shared.effect."));
        Ok(match (name.unwrap_or_default(), &operands[..]) {
            ("Set", &[register, value]) => Self::Set(small(logic, register)?, value),
            ("Choose", &[register, chosen]) => Self::Choose(small(logic, register)?, chosen),
            ("Store", &[address, size, value]) => Self::Store { address, size: small(logic, size)? as u32, value },
            ("Jump", &[target]) => Self::Jump(target),
            ("Check", &[condition]) => Self::Check(condition),
            ("Receive" | "Send" | "Finish", _) => Self::SystemCall,
            _ => return Err(Error::form("an effect", effect)),
        })
    }

    /// Those of a list that is written out.
    pub fn all(logic: &Logic, effects: Term) -> Result<Vec<Self>> {
        logic.items(effects).into_iter().map(|effect| Self::of(logic, effect)).collect()
    }
}

/// The address and the size of each span in a list.
pub(crate) fn spans(logic: &mut Logic, loads: Term) -> Result<Vec<(Term, u32)>> {
    let items = logic.items(loads);
    let span = |span| {
        let [address, size] = logic.parts("span", span).ok_or(Error::form("a span", span))?;
        Ok((address, small(logic, size)? as u32))
    };
    items.into_iter().map(span).collect()
}
