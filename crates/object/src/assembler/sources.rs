//! Finding and reading the files that a source names.

use std::collections::HashMap;
use std::fs;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use super::SourceFile;
use super::scan::{Item, scan};
use super::state::Assembler;
use crate::error::{Error, Result, fail};
use crate::text;

const MAX_FILE_SIZE: u64 = 64 << 20;

#[derive(Default)]
pub struct Sources {
    pub files: Vec<SourceFile>,
    pub embedded: Vec<PathBuf>,
    /// For each file, whether it was read as Latin-1.
    pub latin1: Vec<bool>,
    scanned: HashMap<(PathBuf, bool), Rc<[Item]>>,
}

impl Sources {
    /// Decodes and scans a file.
    pub fn add(&mut self, path: &Path, bytes: &[u8], preprocessed: bool) -> Result<Rc<[Item]>> {
        check_size(bytes.len() as u64)?;
        let (text, latin1) = text::decode(bytes)?;
        let items: Rc<[Item]> = scan(&text, self.files.len(), preprocessed).into();
        self.files.push(SourceFile { path: path.to_owned(), text });
        self.latin1.push(latin1);
        self.scanned.insert((path.to_owned(), preprocessed), items.clone());
        Ok(items)
    }
}

impl Assembler<'_> {
    /// The items of an included file.
    pub fn load(&mut self, name: &str, preprocessed: bool) -> Result<Rc<[Item]>> {
        let path = self.find(name)?;
        if let Some(items) = self.sources.scanned.get(&(path.clone(), preprocessed)) {
            return Ok(items.clone());
        }
        self.sources.add(&path, &self.read(&path)?, preprocessed).map_err(|cause| Error(format!("`{name}`: {cause}")))
    }

    /// The path of a file that the current statement names.
    pub fn find(&self, name: &str) -> Result<PathBuf> {
        let beside = self.sources.files[self.origin.place.file].path.parent();
        let directories =
            beside.into_iter().chain([Path::new("")]).chain(self.options.include_dirs.iter().map(PathBuf::as_path));
        let found = directories.map(|directory| directory.join(name)).find_map(|path| {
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
