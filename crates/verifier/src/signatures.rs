//! Defines what each signature says of an address, before any function is proved.
//!
//! The definition takes all that it needs of the program as parameters, so a claim that uses it can still be linked.

use proofmark_language::{Diagnostic, abstract_variables, define_opaque};
use proofmark_logic::{Builtin, Result, Term, Theorem};

use crate::contract::{Roaming, Spec};
use crate::execute::Workbench;
use crate::function::explain;
use crate::logic::Logic;
use crate::machine::code::program_variable;
use crate::problem::{Stop, Work};
use crate::program::{Function, Program};

fn key(index: usize) -> String {
    format!("signature {index}")
}

/// `name(.., address, subjects) == code_address(machine, address) && forall inputs :: ..`, for variables.
pub(crate) fn equation(logic: &mut Logic, index: usize) -> Result<Theorem> {
    logic.theorem(&key(index))
}

/// What the name of a signature stands for, once it is defined.
pub(crate) fn meaning(logic: &mut Logic, index: usize) -> Result<Option<Term>> {
    let name = format!("{} itself", key(index));
    logic.has_theorem(&name).then(|| logic.theorem(&name).and_then(|same| logic.right(same))).transpose()
}

/// A signature may use those before it. An error means that the input is unusable.
pub(crate) fn define_all(program: &mut Program) -> std::result::Result<(), Vec<Diagnostic>> {
    if program.signatures.is_empty() {
        return Ok(());
    }
    let mut bench = Workbench::new(program)?;
    for (index, signature) in program.signatures.iter().enumerate() {
        if let Err(stop) = define(&mut bench.facts, program, signature, index) {
            return Err(vec![explain(stop, &mut bench, signature.contract.signature)?]);
        }
    }
    program.pieces.push(bench.facts.piece());
    Ok(())
}

fn define(logic: &mut Logic, program: &Program, signature: &Function, index: usize) -> Work<()> {
    let (spec, p) = (Spec::new(logic, program, signature, 0, "callee")?, program_variable(logic)?);
    let (address, machine) = (logic.int_variable("address#code")?, logic.make("program.machine", &[p])?);
    let met = match spec.roaming {
        Some(Roaming { stage, always, .. }) => {
            logic.make("openly", &[stage, address, spec.entry, spec.limit, always, spec.term])?
        }
        None => {
            let within = logic.make("meets_within", &[p, address, spec.entry, spec.term, spec.limit])?;
            logic.forall(&[spec.limit], within)?
        }
    };
    let (is_code, met) = (logic.make("code_address", &[machine, address])?, logic.forall(&spec.inputs(), met)?);
    let body = logic.binary(Builtin::And, is_code, met)?;

    let mut needs = abstract_variables(logic, &[body])?;
    for later in &program.signatures[index..] {
        if later.scope.abstract_variable(logic, later.name()).is_some_and(|variable| needs.contains(&variable)) {
            let message = format!("`{}` rests on the signature `{}`", signature.name(), later.name());
            let note =
                "a signature may use only earlier ones; to speak of itself, let it take a predicate as a parameter";
            return Err(Stop::Unusable(vec![Diagnostic::at(signature.contract.signature, message).note(note)]));
        }
    }
    let (runs, mut pairs) = (logic.make("meets_within", &[p])?, Vec::new());
    for part in logic.subterms(body, |_, _| true)? {
        if part == machine || part == runs || logic.parts::<2>("address_of", part).is_some() {
            let name = if part == machine {
                "machine"
            } else if part == runs {
                "meets"
            } else {
                "symbol"
            };
            let ty = logic.type_of(part);
            pairs.push((logic.fresh(name, ty)?, part));
        }
    }
    let mut general = Vec::new();
    for &(variable, part) in &pairs {
        let same = logic.equals(part, variable)?;
        general.push((part, logic.assume(same)?));
    }
    let same = logic.convert(body, &mut |_, term| Ok(general.iter().find(|pair| pair.0 == term).map(|pair| pair.1)))?;
    needs.extend(pairs.iter().map(|pair| pair.0));
    let subjects: Vec<Term> = spec.subjects.iter().map(|subject| subject.variable).collect();
    let (parameters, body) = ([&needs[..], &[address], &subjects].concat(), logic.right(same)?);
    let definition = define_opaque(logic, signature.name(), &parameters, body)?;
    let definition = logic.instantiate(definition, &pairs)?;
    let (head, arguments) = logic.spine(logic.equation(definition)?.0);
    let itself = logic.call(head, &arguments[..needs.len()])?;
    let itself = logic.reflexivity(itself)?;
    logic.store(&key(index), definition);
    logic.store(&format!("{} itself", key(index)), itself);
    Ok(())
}
