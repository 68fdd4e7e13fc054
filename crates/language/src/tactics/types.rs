//! The types of the tactic language, and substitution in them.
//!
//! The variable of a [`Binding`] is never free anywhere else: whatever enters its scope makes a fresh one.

use std::rc::Rc;

use proofmark_logic::{Name, Node, Prover, Shape, Term, Type};

use super::{fresh_name, fresh_type, name_of, normal, plain};
use crate::fault::Result;
use crate::show_type;

/// The keys of the built-in datatypes that the checker itself knows.
pub(super) const OPTION: &str = "::option";
pub(super) const LIST: &str = "::list";

/// A type in a message is cut short after this many bytes.
const LONGEST_TYPE: usize = 1000;

#[derive(Clone)]
pub(super) enum Ty {
    Int,
    Bool,
    Text,
    /// Of what does not return.
    Never,
    Term(Type),
    Proof(Term),
    Parameter(Name),
    Tuple(Rc<[Binding]>),
    Function(Rc<[Binding]>, Rc<Ty>),
    /// A datatype, by its key, and a value for each of its parameters.
    Named(Rc<str>, Rc<[Meaning]>),
}

/// A parameter, a field or a part of a tuple. Later ones may mention it.
#[derive(Clone)]
pub(super) struct Binding {
    pub name: Rc<str>,
    pub is_implicit: bool,
    pub meaning: Meaning,
}

/// What the checker knows of a name. In a binding, each of the first three is a variable.
#[derive(Clone)]
pub(super) enum Meaning {
    Type(Type),
    Data(Ty),
    Term(Term),
    /// Any other value, of which only the type is known.
    Value(Ty),
}

impl Meaning {
    /// An unknown value of a type.
    pub fn some(prover: &mut Prover, name: &str, ty: Ty) -> Result<Meaning> {
        Ok(if let Ty::Term(ty) = ty { Meaning::Term(prover.fresh(name, ty)?) } else { Meaning::Value(ty) })
    }

    /// The type of the value, if it is one.
    pub fn ty(&self, prover: &Prover) -> Option<Ty> {
        match self {
            Meaning::Term(term) => Some(Ty::Term(prover.type_of(*term))),
            Meaning::Value(ty) => Some(ty.clone()),
            Meaning::Type(_) | Meaning::Data(_) => None,
        }
    }
}

impl Ty {
    pub fn unit() -> Ty {
        Ty::Tuple(Rc::new([]))
    }

    pub fn container(key: &str, element: Ty) -> Ty {
        Ty::Named(key.into(), Rc::new([Meaning::Data(element)]))
    }

    /// The type of the elements, if this is the datatype `key` of one parameter.
    pub fn element(&self, key: &str) -> Option<&Ty> {
        match self {
            Ty::Named(own, arguments) if let (true, [Meaning::Data(element)]) = (**own == *key, &arguments[..]) => {
                Some(element)
            }
            _ => None,
        }
    }

    /// The variables that are free in it.
    pub fn variables(&self, prover: &mut Prover) -> Result<Variables> {
        prover.charge(1)?;
        let (mut found, mut bound) = (Variables::default(), Variables::default());
        let (bindings, result): (&[Binding], _) = match self {
            Ty::Int | Ty::Bool | Ty::Text | Ty::Never => return Ok(found),
            Ty::Term(ty) => return Meaning::Type(*ty).variables(prover),
            Ty::Proof(statement) => return Meaning::Term(*statement).variables(prover),
            Ty::Parameter(name) => return Ok(Variables { data: vec![*name], ..found }),
            Ty::Named(_, arguments) => {
                arguments.iter().try_for_each(|argument| argument.variables(prover).map(|more| found.add(more)))?;
                return Ok(found);
            }
            Ty::Tuple(parts) => (parts, None),
            Ty::Function(parameters, result) => (parameters, Some(result)),
        };
        for binding in bindings {
            found.add(binding.meaning.variables(prover)?);
            bound.bind(binding);
        }
        result.map(|result| result.variables(prover)).transpose()?.into_iter().for_each(|more| found.add(more));
        found.types.retain(|ty| !bound.types.contains(ty));
        found.terms.retain(|term| !bound.terms.contains(term));
        found.data.retain(|name| !bound.data.contains(name));
        Ok(found)
    }

