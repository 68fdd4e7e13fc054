//! Lets the compiler read C that it could not: text that an editor has not saved, and UTF-16 or UTF-32. It gets copies,
//! which claim to be the files themselves.

use std::ffi::OsString;
use std::io;
use std::path::{Component, Path, PathBuf};

use proofmark_object::decode_source;
use tempfile::TempDir;

use crate::input::read_file;
use crate::{Job, RUNTIME};

/// A folder that mirrors the file system, as far as the copies go.
pub(super) struct Copies<'a> {
    job: &'a Job,
    folder: TempDir,
    /// The C file comes first. There are none if the compiler can read all the files themselves.
    originals: Vec<PathBuf>,
}

impl<'a> Copies<'a> {
    pub fn new(job: &'a Job) -> io::Result<Self> {
        Ok(Self { job, folder: TempDir::new()?, originals: Vec::new() })
    }

    /// The text to show the compiler, if it is not what the disk has.
    fn special_text(&self, path: &Path) -> Option<Vec<u8>> {
        let wide = || decode_source(&read_file(path).ok().filter(|bytes| bytes.contains(&0))?).ok();
        self.job.provided.get(path).cloned().or_else(|| wide().map(String::into_bytes))
    }

    /// Takes a C file and the headers that it is so far known to include, and says whether there are new copies.
    /// A header is looked for first beside what includes it, so if one file needs a copy, all get one.
    pub fn update<'p>(&mut self, files: impl Iterator<Item = &'p Path>) -> io::Result<bool> {
        let unsaved = self.job.provided.keys().filter(|path| path.extension() == Some("h".as_ref()));
        let mut files: Vec<PathBuf> = files.map(Path::to_owned).chain(unsaved.cloned()).collect();
        files.retain(|path| !path.starts_with(RUNTIME));
        let known = self.originals.len();
        if known > 0 || files.iter().any(|path| self.special_text(path).is_some()) {
            files.into_iter().try_for_each(|path| self.add(path))?;
        }
        Ok(self.originals.len() > known)
    }

    fn add(&mut self, original: PathBuf) -> io::Result<()> {
        let copy = self.place_of(&original);
        if copy.exists() {
            return Ok(());
        }
        let text = self.special_text(&original).map_or_else(|| read_file(&original).map_err(io::Error::other), Ok)?;
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
        let escape = |&byte: &u8| match byte {
            b'"' | b'\\' | b'?' | ..b' ' => format!("\\{byte:03o}").into_bytes(),
            _ => vec![byte],
        };
        let name: Vec<u8> = original.as_os_str().as_encoded_bytes().iter().flat_map(escape).collect();
        std::fs::create_dir_all(copy.parent().unwrap_or(&copy))?;
        self.originals.push(original);
        std::fs::write(copy, [b"#line 1 \"", &name[..], b"\"\n", text].concat())
    }

    /// Where the copy of a file or a folder belongs.
    fn place_of(&self, original: &Path) -> PathBuf {
        let mut inside = PathBuf::new();
        for part in std::path::absolute(original).unwrap_or_default().components() {
            match part {
                Component::Normal(name) => inside.push(name),
                Component::ParentDir => _ = inside.pop(),
                _ => {}
            }
        }
        self.folder.path().join(inside)
    }

    /// The copy of the C file, if it has one.
    pub fn main(&self) -> Option<PathBuf> {
        self.originals.first().map(|original| self.place_of(original))
    }

    pub fn holds(&self, path: &Path) -> bool {
        path.starts_with(self.folder.path())
    }

    /// The flags by which a copy is found before its original, and finds what lies beside that.
    pub fn search_flags(&self) -> Vec<OsString> {
        let mut beside = self.originals.iter().filter_map(|original| original.parent()).map(Path::to_owned);
        let Some(own) = beside.next() else { return Vec::new() };
        let folders = self.job.include.iter().flat_map(|folder| [self.place_of(folder), folder.clone()]).chain(beside);
        let flags = folders.flat_map(|folder| ["-I".into(), folder.into()]);
        ["-iquote".into(), own.into()].into_iter().chain(flags).collect()
    }
}
