//! The abstract lemmas of interfaces: a provider proves each, and a client's claims assume it.
//!
//! Such a hypothesis is a definition at the abstract names, and cannot speak of the program. So whether it can hold
//! depends only on text that the digest covers, and on nothing that a producer chooses.

use std::collections::{BTreeMap, BTreeSet};

use proofmark_language::syntax::{Contract, Expr, ExprKind, Implements, Item, Name, Step, StepKind};
use proofmark_language::{Diagnostic, Module, Scope, Span, abstract_lemma_name, abstract_variables};
use proofmark_logic::{Builtin, Error, Term, Theorem};

use crate::contract::Spec;
use crate::execute::{Task, Workbench};
use crate::function::{explain, settle};
use crate::graph::Graph;
use crate::lemmas::lemma_key;
use crate::logic::Logic;
use crate::problem::{Stop, Work};
use crate::program::{Function, Place, Program};
use crate::{Finding, Subject};

pub(crate) struct AbstractLemma {
    name: Name,
    pub interface: Scope,
    /// The steps that prove it, if the program implements the interface. It has clauses only if it is about memory.
    offer: Option<Function>,
}

impl AbstractLemma {
    /// What messages call it, and what a provider's claim is filed under.
    pub fn label(&self) -> String {
        format!("{}.{}", self.interface.name(), self.name.text)
    }

    pub fn is_offered(&self) -> bool {
        self.offer.is_some()
    }

    /// The name that a provider's theorem is stored under.
    pub fn key(&self) -> String {
        format!("provided lemma {}", self.label())
    }

    /// That it holds of the abstract names.
    pub fn statement(&self, logic: &mut Logic) -> Work<Term> {
        let equation = self.interface.abstract_lemma(logic, &self.name.text)?;
        Ok(logic.equation(equation)?.0)
    }
}

/// Positions in [`AbstractLemmas::all`].
pub(crate) type Chosen = BTreeSet<usize>;

#[derive(Default)]
pub(crate) struct AbstractLemmas {
    pub all: Vec<AbstractLemma>,
    /// For each function, those of the interfaces that its contract speaks of and that the program does not implement.
    by_function: Vec<Chosen>,
}

/// A module's abstract lemmas in the order of the text, each with its parameters and its clauses about memory.
pub(crate) fn stated_in(module: &Module) -> Vec<Contract> {
    let plain = module.declarations.iter().filter_map(|item| match item {
        Item::Lemma(lemma) if lemma.is_abstract => {
            Some(Contract::new(lemma.name.clone(), lemma.name.span, lemma.parameters.clone(), None))
        }
        _ => None,
    });
    let mut all: Vec<Contract> = plain.chain(module.contracts.iter().filter(|one| one.is_abstract).cloned()).collect();
    all.sort_by_key(|lemma| lemma.name.span);
    all
}

/// The step that is to prove a lemma: what `with` gives, or else the provider's lemma of that name, if it has one.
fn proof(
    lemma: &Contract,
    (provider, implements): (&Module, &Implements),
    modules: &[Module],
) -> Result<Vec<Step>, Diagnostic> {
    let has_own = |module: &Module| {
        let is_plain =
            |item: &Item| matches!(item, Item::Lemma(own) if !own.is_abstract && own.name.text == lemma.name.text);
        let is_spatial = |own: &Contract| own.proof.is_some() && !own.is_abstract && own.name.text == lemma.name.text;
        module.declarations.iter().any(is_plain) || module.contracts.iter().any(is_spatial)
    };
    let given = implements.values.iter().find(|(name, _)| name.text == lemma.name.text).map(|(_, value)| value);
    let span = given.map_or(implements.interface.span, |value| value.span);
    let parameters =
        || lemma.parameters.iter().map(|one| Expr::new(ExprKind::Name(one.name.text.clone()), span)).collect();
    let (text, arguments) = match given.map(|value| &value.kind) {
        Some(ExprKind::Name(own)) => (own.clone(), parameters()),
        Some(ExprKind::Call(own, arguments)) if let ExprKind::Name(own) = &own.kind => (own.clone(), arguments.clone()),
        Some(_) => {
            return Err(Diagnostic::at(span, format!("`{}` is a lemma, so name or call one here", lemma.name.text)));
        }
        None if modules.iter().any(|module| provider.scope.sees(&module.scope) && has_own(module)) => {
            (lemma.name.text.clone(), parameters())
        }
        None => return Ok(Vec::new()),
    };
    Ok(vec![Step { kind: StepKind::Call(Name { text, span }, arguments), span }])
}

