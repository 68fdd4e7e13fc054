//! The sorts of a signature, and the pieces of text that all its definitions and lemmas are made of.

use super::{call, commas};
use crate::syntax::{Signature, TypeExpr, TypeKind};
use crate::{Diagnostic, Sources};

/// The most sorts, and the most constructors, of one declaration.
const MAX_SORTS: usize = 8;
const MAX_CONSTRUCTORS: usize = 60;

pub(crate) struct Field {
    pub name: String,
    /// Its type in the datatype.
    pub ty: String,
    /// Its sort, if that can hold variables.
    pub sort: Option<usize>,
    /// The sort of the variable that it binds.
    pub binds: Option<usize>,
}

pub(crate) struct Constructor {
    pub name: String,
    pub fields: Vec<Field>,
}

pub(crate) struct Sort {
    pub index: usize,
    pub name: String,
    pub constructors: Vec<Constructor>,
    /// The sorts whose variables it can hold. It has variables of its own if it is among them.
    pub holds: Vec<usize>,
    /// The clause for a recursion on its term `t`. It is empty if no term has another of the sort inside it.
    pub measure: &'static str,
}

pub(crate) struct Sorts {
    pub name: String,
    pub all: Vec<Sort>,
}

impl Constructor {
    /// The constructor at a value for each field, which is given with the name that patterns have for it.
    pub fn at(&self, value: impl Fn(&Field, String) -> String) -> String {
        call(&self.name, self.values(value))
    }

    pub fn values(&self, value: impl Fn(&Field, String) -> String) -> Vec<String> {
        self.fields.iter().enumerate().map(|(index, field)| value(field, format!("a{index}"))).collect()
    }

    pub fn has_binder(&self) -> bool {
        self.fields.iter().any(|field| field.binds.is_some())
    }

    pub fn pattern(&self) -> String {
        self.at(|_, name| name)
    }

    /// `IsZero` as `is_zero`.
    pub fn word(&self) -> String {
        let spelt = |(at, c): (usize, char)| format!("{}{c}", if at > 0 && c.is_ascii_uppercase() { "_" } else { "" });
        self.name.char_indices().map(spelt).collect::<String>().to_lowercase()
    }
}

impl Sort {
    pub fn has_variables(&self) -> bool {
        self.holds.contains(&self.index)
    }

    /// The constructor of its variables.
    pub fn variable(&self) -> String {
        format!("{}{}Var", self.name[..1].to_uppercase(), &self.name[1..])
    }

    /// Its function `word` for variables of the sort `bound`, whose name is added if there is a choice.
    pub fn for_binder(&self, word: &str, bound: &Sort) -> String {
        if self.holds.len() == 1 {
            format!("{}_{word}", self.name)
        } else {
            format!("{}_{word}_{}", self.name, bound.name)
        }
    }

    /// `match t { .. }`. The index of a variable is `i`.
    pub fn cases(&self, variable: &str, arm: impl Fn(&Constructor) -> String) -> String {
        let variable = self.has_variables().then(|| format!("    {}(i) => {{ {variable} }}\n", self.variable()));
        let arms = self.constructors.iter().map(|one| format!("    {} => {{ {} }}\n", one.pattern(), arm(one)));
        format!("\n  match t {{\n{}  }}\n", variable.into_iter().chain(arms).collect::<String>())
    }
}

