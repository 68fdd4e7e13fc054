//! Binders as functions: higher-order constructors, their adequacy, and induction in their terms.

use super::sorts::{Constructor, Field, Sort, Sorts};
use super::{call, commas};

pub(super) fn text(sorts: &Sorts) -> String {
    let for_sort = |sort| probes(sorts, sort) + &constructors(sorts, sort) + &induction(sorts, sort);
    sorts.open().map(for_sort).collect::<String>() + &sorts.for_pairs(|sort, bound| abstractions(sorts, sort, bound))
}

/// Two renamings that together tell all variables apart also tell terms apart.
fn probes(sorts: &Sorts, sort: &Sort) -> String {
    let Sort { name, measure, .. } = sort;
    let agree = ["r", "q"]
        .map(|letter| format!("{name}_rename(t, {0}) == {name}_rename(c, {0})", sorts.arguments(sort, letter, None)));
    let apart = |held: &Sort| {
        format!("  requires forall i, j :: r{0}(i) == r{0}(j) && q{0}(i) == q{0}(j) ==> i == j\n", held.index)
    };
    let appeal = |field: &Field, value: String| {
        let Some((inner, binder)) = sorts.child(field) else { return String::new() };
        format!("{}_probes({value}, c.{}, {}); ", inner.name, field.name, sorts.arguments(inner, "rq", binder))
    };
    let arm = |one: &Constructor| {
        let other = one.at(|field, _| format!("c.{}", field.name));
        format!("assert t == {} && c == {other}; {}", one.pattern(), one.values(appeal).concat())
    };
    format!(
        "lemma {name}_probes(t: {name}, c: {name}, {})\n  requires {}\n{}  ensures t == c\n  {measure}\n{{{}}}\n",
        sorts.parameters(sort, "rq"),
        agree.join(" && "),
        sorts.held(sort).map(apart).collect::<String>(),
        sort.cases("", arm)
    )
}

/// The functions that have a body, and that they have just one.
fn abstractions(sorts: &Sorts, sort: &Sort, bound: &Sort) -> String {
    let (name, b, variable) = (&sort.name, &bound.name, bound.variable());
    let [open, fits, is_abstraction, body, at, has_body, adequate, renamed] =
        ["open", "fits", "is_abstraction", "body", "body_at", "has_body", "adequate", "open_renamed"]
            .map(|word| sort.for_binder(word, bound));
    let function = format!("f: fn({b}) -> {name}");
    let probe = |index: &str| sorts.giving(sort, bound, index, |_| "indices.unmoved".to_owned());
    let probed = ["0", "1"].map(|index| {
        let (renaming, value) = (probe(index), format!("{variable}({index})"));
        let substitution = sorts.giving(sort, bound, &value, Sort::variable);
        format!("{at}(f, {value}); {name}_renaming(t, {renaming}, {substitution}); {name}_renaming({body}(f), {renaming}, {substitution})")
    });
    let given = |held: &Sort| {
        if held.index == bound.index {
            format!("indices.extended(i, r{})", held.index)
        } else {
            format!("r{}", held.index)
        }
    };
    let (named, lifted) = (sorts.maps(sort, given), sorts.arguments(sort, "r", Some(bound)));
    let as_terms = sorts.maps(sort, |held| format!("|k| {}({}(k))", held.variable(), given(held)));
    format!(
        "opaque def {fits}({function}, t: {name}) -> bool {{ forall x: {b} :: f(x) == {open}(t, x) }}
opaque def {is_abstraction}({function}) -> bool {{ exists t: {name} :: {fits}(f, t) }}
opaque def {body}({function}) -> {name} {{ choose t: {name} :: {fits}(f, t) }}
lemma {at}({function}, x: {b}) requires {is_abstraction}(f) ensures f(x) == {open}({body}(f), x) {{
  hide {open}; obtain t: {name} :: {fits}(f, t) by {{ reveal {is_abstraction} }}
  choice(|c| {fits}(f, c), t); assert {fits}(f, {body}(f)) by {{ reveal {body} }} instantiate {fits}(f, {body}(f)) with x
}}
lemma {has_body}({function}, t: {name}) requires forall x: {b} :: f(x) == {open}(t, x) ensures {is_abstraction}(f) && {body}(f) == t {{
  hide {name}_substitute, {name}_rename; assert {is_abstraction}(f) by {{ witness t; reveal {fits} }}
  {}
  {name}_probes(t, {body}(f), {}, {})
}}
lemma {adequate}(t: {name}) ensures {is_abstraction}({open}(t)) && {body}({open}(t)) == t {{ {has_body}({open}(t), t) }}
lemma {renamed}(t: {name}, i: int, {}) ensures {open}({name}_rename(t, {lifted}), {variable}(i)) == {name}_rename(t, {named}) {{
  hide {name}_substitute, {name}_rename
  {name}_renamed_then_substituted(t, {lifted}, {}, {as_terms}); {name}_renaming(t, {named}, {as_terms})
}}\n",
        probed.join("\n  "),
        probe("0"),
        probe("1"),
        sorts.parameters(sort, "r"),
        sorts.giving(sort, bound, &format!("{variable}(i)"), Sort::variable)
    )
}

