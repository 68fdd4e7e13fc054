//! Prints a report, for people or for programs. A closed pipe only ends the printing.

use std::io::{IsTerminal, Write, stderr, stdout};

use proofmark_language::{Diagnostic, Sources};
use proofmark_verifier::{Finding, Report, Status, Subject};
use serde_json::{Map, Value, json};

fn status_name(status: Status) -> &'static str {
    match status {
        Status::Proved => "proved",
        Status::Refuted => "refuted",
        Status::Unproved => "unproved",
    }
}

pub fn show(diagnostic: &Diagnostic, sources: &Sources, level: &str) {
    let in_colour = stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let text = if in_colour { diagnostic.render_in_colour(sources) } else { diagnostic.render(sources) };
    _ = writeln!(stderr(), "{}\n", text.replacen("error", level, 1));
}

/// Diagnostics go to standard error, and one line for each verdict to standard output.
pub fn text(report: &Report) {
    report.warnings.iter().for_each(|warning| show(warning, &report.sources, "warning"));
    let failures = report.results.iter().flat_map(|result| &result.failures);
    failures.chain(&report.errors).for_each(|error| show(error, &report.sources, "error"));
    for result in report.results.iter().filter(|_| report.errors.is_empty()) {
        let detail = match result.subject {
            Subject::Function { instructions, inferred_stack } => {
                let stack =
                    inferred_stack.filter(|_| result.status == Status::Proved).map(|bytes| format!(", stack {bytes}"));
                format!(
                    "{instructions} instruction{}{}",
                    if instructions == 1 { "" } else { "s" },
                    stack.unwrap_or_default()
                )
            }
            Subject::Process => "process".into(),
            Subject::Lemma => "lemma".into(),
            Subject::Definition => "definition".into(),
        };
        _ = writeln!(stdout(), "{:8} {} ({detail})", status_name(result.status), result.name);
    }
}

pub fn json(report: &Report) {
    let all = |diagnostics: &[Diagnostic]| {
        diagnostics.iter().map(|found| diagnostic(found, &report.sources)).collect::<Vec<_>>()
    };
    let results: Vec<Value> = report
        .results
        .iter()
        .filter(|_| report.errors.is_empty())
        .map(|result| finding(result, &report.sources))
        .collect();
    report.errors.iter().for_each(|error| show(error, &report.sources, "error"));
    _ = writeln!(
        stdout(),
        "{}",
        json!({"results": results, "errors": all(&report.errors), "warnings": all(&report.warnings)})
    );
}

fn diagnostic(diagnostic: &Diagnostic, sources: &Sources) -> Value {
    let place = diagnostic.location(sources);
    json!({
        "file": place.as_ref().map(|place| place.file),
        "line": place.as_ref().map(|place| place.line),
        "column": place.as_ref().map(|place| place.column),
        "message": diagnostic.message,
        "rendered": diagnostic.render(sources),
    })
}

fn finding(finding: &Finding, sources: &Sources) -> Value {
    let (kind, instructions, stack) = match finding.subject {
        Subject::Function { instructions, inferred_stack } => ("function", instructions, inferred_stack),
        Subject::Process => ("process", 0, None),
        Subject::Lemma => ("lemma", 0, None),
        Subject::Definition => ("definition", 0, None),
    };
    let failures: Vec<Value> = finding.failures.iter().map(|failure| diagnostic(failure, sources)).collect();
    let mut object = json!({"name": finding.name, "kind": kind, "status": status_name(finding.status), "instructions": instructions, "failures": failures});
    if let Some(stack) = stack.filter(|_| finding.status == Status::Proved) {
        object["stack"] = stack.into();
    }
    if let Some(example) = &finding.counterexample {
        let number = |value: &dyn ToString| value.to_string().parse().map_or(Value::Null, Value::Number);
        let values = example.values.iter().map(|(name, value)| (name.clone(), number(value)));
        let arrays =
            example.arrays.iter().map(|(name, items)| (name.clone(), items.iter().map(|item| number(item)).collect()));
        object["counterexample"] = values.chain(arrays).collect::<Map<_, _>>().into();
    }
    object
}
