//! A log of the search on standard error, for work on the solver. `PROOFMARK_TRACE=1` turns it on, and
//! `PROOFMARK_TRACE=goals` gives only one line for each goal. `PROOFMARK_TRACE=tactics` is for the tactics alone.

use std::sync::LazyLock;

use proofmark_logic::{Result, Term, Theorem};

use crate::encode::Addition;
use crate::search::Solver;

static SETTING: LazyLock<Option<String>> =
    LazyLock::new(|| std::env::var("PROOFMARK_TRACE").ok().filter(|setting| setting != "tactics"));
static ENABLED: LazyLock<bool> = LazyLock::new(|| SETTING.as_ref().is_some_and(|setting| setting != "goals"));

impl Solver<'_> {
    /// Logs how a goal ended, and what it cost.
    pub fn trace_outcome(&mut self, goal: Term, facts: usize, is_proved: bool) {
        if SETTING.is_some() {
            let (outcome, goal) = (if is_proved { "proved" } else { "open" }, self.prover.show(goal));
            eprintln!("{:>8} of {:>7} steps, {facts:>3} facts, {outcome}: {goal}", self.steps.used, self.steps.limit);
        }
    }

    /// Logs how a second attempt ended. One that reaches a limit of the kernel has only failed.
    pub fn trace_attempt(&mut self, way: &str, outcome: Result<Option<Theorem>>) -> Option<Theorem> {
        if SETTING.is_some() {
            let ending = outcome.as_ref().map(|found| if found.is_some() { "proved" } else { "open" }.to_owned());
            eprintln!("by {way}: {}", ending.unwrap_or_else(|error| self.prover.describe(error)));
        }
        outcome.ok()?
    }

    /// Logs an event, after the steps and conflicts so far and the level.
    pub fn trace(&mut self, event: &str, terms: &[Term]) {
        if *ENABLED {
            let terms: Vec<String> = terms.iter().map(|&term| self.prover.show(term)).collect();
            eprintln!("{:>8} {:>5} {} {event} {}", self.steps.used, self.sat.conflicts, self.level, terms.join(" ; "));
        }
    }

    pub fn trace_addition(&mut self, addition: &Addition) {
        if !*ENABLED {
            return;
        }
        let (event, terms) = match *addition {
            Addition::Fact(theorem) | Addition::Bound(theorem) => ("fact", vec![self.prover.conclusion(theorem)]),
            Addition::Definition(theorem) => ("definition", vec![self.prover.conclusion(theorem)]),
            Addition::Clause(theorem) => ("clause", vec![self.prover.conclusion(theorem)]),
            Addition::Equate(a, b) => ("equate", vec![self.term(a), self.term(b)]),
            Addition::Mention(term) => ("mention", vec![term]),
            Addition::Instance(var, ref values) => ("instance", [values, &[self.formula(var).term][..]].concat()),
            Addition::Witness(var) => ("witness", vec![self.formula(var).term]),
        };
        self.trace(event, &terms);
    }
}
