//! Lemmas about the program itself, which are proved after its functions and may use their contracts.
//!
//! They see `contract_of_NAME(p, inputs.., entry)` for each function, and `certified(p)`: that `p` is this file and meets
//! all those contracts. One whose only parameter is the program becomes a claim.

use proofmark_language::syntax::{Item, Lemma, Name, TypeExpr, TypeKind};
use proofmark_language::{Diagnostic, Loader, Module, Options, Scope, Sources};
use proofmark_logic::{Builtin, Error, Pieces, Term, Theorem};

use crate::claims::assume_links;
use crate::contract::Spec;
use crate::function::theorem_name;
use crate::logic::Logic;
use crate::machine::code::program_variable;
use crate::problem::{Stop, Work};
use crate::program::Program;
use crate::{Finding, Subject};

const CERTIFIED: &str = "certified";

/// The lemmas of a file that suppose `certified` of their first parameter, and the module that they belong to.
pub(crate) struct Theorems {
    pub lemmas: Vec<Lemma>,
    pub home: Scope,
    pub options: Options,
}

/// Takes those lemmas out of some items.
pub(crate) fn set_aside(items: &mut Vec<Item>) -> Vec<Lemma> {
    let is_about_program = |item: &mut Item| {
        let Item::Lemma(lemma) = item else { return false };
        let is_program = |ty: &TypeExpr| matches!(&ty.kind, TypeKind::Named(name, _) if name.text == "program");
        lemma.parameters.first().is_some_and(|first| is_program(&first.ty))
            && lemma.requires.iter().any(|clause| clause.expr.mentions(CERTIFIED))
    };
    items
        .extract_if(.., is_about_program)
        .filter_map(|item| if let Item::Lemma(lemma) = item { Some(lemma) } else { None })
        .collect()
}

/// The name that the theorem for a claim is stored under.
pub(crate) fn stored_name(label: &str) -> String {
    format!("theorem {label}")
}

/// Proves the lemmas, given the proved functions with their stacks. Returns the findings, and the labels of the claims.
pub(crate) fn prove_all(
    program: &Program,
    theorems: &Theorems,
    proved: &[(usize, u64)],
    pieces: &mut Pieces,
) -> Result<(Vec<Finding>, Vec<String>), Vec<Diagnostic>> {
    let span = theorems.lemmas[0].name.span;
    let worded = |logic: &mut Logic, stop| match stop {
        Stop::Unusable(errors) => errors,
        Stop::Logic(error) => vec![Diagnostic::at(span, logic.describe(&error))],
        _ => vec![Diagnostic::at(span, "a contract could not be read again")],
    };
    let mut logic = Logic::new(pieces.clone(), program.machine);
    certify(&mut logic, program, theorems, proved).map_err(|stop| worded(&mut logic, stop))?;
    pieces.push(logic.piece());

    let mut loader = Loader::new(pieces.clone(), Sources::new(), theorems.options.clone(), Vec::new());
    let import = Item::Import(Name { text: theorems.home.name().to_owned(), span });
    let items = [import].into_iter().chain(theorems.lemmas.iter().cloned().map(Item::Lemma));
    let module = loader.load_items("theorems", None, items.collect()).clone();
    if !loader.errors.is_empty() {
        return Err(loader.errors);
    }
    *pieces = loader.pieces;
    let (mut logic, mut findings, mut labels) = (Logic::new(pieces.clone(), program.machine), Vec::new(), Vec::new());
    for outcome in &module.outcomes {
        let mut failures = outcome.failures.clone();
        let lemma = theorems.lemmas.iter().find(|lemma| lemma.name.text == outcome.name);
        if let Some(lemma) = lemma.filter(|lemma| lemma.parameters.len() == 1 && failures.is_empty()) {
            match conclude(&mut logic, program, &module, lemma).map_err(|stop| worded(&mut logic, stop))? {
                Ok(()) => labels.push(outcome.name.clone()),
                Err(failure) => failures.push(failure),
            }
        }
        findings.push(Finding::new(&outcome.name, Subject::Lemma, failures));
    }
    pieces.push(logic.piece());
    Ok((findings, labels))
}

