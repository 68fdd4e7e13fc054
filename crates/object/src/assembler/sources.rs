//! Finding and reading the files that a source names.

use std::collections::HashMap;
use std::fs;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use super::scan::{IN_DIRECTIVE, Item, Kind, scan};
use super::state::Assembler;
use super::{Place, SourceFile};
use crate::error::{Error, Result, fail};
use crate::text;

const MAX_FILE_SIZE: u64 = 64 << 20;

#[derive(Default)]
pub struct Sources {
    pub files: Vec<SourceFile>,
    pub embedded: Vec<PathBuf>,
    /// For each file, whether it was read as Latin-1.
    pub latin1: Vec<bool>,
    /// For each file, its items as they are written.
    pub scanned: Vec<Rc<[Item]>>,
    /// The index of each file, by its path and whether it is read for the preprocessor.
    indices: HashMap<(PathBuf, bool), usize>,
}

impl Sources {
    /// Decodes and scans a file, and gives its index.
    pub fn add(&mut self, path: &Path, bytes: &[u8], preprocessed: bool) -> Result<usize> {
        check_size(bytes.len() as u64)?;
        let ((text, latin1), index) = (text::decode(bytes)?, self.files.len());
        self.scanned.push(scan(&text, index, preprocessed).into());
        self.files.push(SourceFile { path: path.to_owned(), text });
        self.latin1.push(latin1);
        self.indices.insert((path.to_owned(), preprocessed), index);
        Ok(index)
    }

    pub fn items(&self, file: usize) -> &[Item] {
        &self.scanned[file]
    }

    /// The place of the first item from a line on, or else of the last.
    pub fn place(&self, file: usize, line: usize) -> Place {
        let items = self.items(file);
        let found = items.get(items.partition_point(|item| item.place.line < line)).or(items.last());
        found.map_or(Place { file, line: 1, start: 0, end: 0 }, |item| item.place)
    }

    /// The preprocessor lines that have an annotation in them, each with the place of that.
    pub fn misplaced_annotations(&self, file: usize) -> impl Iterator<Item = (&Item, Place)> {
        let pairs = self.items(file).array_windows();
        pairs.filter(|[_, next]| next.kind == Kind::Malformed && next.text == IN_DIRECTIVE).map(|[a, b]| (a, b.place))
    }

    /// What all paths to a file have in common.
    pub fn identity(&self, file: usize) -> PathBuf {
        let path = &self.files[file].path;
        path.canonicalize().unwrap_or_else(|_| path.clone())
    }
}

impl Assembler<'_> {
    /// The items of a file that `.include` names.
    pub fn load(&mut self, name: &str) -> Result<Rc<[Item]>> {
        let file = self.open(&self.find(name)?, false)?;
        Ok(self.sources.scanned[file].clone())
    }

    /// The index of a file that has been found.
    pub fn open(&mut self, path: &Path, preprocessed: bool) -> Result<usize> {
        if let Some(&index) = self.sources.indices.get(&(path.to_owned(), preprocessed)) {
            return Ok(index);
        }
        let added = self.sources.add(path, &self.read(path)?, preprocessed);
        added.map_err(|cause| Error(format!("`{}`: {cause}", path.display())))
    }

    /// The path of a file that the current statement names.
    pub fn find(&self, name: &str) -> Result<PathBuf> {
        let folders = self.options.include_dirs.iter().map(PathBuf::as_path);
        self.find_in(self.beside().into_iter().chain([Path::new("")]).chain(folders), name)
    }

    /// The same for `#include`. It tries the folders that a compiler does first, and those of `.include` after them.
    pub fn find_header(&self, name: &str, is_quoted: bool) -> Result<PathBuf> {
        let folders = self.options.include_dirs.iter().map(PathBuf::as_path);
        self.find_in(self.beside().filter(|_| is_quoted).into_iter().chain(folders), name).or_else(|_| self.find(name))
    }

    fn beside(&self) -> Option<&Path> {
        self.sources.files[self.origin.place.file].path.parent()
    }

    fn find_in<'p>(&self, directories: impl Iterator<Item = &'p Path>, name: &str) -> Result<PathBuf> {
        let mut paths = directories.map(|directory| directory.join(name));
        let found = paths.find_map(|path| {
            Some(without_dots(&path))
                .filter(|plain| self.options.provided.contains_key(plain))
                .or(path.is_file().then_some(path))
        });
        found.ok_or_else(|| Error(format!("cannot find the file `{name}`: name its directory with -I")))
    }

    /// The contents of a file that has been found.
    pub fn read(&self, path: &Path) -> Result<Vec<u8>> {
        self.options.provided.get(path).map_or_else(|| read(path), |bytes| Ok(bytes.clone()))
    }
}

/// What a path means where there are no symbolic links.
fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir if plain.file_name().is_some() => _ = plain.pop(),
            _ => plain.push(part),
        }
    }
    plain
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |cause: &dyn std::fmt::Display| Error(format!("cannot read `{}`: {cause}", path.display()));
    check_size(fs::metadata(path).map_err(|cause| unreadable(&cause))?.len()).map_err(|cause| unreadable(&cause))?;
    fs::read(path).map_err(|cause| unreadable(&cause))
}

fn check_size(size: u64) -> Result<()> {
    if size > MAX_FILE_SIZE {
        fail!("the file is larger than {} MiB", MAX_FILE_SIZE >> 20);
    }
    Ok(())
}
