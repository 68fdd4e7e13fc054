//! Reads the user's files into one program, with its modules and contracts.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use proofmark_check::image::Image;
use proofmark_language::syntax::{Item, parse_module};
use proofmark_language::{Diagnostic, FileId, Loader, Module, Sources};
use proofmark_logic::Pieces;
use proofmark_object::{self as object, Isa};

use crate::cache::{LemmaKeys, Reuse};
use crate::debug::Debug;
use crate::program::Program;
use crate::theorems::Theorems;
use crate::units::Unit;
use crate::{Job, c};

/// The largest file that is read.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// The user's definitions and lemmas, and the code if there is any.
pub(crate) struct Loaded {
    pub modules: Vec<Module>,
    pub program: Program,
    pub has_code: bool,
}

/// Gathers sources, errors and warnings while the files are read.
pub(crate) struct Reader<'a> {
    pub job: &'a Job,
    reuse: Arc<Reuse>,
    /// The files that have been read or tried.
    pub files: BTreeSet<PathBuf>,
    pub sources: Sources,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    pub items: Vec<Item>,
    pub units: Vec<Unit>,
    pub constants: BTreeMap<String, i64>,
    pub debug: Debug,
    pub c: c::Files,
    /// The headers that C files include.
    pub headers: BTreeMap<FileId, PathBuf>,
    /// The compiler's library of the routines that it may call on its own.
    pub support_library: Option<PathBuf>,
}

/// The bytes of a file, within the limit, or why there are none.
pub fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    match std::fs::File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 <= MAX_FILE_BYTES => Ok(bytes),
        Ok(_) => Err(format!("{} is larger than the limit of {MAX_FILE_BYTES} bytes", path.display())),
        Err(error) => Err(format!("cannot read {}: {error}", path.display())),
    }
}

pub(crate) fn is_module(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("pmk"))
}

pub(crate) fn is_assembly(path: &Path) -> bool {
    path.extension().is_some_and(|extension| ["s", "S", "asm", "ASM"].iter().any(|known| extension == *known))
}

fn is_source(path: &Path) -> bool {
    is_assembly(path) || path.extension().is_some_and(|extension| extension == "c")
}

impl<'a> Reader<'a> {
    pub fn new(job: &'a Job, reuse: Arc<Reuse>) -> Self {
        let (errors, warnings, items, units, debug, c, headers, support_library) = Default::default();
        Self {
            job,
            reuse,
            files: job.inputs.iter().chain(&job.specs).cloned().collect(),
            sources: Sources::new(),
            errors,
            warnings,
            items,
            units,
            debug,
            c,
            headers,
            support_library,
            constants: job.defines.iter().cloned().collect(),
        }
    }

    pub fn fail<T>(&mut self, message: String) -> Option<T> {
        self.errors.push(Diagnostic::new(message));
        None
    }

    /// Reads everything. `None` means that `errors` says why the input is unusable.
    pub fn load(&mut self, library: Pieces) -> Option<Loaded> {
        let job = self.job;
        let (modules, code): (Vec<&PathBuf>, Vec<&PathBuf>) = job.inputs.iter().partition(|path| is_module(path));
        let modules: Vec<&PathBuf> = modules.into_iter().chain(&job.specs).collect();
        let has_code = !code.is_empty();
        if has_code {
            modules.iter().for_each(|path| _ = self.read_module(path));
            code.iter().for_each(|path| _ = self.read_code(path));
        } else {
            // Lemmas about memory are proved as code is, so they get an image with nothing in it.
            self.assemble(Path::new(""), &[]);
        }
        if !self.errors.is_empty() {
            return None;
        }
        self.add_support_library();
        let (elf, isa, flags, sections) = self.combine()?;
        let image = match Image::read(&elf) {
            Ok((image, _)) => image,
            Err(error) => return self.fail(format!("cannot certify this code: {error}")),
        };
        let mut items = std::mem::take(&mut self.items);
        // A header may describe more functions than the code has, or calls.
        items.retain(|item| {
            let Item::Contract(contract) = item else { return true };
            !self.headers.contains_key(&contract.signature.file)
                || contract.proof.is_some()
                || image.symbols.contains_key(contract.name.text.as_bytes())
        });
        let float_bits = object::Abi::from_flags(isa.xlen(), flags).float_bits();
        self.constants.insert("ABI_FLEN".into(), float_bits.into());
        let about_program = if has_code { crate::theorems::set_aside(&mut items) } else { Vec::new() };
        let loader = self.load_modules(library, &isa, |loader| match has_code {
            true => _ = loader.load_items("main", None, items),
            false => modules.iter().for_each(|path| _ = loader.load_file(path)),
        })?;
        let (constants, pieces) = (self.constants.keys().cloned().collect(), loader.pieces);
        let (functions, lemmas, bindings, entries, lines, annotations, ways_in, debug, c) = Default::default();
        let home = loader.modules.last().filter(|_| !about_program.is_empty()).map(|module| module.scope.clone());
        let theorems = home.map(|home| Theorems { lemmas: about_program, home, options: self.options(&isa) });
        let mut program = Program {
            theorems,
            elf,
            image,
            float_bits,
            uses_global_pointer: false,
            machine: crate::machine::Machine::of(isa.machine()),
            isa,
            pieces,
            functions,
            lemmas,
            abstract_lemmas: Default::default(),
            signatures: Vec::new(),
            bindings,
            entries,
            constants,
            lines,
            annotations,
            ways_in,
            debug,
            c,
        };
        self.place_sources(&mut program, &sections);
        crate::declarations::declare(&mut program, &loader.modules, &mut self.errors);
        if self.errors.is_empty() && program.machine.has_effects() {
            self.errors = crate::machine::effects::limits::refusals(&program);
            self.errors.extend(crate::machine::effects::limits::add_extensions(&mut program, job).err());
        }
        if self.errors.is_empty() {
            self.errors = c::attach(&mut program);
        } else {
            self.errors.extend(crate::declarations::errors_in_contracts(&mut program));
        }
        self.errors.is_empty().then_some(Loaded { modules: loader.modules, program, has_code })
    }

