//! The cache on disk: a folder with one file for each entry, which any number of runs and machines may share.
//!
//! A file ends in a seal over its name and contents, and appears only whole. So there is no lock and no index, and
//! whatever is damaged counts as missing. A verdict's seal needs the user's secret, which is kept elsewhere.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, SystemTime};

use proofmark_verifier::{Cache, Key, Shelf};

use crate::write;

const DEFAULT_MEGABYTES: u64 = 1000;
const LIMIT_VARIABLE: &str = "PROOFMARK_CACHE_MB";
/// What is larger is not read, since a stranger may have written it.
const MAX_ENTRY_BYTES: u64 = 1 << 30;
/// The room that even a small file takes.
const BLOCK_BYTES: u64 = 4096;
/// A file that has not got its name after so long was left by a run that was killed.
const ABANDONED: Duration = Duration::from_secs(3600);

pub struct Folder {
    path: PathBuf,
    limit: u64,
    /// A digest of this program, and so of its library and runtime.
    build: Key,
    secret: OnceLock<Option<Key>>,
    has_grown: AtomicBool,
    /// The first that each shelf has had.
    failures: Mutex<[Option<String>; 2]>,
}

/// Proofmark's folder in one of the XDG base directories.
pub fn base_directory(variable: &str, in_home: &str) -> Option<PathBuf> {
    let chosen = std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let base = chosen.or_else(|| Some(std::env::home_dir()?.join(in_home))).filter(|path| path.is_absolute())?;
    Some(base.join("proofmark"))
}

fn build() -> io::Result<Key> {
    // On Linux, this is the running program even when a new one has been installed in its place.
    let program = File::open("/proc/self/exe").or_else(|_| File::open(std::env::current_exe()?))?;
    Ok(blake3::Hasher::new().update(env!("CARGO_PKG_VERSION").as_bytes()).update_reader(program)?.finalize().into())
}

/// The user's secret, which the first run makes.
fn secret() -> io::Result<Key> {
    let folder =
        base_directory("XDG_STATE_HOME", ".local/state").ok_or_else(|| io::Error::other("there is no home"))?;
    let path = folder.join("secret");
    let read = || fs::read(&path).ok().and_then(|bytes| Key::try_from(bytes).ok());
    if let Some(secret) = read() {
        return Ok(secret);
    }
    let mut secret = Key::default();
    getrandom::fill(&mut secret).map_err(|error| io::Error::other(error.to_string()))?;
    fs::create_dir_all(folder)?;
    // Of two first runs, one may lose its verdicts.
    write::replace(&path, &[&secret], 0o600).map(|()| secret)
}

/// Whether a file in the folder is an entry. It may hold others.
fn is_entry(name: &str) -> bool {
    let (digest, kind) = name.split_once('.').unwrap_or_default();
    ["proof", "verdict"].contains(&kind) && blake3::Hash::from_hex(digest).is_ok()
}

impl Folder {
    /// The cache that the user has chosen, or else the one in its usual place. It is made when it is first written to.
    pub fn open(choice: Option<&Path>) -> Result<Option<Self>, String> {
        let path = choice.map(Path::to_owned).or_else(|| base_directory("XDG_CACHE_HOME", ".cache"));
        let Some(path) = path.filter(|path| path.as_os_str() != "off") else { return Ok(None) };
        let megabytes =
            std::env::var_os(LIMIT_VARIABLE).map_or(Some(DEFAULT_MEGABYTES), |text| text.to_str()?.parse().ok());
        let limit = megabytes.ok_or(format!("{LIMIT_VARIABLE} must be a whole number"))?.saturating_mul(1_000_000);
        let build =
            build().map_err(|error| format!("cannot read this program, which `--cache off` does without: {error}"))?;
        let (secret, has_grown, failures) = Default::default();
        Ok(Some(Self { path, limit, build, secret, has_grown, failures }))
    }

    fn fail(&self, shelf: Shelf, message: String) {
        self.failures.lock().expect("no holder panics")[shelf as usize].get_or_insert(message);
    }

    /// Why something could not be put on a shelf since the last call.
    pub fn take_failure(&self, shelf: Shelf) -> Option<String> {
        self.failures.lock().expect("no holder panics")[shelf as usize].take()
    }

    /// An entry's path, and the start of its seal.
    fn locate(&self, shelf: Shelf, key: &Key) -> Option<(PathBuf, blake3::Hasher)> {
        let report = |error| self.fail(shelf, format!("cannot keep the secret that seals cached verdicts: {error}"));
        let (mut seal, kind) = match shelf {
            Shelf::Proofs => (blake3::Hasher::new(), "proof"),
            Shelf::Verdicts => (
                blake3::Hasher::new_keyed(self.secret.get_or_init(|| secret().map_err(report).ok()).as_ref()?),
                "verdict",
            ),
        };
        let name = format!("{}.{kind}", seal.clone().update(b"name").update(&self.build).update(key).finalize());
        seal.update(name.as_bytes());
        Some((self.path.join(name), seal))
    }

    /// Deletes the entries that have gone unused for longest, until the rest are within the limit.
    pub fn trim(&self) {
        if !self.has_grown.swap(false, Relaxed) {
            return;
        }
        let mut entries = Vec::new();
        for file in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            let Ok((used, size)) = file.metadata().and_then(|found| Ok((found.modified()?, found.len()))) else {
                continue;
            };
            match file.file_name().to_str() {
                Some(name) if is_entry(name) => entries.push((used, size.max(BLOCK_BYTES), file.path())),
                Some(name)
                    if name.starts_with(write::UNFINISHED) && used.elapsed().is_ok_and(|age| age > ABANDONED) =>
                {
                    _ = fs::remove_file(file.path());
                }
                _ => {}
            }
        }
        entries.sort();
        let mut kept = 0_u64;
        for (_, size, path) in entries.into_iter().rev() {
            kept = kept.saturating_add(size);
            if kept > self.limit {
                _ = fs::remove_file(path);
            }
        }
    }
}

impl Cache for Folder {
    fn get(&self, shelf: Shelf, key: &Key) -> Option<Vec<u8>> {
        let (path, mut seal) = self.locate(shelf, key)?;
        // To open a pipe could take for ever.
        let found = path.symlink_metadata().ok().filter(|found| found.is_file() && found.len() <= MAX_ENTRY_BYTES)?;
        let (file, mut bytes) = (File::open(&path).ok()?, Vec::with_capacity(usize::try_from(found.len()).ok()?));
        (&file).take(found.len()).read_to_end(&mut bytes).ok()?;
        let (contents, stated) = bytes.split_last_chunk::<{ blake3::OUT_LEN }>()?;
        (seal.update(contents).finalize() == *stated).then_some(())?;
        bytes.truncate(contents.len());
        _ = file.set_modified(SystemTime::now());
        Some(bytes)
    }

    fn put(&self, shelf: Shelf, key: &Key, bytes: &[u8]) {
        let Some((path, mut seal)) = self.locate(shelf, key) else { return };
        let parts = [bytes, &Key::from(seal.update(bytes).finalize())];
        self.has_grown.store(true, Relaxed);
        if let Err(cause) = fs::create_dir_all(&self.path).and_then(|()| write::replace(&path, &parts, 0o666)) {
            self.fail(shelf, format!("cannot write to the cache in {}: {cause}", self.path.display()));
        }
    }
}
