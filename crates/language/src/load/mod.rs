//! Finds modules, and loads each after its imports. Each module gets a prover of its own, and leaves a piece.

mod definitions;
mod family;
mod interfaces;
mod lemmas;
mod module;
mod order;
mod ownership;
mod primitives;
mod signature;
mod types;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use proofmark_logic::{Int, Piece, Pieces, Prover};

use crate::scope::{BASE, Origin, imports_of};
use crate::syntax::{Abstract, Contract, Implements, Item, Name, parse_module};
use crate::{Diagnostic, Options, Scope, Sources, Span};
pub(crate) use definitions::as_measure;
pub use interfaces::abstract_lemma_name;
pub(crate) use ownership::ABSTRACT;
pub use ownership::{Predicate, abstract_variables};
pub(crate) use primitives::PRIMITIVES;

/// The modules that are loaded first, in this order, because the packages and the solver look up their lemmas.
pub const FIRST_MODULES: [&str; 5] = ["foundations", BASE, "integers", "bits", "blasting"];

/// What became of a `def` or a lemma.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub name: String,
    /// Where its name stands.
    pub span: Span,
    pub is_lemma: bool,
    /// The obligations that were not proved.
    pub failures: Vec<Diagnostic>,
    /// How many kernel steps the search for its proof took, and how long.
    pub steps: usize,
    pub time: Duration,
}

impl Outcome {
    /// Whether the kernel built its theorem.
    pub fn is_proved(&self) -> bool {
        self.failures.is_empty()
    }
}

/// A module that has been loaded.
#[derive(Clone, Debug)]
pub struct Module {
    pub scope: Scope,
    /// In the order in which they were proved.
    pub outcomes: Vec<Outcome>,
    /// The names that its proved lemmas are stored under, and those of its definitions' equations.
    pub theorems: Vec<String>,
    /// Its function contracts, as they were parsed.
    pub contracts: Vec<Contract>,
    pub signatures: Vec<Contract>,
    /// The abstract names that it declares, and the interfaces that it implements.
    pub abstractions: Vec<Name>,
    pub implements: Vec<Implements>,
    /// Its types, definitions and lemmas as they were parsed, and the piece that holds them.
    pub declarations: Vec<Item>,
    pub piece: Arc<Piece>,
    /// The piece came from [`Loader::recall`], so nothing was proved.
    pub is_recalled: bool,
    file: Option<PathBuf>,
}

/// Gives the piece of an earlier run in which a module's declarations were all proved, after some other modules.
pub type Recall = Box<dyn FnMut(&[Module], &Scope, &[Item]) -> Option<Piece> + Send>;

/// Loads modules. Terms can be deep, so run it inside [`proofmark_logic::with_deep_stack`].
pub struct Loader {
    pub sources: Sources,
    /// The library's pieces, then one for each module.
    pub pieces: Pieces,
    /// Each after its imports.
    pub modules: Vec<Module>,
    /// What makes the input unusable: files that cannot be read, and errors of syntax, names and types.
    pub errors: Vec<Diagnostic>,
    /// The files that have been read, as they were named.
    pub files: Vec<PathBuf>,
    /// Files that are read from here, and not from the disk.
    pub provided: Arc<BTreeMap<PathBuf, Vec<u8>>>,
    pub recall: Option<Recall>,
    /// Those of the named integers that no imported module sees.
    pub private: BTreeSet<String>,
    is_importing: bool,
    options: Options,
    include: Vec<PathBuf>,
    /// Set while the library itself is being loaded from this folder.
    library: Option<PathBuf>,
    /// The files whose imports are being loaded.
    open: Vec<PathBuf>,
}

impl Loader {
    /// A loader of a user's modules. An import is looked for beside its file, then in `include`, then in the library.
    pub fn new(library: Pieces, sources: Sources, options: Options, include: Vec<PathBuf>) -> Loader {
        let (modules, errors, files, provided, recall, open) = Default::default();
        Loader {
            sources,
            pieces: library,
            modules,
            errors,
            files,
            provided,
            recall,
            private: BTreeSet::new(),
            is_importing: false,
            options,
            include,
            library: None,
            open,
        }
    }

    /// A loader of the library's own modules, from their sources under `folder`.
    pub fn for_library(folder: &Path) -> Loader {
        let pieces = [primitives::piece()].into_iter().collect();
        Loader {
            library: Some(folder.to_owned()),
            ..Loader::new(pieces, Sources::new(), Options::default(), Vec::new())
        }
    }

    /// Loads a module of the library, after those of [`FIRST_MODULES`] that come before it.
    pub fn load_library_module(&mut self, name: &str) {
        let earlier = FIRST_MODULES.into_iter().take_while(|&first| first != name);
        for name in earlier.chain([name]) {
            if let Err(error) = self.import(name, None) {
                self.errors.push(error);
            }
        }
    }

