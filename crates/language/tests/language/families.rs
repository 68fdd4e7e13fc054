//! Datatypes that contain each other, or recur inside others.

use crate::{certificate, expect_one_problem, load, rendered};

#[test]
fn families_of_many_shapes_are_built() {
    let wide: Vec<String> = (0..30).map(|index| format!("C{index}(x{index}: int, next: option<wide>)")).collect();
    for text in [
        "datatype even { Zero, After(before: odd) } datatype odd { Next(before: even) }
         def half(n: even) -> int decreases n { if n is Zero { 0 } else { 1 + half(n.before.before) } }
         lemma l(n: even) ensures half(After(Next(Zero))) == 1 && (n == Zero || n == After(Next(n.before.before))) { }",
        "record tree<B, A> { first: A, second: B, below: list<list<tree<B, A>>> }
         lemma l(t: tree<int, bool>) ensures (t with { second: 3 }).second == 3 && (t.first || !t.first) { }",
        "datatype rose<T> { Rose(item: T, children: list<rose<T>>) } datatype grove { Bare, Grown(trees: rose<grove>) }
         def depth(g: grove) -> int decreases g { if g is Bare { 0 } else { 1 + depth(g.trees.item) } }
         lemma l() ensures depth(Grown(Rose(Bare, []))) == 1 { }",
        "datatype a<T> { A(f: fn(T) -> int), B(b: b<T>, next: a<T>) } datatype b<U> { C(a: a<U>, again: a<U>) }
         lemma l(x: a<int>, y: b<int>) ensures (x is B ==> x == B(x.b, x.next)) && B(y, x).b == y { }",
        &format!("datatype wide {{ {} }} lemma l() ensures C7(1, None) != C29(1, None) {{ }}", wide.join(", ")),
    ] {
        let loader = load(text);
        assert_eq!(rendered(&loader), "", "{text}");
        certificate(&loader);
    }
}

#[test]
fn what_is_false_of_a_family_is_not_proved() {
    let rose = "datatype rose { Rose(label: int, children: list<rose>) }";
    let rows = [
        ("lemma l(t: rose) ensures t.children == [] { }", "t.children == []", "may not hold"),
        ("def f(t: rose) -> int decreases t { f(Rose(0, t.children)) }", "f(Rose(0, t.children))", "may not fall"),
        ("def f(l: list<rose>) -> int decreases l { f(l.head.children) }", "f(l.head.children)", "may not fall"),
    ];
    for (text, place, words) in rows {
        expect_one_problem(&[(&format!("{rose} {text}"), place, words)], |loader| loader.problems());
    }
}

#[test]
fn a_family_has_at_most_100_constructors() {
    let constructors: Vec<String> = (0..99).map(|index| format!("C{index}(next: option<t>)")).collect();
    let text = format!("datatype t {{ {} }}", constructors.join(", "));
    expect_one_problem(&[(&text, "t", "more than 100 constructors")], |loader| loader.errors.iter().collect());
}
