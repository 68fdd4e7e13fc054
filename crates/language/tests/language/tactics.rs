//! The tactic language: what its checker refuses, how a run fails, and that a checked tactic never misuses the kernel.

use crate::{Random, certificate, expect_one_problem, load, rendered};

fn refused(rows: &[(&str, &str, &str)]) {
    expect_one_problem(rows, |loader| loader.errors.iter().collect());
}

fn unproved(rows: &[(&str, &str, &str)]) {
    expect_one_problem(rows, |loader| if loader.errors.is_empty() { loader.problems() } else { Vec::new() });
}

#[track_caller]
fn proved(text: &str) {
    let loader = load(text);
    assert_eq!(rendered(&loader), "");
    certificate(&loader);
}

#[test]
fn a_proof_of_another_statement_is_refused() {
    refused(&[
        ("tactic t(p: prop, q: prop, h: proof(p)) -> proof(q) { h }", "h", "expected `proof(q)`, found `proof(p)`"),
        ("tactic t(p: prop) -> option<proof(p)> { solve(`!p`) }", "solve(`!p`)", "found `option<proof(!p)>`"),
        ("tactic t(a: term<int>, h: proof(a == a)) -> rewritten(a) { (`0`, h) }", "h", "expected `proof(a == 0)`"),
        // What one arm learns does not reach the next, and a test teaches nothing where it fails.
        ("tactic t(p: prop, h: proof(true)) -> proof(p) { match p { `true` => h, _ => (h) } }", "(h)", "`proof(p)`"),
        ("tactic t(p: prop, q: prop, h: proof(q)) -> proof(p) { if p == q { h } else { (h) } }", "(h)", "`proof(p)`"),
        (
            "tactic t(p: prop, q: prop, h: proof(q)) -> proof(p) { if p == q || true { h } else { leave(p) } }",
            "h",
            "`proof(p)`",
        ),
        // `f` may ignore its argument.
        (
            "tactic t(f: term<fn(bool) -> int>, p: prop, q: prop, h: proof(p)) -> proof(q)
             { if `f(p)` == `f(q)` { h } else { leave(q) } }",
            "h",
            "expected `proof(q)`",
        ),
        ("tactic t(p: prop, h: proof(p)) -> proof(p) { let p = `!p`; leave(p) }", "leave(p)", "found `proof(!p)`"),
        ("tactic t(p: prop, h: proof(p)) -> fact { (`p`, h(h)) }", "h", "no `forall` or premise left"),
    ]);
}

#[test]
fn nothing_that_is_bound_escapes() {
    refused(&[
        ("tactic t() -> term<int> { fix x: int { x } }", "fix x: int { x }", "found `term<array>`"),
        ("tactic t(p: prop) -> proof(p) { assume h: p { h } }", "assume h: p { h }", "found `proof(p ==> p)`"),
        ("tactic t() -> any_term { fix x: int { Term(x) } }", "x", "`x` could escape in a value of type `any_term`"),
        ("tactic t() { let _ = fix x: int { |n: int| x }; }", "x", "could escape"),
        ("tactic t() { let _ = fix x: int { ref(x) }; }", "x", "could escape"),
        ("tactic t() -> term<int> { fix x: int { return x } }", "return x", "cannot leave"),
        ("tactic t(r: ref<term<int>>) { fix x: int { set(r, x) } }", "r", "could escape through `r`"),
        ("tactic t(r: table<int, fact>) { assume h: false { insert(r, 0, (`false`, h)) } }", "r", "through `r`"),
        ("tactic t(r: ref<term<int>>) { let _ = |x: term<int>| set(r, x); }", "r", "could escape through `r`"),
        (
            "tactic datatype box { Full(p: prop), Link(next: ref<box>) } tactic t(b: box) { fix x: int { let _ = b; } }",
            "b",
            "could escape through `b`",
        ),
        (
            "tactic under<A: data>(a: A, f: fn(A, term<int>)) { fix x: int { f(a, x) } }
             tactic t(r: ref<term<int>>) { under(r, |cell, x| set(cell, x)) }",
            "under(r, |cell, x| set(cell, x))",
            "through the `A` of `under`",
        ),
        ("tactic t(f: fact) { let _ = { let (p, h) = f; h }; }", "h", "`p` would escape its scope"),
        ("tactic t(f: fn() -> prop) { let _ = leave(f()); }", "leave(f())", "would escape its scope"),
    ]);
}

