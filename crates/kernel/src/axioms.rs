//! The fixed axioms, and the prefix notation that they are written in.

use std::iter::Peekable;
use std::str::SplitWhitespace;

use crate::{Error, Kernel, Name, Result, Term, Theorem};

/// Every axiom, by name. Free variables stand for any value of their type:
/// `p q r: bool`, `x y z: int`, `a b: T`, `f: T -> U`, `P: T -> bool`, `Q: int -> bool`, `c: bool -> bool -> bool`.
pub const AXIOMS: [(&str, &str); 32] = [
    // The connectives are defined by equality and choice.
    ("true", "(== true (== (fn p p) (fn p p)))"),
    ("and", "(== (&& p q) (== (fn c (c p q)) (fn c (c true true))))"),
    ("implies", "(== (==> p q) (== (&& p q) p))"),
    ("forall", "(== (forall P) (== P (fn a true)))"),
    ("exists", "(== (exists P) (P (choose P)))"),
    ("or", "(== (|| p q) (forall (fn r (==> (==> p r) (==> (==> q r) r)))))"),
    ("false", "(== false (forall (fn p p)))"),
    ("not", "(== (! p) (==> p false))"),
    ("if_true", "(== (if true a b) a)"),
    ("if_false", "(== (if false a b) b)"),
    ("eta", "(== (fn a (f a)) f)"),
    ("choice", "(==> (P a) (P (choose P)))"),
    // The integers are a commutative ring,
    ("add_commutes", "(== (+ x y) (+ y x))"),
    ("add_associates", "(== (+ (+ x y) z) (+ x (+ y z)))"),
    ("add_zero", "(== (+ x 0) x)"),
    ("subtract", "(== (+ (- x y) y) x)"),
    ("multiply_commutes", "(== (* x y) (* y x))"),
    ("multiply_associates", "(== (* (* x y) z) (* x (* y z)))"),
    ("multiply_one", "(== (* x 1) x)"),
    ("distributes", "(== (* x (+ y z)) (+ (* x y) (* x z)))"),
    // with a discrete total order,
    ("reflexive", "(<= x x)"),
    ("antisymmetric", "(==> (<= x y) (==> (<= y x) (== x y)))"),
    ("transitive", "(==> (<= x y) (==> (<= y z) (<= x z)))"),
    ("total", "(== (! (<= x y)) (< y x))"),
    ("less", "(== (< x y) (<= (+ x 1) y))"),
    ("add_monotone", "(==> (<= x y) (<= (+ x z) (+ y z)))"),
    ("multiply_nonnegative", "(==> (<= 0 x) (==> (<= 0 y) (<= 0 (* x y))))"),
    // Euclidean division,
    ("division", "(== x (+ (* y (/ x y)) (% x y)))"),
    ("divide_positive", "(==> (< 0 y) (&& (<= 0 (% x y)) (< (% x y) y)))"),
    ("divide_negative", "(==> (< y 0) (&& (<= 0 (% x y)) (< (% x y) (- 0 y))))"),
    ("divide_zero", "(== (/ x 0) 0)"),
    // and induction.
    ("induction", "(==> (Q 0) (==> (forall (fn x (==> (<= 0 x) (==> (Q x) (Q (+ x 1)))))) (==> (<= 0 y) (Q y))))"),
];

impl Kernel {
    /// The axiom of this name in [`AXIOMS`].
    pub fn axiom(&mut self, name: Name) -> Result<Theorem> {
        let (_, text) = AXIOMS.iter().find(|axiom| axiom.0 == self.text(name)).ok_or(Error::Unknown(name))?;
        let spaced = text.replace('(', "( ").replace(')', " )");
        let statement = self.read(&mut spaced.split_whitespace().peekable())?;
        self.derive(self.nothing.clone(), statement)
    }

    fn read(&mut self, words: &mut Peekable<SplitWhitespace<'_>>) -> Result<Term> {
        if words.next_if_eq(&"(").is_none() {
            return self.read_word(words.next().unwrap_or_default());
        }
        let (head, mut arguments) = (words.next().unwrap_or_default(), Vec::new());
        while words.next_if_eq(&")").is_none() {
            arguments.push(self.read(words)?);
        }
        if head == "fn" {
            return self.lambda(arguments[0], arguments[1]);
        }
        let head = self.read_word(head)?;
        if let Some(builtin) = self.as_builtin(head) {
            self.build(builtin, &arguments)
        } else {
            self.call(head, &arguments)
        }
    }

    fn read_word(&mut self, word: &str) -> Result<Term> {
        let name = self.name(word);
        let letters = match word {
            "0" | "1" => return self.integer(u8::from(word == "1")),
            "p" | "q" | "r" => "b",
            "x" | "y" | "z" => "i",
            "a" | "b" => "T",
            "f" => "TU",
            "P" => "Tb",
            "Q" => "ib",
            "c" => "bbb",
            _ => return self.constant(name, self.declaration(name).ok_or(Error::Unknown(name))?.ty),
        };
        self.signature(letters).and_then(|ty| self.variable(name, ty))
    }
}
