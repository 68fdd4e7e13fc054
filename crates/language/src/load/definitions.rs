//! Declares `def`s, `const`s and inductive predicates.

use proofmark_logic::{Prover, Shape, Term, Theorem, Type};

use super::ownership::{Predicate, abstract_variables};
use super::types::is_prefix;
use crate::elaborate::{CallSite, Context, distinct, show_type};
use crate::fault::{Fault, Result, refuse};
use crate::layout::Layout;
use crate::packages::definition::{Equation, introduce, leave_unspecified, register};
use crate::packages::induction::MAX_MEASURES;
use crate::packages::recursion::{Call, Termination};
use crate::packages::rules::Rules;
use crate::packages::{datatype_facts, fixed_point, inductive, mutual};
use crate::proof::{Proof, declare_lemma};
use crate::scope::{Space, store_terms};
use crate::syntax::{Def, DefKind, Expr, Inductive, Name, Parameter};
use crate::{Diagnostic, Scope, Span};

/// The context of an item, and a variable for each of its parameters.
pub(super) fn header<'a>(
    prover: &mut Prover,
    scope: &'a Scope,
    generics: &[Name],
    parameters: &[Parameter],
) -> Result<(Context<'a>, Vec<Term>)> {
    distinct(parameters.iter().map(|parameter| &parameter.name), "parameter")?;
    let (mut context, mut variables) = (Context::generic(prover, scope, generics)?, Vec::new());
    for (index, Parameter { name, ty }) in parameters.iter().enumerate() {
        let ty = context.variable_type(prover, Some(ty))?;
        let variable =
            if name.text == "_" { prover.var(&format!("_#{index}"), ty)? } else { prover.var(&name.text, ty)? };
        context.bind(name, variable);
        variables.push(variable);
    }
    Ok((context, variables))
}

/// The measures of a recursive item, as integers: a datatype's value counts as its size.
pub(super) fn measures(prover: &mut Prover, context: &Context, name: &Name, written: &[Expr]) -> Result<Vec<Term>> {
    if written.is_empty() {
        let error = Diagnostic::at(name.span, format!("`{}` is recursive, so it needs a measure", name.text));
        return Err(error.note("add `decreases e`, where `e` falls at each call and stays at or above 0").into());
    } else if let Some(extra) = written.get(MAX_MEASURES) {
        return refuse(extra.span, format!("there can be at most {MAX_MEASURES} measures"));
    }
    written
        .iter()
        .map(|expr| context.term(prover, expr, None).and_then(|term| as_measure(prover, term, expr.span)))
        .collect()
}

pub(crate) fn as_measure(prover: &mut Prover, term: Term, span: Span) -> Result<Term> {
    let ty = prover.type_of(term);
    let name = if let Shape::Named(name, _) = *prover.shape(ty) { prover.text(name) } else { "" }.to_owned();
    match Layout::of(prover, &name) {
        _ if ty == prover.int_type() => Ok(term),
        _ if let Some(size) = datatype_facts::inner_size(prover, ty)? => Ok(prover.named_call(&size, &[term])?),
        Some(layout) if layout.is_recursive => Ok(prover.named_call(&layout.size(), &[term])?),
        _ => refuse(span, format!("a measure is an integer or a recursive datatype, not `{}`", show_type(prover, ty))),
    }
}

/// Where measures are written, once it is sure that they are as many as the first item of their group has.
pub(super) fn measure_span(written: &[Expr], first: &[Expr]) -> Result<Span> {
    let span = written[0].span.to(written[written.len() - 1].span);
    if written.len() != first.len() {
        let error = Diagnostic::at(span, "items that call each other need the same number of measures");
        return Err(error.label(first[0].span, "the other's").into());
    }
    Ok(span)
}

/// Refuses a type parameter that the type of a new constant would not show.
fn check_generics(prover: &mut Prover, name: &Name, context: &Context, ty: Type) -> Result<()> {
    let shown = prover.type_variables(vec![ty])?;
    match context.generics.iter().find(|generic| !shown.contains(&generic.1)) {
        Some((hidden, _)) => {
            refuse(name.span, format!("the type parameter `{hidden}` is in no parameter or result of `{}`", name.text))
        }
        None => Ok(()),
    }
}

/// Defines one `def`, or several that call each other. Returns the obligations that failed.
pub(super) fn defs(prover: &mut Prover, scope: &Scope, defs: &[&Def], is_recursive: bool) -> Result<Vec<Diagnostic>> {
    let is_spatial = defs[0].kind != DefKind::Function;
    if let Some(other) = defs.iter().find(|def| (def.kind != DefKind::Function) != is_spatial) {
        return refuse(other.name.span, "a `def` and a predicate cannot depend on each other");
    }
    defs_over(prover, scope, defs, is_recursive, &[])
}

