//! The recursion principle. An algebra has a function for each constructor, to which a binder is a function of values.

use super::sorts::{Constructor, Field, Sort, Sorts};
use super::substitution::Law;
use super::{call, commas};

struct Algebra<'a> {
    sorts: &'a Sorts,
    /// The types of the values, `R0` for the sort 0 and so on, in angle brackets.
    generics: String,
}

pub(super) fn text(sorts: &Sorts) -> String {
    let algebra =
        Algebra { sorts, generics: format!("<{}>", commas(sorts.open().map(|sort| format!("R{}", sort.index)))) };
    let folds: String = sorts.open().map(|sort| algebra.fold(sort)).collect();
    [algebra.record(), folds, algebra.laws(), sorts.for_pairs(|sort, bound| algebra.binder(sort, bound))].concat()
}

impl Algebra<'_> {
    /// The start of a definition or a lemma, up to its algebra `g`.
    fn header(&self, name: &str) -> String {
        format!("{name}{0}(g: {1}_algebra{0}", self.generics, self.sorts.name)
    }

    fn record(&self) -> String {
        let field_type = |field: &Field, _| match (field.sort, field.binds) {
            (Some(sort), Some(bound)) => format!("fn(R{bound}) -> R{sort}"),
            (Some(sort), None) => format!("R{sort}"),
            _ => field.ty.clone(),
        };
        let field = |sort: &Sort, one: &Constructor| {
            let parameters = commas(one.values(field_type));
            let arrow = if parameters.is_empty() { parameters } else { format!("fn({parameters}) -> ") };
            format!("on_{}: {arrow}R{}", one.word(), sort.index)
        };
        let fields = self.sorts.open().flat_map(|sort| sort.constructors.iter().map(move |one| field(sort, one)));
        format!("record {}_algebra{} {{ {} }}\n", self.sorts.name, self.generics, commas(fields))
    }

    fn value(&self, sort: &Sort, term: &str, letter: &str, binder: Option<&Sort>) -> String {
        format!("{}_fold(g, {term}, {})", sort.name, self.sorts.arguments(sort, letter, binder))
    }

    /// The value of a body, as a function of its variable's.
    fn function(&self, (sort, bound): (&Sort, &Sort), body: &str, letter: &str) -> String {
        format!("{}(g, {body}, {})", sort.for_binder("fold_body", bound), self.sorts.arguments(sort, letter, None))
    }

    /// The value of a constructor. `binder` gives that of a body.
    fn combined(&self, one: &Constructor, binder: impl Fn((&Sort, &Sort), &str) -> String) -> String {
        let values = one.values(|field, value| match self.sorts.child(field) {
            Some((sort, Some(bound))) => binder((sort, bound), &value),
            Some((sort, None)) => self.value(sort, &value, "e", None),
            None => value,
        });
        call(&format!("g.on_{}", one.word()), values)
    }

    /// The function for one sort, and its equations.
    fn fold(&self, sort: &Sort) -> String {
        let (Sort { name, index, measure, .. }, maps) = (sort, self.sorts.parameters(sort, "e"));
        let lambda = |(sort, bound): (&Sort, &Sort), body: &str| {
            format!("|v: R{}| {}", bound.index, self.value(sort, body, "e", Some(bound)))
        };
        let body = sort.cases(&format!("e{index}(i)"), |one| self.combined(one, lambda));
        let mut text = format!(
            "opaque def {}, t: {name}, {maps}) -> R{index} {measure} {{{body}}}\n",
            self.header(&format!("{name}_fold"))
        );
        let mut equation = |word: &str, parameters: String, term: &str, value: &str, steps: &str| {
            let (header, call) = (self.header(&format!("{name}_fold_{word}")), self.value(sort, term, "e", None));
            text += &format!(
                "lemma {header}{parameters}, {maps}) ensures {call} == {value} {{ {steps}reveal {name}_fold }}\n"
            );
        };
        if sort.has_variables() {
            equation(
                "variable",
                ", i: int".to_owned(),
                &format!("{}(i)", sort.variable()),
                &format!("e{index}(i)"),
                "",
            );
        }
        for one in &sort.constructors {
            let steps = one.values(|field, value| match self.sorts.child(field) {
                Some((sort, Some(bound))) => {
                    format!(
                        "extensionality({}, {}); ",
                        self.function((sort, bound), &value, "e"),
                        lambda((sort, bound), &format!("{}.{}", one.pattern(), field.name))
                    )
                }
                _ => String::new(),
            });
            let parameters = one.values(|field, name| format!(", {name}: {}", field.ty)).concat();
            let value = self.combined(one, |pair, body| self.function(pair, body, "e"));
            equation(&format!("of_{}", one.word()), parameters, &one.pattern(), &value, &steps.concat());
        }
        text
    }

    fn laws(&self) -> String {
        let sorts = self.sorts;
        let conclusion = |operation: &'static str, letter: &'static str| {
            move |sort: &Sort| {
                let changed = format!("{}_{operation}(t, {})", sort.name, sorts.arguments(sort, letter, None));
                format!("{} == {}", self.value(sort, &changed, "e", None), self.value(sort, "t", "d", None))
            }
        };
        let renamed = Law {
            name: "fold_renamed",
            letters: "red",
            premise: &|_, map, _| format!("{}(i) == {}({}(i))", map('d'), map('e'), map('r')),
            hint: &|_, _, _| String::new(),
            conclusion: &conclusion("rename", "r"),
        };
        let substituted = Law {
            name: "fold_substituted",
            letters: "sed",
            premise: &|held, map, binder| {
                format!("{}(i) == {}", map('d'), self.value(held, &format!("{}(i)", map('s')), "e", binder))
            },
            hint: &|held, bound, outer| {
                let (name, inside, outside) =
                    (&held.name, sorts.arguments(held, "e", Some(bound)), sorts.arguments(held, "e", None));
                format!(
                    "hide {name}_rename; {name}_fold_variable(g, 0, {inside}); {name}_fold_renamed(g, s{}({outer}), {}, {inside}, {outside})",
                    held.index,
                    sorts.shifts(held, bound)
                )
            },
            conclusion: &conclusion("substitute", "s"),
        };
        sorts
            .open()
            .map(|sort| self.law(&renamed, "rename", sort) + &self.law(&substituted, "substitute", sort))
            .collect()
    }

    /// The value of a term after an operation, whose maps have the law's first letter.
    fn law(&self, law: &Law<'_>, operation: &str, sort: &Sort) -> String {
        let (sorts, name, letter) = (self.sorts, &sort.name, &law.letters[..1]);
        let [e, d] = ["e", "d"].map(|letter| sorts.arguments(sort, letter, None));
        let changed = |field: &Field, value| sorts.mapped(operation, letter, field, value);
        let appeal = |field: &Field, value: String| match sorts.child(field) {
            Some(child @ (inner, Some(bound))) => {
                let (left, right) = (
                    self.function((inner, bound), &changed(field, value.clone()), "e"),
                    self.function((inner, bound), &value, "d"),
                );
                let steps = law.appeal(sorts, child, "g, ", &value);
                format!(
                    "forall v: R{} :: {left}(v) == {right}(v) by {{ {steps} }} extensionality({left}, {right}); ",
                    bound.index
                )
            }
            child => child.map_or(String::new(), |child| law.appeal(sorts, child, "g, ", &value)),
        };
        let arm = |one: &Constructor| {
            let equation = |values: Vec<String>, maps: &str| {
                format!(
                    "{name}_fold_of_{}({}); ",
                    one.word(),
                    commas([vec!["g".to_owned()], values, vec![maps.to_owned()]].concat())
                )
            };
            let equations = equation(one.values(changed), &e) + &equation(one.values(|_, value| value), &d);
            format!("{}{equations}assert t == {}", one.values(appeal).concat(), one.pattern())
        };
        let header = self.header(&format!("{name}_{}", law.name));
        let (maps, body) =
            (sorts.parameters(sort, law.letters), sort.cases(&format!("uses {name}_fold_variable"), arm));
        format!("lemma {header}, t: {name}, {maps})\n{}{{{body}}}\n", law.clauses(sorts, sort))
    }

    /// The value of a body as a function; and that an abstraction's value is that function of its argument's.
    fn binder(&self, sort: &Sort, bound: &Sort) -> String {
        let (sorts, name, b) = (self.sorts, &sort.name, &bound.name);
        let [function, lemma] = ["fold_body", "fold_opened"].map(|word| self.header(&sort.for_binder(word, bound)));
        let (maps, opened) = (sorts.parameters(sort, "e"), format!("{}(t, x)", sort.for_binder("open", bound)));
        let (argument, equations) =
            (self.value(bound, "x", "e", None), sorts.maps(sort, |held| format!("{}_fold_variable", held.name)));
        format!(
            "def {function}, t: {name}, {maps}, v: R{}) -> R{} {{ {} }}
lemma {lemma}, t: {name}, x: {b}, {maps}) ensures {} == {}({argument})
{{ uses {equations}; hide {name}_substitute; let v = {argument}; {name}_fold_substituted(g, t, {}, {}, {}) }}\n",
            bound.index,
            sort.index,
            self.value(sort, "t", "e", Some(bound)),
            self.value(sort, &opened, "e", None),
            self.function((sort, bound), "t", "e"),
            sorts.giving(sort, bound, "x", Sort::variable),
            sorts.arguments(sort, "e", None),
            sorts.arguments(sort, "e", Some(bound))
        )
    }
}
