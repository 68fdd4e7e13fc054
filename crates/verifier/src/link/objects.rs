//! Joins the inputs' code into one ELF file, and says where each one's sections and symbols went.

use std::collections::{BTreeMap, BTreeSet};

use proofmark_check::image::Image;
use proofmark_language::Diagnostic;
use proofmark_object::{Binary, Binding, Combined, Definition, FileKind, Input, Object, Symbol, combine};

use super::{LinkJob, unusable};
use crate::input::read_file;
use crate::problem::{Stop, Work};
use crate::program::{Place, fixed_place};

/// A certified object, on its own or from an archive.
pub(super) struct Module {
    pub name: String,
    object: Object,
    pub image: Image,
    pub certificate: Vec<u8>,
    /// What its symbols are called in the linked file, if their names mean something else there.
    new_names: BTreeMap<String, String>,
}

/// The linked file, as yet without a certificate.
pub(super) struct Joined {
    pub modules: Vec<Module>,
    pub combined: Combined,
    pub elf: Vec<u8>,
    pub image: Image,
    definers: BTreeMap<String, usize>,
}

fn refused(error: impl ToString) -> Stop {
    unusable(error.to_string())
}

impl Module {
    fn new(name: &str, object: &Object) -> Work<Self> {
        let unfit = |cause: &dyn ToString| unusable(format!("cannot use `{name}`: {}", cause.to_string()));
        if object.machine() != proofmark_object::Machine::RiscV {
            return Err(unfit(&format!(
                "proofs are linked only for RISC-V, so link code for {} with ld",
                object.machine()
            )));
        }
        let elf = object.to_elf().map_err(|error| unfit(&error))?;
        let (image, Some(certificate)) = Image::read(&elf).map_err(|error| unfit(&error))? else {
            let error = Diagnostic::new(format!("`{name}` is not certified"));
            return Err(Stop::Unusable(vec![error.note("link what `proofmark verify -o` writes")]));
        };
        let (name, object, certificate) = (name.to_owned(), object.clone(), certificate.to_vec());
        Ok(Self { name, object, image, certificate, new_names: BTreeMap::new() })
    }

    pub fn new_name<'a>(&'a self, name: &'a str) -> &'a str {
        self.new_names.get(name).map_or(name, String::as_str)
    }

    /// A label is a list of symbols, or one symbol with a suffix after a dot.
    pub fn new_label(&self, label: &str) -> String {
        match label.rsplit_once('.').filter(|_| !self.image.symbols.contains_key(label.as_bytes())) {
            Some((name, suffix)) => format!("{}.{suffix}", self.new_name(name)),
            None => label.split(',').map(|name| self.new_name(name)).collect::<Vec<_>>().join(","),
        }
    }
}

impl Joined {
    pub fn new(job: &LinkJob) -> Work<Self> {
        let mut modules = read(job)?;
        let objects = settle_names(&mut modules);
        let inputs = modules.iter().zip(&objects).map(|(module, object)| Input::Object(&module.name, object));
        let mut combined = combine(&inputs.collect::<Vec<_>>(), &[]).map_err(refused)?;
        let elf = match &job.entry {
            None => combined.object.to_elf().map_err(refused)?,
            Some(entry) => executable(&modules, &mut combined, entry)?,
        };
        let (image, _) = Image::read(&elf).map_err(|error| unusable(format!("cannot certify the result: {error}")))?;
        let mut definers = BTreeMap::new();
        for (index, module) in modules.iter().enumerate() {
            let defined = module.object.symbols.iter().filter(|symbol| symbol.definition != Definition::Undefined);
            let defined = defined.filter(|symbol| !module.object.withholds(symbol));
            definers.extend(defined.map(|symbol| (module.new_name(&symbol.name).to_owned(), index)));
        }
        Ok(Self { modules, combined, elf, image, definers })
    }

    /// The module whose definition a symbol of the linked file has, if it has one.
    pub fn definer(&self, name: &str) -> Option<&Module> {
        Some(&self.modules[*self.definers.get(name)?])
    }

    /// Where each section of a module's image went in the linked image.
    pub fn homes(&self, index: usize) -> Vec<Place> {
        let (module, object) = (&self.modules[index], &self.combined.object);
        let origin = Place { section: 0, offset: 0 };
        let placed = |section: usize| {
            let &proofmark_object::Section { address, .. } = &object.sections[section];
            let numbered = || self.image.sections.iter().position(|found| found.origin == Some(section + 1));
            match object.kind {
                FileKind::Relocatable => Some(Place { section: numbered()?, offset: 0 }),
                _ if object.sections[section].size() == 0 => Some(Place { offset: address, ..origin }),
                _ => fixed_place(&self.image, address),
            }
        };
        // An object's sections follow the ELF file's null section. One that was dropped is empty, and may be anywhere.
        let moved = |elf_section: usize| placed(self.combined.section(index, elf_section - 1)?);
        let mut homes: Vec<Place> =
            module.image.sections.iter().map(|section| section.origin.and_then(moved).unwrap_or(origin)).collect();
        let still_open = stand_ins(object, &self.image);
        for (name, section) in stand_ins(&module.object, &module.image) {
            let defined = self.image.symbols.get(name.as_bytes());
            let defined = defined.map_or(origin, |symbol| Place { section: symbol.section, offset: symbol.offset });
            homes[section] = still_open.get(name).map_or(defined, |&section| Place { section, offset: 0 });
        }
        homes
    }
}