    /// Whether two types differ at most in the names of what they bind.
    pub fn is_same(&self, prover: &mut Prover, other: &Ty) -> Result<bool> {
        prover.charge(1)?;
        Ok(match (self, other) {
            (Ty::Int, Ty::Int) | (Ty::Bool, Ty::Bool) | (Ty::Text, Ty::Text) | (Ty::Never, Ty::Never) => true,
            (Ty::Term(a), Ty::Term(b)) => a == b,
            (Ty::Proof(a), Ty::Proof(b)) => a == b,
            (Ty::Parameter(a), Ty::Parameter(b)) => a == b,
            (Ty::Tuple(a), Ty::Tuple(b)) => renaming(prover, a, b)?.is_some(),
            (Ty::Function(a, first), Ty::Function(b, second)) => match renaming(prover, a, b)? {
                Some(renaming) => renaming.apply(prover, second)?.is_same(prover, first)?,
                None => false,
            },
            (Ty::Named(a, first), Ty::Named(b, second)) if a == b => {
                first.iter().zip(second.iter()).try_fold(true, |same, pair| match pair {
                    (Meaning::Type(a), Meaning::Type(b)) => Ok(same && a == b),
                    (Meaning::Term(a), Meaning::Term(b)) => Ok(same && a == b),
                    (Meaning::Data(a), Meaning::Data(b)) if same => a.is_same(prover, b),
                    _ => Ok(false),
                })?
            }
            _ => false,
        })
    }

    /// The type as it would be written.
    pub fn show(&self, prover: &mut Prover) -> String {
        let mut text = String::new();
        self.write(prover, &mut text);
        if text.len() > LONGEST_TYPE {
            format!("{} ...", &text[..text.floor_char_boundary(LONGEST_TYPE)])
        } else {
            text
        }
    }

    fn write(&self, prover: &mut Prover, text: &mut String) {
        match self {
            _ if text.len() > LONGEST_TYPE => {}
            Ty::Int => *text += "int",
            Ty::Bool => *text += "bool",
            Ty::Text => *text += "text",
            Ty::Never => *text += "never",
            Ty::Term(ty) if *ty == prover.bool_type() => *text += "prop",
            Ty::Term(ty) => *text += &format!("term<{}>", unnumbered(&show_type(prover, *ty))),
            Ty::Proof(statement) => *text += &format!("proof({})", show_term(prover, *statement)),
            Ty::Parameter(name) => *text += plain(prover.text(*name)),
            Ty::Tuple(parts) => write_bindings(prover, parts, text),
            Ty::Function(parameters, result) => {
                *text += "fn";
                write_bindings(prover, parameters, text);
                *text += " -> ";
                result.write(prover, text);
            }
            Ty::Named(key, arguments) => {
                *text += key.rsplit("::").next().unwrap_or(key);
                let (terms, types): (Vec<_>, Vec<_>) =
                    arguments.iter().partition(|one| matches!(one, Meaning::Term(_)));
                for (brackets, group) in [(["<", ">"], types), (["(", ")"], terms)] {
                    write_list(brackets, &group, text, |argument, text| match argument {
                        Meaning::Type(ty) => *text += &unnumbered(&show_type(prover, *ty)),
                        Meaning::Term(term) => *text += &show_term(prover, *term),
                        Meaning::Data(ty) | Meaning::Value(ty) => ty.write(prover, text),
                    });
                }
            }
        }
    }
}

fn write_list<T>([open, close]: [&str; 2], parts: &[T], text: &mut String, mut write: impl FnMut(&T, &mut String)) {
    for (index, part) in parts.iter().enumerate() {
        *text += if index == 0 { open } else { ", " };
        write(part, text);
    }
    *text += if parts.is_empty() { "" } else { close };
}

fn write_bindings(prover: &mut Prover, bindings: &[Binding], text: &mut String) {
    let (implicit, explicit): (Vec<_>, Vec<_>) = bindings.iter().partition(|binding| binding.is_implicit);
    let is_empty = explicit.is_empty();
    for (brackets, group) in [(["<", ">"], implicit), (["(", ")"], explicit)] {
        write_list(brackets, &group, text, |binding, text| {
            let (is_named, ty) = (&*binding.name != "_", binding.meaning.ty(prover));
            *text += if is_named { &binding.name } else { "" };
            *text += if is_named && ty.is_some() { ": " } else { "" };
            ty.inspect(|ty| ty.write(prover, text));
        });
    }
    *text += if is_empty { "()" } else { "" };
}