    fn options(&self, isa: &Isa) -> proofmark_language::Options {
        let constants = self.constants.iter().map(|(name, &value)| (name.clone(), value.into())).collect();
        proofmark_language::Options { xlen: Some(isa.xlen().bits()), constants }
    }

    fn load_modules(&mut self, library: Pieces, isa: &Isa, load: impl FnOnce(&mut Loader)) -> Option<Loader> {
        let options = self.options(isa);
        let folders = self.job.inputs.iter().chain(&self.job.specs).chain(self.headers.values());
        let folders = folders.filter_map(|path| path.parent()).map(Path::to_owned);
        let mut loader = Loader::new(
            library,
            std::mem::take(&mut self.sources),
            options,
            folders.chain(self.job.search_path()).collect(),
        );
        loader.provided = self.job.provided.clone();
        let is_shared = |name: &String| name == "ABI_FLEN" || self.job.defines.iter().any(|define| define.0 == *name);
        loader.private = self.constants.keys().filter(|name| !is_shared(name)).cloned().collect();
        loader.recall = self.reuse.is_on().then(|| LemmaKeys::new(isa.xlen().bits()).recall(self.reuse.clone()));
        load(&mut loader);
        self.sources = std::mem::take(&mut loader.sources);
        self.errors.append(&mut loader.errors);
        self.files.extend(loader.files.drain(..));
        self.errors.is_empty().then_some(loader)
    }

    pub fn read(&mut self, path: &Path) -> Option<Vec<u8>> {
        self.files.insert(path.to_owned());
        self.job.provided.get(path).cloned().or_else(|| read_file(path).map_or_else(|cause| self.fail(cause), Some))
    }

    fn read_module(&mut self, path: &Path) -> Option<()> {
        let file = self.read(path).and_then(|bytes| self.add_text(path, &bytes))?;
        let (items, errors) = parse_module(self.sources.text(file), file);
        self.items.extend(items);
        self.errors.extend(errors);
        Some(())
    }

    pub fn read_code(&mut self, path: &Path) -> Option<()> {
        let (bytes, name) = (self.read(path)?, path.display().to_string());
        if object::is_binary(&bytes) {
            return self.add_binary(name, &bytes);
        } else if let Some(format) = object::foreign_format(&bytes).filter(|_| !is_source(path)) {
            return self.fail(format!("cannot use {name}: it is {format}, and not an ELF file"));
        } else if path.extension().is_some_and(|extension| extension == "c") {
            return self.read_c(path);
        } else if !is_source(path) {
            return self.fail(format!(
                "cannot use {name}: it is not assembly (.s, .S), C (.c), contracts (.pmk), an ELF file or an archive"
            ));
        }
        self.assemble(path, &bytes);
        Some(())
    }

    pub fn add_text(&mut self, path: &Path, bytes: &[u8]) -> Option<FileId> {
        match object::decode_source(bytes) {
            Ok(text) => Some(self.sources.add(path.display().to_string(), text)),
            Err(error) => self.fail(format!("cannot read {}: {error}", path.display())),
        }
    }
}
