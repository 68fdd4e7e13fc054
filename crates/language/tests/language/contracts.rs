//! What a verifier needs: contracts parsed from comments, and their clauses as terms.

use proofmark_language::syntax::{AnnotationKind, Item, Scalar, Step, StepKind, parse_comment, parse_expression};
use proofmark_language::{Diagnostic, FileId, Names, Sources};
use proofmark_logic::{Prover, Term, with_deep_stack};

use crate::load;

#[test]
fn a_contract_keeps_every_clause_with_its_place() {
    let text = "nop\n/*@ fn copy.part.0(dst: ptr, n: usize) -> i32 // a comment
        ghost m: u8, l: list<list<int>>  reads s: u8[n + 1] at dst  writes x: i64 at dst + 8
        requires 0 < n < 9 && m == 1  ensures result == 0  stack 16 * n  decreases n  uses a, b.c  partial
        loop 2 { invariant a0 > 0  decreases a0 } */";
    let mut sources = Sources::new();
    let (comment, errors) = parse_comment(&text[7..text.len() - 2], sources.add("copy.s", text), 7);
    assert_eq!(errors, []);
    let [Item::Contract(contract)] = &comment.items[..] else { panic!("{comment:?}") };
    assert_eq!(contract.name.text, "copy.part.0");
    assert_eq!(sources.excerpt(contract.signature), "fn copy.part.0(dst: ptr, n: usize) -> i32");
    assert_eq!(contract.result.as_ref().unwrap().scalar(), Some(Scalar::Signed(32)));
    assert_eq!(
        contract.ghosts.iter().map(|ghost| ghost.ty.scalar()).collect::<Vec<_>>(),
        [Some(Scalar::Unsigned(8)), None]
    );
    let regions = contract.regions.iter().map(|r| (r.writable, r.count.is_some(), sources.excerpt(r.address.span)));
    assert_eq!(regions.collect::<Vec<_>>(), [(false, true, "dst"), (true, false, "dst + 8")]);
    let conjuncts = contract.requires[0].expr.conjuncts();
    assert_eq!(
        conjuncts.iter().map(|part| sources.excerpt(part.span)).collect::<Vec<_>>(),
        ["0 < n", "n < 9", "m == 1"]
    );
    assert_eq!(sources.excerpt(contract.stack.as_ref().unwrap().span), "stack 16 * n");
    assert_eq!(contract.uses.iter().map(|name| &name.text[..]).collect::<Vec<_>>(), ["a", "b.c"]);
    assert!(contract.partial.is_some() && contract.decreases.is_some() && contract.ensures.len() == 1);
    let measure = &contract.loops[0].annotations[1];
    assert!(contract.loops[0].number == 2 && matches!(measure.kind, AnnotationKind::Decreases(_)));
    assert_eq!((sources.excerpt(measure.span), sources.locate(measure.span).line), ("decreases a0", 5));
}

#[test]
fn a_comment_holds_annotations_or_items_but_not_both() {
    let (comment, errors) = parse_comment(" invariant p <= t0  decreases p - t0 assert true ", FileId(0), 0);
    let kinds: Vec<_> = comment.annotations.iter().map(|annotation| annotation.kind.clone()).collect();
    assert!(matches!(kinds[..], [AnnotationKind::Invariant(_), AnnotationKind::Decreases(_), AnnotationKind::Step(_)]));
    assert_eq!(errors, []);
    assert_eq!(parse_comment("assert true fn f()", FileId(0), 0).1.len(), 1);
}

#[test]
fn each_ghost_value_is_an_annotation() {
    let text = "ghost n = a0 + 1, m = 2 assert true";
    let (comment, errors) = parse_comment(text, FileId(0), 0);
    let written: Vec<_> = comment.annotations.iter().map(|one| &text[one.span.start..one.span.end]).collect();
    assert_eq!((written, errors), (vec!["n = a0 + 1", "m = 2", "assert true"], vec![]));
    assert!(
        matches!(&comment.annotations[1].kind, AnnotationKind::Step(Step { kind: StepKind::Ghost(name, _), .. }) if name.text == "m")
    );
}

/// Supplies `i`, `a0` and `max` as integers and `s` as an array, and has no `result`.
struct Machine;

impl Names for Machine {
    fn lookup(&mut self, prover: &mut Prover, name: &str, old: bool) -> Result<Option<Term>, String> {
        let int = prover.int_type();
        let ty = match name {
            "i" | "a0" | "max" => int,
            "s" => prover.function_type(&[int], int).unwrap(),
            "result" => return Err("this function returns nothing".into()),
            _ => return Ok(None),
        };
        let variable =
            if name == "a0" && !old { "i".to_owned() } else { format!("{}{name}", if old { "old_" } else { "" }) };
        Ok(Some(prover.var(&variable, ty).unwrap()))
    }

    fn all(&self) -> Vec<String> {
        vec!["result".into()]
    }
}

/// A clause as a term, in a prover that has only the module's pieces.
fn clause(text: &str) -> Result<String, Diagnostic> {
    let loader = load("def max(x: int, y: int) -> int { if x < y { y } else { x } }");
    with_deep_stack(|| {
        let (mut prover, expr) = (Prover::new(loader.pieces.clone()), parse_expression(text, FileId(0), 0).unwrap());
        let bool = prover.bool_type();
        let term = loader.modules[0].scope.elaborate(&mut prover, &expr, Some(bool), &mut Machine)?;
        Ok(prover.show(term))
    })
}

#[test]
fn clauses_become_terms() {
    let rows = [
        ("old(s)[i] == old(s[a0])", "old_s[i] == old_s[old_a0]"),
        ("forall k :: old(s[k]) > LIMIT", "forall k :: 10 < old_s[k]"),
        ("max(max, XLEN) >= 0", "0 <= max(max, 32)"),
        ("wrap(i) != 0", "i % 0x100000000 != 0"),
        ("signed(i) < -1", "(i + 0x80000000) % 0x100000000 - 0x80000000 < -1"),
        // The register's value is called `i` too, and the quantifier must not capture it.
        ("exists i :: i != a0", "exists i'2 :: i'2 != i"),
    ];
    for (text, expected) in rows {
        assert_eq!(clause(text).unwrap(), expected);
    }
}

#[test]
fn bad_clauses_say_why() {
    assert_eq!(clause("result == 0").unwrap_err().message, "this function returns nothing");
    assert_eq!(clause("reslut == 0").unwrap_err().notes, ["did you mean `result`?"]);
    assert_eq!(clause("i & 1").unwrap_err().message, "expected `bool`, found `int`");
}
