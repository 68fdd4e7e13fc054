//! A log of the search on standard error, for work on the solver. `PROOFMARK_TRACE=1` turns it on.

use std::sync::LazyLock;

use proofmark_logic::Term;

use crate::encode::Addition;
use crate::search::Solver;

static ENABLED: LazyLock<bool> = LazyLock::new(|| std::env::var_os("PROOFMARK_TRACE").is_some());

impl Solver<'_> {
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
