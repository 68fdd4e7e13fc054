//! Both sides of each limit, and that shared terms are never walked as trees.

use proofmark_kernel::{Builtin, Error, Int, Kernel, MAX_DEPTH, MAX_INTEGER_BITS, STACK_BYTES, Term};

use crate::notation::{kernel, prove, term};

fn with_deep_stack(work: fn()) {
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work).unwrap().join().unwrap();
}

fn iterate(kernel: &mut Kernel, function: &str, start: &str, count: u32) -> Term {
    let (function, start) = (term(kernel, function), term(kernel, start));
    (0..count).fold(start, |inner, _| kernel.call(function, &[inner]).unwrap())
}

#[test]
fn depth_of_terms() {
    let mut kernel = kernel();
    let (deepest, f) = (iterate(&mut kernel, "f", "x", MAX_DEPTH - 1), term(&mut kernel, "f"));
    assert_eq!(kernel.call(f, &[deepest]), Err(Error::TooDeep));
    let hint = kernel.name("x");
    assert_eq!(kernel.bind(hint, kernel.int_type(), deepest), Err(Error::TooDeep));
}

#[test]
fn depth_of_types() {
    with_deep_stack(|| {
        let mut kernel = kernel();
        let (int, any) = (kernel.int_type(), kernel.type_variable("T").unwrap());
        let deepest = kernel.function_type(&vec![int; MAX_DEPTH as usize - 1], any).unwrap();
        assert_eq!(kernel.function_type(&[int], deepest), Err(Error::TooDeep));
        let instance = kernel.substitute_type(deepest, &mut [(any, int)].into_iter().collect()).unwrap();
        assert_eq!(kernel.match_type(deepest, instance, &mut <_>::default()), Ok(()));
    });
}

#[test]
fn the_stated_stack_is_enough_for_each_walk_of_a_deep_term() {
    with_deep_stack(|| {
        let mut kernel = kernel();
        let [x, y] = ["x", "y"].map(|name| term(&mut kernel, name));
        let [deep, other] = ["x", "y"].map(|start| iterate(&mut kernel, "(+ 0)", start, MAX_DEPTH - 10));
        let redex = kernel.lambda(x, deep).and_then(|lambda| kernel.call(lambda, &[y])).unwrap();
        assert_eq!(kernel.beta(redex).and_then(|theorem| kernel.equation(theorem)), Ok((redex, other)));
        assert_eq!(kernel.matches(deep, other, &mut Vec::new()), Ok(true));
        assert!(kernel.ring(deep, x).is_ok());
        let none = kernel.equations(&[]).unwrap();
        assert_eq!(kernel.evaluate(none, redex).and_then(|theorem| kernel.equation(theorem)), Ok((redex, other)));
        let general = iterate(&mut kernel, "[f (-> T T)]", "a", MAX_DEPTH - 10);
        let (same, any) = (kernel.reflexivity(general).unwrap(), kernel.type_variable("T").unwrap());
        assert!(kernel.instantiate_types(same, &[(any, kernel.int_type())]).is_ok());
    });
}

#[test]
fn endless_evaluation_stops_at_the_limit_of_depth() {
    with_deep_stack(|| {
        assert_eq!(prove(&mut kernel(), "(evaluate (+ x y) (axiom add_commutes))"), Err(Error::TooDeep))
    });
}

#[test]
fn width_of_integers() {
    let (mut kernel, limit) = (kernel(), Int::ONE << MAX_INTEGER_BITS);
    assert_eq!(kernel.integer(limit.clone()), Err(Error::TooWide));
    assert_eq!(kernel.integer(-limit.clone() - 1), Err(Error::TooWide));
    let (widest, one) = (kernel.integer(limit - 1).unwrap(), term(&mut kernel, "1"));
    let (sum, none) = (kernel.build(Builtin::Add, &[widest, one]).unwrap(), kernel.equations(&[]).unwrap());
    assert_eq!(kernel.evaluate(none, sum), Err(Error::TooWide));
}

#[test]
fn fuel() {
    for proof in ["(axiom induction)", "(ring (* x (+ y 1)) (+ x (* y x)))", "(evaluate (+ 1 2))", "(resolve true)"] {
        let mut rich = kernel();
        prove(&mut rich, proof).unwrap();
        let cost = u64::MAX - rich.fuel();
        assert!(prove(&mut Kernel::new(cost), proof).is_ok(), "{proof}");
        assert!((0..cost).all(|fuel| prove(&mut Kernel::new(fuel), proof) == Err(Error::OutOfFuel)), "{proof}");
    }
}