/// The abstract names that the bodies use, which are `leading`, become their first parameters.
fn defs_over(
    prover: &mut Prover,
    scope: &Scope,
    defs: &[&Def],
    is_recursive: bool,
    leading: &[Term],
) -> Result<Vec<Diagnostic>> {
    let is_spatial = defs[0].kind != DefKind::Function;
    let (mut headers, mut functions) = (Vec::new(), Vec::new());
    for def in defs {
        let (context, parameters) = header(prover, scope, &def.generics, &def.parameters)?;
        let (parameters, result) = ([leading, &parameters].concat(), context.ty(prover, &def.result)?);
        let ty = prover.type_over(&parameters, result)?;
        check_generics(prover, &def.name, &context, ty)?;
        let is_clash = defs.iter().flat_map(|def| &def.parameters).any(|other| other.name.text == def.name.text);
        let function = if is_clash { prover.scratch(&def.name.text, ty)? } else { prover.var(&def.name.text, ty)? };
        functions.push((def.name.text.clone(), function));
        headers.push((context, parameters, result));
    }
    let mut group = Recursion { defs, scope, calls: Vec::new(), measures: Vec::new(), failures: Vec::new() };
    let (mut equations, mut all_measures) = (Vec::new(), Vec::new());
    for ((def, (mut context, parameters, result)), &(_, function)) in defs.iter().zip(headers).zip(&functions) {
        if is_recursive {
            let locals = functions.iter().map(|(name, function)| Ok((name.clone(), prover.call(*function, leading)?)));
            context.locals.splice(..0, locals.collect::<Result<Vec<_>>>()?);
        }
        if is_recursive && def.parameters.is_empty() {
            return refuse(def.name.span, format!("`{}` has no parameters, so it cannot be recursive", def.name.text));
        } else if is_recursive && !is_spatial {
            all_measures.push(measures(prover, &context, &def.name, &def.decreases)?);
            group.measures.push(measure_span(&def.decreases, &defs[0].decreases)?);
        } else if !def.decreases.is_empty() {
            measures(prover, &context, &def.name, &def.decreases)?;
        }
        let (body, mut calls) = context.body(prover, &def.body, result)?;
        calls.retain(|&(call, _)| functions.iter().any(|function| function.1 == prover.spine(call).0));
        group.calls.push(calls);
        // The executor takes a predicate's body apart by its form, which a `let` would hide.
        let plain = is_spatial.then(|| prover.beta_normalize(body)).transpose()?;
        let body = plain.map(|plain| prover.equation(plain)).transpose()?.map_or(body, |sides| sides.1);
        equations.push(Equation { function, parameters, body });
    }
    let used = abstract_variables(prover, &equations.iter().map(|equation| equation.body).collect::<Vec<_>>())?;
    if used.len() > leading.len() {
        return defs_over(prover, scope, defs, is_recursive, &used);
    }
    let existence = if is_recursive && is_spatial {
        fixed_point::existence(prover, &equations, defs[0].name.span)?
    } else if is_recursive {
        mutual::existence(prover, &equations, &all_measures, &mut group)?
    } else {
        equations[0].existence(prover)?
    };

    let names = defs.iter().map(|def| scope.kernel_name(&def.name.text, |name| prover.has_constant(name)));
    let names: Vec<String> = names.collect();
    if group.failures.is_empty() {
        let theorems = introduce(prover, &names.iter().map(String::as_str).collect::<Vec<_>>(), &equations, existence)?;
        for (index, theorem) in theorems.into_iter().enumerate() {
            let measure = all_measures.get(index).map(|measures| measures[0]);
            publish(prover, &names[index], defs[index], &equations[index], theorem, measure)?;
        }
    } else {
        names
            .iter()
            .zip(&equations)
            .try_for_each(|(name, equation)| leave_unspecified(prover, name, equation.function))?;
    }
    for (def, name) in defs.iter().zip(&names) {
        scope.declare(prover, Space::Value, &def.name.text, name);
        Predicate::store(prover, name, def.kind, def.opaque);
        if !leading.is_empty() {
            store_terms(prover, &format!("abstract:{name}"), leading)?;
        }
    }
    Ok(group.failures)
}