/// Defines the contracts and `certified`, and stores the theorem of `certified(p)`.
fn certify(logic: &mut Logic, program: &Program, theorems: &Theorems, proved: &[(usize, u64)]) -> Work<()> {
    let (p, span) = (program_variable(logic)?, theorems.lemmas[0].name.span);
    let define = |logic: &mut Logic, text: String, parameters: &[Term], body| {
        theorems.home.define(logic, &Name { text, span }, parameters, body).map_err(|error| Stop::Unusable(vec![error]))
    };
    let links = assume_links(logic, &program.image, &program.isa)?;
    let linked = logic.by("links_itself", &[links])?;
    let mut facts = vec![linked];
    for &(index, stack) in proved.iter().filter(|entry| program.functions[entry.0].refines.is_none()) {
        let function = &program.functions[index];
        let (spec, met) = (Spec::new(logic, program, function, stack, "")?, logic.theorem(&theorem_name(function))?);
        let (inputs, meets) = (spec.inputs(), spec.meets(logic, function.name())?);
        // A contract with abstract names holds for each of their values, which no definition can say.
        let is_closed = logic.free_variables(meets)?.iter().all(|free| *free == p || inputs.contains(free));
        if !is_closed || logic.conclusion(met) != logic.forall(&inputs, meets)? {
            continue;
        }
        let equation =
            define(logic, format!("contract_of_{}", function.name()), &[&[p], &inputs[..]].concat(), spec.term)?;
        let proofmark_logic::Node::Apply(meets, _) = logic.node(meets) else { continue };
        let (same, met) = (logic.congruence_argument(meets, equation)?, logic.specialize_all(met, &inputs)?);
        let met = logic.transport_back(same, met)?;
        facts.push(logic.generalize_all(&inputs, met)?);
    }
    let all = logic.conjoin_all(&facts)?;
    let body = logic.conclusion(all);
    let equation = define(logic, CERTIFIED.into(), &[p], body)?;
    let certified = logic.transport_back(equation, all)?;
    logic.store(&stored_name(""), certified);
    Ok(())
}

/// Stores a lemma without its first premises, as far as they are `certified(p)` or tests of `p.image`.
fn conclude(logic: &mut Logic, program: &Program, module: &Module, lemma: &Lemma) -> Work<Result<(), Diagnostic>> {
    let key = module.scope.lemma(logic, &lemma.name.text).ok_or_else(|| Error::Missing(lemma.name.text.clone()))?;
    let (p, general) = (program_variable(logic)?, logic.theorem(&key)?);
    let mut theorem = logic.apply_with(general, &[], &[(&lemma.parameters[0].name.text, p)])?;
    for clause in &lemma.requires {
        let (premise, mut parts) = (logic.premise(theorem)?, Vec::new());
        match meet(logic, program, premise, &mut parts)? {
            Some(holds) => theorem = logic.modus_ponens(theorem, holds)?,
            None if parts.is_empty() => break,
            None => {
                let message = format!("the code is not as `{}` requires", lemma.name.text);
                return Ok(Err(
                    Diagnostic::at(clause.span, message).note(format!("false of this file: {}", parts.join(", ")))
                ));
            }
        }
    }
    logic.store(&stored_name(&lemma.name.text), theorem);
    Ok(Ok(()))
}

/// Proves a premise of that kind, or a conjunction of them. The tests that fail are added to `failed`.
fn meet(logic: &mut Logic, program: &Program, premise: Term, failed: &mut Vec<String>) -> Work<Option<Theorem>> {
    let (p, certified) = (program_variable(logic)?, logic.theorem(&stored_name(""))?);
    if premise == logic.conclusion(certified) {
        return Ok(Some(certified));
    } else if let Some([left, right]) = logic.arguments(Builtin::And, premise) {
        let parts = meet(logic, program, left, failed)?.zip(meet(logic, program, right, failed)?);
        return Ok(parts.map(|(left, right)| logic.conjoin(left, right)).transpose()?);
    }
    let proofmark_logic::Node::Apply(test, subject) = logic.node(premise) else { return Ok(None) };
    if subject != logic.make("program.image", &[p])? || !logic.free_variables(test)?.is_empty() {
        return Ok(None);
    }
    let links = assume_links(logic, &program.image, &program.isa)?;
    let image = logic.by("linked_image", &[links])?;
    let same = logic.congruence_argument(test, image)?;
    let value = logic.right(same)?;
    let value = logic.calculate(value)?;
    if logic.right(value)? != logic.boolean(true) {
        failed.push(logic.show(premise).replace("`program#`", "p"));
        return Ok(None);
    }
    let same = logic.transitivity(same, value)?;
    Ok(Some(logic.from_equals_true(same)?))
}
