//! Terms and proofs as text, and tables of cases.
//!
//! A term is `(f a b)`, `(fn x body)`, a literal, a constant, or a variable: `p q r: bool`, `x y z: int`, `a b: T`,
//! `f g: int -> int`, `Q: int -> bool`, `c: bool -> bool -> bool`. `[x bool]` is a variable or constant at another type.
//! A proof is `(rule operands)`. A sequent is `h1 h2 |- conclusion`. `[#0 int]` and `(bind int body)` are nameless.

use std::collections::BTreeSet;

use proofmark_kernel::{Builtin, Int, Kernel, Result, Shape, Term, Theorem, Type};

#[derive(Clone, Debug)]
pub enum Tree {
    Word(String),
    List(Vec<Tree>),
    Typed(Vec<Tree>),
}

pub fn parse(text: &str) -> Tree {
    let spaced =
        ["(", ")", "[", "]"].iter().fold(text.to_owned(), |text, mark| text.replace(mark, &format!(" {mark} ")));
    let mut open = vec![Vec::new()];
    for word in spaced.split_whitespace() {
        let tree = match word {
            "(" | "[" => {
                open.push(Vec::new());
                continue;
            }
            ")" => Tree::List(open.pop().unwrap()),
            "]" => Tree::Typed(open.pop().unwrap()),
            _ => Tree::Word(word.to_owned()),
        };
        open.last_mut().unwrap().push(tree);
    }
    assert!(open.len() == 1 && open[0].len() == 1, "unbalanced: {text}");
    open.remove(0).remove(0)
}

impl Tree {
    fn word(&self) -> &str {
        if let Self::Word(word) = self { word } else { "" }
    }

    fn items(&self) -> &[Tree] {
        if let Self::List(items) = self { items } else { panic!("not a list: {self:?}") }
    }
}

pub fn kernel() -> Kernel {
    Kernel::new(u64::MAX)
}

pub fn ty(kernel: &mut Kernel, tree: &Tree) -> Result<Type> {
    let (head, parts) =
        if let Tree::List(items) = tree { (items[0].word(), &items[1..]) } else { (tree.word(), &[][..]) };
    let parts = parts.iter().map(|part| ty(kernel, part)).collect::<Result<Vec<_>>>()?;
    let name = kernel.name(head);
    match head {
        "->" => kernel.function_type(&parts[..parts.len() - 1], parts[parts.len() - 1]),
        "T" | "U" => kernel.type_variable(head),
        _ => kernel.make_type(Shape::Named(name, parts.into())),
    }
}

fn word(kernel: &mut Kernel, text: &str, given: Option<Type>) -> Result<Term> {
    let name = kernel.name(text);
    if let Ok(value) = text.parse::<Int>() {
        return kernel.integer(value);
    } else if let Some(declaration) = kernel.declaration(name) {
        return kernel.constant(name, given.unwrap_or(declaration.ty));
    }
    let usual = match text {
        "p" | "q" | "r" => "bool",
        "x" | "y" | "z" => "int",
        "a" | "b" => "T",
        "f" | "g" => "(-> int int)",
        "Q" => "(-> int bool)",
        "P" => "(-> T bool)",
        "c" => "(-> bool bool bool)",
        _ => return kernel.constant(name, kernel.int_type()),
    };
    let usual = ty(kernel, &parse(usual))?;
    kernel.variable(name, given.unwrap_or(usual))
}

fn terms(kernel: &mut Kernel, trees: &[Tree]) -> Result<Vec<Term>> {
    trees.iter().map(|tree| build(kernel, tree)).collect()
}

fn build(kernel: &mut Kernel, tree: &Tree) -> Result<Term> {
    match tree {
        Tree::Word(text) => word(kernel, text, None),
        Tree::Typed(parts) => {
            let given = ty(kernel, &parts[1])?;
            match parts[0].word().strip_prefix('#') {
                Some(index) => kernel.bound(index.parse().unwrap(), given),
                None => word(kernel, parts[0].word(), Some(given)),
            }
        }
        Tree::List(items) if items[0].word() == "bind" => {
            let (hint, ty, body) = (kernel.name("x"), ty(kernel, &items[1])?, build(kernel, &items[2])?);
            kernel.bind(hint, ty, body)
        }
        Tree::List(items) => {
            let arguments = terms(kernel, &items[1..])?;
            if items[0].word() == "fn" {
                return kernel.lambda(arguments[0], arguments[1]);
            } else if items[0].word() == "clause" {
                let end = kernel.boolean(false);
                return arguments.iter().rev().try_fold(end, |rest, &first| kernel.build(Builtin::Or, &[first, rest]));
            }
            let head = build(kernel, &items[0])?;
            match kernel.as_builtin(head) {
                Some(builtin) if !items[0].word().is_empty() => kernel.build(builtin, &arguments),
                _ => kernel.call(head, &arguments),
            }
        }
    }
}

pub fn try_term(kernel: &mut Kernel, text: &str) -> Result<Term> {
    build(kernel, &parse(text))
}

pub fn term(kernel: &mut Kernel, text: &str) -> Term {
    try_term(kernel, text).unwrap_or_else(|error| panic!("{text}: {error:?}"))
}

fn proofs(kernel: &mut Kernel, trees: &[Tree]) -> Result<Vec<Theorem>> {
    trees.iter().map(|tree| proof(kernel, tree)).collect()
}

fn pairs<T: Copy>(items: &[T]) -> Vec<(T, T)> {
    items.chunks(2).map(|pair| (pair[0], pair[1])).collect()
}

