//! Declares aliases, datatypes and records.

use proofmark_logic::{Prover, Type};

use super::family;
use crate::elaborate::{ALIAS, Context, distinct};
use crate::fault::{Result, refuse};
use crate::layout::{Field, Layout, Variant};
use crate::packages::rules::Rules;
use crate::packages::{datatype, datatype_facts};
use crate::scope::{Space, store_terms};
use crate::syntax::{Alias, Datatype, Name, Parameter, Scalar, TypeExpr, TypeKind};
use crate::{Diagnostic, Scope};

fn check_name(name: &Name) -> Result<()> {
    if name.text == "int" || Scalar::named(&name.text).is_some() {
        return refuse(name.span, format!("`{}` is a built-in type", name.text));
    }
    Ok(())
}

pub(super) fn alias(prover: &mut Prover, scope: &Scope, alias: &Alias) -> Result<()> {
    check_name(&alias.name)?;
    let context = Context::generic(prover, scope, &alias.generics)?;
    let body = context.ty(prover, &alias.body)?;
    let parameters: Vec<Type> = context.generics.iter().map(|generic| generic.1).collect();
    declare_alias(prover, scope, &alias.name.text, &parameters, body)
}

pub(super) fn declare_alias(
    prover: &mut Prover,
    scope: &Scope,
    name: &str,
    parameters: &[Type],
    body: Type,
) -> Result<()> {
    let terms = parameters.iter().chain([&body]).map(|&ty| prover.scratch("type", ty)).collect::<Result<Vec<_>>>()?;
    let key = format!("alias:{}:{name}", scope.module);
    store_terms(prover, &key, &terms)?;
    scope.declare(prover, Space::Type, name, &format!("{ALIAS}{key}"));
    Ok(())
}

/// Declares one datatype, or several that contain each other.
pub(super) fn datatypes(prover: &mut Prover, scope: &Scope, declarations: &[&Datatype]) -> Result<()> {
    declarations.iter().try_for_each(|declaration| check_name(&declaration.name))?;
    let is_plain = |only: &Datatype| {
        let mut fields = only.constructors.iter().flat_map(|constructor| &constructor.fields);
        fields.all(|field| is_itself(&field.ty, only) || !field.ty.mentions(&only.name.text))
    };
    match declarations {
        [only] if is_plain(only) => plain_datatype(prover, scope, only),
        _ => family::declare(prover, scope, declarations),
    }
}

/// A datatype that contains itself only as a whole field, if at all.
fn plain_datatype(prover: &mut Prover, scope: &Scope, declaration: &Datatype) -> Result<()> {
    let mut context = Context::generic(prover, scope, &declaration.generics)?;
    // The kernel orders a type's parameters by name.
    if !declaration.generics.is_sorted_by_key(|generic| &generic.text) {
        for (index, generic) in context.generics.iter_mut().enumerate() {
            generic.1 = prover.type_variable(&format!("T{index:03}"))?;
        }
    }
    let (fields, positions) = gather_fields(prover, declaration, |prover, ty| {
        (!is_itself(ty, declaration)).then(|| context.ty(prover, ty)).transpose()
    })?;
    let types: Vec<Option<Type>> = fields.iter().map(|field| field.1).collect();
    let used = prover.type_variables(types.iter().flatten().copied().collect())?;
    check_generics_used(declaration, &context.generics.iter().map(|generic| generic.1).collect::<Vec<_>>(), &used)?;
    if !positions.iter().any(|own| own.iter().all(|&field| types[field].is_some())) {
        return without_values(&declaration.name);
    }
    let names: Vec<&str> = fields.iter().map(|field| &field.0.name.text[..]).collect();
    let layout = name_parts(prover, scope, declaration, &names, positions, types.contains(&None));
    let (built, induction) = datatype::build(prover, &layout, &types)?;
    datatype_facts::publish(prover, &layout, &built, induction)?;
    declare_names(prover, scope, declaration, &layout);
    Ok(())
}

/// Each field with its type, and for each constructor, the positions of its own among those.
type Fields<'a, T> = (Vec<(&'a Parameter, T)>, Vec<Vec<usize>>);

