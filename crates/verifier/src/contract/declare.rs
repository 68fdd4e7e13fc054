//! Makes the variables of a contract: for abstract names, parameters, ghosts and regions.

use super::names::ContractNames;
use super::{Moment, Region, Spec, Stated, Value};
use crate::declarations::Binding;
use crate::logic::Logic;
use crate::machine::code::program_variable;
use crate::memory::scalar::Kind;
use crate::problem::{Stop, Work};
use crate::program::{Function, Program};
use proofmark_language::Diagnostic;
use proofmark_language::syntax::{self, Scalar};
use proofmark_logic::{Builtin, Type};

pub(super) fn check_names(contract: &syntax::Contract) -> Work<()> {
    let values = contract.parameters.iter().chain(&contract.ghosts).map(|parameter| &parameter.name);
    let values = values.chain(contract.variables.iter().map(|(parameter, _)| &parameter.name));
    let resources =
        contract.resources.iter().filter_map(|(_, owned)| owned.name.as_ref()).filter(|name| name.text != "_");
    let mut seen = rustc_hash::FxHashMap::default();
    for name in values.chain(contract.regions.iter().map(|region| &region.name)).chain(resources) {
        let error = match seen.insert(&name.text, name.span) {
            Some(first) => {
                Diagnostic::at(name.span, format!("`{}` is declared twice", name.text)).label(first, "first here")
            }
            None if ["result", "steps", "XLEN"].contains(&name.text.as_str())
                || name.text == super::exits::STATUS && !contract.exits.is_empty() =>
            {
                Diagnostic::at(
                    name.span,
                    format!("`{}` has a fixed meaning in a contract, so choose another name", name.text),
                )
            }
            None => continue,
        };
        return Err(Stop::Unusable(vec![error]));
    }
    Ok(())
}

impl Spec {
    /// A lemma holds whatever the abstract names mean, so it keeps them, unless it is one that an interface asks for.
    pub(super) fn bind_abstractions(
        &mut self,
        logic: &mut Logic,
        program: &Program,
        function: &Function,
        bindings: &[Binding],
    ) -> Work<()> {
        let is_lemma = self.is_lemma && !function.is_offer;
        for binding in bindings.iter().filter(|_| !is_lemma) {
            let Some(variable) = binding.interface.abstract_variable(logic, &binding.name.text) else { continue };
            let (p, ty) = (program_variable(logic)?, logic.type_of(variable));
            let mut names = ContractNames { spec: self, program, function, p, moment: Moment::Entry };
            let value = binding
                .home
                .elaborate(logic, &binding.value, Some(ty), &mut names)
                .map_err(|error| Stop::Unusable(vec![error]))?;
            if logic.free_variables(value)?.iter().any(|&free| free == variable || free == self.entry) {
                let error = Diagnostic::at(
                    binding.value.span,
                    format!("`{}` needs a meaning of its own here", binding.name.text),
                );
                return Err(Stop::Unusable(vec![
                    error.note(format!("define it, or write `with {} = ...`", binding.name.text)),
                ]));
            }
            self.bindings.push((variable, value));
        }
        Ok(())
    }

    /// A signature's name stands for the constant that has been defined for it.
    pub(super) fn bind_signatures(&mut self, logic: &mut Logic, program: &Program) -> Work<()> {
        let is_bound = !self.is_lemma || !self.bindings.is_empty();
        for (index, signature) in program.signatures.iter().enumerate().filter(|_| is_bound) {
            let variable = signature.scope.abstract_variable(logic, signature.name());
            if let Some((variable, value)) = variable.zip(crate::signatures::meaning(logic, index)?) {
                let value = logic.replaced(value, &self.bindings)?;
                for binding in &mut self.bindings {
                    binding.1 = logic.replaced(binding.1, &[(variable, value)])?;
                }
                self.bindings.push((variable, value));
            }
        }
        Ok(())
    }

    pub(super) fn declare_subjects(&mut self, logic: &mut Logic, program: &Program, function: &Function) -> Work<()> {
        let (contract, p, mut subjects) = (&function.contract, program_variable(logic)?, Vec::new());
        let unusable = |error| Stop::Unusable(vec![error]);
        for (index, subject) in contract.subjects.iter().enumerate() {
            let ty = function.scope.elaborate_type(logic, &subject.ty).map_err(unusable)?;
            let mut value = self.value(logic, &subject.name.text, ty, None)?;
            if let Some((_, arguments)) = &contract.like {
                let mut names = ContractNames { spec: self, program, function, p, moment: Moment::Entry };
                let term = function.home.elaborate(logic, &arguments[index], Some(ty), &mut names).map_err(unusable)?;
                value.variable = logic.replaced(term, &self.bindings)?;
            }
            subjects.push(value);
        }
        self.subjects = subjects;
        Ok(())
    }

