//! Makes one ELF file of the files of code, and finds their lines and annotations in it.

use crate::Job;
use crate::input::{Reader, is_module};
use crate::program::{Place, Program, fixed_place};
use proofmark_language::syntax::{Annotation, Item, parse_comment};
use proofmark_language::{Diagnostic, FileId, Span};
use proofmark_object::{
    self as object, Assembly, Binary, Combined, Definition, FileKind, Input, Isa, Origin, SourceFile,
};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The position in the combined ELF file of each unit's sections.
type Placement = BTreeMap<(usize, usize), usize>;

/// Things by a unit's own section and offset.
pub(crate) type Placed<T> = Vec<((usize, u64), T)>;

/// One file of code.
pub(crate) struct Unit {
    name: String,
    binary: Binary,
    made_from: MadeFrom,
    lines: Placed<Span>,
    annotations: Placed<Annotation>,
}

impl Unit {
    pub fn of_assembly(
        name: String,
        object: object::Object,
        lines: Placed<Span>,
        annotations: Placed<Annotation>,
    ) -> Self {
        Self { name, binary: Binary::Object(object), made_from: MadeFrom::Assembly, lines, annotations }
    }
}

/// Where a unit's code comes from, which decides what its debug information is good for.
enum MadeFrom {
    Binary,
    /// Its lines are known already, and it has no variables.
    Assembly,
    /// A position-independent file, and where its sections are in the unit.
    Linked(object::Object, Vec<Option<(usize, u64)>>),
}

/// Why no contract could be about an ELF file.
fn unusable(object: &object::Object) -> Option<&'static str> {
    let is_name =
        |symbol: &object::Symbol| matches!(symbol.definition, Definition::Section { .. }) && !symbol.is_temporary();
    let has_code = object.sections.iter().any(|section| section.is_executable() && section.size() > 0);
    if object.symbol("__gnu_lto_slim").is_some() {
        Some("it has no machine code: compile without -flto, or with -ffat-lto-objects")
    } else {
        (has_code && !object.symbols.iter().any(is_name)).then_some(
            "it is stripped of its symbols, by which contracts name functions: use the file from before `strip`",
        )
    }
}

/// GNU as leaves a section of code unaligned unless told otherwise. It must be where instructions can start.
fn align_code(mut combined: Combined) -> Combined {
    let unit = combined.object.isa.instruction_alignment();
    for section in combined.object.sections.iter_mut().filter(|section| section.is_executable()) {
        section.alignment = section.alignment.max(unit);
    }
    combined
}

fn span(files: &[FileId], place: &object::Place) -> Span {
    Span::new(files[place.file], place.start, place.end)
}

fn assembler_diagnostic(files: &[FileId], error: &object::Diagnostic) -> Diagnostic {
    let diagnostic = Diagnostic::at(span(files, &error.place), &error.message);
    error.call.iter().fold(diagnostic, |diagnostic, call| diagnostic.label(span(files, call), "in this use of a macro"))
}

