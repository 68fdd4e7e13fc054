//! Assembly for AArch64 and x86-64, which goes through the user's assembler.
//!
//! The assembler gets a copy of the source in which each `/*@ */` comment has become a mark. So a comment counts just
//! where the assembler comes to it: not in a branch that is skipped, and once for each use of a macro.

mod marks;
mod tool;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};

use proofmark_language::syntax::{Annotation, parse_comment};
use proofmark_language::{Diagnostic, FileId, Span};
use proofmark_object::{Binding, Definition, Isa, Object};
use tempfile::TempDir;

use crate::debug::Debug;
use crate::input::Reader;
use crate::program::Place;
use crate::units::{Placed, Unit};

/// The most files that one may include, itself counted.
const MAX_FILES: usize = 1000;

/// The copies of a source and of the files that it includes.
struct Copies {
    folder: TempDir,
    /// The source that each copy stands for.
    files: BTreeMap<PathBuf, FileId>,
    /// The inside of each comment, by the number of its mark.
    comments: Vec<Span>,
}

impl Reader<'_> {
    pub(crate) fn assemble_externally(&mut self, path: &Path, bytes: &[u8], isa: &Isa) -> Option<()> {
        let failure = |cause: String| format!("cannot assemble {}: {cause}", path.display());
        let folder = TempDir::new().map_err(|error| self.fail::<()>(failure(error.to_string()))).ok()?;
        let mut copies = Copies { folder, files: BTreeMap::new(), comments: Vec::new() };
        let own = Path::new(".").join(path.parent().unwrap_or(path));
        let search: Vec<PathBuf> = [own].into_iter().chain(self.job.search_path()).chain([".".into()]).collect();
        let name = Path::new("source").join(path.file_name().unwrap_or_default());
        self.copy_source(&mut copies, (path, bytes), &name, (isa, &search))?;
        let made = tool::assemble(self.job, isa, copies.folder.path(), &name, &search).map_err(|cause| {
            let names = copies.files.iter().map(|(copy, &file)| (copy.display().to_string(), self.sources.name(file)));
            names.fold(cause, |cause, (copy, original)| cause.replace(&copy, original))
        });
        let object = made.and_then(|bytes| proofmark_object::read_elf(&bytes).map_err(|error| error.to_string()));
        let mut object = object.map_err(|cause| self.fail::<()>(failure(cause))).ok()?;
        if object.machine() != isa.machine() {
            return self.fail(failure(format!("the assembler made code for {}", object.machine())));
        }
        object.isa = isa.clone();
        self.constants.extend(object.symbols.iter().filter_map(|symbol| match symbol.definition {
            Definition::Absolute(value) if symbol.binding == Binding::Local || !symbol.is_temporary() => {
                Some((symbol.name.clone(), value.cast_signed()))
            }
            _ => None,
        }));
        let (annotations, lines) = (self.read_marks(&object, &copies), self.lines(&object, &copies));
        self.units.push(Unit::of_assembly(path.display().to_string(), object, lines, annotations));
        Some(())
    }

    /// Writes the copy of a file under a name in the scratch folder, and those of the files that it includes.
    fn copy_source(
        &mut self,
        copies: &mut Copies,
        (path, bytes): (&Path, &[u8]),
        name: &Path,
        (isa, search): (&Isa, &[PathBuf]),
    ) -> Option<()> {
        let (file, copy) = (self.add_text(path, bytes)?, copies.folder.path().join(name));
        let marked = marks::mark(self.sources.text(file), isa.machine(), copies.comments.len());
        let marked = marked.map_err(|start| {
            self.errors.push(Diagnostic::at(Span::new(file, start, start + 2), "this comment is not closed"));
        });
        let marks::Marked { mut text, comments, includes } = marked.ok()?;
        copies.comments.extend(comments.into_iter().map(|inside| Span::new(file, inside.start, inside.end)));
        copies.files.insert(copy.clone(), file);
        for range in includes.into_iter().rev() {
            let include = text[range.clone()].to_owned();
            let folders = path.parent().into_iter().chain(search.iter().map(PathBuf::as_path));
            let mut candidates = folders.map(|folder| folder.join(&include));
            let Some(found) = candidates.find(|found| found.is_file() || self.job.provided.contains_key(found)) else {
                continue;
            };
            let (bytes, name) = (self.read(&found)?, Path::new("source").join(&include));
            if !Path::new(&include).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
                // The assembler reads such a file where it is.
                if bytes.windows(3).any(|start| start == b"/*@") {
                    return self.fail(format!(
                        "{} has annotations, so include it by a name without `..`, with -I",
                        found.display()
                    ));
                }
                continue;
            }
            // Given a relative name, the assembler would look in the current folder first, and miss the comments.
            let included = copies.folder.path().join(&name);
            text.replace_range(range, &included.to_string_lossy());
            if copies.files.len() == MAX_FILES {
                return self.fail(format!("{} includes more than {MAX_FILES} files", path.display()));
            } else if !copies.files.contains_key(&included) {
                self.copy_source(copies, (&found, &bytes), &name, (isa, search))?;
            }
        }
        let written =
            std::fs::create_dir_all(copy.parent().unwrap_or(&copy)).and_then(|()| std::fs::write(&copy, text));
        written.map_err(|error| self.fail::<()>(format!("cannot copy {}: {error}", path.display()))).ok()
    }

    /// Adds the declarations of the comments that the assembler came to, and returns their annotations.
    fn read_marks(&mut self, object: &Object, copies: &Copies) -> Placed<Annotation> {
        let (mut annotations, mut seen) = (Vec::new(), BTreeSet::new());
        for (number, place) in marks::found(object) {
            let Some(&Span { file, start, end }) = copies.comments.get(number) else { continue };
            let (comment, errors) = parse_comment(&self.sources.text(file)[start..end], file, start);
            if seen.insert(number) {
                self.errors.extend(errors);
                self.items.extend(comment.items);
            }
            annotations.extend(comment.annotations.into_iter().map(|annotation| (place, annotation)));
        }
        annotations
    }

    /// The source line of each instruction, as the assembler's line table has it.
    fn lines(&self, object: &Object, copies: &Copies) -> Placed<Span> {
        let starts: Vec<_> = (0..object.sections.len()).map(|section| Some(Place { section, offset: 0 })).collect();
        let (mut debug, mut lines) = (Debug::default(), Vec::new());
        // Without lines, a message names the instruction instead.
        _ = debug.read(object, &starts);
        let files: BTreeMap<usize, FileId> =
            copies.files.iter().map(|(copy, &file)| (debug.file(copy), file)).collect();
        for (section, found) in object.sections.iter().enumerate().filter(|(_, found)| found.is_executable()) {
            let mut offset = 0;
            while let Some(listed) = proofmark_object::list(&object.isa, &found.bytes()[offset..]) {
                let position = debug.position(Place { section, offset: offset as u64 });
                let line = position.and_then(|at| self.sources.line_span(*files.get(&at.file)?, at.line));
                lines.extend(line.map(|line| ((section, offset as u64), line)));
                offset += listed.length;
            }
        }
        lines
    }
}
