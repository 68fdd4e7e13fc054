//! `proofmark report`.
//!
//! | Module | Job |
//! |---|---|
//! | `page` | the HTML page and its sections |
//! | `html` | the user's text as text, and sources in colour |
//! | `listing` | source beside machine code |
//! | `graph`, `layout` | a control-flow graph as a picture, and where its parts go |
//! | `stepper` | a failing run, for `page.js` to step through |
//! | `sarif` | the failures for tools that review code |

mod graph;
mod html;
mod layout;
mod listing;
mod page;
mod sarif;
mod stepper;

use std::path::PathBuf;

use clap::ArgGroup;
use proofmark_language::Diagnostic;
use proofmark_verifier::{Aim, Job};

use crate::session::{Options, Session};
use crate::verify::Inputs;
use crate::{Exit, output, progress, write};

/// Verifies some code, and writes what was found as a page to read, or as SARIF for code review.
#[derive(clap::Args)]
#[command(
    group = ArgGroup::new("reports").args(["page", "sarif"]).required(true).multiple(true),
    after_help = "Examples:
  proofmark report memcpy.s -o memcpy.html
  proofmark report list.c --sarif list.sarif"
)]
pub struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    options: Options,
    /// Write one self-contained HTML page. To time them, all proofs are searched for afresh
    #[arg(short = 'o', value_name = "PAGE.html")]
    page: Option<PathBuf>,
    /// Write the failures as SARIF 2.1.0
    #[arg(long, value_name = "FILE")]
    sarif: Option<PathBuf>,
}

pub fn run(Arguments { inputs, options, page, sarif }: Arguments) -> Exit {
    let session = match Session::new(options) {
        Ok(session) => session,
        Err(cause) => return output::unusable(cause),
    };
    let job = Job { aim: if page.is_some() { Aim::Details } else { Aim::Verdicts }, ..inputs.job(&session) };
    let mut report = progress::shown(|progress| session.verify(&job, progress));
    if !report.errors.is_empty() {
        report.results.clear();
    }
    // Both are written whatever the verdicts are, so that none from an earlier run is taken for this one's.
    let page = page.map(|path| (path, page::page(&job, &report)));
    for (path, text) in page.into_iter().chain(sarif.map(|path| (path, sarif::log(&job, &report)))) {
        let written = write::whole(&path, text.as_bytes(), &report.files);
        report
            .errors
            .extend(written.err().map(|cause| Diagnostic::new(format!("cannot write {}: {cause}", path.display()))));
    }
    output::text(&report);
    Exit::of(&report)
}