/// A text without the numbers that made its names fresh.
fn unnumbered(text: &str) -> String {
    let mut pieces = text.split('#');
    let first = pieces.next().unwrap_or_default();
    pieces.fold(first.to_owned(), |so_far, piece| so_far + piece.trim_start_matches(|c: char| c.is_ascii_digit()))
}

/// A term, with its variables called as the source calls them.
pub(super) fn show_term(prover: &mut Prover, term: Term) -> String {
    unnumbered(&crate::naming::show(prover, term)).replace('`', "")
}

/// What turns the variables of `from` into those of `to`, if their types then agree.
fn renaming(prover: &mut Prover, to: &[Binding], from: &[Binding]) -> Result<Option<Substitution>> {
    let mut renaming = Substitution::default();
    for (to, from) in to.iter().zip(from) {
        let agree = match (&to.meaning, &from.meaning) {
            (Meaning::Type(_), Meaning::Type(_)) | (Meaning::Data(_), Meaning::Data(_)) => true,
            (&Meaning::Term(a), &Meaning::Term(b)) => prover.type_of(a) == renaming.ty(prover, prover.type_of(b))?,
            (Meaning::Value(a), Meaning::Value(b)) => renaming.apply(prover, b)?.is_same(prover, a)?,
            _ => false,
        };
        if !agree || to.is_implicit != from.is_implicit {
            return Ok(None);
        }
        renaming.bind(prover, &from.meaning, &to.meaning);
    }
    Ok((to.len() == from.len()).then_some(renaming))
}

/// Some variables of each kind.
#[derive(Clone, Default)]
pub(super) struct Variables {
    pub types: Vec<Type>,
    pub terms: Vec<Term>,
    pub data: Vec<Name>,
}

impl Variables {
    fn add(&mut self, more: Variables) {
        fn merge<T: PartialEq>(all: &mut Vec<T>, more: Vec<T>) {
            more.into_iter().for_each(|one| all.extend((!all.contains(&one)).then_some(one)));
        }
        merge(&mut self.types, more.types);
        merge(&mut self.terms, more.terms);
        merge(&mut self.data, more.data);
    }

    /// Adds the variable of a binding.
    pub fn bind(&mut self, binding: &Binding) {
        match binding.meaning {
            Meaning::Type(variable) => self.types.push(variable),
            Meaning::Term(variable) => self.terms.push(variable),
            Meaning::Data(Ty::Parameter(name)) => self.data.push(name),
            _ => {}
        }
    }
}

impl Meaning {
    pub fn variables(&self, prover: &mut Prover) -> Result<Variables> {
        let (types, terms) = match *self {
            Meaning::Type(ty) => (prover.type_variables(vec![ty])?, Vec::new()),
            Meaning::Term(term) => (prover.term_type_variables(term)?, prover.free_variables(term)?),
            Meaning::Data(ref ty) | Meaning::Value(ref ty) => return ty.variables(prover),
        };
        Ok(Variables { types, terms, data: Vec::new() })
    }
}

/// Values for variables. A term's variable goes by its name, since its type changes with the others.
#[derive(Clone, Default)]
pub(super) struct Substitution {
    pub types: Vec<(Type, Type)>,
    pub terms: Vec<(Name, Term)>,
    pub data: Vec<(Name, Ty)>,
}

pub(super) fn lookup<'a, K: PartialEq, V>(pairs: &'a [(K, V)], key: &K) -> Option<&'a V> {
    pairs.iter().rfind(|pair| pair.0 == *key).map(|pair| &pair.1)
}

impl Substitution {
    /// Gives the variable of a binding a value of its kind.
    pub fn bind(&mut self, prover: &Prover, variable: &Meaning, value: &Meaning) {
        match (variable, value) {
            (Meaning::Type(variable), Meaning::Type(value)) => self.types.push((*variable, *value)),
            (Meaning::Term(variable), Meaning::Term(value)) => self.terms.push((name_of(prover, *variable), *value)),
            (Meaning::Data(Ty::Parameter(name)), Meaning::Data(value)) => self.data.push((*name, value.clone())),
            _ => {}
        }
    }

    /// The value that the variable of a binding has been given.
    pub fn value(&self, prover: &Prover, variable: &Meaning) -> Option<Meaning> {
        match variable {
            Meaning::Type(variable) => lookup(&self.types, variable).copied().map(Meaning::Type),
            Meaning::Term(variable) => lookup(&self.terms, &name_of(prover, *variable)).copied().map(Meaning::Term),
            Meaning::Data(Ty::Parameter(name)) => lookup(&self.data, name).cloned().map(Meaning::Data),
            _ => None,
        }
    }

