//! Declares structs and the abstract names of interfaces, and records what the executor must know of a predicate.

use proofmark_logic::{Node, Prover, Term};

use super::{definitions, types};
use crate::elaborate::{Context, Extent};
use crate::fault::{Result, refuse};
use crate::scope::{Space, store_terms};
use crate::syntax::*;
use crate::{Scope, Span};

/// How the name of a variable that stands for an abstract name goes on. The module's name follows.
pub(crate) const ABSTRACT: &str = "#abstract#";

/// The largest struct, in bytes.
const MAX_STRUCT_BYTES: u64 = 1 << 31;

/// What kind of heap predicate a constant or an abstract name is.
#[derive(Clone, Copy, Debug, Default)]
pub struct Predicate {
    /// Its last argument is its value, which the others and the memory decide.
    pub has_value: bool,
    /// It only lays out the fields of a struct.
    pub is_struct: bool,
    /// It is opened only by a function or lemma that names it after `uses`.
    pub is_opaque: bool,
}

impl Predicate {
    /// The predicate that is the head of a call, if it is one.
    pub fn of(prover: &Prover, head: Term) -> Option<Self> {
        let (Node::Constant(name, _) | Node::Free(name, _)) = prover.node(head) else { return None };
        Self::named(prover, prover.text(name))
    }

    pub(crate) fn named(prover: &Prover, name: &str) -> Option<Self> {
        // The trusted theory defines these by what a heap is, which the clauses of a predicate cannot say.
        if let "system_calls" | "float_registers" | "privilege_mode" | "control_register" | "device_accesses"
        | "device" = name
        {
            return Some(Self { has_value: name != "device", is_struct: false, is_opaque: true });
        }
        let has = |word: &str| prover.note(&format!("predicate:{name}")).map(|note| note.contains(word));
        Some(Self { has_value: has("value")?, is_struct: has("struct")?, is_opaque: has("opaque")? })
    }

    pub(super) fn store(prover: &mut Prover, name: &str, kind: DefKind, is_opaque: bool) {
        let word = match kind {
            DefKind::Function => return,
            DefKind::Predicate => "plain",
            DefKind::ValuedPredicate => "value",
            DefKind::Struct => "value struct",
        };
        prover.set_note(&format!("predicate:{name}"), &format!("{word}{}", if is_opaque { " opaque" } else { "" }));
    }
}

/// The variables of some terms that stand for abstract names, in the order of their names.
pub fn abstract_variables(prover: &mut Prover, terms: &[Term]) -> proofmark_logic::Result<Vec<Term>> {
    let mut found = std::collections::BTreeMap::new();
    for &term in terms {
        for variable in prover.free_variables(term)? {
            if let Node::Free(name, _) = prover.node(variable)
                && prover.text(name).contains(ABSTRACT)
            {
                found.insert(prover.text(name).to_owned(), variable);
            }
        }
    }
    Ok(found.into_values().collect())
}

/// An abstract name is a variable, so all that is proved with it holds for every value.
pub(super) fn abstraction(prover: &mut Prover, scope: &Scope, item: &Abstract) -> Result<()> {
    let (ty, name) =
        (Context::new(scope).ty(prover, &item.ty)?, format!("{}{ABSTRACT}{}", item.name.text, scope.module));
    let variable = prover.var(&name, ty)?;
    store_terms(prover, &format!("abstract:{name}"), &[variable])?;
    Predicate::store(prover, &name, item.kind, true);
    scope.declare(prover, Space::Value, &item.name.text, &name);
    Ok(())
}