    /// Loads a `.pmk` file, unless it is loaded already. `None` means that [`Loader::errors`] says why not.
    pub fn load_file(&mut self, path: &Path) -> Option<&Module> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let index = self.file(&name, path).map_err(|error| self.errors.push(error)).ok()?;
        Some(&self.modules[index])
    }

    /// Loads the text of a module that is in no file. `name` is what messages call it.
    pub fn load_text(&mut self, name: &str, text: &str) -> &Module {
        let items = self.parse(name, text);
        self.load_items("main", None, items)
    }

    /// Loads items that have been parsed, such as those of an assembly file's comments, as the module `name`.
    /// `folder` is the first place to look for its imports.
    pub fn load_items(&mut self, name: &str, folder: Option<&Path>, items: Vec<Item>) -> &Module {
        let (known, mut direct) = (self.errors.len(), vec![PRIMITIVES.to_owned()]);
        let (items, binders) = self.expanded(items);
        let is_first = self.library.is_some() && FIRST_MODULES[..2].contains(&name);
        direct.extend((!is_first).then(|| BASE.to_owned()));
        for item in &items {
            if let Item::Import(Name { text, span })
            | Item::Implements(Implements { interface: Name { text, span }, .. }) = item
            {
                let was_importing = std::mem::replace(&mut self.is_importing, true);
                let imported = self.import(text, folder);
                self.is_importing = was_importing;
                match imported {
                    Ok(module) => direct.push(module),
                    Err(error) => self.errors.push(error.label(*span, "")),
                }
            }
        }
        let mut prover = Prover::new(self.pieces.clone());
        let scope = self.scope(&mut prover, name, &direct);
        // Without all its imports, a module would only add errors that follow from theirs.
        let is_usable = self.errors.len() == known;
        let declarations: Vec<Item> =
            items.iter().filter(|item| is_usable && order::is_declaration(item)).cloned().collect();
        let recall = self.recall.as_mut().filter(|_| self.errors.is_empty());
        let recalled = recall.and_then(|recall| recall(&self.modules, &scope, &declarations));
        let recalled = recalled.filter(|piece| !self.pieces.clash_with(piece));
        let (is_recalled, mut outcomes) = (recalled.is_some(), Vec::new());
        let piece = Arc::new(recalled.unwrap_or_else(|| {
            module::load(&mut prover, &scope, (&declarations, &binders), &mut outcomes, &mut self.errors);
            prover.piece()
        }));
        self.pieces.push(piece.clone());
        if is_recalled {
            (prover, outcomes) = (Prover::new(self.pieces.clone()), module::successes(&declarations));
        }
        let theorems = outcomes.iter().filter(|outcome| outcome.is_proved()).filter_map(|outcome| {
            let equation = || scope.constant(&prover, &outcome.name).map(|constant| format!("{constant}.def"));
            if outcome.is_lemma { scope.lemma(&prover, &outcome.name) } else { equation() }
        });
        let (theorems, mut contracts, mut abstractions, mut implements) = (theorems.collect(), vec![], vec![], vec![]);
        let mut signatures = Vec::new();
        for item in items {
            match item {
                Item::Abstract(Abstract { signature: Some(contract), .. }) => signatures.push(*contract),
                Item::Contract(contract) => contracts.push(contract),
                Item::Abstract(abstraction) => abstractions.push(abstraction.name),
                Item::Implements(interface) => implements.push(interface),
                _ => {}
            }
        }
        self.modules.push(Module {
            scope,
            outcomes,
            theorems,
            contracts,
            signatures,
            abstractions,
            implements,
            declarations,
            piece,
            is_recalled,
            file: None,
        });
        &self.modules[self.modules.len() - 1]
    }

    /// The items, with what each `syntax` declaration stands for in its place, and the sorts of those.
    fn expanded(&mut self, items: Vec<Item>) -> (Vec<Item>, Vec<signature::Sorts>) {
        let (mut all, mut binders) = (Vec::new(), Vec::new());
        for item in items {
            match item {
                Item::Syntax(signature) => match signature::expand(&signature, &mut self.sources) {
                    Ok((items, sorts)) => {
                        all.extend(items);
                        binders.push(sorts);
                    }
                    Err(error) => self.errors.push(error),
                },
                item => all.push(item),
            }
        }
        (all, binders)
    }

    /// The errors, and then the failures of every module.
    pub fn problems(&self) -> Vec<&Diagnostic> {
        let failures = self.modules.iter().flat_map(|module| &module.outcomes).flat_map(|outcome| &outcome.failures);
        let mut problems: Vec<&Diagnostic> = Vec::new();
        for problem in self.errors.iter().chain(failures) {
            problems.extend((!problems.contains(&problem)).then_some(problem));
        }
        problems
    }

    fn scope(&self, prover: &mut Prover, name: &str, direct: &[String]) -> Scope {
        let mut imports: Vec<String> = Vec::new();
        for module in direct {
            for module in imports_of(prover, module).into_iter().flatten().chain([&module[..]]) {
                imports.extend((!imports.iter().any(|known| known == module)).then(|| module.to_owned()));
            }
        }
        let plain = |c: char| if c.is_ascii_alphanumeric() || c == '.' { c } else { '_' };
        let mut module: String = name.chars().map(plain).collect();
        while module.is_empty() || imports_of(prover, &module).is_some() {
            module.push('\'');
        }
        let origin = match self.library {
            None => Origin::User,
            Some(_) if name.starts_with("trusted.") => Origin::Trusted,
            Some(_) => Origin::Library,
        };
        let mut scope = Scope { module, imports, origin, options: self.options.clone(), generics: Vec::new() };
        // What an imported module means must not depend on the names of the file that imports it.
        let mut is_seen = |(name, value): &&(String, Int)| match scope.constant(prover, name) {
            // It means the same either way, and digests that hosts have pinned spell the number.
            Some(constant) => is_defined_as(prover, &constant, value),
            None => !self.private.contains(name),
        };
        let constants = self.options.constants.iter().filter(|entry| !self.is_importing || is_seen(entry));
        scope.options.constants = constants.cloned().collect();
        scope
    }

    /// A text with syntax errors yields no items, since the missing ones would look like unknown names.
    fn parse(&mut self, name: &str, text: &str) -> Vec<Item> {
        let (items, errors) = parse_module(text, self.sources.add(name, text));
        let items = if errors.is_empty() { items } else { Vec::new() };
        self.errors.extend(errors);
        items
    }

    /// Finds and loads the module that an `import` names, and returns what scopes call it.
    fn import(&mut self, name: &str, folder: Option<&Path>) -> Result<String, Diagnostic> {
        let relative = format!("{}.pmk", name.replace('.', "/"));
        let folders = match &self.library {
            Some(library) => vec![library.as_path()],
            None => folder.into_iter().chain(self.include.iter().map(PathBuf::as_path)).collect(),
        };
        let is_own = self.modules.iter().any(|module| module.scope.module == name);
        let in_library = !is_own && imports_of(&Prover::new(self.pieces.clone()), name).is_some();
        // A file may import the library module whose name it shares.
        let is_importer = |path: &PathBuf| in_library && self.identify(path).ok().as_ref() == self.open.last();
        let exists = |path: &PathBuf| self.provided.contains_key(path) || path.is_file();
        match folders.iter().map(|folder| folder.join(&relative)).find(|path| exists(path) && !is_importer(path)) {
            Some(path) => self.file(name, &path).map(|index| self.modules[index].scope.module.clone()),
            None if in_library => Ok(name.to_owned()),
            None => Err(Diagnostic::new(format!("there is no module `{name}`")).note(format!(
                "`{relative}` is not beside this file, under an `-I` folder, in the runtime or in the library"
            ))),
        }
    }

    /// The one name of a file that may have several.
    fn identify(&self, path: &Path) -> std::io::Result<PathBuf> {
        path.canonicalize().or_else(|error| self.provided.contains_key(path).then(|| path.to_owned()).ok_or(error))
    }

    /// Loads a file once, and returns its position in [`Loader::modules`].
    fn file(&mut self, name: &str, path: &Path) -> Result<usize, Diagnostic> {
        let unreadable = |error: std::io::Error| Diagnostic::new(format!("cannot read {}: {error}", path.display()));
        let file = self.identify(path).map_err(unreadable)?;
        if let Some(known) = self.modules.iter().position(|module| module.file.as_ref() == Some(&file)) {
            return Ok(known);
        } else if self.open.contains(&file) {
            return Err(Diagnostic::new(format!("the module `{name}` imports itself, directly or through others")));
        }
        self.files.push(path.to_owned());
        let text = match self.provided.get(path) {
            Some(bytes) => String::from_utf8_lossy(bytes).into_owned(),
            None => std::fs::read_to_string(path).map_err(unreadable)?,
        };
        let items = self.parse(&path.display().to_string(), &text);
        self.open.push(file);
        self.load_items(name, path.parent(), items);
        let index = self.modules.len() - 1;
        self.modules[index].file = self.open.pop();
        Ok(index)
    }
}

/// Whether a constant's definition is just this number.
fn is_defined_as(prover: &mut Prover, constant: &str, value: &Int) -> bool {
    let sides = prover.theorem(&format!("{constant}.def")).ok().and_then(|theorem| prover.equation(theorem).ok());
    sides.is_some_and(|(_, body)| prover.as_integer(body) == Some(value))
}
