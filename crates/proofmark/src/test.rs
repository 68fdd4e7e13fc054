//! `proofmark test`.

use std::io::{Write, stdout};

use proofmark_verifier::{Plan, Report, Tested};
use serde_json::{Value, json};

use crate::session::{Options, Session};
use crate::verify::Inputs;
use crate::{Exit, output, progress};

/// Runs functions on the machine model with generated inputs, and checks their contracts. It needs no invariants,
/// and proves nothing.
#[derive(clap::Args)]
#[command(
    mut_arg("function", |flag| flag.help("Test only this function")),
    mut_arg("jobs", |flag| flag.help("Test this many functions at once [default: one for each processor]")),
    after_help = "Examples:
  proofmark test memcpy.s
  proofmark test sort.c --runs 1000 --seed 7

Exit status: 0 all passed, 1 refuted or untested, 2 unusable input or arguments."
)]
pub struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    options: Options,
    /// How many inputs each function is to pass
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Chooses the inputs
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
}

const PASSED: &str = "passed";

pub fn run(Arguments { inputs, options, runs, seed, json }: Arguments) -> Exit {
    let session = match Session::new(options) {
        Ok(session) => session,
        Err(cause) => return output::unusable(cause),
    };
    let (job, plan) = (inputs.job(&session), Plan { seed, runs: runs.into() });
    let (mut report, results) = progress::shown(|progress| session.verifier.test(&job, plan, progress));
    report
        .warnings
        .extend(results.iter().filter(|result| result.failure.is_none()).flat_map(|result| result.doubts.clone()));
    if json {
        print_json(&report, &results)
    } else {
        print_text(&report, &results)
    }
    match results.iter().all(|result| status(result) == PASSED) {
        _ if !report.errors.is_empty() => Exit::Unusable,
        true => Exit::Proved,
        false => Exit::NotProved,
    }
}

fn status(result: &Tested) -> &'static str {
    match result.failure {
        Some(_) => "refuted",
        None if result.passed == 0 || result.passed < undecided(result) => "untested",
        None => PASSED,
    }
}

/// How many runs neither kept nor broke the contract.
fn undecided(result: &Tested) -> u64 {
    result.met - result.passed - u64::from(result.failure.is_some())
}

fn print_text(report: &Report, results: &[Tested]) {
    output::messages(report);
    results
        .iter()
        .flat_map(|result| &result.failure)
        .for_each(|failure| output::show(&failure.0, &report.sources, "error"));
    for result in results {
        let mut counts = match result.generated {
            0 => "no inputs could be made".to_owned(),
            1 => format!("{} of 1 input met the precondition", result.met),
            generated => format!("{} of {generated} inputs met the precondition", result.met),
        };
        if undecided(result) > 0 {
            counts += &format!(", and {} of those had no verdict", undecided(result));
        }
        output::verdict(status(result), status(result) == PASSED, &result.name, &counts);
    }
}

fn print_json(report: &Report, results: &[Tested]) {
    let all = |diagnostics: &[_]| {
        diagnostics.iter().map(|found| output::diagnostic(found, &report.sources)).collect::<Value>()
    };
    let result = |result: &Tested| {
        let failures = Vec::from_iter(result.failure.iter().map(|failure| failure.0.clone()));
        let mut object = json!({
            "name": result.name,
            "status": status(result),
            "inputs": {"generated": result.generated, "valid": result.met, "passed": result.passed, "undecided": undecided(result)},
            "failures": all(&failures),
        });
        if let Some((_, example)) = &result.failure {
            object["counterexample"] = output::counterexample(example);
        }
        object
    };
    report.errors.iter().for_each(|error| output::show(error, &report.sources, "error"));
    let results: Value = results.iter().map(result).collect();
    _ = writeln!(
        stdout(),
        "{}",
        json!({"results": results, "errors": all(&report.errors), "warnings": output::warnings(report)})
    );
}