    pub fn ty(&self, prover: &mut Prover, ty: Type) -> Result<Type> {
        Ok(prover.substitute_type(ty, &mut self.types.iter().copied().collect())?)
    }

    pub fn term(&self, prover: &mut Prover, term: Term) -> Result<Term> {
        let mut terms = [term];
        prover.substitute_types(&mut terms, &self.types)?;
        let variables = prover.free_variables(terms[0])?.into_iter();
        let pair = |variable| Some((variable, *lookup(&self.terms, &name_of(prover, variable))?));
        let pairs: Vec<_> = variables.filter_map(pair).collect();
        prover.substitute(&mut terms, &pairs)?;
        normal::term(prover, terms[0])
    }

    pub fn meaning(&self, prover: &mut Prover, meaning: &Meaning) -> Result<Meaning> {
        Ok(match meaning {
            Meaning::Type(ty) => Meaning::Type(self.ty(prover, *ty)?),
            Meaning::Term(term) => Meaning::Term(self.term(prover, *term)?),
            Meaning::Data(ty) => Meaning::Data(self.apply(prover, ty)?),
            Meaning::Value(ty) => Meaning::Value(self.apply(prover, ty)?),
        })
    }

    pub fn apply(&self, prover: &mut Prover, ty: &Ty) -> Result<Ty> {
        prover.charge(4 + self.terms.len())?;
        Ok(match ty {
            Ty::Int | Ty::Bool | Ty::Text | Ty::Never => ty.clone(),
            Ty::Term(ty) => Ty::Term(self.ty(prover, *ty)?),
            Ty::Proof(statement) => Ty::Proof(self.term(prover, *statement)?),
            Ty::Parameter(name) => lookup(&self.data, name).unwrap_or(ty).clone(),
            Ty::Tuple(parts) => Ty::Tuple(self.clone().open_all(prover, parts)?),
            Ty::Function(parameters, result) => {
                let mut inner = self.clone();
                Ty::Function(inner.open_all(prover, parameters)?, Rc::new(inner.apply(prover, result)?))
            }
            Ty::Named(key, arguments) => {
                Ty::Named(key.clone(), arguments.iter().map(|one| self.meaning(prover, one)).collect::<Result<_>>()?)
            }
        })
    }

    /// A binding with a fresh variable, which from now on stands for its own.
    pub fn open(&mut self, prover: &mut Prover, binding: &Binding) -> Result<Binding> {
        let name = &binding.name;
        let meaning = match &binding.meaning {
            Meaning::Type(_) => Meaning::Type(fresh_type(prover, name)?),
            Meaning::Data(_) => Meaning::Data(Ty::Parameter(fresh_name(prover, name)?)),
            Meaning::Term(variable) => {
                let ty = self.ty(prover, prover.type_of(*variable))?;
                Meaning::Term(prover.fresh(name, ty)?)
            }
            Meaning::Value(ty) => self.apply(prover, ty).and_then(|ty| Meaning::some(prover, name, ty))?,
        };
        self.bind(prover, &binding.meaning, &meaning);
        Ok(Binding { meaning, ..binding.clone() })
    }

    pub fn open_all(&mut self, prover: &mut Prover, bindings: &[Binding]) -> Result<Rc<[Binding]>> {
        bindings.iter().map(|binding| self.open(prover, binding)).collect()
    }
}

pub(super) fn is_variable(prover: &Prover, term: Term) -> bool {
    matches!(prover.node(term), Node::Free(..))
}

pub(super) fn is_type_variable(prover: &Prover, ty: Type) -> bool {
    matches!(prover.shape(ty), Shape::Variable(_))
}

/// The parts of two types side by side, if the same operator makes both.
pub(super) fn paired_parts(prover: &Prover, left: Type, right: Type) -> Option<Vec<(Type, Type)>> {
    let (left, right) = (prover.shape(left), prover.shape(right));
    let agree = match (left, right) {
        (Shape::Named(a, _), Shape::Named(b, _)) => a == b,
        (Shape::Function(..), Shape::Function(..)) => true,
        _ => false,
    };
    agree.then(|| left.parts().into_iter().zip(right.parts()).collect())
}
