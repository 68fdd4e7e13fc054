//! The parser: what it reports, how it recovers, and its limits.

use proofmark_language::syntax::{MAX_HEIGHT, MAX_NESTING, parse_expression, parse_module};
use proofmark_language::{FileId, Sources};

use crate::{certificate, expect_one_problem, load, rendered};

#[test]
fn errors_name_what_was_expected() {
    let rows = [
        ("def f(x: int) -> int { x + }", "}", "expected an expression, found `}`"),
        ("def f(x int) -> int { x }", "int", "expected `:`"),
        ("def f(x: int) -> int { if x > 0 { 1 } }", "}", "expected `else`"),
        ("def f(x: int) -> int { x", "", "found the end of the text"),
        ("fn f(x: u8) ensures x = 1", "=", "equality is written `==`"),
        ("fn f() reads a: int[2] at 0", "int", "a machine type"),
        ("fn f() stack 1 stack 2", "stack 2", "only one `stack`"),
        ("fn f() loop 0 { }", "0", "counted from 1"),
        ("fn f() loop 1 { } loop 1 { }", "loop 1", "described twice"),
        ("fn f() loop 1 { invariant + decreases 1 } ensures true", "+", "expected an expression"),
        ("fn f() invariant true", "invariant", "cannot stand here"),
        ("fn f() ensure true", "ensure", "expected a clause"),
        ("lemma l() { }", "l", "needs an `ensures`"),
        ("lemma l() ensures true", "", "the lemma's proof"),
        ("lemma l() ensures true { 1 }", "1", "a proof step"),
        ("const c: int = 0x", "0x", "not a number"),
        ("const c: int = 12ab", "12ab", "not a number"),
        ("const c: int = 'ab'", "'ab'", "exactly one byte"),
        ("const c: int = \"a\\q\"", "\"a\\q\"", "unknown escape"),
        ("const c: int = \"abc", "\"abc", "not closed"),
        ("const c: int = ~1", "~", "-x - 1"),
        ("const c: int = 1 ≤ 2", "≤", "unexpected character"),
        ("/* never", "/* never", "never closed"),
    ];
    expect_one_problem(&rows, |loader| loader.errors.iter().collect());
}

#[test]
fn the_parser_recovers_at_the_next_clause_or_item() {
    let text = "def a( {\ndef b() -> int { 1 }\nfn f()\n requires +\n ensures true\n stack )\nlemma";
    let mut sources = Sources::new();
    let (items, errors) = parse_module(text, sources.add("test.pmk", text));
    assert_eq!(items.iter().map(|item| &item.name().text[..]).collect::<Vec<_>>(), ["b", "f"]);
    assert_eq!(errors.iter().map(|error| error.location(&sources).unwrap().line).collect::<Vec<_>>(), [1, 4, 6, 7]);
}

fn first_error(text: &str) -> Option<String> {
    parse_expression(text, FileId(0), 0).err().map(|errors| errors[0].message.clone())
}

#[test]
fn nesting_is_limited() {
    let brackets = |depth: usize| format!("{}1{}", "(".repeat(depth - 1), ")".repeat(depth - 1));
    assert_eq!(first_error(&brackets(MAX_NESTING)), None);
    assert!(first_error(&brackets(MAX_NESTING + 1)).unwrap().contains("nested more than"));
    for opening in ["(", "-", "!", "[", "f(", "|x| ", "forall x :: ", "if ", "{", "match ", "1 + (", "(x: fn("] {
        assert!(first_error(&opening.repeat(100_000)).is_some(), "{opening}");
    }
    let steps = format!("lemma l() ensures true {}", "{ if true ".repeat(100_000));
    assert!(parse_module(&steps, FileId(0)).1[0].message.contains("nested more than"));
}

#[test]
fn height_is_limited() {
    let sum = |height: usize| format!("1{}", " + 1".repeat(height - 1));
    assert!(first_error(&sum(MAX_HEIGHT + 1)).unwrap().contains("operations deep"));
    for link in [" + 1", " && x", " ** 1", " < 1", ".f", "[0]", "(0)"] {
        assert!(first_error(&format!("x{}", link.repeat(100_000))).is_some(), "{link}");
    }
    let loader = load(&format!("lemma tall() ensures {} == {} {{ }}", sum(MAX_HEIGHT - 1), MAX_HEIGHT - 1));
    assert_eq!(rendered(&loader), "");
    certificate(&loader);
}

#[test]
fn sharing_keeps_doubling_definitions_small() {
    let lets: String =
        (1..=100).map(|i| format!("let x{i} = if n > {i} {{ x{0} + x{0} }} else {{ x{0} }}; ", i - 1)).collect();
    let aliases: String = (1..=100).map(|i| format!("type t{i} = fn(t{0}) -> t{0} ", i - 1)).collect();
    let loader = load(&format!(
        "def f(n: int) -> int decreases n {{ if n <= 0 {{ 0 }} else {{ let x0 = f(n - 1); {lets} x100 }} }}
         type t0 = int {aliases} def g(x: t100) -> t100 {{ x }} def h(x: t100) -> int {{ g(x) }}"
    ));
    assert!(matches!(&loader.errors[..], [error] if error.message.len() < 2000), "{}", rendered(&loader));
    assert_eq!(loader.modules[0].theorems, ["f.def", "g.def"]);
    certificate(&loader);
}
