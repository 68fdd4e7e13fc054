//! Datatypes that contain each other, or that stand inside other datatypes in their own fields.
//!
//! The *members* of such a family are the declared types, and each instance such as `list<tree>` that lies between
//! them. One plain datatype of *codes* has the constructors of all members, and each declared type is a subset of it.
//! That much is written in the language itself, by `theory`, in a module that no other sees. The declared constants are
//! then specified afresh by their equations, their cases and their sizes, which say nothing of codes.

mod members;
mod theory;

use members::Family;
use proofmark_logic::{Error, Prover, Term, Theorem, Type};
use rustc_hash::FxHashMap;

use super::{PRIMITIVES, module, types};
use crate::fault::{Result, refuse};
use crate::layout::Layout;
use crate::packages::datatype::{Built, pick};
use crate::packages::datatype_facts;
use crate::packages::rules::{Rules, replace, signature_key};
use crate::proof::declare_lemma;
use crate::scope::{BASE, Origin, Space, stored_terms};
use crate::syntax::{Datatype, parse_module};
use crate::{FileId, Options, Scope, Span};

/// The module in which a family is built. Each name in it starts with `$`, which stands for the family's own prefix.
struct Workshop<'a> {
    prover: &'a mut Prover,
    scope: Scope,
    prefix: String,
    span: Span,
}

pub(super) fn declare(prover: &mut Prover, scope: &Scope, datatypes: &[&Datatype]) -> Result<()> {
    let family = Family::new(prover, scope, datatypes)?;
    let name = &datatypes[0].name;
    let (module, imports) = (format!("{}${}", scope.module, name.text), vec![PRIMITIVES.to_owned(), BASE.to_owned()]);
    let own = Scope { module, imports, origin: Origin::User, options: Options::default(), generics: Vec::new() };
    let mut shop = Workshop { prover, scope: own, prefix: format!("{}$", name.text), span: name.span };
    shop.codes(&family)?;
    let member_types = shop.subsets(&family)?;
    shop.load(&theory::conversions(&family))?;
    shop.publish(&family, &member_types)?;
    for (datatype, member) in datatypes.iter().zip(&family.members) {
        types::declare_names(prover, scope, datatype, &member.layout);
    }
    Ok(())
}

