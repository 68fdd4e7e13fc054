//! Programs that are unusable because of a name, a type or a form.

use crate::{expect_one_problem, load};

fn expect(rows: &[(&str, &str, &str)]) {
    expect_one_problem(rows, |loader| loader.errors.iter().collect());
}

#[test]
fn names() {
    expect(&[
        ("def f(count: int) -> int { cuont }", "cuont", "did you mean `count`?"),
        ("def f(l: list<int>) -> int { length(l) }", "length", "`import lists` provides it"),
        ("def f(x: itn) -> int { 0 }", "itn", "unknown type `itn` | did you mean `int`?"),
        ("lemma a() ensures true { } lemma b() ensures a { }", "a", "it is a lemma"),
        ("def f() -> int { 0 } lemma l() ensures true { f() }", "f", "it is a definition"),
        ("lemma l() ensures true uses nothing { }", "nothing", "unknown lemma"),
        ("def f() -> int { 0 } lemma f() ensures true { }", "f", "defined twice"),
        ("datatype a { X } datatype b { X }", "X", "defined twice"),
        ("def f(x: int, x: int) -> int { 0 }", "x", "stands twice"),
        ("def f(x: int) -> int { old(x) }", "old(x)", "only in a function's contract"),
        ("def f(x: int) -> int { wrap(x, x) }", "wrap", "takes one argument"),
        ("import nowhere", "nowhere", "there is no module"),
        ("lemma l() ensures true { assert true by { let x = 1 } assert x == 1 }", "x", "unknown name"),
        ("lemma l() ensures true { if true { obtain x :: x == 1 } assert x == 1 }", "x", "unknown name"),
    ]);
}

#[test]
fn types() {
    expect(&[
        ("def f(x: int) -> bool { x }", "x", "expected `bool`, found `int`"),
        ("def f(a: array) -> int { a + 1 }", "a", "an index or an argument may be missing"),
        ("def f(x: int) -> int { x[0] }", "x", "cannot be indexed"),
        ("def f(x: int) -> int { x } const c: int = f(1, 2)", "f(1, 2)", "takes 1 argument, but has 2"),
        ("def f<T>(x: T) -> int { x }", "x", "expected `int`, found `T`"),
        ("const c: list<int> = [1, true]", "true", "expected `int`, found `bool`"),
        ("const c: list = []", "list", "takes 1 type argument"),
        ("const c: bool = forall x :: x", "x", "expected `bool`"),
        ("const c: int = (let f = |x| x(x); 0)", "x", "expected"),
        ("def f<T>(x: int) -> int { x }", "f", "type parameter `T`"),
        ("def f(x: int) -> u8 { x }", "u8", "write `int`"),
        ("type t = list<t>", "t", "defined by itself"),
        ("type u8 = int", "u8", "built-in type"),
        ("const c: int = choose x: int, y :: true", "y", "binds one variable"),
        ("lemma p(x: int) ensures true { } lemma l() ensures true { p() }", "p", "takes 1 argument"),
    ]);
}