impl AbstractLemmas {
    /// Adds those of one module.
    pub fn declare(
        &mut self,
        interface: &Module,
        provider: Option<(&Module, &Implements)>,
        modules: &[Module],
    ) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        for lemma in stated_in(interface) {
            let steps =
                provider.and_then(|provider| proof(&lemma, provider, modules).map_err(|error| errors.push(error)).ok());
            let offer = provider.zip(steps).map(|((provider, _), steps)| Function {
                contract: Contract { proof: Some(steps), is_abstract: false, ..lemma.clone() },
                scope: interface.scope.clone(),
                home: provider.scope.clone(),
                entry: Place { section: 0, offset: 0 },
                is_import: false,
                refines: None,
                signature: None,
                is_offer: true,
                changes_arguments: false,
            });
            self.all.push(AbstractLemma { name: lemma.name, interface: interface.scope.clone(), offer });
        }
        errors
    }

    /// Those that have no provider here, of the interfaces whose abstract names are in a term.
    pub fn around(&self, logic: &mut Logic, term: Term) -> Work<Chosen> {
        if self.all.is_empty() {
            return Ok(Chosen::new());
        }
        let variables = abstract_variables(logic, &[term])?;
        let is_around = |lemma: &AbstractLemma| variables.iter().any(|&name| lemma.interface.has_abstract(logic, name));
        Ok((0..self.all.len()).filter(|&index| !self.all[index].is_offered() && is_around(&self.all[index])).collect())
    }

    /// Those that the claims of some functions assume. They do not depend on what a proof uses, so neither does a digest.
    pub fn assumed_by(&self, graph: &Graph, roots: &[usize]) -> Chosen {
        let (mut seen, mut pending) = (BTreeSet::new(), roots.to_vec());
        while let Some(index) = pending.pop().filter(|_| !self.by_function.is_empty()) {
            pending.extend(seen.insert(index).then_some(&graph.callees[index]).into_iter().flatten());
        }
        seen.into_iter().flat_map(|index| self.by_function[index].iter().copied()).collect()
    }

    pub fn labels(&self, chosen: &Chosen) -> Vec<String> {
        chosen.iter().map(|&index| self.all[index].label()).collect()
    }

    /// Those that the proof of a function may use, given the functions that it calls.
    pub fn open_to(&self, graph: &Graph, function: usize) -> Chosen {
        let near = graph.callees[function].iter().chain([&function]);
        near.filter_map(|&index| self.by_function.get(index)).flatten().copied().collect()
    }

    /// Rids a theorem of the lemmas that the program provides. It may rest on no others but the `allowed`.
    pub fn settle(&self, logic: &mut Logic, mut theorem: Theorem, allowed: &Chosen, span: Span) -> Work<Theorem> {
        let mut pending = logic.hypotheses(theorem).to_vec();
        while let Some(hypothesis) = pending.pop() {
            let Some(label) = abstract_lemma_name(logic, hypothesis) else { continue };
            let index =
                self.all.iter().position(|lemma| lemma.label() == label).ok_or(Error::Missing(label.clone()))?;
            let (lemma, error) =
                (&self.all[index], Diagnostic::at(span, format!("this rests on the abstract lemma `{label}`")));
            let provided = logic.has_theorem(&lemma.key()).then(|| logic.theorem(&lemma.key())).transpose()?;
            if let Some(provided) = provided.filter(|&provided| logic.conclusion(provided) == hypothesis) {
                pending.extend(logic.hypotheses(provided));
                theorem = logic.cut(provided, theorem)?;
            } else if lemma.is_offered() {
                return Err(Stop::Stuck(
                    error.note("the provider has not proved it yet, and proves them in their order"),
                ));
            } else if !allowed.contains(&index) {
                let note = "that needs one of the interface's abstract names in this contract, or in a callee's";
                return Err(Stop::Stuck(error.note(note)));
            }
        }
        Ok(theorem)
    }
}

/// States the abstract lemmas about memory, so that ghost code can call them. An error means that the input is unusable.
pub(crate) fn state_all(program: &mut Program) -> Result<(), Vec<Diagnostic>> {
    let Some(first) = program.abstract_lemmas.all.first() else { return Ok(()) };
    let mut bench = Workbench::new(program)?;
    let by_function = match state(&mut bench.facts, program) {
        Ok(by_function) => by_function,
        Err(stop) => return Err(vec![explain(stop, &mut bench, first.name.span)?]),
    };
    program.abstract_lemmas.by_function = by_function;
    program.pieces.push(bench.facts.piece());
    Ok(())
}

fn state(logic: &mut Logic, program: &Program) -> Work<Vec<Chosen>> {
    for lemma in program.lemmas.iter().filter(|lemma| lemma.contract.is_abstract) {
        let spec = Spec::new(logic, program, lemma, 0, "")?;
        let statement = spec.lemma_statement(logic).and_then(|body| logic.forall(&spec.inputs(), body))?;
        let theorem = lemma.scope.suppose(logic, &lemma.contract.name, statement);
        logic.store(&lemma_key(lemma), theorem.map_err(|error| Stop::Unusable(vec![error]))?);
    }
    for lemma in &program.abstract_lemmas.all {
        let statement = lemma.statement(logic)?;
        for signature in &program.signatures {
            let variable = signature.scope.abstract_variable(logic, signature.name());
            if variable.is_some_and(|variable| logic.spine(statement).1.contains(&variable)) {
                let message = format!("an abstract lemma cannot speak of the signature `{}`", signature.name());
                return Err(Stop::Unusable(vec![Diagnostic::at(lemma.name.span, message)]));
            }
        }
    }
    // A contract that cannot be read is reported when its function has its turn.
    let around = |function| match Spec::new(logic, program, function, 0, "") {
        Ok(spec) => program.abstract_lemmas.around(logic, spec.term),
        Err(_) => Ok(Chosen::new()),
    };
    program.functions.iter().map(around).collect()
}