/// A field as a parameter, which is a function if it is a binder.
fn parameter(sorts: &Sorts, field: &Field, name: &str) -> String {
    field.binds.map_or(format!("{name}: {}", field.ty), |bound| {
        format!("{name}: fn({}) -> {}", sorts.all[bound].name, field.ty)
    })
}

fn constructors(sorts: &Sorts, sort: &Sort) -> String {
    let body = |field: &Field, value| match sorts.child(field) {
        Some((inner, Some(bound))) => format!("{}({value})", inner.for_binder("body", bound)),
        _ => value,
    };
    let define = |one: &Constructor| {
        let parameters = commas(one.values(|field, name| parameter(sorts, field, &name)));
        format!("def {0}_{1}({parameters}) -> {0} {{ {2} }}\n", sort.name, one.word(), one.at(body))
    };
    sort.constructors.iter().filter(|one| one.has_binder()).map(define).collect()
}

/// That a constructor keeps the properties. `holds0` is the property of the sort 0.
fn step(sorts: &Sorts, sort: &Sort, constructor: &Constructor) -> String {
    let known = constructor.values(|field, value| match sorts.child(field) {
        Some((inner, Some(bound))) => {
            let is_abstraction = inner.for_binder("is_abstraction", bound);
            format!(
                "{is_abstraction}({value}) && (forall i :: holds{}({value}({}(i)))) ==> ",
                inner.index,
                bound.variable()
            )
        }
        Some((inner, None)) => format!("holds{}({value}) ==> ", inner.index),
        None => String::new(),
    });
    let head = if constructor.has_binder() {
        format!("{}_{}", sort.name, constructor.word())
    } else {
        constructor.name.clone()
    };
    let claim = format!("{}holds{}({})", known.concat(), sort.index, call(&head, constructor.values(|_, value| value)));
    let variables = commas(constructor.values(|field, name| parameter(sorts, field, &name)));
    if variables.is_empty() { claim } else { format!("forall {variables} :: {claim}") }
}

/// The proof is for all renamings of a term, since a body with a variable put in is one of those.
fn induction(sorts: &Sorts, sort: &Sort) -> String {
    let Sort { name, index, measure, .. } = sort;
    let (properties, given) = (
        commas(sorts.open().map(|one| format!("holds{}: fn({}) -> bool", one.index, one.name))),
        commas(sorts.open().map(|one| format!("holds{}", one.index))),
    );
    let steps = sorts.open().flat_map(|one| {
        let variables = one.has_variables().then(|| format!("forall i :: holds{}({}(i))", one.index, one.variable()));
        variables.into_iter().chain(one.constructors.iter().map(move |constructor| step(sorts, one, constructor)))
    });
    let steps: String = steps.map(|step| format!("  requires {step}\n")).collect();
    let appeal = |field: &Field, value: String| match sorts.child(field) {
        Some((inner, Some(bound))) => {
            let [open, adequate, renamed] =
                ["open", "adequate", "open_renamed"].map(|word| inner.for_binder(word, bound));
            let (body, r) = (sorts.mapped("rename", "r", field, value.clone()), sorts.arguments(inner, "r", None));
            let named = sorts.giving(inner, bound, "i", |held| format!("r{}", held.index));
            format!(
                "{adequate}({body}); forall i :: holds{}({open}({body}, {}(i))) by {{ hide {2}_rename; {renamed}({value}, i, {r}); {2}_induction_renamed({given}, {value}, {named}) }} ",
                inner.index,
                bound.variable(),
                inner.name
            )
        }
        Some((inner, None)) => {
            format!("{}_induction_renamed({given}, {value}, {}); ", inner.name, sorts.arguments(inner, "r", None))
        }
        None => String::new(),
    };
    let arm = |one: &Constructor| {
        let values =
            commas(one.values(|field, value| match (sorts.child(field), sorts.mapped("rename", "r", field, value)) {
                (Some((inner, Some(bound))), body) => format!("{}({body})", inner.for_binder("open", bound)),
                (_, value) => value,
            }));
        let instance =
            if values.is_empty() { values } else { format!("instantiate ({}) with {values}", step(sorts, sort, one)) };
        format!("assert t == {}; {}{instance}", one.pattern(), one.values(appeal).concat())
    };
    let hidden = sorts.for_pairs(|one, bound| format!("hide {}; ", one.for_binder("open", bound)));
    format!(
        "lemma {name}_induction_renamed({properties}, t: {name}, {})\n{steps}  ensures holds{index}({name}_rename(t, {}))\n  {measure}\n{{ {hidden}{}}}
lemma {name}_induction({properties}, t: {name})\n{steps}  ensures holds{index}(t)
{{ hide {name}_rename; {name}_induction_renamed({given}, t, {}); {name}_unrenamed(t) }}\n",
        sorts.parameters(sort, "r"),
        sorts.arguments(sort, "r", None),
        sort.cases("", arm),
        sorts.maps(sort, |_| "indices.unmoved".to_owned())
    )
}