fn proof(k: &mut Kernel, tree: &Tree) -> Result<Theorem> {
    let (rule, operands) = (tree.items()[0].word(), &tree.items()[1..]);
    let leading_terms = match rule {
        "reflexivity" | "beta" | "assume" | "ring" => operands.len(),
        "abstraction" | "discharge" | "resolve" | "evaluate" => 1,
        _ => 0,
    };
    let premises = match rule {
        "axiom" => 0,
        "instantiate" | "instantiate_types" | "specify" | "define_type" | "exists" => 1,
        _ => operands.len() - leading_terms,
    };
    let (x, h) = (terms(k, &operands[..leading_terms])?, proofs(k, &operands[leading_terms..][..premises])?);
    let rest = &operands[leading_terms + premises..];
    let names: Vec<_> = rest.iter().map(|name| k.name(name.word())).collect();
    match rule {
        "axiom" => k.axiom(names[0]),
        "reflexivity" => k.reflexivity(x[0]),
        "transitivity" => k.transitivity(h[0], h[1]),
        "combination" => k.combination(h[0], h[1]),
        "abstraction" => k.abstraction(x[0], h[0]),
        "beta" => k.beta(x[0]),
        "assume" => k.assume(x[0]),
        "transport" => k.transport(h[0], h[1]),
        "equivalence" => k.equivalence(h[0], h[1]),
        "modus_ponens" => k.modus_ponens(h[0], h[1]),
        "discharge" => k.discharge(x[0], h[0]),
        "instantiate" => terms(k, rest).and_then(|terms| k.instantiate(h[0], &pairs(&terms))),
        "instantiate_types" => {
            let types = rest.iter().map(|tree| ty(k, tree)).collect::<Result<Vec<_>>>()?;
            k.instantiate_types(h[0], &pairs(&types))
        }
        "specify" => k.specify(&names, h[0]),
        "define_type" => k.define_type([names[0], names[1], names[2]], h[0]),
        "ring" => k.ring(x[0], x[1]),
        "resolve" => k.resolve(x[0], &h),
        "evaluate" => k.equations(&h).and_then(|equations| k.evaluate(equations, x[0])),
        // The rest are derived, or only arrange other steps.
        "symmetry" => symmetry(k, h[0]),
        "exists" => terms(k, rest).and_then(|terms| exists(k, h[0], terms[0], terms[1])),
        "then" => Ok(h[h.len() - 1]),
        _ => panic!("no rule {rule}"),
    }
}

pub fn prove(kernel: &mut Kernel, text: &str) -> Result<Theorem> {
    proof(kernel, &parse(text))
}

pub fn symmetry(k: &mut Kernel, equation: Theorem) -> Result<Theorem> {
    let ((left, _), (equals, _)) = (k.equation(equation)?, k.spine(k.conclusion(equation)));
    let (equals, same) = (k.reflexivity(equals)?, k.reflexivity(left)?);
    let functions = k.combination(equals, equation)?;
    let statements = k.combination(functions, same)?;
    k.transport(statements, same)
}

/// From the body of a lambda at a witness, derives `exists(lambda)`.
fn exists(k: &mut Kernel, body: Theorem, lambda: Term, witness: Term) -> Result<Theorem> {
    let types = [(k.type_variable("T")?, k.type_of(witness))];
    let mut variables = [term(k, "P"), term(k, "a")];
    k.substitute_types(&mut variables, &types)?;
    let mut instance = |name: &str| {
        let name = k.name(name);
        let axiom = k.axiom(name)?;
        let axiom = k.instantiate_types(axiom, &types)?;
        k.instantiate(axiom, &[(variables[0], lambda), (variables[1], witness)])
    };
    let (choice, definition) = (instance("choice")?, instance("exists")?);
    let redex = k.call(lambda, &[witness])?;
    let reduced = k.beta(redex)?;
    let (expanded, definition) = (symmetry(k, reduced)?, symmetry(k, definition)?);
    let holds = k.transport(expanded, body)?;
    let chosen = k.modus_ponens(choice, holds)?;
    k.transport(definition, chosen)
}

/// The proof that defines a constant as a term, in which `variable` has the term's type and is not free.
pub fn define(name: &str, variable: &str, body: &str) -> String {
    format!("(specify (exists (reflexivity {body}) (fn {variable} (== {variable} {body})) {body}) {name})")
}

pub fn assert_states(kernel: &mut Kernel, case: &str, theorem: Theorem, sequent: &str) {
    let (hypotheses, conclusion) = sequent.split_once("|-").unwrap();
    let hypotheses: BTreeSet<Term> =
        terms(kernel, parse(&format!("({hypotheses})")).items()).unwrap().into_iter().collect();
    assert_eq!(kernel.conclusion(theorem), term(kernel, conclusion), "{case}: the conclusion");
    assert_eq!(kernel.hypotheses(theorem), Vec::from_iter(hypotheses), "{case}: the hypotheses");
}

/// Runs each named proof in a fresh kernel. It must give the sequent, or an error that starts with the text.
pub fn table(cases: &[(&str, &str, &str)]) {
    for &(case, text, expected) in cases {
        let mut kernel = kernel();
        match prove(&mut kernel, text) {
            Ok(theorem) if expected.contains("|-") => assert_states(&mut kernel, case, theorem, expected),
            Ok(_) => panic!("{case}: accepted, but should fail with {expected}"),
            Err(error) => assert!(format!("{error:?}").starts_with(expected), "{case}: {error:?}"),
        }
    }
}
