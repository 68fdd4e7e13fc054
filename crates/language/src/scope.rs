//! What names mean in a module.
//!
//! A module's names live in the notes of the prover that loaded it, so they travel in its piece, and a later prover
//! reads only those that it needs. The note `module:M` lists the modules that `M` sees, and `SPACE:M:name` holds the
//! kernel's name for what `M` calls `name`.

use proofmark_logic::{Int, Prover, Term};

use crate::fault::{Fault, Result};
use crate::syntax::Name;
use crate::{Diagnostic, Span};

/// The module that every other imports.
pub const BASE: &str = "trusted.base";

/// How the names of the library's modules of tactics start.
const TACTICS: &str = "tactics.";

/// What the command line adds to a user's modules.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The meaning of `XLEN`, and so of `wrap`, `signed`, `usize`, `isize` and `ptr`.
    pub xlen: Option<u32>,
    /// Named integers.
    pub constants: Vec<(String, Int)>,
}

/// The names that one module sees. It works with any prover that has the pieces of that module and its imports.
#[derive(Clone, Debug)]
pub struct Scope {
    pub(crate) module: String,
    /// Direct and indirect imports, each after those that it imports.
    pub(crate) imports: Vec<String>,
    pub(crate) origin: Origin,
    pub(crate) options: Options,
    /// The type parameters of the lemma about memory that is being read.
    pub(crate) generics: Vec<String>,
}

/// Whose module it is, which decides the kernel's names for its items.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Trusted,
    Library,
    User,
}

/// Names of different spaces never clash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Space {
    Type,
    Value,
    Lemma,
    /// Tactics, and the constructors of their datatypes.
    Tactic,
    TacticType,
}

impl Space {
    fn key(self, module: &str, name: &str) -> String {
        let space = match self {
            Space::Type => "type",
            Space::Value => "value",
            Space::Lemma => "lemma",
            Space::Tactic => "tactic",
            Space::TacticType => "tactic type",
        };
        format!("{space}:{module}:{name}")
    }
}

/// The entry of a name whose declaration was refused.
const BROKEN: &str = "?";

impl Scope {
    /// The scope of a module that has been loaded.
    pub fn of(prover: &Prover, module: &str, options: &Options) -> Option<Scope> {
        let imports = imports_of(prover, module)?.map(str::to_owned).collect();
        Some(Scope {
            module: module.to_owned(),
            imports,
            origin: Origin::User,
            options: options.clone(),
            generics: Vec::new(),
        })
    }

    /// The kernel's name for a `def`, a `const`, a predicate or a constructor.
    pub fn constant(&self, prover: &Prover, name: &str) -> Option<String> {
        self.find(prover, Space::Value, name, Span::default()).ok()?
    }

    /// Whether a name means a constant that is not the library's.
    pub fn is_users(&self, prover: &Prover, name: &str) -> bool {
        let Some(constant) = self.constant(prover, name) else { return false };
        let is_home = |module: &String| {
            prover.note(&Space::Value.key(module, name)) == Some(&constant)
                && (module.starts_with("trusted.") || constant == format!("{module}.{name}"))
        };
        !self.imports.iter().any(is_home)
    }

    /// The name that a lemma's theorem is stored under, if it is proved.
    pub fn lemma(&self, prover: &Prover, name: &str) -> Option<String> {
        self.find(prover, Space::Lemma, name, Span::default()).ok()?.filter(|key| prover.has_theorem(key))
    }

    /// Makes the module visible to later ones.
    pub(crate) fn publish(&self, prover: &mut Prover) {
        prover.set_note(&format!("module:{}", self.module), &self.imports.join(" "));
    }

    pub(crate) fn declare(&self, prover: &mut Prover, space: Space, name: &str, entry: &str) {
        prover.set_note(&space.key(&self.module, name), entry);
    }

