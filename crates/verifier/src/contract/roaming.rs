//! What a contract with `jumps` or `switches` says without being asked, and the names that only such a contract has.

use proofmark_language::Diagnostic;
use proofmark_language::syntax::Contract;
use proofmark_logic::{Builtin, Prover, Result, Shape, Term};

use super::resources::Resource;
use super::{Holding, Moment, Spec, Stated};
use crate::logic::Logic;
use crate::machine::code::program_variable;
use crate::machine::riscv::{MACHINE, REGISTERS, RETURN_ADDRESS, STACK_POINTER};
use crate::memory::scalar::Kind;
use crate::problem::{Stop, Work};
use crate::program::{Function, Program};

#[derive(Clone, Copy)]
pub(crate) struct Roaming {
    /// The context of the whole process. It is an abstract name, so a claim holds for every one.
    pub stage: Term,
    pub always: Term,
    /// The variable for what the caller keeps.
    pub kept: Term,
}

fn kept_variable(prover: &mut Prover) -> Result<Term> {
    let nothing = prover.named_constant("nothing")?;
    let ty = prover.type_of(nothing);
    prover.var("caller#", ty)
}

/// That code which was entered with some registers has come back to `pc` as the calling convention says.
fn returns(prover: &mut Prover, before: &[Term], pc: Term, after: &[Term]) -> Result<Term> {
    let back = prover.equals(pc, before[RETURN_ADDRESS])?;
    MACHINE.restored().try_fold(back, |all, register| {
        let same = prover.equals(after[register], before[register])?;
        Ok(prover.build(Builtin::And, &[same, all])?)
    })
}

/// For a value of the type `timed`, that it bounds what is left of a limit after some steps.
pub(crate) fn steps_left(logic: &mut Logic, limit: Term, steps: Term, value: Term) -> Result<Option<Term>> {
    if !matches!(logic.shape(logic.type_of(value)), Shape::Named(name, _) if logic.text(*name) == "logic.roaming.timed")
    {
        return Ok(None);
    }
    let (left, bound) = (logic.minus(limit, steps)?, logic.named_call("logic.roaming.timed.left", &[value])?);
    logic.binary(Builtin::AtMost, left, bound).map(Some)
}

fn elements(prover: &mut Prover, array: Term) -> Result<Vec<Term>> {
    (0..REGISTERS).map(|index| Ok(prover.integer(index).and_then(|index| prover.call(array, &[index]))?)).collect()
}

/// The meaning of one of those names.
pub(super) fn name(
    prover: &mut Prover,
    spec: &Spec,
    (program, contract): (&Program, &Contract),
    p: Term,
    name: &str,
    moment: Moment,
) -> Result<Option<Term>> {
    Ok(Some(match (name, moment) {
        ("is_code", _) => {
            let machine = prover.named_call("program.machine", &[p])?;
            prover.named_call("logic.roaming.code_address", &[machine])?
        }
        ("registers", Moment::Entry) => spec.entry,
        ("registers", Moment::Exit) => spec.exit,
        (super::hardware::FLOATS, _) if program.float_bits == 0 => {
            let (index, zero) = (prover.var("i", prover.int_type())?, prover.integer(0)?);
            prover.lambda(index, zero)?
        }
        _ if !contract.roams() => return Ok(None),
        ("steps_left", Moment::Entry) => spec.limit,
        ("pc", Moment::Exit) => elements(prover, spec.exit)?[0],
        ("returns", Moment::Exit) => {
            let (before, after) = (elements(prover, spec.entry)?, elements(prover, spec.exit)?);
            let (back, floats) = (returns(prover, &before, after[0], &after)?, spec.keeps_floats(prover, program)?);
            floats.into_iter().try_fold(back, |all, kept| prover.build(Builtin::And, &[kept.term, all]))?
        }
        ("caller", Moment::Now) => {
            let kept = kept_variable(prover)?;
            prover.named_call("logic.judgement.somewhere", &[kept])?
        }
        ("steps_left", Moment::Now) => prover.build(Builtin::Subtract, &[spec.limit, spec.steps])?,
        _ => return Ok(None),
    }))
}

