//! Declares aliases, datatypes and records.

use proofmark_logic::{Prover, Type};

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
    let types = context.generics.iter().map(|generic| generic.1).chain([body]);
    let terms = types.map(|ty| prover.scratch("type", ty)).collect::<Result<Vec<_>>>()?;
    let key = format!("alias:{}:{}", scope.module, alias.name.text);
    store_terms(prover, &key, &terms)?;
    scope.declare(prover, Space::Type, &alias.name.text, &format!("{ALIAS}{key}"));
    Ok(())
}

pub(super) fn datatype(prover: &mut Prover, scope: &Scope, declaration: &Datatype) -> Result<()> {
    let Datatype { name, generics, constructors, .. } = declaration;
    check_name(name)?;
    let mut context = Context::generic(prover, scope, generics)?;
    // The kernel orders a type's parameters by name.
    if !generics.is_sorted_by_key(|generic| &generic.text) {
        for (index, generic) in context.generics.iter_mut().enumerate() {
            generic.1 = prover.type_variable(&format!("T{index:03}"))?;
        }
    }
    let (mut fields, mut positions) = (Vec::<(&Parameter, Option<Type>)>::new(), Vec::new());
    for constructor in constructors {
        distinct(constructor.fields.iter().map(|field| &field.name), "field")?;
        let mut own = Vec::new();
        for field in &constructor.fields {
            let ty = field_type(prover, &context, declaration, &field.ty)?;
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
    let types: Vec<Option<Type>> = fields.iter().map(|field| field.1).collect();
    let used = prover.type_variables(types.iter().flatten().copied().collect())?;
    if let Some(unused) = context.generics.iter().position(|generic| !used.contains(&generic.1)) {
        return refuse(generics[unused].span, format!("no field uses the type parameter `{}`", generics[unused].text));
    } else if !positions.iter().any(|own| own.iter().all(|&field| types[field].is_some())) {
        return refuse(
            name.span,
            format!("`{}` has no values: it needs a constructor that does not contain it", name.text),
        );
    }
    let names: Vec<&str> = fields.iter().map(|field| &field.0.name.text[..]).collect();
    let layout = name_parts(prover, scope, declaration, &names, positions, types.contains(&None));
    let built = datatype::build(prover, &layout, &types)?;
    datatype_facts::publish(prover, &layout, &built)?;
    scope.declare(prover, Space::Type, &name.text, &layout.name);
    for variant in layout.variants.iter().filter(|_| !declaration.is_record) {
        scope.declare(prover, Space::Value, &variant.name, &variant.constructor);
    }
    Ok(())
}

/// The type of a field, or `None` if it is the datatype itself.
fn field_type(prover: &mut Prover, context: &Context, datatype: &Datatype, ty: &TypeExpr) -> Result<Option<Type>> {
    fn mentions(ty: &TypeExpr, wanted: &str) -> bool {
        match &ty.kind {
            TypeKind::Named(name, parts) => name.text == wanted || parts.iter().any(|part| mentions(part, wanted)),
            TypeKind::Function(parts, result) => parts.iter().chain([&**result]).any(|part| mentions(part, wanted)),
        }
    }
    let own = &datatype.name.text;
    let is_generic = |(argument, generic): (&TypeExpr, &Name)| matches!(&argument.kind, TypeKind::Named(name, parts) if name.text == generic.text && parts.is_empty());
    match &ty.kind {
        _ if !mentions(ty, own) => context.ty(prover, ty).map(Some),
        TypeKind::Named(name, arguments)
            if name.text == *own
                && arguments.len() == datatype.generics.len()
                && arguments.iter().zip(&datatype.generics).all(is_generic) =>
        {
            Ok(None)
        }
        _ => refuse(ty.span, format!("`{own}` can recur only as a whole field, with its own type parameters")),
    }
}

/// Chooses the kernel's names for a datatype and its constants.
fn name_parts(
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
