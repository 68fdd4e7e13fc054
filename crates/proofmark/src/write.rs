//! Writes a certified file whole or not at all.

use std::io::Write;
use std::path::{Path, PathBuf};

/// Writes the file beside its place and then moves it there, so that nobody sees a part of it.
/// Of the inputs, only an ELF file may be replaced.
pub fn whole(path: &Path, bytes: &[u8], inputs: &[PathBuf]) -> std::io::Result<()> {
    let is_source = |input: &PathBuf| std::fs::read(input).is_ok_and(|bytes| !bytes.starts_with(b"\x7fELF"));
    let target = path.canonicalize().ok();
    if inputs.iter().any(|input| target.is_some() && input.canonicalize().ok() == target && is_source(input)) {
        return Err(std::io::Error::other("it is one of the sources"));
    } else if path.metadata().is_ok_and(|found| !found.is_file()) {
        // Something like /dev/null must stay what it is.
        return std::fs::write(path, bytes);
    }
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    {
        const EXECUTABLE: u8 = 2;
        let mode = if bytes.get(16) == Some(&EXECUTABLE) { 0o777 } else { 0o666 };
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(mode));
    }
    let mut file = builder.tempfile_in(path.parent().unwrap_or(Path::new(".")))?;
    file.write_all(bytes)?;
    file.persist(path).map(|_| ()).map_err(|error| error.error)
}