impl Reader<'_> {
    pub(crate) fn assemble(&mut self, path: &Path, bytes: &[u8]) {
        let Job { isa, abi, defines, provided, .. } = self.job.clone();
        if let Some(isa) = isa.as_ref().filter(|isa| isa.machine() != object::Machine::RiscV) {
            match abi {
                Some(_) => {
                    _ = self.fail::<()>(format!("--mabi is for RISC-V, and {} has one convention", isa.machine()))
                }
                None if bytes.is_empty() => {
                    let empty = object::Object::new(isa.clone(), 0);
                    self.units.push(Unit::of_assembly(path.display().to_string(), empty, Vec::new(), Vec::new()));
                }
                None => _ = self.assemble_externally(path, bytes, isa),
            }
            return;
        }
        let options = object::Options {
            isa: isa.unwrap_or_default(),
            abi,
            include_dirs: self.job.search_path(),
            defines,
            provided,
        };
        let output = match object::needs_preprocessor(path).then(|| crate::c::preprocess(self.job, path)).transpose() {
            Ok(output) => output.flatten(),
            Err(cause) => {
                return self.errors.push(Diagnostic::new(format!("cannot preprocess {}: {cause}", path.display())));
            }
        };
        match object::assemble_after(output.as_ref(), path, bytes, &options) {
            Ok(assembly) => self.add_assembly(path.display().to_string(), assembly),
            Err(rejection) => {
                let files = self.add_sources(rejection.files);
                self.errors.extend(rejection.errors.iter().map(|error| assembler_diagnostic(&files, error)));
                let parsed = |found: &object::Annotation| {
                    parse_comment(&found.text, files[found.place.file], found.place.start).1
                };
                self.errors.extend(rejection.annotations.iter().flat_map(parsed));
            }
        }
    }

    pub fn add_binary(&mut self, name: String, bytes: &[u8]) -> Option<()> {
        let binary =
            object::read(bytes).map_err(|error| self.fail::<()>(format!("cannot use {name}: {error}"))).ok()?;
        let (binary, original) = match binary {
            Binary::Object(object) if let Some(cause) = unusable(&object) => {
                return self.fail(format!("cannot use {name}: {cause}"));
            }
            Binary::Object(linked) if linked.kind == FileKind::Shared => {
                let unlinked = object::unlink(&linked)
                    .map_err(|error| self.fail::<()>(format!("cannot use {name}: {error}")))
                    .ok()?;
                (Binary::Object(unlinked.object), MadeFrom::Linked(linked, unlinked.places))
            }
            other => (other, MadeFrom::Binary),
        };
        self.units.push(Unit { name, binary, made_from: original, lines: Vec::new(), annotations: Vec::new() });
        Some(())
    }

    fn add_sources(&mut self, files: Vec<SourceFile>) -> Vec<FileId> {
        self.files.extend(files.iter().map(|file| file.path.clone()).filter(|path| path != Path::new("")));
        files.into_iter().map(|file| self.sources.add(file.path.display().to_string(), file.text)).collect()
    }

    fn add_assembly(&mut self, name: String, assembly: Assembly) {
        let files = self.add_sources(assembly.files);
        self.warnings.extend(assembly.warnings.iter().map(|warning| assembler_diagnostic(&files, warning)));
        self.constants.extend(assembly.constants);
        self.files.extend(assembly.embedded);
        // A macro from another file is like an instruction to its user, so a failure points at where it is used.
        let shown = |origin: &Origin| origin.call.filter(|call| call.file != origin.place.file).unwrap_or(origin.place);
        let lines = assembly.origins.iter().map(|(&place, origin)| (place, span(&files, &shown(origin)))).collect();
        let mut annotations = Vec::new();
        for found in assembly.annotations {
            let (comment, errors) = parse_comment(&found.text, files[found.place.file], found.place.start);
            self.errors.extend(errors);
            self.items.extend(comment.items);
            annotations
                .extend(comment.annotations.into_iter().map(|annotation| ((found.section, found.offset), annotation)));
        }
        self.units.push(Unit::of_assembly(name, assembly.object, lines, annotations));
    }

    /// Adds the compiler's library, if the code calls one of its routines and nothing else stands for that.
    pub(crate) fn add_support_library(&mut self) {
        let symbols = self.units.iter().flat_map(|unit| match &unit.binary {
            Binary::Object(object) => &object.symbols[..],
            Binary::Archive(_) => &[],
        });
        let has_contract = |name: &str| self.items.iter().any(|item| item.name().text == name);
        let mut missing = symbols.filter(|symbol| symbol.definition == Definition::Undefined);
        if missing.any(|symbol| symbol.name.starts_with("__") && !has_contract(&symbol.name))
            && let Some(path) = self.support_library.take()
        {
            self.read_code(&path);
        }
    }

    /// Why the code, or a function with a contract, does not follow the standard that the model describes.
    fn nonstandard(&self, object: &object::Object) -> Option<Diagnostic> {
        let has_code = object.sections.iter().any(|section| section.is_executable() && section.size() > 0);
        if let Some(cause) = object.unsupported().filter(|_| has_code) {
            let names: Vec<&str> = self.units.iter().map(|unit| unit.name.as_str()).collect();
            return Some(Diagnostic::new(format!("cannot use {}: {cause}", names.join(", "))));
        }
        let variants = object.variant_conventions();
        let mut contracts = self.items.iter().filter(|item| matches!(item, Item::Contract(_))).map(Item::name);
        let name = contracts.find(|name| variants.contains(name.text.as_str()))?;
        let message =
            format!("`{}` is marked `.variant_cc`, but a contract is about the standard convention", name.text);
        Some(Diagnostic::at(name.span, message))
    }

    /// One ELF file of all the code, with its ISA and flags.
    pub(crate) fn combine(&mut self) -> Option<(Vec<u8>, Isa, u32, Placement)> {
        if let [Unit { binary: Binary::Object(executable), name, .. }] = &self.units[..]
            && executable.kind == FileKind::Executable
        {
            if let Some(error) = self.nonstandard(executable) {
                self.errors.push(error);
                return None;
            }
            let (isa, flags, path) = (executable.isa.clone(), executable.flags, PathBuf::from(name));
            let path = self.job.inputs.iter().find(|input| !is_module(input)).unwrap_or(&path);
            let bytes = self.read(path)?;
            return match object::without_loader(&bytes) {
                Some(_) if self.job.aim == crate::Aim::File => self.fail(format!(
                    "{} is dynamically linked, so it can be verified but not certified: link it with -static",
                    path.display()
                )),
                own => Some((own.unwrap_or(bytes), isa, flags, BTreeMap::new())),
            };
        }
        let contracts = self.items.iter().filter_map(|item| {
            if let Item::Contract(contract) = item { Some(contract.name.text.as_str()) } else { None }
        });
        let inputs = self.units.iter().map(|unit| match &unit.binary {
            Binary::Object(object) => Input::Object(&unit.name, object),
            Binary::Archive(archive) => Input::Archive(&unit.name, archive),
        });
        let combined = object::combine(&inputs.collect::<Vec<_>>(), &contracts.collect::<Vec<_>>());
        match combined.map(align_code).and_then(|combined| Ok((combined.object.to_elf()?, combined))) {
            Ok((_, combined)) if let Some(error) = self.nonstandard(&combined.object) => {
                self.errors.push(error);
                None
            }
            Ok((elf, combined)) => {
                let mut sections = Placement::new();
                for part in combined.parts.iter().filter(|part| part.member.is_none()) {
                    // An object's sections follow the ELF file's null section.
                    let kept =
                        (0..).zip(&part.sections).filter_map(|(own, kept)| Some(((part.input, own), (*kept)? + 1)));
                    sections.extend(kept);
                }
                Some((elf, combined.object.isa, combined.object.flags, sections))
            }
            Err(error) => self.fail(error.to_string()),
        }
    }

    pub(crate) fn place_sources(&mut self, program: &mut Program, sections: &Placement) {
        let numbers: BTreeMap<usize, usize> =
            (0..).zip(&program.image.sections).filter_map(|(k, section)| Some((section.origin?, k))).collect();
        for (index, unit) in std::mem::take(&mut self.units).into_iter().enumerate() {
            let place =
                |(section, offset)| Some(Place { section: *numbers.get(sections.get(&(index, section))?)?, offset });
            let described: Option<(_, Vec<Option<Place>>)> = match (&unit.made_from, &unit.binary) {
                (MadeFrom::Linked(object, places), _) => {
                    Some((object, places.iter().map(|&start| place(start?)).collect()))
                }
                (MadeFrom::Binary, Binary::Object(object)) => {
                    let start = |(section, found): (usize, &object::Section)| match object.kind {
                        FileKind::Relocatable => place((section, 0)),
                        _ => fixed_place(&program.image, found.address),
                    };
                    program.uses_global_pointer |= object.kind == FileKind::Executable && object.uses_global_pointer();
                    Some((object, object.sections.iter().enumerate().map(start).collect()))
                }
                _ => None,
            };
            if let Some(Err(cause)) = described.map(|(object, starts)| self.debug.read(object, &starts)) {
                let message = format!("cannot use all the debug information of {}: {cause}", unit.name);
                self.warnings.push(Diagnostic::new(message));
            }
            program.lines.extend(unit.lines.into_iter().filter_map(|(at, line)| Some((place(at)?, line))));
            for (at, annotation) in unit.annotations {
                match place(at) {
                    Some(place) => program.annotations.entry(place).or_default().push(annotation),
                    None => self.errors.push(Diagnostic::at(annotation.span, "no instruction follows this")),
                }
            }
        }
        self.debug.read_sources(&mut self.sources);
        (program.debug, program.c) = (std::mem::take(&mut self.debug), std::mem::take(&mut self.c));
    }
}