/// A struct is a record, and a predicate that owns its fields, and its padding, where a C compiler puts them.
pub(super) fn structure(prover: &mut Prover, scope: &Scope, item: &Struct) -> Result<()> {
    let (name, span) = (&item.name, item.name.span);
    let (mut clauses, mut fields, mut values) = (Vec::new(), Vec::new(), Vec::new());
    let mut whole = Extent { size: 0, alignment: 1 };
    for (index, field) in item.fields.iter().enumerate() {
        let (extent, element) = (scope.extent(prover, &field.ty)?, Scalar::named(&field.ty.text));
        let count = field.count.as_ref().map(|count| literal(prover, scope, count)).transpose()?;
        clauses.extend(padding(&mut whole, extent.alignment, span));
        let (address, own) = (offset(whole.size, span), Name { text: format!("{}#{index}", field.name.text), span });
        let (memory, ty) = match (element, count) {
            (Some(element), _) => (
                Memory::Values { element, count: count.map(|count| number(count, span)), address },
                if count.is_some() { "trusted.base.array" } else { "int" },
            ),
            (None, None) => (Memory::Struct(field.ty.clone(), address), &field.ty.text[..]),
            (None, Some(_)) => {
                return refuse(field.ty.span, "the elements of an array in a struct have a machine type");
            }
        };
        whole.size += extent.size.saturating_mul(count.unwrap_or(1)).min(MAX_STRUCT_BYTES + 1);
        whole.alignment = whole.alignment.max(extent.alignment);
        fields.push(Parameter { name: field.name.clone(), ty: TypeExpr::plain(ty, field.ty.span) });
        values.push((field.name.clone(), Expr::new(ExprKind::Name(own.text.clone()), span)));
        clauses.push(Owned { name: Some(own), memory, each: None, condition: None, span });
    }
    if fields.is_empty() || whole.size > MAX_STRUCT_BYTES {
        return refuse(span, format!("a struct has at least one field, and at most {MAX_STRUCT_BYTES} bytes"));
    }
    let alignment = whole.alignment;
    clauses.extend(padding(&mut whole, alignment, span));
    let constructors = vec![Constructor { name: name.clone(), fields }];
    types::datatypes(
        prover,
        scope,
        &[&Datatype { name: name.clone(), generics: vec![], constructors, is_record: true }],
    )?;
    whole.store(prover, &scope.find(prover, Space::Type, &name.text, span)?.unwrap_or_default());

    let value = Expr::finish(Some(Expr::new(ExprKind::Record(name.clone(), values), span)), span);
    let own = |rest, owned| Expr::new(ExprKind::Owns(Box::new(owned), Some(Box::new(rest))), span);
    let address = Parameter { name: Name { text: "address".into(), span }, ty: TypeExpr::plain("int", span) };
    let (predicate, ty) = (Name { text: Struct::predicate_name(&name.text), span }, TypeExpr::plain(&name.text, span));
    let def = Def::predicate(predicate, vec![address], Some(ty), clauses.into_iter().rev().fold(value, own));
    definitions::defs(prover, scope, &[&Def { kind: DefKind::Struct, ..def }], false).map(|_| ())
}

/// The bytes up to the next multiple of an alignment.
fn padding(whole: &mut Extent, alignment: u64, span: Span) -> Option<Owned> {
    let start = whole.size;
    whole.size = start.next_multiple_of(alignment);
    let (count, address) = (Some(number(whole.size - start, span)), offset(start, span));
    let memory = Memory::Values { element: Scalar::Unsigned(8), count, address };
    (whole.size > start).then_some(Owned { name: None, memory, each: None, condition: None, span })
}

fn number(value: u64, span: Span) -> Expr {
    Expr::new(ExprKind::Integer(value.into()), span)
}

fn offset(bytes: u64, span: Span) -> Expr {
    let address = Expr::new(ExprKind::Name("address".into()), span);
    if bytes == 0 {
        return address;
    }
    Expr::new(ExprKind::Binary(Operator::Add, Box::new(address), Box::new(number(bytes, span))), span)
}

fn literal(prover: &mut Prover, scope: &Scope, count: &Expr) -> Result<u64> {
    let term = Context::new(scope).term(prover, count, Some(prover.int_type()))?;
    let value = proofmark_logic::Evaluator::default().value(prover, term)?;
    let value = prover.as_integer(value).and_then(|value| u64::try_from(value).ok()).filter(|&value| value > 0);
    value.map_or_else(|| refuse(count.span, "the length of an array in a struct is a positive constant"), Ok)
}
