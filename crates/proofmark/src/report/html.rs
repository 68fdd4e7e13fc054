//! The user's text as text, and sources in colour. Nothing of the user's gets into the page but through [`Text`].

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::{self, Display, Write};
use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use proofmark_editor::Document;
use proofmark_language::syntax::Role;
use proofmark_language::{FileId, Sources, Span};
use proofmark_verifier::{Instruction, Routine};

/// Text for the contents of an element, or for an attribute in quotes.
pub struct Text<'a>(pub &'a str);

/// Whether a character would not be seen, or would reorder those around it.
pub fn is_hidden(c: char) -> bool {
    c.is_control() && !matches!(c, '\n' | '\t' | '\r')
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

impl Display for Text<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '&' | '<' | '>' | '"' | '\'' => write!(out, "&#{};", u32::from(c)),
            _ if is_hidden(c) => write!(out, "{}", c.escape_unicode()),
            _ => out.write_char(c),
        })
    }
}

/// What ties together all that shows one instruction.
pub fn key(instruction: &Instruction) -> String {
    format!("{}-{}", instruction.position.0, instruction.position.1)
}

/// An instruction, with the name of its target in place of a distance.
pub fn assembly(Instruction { text, target, .. }: &Instruction) -> String {
    match (target, text.rsplit_once(' ')) {
        (Some(target), Some((start, _))) if !text.ends_with(')') => format!("{start} {target}"),
        (Some(target), _) => format!("{text} → {target}"),
        (None, _) => text.clone(),
    }
}

/// The same inside a routine, where `+0x8` means so far from the routine's start.
pub fn assembly_in(routine: &Routine, instruction: &Instruction) -> String {
    let own = &routine.blocks[0].instructions[0].label;
    let inside =
        |target: &String| target.strip_prefix(own).filter(|rest| rest.starts_with('+')).unwrap_or(target).to_owned();
    assembly(&Instruction { target: instruction.target.as_ref().map(inside), ..instruction.clone() })
}

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn duration(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ 1.0.. => format!("{seconds:.2} s"),
        seconds @ 0.01.. => format!("{:.0} ms", 1000.0 * seconds),
        seconds => format!("{:.2} ms", 1000.0 * seconds),
    }
}

/// A bar whose length is a share of another time.
pub fn bar(time: Duration, longest: Duration) -> String {
    let share = 100.0 * time.div_duration_f64(longest.max(Duration::from_nanos(1)));
    format!(r#"<td class="number">{}</td><td class="bar"><span style="width:{share:.1}%"></span></td>"#, duration(time))
}

type Highlights = Vec<(Range<usize>, Role)>;

/// Shows parts of the sources. Each file is parsed once.
pub struct Painter<'a> {
    pub sources: &'a Sources,
    highlights: RefCell<BTreeMap<FileId, Highlights>>,
}

impl<'a> Painter<'a> {
    pub fn new(sources: &'a Sources) -> Self {
        Self { sources, highlights: RefCell::default() }
    }

    pub fn paint(&self, Span { file, start, end }: Span) -> String {
        let (text, mut all) = (self.sources.text(file), self.highlights.borrow_mut());
        let parse = || Document::new(Path::new(self.sources.name(file)), text.to_owned()).highlights();
        let highlights = all.entry(file).or_insert_with(parse);
        // A comment that a macro has expanded has other offsets than its text.
        let (mut at, end, mut html) =
            (text.floor_char_boundary(start), text.floor_char_boundary(end.max(start)), String::new());
        let first = highlights.partition_point(|(range, _)| range.end <= at);
        for (range, role) in highlights[first..].iter().take_while(|(range, _)| range.start < end) {
            let class = match role {
                Role::Keyword => "keyword",
                Role::Literal => "literal",
                Role::Comment => "comment",
                _ => continue,
            };
            let (from, to) = (range.start.max(at), range.end.min(end));
            _ = write!(html, r#"{}<span class="{class}">{}</span>"#, Text(&text[at..from]), Text(&text[from..to]));
            at = to;
        }
        html + &Text(&text[at..end]).to_string()
    }

    /// A span as `file:line`.
    pub fn place(&self, span: Span) -> String {
        let place = self.sources.locate(span);
        format!("{}:{}", Text(place.file), place.line)
    }
}
