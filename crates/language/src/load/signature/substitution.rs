//! Renaming, substitution, and their laws.

use super::sorts::{Constructor, Sort, Sorts};

/// The map with some letter, for one sort.
pub(super) type Map<'a> = &'a dyn Fn(char) -> String;

/// What a law requires, for all `i`, of the maps for the variables of one sort, given the binder that they are under.
pub(super) type Premise<'a> = &'a dyn Fn(&Sort, Map<'_>, Option<&Sort>) -> String;

/// A lemma for each sort, by induction on a term.
pub(super) struct Law<'a> {
    pub name: &'a str,
    pub letters: &'a str,
    pub premise: Premise<'a>,
    /// The steps that carry the premise for a sort under a binder, given the index that `i` has outside it.
    pub hint: &'a dyn Fn(&Sort, &Sort, &str) -> String,
    pub conclusion: &'a dyn Fn(&Sort) -> String,
}

impl Law<'_> {
    fn premise_for(&self, sorts: &Sorts, held: &Sort, binder: Option<&Sort>) -> String {
        format!("forall i :: {}", (self.premise)(held, &|letter| sorts.map(letter, held, binder), binder))
    }

    pub fn clauses(&self, sorts: &Sorts, sort: &Sort) -> String {
        let measure = sort.measure;
        let premises = sorts.held(sort).map(|held| format!("  requires {}\n", self.premise_for(sorts, held, None)));
        format!("{}  ensures {}\n  {measure}\n", premises.collect::<String>(), (self.conclusion)(sort))
    }

    /// The steps that prove the law of one field. `before` is the arguments that come before the term.
    pub fn appeal(&self, sorts: &Sorts, (sort, binder): (&Sort, Option<&Sort>), before: &str, value: &str) -> String {
        let carry = |held: &Sort| {
            let bound = binder.filter(|bound| held.holds.contains(&bound.index))?;
            let hint = (self.hint)(held, bound, outer_index(held, bound));
            Some(format!("{} by {{ {hint} }} ", self.premise_for(sorts, held, binder)))
        };
        let carried: String = sorts.held(sort).filter_map(carry).collect();
        format!(
            "{carried}{}_{}({before}{value}, {}); ",
            sort.name,
            self.name,
            sorts.arguments(sort, self.letters, binder)
        )
    }

    fn text(&self, sorts: &Sorts) -> String {
        let arm = |constructor: &Constructor| {
            let appeal =
                |field: &_, value: String| sorts.child(field).map(|child| self.appeal(sorts, child, "", &value));
            let steps = constructor.values(|field, value| appeal(field, value).unwrap_or_default());
            format!("{}assert t == {}", steps.concat(), constructor.pattern())
        };
        let lemma = |sort: &Sort| {
            let (name, maps) = (&sort.name, sorts.parameters(sort, self.letters));
            format!(
                "lemma {name}_{}(t: {name}, {maps})\n{}{{{}}}\n",
                self.name,
                self.clauses(sorts, sort),
                sort.cases("", arm)
            )
        };
        sorts.open().map(lemma).collect()
    }
}

/// The index outside a binder of the variable `i` inside it.
fn outer_index(held: &Sort, bound: &Sort) -> &'static str {
    if held.index == bound.index { "indices.previous(i)" } else { "i" }
}

pub(super) fn text(sorts: &Sorts) -> String {
    [
        operations(sorts),
        laws(sorts),
        sorts.for_pairs(|sort, bound| shifting(sorts, sort, bound) + &opening(sorts, sort, bound)),
    ]
    .concat()
}

fn operations(sorts: &Sorts) -> String {
    let traversals = sorts.open().map(|sort| {
        let Sort { name, index, measure, .. } = sort;
        let traversal = |operation, letter, variable: String| {
            let body =
                sort.cases(&variable, |one| one.at(|field, value| sorts.mapped(operation, letter, field, value)));
            format!(
                "def {name}_{operation}(t: {name}, {}) -> {name} {measure} {{{body}}}\n",
                sorts.parameters(sort, letter)
            )
        };
        let (unmoved, variables) =
            (sorts.maps(sort, |_| "indices.unmoved".to_owned()), sorts.maps(sort, Sort::variable));
        traversal("rename", "r", format!("{}(r{index}(i))", sort.variable()))
            + &traversal("substitute", "s", format!("s{index}(i)"))
            + &format!(
                "lemma {name}_unrenamed(t: {name}) ensures {name}_rename(t, {unmoved}) == t
{{ {name}_renaming(t, {unmoved}, {variables}); {name}_unchanged(t, {variables}) }}\n"
            )
    });
    traversals.collect::<String>()
        + &sorts.for_pairs(|sort, bound| {
            let (name, [shift, up, open]) =
                (&sort.name, ["shift", "up", "open"].map(|word| sort.for_binder(word, bound)));
            let mut shifted = format!("{shift}(s({}))", outer_index(sort, bound));
            if sort.index == bound.index {
                shifted = format!("if i == 0 {{ {}(0) }} else {{ {shifted} }}", sort.variable());
            }
            let up = format!("def {up}(s: fn(int) -> {name}, i: int) -> {name} {{ {shifted} }}\n");
            format!(
                "def {shift}(t: {name}) -> {name} {{ {name}_rename(t, {}) }}
{}def {open}(t: {name}, x: {}) -> {name} {{ {name}_substitute(t, {}) }}\n",
                sorts.shifts(sort, bound),
                if sort.has_variables() { &up } else { "" },
                bound.name,
                sorts.giving(sort, bound, "x", Sort::variable)
            )
        })
}

