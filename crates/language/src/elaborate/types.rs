//! Types as written, and types in messages.

use proofmark_logic::{Int, Prover, Shape, Type};

use crate::fault::{Result, count, refuse};
use crate::scope::{Scope, Space, stored_terms};
use crate::syntax::{Name, Scalar, TypeExpr, TypeKind};
use crate::{Diagnostic, Span};

/// An item's type parameters, by the names that its source gives them.
pub(crate) type Generics = [(String, Type)];

/// How the entry of an alias starts. The rest names stored terms, whose types are its parameters and then its body.
pub(crate) const ALIAS: &str = "alias ";

/// A type in a message is cut short after this many bytes.
const LONGEST_TYPE: usize = 300;

impl Scope {
    /// The kernel type of a type as written.
    pub(crate) fn resolve_type(&self, prover: &mut Prover, generics: &Generics, ty: &TypeExpr) -> Result<Type> {
        let mut all = |types: &[TypeExpr]| -> Result<Vec<Type>> {
            types.iter().map(|ty| self.resolve_type(prover, generics, ty)).collect()
        };
        match &ty.kind {
            TypeKind::Function(parameters, result) => {
                let (parameters, result) = (all(parameters)?, self.resolve_type(prover, generics, result)?);
                Ok(prover.function_type(&parameters, result)?)
            }
            TypeKind::Named(name, arguments) => {
                let arguments = all(arguments)?;
                self.named_type(prover, generics, name, &arguments)
            }
        }
    }

    fn named_type(&self, prover: &mut Prover, generics: &Generics, name: &Name, arguments: &[Type]) -> Result<Type> {
        let expect_arguments = |expected: usize| {
            if expected == arguments.len() {
                return Ok(());
            }
            let expected = count(expected, "type argument");
            refuse(name.span, format!("`{}` takes {expected}, but has {} here", name.text, arguments.len()))
        };
        let simple = match &name.text[..] {
            generic if self.generics.iter().any(|own| own == generic) => Some(prover.type_variable(generic)?),
            "int" => Some(prover.int_type()),
            "bool" => Some(prover.bool_type()),
            text => generics.iter().find(|generic| generic.0 == text).map(|generic| generic.1),
        };
        if let Some(ty) = simple {
            return expect_arguments(0).map(|()| ty);
        } else if Scalar::named(&name.text).is_some() {
            let error = Diagnostic::at(name.span, format!("the machine type `{}` cannot stand here", name.text));
            let note = "only parameters and quantified variables can have a range; write `int`";
            return Err(error.note(note).into());
        }
        let Some(entry) = self.find(prover, Space::Type, &name.text, name.span)? else {
            let others = generics.iter().map(|generic| &generic.0[..]).chain(["int", "bool", "usize", "u64", "ptr"]);
            return Err(self.unknown(prover, Space::Type, name, others.map(str::to_owned).collect()));
        };
        let Some(key) = entry.strip_prefix(ALIAS) else {
            expect_arguments(prover.type_arity(&entry)?)?;
            return Ok(prover.named_type(&entry, arguments)?);
        };
        let types: Vec<Type> = stored_terms(prover, key)?.into_iter().map(|term| prover.type_of(term)).collect();
        let (&body, parameters) = types.split_last().expect("an alias stores its body");
        expect_arguments(parameters.len())?;
        Ok(prover.substitute_type(body, &mut parameters.iter().copied().zip(arguments.iter().copied()).collect())?)
    }

    /// The type of a variable, which is `int` for a machine type.
    pub(crate) fn variable_type(&self, prover: &mut Prover, generics: &Generics, ty: &TypeExpr) -> Result<Type> {
        match ty.scalar() {
            Some(scalar) if scalar != Scalar::Bool => Ok(prover.int_type()),
            _ => self.resolve_type(prover, generics, ty),
        }
    }

    /// The least value of a machine type, and one more than the greatest.
    pub(crate) fn range(&self, ty: &TypeExpr) -> Result<Option<(Int, Int)>> {
        let Some(scalar) = ty.scalar().filter(|&scalar| scalar != Scalar::Bool) else { return Ok(None) };
        let bits = match scalar {
            Scalar::Unsigned(bits) | Scalar::Signed(bits) => bits,
            _ => self.xlen(ty.span)?,
        };
        let values = Int::ONE << bits as usize;
        Ok(Some(if scalar.is_signed() { (-(&values >> 1), values >> 1) } else { (Int::ZERO, values) }))
    }

    pub(crate) fn xlen(&self, span: Span) -> Result<u32> {
        self.options.xlen.map_or_else(|| refuse(span, "this depends on XLEN, which the library leaves open"), Ok)
    }
}

/// A type as it would be written.
pub fn show_type(prover: &Prover, ty: Type) -> String {
    let mut text = String::new();
    write_type(prover, ty, &mut text);
    if text.len() > LONGEST_TYPE { format!("{} ...", &text[..text.floor_char_boundary(LONGEST_TYPE)]) } else { text }
}

fn write_type(prover: &Prover, ty: Type, text: &mut String) {
    let int = prover.int_type();
    let list = |[open, close]: [&str; 2], parts: &[Type], text: &mut String| {
        for (index, &part) in parts.iter().enumerate() {
            *text += if index == 0 { open } else { ", " };
            write_type(prover, part, text);
        }
        *text += if parts.is_empty() { "" } else { close };
    };
    match prover.shape(ty) {
        _ if text.len() > LONGEST_TYPE => {}
        Shape::Function(from, to) if (*from, *to) == (int, int) => *text += "array",
        Shape::Function(..) => {
            let (mut parameters, mut result) = (Vec::new(), ty);
            while let Shape::Function(from, to) = *prover.shape(result) {
                parameters.push(from);
                result = to;
            }
            list(["fn(", ") -> "], &parameters, text);
            write_type(prover, result, text);
        }
        Shape::Variable(name) => *text += prover.text(*name),
        Shape::Named(name, parts) => {
            *text += prover.text(*name);
            list(["<", ">"], parts, text);
        }
    }
}
