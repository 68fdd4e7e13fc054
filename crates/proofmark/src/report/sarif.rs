//! The failures of a run as SARIF 2.1.0, which tools for code review show beside the lines at fault.

use std::path::Path;

use proofmark_editor::Lines;
use proofmark_language::{Diagnostic, Label, Sources, Span};
use proofmark_verifier::{FailingRun, Job, RUNTIME, Report, RunStep};
use serde_json::{Value, json};

use super::html::assembly;
use crate::output::status_name;
use crate::uri;

/// Each with its level and its meaning.
const RULES: [(&str, &str, &str); 4] = [
    ("refuted", "error", "A run that meets the precondition breaks the contract."),
    ("unproved", "error", "No proof was found, and no failing run."),
    ("unusable", "error", "The input cannot be verified as it is."),
    ("warning", "warning", "The input is usable, but may not be what was meant."),
];
/// Only so many of the last instructions of a failing run are listed.
const MAX_STEPS: usize = 100;

pub fn log(job: &Job, report: &Report) -> String {
    let (sources, mut results) = (&report.sources, Vec::new());
    // Tools drop a result that has no file.
    let fallback = job.inputs.first().map(|path| json!({"physicalLocation": {"artifactLocation": artifact(path)}}));
    let result = |rule: &str, found: &Diagnostic| {
        let mut places =
            found.labels.iter().filter_map(|Label { span, message }| Some((location(sources, *span)?, message)));
        let (first, label) = places.next().unzip();
        let lines = [&found.message].into_iter().chain(label).chain(&found.notes).filter(|line| !line.is_empty());
        let related = |(id, (place, label)): (usize, (Value, &String))| json!({"id": id, "physicalLocation": place, "message": message(if label.is_empty() { "here" } else { label })});
        json!({
            "ruleId": rule,
            "level": if rule == "warning" { "warning" } else { "error" },
            "message": message(&lines.map(String::as_str).collect::<Vec<_>>().join("\n")),
            "locations": Vec::from_iter(first.map(|place| json!({"physicalLocation": place})).or(fallback.clone())),
            "relatedLocations": places.enumerate().map(related).collect::<Value>(),
        })
    };
    results.extend(report.errors.iter().map(|error| result("unusable", error)));
    for finding in &report.results {
        // Of a refuted function's failures, only the first is the run.
        let mut failures = finding.failures.iter();
        if let Some((example, failure)) =
            finding.counterexample.as_ref().and_then(|example| Some((example, failures.next()?)))
        {
            let mut refutation = result(status_name(finding.status), failure);
            if !example.run.steps.is_empty() {
                refutation["codeFlows"] = json!([{"threadFlows": [{"locations": flow(sources, &example.run)}]}]);
            }
            results.push(refutation);
        }
        results.extend(failures.map(|failure| result("unproved", failure)));
    }
    results.extend(report.warnings.iter().map(|warning| result("warning", warning)));
    let rules = RULES.map(|(id, level, meaning)| json!({"id": id, "shortDescription": {"text": meaning}, "defaultConfiguration": {"level": level}}));
    let run = json!({
        "tool": {"driver": {"name": "Proofmark", "semanticVersion": env!("CARGO_PKG_VERSION"), "rules": rules}},
        "invocations": [{"executionSuccessful": report.errors.is_empty()}],
        "columnKind": "utf16CodeUnits",
        "results": results,
    });
    format!(
        "{:#}\n",
        json!({"$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0", "runs": [run]})
    )
}

/// In SARIF, a single brace starts a placeholder.
fn message(text: &str) -> Value {
    json!({"text": text.replace('{', "{{").replace('}', "}}")})
}

/// A file under the current folder is named from there.
fn artifact(path: &Path) -> Value {
    let here = std::env::current_dir().unwrap_or_default();
    let path = uri::without_dots(&here.join(path));
    match path.strip_prefix(&here) {
        Ok(inside) => json!({"uri": uri::escaped(inside), "uriBaseId": "%SRCROOT%"}),
        Err(_) => json!({"uri": uri::uri_of(&path)}),
    }
}

/// The place of a span, unless its file is built in.
fn location(sources: &Sources, span: Span) -> Option<Value> {
    let path = Some(Path::new(sources.name(span.file))).filter(|path| !path.starts_with(RUNTIME))?;
    let lines = Lines::new(sources.text(span.file));
    let [start, end] = [span.start, span.end].map(|offset| lines.position(offset));
    let region = json!({"startLine": start.line + 1, "startColumn": start.character + 1, "endLine": end.line + 1, "endColumn": end.character + 1});
    Some(json!({"artifactLocation": artifact(path), "region": region}))
}

fn flow(sources: &Sources, run: &FailingRun) -> Value {
    let step = |RunStep { instruction, sets, .. }: &RunStep| {
        let instruction = &run.instructions[*instruction];
        let effect = sets.as_ref().map(|(register, value)| format!(", so {} = {value:#x}", run.registers[*register].0));
        let mut place = json!({"message": message(&format!("{}: {}{}", instruction.label, assembly(instruction), effect.unwrap_or_default()))});
        if let Some(line) = instruction.line.and_then(|span| location(sources, span)) {
            place["physicalLocation"] = line;
        }
        json!({"location": place})
    };
    run.steps[run.steps.len().saturating_sub(MAX_STEPS)..].iter().map(step).collect()
}