/// Stores a definition's equation, with what the solver needs to decide when to unfold it.
fn publish(
    prover: &mut Prover,
    name: &str,
    def: &Def,
    equation: &Equation,
    theorem: Theorem,
    measure: Option<Term>,
) -> Result<()> {
    let is_hidden = def.opaque || def.kind != DefKind::Function;
    let mut words: Vec<String> = is_hidden.then(|| "opaque".to_owned()).into_iter().collect();
    if let Some(measure) = measure {
        let same = prover.reflexivity(measure)?;
        prover.store(&format!("{name}.measure"), same);
        words.push("recursive".to_owned());
        let is_measure = |(parameter, &variable): (&Parameter, &Term)| {
            def.decreases[0].path().is_some_and(|path| path == parameter.name.text) && variable != measure
        };
        let leading = equation.parameters.len() - def.parameters.len();
        let structural = def.parameters.iter().zip(&equation.parameters[leading..]).position(is_measure);
        words.extend(structural.map(|position| format!("structural={}", leading + position)));
    }
    register(prover, name, theorem, &words.iter().map(String::as_str).collect::<Vec<_>>());
    Ok(())
}

/// Proves that the measures of some `def`s fall, and says where if they may not.
struct Recursion<'a> {
    defs: &'a [&'a Def],
    scope: &'a Scope,
    /// For each definition.
    calls: Vec<Vec<CallSite>>,
    measures: Vec<Span>,
    failures: Vec<Diagnostic>,
}

impl Termination for Recursion<'_> {
    fn falls(&mut self, prover: &mut Prover, call: &Call, goal: Term) -> Result<Theorem> {
        // The package has put values for the variables of `let`, so the call may be an instance of the one written.
        let head = prover.spine(call.term).0;
        let sites = self.calls[call.caller].iter();
        let is_instance =
            |site: &&CallSite| prover.matches(site.0, call.term, &mut vec![(head, head)]).unwrap_or(false);
        let site = sites.clone().find(|site| site.0 == call.term).or_else(|| sites.clone().find(is_instance));
        let def = self.defs[call.caller];
        let mut proof = Proof::new(prover, Context::new(self.scope));
        proof.facts = call.conditions.to_vec();
        proof.enable(&def.uses)?;
        let theorem = proof.falls(goal, site.map_or(def.name.span, |site| site.1), self.measures[call.caller])?;
        self.failures.extend(proof.failures);
        if let Some(lemma) = prover.hypotheses(theorem).iter().find_map(|&one| super::abstract_lemma_name(prover, one))
        {
            return refuse(
                def.name.span,
                format!("that a definition ends cannot rest on the abstract lemma `{lemma}`"),
            );
        }
        Ok(theorem)
    }

    fn not_called(&self) -> Fault {
        let name = &self.defs[0].name;
        Diagnostic::at(name.span, format!("inside its own definition, `{}` must have all its arguments", name.text))
            .into()
    }
}

pub(super) fn inductive(prover: &mut Prover, scope: &Scope, declaration: &Inductive) -> Result<()> {
    let Inductive { name, generics, parameters, rules } = declaration;
    distinct(rules.iter().map(|rule| &rule.0), "rule")?;
    if let Some((taken, _)) = rules.iter().find(|rule| matches!(&rule.0.text[..], "cases" | "induction")) {
        return refuse(
            taken.span,
            format!("`{}.{}` is a lemma that every inductive predicate has", name.text, taken.text),
        );
    } else if rules.is_empty() {
        return refuse(name.span, format!("`{}` needs at least one rule", name.text));
    }
    let (mut context, parameters) = header(prover, scope, generics, parameters)?;
    let ty = prover.type_over(&parameters, prover.bool_type())?;
    check_generics(prover, name, &context, ty)?;
    let predicate = prover.scratch(&name.text, ty)?;
    context.locals.insert(0, (name.text.clone(), predicate));
    let terms = rules.iter().map(|(_, rule)| Ok((context.proposition(prover, rule)?, rule.span)));
    let terms = terms.collect::<Result<Vec<_>>>()?;
    if !abstract_variables(prover, &terms.iter().map(|rule| rule.0).collect::<Vec<_>>())?.is_empty() {
        return refuse(name.span, "an inductive predicate cannot use an abstract name: make that a parameter");
    }
    let constant = scope.kernel_name(&name.text, |name| prover.has_constant(name) || is_prefix(prover, name));
    let lemmas = inductive::build(prover, &constant, predicate, &parameters, &terms)?;
    scope.declare(prover, Space::Value, &name.text, &constant);
    let suffixes = rules.iter().map(|rule| &rule.0.text[..]).chain(["cases", "induction"]);
    for (suffix, lemma) in suffixes.zip(lemmas.rules.into_iter().chain([lemmas.cases, lemmas.induction])) {
        let key = format!("{constant}.{suffix}");
        prover.store(&key, lemma.theorem);
        declare_lemma(prover, scope, [&format!("{}.{suffix}", name.text), &key], &lemma.parameters, lemma.premises)?;
    }
    Ok(())
}