pub(super) fn gather_fields<'a, T: Copy + PartialEq>(
    prover: &mut Prover,
    declaration: &'a Datatype,
    type_of: impl Fn(&mut Prover, &TypeExpr) -> Result<T>,
) -> Result<Fields<'a, T>> {
    let (mut fields, mut positions) = (Vec::<(&Parameter, T)>::new(), Vec::new());
    for constructor in &declaration.constructors {
        distinct(constructor.fields.iter().map(|field| &field.name), "field")?;
        let mut own = Vec::new();
        for field in &constructor.fields {
            let ty = type_of(prover, &field.ty)?;
            let position = fields.iter().position(|other| other.0.name.text == field.name.text).unwrap_or(fields.len());
            fields.extend((position == fields.len()).then_some((field, ty)));
            if fields[position].1 != ty {
                let error = Diagnostic::at(field.ty.span, format!("the field `{}` has two types", field.name.text));
                return Err(error.label(fields[position].0.ty.span, "the other one").into());
            }
            own.push(position);
        }
        positions.push(own);
    }
    Ok((fields, positions))
}

pub(super) fn check_generics_used(declaration: &Datatype, generics: &[Type], used: &[Type]) -> Result<()> {
    let Some((unused, _)) = declaration.generics.iter().zip(generics).find(|pair| !used.contains(pair.1)) else {
        return Ok(());
    };
    refuse(unused.span, format!("no field uses the type parameter `{}`", unused.text))
}

pub(super) fn without_values(name: &Name) -> Result<()> {
    refuse(name.span, format!("`{}` has no values: it needs a constructor that does not contain it", name.text))
}

pub(super) fn declare_names(prover: &mut Prover, scope: &Scope, declaration: &Datatype, layout: &Layout) {
    scope.declare(prover, Space::Type, &declaration.name.text, &layout.name);
    for variant in layout.variants.iter().filter(|_| !declaration.is_record) {
        scope.declare(prover, Space::Value, &variant.name, &variant.constructor);
    }
}

/// Whether some types are the type parameters of a datatype, in order.
pub(super) fn are_parameters_of(types: &[TypeExpr], datatype: &Datatype) -> bool {
    let is_named = |(ty, generic): (&TypeExpr, &Name)| matches!(&ty.kind, TypeKind::Named(name, parts) if name.text == generic.text && parts.is_empty());
    types.len() == datatype.generics.len() && types.iter().zip(&datatype.generics).all(is_named)
}

fn is_itself(ty: &TypeExpr, datatype: &Datatype) -> bool {
    matches!(&ty.kind, TypeKind::Named(name, parts) if name.text == datatype.name.text && are_parameters_of(parts, datatype))
}

/// Chooses the kernel's names for a datatype and its constants.
pub(super) fn name_parts(
    prover: &mut Prover,
    scope: &Scope,
    datatype: &Datatype,
    fields: &[&str],
    positions: Vec<Vec<usize>>,
    is_recursive: bool,
) -> Layout {
    let name = scope.kernel_name(&datatype.name.text, |name| prover.has_type(name) || is_prefix(prover, name));
    let mut layout = Layout { name, is_recursive, ..Layout::default() };
    let mut taken: Vec<String> = [layout.tag()].into_iter().chain(is_recursive.then(|| layout.size())).collect();
    let mut choose = |mut name: String| {
        while taken.contains(&name) || prover.has_constant(&name) {
            name.push('\'');
        }
        taken.push(name.clone());
        name
    };
    let prefix = layout.name.clone();
    for (constructor, fields) in datatype.constructors.iter().zip(positions) {
        let name = constructor.name.text.clone();
        let constructor = choose(if datatype.is_record { prefix.clone() } else { format!("{prefix}.{name}") });
        let test = (!datatype.is_record).then(|| choose(format!("{prefix}.is_{name}")));
        layout.variants.push(Variant { name, constructor, test, fields });
    }
    for &name in fields {
        let selector = choose(format!("{prefix}.{name}"));
        let setter = datatype.is_record.then(|| choose(format!("{prefix}.with_{name}")));
        layout.fields.push(Field { name: name.to_owned(), selector, setter });
    }
    layout
}

/// Whether names that start with `name.` belong to a module, a datatype or an inductive predicate.
pub(super) fn is_prefix(prover: &mut Prover, name: &str) -> bool {
    prover.has_theorem(&format!("{name}.cases")) || prover.has_constant(&format!("{name}.tag"))
}
