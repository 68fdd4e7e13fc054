//! `syntax` declarations: all that they stand for is proved, whatever the signature.

use crate::{certificate, expect_one_problem, load, rendered};

#[test]
fn signatures_of_many_shapes_are_proved() {
    for text in [
        "syntax f {
           kind { Star },
           ty { Arrow(from: ty, to: ty), All(kind: kind, body: fn(ty) -> ty) },
           term { Number(n: int), Lam(domain: ty, body: fn(term) -> term), TypeLam(body: fn(ty) -> term), Do(all: block) },
           block { Return(last: term), LetRec(value: fn(term) -> term, rest: fn(term) -> block) }
         }
         lemma l(t: term, x: term) ensures term_open_term(term_shift_term(t), x) == t { term_open_shifted_term(t, x) }",
        // The variables of `name` are its only terms, and `pair` has one constructor.
        "syntax pi {
           name { },
           pair { Pair(channel: name, message: name) },
           process { Stop, Send(what: pair, tags: list<int>), New(scope: fn(name) -> process) }
         }",
    ] {
        let loader = load(text);
        assert_eq!(rendered(&loader), "", "{text}");
        certificate(&loader);
    }
}

#[test]
fn a_signature_that_is_not_understood_is_refused() {
    let rows = [
        ("syntax s { t { A, B(all: list<t>), L(body: fn(t) -> t) } }", "list<t>", "only as a whole field"),
        ("syntax s { t { L(body: fn(t, t) -> t) } }", "fn(t, t) -> t", "a binder of one variable"),
        ("syntax s { t { L(body: fn(int) -> t) } }", "fn(int) -> t", "a binder of one variable"),
        ("syntax s { a { A }, t { B, L(body: fn(a) -> t) } }", "fn(a) -> t", "can stand nowhere"),
        ("syntax s { t { A, B(next: t) } }", "s", "has no binder"),
        ("syntax s { t<T> { L(body: fn(t) -> t) } }", "T", "no type parameters"),
    ];
    expect_one_problem(&rows, |loader| loader.errors.iter().collect());
}

#[test]
fn messages_name_the_variables_of_terms_with_indices() {
    let syntax = "syntax f { ty { U, All(body: fn(ty) -> ty) }, t { A(f: t, x: t), L(of: ty, body: fn(t) -> t), T(body: fn(ty) -> t) } }";
    for (term, shown) in [
        ("L(U, L(U, A(TVar(1), TVar(0))))", "t_l(ty.U, |x: t| t_l(ty.U, |y: t| t.A(x, y)))"),
        ("T(L(All(TyVar(1)), A(TVar(0), TVar(1))))", "t_t(|x: ty| t_l(ty_all(|y: ty| x), |y: t| t.A(y, t.TVar(0))))"),
        ("L(U, A(b, TVar(0)))", "t_l(ty.U, |x: t| t.A(t_open_t(b, x), x))"),
        ("L(U, L(U, A(b, TVar(1))))", "t_l(ty.U, |x: t| t_l(ty.U, |y: t| t.A(t_open_t(t_open_t(b, y), x), x)))"),
        ("L(U, b)", "t.L(ty.U, b)"),
    ] {
        let (goal, words) = (format!("p({term})"), format!("cannot show: p({shown})"));
        let text = format!("{syntax} lemma l(p: set<t>, b: t) ensures {goal} {{ }}");
        expect_one_problem(&[(&text, &goal, &words)], |loader| loader.problems());
    }
}

#[test]
fn an_exotic_function_has_no_body_and_messages_keep_names() {
    let syntax = "syntax s { t { A, B, L(body: fn(t) -> t) } } def f(x: t) -> t { if x is A { B } else { A } }";
    let rows = [
        ("lemma l() ensures true { t_has_body(f, A) }", "t_has_body(f, A)", "what `t_has_body` requires may not hold"),
        ("lemma l() ensures t_l(|y| y) == A { }", "t_l(|y| y) == A", "cannot show: t_l(|y: t| y)"),
    ];
    for (text, place, words) in rows {
        expect_one_problem(&[(&format!("{syntax} {text}"), place, words)], |loader| loader.problems());
    }
}