#[test]
fn names_types_and_patterns() {
    refused(&[
        ("tactic t(p: prop) -> option<proof(p)> { slove(p) }", "slove", "did you mean `solve`?"),
        ("tactic t(p: prop) -> option<proof(p)> { tautology(p) }", "tautology", "`import tactics.tautology`"),
        ("tactic t(s: set<int>) { }", "set", "is a type of the logic"),
        ("tactic type a = (a, int)", "a", "defined by itself"),
        ("tactic t(o: option<int>) -> int { match o { Some(n) => n } }", "match", "some values match no arm"),
        ("tactic t(p: prop) -> int { match p { `?a && ?b` => 1 } }", "match", "some values match no arm"),
        ("tactic t(o: option<int>) { let Some(n) = o; }", "Some(n)", "may not match"),
        ("tactic t(p: prop) -> int { match p { `?a + 1` => 1, _ => 0 } }", "?a + 1", "expected `bool`"),
        ("tactic t(o: option<int>) -> int { o? }", "o?", "known to return an option"),
        ("tactic t() { let _ = None; }", "None", "nothing tells the `A`"),
        ("def f(x: int) -> int { ?x }", "?x", "only in a pattern"),
        ("tactic t() -> int { 0 } lemma l() ensures true { apply t }", "t", "proves no goal"),
        ("tactic t(n: int, p: prop) -> proof(p) { leave(p) } register t for `?p`", "t", "needs a value for `n`"),
        ("import tactics.rules lemma l() ensures true { apply evaluation; assert true }", "assert true", "no goal for"),
        ("import tactics.goals lemma l() ensures true { apply introduce with x }", "x", "no variable for this name"),
    ]);
}

#[test]
fn a_run_that_gives_no_proof_is_a_failure_of_its_step() {
    unproved(&[
        ("tactic t(p: prop) -> proof(p) { t(p) } lemma l() ensures false { apply t }", "apply t", "nest more than"),
        (
            "tactic spin(n: int) { if n > 0 { spin(n - 1); spin(n - 1) } }
             tactic t(p: prop) -> proof(p) { spin(99); leave(p) } lemma l() ensures true { apply t }",
            "apply t",
            "has not ended after 20000000 steps | the goal is: true | that is in `spin`, called by `t`",
        ),
        ("tactic t(n: int) { t(n * n) } lemma l() ensures true { t(2) }", "t(2)", "has not ended"),
        ("tactic t() { put(array(2, 0), 2, 1) } lemma l() ensures true { t() }", "t()", "index 2 is outside"),
        ("tactic t() { fail(\"why not\") } lemma l() ensures true { t() }", "t()", "`t` fails: why not"),
        (
            "tactic t(p: prop) -> proof(p) { leave(p) } lemma l() ensures false { apply t }",
            "apply t",
            "that `t` leaves",
        ),
        (
            "import tactics.tautology lemma l(p: bool) ensures p { apply tautology }",
            "apply tautology",
            "finds no proof",
        ),
        (
            "import tactics.goals lemma l(x: int) ensures x < 1 { apply pointwise }",
            "apply pointwise",
            "it is for `f == g`",
        ),
        // A hypothesis of a branch that was given up is gone.
        (
            "tactic t(p: prop) -> option<proof(p)> { let _ = assume h: false { solve(p) }; solve(p) }
             lemma l() ensures false { apply t }",
            "apply t",
            "finds no proof",
        ),
    ]);
}

