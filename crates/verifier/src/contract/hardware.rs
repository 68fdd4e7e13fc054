//! What a contract says without words of `gp`, of control registers and of the floating-point registers.

use proofmark_check::image::ENTRY_POINT;
use proofmark_language::Span;
use proofmark_language::syntax::Contract;
use proofmark_logic::{Builtin, Int, Prover, Result, Term};

use super::resources::Resource;
use super::{Holding, Spec, Stated};
use crate::logic::Logic;
use crate::machine::code::program_variable;
use crate::machine::riscv::GLOBAL_POINTER;
use crate::program::{Function, Place, Program};

pub(crate) const GLOBAL_POINTER_SYMBOL: &str = "__global_pointer$";

/// fs0, fs1, and fs2 to fs11.
const SAVED_FLOATS: [u32; 12] = [8, 9, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27];

/// The name of their values in a contract that has no clause for them.
pub(super) const FLOATS: &str = "f_registers";

impl Spec {
    /// Under a hard-float convention, a contract that roams or names the floating-point registers owns them.
    pub(super) fn declare_floats(&mut self, logic: &mut Logic, program: &Program, contract: &Contract) -> Result<()> {
        let has_clause = contract.resources.iter().any(|(_, owned)| owned.as_expr().mentions("float_registers"));
        let is_named = contract.requires.iter().chain(&contract.ensures).any(|clause| clause.expr.mentions(FLOATS));
        if program.float_bits == 0 || self.is_lemma || has_clause || !(contract.roams() || is_named) {
            return Ok(());
        }
        let mut holding = |name: &str| {
            let value = logic.array_variable(name)?;
            Ok::<_, proofmark_logic::Error>(Some(Holding {
                assertion: logic.make("float_registers", &[value])?,
                value: Some(value),
            }))
        };
        let (before, after) = (holding(&self.variable_name(FLOATS))?, holding(&format!("{FLOATS}'#after"))?);
        self.resources.push(Resource { name: Some(FLOATS.into()), span: contract.signature, before, after });
        Ok(())
    }

    /// The values of the floating-point registers on entry and on return, if it owns them.
    pub(super) fn floats(&self, prover: &Prover) -> [Option<(Term, Span)>; 2] {
        let find = |side: fn(&Resource) -> Option<Holding>| {
            self.resources.iter().find_map(|resource| {
                let (head, values) = prover.spine(side(resource)?.assertion);
                (prover.constant_name(head) == Some("float_registers")).then(|| (values[0], resource.span))
            })
        };
        [find(|resource| resource.before), find(|resource| resource.after)]
    }

    /// That it keeps each floating-point register that the calling convention has it keep.
    pub(super) fn keeps_floats(&self, prover: &mut Prover, program: &Program) -> Result<Vec<Stated>> {
        let [Some((before, _)), Some((after, span))] = self.floats(prover) else { return Ok(Vec::new()) };
        let registers = SAVED_FLOATS.into_iter().filter(|_| before != after && program.float_bits > 0);
        registers
            .map(|register| {
                let sides = [kept(prover, after, register, program)?, kept(prover, before, register, program)?];
                Ok(Stated { term: prover.equals(sides[0], sides[1])?, span })
            })
            .collect()
    }

    /// Where the linker has made code rely on `gp`, each function but the entry point requires that it is set.
    pub(super) fn require_global_pointer(
        &mut self,
        logic: &mut Logic,
        program: &Program,
        function: &Function,
    ) -> Result<()> {
        let symbol = |name: &str| {
            program
                .image
                .symbols
                .get(name.as_bytes())
                .map(|symbol| program.canonical(Place { section: symbol.section, offset: symbol.offset }))
        };
        let starts = function.contract.noreturn.is_some() && symbol(ENTRY_POINT) == Some(function.entry);
        if program.uses_global_pointer && symbol(GLOBAL_POINTER_SYMBOL).is_some() && !starts {
            let (p, name) = (program_variable(logic)?, logic.symbol_name(GLOBAL_POINTER_SYMBOL)?);
            let sides = [logic.element(self.entry, GLOBAL_POINTER)?, logic.make("address_of", &[p, name])?];
            let term = logic.equals(sides[0], sides[1])?;
            self.symbols.push(GLOBAL_POINTER_SYMBOL.into());
            self.requires.push(Stated { term, span: function.contract.signature });
            self.global_pointer = Some(term);
        }
        Ok(())
    }

    /// A control register fits the width of the others. A function that `returns` keeps the floating-point registers
    /// that the calling convention has it keep.
    pub(super) fn state_conventions(&mut self, logic: &mut Logic, program: &Program, returns: bool) -> Result<()> {
        let (zero, modulus) = (logic.number(0)?, logic.number(Int::ONE << program.xlen() as usize)?);
        for resource in self.resources.clone() {
            for (side, holding) in [resource.before, resource.after].into_iter().enumerate() {
                let Some(holding) = holding else { continue };
                if let Some([_, value]) = logic.parts("control_register", holding.assertion)
                    && (side == 0 || resource.output().is_some())
                {
                    let bounds =
                        [logic.binary(Builtin::AtMost, zero, value)?, logic.binary(Builtin::Less, value, modulus)?];
                    let clauses = if side == 0 { &mut self.requires } else { &mut self.ensures };
                    clauses.extend(bounds.map(|term| Stated { term, span: resource.span }));
                }
            }
        }
        if returns {
            let kept = self.keeps_floats(logic, program)?;
            self.ensures.extend(kept);
        }
        Ok(())
    }
}

/// The bits of a register that the convention protects.
fn kept(prover: &mut Prover, values: Term, register: u32, program: &Program) -> Result<Term> {
    let (index, span) = (prover.integer(register)?, prover.integer(1u64 << 32)?);
    let value = prover.call(values, &[index])?;
    if program.float_bits == 32 { Ok(prover.build(Builtin::Remainder, &[value, span])?) } else { Ok(value) }
}
