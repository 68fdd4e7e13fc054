//! Kinds of bug that other proof checkers have shipped. Each test fails if its guard is removed.

use proofmark_kernel::{Builtin, Kernel};

use crate::notation::{define, kernel, prove, table, term};

/// True if `T` has one value, and false otherwise.
const SINGLETON: &str = "(forall (fn a (forall (fn b (== a b)))))";

#[test]
fn a_definition_has_no_free_variable() {
    table(&[
        ("in the body", &define("k", "x", "y"), "FreeVariable"),
        ("under a lambda", &define("k", "f", "(fn x y)"), "FreeVariable"),
    ]);
}

#[test]
fn a_definition_hides_no_type_variable() {
    table(&[
        ("in a quantifier", &define("k", "p", SINGLETON), "HiddenTypeVariable"),
        ("in an unused binder", &define("k", "p", "(forall (fn a true))"), "HiddenTypeVariable"),
        ("after a visible one", &define("k", "P", "(fn a (forall (fn [b U] true)))"), "HiddenTypeVariable"),
        (
            "before a visible one",
            &define("k", "[P (-> U bool)]", &format!("(fn [a U] {SINGLETON})")),
            "HiddenTypeVariable",
        ),
    ]);
}

#[test]
fn a_new_type_takes_the_type_variables_that_its_predicate_hides() {
    let predicate = format!("(fn p (== p {SINGLETON}))");
    let mut kernel = kernel();
    let inhabited = format!("(transport (symmetry (beta ({predicate} {SINGLETON}))) (reflexivity {SINGLETON}))");
    prove(&mut kernel, &format!("(define_type {inhabited} new in out)")).unwrap();
    let name = kernel.name("new");
    assert_eq!(kernel.arity(name), Some(1));
}

#[test]
#[rustfmt::skip]
fn instantiation_captures_nothing() {
    table(&[
        ("of a term", "(instantiate (reflexivity (fn y x)) x y)", "|- (== (fn z y) (fn z y))"),
        ("of the binder's type", "(instantiate_types (reflexivity (fn [x T] x)) T int)", "|- (== (fn y x) (fn y x))"),
        ("of the body's type", "(instantiate_types (reflexivity (fn x [x T])) T int)", "|- (== (fn y x) (fn y x))"),
        ("under shadowing", "(transitivity (reflexivity (fn x (fn y x))) (reflexivity (fn x (fn x x))))", "Mismatch"),
    ]);
}

#[test]
fn a_name_is_never_bound_again() {
    table(&[
        ("a defined one", &format!("(then {} {})", define("k", "x", "1"), define("k", "x", "2")), "Taken"),
        ("at another type", &format!("(then {} {})", define("k", "x", "1"), define("k", "p", "true")), "Taken"),
        ("a built-in one", &define("false", "p", "true"), "Taken"),
    ]);
}

#[test]
#[rustfmt::skip]
fn evaluation_keeps_to_its_equations() {
    let at_int = "(assume (== (choose (fn x true)) 1))";
    table(&[
        ("division by zero", "(evaluate (/ 7 0))", "|- (== (/ 7 0) 0)"),
        ("remainder by zero", "(evaluate (% -7 0))", "|- (== (% -7 0) -7)"),
        ("another type instance", &format!("(evaluate (choose (fn p true)) {at_int})"), "(== (choose (fn x true)) 1) |- (== (choose (fn p true)) (choose (fn p true)))"),
        ("a variable with a built-in's type", "(evaluate (c true true))", "|- (== (c true true) (c true true))"),
        ("equal functions that look different", "(evaluate (== (fn x (+ x 0)) (fn x x)))", "|- (== (== (fn x (+ x 0)) (fn x x)) (== (fn x (+ x 0)) (fn x x)))"),
    ]);
}

#[test]
fn every_hypothesis_of_a_large_set_is_kept_and_searched() {
    for count in [1, 2, 31, 32, 33, 63, 64, 65, 129] {
        let mut kernel = kernel();
        let int = kernel.int_type();
        let names: Vec<_> = (0..count).map(|number| kernel.name(&format!("v{number}"))).collect();
        let variables: Vec<_> = names.into_iter().map(|name| kernel.variable(name, int).unwrap()).collect();
        let zero = term(&mut kernel, "0");
        let mut all = kernel.reflexivity(zero).unwrap();
        for pair in [&[zero], &variables[..]].concat().windows(2) {
            let link = kernel.equals(pair[0], pair[1]).and_then(|link| kernel.assume(link)).unwrap();
            all = kernel.transitivity(all, link).unwrap();
        }
        assert_eq!(kernel.hypotheses(all).len(), count);
        assert!(variables.iter().all(|&variable| kernel.abstraction(variable, all).is_err()));
    }
}