#[test]
fn data_memory_and_closures() {
    proved(
        "import tactics.rules
         tactic datatype verdict(p: prop) { Yes(proof(p)), No(proof(!p)), Open }
         tactic decide(p: prop) -> verdict(p) {
           match (solve(p), solve(`!p`)) { (Some(h), _) => Yes(h), (_, Some(h)) => No(h), (None, None) => Open }
         }
         tactic map<A: data, B: data>(l: list<A>, f: fn(A) -> B) -> list<B> {
           match l { Nil => [], Cons(a, rest) => Cons(f(a), map(rest, f)) }
         }
         tactic total(numbers: list<int>, t: term<int>) -> option<proof(t == LIMIT + 11)> {
           let (sum, cells, squares) = (ref(0), array(1, 0), (table(): table<int, int>));
           for n in map(numbers, |n| n * n) { fix x: int { set(sum, get(sum) + n) } insert(squares, n, 1) }
           put(cells, 0, get(sum) + lookup(squares, 16)? - 1);
           if numeral(at(cells, size(cells) - 1)) != t { return None }
           match decide(`t == LIMIT + 11`) { Yes(h) => Some(h), _ => None }
         }
         lemma l() ensures 21 == 10 + 11 { apply total([1, 2, 2 + 2]) }",
    );
}

#[test]
fn goals_are_left_under_their_binders() {
    proved(
        "import tactics.goals
         opaque def above(a: array, n: int) -> bool { forall i {a[i]} :: i >= 0 ==> exists d :: d > 0 && a[i] == n + d }
         lemma lower(a: array, n: int) requires above(a, n + 1) ensures above(a, n) {
           apply by_definition with i
           instantiate above(a, n + 1) with i
           apply unpack(exists d :: d > 0 && a[i] == n + 1 + d) with d
           witness d + 1
         }
         lemma sums() ensures (|x: int, y: int| x + y) == (|x: int, y: int| y + x) { apply pointwise }
         lemma both(n: int) requires n > 1 ensures let m = n; m > 0 && m > 1 { apply and_intro }",
    );
}

#[test]
fn a_registered_tactic_comes_first_and_the_solver_after_it() {
    let module = "opaque def small(n: int) -> bool { n < 9 }
                  lemma below(n: int) requires n < 5 ensures small(n) { reveal small }
                  register below for `small(?n)`";
    proved(&format!("{module} lemma a() ensures small(1) {{ }} lemma b() ensures small(7) {{ reveal small }}"));
    unproved(&[(&format!("{module} lemma c() ensures small(7) {{ }}"), "small(7)", "a registered tactic was tried")]);
}

#[test]
fn the_new_words_are_still_names() {
    proved(
        "def register(tactic: int, fix: int) -> int { tactic + fix }
         lemma apply(in: int, data: int, return: int, assume: int) ensures register(in, data) == data + in { }
         lemma l() ensures true { apply(1, 2, 3, 4) }",
    );
}

const HELPERS: &str = "
    import tactics.negation
    tactic known<p: prop>(h: proof(p), rest: list<fact>) -> list<fact> { Cons((p, equal_forwards(equal_itself(p), h)), rest) }
    tactic closed<T>(all: list<(p: term<fn(T) -> bool>, proof(forall x: T :: p(x)))>) -> list<fact> {
      match all { Nil => [], Cons((_, h), rest) => known(h, closed(rest)) }
    }
    tactic discharged(a: prop, all: list<(p: prop, proof(a ==> p))>) -> list<fact> {
      match all { Nil => [], Cons((_, h), rest) => known(h, discharged(a, rest)) }
    }";

