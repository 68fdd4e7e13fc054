//! Kernels that are built on a frozen one.

use fastrand::Rng;
use proofmark_kernel::{Base, Error, Kernel};

use crate::notation::{assert_states, define, kernel, prove, term};
use crate::random::{formula, number};

fn on(base: &Base) -> Kernel {
    Kernel::on(base, 1 << 40)
}

/// Were a term made again in a higher layer, it would differ from itself.
#[test]
fn a_term_has_one_handle_in_all_layers() {
    let (mut rng, mut kernel, mut made) = (Rng::with_seed(11), kernel(), Vec::new());
    for _ in 0..4 {
        for _ in 0..500 {
            let text = formula(&mut rng, 3);
            made.push((term(&mut kernel, &text), text));
        }
        assert!(made.iter().all(|(handle, text)| term(&mut kernel, text) == *handle));
        kernel = on(&kernel.freeze());
    }
}

#[test]
fn a_scope_proves_what_one_kernel_would_and_hands_on_just_that() {
    let (mut rng, mut first) = (Rng::with_seed(12), kernel());
    let mut proofs = Vec::new();
    for turn in 0..600 {
        let (p, q, a) = (formula(&mut rng, 2), formula(&mut rng, 2), number(&mut rng, 3));
        let proof = match turn % 5 {
            0 => format!("(equivalence (assume {p}) (assume {q}))"),
            1 => format!("(evaluate {a} (axiom add_zero))"),
            2 => format!("(resolve (clause {p} {q}) (assume (clause {q} {p})))"),
            3 => format!("(abstraction x (reflexivity (+ {a} {turn})))"),
            _ => format!("(instantiate_types (assume (&& (P a) {p})) T (-> U int))"),
        };
        proofs.push((prove(&mut first, &proof).unwrap(), proof));
    }
    let base = first.freeze();
    let mut outer = on(&base);
    for (direct, proof) in proofs {
        let mut scope = on(&base);
        let inside = prove(&mut scope, &proof).unwrap();
        let imported = outer.import(scope.export(inside).unwrap()).unwrap();
        let sequent = |theorem| (outer.hypotheses(theorem), outer.conclusion(theorem));
        assert_eq!(sequent(imported), sequent(direct), "{proof}");
    }
}

#[test]
fn theorems_and_equations_of_the_base_serve_several_threads() {
    let mut first = kernel();
    let [law, clause] = ["(axiom add_zero)", "(assume (clause p q))"].map(|text| prove(&mut first, text).unwrap());
    let (equations, base) = (first.equations(&[law]).unwrap(), first.freeze());
    std::thread::scope(|threads| {
        for value in ["y", "z"] {
            let base = &base;
            threads.spawn(move || {
                let mut kernel = on(base);
                let [sum, goal] = [&format!("(+ {value} 0)"), "(clause q p r)"].map(|text| term(&mut kernel, text));
                let (evaluated, resolved) =
                    (kernel.evaluate(equations, sum).unwrap(), kernel.resolve(goal, &[clause]).unwrap());
                assert_states(&mut kernel, value, evaluated, &format!("|- (== (+ {value} 0) {value})"));
                assert_states(&mut kernel, value, resolved, "(clause p q) |- (clause q p r)");
            });
        }
    });
}

#[test]
fn a_name_of_the_base_cannot_be_defined_again() {
    let mut first = kernel();
    prove(&mut first, &define("one", "x", "1")).unwrap();
    let name = first.name("fresh");
    first.declare_type(name, 0).unwrap();
    let mut scope = on(&first.freeze());
    assert!(matches!(prove(&mut scope, &define("one", "x", "2")), Err(Error::Taken(_))));
    assert_eq!(scope.declare_type(name, 1), Err(Error::Taken(name)));
}

/// Another kernel could give that name another meaning.
#[test]
fn nothing_comes_from_a_scope_that_defines_or_has_another_base() {
    let mut first = kernel();
    term(&mut first, "(== 1 1)");
    let base = first.freeze();
    let exports = |mut scope: Kernel, mut outer: Kernel, prepare: fn(&mut Kernel)| {
        prepare(&mut scope);
        let theorem = prove(&mut scope, "(reflexivity 1)").unwrap();
        outer.import(scope.export(theorem)?).map(drop)
    };
    let constant = |scope: &mut Kernel| _ = prove(scope, &define("one", "x", "1")).unwrap();
    let ty = |scope: &mut Kernel| {
        let name = scope.name("fresh");
        scope.declare_type(name, 0).unwrap();
    };
    assert_eq!(exports(on(&base), on(&base), |_| ()), Ok(()));
    assert_eq!(exports(on(&base), on(&base), constant), Err(Error::ForeignScope));
    assert_eq!(exports(on(&base), on(&base), ty), Err(Error::ForeignScope));
    assert_eq!(exports(on(&base), on(&kernel().freeze()), |_| ()), Err(Error::ForeignScope));
    assert_eq!(exports(kernel(), kernel(), |_| ()), Err(Error::ForeignScope));
}

/// Its handle would mean another term, or none, once the scope is gone.
#[test]
fn no_term_of_a_scope_comes_from_it() {
    let mut first = kernel();
    term(&mut first, "(&& p (==> q p))");
    let mut scope = on(&first.freeze());
    for (proof, is_shared) in [
        ("(assume p)", true),
        ("(assume r)", false),
        ("(reflexivity p)", false),
        ("(modus_ponens (assume (==> q p)) (assume q))", true),
        ("(modus_ponens (assume (==> p p)) (assume p))", false),
    ] {
        let theorem = prove(&mut scope, proof).unwrap();
        assert_eq!(scope.export(theorem).is_ok(), is_shared, "{proof}");
    }
}

#[test]
#[should_panic(expected = "another kernel")]
fn a_handle_does_not_outlive_its_scope() {
    let base = kernel().freeze();
    let (stale, mut next) = (prove(&mut on(&base), "(reflexivity 1)").unwrap(), on(&base));
    prove(&mut next, "(assume false)").unwrap();
    _ = next.equivalence(stale, stale);
}
