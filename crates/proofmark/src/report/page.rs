//! The HTML page and its sections. It needs nothing but itself, and may load nothing else.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::time::Duration;

use proofmark_check::Claim;
use proofmark_language::{Diagnostic, Span};
use proofmark_verifier::{Dependency, Details, Finding, Job, Obligation, Report, Status};

use super::graph::graph;
use super::html::{Painter, Text, assembly, bar, count, duration, key};
use super::listing::listing;
use super::stepper::stepper;
use crate::output::{details, status_name};

/// So many obligations are shown before the rest are asked for.
const SHOWN_OBLIGATIONS: usize = 8;

struct Page<'a> {
    report: &'a Report,
    painter: Painter<'a>,
    /// The position of each finding, by its name.
    numbers: BTreeMap<&'a str, usize>,
}

pub fn page(job: &Job, report: &Report) -> String {
    let numbers = report.results.iter().map(|finding| finding.name.as_str()).zip(0..).collect();
    let page = Page { report, painter: Painter::new(&report.sources), numbers };
    let title =
        job.inputs.iter().chain(&job.specs).map(|path| path.display().to_string()).collect::<Vec<_>>().join(", ");
    let tally = [Status::Refuted, Status::Unproved, Status::Proved].map(|status| {
        let (name, number) = (status_name(status), report.results.iter().filter(|one| one.status == status).count());
        if number == 0 { String::new() } else { format!(r#"<span class="badge {name}">{number} {name}</span> "#) }
    });
    let tally = if report.errors.is_empty() {
        tally.concat()
    } else {
        r#"<span class="badge refuted">not verified</span>"#.into()
    };
    let (mut links, mut sections) = (String::new(), String::new());
    for (number, finding) in report.results.iter().enumerate().filter(|(_, finding)| page.has_section(finding)) {
        _ = write!(
            links,
            r##"<a class="{}" href="#f{number}">{}</a>"##,
            status_name(finding.status),
            Text(&finding.name)
        );
        sections += &page.section(number, finding);
    }
    format!(
        r##"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title} – Proofmark</title><style>{style}</style></head>
<body><nav><a class="home" href="#top">Proofmark {version}</a>{links}</nav>
<main><header id="top"><h1>{title}</h1><p>{tally}</p></header>
{errors}{warnings}{overview}{sections}{certificate}</main>
<script>{script}</script></body></html>
"##,
        title = Text(&title),
        version = env!("CARGO_PKG_VERSION"),
        errors = page.messages(&report.errors, "error"),
        warnings = page.messages(&report.warnings, "warning"),
        overview = page.overview(),
        certificate = page.certificate(),
        style = include_str!("page.css"),
        script = include_str!("page.js"),
    )
}

fn badge(status: Status) -> String {
    format!(r#"<span class="badge {0}">{0}</span>"#, status_name(status))
}

impl Page<'_> {
    fn claim(&self, finding: &Finding) -> Option<&Claim> {
        let mut claims = self.report.accepted.iter().flat_map(|accepted| &accepted.claims);
        claims.find(|claim| finding.is_proved() && claim.label.split(',').any(|label| label.trim() == finding.name))
    }

    fn has_section(&self, finding: &Finding) -> bool {
        finding.details.is_some() || !finding.is_proved() || self.claim(finding).is_some()
    }

    fn link(&self, name: &str) -> String {
        match self.numbers.get(name).filter(|&&number| self.has_section(&self.report.results[number])) {
            Some(number) => format!(r##"<a href="#f{number}"><code>{}</code></a>"##, Text(name)),
            None => format!("<code>{}</code>", Text(name)),
        }
    }

    fn messages(&self, diagnostics: &[Diagnostic], level: &str) -> String {
        let message = |diagnostic: &Diagnostic| {
            let text = diagnostic.render(&self.report.sources).replacen("error", level, 1);
            let (headline, rest) = text.split_once('\n').unwrap_or((&text, ""));
            format!("<pre class=\"message {level}\"><b>{}</b>\n{}</pre>", Text(headline), Text(rest))
        };
        diagnostics.iter().map(message).collect()
    }

    /// A row for each verdict. The definitions and lemmas that are proved are folded away.
    fn overview(&self) -> String {
        let time = |finding: &Finding| finding.details.as_ref().map(|details| details.time);
        let longest = self.report.results.iter().filter_map(time).max().unwrap_or_default();
        let row = |finding: &&Finding| {
            let (name, about) = (self.link(&finding.name), details(finding).join(", "));
            let time = time(finding).map_or("<td></td><td></td>".into(), |time| bar(time, longest));
            format!(
                r#"<tr><td class="tight">{}</td><td>{name}</td><td class="note">{about}</td>{time}</tr>"#,
                badge(finding.status)
            )
        };
        let table =
            |rows: &[&Finding]| format!(r#"<table class="rows">{}</table>"#, rows.iter().map(row).collect::<String>());
        let (main, rest): (Vec<_>, Vec<_>) = self.report.results.iter().partition(|finding| self.has_section(finding));
        let open = if main.is_empty() { " open" } else { "" };
        let rest = (!rest.is_empty()).then(|| {
            format!(
                "<details{open}><summary>Definitions and lemmas: {} proved</summary>{}</details>",
                rest.len(),
                table(&rest)
            )
        });
        if self.report.results.is_empty() {
            String::new()
        } else {
            format!("<section>{}{}</section>\n", table(&main), rest.unwrap_or_default())
        }
    }

    fn section(&self, number: usize, finding: &Finding) -> String {
        let (name, about) = (Text(&finding.name), details(finding).join(", "));
        let mut html = format!(
            r#"<section id="f{number}"><h2><code>{name}</code> {} <span class="note">{about}</span></h2>"#,
            badge(finding.status)
        );
        html += &self.messages(&finding.failures, "error");
        if let Some(details) = &finding.details {
            let (title, contract) =
                (if finding.is_proved() { "Claim" } else { "Contract" }, self.contract(details.contract));
            _ = write!(
                html,
                r#"<div class="pair"><div><h3>{title}</h3>{contract}</div><div>{}</div></div>"#,
                self.assumptions(details)
            );
        }
        if let Some(claim) = self.claim(finding) {
            let open = if finding.details.is_none() { " open" } else { "" };
            _ = write!(
                html,
                r#"<details{open}><summary>The theorem, as the checker prints it</summary><pre class="wrapped">{}</pre></details>"#,
                Text(&claim.statement)
            );
        }
        html.extend(finding.counterexample.iter().map(|example| stepper(&example.run, &self.painter)));
        html.extend(finding.details.iter().map(|details| self.code(finding, details) + &self.obligations(details)));
        html + "</section>\n"
    }

    fn contract(&self, span: Span) -> String {
        format!(r#"<pre class="wrapped" title="{}">{}</pre>"#, self.painter.place(span), self.painter.paint(span))
    }

    /// The imports that a function reaches through any of its callees, and the contracts that it uses itself.
    fn assumptions(&self, own: &Details) -> String {
        let (mut reached, mut pending) = (BTreeMap::<&str, &Dependency>::new(), vec![own]);
        while let Some(details) = pending.pop() {
            for callee in details.callees.iter().filter(|callee| reached.insert(&callee.name, callee).is_none()) {
                pending.extend(
                    self.numbers
                        .get(callee.name.as_str())
                        .and_then(|&number| self.report.results[number].details.as_ref()),
                );
            }
        }
        let imports: String =
            reached.values().filter(|callee| callee.is_assumed).map(|callee| self.contract(callee.contract)).collect();
        let mut html = "<h3>Assumptions</h3>".to_owned();
        html += match imports.is_empty() {
            true => r#"<p class="note">None about other code. The caller must meet the precondition.</p>"#,
            false => {
                r#"<p class="note">The caller must meet the precondition, and code that is not here these contracts:</p>"#
            }
        };
        html += &imports;
        let used: Vec<String> =
            own.callees.iter().filter(|callee| !callee.is_assumed).map(|callee| self.link(&callee.name)).collect();
        html.extend(
            (!used.is_empty())
                .then(|| format!(r#"<p class="note">Its proof uses the contracts of {}.</p>"#, used.join(", "))),
        );
        html
    }

    fn code(&self, finding: &Finding, details: &Details) -> String {
        let labels = finding.failures.iter().flat_map(|failure| &failure.labels);
        let faults: BTreeSet<_> =
            labels.map(|label| (label.span.file, self.report.sources.locate(label.span).line)).collect();
        let mut html = String::new();
        for (index, routine) in details.routines.iter().enumerate() {
            let (listing, graph) = (listing(routine, &self.painter, &faults), graph(routine));
            let both = format!(r#"<div class="code"><div>{listing}</div><figure>{graph}</figure></div>"#);
            let name = Text(&routine.blocks[0].instructions[0].label);
            _ = match index {
                0 => write!(html, "<h3>Code and control flow</h3>{both}"),
                _ => write!(
                    html,
                    "<details><summary>It steps through <code>{name}</code>, which has no contract</summary>{both}</details>"
                ),
            };
        }
        html
    }

    /// Those that failed, and then the slowest.
    fn obligations(&self, details: &Details) -> String {
        let mut all: Vec<&Obligation> = details.obligations.iter().collect();
        all.sort_by_key(|obligation| (obligation.is_met, std::cmp::Reverse(obligation.time)));
        let times = || all.iter().map(|obligation| obligation.time);
        let (longest, sum) = (times().max().unwrap_or_default(), times().sum::<Duration>());
        let (settled, caveat) = match all.iter().all(|obligation| obligation.is_met) {
            true => (r#"<span class="badge proved">ruled out</span>"#, ""),
            false => (
                r#"<span class="badge pending">pending</span>"#,
                " What is pending is ruled out only if all that is open is.",
            ),
        };
        let row = |&Obligation { risk, instruction, clause, goals, is_met, time }: &&Obligation| {
            let clause = clause.map(|span| {
                format!(
                    r#"<code class="clause" title="{}">{}</code>"#,
                    self.painter.place(span),
                    self.painter.paint(span)
                )
            });
            format!(
                r#"<tr data-at="{}"><td class="tight">{}</td><td>{}{}</td><td class="tight"><code title="{}">{}</code></td><td class="number">{goals}</td>{}</tr>"#,
                key(instruction),
                if *is_met { settled } else { r#"<span class="badge unproved">open</span>"# },
                Text(risk),
                clause.unwrap_or_default(),
                Text(&assembly(instruction)),
                Text(&instruction.label),
                bar(*time, longest)
            )
        };
        let table = |rows: &[&Obligation]| {
            let head = r#"<tr><th></th><th>That it</th><th>At</th><th class="number">Goals</th><th class="number">Time</th><th></th></tr>"#;
            format!(r#"<table class="rows obligations">{head}{}</table>"#, rows.iter().map(row).collect::<String>())
        };
        let (first, rest) = all.split_at(all.len().min(SHOWN_OBLIGATIONS));
        let mut html = format!(
            r#"<h3>Obligations</h3><p class="note">{} took {} of {}. The rest went into executing the code, finding memory and guessing.{caveat}</p>"#,
            count(all.len(), "obligation"),
            duration(sum),
            duration(details.time)
        );
        html.extend((!first.is_empty()).then(|| table(first)));
        html.extend(
            (!rest.is_empty())
                .then(|| format!("<details><summary>{} more</summary>{}</details>", rest.len(), table(rest))),
        );
        html
    }

    /// What all claims rest on.
    fn certificate(&self) -> String {
        let Some(accepted) = &self.report.accepted else { return String::new() };
        let mut html = format!(
            r#"<section><h2>What the claims rest on</h2><p class="note">The kernel, the certificate reader, and the trusted theory: a model of
one {} core that takes no interrupt, and the meaning of a contract. This page proves nothing; <code>proofmark-check</code> checks a certified file.</p>
<table class="rows"><tr><td class="tight">Trusted theory</td><td><code>{}</code></td></tr>"#,
            accepted.machine, accepted.theory_digest
        );
        if self.report.is_proved() {
            _ = write!(
                html,
                r#"<tr><td class="tight">Digest of the claims</td><td><code>{}</code></td></tr>"#,
                accepted.digest
            );
        }
        html += "</table>";
        if !accepted.definitions.is_empty() {
            let (title, text) = (count(accepted.definitions.len(), "definition"), accepted.definitions.join("\n\n"));
            _ = write!(
                html,
                r#"<details><summary>{title} that they use, as the checker prints them</summary><pre class="wrapped">{}</pre></details>"#,
                Text(&text)
            );
        }
        html + "</section>\n"
    }
}
