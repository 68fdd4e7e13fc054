//! What constants mean, read from the notes and theorems that definitions store. It is kept from goal to goal.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use proofmark_logic::{Builtin, Error, Evaluator, Node, Prover, Result, Shape, Term, Theorem, Type};
use rustc_hash::FxHashMap;

/// The most subterms that a body may have to be unfolded before it is known to matter.
const SMALL: usize = 48;

#[derive(Clone)]
pub enum Meaning {
    Unknown,
    Definition(Rc<Definition>),
    Constructor(Rc<Constructor>),
    /// A field, the tag or the size of a datatype.
    Selector,
}

/// The base library's constants that get special treatment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Update,
    Pow,
    And,
    OrXor,
    Shift,
    Trigger,
    Also,
}

/// A definition at one type.
pub struct Definition {
    pub equation: Theorem,
    pub parameters: Vec<Term>,
    pub body: Term,
    pub operator: Option<Operator>,
    /// What holds of every call and takes induction to see: that a length is not negative.
    pub range: Option<Theorem>,
    pub opaque: bool,
    pub recursive: bool,
    /// Whether the body calls the definition in just one place.
    pub linear: bool,
    pub measure: Option<Term>,
    /// The parameter that recursion takes apart.
    pub structural: Option<usize>,
    /// How many distinct subterms the body has.
    pub size: u32,
    /// Short, and without a binder.
    pub small: bool,
    /// A function of integers that only abbreviates arithmetic, such as `wrap`.
    pub arithmetic: bool,
}

pub struct Constructor {
    pub name: String,
    pub datatype: String,
    pub selectors: Vec<String>,
}

#[derive(Default)]
pub struct Knowledge {
    meanings: FxHashMap<Term, Meaning>,
    unknowns: Vec<Term>,
    datatypes: FxHashMap<Type, Option<(Rc<str>, usize)>>,
    /// The equation for each selector and constructor, at their types.
    fields: FxHashMap<(Term, Term), Option<Theorem>>,
    /// For each term met, the equation to its simplest form if that is another.
    pub simplified: FxHashMap<Term, Option<Theorem>>,
    pub evaluators: FxHashMap<Term, Evaluator>,
}

impl Definition {
    /// The equation that unfolds a call.
    pub fn unfold(&self, prover: &mut Prover, arguments: &[Term]) -> Result<Theorem> {
        prover.instantiate(self.equation, &self.pairs(arguments))
    }

    pub fn pairs(&self, arguments: &[Term]) -> Vec<(Term, Term)> {
        self.parameters.iter().copied().zip(arguments.iter().copied()).collect()
    }
}

impl Knowledge {
    /// A constant may have been given a meaning since the last goal.
    pub fn forget_unknowns(&mut self) {
        self.datatypes.retain(|_, datatype| datatype.is_some());
        self.fields.retain(|_, equation| equation.is_some());
        for constant in self.unknowns.drain(..) {
            self.meanings.remove(&constant);
        }
    }

    /// The meaning of the head of a call.
    pub fn meaning(&mut self, prover: &mut Prover, head: Term) -> Result<Meaning> {
        if !matches!(prover.node(head), Node::Constant(..)) || prover.as_builtin(head).is_some() {
            return Ok(Meaning::Unknown);
        } else if let Some(known) = self.meanings.get(&head) {
            return Ok(known.clone());
        }
        let name = prover.constant_name(head).unwrap_or_default().to_owned();
        let note = prover.note(&name).unwrap_or_default().to_owned();
        let words: Vec<&str> = note.split_whitespace().collect();
        let meaning = match words[..] {
            ["def", ..] if prover.has_theorem(&format!("{name}.def")) => {
                Meaning::Definition(Rc::new(definition(prover, head, &name, &words)?))
            }
            ["constructor", datatype, _, ref selectors @ ..] => {
                let selectors = selectors.iter().map(|&selector| selector.to_owned()).collect();
                Meaning::Constructor(Rc::new(Constructor { name, datatype: datatype.to_owned(), selectors }))
            }
            ["selector" | "tag", ..] => Meaning::Selector,
            _ => {
                self.unknowns.push(head);
                Meaning::Unknown
            }
        };
        self.meanings.insert(head, meaning.clone());
        Ok(meaning)
    }

    /// The name of a datatype, and how many constructors it has.
    pub fn datatype(&mut self, prover: &Prover, ty: Type) -> Option<(Rc<str>, usize)> {
        let Shape::Named(name, _) = prover.shape(ty) else { return None };
        if ty == prover.int_type() || ty == prover.bool_type() {
            return None;
        }
        let name = prover.text(*name);
        let find = || Some((name.into(), prover.note(&format!("{name}.tag"))?.split_whitespace().count() - 1));
        self.datatypes.entry(ty).or_insert_with(find).clone()
    }