impl Sorts {
    pub fn new(signature: &Signature, sources: &Sources) -> Result<Sorts, Diagnostic> {
        let (name, written) = (&signature.name, &signature.sorts);
        if written.len() > MAX_SORTS
            || written.iter().map(|sort| sort.constructors.len()).sum::<usize>() > MAX_CONSTRUCTORS
        {
            let message = format!("a syntax has at most {MAX_SORTS} sorts and {MAX_CONSTRUCTORS} constructors");
            return Err(Diagnostic::at(name.span, message));
        }
        let mut all = Vec::new();
        for (index, sort) in written.iter().enumerate() {
            if let Some(generic) = sort.generics.first() {
                return Err(Diagnostic::at(generic.span, "a sort has no type parameters"));
            }
            let mut constructors = Vec::new();
            for constructor in &sort.constructors {
                let fields = constructor.fields.iter().map(|one| field(signature, sources, &one.name.text, &one.ty));
                constructors.push(Constructor {
                    name: constructor.name.text.clone(),
                    fields: fields.collect::<Result<_, _>>()?,
                });
            }
            all.push(Sort { index, name: sort.name.text.clone(), constructors, holds: Vec::new(), measure: "" });
        }
        let mut sorts = Sorts { name: name.text.clone(), all };
        sorts.find_variables();
        let fields = written.iter().flat_map(|sort| &sort.constructors).flat_map(|constructor| &constructor.fields);
        for (field, written) in sorts.fields().zip(fields) {
            if field.binds.is_some_and(|bound| field.sort.is_none_or(|body| !sorts.all[body].holds.contains(&bound))) {
                return Err(Diagnostic::at(
                    written.ty.span,
                    "the variable that this binds can stand nowhere in its body",
                ));
            }
        }
        if sorts.open().next().is_none() {
            return Err(Diagnostic::at(name.span, "this syntax has no binder: declare its sorts as datatypes"));
        }
        Ok(sorts)
    }

    fn fields(&self) -> impl Iterator<Item = &Field> {
        self.all.iter().flat_map(|sort| &sort.constructors).flat_map(|constructor| &constructor.fields)
    }

    fn find_variables(&mut self) {
        let bound: Vec<usize> = self.fields().filter_map(|field| field.binds).collect();
        for index in 0..self.all.len() {
            let (mut reached, mut next, mut is_recursive) = (vec![index], 0, false);
            while let Some(&sort) = reached.get(next) {
                let fields = self.all[sort].constructors.iter().flat_map(|constructor| &constructor.fields);
                for inner in fields.filter_map(|field| field.sort) {
                    reached.extend((!reached.contains(&inner)).then_some(inner));
                    is_recursive |= inner == index;
                }
                next += 1;
            }
            self.all[index].measure = if is_recursive { "decreases t" } else { "" };
            self.all[index].holds =
                (0..self.all.len()).filter(|one| reached.contains(one) && bound.contains(one)).collect();
        }
        let is_open: Vec<bool> = self.all.iter().map(|sort| !sort.holds.is_empty()).collect();
        let constructors = self.all.iter_mut().flat_map(|sort| &mut sort.constructors);
        constructors
            .flat_map(|one| &mut one.fields)
            .for_each(|field| field.sort = field.sort.filter(|&sort| is_open[sort]));
    }

    /// The sorts that can hold variables.
    pub fn open(&self) -> impl Iterator<Item = &Sort> {
        self.all.iter().filter(|sort| !sort.holds.is_empty())
    }

    pub fn held<'a>(&'a self, sort: &'a Sort) -> impl Iterator<Item = &'a Sort> {
        sort.holds.iter().map(|&held| &self.all[held])
    }

    /// Some text for each sort, and each sort whose variables that can hold.
    pub fn for_pairs(&self, text: impl Fn(&Sort, &Sort) -> String) -> String {
        self.open().flat_map(|sort| self.held(sort).map(|bound| text(sort, bound))).collect()
    }

    /// The sort of a field that can hold variables, and the sort that it binds.
    pub fn child(&self, field: &Field) -> Option<(&Sort, Option<&Sort>)> {
        Some((&self.all[field.sort?], field.binds.map(|bound| &self.all[bound])))
    }

    pub fn datatypes(&self) -> String {
        let datatype = |sort: &Sort| {
            let variable = sort.has_variables().then(|| format!("{}(index: int)", sort.variable()));
            let others = sort.constructors.iter().map(|one| one.at(|field, _| format!("{}: {}", field.name, field.ty)));
            format!("datatype {} {{ {} }}\n", sort.name, commas(variable.into_iter().chain(others)))
        };
        self.all.iter().map(datatype).collect()
    }

