//! Arguments on the stack, which the calling convention gives to the callee to change.
//!
//! RISC-V's trusted theory has a function keep the words of its `arguments`. A contract that does not promise so much lists
//! only those in registers there, and owns the others. So does every contract on the other machines.

use proofmark_logic::{Builtin, Int, Result, Term};

use super::resources::Resource;
use super::{Holding, Spec, Stated};
use crate::logic::Logic;
use crate::machine::Machine;
use crate::memory::scalar::Kind;
use crate::program::{Function, Program};

impl Function {
    pub fn has_stack_arguments(&self, program: &Program) -> bool {
        let (machine, xlen) = (program.machine, program.xlen());
        let scalars = self.contract.parameters.iter().filter_map(|parameter| parameter.ty.scalar());
        let words = machine.argument_words(scalars.map(|scalar| Kind::of(scalar, xlen).size()), xlen);
        self.contract.proof.is_none() && words.last().is_some_and(|last| last.end > machine.arguments.len())
    }

    /// Whether its contract owns those. Nothing shows that code which is not here leaves them alone.
    pub fn owns_arguments(&self, machine: &Machine) -> bool {
        machine.has_effects() || self.changes_arguments || self.is_import || self.signature.is_some()
    }
}

impl Spec {
    /// Takes the parameters that reach the stack out of the `arguments`, and says in clauses what it said of them.
    pub(super) fn own_arguments(&mut self, logic: &mut Logic, function: &Function, xlen: u32) -> Result<()> {
        let machine = logic.machine;
        let (span, word) = (function.contract.signature, Kind::Unsigned(xlen / 8));
        let values: Vec<(Term, Kind)> =
            self.parameters.iter().filter_map(|value| Some((value.variable, value.kind?))).collect();
        let places = machine.argument_words(values.iter().map(|(_, kind)| kind.size()), xlen);
        for ((value, kind), numbers) in
            values.into_iter().zip(places).filter(|pair| pair.1.end > machine.arguments.len())
        {
            self.listed -= 1;
            let (low, high) = (logic.number(kind.low())?, logic.number(kind.high())?);
            let mut facts =
                vec![logic.binary(Builtin::AtMost, low, value)?, logic.binary(Builtin::AtMost, value, high)?];
            for (number, contents) in numbers.zip(words(logic, kind, value, xlen)?) {
                let Some(offset) = machine.stack_offset(number, xlen) else {
                    let register = logic.element(self.entry, machine.arguments[number])?;
                    facts.push(logic.equals(register, contents)?);
                    continue;
                };
                let (sp, slot) = (logic.element(self.entry, machine.stack_pointer)?, number - machine.arguments.len());
                let address = logic.number(offset).and_then(|offset| logic.plus(sp, offset))?;
                let left = logic.int_variable(&format!("argument#after{slot}"))?;
                // There, nothing is known of the bytes above a narrow value.
                let is_narrow = machine.has_effects() && kind.size() < word.size();
                let whole = is_narrow
                    .then(|| logic.int_variable(&format!("argument#before{slot}{}", self.suffix)))
                    .transpose()?;
                if let Some(whole) = whole {
                    let span = logic.number(kind.span())?;
                    let sides = [whole, value].map(|side| logic.binary(Builtin::Remainder, side, span));
                    let [low, value] = sides;
                    facts.push(logic.equals(low?, value?)?);
                }
                let mut holding = |contents, value| {
                    let fields = [word.term(logic)?, address, logic.number(1)?, logic.make("just", &[contents])?];
                    let operands = [logic.number(xlen)?, logic.make("region", &fields)?];
                    logic.make("holds", &operands).map(|assertion| Some(Holding { assertion, value }))
                };
                let (before, after) = (holding(whole.unwrap_or(contents), whole)?, holding(left, Some(left))?);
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
