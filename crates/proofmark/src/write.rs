//! Writes files whole or not at all: beside their places, to which they are then moved.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// How the name of a file starts while it is being written.
pub const UNFINISHED: &str = ".proofmark-";

#[cfg_attr(not(unix), expect(unused_variables))]
fn beside(path: &Path, parts: &[&[u8]], mode: u32) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(mode));
    // The errors of a temporary file would name it, which tells the user nothing.
    let file = builder.prefix(UNFINISHED).tempfile_in(path.parent().unwrap_or(Path::new(".")));
    let mut file = file.map_err(|error| error.kind())?;
    parts.iter().try_for_each(|part| file.as_file_mut().write_all(part))?;
    Ok(file)
}

/// Writes a file whose reader can tell if a crash of the machine has damaged it.
pub fn replace(path: &Path, parts: &[&[u8]], mode: u32) -> io::Result<()> {
    Ok(beside(path, parts, mode)?.persist(path).map(drop)?)
}

/// Writes a file that the user has asked for. Of the inputs, only an ELF file may be replaced.
pub fn whole<'a>(path: &Path, bytes: &[u8], inputs: impl IntoIterator<Item = &'a PathBuf>) -> io::Result<()> {
    const MAGIC: &[u8] = b"\x7fELF";
    const EXECUTABLE: u8 = 2;
    let is_source = |input: &PathBuf| std::fs::read(input).is_ok_and(|bytes| !bytes.starts_with(MAGIC));
    let target = path.canonicalize().ok();
    if inputs.into_iter().any(|input| target.is_some() && input.canonicalize().ok() == target && is_source(input)) {
        return Err(io::Error::other("it is one of the sources"));
    } else if path.metadata().is_ok_and(|found| !found.is_file()) {
        // Something like /dev/null must stay what it is.
        return std::fs::write(path, bytes);
    }
    let is_program = bytes.starts_with(MAGIC) && bytes.get(16) == Some(&EXECUTABLE);
    let file = beside(path, &[bytes], if is_program { 0o777 } else { 0o666 })?;
    // Some file systems say only now that they are full.
    file.as_file().sync_all()?;
    Ok(file.persist(path).map(drop)?)
}

/// Gives a file other contents. It keeps its permissions, and a link to it stays a link.
pub fn over(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let path = path.canonicalize()?;
    let permissions = path.metadata()?.permissions();
    if permissions.readonly() {
        return Err(io::Error::other("it is read-only"));
    }
    let file = beside(&path, &[bytes], 0o600)?;
    file.as_file().set_permissions(permissions)?;
    file.as_file().sync_all()?;
    Ok(file.persist(path).map(drop)?)
}
