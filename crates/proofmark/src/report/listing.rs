//! Source beside machine code: each line, with the instructions that came of it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use proofmark_language::{FileId, Span};
use proofmark_verifier::{Instruction, Routine};

use super::html::{Painter, Text, assembly_in, key};

/// More lines than this without an instruction are left out.
const MAX_GAP: usize = 24;

/// `faults` are the lines that failures point at.
pub fn listing(routine: &Routine, painter: &Painter<'_>, faults: &BTreeSet<(FileId, usize)>) -> String {
    let sources = painter.sources;
    let mut instructions: Vec<&Instruction> = routine.blocks.iter().flat_map(|block| &block.instructions).collect();
    let name = instructions[0].label.clone();
    instructions.sort_by_key(|instruction| instruction.position);
    let mut lines = BTreeMap::<Option<(FileId, usize)>, Vec<&Instruction>>::new();
    for instruction in instructions {
        lines.entry(instruction.line.map(|span| (span.file, sources.locate(span).line))).or_default().push(instruction);
    }
    let (mut html, mut last) = (String::new(), None);
    for (&line, instructions) in &lines {
        if let Some((file, number)) = line {
            let first = match last.replace((file, number)) {
                Some((same, before)) if same == file && number - before <= MAX_GAP => before + 1,
                _ => {
                    _ = write!(html, r#"<tr class="file"><th colspan="3">{}</th></tr>"#, Text(sources.name(file)));
                    let is_head = |&line: &usize| {
                        let text = sources.line_span(file, line).map_or("", |span| sources.excerpt(span));
                        [":", "("].iter().any(|after| text.contains(&format!("{name}{after}")))
                    };
                    (number.saturating_sub(MAX_GAP)..=number).rfind(is_head).unwrap_or(number)
                }
            };
            (first..number).for_each(|between| row(&mut html, routine, painter, Some((file, between)), &[], faults));
        }
        row(&mut html, routine, painter, line, instructions, faults);
    }
    let class = if last.is_none() { "listing binary" } else { "listing" };
    format!(r#"<table class="{class}">{html}</table>"#)
}

fn row(
    html: &mut String,
    routine: &Routine,
    painter: &Painter<'_>,
    line: Option<(FileId, usize)>,
    instructions: &[&Instruction],
    faults: &BTreeSet<(FileId, usize)>,
) {
    let with_indentation = |span: Span| {
        let start = painter.sources.text(span.file)[..span.start].rfind('\n').map_or(0, |end| end + 1);
        painter.paint(Span { start, ..span })
    };
    let source = line.and_then(|(file, number)| painter.sources.line_span(file, number)).map(with_indentation);
    let class = if line.is_some_and(|line| faults.contains(&line)) { r#" class="fault""# } else { "" };
    let (number, source) = (line.map(|line| line.1.to_string()).unwrap_or_default(), source.unwrap_or_default());
    _ = write!(
        html,
        r#"<tr{class}><td class="line">{number}</td><td class="source">{source}</td><td class="machine">"#
    );
    for instruction in instructions {
        let word: String = instruction.bytes.iter().rev().map(|byte| format!("{byte:02x}")).collect();
        let distance = i128::from(instruction.position.1) - i128::from(routine.blocks[0].instructions[0].position.1);
        let offset = format!("{}{:#x}", if distance < 0 { '-' } else { '+' }, distance.abs());
        _ = write!(
            html,
            r#"<div data-at="{}" title="{}"><span class="comment">{offset:>6}  {word:8}</span>  {}</div>"#,
            key(instruction),
            Text(&instruction.label),
            Text(&assembly_in(routine, instruction))
        );
    }
    *html += "</td></tr>\n";
}
