//! Finds the members of a family, and refuses one that cannot exist.

use std::rc::Rc;

use proofmark_logic::{Prover, Shape, Type};

use crate::elaborate::Context;
use crate::fault::{Result, refuse};
use crate::layout::Layout;
use crate::load::{as_measure, types};
use crate::packages::rules::Rules;
use crate::syntax::{Datatype, Name, TypeExpr, TypeKind};
use crate::{Diagnostic, Scope, Span};

/// The most constructors that the members of a family have together.
const MAX_CONSTRUCTORS: usize = 100;

pub(super) struct Member {
    /// A type variable stands for each declared type, here and in the fields.
    pub ty: Type,
    pub layout: Rc<Layout>,
    pub field_types: Vec<Type>,
    /// For each field, the member that is its type, if one is.
    pub children: Vec<Option<usize>>,
    /// Whether its values are measures already.
    pub has_measure: bool,
    /// Where each field is written, or else the declared field that leads here.
    spans: Vec<Span>,
}

pub(super) struct Family {
    pub generics: Vec<Type>,
    /// The declared ones come first.
    pub members: Vec<Member>,
    pub count: usize,
    /// Each member with a constructor whose fields need only the members before it.
    pub starts: Vec<(usize, usize)>,
}

impl Family {
    pub fn new(prover: &mut Prover, scope: &Scope, datatypes: &[&Datatype]) -> Result<Family> {
        let first = datatypes[0];
        if let Some(other) = datatypes.iter().find(|other| other.generics.len() != first.generics.len()) {
            return refuse(
                other.name.span,
                "datatypes that contain each other have the same number of type parameters",
            );
        }
        // The kernel orders a type's parameters by name.
        let mut variables = |prefix: &str, count: usize| -> Result<Vec<Type>> {
            (0..count).map(|index| Ok(prover.type_variable(&format!("{prefix}{index:03}"))?)).collect()
        };
        let (generics, declared) = (variables("T", first.generics.len())?, variables("#", datatypes.len())?);
        let mut family = Family { generics, members: Vec::new(), count: datatypes.len(), starts: Vec::new() };
        for (datatype, &ty) in datatypes.iter().zip(&declared) {
            let mut context = Context::generic(prover, scope, &datatype.generics)?;
            context.generics.iter_mut().zip(&family.generics).for_each(|(generic, &ty)| generic.1 = ty);
            context.generics.extend(datatypes.iter().map(|one| one.name.text.clone()).zip(declared.iter().copied()));
            let field_type = |prover: &mut Prover, ty: &TypeExpr| context.ty(prover, &bare(ty, datatype, datatypes)?);
            let (fields, positions) = types::gather_fields(prover, datatype, field_type)?;
            let names: Vec<&str> = fields.iter().map(|field| &field.0.name.text[..]).collect();
            let layout = Rc::new(types::name_parts(prover, scope, datatype, &names, positions, true));
            let (spans, field_types) = fields.iter().map(|field| (field.0.ty.span, field.1)).unzip();
            family.members.push(Member { ty, layout, field_types, children: Vec::new(), has_measure: false, spans });
        }
        family.find_instances(prover, &declared, &first.name)?;
        family.find_starts(datatypes)?;
        let used =
            prover.type_variables(family.members.iter().flat_map(|member| member.field_types.clone()).collect())?;
        types::check_generics_used(first, &family.generics, &used).map(|()| family)
    }

    pub fn declared(&self) -> &[Member] {
        &self.members[..self.count]
    }

    /// The kernel's name for the function that counts the nodes of all members in a value of one.
    pub fn size(&self, member: usize) -> String {
        match self.declared().get(member) {
            Some(declared) => declared.layout.size(),
            None => format!("{}.{member}.size", self.members[0].layout.name),
        }
    }

    fn find_instances(&mut self, prover: &mut Prover, declared: &[Type], name: &Name) -> Result<()> {
        let (mut index, mut constructors) = (0, 0);
        while let Some(member) = self.members.get(index) {
            constructors += member.layout.variants.len();
            if constructors > MAX_CONSTRUCTORS {
                let message =
                    format!("`{}` and the types in it have more than {MAX_CONSTRUCTORS} constructors", name.text);
                return refuse(name.span, message);
            }
            for (ty, span) in member.field_types.clone().into_iter().zip(member.spans.clone()) {
                let mut child = self.members.iter().position(|member| member.ty == ty);
                if child.is_none() && prover.type_variables(vec![ty])?.iter().any(|part| declared.contains(part)) {
                    child = Some(self.members.len());
                    self.members.push(instance(prover, ty, span)?);
                }
                self.members[index].children.push(child);
            }
            index += 1;
        }
        Ok(())
    }

    fn find_starts(&mut self, datatypes: &[&Datatype]) -> Result<()> {
        let has_start = |starts: &[(usize, usize)], member| starts.iter().any(|start| start.0 == member);
        for _ in 0..self.members.len() {
            for (index, member) in self.members.iter().enumerate() {
                let is_ready =
                    |field: &usize| member.children[*field].is_none_or(|child| has_start(&self.starts, child));
                let start = member.layout.variants.iter().position(|variant| variant.fields.iter().all(is_ready));
                self.starts.extend(start.filter(|_| !has_start(&self.starts, index)).map(|start| (index, start)));
            }
        }
        match (0..self.count).find(|&member| !has_start(&self.starts, member)) {
            Some(empty) => types::without_values(&datatypes[empty].name),
            None => Ok(()),
        }
    }
}

/// An earlier datatype, at types that hold declared ones.
fn instance(prover: &mut Prover, ty: Type, span: Span) -> Result<Member> {
    let name = if let Shape::Named(name, _) = *prover.shape(ty) { prover.text(name) } else { "" }.to_owned();
    let Some(layout) = Layout::of(prover, &name) else {
        let error = Diagnostic::at(span, "a datatype cannot recur inside a function");
        return Err(error.note("it can stand in other datatypes and records, such as `list` and `option`").into());
    };
    let (value, mut field_types) = (prover.scratch("value", ty)?, Vec::new());
    for field in &layout.fields {
        field_types.push(prover.named_call(&field.selector, &[value]).map(|part| prover.type_of(part))?);
    }
    let (has_measure, spans) = (as_measure(prover, value, span).is_ok(), vec![span; field_types.len()]);
    Ok(Member { ty, layout, field_types, children: Vec::new(), has_measure, spans })
}

/// A type in a field of `owner`, in which the declared types have lost their arguments.
fn bare(ty: &TypeExpr, owner: &Datatype, datatypes: &[&Datatype]) -> Result<TypeExpr> {
    let all = |types: &[TypeExpr]| types.iter().map(|ty| bare(ty, owner, datatypes)).collect::<Result<Vec<_>>>();
    let kind = match &ty.kind {
        TypeKind::Named(name, arguments) if datatypes.iter().any(|datatype| datatype.name.text == name.text) => {
            if !types::are_parameters_of(arguments, owner) {
                return refuse(ty.span, format!("`{}` can recur only with its own type parameters", name.text));
            }
            TypeKind::Named(name.clone(), Vec::new())
        }
        TypeKind::Named(name, arguments) => TypeKind::Named(name.clone(), all(arguments)?),
        TypeKind::Function(parameters, result) => {
            TypeKind::Function(all(parameters)?, Box::new(bare(result, owner, datatypes)?))
        }
    };
    Ok(TypeExpr { kind, span: ty.span })
}