    /// The constructor that a term applies to all its fields.
    pub fn constructor(&mut self, prover: &mut Prover, term: Term) -> Result<Option<Rc<Constructor>>> {
        if !matches!(prover.shape(prover.type_of(term)), Shape::Named(..)) {
            return Ok(None);
        }
        Ok(match self.meaning(prover, head(prover, term).0)? {
            Meaning::Constructor(constructor) => Some(constructor),
            _ => None,
        })
    }

    /// The equation for a selector of a constructor term, if the constructor has that field.
    pub fn select(&mut self, prover: &mut Prover, selector: Term, value: Term) -> Result<Option<Theorem>> {
        let Some(constructor) = self.constructor(prover, value)? else { return Ok(None) };
        let (function, fields) = prover.spine(value);
        let equation = match self.fields.entry((selector, function)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(entry) => *entry.insert(field_equation(prover, &constructor, selector, value)?),
        };
        let Some(equation) = equation else { return Ok(None) };
        let pattern = prover.spine(prover.equation(equation)?.0).1[0];
        let pairs: Vec<_> = prover.spine(pattern).1.into_iter().zip(fields).collect();
        prover.instantiate(equation, &pairs).map(Some)
    }
}

/// The head of a term, and how many arguments it has.
pub fn head(prover: &Prover, mut term: Term) -> (Term, usize) {
    let mut count = 0;
    while let Node::Apply(function, _) = prover.node(term) {
        (term, count) = (function, count + 1);
    }
    (term, count)
}

/// A stored theorem that need not exist yet.
pub fn optional(prover: &mut Prover, name: &str) -> Result<Option<Theorem>> {
    prover.has_theorem(name).then(|| prover.theorem(name)).transpose()
}

/// The general equation for a selector of a constructor, at the type of `value`.
fn field_equation(
    prover: &mut Prover,
    constructor: &Constructor,
    selector: Term,
    value: Term,
) -> Result<Option<Theorem>> {
    let name = prover.constant_name(selector).unwrap_or_default();
    let suffix = match constructor.selectors.iter().position(|own| own == name) {
        Some(field) => field.to_string(),
        None => name.rsplit('.').next().unwrap_or_default().to_owned(),
    };
    let Some(equation) = optional(prover, &format!("{}.{suffix}", constructor.name))? else { return Ok(None) };
    let (pattern, call) = (prover.equation(equation)?.0, prover.call(selector, &[value])?);
    prover.match_types(pattern, call)?.map(|types| prover.instantiate_types(equation, &types)).transpose()
}

fn definition(prover: &mut Prover, constant: Term, name: &str, words: &[&str]) -> Result<Definition> {
    let general = prover.theorem(&format!("{name}.def"))?;
    let (pattern, _) = head(prover, prover.equation(general)?.0);
    let types = prover.match_types(pattern, constant)?.ok_or(Error::form("the defined constant", pattern))?;
    let equation = prover.instantiate_types(general, &types)?;
    let (call, body) = prover.equation(equation)?;
    let parameters = prover.spine(call).1;
    let (mut measure, call_length) = (None, parameters.len());
    if let Some(theorem) = optional(prover, &format!("{name}.measure"))? {
        let mut term = [prover.equation(theorem)?.0];
        prover.substitute_types(&mut term, &types)?;
        measure = Some(term[0]);
    }
    let range = if name == "lists.length" { optional(prover, "length_nonnegative")? } else { None };
    let range = range.map(|lemma| prover.instantiate_types(lemma, &types).and_then(|both| prover.left_conjunct(both)));
    let operator = match name {
        "update" => Some(Operator::Update),
        "pow" => Some(Operator::Pow),
        "bit_and" => Some(Operator::And),
        "bit_or" | "bit_xor" => Some(Operator::OrXor),
        "shift_left" | "shift_right" => Some(Operator::Shift),
        "trigger" => Some(Operator::Trigger),
        "also" => Some(Operator::Also),
        _ => None,
    };
    let parts = prover.subterms(body, |_, _| true)?;
    let is_binder = |part: Term| matches!(prover.as_builtin(part), Some(Builtin::Forall | Builtin::Exists));
    let small = parts.len() <= SMALL && !parts.iter().any(|&part| is_binder(part));
    let recursive = words.contains(&"recursive");
    let opaque = words.contains(&"opaque") && operator != Some(Operator::OrXor);
    let integers = parameters.iter().chain([&body]).all(|&term| prover.type_of(term) == prover.int_type());
    Ok(Definition {
        equation,
        parameters,
        body,
        operator,
        range: range.transpose()?,
        opaque,
        recursive,
        linear: parts.iter().filter(|&&part| head(prover, part) == (constant, call_length)).count() == 1,
        measure,
        structural: words.iter().find_map(|word| word.strip_prefix("structural=")?.parse().ok()),
        size: u32::try_from(parts.len()).unwrap_or(u32::MAX),
        small,
        arithmetic: integers && (operator.is_some() || small && !recursive && !opaque),
    })
}
