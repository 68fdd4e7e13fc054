//! Merging objects and archive members into one relocatable object, and placing that as an executable.

mod merge;
mod offsets;
pub(crate) mod place;
mod references;
pub(crate) mod resolve;
mod unlink;
mod withheld;

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};
use std::fmt::Display;

pub use unlink::{Unlinked, unlink};

use crate::error::{Error, Result, fail};
use crate::{Archive, Binding, Definition, FileKind, Object, Symbol};

/// An input of [`combine`], with its name for messages.
#[derive(Clone, Copy, Debug)]
pub enum Input<'a> {
    Object(&'a str, &'a Object),
    Archive(&'a str, &'a Archive),
}

/// The result of [`combine`].
#[derive(Clone, Debug)]
pub struct Combined {
    pub object: Object,
    /// The objects and archive members that went into it, in the order of the inputs.
    pub parts: Vec<Part>,
}

/// Where the sections of one object or archive member went. Offsets inside a section do not change.
#[derive(Clone, Debug)]
pub struct Part {
    /// `file`, or `archive(member)`.
    pub name: String,
    /// An index into the inputs.
    pub input: usize,
    /// An index into the members, if that input is an archive.
    pub member: Option<usize>,
    /// For each of its sections, the index in the result, if it was kept.
    pub sections: Vec<Option<usize>>,
}

impl Combined {
    /// The section of the result that a section of an [`Input::Object`] became.
    pub fn section(&self, input: usize, section: usize) -> Option<usize> {
        let part = self.parts.iter().find(|part| part.input == input && part.member.is_none())?;
        *part.sections.get(section)?
    }

    /// Applies the relocations whose value is settled.
    fn relocate(&mut self) -> Result<()> {
        if let Some(failure) = resolve::apply_fixed(&mut self.object, resolve::Weak::Final).into_iter().next() {
            return Err(self.error_at(failure.section, failure.offset, failure.cause));
        }
        resolve::drop_unused_symbols(&mut self.object);
        Ok(())
    }

    fn error_at(&self, section: usize, offset: u64, cause: impl Display) -> Error {
        let owner = self.parts.iter().find(|part| part.sections.contains(&Some(section)));
        let (file, section) = (owner.map_or("", |part| &part.name), &self.object.sections[section].name);
        Error(format!("`{file}`, at `{section}`+{offset:#x}: {cause}"))
    }
}

/// Merges the inputs into one relocatable object, in which every loaded section stays separate.
///
/// Archives give the members that define `roots`, and those that anything taken refers to. A root that no input
/// exports may be a member's local symbol. Relocations whose value is the same in every layout are applied and
/// dropped, and so are the marks that would let a linker relax the code.
pub fn combine(inputs: &[Input], roots: &[&str]) -> Result<Combined> {
    let mut candidates = Vec::new();
    for (input, source) in inputs.iter().enumerate() {
        let part = |name, member| Part { name, input, member, sections: Vec::new() };
        match *source {
            Input::Object(name, object) => candidates.push((part(name.to_owned(), None), object)),
            Input::Archive(name, archive) => candidates.extend(
                (archive.members.iter().enumerate())
                    .map(|(index, member)| (part(format!("{name}({})", member.name), Some(index)), &member.object)),
            ),
        }
    }
    let taken = select(&candidates, roots);
    // With nothing taken, the result is empty, but still has the archive's ISA.
    let Some(&(_, first)) = candidates.get(taken.first().copied().unwrap_or(0)) else {
        fail!("there is no object file among the inputs");
    };
    let mut merger = merge::Merger::new(first);
    let mut parts = Vec::new();
    for &index in &taken {
        let (part, object) = &candidates[index];
        if object.kind != FileKind::Relocatable {
            fail!("`{}` is an executable, which cannot be linked with other code", part.name);
        }
        parts.push(Part { sections: merger.add(&part.name, object)?, ..part.clone() });
    }

    let mut combined = Combined { object: merger.finish(), parts };
    offsets::add_table(&mut combined.object);
    combined.relocate()?;
    withheld::carry(&mut combined.object, taken.iter().map(|&index| candidates[index].1));
    Ok(combined)
}

fn exports(object: &Object) -> impl Iterator<Item = &Symbol> {
    let is_export = |symbol: &&Symbol| symbol.binding != Binding::Local && symbol.definition != Definition::Undefined;
    object.symbols.iter().filter(is_export).filter(|symbol| !object.withholds(symbol))
}

/// The indices of the candidates to link: every plain object, and the members that are needed.
fn select(candidates: &[(Part, &Object)], roots: &[&str]) -> BTreeSet<usize> {
    let mut exporters = HashMap::new();
    for (index, (_, object)) in candidates.iter().enumerate() {
        for symbol in exports(object) {
            exporters.entry(symbol.name.as_str()).or_insert(index);
        }
    }
    let defines = |index: &usize, name: &str| {
        candidates[*index].1.symbols.iter().any(|s| s.name == name && s.definition != Definition::Undefined)
    };

    let objects: Vec<usize> = (0..candidates.len()).filter(|&index| candidates[index].0.member.is_none()).collect();
    let mut wanted: VecDeque<&str> = VecDeque::new();
    let mut arriving = objects.clone();
    for &root in roots.iter().filter(|root| !objects.iter().any(|index| defines(index, root))) {
        if exporters.contains_key(root) {
            wanted.push_back(root);
        } else {
            arriving.extend((0..candidates.len()).find(|index| defines(index, root)));
        }
    }
    let (mut taken, mut defined) = (BTreeSet::new(), HashSet::new());
    loop {
        for index in arriving.drain(..).filter(|&index| taken.insert(index)) {
            let symbols = &candidates[index].1.symbols;
            defined.extend(exports(candidates[index].1).map(|symbol| symbol.name.as_str()));
            // A weak reference asks for no member.
            let imports =
                symbols.iter().filter(|s| s.binding == Binding::Global && s.definition == Definition::Undefined);
            wanted.extend(imports.map(|symbol| symbol.name.as_str()));
        }
        match wanted.pop_front() {
            Some(name) if !defined.contains(name) => arriving.extend(exporters.get(name)),
            Some(_) => {}
            None => return taken,
        }
    }
}
