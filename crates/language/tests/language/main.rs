//! The language, from source text to replayed certificates.

mod accepted;
mod contracts;
mod families;
mod meaning;
mod modules;
mod mutation;
mod reference;
mod refused;
mod signatures;
mod syntax;
mod tactics;
mod unproved;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use proofmark_language::{Diagnostic, Loader, Options, Sources};
use proofmark_logic::{Pieces, link, replay, with_deep_stack};

/// The base library, proved once from its sources.
fn library() -> Pieces {
    static PIECES: OnceLock<Pieces> = OnceLock::new();
    let prove = || {
        let mut loader = Loader::for_library(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../library"));
        let modules =
            ["arrays", "lists", "sets", "syntax.indices", "tactics.congruence", "tactics.goals", "tactics.tautology"];
        modules.into_iter().for_each(|name| loader.load_library_module(name));
        assert_eq!(rendered(&loader), "");
        loader.pieces
    };
    PIECES.get_or_init(|| with_deep_stack(prove)).clone()
}

fn loader(include: Vec<PathBuf>) -> Loader {
    let options = Options { xlen: Some(32), constants: vec![("LIMIT".to_owned(), 10.into())] };
    Loader::new(library(), Sources::new(), options, include)
}

fn load(text: &str) -> Loader {
    let mut loader = loader(Vec::new());
    with_deep_stack(|| _ = loader.load_text("test.pmk", text));
    loader
}

fn rendered(loader: &Loader) -> String {
    loader.problems().iter().map(|problem| problem.render(&loader.sources) + "\n").collect()
}

/// The certificate of all that the last module proves, once a fresh kernel has accepted it.
fn certificate(loader: &Loader) -> Vec<u8> {
    let theorems = &loader.modules.last().unwrap().theorems;
    let claims: Vec<(&str, &str)> = theorems.iter().map(|key| (&key[..], &key[..])).collect();
    let certificate = link(&loader.pieces, &claims).unwrap();
    assert_eq!(with_deep_stack(|| replay(&certificate).unwrap().claims.len()), claims.len());
    certificate
}

/// What a problem says, and the source text that it points at.
fn summary(problem: &Diagnostic, sources: &Sources) -> (String, String) {
    let place = problem.labels.first().map_or("", |label| sources.excerpt(label.span));
    ([std::slice::from_ref(&problem.message), &problem.notes].concat().join(" | "), place.to_owned())
}

/// Requires each row's source to have one problem of the kind that `problems` picks, with this place and these words.
fn expect_one_problem(rows: &[(&str, &str, &str)], problems: impl Fn(&Loader) -> Vec<&Diagnostic>) {
    let mut wrong = String::new();
    for &(text, place, words) in rows {
        let loader = load(text);
        let found: Vec<_> = problems(&loader).into_iter().map(|problem| summary(problem, &loader.sources)).collect();
        if !matches!(&found[..], [(message, at)] if at == place && message.contains(words)) {
            wrong += &format!("{text}\nshould give `{words}` at `{place}`, but gives\n{}\n", rendered(&loader));
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}

/// A seeded source of numbers.
struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        self.0 ^ (self.0 >> 29)
    }

    fn below(&mut self, bound: usize) -> usize {
        (self.next() >> 16) as usize % bound
    }
}
