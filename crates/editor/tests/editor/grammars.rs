//! The grammars for editors know just the words that the parser does.

use std::collections::BTreeSet;

use crate::{root, texts};

fn is_word(text: &&str) -> bool {
    text.starts_with(|c: char| c.is_ascii_lowercase()) && text.chars().all(|c| c.is_ascii_alphanumeric())
}

/// The words that stand in quotes in the parser's source.
fn parsers_words() -> BTreeSet<String> {
    let sources = texts("crates/language/src/syntax", "rs");
    let between_quotes = |text: &String| text.split('"').filter(is_word).map(str::to_owned).collect::<Vec<_>>();
    sources.iter().flat_map(|(_, text)| between_quotes(text)).collect()
}

fn grammar(path: &str) -> String {
    std::fs::read_to_string(root().join("editors").join(path)).unwrap()
}

#[test]
fn textmate_has_the_parsers_keywords() {
    let text = grammar("textmate/proofmark.tmLanguage.json");
    let lists = text.lines().filter_map(|line| Some(line.split_once(r"$.])(")?.1.split_once(')')?.0));
    assert_eq!(lists.flat_map(|list| list.split('|')).map(str::to_owned).collect::<BTreeSet<_>>(), parsers_words());
}

#[test]
fn vim_has_the_parsers_keywords() {
    let text = grammar("vim/syntax/proofmark.vim");
    let lists = text.lines().filter_map(|line| line.strip_prefix("syntax keyword "));
    let words = lists.flat_map(|list| list.split(' ').skip(1));
    assert_eq!(words.map(str::to_owned).collect::<BTreeSet<_>>(), parsers_words());
}
