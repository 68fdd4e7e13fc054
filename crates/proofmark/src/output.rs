//! Prints a report, for people or for programs. A closed pipe only ends the printing.

use std::collections::BTreeMap;
use std::io::{IsTerminal, Write, stderr, stdout};

use anstyle::{AnsiColor, Style};
use proofmark_language::{Diagnostic, Sources};
use proofmark_verifier::{Counterexample, Finding, Origin, Report, Status, Subject};
use serde_json::{Map, Value, json};

use crate::Exit;

pub fn status_name(status: Status) -> &'static str {
    match status {
        Status::Proved => "proved",
        Status::Refuted => "refuted",
        Status::Unproved => "unproved",
    }
}

fn has_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub fn show(diagnostic: &Diagnostic, sources: &Sources, level: &str) {
    let text = if has_colour(&stderr()) { diagnostic.render_in_colour(sources) } else { diagnostic.render(sources) };
    _ = writeln!(stderr(), "{}\n", text.replacen("error", level, 1));
}

/// Says why a command cannot go on.
pub fn unusable(cause: String) -> Exit {
    show(&Diagnostic::new(cause), &Sources::new(), "error");
    Exit::Unusable
}

/// Prints the warnings, failures and errors to standard error.
pub fn messages(report: &Report) {
    report.warnings.iter().for_each(|warning| show(warning, &report.sources, "warning"));
    let failures = report.results.iter().flat_map(|result| &result.failures);
    failures.chain(&report.errors).for_each(|error| show(error, &report.sources, "error"));
}

/// Prints those, and one line for each verdict to standard output.
pub fn text(report: &Report) {
    messages(report);
    if !report.errors.is_empty() {
        return;
    }
    report.stored.iter().for_each(|name| _ = writeln!(stdout(), "stored   {name}"));
    for result in &report.results {
        verdict(status_name(result.status), result.is_proved(), &result.name, &details(result).join(", "));
    }
    for (import, results) in assumed(report) {
        _ = writeln!(stdout(), "assumed  {import} (by {})", results.join(", "));
    }
}

/// Each import that something is proved from, with the names of those results.
fn assumed(report: &Report) -> BTreeMap<&str, Vec<&str>> {
    let mut imports = BTreeMap::<_, Vec<_>>::new();
    for result in report.results.iter().filter(|result| report.errors.is_empty() && result.is_proved()) {
        result.assumes.iter().for_each(|import| imports.entry(import.as_str()).or_default().push(result.name.as_str()));
    }
    imports
}

/// Prints the line about one function or lemma.
pub fn verdict(status: &str, is_good: bool, name: &str, details: &str) {
    let colour = if is_good { AnsiColor::Green } else { AnsiColor::Red };
    let style = if has_colour(&stdout()) { colour.on_default().bold() } else { Style::new() };
    _ = writeln!(stdout(), "{style}{status:8}{style:#} {name} ({details})");
}

pub fn details(result: &Finding) -> Vec<String> {
    let mut details = vec![match result.subject {
        Subject::Function { instructions: 1, .. } => "1 instruction".into(),
        Subject::Function { instructions, .. } => format!("{instructions} instructions"),
        Subject::Process => "process".into(),
        Subject::Lemma => "lemma".into(),
        Subject::Definition => "definition".into(),
    }];
    if let (Subject::Function { inferred_stack: Some(bytes), .. }, Status::Proved) = (result.subject, result.status) {
        details.push(format!("stack {bytes}"));
    }
    match result.origin {
        Origin::Search => {}
        Origin::Replayed => details.push("replayed".into()),
        Origin::Cached => details.push("cached".into()),
    }
    details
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
    let (errors, warnings) = (all(&report.errors), warnings(report));
    let assumed = Vec::from_iter(assumed(report).into_keys());
    _ = writeln!(
        stdout(),
        "{}",
        json!({"results": results, "assumed": assumed, "errors": errors, "warnings": warnings})
    );
}

pub fn warnings(report: &Report) -> Vec<Value> {
    let warning = |found: &Diagnostic| {
        let mut object = diagnostic(found, &report.sources);
        object["rendered"] = found.render(&report.sources).replacen("error", "warning", 1).into();
        object
    };
    report.warnings.iter().map(warning).collect()
}

pub fn diagnostic(diagnostic: &Diagnostic, sources: &Sources) -> Value {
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
    object["assumes"] = finding.assumes.clone().into();
    object["cached"] = (finding.origin == Origin::Cached).into();
    object["replayed"] = (finding.origin == Origin::Replayed).into();
    if let Some(stack) = stack.filter(|_| finding.status == Status::Proved) {
        object["stack"] = stack.into();
    }
    if let Some(example) = &finding.counterexample {
        object["counterexample"] = counterexample(example);
    }
    object
}

pub fn counterexample(example: &Counterexample) -> Value {
    let number = |value: &dyn ToString| value.to_string().parse().map_or(Value::Null, Value::Number);
    let values = example.values.iter().map(|(name, value)| (name.clone(), number(value)));
    let arrays =
        example.arrays.iter().map(|(name, items)| (name.clone(), items.iter().map(|item| number(item)).collect()));
    values.chain(arrays).collect::<Map<_, _>>().into()
}
