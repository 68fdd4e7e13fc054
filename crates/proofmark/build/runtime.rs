//! Lists the files of the runtime, for the program to embed.

use std::path::Path;
use std::{fs, io};

/// A link to `runtime/`, which a package holds a copy of.
const FOLDER: &str = "runtime";

pub fn write(out: &Path) -> io::Result<()> {
    println!("cargo::rerun-if-changed={FOLDER}");
    let mut names = Vec::new();
    find_files(Path::new(FOLDER), "", &mut names)?;
    names.sort();
    let entry =
        |name| format!(r#"({name:?}, include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/{FOLDER}/", {name:?}))),"#);
    fs::write(out.join("runtime.rs"), format!("&[{}]", names.iter().map(entry).collect::<String>()))
}

/// Adds the names of the sources under `folder`, each after `prefix`.
fn find_files(folder: &Path, prefix: &str, names: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if path.is_dir() {
            find_files(&path, &format!("{prefix}{name}/"), names)?;
        } else if !name.starts_with('.') && !name.ends_with('~') && !name.ends_with(".o") {
            names.push(format!("{prefix}{name}"));
        }
    }
    Ok(())
}
