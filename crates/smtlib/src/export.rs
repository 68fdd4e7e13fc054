//! Writes a goal as a script whose answer is `unsat` if the goal holds.
//!
//! A function that is a value becomes an array. A definition becomes `define-fun`, or an axiom if it is recursive;
//! a datatype becomes a sort with its equations as axioms. Shared subterms are named by `let`.

use std::fmt::Write;

use proofmark_logic::{Builtin, Int, Node, Prover, Result, Shape, Term, Theorem, Type};
use rustc_hash::FxHashMap;

/// The largest literal exponent that is computed.
const MAX_EXPONENT: usize = 4096;

/// These are opaque, but the solver knows what they mean.
const OPERATORS: [&str; 4] = ["pow", "bit_and", "bit_or", "bit_xor"];

/// The SMT-LIB script that asserts the facts and the denial of the goal, with the definitions that they mention.
/// An opaque one is left out, as the solver leaves it, unless it is among the `revealed`.
pub fn write(prover: &mut Prover, facts: &[Theorem], goal: Term, revealed: &[String]) -> Result<String> {
    let mut assertions: Vec<Term> = facts.iter().map(|&fact| prover.conclusion(fact)).collect();
    assertions.push(prover.not(goal)?);
    let (text, names, sorts, symbols, axioms) = Default::default();
    let mut writer = Writer { prover, revealed, text, names, sorts, symbols, axioms, bound: Vec::new(), shared: 0 };
    writer.text.push_str("(set-logic ALL)\n");
    for assertion in assertions {
        let assertion = writer.scope(assertion)?;
        _ = writeln!(writer.text, "(assert {assertion})");
        while let Some(axiom) = writer.axioms.pop() {
            writer.axiom(axiom)?;
        }
    }
    Ok(writer.text + "(check-sat)\n")
}

/// A formula that holds for all values of its free variables that are listed, and the term that triggers it.
struct Axiom {
    variables: Vec<Term>,
    formula: Term,
    pattern: Term,
}

struct Writer<'a> {
    prover: &'a mut Prover,
    revealed: &'a [String],
    text: String,
    /// How often each hint has been used for a name.
    names: FxHashMap<String, usize>,
    sorts: FxHashMap<Type, String>,
    /// For each variable, constant and `choose`: what stands for it, and how many arguments that takes.
    symbols: FxHashMap<Term, (String, usize)>,
    axioms: Vec<Axiom>,
    /// The variables of the binders around the current term.
    bound: Vec<Term>,
    /// How many subterms have been named.
    shared: usize,
}

/// The subterms of one binder's body that have several parents, and the `let`s that name them.
#[derive(Default)]
struct Scope {
    parents: FxHashMap<Term, usize>,
    names: FxHashMap<Term, String>,
    lets: String,
}

fn call(head: &str, arguments: &[String]) -> String {
    if arguments.is_empty() { head.to_owned() } else { format!("({head} {})", arguments.join(" ")) }
}

fn literal(value: &Int) -> String {
    if *value < Int::ZERO { format!("(- {})", -value) } else { value.to_string() }
}

