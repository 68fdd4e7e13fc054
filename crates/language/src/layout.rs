//! What elaboration needs to know of a datatype: its constructors, its fields, and the kernel's names for them.

use std::fmt::Write;
use std::rc::Rc;

use proofmark_logic::Prover;
use rustc_hash::FxHashMap;

/// A datatype or a record.
#[derive(Debug, Default)]
pub(crate) struct Layout {
    /// The kernel's name for the type.
    pub name: String,
    pub fields: Vec<Field>,
    pub variants: Vec<Variant>,
    /// Whether a field has the type itself. Such a type has a `size`.
    pub is_recursive: bool,
}

/// A field, which several constructors may share.
#[derive(Debug)]
pub(crate) struct Field {
    pub name: String,
    pub selector: String,
    /// Only a record's fields can be replaced.
    pub setter: Option<String>,
}

/// A constructor.
#[derive(Debug)]
pub(crate) struct Variant {
    pub name: String,
    pub constructor: String,
    /// Only a record has no test.
    pub test: Option<String>,
    /// Positions in [`Layout::fields`].
    pub fields: Vec<usize>,
}

#[derive(Default)]
struct Layouts(FxHashMap<String, Rc<Layout>>);

impl Layout {
    pub fn is_record(&self) -> bool {
        self.variants[0].test.is_none()
    }

    /// The constant that gives the position of a value's constructor.
    pub fn tag(&self) -> String {
        format!("{}.tag", self.name)
    }

    /// The constant that counts the constructors with parts of the same type in a value.
    pub fn size(&self) -> String {
        format!("{}.size", self.name)
    }

    /// Keeps the layout in a note, a line for each field and each constructor.
    pub fn store(&self, prover: &mut Prover) {
        let mut text = String::from(if self.is_recursive { "recursive\n" } else { "" });
        for Field { name, selector, setter } in &self.fields {
            _ = writeln!(text, "field {name} {selector} {}", setter.as_deref().unwrap_or("-"));
        }
        for Variant { name, constructor, test, fields } in &self.variants {
            let fields: Vec<String> = fields.iter().map(usize::to_string).collect();
            _ = writeln!(text, "variant {name} {constructor} {} {}", test.as_deref().unwrap_or("-"), fields.join(" "));
        }
        prover.set_note(&format!("layout:{}", self.name), &text);
    }

    /// The layout of the type that the kernel calls `name`, if that is a datatype.
    pub fn of(prover: &mut Prover, name: &str) -> Option<Rc<Layout>> {
        if let Some(known) = prover.extension::<Layouts>().0.get(name) {
            return Some(known.clone());
        }
        let mut layout = Layout { name: name.to_owned(), ..Layout::default() };
        let optional = |word: &str| (word != "-").then(|| word.to_owned());
        for line in prover.note(&format!("layout:{name}"))?.lines() {
            match line.split_whitespace().collect::<Vec<_>>()[..] {
                ["field", name, selector, setter] => {
                    layout.fields.push(Field { name: name.into(), selector: selector.into(), setter: optional(setter) })
                }
                ["variant", name, constructor, test, ref fields @ ..] => layout.variants.push(Variant {
                    name: name.into(),
                    constructor: constructor.into(),
                    test: optional(test),
                    fields: fields.iter().filter_map(|field| field.parse().ok()).collect(),
                }),
                _ => layout.is_recursive = true,
            }
        }
        let layout = Rc::new(layout);
        prover.extension::<Layouts>().0.insert(name.to_owned(), layout.clone());
        Some(layout)
    }
}