    /// A map for each sort whose variables a sort can hold.
    pub fn maps(&self, sort: &Sort, map: impl Fn(&Sort) -> String) -> String {
        commas(self.held(sort).map(map))
    }

    /// The parameters that are the maps with these letters.
    pub fn parameters(&self, sort: &Sort, letters: &str) -> String {
        let ty = |letter, held: &Sort| match letter {
            'r' | 'q' | 'p' => "int".to_owned(),
            'e' | 'd' => format!("R{}", held.index),
            _ => held.name.clone(),
        };
        commas(
            letters.chars().map(|letter| {
                self.maps(sort, |held| format!("{letter}{}: fn(int) -> {}", held.index, ty(letter, held)))
            }),
        )
    }

    /// One map, as it is under a binder if there is one. There, the value of the new variable is `v`.
    pub fn map(&self, letter: char, held: &Sort, binder: Option<&Sort>) -> String {
        let own = format!("{letter}{}", held.index);
        match (letter, binder) {
            ('s' | 'u' | 'w', Some(bound)) if held.holds.contains(&bound.index) => {
                format!("{}({own})", held.for_binder("up", bound))
            }
            ('r' | 'q' | 'p', Some(bound)) if bound.index == held.index => format!("indices.lifted({own})"),
            ('e' | 'd', Some(bound)) if bound.index == held.index => format!("indices.extended(v, {own})"),
            _ => own,
        }
    }

    /// The arguments that are the maps with these letters.
    pub fn arguments(&self, sort: &Sort, letters: &str, binder: Option<&Sort>) -> String {
        commas(letters.chars().map(|letter| self.maps(sort, |held| self.map(letter, held, binder))))
    }

    /// The maps that give `value` to the variable 0 of one sort, and go on with `rest`.
    pub fn giving(&self, sort: &Sort, bound: &Sort, value: &str, rest: impl Fn(&Sort) -> String) -> String {
        self.maps(sort, |held| {
            if held.index == bound.index { format!("indices.extended({value}, {})", rest(held)) } else { rest(held) }
        })
    }

    /// The renamings that make room for a variable.
    pub fn shifts(&self, sort: &Sort, bound: &Sort) -> String {
        self.maps(sort, |held| if held.index == bound.index { "indices.next" } else { "indices.unmoved" }.to_owned())
    }

    /// A field, after an operation with the maps of one letter.
    pub fn mapped(&self, operation: &str, letter: &str, field: &Field, value: String) -> String {
        let Some((sort, binder)) = self.child(field) else { return value };
        format!("{}_{operation}({value}, {})", sort.name, self.arguments(sort, letter, binder))
    }
}

fn field(signature: &Signature, sources: &Sources, name: &str, ty: &TypeExpr) -> Result<Field, Diagnostic> {
    let sort_of = |ty: &TypeExpr| match &ty.kind {
        TypeKind::Named(name, arguments) if arguments.is_empty() => {
            signature.sorts.iter().position(|sort| sort.name.text == name.text)
        }
        _ => None,
    };
    let (body, binds) = match &ty.kind {
        TypeKind::Function(parameters, body) if let ([bound], Some(_)) = (&parameters[..], sort_of(body)) => {
            sort_of(bound).map_or((ty, None), |bound| (&**body, Some(bound)))
        }
        _ => (ty, None),
    };
    if sort_of(body).is_none() && signature.sorts.iter().any(|sort| ty.mentions(&sort.name.text)) {
        let error = Diagnostic::at(ty.span, "a sort can stand only as a whole field, or in a binder of one variable");
        return Err(error.note("a binder is written `fn(sort) -> sort`; for more variables or a list, add a sort"));
    }
    Ok(Field { name: name.to_owned(), ty: sources.excerpt(body.span).to_owned(), sort: sort_of(body), binds })
}