impl Writer<'_> {
    /// A symbol that is not taken. The mark at its end keeps it apart from those of the theories.
    fn name(&mut self, hint: &str) -> String {
        let hint = hint.replace(|character: char| !character.is_ascii_alphanumeric() && character != '.', "_");
        let hint = if hint.starts_with(|first: char| first.is_ascii_alphabetic()) { hint } else { format!("v{hint}") };
        let count = self.names.entry(hint.clone()).or_default();
        *count += 1;
        if *count == 1 { format!("{hint}$") } else { format!("{hint}${}", *count - 1) }
    }

    fn sort(&mut self, ty: Type) -> String {
        match *self.prover.shape(ty) {
            _ if ty == self.prover.bool_type() => "Bool".to_owned(),
            _ if ty == self.prover.int_type() => "Int".to_owned(),
            _ if let Some(known) = self.sorts.get(&ty) => known.clone(),
            Shape::Function(from, to) => format!("(Array {} {})", self.sort(from), self.sort(to)),
            Shape::Variable(name) | Shape::Named(name, _) => {
                let hint = self.prover.text(name).to_owned();
                let name = self.name(&hint);
                _ = writeln!(self.text, "(declare-sort {name} 0)");
                self.sorts.insert(ty, name.clone());
                name
            }
        }
    }

    /// The list of some variables with their sorts, and a term about them.
    fn under(&mut self, variables: &[Term], body: Term) -> Result<(String, String)> {
        let (mut list, mut hidden) = (Vec::new(), Vec::new());
        for &variable in variables {
            let Node::Free(name, ty) = self.prover.node(variable) else { continue };
            let hint = self.prover.text(name).split('#').next().unwrap_or_default().to_owned();
            let name = self.name(&hint);
            list.push(format!("({name} {})", self.sort(ty)));
            hidden.push((variable, self.symbols.insert(variable, (name, 0))));
        }
        self.bound.extend(variables);
        let body = self.scope(body)?;
        self.bound.truncate(self.bound.len() - variables.len());
        for (variable, outer) in hidden {
            self.symbols.remove(&variable);
            self.symbols.extend(outer.map(|outer| (variable, outer)));
        }
        Ok((format!("({})", list.join(" ")), body))
    }

    fn axiom(&mut self, Axiom { variables, formula, pattern }: Axiom) -> Result<()> {
        let formula =
            if variables.is_empty() { formula } else { self.prover.named_call("trigger", &[pattern, formula])? };
        let (list, body) = self.under(&variables, formula)?;
        let assertion = if variables.is_empty() { body } else { format!("(forall {list} {body})") };
        _ = writeln!(self.text, "(assert {assertion})");
        Ok(())
    }

    /// A whole assertion, or the body of a binder with its patterns.
    fn scope(&mut self, mut term: Term) -> Result<String> {
        let mut patterns: Vec<Vec<String>> = Vec::new();
        while let (head, arguments) = self.prover.spine(term)
            && let (Some(name @ ("trigger" | "also")), &[pattern, body]) =
                (self.prover.constant_name(head), &arguments[..])
        {
            if name == "trigger" {
                patterns.push(Vec::new());
            }
            let pattern = self.term(pattern, &mut Scope::default())?;
            patterns.last_mut().into_iter().for_each(|last| last.push(pattern.clone()));
            term = body;
        }
        let (mut scope, mut pending) = (Scope::default(), vec![term]);
        while let Some(part) = pending.pop() {
            let parents = scope.parents.entry(part).or_default();
            *parents += 1;
            if *parents == 1 {
                pending.extend(self.prover.spine(part).1);
            }
        }
        let body = self.term(term, &mut scope)?;
        let body = format!("{}{body}{}", scope.lets, ")".repeat(scope.names.len()));
        let patterns: Vec<String> = patterns.iter().map(|terms| format!(":pattern ({})", terms.join(" "))).collect();
        Ok(if patterns.is_empty() { body } else { format!("(! {body} {})", patterns.join(" ")) })
    }

    fn term(&mut self, term: Term, scope: &mut Scope) -> Result<String> {
        if let Some(known) = scope.names.get(&term) {
            return Ok(known.clone());
        }
        let text = self.spell(term, scope)?;
        if scope.parents.get(&term).is_none_or(|&parents| parents == 1) || !text.starts_with('(') {
            return Ok(text);
        }
        self.shared += 1;
        let name = format!("?{}", self.shared);
        _ = write!(scope.lets, "(let (({name} {text})) ");
        scope.names.insert(term, name.clone());
        Ok(name)
    }

    /// `(binder (variables) body)`, for a function and as many of the same binder as follow it.
    fn binder(&mut self, word: &str, builtin: Option<Builtin>, mut function: Term) -> Result<String> {
        let mut variables = Vec::new();
        let body = loop {
            let hint = self.prover.hint(function).map_or("x", |hint| self.prover.text(hint)).to_owned();
            variables.push(self.prover.fresh(&hint, self.prover.signature(function)?.0)?);
            let body = self.prover.applied(function, variables[variables.len() - 1])?;
            match builtin.and_then(|builtin| self.prover.arguments(builtin, body)) {
                Some([inner]) => function = inner,
                None => break body,
            }
        };
        let (list, body) = self.under(&variables, body)?;
        Ok(format!("({word} {list} {body})"))
    }

    fn spell(&mut self, term: Term, scope: &mut Scope) -> Result<String> {
        let (head, arguments) = self.prover.spine(term);
        let builtin = self.prover.as_builtin(head);
        let (name, arity) = match (self.prover.node(head), builtin, &arguments[..]) {
            _ if let Some(value) = self.literal_value(term) => return Ok(literal(&value)),
            (Node::Lambda(..), _, []) => return self.binder("lambda", None, term),
            (Node::Lambda(..), _, [first, others @ ..]) => {
                let body = self.prover.body_at(head, *first)?;
                let reduced = self.prover.call(body, others)?;
                return self.scope(reduced);
            }
            (_, Some(Builtin::Forall), &[predicate]) => return self.binder("forall", builtin, predicate),
            (_, Some(Builtin::Exists), &[predicate]) => return self.binder("exists", builtin, predicate),
            (_, Some(Builtin::Choose), [predicate, others @ ..]) => {
                let chosen = self.skolem(*predicate)?;
                let call = self.prover.call(chosen, others)?;
                return self.term(call, scope);
            }
            (_, Some(builtin), _) => self.builtin(builtin),
            _ if self.prover.constant_name(head) == Some("update") => ("store".to_owned(), 3),
            _ => self.symbol(head)?,
        };
        if arguments.len() < arity {
            return self.binder("lambda", None, term);
        }
        let arguments = arguments.iter().map(|&argument| self.term(argument, scope)).collect::<Result<Vec<_>>>()?;
        let is_safe =
            || self.prover.spine(term).1.get(1).and_then(|&y| self.literal_value(y)).is_some_and(|y| y != Int::ZERO);
        let full = match builtin {
            Some(Builtin::Divide | Builtin::Remainder) if !is_safe() => {
                let (by_zero, [x, y]) = (if name == "div" { "0" } else { "?x" }, [&arguments[0], &arguments[1]]);
                format!("(let ((?x {x}) (?y {y})) (ite (= ?y 0) {by_zero} ({name} ?x ?y)))")
            }
            _ => call(&name, &arguments[..arity]),
        };
        Ok(arguments[arity..].iter().fold(full, |array, index| format!("(select {array} {index})")))
    }

    /// The value of a literal, or of a power of literals.
    fn literal_value(&self, term: Term) -> Option<Int> {
        let (head, arguments) = self.prover.spine(term);
        let (Some("pow"), &[base, exponent]) = (self.prover.constant_name(head), &arguments[..]) else {
            return self.prover.as_integer(term).cloned();
        };
        let exponent =
            usize::try_from(self.prover.as_integer(exponent)?).ok().filter(|&count| count <= MAX_EXPONENT)?;
        Some(Int::from(i64::try_from(self.prover.as_integer(base)?).ok()?).pow(exponent))
    }

    fn builtin(&self, builtin: Builtin) -> (String, usize) {
        let (name, arity) = match builtin {
            Builtin::True => ("true", 0),
            Builtin::False => ("false", 0),
            Builtin::Not => ("not", 1),
            Builtin::And => ("and", 2),
            Builtin::Or => ("or", 2),
            Builtin::Implies => ("=>", 2),
            Builtin::Equals => ("=", 2),
            Builtin::If => ("ite", 3),
            Builtin::Add => ("+", 2),
            Builtin::Subtract => ("-", 2),
            Builtin::Multiply => ("*", 2),
            Builtin::Divide => ("div", 2),
            Builtin::Remainder => ("mod", 2),
            Builtin::AtMost => ("<=", 2),
            Builtin::Less => ("<", 2),
            // These come here only without their argument.
            Builtin::Forall | Builtin::Exists | Builtin::Choose => ("", 1),
        };
        (name.to_owned(), arity)
    }

    /// A new function of the bound variables, with the axiom that it satisfies the predicate if anything does.
    fn skolem(&mut self, predicate: Term) -> Result<Term> {
        let mut variables = self.prover.free_variables(predicate)?;
        variables.retain(|variable| self.bound.contains(variable));
        let closed =
            variables.iter().rev().try_fold(predicate, |body, &variable| self.prover.lambda(variable, body))?;
        let parameters: Vec<Type> = variables.iter().map(|&variable| self.prover.type_of(variable)).collect();
        let result = self.prover.signature(predicate)?.0;
        let ty = self.prover.function_type(&parameters, result)?;
        let function = self.prover.var(&format!("chosen#of{}", closed.index()), ty)?;
        let pattern = self.prover.call(function, &variables)?;
        if !self.symbols.contains_key(&function) {
            self.declare(function, "chosen", variables.len())?;
            let parts = [self.prover.build(Builtin::Exists, &[predicate])?, self.prover.applied(predicate, pattern)?];
            self.axioms.push(Axiom { variables, formula: self.prover.build(Builtin::Implies, &parts)?, pattern });
        }
        Ok(pattern)
    }

    fn declare(&mut self, head: Term, hint: &str, arity: usize) -> Result<(String, usize)> {
        let (mut ty, mut parameters) = (self.prover.type_of(head), Vec::new());
        while let (true, &Shape::Function(from, to)) = (parameters.len() < arity, self.prover.shape(ty)) {
            parameters.push(self.sort(from));
            ty = to;
        }
        let (name, result) = (self.name(hint), self.sort(ty));
        _ = writeln!(self.text, "(declare-fun {name} ({}) {result})", parameters.join(" "));
        self.symbols.insert(head, (name.clone(), arity));
        Ok((name, arity))
    }

    /// Declares or defines a variable or a constant, the first time that it is met.
    fn symbol(&mut self, head: Term) -> Result<(String, usize)> {
        let name = match self.prover.node(head) {
            _ if let Some(known) = self.symbols.get(&head) => return Ok(known.clone()),
            Node::Constant(name, _) | Node::Free(name, _) => self.prover.text(name).to_owned(),
            _ => return Err(proofmark_logic::Error::form("a closed term", head)),
        };
        let note = self.prover.constant_name(head).and_then(|name| self.prover.note(name));
        let note = note.unwrap_or_default().to_owned();
        match note.split_whitespace().collect::<Vec<_>>()[..] {
            ["def", ref words @ ..]
                if words.contains(&"opaque") && !self.revealed.contains(&name) && !OPERATORS.contains(&&name[..]) =>
            {
                self.declare(head, &name, 0)
            }
            ["def", ref words @ ..] => self.define(head, &name, words.contains(&"recursive")),
            ["constructor", _, _, ref selectors @ ..] => {
                for suffix in (0..selectors.len()).map(|field| field.to_string()).chain(["tag".to_owned()]) {
                    self.cite(&format!("{name}.{suffix}"), head)?;
                }
                self.declare(head, &name, selectors.len())
            }
            ["tag", ..] => {
                self.cite(&format!("{}.cases", name.trim_end_matches(".tag")), head)?;
                self.declare(head, &name, 1)
            }
            ["selector", ..] => self.declare(head, &name, 1),
            _ => self.declare(head, &name, 0),
        }
    }

    /// A stored theorem at the type at which it mentions `head`, and its longest call of that.
    fn instance(&mut self, theorem: &str, head: Term) -> Result<(Term, Term)> {
        let theorem = self.prover.theorem(theorem)?;
        let mut statement = [self.prover.conclusion(theorem)];
        let parts = self.prover.subterms(statement[0], |_, _| true)?;
        let is_call =
            |&part: &Term| self.prover.constant_name(self.prover.spine(part).0) == self.prover.constant_name(head);
        let mut call = [parts.into_iter().find(is_call).ok_or(proofmark_logic::Error::form("a constant", head))?];
        let types = self.prover.match_types(self.prover.spine(call[0]).0, head)?.unwrap_or_default();
        self.prover.substitute_types(&mut statement, &types)?;
        self.prover.substitute_types(&mut call, &types)?;
        Ok((statement[0], call[0]))
    }

    fn cite(&mut self, theorem: &str, head: Term) -> Result<()> {
        let (formula, pattern) = self.instance(theorem, head)?;
        self.axioms.push(Axiom { variables: self.prover.free_variables(formula)?, formula, pattern });
        Ok(())
    }

    fn define(&mut self, head: Term, name: &str, is_recursive: bool) -> Result<(String, usize)> {
        let (equation, call) = self.instance(&format!("{name}.def"), head)?;
        let (parameters, body) = (self.prover.spine(call).1, self.prover.spine(equation).1[1]);
        if is_recursive {
            self.cite(&format!("{name}.def"), head)?;
            return self.declare(head, name, parameters.len());
        }
        let ((list, text), sort) = (self.under(&parameters, body)?, self.sort(self.prover.type_of(body)));
        let symbol = (self.name(name), parameters.len());
        _ = writeln!(self.text, "(define-fun {} {list} {sort} {text})", symbol.0);
        self.symbols.insert(head, symbol.clone());
        Ok(symbol)
    }
}
