//! The formatter's style, and that it changes nothing but space.

use fastrand::Rng;
use proofmark_editor::format;
use proofmark_language::FileId;
use proofmark_language::syntax::{Role, parse_module, roles};

use crate::texts;

fn formatted(text: &str) -> String {
    format(text, FileId(0)).unwrap_or_else(|errors| panic!("{errors:?} in\n{text}"))
}

#[test]
fn style() {
    let cases = [
        ("", ""),
        ("\n\nimport a . b\n\n\n\nimport c  ", "import a.b\n\nimport c\n"),
        (
            "def f < T > ( l:list< list<T>> ,x :int )->bool{x<- 1&&! g (l) [x]}",
            "def f<T>(l: list<list<T>>, x: int) -> bool { x < -1 && !g(l)[x] }\n",
        ),
        ("const f:array= | x , y |x|y", "const f: array = |x, y| x | y\n"),
        (
            "const p:bool=forall i{ a[i] }{ b[i] }::old (i)==[ 1,2 ].head",
            "const p: bool = forall i {a[i]} {b[i]} :: old(i) == [1, 2].head\n",
        ),
        (
            "tactic t<A:data>(p:prop)->option<proof(p)>{\nmatch p{\n` !? a `if a==p=>Some (t(a) ?),\n_=>None\n}\n}",
            "tactic t<A: data>(p: prop) -> option<proof(p)> {\n  match p {\n    `!?a` if a == p => Some(t(a)?),\n    _ => None\n  }\n}\n",
        ),
        ("type t = list<list<int> >", "type t = list<list<int> >\n"),
        (
            "fn f(stack: ptr)\nreads a:u8 [4] at(stack)\npartial\nstack 16\nloop 1{\ninvariant a0>0  decreases a0\n}",
            "fn f(stack: ptr)\n  reads a: u8[4] at (stack)\n  partial\n  stack 16\n  loop 1 {\n    invariant a0 > 0  decreases a0\n  }\n",
        ),
        (
            "  lemma l(n: int)\n// why\nensures n>0||\nn<1\n   {\n\nif n>0{\nassert n>=1 &&\ntrue by{\nl(n)\n// done\n}\n}\nelse{}\n\n}",
            "lemma l(n: int)\n  // why\n  ensures n > 0 ||\n    n < 1\n{\n  if n > 0 {\n    assert n >= 1 &&\n      true by {\n      l(n)\n      // done\n    }\n  }\n  else { }\n}\n",
        ),
        (
            "def  f(a: int,\n       b: int) -> int {\nmatch a {\n0|1=>g(a,\nb),\n-1=>\nb\n}\n}",
            "def f(a: int,\n      b: int) -> int {\n  match a {\n    0 | 1 => g(a,\n      b),\n    -1 =>\n      b\n  }\n}\n",
        ),
        (
            "const a:int=1       // é\n                    // more\n/* b\n\tc */",
            "const a: int = 1    // é\n                    // more\n/* b\n\tc */\n",
        ),
        ("\u{feff}import a // b \r\n\timport c", "\u{feff}import a // b\r\nimport c\r\n"),
    ];
    for (text, expected) in cases {
        assert_eq!(formatted(text), expected);
        assert_eq!(formatted(expected), expected);
    }
}

#[test]
fn syntax_errors_are_refused() {
    for text in ["def f( -> int { 1 }", "const a: int = 1 /* open", "lemma l() ensures true { ", "const a: int = ~1"] {
        assert!(format(text, FileId(0)).is_err(), "{text}");
    }
}

/// The tree without its places.
fn meaning(text: &str) -> String {
    let (items, errors) = parse_module(text, FileId(0));
    assert_eq!(errors, []);
    format!("{items:?}").split("Span {").map(|part| part.split_once('}').map_or(part, |rest| rest.1)).collect()
}

fn words(text: &str) -> Vec<(&str, Role)> {
    roles(text, FileId(0), false).0.into_iter().map(|(range, role)| (text[range].trim_end(), role)).collect()
}

/// The same tokens, with other space and more comments between them.
fn disturbed(text: &str, random: &mut Rng, moves_breaks: bool) -> String {
    let (mut result, mut end) = (String::new(), 0);
    for (range, _) in roles(text, FileId(0), false).0 {
        result += &text[end..range.start];
        let more = [" ", "   ", "\t", "\n", "\n\n\n", " /* é */ ", " // note\n", " /* a\n b */"];
        result +=
            if random.u8(..5) == 0 { more[random.usize(..if moves_breaks { more.len() } else { 3 })] } else { "" };
        end = range.end;
        result += &text[range];
    }
    result
}

#[test]
fn only_space_changes_and_only_once() {
    let files = ["library", "runtime", "examples"].map(|folder| texts(folder, "pmk")).concat();
    assert!(files.len() > 50);
    for (seed, (path, original)) in (0..).zip(files) {
        let (mut random, expected) = (Rng::with_seed(seed), meaning(&original));
        for text in [disturbed(&original, &mut random, false), disturbed(&original, &mut random, true), original] {
            let once = formatted(&text);
            assert!(words(&once) == words(&text) && meaning(&once) == expected, "{} changes", path.display());
            let twice = formatted(&once);
            let moved = once.lines().zip(twice.lines()).find(|(first, second)| first != second);
            assert!(once == twice, "{} changes again: {moved:?}", path.display());
        }
    }
}