#[test]
fn datatypes() {
    expect(&[
        ("datatype t { A(next: t) }", "t", "has no values"),
        ("datatype t { }", "t", "has no values"),
        ("datatype t { A, B(f: fn(t) -> bool) }", "fn(t) -> bool", "cannot recur inside a function"),
        ("record r<T> { all: set<T> } datatype t { A, B(all: r<t>) }", "r<t>", "cannot recur inside a function"),
        ("datatype t<T> { A(x: T), B(next: t<int>) }", "t<int>", "its own type parameters"),
        ("datatype a { B(b: b) } datatype b { C(a: a) }", "a", "has no values"),
        ("datatype a { A, B(b: b<int>) } datatype b<T> { C(a: a, x: T) }", "b", "same number of type parameters"),
        ("datatype a<T> { A(all: list<a<T>>) }", "T", "no field uses"),
        ("datatype a { A, B(b: b) } type b = list<a>", "a", "depend on each other"),
        ("datatype t<T> { A }", "T", "no field uses"),
        ("datatype t { A(x: int), B(x: bool) }", "bool", "has two types"),
        ("record r { first: int } def f(v: r) -> int { v.frist }", "frist", "did you mean `first`?"),
        ("record r { x: int, y: int } const c: r = r { x: 1 }", "r", "`y` of `r` has no value"),
        ("record r { x: int } const c: r = r { x: 1, x: 2 }", "x", "stands twice"),
        ("def f(l: list<int>) -> list<int> { l with { head: 1 } }", "l", "needs a record"),
        ("const c: int = (let f = |r| r.x; 0)", "r", "not known yet"),
        ("def f(x: int) -> int { x.head }", "x", "expected a datatype or a record"),
        ("def f(l: list<int>) -> int { match l { Nil => 0 } }", "l", "no arm for `Cons`"),
        ("def f(l: list<int>) -> int { match l { _ => 0, Nil => 1 } }", "Nil", "never reached"),
        ("def f(l: list<int>) -> int { match l { Nil => 0, Cons(h) => h } }", "Cons", "has 2 fields"),
        ("def f(l: list<int>) -> int { match l { Nil | Cons(h, _) => h } }", "h", "cannot name fields"),
        ("def f(l: list<int>) -> int { match l { None => 0, _ => 1 } }", "None", "no constructor"),
        ("def f(n: int) -> int { match n { 0 => 0 } }", "n", "needs a last arm"),
    ]);
}

#[test]
fn recursion() {
    expect(&[
        ("def f(n: int) -> int { f(n) }", "f", "needs a measure"),
        ("lemma l() ensures false { l() }", "l", "needs a measure"),
        ("const c: int = c + 1", "c", "cannot be recursive"),
        ("lemma l(n: int) ensures false decreases n uses l { }", "l", "while proving it"),
        ("def f(b: bool) -> int decreases b { f(b) }", "b", "a measure is an integer"),
        ("def f(n: int) -> int decreases n, n, n, 0 { f(n) }", "0", "at most 3"),
        ("def at(g: array) -> int { g(0) } def f(n: int) -> int decreases n { at(f) }", "f", "all its arguments"),
        (
            "def f(n: int) -> int decreases n { g(n) } def g(k: int) -> int decreases k, 0 { f(k) }",
            "k, 0",
            "same number",
        ),
        ("inductive p(n: int) { liar: !p(n) ==> p(n) }", "!p(n) ==> p(n)", "may only assert"),
        ("inductive p(n: int) { r: (p(n) ==> false) ==> p(n) }", "(p(n) ==> false) ==> p(n)", "may only assert"),
        ("inductive p(n: int) { r: p(n) == p(0) ==> p(n + 1) }", "p(n) == p(0) ==> p(n + 1)", "may only assert"),
        ("inductive p(n: int) { r: n > 0 }", "n > 0", "must conclude"),
        ("inductive p(n: int) { cases: p(0) }", "cases", "every inductive predicate has"),
    ]);
}

#[test]
fn steps() {
    expect(&[
        ("lemma l() ensures true { witness 1 }", "1", "no `exists` left"),
        ("lemma l() ensures exists x :: x == 1 { if true { witness 1 } assert true }", "witness 1", "needs a goal"),
        ("lemma l() ensures true { instantiate true with 1 }", "1", "no `forall` left"),
        ("lemma l() ensures true { calc { 1 < 2 > 0 } }", "> 0", "only up or only down"),
        ("lemma l() ensures true { calc { 1 != 2 } }", "!= 2", "does not chain"),
        ("lemma l(b: bool) ensures true { match b { _ => { } } }", "b", "expected a datatype"),
    ]);
}

#[test]
fn independent_errors_are_all_reported_and_their_consequences_are_not() {
    let loader = load(
        "def a(x: int) -> int { y }
         def b(x: int) -> int { a(x) }
         def c(x: int) -> bool { x }
         lemma fine() ensures true { }",
    );
    let lines: Vec<usize> = loader.errors.iter().map(|error| error.location(&loader.sources).unwrap().line).collect();
    assert_eq!(lines, [1, 3]);
    assert_eq!(loader.modules[0].theorems, ["main::fine"]);
}
