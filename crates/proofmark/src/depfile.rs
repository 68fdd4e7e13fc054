//! Dependency files, as `gcc -MD -MP` writes them and Make, Ninja and CMake read them.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

/// The rule that makes `target` depend on some files. Each also gets an empty rule, so Make lets it be deleted.
pub fn rule(target: &Path, files: &BTreeSet<PathBuf>) -> io::Result<Vec<u8>> {
    let names =
        files.iter().filter(|file| *file != target).map(|file| escaped(file)).collect::<io::Result<Vec<_>>>()?;
    let mut text = [&escaped(target)?[..], b":"].concat();
    names.iter().for_each(|name| text.extend([b" \\\n  ", &name[..]].concat()));
    text.push(b'\n');
    names.iter().for_each(|name| text.extend([name, &b":\n"[..]].concat()));
    Ok(text)
}

fn escaped(path: &Path) -> io::Result<Vec<u8>> {
    let mut name = Vec::new();
    for &byte in path.as_os_str().as_encoded_bytes() {
        match byte {
            b'\n' | b'\r' | b'\t' | b';' | b'=' | b'|' | b'%' => {
                return Err(io::Error::other(format!("Make cannot read the name {path:?}")));
            }
            b' ' | b'#' | b':' => {
                // Backslashes are plain, unless one of these follows.
                let before = name.iter().rev().take_while(|&&byte| byte == b'\\').count();
                name.extend(std::iter::repeat_n(b'\\', before + 1));
            }
            b'$' => name.push(b'$'),
            _ => {}
        }
        name.push(byte);
    }
    Ok(name)
}