#[test]
fn no_variable_is_missed_at_any_bit_of_a_packed_set() {
    let mut kernel = kernel();
    let (int, bool, hint) = (kernel.int_type(), kernel.bool_type(), kernel.name("x"));
    let [f, one, at_one] = ["f", "1", "(f 1)"].map(|text| term(&mut kernel, text));
    for count in 0..200 {
        let bound = kernel.bound(count, bool).unwrap();
        let inner = (0..count).fold(bound, |body, _| kernel.bind(hint, int, body).unwrap());
        assert!(kernel.bind(hint, int, inner).is_err() && kernel.bind(hint, bool, inner).is_ok(), "{count}");
    }
    let names: Vec<_> = (0..200).map(|number| kernel.name(&format!("v{number}"))).collect();
    for variable in names.into_iter().map(|name| kernel.variable(name, int).unwrap()).collect::<Vec<_>>() {
        let mut call = [kernel.call(f, &[variable]).unwrap()];
        assert_eq!(kernel.free_variables(call[0]), Ok(vec![f, variable]));
        assert_eq!(kernel.lambda(variable, call[0]).and_then(|lambda| kernel.body_at(lambda, one)), Ok(at_one));
        kernel.substitute(&mut call, &[(variable, one)]).unwrap();
        assert_eq!(call, [at_one]);
    }
}

/// Two kernels, and a theorem of the first whose number is also that of a theorem of the second.
fn strangers() -> (proofmark_kernel::Theorem, Kernel) {
    let (mut first, mut second) = (kernel(), kernel());
    prove(&mut second, "(reflexivity 1)").unwrap();
    (prove(&mut first, "(assume false)").unwrap(), second)
}

#[test]
#[should_panic(expected = "another kernel")]
fn a_theorem_means_nothing_to_another_kernel() {
    let (foreign, mut kernel) = strangers();
    _ = kernel.equivalence(foreign, foreign);
}

#[test]
#[should_panic(expected = "another kernel")]
fn a_term_means_nothing_to_another_kernel() {
    _ = kernel().assume(kernel().boolean(true));
}

/// Among so many, some have the same 32 bits of hash.
#[test]
fn values_whose_hashes_collide_stay_apart() {
    let (mut rng, mut kernel) = (fastrand::Rng::with_seed(1), kernel());
    for _ in 0..300_000 {
        let text = rng.u64(..).to_string();
        let name = kernel.name(&text);
        assert_eq!(kernel.text(name), text);
    }
}

#[test]
fn two_variables_that_share_a_bit_are_both_replaced() {
    let mut kernel = kernel();
    let (int, [x, one]) = (kernel.int_type(), ["x", "1"].map(|text| term(&mut kernel, text)));
    let names: Vec<_> = (0..64).map(|number| kernel.name(&format!("v{number}"))).collect();
    let others: Vec<_> = names.into_iter().map(|name| kernel.variable(name, int).unwrap()).collect();
    let twin = *others.iter().find(|other| other.index() == x.index() + 64).unwrap();
    let mut sum = [kernel.build(Builtin::Add, &[x, twin]).unwrap()];
    kernel.substitute(&mut sum, &[(x, one), (twin, one)]).unwrap();
    assert_eq!(sum, [term(&mut kernel, "(+ 1 1)")]);

    let (law, y) = (prove(&mut kernel, "(axiom less)").unwrap(), term(&mut kernel, "y"));
    let equations = kernel.instantiate(law, &[(y, twin)]).and_then(|law| kernel.equations(&[law])).unwrap();
    let [subject, value] = ["(< z y)", "(<= (+ z 1) y)"].map(|text| term(&mut kernel, text));
    assert_eq!(kernel.evaluate(equations, subject).and_then(|theorem| kernel.equation(theorem)), Ok((subject, value)));
}
