//! Damaged programs get errors or failures, never a panic or a complaint from the kernel.

use crate::accepted::PROGRAMS;
use crate::{Random, certificate, load, rendered};

/// Words, and single other characters.
fn pieces(text: &str) -> Vec<&str> {
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let (mut pieces, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let length = if in_word(first) { rest.find(|c| !in_word(c)).unwrap_or(rest.len()) } else { first.len_utf8() };
        pieces.push(&rest[..length]);
        rest = &rest[length..];
    }
    pieces
}

#[test]
fn seeded_mutations() {
    let (mut random, mut usable) = (Random(7), 0);
    for round in 0..1500 {
        let mut parts = pieces(PROGRAMS[round % PROGRAMS.len()].1);
        let words: Vec<usize> = (0..parts.len()).filter(|&at| parts[at].starts_with(char::is_alphanumeric)).collect();
        let (at, other) = (random.below(parts.len()), random.below(parts.len()));
        match random.below(8) {
            0 => _ = parts.remove(at),
            1 => parts.insert(at, parts[other]),
            2 => parts.truncate(at),
            // Most changes swap names, since those get past the parser.
            _ => parts[words[at % words.len()]] = parts[words[other % words.len()]],
        }
        let text = parts.concat();
        let loader = load(&text);
        let messages = rendered(&loader);
        assert!(loader.problems().iter().all(|problem| !problem.labels.is_empty()), "{text}\n{messages}");
        assert!(!messages.contains("internal error"), "{text}\n{messages}");
        if loader.errors.is_empty() {
            usable += 1;
            certificate(&loader);
        }
    }
    assert!(usable > 100, "only {usable} mutants were usable");
}
