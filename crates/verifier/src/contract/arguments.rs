//! Arguments on the stack, which the calling convention gives to the callee to change.
//!
//! The trusted theory has a function keep the words of its `arguments`. A contract that does not promise so much lists
//! only those in registers there, and owns the others.

use proofmark_logic::{Builtin, Int, Result, Term};

use super::resources::Resource;
use super::{Holding, Spec, Stated};
use crate::logic::Logic;
use crate::machine::{ARGUMENT_REGISTERS, FIRST_ARGUMENT, STACK_POINTER, argument_words};
use crate::memory::scalar::Kind;
use crate::program::Function;

impl Function {
    pub fn has_stack_arguments(&self, xlen: u32) -> bool {
        let scalars = self.contract.parameters.iter().filter_map(|parameter| parameter.ty.scalar());
        let words = argument_words(scalars.map(|scalar| Kind::of(scalar, xlen).size()), xlen);
        self.contract.proof.is_none() && words.last().is_some_and(|last| last.end > ARGUMENT_REGISTERS)
    }

    /// Whether its contract owns those. Nothing shows that code which is not here leaves them alone.
    pub fn owns_arguments(&self) -> bool {
        self.changes_arguments || self.is_import || self.signature.is_some()
    }
}

impl Spec {
    /// Takes the parameters that reach the stack out of the `arguments`, and says in clauses what it said of them.
    pub(super) fn own_arguments(&mut self, logic: &mut Logic, function: &Function, xlen: u32) -> Result<()> {
        let (span, word) = (function.contract.signature, Kind::Unsigned(xlen / 8));
        let values: Vec<(Term, Kind)> =
            self.parameters.iter().filter_map(|value| Some((value.variable, value.kind?))).collect();
        let places = argument_words(values.iter().map(|(_, kind)| kind.size()), xlen);
        for ((value, kind), numbers) in values.into_iter().zip(places).filter(|pair| pair.1.end > ARGUMENT_REGISTERS) {
            self.listed -= 1;
            let (low, high) = (logic.number(kind.low())?, logic.number(kind.high())?);
            let mut facts =
                vec![logic.binary(Builtin::AtMost, low, value)?, logic.binary(Builtin::AtMost, value, high)?];
            for (number, contents) in numbers.zip(words(logic, kind, value, xlen)?) {
                let Some(slot) = number.checked_sub(ARGUMENT_REGISTERS) else {
                    let register = logic.element(self.entry, FIRST_ARGUMENT + number)?;
                    facts.push(logic.equals(register, contents)?);
                    continue;
                };
                let (sp, offset) = (logic.element(self.entry, STACK_POINTER)?, slot * word.size() as usize);
                let address = logic.number(offset).and_then(|offset| logic.plus(sp, offset))?;
                let left = logic.int_variable(&format!("argument#after{slot}"))?;
                let mut holding = |contents, value| {
                    let fields = [word.term(logic)?, address, logic.number(1)?, logic.make("just", &[contents])?];
                    let operands = [logic.number(xlen)?, logic.make("region", &fields)?];
                    logic.make("holds", &operands).map(|assertion| Some(Holding { assertion, value }))
                };
                let (before, after) = (holding(contents, None)?, holding(left, Some(left))?);
                self.resources.push(Resource { name: None, span, before, after });
                self.stack_words += 1;
            }
            self.requires.extend(facts.into_iter().map(|term| Stated { term, span }));
        }
        Ok(())
    }
}

/// The words that carry a value, as `slots` in the trusted theory has them.
fn words(logic: &mut Logic, kind: Kind, value: Term, xlen: u32) -> Result<Vec<Term>> {
    let modulus = logic.number(Int::ONE << xlen as usize)?;
    let parts = match kind {
        _ if 8 * kind.size() > xlen => vec![value, logic.binary(Builtin::Divide, value, modulus)?],
        Kind::Signed(_) => vec![value],
        Kind::Unsigned(4) if xlen > 32 => {
            let (half, span) = (logic.number(1_u64 << 31)?, logic.number(1_u64 << 32)?);
            let shifted = logic.plus(value, half)?;
            let wrapped = logic.binary(Builtin::Remainder, shifted, span)?;
            vec![logic.minus(wrapped, half)?]
        }
        _ => return Ok(vec![value]),
    };
    parts.into_iter().map(|part| logic.binary(Builtin::Remainder, part, modulus)).collect()
}
