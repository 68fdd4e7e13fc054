//! The `exits` clauses of a contract: with which status, and after which system calls, a function may end the process.

use proofmark_language::Diagnostic;
use proofmark_language::syntax::{Contract, Transfer};
use proofmark_logic::{Result, Term};

use super::{Moment, Spec, Stated};
use crate::logic::Logic;
use crate::problem::{Stop, Work};
use crate::program::{Function, Program};

/// What an `exits` clause calls the exit status.
pub(super) const STATUS: &str = "status";

pub(crate) struct Ending {
    pub clauses: Vec<Stated>,
    /// The variables for the status, and for the events before the exit.
    pub status: Term,
    pub trace: Term,
    /// The names of the clauses that own the trace.
    pub(super) trace_names: Vec<String>,
    /// The clauses as a function of those variables, or `never`.
    pub term: Term,
}

impl Ending {
    pub fn never(logic: &mut Logic) -> Result<Self> {
        let event = logic.named_type("event", &[])?;
        let events = logic.named_type("list", &[event])?;
        Ok(Self {
            clauses: Vec::new(),
            status: logic.int_variable("status#")?,
            trace: logic.var("trace#", events)?,
            trace_names: Vec::new(),
            term: logic.head("never")?,
        })
    }
}

impl Spec {
    pub(super) fn declare_exits(&mut self, logic: &mut Logic, program: &Program, function: &Function) -> Work<()> {
        let contract = &function.contract;
        let Some(first) = contract.exits.first() else { return Ok(()) };
        if self.resources.iter().all(|resource| resource.before.is_none()) {
            let error = Diagnostic::at(first.span, "only a function that may make system calls can exit");
            return Err(Stop::Unusable(vec![error.note("add `writes trace: system_calls()`, from `import linux`")]));
        }
        for resource in &self.resources {
            if resource.before.is_some_and(|before| logic.parts::<1>("system_calls", before.assertion).is_some()) {
                self.ending.trace_names.extend(resource.name.clone());
            }
        }
        for clause in &contract.exits {
            let parts = self.conjuncts(logic, program, function, &clause.expr, Moment::Ending)?;
            self.ending.clauses.extend(parts);
        }
        let body = logic.all(&self.ending.clauses.iter().map(|clause| clause.term).collect::<Vec<_>>())?;
        let of_trace = logic.lambda(self.ending.trace, body)?;
        self.ending.term = logic.lambda(self.ending.status, of_trace)?;
        Ok(())
    }
}

/// A promise about a return that never happens would say nothing.
pub(super) fn check_noreturn(contract: &Contract) -> Work<()> {
    let given = contract.resources.iter().filter(|(transfer, _)| *transfer == Transfer::Gives);
    let mut promises = contract.ensures.iter().map(|clause| clause.span).chain(given.map(|(_, owned)| owned.span));
    let Some((noreturn, promise)) = contract.noreturn.zip(promises.next()) else { return Ok(()) };
    let error = Diagnostic::at(promise, "this speaks of a return").label(noreturn, "but there is none");
    Err(Stop::Unusable(vec![error.note("say with `exits` what holds when the process ends")]))
}
