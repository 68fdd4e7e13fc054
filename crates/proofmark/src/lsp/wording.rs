//! The verifier's findings as the protocol wants them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use proofmark_editor::{Lines, Position};
use proofmark_language::{Diagnostic, Label, Sources, Span};
use proofmark_verifier::{Job, Knowledge, Known, RUNTIME, Report};
use serde_json::{Value, json};

use crate::uri;

pub const ERROR: u8 = 1;
const WARNING: u8 = 2;

pub fn range(lines: &Lines<'_>, bytes: Range<usize>) -> Value {
    let [start, end] = [bytes.start, bytes.end].map(|offset| lines.position(offset));
    json!({"start": {"line": start.line, "character": start.character}, "end": {"line": end.line, "character": end.character}})
}

pub fn position(value: &Value) -> Option<Position> {
    let number = |key: &str| usize::try_from(value[key].as_u64()?).ok();
    Some(Position { line: number("line")?, character: number("character")? })
}

/// An error about a whole file, at its start.
pub fn about_file(message: &str) -> Value {
    diagnostic(range(&Lines::new(""), 0..0), ERROR, message)
}

pub fn diagnostic(range: Value, severity: u8, message: &str) -> Value {
    json!({"range": range, "severity": severity, "source": "proofmark", "message": message})
}

/// Text that Markdown shows as it is.
pub fn code_block(text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    format!("{fence}proofmark\n{text}\n{fence}\n", fence = "`".repeat(longest.max(2) + 1))
}

/// The sources of one run, whose relative names start from a folder.
struct Places<'a> {
    folder: &'a Path,
    sources: &'a Sources,
}

impl Places<'_> {
    /// The file and the range of a span, unless the file is built in.
    fn of(&self, span: Span) -> Option<(PathBuf, Value)> {
        let name = Some(Path::new(self.sources.name(span.file))).filter(|name| !name.starts_with(RUNTIME))?;
        Some((self.absolute(name), range(&Lines::new(self.sources.text(span.file)), span.start..span.end)))
    }

    fn absolute(&self, name: &Path) -> PathBuf {
        uri::without_dots(&self.folder.join(name))
    }

    /// A diagnostic at the first of its places that is in a file of the user's.
    fn placed(&self, found: &Diagnostic, severity: u8) -> Option<(PathBuf, Value)> {
        let mut places = found.labels.iter().filter_map(|Label { span, message }| Some((self.of(*span)?, message)));
        let ((path, range), label) = places.next()?;
        let lines = [&found.message, label].into_iter().chain(&found.notes).filter(|line| !line.is_empty());
        let mut value = diagnostic(range, severity, &lines.map(String::as_str).collect::<Vec<_>>().join("\n"));
        let related = |((path, range), message): ((PathBuf, Value), &String)| {
            let message = if message.is_empty() { "here" } else { message };
            json!({"location": {"uri": uri::uri_of(&path), "range": range}, "message": message})
        };
        value["relatedInformation"] = places.map(related).collect();
        Some((path, value))
    }

    /// The errors among what a C compiler has printed, each at its line.
    fn of_compiler(&self, found: &Diagnostic) -> Vec<(PathBuf, Value)> {
        let error = |line: &str| {
            let (place, message) = line.split_once(": error: ").or_else(|| line.split_once(": fatal error: "))?;
            let [_, line, name] = place.rsplitn(3, ':').collect::<Vec<_>>()[..] else { return None };
            let line = line.parse::<usize>().ok()?.checked_sub(1)?;
            let range = json!({"start": {"line": line, "character": 0}, "end": {"line": line + 1, "character": 0}});
            Some((self.absolute(Path::new(name)), diagnostic(range, ERROR, message)))
        };
        found.message.lines().filter_map(error).collect()
    }
}

/// The diagnostics of a run by their files, the files that it has read if it got through them all, and a summary.
pub fn findings(folder: &Path, job: &Job, report: &Report) -> Value {
    let (places, sources) = (Places { folder, sources: &report.sources }, &report.sources);
    let own: Vec<&PathBuf> = job.inputs.iter().chain(&job.specs).filter(|path| path.is_absolute()).collect();
    let results = report.results.iter().filter(|_| report.errors.is_empty());
    let failures = results.clone().flat_map(|result| &result.failures);
    let all = report.errors.iter().chain(failures).map(|found| (found, ERROR));
    let mut by_file = BTreeMap::<PathBuf, Vec<Value>>::new();
    for (found, severity) in all.chain(report.warnings.iter().map(|found| (found, WARNING))) {
        let mut placed = places.placed(found, severity).map_or_else(|| places.of_compiler(found), |one| vec![one]);
        // What stops the whole run must show in the files that are being verified, wherever it lies.
        let is_hidden = report.errors.first() == Some(found) && placed.iter().all(|(path, _)| !own.contains(&path));
        if placed.is_empty() || is_hidden {
            let place = found.location(sources).map(|at| format!("{}:{}: ", at.file, at.line)).unwrap_or_default();
            let mut value = about_file(&[vec![place + &found.message], found.notes.clone()].concat().join("\n"));
            value["severity"] = severity.into();
            placed.extend(own.iter().map(|&path| (path.clone(), value.clone())));
        }
        placed.into_iter().for_each(|(path, value)| by_file.entry(path).or_default().push(value));
    }
    let read: BTreeSet<PathBuf> = report.files.iter().map(|name| places.absolute(name)).collect();
    let summary = match report.errors.is_empty() {
        true => {
            format!("{} of {} proved", results.clone().filter(|result| result.is_proved()).count(), results.count())
        }
        false => "not verified".into(),
    };
    let read: Option<Vec<_>> = report.errors.is_empty().then(|| read.iter().filter_map(|path| path.to_str()).collect());
    json!([by_file, read, summary])
}

/// For each line and annotation of a function, its file, its range, and what is known there as Markdown.
pub fn hovers(folder: &Path, sources: &Sources, known: &[Known]) -> Value {
    let places = &Places { folder, sources };
    let of_one = |known: &Known| {
        let text = markdown(known);
        known
            .spans
            .iter()
            .filter_map(|&span| places.of(span))
            .map(|(path, range)| json!([path, range, text]))
            .collect::<Vec<_>>()
    };
    known.iter().flat_map(of_one).collect()
}

fn markdown(Known { function, instruction, visits, paths, .. }: &Known) -> String {
    let mut text = format!("Before `{}`, in the proof of `{function}`\n", instruction.text);
    for (number, path) in (1..).zip(paths) {
        if *visits > 1 {
            text += &format!("\nPath {number} of {visits}\n");
        }
        text += &code_block(&sections(path));
    }
    text
}

fn sections(Knowledge { registers, changed, variables, memory, facts, has_more_facts }: &Knowledge) -> String {
    let changed = (!changed.is_empty()).then(|| format!("// also changed: {}", changed.join(" ")));
    let registers = &registers.iter().cloned().chain(changed).collect();
    let facts = (if *has_more_facts { "the latest facts" } else { "facts" }, facts);
    let all = [("registers", registers), ("variables", variables), ("memory", memory), facts].into_iter();
    let section =
        |(title, lines): (&str, &Vec<String>)| (!lines.is_empty()).then(|| format!("// {title}\n{}", lines.join("\n")));
    Some(all.filter_map(section).collect::<Vec<_>>().join("\n"))
        .filter(|text| !text.is_empty())
        .unwrap_or("// all is as on entry".into())
}
