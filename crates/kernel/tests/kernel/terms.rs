//! Only well-typed terms can be made, and equal ones share a handle.

use crate::notation::{kernel, term, try_term};

#[test]
fn ill_formed_terms_are_refused() {
    for (case, text, expected) in [
        ("an argument of the wrong type", "(f p)", "TypeMismatch"),
        ("an argument too many", "(f x y)", "Form"),
        ("sides of two types", "(== x p)", "TypeMismatch"),
        ("arms of two types", "(if p x q)", "TypeMismatch"),
        ("a quantifier over no predicate", "(forall f)", "TypeMismatch"),
        ("a choice from no function", "(choose x)", "Form"),
        ("a constant at no instance of its type", "[+ (-> bool bool bool)]", "TypeMismatch"),
        ("one type variable at two types", "[== (-> int bool bool)]", "TypeMismatch"),
        ("an unknown constant", "nameless", "Unknown"),
        ("an unknown type", "[x real]", "Unknown"),
        ("a type with an argument too many", "[x (int int)]", "Unknown"),
        ("a bound variable of another type", "(bind int [#0 bool])", "TypeMismatch"),
        ("the same, on both sides", "(bind int (&& [#0 bool] [#0 bool]))", "TypeMismatch"),
        ("the same, further in", "(bind int (bind bool [#1 bool]))", "TypeMismatch"),
        ("a shared node, bound twice", "(bind int (&& (forall (bind bool [#0 bool])) [#0 bool]))", "TypeMismatch"),
        ("a named binder around a loose term", "(fn x [#0 bool])", "Form"),
        ("the last bound variable", "[#4294967295 int]", "TooDeep"),
    ] {
        let error = try_term(&mut kernel(), text).expect_err(case);
        assert!(format!("{error:?}").starts_with(expected), "{case}: {error:?}");
    }
}

#[test]
fn handles_are_equal_just_when_terms_are() {
    let mut kernel = kernel();
    for (left, right, equal) in [
        ("(fn x x)", "(fn y y)", true),
        ("(fn x x)", "(bind int [#0 int])", true),
        ("(fn x (fn x x))", "(fn y (fn z z))", true),
        ("(fn x (fn x x))", "(fn x (fn y x))", false),
        ("(fn x y)", "(fn y y)", false),
        ("(fn x 1)", "(fn p 1)", false),
        ("x", "[x bool]", false),
        ("18446744073709551616", "0", false),
        ("-1", "1", false),
    ] {
        assert_eq!(term(&mut kernel, left) == term(&mut kernel, right), equal, "{left} and {right}");
    }
}

#[test]
fn matching_binds_each_variable_once_and_never_to_a_bound_one() {
    let mut kernel = kernel();
    for (pattern, subject, expected) in [
        ("(+ x x)", "(+ 1 1)", true),
        ("(+ x x)", "(+ 1 2)", false),
        ("(fn y x)", "(fn y 1)", true),
        ("(fn y x)", "(fn y y)", false),
        ("(fn y x)", "(fn p 1)", false),
        ("x", "true", false),
        ("(f x)", "((fn p 1) q)", false),
    ] {
        let (left, right) = (term(&mut kernel, pattern), term(&mut kernel, subject));
        assert_eq!(kernel.matches(left, right, &mut Vec::new()), Ok(expected), "{pattern} and {subject}");
    }
}

#[test]
fn a_lambda_keeps_the_first_name_of_its_variable() {
    let mut kernel = kernel();
    let [_, second] = ["(fn y y)", "(fn z z)"].map(|text| term(&mut kernel, text));
    assert_eq!(kernel.hint(second).map(|hint| kernel.text(hint)), Some("y"));
}
