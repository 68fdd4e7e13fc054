//! What is printed is what was proved.

use proofmark_check::print::{self, Piece, identifier};
use proofmark_library::pieces;
use proofmark_logic::{Prover, Term, with_deep_stack};

use crate::support::{Scratch, check, forge, trivial};

fn shown(prover: &mut Prover, term: Term) -> Option<String> {
    within(prover, term, 1 << 20)
}

fn within(prover: &mut Prover, term: Term, limit: usize) -> Option<String> {
    let (work, text) = print::write(prover, Piece::Term(term, 0), limit).unwrap();
    (work <= limit).then_some(text)
}

#[test]
fn a_name_cannot_pass_for_another_or_for_syntax() {
    for (name, printed) in [
        ("list.Cons", "list.Cons"),
        ("m\u{435}ets", r"`m\u{435}ets`"),
        ("f\u{202e}", r"`f\u{202e}`"),
        ("f\x1b[2K\r\n", r"`f\u{1b}[2K\r\n`"),
        ("a  b", r"`a\x20\x20b`"),
        ("a`b\\", r"`a\`b\\`"),
        ("true", "`true`"),
        ("1", "`1`"),
        ("", "``"),
    ] {
        assert_eq!(identifier(name), printed);
    }
    let file = forge(&Scratch::new("label").assemble("f: ret"), pieces(), "f\ndigest 0", trivial);
    assert_eq!(check(&file).unwrap().claims[0].label, r"`f\ndigest\x200`");
}

#[test]
fn brackets_and_binders_keep_the_meaning() {
    let mut prover = Prover::new(pieces());
    for (text, printed) in [
        ("(- x (- y z))", "x - (y - z)"),
        ("(* (+ x y) z)", "(x + y) * z"),
        ("(pow -1 2)", "(-1) ** 2"),
        ("(==> (==> p q) r)", "(p ==> q) ==> r"),
        ("(&& (|| p q) r)", "(p || q) && r"),
        ("(&& (== p q) r)", "(p <==> q) && r"),
        ("(! (&& p q))", "!(p && q)"),
        ("(==> (forall (fn x (Q x))) p)", "(forall x :: Q(x)) ==> p"),
        ("(text 667168)", r#""\n.\x20""#),
    ] {
        let term = prover.read(text).unwrap();
        assert_eq!(shown(&mut prover, term).unwrap(), printed);
    }
    let long = "n".repeat(65);
    for (hint, printed) in
        [("u8", "|u8'2| u8.size"), ("u8.size", "|x| u8.size"), ("a| b", "|x| u8.size"), (&long, "|x| u8.size")]
    {
        // A lambda keeps its first hint, so each needs a kernel of its own.
        let mut prover = Prover::new(pieces());
        let (body, hint, int) = (prover.read("(scalar.size u8)").unwrap(), prover.name(hint), prover.int_type());
        let lambda = prover.bind(hint, int, body).unwrap();
        assert_eq!(shown(&mut prover, lambda).unwrap(), printed);
    }
}

#[test]
fn a_term_that_is_costly_to_print_is_refused() {
    with_deep_stack(|| {
        let mut prover = Prover::new(pieces());
        let (hint, int, zero) = (prover.name("x"), prover.int_type(), prover.integer(0).unwrap());
        let binders = (0..20_000).fold(zero, |body, _| prover.bind(hint, int, body).unwrap());
        let tree = (0..100).fold(zero, |sum, _| prover.named_call("+", &[sum, sum]).unwrap());
        let list = prover.named_type("list", &[int]).unwrap();
        let rest = prover.var("rest", list).unwrap();
        let endless = (0..40_000).fold(rest, |rest, _| prover.named_call("list.Cons", &[zero, rest]).unwrap());
        for term in [binders, tree, endless] {
            assert_eq!(shown(&mut prover, term), None);
        }
        let sum = prover.read("(+ 1 2)").unwrap();
        assert_eq!([4, 5].map(|limit| within(&mut prover, sum, limit)), [None, Some("1 + 2".into())]);
    });
}

#[test]
fn a_variable_does_not_pass_for_a_constant_that_the_term_lacks() {
    for (hint, ty, printed) in
        [("u8", "scalar", "|u8'2: scalar| true"), ("u8", "int", "|u8| true"), ("isa", "isa", "|isa: isa| true")]
    {
        let mut prover = Prover::new(pieces());
        prover.named_constant(hint).unwrap();
        let ty = if ty == "int" { prover.int_type() } else { prover.named_type(ty, &[]).unwrap() };
        let (hint, body) = (prover.name(hint), prover.boolean(true));
        let lambda = prover.bind(hint, ty, body).unwrap();
        assert_eq!(shown(&mut prover, lambda).unwrap(), printed);
    }
}

#[test]
fn a_constant_does_not_pass_for_a_field() {
    let mut prover = Prover::new(pieces());
    let (hint, state, int) = (prover.name("s"), prover.named_type("state", &[]).unwrap(), prover.int_type());
    prover.named_constant("u8").unwrap();
    for (name, printed) in [("s.pc", "`s.pc`"), ("u8.size", "`u8.size`"), ("t.pc", "t.pc"), ("s.Pc", "s.Pc")] {
        let name = prover.name(name);
        let constant = prover.declare_constant(name, int).unwrap();
        let lambda = prover.bind(hint, state, constant).unwrap();
        assert_eq!(shown(&mut prover, lambda).unwrap(), format!("|s: state| {printed}"));
    }
    let (name, ty) = (prover.name("state.world.trace"), prover.function_type(&[state], int).unwrap());
    let (function, s) = (prover.declare_constant(name, ty).unwrap(), prover.var("s", state).unwrap());
    let call = prover.call(function, &[s]).unwrap();
    assert_eq!(shown(&mut prover, call).unwrap(), "state.world.trace(s)");
}

#[test]
fn a_claim_says_which_names_are_the_producers_and_what_it_assumes() {
    let scratch = Scratch::new("own");
    let source = "/*@ def rneets(n: int) -> bool { true } def never(n: int) -> bool { true }
        fn g() ensures false stack 0
        fn f() ensures rneets(1) && never(2) */
        .globl f
        f: tail g\n";
    scratch.certify(source, "rv64im");
    let (_, text, _) = scratch.checker("certified.o");
    assert!(text.contains("\nwhere the producer defines never', rneets\n"), "{text}");
    assert!(text.contains("definition rneets:") && text.contains("meets(program, \"g\""), "{text}");
}
