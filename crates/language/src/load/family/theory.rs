//! The definitions and proofs from which a family is built, as text.
//!
//! For the member `j`, `$Mj` is its type, and `$encodej` and `$decodej` go to and from the codes that are `$valid` for
//! it. Its constructor `k` is `$makej_k`, with the code `$Kj_k`. Its field `i` has the type `$Fj_i` or a member's.

use std::ops::Range;

use super::members::{Family, Member};
use crate::load::signature::call;

/// One member, while its part of the text is written.
struct Part<'a> {
    index: usize,
    member: &'a Member,
    is_declared: bool,
}

fn joined(parts: impl Iterator<Item = String>, separator: &str) -> String {
    parts.collect::<Vec<_>>().join(separator)
}

/// The text for each member, with the family's type parameters for each `<>`.
fn for_each(family: &Family, before: impl Fn(&[Part<'_>]) -> String, each: impl Fn(&Part<'_>) -> String) -> String {
    let part = |(index, member)| Part { index, member, is_declared: index < family.count };
    let parts: Vec<Part<'_>> = family.members.iter().enumerate().map(part).collect();
    let generics = joined((0..family.generics.len()).map(|index| format!("T{index:03}")), ", ");
    let generics = if generics.is_empty() { generics } else { format!("<{generics}>") };
    (before(&parts) + &joined(parts.iter().map(each), "\n")).replace("<>", &generics)
}

/// The codes, which of them are valid for each member, and that some are.
pub(super) fn codes(family: &Family) -> String {
    let shared = |parts: &[Part<'_>]| {
        let constructors = parts.iter().flat_map(|part| {
            part.variants().map(|k| {
                let field = |i| format!("f{}_{i}: {}", part.index, part.field_type(i, |_| "$code<>".to_owned()));
                call(&part.code(k), part.fields(k).map(field))
            })
        });
        let sorts = parts.iter().map(|part| format!("m == {} && ({})", part.index, part.validity()));
        format!(
            "datatype $code<> {{ {} }}
             opaque def $valid<>(m: int, u: $code<>) -> bool decreases u {{ {} }}\n",
            joined(constructors, ", "),
            joined(sorts, " || ")
        )
    };
    for_each(family, shared, |part| {
        let (j, start) =
            (part.index, family.starts.iter().find(|start| start.0 == part.index).map_or(0, |start| start.1));
        let parts =
            part.children(start).map(|(i, c)| format!("$some{c}(); obtain a{i}: $code<> :: $valid({c}, a{i});"));
        let value =
            |i: usize| part.member.children[i].map_or(format!("(choose a: $F{j}_{i}<> :: true)"), |_| format!("a{i}"));
        format!(
            "lemma $sort{j}<>(u: $code<>) ensures $valid({j}, u) <==> {} {{ reveal $valid }}
             lemma $some{j}<>() ensures exists u: $code<> :: $valid({j}, u)
             {{ {} let u: $code<> = {}; $sort{j}(u); witness u }}",
            part.validity(),
            joined(parts, " "),
            call(&part.code(start), part.fields(start).map(value))
        )
    })
}

/// That each member corresponds to its valid codes; and the constants of the declared ones, with what holds of them.
pub(super) fn conversions(family: &Family) -> String {
    for_each(
        family,
        |_| String::new(),
        |part| if part.is_declared { part.subset() + &part.constants() } else { part.instance() } + &part.sizes(),
    )
}

impl Part<'_> {
    fn variants(&self) -> Range<usize> {
        0..self.member.layout.variants.len()
    }

    fn fields(&self, variant: usize) -> impl Iterator<Item = usize> {
        self.member.layout.variants[variant].fields.iter().copied()
    }

    /// The fields whose types are members, each with its member.
    fn children(&self, variant: usize) -> impl Iterator<Item = (usize, usize)> {
        self.fields(variant).filter_map(|field| Some((field, self.member.children[field]?)))
    }

    fn code(&self, variant: usize) -> String {
        format!("$K{}_{variant}", self.index)
    }

    fn field_type(&self, field: usize, member: impl Fn(usize) -> String) -> String {
        self.member.children[field].map_or(format!("$F{}_{field}<>", self.index), member)
    }

    /// A value of a field, through `$encode` or `$decode` if its type is a member.
    fn converted(&self, way: &str, field: usize, value: String) -> String {
        self.member.children[field].map_or(value.clone(), |child| format!("{way}{child}({value})"))
    }

    /// The code of a constructor at some values of its fields.
    fn encoded(&self, variant: usize, value: impl Fn(usize) -> String) -> String {
        format!(
            "({}: $code<>)",
            call(&self.code(variant), self.fields(variant).map(|i| self.converted("$encode", i, value(i))))
        )
    }

    /// That `x` has a constructor, and a field of `x`.
    fn test(&self, variant: usize) -> String {
        match self.is_declared {
            true => format!("$tag{}(x) == {variant}", self.index),
            false if self.variants().len() == 1 => "true".to_owned(),
            false => format!("x is {}", self.member.layout.variants[variant].name),
        }
    }

    fn selected(&self, field: usize) -> String {
        match self.is_declared {
            true => format!("$get{}_{field}(x)", self.index),
            false => format!("x.{}", self.member.layout.fields[field].name),
        }
    }

    /// `if test { body } else ...` for each constructor. What follows the last `else` is `otherwise`.
    fn chain(&self, test: impl Fn(usize) -> String, body: impl Fn(usize) -> String, otherwise: &str) -> String {
        format!(
            "{} else {{ {otherwise} }}",
            joined(self.variants().map(|k| format!("if {} {{ {} }}", test(k), body(k))), " else ")
        )
    }

    /// A chain on the constructor of the code `u`.
    fn on_code(&self, body: impl Fn(usize) -> String, otherwise: &str) -> String {
        self.chain(|k| format!("u is {}", self.code(k)), body, otherwise)
    }

    /// That the code `u` is this member's.
    fn validity(&self) -> String {
        let parts = |k| self.children(k).map(|(i, child)| format!(" && $valid({child}, u.f{}_{i})", self.index));
        joined(self.variants().map(|k| format!("u is {}{}", self.code(k), parts(k).collect::<String>())), " || ")
    }

    /// Steps that show that the parts of the valid code `u` are those of values.
    fn parts_return(&self, variants: Range<usize>) -> String {
        let steps = |k| joined(self.children(k).map(|(i, c)| format!("$back{c}(u.f{}_{i})", self.index)), "; ");
        joined(variants.map(|k| format!("if u is {} {{ {} }}", self.code(k), steps(k))), " else ")
    }

    /// The two lemmas that every member has, each with its measure and its proof.
    fn correspondence(&self, there: &str, back: &str) -> String {
        let j = self.index;
        format!(
            "lemma $there{j}<>(x: $M{j}<>) ensures $valid({j}, $encode{j}(x)) && $decode{j}($encode{j}(x)) == x {there}
             lemma $back{j}<>(u: $code<>) requires $valid({j}, u) ensures $encode{j}($decode{j}(u)) == u {back}\n"
        )
    }

    fn subset(&self) -> String {
        let j = self.index;
        self.correspondence(
            &format!("{{ $bijection{j}(x, $encode{j}(x)) }}"),
            &format!("{{ $bijection{j}($decode{j}(u), u) }}"),
        )
    }

    fn instance(&self) -> String {
        let (j, measure) = (self.index, if self.member.has_measure { "decreases x" } else { "" });
        let on_value = |body: &dyn Fn(usize) -> String, otherwise| self.chain(|k| self.test(k), body, otherwise);
        let decoded = |k| {
            call(&format!("$make{j}_{k}"), self.fields(k).map(|i| self.converted("$decode", i, format!("u.f{j}_{i}"))))
        };
        let parts_go = |k| {
            let steps = self.children(k).map(|(i, child)| format!("$there{child}({}); ", self.selected(i)));
            let code = self.encoded(k, |i| self.selected(i));
            format!(
                "{}assert $encode{j}(x) == {code} by {{ reveal $encode{j} }} $sort{j}({code}); reveal $decode{j}",
                steps.collect::<String>()
            )
        };
        format!(
            "opaque def $encode{j}<>(x: $M{j}<>) -> $code<> {measure} {{ {} }}
             opaque def $decode{j}<>(u: $code<>) -> $M{j}<> decreases u {{ {} }}\n",
            on_value(&|k| self.encoded(k, |i| self.selected(i)), "choose u: $code<> :: true"),
            self.on_code(decoded, &format!("choose x: $M{j}<> :: true"))
        ) + &self.correspondence(
            &format!("{measure} {{ {} }}", on_value(&parts_go, "")),
            &format!(
                "decreases u {{ $sort{j}(u); reveal $encode{j}, $decode{j}; {} }}",
                self.parts_return(self.variants())
            ),
        )
    }

    /// The size of a constructor at some values of its fields.
    fn size_of(&self, variant: usize, value: impl Fn(usize) -> String) -> String {
        let parts: String = self.children(variant).map(|(i, child)| format!(" + $size{child}({})", value(i))).collect();
        format!("{}{parts}", u8::from(!parts.is_empty()))
    }

    fn constants(&self) -> String {
        let (j, member_type) = (self.index, |child| format!("$M{child}<>"));
        let mut text = format!(
            "def $tag{j}<>(x: $M{j}<>) -> int {{ let u = $encode{j}(x); {} }}\n",
            self.on_code(|k| k.to_string(), "-1")
        );
        for i in 0..self.member.children.len() {
            let (ty, value) =
                (self.field_type(i, member_type), self.converted("$decode", i, format!("$encode{j}(x).f{j}_{i}")));
            text += &format!("def $get{j}_{i}<>(x: $M{j}<>) -> {ty} {{ {value} }}\n");
        }
        let mut cases = Vec::new();
        for k in self.variants() {
            let make = |value: &dyn Fn(usize) -> String| call(&format!("$make{j}_{k}"), self.fields(k).map(value));
            let parameters = joined(self.fields(k).map(|i| format!("a{i}: {}", self.field_type(i, member_type))), ", ");
            let (given, code) = (|i| format!("a{i}"), self.encoded(k, |i| format!("a{i}")));
            let value = format!("({}: $M{j}<>)", make(&given));
            let fields: String = self.fields(k).map(|i| format!(" && $get{j}_{i}({value}) == a{i}")).collect();
            let steps: String = self.children(k).map(|(i, child)| format!("$there{child}(a{i}); ")).collect();
            text += &format!(
                "def $make{j}_{k}<>({parameters}) -> $M{j}<> {{ $decode{j}({code}) }}
                 lemma $equations{j}_{k}<>({parameters})
                   ensures $tag{j}({value}) == {k}{fields} && $size{j}({value}) == {}
                 {{ {steps}$sort{j}({code}); $back{j}({code}) }}\n",
                self.size_of(k, given)
            );
            cases.push(format!("{} && x == {}", self.test(k), make(&|i| self.selected(i))));
        }
        text + &format!(
            "lemma $cases{j}<>(x: $M{j}<>) ensures {} {{ {} }}\n",
            cases.join(" || "),
            self.by_code(self.variants())
        )
    }

    /// Steps that prove something of `x` in each of some cases of its code.
    fn by_code(&self, variants: Range<usize>) -> String {
        let j = self.index;
        format!("let u = $encode{j}(x); $there{j}(x); $sort{j}(u); {}", self.parts_return(variants))
    }

    fn sizes(&self) -> String {
        let j = self.index;
        let children =
            self.member.children.iter().enumerate().filter_map(|(i, child)| Some((self.selected(i), (*child)?)));
        let (signs, steps): (String, String) = children
            .map(|(part, c)| (format!(" && 0 <= $size{c}({part})"), format!("$sizes($encode{c}({part})); ")))
            .unzip();
        // The solver does not look at the tag of a value that can have only one.
        let test = |k| if self.variants().len() == 1 { "true".to_owned() } else { self.test(k) };
        let sum = |k| format!("({} ==> $size{j}(x) == {})", test(k), self.size_of(k, |i| self.selected(i)));
        let sum_holds = |k| {
            let (test, code) = (test(k), self.encoded(k, |i| self.selected(i)));
            let why = if self.is_declared { self.by_code(k..k + 1) } else { format!("reveal $encode{j}") };
            format!("assert {} by {{ if {test} {{ assert $encode{j}(x) == {code} by {{ {why} }} }} }}", sum(k))
        };
        let sums = joined(self.variants().map(sum_holds), " ");
        format!(
            "def $size{j}<>(x: $M{j}<>) -> int {{ $size($encode{j}(x)) }}
             lemma $sizes{j}<>(x: $M{j}<>) ensures 0 <= $size{j}(x){signs} && {}
             {{ {sums} assert 0 <= $size{j}(x){signs} by {{ {steps}$sizes($encode{j}(x)) }} }}\n",
            joined(self.variants().map(sum), " && ")
        )
    }
}
