//! Programs that must be proved whole, and whose certificates must replay.

use crate::{certificate, load, rendered};

pub const PROGRAMS: &[(&str, &str)] = &[
    (
        "recursion and induction",
        "def total(a: array, n: int) -> int decreases n { if n <= 0 { 0 } else { total(a, n - 1) + a[n - 1] } }
         lemma total_of_prefix(a: array, b: array, n: int)
           requires forall i :: 0 <= i < n ==> a[i] == b[i]
           ensures total(a, n) == total(b, n)
           decreases n
         { if n > 0 { total_of_prefix(a, b, n - 1) } }",
    ),
    (
        "a measure of two parameters",
        "def euclid(x: int, y: int) -> int decreases x + y
         { if x <= 0 || y <= 0 || x == y { x } else if x < y { euclid(x, y - x) } else { euclid(x - y, y) } }
         lemma example() ensures euclid(12, 18) == 6 { }",
    ),
    (
        "calls guarded by connectives, quantifiers and let",
        "def f(n: int) -> bool decreases n { n <= 0 || (let m = n - 1; f(m)) && (n > 5 ==> forall k :: 0 <= k < n ==> f(k)) }
         def g(n: int) -> int decreases n { let back = |d: int| n - d; if n > 1 { g(back(1)) + g(back(2)) } else { n } }
         lemma example() ensures g(10) == 55 { }",
    ),
    (
        "a recursive function that returns a function",
        "def shifted(a: array, n: int) -> array decreases n { if n <= 0 { a } else { |i| shifted(a, n - 1)[i + 1] } }",
    ),
    (
        "lexicographic measures and nested calls",
        "def ackermann(m: int, n: int) -> int decreases m, n {
           if m <= 0 { n + 1 } else if n <= 0 { ackermann(m - 1, 1) } else { ackermann(m - 1, ackermann(m, n - 1)) }
         }
         lemma grows(m: int, n: int) requires n >= 0 ensures ackermann(m, n) > n decreases m, n {
           if m > 0 {
             if n == 0 { grows(m - 1, 1) } else { grows(m, n - 1)  grows(m - 1, ackermann(m, n - 1)) }
           }
         }
         def clock(h: int, m: int, s: int) -> int decreases h, m, s {
           if s > 0 { clock(h, m, s - 1) } else if m > 0 { clock(h, m - 1, 59) } else if h > 0 { clock(h - 1, 59, 59) } else { 0 }
         }",
    ),
    (
        "mutual recursion",
        "def even(n: int) -> bool decreases n { n <= 0 || odd(n - 1) }
         def odd(k: int) -> bool decreases k { k > 0 && even(k - 1) }
         lemma even_is(n: int) requires n >= 0 ensures even(n) <==> n % 2 == 0 decreases n { if n > 0 { odd_is(n - 1) } }
         lemma odd_is(n: int) requires n >= 0 ensures odd(n) <==> n % 2 == 1 decreases n { if n > 0 { even_is(n - 1) } }",
    ),
    (
        "mutual recursion at several types",
        "def a(l: list<int>) -> int decreases l, 2 { if b(l, true) { 1 } else { 0 } }
         def b(l: list<int>, flag: bool) -> bool decreases l, 1 { flag && c(l) == [] }
         def c(l: list<int>) -> list<int> decreases l, 0 { match l { Nil => [], Cons(_, rest) => [a(rest)] } }
         lemma example() ensures a([]) == 1 { assert c([]) == []  assert b([], true) }",
    ),
    (
        "datatypes",
        "datatype colour { Red, Green, Blue }
         datatype shape { Dot, Circle(x: int, radius: int), Box(x: int, size: int, tag: colour) }
         def left(s: shape) -> int { match s { Dot => 0, Circle(x, r) => x - r, Box(_, _, _) => s.x } }
         def warm(c: colour) -> bool { match c { Green | Blue => false, _ => true } }
         lemma distinct_and_injective(a: int, b: int, c: colour)
           ensures Red != Blue && Dot != Circle(a, b) && (Circle(a, 1) == Circle(b, 1) ==> a == b)
           ensures (c == Red || c == Green || c == Blue) && (warm(c) <==> c is Red)
           ensures left(Circle(5, 2)) == 3 && Box(a, b, c).size == b && Box(a, b, c).tag == c
         { }",
    ),
    (
        "trees",
        "datatype tree<V, K> { Leaf, Node(left: tree<V, K>, key: K, value: V, right: tree<V, K>), Skip(left: tree<V, K>) }
         def mirror<A, B>(t: tree<A, B>) -> tree<A, B> decreases t
         { match t { Leaf => Leaf, Node(l, k, v, r) => Node(mirror(r), k, v, mirror(l)), Skip(l) => Skip(mirror(l)) } }
         lemma twice<A, B>(t: tree<A, B>) ensures mirror(mirror(t)) == t decreases t
         { match t { Leaf => { } Node(l, _, _, r) => { twice(l)  twice(r) } Skip(l) => { twice(l) } } }
         lemma order(t: tree<bool, int>) requires t is Node && t.value ensures t.key + 0 == t.key { }",
    ),
    (
        "recursion two levels down",
        "def pairs<T>(l: list<T>) -> int decreases l { if l is Cons && l.tail is Cons { 1 + pairs(l.tail.tail) } else { 0 } }",
    ),
    (
        "records",
        "record point<T> { x: int, label: T }
         record unit { }
         lemma fields(p: point<bool>, u: unit, v: unit)
           ensures (p with { x: 4 }).x == 4 && (p with { x: 4 }).label == p.label
           ensures p with { label: true, x: 1 } == point { label: true, x: 1 } && u == v && p == point(p.x, p.label)
         { }",
    ),
    (
        "inductive predicates",
        "inductive reach(g: fn(int, int) -> bool, a: int, b: int) {
           here: reach(g, a, a),
           step: forall c :: g(a, c) && reach(g, c, b) ==> reach(g, a, b)
         }
         lemma upward(a: int, b: int) requires reach(|x, y| x < y, a, b) ensures a <= b
         { reach.induction(|x, y| x <= y, |x, y| x < y, a, b) }
         lemma edge(g: fn(int, int) -> bool, a: int, b: int) requires g(a, b) ensures reach(g, a, b)
         { reach.here(g, b)  reach.step(g, a, b, b) }
         lemma stuck(g: fn(int, int) -> bool, a: int, b: int)
           requires reach(g, a, b) && forall c :: !g(a, c) ensures a == b
         { reach.cases(g, a, b) }",
    ),
    (
        "premises under every positive connective",
        "inductive good(n: int) {
           zero: good(0),
           any: (exists k :: k < n && good(k)) || (forall k :: k > n ==> good(k)) ==> good(n),
           pick: (let m = n - 1; if n > 0 { good(m) } else { good(n + 1) }) ==> good(n)
         }
         lemma one() ensures good(1) { good.zero()  good.pick(1) }",
    ),
    (
        "obtain, witness and forall",
        "def divides(d: int, n: int) -> bool { exists k :: n == d * k }
         lemma sum(m: int, n: int) requires divides(3, m) && divides(3, n) ensures m + n > m + n - 1 && divides(3, m + n) {
           obtain j :: m == 3 * j
           obtain k :: n == 3 * k
           witness j + k
         }
         lemma signs(n: int) ensures exists a, b :: a >= 0 && b >= 0 && n == a - b
         { if n < 0 { witness 0, -n } else { witness n, 0 } }
         lemma all() ensures forall n {divides(3, n)} :: divides(3, n) ==> divides(3, n + 3) {
           forall n {divides(3, n)} :: divides(3, n) ==> divides(3, n + 3) by { obtain k :: n == 3 * k  witness k + 1 }
         }",
    ),
    (
        "facts leave a case under its condition",
        "opaque def secret(n: int) -> int { 2 * n }
         lemma tell(n: int) requires n > 0 ensures secret(n) == 2 * n { reveal secret }
         lemma cases(n: int, o: option<int>) requires o == Some(n) && n > 0 ensures exists k :: secret(n) == k && k == 2 * n {
           match o { None => { } Some(m) => { obtain k :: k == m by { witness m }  tell(k)  tell(m) } }
           match n { 0 | -1 => { assert false } _ => { } }
           witness 2 * n
         }",
    ),
    (
        "calculation",
        "lemma square(x: int, y: int) ensures 2 * x * y <= x * x + y * y {
           calc { 2 * x * y; == x * x + y * y - (x - y) * (x - y); <= x * x + y * y by { multiply_sign(x - y) } }
         }
         lemma multiply_sign(x: int) ensures 0 <= x * x
         { if x < 0 { multiply_nonnegative(-x, -x) } else { multiply_nonnegative(x, x) } }",
    ),
    (
        "uses, reveal and instantiate",
        "opaque def double(n: int) -> int { 2 * n }
         opaque def always(p: fn(array) -> bool) -> bool { forall a: array :: p(a) }
         lemma double_is(n: int) ensures double(n) == n + n uses double { }
         lemma four(n: int) ensures double(double(n)) == 4 * n uses double_is { }
         def down(n: int) -> int decreases n uses double_is { if n <= 0 { 0 } else { down(double(n) - n - 1) } }
         def triple(n: int) -> int { 3 * n }
         lemma shown(n: int) ensures triple(n) == 3 * n { hide triple; assert true by { hide double } reveal triple }
         lemma absurd() ensures !always(|a| a[0] == 1)
         { if always(|a| a[0] == 1) { instantiate always(|a| a[0] == 1) with |i| 0 } }",
    ),
    (
        "choice and extensionality",
        "lemma chosen() ensures (choose x :: x > 5) > 5 { choice(|x| x > 5, 6) }
         lemma same(a: array) ensures a[1 := a[1]] == a { extensionality(a[1 := a[1]], a) }",
    ),
    (
        "machine types and what the command line defines",
        "def low(p: ptr, n: usize) -> int { wrap(p + n) }
         lemma ranges(b: u8, h: i16, p: ptr) ensures 0 <= b < 256 && -32768 <= h < 32768 && p < 2 ** XLEN { }
         lemma quantified() ensures (forall b: u8 :: b < 256) && !(exists b: i8 :: b == 128) { ranges(255, -1, 0) }
         lemma constants() ensures XLEN == 32 && LIMIT == 10 && signed(0xffff_ffff) == -1 && low(-1, 0) == 0xffff_ffff { }",
    ),
    (
        "any order, and names that look like cycles",
        "lemma last() ensures a(1) == TWO { }
         def a(b: int) -> number { b + 1 }
         const TWO: number = b(1)
         def b(x: int) -> int { let TWO = 1; a(x) * TWO }
         type number = int",
    ),
    (
        "names that the library has too",
        "import lists
         datatype option { Nothing, Some(value: bool) }
         record foundations { pair: int }
         def length(x: int) -> int { x }
         def update(x: int) -> int { x + 1 }
         def pow(x: int) -> int { x + 2 }
         def wrap(x: int) -> int { x }
         def choose(n: int, stack: int) -> int { n - stack }
         lemma pow_step(x: int) ensures length(x) == x { }
         lemma both(a: array, f: foundations)
           ensures lists.length([1, 2]) == length(2) && a[0 := update(1)][0] == 2 && pow(1) == 3 ** 1 && Some(true).value
           ensures wrap(-1) == choose(1, 2) && f == foundations { pair: f.pair }
         { pow_step(1) }",
    ),
    (
        "bound variables capture nothing",
        "lemma shadows(i: int, l: list<int>) requires i == 1 && l == [7] ensures i == 1 {
           let j = i
           assert exists i :: i != j by { witness 2 }
           assert match l { Cons(h, _) => forall l: list<int> :: h == 7, Nil => false }
           forall i :: i == j ==> i == 1 by { assert j == 1 }
         }",
    ),
];

#[test]
fn every_program_is_proved_and_replays() {
    let mut wrong = String::new();
    for (name, text) in PROGRAMS {
        let loader = load(text);
        let module = &loader.modules[0];
        if !loader.problems().is_empty() {
            wrong += &format!("{name}:\n{}", rendered(&loader));
            continue;
        }
        assert!(!module.theorems.is_empty() && module.theorems.len() == module.outcomes.len(), "{name}");
        certificate(&loader);
    }
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn loading_twice_gives_the_same_certificate() {
    for (name, text) in PROGRAMS {
        assert!(certificate(&load(text)) == certificate(&load(text)), "{name}");
    }
}

#[test]
fn a_datatype_costs_bytes_in_proportion_to_its_constructors() {
    let size = |count: usize| {
        let constructors: Vec<String> = (0..count).map(|index| format!("C{index}(f{index}: int)")).collect();
        let text = format!("datatype t {{ {} }} def f(x: t) -> bool {{ x is C0 }}", constructors.join(", "));
        certificate(&load(&text)).len()
    };
    let (small, large) = (size(20), size(200));
    assert!(large < 10 * small, "{small} bytes for 20 constructors, {large} for 200");
}
