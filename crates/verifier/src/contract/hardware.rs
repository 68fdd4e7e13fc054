//! What a contract says without words when it owns control registers or the floating-point registers.

use proofmark_logic::{Builtin, Int, Result, Term};

use super::{Spec, Stated};
use crate::logic::Logic;
use crate::program::Program;

/// fs0, fs1, and fs2 to fs11.
const SAVED_FLOATS: [u32; 12] = [8, 9, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27];

impl Spec {
    /// A control register fits the width of the others. A function that `returns` keeps the floating-point registers
    /// that the calling convention has it keep.
    pub(super) fn state_conventions(&mut self, logic: &mut Logic, program: &Program, returns: bool) -> Result<()> {
        let (zero, modulus) = (logic.number(0)?, logic.number(Int::ONE << program.xlen() as usize)?);
        let mut floats = [None; 2];
        for resource in self.resources.clone() {
            for (side, holding) in [resource.before, resource.after].into_iter().enumerate() {
                let Some(holding) = holding else { continue };
                if let Some([values]) = logic.parts("float_registers", holding.assertion) {
                    floats[side] = Some((values, resource.span));
                } else if let Some([_, value]) = logic.parts("control_register", holding.assertion)
                    && (side == 0 || resource.output().is_some())
                {
                    let bounds =
                        [logic.binary(Builtin::AtMost, zero, value)?, logic.binary(Builtin::Less, value, modulus)?];
                    let clauses = if side == 0 { &mut self.requires } else { &mut self.ensures };
                    clauses.extend(bounds.map(|term| Stated { term, span: resource.span }));
                }
            }
        }
        if let [Some((before, _)), Some((after, span))] = floats
            && before != after
            && returns
            && program.float_bits > 0
        {
            for register in SAVED_FLOATS {
                let sides = [kept(logic, after, register, program)?, kept(logic, before, register, program)?];
                self.ensures.push(Stated { term: logic.equals(sides[0], sides[1])?, span });
            }
        }
        Ok(())
    }
}

/// The bits of a register that the convention protects.
fn kept(logic: &mut Logic, values: Term, register: u32, program: &Program) -> Result<Term> {
    let (value, span) = (logic.element(values, register)?, logic.number(1u64 << 32)?);
    if program.float_bits == 32 { logic.binary(Builtin::Remainder, value, span) } else { Ok(value) }
}
