//! Finds the name at a place in the syntax tree.

use proofmark_language::Span;
use proofmark_language::syntax::{self, Annotation, Contract, Item, Usage, Walker};

use crate::document::Kind;

pub(crate) enum Mention {
    /// With where it is bound.
    Variable(Span),
    /// A name of some module, which may start with that of a module, a type or a predicate.
    Global(String, &'static [Kind]),
    Module(String),
    /// The name of a function's contract.
    Symbol(String),
}

/// What a name may be, the likeliest first. A call may be that of a record's name, and a name may be a symbol's.
fn kinds(usage: Usage) -> &'static [Kind] {
    match usage {
        Usage::Type => &[Kind::Type],
        Usage::Value | Usage::Function | Usage::Path | Usage::Variant => &[Kind::Value, Kind::Type, Kind::Contract],
        Usage::Member => &[Kind::Member],
        Usage::Callee | Usage::TacticValue | Usage::Hint => &[Kind::Lemma, Kind::Value],
        Usage::TacticType => &[Kind::TacticType, Kind::Type],
    }
}

/// The word that is asked about, and where it starts.
#[derive(Clone, Copy)]
pub(crate) struct Search<'a> {
    pub word: &'a str,
    pub offset: usize,
}

impl Search<'_> {
    /// The parser makes up some names, which have the spans of other text.
    fn is_at(self, name: &str, span: Span) -> bool {
        (span.start..span.end).contains(&self.offset) && name.split('.').any(|part| part == self.word)
    }

    fn note(self, mention: &syntax::Mention<'_>, found: &mut Option<Mention>) {
        if self.is_at(mention.name, mention.span) {
            let global = || Mention::Global(mention.name.to_owned(), kinds(mention.usage));
            *found = Some(mention.binder.map_or_else(global, Mention::Variable));
        }
    }

    pub fn in_items(self, items: &[Item]) -> Option<Mention> {
        let named = items.iter().find(|item| self.is_at(&item.name().text, item.name().span));
        let mut found = match named {
            Some(item @ (Item::Import(_) | Item::Implements(_))) => Some(Mention::Module(item.name().text.clone())),
            Some(Item::Contract(Contract { name, proof: None, .. })) => Some(Mention::Symbol(name.text.clone())),
            _ => None,
        };
        let mut walker = Walker::new(|mention| self.note(&mention, &mut found));
        items.iter().for_each(|item| walker.item(item));
        found
    }

    /// Each annotation sees the names of the contract, and those of the annotations before it.
    pub fn in_annotations<'a>(
        self,
        contract: Option<&'a Contract>,
        annotations: impl IntoIterator<Item = &'a Annotation>,
    ) -> Option<Mention> {
        let mut found = None;
        let mut walker = Walker::new(|mention| self.note(&mention, &mut found));
        contract.into_iter().for_each(|contract| walker.enter(contract));
        walker.annotations(annotations);
        found
    }
}
