//! Turns the `/*@ */` comments of a source into directives that note where they stand, and reads those notes back.

use std::ops::Range;

use proofmark_object::{Definition, Machine, Object};

/// It is not loaded. Each entry is an address and the number of a comment, in 8 bytes each.
const SECTION: &str = ".proofmark.marks";
/// A local label that no source is likely to use.
const LABEL: u32 = 987_654_321;

pub(super) struct Marked {
    /// It has each line where the source has it.
    pub text: String,
    /// The inside of each comment.
    pub comments: Vec<Range<usize>>,
    /// Where `text` has the names after `.include` and `#include`.
    pub includes: Vec<Range<usize>>,
}

/// Numbers the comments from `first` on. An error is the offset of a comment that is not closed.
pub(super) fn mark(source: &str, machine: Machine, first: usize) -> Result<Marked, usize> {
    let (mut marked, mut at) = (Marked { text: String::new(), comments: Vec::new(), includes: Vec::new() }, 0);
    while let Some(next) = source[at..].chars().next() {
        let (rest, line) = (&source[at..], source[..at].rsplit('\n').next().unwrap_or_default());
        let until_line_end = || rest.find('\n').unwrap_or(rest.len());
        let length = match next {
            '/' if rest.starts_with("/*") => rest[2..].find("*/").ok_or(at)? + 4,
            '/' if rest.starts_with("//") => until_line_end(),
            // On AArch64 it starts an immediate, except at the start of a line.
            '#' if (machine == Machine::X86_64 || line.trim().is_empty())
                && !rest[1..].trim_start().starts_with("include") =>
            {
                until_line_end()
            }
            '"' => string_length(rest),
            '\'' if rest[1..].starts_with(['"', '#', '/']) => 2,
            _ => next.len_utf8(),
        };
        let token = &rest[..length];
        if token.starts_with("/*@") && length > 4 {
            let (number, newlines) = (first + marked.comments.len(), "\n".repeat(token.matches('\n').count()));
            marked.text +=
                &format!("; .pushsection {SECTION}; .quad {LABEL}f, {number}; .popsection; {LABEL}: {newlines}");
            marked.comments.push(at + 3..at + length - 2);
        } else {
            marked.text += token;
        }
        if next == '"'
            && token[1..].ends_with('"')
            && line.trim_end().strip_suffix("include").is_some_and(|start| start.trim_end().ends_with(['.', '#']))
        {
            marked.includes.push(marked.text.len() - length + 1..marked.text.len() - 1);
        }
        at += length;
    }
    marked.text.push('\n');
    Ok(marked)
}

/// The length of the string that a text starts with, which ends with its line at the latest.
fn string_length(text: &str) -> usize {
    let mut characters = text.char_indices().skip(1);
    while let Some((index, character)) = characters.next() {
        match character {
            '\\' => _ = characters.next(),
            '"' => return index + 1,
            '\n' => return index,
            _ => {}
        }
    }
    text.len()
}

/// The number of each comment that the assembler came to, with the section and offset at which it did, in order.
pub(super) fn found(object: &Object) -> Vec<(usize, (usize, u64))> {
    let Some(marks) = object.section(SECTION) else { return Vec::new() };
    let mut relocations = marks.relocations.clone();
    relocations.sort_by_key(|relocation| relocation.offset);
    let mark = |relocation: proofmark_object::Relocation| {
        let number = marks.bytes().get(usize::try_from(relocation.offset).ok()? + 8..)?.first_chunk()?;
        let Definition::Section { section, offset } = object.symbols[relocation.symbol?].definition else {
            return None;
        };
        Some((
            usize::try_from(u64::from_le_bytes(*number)).ok()?,
            (section, offset.wrapping_add_signed(relocation.addend)),
        ))
    };
    relocations.into_iter().filter_map(mark).collect()
}