/// A certificate that fits its allowance today must fit it for ever, so no cost may rise. Nor may one vanish unnoticed.
#[test]
fn what_the_rules_cost() {
    let costs = [
        "(instantiate (assume (< x y)) x y y x z x)",
        "(instantiate_types (assume (P a)) T U U T T U)",
        "(resolve (clause p q r) (assume (clause p q (! (Q x)))) (assume (clause r (! (! q)) (Q x))))",
        "(evaluate (+ (- 1 y) y) (axiom subtract))",
        "(ring (* (+ x y) (+ x (* y z))) (* (+ (* z y) x) (+ y x)))",
    ]
    .map(|proof| {
        let mut kernel = kernel();
        kernel.charge_for_storage();
        kernel.refuel(u64::MAX);
        prove(&mut kernel, proof).unwrap();
        u64::MAX - kernel.fuel()
    });
    assert_eq!(costs, [77, 70, 258, 197, 423]);
}

#[test]
fn a_tree_of_2_to_the_200_nodes_costs_as_much_as_its_distinct_parts() {
    let mut kernel = Kernel::new(50_000);
    let [x, y] = ["x", "y"].map(|name| term(&mut kernel, name));
    let [left, right] =
        [x, y].map(|start| (0..200).fold(start, |sum, _| kernel.build(Builtin::Add, &[sum, sum]).unwrap()));
    let same = kernel.reflexivity(left).unwrap();
    assert_eq!(kernel.instantiate(same, &[(x, y)]).and_then(|theorem| kernel.equation(theorem)), Ok((right, right)));
    assert!(kernel.abstraction(x, same).is_ok() && kernel.ring(left, left).is_ok());
    assert_eq!(kernel.free_variables(left), Ok(vec![x]));
    assert!(kernel.equations(&[]).and_then(|none| kernel.evaluate(none, left)).is_ok());
    assert_eq!(kernel.matches(left, right, &mut Vec::new()), Err(Error::OutOfFuel), "matching pays for each visit");
}

/// What a proof costs in a kernel that has made it once before.
fn cost(proof: &str) -> u64 {
    let mut kernel = kernel();
    prove(&mut kernel, proof).unwrap();
    let before = kernel.fuel();
    prove(&mut kernel, proof).unwrap();
    before - kernel.fuel()
}

#[test]
fn wide_integers_cost_by_their_width_and_products_by_both() {
    let [narrow, wide] = [Int::ONE, Int::ONE << 25_600].map(|value| {
        [format!("(reflexivity {value})"), format!("(evaluate (< {value} {value}))")].map(|proof| cost(&proof))
    });
    assert_eq!(wide[0] - narrow[0], 25_600 / 64);
    assert_eq!(wide[1] - narrow[1], 2 * 25_600 / 64 + 101 * 101 - 1);
}

#[test]
fn storage_is_charged_once_for_each_new_term() {
    let mut kernel = kernel();
    let [f, x] = ["f", "x"].map(|name| term(&mut kernel, name));
    kernel.charge_for_storage();
    for cost in [9, 1] {
        kernel.refuel(cost);
        assert!(kernel.call(f, &[x]).is_ok() && kernel.fuel() == 0);
    }
}

#[test]
fn a_walk_skips_a_term_that_cannot_hold_its_variable() {
    let mut kernel = kernel();
    let (int, hint, older) = (kernel.int_type(), kernel.name("x"), term(&mut kernel, "y"));
    let (closed, loose) = (iterate(&mut kernel, "(+ 0)", "1", 1000), iterate(&mut kernel, "(+ 0)", "[#1 int]", 1000));
    // This has every bit of the set of variables, but is older than the next one.
    let names: Vec<_> = (0..200).map(|number| kernel.name(&format!("v{number}"))).collect();
    let crowded = names.into_iter().fold(closed, |sum, name| {
        kernel.variable(name, int).and_then(|next| kernel.build(Builtin::Add, &[sum, next])).unwrap()
    });
    let newer = term(&mut kernel, "z");
    kernel.refuel(40);
    for (variable, body) in [(older, closed), (newer, crowded)] {
        assert!(kernel.lambda(variable, body).is_ok() && kernel.substitute(&mut [body], &[(variable, body)]).is_ok());
    }
    assert!(kernel.bind(hint, int, loose).is_ok());
}

#[test]
fn the_limit_of_depth_does_not_bound_the_breadth_of_an_evaluation() {
    let mut kernel = kernel();
    let mut level: Vec<Term> = (0..1 << 17).map(|number| kernel.integer(number).unwrap()).collect();
    assert!(level.len() > MAX_DEPTH as usize + 1);
    while level.len() > 1 {
        level = level.chunks(2).map(|pair| kernel.build(Builtin::Add, pair).unwrap()).collect();
    }
    assert!(kernel.equations(&[]).and_then(|none| kernel.evaluate(none, level[0])).is_ok());
}