/// A way to go on, and what closes it. `T` and `H` are any term and proof so far, `t` and `h` are new, and `L` is the last term.
const MOVES: [(&str, &str); 30] = [
    ("let $h = equal_itself($T);", ""),
    ("let $h = and_intro($H, $H);", ""),
    ("let $h = and_left($H);", ""),
    ("let $h = and_right($H);", ""),
    ("let $h = equal_flipped($H);", ""),
    ("let $h = equal_through($H, $H);", ""),
    ("let $h = equal_calls($H, $H);", ""),
    ("let $h = equal_forwards($H, $H);", ""),
    ("let $h = not_elim($H, $H);", ""),
    ("let $h = $H($H);", ""),
    ("let $h = $H($T);", ""),
    ("let $h = exists_intro($T, $T, $H);", ""),
    ("let $t = `$T($T)`;", ""),
    ("let $t = `$T == $T`;", ""),
    ("let $t = `|x: int| $T`;", ""),
    ("let ($t, $h) = negation_normal_form($T);", ""),
    ("let ($t, $h) = compute($T);", ""),
    ("let ($t, $h) = fix x: int { compute(`$T(x)`) };", ""),
    ("if let `?$t && ?$t` = $T {", "} else { [] }"),
    ("if let `?$t == ?$t` = $T {", "} else { [] }"),
    ("if let `?$t(?$t)` = $T {", "} else { [] }"),
    ("if let `$T(?$t)` = $T {", "} else { [] }"),
    ("if let `forall x: ?A :: ?$t(x)` = $T {", "} else { [] }"),
    ("if let `forall x :: ?$t(x) ==> ?$t` = $T {", "} else { [] }"),
    ("if let `|x: ?A| ?$t(x)` = $T {", "} else { [] }"),
    ("if $T == $T {", "} else { [] }"),
    ("if let Cons(($t, $h), _) = facts() {", "} else { [] }"),
    ("closed(fix $t: int {", "})"),
    ("closed(fix $t: A {", "})"),
    ("let $t = $T; discharged($L, assume $h: $L {", "})"),
];

/// A tactic that grows by random moves, of which the checker keeps those that are well typed.
#[derive(Clone)]
struct Draft {
    start: String,
    end: String,
    terms: usize,
    proofs: usize,
}

impl Draft {
    fn extended(&self, random: &mut Random) -> Draft {
        let ((opening, closing), mut next) = (MOVES[random.below(MOVES.len())], self.clone());
        let mut pieces = opening.split('$');
        next.start += &format!("\n{}", pieces.next().unwrap());
        for (kind, rest) in pieces.map(|piece| piece.split_at(1)) {
            (next.terms, next.proofs) = (next.terms + usize::from(kind == "t"), next.proofs + usize::from(kind == "h"));
            next.start += &match kind {
                "T" => format!("t{}{rest}", 1 + random.below(self.terms)),
                "H" => format!("h{}{rest}", 1 + random.below(self.proofs)),
                "h" => format!("h{}{rest}", next.proofs),
                _ => format!("t{}{rest}", next.terms),
            };
        }
        next.end.insert_str(0, closing);
        next
    }

    /// The kernel checks each proof against the statement that its type gives it.
    fn text(&self) -> String {
        let all = (1..=self.proofs).fold("[]".to_owned(), |rest, index| format!("known(h{index}, {rest})"));
        format!("{HELPERS}\n{} {all} {}", self.start, self.end)
    }
}

#[test]
fn a_generated_tactic_that_is_well_typed_never_makes_the_kernel_fail() {
    let calls = "lemma l(p: bool, f: array, n: int) requires p && forall x :: f(x) > 0 ==> p ensures true {
                   made(p && (forall x :: f(x) > 0 ==> p), f, p && (forall x :: f(x) > 0 ==> p))
                   made(forall x :: f(x) > 0 ==> p, |x: int| f(x) == n, forall x :: f(x) > 0 ==> p)
                   made(f(n) == f(n), f(n) == f(n), f(n) == f(n))
                   made((|x: int| x + n) == (|x: int| x + n), |x: int| p, (|x: int| x + n) == (|x: int| x + n))
                 }";
    let (mut random, mut kept, mut refused) = (Random(21), 0, 0);
    for _ in 0..40 {
        let start = "tactic made<T>(t1: prop, t2: term<T>, h1: proof(t1)) -> list<fact> {".to_owned();
        let mut draft = Draft { start, end: "}".to_owned(), terms: 2, proofs: 1 };
        for _ in 0..20 {
            let next = draft.extended(&mut random);
            let loader = load(&(next.text() + calls));
            let problems = rendered(&loader);
            assert!(!problems.contains("internal error"), "{}\n{problems}", next.text());
            if loader.errors.is_empty() {
                assert_eq!(problems, "", "{}", next.text());
                (draft, kept) = (next, kept + 1);
            } else {
                refused += 1;
            }
        }
    }
    assert!(kept > 200 && refused > 200, "{kept} kept, {refused} refused");
}
