//! What a program's claims assume of such a machine, and what they cannot say of one.

use proofmark_language::Diagnostic;

use crate::Job;
use crate::graph::Graph;
use crate::input::is_assembly;
use crate::program::Program;

/// Errors for the parts of the language that only RISC-V's logic has.
pub(crate) fn refusals(program: &Program) -> Vec<Diagnostic> {
    let contracts = program.functions.iter().map(|function| &function.contract);
    let clauses = contracts.flat_map(|contract| [(contract.jumps, "`jumps`"), (contract.switches, "`switches`")]);
    let signatures =
        program.signatures.iter().map(|one| (Some(one.contract.signature), "a signature for code pointers"));
    let lemmas = program.theorems.iter().flat_map(|theorems| &theorems.lemmas);
    let lemmas = lemmas.map(|lemma| (Some(lemma.name.span), "a theorem about the program"));
    let refuse = |span, what| {
        Diagnostic::at(span, format!("{what} is supported only on RISC-V, not on {}", program.isa.machine()))
    };
    clauses.chain(signatures).chain(lemmas).filter_map(|(span, what)| Some(refuse(span?, what))).collect()
}

/// A binary file does not say which extensions it needs, so the claims list those of `--march`, and those that its
/// functions use. Assembly must keep to the former.
pub(crate) fn add_extensions(program: &mut Program, job: &Job) -> Result<(), Diagnostic> {
    if let Some(isa) = job.isa.as_ref().filter(|isa| isa.machine() == program.isa.machine()) {
        program.isa.merge(isa);
    }
    if !job.inputs.iter().any(|path| is_assembly(path)) {
        let base = program.isa.machine().base();
        Graph::new(program)?
            .extensions
            .iter()
            .filter(|name| Some(&name[..]) != base)
            .for_each(|name| program.isa.extend(name));
    }
    Ok(())
}