    pub(crate) fn declare_broken(&self, prover: &mut Prover, space: Space, name: &str) {
        self.declare(prover, space, name, BROKEN);
    }

    /// Whether the module itself declares the name.
    pub(crate) fn declares(&self, prover: &Prover, space: Space, name: &str) -> bool {
        prover.note(&space.key(&self.module, name)).is_some()
    }

    /// The entry of a name, which may start with a module's. A module's names hide those of its imports.
    pub(crate) fn find(&self, prover: &Prover, space: Space, name: &str, span: Span) -> Result<Option<String>> {
        let entry = |module: &str, name: &str| prover.note(&space.key(module, name));
        let mut found: Vec<(&str, &str)> = Vec::new();
        for module in std::iter::once(&self.module).chain(self.imports.iter().rev()) {
            let short = module.trim_end_matches('\'');
            let qualifiers = [short, short.rsplit('.').next().unwrap_or(short)];
            let inside = qualifiers.into_iter().filter_map(|qualifier| name.strip_prefix(qualifier)?.strip_prefix('.'));
            let Some(meaning) = std::iter::once(name).chain(inside).find_map(|name| entry(module, name)) else {
                continue;
            };
            let hides = |&(nearer, _): &(&str, &str)| {
                nearer == self.module || imports_of(prover, nearer).is_some_and(|mut all| all.any(|one| one == module))
            };
            if !found.iter().any(hides) {
                found.push((module, meaning));
            }
        }
        // A module may come to import tactics without taking any name from those that import it.
        if found.iter().any(|(module, _)| !module.starts_with(TACTICS)) {
            found.retain(|(module, _)| !module.starts_with(TACTICS));
        }
        match found[..] {
            [] => Ok(None),
            [(_, BROKEN)] => Err(Fault::Broken(Diagnostic::at(span, format!("`{name}` has errors of its own")))),
            [(_, meaning)] => Ok(Some(meaning.to_owned())),
            [(second, _), (first, _), ..] => {
                let [first, second] = [first, second].map(|module| module.trim_end_matches('\''));
                let error = Diagnostic::at(span, format!("`{name}` is ambiguous"));
                Err(error.note(format!("write `{first}.{name}` or `{second}.{name}`")).into())
            }
        }
    }

    /// The error for a name that means nothing, with the likeliest of the visible names and of `others`.
    pub(crate) fn unknown(&self, prover: &Prover, space: Space, name: &Name, others: Vec<String>) -> Fault {
        let mut candidates = others;
        for module in std::iter::once(&self.module).chain(&self.imports) {
            let prefix = space.key(module, "");
            candidates.extend(prover.notes(&prefix).keys().map(|key| key[prefix.len()..].to_owned()));
        }
        let noun = match space {
            Space::Type | Space::TacticType => "type",
            Space::Tactic => "tactic",
            Space::Value => "name",
            Space::Lemma => "lemma",
        };
        let error = Diagnostic::at(name.span, format!("unknown {noun} `{}`", name.text));
        let is_visible = |space| matches!(self.find(prover, space, &name.text, name.span), Ok(Some(_)));
        let advice = if space == Space::Value && is_visible(Space::Lemma) {
            Some("it is a lemma: call it as a step of a proof, or name it after `uses`".to_owned())
        } else if space == Space::Lemma && is_visible(Space::Value) {
            Some("it is a definition, not a lemma".to_owned())
        } else if space == Space::Tactic && is_visible(Space::Value) {
            Some("it is a definition: a term stands between backquotes".to_owned())
        } else if space != Space::Tactic && is_visible(Space::Tactic) {
            Some("it is a tactic: call it as a step of a proof, or name it after `apply`".to_owned())
        } else {
            let tactic = || library_home(prover, Space::Tactic, &name.text).filter(|_| space == Space::Lemma);
            let home = library_home(prover, space, &name.text).or_else(tactic);
            home.map(|module| format!("`import {module}` provides it")).or_else(|| suggestion(&name.text, &candidates))
        };
        advice.into_iter().fold(error, Diagnostic::note).into()
    }