impl Spec {
    /// Adds the stack, the calling convention and the passing of time to the clauses.
    pub(super) fn declare_roaming(&mut self, logic: &mut Logic, program: &Program, function: &Function) -> Work<()> {
        let (contract, zero) = (&function.contract, logic.number(0)?);
        if let Some(always) = contract.always.as_ref().filter(|_| !contract.roams()) {
            return Err(Stop::Unusable(vec![Diagnostic::at(always.span, "`always` goes with `switches` or `jumps`")]));
        } else if !contract.roams() {
            return Ok(());
        }
        let (span, comes_back) = (contract.signature, contract.noreturn.is_none());
        let (before, after) = (elements(logic, self.entry)?, elements(logic, self.exit)?);
        let (mut requires, mut ensures) = (Vec::new(), Vec::new());
        if self.stack != zero || contract.jumps.is_none() {
            let (size, low) = (logic.number(16)?, logic.minus(before[STACK_POINTER], self.stack)?);
            let remainder = logic.binary(Builtin::Remainder, before[STACK_POINTER], size)?;
            requires.push(logic.equals(remainder, zero)?);
            let mut bytes = |name: &str| {
                let (value, xlen) = (logic.array_variable(name)?, logic.number(program.xlen())?);
                let region = [Kind::BYTE.term(logic)?, low, self.stack, value];
                let region = logic.make("region", &region)?;
                Ok::<_, Stop>(Holding { assertion: logic.make("holds", &[xlen, region])?, value: Some(value) })
            };
            let (before, after) =
                (Some(bytes(&format!("stack#stack{}", self.suffix))?), Some(bytes("stack#stack#after")?));
            self.resources.extend((self.stack != zero).then_some(Resource { name: None, span, before, after }));
        }
        let may_return = contract.ensures.iter().any(|clause| clause.expr.mentions("returns"));
        if comes_back && (contract.jumps.is_none() || may_return) {
            let p = program_variable(logic)?;
            let machine = logic.make("program.machine", &[p])?;
            requires.push(logic.make("code_address", &[machine, before[RETURN_ADDRESS]])?);
        }
        if contract.jumps.is_none() {
            ensures.push(returns(logic, &before, after[0], &after)?);
        }
        // A function that switches and ends may be resumed at any time, so its continuation cannot count on time.
        if contract.jumps.or(contract.partial).is_some() {
            ensures.push(logic.binary(Builtin::AtMost, zero, self.steps)?);
        }
        for resource in &self.resources {
            for (holding, steps, clauses) in
                [(resource.before, zero, &mut requires), (resource.after, self.steps, &mut ensures)]
            {
                let value = holding.and_then(|holding| holding.value);
                clauses.extend(value.map(|value| steps_left(logic, self.limit, steps, value)).transpose()?.flatten());
            }
        }
        self.requires.extend(requires.into_iter().map(|term| Stated { term, span }));
        self.ensures.extend(ensures.into_iter().map(|term| Stated { term, span }));
        let always = self.always(logic, program, function)?;
        let stage = logic.named_type("logic.roaming.stage", &[])?;
        self.roaming =
            Some(Roaming { stage: logic.var("stage#abstract#", stage)?, always, kept: kept_variable(logic)? });
        Ok(())
    }

    /// The assertion of the `always` clause, with any value.
    fn always(&mut self, logic: &mut Logic, program: &Program, function: &Function) -> Work<Term> {
        let Some(owned) = &function.contract.always else { return Ok(logic.head("nothing")?) };
        let term = self.elaborate(logic, program, function, &owned.as_expr(), None, Moment::Entry)?;
        let Holding { assertion, value } = Holding::new(logic, term, |logic, ty| logic.var("value#always", ty))?;
        let Some(value) = value else { return Ok(assertion) };
        let body = logic.lambda(value, assertion)?;
        Ok(logic.named_call("assertions.some", &[body])?)
    }
}
