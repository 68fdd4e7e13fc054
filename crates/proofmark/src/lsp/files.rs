//! Sources on the disk, and the built-in ones as files that an editor can open.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use proofmark_object::decode_source;

use crate::{cache, runtime, write};

/// The folder that the library's modules count as lying in.
const LIBRARY: &str = "<library>";
/// A larger file is not searched for definitions.
const MAX_SOURCE_BYTES: u64 = 16 << 20;

/// The text of a source file on the disk.
pub fn read(path: &Path) -> Option<String> {
    path.metadata().ok().filter(|found| found.is_file() && found.len() <= MAX_SOURCE_BYTES)?;
    decode_source(&std::fs::read(path).ok()?).ok()
}

/// The sources of the runtime and the library, by where their copies go. One is written when an editor is sent to it.
pub struct BuiltIn {
    folder: PathBuf,
    texts: BTreeMap<PathBuf, String>,
    /// Where `import` and `.include` look in them.
    pub search_path: Vec<PathBuf>,
}

impl BuiltIn {
    pub fn new() -> Self {
        let runtime =
            runtime::sources().into_iter().map(|(path, bytes)| (path, String::from_utf8_lossy(&bytes).into_owned()));
        let module =
            |&(name, text): &(&str, &str)| (Path::new(LIBRARY).join(name.replace('.', "/") + ".pmk"), text.to_owned());
        let sources: Vec<(PathBuf, String)> = runtime.chain(proofmark_library::SOURCES.iter().map(module)).collect();
        let mut digest = blake3::Hasher::new();
        sources.iter().for_each(|(_, text)| _ = digest.update(text.as_bytes()));
        let base =
            cache::base_directory("XDG_CACHE_HOME", ".cache").unwrap_or_else(|| std::env::temp_dir().join("proofmark"));
        let folder = base.join(format!("sources-{:.12}", digest.finalize().to_hex()));
        let mut built_in = Self { folder, texts: BTreeMap::new(), search_path: Vec::new() };
        for (path, text) in sources {
            let searched = if path.starts_with(LIBRARY) { Some(Path::new(LIBRARY)) } else { path.parent() };
            let searched = searched.map(|folder| built_in.copy_of(folder));
            built_in.search_path.extend(searched.filter(|folder| !built_in.search_path.contains(folder)));
            built_in.texts.insert(built_in.copy_of(&path), text);
        }
        built_in
    }

    /// Where the copy goes of what the verifier calls `<runtime>/name`.
    fn copy_of(&self, path: &Path) -> PathBuf {
        self.folder.join(path.to_string_lossy().replace(['<', '>'], ""))
    }

    pub fn text(&self, path: &Path) -> Option<&str> {
        self.texts.get(path).map(String::as_str)
    }

    /// Makes sure that a file is on the disk, if it is one of these.
    pub fn unpack(&self, path: &Path) -> std::io::Result<()> {
        let Some(text) = self.text(path).filter(|text| read(path).as_deref() != Some(text)) else { return Ok(()) };
        std::fs::create_dir_all(path.parent().unwrap_or(path))?;
        write::replace(path, &[text.as_bytes()], 0o444)
    }
}
