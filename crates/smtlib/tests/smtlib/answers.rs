//! Scripts, and their answers.

use proofmark_smtlib::Answer::{self, Sat, Unknown, Unsat};
use proofmark_smtlib::{Options, solve};

use crate::answer;

const DECLARATIONS: &str = "
    (set-logic ALL) (set-info :source |two
    lines|) (set-info :notes \"a \"\"quoted\"\" ) word\") ; a comment (
    (declare-sort U 0) (declare-fun f (U) U) (declare-fun g (Int Int) Int) (declare-fun P (U) Bool)
    (declare-const u U) (declare-const v U) (declare-const x Int) (declare-const y Int) (declare-const p Bool)
    (declare-const a (Array Int Int)) (declare-const b (Array Int Int))
    (declare-const s (_ BitVec 8)) (declare-const t (_ BitVec 8))
    (declare-fun h ((_ BitVec 8)) (_ BitVec 4)) (declare-const m (Array (_ BitVec 8) (_ BitVec 8)))";

fn check(cases: &[(&str, Answer)]) {
    for &(commands, expected) in cases {
        assert_eq!(answer(&format!("{DECLARATIONS} {commands}")), expected, "{commands}");
    }
}

#[test]
fn the_core_theory() {
    check(&[
        ("", Sat),
        ("(assert false)", Unsat),
        ("(assert (xor p p true))", Sat),
        ("(assert (not (=> p (= x y) p)))", Unsat),
        ("(assert (= u v (f u))) (assert (distinct (f (f v)) v))", Unsat),
        ("(assert (distinct u v (f u))) (assert (= (f v) u)) (assert (P (f u))) (assert (not (P u)))", Sat),
        ("(assert (distinct p (P u) (P v)))", Unsat),
        ("(assert (not (= (f (ite p u v)) (ite p (f u) (f v)))))", Unsat),
    ]);
}

#[test]
fn names_and_scopes() {
    check(&[
        // The bindings of one `let` do not see each other.
        ("(assert (< x y)) (assert (let ((x y) (y x)) (< x y)))", Unsat),
        ("(assert (and (let ((x 1)) (= x 1)) (= x 2)))", Sat),
        ("(assert (distinct |x| x))", Unsat),
        ("(declare-const |a b;(| Int) (assert (> |a b;(| x))", Sat),
        ("(assert (! (< x y) :named less)) (assert (not less))", Unsat),
        ("(define-fun d ((y Int) (z Int)) Int (- y z x)) (assert (distinct (d x y) (- y)))", Unsat),
        ("(define-fun above ((n Int)) Bool (exists ((x Int)) (> x n))) (assert (not (above x)))", Unsat),
        ("(define-sort M (K) (Array K Int)) (declare-const c (M Int)) (assert (= c a))", Sat),
        ("(declare-sort L 1) (declare-const k (L Int)) (assert (distinct k (as k (L Int))))", Unsat),
    ]);
}

#[test]
fn integers() {
    check(&[
        ("(assert (< x y (+ x 1)))", Unsat),
        ("(assert (>= 3 x y 3)) (assert (= (g x 0) (+ 1 (g y 0))))", Unsat),
        ("(assert (= (+ (* 6 x) (* (- 4) y)) 3))", Unsat),
        ("(assert (= (+ (* 6 x) (* (- 5) y)) 3))", Sat),
        ("(assert (not (and (= (div (- 7) 2) (- 4)) (= (mod (- 7) (- 2)) 1) (= (abs (- 3)) 3))))", Unsat),
        ("(assert ((_ divisible 4) x)) (assert (= (mod x 2) 1))", Unsat),
    ]);
}

#[test]
fn division_by_zero_is_any_function() {
    check(&[
        ("(assert (= (div x 0) 5))", Sat),
        ("(assert (= y 0)) (assert (distinct (mod x y) x))", Sat),
        ("(assert (distinct (div 1 0) (div 2 0) (mod 1 0)))", Sat),
        ("(assert (= x y)) (assert (distinct (div x 0) (div y 0)))", Unsat),
    ]);
}

#[test]
fn arrays() {
    check(&[
        ("(assert (distinct (store a x (select a x)) a))", Unsat),
        ("(assert (distinct (store (store a x 1) y 2) (store (store a y 2) x 1)))", Sat),
        ("(assert (= (store a x 1) (store b x 2)))", Unsat),
        ("(assert (= (store a x 1) (store b y 2))) (assert (distinct a b))", Sat),
        ("(assert (= a ((as const (Array Int Int)) 7))) (assert (< (select a x) 7))", Unsat),
    ]);
}

#[test]
fn quantifiers() {
    check(&[
        ("(assert (forall ((w U)) (P (f w)))) (assert (not (P (f v))))", Unsat),
        (
            "(assert (forall ((i Int) (j Int)) (! (> (g i j) i) :pattern ((g i j)) :qid q))) (assert (= (g x y) x))",
            Unsat,
        ),
        ("(assert (exists ((i Int)) (and (< x i) (< i (+ x 1)))))", Unsat),
        ("(assert (forall ((w (_ BitVec 8))) (= (h w) #x1))) (assert (= (h s) #x2))", Unsat),
        ("(assert (exists ((w (_ BitVec 8))) (bvugt w #xff)))", Unsat),
        // Both have models, but a quantifier is not evaluated.
        ("(assert (forall ((w U)) (P (f w))))", Unknown),
        ("(assert (forall ((w (_ BitVec 8))) (bvule w #xff)))", Unknown),
    ]);
}

#[test]
fn bit_vectors_with_other_theories() {
    check(&[
        ("(assert (= (bvxor s t) #x00)) (assert (distinct (h s) (h t)))", Unsat),
        ("(assert (= (bvand s t) #x81)) (assert (distinct (h s) (h t)))", Sat),
        ("(assert (bvugt ((_ zero_extend 4) (h s)) #x0f))", Unsat),
        ("(assert (= (select (store m s #x01) (bvnot (bvnot s))) #x02))", Unsat),
        ("(assert (> (bv2nat s) 255))", Unsat),
        ("(assert (= ((_ int2bv 8) x) s)) (assert (distinct (mod x 256) (bv2nat s)))", Unsat),
        // As functions on all integers these could differ, so `sat` would be wrong.
        (
            "(declare-const c (Array (_ BitVec 1) Bool)) (declare-const d (Array (_ BitVec 1) Bool))
             (assert (distinct (store (store c #b0 p) #b1 p) (store (store d #b0 p) #b1 p)))",
            Unknown,
        ),
    ]);
}

#[test]
fn products_of_wide_vectors_are_compared_as_polynomials() {
    let declarations: String = ["x", "y", "z"].map(|name| format!("(declare-const {name} (_ BitVec 32))")).concat();
    let sides = "(bvmul x (bvadd (bvmul y z) (bvxor x y))) (bvadd (bvmul (bvxor x y) x) (bvmul z (bvmul y x)))";
    assert_eq!(answer(&format!("{declarations} (assert (distinct {sides}))")), Unsat);
}

#[test]
fn a_row_of_diamonds_takes_no_exponential_time() {
    let mut script = "(declare-sort U 0) (declare-const x0 U)".to_owned();
    for (i, j) in (0..60).zip(1..) {
        script += &format!("(declare-const y{i} U) (declare-const z{i} U) (declare-const x{j} U)");
        script += &format!("(assert (or (and (= x{i} y{i}) (= y{i} x{j})) (and (= x{i} z{i}) (= z{i} x{j}))))");
    }
    assert_eq!(answer(&format!("{script} (assert (distinct x0 x60))")), Unsat);
}

/// Pigeons in distinct holes, of which there are nine. The holes are interchangeable unless `extra` says otherwise.
fn pigeons(count: usize, extra: &str) -> Answer {
    let names = |prefix: &str, count: usize| (0..count).map(|number| format!("{prefix}{number} ")).collect::<String>();
    let (holes, pigeons) = (names("h", 9), names("p", count));
    let constants = holes.split_whitespace().chain(pigeons.split_whitespace());
    let mut script: String = constants.map(|name| format!("(declare-const {name} U)")).collect();
    for pigeon in pigeons.split_whitespace() {
        let cases: String = holes.split_whitespace().map(|hole| format!("(= {pigeon} {hole})")).collect();
        script += &format!("(assert (or {cases}))");
    }
    answer(&format!("(declare-sort U 0) {script} (assert (distinct {holes})) (assert (distinct {pigeons})) {extra}"))
}

#[test]
fn symmetry_is_used_only_where_it_holds() {
    assert_eq!(pigeons(10, ""), Unsat);
    assert_eq!(pigeons(9, ""), Sat);
    assert_eq!(pigeons(9, "(assert (distinct p0 h0))"), Sat);
}

#[test]
fn deep_and_shared_terms_do_not_blow_up() {
    let depth = 30_000;
    let (negations, closing) = ("(not ".repeat(depth), ")".repeat(depth));
    assert_eq!(answer(&format!("(declare-const p Bool) (assert (distinct p {negations} p {closing}))")), Unsat);
    let (lets, closing) = ("(let ((u (f u u)) (v (f v v))) ".repeat(3_000), ")".repeat(3_000));
    let declarations = "(declare-sort U 0) (declare-fun f (U U) U) (declare-const u U) (declare-const v U)";
    assert_eq!(answer(&format!("{declarations} (assert (= u v)) (assert {lets} (distinct u v) {closing})")), Unsat);
    assert_eq!(answer(&format!("{declarations} (assert {lets} (distinct u v) {closing})")), Sat);
}

#[test]
fn a_report_has_the_same_certificate_each_time_or_a_reason() {
    let script = format!("{DECLARATIONS} (assert (distinct (bvsub (bvor s t) (bvand s t)) (bvxor t s) (bvneg s)))");
    let unsat = format!("{script} (assert (= (bvand s (bvneg s)) #x03)) (check-sat)");
    let certificates = [(); 2].map(|()| solve(&unsat, &Options::default()).unwrap().certificate.unwrap());
    assert_eq!(certificates[0], certificates[1]);
    let report = solve(&unsat, &Options { steps: 10, ..Options::default() }).unwrap();
    assert_eq!((report.answer, report.reason.as_deref()), (Unknown, Some("the solver ran out of steps")));
}