    /// The kernel's name for a new constant or type that the module calls `name`.
    ///
    /// What the checker prints keeps a short name: the trusted theory's, and the user's unless that is taken.
    pub(crate) fn kernel_name(&self, name: &str, mut is_taken: impl FnMut(&str) -> bool) -> String {
        let qualifier = self.folder().or((self.origin == Origin::Library).then_some(&self.module));
        let mut chosen = qualifier.map_or(name.into(), |qualifier| format!("{qualifier}.{name}"));
        while is_taken(&chosen) {
            chosen.push('\'');
        }
        chosen
    }

    /// The name that a new lemma's theorem is stored under. The library's are short, for other crates to look up.
    pub(crate) fn lemma_key(&self, name: &str) -> String {
        match self.folder() {
            Some(folder) => format!("{folder}.{name}"),
            None if self.origin == Origin::User => format!("{}::{name}", self.module),
            None => name.to_owned(),
        }
    }

    /// The modules in a folder of `trusted` or `logic`, which each machine has, share their names: `aarch64.decode`
    /// and `logic.shared.safe` take none from RISC-V, or from a user.
    fn folder(&self) -> Option<&str> {
        let (folder, _) = self.module.rsplit_once('.').filter(|_| self.origin != Origin::User)?;
        folder.strip_prefix("trusted.").or(folder.starts_with("logic.").then_some(folder))
    }
}

/// The modules that a loaded module sees.
pub(crate) fn imports_of<'a>(prover: &'a Prover, module: &str) -> Option<impl Iterator<Item = &'a str> + use<'a>> {
    Some(prover.note(&format!("module:{module}"))?.split_whitespace())
}

/// A loaded module that declares the name.
fn library_home(prover: &Prover, space: Space, name: &str) -> Option<String> {
    let modules = prover.notes("module:").into_keys().map(|key| &key["module:".len()..]);
    let mut homes = modules.filter(|module| prover.note(&space.key(module, name)).is_some());
    homes.next().map(|module| module.trim_end_matches('\'').to_owned())
}

/// Whether a lemma of this name is one of those that the library's tactics build with, which give way to all else.
pub(crate) fn is_for_tactics(prover: &Prover, name: &str) -> bool {
    let modules = prover.notes(&format!("module:{TACTICS}")).into_keys().map(|key| &key["module:".len()..]);
    modules.into_iter().any(|module| prover.note(&Space::Lemma.key(module, name)).is_some())
}

/// Advice that names the candidate nearest to a misspelt name.
pub(crate) fn suggestion(name: &str, candidates: &[String]) -> Option<String> {
    let scored = candidates.iter().map(|candidate| (strsim::osa_distance(name, candidate), candidate));
    let (_, best) = scored.filter(|&(distance, _)| distance > 0 && distance <= name.len().div_ceil(3)).min()?;
    Some(format!("did you mean `{best}`?"))
}

/// Keeps terms under a name. Pieces hold only theorems, so this stores the trivial `f(terms) == f(terms)`.
pub(crate) fn store_terms(prover: &mut Prover, key: &str, terms: &[Term]) -> Result<()> {
    let types: Vec<_> = terms.iter().map(|&term| prover.type_of(term)).collect();
    let bool = prover.bool_type();
    let ty = prover.function_type(&types, bool)?;
    let holder = prover.var("#holder", ty)?;
    let call = prover.call(holder, terms)?;
    let theorem = prover.reflexivity(call)?;
    prover.store(key, theorem);
    Ok(())
}

/// What [`store_terms`] kept.
pub(crate) fn stored_terms(prover: &mut Prover, key: &str) -> Result<Vec<Term>> {
    let theorem = prover.theorem(key)?;
    Ok(prover.spine(prover.equation(theorem)?.0).1)
}