fn laws(sorts: &Sorts) -> String {
    let with = |operation: &'static str| {
        move |sort: &Sort, term: &str, letter: &str, binder: Option<&Sort>| {
            format!("{}_{operation}({term}, {})", sort.name, sorts.arguments(sort, letter, binder))
        }
    };
    let (rename, substitute, none) = (with("rename"), with("substitute"), |_: &Sort, _: &Sort, _: &str| String::new());
    let commute = |word: &'static str, letter: &'static str| {
        move |held: &Sort, bound: &Sort, outer: &str| {
            let (shift, lemma) = (held.for_binder("shift", bound), held.for_binder(word, bound));
            format!("hide {shift}; {lemma}(s{}({outer}), {})", held.index, sorts.arguments(held, letter, None))
        }
    };
    let laws = [
        Law {
            name: "unchanged",
            letters: "s",
            premise: &|held, map, _| format!("{}(i) == {}(i)", map('s'), held.variable()),
            hint: &none,
            conclusion: &|sort| format!("{} == t", substitute(sort, "t", "s", None)),
        },
        Law {
            name: "renaming",
            letters: "rs",
            premise: &|held, map, _| format!("{}(i) == {}({}(i))", map('s'), held.variable(), map('r')),
            hint: &none,
            conclusion: &|sort| format!("{} == {}", rename(sort, "t", "r", None), substitute(sort, "t", "s", None)),
        },
        Law {
            name: "renamed_twice",
            letters: "rqp",
            premise: &|_, map, _| format!("{}(i) == {}({}(i))", map('p'), map('q'), map('r')),
            hint: &none,
            conclusion: &|sort| {
                format!(
                    "{} == {}",
                    rename(sort, &rename(sort, "t", "r", None), "q", None),
                    rename(sort, "t", "p", None)
                )
            },
        },
        Law {
            name: "renamed_then_substituted",
            letters: "rsu",
            premise: &|_, map, _| format!("{}(i) == {}({}(i))", map('u'), map('s'), map('r')),
            hint: &|held, bound, _| format!("hide {}", held.for_binder("shift", bound)),
            conclusion: &|sort| {
                format!(
                    "{} == {}",
                    substitute(sort, &rename(sort, "t", "r", None), "s", None),
                    substitute(sort, "t", "u", None)
                )
            },
        },
        Law {
            name: "substituted_then_renamed",
            letters: "sru",
            premise: &|held, map, binder| {
                format!("{}(i) == {}", map('u'), rename(held, &format!("{}(i)", map('s')), "r", binder))
            },
            hint: &commute("shift_renamed", "r"),
            conclusion: &|sort| {
                format!(
                    "{} == {}",
                    rename(sort, &substitute(sort, "t", "s", None), "r", None),
                    substitute(sort, "t", "u", None)
                )
            },
        },
        Law {
            name: "substituted_twice",
            letters: "suw",
            premise: &|held, map, binder| {
                format!("{}(i) == {}", map('w'), substitute(held, &format!("{}(i)", map('s')), "u", binder))
            },
            hint: &commute("shift_substituted", "u"),
            conclusion: &|sort| {
                format!(
                    "{} == {}",
                    substitute(sort, &substitute(sort, "t", "s", None), "u", None),
                    substitute(sort, "t", "w", None)
                )
            },
        },
    ];
    laws.iter().map(|law| law.text(sorts)).collect()
}

