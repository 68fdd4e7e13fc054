//! Where names are defined, and positions.

use std::path::{Path, PathBuf};

use proofmark_editor::{Definition, Document, Lines, Position, Surroundings};

use crate::{root, texts};

/// Looks up what follows the `§` in the first file. The others lie beside it.
fn look_up(files: &[(&str, &str)]) -> Option<Definition> {
    let read = |path: &Path| match files.iter().find(|file| Path::new(file.0) == path) {
        Some(file) => Some(file.1.replace(['§', '¤'], "")),
        None => std::fs::read_to_string(path).ok(),
    };
    let offset = files[0].1.replace('¤', "").find('§').unwrap();
    let (companions, folders) = (&[PathBuf::from("spec.pmk")], &[root().join("library")]);
    Surroundings { read: &read, companions, folders }.definition(Path::new(files[0].0), offset)
}

/// Requires that the definition is what follows the `¤`, and that there is none if there is no such mark.
#[track_caller]
fn finds(files: &[(&str, &str)]) {
    let marked = files.iter().find_map(|(name, text)| Some((PathBuf::from(name), text.replace('§', "").find('¤')?)));
    assert_eq!(look_up(files).map(|found| (found.path, found.range.start)), marked, "{files:?}");
}

#[test]
fn names_of_one_module() {
    for text in [
        "def g() -> int { §f(1) } def ¤f(x: int) -> int { x }",
        "const x: int = 1 def f(¤x: int) -> int { §x }",
        "def f(x: int) -> bool { forall ¤x :: §x > 0 }",
        "def f(¤x: int) -> bool { (forall x :: x > 0) && §x > 0 }",
        "def f(¤x: int) -> int { let x = §x + 1; x }",
        "def f<¤T>(T: int, x: §T) -> int { 0 }",
        "def span() -> int { 0 } record ¤span { a: int } const s: §span = span(1)",
        "record r { ¤a: int } def f(a: r) -> int { a.§a }",
        "datatype t { A, ¤B(n: int) } def f(x: t) -> int { match x { §B(n) => n, _ => 0 } }",
        "datatype t { A, B(n: int) } def f(x: t) -> int { match x { B(¤m) => §m, _ => 0 } }",
        "inductive r(a: int) { ¤here: r(0) } lemma l() ensures true { r.§here() }",
        "inductive ¤r(a: int) { here: r(0) } lemma l() ensures true { r.§cases(0) }",
        "lemma l() ensures true { obtain ¤k :: k > 0  assert §k > 0 }",
        "lemma l() ensures true { forall ¤i :: i == i by { l(§i) } }",
        "tactic ¤t(p: prop) -> proof(p) { leave(p) } lemma l() ensures true { apply §t }",
        "tactic t(p: prop) -> prop { match p { `!?¤a` => `§a`, _ => p } }",
        "tactic t(¤p: prop) -> option<proof(§p)> { None }",
        "tactic datatype ¤d { A } tactic t(x: §d) { }",
        "lemma l() ensures true { apply t with ¤x  assert §x > 0 }",
        "syntax s { t { ¤L(body: fn(t) -> t) } } def f(x: t) -> t { §L(x) }",
        "predicate p(a: ptr) -> int { owns ¤n: u8 at a  §n }",
        "fn f(p: ptr) ensures §a[0] == 0 writes ¤a: u8[1] at p",
        "def broken( def ¤f() -> int { 0 } const c: int = §f()",
        "const c: int = §unknown",
        "const c: int = 1 // §c",
    ] {
        finds(&[("a.pmk", text)]);
    }
}

#[test]
fn imports() {
    let (near, far) = (("near.pmk", "import far const ¤c: int = 1"), ("far.pmk", "import near const c: int = 2"));
    finds(&[("a.pmk", "import far import near const d: int = near.§c"), near, far]);
    finds(&[("a.pmk", "import far import near const d: int = §c"), near, ("far.pmk", "const c: int = 2")]);
    finds(&[("a.pmk", "import §sub.b"), ("sub/b.pmk", "¤")]);
    finds(&[("a.pmk", "const d: int = §c"), ("near.pmk", "const c: int = 1")]);

    let length = look_up(&[("a.pmk", "import lists lemma l() ensures true { §length_of_append([], []) }")]).unwrap();
    assert!(length.path.ends_with("library/lists.pmk"));
    assert!(length.summary.unwrap().ends_with("== length(l) + length(m)"));
    assert!(look_up(&[("a.pmk", "const l: §list<int> = []")]).unwrap().path.ends_with("trusted/base.pmk"));
}

#[test]
fn assembly_and_c() {
    for text in [
        "/*@ fn f(n: usize) */ /*@ fn g(¤n: usize) */\nf: ret\ng: nop\n1: /*@ invariant §n > 0 */ j 1b",
        "/*@ fn f(n: usize) */\nf: /*@ let ¤n = 1 */ nop /*@ assert §n > 0 */ ret",
        "/*@ fn §f() */\n# f: no\n.ascii \"f:\"\n¤f: ret",
        "/*@ fn ¤f() */\n§f: ret",
        "f: call §g\n¤g: ret",
        "1: nop\n¤1: j §1b\n1: nop",
        "1: j §1f\n¤1: nop",
        ".equ ¤SIZE, 4\n/*@ const c: int = §SIZE */",
    ] {
        finds(&[("a.s", text)]);
    }
    finds(&[("a.s", ".include \"m.inc\"\nf: §push a0"), ("m.inc", ".macro ¤push r\n.endm")]);
    finds(&[("a.s", "f: /*@ assert §n > 0 */ ret"), ("spec.pmk", "fn f(¤n: usize)")]);
    finds(&[
        ("a.c", "#include \"f.h\"\nint f(int n) { if (n) { /*@ assert §a[0] > 0 */ } }"),
        ("f.h", "/*@ fn f(n: i32) reads ¤a: u8[1] at n */"),
    ]);
    finds(&[("a.c", "/*@ fn §f() */ void f(void); void g(void) { f(); } void ¤f(void) { }")]);
    finds(&[("a.c", "#include <§f.h>"), ("f.h", "¤")]);
}

#[test]
fn no_place_in_a_damaged_file_panics() {
    let mut random = fastrand::Rng::with_seed(1);
    for (path, text) in [texts("examples/heap", "s"), texts("examples", "c"), texts("examples/gc", "pmk")].concat() {
        let cut = text.floor_char_boundary(random.usize(..text.len()));
        let text = format!("{}'é\"/*@é", &text[..cut]);
        let highlights = Document::new(&path, text.clone()).highlights();
        assert!(highlights.windows(2).all(|pair| pair[0].0.end <= pair[1].0.start));
        let read = |asked: &Path| (asked == path).then(|| text.clone());
        for _ in 0..20 {
            let found = Surroundings { read: &read, companions: &[], folders: &[] }
                .definition(&path, random.usize(..text.len() + 2));
            assert!(found.is_none_or(|found| text.get(found.range).is_some()));
        }
    }
}

#[test]
fn positions_count_utf16_units() {
    let lines = Lines::new("é😀x\r\na\rb\n");
    for (offset, line, character) in [(0, 0, 0), (2, 0, 1), (6, 0, 3), (7, 0, 4), (9, 1, 0), (11, 2, 0), (13, 3, 0)] {
        let position = Position { line, character };
        assert_eq!((lines.position(offset), lines.offset(position)), (position, offset));
    }
    for (line, character, offset) in [(0, 2, 2), (0, 99, 7), (99, 0, 13)] {
        assert_eq!(lines.offset(Position { line, character }), offset);
    }
}
