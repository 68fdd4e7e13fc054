//! Proves the lemmas about memory, each after those that it calls, so that functions can use their theorems.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use proofmark_language::Diagnostic;
use proofmark_language::syntax::StepKind;
use proofmark_logic::{Piece, Theorem};

use crate::cache::{Key, Reuse, Shelf};
use crate::contract::Spec;
use crate::execute::induction::{Member, induct};
use crate::execute::{Callee, Task, Workbench};
use crate::function::{explain, settle};
use crate::graph::cycles;
use crate::logic::Logic;
use crate::problem::{Stop, Work};
use crate::program::{Function, Program};
use crate::{Finding, Origin, Subject};

/// The name that a lemma's theorem, `forall inputs :: precondition ==> entails(..)`, is stored under.
pub(crate) fn lemma_key(lemma: &Function) -> String {
    format!("memory lemma {}::{}", lemma.scope.modules().next().unwrap_or_default(), lemma.name())
}

/// Adds the theorems to the program's pieces, and the new ones to `entries`, each under the `key` of its cycle.
/// An error means that the input is unusable.
pub(crate) fn prove_all(
    program: &mut Program,
    reuse: &Reuse,
    entries: &mut Vec<(Key, Arc<Piece>)>,
    mut key: impl FnMut(&Program, &[usize]) -> Option<Key>,
) -> Result<Vec<Finding>, Vec<Diagnostic>> {
    let callees: Vec<BTreeSet<usize>> = program.lemmas.iter().map(|lemma| called_by(program, lemma)).collect();
    let mut findings: Vec<Finding> =
        program.lemmas.iter().map(|lemma| Finding::new(lemma.name(), Subject::Lemma, Vec::new())).collect();
    for group in cycles(&callees) {
        if program.lemmas[group[0]].contract.is_abstract {
            continue;
        }
        let key = reuse.is_on().then(|| key(program, &group)).flatten();
        if let Some(piece) = key.and_then(|key| reuse.get(Shelf::Verdicts, &key)) {
            program.pieces.push(Piece::from_bytes(piece));
            group.iter().for_each(|&index| findings[index].origin = Origin::Cached);
            continue;
        }
        let mut bench = Workbench::new(program)?;
        let is_recursive = group.len() > 1 || callees[group[0]].contains(&group[0]);
        let failures = prove(program, &group, is_recursive, &mut bench).or_else(|stop| {
            explain(stop, &mut bench, program.lemmas[group[0]].contract.signature).map(|cause| vec![cause])
        })?;
        if failures.is_empty() {
            let piece = Arc::new(bench.facts.piece());
            program.pieces.push(piece.clone());
            entries.extend(key.map(|key| (key, piece)));
        }
        for index in group {
            findings[index] = Finding::new(program.lemmas[index].name(), Subject::Lemma, failures.clone());
        }
    }
    Ok(findings)
}

fn called_by(program: &Program, lemma: &Function) -> BTreeSet<usize> {
    let steps = lemma.contract.proof.iter().flatten().flat_map(|step| step.with_inner());
    steps
        .filter_map(|step| {
            if let StepKind::Call(name, _) = &step.kind { program.lemma(&lemma.home, &name.text) } else { None }
        })
        .collect()
}

/// Stores the theorems of some lemmas that call each other, or returns why not.
fn prove(program: &Program, group: &[usize], is_recursive: bool, bench: &mut Workbench) -> Work<Vec<Diagnostic>> {
    let (mut failures, mut proofs, mut members) = (Vec::new(), Vec::<Theorem>::new(), Vec::new());
    for &index in group {
        let (function, mut callees) = (&program.lemmas[index], BTreeMap::new());
        bench.begin(function)?;
        let own = Spec::new(&mut bench.facts, program, function, 0, "")?;
        members.push(member(&mut bench.facts, function, &own, is_recursive)?);
        for &other in group.iter().filter(|_| is_recursive) {
            let spec = Spec::new(&mut bench.facts, program, &program.lemmas[other], 0, "callee")?;
            let smaller = member(&mut bench.facts, &program.lemmas[other], &spec, true)?;
            let hypothesis = smaller.hypothesis(&mut bench.facts, members[members.len() - 1].measure)?;
            callees.insert(
                other,
                Callee {
                    spec,
                    assumption: bench.facts.logic.assume(hypothesis)?,
                    is_in_cycle: true,
                    reaches_unseen: false,
                    pointer: None,
                },
            );
        }
        match settle(&Task { program, function, flows: &BTreeMap::new(), callees: &callees, is_recursive }, bench)?.0 {
            Ok(proof) => proofs.push(proof),
            Err(problems) => failures.extend(problems.into_iter().map(|problem| problem.diagnostic)),
        }
    }
    if failures.is_empty() {
        let logic = &mut bench.facts.logic;
        let proofs = if is_recursive { induct(logic, &members, &proofs)? } else { proofs };
        for ((&index, member), proof) in group.iter().zip(&members).zip(proofs) {
            let theorem = logic.generalize_all(&member.variables, proof)?;
            logic.store(&lemma_key(&program.lemmas[index]), theorem);
        }
    }
    Ok(failures)
}

fn member(logic: &mut Logic, lemma: &Function, spec: &Spec, is_recursive: bool) -> Work<Member> {
    if is_recursive && spec.measure.is_none() {
        let error =
            Diagnostic::at(lemma.contract.name.span, format!("`{}` is recursive, so it needs a measure", lemma.name()));
        return Err(Stop::Unusable(vec![
            error.note("add `decreases e`, where `e` falls at each call and stays at or above 0"),
        ]));
    }
    let measure = spec.measure.map_or(spec.limit, |measure| measure.term);
    Ok(Member { variables: spec.inputs(), measure, statement: spec.lemma_statement(logic)? })
}
