//! Each operator of bit-vectors, against its meaning in the standard at every input of three bits.

use proofmark_smtlib::Answer;

use crate::answer;

fn signed(value: i32) -> i32 {
    if value < 4 { value } else { value - 8 }
}

fn signed_modulo(s: i32, t: i32) -> i32 {
    match s.checked_rem(t) {
        Some(remainder) if remainder != 0 && (remainder < 0) != (t < 0) => remainder + t,
        remainder => remainder.unwrap_or(s),
    }
}

/// A term about `s` and `t`, its width, and its value before it is cut to that. Width 0 is a formula.
type Case = (&'static str, usize, fn(i32, i32) -> i32);

const CASES: [Case; 36] = [
    ("(bvnot s)", 3, |s, _| !s),
    ("(bvneg s)", 3, |s, _| -s),
    ("(bvand s t)", 3, |s, t| s & t),
    ("(bvor s t)", 3, |s, t| s | t),
    ("(bvxor s t #b001)", 3, |s, t| s ^ t ^ 1),
    ("(bvnand s t)", 3, |s, t| !(s & t)),
    ("(bvnor s t)", 3, |s, t| !(s | t)),
    ("(bvxnor s t)", 3, |s, t| !(s ^ t)),
    ("(bvadd s t s)", 3, |s, t| s + t + s),
    ("(bvsub s t)", 3, |s, t| s - t),
    ("(bvmul s t)", 3, |s, t| s * t),
    ("(bvudiv s t)", 3, |s, t| s.checked_div(t).unwrap_or(-1)),
    ("(bvurem s t)", 3, |s, t| s.checked_rem(t).unwrap_or(s)),
    ("(bvsdiv s t)", 3, |s, t| signed(s).checked_div(signed(t)).unwrap_or(if s < 4 { -1 } else { 1 })),
    ("(bvsrem s t)", 3, |s, t| signed(s).checked_rem(signed(t)).unwrap_or(s)),
    ("(bvsmod s t)", 3, |s, t| signed_modulo(signed(s), signed(t))),
    ("(bvshl s t)", 3, |s, t| s << t),
    ("(bvlshr s t)", 3, |s, t| s >> t),
    ("(bvashr s t)", 3, |s, t| signed(s) >> t),
    ("(bvcomp s t)", 1, |s, t| (s == t).into()),
    ("(concat s #b1 t)", 7, |s, t| s << 4 | 8 | t),
    ("((_ extract 1 1) s)", 1, |s, _| s >> 1),
    ("((_ extract 2 1) s)", 2, |s, _| s >> 1),
    ("((_ zero_extend 2) s)", 5, |s, _| s),
    ("((_ sign_extend 2) s)", 5, |s, _| signed(s)),
    ("((_ repeat 2) s)", 6, |s, _| s << 3 | s),
    ("((_ rotate_left 4) s)", 3, |s, _| s << 1 | s >> 2),
    ("((_ rotate_right 1) ((_ rotate_left 0) s))", 3, |s, _| s >> 1 | s << 2),
    ("(bvult s t)", 0, |s, t| (s < t).into()),
    ("(bvule s t)", 0, |s, t| (s <= t).into()),
    ("(bvugt s t)", 0, |s, t| (s > t).into()),
    ("(bvuge s t)", 0, |s, t| (s >= t).into()),
    ("(bvslt s t)", 0, |s, t| (signed(s) < signed(t)).into()),
    ("(bvsle s t)", 0, |s, t| (signed(s) <= signed(t)).into()),
    ("(bvsgt s t)", 0, |s, t| (signed(s) > signed(t)).into()),
    ("(bvsge s t)", 0, |s, t| (signed(s) >= signed(t)).into()),
];

/// Asks whether a term differs from its table, of which the first `known` entries are given.
fn differs(&(term, width, meaning): &Case, known: i32) -> Answer {
    let entry = |input: i32| match meaning(input / 8, input % 8) {
        value if width == 0 => format!("(= {term} {})", value != 0),
        value => format!("(= {term} (_ bv{} {width}))", value.rem_euclid(1 << width)),
    };
    let row = |input| format!("(and (= s (_ bv{} 3)) (= t (_ bv{} 3)) {})", input / 8, input % 8, entry(input));
    let rows: String = (0..known).map(row).collect();
    answer(&format!("(declare-const s (_ BitVec 3)) (declare-const t (_ BitVec 3)) (assert (not (or {rows})))"))
}

#[test]
fn operators_have_their_standard_meaning() {
    for case in &CASES {
        assert_eq!((differs(case, 64), differs(case, 63)), (Answer::Unsat, Answer::Sat), "{}", case.0);
    }
}