impl Workshop<'_> {
    fn name(&self, text: &str) -> String {
        text.replace('$', &self.prefix)
    }

    fn load(&mut self, text: &str) -> Result<()> {
        let ((items, mut errors), mut outcomes) = (parse_module(&self.name(text), FileId::default()), Vec::new());
        if errors.is_empty() {
            module::load(self.prover, &self.scope, (&items, &[]), &mut outcomes, &mut errors);
        }
        match errors.into_iter().chain(outcomes.into_iter().flat_map(|outcome| outcome.failures)).next() {
            Some(cause) => refuse(self.span, format!("these datatypes are too large to build: {}", cause.message)),
            None => Ok(()),
        }
    }

    fn entry(&self, space: Space, name: &str) -> Result<String> {
        let name = self.name(name);
        Ok(self.scope.find(self.prover, space, &name, self.span)?.ok_or(Error::Missing(name))?)
    }

    fn offer(&mut self, space: Space, name: &str, entry: &str) {
        self.scope.declare(self.prover, space, &self.name(name), entry);
    }

    fn offer_type(&mut self, family: &Family, name: &str, ty: Type) -> Result<()> {
        types::declare_alias(self.prover, &self.scope, &self.name(name), &family.generics, ty)
    }

    /// Makes a theorem a lemma of its free variables, in the order in which they stand.
    fn offer_lemma(&mut self, name: &str, theorem: Theorem) -> Result<()> {
        let (name, statement) = (self.name(name), self.prover.conclusion(theorem));
        let (key, parameters) = (self.scope.lemma_key(&name), self.prover.free_variables(statement)?);
        self.prover.store(&key, theorem);
        declare_lemma(self.prover, &self.scope, [&name, &key], &parameters, 0)
    }

    /// A lemma, for all values of its parameters.
    fn lemma(&mut self, name: &str) -> Result<Theorem> {
        let key = self.entry(Space::Lemma, name)?;
        let (theorem, parameters) = (self.prover.theorem(&key)?, stored_terms(self.prover, &signature_key(&key))?);
        Ok(self.prover.generalize_all(&parameters, theorem)?)
    }

    /// Declares the codes, and which of them are each member's.
    fn codes(&mut self, family: &Family) -> Result<()> {
        for (index, member) in family.members.iter().enumerate() {
            for (field, &ty) in member.field_types.iter().enumerate().filter(|field| member.children[field.0].is_none())
            {
                self.offer_type(family, &format!("$F{index}_{field}"), ty)?;
            }
        }
        self.load(&theory::codes(family))?;
        let code = self.entry(Space::Type, "$code")?;
        self.offer(Space::Value, "$size", &format!("{code}.size"));
        let sizes = self.prover.theorem(&format!("{code}.sizes"))?;
        self.offer_lemma("$sizes", sizes)
    }

    /// Defines the declared types, and returns the type of each member.
    fn subsets(&mut self, family: &Family) -> Result<Vec<Type>> {
        let mut actual = FxHashMap::default();
        for (index, member) in family.declared().iter().enumerate() {
            let (name, existence) = (&member.layout.name, self.lemma(&format!("$some{index}"))?);
            let (into, out, (_, inhabited)) =
                (format!("{name}#into"), format!("{name}#out"), self.prover.choose(existence)?);
            let bijection = self.prover.define_type([name, &into, &out], inhabited)?;
            self.offer_lemma(&format!("$bijection{index}"), bijection)?;
            self.offer(Space::Value, &format!("$decode{index}"), &into);
            self.offer(Space::Value, &format!("$encode{index}"), &out);
            actual.insert(member.ty, self.prover.named_type(name, &family.generics)?);
        }
        let mut member_types = Vec::new();
        for (index, member) in family.members.iter().enumerate() {
            member_types.push(self.prover.substitute_type(member.ty, &mut actual)?);
            self.offer_type(family, &format!("$M{index}"), member_types[index])?;
            for (position, variant) in member.layout.variants.iter().enumerate().filter(|_| index >= family.count) {
                self.offer(Space::Value, &format!("$make{index}_{position}"), &variant.constructor);
            }
        }
        Ok(member_types)
    }

    /// Makes constants of which just these statements are known. Each pair has the name of a model, and the new name.
    fn specify(&mut self, constants: &[(String, String)], statements: &[Theorem]) -> Result<Vec<Theorem>> {
        let all = self.prover.conjoin_all(statements)?;
        let (mut body, mut models, mut variables) = (self.prover.conclusion(all), Vec::new(), Vec::new());
        for (model, name) in constants {
            let model = self.entry(Space::Value, model).and_then(|model| Ok(self.prover.named_constant(&model)?))?;
            let ty = self.prover.type_of(model);
            let variable = self.prover.var(&format!("{name}#"), ty)?;
            body = replace(self.prover, body, (model, variable), &mut FxHashMap::default())?;
            models.push(model);
            variables.push(variable);
        }
        let goal = self.prover.exists(&variables, body)?;
        let existence = self.prover.exists_intro_all(goal, &models, all)?;
        let names: Vec<&str> = constants.iter().map(|constant| &constant.1[..]).collect();
        let specification = self.prover.specify(&names, existence)?;
        self.prover.split(specification, statements.len())
    }

    /// Specifies the constants, and tells the solver and the evaluator what they know of any datatype.
    fn publish(&mut self, family: &Family, member_types: &[Type]) -> Result<()> {
        let (mut constants, mut lemmas) = (Vec::new(), Vec::new());
        for (index, member) in family.members.iter().enumerate() {
            constants.push((format!("$size{index}"), family.size(index)));
            lemmas.push(format!("$sizes{index}"));
            if index < family.count {
                let Layout { variants, fields, .. } = &*member.layout;
                constants.push((format!("$tag{index}"), member.layout.tag()));
                constants.extend(
                    fields.iter().enumerate().map(|(i, one)| (format!("$get{index}_{i}"), one.selector.clone())),
                );
                constants.extend(
                    variants.iter().enumerate().map(|(k, one)| (format!("$make{index}_{k}"), one.constructor.clone())),
                );
                lemmas.push(format!("$cases{index}"));
                lemmas.extend((0..variants.len()).map(|position| format!("$equations{index}_{position}")));
            }
        }
        let statements = lemmas.iter().map(|name| self.lemma(name)).collect::<Result<Vec<_>>>()?;
        let mut known = self.specify(&constants, &statements)?.into_iter();
        let prover = &mut *self.prover;
        let mut next = |prover: &mut Prover, values: &[Term]| -> Result<Theorem> {
            Ok(prover.specialize_all(known.next().expect("each lemma has a part"), values)?)
        };
        for (index, (member, &ty)) in family.members.iter().zip(member_types).enumerate() {
            let (layout, value) = (&member.layout, prover.var("it#", ty)?);
            let sizes = next(prover, &[value])?;
            prover.store(&format!("{}s", family.size(index)), sizes);
            if index >= family.count {
                continue;
            }
            let cases = next(prover, &[value])?;
            prover.store(&format!("{}.cases", layout.name), cases);
            let mut built = Built { ty, fields: Vec::new(), equations: Vec::new() };
            for ((field, child), &plain) in layout.fields.iter().zip(&member.children).zip(&member.field_types) {
                built.fields.push(prover.var(&field.name, child.map_or(plain, |child| member_types[child]))?);
            }
            for variant in &layout.variants {
                let equations = next(prover, &pick(&built.fields, &variant.fields))?;
                built.equations.push(prover.split(equations, variant.fields.len() + 2)?);
            }
            datatype_facts::describe(prover, layout, &built)?;
            datatype_facts::note_inner_sizes(
                prover,
                layout,
                (family.count..family.members.len()).map(|inner| family.size(inner)),
            );
        }
        Ok(())
    }
}