/// Renaming and substitution commute with making room for a variable.
fn shifting(sorts: &Sorts, sort: &Sort, bound: &Sort) -> String {
    let (name, named) = (&sort.name, |word| sort.for_binder(word, bound));
    let (shift, shifts) = (named("shift"), sorts.shifts(sort, bound));
    let [r, s] = ["r", "s"].map(|letter| sorts.arguments(sort, letter, None));
    let [lifted, up] = ["r", "s"].map(|letter| sorts.arguments(sort, letter, Some(bound)));
    let moved = sorts.maps(sort, |held| match held.index == bound.index {
        true => format!("|k| indices.next(r{}(k))", held.index),
        false => format!("r{}", held.index),
    });
    let is_reached = |held: &Sort| held.holds.contains(&bound.index);
    let shifted = sorts.maps(sort, |held| match is_reached(held) {
        true => format!("|k| {}(s{}(k))", held.for_binder("shift", bound), held.index),
        false => format!("s{}", held.index),
    });
    let apart = sorts.held(sort).filter(|held| !is_reached(held));
    let apart: String = apart.map(|held| format!("uses {}_unrenamed; ", held.name)).collect();
    format!(
        "lemma {}(t: {name}, {}) ensures {name}_rename({shift}(t), {lifted}) == {shift}({name}_rename(t, {r}))
{{ hide {name}_rename; {name}_renamed_twice(t, {shifts}, {lifted}, {moved}); {name}_renamed_twice(t, {r}, {shifts}, {moved}) }}
lemma {}(t: {name}, {}) ensures {name}_substitute({shift}(t), {up}) == {shift}({name}_substitute(t, {s})) {{
  hide {name}_rename, {name}_substitute; {apart}
  {name}_renamed_then_substituted(t, {shifts}, {up}, {shifted}); {name}_substituted_then_renamed(t, {s}, {shifts}, {shifted})
}}\n",
        named("shift_renamed"),
        sorts.parameters(sort, "r"),
        named("shift_substituted"),
        sorts.parameters(sort, "s")
    )
}

/// How giving a value to the variable 0 goes with the other operations.
fn opening(sorts: &Sorts, sort: &Sort, bound: &Sort) -> String {
    let (name, named, b) = (&sort.name, |word| sort.for_binder(word, bound), &bound.name);
    let [shift, open, cancels, after, commutes] =
        ["shift", "open", "open_shifted", "open_after", "open_substituted"].map(named);
    let (s, up, maps) =
        (sorts.arguments(sort, "s", None), sorts.arguments(sort, "s", Some(bound)), sorts.parameters(sort, "s"));
    let (shifts, variables) = (sorts.shifts(sort, bound), sorts.maps(sort, Sort::variable));
    let own = |held: &Sort| sorts.map('s', held, None);
    let (opens, with_x, with_y) = (
        sorts.giving(sort, bound, "x", Sort::variable),
        sorts.giving(sort, bound, "x", own),
        sorts.giving(sort, bound, "y", own),
    );
    let composed = |held: &Sort| {
        let (v, index, outer) = (&held.name, held.index, outer_index(held, bound));
        let why = match held.holds.contains(&bound.index) {
            true => format!(
                "hide {}; {}(s{index}({outer}), x)",
                held.for_binder("shift", bound),
                held.for_binder("open_shifted", bound)
            ),
            false => format!("{v}_unchanged(s{index}(i), {})", sorts.maps(held, Sort::variable)),
        };
        let whole = if index == bound.index { format!("indices.extended(x, s{index})") } else { own(held) };
        let (first, second) = (sorts.map('s', held, Some(bound)), sorts.giving(held, bound, "x", Sort::variable));
        format!("  forall i :: {whole}(i) == {v}_substitute({first}(i), {second}) by {{ {why} }}\n")
    };
    let (composed, y): (String, _) =
        (sorts.held(sort).map(composed).collect(), format!("{b}_substitute(x, {})", sorts.arguments(bound, "s", None)));
    format!(
        "lemma {cancels}(t: {name}, x: {b}) ensures {open}({shift}(t), x) == t
{{ {name}_renamed_then_substituted(t, {shifts}, {opens}, {variables}); {name}_unchanged(t, {variables}) }}
lemma {after}(t: {name}, x: {b}, {maps}) ensures {open}({name}_substitute(t, {up}), x) == {name}_substitute(t, {with_x}) {{
{composed}  {name}_substituted_twice(t, {up}, {opens}, {with_x})
}}
lemma {commutes}(t: {name}, x: {b}, {maps}) ensures {name}_substitute({open}(t, x), {s}) == {open}({name}_substitute(t, {up}), {y})
{{ let y = {y}; {after}(t, y, {s}); {name}_substituted_twice(t, {opens}, {s}, {with_y}) }}\n"
    )
}
