//! Declarations of the tactic language, by key.
//!
//! A module's piece keeps each as text. A prover reads and checks one only when it first needs it, so a tactic that
//! is not run costs nothing. The key of the tactic `name` in the module `M` is `M::name`, and that of a type is
//! `type:M::name`. A built-in type is `::name`, and a built-in function `()::name`.

use std::rc::Rc;

use proofmark_logic::{Error, Node, Prover};
use rustc_hash::FxHashMap;

use super::check::Checker;
use super::code::{Callable, Callee, Code, Rule, TermPattern};
use super::primitives::{PRIMITIVES, TYPES};
use super::types::{Binding, Meaning, Substitution, Ty};
use super::{metered, name_of, steps};
use crate::fault::{Fault, Result, refuse};
use crate::packages::rules::signature_key;
use crate::scope::{Space, stored_terms};
use crate::syntax::{Item, Name, Tactic, TacticKind, parse_module};
use crate::{Diagnostic, FileId, Options, Scope};

/// The types that are not declared even among the built-in ones.
pub(super) const BASIC_TYPES: [&str; 7] = ["int", "bool", "text", "never", "prop", "term", "proof"];

pub(super) struct Source {
    pub scope: Scope,
    pub syntax: Tactic,
}

pub(super) struct Datatype {
    pub parameters: Rc<[Binding]>,
    pub constructors: Vec<(String, Rc<[Binding]>)>,
}

/// The parameters of a type's name, and the type that it stands for.
pub(super) type Former = (Rc<[Binding]>, Ty);

type Shelf<T> = FxHashMap<Rc<str>, Rc<T>>;

#[derive(Default)]
struct Catalog {
    sources: Shelf<Source>,
    formers: Shelf<Former>,
    datatypes: Shelf<Datatype>,
    signatures: Shelf<Callable>,
    bodies: Shelf<Code>,
    forms: Shelf<TermPattern>,
    /// The aliases that are being expanded.
    open: Vec<String>,
}

pub(super) fn short_name(key: &str) -> &str {
    key.rsplit("::").next().unwrap_or(key)
}

/// Whether a datatype's values can be changed.
pub(super) fn is_memory(key: &str) -> bool {
    matches!(key, "::ref" | "::array" | "::table")
}

fn first_word(text: &str) -> &str {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next().unwrap_or(text)
}

fn built_in_type(name: &str) -> Option<&'static str> {
    TYPES.into_iter().find(|text| text.split_once(' ').is_some_and(|(_, rest)| first_word(rest) == name))
}

fn primitive(name: &str) -> Option<usize> {
    PRIMITIVES.iter().position(|(signature, _)| first_word(signature) == name)
}

fn remembered<T>(
    prover: &mut Prover,
    shelf: fn(&mut Catalog) -> &mut Shelf<T>,
    key: &str,
    make: impl FnOnce(&mut Prover) -> Result<T>,
) -> Result<Rc<T>> {
    if let Some(known) = shelf(prover.extension()).get(key) {
        return Ok(known.clone());
    }
    let made = Rc::new(metered(prover, make)?);
    shelf(prover.extension()).insert(key.into(), made.clone());
    Ok(made)
}

