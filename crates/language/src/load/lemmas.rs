//! States and proves lemmas.

use proofmark_logic::{Builtin, Error, Prover, Term, Theorem};

use super::definitions::{header, measure_span, measures};
use super::interfaces::{self, abstract_lemma_name};
use crate::elaborate::Context;
use crate::fault::{Result, refuse};
use crate::packages::induction::{Induction, Member};
use crate::packages::rules::{Rules, signature_key};
use crate::proof::{Goal, Group, Proof, declare_lemma};
use crate::scope::store_terms;
use crate::syntax::Lemma;
use crate::{Diagnostic, Scope};

/// A lemma's statement, elaborated.
struct Statement<'a> {
    context: Context<'a>,
    parameters: Vec<Term>,
    /// The ranges of the parameters with machine types, then the `requires` clauses.
    premises: Vec<Term>,
    goal: Goal,
    whole: Term,
}

impl<'a> Statement<'a> {
    fn new(prover: &mut Prover, scope: &'a Scope, lemma: &Lemma) -> Result<Self> {
        let name = &lemma.name;
        if prover.has_theorem(&signature_key(&scope.lemma_key(&name.text))) {
            return refuse(name.span, format!("the library has another lemma called `{}`", name.text));
        }
        let (context, parameters) = header(prover, scope, &lemma.generics, &lemma.parameters)?;
        let mut premises = Vec::new();
        for (parameter, &variable) in lemma.parameters.iter().zip(&parameters) {
            premises.extend(context.in_range(prover, variable, &parameter.ty)?);
        }
        for clause in &lemma.requires {
            premises.push(context.proposition(prover, &clause.expr)?);
        }
        let (complaint, mut proof) = (format!("`{}` may not hold", name.text), Proof::new(prover, context.clone()));
        let goals = lemma.ensures.iter().map(|clause| proof.goal(&clause.expr, &complaint));
        let goals = goals.collect::<Result<Vec<_>>>()?;
        let term = prover.join(Builtin::And, &goals.iter().map(|goal| goal.term).collect::<Vec<_>>())?;
        let goal =
            Goal { term, complaint, places: goals.into_iter().flat_map(|goal| goal.places).collect(), cases: vec![] };
        Ok(Statement { whole: prover.nest(Builtin::Implies, &premises, term)?, context, parameters, premises, goal })
    }

    /// The statement's theorem, which is worth nothing if there are failures too.
    fn prove(
        &self,
        prover: &mut Prover,
        lemma: &Lemma,
        group: Option<(&Group, usize)>,
    ) -> Result<(Theorem, Vec<Diagnostic>)> {
        if lemma.is_abstract {
            let (scope, general) = (self.context.scope, prover.forall(&self.parameters, self.whole)?);
            let theorem = interfaces::suppose(prover, scope, &lemma.name, general)?;
            interfaces::check_possible(prover, scope, &lemma.name, theorem)?;
            return Ok((prover.specialize_all(theorem, &self.parameters)?, Vec::new()));
        }
        let mut proof = Proof::new(prover, self.context.clone());
        proof.group = group;
        self.premises.iter().try_for_each(|&premise| proof.suppose(premise))?;
        proof.enable(&lemma.uses)?;
        let (theorem, failures) = (proof.block(&lemma.body, &self.goal)?, proof.failures);
        Ok((prover.discharge_all(&self.premises, theorem)?, failures))
    }
}

/// Proves one lemma, or several that call each other. Returns the obligations that failed.
pub(super) fn lemmas(
    prover: &mut Prover,
    scope: &Scope,
    lemmas: &[&Lemma],
    is_recursive: bool,
) -> Result<Vec<Diagnostic>> {
    let statements = lemmas.iter().map(|lemma| Statement::new(prover, scope, lemma)).collect::<Result<Vec<_>>>()?;
    let group = if is_recursive { Some(group(prover, lemmas, &statements)?) } else { None };
    if !is_recursive && !lemmas[0].decreases.is_empty() {
        measures(prover, &statements[0].context, &lemmas[0].name, &lemmas[0].decreases)?;
    }
    let (mut theorems, mut failures) = (Vec::new(), Vec::new());
    for (index, (lemma, statement)) in lemmas.iter().zip(&statements).enumerate() {
        let (theorem, own) = statement.prove(prover, lemma, group.as_ref().map(|group| (group, index)))?;
        theorems.push(theorem);
        failures.extend(own);
    }
    if let Some(group) = group.filter(|_| failures.is_empty()) {
        theorems = group.induction.finish(prover, &theorems)?;
    }
    for ((lemma, statement), theorem) in lemmas.iter().zip(&statements).zip(theorems) {
        let key = scope.lemma_key(&lemma.name.text);
        let is_abstract = |&hypothesis: &Term| abstract_lemma_name(prover, hypothesis).is_some();
        if !failures.is_empty() {
            // Later proofs that call it are still checked, but fail too.
            store_terms(prover, &format!("statement:{key}"), &[statement.whole])?;
        } else if prover.hypotheses(theorem).iter().all(is_abstract) && prover.conclusion(theorem) == statement.whole {
            prover.store(&key, theorem);
        } else {
            return Err(Error::form("a proof of the lemma without hypotheses", prover.conclusion(theorem)).into());
        }
        declare_lemma(prover, scope, [&lemma.name.text, &key], &statement.parameters, statement.premises.len())?;
    }
    Ok(failures)
}

fn group<'a>(prover: &mut Prover, lemmas: &[&'a Lemma], statements: &[Statement]) -> Result<Group<'a>> {
    let (mut members, mut spans) = (Vec::new(), Vec::new());
    for (lemma, statement) in lemmas.iter().zip(statements) {
        let measures = measures(prover, &statement.context, &lemma.name, &lemma.decreases)?;
        spans.push(measure_span(&lemma.decreases, &lemmas[0].decreases)?);
        members.push(Member { parameters: statement.parameters.clone(), measures, statement: statement.whole });
    }
    Ok(Group {
        names: lemmas.iter().map(|lemma| &lemma.name.text[..]).collect(),
        premises: statements.iter().map(|statement| statement.premises.len()).collect(),
        measures: spans,
        induction: Induction::new(prover, members)?,
    })
}