    pub(super) fn declare(&mut self, logic: &mut Logic, program: &Program, function: &Function) -> Work<()> {
        let (contract, int) = (&function.contract, logic.int_type());
        let machine_type = |ty: &syntax::TypeExpr| {
            let refusal = || {
                Diagnostic::at(ty.span, "this is not a machine type")
                    .note("use u8 to u64, i8 to i64, usize, isize, ptr or bool")
            };
            ty.scalar().map(|scalar| Kind::of(scalar, program.xlen())).ok_or_else(|| Stop::Unusable(vec![refusal()]))
        };
        let (parameters, ghosts) =
            if self.is_lemma { (&[][..], &contract.parameters) } else { (&contract.parameters[..], &contract.ghosts) };
        for parameter in parameters {
            let value = self.value(logic, &parameter.name.text, int, Some(machine_type(&parameter.ty)?))?;
            self.parameters.push(value);
        }
        for ghost in ghosts {
            let kind = ghost
                .ty
                .scalar()
                .filter(|&scalar| scalar != Scalar::Bool)
                .map(|scalar| Kind::of(scalar, program.xlen()));
            let scope = if function.signature.is_some() { &function.home } else { &function.scope };
            let ty = scope.elaborate_type(logic, &ghost.ty).map_err(|error| Stop::Unusable(vec![error]))?;
            let value = self.value(logic, &ghost.name.text, ty, kind)?;
            if let Some(kind) = kind {
                let (low, high) = (logic.number(kind.low())?, logic.number(kind.high())?);
                for (left, right) in [(low, value.variable), (value.variable, high)] {
                    self.requires.push(Stated {
                        term: logic.binary(Builtin::AtMost, left, right)?,
                        span: ghost.name.span.to(ghost.ty.span),
                    });
                }
            }
            self.ghosts.push(value);
        }
        self.declare_subjects(logic, program, function)?;
        if let Some(ty) = &contract.result {
            let (name, variable) = ("result".to_owned(), logic.int_variable("result#")?);
            self.result = Some(Value { name, variable, kind: Some(machine_type(ty)?) });
        }

        for (parameter, _) in &contract.variables {
            let ty =
                function.scope.elaborate_type(logic, &parameter.ty).map_err(|error| Stop::Unusable(vec![error]))?;
            let (name, variable) =
                (parameter.name.text.clone(), logic.var(&format!("{}#after", parameter.name.text), ty)?);
            self.variables.push((Value { name, variable, kind: None }, variable));
        }
        self.declare_floats(logic, program, contract)?;
        // Each clause about memory may use the names of those before it.
        let mut resources = contract.resources.iter().peekable();
        for region in &contract.regions {
            while let Some(resource) = resources.next_if(|resource| resource.1.span < region.span) {
                self.declare_resource(logic, program, function, resource)?;
            }
            self.declare_region(logic, program, function, region)?;
        }
        resources.try_for_each(|resource| self.declare_resource(logic, program, function, resource))?;
        for (index, (_, start)) in contract.variables.iter().enumerate() {
            let ty = logic.type_of(self.variables[index].0.variable);
            self.variables[index].1 = self.elaborate(logic, program, function, start, Some(ty), Moment::Entry)?;
        }
        Ok(())
    }

    pub(super) fn declare_region(
        &mut self,
        logic: &mut Logic,
        program: &Program,
        function: &Function,
        region: &syntax::Region,
    ) -> Work<()> {
        let int = logic.int_type();
        let mut number =
            |logic: &mut Logic, expr| self.elaborate(logic, program, function, expr, Some(int), Moment::Entry);
        let address = number(logic, &region.address)?;
        let count = region.count.as_ref().map(|count| number(logic, count)).transpose()?;
        let (name, ty) = (&region.name.text, if count.is_some() { logic.array_type()? } else { int });
        let before = self.value(logic, name, ty, None)?.variable;
        self.regions.push(Region {
            name: name.clone(),
            span: region.span,
            writable: region.writable,
            kind: Kind::of(region.element, program.xlen()),
            address,
            is_single: count.is_none(),
            count: count.map_or_else(|| logic.number(1), Ok)?,
            before,
            after: if region.writable { logic.var(&format!("{name}'#after"), ty)? } else { before },
        });
        Ok(())
    }

    pub(super) fn variable_name(&self, name: &str) -> String {
        if self.suffix.is_empty() { name.to_owned() } else { format!("{name}#{}", self.suffix) }
    }

    pub(super) fn value(&self, logic: &mut Logic, name: &str, ty: Type, kind: Option<Kind>) -> Work<Value> {
        Ok(Value { name: name.to_owned(), variable: logic.users_variable(&self.variable_name(name), ty)?, kind })
    }
}