/// Remembers what a checker makes of a declaration.
fn checked<T>(
    prover: &mut Prover,
    shelf: fn(&mut Catalog) -> &mut Shelf<T>,
    key: &str,
    check: impl FnOnce(&mut Checker<'_>, &Tactic) -> Result<T>,
) -> Result<Rc<T>> {
    remembered(prover, shelf, key, |prover| {
        let source = source(prover, key)?;
        check(&mut Checker::new(prover, &source.scope), &source.syntax)
    })
}

/// A note has the module, `XLEN` and the constants that the text may mention on its first line, and then the text.
fn store(prover: &mut Prover, scope: &Scope, key: &str, tactic: &Tactic) {
    let (text, Options { xlen, constants }) = (&tactic.text.0, &scope.options);
    let constants = constants.iter().filter(|(name, _)| text.contains(name));
    let constants: String = constants.map(|(name, value)| format!(" {name}={value}")).collect();
    prover.set_note(&format!("source:{key}"), &format!("{} {}{constants}\n{text}", scope.module, xlen.unwrap_or(0)));
    let source = Source { scope: scope.clone(), syntax: tactic.clone() };
    prover.extension::<Catalog>().sources.insert(key.into(), Rc::new(source));
}

fn read(prover: &Prover, key: &str) -> Option<Source> {
    let built_in = |text: &str| format!("{} 0\ntactic {text}", crate::load::PRIMITIVES);
    let note = match (key.strip_prefix("::"), key.strip_prefix("()::")) {
        (Some(name), _) => built_in(built_in_type(name)?),
        (_, Some(name)) if let Some(index) = primitive(name) => built_in(PRIMITIVES[index].0) + "{ }",
        _ => prover.note(&format!("source:{key}"))?.to_owned(),
    };
    let (first, text) = note.split_once('\n')?;
    let mut words = first.split(' ');
    let (module, xlen) = (words.next()?, words.next()?.parse().ok().filter(|&xlen| xlen != 0));
    let constant = |word: &str| word.split_once('=').and_then(|(name, value)| Some((name.into(), value.parse().ok()?)));
    let scope = Scope::of(prover, module, &Options { xlen, constants: words.filter_map(constant).collect() })?;
    let Item::Tactic(syntax) = parse_module(text, FileId::default()).0.pop()? else { return None };
    Some(Source { scope, syntax })
}

pub(super) fn source(prover: &mut Prover, key: &str) -> Result<Rc<Source>> {
    let read = |prover: &mut Prover| Ok(read(prover, key).ok_or_else(|| Error::Missing(key.to_owned()))?);
    remembered(prover, |catalog| &mut catalog.sources, key, read)
}

pub(super) fn datatype(prover: &mut Prover, key: &str) -> Result<Rc<Datatype>> {
    checked(prover, |catalog| &mut catalog.datatypes, key, |checker, syntax| checker.datatype(syntax))
}

pub(super) fn body(prover: &mut Prover, key: &str) -> Result<Rc<Code>> {
    checked(prover, |catalog| &mut catalog.bodies, key, |checker, syntax| checker.body(syntax))
}

/// The goals that a registration is for.
pub(super) fn form(prover: &mut Prover, key: &str) -> Result<Rc<TermPattern>> {
    checked(prover, |catalog| &mut catalog.forms, key, |checker, syntax| checker.registered_form(syntax))
}

fn signature(prover: &mut Prover, key: &str, callee: Callee) -> Result<Rc<Callable>> {
    checked(prover, |catalog| &mut catalog.signatures, key, |checker, syntax| checker.signature(syntax, callee))
}

/// What the name of a type means in a module. Its own hide the built-in ones, which hide those of its imports.
pub(super) fn former(prover: &mut Prover, scope: &Scope, name: &Name) -> Result<Rc<Former>> {
    let is_built_in = built_in_type(&name.text).is_some() && !scope.declares(prover, Space::TacticType, &name.text);
    let key = match is_built_in {
        true => Some(format!("::{}", name.text)),
        false => scope.find(prover, Space::TacticType, &name.text, name.span)?,
    };
    let Some(key) = key else {
        if scope.find(prover, Space::Type, &name.text, name.span)?.is_some() {
            return refuse(name.span, format!("`{0}` is a type of the logic: its terms are `term<{0}>`", name.text));
        }
        return Err(scope.unknown(prover, Space::TacticType, name, BASIC_TYPES.map(str::to_owned).into()));
    };
    if prover.extension::<Catalog>().open.contains(&key) {
        return refuse(name.span, format!("`{}` is defined by itself", name.text));
    }
    prover.extension::<Catalog>().open.push(key.clone());
    let former = checked(prover, |catalog| &mut catalog.formers, &key, |checker, syntax| checker.former(syntax, &key));
    prover.extension::<Catalog>().open.pop();
    former
}

/// What a called name means.
pub(super) enum Found {
    Callable(Callable),
    /// The key of a lemma, whose type depends on the arguments that it is given.
    Lemma(String),
}

/// A module's own names hide the built-in ones, which hide those of its imports.
pub(super) fn find(prover: &mut Prover, scope: &Scope, name: &Name) -> Result<Option<Found>> {
    let is_own = [Space::Tactic, Space::Lemma].iter().any(|&space| scope.declares(prover, space, &name.text));
    let built_in = match &name.text[..] {
        _ if is_own => None,
        "None" | "Some" => Some("::option"),
        "Nil" | "Cons" => Some("::list"),
        "Term" => Some("::any_term"),
        text if let Some(index) = primitive(text) => {
            let callable = signature(prover, &format!("()::{text}"), Callee::Primitive(index))?;
            return Ok(Some(Found::Callable(Callable::clone(&callable))));
        }
        _ => None,
    };
    match built_in {
        Some(key) => constructor(prover, key, &name.text).map(Some),
        None => declared(prover, scope, name),
    }
}

/// A tactic, a constructor or a lemma that some module declares.
pub(super) fn declared(prover: &mut Prover, scope: &Scope, name: &Name) -> Result<Option<Found>> {
    let is_own = |space| scope.declares(prover, space, &name.text);
    let lemma = if is_own(Space::Tactic) { None } else { scope.find(prover, Space::Lemma, &name.text, name.span)? };
    if let Some(key) = lemma {
        return Ok(Some(Found::Lemma(key)));
    }
    let Some(entry) = scope.find(prover, Space::Tactic, &name.text, name.span)? else { return Ok(None) };
    Ok(Some(match entry.split_once(' ') {
        Some((key, own)) => constructor(prover, key, own)?,
        None => Found::Callable(Callable::clone(&*signature(prover, &entry, Callee::Tactic(entry[..].into()))?)),
    }))
}

/// The names that [`find`] knows in every module.
pub(super) fn built_in_names() -> Vec<String> {
    PRIMITIVES.iter().map(|(signature, _)| first_word(signature).to_owned()).collect()
}

fn constructor(prover: &mut Prover, key: &str, name: &str) -> Result<Found> {
    let datatype = datatype(prover, key)?;
    let (_, fields) = datatype.constructors.iter().find(|one| one.0 == name).ok_or(Error::Missing(name.to_owned()))?;
    let inferred = datatype.parameters.iter().map(|binding| Binding { is_implicit: true, ..binding.clone() });
    Ok(Found::Callable(Callable {
        parameters: inferred.chain(fields.iter().cloned()).collect(),
        result: Ty::Named(key.into(), datatype.parameters.iter().map(|binding| binding.meaning.clone()).collect()),
        callee: Callee::Constructor(prover.name(name), datatype.parameters.len()),
    }))
}

/// A lemma as a function of its first `terms` parameters, and of proofs of its first `proofs` premises.
/// The other parameters are inferred.
pub(super) fn lemma(prover: &mut Prover, name: &Name, key: &str, [terms, proofs]: [usize; 2]) -> Result<Callable> {
    let variables = stored_terms(prover, &signature_key(key))?;
    let mut statement = match prover.has_theorem(key) {
        true => prover.theorem(key).map(|theorem| prover.conclusion(theorem))?,
        false => stored_terms(prover, &format!("statement:{key}"))?[0],
    };
    let mut types = prover.term_type_variables(statement)?;
    types.extend(variables.iter().map(|&variable| prover.type_of(variable)));
    let (types, mut bindings) = (prover.type_variables(types)?, Vec::new());
    let mut add = |name: &str, is_implicit, meaning| bindings.push(Binding { name: name.into(), is_implicit, meaning });
    types.iter().for_each(|&ty| add(&crate::show_type(prover, ty), true, Meaning::Type(ty)));
    for (index, &variable) in variables.iter().enumerate() {
        let Node::Free(own, _) = prover.node(variable) else { continue };
        add(super::plain(prover.text(own)), index >= terms, Meaning::Term(variable));
    }
    statement = super::normal::term(prover, statement)?;
    for _ in 0..proofs {
        let Some([premise, rest]) = prover.arguments(proofmark_logic::Builtin::Implies, statement) else { break };
        add("_", false, Meaning::Value(Ty::Proof(premise)));
        statement = rest;
    }
    let names = variables.iter().map(|&variable| name_of(prover, variable)).collect();
    let rule = Rule { name: name.text.clone(), key: key.to_owned(), types, parameters: names };
    let mut renaming = Substitution::default();
    let parameters = renaming.open_all(prover, &bindings)?;
    Ok(Callable {
        parameters,
        result: renaming.apply(prover, &Ty::Proof(statement))?,
        callee: Callee::Lemma(rule.into()),
    })
}

/// Declares and checks items that may mention each other.
pub(crate) fn declare(prover: &mut Prover, scope: &Scope, items: &[&Tactic]) -> Result<()> {
    let key_of = |item: &Tactic| format!("{}::{}", scope.module, item.name.text);
    for item in items {
        let (name, key) = (&item.name.text, key_of(item));
        match &item.kind {
            TacticKind::Registration(_) => return register(prover, scope, item),
            TacticKind::Program(..) => scope.declare(prover, Space::Tactic, name, &key),
            _ if BASIC_TYPES.contains(&&name[..]) => {
                return refuse(item.name.span, format!("`{name}` is a built-in type"));
            }
            _ => scope.declare(prover, Space::TacticType, name, &format!("type:{key}")),
        }
        if let TacticKind::Datatype(constructors) = &item.kind {
            for (own, _) in constructors {
                scope.declare(prover, Space::Tactic, &own.text, &format!("type:{key} {}", own.text));
            }
        }
        let is_program = matches!(item.kind, TacticKind::Program(..));
        store(prover, scope, &if is_program { key } else { format!("type:{key}") }, item);
    }
    for item in items {
        let outcome = match item.kind {
            TacticKind::Program(..) => body(prover, &key_of(item)).map(drop),
            TacticKind::Datatype(_) => datatype(prover, &format!("type:{}", key_of(item))).map(drop),
            _ => former(prover, scope, &item.name).map(drop),
        };
        if let Err(Fault::Logic(Error::Kernel(proofmark_kernel::Error::OutOfFuel))) = outcome {
            return Err(
                Diagnostic::at(item.name.span, format!("the types in `{}` are too large", item.name.text)).into()
            );
        }
        outcome?;
    }
    Ok(())
}

fn registrations_key(module: &str) -> String {
    format!("registered:{module}")
}

/// The keys of the registrations that a module sees, oldest first.
pub(super) fn registrations(prover: &Prover, module: &str) -> Vec<String> {
    prover.note(&registrations_key(module)).unwrap_or_default().split_whitespace().map(str::to_owned).collect()
}

/// Starts a module with the registrations of its imports, so that a goal needs to look at just one note.
pub(crate) fn inherit_registrations(prover: &mut Prover, scope: &Scope) {
    let mut keys: Vec<String> = Vec::new();
    for key in scope.imports.iter().flat_map(|module| registrations(prover, module)) {
        keys.extend((!keys.contains(&key)).then_some(key));
    }
    if !keys.is_empty() {
        prover.set_note(&registrations_key(&scope.module), &keys.join(" "));
    }
}

fn register(prover: &mut Prover, scope: &Scope, item: &Tactic) -> Result<()> {
    let mut keys = registrations(prover, &scope.module);
    let key = format!("{}::{}", scope.module, fresh_number(prover, &scope.module));
    store(prover, scope, &key, item);
    steps::Invocation::for_goal(prover, scope, &item.name)?.check_rest(0)?;
    form(prover, &key)?;
    keys.push(key);
    prover.set_note(&registrations_key(&scope.module), &keys.join(" "));
    Ok(())
}

/// Registrations have numbers where other declarations have names.
fn fresh_number(prover: &Prover, module: &str) -> usize {
    (0..).find(|number| prover.note(&format!("source:{module}::{number}")).is_none()).unwrap_or_default()
}