/// Proves the lemmas of the interfaces that the program implements, and adds them to its pieces.
pub(crate) fn provide_all(program: &mut Program) -> Result<Vec<Finding>, Vec<Diagnostic>> {
    let mut findings = Vec::new();
    for lemma in &program.abstract_lemmas.all {
        let Some(offer) = &lemma.offer else { continue };
        let mut bench = Workbench::new(program)?;
        let failures = match provide(program, lemma, offer, &mut bench) {
            Ok(failures) => failures,
            Err(stop) => vec![explain(stop, &mut bench, lemma.name.span)?],
        };
        let mut finding =
            Finding::new(&format!("{} as {}", lemma.name.text, lemma.interface.name()), Subject::Lemma, failures);
        if finding.is_proved() {
            finding.assumes = rested_on(&mut bench.facts, &lemma.key());
            program.pieces.push(bench.facts.piece());
        }
        findings.push(finding);
    }
    Ok(findings)
}

/// The labels of the abstract lemmas that a stored theorem rests on.
pub(crate) fn rested_on(logic: &mut Logic, key: &str) -> Vec<String> {
    let hypotheses = logic.theorem(key).map(|theorem| logic.hypotheses(theorem).to_vec()).unwrap_or_default();
    let labels: BTreeSet<String> = hypotheses.into_iter().filter_map(|one| abstract_lemma_name(logic, one)).collect();
    labels.into_iter().collect()
}

/// Stores that a lemma holds of the provider's meanings, or returns why not.
fn provide(program: &Program, lemma: &AbstractLemma, offer: &Function, bench: &mut Workbench) -> Work<Vec<Diagnostic>> {
    bench.begin(offer)?;
    let mut spec = Spec::new(&mut bench.facts, program, offer, 0, "")?;
    let equation = lemma.interface.abstract_lemma(&mut bench.facts, &lemma.name.text)?;
    let equation = bench.facts.instantiate(equation, &spec.bindings)?;
    let (claim, statement) = bench.facts.equation(equation)?;
    let proof = if offer.contract.resources.is_empty() {
        plain_proof(program, offer, &mut spec, statement, bench)?
    } else {
        let task =
            Task { program, function: offer, flows: &BTreeMap::new(), callees: &BTreeMap::new(), is_recursive: false };
        match settle(&task, bench)?.0 {
            Ok(proof) => proof,
            Err(problems) => return Ok(problems.into_iter().map(|problem| problem.diagnostic).collect()),
        }
    };
    let logic = &mut bench.facts.logic;
    let proof = logic.generalize_all(&spec.inputs(), proof)?;
    let (proof, allowed) = (logic.transport_back(equation, proof)?, program.abstract_lemmas.around(logic, claim)?);
    let proof = program.abstract_lemmas.settle(logic, proof, &allowed, lemma.name.span)?;
    logic.store(&lemma.key(), proof);
    Ok(Vec::new())
}

/// Proves a statement at the parameters of its lemma, from the one call that the offer may have.
fn plain_proof(
    program: &Program,
    offer: &Function,
    spec: &mut Spec,
    statement: Term,
    bench: &mut Workbench,
) -> Work<Theorem> {
    let (facts, mut goal) = (&mut bench.facts, statement);
    for parameter in spec.inputs() {
        let [body] = facts.arguments(Builtin::Forall, goal).ok_or(Error::form("a quantifier", goal))?;
        goal = facts.applied(body, parameter)?;
    }
    let mut known = Vec::new();
    for step in offer.contract.proof.iter().flatten() {
        let StepKind::Call(name, arguments) = &step.kind else { continue };
        let mut names = spec.names_now(facts, program, offer)?;
        let found = offer.home.lemma_instance(facts, name, arguments, &mut names);
        let (instance, _) = found.map_err(|error| Stop::Unusable(vec![error]))?.map_err(Stop::Stuck)?;
        known.push(facts.instantiate(instance, &spec.bindings)?);
    }
    let options = facts.solver_options();
    proofmark_solver::prove(facts, &known, goal, &options).map_err(|_| {
        let (name, reduced) = (&offer.contract.name, facts.beta_normalize(goal).and_then(|same| facts.right(same)));
        let error = Diagnostic::at(name.span, format!("`{}` may not hold for `{}`", name.text, offer.home.name()));
        let advice = format!("prove it there as a lemma of that name, or write `with {} = ...`", name.text);
        let shown = proofmark_language::show_with_names(facts, reduced.unwrap_or(goal));
        Stop::Stuck(error.note(format!("cannot show: {shown}")).note(advice))
    })
}