/// The empty sections that end an object's image: one for each symbol that another file may define, in order.
fn stand_ins<'a>(object: &'a Object, image: &Image) -> BTreeMap<&'a str, usize> {
    let is_open = |symbol: &&Symbol| symbol.definition == Definition::Undefined || symbol.binding == Binding::Weak;
    let mut open: Vec<&Symbol> =
        object.symbols.iter().filter(|_| object.kind == FileKind::Relocatable).filter(is_open).collect();
    open.sort_by_key(|symbol| symbol.binding != Binding::Local);
    open.into_iter().rev().map(|symbol| symbol.name.as_str()).zip((0..image.sections.len()).rev()).collect()
}

/// The objects, and the members of archives that are needed.
fn read(job: &LinkJob) -> Work<Vec<Module>> {
    let mut files = Vec::new();
    for path in &job.inputs {
        let (name, bytes) = (path.display().to_string(), read_file(path).map_err(unusable)?);
        let binary =
            proofmark_object::read(&bytes).map_err(|error| unusable(format!("cannot use `{name}`: {error}")))?;
        files.push((name, binary));
    }
    let inputs = files.iter().map(|(name, binary)| match binary {
        Binary::Object(object) => Input::Object(name, object),
        Binary::Archive(archive) => Input::Archive(name, archive),
    });
    let inputs: Vec<Input> = inputs.collect();
    let parts = combine(&inputs, job.entry.as_deref().as_slice()).map_err(refused)?.parts;
    if parts.is_empty() {
        return Err(unusable("nothing needs a member of these archives, so there is nothing to link"));
    }
    let module = |part: &proofmark_object::Part| match inputs[part.input] {
        Input::Object(_, object) => Module::new(&part.name, object),
        Input::Archive(_, archive) => Module::new(&part.name, &archive.members[part.member.unwrap_or(0)].object),
    };
    parts.iter().map(module).collect()
}

/// Claims know symbols by name. So a local symbol gets a new name if another module has its old one, and so does a weak
/// definition that is overridden. One that stands, and that another module uses, may be overridden no longer.
fn settle_names(modules: &mut [Module]) -> Vec<Object> {
    let mut objects: Vec<Object> = modules.iter().map(|module| module.object.clone()).collect();
    let mut holders = BTreeMap::<String, Vec<(usize, Binding, bool)>>::new();
    for (index, object) in objects.iter().enumerate() {
        for symbol in object.symbols.iter().filter(|symbol| !symbol.is_temporary() && !object.withholds(symbol)) {
            let is_defined = symbol.definition != Definition::Undefined;
            holders.entry(symbol.name.clone()).or_default().push((index, symbol.binding, is_defined));
        }
    }
    let mut taken: BTreeSet<String> = holders.keys().cloned().collect();
    for (index, (module, object)) in modules.iter_mut().zip(&mut objects).enumerate() {
        let mut overridden = Vec::new();
        for symbol in
            object.symbols.iter_mut().filter(|symbol| !symbol.is_temporary() && !module.object.withholds(symbol))
        {
            let others = || holders[&symbol.name].iter().filter(|holder| holder.0 != index);
            if symbol.binding == Binding::Global || symbol.definition == Definition::Undefined || others().count() == 0
            {
                continue;
            }
            let overrides = |&(other, binding, is_defined): &(usize, Binding, bool)| {
                is_defined && (binding == Binding::Global || binding == Binding::Weak && other < index)
            };
            if symbol.binding == Binding::Weak && !others().any(overrides) {
                if others().any(|&(_, _, is_defined)| !is_defined) {
                    symbol.binding = Binding::Global;
                }
                continue;
            }
            let mut name = format!("{}.{}", symbol.name, index + 1);
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            let is_local = symbol.binding == Binding::Local;
            if module.image.symbols.get(symbol.name.as_bytes()).is_some_and(|known| known.exported != is_local) {
                module.new_names.insert(symbol.name.clone(), name.clone());
            }
            match is_local {
                true => symbol.name = name,
                false => overridden.push(Symbol { name, binding: Binding::Local, ..symbol.clone() }),
            }
        }
        object.symbols.extend(overridden);
    }
    objects
}

fn executable(modules: &[Module], combined: &mut Combined, entry: &str) -> Work<Vec<u8>> {
    let start = combined.object.symbol(entry).map(|symbol| symbol.definition);
    let Some(Definition::Section { section, offset }) = start else {
        let error = Diagnostic::new(format!("no input defines the entry function `{entry}`"));
        return Err(Stop::Unusable(vec![error.note("name another with -e, or make an object with -r")]));
    };
    let is_missing = |symbol: &&Symbol| symbol.definition == Definition::Undefined && symbol.binding != Binding::Weak;
    let missing = combined.object.symbols.iter().filter(is_missing).map(|symbol| {
        let users =
            modules.iter().filter(|module| module.object.symbol(&symbol.name).is_some_and(|own| is_missing(&own)));
        let users: Vec<String> = users.map(|module| format!("`{}`", module.name)).collect();
        Diagnostic::new(format!("no input defines `{}`, which is imported by {}", symbol.name, users.join(" and ")))
    });
    let missing: Vec<Diagnostic> = missing.collect();
    if !missing.is_empty() {
        return Err(Stop::Unusable(missing));
    }
    combined.place().map_err(refused)?;
    combined.object.to_executable(combined.object.sections[section].address.wrapping_add(offset)).map_err(refused)
}
